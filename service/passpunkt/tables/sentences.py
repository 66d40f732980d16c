"""The sentences that a table's file stores: its cautions, and the likely causes of its suspects.

Each is made here as a note. The file holds only its English text, which the checksum covers, so `parse_sentence` turns
that text back into the note, for translation. The wording is therefore part of the file format: a sentence that is
changed here is no longer recognised in older tables, and stays English there.

Numbers come as finished text, since that is all that a stored sentence has of them.
"""

import inspect
import re
from collections.abc import Callable
from functools import cache

from passpunkt.core.notes import Note, WarningNote

_LONGEST_PARSED = 2000
"""Characters. A table may come from a stranger, and the time for matching grows with the square of the length."""
_VALUES_WITH_SPACES = ("near_ids", "far_ids", "other_id", "benchmarks")


def no_redundancy(count: str) -> Note:
    return WarningNote(
        "nothing checks the transformation: {count} pass points are too few to find a blunder",
        code="caution",
        count=count,
    )


def too_few_pass_points(count: str) -> Note:
    return Note(
        "{count} pass points are too few to locate a blunder; one would show only in the residuals",
        code="caution",
        count=count,
    )


def too_few_benchmarks(benchmarks: str) -> Note:
    return Note("{benchmarks} cannot locate a blunder", code="caution", benchmarks=benchmarks)


def disagreement(metres: str) -> Note:
    return WarningNote(
        "the pass points disagree by {metres} m, and no single one can be blamed: check them and the model",
        code="caution",
        metres=metres,
    )


def collinear_pass_points() -> Note:
    return WarningNote(
        "the pass points lie in line, so they cannot show whether east and north are swapped on one side",
        code="caution",
    )


def sheet_step(east: str, north: str, near_ids: str, far_ids: str, sigma_in_cm: str) -> Note:
    return WarningNote(
        "there is a step of {east} east, {north} north from the points {near_ids} to the points {far_ids}, as between "
        "two map sheets; with it the sigma is {sigma_in_cm} cm, so fit each side alone",
        code="caution",
        east=east,
        north=north,
        near_ids=near_ids,
        far_ids=far_ids,
        sigma_in_cm=sigma_in_cm,
    )


def exchanged_id(other_id: str) -> Note:
    return Note("its id seems to be exchanged with {other_id}", code="suspects-in-table", other_id=other_id)


def exchanged_digits(side: str, axis: str, value: str) -> Note:
    return Note(
        "two digits seem to be exchanged: its {side} {axis} would fit as {value}",
        code="suspects-in-table",
        side=side,
        axis=axis,
        value=value,
    )


def wrong_height(metres: str) -> Note:
    return Note("its height is off by {metres} m", code="suspects-in-table", metres=metres)


_SENTENCES: tuple[Callable[..., Note], ...] = (
    no_redundancy,
    too_few_pass_points,
    disagreement,
    collinear_pass_points,
    sheet_step,
    too_few_benchmarks,
    exchanged_id,
    exchanged_digits,
    wrong_height,
)


def parse_sentence(text: str) -> Note:
    """Return the note that a stored sentence was made from. One that is unknown becomes a caution as it stands."""
    if isinstance(text, str) and len(text) <= _LONGEST_PARSED:
        for make_note in _SENTENCES:
            if match := _pattern_of(make_note).fullmatch(text):
                return make_note(**match.groupdict())
    return WarningNote("{text}", code="caution", text=text)


@cache
def _pattern_of(make_note: Callable[..., Note]) -> re.Pattern[str]:
    """Return the pattern of a sentence, with a named group for each of its values."""
    names = inspect.signature(make_note).parameters
    pattern = re.escape(make_note(**{name: f"<{name}>" for name in names}))
    for name in names:
        value_pattern = ".+?" if name in _VALUES_WITH_SPACES else r"\S+"
        pattern = pattern.replace(f"<{name}>", f"(?P<{name}>{value_pattern})")
    return re.compile(pattern)
