"""An adjustment as plain data, for JSON, reports and Python: metres, arc seconds, and bearings in degrees."""

from collections.abc import Iterable
from dataclasses import replace
from typing import cast

import numpy as np
from scipy import special

from passpunkt.core.arrays import Floats
from passpunkt.survey.network.adjustment import Adjustment
from passpunkt.survey.network.conditions import Triangulation, count_conditions
from passpunkt.survey.network.diagnosis import Group, critical_value, detectable_blunders, diagnose, observation_groups
from passpunkt.survey.network.error_figures import find_error_figures
from passpunkt.survey.network.messages import collect_warnings, describe_explanation
from passpunkt.survey.network.model import ARC_SECOND, FIXED, Network
from passpunkt.survey.network.reduction import ReferenceSurface
from passpunkt.survey.network.robust import weight_down_blunders
from passpunkt.survey.network.stations import Bundle, adjust_stations
from passpunkt.survey.network.units import input_unit, result_unit_factors
from passpunkt.survey.records import (
    AdjustedNetwork,
    AdjustedPoint,
    AdjustmentSummary,
    Blunder,
    Distance,
    GlobalTest,
    LeftOut,
    Observation,
    ObservationGroup,
    Orientation,
    Reductions,
    ScaleEstimate,
    Station,
    StationDirection,
)

_LEAST_GROUP_REDUNDANCY = 1e-3
"""A group with less redundancy has no sigma ratio. Our own choice."""
_LEAST_ERROR_FACTOR = 1e-6
"""Observations that fit to the last digit have a smaller sigma ratio, and leave nothing to divide by."""


def summarise_adjustment(plain: Adjustment, robust: bool = False) -> tuple[Adjustment, AdjustmentSummary]:
    """Return the final adjustment, and its points, residuals, tests and warnings.

    With `robust`, blunders are weighted down first. The diagnosis is still that of the plain adjustment, since
    weighting down would hide a bad fixed point.
    """
    diagnosis = [describe_explanation(plain, explanation) for explanation in diagnose(plain)]
    if robust:
        adjustment, added_variances = weight_down_blunders(plain)
    else:
        adjustment = plain
        added_variances = np.zeros(len(plain.residuals))
    network, surface = adjustment.network, adjustment.surface
    observations = _describe_observations(adjustment)
    blames_observation = bool(diagnosis) and diagnosis[0]["cause"] == "observation"
    is_blunder_significant = blames_observation and not added_variances.any()
    summary: AdjustmentSummary = {
        "description": network.description,
        "system": surface.system.code if surface.system else None,
        "reductions": _describe_reductions(surface),
        "redundancy": adjustment.redundancy,
        "datum_defect": adjustment.datum.defect,
        "iterations": adjustment.iterations,
        "sigma_ratio": adjustment.sigma_ratio,
        "weighted_squares": adjustment.weighted_squares,
        "errors_are": "a posteriori" if network.states_a_posteriori else "a priori",
        "global_test": _describe_global_test(adjustment),
        "likeliest_blunder": _describe_likeliest_blunder(adjustment, observations, is_blunder_significant),
        "diagnosis": diagnosis,
        "groups": [_describe_group(group) for group in observation_groups(adjustment)],
        "scale": _describe_scale(adjustment),
        "weighted_down": _describe_weighted_down(network, observations, added_variances),
        "points": _describe_points(adjustment),
        "orientations": _describe_orientations(adjustment),
        "observations": [observations[row] for row in np.flatnonzero(network.is_from_input).tolist()],
        "left_out": _describe_left_out(adjustment),
        "warnings": [],
    }
    summary["warnings"] = collect_warnings(adjustment, summary)
    return adjustment, summary


def describe_adjustment(
    plain: Adjustment, distances: Iterable[tuple[str, str]] = (), robust: bool = False
) -> AdjustedNetwork:
    """Return the summary with the classical checks, and the distances between pairs of ids. `inputs` is left empty."""
    adjustment, summary = summarise_adjustment(plain, robust)
    network = adjustment.network
    bundles = adjust_stations(network)
    adjusted_bundles = adjust_stations(replace(network, value=network.value + adjustment.residuals))
    triangulation = Triangulation(adjustment, bundles, adjusted_bundles)
    return {
        **summary,
        "distances": [_describe_distance(adjustment, *pair) for pair in distances],
        "conditions": count_conditions(bundles),
        "triangles": triangulation.triangle_misclosures(),
        "side_equations": triangulation.side_misclosures(),
        "stations": [describe_station(network, bundle) for bundle in bundles if bundle.redundancy],
        "error_figures": find_error_figures(adjustment, bundles),
        "inputs": [],
    }


def _columns_to_dicts(**columns: Floats) -> list[dict[str, float | None]]:
    """Return one dictionary for each row of named columns, with None for NaN."""
    lists = [np.where(np.isnan(values), np.array(None), values).tolist() for values in columns.values()]
    return [dict(zip(columns, row, strict=True)) for row in zip(*lists, strict=True)]


def _describe_reductions(surface: ReferenceSurface) -> Reductions:
    if not surface.is_curved:
        return {"radius": None, "height": None, "refraction": None}
    return {"radius": surface.radius, "height": surface.height, "refraction": surface.refraction}


def _describe_global_test(adjustment: Adjustment) -> GlobalTest | None:
    """Return the two-sided χ² test of the sigma ratio, or None without redundancy."""
    redundancy, confidence = adjustment.redundancy, adjustment.network.confidence
    if not redundancy:
        return None
    tail = (1 - confidence) / 2
    lower, upper = np.sqrt(special.chdtri(redundancy, [1 - tail, tail]) / redundancy).tolist()
    has_passed = lower <= adjustment.sigma_ratio <= upper
    return {"confidence": confidence, "lower": lower, "upper": upper, "passed": has_passed}


def _describe_likeliest_blunder(
    adjustment: Adjustment, observations: list[Observation], is_significant: bool
) -> Blunder | None:
    """Return the observation with the largest Baarda's w, or None if the redundancy is too small to locate a blunder.

    It is significant only if no other explanation is better, and nothing has been weighted down.
    """
    reliability = adjustment.reliability
    if np.isnan(reliability.w).all() or adjustment.redundancy < 2:
        return None
    row = int(np.nanargmax(np.abs(reliability.w)))
    return {
        **observations[row],
        "a_priori": float(abs(reliability.w[row])),
        "critical": critical_value(adjustment),
        "significant": is_significant,
        "size": float(reliability.blunders[row] * result_unit_factors(adjustment.network)[row]),
    }


def _describe_group(group: Group) -> ObservationGroup:
    sigma_ratio = None
    if group.redundancy > _LEAST_GROUP_REDUNDANCY:
        sigma_ratio = float(np.sqrt(max(group.weighted_squares, 0) / group.redundancy))
    count = int(group.is_member.sum())
    return {"kind": group.kind, "count": count, "redundancy": group.redundancy, "sigma_ratio": sigma_ratio}


def _describe_scale(adjustment: Adjustment) -> ScaleEstimate | None:
    """Return the scale error of the distances, or None if it was no unknown."""
    equations = adjustment.equations
    if not equations.has_unknown_scale:
        return None
    sigma = float(adjustment.sigmas(np.array([equations.scale_column]))[0]) * adjustment.error_factor
    return {"ppm": adjustment.estimate.scale_error * 1e6, "sigma_ppm": sigma * 1e6}


def _describe_weighted_down(
    network: Network, observations: list[Observation], added_variances: Floats
) -> list[Observation]:
    """Return the observations whose variance was raised, each with the share of its weight that it has kept."""
    return [
        observations[row] | {"weight": float(1 - added_variances[row] / network.sigma[row] ** 2)}
        for row in np.flatnonzero(added_variances)
    ]


def _describe_points(adjustment: Adjustment) -> list[AdjustedPoint]:
    """Return the points that have a position or a height. What was neither fixed nor adjusted is None."""
    network, error_factor = adjustment.network, adjustment.error_factor

    def in_plane(values: Floats) -> Floats:
        return np.where(adjustment.has_position, values, np.nan)

    def in_height(values: Floats) -> Floats:
        return np.where(adjustment.has_height, values, np.nan)

    sigma_east = in_plane(np.sqrt(adjustment.point_covariances.east))
    sigma_north = in_plane(np.sqrt(adjustment.point_covariances.north))
    sigma_height = in_height(adjustment.sigmas(adjustment.equations.height_column))
    major, minor, bearing = map(in_plane, adjustment.ellipses)
    stated = _columns_to_dicts(
        east=in_plane(adjustment.positions.imag),
        north=in_plane(adjustment.positions.real),
        height=in_height(adjustment.estimate.heights),
        sigma_east=sigma_east * error_factor,
        sigma_north=sigma_north * error_factor,
        sigma_height=sigma_height * error_factor,
    )
    a_priori = _columns_to_dicts(
        sigma_east=sigma_east, sigma_north=sigma_north, sigma_height=sigma_height, major=major, minor=minor
    )
    ellipses = _columns_to_dicts(major=major * error_factor, minor=minor * error_factor, bearing=np.degrees(bearing))
    roles = np.where(adjustment.has_position, network.roles, network.height_roles)
    points = [
        {
            "id": network.ids[point],
            **stated[point],
            "fixed": roles[point] == FIXED,
            "role": roles[point],
            "height_role": network.height_roles[point] if adjustment.has_height[point] else None,
            "a_priori": a_priori[point],
            "ellipse": ellipses[point],
        }
        for point in np.flatnonzero(adjustment.has_position | adjustment.has_height).tolist()
    ]
    return cast(list[AdjustedPoint], points)


def _describe_orientations(adjustment: Adjustment) -> list[Orientation]:
    network, equations = adjustment.network, adjustment.equations
    bearings = equations.orientations(adjustment.estimate, network.value + adjustment.reductions + adjustment.residuals)
    columns = equations.coordinate_count + np.arange(equations.set_count)
    sigmas = adjustment.sigmas(columns) * adjustment.error_factor / ARC_SECOND
    figures = _columns_to_dicts(orientation=np.degrees(bearings) % 360, sigma=sigmas)
    _, first_directions = np.unique(equations.set_of_direction, return_index=True)
    orientations = [
        {"station": network.ids[network.station[row]], "unit": input_unit(network, row), **set_figures}
        for row, set_figures in zip(equations.direction_rows[first_directions].tolist(), figures, strict=True)
    ]
    return cast(list[Orientation], orientations)


def _describe_observations(adjustment: Adjustment) -> list[Observation]:
    """Return one entry for each row of the adjusted network, even for a made-up observation."""
    network, reliability = adjustment.network, adjustment.reliability
    unit_factors = result_unit_factors(network)

    def to_degrees_or_metres(values: Floats) -> Floats:
        return np.where(network.is_angular, values * unit_factors / 3600 % 360, values)

    w = reliability.w * np.sign(unit_factors)
    error_factor = adjustment.error_factor if adjustment.error_factor > _LEAST_ERROR_FACTOR else 1
    figures = _columns_to_dicts(
        observed=to_degrees_or_metres(network.value),
        adjusted=to_degrees_or_metres(network.value + adjustment.residuals),
        residual=adjustment.residuals * unit_factors,
        reduction=adjustment.reductions * unit_factors,
        sigma=network.sigma * np.abs(unit_factors),
        redundancy=reliability.redundancy_numbers,
        test=w,
        standardised=w / error_factor,
        detectable=detectable_blunders(adjustment) * np.abs(unit_factors),
        effect=_effects_of_detectable_blunders(adjustment),
    )
    observations = [
        {**network.label(row), "unit": input_unit(network, row), **row_figures}
        for row, row_figures in enumerate(figures)
    ]
    return cast(list[Observation], observations)


def _effects_of_detectable_blunders(adjustment: Adjustment) -> Floats:
    """Return the metres by which a blunder that is just not found moves its target against its station.

    That is the share of the blunder which neither the residual nor the set's orientation takes.
    """
    equations = adjustment.equations
    direction_weights = adjustment.network.sigma[equations.direction_rows] ** -2.0
    set_weights = np.bincount(equations.set_of_direction, direction_weights)
    shares = 1 - adjustment.reliability.redundancy_numbers
    shares[equations.direction_rows] -= direction_weights / set_weights[equations.set_of_direction]
    return np.maximum(shares, 0) * detectable_blunders(adjustment) * equations.lever_arms(adjustment.estimate)


def _describe_left_out(adjustment: Adjustment) -> LeftOut:
    """Return what was left out. A point that was only levelled has no position either, but does not count."""
    given = adjustment.usable.given
    is_listed = adjustment.has_position | adjustment.has_height
    unused_rows = np.flatnonzero(~np.isin(given.input_index, adjustment.network.input_index)).tolist()
    return {
        "points": [
            {"id": given.ids[point], "cause": cause}
            for point, cause in sorted(adjustment.usable.left_out_positions.items())
            if given.is_observed_in_plane[point] or not is_listed[point]
        ],
        "observations": [given.label(row) for row in unused_rows],
    }


def _describe_distance(adjustment: Adjustment, first_id: str, second_id: str) -> Distance:
    length, sigma = adjustment.distance(first_id, second_id)
    return {"from": first_id, "to": second_id, "distance": length, "sigma": sigma * adjustment.error_factor}


def describe_station(network: Network, bundle: Bundle) -> Station:
    """Return a bundle's directions in degrees, in the input's sense, with their a priori errors in arc seconds."""
    directions: list[StationDirection] = [
        {
            "to": network.ids[target],
            "direction": float(np.degrees(direction * network.angle_sense) % 360),
            "sigma": sigma / ARC_SECOND,
        }
        for target, direction, sigma in zip(
            bundle.targets, bundle.directions.tolist(), bundle.sigmas.tolist(), strict=True
        )
    ]
    covariance = np.diag(bundle.sigmas**2) if bundle.covariance is None else bundle.covariance
    return {
        "station": network.ids[bundle.station],
        "kind": bundle.method,
        "redundancy": bundle.redundancy,
        "weighted_squares": bundle.weighted_squares,
        "sigma_ratio": float(np.sqrt(bundle.weighted_squares / bundle.redundancy)) if bundle.redundancy else None,
        "directions": directions,
        "covariance": (covariance / ARC_SECOND**2).tolist(),
        "residuals": (bundle.residuals * network.angle_sense / ARC_SECOND).tolist(),
    }
