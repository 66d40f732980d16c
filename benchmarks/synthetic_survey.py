"""A seeded, synthetic survey by total station, simulated in geocentric coordinates with PROJ alone."""

from dataclasses import dataclass, field
from pathlib import Path

import numpy as np
import pyproj

SYSTEM = "EPSG:25832"
SIGMAS = {"direction": 5.0, "zenith": 8.0, "slope": 2.0}
"""In cc and mm."""
SMALL = {"direction": 1e-4, "zenith": 1e-4, "slope": 1e-3}
_REFRACTION, _RADIUS = 0.13, 6_381_000
_TO_DEGREES = pyproj.Transformer.from_crs(SYSTEM, "EPSG:4258", always_xy=True)
_TO_SPACE = pyproj.Transformer.from_pipeline("+proj=cart +ellps=GRS80")


@dataclass
class Reading:
    kind: str
    station: int
    target: int
    value: float
    lifts: tuple[float, float]


@dataclass
class Survey:
    true: np.ndarray
    """Rows of east, north and height above the ellipsoid."""
    fixed: dict[int, np.ndarray]
    readings: list[Reading] = field(default_factory=list)

    def add_noise(self, random: np.random.Generator, **factors: float) -> None:
        for one in self.readings:
            one.value += random.normal(0, SIGMAS[one.kind] * SMALL[one.kind] * factors.get(one.kind, 1))

    def write(self, folder: Path, heights: bool = True) -> Path:
        folder.mkdir(exist_ok=True)
        points = [
            f"P{point},{east:.5f},{north:.5f},{f'{height:.5f}' * heights},fixed"
            for point, (east, north, height) in self.fixed.items()
        ]
        (folder / "points.csv").write_text("\n".join(["id,east,north,height,role", *points]))
        rows = [
            f"{one.kind},P{one.station},P{one.target},{one.value:.7f},{SIGMAS[one.kind]},"
            f"{'m' if one.kind == 'slope' else 'gon'},{one.lifts[0]},{one.lifts[1]}"
            for one in self.readings
        ]
        header = "kind,from,to,value,sigma,unit,instrument_height,target_height"
        (folder / "observations.csv").write_text("\n".join([header, *rows]))
        return folder


def _sight(station: np.ndarray, target: np.ndarray) -> tuple[float, float, float]:
    """The azimuth and the refracted zenith angle in gon, and the slope distance."""
    lon, lat = _TO_DEGREES.transform([station[0], target[0]], [station[1], target[1]])
    ends = np.transpose(_TO_SPACE.transform(lon, lat, [station[2], target[2]]))
    line, lon, lat = ends[1] - ends[0], np.radians(lon[0]), np.radians(lat[0])
    up = np.array([np.cos(lat) * np.cos(lon), np.cos(lat) * np.sin(lon), np.sin(lat)])
    east = np.array([-np.sin(lon), np.cos(lon), 0])
    e, n, u = line @ east, line @ np.cross(up, east), line @ up
    zenith = np.arctan2(np.hypot(e, n), u) - _REFRACTION * np.hypot(e, n) / (2 * _RADIUS)
    return np.arctan2(e, n) * 200 / np.pi, zenith * 200 / np.pi, float(np.linalg.norm(line))


def survey(
    random: np.random.Generator,
    count: int = 12,
    fixed: int = 4,
    width: float = 2000,
    sights: int = 4,
    relief: float = 100,
) -> Survey:
    """Errorless. The ground lies about 600 m. Each point sights its nearest neighbours, and they it."""
    side = int(np.ceil(np.sqrt(count)))
    cells = np.array(np.divmod(random.permutation(side**2)[:count], side)).T + random.uniform(0.1, 0.9, (count, 2))
    true = np.c_[[660_000, 5_400_000] + cells * width / side, 600 + random.uniform(-relief, relief, count)]
    made = Survey(true, {point: true[point].copy() for point in range(fixed)})
    gaps = np.linalg.norm(cells[:, None] - cells, axis=2)
    lines = {(station, int(target)) for station in range(count) for target in np.argsort(gaps[station])[1 : sights + 1]}
    # Two sights back to earlier points hold the whole together.
    lines |= {(station, int(target)) for station in range(count) for target in np.argsort(gaps[station, :station])[:2]}
    zeros, instrument = random.uniform(0, 400, count), random.uniform(1.4, 1.7, count).round(3)
    for station, target in sorted(lines | {line[::-1] for line in lines}):
        lifts = instrument[station], round(random.uniform(1.3, 2.5), 3)
        azimuth, zenith, slope = _sight(true[station] + [0, 0, lifts[0]], true[target] + [0, 0, lifts[1]])
        values = {"direction": (azimuth - zeros[station]) % 400, "zenith": zenith, "slope": slope}
        made.readings += [Reading(kind, station, target, value, lifts) for kind, value in values.items()]
    return made
