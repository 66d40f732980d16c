"""Read a pair of columns as it is written and as each hint would have it, and let the table in `hints.py` decide."""

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from passpunkt.core.errors import DataError
from passpunkt.core.notes import Note
from passpunkt.crs import area_of
from passpunkt.formats.lists import hint_messages
from passpunkt.formats.lists.candidates import ColumnCandidate
from passpunkt.formats.lists.column_resolver import ColumnResolver
from passpunkt.formats.lists.find_hints import find_hints
from passpunkt.formats.lists.hints import Decision, Hint, Plausibility, weigh
from passpunkt.formats.lists.sample import Sample
from passpunkt.text.titles import Subject
from passpunkt.text.vocabulary import METRES_PER_UNIT

Choice = Callable[[ColumnResolver], ColumnCandidate]
"""Has a resolver choose the columns and their order, by their names or by their shape."""


@dataclass(frozen=True)
class _Attempt:
    """What a resolver made of the list, with or without a hint."""

    resolver: ColumnResolver
    result: ColumnCandidate | DataError

    @classmethod
    def run(cls, resolver: ColumnResolver, choose: Choice, sample: Sample) -> "_Attempt":
        """Let a resolver choose on this sample. The attempt has its own notes, which count only if it is taken."""
        resolver = replace(resolver, sample=sample, notes=[])
        try:
            return cls(resolver, choose(resolver))
        except DataError as error:
            return cls(resolver, error)

    def has_same_result(self, other: "_Attempt") -> bool:
        """Return whether both give the same points, or both are refused for the same kind of cause."""
        if isinstance(self.result, DataError) and isinstance(other.result, DataError):
            return self.result.note.code == other.result.note.code
        if isinstance(self.result, DataError) or isinstance(other.result, DataError):
            return False
        points = np.array(self.result.read_points(self.resolver.sample))
        other_points = np.array(other.result.read_points(other.resolver.sample))
        return points.shape == other_points.shape and np.allclose(points, other_points, rtol=1e-12, atol=0)

    def plausibility(self, with_target: bool) -> Plausibility:
        """Return where most of its points lie. `with_target` asks that the target can take them too."""
        if isinstance(self.result, DataError):
            return _plausibility_of_refusal(self.result)
        expected_area = self.resolver.expected_area
        east, north = self.result.read_points(self.resolver.sample)
        half = len(east) / 2
        if with_target and expected_area.system and expected_area.target:
            lon, lat = expected_area.system.to_greenwich(*expected_area.to_system_units(east, north))
            in_target = expected_area.target.from_greenwich(lon, lat)
            if area_of(expected_area.target).in_margin(*in_target).sum() <= half:
                return Plausibility.IMPLAUSIBLE
        if self.result.in_area_count > half:
            return Plausibility.IN_AREA_OF_USE
        if self.result.accepted_count > half:
            return Plausibility.IN_MARGIN
        return Plausibility.IMPLAUSIBLE


def _plausibility_of_refusal(error: DataError) -> Plausibility:
    """Return how plausible a list is that the resolver refused: either no reading fitted, or several did."""
    if error.note.code == "implausible-columns":
        return Plausibility.IMPLAUSIBLE
    if error.facts.get("at_home"):
        return Plausibility.IN_AREA_OF_USE
    return Plausibility.IN_MARGIN


def choose_with_hints(resolver: ColumnResolver, choose: Choice) -> ColumnCandidate:
    """Return how one pair of columns is read, and add to the resolver's notes what became of the list's hints."""
    written = _Attempt.run(resolver, choose, resolver.sample)
    followed: list[tuple[Hint, _Attempt]] = []
    warnings: list[Note] = []
    for hint in find_hints(resolver.sample, resolver.expected_area, resolver.notes):
        hinted = _Attempt.run(resolver, choose, replace(resolver.sample, hint=hint))
        decision = _decide(hint, written, hinted)
        if decision == Decision.AS_HINTED:
            followed.append((hint, hinted))
        elif decision == Decision.AS_WRITTEN_WITH_WARNING:
            warnings.append(hint_messages.warn_not_followed(hint, resolver.expected_area))
        elif decision == Decision.REFUSE and not followed:
            raise _refusal_of_doubt(hint, written, choose)

    chosen = written
    if followed:
        _refuse_contradicting_hints(followed, resolver)
        chosen = followed[0][1]
    if isinstance(chosen.result, DataError):
        raise chosen.result
    resolver.notes += chosen.resolver.notes
    if not followed:
        resolver.notes += warnings[:1]
    return replace(chosen.result, hint=chosen.resolver.sample.hint)


def _decide(hint: Hint, written: _Attempt, hinted: _Attempt) -> Decision:
    """Apply the table of `hints.weigh` to one hint, after the cases in which no area can test it."""
    expected_area = written.resolver.expected_area
    if hinted.has_same_result(written):
        if _is_unit_of_a_site_grid(hint, written.resolver):
            return Decision.AS_WRITTEN_WITH_WARNING
        return Decision.AS_WRITTEN
    if hint.subject == Subject.SOMETHING_ELSE:
        # Under skip_area_check the caller vouches for the points. Nor may such a hint raise doubts of its own.
        raises_doubt = isinstance(hinted.result, DataError) and isinstance(written.result, ColumnCandidate)
        if not expected_area.is_checked or raises_doubt:
            return Decision.AS_WRITTEN

    if hint.unit is None:
        # A source that covers the world takes either sign, but a target refuses the points whose sign seems lost.
        as_written = written.plausibility(with_target=True)
        as_hinted = hinted.plausibility(with_target=True)
        if max(as_written, as_hinted) > Plausibility.IMPLAUSIBLE:
            return weigh(as_written, as_hinted, hint.subject)
    return weigh(written.plausibility(with_target=False), hinted.plausibility(with_target=False), hint.subject)


def _is_unit_of_a_site_grid(hint: Hint, resolver: ColumnResolver) -> bool:
    """Return whether the hint names a unit that no area can test, because the list has no system."""
    if resolver.expected_area.is_known or resolver.expected_area.unit or hint.subject == Subject.SOMETHING_ELSE:
        return False
    return hint.unit in METRES_PER_UNIT and hint.unit != "m"


def _refuse_contradicting_hints(followed: list[tuple[Hint, _Attempt]], resolver: ColumnResolver) -> None:
    """Refuse the list if a later hint weighs as much as the first, and gives other points."""
    first_hint, first = followed[0]
    for hint, attempt in followed[1:]:
        is_part_of_first = hint.letter_columns < first_hint.letter_columns
        if hint.subject == first_hint.subject and not is_part_of_first and not attempt.has_same_result(first):
            raise hint_messages.contradiction_error(first_hint, hint, resolver.expected_area)


def _refusal_of_doubt(hint: Hint, written: _Attempt, choose: Choice) -> DataError:
    """Return the refusal of a list that is plausible both with a hint and without it."""
    if isinstance(written.result, DataError):
        return written.result
    resolver = written.resolver
    sample = resolver.sample
    literal_sample = replace(sample, options=replace(sample.options, literal=True))
    declares_other_length = any(
        sample.declared_unit(index) in METRES_PER_UNIT.keys() - {"m"}
        for index in range(sample.width)
        if index not in written.result.indices
    )
    literal_is_safe = False
    if not declares_other_length:
        literal_is_safe = _Attempt.run(resolver, choose, literal_sample).has_same_result(written)
    return hint_messages.both_plausible_error(hint, resolver.expected_area, literal_is_safe)
