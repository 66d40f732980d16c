"""The compiled look-up in one bilinear sub-grid of datum shifts. It reads blocks of nodes as points need them.

The look-up has no answer beside an edge, an empty node or a finer sub-grid. There PROJ and its checks decide.
"""

import threading
from collections.abc import Sequence

import numpy as np

from passpunkt.core.arrays import Box, Floats, Ints, kernel_buffer
from passpunkt.grids.grid import Lattice, SubGrid
from passpunkt.kernels import tabulated

_BLOCK = 32
"""Nodes along the side of a block."""
_INSET = 1e-7
"""The share of a cell by which a node may lie within reach of a finer sub-grid, and still be used."""


class ShiftLookup:
    """The shifts of one sub-grid in memory. A node that is not read yet, or that must not be used, holds NaN."""

    def __init__(self, subgrid: SubGrid, finer_lattices: Sequence[Lattice]) -> None:
        lattice = subgrid.lattice
        self._subgrid = subgrid
        self._lock = threading.Lock()
        self._shifts = np.full((lattice.rows, lattice.columns, 2), np.nan)
        self._is_block_read = np.zeros((lattice.rows // _BLOCK + 1, lattice.columns // _BLOCK + 1), bool)
        east_reach = lattice.east_step * (1 - _INSET)
        north_reach = lattice.north_step * (1 - _INSET)
        self._near_finer_subgrids = [
            Box(box.west - east_reach, box.south - north_reach, box.east + east_reach, box.north + north_reach)
            for box in (finer.extent for finer in finer_lattices)
        ]

    def shift(self, lon: Floats, lat: Floats, inverse: bool) -> tuple[Floats, int]:
        """Return the new longitudes and latitudes as two rows, and how many points have NaN there."""
        shifted, missing_count = self._look_up(lon, lat, inverse)
        if missing_count:
            is_missing = np.isnan(shifted[0])
            self._read_blocks_round(lon[is_missing], lat[is_missing])
            shifted[:, is_missing], missing_count = self._look_up(lon[is_missing], lat[is_missing], inverse)
        return shifted, missing_count

    def _look_up(self, lon: Floats, lat: Floats, inverse: bool) -> tuple[Floats, int]:
        shifted = np.empty((2, len(lon)))
        missing_count = tabulated.apply_grid_shifts(
            kernel_buffer(lon),
            kernel_buffer(lat),
            shifted[0].data,
            shifted[1].data,
            self._subgrid.lattice.for_kernel,
            kernel_buffer(self._shifts),
            inverse,
        )
        return shifted, missing_count

    def _read_blocks_round(self, lon: Floats, lat: Floats) -> None:
        """Read the blocks that hold these points, and the blocks beside those, into which an inverse may lead."""
        lattice = self._subgrid.lattice
        x = (lon - lattice.west) / lattice.east_step
        y = (lat - lattice.south) / lattice.north_step
        is_inside = (x >= 0) & (x < lattice.columns) & (y >= 0) & (y < lattice.rows)
        block_rows = y[is_inside].astype(int) // _BLOCK
        block_columns = x[is_inside].astype(int) // _BLOCK
        with_border = np.zeros(np.add(self._is_block_read.shape, 2), bool)
        for up, right in np.ndindex(3, 3):
            with_border[block_rows + up, block_columns + right] = True
        is_wanted = with_border[1:-1, 1:-1]

        with self._lock:
            rows, columns = self._usable_nodes(np.argwhere(is_wanted & ~self._is_block_read))
            if len(rows):
                self._shifts[rows, columns] = self._subgrid.read_nodes(rows, columns).T
            self._is_block_read |= is_wanted

    def _usable_nodes(self, blocks: Ints) -> tuple[Ints, Ints]:
        """Return the rows and columns of those nodes in some blocks that lie at no edge, and near no finer sub-grid."""
        lattice = self._subgrid.lattice
        rows_within, columns_within = np.indices((_BLOCK, _BLOCK)).reshape(2, -1)
        rows = (blocks[:, :1] * _BLOCK + rows_within).ravel()
        columns = (blocks[:, 1:] * _BLOCK + columns_within).ravel()
        is_usable = (rows > 0) & (rows < lattice.rows - 1) & (columns > 0) & (columns < lattice.columns - 1)
        for box in self._near_finer_subgrids:
            is_usable &= ~box.contains(*lattice.position_of(rows, columns))
        return rows[is_usable], columns[is_usable]
