"""The served form of a mesh: Blaß's mass transformation.

Shifts are known at the pass points and intermediate points, and linear between them; the trend, if
there is one, follows: target = trend(z + shift(z)). That is exact at the pass points, continuous,
and invertible outside folds, all to within 1 µm.

Beyond the outline the shift of its nearest point carries on, up to Blaß's limit of twice the length
of the side there. Unlike his formula, that joins the mesh without a jump and can be inverted.
"""

from dataclasses import dataclass, fields, replace
from functools import cached_property
from typing import Any

import numpy as np

from passpunkt.core.arrays import Complexes, Floats, Ints, Mask, complex_from, kernel_buffer
from passpunkt.kernels import mesh as kernel
from passpunkt.numerics.mesh.locate import Found, Locator
from passpunkt.numerics.mesh.trend import Trend
from passpunkt.numerics.mesh.triangles import Topology, along_sides, heights

SLACK = 1e-4
"""Metres. A point on the outline is still inside after its coordinates were rounded for a file."""
FLAT = 1e-7
"""Metres. A triangle no higher than this has no inside."""
REACH = 2.0
_FAR_AWAY = 1e15
_INVERTING_STEPS = 8
_NEAR_A_CORNER = 0.499
"""At each corner of a triangle, u is 0 or 1, and so this far from a half."""


@dataclass(frozen=True, eq=False)
class MeshResult:
    """Points after a mesh. The index arrays name the exceptions."""

    east: Floats
    north: Floats
    variance: Floats | None
    extrapolated: Ints
    outside: Ints
    ambiguous: Ints

    @property
    def z(self) -> Complexes:
        return complex_from(self.east, self.north)


class _Sheet:
    """Linear interpolation of the shifts, and their variances, over one side's triangles."""

    def __init__(self, mesh: "Mesh", points: Complexes, shift: Complexes, unit: float) -> None:
        variance, triangles = mesh.variance, mesh.triangles
        height = heights(points[triangles]) * unit
        solid = np.abs(height) > FLAT
        triangles = triangles[solid]
        self.locator = Locator(points, triangles, SLACK / unit, mesh.fineness)
        corners = [values[triangles].T for values in (shift.imag, shift.real, variance) if values is not None]
        self._terms = np.hstack([np.c_[at[0], at[1] - at[0], at[2] - at[0]] for at in corners])
        self._has_variance = variance is not None
        self._at_pass_point = (triangles < mesh.count) & ~np.isin(triangles, mesh.doubted)
        folded = height[solid] * np.sign(np.median(height)) < 0
        self._contested: Mask | None = None
        if folded.any():
            self._contested = np.zeros(len(triangles), bool)
            self._contested[self.locator.near(self.locator.corners[folded])] = True

    def _shifted(self, east: Floats, north: Floats, found: Found, room: Floats) -> Floats | None:
        """Fills the two rows of `room`, and returns the variances."""
        variance = np.empty(len(east) * self._has_variance)
        given = (
            kernel_buffer(east),
            kernel_buffer(north),
            found.triangle.data,
            found.u.data,
            found.v.data,
            kernel_buffer(self._terms),
        )
        kernel.shift(*given, room[0].data, room[1].data, variance.data)
        return variance if self._has_variance else None

    def read(self, east: Floats, north: Floats, room: Floats | None = None) -> MeshResult:
        """The points plus their shifts, in the two rows of `room` if given. Those outside are NaN."""
        found, outside = self.locator.locate(east, north)
        room = np.empty((2, len(east))) if room is None else room
        variance = self._shifted(east, north, found, room)
        if variance is not None:
            variance[self._on_pass_points(east, north, found)] = 0
        doubtful = outside[:0] if self._contested is None else np.flatnonzero(self._contested[found.triangle])
        if len(doubtful):
            # A point is ambiguous if another triangle that holds it would put it elsewhere.
            point, others = self.locator.all_holding(complex_from(east[doubtful], north[doubtful]))
            rows, elsewhere = doubtful[point], np.empty((2, len(point)))
            self._shifted(east[rows], north[rows], others, elsewhere)
            doubtful = np.unique(rows[np.hypot(*(elsewhere - room[:, rows])) > 2 * self.locator.slack])
        room[:, outside] = np.nan
        return MeshResult(room[0], room[1], variance, outside[:0], outside, doubtful)

    def _on_pass_points(self, east: Floats, north: Floats, found: Found) -> Ints:
        """A pass point itself has no error, whatever a step may do just beside it."""
        near = np.flatnonzero(np.abs(found.u - 0.5) > _NEAR_A_CORNER)
        triangle = found.triangle[near]
        there = (
            np.abs(self.locator.corners[triangle] - complex_from(east[near], north[near])[:, None])
            <= self.locator.slack
        )
        return near[(there & self._at_pass_point[triangle]).any(axis=1)]


def _extended(carried: MeshResult, moved: Complexes, variance: Floats, reached: Mask) -> MeshResult:
    """With results for those of its points outside that are within reach."""
    rows = carried.outside[reached]
    carried.east[rows], carried.north[rows] = moved.imag[reached], moved.real[reached]
    if carried.variance is not None:
        carried.variance[rows] = variance[reached]
    return replace(carried, extrapolated=rows, outside=carried.outside[~reached])


@dataclass(frozen=True, eq=False)
class Mesh:
    """Vertices with shifts, and triangles over them. The pass points are the first vertices."""

    count: int
    """Of pass points."""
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
    fineness: int = 200
    """Of the raster that finds triangles. It bears on speed alone."""
    doubted: Ints | tuple[()] = ()
    """The suspect pass points. Unlike the others, they are not stated to be free of error."""

    def __reduce__(self) -> tuple[Any, ...]:
        return Mesh, tuple(getattr(self, field.name) for field in fields(self))

    @cached_property
    def _similarity(self) -> Trend | None:
        """A trend of degree 1 keeps the shifts linear, so the sheets take it in and it costs no time."""
        return self.trend if self.trend and self.trend.degree == 1 else None

    @cached_property
    def _curve(self) -> Trend | None:
        return None if self._similarity else self.trend

    @cached_property
    def _forward(self) -> _Sheet:
        return _Sheet(self, self.points, self.targets() - self.points if self._similarity else self.shift, self.unit)

    @cached_property
    def _backward(self) -> _Sheet:
        if not self._similarity:
            return _Sheet(self, self.points + self.shift, -self.shift, self.unit)
        scale = abs(self._similarity.coefficients[1]) / self._similarity.radius
        return _Sheet(self, self.targets(), self.points - self.targets(), self.unit / scale)

    @cached_property
    def frame_triangles(self) -> tuple[Ints, Ints]:
        """The frames cut into triangles, and the frame of each."""
        four = np.flatnonzero(self.frames[:, 3] >= 0)
        triangles = np.concatenate([self.frames[:, :3], self.frames[four][:, [0, 2, 3]]])
        return triangles, np.concatenate([np.arange(len(self.frames)), four])

    @cached_property
    def outline(self) -> Ints:
        """The frame sides that border nothing."""
        return Topology(self.frame_triangles[0]).boundary

    def prepare(self, inverse: bool) -> None:
        """Build the look-up structures now, so that forked workers share them."""
        _ = self._backward if inverse else self._forward

    def targets(self) -> Complexes:
        """Where the vertices go."""
        moved = self.points + self.shift
        return self.trend.forward(moved) if self.trend else moved

    def forward(self, east: Floats, north: Floats, extrapolate: bool = False, room: Floats | None = None) -> MeshResult:
        """Transform finite points, into the two rows of `room` if given."""
        carried = self._forward.read(east, north, room)
        if extrapolate and len(carried.outside):
            z = complex_from(east[carried.outside], north[carried.outside])
            shift, variance, reached = self._beyond(z)
            carried = _extended(
                carried, self._similarity.forward(z + shift) if self._similarity else z + shift, variance, reached
            )
        if self._curve:
            self._curve.forward_in_place(carried.east, carried.north)
        return carried

    def inverse(self, east: Floats, north: Floats, extrapolate: bool = False, room: Floats | None = None) -> MeshResult:
        """Transform finite points back."""
        if self._curve:
            east, north = self._curve.inverse_parts(east, north, unsettled=_FAR_AWAY)
        carried = self._backward.read(east, north, room)
        if not (extrapolate and len(carried.outside)):
            return carried
        wanted = complex_from(east[carried.outside], north[carried.outside])
        wanted = self._similarity.inverse(wanted) if self._similarity else wanted
        guess = wanted - self._beyond(wanted)[0]
        for _ in range(_INVERTING_STEPS):
            shift, variance, reached = self._beyond(guess)
            previous, guess = guess, wanted - shift
        return _extended(carried, guess, variance, reached & (np.abs(guess - previous) * self.unit < FLAT))

    def anywhere(self, z: Complexes) -> Complexes:
        """As `forward`, but without a limit: for the corners of a rectangular grid."""
        carried = self.forward(z.imag, z.real)
        moved, far = carried.z, z[carried.outside] + self._beyond(z[carried.outside])[0]
        moved[carried.outside] = self.trend.forward(far) if self.trend else far
        return moved

    def nearest_outline(self, z: Complexes) -> tuple[Ints, Complexes, Mask]:
        """The nearest side of the outline, its nearest point, and whether Blaß's limit is kept."""
        start, end = self.points[self.outline].T
        side, foot, reached = np.empty(len(z), int), np.empty_like(z), np.empty(len(z), bool)
        size = max(1, 200_000 // len(start))
        for first in range(0, len(z), size):
            part = slice(first, first + size)
            feet = start + along_sides(start, end, z[part, None]) * (end - start)
            gaps = np.abs(feet - z[part, None])
            side[part] = gaps.argmin(axis=1)
            foot[part] = feet[np.arange(len(feet)), side[part]]
            # At a corner two sides are equally near, and the longer one reaches further.
            nearest = gaps <= gaps.min(axis=1, keepdims=True) * (1 + 1e-9)
            reached[part] = (nearest & (gaps <= REACH * np.abs(end - start))).any(axis=1)
        return self.outline[side], foot, reached

    def _beyond(self, z: Complexes) -> tuple[Complexes, Floats, Mask]:
        ends, foot, reached = self.nearest_outline(z)
        there = self._forward.read(foot.imag, foot.real)
        shift, variance = (self._similarity.inverse(there.z) if self._similarity else there.z) - foot, there.variance
        if variance is None or self.roughness is None:
            return shift, np.full(len(z), np.nan), reached
        distance = np.abs(z - foot)
        # Errors of rotation and scale add to the random part, and grow with the square of the distance.
        growth = self.roughness[ends].mean(axis=1) * distance * (1 + distance / self.spacing)
        return shift, variance + growth, reached

    @cached_property
    def spacing(self) -> float:
        """The usual distance between pass points."""
        start, end = self.points[Topology(self.frame_triangles[0]).sides].T
        return float(np.median(np.abs(end - start)))
