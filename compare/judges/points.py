"""Judges of plain points: those of a JSON answer, and those of an adjustment's list."""

import csv
import io
import json
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from compare.calls import JSON_ANSWER
from compare.judges.common import output_named, require_close, require_equal


@dataclass(frozen=True)
class JsonPointsJudge:
    """Requires that an answer's `points` are the true ones, in the order of the request."""

    keys: tuple[str, ...]
    """The names of a point's coordinates."""
    truth: np.ndarray
    """One row for each point, and one column for each key."""
    tolerance: ArrayLike
    ids: list[str] | None = None

    def check(self, outputs: dict[str, bytes]) -> None:
        points = json.loads(output_named(outputs, JSON_ANSWER))["points"]
        require_equal("the number of points", len(points), len(self.truth))
        if self.ids is not None:
            for point, point_id in zip(points, self.ids, strict=True):
                require_equal("an id", point.get("id"), point_id)
        coordinates = [[point[key] for key in self.keys] for point in points]
        require_close(" or ".join(self.keys), coordinates, self.truth, self.tolerance)


@dataclass(frozen=True)
class AdjustedPointsJudge:
    """Requires that an adjustment's CSV list or JSON answer holds every point, in any order, near its true place."""

    output: str
    ids: list[str]
    keys: tuple[str, ...]
    truth: np.ndarray
    tolerance: np.ndarray

    def check(self, outputs: dict[str, bytes]) -> None:
        rows = self._read_points(output_named(outputs, self.output).decode())
        points = {row["id"]: row for row in rows}
        require_equal("the list of missing points", sorted(set(self.ids) - set(points)), [])
        require_equal("the number of points", len(rows), len(self.ids))
        coordinates = [[float(points[point_id][key]) for key in self.keys] for point_id in self.ids]
        require_close(" or ".join(self.keys), coordinates, self.truth, self.tolerance)

    def _read_points(self, text: str) -> list[dict[str, Any]]:
        if self.output == JSON_ANSWER:
            return json.loads(text)["points"]
        return list(csv.DictReader(io.StringIO(text)))
