"""From the curved earth to the plane: what to add to each observation.

With a radius r, and e counted from the line east = 0: the observed bearing from 1 to 2 is the chord's
plus (n2 − n1)(2 e1 + e2) / 6r², and a length grows by (e1² + e1 e2 + e2²) / 6r². With a system, the
same two differences are taken from PROJ's geodesic, which holds for any projection and distance.
Distances must be on the ellipsoid already. An azimuth counts from grid north.
"""

from dataclasses import dataclass

import numpy as np

from passpunkt.arrays import Floats, Ints, Plane, plane
from passpunkt.errors import UsageError
from passpunkt.survey.network.model import ANGLE, DISTANCE, Network, wrapped
from passpunkt.systems import System


@dataclass(frozen=True)
class Surface:
    """What the observations were made on. With neither member it is the plane itself."""

    system: System | None = None
    radius: float | None = None

    def __post_init__(self) -> None:
        if self.system and self.radius is not None:
            raise UsageError("give a system or a radius, not both")
        if self.radius is not None and not 1e5 <= self.radius < np.inf:
            raise UsageError(f"the radius is in metres, about 6380000 for the earth, and not {self.radius:g}")
        if self.system and self.system.unit != 1:
            raise UsageError(f"a network needs a projected system in metres, and {self.system} is none")

    def lines(self, start: Plane, end: Plane) -> tuple[Floats, Floats]:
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
        south, north = (plane(*self.system.from_greenwich(lon, lat + step)) for step in (-0.002, 0.002))
        return wrapped(np.angle((end - start) / (north - south)) - np.radians(azimuth)), np.abs(end - start) / length

    def reductions(self, network: Network, points: Plane) -> Floats:
        def along(rows: Ints, ends: Ints) -> tuple[Floats, Floats]:
            return self.lines(points[network.station[rows]], points[ends[rows]])

        added = np.zeros(len(network.kind))
        rows = np.flatnonzero(network.kind <= DISTANCE)
        turn, stretch = along(rows, network.target)
        added[rows] = np.where(network.kind[rows] == DISTANCE, network.value[rows] * (stretch - 1), turn)
        rows = np.flatnonzero(network.kind == ANGLE)
        added[rows] -= along(rows, network.back)[0]
        return added
