"""Least-squares collocation of the shifts, from each point's nearest pass points.

Covariance: C(h) = exp(−(h / length)^power), plus a nugget for each pass point's own error, the same
for both coordinates. A local similarity is estimated with the signal (universal kriging). The three
parameters are those that predict a sample of pass points best from their neighbours, under a loss
that blunders and steps cannot dominate.
"""

from dataclasses import dataclass
from itertools import product

import numpy as np
from scipy.optimize import minimize

from passpunkt.core.arrays import Complexes, Floats, Ints
from passpunkt.numerics.mesh.frames import Field

NEIGHBOURS = 28
"""Pass points for each prediction: about three rings round the point. Farther ones are screened by these."""
_SAMPLE = 500
"""Pass points that choose the covariance. Three parameters need no more."""
_BATCH = 256
"""Predictions whose matrices are solved at once, within the cache."""
_FEWEST_TO_ESTIMATE = 12
"""Four pass points for each parameter. With fewer, `_USUAL` serves."""
_KNEE = 4**2
"""Times the median squared error. An error of over four times the usual one counts only by its logarithm."""

# A trial is: ln of the length over the pass points' spacing, the power, and the fourth root of the nugget's share.
_USUAL = (3.0, 1.0, 0.1)
"""A variogram that rises in a straight line, with hardly any nugget."""
_STARTS = tuple(product((1.0, 3.0), (1.0, 1.6, 1.98), (0.1, 0.6)))
"""Short and long, from rough to smooth, exact and noisy."""
_BOUNDS = ((0, 5), (0.4, 2), (0, 2))
"""A power above 2 is no covariance."""
_FIRST_STEPS = (0.8, -0.2, 0.25)
"""About half the way to the next start."""
_SEARCH = {"maxfev": 30, "fatol": 2e-3, "xatol": 0.2}
"""The loss is flat round its least value, so a rough search does."""


@dataclass(frozen=True)
class Covariance:
    length: float
    power: float
    nugget: float
    """A share of the signal's variance."""

    def variogram(self, log_distance: Floats) -> Floats:
        """1 − C(h), which keeps its digits where C is close to 1."""
        return -np.expm1(-np.exp(self.power * (log_distance - np.log(self.length))))


@dataclass(frozen=True, eq=False)
class _Neighbourhoods:
    """The geometry of a batch of predictions, which every trial covariance shares."""

    offsets: Complexes
    shifts: Complexes
    log_between: Floats
    log_to_point: Floats

    @classmethod
    def around(cls, field: Field, z: Complexes, neighbours: Ints) -> "_Neighbourhoods":
        offsets = field.points[neighbours] - z[:, None]
        first, second = np.triu_indices(neighbours.shape[1], 1)
        between = np.log(np.abs(offsets[:, first] - offsets[:, second]) + 1e-30)
        scaled = offsets / np.abs(offsets).max(axis=1, keepdims=True)
        return cls(scaled, field.shift[neighbours], between, np.log(np.abs(offsets) + 1e-30))

    def predict(self, covariance: Covariance) -> tuple[Complexes, Floats]:
        """The shifts, and their error variances as shares of the signal's variance."""
        count = self.offsets.shape[1]
        first, second = np.triu_indices(count, 1)
        place = np.zeros((count, count), int)
        place[first, second] = place[second, first] = np.arange(len(first))
        matrix = (1 - covariance.variogram(self.log_between))[:, place]
        matrix[:, np.arange(count), np.arange(count)] = 1 + covariance.nugget
        towards = 1 - covariance.variogram(self.log_to_point)
        ones = np.ones_like(towards)
        solved = np.linalg.solve(matrix, np.stack([towards, ones, self.offsets.real, self.offsets.imag], axis=-1))
        plain = solved[..., 0]
        # The similarity's two complex terms must be reproduced: Σ weight = 1 and Σ weight·offset = 0.
        basis = np.stack([ones, self.offsets], axis=1)
        spread = np.stack([solved[..., 1], solved[..., 2] - 1j * solved[..., 3]], axis=-1)
        unmet = np.array([1, 0]) - (basis * plain[:, None]).sum(axis=-1)
        multipliers = np.linalg.solve(basis @ spread, unmet[..., None])
        weights = plain + (spread @ multipliers)[..., 0]
        variance = 1 + covariance.nugget - (plain * towards).sum(axis=1)
        variance += (unmet.conj() * multipliers[..., 0]).sum(axis=1).real
        return (weights * self.shifts).sum(axis=1), np.maximum(variance, covariance.nugget)


def predict(
    field: Field, covariance: Covariance, z: Complexes, neighbours: Ints | None = None
) -> tuple[Complexes, Floats]:
    """The shift at each point and its relative variance, from `neighbours` or else the nearest."""
    neighbours = field.nearest(z, NEIGHBOURS) if neighbours is None else neighbours
    shift, variance = np.empty(len(z), complex), np.empty(len(z))
    for start in range(0, len(z), _BATCH):
        part = slice(start, start + _BATCH)
        shift[part], variance[part] = _Neighbourhoods.around(field, z[part], neighbours[part]).predict(covariance)
    return shift, variance


def estimate_covariance(field: Field) -> Covariance:
    """The covariance under which pass points are best predicted when left out."""
    spacing = field.spacing

    def covariance(trial: Floats) -> Covariance:
        # The nugget is sought as a share of the variogram at the usual spacing.
        length, power = spacing * float(np.exp(trial[0])), float(trial[1])
        at_spacing = -np.expm1(-((spacing / length) ** power))
        return Covariance(length, power, max(float(at_spacing * trial[2] ** 4), 1e-9))

    if len(field.points) < _FEWEST_TO_ESTIMATE:
        return covariance(np.array(_USUAL))
    starts = np.array(_STARTS)
    sample = np.unique(np.linspace(0, len(field.points) - 1, _SAMPLE).astype(int))
    z = field.points[sample]
    near = _Neighbourhoods.around(field, z, field.nearest(z, NEIGHBOURS + 1)[:, 1:])

    def squares(trial: Floats) -> Floats:
        return np.abs(near.predict(covariance(trial))[0] - field.shift[sample]) ** 2

    first_squares = [squares(start) for start in starts]
    knee = _KNEE * min(float(np.median(errors)) for errors in first_squares) + 1e-20

    def loss(errors: Floats) -> float:
        return float(np.log(np.log1p(errors / knee).mean() + 1e-30))

    best = starts[int(np.argmin([loss(errors) for errors in first_squares]))]
    simplex = best + np.vstack([np.zeros(3), np.diag(_FIRST_STEPS)])
    found = minimize(
        lambda trial: loss(squares(trial)),
        best,
        method="Nelder-Mead",
        bounds=_BOUNDS,
        options={"initial_simplex": simplex, **_SEARCH},
    )
    return covariance(found.x)
