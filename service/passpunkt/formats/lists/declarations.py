"""How a list's own words bear on its numbers: units and hemispheres in a title, a header or a column.

A header's word is honoured. A title or a column may speak of something else, so there the numbers must agree.
"""

import re
from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np

from passpunkt.arrays import Floats, Mask
from passpunkt.errors import DataError
from passpunkt.notes import Note, advice, named, quoted
from passpunkt.options import ReadOptions
from passpunkt.systems.system import WEST_SOUTH
from passpunkt.systems.whereabouts import Whereabouts
from passpunkt.text import names
from passpunkt.text.numbers import Column, Style
from passpunkt.text.records import Records
from passpunkt.text.titles import unit_of
from passpunkt.text.vocabulary import HEMISPHERE_HEADING, HEMISPHERES, METRES, UNIT_HEADING

_SAME_UNIT = 1e-3
"""The share by which the world's feet differ."""
_UNITED_STATES = ("United States", "USA")


@dataclass(frozen=True)
class Wording:
    """What a list says beside its header."""

    titles: tuple[str, ...] = ()
    unit: str | None = None
    """Of a title, or of a column of units."""
    letters: tuple[tuple[int, str, frozenset[str]], ...] = ()
    """Each column of hemispheres, with its name and the letters that it holds."""

    @classmethod
    def of(
        cls, titles: Sequence[str], header: Sequence[str], texts: Callable[[int], list[str]], width: int
    ) -> "Wording":
        units, letters = [unit for title in titles if (unit := unit_of(title))], []
        for place in range(width):
            name = "".join(names.words(header[place])) if place < len(header) else ""
            if UNIT_HEADING.fullmatch(name):
                units += sorted(
                    filter(None, {names.unit_in(cell) for cell in set(texts(place)) if names.is_unit(cell)})
                )
            elif (found := _letters_in(texts(place))) and (found <= {"N", "S"} or found <= {"E", "W", "O"}):
                letters.append((place, name, found))
        if len(set(units)) > 1 and not (titles and units[0] == unit_of(" ".join(titles))):
            raise DataError(
                "the list names several units: {units}; put each into a list of its own",
                code="several-units",
                units=named(dict.fromkeys(units)),
            )
        return cls(tuple(titles), units[0] if units else None, tuple(letters))

    def letters_for(self, place: int, axis: int) -> tuple[int, frozenset[str]] | None:
        """The column that gives a longitude's (0) or a latitude's (1) hemisphere: by its name, its place or its
        partner."""
        own = [one for one in self.letters if bool(one[2] & {"N", "S"}) == bool(axis)]
        sure = [one for one in own if HEMISPHERE_HEADING.fullmatch(one[1]) or (not one[1] and abs(one[0] - place) == 1)]
        found = sure or (own if len(own) == 1 < len(self.letters) else [])
        return (found[0][0], found[0][2]) if found else None


def letter_of(cell: str) -> str:
    return HEMISPHERES.get("".join(names.words(cell)), "") if len(cell) < 12 else ""


def _letters_in(cells: list[str]) -> frozenset[str]:
    if not letter_of(next(filter(None, cells), "")):
        return frozenset()
    return frozenset(letter_of(cell) for cell in set(cells) if cell)


def backwards(records: Records, style: Style) -> Mask:
    """The rows whose column of hemispheres says south or west."""
    assert style.letters is not None
    texts = records.texts(style.letters)
    letters = {text: letter_of(text) in style.minus for text in set(texts)}
    return np.array([letters[text] for text in texts], bool)


def values_in(column: Column, records: Records, style: Style) -> Floats:
    """In the route's unit; NaN for a cell that is no number in this style."""
    values = column.values(style)
    return values if style.letters is None else np.where(backwards(records, style), -np.abs(values), values)


def factor_of(unit: str, where: Whereabouts) -> float:
    """From a length that a list names to the unit of its route. Any foot goes for the foot that is expected."""
    factor = METRES[unit] / where.metres
    return 1.0 if abs(factor - 1) < (_SAME_UNIT if unit == "feet" else 1e-9) else factor


def spellings(name: str, wording: Wording, options: ReadOptions, where: Whereabouts) -> list[tuple[str, float]]:
    """The spellings of angles, and the factors, that a column's numbers may have. The caller's word comes first."""
    own, loose = names.unit_in(name) or "", wording.unit or ""
    if not where.geographic:
        if where.unit or not where.known:
            return [("decimal", 1.0)]
        if own in METRES:
            return [("decimal", factor_of(own, where))]
        return [
            ("decimal", factor) for factor in dict.fromkeys([1.0, factor_of(loose, where) if loose in METRES else 1.0])
        ]
    if options.angles:
        return [("decimal" if options.angles == "dms" else options.angles, 1.0)]
    if own in ("decimal", "packed", "nmea", "gon", "rad"):
        return [(own, 1.0)]
    if where.system and where.system.in_gon:
        return [(one, 1.0) for one in ([loose] if loose in ("decimal", "gon") else ["decimal", "gon"])]
    return [("decimal", 1.0), *([(loose, 1.0)] if loose in ("packed", "nmea", "gon", "rad") else [])]


def signs(name: str, axis: int, values: Floats, where: Whereabouts) -> list[float]:
    """Two where the name may count west or south, and the numbers must tell."""
    said = names.loose_meaning(name)
    letter = said.hemisphere if said and where.axes != WEST_SOUTH else ""
    if letter not in (("W", "O"), ("S",))[axis] or not (values > 0).any() or (letter == "O" and is_german(name)):
        return [1.0]
    return [-1.0] if where.geographic and letter != "O" else [-1.0, 1.0]


def is_german(name: str) -> bool:
    return bool({"lange", "laenge", "langengrad", "laengengrad", "ost", "lengte"} & set(names.words(name)))


def check_unit(
    label: str, name: str, style: Style, wording: Wording, options: ReadOptions, where: Whereabouts
) -> list[Note]:
    """Refuse a unit that cannot be honoured, and say what was made of any other."""
    own = names.unit_in(name)
    unit, side = own or wording.unit or "", f"{where.side}_unit"
    if (
        not own
        and (bracket := re.search(r"[(\[]([^\W\d]{2,20})[)\]]", name))
        and names.loose_meaning(name)
        and not names.meaning(name)
    ):
        return [
            Note(
                "{label} says {word}, which is no unit that is known here, and was not used",
                code="unknown-word",
                label=label,
                word=quoted(bracket[1]),
            )
        ]
    if where.geographic:
        if own == "dms" and style.angles == "decimal" and not options.angles:
            raise DataError(
                "{label} says degrees, minutes and seconds, but holds plain numbers: give {advice} for DD.MMSS, "
                "or {other_advice}",
                code="ambiguous-angles",
                label=label,
                advice=advice("angles", "packed"),
                other_advice=advice("angles", "decimal"),
            )
        if own in METRES:
            return [
                Note(
                    "{label} names a length, but holds angles, as {system} does",
                    code="unit-overruled",
                    label=label,
                    system=where.system,
                )
            ]
        if options.angles and own not in (None, "grad", "dms", "decimal", options.angles):
            return [
                Note(
                    "{label} says {own}, and was read as {angles}, as asked",
                    code="unit-overruled",
                    label=label,
                    own=own,
                    angles=style.angles,
                )
            ]
        taken = not options.angles and (
            style.angles in ("gon", "rad", "nmea") or (where.system and where.system.in_gon)
        )
        spelling = "degrees" if style.angles in ("decimal", "dms", "packed") else style.angles
        return [Note("took the angles to be in {spelling}", code="unit-taken", spelling=spelling)] if taken else []
    if unit not in METRES or factor_of(unit, where) == 1:
        return []
    if where.unit:
        return [
            Note(
                "the list says {unit}, and was read in {other_unit}, as asked",
                code="unit-overruled",
                unit=unit,
                other_unit=where.unit,
            )
        ]
    area = where.system and where.system.crs.area_of_use
    which_foot = unit == "feet" and style.factor != 1 and (not area or any(one in area.name for one in _UNITED_STATES))
    if which_foot or (own == "feet" and not where.known):
        raise DataError(
            "{label} is in feet, and the two feet differ by 2 mm in a kilometre: give {advice} or {other_advice}",
            code="which-foot",
            label=label,
            advice=advice(side, "us-ft"),
            other_advice=advice(side, "ft"),
        )
    if own and not where.known:
        raise DataError(
            "{label} is in {unit}, and a grid without a system counts in metres: give {advice}, here and "
            "wherever its table is used",
            code="wrong-unit",
            label=label,
            unit=unit,
            advice=advice(side, unit),
        )
    if abs(style.factor) == 1:
        return [
            Note(
                "the list speaks of {unit}, but its coordinates were not taken so; if they are, give {advice}",
                code="unit-overruled",
                unit=unit,
                advice=advice(side, "ft" if unit == "feet" else unit),
            )
        ]
    return [Note("took the given numbers to be in {unit}, as the list says", code="unit-taken", unit=unit)]
