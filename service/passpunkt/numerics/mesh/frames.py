"""Pass points with their shifts, cut into Blaß's frames.

The triangles are Delaunay's. Two of them make a quadrilateral, the rule in Blaß's practice, where
the result is convex and their common side has less difference per length than another side of each:
so the sides of largest difference stay frame sides.
"""

from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np
from scipy.spatial import Delaunay, KDTree

from passpunkt.core.arrays import Complexes, Floats, Ints, east_north_rows
from passpunkt.numerics.mesh.triangles import FLAT_HEIGHT, Topology, double_areas, orient_clockwise, smallest_heights


class Frames(NamedTuple):
    """The quadrilaterals and triangles of pass points within which Blaß's formulas work."""

    corners: Ints
    """Four clockwise pass points to a row, with −1 as a triangle's fourth."""
    of_triangle: Ints
    """For each of Delaunay's triangles, the frame that it belongs to."""


@dataclass(frozen=True, eq=False)
class ShiftField:
    """Pass points with their shifts and their triangulation, from which every method of interpolation starts."""

    points: Complexes
    shift: Complexes

    @cached_property
    def topology(self) -> Topology:
        """Delaunay's triangles, clockwise and without the flat ones."""
        triangles = self._delaunay.simplices[self._simplices_with_area].astype(np.intp)
        return Topology(orient_clockwise(self.points, triangles))

    def triangle_at(self, positions: Complexes) -> Ints:
        """Return the triangle that holds each position, or −1 outside."""
        # The extra entry at the end answers for SciPy's −1.
        triangle_of_simplex = np.full(len(self._delaunay.simplices) + 1, -1)
        triangle_of_simplex[self._simplices_with_area] = np.arange(len(self._simplices_with_area))
        return triangle_of_simplex[self._delaunay.find_simplex(self._local_coordinates(positions))]

    def nearest(self, positions: Complexes, count: int) -> Ints:
        """Return a row for each position of up to `count` pass points, the nearest first."""
        count = min(count, len(self.points))
        return self._tree.query(east_north_rows(positions), count)[1].reshape(len(positions), count)

    @cached_property
    def side_lengths(self) -> Floats:
        start, end = self.topology.sides.T
        return np.abs(self.points[end] - self.points[start])

    @cached_property
    def side_differences(self) -> Floats:
        """The length of the difference between the shifts at the two ends of each side."""
        start, end = self.topology.sides.T
        return np.abs(self.shift[end] - self.shift[start])

    @property
    def side_steepness(self) -> Floats:
        """The difference of the shifts per length, along each side."""
        return self.side_differences / self.side_lengths

    @cached_property
    def spacing(self) -> float:
        """The usual length of a side."""
        return float(np.median(self.side_lengths))

    @cached_property
    def frames(self) -> Frames:
        """The frames: the quadrilaterals first, and then the triangles that have found no partner."""
        triangles = self.topology.triangles
        quadrilaterals = self._quadrilaterals()
        diagonals = self._possible_diagonals(quadrilaterals)
        pairs = self.topology.triangles_at_side[diagonals]

        frame_numbers = [-1] * len(triangles)
        chosen_diagonals: list[int] = []
        for side, (left, right) in zip(diagonals.tolist(), pairs.tolist(), strict=True):
            if frame_numbers[left] < 0 and frame_numbers[right] < 0:
                frame_numbers[left] = frame_numbers[right] = len(chosen_diagonals)
                chosen_diagonals.append(side)

        frame_of_triangle = np.array(frame_numbers)
        unpaired = np.flatnonzero(frame_of_triangle < 0)
        frame_of_triangle[unpaired] = len(chosen_diagonals) + np.arange(len(unpaired))
        triangular_frames = np.c_[triangles[unpaired], np.full(len(unpaired), -1)]
        return Frames(np.concatenate([quadrilaterals[chosen_diagonals], triangular_frames]), frame_of_triangle)

    def _quadrilaterals(self) -> Ints:
        """Return for each side the four corners of its two triangles. On the boundary they mean nothing.

        The side itself runs from corner 0 to corner 2, as `Mesh.frame_triangles` expects.
        """
        topology = self.topology
        triangles = topology.triangles
        left, right = topology.triangles_at_side.T
        apex = (topology.sides_of_triangle[left] == np.arange(len(left))[:, None]).argmax(axis=1)
        apex_of_right = triangles[right].sum(axis=1) - topology.sides.sum(axis=1)
        corners_of_left = [triangles[left, (apex + turn) % 3] for turn in (2, 0, 1)]
        return np.stack([*corners_of_left, apex_of_right], axis=1)

    def _possible_diagonals(self, quadrilaterals: Ints) -> Ints:
        """Return the sides that may vanish inside a quadrilateral, the least steep first."""
        topology, steepness = self.topology, self.side_steepness
        left, right = topology.triangles_at_side.T
        corners = self.points[quadrilaterals]
        is_convex = (double_areas(corners[:, [3, 0, 1]]) > 0) & (double_areas(corners[:, [1, 2, 3]]) > 0)
        steepest_in_triangle = steepness[topology.sides_of_triangle].max(axis=1)
        steepness_limit = steepest_in_triangle[topology.triangles_at_side].min(axis=1)
        # The allowance keeps rounding from deciding between sides whose differences are all nil.
        is_gentle = steepness < np.maximum(steepness_limit, 1e-12)
        sides = np.flatnonzero((left != right) & is_convex & is_gentle)
        return sides[np.argsort(steepness[sides], kind="stable")]

    def _local_coordinates(self, positions: Complexes) -> Floats:
        """Return rows of east and north from the first pass point. Qhull loses digits on seven-figure coordinates."""
        return east_north_rows(positions - self.points[0])

    @cached_property
    def _delaunay(self) -> Delaunay:
        return Delaunay(self._local_coordinates(self.points))

    @cached_property
    def _simplices_with_area(self) -> Ints:
        return np.flatnonzero(np.abs(smallest_heights(self.points[self._delaunay.simplices])) > 10 * FLAT_HEIGHT)

    @cached_property
    def _tree(self) -> KDTree:
        return KDTree(east_north_rows(self.points))
