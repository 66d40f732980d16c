"""Which systems of the register put a pair of numbers near a known place."""

from collections import Counter
from collections.abc import Iterator, Sequence
from functools import cache, lru_cache
from typing import Any, TypedDict

import numpy as np
from pyproj.exceptions import ProjError

from passpunkt.core.arrays import Box, Floats
from passpunkt.core.notes import MOST_LISTED, Note
from passpunkt.crs.database import query_register
from passpunkt.crs.gazetteer import Town, country_name, kilometres, nearest_town
from passpunkt.crs.operations import operation_datums
from passpunkt.crs.system import System

NEAR = 50.0
"""Kilometres."""
_MARGIN = 3.0
"""Degrees by which a zone is stretched beyond its area of use."""
_TELLING = 15.0
"""Kilometres by which a site may lie off its town's centre. Distances that differ by less rank alike."""
_ALIKE = 2.0
"""Kilometres within which two systems give one place, and so differ by their datums alone."""
_NAMESAKES = 8
_SYSTEMS = """
SELECT c.code, c.name, c.projection || '/' || d.ellipsoid_code || '/' || d.prime_meridian_code, g.datum_code,
       e.description, e.west_lon, e.south_lat, e.east_lon, e.north_lat, d.ellipsoid_code
FROM (SELECT 'projected_crs' AS kind, code, name, geodetic_crs_code AS base,
             conversion_code || '/' || coordinate_system_code AS projection
      FROM projected_crs WHERE auth_name = 'EPSG' AND NOT deprecated AND NOT ?1
      UNION ALL SELECT 'geodetic_crs', code, name, code, coordinate_system_code FROM geodetic_crs
      WHERE auth_name = 'EPSG' AND NOT deprecated AND type = 'geographic 2D' AND ?1) c
JOIN geodetic_crs g ON (g.auth_name, g.code) = ('EPSG', c.base)
JOIN geodetic_datum d ON (d.auth_name, d.code) = (g.datum_auth_name, g.datum_code)
JOIN usage u ON (u.object_table_name, u.object_auth_name, u.object_code) = (c.kind, 'EPSG', c.code)
JOIN extent e ON (e.auth_name, e.code) = (u.extent_auth_name, u.extent_code)
"""
_GLOBAL_ELLIPSOIDS, _WGS84 = (7019, 7030, 1024), 6326


class Identified(TypedDict):
    code: str
    name: str
    near: str
    distance_km: float
    axes: str
    """The order in which the numbers were given."""
    alike: list[str]
    """The systems that give the same place on other datums. No numbers can tell them apart."""


@cache
def _systems(degrees: bool) -> list[Any]:
    return query_register(_SYSTEMS, degrees)


@cache
def _renown() -> Counter[int]:
    """A datum that is much used has many published transformations."""
    return Counter(datum for _, *ends in operation_datums() for datum in ends)


@lru_cache(maxsize=2048)
def _bare(code: int) -> System:
    """Without the checks of `find_system`, which would take most of the time."""
    return System(f"EPSG:{code}", "")


def _landings(
    first: float, second: float, ordered: bool, town: Town
) -> Iterator[tuple[tuple[Any, ...], Identified, complex]]:
    """Each system that fits, with its rank and the place that it gives."""
    lon, lat = np.array([town.lon]), np.array([town.lat])
    country = country_name(town.country or nearest_town(town.lon, town.lat)[0].country).removeprefix("The ")
    places: dict[str, tuple[Floats, Floats]] = {}
    for code, name, projection, datum, area, *bounds, ellipsoid in _systems(max(abs(first), abs(second)) <= 180):
        if (
            not bounds[1] - _MARGIN <= town.lat <= bounds[3] + _MARGIN
            or not Box(*bounds).contains_degrees(lon, lat, _MARGIN)[0]
        ):
            continue
        if projection not in places:
            try:
                places[projection] = _bare(code).to_greenwich(np.array([first, second]), np.array([second, first]))
            except ProjError:
                places[projection] = np.full(2, np.nan), np.full(2, np.nan)
        apart = np.nan_to_num(kilometres(town.lon, town.lat, *places[projection]), nan=np.inf)[: 1 if ordered else 2]
        if (distance := float(apart[order := int(apart.argmin())])) <= NEAR:
            inside, world = bool(Box(*bounds).contains_degrees(lon, lat, 0.1)[0]), area.startswith(("World", "Between"))
            in_country = country in area or world
            modern = ellipsoid in _GLOBAL_ELLIPSOIDS
            # The country's own modern datum, then WGS 84, which every receiver offers, then the old ones.
            rank = (
                not inside,
                not in_country,
                distance // _TELLING,
                not modern,
                datum == _WGS84,
                world,
                -_renown()[datum],
            )
            axes = ("east-north", "north-east")[order]
            found = Identified(
                code=f"EPSG:{code}", name=name, near=str(town), distance_km=round(distance, 1), axes=axes, alike=[]
            )
            yield (
                (*rank, name.endswith(("-E)", "(E-N)")), code, datum),
                found,
                complex(*(values[order] for values in places[projection])),
            )


def identify(first: float, second: float, towns: Sequence[Town], ordered: bool = False) -> list[Identified]:
    """The likeliest first. `ordered` says that the numbers are known to be east and north."""
    landings = [one for town in towns[:_NAMESAKES] for one in _landings(first, second, ordered, town)]
    landings.sort(key=lambda landing: landing[0])
    best: dict[str, tuple[bool, Identified, complex]] = {}
    for place, (rank, found, z) in enumerate(landings):
        # One projection on one datum has several codes, for the orders of its axes. The first stands for them.
        repeats = any(other[-1] == rank[-1] and abs(there - z) < 1e-7 for other, _, there in landings[:place])
        best.setdefault(found["code"], (repeats, found, z))
    for _, found, z in best.values():
        others = (
            other for _, other, there in best.values() if kilometres(z.real, z.imag, there.real, there.imag) < _ALIKE
        )
        found["alike"] = [other["code"] for other in others if other is not found]
    return [found for _, found, _ in sorted(best.values(), key=lambda one: one[0])]


def doubts_about(found: Sequence[Identified]) -> list[Note]:
    if not found:
        return [
            Note(
                "no system of the register puts the numbers within {near:g} km of there; they may be local, or lack "
                "a zone number",
                code="no-system-fits",
                near=NEAR,
            )
        ]
    if alike := found[0]["alike"]:
        return [
            Note(
                "the numbers cannot tell {number} apart from {alike}: these share a projection, and their datums may "
                "differ by up to hundreds of metres",
                code="datums-alike",
                number=found[0]["code"],
                alike=", ".join(alike[:MOST_LISTED]),
            )
        ]
    return []
