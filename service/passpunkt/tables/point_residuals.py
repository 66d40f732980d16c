"""The residuals of pass points or check points, as summaries and protocols list them."""

import math
from dataclasses import dataclass

from passpunkt.core.arrays import Complexes, Floats
from passpunkt.tables.document import Document


@dataclass(frozen=True, eq=False)
class PointResiduals:
    """Given minus transformed, in metres. They are NaN for a point that the table does not reach."""

    ids: list[str]
    horizontal: Complexes | None = None
    """North + i·east. None for a fit of heights at its own benchmarks."""
    heights: Floats | None = None
    """None where the table leaves heights alone."""

    def subset(self, rows: list[int]) -> "PointResiduals":
        return PointResiduals(
            ids=[self.ids[row] for row in rows],
            horizontal=None if self.horizontal is None else self.horizontal[rows],
            heights=None if self.heights is None else self.heights[rows],
        )

    def columns(self) -> dict[str, list[float | None]]:
        """Return those of the columns `east`, `north` and `height` that it has, with None in place of NaN."""
        columns = {}
        if self.horizontal is not None:
            columns["east"] = with_none_for_nan(self.horizontal.imag)
            columns["north"] = with_none_for_nan(self.horizontal.real)
        if self.heights is not None:
            columns["height"] = with_none_for_nan(self.heights)
        return columns

    def to_list(self, more_columns: dict[str, list[float | None]] | None = None) -> list[Document]:
        """Return a JSON object for each point."""
        columns = self.columns() | (more_columns or {})
        return [
            {"id": point_id} | {name: values[row] for name, values in columns.items()}
            for row, point_id in enumerate(self.ids)
        ]


def with_none_for_nan(values: Floats) -> list[float | None]:
    """Return the values as a list that JSON can hold."""
    return [None if math.isnan(value) else value for value in values.tolist()]
