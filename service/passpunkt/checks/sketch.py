"""Outlines for a map: all features of a small data set, and an even sample of a large one."""

import numpy as np

from passpunkt.core.arrays import Complexes, Floats, complex_from, index_ranges
from passpunkt.core.geometry import Shapes
from passpunkt.kernels import vertex_flags

_MAX_POSITIONS = 120_000
"""Of the whole sketch. One feature may take half of them, and is cut off there."""
_THINNED_FROM = 1000
"""A line with fewer positions is never thinned."""
_MAX_CROSSINGS = 200
"""About how often a thinned line may cross its own box."""


class Sketch:
    """Every n-th feature of a job. The stride n doubles whenever the sketch grows too large."""

    def __init__(self) -> None:
        self._positions = np.empty(0, complex)
        """North + i·east, and NaN for a refused one."""
        self._part_flags = np.empty(0, np.uint8)
        """For each position, whether it starts a point, a line or a ring, as `vertex_flags.PART_MASK` holds it."""
        self._feature_numbers = np.empty(0, int)
        """For each position, the number of its feature within the job."""
        self._feature_count = 0
        self.stride = 1

    def add(self, east: Floats, north: Floats, shapes: Shapes | None) -> None:
        """Add a batch of features. Without `shapes`, each position is a point of its own."""
        bounds = shapes.bounds if shapes else np.arange(len(east) + 1)
        batch_size = len(bounds) - 1
        features = np.arange(-self._feature_count % self.stride, batch_size, self.stride)
        counts = np.minimum(np.diff(bounds)[features], _MAX_POSITIONS // 2)
        rows = index_ranges(bounds[features], counts)
        if shapes:
            part_flags = shapes.flags[rows] & vertex_flags.PART_MASK
        else:
            part_flags = np.full(len(rows), vertex_flags.POINT, np.uint8)

        self._positions = np.r_[self._positions, complex_from(east[rows], north[rows])]
        self._part_flags = np.r_[self._part_flags, part_flags]
        self._feature_numbers = np.r_[self._feature_numbers, np.repeat(features + self._feature_count, counts)]
        self._feature_count += batch_size
        while len(self._positions) > _MAX_POSITIONS:
            self._double_stride()

    def _double_stride(self) -> None:
        self.stride *= 2
        is_kept = self._feature_numbers % self.stride == 0
        self._positions = self._positions[is_kept]
        self._part_flags = self._part_flags[is_kept]
        self._feature_numbers = self._feature_numbers[is_kept]

    @property
    def points(self) -> Complexes:
        """The single points, as north + i·east."""
        return self._positions[(self._part_flags == vertex_flags.POINT) & np.isfinite(self._positions)]

    @property
    def lines(self) -> list[Complexes]:
        """The lines and rings, each as an array of north + i·east."""
        is_on_line = (self._part_flags != vertex_flags.POINT) & np.isfinite(self._positions)
        line_starts = np.flatnonzero(self._part_flags[is_on_line])
        lines = np.split(self._positions[is_on_line], line_starts)
        return [_thin_line(line) for line in lines if len(line) > 1]


def _thin_line(line: Complexes) -> Complexes:
    """Return fewer positions of a line that crosses its own box again and again, and any other line whole.

    Such a line would only blacken the map, at great cost.
    """
    if len(line) < _THINNED_FROM:
        return line
    length = np.abs(np.diff(line)).sum()
    box_size = np.ptp(line.real) + np.ptp(line.imag)
    crossings = length / (box_size or 1)
    # The step is odd, so that a zigzag keeps both its sides.
    step = int(crossings / _MAX_CROSSINGS) | 1
    return np.r_[line[:-1:step], line[-1]]
