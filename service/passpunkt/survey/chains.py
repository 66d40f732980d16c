"""Errors along a straight chain of triangles, before it is measured (Finsterwalder 1933).

Links of length l each add a direction error m; q = m²/l; the chain has length S, and t = s/S is the
position. The variances of direction and across are polynomials in t: the links' own share, plus
each end's error times the square of its influence. Scale and along follow the same laws, with m²
times a ratio. The laws hold for chains of many links: 600 discrete ones agree to 1%.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple, cast

import numpy as np
from numpy.polynomial import Polynomial

from passpunkt.core.errors import UsageError
from passpunkt.core.notes import quoted
from passpunkt.survey.chain_kinds import CHAIN_CASES, CHAIN_TYPES
from passpunkt.survey.records import ChainErrors, ChainPrediction, MeetingErrors

_PROFILE_POINTS = 101
_LARGEST_INPUT = 1e9
"""No length, ratio or error is as large."""
_SHORTEST_LINK = 1e-6
"""In metres."""

_T = Polynomial([0, 1])
"""The share of the chain that lies behind a position."""
_U = 1 - _T
"""The share that lies ahead."""
_ZERO = 0 * _T
_ONE = _T**0


class _ErrorLaw(NamedTuple):
    """How one variance grows along a chain of length 1."""

    links: Polynomial
    """The variance that the links cause, for q = 1."""
    start_direction: Polynomial = _ZERO
    """The influence of an error in the given direction at the start. The others are alike."""
    end_direction: Polynomial = _ZERO
    start_point: Polynomial = _ZERO
    end_point: Polynomial = _ZERO


_DIRECTION_LAWS = {
    "free": _ErrorLaw(_T, start_direction=_ONE),
    "hung": _ErrorLaw((_T**3 + _U**3) / 3, start_point=_ONE, end_point=_ONE),
    "end-direction": _ErrorLaw(_T * _U, start_direction=_U, end_direction=_T),
    "end-point": _ErrorLaw(
        _T * ((3 - 4 * _T) ** 2 + 2 * _T**2) / 9, start_direction=1 - 2 * _T, start_point=2 * _T, end_point=2 * _T
    ),
    "constrained": _ErrorLaw(
        _T * _U * (_U**2 - _T * _U + _T**2),
        start_direction=_U * (1 - 3 * _T),
        end_direction=_T * (3 * _T - 2),
        start_point=6 * _T * _U,
        end_point=6 * _T * _U,
    ),
}
_POSITION_LAWS = {
    "free": _ErrorLaw(_T**3 / 3, start_direction=_T, start_point=_ONE),
    "hung": _ErrorLaw(_T**2 * _U**2 / 3, start_point=_U, end_point=_T),
    "end-direction": _ErrorLaw(
        _T**3 * (4 - 3 * _T) / 12, start_direction=_T * (2 - _T) / 2, end_direction=_T**2 / 2, start_point=_ONE
    ),
    "end-point": _ErrorLaw(_T**3 * _U**2 / 3, start_direction=_T * _U, start_point=1 - _T**2, end_point=_T**2),
    "constrained": _ErrorLaw(
        _T**3 * _U**3 / 3,
        start_direction=_T * _U**2,
        end_direction=_T**2 * _U,
        start_point=(1 + 2 * _T) * _U**2,
        end_point=_T**2 * (3 - 2 * _T),
    ),
}


class _Errors(NamedTuple):
    """The standard errors at one position: metres across and along the chain, radians of direction, and scale."""

    across: float
    along: float
    direction: float
    scale: float


class _Variances(NamedTuple):
    """The squares of those errors, as polynomials in the position t."""

    across: Polynomial
    along: Polynomial
    direction: Polynomial
    scale: Polynomial

    def errors_at(self, t: float) -> _Errors:
        return _Errors(*(math.sqrt(max(float(variance(t)), 0)) for variance in self))

    def worst_position(self) -> float:
        """Return the t at which the error across is largest."""
        turning_points = np.clip(self.across.deriv().roots().real, 0, 1).round(12)
        return float(max([1.0, 0.0, *turning_points], key=self.across))


@dataclass(frozen=True)
class _Chain:
    """A planned chain."""

    case: str
    length: float
    variance_per_metre: float
    """The paper's q: the variance of direction that each metre adds."""
    scale_ratio: float
    start: _Errors
    """The errors of what is given at the start."""
    end: _Errors

    def variances(self) -> _Variances:
        """Return the variances at every position: across and direction by q, along and scale by q times the ratio."""
        start, end = self.start, self.end
        length = self.length
        transverse = (start.direction, end.direction, start.across / length, end.across / length)
        longitudinal = (start.scale, end.scale, start.along / length, end.along / length)
        direction_q = self.variance_per_metre
        scale_q = direction_q * self.scale_ratio
        return _Variances(
            across=self._apply(_POSITION_LAWS[self.case], direction_q, transverse) * length**2,
            along=self._apply(_POSITION_LAWS[self.case], scale_q, longitudinal) * length**2,
            direction=self._apply(_DIRECTION_LAWS[self.case], direction_q, transverse),
            scale=self._apply(_DIRECTION_LAWS[self.case], scale_q, longitudinal),
        )

    def _apply(self, law: _ErrorLaw, q: float, end_errors: Sequence[float]) -> Polynomial:
        """Return the variance by a law. `end_errors` are in the order of its influences, with the length as unit."""
        links, *influences = law
        from_ends = sum((error * influence) ** 2 for error, influence in zip(end_errors, influences, strict=True))
        return q * self.length * links + from_ends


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
) -> ChainPrediction:
    """Predict the standard errors along a straight chain of triangles (Finsterwalder 1933).

    Parameters
    ----------
    case : {"free", "hung", "end-direction", "end-point", "constrained"}
        What is given at the ends. A free chain has its starting point, with direction and scale. A hung one has both
        end points and nothing else. "end-direction" adds the direction and scale at the end to a free chain, and
        "end-point" adds the end point. A constrained chain has everything at both ends.
    length : float
        The length of the chain in metres.
    link : float
        The length of one link in metres. The laws hold for chains of many links.
    sigma : float
        The direction error of one link in radians.
    scale_ratio : float or str, default "triangles"
        The variance of scale over that of direction, or one of "nadir-one-sided" (10), "nadir-two-sided" (5),
        "triangles" (4) and "hexagons" (1).
    at : float, optional
        The position in metres from the start. By default it is where the error across is largest.
    start, end : dict of str to float, optional
        The standard errors of what is given at that end: "direction" in radians, "scale", and "point" in metres (or
        "across" and "along" separately). Each is 0 by default.
    bearing : float, default 0
        The bearing of this chain in degrees. It matters only with `meet`.
    meet : sequence of (float, float), optional
        The lengths in metres and bearings in degrees of further free chains that end in the same point.

    Returns
    -------
    dict
        What ``passpunkt chain --json`` prints: ``case``, ``scale_ratio``, the position ``at``, and there the standard
        errors ``across`` and ``along`` in metres, ``direction`` in radians and ``scale``. ``profile`` lists the same
        at 101 positions. With `meet`, ``meeting`` has the errors of the chains' weighted mean.

    Raises
    ------
    UsageError
        If a name is unknown, a number is out of range, or chains that meet are not free ones.

    Examples
    --------
    >>> import passpunkt
    >>> errors = passpunkt.chain("constrained", length=60_000, link=1000, sigma=1 / 4000)
    >>> round(errors["at"]), round(errors["across"], 2), round(errors["along"], 2)
    (30000, 8.39, 16.77)
    """
    _check_case(case)
    ratio = _read_scale_ratio(scale_ratio)
    _check_lengths(link, [length, *(other_length for other_length, _ in meet)])
    _check_sigma(sigma)
    _check_position(at, length)
    if meet:
        _check_meeting(case, [bearing, *(other_bearing for _, other_bearing in meet)])
    planned = _Chain(case, length, sigma**2 / link, ratio, _read_end_errors(start), _read_end_errors(end))

    variances = planned.variances()
    if at is None:
        at = length * variances.worst_position()
    results = {"case": case, "scale_ratio": float(ratio), **_describe_errors(at, variances.errors_at(at / length))}
    if meet:
        results["meeting"] = _meeting_errors(planned, [(length, bearing), *meet])
    positions = np.linspace(0, 1, _PROFILE_POINTS).tolist()
    results["profile"] = [_describe_errors(length * t, variances.errors_at(t)) for t in positions]
    return cast(ChainPrediction, results)


def _check_case(case: str) -> None:
    if case not in CHAIN_CASES:
        raise UsageError(
            "the case is {case}; it must be one of {chain_cases}",
            code="bad-option",
            case=quoted(case),
            chain_cases=", ".join(CHAIN_CASES),
        )


def _read_scale_ratio(scale_ratio: float | str) -> float:
    """Return the ratio of variances that is given as a number, or as the name of a type of chain."""
    ratio = CHAIN_TYPES.get(scale_ratio) if isinstance(scale_ratio, str) else scale_ratio
    if ratio is None or not 0 <= ratio < _LARGEST_INPUT:
        raise UsageError(
            "the scale ratio must be a ratio of variances, or one of {chain_types}",
            code="bad-option",
            chain_types=", ".join(CHAIN_TYPES),
        )
    return ratio


def _check_lengths(link: float, lengths: list[float]) -> None:
    if not all(_SHORTEST_LINK <= link <= length < _LARGEST_INPUT for length in lengths):
        raise UsageError(
            "lengths are in metres: the link must be positive and no longer than the chain", code="bad-option"
        )


def _check_sigma(sigma: float) -> None:
    if not 0 <= sigma < 1:
        raise UsageError(
            "sigma is one link's direction error in radians, such as 0.00025, and not {sigma:g}",
            code="bad-option",
            sigma=sigma,
        )


def _check_position(at: float | None, length: float) -> None:
    if at is not None and not 0 <= at <= length:
        raise UsageError(
            "the position {at:g} m is not on the chain, which is {length:g} m long",
            code="bad-option",
            at=at,
            length=length,
        )


def _check_meeting(case: str, bearings: list[float]) -> None:
    if case != "free" or not all(map(math.isfinite, bearings)):
        raise UsageError(
            "chains that meet in a new point are free ones, each with a length and a bearing", code="bad-option"
        )


def _read_end_errors(given: dict[str, float] | None) -> _Errors:
    """Return the errors at one end of a chain. `point` stands for both `across` and `along`."""
    errors = dict(given or {})
    are_in_range = all(0 <= value < _LARGEST_INPUT for value in errors.values())
    if not are_in_range or errors.keys() - {"point", *_Errors._fields}:
        raise UsageError(
            "an end's errors are direction, scale, and point (or across and along), and none is negative",
            code="bad-option",
        )
    point = errors.pop("point", 0.0)
    return _Errors(across=point, along=point, direction=0.0, scale=0.0)._replace(**errors)


def _describe_errors(at: float, errors: _Errors) -> ChainErrors:
    return {
        "at": at,
        "across": errors.across,
        "along": errors.along,
        "direction": errors.direction,
        "scale": errors.scale,
    }


def _meeting_errors(planned: _Chain, lengths_and_bearings: list[tuple[float, float]]) -> MeetingErrors:
    """Return the errors of the weighted mean of chains that differ only in their length and bearing.

    The paper weighs north and east separately; `rigorous` uses each chain's whole ellipse.
    """
    end_errors = []
    covariances = []
    for length, bearing in lengths_and_bearings:
        errors = replace(planned, length=length).variances().errors_at(1)
        if 0 in errors:
            raise UsageError("chains without any error cannot be weighed against each other", code="bad-option")
        cos, sin = math.cos(math.radians(bearing)), math.sin(math.radians(bearing))
        rotation = np.array([[cos, -sin], [sin, cos]])
        end_errors.append(errors)
        covariances.append(rotation @ np.diag([errors.along**2, errors.across**2]) @ rotation.T)

    axis_weights = np.sum([1 / np.diag(covariance) for covariance in covariances], axis=0)
    north, east = (axis_weights**-0.5).tolist()
    rigorous_covariance = np.linalg.inv(np.linalg.inv(covariances).sum(axis=0))
    rigorous_north, rigorous_east = np.sqrt(np.diag(rigorous_covariance)).tolist()
    return {
        "north": north,
        "east": east,
        "direction": sum(errors.direction**-2 for errors in end_errors) ** -0.5,
        "scale": sum(errors.scale**-2 for errors in end_errors) ** -0.5,
        "rigorous": {"north": rigorous_north, "east": rigorous_east},
    }
