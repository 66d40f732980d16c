"""A mesh as it is applied: Blaß's mass transformation.

Shifts are known at the pass points and intermediate points, and linear between them; the trend, if
there is one, follows: target = trend(z + shift(z)). That is exact at the pass points, continuous,
and invertible outside folds, all to within 1 µm.

Beyond the outline the shift of its nearest point carries on, up to Blaß's limit of twice the length
of the side there. Unlike his formula, that joins the mesh without a jump and can be inverted.
"""

from dataclasses import dataclass, fields, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np

from passpunkt.core.arrays import Complexes, Floats, Ints, Mask, complex_from, kernel_buffer
from passpunkt.kernels import mesh as kernel
from passpunkt.numerics.mesh.locate import Locations, Locator
from passpunkt.numerics.mesh.trend import Trend
from passpunkt.numerics.mesh.triangles import FLAT_HEIGHT, Topology, foot_fractions, smallest_heights

EDGE_TOLERANCE = 1e-4
"""Metres. A point on the outline is still inside after its coordinates were rounded for a file."""
_EXTRAPOLATION_LIMIT = 2.0
"""Blaß's limit, in lengths of the nearest side of the outline."""
_FAR_AWAY = 1e15
"""A coordinate that no mesh covers. Unlike NaN, the search for triangles can take it."""
_INVERSE_ITERATIONS = 8
_INVERSE_TOLERANCE = 1e-7
"""Metres. The inverse of an extrapolation has converged when its last step is shorter."""
_NEAR_A_CORNER = 0.499
"""At each corner of a triangle, u is 0 or 1, and so this far from a half."""
_DISTANCES_AT_ONCE = 200_000
"""Bounds the memory of the search for the nearest side of the outline."""


@dataclass(frozen=True, eq=False)
class MeshResult:
    """Points after a mesh. The three arrays of indices name the exceptions."""

    east: Floats
    north: Floats
    variance: Floats | None
    """Square metres, radial. None where the mesh states no accuracy."""
    extrapolated: Ints
    outside: Ints
    """These are NaN."""
    ambiguous: Ints
    """These lie in a fold, where several triangles give different results."""

    @property
    def positions(self) -> Complexes:
        return complex_from(self.east, self.north)


class FrameTriangles(NamedTuple):
    """A mesh's frames, with each quadrilateral cut into two triangles."""

    triangles: Ints
    frame_numbers: Ints
    """For each triangle, the frame that it belongs to."""


class OutlineFeet(NamedTuple):
    """For each of some points, the nearest point of a mesh's outline."""

    sides: Ints
    """The two pass points at the ends of the side there."""
    positions: Complexes
    is_within_limit: Mask
    """Whether Blaß's limit for extrapolation is kept."""


class _Extrapolation(NamedTuple):
    """What a mesh gives for points beyond its outline."""

    shift: Complexes
    variance: Floats
    is_within_limit: Mask


class _Interpolator:
    """Linear interpolation of the shifts and their variances over a mesh's triangles, in one direction."""

    def __init__(self, mesh: "Mesh", points: Complexes, shift: Complexes, unit: float) -> None:
        """`points` are the vertices on the side that points come from, and `unit` is the metres in their unit."""
        heights = smallest_heights(points[mesh.triangles]) * unit
        has_area = np.abs(heights) > FLAT_HEIGHT
        triangles = mesh.triangles[has_area]
        self._locator = Locator(points, triangles, EDGE_TOLERANCE / unit, mesh.cells_per_triangle)

        quantities = [shift.imag, shift.real]
        if mesh.variance is not None:
            quantities.append(mesh.variance)
        self._has_variance = mesh.variance is not None
        self._terms = np.hstack([_linear_terms(values, triangles) for values in quantities])
        self._is_sound_pass_point = (triangles < mesh.pass_point_count) & ~np.isin(triangles, mesh.suspect_indices)

        is_folded = heights[has_area] * np.sign(np.median(heights)) < 0
        self._is_near_fold: Mask | None = None
        if is_folded.any():
            self._is_near_fold = np.zeros(len(triangles), bool)
            self._is_near_fold[self._locator.triangles_near(self._locator.corners[is_folded])] = True

    def apply(self, east: Floats, north: Floats, output_buffer: Floats | None = None) -> MeshResult:
        """Return the points plus their shifts, in the two rows of `output_buffer` if given. Those outside are NaN."""
        locations, outside = self._locator.locate(east, north)
        shifted = np.empty((2, len(east))) if output_buffer is None else output_buffer
        variance = self._add_shifts(east, north, locations, shifted)
        if variance is not None:
            # A pass point itself has no error, whatever a step may do just beside it.
            variance[self._rows_on_pass_points(east, north, locations)] = 0
        ambiguous = self._ambiguous_rows(east, north, locations, shifted)
        shifted[:, outside] = np.nan
        return MeshResult(shifted[0], shifted[1], variance, np.empty(0, np.int32), outside, ambiguous)

    def _add_shifts(self, east: Floats, north: Floats, locations: Locations, shifted: Floats) -> Floats | None:
        """Write the points plus their shifts into the two rows of `shifted`, and return their variances."""
        variance = np.empty(len(east) if self._has_variance else 0)
        kernel.apply_shifts(
            kernel_buffer(east),
            kernel_buffer(north),
            locations.triangle.data,
            locations.u.data,
            locations.v.data,
            kernel_buffer(self._terms),
            shifted[0].data,
            shifted[1].data,
            variance.data,
        )
        return variance if self._has_variance else None

    def _rows_on_pass_points(self, east: Floats, north: Floats, locations: Locations) -> Ints:
        """Return the rows of the points that coincide with a pass point that is no suspect."""
        rows = np.flatnonzero(np.abs(locations.u - 0.5) > _NEAR_A_CORNER)
        triangles = locations.triangle[rows]
        to_corners = np.abs(self._locator.corners[triangles] - complex_from(east[rows], north[rows])[:, None])
        is_on_corner = to_corners <= self._locator.tolerance
        return rows[(is_on_corner & self._is_sound_pass_point[triangles]).any(axis=1)]

    def _ambiguous_rows(self, east: Floats, north: Floats, locations: Locations, shifted: Floats) -> Ints:
        """Return the rows of the points that another triangle holds too, and would put elsewhere."""
        if self._is_near_fold is None:
            return np.empty(0, np.int32)
        near_fold = np.flatnonzero(self._is_near_fold[locations.triangle])
        if len(near_fold) == 0:
            return near_fold
        held, alternatives = self._locator.locate_in_all(complex_from(east[near_fold], north[near_fold]))
        rows = near_fold[held]
        shifted_otherwise = np.empty((2, len(rows)))
        self._add_shifts(east[rows], north[rows], alternatives, shifted_otherwise)
        gaps = np.hypot(*(shifted_otherwise - shifted[:, rows]))
        return np.unique(rows[gaps > 2 * self._locator.tolerance])


def _linear_terms(values: Floats, triangles: Ints) -> Floats:
    """Return a row for each triangle: the value at its corner 0, and the rise to its corners 1 and 2."""
    at_corners = values[triangles].T
    return np.c_[at_corners[0], at_corners[1] - at_corners[0], at_corners[2] - at_corners[0]]


def _fill_in_extrapolated(result: MeshResult, positions: Complexes, variance: Floats, is_valid: Mask) -> MeshResult:
    """Return the result with the valid ones of these values for its points outside. Its arrays are changed."""
    rows = result.outside[is_valid]
    result.east[rows] = positions.imag[is_valid]
    result.north[rows] = positions.real[is_valid]
    if result.variance is not None:
        result.variance[rows] = variance[is_valid]
    return replace(result, extrapolated=rows, outside=result.outside[~is_valid])


@dataclass(frozen=True, eq=False)
class Mesh:
    """Vertices with shifts, and triangles over them. The pass points are the first vertices."""

    pass_point_count: int
    points: Complexes
    shift: Complexes
    triangles: Ints
    frames: Ints
    """Clockwise pass points, four to a row; a triangle's fourth is −1."""
    trend: Trend | None = None
    variance: Floats | None = None
    """Square metres, at each vertex."""
    roughness: Floats | None = None
    """At each pass point: square metres of variance gained per metre beyond the outline."""
    unit: float = 1.0
    """Metres in one unit of the coordinates."""
    cells_per_triangle: int = 200
    """The fineness of the raster that finds triangles. It bears on speed alone."""
    suspect_indices: Ints | tuple[()] = ()
    """The suspect pass points. Unlike the others, they are not stated to be free of error."""

    def __reduce__(self) -> tuple[type["Mesh"], tuple[object, ...]]:
        """Pickle the fields alone, and not the large look-up structures."""
        return Mesh, tuple(getattr(self, field.name) for field in fields(self))

    @property
    def frame_corners(self) -> list[list[int]]:
        """The indices of each frame's three or four pass points, clockwise."""
        return [[corner for corner in frame if corner >= 0] for frame in self.frames.tolist()]

    @cached_property
    def frame_triangles(self) -> FrameTriangles:
        quadrilaterals = np.flatnonzero(self.frames[:, 3] >= 0)
        triangles = np.concatenate([self.frames[:, :3], self.frames[quadrilaterals][:, [0, 2, 3]]])
        return FrameTriangles(triangles, np.concatenate([np.arange(len(self.frames)), quadrilaterals]))

    @cached_property
    def outline(self) -> Ints:
        """The frame sides that border nothing, each as its two pass points."""
        return Topology(self.frame_triangles.triangles).boundary

    @cached_property
    def spacing(self) -> float:
        """The usual distance between neighbouring pass points."""
        start, end = self.points[Topology(self.frame_triangles.triangles).sides].T
        return float(np.median(np.abs(end - start)))

    @cached_property
    def curved_trend(self) -> Trend | None:
        """The trend, if it is more than a similarity."""
        return self.trend if self.trend and self.trend.degree != 1 else None

    @cached_property
    def _similarity(self) -> Trend | None:
        """The trend, if its degree is 1. It keeps the shifts linear, so the interpolators take it in at no cost."""
        return self.trend if self.trend and self.trend.degree == 1 else None

    @cached_property
    def _forward_interpolator(self) -> _Interpolator:
        shift = self.targets() - self.points if self._similarity else self.shift
        return _Interpolator(self, self.points, shift, self.unit)

    @cached_property
    def _inverse_interpolator(self) -> _Interpolator:
        if self._similarity is None:
            return _Interpolator(self, self.points + self.shift, -self.shift, self.unit)
        targets = self.targets()
        return _Interpolator(self, targets, self.points - targets, self.unit / self._similarity.scale)

    def prepare(self, inverse: bool) -> None:
        """Build the look-up structures of one direction now, so that forked workers share them."""
        _ = self._inverse_interpolator if inverse else self._forward_interpolator

    def targets(self) -> Complexes:
        """Return where the vertices go."""
        shifted = self.points + self.shift
        return self.trend.forward(shifted) if self.trend else shifted

    def forward(
        self, east: Floats, north: Floats, extrapolate: bool = False, output_buffer: Floats | None = None
    ) -> MeshResult:
        """Transform finite points, into the two rows of `output_buffer` if given."""
        result = self._forward_interpolator.apply(east, north, output_buffer)
        if extrapolate and len(result.outside):
            outside = complex_from(east[result.outside], north[result.outside])
            extrapolation = self._extrapolate(outside)
            shifted = outside + extrapolation.shift
            if self._similarity:
                shifted = self._similarity.forward(shifted)
            result = _fill_in_extrapolated(result, shifted, extrapolation.variance, extrapolation.is_within_limit)
        if self.curved_trend:
            self.curved_trend.forward_in_place(result.east, result.north)
        return result

    def inverse(
        self, east: Floats, north: Floats, extrapolate: bool = False, output_buffer: Floats | None = None
    ) -> MeshResult:
        """Transform finite points back, into the two rows of `output_buffer` if given.

        Points beyond the mesh get NaN, and are listed as outside. With `extrapolate`, those near it are computed too.
        """
        if self.curved_trend:
            east, north = self.curved_trend.inverse_east_north(east, north, unconverged=_FAR_AWAY)
        result = self._inverse_interpolator.apply(east, north, output_buffer)
        if not extrapolate or len(result.outside) == 0:
            return result

        shifted = complex_from(east[result.outside], north[result.outside])
        if self._similarity:
            shifted = self._similarity.inverse(shifted)
        guess = shifted - self._extrapolate(shifted).shift
        for _ in range(_INVERSE_ITERATIONS):
            extrapolation = self._extrapolate(guess)
            previous = guess
            guess = shifted - extrapolation.shift
        is_valid = extrapolation.is_within_limit & (np.abs(guess - previous) * self.unit < _INVERSE_TOLERANCE)
        return _fill_in_extrapolated(result, guess, extrapolation.variance, is_valid)

    def forward_without_limit(self, positions: Complexes) -> Complexes:
        """Transform points at any distance from the outline, as the corners of a rectangular grid need it."""
        result = self.forward(positions.imag, positions.real)
        outside = positions[result.outside]
        shifted = outside + self._extrapolate(outside).shift
        targets = result.positions
        targets[result.outside] = self.trend.forward(shifted) if self.trend else shifted
        return targets

    def nearest_on_outline(self, positions: Complexes) -> OutlineFeet:
        """Return for each position the nearest point of the outline, with its side."""
        start, end = self.points[self.outline].T
        nearest_sides = np.empty(len(positions), int)
        nearest_feet = np.empty_like(positions)
        is_within_limit = np.empty(len(positions), bool)
        batch_size = max(1, _DISTANCES_AT_ONCE // len(start))
        for first in range(0, len(positions), batch_size):
            batch = slice(first, first + batch_size)
            feet = start + foot_fractions(start, end, positions[batch, None]) * (end - start)
            distances = np.abs(feet - positions[batch, None])
            nearest_sides[batch] = distances.argmin(axis=1)
            nearest_feet[batch] = feet[np.arange(len(feet)), nearest_sides[batch]]
            # At a corner two sides are equally near, and the longer one reaches further.
            is_nearest = distances <= distances.min(axis=1, keepdims=True) * (1 + 1e-9)
            is_in_reach = distances <= _EXTRAPOLATION_LIMIT * np.abs(end - start)
            is_within_limit[batch] = (is_nearest & is_in_reach).any(axis=1)
        return OutlineFeet(self.outline[nearest_sides], nearest_feet, is_within_limit)

    def _extrapolate(self, positions: Complexes) -> _Extrapolation:
        """Return the shift, before any trend, of the nearest point of the outline, and a variance that has grown."""
        feet = self.nearest_on_outline(positions)
        at_feet = self._forward_interpolator.apply(feet.positions.imag, feet.positions.real)
        shifted_feet = self._similarity.inverse(at_feet.positions) if self._similarity else at_feet.positions
        shift = shifted_feet - feet.positions
        if at_feet.variance is None or self.roughness is None:
            return _Extrapolation(shift, np.full(len(positions), np.nan), feet.is_within_limit)
        distances = np.abs(positions - feet.positions)
        # Errors of rotation and scale add to the random part, and grow with the square of the distance.
        growth = self.roughness[feet.sides].mean(axis=1) * distances * (1 + distances / self.spacing)
        return _Extrapolation(shift, at_feet.variance + growth, feet.is_within_limit)
