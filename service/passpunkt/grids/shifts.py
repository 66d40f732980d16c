"""A file of shifts in longitude and latitude, NTv2 or GeoTIFF. It applies as in PROJ, but for its empty nodes."""

from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import pyproj
from pyproj.exceptions import ProjError

from passpunkt.core.arrays import Floats, Ints, Mask
from passpunkt.core.errors import DataError, error_context
from passpunkt.crs.proj_strings import TO_DEGREES, TO_RADIANS, grid_path, pipeline_of
from passpunkt.crs.system import run_proj
from passpunkt.grids.grid import Grid, SubGrid, file_checksum, serving_order
from passpunkt.grids.headers import ShiftHeader, read_shift_header
from passpunkt.grids.shift_lookup import ShiftLookup
from passpunkt.grids.shift_nodes import ShiftNodes, shifts_at, shifts_by_proj, shifts_in_geotiff, wrap_degrees

SUFFIXES = (".gsb", ".tif", ".tiff")
_MAX_SUBGRIDS = 8
"""The compiled look-up tries one sub-grid after another. With more of them, PROJ's own search is quicker."""
_AGREEMENT = 5e-10
"""Degrees, or 0.05 mm, within which we must agree with PROJ, and an inverse must lead back."""
_SAMPLES = 4
"""How many points of each sub-grid are compared with PROJ."""
_TRIES = 8
"""Among how many they are sought."""
_NO_POINTS = np.empty(0, int)


class Shifted(NamedTuple):
    """Points after a grid of shifts."""

    lon: Floats
    lat: Floats
    outside: Ints
    """The indices of the points that the grid does not hold."""
    on_nodata: Ints
    """The indices of those that touch an empty node."""


@dataclass(frozen=True, eq=False)
class ShiftGridFile:
    """An NTv2 or GeoTIFF grid of datum shifts. All positions are degrees from Greenwich."""

    path: Path
    header: ShiftHeader

    @classmethod
    def open(cls, path: Path) -> "ShiftGridFile":
        """Read the header, and refuse a file that PROJ cannot apply."""
        file = cls(path.resolve(), read_shift_header(path))
        try:
            _ = file.proj
        except ProjError:
            raise DataError("PROJ cannot read it as a horizontal shift grid", code="bad-table") from None
        return file

    def __reduce__(self) -> tuple[Any, ...]:
        return ShiftGridFile, (self.path, self.header)

    @cached_property
    def sha256(self) -> str:
        return file_checksum(self.path)

    @property
    def _is_plain(self) -> bool:
        """Whether it is bilinear and has two bands, which is all that `hgridshift` and our look-up know."""
        return not (self.header.is_biquadratic or self.header.has_heights)

    @cached_property
    def proj(self) -> pyproj.Transformer:
        """PROJ's own application of the grid, with degrees in and out."""
        method = "+proj=hgridshift" if self._is_plain else "+proj=gridshift +no_z_transform"
        pipeline = pipeline_of(TO_RADIANS, f"{method} +grids={grid_path(self.path)}", TO_DEGREES)
        return pyproj.Transformer.from_pipeline(pipeline)

    @cached_property
    def _grid(self) -> Grid:
        lattices, pages = self.header.lattices, self.header.pages_with_nodata
        if pages:
            with error_context(self.path.name):
                readers = [shifts_in_geotiff(self.path, page, pages[0]) for page in pages]
        else:
            readers = [shifts_by_proj(self.proj, lattice) for lattice in lattices]
        subgrids = [
            SubGrid(lattices[index], ShiftNodes(lattices[index], readers[index]).read)
            for index in serving_order(lattices)
        ]
        return Grid(subgrids, band_count=2, is_biquadratic=self.header.is_biquadratic)

    @cached_property
    def _lookups(self) -> list[ShiftLookup]:
        """The compiled look-up of each sub-grid, in their serving order. It is empty for a grid that is left to PROJ.

        So is one where our interpolation gives anything else than PROJ's, at a few points in each sub-grid.
        """
        subgrids = self._grid.subgrids
        if not self._is_plain or len(subgrids) > _MAX_SUBGRIDS or not self._agrees_with_proj:
            return []
        lattices = [subgrid.lattice for subgrid in subgrids]
        return [ShiftLookup(subgrid, lattices[:index]) for index, subgrid in enumerate(subgrids)]

    @cached_property
    def _agrees_with_proj(self) -> bool:
        return not self._differs_from_proj(*self._grid.sample_values(_SAMPLES, _TRIES)).any()

    def _differs_from_proj(self, lon: Floats, lat: Floats, shifts: Floats) -> Mask:
        """Return at which points our two rows of shifts are not PROJ's."""
        return ~(np.abs(shifts[1] + 1j * shifts[0] - shifts_at(self.proj, lon, lat)) < _AGREEMENT)

    def touches_nodata(self, lon: Floats, lat: Floats) -> Mask:
        """Return which points, on the source's datum, touch an empty node. In our own exports a zero is a shift."""
        if self.header.is_our_export:
            return np.zeros(len(lon), bool)
        touches = self._grid.touches_nodata(lon, lat)
        if self.header.pages_with_nodata and not self.header.is_biquadratic and self._agrees_with_proj:
            # A nodata value may be so large that it spoils PROJ's result even where it has next to no weight.
            shifts = self._grid.interpolate(lon, lat)
            touches |= np.isfinite(shifts[0]) & self._differs_from_proj(lon, lat, shifts)
        return touches

    def shift(self, lon: Floats, lat: Floats, inverse: bool) -> Shifted:
        """Shift points: by the compiled look-up where that has an answer, and by PROJ elsewhere."""
        shifted, left = self._look_up(lon, lat, inverse)
        if len(left) == 0:
            return Shifted(shifted[0], shifted[1], _NO_POINTS, _NO_POINTS)
        shifted[:, left] = self._shift_by_proj(lon[left], lat[left], inverse)
        on_source_datum = shifted[:, left] if inverse else (lon[left], lat[left])
        outside = left[np.isnan(shifted[0, left])]
        return Shifted(shifted[0], shifted[1], outside, left[self.touches_nodata(*on_source_datum)])

    def _look_up(self, lon: Floats, lat: Floats, inverse: bool) -> tuple[Floats, Ints]:
        """Return two rows of results, and the indices of the points for which no look-up has an answer."""
        if not self._lookups:
            return np.full((2, len(lon)), np.nan), np.arange(len(lon))
        shifted, missing_count = self._lookups[0].shift(lon, lat, inverse)
        if missing_count == 0:
            return shifted, _NO_POINTS
        left = np.flatnonzero(np.isnan(shifted[0]))
        for lookup in self._lookups[1:]:
            shifted[:, left], _ = lookup.shift(lon[left], lat[left], inverse)
            left = left[np.isnan(shifted[0, left])]
        return shifted, left

    def _shift_by_proj(self, lon: Floats, lat: Floats, inverse: bool) -> tuple[Floats, Floats]:
        """Return PROJ's results, with NaN outside.

        At a grid's edge PROJ's inverse gives up with a first guess, so an inverse that does not lead back is outside
        too. NOAA defines the inverse of a biquadratic grid without iteration, so that one need not lead back.
        """
        new_lon, new_lat = run_proj(self.proj, lon, lat, inverse)
        if inverse and not self.header.is_biquadratic:
            back_lon, back_lat = run_proj(self.proj, new_lon, new_lat)
            leads_back = np.hypot(wrap_degrees(back_lon - lon), back_lat - lat) < _AGREEMENT
            new_lon[~leads_back] = np.nan
        return new_lon, new_lat
