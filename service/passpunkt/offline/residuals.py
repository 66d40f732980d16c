"""Each pass point's residual: its given position minus the transformed one, in metres."""

import numpy as np

from passpunkt.core.arrays import Complexes, Floats, complex_from, fit_similarity
from passpunkt.routing import Transformer
from passpunkt.tables.document import Document
from passpunkt.tables.pass_points import convert_positions
from passpunkt.tables.record import PASS_POINT_COLUMNS
from passpunkt.vias.new_table import NewTable


def used_residuals(new: NewTable) -> Complexes:
    """Before any are spread. A mesh leaves none, so there they are those of the best similarity."""
    if not new.mesh:
        return np.array([complex(one.get("north", 0), one.get("east", 0)) for one in new.summary["residuals"]])
    factor, shift = fit_similarity(new.pass_points.start, new.pass_points.end)
    return new.pass_points.end - (factor * new.pass_points.start + shift)


def excluded_residuals(new: NewTable) -> tuple[Complexes, Floats | None]:
    """Against the table as it is served; and those of the heights, if it holds any."""
    excluded, target, target_plane = new.pass_points.excluded, new.pass_points.recipe.target, new.pass_points.planes[1]
    if not excluded.ids:
        return np.empty(0, complex), None
    through = Transformer(via=new.table("table"), on_error="flag", extrapolate=True)
    moved = through.transform(
        excluded.source.imag, excluded.source.real, None if excluded.heights is None else excluded.heights[0]
    )
    left = convert_positions(excluded.target, target, target_plane) - convert_positions(
        complex_from(moved.east, moved.north), target, target_plane
    )
    if excluded.heights is None:
        return left, None
    return left, (excluded.heights[1] - moved.height) * new.pass_points.height_units[1]


def check_points(new: NewTable) -> list[Document]:
    """None stands for a point that the table does not reach."""
    if not (wanted := new.pass_points.recipe.check):
        return []
    left, heights = excluded_residuals(new)
    columns = {"east": left.imag, "north": left.real} | ({} if heights is None else {"height": heights})
    return [
        {"id": name} | {axis: None if np.isnan(values[row]) else float(values[row]) for axis, values in columns.items()}
        for row, name in enumerate(new.pass_points.excluded.ids)
        if name in wanted
    ]


def point_members(new: NewTable) -> list[Document]:
    """All pass points as they were read, the excluded ones last."""
    causes = {one["id"]: one["cause"] for one in new.document["suspects"]}
    groups = (
        (new.pass_points.used, used_residuals(new), False),
        (new.pass_points.excluded, excluded_residuals(new)[0], True),
    )
    return [
        {"id": name, **dict(zip(PASS_POINT_COLUMNS, (old.imag, old.real, new.imag, new.real), strict=True))}
        | {"residual_east": left.imag, "residual_north": left.real}
        | {"suspect": name in causes, "cause": causes.get(name), "excluded": excluded}
        for points, residuals, excluded in groups
        for name, old, new, left in zip(
            points.ids, points.source.tolist(), points.target.tolist(), residuals.tolist(), strict=True
        )
    ]
