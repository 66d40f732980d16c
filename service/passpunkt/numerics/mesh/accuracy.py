"""The error that a mesh states for each point.

Method: under a variogram γ(h) = c + h^p, interpolating with weights λ between corners i and j has the
variance 2 Σ λi γ(z, zi) − Σ Σ λi λj γ(zi, zj): least beside a pass point, largest between them. Its
factor is the ratio of real squared errors to that shape among the nearest points left out in
cross-validation, drawn towards the overall ratio. c and p are the likeliest of a few; c is what steps
and the pass points' own errors add at any distance. A last factor makes stated and real RMS agree
over all points left out, none being used to assess itself.

A small mesh has few points inside the others. There the variogram comes from all pass points, by their
likelihood. Round a suspect, the error is at least that suspect's share in the point.

The constants are our own choice. "Accuracy" in docs/methods.md compares the stated errors with real ones.
"""

from dataclasses import dataclass
from functools import partial
from typing import NamedTuple

import numpy as np

from passpunkt.core.arrays import Complexes, Floats, Ints
from passpunkt.numerics.fits.distortion import DistortionModel
from passpunkt.numerics.fits.problem import Suspect
from passpunkt.numerics.mesh.frames import ShiftField
from passpunkt.numerics.mesh.triangles import Vertices
from passpunkt.numerics.mesh.validation import CrossValidation

_FEWEST_PASS_POINTS = 5
"""With fewer than this, a mesh has no accuracy to state."""
_ENOUGH_TESTED = 25
_MANY_PASS_POINTS = 200
"""So many are too costly for one kriging system, however few of them cross-validation tests."""
_POWERS = (0.5, 1.0, 1.4, 1.8)
_NUGGET_SHARES = (0.0, 0.03, 0.1, 0.3, 1.0, 3.0)
"""The candidates for c, as shares of h^p at the usual spacing."""
_NEIGHBOURS = 16
"""Points left out that give a local factor."""
_WEIGHT_OF_OVERALL_FACTOR = 0.15


class MeshAccuracy(NamedTuple):
    """What a mesh states of its errors. Both are None where there are too few pass points."""

    variance: Floats | None = None
    """Square metres, at each vertex."""
    roughness: Floats | None = None
    """At each pass point: square metres of variance gained per metre beyond the outline."""


@dataclass(frozen=True, eq=False)
class _ErrorModel:
    """The variogram factor · (nugget + h^power), whose factor may vary from place to place."""

    power: float
    nugget: float
    factors: Floats
    """One for each pass point."""

    def variance(self, field: ShiftField, vertices: Vertices) -> Floats:
        shape = _distance_shape(self.power, field, vertices) + self.nugget * _nugget_shape(field, vertices)
        return vertices.interpolate(self.factors) * shape

    def roughness(self, field: ShiftField) -> Floats:
        """Return the variance gained per metre from a lone pass point, at the usual spacing."""
        return 2 * self.factors * field.spacing ** (self.power - 1)


def is_small_mesh(tested_count: int, pass_point_count: int) -> bool:
    """Return whether too few points lie inside the others for cross-validation to tell the accuracy."""
    return tested_count < _ENOUGH_TESTED and pass_point_count < _MANY_PASS_POINTS


def estimate_accuracy(
    validation: CrossValidation, vertices: Vertices, errors: Complexes, scale: float, suspects: list[Suspect]
) -> MeshAccuracy:
    """Return the accuracy that a mesh states.

    `errors` are those of its method in cross-validation. `scale` takes them and the shifts to the target's metres.
    """
    field = validation.field
    count = len(field.points)
    if is_small_mesh(len(validation.tested), count):
        if count < _FEWEST_PASS_POINTS and not suspects:
            return MeshAccuracy()
        variograms = DistortionModel(field.points, field.shift * scale).scaled_variograms()
        models = [_ErrorModel(power, nugget, np.full(count, factor)) for power, nugget, factor in variograms]
    elif len(validation.tested) > 2:
        models = [_likeliest_model(validation, errors * scale)]
    else:
        return MeshAccuracy()

    suspected_errors = np.zeros(count)
    for suspect in suspects:
        suspected_errors[suspect.index] = abs(suspect.error)
    variance = np.sum([model.variance(field, vertices) for model in models], axis=0)
    roughness = np.sum([model.roughness(field) for model in models], axis=0)
    return MeshAccuracy(np.maximum(variance, vertices.interpolate(suspected_errors) ** 2), roughness)


def _distance_shape(power: float, field: ShiftField, vertices: Vertices) -> Floats:
    """Return the variance of linear interpolation at each vertex, under the variogram h^power."""
    corners, weights = field.points[vertices.corners], vertices.weights
    to_vertex = np.abs(corners - vertices.interpolate(field.points)[:, None]) ** power
    between_corners = np.abs(corners - np.roll(corners, 1, axis=1)) ** power
    return np.maximum(2 * (weights * (to_vertex - np.roll(weights, 1, axis=1) * between_corners)).sum(axis=1), 0)


def _nugget_shape(field: ShiftField, vertices: Vertices) -> Floats:
    """Return the variance of linear interpolation at each vertex, under a nugget of 1."""
    return 1 + (vertices.weights**2).sum(axis=1)


def _likeliest_model(validation: CrossValidation, errors: Complexes) -> _ErrorModel:
    """Return the error model that explains the errors of cross-validation best."""
    field, tested = validation.field, validation.tested
    squares = np.abs(errors) ** 2 + 1e-18
    nearest_tested = validation.nearest_tested(_NEIGHBOURS + 1)
    nearest_others = nearest_tested[tested, 1:]
    nugget_shapes = validation.at_tested(_nugget_shape)

    candidates: list[tuple[float, _ErrorModel]] = []
    for power in _POWERS:
        distance_shapes = validation.at_tested(partial(_distance_shape, power))
        for share in _NUGGET_SHARES:
            nugget = share * field.spacing**power
            shapes = distance_shapes + nugget * nugget_shapes + 1e-12
            variances = _local_factors(squares, shapes, nearest_others) * shapes
            factors = _local_factors(squares, shapes, nearest_tested) * squares.sum() / variances.sum()
            candidates.append((_negative_log_likelihood(squares, variances), _ErrorModel(power, nugget, factors)))
    _, best_model = min(candidates, key=lambda candidate: candidate[0])
    return best_model


def _local_factors(squares: Floats, shapes: Floats, neighbours: Ints) -> Floats:
    """Return the ratio of squared errors to shapes within each row of neighbours, drawn towards the overall ratio."""
    local = squares[neighbours].sum(axis=1) / shapes[neighbours].sum(axis=1)
    return (1 - _WEIGHT_OF_OVERALL_FACTOR) * local + _WEIGHT_OF_OVERALL_FACTOR * squares.sum() / shapes.sum()


def _negative_log_likelihood(squares: Floats, variances: Floats) -> float:
    """Return how badly variances suit squared errors, apart from a common factor.

    It assumes Student's distribution with four degrees of freedom, so that a blunder does not choose the shape.
    """
    ratios = squares / variances
    median_ratio = np.median(ratios)
    return float(np.sum(np.log(variances * median_ratio) + 3 * np.log1p(ratios / median_ratio / 2)))
