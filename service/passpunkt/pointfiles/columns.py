"""Which columns hold east and north, and how their numbers are written.

Names decide where they can. Where they cannot (x and y, or no header), and where 588.014 could be
read in two ways, plausibility decides for the whole column; if it cannot, the file is refused.
"""

from collections.abc import Callable
from dataclasses import dataclass
from itertools import permutations, product

import numpy as np

from passpunkt.arrays import Floats, Mask
from passpunkt.errors import DataError, named, quoted
from passpunkt.pointfiles import names
from passpunkt.pointfiles.numbers import Column, Style
from passpunkt.systems import System, area_of

_USUAL_MARK = {",": ".", ";": ","}
ASK = "name the columns with --east and --north (east= and north= over HTTP), by name or number"
Places = tuple[int, int]


@dataclass(frozen=True)
class Wanted:
    """A pair of coordinates that a file is expected to hold."""

    system: System | None = None
    plausible: Callable[[Floats, Floats], Mask] | None = None
    side: str | None = None
    """`source` or `target`, in a file of pass points."""

    @classmethod
    def of(cls, system: System | None, side: str | None = None) -> "Wanted":
        return cls(system, area_of(system).holds if system else None, side)


@dataclass(frozen=True)
class Reading:
    """One way to read a pair: the columns of east and north, their styles, and how many sample rows fit."""

    places: Places
    styles: tuple[Style, Style]
    fits: int


def named_places(header: list[str], wanted: Wanted) -> tuple[Places, bool] | None:
    """The columns that the header gives a pair, and whether their names settle which is east."""
    meanings = [(place, names.meaning(name)) for place, name in enumerate(header)]
    families = [("east", "north"), ("lon", "lat")]
    if wanted.system and wanted.system.geographic:
        families.reverse()
    mixed = [pair for east, north in names.LETTERS[:3] for pair in (("east", north), (east, "north"))]
    ranked = [families[0], *names.LETTERS[:3], ("x", "y"), *mixed[:2], families[1], names.LETTERS[3], *mixed[2:]]
    for sides in [(wanted.side,)] if wanted.side else [(None,), ("source", "target")]:
        for family in ranked:
            east, north = (
                [p for p, said in meanings if said and said.axis == axis and said.side in sides] for axis in family
            )
            if east and north:
                if len(east) + len(north) > 2:
                    raise DataError(
                        f"several columns could hold the coordinates: {named(header[p] for p in east + north)}; {ASK}"
                    )
                return (east[0], north[0]), family != ("x", "y")
    return None


def check_units(header: list[str], places: Places, system: System | None) -> None:
    """A header in kilometres or gon would give plausible wrong points."""
    for place in places:
        said = names.meaning(header[place]) if place < len(header) else None
        # A file that was transformed with its header kept may say metres over degrees, or the reverse.
        if (
            said
            and said.unit
            and said.unit not in (1.0, 111_200.0)
            and abs(said.unit / (system.unit if system else 1) - 1) > 1e-3
        ):
            raise DataError(
                f"the column {quoted(header[place])} is not in the unit of {system or 'metres'}: convert it first"
            )


def styles_of(column: Column, partner: Column, mark: str | None, fallback: str) -> list[Style]:
    """The styles that a column may have: two where its cells could be decimal or grouped, decimal first."""
    doubtful = column.doubtful_mark()
    if mark is None:
        lead, hint = column.lead(), partner.lead()
        if doubtful and not lead and (not hint or (hint > 0) != (doubtful == ".")):
            return [Style(doubtful), Style(Style(doubtful).other, grouped=True)]
        mark = "." if (lead or hint) > 0 else "," if lead or hint else fallback
        if lead:
            return [Style(mark, column.groups_with(Style(mark).other))]
    return [Style(mark, column.groups_with(Style(mark).other) or not column.votes(mark))]


@dataclass(frozen=True)
class Sample:
    """The first rows of a file, cut at one separator."""

    column: Callable[[int], Column]
    header: list[str]
    separator: str
    mark: str | None
    """The decimal mark, if the user gave one."""
    fallback: str
    """The decimal mark for a column of whole numbers."""

    def label(self, place: int) -> str:
        name = f" ({quoted(self.header[place])})" if place < len(self.header) else ""
        return f"column {place + 1}{name}"

    def readings(self, places: Places, wanted: Wanted) -> list[Reading]:
        east, north = map(self.column, places)
        found = []
        for styles in product(*(styles_of(*pair, self.mark, self.fallback) for pair in ((east, north), (north, east)))):
            first, second = east.values(styles[0]), north.values(styles[1])
            usable = (np.abs(first) < 1e10) & (np.abs(second) < 1e10)
            fits = wanted.plausible(first[usable], second[usable]) if wanted.plausible else usable
            found.append(Reading(places, (styles[0], styles[1]), int(fits.sum())))
        return sorted(found, key=lambda reading: -reading.fits)

    def settle_style(self, readings: list[Reading], wanted: Wanted, notes: list[str]) -> Reading:
        """Choose among the readings of one pair of columns."""
        rivals = [reading for reading in readings if 2 * reading.fits > readings[0].fits]
        if len(rivals) < 2:
            return readings[0]
        decimal = min(rivals, key=lambda one: sum(style.grouped for style in one.styles))
        usual = _USUAL_MARK.get(self.separator)
        marks = {style.mark for style in decimal.styles}
        if marks == {usual}:
            return decimal
        if usual is None and wanted.plausible is None and len(marks) == 1:
            notes.append(f"took {quoted(marks.pop())} for the decimal mark")
            return decimal
        raise DataError(
            f"the numbers in {self.label(decimal.places[0])} and {self.label(decimal.places[1])} can be read "
            "with a decimal "
            "mark or with grouped thousands: say which mark is decimal with --decimal-mark (decimal_mark= over HTTP)"
        )

    def options(self, candidates: list[Places], wanted: Wanted) -> list[list[Reading]]:
        """The readings of each candidate pair, the best pair first."""
        return sorted((self.readings(places, wanted) for places in candidates), key=lambda readings: -readings[0].fits)

    def settle_places(self, options: list[list[Reading]], wanted: Wanted, notes: list[str]) -> list[Reading]:
        """Take the one plausible pair of columns, and say so."""
        best = options[0][0]
        if wanted.plausible is None:
            raise DataError(f"nothing tells which column is east and which is north; {ASK}")
        if not best.fits:
            causes = "; ".join(self._cause(readings[0], wanted) for readings in options[:2])
            raise DataError(f"no reading of the columns gives plausible points: {causes}. If that is as meant, {ASK}")
        rivals = [readings[0] for readings in options if 2 * readings[0].fits > best.fits]
        if len(rivals) > 1:
            both = " as well as with ".join(self._said(reading) for reading in rivals[:2])
            raise DataError(f"the columns are ambiguous: the points are plausible with {both}; {ASK}")
        notes.append(f"took {self._said(best)}, the only plausible reading")
        return options[0]

    def _said(self, reading: Reading) -> str:
        return f"{self.label(reading.places[0])} as east and {self.label(reading.places[1])} as north"

    def _cause(self, reading: Reading, wanted: Wanted) -> str:
        east, north = (
            self.column(place).values(style) for place, style in zip(reading.places, reading.styles, strict=True)
        )
        row = np.flatnonzero((np.abs(east) < 1e10) & (np.abs(north) < 1e10))[:1]
        if not len(row):
            return f"with {self._said(reading)}, no row has two numbers"
        cause = next(area_of(wanted.system).causes(east[row], north[row]))[1] if wanted.system else "outside the mesh"
        return f"with {self._said(reading)}, the first point ({east[row[0]]}, {north[row[0]]}) is {cause}"

    def unnamed_candidates(self, width: int) -> list[Places]:
        """Any two of the first columns that hold mostly numbers."""
        counts = [int(self.column(place).numeric().sum()) for place in range(min(width, 24))]
        numeric = [place for place, count in enumerate(counts) if count and 2 * count >= max(counts)][:8]
        return sorted(
            permutations(numeric, 2), key=lambda pair: (abs(pair[0] - pair[1]), -min(pair) if min(pair) < 2 else 9)
        )
