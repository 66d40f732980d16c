"""Least-squares collocation of the shifts, from each point's nearest pass points.

Covariance: C(h) = exp(−(h / length)^power), plus a nugget for each pass point's own error, the same
for both coordinates. A local similarity is estimated with the signal (universal kriging). The three
parameters are those that predict a sample of pass points best from their neighbours, under a loss
that blunders and steps cannot dominate. The constants are our own choice.
"""

from dataclasses import dataclass
from itertools import product

import numpy as np
from scipy.optimize import minimize

from passpunkt.core.arrays import Complexes, Floats, Ints
from passpunkt.numerics import kriging
from passpunkt.numerics.kriging import ExponentialCovariance
from passpunkt.numerics.mesh.frames import ShiftField

_NEIGHBOURS = 28
"""Pass points for each prediction: about three rings round the point. Farther ones are screened by these."""
_SAMPLE_SIZE = 500
"""Pass points that choose the covariance. Three parameters need no more."""
_BATCH_SIZE = 256
"""Predictions whose matrices are solved at once, within the cache."""
_FEWEST_TO_ESTIMATE = 12
"""Four pass points for each parameter. With fewer, `_DEFAULT_TRIAL` is taken."""
_ROBUST_FROM = 4**2
"""Times the median squared error. An error of over four times the usual one counts only by its logarithm."""

# A trial is: ln of the length over the pass points' spacing, the power, and the fourth root of the nugget's share.
_DEFAULT_TRIAL = (3.0, 1.0, 0.1)
"""A variogram that rises in a straight line, with hardly any nugget."""
_STARTING_TRIALS = tuple(product((1.0, 3.0), (1.0, 1.6, 1.98), (0.1, 0.6)))
"""Short and long, from rough to smooth, exact and noisy."""
_TRIAL_BOUNDS = ((0, 5), (0.4, 2), (0, 2))
"""A power above 2 is no covariance."""
_FIRST_STEPS = (0.8, -0.2, 0.25)
"""About half the way to the next start."""
_SEARCH_OPTIONS = {"maxfev": 30, "fatol": 2e-3, "xatol": 0.2}
"""The loss is flat round its least value, so a rough search does."""


@dataclass(frozen=True, eq=False)
class _Neighbourhoods:
    """The geometry of a batch of predictions, which every trial covariance shares. Each has a row."""

    offsets: Complexes
    """From the point to its neighbours, scaled so that the longest is 1."""
    shifts: Complexes
    log_between_neighbours: Floats
    """The logarithm of the distance, for each pair in the order of `np.triu_indices`."""
    log_to_point: Floats

    @classmethod
    def around(cls, field: ShiftField, positions: Complexes, neighbours: Ints) -> "_Neighbourhoods":
        offsets = field.points[neighbours] - positions[:, None]
        first, second = np.triu_indices(neighbours.shape[1], 1)
        return cls(
            offsets=offsets / np.abs(offsets).max(axis=1, keepdims=True),
            shifts=field.shift[neighbours],
            log_between_neighbours=np.log(np.abs(offsets[:, first] - offsets[:, second]) + 1e-30),
            log_to_point=np.log(np.abs(offsets) + 1e-30),
        )

    def predict(self, covariance: ExponentialCovariance) -> Complexes:
        """Return the shift at each point."""
        count = self.offsets.shape[1]
        first, second = np.triu_indices(count, 1)
        pair_number = np.zeros((count, count), int)
        pair_number[first, second] = np.arange(len(first))
        pair_number[second, first] = np.arange(len(first))

        covariances = covariance.at(self.log_between_neighbours)[:, pair_number]
        covariances[:, np.arange(count), np.arange(count)] = 1
        kriging.add_nugget(covariances, covariance.nugget)
        weights = kriging.solve_weights(covariances, covariance.at(self.log_to_point), self.offsets)
        return (weights * self.shifts).sum(axis=1)


def predict_shifts(field: ShiftField, covariance: ExponentialCovariance, positions: Complexes) -> Complexes:
    """Return the shift at each position, by collocation from its nearest pass points."""
    neighbours = field.nearest(positions, _NEIGHBOURS)
    shifts = np.empty(len(positions), complex)
    for start in range(0, len(positions), _BATCH_SIZE):
        batch = slice(start, start + _BATCH_SIZE)
        shifts[batch] = _Neighbourhoods.around(field, positions[batch], neighbours[batch]).predict(covariance)
    return shifts


def estimate_covariance(field: ShiftField) -> ExponentialCovariance:
    """Return the covariance under which pass points are best predicted when they are left out."""
    if len(field.points) < _FEWEST_TO_ESTIMATE:
        return _covariance_of(np.array(_DEFAULT_TRIAL), field.spacing)
    sample = np.unique(np.linspace(0, len(field.points) - 1, _SAMPLE_SIZE).astype(int))
    positions = field.points[sample]
    # The nearest pass point is the point itself.
    neighbourhoods = _Neighbourhoods.around(field, positions, field.nearest(positions, _NEIGHBOURS + 1)[:, 1:])

    def squared_errors(trial: Floats) -> Floats:
        return np.abs(neighbourhoods.predict(_covariance_of(trial, field.spacing)) - field.shift[sample]) ** 2

    starts = np.array(_STARTING_TRIALS)
    squares_by_start = [squared_errors(start) for start in starts]
    robust_from = _ROBUST_FROM * min(float(np.median(squares)) for squares in squares_by_start) + 1e-20

    def loss(squares: Floats) -> float:
        return float(np.log(np.log1p(squares / robust_from).mean() + 1e-30))

    best_start = starts[int(np.argmin([loss(squares) for squares in squares_by_start]))]
    simplex = best_start + np.vstack([np.zeros(3), np.diag(_FIRST_STEPS)])
    minimum = minimize(
        lambda trial: loss(squared_errors(trial)),
        best_start,
        method="Nelder-Mead",
        bounds=_TRIAL_BOUNDS,
        options={"initial_simplex": simplex, **_SEARCH_OPTIONS},
    )
    return _covariance_of(minimum.x, field.spacing)


def _covariance_of(trial: Floats, spacing: float) -> ExponentialCovariance:
    """Return the covariance that a trial stands for. Its nugget is a share of the variogram at the usual spacing."""
    length = spacing * float(np.exp(trial[0]))
    power = float(trial[1])
    variogram_at_spacing = -np.expm1(-((spacing / length) ** power))
    nugget = max(float(variogram_at_spacing * trial[2] ** 4), 1e-9)
    return ExponentialCovariance(length, power, nugget)
