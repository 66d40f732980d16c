"""Point lists: rewritten from one stream to another, in flat memory."""

from passpunkt.errors import BadPoint, PointError
from passpunkt.formats.format import Format
from passpunkt.formats.lists.reader import PointReader
from passpunkt.formats.lists.verdicts import MovedRows, RowRoute
from passpunkt.formats.lists.writers import Buffer, SameWriter, Spelling, StandardWriter
from passpunkt.job import Job
from passpunkt.notes import LISTED, Note
from passpunkt.text.records import Chunk
from passpunkt.threads import in_order

READING = ("east", "encoding", "decimal_mark", "angles", "zone_column")


def _charset(encoding: str) -> str:
    """As HTTP names it."""
    for ours, theirs in (("cp125", "windows-125"), ("iso8859", "iso-8859"), ("-le", "le"), ("-be", "be")):
        encoding = encoding.replace(ours, theirs)
    return encoding


def rewrite_rows(job: Job, reader: PointReader, name: str) -> list[Note]:
    """Returns notes on how the list was read."""
    route, options = job.route(), job.options
    layer = job.count_of(name)
    row_route = RowRoute(reader.layout, route, options)
    spelling = Spelling(reader.layout, route, options)
    writer = (SameWriter if options.dialect == "same" else StandardWriter)(reader, spelling)

    def work(chunk: Chunk) -> tuple[MovedRows, list[BadPoint], Buffer]:
        rows = reader.rows_in(chunk)
        moved = row_route.move(rows)
        failed = [] if options.flag else moved.refused[: LISTED + 1].tolist()
        bad = [rows.bad_point(row, *moved.causes[moved.codes[row]]) for row in failed]
        return moved, bad, b"" if bad else writer.write(rows, moved)

    bad_points: list[BadPoint] = []
    job.sink.file.write(writer.begin())
    for moved, bad, data in in_order(work, reader.chunks(), 1 if reader.stream.complete else job.threads):
        job.record(route, moved.given, moved.points, None)
        job.count(layer, len(moved.codes), len(moved.codes), len(moved.refused))
        bad_points += bad
        if len(bad_points) > LISTED:
            break
        if not bad_points:
            job.sink.file.write(data)
    if bad_points:
        raise PointError(bad_points)
    job.sink.file.write(writer.end())
    return [*reader.layout.notes, *row_route.notes]


def _rewrite(job: Job) -> None:
    if job.only_looking:
        return
    route, same = job.route(), job.options.dialect == "same"
    reader = PointReader(job.source, [route.whereabouts], job.options, job.limits.record)
    job.note(*rewrite_rows(job, reader, "points"), *route.notes)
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


FORMAT = Format("a point list", ".csv", "text/csv", _rewrite, (*READING, "on_error", "dialect", "accuracy"))
