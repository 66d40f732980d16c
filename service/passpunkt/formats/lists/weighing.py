"""Read a pair of columns as it is written and as each hint would have it, and let the table in `hints.py` decide."""

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from passpunkt.errors import DataError
from passpunkt.formats.lists.columns import Judge
from passpunkt.formats.lists.find_hints import find_hints
from passpunkt.formats.lists.hints import Decision, Hint, Plausibility, weigh
from passpunkt.formats.lists.sample import Reading
from passpunkt.notes import Note, advice
from passpunkt.options import Options
from passpunkt.systems import area_of
from passpunkt.text.titles import Subject
from passpunkt.text.vocabulary import METRES

Choice = Callable[[Judge], Reading]
"""Has a judge choose the columns and their order, by their names or by their shape."""


@dataclass(frozen=True)
class _Attempt:
    """What a judge made of the list, with or without a hint."""

    judge: Judge
    result: Reading | DataError

    @classmethod
    def of(cls, judge: Judge, choose: Choice, hint: Hint | None) -> "_Attempt":
        """The attempt has its own notes, which count only if it is taken."""
        judge = replace(judge, sample=replace(judge.sample, hint=hint) if hint else judge.sample, notes=[])
        try:
            return cls(judge, choose(judge))
        except DataError as error:
            return cls(judge, error)

    @property
    def points(self) -> np.ndarray | None:
        return np.array(self.judge.sample.points(self.result)) if isinstance(self.result, Reading) else None

    def has_same_points(self, other: "_Attempt") -> bool:
        """Two refusals count as the same."""
        points, other_points = self.points, other.points
        if points is None or other_points is None:
            return points is other_points
        return points.shape == other_points.shape and np.allclose(points, other_points, rtol=1e-12, atol=0)

    def plausibility(self, with_target: bool) -> Plausibility:
        """Return where most of its points lie. `with_target` asks that the target can take them too."""
        if isinstance(self.result, DataError):
            if self.result.note.code == "implausible-columns":
                return Plausibility.IMPLAUSIBLE
            # The judge found several readings, and could not choose.
            return Plausibility.AT_HOME if self.result.facts.get("at_home") else Plausibility.TOLERATED
        where, (east, north) = self.judge.where, self.judge.sample.points(self.result)
        if with_target and where.system and where.target:
            in_target = where.target.from_greenwich(*where.system.to_greenwich(*where.own(east, north)))
            if 2 * area_of(where.target).tolerates(*in_target).sum() <= len(east):
                return Plausibility.IMPLAUSIBLE
        if 2 * self.result.at_home > len(east):
            return Plausibility.AT_HOME
        return Plausibility.TOLERATED if 2 * self.result.holding > len(east) else Plausibility.IMPLAUSIBLE


def read_with_hints(judge: Judge, choose: Choice) -> Reading:
    """Return the reading of one pair of columns, and add to the judge's notes what became of the list's hints."""
    hints = find_hints(judge.sample, judge.where, judge.notes)
    written = _Attempt.of(judge, choose, None)
    taken: list[tuple[Hint, _Attempt]] = []
    warnings: list[Note] = []
    for hint in hints:
        hinted = _Attempt.of(judge, choose, hint)
        if isinstance(hinted.result, DataError) or hinted.has_same_points(written):
            warnings += _unit_of_a_site_grid(hint, judge)
            continue
        decision = _decide(hint, written, hinted)
        if decision == Decision.AS_HINTED:
            taken.append((hint, hinted))
        elif decision == Decision.REFUSE and not taken:
            raise _both_plausible(hint, judge) if isinstance(written.result, Reading) else written.result
        elif decision == Decision.AS_WRITTEN_WITH_WARNING:
            warnings.append(_not_taken(hint, judge))

    chosen = _best(taken) or written
    if isinstance(chosen.result, DataError):
        raise chosen.result
    judge.notes += chosen.judge.notes + (warnings[:1] if chosen is written else [])
    return replace(chosen.result, hint=chosen.judge.sample.hint)


def _decide(hint: Hint, written: _Attempt, hinted: _Attempt) -> Decision:
    if not written.judge.where.checked and hint.subject == Subject.SOMETHING_ELSE:
        # Under skip_area_check the caller vouches for the points, wherever they lie.
        return Decision.AS_WRITTEN
    # A source that covers the world takes either sign, but a target refuses the points whose sign seems lost.
    of_signs = hint.unit is None
    as_written, as_hinted = written.plausibility(of_signs), hinted.plausibility(of_signs)
    if of_signs and as_written == as_hinted == Plausibility.IMPLAUSIBLE:
        as_written, as_hinted = written.plausibility(False), hinted.plausibility(False)
    return weigh(as_written, as_hinted, hint.subject)


def _best(taken: list[tuple[Hint, _Attempt]]) -> _Attempt | None:
    """Return the first of the hinted readings, unless one that is as good gives other points: then none is safe."""
    if not taken:
        return None
    first_hint, first = taken[0]
    for hint, other in taken[1:]:
        is_part_of_first = hint.letter_columns < first_hint.letter_columns
        if hint.subject == first_hint.subject and not is_part_of_first and not other.has_same_points(first):
            return None
    return first


def _way_to_take(hint: Hint, judge: Judge) -> Note:
    """Return the advice by which the caller gets the hinted reading."""
    if hint.backward_names:
        return Note("rename it, as in 'Longitude (W)' or 'Latitude (S)'", code="rename-column")
    if hint.unit is None:
        return Note("name such columns LatRef and LonRef", code="rename-column")
    option = f"{judge.where.side}_unit" if hint.unit in METRES else "angles"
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


def _what_it_says(hint: Hint) -> Note:
    if hint.unit:
        return Note("{origin} speaks of {unit}", code="hint", origin=hint.origin, unit=hint.unit)
    return Note("{origin} may say that the numbers count west or south", code="hint", origin=hint.origin)


def _both_plausible(hint: Hint, judge: Judge) -> DataError:
    cause = Note(
        "{hint}, and the points are plausible both so and as they stand. To read them so, {way}; to read them as they "
        "stand, give {advice}",
        code="hint",
        hint=_what_it_says(hint),
        way=_way_to_take(hint, judge),
        advice=advice("literal"),
    )
    if hint.unit is None:
        return DataError("{cause}", code="ambiguous-hemisphere", cause=cause)
    if hint.unit in METRES:
        return DataError("{cause}", code="ambiguous-unit", cause=cause)
    return DataError("{cause}", code="ambiguous-angles", cause=cause)


def _not_taken(hint: Hint, judge: Judge) -> Note:
    return Note(
        "{hint}, but the numbers were read as they stand; if that is about the coordinates, {way}",
        code="hint-not-taken",
        hint=_what_it_says(hint),
        way=_way_to_take(hint, judge),
    )


def _unit_of_a_site_grid(hint: Hint, judge: Judge) -> list[Note]:
    """Return a warning for a unit that no area can test, because the list has no system."""
    untested = not judge.where.known and not judge.where.unit and hint.unit in METRES and hint.unit != "m"
    return [_not_taken(hint, judge)] if untested and hint.subject != Subject.SOMETHING_ELSE else []
