"""The interface of a step: one mapping of points on the way from the source to the target."""

from collections.abc import Callable, Iterable
from typing import Protocol

import numpy as np

from passpunkt.core.notes import Note
from passpunkt.pipeline.batch import Batch
from passpunkt.pipeline.points import Points, StepRecord, TransformedPoints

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


def apply_steps(steps: Iterable[Step], batch: Batch) -> None:
    """Take a batch through some steps. The points that a step refuses do not reach the next."""
    for step in steps:
        step.apply(batch)
        batch.drop_refused()
        if len(batch) == 0:
            return


def run_steps(steps: Iterable[Step], given: Points) -> TransformedPoints:
    """Return what some steps make of a few points, for a trial or a check. Jobs go through a `Route`."""
    count = len(given.east)
    east, north, height, variance, height_variance = np.full((5, count), np.nan)
    result = TransformedPoints(east, north, np.zeros(count, np.uint16), height=height)
    result.variance, result.height_variance = variance, height_variance
    batch = Batch(given, slice(0, count), result)
    apply_steps(steps, batch)
    east[batch.rows], north[batch.rows] = batch.east, batch.north
    variance[batch.rows] = batch.variance
    if batch.height is not None:
        height[batch.rows], height_variance[batch.rows] = batch.height, batch.height_variance
    return result
