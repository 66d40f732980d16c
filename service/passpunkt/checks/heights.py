"""By how much a job's heights changed."""

from typing import TypedDict

import numpy as np

from passpunkt.transformer.points import Points
from passpunkt.transformer.route import Route


class HeightFigures(TypedDict):
    """Metres upwards."""

    source: str | None
    target: str | None
    count: int
    least: float
    mean: float
    largest: float
    worst_accuracy: float | None


def with_heights(figures: HeightFigures | None, route: Route, given: Points, moved: Points) -> HeightFigures | None:
    """The figures so far, with one more batch."""
    if given.height is None or moved.height is None or not route.changes_heights or route.geocentric:
        return figures
    start, end = (system and system.height for system in (route.source, route.target))
    change = moved.height * (end.unit if end else 1) - given.height * (start.unit if start else 1)
    if not (known := np.isfinite(change)).any():
        return figures
    change, worst, before = change[known], float(moved.height_accuracy[known].max()), figures["count"] if figures else 0
    if figures:
        worst = float(np.maximum(worst, figures["worst_accuracy"] or np.nan))
    return HeightFigures(
        source=start.label if start else None,
        target=end.label if end else None,
        count=before + len(change),
        least=float(change.min(initial=figures["least"] if figures else np.inf)),
        mean=float(change.sum() + before * (figures["mean"] if figures else 0)) / (before + len(change)),
        largest=float(change.max(initial=figures["largest"] if figures else -np.inf)),
        worst_accuracy=None if np.isnan(worst) else worst,
    )
