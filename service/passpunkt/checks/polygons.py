"""The areas and the validity of a batch's polygons. Positions are north + i·east."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
import shapely

from passpunkt.core.arrays import Complexes, Floats, Ints, Mask, complex_from, cross, east_north_rows, index_ranges
from passpunkt.core.geometry import Shapes, circle_centres
from passpunkt.crs import System
from passpunkt.kernels import vertex_flags

_ALWAYS_TESTED_POSITIONS = 1000
"""A ring with no more positions is tested for validity whatever its shape."""
_MAX_OVERLAPS = 1e6
"""Of the boxes of a ring's sides, roughly counted. Our own choice."""
_SCALE_STEP = 1e-3
"""Degrees to each side of a point, over which a projection's scale is measured."""
_MIN_NET_AREA_SHARE = 1e-6
"""A ring whose triangles cancel out to less than this share has no centroid."""


def in_metres(vectors: Complexes, positions: Complexes, system: System | None) -> Complexes:
    """Return short vectors in metres. They are given in a system's unit, which for degrees depends on `positions`."""
    if system and system.is_geographic:
        per_lon, per_lat = system.metres_per_degree(positions.real)
        return complex_from(vectors.imag * per_lon, vectors.real * per_lat)
    return vectors * (system.metres_per_unit if system else 1)


def area_scale(positions: Complexes, system: System | None) -> Floats:
    """Return a projection's areal scale factor: area in the plane over area on the ellipsoid.

    It is found by central differences. A system without a name is taken to be true to the ground.
    """
    if system is None or system.is_geographic:
        return np.ones(len(positions))
    lon, lat = system.to_greenwich(positions.imag, positions.real)

    def central_difference(lon_step: float, lat_step: float) -> Complexes:
        ahead = complex_from(*system.from_greenwich(lon + lon_step, lat + lat_step))
        behind = complex_from(*system.from_greenwich(lon - lon_step, lat - lat_step))
        return ahead - behind

    along_parallel = central_difference(_SCALE_STEP, 0)
    along_meridian = central_difference(0, _SCALE_STEP)
    plane_area = np.abs(cross(along_parallel, along_meridian)) * system.metres_per_unit**2
    per_lon, per_lat = system.metres_per_degree(lat)
    ellipsoid_area = 4 * _SCALE_STEP**2 * per_lon * per_lat
    return plane_area / ellipsoid_area


def _double_segment_areas(start: Complexes, middle: Complexes, end: Complexes) -> Floats:
    """Return twice the signed area between each arc and its two chords, from start to middle and on to the end.

    A circular segment with the central angle a has the area r²(a - sin a)/2. A straight arc gives 0.
    """
    radius = np.abs(start - circle_centres(start, middle, end))
    double_areas = np.zeros(len(start))
    for chord_start, chord_end, opposite in ((start, middle, end), (middle, end, start)):
        # The central angle is twice the inscribed one. In a whole circle, each chord is a diameter.
        inscribed_angle = np.abs(np.angle((chord_start - opposite) * np.conj(chord_end - opposite)))
        central_angle = np.where(start == end, np.pi, 2 * inscribed_angle)
        double_areas += radius**2 * (central_angle - np.sin(central_angle))
    is_anticlockwise = cross(middle - start, end - middle) < 0
    return np.nan_to_num(double_areas) * np.where(is_anticlockwise, -1, 1)


@dataclass(frozen=True, eq=False)
class Rings:
    """The closed rings of a batch. Its methods take all positions of that batch, either the old or the new."""

    rows: Ints
    """The indices of their positions in the batch, ring after ring."""
    counts: Ints
    """How many positions each ring has."""
    features: Ints
    """The feature to which each ring belongs."""
    is_outer: Mask
    """False for a hole."""
    arc_middles: Ints
    """Indices into `rows`."""

    @classmethod
    def find(cls, shapes: Shapes, old: Complexes, new: Complexes) -> "Rings":
        """Return those rings of a batch that are closed, and in which no position was refused."""
        starts = shapes.part_bounds[:-1]
        ends = shapes.part_bounds[1:]
        kinds = shapes.flags[starts] & vertex_flags.PART_MASK
        is_closed_ring = (kinds >= vertex_flags.OUTER_RING) & (ends - starts > 2) & (old[starts] == old[ends - 1])
        refused_before = np.r_[0, np.cumsum(np.isnan(new))]
        is_chosen = is_closed_ring & (refused_before[ends] == refused_before[starts])

        counts = (ends - starts)[is_chosen]
        rows = index_ranges(starts[is_chosen], counts)
        rings = cls(
            rows=rows,
            counts=counts,
            features=shapes.feature_of(starts[is_chosen]),
            is_outer=kinds[is_chosen] == vertex_flags.OUTER_RING,
            arc_middles=np.flatnonzero(shapes.flags[rows] & vertex_flags.ARC_MIDDLE),
        )
        if shapes.holes_by_winding:
            rings.is_outer[:] = rings.signed_areas(old, None) > 0
        is_first_of_feature = np.diff(rings.features, prepend=-1) != 0
        rings.is_outer[is_first_of_feature] = True
        return rings

    @cached_property
    def _starts(self) -> Ints:
        """Where each ring begins in `rows`."""
        return np.cumsum(self.counts) - self.counts

    @cached_property
    def _ring_indices(self) -> Ints:
        """The ring to which each of `rows` belongs."""
        return np.repeat(np.arange(len(self.counts)), self.counts)

    def _first_positions(self, positions: Complexes) -> Complexes:
        return positions[self.rows[self._starts]]

    def _reduce_to_first(self, positions: Complexes) -> Complexes:
        """Return the rings' positions, each counted from the first one of its ring.

        Each ring then starts and ends at zero, so the step from one ring to the next adds nothing to any area.
        """
        return positions[self.rows] - self._first_positions(positions)[self._ring_indices]

    def centroids(self, positions: Complexes) -> Complexes:
        """Return each ring's centre of area, or its first position if it has no area. Arcs count as two chords."""
        reduced = self._reduce_to_first(positions)
        double_areas = cross(reduced, np.roll(reduced, -1))
        weights = 3 * np.add.reduceat(double_areas, self._starts)
        moments = np.add.reduceat(double_areas * (reduced + np.roll(reduced, -1)), self._starts)
        has_area = np.abs(weights) > _MIN_NET_AREA_SHARE * np.add.reduceat(np.abs(double_areas), self._starts)
        return self._first_positions(positions) + moments / np.where(has_area, weights, np.inf)

    def signed_areas(self, positions: Complexes, system: System | None) -> Floats:
        """Return each ring's area in square metres, positive if it runs clockwise.

        It is Gauss's shoelace formula, with the circular segments of arcs added.
        """
        reduced = in_metres(self._reduce_to_first(positions), positions[self.rows], system)
        double_areas = cross(reduced, np.roll(reduced, -1))
        start, middle, end = (reduced.take(self.arc_middles + step, mode="clip") for step in (-1, 0, 1))
        double_areas[self.arc_middles] += _double_segment_areas(start, middle, end)
        return np.bincount(self._ring_indices, double_areas, len(self.counts)) / 2

    def sum_by_feature(self, ring_areas: Floats) -> np.ndarray:
        """Return the area of each feature that has rings: that of its outer rings, less that of its holes."""
        _, feature_indices = np.unique(self.features, return_inverse=True)
        return np.bincount(feature_indices, np.abs(ring_areas) * np.where(self.is_outer, 1, -1))

    def find_costly_features(self, positions: Complexes) -> Ints:
        """Return the features whose sides cross each other's boxes so often that a test of validity would take long."""
        costly = []
        for ring in np.flatnonzero(self.counts > _ALWAYS_TESTED_POSITIONS).tolist():
            start = self._starts[ring]
            corners = positions[self.rows[start : start + self.counts[ring]]]
            sides = np.diff(corners)
            box_area = np.ptp(corners.real) * np.ptp(corners.imag)
            # How many of the sides' boxes lie over an average point of the ring's box.
            coverage = np.abs(sides.real * sides.imag).sum() / (box_area or 1)
            if coverage * len(corners) > _MAX_OVERLAPS:
                costly.append(self.features[ring])
        return np.unique(np.array(costly, int))

    def find_invalid_features(self, positions: Complexes, untested: Ints) -> Ints:
        """Return the features with a polygon that GEOS finds invalid, but for the `untested` ones.

        Arcs count as their two chords.
        """
        rings = shapely.linearrings(east_north_rows(positions[self.rows]), indices=self._ring_indices)
        polygons = shapely.polygons(rings, indices=np.cumsum(self.is_outer) - 1)
        features = self.features[self.is_outer]
        is_tested = ~np.isin(features, untested)
        is_valid = shapely.is_valid(polygons[is_tested])
        return np.unique(features[is_tested][~is_valid])
