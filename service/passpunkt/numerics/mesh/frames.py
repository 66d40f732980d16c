"""Pass points with their shifts, cut into Blaß's frames.

The triangles are Delaunay's. Two of them make a quadrilateral, the rule in Blaß's practice, where
the result is convex and their common side has less difference per length than another side of each:
so the sides of largest difference stay frame sides.
"""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
from scipy.spatial import Delaunay, KDTree

from passpunkt.core.arrays import Complexes, Floats, Ints, east_north_rows
from passpunkt.numerics.mesh.mesh import FLAT
from passpunkt.numerics.mesh.triangles import Topology, clockwise, double_areas, heights


@dataclass(frozen=True, eq=False)
class Field:
    """What every method of interpolation starts from."""

    points: Complexes
    shift: Complexes

    def _centred(self, z: Complexes) -> Floats:
        # Qhull loses digits on seven-figure coordinates.
        return east_north_rows(z - self.points[0])

    @cached_property
    def _delaunay(self) -> Any:
        return Delaunay(self._centred(self.points))

    @cached_property
    def _solid(self) -> Ints:
        return np.flatnonzero(np.abs(heights(self.points[self._delaunay.simplices])) > 10 * FLAT)

    @cached_property
    def topology(self) -> Topology:
        return Topology(clockwise(self.points, self._delaunay.simplices[self._solid].astype(np.intp)))

    def triangle_at(self, z: Complexes) -> Ints:
        """The triangle that holds each point; −1 outside."""
        number = np.full(len(self._delaunay.simplices) + 1, -1)
        number[self._solid] = np.arange(len(self._solid))
        return number[self._delaunay.find_simplex(self._centred(z))]

    @cached_property
    def _tree(self) -> Any:
        return KDTree(east_north_rows(self.points))

    def nearest(self, z: Complexes, count: int) -> Ints:
        """The nearest pass points to each point, nearest first."""
        count = min(count, len(self.points))
        return self._tree.query(east_north_rows(z), count)[1].reshape(len(z), count)

    @cached_property
    def differences(self) -> tuple[Floats, Floats]:
        """For each side: the difference of its ends' shifts, and its length."""
        start, end = self.topology.sides.T
        return np.abs(self.shift[end] - self.shift[start]), np.abs(self.points[end] - self.points[start])

    @cached_property
    def spacing(self) -> float:
        """The usual length of a side."""
        return float(np.median(self.differences[1]))

    @cached_property
    def frames(self) -> tuple[Ints, Ints]:
        """The frames, four corners to a row (−1 as a triangle's fourth), and the frame of each triangle."""
        topology = self.topology
        triangles, owners = topology.triangles, topology.owners
        steepness = self.differences[0] / self.differences[1]
        left, right = owners.T
        apex = (topology.side_of[left] == np.arange(len(owners))[:, None]).argmax(axis=1)
        opposite = triangles[right].sum(axis=1) - topology.sides.sum(axis=1)
        # The common side runs from corner 0 to corner 2, as `Mesh.frame_triangles` expects.
        quads = np.stack(
            [triangles[left, (apex + 2) % 3], triangles[left, apex], triangles[left, (apex + 1) % 3], opposite], axis=1
        )
        corners = self.points[quads]
        convex = (double_areas(corners[:, [3, 0, 1]]) > 0) & (double_areas(corners[:, [1, 2, 3]]) > 0)
        steepest = steepness[topology.side_of].max(axis=1)[owners].min(axis=1)
        # The allowance keeps rounding from deciding between sides whose differences are all nil.
        candidates = np.flatnonzero((left != right) & convex & (steepness < np.maximum(steepest, 1e-12)))
        candidates = candidates[np.argsort(steepness[candidates], kind="stable")]

        frame_of = [-1] * len(triangles)
        joined: list[int] = []
        for side, (one, other) in zip(candidates.tolist(), owners[candidates].tolist(), strict=True):
            if frame_of[one] < 0 and frame_of[other] < 0:
                frame_of[one] = frame_of[other] = len(joined)
                joined.append(side)
        frame = np.array(frame_of)
        single = np.flatnonzero(frame < 0)
        frame[single] = len(joined) + np.arange(len(single))
        return np.concatenate([quads[joined], np.c_[triangles[single], np.full(len(single), -1)]]), frame
