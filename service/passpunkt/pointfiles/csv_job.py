"""Transform a point file from one stream to another, in flat memory."""

from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any, Protocol

import numpy as np

from passpunkt.errors import LISTED, BadPoint, PointError
from passpunkt.pointfiles.columns import Wanted
from passpunkt.pointfiles.encoding import Readable
from passpunkt.pointfiles.layout import Hints
from passpunkt.pointfiles.reader import PointReader, Rows
from passpunkt.pointfiles.records import MAX_RECORD
from passpunkt.pointfiles.writers import Format, Moved, SameWriter, StandardWriter
from passpunkt.transformer.batch import Facts
from passpunkt.transformer.route import Route


class Writable(Protocol):
    def write(self, data: bytes, /) -> Any: ...


@dataclass(frozen=True)
class FileOptions:
    on_error: str = "fail"
    dialect: str = "same"
    decimals: int | None = None
    accuracy: bool = False
    hints: Hints = field(default_factory=Hints)

    @classmethod
    def of(cls, given: dict[str, Any]) -> "FileOptions":
        """From the options as a door has them."""
        hints = Hints.of(given)
        return cls(**{name: given[name] for name in cls.__dataclass_fields__ if name in given}, hints=hints)

    def decimals_for(self, route: Route) -> int:
        return self.decimals if self.decimals is not None else 10 if route.target_axes[0] == "lon" else 4


@dataclass
class Summary:
    """What a finished job did."""

    steps: list[Facts] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)
    points: int = 0
    refused: int = 0
    encoding: str = "utf-8"


def open_points(source: Readable, route: Route, options: FileOptions, max_record: int = MAX_RECORD) -> PointReader:
    return PointReader(source, [Wanted(route.source, route.plausible)], options.hints, max_record)


def move_rows(rows: Rows, route: Route, accuracy: bool, steps: list[Facts]) -> Moved:
    """Transform the readable rows, and give the others their cause. Adds to `steps` those that ran."""
    east, north = rows.values
    outcome = route.run(np.where(rows.overfull, np.nan, east) if rows.overfull.any() else east, north)
    ledger = outcome.ledger
    steps += [step for step in ledger.steps if step not in steps]
    if len(outcome.refused):
        for fits, cause in rows.faults(route.source_axes):
            ledger.codes[fits] = len(ledger.causes)
            ledger.causes.append(("invalid", cause))
    return Moved(
        outcome.east,
        outcome.north,
        outcome.accuracy if accuracy else None,
        ledger.codes,
        ledger.causes,
        outcome.refused,
    )


def transform_csv(
    source: Readable,
    sink: Writable,
    route: Route,
    options: FileOptions,
    max_record: int = MAX_RECORD,
    progress: Callable[[int, int], None] | None = None,
) -> Summary:
    """After an error `sink` holds a part of the result, which the caller must discard.
    `progress` is told the bytes and points read so far."""
    reader = open_points(source, route, options, max_record)
    flag = options.on_error == "flag"
    wanted = {"accuracy": options.accuracy, "status": flag or route.choices.extrapolate, "message": flag}
    form = Format(options.decimals_for(route), tuple(filter(wanted.get, wanted)), route.source_axes, route.target_axes)
    writer = (SameWriter if options.dialect == "same" else StandardWriter)(reader, form)
    summary = Summary(notes=list(reader.layout.notes))
    bad: list[BadPoint] = []
    sink.write(writer.begin())
    for rows in reader:
        moved = move_rows(rows, route, options.accuracy, summary.steps)
        summary.points += len(moved.east)
        summary.refused += len(moved.refused)
        if not flag:
            bad += [
                rows.bad_point(row, route.source_axes, *moved.causes[moved.codes[row]])
                for row in moved.refused[: LISTED + 1].tolist()
            ]
            if len(bad) > LISTED:
                break
        if not bad:
            sink.write(writer.write(rows, moved))
        if progress:
            progress(reader.text.consumed, summary.points)
    if bad:
        raise PointError(bad)
    sink.write(writer.end())
    if options.dialect == "same":
        summary.encoding = reader.text.encoding or "utf-8"
    elif reader.text.guessed:
        summary.notes.append(f"took the text to be in code page {reader.text.encoding}")
    return summary
