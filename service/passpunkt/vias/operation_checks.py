"""Compare what we make of an operation with the register's own pipeline, at a few points of its area.

We change an operation's axes, units and ends, and put quicker look-ups in the place of its grids. The reference does
none of that: it is the pipeline as PROJ spells it, given the coordinates of the register's own systems.
"""

import math
from collections.abc import Callable, Iterable

import numpy as np
import pyproj

from passpunkt.core.arrays import Box, Floats
from passpunkt.core.errors import UsageError
from passpunkt.crs import System
from passpunkt.crs.operations import Operation, registered_operation
from passpunkt.crs.proj_strings import SWAP_AXES, pipeline_of
from passpunkt.crs.system import METRES_PER_DEGREE, run_proj_3d
from passpunkt.crs.vertical import VerticalSystem
from passpunkt.grids.grid import spread_over
from passpunkt.grids.shift_nodes import wrap_degrees
from passpunkt.pipeline.leg import CHECK_EPOCH

_AGREEMENT = 1e-3
"""Metres. The way through a projection and back may cost a fraction of that."""
_SAMPLES = 3
"""How many points are compared."""
_TRIES = 40
"""Among how many they are sought, since a grid may fill only a part of the area's box."""
_WORLD = Box(-180, -80, 180, 80)

Mapping = Callable[[Floats, Floats], tuple[Floats, Floats]]
"""Takes longitudes from Greenwich and latitudes, and returns the new ones, with NaN where it has none."""


def points_in_area(area: Box | None) -> tuple[Floats, Floats]:
    """Return longitudes and latitudes that are spread over an area, or over the world."""
    lon, lat = spread_over(area or _WORLD, _TRIES)
    return wrap_degrees(lon), lat


def check_positions(operation: Operation, ours: Mapping, grid_extents: Iterable[Box]) -> None:
    """Refuse an operation that moves points elsewhere than the register's pipeline does.

    If no point of its area meets its grids, as when they are cropped, points within `grid_extents` are taken.
    """
    registered, (source_crs, target_crs, _) = registered_operation(operation.name)
    assert source_crs is not None and target_crs is not None
    lon, lat = np.hstack([points_in_area(area) for area in (operation.area, *grid_extents)])
    given = run_proj_3d(_register_coordinates(source_crs, operation.source), lon, lat, np.zeros(len(lon)))
    reference = operation.build_transformer(registered.to_proj4() or "")
    to_target = _register_coordinates(target_crs, operation.target)

    # A point may make PROJ read another part of a grid, so no more are run than are needed.
    for start in range(0, len(lon), _SAMPLES):
        part = slice(start, start + _SAMPLES)
        moved = run_proj_3d(reference, *given[:, part], np.full(len(lon[part]), CHECK_EPOCH))
        if np.isnan(moved).all():
            continue
        projs_lon, projs_lat, _ = run_proj_3d(to_target, *moved, inverse=True)
        our_lon, our_lat = ours(lon[part], lat[part])
        east_misses = wrap_degrees(our_lon - projs_lon) * np.cos(np.radians(projs_lat))
        misses = np.hypot(east_misses, our_lat - projs_lat) * METRES_PER_DEGREE
        _refuse_misses(operation.name, misses)
        if np.isfinite(misses).any():
            return


def _register_coordinates(crs: pyproj.CRS, system: System) -> pyproj.Transformer:
    """Return the conversion from degrees to the register's own coordinates in a system, by what its axes say.

    PROJ is not asked for it, since between two definitions of one datum it may take a way through WGS 84.
    """
    if crs.is_geocentric:
        return system.geocentric_transformer
    horizontal = crs.sub_crs_list[0] if crs.is_compound else crs
    assert horizontal.geodetic_crs is not None
    first_axis = horizontal.geodetic_crs.axis_info[0]
    per_degree = math.radians(1) / first_axis.unit_conversion_factor
    steps = [f"+proj=affine +xoff={-system.prime_meridian * per_degree!r} +s11={per_degree!r} +s22={per_degree!r}"]
    if first_axis.direction == "north":
        steps.append(SWAP_AXES)
    if horizontal.is_projected:
        projection = pyproj.Transformer.from_crs(horizontal.geodetic_crs, horizontal).to_proj4() or ""
        steps.append(projection.removeprefix("+proj=pipeline +step "))
    return pyproj.Transformer.from_pipeline(pipeline_of(*steps))


def check_heights(
    name: str,
    reference: pyproj.Transformer,
    vertical_systems: tuple[VerticalSystem, VerticalSystem],
    degrees: tuple[Floats, Floats],
    changes: Floats,
) -> None:
    """Refuse an operation whose `changes` at some points, in metres, are not those of the register's pipeline."""
    registered, _ = registered_operation(name)
    start, end = vertical_systems
    lon, lat = degrees
    chosen = np.flatnonzero(np.isfinite(changes))[:_SAMPLES]
    position = [lon[chosen], lat[chosen]]
    if (registered.to_proj4() or "").startswith(pipeline_of(SWAP_AXES)):
        position.reverse()
    given_metres = 100.0
    _, _, new_heights = run_proj_3d(reference, *position, np.full(len(chosen), given_metres / start.unit))
    _refuse_misses(name, np.abs(new_heights * end.unit - given_metres - changes[chosen]))


def _refuse_misses(name: str, misses: Floats) -> None:
    """Refuse an operation if any of these metres are too many. NaN stands for a point that one side does not serve."""
    if (misses > _AGREEMENT).any():
        raise UsageError(
            "{name} is not applied, because its result here would lie {miss:.3f} m from that of PROJ's own pipeline",
            code="disagrees-with-proj",
            name=name,
            miss=np.nanmax(misses),
        )
