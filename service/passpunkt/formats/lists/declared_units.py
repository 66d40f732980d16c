"""The unit that a list declares for a coordinate: what it makes of the numbers, and what must be said about it."""

import re

from passpunkt.core.errors import DataError
from passpunkt.core.notes import Note, advice, quoted
from passpunkt.crs.expected_area import ExpectedArea
from passpunkt.options import ReadOptions
from passpunkt.text import names
from passpunkt.text.numbers import NumberStyle
from passpunkt.text.units import length_factor
from passpunkt.text.vocabulary import METRES_PER_UNIT

_UNITED_STATES = ("United States", "USA")
_SPELLINGS = ("decimal", "packed", "nmea", "gon", "rad")
"""The ways in which a plain number may be an angle."""


def angle_spellings(units: list[str], options: ReadOptions, expected_area: ExpectedArea) -> list[str]:
    """Return the spellings that a column of plain angles may have. `units` are those that the list names for it."""
    if options.angles:
        return ["decimal" if options.angles == "dms" else options.angles]
    for unit in units:
        if unit in _SPELLINGS:
            return [unit]
    return ["decimal", "gon"] if expected_area.system and expected_area.system.counts_in_gon else ["decimal"]


def length_scale(units: list[str], expected_area: ExpectedArea) -> float:
    """Return the factor from a column of lengths to the route's unit. `units` are those that the list names for it."""
    if expected_area.unit or not expected_area.is_known:
        return 1.0
    for unit in units:
        if unit in METRES_PER_UNIT:
            return length_factor(unit, expected_area.metres_per_unit)
    return 1.0


def unknown_unit_notes(label: str, name: str) -> list[Note]:
    """Return a note if a coordinate's name has a word in brackets that is no known unit."""
    bracket = re.search(r"[(\[]([^\W\d]{2,20})[)\]]", name)
    has_unknown_word = names.parse_axis_name_loosely(name) and not names.parse_axis_name(name)
    if not bracket or names.unit_in(name) or not has_unknown_word:
        return []
    note = Note(
        "{label} says {word}, which is no unit that is known here, and was not used",
        code="unknown-word",
        label=label,
        word=quoted(bracket[1]),
    )
    return [note]


def check_angle_unit(
    label: str, unit: str | None, style: NumberStyle, options: ReadOptions, expected_area: ExpectedArea
) -> list[Note]:
    """Refuse a declared unit of angles that cannot be honoured, and return a note on an unusual one."""
    if unit == "dms" and style.angle_spelling == "decimal" and not options.angles:
        raise DataError(
            "{label} says degrees, minutes and seconds, but holds plain numbers: give {advice} for DD.MMSS, "
            "or {other_advice}",
            code="ambiguous-angles",
            label=label,
            advice=advice("angles", "packed"),
            other_advice=advice("angles", "decimal"),
        )
    if unit in METRES_PER_UNIT:
        note = Note(
            "{label} names a length, but holds angles, as {system} does",
            code="unit-overruled",
            label=label,
            system=expected_area.system,
        )
        return [note]
    if options.angles and unit not in (None, "grad", "dms", "decimal", options.angles):
        note = Note(
            "{label} says {own}, and was read as {angles}, as asked",
            code="unit-overruled",
            label=label,
            own=unit,
            angles=style.angle_spelling,
        )
        return [note]
    is_unusual = style.angle_spelling in ("gon", "rad", "nmea") or (
        expected_area.system and expected_area.system.counts_in_gon
    )
    if options.angles or not is_unusual:
        return []
    spelling = "degrees" if style.angle_spelling in ("decimal", "dms", "packed") else style.angle_spelling
    return [angles_taken(spelling)]


def angles_taken(spelling: str) -> Note:
    """Return the note that says how plain numbers were read as angles."""
    return Note("took the angles to be in {spelling}", code="unit-taken", spelling=spelling)


def check_length_unit(label: str, unit: str | None, expected_area: ExpectedArea) -> list[Note]:
    """Refuse a unit of length that cannot be honoured, and return a note on one that is not the system's."""
    if unit is None or unit not in METRES_PER_UNIT or length_factor(unit, expected_area.metres_per_unit) == 1:
        return []
    option = f"{expected_area.side}_unit"
    if expected_area.unit:
        note = Note(
            "the list says {unit}, and was read in {other_unit}, as asked",
            code="unit-overruled",
            unit=unit,
            other_unit=expected_area.unit,
        )
        return [note]
    if unit == "feet" and _may_use_either_foot(expected_area):
        raise DataError(
            "{label} is in feet, and the two feet differ by 2 mm in a kilometre: give {advice} or {other_advice}",
            code="which-foot",
            label=label,
            advice=advice(option, "us-ft"),
            other_advice=advice(option, "ft"),
        )
    if not expected_area.is_known:
        raise DataError(
            "{label} is in {unit}, and a grid without a system counts in metres: give {advice}, here and "
            "wherever its table is used",
            code="wrong-unit",
            label=label,
            unit=unit,
            advice=advice(option, unit),
        )
    return [Note("took the given numbers to be in {unit}, as the list says", code="unit-taken", unit=unit)]


def _may_use_either_foot(expected_area: ExpectedArea) -> bool:
    """Return whether the points may lie in the United States, which have both the survey and the international foot."""
    area_of_use = expected_area.system and expected_area.system.crs.area_of_use
    return not area_of_use or any(country in area_of_use.name for country in _UNITED_STATES)
