"""Read a Geodetic TIFF grid, the GeoTIFF profile in which PROJ publishes its grids.

The specification is https://proj.org/specifications/geodetictiffgrids.html. Each page of a file is a sub-grid with its
own lattice and items, and an item with the attribute `sample` belongs to that band alone.
"""

import html
import logging
import threading
import zlib
from collections.abc import Collection, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from functools import lru_cache
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from passpunkt.core.arrays import Floats, Mask
from passpunkt.core.errors import SIGNS_OF_DAMAGE, DataError, PasspunktError
from passpunkt.grids.grid import Lattice
from passpunkt.grids.tiff_samples import read_band

if TYPE_CHECKING:
    from tifffile import TiffFile, TiffPage

SUFFIXES = (".tif", ".tiff")
USER_DEFINED = 32767
"""GeoTIFF's code for a system that is not in the register."""
_PIXEL_SCALE_TAG = 33550
_TIEPOINT_TAG = 33922
_TRANSFORMATION_TAG = 34264
_GDAL_METADATA_TAG = 42112
_GDAL_NODATA_TAG = 42113
_PIXEL_IS_POINT = 2
"""The raster type under which a pixel's coordinates are those of its node, and not of its corner."""
_OVERVIEW_OR_MASK = 0b101
"""The bits of a page's subfile type that say that it is no sub-grid."""

_reader = threading.local()


@dataclass(frozen=True)
class Page:
    """One page of a file."""

    number: int
    lattice: Lattice
    rows_run_southwards: bool
    items: dict[str, str]
    """Those of GDAL's metadata that belong to no band."""
    bands: list[dict[str, str]]
    """The items of each band, such as DESCRIPTION, UNITTYPE, SCALE and OFFSET."""
    nodata: float | None
    """The stored value that marks an empty node, before any scale and offset."""

    def band_described_as(self, descriptions: Collection[str]) -> int | None:
        """Return the index of the band that has one of these descriptions, if there is one."""
        return next((index for index, band in enumerate(self.bands) if band.get("DESCRIPTION") in descriptions), None)

    @property
    def has_descriptions(self) -> bool:
        """Whether any band says what it holds."""
        return any(band.get("DESCRIPTION") for band in self.bands)

    def band_item(self, band: int, name: str) -> str | None:
        """Return a band's item, or else the page's item of that name."""
        return self.bands[band].get(name, self.items.get(name))


@dataclass(frozen=True)
class GeoTiffHeader:
    """What such a file says of itself. The system of its nodes is among the GeoKeys, and the rest in the items."""

    kind: str
    """The item TYPE, such as `HORIZONTAL_OFFSET`. It is empty for a file of one band that does not say."""
    geo_keys: dict[str, Any]
    pages: list[Page]
    """Without overviews and masks."""

    @property
    def items(self) -> dict[str, str]:
        """The first page's items, which describe the whole file."""
        return self.pages[0].items

    def pages_with(self, descriptions: Collection[str]) -> list[Page]:
        """Return the sub-grids that hold some quantity. A later page whose bands hold others, is none."""
        first, *later = self.pages
        return [
            first,
            *(page for page in later if not page.has_descriptions or page.band_described_as(descriptions) is not None),
        ]

    def system_definition(self, role: str) -> str | None:
        """Return the EPSG code, or else the WKT, of the `source`, `target` or `interpolation` system in the items."""
        code = self.items.get(f"{role}_crs_epsg_code", "").strip()
        if code.isdecimal() and int(code) != USER_DEFINED:
            return f"EPSG:{code}"
        # GDAL escapes an item's text twice.
        return html.unescape(self.items.get(f"{role}_crs_wkt", "")) or None

    def geo_key_definition(self, key: str) -> str | None:
        """Return the EPSG code in one of the GeoKeys, if it has one."""
        code = int(self.geo_keys.get(key, USER_DEFINED))
        return f"EPSG:{code}" if code != USER_DEFINED else None


def _is_from_another_reader(record: logging.LogRecord) -> bool:
    return not getattr(_reader, "is_reading", False)


@contextmanager
def _open_tiff(path: Path) -> Iterator["TiffFile"]:
    """Open a file with tifffile, and keep what that logs meanwhile from the user. Any real fault is raised."""
    # It takes longer to load than a short list takes to move.
    import tifffile

    logging.getLogger("tifffile").addFilter(_is_from_another_reader)
    _reader.is_reading = True
    try:
        with tifffile.TiffFile(path) as tiff:
            yield tiff
    except PasspunktError:
        raise
    except (*SIGNS_OF_DAMAGE, zlib.error, SyntaxError, ZeroDivisionError, OSError) as error:
        # The XML parser raises a SyntaxError, and Pillow's codecs an OSError.
        raise DataError("it is damaged ({error})", code="damaged", error=error) from None
    finally:
        _reader.is_reading = False


def read_geotiff_header(path: Path) -> GeoTiffHeader:
    """Return a file's header, and refuse a file that is damaged or cut off."""
    status = path.stat()
    return _read_header(path.absolute(), status.st_mtime_ns, status.st_size)


@lru_cache(maxsize=512)
def _read_header(path: Path, time_of_change: int, size: int) -> GeoTiffHeader:
    """Several kinds of via look at one file in turn, so its header is kept until the file changes."""
    with _open_tiff(path) as tiff:
        tiff_pages = [page.aspage() for page in tiff.pages]
        if not tiff_pages or max(map(_end_of_data, tiff_pages)) > size:
            raise DataError("it is cut off", code="damaged")
        first = tiff_pages[0]
        pages = [
            _describe_page(number, page, first)
            for number, page in enumerate(tiff_pages)
            if page is first or not page.subfiletype & _OVERVIEW_OR_MASK
        ]
        kind = pages[0].items.get("TYPE", "HORIZONTAL_OFFSET" if first.samplesperpixel > 1 else "")
        return GeoTiffHeader(kind, first.geotiff_tags or {}, pages)


def _end_of_data(page: "TiffPage") -> int:
    """Return the offset in the file at which a page's last strip or tile ends."""
    return max((offset + size for offset, size in zip(page.dataoffsets, page.databytecounts, strict=True)), default=0)


def _describe_page(number: int, page: "TiffPage", first: "TiffPage") -> Page:
    """Return what a page says of itself. Where it has no GeoKeys or no nodata value, those of the first page hold."""
    from defusedxml import ElementTree

    items: dict[str, str] = {}
    bands: list[dict[str, str]] = [{} for _ in range(page.samplesperpixel)]
    for item in ElementTree.fromstring(page.tags.valueof(_GDAL_METADATA_TAG) or "<none/>"):
        sample = item.get("sample")
        if sample is None:
            items[item.get("name")] = item.text or ""
        elif 0 <= int(sample) < len(bands):
            bands[int(sample)][item.get("name")] = item.text or ""

    geo_keys = page.geotiff_tags or first.geotiff_tags or {}
    lattice, rows_run_southwards = _lattice_of(page, geo_keys.get("GTRasterTypeGeoKey") == _PIXEL_IS_POINT)
    nodata = page.tags.valueof(_GDAL_NODATA_TAG) or first.tags.valueof(_GDAL_NODATA_TAG)
    return Page(number, lattice, rows_run_southwards, items, bands, float(nodata) if nodata else None)


def _lattice_of(page: "TiffPage", pixel_is_point: bool) -> tuple[Lattice, bool]:
    """Return where a page's nodes lie, and whether its rows run southwards, as they usually do."""
    corner_east, corner_north, column_step, row_step = _georeference(page)
    to_node = 0 if pixel_is_point else 0.5
    west = corner_east + to_node * column_step
    first_north = corner_north + to_node * row_step
    last_north = first_north + (page.imagelength - 1) * row_step
    lattice = Lattice(west, min(first_north, last_north), column_step, abs(row_step), page.imagewidth, page.imagelength)
    return lattice, row_step < 0


def _georeference(page: "TiffPage") -> tuple[float, float, float, float]:
    """Return east and north at a page's origin, and what one column adds to east and one row to north."""
    scale = page.tags.valueof(_PIXEL_SCALE_TAG)
    tiepoint = page.tags.valueof(_TIEPOINT_TAG)
    matrix = page.tags.valueof(_TRANSFORMATION_TAG)
    if scale is not None and tiepoint is not None and scale[0] > 0 and abs(scale[1]) > 0:
        tie_column, tie_row, _, tie_east, tie_north = tiepoint[:5]
        return tie_east - tie_column * scale[0], tie_north + tie_row * scale[1], scale[0], -scale[1]
    if matrix is not None:
        (column_step, east_skew, _, east), (north_skew, row_step, _, north) = np.reshape(matrix, (4, 4))[:2].tolist()
        if column_step > 0 and abs(row_step) > 0 and east_skew == north_skew == 0:
            return east, north, column_step, row_step
    raise DataError("it does not say where its nodes lie", code="bad-table")


def read_bands(path: Path, page: Page, bands: Sequence[int]) -> list[Floats]:
    """Return some bands of a page with their scales and offsets applied, and with NaN at the declared empty nodes.

    The rows run northwards. A band that needs no scale keeps its precision, which is mostly single.
    """
    with _open_tiff(path) as tiff:
        tiff_page = tiff.pages[page.number].aspage()
        stored, are_left_out = zip(*(read_band(tiff_page, band) for band in bands), strict=True)
    is_empty = _is_declared_empty(stored, page.nodata) | np.any(are_left_out, axis=0)

    results = []
    for band, stored_values in zip(bands, stored, strict=True):
        values = np.where(is_empty, np.nan, stored_values)
        scale = float(page.band_item(band, "SCALE") or 1)
        offset = float(page.band_item(band, "OFFSET") or 0)
        if (scale, offset) != (1, 0):
            values = values.astype(float) * scale + offset
        results.append(values[::-1] if page.rows_run_southwards else values)
    return results


def _is_declared_empty(stored_bands: Sequence[np.ndarray], nodata: float | None) -> Mask:
    """Return at which nodes a band holds the nodata value. Zero may be a real value too, so all must hold that."""
    if nodata is None:
        return np.zeros(stored_bands[0].shape, bool)
    mark = np.float64(nodata)
    if stored_bands[0].dtype.kind == "f":
        # The text may be rounded, so that it lies just beyond the largest number of the band's type.
        largest = np.finfo(stored_bands[0].dtype).max
        mark = np.clip(mark, -largest, largest).astype(stored_bands[0].dtype)
    holds_mark = [band == mark for band in stored_bands]
    return np.all(holds_mark, axis=0) if nodata == 0 else np.any(holds_mark, axis=0)
