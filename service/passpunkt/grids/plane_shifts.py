"""A GeoTIFF of shifts in metres between two projected systems, as Czechia publishes. PROJ applies it."""

from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import Any

import numpy as np
import pyproj

from passpunkt.core.arrays import Floats, Ints, Mask
from passpunkt.core.errors import error_context
from passpunkt.crs.proj_strings import grid_path
from passpunkt.crs.system import run_proj
from passpunkt.grids import geotiff
from passpunkt.grids.grid import Grid, Lattice, SubGrid, file_checksum

_LARGEST_DEPARTURE = 100.0
"""Metres from the grid's median shift. A node beyond that is empty, whatever nodata value the file declares."""


@dataclass(frozen=True, eq=False)
class PlaneShiftFile:
    """A grid of shifts in easting and northing, with one lattice."""

    path: Path
    page: geotiff.Page

    def __reduce__(self) -> tuple[Any, ...]:
        return PlaneShiftFile, (self.path, self.page)

    @property
    def lattice(self) -> Lattice:
        return self.page.lattice

    @cached_property
    def sha256(self) -> str:
        return file_checksum(self.path)

    @cached_property
    def _proj(self) -> pyproj.Transformer:
        return pyproj.Transformer.from_pipeline(f"+proj=gridshift +grids={grid_path(self.path)}")

    @cached_property
    def _grid(self) -> Grid:
        return Grid([SubGrid(self.lattice, self._read_nodes)], band_count=2, is_geographic=False, is_biquadratic=True)

    def shift(self, east: Floats, north: Floats, inverse: bool) -> tuple[Floats, Floats]:
        """Return the new positions. They are NaN outside, and where a point touches an empty node."""
        new_east, new_north = run_proj(self._proj, east, north, inverse)
        in_source = (new_east, new_north) if inverse else (east, north)
        is_refused = self._grid.touches_nodata(*in_source)
        return np.where(is_refused, np.nan, new_east), np.where(is_refused, np.nan, new_north)

    def _read_nodes(self, rows: Ints, columns: Ints) -> Floats:
        shifts = self._shifts_by_proj(rows, columns)
        is_filled = np.abs(shifts - self._median_shift[:, None]) < _LARGEST_DEPARTURE
        if self.page.nodata is not None:
            is_filled &= ~self._is_declared_empty[rows, columns]
        return np.where(is_filled, shifts, np.nan)

    @cached_property
    def _is_declared_empty(self) -> Mask:
        with error_context(self.path.name):
            east_shifts, _ = geotiff.read_bands(self.path, self.page, [0, 1])
        return np.isnan(east_shifts)

    def _shifts_by_proj(self, rows: Ints, columns: Ints) -> Floats:
        nodes = self.lattice.position_of(rows, columns)
        return np.subtract(run_proj(self._proj, *nodes), nodes)

    @cached_property
    def _median_shift(self) -> Floats:
        """East and north. Empty nodes all hold one value, and may be the majority, so the commonest is left out."""
        rows, columns = np.indices((self.lattice.rows, self.lattice.columns)).reshape(2, -1)
        if self.page.nodata is not None:
            rows, columns = np.nonzero(~self._is_declared_empty)
        shifts = self._shifts_by_proj(rows, columns)
        east_shifts = shifts[0].round(6)
        values, counts = np.unique(east_shifts, return_counts=True)
        if 1 < counts.max() < counts.sum():
            shifts = shifts[:, east_shifts != values[counts.argmax()]]
        return np.nanmedian(shifts, axis=1)
