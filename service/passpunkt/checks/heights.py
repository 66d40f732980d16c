"""By how much a job's heights changed."""

from typing import TypedDict

import numpy as np

from passpunkt.crs import System
from passpunkt.pipeline.points import Points, TransformedPoints
from passpunkt.routing.route import Route


class HeightFigures(TypedDict):
    """Statistics of the changes of height, as JSON. All are in metres, and a rise is positive."""

    source: str | None
    target: str | None
    """The names of the vertical systems."""
    count: int
    least: float
    mean: float
    largest: float
    worst_accuracy: float | None
    """None if some height has no stated accuracy."""


def add_height_changes(
    figures: HeightFigures | None, route: Route, given: Points, moved: TransformedPoints
) -> HeightFigures | None:
    """Return the statistics so far, with one more batch added. They are None until some height has changed."""
    if given.height is None or moved.height is None or not route.changes_heights or route.is_geocentric:
        return figures
    given_unit, new_unit = route.height_units
    changes = moved.height * new_unit - given.height * given_unit
    has_height = np.isfinite(changes)
    if not has_height.any():
        return figures
    changes = changes[has_height]
    worst_accuracy = float(moved.height_accuracy[has_height].max())
    batch_figures = HeightFigures(
        source=_vertical_label(route.source),
        target=_vertical_label(route.target),
        count=len(changes),
        least=float(changes.min()),
        mean=float(changes.mean()),
        largest=float(changes.max()),
        worst_accuracy=None if np.isnan(worst_accuracy) else worst_accuracy,
    )
    return merge_height_figures(figures, batch_figures)


def merge_height_figures(first: HeightFigures | None, second: HeightFigures | None) -> HeightFigures | None:
    """Return the statistics of two sets of heights together, under the first one's names of systems."""
    if first is None or second is None:
        return first or second
    count = first["count"] + second["count"]
    worst_accuracy = None
    if first["worst_accuracy"] and second["worst_accuracy"]:
        worst_accuracy = max(first["worst_accuracy"], second["worst_accuracy"])
    return HeightFigures(
        source=first["source"],
        target=first["target"],
        count=count,
        least=min(first["least"], second["least"]),
        mean=(first["mean"] * first["count"] + second["mean"] * second["count"]) / count,
        largest=max(first["largest"], second["largest"]),
        worst_accuracy=worst_accuracy,
    )


def _vertical_label(system: System | None) -> str | None:
    return system.vertical.label if system and system.vertical else None
