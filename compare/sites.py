"""Simulate a site that was surveyed twice: sound pass points with noise, and perhaps a smooth distortion.

Coordinates are arrays with one row for each point: east, north, and for some models a height.
"""

import math
from dataclasses import dataclass

import numpy as np
from scipy.spatial import Delaunay

from compare.jobs import Draw
from compare.least_squares import Transformation
from compare.routes import Route

SIGMAS = 6
"""A tolerance in standard deviations. Normal noise passes it twice in a thousand million times."""
SITE_GRID_ORIGIN = np.array([1000.0, 2000.0])
UTM_ORIGIN = np.array([512_000.0, 5_403_000.0])
"""In EPSG:25832."""
OLD_TO_NEW = Route("EPSG:31467", "EPSG:25832", 9.18, 48.78, "EPSG:1776")
"""Between two official surveys."""


@dataclass(frozen=True)
class Distortion:
    """One sine wave in each coordinate."""

    amplitudes: np.ndarray
    wave_vectors: np.ndarray
    """One row for each coordinate, in radians per metre towards east and north."""
    phases: np.ndarray

    def at(self, points: np.ndarray) -> np.ndarray:
        return self.amplitudes * np.sin(points[:, :2] @ self.wave_vectors.T + self.phases)

    def interpolation_error(self, side_lengths: np.ndarray) -> np.ndarray:
        """Return the most that linear interpolation can miss in triangles whose longest sides are given."""
        amplitude = self.amplitudes.max()
        curvature = amplitude * np.sum(self.wave_vectors**2, axis=1).max()
        return np.minimum(2 * amplitude, curvature * side_lengths**2 / 2)


@dataclass(frozen=True)
class Site:
    source: np.ndarray
    target: np.ndarray
    sigma: float
    """The noise in each target coordinate, in metres."""
    transformation: Transformation
    """The true one, without the distortion."""
    distortion: Distortion

    def __str__(self) -> str:
        errors = "noise and distortion" if self.distortion.amplitudes.any() else "noise alone"
        return f"{len(self.source)} pass points with {errors}"

    def points_within(self, draw: Draw, count: int) -> np.ndarray:
        """Return new points in the source system. Each is a mean of some pass points, and so lies among them."""
        corner_count = min(3, len(self.source))
        corners = [draw.random.sample(range(len(self.source)), corner_count) for _ in range(count)]
        weights = draw.numpy.dirichlet(np.full(corner_count, 4), count)
        return np.sum(self.source[corners] * weights[:, :, None], axis=1).round(3)

    def truth(self, points: np.ndarray) -> np.ndarray:
        return self.transformation(points) + self.distortion.at(points)

    def tolerance(self, points: np.ndarray) -> np.ndarray:
        """Return how far an interpolation between the pass points may miss the truth, as one column.

        That is the noise of a single pass point, and the distortion that the surrounding triangle cannot show.
        """
        longest_sides = np.full(len(points), math.inf)
        if len(self.source) >= 3:
            triangulation = Delaunay(self.source[:, :2])
            corners = self.source[triangulation.simplices[triangulation.find_simplex(points[:, :2])], :2]
            longest_sides = np.linalg.norm(corners - np.roll(corners, 1, axis=1), axis=2).max(axis=1)
        tolerances = np.full(len(points), SIGMAS * self.sigma)
        if self.distortion.amplitudes.any():
            tolerances += self.distortion.interpolation_error(longest_sides)
        return tolerances[:, None]


def _spread_points(draw: Draw, count: int, width: float) -> np.ndarray:
    """Return points over a square, as a surveyor would choose them: a few round the site, and many in its cells."""
    if count <= 6:
        angles = 2 * math.pi * (np.arange(count) + draw.numpy.uniform(-0.15, 0.15, count)) / count
        radii = draw.numpy.uniform(0.4, 0.5, count)
        return width * (0.5 + radii[:, None] * np.column_stack([np.cos(angles + 0.4), np.sin(angles + 0.4)]))
    side = math.ceil(math.sqrt(count))
    cells = np.column_stack(np.divmod(draw.numpy.permutation(side**2)[:count], side))
    return width * (cells + draw.numpy.uniform(0.1, 0.9, (count, 2))) / side


def _rotation(angle: float) -> np.ndarray:
    return np.array([[math.cos(angle), -math.sin(angle)], [math.sin(angle), math.cos(angle)]])


def _true_transformation(draw: Draw, model: str, origin: np.ndarray) -> Transformation:
    """Return a random transformation that the model can represent."""
    if model.startswith("height"):
        matrix = np.eye(3)
        if model != "height-shift":
            matrix[2, :2] = draw.numpy.uniform(-2e-5, 2e-5, 2)
        target_origin = origin + np.array([0, 0, draw.random.uniform(-0.5, 0.5)])
        return lambda points: target_origin + (points - origin) @ matrix.T

    matrix = np.eye(len(origin))
    matrix[:2, :2] = _rotation(draw.random.uniform(-math.pi, math.pi))
    target_origin = UTM_ORIGIN
    if model != "rigid":
        matrix *= 1 + draw.random.uniform(-4e-4, 4e-4)
    if model == "affine":
        matrix += draw.numpy.uniform(-2e-4, 2e-4, (2, 2))
    if model == "helmert3d":
        tilt = np.eye(3)
        tilt[1:, 1:] = _rotation(draw.random.uniform(-0.002, 0.002))
        matrix = matrix @ tilt
        target_origin = np.append(UTM_ORIGIN, 310.0)
    return lambda points: target_origin + (points - origin) @ matrix.T


def simulate_site(draw: Draw, model: str, count: int, distorted: bool, route: Route | None = None) -> Site:
    """Return a site for a model of fit.

    A model of heights moves no position. The others lead from a site grid to UTM, or else along the given route.
    """
    width = draw.random.choice([60, 150, 300]) * math.sqrt(count)
    changes_heights_alone = model.startswith("height")
    origin = UTM_ORIGIN if changes_heights_alone else SITE_GRID_ORIGIN
    if route is not None:
        origin = route.positions(np.zeros((1, 2)))[0]
    source = origin + _spread_points(draw, count, width)
    is_moved = np.ones(2)
    if changes_heights_alone or model == "helmert3d":
        origin = np.append(origin, 100.0)
        source = np.column_stack([source, draw.numpy.uniform(100, 130, count)])
        is_moved = np.array([0, 0, 1]) if changes_heights_alone else np.ones(3)
    source = source.round(3)

    sigma = draw.random.choice([0.003, 0.01, 0.02])
    amplitude = draw.random.uniform(2, 8) * sigma if distorted else 0.0
    bearings = draw.numpy.uniform(0, 2 * math.pi, len(origin))
    wave_number = 2 * math.pi / (width * draw.random.uniform(0.8, 2))
    wave_vectors = wave_number * np.column_stack([np.sin(bearings), np.cos(bearings)])
    distortion = Distortion(amplitude * is_moved, wave_vectors, draw.numpy.uniform(0, 2 * math.pi, len(origin)))

    transformation = _true_transformation(draw, model, origin) if route is None else route.truth
    noise = draw.numpy.normal(0, sigma, source.shape) * is_moved
    target = (transformation(source) + distortion.at(source) + noise).round(4)
    return Site(source, target, sigma, transformation, distortion)
