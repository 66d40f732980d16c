"""The first rows of a list, cut at one separator, and the ways to read a pair of its columns."""

import re
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from itertools import product

import numpy as np

from passpunkt.core.arrays import ON_EARTH, Floats
from passpunkt.core.notes import Note, quoted
from passpunkt.crs.expected_area import ExpectedArea
from passpunkt.crs.system import WEST_SOUTH
from passpunkt.formats.lists import hemispheres
from passpunkt.formats.lists.declared_units import angle_spellings, length_scale
from passpunkt.formats.lists.hemispheres import LetterColumn, values_in
from passpunkt.formats.lists.hints import Hint
from passpunkt.options import ReadOptions
from passpunkt.text import names
from passpunkt.text.numbers import Column, Style
from passpunkt.text.records import Records
from passpunkt.text.wkt import like_geometry

Places = tuple[int, int]
"""The columns of east and north, counted from 0."""
MOST_COLUMNS = 200
_WORDS_WITHIN = 200
"""Rows that show what a column of words holds."""
_DATE_AT_END = re.compile(r"(?:[0-9]{4}[-/][0-9]{2}[-/][0-9]{2}|[0-9]{1,2}[-./][0-9]{1,2}[-./][0-9]{2,4})$")
_TIME_OF_DAY = re.compile(r"(?:[01]?[0-9]|2[0-3]):[0-5][0-9](?::[0-5][0-9])?(?![0-9.:NSEW])")


@dataclass(frozen=True)
class ColumnCandidate:
    """One way to read a pair, and how many of the sample's points are then at home, and how many hold."""

    places: Places
    styles: tuple[Style, Style]
    at_home: int = 0
    holding: int = 0
    hint: Hint | None = None
    """The one that was followed, because the numbers were not plausible without it."""


@dataclass(frozen=True, eq=False)
class Sample:
    rows: Records
    """Without comments and empty rows; and without the header and what is above it, if the header is known."""
    header: list[str]
    """With the units of a row below it."""
    options: ReadOptions
    titles: Sequence[str] = ()
    """What stands above the points, besides the header."""
    hint: Hint | None = None
    """If given, the pairs are read as it would have them."""
    _columns: dict[int, Column] = field(default_factory=dict)

    @cached_property
    def width(self) -> int:
        return min(int(self.rows.width.max(initial=0)), MOST_COLUMNS)

    @cached_property
    def usual_width(self) -> int:
        return int(np.bincount(self.rows.width, minlength=1).argmax())

    def column(self, place: int) -> Column:
        if place not in self._columns:
            self._columns[place] = Column(self.rows.column(place), self.rows.encoding)
        return self._columns[place]

    @cached_property
    def first_rows(self) -> Records:
        return self.rows[:_WORDS_WITHIN]

    @cached_property
    def letter_columns(self) -> list[LetterColumn]:
        return hemispheres.find_letter_columns(self.name, self.first_rows.texts, self.width)

    def declaration(self, place: int) -> str:
        """Return a column's name as far as it may declare a unit, a hemisphere or a system: none under `literal`."""
        return "" if self.options.literal else self.name(place)

    def declared_unit(self, place: int) -> str | None:
        return names.unit_in(self.declaration(place))

    def name(self, place: int) -> str:
        return self.header[place] if place < len(self.header) else ""

    def label(self, place: int) -> str:
        return f"column {place + 1}" + (f" ({quoted(self.name(place))})" if self.name(place) else "")

    def said(self, places: Places, axes: tuple[str, str]) -> Note:
        return Note(
            "{east_column} as {east} and {north_column} as {north}",
            code="columns-taken",
            east_column=self.label(places[0]),
            east=axes[0],
            north_column=self.label(places[1]),
            north=axes[1],
        )

    def has_angles(self, place: int) -> bool:
        """Whether the column mostly spells out degrees, minutes and seconds."""
        column = self.column(place)
        numeric = int(column.numeric().sum())
        if 2 * numeric >= len(self.rows) or int(np.isfinite(column.angles.degrees).sum()) <= numeric:
            return False
        return not self._holds_times_of_day(place)

    def _holds_times_of_day(self, place: int) -> bool:
        """Return whether most cells are a time such as 14:54:00 just behind a date, under no name of a coordinate."""
        if place == 0 or names.meaning(self.name(place)):
            return False
        cells = zip(self.first_rows.texts(place - 1), self.first_rows.texts(place), strict=True)
        times = sum(bool(_DATE_AT_END.search(before) and _TIME_OF_DAY.match(cell)) for before, cell in cells)
        return 2 * times > len(self.first_rows)

    @cached_property
    def geometry_columns(self) -> list[int]:
        if b"(" not in self.rows.data:
            return []
        counts = {place: int(like_geometry(self.rows.column(place)).sum()) for place in range(self.width)}
        filled = {place: int(self.column(place).cells.filled.sum()) for place, count in counts.items() if count}
        return [place for place, count in filled.items() if 2 * counts[place] >= count]

    def points(self, reading: ColumnCandidate) -> tuple[Floats, Floats]:
        """Those that can be read."""
        east, north = (
            values_in(self.column(place), self.rows, style)
            for place, style in zip(reading.places, reading.styles, strict=True)
        )
        usable = ON_EARTH.contains(east, north)
        return east[usable], north[usable]

    def readings(self, places: Places, where: ExpectedArea) -> list[ColumnCandidate]:
        """One for each style that the numbers may have, the best first."""
        found = []
        for styles in product(self._styles(places, 0, where), self._styles(places, 1, where)):
            if len({style.angles for style in styles} - {"dms"}) > 1 and not self._named_apart(places):
                continue
            if abs(styles[0].factor) != abs(styles[1].factor) and not self._named_apart(places):
                continue
            reading = ColumnCandidate(places, styles)
            points = self.points(reading)
            found.append(
                replace(
                    reading, at_home=int(where.in_area_of_use(*points).sum()), holding=int(where.accepts(*points).sum())
                )
            )
        return sorted(found, key=lambda reading: (-reading.at_home, -reading.holding))

    def _named_apart(self, places: Places) -> bool:
        return all(units := [self.declared_unit(place) for place in places]) and units[0] != units[1]

    def _styles(self, places: Places, axis: int, where: ExpectedArea) -> list[Style]:
        """Return every way to read a coordinate that its cells and declarations leave open, the plainest first."""
        styles = self._unsigned_styles(places[axis], places[1 - axis], where)
        if where.geographic and (column := self._letter_column(places, axis)):
            ways = hemispheres.negative_letters(column, self.name(places[axis]))
            return [replace(style, letters=column.place, minus=minus) for style in styles for minus in ways]
        signs = self._signs(places[axis], axis, styles[0], where)
        return [replace(style, factor=style.factor * sign) for style in styles for sign in signs]

    def _unsigned_styles(self, place: int, partner: int, where: ExpectedArea) -> list[Style]:
        if where.geographic and self.has_angles(place):
            mark = "," if any("," in text for text in self.column(place).texts) else self._fallback_mark
            return [Style(mark, angles="dms")]
        # A unit that one of the two declares is the other's too, and either outranks a hint.
        declared = self.declared_unit(place) or self.declared_unit(partner)
        units = [unit for unit in (declared, self.hint.unit if self.hint else None) if unit]
        marks = self._marks(place, partner)
        if where.geographic:
            spellings = angle_spellings(units, self.options, where)
            return [replace(style, angles=angles) for style in marks for angles in spellings]
        return [replace(style, factor=length_scale(units, where)) for style in marks]

    def _letter_column(self, places: Places, axis: int) -> LetterColumn | None:
        """Return the column that gives a coordinate's hemisphere: a declared one, or else the hint's."""
        if self.options.literal:
            return None
        place = places[axis]
        declared = hemispheres.declared_letter_column(self.letter_columns, places, self.name(place), axis)
        if declared or self.hint is None or self._has_own_signs(place):
            return declared
        hinted = (column for column in self.letter_columns if column.place in self.hint.letter_columns)
        return next((column for column in hinted if column.axis == axis), None)

    def _signs(self, place: int, axis: int, style: Style, where: ExpectedArea) -> list[float]:
        """Return −1 where a coordinate's name makes it count west or south; both signs where an O could mean either."""
        if where.axes == WEST_SOUTH or not (self.column(place).values(style) > 0).any():
            return [1.0]
        name = self.declaration(place)
        letter = hemispheres.negative_letter_in_name(name, axis)
        if letter and where.geographic and hemispheres.name_declares_hemisphere(name, self.header):
            return [-1.0, 1.0] if letter == "O" else [-1.0]
        if self.hint is None or self._has_own_signs(place):
            return [1.0]
        by_name = letter and self.hint.negative_names
        by_title = self.hint.negative_directions & hemispheres.LETTERS[axis]
        return [-1.0] if by_name or by_title else [1.0]

    def _has_own_signs(self, place: int) -> bool:
        """Return whether some cell is negative or has a hemisphere's letter. No hint changes such a column."""
        column = self.column(place)
        if self.has_angles(place):
            return bool((column.angles.degrees < 0).any() or (column.angles.letters != "").any())
        return bool((column.read(column.likely_mark()).values < 0).any())

    def _marks(self, place: int, partner: int) -> list[Style]:
        """Two where the cells could be decimal or grouped, decimal first."""
        column, mark = self.column(place), self.options.mark
        if mark is None:
            doubtful, lead, hint = column.doubtful_mark(), column.lead(), self.column(partner).lead()
            if doubtful and not lead and (not hint or (hint > 0) != (doubtful == ".")):
                return [Style(doubtful, False), Style(Style(doubtful).other, True)]
            mark = "." if (lead or hint) > 0 else "," if lead or hint else self._fallback_mark
            if lead:
                return [Style(mark, column.groups_with(Style(mark).other))]
        return [Style(mark, column.groups_with(Style(mark).other) or not column.votes(mark))]

    @cached_property
    def _fallback_mark(self) -> str:
        """The decimal mark for a column of whole numbers: that of the other columns, or the separator's usual one."""
        rows = self.rows
        text = rows.data[rows.start[0] : rows.end[-1]][:20_000] if len(rows) else b""
        commas, points = (
            len(re.findall(rb"(?<![0-9.,])[0-9]+%s[0-9]+(?![0-9.,])" % mark, text)) for mark in (b",", rb"\.")
        )
        if rows.separator == "," or points > commas:
            return "."
        return "," if commas or rows.separator == ";" else "."
