"""A first pass finds where a collection's features can be cut into pieces. The second moves piece after piece."""

import json
import re
from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import IO

import numpy as np

from passpunkt.core.arrays import Floats
from passpunkt.core.errors import BadPoint, DataError, PointError
from passpunkt.core.files import BLOCK, Source, copy_all
from passpunkt.core.geometry import around, range_of
from passpunkt.core.notes import MOST_LISTED, Note
from passpunkt.core.threads import map_in_order
from passpunkt.crs import find_system
from passpunkt.formats.format import Format, holds_data_with
from passpunkt.formats.geojson.objects import COLLECTION, Objects
from passpunkt.formats.geojson.patching import Patch, Piece, crs_of, declared_by, kept_of, new_bbox, new_crs
from passpunkt.formats.geojson.places import has_places, layer_of_places, new_names
from passpunkt.job import Job, Layer
from passpunkt.kernels import json_scan
from passpunkt.text.cells import edit_of, patched
from passpunkt.text.json_text import MalformedError, write_json
from passpunkt.text.recoding import recode

_FEATURES_KEY = re.compile(rb'[{,]\s*"features"\s*:\s*\[\Z')
_LOOK_BACK = 256
_UNDERSTOOD = ("EPSG:4326", "EPSG:4258")
"""What a reader takes a file without a `crs` for, within a metre."""


@dataclass
class _Cuts:
    """The list of features: its opening bracket, some commas between features, and its closing bracket."""

    places: list[int] = field(default_factory=list)
    before: list[int] = field(default_factory=lambda: [0])
    """How many features precede each."""
    closed: bool = False


def _find_cuts(file: IO[bytes], max_depth: int) -> _Cuts:
    cuts, state, found = _Cuts(), np.zeros(4, np.int32), np.empty(BLOCK, np.int32)
    offset, tail = 0, b""
    while block := file.read(BLOCK):
        places = found[: json_scan.outline(block, state.data, found.data)]
        if state[3] > max_depth:
            raise DataError(
                "the JSON is nested {state} deep, and the limit is {max_depth}",
                code="limit-depth",
                state=state[3],
                max_depth=max_depth,
            )
        signs = np.frombuffer(block, np.uint8)[places]
        for number in () if cuts.places else np.flatnonzero(signs == ord("[")):
            place = int(places[number])
            before = tail + block[: place + 1] if place < _LOOK_BACK else block[place - _LOOK_BACK : place + 1]
            if _FEATURES_KEY.search(before):
                cuts.places.append(offset + place)
                places, signs = places[number + 1 :], signs[number + 1 :]
                break
        if cuts.places and not cuts.closed and len(places):
            brackets = np.flatnonzero(signs != ord(","))
            cuts.closed, last = bool(len(brackets)), int(brackets[0]) if len(brackets) else len(places) - 1
            cuts.places.append(offset + int(places[last]))
            cuts.before.append(cuts.before[-1] + last + 1)
        offset, tail = offset + len(block), block[-_LOOK_BACK:]
    return cuts


def _read(job: Job, file: IO[bytes], start: int, end: int) -> bytes:
    if end - start > 4 * BLOCK:
        job.reserve_memory(end - start, "a single feature or geometry")
    file.seek(start)
    return file.read(end - start)


def _objects(job: Job, text: bytes, first: int | None = None, offset: int = 0) -> Objects:
    return Objects(text, first, offset, "place" if has_places(job.source.head) else "geometry")


def _layer(job: Job, root: Objects) -> Layer:
    if root.geometry == "place":
        return layer_of_places(job)
    declared = declared_by(root, 0, job.options.source)
    if not (declared or job.options.source or job.dry_run or job.has_via):
        declared = find_system(4326)
        job.note(
            Note(
                "the file has no crs, so it was taken to be in EPSG:4326, as the standard has it", code="system-assumed"
            )
        )
    layer = job.layer(declared, "features", "its crs")
    layer.note_heights_unnamed()
    return layer


def _added_crs(root: Objects, layer: Layer) -> list[Piece]:
    if root.geometry == "place":
        return []
    if root.span("crs")[0, 0] >= 0:
        return [] if len(root.having("crs", np.array([0]))) or layer.target is None else [new_crs(root, 0, layer)]
    if layer.named is None or (layer.named.code in _UNDERSTOOD and not layer.named.vertical):
        return []
    after_type = int(root.span("type")[0, 1])
    return [(after_type, after_type, b',"crs":' + write_json(crs_of(layer.named)))]


def _move_features(job: Job, file: IO[bytes], cuts: _Cuts, layer: Layer, into: IO[bytes]) -> Floats:
    """Writes what stands between the brackets, and returns its box."""

    def pieces() -> Iterator[tuple[bytes, int, int]]:
        for start, end, first in zip(cuts.places, cuts.places[1:], cuts.before, strict=False):
            text = _read(job, file, start + 1, end)
            if len(cuts.places) > 2 and not text.strip():
                raise MalformedError(
                    "this is not valid JSON: a comma too many (byte {start})", code="malformed", start=start
                )
            yield b"[%s]" % text, first, start

    def work(piece: tuple[bytes, int, int]) -> tuple[Patch, bytes | memoryview]:
        patch = Patch(_objects(job, *piece), layer, job.options)
        return patch, patch.text()

    bad: list[BadPoint] = []
    box, before = np.full(6, np.nan), 0
    for number, (patch, text) in enumerate(map_in_order(work, pieces(), job.threads if len(cuts.places) > 2 else 1)):
        bad += patch.bad_points(before) if patch.fails else []
        if len(bad) > MOST_LISTED:
            break
        if not number:
            patch.note_attributes()
        into.writelines([b"," if number else b"", text[1:-1]])
        both = np.vstack([box, patch.box()])
        box, before = np.r_[around(both[:, :4]), range_of(both[:, 4:])], before + len(patch.x)
    if bad:
        raise PointError(bad)
    return box


def _collection(job: Job, file: IO[bytes], cuts: _Cuts, root: Objects) -> None:
    """`root` is the collection without its features."""
    layer, sink = _layer(job, root), job.sink.file
    has_crs, has_bbox = len(root.having("crs")), len(root.having("bbox"))
    pieces = [new_crs(root, 0, layer)] if has_crs else _added_crs(root, layer)
    if root.geometry == "place":
        has_bbox, pieces = 0, list(new_names(root, layer)) if layer.route else []
    job.scan_for_leftovers(kept_of(root))
    # A box may stand before the features that it follows from.
    waiting = job.temporary() if has_bbox else None
    if waiting:
        pieces.append(new_bbox(root, 0, _move_features(job, file, cuts, layer, waiting)))
    text = bytes(patched(root.text, [edit_of(pieces)]))
    gap = Objects(text).span("features")[0, 0] + 1
    sink.write(text[:gap])
    if waiting:
        waiting.seek(0)
        copy_all(waiting, sink)
    else:
        _move_features(job, file, cuts, layer, sink)
    sink.write(text[gap:])


def _rewrite(job: Job) -> None:
    file = job.source.file()
    if (encoding := json.detect_encoding(job.source.head)) != "utf-8":
        file = recode(file, job.temporary(), encoding, "utf-8")
    cuts, size = _find_cuts(file, job.limits.depth), file.tell()
    if cuts.places and not cuts.closed:
        raise MalformedError("this is not valid JSON: it is cut off within its features", code="malformed")
    if cuts.closed:
        root = _objects(job, _read(job, file, 0, cuts.places[0] + 1) + _read(job, file, cuts.places[-1], size))
        if root.kind[0] == COLLECTION:
            return _collection(job, file, cuts, root)
    root = _objects(job, _read(job, file, 0, size))
    patch = Patch(root, _layer(job, root), job.options)
    if patch.fails:
        raise PointError(list(patch.bad_points(0)))
    patch.note_attributes()
    job.sink.file.write(patch.text(*_added_crs(root, patch.layer)))
    return None


class GeoJsonFormat(Format):
    """GeoJSON and JSON-FG."""

    name = "GeoJSON"
    suffix = ".geojson"
    media_type = "application/geo+json"
    own_options = ("on_error", "accuracy", "axes")
    marks_points = True

    def rewrite(self, job: Job) -> None:
        _rewrite(job)

    def is_data_set_in_archive(self, name: str, source: Source) -> bool:
        """Return whether it holds features or geometry. Metadata and styles are JSON too."""
        return holds_data_with(source, b'"Feature', b'"coordinates"')


FORMAT = GeoJsonFormat()
