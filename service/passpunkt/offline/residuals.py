"""Each pass point's residual in a new table: its given position minus the transformed one, in metres."""

import numpy as np

from passpunkt.core.arrays import Complexes, complex_from, fit_similarity
from passpunkt.routing import Transformer
from passpunkt.tables.document import Document
from passpunkt.tables.pass_points import PassPoints
from passpunkt.tables.planes import convert_positions
from passpunkt.tables.point_residuals import PointResiduals
from passpunkt.tables.record import PASS_POINT_COLUMNS
from passpunkt.vias.fit2d import FitTable
from passpunkt.vias.helmert3d import Helmert3DTable
from passpunkt.vias.new_table import NewTable


def used_residuals(new_table: NewTable) -> Complexes:
    """Return the horizontal residuals of the used points, before any are distributed.

    A mesh leaves none, so there they are those of the best similarity. A table of heights has zeros.
    """
    points = new_table.pass_points
    if new_table.mesh:
        factor, shift = fit_similarity(points.source_on_plane, points.target_on_plane)
        return points.target_on_plane - (factor * points.source_on_plane + shift)
    table = new_table.table("")
    if isinstance(table, FitTable):
        return table.fit.residuals
    if isinstance(table, Helmert3DTable):
        return table.fit.horizontal.residuals
    return np.zeros(points.count, complex)


def excluded_residuals(new_table: NewTable) -> Complexes:
    """Return the horizontal residuals of the excluded points. They are NaN where the table does not reach."""
    horizontal = _residuals_of_excluded(new_table).horizontal
    assert horizontal is not None
    return horizontal


def check_point_residuals(new_table: NewTable) -> PointResiduals | None:
    """Return the residuals of the check points, or None if the recipe names none."""
    check_ids = new_table.pass_points.recipe.check
    if not check_ids:
        return None
    residuals = _residuals_of_excluded(new_table)
    return residuals.subset([row for row, point_id in enumerate(residuals.ids) if point_id in check_ids])


def _residuals_of_excluded(new_table: NewTable) -> PointResiduals:
    """Return the excluded points' residuals against the finished table, with those of heights if it changes them."""
    points = new_table.pass_points
    excluded = points.excluded
    if not excluded.ids:
        return PointResiduals([], np.empty(0, complex))
    transformer = Transformer(via=new_table.table("table"), on_error="flag", extrapolate=True)
    source_heights = None if excluded.heights is None else excluded.heights[0]
    result = transformer.transform(excluded.source.imag, excluded.source.real, source_heights)

    target, target_plane = points.recipe.target, points.planes[1]
    given = convert_positions(excluded.target, target, target_plane)
    transformed = convert_positions(complex_from(result.east, result.north), target, target_plane)
    heights = None
    if excluded.heights is not None:
        heights = (excluded.heights[1] - result.height) * points.height_units[1]
    return PointResiduals(excluded.ids, given - transformed, heights)


def pass_points_to_list(new_table: NewTable) -> list[Document]:
    """Return a JSON object for each pass point as it was read, with its residual. The excluded ones come last."""
    causes = {suspect.id: str(suspect.cause) if suspect.cause else None for suspect in new_table.record.suspects}

    def to_list(points: PassPoints, residuals: Complexes, is_excluded: bool) -> list[Document]:
        rows = zip(points.ids, points.source.tolist(), points.target.tolist(), residuals.tolist(), strict=True)
        return [
            {
                "id": point_id,
                **dict(zip(PASS_POINT_COLUMNS, (source.imag, source.real, target.imag, target.real), strict=True)),
                "residual_east": residual.imag,
                "residual_north": residual.real,
                "suspect": point_id in causes,
                "cause": causes.get(point_id),
                "excluded": is_excluded,
            }
            for point_id, source, target, residual in rows
        ]

    used = to_list(new_table.pass_points.used, used_residuals(new_table), is_excluded=False)
    excluded = to_list(new_table.pass_points.excluded, excluded_residuals(new_table), is_excluded=True)
    return used + excluded
