"""Point lists: rewritten from one stream to another, in flat memory."""

import re

from passpunkt.core.errors import BadPoint, DataError, PointError
from passpunkt.core.files import Source
from passpunkt.core.notes import MOST_LISTED, Note
from passpunkt.core.threads import map_in_order
from passpunkt.formats.format import Format
from passpunkt.formats.lists.layout import first_cells
from passpunkt.formats.lists.reader import PointReader
from passpunkt.formats.lists.systems import first_system
from passpunkt.formats.lists.verdicts import MovedRows, RowRoute
from passpunkt.formats.lists.writers import Buffer, SameWriter, Spelling, StandardWriter
from passpunkt.job import Job
from passpunkt.options import ReadOptions
from passpunkt.routing.route import Route
from passpunkt.text.encoding import Text
from passpunkt.text.records import Chunk, RecordStream

READING = (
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
_NUMBERS = rb"(?:[0-9]{5}|[0-9][.,][0-9]{4})[0-9.,]*[ \t;,|\"]+-?[0-9.,]*(?:[0-9]{5}|[0-9][.,][0-9]{4})"
_KOF = rb"(?m)^ 0[25] .{21}[ 0-9.-]{12} [ 0-9.-]{11}"


def _charset(encoding: str) -> str:
    """As HTTP names it."""
    for ours, theirs in (("cp125", "windows-125"), ("iso8859", "iso-8859"), ("-le", "le"), ("-be", "be")):
        encoding = encoding.replace(ours, theirs)
    return encoding


def rewrite_rows(job: Job, reader: PointReader, route: Route, name: str) -> list[Note]:
    """Returns notes on how the list was read."""
    options = job.options
    layer = job.count_of(name)
    row_route = RowRoute(reader.layout, route, options)
    spelling = Spelling(reader.layout, route, options, row_route.heights)
    writer = (SameWriter if options.dialect == "same" else StandardWriter)(reader, spelling)

    def work(chunk: Chunk) -> tuple[MovedRows, list[str], list[BadPoint], Buffer]:
        rows = reader.rows_in(chunk)
        moved = row_route.move(rows)
        if rows.seems_cut_off:
            job.note(
                Note(
                    "line {line} has no end, and fewer decimals than the lines above: the file may be cut off",
                    code="maybe-cut-off",
                    line=rows.records.line[-1],
                )
            )
        failed = [] if options.flag else moved.refused[: MOST_LISTED + 1].tolist()
        bad = [rows.bad_point(row, *moved.causes[moved.codes[row]]) for row in failed]
        ids = rows.ids if job.outcome.audit and len(moved.given.east) == len(moved.codes) else []
        return moved, ids, bad, b"" if bad else writer.write(rows, spelling.arranged(moved))

    bad_points: list[BadPoint] = []
    job.sink.file.write(writer.begin())
    for moved, ids, bad, data in map_in_order(work, reader.chunks(), 1 if reader.stream.complete else job.threads):
        job.record(route, moved.given, moved.points, None, ids)
        job.count(layer, len(moved.codes), len(moved.codes), len(moved.refused))
        bad_points += bad
        if len(bad_points) > MOST_LISTED:
            break
        if not bad_points:
            job.sink.file.write(data)
    if bad_points:
        raise PointError(bad_points)
    if not layer["positions"] and (numbers := re.search(_NUMBERS, reader.stream.head)):
        line = reader.stream.head.count(b"\n", 0, numbers.start()) + 1
        raise DataError(
            "line {line} holds numbers, but no row was read as a point, and so nothing moved",
            code="nothing-moved",
            line=line,
        )
    job.sink.file.write(writer.end())
    return [*reader.layout.notes, *row_route.notes, *spelling.notes]


def route_of(job: Job, stream: RecordStream, options: ReadOptions) -> Route:
    """A column of systems may stand in for the source."""
    untold = options.system_column and not job.options.source
    return job.route(first_system(first_cells(stream, options), options.system_column or "") if untold else None)


def _rewrite(job: Job) -> None:
    if job.dry_run:
        return
    same = job.options.dialect == "same"
    stream = RecordStream(Text(job.source, job.options.encoding), job.limits.record)
    route = route_of(job, stream, job.options)
    try:
        reader = PointReader(stream, [route.expected_area], job.options)
        job.note(*rewrite_rows(job, reader, route, "points"), *route.notes)
    except DataError as error:
        if re.search(_KOF, job.source.head):
            error.replace_note(
                Note(
                    "the file is KOF, whose fixed columns are read only where every line is a point with all its "
                    "fields; export it as CSV. Read as it is: {note}",
                    code="kof",
                    note=error.note,
                )
            )
        raise
    text = reader.text
    job.outcome.media_type += f"; charset={_charset(text.encoding or 'utf-8') if same else 'utf-8'}"
    if text.guessed and not same:
        job.note(Note("took the text to be in code page {encoding}", code="encoding-guessed", encoding=text.encoding))
    if text.stray:
        job.note(
            Note(
                "the text is UTF-8 but for some stray bytes, which were taken to be in code page cp1252",
                code="encoding-guessed",
            )
        )


class PointListFormat(Format):
    """Rows of text with coordinates in some of their cells."""

    name = "a point list"
    suffix = ".csv"
    media_type = "text/csv"
    own_options = (*READING, "encoding", "on_error", "dialect", "accuracy")
    marks_points = True
    is_point_list = True

    def rewrite(self, job: Job) -> None:
        _rewrite(job)

    def is_data_set_in_archive(self, name: str, source: Source) -> bool:
        """Return False, since a table in an archive may be anything."""
        return False


FORMAT = PointListFormat()
