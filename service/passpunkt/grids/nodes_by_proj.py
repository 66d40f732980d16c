"""Read the nodes of a grid of datum shifts through PROJ, and tell those that are filled with zeros.

Reading through PROJ means that every format and compression is read just as it is applied.

Agencies fill the cells beyond their border with zeros, which PROJ takes for shifts like any other. A node counts as
empty where both its shifts are exactly nil, and either it is a corner of a cell that is nil throughout, or the shift
jumps to its neighbours. A real shift may pass through zero, but does so gradually.
"""

from dataclasses import dataclass

import numpy as np
import pyproj

from passpunkt.core.arrays import Complexes, Floats, Ints, Mask
from passpunkt.crs.system import run_proj
from passpunkt.grids.grid import Lattice

_NIL = 2e-12
"""Degrees, or 0.2 µm: the rounding of a position on its way through PROJ."""
_JUMP = 10.0
"""How many times steeper than the next one the step from a nil node must be."""


@dataclass(frozen=True)
class ShiftNodes:
    """The nodes of one sub-grid, as PROJ applies them."""

    proj: pyproj.Transformer
    lattice: Lattice

    def read(self, rows: Ints, columns: Ints) -> Floats:
        """Return the shifts of longitude and of latitude in degrees, as two rows, with NaN at an empty node."""
        shifts = self._shifts(rows, columns)
        is_empty = np.abs(shifts) < _NIL
        if is_empty.any():
            is_empty[is_empty] = self._is_filling(rows[is_empty], columns[is_empty])
        return np.where(is_empty | np.isnan(shifts), np.nan, [shifts.imag, shifts.real])

    def _shifts(self, rows: Ints, columns: Ints) -> Complexes:
        """Return the shifts as latitude + i·longitude, with NaN beyond the lattice."""
        lattice = self.lattice
        lon, lat = lattice.position_of(rows, columns)
        lon = wrap_degrees(lon)
        new_lon, new_lat = run_proj(self.proj, lon, lat)
        is_node = (rows >= 0) & (rows < lattice.rows) & (columns >= 0) & (columns < lattice.columns)
        return np.where(is_node, (new_lat - lat) + 1j * wrap_degrees(new_lon - lon), np.nan)

    def _is_filling(self, rows: Ints, columns: Ints) -> Mask:
        """Return which of some nil nodes are filling, to judge by the five by five nodes round each."""
        offsets = np.arange(-2, 3)
        patch_rows = rows[:, None, None] + offsets[:, None]
        patch_columns = columns[:, None, None] + offsets
        patches = self._shifts(*np.broadcast_arrays(patch_rows, patch_columns))

        is_nil = np.abs(patches[:, 1:4, 1:4]) < _NIL
        is_nil_cell = is_nil[:, :-1, :-1] & is_nil[:, 1:, :-1] & is_nil[:, :-1, 1:] & is_nil[:, 1:, 1:]
        # To the south, north, west and east: the next node, and the one beyond it.
        next_nodes = patches[:, [1, 3, 2, 2], [2, 2, 1, 3]]
        nodes_beyond = patches[:, [0, 4, 2, 2], [2, 2, 0, 4]]
        jumps = np.abs(next_nodes) > _JUMP * np.abs(nodes_beyond - next_nodes) + _NIL
        return is_nil_cell.any(axis=(1, 2)) | jumps.any(axis=1)


def wrap_degrees(longitudes: Floats) -> Floats:
    """Return longitudes, or their differences, within ±180°."""
    return (longitudes + 180) % 360 - 180
