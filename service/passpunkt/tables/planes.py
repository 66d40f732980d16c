"""The planes on which a table of pass points works: one projection in metres, on the two datums.

A known difference of projection is thus removed exactly, and what remains is the difference of the surveys alone.
"""

import numpy as np

from passpunkt.core.arrays import Complexes, fit_similarity
from passpunkt.crs import System, same_horizontal
from passpunkt.tables.record import Planes

_TRIAL_CROSS = 50_000 * np.array([0, 1, 1j, -1, -1j])
"""Metres round a pass point, over which two projections are compared."""
_SIMILAR_WITHIN = 1e-7
"""Metres: PROJ's own rounding."""


def convert_positions(positions: Complexes, source: System | None, target: System | None) -> Complexes:
    """Return positions in another system on the same datum. Those of a site grid stay as they are."""
    if source is None or target is None or same_horizontal(source, target):
        return positions
    return source.convert_complex(target, positions)


def choose_planes(
    source: System | None, target: System | None, source_points: Complexes, target_points: Complexes, is_rigid: bool
) -> Planes:
    """Return the planes for pass points in these two systems. A site grid needs none.

    `is_rigid` says that the table cannot take up a difference of scale.
    """
    if source is None or target is None:
        return _plane_of_one_side(source, source_points), _plane_of_one_side(target, target_points)

    if source.is_geographic and not target.is_geographic:
        projection = target
    else:
        projection = _projection_for(source, source_points)
    source_plane = _in_metres(projection, source)
    target_plane = projection.on_datum_of(target)
    if not target.is_geographic and target.metres_per_unit == 1:
        trials = convert_positions(source_points[:1], source, source_plane) + _TRIAL_CROSS
        # A difference of scale or false origin alone is a similarity, which all but a rigid fit take up exactly.
        if _differ_by_similarity(trials, convert_positions(trials, target_plane, target), is_rigid):
            return source_plane, target
    return source_plane, target_plane


def _differ_by_similarity(positions: Complexes, converted: Complexes, must_keep_scale: bool) -> bool:
    if not np.isfinite(converted).all():
        return False
    factor, shift = fit_similarity(positions, converted)
    if must_keep_scale and not abs(abs(factor) - 1) < 1e-11:
        return False
    return bool(np.abs(factor * positions + shift - converted).max() < _SIMILAR_WITHIN)


def _plane_of_one_side(system: System | None, points: Complexes) -> System | None:
    """Return the plane of one side, where the other has no system to agree with."""
    if system is None:
        return None
    return _in_metres(_projection_for(system, points), system)


def _projection_for(system: System, points: Complexes) -> System:
    """Return the system itself if it is projected, or else a transverse Mercator projection round the points."""
    if not system.is_geographic:
        return system
    lon, lat = system.to_greenwich(points.imag, points.real)
    # The mean of directions is right across the 180th meridian too.
    meridian = np.degrees(np.angle(np.exp(1j * np.radians(lon)).mean()))
    major, minor = system.ellipsoid
    return System(
        f"+proj=tmerc +lon_0={meridian:.2f} +lat_0={lat.mean():.2f} +a={major} +b={minor} +type=crs", system.datum
    )


def _in_metres(projection: System, system: System) -> System:
    """Return the projection in metres on the system's datum, which may be the system itself."""
    if same_horizontal(system, projection) and system.metres_per_unit == 1:
        return system
    return projection.on_datum_of(system)
