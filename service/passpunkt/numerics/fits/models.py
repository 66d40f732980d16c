"""The least-squares transformations, all of one form: target = shift + a·D + b·conj(D), with D = z − origin.

Helmert's has b = 0, so |a| is its scale and arg a its clockwise rotation. The rigid one also has |a| = 1. The
affine one is free. The origin is the pass points' centroid, so the shift is independent of a and b.
"""

from dataclasses import dataclass

import numpy as np

from passpunkt.core.arrays import Complexes, Floats, east_north_rows

UNKNOWNS = {"helmert": 4, "rigid": 3, "affine": 6, "shift": 2}
TERMS = {"shift": 1, "helmert": 2, "rigid": 2, "affine": 3}
"""How many of 1, D and conj(D) a model has."""


@dataclass(frozen=True)
class Linear:
    origin: complex
    shift: complex
    a: complex
    b: complex = 0j

    def forward(self, z: Complexes) -> Complexes:
        offset = z - self.origin
        return self.shift + _times(self.a, offset) + _times(self.b, offset.conj())

    def inverse(self, z: Complexes) -> Complexes:
        offset, determinant = z - self.shift, abs(self.a) ** 2 - abs(self.b) ** 2
        return (
            self.origin + _times(self.a.conjugate() / determinant, offset) - _times(self.b / determinant, offset.conj())
        )

    @property
    def scale(self) -> float:
        """Of an affine transformation, the root of that of areas."""
        return float(np.sqrt(abs(abs(self.a) ** 2 - abs(self.b) ** 2)))


def _times(factor: complex, z: Complexes) -> Complexes:
    """NumPy's complex product may round a lone point differently from one among many."""
    return (factor.real * z.real - factor.imag * z.imag) + 1j * (factor.real * z.imag + factor.imag * z.real)


def least_squares(source: Complexes, target: Complexes, model: str, weights: Floats | None = None) -> Linear:
    origin, shift = (complex(np.average(side, weights=weights)) for side in (source, target))
    roots = 1 if weights is None else np.sqrt(weights)
    offsets, wanted = (source - origin) * roots, (target - shift) * roots
    if model == "shift":
        return Linear(origin, shift, 0j)
    if model == "affine":
        a, b = np.linalg.lstsq(np.stack([offsets, offsets.conj()], axis=1), wanted, rcond=None)[0]
        return Linear(origin, shift, complex(a), complex(b))
    a = complex(np.vdot(offsets, wanted) / np.vdot(offsets, offsets).real)
    return Linear(origin, shift, a / abs(a) if model == "rigid" and a else a)


def design_of(z: Complexes, source: Complexes, model: str, weights: Floats) -> Complexes:
    """The model's terms at some points, made orthonormal over the weighted pass points."""
    origin = np.average(source, weights=weights)
    size = np.abs(source - origin).max() or 1.0
    here, there = (
        np.stack([np.ones(len(d)), d, d.conj()][: TERMS[model]], axis=1)
        for d in ((z - origin) / size, (source - origin) / size)
    )
    normals = there.conj().T @ (there * weights[:, None])
    return here @ np.linalg.inv(np.linalg.cholesky(normals + 1e-12 * np.eye(len(normals)))).conj().T


def redundancies(source: Complexes, model: str, weights: Floats) -> Floats:
    """Of one coordinate of each pass point: the share of its error that shows in its residual."""
    shares = np.abs(design_of(source, source, model, weights)) ** 2
    return np.maximum(1 - weights * (shares @ [1, 0.5] if model == "rigid" else shares.sum(axis=1)), 0)


def cofactors(source: Complexes, model: str, weights: Floats | None = None) -> Floats:
    """Q, by which a point D (east, north) from the centroid has the variance σ²(1/n + DᵀQD) in each coordinate."""
    offsets = east_north_rows(
        (source - np.average(source, weights=weights)) * (1 if weights is None else np.sqrt(weights))
    )
    if model == "affine":
        return np.linalg.inv(offsets.T @ offsets)
    # A rigid fit has no error of scale, and so half of Helmert's on average.
    return np.eye(2) / (offsets**2).sum() / (2 if model == "rigid" else 1)


def leverage(z: Complexes, source: Complexes, model: str) -> Floats:
    """1/n + DᵀQD: it grows with the square of the distance from the pass points' centroid."""
    (east_east, east_north), (_, north_north) = cofactors(source, model)
    offset = z - source.mean()
    east, north = offset.imag, offset.real
    return 1 / len(source) + east_east * east**2 + 2 * east_north * east * north + north_north * north**2


def widths(points: Complexes) -> tuple[float, float]:
    """The RMS extent along the points' main axis, and across it."""
    along, across = np.linalg.svd(east_north_rows(points - points.mean()), compute_uv=False) / np.sqrt(len(points))
    return float(along), float(across)


def in_line(points: Complexes, share: float = 1e-3) -> bool:
    """Whether they are no wider than this share of their length, or than a millimetre."""
    along, across = widths(points)
    return across < max(1e-3, share * along)
