"""What a transformation returns."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from passpunkt.arrays import Floats, Ints
from passpunkt.series import TOLERANCE
from passpunkt.systems.system import WEST_SOUTH
from passpunkt.transformer.batch import GOOD, Facts, Ledger


@dataclass(frozen=True, eq=False)
class Outcome:
    """Flat arrays and coded causes: the form that the file and HTTP doors use, at any size."""

    east: Floats
    north: Floats
    variance: Floats | float
    ledger: Ledger

    @cached_property
    def refused(self) -> Ints:
        """The points without coordinates."""
        if len(self.ledger.causes) == 1:
            return np.empty(0, int)
        return np.flatnonzero(np.array([status not in GOOD for status, _ in self.ledger.causes])[self.ledger.codes])

    @cached_property
    def accuracy(self) -> Floats:
        """No route is stated to be better than the micrometre that its arithmetic is verified to."""
        accuracy = np.empty(len(self.east))
        np.maximum(np.sqrt(self.variance), TOLERANCE, out=accuracy)
        accuracy[self.refused] = np.nan
        return accuracy

    def verdict(self, index: int) -> tuple[str, str]:
        """A point's status, and its cause if that is not `ok`."""
        return self.ledger.causes[self.ledger.codes[index]]


class Result:
    """Transformed points, shaped like the input: plain numbers and strings for a single point.

    `east` and `north` (also `lon` and `lat`) are NaN for a refused point. `accuracy` is the
    transformation's own RMS radial error in metres: NaN in an array, or None, where there is none.
    """

    def __init__(self, outcome: Outcome, shape: tuple[int, ...], axes: tuple[str, str]) -> None:
        self._outcome, self._shape = outcome, shape
        self.east = self.lon = self._shaped(outcome.east)
        self.north = self.lat = self._shaped(outcome.north)
        if axes == WEST_SOUTH:
            self.west, self.south = self.east, self.north

    def _shaped(self, values: np.ndarray) -> Any:
        return values.reshape(self._shape) if self._shape else values.item()

    @cached_property
    def status(self) -> Any:
        """`ok`, `extrapolated`, `outside`, `invalid` or `ambiguous`."""
        ledger = self._outcome.ledger
        return self._shaped(np.array([status for status, _ in ledger.causes])[ledger.codes])

    @cached_property
    def message(self) -> Any:
        """Why a point is not `ok`; else empty."""
        ledger = self._outcome.ledger
        return self._shaped(np.array([cause for _, cause in ledger.causes], object)[ledger.codes])

    @cached_property
    def accuracy(self) -> Any:
        accuracy = self._shaped(self._outcome.accuracy)
        return accuracy if self._shape or not np.isnan(accuracy) else None

    @property
    def steps(self) -> list[Facts]:
        """The steps that ran."""
        return [dict(step) for step in self._outcome.ledger.steps]

    @property
    def notes(self) -> list[str]:
        return list(self._outcome.ledger.notes)

    @cached_property
    def working(self) -> Any:
        """Under Blaß's literal methods, each point's frame, weights and sides; else None."""
        shown = np.full(len(self._outcome.east), None, object)
        for index, working in (self._outcome.ledger.workings or {}).items():
            shown[index] = working
        return self._shaped(shown)

    def __repr__(self) -> str:
        return f"Result(east={self.east!r}, north={self.north!r}, status={self.status!r}, accuracy={self.accuracy!r})"


class ExactPoint(Result):
    """One point of which there is nothing to say. It gets its arrays only if someone asks for more than numbers."""

    _shape = ()
    status, message, accuracy = "ok", "", TOLERANCE

    def __init__(self, point: tuple[float, float], axes: tuple[str, str], steps: list[Facts], notes: list[str]) -> None:
        self.east, self.north = self.lon, self.lat = point
        self._said = steps, notes
        if axes is WEST_SOUTH:
            self.west, self.south = point

    @cached_property
    def _outcome(self) -> Outcome:  # type: ignore[override]
        ledger = Ledger(np.zeros(1, np.uint16), steps=self._said[0], notes=self._said[1])
        return Outcome(np.array([self.east]), np.array([self.north]), 0.0, ledger)
