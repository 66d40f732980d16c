"""Find the triangle that holds each point.

Method: a raster of first guesses, finer where triangles are small, then a short walk towards the
point. What the walk cannot settle (concave outlines, holes, folds, points just outside) is looked
up in an R-tree, so the raster decides the speed but never the answer.

SciPy and Shapely load on first use: a zone change imports this module and needs neither.
"""

from functools import cached_property
from typing import TYPE_CHECKING, NamedTuple

import numpy as np
from numpy.typing import NDArray

from passpunkt.core.arrays import Box, Complexes, Floats, Ints, complex_from, east_north_rows, kernel_buffer
from passpunkt.kernels import mesh as kernel
from passpunkt.kernels.mesh import BLOCKS_PER_SIDE, STEP_BITS
from passpunkt.numerics.mesh.triangles import Topology, barycentric_weights, double_areas, foot_fractions

if TYPE_CHECKING:
    from shapely import STRtree

_LONGEST_WALK = 48
"""Steps. A walk may circle in triangles that are not Delaunay's."""
_MAX_CELLS = 2_000_000
_CELLS_PER_SEARCH = 8
"""Cells follow each other along rows, so one search for the nearest triangle does for a run of them."""


class Locations(NamedTuple):
    """For each of some points, its triangle, and the barycentric weights u and v of that triangle's corners 1 and 2."""

    triangle: Ints
    u: Floats
    v: Floats

    def overwrite(self, rows: Ints, other: "Locations") -> None:
        self.triangle[rows] = other.triangle
        self.u[rows] = other.u
        self.v[rows] = other.v


class _Raster(NamedTuple):
    """A first guess of the triangle for each cell. It has BLOCKS² equal blocks, each cut into cells of its own size."""

    axes: tuple[float, float, float, float]
    """The southern edge and the kernel's steps per unit of north; and the same for the western edge and east."""
    cuts: Ints
    """The cells along one side of each block."""
    starts: Ints
    """The first cell of each block."""
    guesses: Ints


class Locator:
    """Point location in triangles of any winding."""

    def __init__(self, points: Complexes, triangles: Ints, tolerance: float, cells_per_triangle: int) -> None:
        """`tolerance` is how far outside still counts as inside. More cells take longer to build, and shorten walks."""
        self.corners = points[triangles]
        self.tolerance = tolerance
        self._neighbours = Topology(triangles).neighbours.astype(np.int32).ravel()
        self._barycentric_terms = _barycentric_terms(self.corners)
        self._raster = self._build_raster(cells_per_triangle)

    def locate(self, east: Floats, north: Floats) -> tuple[Locations, Ints]:
        """Return the locations of finite points, and the rows of those that lie in no triangle."""
        raster = self._raster
        guesses = np.empty(len(east), np.int32)
        kernel.guess_triangles(
            kernel_buffer(east),
            kernel_buffer(north),
            raster.axes,
            raster.cuts.data,
            raster.starts.data,
            raster.guesses.data,
            guesses.data,
        )
        locations, unreached = self._walk(east, north, guesses)
        if len(unreached):
            held, their_locations = self.locate_in_all(complex_from(east[unreached], north[unreached]))
            locations.overwrite(unreached[held], their_locations)
            unreached = np.delete(unreached, held)
        return locations, unreached

    def locate_in_all(self, positions: Complexes) -> tuple[Ints, Locations]:
        """Return every pair of a point and a triangle that holds it within the tolerance: the point's row, and where.

        A point just outside gets the weights of the triangle's nearest point. Each point's nearest triangle comes last.
        """
        import shapely

        point_rows, triangles = self._tree.query(shapely.points(east_north_rows(positions)))
        weights, distances = _nearest_in_triangles(self.corners[triangles], positions[point_rows])
        pairs = np.flatnonzero(distances <= self.tolerance)
        pairs = pairs[np.lexsort((triangles[pairs], -distances[pairs]))]
        return point_rows[pairs], Locations(triangles[pairs].astype(np.int32), weights[pairs, 1], weights[pairs, 2])

    def triangles_near(self, corners: Complexes) -> Ints:
        """Return the triangles that may overlap those with the given corners."""
        return np.unique(self._tree.query(self._bounding_boxes(corners))[1])

    def _walk(self, east: Floats, north: Floats, triangles: Ints) -> tuple[Locations, Ints]:
        """Move `triangles`, in place, towards the points. Return their locations, and the rows of those not reached."""
        u, v = np.empty((2, len(triangles)))
        unreached = np.empty(len(triangles), np.int32)
        unreached_count = kernel.walk_to_triangles(
            kernel_buffer(east),
            kernel_buffer(north),
            kernel_buffer(self._barycentric_terms),
            self._neighbours.data,
            _LONGEST_WALK,
            triangles.data,
            u.data,
            v.data,
            unreached.data,
        )
        return Locations(triangles, u, v), unreached[:unreached_count]

    def _build_raster(self, cells_per_triangle: int) -> _Raster:
        """Return the raster, in which each block has as many cells as its triangles call for."""
        from scipy.spatial import KDTree

        box = Box.around(self.corners.ravel())
        height = box.north - box.south
        width = box.east - box.west
        centroids = self.corners.mean(axis=1)
        ranges = [(box.south, box.north), (box.west, box.east)]
        triangles_in_block = np.histogram2d(centroids.real, centroids.imag, BLOCKS_PER_SIDE, ranges)[0].ravel()
        # Half of the cells go by the triangles, and half are spread evenly.
        cell_count = min(_MAX_CELLS, cells_per_triangle * len(centroids))
        cells_in_block = cell_count * (triangles_in_block / len(centroids) + 1 / BLOCKS_PER_SIDE**2) / 2
        cuts = np.ceil(np.sqrt(cells_in_block)).astype(np.int32)
        starts = np.cumsum(cuts**2, dtype=np.int32) - cuts**2

        # From here on there is an entry for each cell.
        block = np.repeat(np.arange(BLOCKS_PER_SIDE**2), cuts**2)
        block_cuts = cuts[block]
        block_row, block_column = np.divmod(block, BLOCKS_PER_SIDE)
        row, column = np.divmod(np.arange(len(block)) - starts[block], block_cuts)
        north = box.south + (block_row + (row + 0.5) / block_cuts) * height / BLOCKS_PER_SIDE
        east = box.west + (block_column + (column + 0.5) / block_cuts) * width / BLOCKS_PER_SIDE

        searched = np.flatnonzero(column % _CELLS_PER_SEARCH == 0)
        tree = KDTree(east_north_rows(centroids), balanced_tree=False)
        nearest = tree.query(np.c_[east[searched], north[searched]])[1]
        rough_guesses = np.repeat(nearest, np.diff(searched, append=len(block))).astype(np.int32)
        locations, _ = self._walk(east, north, rough_guesses)
        steps = BLOCKS_PER_SIDE << STEP_BITS
        return _Raster((box.south, steps / height, box.west, steps / width), cuts, starts, locations.triangle)

    @cached_property
    def _tree(self) -> "STRtree":
        import shapely

        return shapely.STRtree(self._bounding_boxes(self.corners))

    def _bounding_boxes(self, corners: Complexes) -> NDArray[np.object_]:
        """Return Shapely's box round each triangle, widened by the tolerance."""
        import shapely

        coordinates = east_north_rows(corners)
        west, south = (coordinates.min(axis=1) - self.tolerance).T
        east, north = (coordinates.max(axis=1) + self.tolerance).T
        return shapely.box(west, south, east, north)


def _barycentric_terms(corners: Complexes) -> Floats:
    """Return a row for each triangle: north and east of its corner 0, and the factors on those offsets in u and v."""
    areas = double_areas(corners)
    origin = corners[:, 0]
    first = (corners[:, 1] - origin) / areas
    second = (corners[:, 2] - origin) / areas
    return np.c_[origin.real, origin.imag, second.imag, -second.real, -first.imag, first.real]


def _nearest_in_triangles(corners: Complexes, positions: Complexes) -> tuple[Floats, Floats]:
    """Return the barycentric weights of each triangle's nearest point to its position, and the distance to that."""
    weights = barycentric_weights(corners, positions)
    is_inside = weights.min(axis=1, initial=1) >= 0
    next_corners = np.roll(corners, -1, axis=1)
    fractions = foot_fractions(corners, next_corners, positions[:, None])
    to_sides = np.abs(corners + fractions * (next_corners - corners) - positions[:, None])

    outside = np.flatnonzero(~is_inside)
    side_start = to_sides[outside].argmin(axis=1)
    weights[outside] = 0
    weights[outside, side_start] = 1 - fractions[outside, side_start]
    weights[outside, (side_start + 1) % 3] = fractions[outside, side_start]
    return weights, np.where(is_inside, 0, to_sides.min(axis=1, initial=np.inf))
