"""How a route turns and scales the map at a place: for angles, sizes and symbols. Points are x + iy, as in GIS."""

import numpy as np

from passpunkt.core.arrays import Complexes, Floats
from passpunkt.core.errors import DataError
from passpunkt.core.notes import counted
from passpunkt.crs import System
from passpunkt.pipeline.points import Points
from passpunkt.routing.route import Route

_STEP = 0.5
"""Metres over which the turn of the grid is measured."""


def in_gis_order(first: Floats, second: Floats, system: System | None) -> tuple[Floats, Floats]:
    """From east and north to x and y, or back. They differ in Krovak only."""
    return (second, first) if system and system.south_first else (first, second)


def transform_positions(route: Route, z: Complexes) -> Complexes:
    """Where points would go; NaN for those that are refused."""
    moved = route.run(Points(*in_gis_order(z.real.copy(), z.imag.copy(), route.source)))
    x, y = in_gis_order(moved.east, moved.north, route.target)
    return x + 1j * y


def scale_and_rotation(route: Route, z: Complexes) -> Complexes:
    """How the map turns (anticlockwise) and grows, as complex factors. Degrees count as metres."""
    # Round the point, since beside the edge of a mesh only some directions have an answer.
    steps = _STEP / (route.source.unit if route.source else 1) * np.exp(0.25j * np.pi * np.arange(8))[:, None]
    here, there = transform_positions(route, z), transform_positions(route, (z + steps).ravel()).reshape(8, -1)
    ratios = _on_the_ground(there - here, here, route.target) / _on_the_ground(steps + 0 * z, z, route.source)
    known = np.isfinite(ratios)
    if lost := int((~known.any(axis=0)).sum()):
        raise DataError(
            "the turn of the grid cannot be found at {points} on the very edge of the transformation",
            code="no-turn",
            points=counted(lost, "point"),
        )
    return np.where(known, ratios, 0).sum(axis=0) / known.sum(axis=0)


def _on_the_ground(steps: Complexes, at: Complexes, system: System | None) -> Complexes:
    """Steps in a frame that is true to angles, with east as its real axis."""
    if system and system.geographic:
        per_lon, per_lat = system.metres_per_degree(at.imag)
        return steps.real * per_lon + 1j * steps.imag * per_lat
    return steps.imag + 1j * steps.real if system and system.south_first else steps
