"""Features that cannot be transformed: refuse them with the advice to drop them, or find all that must be dropped."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import replace

import numpy as np

from passpunkt.core.arrays import Ints
from passpunkt.core.errors import BadPoint, DataError, LimitError, PointError, UsageError
from passpunkt.core.notes import Note, advice, join_notes

BadFeatures = dict[int, Note]
"""The place and the cause for each feature that cannot be transformed, by its index in its batch."""

_DROP_ADVICE = Note(
    "to leave out what cannot be transformed, give {advice}", code="droppable", advice=advice("on_error", "drop")
)


_OVERRIDE_ADVICE = Note(
    "if the file declares a wrong system, give {advice} and {other_advice}",
    code="other-system-declared",
    advice=advice("source", "SYS"),
    other_advice=advice("override_source"),
)


class FeatureError(PointError):
    """Some features have bad positions. The message ends in the advice to drop them."""

    way_on = _DROP_ADVICE

    def __init__(self, points: list[BadPoint], more: bool = False) -> None:
        super().__init__(points, more)
        self.replace_note(join_notes([self.note, self.way_on], "\n"))

    def __reduce__(self) -> tuple[type[PointError], tuple[list[BadPoint], bool]]:
        return type(self), (self.points, self.more)

    def with_places(self, name_place: Callable[[BadPoint], str]) -> PointError:
        return type(self)([replace(point, feature=name_place(point)) for point in self.points], self.more)


class DeclaredSystemError(FeatureError):
    """No position so far fits the system that the file declares. Dropping would leave nothing."""

    way_on = _OVERRIDE_ADVICE


def with_drop_advice(cause: Note) -> Note:
    """Return the refusal of a feature, followed by the advice to drop it."""
    return join_notes([cause, _DROP_ADVICE])


def _is_fault_of_feature(error: DataError) -> bool:
    """Return whether an error is one of the data. An exceeded limit or a missing via is not mended by dropping."""
    return not isinstance(error, LimitError | UsageError)


@contextmanager
def advising_drop() -> Iterator[None]:
    """Add the advice to drop the feature to an error from a block that reads features."""
    try:
        yield
    except DataError as error:
        if _is_fault_of_feature(error):
            error.replace_note(with_drop_advice(error.note))
        raise


def find_unreadable(count: int, read: Callable[[Ints], object]) -> BadFeatures:
    """Return which of `count` features make `read` raise an error. It is called with the indices of some of them.

    Readers take whole batches and stop at the first fault, so a batch that fails is halved until each fault is alone.
    """
    unreadable: BadFeatures = {}
    pending: list[Ints] = [np.arange(count)] if count else []
    while pending:
        indices = pending.pop()
        try:
            read(indices)
        except DataError as error:
            if not _is_fault_of_feature(error):
                raise
            if len(indices) == 1:
                unreadable[int(indices[0])] = error.note
            else:
                pending += reversed(np.array_split(indices, 2))
    return unreadable


def remaining_indices(count: int, bad: BadFeatures) -> Ints:
    """Return the indices of those of `count` features that are not bad."""
    return np.delete(np.arange(count), list(bad))


def find_unreadable_or_refused(
    count: int, read: Callable[[Ints], object], find_refused: Callable[[Ints], BadFeatures]
) -> BadFeatures:
    """Return the features that cannot be read, and those of the others that have a bad position, in their order.

    Both functions take the indices of some features. `find_refused` counts its results among those.
    """
    bad = find_unreadable(count, read)
    readable = remaining_indices(count, bad)
    if len(readable):
        bad |= {int(readable[index]): cause for index, cause in find_refused(readable).items()}
    return dict(sorted(bad.items()))
