"""What the header of a grid of datum shifts says, in NTv2 or GeoTIFF: its systems, its nodes, its interpolation."""

import re
import struct
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from passpunkt.core.errors import DataError, UsageError
from passpunkt.core.notes import quoted
from passpunkt.crs import System, find_system
from passpunkt.crs.datums import same_datum
from passpunkt.crs.lookup import system_from_wkt
from passpunkt.crs.register import find_geographic_systems
from passpunkt.grids.geotiff import Page, read_geotiff_header
from passpunkt.grids.grid import Lattice

Ellipsoid = tuple[float, float]
"""The semi-major and the semi-minor axis, in metres."""

_GLOBAL_ELLIPSOID = (6378137.0, 6356752.3)
"""GRS 80 and WGS 84, as closely as a header tells them apart."""
_AXIS_ROUNDING = 0.5
"""Metres by which headers round their semi-axes."""
SHIFT_BANDS = ("longitude_offset", "latitude_offset")
"""The descriptions of the two bands of shifts in a GeoTIFF."""

_NTV2_RECORD_SIZE = 16
"""Bytes: eight for a name, and eight for its value."""
_NTV2_HEADER_SIZE = 11 * _NTV2_RECORD_SIZE
_NTV2_FILE_RECORDS = "NUM_OREC NUM_SREC NUM_FILE GS_TYPE VERSION SYSTEM_F SYSTEM_T MAJOR_F MINOR_F MAJOR_T MINOR_T"
_NTV2_SUBGRID_RECORDS = "SUB_NAME PARENT CREATED UPDATED S_LAT N_LAT E_LONG W_LONG LAT_INC LONG_INC GS_COUNT"
_NTV2_RECORD_NUMBERS = {
    name: number for names in (_NTV2_FILE_RECORDS, _NTV2_SUBGRID_RECORDS) for number, name in enumerate(names.split())
}
"""Records are found by their fixed order, since files differ in the names: some say DATUM_F for SYSTEM_F."""
_AGENCY_LABELS = {"DHDN90": "DHDN", "RGF93": "RGF93 v1", "CHTRF95": "CHTRS95"}
"""The register's names for those labels of agencies that it lacks."""
_OUR_LABEL = re.compile(r"EPSG(\d{4})|E(\d{5,7})|CUSTOM")
"""Our own exports put a geographic system's code where the format has room for a name."""


class OtherGridError(DataError):
    """A sound grid of another kind, such as a geoid or geocentric translations."""


@dataclass(frozen=True)
class ShiftHeader:
    """The header of a grid of shifts in longitude and latitude."""

    systems: tuple[System | None, System | None]
    """Source and target. None for one that it does not name, or that the register does not know."""
    ellipsoids: tuple[Ellipsoid | None, Ellipsoid | None]
    lattices: list[Lattice]
    is_biquadratic: bool = False
    has_heights: bool = False
    is_our_export: bool = False
    pages_with_nodata: Sequence[Page] = ()
    """For a GeoTIFF that declares a nodata value, the page of each lattice."""

    def allows(self, source: System, target: System) -> bool:
        """Return whether what the header names, datums or else ellipsoids, is that of these two systems."""
        return self._fits(0, source) and self._fits(1, target)

    def allows_loosely(self, source: System, target: System) -> bool:
        """Return whether the header does not contradict a use that the register knows.

        Headers are loose about modern datums: many say WGS84 or NAD83 for a national realisation.
        """
        named_source, named_target = self.systems
        if named_source and named_target and (named_source.datum, named_target.datum) == (target.datum, source.datum):
            return False
        return all(
            self._fits(side, system) or self._are_both_modern(side, system)
            for side, system in enumerate((source, target))
        )

    def _fits(self, side: int, system: System) -> bool:
        if named := self.systems[side]:
            return same_datum(named.datum, system.datum)
        return _is_on_ellipsoid(system, self.ellipsoids[side])

    def _are_both_modern(self, side: int, system: System) -> bool:
        named = self.systems[side]
        if named is None or self.is_our_export:
            return False
        return _is_on_ellipsoid(system, _GLOBAL_ELLIPSOID) and _is_on_ellipsoid(named, _GLOBAL_ELLIPSOID)


def _is_on_ellipsoid(system: System, ellipsoid: Ellipsoid | None) -> bool:
    """Return whether a system has this ellipsoid. Any system passes where the header names none."""
    return ellipsoid is None or bool(np.allclose(system.ellipsoid, ellipsoid, rtol=0, atol=_AXIS_ROUNDING))


def read_shift_header(path: Path) -> ShiftHeader:
    """Return the header of an NTv2 or GeoTIFF file. The format is told by the content."""
    with path.open("rb") as stream:
        head = stream.read(_NTV2_HEADER_SIZE)
    if head.startswith(b"NUM_OREC"):
        return _read_ntv2_header(path, head)
    if head[:2] in (b"II", b"MM"):
        return _read_geotiff_shift_header(path)
    raise DataError("it is neither an NTv2 nor a GeoTIFF grid", code="bad-table")


@dataclass(frozen=True)
class _Ntv2Records:
    """The eleven records at the head of an NTv2 file or of one of its sub-grids."""

    data: bytes
    byte_order: str

    def value(self, name: str, struct_format: str = "d") -> Any:
        offset = _NTV2_RECORD_SIZE * _NTV2_RECORD_NUMBERS[name] + 8
        return struct.unpack_from(self.byte_order + struct_format, self.data, offset)[0]

    def text(self, name: str) -> str:
        return self.value(name, "8s").decode("latin-1").strip("\0 ")

    def degrees(self, name: str) -> float:
        return self.value(name) / 3600


def _read_ntv2_header(path: Path, head: bytes) -> ShiftHeader:
    # The first value is the count of records, and so shows the byte order.
    records = _Ntv2Records(head, "<" if head[8] == 11 else ">")
    unit = records.text("GS_TYPE")
    if unit.upper() != "SECONDS":
        raise DataError("it counts in {unit}, and PROJ reads NTv2 in seconds only", code="bad-table", unit=quoted(unit))
    lattices = []
    offset = _NTV2_HEADER_SIZE
    with path.open("rb") as stream:
        for _ in range(records.value("NUM_FILE", "i")):
            stream.seek(offset)
            subgrid = _Ntv2Records(stream.read(_NTV2_HEADER_SIZE), records.byte_order)
            offset += _NTV2_HEADER_SIZE + _NTV2_RECORD_SIZE * subgrid.value("GS_COUNT", "I")
            if offset > path.stat().st_size:
                raise DataError("it is cut off", code="damaged")
            lattices.append(_ntv2_lattice(subgrid))

    labels = records.text("SYSTEM_F"), records.text("SYSTEM_T")
    source_ellipsoid = records.value("MAJOR_F"), records.value("MINOR_F")
    target_ellipsoid = records.value("MAJOR_T"), records.value("MINOR_T")
    return ShiftHeader(
        systems=(_system_labelled(labels[0], source_ellipsoid), _system_labelled(labels[1], target_ellipsoid)),
        ellipsoids=(source_ellipsoid, target_ellipsoid),
        lattices=lattices,
        is_our_export=all(map(_OUR_LABEL.fullmatch, labels)),
    )


def _ntv2_lattice(subgrid: _Ntv2Records) -> Lattice:
    """Return where a sub-grid's nodes lie. In the file, longitudes count westwards."""
    south, north = subgrid.degrees("S_LAT"), subgrid.degrees("N_LAT")
    west, east = -subgrid.degrees("W_LONG"), -subgrid.degrees("E_LONG")
    east_step, north_step = subgrid.degrees("LONG_INC"), subgrid.degrees("LAT_INC")
    if not (east_step > 0 and north_step > 0):
        raise DataError("its nodes have no spacing", code="bad-table")
    columns = round((east - west) / east_step) + 1
    rows = round((north - south) / north_step) + 1
    if columns * rows != subgrid.value("GS_COUNT", "I") or min(columns, rows) < 1:
        raise DataError("its extent does not match its number of nodes", code="bad-table")
    return Lattice(west, south, east_step, north_step, columns, rows)


def _system_labelled(label: str, ellipsoid: Ellipsoid) -> System | None:
    """Return the system that an NTv2 label names, unless the label and the ellipsoid leave several datums open."""
    if ours := _OUR_LABEL.fullmatch(label):
        code = ours[1] or ours[2]
        return system_in_header(code and f"EPSG:{code}")
    namesakes = find_geographic_systems(_AGENCY_LABELS.get(label.upper(), label))
    candidates = [system for system in namesakes if _is_on_ellipsoid(system, ellipsoid)] or namesakes
    if len({system.datum for system in candidates}) != 1:
        return None
    return candidates[0]


def system_in_header(definition: str | None) -> System | None:
    """Return the system for an EPSG code or a WKT in a grid's header; None if there is none that can be used."""
    if definition:
        with suppress(UsageError):
            return find_system(definition) if definition.startswith("EPSG:") else system_from_wkt(definition.encode())
    return None


def _read_geotiff_shift_header(path: Path) -> ShiftHeader:
    header = read_geotiff_header(path)
    if header.kind not in ("HORIZONTAL_OFFSET", "GEOGRAPHIC_3D_OFFSET") or "ProjectedCSTypeGeoKey" in header.geo_keys:
        raise OtherGridError("it is no grid of shifts in longitude and latitude", code="other-grid")
    source = (
        system_in_header(header.geo_key_definition("GeographicTypeGeoKey"))
        or system_in_header(header.system_definition("source"))
        or system_in_header(header.system_definition("interpolation"))
    )
    pages = header.pages_with(SHIFT_BANDS)
    declares_nodata = any(page.nodata is not None for page in pages)
    return ShiftHeader(
        systems=(source, system_in_header(header.system_definition("target"))),
        ellipsoids=(None, None),
        lattices=[page.lattice for page in pages],
        is_biquadratic=header.items.get("interpolation_method") == "biquadratic",
        has_heights=header.kind == "GEOGRAPHIC_3D_OFFSET",
        pages_with_nodata=pages if declares_nodata else (),
    )
