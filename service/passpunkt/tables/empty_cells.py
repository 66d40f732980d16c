"""Find the points that lean on a grid's empty nodes.

Agencies fill the cells beyond their border with zeros, which PROJ takes for shifts like any other. A node is
empty where both its shifts are exactly nil, and either it is a corner of a cell that is nil throughout, or the
shift jumps to its neighbours. A real shift may pass through zero, but does so gradually.

The nodes are read through PROJ, as they are needed, so every format and compression is read as it is applied.
"""

from collections.abc import Sequence

import numpy as np
import pyproj

from passpunkt.core.arrays import Floats, Ints, Mask
from passpunkt.crs.system import run_proj
from passpunkt.tables.grid_files import Lattice

_NIL = 2e-12
"""Degrees, or 0.2 µm: the rounding of a position on its way through PROJ."""
_JUMP = 10.0
"""How many times steeper than the next one the step from a nil node must be."""
_NO_WEIGHT = 1e-7
"""Of a cell's width: a point so near a line of nodes does not lean on the next one."""
_UNSEEN, _FILLED, _EMPTY = range(3)


class EmptyCells:
    def __init__(self, shift: pyproj.Transformer, lattices: Sequence[Lattice], biquadratic: bool) -> None:
        self._shift, self._biquadratic = shift, biquadratic
        # PROJ takes the finest sub-grid that holds a point.
        self._lattices = sorted(lattices, key=lambda lattice: lattice.east_step * lattice.north_step)
        self._states = [np.zeros(lattice.rows * lattice.columns, np.uint8) for lattice in self._lattices]

    def under(self, lon: Floats, lat: Floats) -> Mask:
        """Which points, on the grid's source datum, take a part of their shift from an empty node."""
        leaning, left = np.zeros(len(lon), bool), np.ones(len(lon), bool)
        for lattice, states in zip(self._lattices, self._states, strict=True):
            across, along = (lon - lattice.west) % 360 / lattice.east_step, (lat - lattice.south) / lattice.north_step
            here = np.flatnonzero(left & (across <= lattice.columns - 1) & (along >= 0) & (along <= lattice.rows - 1))
            left[here] = False
            for column in self._nodes_round(across[here], lattice.columns):
                for row in self._nodes_round(along[here], lattice.rows):
                    nodes = row * lattice.columns + column
                    if len(unseen := np.unique(nodes[states[nodes] == _UNSEEN])):
                        states[unseen] = np.where(self._empty(lattice, unseen), _EMPTY, _FILLED)
                    leaning[here] |= states[nodes] == _EMPTY
        return leaning

    def filled(self, lattice: Lattice, nodes: Ints) -> np.ndarray:
        """The shifts at some nodes, as complex numbers; NaN at an empty one."""
        return np.where(self._empty(lattice, nodes), np.nan, self._shifts(lattice, *np.divmod(nodes, lattice.columns)))

    def _nodes_round(self, place: Floats, count: int) -> list[Ints]:
        if self._biquadratic:
            middle = np.rint(place).astype(int).clip(1, count - 2)
            return [middle - 1, middle, middle + 1]
        return [np.floor(place + _NO_WEIGHT).astype(int), np.ceil(place - _NO_WEIGHT).astype(int)]

    def _shifts(self, lattice: Lattice, row: Ints, column: Ints) -> np.ndarray:
        """As complex numbers; NaN beyond the lattice."""
        lon = (lattice.west + column * lattice.east_step + 180) % 360 - 180
        lat = lattice.south + row * lattice.north_step
        new_lon, new_lat = run_proj(self._shift, lon, lat)
        within = (row >= 0) & (row < lattice.rows) & (column >= 0) & (column < lattice.columns)
        return np.where(within, (new_lat - lat) + 1j * ((new_lon - lon + 180) % 360 - 180), np.nan)

    def _empty(self, lattice: Lattice, nodes: Ints) -> Mask:
        row, column = np.divmod(nodes, lattice.columns)
        empty = np.abs(self._shifts(lattice, row, column)) < _NIL
        if not empty.any():
            return empty
        reach = np.arange(-2, 3)
        rows, columns = np.broadcast_arrays(row[empty, None, None] + reach[:, None], column[empty, None, None] + reach)
        around = self._shifts(lattice, rows, columns)
        nil = np.abs(around[:, 1:4, 1:4]) < _NIL
        nil_cell = (nil[:, :-1, :-1] & nil[:, 1:, :-1] & nil[:, :-1, 1:] & nil[:, 1:, 1:]).any(axis=(1, 2))
        near, far = around[:, [1, 3, 2, 2], [2, 2, 1, 3]], around[:, [0, 4, 2, 2], [2, 2, 0, 4]]
        jumps = np.abs(near) > _JUMP * np.abs(far - near) + _NIL
        empty[empty] = nil_cell | jumps.any(axis=1)
        return empty
