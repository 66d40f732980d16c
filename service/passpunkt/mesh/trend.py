"""The conformal trend that is taken out before interpolating, and put back when serving.

Method: a complex polynomial in D = (z − origin) / radius, fitted with Cauchy weights so that a
blunder cannot bend it. Degree 1 is a similarity. Newton's method inverts it to rounding error.
"""

from dataclasses import dataclass

import numpy as np

from passpunkt.arrays import Plane, horner


@dataclass(frozen=True, eq=False)
class Trend:
    origin: complex
    radius: float
    coefficients: Plane

    @property
    def degree(self) -> int:
        return len(self.coefficients) - 1

    def forward(self, z: Plane) -> Plane:
        return horner(self.coefficients, (z - self.origin) * (1 / self.radius))

    def inverse(self, z: Plane) -> Plane:
        """NaN where the iteration does not settle, which happens only far outside the pass points."""
        terms = self.coefficients[1:] / self.coefficients[1]
        wanted = (z - self.coefficients[0]) * (1 / self.coefficients[1])
        guess = wanted
        if self.degree > 1:
            slope = terms * np.arange(1, self.degree + 1)
            with np.errstate(all="ignore"):
                for _ in range(4):
                    step = (horner(terms, guess) * guess - wanted) / horner(slope, guess)
                    guess = guess - step
                guess[~(np.abs(step) < 1e-9)] = np.nan
        return guess * self.radius + self.origin

    @property
    def bend(self) -> float:
        """How far scale and rotation may depart, within the radius, from those at the origin."""
        powers = np.arange(2, self.degree + 1)
        return float(np.sum(powers * np.abs(self.coefficients[2:])) / abs(self.coefficients[1]))


def fit_trend(source: Plane, target: Plane, degree: int) -> Trend:
    origin = complex(source.mean())
    radius = float(np.abs(source - origin).max())
    design = np.vander((source - origin) / radius, degree + 1, increasing=True)
    centre = target.mean()
    weights = np.ones(len(source))
    for _ in range(12):
        coefficients = np.linalg.lstsq(design * weights[:, None], (target - centre) * weights, rcond=None)[0]
        misfit = np.abs(design @ coefficients - (target - centre))
        weights = 1 / np.hypot(1, misfit / (4 * np.median(misfit) + 1e-9))
    coefficients[0] += centre
    return Trend(origin, radius, coefficients)
