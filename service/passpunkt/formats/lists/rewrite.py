"""Transform a point list from one stream to another, in flat memory."""

from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any, Protocol

from passpunkt.errors import LISTED, BadPoint, PointError
from passpunkt.formats.lists.moving import Moved, Mover
from passpunkt.formats.lists.reader import PointReader
from passpunkt.formats.lists.writers import Buffer, SameWriter, Spelling, StandardWriter
from passpunkt.formats.options import FileOptions
from passpunkt.formats.text.encoding import Readable
from passpunkt.formats.text.records import MAX_RECORD, Chunk
from passpunkt.threads import in_order
from passpunkt.transformer.batch import Facts
from passpunkt.transformer.route import Route


class Writable(Protocol):
    def write(self, data: Any, /) -> Any: ...


@dataclass
class Summary:
    """What a finished job did."""

    steps: list[Facts] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)
    points: int = 0
    refused: int = 0
    encoding: str = "utf-8"


def transform_csv(
    source: Readable,
    sink: Writable,
    route: Route,
    options: FileOptions,
    max_record: int = MAX_RECORD,
    progress: Callable[[int, int], None] | None = None,
    threads: int = 1,
) -> Summary:
    """After an error `sink` holds a part of the result, which the caller must discard.
    `progress` is told the bytes and points read so far."""
    reader = PointReader(source, [route.whereabouts], options.hints, max_record)
    mover = Mover(reader.layout, route, options)
    writer = (SameWriter if options.dialect == "same" else StandardWriter)(
        reader, Spelling(reader.layout, route, options)
    )

    def work(chunk: Chunk) -> tuple[Moved, list[BadPoint], Buffer]:
        rows = reader.rows_in(chunk)
        moved = mover.move(rows)
        failed = [] if options.flag else moved.refused[: LISTED + 1].tolist()
        bad = [rows.bad_point(row, *moved.causes[moved.codes[row]]) for row in failed]
        return moved, bad, b"" if bad else writer.write(rows, moved)

    summary = Summary(notes=[*reader.layout.notes, *mover.notes, *route.notes])
    bad_points: list[BadPoint] = []
    sink.write(writer.begin())
    for moved, bad, data in in_order(work, reader.chunks(), 1 if reader.stream.complete else threads):
        summary.steps += [step for step in moved.outcome.ledger.steps if step not in summary.steps]
        summary.points += len(moved.codes)
        summary.refused += len(moved.refused)
        bad_points += bad
        if len(bad_points) > LISTED:
            break
        if not bad_points:
            sink.write(data)
        if progress:
            progress(reader.text.consumed, summary.points)
    if bad_points:
        raise PointError(bad_points)
    sink.write(writer.end())
    if options.dialect == "same":
        summary.encoding = reader.text.encoding or "utf-8"
    elif reader.text.guessed:
        summary.notes.append(f"took the text to be in code page {reader.text.encoding}")
    if reader.text.stray:
        summary.notes.append("the text is UTF-8 but for some stray bytes, which were taken to be in code page cp1252")
    return summary
