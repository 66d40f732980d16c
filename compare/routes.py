"""Choose a place and two systems that people use there, and compute the truth between them with PROJ.

Coordinates are arrays with one row for each point, and the columns east (or longitude) and north (or latitude).
"""

import functools
import math
from dataclasses import dataclass
from random import Random

import numpy as np
import pyproj
from pyproj.database import CRSInfo, query_crs_info
from pyproj.enums import PJType

from compare.calls import Options
from compare.jobs import Draw
from compare.places import DATUM_CHANGES, PLACES

PLANE_TOLERANCE = 1e-4
"""One unit of the last of the four decimals that a result has: half for the rounding, half for the computation."""
DEGREE_TOLERANCE = 1e-9
"""The same 0.1 mm, in degrees."""
METRES_PER_DEGREE = 111_000
PLAUSIBLE_MARGIN = 7
"""Degrees beyond a system's area of use, within which a careful reader would not rule out a point."""


@functools.cache
def system(code: str) -> pyproj.CRS:
    return pyproj.CRS(code)


@functools.cache
def transformer(source: str, target: str) -> pyproj.Transformer:
    return pyproj.Transformer.from_crs(system(source), system(target), always_xy=True)


@functools.cache
def base_system(code: str) -> str:
    """Return the code of the geographic system that a system rests on."""
    identifier = system(code).geodetic_crs.to_json_dict()["id"]
    return f"{identifier['authority']}:{identifier['code']}"


def convert(source: str, target: str, coordinates: np.ndarray) -> np.ndarray:
    """Convert coordinates between two systems on one datum."""
    if source == target:
        return coordinates
    return np.column_stack(transformer(source, target).transform(*coordinates.T.tolist()))


def is_geographic(code: str) -> bool:
    return system(code).is_geographic


def unit_of(code: str) -> str:
    return system(code).axis_info[0].unit_name


def tolerance_in(code: str) -> float:
    return DEGREE_TOLERANCE if is_geographic(code) else PLANE_TOLERANCE


def _prime_meridian(code: str) -> float:
    meridian = system(code).prime_meridian
    return math.degrees(meridian.longitude * meridian.unit_conversion_factor)


def _width(west: float, east: float) -> float:
    """Return an area's width in degrees. It may cross the date line."""
    if east > west:
        return east - west
    return east - west + 360


def could_lie_in(code: str, coordinates: np.ndarray) -> bool:
    """Return whether any of the points lies in or near the system's area of use."""
    longitude, latitude = convert(code, base_system(code), coordinates).T
    is_finite = np.isfinite(longitude) & (np.abs(latitude) <= 90)
    longitude = longitude[is_finite] + _prime_meridian(code)
    latitude = latitude[is_finite]
    west, south, east, north = system(code).area_of_use.bounds
    fits_longitude = (longitude - west + PLAUSIBLE_MARGIN) % 360 <= _width(west, east) + 2 * PLAUSIBLE_MARGIN
    fits_latitude = (latitude >= south - PLAUSIBLE_MARGIN) & (latitude <= north + PLAUSIBLE_MARGIN)
    return bool(np.any(fits_longitude & fits_latitude))


@dataclass(frozen=True)
class Route:
    """Two systems, and a place where both are used."""

    source: str
    target: str
    longitude: float
    """From Greenwich."""
    latitude: float
    operation: str | None = None
    """The EPSG operation between the two datums, if they differ."""
    is_inverse: bool = False
    """Whether the operation runs from its own target to its source."""

    def __str__(self) -> str:
        text = f"{self.source} to {self.target}"
        if self.operation:
            text += f" via {self.operation}"
        return text

    def options(self) -> Options:
        options = {"source": self.source, "target": self.target}
        if self.operation:
            options["via"] = self.operation
        return options

    def positions(self, offsets: np.ndarray) -> np.ndarray:
        """Return the source's coordinates of points that lie so many metres east and north of the place."""
        metres_per_degree = METRES_PER_DEGREE * np.array([math.cos(math.radians(self.latitude)), 1])
        centre = np.array([self.longitude - _prime_meridian(self.source), self.latitude])
        return convert(base_system(self.source), self.source, centre + offsets / metres_per_degree)

    def scatter(self, draw: Draw, count: int) -> np.ndarray:
        """Return the source's coordinates of random points over a site, a village or a town."""
        half_width = draw.random.choice([100, 500, 2_000, 10_000])
        return self.positions(draw.numpy.uniform(-half_width, half_width, (count, 2)))

    def truth(self, coordinates: np.ndarray) -> np.ndarray:
        """Return the target's coordinates, by PROJ."""
        if self.operation is None:
            return convert(self.source, self.target, coordinates)
        longitude, latitude = convert(self.source, base_system(self.source), coordinates).T
        direction = "INVERSE" if self.is_inverse else "FORWARD"
        operation = _operation(self.operation)
        latitude, longitude = operation.transform(latitude.tolist(), longitude.tolist(), direction=direction)
        return convert(base_system(self.target), self.target, np.column_stack([longitude, latitude]))


@functools.cache
def _operation(code: str) -> pyproj.Transformer:
    return pyproj.Transformer.from_pipeline(code)


def any_route(draw: Draw) -> Route:
    """Return an everyday route, a route from anywhere in the EPSG register, or a change of datum."""
    return _route_of_group(draw.group_seed)


@functools.cache
def _route_of_group(group_seed: str) -> Route:
    random = Random(group_seed)
    choose = random.choices([everyday_route, register_route, datum_change], [35, 57, 8])[0]
    return choose(random)


def everyday_route(random: Random) -> Route:
    """Return a route between two of the systems that are in daily use in some town."""
    place = random.choice(PLACES)
    source, target = random.sample(place.systems, 2)
    if random.random() < 0.3 and source != place.systems[0]:
        # Lists from receivers and portals are in degrees.
        source, target = place.systems[0], source
    return Route(f"EPSG:{source}", f"EPSG:{target}", place.longitude, place.latitude)


def route_where(draw: Draw, from_degrees: bool, to_degrees: bool | None = None) -> Route:
    """Return an everyday route from degrees or from a plane. `to_degrees` narrows the target in the same way."""
    while True:
        route = everyday_route(draw.random)
        if is_geographic(route.source) == from_degrees and to_degrees in (None, is_geographic(route.target)):
            return route


def datum_change(random: Random) -> Route:
    change = random.choice(DATUM_CHANGES)
    old = f"EPSG:{random.choice(change.old_systems)}"
    new = f"EPSG:{random.choice(change.new_systems)}"
    operation = f"EPSG:{change.operation}"
    if random.random() < 0.5:
        return Route(old, new, change.longitude, change.latitude, operation)
    return Route(new, old, change.longitude, change.latitude, operation, is_inverse=True)


@functools.cache
def _projected_systems() -> list[CRSInfo]:
    """Return the register's projected systems, apart from those whose area crosses the date line."""
    systems = query_crs_info("EPSG", PJType.PROJECTED_CRS)
    usable = [info for info in systems if info.area_of_use and info.area_of_use.west < info.area_of_use.east]
    return sorted(usable, key=lambda info: int(info.code))


def register_route(random: Random) -> Route:
    """Return a route from or to a projected system of the register, with its own degrees or a neighbouring zone."""
    while True:
        route = _try_register_route(random)
        if route is not None and _proj_can_compute(route):
            return route


def _try_register_route(random: Random) -> Route | None:
    candidates = _projected_systems()
    if random.random() < 0.3:
        # Most systems are transverse Mercator, so the other methods get a share of their own.
        method = random.choice(sorted({str(info.projection_method_name) for info in candidates}))
        candidates = [info for info in candidates if str(info.projection_method_name) == method]
    chosen = random.choice(candidates)
    code = f"EPSG:{chosen.code}"
    if not _has_plain_axes(code):
        return None

    area = chosen.area_of_use.bounds
    other_code = base_system(code)
    neighbours = _neighbours(chosen)
    if neighbours and random.random() < 0.5:
        neighbour = random.choice(neighbours)
        area = _overlap(area, neighbour.area_of_use.bounds)
        other_code = f"EPSG:{neighbour.code}"
        if not _has_plain_axes(other_code) or base_system(other_code) != base_system(code):
            return None

    west, south, east, north = area
    longitude = west + (east - west) * random.uniform(0.25, 0.75)
    latitude = south + (north - south) * random.uniform(0.25, 0.75)
    if not _area_holds(other_code, longitude, latitude):
        return None
    source, target = random.sample([code, other_code], 2)
    return Route(source, target, longitude, latitude)


def _has_plain_axes(code: str) -> bool:
    """Return whether a system has just the axes east and north, and rests on a system in degrees."""
    directions = sorted(axis.direction for axis in system(code).axis_info)
    base_unit = system(code).geodetic_crs.axis_info[0].unit_name
    return directions == ["east", "north"] and base_unit == "degree"


def _area_holds(code: str, longitude: float, latitude: float) -> bool:
    """Return whether a place lies in a system's area of use. Some projected systems lie beyond their datum's."""
    west, south, east, north = system(code).area_of_use.bounds
    return (longitude - west) % 360 <= _width(west, east) and south <= latitude <= north


def _neighbours(chosen: CRSInfo) -> list[CRSInfo]:
    """Return the other systems on the same datum whose areas touch the chosen one's."""
    datum_prefix = chosen.name.partition(" / ")[0] + " / "
    neighbours = []
    for info in _projected_systems():
        if info.name.startswith(datum_prefix) and info.code != chosen.code:
            west, south, east, north = _overlap(chosen.area_of_use.bounds, info.area_of_use.bounds)
            if west <= east and south <= north:
                neighbours.append(info)
    return neighbours


def _overlap(first: tuple[float, ...], second: tuple[float, ...]) -> tuple[float, ...]:
    return max(first[0], second[0]), max(first[1], second[1]), min(first[2], second[2]), min(first[3], second[3])


def _proj_can_compute(route: Route) -> bool:
    """Return whether PROJ has a route's methods, and comes back to where it started within the tolerance."""
    try:
        start = route.positions(np.zeros((1, 2)))
        back = convert(route.target, route.source, route.truth(start))
    except pyproj.exceptions.ProjError:
        return False
    return bool(np.isfinite(start).all() and np.abs(back - start).max() < tolerance_in(route.source))
