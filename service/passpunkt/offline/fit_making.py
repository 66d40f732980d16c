"""From projected pass points to the document of a fit: in the plane, of heights, or in space."""

from dataclasses import replace

import numpy as np

from passpunkt.core.arrays import Complexes, complex_from
from passpunkt.core.errors import DataError
from passpunkt.core.notes import advice, counted
from passpunkt.numerics.fits.blunders import find_blunders, find_blunders_and_step
from passpunkt.numerics.fits.distortion import normalise_variances
from passpunkt.numerics.fits.fit import Fit
from passpunkt.numerics.fits.helmert3d import UNKNOWNS_IN_SPACE, fit_similarity_3d, redundancy_numbers_3d
from passpunkt.numerics.fits.models import LinearMap, are_collinear
from passpunkt.numerics.fits.problem import FitProblem
from passpunkt.numerics.fits.residual_tests import assess_fit, assess_residuals
from passpunkt.numerics.fits.solving import LeaveOneOutErrors, solve_fit
from passpunkt.offline.suspects import (
    describe_height_suspects,
    describe_step,
    describe_suspects,
    find_cautions,
    findings_to_dict,
)
from passpunkt.tables import sentences
from passpunkt.tables.document import Document, extent_to_dict, seal
from passpunkt.tables.fit_document import fit_to_dict, residual_tests_to_dict
from passpunkt.tables.pass_points import ProjectedPassPoints
from passpunkt.tables.record import SuspectRecord, read_height_units
from passpunkt.vias.height_fit import HEIGHT_MODELS

FEWEST_PASS_POINTS = {
    "helmert": 2,
    "rigid": 2,
    "affine": 3,
    "helmert3d": 3,
    "height-shift": 1,
    "height-plane": 3,
    "height-surface": 3,
}
_FEWEST_TO_ALLOW_FOR_TILT = 6
_FEWEST_TO_LOCATE_IN_SPACE = 5


def make_fit_document(points: ProjectedPassPoints) -> Document:
    """Solve the fit that the points' recipe asks for, search for blunders, and return the table's document."""
    if points.recipe.model == "helmert3d":
        return _fit_in_space(points)
    if points.recipe.model in HEIGHT_MODELS:
        return _fit_heights(points)
    return _fit_in_plane(points)


def _fit_in_plane(points: ProjectedPassPoints) -> Document:
    model = points.recipe.model
    if model == "affine":
        _refuse_collinear(points, simpler_model="helmert")
    problem = FitProblem(points.source_on_plane, points.target_on_plane, model, points.variances)
    solution = solve_fit(problem, points.recipe.residuals, points.is_weighted)
    fit = solution.fit
    if not abs(fit.linear.a) > abs(fit.linear.b):
        raise DataError(
            "the best fit is a mirror image or collapses the plane: are east and north swapped, or ids exchanged?",
            code="mirrored",
        )

    # A difference of scale is no blunder, even where the fit holds the scale.
    suspects, step = find_blunders_and_step(replace(problem, model="helmert" if model == "rigid" else model))
    cautions = [describe_step(points, step)] if step else find_cautions(points, suspects)
    content = {
        **_common_members(points, fit, fit.sigma, solution.validation._asdict()),
        **findings_to_dict(describe_suspects(points, suspects), cautions),
        "tests": residual_tests_to_dict(assess_fit(fit, problem.variances)),
        **fit_to_dict(fit),
    }
    return seal("fit", content, version=2 if fit.collocated else 1)


def _fit_heights(points: ProjectedPassPoints) -> Document:
    source_heights, target_heights = points.heights
    model = HEIGHT_MODELS[points.recipe.model]
    is_surface = points.recipe.model == "height-surface"
    if model == "affine":
        _refuse_collinear(points, simpler_model="height-shift")
    differences = (target_heights - source_heights).astype(complex)
    problem = FitProblem(points.source_on_plane, differences, model, points.variances, axes=1)
    solution = solve_fit(problem, "surface" if is_surface else points.recipe.residuals, points.is_weighted)
    fit = solution.fit
    validation = solution.validation._asdict()
    if is_surface:
        validation["surface"] = validation.pop("collocation")

    # The heights of a town may well be tilted, though a shift was asked for.
    allows_for_tilt = points.count >= _FEWEST_TO_ALLOW_FOR_TILT and not are_collinear(points.source_on_plane)
    suspects = find_blunders(replace(problem, model="affine" if allows_for_tilt else model))
    cautions = []
    if fit.redundancy <= 1:
        cautions.append(sentences.too_few_benchmarks(counted(points.count, "benchmark")))
    content = {
        **_common_members(points, fit, fit.sigma, validation),
        **_height_systems_to_dict(points),
        **fit_to_dict(fit),
        **findings_to_dict(describe_height_suspects(points, suspects), cautions),
        "tests": residual_tests_to_dict(assess_fit(fit, problem.variances)),
    }
    return seal("heights", content, version=2)


def _fit_in_space(points: ProjectedPassPoints) -> Document:
    source_heights, target_heights = points.heights
    source = np.c_[points.source_on_plane.imag, points.source_on_plane.real, source_heights]
    target = np.c_[points.target_on_plane.imag, points.target_on_plane.real, target_heights]
    variances = points.variances
    weights = np.ones(points.count)
    if points.is_weighted and variances is not None:
        weights = 1 / normalise_variances(variances)
    similarity = fit_similarity_3d(source, target, weights)
    transformed = similarity.forward(source)
    residuals = target - transformed

    # Two further fits distribute the residuals, over the positions to which the similarity leads.
    positions = complex_from(transformed[:, 0], transformed[:, 1])
    horizontal_problem = FitProblem(positions, complex_from(residuals[:, 0], residuals[:, 1]), "helmert", variances)
    vertical_problem = FitProblem(positions, residuals[:, 2].astype(complex), "affine", variances, axes=1)
    horizontal = solve_fit(horizontal_problem, points.recipe.residuals, points.is_weighted)
    vertical = solve_fit(vertical_problem, points.recipe.residuals, points.is_weighted)

    lengths = np.linalg.norm(residuals, axis=1)
    sigma = float(np.sqrt(weights @ lengths**2 / (3 * points.count - UNKNOWNS_IN_SPACE)))
    redundancy = redundancy_numbers_3d(source, weights)
    residual_variances = redundancy * (sigma**2 if variances is None else variances)
    cautions = []
    if points.count < _FEWEST_TO_LOCATE_IN_SPACE:
        cautions.append(sentences.too_few_pass_points(str(points.count)))
    content = {
        **_common_members(points, horizontal.fit, sigma, _errors_in_space(horizontal.validation, vertical.validation)),
        **_height_systems_to_dict(points),
        **findings_to_dict(_suspects_in_space(points, horizontal_problem, vertical_problem), cautions),
        "tests": residual_tests_to_dict(assess_residuals(lengths, redundancy, residual_variances, axes=3)),
        "sigma": sigma,
        "similarity": {name: values.tolist() for name, values in vars(similarity).items()},
        "plan": fit_to_dict(_without_linear_part(horizontal.fit, horizontal_problem.target)),
        "heights": fit_to_dict(_without_linear_part(vertical.fit, vertical_problem.target)),
    }
    return seal("helmert3d", content, version=2)


def _suspects_in_space(
    points: ProjectedPassPoints, horizontal_problem: FitProblem, vertical_problem: FitProblem
) -> list[SuspectRecord]:
    """Return the suspects in the plane, and then those that only their heights make suspect."""
    horizontal = describe_suspects(points, find_blunders(replace(horizontal_problem, target=points.target_on_plane)))
    vertical = describe_height_suspects(points, find_blunders(vertical_problem))
    known_ids = {suspect.id for suspect in horizontal}
    return horizontal + [suspect for suspect in vertical if suspect.id not in known_ids]


def _errors_in_space(horizontal: LeaveOneOutErrors, vertical: LeaveOneOutErrors) -> dict[str, float | None]:
    """Return for each treatment of the residuals the RMS error in space. An unknown vertical one counts as none."""
    errors = {}
    for treatment, in_plane, in_height in zip(LeaveOneOutErrors._fields, horizontal, vertical, strict=True):
        errors[treatment] = in_plane and float(np.hypot(in_plane, in_height or 0))
    return errors


def _without_linear_part(fit: Fit, residuals: Complexes) -> Fit:
    """Return the fit that only distributes a similarity's residuals. A collocated one keeps its linear part."""
    if fit.collocated:
        return fit
    return replace(fit, linear=LinearMap(fit.linear.origin, 0j, 0j), residuals=residuals)


def _refuse_collinear(points: ProjectedPassPoints, simpler_model: str) -> None:
    if are_collinear(points.source_on_plane) or are_collinear(points.target_on_plane):
        raise DataError(
            "the {points} are collinear, and leave an affine fit open across their line: give {advice}",
            code="collinear",
            points=counted(points.count, "pass point"),
            advice=advice("model", simpler_model),
        )


def _common_members(
    points: ProjectedPassPoints, fit: Fit, sigma: float | None, validation: dict[str, float | None]
) -> Document:
    """Return the members with which the document of every kind of fit begins."""
    recipe = points.recipe
    circle = {"shape": "a circle round the pass points' centroid", "radius": fit.reach}
    accuracy = None
    if fit.variances:
        accuracy = float(np.sqrt(fit.variance(fit.source.imag, fit.source.real).mean()))
    return {
        **points.heading_to_dict(),
        "valid_area": extent_to_dict(points.used.source) | circle,
        "error": {"rms": accuracy, "against": "the residuals of all pass points"},
        "made": {"model": recipe.model, "residuals": recipe.residuals, **points.selection_to_dict()},
        "inputs": points.used.inputs,
        "validation": validation,
        "sigma_ratio": _sigma_ratio(points, sigma),
        "pass_points": points.used.to_dict(),
    }


def _sigma_ratio(points: ProjectedPassPoints, sigma: float | None) -> float | None:
    """Return a fit's sigma over the a-priori sigma of a point of mean weight, or None unless both are known."""
    if not sigma or points.variances is None:
        return None
    if points.is_weighted:
        mean_weight = np.mean(1 / points.variances)
    else:
        mean_weight = 1 / np.mean(points.variances)
    return sigma * float(np.sqrt(mean_weight))


def _height_systems_to_dict(points: ProjectedPassPoints) -> Document:
    """Return the members that say how a table's heights count. Units are stored only where no system gives them."""
    systems = points.recipe.source, points.recipe.target
    members: Document = {
        "height_systems": [system.vertical._asdict() if system and system.vertical else None for system in systems]
    }
    if tuple(points.height_units) != read_height_units(members):
        members["height_units"] = points.height_units
    return members
