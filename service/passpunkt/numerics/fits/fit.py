"""A fit as it is served: the least-squares transformation, and then the residuals spread by 1/s², or collocated.

With the residuals spread, pass points keep their coordinates, and the inverse is found by iteration to 0.1 µm.

The accuracy is the RMS radial error to be expected at a further point that was surveyed as well as the pass
points. It comes from a map of variances. A table without one has their scatter plus the error of the parameters.
"""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from passpunkt.core.arrays import Complexes, Floats, Mask, complex_from, east_north_rows, kernel_buffer
from passpunkt.kernels import tabulated
from passpunkt.numerics.fits.distortion import Collocated
from passpunkt.numerics.fits.models import UNKNOWNS, Linear, leverage

REACH = 2.0
"""Times the distance of the farthest pass point from their centroid."""
_ROUND_ONE = 1000.0
"""Metres that a single benchmark reaches."""
_SETTLED = 1e-7
_ROUNDS = 60


def spread(z: Complexes, source: Complexes, residuals: Complexes) -> Complexes:
    """The mean of the residuals, weighted by 1/s²."""
    return complex_from(*_spread(z.imag, z.real, source, residuals))


def _spread(east: Floats, north: Floats, source: Complexes, residuals: Complexes) -> Floats:
    found = np.empty((2, len(east)))
    tabulated.spread(
        kernel_buffer(east),
        kernel_buffer(north),
        found[0].data,
        found[1].data,
        kernel_buffer(source),
        kernel_buffer(residuals.astype(complex)),
    )
    return found


@dataclass(frozen=True, eq=False)
class Fit:
    """For heights, the target is their difference, as a real number."""

    model: str
    linear: Linear
    source: Complexes
    residuals: Complexes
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
    doubts: Floats | None = None
    """By how much each pass point is suspected to be off."""

    @property
    def redundancy(self) -> int:
        return (2 * len(self.source) - UNKNOWNS[self.model]) * self.axes // 2

    @property
    def sigma(self) -> float | None:
        """Of one coordinate, at the mean weight."""
        squares = np.abs(self.residuals) ** 2 * (1 if self.weights is None else self.weights)
        return float(np.sqrt(squares.sum() / self.redundancy)) if self.redundancy else None

    def correction(self, z: Complexes) -> Complexes:
        """What is added to the linear part."""
        if self.collocated:
            return self.collocated.at(z)
        return spread(z, self.source, self.residuals) if self.spreads else np.zeros(len(z), complex)

    @cached_property
    def reach(self) -> float:
        return REACH * float(np.abs(self.source - self.linear.origin).max()) or _ROUND_ONE

    def forward(self, z: Complexes) -> Complexes:
        return complex_from(*self.moved(z.imag, z.real))

    def moved(self, east: Floats, north: Floats) -> tuple[Floats, Floats]:
        """As `forward`, without the cost of complex arrays."""
        linear = self.linear
        across, along = east - linear.origin.imag, north - linear.origin.real
        by_east, by_north = 1j * (linear.a - linear.b), linear.a + linear.b
        change: Any = _spread(east, north, self.source, self.residuals) if self.spreads else (0, 0)
        if self.collocated:
            change = east_north_rows(self.collocated.at(complex_from(east, north))).T
        return (
            by_east.imag * across + by_north.imag * along + change[0] + linear.shift.imag,
            by_east.real * across + by_north.real * along + change[1] + linear.shift.real,
        )

    def inverse(self, z: Complexes) -> Complexes:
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

    def beyond(self, east: Floats, north: Floats) -> Mask:
        """For points on the source's side."""
        return (east - self.linear.origin.imag) ** 2 + (north - self.linear.origin.real) ** 2 > self.reach**2

    def variance(self, east: Floats, north: Floats) -> Floats:
        """For points on the source's side, in the target's square metres. Round a suspect it is at least its share."""
        if self.variances is None:
            return np.full(len(east), np.nan)
        if self.variance_map is None:
            return self.variances[0] + self.variances[1] * leverage(complex_from(east, north), self.source, self.model)
        found, origin, reach = self._mapped(east, north), self.linear.origin, self.reach
        if len(rows := np.flatnonzero(np.isnan(found))):
            # Beyond the map it grows as a lever does.
            across, along = east[rows] - origin.imag, north[rows] - origin.real
            lever = np.maximum(np.abs(across), np.abs(along)) / reach * (1 + 1e-6)
            found[rows] = self._mapped(origin.imag + across / lever, origin.real + along / lever) * lever**2
        if self.spreads and self.doubts is not None:
            return np.maximum(found, _spread(east, north, self.source, self.doubts)[1] ** 2)
        return found

    def _mapped(self, east: Floats, north: Floats) -> Floats:
        nodes, corner, found = (
            np.asarray(self.variance_map, np.float32),
            self.linear.origin - self.reach * (1 + 1j),
            np.empty(len(east)),
        )
        per_metre = (len(nodes) - 1) / (2 * self.reach)
        tabulated.bilinear(
            kernel_buffer(east),
            kernel_buffer(north),
            found.data,
            (corner.imag, corner.real, per_metre, per_metre, *nodes.shape),
            nodes.ravel().data,
        )
        return found
