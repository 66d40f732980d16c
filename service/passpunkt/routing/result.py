"""What a transformation returns."""

from functools import cached_property
from typing import Any

import numpy as np

from passpunkt.core.notes import Note, Remark
from passpunkt.crs.system import GEOCENTRIC, WEST_SOUTH
from passpunkt.numerics.series import TOLERANCE
from passpunkt.pipeline.points import StepRecord, TransformedPoints


class Result:
    """Transformed points, shaped like the input: plain numbers and strings for a single point.

    `east` and `north` (also `lon` and `lat`) are NaN for a refused point. `accuracy` is the
    transformation's own RMS radial error in metres: NaN in an array, or None, where there is none.
    """

    def __init__(self, points: TransformedPoints, shape: tuple[int, ...], axes: tuple[str, str]) -> None:
        self._points, self._shape = points, shape
        self.east = self.lon = self._shaped(points.east)
        self.north = self.lat = self._shaped(points.north)
        if axes == WEST_SOUTH:
            self.west, self.south = self.east, self.north
        elif axes == GEOCENTRIC:
            self.x, self.y, self.z = self.east, self.north, self.height

    def _shaped(self, values: np.ndarray) -> Any:
        return values.reshape(self._shape) if self._shape else values.item()

    @cached_property
    def status(self) -> Any:
        """`ok`, `extrapolated`, `outside`, `invalid` or `ambiguous`."""
        return self._shaped(np.array([status for status, _ in self._points.statuses])[self._points.status_codes])

    @cached_property
    def message(self) -> Any:
        """Why a point is not `ok`; else empty."""
        return self._shaped(
            np.array([str(cause) for _, cause in self._points.statuses], object)[self._points.status_codes]
        )

    @cached_property
    def accuracy(self) -> Any:
        accuracy = self._shaped(self._points.accuracy)
        return accuracy if self._shape or not np.isnan(accuracy) else None

    @cached_property
    def height(self) -> Any:
        """None if none was given."""
        return None if self._points.height is None else self._shaped(self._points.height)

    @cached_property
    def height_accuracy(self) -> Any:
        """As `accuracy`, of the height."""
        accuracy = self._shaped(self._points.height_accuracy)
        return None if self.height is None or (not self._shape and np.isnan(accuracy)) else accuracy

    @property
    def steps(self) -> list[StepRecord]:
        """The steps that ran."""
        return [step.copy() for step in self._points.steps]

    @property
    def notes(self) -> list[str]:
        return [str(note) for note in self._points.notes]

    @property
    def remarks(self) -> list[Remark]:
        """The notes, each with its code and the option that would settle it."""
        return [note.remark for note in self._points.notes]

    @cached_property
    def working(self) -> Any:
        """Under Blaß's literal methods, each point's frame, weights and sides; else None."""
        shown = np.full(len(self._points.east), None, object)
        for index, working in (self._points.workings or {}).items():
            shown[index] = working
        return self._shaped(shown)

    def __repr__(self) -> str:
        return f"Result(east={self.east!r}, north={self.north!r}, status={self.status!r}, accuracy={self.accuracy!r})"


class ExactPoint(Result):
    """One point of which there is nothing to say. It gets its arrays only if someone asks for more than numbers."""

    _shape = ()
    status, message, accuracy = "ok", "", TOLERANCE

    def __init__(
        self, point: tuple[float, float], axes: tuple[str, str], steps: list[StepRecord], notes: list[Note]
    ) -> None:
        self.east, self.north = self.lon, self.lat = point
        self._said = steps, notes
        if axes is WEST_SOUTH:
            self.west, self.south = point

    @cached_property
    def _points(self) -> TransformedPoints:  # type: ignore[override]
        place, (steps, notes) = (np.array([self.east]), np.array([self.north])), self._said
        return TransformedPoints(*place, status_codes=np.zeros(1, np.uint16), steps=steps, notes=notes)
