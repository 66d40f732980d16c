"""The one class for grids of any format, with bands and sub-grids, and the one rule for their empty nodes.

Each reader puts NaN into the nodes that its format leaves empty. A point that takes any weight from such a node has no
answer, even where PROJ would give one.
"""

import hashlib
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property, lru_cache
from pathlib import Path

import numpy as np

from passpunkt.core.arrays import Box, Floats, Ints, Mask
from passpunkt.core.files import Fingerprint

NodeReader = Callable[[Ints, Ints], Floats]
"""Takes the rows and columns of some nodes, and returns a row of values for each band, with NaN at an empty node."""

_ON_THE_EDGE = 1e-9
"""The share of a cell by which rounding may put a point of the edge outside."""
_NO_WEIGHT = 1e-7
"""A node with less weight does not count. Of a shift of 100 m, that is a hundredth of a millimetre."""
_PLASTIC_NUMBER = 1.324717957244746
"""Steps by its inverse and by the square of that spread any number of points evenly over a square."""
_UNREAD, _FILLED, _EMPTY = range(3)


@dataclass(frozen=True)
class Lattice:
    """Where the nodes of a grid or sub-grid lie, in degrees or metres. Rows and columns count from the south-west."""

    west: float
    south: float
    east_step: float
    north_step: float
    columns: int
    rows: int

    @property
    def extent(self) -> Box:
        """The box from the first node to the last."""
        east = self.west + self.east_step * (self.columns - 1)
        north = self.south + self.north_step * (self.rows - 1)
        return Box(self.west, self.south, east, north)

    def holds(self, other: "Lattice") -> bool:
        """Return whether another lattice lies wholly within this one."""
        inner, outer = other.extent, self.extent
        slack = _ON_THE_EDGE * self.east_step
        holds_columns = inner.west >= outer.west - slack and inner.east <= outer.east + slack
        return holds_columns and inner.south >= outer.south - slack and inner.north <= outer.north + slack

    def position_of(self, rows: Ints, columns: Ints) -> tuple[Floats, Floats]:
        """Return east and north of the nodes in these rows and columns."""
        return self.west + columns * self.east_step, self.south + rows * self.north_step

    @property
    def for_kernel(self) -> tuple[float, float, float, float, int, int]:
        """The lattice as the compiled look-ups take it."""
        return self.west, self.south, 1 / self.east_step, 1 / self.north_step, self.columns, self.rows


def serving_order(lattices: Sequence[Lattice]) -> list[int]:
    """Return the indices of a file's sub-grids, ordered so that the first which holds a point is the one for it.

    It is PROJ's rule: a sub-grid within an earlier one comes before that, and any others stay in the file's order.
    """

    def ordered(indices: list[int]) -> list[int]:
        order: list[int] = []
        while indices:
            parent, *later = indices
            children = [index for index in later if lattices[parent].holds(lattices[index])]
            order += [*ordered(children), parent]
            indices = [index for index in later if index not in children]
        return order

    return ordered(list(range(len(lattices))))


def spread_over(box: Box, count: int) -> tuple[Floats, Floats]:
    """Return east and north of some points that are spread evenly over a box, and that fall on no regular lattice."""
    steps = np.arange(1, count + 1)
    east_shares = (0.5 + steps / _PLASTIC_NUMBER) % 1
    north_shares = (0.5 + steps / _PLASTIC_NUMBER**2) % 1
    return box.west + east_shares * box.width_in_degrees, box.south + north_shares * (box.north - box.south)


@dataclass(frozen=True, eq=False)
class SubGrid:
    """One lattice of a grid, and the way to read its nodes."""

    lattice: Lattice
    read_nodes: NodeReader

    @cached_property
    def _states(self) -> Ints:
        # Zeros take no memory until they are written.
        return np.zeros((self.lattice.rows, self.lattice.columns), np.uint8)

    def is_empty(self, rows: Ints, columns: Ints) -> Mask:
        """Return which of these nodes are empty. Each node is read only once for that."""
        is_unread = self._states[rows, columns] == _UNREAD
        if is_unread.any():
            numbers = np.unique(rows[is_unread] * self.lattice.columns + columns[is_unread])
            unread = np.divmod(numbers, self.lattice.columns)
            self._states[unread] = np.where(np.isnan(self.read_nodes(*unread)).any(axis=0), _EMPTY, _FILLED)
        return self._states[rows, columns] == _EMPTY


@dataclass(frozen=True, eq=False)
class Grid:
    """Values at the nodes of one or more lattices: two bands for shifts, and one for heights."""

    subgrids: Sequence[SubGrid]
    """A point is served by the first that holds it, so they stand in their `serving_order`."""
    band_count: int
    is_geographic: bool = True
    """Whether east is a longitude, which comes round after 360°."""
    is_biquadratic: bool = False
    """Whether a point depends on its nine nearest nodes, and not on the four of its cell."""

    def touches_nodata(self, east: Floats, north: Floats) -> Mask:
        """Return which points take a part of their value from an empty node. A point outside the grid does not."""
        touches = np.zeros(len(east), bool)
        for subgrid, indices, x, y in self._locate(east, north):
            if self.is_biquadratic:
                for rows, columns in _nine_nearest_nodes(subgrid.lattice, x, y):
                    touches[indices] |= subgrid.is_empty(rows, columns)
                continue
            for rows, columns, weights in _corners_of_cell(subgrid.lattice, x, y):
                touches[indices] |= (weights >= _NO_WEIGHT) & subgrid.is_empty(rows, columns)
        return touches

    def interpolate(self, east: Floats, north: Floats) -> Floats:
        """Return a row of bilinear values for each band. They are NaN outside, and where a point touches nodata."""
        values = np.full((self.band_count, len(east)), np.nan)
        for subgrid, indices, x, y in self._locate(east, north):
            values[:, indices] = 0.0
            for rows, columns, weights in _corners_of_cell(subgrid.lattice, x, y):
                values[:, indices] += weights * np.nan_to_num(subgrid.read_nodes(rows, columns))
        values[:, self.touches_nodata(east, north)] = np.nan
        return values

    def sample_values(self, count: int, tries: int) -> tuple[Floats, Floats, Floats]:
        """Return east, north and a row of values for each band, at some points for a comparison with PROJ.

        Of `tries` points in each sub-grid, they are the first `count` that touch no empty node.
        """
        samples = []
        for subgrid in self.subgrids:
            east, north = spread_over(subgrid.lattice.extent, tries)
            values = self.interpolate(east, north)
            chosen = np.flatnonzero(np.isfinite(values).all(axis=0))[:count]
            samples.append(np.vstack([east, north, values])[:, chosen])
        all_samples = np.hstack(samples)
        return all_samples[0], all_samples[1], all_samples[2:]

    def _locate(self, east: Floats, north: Floats) -> Iterator[tuple[SubGrid, Ints, Floats, Floats]]:
        """Yield each sub-grid with the indices of the points that it serves, and their x and y in its cells."""
        is_left = np.ones(len(east), bool)
        for subgrid in self.subgrids:
            lattice = subgrid.lattice
            x = (east - lattice.west) / lattice.east_step
            y = (north - lattice.south) / lattice.north_step
            goes_round_the_earth = False
            if self.is_geographic:
                columns_in_a_turn = 360 / lattice.east_step
                x = (x + _ON_THE_EDGE) % columns_in_a_turn - _ON_THE_EDGE
                goes_round_the_earth = round(columns_in_a_turn) <= lattice.columns
            last_x = np.inf if goes_round_the_earth else lattice.columns - 1 + _ON_THE_EDGE
            extent = Box(-_ON_THE_EDGE, -_ON_THE_EDGE, last_x, lattice.rows - 1 + _ON_THE_EDGE)
            indices = np.flatnonzero(is_left & extent.contains(x, y))
            is_left[indices] = False
            yield subgrid, indices, x[indices], y[indices]


def _corners_of_cell(lattice: Lattice, x: Floats, y: Floats) -> Iterator[tuple[Ints, Ints, Floats]]:
    """Yield the row, the column and the bilinear weight of each of the four nodes round some points."""
    column, row = x.astype(int), y.astype(int)
    for right, up in ((0, 0), (1, 0), (0, 1), (1, 1)):
        weights = np.abs(1 - right - (x - column)) * np.abs(1 - up - (y - row))
        yield np.minimum(row + up, lattice.rows - 1), (column + right) % lattice.columns, weights


def _nine_nearest_nodes(lattice: Lattice, x: Floats, y: Floats) -> Iterator[tuple[Ints, Ints]]:
    """Yield the row and column of each of the nine nodes from which some points are interpolated biquadratically."""
    column = np.rint(x).astype(int).clip(1, lattice.columns - 2)
    row = np.rint(y).astype(int).clip(1, lattice.rows - 2)
    for up in (-1, 0, 1):
        for right in (-1, 0, 1):
            yield row + up, column + right


def file_checksum(path: Path) -> str:
    """Return the SHA-256 of a grid's file. It is computed anew only if the file has changed."""
    status = path.stat()
    return _checksum(path.absolute(), status.st_mtime_ns, status.st_size)


@lru_cache(maxsize=512)
def _checksum(path: Path, time_of_change: int, size: int) -> str:
    with path.open("rb") as stream:
        return hashlib.file_digest(stream, "sha256").hexdigest()


def fingerprints_of(paths: Iterable[Path]) -> list[Fingerprint]:
    """Return the names and checksums of some grids, for a step's record."""
    return [Fingerprint(name=path.name, sha256=file_checksum(path)) for path in paths]
