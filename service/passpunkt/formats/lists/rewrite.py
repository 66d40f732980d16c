"""The format of point lists. A list is rewritten from one stream to another, in bounded memory."""

import re
from collections.abc import Sequence
from contextlib import suppress
from functools import partial
from typing import IO, NamedTuple

import numpy as np

from passpunkt.core.errors import BadPoint, DataError, PointError
from passpunkt.core.files import Source
from passpunkt.core.notes import MAX_LISTED, Note, WarningNote, advice, quoted
from passpunkt.core.threads import map_in_order
from passpunkt.crs.lookup import as_geographic_3d
from passpunkt.formats.format import Format
from passpunkt.formats.lists.height_check import notes_of_route
from passpunkt.formats.lists.layout import likely_points, sample_without_system
from passpunkt.formats.lists.reader import PointReader, Rows
from passpunkt.formats.lists.result_cells import ResultFormatter
from passpunkt.formats.lists.row_transformer import MovedRows, RowTransformer
from passpunkt.formats.lists.system_columns import first_system_in_column
from passpunkt.formats.lists.writers import Buffer, ListWriter, SameDialectWriter, StandardWriter
from passpunkt.job import Job, Layer
from passpunkt.job.bad_features import FeatureError
from passpunkt.options import ReadOptions
from passpunkt.text.encoding import TextStream
from passpunkt.text.records import Chunk, RecordStream

COLUMN_OPTIONS = (
    "height",
    "epoch_column",
    "east",
    "decimal_mark",
    "angles",
    "zone_column",
    "system_column",
    "axes",
    "source_unit",
    "target_unit",
)
"""The options on columns and their numbers, which lists and workbooks honour alike."""
_TWO_LONG_NUMBERS = rb"(?:[0-9]{5}|[0-9][.,][0-9]{4})[0-9.,]*[ \t;,|\"]+-?[0-9.,]*(?:[0-9]{5}|[0-9][.,][0-9]{4})"
_MILLIONS = rb"(?<![0-9.])[1-6][0-9]{6}(?![0-9])"
"""A number of metres as large as the largest of X, Y and Z is anywhere on the earth."""
_KOF_POINT = rb"(?m)^ 0[25] .{21}[ 0-9.-]{12} [ 0-9.-]{11}"
"""A line of coordinates in KOF, the Norwegian surveyors' format with fixed columns."""


class _RewrittenChunk(NamedTuple):
    """What a worker thread has made of a chunk of the list."""

    rows: Rows
    moved: MovedRows
    ids: Sequence[str]
    """The id of each point, if a protocol needs them."""
    bad_points: list[BadPoint]
    """The first rows that fail the job. If there are any, `data` is empty."""
    data: Buffer


class ListRewriter:
    """Transforms the rows of a point list or of a sheet through a layer, and writes them."""

    def __init__(self, layer: Layer, reader: PointReader, sheet: Note | None = None) -> None:
        """`sheet` is what messages call the sheet that the list was made of."""
        self.dropped_lines: list[int] = []
        """The rows of a sheet that `on_error=drop` has left out."""
        self._sheet = sheet
        self._first_dropped: list[BadPoint] = []
        self._has_kept_a_row = False
        self._layer = layer
        self._reader = reader
        self._options = layer.job.options
        route = layer.planned_route
        self._transformer = RowTransformer(reader.layout, route, self._options)
        self._formatter = ResultFormatter(
            reader.layout, route, self._options, self._transformer.height_column, self._transformer.has_heights
        )
        writer_class = SameDialectWriter if self._options.dialect == "same" else StandardWriter
        self._writer: ListWriter = writer_class(reader, self._formatter)

    @property
    def changed_columns(self) -> list[int]:
        """The indices of the columns that get new numbers."""
        heights = self._formatter.changed_height_column
        return self._reader.layout.moved_columns + ([heights.index] if heights else [])

    def rewrite(self, output: IO[bytes]) -> list[Note]:
        """Write the transformed list, and return the notes on how it was read and written."""
        reader = self._reader
        # A list that was read whole with its first chunk has no work to share.
        threads = 1 if reader.stream.is_head_complete else self._layer.job.threads
        bad_points: list[BadPoint] = []
        output.write(self._writer.begin())
        for chunk in map_in_order(self._rewrite_chunk, reader.chunks(), threads):
            self._record(chunk)
            bad_points += chunk.bad_points
            if len(bad_points) > MAX_LISTED:
                break
            if not bad_points:
                output.write(chunk.data)
        if bad_points:
            raise FeatureError(bad_points)
        if self._first_dropped and not self._has_kept_a_row:
            # A list of which nothing is left has been misread.
            raise PointError(self._first_dropped)
        if not self._layer.count["positions"]:
            _refuse_unread_numbers(reader.stream.head)
        output.write(self._writer.end())
        return [*reader.layout.notes, *self._transformer.notes, *self._formatter.notes]

    def _rewrite_chunk(self, chunk: Chunk) -> _RewrittenChunk:
        """Read, transform and format a chunk. Any thread may call this."""
        rows = self._reader.read_rows(chunk)
        moved = self._transformer.move(rows, self._layer.transform_marking_strays)
        if rows.seems_cut_off:
            self._layer.job.note(
                WarningNote(
                    "line {line} has no end, and fewer decimals than the lines above: the file may be cut off",
                    code="maybe-cut-off",
                    line=rows.records.line[-1],
                )
            )
        has_one_point_per_row = len(moved.given.east) == len(rows)
        ids = rows.ids if self._layer.is_audited and has_one_point_per_row else []
        if len(moved.refused) and self._options.on_error == "fail":
            return _RewrittenChunk(rows, moved, ids, moved.first_bad_points(rows, MAX_LISTED + 1), b"")
        return _RewrittenChunk(rows, moved, ids, [], self._writer.write(rows, self._formatter.arrange(moved)))

    def _record(self, chunk: _RewrittenChunk) -> None:
        """Enter a chunk in the outcome. A row counts as one position, however many points it has."""
        moved = chunk.moved
        row_count = len(moved.status_codes)
        self._has_kept_a_row |= len(moved.refused) < row_count
        if (self._options.height or "").lower() == "none":
            # The caller has asked for just that.
            moved.points.notes = [note for note in moved.points.notes if note.code != "no-heights"]
        row_names = partial(self._name_row, chunk.rows) if len(moved.given.east) == row_count else None
        self._layer.record(moved.given, moved.points, ids=chunk.ids, row_names=row_names)
        self._layer.add_to_count(row_count, row_count, len(moved.refused))
        self._layer.job.note(*(note.at(self._sheet) if self._sheet else note for note in chunk.rows.notes))
        if self._options.drops_bad_points and len(moved.refused):
            self._record_dropped(chunk.rows, moved)

    def _name_row(self, rows: Rows, row: int) -> Note:
        """Return what a message calls a row: its sheet, its line and its id."""
        name = Note("line {line}", code="place", line=int(rows.records.line[row]))
        if rows.layout.id_column is not None:
            (point_id,) = rows.records[row : row + 1].texts(rows.layout.id_column)
            name = Note("{place} (id {id})", code="place", place=name, id=quoted(point_id))
        return name.at(self._sheet) if self._sheet else name

    def _record_dropped(self, rows: Rows, moved: MovedRows) -> None:
        job = self._layer.job
        self._first_dropped = self._first_dropped or moved.first_bad_points(rows, MAX_LISTED + 1)
        if self._sheet:
            self.dropped_lines += rows.records.line[moved.refused].tolist()
        with job.outcome_lock:
            for number, row in enumerate(moved.refused.tolist()):
                if job.outcome.dropped_count > len(job.outcome.dropped):
                    # The outcome lists no more, so the others need no words.
                    job.outcome.dropped_count += len(moved.refused) - number
                    break
                note = rows.bad_point(row, *moved.status_of(row)).note
                job.outcome.drop(note.at(self._sheet) if self._sheet else note)


def _refuse_unread_numbers(head: bytes) -> None:
    """Refuse a list without points if its beginning holds what looks like coordinates."""
    if numbers := re.search(_TWO_LONG_NUMBERS, head):
        raise DataError(
            "line {line} holds numbers, but no row was read as a point, and so nothing moved",
            code="nothing-moved",
            line=head.count(b"\n", 0, numbers.start()) + 1,
        )


def open_list_layer(job: Job, name: str, stream: RecordStream, options: ReadOptions) -> Layer:
    """Return the layer for a list or a sheet. A column of systems may stand in for a missing source."""
    if options.system_column and not job.options.source:
        return job.list_layer(name, first_system_in_column(sample_without_system(stream, options)))
    return job.list_layer(name)


def open_reader(layer: Layer, stream: RecordStream, options: ReadOptions) -> PointReader:
    """Return the reader for a list or a sheet that is to go through a layer."""
    if layer.source and layer.source.is_geocentric and _holds_degrees(stream, options):
        raise DataError(
            "the coordinates look like degrees, but {source} is geocentric, with X, Y and Z in metres; for degrees "
            "with ellipsoidal heights give {advice}",
            code="wrong-unit",
            source=layer.source,
            advice=advice("source", as_geographic_3d(layer.source).code_with_ellipsoidal_heights or "SYS"),
        )
    return PointReader(stream, [layer.planned_route.expected_area], options)


def _holds_degrees(stream: RecordStream, options: ReadOptions) -> bool:
    """Return whether the likely coordinates are no larger than degrees, and no column is as large as X, Y or Z."""
    with suppress(DataError):
        points, _ = likely_points(stream, options)
        if points.size and np.abs(points).max() <= 360:
            return not re.search(_MILLIONS, stream.head)
    return False


def _explain_kof(error: DataError, head: bytes) -> None:
    """Say in an error that the file is KOF, if it is."""
    if re.search(_KOF_POINT, head):
        error.replace_note(
            Note(
                "the file is KOF, whose fixed columns are read only where every line is a point with all its "
                "fields; export it as CSV. Read as it is: {note}",
                code="kof",
                note=error.note,
            )
        )


def _report_encoding(job: Job, text: TextStream) -> None:
    """Declare the result's character set, and add notes where the text was recoded on a guess."""
    if job.options.dialect == "same":
        job.declare_charset(_http_charset(text.encoding or "utf-8"))
    else:
        job.declare_charset("utf-8")
        if text.is_encoding_guessed:
            job.note(
                Note("took the text to be in code page {encoding}", code="encoding-guessed", encoding=text.encoding)
            )
    if text.has_stray_bytes:
        job.note(
            Note(
                "the text is UTF-8 but for some stray bytes, which were taken to be in code page cp1252",
                code="encoding-guessed",
            )
        )


def _http_charset(encoding: str) -> str:
    """Return the name that HTTP has for one of Python's encodings."""
    for in_python, in_http in (("cp125", "windows-125"), ("iso8859", "iso-8859"), ("-le", "le"), ("-be", "be")):
        encoding = encoding.replace(in_python, in_http)
    return encoding


class PointListFormat(Format):
    """Rows of text with coordinates in some of their cells."""

    name = "a point list"
    suffix = ".csv"
    media_type = "text/csv"
    own_options = (*COLUMN_OPTIONS, "encoding", "on_error", "dialect", "accuracy")
    marks_points = True
    is_point_list = True

    def rewrite(self, job: Job) -> None:
        if job.dry_run:
            # Which columns hold the coordinates depends on the transformation.
            return
        stream = RecordStream(TextStream(job.source, job.options.encoding), job.limits.record)
        layer = open_list_layer(job, "points", stream, job.options)
        try:
            reader = open_reader(layer, stream, job.options)
            job.note(*ListRewriter(layer, reader).rewrite(job.sink.file))
            job.note(*notes_of_route(reader.layout, layer.planned_route))
        except DataError as error:
            _explain_kof(error, job.source.head)
            raise
        _report_encoding(job, stream.text)

    def is_data_set_in_archive(self, name: str, source: Source) -> bool:
        """Return False, since a table in an archive may be anything."""
        return False


FORMAT = PointListFormat()
