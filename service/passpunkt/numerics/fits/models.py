"""The least-squares transformations, all of one form: target = shift + a·D + b·conj(D), with D = z − origin.

Helmert's has b = 0, so |a| is its scale and arg a its clockwise rotation. The rigid one also has |a| = 1. The
affine one is free. The origin is the pass points' centroid, so the shift is independent of a and b.
"""

from dataclasses import dataclass

import numpy as np

from passpunkt.core.arrays import Complexes, Floats, east_north_rows, rms
from passpunkt.numerics.kriging import drift_terms

UNKNOWNS = {"helmert": 4, "rigid": 3, "affine": 6, "shift": 2}
"""How many real parameters each model has."""
TERMS = {"shift": 1, "helmert": 2, "rigid": 2, "affine": 3}
"""How many of 1, D and conj(D) each model has."""
RESOLUTION = 0.001
"""Metres. Coordinates are rarely given more finely, so no error is tested against less."""


@dataclass(frozen=True)
class LinearMap:
    """The transformation z → shift + a·D + b·conj(D), with D = z − origin."""

    origin: complex
    shift: complex
    """Where the origin goes."""
    a: complex
    b: complex = 0j

    def forward(self, positions: Complexes) -> Complexes:
        offsets = positions - self.origin
        return self.shift + _multiply(self.a, offsets) + _multiply(self.b, offsets.conj())

    def inverse(self, positions: Complexes) -> Complexes:
        offsets = positions - self.shift
        inverse_a = self.a.conjugate() / self.determinant
        inverse_b = self.b / self.determinant
        return self.origin + _multiply(inverse_a, offsets) - _multiply(inverse_b, offsets.conj())

    @property
    def determinant(self) -> float:
        """The factor on areas, which is negative for a mirror image."""
        return abs(self.a) ** 2 - abs(self.b) ** 2

    @property
    def scale(self) -> float:
        """The factor on lengths. For an affine transformation it is the root of the factor on areas."""
        return float(np.sqrt(abs(self.determinant)))

    @property
    def per_east(self) -> complex:
        """How the target changes with one unit of the source's east."""
        return 1j * (self.a - self.b)

    @property
    def per_north(self) -> complex:
        """How the target changes with one unit of the source's north."""
        return self.a + self.b


def _multiply(factor: complex, z: Complexes) -> Complexes:
    """Return factor·z in real arithmetic. NumPy's complex product may round a lone point unlike one among many."""
    return (factor.real * z.real - factor.imag * z.imag) + 1j * (factor.real * z.imag + factor.imag * z.real)


def fit_linear_map(source: Complexes, target: Complexes, model: str, weights: Floats | None = None) -> LinearMap:
    """Return the least-squares transformation from source to target. `model` is a key of `TERMS`."""
    origin = complex(np.average(source, weights=weights))
    shift = complex(np.average(target, weights=weights))
    if model == "shift":
        return LinearMap(origin, shift, 0j)

    root_weights = 1 if weights is None else np.sqrt(weights)
    source_offsets = (source - origin) * root_weights
    target_offsets = (target - shift) * root_weights
    if model == "affine":
        design = np.stack([source_offsets, source_offsets.conj()], axis=1)
        a, b = np.linalg.lstsq(design, target_offsets, rcond=None)[0]
        return LinearMap(origin, shift, complex(a), complex(b))

    a = complex(np.vdot(source_offsets, target_offsets) / np.vdot(source_offsets, source_offsets).real)
    if model == "rigid" and a:
        a = a / abs(a)
    return LinearMap(origin, shift, a)


def rms_misfit(source: Complexes, target: Complexes, model: str) -> float:
    """Return the RMS length of the residuals that the unweighted least-squares transformation leaves."""
    return rms(fit_linear_map(source, target, model).forward(source) - target)


def orthonormal_design(positions: Complexes, source: Complexes, model: str, weights: Floats) -> Complexes:
    """Return a row of the model's terms for each position, made orthonormal over the weighted pass points."""
    origin = np.average(source, weights=weights)
    radius = np.abs(source - origin).max() or 1.0
    at_positions = drift_terms((positions - origin) / radius, TERMS[model])
    at_pass_points = drift_terms((source - origin) / radius, TERMS[model])
    normal_matrix = at_pass_points.conj().T @ (at_pass_points * weights[:, None])
    cholesky_factor = np.linalg.cholesky(normal_matrix + 1e-12 * np.eye(len(normal_matrix)))
    return at_positions @ np.linalg.inv(cholesky_factor).conj().T


def redundancy_numbers(source: Complexes, model: str, weights: Floats) -> Floats:
    """Return for each pass point the share of an error in one coordinate that shows in its residual."""
    squared_terms = np.abs(orthonormal_design(source, source, model, weights)) ** 2
    if model == "rigid":
        # Of the second term's two parameters, it has only the rotation.
        leverages = squared_terms @ [1, 0.5]
    else:
        leverages = squared_terms.sum(axis=1)
    return np.maximum(1 - weights * leverages, 0)


def cofactor_matrix(source: Complexes, model: str, weights: Floats | None = None) -> Floats:
    """Return Q, by which a point D (east, north) from the centroid has the variance σ²(1/n + DᵀQD) in each axis."""
    root_weights = 1 if weights is None else np.sqrt(weights)
    offsets = east_north_rows((source - np.average(source, weights=weights)) * root_weights)
    if model == "affine":
        return np.linalg.inv(offsets.T @ offsets)
    of_helmert = np.eye(2) / (offsets**2).sum()
    if model == "rigid":
        # A rigid fit has no error of scale, and so half of Helmert's on average.
        return of_helmert / 2
    return of_helmert


def leverage(positions: Complexes, source: Complexes, model: str) -> Floats:
    """Return 1/n + DᵀQD at each position. It grows with the square of the distance from the pass points' centroid."""
    (east_east, east_north), (_, north_north) = cofactor_matrix(source, model)
    offsets = positions - source.mean()
    east, north = offsets.imag, offsets.real
    return 1 / len(source) + east_east * east**2 + 2 * east_north * east * north + north_north * north**2


def are_collinear(points: Complexes, least_aspect: float = 1e-3) -> bool:
    """Return whether the points are narrower than `least_aspect` times their length, or than a millimetre.

    Length and width are their RMS extents along their main axis and across it.
    """
    singular_values = np.linalg.svd(east_north_rows(points - points.mean()), compute_uv=False)
    length, width = singular_values / np.sqrt(len(points))
    return float(width) < max(RESOLUTION, least_aspect * float(length))
