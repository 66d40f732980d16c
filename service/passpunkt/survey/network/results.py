"""An adjustment as plain data, for JSON, reports and Python: metres, arc seconds, and bearings in degrees."""

from collections.abc import Iterable
from dataclasses import replace
from typing import cast

import numpy as np
from scipy import special

from passpunkt.core.arrays import Floats
from passpunkt.survey.network.adjustment import Adjustment
from passpunkt.survey.network.conditions import Triangulation, count_conditions
from passpunkt.survey.network.diagnosis import critical_value, detectable, diagnose, groups
from passpunkt.survey.network.error_figures import error_figures
from passpunkt.survey.network.model import ARC_SECOND, FIXED, Network
from passpunkt.survey.network.robust import weighted_down
from passpunkt.survey.network.stations import Bundle, adjust_stations
from passpunkt.survey.network.verdicts import describe_diagnosis, small_unit, unit_name, warnings_for
from passpunkt.survey.records import (
    AdjustedNetwork,
    AdjustedPoints,
    Blunder,
    Distance,
    ErrorFigure,
    Figures,
    GlobalTest,
    Observation,
    Station,
)

_HARDLY_CHECKED = 1e-3
"""A group with less redundancy has no sigma ratio."""


def summarise_adjustment(plain: Adjustment, robust: bool = False) -> tuple[Adjustment, AdjustedPoints]:
    """Points, residuals, tests and warnings: all that a recipe or a join needs. The diagnosis is of the plain
    adjustment, since weighting down would hide a bad fixed point."""
    diagnosis = describe_diagnosis(plain, diagnose(plain))
    adjustment, added = weighted_down(plain) if robust else (plain, np.zeros(len(plain.residuals)))
    network, given, surface = adjustment.network, adjustment.given, adjustment.surface
    observations, listed = _observations(adjustment), adjustment.placed | adjustment.with_height
    lost = np.flatnonzero(~np.isin(given.number, network.number)).tolist()
    results: AdjustedPoints = {
        "description": network.description,
        "system": surface.system.code if surface.system else None,
        "reductions": {
            name: getattr(surface, name) if surface.curved else None for name in ("radius", "height", "refraction")
        },
        "redundancy": adjustment.redundancy,
        "datum_defect": adjustment.datum.defect,
        "iterations": adjustment.iterations,
        "sigma_ratio": adjustment.sigma_ratio,
        "weighted_squares": adjustment.squares,
        "errors_are": "a posteriori" if network.a_posteriori else "a priori",
        "global_test": _global_test(adjustment),
        "likeliest_blunder": _likeliest_blunder(adjustment, observations, [] if added.any() else diagnosis),
        "diagnosis": diagnosis,
        "groups": [
            {"kind": kind, "count": int(rows.sum()), "redundancy": redundancy}
            | {"sigma_ratio": float(np.sqrt(max(squares, 0) / redundancy)) if redundancy > _HARDLY_CHECKED else None}
            for kind, rows, squares, redundancy in groups(adjustment)
        ],
        "scale": _scale(adjustment),
        "weighted_down": [
            observations[row] | {"weight": float(1 - added[row] / network.sigma[row] ** 2)}
            for row in np.flatnonzero(added)
        ],
        "points": [one for one, wanted in zip(_points(adjustment), listed, strict=True) if wanted],
        "orientations": _orientations(adjustment),
        "observations": [one for one in observations if one["index"] >= 0],
        "left_out": {
            "points": [
                {"id": network.ids[point], "cause": cause}
                for point, cause in sorted(adjustment.part.left_out.items())
                if given.observed[point] or not listed[point]
            ],
            "observations": [given.label(row) for row in lost],
        },
        "warnings": [],
    }
    return adjustment, results | {"warnings": warnings_for(adjustment, results)}


def describe_adjustment(
    plain: Adjustment, distances: Iterable[tuple[str, str]] = (), robust: bool = False
) -> AdjustedNetwork:
    """The summary, with the classical checks."""
    adjustment, summary = summarise_adjustment(plain, robust)
    network, ids = adjustment.network, adjustment.network.ids
    bundles = adjust_stations(network)
    figures = Triangulation(
        adjustment, bundles, adjust_stations(replace(network, value=network.value + adjustment.residuals))
    )
    return {
        **summary,
        "distances": [_distance(adjustment, *pair) for pair in distances],
        "conditions": count_conditions(bundles),
        "triangles": [
            {
                "points": [ids[point] for point in one.points],
                "excess": one.excess,
                "before": one.before,
                "after": one.after,
            }
            for one in figures.triangles()
        ],
        "side_equations": [
            {
                "pole": ids[one.points[0]],
                "ring": [ids[point] for point in one.points[1:]],
                "before": one.before,
                "after": one.after,
            }
            for one in figures.sides()
        ],
        "stations": describe_stations(network, [bundle for bundle in bundles if bundle.redundancy]),
        "error_figures": _error_figures(adjustment, bundles),
        "inputs": [],
    }


def _rows(**columns: np.ndarray) -> list[Figures]:
    """NaN becomes None."""
    lists = (np.where(np.isnan(values), None, values).tolist() for values in columns.values())  # type: ignore[call-overload]
    return [dict(zip(columns, row, strict=True)) for row in zip(*lists, strict=True)]


def _points(adjustment: Adjustment) -> list[Figures]:
    """All of them. What was neither fixed nor adjusted is None."""
    network, scale, z = adjustment.network, adjustment.scale, adjustment.points
    in_plane, in_height = (np.where(known, 1.0, np.nan) for known in (adjustment.placed, adjustment.with_height))
    (north, east), (major, minor, bearing) = np.sqrt(adjustment.point_variances[:, :2]).T, adjustment.ellipses
    sigmas = {"sigma_east": east * in_plane, "sigma_north": north * in_plane}
    sigmas["sigma_height"] = adjustment.sigmas(adjustment.equations.height_column) * in_height
    places = {"east": z.imag * in_plane, "north": z.real * in_plane, "height": adjustment.places.heights * in_height}
    stated = _rows(**places, **{name: values * scale for name, values in sigmas.items()})
    a_priori = _rows(**sigmas, major=major * in_plane, minor=minor * in_plane)
    ellipses = _rows(
        major=major * scale * in_plane, minor=minor * scale * in_plane, bearing=np.degrees(bearing) * in_plane
    )
    roles = np.where(adjustment.placed, network.roles, network.height_roles)
    height_roles = np.where(adjustment.with_height, network.height_roles, None)  # type: ignore[call-overload]
    return [
        {"id": name, **stated[point], "fixed": roles[point] == FIXED, "role": roles[point]}
        | {"height_role": height_roles[point], "a_priori": a_priori[point], "ellipse": ellipses[point]}
        for point, name in enumerate(network.ids)
    ]


def _effects(adjustment: Adjustment) -> Floats:
    """Metres by which a blunder that is just not found moves its target against its station. That is the share of it
    which neither the residual nor the set's orientation takes."""
    network, (rows, group) = adjustment.network, adjustment.equations.sets
    share, weights = 1 - adjustment.reliability.redundancy, network.sigma[rows] ** -2.0
    share[rows] -= weights / np.bincount(group, weights)[group]
    return np.maximum(share, 0) * detectable(adjustment) * adjustment.equations.levers(adjustment.places)


def _observations(adjustment: Adjustment) -> list[Observation]:
    network, (numbers, test, _) = adjustment.network, adjustment.reliability
    unit = small_unit(network)
    observed, adjusted = (
        np.where(network.angular, values * unit / 3600 % 360, values)
        for values in (network.value, network.value + adjustment.residuals)
    )
    rows = _rows(
        observed=observed,
        adjusted=adjusted,
        residual=adjustment.residuals * unit,
        reduction=adjustment.reductions * unit,
        sigma=network.sigma * np.abs(unit),
        redundancy=numbers,
        test=test * np.sign(unit),
        # Observations that fit to the last digit leave nothing to divide by.
        standardised=test * np.sign(unit) / (adjustment.scale if adjustment.scale > 1e-6 else 1),
        detectable=detectable(adjustment) * np.abs(unit),
        effect=_effects(adjustment),
    )
    return [
        cast(Observation, {**network.label(row), "unit": unit_name(network, row), **values})
        for row, values in enumerate(rows)
    ]


def _orientations(adjustment: Adjustment) -> list[Figures]:
    """The bearing of each set's zero, clockwise from grid north."""
    network, equations = adjustment.network, adjustment.equations
    bearings = equations.orientations(adjustment.places, network.value + adjustment.reductions + adjustment.residuals)
    firsts = equations.sets[0][np.unique(equations.sets[1], return_index=True)[1]].tolist()
    sigmas = adjustment.sigmas(equations.coordinates + np.arange(len(firsts))) * adjustment.scale / ARC_SECOND
    rows = _rows(orientation=np.degrees(bearings) % 360, sigma=sigmas)
    return [
        {"station": network.ids[network.station[row]], "unit": unit_name(network, row)} | own
        for row, own in zip(firsts, rows, strict=True)
    ]


def _scale(adjustment: Adjustment) -> Figures | None:
    """By how many millionths the distances were measured too long."""
    if not adjustment.equations.scaled:
        return None
    sigma = float(adjustment.sigmas(np.array([adjustment.equations.size - 1]))[0]) * adjustment.scale
    return {"ppm": adjustment.places.stretch * 1e6, "sigma_ppm": sigma * 1e6}


def _global_test(adjustment: Adjustment) -> GlobalTest | None:
    """The interval in which sigma_ratio lies if the a priori errors are right."""
    if not (freedom := adjustment.redundancy):
        return None
    tail = (1 - adjustment.network.confidence) / 2
    lower, upper = np.sqrt(special.chdtri(freedom, [1 - tail, tail]) / freedom).tolist()
    passed = lower <= adjustment.sigma_ratio <= upper
    return {"confidence": adjustment.network.confidence, "lower": lower, "upper": upper, "passed": passed}


def _likeliest_blunder(
    adjustment: Adjustment, observations: list[Observation], diagnosis: list[Figures]
) -> Blunder | None:
    """The largest test. It is significant only if no other explanation is better."""
    _, test, sigma = adjustment.reliability
    if np.isnan(test).all() or adjustment.redundancy < 2:
        return None
    row = int(np.nanargmax(np.abs(test)))
    return {
        **observations[row],
        "a_priori": float(abs(test[row])),
        "critical": critical_value(adjustment),
        "significant": bool(diagnosis and diagnosis[0]["cause"] == "observation"),
        "size": float(-test[row] * sigma[row] * small_unit(adjustment.network)[row]),
    }


def _distance(adjustment: Adjustment, first: str, second: str) -> Distance:
    length, sigma = adjustment.distance(first, second)
    return {"from": first, "to": second, "distance": length, "sigma": sigma * adjustment.scale}


def _error_figures(adjustment: Adjustment, bundles: list[Bundle]) -> list[ErrorFigure]:
    ids = adjustment.network.ids
    return [
        {
            "id": ids[figure.point],
            "balance": {"east": figure.balance.imag, "north": figure.balance.real},
            "stands_out": None if figure.stands_out is None else ids[figure.stands_out],
            "rays": [
                {"from": ids[origin], "bearing": bearing, "offset": offset, "weight": weight, "reciprocal": reciprocal}
                for origin, bearing, offset, weight, reciprocal in zip(
                    figure.origins,
                    (np.degrees(figure.bearings) % 360).tolist(),
                    figure.offsets.tolist(),
                    figure.weights.tolist(),
                    figure.reciprocal,
                    strict=True,
                )
            ],
        }
        for figure in error_figures(adjustment, bundles)
    ]


def describe_stations(network: Network, bundles: list[Bundle]) -> list[Station]:
    """Directions in degrees from the first target, in the input's sense; their a priori errors in arc seconds."""
    return [
        {
            "station": network.ids[bundle.station],
            "kind": bundle.kind,
            "redundancy": bundle.redundancy,
            "weighted_squares": bundle.squares,
            "sigma_ratio": float(np.sqrt(bundle.squares / bundle.redundancy)) if bundle.redundancy else None,
            "directions": [
                {
                    "to": network.ids[target],
                    "direction": float(np.degrees(direction * network.sense) % 360),
                    "sigma": sigma / ARC_SECOND,
                }
                for target, direction, sigma in zip(
                    bundle.targets, bundle.directions.tolist(), bundle.sigma.tolist(), strict=True
                )
            ],
            "covariance": (
                (np.diag(bundle.sigma**2) if bundle.cofactors is None else bundle.cofactors) / ARC_SECOND**2
            ).tolist(),
            "residuals": (bundle.residuals * network.sense / ARC_SECOND).tolist(),
        }
        for bundle in bundles
    ]
