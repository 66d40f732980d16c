"""The one reader of point lists: batches of rows with their coordinates and their faults."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from passpunkt.core.arrays import Floats, Mask, first_causes
from passpunkt.core.errors import BadPoint
from passpunkt.core.notes import Note, quoted
from passpunkt.crs.expected_area import ExpectedArea
from passpunkt.formats.lists.hemispheres import letter_of, values_in
from passpunkt.formats.lists.layout import Layout, find_layout
from passpunkt.formats.lists.shape import shape_of
from passpunkt.options import ReadOptions
from passpunkt.text.comments import comments
from passpunkt.text.numbers import Column
from passpunkt.text.records import Chunk, Records, RecordStream
from passpunkt.text.wkt import Geometries

Faults = Iterator[tuple[Mask, Note]]
_FOREIGN_LETTERS = (("N", "S"), ("E", "W", "O"))
"""Those that a longitude cannot have, and those that a latitude cannot."""


@dataclass(frozen=True, eq=False)
class Rows:
    """The points among a batch of records. Titles, comments and empty rows are in `batch` only."""

    layout: Layout
    wanted: Sequence[ExpectedArea]
    batch: Records
    records: Records

    @cached_property
    def columns(self) -> list[Column]:
        """Of `layout.places`."""
        return [Column(self.records.column(place), self.records.encoding) for place in self.layout.places]

    @cached_property
    def values(self) -> list[Floats]:
        """East and north of each pair; NaN where `faults` says why."""
        return [
            values_in(column, self.records, style)
            for column, (_, style) in zip(self.columns, self.layout.coordinates, strict=False)
        ]

    @cached_property
    def geometries(self) -> list[Geometries]:
        return [Geometries.read(column.cells) for column in self.columns[len(self.values) :]]

    @cached_property
    def axes(self) -> list[str]:
        """What each of the columns holds, for messages."""
        if len(self.wanted) > 1:
            return [f"{where.side}_{axis}" for where in self.wanted for axis in where.axes]
        return [*self.wanted[0].axes * len(self.layout.readings), *["geometry"] * len(self.layout.geometries)]

    def absent(self, pair: int) -> Mask:
        """The rows that leave a further pair empty, as they may."""
        if not pair or len(self.wanted) > 1:
            return np.zeros(len(self.records), bool)
        return ~np.logical_or(
            *(self.records.has_content(column.cells) for column in self.columns[2 * pair : 2 * pair + 2])
        )

    @cached_property
    def faults(self) -> list[tuple[Mask, Note]]:
        """The rows that cannot be read, each with its first cause."""
        return list(first_causes(self._faults(), (len(self.records),)))

    def _faults(self) -> Faults:
        yield from self._slipped_cells()
        for number, (column, (place, style)) in enumerate(zip(self.columns, self.layout.coordinates, strict=False)):
            axis = self.axes[number]
            if style.angles == "dms":
                yield (
                    np.isin(column.angles.letters, _FOREIGN_LETTERS[number % 2]),
                    Note("{axis} has the other axis' letter", code="bad-angle", axis=axis),
                )
            if style.letters is not None:
                letters = ("E", "W", "O") if number % 2 == 0 else ("N", "S")
                known = [letter_of(text) in letters for text in self.records.texts(style.letters)]
                yield ~np.array(known, bool), Note("the hemisphere of {axis} is not known", code="bad-angle", axis=axis)
            if not (unread := np.isnan(self.values[number])).any():
                continue
            unread &= ~self.absent(number // 2)
            yield (
                unread & (self.records.width <= place),
                Note("the row is too short: it has no cell for {axis}", code="empty-cell", axis=axis),
            )
            yield (
                unread & ~self.records.has_content(column.cells),
                Note("{axis} is empty", code="empty-cell", axis=axis),
            )
            if style.angles == "dms":
                yield (
                    unread,
                    Note(
                        "{axis} is no angle in degrees, minutes and seconds, as its column has them",
                        code="bad-angle",
                        axis=axis,
                    ),
                )
            if style.angles in ("packed", "nmea"):
                yield (
                    unread & np.isfinite(column.read(style.mark).values),
                    Note("{axis} has over 60 minutes or seconds", code="bad-angle", axis=axis),
                )
            yield (
                unread & column.numeric(),
                Note(
                    "{axis} does not have the decimal {style} that its column has",
                    code="not-a-number",
                    axis=axis,
                    style=style.name,
                ),
            )
            yield unread, Note("{axis} is not a number", code="not-a-number", axis=axis)
        for geometry in self.geometries:
            yield geometry.malformed, Note("the geometry is not well-known text", code="malformed")

    def _slipped_cells(self) -> Faults:
        """A row with other than the usual number of cells may have its neighbours in the coordinates' places."""
        layout, records = self.layout, self.records
        if not layout.aligned:
            if (layout.header or layout.separator == ",") and (wide := records.width > layout.width).any():
                cause = Note(
                    "the row has more than {width} cells, as if a separator or decimal comma lacked its quotes",
                    code="slipped-cells",
                    width=layout.width,
                )
                yield wide & records.has_content(records.rest(layout.width)), cause
            return
        odd = records.width != layout.sample.usual_width
        if not layout.readings or not (odd := odd & np.isfinite(self.values[0] + self.values[1])).any():
            return
        unlike = np.zeros(len(records), bool)
        for column, (place, style) in zip(self.columns, layout.coordinates[:2], strict=False):
            if style.angles != "dms" and (shape := shape_of(layout.sample, place, False)).decimals:
                decimals = column.read(style.mark).decimals
                unlike |= (decimals != shape.decimals) & (shape.fixed | (decimals == 0))
        if layout.readings[0].at_home:
            unlike[odd] |= ~self.wanted[0].in_area_of_use(self.values[0][odd], self.values[1][odd]) & self.wanted[
                0
            ].accepts(self.values[0][odd], self.values[1][odd])
        yield (
            odd & unlike,
            Note(
                "the row has more or fewer cells than the others and looks unlike them, as if its cells had slipped",
                code="slipped-cells",
            ),
        )

    @property
    def ids(self) -> list[str]:
        if self.layout.id_column is None:
            return [f"line {line}" for line in self.records.line.tolist()]
        return self.records.texts(self.layout.id_column)

    @property
    def seems_cut_off(self) -> bool:
        """Whether the file ends, without a line's end, in a coordinate with fewer decimals than all above it."""
        if len(self.records) < 2 or self.batch.data.endswith((b"\n", b"\r")):
            return False
        for column, (_, style) in zip(self.columns, self.layout.coordinates, strict=False):
            if column.cells.end[-1] == len(self.batch.data) and style.angles != "dms":
                decimals = column.read(style.mark).decimals
                return bool(decimals[-1] < decimals[:-1].min())
        return False

    def text(self, place: int | None, row: int) -> str | None:
        return None if place is None else self.records[row : row + 1].texts(place)[0]

    def bad_point(self, row: int, status: str, cause: Note) -> BadPoint:
        typed = (
            f"{axis} {quoted(self.text(place, row))}" for axis, place in zip(self.axes, self.layout.places, strict=True)
        )
        name = self.text(self.layout.id_column, row)
        return BadPoint(status, cause.at(", ".join(typed)), line=int(self.records.line[row]), id=name)


class PointReader:
    """Reads any dialect in flat memory. The layout is known as soon as the reader is made."""

    def __init__(self, stream: RecordStream, wanted: Sequence[ExpectedArea], options: ReadOptions) -> None:
        self.stream, self.text, self._wanted = stream, stream.text, wanted
        self.layout = find_layout(stream, wanted, options)

    def __iter__(self) -> Iterator[Rows]:
        return map(self.rows_in, self.chunks())

    def chunks(self) -> Iterator[Chunk]:
        return self.stream.chunks(self.layout.separator)

    def rows_in(self, chunk: Chunk) -> Rows:
        """Any thread may call this."""
        batch = chunk.records()
        records = batch[batch.line >= self.layout.first_line] if chunk.line < self.layout.first_line else batch
        rows = Rows(self.layout, self._wanted, batch, records)
        has_point = ~np.isnan(rows.values[0] + rows.values[1]) if rows.values else np.zeros(len(records), bool)
        passive = np.zeros(len(records), bool) if has_point.all() else ~records.has_content()
        if b"#" in batch.data or b"/" in batch.data:
            passive |= comments(records, has_point if rows.values else rows.columns[0].cells.holding(b"("))
        return Rows(self.layout, self._wanted, batch, records[~passive]) if passive.any() else rows
