"""The areas and the validity of a batch's polygons. Positions are north + i·east."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
import shapely

from passpunkt.core.arrays import Complexes, Floats, Ints, Mask, complex_from, cross, east_north_rows, index_ranges
from passpunkt.core.geometry import Shapes, circle_centres
from passpunkt.crs import System
from passpunkt.kernels import vertex_flags

_MOST_OVERLAPS = 1e6
_STEP = 1e-3
"""Degrees over which a projection's scale is measured."""


def in_metres(steps: Complexes, at: Complexes, system: System | None) -> Complexes:
    if system and system.geographic:
        per_lon, per_lat = system.metres_per_degree(at.real)
        return complex_from(steps.imag * per_lon, steps.real * per_lat)
    return steps * (system.unit if system else 1)


def area_scale(z: Complexes, system: System | None) -> Floats:
    """Area in the plane over area on the ellipsoid. A system without a name is taken to be true to the ground."""
    if system is None or system.geographic:
        return np.ones(len(z))
    lon, lat = system.to_greenwich(z.imag, z.real)
    along, up = (
        complex_from(*system.from_greenwich(lon + east, lat + north))
        - complex_from(*system.from_greenwich(lon - east, lat - north))
        for east, north in ((_STEP, 0), (0, _STEP))
    )
    per_lon, per_lat = system.metres_per_degree(lat)
    return np.abs(cross(along, up)) * system.unit**2 / (4 * _STEP**2 * per_lon * per_lat)


def _segments(start: Complexes, middle: Complexes, end: Complexes) -> Floats:
    """Twice the signed area by which arcs exceed their two chords."""
    radius, twice = np.abs(start - circle_centres(start, middle, end)), np.zeros(len(start))
    for one, other, third in ((start, middle, end), (middle, end, start)):
        # The angle at the centre is twice that at the third point.
        angle = np.where(start == end, np.pi, 2 * np.abs(np.angle((one - third) * np.conj(other - third))))
        twice += radius**2 * (angle - np.sin(angle))
    return np.nan_to_num(twice) * np.where(cross(middle - start, end - middle) < 0, -1, 1)


@dataclass(frozen=True, eq=False)
class Rings:
    """The closed ones of a batch."""

    rows: Ints
    """Their positions, ring after ring."""
    counts: Ints
    features: Ints
    outer: Mask
    middles: Ints
    """Of arcs, among `rows`."""

    @classmethod
    def of(cls, shapes: Shapes, old: Complexes, new: Complexes) -> "Rings":
        start, end = shapes.parts[:-1], shapes.parts[1:]
        kind, lost = shapes.flags[start] & vertex_flags.PART, np.r_[0, np.cumsum(np.isnan(new))]
        chosen = (
            (kind >= vertex_flags.OUTER) & (end - start > 2) & (old[start] == old[end - 1]) & (lost[end] == lost[start])
        )
        start, counts = start[chosen], (end - start)[chosen]
        rows, features = index_ranges(start, counts), shapes.feature_of(start)
        middles = np.flatnonzero(shapes.flags[rows] & vertex_flags.ARC_MIDDLE)
        rings = cls(rows, counts, features, kind[chosen] == vertex_flags.OUTER, middles)
        if shapes.holes_by_winding:
            rings.outer[:] = rings.signed_areas(old, None) > 0
        rings.outer[np.diff(features, prepend=-1) != 0] = True
        return rings

    @cached_property
    def _ring_of(self) -> Ints:
        return np.repeat(np.arange(len(self.counts)), self.counts)

    def _from_first(self, z: Complexes) -> tuple[Complexes, Complexes]:
        """Each ring's first position, and all positions counted from there."""
        firsts = z[self.rows[np.cumsum(self.counts) - self.counts]]
        return firsts, z[self.rows] - firsts[self._ring_of]

    def centroids(self, z: Complexes) -> Complexes:
        firsts, local = self._from_first(z)
        twice, starts = cross(local, np.roll(local, -1)), np.cumsum(self.counts) - self.counts
        weights = 3 * np.add.reduceat(twice, starts)
        moments = np.add.reduceat(twice * (local + np.roll(local, -1)), starts)
        return firsts + moments / np.where(
            np.abs(weights) > 1e-6 * np.add.reduceat(np.abs(twice), starts), weights, np.inf
        )

    def signed_areas(self, z: Complexes, system: System | None) -> Floats:
        """Square metres; positive for a ring that runs clockwise."""
        local = in_metres(self._from_first(z)[1], z[self.rows], system)
        twice = cross(local, np.roll(local, -1))
        twice[self.middles] += _segments(*(local.take(self.middles + step, mode="clip") for step in (-1, 0, 1)))
        return np.bincount(self._ring_of, twice, len(self.counts)) / 2

    def by_feature(self, areas: Floats) -> np.ndarray:
        """For each of the features that have rings."""
        return np.bincount(
            np.unique(self.features, return_inverse=True)[1], np.abs(areas) * np.where(self.outer, 1, -1)
        )

    def too_costly(self, z: Complexes) -> Ints:
        """Features whose sides lie across each other's boxes so often that a test of validity would take long."""
        firsts = np.cumsum(self.counts) - self.counts
        found = []
        for ring in np.flatnonzero(self.counts > 1000).tolist():
            own = z[self.rows[firsts[ring] : firsts[ring] + self.counts[ring]]]
            sides = np.diff(own)
            covered = np.abs(sides.real * sides.imag).sum() / (np.ptp(own.real) * np.ptp(own.imag) or 1)
            found += [self.features[ring]] if covered * len(own) > _MOST_OVERLAPS else []
        return np.unique(np.array(found, int))

    def invalid_features(self, z: Complexes, left_out: Ints) -> Ints:
        """Arcs count as their two chords."""
        rings = shapely.linearrings(east_north_rows(z[self.rows]), indices=self._ring_of)
        polygons = shapely.polygons(rings, indices=np.cumsum(self.outer) - 1)
        tested = ~np.isin(features := self.features[self.outer], left_out)
        return np.unique(features[tested][~shapely.is_valid(polygons[tested])])
