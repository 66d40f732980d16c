"""Solve a fit: its parameters, the field of its residuals, its accuracy, and its errors at points left out.

The limits on the number of points are our own choice. Collocation costs the cube of it, for each variogram.
"""

from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from passpunkt.core.arrays import Complexes, Floats, Ints, complex_from, east_north_rows, rms
from passpunkt.core.errors import DataError
from passpunkt.numerics.fits.distortion import FINE_VARIOGRAMS, DistortionModel
from passpunkt.numerics.fits.fit import Fit, FitVariances, spread_residuals
from passpunkt.numerics.fits.models import TERMS, fit_linear_map, orthonormal_design
from passpunkt.numerics.fits.problem import FitProblem
from passpunkt.numerics.kriging import THIN_PLATE

_MAX_FOR_ALL_VARIOGRAMS = 150
"""Up to so many points every variogram has its share. Above, only the likeliest is used."""
_MANY_POINTS = 1000
"""Above this, a fit does without what is optional and costly."""
_MAX_FOR_COLLOCATION = 2000
"""More points need a mesh."""
_LEFT_OUT_OF_MANY = 200
"""The size of the sample that is left out in turn, where there are many points."""
_MAP_NODES = 49
"""Along each side of the map of variances."""

_SURFACE_POWERS = (1.0, 1.5, 1.8, THIN_PLATE, 2.5, 3.0)
_FEWEST_TO_CHOOSE_POWER = 8
_NUGGETS_OF_EXACT_SURFACE = (1e-9,)
_NUGGETS_OF_WEIGHTED_SURFACE = (1e-3, 0.03, 1.0)

_FILTER_NEIGHBOURS = 30


class LeaveOneOutErrors(NamedTuple):
    """The RMS error in metres at points left out, for each way of treating the residuals. None where it is unknown."""

    none: float | None = None
    distance: float | None = None
    collocation: float | None = None


@dataclass(frozen=True, eq=False)
class FitSolution:
    """A fit, and how well it and its alternatives predict."""

    fit: Fit
    validation: LeaveOneOutErrors


def fit_plain(problem: FitProblem, weights: Floats | None = None) -> Fit:
    """Return the least-squares fit alone, whose residuals are not distributed."""
    linear = fit_linear_map(problem.source, problem.target, problem.model, weights)
    residuals = problem.target - linear.forward(problem.source)
    fit = Fit(problem.model, linear, problem.source, residuals, weights=weights, axes=problem.axes)
    if fit.sigma is None:
        return fit
    # A sigma from few points is itself uncertain, and more often too small than too large: hence one less.
    scatter = problem.axes * fit.sigma**2 * fit.redundancy / max(fit.redundancy - 1, 1)
    return replace(fit, variances=FitVariances(scatter, scatter))


def solve_fit(problem: FitProblem, treatment: str, is_weighted: bool) -> FitSolution:
    """Return the fit with its residuals treated, and with its accuracy.

    `treatment` is `none`, `distance`, `collocation`, or `surface` for a field that bends as a thin plate does.
    """
    fit = fit_plain(problem, 1 / problem.relative_variances if is_weighted else None)
    fit = replace(fit, spreads_residuals=treatment == "distance")
    distortion = _distortion_model(fit, treatment)
    validation = _leave_one_out(fit, distortion)

    if distortion is not None:
        if _is_smooth(treatment):
            fit = replace(fit, collocated=distortion.smooth_field())
        fit = replace(fit, variance_map=_variance_map(fit, distortion))
    elif fit.variances and not _is_smooth(treatment):
        error = validation.distance if fit.spreads_residuals else validation.none
        if error:
            fit = replace(fit, variances=FitVariances(error**2, fit.variances.parameters))
    return FitSolution(fit, validation)


def _is_smooth(treatment: str) -> bool:
    return treatment in ("collocation", "surface")


def _distortion_model(fit: Fit, treatment: str) -> DistortionModel | None:
    """Return the model of a fit's residuals; or None if there are too few points, or many and it is not needed."""
    count = len(fit.source)
    spare_points = count - TERMS[fit.model]
    if _is_smooth(treatment):
        if count > _MAX_FOR_COLLOCATION:
            raise DataError(
                "a smooth field takes up to {most:,} points, and there are {count:,}; make a mesh, or thin them out",
                code="limit-points",
                most=_MAX_FOR_COLLOCATION,
                count=count,
            )
        if spare_points < 1:
            return None
    elif spare_points < 2 or count > _MANY_POINTS:
        return None

    variances = 1 / fit.weights_or_ones
    model = DistortionModel(fit.source, fit.residuals, TERMS[fit.model], variances, FINE_VARIOGRAMS, fit.axes)
    if treatment == "surface":
        return _best_surface(model, is_weighted=fit.weights is not None)
    if count <= _MAX_FOR_ALL_VARIOGRAMS:
        return model
    central = np.argsort(np.abs(fit.source - fit.linear.origin))[:_MAX_FOR_ALL_VARIOGRAMS]
    patch = replace(
        model, points=fit.source[central], residuals=fit.residuals[central], relative_variances=variances[central]
    )
    return replace(model, variograms=FINE_VARIOGRAMS[[patch.model_weights.argmax()]])


def _best_surface(model: DistortionModel, is_weighted: bool) -> DistortionModel:
    """Return the model with the one variogram that best predicts the points left out.

    The surface passes through its points, unless they have weights.
    """
    nuggets = _NUGGETS_OF_WEIGHTED_SURFACE if is_weighted else _NUGGETS_OF_EXACT_SURFACE
    can_choose_power = _FEWEST_TO_CHOOSE_POWER <= len(model.points) <= _MANY_POINTS
    powers = _SURFACE_POWERS if can_choose_power else (THIN_PLATE,)
    trials = (replace(model, variograms=np.array([(power, nugget)])) for power in powers for nugget in nuggets)
    return min(trials, key=lambda trial: rms(trial.leave_one_out_errors / np.sqrt(model.relative_variances)))


def _rows_to_leave_out(count: int) -> Ints:
    if count <= _MANY_POINTS:
        return np.arange(count)
    return np.unique(np.linspace(0, count - 1, _LEFT_OUT_OF_MANY).round().astype(int))


def _leave_one_out(fit: Fit, distortion: DistortionModel | None) -> LeaveOneOutErrors:
    """Return the weighted RMS errors of predicting each pass point from all the others."""
    if len(fit.source) < TERMS[fit.model] + 2:
        return LeaveOneOutErrors()
    rows = _rows_to_leave_out(len(fit.source))
    target = fit.linear.forward(fit.source) + fit.residuals
    weights = fit.weights_or_ones

    plain_errors = []
    spread_errors = []
    for row in rows:
        position = fit.source[[row]]
        other_sources = np.delete(fit.source, row)
        other_targets = np.delete(target, row)
        linear = fit_linear_map(other_sources, other_targets, fit.model, np.delete(weights, row))
        other_residuals = other_targets - linear.forward(other_sources)
        correction = complex_from(*spread_residuals(position.imag, position.real, other_sources, other_residuals))
        error = target[row] - linear.forward(position)[0]
        plain_errors.append(error)
        spread_errors.append(error - correction[0])

    root_weights = np.sqrt(weights[rows] / weights[rows].mean())
    return LeaveOneOutErrors(
        none=rms(np.array(plain_errors) * root_weights),
        distance=rms(np.array(spread_errors) * root_weights),
        collocation=rms(distortion.test_each_left_out().errors[rows] * root_weights) if distortion else None,
    )


def _variance_map(fit: Fit, distortion: DistortionModel) -> Floats:
    """Return the variance of the fit's predictions at the nodes of a square round its reach."""
    steps = np.linspace(-fit.reach, fit.reach, _MAP_NODES)
    nodes = (fit.linear.origin + steps[:, None] + 1j * steps).ravel()
    if fit.collocated:
        prediction_weights = distortion.prediction_weights(nodes)
    else:
        prediction_weights = _prediction_weights(fit, nodes, 1 / np.asarray(distortion.relative_variances))
    return distortion.prediction_variance(nodes, prediction_weights).reshape(_MAP_NODES, _MAP_NODES)


def _prediction_weights(fit: Fit, positions: Complexes, weights: Floats) -> Complexes:
    """Return what each pass point's target counts at each position, in a fit that is plain or spread by 1/s²."""
    at_pass_points = orthonormal_design(fit.source, fit.source, fit.model, weights)
    at_positions = orthonormal_design(positions, fit.source, fit.model, weights)
    if fit.spreads_residuals:
        by_distance = 1 / np.maximum(np.abs(positions[:, None] - fit.source) ** 2, 1e-60)
        by_distance *= 1 / by_distance.sum(axis=1, keepdims=True)
    else:
        by_distance = np.zeros((len(positions), len(fit.source)))
    by_parameters = (at_positions - by_distance @ at_pass_points) @ (at_pass_points.conj().T * weights)
    return by_parameters + by_distance


def filter_targets(problem: FitProblem) -> Complexes:
    """Return the targets with each point's noise taken off, by collocation among its neighbours.

    The points with the largest variances move the most.
    """
    from scipy.spatial import KDTree

    targets = problem.target.copy()
    if problem.count <= 3:
        return targets
    coordinates = east_north_rows(problem.source)
    neighbourhoods = KDTree(coordinates).query(coordinates, min(problem.count, _FILTER_NEIGHBOURS))[1]
    for row, neighbours in enumerate(neighbourhoods):
        # The point itself is the first of its neighbours.
        patch = problem.subset(neighbours)
        all_rows = np.arange(patch.count)
        residuals = patch.residuals_of_fit_through(all_rows)
        smooth_field = patch.distortion_model(all_rows, residuals).smooth_field()
        targets[row] += smooth_field.at(patch.source[:1])[0] - residuals[0]
    return targets
