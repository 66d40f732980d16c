"""Geometry as every format hands it over: one flat run of vertices, with flags on each.

Here the plane is x + iy, as in GIS. A bounding box is a row of least x, least y, greatest x and greatest y.
"""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from passpunkt.core.arrays import Complexes, Floats, Ints, cross
from passpunkt.kernels.vertex_flags import ARC_MIDDLE, HAS_HEIGHT, PART_MASK, WHOLE_CIRCLE

NO_BOX = np.full(4, np.nan)
"""The bounding box of nothing."""

_BOX_EXTREMES = (np.fmin, np.fmin, np.fmax, np.fmax)
"""How each column of a bounding box is found. These functions pass over NaN."""
_BOX_DIRECTIONS = (-1, -1j, 1, 1j)
"""The direction in which each column of a bounding box is furthest out."""
_STRAIGHT = 1e-9
"""The sine of the angle between two chords up to which an arc counts as straight. It is our own choice."""


@dataclass(frozen=True, eq=False)
class Shapes:
    """How the vertices of a batch of features form points, lines and rings. The coordinates are kept apart."""

    flags: np.ndarray
    """The flags of each vertex, as `kernels.vertex_flags` lists them."""
    bounds: Ints
    """The index of each feature's first vertex, and then the number of all vertices."""
    name: Callable[[int], str]
    """Returns what a message calls the feature at an index."""
    holes_by_winding: bool = False
    """Whether all rings are flagged as outer ones, and those that run anticlockwise are holes."""
    decimals: int | None = None
    """The decimals to which the format rounds its results, if it does."""
    attributes: Callable[[int], Mapping[str, object]] | None = None
    """Returns the attributes of the feature at an index."""

    @property
    def _feature_count(self) -> int:
        return len(self.bounds) - 1

    @cached_property
    def non_empty_features(self) -> Ints:
        """The indices of the features that have vertices."""
        return np.flatnonzero(np.diff(self.bounds))

    @cached_property
    def part_bounds(self) -> Ints:
        """The index of the first vertex of each point, line and ring, and then the number of all vertices."""
        return np.r_[np.flatnonzero(self.flags & PART_MASK), len(self.flags)]

    @cached_property
    def arc_middles(self) -> Ints:
        """The indices of the vertices that are the second of an arc's three."""
        return np.flatnonzero(self.flags & ARC_MIDDLE)

    @cached_property
    def vertices_with_height(self) -> Ints:
        """The indices of the vertices that have a height."""
        return np.flatnonzero(self.flags & HAS_HEIGHT)

    def feature_of(self, vertices: Ints) -> Ints:
        """Return the index of the feature that each of these vertices belongs to."""
        return np.searchsorted(self.bounds, vertices, "right") - 1

    def heights_for_all_vertices(self, values: Floats) -> Floats:
        """Return a height for every vertex, given those of the vertices that have one. The others get NaN."""
        heights = np.full(len(self.flags), np.nan)
        heights[self.vertices_with_height] = values
        return heights

    def height_ranges(self, heights: Floats) -> Floats:
        """Return a row of the least and the greatest height for each feature; NaN for one without heights."""
        ranges = np.full((self._feature_count, 2), np.nan)
        if len(self.non_empty_features) == 0:
            return ranges
        starts = self.bounds[self.non_empty_features]
        ranges[self.non_empty_features, 0] = np.fmin.reduceat(heights, starts)
        ranges[self.non_empty_features, 1] = np.fmax.reduceat(heights, starts)
        return ranges

    def bounding_boxes(self, x: Floats, y: Floats) -> Floats:
        """Return each feature's bounding box, which includes the bulge of its arcs; NaN for an empty feature."""
        boxes = np.full((self._feature_count, 4), np.nan)
        if len(self.non_empty_features) == 0:
            return boxes
        starts = self.bounds[self.non_empty_features]
        for column, values in enumerate((x, y, x, y)):
            boxes[self.non_empty_features, column] = _BOX_EXTREMES[column].reduceat(values, starts)
        if len(self.arc_middles):
            self._widen_for_arcs(boxes, x, y)
        return boxes

    def _widen_for_arcs(self, boxes: Floats, x: Floats, y: Floats) -> None:
        """Widen the features' boxes, in place, where an arc passes the left, bottom, right or top of its circle."""
        middles = self.arc_middles
        start, middle, end = (x[indices] + 1j * y[indices] for indices in (middles - 1, middles, middles + 1))
        centre = circle_centres(start, middle, end)
        radius = np.abs(start - centre)
        chord = end - start
        side_of_middle = cross(chord, middle - start)
        is_whole_circle = ((self.flags[middles] & WHOLE_CIRCLE) != 0) | (start == end)
        features = self.feature_of(middles)
        for column, direction in enumerate(_BOX_DIRECTIONS):
            furthest = centre + direction * radius
            # A point of the circle is on the arc if it lies on the middle's side of the chord.
            is_on_arc = is_whole_circle | (cross(chord, furthest - start) * side_of_middle > 0)
            coordinate = furthest.imag if direction.imag else furthest.real
            _BOX_EXTREMES[column].at(boxes[:, column], features, np.where(is_on_arc, coordinate, np.nan))


def circle_centres(start: Complexes, middle: Complexes, end: Complexes) -> Complexes:
    """Return the centres of the arcs through three points each; NaN for a straight one.

    An arc that ends at its start is a whole circle, with its middle opposite.
    """
    to_middle = middle - start
    to_end = end - start
    twice_area = cross(to_middle, to_end)
    is_bent = np.abs(twice_area) > _STRAIGHT * np.abs(to_middle * to_end)
    numerator = (np.abs(to_end) ** 2 * to_middle - np.abs(to_middle) ** 2 * to_end) * 0.5j
    to_centre = np.where(is_bent, numerator / np.where(is_bent, twice_area, 1), np.nan)
    return start + np.where(to_end == 0, to_middle / 2, to_centre)


def union_of_boxes(boxes: Floats) -> Floats:
    """Return the bounding box of some rows of bounding boxes; NaN if there are none."""
    columns = zip(_BOX_EXTREMES, boxes.T, strict=True)
    return np.array([extreme.reduce(column, initial=np.nan) for extreme, column in columns])


def height_range(*heights: Floats) -> Floats:
    """Return the least and the greatest value in some arrays of heights; NaN if there are none."""
    values = np.concatenate([np.ravel(array) for array in heights])
    return np.array([np.fmin.reduce(values, initial=np.nan), np.fmax.reduce(values, initial=np.nan)])


def unaligned_view(data: bytes | bytearray, dtype: str) -> NDArray:
    """Return a view whose element i is the number that starts at byte i of `data`. `dtype` is such as `<f8`.

    Indexing it reads or writes many numbers at any offsets at once, as binary geometries need.
    """
    count = max(len(data) - np.dtype(dtype).itemsize + 1, 0)
    return np.ndarray((count,), dtype, data, strides=(1,))
