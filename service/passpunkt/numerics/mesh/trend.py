"""The conformal trend that is taken out before interpolating, and put back when a mesh is applied.

Method: a complex polynomial in D = (z − origin) / radius, fitted with Cauchy weights so that a
blunder cannot bend it. Degree 1 is a similarity. Newton's method inverts it to rounding error.
"""

from dataclasses import dataclass

import numpy as np

from passpunkt.core.arrays import Complexes, Floats, complex_from, kernel_buffer
from passpunkt.kernels.mesh import evaluate_polynomial

_NEWTON_STEPS = 4
_CONVERGED = 1e-9
"""Radii. The step after one so small is below the rounding of a double."""
_REWEIGHTINGS = 12
_CAUCHY_WIDTH = 4
"""Median misfits at which a pass point's weight has halved."""


@dataclass(frozen=True, eq=False)
class Trend:
    """The polynomial c0 + c1·D + c2·D² + ..., with D = (z − origin) / radius."""

    origin: complex
    radius: float
    coefficients: Complexes

    @property
    def degree(self) -> int:
        return len(self.coefficients) - 1

    @property
    def scale(self) -> float:
        """The factor on lengths at the origin."""
        return abs(self.coefficients[1]) / self.radius

    @property
    def nonlinearity(self) -> float:
        """The share by which scale and rotation may depart, within the radius, from those at the origin."""
        powers = np.arange(2, self.degree + 1)
        return float(np.sum(powers * np.abs(self.coefficients[2:])) / abs(self.coefficients[1]))

    def forward(self, positions: Complexes) -> Complexes:
        return _evaluate(self.coefficients, positions, self.origin, 1 / self.radius)

    def forward_in_place(self, east: Floats, north: Floats) -> None:
        """Overwrite two contiguous arrays with the transformed points."""
        coefficients = kernel_buffer(self.coefficients)
        evaluate_polynomial(
            east.data, north.data, complex(self.origin), 1 / self.radius, coefficients, east.data, north.data
        )

    def inverse(self, positions: Complexes) -> Complexes:
        """Transform points back. They are NaN where the iteration fails, which is only far outside the pass points."""
        return complex_from(*self.inverse_east_north(positions.imag, positions.real, unconverged=np.nan))

    def inverse_east_north(self, east: Floats, north: Floats, unconverged: float) -> tuple[Floats, Floats]:
        """Transform points back. Both coordinates get the value `unconverged` where the iteration fails."""
        constant, linear = self.coefficients[:2]
        if self.degree == 1:
            return _evaluate_east_north(np.array([self.origin, self.radius / linear]), east, north, constant)

        # Solve D + (c2 / c1)·D² + ... = (z − c0) / c1, for which the right side is a good first guess.
        terms = self.coefficients[1:] / linear
        left_side = np.r_[0, terms]
        derivative = terms * np.arange(1, self.degree + 1)
        right_side = complex_from(*_evaluate_east_north(np.array([0, 1 / linear]), east, north, constant))
        guess = right_side
        with np.errstate(all="ignore"):
            for _ in range(_NEWTON_STEPS):
                step = (_evaluate(left_side, guess) - right_side) / _evaluate(derivative, guess)
                guess = guess - step
            has_converged = np.abs(step) < _CONVERGED
            positions = np.where(has_converged, guess * self.radius + self.origin, complex(unconverged, unconverged))
        return positions.imag, positions.real


def fit_trend(source: Complexes, target: Complexes, degree: int) -> Trend:
    """Return the robust polynomial of this degree from source to target, by iteratively reweighted least squares."""
    origin = complex(source.mean())
    radius = float(np.abs(source - origin).max())
    design = np.vander((source - origin) / radius, degree + 1, increasing=True)
    target_centroid = target.mean()
    target_offsets = target - target_centroid
    root_weights = np.ones(len(source))
    for _ in range(_REWEIGHTINGS):
        coefficients = np.linalg.lstsq(design * root_weights[:, None], target_offsets * root_weights, rcond=None)[0]
        misfits = np.abs(design @ coefficients - target_offsets)
        root_weights = 1 / np.hypot(1, misfits / (_CAUCHY_WIDTH * np.median(misfits) + 1e-9))
    coefficients[0] += target_centroid
    return Trend(origin, radius, coefficients)


def _evaluate(coefficients: Complexes, z: Complexes, origin: complex = 0j, scale: float = 1.0) -> Complexes:
    """Return c0 + c1·D + c2·D² + ..., with D = (z − origin)·scale."""
    return complex_from(*_evaluate_east_north(coefficients, z.imag, z.real, origin, scale))


def _evaluate_east_north(
    coefficients: Complexes, east: Floats, north: Floats, origin: complex = 0j, scale: float = 1.0
) -> tuple[Floats, Floats]:
    """Return the polynomial of `_evaluate` as east and north, without the cost of complex arrays."""
    new_east = np.empty(east.shape)
    new_north = np.empty(east.shape)
    evaluate_polynomial(
        kernel_buffer(east),
        kernel_buffer(north),
        complex(origin),
        scale,
        kernel_buffer(coefficients),
        kernel_buffer(new_east),
        kernel_buffer(new_north),
    )
    return new_east, new_north
