"""Outlines for a map: all features of a small data set, and an even sample of a large one."""

import numpy as np

from passpunkt.core.arrays import Complexes, Floats, complex_from, index_ranges
from passpunkt.core.geometry import Shapes
from passpunkt.kernels import vertex_flags

_MOST_POSITIONS = 120_000


class Sketch:
    def __init__(self) -> None:
        self._z, self._parts, self._numbers = np.empty(0, complex), np.empty(0, np.uint8), np.empty(0, int)
        self._seen = 0
        self.stride = 1
        """Every so many features are kept."""

    def add(self, east: Floats, north: Floats, shapes: Shapes | None) -> None:
        """Without `shapes`, they are single points."""
        bounds = shapes.bounds if shapes else np.arange(len(east) + 1)
        features = np.arange(-self._seen % self.stride, len(bounds) - 1, self.stride)
        counts = np.minimum(np.diff(bounds)[features], _MOST_POSITIONS // 2)
        rows = index_ranges(bounds[features], counts)
        parts = shapes.flags[rows] & vertex_flags.PART if shapes else np.full(len(rows), vertex_flags.POINT, np.uint8)
        self._z, self._parts = np.r_[self._z, complex_from(east[rows], north[rows])], np.r_[self._parts, parts]
        self._numbers = np.r_[self._numbers, np.repeat(features + self._seen, counts)]
        self._seen += len(bounds) - 1
        while len(self._z) > _MOST_POSITIONS:
            self.stride *= 2
            kept = self._numbers % self.stride == 0
            self._z, self._parts, self._numbers = self._z[kept], self._parts[kept], self._numbers[kept]

    @property
    def points(self) -> Complexes:
        return self._z[(self._parts == vertex_flags.POINT) & np.isfinite(self._z)]

    @property
    def lines(self) -> list[Complexes]:
        kept = (self._parts != vertex_flags.POINT) & np.isfinite(self._z)
        lines = np.split(self._z[kept], np.flatnonzero(self._parts[kept]))
        return [_thinned(line) for line in lines if len(line) > 1]


def _thinned(line: Complexes) -> Complexes:
    """A line that crosses its own box again and again only blackens the map, at great cost."""
    if len(line) < 1000:
        return line
    crossings = np.abs(np.diff(line)).sum() / (np.ptp(line.real) + np.ptp(line.imag) or 1)
    return np.r_[line[: -1 : int(crossings / 200) | 1], line[-1]]
