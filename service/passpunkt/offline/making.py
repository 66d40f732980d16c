"""From pass points to a table: the projection is removed, the mesh or fit is made, and all is written down."""

from collections.abc import Callable
from dataclasses import replace
from typing import TYPE_CHECKING

import numpy as np

from passpunkt.core.arrays import Complexes, Floats, rms
from passpunkt.core.errors import DataError, UsageError
from passpunkt.core.notes import Note, advice, join_notes, quoted_list
from passpunkt.numerics.fits.models import in_line
from passpunkt.numerics.fits.snooping import Differences
from passpunkt.numerics.fits.solving import filtered
from passpunkt.offline.fit_making import LEAST, fit_document
from passpunkt.offline.residuals import check_points
from passpunkt.offline.suspects import cautions, suspect_members
from passpunkt.options import Options
from passpunkt.tables.document import Document, extent_to_dict, seal
from passpunkt.tables.mesh_document import trend_to_dict
from passpunkt.tables.pass_points import PassPoints, ProjectedPassPoints, Recipe, project_pass_points
from passpunkt.vias.height_fit import PLANE_MODELS
from passpunkt.vias.new_table import NewTable

if TYPE_CHECKING:
    from passpunkt.numerics.mesh.build import NewMesh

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
    if options.residuals not in (None, "none") and model == "height-surface":
        raise UsageError("a surface of heights leaves no residuals to treat", code="stray-option")
    excluded, check = (
        [name.strip() for entry in given for name in ([entry] if entry in points.ids else entry.split(","))]
        for given in (options.exclude, options.check)
    )
    source, target, of_heights = options.source, options.target, model in PLANE_MODELS
    if of_heights and (named_one := source or target):
        # The benchmarks have one position, and the other side lends only its heights.
        source, target = (replace(named_one, vertical=side.vertical if side else None) for side in (source, target))
    usual = "none" if of_heights else "collocation" if options.weights == "sigma" else "distance"
    return Recipe(
        source,
        target,
        model,
        residuals=options.residuals or usual,
        exclude=list(dict.fromkeys(excluded + check)),
        skip_area_check=options.skip_area_check,
        weights=options.weights or "equal",
        sigma=options.sigma,
        check=check,
    )


def make_table(points: PassPoints, recipe: Recipe, progress: Callable[[str, float], None] | None = None) -> NewTable:
    with_heights = recipe.model in (*PLANE_MODELS, "helmert3d")
    points = replace(points, target=points.source) if recipe.model in PLANE_MODELS else points
    prepared = project_pass_points(points if with_heights else replace(points, heights=None), recipe)
    if recipe.model != "mesh" and len(np.unique(prepared.start)) < LEAST[recipe.model]:
        raise _too_few(prepared, "an affine fit" if recipe.model == "affine" else "a fit", LEAST[recipe.model])
    new = _mesh(prepared, progress) if recipe.model == "mesh" else NewTable(fit_document(prepared), prepared)
    return replace(new, check_points=check_points(new))


def _too_few(prepared: ProjectedPassPoints, what: str, least: int) -> DataError:
    ids, (old, new) = prepared.used.ids, prepared.used.unmatched
    note = Note(
        "{what} needs at least {least} pass points at different places, and there are {count}",
        code="too-few-pass-points",
        what=what,
        least=least,
        count=len(ids),
    )
    if ids:
        note = Note("{note}: {ids}", code=note.code, note=note, ids=quoted_list(ids))
    if old or new:
        note = Note(
            "{note}; only in the old list: {old}; only in the new: {new}",
            code=note.code,
            note=note,
            old=quoted_list(old),
            new=quoted_list(new),
        )
    return DataError(join_notes([note, _A_FIT_CAN], ". ") if len(ids) == 2 else note)


def _mesh(prepared: ProjectedPassPoints, progress: Callable[[str, float], None] | None) -> NewTable:
    from passpunkt.numerics.mesh.build import build_mesh

    recipe, ids = prepared.recipe, prepared.used.ids
    if len(ids) < 3:
        raise _too_few(prepared, "a mesh", 3)
    if in_line(prepared.start, _THINNEST_MESH) or in_line(prepared.end, _THINNEST_MESH):
        raise DataError(
            "the pass points are collinear and span no area: {ids}. {remedy}",
            code="collinear",
            ids=quoted_list(ids),
            remedy=_A_FIT_CAN,
        )
    given = Differences(prepared.start, prepared.end, variances=prepared.variances)
    built = build_mesh(
        given.source, filtered(given) if prepared.weighted else given.target, recipe.method, progress, given
    )
    if prepared.weighted and given.variances is not None:
        built = _with_noise(built, given.variances)
    mesh = built.mesh
    content = {
        **prepared.to_dict(),
        "valid_area": extent_to_dict(prepared.used.source) | {"shape": "the convex hull of the pass points"},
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
        "trend": trend_to_dict(mesh.trend),
        "pass_points": prepared.used.to_dict(),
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


def _with_noise(built: "NewMesh", variances: Floats) -> "NewMesh":
    """Filtered points agree better than they are known, so each vertex gets the variance of its neighbours' mean."""
    mesh, near = built.mesh, built.field.nearest(built.mesh.points, min(4, len(variances)))
    if mesh.variance is None:
        return built
    return replace(built, mesh=replace(mesh, variance=mesh.variance + 2 / (1 / variances[near]).sum(axis=1)))


def _overall_error(built: "NewMesh") -> Document:
    """No figure may hide a suspect, and cross-validation never tests a point of the hull."""
    untested = [suspect.error for suspect in built.suspects if suspect.index not in built.tested]
    errors = np.concatenate([built.errors["served"], untested])
    if not built.small:
        return _figures(errors) | {"against": "pass points left out in ten-fold cross-validation", "count": len(errors)}
    mesh = built.mesh
    stated = None if mesh.variance is None else float(np.sqrt(mesh.variance[mesh.triangles].mean()))
    return _figures(errors) | {"rms": stated, "against": "the scatter of all pass points", "count": mesh.count}


def _figures(errors: Complexes) -> Document:
    return (
        {"rms": rms(errors), "largest": float(np.abs(errors).max())} if len(errors) else {"rms": None, "largest": None}
    )


def _three_digits(values: Floats) -> list[float]:
    return [float(f"{value:.3g}") for value in values.tolist()]
