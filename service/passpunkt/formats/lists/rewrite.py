"""Point lists: rewritten from one stream to another, in flat memory."""

from typing import Any

from passpunkt.errors import LISTED, BadPoint, PointError
from passpunkt.formats.interface import Format, Job
from passpunkt.formats.lists.moving import MovedRows, RowMover
from passpunkt.formats.lists.reader import PointReader
from passpunkt.formats.lists.writers import Buffer, SameWriter, Spelling, StandardWriter
from passpunkt.formats.text.records import Chunk
from passpunkt.threads import in_order

READING = ("east", "encoding", "decimal_mark", "angles", "zone_column")


def _charset(encoding: str) -> str:
    """As HTTP names it."""
    for ours, theirs in (("cp125", "windows-125"), ("iso8859", "iso-8859"), ("-le", "le"), ("-be", "be")):
        encoding = encoding.replace(ours, theirs)
    return encoding


def rewrite_rows(job: Job, reader: PointReader, name: str) -> list[str]:
    """Returns notes on how the list was read."""
    route, options = job.mover.route(), job.options
    layer: dict[str, Any] = job.mover.layer(name, None)
    mover = RowMover(reader.layout, route, options)
    spelling = Spelling(reader.layout, route, options)
    writer = (SameWriter if options.dialect == "same" else StandardWriter)(reader, spelling)

    def work(chunk: Chunk) -> tuple[MovedRows, list[BadPoint], Buffer]:
        rows = reader.rows_in(chunk)
        moved = mover.move(rows)
        failed = [] if options.flag else moved.refused[: LISTED + 1].tolist()
        bad = [rows.bad_point(row, *moved.causes[moved.codes[row]]) for row in failed]
        return moved, bad, b"" if bad else writer.write(rows, moved)

    bad_points: list[BadPoint] = []
    job.sink.file.write(writer.begin())
    for moved, bad, data in in_order(work, reader.chunks(), 1 if reader.stream.complete else job.threads):
        job.mover.record(route, *moved.given, moved.outcome, None)
        job.mover.count(layer, len(moved.codes), len(moved.codes), len(moved.refused))
        bad_points += bad
        if len(bad_points) > LISTED:
            break
        if not bad_points:
            job.sink.file.write(data)
    if bad_points:
        raise PointError(bad_points)
    job.sink.file.write(writer.end())
    return [*reader.layout.notes, *mover.notes]


def _rewrite(job: Job) -> None:
    if job.mover.only_looking:
        return
    route, same = job.mover.route(), job.options.dialect == "same"
    reader = PointReader(job.source, [route.whereabouts], job.options.hints, job.limits.record)
    job.mover.note(*rewrite_rows(job, reader, "points"), *route.notes)
    text = reader.text
    job.mover.summary.media_type += f"; charset={_charset(text.encoding or 'utf-8') if same else 'utf-8'}"
    if text.guessed and not same:
        job.mover.note(f"took the text to be in code page {text.encoding}")
    if text.stray:
        job.mover.note("the text is UTF-8 but for some stray bytes, which were taken to be in code page cp1252")


FORMAT = Format("a point list", ".csv", "text/csv", _rewrite, (*READING, "on_error", "dialect", "accuracy"))
