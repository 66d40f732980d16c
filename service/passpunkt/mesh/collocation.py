"""Least-squares collocation of the shifts, from each point's nearest pass points.

Covariance: C(h) = exp(−(h / length)^power), plus a nugget for each pass point's own error, the same
for both coordinates. A local similarity is estimated with the signal (universal kriging). The three
parameters are those that predict a sample of pass points best from their neighbours, under a loss
that blunders and steps cannot dominate.
"""

from dataclasses import dataclass

import numpy as np
from scipy.optimize import minimize

from passpunkt.arrays import Floats, Ints, Plane
from passpunkt.mesh.frames import Field

NEIGHBOURS = 28
_SAMPLE = 500
_BATCH = 256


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

    offsets: Plane
    shifts: Plane
    log_between: Floats
    log_to_point: Floats

    @classmethod
    def around(cls, field: Field, z: Plane, neighbours: Ints) -> "_Neighbourhoods":
        offsets = field.points[neighbours] - z[:, None]
        first, second = np.triu_indices(neighbours.shape[1], 1)
        between = np.log(np.abs(offsets[:, first] - offsets[:, second]) + 1e-30)
        scaled = offsets / np.abs(offsets).max(axis=1, keepdims=True)
        return cls(scaled, field.shift[neighbours], between, np.log(np.abs(offsets) + 1e-30))

    def predict(self, covariance: Covariance) -> tuple[Plane, Floats]:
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


def predict(field: Field, covariance: Covariance, z: Plane, neighbours: Ints | None = None) -> tuple[Plane, Floats]:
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

    starts = [
        np.array([reach, power, noise]) for reach in (1.0, 3.0) for power in (1.0, 1.6, 1.98) for noise in (0.1, 0.6)
    ]
    if len(field.points) < 12:
        return covariance(np.array([3.0, 1.0, 0.1]))
    sample = np.unique(np.linspace(0, len(field.points) - 1, _SAMPLE).astype(int))
    z = field.points[sample]
    near = _Neighbourhoods.around(field, z, field.nearest(z, NEIGHBOURS + 1)[:, 1:])

    def squares(trial: Floats) -> Floats:
        return np.abs(near.predict(covariance(trial))[0] - field.shift[sample]) ** 2

    first_squares = [squares(start) for start in starts]
    knee = 16 * min(float(np.median(errors)) for errors in first_squares) + 1e-20

    def loss(errors: Floats) -> float:
        return float(np.log(np.log1p(errors / knee).mean() + 1e-30))

    best = starts[int(np.argmin([loss(errors) for errors in first_squares]))]
    simplex = best + np.array([[0, 0, 0], [0.8, 0, 0], [0, -0.2, 0], [0, 0, 0.25]])
    found = minimize(
        lambda trial: loss(squares(trial)),
        best,
        method="Nelder-Mead",
        bounds=[(0, 5), (0.4, 2), (0, 2)],
        options={"initial_simplex": simplex, "maxfev": 30, "fatol": 2e-3, "xatol": 0.2},
    )
    return covariance(found.x)
