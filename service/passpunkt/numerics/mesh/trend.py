"""The conformal trend that is taken out before interpolating, and put back when serving.

Method: a complex polynomial in D = (z − origin) / radius, fitted with Cauchy weights so that a
blunder cannot bend it. Degree 1 is a similarity. Newton's method inverts it to rounding error.
"""

from dataclasses import dataclass

import numpy as np

from passpunkt.core.arrays import Complexes, Floats, complex_from, kernel_buffer
from passpunkt.kernels.mesh import polynomial

_NEWTON_STEPS = 4
_SETTLED = 1e-9
"""Radii. The step after one so small is below the rounding of a double."""
_REWEIGHTINGS = 12
_CAUCHY_WIDTH = 4
"""Median misfits at which a pass point's weight has halved."""


def _horner_parts(
    coefficients: Complexes, east: Floats, north: Floats, origin: complex = 0j, scale: float = 1.0
) -> tuple[Floats, Floats]:
    """c0 + c1·D + c2·D² + ..., with D = (z − origin)·scale."""
    new_east, new_north = np.empty(east.shape), np.empty(east.shape)
    polynomial(
        kernel_buffer(east),
        kernel_buffer(north),
        complex(origin),
        scale,
        kernel_buffer(coefficients),
        kernel_buffer(new_east),
        kernel_buffer(new_north),
    )
    return new_east, new_north


def _horner(coefficients: Complexes, z: Complexes, origin: complex = 0j, scale: float = 1.0) -> Complexes:
    return complex_from(*_horner_parts(coefficients, z.imag, z.real, origin, scale))


@dataclass(frozen=True, eq=False)
class Trend:
    origin: complex
    radius: float
    coefficients: Complexes

    @property
    def degree(self) -> int:
        return len(self.coefficients) - 1

    def forward(self, z: Complexes) -> Complexes:
        return _horner(self.coefficients, z, self.origin, 1 / self.radius)

    def forward_in_place(self, east: Floats, north: Floats) -> None:
        polynomial(
            east.data,
            north.data,
            complex(self.origin),
            1 / self.radius,
            kernel_buffer(self.coefficients),
            east.data,
            north.data,
        )

    def inverse(self, z: Complexes) -> Complexes:
        """NaN where the iteration does not settle, which happens only far outside the pass points."""
        return complex_from(*self.inverse_parts(z.imag, z.real, np.nan))

    def inverse_parts(self, east: Floats, north: Floats, unsettled: float) -> tuple[Floats, Floats]:
        """East and north; the given value where the iteration does not settle."""
        constant, linear = self.coefficients[:2]
        if self.degree == 1:
            return _horner_parts(np.array([self.origin, self.radius / linear]), east, north, constant)
        terms = self.coefficients[1:] / linear
        slope = terms * np.arange(1, self.degree + 1)
        guess = wanted = complex_from(*_horner_parts(np.array([0, 1 / linear]), east, north, constant))
        with np.errstate(all="ignore"):
            for _ in range(_NEWTON_STEPS):
                step = (_horner(np.r_[0, terms], guess) - wanted) / _horner(slope, guess)
                guess = guess - step
            z = np.where(np.abs(step) < _SETTLED, guess * self.radius + self.origin, complex(unsettled, unsettled))
        return z.imag, z.real

    @property
    def bend(self) -> float:
        """How far scale and rotation may depart, within the radius, from those at the origin."""
        powers = np.arange(2, self.degree + 1)
        return float(np.sum(powers * np.abs(self.coefficients[2:])) / abs(self.coefficients[1]))


def fit_trend(source: Complexes, target: Complexes, degree: int) -> Trend:
    origin = complex(source.mean())
    radius = float(np.abs(source - origin).max())
    design = np.vander((source - origin) / radius, degree + 1, increasing=True)
    centre = target.mean()
    weights = np.ones(len(source))
    for _ in range(_REWEIGHTINGS):
        coefficients = np.linalg.lstsq(design * weights[:, None], (target - centre) * weights, rcond=None)[0]
        misfit = np.abs(design @ coefficients - (target - centre))
        weights = 1 / np.hypot(1, misfit / (_CAUCHY_WIDTH * np.median(misfit) + 1e-9))
    coefficients[0] += centre
    return Trend(origin, radius, coefficients)
