"""Where a point may lie.

A point is **at home** in its system's area of use, or in its datum's where that is one country, with half
a degree to spare.

It is **tolerated** in a wider band: the area of use widened by 3°. Countries stretch one zone over their whole
width, so at those latitudes, and at all of a national datum's, the band reaches 700 km from a central meridian.
An easting that carries a zone number must carry its own system's.

A point **holds** if it is at home, or if it is tolerated and exchanging its axes would not put it at home. The target
may **vouch** for such a point all the same: see `AreaOfUse.vouched`.
"""

from dataclasses import dataclass
from functools import cached_property, lru_cache
from typing import Any

import numpy as np

from passpunkt.core.arrays import LARGEST, Box, Floats, Ints, Mask, kernel_buffer
from passpunkt.crs.datums import datum_code, in_etrs89
from passpunkt.crs.system import ZONE_WIDTH, System
from passpunkt.kernels import tabulated

SPARE = 0.5
MARGIN = 3.0
STRETCH = 700_000.0
_NATIONAL = 10.0
"""Degrees, each way, up to which a datum's area counts as one country."""
_HALF_ZONE = 3.0
"""Degrees each side of the central meridian that a zone without an area of use is at home in."""
_ROUND_TRIP = 10.0
"""Units within which a real point comes back from longitude and latitude."""
_ZONES_EDGE = 1.0
"""Degrees beyond home within which a point may simply lie over the edge of its zone."""
_REGION = 12.0
"""Degrees of longitude up to which an area says something about where a point is."""
_NET = 97
_NOTHING = Box(np.inf, np.inf, -np.inf, -np.inf)


@dataclass(frozen=True)
class AreaOfUse:
    """The points that can be meant in one system."""

    system: System

    def accepts(self, east: Floats, north: Floats, target: System | None = None) -> Mask:
        accepted = self.in_margin(east, north)
        if (doubtful := self.exchangeable(east, north) & accepted).any():
            accepted[doubtful] = self.vouched(east[doubtful], north[doubtful], target)
        return accepted

    def exchangeable(self, east: Floats, north: Floats) -> Mask:
        """Which points are at home only with their axes exchanged."""
        found = self._home_bounds.contains(north, east) & ~self.core.contains(east, north)
        if found.any():
            east, north = east[found], north[found]
            found[found] = ~self.in_area_of_use(east, north) & self.in_area_of_use(north, east)
        return found

    def vouched(self, east: Floats, north: Floats, target: System | None) -> Mask:
        """Which points are at home in the target. A continent or the world vouches only just over a numbered zone's
        edge."""
        if target is None:
            return np.zeros(east.shape, bool)
        place, there = self.system.to_greenwich(east, north), area_of(target)
        over_the_edge = self.covers(*place, SPARE + _ZONES_EDGE) & bool(self.system.zone)
        return there.covers(*place) & (there.is_regional | over_the_edge)

    @property
    def is_regional(self) -> bool:
        return self.of_use.width_in_degrees <= _REGION

    def covers(self, lon: Floats, lat: Floats, spare: float = SPARE) -> Mask:
        """Which places are at home."""
        return np.any([box.contains_degrees(lon, lat, spare) for box in self._homes], axis=0)

    def in_area_of_use(self, east: Floats, north: Floats) -> Mask:
        home = self._home_bounds.contains(east, north)
        if home.any():
            east, north = east[home], north[home]
            home[home] = self.covers(*self.system.to_greenwich(east, north)) & self.in_margin(east, north)
        return home

    def in_margin(self, east: Floats, north: Floats) -> Mask:
        tolerated = self.inner_band.contains(east, north)
        rest = ~tolerated & self.carries_own_zone(east) & (np.abs(east) < LARGEST) & (np.abs(north) < LARGEST)
        if rest.any():
            tolerated[rest] = self._in_band(east[rest], north[rest])
        return tolerated

    def carries_own_zone(self, east: Floats) -> Mask:
        if self.system.zone is None:
            return np.ones(east.shape, bool)
        return (east >= self.eastings[0]) & (east <= self.eastings[1])

    def _in_band(self, east: Floats, north: Floats) -> Mask:
        lon, lat = self.system.to_greenwich(east, north)
        tolerated = self.of_use.contains_degrees(lon, lat, MARGIN)
        if self.system.geographic:
            return tolerated & (np.abs(east) <= 180)
        if self.system.mercator:
            near = (east >= self.eastings[0]) & (east <= self.eastings[1])
            same_side = np.cos(np.radians(lon - self.system.mercator.meridian)) > 0
            tolerated |= near & same_side & (lat >= self.latitudes[0]) & (lat <= self.latitudes[1])
        # A projection may wrap an absurd number round the earth and land it inside the area.
        back_east, back_north = self.system.from_greenwich(lon, lat)
        return tolerated & (np.hypot(back_east - east, back_north - north) < _ROUND_TRIP)

    @cached_property
    def of_use(self) -> Box:
        """The area of use in degrees. A system that has none gets all that its projection can show."""
        if self.system.crs.area_of_use:
            return Box(*self.system.crs.area_of_use.bounds)
        if self.system.mercator:
            return Box(self.system.mercator.meridian, -80, self.system.mercator.meridian, 84)
        return Box(-180, -90, 180, 90)

    @cached_property
    def _country(self) -> Box | None:
        """The datum's area, if that is one country. EPSG gives DHDN zone 5 a corner of Bavaria, without Berlin."""
        base = self.system.crs.geodetic_crs
        if base is None or base.area_of_use is None:
            return None
        box = Box(*base.area_of_use.bounds)
        # Newer registers give some countries an ETRS89 of their own, and the rule must not depend on that.
        national = max(box.width_in_degrees, box.north - box.south) <= _NATIONAL
        name = base.datum.name if base.datum else ""
        return box if national and not in_etrs89(datum_code(self.system.datum), name) else None

    @cached_property
    def _homes(self) -> list[Box]:
        own = self.of_use
        if own.west == own.east:
            own = Box(own.west - _HALF_ZONE, own.south, own.east + _HALF_ZONE, own.north)
        return [own, self._country] if self._country else [own]

    @cached_property
    def latitudes(self) -> tuple[float, float]:
        """Of the band."""
        south, north = max(self.of_use.south - MARGIN, -90), min(self.of_use.north + MARGIN, 90)
        if self.system.mercator and self._country:
            return min(south, self._country.south), max(north, self._country.north)
        return south, north

    @cached_property
    def eastings(self) -> tuple[float, float]:
        """Of the band round a central meridian."""
        assert self.system.mercator is not None
        centre = self.system.mercator.false_east
        if self.system.zone:
            return centre - ZONE_WIDTH / 2, float(np.nextafter(centre + ZONE_WIDTH / 2, 0))
        return centre - STRETCH / self.system.unit, centre + STRETCH / self.system.unit

    # The rectangles below change no verdict. They spare nearly all real points the projection.

    def _net(self, box: Box, margin: float) -> tuple[Floats, Floats]:
        """A net of points over a box of degrees, in the system's coordinates: rows from south to north."""
        # A net that went round the earth would miss the map's two edges.
        sideways = min(margin, (360 - box.width_in_degrees) / 2)
        lon = box.west - sideways + np.linspace(0, box.width_in_degrees + 2 * sideways, 17)
        lat = np.linspace(box.south - margin, box.north + margin, 17).clip(-90, 90)
        return self.system.from_greenwich(*np.meshgrid(lon, lat))

    @cached_property
    def _home_bounds(self) -> Box:
        """Holds every point that is at home."""
        east, north = np.concatenate([self._net(box, SPARE) for box in self._homes], axis=1)
        if np.isnan(east).any() or self.system.geographic or self.of_use.width_in_degrees > 180:
            return Box(-LARGEST, -LARGEST, LARGEST, LARGEST)
        # The outline may bulge between the points of the net.
        bulge = max(np.ptp(east), np.ptp(north)) / 100
        return Box(east.min() - bulge, north.min() - bulge, east.max() + bulge, north.max() + bulge)

    @cached_property
    def _home_cells(self) -> tuple[Any, Floats]:
        """A net over the home, with NaN at the nodes that are not well within it."""
        box = self._home_bounds
        east, north = np.meshgrid(np.linspace(box.west, box.east, _NET), np.linspace(box.south, box.north, _NET))
        within = self.covers(*self.system.to_greenwich(east, north), SPARE / 2) & self.in_margin(east, north)
        lattice = (
            box.west,
            box.south,
            (_NET - 1) / (box.east - box.west),
            (_NET - 1) / (box.north - box.south),
            _NET,
            _NET,
        )
        return lattice, np.where(within, 0, np.nan).astype(np.float32).ravel()

    def not_plainly_at_home(self, east: Floats, north: Floats) -> Ints:
        """The points that need a closer look. For a few of them, the net would cost more than it saves."""
        if len(east) < _NET**2 or self._home_bounds.east == LARGEST:
            return np.arange(len(east))
        (lattice, nodes), found = self._home_cells, np.empty(len(east))
        missing = tabulated.bilinear(kernel_buffer(east), kernel_buffer(north), found.data, lattice, nodes.data)
        return np.flatnonzero(np.isnan(found)) if missing else np.empty(0, int)

    @cached_property
    def middle(self) -> tuple[float, float]:
        """Of the area of use, in the system's coordinates."""
        east, north = self._net(self.of_use, 0)
        return float(east[8, 8]), float(north[8, 8])

    @cached_property
    def inner_band(self) -> Box:
        """Holds tolerated points only."""
        use, mercator = self.of_use, self.system.mercator
        lon, lat = np.meshgrid(use.west + np.linspace(0, use.width_in_degrees, 9), np.linspace(*self.latitudes, 9))
        east, north = self.system.from_greenwich(np.full_like(lon, mercator.meridian) if mercator else lon, lat)
        if np.isnan(east).any():
            return _NOTHING
        west, east_edge = self.eastings if mercator else (east.min(), east.max())
        northings = np.linspace(north.min(), north.max(), 161)
        rows = np.flatnonzero(self._in_band(*np.meshgrid(np.linspace(west, east_edge, 21), northings)).all(axis=1))
        if len(rows) < 4 or rows[-1] - rows[0] != len(rows) - 1:
            return _NOTHING
        return Box(float(west), float(northings[rows[1]]), float(east_edge), float(northings[rows[-2]]))

    @cached_property
    def core(self) -> Box:
        """Holds accepted points only."""
        band, home = self.inner_band, self._home_bounds
        if (band & Box(home.south, home.west, home.north, home.east)).is_empty:
            return band
        # Exchanged axes could lead home from somewhere in the band, so keep to a rectangle inside the home.
        east, north = self._net(self._homes[-1], 0)
        left, right = sorted((east[:, 0], east[:, -1]), key=np.mean)
        low, high = sorted((north[0], north[-1]), key=np.mean)
        inner = band & Box(float(left.max()), float(low.max()), float(right.min()), float(high.min()))
        if inner.is_empty:
            return _NOTHING
        trial = np.meshgrid(np.linspace(inner.west, inner.east, 15), np.linspace(inner.south, inner.north, 15))
        return inner if self.in_area_of_use(*trial).all() else _NOTHING


@lru_cache(maxsize=256)
def area_of(system: System) -> AreaOfUse:
    """The system's area, worked out once."""
    return AreaOfUse(system)
