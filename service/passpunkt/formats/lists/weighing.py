"""Read a pair of columns as it is written and as each hint would have it, and let the table in `hints.py` decide."""

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from passpunkt.core.errors import DataError
from passpunkt.core.notes import Note
from passpunkt.crs import area_of
from passpunkt.formats.lists import hint_messages
from passpunkt.formats.lists.columns import ColumnResolver
from passpunkt.formats.lists.find_hints import find_hints
from passpunkt.formats.lists.hints import Decision, Hint, Plausibility, weigh
from passpunkt.formats.lists.sample import ColumnCandidate, Sample
from passpunkt.text.titles import Subject
from passpunkt.text.vocabulary import METRES

Choice = Callable[[ColumnResolver], ColumnCandidate]
"""Has a judge choose the columns and their order, by their names or by their shape."""


@dataclass(frozen=True)
class _Attempt:
    """What a judge made of the list, with or without a hint."""

    judge: ColumnResolver
    result: ColumnCandidate | DataError

    @classmethod
    def of(cls, judge: ColumnResolver, choose: Choice, sample: Sample) -> "_Attempt":
        """Read the given view of the list. The attempt has its own notes, which count only if it is taken."""
        judge = replace(judge, sample=sample, notes=[])
        try:
            return cls(judge, choose(judge))
        except DataError as error:
            return cls(judge, error)

    def has_same_result(self, other: "_Attempt") -> bool:
        """Return whether both give the same points, or both are refused for the same kind of cause."""
        if isinstance(self.result, DataError) and isinstance(other.result, DataError):
            return self.result.note.code == other.result.note.code
        if isinstance(self.result, DataError) or isinstance(other.result, DataError):
            return False
        points = np.array(self.judge.sample.points(self.result))
        other_points = np.array(other.judge.sample.points(other.result))
        return points.shape == other_points.shape and np.allclose(points, other_points, rtol=1e-12, atol=0)

    def plausibility(self, with_target: bool) -> Plausibility:
        """Return where most of its points lie. `with_target` asks that the target can take them too."""
        if isinstance(self.result, DataError):
            return _plausibility_of_refusal(self.result)
        where = self.judge.where
        east, north = self.judge.sample.points(self.result)
        half = len(east) / 2
        if with_target and where.system and where.target:
            in_target = where.target.from_greenwich(*where.system.to_greenwich(*where.to_system_units(east, north)))
            if area_of(where.target).in_margin(*in_target).sum() <= half:
                return Plausibility.IMPLAUSIBLE
        if self.result.at_home > half:
            return Plausibility.IN_AREA_OF_USE
        if self.result.holding > half:
            return Plausibility.IN_MARGIN
        return Plausibility.IMPLAUSIBLE


def _plausibility_of_refusal(error: DataError) -> Plausibility:
    """Return how plausible a list is that the judge refused: either no reading fitted, or several did."""
    if error.note.code == "implausible-columns":
        return Plausibility.IMPLAUSIBLE
    if error.facts.get("at_home"):
        return Plausibility.IN_AREA_OF_USE
    return Plausibility.IN_MARGIN


def read_with_hints(judge: ColumnResolver, choose: Choice) -> ColumnCandidate:
    """Return the reading of one pair of columns, and add to the judge's notes what became of the list's hints."""
    written = _Attempt.of(judge, choose, judge.sample)
    followed: list[tuple[Hint, _Attempt]] = []
    warnings: list[Note] = []
    for hint in find_hints(judge.sample, judge.where, judge.notes):
        hinted = _Attempt.of(judge, choose, replace(judge.sample, hint=hint))
        decision = _decide(hint, written, hinted)
        if decision == Decision.AS_HINTED:
            followed.append((hint, hinted))
        elif decision == Decision.AS_WRITTEN_WITH_WARNING:
            warnings.append(hint_messages.not_taken(hint, judge.where))
        elif decision == Decision.REFUSE and not followed:
            raise _refusal_of_doubt(hint, written, choose)

    chosen = written
    if followed:
        _refuse_contradicting_hints(followed, judge)
        chosen = followed[0][1]
    if isinstance(chosen.result, DataError):
        raise chosen.result
    judge.notes += chosen.judge.notes
    if not followed:
        judge.notes += warnings[:1]
    return replace(chosen.result, hint=chosen.judge.sample.hint)


def _decide(hint: Hint, written: _Attempt, hinted: _Attempt) -> Decision:
    """Apply the table of `hints.weigh` to one hint, after the cases in which no area can test it."""
    where = written.judge.where
    if hinted.has_same_result(written):
        if _is_unit_of_a_site_grid(hint, written.judge):
            return Decision.AS_WRITTEN_WITH_WARNING
        return Decision.AS_WRITTEN
    if hint.subject == Subject.SOMETHING_ELSE:
        # Under skip_area_check the caller vouches for the points. Nor may such a hint raise doubts of its own.
        raises_doubt = isinstance(hinted.result, DataError) and isinstance(written.result, ColumnCandidate)
        if not where.checked or raises_doubt:
            return Decision.AS_WRITTEN

    if hint.unit is None:
        # A source that covers the world takes either sign, but a target refuses the points whose sign seems lost.
        as_written = written.plausibility(with_target=True)
        as_hinted = hinted.plausibility(with_target=True)
        if max(as_written, as_hinted) > Plausibility.IMPLAUSIBLE:
            return weigh(as_written, as_hinted, hint.subject)
    return weigh(written.plausibility(with_target=False), hinted.plausibility(with_target=False), hint.subject)


def _is_unit_of_a_site_grid(hint: Hint, judge: ColumnResolver) -> bool:
    """Return whether the hint names a unit that no area can test, because the list has no system."""
    if judge.where.known or judge.where.unit or hint.subject == Subject.SOMETHING_ELSE:
        return False
    return hint.unit in METRES and hint.unit != "m"


def _refuse_contradicting_hints(followed: list[tuple[Hint, _Attempt]], judge: ColumnResolver) -> None:
    """Refuse the list if a later hint weighs as much as the first, and gives other points."""
    first_hint, first = followed[0]
    for hint, attempt in followed[1:]:
        is_part_of_first = hint.letter_columns < first_hint.letter_columns
        if hint.subject == first_hint.subject and not is_part_of_first and not attempt.has_same_result(first):
            raise hint_messages.contradiction(first_hint, hint, judge.where)


def _refusal_of_doubt(hint: Hint, written: _Attempt, choose: Choice) -> DataError:
    """Return the refusal of a list that is plausible both with a hint and without it."""
    if isinstance(written.result, DataError):
        return written.result
    judge, sample = written.judge, written.judge.sample
    literal_sample = replace(sample, options=replace(sample.options, literal=True))
    declares_odd_length = any(
        sample.declared_unit(place) in METRES.keys() - {"m"}
        for place in range(sample.width)
        if place not in written.result.places
    )
    literal_is_safe = not declares_odd_length and _Attempt.of(judge, choose, literal_sample).has_same_result(written)
    return hint_messages.both_plausible(hint, judge.where, literal_is_safe)
