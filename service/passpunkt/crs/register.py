"""Questions put to the whole EPSG register: what a system is, and its sibling zones."""

import re
from collections.abc import Iterator
from contextlib import suppress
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


def _outline(system: System) -> list[list[float]]:
    """The area of use, which for a zone is its boundary, as a ring in the system's own coordinates."""
    if not system.crs.area_of_use or system.geocentric:
        return []
    west, south, east, north = system.crs.area_of_use.bounds
    east += 360 * (east < west)
    steps = np.linspace(0, 4, 65)
    lon, lat = (
        np.interp(steps, range(5), corners)
        for corners in ((west, east, east, west, west), (south, south, north, north, south))
    )
    ring = np.transpose(system.from_greenwich(lon, lat))
    return ring[~np.isnan(ring).any(axis=1)].tolist()


def describe(system: System) -> dict[str, Any]:
    """What a client needs to know of one system."""
    crs, mercator = system.crs, system.mercator
    return {
        "code": system.code,
        "name": crs.name,
        "geographic": system.geographic,
        "area": crs.area_of_use.name if crs.area_of_use else "",
        "bounds": list(crs.area_of_use.bounds) if crs.area_of_use else None,
        "datum": crs.datum.name if crs.datum else "",
        "axes": list(system.axes),
        "unit": "degree" if system.geographic else crs.axis_info[0].unit_name,
        "projection": crs.coordinate_operation.method_name if crs.coordinate_operation else None,
        "central_meridian": mercator.meridian if mercator else None,
        "zone": system.zone,
        "whole": f"EPSG:{'+'.join(map(str, system.codes))}" if system.codes else system.code,
        "height": system.vertical and system.vertical.label,
        "outline": _outline(system),
    }


@lru_cache(maxsize=32)
def _projections_of(base_name: str) -> list[System]:
    """The current projected systems on one geographic system."""
    rows = query_register(
        """SELECT p.code FROM projected_crs p
           JOIN geodetic_crs g ON (g.auth_name, g.code) = (p.geodetic_crs_auth_name, p.geodetic_crs_code)
           JOIN conversion c ON (c.auth_name, c.code) = (p.conversion_auth_name, p.conversion_code)
           WHERE p.auth_name = 'EPSG' AND NOT p.deprecated AND g.name = ?
           AND (c.method_name LIKE 'Transverse Mercator%' OR c.method_name LIKE 'Krovak%') ORDER BY p.code""",
        base_name,
    )
    systems = []
    for (code,) in rows:
        with suppress(UsageError):
            systems.append(find_system(code))
    return systems


def _relatives(system: System) -> list[System]:
    return _projections_of(system.crs.geodetic_crs.name) if system.crs.geodetic_crs else []


def siblings(system: System) -> list[System]:
    """The other transverse Mercator systems that differ from this one in meridian or false easting alone."""
    own = system.mercator
    if own is None:
        return []
    return [
        other
        for other in _relatives(system)
        if not same_horizontal(other, system)
        and other.mercator is not None
        and (other.datum, other.unit, other.axes) == (system.datum, system.unit, system.axes)
        and (other.mercator.scale, other.mercator.false_north) == (own.scale, own.false_north)
        and other.mercator.origin_latitude == own.origin_latitude
    ]


@lru_cache(maxsize=64)
def zone_family(system: System) -> dict[int, System]:
    """The numbered zones that belong with this one, by zone number."""
    if system.zone is None or system.mercator is None:
        return {}
    own_zone, own_meridian = system.zone, system.mercator.meridian
    numbered = [
        (other.zone, other.mercator.meridian, other) for other in siblings(system) if other.zone and other.mercator
    ]
    pattern = re.sub(r"[0-9]+", "", system.crs.name)
    namesakes = [entry for entry in numbered if re.sub(r"[0-9]+", "", entry[2].crs.name) == pattern]

    def spaced(width: int, candidates: list[tuple[int, float, System]]) -> dict[int, System]:
        return {
            zone: other
            for zone, meridian, other in reversed(candidates)
            if abs((meridian - own_meridian - width * (zone - own_zone) + 180) % 360 - 180) < 1e-6
        }

    # One datum may have 3° and 6° zones with the same numbers: the namesakes tell which is meant.
    width = max((3, 6, 1, 2), key=lambda width: len(spaced(width, namesakes or numbered)))
    return spaced(width, numbered) | spaced(width, namesakes) | {own_zone: system}


def by_zone_number(system: System, east: Floats) -> Iterator[tuple[System, Mask]]:
    """Share points out by the zone numbers in their eastings. Those with an unknown one stay with `system`."""
    family, numbers = zone_family(system), np.floor(east / ZONE_WIDTH)
    numbers[~np.isin(numbers, list(family))] = system.zone
    for number in np.unique(numbers).tolist():
        yield family[int(number)], numbers == number


@lru_cache(maxsize=64)
def named_zones(system: System) -> dict[int, System]:
    """The zones that belong with this one, by the number in their eastings or else in their names."""
    if system.zone:
        return zone_family(system)
    if not (own := re.fullmatch(r"(.* / .*?)([0-9]+)([^0-9]*)", system.crs.name)):
        return {}
    pattern = re.compile(f"{re.escape(own[1])}([0-9]+){re.escape(own[3])}")
    found = {int(match[1]): other for other in siblings(system) if (match := pattern.fullmatch(other.crs.name))}
    return found | {int(own[2]): system} if found else {}


def strip_of(system: System, meridian: int) -> System | None:
    """Return the Austrian strip of this system's family whose meridian lies so many degrees from Ferro."""
    for strip in (system, *siblings(system)):
        on_the_meridian = strip.mercator and abs(strip.mercator.meridian - meridian - _FERRO) < 1e-6
        if on_the_meridian and _strip_family(strip) == _strip_family(system):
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
    if system.geographic:
        return geographic
    same_parameters = " AND ".join(f"theirs.param{number}_value IS own.param{number}_value" for number in range(1, 8))
    rows = query_register(
        f"""SELECT twin.code FROM projected_crs given
            JOIN conversion_table own ON (own.auth_name, own.code) = (given.conversion_auth_name, given.conversion_code)
            JOIN projected_crs twin ON twin.auth_name = 'EPSG' AND twin.geodetic_crs_code = ?
            JOIN conversion_table theirs
              ON (theirs.auth_name, theirs.code) = (twin.conversion_auth_name, twin.conversion_code)
            WHERE given.auth_name = 'EPSG' AND given.code = ? AND theirs.method_code = own.method_code
              AND {same_parameters} ORDER BY twin.deprecated, twin.code""",
        epsg_number(geographic.code),
        epsg_number(system.code),
    )
    for (code,) in rows:
        with suppress(UsageError):
            return find_system(code)
    return None


def numbered_twins(system: System, zone: int) -> list[System]:
    """The siblings whose eastings carry this zone number; first those on the same meridian, with east first."""
    meridian = system.mercator and system.mercator.meridian
    twins = [other for other in siblings(system) if other.zone == zone]
    return sorted(twins, key=lambda twin: ((twin.mercator and twin.mercator.meridian) != meridian, twin.north_first))


@lru_cache(maxsize=64)
def turned_twin(system: System) -> System | None:
    """The system that has the same numbers with the other signs, as Krovak East North has of Krovak."""
    if system.geographic or not system.crs.area_of_use:
        return None
    lon, lat = np.reshape(system.crs.area_of_use.bounds, (2, 2)).T
    turned = np.negative(system.from_greenwich(lon, lat))
    others = (other for other in _relatives(system) if other.axes != system.axes)
    return next(
        (other for other in others if np.allclose(other.from_greenwich(lon, lat), turned, rtol=0, atol=1)), None
    )


@cache
def _geographic_names() -> dict[str, list[int]]:
    rows = query_register(
        """WITH g AS (SELECT * FROM geodetic_crs WHERE auth_name = 'EPSG' AND type = 'geographic 2D' AND NOT deprecated)
           SELECT 0, name, code FROM g
           UNION SELECT 1, a.alt_name, g.code FROM alias_name a JOIN g ON a.auth_name = 'EPSG'
                 AND a.table_name = 'geodetic_crs' AND a.code = g.code
           UNION SELECT 2, a.alt_name, g.code FROM alias_name a JOIN g ON a.auth_name = 'EPSG'
                 AND a.table_name = 'geodetic_datum' AND a.code = g.datum_code ORDER BY 1, 3"""
    )
    ranks: dict[str, int] = {}
    names: dict[str, list[int]] = {}
    for rank, name, code in rows:
        if ranks.setdefault(plain_name(name), rank) == rank:
            names.setdefault(plain_name(name), []).append(int(code))
    return names


def geographic_called(name: str) -> list[System]:
    """The geographic systems that go by a short name, such as MGI. A proper name outranks an alias."""
    return [find_system(code) for code in _geographic_names().get(plain_name(name), [])]
