"""Find the triangle that holds each point.

Method: a raster of first guesses, finer where triangles are small, then a short walk towards the
point. What the walk cannot settle (concave outlines, holes, folds, points just outside) is looked
up in an R-tree, so the raster decides the speed but never the answer.

SciPy and Shapely load on first use: a zone change imports this module and needs neither.
"""

from collections.abc import Iterator
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from passpunkt.arrays import Floats, Ints, Plane, pairs, plane
from passpunkt.mesh.triangles import Topology, along_sides, barycentric, double_areas

_ON_EDGE = -1e-12
"""Barycentric weights down to this are rounding, not distance."""
_WALK = 12
_BLOCKS = 64
_BITS = 12
"""Of a position within its block."""
_MOST_CELLS = 2_000_000
_IN_CACHE = 20_000
"""Triangles."""


class Terms:
    """Some numbers for each triangle, laid out for reading at random."""

    def __init__(self, *columns: Floats) -> None:
        # Beyond the cache, a triangle's numbers must lie together, or each costs a trip to memory.
        self._together = len(columns[0]) > _IN_CACHE
        self._table = np.stack(columns, axis=int(self._together))

    def at(self, triangle: Ints) -> Iterator[Floats]:
        """New arrays, which the caller may write into. They come one by one, to be used while in the cache."""
        if self._together:
            return (column.copy() for column in self._table.take(triangle, axis=0, mode="clip").T)
        return (column.take(triangle, mode="clip") for column in self._table)


class Found(NamedTuple):
    """Triangles, and the weights of their corners 1 and 2. Apart, they are quicker than as one complex array."""

    triangle: Ints
    u: Floats
    v: Floats

    def at(self, rows: Ints) -> "Found":
        return Found(self.triangle[rows], self.u[rows], self.v[rows])

    def put(self, rows: Ints, other: "Found") -> None:
        self.triangle[rows], self.u[rows], self.v[rows] = other

    def missed(self) -> Ints:
        """The points that are not in their triangle."""
        third = 1 - self.u
        third -= self.v
        np.minimum(third, self.u, out=third)
        return (np.minimum(third, self.v, out=third) < _ON_EDGE).nonzero()[0]


class Locator:
    """Point location in triangles of any winding. `slack` is how far outside still counts as inside.
    `fineness` is the raster's cells for each triangle: more take longer to build, and shorten the walks."""

    def __init__(self, points: Plane, triangles: Ints, slack: float, fineness: int) -> None:
        self.corners = corners = points[triangles]
        self.slack = slack
        self._neighbours = Topology(triangles).neighbours.ravel()
        area = double_areas(corners)
        first, second = (corners[:, 1] - corners[:, 0]) / area, (corners[:, 2] - corners[:, 0]) / area
        origin = corners[:, 0]
        self._solvers = Terms(origin.real, origin.imag, second.imag, -second.real, -first.imag, first.real)
        self._build_raster(fineness)

    def _weigh(self, triangle: Ints, north: Floats, east: Floats) -> Found:
        north0, east0, u, u_east, v, v_east = self._solvers.at(triangle)
        along, across = np.subtract(north, north0, out=north0), np.subtract(east, east0, out=east0)
        for weight, eastward in ((u, u_east), (v, v_east)):
            weight *= along
            eastward *= across
            weight += eastward
        return Found(triangle, u, v)

    def _build_raster(self, fineness: int) -> None:
        """Blocks of equal size, each cut into as many cells as its triangles call for."""
        from scipy.spatial import KDTree

        outline, centroids = self.corners.ravel(), self.corners.mean(axis=1)
        self._axes = [(part.min(), (_BLOCKS << _BITS) / np.ptp(part)) for part in (outline.real, outline.imag)]
        counts = np.bincount(self._scaled(centroids.real, centroids.imag)[0], minlength=_BLOCKS**2)
        cells = min(_MOST_CELLS, fineness * len(centroids))
        self._cuts = np.ceil(np.sqrt(cells * (counts / len(centroids) + 1 / _BLOCKS**2) / 2)).astype(np.int32)
        self._starts = np.cumsum(self._cuts**2, dtype=np.int32) - self._cuts**2

        block = np.repeat(np.arange(_BLOCKS**2), self._cuts**2)
        cuts = self._cuts[block]
        inner = np.divmod(np.arange(len(block)) - self._starts[block], cuts)
        north, east = (
            low + (outer + (within + 0.5) / cuts) * (1 << _BITS) / scale
            for outer, within, (low, scale) in zip(np.divmod(block, _BLOCKS), inner, self._axes, strict=True)
        )
        # Cells follow each other along rows, so one search serves a run of them and the walk does the rest.
        seeds = np.flatnonzero(inner[1] % 8 == 0)
        nearest = KDTree(pairs(centroids), balanced_tree=False).query(pairs(plane(east[seeds], north[seeds])))[1]
        guesses = np.repeat(nearest, np.diff(seeds, append=len(block)))
        for start in range(0, len(block), 1 << 15):
            part = slice(start, start + (1 << 15))
            self._walk(guesses[part], north[part], east[part], 4 * _WALK)
        self._guesses = guesses.astype(np.uint16 if len(centroids) < 1 << 16 else np.int32)

    def _scaled(self, north: Floats, east: Floats) -> tuple[Ints, Ints, Ints]:
        """Each point's block, and its row and column within it."""
        places = []
        for values, (low, scale) in zip((north, east), self._axes, strict=True):
            place = values - low
            place *= scale
            places.append(place.clip(0, (_BLOCKS << _BITS) - 1, out=place).astype(np.int32))
        block = (places[0] >> _BITS) * _BLOCKS + (places[1] >> _BITS)
        return block.astype(np.intp), places[0] & ((1 << _BITS) - 1), places[1] & ((1 << _BITS) - 1)

    def _guess(self, north: Floats, east: Floats) -> Ints:
        block, row, column = self._scaled(north, east)
        cuts = self._cuts.take(block, mode="clip")
        cell = (row * cuts >> _BITS) * cuts + (column * cuts >> _BITS) + self._starts.take(block, mode="clip")
        return self._guesses.take(cell, mode="clip").astype(np.intp)

    def _walk(self, triangle: Ints, north: Floats, east: Floats, steps: int) -> tuple[Found, Ints]:
        """Move `triangle`, in place, towards the points. Also returns the points not reached."""
        found = self._weigh(triangle, north, east)
        active, lost = found.missed(), []
        for _ in range(steps):
            if not len(active):
                break
            here, u, v = found.at(active)
            side = (1 - u - v >= np.minimum(u, v)) * (1 + (v < u))
            there = self._weigh(self._neighbours[3 * here + side], north[active], east[active])
            found.put(active, there)
            onward = there.missed()
            stuck = there.triangle[onward] == here[onward]
            lost.append(active[onward[stuck]])
            active = active[onward[~stuck]]
        return found, np.concatenate([*lost, active])

    def locate(self, z: Plane) -> tuple[Found, Ints]:
        """For finite points. Also returns those that lie in no triangle."""
        north, east = z.real.copy(), z.imag.copy()
        found, lost = self._walk(self._guess(north, east), north, east, _WALK)
        if len(lost):
            point, holding = self.all_holding(z[lost])
            found.put(lost[point], holding)
            lost = np.delete(lost, point)
        return found, lost

    @cached_property
    def _tree(self) -> Any:
        import shapely

        return shapely.STRtree(self._boxes(self.corners))

    def _boxes(self, corners: Plane) -> Any:
        import shapely

        xy = pairs(corners)
        return shapely.box(*(xy.min(axis=1) - self.slack).T, *(xy.max(axis=1) + self.slack).T)

    def near(self, corners: Plane) -> Ints:
        """The triangles that may overlap the given ones."""
        return np.unique(self._tree.query(self._boxes(corners))[1])

    def all_holding(self, z: Plane) -> tuple[Ints, Found]:
        """Every pair of point and triangle within the slack, with the weights at the triangle's
        nearest point. The nearest triangle of each point comes last."""
        import shapely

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
        return point[keep], Found(triangle[keep], weights[keep, 1], weights[keep, 2])
