"""Geoids and other grids of heights, as GeoTIFF or GTX. They are read here, since PROJ serves a partly empty cell."""

import hashlib
import struct
from dataclasses import dataclass
from functools import cached_property, lru_cache
from pathlib import Path
from typing import Any

import numpy as np

from passpunkt.core.arrays import Floats, kernel_buffer
from passpunkt.core.errors import DataError
from passpunkt.kernels import tabulated
from passpunkt.tables.grid_files import Lattice, Profile, read_profile

SUFFIXES = (".tif", ".tiff", ".gtx")
_GTX_HEADER, _GTX_EMPTY = struct.Struct(">4d2i"), -88.8888
_LARGEST = 1000.0
"""Metres. A larger value marks an empty node."""
_ON_A_NODE = 1e-9
"""Of a cell."""


@dataclass(frozen=True, eq=False)
class HeightGrid:
    path: Path

    def __reduce__(self) -> tuple[Any, ...]:
        return height_grid, (self.path,)

    @cached_property
    def sha256(self) -> str:
        with self.path.open("rb") as stream:
            return hashlib.file_digest(stream, "sha256").hexdigest()

    @cached_property
    def profile(self) -> Profile | None:
        """None for GTX, which names nothing."""
        return None if self.path.suffix.lower() == ".gtx" else read_profile(self.path)

    @cached_property
    def layers(self) -> list[tuple[Lattice, Floats]]:
        """The finest last. Rows run northwards, in metres, with NaN in empty nodes."""
        try:
            found = _tiff_layers(self.path, self.profile) if self.profile else [_gtx_layer(self.path)]
        except (OSError, ValueError, struct.error, EOFError) as error:
            raise DataError(
                "cannot use the table {path}: it is damaged ({name}: {error})",
                code="damaged",
                path=self.path.name,
                name=type(error).__name__,
                error=error,
            ) from None
        for _, values in found:
            values[~(np.abs(values) < _LARGEST)] = np.nan
        return sorted(found, key=lambda layer: -layer[0].east_step)

    def at(self, lon: Floats, lat: Floats) -> Floats:
        """Bilinear. NaN outside, and where a point leans on an empty node."""
        if len(self.layers) > 1:
            return self._with_care(lon, lat)
        found, (lattice, values) = np.empty(len(lon)), self.layers[0]
        if tabulated.bilinear(
            kernel_buffer(lon), kernel_buffer(lat), found.data, lattice.for_kernel, values.reshape(-1).data
        ):
            rows = np.isnan(found)
            found[rows] = self._with_care(lon[rows], lat[rows])
        return found

    def _with_care(self, lon: Floats, lat: Floats) -> Floats:
        """For sub-grids, edges, the 180th meridian, and points on a line of nodes beside an empty one."""
        found = np.full(len(lon), np.nan)
        for lattice, values in self.layers:
            around = round(360 / lattice.east_step) <= lattice.columns
            x = ((lon - lattice.west) / lattice.east_step + _ON_A_NODE) % (360 / lattice.east_step) - _ON_A_NODE
            y = (lat - lattice.south) / lattice.north_step
            inside = (around | (x <= lattice.columns - 1 + _ON_A_NODE)) & (
                np.abs(2 * y - lattice.rows + 1) <= lattice.rows - 1 + _ON_A_NODE
            )
            x, y, total = x[inside], y[inside], 0.0
            column, row = x.astype(int), y.astype(int)
            for right, up in ((0, 0), (1, 0), (0, 1), (1, 1)):
                weight = np.abs(1 - right - (x - column)) * np.abs(1 - up - (y - row))
                node = values[np.minimum(row + up, lattice.rows - 1), (column + right) % lattice.columns]
                total = total + np.where(np.isnan(node) & (weight < _ON_A_NODE), 0, weight * node)  # type: ignore[assignment]
            found[inside] = total
        return found


@lru_cache(maxsize=16)
def _height_grid(path: Path, changed: int) -> HeightGrid:
    return HeightGrid(path)


def height_grid(path: Path) -> HeightGrid:
    """Routes share it, and its values."""
    return _height_grid(path.resolve(), path.stat().st_mtime_ns)


def _gtx_layer(path: Path) -> tuple[Lattice, Floats]:
    data = path.read_bytes()
    south, west, north_step, east_step, rows, columns = _GTX_HEADER.unpack_from(data)
    if not (north_step > 0 and east_step > 0 and min(rows, columns) > 1):
        raise ValueError("its nodes have no spacing")
    values = np.frombuffer(data, ">f4", offset=_GTX_HEADER.size).reshape(rows, columns).astype(np.float32)
    values[values == np.float32(_GTX_EMPTY)] = np.nan
    return Lattice(west, south, east_step, north_step, columns, rows), values


def _tiff_layers(path: Path, profile: Profile) -> list[tuple[Lattice, Floats]]:
    if not profile.kind.startswith("VERTICAL") and profile.kind:
        raise ValueError("it is no grid of heights")
    unit = {"metre": 1.0, "US survey foot": 1200 / 3937}.get(profile.items.get("UNITTYPE", "metre"))
    if unit is None:
        raise ValueError("its unit is not known")
    found = []
    for lattice, band in zip(profile.lattices, first_bands(path), strict=True):
        values = np.where(band == np.array(profile.empty).astype(np.float32), np.nan, band)[::-1]
        scale, offset = (float(profile.items.get(name, usual)) for name, usual in (("SCALE", 1), ("OFFSET", 0)))
        if (scale, offset, unit) != (1, 0, 1):
            values = (values.astype(float) * scale + offset) * unit
        found.append((lattice, np.ascontiguousarray(values, np.float32)))
    return found


def first_bands(path: Path) -> list[np.ndarray]:
    """Of each page that is no overview. Pillow has the codecs for PROJ's grids, and tifffile reads several bands."""
    import tifffile
    from PIL import TiffImagePlugin

    found = []
    with tifffile.TiffFile(path) as tiff:
        for number, page in enumerate(one.aspage() for one in tiff.pages):
            if page.subfiletype & 1:
                continue
            if page.samplesperpixel > 1:
                found.append(page.asarray().take(0, page.axes.index("S")))
                continue
            with TiffImagePlugin.TiffImageFile(path) as picture:
                picture.seek(number)
                found.append(np.asarray(picture))
    return found
