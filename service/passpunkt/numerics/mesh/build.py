"""Build a mesh from pass points: trend, frames, choice of method, intermediate points, accuracy.

The constants are our own choice. "Meshes" in docs/methods.md has the errors that they give on national sets.
"""

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from typing import NamedTuple

import numpy as np

from passpunkt.core.arrays import Complexes, Floats, Ints, rms
from passpunkt.core.errors import DataError
from passpunkt.numerics.fits.blunders import find_blunders
from passpunkt.numerics.fits.problem import FitProblem, Suspect
from passpunkt.numerics.kriging import ExponentialCovariance
from passpunkt.numerics.mesh import faults, methods
from passpunkt.numerics.mesh.accuracy import estimate_accuracy, is_small_mesh
from passpunkt.numerics.mesh.collocation import estimate_covariance
from passpunkt.numerics.mesh.frames import ShiftField
from passpunkt.numerics.mesh.mesh import Mesh
from passpunkt.numerics.mesh.trend import Trend, fit_trend
from passpunkt.numerics.mesh.triangles import Subdivision, subdivide
from passpunkt.numerics.mesh.validation import CrossValidation

Progress = Callable[[str, float], None]
"""Is called with the stage that begins, and the share of the whole that is done."""

_DONE_BEFORE_STAGE = {
    "trend": 0.0,
    "covariance": 0.15,
    "cross-validating linear": 0.2,
    "cross-validating blass": 0.3,
    "cross-validating collocation": 0.4,
    "intermediate points": 0.6,
    "suspects": 0.8,
    "accuracy": 0.9,
}
"""Each stage's start, as a rough share of the time."""
_THREE_PARTS_UP_TO = 3000
"""Sides are cut in three up to this many pass points, and in two above, which keeps a table in the cache."""

_HIGHEST_DEGREE = 6
"""So high a trend takes out a difference of projection over a whole country, where the systems are not named."""
_POINTS_PER_TERM = 4
"""So that the trend leaves most of the redundancy to the tests."""
_MAX_NONLINEARITY = 0.1
"""A trend whose scale or rotation varies by more over the pass points follows blunders, and may not invert."""
_CLIPPED_AT = 30
"""Times the median error: more does not count in choosing the trend, so that a blunder cannot choose it."""
_GAIN_PER_TERM = 1.01
"""Each further term must lower the error by a hundredth, beyond what it gains by having seen the points."""

_REGION_SIZE = 48
"""Points left out that decide a region's share of collocation."""
_WEIGHT_OF_WHOLE_SET = _REGION_SIZE / 4
"""The mean of all points counts as so many more points in each region."""
_FEWEST_TO_CHOOSE = 8
"""Points left out, below which no method can be shown to beat plain triangles."""


@dataclass(frozen=True, eq=False)
class NewMesh:
    """A mesh, with everything that was learnt in building it."""

    mesh: Mesh
    field: ShiftField
    method: str
    """`linear`, `blass` or `collocation`."""
    is_regional: bool
    """Whether collocation has only a share, which varies from region to region."""
    covariance: ExponentialCovariance
    tested: Ints
    """The pass points that cross-validation has tested."""
    errors: Complexes
    """Predicted minus given at `tested`, in metres, for the method that was chosen."""
    errors_by_method: dict[str, Complexes]
    """The same for each method that was tried, of which one may be `regional`."""
    suspects: list[Suspect]
    steps: Ints
    """Rows of two pass points."""
    folds: Ints
    """Rows of three pass points."""

    @property
    def is_small(self) -> bool:
        """Whether too few points lie inside the others for cross-validation to tell the accuracy."""
        return is_small_mesh(len(self.tested), self.mesh.pass_point_count)


class _MethodChoice(NamedTuple):
    """The method for the intermediate points, and the errors in cross-validation that led to it."""

    name: str
    """A key of `errors_by_method`."""
    shares: Floats
    """The share of the method's departures that is taken, at each pass point."""
    errors_by_method: dict[str, Complexes]


def build_mesh(
    problem: FitProblem,
    method: str = "auto",
    progress: Progress | None = None,
    filtered_target: Complexes | None = None,
) -> NewMesh:
    """Return the mesh through distinct pass points in metres, with any known difference of projection removed.

    With a `filtered_target` it passes through that instead. Suspects are always sought among the points as given.
    """

    def begin(stage: str) -> None:
        if progress:
            progress(stage, _DONE_BEFORE_STAGE[stage])

    source = problem.source
    target = problem.target if filtered_target is None else filtered_target
    parts = 3 if problem.count <= _THREE_PARTS_UP_TO else 2

    begin("trend")
    trend = _choose_trend(source, target)
    field = ShiftField(source, trend.inverse(target) - source)

    begin("covariance")
    covariance = estimate_covariance(field)
    candidates: dict[str, methods.Method] = {
        "linear": methods.linear_departures,
        "blass": methods.blass_departures,
        "collocation": partial(methods.collocation_departures, covariance),
    }

    validation = CrossValidation(field, parts)
    linear_errors = validation.linear_errors(field.shift)
    errors_by_method = {}
    for name, candidate in candidates.items():
        begin(f"cross-validating {name}")
        errors_by_method[name] = linear_errors + validation.at_tested(candidate)
    if method == "auto":
        choice = _choose_method(validation, errors_by_method)
    else:
        choice = _MethodChoice(method, np.ones(problem.count), errors_by_method)
    is_regional = choice.name == "regional"
    chosen_method = "collocation" if is_regional else choice.name
    errors = choice.errors_by_method[choice.name]

    begin("intermediate points")
    # Plain triangles are cut up too. That moves nothing, but the new vertices carry the accuracy.
    subdivision = subdivide(field.topology, problem.count, parts)
    shift = _shifts_at_vertices(field, subdivision, candidates[chosen_method], choice.shares)

    begin("suspects")
    suspects = find_blunders(problem)

    begin("accuracy")
    accuracy = estimate_accuracy(validation, subdivision.vertices, errors, trend.scale, suspects)
    mesh = Mesh(
        pass_point_count=problem.count,
        points=subdivision.vertices.interpolate(source),
        shift=shift,
        triangles=subdivision.pieces.reshape(-1, 3),
        frames=field.frames.corners,
        trend=trend,
        variance=accuracy.variance,
        roughness=accuracy.roughness,
        suspect_indices=np.array([suspect.index for suspect in suspects], int),
    )
    return NewMesh(
        mesh=mesh,
        field=field,
        method=chosen_method,
        is_regional=is_regional,
        covariance=covariance,
        tested=validation.tested,
        errors=errors * trend.scale,
        errors_by_method={name: values * trend.scale for name, values in choice.errors_by_method.items()},
        suspects=suspects,
        steps=faults.find_steps(field),
        folds=faults.find_folds(field),
    )


def _shifts_at_vertices(
    field: ShiftField, subdivision: Subdivision, method: methods.Method, shares: Floats
) -> Complexes:
    """Return the linear shifts, plus as much of the method's departures as folds no triangle."""
    vertices, count = subdivision.vertices, len(field.points)
    intermediate = vertices[count:]
    departures = np.zeros(len(vertices), complex)
    departures[count:] = method(field, intermediate) * intermediate.interpolate(shares)
    points = vertices.interpolate(field.points)
    shift = vertices.interpolate(field.shift)
    return shift + departures * faults.unfolding_factors(points, shift, departures, subdivision.pieces.reshape(-1, 3))


def _choose_trend(source: Complexes, target: Complexes) -> Trend:
    """Return the trend after which plain triangles predict best. Each further degree must earn its place."""
    similarity = fit_trend(source, target, 1)
    if not np.isfinite(similarity.inverse(target)).all() or abs(similarity.coefficients[1]) < 1e-9:
        raise DataError(
            "the two surveys have nothing in common: no similarity leads from one to the other", code="no-similarity"
        )
    trends = [similarity]
    highest_degree = min(_HIGHEST_DEGREE, len(source) // _POINTS_PER_TERM - 1)
    for degree in range(2, highest_degree + 1):
        trend = fit_trend(source, target, degree)
        if trend.nonlinearity < _MAX_NONLINEARITY and np.isfinite(trend.inverse(target)).all():
            trends.append(trend)
    validation = CrossValidation(ShiftField(source, target - source), parts=1)
    if len(trends) == 1 or len(validation.tested) == 0:
        return similarity

    def penalised_error(trend: Trend) -> float:
        errors = np.abs(validation.linear_errors(trend.inverse(target) - source))
        clipped_errors = np.minimum(errors, _CLIPPED_AT * np.median(errors))
        # The trend has seen the points left out: each term flatters it, the more so the fewer they are.
        penalty = (_GAIN_PER_TERM + 1 / len(source)) ** trend.degree
        return rms(clipped_errors) * penalty + 1e-8

    return min(trends, key=penalised_error)


def _choose_method(validation: CrossValidation, errors_by_method: dict[str, Complexes]) -> _MethodChoice:
    """Return the best method. Where there are enough points, collocation region by region is a further candidate."""
    whole_shares = np.ones(len(validation.field.points))
    if len(validation.tested) <= 2 * _REGION_SIZE:
        return _MethodChoice(_best_method(errors_by_method), whole_shares, errors_by_method)

    linear_errors = errors_by_method["linear"]
    departures = errors_by_method["collocation"] - linear_errors
    nearest_tested = validation.nearest_tested(_REGION_SIZE + 1)
    # The share at a point left out is found without that point.
    unbiased_shares = _regional_shares(linear_errors, departures, nearest_tested[validation.tested, 1:])
    errors_by_method = errors_by_method | {"regional": linear_errors + unbiased_shares * departures}
    name = _best_method(errors_by_method)
    if name == "regional":
        return _MethodChoice(name, _regional_shares(linear_errors, departures, nearest_tested), errors_by_method)
    return _MethodChoice(name, whole_shares, errors_by_method)


def _regional_shares(linear_errors: Complexes, departures: Complexes, neighbours: Ints) -> Floats:
    """Return for each row of neighbours the share of their departures that lowers their squared errors most."""
    gains = -(linear_errors * departures.conj()).real
    squares = np.abs(departures) ** 2
    regional_gains = gains[neighbours].sum(axis=1) + _WEIGHT_OF_WHOLE_SET * gains.mean()
    regional_squares = squares[neighbours].sum(axis=1) + _WEIGHT_OF_WHOLE_SET * squares.mean()
    return np.clip(regional_gains / (regional_squares + 1e-30), 0, 1)


def _best_method(errors_by_method: dict[str, Complexes]) -> str:
    """Return the best method that beats plain triangles by more than the standard error of the difference."""
    squares = {name: np.abs(errors) ** 2 for name, errors in errors_by_method.items()}
    if len(squares["linear"]) < _FEWEST_TO_CHOOSE:
        return "linear"

    def beats_linear(name: str) -> bool:
        gains = squares["linear"] - squares[name]
        return bool(gains.mean() > gains.std() / np.sqrt(len(gains)) + 1e-14)

    return min(filter(beats_linear, squares), key=lambda name: squares[name].mean(), default="linear")
