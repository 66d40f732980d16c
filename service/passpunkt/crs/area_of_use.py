"""Decide whether a pair of numbers can be meant as a point in a system.

A point is **in the area of use** if it lies within half a degree of the area that the EPSG register gives its system,
or of the datum's area where that is one country.

It is **in the margin** if it lies within 3° of the system's area. Countries stretch one zone over their whole width, so
at those latitudes, and at all of a national datum's, the margin reaches 700 km from a central meridian. An easting that
carries a zone number must carry its own system's.

A point is **accepted** if it is in the margin, unless swapping its axes would move it from outside the area of use to
inside. Even then it is accepted if the target confirms it: see `AreaOfUse.is_confirmed_by`.

All these distances are our own choice.
"""

from dataclasses import dataclass
from functools import cached_property, lru_cache
from typing import NamedTuple

import numpy as np

from passpunkt.core.arrays import LARGEST_COORDINATE, ON_EARTH, Box, Floats, Ints, Mask, kernel_buffer
from passpunkt.crs.datums import datum_code, is_etrs89
from passpunkt.crs.system import ZONE_WIDTH, System
from passpunkt.kernels import tabulated

AREA_TOLERANCE = 0.5
"""Degrees beyond the register's area within which a point still counts as in the area of use."""
MARGIN = 3.0
"""Degrees beyond the register's area within which a point is in the margin."""
_STRETCHED_ZONE = 700_000.0
"""Metres from the central meridian of a transverse Mercator system within which a point is in the margin."""
_LARGEST_COUNTRY = 10.0
"""Degrees of longitude and of latitude up to which a datum's area counts as one country."""
_HALF_ZONE = 3.0
"""Degrees each side of its central meridian that stand for the area of a zone that has none in the register."""
_ROUND_TRIP_TOLERANCE = 10.0
"""Units within which a real point comes back from longitude and latitude."""
_OVER_THE_EDGE = 1.0
"""Degrees beyond the area of use within which a point may simply lie over the edge of its zone."""
_WIDEST_REGION = 12.0
"""Degrees of longitude up to which an area says something about where a point is."""
_SAMPLES = 17
"""Points along each side of the net that stands for a box of degrees. It is odd, so that the net has a centre."""
_RASTER_NODES = 97
"""Nodes along each side of the raster that marks the interior of the area of use."""
_EMPTY_BOX = Box(np.inf, np.inf, -np.inf, -np.inf)


class _Raster(NamedTuple):
    """Values at the nodes of a regular grid, as the kernel for bilinear interpolation takes them."""

    lattice: tuple[float, float, float, float, int, int]
    """The east and north of the first node, the cells in one unit along each axis, and the nodes along each."""
    nodes: Floats


@dataclass(frozen=True)
class AreaOfUse:
    """Tests of whether points can be meant in one system. East and north are in the system's own coordinates."""

    system: System

    def accepts(self, east: Floats, north: Floats, target: System | None = None) -> Mask:
        """Return which points are in the margin, and either do not seem swapped or are confirmed by the target."""
        is_accepted = self.in_margin(east, north)
        is_doubtful = self.seems_swapped(east, north) & is_accepted
        if is_doubtful.any():
            is_accepted[is_doubtful] = self.is_confirmed_by(target, east[is_doubtful], north[is_doubtful])
        return is_accepted

    def seems_swapped(self, east: Floats, north: Floats) -> Mask:
        """Return which points lie outside the area of use, but would lie inside with their axes swapped."""
        is_swapped = self._box_around_area.contains(north, east) & ~self.accepted_box.contains(east, north)
        if is_swapped.any():
            east, north = east[is_swapped], north[is_swapped]
            is_swapped[is_swapped] = ~self.in_area_of_use(east, north) & self.in_area_of_use(north, east)
        return is_swapped

    def is_confirmed_by(self, target: System | None, east: Floats, north: Floats) -> Mask:
        """Return which points lie in the target's area of use, which suggests that they are meant as given.

        A target that spans a continent or the world says little. It confirms only points that lie just over the edge
        of a numbered zone.
        """
        if target is None:
            return np.zeros(east.shape, bool)
        lon, lat = self.system.to_greenwich(east, north)
        target_area = area_of(target)
        is_over_the_edge = self.covers(lon, lat, AREA_TOLERANCE + _OVER_THE_EDGE) & bool(self.system.zone)
        return target_area.covers(lon, lat) & (target_area.is_regional | is_over_the_edge)

    @property
    def is_regional(self) -> bool:
        """Whether the area is narrow enough to say something about where a point is."""
        return self.bounds.width_in_degrees <= _WIDEST_REGION

    def covers(self, lon: Floats, lat: Floats, tolerance: float = AREA_TOLERANCE) -> Mask:
        """Return which positions in degrees lie within `tolerance` degrees of the system's or its country's area."""
        return np.any([box.contains_degrees(lon, lat, tolerance) for box in self._areas], axis=0)

    def in_area_of_use(self, east: Floats, north: Floats) -> Mask:
        """Return which points lie in the area of use. Those are all in the margin too."""
        is_inside = self._box_around_area.contains(east, north)
        if is_inside.any():
            east, north = east[is_inside], north[is_inside]
            is_inside[is_inside] = self.covers(*self.system.to_greenwich(east, north)) & self.in_margin(east, north)
        return is_inside

    def in_margin(self, east: Floats, north: Floats) -> Mask:
        """Return which points lie in the area of use or in the margin round it."""
        is_inside = self.box_in_margin.contains(east, north)
        is_undecided = (
            ~is_inside
            & self.carries_own_zone(east)
            & (np.abs(east) < LARGEST_COORDINATE)
            & (np.abs(north) < LARGEST_COORDINATE)
        )
        if is_undecided.any():
            is_inside[is_undecided] = self._in_margin_by_projection(east[is_undecided], north[is_undecided])
        return is_inside

    def carries_own_zone(self, east: Floats) -> Mask:
        """Return which eastings begin with the system's zone number. All do, if the system has none."""
        if self.system.zone is None:
            return np.ones(east.shape, bool)
        return self._has_easting_in_margin(east)

    def _has_easting_in_margin(self, east: Floats) -> Mask:
        least, greatest = self.margin_eastings
        return (east >= least) & (east <= greatest)

    def _in_margin_by_projection(self, east: Floats, north: Floats) -> Mask:
        """Return which points lie in the margin, by the slow test of their longitudes and latitudes."""
        lon, lat = self.system.to_greenwich(east, north)
        is_inside = self.bounds.contains_degrees(lon, lat, MARGIN)
        if self.system.is_geographic:
            return is_inside & (np.abs(east) <= 180)
        if self.system.mercator:
            least_lat, greatest_lat = self.margin_latitudes
            is_on_near_side = np.cos(np.radians(lon - self.system.mercator.meridian)) > 0
            is_inside |= (
                self._has_easting_in_margin(east) & is_on_near_side & (lat >= least_lat) & (lat <= greatest_lat)
            )
        # A projection may wrap an absurd number round the earth and land it inside the area.
        back_east, back_north = self.system.from_greenwich(lon, lat)
        return is_inside & (np.hypot(back_east - east, back_north - north) < _ROUND_TRIP_TOLERANCE)

    @cached_property
    def bounds(self) -> Box:
        """The register's area of use, in degrees.

        A transverse Mercator system that has none gets its central meridian, and any other system the whole earth.
        """
        if self.system.crs.area_of_use:
            return Box(*self.system.crs.area_of_use.bounds)
        if self.system.mercator:
            meridian = self.system.mercator.meridian
            return Box(west=meridian, south=-80, east=meridian, north=84)
        return Box(west=-180, south=-90, east=180, north=90)

    @cached_property
    def _country(self) -> Box | None:
        """The datum's area in degrees, if that is one country.

        A system's own area may be too small: EPSG gives DHDN zone 5 a corner of Bavaria, without Berlin.
        """
        base = self.system.crs.geodetic_crs
        if base is None or base.area_of_use is None:
            return None
        box = Box(*base.area_of_use.bounds)
        if max(box.width_in_degrees, box.north - box.south) > _LARGEST_COUNTRY:
            return None
        # Newer registers give some countries an ETRS89 of their own, and the rule must not depend on that.
        datum_name = base.datum.name if base.datum else ""
        return None if is_etrs89(datum_code(self.system.datum), datum_name) else box

    @cached_property
    def _areas(self) -> list[Box]:
        """The boxes of degrees that make up the area of use: the system's, and then its country's if it has one."""
        area = self.bounds
        if area.west == area.east:
            area = Box(area.west - _HALF_ZONE, area.south, area.east + _HALF_ZONE, area.north)
        return [area, self._country] if self._country else [area]

    @cached_property
    def margin_latitudes(self) -> tuple[float, float]:
        """The least and the greatest latitude of the margin."""
        south = max(self.bounds.south - MARGIN, -90)
        north = min(self.bounds.north + MARGIN, 90)
        if self.system.mercator and self._country:
            return min(south, self._country.south), max(north, self._country.north)
        return south, north

    @cached_property
    def margin_eastings(self) -> tuple[float, float]:
        """The least and the greatest easting of the margin round a transverse Mercator system's central meridian."""
        assert self.system.mercator is not None
        centre = self.system.mercator.false_east
        if self.system.zone:
            # The next full million belongs to the next zone.
            return centre - ZONE_WIDTH / 2, float(np.nextafter(centre + ZONE_WIDTH / 2, 0))
        reach = _STRETCHED_ZONE / self.system.metres_per_unit
        return centre - reach, centre + reach

    @cached_property
    def centre(self) -> tuple[float, float]:
        """The east and north of the middle of the register's area."""
        east, north = self._project_net(self.bounds, 0)
        middle = _SAMPLES // 2
        return float(east[middle, middle]), float(north[middle, middle])

    def _project_net(self, box: Box, margin: float) -> tuple[Floats, Floats]:
        """Return east and north of a net over a box of degrees and a margin round it, in rows from south to north."""
        # A net that went round the earth would miss the map's two edges.
        lon_margin = min(margin, (360 - box.width_in_degrees) / 2)
        lon = box.west - lon_margin + np.linspace(0, box.width_in_degrees + 2 * lon_margin, _SAMPLES)
        lat = np.linspace(box.south - margin, box.north + margin, _SAMPLES).clip(-90, 90)
        return self.system.from_greenwich(*np.meshgrid(lon, lat))

    # The boxes and the raster below change no decision. They spare nearly all real points the projection.

    @cached_property
    def _box_around_area(self) -> Box:
        """A box of east and north that holds every point in the area of use."""
        east, north = np.concatenate([self._project_net(box, AREA_TOLERANCE) for box in self._areas], axis=1)
        if np.isnan(east).any() or self.system.is_geographic or self.bounds.width_in_degrees > 180:
            return ON_EARTH
        # The outline may bulge between the points of the net.
        bulge = max(np.ptp(east), np.ptp(north)) / 100
        return Box(east.min() - bulge, north.min() - bulge, east.max() + bulge, north.max() + bulge)

    @cached_property
    def _interior_raster(self) -> _Raster:
        """A raster over the area of use, with 0 at the nodes that lie well inside it, and NaN at all others."""
        box = self._box_around_area
        east, north = np.meshgrid(
            np.linspace(box.west, box.east, _RASTER_NODES), np.linspace(box.south, box.north, _RASTER_NODES)
        )
        is_interior = self.covers(*self.system.to_greenwich(east, north), AREA_TOLERANCE / 2) & self.in_margin(
            east, north
        )
        columns_per_unit = (_RASTER_NODES - 1) / (box.east - box.west)
        rows_per_unit = (_RASTER_NODES - 1) / (box.north - box.south)
        return _Raster(
            lattice=(box.west, box.south, columns_per_unit, rows_per_unit, _RASTER_NODES, _RASTER_NODES),
            nodes=np.where(is_interior, 0, np.nan).astype(np.float32).ravel(),
        )

    def indices_to_check(self, east: Floats, north: Floats) -> Ints:
        """Return the indices of the points that a quick test does not find well inside the area of use.

        For a few points the raster would cost more than it saves, and all indices are returned.
        """
        if len(east) < _RASTER_NODES**2 or self._box_around_area == ON_EARTH:
            return np.arange(len(east))
        raster = self._interior_raster
        interpolated = np.empty(len(east))
        has_gaps = tabulated.interpolate_bilinear(
            kernel_buffer(east), kernel_buffer(north), interpolated.data, raster.lattice, raster.nodes.data
        )
        return np.flatnonzero(np.isnan(interpolated)) if has_gaps else np.empty(0, int)

    @cached_property
    def box_in_margin(self) -> Box:
        """A box of east and north that holds only points in the margin. It may be empty."""
        area = self.bounds
        mercator = self.system.mercator
        lon, lat = np.meshgrid(
            area.west + np.linspace(0, area.width_in_degrees, 9), np.linspace(*self.margin_latitudes, 9)
        )
        if mercator:
            lon = np.full_like(lon, mercator.meridian)
        east, north = self.system.from_greenwich(lon, lat)
        if np.isnan(east).any():
            return _EMPTY_BOX

        # Try rows of points right across, and keep the run of rows that pass, less one row at each end.
        least_east, greatest_east = self.margin_eastings if mercator else (east.min(), east.max())
        northings = np.linspace(north.min(), north.max(), 161)
        trial = np.meshgrid(np.linspace(least_east, greatest_east, 21), northings)
        rows = np.flatnonzero(self._in_margin_by_projection(*trial).all(axis=1))
        if len(rows) < 4 or (np.diff(rows) != 1).any():
            return _EMPTY_BOX
        return Box(float(least_east), float(northings[rows[1]]), float(greatest_east), float(northings[rows[-2]]))

    @cached_property
    def accepted_box(self) -> Box:
        """A box of east and north that holds only accepted points. It may be empty."""
        around = self._box_around_area
        swapped_area = Box(west=around.south, south=around.west, east=around.north, north=around.east)
        if (self.box_in_margin & swapped_area).is_empty:
            return self.box_in_margin

        # Some points in the margin seem swapped, so keep to a box inside the area of use.
        east, north = self._project_net(self._areas[-1], 0)
        # In a system that counts west and south, the net's first column and row have the greater numbers.
        left, right = sorted((east[:, 0], east[:, -1]), key=np.mean)
        bottom, top = sorted((north[0], north[-1]), key=np.mean)
        inner = self.box_in_margin & Box(float(left.max()), float(bottom.max()), float(right.min()), float(top.min()))
        if inner.is_empty:
            return _EMPTY_BOX
        trial = np.meshgrid(np.linspace(inner.west, inner.east, 15), np.linspace(inner.south, inner.north, 15))
        return inner if self.in_area_of_use(*trial).all() else _EMPTY_BOX


@lru_cache(maxsize=256)
def area_of(system: System) -> AreaOfUse:
    """Return a system's area of use. It is cached, so that its boxes are computed only once."""
    return AreaOfUse(system)
