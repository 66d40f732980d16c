"""Join fields by one similarity each, all at once (Finsterwalder 1915).

A field is a part of a survey in its own axes. A point that several fields share has one position in each. The join
minimises the sum of the squared distances of a shared point's positions from their centroid, and of that centroid from
a fixed point where there is one. With free scales that is linear, whatever the rotations; fields that keep their scale
are iterated from there.

The paper counts an equation for every position, but those of one point sum to nothing. `redundancy`
counts the independent ones. Errors are for coordinates that are equally and independently wrong in
all fields, with errorless fixed points. In a weighted join, positions and centroids count by their variances.
"""

import re
from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from scipy import sparse

from passpunkt.core.arrays import Complexes, Floats, Mask
from passpunkt.core.errors import DataError
from passpunkt.core.notes import quoted_list
from passpunkt.survey.normal_equations import LEAST_REDUNDANCY_NUMBER, NormalEquations, SparseMatrix, find_free_unknowns
from passpunkt.survey.records import FieldSimilarity, JoinedFields, JoinedPoint, JoinResidual

_PARAMETERS = 4
"""How many a field has. The next line gives their order."""
_NORTH, _EAST, _SCALE, _ROTATION = range(_PARAMETERS)
_MAX_ITERATIONS = 30
_CONVERGED = 1e-6
"""The iteration ends when no position moves by this many metres."""
_COLLAPSED_SCALE = 1e-6
"""A scale at which a field has shrunk to a point."""
_LEAST_SIGMA = 1e-7
"""Metres. Residuals are standardised by at least this, since errorless fields leave nothing to divide by."""


@dataclass(frozen=True, eq=False)
class SurveyField:
    """A part of a survey: points by their ids, as north + i·east in the field's own axes."""

    name: str
    points: Mapping[str, complex]
    keeps_scale: bool = False
    variances: Sequence[float] | None = None
    """One for each point, if the join is to be weighted."""


class _JoinEquations:
    """Every position of every point, and the complex equations between them.

    There is one equation for each position of a shared point, and after those one for each fixed point. Positions are
    numbered field by field, and points in the natural order of their ids.
    """

    def __init__(self, fields: Sequence[SurveyField], fixed: Mapping[str, complex]) -> None:
        self.ids = sorted({name for field in fields for name in field.points}, key=_natural_sort_key)
        point_of_id = {name: point for point, name in enumerate(self.ids)}
        self.field_of_position = np.repeat(np.arange(len(fields)), [len(field.points) for field in fields])
        self.point_of_position = np.array([point_of_id[name] for field in fields for name in field.points])
        self.position_counts = np.bincount(self.point_of_position)
        self.shared_positions = np.flatnonzero(self.position_counts[self.point_of_position] > 1)
        self.fixed_points = np.array([point_of_id[name] for name in self.ids if name in fixed], int)
        self.fixed_coordinates = np.array([fixed[self.ids[point]] for point in self.fixed_points], complex)
        self.point_of_equation = np.concatenate([self.point_of_position[self.shared_positions], self.fixed_points])

        given_positions = np.array([position for field in fields for position in field.points.values()], complex)
        self.field_centroids = np.array([np.mean(list(field.points.values())) for field in fields], complex)
        self.arms = given_positions - self.field_centroids[self.field_of_position]
        """Each position from its field's centroid, in the field's own axes."""

        self.is_weighted = all(field.variances is not None for field in fields)
        weights = 1 / np.concatenate([field.variances or np.ones(len(field.points)) for field in fields])
        weights /= weights.mean()
        point_weights = np.bincount(self.point_of_position, weights)
        self.shares = weights / point_weights[self.point_of_position]
        """What each position contributes to its point's centroid."""
        self.averaging = sparse.csr_array((self.shares, (self.point_of_position, np.arange(len(weights)))))
        """The matrix that takes all positions to the points' centroids."""
        fixed_weights = point_weights[self.fixed_points] if self.is_weighted else np.ones(len(self.fixed_points))
        self.weight_roots = np.sqrt(np.r_[weights[self.shared_positions], fixed_weights])
        self._matrix = self._build_matrix()

    def _build_matrix(self) -> SparseMatrix:
        """Return the matrix that takes all positions to the weighted left-hand sides of the equations."""
        selection = sparse.eye_array(len(self.point_of_position), format="csr")[self.shared_positions]
        from_centroid = selection - self.averaging[self.point_of_position[self.shared_positions]]
        matrix = sparse.vstack([from_centroid, self.averaging[self.fixed_points]], format="csr")
        if not self.is_weighted:
            return matrix
        return sparse.csr_array(sparse.diags_array(self.weight_roots) @ matrix)

    def design(self, arms: Complexes, is_unknown: Mask) -> SparseMatrix:
        """Return the design matrix where the positions have these arms.

        Its rows are the north of every equation, and then the east. Its columns are the unknown parameters.
        """
        rows = np.repeat(np.arange(len(arms)), _PARAMETERS)
        columns = (_PARAMETERS * self.field_of_position[:, None] + np.arange(_PARAMETERS)).ravel()
        derivatives = np.stack([np.ones_like(arms), np.full_like(arms, 1j), arms, 1j * arms], axis=1).ravel()
        matrix = (self._matrix @ sparse.csr_array((derivatives, (rows, columns))))[:, np.flatnonzero(is_unknown)]
        north = sparse.csr_array((matrix.data.real.copy(), matrix.indices, matrix.indptr), matrix.shape)
        east = sparse.csr_array((matrix.data.imag.copy(), matrix.indices, matrix.indptr), matrix.shape)
        return sparse.vstack([north, east], format="csr")

    def misclosures(self, positions: Complexes) -> Complexes:
        """Return by how much the positions miss each equation, times the root of its weight."""
        right_sides = np.concatenate([np.zeros(len(self.shared_positions)), self.fixed_coordinates])
        return self._matrix @ positions - right_sides * self.weight_roots


class _Solution(NamedTuple):
    """The similarities of all fields, with the equations of the last iteration."""

    factors: Complexes
    """Each field's scale and rotation."""
    centroids: Complexes
    """Where each field's centroid comes to lie."""
    is_unknown: Mask
    """For each parameter of each field, whether it was estimated."""
    design: SparseMatrix
    normals: NormalEquations


class _Precision(NamedTuple):
    """How well the fields fit together."""

    redundancy: int
    sigma: float | None
    """The standard error of one coordinate; None without redundancy."""
    parameter_sigmas: Floats
    """One row for each field. That of scale is relative to the scale."""
    standardised_residuals: Floats


def join_fields(fields: Sequence[SurveyField], fixed: Mapping[str, complex]) -> JoinedFields:
    """Return the joined points, each field's similarity with its errors, and the residuals, in metres and radians."""
    _check_fields(fields, fixed)
    equations = _JoinEquations(fields, fixed)
    _check_datum(fields, equations)
    solution = _solve(fields, equations)

    field_of_position = equations.field_of_position
    positions = solution.factors[field_of_position] * equations.arms + solution.centroids[field_of_position]
    weighted_residuals = equations.misclosures(positions)
    precision = _estimate_precision(equations, solution, weighted_residuals)
    residuals = _describe_residuals(fields, equations, weighted_residuals, precision.standardised_residuals)
    worst = int(precision.standardised_residuals.argmax())
    return {
        "equations": 2 * len(residuals),
        "unknowns": solution.normals.size,
        "redundancy": precision.redundancy,
        "sigma": precision.sigma,
        "likeliest_bad_point": residuals[worst] if precision.redundancy else None,
        "points": _describe_points(equations, positions),
        "fields": [
            _describe_similarity(field, index, equations, solution, precision) for index, field in enumerate(fields)
        ],
        "residuals": residuals,
        "warnings": [],
    }


def _natural_sort_key(name: str) -> tuple[list[str | tuple[int, str]], str]:
    """Return a key by which P2 comes before P10. A run of digits counts by its length, and then by its digits."""
    parts: list[str | tuple[int, str]] = []
    for index, part in enumerate(re.split("([0-9]+)", name)):
        if index % 2:
            digits = part.lstrip("0")
            parts.append((len(digits), digits))
        else:
            parts.append(part)
    return parts, name


def _check_fields(fields: Sequence[SurveyField], fixed: Mapping[str, complex]) -> None:
    """Refuse fields that are given twice, or that have fewer than two shared or fixed points."""
    if not fields:
        raise DataError("there are no fields to join", code="bad-fields")
    repeated_names = [name for name, count in Counter(field.name for field in fields).items() if count > 1]
    if repeated_names:
        raise DataError("fields are given twice: {twice}", code="bad-fields", twice=quoted_list(repeated_names))

    position_counts = Counter(name for field in fields for name in field.points)
    loose_names = []
    for field in fields:
        tie_points = {position for name, position in field.points.items() if position_counts[name] > 1 or name in fixed}
        if len(tie_points) < 2:
            loose_names.append(field.name)
    if loose_names:
        raise DataError(
            "a field must hang by at least two shared or fixed points, and these do not: {loose}",
            code="bad-fields",
            loose=quoted_list(loose_names),
        )


def _check_datum(fields: Sequence[SurveyField], equations: _JoinEquations) -> None:
    """Refuse fields that the fixed points do not hold, as a whole or as a group."""
    if len(set(equations.fixed_coordinates.tolist())) < 2:
        raise DataError(
            "the fields {ties} must hold at least two of the fixed points between them, and hold {found}",
            code="bad-fields",
            ties=quoted_list(field.name for field in fields),
            found=quoted_list(equations.ids[point] for point in equations.fixed_points) or "none",
        )
    # With the real coordinates, a loose group would seem held: its misclosures vanish as it shrinks to a point.
    random_points = np.random.default_rng(0).normal(size=(len(equations.ids), 2)) @ [1, 1j]
    design = equations.design(random_points[equations.point_of_position], np.ones(_PARAMETERS * len(fields), bool))
    free_parameters = find_free_unknowns(design)
    if len(free_parameters):
        raise DataError(
            "together, these fields hang by fewer than two points on the fixed points and the rest: {group}",
            code="bad-fields",
            group=quoted_list(fields[index].name for index in np.unique(free_parameters // _PARAMETERS)),
        )


def _solve(fields: Sequence[SurveyField], equations: _JoinEquations) -> _Solution:
    """Find all similarities by least squares. The first iteration leaves every scale free, so it needs no start."""
    field_of_position = equations.field_of_position
    keeps_scale = np.array([field.keeps_scale for field in fields])
    factors = np.ones(len(fields), complex)
    centroids = np.full(len(fields), equations.fixed_coordinates.mean())
    is_unknown = np.ones(_PARAMETERS * len(fields), bool)
    for iteration in range(_MAX_ITERATIONS):
        arms = factors[field_of_position] * equations.arms
        misclosures = equations.misclosures(arms + centroids[field_of_position])
        design = equations.design(arms, is_unknown)
        normals = NormalEquations(design)
        step = np.zeros(len(is_unknown))
        step[is_unknown] = -normals.solve(design.T @ np.concatenate([misclosures.real, misclosures.imag]))

        shifts = step[_NORTH::_PARAMETERS] + 1j * step[_EAST::_PARAMETERS]
        factor_changes = step[_SCALE::_PARAMETERS] + 1j * step[_ROTATION::_PARAMETERS]
        centroids = centroids + shifts
        factors = factors * (1 + factor_changes)
        _refuse_collapsed_fields(fields, factors)
        factors[keeps_scale] /= np.abs(factors[keeps_scale])
        is_unknown[_SCALE::_PARAMETERS] = ~keeps_scale

        movements = shifts[field_of_position] + factor_changes[field_of_position] * arms
        if iteration > 0 and np.abs(movements).max() < _CONVERGED:
            return _Solution(factors, centroids, is_unknown, design, normals)
    raise DataError(
        "the join does not converge: check the scale of {names}",
        code="no-convergence",
        names=quoted_list(field.name for field in fields if field.keeps_scale),
    )


def _refuse_collapsed_fields(fields: Sequence[SurveyField], factors: Complexes) -> None:
    collapsed = np.flatnonzero(np.abs(factors) < _COLLAPSED_SCALE).tolist()
    if collapsed:
        raise DataError(
            "these fields shrink to a point, as mirrored ones do: {names}",
            code="mirrored",
            names=quoted_list(fields[index].name for index in collapsed),
        )


def _estimate_precision(equations: _JoinEquations, solution: _Solution, weighted_residuals: Complexes) -> _Precision:
    """Propagate the errors of the positions to the parameters and the residuals."""
    design, normals = solution.design, solution.normals
    equation_count = len(equations.point_of_equation)
    shared_count = len(equations.shared_positions)
    fixed_position_counts = equations.position_counts[equations.fixed_points]
    redundancy = 2 * (int((equations.position_counts - 1).sum()) + len(equations.fixed_points)) - normals.size

    # Unless the join is weighted, the centroid of k positions is k times as precise as its weight of 1 says.
    # That surplus takes something off each variance.
    centroid_variances = np.ones(len(fixed_position_counts)) if equations.is_weighted else 1 / fixed_position_counts
    equation_variances = np.r_[1 - equations.shares[equations.shared_positions], centroid_variances]
    centroid_equations = shared_count + np.flatnonzero(fixed_position_counts > 1)
    centroid_rows = np.concatenate([centroid_equations, centroid_equations + equation_count])
    surplus = np.tile(1 - equation_variances[centroid_equations], 2)
    if len(centroid_rows):
        influence = normals.solve(design[centroid_rows].T.toarray())
    else:
        influence = np.zeros((normals.size, 0))
    unknowns = np.arange(normals.size)
    parameter_variances = np.zeros(len(solution.is_unknown))
    parameter_variances[solution.is_unknown] = normals.cofactors(unknowns, unknowns) - influence**2 @ surplus

    leverage = normals.propagated_diagonal(design, design)
    sigma = None
    if redundancy:
        expected_squares = 2 * equation_variances.sum() - normals.size + leverage[centroid_rows] @ surplus
        sigma = float(np.sqrt(np.sum(np.abs(weighted_residuals) ** 2) / expected_squares))
    parameter_sigmas = np.sqrt(np.maximum(parameter_variances, 0)).reshape(-1, _PARAMETERS) * (sigma or 0)

    plane_leverage = leverage[:equation_count] + leverage[equation_count:]
    residual_variances = 2 * equation_variances - plane_leverage * np.r_[np.ones(shared_count), centroid_variances]
    residual_sigmas = np.sqrt(np.where(residual_variances > LEAST_REDUNDANCY_NUMBER, residual_variances, np.inf))
    standardised = np.abs(weighted_residuals) / residual_sigmas / max(sigma or 0, _LEAST_SIGMA)
    return _Precision(redundancy, sigma, parameter_sigmas, standardised)


def _describe_residuals(
    fields: Sequence[SurveyField], equations: _JoinEquations, weighted_residuals: Complexes, standardised: Floats
) -> list[JoinResidual]:
    """Return one residual for each equation. That of a fixed point belongs to no field."""
    field_names = [fields[index].name for index in equations.field_of_position[equations.shared_positions]]
    return [
        {"id": equations.ids[point], "field": name, "east": residual.imag, "north": residual.real, "standardised": test}
        for point, name, residual, test in zip(
            equations.point_of_equation.tolist(),
            field_names + [None] * len(equations.fixed_points),
            (weighted_residuals / equations.weight_roots).tolist(),
            standardised.tolist(),
            strict=True,
        )
    ]


def _describe_points(equations: _JoinEquations, positions: Complexes) -> list[JoinedPoint]:
    """Return each point at the centroid of its positions. A fixed point keeps its coordinates."""
    coordinates = equations.averaging @ positions
    coordinates[equations.fixed_points] = equations.fixed_coordinates
    fixed_points = set(equations.fixed_points.tolist())
    return [
        {
            "id": equations.ids[point],
            "east": position.imag,
            "north": position.real,
            "fixed": point in fixed_points,
            "fields": int(equations.position_counts[point]),
        }
        for point, position in enumerate(coordinates.tolist())
    ]


def _describe_similarity(
    field: SurveyField, index: int, equations: _JoinEquations, solution: _Solution, precision: _Precision
) -> FieldSimilarity:
    """Return the parameters of the field with that index, and their errors."""
    factor = complex(solution.factors[index])
    centroid = complex(equations.field_centroids[index])
    shift = complex(solution.centroids[index]) - centroid
    if precision.redundancy:
        sigmas = precision.parameter_sigmas[index].tolist()
        sigmas[_SCALE] *= abs(factor)
    else:
        sigmas = [None] * _PARAMETERS
    return {
        "name": field.name,
        "ids": list(field.points),
        "keeps_scale": field.keeps_scale,
        "centroid": {"east": centroid.imag, "north": centroid.real},
        "shift_east": shift.imag,
        "shift_north": shift.real,
        "rotation": float(np.angle(factor)),
        "scale": 1.0 if field.keeps_scale else abs(factor),
        "sigma_shift_north": sigmas[_NORTH],
        "sigma_shift_east": sigmas[_EAST],
        "sigma_scale": sigmas[_SCALE],
        "sigma_rotation": sigmas[_ROTATION],
    }
