"""From pass points and options to a new table: the projection is removed, and the mesh or fit is made."""

from collections.abc import Callable, Sequence
from dataclasses import replace

import numpy as np

from passpunkt.core.errors import DataError, UsageError
from passpunkt.core.notes import Note, advice, join_notes, quoted_list
from passpunkt.numerics.fits.models import are_collinear
from passpunkt.offline.fit_making import FEWEST_PASS_POINTS, make_fit_document
from passpunkt.offline.residuals import check_point_residuals
from passpunkt.options import Options
from passpunkt.tables.pass_points import PassPoints, ProjectedPassPoints, Recipe, project_pass_points
from passpunkt.vias.height_fit import HEIGHT_MODELS
from passpunkt.vias.new_table import NewTable

_TRY_A_FIT = Note(
    "A Helmert fit can serve: use `tables fit`, or give {advice} with the pass points",
    code="fit-can-serve",
    advice=advice("model", "helmert"),
)
_THINNEST_MESH = 1e-4
"""The least width of a mesh's pass points, over their length."""


def recipe_from_options(options: Options, points: PassPoints) -> Recipe:
    """Return the recipe that the options give for these pass points, with the defaults that depend on the model."""
    model = options.model or "mesh"
    if options.residuals and model == "mesh":
        raise UsageError(
            "residuals goes with a fit, such as {advice}; a mesh leaves none",
            code="stray-option",
            advice=advice("model", "helmert"),
        )
    if options.residuals not in (None, "none") and model == "height-surface":
        raise UsageError("a surface of heights leaves no residuals to treat", code="stray-option")

    source, target = options.source, options.target
    horizontal = source or target
    if model in HEIGHT_MODELS and horizontal:
        # The benchmarks have one position, and the other side lends only its heights.
        source = replace(horizontal, vertical=source.vertical if source else None)
        target = replace(horizontal, vertical=target.vertical if target else None)
    excluded_ids = _split_ids(options.exclude, points)
    check_ids = _split_ids(options.check, points)
    return Recipe(
        source,
        target,
        model,
        residuals=options.residuals or _default_treatment(model, options.weights),
        exclude=list(dict.fromkeys(excluded_ids + check_ids)),
        skip_area_check=options.skip_area_check,
        weights=options.weights or "equal",
        sigma=options.sigma,
        check=check_ids,
    )


def _split_ids(entries: Sequence[str], points: PassPoints) -> list[str]:
    """Return the ids in an option's entries. An entry that is no id itself may be several with commas between."""
    ids = []
    for entry in entries:
        parts = [entry] if entry in points.ids else entry.split(",")
        ids += [part.strip() for part in parts]
    return ids


def _default_treatment(model: str, weights: str | None) -> str:
    """Return how the residuals are distributed where the user does not say."""
    if model in HEIGHT_MODELS:
        return "none"
    return "collocation" if weights == "sigma" else "distance"


def make_table(points: PassPoints, recipe: Recipe, progress: Callable[[str, float], None] | None = None) -> NewTable:
    """Make the mesh or fit that the recipe asks for. A mesh tells `progress` each stage and the share that is done."""
    if recipe.model in HEIGHT_MODELS:
        points = replace(points, target=points.source)
    elif recipe.model != "helmert3d":
        points = replace(points, heights=None)
    projected = project_pass_points(points, recipe)

    if recipe.model == "mesh":
        # It loads SciPy.
        from passpunkt.offline.mesh_making import make_mesh_table

        _refuse_unusable_for_mesh(projected)
        new_table = make_mesh_table(projected, progress)
    else:
        _refuse_too_few_for_fit(projected)
        new_table = NewTable(make_fit_document(projected), projected)
    return replace(new_table, check_points=check_point_residuals(new_table))


def _refuse_too_few_for_fit(points: ProjectedPassPoints) -> None:
    model = points.recipe.model
    fewest = FEWEST_PASS_POINTS[model]
    if len(np.unique(points.source_on_plane)) < fewest:
        raise _too_few_error(points.used, "an affine fit" if model == "affine" else "a fit", fewest)


def _refuse_unusable_for_mesh(points: ProjectedPassPoints) -> None:
    if points.count < 3:
        raise _too_few_error(points.used, "a mesh", 3)
    if are_collinear(points.source_on_plane, _THINNEST_MESH) or are_collinear(points.target_on_plane, _THINNEST_MESH):
        raise DataError(
            "the pass points are collinear and span no area: {ids}. {remedy}",
            code="collinear",
            ids=quoted_list(points.used.ids),
            remedy=_TRY_A_FIT,
        )


def _too_few_error(points: PassPoints, kind_of_table: str, fewest: int) -> DataError:
    """Return the refusal of too few pass points. It lists them, and the ids that found no match."""
    note = Note(
        "{what} needs at least {least} pass points at different places, and there are {count}",
        code="too-few-pass-points",
        what=kind_of_table,
        least=fewest,
        count=len(points.ids),
    )
    if points.ids:
        note = Note("{note}: {ids}", code=note.code, note=note, ids=quoted_list(points.ids))
    only_old, only_new = points.unmatched
    if only_old or only_new:
        note = Note(
            "{note}; only in the old list: {old}; only in the new: {new}",
            code=note.code,
            note=note,
            old=quoted_list(only_old),
            new=quoted_list(only_new),
        )
    if len(points.ids) == FEWEST_PASS_POINTS["helmert"]:
        note = join_notes([note, _TRY_A_FIT], ". ")
    return DataError(note)
