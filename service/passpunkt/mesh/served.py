"""The served form of a mesh: Blaß's mass transformation.

Shifts are known at the pass points and intermediate points, and linear between them; the trend, if
there is one, follows: target = trend(z + shift(z)). That is exact at the pass points, continuous,
and invertible outside folds, all to within 1 µm.

Beyond the outline the shift of its nearest point carries on, up to Blaß's limit of twice the length
of the side there. Unlike his formula, that joins the mesh without a jump and can be inverted.
"""

from dataclasses import dataclass, fields
from functools import cached_property
from typing import Any

import numpy as np

from passpunkt.arrays import Floats, Ints, Mask, Plane, plane
from passpunkt.mesh.locate import Found, Locator, Terms
from passpunkt.mesh.trend import Trend
from passpunkt.mesh.triangles import Topology, along_sides, heights

SLACK = 1e-4
"""Metres. A point on the outline is still inside after its coordinates were rounded for a file."""
FLAT = 1e-7
"""Metres. A triangle no higher than this has no inside."""
REACH = 2.0


@dataclass(frozen=True, eq=False)
class Carried:
    """Points after a mesh. The index arrays name the exceptions."""

    z: Plane
    variance: Floats | None
    extrapolated: Ints
    outside: Ints
    ambiguous: Ints


class _Sheet:
    """Linear interpolation of the shifts, and their variances, over one side's triangles."""

    def __init__(self, mesh: "Mesh", points: Plane, shift: Plane) -> None:
        variance, triangles, unit = mesh.variance, mesh.triangles, mesh.unit
        height = heights(points[triangles]) * unit
        solid = np.abs(height) > FLAT
        triangles = triangles[solid]
        self.locator = Locator(points, triangles, SLACK / unit, mesh.fineness)
        corners = [values[triangles].T for values in (shift.imag, shift.real, variance) if values is not None]
        self._terms = Terms(*(term for at in corners for term in (at[0], at[1] - at[0], at[2] - at[0])))
        self._at_pass_point = (triangles < mesh.count) & ~np.isin(triangles, mesh.doubted)
        folded = height[solid] * np.sign(np.median(height)) < 0
        self._contested: Mask | None = None
        if folded.any():
            self._contested = np.zeros(len(triangles), bool)
            self._contested[self.locator.near(self.locator.corners[folded])] = True

    def _values_at(self, found: Found) -> tuple[Plane, Floats | None]:
        terms, values = self._terms.at(found.triangle), []
        for total, first, second in zip(terms, terms, terms, strict=True):
            first *= found.u
            second *= found.v
            total += first
            total += second
            values.append(total)
        return plane(*values[:2]), np.abs(values[2]) if values[2:] else None

    def read(self, z: Plane) -> tuple[Plane, Floats | None, Ints, Ints]:
        """Shifts, variances, the points outside, and those that have more than one shift."""
        found, outside = self.locator.locate(z)
        shift, variance = self._values_at(found)
        if variance is not None:
            variance[self._on_pass_points(z, found)] = 0
        doubtful = outside[:0] if self._contested is None else np.flatnonzero(self._contested[found.triangle])
        if len(doubtful):
            point, others = self.locator.all_holding(z[doubtful])
            apart = np.abs(self._values_at(others)[0] - shift[doubtful[point]])
            doubtful = doubtful[np.unique(point[apart > 2 * self.locator.slack])]
        return shift, variance, outside, doubtful

    def _on_pass_points(self, z: Plane, found: Found) -> Ints:
        """A pass point itself has no error, whatever a step may do just beside it."""
        near = np.flatnonzero(np.abs(found.u - 0.5) > 0.499)
        triangle = found.triangle[near]
        there = np.abs(self.locator.corners[triangle] - z[near, None]) <= self.locator.slack
        return near[(there & self._at_pass_point[triangle]).any(axis=1)]


@dataclass(frozen=True, eq=False)
class Mesh:
    """Vertices with shifts, and triangles over them. The pass points are the first vertices."""

    count: int
    """Of pass points."""
    points: Plane
    shift: Plane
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
    fineness: int = 400
    """Of the raster that finds triangles. It bears on speed alone."""
    doubted: Ints | tuple[()] = ()
    """The suspect pass points. Unlike the others, they are not stated to be free of error."""

    def __reduce__(self) -> tuple[Any, ...]:
        return Mesh, tuple(getattr(self, field.name) for field in fields(self))

    @cached_property
    def _forward(self) -> _Sheet:
        return _Sheet(self, self.points, self.shift)

    @cached_property
    def _backward(self) -> _Sheet:
        return _Sheet(self, self.points + self.shift, -self.shift)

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

    def targets(self) -> Plane:
        """Where the vertices go."""
        moved = self.points + self.shift
        return self.trend.forward(moved) if self.trend else moved

    def forward(self, z: Plane, extrapolate: bool = False) -> Carried:
        """Transform finite points."""
        shift, variance, outside, ambiguous = self._forward.read(z)
        beyond = outside[:0]
        if extrapolate and len(outside):
            shift[outside], far_variance, reached = self._beyond(z[outside])
            if variance is not None:
                variance[outside] = far_variance
            beyond, outside = outside[reached], outside[~reached]
        shift[outside] = np.nan
        shift += z
        return Carried(self.trend.forward(shift) if self.trend else shift, variance, beyond, outside, ambiguous)

    def inverse(self, z: Plane, extrapolate: bool = False) -> Carried:
        """Transform finite points back."""
        if self.trend:
            z = self.trend.inverse(z)
            z[np.isnan(z)] = 1e15
        shift, variance, outside, ambiguous = self._backward.read(z)
        beyond = outside[:0]
        if extrapolate and len(outside):
            wanted = z[outside]
            guess = wanted - self._beyond(wanted)[0]
            for _ in range(8):
                far_shift, far_variance, reached = self._beyond(guess)
                previous, guess = guess, wanted - far_shift
            reached &= np.abs(guess - previous) * self.unit < FLAT
            shift[outside] = -far_shift
            if variance is not None:
                variance[outside] = far_variance
            beyond, outside = outside[reached], outside[~reached]
        shift[outside] = np.nan
        shift += z
        return Carried(shift, variance, beyond, outside, ambiguous)

    def anywhere(self, z: Plane) -> Plane:
        """As `forward`, but without a limit: for the corners of a rectangular grid."""
        shift, _, outside, _ = self._forward.read(z)
        shift[outside] = self._beyond(z[outside])[0]
        return self.trend.forward(z + shift) if self.trend else z + shift

    def nearest_outline(self, z: Plane) -> tuple[Ints, Plane, Mask]:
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

    def _beyond(self, z: Plane) -> tuple[Plane, Floats, Mask]:
        ends, foot, reached = self.nearest_outline(z)
        shift, variance, _, _ = self._forward.read(foot)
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
