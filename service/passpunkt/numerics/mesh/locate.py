"""Find the triangle that holds each point.

Method: a raster of first guesses, finer where triangles are small, then a short walk towards the
point. What the walk cannot settle (concave outlines, holes, folds, points just outside) is looked
up in an R-tree, so the raster decides the speed but never the answer.

SciPy and Shapely load on first use: a zone change imports this module and needs neither.
"""

from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from passpunkt.core.arrays import Complexes, Floats, Ints, complex_from, east_north_rows, kernel_buffer
from passpunkt.kernels import mesh as kernel
from passpunkt.kernels.mesh import BITS, BLOCKS
from passpunkt.numerics.mesh.triangles import Topology, along_sides, barycentric, double_areas

_WALK = 48
"""Steps. A walk may circle in triangles that are not Delaunay's."""
_MOST_CELLS = 2_000_000
_CELLS_TO_A_SEED = 8


class Found(NamedTuple):
    """Triangles, and the weights of their corners 1 and 2."""

    triangle: Ints
    u: Floats
    v: Floats

    def put(self, rows: Ints, other: "Found") -> None:
        self.triangle[rows], self.u[rows], self.v[rows] = other


class Locator:
    """Point location in triangles of any winding. `slack` is how far outside still counts as inside.
    `fineness` is the raster's cells for each triangle: more take longer to build, and shorten the walks."""

    def __init__(self, points: Complexes, triangles: Ints, slack: float, fineness: int) -> None:
        self.corners = corners = points[triangles]
        self.slack = slack
        self._neighbours = Topology(triangles).neighbours.astype(np.int32).ravel()
        area = double_areas(corners)
        first, second = (corners[:, 1] - corners[:, 0]) / area, (corners[:, 2] - corners[:, 0]) / area
        origin = corners[:, 0]
        self._solvers = np.c_[origin.real, origin.imag, second.imag, -second.real, -first.imag, first.real]
        self._build_raster(fineness)

    def _build_raster(self, fineness: int) -> None:
        """Blocks of equal size, each cut into as many cells as its triangles call for."""
        from scipy.spatial import KDTree

        outline, centroids = self.corners.ravel(), self.corners.mean(axis=1)
        spans = [(float(part.min()), float(part.max())) for part in (outline.real, outline.imag)]
        self._axes = tuple(term for low, high in spans for term in (low, (BLOCKS << BITS) / (high - low)))
        counts = np.histogram2d(centroids.real, centroids.imag, BLOCKS, spans)[0].ravel()
        cells = min(_MOST_CELLS, fineness * len(centroids))
        self._cuts = np.ceil(np.sqrt(cells * (counts / len(centroids) + 1 / BLOCKS**2) / 2)).astype(np.int32)
        self._starts = np.cumsum(self._cuts**2, dtype=np.int32) - self._cuts**2

        block = np.repeat(np.arange(BLOCKS**2), self._cuts**2)
        cuts = self._cuts[block]
        inner = np.divmod(np.arange(len(block)) - self._starts[block], cuts)
        north, east = (
            low + (outer + (within + 0.5) / cuts) * (high - low) / BLOCKS
            for outer, within, (low, high) in zip(np.divmod(block, BLOCKS), inner, spans, strict=True)
        )
        # Cells follow each other along rows, so one search serves a run of them and the walk does the rest.
        seeds = np.flatnonzero(inner[1] % _CELLS_TO_A_SEED == 0)
        nearest = KDTree(east_north_rows(centroids), balanced_tree=False).query(np.c_[east[seeds], north[seeds]])[1]
        guesses = np.repeat(nearest, np.diff(seeds, append=len(block))).astype(np.int32)
        self._guesses = self._walk(east, north, guesses)[0].triangle

    def _walk(self, east: Floats, north: Floats, triangle: Ints) -> tuple[Found, Ints]:
        """Move `triangle`, in place, towards the points. Also returns the points not reached."""
        (u, v), lost = np.empty((2, len(triangle))), np.empty(len(triangle), np.int32)
        mesh = kernel_buffer(self._solvers), self._neighbours.data
        count = kernel.walk(
            kernel_buffer(east), kernel_buffer(north), *mesh, _WALK, triangle.data, u.data, v.data, lost.data
        )
        return Found(triangle, u, v), lost[:count]

    def locate(self, east: Floats, north: Floats) -> tuple[Found, Ints]:
        """For finite points. Also returns those that lie in no triangle."""
        triangle, raster = np.empty(len(east), np.int32), (self._cuts.data, self._starts.data, self._guesses.data)
        kernel.guess(kernel_buffer(east), kernel_buffer(north), self._axes, *raster, triangle.data)
        found, lost = self._walk(east, north, triangle)
        if len(lost):
            point, holding = self.all_holding(complex_from(east[lost], north[lost]))
            found.put(lost[point], holding)
            lost = np.delete(lost, point)
        return found, lost

    @cached_property
    def _tree(self) -> Any:
        import shapely

        return shapely.STRtree(self._boxes(self.corners))

    def _boxes(self, corners: Complexes) -> Any:
        import shapely

        xy = east_north_rows(corners)
        return shapely.box(*(xy.min(axis=1) - self.slack).T, *(xy.max(axis=1) + self.slack).T)

    def near(self, corners: Complexes) -> Ints:
        """The triangles that may overlap the given ones."""
        return np.unique(self._tree.query(self._boxes(corners))[1])

    def all_holding(self, z: Complexes) -> tuple[Ints, Found]:
        """Every pair of point and triangle within the slack, with the weights at the triangle's
        nearest point. The nearest triangle of each point comes last."""
        import shapely

        point, triangle = self._tree.query(shapely.points(east_north_rows(z)))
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
        return point[keep], Found(triangle[keep].astype(np.int32), weights[keep, 1], weights[keep, 2])
