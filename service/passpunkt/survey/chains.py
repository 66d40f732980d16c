"""Errors along a straight chain of triangles, before it is measured (Finsterwalder 1933).

Links of length l each add a direction error m; q = m²/l; the chain has length S, and t = s/S is the
position. The variances of direction and across are polynomials in t: the chain's own share, plus
each end's error times the square of its influence. Scale and along follow the same laws, with m²
times a ratio. The laws hold for chains of many links: 600 discrete ones agree to 1%.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, cast

import numpy as np
from numpy.polynomial import Polynomial

from passpunkt.core.errors import UsageError
from passpunkt.core.notes import quoted
from passpunkt.survey.chain_kinds import CHAIN_CASES, CHAIN_TYPES
from passpunkt.survey.records import Chain, Figures

_T = Polynomial([0, 1])
_U, _NIL, _ONE = 1 - _T, 0 * _T, _T**0

# For direction, then across: the chain's own share, and the influences of the errors of the starting
# direction, the end direction, the starting point and the end point, all for S = 1.
_LAWS: dict[str, Any] = {
    "free": ((_T, _ONE, _NIL, _NIL, _NIL), (_T**3 / 3, _T, _NIL, _ONE, _NIL)),
    "hung": (((_T**3 + _U**3) / 3, _NIL, _NIL, _ONE, _ONE), (_T**2 * _U**2 / 3, _NIL, _NIL, _U, _T)),
    "end-direction": (
        (_T * _U, _U, _T, _NIL, _NIL),
        (_T**3 * (4 - 3 * _T) / 12, _T * (2 - _T) / 2, _T**2 / 2, _ONE, _NIL),
    ),
    "end-point": (
        (_T * ((3 - 4 * _T) ** 2 + 2 * _T**2) / 9, 1 - 2 * _T, _NIL, 2 * _T, 2 * _T),
        (_T**3 * _U**2 / 3, _T * _U, _NIL, 1 - _T**2, _T**2),
    ),
    "constrained": (
        (_T * _U * (_U**2 - _T * _U + _T**2), _U * (1 - 3 * _T), _T * (3 * _T - 2), 6 * _T * _U, 6 * _T * _U),
        (_T**3 * _U**3 / 3, _T * _U**2, _T**2 * _U, (1 + 2 * _T) * _U**2, _T**2 * (3 - 2 * _T)),
    ),
}
_PROFILE = 101


@dataclass(frozen=True)
class _End:
    direction: float = 0.0
    scale: float = 0.0
    across: float = 0.0
    along: float = 0.0


def _variances(case: str, length: float, q: float, ratio: float, start: _End, end: _End) -> dict[str, Polynomial]:
    def pair(q: float, *ends: float) -> tuple[Polynomial, Polynomial]:
        sizes = (ends[0], ends[1], ends[2] / length, ends[3] / length)
        turn, shift = (
            q * length * own + sum((size * part) ** 2 for size, part in zip(sizes, parts, strict=True))
            for own, *parts in _LAWS[case]
        )
        return turn, shift * length**2

    direction, across = pair(q, start.direction, end.direction, start.across, end.across)
    scale, along = pair(q * ratio, start.scale, end.scale, start.along, end.along)
    return {"across": across, "along": along, "direction": direction, "scale": scale}


def _errors(variances: dict[str, Polynomial], t: float) -> dict[str, float]:
    return {name: math.sqrt(max(float(variance(t)), 0)) for name, variance in variances.items()}


def _end(errors: dict[str, float] | None) -> _End:
    errors = dict(errors or {})
    if not all(0 <= value < 1e9 for value in errors.values()) or errors.keys() - {"point", *_End.__dataclass_fields__}:
        raise UsageError(
            "an end's errors are direction, scale, and point (or across and along), and none is negative",
            code="bad-option",
        )
    point = errors.pop("point", 0.0)
    return _End(**{"across": point, "along": point} | errors)


def chain(
    case: str,
    length: float,
    link: float,
    sigma: float,
    *,
    scale_ratio: float | str = "triangles",
    at: float | None = None,
    start: dict[str, float] | None = None,
    end: dict[str, float] | None = None,
    bearing: float = 0.0,
    meet: Sequence[tuple[float, float]] = (),
) -> Chain:
    """The standard errors `across` and `along` (metres), `direction` (radians) and `scale`.

    `at` is metres from the start; by default where the error across is largest. `start` and `end`
    give the ends' own errors as `direction`, `scale` and `point` (or `across` and `along`). `meet`
    lists the lengths and bearings (degrees) of more free chains that end in the same point.
    """
    if case not in CHAIN_CASES:
        raise UsageError(
            "the case is {case}; it must be one of {chain_cases}",
            code="bad-option",
            case=quoted(case),
            chain_cases=", ".join(CHAIN_CASES),
        )
    ratio = CHAIN_TYPES.get(scale_ratio) if isinstance(scale_ratio, str) else scale_ratio
    if ratio is None or not 0 <= ratio < 1e9:
        raise UsageError(
            "the scale ratio must be a ratio of variances, or one of {chain_types}",
            code="bad-option",
            chain_types=", ".join(CHAIN_TYPES),
        )
    if not all(0 < link <= one < 1e9 for one in (length, *(other for other, _ in meet))) or link < 1e-6:
        raise UsageError(
            "lengths are in metres: the link must be positive and no longer than the chain", code="bad-option"
        )
    if not 0 <= sigma < 1:
        raise UsageError(
            "sigma is one link's direction error in radians, such as 0.00025, and not {sigma:g}",
            code="bad-option",
            sigma=sigma,
        )
    if at is not None and not 0 <= at <= length:
        raise UsageError(
            "the position {at:g} m is not on the chain, which is {length:g} m long",
            code="bad-option",
            at=at,
            length=length,
        )
    if meet and (case != "free" or not all(math.isfinite(angle) for angle in (bearing, *(angle for _, angle in meet)))):
        raise UsageError(
            "chains that meet in a new point are free ones, each with a length and a bearing", code="bad-option"
        )
    settings = sigma**2 / link, ratio, _end(start), _end(end)
    variances = _variances(case, length, *settings)
    if at is None:
        turning = np.clip(variances["across"].deriv().roots().real, 0, 1).round(12)
        at = length * float(max([1.0, 0.0, *turning], key=variances["across"]))
    profile = [{"at": length * t} | _errors(variances, t) for t in np.linspace(0, 1, _PROFILE).tolist()]
    results: Figures = {"case": case, "scale_ratio": float(ratio), "at": at, **_errors(variances, at / length)}
    if meet:
        results["meeting"] = _meeting(
            [(_errors(_variances(case, one, *settings), 1), angle) for one, angle in ((length, bearing), *meet)]
        )
    return cast(Chain, results | {"profile": profile})


def _meeting(chains: list[tuple[dict[str, float], float]]) -> Figures:
    """The paper weighs north and east separately; `rigorous` uses each chain's whole ellipse."""
    if not all(
        errors["across"] and errors["along"] and errors["direction"] and errors["scale"] for errors, _ in chains
    ):
        raise UsageError("chains without any error cannot be weighed against each other", code="bad-option")
    covariances = []
    for errors, bearing in chains:
        cos, sin = math.cos(math.radians(bearing)), math.sin(math.radians(bearing))
        axes = np.array([[cos, -sin], [sin, cos]])
        covariances.append(axes @ np.diag([errors["along"] ** 2, errors["across"] ** 2]) @ axes.T)
    north, east = (np.sum([1 / np.diag(one) for one in covariances], axis=0) ** -0.5).tolist()
    rigorous = np.sqrt(np.diag(np.linalg.inv(np.linalg.inv(covariances).sum(axis=0)))).tolist()
    means = {name: sum(errors[name] ** -2 for errors, _ in chains) ** -0.5 for name in ("direction", "scale")}
    return {"north": north, "east": east, **means, "rigorous": {"north": rigorous[0], "east": rigorous[1]}}
