"""Each pass point's residual: its given position minus the transformed one, in metres."""

import numpy as np

from passpunkt.arrays import Plane, fit_similarity, plane
from passpunkt.tables.document import Document
from passpunkt.tables.fit_table import FitTable
from passpunkt.tables.new_table import NewTable
from passpunkt.tables.pass_points import converted
from passpunkt.tables.pass_table import PASS_POINT_COLUMNS
from passpunkt.transformer import Transformer


def used_residuals(new: NewTable) -> Plane:
    """Before any are spread. A mesh leaves none, so there they are those of the best similarity."""
    if not new.mesh:
        return FitTable.from_document("", new.document).fit.residuals
    factor, shift = fit_similarity(new.prepared.start, new.prepared.end)
    return new.prepared.end - (factor * new.prepared.start + shift)


def excluded_residuals(new: NewTable) -> Plane:
    excluded, target, target_plane = new.prepared.excluded, new.prepared.recipe.target, new.prepared.planes[1]
    if not excluded.ids:
        return np.empty(0, complex)
    through = Transformer(via=new.table("table"), on_error="flag", extrapolate=True)
    moved = through.transform(excluded.source.imag, excluded.source.real)
    return converted(excluded.target, target, target_plane) - converted(
        plane(moved.east, moved.north), target, target_plane
    )


def point_members(new: NewTable) -> list[Document]:
    """All pass points as they were read, the excluded ones last."""
    causes = {one["id"]: one["cause"] for one in new.document["suspects"]}
    groups = (
        (new.prepared.used, used_residuals(new), False),
        (new.prepared.excluded, excluded_residuals(new), True),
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
