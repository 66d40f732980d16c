"""Each pass point's residual: its given position minus the transformed one, in metres."""

import numpy as np

from passpunkt.arrays import Plane, fit_similarity, plane
from passpunkt.tables.document import Document
from passpunkt.tables.fit_table import FitTable
from passpunkt.tables.pass_points import converted
from passpunkt.tables.pass_table import PASS_POINT_COLUMNS
from passpunkt.transformer import Transformer
from passpunkt.workshop.making import Made


def used_residuals(made: Made) -> Plane:
    """Before any are spread. A mesh leaves none, so there they are those of the best similarity."""
    if not made.built:
        return FitTable.from_document("", made.document).fit.residuals
    factor, shift = fit_similarity(made.prepared.start, made.prepared.end)
    return made.prepared.end - (factor * made.prepared.start + shift)


def excluded_residuals(made: Made) -> Plane:
    excluded, target, target_plane = made.prepared.excluded, made.prepared.recipe.target, made.prepared.planes[1]
    if not excluded.ids:
        return np.empty(0, complex)
    through = Transformer(via=made.table("table"), on_error="flag", extrapolate=True)
    moved = through.transform(excluded.source.imag, excluded.source.real)
    return converted(excluded.target, target, target_plane) - converted(
        plane(moved.east, moved.north), target, target_plane
    )


def point_members(made: Made) -> list[Document]:
    """All pass points as they were read, the excluded ones last."""
    causes = {one["id"]: one["cause"] for one in made.document["suspects"]}
    groups = (
        (made.prepared.used, used_residuals(made), False),
        (made.prepared.excluded, excluded_residuals(made), True),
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
