"""Find the triangle that holds each point.

Method: a raster of first guesses, finer where triangles are small, then a short walk towards the
point. What the walk cannot settle (concave outlines, holes, folds, points just outside) is looked
up in an R-tree, so the raster decides the speed but never the answer.
"""

from functools import cached_property
from typing import Any

import numpy as np
import shapely
from scipy.spatial import KDTree

from passpunkt.arrays import Floats, Ints, Plane, pairs, plane
from passpunkt.mesh.triangles import Topology, along_sides, barycentric, double_areas

_ON_EDGE = -1e-12
"""Barycentric weights down to this are rounding, not distance."""
_WALK = 12
_BLOCKS = 64
_MOST_CELLS = 2_000_000


class Locator:
    """Point location in triangles of any winding. `slack` is how far outside still counts as inside."""

    def __init__(self, points: Plane, triangles: Ints, slack: float) -> None:
        self.corners = corners = points[triangles]
        self.slack = slack
        self._neighbours = Topology(triangles).neighbours.ravel()
        first, second = corners[:, 1] - corners[:, 0], corners[:, 2] - corners[:, 0]
        area = double_areas(corners)
        # With D counted from corner 0, the weights u + iv of corners 1 and 2 are p·D + q·conj(D).
        p = 0.5j * (second.conj() - 1j * first.conj()) / area
        q = -0.5j * (second - 1j * first) / area
        self._solvers = corners[:, 0].copy(), p, q
        self._build_raster()

    def _weights(self, triangle: Ints, z: Plane) -> Plane:
        origin, p, q = self._solvers
        offset = z - origin.take(triangle, mode="clip")
        weights = p.take(triangle, mode="clip") * offset
        weights += q.take(triangle, mode="clip") * np.conjugate(offset, out=offset)
        return weights

    def _build_raster(self) -> None:
        """Blocks of equal size, each cut into as many cells as its triangles call for."""
        outline = self.corners.ravel()
        low = complex(outline.real.min(), outline.imag.min())
        span = complex(outline.real.max(), outline.imag.max()) - low
        self._low, self._per_unit = low, (_BLOCKS / span.real, _BLOCKS / span.imag)
        centroids = self.corners.mean(axis=1)
        row, column = self._scaled(centroids)
        counts = np.bincount(row.astype(int) * _BLOCKS + column.astype(int), minlength=_BLOCKS**2)
        cells = min(_MOST_CELLS, 400 * len(centroids))
        share = (counts / len(centroids) + 1 / _BLOCKS**2) / 2
        self._cuts = np.ceil(np.sqrt(cells * share))
        sizes = (self._cuts**2).astype(int)
        self._starts = (np.cumsum(sizes) - sizes).astype(float)

        block = np.repeat(np.arange(_BLOCKS**2), sizes)
        cuts = self._cuts[block]
        inner_row, inner_column = np.divmod(np.arange(len(block)) - self._starts[block], cuts)
        north = (block // _BLOCKS + (inner_row + 0.5) / cuts) / self._per_unit[0]
        east = (block % _BLOCKS + (inner_column + 0.5) / cuts) / self._per_unit[1]
        centres = plane(east, north) + low
        # Cells follow each other along rows, so one search serves a run of them and the walk does the rest.
        seeds = np.flatnonzero(inner_column % 8 == 0)
        nearest = KDTree(pairs(centroids), balanced_tree=False).query(pairs(centres[seeds]))[1]
        guesses = np.repeat(nearest, np.diff(seeds, append=len(centres)))
        for start in range(0, len(centres), 1 << 15):
            part = slice(start, start + (1 << 15))
            self._walk(centres[part], guesses[part], 4 * _WALK)
        self._guesses = guesses.astype(np.int32)

    def _scaled(self, z: Plane) -> tuple[Floats, Floats]:
        row, column = z.real - self._low.real, z.imag - self._low.imag
        row *= self._per_unit[0]
        column *= self._per_unit[1]
        return row.clip(0, _BLOCKS - 1e-9, out=row), column.clip(0, _BLOCKS - 1e-9, out=column)

    def _guess(self, z: Plane) -> Ints:
        row, column = self._scaled(z)
        block_row, block_column = np.floor(row), np.floor(column)
        row -= block_row
        column -= block_column
        block_row *= _BLOCKS
        block_row += block_column
        block = block_row.astype(np.intp)
        cuts = self._cuts.take(block, mode="clip")
        row *= cuts
        np.floor(row, out=row)
        row += column
        row *= cuts
        row += self._starts.take(block, mode="clip")
        return self._guesses.take(row.astype(np.intp), mode="clip").astype(np.intp)

    def _walk(self, z: Plane, triangle: Ints, steps: int) -> tuple[Plane, Ints]:
        """Move `triangle`, in place, towards the points. Returns the weights, and the points not reached."""
        weights = self._weights(triangle, z)
        active = np.flatnonzero(_least(weights) < _ON_EDGE)
        lost = []
        current = weights[active]
        for _ in range(steps):
            if not len(active):
                break
            u, v = current.real, current.imag
            side = np.where(1 - u - v < np.minimum(u, v), 0, 1 + (v < u))
            here = triangle[active]
            there = self._neighbours[3 * here + side]
            triangle[active] = there
            weights[active] = current = self._weights(there, z[active])
            stuck = there == here
            lost.append(active[stuck])
            onward = (_least(current) < _ON_EDGE) & ~stuck
            active, current = active[onward], current[onward]
        return weights, np.concatenate([*lost, active])

    def locate(self, z: Plane) -> tuple[Ints, Plane, Ints]:
        """For finite points: a triangle, its weights u + iv, and the points that lie in none."""
        triangle = self._guess(z)
        weights, lost = self._walk(z, triangle, _WALK)
        if len(lost):
            point, found, found_weights = self.all_holding(z[lost])
            triangle[lost[point]], weights[lost[point]] = found, found_weights
            lost = np.delete(lost, point)
        return triangle, weights, lost

    @cached_property
    def _tree(self) -> Any:
        return shapely.STRtree(self._boxes(self.corners))

    def _boxes(self, corners: Plane) -> Any:
        xy = pairs(corners)
        return shapely.box(*(xy.min(axis=1) - self.slack).T, *(xy.max(axis=1) + self.slack).T)

    def near(self, corners: Plane) -> Ints:
        """The triangles that may overlap the given ones."""
        return np.unique(self._tree.query(self._boxes(corners))[1])

    def all_holding(self, z: Plane) -> tuple[Ints, Ints, Plane]:
        """Every pair of point and triangle within the slack, with the weights at the triangle's
        nearest point. The nearest triangle of each point comes last."""
        point, triangle = self._tree.query(shapely.points(pairs(z)))
        corners, at = self.corners[triangle], z[point]
        weights = barycentric(corners, at)
        ends = np.roll(corners, -1, axis=1)
        share = along_sides(corners, ends, at[:, None])
        gaps = np.abs(corners + share * (ends - corners) - at[:, None])
        inside = weights.min(axis=1, initial=1) >= 0
        gap = np.where(inside, 0, gaps.min(axis=1, initial=np.inf))
        rows = np.flatnonzero(~inside)
        side = gaps[rows].argmin(axis=1)
        weights[rows] = 0
        weights[rows, side], weights[rows, (side + 1) % 3] = 1 - share[rows, side], share[rows, side]
        keep = np.flatnonzero(gap <= self.slack)
        keep = keep[np.lexsort((triangle[keep], -gap[keep]))]
        return point[keep], triangle[keep], weights[keep, 1] + 1j * weights[keep, 2]


def _least(weights: Plane) -> Floats:
    u, v = weights.real, weights.imag
    third = 1 - u
    third -= v
    return np.minimum(np.minimum(u, v), third, out=third)
