"""By how much a job's heights changed."""

from typing import TypedDict

import numpy as np

from passpunkt.pipeline.points import Points, TransformedPoints
from passpunkt.routing.route import Route


class HeightFigures(TypedDict):
    """Metres upwards."""

    source: str | None
    target: str | None
    count: int
    least: float
    mean: float
    largest: float
    worst_accuracy: float | None


def with_heights(
    figures: HeightFigures | None, route: Route, given: Points, moved: TransformedPoints
) -> HeightFigures | None:
    """The figures so far, with one more batch."""
    if given.height is None or moved.height is None or not route.changes_heights or route.geocentric:
        return figures
    start, end = (system and system.vertical for system in (route.source, route.target))
    given_unit, new_unit = route.height_units
    change = moved.height * new_unit - given.height * given_unit
    if not (known := np.isfinite(change)).any():
        return figures
    change, worst = change[known], float(moved.height_accuracy[known].max())
    own = HeightFigures(
        source=start.label if start else None,
        target=end.label if end else None,
        count=len(change),
        least=float(change.min()),
        mean=float(change.mean()),
        largest=float(change.max()),
        worst_accuracy=None if np.isnan(worst) else worst,
    )
    return joined_heights(figures, own)


def joined_heights(one: HeightFigures | None, other: HeightFigures | None) -> HeightFigures | None:
    if one is None or other is None:
        return one or other
    count, worst = one["count"] + other["count"], (one["worst_accuracy"], other["worst_accuracy"])
    return one | {
        "count": count,
        "least": min(one["least"], other["least"]),
        "mean": (one["mean"] * one["count"] + other["mean"] * other["count"]) / count,
        "largest": max(one["largest"], other["largest"]),
        "worst_accuracy": max(filter(None, worst)) if all(worst) else None,
    }
