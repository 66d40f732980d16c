"""Which points can be meant in a system, and what has probably gone wrong with the others.

A point is plausible inside the system's area of use widened by 3°. Countries stretch one zone over
their whole width, so at those latitudes anything within 700 km of a central meridian is plausible
too. So are all latitudes of a national datum: EPSG gives DHDN zone 5 a corner of Bavaria only, and
a point near Berlin would else be plausible only with its axes swapped. An easting that carries a zone
number must carry its own system's.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property, lru_cache

import numpy as np

from passpunkt.arrays import Floats, Mask, first_causes
from passpunkt.systems.register import siblings, zone_family
from passpunkt.systems.system import ZONE_WIDTH, System

MARGIN = 3.0
STRETCH = 700_000.0
_NATIONAL = 10.0
"""Degrees, each way, up to which a datum's area counts as one country."""


@dataclass(frozen=True)
class Box:
    """A rectangle in a system's own coordinates, edges included."""

    west: float
    south: float
    east: float
    north: float

    def holds_all(self, east: Floats, north: Floats) -> bool:
        """The quick test for a whole array; any NaN fails it."""
        if east.size == 1:
            return self.west <= east.item() <= self.east and self.south <= north.item() <= self.north
        return bool(
            self.west <= east.min()
            and east.max() <= self.east
            and self.south <= north.min()
            and north.max() <= self.north
        )

    def holds(self, east: Floats, north: Floats) -> Mask:
        return (east >= self.west) & (east <= self.east) & (north >= self.south) & (north <= self.north)

    def holds_degrees(self, lon: Floats, lat: Floats, margin: float = 0.0) -> Mask:
        """As `holds`, for a box in degrees that may span the 180th meridian."""
        width = self.east - self.west + (360 if self.east < self.west else 0) + 2 * margin
        within = (lon - self.west + margin) % 360 <= width
        return within & (lat >= self.south - margin) & (lat <= self.north + margin)


@dataclass(frozen=True)
class Area:
    """The plausible points of one system."""

    system: System

    @cached_property
    def of_use(self) -> Box:
        """The area of use in degrees. A system that has none gets all that its projection can show."""
        if self.system.crs.area_of_use:
            return Box(*self.system.crs.area_of_use.bounds)
        if self.system.mercator:
            return Box(self.system.mercator.meridian, -80, self.system.mercator.meridian, 84)
        return Box(-180, -90, 180, 90)

    @cached_property
    def latitudes(self) -> tuple[float, float]:
        south, north = max(self.of_use.south - MARGIN, -90), min(self.of_use.north + MARGIN, 90)
        base = self.system.crs.geodetic_crs
        if self.system.mercator and base and (datum := base.area_of_use):
            national = max((datum.east - datum.west) % 360, datum.north - datum.south) <= _NATIONAL
            return (min(south, datum.south), max(north, datum.north)) if national else (south, north)
        return south, north

    @cached_property
    def eastings(self) -> tuple[float, float]:
        """The plausible eastings round a central meridian."""
        assert self.system.mercator is not None
        centre = self.system.mercator.false_east
        if self.system.zone:
            return centre - ZONE_WIDTH / 2, float(np.nextafter(centre + ZONE_WIDTH / 2, 0))
        return centre - STRETCH / self.system.unit, centre + STRETCH / self.system.unit

    @cached_property
    def core(self) -> Box:
        """A rectangle of plausible points only. It spares nearly all real points the projection."""
        use, mercator = self.of_use, self.system.mercator
        width = use.east - use.west + (360 if use.east < use.west else 0)
        lon, lat = np.meshgrid(use.west + np.linspace(0, width, 9), np.linspace(*self.latitudes, 9))
        if mercator:
            lon = np.full_like(lon, mercator.meridian)
        east, north = self.system.from_greenwich(lon, lat)
        nothing = Box(np.inf, np.inf, -np.inf, -np.inf)
        if np.isnan(east).any():
            return nothing
        west, east_edge = self.eastings if mercator else (east.min(), east.max())
        northings = np.linspace(north.min(), north.max(), 161)
        rows = np.flatnonzero(self._projected(*np.meshgrid(np.linspace(west, east_edge, 21), northings)).all(axis=1))
        if len(rows) < 4 or rows[-1] - rows[0] != len(rows) - 1:
            return nothing
        return Box(float(west), float(northings[rows[1]]), float(east_edge), float(northings[rows[-2]]))

    def holds(self, east: Floats, north: Floats) -> Mask:
        """Which points are plausible."""
        plausible = self.core.holds(east, north)
        rest = ~plausible & self.carries_own_zone(east) & (np.abs(east) < 1e9) & (np.abs(north) < 1e9)
        if rest.any():
            plausible[rest] = self._projected(east[rest], north[rest])
        return plausible

    def carries_own_zone(self, east: Floats) -> Mask:
        if self.system.zone is None:
            return np.ones(east.shape, bool)
        return (east >= self.eastings[0]) & (east <= self.eastings[1])

    def _projected(self, east: Floats, north: Floats) -> Mask:
        lon, lat = self.system.to_greenwich(east, north)
        plausible = self.of_use.holds_degrees(lon, lat, MARGIN)
        if self.system.geographic:
            return plausible & (np.abs(east) <= 180)
        if self.system.mercator:
            near = (east >= self.eastings[0]) & (east <= self.eastings[1])
            same_side = np.cos(np.radians(lon - self.system.mercator.meridian)) > 0
            plausible |= near & same_side & (lat >= self.latitudes[0]) & (lat <= self.latitudes[1])
        # A projection may wrap an absurd number round the earth and land it inside the area.
        back_east, back_north = self.system.from_greenwich(lon, lat)
        return plausible & (np.hypot(back_east - east, back_north - north) < 10)

    def causes(self, east: Floats, north: Floats) -> Iterator[tuple[Mask, str]]:
        """Share implausible points out among their likely causes."""
        return first_causes(self._suspicions(east, north), east.shape)

    def _suspicions(self, east: Floats, north: Floats) -> Iterator[tuple[Mask, str]]:
        system = self.system
        lead = f"outside {system}"
        if system.geographic:
            yield (np.abs(east) > 360) | (np.abs(north) > 360), f"{lead}: these look like metres, not degrees"
        else:
            yield (east == 0) & (north == 0), f"{lead}: both are zero, as if the point had no coordinates"
            yield ((np.abs(east) <= 180) & (np.abs(north) <= 180), f"{lead}: these look like degrees given as metres")
        yield self.holds(north, east), f"{lead}: {' and '.join(system.axes)} seem to be swapped"
        if system.mercator and system.unit == 1.0:
            numbers = np.floor(np.clip(east / ZONE_WIDTH, -1, 200))
            moved = east + ((system.zone or 0) - numbers) * ZONE_WIDTH
            fits = self.holds(moved, north)
            for number in np.unique(numbers[fits]).astype(int).tolist():
                if cause := self._zone_cause(number):
                    yield fits & (numbers == number), f"{lead}: {cause}"
        use = self.of_use
        span = f"longitude {use.west:g} to {use.east:g} and latitude {use.south:g} to {use.north:g}"
        yield np.ones(east.shape, bool), f"{lead} ({system.crs.name}): its area of use is {span}"

    def _zone_cause(self, number: int) -> str | None:
        system = self.system
        assert system.mercator is not None
        if number == 0:
            return f"the easting lacks its zone number {system.zone}"
        if not 0 < number <= 120:
            return None
        if system.zone:
            other = zone_family(system).get(number)
            hint = f"; that is {other} (or use mixed_zones)" if other else ""
            return f"the easting carries zone number {number} instead of {system.zone}{hint}"
        numbered = [other for other in siblings(system) if other.zone == number and other.mercator]
        own = system.mercator.meridian
        numbered.sort(
            key=lambda other: (other.mercator is None or other.mercator.meridian != own, "N-zE" in other.crs.name)
        )
        hint = f"; with it the system is {numbered[0]}" if numbered else ""
        return f"the easting seems to carry zone number {number} but this system has none{hint}"


@lru_cache(maxsize=256)
def area_of(system: System) -> Area:
    """The system's area, worked out once."""
    return Area(system)
