"""A fit as it is served: the least-squares transformation, and then the residuals spread by 1/s², or collocated.

With the residuals spread, pass points keep their coordinates, and the inverse is found by iteration to 0.1 µm.

The accuracy is the RMS radial error to be expected at a further point that was surveyed as well as the pass
points. It comes from a map of variances. A table without one has their scatter plus the error of the parameters.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from passpunkt.arrays import Floats, Mask, Plane
from passpunkt.fits.distortion import Collocated
from passpunkt.fits.models import UNKNOWNS, Linear, leverage

REACH = 2.0
"""Times the distance of the farthest pass point from their centroid."""
_ROUND_ONE = 1000.0
"""Metres that a single benchmark reaches."""
_SETTLED = 1e-7
_ROUNDS = 60
_CELLS = 1 << 16
"""Pairs of point and pass point that are held at once."""


def spread(z: Plane, source: Plane, residuals: Plane) -> Plane:
    """The mean of the residuals, weighted by 1/s²."""
    found, size = np.empty(len(z), complex), max(1, _CELLS // len(source))
    for start in range(0, len(z), size):
        part = z[start : start + size, None]
        weights = 1 / np.maximum((part.real - source.real) ** 2 + (part.imag - source.imag) ** 2, 1e-60)
        weights /= weights.sum(axis=1, keepdims=True)
        found[start : start + size] = (weights * residuals.real).sum(axis=1) + 1j * (weights * residuals.imag).sum(
            axis=1
        )
    return found


@dataclass(frozen=True, eq=False)
class Fit:
    """For heights, the target is their difference, as a real number."""

    model: str
    linear: Linear
    source: Plane
    residuals: Plane
    """Given minus transformed, at the pass points."""
    spreads: bool
    variances: tuple[float, float] | None
    """Square metres, radial: a point's scatter, and the factor of its leverage. None where nothing checks the fit."""

    weights: Floats | None = None
    """Their mean is 1."""
    collocated: Collocated | None = None
    variance_map: Floats | None = None
    """Over the square round the reach. Its rows run northwards."""
    axes: int = 2

    @property
    def redundancy(self) -> int:
        return (2 * len(self.source) - UNKNOWNS[self.model]) * self.axes // 2

    @property
    def sigma(self) -> float | None:
        """Of one coordinate, at the mean weight."""
        squares = np.abs(self.residuals) ** 2 * (1 if self.weights is None else self.weights)
        return float(np.sqrt(squares.sum() / self.redundancy)) if self.redundancy else None

    def correction(self, z: Plane) -> Plane:
        """What is added to the linear part."""
        if self.collocated:
            return self.collocated.at(z)
        return spread(z, self.source, self.residuals) if self.spreads else np.zeros(len(z), complex)

    @cached_property
    def reach(self) -> float:
        return REACH * float(np.abs(self.source - self.linear.origin).max()) or _ROUND_ONE

    def forward(self, z: Plane) -> Plane:
        moved = self.linear.forward(z)
        return moved + self.correction(z) if self.spreads or self.collocated else moved

    def inverse(self, z: Plane) -> Plane:
        """NaN where the iteration does not settle: where large residuals fold the plane."""
        found, open_ = self.linear.inverse(z), np.arange(len(z) * bool(self.spreads or self.collocated))
        for _ in range(_ROUNDS):
            if not len(open_):
                break
            before = found[open_]
            found[open_] = self.linear.inverse(z[open_] - self.correction(before))
            open_ = open_[np.abs(found[open_] - before) > _SETTLED]
        found[open_] = np.nan
        return found

    def beyond(self, z: Plane) -> Mask:
        """For points on the source's side."""
        return np.abs(z - self.linear.origin) > self.reach

    def variance(self, z: Plane) -> Floats:
        """For points on the source's side, in the target's square metres."""
        if self.variances is None:
            return np.full(len(z), np.nan)
        if (nodes := self.variance_map) is None:
            return self.variances[0] + self.variances[1] * leverage(z, self.source, self.model)
        # Beyond the map it grows as a lever does.
        offsets, last = (z - self.linear.origin) / self.reach, len(nodes) - 1
        beyond = np.maximum(np.maximum(np.abs(offsets.real), np.abs(offsets.imag)), 1)
        x, y = (np.nan_to_num(one / beyond + 1) * last / 2 for one in (offsets.imag, offsets.real))
        column, row = np.minimum(x.astype(int), last - 1), np.minimum(y.astype(int), last - 1)
        low, high = (
            nodes[one, column] * (column + 1 - x) + nodes[one, column + 1] * (x - column) for one in (row, row + 1)
        )
        return (low * (row + 1 - y) + high * (y - row)) * beyond**2
