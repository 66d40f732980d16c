"""Read a Geodetic TIFF grid, the GeoTIFF profile in which PROJ publishes its grids."""

from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from passpunkt.core.errors import DataError
from passpunkt.grids.grid import Lattice

if TYPE_CHECKING:
    from tifffile import TiffPage

SUFFIXES = (".tif", ".tiff")
_PIXEL_SCALE_TAG = 33550
_TIEPOINT_TAG = 33922
_GDAL_METADATA_TAG = 42112
_GDAL_NODATA_TAG = 42113
_PIXEL_IS_POINT = 2
"""The raster type under which a pixel's coordinates are those of its node, and not of its corner."""


@dataclass(frozen=True)
class GeoTiffHeader:
    """What such a file says of itself. The source system is among the GeoKeys, and the rest in GDAL's metadata."""

    kind: str
    """The item TYPE, such as `HORIZONTAL_OFFSET`. It is empty for a file of one band that does not say."""
    geo_keys: dict[str, Any]
    metadata: dict[str, str]
    """Where several bands have an item, the first band's."""
    lattices: list[Lattice]
    """One for each page that is no overview."""
    nodata: float


def read_geotiff_header(path: Path) -> GeoTiffHeader:
    """Return a file's header, and refuse a file that is damaged or cut off."""
    # Both take longer to load than a short list takes to move.
    import tifffile
    from defusedxml import ElementTree

    try:
        with tifffile.TiffFile(path) as tiff:
            pages = [page.aspage() for page in tiff.pages]
            first = pages[0]
            geo_keys: dict[str, Any] = first.geotiff_tags or {}
            items = ElementTree.fromstring(first.tags.valueof(_GDAL_METADATA_TAG) or "<none/>")
            metadata = {item.get("name"): item.text or "" for item in reversed(items)}
            kind = metadata.get("TYPE", "HORIZONTAL_OFFSET" if first.samplesperpixel > 1 else "")
            nodata = float(first.tags.valueof(_GDAL_NODATA_TAG) or "nan")
            pixel_is_point = geo_keys.get("GTRasterTypeGeoKey") == _PIXEL_IS_POINT
            lattices = [_lattice_of(page, pixel_is_point) for page in pages if not _is_overview(page)]
            needed_size = max(map(_end_of_data, pages))
    except (tifffile.TiffFileError, ElementTree.ParseError) as error:
        raise DataError("it is damaged ({error})", code="damaged", error=error) from None
    if needed_size > path.stat().st_size:
        raise DataError("it is cut off", code="damaged")
    return GeoTiffHeader(kind, geo_keys, metadata, lattices, nodata)


def _is_overview(page: "TiffPage") -> bool:
    return bool(page.subfiletype & 1)


def _end_of_data(page: "TiffPage") -> int:
    """Return the offset in the file at which a page's last strip or tile ends."""
    return max((offset + size for offset, size in zip(page.dataoffsets, page.databytecounts, strict=True)), default=0)


def _lattice_of(page: "TiffPage", pixel_is_point: bool) -> Lattice:
    """Return where a page's nodes lie, from its pixel scale and its tie point."""
    scale = page.tags.valueof(_PIXEL_SCALE_TAG)
    tiepoint = page.tags.valueof(_TIEPOINT_TAG)
    if scale is None or tiepoint is None or not (scale[0] > 0 and scale[1] > 0):
        raise DataError("it does not say where its nodes lie", code="bad-table")
    east_step, north_step = scale[0], scale[1]
    tie_column, tie_row = tiepoint[0], tiepoint[1]
    tie_east, tie_north = tiepoint[3], tiepoint[4]
    to_node = 0 if pixel_is_point else 0.5
    west = tie_east + (to_node - tie_column) * east_step
    north = tie_north - (to_node - tie_row) * north_step
    south = north - (page.imagelength - 1) * north_step
    return Lattice(west, south, east_step, north_step, page.imagewidth, page.imagelength)


def read_first_bands(path: Path) -> list[np.ndarray]:
    """Return the first band of each page that is no overview, with its rows from north to south.

    Pillow has the codecs that PROJ's grids use, and tifffile reads pages of several bands.
    """
    import tifffile
    from PIL import TiffImagePlugin

    bands = []
    with tifffile.TiffFile(path) as tiff:
        for number, frame in enumerate(tiff.pages):
            page = frame.aspage()
            if _is_overview(page):
                continue
            if page.samplesperpixel > 1:
                bands.append(page.asarray().take(0, page.axes.index("S")))
                continue
            with TiffImagePlugin.TiffImageFile(path) as picture:
                picture.seek(number)
                bands.append(np.asarray(picture))
    return bands
