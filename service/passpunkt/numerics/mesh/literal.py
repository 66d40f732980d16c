"""Blaß's formulas at request time, for a surveyor who checks a point by hand.

Backwards, the same formulas run with the two surveys' roles exchanged. Unlike that of a mesh's table, the
result jumps between frames and is not inverted exactly.
"""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np

from passpunkt.core.arrays import Complexes, Ints
from passpunkt.numerics.mesh.blass import Working, apply_formulas
from passpunkt.numerics.mesh.locate import Locator
from passpunkt.numerics.mesh.mesh import EDGE_TOLERANCE, FrameTriangles, Mesh, MeshResult
from passpunkt.numerics.mesh.trend import Trend
from passpunkt.numerics.mesh.triangles import FLAT_HEIGHT, smallest_heights


class PassPointShifts(NamedTuple):
    """The pass points on the side that points come from, and their shifts."""

    points: Complexes
    shifts: Complexes


@dataclass(frozen=True, eq=False)
class LiteralMesh:
    """One direction of a mesh, computed from its frames and pass points alone."""

    mesh: Mesh
    inverse: bool
    is_simple: bool
    """Whether it uses Blaß's simple method, and not the extended one."""

    @property
    def trend(self) -> Trend | None:
        """The trend that is taken out. The formulas are exact for a similarity, so only a curved one needs to be."""
        return self.mesh.curved_trend

    @cached_property
    def pass_points(self) -> PassPointShifts:
        count = self.mesh.pass_point_count
        source = self.mesh.points[:count]
        target = source + self.mesh.shift[:count] if self.trend else self.mesh.targets()[:count]
        if self.inverse:
            return PassPointShifts(target, source - target)
        return PassPointShifts(source, target - source)

    def transform(self, positions: Complexes, extrapolate: bool) -> tuple[MeshResult, Working]:
        """Return the transformed points, and the working behind them.

        The mesh's table decides which points are refused, and in which frame the others lie.
        """
        through_table = self.mesh.inverse if self.inverse else self.mesh.forward
        by_table = through_table(positions.imag, positions.real, extrapolate)
        is_refused = np.isnan(by_table.positions)
        # A refused point is computed as if it were the first pass point, and dropped afterwards.
        in_source = by_table.positions if self.inverse else positions
        frame_numbers = self._frame_numbers(np.where(is_refused, self.mesh.points[0], in_source))

        start = self.trend.inverse(positions) if self.trend and self.inverse else positions
        start = np.where(is_refused, self.pass_points.points[0], start)
        working = apply_formulas(*self.pass_points, self.mesh.frames[frame_numbers], start)
        results = start + (working.simple_shift if self.is_simple else working.extended_shift)
        if self.trend and not self.inverse:
            results = self.trend.forward(results)
        results[is_refused] = np.nan

        variance = None
        if by_table.variance is not None:
            # The accuracy was measured on the table, so the distance from its result adds to the error.
            variance = by_table.variance + np.abs(results - by_table.positions) ** 2
        return replace(by_table, east=results.imag, north=results.real, variance=variance), working

    def _frame_numbers(self, in_source: Complexes) -> Ints:
        """Return the frame that holds each point; or, beyond the outline, the frame at its nearest side."""
        locations, outside = self._locator.locate(in_source.imag, in_source.real)
        frame_numbers = self._triangles_with_area.frame_numbers[locations.triangle]
        sides = self.mesh.nearest_on_outline(in_source[outside]).sides
        frame_numbers[outside] = [self._frame_at_side[start, end] for start, end in sides.tolist()]
        return frame_numbers

    @cached_property
    def _triangles_with_area(self) -> FrameTriangles:
        triangles, frame_numbers = self.mesh.frame_triangles
        has_area = np.abs(smallest_heights(self.mesh.points[triangles])) * self.mesh.unit > FLAT_HEIGHT
        return FrameTriangles(triangles[has_area], frame_numbers[has_area])

    @cached_property
    def _locator(self) -> Locator:
        mesh = self.mesh
        triangles = self._triangles_with_area.triangles
        return Locator(mesh.points, triangles, EDGE_TOLERANCE / mesh.unit, mesh.cells_per_triangle)

    @cached_property
    def _frame_at_side(self) -> dict[tuple[int, int], int]:
        """A frame at each side, by the side's two pass points in rising order."""
        triangles, frame_numbers = self.mesh.frame_triangles
        frame_at_side = {}
        for (a, b, c), frame_number in zip(triangles.tolist(), frame_numbers.tolist(), strict=True):
            for start, end in ((a, b), (b, c), (c, a)):
                frame_at_side[min(start, end), max(start, end)] = frame_number
        return frame_at_side
