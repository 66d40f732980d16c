"""How a small set of pass points departs from a linear transformation: by noise, by smooth distortion, or both.

Method: what the transformation leaves has the variogram γ(h) = factor · (nugget + (h / spacing)^power). A few
such laws are weighed by their restricted likelihood, so no single one has to be right. With P the inverse of
the kriging matrix, point i left out has the error (Py)ᵢ / Pᵢᵢ, and leaving it out lowers yᴴPy by |Py|ᵢ² / Pᵢᵢ.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from passpunkt.arrays import Floats, Plane

RESOLUTION = 0.001
"""Metres. Coordinates are rarely given more finely, so no error is judged against less."""
_NOISE_ALONE = 1e6
LAWS = np.array([(1.0, _NOISE_ALONE), *((power, nugget) for power in (1.0, 1.8) for nugget in (3.0, 0.3, 0.03, 0.001))])
"""Power and nugget."""
_PRIOR = np.log(np.where(LAWS[:, 1] == _NOISE_ALONE, len(LAWS) - 1, 1))
"""Noise alone is as likely as all kinds of distortion together."""


def _shares(log_weights: Floats) -> Floats:
    weights = np.exp(log_weights - log_weights.max(axis=0))
    return weights / weights.sum(axis=0)


@dataclass(frozen=True, eq=False)
class Verdicts:
    """Points as the others predict them."""

    errors: Plane
    """Predicted minus given."""
    standardised: Floats
    chance: Floats
    """Of so large an error in a sound point."""


@dataclass(frozen=True, eq=False)
class Distortion:
    points: Plane
    left: Plane
    """What some linear transformation leaves at them, in metres."""
    affine: bool = False

    @cached_property
    def spacing(self) -> float:
        """The usual distance to the third nearest neighbour, which twins do not shorten."""
        apart = np.sort(np.abs(self.points[:, None] - self.points), axis=1)
        return float(np.median(apart[:, min(3, len(apart) - 1)])) or 1.0

    def _drift(self, z: Plane) -> Plane:
        offsets = (z - self.points.mean()) / self.spacing
        return np.stack([np.ones(len(z)), offsets, offsets.conj()][: 2 + self.affine], axis=1)

    def _covariances(self, z: Plane) -> Floats:
        """Between the points and others, under each law, and up to a constant."""
        apart = np.abs(self.points[:, None] - z) / self.spacing
        return -(apart ** LAWS[:, 0, None, None]) / (1 + LAWS[:, 1, None, None])

    @property
    def _nuggets(self) -> Floats:
        return LAWS[:, 1] / (1 + LAWS[:, 1])

    @property
    def freedom(self) -> int:
        """In points: half the redundancy."""
        return len(self.points) - 2 - self.affine

    @cached_property
    def _solved(self) -> tuple[Plane, Plane, Floats, Floats]:
        """For each law: the inverse, Py, yᴴPy, and the logarithm of the determinant."""
        count, drift = len(self.points), self._drift(self.points)
        matrix = np.zeros((len(LAWS), count + drift.shape[1], count + drift.shape[1]), complex)
        matrix[:, :count, :count] = self._covariances(self.points) + self._nuggets[:, None, None] * np.eye(count)
        matrix[:, :count, count:], matrix[:, count:, :count] = drift, drift.conj().T
        # Points in line leave an affine drift open, and this holds it.
        matrix[:, count:, count:] = -1e-10 * np.eye(drift.shape[1])
        inverse = np.linalg.inv(matrix)
        weighted = inverse[:, :, :count] @ self.left
        return inverse, weighted, (weighted[:, :count] @ self.left.conj()).real, np.linalg.slogdet(matrix)[1]

    def _judge(self, errors: Plane, cofactors: Floats, squares: Floats, determinants: Floats, freedom: int) -> Verdicts:
        """Each argument has a row for each law. The ratio of squares follows Fisher's F(2, 2·freedom)."""
        squares = np.maximum(squares, 1e-24)
        shares = _shares(_PRIOR[:, None] - freedom * np.log(squares) - determinants)
        ratios = np.abs(errors) ** 2 / np.maximum(cofactors * squares / freedom, 2 * RESOLUTION**2)
        chance = (shares * (1 + ratios / freedom) ** -freedom).sum(axis=0)
        return Verdicts((shares * errors).sum(axis=0), np.sqrt((shares * ratios).sum(axis=0)), chance)

    def each_left_out(self) -> Verdicts:
        """Needs a freedom of 2."""
        count, (inverse, weighted, squares, determinants) = len(self.points), self._solved
        own = np.maximum(np.diagonal(inverse, axis1=1, axis2=2)[:, :count].real, 1e-12)
        without = squares[:, None] - np.abs(weighted[:, :count]) ** 2 / own
        return self._judge(
            -weighted[:, :count] / own, 1 / own, without, determinants[:, None] + np.log(own), self.freedom - 1
        )

    def judge_others(self, z: Plane, left: Plane) -> Verdicts:
        inverse, weighted, squares, determinants = self._solved
        drift = np.broadcast_to(self._drift(z).conj().T, (len(LAWS), 2 + self.affine, len(z)))
        towards = np.concatenate([self._covariances(z), drift], axis=1)
        predicted = (towards.conj() * weighted[:, :, None]).sum(axis=1)
        cofactors = self._nuggets[:, None] - (towards.conj() * (inverse @ towards)).sum(axis=1).real
        return self._judge(predicted - left, cofactors, squares[:, None], determinants[:, None], self.freedom)

    def variograms(self) -> list[tuple[float, float, float]]:
        """The power, nugget and factor of γ(h) = factor · (nugget + h^power) in metres, weighted to be summed."""
        _, _, squares, determinants = self._solved
        squares = np.maximum(squares, 1e-24)
        shares = _shares(_PRIOR - self.freedom * np.log(squares) - determinants)
        # As for a fit's sigma, one coordinate less.
        factors = shares * squares / (self.freedom - 0.5) / (1 + LAWS[:, 1]) / self.spacing ** LAWS[:, 0]
        return [
            (power, nugget * self.spacing**power, factor)
            for (power, nugget), factor in zip(LAWS.tolist(), factors.tolist(), strict=True)
        ]
