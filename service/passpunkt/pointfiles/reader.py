"""The one reader of point files: batches of rows with their coordinates and their faults."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from passpunkt.arrays import Floats, Mask, first_causes
from passpunkt.errors import BadPoint, quoted
from passpunkt.pointfiles.columns import Wanted
from passpunkt.pointfiles.encoding import Readable, Text
from passpunkt.pointfiles.layout import Hints, Layout, find_layout
from passpunkt.pointfiles.numbers import Column
from passpunkt.pointfiles.passive import comments
from passpunkt.pointfiles.records import MAX_RECORD, Records, RecordStream, unquote


@dataclass(frozen=True, eq=False)
class Rows:
    """The points among a batch of records. Titles, comments and empty rows are in `batch` only."""

    layout: Layout
    encoding: str
    batch: Records
    records: Records
    columns: list[Column]
    values: list[Floats]
    """East and north of each pair; NaN where `faults` says why."""

    @cached_property
    def overfull(self) -> Mask:
        """Rows with more cells than the header. Their cells may have slipped, as under an unquoted decimal comma."""
        layout, records = self.layout, self.records
        wide = records.width > layout.width
        if layout.aligned or not (layout.header or layout.separator == ","):
            return np.zeros(len(records), bool)
        if wide.any():
            wide[wide] = records.has_content(records.span(layout.width)[0][wide], records.end[wide])
        return wide

    def faults(self, axes: Sequence[str]) -> Iterator[tuple[Mask, str]]:
        """The rows that cannot be read, each with its first cause."""
        return first_causes(self._faults(axes), (len(self.records),))

    def _faults(self, axes: Sequence[str]) -> Iterator[tuple[Mask, str]]:
        yield (
            self.overfull,
            f"the row has more than {self.layout.width} cells, as if a separator or decimal comma lacked its quotes",
        )
        for axis, (place, style), column, values in zip(
            axes, self.layout.coordinates, self.columns, self.values, strict=True
        ):
            if (unread := np.isnan(values)).any():
                yield self.records.width <= place, f"the row is too short: it has no cell for {axis}"
                yield unread & ~self.records.has_content(*self.records.span(place)), f"{axis} is empty"
                yield (
                    unread & column.numeric(),
                    f"{axis} does not have the decimal {style.name} that its column has",
                )
                yield unread, f"{axis} is not a number"

    def text(self, place: int | None, row: int) -> str | None:
        if place is None:
            return None
        start, end = self.records[row : row + 1].span(place)
        return unquote(self.records.data[start[0] : end[0]].decode(self.encoding, "replace"))

    def bad_point(self, row: int, axes: Sequence[str], status: str, cause: str) -> BadPoint:
        places = [place for place, _ in self.layout.coordinates]
        typed = ", ".join(f"{axis} {quoted(self.text(place, row))}" for axis, place in zip(axes, places, strict=True))
        return BadPoint(
            status, f"{typed}: {cause}", line=int(self.records.line[row]), id=self.text(self.layout.id_column, row)
        )


class PointReader:
    """Reads any dialect in flat memory. The layout is known as soon as the reader is made."""

    def __init__(self, stream: Readable, wanted: Sequence[Wanted], hints: Hints, max_record: int = MAX_RECORD) -> None:
        self.text = Text(stream, hints.encoding)
        self.stream = RecordStream(self.text, max_record)
        self.layout = find_layout(self.stream, wanted, hints)

    def __iter__(self) -> Iterator[Rows]:
        for batch in self.stream.batches(self.layout.separator):
            rows = self._rows(
                batch, batch[batch.line >= self.layout.first_line] if batch.line[0] < self.layout.first_line else batch
            )
            records = rows.records
            has_point = ~(np.isnan(rows.values[0]) | np.isnan(rows.values[1]))
            passive = (
                comments(records, has_point)
                if b"#" in batch.data or b"//" in batch.data
                else np.zeros(len(records), bool)
            )
            if not has_point.all():
                blank = ~has_point
                blank[blank] = ~records.has_content(records.start[blank], records.end[blank])
                passive |= blank
            yield self._rows(batch, records[~passive]) if passive.any() else rows

    def _rows(self, batch: Records, records: Records) -> Rows:
        encoding = self.text.inner
        pairs = self.layout.coordinates
        columns = [Column(records.column(place), encoding) for place, _ in pairs]
        values = [column.values(style) for column, (_, style) in zip(columns, pairs, strict=True)]
        return Rows(self.layout, encoding, batch, records, columns, values)
