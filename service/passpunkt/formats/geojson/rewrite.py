"""Rewrite a GeoJSON file.

A feature collection is read twice. The first pass finds where its features can be cut into chunks, and the second
transforms chunk after chunk. Any other object is held in memory whole.
"""

import json
from typing import IO, NamedTuple

from passpunkt.core.errors import BadPoint, DataError, PointError
from passpunkt.core.files import Source, copy_all
from passpunkt.core.notes import MAX_LISTED, Note
from passpunkt.core.threads import map_in_order
from passpunkt.crs import System, find_system
from passpunkt.formats.format import Format, has_data_marker
from passpunkt.formats.geojson import json_fg
from passpunkt.formats.geojson.chunks import Chunk, Cuts, find_cuts, read_chunks, read_span
from passpunkt.formats.geojson.crs_member import add_missing_crs, read_crs, renew_crs
from passpunkt.formats.geojson.dropping import sift_features
from passpunkt.formats.geojson.leftovers import describe_unchanged_text
from passpunkt.formats.geojson.members import BoundingBox, renew_bbox
from passpunkt.formats.geojson.objects import FEATURE_COLLECTION, ObjectTable
from passpunkt.formats.geojson.transform import GivenObjects, TransformedObjects
from passpunkt.job import Job, Layer
from passpunkt.job.bad_features import advising_drop
from passpunkt.job.job import unknown_system_error
from passpunkt.text.cells import Replacement, apply_edits, make_edit
from passpunkt.text.json_text import MalformedError
from passpunkt.text.recoding import recode


class GeoJsonFormat(Format):
    """GeoJSON and JSON-FG."""

    name = "GeoJSON"
    suffix = ".geojson"
    media_type = "application/geo+json"
    own_options = ("on_error", "accuracy", "axes", "source_unit")
    marks_points = True

    def rewrite(self, job: Job) -> None:
        """Copy the job's source to its sink as UTF-8, with all geometry transformed."""
        file = _open_as_utf8(job)
        cuts = find_cuts(file, job.limits.depth)
        size = file.tell()
        if cuts.is_closed:
            before_features = read_span(job, file, 0, cuts.offsets[0] + 1)
            after_features = read_span(job, file, cuts.offsets[-1], size)
            root = _find_objects(job, before_features + after_features)
            # In any other type of object, `features` is a foreign member.
            if root.types[0] == FEATURE_COLLECTION:
                _rewrite_collection(job, file, cuts, root)
                return
        _rewrite_whole(job, _find_objects(job, read_span(job, file, 0, size)))

    def is_data_set_in_archive(self, name: str, source: Source) -> bool:
        """Return whether a file holds features or geometry. Metadata and styles are JSON too."""
        return has_data_marker(source, b'"Feature', b'"coordinates"')


FORMAT = GeoJsonFormat()


def _open_as_utf8(job: Job) -> IO[bytes]:
    """Return the job's source, or a copy of it in UTF-8 without a byte-order mark."""
    file = job.source.file()
    encoding = json.detect_encoding(job.source.head)
    if encoding == "utf-8":
        return file
    return recode(file, job.temporary_file(), encoding, "utf-8")


def _find_objects(job: Job, text: bytes, first_feature: int | None = None, file_offset: int = 0) -> ObjectTable:
    """Return the objects in a part of the job's file, read as JSON-FG if the file begins as such."""
    return ObjectTable(text, first_feature, file_offset, _geometry_key(job))


def _geometry_key(job: Job) -> str:
    return "place" if json_fg.is_json_fg(job.source.head) else "geometry"


def _declared_system(job: Job, root: ObjectTable) -> System | None:
    """Return the system in the outermost `crs`. One that is not known is refused, unless the caller overrules it."""
    try:
        return read_crs(root, 0, job.options.source)
    except DataError as error:
        if not job.overrides_source:
            raise unknown_system_error(error.note) from None
        job.note_unknown_system_overruled(error.facts["spelling"])
        return None


def _open_layer(job: Job, root: ObjectTable) -> Layer:
    """Return the file's one layer, in the system that its outermost object declares."""
    if root.is_json_fg:
        return json_fg.open_layer(job)
    declared = _declared_system(job, root)
    if not (declared or job.options.source or job.dry_run or job.has_via):
        declared = find_system(4326)
        job.note(
            Note(
                "the file has no crs, so it was taken to be in EPSG:4326, as the standard has it", code="system-assumed"
            )
        )
    layer = job.layer(declared, "features", "its crs").with_gis_axes()
    layer.note_heights_unnamed()
    return layer


def _rewrite_whole(job: Job, root: ObjectTable) -> None:
    """Transform and write an object that is held in memory, such as a single feature or a bare geometry."""
    layer = _open_layer(job, root)
    transformed = TransformedObjects(GivenObjects(root, layer))
    if transformed.has_failed:
        raise PointError(list(transformed.bad_points(0)))
    transformed.note_coordinates_in_properties()
    job.sink.file.write(transformed.render(add_missing_crs(root, layer)))


def _rewrite_collection(job: Job, file: IO[bytes], cuts: Cuts, root: ObjectTable) -> None:
    """Transform and write a feature collection. `root` is the collection with its list of features emptied."""
    layer = _open_layer(job, root)
    replacements = _name_target_in_collection(root, layer)
    job.scan_for_leftovers(describe_unchanged_text(root))

    # A bbox may stand before the features that it follows from, so those then wait in a temporary file.
    waiting_features = None
    if len(root.rows_with("bbox")) and not root.is_json_fg:
        waiting_features = job.temporary_file()
        box = _write_features(job, file, cuts, layer, waiting_features)
        replacements.append(renew_bbox(root, 0, box))

    text = bytes(apply_edits(root.text, [make_edit(replacements)]))
    after_bracket = ObjectTable(text).spans("features")[0, 0] + 1
    output = job.sink.file
    output.write(text[:after_bracket])
    if waiting_features is None:
        _write_features(job, file, cuts, layer, output)
    else:
        waiting_features.seek(0)
        copy_all(waiting_features, output)
    output.write(text[after_bracket:])


def _name_target_in_collection(root: ObjectTable, layer: Layer) -> list[Replacement]:
    """Return the replacements that make a collection itself declare the target system."""
    if root.is_json_fg:
        return list(json_fg.renew_system_names(root, layer)) if layer.route else []
    if len(root.rows_with("crs")):
        return [renew_crs(root, 0, layer)]
    return add_missing_crs(root, layer)


class _RewrittenChunk(NamedTuple):
    transformed: TransformedObjects
    text: bytes | memoryview
    """The new features as a JSON list."""
    feature_count: int
    dropped: list[Note]


def _rewrite_chunk(chunk: Chunk, layer: Layer) -> _RewrittenChunk:
    """Transform some features of a collection. Any thread may call this."""
    job = layer.job
    dropped: list[Note] = []
    if job.drops_features:
        objects, dropped = sift_features(chunk, _geometry_key(job), layer)
        given = GivenObjects(objects, layer)
    else:
        given = _read_chunk(chunk, layer)
    transformed = TransformedObjects(given)
    return _RewrittenChunk(transformed, transformed.render(), given.objects.root_count, dropped)


def _read_chunk(chunk: Chunk, layer: Layer) -> GivenObjects:
    """Return the features of a chunk. A fault in one of them can be dropped with it, but one in the syntax cannot."""
    try:
        return GivenObjects(_find_objects(layer.job, chunk.text, chunk.first_feature, chunk.file_offset), layer)
    except MalformedError:
        raise
    except DataError:
        with advising_drop():
            raise


def _write_features(job: Job, file: IO[bytes], cuts: Cuts, layer: Layer, output: IO[bytes]) -> BoundingBox:
    """Transform a collection's features, write them without the list's brackets, and return the box round them."""
    threads = job.threads if cuts.has_several_chunks else 1
    chunks = read_chunks(job, file, cuts)
    bad_points: list[BadPoint] = []
    box = BoundingBox()
    position_count = 0
    feature_count = 0
    for rewritten in map_in_order(lambda chunk: _rewrite_chunk(chunk, layer), chunks, threads):
        transformed = rewritten.transformed
        job.drop(rewritten.dropped)
        if transformed.has_failed:
            bad_points += transformed.bad_points(position_count)
        if len(bad_points) > MAX_LISTED:
            break
        if feature_count == 0:
            transformed.note_coordinates_in_properties()
        elif rewritten.feature_count:
            output.write(b",")
        output.write(rewritten.text[1:-1])
        box = box.union(transformed.bounding_box())
        position_count += transformed.position_count
        feature_count += rewritten.feature_count
    if bad_points:
        raise layer.bad_features_error(bad_points, has_good_position=job.outcome.refused < job.outcome.points)
    return box
