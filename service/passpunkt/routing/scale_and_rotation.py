"""How a route turns and scales the map at a point, for the angles, sizes and symbols in a drawing.

Positions here are x + iy, as in GIS.
"""

import numpy as np

from passpunkt.core.arrays import Complexes, Floats
from passpunkt.core.errors import DataError
from passpunkt.core.notes import counted
from passpunkt.crs import System
from passpunkt.pipeline.points import Points
from passpunkt.routing.route import Route

_STEP_LENGTH = 0.5
"""Metres over which the scale and the rotation are measured. It is our own choice."""
_DIRECTIONS = 8
"""Steps round each point. Beside the edge of a mesh, only some directions have an answer."""


def in_gis_order(first: Floats, second: Floats, system: System | None) -> tuple[Floats, Floats]:
    """Return east and north as a GIS format's x and y, or those as east and north. They differ in Krovak only."""
    if system and system.is_south_first:
        return second, first
    return first, second


def transform_positions(route: Route, positions: Complexes) -> Complexes:
    """Return where a route takes some positions; NaN for those that it refuses."""
    east, north = in_gis_order(positions.real.copy(), positions.imag.copy(), route.source)
    result = route.run(Points(east, north))
    x, y = in_gis_order(result.east, result.north, route.target)
    return x + 1j * y


def scale_and_rotation(route: Route, positions: Complexes) -> Complexes:
    """Return for each position a complex factor, whose length is the scale and whose argument is the rotation.

    The rotation counts anticlockwise. Degrees count as the metres that they span. The factor is the mean ratio of short
    steps round the position, after the route and before it.
    """
    step_length = _STEP_LENGTH / route.expected_area.metres_per_unit
    # A row for each direction, and a column for each position.
    steps = step_length * np.exp(2j * np.pi / _DIRECTIONS * np.arange(_DIRECTIONS))[:, None]
    new_positions = transform_positions(route, positions)
    new_ends = transform_positions(route, (positions + steps).ravel()).reshape(_DIRECTIONS, -1)
    old_steps = _in_conformal_frame(steps + 0 * positions, positions, route.source)
    new_steps = _in_conformal_frame(new_ends - new_positions, new_positions, route.target)
    ratios = new_steps / old_steps

    is_known = np.isfinite(ratios)
    unknown_count = int((~is_known.any(axis=0)).sum())
    if unknown_count:
        raise DataError(
            "the turn of the grid cannot be found at {points} on the very edge of the transformation",
            code="no-turn",
            points=counted(unknown_count, "point"),
        )
    return np.where(is_known, ratios, 0).sum(axis=0) / is_known.sum(axis=0)


def _in_conformal_frame(steps: Complexes, positions: Complexes, system: System | None) -> Complexes:
    """Return steps from some positions in a frame that is true to angles, with east as its real axis."""
    if system and system.is_geographic:
        metres_per_lon, metres_per_lat = system.metres_per_degree(positions.imag)
        return steps.real * metres_per_lon + 1j * steps.imag * metres_per_lat
    if system and system.is_south_first:
        return steps.imag + 1j * steps.real
    return steps
