"""A fit as it is applied: the least-squares transformation, and then the residuals spread by 1/s², or collocated.

With the residuals spread, pass points keep their coordinates, and the inverse is found by iteration to 0.1 µm.

The accuracy is the RMS radial error to be expected at a further point that was surveyed as well as the pass
points. It comes from a map of variances. A table without one has their scatter plus the error of the parameters.
"""

from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from passpunkt.core.arrays import Complexes, Floats, Mask, complex_from, kernel_buffer
from passpunkt.kernels import tabulated
from passpunkt.numerics.fits.distortion import CollocatedField
from passpunkt.numerics.fits.models import UNKNOWNS, LinearMap, leverage

INVERSE_TOLERANCE = 1e-7
"""Metres. An inverse has converged when its last step is no longer, which leaves room within a micrometre."""
MAX_ITERATIONS = 60
_REACH_FACTOR = 2.0
"""A fit reaches so many times as far from the centroid as its farthest pass point."""
_REACH_OF_ONE_POINT = 1000.0
"""Metres that a single benchmark reaches."""


def spread_residuals(east: Floats, north: Floats, source: Complexes, residuals: Complexes) -> Floats:
    """Return the mean of the pass points' residuals at each point, weighted by 1/s², as a row of east and of north."""
    means = np.empty((2, len(east)))
    tabulated.spread_residuals(
        kernel_buffer(east),
        kernel_buffer(north),
        means[0].data,
        means[1].data,
        kernel_buffer(source),
        kernel_buffer(residuals.astype(complex)),
    )
    return means


class FitVariances(NamedTuple):
    """The two parts of a fit's radial variance at a point, in square metres."""

    scatter: float
    """The point's own."""
    parameters: float
    """That of the parameters, which is multiplied by the point's leverage."""


@dataclass(frozen=True, eq=False)
class Fit:
    """A linear transformation with the treatment of its residuals, and its accuracy.

    In a fit of heights the target is their difference, as a real number.
    """

    model: str
    linear: LinearMap
    source: Complexes
    residuals: Complexes
    """Given minus transformed, at the pass points."""
    spreads_residuals: bool = False
    """Whether the residuals are spread by 1/s²."""
    variances: FitVariances | None = None
    """None where nothing checks the fit."""
    weights: Floats | None = None
    """The pass points' weights, whose mean is 1. None where all count alike."""
    collocated: CollocatedField | None = None
    variance_map: Floats | None = None
    """Square metres, at the nodes of the square round the reach. Its rows run northwards."""
    axes: int = 2
    """1 for a fit of heights."""
    suspected_errors: Floats | None = None
    """The metres by which each pass point is suspected to be off."""

    @property
    def redundancy(self) -> int:
        return (2 * len(self.source) - UNKNOWNS[self.model]) * self.axes // 2

    @property
    def weights_or_ones(self) -> Floats:
        return np.ones(len(self.source)) if self.weights is None else self.weights

    @property
    def sigma(self) -> float | None:
        """The standard deviation of one coordinate at the mean weight, or None without redundancy."""
        if self.redundancy == 0:
            return None
        square_sum = (np.abs(self.residuals) ** 2 * self.weights_or_ones).sum()
        return float(np.sqrt(square_sum / self.redundancy))

    @property
    def distributes_residuals(self) -> bool:
        """Whether anything is added to the linear part."""
        return self.spreads_residuals or self.collocated is not None

    @cached_property
    def reach(self) -> float:
        """The metres from the centroid within which the fit is valid."""
        return _REACH_FACTOR * float(np.abs(self.source - self.linear.origin).max()) or _REACH_OF_ONE_POINT

    def is_beyond_reach(self, east: Floats, north: Floats) -> Mask:
        """Return which points, given on the source's side, lie farther from the centroid than the fit is valid."""
        origin = self.linear.origin
        return (east - origin.imag) ** 2 + (north - origin.real) ** 2 > self.reach**2

    def correction(self, positions: Complexes) -> Complexes:
        """Return what is added to the linear part at these positions in the source."""
        if not self.distributes_residuals:
            return np.zeros(len(positions), complex)
        if self.collocated:
            return self.collocated.at(positions)
        return complex_from(*spread_residuals(positions.imag, positions.real, self.source, self.residuals))

    def forward(self, positions: Complexes) -> Complexes:
        return complex_from(*self.forward_east_north(positions.imag, positions.real))

    def forward_east_north(self, east: Floats, north: Floats) -> tuple[Floats, Floats]:
        """Transform points as `forward` does, without the cost of complex arrays."""
        linear = self.linear
        per_east, per_north = linear.per_east, linear.per_north
        east_offset = east - linear.origin.imag
        north_offset = north - linear.origin.real
        east_correction, north_correction = self._correction_east_north(east, north)
        return (
            per_east.imag * east_offset + per_north.imag * north_offset + east_correction + linear.shift.imag,
            per_east.real * east_offset + per_north.real * north_offset + north_correction + linear.shift.real,
        )

    def _correction_east_north(self, east: Floats, north: Floats) -> tuple[Floats | float, Floats | float]:
        if self.collocated:
            correction = self.collocated.at(complex_from(east, north))
            return correction.imag, correction.real
        if self.spreads_residuals:
            east_correction, north_correction = spread_residuals(east, north, self.source, self.residuals)
            return east_correction, north_correction
        return 0.0, 0.0

    def inverse(self, targets: Complexes) -> Complexes:
        """Return the positions in the source. They are NaN where large residuals fold the plane."""
        positions = self.linear.inverse(targets)
        if not self.distributes_residuals:
            return positions
        unconverged = np.arange(len(targets))
        for _ in range(MAX_ITERATIONS):
            if len(unconverged) == 0:
                break
            previous = positions[unconverged]
            positions[unconverged] = self.linear.inverse(targets[unconverged] - self.correction(previous))
            unconverged = unconverged[np.abs(positions[unconverged] - previous) > INVERSE_TOLERANCE]
        positions[unconverged] = np.nan
        return positions

    def variance(self, east: Floats, north: Floats) -> Floats:
        """Return the radial variance, in the target's square metres, of points that are given on the source's side.

        It is NaN where nothing checks the fit. Round a suspect it is at least that suspect's share in the point.
        """
        if self.variances is None:
            return np.full(len(east), np.nan)
        if self.variance_map is None:
            leverages = leverage(complex_from(east, north), self.source, self.model)
            return self.variances.scatter + self.variances.parameters * leverages

        variances = self._look_up_variance(east, north)
        beyond_map = np.flatnonzero(np.isnan(variances))
        if len(beyond_map):
            variances[beyond_map] = self._variance_beyond_map(east[beyond_map], north[beyond_map])
        if self.spreads_residuals and self.suspected_errors is not None:
            # Real numbers are spread as north.
            _, suspects_share = spread_residuals(east, north, self.source, self.suspected_errors)
            return np.maximum(variances, suspects_share**2)
        return variances

    def _look_up_variance(self, east: Floats, north: Floats) -> Floats:
        """Return the variances that the map gives by bilinear interpolation, with NaN beyond it."""
        nodes = np.asarray(self.variance_map, np.float32)
        south_west = self.linear.origin - self.reach * (1 + 1j)
        nodes_per_metre = (len(nodes) - 1) / (2 * self.reach)
        lattice = (south_west.imag, south_west.real, nodes_per_metre, nodes_per_metre, *nodes.shape)
        variances = np.empty(len(east))
        tabulated.interpolate_bilinear(
            kernel_buffer(east), kernel_buffer(north), variances.data, lattice, nodes.ravel().data
        )
        return variances

    def _variance_beyond_map(self, east: Floats, north: Floats) -> Floats:
        """Return the variance at the map's edge, grown with the square of the distance from the centroid."""
        origin = self.linear.origin
        east_offset = east - origin.imag
        north_offset = north - origin.real
        # The last factor keeps the point at the edge inside the map.
        ratio = np.maximum(np.abs(east_offset), np.abs(north_offset)) / self.reach * (1 + 1e-6)
        return self._look_up_variance(origin.imag + east_offset / ratio, origin.real + north_offset / ratio) * ratio**2
