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

import numpy as np

from passpunkt.core.arrays import Complexes, Floats, Ints, complex_from
from passpunkt.core.errors import UsageError
from passpunkt.crs import System
from passpunkt.survey.network import model
from passpunkt.survey.network.equations import by_face
from passpunkt.survey.network.model import Network, Places, wrapped

REFRACTION = 0.13
"""Gauss's mean coefficient."""
EARTH = 6_380_000.0
_HEIGHTS = -500, 9000


@dataclass(frozen=True)
class Surface:
    """What the observations were made on. With neither member it is the plane itself."""

    system: System | None = None
    radius: float | None = None
    height: float | None = None
    """Above the ellipsoid, for points that have none."""
    refraction: float = REFRACTION

    @property
    def curved(self) -> bool:
        return bool(self.system or self.radius)

    def __post_init__(self) -> None:
        if not self.curved and (self.height is not None or self.refraction != REFRACTION):
            raise UsageError(
                "height and refraction serve the reduction to a plane, so give a system or a radius too",
                code="stray-option",
            )
        if self.height is not None and not _HEIGHTS[0] <= self.height <= _HEIGHTS[1]:
            raise UsageError(
                "the height is in metres above the ellipsoid, and cannot be {height:g}",
                code="bad-option",
                height=self.height,
            )
        if not abs(self.refraction) <= 10:
            raise UsageError(
                "the coefficient of refraction is about {refraction}, and not {other_refraction:g}",
                code="bad-option",
                refraction=REFRACTION,
                other_refraction=self.refraction,
            )
        if self.system and self.radius is not None:
            raise UsageError("give a system or a radius, not both", code="bad-option")
        if self.radius is not None and not 1e5 <= self.radius < np.inf:
            raise UsageError(
                "the radius is in metres, about 6380000 for the earth, and not {radius:g}",
                code="bad-option",
                radius=self.radius,
            )
        if self.system and self.system.unit != 1:
            raise UsageError(
                "a network needs a projected system in metres, and {system} is none",
                code="plane-needed",
                system=self.system,
            )

    def lines(self, start: Complexes, end: Complexes) -> tuple[Floats, Floats]:
        """The chord's bearing minus the observed one, and its length over the observed one."""
        if self.radius:
            e1, e2, six = start.imag, end.imag, 6 * self.radius**2
            return -(end.real - start.real) * (2 * e1 + e2) / six, 1 + (e1**2 + e1 * e2 + e2**2) / six
        if self.system is None or not len(start):
            return np.zeros(len(start)), np.ones(len(start))
        geod = self.system.crs.get_geod()
        assert geod is not None
        lon, lat = self.system.to_greenwich(start.imag, start.real)
        ends = (part.tolist() for part in (lon, lat, *self.system.to_greenwich(end.imag, end.real)))
        azimuth, _, length = map(np.array, geod.inv(*ends))
        south, north = (complex_from(*self.system.from_greenwich(lon, lat + step)) for step in (-0.002, 0.002))
        return wrapped(np.angle((end - start) / (north - south)) - np.radians(azimuth)), np.abs(end - start) / length

    def _radii(self, start: Complexes, end: Complexes) -> Floats:
        """By Euler's formula. Grid north serves for north."""
        if self.system is None:
            return np.full(len(start), self.radius or np.inf)
        lat = self.system.to_greenwich(start.imag, start.real)[1]
        per_lon, per_lat = np.degrees(self.system.metres_per_degree(lat))
        bearing = np.angle(end - start)
        return 1 / (np.cos(bearing) ** 2 / per_lat + np.sin(bearing) ** 2 * np.cos(np.radians(lat)) / per_lon)

    def heights_for(self, heights: Floats) -> Floats:
        """A point without a height is taken to lie at the given one, or else at the mean of the others."""
        known = heights[~np.isnan(heights)]
        usual = self.height if self.height is not None else known.mean() if len(known) else 0.0
        return np.where(np.isnan(heights), usual, heights)

    def reductions(self, network: Network, places: Places) -> Floats:
        added, z = np.zeros(len(network.kind)), places.z
        rows = np.flatnonzero(network.of_kind(model.DIRECTION, model.ANGLE, model.AZIMUTH))
        added[rows] = self.lines(z[network.station[rows]], z[network.target[rows]])[0]
        rows = np.flatnonzero(network.kind == model.ANGLE)
        added[rows] -= self.lines(z[network.station[rows]], z[network.back[rows]])[0]
        rows = np.flatnonzero(network.kind == model.VECTOR_HEIGHT)
        added[rows] = network.lifts[rows, 0] - network.lifts[rows, 1]
        if len(rows := np.flatnonzero(network.of_kind(*model.LENGTHS, model.ZENITH))):
            added[rows] = self._of_lengths_and_zeniths(network, rows, places)
        return added

    def _of_lengths_and_zeniths(self, network: Network, rows: Ints, places: Places) -> Floats:
        kind, value, ends = network.kind[rows], network.value[rows], np.c_[network.station, network.target][rows]
        (start, end), marks = places.z[ends].T, self.heights_for(places.heights)[ends]
        chord, rise, (low, high) = np.abs(end - start), marks[:, 1] - marks[:, 0], (marks + network.lifts[rows]).T
        # A plumb line has no bearing, and any will do for its scale.
        aside = np.where(chord < model.PLUMB, start + 1, end)
        stretch, radius = self.lines(start, aside)[1], self._radii(start, aside)

        # The straight line from instrument to target, in the instrument's horizon.
        ground = chord / stretch
        central = ground / radius
        across = ground * np.sinc(central / np.pi) * (1 + high / radius)
        up = high * np.cos(central) - low - ground * central / 2
        zenith = np.arctan2(across, up) - self.refraction * central / 2

        steep = by_face(network.zenith[rows], network.zenith[rows]) - (1 - self.refraction) * central / 2
        horizontal = value * np.where(np.isnan(steep), 1, np.sin(steep))
        return np.select(
            [kind == model.SLOPE, kind == model.ZENITH],
            [
                np.hypot(chord, rise) - np.hypot(across, up),
                by_face(np.arctan2(chord, rise), value) - by_face(zenith, value),
            ],
            horizontal * stretch / (1 + (low + high) / 2 / radius) - value,
        )
