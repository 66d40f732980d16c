"""Komel's error figure (1903): the rays to a new point, and the point that balances them.

Each bundle is oriented on the adjusted points. A ray then passes the point at its length times its
angular error. The balance point is the weighted least-squares one, with weights p/s²; reciprocal
sights are averaged, and count double. A ray stands out if the others, without it, agree on a point
that it misses by more than 3.3 standard deviations.
"""

from collections import defaultdict
from typing import NamedTuple

import numpy as np

from passpunkt.core.arrays import Floats
from passpunkt.survey.network.adjustment import Adjustment
from passpunkt.survey.network.model import wrap_angle
from passpunkt.survey.network.stations import Bundle
from passpunkt.survey.normal_equations import LEAST_REDUNDANCY_NUMBER
from passpunkt.survey.records import ErrorFigure

_CRITICAL_VALUE = 3.3
"""Noise passes so many standard deviations once in a thousand times. Our own choice."""
_LEAST_RAYS = 3


class _Sight(NamedTuple):
    """One direction along a ray, from either end."""

    error: float
    """Observed minus adjusted, in radians."""
    weight: float


_Rays = dict[int, list[_Sight]]
"""The sights between one new point and each other point."""


def find_error_figures(adjustment: Adjustment, bundles: list[Bundle]) -> list[ErrorFigure]:
    """Return the error figure of each new point that three or more rays reach, unless they are all parallel."""
    is_new = (adjustment.equations.has_unknown_position & adjustment.has_position).tolist()
    rays_by_point: dict[int, _Rays] = defaultdict(lambda: defaultdict(list))
    for bundle in bundles:
        for target, sight in zip(bundle.targets, _orient_bundle(adjustment, bundle), strict=True):
            if is_new[target]:
                rays_by_point[target][bundle.station].append(sight)
            if is_new[bundle.station]:
                rays_by_point[bundle.station][target].append(sight)
    figures = [
        _balance_rays(adjustment, point, rays)
        for point, rays in sorted(rays_by_point.items())
        if len(rays) >= _LEAST_RAYS
    ]
    return [figure for figure in figures if figure]


def _orient_bundle(adjustment: Adjustment, bundle: Bundle) -> list[_Sight]:
    """Return the sight to each target, with the bundle oriented on the adjusted points by the weighted mean."""
    targets = adjustment.positions[bundle.targets]
    stations = np.full_like(targets, adjustment.positions[bundle.station])
    directions = bundle.directions + adjustment.surface.reduce_lines(stations, targets).arc_to_chord
    errors = directions - np.angle(targets - stations)
    errors = wrap_angle(errors - errors[0])
    weights = 1 / bundle.sigmas**2
    errors -= errors @ weights / weights.sum()
    return list(map(_Sight, errors.tolist(), weights.tolist()))


def _balance_rays(adjustment: Adjustment, point: int, rays: _Rays) -> ErrorFigure | None:
    """Return the error figure of one point, or None if its rays do not fix a balance point."""
    origins = list(rays)
    lines = adjustment.positions[point] - adjustment.positions[origins]
    lengths = np.abs(lines)
    angle_weights = np.array([sum(weight for _, weight in sights) for sights in rays.values()])
    weighted_errors = np.array([sum(error * weight for error, weight in sights) for sights in rays.values()])
    offsets = lengths * weighted_errors / angle_weights
    weights = angle_weights / lengths**2

    # Each row is the unit vector to the right of a ray, as north and east.
    design = np.stack([-lines.imag, lines.real], axis=1) / lengths[:, None]
    normal_matrix = design.T @ (design * weights[:, None])
    if np.linalg.det(normal_matrix) < 1e-10 * np.trace(normal_matrix) ** 2:
        return None
    cofactors = np.linalg.inv(normal_matrix)
    balance = cofactors @ (design.T @ (weights * offsets))
    redundancy_numbers = 1 - weights * ((design @ cofactors) * design).sum(axis=1)
    outlier = _find_outlier(offsets - design @ balance, weights, redundancy_numbers)

    ids = adjustment.network.ids
    bearings = np.degrees(np.angle(lines)) % 360
    return {
        "id": ids[point],
        "balance": {"east": float(balance[1]), "north": float(balance[0])},
        "stands_out": None if outlier is None else ids[origins[outlier]],
        "rays": [
            {
                "from": ids[origin],
                "bearing": bearing,
                "offset": offset,
                "weight": weight,
                "reciprocal": len(rays[origin]) > 1,
            }
            for origin, bearing, offset, weight in zip(
                origins, bearings.tolist(), offsets.tolist(), weights.tolist(), strict=True
            )
        ],
    }


def _find_outlier(residuals: Floats, weights: Floats, redundancy_numbers: Floats) -> int | None:
    """Return the index of the ray that stands out from the others, if one does."""
    # Three rays show that one is wrong, but not which.
    redundancy_of_others = len(residuals) - 3
    if redundancy_of_others < 1:
        return None
    tests = np.abs(residuals) * np.sqrt(weights / np.maximum(redundancy_numbers, LEAST_REDUNDANCY_NUMBER))
    worst = int(tests.argmax())
    variance_of_others = (weights @ residuals**2 - tests[worst] ** 2) / redundancy_of_others
    return worst if tests[worst] > _CRITICAL_VALUE * np.sqrt(max(variance_of_others, 1)) else None
