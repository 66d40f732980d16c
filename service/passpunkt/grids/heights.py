"""Geoids and other grids of heights, as GeoTIFF or GTX.

They are read here, since PROJ serves a partly empty cell. What was read is then compared with PROJ's own reading.
"""

import re
import struct
from dataclasses import dataclass
from functools import cached_property, lru_cache
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import pyproj
from pyproj.exceptions import ProjError

from passpunkt.core.arrays import Floats, Ints, kernel_buffer
from passpunkt.core.errors import DataError
from passpunkt.core.notes import Note, quoted
from passpunkt.crs.proj_strings import grid_path
from passpunkt.crs.system import run_proj_3d
from passpunkt.grids import geotiff
from passpunkt.grids.geotiff import GeoTiffHeader
from passpunkt.grids.grid import Grid, Lattice, SubGrid, file_checksum, serving_order
from passpunkt.kernels import tabulated
from passpunkt.text.vocabulary import METRES_PER_UNIT

SUFFIXES = (*geotiff.SUFFIXES, ".gtx")
_GTX_HEADER = struct.Struct(">4d2i")
_GTX_NODATA = -88.8888
_LARGEST_VALUE = 1000.0
"""Metres. No geoid comes near it, so a larger value marks an empty node."""
_DESCRIPTIONS = ("geoid_undulation", "vertical_offset", "hydroid_height", "ellipsoidal_height_offset")
"""What the band of heights may be called. Other bands and pages hold accuracies."""
_GEOTIFF_UNITS = {
    "metre": 1.0,
    "meter": 1.0,
    "m": 1.0,
    "centimetre": METRES_PER_UNIT["cm"],
    "millimetre": METRES_PER_UNIT["mm"],
    "foot": METRES_PER_UNIT["ft"],
    "US survey foot": METRES_PER_UNIT["us-ft"],
}
_VERTCON_FILE = re.compile(r"vertcon[cew]\.gtx", re.IGNORECASE)
"""The three files of NOAA's VERTCON 2, which alone among GTX files hold millimetres."""
_LARGEST_VERTCON_VALUE = 3.0
"""Metres. A file of VERTCON whose numbers all stay below this has been converted to metres under its old name."""
_AGREEMENT = 1e-4
"""Metres within which our reading and PROJ's must agree. Single precision rounds a geoid by a tenth of that."""
_SAMPLES = 4
"""How many points of each sub-grid are compared."""
_TRIES = 200
"""Among how many they are sought, since most of a grid may be empty."""


class _HeightSubGrid(NamedTuple):
    """One sub-grid in memory."""

    lattice: Lattice
    metres: Floats
    """In single precision, with NaN in empty nodes. The rows run northwards."""

    def read_nodes(self, rows: Ints, columns: Ints) -> Floats:
        return self.metres[None, rows, columns]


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
    def metres_per_unit(self) -> float:
        """The unit of the file's values. A GTX holds metres, except that those of VERTCON hold millimetres."""
        if self.header is None:
            return METRES_PER_UNIT["mm"] if _VERTCON_FILE.fullmatch(self.path.name) else 1.0
        return _unit_of(self.header.pages[0], default=1.0)

    @cached_property
    def _subgrids(self) -> list[_HeightSubGrid]:
        """The values of each sub-grid, in their serving order."""
        try:
            if self.header:
                subgrids = _read_geotiff(self.path, self.header, self.metres_per_unit)
            else:
                subgrids = [_read_gtx(self.path, self.metres_per_unit)]
        except DataError as error:
            raise self._refusal(error.note) from None
        except (OSError, ValueError, struct.error, EOFError) as error:
            raise self._refusal(Note("it is damaged ({error})", code="damaged", error=error)) from None
        for subgrid in subgrids:
            subgrid.metres[~(np.abs(subgrid.metres) < _LARGEST_VALUE)] = np.nan
        return [subgrids[index] for index in serving_order([subgrid.lattice for subgrid in subgrids])]

    def _refusal(self, cause: Note) -> DataError:
        return DataError("cannot use the table {path}: {note}", code=cause.code, path=self.path.name, note=cause)

    @cached_property
    def _grid(self) -> Grid:
        return Grid([SubGrid(subgrid.lattice, subgrid.read_nodes) for subgrid in self._subgrids], band_count=1)

    @cached_property
    def largest_value(self) -> float:
        """The largest value of any node in metres, whatever its sign."""
        return max(float(np.nanmax(np.abs(subgrid.metres), initial=0)) for subgrid in self._subgrids)

    def sample_points(self) -> tuple[Floats, Floats]:
        """Return the longitudes and latitudes of a few points in each sub-grid at which it has a value."""
        lon, lat, _ = self._grid.sample_values(_SAMPLES, _TRIES)
        return lon, lat

    def compare_with_proj(self) -> bool:
        """Read the file, and refuse it if PROJ reads it otherwise. Return whether PROJ can read it at all."""
        return self._comparison_with_proj

    @cached_property
    def _comparison_with_proj(self) -> bool:
        lon, lat = self.sample_points()
        (ours,) = self._grid.interpolate(lon, lat)
        # PROJ takes the values for metres, whatever unit the file declares.
        pipeline = f"+proj=vgridshift +grids={grid_path(self.path)} +multiplier={self.metres_per_unit!r}"
        try:
            _, _, projs = run_proj_3d(pyproj.Transformer.from_pipeline(pipeline), lon, lat, np.zeros(len(lon)))
        except ProjError:
            return False
        if np.isnan(projs).all():
            return False
        misses = np.nan_to_num(np.abs(ours - projs))
        if misses.max() > _AGREEMENT:
            worst = misses.argmax()
            cause = Note(
                "passpunkt and PROJ read it differently: at {lon:.4f}, {lat:.4f} it gives {ours:.4f} m here, and "
                "{projs:.4f} m in PROJ",
                code="disagrees-with-proj",
                lon=lon[worst],
                lat=lat[worst],
                ours=ours[worst],
                projs=projs[worst],
            )
            raise self._refusal(cause)
        return True

    def at(self, lon: Floats, lat: Floats) -> Floats:
        """Return the bilinear values in metres. They are NaN outside, and where a point touches an empty node."""
        if len(self._subgrids) > 1:
            return self._grid.interpolate(lon, lat)[0]
        lattice, metres = self._subgrids[0]
        values = np.empty(len(lon))
        missing_count = tabulated.interpolate_bilinear(
            kernel_buffer(lon), kernel_buffer(lat), values.data, lattice.for_kernel, metres.reshape(-1).data
        )
        if missing_count:
            # The compiled look-up gives up at the edges, at the 180th meridian, and in any cell with an empty node.
            is_missing = np.isnan(values)
            values[is_missing] = self._grid.interpolate(lon[is_missing], lat[is_missing])[0]
        return values


def open_height_grid(path: Path) -> HeightGridFile:
    """Return the grid in a file. Routes share it, and so its values, until the file changes."""
    # A link keeps its own name, which may be the one that says what the grid is.
    return _shared_grid(path.parent.resolve() / path.name, path.stat().st_mtime_ns)


@lru_cache(maxsize=16)
def _shared_grid(path: Path, time_of_change: int) -> HeightGridFile:
    return HeightGridFile(path)


def _read_gtx(path: Path, metres_per_unit: float) -> _HeightSubGrid:
    data = path.read_bytes()
    south, west, north_step, east_step, rows, columns = _GTX_HEADER.unpack_from(data)
    if not (north_step > 0 and east_step > 0 and min(rows, columns) > 1):
        raise DataError("its nodes have no spacing", code="damaged")
    if len(data) != _GTX_HEADER.size + 4 * rows * columns:
        raise DataError("its extent does not match its number of nodes", code="damaged")
    values = np.frombuffer(data, ">f4", offset=_GTX_HEADER.size).reshape(rows, columns).astype(np.float32)
    values[values == np.float32(_GTX_NODATA)] = np.nan
    if metres_per_unit != 1 and not (np.abs(values) > _LARGEST_VERTCON_VALUE).any():
        raise DataError(
            "by its name it holds millimetres, but its values look like metres; take PROJ's GeoTIFF, or rename it",
            code="bad-table",
        )
    values *= metres_per_unit
    return _HeightSubGrid(Lattice(west, south, east_step, north_step, columns, rows), values)


def _band_of_heights(page: geotiff.Page) -> int:
    """Return the index of the band that holds a page's heights: the one that says so, or else the first."""
    band = page.band_described_as(_DESCRIPTIONS)
    if band is not None:
        return band
    if page.bands[0].get("DESCRIPTION", "").endswith("accuracy"):
        raise DataError("it is no grid of heights", code="bad-table")
    return 0


def _unit_of(page: geotiff.Page, default: float) -> float:
    """Return the metres in one unit of a page's heights."""
    name = page.band_item(_band_of_heights(page), "UNITTYPE")
    if name and name not in _GEOTIFF_UNITS:
        raise DataError("its unit {unit} is not known", code="bad-table", unit=quoted(name))
    return _GEOTIFF_UNITS[name] if name else default


def _read_geotiff(path: Path, header: GeoTiffHeader, first_unit: float) -> list[_HeightSubGrid]:
    if header.kind and not header.kind.startswith("VERTICAL"):
        raise DataError("it is no grid of heights", code="bad-table")
    subgrids = []
    for page in header.pages_with(_DESCRIPTIONS):
        # A page that does not describe its bands has them in the order of the first page.
        band = _band_of_heights(page if page.has_descriptions else header.pages[0])
        (values,) = geotiff.read_bands(path, page, [min(band, len(page.bands) - 1)])
        unit = _unit_of(page, default=first_unit)
        with np.errstate(over="ignore"):
            metres = np.ascontiguousarray(values if unit == 1 else values * unit, np.float32)
        subgrids.append(_HeightSubGrid(page.lattice, metres))
    return subgrids
