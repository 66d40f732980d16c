"""What the header of an NTv2 or GeoTIFF grid says: its two systems, its nodes and how to interpolate."""

import html
import re
import struct
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from passpunkt.core.errors import DataError, UsageError
from passpunkt.crs import System, find_system
from passpunkt.crs.lookup import from_wkt
from passpunkt.crs.register import geographic_called

Ellipsoid = tuple[float, float]
_RECORD, _HEADER = 16, 176
"""NTv2 has records of 16 bytes, and eleven in each header."""
_HEADER_NAMES = {"DHDN90": "DHDN", "RGF93": "RGF93 v1", "CHTRF95": "CHTRS95"}
"""Agencies' names that the register lacks."""
_GDAL_METADATA, _GDAL_NODATA, _PIXEL_SCALE, _TIEPOINT = 42112, 42113, 33550, 33922
_PIXEL_IS_POINT, _USER_DEFINED = 2, 32767


class OtherGridError(DataError):
    """A sound grid of another kind, such as a geoid or geocentric translations."""


@dataclass(frozen=True)
class Lattice:
    """The nodes of a grid or sub-grid, in degrees, from the south-west."""

    west: float
    south: float
    east_step: float
    north_step: float
    columns: int
    rows: int

    @property
    def for_kernel(self) -> tuple[float, float, float, float, int, int]:
        return self.west, self.south, 1 / self.east_step, 1 / self.north_step, self.columns, self.rows


@dataclass(frozen=True)
class GridHeader:
    systems: tuple[System | None, System | None]
    """None for one that it does not name, or that the register does not know."""
    ellipsoids: tuple[Ellipsoid | None, Ellipsoid | None]
    lattices: list[Lattice]
    biquadratic: bool = False
    with_heights: bool = False
    exported_by_us: bool = False


def on_ellipsoid(system: System, ellipsoid: Ellipsoid | None) -> bool:
    """Headers round their semi-axes."""
    return ellipsoid is None or bool(np.allclose(system.ellipsoid, ellipsoid, rtol=0, atol=0.5))


def read_header(path: Path) -> GridHeader:
    with path.open("rb") as stream:
        head = stream.read(_HEADER)
    if head.startswith(b"NUM_OREC"):
        return _ntv2(path, head)
    if head[:2] in (b"II", b"MM"):
        return _geotiff(path)
    raise DataError("it is neither an NTv2 nor a GeoTIFF grid", code="bad-table")


def _ntv2(path: Path, head: bytes) -> GridHeader:
    """The records stand in a fixed order. The sixth and seventh are SYSTEM_F and _T, or DATUM_F and _T."""
    order = "<" if head[8] == 11 else ">"

    def values(header: bytes, kind: str, *records: int) -> list[Any]:
        return [struct.unpack_from(order + kind, header, _RECORD * record + 8)[0] for record in records]

    lattices, position = [], _HEADER
    with path.open("rb") as stream:
        for _ in range(*values(head, "i", 2)):
            stream.seek(position)
            sub = stream.read(_HEADER)
            position += _HEADER + _RECORD * values(sub, "I", 10)[0]
            if position > path.stat().st_size:
                raise DataError("it is cut off", code="damaged")
            # In arc seconds, and longitudes count westwards.
            south, north, east, west, north_step, east_step = (v / 3600 for v in values(sub, "d", 4, 5, 6, 7, 8, 9))
            if not (east_step > 0 and north_step > 0):
                raise DataError("its nodes have no spacing", code="bad-table")
            columns, rows = round((west - east) / east_step) + 1, round((north - south) / north_step) + 1
            if columns * rows != values(sub, "I", 10)[0] or min(columns, rows) < 1:
                raise DataError("its extent does not match its number of nodes", code="bad-table")
            lattices.append(Lattice(-west, south, east_step, north_step, columns, rows))
    labels = [label.decode("latin-1").strip("\0 ") for label in values(head, "8s", 5, 6)]
    major_from, minor_from, major_to, minor_to = values(head, "d", 7, 8, 9, 10)
    ellipsoids = (major_from, minor_from), (major_to, minor_to)
    systems = _labelled(labels[0], ellipsoids[0]), _labelled(labels[1], ellipsoids[1])
    return GridHeader(systems, ellipsoids, lattices, exported_by_us=all(map(_OUR_LABEL.fullmatch, labels)))


_OUR_LABEL = re.compile(r"EPSG(\d{4})|E(\d{5,7})|CUSTOM")
"""Our own exports put a geographic system's code where the format has room for a name."""


def _labelled(label: str, ellipsoid: Ellipsoid) -> System | None:
    if ours := _OUR_LABEL.fullmatch(label):
        return _coded(ours[1] or ours[2])
    called = geographic_called(_HEADER_NAMES.get(label.upper(), label))
    fitting = [system for system in called if on_ellipsoid(system, ellipsoid)]
    if len({system.datum for system in fitting or called}) != 1:
        return None
    return (fitting or called)[0]


def _coded(code: object, wkt: str | None = None) -> System | None:
    with suppress(UsageError):
        if str(code).isdecimal() and code != _USER_DEFINED:
            return find_system(str(code))
        if wkt:
            return from_wkt(wkt.encode())
    return None


@dataclass(frozen=True)
class Profile:
    """What a GeoTIFF of PROJ's profile says: the source among the GeoKeys, and the rest in GDAL's metadata."""

    kind: str
    keys: dict[str, Any]
    items: dict[str, str]
    """Of the first band, where several have one."""
    lattices: list[Lattice]
    empty: float


def read_profile(path: Path) -> Profile:

    import tifffile
    from defusedxml import ElementTree

    try:
        with tifffile.TiffFile(path) as tiff:
            pages = [page.aspage() for page in tiff.pages]
            keys: Any = pages[0].geotiff_tags or {}
            text = pages[0].tags.valueof(_GDAL_METADATA) or "<none/>"
            items = {item.get("name"): item.text or "" for item in reversed(ElementTree.fromstring(text))}
            kind = items.get("TYPE", "HORIZONTAL_OFFSET" if pages[0].samplesperpixel > 1 else "")
            empty = float(pages[0].tags.valueof(_GDAL_NODATA) or "nan")
            at_nodes = keys.get("GTRasterTypeGeoKey") == _PIXEL_IS_POINT
            lattices = [_lattice(page, at_nodes) for page in pages if not page.subfiletype & 1]
            ends = [
                offset + size
                for page in pages
                for offset, size in zip(page.dataoffsets, page.databytecounts, strict=True)
            ]
    except (tifffile.TiffFileError, ElementTree.ParseError) as error:
        raise DataError("it is damaged ({error})", code="damaged", error=error) from None
    if max(ends) > path.stat().st_size:
        raise DataError("it is cut off", code="damaged")
    return Profile(kind, keys, items, lattices, empty)


def _geotiff(path: Path) -> GridHeader:
    profile = read_profile(path)
    kind, keys, items, lattices = profile.kind, profile.keys, profile.items, profile.lattices
    if kind not in ("HORIZONTAL_OFFSET", "GEOGRAPHIC_3D_OFFSET") or "ProjectedCSTypeGeoKey" in keys:
        raise OtherGridError("it is no grid of shifts in longitude and latitude", code="other-grid")
    source = _coded(int(keys.get("GeographicTypeGeoKey", _USER_DEFINED)))
    target = _coded(items.get("target_crs_epsg_code"), html.unescape(items.get("target_crs_wkt", "")))
    biquadratic = items.get("interpolation_method") == "biquadratic"
    return GridHeader((source, target), (None, None), lattices, biquadratic, kind == "GEOGRAPHIC_3D_OFFSET")


def _lattice(page: Any, at_nodes: bool) -> Lattice:
    scale, tie = page.tags.valueof(_PIXEL_SCALE), page.tags.valueof(_TIEPOINT)
    if scale is None or tie is None or not (scale[0] > 0 and scale[1] > 0):
        raise DataError("it does not say where its nodes lie", code="bad-table")
    inset = 0 if at_nodes else 0.5
    west, north = tie[3] + (inset - tie[0]) * scale[0], tie[4] - (inset - tie[1]) * scale[1]
    return Lattice(
        west, north - (page.imagelength - 1) * scale[1], scale[0], scale[1], page.imagewidth, page.imagelength
    )
