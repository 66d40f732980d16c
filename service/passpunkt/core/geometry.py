"""Geometry as every format hands it over: flat positions, with a mark on each."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from passpunkt.core.arrays import Floats, Ints, cross
from passpunkt.kernels.vertex_flags import ARC_MIDDLE, HAS_HEIGHT, PART, WHOLE_CIRCLE


@dataclass(frozen=True, eq=False)
class Shapes:
    """A batch of features."""

    flags: np.ndarray
    """For each position, as `kernels.vertex_flags` lists them."""
    bounds: Ints
    """Where each feature's positions start, and where the last one's end."""
    name: Callable[[int], str]
    """A feature as a message calls it."""
    holes_by_winding: bool = False
    """Whether all rings are marked as outer ones, and those that run anticlockwise are holes."""
    decimals: int | None = None
    """To which the format rounds its results."""
    attributes: Callable[[int], Mapping[str, object]] | None = None

    @cached_property
    def filled(self) -> Ints:
        """The features that have positions."""
        return np.flatnonzero(np.diff(self.bounds))

    @cached_property
    def parts(self) -> Ints:
        """Where each point, line and ring starts, and where the last one ends."""
        return np.r_[np.flatnonzero(self.flags & PART), len(self.flags)]

    @cached_property
    def arc_middles(self) -> Ints:
        return np.flatnonzero(self.flags & ARC_MIDDLE)

    def feature_of(self, positions: Ints) -> Ints:
        return np.searchsorted(self.bounds, positions, "right") - 1

    @cached_property
    def with_height(self) -> Ints:
        return np.flatnonzero(self.flags & HAS_HEIGHT)

    def spread(self, values: Floats) -> Floats:
        """From the positions that have a height to all, with NaN for the others."""
        heights = np.full(len(self.flags), np.nan)
        heights[self.with_height] = values
        return heights

    def ranges(self, heights: Floats) -> Floats:
        """Rows of each feature's least and greatest height."""
        found = np.full((len(self.bounds) - 1, 2), np.nan)
        for column, extreme in enumerate((np.fmin, np.fmax)) if len(self.filled) else ():
            found[self.filled, column] = extreme.reduceat(heights, self.bounds[self.filled])
        return found

    def boxes(self, x: Floats, y: Floats) -> Floats:
        """Rows of least x, least y, greatest x and greatest y, with all that arcs bulge. NaN for an empty feature."""
        boxes = np.full((len(self.bounds) - 1, 4), np.nan)
        if not len(self.filled):
            return boxes
        for column, (extreme, values) in enumerate(((np.fmin, x), (np.fmin, y), (np.fmax, x), (np.fmax, y))):
            boxes[self.filled, column] = extreme.reduceat(values, self.bounds[self.filled])
        if len(middles := self.arc_middles):
            start, middle, end = (x[middles + step] + 1j * y[middles + step] for step in (-1, 0, 1))
            centre = circle_centres(start, middle, end)
            for column, towards in enumerate((-1, -1j, 1, 1j)):
                furthest = centre + towards * np.abs(start - centre)
                # A point of the circle is on the arc if it lies on the middle's side of the chord.
                on_arc = cross(end - start, furthest - start) * cross(end - start, middle - start) > 0
                on_arc |= (self.flags[middles] & WHOLE_CIRCLE) != 0
                value = np.where(on_arc | (start == end), furthest.imag if column % 2 else furthest.real, np.nan)
                (np.fmin if column < 2 else np.fmax).at(boxes[:, column], self.feature_of(middles), value)
        return boxes


def circle_centres(start: np.ndarray, middle: np.ndarray, end: np.ndarray) -> np.ndarray:
    """Of arcs through three complex points. NaN for a straight one. One that ends at its start is a whole circle."""
    one, other = middle - start, end - start
    twice_area = cross(one, other)
    bent = np.abs(twice_area) > 1e-9 * np.abs(one * other)
    offset = (np.abs(other) ** 2 * one - np.abs(one) ** 2 * other) * 0.5j / np.where(bent, twice_area, 1)
    return start + np.where(other == 0, one / 2, np.where(bent, offset, np.nan))


def around(boxes: Floats) -> Floats:
    """The box that holds these; NaN if there are none."""
    extremes = (np.fmin, np.fmin, np.fmax, np.fmax)
    return np.array([extreme.reduce(column, initial=np.nan) for extreme, column in zip(extremes, boxes.T, strict=True)])


def range_of(*heights: Floats) -> Floats:
    """The least and the greatest; NaN if there are none."""
    values = np.concatenate([np.ravel(some) for some in heights])
    return np.array([extreme.reduce(values, initial=np.nan) for extreme in (np.fmin, np.fmax)])


NO_BOX = np.full(4, np.nan)


def unaligned(data: bytes | bytearray, kind: str) -> np.ndarray:
    """The number of this kind, such as `<f8`, that starts at each byte. It shares the memory."""
    return np.ndarray((max(len(data) - np.dtype(kind).itemsize + 1, 0),), kind, data, strides=(1,))
