"""The test for a step between two map sheets: a straight edge, across which all pass points jump alike.

Method: the points are sorted along each of 90 directions, and every cut of each order is tried as a further shift in
the fit. The cut that lowers the square sum most is tested by Fisher's F, and must also predict better than any smooth
distortion. The constants are our own choice.
"""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from passpunkt.core.arrays import Complexes, Floats, Mask, rms
from passpunkt.numerics.fits.distortion import f_test_p_value
from passpunkt.numerics.fits.models import RESOLUTION, orthonormal_design
from passpunkt.numerics.fits.problem import FitProblem
from passpunkt.numerics.fits.snooping import SIGNIFICANCE

_DIRECTIONS = np.radians(np.arange(0, 180, 2))
_FEWEST_ON_A_SIDE = 3
_FEWEST_SPARE_POINTS = 5
_MAX_POINTS = 240
"""The comparison with smooth distortion costs the cube of their number."""
_CLEAR_GAIN = 2.0
"""How many times better than smooth distortion a step must predict."""


@dataclass(frozen=True, eq=False)
class SheetStep:
    """A jump in the pass points' targets across a straight edge."""

    is_beyond: Mask
    """Which points lie on the other side than the first point."""
    size: complex
    """The jump towards those points, in metres."""
    sigma: float
    """The standard deviation of one coordinate, with the step taken out."""


class _Cut(NamedTuple):
    """A division of the points by a straight edge."""

    is_shifted: Mask
    shift: complex
    gain: Floats
    """By how much that shift lowers the weighted square sum."""


def find_sheet_step(problem: FitProblem) -> SheetStep | None:
    """Return the step that explains the residuals, if there is one with three points or more on each side."""
    if not problem.term_count + _FEWEST_SPARE_POINTS <= problem.count <= _MAX_POINTS:
        return None
    all_rows = np.arange(problem.count)
    weights = 1 / problem.relative_variances
    residuals = problem.residuals_of_fit_through(all_rows)
    cut = _best_cut(problem, residuals, weights)

    redundancy = problem.axes * (problem.count - problem.term_count - 1)
    remaining_square_sum = float(weights @ np.abs(residuals) ** 2 - cut.gain)
    sigma = np.sqrt(max(remaining_square_sum / redundancy, RESOLUTION**2))
    p_value = f_test_p_value(cut.gain / problem.axes / sigma**2, problem.axes, redundancy)
    # Straight edges divide n points in about n² ways, and this is the best of them.
    if p_value > SIGNIFICANCE / problem.count**2:
        return None

    smooth_errors = problem.distortion_model(all_rows, residuals).leave_one_out_errors * np.sqrt(weights)
    if min(map(rms, smooth_errors)) < _CLEAR_GAIN * sigma * np.sqrt(problem.axes):
        return None
    if cut.is_shifted[0]:
        return SheetStep(~cut.is_shifted, -cut.shift, float(sigma))
    return SheetStep(cut.is_shifted, cut.shift, float(sigma))


def _best_cut(problem: FitProblem, residuals: Complexes, weights: Floats) -> _Cut:
    """Return the cut where a shift of one side lowers the weighted square sum most."""
    design = orthonormal_design(problem.source, problem.source, problem.model, weights)
    orders = np.argsort((problem.source * np.exp(1j * _DIRECTIONS)[:, None]).real, axis=1)
    # From here on there is a row for each direction, and a column for each cut that leaves enough on both sides.
    cuts = slice(_FEWEST_ON_A_SIDE - 1, -_FEWEST_ON_A_SIDE)
    residual_sums = np.cumsum((weights * residuals)[orders], axis=1)[:, cuts]
    absorbed_by_model = (np.abs(np.cumsum((design * weights[:, None])[orders], axis=1)) ** 2).sum(axis=2)
    shift_weights = np.maximum((np.cumsum(weights[orders], axis=1) - absorbed_by_model)[:, cuts], 1e-9)
    gains = np.abs(residual_sums) ** 2 / shift_weights

    best = np.unravel_index(gains.argmax(), gains.shape)
    direction, cut = best
    is_shifted = np.isin(np.arange(problem.count), orders[direction, : cut + _FEWEST_ON_A_SIDE])
    return _Cut(is_shifted, complex(residual_sums[best] / shift_weights[best]), gains[best])
