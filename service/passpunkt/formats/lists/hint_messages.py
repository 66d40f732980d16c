"""The notes and refusals about hints on units and signs, each with advice that leads to the reading it names."""

from passpunkt.core.errors import DataError
from passpunkt.core.notes import Note, advice
from passpunkt.crs.expected_area import ExpectedArea
from passpunkt.formats.lists.hints import Hint
from passpunkt.options import Options
from passpunkt.text.units import unit_of_size
from passpunkt.text.vocabulary import METRES


def not_taken(hint: Hint, where: ExpectedArea) -> Note:
    """Return the warning that a plausible hint was not followed."""
    return Note(
        "{hint}, but the numbers were read as they stand; if that is about the coordinates, {way}",
        code="hint-not-taken",
        hint=_what_it_says(hint),
        way=_how_to_follow(hint, where),
    )


def both_plausible(hint: Hint, where: ExpectedArea, literal_is_safe: bool) -> DataError:
    """Return the refusal of a list that is plausible with a hint and without it.

    `literal_is_safe` says that the list has no declaration which `literal` would drop with the hint.
    """
    cause = Note(
        "{hint}, but the points are plausible without that too. If it is about the coordinates, {way}; if it is not, "
        "{other_way}",
        code="hint",
        hint=_what_it_says(hint),
        way=_how_to_follow(hint, where),
        other_way=_how_to_ignore(hint, where, literal_is_safe),
    )
    return _refusal(hint, cause)


def contradiction(hint: Hint, other_hint: Hint, where: ExpectedArea) -> DataError:
    """Return the refusal of a list with two hints that give different points, both of them plausible."""
    cause = Note(
        "{hint}, and {other_hint}; the points are plausible either way. For the first, {way}; for the second, "
        "{other_way}",
        code="hint",
        hint=_what_it_says(hint),
        other_hint=_what_it_says(other_hint),
        way=_how_to_follow(hint, where),
        other_way=_how_to_follow(other_hint, where),
    )
    return _refusal(hint, cause)


def _refusal(hint: Hint, cause: Note) -> DataError:
    if hint.unit is None:
        return DataError("{cause}", code="ambiguous-hemisphere", cause=cause)
    if hint.unit in METRES:
        return DataError("{cause}", code="ambiguous-unit", cause=cause)
    return DataError("{cause}", code="ambiguous-angles", cause=cause)


def _what_it_says(hint: Hint) -> Note:
    if hint.unit:
        return Note("{origin} speaks of {unit}", code="hint", origin=hint.origin, unit=hint.unit)
    return Note("{origin} may say that the numbers count west or south", code="hint", origin=hint.origin)


def _option_for_unit(hint: Hint, where: ExpectedArea) -> str:
    return f"{where.side}_unit" if hint.unit in METRES else "angles"


def _how_to_follow(hint: Hint, where: ExpectedArea) -> Note:
    """Return the advice by which the caller gets the hinted reading."""
    if hint.negative_names or hint.negative_directions:
        return Note("rename the column, as in 'Longitude (W)' or 'Latitude (S)'", code="rename-column")
    if hint.unit is None:
        return Note("name such columns LatRef and LonRef", code="rename-column")
    option = _option_for_unit(hint, where)
    if hint.unit == "feet":
        return Note(
            "give {advice} or {other_advice}",
            code="ambiguous-unit",
            advice=advice(option, "ft"),
            other_advice=advice(option, "us-ft"),
        )
    if hint.unit in Options.declared(option)[0].choices:
        return Note("give {advice}", code="ambiguous-unit", advice=advice(option, hint.unit))
    return Note("name that unit in the header, in brackets", code="rename-column")


def _how_to_ignore(hint: Hint, where: ExpectedArea, literal_is_safe: bool) -> Note:
    """Return the advice by which the caller gets the numbers as written, with the list's declarations still obeyed."""
    if literal_is_safe:
        return Note("give {advice}", code="ambiguous-unit", advice=advice("literal"))
    if hint.unit:
        option = _option_for_unit(hint, where)
        own_unit = "decimal" if option == "angles" else unit_of_size(where.metres_per_unit)
        if own_unit in Options.declared(option)[0].choices:
            return Note("give {advice}", code="ambiguous-unit", advice=advice(option, own_unit))
    return Note("reword {origin}", code="rename-column", origin=hint.origin)
