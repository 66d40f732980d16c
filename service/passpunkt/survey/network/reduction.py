"""From the curved earth to the plane: what to add to each observation.

With a radius r, and e counted from the line east = 0: the observed bearing from 1 to 2 is the chord's
plus (n2 − n1)(2 e1 + e2) / 6r², and a length grows by (e1² + e1 e2 + e2²) / 6r². With a system, the
same two differences are taken from PROJ's geodesic, which holds for any projection and distance.
An azimuth counts from grid north.

With either, the earth is curved, with the radius R of the sight's own section. A horizontal distance was measured
at the mean height H of its ends, and is longer than on the ellipsoid by H/R. Slope distances and zenith angles are
those of the straight line from instrument to target, which refraction bends by k/2 of the angle at the earth's
centre. With neither, the earth is flat, as in GNU Gama, and only the heights of instrument and target are removed.
"""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from passpunkt.core.arrays import Complexes, Floats, Ints, complex_from
from passpunkt.core.errors import UsageError
from passpunkt.crs import System
from passpunkt.survey.network import model
from passpunkt.survey.network.model import Estimate, Network, in_face_of, wrap_angle

REFRACTION = 0.13
"""Gauss's mean coefficient."""

# Our own bounds on the options, which only catch a mistake of unit.
_LOWEST_HEIGHT = -500
_GREATEST_HEIGHT = 9000
_LARGEST_REFRACTION = 10
_SMALLEST_RADIUS = 1e5

_MERIDIAN_STEP = 0.002
"""Degrees of latitude to either side of a point, between which the direction of its meridian is taken."""


class LineReductions(NamedTuple):
    """How lines on the ellipsoid differ from their chords on the plane."""

    arc_to_chord: Floats
    """The chord's bearing minus the observed one, in radians."""
    scale_factor: Floats
    """The chord's length over that on the ellipsoid."""


@dataclass(frozen=True)
class ReferenceSurface:
    """What the observations were made on. With neither a system nor a radius it is the plane itself."""

    system: System | None = None
    radius: float | None = None
    """The radius in metres of a sphere, which is mapped conformally with its central meridian at east = 0."""
    height: float | None = None
    """The height above the ellipsoid of the points that have none."""
    refraction: float = REFRACTION

    @property
    def is_curved(self) -> bool:
        return bool(self.system or self.radius)

    def __post_init__(self) -> None:
        self._check_height_and_refraction()
        self._check_system_and_radius()

    def _check_height_and_refraction(self) -> None:
        if not self.is_curved and (self.height is not None or self.refraction != REFRACTION):
            raise UsageError(
                "height and refraction serve the reduction to a plane, so give a system or a radius too",
                code="stray-option",
            )
        if self.height is not None and not _LOWEST_HEIGHT <= self.height <= _GREATEST_HEIGHT:
            raise UsageError(
                "the height is in metres above the ellipsoid, and cannot be {height:g}",
                code="bad-option",
                height=self.height,
            )
        if not abs(self.refraction) <= _LARGEST_REFRACTION:
            raise UsageError(
                "the coefficient of refraction is about {refraction}, and not {other_refraction:g}",
                code="bad-option",
                refraction=REFRACTION,
                other_refraction=self.refraction,
            )

    def _check_system_and_radius(self) -> None:
        if self.system and self.radius is not None:
            raise UsageError("give a system or a radius, not both", code="bad-option")
        if self.radius is not None and not _SMALLEST_RADIUS <= self.radius < np.inf:
            raise UsageError(
                "the radius is in metres, about 6380000 for the earth, and not {radius:g}",
                code="bad-option",
                radius=self.radius,
            )
        if self.system and self.system.metres_per_unit != 1:
            raise UsageError(
                "a network needs a projected system in metres, and {system} is none",
                code="plane-needed",
                system=self.system,
            )

    def reduce_lines(self, start: Complexes, end: Complexes) -> LineReductions:
        """Return the reductions of the lines between pairs of positions on the plane."""
        if self.radius:
            return _reduce_lines_on_sphere(self.radius, start, end)
        if self.system is not None and len(start):
            return _reduce_geodesics(self.system, start, end)
        return LineReductions(np.zeros(len(start)), np.ones(len(start)))

    def _section_radii(self, start: Complexes, end: Complexes) -> Floats:
        """Return the earth's radius along each line by Euler's formula, with grid north for north; infinite if flat."""
        if self.system is None:
            return np.full(len(start), self.radius or np.inf)
        _, lat = self.system.to_greenwich(start.imag, start.real)
        parallel_radius, meridian_radius = np.degrees(self.system.metres_per_degree(lat))
        bearing = np.angle(end - start)
        meridian_part = np.cos(bearing) ** 2 / meridian_radius
        prime_vertical_part = np.sin(bearing) ** 2 * np.cos(np.radians(lat)) / parallel_radius
        return 1 / (meridian_part + prime_vertical_part)

    def _fill_heights(self, heights: Floats) -> Floats:
        """Return the heights with each NaN replaced by the surface's height, or else by the mean of the others."""
        known_heights = heights[~np.isnan(heights)]
        if self.height is not None:
            default = self.height
        elif len(known_heights):
            default = float(known_heights.mean())
        else:
            default = 0.0
        return np.where(np.isnan(heights), default, heights)

    def reductions(self, network: Network, estimate: Estimate) -> Floats:
        """Return what must be added to each observation, so that it runs from mark to mark in a flat space."""

        def arc_to_chord(rows: Ints, ends: Ints) -> Floats:
            positions = estimate.positions
            return self.reduce_lines(positions[network.station[rows]], positions[ends[rows]]).arc_to_chord

        reductions = np.zeros(len(network.kind))
        horizontal_angles = np.flatnonzero(network.is_kind(*model.HORIZONTAL_ANGLES))
        reductions[horizontal_angles] = arc_to_chord(horizontal_angles, network.target)
        angles = np.flatnonzero(network.kind == model.ANGLE)
        reductions[angles] -= arc_to_chord(angles, network.backsight)
        vectors = np.flatnonzero(network.kind == model.VECTOR_HEIGHT)
        reductions[vectors] = network.setup_heights[vectors, 0] - network.setup_heights[vectors, 1]
        sights = np.flatnonzero(network.is_kind(*model.LENGTHS, model.ZENITH_ANGLE))
        if len(sights):
            reductions[sights] = self._reduce_lengths_and_zenith_angles(network, sights, estimate)
        return reductions

    def _reduce_lengths_and_zenith_angles(self, network: Network, rows: Ints, estimate: Estimate) -> Floats:
        """Return the reductions of the observations in these rows, which depend on the heights of their ends."""
        kind, value = network.kind[rows], network.value[rows]
        ends = np.c_[network.station, network.target][rows]
        start, end = estimate.positions[ends].T
        mark_heights = self._fill_heights(estimate.heights)[ends]
        instrument_height, target_height = (mark_heights + network.setup_heights[rows]).T
        chord = np.abs(end - start)
        rise = mark_heights[:, 1] - mark_heights[:, 0]
        # A plumb line has no bearing, and any will do for its scale.
        end = np.where(chord < model.PLUMB_DISTANCE, start + 1, end)
        scale_factor = self.reduce_lines(start, end).scale_factor
        radius = self._section_radii(start, end)

        # The straight line from instrument to target, in the instrument's horizon.
        arc = chord / scale_factor
        central_angle = arc / radius
        across = arc * np.sinc(central_angle / np.pi) * (1 + target_height / radius)
        up = target_height * np.cos(central_angle) - instrument_height - arc * central_angle / 2
        refracted_zenith = np.arctan2(across, up) - self.refraction * central_angle / 2
        slope_reduction = np.hypot(chord, rise) - np.hypot(across, up)
        zenith_reduction = in_face_of(np.arctan2(chord, rise), value) - in_face_of(refracted_zenith, value)

        # A distance that is still a slope is made horizontal by its zenith angle in the middle of the sight.
        slope_zenith = network.slope_zenith[rows]
        middle_zenith = in_face_of(slope_zenith, slope_zenith) - (1 - self.refraction) * central_angle / 2
        horizontal = value * np.where(np.isnan(middle_zenith), 1, np.sin(middle_zenith))
        mean_height = (instrument_height + target_height) / 2
        distance_reduction = horizontal * scale_factor / (1 + mean_height / radius) - value
        return np.select(
            [kind == model.SLOPE_DISTANCE, kind == model.ZENITH_ANGLE],
            [slope_reduction, zenith_reduction],
            distance_reduction,
        )


def _reduce_lines_on_sphere(radius: float, start: Complexes, end: Complexes) -> LineReductions:
    """Return the reductions by the two formulas at the top of this module."""
    e1, e2 = start.imag, end.imag
    denominator = 6 * radius**2
    return LineReductions(
        arc_to_chord=-(end.real - start.real) * (2 * e1 + e2) / denominator,
        scale_factor=1 + (e1**2 + e1 * e2 + e2**2) / denominator,
    )


def _reduce_geodesics(system: System, start: Complexes, end: Complexes) -> LineReductions:
    """Return the reductions by comparing each chord with PROJ's geodesic between its ends."""
    geod = system.crs.get_geod()
    assert geod is not None
    lon, lat = system.to_greenwich(start.imag, start.real)
    end_lon, end_lat = system.to_greenwich(end.imag, end.real)
    azimuth, _, length = map(np.array, geod.inv(lon.tolist(), lat.tolist(), end_lon.tolist(), end_lat.tolist()))
    south = complex_from(*system.from_greenwich(lon, lat - _MERIDIAN_STEP))
    north = complex_from(*system.from_greenwich(lon, lat + _MERIDIAN_STEP))
    chord_azimuth = np.angle((end - start) / (north - south))
    return LineReductions(wrap_angle(chord_azimuth - np.radians(azimuth)), np.abs(end - start) / length)
