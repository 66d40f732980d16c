"""Find the system that a code, a file or a definition stands for."""

import os
import re
from dataclasses import replace
from functools import lru_cache
from pathlib import Path
from typing import Any

import numpy as np
import pyproj
from pyproj.exceptions import ProjError

from passpunkt.core.errors import UsageError
from passpunkt.core.notes import quoted
from passpunkt.crs.database import query_register
from passpunkt.crs.datums import datum_code, datum_of, same_datum
from passpunkt.crs.system import System, horizontal_part, same_horizontal
from passpunkt.crs.vertical import vertical_system_of

_EPSG = re.compile(
    r"(?:epsg::?|urn:(?:x-)?ogc:def:(?:crs|coordinateoperation):epsg:(?:[0-9.]*:)?"
    r"|https?://www\.opengis\.net/(?:def/(?:crs|coordinateoperation)/epsg/[0-9.]+/|gml/srs/epsg\.xml#))?([0-9]{1,8})",
    re.IGNORECASE | re.ASCII,
)
_OTHER_CODE = re.compile(r"esri:[0-9]{1,8}|(?:epsg:)?[0-9]{1,8}[+ ](?:epsg:)?[0-9]{1,8}", re.IGNORECASE | re.ASCII)
"""ESRI's, or a plane system with a height system. In a URL the plus has become a space."""
_LONGEST_FILE = 1 << 16
_ALIKE = 1e-4
"""Metres within which two definitions of one projection agree. A .prj file rounds its parameters."""


def epsg_number(text: object) -> int | None:
    """The number in `EPSG:n`, a bare number, a URN or an OGC URL."""
    match = _EPSG.fullmatch(str(text).strip())
    return int(match[1]) if match else None


def is_code(text: str) -> bool:
    """Whether this names a system by a register's code, and so makes PROJ open no file."""
    return epsg_number(text) is not None or bool(_OTHER_CODE.fullmatch(text.strip()))


def find_system(definition: object) -> System:
    """The system for a code, a .prj or .wkt file, or anything else that pyproj takes."""
    if (system := find_any_system(definition)).geocentric:
        raise UsageError(
            "{name} is neither projected nor geographic",
            code="unusable-system",
            name=f"{quoted(definition)} ({system.crs.name})",
        )
    return system


def find_any_system(definition: object) -> System:
    """A geocentric one too."""
    if isinstance(definition, System):
        return definition
    if isinstance(definition, os.PathLike) or str(definition).lower().endswith((".prj", ".wkt")):
        return _in_file(Path(str(definition)))
    if isinstance(definition, str | int):
        text, number = str(definition), epsg_number(definition)
        if number is None and is_code(text):
            text = text.strip().upper() if "esri" in text.lower() else "EPSG:" + "+".join(re.findall("[0-9]+", text))
        return _find(text if number is None else f"EPSG:{number}")
    try:
        return _find(pyproj.CRS.from_user_input(definition).to_wkt())
    except ProjError:
        raise UsageError(
            "{definition} is not a coordinate system", code="unknown-system", definition=quoted(definition)
        ) from None


def _in_file(path: Path) -> System:
    try:
        with path.open("rb") as stream:
            return from_wkt(stream.read(_LONGEST_FILE))
    except OSError as error:
        raise UsageError(
            "cannot read the system in {path}: {strerror}", code="unknown-system", path=path, strerror=error.strerror
        ) from None
    except UsageError as error:
        raise error.at(path) from None


@lru_cache(maxsize=64)
def from_wkt(data: bytes) -> System:
    """The system in a .prj file. Where the register has the same one, it lends its code and area of use."""
    text = data.decode("utf-16" if b"\0" in data else "utf-8-sig", "replace").strip()
    # A stranger's definition must not name files for PROJ to open.
    if not re.match(r"[A-Za-z_]+\s*[\[(]", text) or re.search(r"(?i)init=|grids=|file=|PARAMETERFILE", text):
        raise UsageError("{text} is not a system in plain WKT", code="unknown-system", text=quoted(text))
    system = _find(text)
    if not (system.code.startswith("EPSG:") or system.geocentric):
        for match in system.crs.list_authority("EPSG", min_confidence=25)[:8]:
            try:
                twin = find_system(match.code)
            except UsageError:
                continue
            if same_system(twin, system):
                return replace(twin, vertical=system.vertical, to_wgs84=system.to_wgs84)
    return system


def same_system(one: System, other: System) -> bool:
    """Whether a point has the same numbers in both, whatever they are called."""
    if same_horizontal(one, other):
        return True
    if not same_datum(one.datum, other.datum) or one.axes != other.axes or one.geocentric:
        return False
    area = one.crs.area_of_use or other.crs.area_of_use
    middle = one.mercator.meridian if one.mercator else 0
    west, south, east, north = area.bounds if area else (middle - 1, 30, middle + 1, 50)
    lon, lat = np.array([west, east, east]), np.array([south, south, north]).clip(-85, 85)
    gaps = np.subtract(one.from_greenwich(lon, lat), other.from_greenwich(lon, lat))
    return bool((np.abs(gaps) * one.unit < _ALIKE).all())


@lru_cache(maxsize=128)
def geographic_base(system: System) -> System:
    """The geographic system beneath this one."""
    base = find_system(system.crs.geodetic_crs)
    return base if base.datum == system.datum else replace(base, datum=system.datum)


@lru_cache(maxsize=512)
def _find(definition: str) -> System:
    try:
        whole = pyproj.CRS.from_user_input(definition)
        crs = horizontal_part(whole)
    except (ProjError, ValueError):
        if re.fullmatch(r"\s*M\s?(28|31|34)\s*", definition, re.IGNORECASE):
            raise UsageError(
                "unknown system {definition}: EPSG has each Austrian strip under six false origins and meridians "
                "(31251-31259, 31281-31286, 31288-31290); give the code",
                code="unknown-system",
                definition=quoted(definition),
            ) from None
        raise UsageError(
            "unknown system {definition}: give an EPSG code such as EPSG:31467",
            code="unknown-system",
            definition=quoted(definition),
        ) from None
    _refuse_unusable(f"{quoted(definition)} ({crs.name})", crs)
    identity = crs.to_json_dict().get("id", {})
    known = identity.get("authority") == "EPSG" and (
        epsg_number(definition) == identity["code"] or crs.to_epsg(min_confidence=100) == identity["code"]
    )
    parameters, tie = _tie_to_wgs84(whole)
    system = System(
        f"EPSG:{identity['code']}" if known else definition, datum_of(crs, tie), vertical_system_of(whole), parameters
    )
    if system.geocentric:
        return system
    if missing := system.missing_terms:
        raise UsageError(
            "the projection of {system} has no {missing}",
            code="unusable-system",
            system=system,
            missing=" and no ".join(missing),
        )
    try:
        system.from_greenwich(np.zeros(2), np.zeros(2))
    except ProjError:
        raise UsageError(
            "PROJ cannot compute the projection of {system} ({name})",
            code="unusable-system",
            system=system,
            name=crs.name,
        ) from None
    return system


def _refuse_unusable(name: str, crs: pyproj.CRS) -> None:
    if crs.is_geocentric and {axis.unit_name for axis in crs.axis_info} == {"metre"}:
        return
    if not (crs.is_projected or crs.is_geographic) or crs.geodetic_crs is None:
        raise UsageError("{name} is neither projected nor geographic", code="unusable-system", name=name)
    if (crs.is_geographic and crs.is_derived) or crs.type_name.startswith("Derived"):
        raise UsageError(
            "{name} is derived from another system, as by a rotated pole; convert it to its base first",
            code="unusable-system",
            name=name,
        )
    directions = {axis.direction for axis in crs.axis_info}
    # Round a pole, both axes point north or both south.
    if directions not in ({"east", "north"}, {"north"}, {"south"}) and (
        directions != {"west", "south"} or crs.is_geographic
    ):
        raise UsageError(
            "{name} counts towards {directions}, which mirrors the map; use a form of it whose axes point east and "
            "north",
            code="mirrored",
            name=name,
            directions=" and ".join(sorted(directions)),
        )


def _tie_to_wgs84(crs: pyproj.CRS) -> tuple[tuple[float, ...] | None, str]:
    """The seven TOWGS84 parameters if there are any, and the tie as a text, which may also name a grid."""
    crs = crs.sub_crs_list[0] if crs.is_compound else crs
    if not crs.is_bound or crs.coordinate_operation is None:
        return None, ""
    if values := crs.coordinate_operation.towgs84:
        parameters = tuple(round(value, 9) + 0.0 for value in [*values, 0, 0, 0, 0][:7])
        return parameters, f" {parameters}"
    return None, f" {[term.value for term in crs.coordinate_operation.params]}"


@lru_cache(maxsize=64)
def _beneath(code: str, datum: str) -> System:
    rows = query_register(
        """SELECT code FROM geodetic_crs WHERE auth_name = 'EPSG' AND datum_auth_name = 'EPSG' AND datum_code = ?
           AND type = 'geographic 2D' AND coordinate_system_code = 6422 ORDER BY deprecated, code""",
        datum_code(datum),
    )
    own: Any = pyproj.CRS.from_user_input(code).datum
    return replace(find_system(rows[0][0] if rows else pyproj.crs.GeographicCRS(datum=own)), datum=datum)


def as_geographic_3d(system: System) -> System:
    """For a geocentric system, the geographic one on its datum, with ellipsoidal heights. Any other is itself."""
    return replace(_beneath(system.code, system.datum), vertical=system.vertical) if system.geocentric else system
