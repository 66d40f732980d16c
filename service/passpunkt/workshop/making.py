"""From pass points to a table: the projection is removed, the mesh or fit is made, and all is written down."""

from collections.abc import Callable
from typing import TYPE_CHECKING

import numpy as np

from passpunkt.arrays import Floats, Plane, rms
from passpunkt.errors import DataError, UsageError
from passpunkt.fits.blunders import find_blunders
from passpunkt.fits.models import UNKNOWNS, in_line
from passpunkt.fits.served import fit_points
from passpunkt.notes import Note, advice, counted, in_turn, named
from passpunkt.options import Options
from passpunkt.tables.document import Document, extent, seal
from passpunkt.tables.fit_table import position_members
from passpunkt.tables.mesh_table import trend_members
from passpunkt.tables.new_table import NewTable
from passpunkt.tables.pass_points import PassPoints, Prepared, Recipe, prepare
from passpunkt.workshop.suspects import cautions, suspect_members

if TYPE_CHECKING:
    from passpunkt.mesh.build import NewMesh

_A_FIT_CAN = Note(
    "A Helmert fit can serve: use `tables fit`, or give {advice} with the pass points",
    code="fit-can-serve",
    advice=advice("model", "helmert"),
)
_THINNEST_MESH = 1e-4
"""Its width over its length."""


def recipe_of(options: Options, points: PassPoints) -> Recipe:
    """An entry of `exclude` may be several ids with commas between."""
    model = options.model or "mesh"
    if options.residuals and model == "mesh":
        raise UsageError(
            "residuals goes with a fit, such as {advice}; a mesh leaves none",
            code="stray-option",
            advice=advice("model", "helmert"),
        )
    excluded = [
        name.strip() for entry in options.exclude for name in ([entry] if entry in points.ids else entry.split(","))
    ]
    return Recipe(
        options.source,
        options.target,
        model,
        "auto",
        options.residuals or "distance",
        excluded,
        options.skip_area_check,
    )


def make_table(points: PassPoints, recipe: Recipe, progress: Callable[[str, float], None] | None = None) -> NewTable:
    prepared = prepare(points, recipe)
    return _mesh(prepared, progress) if recipe.model == "mesh" else _fit(prepared)


def _too_few(prepared: Prepared, what: str, least: int) -> DataError:
    ids, (old, new) = prepared.used.ids, prepared.used.unmatched
    note = Note(
        "{what} needs at least {least} pass points at different places, and there are {count}",
        code="too-few-pass-points",
        what=what,
        least=least,
        count=len(ids),
    )
    if ids:
        note = Note("{note}: {ids}", code=note.code, note=note, ids=named(ids))
    if old or new:
        note = Note(
            "{note}; only in the old list: {old}; only in the new: {new}",
            code=note.code,
            note=note,
            old=named(old),
            new=named(new),
        )
    return DataError(in_turn([note, _A_FIT_CAN], ". ") if len(ids) == 2 else note)


def _fit(prepared: Prepared) -> NewTable:
    recipe, start, end = prepared.recipe, prepared.start, prepared.end
    affine = recipe.model == "affine"
    if len(start) < (least := (UNKNOWNS[recipe.model] + 1) // 2):
        raise _too_few(prepared, "an affine fit" if affine else "a fit", least)
    if affine and (in_line(start) or in_line(end)):
        raise DataError(
            "the {points} are collinear, and leave an affine fit open across their line: give {advice}",
            code="collinear",
            points=counted(len(start), "pass point"),
            advice=advice("model", "helmert"),
        )
    fit = fit_points(start, end, recipe.model, recipe.residuals == "distance")
    linear = fit.linear
    if not abs(linear.a) > abs(linear.b):
        raise DataError(
            "the best fit is a mirror image or collapses the plane: are east and north swapped, or ids exchanged?",
            code="mirrored",
        )
    suspects = find_blunders(start, end, affine)
    content = {
        **prepared.members(),
        "valid_area": extent(prepared.used.source)
        | {"shape": "a circle round the pass points' centroid", "radius": fit.reach},
        "error": {
            "rms": fit.variances and float(np.sqrt(fit.variance(start).mean())),
            "against": "the residuals of all pass points",
        },
        "made": {"model": recipe.model, "residuals": recipe.residuals, **prepared.made()},
        "inputs": prepared.used.inputs,
        "suspects": suspect_members(prepared, suspects),
        "cautions": cautions(prepared, suspects),
        "linear": {"origin": position_members(linear.origin), "shift": position_members(linear.shift)}
        | {"a": [linear.a.real, linear.a.imag], "b": [linear.b.real, linear.b.imag]},
        "variances": fit.variances and dict(zip(("scatter", "parameters"), fit.variances, strict=True)),
        "pass_points": prepared.used.members(),
        "on_plane": {"east": start.imag.tolist(), "north": start.real.tolist()}
        | {"residual_east": fit.residuals.imag.tolist(), "residual_north": fit.residuals.real.tolist()},
    }
    return NewTable(seal("fit", content), prepared)


def _mesh(prepared: Prepared, progress: Callable[[str, float], None] | None) -> NewTable:
    from passpunkt.mesh.build import build_mesh

    recipe, ids = prepared.recipe, prepared.used.ids
    if len(ids) < 3:
        raise _too_few(prepared, "a mesh", 3)
    if in_line(prepared.start, _THINNEST_MESH) or in_line(prepared.end, _THINNEST_MESH):
        raise DataError(
            "the pass points are collinear and span no area: {ids}. {a_fit_can}",
            code="collinear",
            ids=named(ids),
            a_fit_can=_A_FIT_CAN,
        )
    built = build_mesh(prepared.start, prepared.end, recipe.method, progress)
    mesh = built.mesh
    content = {
        **prepared.members(),
        "valid_area": extent(prepared.used.source) | {"shape": "the convex hull of the pass points"},
        "error": _overall_error(built)
        | {"methods": {name: _figures(errors) for name, errors in built.errors.items() if name != "served"}},
        "made": {
            "method": built.method,
            "regional": built.regional,
            "asked": recipe.method,
            "trend_degree": mesh.trend.degree if mesh.trend else 0,
            "covariance": vars(built.covariance),
            **prepared.made(),
            "intermediate_points": 0 if built.method == "linear" else len(mesh.points) - mesh.count,
        },
        "inputs": prepared.used.inputs,
        "suspects": suspect_members(prepared, built.suspects),
        "cautions": cautions(prepared, built.suspects),
        "steps": [[ids[corner] for corner in side] for side in built.steps.tolist()],
        "folds": [[ids[corner] for corner in triangle] for triangle in built.folds.tolist()],
        "trend": trend_members(mesh.trend),
        "pass_points": prepared.used.members(),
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
    return NewTable(seal("mesh", content), prepared, built)


def _overall_error(built: "NewMesh") -> Document:
    """No figure may hide a suspect, and cross-validation never tests a point of the hull."""
    untested = [suspect.error for suspect in built.suspects if suspect.index not in built.tested]
    errors = np.concatenate([built.errors["served"], untested])
    if not built.small:
        return _figures(errors) | {"against": "pass points left out in ten-fold cross-validation", "count": len(errors)}
    mesh = built.mesh
    stated = None if mesh.variance is None else float(np.sqrt(mesh.variance[mesh.triangles].mean()))
    return _figures(errors) | {"rms": stated, "against": "the scatter of all pass points", "count": mesh.count}


def _figures(errors: Plane) -> Document:
    return (
        {"rms": rms(errors), "largest": float(np.abs(errors).max())} if len(errors) else {"rms": None, "largest": None}
    )


def _three_digits(values: Floats) -> list[float]:
    return [float(f"{value:.3g}") for value in values.tolist()]
