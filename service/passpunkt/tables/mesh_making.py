"""From pass points to a mesh document: the projection is removed, the mesh built and written down."""

from collections.abc import Sequence
from dataclasses import dataclass, field

import numpy as np

from passpunkt.arrays import Floats, Ints, Plane, fit_similarity, rms
from passpunkt.errors import DataError, UsageError, named
from passpunkt.mesh.build import Built, Progress, build_mesh, distinct_pass_points
from passpunkt.systems import System
from passpunkt.systems.whereabouts import Whereabouts
from passpunkt.tables.document import Document, extent, seal
from passpunkt.tables.mesh_table import trend_members
from passpunkt.tables.pass_table import PASS_POINT_COLUMNS, system_members


@dataclass(frozen=True, eq=False)
class PassPoints:
    ids: list[str]
    source: Plane
    target: Plane
    inputs: list[Document] = field(default_factory=list)
    """The fingerprints of the files that they came from."""
    unmatched: tuple[Sequence[str], Sequence[str]] = ((), ())
    """Ids found in the old list only, and in the new list only."""


@dataclass(frozen=True)
class MeshRecipe:
    source: System | None = None
    target: System | None = None
    method: str = "auto"
    exclude: Sequence[str] = ()
    skip_area_check: bool = False
    description: str = ""


def make_mesh(points: PassPoints, recipe: MeshRecipe, progress: Progress | None = None) -> tuple[Document, Built]:
    """The table's document, and the working behind it."""
    if (recipe.source is None) != (recipe.target is None):
        raise UsageError("give both systems of the pass points, or neither")
    if unknown := sorted(set(recipe.exclude) - set(points.ids)):
        raise UsageError(f"there are no such pass points to exclude: {named(unknown)}")
    excluded = set(recipe.exclude)
    rows: Ints = np.flatnonzero([name not in excluded for name in points.ids])
    ids, source, target = [points.ids[row] for row in rows], points.source[rows], points.target[rows]

    planes: tuple[System | None, System | None] = (None, None)
    start, end = source, target
    if recipe.source and recipe.target and ids:
        if not recipe.skip_area_check:
            _refuse_implausible(ids, source, Whereabouts(recipe.source))
            _refuse_implausible(ids, target, Whereabouts(recipe.target, side="target"))
        planes = first, second = _planes(recipe.source, recipe.target, source)
        start, end = _converted(source, recipe.source, first), _converted(target, recipe.target, second)
    if broken := [
        name for name, fine in zip(ids, (np.abs(start) < 1e10) & (np.abs(end) < 1e10), strict=True) if not fine
    ]:
        raise DataError(f"these pass points have no place on the plane: {named(broken)}")
    rows = distinct_pass_points(ids, start, end)
    ids, source, target = [ids[row] for row in rows], source[rows], target[rows]
    built = build_mesh(start[rows], end[rows], recipe.method, progress)

    mesh = built.mesh
    given = (source.imag, source.real, target.imag, target.real)
    content = {
        "description": recipe.description,
        **system_members(recipe.source, recipe.target, planes),
        "valid_area": extent(source) | {"shape": "the convex hull of the pass points"},
        "error": _figures(built.errors["served"])
        | {
            "against": "pass points left out in ten-fold cross-validation",
            "count": len(built.tested),
            "methods": {name: _figures(errors) for name, errors in built.errors.items() if name != "served"},
        },
        "made": {
            "method": built.method,
            "regional": built.regional,
            "asked": recipe.method,
            "trend_degree": mesh.trend.degree if mesh.trend else 0,
            "covariance": vars(built.covariance),
            "pass_points": mesh.count,
            "intermediate_points": 0 if built.method == "linear" else len(mesh.points) - mesh.count,
            "excluded": list(recipe.exclude),
            "unmatched": {"old": list(points.unmatched[0]), "new": list(points.unmatched[1])},
        },
        "inputs": points.inputs,
        "suspects": [
            {"id": ids[one.index], "standardised": one.standardised, "east": -one.error.imag, "north": -one.error.real}
            for one in built.suspects
        ],
        "steps": [[ids[corner] for corner in side] for side in built.steps.tolist()],
        "folds": [[ids[corner] for corner in triangle] for triangle in built.folds.tolist()],
        "trend": trend_members(mesh.trend),
        "pass_points": {"id": ids}
        | {name: values.tolist() for name, values in zip(PASS_POINT_COLUMNS, given, strict=True)},
        "frames": [[corner for corner in frame if corner >= 0] for frame in mesh.frames.tolist()],
        "roughness": None if mesh.roughness is None else _three_digits(mesh.roughness),
        "vertices": {
            "east": mesh.points.imag.tolist(),
            "north": mesh.points.real.tolist(),
            "shift_east": mesh.shift.imag.round(10).tolist(),
            "shift_north": mesh.shift.real.round(10).tolist(),
            "accuracy": None if mesh.variance is None else _three_digits(np.sqrt(mesh.variance)),
        },
        "triangles": mesh.triangles.tolist(),
    }
    return seal("mesh", content), built


def mesh_summary(document: Document) -> Document:
    """What `tables mesh --json` and a request with its own pass points say of a mesh."""
    return {
        "method": document["made"]["method"],
        **{
            key: document["made"][key]
            for key in ("regional", "pass_points", "intermediate_points", "excluded", "unmatched")
        },
        "cross_validation": document["error"],
        "suspects": [suspect["id"] for suspect in document["suspects"]],
        "suspect_errors": document["suspects"],
        "steps": document["steps"],
        "folds": document["folds"],
        "sha256": document["sha256"],
    }


def _figures(errors: Plane) -> Document:
    return (
        {"rms": rms(errors), "largest": float(np.abs(errors).max())} if len(errors) else {"rms": None, "largest": None}
    )


def _three_digits(values: Floats) -> list[float]:
    return [float(f"{value:.3g}") for value in values.tolist()]


def _converted(z: Plane, source: System, target: System) -> Plane:
    return z if source == target else source.convert_plane(target, z)


def _refuse_implausible(ids: list[str], z: Plane, where: Whereabouts) -> None:
    bad = np.flatnonzero(~where.holds(z.imag, z.real))
    causes = where.causes(z.imag[bad], z.real[bad]) if len(bad) else ()
    if listed := [f"{named(ids[row] for row in bad[fits])}: {cause}" for fits, cause in causes]:
        raise DataError(f"implausible pass points in the {where.side}: " + "; ".join(listed))


def _planes(source: System, target: System, points: Plane) -> tuple[System, System]:
    """One projection in metres on both datums, so that the shifts hold the surveys' difference alone."""
    if not source.geographic:
        projection = source
    elif not target.geographic:
        projection = target
    else:
        lon, lat = source.to_greenwich(points.imag, points.real)
        middle = np.degrees(np.angle(np.exp(1j * np.radians(lon)).mean()))
        terms = (
            f"+proj=tmerc +lon_0={middle:.2f} +lat_0={lat.mean():.2f} +a={source.ellipsoid[0]} +b={source.ellipsoid[1]}"
        )
        projection = System(f"{terms} +type=crs", source.datum)
    first = source if source == projection and source.unit == 1 else projection.on_datum_of(source)
    second = projection.on_datum_of(target)
    if not target.geographic and target.unit == 1:
        # A difference of scale or false origin alone is a similarity, which the trend takes up exactly.
        here = _converted(points[:1], source, first) + 50_000 * np.array([0, 1, 1j, -1, -1j])
        there = _converted(here, second, target)
        if np.isfinite(there).all():
            factor, shift = fit_similarity(here, there)
            if np.abs(factor * here + shift - there).max() < 1e-7:
                return first, target
    return first, second
