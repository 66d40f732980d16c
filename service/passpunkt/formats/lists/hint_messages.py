"""The notes and refusals about hints on units and signs, each with advice that leads to the reading it names."""

from passpunkt.core.errors import DataError
from passpunkt.core.notes import Note, advice
from passpunkt.crs.expected_area import ExpectedArea
from passpunkt.formats.lists.hints import Hint, as_warning
from passpunkt.options import Options
from passpunkt.text.titles import Subject
from passpunkt.text.units import unit_of_size
from passpunkt.text.vocabulary import METRES_PER_UNIT


def warn_not_followed(hint: Hint, expected_area: ExpectedArea) -> Note:
    """Return the warning that a plausible hint was not followed. A far-fetched one gets only a note."""
    note = Note(
        "{hint}, but the numbers were read as they stand; if that is about the coordinates, {way}",
        code="hint-not-taken",
        hint=_describe(hint),
        way=_how_to_follow(hint, expected_area),
    )
    # Readings and offsets are often in centimetres or millimetres, and coordinates hardly ever.
    is_far_fetched = hint.subject == Subject.SOMETHING_ELSE or (
        hint.subject == Subject.UNKNOWN and hint.unit in ("cm", "mm")
    )
    return note if is_far_fetched else as_warning(note)


def both_plausible_error(hint: Hint, expected_area: ExpectedArea, literal_is_safe: bool) -> DataError:
    """Return the refusal of a list that is plausible with a hint and without it.

    `literal_is_safe` says that the list has no declaration which `literal` would drop with the hint.
    """
    cause = Note(
        "{hint}, but the points are plausible without that too. If it is about the coordinates, {way}; if it is not, "
        "{other_way}",
        code="hint",
        hint=_describe(hint),
        way=_how_to_follow(hint, expected_area),
        other_way=_how_to_ignore(hint, expected_area, literal_is_safe),
    )
    return _refusal(hint, cause)


def contradiction_error(hint: Hint, other_hint: Hint, expected_area: ExpectedArea) -> DataError:
    """Return the refusal of a list with two hints that give different points, both of them plausible."""
    cause = Note(
        "{hint}, and {other_hint}; the points are plausible either way. For the first, {way}; for the second, "
        "{other_way}",
        code="hint",
        hint=_describe(hint),
        other_hint=_describe(other_hint),
        way=_how_to_follow(hint, expected_area),
        other_way=_how_to_follow(other_hint, expected_area),
    )
    return _refusal(hint, cause)


def _refusal(hint: Hint, cause: Note) -> DataError:
    """Return an error with the code for this kind of hint."""
    if hint.unit is None:
        return DataError("{cause}", code="ambiguous-hemisphere", cause=cause)
    if hint.unit in METRES_PER_UNIT:
        return DataError("{cause}", code="ambiguous-unit", cause=cause)
    return DataError("{cause}", code="ambiguous-angles", cause=cause)


def _describe(hint: Hint) -> Note:
    if hint.unit:
        return Note("{origin} speaks of {unit}", code="hint", origin=hint.origin, unit=hint.unit)
    return Note("{origin} may say that the numbers count west or south", code="hint", origin=hint.origin)


def _option_for_unit(hint: Hint, expected_area: ExpectedArea) -> str:
    """Return the name of the option by which the caller gives this kind of unit."""
    return f"{expected_area.side}_unit" if hint.unit in METRES_PER_UNIT else "angles"


def _how_to_follow(hint: Hint, expected_area: ExpectedArea) -> Note:
    """Return the advice by which the caller gets the hinted reading."""
    if hint.negative_names or hint.negative_directions:
        return Note("rename the column, as in 'Longitude (W)' or 'Latitude (S)'", code="rename-column")
    if hint.unit is None:
        return Note("name such columns LatRef and LonRef", code="rename-column")
    option = _option_for_unit(hint, expected_area)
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


def _how_to_ignore(hint: Hint, expected_area: ExpectedArea, literal_is_safe: bool) -> Note:
    """Return the advice by which the caller gets the numbers as written, with the list's declarations still obeyed."""
    if literal_is_safe:
        return Note("give {advice}", code="ambiguous-unit", advice=advice("literal"))
    if hint.unit:
        option = _option_for_unit(hint, expected_area)
        system_unit = "decimal" if option == "angles" else unit_of_size(expected_area.metres_per_unit)
        if system_unit in Options.declared(option)[0].choices:
            return Note("give {advice}", code="ambiguous-unit", advice=advice(option, system_unit))
    return Note("reword {origin}", code="rename-column", origin=hint.origin)
