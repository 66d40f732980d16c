"""Any smooth map as a table of short series: Hristow's idea, beyond zones.

A tile is a polynomial of degree 5 in two variables, fitted to PROJ when a point first falls into it, and checked
against PROJ at further places, its corners among them. Tiles lie at whole multiples of their size, so a point's bits
depend on nothing but its position. A tile that misses its tolerance is split in four. What misses it then, and all
beyond the window, is left to PROJ.
"""

import threading
from collections.abc import Callable
from functools import cache, lru_cache, partial
from typing import NamedTuple

import numpy as np

from passpunkt.core.arrays import Box, Floats, Ints, kernel_buffer
from passpunkt.crs import System
from passpunkt.kernels import tabulated

Map = Callable[[Floats, Floats], tuple[Floats, Floats]]
_TOLERANCE = 1.5e-7
"""Metres. A route has up to four tabulated steps, and must hold a micrometre."""
_WINDOW = 10_000_000.0
"""Metres each way, round the middle of the area."""
_FIRST_TILES, _MOST_TILES = 16, 40_000
"""Of one size. A table grows as tiles are fitted, from 6 kB up to 15 MB, and then begins anew."""
_UNSEEN, _MISSED = 0, -1
_POWERS = [(x + step, y) for x in (0, 2, 4) for y in range(5 - x, -1, -1) for step in (0, 1)]
"""Of x and y, in the kernel's order. Each has a term for east and one for north."""
_NODES = 36


@cache
def _trial() -> tuple[Floats, Floats, Floats]:
    """The places within a tile, Chebyshev's nodes first; the powers there; and what takes nodes' values to terms."""
    axes = np.cos((np.arange(6) + 0.5) * np.pi / 6) / 2, np.linspace(-0.5, 0.5, 5)
    x, y = np.hstack([np.reshape(np.meshgrid(axis, axis), (2, -1)) for axis in axes])
    powers = np.array([x**across * y**along * (across + along <= 5) for across, along in _POWERS]).T
    return np.array([x, y]), powers, np.linalg.pinv(powers[:_NODES]) * np.reshape(powers.any(axis=0), (-1, 1))


class _Table(NamedTuple):
    slots: Ints
    """For each tile of the window, its place among the terms, counted from 1; or `_UNSEEN`, or `_MISSED`."""
    terms: Floats


class _Tiles:
    """Those of one size that have been fitted so far."""

    def __init__(self, exact: Map, size: float, middle: Floats, count: int, tolerance: float) -> None:
        self._exact, self._size, self._count, self._tolerance = exact, size, count, tolerance
        self._first, self._lock = np.floor(middle / size) - count // 2, threading.Lock()
        self._window = 1 / size, *self._first.tolist(), count
        self._table: _Table | None = None
        self._filled = 0

    def _look_up(self, east: Floats, north: Floats, new: Floats) -> int:
        if (table := self._table) is None:
            new[:] = np.nan
            return len(east)
        slots, terms = table
        return tabulated.tiles(
            kernel_buffer(east),
            kernel_buffer(north),
            new[0].data,
            new[1].data,
            self._window,
            slots.data,
            kernel_buffer(terms),
        )

    def _with_room_for(self, tiles: Ints) -> _Table:
        """Return the table, grown so that it can take those of the tiles that it lacks. A full one begins anew."""
        unseen = len(tiles) if self._table is None else int((self._table.slots[tiles] == _UNSEEN).sum())
        if self._table is None or self._filled + unseen > _MOST_TILES:
            slots, self._filled = np.zeros(self._count**2, np.int32), 0
            self._table = _Table(slots, np.zeros((max(len(tiles), _FIRST_TILES), len(_POWERS), 2)))
        elif self._filled + unseen > len(self._table.terms):
            terms = np.zeros((min(2 * (self._filled + unseen), _MOST_TILES), len(_POWERS), 2))
            terms[: self._filled] = self._table.terms[: self._filled]
            # Another thread may still read the old terms, so it must not see the new slots.
            self._table = _Table(self._table.slots.copy(), terms)
        return self._table

    def fill(self, east: Floats, north: Floats, new: Floats) -> int:
        """Returns how many points are left with NaN."""
        if not self._look_up(east, north, new):
            return 0
        missing, left = np.flatnonzero(np.isnan(new[0])), 0
        for rows in np.split(missing, range(_MOST_TILES, len(missing), _MOST_TILES)):
            column, row = np.array([east[rows], north[rows]]) / self._size - self._first[:, None]
            inside, again = (
                (column >= 0) & (column < self._count) & (row >= 0) & (row < self._count),
                np.empty((2, len(rows))),
            )
            tiles = np.sort(row[inside].astype(int) * self._count + column[inside].astype(int))
            with self._lock:
                self._fit(tiles[np.diff(tiles, prepend=-1) > 0])
                left += self._look_up(east[rows], north[rows], again)
            new[:, rows] = again
        return left

    def _fit(self, tiles: Ints) -> None:
        slots, kept = self._with_room_for(tiles)
        if not len(tiles := tiles[slots[tiles] == _UNSEEN]):
            return
        places, powers, solving = _trial()
        centres = self._first[:, None] + np.divmod(tiles, self._count)[::-1] + 0.5
        values = np.array(self._exact(*((centres[:, None] + places[..., None]) * self._size).reshape(2, -1)))
        values = values.reshape(2, len(powers), -1).transpose(1, 0, 2)
        base, terms = values[0].copy(), np.zeros((len(_POWERS), 2, len(tiles)))
        values = values - base
        # A product of matrices would round a tile differently alone and among many.
        for node in range(_NODES):
            terms += solving[:, node, None, None] * values[node]
        for term, power in zip(terms, powers.T, strict=True):
            values -= power[:, None, None] * term
        holds = np.abs(values).max(axis=(0, 1)) < self._tolerance
        terms[_POWERS.index((0, 0))] += base
        own = self._filled + np.arange(holds.sum())
        kept[own], self._filled = terms.transpose(2, 0, 1)[holds], self._filled + len(own)
        slots[tiles[holds]], slots[tiles[~holds]] = own + 1, _MISSED


class Tabulation:
    """Any thread may call it."""

    def __init__(self, exact: Map, source: System, target: System, area: Box | None) -> None:
        """`area` is where it will be used, in degrees. A map of the whole world gets no tiles."""
        self._exact, self._levels = exact, list[_Tiles]()
        if area is None or area.width_in_degrees > 180:
            return
        middle = np.ravel(
            source.from_greenwich(*np.array([[area.west + area.width_in_degrees / 2], [(area.south + area.north) / 2]]))
        )
        # Longitude bends more over the plane than the plane does over degrees.
        size = (
            (1.0 if area.width_in_degrees > 20 else 0.5)
            if source.geographic
            else 2.0 ** round(np.log2((32_768 if target.geographic else 65_536) / source.unit))
        )
        for own in (size, size / 2) if np.isfinite(middle).all() else ():
            self._levels.append(_Tiles(exact, own, middle, int(_WINDOW / source.unit / own), _TOLERANCE / target.unit))

    def __call__(self, east: Floats, north: Floats, room: Floats | None = None) -> tuple[Floats, Floats, bool]:
        """`room` has two rows for the results. The last says that none of them is NaN."""
        if not self._levels:
            return *self._exact(east, north), False
        new = np.empty((2, len(east))) if room is None else room
        if not self._levels[0].fill(east, north, new):
            return new[0], new[1], True
        rows = np.flatnonzero(np.isnan(new[0]))
        if missing := self._levels[1].fill(east[rows], north[rows], again := np.empty((2, len(rows)))):
            left = np.isnan(again[0])
            again[:, left] = self._exact(east[rows[left]], north[rows[left]])
        new[:, rows] = again
        return new[0], new[1], not missing


def smallest_area(*systems: System) -> Box | None:
    boxes = [Box(*area.bounds) for system in systems if (area := system.crs.area_of_use)]
    boxes = boxes or [Box(one.meridian - 3, 0, one.meridian + 3, 80) for system in systems if (one := system.mercator)]
    return min(boxes, key=lambda box: box.width_in_degrees * (box.north - box.south), default=None)


@lru_cache(maxsize=24)
def conversion(source: System, target: System) -> Tabulation:
    """The exact change between two systems on one datum. Between two in degrees it is a sum, and needs no tiles."""
    area = None if source.geographic and target.geographic else smallest_area(source, target)
    # PROJ inverts this one by an iteration that stops in steps of 6 µm, which no tile can follow.
    if (projection := source.crs.coordinate_operation) and "Cassini" in projection.method_name:
        area = None
    return Tabulation(partial(source.convert, target), source, target, area)
