"""The first rows of a list, cut at one separator, and the ways to read a pair of its columns."""

import re
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from itertools import product

import numpy as np

from passpunkt.arrays import ON_EARTH, Floats
from passpunkt.formats.lists.wording import Wording, is_german, signs, spellings, values_in
from passpunkt.notes import Note, quoted
from passpunkt.options import ReadOptions
from passpunkt.systems.whereabouts import Whereabouts
from passpunkt.text import names
from passpunkt.text.numbers import Column, Style
from passpunkt.text.records import Records
from passpunkt.text.wkt import like_geometry

Places = tuple[int, int]
"""The columns of east and north, counted from 0."""
MOST_COLUMNS = 200
_WORDS_WITHIN = 200
"""Rows that show what a column of words holds."""


@dataclass(frozen=True)
class Reading:
    """One way to read a pair, and how many of the sample's points are then at home, and how many hold."""

    places: Places
    styles: tuple[Style, Style]
    at_home: int = 0
    holding: int = 0


@dataclass(frozen=True, eq=False)
class Sample:
    rows: Records
    """Without comments and empty rows; and without the header and what is above it, if the header is known."""
    header: list[str]
    """With the units of a row below it."""
    options: ReadOptions
    titles: Sequence[str] = ()
    """What stands above the points, besides the header."""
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
    def wording(self) -> Wording:
        return Wording.of(self.titles, self.header, self.rows[:_WORDS_WITHIN].texts, self.width)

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
        return 2 * numeric < len(self.rows) and int(np.isfinite(column.angles.degrees).sum()) > numeric

    @cached_property
    def geometry_columns(self) -> list[int]:
        if b"(" not in self.rows.data:
            return []
        counts = {place: int(like_geometry(self.rows.column(place)).sum()) for place in range(self.width)}
        filled = {place: int(self.column(place).cells.filled.sum()) for place, count in counts.items() if count}
        return [place for place, count in filled.items() if 2 * counts[place] >= count]

    def points(self, reading: Reading) -> tuple[Floats, Floats]:
        """Those that can be read."""
        east, north = (
            values_in(self.column(place), self.rows, style)
            for place, style in zip(reading.places, reading.styles, strict=True)
        )
        usable = ON_EARTH.holds(east, north)
        return east[usable], north[usable]

    def readings(self, places: Places, where: Whereabouts) -> list[Reading]:
        """One for each style that the numbers may have, the best first."""
        found = []
        for styles in product(self._styles(*places, 0, where), self._styles(*places[::-1], 1, where)):
            if len({style.angles for style in styles} - {"dms"}) > 1 and not self._named_apart(places):
                continue
            if abs(styles[0].factor) != abs(styles[1].factor) and not self._named_apart(places):
                continue
            reading = Reading(places, styles)
            points = self.points(reading)
            found.append(
                replace(reading, at_home=int(where.at_home(*points).sum()), holding=int(where.holds(*points).sum()))
            )
        return sorted(found, key=lambda reading: (-reading.at_home, -reading.holding))

    def _named_apart(self, places: Places) -> bool:
        return all(units := [names.unit_in(self.name(place)) for place in places]) and units[0] != units[1]

    def _styles(self, place: int, partner: int, axis: int, where: Whereabouts) -> list[Style]:
        """Every way that the cells and the list's words leave open, the plainest first."""
        # A unit that one of the two names is the other's too.
        named = self.name(place if names.unit_in(self.name(place)) else partner)
        if where.geographic and self.has_angles(place):
            mark = "," if any("," in text for text in self.column(place).texts) else self._fallback_mark
            styles = [Style(mark, angles="dms")]
        else:
            spelt = spellings(named, self.wording, self.options, where)
            styles = [
                replace(style, angles=angles, factor=factor)
                for style in self._marks(place, partner)
                for angles, factor in spelt
            ]
        if where.geographic and (column := self.wording.letters_for(place, axis)):
            # Beside W an O is east, and beside E it is west.
            east_or_west = [("S", "W"), ("S", "W", "O")] if "O" in column[1] else [("S", "W")]
            minus = (
                east_or_west[:1]
                if "W" in column[1] or is_german(named)
                else east_or_west[-1:]
                if "E" in column[1]
                else east_or_west
            )
            return [replace(style, letters=column[0], minus=one) for style in styles for one in minus]
        ways = signs(self.name(place), axis, self.column(place).values(styles[0]), where)
        return [replace(style, factor=style.factor * sign) for style in styles for sign in ways]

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
