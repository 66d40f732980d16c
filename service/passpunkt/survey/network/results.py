"""An adjustment as plain data, for JSON, reports and Python: metres, arc seconds, and bearings in degrees."""

from collections.abc import Iterable
from dataclasses import replace
from typing import Any

import numpy as np
from scipy import special

from passpunkt.errors import counted, named
from passpunkt.survey.network.adjustment import Adjustment
from passpunkt.survey.network.conditions import Figures, count_conditions
from passpunkt.survey.network.error_figures import error_figures
from passpunkt.survey.network.model import ARC_SECOND, FIXED, Network
from passpunkt.survey.network.stations import Bundle, adjust_stations

Results = dict[str, Any]


def summarise_adjustment(adjustment: Adjustment) -> Results:
    """Points, residuals, tests and warnings: all that a recipe or a join needs."""
    network, given, ids = adjustment.network, adjustment.given, adjustment.network.ids
    observations = _observations(adjustment)
    results = {
        "description": network.description,
        "redundancy": adjustment.redundancy,
        "datum_defect": adjustment.datum.defect,
        "iterations": adjustment.iterations,
        "sigma_ratio": adjustment.sigma_ratio,
        "weighted_squares": adjustment.squares,
        "errors_are": "a posteriori" if network.a_posteriori else "a priori",
        "global_test": _global_test(adjustment),
        "likeliest_blunder": _likeliest_blunder(adjustment, observations),
        "points": _points(adjustment),
        "observations": observations,
        "left_out": {
            "points": [{"id": ids[point], "cause": cause} for point, cause in adjustment.left_out.items()],
            "observations": [
                given.label(row) for row in np.flatnonzero(~np.isin(given.number, network.number)).tolist()
            ],
        },
    }
    return results | {"warnings": _warnings(results)}


def describe_adjustment(adjustment: Adjustment, distances: Iterable[tuple[str, str]] = ()) -> Results:
    """The summary, with the classical checks."""
    network, ids = adjustment.network, adjustment.network.ids
    bundles = adjust_stations(network)
    figures = Figures(
        adjustment, bundles, adjust_stations(replace(network, value=network.value + adjustment.residuals))
    )
    return summarise_adjustment(adjustment) | {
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
    }


def _points(adjustment: Adjustment) -> list[Results]:
    network, scale = adjustment.network, adjustment.scale
    columns = (adjustment.points, *np.sqrt(adjustment.point_variances[:, :2]).T, *adjustment.ellipses)
    return [
        {
            "id": network.ids[point],
            "east": z.imag,
            "north": z.real,
            "fixed": network.roles[point] == FIXED,
            "sigma_east": east * scale,
            "sigma_north": north * scale,
            "a_priori": {"sigma_east": east, "sigma_north": north, "major": major, "minor": minor},
            "ellipse": {"major": major * scale, "minor": minor * scale, "bearing": float(np.degrees(bearing))},
        }
        for point, (z, north, east, major, minor, bearing) in enumerate(
            zip(*(column.tolist() for column in columns), strict=True)
        )
        if point not in adjustment.left_out
    ]


def _observations(adjustment: Adjustment) -> list[Results]:
    network = adjustment.network
    unit = np.where(network.angular, network.sense / ARC_SECOND, 1)
    numbers, normalised = adjustment.reliability
    # Observations that fit to the last digit leave nothing to divide by.
    standardised = normalised * np.sign(unit) / (adjustment.scale if adjustment.scale > 1e-6 else 1)
    columns = (
        adjustment.residuals * unit,
        adjustment.reductions * unit,
        network.sigma * np.abs(unit),
        numbers,
        standardised,
    )
    return [
        network.label(row)
        | {"residual": residual, "reduction": reduction, "sigma": sigma, "redundancy": number}
        | {"standardised": None if test != test else test}
        for row, (residual, reduction, sigma, number, test) in enumerate(
            zip(*(column.tolist() for column in columns), strict=True)
        )
    ]


def _global_test(adjustment: Adjustment) -> Results | None:
    """The interval in which sigma_ratio lies if the a priori errors are right."""
    if not (freedom := adjustment.redundancy):
        return None
    tail = (1 - adjustment.network.confidence) / 2
    lower, upper = np.sqrt(special.chdtri(freedom, [1 - tail, tail]) / freedom).tolist()
    passed = lower <= adjustment.sigma_ratio <= upper
    return {"confidence": adjustment.network.confidence, "lower": lower, "upper": upper, "passed": passed}


def _likeliest_blunder(adjustment: Adjustment, observations: list[Results]) -> Results | None:
    """The largest standardised residual, tested at a level that allows for the number of observations."""
    tests = np.abs(adjustment.reliability[1])
    if np.isnan(tests).all():
        return None
    row = int(np.nanargmax(tests))
    critical = float(-special.ndtri((1 - adjustment.network.confidence) / (2 * np.isfinite(tests).sum())))
    worst = observations[row]
    size = -worst["residual"] / worst["redundancy"] if abs(worst["redundancy"]) > 1e-9 else None
    return worst | {
        "a_priori": float(tests[row]),
        "critical": critical,
        "significant": bool(tests[row] > critical),
        "size": size,
    }


def _distance(adjustment: Adjustment, first: str, second: str) -> Results:
    length, sigma = adjustment.distance(first, second)
    return {"from": first, "to": second, "distance": length, "sigma": sigma * adjustment.scale}


def _error_figures(adjustment: Adjustment, bundles: list[Bundle]) -> list[Results]:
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


def describe_stations(network: Network, bundles: list[Bundle]) -> list[Results]:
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


def _warnings(results: Results) -> list[str]:
    warnings = [f"left out {named([point['id']])}: {point['cause']}" for point in results["left_out"]["points"]]
    if lost := results["left_out"]["observations"]:
        listed = named(f"{one['kind']} {one['from']} to {one['to']}" for one in lost)
        warnings.append(f"left out {counted(len(lost), 'observation')} of such points, or alone in a set: {listed}")
    if not results["redundancy"]:
        zero = (
            "; the a posteriori errors are 0 and mean nothing, so use the a priori ones"
            if results["errors_are"] == "a posteriori"
            else ""
        )
        warnings.append(f"there is no redundancy, so nothing checks the observations{zero}")
    elif results["sigma_ratio"] > results["global_test"]["upper"]:
        warnings.append(
            f"the global test fails: the residuals are {results['sigma_ratio']:.3g} times as large as the "
            "a priori errors"
        )
    if (blunder := results["likeliest_blunder"]) and blunder["significant"]:
        warnings.append(
            f"likeliest blunder: the {blunder['kind']} from {named([blunder['from']])} to {named([blunder['to']])}"
        )
    return warnings
