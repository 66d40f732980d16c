"""Find the system that a code, a file or a definition stands for, and refuse those that cannot be used."""

import os
import re
from dataclasses import replace
from functools import lru_cache
from pathlib import Path
from typing import NamedTuple

import numpy as np
import pyproj
from pyproj.exceptions import ProjError

from passpunkt.core.errors import UsageError
from passpunkt.core.notes import quoted
from passpunkt.crs.database import query_register
from passpunkt.crs.datums import datum_code, datum_key, epsg_code_in, same_datum
from passpunkt.crs.system import System, horizontal_part, same_horizontal
from passpunkt.crs.vertical import vertical_system_of

_EPSG_CODE = re.compile(
    r"(?:epsg::?|urn:(?:x-)?ogc:def:(?:crs|coordinateoperation):epsg:(?:[0-9.]*:)?"
    r"|https?://www\.opengis\.net/(?:def/(?:crs|coordinateoperation)/epsg/[0-9.]+/|gml/srs/epsg\.xml#))?([0-9]{1,8})",
    re.IGNORECASE | re.ASCII,
)
_OTHER_CODE = re.compile(r"esri:[0-9]{1,8}|(?:epsg:)?[0-9]{1,8}[+ ](?:epsg:)?[0-9]{1,8}", re.IGNORECASE | re.ASCII)
"""ESRI's code, or those of a horizontal and a vertical system. In a URL the plus between them has become a space."""
_LONGEST_FILE = 1 << 16
"""Bytes that are read of a .prj or .wkt file."""
_MAX_MATCHES = 8
"""How many of the register's systems that resemble a file's definition are compared with it."""
_SAME_PROJECTION = 1e-4
"""Metres within which two definitions of one projection agree. A .prj file rounds its parameters."""


class _TieToWgs84(NamedTuple):
    """The way to WGS 84 that a definition states for itself."""

    parameters: tuple[float, ...] | None = None
    """The seven TOWGS84 parameters, if it is given by those."""
    text: str = ""
    """The parameters or the grid's name, as they stand in the datum's key."""


def epsg_number(text: object) -> int | None:
    """Return the number in `EPSG:n`, a bare number, a URN or an OGC URL; None for any other text."""
    match = _EPSG_CODE.fullmatch(str(text).strip())
    return int(match[1]) if match else None


def is_code(text: str) -> bool:
    """Return whether a text names a system by a register's code, and so makes PROJ open no file."""
    return epsg_number(text) is not None or bool(_OTHER_CODE.fullmatch(text.strip()))


def find_system(definition: object) -> System:
    """Return the projected or geographic system for a code, a .prj or .wkt file, or anything else that pyproj takes."""
    system = find_any_system(definition)
    if system.is_geocentric:
        raise _neither_projected_nor_geographic(f"{quoted(definition)} ({system.crs.name})")
    return system


def find_any_system(definition: object) -> System:
    """Return the system for a definition as `find_system` does, but allow a geocentric one too."""
    if isinstance(definition, System):
        return definition
    if isinstance(definition, os.PathLike) or str(definition).lower().endswith((".prj", ".wkt")):
        return _read_system_file(Path(str(definition)))
    if isinstance(definition, str | int):
        return _build_system(_normalise_code(str(definition)))
    try:
        return _build_system(pyproj.CRS.from_user_input(definition).to_wkt())
    except ProjError:
        raise UsageError(
            "{definition} is not a coordinate system", code="unknown-system", definition=quoted(definition)
        ) from None


def _normalise_code(text: str) -> str:
    """Return a code in the spelling `EPSG:n`, `EPSG:n+m` or `ESRI:n`. Any other definition is returned as it is."""
    number = epsg_number(text)
    if number is not None:
        return f"EPSG:{number}"
    if not is_code(text):
        return text
    if "esri" in text.lower():
        return text.strip().upper()
    return "EPSG:" + "+".join(re.findall("[0-9]+", text))


def _read_system_file(path: Path) -> System:
    """Return the system in a .prj or .wkt file. A refusal names the file."""
    try:
        with path.open("rb") as stream:
            return system_from_wkt(stream.read(_LONGEST_FILE))
    except OSError as error:
        raise UsageError(
            "cannot read the system in {path}: {strerror}", code="unknown-system", path=path, strerror=error.strerror
        ) from None
    except UsageError as error:
        raise error.at(path) from None


@lru_cache(maxsize=64)
def system_from_wkt(data: bytes) -> System:
    """Return the system that the content of a .prj file defines.

    Where the register has the same system, the result has that one's code and area of use.
    """
    encoding = "utf-16" if b"\0" in data else "utf-8-sig"
    text = data.decode(encoding, "replace").strip()
    if not is_plain_wkt(text):
        raise UsageError("{text} is not a system in plain WKT", code="unknown-system", text=quoted(text))
    system = _build_system(text)
    if system.code.startswith("EPSG:") or system.is_geocentric:
        return system
    registered = _find_in_register(system)
    if registered is None:
        return system
    return replace(registered, vertical=system.vertical, to_wgs84=system.to_wgs84)


def is_plain_wkt(text: str) -> bool:
    """Return whether a text is WKT that names no file. A stranger's definition must not make PROJ open any."""
    is_wkt = re.match(r"[A-Za-z_]+\s*[\[(]", text)
    return bool(is_wkt) and not re.search(r"(?i)init=|grids=|file=|PARAMETERFILE", text)


def _find_in_register(system: System) -> System | None:
    """Return the register's system in which points have the same numbers as in this one, if PROJ suggests one."""
    for match in system.crs.list_authority("EPSG", min_confidence=25)[:_MAX_MATCHES]:
        try:
            registered = find_system(match.code)
        except UsageError:
            continue
        if same_system(registered, system):
            return registered
    return None


def same_system(first: System, second: System) -> bool:
    """Return whether a point has the same east and north in two systems, whatever they are called.

    Two systems on one datum are compared by projecting three corners of their area.
    """
    if same_horizontal(first, second):
        return True
    if not same_datum(first.datum, second.datum) or first.axes != second.axes or first.is_geocentric:
        return False
    area = first.crs.area_of_use or second.crs.area_of_use
    if area:
        west, south, east, north = area.bounds
    else:
        meridian = first.central_meridian or 0
        west, east = meridian - 1, meridian + 1
        south, north = 30, 50
    lon = np.array([west, east, east])
    lat = np.array([south, south, north]).clip(-85, 85)
    gaps = np.subtract(first.from_greenwich(lon, lat), second.from_greenwich(lon, lat))
    return bool((np.abs(gaps) * first.metres_per_unit < _SAME_PROJECTION).all())


@lru_cache(maxsize=128)
def geographic_base(system: System) -> System:
    """Return the geographic system that a projected one is built on, with the same key for its datum."""
    base = find_system(system.crs.geodetic_crs)
    return base if base.datum == system.datum else replace(base, datum=system.datum)


@lru_cache(maxsize=512)
def _build_system(definition: str) -> System:
    """Return the system for a text that pyproj takes, once it has passed all checks."""
    try:
        full_crs = pyproj.CRS.from_user_input(definition)
        crs = horizontal_part(full_crs)
    except (ProjError, ValueError):
        raise _unknown_system(definition) from None
    _refuse_unusable_crs(f"{quoted(definition)} ({crs.name})", crs)
    tie = _tie_to_wgs84(full_crs)
    system = System(
        code=_registered_code(definition, crs) or definition,
        datum=datum_key(crs, tie.text),
        vertical=vertical_system_of(full_crs),
        to_wgs84=tie.parameters,
    )
    if not system.is_geocentric:
        _refuse_unusable_projection(system)
    return system


def _unknown_system(definition: str) -> UsageError:
    """Return the error for a definition that PROJ cannot read."""
    is_austrian_strip = re.fullmatch(r"\s*M\s?(28|31|34)\s*", definition, re.IGNORECASE)
    if is_austrian_strip:
        return UsageError(
            "unknown system {definition}: EPSG has each Austrian strip under six false origins and meridians "
            "(31251-31259, 31281-31286, 31288-31290); give the code",
            code="unknown-system",
            definition=quoted(definition),
        )
    return UsageError(
        "unknown system {definition}: give an EPSG code such as EPSG:31467",
        code="unknown-system",
        definition=quoted(definition),
    )


def _neither_projected_nor_geographic(name: str) -> UsageError:
    return UsageError("{name} is neither projected nor geographic", code="unusable-system", name=name)


def _registered_code(definition: str, crs: pyproj.CRS) -> str | None:
    """Return `EPSG:n` if a system truly is that one of the register. An edited definition may still claim its code."""
    number = epsg_code_in(crs)
    if number is None:
        # PROJ drops the code of a projected system when it adds ellipsoidal heights, as in EPSG:25832+4937.
        plane_code, plus, _ = definition.partition("+")
        return plane_code if plus and is_code(definition) and pyproj.CRS(plane_code).equals(crs) else None
    if epsg_number(definition) == number or crs.to_epsg(min_confidence=100) == number:
        return f"EPSG:{number}"
    return None


def _refuse_unusable_crs(name: str, crs: pyproj.CRS) -> None:
    """Refuse a system unless it is geocentric in metres, or projected or geographic without mirroring the map."""
    if crs.is_geocentric and {axis.unit_name for axis in crs.axis_info} == {"metre"}:
        return
    if not (crs.is_projected or crs.is_geographic) or crs.geodetic_crs is None:
        raise _neither_projected_nor_geographic(name)
    if (crs.is_geographic and crs.is_derived) or crs.type_name.startswith("Derived"):
        raise UsageError(
            "{name} is derived from another system, as by a rotated pole; convert it to its base first",
            code="unusable-system",
            name=name,
        )
    directions = {axis.direction for axis in crs.axis_info}
    # Round a pole, both axes point north or both south.
    is_polar = directions in ({"north"}, {"south"})
    is_turned_plane = directions == {"west", "south"} and not crs.is_geographic
    if not (directions == {"east", "north"} or is_polar or is_turned_plane):
        raise UsageError(
            "{name} counts towards {directions}, which mirrors the map; use a form of it whose axes point east and "
            "north",
            code="mirrored",
            name=name,
            directions=" and ".join(sorted(directions)),
        )


def _refuse_unusable_projection(system: System) -> None:
    """Refuse a system whose projection lacks a parameter, or is one that PROJ cannot compute."""
    if system.missing_parameters:
        raise UsageError(
            "the projection of {system} has no {missing}",
            code="unusable-system",
            system=system,
            missing=" and no ".join(system.missing_parameters),
        )
    try:
        system.from_greenwich(np.zeros(2), np.zeros(2))
    except ProjError:
        raise UsageError(
            "PROJ cannot compute the projection of {system} ({name})",
            code="unusable-system",
            system=system,
            name=system.crs.name,
        ) from None


def _tie_to_wgs84(crs: pyproj.CRS) -> _TieToWgs84:
    """Return the TOWGS84 parameters or the grid by which a definition ties its datum to WGS 84, if it does."""
    if crs.is_compound:
        crs = crs.sub_crs_list[0]
    if not crs.is_bound or crs.coordinate_operation is None:
        return _TieToWgs84()
    given = crs.coordinate_operation.towgs84
    if not given:
        return _TieToWgs84(text=f" {[parameter.value for parameter in crs.coordinate_operation.params]}")
    # Three parameters are a shift without rotation and scale. Adding zero turns -0.0 into 0.0, which is spelt alike.
    parameters = tuple(round(value, 9) + 0.0 for value in [*given, 0, 0, 0, 0][:7])
    return _TieToWgs84(parameters, f" {parameters}")


@lru_cache(maxsize=64)
def _geographic_on_datum(code: str, datum: str) -> System:
    """Return a system in degrees on the datum of a geocentric one: the register's if it has one, or else a new one."""
    # Coordinate system 6422 is latitude and longitude in degrees.
    rows = query_register(
        """SELECT code FROM geodetic_crs WHERE auth_name = 'EPSG' AND datum_auth_name = 'EPSG' AND datum_code = ?
           AND type = 'geographic 2D' AND coordinate_system_code = 6422 ORDER BY deprecated, code""",
        datum_code(datum),
    )
    if rows:
        geographic = find_system(rows[0][0])
    else:
        geographic = find_system(pyproj.crs.GeographicCRS(datum=pyproj.CRS.from_user_input(code).datum))
    return replace(geographic, datum=datum)


def as_geographic_3d(system: System) -> System:
    """Return a geocentric system as the geographic one on its datum, with ellipsoidal heights. Others are unchanged."""
    if not system.is_geocentric:
        return system
    return replace(_geographic_on_datum(system.code, system.datum), vertical=system.vertical)
