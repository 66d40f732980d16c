"""Helmert's seven parameters, at any angle, by the singular values of the points' products (Umeyama 1991).

Points are rows of east, north and height, in metres.
"""

from dataclasses import dataclass

import numpy as np

from passpunkt.core.arrays import Floats, complex_from
from passpunkt.core.errors import DataError
from passpunkt.numerics.fits.consistency import mirror_image_error
from passpunkt.numerics.fits.fit import INVERSE_TOLERANCE, MAX_ITERATIONS, Fit

UNKNOWNS_IN_SPACE = 7
_THIN = 1e-6
"""The second singular value over the first, below which points lie in line: a thousandth of their length, squared."""
_LEVEL = 1e-3
"""The third singular value over the first, below which points lie in a plane."""
_MIRROR_FITS_BETTER = 10
"""How many times smaller the square sum of a mirror image must be. The three thresholds are our own choice."""


@dataclass(frozen=True, eq=False)
class Similarity3D:
    """The transformation p → shift + matrix · (p − origin)."""

    origin: Floats
    shift: Floats
    """Where the origin goes."""
    matrix: Floats
    """The rotation times the scale."""

    @property
    def scale(self) -> float:
        return float(np.cbrt(np.linalg.det(self.matrix)))

    def forward(self, points: Floats) -> Floats:
        # A product of matrices would round a point differently alone and among many.
        return self.shift + ((points - self.origin)[:, None] * self.matrix).sum(axis=2)

    def inverted(self) -> "Similarity3D":
        return Similarity3D(self.shift, self.origin, self.matrix.T / self.scale**2)


def fit_similarity_3d(source: Floats, target: Floats, weights: Floats) -> Similarity3D:
    """Return the least-squares similarity from source to target. Refuse points in line, and a mirror image."""
    origin = np.average(source, axis=0, weights=weights)
    shift = np.average(target, axis=0, weights=weights)
    source_offsets = source - origin
    target_offsets = target - shift
    u, singular_values, v_transposed = np.linalg.svd((target_offsets * weights[:, None]).T @ source_offsets)
    if singular_values[1] < _THIN * singular_values[0]:
        raise DataError("the pass points lie in line, and leave the turn about it open", code="collinear")

    # The last sign makes a rotation of what would otherwise be a reflection.
    signs = np.array([1, 1, np.sign(np.linalg.det(u @ v_transposed))])
    rotation = (u * signs) @ v_transposed
    source_spread = weights @ (source_offsets**2).sum(axis=1)
    target_spread = weights @ (target_offsets**2).sum(axis=1)
    square_sum = target_spread - (singular_values @ signs) ** 2 / source_spread
    square_sum_if_mirrored = target_spread - singular_values.sum() ** 2 / source_spread

    mirror_fits_better = len(source) > 3 and square_sum > _MIRROR_FITS_BETTER * max(square_sum_if_mirrored, 1e-6)
    # Level points fit their mirror image when they are turned upside down.
    is_upside_down = rotation[2, 2] < -0.99 and singular_values[2] < _LEVEL * singular_values[0]
    if mirror_fits_better or is_upside_down:
        raise mirror_image_error()
    return Similarity3D(origin, shift, rotation * (singular_values @ signs) / source_spread)


def redundancy_numbers_3d(source: Floats, weights: Floats) -> Floats:
    """Return for each pass point the share of an error that shows in its residual, as the mean of its three axes."""
    offsets = source - np.average(source, axis=0, weights=weights)
    squared_lengths = (offsets**2).sum(axis=1)
    spread = weights @ squared_lengths
    inertia = spread * np.eye(3) - (offsets * weights[:, None]).T @ offsets
    rotation_cofactors = np.linalg.inv(inertia)

    by_scale = squared_lengths / spread
    by_rotation = squared_lengths * np.trace(rotation_cofactors) - ((offsets @ rotation_cofactors) * offsets).sum(
        axis=1
    )
    leverages = 1 / weights.sum() + (by_scale + by_rotation) / 3
    return 1 - weights * leverages


@dataclass(frozen=True, eq=False)
class Helmert3DFit:
    """A similarity in space, and two fits that distribute its residuals over the positions to which it leads."""

    similarity: Similarity3D
    horizontal: Fit
    vertical: Fit

    def forward(self, points: Floats) -> Floats:
        transformed = self.similarity.forward(points)
        return transformed + self._correction(transformed)

    def inverse(self, targets: Floats) -> Floats:
        """Return the points in the source. They are NaN where the iteration does not converge."""
        uncorrected = targets.copy()
        unconverged = np.arange(len(targets))
        for _ in range(MAX_ITERATIONS):
            previous = uncorrected[unconverged]
            uncorrected[unconverged] = targets[unconverged] - self._correction(previous)
            unconverged = unconverged[np.abs(uncorrected[unconverged] - previous).max(axis=1) > INVERSE_TOLERANCE]
            if len(unconverged) == 0:
                break
        uncorrected[unconverged] = np.nan
        return self.similarity.inverted().forward(uncorrected)

    def _correction(self, points: Floats) -> Floats:
        """Return what is added to points that have been through the similarity."""
        positions = complex_from(points[:, 0], points[:, 1])
        horizontal = self.horizontal.forward(positions)
        return np.c_[horizontal.imag, horizontal.real, self.vertical.forward(positions).real]
