"""Komel's error figure (1903): the rays to a new point, and the point that balances them.

Each bundle is oriented on the adjusted points. A ray then passes the point at its length times its
angular error. The balance point is the weighted least-squares one, with weights p/s²; reciprocal
sights are averaged, and count double. A ray stands out if the others, without it, agree on a point
that it misses by more than 3.3 standard deviations.
"""

from collections import defaultdict
from dataclasses import dataclass

import numpy as np

from passpunkt.core.arrays import Floats
from passpunkt.survey.network.adjustment import Adjustment
from passpunkt.survey.network.model import wrapped
from passpunkt.survey.network.stations import Bundle

_STANDS_OUT = 3.3


@dataclass(frozen=True, eq=False)
class ErrorFigure:
    point: int
    origins: list[int]
    bearings: Floats
    offsets: Floats
    """Metres to the right of the adjusted point at which each ray passes."""
    weights: Floats
    reciprocal: list[bool]
    balance: complex
    """From the adjusted point."""
    stands_out: int | None
    """The origin of that ray."""


def error_figures(adjustment: Adjustment, bundles: list[Bundle]) -> list[ErrorFigure]:
    """For each new point that three or more rays reach."""
    points, moving = adjustment.points, (adjustment.equations.moving & adjustment.placed).tolist()
    sights: dict[int, dict[int, list[tuple[float, float]]]] = defaultdict(lambda: defaultdict(list))
    for bundle in bundles:
        ends = points[bundle.targets]
        reduced = bundle.directions + adjustment.surface.lines(np.full_like(ends, points[bundle.station]), ends)[0]
        errors = reduced - np.angle(ends - points[bundle.station])
        errors, weights = wrapped(errors - errors[0]), 1 / bundle.sigma**2
        errors -= errors @ weights / weights.sum()
        for target, error, weight in zip(bundle.targets, errors.tolist(), weights.tolist(), strict=True):
            for point, origin in ((target, bundle.station), (bundle.station, target)):
                if moving[point]:
                    sights[point][origin].append((error, weight))
    figures = (_figure(adjustment, point, rays) for point, rays in sorted(sights.items()) if len(rays) >= 3)
    return [figure for figure in figures if figure]


def _figure(adjustment: Adjustment, point: int, rays: dict[int, list[tuple[float, float]]]) -> ErrorFigure | None:
    lines = adjustment.points[point] - adjustment.points[list(rays)]
    lengths = np.abs(lines)
    precision = np.array([sum(weight for _, weight in sights) for sights in rays.values()])
    offsets = (
        lengths * np.array([sum(error * weight for error, weight in sights) for sights in rays.values()]) / precision
    )
    weights = precision / lengths**2
    across = np.stack([-lines.imag, lines.real], axis=1) / lengths[:, None]
    normal = across.T @ (across * weights[:, None])
    if np.linalg.det(normal) < 1e-10 * np.trace(normal) ** 2:
        return None
    inverse = np.linalg.inv(normal)
    balance = inverse @ (across.T @ (weights * offsets))
    checked = 1 - weights * ((across @ inverse) * across).sum(axis=1)
    tests = np.abs(offsets - across @ balance) * np.sqrt(weights / np.maximum(checked, 1e-6))
    worst = int(tests.argmax())
    # Three rays show that one is wrong, but not which.
    others = (weights @ (offsets - across @ balance) ** 2 - tests[worst] ** 2) / max(len(rays) - 3, 1)
    stands_out = len(rays) > 3 and tests[worst] > _STANDS_OUT * np.sqrt(max(others, 1))
    reciprocal = [len(sights) > 1 for sights in rays.values()]
    return ErrorFigure(
        point,
        list(rays),
        np.angle(lines),
        offsets,
        weights,
        reciprocal,
        complex(*balance),
        list(rays)[worst] if stands_out else None,
    )
