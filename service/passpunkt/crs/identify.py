"""Find the systems of the register that put a pair of numbers near a known town.

The distances and the ranking are our own choice. `benchmarks/sweep_identify.py` measures how often they are right.
"""

from collections import Counter
from collections.abc import Iterator, Sequence
from functools import cache, lru_cache
from typing import NamedTuple, TypedDict

import numpy as np
from pyproj.exceptions import ProjError

from passpunkt.core.arrays import Box, Floats
from passpunkt.core.notes import MAX_LISTED, Note, WarningNote
from passpunkt.crs.area_of_use import MARGIN
from passpunkt.crs.database import query_register
from passpunkt.crs.datums import WGS84_DATUM
from passpunkt.crs.gazetteer import Town, country_name, distance_in_km, nearest_town
from passpunkt.crs.operations import operation_datums
from passpunkt.crs.system import System

NEAR_KM = 50.0
"""Kilometres within which a position counts as near a town."""
_DISTANCE_CLASS = 15.0
"""Kilometres by which a site may lie off its town's centre. Distances are ranked in steps of this size."""
_SAME_PROJECTION = 2.0
"""Kilometres within which two systems give one position, and so differ by their datums alone."""
_SAME_POSITION = 1e-7
"""Degrees within which two systems on one datum give the very same position."""
_AREA_TOLERANCE = 0.1
"""Degrees beyond a system's area of use within which a town still ranks as inside."""
_MAX_TOWNS = 8
"""How many towns of one name are tried."""
_GLOBAL_ELLIPSOIDS = (7019, 7030, 1024)
"""The EPSG codes of GRS 1980, WGS 84 and CGCS2000."""
_AXIS_ORDERS = ("east-north", "north-east")
_SYSTEMS_QUERY = """
SELECT c.code, c.name, c.projection || '/' || d.ellipsoid_code || '/' || d.prime_meridian_code, g.datum_code,
       d.ellipsoid_code, e.description, e.west_lon, e.south_lat, e.east_lon, e.north_lat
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


class IdentifiedSystem(TypedDict):
    """A system that fits the numbers, as JSON."""

    code: str
    name: str
    near: str
    """The town that it puts the numbers near."""
    distance_km: float
    axes: str
    """The order in which the numbers were given: `east-north` or `north-east`."""
    alike: list[str]
    """The systems that give the same position on other datums. No numbers can tell them apart."""


class _RegisteredSystem(NamedTuple):
    """A system of the register with one of its areas of use."""

    code: int
    name: str
    projection_key: str
    """Equal for systems that turn a pair of numbers into the same longitude and latitude."""
    datum: int
    ellipsoid: int
    area_description: str
    west: float
    south: float
    east: float
    north: float

    def covers(self, town: Town, margin: float) -> bool:
        """Return whether a town lies in the area of use, or within `margin` degrees of it."""
        # The latitude alone rules out most systems, and is quick to test.
        if not self.south - margin <= town.lat <= self.north + margin:
            return False
        area = Box(self.west, self.south, self.east, self.north)
        return bool(area.contains_degrees(np.array([town.lon]), np.array([town.lat]), margin)[0])


class _Rank(NamedTuple):
    """The key by which systems are sorted, the likeliest first. Each field counts only where those above it tie.

    Among systems that fit alike, the country's own modern datum comes first. Then comes WGS 84, which every receiver
    offers, and then the old datums.
    """

    is_outside_area: bool
    is_of_other_country: bool
    distance_class: float
    has_local_ellipsoid: bool
    is_wgs84: bool
    is_worldwide: bool
    negated_operation_count: int
    is_axis_order_variant: bool
    code: int


class _Candidate(NamedTuple):
    """A system that puts the numbers near a town, and the position in degrees that it gives them."""

    rank: _Rank
    answer: IdentifiedSystem
    datum: int
    lon: float
    lat: float


@cache
def _registered_systems(geographic: bool) -> list[_RegisteredSystem]:
    """Return the current systems of the register: the geographic ones, or else the projected ones."""
    return [_RegisteredSystem(*row) for row in query_register(_SYSTEMS_QUERY, geographic)]


@cache
def _operation_counts() -> Counter[int]:
    """Return how many published operations each datum has. One that is much used has many."""
    return Counter(datum for operation in operation_datums() for datum in (operation.source, operation.target))


@lru_cache(maxsize=2048)
def _unchecked_system(code: int) -> System:
    """Return a system without its datum and without the checks of `find_system`, which would take most of the time."""
    return System(f"EPSG:{code}", datum="")


def _unproject_both_ways(code: int, first: float, second: float) -> tuple[Floats, Floats]:
    """Return longitudes and latitudes of two numbers in a system, for each of `_AXIS_ORDERS`; NaN where PROJ fails."""
    try:
        return _unchecked_system(code).to_greenwich(np.array([first, second]), np.array([second, first]))
    except ProjError:
        return np.full(2, np.nan), np.full(2, np.nan)


def _rank(system: _RegisteredSystem, town: Town, country: str, distance: float) -> _Rank:
    """Return the rank of a system that puts the numbers `distance` kilometres from a town in a country."""
    is_worldwide = system.area_description.startswith(("World", "Between"))
    return _Rank(
        is_outside_area=not system.covers(town, _AREA_TOLERANCE),
        is_of_other_country=not (is_worldwide or country in system.area_description),
        distance_class=distance // _DISTANCE_CLASS,
        has_local_ellipsoid=system.ellipsoid not in _GLOBAL_ELLIPSOIDS,
        is_wgs84=system.datum == WGS84_DATUM,
        is_worldwide=is_worldwide,
        negated_operation_count=-_operation_counts()[system.datum],
        is_axis_order_variant=system.name.endswith(("-E)", "(E-N)")),
        code=system.code,
    )


def _candidates_near(town: Town, first: float, second: float, is_east_first: bool) -> Iterator[_Candidate]:
    """Yield each system that puts the numbers near a town, with the order of axes that puts them nearest."""
    country_code = town.country or nearest_town(town.lon, town.lat)[0].country
    country = country_name(country_code).removeprefix("The ")
    are_degrees = max(abs(first), abs(second)) <= 180
    positions_by_projection: dict[str, tuple[Floats, Floats]] = {}
    for system in _registered_systems(are_degrees):
        if not system.covers(town, MARGIN):
            continue
        if system.projection_key not in positions_by_projection:
            positions_by_projection[system.projection_key] = _unproject_both_ways(system.code, first, second)
        lon, lat = positions_by_projection[system.projection_key]
        distances = np.nan_to_num(distance_in_km(town.lon, town.lat, lon, lat), nan=np.inf)
        order = 0 if is_east_first else int(distances.argmin())
        distance = float(distances[order])
        if distance > NEAR_KM:
            continue
        answer = IdentifiedSystem(
            code=f"EPSG:{system.code}",
            name=system.name,
            near=str(town),
            distance_km=round(distance, 1),
            axes=_AXIS_ORDERS[order],
            alike=[],
        )
        rank = _rank(system, town, country, distance)
        yield _Candidate(rank, answer, system.datum, float(lon[order]), float(lat[order]))


def _is_same_but_for_axis_order(candidate: _Candidate, other: _Candidate) -> bool:
    """Return whether two candidates are one projection on one datum. The register has a code for each order of axes."""
    gap = complex(other.lon - candidate.lon, other.lat - candidate.lat)
    return other.datum == candidate.datum and abs(gap) < _SAME_POSITION


def _codes_alike(candidate: _Candidate, candidates: list[_Candidate]) -> list[str]:
    """Return the codes of the other candidates that give nearly the same position."""
    return [
        other.answer["code"]
        for other in candidates
        if other is not candidate
        and distance_in_km(candidate.lon, candidate.lat, other.lon, other.lat) < _SAME_PROJECTION
    ]


def identify(first: float, second: float, towns: Sequence[Town], is_east_first: bool = False) -> list[IdentifiedSystem]:
    """Return the systems that put two numbers near one of the towns, the likeliest first.

    Both orders of the numbers are tried, unless they are known to be east and north.
    """
    candidates = [
        candidate for town in towns[:_MAX_TOWNS] for candidate in _candidates_near(town, first, second, is_east_first)
    ]
    candidates.sort(key=lambda candidate: candidate.rank)

    best_by_code: dict[int, _Candidate] = {}
    repeating_codes = set()
    for index, candidate in enumerate(candidates):
        code = candidate.rank.code
        if code in best_by_code:
            continue
        best_by_code[code] = candidate
        if any(_is_same_but_for_axis_order(candidate, better) for better in candidates[:index]):
            repeating_codes.add(code)

    distinct = list(best_by_code.values())
    for candidate in distinct:
        candidate.answer["alike"] = _codes_alike(candidate, distinct)
    # A system that only repeats a better one goes to the end.
    distinct.sort(key=lambda candidate: candidate.rank.code in repeating_codes)
    return [candidate.answer for candidate in distinct]


def identification_notes(systems: Sequence[IdentifiedSystem]) -> list[Note]:
    """Return a note if no system was identified, or if the numbers cannot tell the likeliest from others."""
    if not systems:
        note: Note = WarningNote(
            "no system of the register puts the numbers within {near:g} km of there; they may be local, or lack "
            "a zone number",
            code="no-system-fits",
            near=NEAR_KM,
        )
        return [note]
    likeliest = systems[0]
    if not likeliest["alike"]:
        return []
    note = Note(
        "the numbers cannot tell {number} apart from {alike}: these share a projection, and their datums may "
        "differ by up to hundreds of metres",
        code="datums-alike",
        number=likeliest["code"],
        alike=", ".join(likeliest["alike"][:MAX_LISTED]),
    )
    return [note]
