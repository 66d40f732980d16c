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
from passpunkt.numerics.mesh.triangles import foot_fractions


@dataclass(frozen=True, eq=False)
class Working:
    """The computation, with a row for each point and a column for each side of its frame.

    A triangle's fourth side has the weight 0 and an infinite distance.
    """

    starts: Ints
    """The pass point A of each side."""
    ends: Ints
    """The pass point E of each side."""
    ratios: Complexes
    """t = a + ib."""
    shifts: Complexes
    """d, the simple method's result from each side."""
    weights: Floats
    is_clockwise: Mask
    """For each point, the way in which its weights are reckoned."""
    distances: Floats
    """From the point to each side."""

    @property
    def extended_shift(self) -> Complexes:
        """The shift of each point by the extended method."""
        return (self.shifts * self.weights).sum(axis=1)

    @property
    def nearest_sides(self) -> Ints:
        """The side that the simple method uses for each point, and the one that checks it."""
        return np.argsort(self.distances, axis=1, kind="stable")[:, :2]

    @property
    def simple_shift(self) -> Complexes:
        """The shift of each point by the simple method."""
        return np.take_along_axis(self.shifts, self.nearest_sides[:, :1], axis=1)[:, 0]


def apply_formulas(pass_points: Complexes, shift: Complexes, frames: Ints, positions: Complexes) -> Working:
    """Apply the formulas to each position, within the frame that has its row in `frames`."""
    side_exists = frames >= 0
    side_count = side_exists.sum(axis=1, keepdims=True)
    this_side = np.arange(4) % side_count
    next_side = (this_side + 1) % side_count
    previous_side = (this_side - 1) % side_count
    starts = np.take_along_axis(frames, this_side, axis=1)
    ends = np.take_along_axis(frames, next_side, axis=1)

    z = positions[:, None]
    z_a = pass_points[starts]
    z_e = pass_points[ends]
    ratios = (z - z_a) / (z_e - z_a)
    shifts = shift[starts] + ratios * (shift[ends] - shift[starts])

    w = side_exists / np.maximum(np.abs(z - z_a), 1e-30)
    w_next = np.take_along_axis(w, next_side, axis=1)
    w_previous = np.take_along_axis(w, previous_side, axis=1)
    a_plus_b = ratios.real + ratios.imag
    a_plus_b_previous = np.take_along_axis(a_plus_b, previous_side, axis=1)
    criterion = (w - w_next) * (1 - a_plus_b) + a_plus_b_previous * (w_previous - w)
    is_nearest_corner = w >= w.max(axis=1, keepdims=True) * (1 - 1e-9)
    is_clockwise = (criterion * is_nearest_corner).sum(axis=1) >= 0
    weights = np.where(is_clockwise[:, None], w, w_next * side_exists)
    weights = weights / weights.sum(axis=1, keepdims=True)

    feet = z_a + foot_fractions(z_a, z_e, z) * (z_e - z_a)
    distances = np.where(side_exists, np.abs(feet - z), np.inf)
    return Working(starts, ends, ratios, shifts, weights, is_clockwise, distances)


def intermediate_count(area: float, spacing: float, pass_error: float, wanted_error: float, count: int) -> int:
    """Return Blaß's count of intermediate points, n2 = (F / s²)(m1 / m2)² − n1, rounded up.

    The arguments are F, s, m1, m2 and n1.
    """
    return max(0, int(np.ceil(area / spacing**2 * (pass_error / wanted_error) ** 2 - count)))
