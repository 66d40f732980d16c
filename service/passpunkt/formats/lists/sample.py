"""The first rows of a list, cut at one separator. All decisions on the list's layout are made on this sample."""

import re
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np

from passpunkt.core.notes import Note, join_notes, quoted
from passpunkt.formats.lists.hemispheres import LetterColumn, find_letter_columns
from passpunkt.formats.lists.hints import Hint
from passpunkt.options import ReadOptions
from passpunkt.text import names
from passpunkt.text.numbers import Column
from passpunkt.text.records import Records
from passpunkt.text.wkt import looks_like_geometry

IndexPair = tuple[int, int]
"""The indices of two columns of coordinates. Once their order is settled, east comes first."""
_MAX_COLUMNS = 200
"""Columns further to the right are not examined."""
_ROWS_FOR_WORDS = 200
"""Rows that show what a column of words holds."""
_BYTES_FOR_DECIMAL_MARK = 20_000
_DATE_AT_END = re.compile(r"(?:[0-9]{4}[-/][0-9]{2}[-/][0-9]{2}|[0-9]{1,2}[-./][0-9]{1,2}[-./][0-9]{2,4})$")
_TIME_OF_DAY = re.compile(r"(?:[01]?[0-9]|2[0-3]):[0-5][0-9](?::[0-5][0-9])?(?![0-9.:NSEW])")


@dataclass(frozen=True, eq=False)
class Sample:
    """The first rows of a list, with its header and its titles."""

    rows: Records
    """Without comments and empty rows; and without the header and what is above it, if the header is known."""
    header: list[str]
    """The columns' names, each with the unit that a row of units below the header gives it."""
    options: ReadOptions
    titles: Sequence[str] = ()
    """The lines above the points, other than the header."""
    hint: Hint | None = None
    """If given, the coordinates are read as this hint would have them."""
    remarks: Sequence[str] = ()
    """The comments among and below the points, and a sheet's name. Only what they say of heights counts."""
    _columns: dict[int, Column] = field(default_factory=dict)

    @cached_property
    def width(self) -> int:
        """The number of cells in the widest row, as far as they are examined."""
        return min(int(self.rows.width.max(initial=0)), _MAX_COLUMNS)

    @cached_property
    def usual_width(self) -> int:
        """The most frequent number of cells in a row."""
        return int(np.bincount(self.rows.width, minlength=1).argmax())

    def column(self, index: int) -> Column:
        """Return a column's cells. They are kept, so that their numbers are parsed only once."""
        if index not in self._columns:
            self._columns[index] = Column(self.rows.column(index), self.rows.encoding)
        return self._columns[index]

    @cached_property
    def first_rows(self) -> Records:
        """The rows that suffice to see what a column of words holds."""
        return self.rows[:_ROWS_FOR_WORDS]

    @cached_property
    def letter_columns(self) -> list[LetterColumn]:
        """The columns that hold compass points."""
        return find_letter_columns(self.name, self.first_rows.texts, self.width)

    @cached_property
    def geometry_columns(self) -> list[int]:
        """The indices of the columns in which at least half of the filled cells look like well-known text."""
        if b"(" not in self.rows.data:
            return []
        indices = []
        for index in range(self.width):
            geometry_count = int(looks_like_geometry(self.rows.column(index)).sum())
            if geometry_count and 2 * geometry_count >= self.column(index).cells.is_filled.sum():
                indices.append(index)
        return indices

    @cached_property
    def fallback_decimal_mark(self) -> str:
        """The decimal mark for a column of whole numbers: that of the other columns, or the separator's usual one."""
        rows = self.rows
        text = rows.data[rows.start[0] : rows.end[-1]][:_BYTES_FOR_DECIMAL_MARK] if len(rows) else b""
        with_comma = len(re.findall(rb"(?<![0-9.,])[0-9]+,[0-9]+(?![0-9.,])", text))
        with_point = len(re.findall(rb"(?<![0-9.,])[0-9]+\.[0-9]+(?![0-9.,])", text))
        if rows.separator == "," or with_point > with_comma:
            return "."
        return "," if with_comma or rows.separator == ";" else "."

    def name(self, index: int) -> str:
        """Return a column's name in the header, or an empty text."""
        return self.header[index] if index < len(self.header) else ""

    def declaration(self, index: int) -> str:
        """Return a column's name as far as it may declare a unit, a hemisphere or a system: none under `literal`."""
        return "" if self.options.literal else self.name(index)

    @property
    def ignores_systems(self) -> bool:
        """Whether an option says that the list's words on systems, heights, frames and epochs do not count."""
        options = self.options
        return options.literal or options.override_source or (options.system_column or "").lower() == "none"

    def declared_unit(self, index: int) -> str | None:
        """Return the unit that a column's name declares."""
        return names.unit_in(self.declaration(index))

    def label(self, index: int) -> Note:
        """Return what messages call a column: its number, and its name if it has one."""
        if name := self.name(index):
            return Note("column {number} ({name})", code="place", number=index + 1, name=quoted(name))
        return Note("column {number}", code="place", number=index + 1)

    def labels(self, indices: Iterable[int]) -> Note:
        """Return what messages call one or more columns."""
        return join_notes(map(self.label, indices), ", ")

    def describe_pair(self, indices: IndexPair, axes: tuple[str, str]) -> Note:
        """Return a phrase that says which column is taken for which axis."""
        return Note(
            "{east_column} as {east} and {north_column} as {north}",
            code="columns-taken",
            east_column=self.label(indices[0]),
            east=axes[0],
            north_column=self.label(indices[1]),
            north=axes[1],
        )

    def has_angles(self, index: int) -> bool:
        """Return whether a column mostly spells out degrees, minutes and seconds."""
        column = self.column(index)
        number_count = int(column.is_numeric().sum())
        if 2 * number_count >= len(self.rows):
            return False
        angle_count = int(np.isfinite(column.angles.degrees).sum())
        return angle_count > number_count and not self._holds_times_of_day(index)

    def _holds_times_of_day(self, index: int) -> bool:
        """Return whether most cells are a time such as 14:54:00 just behind a date, under no name of a coordinate."""
        if index == 0 or names.parse_axis_name(self.name(index)):
            return False
        neighbours = zip(self.first_rows.texts(index - 1), self.first_rows.texts(index), strict=True)
        times = sum(bool(_DATE_AT_END.search(before) and _TIME_OF_DAY.match(cell)) for before, cell in neighbours)
        return 2 * times > len(self.first_rows)
