"""Blaß's formulas at request time, for a surveyor who checks a point by hand.

Backwards, the same formulas run with the two surveys' roles exchanged. Unlike the served form, the
result jumps between frames and is not inverted exactly.
"""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from passpunkt.core.arrays import Complexes, Ints
from passpunkt.numerics.mesh.blass import Working, work_out
from passpunkt.numerics.mesh.locate import Locator
from passpunkt.numerics.mesh.mesh import FLAT, SLACK, Mesh, MeshResult
from passpunkt.numerics.mesh.trend import Trend
from passpunkt.numerics.mesh.triangles import heights


@dataclass(frozen=True, eq=False)
class Literal:
    """One direction of a mesh, computed from its frames and pass points alone."""

    mesh: Mesh
    inverse: bool
    simple: bool

    @cached_property
    def trend(self) -> Trend | None:
        """The formulas are exact for a similarity, so only a curved trend needs taking out."""
        return self.mesh.trend if self.mesh.trend and self.mesh.trend.degree > 1 else None

    @cached_property
    def field(self) -> tuple[Complexes, Complexes]:
        """The pass points on the side that points come from, and their shifts."""
        count = self.mesh.count
        source = self.mesh.points[:count]
        target = source + self.mesh.shift[:count] if self.trend else self.mesh.targets()[:count]
        return (target, source - target) if self.inverse else (source, target - source)

    @cached_property
    def _finder(self) -> tuple[Locator, Ints]:
        triangles, frame = self.mesh.frame_triangles
        solid = np.abs(heights(self.mesh.points[triangles])) * self.mesh.unit > FLAT
        return Locator(self.mesh.points, triangles[solid], SLACK / self.mesh.unit, self.mesh.fineness), frame[solid]

    @cached_property
    def _frame_at_side(self) -> dict[tuple[int, int], int]:
        triangles, frame = self.mesh.frame_triangles
        return {
            (min(corners[i - 1], corners[i]), max(corners[i - 1], corners[i])): number
            for corners, number in zip(triangles.tolist(), frame.tolist(), strict=True)
            for i in range(3)
        }

    def carry(self, z: Complexes, extrapolate: bool) -> tuple[MeshResult, Working]:
        """The served form decides which points are refused, and in which frame the others lie."""
        served = (self.mesh.inverse if self.inverse else self.mesh.forward)(z.imag, z.real, extrapolate)
        refused = np.isnan(served.z)
        in_source = np.where(refused, self.mesh.points[0], served.z if self.inverse else z)
        locator, frame_of = self._finder
        found, beyond = locator.locate(in_source.imag, in_source.real)
        frame = frame_of[found.triangle]
        sides = self.mesh.nearest_outline(in_source[beyond])[0]
        frame[beyond] = [self._frame_at_side[start, end] for start, end in sides.tolist()]

        start = self.trend.inverse(z) if self.trend and self.inverse else z
        start = np.where(refused, self.field[0][0], start)
        working = work_out(*self.field, self.mesh.frames[frame], start)
        moved = start + (working.simple if self.simple else working.extended)
        moved = self.trend.forward(moved) if self.trend and not self.inverse else moved
        moved[refused] = np.nan
        # The accuracy was measured on the served form; the distance from it adds to the doubt.
        variance = None if served.variance is None else served.variance + np.abs(moved - served.z) ** 2
        return replace(served, east=moved.imag, north=moved.real, variance=variance), working
