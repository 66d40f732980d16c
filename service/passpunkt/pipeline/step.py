"""The interface of a step: one mapping of points on the way from the source to the target."""

from collections.abc import Callable
from typing import Protocol

import numpy as np

from passpunkt.core.notes import Note
from passpunkt.pipeline.batch import Batch
from passpunkt.pipeline.points import StepRecord

Shortcut = Callable[[float, float], tuple[float, float] | None]
"""A step for one point in plain numbers. It returns None where there is anything to say about the point."""


class Step(Protocol):
    """One mapping or check of points. A step is complete when it is built, and any thread may apply it.

    A class that inherits from this one needs only `apply`.
    """

    def apply(self, batch: Batch) -> None:
        """Move the batch's points, add to their variances, and mark those that cannot be moved."""

    @property
    def record(self) -> StepRecord | None:
        """How answers and protocols name the step. A check or a change of unit has no record."""
        return None

    @property
    def notes(self) -> list[Note]:
        """What every answer must say about the step."""
        return []

    @property
    def changes_heights(self) -> bool:
        """Whether the step reads and changes `Batch.height`."""
        return False

    def shortcut(self) -> Shortcut | None:
        """Return the step's quick form for a single point. Only an exact step can have one."""
        return None


def variance_of(accuracy: float | None) -> float:
    """Return the square of an accuracy in metres, or NaN if the accuracy is unknown."""
    return np.nan if accuracy is None else accuracy**2
