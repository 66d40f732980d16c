"""Questions put to the whole EPSG register: what a system is, and which other zones and forms belong with it."""

import re
from collections.abc import Iterable, Iterator
from functools import cache, lru_cache
from typing import Any

import numpy as np

from passpunkt.core.arrays import Floats, Mask
from passpunkt.core.errors import UsageError
from passpunkt.crs.database import query_register
from passpunkt.crs.datums import plain_name
from passpunkt.crs.lookup import epsg_number, find_system
from passpunkt.crs.system import ZONE_WIDTH, System, same_horizontal

_FERRO = -(17 + 40 / 60)
"""The longitude of the meridian of Ferro, in degrees from Greenwich."""
_SAME_MERIDIAN = 1e-6
"""Degrees within which two meridians are one."""
_ZONE_WIDTHS = (3, 6, 1, 2)
"""The widths in degrees that numbered zones may have. Of two that fit alike, the earlier is taken."""
_STEPS_PER_EDGE = 16
"""Straight pieces by which each edge of an area of use is drawn."""


def _outline(system: System) -> list[list[float]]:
    """Return the area of use, which for a zone is its boundary, as a ring of east and north in the system itself."""
    if not system.crs.area_of_use or system.is_geocentric:
        return []
    west, south, east, north = system.crs.area_of_use.bounds
    if east < west:
        east += 360
    # The corners are numbered from 0 to 4, where the ring closes.
    along_ring = np.linspace(0, 4, 4 * _STEPS_PER_EDGE + 1)
    lon = np.interp(along_ring, range(5), (west, east, east, west, west))
    lat = np.interp(along_ring, range(5), (south, south, north, north, south))
    ring = np.transpose(system.from_greenwich(lon, lat))
    return ring[~np.isnan(ring).any(axis=1)].tolist()


def describe_system(system: System) -> dict[str, Any]:
    """Return what a client needs to know of one system, as JSON."""
    crs = system.crs
    return {
        "code": system.code,
        "name": crs.name,
        "geographic": system.is_geographic,
        "area": crs.area_of_use.name if crs.area_of_use else "",
        "bounds": list(crs.area_of_use.bounds) if crs.area_of_use else None,
        "datum": crs.datum.name if crs.datum else "",
        "axes": list(system.axes),
        "unit": "degree" if system.is_geographic else crs.axis_info[0].unit_name,
        "projection": crs.coordinate_operation.method_name if crs.coordinate_operation else None,
        "central_meridian": system.central_meridian,
        "zone": system.zone,
        "whole": f"EPSG:{'+'.join(map(str, system.epsg_codes))}" if system.epsg_codes else system.full_code,
        "height": system.vertical.label if system.vertical else None,
        "outline": _outline(system),
    }


def _usable_systems(rows: Iterable[tuple[int]]) -> Iterator[System]:
    """Yield the system for each row of one EPSG code, and pass over those that `find_system` refuses."""
    for (code,) in rows:
        try:
            system = find_system(code)
        except UsageError:
            continue
        yield system


@lru_cache(maxsize=32)
def _projections_of(base_name: str) -> list[System]:
    """Return the current transverse Mercator and Krovak systems on the geographic system of this name."""
    rows = query_register(
        """SELECT p.code FROM projected_crs p
           JOIN geodetic_crs g ON (g.auth_name, g.code) = (p.geodetic_crs_auth_name, p.geodetic_crs_code)
           JOIN conversion c ON (c.auth_name, c.code) = (p.conversion_auth_name, p.conversion_code)
           WHERE p.auth_name = 'EPSG' AND NOT p.deprecated AND g.name = ?
           AND (c.method_name LIKE 'Transverse Mercator%' OR c.method_name LIKE 'Krovak%') ORDER BY p.code""",
        base_name,
    )
    return list(_usable_systems(rows))


def _projections_on_same_base(system: System) -> list[System]:
    base = system.crs.geodetic_crs
    return _projections_of(base.name) if base else []


def siblings(system: System) -> list[System]:
    """Return the other transverse Mercator systems that differ from this one in meridian or false easting alone."""
    if system.mercator is None:
        return []
    return [other for other in _projections_on_same_base(system) if _is_sibling(other, system)]


def _is_sibling(other: System, system: System) -> bool:
    if same_horizontal(other, system) or other.mercator is None or system.mercator is None:
        return False
    return (
        other.datum == system.datum
        and other.metres_per_unit == system.metres_per_unit
        and other.axes == system.axes
        and other.mercator.scale == system.mercator.scale
        and other.mercator.false_north == system.mercator.false_north
        and other.mercator.origin_latitude == system.mercator.origin_latitude
    )


@lru_cache(maxsize=64)
def zone_family(system: System) -> dict[int, System]:
    """Return the zones that belong with this one and itself, by the numbers that their eastings carry.

    It is empty for a system whose eastings carry none.
    """
    if system.zone is None:
        return {}
    numbered = [other for other in siblings(system) if other.zone]
    namesakes = [other for other in numbered if _name_without_digits(other) == _name_without_digits(system)]
    # One datum may have 3° and 6° zones with the same numbers: the namesakes tell which is meant.
    width = max(_ZONE_WIDTHS, key=lambda width: len(_zones_in_step(system, width, namesakes or numbered)))
    return _zones_in_step(system, width, numbered) | _zones_in_step(system, width, namesakes) | {system.zone: system}


def _name_without_digits(system: System) -> str:
    return re.sub(r"[0-9]+", "", system.crs.name)


def _zones_in_step(system: System, width: int, candidates: list[System]) -> dict[int, System]:
    """Return, by number, the candidates that lie where their numbers put them if zones are `width` degrees wide.

    Of several with one number, the first is kept.
    """
    assert system.zone and system.mercator
    zones = {}
    for other in reversed(candidates):
        assert other.zone and other.mercator
        misfit = other.mercator.meridian - system.mercator.meridian - width * (other.zone - system.zone)
        if abs((misfit + 180) % 360 - 180) < _SAME_MERIDIAN:
            zones[other.zone] = other
    return zones


def split_by_zone_number(system: System, east: Floats) -> Iterator[tuple[System, Mask]]:
    """Yield each zone whose number some eastings carry, with those points. Unknown numbers stay with `system`."""
    family = zone_family(system)
    numbers = np.floor(east / ZONE_WIDTH)
    numbers[~np.isin(numbers, list(family))] = system.zone
    for number in np.unique(numbers).tolist():
        yield family[int(number)], numbers == number


@lru_cache(maxsize=64)
def named_zones(system: System) -> dict[int, System]:
    """Return the zones that belong with this one and itself, by the number in their eastings or else in their names.

    It is empty for a system that has no number in either, or no siblings that are named like it.
    """
    if system.zone:
        return zone_family(system)
    name = re.fullmatch(r"(.* / .*?)([0-9]+)([^0-9]*)", system.crs.name)
    if not name:
        return {}
    before, number, after = name.groups()
    pattern = re.compile(f"{re.escape(before)}([0-9]+){re.escape(after)}")
    zones = {}
    for other in siblings(system):
        if match := pattern.fullmatch(other.crs.name):
            zones[int(match[1])] = other
    if zones:
        zones[int(number)] = system
    return zones


def strip_of(system: System, meridian: int) -> System | None:
    """Return the Austrian strip of this system's family whose meridian lies so many degrees from Ferro."""
    for strip in (system, *siblings(system)):
        is_on_meridian = strip.mercator and abs(strip.mercator.meridian - meridian - _FERRO) < _SAME_MERIDIAN
        if is_on_meridian and _strip_family(strip) == _strip_family(system):
            return strip
    return None


def _strip_family(strip: System) -> str:
    """Return what the names of the three strips of one family share.

    "GK West" and "GK M28" lie on one meridian, but belong to two families, whose false eastings differ by 150 km.
    """
    name = re.sub(r"West|Central|East", "<direction>", strip.crs.name)
    return re.sub(r"M[0-9]{2}", "<meridian>", name)


@lru_cache(maxsize=64)
def same_projection_on_datum(geographic: System, system: System) -> System | None:
    """Return the register's system that has the first one's datum and the second one's projection, if there is one."""
    if system.is_geographic:
        return geographic
    same_parameters = " AND ".join(f"theirs.param{number}_value IS ours.param{number}_value" for number in range(1, 8))
    rows = query_register(
        f"""SELECT other.code FROM projected_crs given
            JOIN conversion_table ours
              ON (ours.auth_name, ours.code) = (given.conversion_auth_name, given.conversion_code)
            JOIN projected_crs other ON other.auth_name = 'EPSG' AND other.geodetic_crs_code = ?
            JOIN conversion_table theirs
              ON (theirs.auth_name, theirs.code) = (other.conversion_auth_name, other.conversion_code)
            WHERE given.auth_name = 'EPSG' AND given.code = ? AND theirs.method_code = ours.method_code
              AND {same_parameters} ORDER BY other.deprecated, other.code""",
        epsg_number(geographic.code),
        epsg_number(system.code),
    )
    return next(_usable_systems(rows), None)


def siblings_with_zone_number(system: System, zone: int) -> list[System]:
    """Return the siblings whose eastings carry this zone number.

    Those on the same meridian come first, and among equals those whose first axis is east.
    """
    numbered = [other for other in siblings(system) if other.zone == zone]
    return sorted(numbered, key=lambda other: (other.central_meridian != system.central_meridian, other.is_north_first))


@lru_cache(maxsize=64)
def system_with_opposite_signs(system: System) -> System | None:
    """Return the system that has the same numbers with the other signs, as Krovak East North has of Krovak."""
    if system.is_geographic or not system.crs.area_of_use:
        return None
    west, south, east, north = system.crs.area_of_use.bounds
    lon, lat = np.array([west, east]), np.array([south, north])
    negated_corners = np.negative(system.from_greenwich(lon, lat))
    for other in _projections_on_same_base(system):
        if other.axes != system.axes and np.allclose(other.from_greenwich(lon, lat), negated_corners, rtol=0, atol=1):
            return other
    return None


@cache
def _geographic_codes_by_name() -> dict[str, list[int]]:
    """Return the codes of the current geographic systems by their plain names.

    A name counts in the first of these roles that it has: a system's own name, its alias, or its datum's alias.
    """
    rows = query_register(
        """WITH g AS (SELECT * FROM geodetic_crs WHERE auth_name = 'EPSG' AND type = 'geographic 2D' AND NOT deprecated)
           SELECT 0, name, code FROM g
           UNION SELECT 1, a.alt_name, g.code FROM alias_name a JOIN g ON a.auth_name = 'EPSG'
                 AND a.table_name = 'geodetic_crs' AND a.code = g.code
           UNION SELECT 2, a.alt_name, g.code FROM alias_name a JOIN g ON a.auth_name = 'EPSG'
                 AND a.table_name = 'geodetic_datum' AND a.code = g.datum_code ORDER BY 1, 3"""
    )
    first_roles: dict[str, int] = {}
    codes: dict[str, list[int]] = {}
    for role, name, code in rows:
        key = plain_name(name)
        if first_roles.setdefault(key, role) == role:
            codes.setdefault(key, []).append(int(code))
    return codes


def find_geographic_systems(name: str) -> list[System]:
    """Return the geographic systems that go by a short name, such as MGI. A proper name outranks an alias."""
    return [find_system(code) for code in _geographic_codes_by_name().get(plain_name(name), [])]
