"""Read a list's coordinates, a batch of rows at a time, and say why a row cannot be read."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np

from passpunkt.core.arrays import Floats, Mask, first_causes
from passpunkt.core.errors import BadPoint
from passpunkt.core.notes import Note, quoted
from passpunkt.crs.expected_area import ExpectedArea
from passpunkt.formats.lists.hemispheres import LETTERS, letter_of, read_signed_values
from passpunkt.formats.lists.layout import Layout, find_layout
from passpunkt.formats.lists.sections import find_sections
from passpunkt.formats.lists.shape import shape_of
from passpunkt.options import ReadOptions
from passpunkt.text.comments import find_comments, find_rules
from passpunkt.text.numbers import Column
from passpunkt.text.records import Chunk, Records, RecordStream
from passpunkt.text.wkt import Geometries


class Fault(NamedTuple):
    """A reason for which some rows of a batch are invalid."""

    rows: Mask
    cause: Note


@dataclass(frozen=True, eq=False)
class Rows:
    """A batch of a list's rows, with their coordinates."""

    layout: Layout
    expected_areas: Sequence[ExpectedArea]
    all_records: Records
    """The whole batch, with its titles, comments and empty rows."""
    records: Records
    """Those records that are meant as points. They are the rows."""
    notes: Sequence[Note] = ()
    """What must be said of the records that are left out."""

    def __len__(self) -> int:
        return len(self.records)

    def column(self, index: int) -> Column:
        """Return the cells of any column."""
        return Column(self.records.column(index), self.records.encoding)

    @cached_property
    def moved_columns(self) -> list[Column]:
        """The cells of `layout.moved_columns`: those of the coordinates, and then those of the geometries."""
        return [self.column(index) for index in self.layout.moved_columns]

    @cached_property
    def values(self) -> list[Floats]:
        """The numbers of `layout.coordinates`: east and north of each pair. They are NaN where `faults` says why."""
        return [
            read_signed_values(column, self.records, coordinate.style)
            for column, coordinate in zip(self.moved_columns, self.layout.coordinates, strict=False)
        ]

    @cached_property
    def geometries(self) -> list[Geometries]:
        """The contents of each column of well-known text."""
        return [Geometries.read(column.cells) for column in self.moved_columns[len(self.values) :]]

    @cached_property
    def axes(self) -> list[str]:
        """What each of the moved columns holds, for messages."""
        if len(self.expected_areas) > 1:
            return [f"{area.side}_{axis}" for area in self.expected_areas for axis in area.axes]
        coordinates = list(self.expected_areas[0].axes) * len(self.layout.pairs)
        return coordinates + ["geometry"] * len(self.layout.geometry_columns)

    @property
    def ids(self) -> list[str]:
        """The id of each row. In a list without ids, its line stands in."""
        if self.layout.id_column is None:
            return [f"line {line}" for line in self.records.line.tolist()]
        return self.records.texts(self.layout.id_column)

    def omits_pair(self, pair: int) -> Mask:
        """Return which rows leave a pair empty, as they may for any but the first pair of a point list."""
        if pair == 0 or len(self.expected_areas) > 1:
            return np.zeros(len(self), bool)
        east, north = self.moved_columns[2 * pair : 2 * pair + 2]
        return ~(self.records.has_content(east.cells) | self.records.has_content(north.cells))

    @property
    def seems_cut_off(self) -> bool:
        """Whether the file ends, without a line's end, in a coordinate with fewer decimals than all above it."""
        data = self.all_records.data
        if len(self) < 2 or data.endswith((b"\n", b"\r")):
            return False
        for column, coordinate in zip(self.moved_columns, self.layout.coordinates, strict=False):
            if column.cells.end[-1] == len(data) and coordinate.style.angle_spelling != "dms":
                decimals = column.read(coordinate.style.decimal_mark).decimals
                return bool(decimals[-1] < decimals[:-1].min())
        return False

    def bad_point(self, row: int, status: str, cause: Note) -> BadPoint:
        """Return a refused row with its line, its id and its coordinates as they were typed."""
        record = self.records[row : row + 1]
        coordinates = ", ".join(
            f"{axis} {quoted(record.texts(index)[0])}"
            for axis, index in zip(self.axes, self.layout.moved_columns, strict=True)
        )
        point_id = None if self.layout.id_column is None else record.texts(self.layout.id_column)[0]
        return BadPoint(status, cause.at(coordinates), line=int(self.records.line[row]), id=point_id)

    @cached_property
    def faults(self) -> list[Fault]:
        """The rows that cannot be read, each with the first cause that fits it."""
        return [Fault(rows, cause) for rows, cause in first_causes(self._possible_faults(), (len(self),))]

    def _possible_faults(self) -> Iterator[Fault]:
        """Yield the faults in the order in which they count. A row may have several."""
        if self.layout.is_aligned:
            yield from self._shifted_cells()
        else:
            yield from self._surplus_cells()
        for number in range(len(self.layout.coordinates)):
            yield from self._wrong_hemispheres(number)
            yield from self._unread_numbers(number)
        for geometry in self.geometries:
            yield Fault(geometry.is_malformed, Note("the geometry is not well-known text", code="malformed"))

    def _wrong_hemispheres(self, number: int) -> Iterator[Fault]:
        """Yield the faults in the letters of one of `layout.coordinates`."""
        coordinate = self.layout.coordinates[number]
        axis = self.axes[number]
        if coordinate.style.angle_spelling == "dms":
            letters = self.moved_columns[number].angles.letters
            is_of_other_axis = np.isin(letters, sorted(LETTERS[1 - coordinate.axis]))
            yield Fault(is_of_other_axis, Note("{axis} has the other axis' letter", code="bad-angle", axis=axis))
        if coordinate.style.hemisphere_column is not None:
            allowed = LETTERS[coordinate.axis]
            is_known = np.array(
                [letter_of(text) in allowed for text in self.records.texts(coordinate.style.hemisphere_column)], bool
            )
            yield Fault(~is_known, Note("the hemisphere of {axis} is not known", code="bad-angle", axis=axis))

    def _unread_numbers(self, number: int) -> Iterator[Fault]:
        """Yield the reasons for which one of `layout.coordinates` is NaN, the most specific first."""
        is_unread = np.isnan(self.values[number])
        if not is_unread.any():
            return
        coordinate = self.layout.coordinates[number]
        style = coordinate.style
        column = self.moved_columns[number]
        axis = self.axes[number]
        is_unread &= ~self.omits_pair(coordinate.pair)

        yield Fault(
            is_unread & (self.records.width <= coordinate.column_index),
            Note("the row is too short: it has no cell for {axis}", code="empty-cell", axis=axis),
        )
        yield Fault(
            is_unread & ~self.records.has_content(column.cells), Note("{axis} is empty", code="empty-cell", axis=axis)
        )
        if style.angle_spelling == "dms":
            cause = Note(
                "{axis} is no angle in degrees, minutes and seconds, as its column has them",
                code="bad-angle",
                axis=axis,
            )
            yield Fault(is_unread, cause)
        if style.angle_spelling in ("packed", "nmea"):
            yield Fault(
                is_unread & np.isfinite(column.read(style.decimal_mark).values),
                Note("{axis} has over 60 minutes or seconds", code="bad-angle", axis=axis),
            )
        cause = Note(
            "{axis} does not have the decimal {style} that its column has",
            code="not-a-number",
            axis=axis,
            style=style.mark_name,
        )
        yield Fault(is_unread & column.is_numeric(), cause)
        yield Fault(is_unread, not_a_number(axis))

    def _surplus_cells(self) -> Iterator[Fault]:
        """Yield the rows with too many cells, whose coordinates may have been pushed out of their columns."""
        layout = self.layout
        if not (layout.header or layout.separator == ","):
            return
        is_wide = self.records.width > layout.width
        if is_wide.any():
            cause = Note(
                "the row has more than {width} cells, as if a separator or decimal comma lacked its quotes",
                code="slipped-cells",
                width=layout.width,
            )
            yield Fault(is_wide & self.records.has_content(self.records.from_column(layout.width)), cause)

    def _shifted_cells(self) -> Iterator[Fault]:
        """Yield the rows between blanks that have an unusual number of cells, and unusual coordinates too.

        An id of two words, or a missing one, puts the neighbours of the coordinates into their columns.
        """
        if not self.layout.pairs:
            return
        east, north = self.values[:2]
        has_odd_width = (self.records.width != self.layout.sample.usual_width) & np.isfinite(east + north)
        if not has_odd_width.any():
            return
        is_unusual = self._has_unusual_decimals()
        if self.layout.pairs[0].in_area_count:
            area = self.expected_areas[0]
            points = east[has_odd_width], north[has_odd_width]
            is_unusual[has_odd_width] |= ~area.in_area_of_use(*points) & area.accepts(*points)
        cause = Note(
            "the row has more or fewer cells than the others and looks unlike them, as if its cells had slipped",
            code="slipped-cells",
        )
        yield Fault(has_odd_width & is_unusual, cause)

    def _has_unusual_decimals(self) -> Mask:
        """Return which rows have no decimals in the first pair, or other decimals than a column's fixed ones."""
        is_unusual = np.zeros(len(self), bool)
        for column, coordinate in zip(self.moved_columns, self.layout.coordinates[:2], strict=False):
            if coordinate.style.angle_spelling == "dms":
                continue
            shape = shape_of(self.layout.sample, coordinate.column_index, allow_angles=False)
            if shape.decimals:
                decimals = column.read(coordinate.style.decimal_mark).decimals
                is_unusual |= (decimals != shape.decimals) & (shape.has_fixed_decimals | (decimals == 0))
        return is_unusual


def not_a_number(quantity: str) -> Note:
    """Return the cause for a cell that should hold a number, such as `east` or `height`, and does not."""
    return Note("{axis} is not a number", code="not-a-number", axis=quantity)


class PointReader:
    """Reads a list in any dialect, in bounded memory. The layout is known as soon as the reader is made."""

    def __init__(self, stream: RecordStream, expected_areas: Sequence[ExpectedArea], options: ReadOptions) -> None:
        self.stream = stream
        self.text = stream.text
        self.expected_areas = expected_areas
        self.layout = find_layout(stream, expected_areas, options)

    def __iter__(self) -> Iterator[Rows]:
        return map(self.read_rows, self.chunks())

    def chunks(self) -> Iterator[Chunk]:
        """Return the file in pieces of whole records, for `read_rows`."""
        return self.stream.chunks(self.layout.separator)

    def read_rows(self, chunk: Chunk) -> Rows:
        """Return the rows of a chunk, without titles, comments and empty rows. Any thread may call this."""
        all_records = chunk.records()
        records = all_records
        if chunk.first_line < self.layout.first_line:
            records = all_records[all_records.line >= self.layout.first_line]
        rows = Rows(self.layout, self.expected_areas, all_records, records)
        is_skipped = _is_empty_or_comment(rows)
        if is_skipped.any():
            rows = replace(rows, records=records[~is_skipped])
        return self._without_further_headers(rows)

    def _without_further_headers(self, rows: Rows) -> Rows:
        """Return the rows without repeated headers, and without the sections whose header names no coordinates."""
        if not (rows.values and self.layout.header):
            return rows
        lacks_numbers = np.isnan(rows.values[0]) & np.isnan(rows.values[1])
        if not lacks_numbers.any():
            return rows
        sections = find_sections(rows.records, np.array(rows.values[:2]), self.layout, self.stream.is_head_complete)
        if not sections.is_skipped.any():
            return rows
        return replace(rows, records=rows.records[~sections.is_skipped], notes=sections.notes)


def _is_empty_or_comment(rows: Rows) -> Mask:
    """Return which rows hold no point. Most batches have none, and cheap tests show that."""
    if rows.values:
        has_point = ~np.isnan(rows.values[0] + rows.values[1])
    else:
        has_point = np.zeros(len(rows), bool)
    is_skipped = np.zeros(len(rows), bool) if has_point.all() else ~rows.records.has_content()
    data = rows.all_records.data
    if rows.values and not has_point.all():
        is_skipped |= find_rules(rows.records, has_point)
    if b"#" in data or b"/" in data or b"%" in data:
        if not rows.values:
            has_point = rows.moved_columns[0].cells.contains_any(b"(")
        is_skipped |= find_comments(rows.records, has_point)
    return is_skipped
