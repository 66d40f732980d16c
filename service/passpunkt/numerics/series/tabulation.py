"""Any smooth map as a table of short series: Hristow's idea, beyond zones.

A tile is a polynomial of degree 5 in two variables, fitted to PROJ when a point first falls into it, and checked
against PROJ at further points, its corners among them. Tiles lie at whole multiples of their size, so a point's bits
depend on nothing but its position. A tile that misses its tolerance is split in four. What misses it then, and all
beyond the window, is left to PROJ.
"""

import threading
from collections.abc import Callable
from functools import cache, lru_cache, partial
from typing import NamedTuple

import numpy as np

from passpunkt.core.arrays import Box, Floats, Ints, Mask, kernel_buffer
from passpunkt.crs import System
from passpunkt.kernels import tabulated

ExactMap = Callable[[Floats, Floats], tuple[Floats, Floats]]
"""Takes east and north, and returns PROJ's results for them."""

_TOLERANCE = 1.5e-7
"""Metres. A route has up to four tabulated steps, and must hold a micrometre."""
_WINDOW = 10_000_000.0
"""Metres each way, round the middle of the area."""
_FIRST_TILES, _MAX_TILES = 16, 40_000
"""The tiles of one size in a table. It grows as they are fitted, from 6 kB up to 15 MB, and then begins anew."""
_UNSEEN, _MISSED = 0, -1
"""The slots of a tile that has not been fitted yet, and of one that has missed the tolerance."""
_DEGREE = 5
_EXPONENTS = [(x + step, y) for x in (0, 2, 4) for y in range(_DEGREE - x, -1, -1) for step in (0, 1)]
"""The exponents of x and y, in the kernel's order. Each pair has a term for east and one for north."""
_NODE_COUNT = (_DEGREE + 1) ** 2


class _TileDesign(NamedTuple):
    """What the fits of all tiles share."""

    samples: Floats
    """A row of x and one of y, in tiles from the centre: Chebyshev's nodes first, and then the check points."""
    monomials: Floats
    """A row for each sample, with a column for each of `_EXPONENTS`. Those beyond the degree are zero."""
    solver: Floats
    """The matrix that takes the values at the nodes to the terms."""


@cache
def _tile_design() -> _TileDesign:
    nodes = np.cos((np.arange(_DEGREE + 1) + 0.5) * np.pi / (_DEGREE + 1)) / 2
    check_points = np.linspace(-0.5, 0.5, 5)
    x, y = np.hstack([np.reshape(np.meshgrid(axis, axis), (2, -1)) for axis in (nodes, check_points)])
    monomials = np.array([x**of_x * y**of_y * (of_x + of_y <= _DEGREE) for of_x, of_y in _EXPONENTS]).T
    is_used = np.reshape(monomials.any(axis=0), (-1, 1))
    return _TileDesign(np.array([x, y]), monomials, np.linalg.pinv(monomials[:_NODE_COUNT]) * is_used)


class _TileTable(NamedTuple):
    """The tiles that have been fitted. Threads read it without a lock."""

    slots: Ints
    """For each tile of the window, its row in `terms`, counted from 1; or `_UNSEEN`, or `_MISSED`."""
    terms: Floats


class _TileLevel:
    """The tiles of one size over a square window. They are numbered row by row from the south-west."""

    def __init__(self, exact: ExactMap, size: float, middle: Floats, tiles_per_side: int, tolerance: float) -> None:
        self._exact = exact
        self._size = size
        self._tiles_per_side = tiles_per_side
        self._tolerance = tolerance
        self._south_west = np.floor(middle / size) - tiles_per_side // 2
        self._window = (1 / size, *self._south_west.tolist(), tiles_per_side)
        self._lock = threading.Lock()
        self._table: _TileTable | None = None
        self._fitted_count = 0

    def transform(self, east: Floats, north: Floats, results: Floats) -> int:
        """Write the results into two rows, fitting tiles as they are needed. Return how many points are left NaN."""
        if self._look_up(east, north, results) == 0:
            return 0
        missing = np.flatnonzero(np.isnan(results[0]))
        still_missing = 0
        # A batch never needs more tiles than a table holds.
        for rows in np.split(missing, range(_MAX_TILES, len(missing), _MAX_TILES)):
            tiles = self._tiles_at(east[rows], north[rows])
            batch_results = np.empty((2, len(rows)))
            with self._lock:
                self._add_tiles(tiles)
                still_missing += self._look_up(east[rows], north[rows], batch_results)
            results[:, rows] = batch_results
        return still_missing

    def _look_up(self, east: Floats, north: Floats, results: Floats) -> int:
        """Write the results of the tiles that are at hand, and return how many points are left NaN."""
        table = self._table
        if table is None:
            results[:] = np.nan
            return len(east)
        return tabulated.evaluate_tiles(
            kernel_buffer(east),
            kernel_buffer(north),
            results[0].data,
            results[1].data,
            self._window,
            table.slots.data,
            kernel_buffer(table.terms),
        )

    def _tiles_at(self, east: Floats, north: Floats) -> Ints:
        """Return the numbers of the window's tiles that hold any of the points, each once."""
        per_side = self._tiles_per_side
        column, row = np.array([east, north]) / self._size - self._south_west[:, None]
        is_inside = (column >= 0) & (column < per_side) & (row >= 0) & (row < per_side)
        tiles = np.sort(row[is_inside].astype(int) * per_side + column[is_inside].astype(int))
        return tiles[np.diff(tiles, prepend=-1) > 0]

    def _add_tiles(self, tiles: Ints) -> None:
        """Fit those of the tiles that the table lacks, and enter them. The caller holds the lock."""
        table = self._table_with_space_for(tiles)
        tiles = tiles[table.slots[tiles] == _UNSEEN]
        if len(tiles) == 0:
            return
        terms, holds = self._fit_tiles(tiles)
        rows = self._fitted_count + np.arange(holds.sum())
        # The terms come first, since another thread may follow a slot at once.
        table.terms[rows] = terms[holds]
        self._fitted_count += len(rows)
        table.slots[tiles[holds]] = rows + 1
        table.slots[tiles[~holds]] = _MISSED

    def _table_with_space_for(self, tiles: Ints) -> _TileTable:
        """Return the table, grown so that it can take those of the tiles that it lacks. A full one begins anew."""
        unseen_count = len(tiles) if self._table is None else int((self._table.slots[tiles] == _UNSEEN).sum())
        needed = self._fitted_count + unseen_count
        if self._table is None or needed > _MAX_TILES:
            self._fitted_count = 0
            slots = np.zeros(self._tiles_per_side**2, np.int32)
            self._table = _TileTable(slots, np.zeros((max(len(tiles), _FIRST_TILES), len(_EXPONENTS), 2)))
        elif needed > len(self._table.terms):
            terms = np.zeros((min(2 * needed, _MAX_TILES), len(_EXPONENTS), 2))
            terms[: self._fitted_count] = self._table.terms[: self._fitted_count]
            # Another thread may still read the old terms, so it must not see the new slots.
            self._table = _TileTable(self._table.slots.copy(), terms)
        return self._table

    def _fit_tiles(self, tiles: Ints) -> tuple[Floats, Mask]:
        """Return the terms of each tile, and whether it holds the tolerance at all its samples."""
        design = _tile_design()
        row, column = np.divmod(tiles, self._tiles_per_side)
        centres = self._south_west[:, None] + (column, row) + 0.5
        samples = (centres[:, None] + design.samples[..., None]) * self._size
        # The axes become: sample, coordinate, tile.
        exact = np.array(self._exact(*samples.reshape(2, -1))).reshape(2, len(design.monomials), -1).transpose(1, 0, 2)
        # Counting from the first sample's values keeps the digits.
        base = exact[0].copy()
        residuals = exact - base

        # A product of matrices would round a tile differently alone and among many.
        terms = np.zeros((len(_EXPONENTS), 2, len(tiles)))
        for node in range(_NODE_COUNT):
            terms += design.solver[:, node, None, None] * residuals[node]
        for term, monomial in zip(terms, design.monomials.T, strict=True):
            residuals -= monomial[:, None, None] * term
        terms[_EXPONENTS.index((0, 0))] += base
        return terms.transpose(2, 0, 1), np.abs(residuals).max(axis=(0, 1)) < self._tolerance


class Tabulation:
    """A map that is computed from tiles where they hold, and by PROJ elsewhere. Any thread may call it."""

    def __init__(self, exact: ExactMap, source: System, target: System, area: Box | None) -> None:
        """`area` is where it will be used, in degrees. Without one, or for the whole world, there are no tiles."""
        self._exact = exact
        self._levels: list[_TileLevel] = []
        if area is None or area.width_in_degrees > 180:
            return
        longitude = np.array([area.west + area.width_in_degrees / 2])
        latitude = np.array([(area.south + area.north) / 2])
        middle = np.ravel(source.from_greenwich(longitude, latitude))
        if not np.isfinite(middle).all():
            return
        coarse_size = _tile_size(source, target, area)
        for size in (coarse_size, coarse_size / 2):
            tiles_per_side = int(_WINDOW / source.metres_per_unit / size)
            self._levels.append(_TileLevel(exact, size, middle, tiles_per_side, _TOLERANCE / target.metres_per_unit))

    def __call__(self, east: Floats, north: Floats, output_buffer: Floats | None = None) -> tuple[Floats, Floats, bool]:
        """Return east, north, and whether tiles gave them all, so that none is NaN.

        The results may lie in the two rows of `output_buffer`.
        """
        if not self._levels:
            return *self._exact(east, north), False
        coarse, fine = self._levels
        results = np.empty((2, len(east))) if output_buffer is None else output_buffer
        if coarse.transform(east, north, results) == 0:
            return results[0], results[1], True

        rows = np.flatnonzero(np.isnan(results[0]))
        other_results = np.empty((2, len(rows)))
        missing_count = fine.transform(east[rows], north[rows], other_results)
        if missing_count:
            is_missing = np.isnan(other_results[0])
            other_results[:, is_missing] = self._exact(east[rows[is_missing]], north[rows[is_missing]])
        results[:, rows] = other_results
        return results[0], results[1], missing_count == 0


def _tile_size(source: System, target: System, area: Box) -> float:
    """Return the side of the coarse tiles, in the source's unit. It is a power of two."""
    if source.is_geographic:
        return 1.0 if area.width_in_degrees > 20 else 0.5
    # Longitude bends more over the plane than the plane does over degrees.
    metres = 32_768 if target.is_geographic else 65_536
    return 2.0 ** round(np.log2(metres / source.metres_per_unit))


def _smallest_area(*systems: System) -> Box | None:
    """Return the smallest of the systems' areas of use in degrees; or, if none has one, a zone round a meridian."""
    boxes = [Box(*system.crs.area_of_use.bounds) for system in systems if system.crs.area_of_use]
    if not boxes:
        meridians = [system.mercator.meridian for system in systems if system.mercator]
        boxes = [Box(meridian - 3, 0, meridian + 3, 80) for meridian in meridians]
    return min(boxes, key=lambda box: box.width_in_degrees * (box.north - box.south), default=None)


@lru_cache(maxsize=24)
def tabulated_conversion(source: System, target: System) -> Tabulation:
    """Return the exact change between two systems on one datum, with tiles where they are of use."""
    # Between two systems in degrees the change is a mere sum.
    is_sum = source.is_geographic and target.is_geographic
    # PROJ inverts Cassini's projection by an iteration that stops in steps of 6 µm, which no tile can follow.
    projection = source.crs.coordinate_operation
    is_from_cassini = projection is not None and "Cassini" in projection.method_name
    area = None if is_sum or is_from_cassini else _smallest_area(source, target)
    return Tabulation(partial(source.convert, target), source, target, area)
