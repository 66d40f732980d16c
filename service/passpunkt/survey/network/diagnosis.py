"""Why do the observations not fit? Compare the explanations: one observation, one fixed point, a scale, the weights.

Five tests share the chance of a false alarm (1 − confidence), and each shares its part among its candidates. If none
fires, the network is sound. Otherwise every explanation gets a cost, −2 ln of its likelihood and its prior chance:

- what it leaves of the weighted squares. Where that is still too much, a common factor on all weights takes it;
- for each number that it estimates, 1 + ln of what that number gains (Occam's factor for an error of unknown size);
- 2 ln of the count of its kind, since one of many is less likely beforehand.

Weights are judged by the restricted likelihood. The cheapest explanation comes first. If another costs the same, the
observations cannot tell them apart, and the verdict is `undecidable`.
"""

from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
from scipy import sparse, special

from passpunkt.core.arrays import Floats, Mask
from passpunkt.core.errors import DataError
from passpunkt.survey.network import model
from passpunkt.survey.network.adjustment import Adjustment, adjust_again
from passpunkt.survey.normals import Normals, Sparse

_TESTS = 5
_POWER = 0.8
"""The chance with which a detectable blunder is found."""
_ALIKE, _RIVAL = 1.0, 6.0
"""Differences of cost: none to speak of, and odds of 20 to 1."""
_MOST_LISTED = 5
_FACTOR_STEP, _MOST_FACTOR = 1.5, 1e12
"""On a group's variances. A step is a fifth in sigma, which is as well as a few dozen observations can tell it."""
_UNSEEN = 1e-8
"""The share of a shift's own weight below which the residuals do not show it."""


@dataclass(frozen=True)
class Explanation:
    cause: str
    cost: float
    fires: bool
    """Whether its test does."""
    left: float | None
    """The sigma ratio without it."""
    facts: dict[str, Any] = field(default_factory=dict)
    gain: float = 0.0
    rank: int = 0
    """Weighted squares that it explains, and by how many numbers."""


def _level(adjustment: Adjustment, candidates: int) -> float:
    return (1 - adjustment.network.confidence) / _TESTS / max(candidates, 1)


def critical_value(adjustment: Adjustment) -> float:
    """Of Baarda's w."""
    return float(-special.ndtri(_level(adjustment, int(np.isfinite(adjustment.reliability.test).sum())) / 2))


def detectable(adjustment: Adjustment) -> Floats:
    """The smallest blunder in each observation that the test finds four times in five."""
    return (critical_value(adjustment) + special.ndtri(_POWER)) * adjustment.reliability.blunder_sigma


def groups(adjustment: Adjustment) -> Iterator[tuple[str, Mask, float, float]]:
    """Each kind of observation with its rows, its weighted squares and its redundancy."""
    network = adjustment.network
    names = np.array([*model.KINDS[: model.VECTOR_EAST], *["vector"] * 3], object)
    names[list(model.AT_A_POINT)] = "coordinate"
    kinds = names[network.measured_kind]
    squares = adjustment.residuals * (network.weights @ adjustment.residuals)
    for name in dict.fromkeys(kinds[network.number >= 0]):
        rows = (kinds == name) & (network.number >= 0)
        yield name, rows, float(squares[rows].sum()), float(adjustment.reliability.redundancy[rows].sum())


def _factor_cost(redundancy: float) -> float:
    """Of estimating a factor on weights."""
    return 2 + float(np.log(1 + redundancy))


def _cost_of_rest(squares: float, redundancy: int) -> float:
    if redundancy < 1 or squares <= redundancy:
        return max(squares, 0)
    # A second fault at once is less likely than one.
    return min(squares, redundancy * (1 + np.log(squares / redundancy)) + _factor_cost(redundancy) + _RIVAL)


def _shift(adjustment: Adjustment, cause: str, gain: float, rank: int, count: int, **facts: Any) -> Explanation:
    """An error of `rank` numbers, as one of `count` of its kind."""
    rest, freedom = max(adjustment.squares - gain, 0), adjustment.redundancy - rank
    cost = _cost_of_rest(rest, freedom) + rank * (1 + np.log(max(gain / rank, 1))) + 2 * np.log(count)
    fires = special.chdtrc(rank, gain) < _level(adjustment, count)
    return Explanation(cause, cost, fires, float(np.sqrt(rest / freedom)) if freedom > 0 else None, facts, gain, rank)


def _estimate(adjustment: Adjustment, effects: Sparse) -> tuple[float, int, Floats]:
    """For further unknowns with these columns: the squares that they explain, how many show, and their values."""
    weighted = (adjustment.network.weights @ effects).toarray()
    coupling, own = adjustment.design.T @ weighted, effects.T @ weighted
    values, axes = np.linalg.eigh(own - coupling.T @ adjustment.normals.solve(coupling))
    seen = values > _UNSEEN * max(np.trace(own), 1e-300)
    pull = axes[:, seen].T @ (weighted.T @ adjustment.residuals)
    return float(pull @ (pull / values[seen])), int(seen.sum()), -axes[:, seen] @ (pull / values[seen])


def _observations(adjustment: Adjustment) -> Iterator[Explanation]:
    _, test, sigma = adjustment.reliability
    count = int(np.isfinite(test).sum())
    for row in np.argsort(-np.abs(test))[: min(count, _MOST_LISTED)].tolist():
        yield _shift(adjustment, "observation", test[row] ** 2, 1, count, row=row, size=-test[row] * sigma[row])


def _fixed_points(adjustment: Adjustment) -> Iterator[Explanation]:
    network, equations = adjustment.network, adjustment.equations
    loosened = replace(equations, moving=network.observed, rising=network.levelled)
    design = loosened.design(adjustment.places).tocsc()
    held = [(point, [0, 1], loosened.column[point]) for point in np.flatnonzero(network.observed & ~equations.moving)]
    held += [
        (point, [0], loosened.height_column[point]) for point in np.flatnonzero(network.levelled & ~equations.rising)
    ]
    for point, steps, first in held:
        gain, rank, change = _estimate(adjustment, design[:, first + np.array(steps)])
        if rank:
            off = {"north": -change[0], "east": -change[1]} if len(steps) == 2 else {"height": -change[0]}
            yield _shift(adjustment, "fixed point", gain, rank, len(held), point=int(point), off=off)


def _scale(adjustment: Adjustment) -> Iterator[Explanation]:
    if not adjustment.equations.scaled:
        column = replace(adjustment.equations, scaled=True).design(adjustment.places)[:, [-1]]
        gain, rank, change = _estimate(adjustment, column)
        if rank:
            yield _shift(adjustment, "scale", gain, rank, 1, ppm=float(change[0]) * 1e6)


def _reweighted(adjustment: Adjustment, rows: Mask, factor: float) -> tuple[float, float]:
    """With the group's variances so many times as large: the cost, and the weighted squares."""
    scaling = sparse.diags_array(np.where(rows, factor**-0.5, 1.0))
    weights, design = scaling @ adjustment.network.weights @ scaling, adjustment.design
    normals = Normals(design, weights)
    residuals = adjustment.residuals - design @ normals.solve(design.T @ (weights @ adjustment.residuals))
    squares = float(residuals @ (weights @ residuals))
    return squares + rows.sum() * np.log(factor) + normals.log_determinant - adjustment.normals.log_determinant, squares


def _weights(adjustment: Adjustment) -> list[Explanation]:
    """By their tests alone. `_priced` adds a group's cost, which takes time."""
    squares, freedom = adjustment.squares, adjustment.redundancy
    checked = [group for group in groups(adjustment) if group[3] >= 1]
    cost = freedom * (1 + np.log(max(squares / freedom, 1))) + _factor_cost(freedom)
    fires = special.chdtrc(freedom, squares) < _level(adjustment, 1)
    found = [Explanation("weights", cost, fires, None, {"kind": None, "factor": adjustment.sigma_ratio})]
    for kind, rows, own, redundancy in checked if len(checked) > 1 else ():
        if own > redundancy:
            fires = special.chdtrc(redundancy, own) < _level(adjustment, len(checked))
            facts = {"kind": kind, "rows": rows, "factor": np.sqrt(own / redundancy)}
            found.append(Explanation("weights", _factor_cost(redundancy), fires, None, facts))
    return found


def _priced(adjustment: Adjustment, one: Explanation) -> Explanation:
    """Other groups absorb part of a group's errors, so its factor is raised for as long as the cost falls."""
    if "rows" not in one.facts:
        return one
    rows, factor = one.facts["rows"], one.facts["factor"] ** 2
    cost, squares = _reweighted(adjustment, rows, factor)
    with suppress(RuntimeError):
        while factor < _MOST_FACTOR and (further := _reweighted(adjustment, rows, _FACTOR_STEP * factor))[0] < cost:
            (cost, squares), factor = further, _FACTOR_STEP * factor
    facts = {"kind": one.facts["kind"], "factor": float(np.sqrt(factor))}
    return replace(one, cost=one.cost + cost, left=float(np.sqrt(squares / adjustment.redundancy)), facts=facts)


def _set_free(adjustment: Adjustment, one: Explanation) -> Explanation:
    """A fixed point that is far off bends the sights too much for a linear estimate, so adjust again without it."""
    equations, point = adjustment.equations, one.facts["point"]
    moving = equations.moving | (np.arange(len(equations.moving)) == point)
    with suppress(DataError):
        again = adjust_again(adjustment, replace(equations, moving=moving))
        off, count = (
            adjustment.points[point] - again.points[point],
            int((adjustment.network.observed & ~equations.moving).sum()),
        )
        if again.redundancy == adjustment.redundancy - 2 and again.squares < adjustment.squares:
            facts = {"point": point, "off": {"north": off.real, "east": off.imag}}
            return _shift(adjustment, one.cause, adjustment.squares - again.squares, 2, count, **facts)
    return one


def diagnose(adjustment: Adjustment) -> list[Explanation]:
    """The likeliest first; none for a sound network."""
    if not adjustment.redundancy:
        return []
    found = [*_observations(adjustment), *_fixed_points(adjustment), *_scale(adjustment), *_weights(adjustment)]
    if not any(one.fires for one in found):
        return []
    if adjustment.redundancy == 1:
        return [Explanation("undecidable", 0, True, None)]
    moved = min((one for one in found if one.rank == 2), key=lambda one: one.cost, default=None)
    found = [_set_free(adjustment, one) if one is moved else _priced(adjustment, one) for one in found]
    best, *others = sorted(found, key=lambda one: one.cost)
    twins = [one for one in others if best.rank and one.rank == best.rank and abs(one.gain - best.gain) < _ALIKE]
    rivals = [one for one in others if one in twins or one.cost < best.cost + _RIVAL]
    listed = [best, *sorted(rivals, key=lambda one: one not in twins)][:_MOST_LISTED]
    return [Explanation("undecidable", best.cost, True, best.left), *listed] if twins else listed
