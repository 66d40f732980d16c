"""Blaß's formulas, taken literally (Z. f. Vermessungswesen 1938, formulas 1, 2, 3 and 6).

Simple, from the side A to E: t = (z − zA)/(zE − zA) = a + ib, and d = dA + t·(dE − dA).

Extended: the weighted mean of the simple results over all sides of a clockwise frame. With
w = 1/distance to a corner, side i weighs w(i) reckoned clockwise and w(i+1) anticlockwise. At the
nearest corner i, the sign of (w(i) − w(i+1))(1 − a(i) − b(i)) + (a(i−1) + b(i−1))(w(i−1) − w(i))
decides, plus being clockwise; ties are summed.

Both are exact for a similarity and at the corners, and jump between frames.
"""

from dataclasses import dataclass

import numpy as np

from passpunkt.core.arrays import Complexes, Floats, Ints, Mask
from passpunkt.numerics.mesh.triangles import along_sides


@dataclass(frozen=True, eq=False)
class Working:
    """The computation for each point, one column for each side. A triangle's fourth has weight 0."""

    starts: Ints
    ends: Ints
    ratios: Complexes
    """a + ib."""
    results: Complexes
    weights: Floats
    clockwise: Mask
    distances: Floats
    """From the point to each side."""

    @property
    def extended(self) -> Complexes:
        return (self.results * self.weights).sum(axis=1)

    @property
    def nearest_sides(self) -> Ints:
        """The side that the simple method uses, and the one that checks it."""
        return np.argsort(self.distances, axis=1, kind="stable")[:, :2]

    @property
    def simple(self) -> Complexes:
        return np.take_along_axis(self.results, self.nearest_sides[:, :1], axis=1)[:, 0]


def work_out(points: Complexes, shift: Complexes, frames: Ints, z: Complexes) -> Working:
    """Apply the formulas to each point in its own row of `frames`."""
    real = frames >= 0
    size = real.sum(axis=1, keepdims=True)
    place = np.arange(4) % size
    after, before = (place + 1) % size, (place - 1) % size
    starts, ends = np.take_along_axis(frames, place, axis=1), np.take_along_axis(frames, after, axis=1)
    z, start, end = z[:, None], points[starts], points[ends]
    ratios = (z - start) / (end - start)
    results = shift[starts] + ratios * (shift[ends] - shift[starts])

    w = real / np.maximum(np.abs(z - start), 1e-30)
    w_after, w_before = np.take_along_axis(w, after, axis=1), np.take_along_axis(w, before, axis=1)
    a_plus_b = ratios.real + ratios.imag
    sign = (w - w_after) * (1 - a_plus_b) + np.take_along_axis(a_plus_b, before, axis=1) * (w_before - w)
    nearest = w >= w.max(axis=1, keepdims=True) * (1 - 1e-9)
    clockwise = (sign * nearest).sum(axis=1) >= 0
    weights = np.where(clockwise[:, None], w, w_after * real)
    distances = np.where(real, np.abs(start + along_sides(start, end, z) * (end - start) - z), np.inf)
    return Working(starts, ends, ratios, results, weights / weights.sum(axis=1, keepdims=True), clockwise, distances)


def intermediate_count(area: float, spacing: float, pass_error: float, wanted_error: float, count: int) -> int:
    """Blaß's count of intermediate points: n2 = (F / s²)(m1 / m2)² − n1, rounded up."""
    return max(0, int(np.ceil(area / spacing**2 * (pass_error / wanted_error) ** 2 - count)))
