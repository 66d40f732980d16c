"""Rewrite a GML file chunk by chunk.

The chunks go to a temporary file, the draft. A collection's envelope stands before its members, and so its corners are
filled in only at the end, when the draft is copied to the result.
"""

from typing import IO

from passpunkt.core.errors import NotTextError
from passpunkt.core.files import Source
from passpunkt.core.notes import Note, WarningNote, counted, quoted_list
from passpunkt.formats.format import Format, has_data_marker
from passpunkt.formats.gml import vocabulary
from passpunkt.formats.gml.chunk import Chunk, Envelope, Feature
from passpunkt.formats.gml.datums import find_datums_if_several
from passpunkt.formats.gml.directions import turn_directions
from passpunkt.formats.gml.dropping import find_faults
from passpunkt.formats.gml.envelopes import Corners, extend_envelopes, name_envelopes_after_geometry, read_corners
from passpunkt.formats.gml.geometries import transform_geometries
from passpunkt.formats.gml.leftovers import describe_unchanged_text
from passpunkt.formats.gml.removal import copy_with_replacements, copy_without_features
from passpunkt.formats.gml.scan import Scanner
from passpunkt.formats.gml.side_files import renew_side_files
from passpunkt.formats.gml.srs_attributes import rename_systems
from passpunkt.formats.gml.systems import DeclaredSystems
from passpunkt.job import Job
from passpunkt.job.bad_features import advising_drop
from passpunkt.text.cells import Edit, Replacement, apply_edits, make_edit
from passpunkt.text.markup import detect_xml_encoding
from passpunkt.text.recoding import recode


class GmlFormat(Format):
    """GML in any schema."""

    name = "GML"
    suffix = ".xml"
    media_type = "application/gml+xml"
    own_options = ("axes", "source_unit")

    def rewrite(self, job: Job) -> None:
        """Copy the job's source to its sink in the same encoding, with all geometry transformed."""
        rewriter = _Rewriter(job)
        encoding = detect_xml_encoding(job.source.head)
        if encoding == "utf-8":
            rewriter.read(_prepare(job.source.file(), job))
            rewriter.write(job.sink.file)
        else:
            rewriter.read(_prepare(recode(job.source.file(), job.temporary_file(), encoding, "utf-8"), job))
            result_in_utf8 = job.temporary_file()
            rewriter.write(result_in_utf8)
            recode(result_in_utf8, job.sink.file, "utf-8", encoding)

    def is_data_set_in_archive(self, name: str, source: Source) -> bool:
        """Return whether a file uses the namespace of GML. Metadata and styles are XML too."""
        return has_data_marker(source, b"opengis.net/gml")


FORMAT = GmlFormat()


def _prepare(file: IO[bytes], job: Job) -> IO[bytes]:
    """Read a file in UTF-8 ahead where the job needs that. Return it at its start, without any dropped features."""
    if job.has_via and job.options.target and not job.options.source and not job.dry_run:
        job.datums.update(find_datums_if_several(file, job))
        file.seek(0)
    if job.drops_features:
        if faults := find_faults(file, DeclaredSystems(job)):
            return copy_without_features(file, faults, job)
        file.seek(0)
    return file


class _Rewriter:
    """The rewriting of one file in UTF-8, with all that carries over from one chunk to the next."""

    def __init__(self, job: Job) -> None:
        self._job = job
        self._systems = DeclaredSystems(job)
        self._scanner = Scanner(job, self._rewrite_chunk)
        self._draft = job.temporary_file()
        self._open_envelopes: list[Envelope] = []
        """The envelopes of the elements that go on in the next chunk."""
        self._deferred_corners: list[Corners] = []
        """The corners that were still unknown when their chunk was written. Their spans are in the draft."""
        self._directions_without_position = 0
        self._first_without_position: Feature | None = None

    def read(self, file: IO[bytes]) -> None:
        """Transform a file into the draft, and tell the user what was left as it is."""
        self._scanner.read(file)
        if not self._scanner.is_gml:
            raise NotTextError(
                "the file is XML, but no GML; export it as GML, GeoPackage, DXF or CSV", code="unread-format"
            )
        self._systems.finish()
        self._note_directions_without_position()
        if not self._job.dry_run:
            renew_side_files(self._job, self._systems.new_srs_names)
        self._note_unknown_elements()

    def write(self, output: IO[bytes]) -> None:
        """Copy the draft to the result, and fill in the corners that were deferred."""
        replacements = [replacement for corners in self._deferred_corners for replacement in corners.replacements()]
        copy_with_replacements(self._draft, replacements, output)

    def _rewrite_chunk(self, chunk: Chunk) -> None:
        """Transform a chunk, and add it to the draft unless this is a dry run."""
        if self._scanner.standard_srs_name:
            self._systems.use_header_standard(self._scanner.standard_srs_name)
        geometries = transform_geometries(chunk, self._systems)
        envelopes = [*self._open_envelopes, *chunk.envelopes]
        name_envelopes_after_geometry(chunk, self._systems)
        extend_envelopes(envelopes, geometries)
        self._open_envelopes = [envelope for envelope in envelopes if envelope.is_open]
        if self._job.dry_run:
            return

        replacements: list[Replacement] = []
        open_corners: list[Corners] = []
        for corners in read_corners(chunk, self._systems):
            if corners.envelope.is_open:
                open_corners.append(corners)
            else:
                replacements += corners.replacements()
        replacements += rename_systems(chunk, self._systems)
        replacements += self._turn_directions(chunk)
        edits = [*geometries.edits, make_edit(replacements)]

        for corners in open_corners:
            corners.spans = [self._span_in_draft(start, end, edits) for start, end in corners.spans]
        self._deferred_corners += open_corners
        self._draft.write(apply_edits(chunk.text, edits))
        self._job.scan_for_leftovers(describe_unchanged_text(chunk, self._scanner.gml_prefixes))

    def _turn_directions(self, chunk: Chunk) -> list[Replacement]:
        """Return the new numbers of a chunk's directions, and remember those that could not be turned."""
        with advising_drop():
            directions = turn_directions(chunk)
        self._scanner.unknown_angles.update({name: name for name in directions.unknown_angles})
        if directions.without_position and self._first_without_position is None:
            self._first_without_position = directions.without_position[0]
        self._directions_without_position += len(directions.without_position)
        return directions.replacements

    def _span_in_draft(self, start: int, end: int, edits: list[Edit]) -> tuple[int, int]:
        """Return where a span of the next chunk will be in the draft, once that has been written with these edits."""
        shift = self._draft.tell()
        for old_starts, old_ends, new_cells in edits:
            growth = (new_cells.end - new_cells.start) - (old_ends - old_starts)
            shift += int(growth[old_starts < start].sum())
        return start + shift, end + shift

    def _note_directions_without_position(self) -> None:
        if self._first_without_position:
            self._job.note(
                WarningNote(
                    "{angles} of features without a position of their own stayed, the first in {feature}",
                    code="angles-left",
                    angles=counted(self._directions_without_position, "angle"),
                    feature=self._first_without_position.place,
                )
            )

    def _note_unknown_elements(self) -> None:
        """Tell the user of the elements that may hold angles or coordinates, and that were left as they are."""
        if self._scanner.unknown_angles:
            self._job.note(
                WarningNote(
                    "angles whose sense is not known did not turn with the grid: {names}",
                    code="angles-left",
                    names=quoted_list(self._scanner.unknown_angles.values()),
                )
            )
        names = self._scanner.possible_coordinates
        if references := [name for name in names if name in vocabulary.FILE_REFERENCES]:
            self._job.note(
                WarningNote(
                    "the files that these elements refer to stay in the old system: {references}",
                    code="leftovers",
                    references=quoted_list(references),
                )
            )
        # A name is only a hint. If such an element does hold an old position, the search for leftovers warns of it.
        if others := [name for name in names if name not in vocabulary.FILE_REFERENCES]:
            self._job.note(
                Note(
                    "elements that may hold coordinates were left alone: {coordinate_names}",
                    code="leftovers",
                    coordinate_names=quoted_list(others),
                )
            )
