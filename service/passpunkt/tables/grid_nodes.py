"""A bilinear grid's shifts for the compiled look-up. They are read through PROJ, block by block, as points need them.

The look-up has no answer beside an edge, an empty node or a finer sub-grid. There PROJ and its checks decide.
"""

import threading
from collections.abc import Sequence

import numpy as np

from passpunkt.core.arrays import Box, Floats, kernel_buffer
from passpunkt.kernels import tabulated
from passpunkt.tables.empty_cells import EmptyCells
from passpunkt.tables.grid_files import Lattice

_BLOCK = 32
_INSET = 1e-7
"""Of a cell."""


class GridNodes:
    def __init__(self, lattice: Lattice, finer: Sequence[Lattice], cells: EmptyCells) -> None:
        self._lattice, self._cells, self._lock = lattice, cells, threading.Lock()
        self._shifts = np.full((lattice.rows * lattice.columns, 2), np.nan)
        self._read = np.zeros((lattice.rows // _BLOCK + 1, lattice.columns // _BLOCK + 1), bool)
        across, along = lattice.east_step * (1 - _INSET), lattice.north_step * (1 - _INSET)
        self._covered = [
            Box(
                one.west - across,
                one.south - along,
                one.west + one.east_step * (one.columns - 1) + across,
                one.south + one.north_step * (one.rows - 1) + along,
            )
            for one in finer
        ]

    def shifted(self, lon: Floats, lat: Floats, inverse: bool) -> tuple[Floats, int]:
        """Two rows, and how many points have NaN in them."""
        new, lattice = np.empty((2, len(lon))), self._lattice.for_kernel
        given = (
            kernel_buffer(lon),
            kernel_buffer(lat),
            new[0].data,
            new[1].data,
            lattice,
            kernel_buffer(self._shifts),
            inverse,
        )
        if missing := tabulated.shifted(*given):
            self._read_round(lon[rows := np.isnan(new[0])], lat[rows])
            again = np.empty((2, missing))
            missing = tabulated.shifted(
                kernel_buffer(lon[rows]), kernel_buffer(lat[rows]), again[0].data, again[1].data, *given[4:]
            )
            new[:, rows] = again
        return new, missing

    def _read_round(self, lon: Floats, lat: Floats) -> None:
        """With the blocks beside them, into which an inverse may lead."""
        one = self._lattice
        column, row = (lon - one.west) / one.east_step, (lat - one.south) / one.north_step
        inside = (column >= 0) & (column < one.columns) & (row >= 0) & (row < one.rows)
        wanted = np.zeros(np.add(self._read.shape, 2), bool)
        for up, right in np.ndindex(3, 3):
            wanted[row[inside].astype(int) // _BLOCK + up, column[inside].astype(int) // _BLOCK + right] = True
        with self._lock:
            blocks = np.argwhere(wanted[1:-1, 1:-1] & ~self._read)
            rows, columns = (blocks.T[..., None] * _BLOCK + np.indices((_BLOCK, _BLOCK)).reshape(2, 1, -1)).reshape(
                2, -1
            )
            own = (rows > 0) & (rows < one.rows - 1) & (columns > 0) & (columns < one.columns - 1)
            for box in self._covered:
                own &= ~box.contains(one.west + columns * one.east_step, one.south + rows * one.north_step)
            if len(nodes := (rows * one.columns + columns)[own]):
                shifts = self._cells.filled(one, nodes)
                self._shifts[nodes] = np.where(np.isnan(shifts)[:, None], np.nan, np.c_[shifts.imag, shifts.real])
            self._read |= wanted[1:-1, 1:-1]
