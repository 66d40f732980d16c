"""What `Transformer.transform` returns."""

from functools import cached_property
from typing import Any, Generic, TypeAlias, TypeVar

import numpy as np

from passpunkt.core.notes import Note, Remark
from passpunkt.crs.system import GEOCENTRIC, WEST_SOUTH
from passpunkt.numerics.series import TOLERANCE
from passpunkt.pipeline.points import StepRecord, TransformedPoints

Numbers = TypeVar("Numbers")
"""`float` for a single point, and an array of floats for several."""
Texts = TypeVar("Texts")
"""`str` for a single point, and an array of strings for several."""
MaybeNone: TypeAlias = Any
"""Stands for None where the caller knows when to expect it, so that a type checker demands no test before each use."""


class Result(Generic[Numbers, Texts]):
    """Transformed points, as `Transformer.transform` returns them.

    Each value that belongs to a point has the shape of the input: it is an array for arrays, and a plain number or
    string for a single point. Do not make a `Result` yourself.

    Attributes
    ----------
    east, north : float or numpy.ndarray
        The coordinates in the target system. They are NaN for a refused point.
    lon, lat : float or numpy.ndarray
        Other names for `east` and `north`, which are degrees in a geographic system.
    west, south : float or numpy.ndarray
        Other names for `east` and `north`, only if the target counts west and south, as Krovak does.
    x, y, z : float or numpy.ndarray
        Other names for `east`, `north` and `height`, only if the target is geocentric.
    height : float, numpy.ndarray or None
        The heights, if any were given.
    accuracy, height_accuracy : float, numpy.ndarray or None
        The transformation's own RMS error in metres, of the position and of the height.
    status, message : str or numpy.ndarray
        What became of each point, and why.
    steps : list of dict
        The steps that ran.
    notes : list of str
        What a user of the results should know.
    remarks : list of dict
        The notes with their codes.
    working : dict, numpy.ndarray or None
        The computation of Blaß's formulas, where those were applied literally.

    Examples
    --------
    The second point has lost its zone number:

    >>> from passpunkt import Transformer
    >>> transformer = Transformer(31467, 31468, on_error="flag")
    >>> result = transformer.transform([3588014.385, 588014.385], [5569241.722, 5569241.722])
    >>> result.east.round(3).tolist()
    [4374092.726, nan]
    >>> result.status.tolist()
    ['ok', 'outside']
    >>> print(result.message[1])  # doctest: +ELLIPSIS
    outside EPSG:31467: the easting lacks its zone number 3; ...
    """

    east: Numbers
    north: Numbers
    lon: Numbers
    lat: Numbers
    west: Numbers
    south: Numbers
    x: Numbers
    y: Numbers
    z: Numbers

    def __init__(self, points: TransformedPoints, shape: tuple[int, ...], axes: tuple[str, str]) -> None:
        self._points = points
        self._shape = shape
        self.east = self.lon = self._in_input_shape(points.east)
        self.north = self.lat = self._in_input_shape(points.north)
        if axes == WEST_SOUTH:
            self.west = self.east
            self.south = self.north
        elif axes == GEOCENTRIC:
            self.x = self.east
            self.y = self.north
            self.z = self.height

    def _in_input_shape(self, values: np.ndarray) -> Any:
        """Return a flat array in the shape of the input, or its one element as a plain value for a single point."""
        return values.reshape(self._shape) if self._shape else values.item()

    def _accuracy_in_input_shape(self, values: np.ndarray) -> Any:
        """Return accuracies in the shape of the input. A single point has None in place of NaN."""
        accuracy = self._in_input_shape(values)
        if not self._shape and np.isnan(accuracy):
            return None
        return accuracy

    @cached_property
    def status(self) -> Texts:
        """What became of each point: ``ok``, ``extrapolated``, ``outside``, ``invalid`` or ``ambiguous``.

        Only a point that is ``ok`` or ``extrapolated`` has coordinates.
        """
        names = np.array([status.name for status in self._points.statuses])
        return self._in_input_shape(names[self._points.status_codes])

    @cached_property
    def message(self) -> Texts:
        """The reason for each point that is not ``ok``, in English. It is empty for the others."""
        messages = np.array([str(status.cause) for status in self._points.statuses], object)
        return self._in_input_shape(messages[self._points.status_codes])

    @cached_property
    def accuracy(self) -> "Numbers | MaybeNone":
        """The transformation's own RMS radial error at each point, in metres. The input's error is not in it.

        Where it is unknown, or the point was refused, it is NaN in an array and None for a single point.
        """
        return self._accuracy_in_input_shape(self._points.accuracy)

    @cached_property
    def height(self) -> "Numbers | MaybeNone":
        """The heights, or Z in a geocentric target. It is None if none were given, and NaN for a refused point.

        They stay as they were given unless the route changes heights.
        """
        if self._points.height is None:
            return None
        return self._in_input_shape(self._points.height)

    @cached_property
    def height_accuracy(self) -> "Numbers | MaybeNone":
        """The transformation's own RMS error in each height, in metres. It is None if no heights were given.

        Where it is unknown, or a height only passed through, it is NaN in an array and None for a single point.
        """
        if self._points.height is None:
            return None
        return self._accuracy_in_input_shape(self._points.height_accuracy)

    @property
    def steps(self) -> list[StepRecord]:
        """The steps that ran, in order. Each is a dictionary with its ``method``, and its table or operation."""
        return [step.copy() for step in self._points.step_records]

    @property
    def notes(self) -> list[str]:
        """What a user of the results should know, as English sentences."""
        return [str(note) for note in self._points.notes]

    @property
    def remarks(self) -> list[Remark]:
        """The notes as dictionaries, each with its ``code``, its ``text``, and any ``option`` that would settle it.

        The ``level`` is ``warning`` if the result may not be what was asked for, and else ``info``.
        """
        return [note.leveled_remark for note in self._points.notes]

    @cached_property
    def working(self) -> Any:
        """The frame, weights and sides of each point as a dictionary, where Blaß's formulas were applied literally.

        Under ``method="table"`` each point has None. Several points give an array of objects.
        """
        workings = np.full(len(self._points.east), None, object)
        for index, working in (self._points.workings or {}).items():
            workings[index] = working
        return self._in_input_shape(workings)

    def __repr__(self) -> str:
        return f"Result(east={self.east!r}, north={self.north!r}, status={self.status!r}, accuracy={self.accuracy!r})"


class ExactPoint(Result[float, str]):
    """The result for a single point that was converted exactly, and of which there is nothing to say.

    It is quick to make, since it builds its arrays only if someone asks for more than the coordinates.
    """

    _shape = ()
    status = "ok"
    message = ""
    accuracy = TOLERANCE

    def __init__(
        self, point: tuple[float, float], axes: tuple[str, str], steps: list[StepRecord], notes: list[Note]
    ) -> None:
        self.east, self.north = point
        self.lon, self.lat = point
        self._steps = steps
        self._notes = notes
        if axes is WEST_SOUTH:
            self.west, self.south = point

    @cached_property
    def _points(self) -> TransformedPoints:  # type: ignore[override]
        return TransformedPoints(
            east=np.array([self.east]),
            north=np.array([self.north]),
            status_codes=np.zeros(1, np.uint16),
            step_records=self._steps,
            notes=self._notes,
        )
