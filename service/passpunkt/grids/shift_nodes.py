"""Read the nodes of a grid of datum shifts, and tell which of them are empty.

Nodes are read through PROJ, so that every format and compression is read just as it is applied. Only a GeoTIFF that
declares a nodata value is read here, since PROJ takes that value for a shift.

Other files have no such value, and agencies fill the cells beyond their border with zeros. A node counts as filling
where both its shifts are exactly nil, and either it is a corner of a cell that is nil throughout, or the shift jumps to
its neighbours. A real shift may pass through zero, but does so gradually.
"""

from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pyproj

from passpunkt.core.arrays import Complexes, Floats, Ints, Mask
from passpunkt.crs.system import METRES_PER_DEGREE, run_proj
from passpunkt.grids import geotiff
from passpunkt.grids.grid import Lattice
from passpunkt.grids.headers import SHIFT_BANDS

ShiftReader = Callable[[Ints, Ints], Complexes]
"""Takes the rows and columns of some nodes, and returns their shifts in degrees, as latitude + i·longitude."""

_NIL = 2e-12
"""Degrees, or 0.2 µm: the rounding of a position on its way through PROJ."""
_JUMP_RATIO = 10.0
"""How many times steeper than the next one the step from a nil node must be, to be a jump."""
_LEAST_JUMP = 0.1
"""Metres. In PROJ's collection, real shifts step by up to 7 cm from a nil node, and filling by 11 cm or more."""
_DEGREES_PER_UNIT = {"arc-second": 1 / 3600, "arc-seconds per year": 1 / 3600, "degree": 1.0, "radian": 180 / np.pi}


@dataclass(frozen=True)
class ShiftNodes:
    """The nodes of one sub-grid."""

    lattice: Lattice
    read_shifts: ShiftReader

    def read(self, rows: Ints, columns: Ints) -> Floats:
        """Return the shifts of longitude and of latitude in degrees, as two rows, with NaN at an empty node."""
        shifts = self._shifts(rows, columns)
        is_empty = np.abs(shifts) < _NIL
        if is_empty.any():
            is_empty[is_empty] = self._is_filling(rows[is_empty], columns[is_empty])
        return np.where(is_empty | np.isnan(shifts), np.nan, [shifts.imag, shifts.real])

    def _shifts(self, rows: Ints, columns: Ints) -> Complexes:
        """Return the shifts as latitude + i·longitude, with NaN beyond the lattice."""
        nearest_rows = rows.clip(0, self.lattice.rows - 1)
        nearest_columns = columns.clip(0, self.lattice.columns - 1)
        is_node = (rows == nearest_rows) & (columns == nearest_columns)
        return np.where(is_node, self.read_shifts(nearest_rows, nearest_columns), np.nan)

    def _is_filling(self, rows: Ints, columns: Ints) -> Mask:
        """Return which of some nil nodes are filling, to judge by the five by five nodes round each."""
        offsets = np.arange(-2, 3)
        patch_rows = rows[:, None, None] + offsets[:, None]
        patch_columns = columns[:, None, None] + offsets
        patches = self._shifts(*np.broadcast_arrays(patch_rows, patch_columns))

        is_nil = np.abs(patches[:, 1:4, 1:4]) < _NIL
        is_nil_cell = is_nil[:, :-1, :-1] & is_nil[:, 1:, :-1] & is_nil[:, :-1, 1:] & is_nil[:, 1:, 1:]

        _, latitudes = self.lattice.position_of(rows, columns)
        shortening = np.cos(np.radians(latitudes))[:, None, None]
        metres = (patches.real + 1j * shortening * patches.imag) * METRES_PER_DEGREE
        # To the south, north, west and east: the next node, and the one beyond it.
        next_nodes = metres[:, [1, 3, 2, 2], [2, 2, 1, 3]]
        nodes_beyond = metres[:, [0, 4, 2, 2], [2, 2, 0, 4]]
        jumps = np.abs(next_nodes) > np.maximum(_JUMP_RATIO * np.abs(nodes_beyond - next_nodes), _LEAST_JUMP)
        return is_nil_cell.any(axis=(1, 2)) | jumps.any(axis=1)


def shifts_by_proj(proj: pyproj.Transformer, lattice: Lattice) -> ShiftReader:
    """Return a reader that asks PROJ how far it moves each node."""

    def read(rows: Ints, columns: Ints) -> Complexes:
        return shifts_at(proj, *lattice.position_of(rows, columns))

    return read


def shifts_at(proj: pyproj.Transformer, lon: Floats, lat: Floats) -> Complexes:
    """Return by how many degrees PROJ moves some points, as latitude + i·longitude."""
    lon = wrap_degrees(lon)
    new_lon, new_lat = run_proj(proj, lon, lat)
    return (new_lat - lat) + 1j * wrap_degrees(new_lon - lon)


def shifts_in_geotiff(path: Path, page: geotiff.Page, first_page: geotiff.Page) -> ShiftReader:
    """Return a reader of a page's own values, with NaN at its declared empty nodes.

    A page that does not describe its bands has them as the first page does. By default latitude comes first.
    """
    described = page if page.has_descriptions else first_page
    lon_band, lat_band = (described.band_described_as([description]) for description in SHIFT_BANDS)
    if lon_band is None or lat_band is None:
        lon_band, lat_band = 1, 0
    lon_shifts, lat_shifts = geotiff.read_bands(path, page, [lon_band, lat_band])
    if described.band_item(lon_band, "positive_value") == "west":
        lon_shifts = -lon_shifts
    # PROJ has opened the file, and so knows its unit.
    unit = _DEGREES_PER_UNIT[described.band_item(lat_band, "UNITTYPE") or "arc-second"]

    def read(rows: Ints, columns: Ints) -> Complexes:
        return (lat_shifts[rows, columns].astype(float) + 1j * lon_shifts[rows, columns].astype(float)) * unit

    return read


def wrap_degrees(longitudes: Floats) -> Floats:
    """Return longitudes, or their differences, within ±180°."""
    return (longitudes + 180) % 360 - 180
