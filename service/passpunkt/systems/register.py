"""Questions put to the whole EPSG register: search by name, and a system's sibling zones."""

import re
import unicodedata
from functools import cache, lru_cache
from typing import Any

import numpy as np
from pyproj.database import CRSInfo, query_crs_info
from pyproj.enums import PJType

from passpunkt.errors import UsageError
from passpunkt.systems.system import System, epsg_number, find_system


@cache
def _register() -> list[tuple[CRSInfo, str]]:
    """Every current plane and geographic system, with the text to search in."""
    found = query_crs_info("EPSG", [PJType.PROJECTED_CRS, PJType.GEOGRAPHIC_2D_CRS])
    found.sort(key=lambda info: int(info.code))
    return [(info, _plain(f"epsg:{info.code} {info.name}")) for info in found]


def _plain(text: str) -> str:
    text = unicodedata.normalize("NFKD", text.casefold()).encode("ascii", "ignore").decode()
    return text.replace("krueger", "kruger")


def search(query: str, limit: int) -> list[dict[str, Any]]:
    """Systems that hold every word of the query: a code first, then names, then areas of use."""
    words = _plain(query).split()
    number = str(epsg_number(query))
    ranked = []
    for info, text in _register():
        area = (info.area_of_use and info.area_of_use.name) or ""
        missing = [word for word in words if word not in text]
        if info.code == number or all(word in area.casefold() for word in missing):
            whole = set(re.split(r"[\s/():]+", text))
            rank = (info.code != number, len(missing), sum(word not in whole for word in words), len(whole))
            geographic = info.type == PJType.GEOGRAPHIC_2D_CRS
            entry = {"code": f"EPSG:{info.code}", "name": info.name, "geographic": geographic, "area": area}
            ranked.append((rank, entry))
    ranked.sort(key=lambda item: item[0])
    return [entry for _, entry in ranked[:limit]]


def _outline(system: System) -> list[list[float]]:
    """The area of use, which for a zone is its boundary, as a ring in the system's own coordinates."""
    if not system.crs.area_of_use:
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
        "outline": _outline(system),
    }


@lru_cache(maxsize=32)
def _mercators(base_name: str) -> list[System]:
    systems = []
    for info, _ in _register():
        if info.projection_method_name == "Transverse Mercator" and info.name.startswith(f"{base_name} /"):
            try:
                systems.append(find_system(info.code))
            except UsageError:
                continue
    return systems


def siblings(system: System) -> list[System]:
    """The other transverse Mercator systems that differ from this one in meridian or false easting alone."""
    own = system.mercator
    if own is None or system.crs.geodetic_crs is None:
        return []
    return [
        other
        for other in _mercators(system.crs.geodetic_crs.name)
        if other != system
        and other.mercator is not None
        and (other.datum, other.unit) == (system.datum, system.unit)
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
