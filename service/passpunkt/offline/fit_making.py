"""From prepared pass points to the document of a fit: in the plane, of heights, or in space."""

from dataclasses import replace

import numpy as np

from passpunkt.core.arrays import Floats, complex_from
from passpunkt.core.errors import DataError
from passpunkt.core.notes import advice, counted
from passpunkt.numerics.fits.blunders import find_blunders, suspects_and_step
from passpunkt.numerics.fits.distortion import relative
from passpunkt.numerics.fits.fit import Fit
from passpunkt.numerics.fits.helmert3d import leverages, similarity
from passpunkt.numerics.fits.models import Linear, in_line
from passpunkt.numerics.fits.snooping import Differences
from passpunkt.numerics.fits.solving import Solved, point_tests, solve, tests_of
from passpunkt.offline.suspects import cautions, height_suspects, step_caution, suspect_members
from passpunkt.tables.document import Document, extent_to_dict, seal
from passpunkt.tables.fit_document import fit_to_dict
from passpunkt.tables.pass_points import ProjectedPassPoints
from passpunkt.tables.record import read_height_units
from passpunkt.vias.height_fit import PLANE_MODELS

LEAST = {
    "helmert": 2,
    "rigid": 2,
    "affine": 3,
    "helmert3d": 3,
    "height-shift": 1,
    "height-plane": 3,
    "height-surface": 3,
}
"""Pass points."""


def _shared(prepared: ProjectedPassPoints, solved: Solved, sigma: float | None) -> Document:
    fit, recipe, variances = solved.fit, prepared.recipe, prepared.variances
    return {
        **prepared.to_dict(),
        "valid_area": extent_to_dict(prepared.used.source)
        | {"shape": "a circle round the pass points' centroid", "radius": fit.reach},
        "error": {
            "rms": fit.variances and float(np.sqrt(fit.variance(fit.source.imag, fit.source.real).mean())),
            "against": "the residuals of all pass points",
        },
        "made": {"model": recipe.model, "residuals": recipe.residuals, **prepared.made()},
        "inputs": prepared.used.inputs,
        "validation": solved.validation,
        "sigma_ratio": (sigma and variances is not None and sigma * _root_of_weight(variances, prepared.weighted))
        or None,
        "pass_points": prepared.used.to_dict(),
    }


def _root_of_weight(variances: Floats, weighted: bool) -> float:
    return float(np.sqrt(np.mean(1 / variances) if weighted else 1 / np.mean(variances)))


def _height_systems(prepared: ProjectedPassPoints) -> Document:
    """Return the members that say how a table's heights count. Units are stored only where no system gives them."""
    sides = prepared.recipe.source, prepared.recipe.target
    members: Document = {
        "height_systems": [side.vertical._asdict() if side and side.vertical else None for side in sides]
    }
    if tuple(prepared.height_units) != read_height_units(members):
        members["height_units"] = prepared.height_units
    return members


def _refuse_line(prepared: ProjectedPassPoints, instead: str) -> None:
    if in_line(prepared.start) or in_line(prepared.end):
        raise DataError(
            "the {points} are collinear, and leave an affine fit open across their line: give {advice}",
            code="collinear",
            points=counted(len(prepared.start), "pass point"),
            advice=advice("model", instead),
        )


def _in_the_plane(prepared: ProjectedPassPoints) -> Document:
    recipe = prepared.recipe
    if recipe.model == "affine":
        _refuse_line(prepared, "helmert")
    points = Differences(prepared.start, prepared.end, recipe.model, prepared.variances)
    fit = (solved := solve(points, recipe.residuals, prepared.weighted)).fit
    if not abs(fit.linear.a) > abs(fit.linear.b):
        raise DataError(
            "the best fit is a mirror image or collapses the plane: are east and north swapped, or ids exchanged?",
            code="mirrored",
        )
    suspects, step = suspects_and_step(replace(points, model=recipe.model.replace("rigid", "helmert")))
    said = [step_caution(prepared, step)] if step else cautions(prepared, suspects)
    content = {
        "suspects": suspect_members(prepared, suspects),
        "cautions": said,
        "tests": tests_of(fit, points.variances),
    }
    return seal("fit", _shared(prepared, solved, fit.sigma) | content | fit_to_dict(fit), 2 if fit.collocated else 1)


def _of_heights(prepared: ProjectedPassPoints) -> Document:
    recipe, (old, new), model = prepared.recipe, prepared.heights, PLANE_MODELS[prepared.recipe.model]
    if model == "affine":
        _refuse_line(prepared, "height-shift")
    points = Differences(prepared.start, (new - old).astype(complex), model, prepared.variances, axes=1)
    solved = solve(points, "surface" if recipe.model == "height-surface" else recipe.residuals, prepared.weighted)
    said = [] if solved.fit.redundancy > 1 else [f"{counted(len(old), 'benchmark')} cannot locate a blunder"]
    content = _shared(prepared, solved, solved.fit.sigma) | _height_systems(prepared) | fit_to_dict(solved.fit)
    if recipe.model == "height-surface":
        content["validation"]["surface"] = content["validation"].pop("collocation")
    # The heights of a town may well be tilted, though a shift was asked for.
    sought = replace(points, model="affine" if len(old) > 5 and not in_line(prepared.start) else model)
    suspects = height_suspects(prepared, find_blunders(sought))
    return seal(
        "heights",
        content | {"suspects": suspects, "cautions": said, "tests": tests_of(solved.fit, points.variances)},
        2,
    )


def _around_nothing(solved: Solved, left: np.ndarray) -> Fit:
    """The field of a similarity's residuals has no linear part of its own, unless it is collocated."""
    fit = solved.fit
    return fit if fit.collocated else replace(fit, linear=Linear(fit.linear.origin, 0j, 0j), residuals=left)


def _in_space(prepared: ProjectedPassPoints) -> Document:
    source, target = (
        np.c_[z.imag, z.real, own] for z, own in zip((prepared.start, prepared.end), prepared.heights, strict=True)
    )
    variances, count, way = prepared.variances, len(source), prepared.recipe.residuals
    weights = 1 / relative(variances) if variances is not None and prepared.weighted else np.ones(count)
    turn = similarity(source, target, weights)
    moved = turn.forward(source)
    left, z = target - moved, complex_from(moved[:, 0], moved[:, 1])
    across = Differences(z, complex_from(left[:, 0], left[:, 1]), "helmert", variances)
    upwards = Differences(z, left[:, 2].astype(complex), "affine", variances, axes=1)
    plan, heights = (solve(one, way, prepared.weighted) for one in (across, upwards))
    lengths, redundancy = np.linalg.norm(left, axis=1), 1 - weights * leverages(source, source, weights)
    sigma = float(np.sqrt(weights @ lengths**2 / (3 * count - 7)))
    suspects = suspect_members(prepared, find_blunders(replace(across, target=prepared.end)))
    suspects += [
        one
        for one in height_suspects(prepared, find_blunders(upwards))
        if all(one["id"] != other["id"] for other in suspects)
    ]
    content = _shared(prepared, plan, sigma) | _height_systems(prepared)
    content["validation"] = {
        name: own and float(np.hypot(own, heights.validation[name] or 0)) for name, own in plan.validation.items()
    }
    content |= {
        "suspects": suspects,
        "cautions": []
        if count > 4
        else [f"{count} pass points are too few to locate a blunder; one would show only in the residuals"],
        "tests": point_tests(lengths, redundancy, redundancy * (sigma**2 if variances is None else variances), 3),
        "sigma": sigma,
        "similarity": {name: values.tolist() for name, values in vars(turn).items()},
        "plan": fit_to_dict(_around_nothing(plan, across.target)),
        "heights": fit_to_dict(_around_nothing(heights, upwards.target)),
    }
    return seal("helmert3d", content, 2)


def fit_document(prepared: ProjectedPassPoints) -> Document:
    model = prepared.recipe.model
    return (_in_space if model == "helmert3d" else _of_heights if model in PLANE_MODELS else _in_the_plane)(prepared)
