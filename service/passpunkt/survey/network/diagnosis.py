"""Explain why the observations do not fit: by one observation, one fixed point, a scale, or the weights.

Five tests share the chance of a false alarm (1 − confidence), and each shares its part among its candidates. If none
is significant, the network is sound. Otherwise every explanation gets a cost, −2 ln of its likelihood and its prior
chance:

- what it leaves of the weighted squares. Where that is still too much, a common factor on all weights takes it;
- for each number that it estimates, 1 + ln of what that number gains (Occam's factor for an error of unknown size);
- 2 ln of the count of its kind, since one of many is less likely beforehand.

Weights are judged by the restricted likelihood. The cheapest explanation comes first. If another costs the same, the
observations cannot tell them apart, and the diagnosis opens with `Undecidable`.

The test of one observation is Baarda's. The ranking and its constants are our own, and `benchmarks/sweep_networks.py`
measures how often it is right.
"""

from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np
from scipy import sparse, special

from passpunkt.core.arrays import Floats, Mask
from passpunkt.core.errors import DataError
from passpunkt.survey.network import model
from passpunkt.survey.network.adjustment import Adjustment, adjust_again
from passpunkt.survey.normal_equations import NormalEquations, SparseMatrix

_TEST_COUNT = 5
"""One observation, one fixed point, the scale, all weights, and the weights of one group."""
_POWER = 0.8
"""The chance with which a detectable blunder is found."""
_NEGLIGIBLE_COST = 1.0
"""A difference of cost that is none to speak of."""
_DECISIVE_COST = 6.0
"""A difference of cost that stands for odds of 20 to 1."""
_MAX_EXPLANATIONS = 5
_VARIANCE_FACTOR_STEP = 1.5
"""A step in a group's variances. It is a fifth in sigma, which is as well as a few dozen observations can tell it."""
_LARGEST_VARIANCE_FACTOR = 1e12
_LEAST_VISIBLE_SHARE = 1e-8
"""The share of a further unknown's own weight below which the residuals do not show it."""

_GROUP_NAMES = model.KIND_NAMES | dict.fromkeys(model.COORDINATES, "coordinate")
_GROUP_NAMES |= dict.fromkeys(model.VECTORS, "vector")


@dataclass(frozen=True)
class BadObservation:
    """One observation is too large by `size`, in metres or radians."""

    row: int
    size: float


@dataclass(frozen=True)
class BadFixedPoint:
    """The given coordinates of one fixed point are wrong."""

    point: int
    errors: dict[str, float]
    """Given minus estimated in metres, for east and north or for height."""


@dataclass(frozen=True)
class WrongScale:
    """The distances are longer than the fixed points have them, by so many millionths."""

    ppm: float


@dataclass(frozen=True)
class WrongWeights:
    """Observations are `factor` times as rough as their sigmas say."""

    kind: str | None
    """The name of their group, or None for all observations."""
    factor: float


@dataclass(frozen=True)
class Undecidable:
    """Something does not fit, and the observations cannot tell what."""


Fault = BadObservation | BadFixedPoint | WrongScale | WrongWeights | Undecidable


@dataclass(frozen=True)
class Explanation:
    """A fault that would explain the misfit, and how well it does."""

    fault: Fault
    cost: float
    is_significant: bool
    sigma_ratio_without: float | None = None
    """The sigma ratio that the network would have without the fault."""
    gain: float = 0.0
    """The weighted squares that it explains."""
    unknown_count: int = 0
    """By how many numbers it explains them; 0 for a fault of the weights."""


class Group(NamedTuple):
    """The observations of one kind, with their shares of the weighted squares and of the redundancy."""

    kind: str
    is_member: Mask
    weighted_squares: float
    redundancy: float


class _Bias(NamedTuple):
    """The estimate of further unknowns that are added to an adjustment."""

    gain: float
    """The weighted squares that they explain."""
    rank: int
    """How many of them the residuals show."""
    values: Floats


class _Reweighting(NamedTuple):
    """An adjustment's fit after one group's variances are scaled."""

    cost: float
    weighted_squares: float


def diagnose(adjustment: Adjustment) -> list[Explanation]:
    """Return the explanations of a misfit, the likeliest first. A sound network gets none."""
    if not adjustment.redundancy:
        return []
    explanations = [
        *_test_observations(adjustment),
        *_test_fixed_points(adjustment),
        *_test_scale(adjustment),
        _test_all_weights(adjustment),
    ]
    groups = [group for group in observation_groups(adjustment) if group.redundancy >= 1]
    rough_groups = [group for group in groups if len(groups) > 1 and group.weighted_squares > group.redundancy]
    has_significant_group = any(
        _is_significant(adjustment, group.weighted_squares, group.redundancy, len(groups)) for group in rough_groups
    )
    if not has_significant_group and not any(explanation.is_significant for explanation in explanations):
        return []
    if adjustment.redundancy == 1:
        return [Explanation(Undecidable(), cost=0, is_significant=True)]

    # These two take further adjustments, and so are left until something is known to be wrong.
    explanations = _refine_likeliest_fixed_point(adjustment, explanations)
    explanations += [_explain_by_group(adjustment, group, len(groups)) for group in rough_groups]
    return _rank(explanations)


def _rank(explanations: list[Explanation]) -> list[Explanation]:
    """Return the cheapest explanation, then those that cannot be told from it, and then those that come close."""
    best, *others = sorted(explanations, key=lambda explanation: explanation.cost)
    equivalent = []
    close = []
    for other in others:
        is_of_same_size = best.unknown_count > 0 and other.unknown_count == best.unknown_count
        if is_of_same_size and abs(other.gain - best.gain) < _NEGLIGIBLE_COST:
            equivalent.append(other)
        elif other.cost < best.cost + _DECISIVE_COST:
            close.append(other)
    ranked = [best, *equivalent, *close][:_MAX_EXPLANATIONS]
    if equivalent:
        ranked.insert(0, replace(best, fault=Undecidable()))
    return ranked


def _significance_level(adjustment: Adjustment, candidate_count: int) -> float:
    """Return the chance of a false alarm that is allowed to each candidate of one test."""
    return (1 - adjustment.network.confidence) / _TEST_COUNT / max(candidate_count, 1)


def _is_significant(adjustment: Adjustment, squares: float, degrees_of_freedom: float, candidate_count: int) -> bool:
    """Return whether weighted squares are too large by the χ² test, as one of so many candidates."""
    return special.chdtrc(degrees_of_freedom, squares) < _significance_level(adjustment, candidate_count)


def critical_value(adjustment: Adjustment) -> float:
    """Return the size above which Baarda's w of an observation is significant."""
    return float(-special.ndtri(_significance_level(adjustment, adjustment.reliability.checked_count) / 2))


def detectable_blunders(adjustment: Adjustment) -> Floats:
    """Return the smallest blunder in each observation that the test finds four times in five; NaN if unchecked."""
    return (critical_value(adjustment) + special.ndtri(_POWER)) * adjustment.reliability.blunder_sigmas


def observation_groups(adjustment: Adjustment) -> Iterator[Group]:
    """Yield the groups in the order of the input. Observed coordinates are one group, and so are vectors."""
    network = adjustment.network
    name_of_kind = np.array([_GROUP_NAMES[kind] for kind in range(len(_GROUP_NAMES))], object)
    names = name_of_kind[network.measured_kind]
    squares = adjustment.residuals * (network.weights @ adjustment.residuals)
    for name in dict.fromkeys(names[network.is_from_input]):
        is_member = (names == name) & network.is_from_input
        redundancy = float(adjustment.reliability.redundancy_numbers[is_member].sum())
        yield Group(name, is_member, float(squares[is_member].sum()), redundancy)


def _cost_of_weight_factor(redundancy: float) -> float:
    """Return the cost of estimating one factor on weights from so much redundancy."""
    return 2 + float(np.log(1 + redundancy))


def _cost_of_rescaled_squares(squares: float, redundancy: int) -> float:
    """Return the cost of weighted squares if a common factor on all weights takes what is too much of them."""
    return redundancy * (1 + np.log(max(squares / redundancy, 1))) + _cost_of_weight_factor(redundancy)


def _cost_of_remaining_squares(squares: float, redundancy: int) -> float:
    """Return the cost of the weighted squares that an explanation leaves."""
    if redundancy < 1 or squares <= redundancy:
        return max(squares, 0)
    # A second fault at once is less likely than one.
    return min(squares, _cost_of_rescaled_squares(squares, redundancy) + _DECISIVE_COST)


def _explain_by_bias(
    adjustment: Adjustment, fault: Fault, gain: float, unknown_count: int, candidate_count: int
) -> Explanation:
    """Return the explanation by a fault that adds some unknowns, and is one of so many candidates of its kind."""
    squares = max(adjustment.weighted_squares - gain, 0)
    redundancy = adjustment.redundancy - unknown_count
    cost_of_unknowns = unknown_count * (1 + np.log(max(gain / unknown_count, 1)))
    return Explanation(
        fault,
        cost=_cost_of_remaining_squares(squares, redundancy) + cost_of_unknowns + 2 * np.log(candidate_count),
        is_significant=_is_significant(adjustment, gain, unknown_count, candidate_count),
        sigma_ratio_without=float(np.sqrt(squares / redundancy)) if redundancy > 0 else None,
        gain=gain,
        unknown_count=unknown_count,
    )


def _estimate_bias(adjustment: Adjustment, columns: SparseMatrix) -> _Bias:
    """Estimate further unknowns from the residuals, given the columns that they would add to the design matrix."""
    weighted_columns = (adjustment.network.weights @ columns).toarray()
    coupling = adjustment.design.T @ weighted_columns
    normal_block = columns.T @ weighted_columns
    eigenvalues, eigenvectors = np.linalg.eigh(normal_block - coupling.T @ adjustment.normals.solve(coupling))
    is_visible = eigenvalues > _LEAST_VISIBLE_SHARE * max(np.trace(normal_block), 1e-300)
    right_side = eigenvectors[:, is_visible].T @ (weighted_columns.T @ adjustment.residuals)
    solution = right_side / eigenvalues[is_visible]
    return _Bias(float(right_side @ solution), int(is_visible.sum()), -eigenvectors[:, is_visible] @ solution)


def _test_observations(adjustment: Adjustment) -> Iterator[Explanation]:
    """Yield an explanation for each of the observations with the largest Baarda's w."""
    reliability = adjustment.reliability
    count = reliability.checked_count
    for row in np.argsort(-np.abs(reliability.w))[: min(count, _MAX_EXPLANATIONS)].tolist():
        fault = BadObservation(row, reliability.blunders[row])
        yield _explain_by_bias(adjustment, fault, reliability.w[row] ** 2, unknown_count=1, candidate_count=count)


def _test_fixed_points(adjustment: Adjustment) -> Iterator[Explanation]:
    """Yield an explanation for each fixed position and each fixed height that the observations check."""
    network, equations = adjustment.network, adjustment.equations
    all_free = replace(
        equations, has_unknown_position=network.is_observed_in_plane, has_unknown_height=network.is_observed_in_height
    )
    design = all_free.design(adjustment.estimate).tocsc()
    fixed_in_plane = np.flatnonzero(equations.has_fixed_position).tolist()
    fixed_in_height = np.flatnonzero(equations.has_fixed_height).tolist()
    candidate_count = len(fixed_in_plane) + len(fixed_in_height)
    for point in fixed_in_plane:
        north_column = all_free.north_column[point]
        bias = _estimate_bias(adjustment, design[:, [north_column, north_column + 1]])
        if bias.rank:
            north, east = bias.values.tolist()
            fault = BadFixedPoint(point, {"east": -east, "north": -north})
            yield _explain_by_bias(adjustment, fault, bias.gain, bias.rank, candidate_count)
    for point in fixed_in_height:
        bias = _estimate_bias(adjustment, design[:, [all_free.height_column[point]]])
        if bias.rank:
            fault = BadFixedPoint(point, {"height": -float(bias.values[0])})
            yield _explain_by_bias(adjustment, fault, bias.gain, bias.rank, candidate_count)


def _test_scale(adjustment: Adjustment) -> Iterator[Explanation]:
    """Yield the explanation by a scale, unless that is estimated already or the observations cannot show it."""
    if adjustment.equations.has_unknown_scale:
        return
    with_scale = replace(adjustment.equations, has_unknown_scale=True)
    bias = _estimate_bias(adjustment, with_scale.design(adjustment.estimate)[:, [with_scale.scale_column]])
    if bias.rank:
        fault = WrongScale(float(bias.values[0]) * 1e6)
        yield _explain_by_bias(adjustment, fault, bias.gain, bias.rank, candidate_count=1)


def _test_all_weights(adjustment: Adjustment) -> Explanation:
    """Return the explanation by one factor on all sigmas."""
    squares, redundancy = adjustment.weighted_squares, adjustment.redundancy
    return Explanation(
        WrongWeights(None, adjustment.sigma_ratio),
        cost=_cost_of_rescaled_squares(squares, redundancy),
        is_significant=_is_significant(adjustment, squares, redundancy, candidate_count=1),
    )


def _explain_by_group(adjustment: Adjustment, group: Group, group_count: int) -> Explanation:
    """Return the explanation by a factor on one group's sigmas.

    Other groups absorb part of a group's errors, so its factor is raised for as long as the cost falls.
    """
    sigma_ratio = np.sqrt(group.weighted_squares / group.redundancy)
    variance_factor = sigma_ratio**2
    best = _reweight(adjustment, group, variance_factor)
    # Weights that differ too much make the normal equations singular.
    with suppress(RuntimeError):
        while variance_factor < _LARGEST_VARIANCE_FACTOR:
            trial = _reweight(adjustment, group, _VARIANCE_FACTOR_STEP * variance_factor)
            if not trial.cost < best.cost:
                break
            best = trial
            variance_factor *= _VARIANCE_FACTOR_STEP
    return Explanation(
        WrongWeights(group.kind, float(np.sqrt(variance_factor))),
        cost=_cost_of_weight_factor(group.redundancy) + best.cost,
        is_significant=_is_significant(adjustment, group.weighted_squares, group.redundancy, group_count),
        sigma_ratio_without=float(np.sqrt(best.weighted_squares / adjustment.redundancy)),
    )


def _reweight(adjustment: Adjustment, group: Group, variance_factor: float) -> _Reweighting:
    """Solve the linear equations again with a group's variances so many times as large."""
    scaling = sparse.diags_array(np.where(group.is_member, variance_factor**-0.5, 1.0))
    weights = scaling @ adjustment.network.weights @ scaling
    design = adjustment.design
    normals = NormalEquations(design, weights)
    residuals = adjustment.residuals - design @ normals.solve(design.T @ (weights @ adjustment.residuals))
    squares = float(residuals @ (weights @ residuals))
    cost = squares + group.is_member.sum() * np.log(variance_factor)
    return _Reweighting(cost + normals.log_determinant - adjustment.normals.log_determinant, squares)


def _refine_likeliest_fixed_point(adjustment: Adjustment, explanations: list[Explanation]) -> list[Explanation]:
    """Return the explanations, with the cheapest one by a fixed position worked out by a new adjustment.

    A fixed point that is far off bends the sights too much for a linear estimate.
    """
    by_position = [explanation for explanation in explanations if explanation.unknown_count == 2]
    if not by_position:
        return explanations
    likeliest = min(by_position, key=lambda explanation: explanation.cost)
    assert isinstance(likeliest.fault, BadFixedPoint)
    refined = _explain_by_freeing(adjustment, likeliest.fault.point) or likeliest
    return [refined if explanation is likeliest else explanation for explanation in explanations]


def _explain_by_freeing(adjustment: Adjustment, point: int) -> Explanation | None:
    """Adjust again with a fixed position as an unknown. Return that explanation, or None if it is no better."""
    equations = adjustment.equations
    has_unknown_position = equations.has_unknown_position.copy()
    has_unknown_position[point] = True
    try:
        freed = adjust_again(adjustment, replace(equations, has_unknown_position=has_unknown_position))
    except DataError:
        return None
    gain = adjustment.weighted_squares - freed.weighted_squares
    if freed.redundancy != adjustment.redundancy - 2 or not gain > 0:
        return None
    error = complex(adjustment.positions[point] - freed.positions[point])
    fault = BadFixedPoint(point, {"east": error.imag, "north": error.real})
    fixed_count = int(equations.has_fixed_position.sum())
    return _explain_by_bias(adjustment, fault, gain, unknown_count=2, candidate_count=fixed_count)
