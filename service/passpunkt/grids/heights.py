"""Geoids and other grids of heights, as GeoTIFF or GTX. They are read here, since PROJ serves a partly empty cell."""

import struct
from dataclasses import dataclass
from functools import cached_property, lru_cache
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from passpunkt.core.arrays import Floats, Ints, kernel_buffer
from passpunkt.core.errors import DataError
from passpunkt.grids import geotiff
from passpunkt.grids.geotiff import GeoTiffHeader
from passpunkt.grids.grid import Grid, Lattice, SubGrid, file_checksum
from passpunkt.kernels import tabulated
from passpunkt.text.vocabulary import METRES_PER_UNIT

SUFFIXES = (*geotiff.SUFFIXES, ".gtx")
_GTX_HEADER = struct.Struct(">4d2i")
_GTX_NODATA = -88.8888
_LARGEST_VALUE = 1000.0
"""Metres. No geoid comes near it, so a larger value marks an empty node."""
_GEOTIFF_UNITS = {"metre": 1.0, "US survey foot": METRES_PER_UNIT["us-ft"]}


class _Page(NamedTuple):
    """One sub-grid in memory."""

    lattice: Lattice
    values: Floats
    """Metres in single precision, with NaN in empty nodes. The rows run northwards."""

    def read_nodes(self, rows: Ints, columns: Ints) -> Floats:
        return self.values[None, rows, columns]


@dataclass(frozen=True, eq=False)
class HeightGridFile:
    """A grid of heights. Its values are read when they are first needed."""

    path: Path

    def __reduce__(self) -> tuple[Any, ...]:
        return open_height_grid, (self.path,)

    @cached_property
    def sha256(self) -> str:
        return file_checksum(self.path)

    @cached_property
    def header(self) -> GeoTiffHeader | None:
        """None for GTX, which names nothing."""
        return None if self.path.suffix.lower() == ".gtx" else geotiff.read_geotiff_header(self.path)

    @cached_property
    def _pages(self) -> list[_Page]:
        """The finest first. Of two that are equally fine, the later one in the file."""
        try:
            pages = _read_geotiff(self.path, self.header) if self.header else [_read_gtx(self.path)]
        except (OSError, ValueError, struct.error, EOFError) as error:
            raise DataError(
                "cannot use the table {path}: it is damaged ({name}: {error})",
                code="damaged",
                path=self.path.name,
                name=type(error).__name__,
                error=error,
            ) from None
        for page in pages:
            page.values[~(np.abs(page.values) < _LARGEST_VALUE)] = np.nan
        coarsest_first = sorted(pages, key=lambda page: -page.lattice.east_step)
        return coarsest_first[::-1]

    @cached_property
    def _grid(self) -> Grid:
        return Grid([SubGrid(page.lattice, page.read_nodes) for page in self._pages], band_count=1)

    def load(self) -> None:
        """Read the values now, and refuse a damaged file."""
        _ = self._pages

    def at(self, lon: Floats, lat: Floats) -> Floats:
        """Return the bilinear values in metres. They are NaN outside, and where a point touches an empty node."""
        if len(self._pages) > 1:
            return self._grid.interpolate(lon, lat)[0]
        page = self._pages[0]
        values = np.empty(len(lon))
        missing_count = tabulated.interpolate_bilinear(
            kernel_buffer(lon), kernel_buffer(lat), values.data, page.lattice.for_kernel, page.values.reshape(-1).data
        )
        if missing_count:
            # The compiled look-up gives up at the edges, at the 180th meridian, and in any cell with an empty node.
            is_missing = np.isnan(values)
            values[is_missing] = self._grid.interpolate(lon[is_missing], lat[is_missing])[0]
        return values


def open_height_grid(path: Path) -> HeightGridFile:
    """Return the grid in a file. Routes share it, and so its values, until the file changes."""
    return _shared_grid(path.resolve(), path.stat().st_mtime_ns)


@lru_cache(maxsize=16)
def _shared_grid(path: Path, time_of_change: int) -> HeightGridFile:
    return HeightGridFile(path)


def _read_gtx(path: Path) -> _Page:
    data = path.read_bytes()
    south, west, north_step, east_step, rows, columns = _GTX_HEADER.unpack_from(data)
    if not (north_step > 0 and east_step > 0 and min(rows, columns) > 1):
        raise ValueError("its nodes have no spacing")
    values = np.frombuffer(data, ">f4", offset=_GTX_HEADER.size).reshape(rows, columns).astype(np.float32)
    values[values == np.float32(_GTX_NODATA)] = np.nan
    return _Page(Lattice(west, south, east_step, north_step, columns, rows), values)


def _read_geotiff(path: Path, header: GeoTiffHeader) -> list[_Page]:
    if header.kind and not header.kind.startswith("VERTICAL"):
        raise ValueError("it is no grid of heights")
    unit = _GEOTIFF_UNITS.get(header.metadata.get("UNITTYPE", "metre"))
    if unit is None:
        raise ValueError("its unit is not known")
    scale = float(header.metadata.get("SCALE", 1))
    offset = float(header.metadata.get("OFFSET", 0))
    nodata = np.array(header.nodata).astype(np.float32)

    pages = []
    for lattice, band in zip(header.lattices, geotiff.read_first_bands(path), strict=True):
        values = np.where(band == nodata, np.nan, band)[::-1]
        if (scale, offset, unit) != (1, 0, 1):
            values = (values.astype(float) * scale + offset) * unit
        pages.append(_Page(lattice, np.ascontiguousarray(values, np.float32)))
    return pages
