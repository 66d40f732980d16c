"""A seeded, synthetic survey by total station, simulated in geocentric coordinates with PROJ alone."""

from dataclasses import dataclass, field
from pathlib import Path
from typing import NamedTuple

import numpy as np
import pyproj

SYSTEM = "EPSG:25832"
SIGMAS = {"direction": 5.0, "zenith": 8.0, "slope": 2.0}
"""The standard deviation of each kind of reading, in cc or mm."""
SIGMA_UNITS = {"direction": 1e-4, "zenith": 1e-4, "slope": 1e-3}
"""The gon or metres in one unit of those."""
GROUND_HEIGHT = 600
"""The mean height of the points above the ellipsoid, in metres."""
_SOUTH_WEST_CORNER = [660_000, 5_400_000]
_REFRACTION = 0.13
_EARTH_RADIUS = 6_381_000
_TO_DEGREES = pyproj.Transformer.from_crs(SYSTEM, "EPSG:4258", always_xy=True)
_TO_GEOCENTRIC = pyproj.Transformer.from_pipeline("+proj=cart +ellps=GRS80")


@dataclass
class Reading:
    """One observation in gon or metres. Its points are numbers."""

    kind: str
    station: int
    target: int
    value: float
    instrument_height: float
    target_height: float


@dataclass
class Survey:
    """The true points, the coordinates that are given for the fixed ones, and the readings."""

    true_points: np.ndarray
    """Rows of east, north and height above the ellipsoid."""
    fixed_points: dict[int, np.ndarray]
    readings: list[Reading] = field(default_factory=list)

    def add_noise(self, random: np.random.Generator, **factors: float) -> None:
        """Add to each reading an error of its sigma, times any factor that is given for its kind."""
        for reading in self.readings:
            sigma = SIGMAS[reading.kind] * SIGMA_UNITS[reading.kind] * factors.get(reading.kind, 1)
            reading.value += random.normal(0, sigma)

    def stretch_distances(self, scale_error: float) -> None:
        """Make every distance too long by this share."""
        for reading in self.readings:
            if reading.kind == "slope":
                reading.value *= 1 + scale_error

    def write(self, folder: Path, with_heights: bool = True) -> Path:
        """Write the tables of points and observations, and return their folder. Point 3 gets the id P3."""
        folder.mkdir(exist_ok=True)
        lines = ["id,east,north,height,role"]
        for point, (east, north, height) in self.fixed_points.items():
            height_cell = f"{height:.5f}" if with_heights else ""
            lines.append(f"P{point},{east:.5f},{north:.5f},{height_cell},fixed")
        (folder / "points.csv").write_text("\n".join(lines))

        lines = ["kind,from,to,value,sigma,unit,instrument_height,target_height"]
        for reading in self.readings:
            unit = "m" if reading.kind == "slope" else "gon"
            lines.append(
                f"{reading.kind},P{reading.station},P{reading.target},{reading.value:.7f},{SIGMAS[reading.kind]},"
                f"{unit},{reading.instrument_height},{reading.target_height}"
            )
        (folder / "observations.csv").write_text("\n".join(lines))
        return folder


class _Sight(NamedTuple):
    """What an errorless instrument reads, in gon and metres."""

    azimuth: float
    zenith: float
    """With refraction."""
    slope: float


def simulate_survey(
    random: np.random.Generator,
    point_count: int = 12,
    fixed_count: int = 4,
    width: float = 2000,
    neighbour_count: int = 4,
    relief: float = 100,
) -> Survey:
    """Return an errorless survey of a square, in which each point sights its nearest neighbours, and they it.

    The first points are the fixed ones. The ground lies within `relief` metres of GROUND_HEIGHT.
    """
    # Each point lies somewhere in a cell of its own, so that no two come close.
    cells_per_side = int(np.ceil(np.sqrt(point_count)))
    cells = np.array(np.divmod(random.permutation(cells_per_side**2)[:point_count], cells_per_side)).T
    grid_positions = cells + random.uniform(0.1, 0.9, (point_count, 2))
    heights = GROUND_HEIGHT + random.uniform(-relief, relief, point_count)
    points = np.c_[_SOUTH_WEST_CORNER + grid_positions * width / cells_per_side, heights]
    survey = Survey(points, {point: points[point].copy() for point in range(fixed_count)})

    orientations = random.uniform(0, 400, point_count)
    instrument_heights = random.uniform(1.4, 1.7, point_count).round(3)
    for station, target in _plan_sights(grid_positions, neighbour_count):
        instrument_height = instrument_heights[station]
        target_height = round(random.uniform(1.3, 2.5), 3)
        sight = _observe(points[station] + [0, 0, instrument_height], points[target] + [0, 0, target_height])
        direction = (sight.azimuth - orientations[station]) % 400
        for kind, value in (("direction", direction), ("zenith", sight.zenith), ("slope", sight.slope)):
            survey.readings.append(Reading(kind, station, target, value, instrument_height, target_height))
    return survey


def _plan_sights(positions: np.ndarray, neighbour_count: int) -> list[tuple[int, int]]:
    """Return the sorted pairs of station and target. Each line is observed from both ends."""
    distances = np.linalg.norm(positions[:, None] - positions, axis=2)
    sights = set()
    for station in range(len(positions)):
        nearest = np.argsort(distances[station])[1 : neighbour_count + 1]
        # Two sights back to earlier points hold the whole together.
        nearest_earlier = np.argsort(distances[station, :station])[:2]
        for target in nearest.tolist() + nearest_earlier.tolist():
            sights |= {(station, target), (target, station)}
    return sorted(sights)


def _observe(instrument: np.ndarray, target: np.ndarray) -> _Sight:
    """Return the sight between two places that are given as east, north and height."""
    lons, lats = _TO_DEGREES.transform([instrument[0], target[0]], [instrument[1], target[1]])
    start, end = np.transpose(_TO_GEOCENTRIC.transform(lons, lats, [instrument[2], target[2]]))
    line = end - start

    lon, lat = np.radians(lons[0]), np.radians(lats[0])
    up_axis = np.array([np.cos(lat) * np.cos(lon), np.cos(lat) * np.sin(lon), np.sin(lat)])
    east_axis = np.array([-np.sin(lon), np.cos(lon), 0])
    east = line @ east_axis
    north = line @ np.cross(up_axis, east_axis)
    horizontal = np.hypot(east, north)
    zenith = np.arctan2(horizontal, line @ up_axis) - _REFRACTION * horizontal / (2 * _EARTH_RADIUS)
    return _Sight(np.arctan2(east, north) * 200 / np.pi, zenith * 200 / np.pi, float(np.linalg.norm(line)))
