"""Put the diagnosis of an adjustment into words, and find what else its user must be warned of."""

from collections.abc import Iterator
from typing import cast

import numpy as np

from passpunkt.core.notes import MAX_LISTED, Note, WarningNote, counted, join_notes, quoted, quoted_list
from passpunkt.survey.network import model
from passpunkt.survey.network.adjustment import Adjustment
from passpunkt.survey.network.diagnosis import (
    BadFixedPoint,
    BadObservation,
    Explanation,
    Fault,
    Undecidable,
    WrongScale,
    WrongWeights,
)
from passpunkt.survey.network.model import Network
from passpunkt.survey.network.units import format_small, input_unit, result_unit_factors
from passpunkt.survey.network.usable import group_ids_by_cause
from passpunkt.survey.records import AdjustmentSummary, Diagnosis, LeftOut, ObservationLabel

_EARTH_RADIUS = 6_380_000.0
"""Metres, for the rough figures in warnings."""
_LARGEST_SITE_COORDINATE = 1e5
"""Metres. Larger coordinates are hardly those of a site, and so belong to a projection."""
_EXAMPLE_HEIGHT = 600.0
"""Metres. A warning says what leaving out such a height would cost."""
_NEGLIGIBLE_CURVATURE = 0.001
"""Metres by which the earth may curve away under a sight without a warning. Our own choice."""


def name_observation(label: ObservationLabel) -> Note:
    """Return how a sentence names an observation, such as "the distance from 'A' to 'B'"."""
    kind = label["kind"]
    station, target = quoted(label["from"]), quoted(label["to"])
    if label["from"] == label["to"]:
        return Note("the observed {kind} of {to}", code="observation", kind=kind, to=target)
    if "back" in label:
        return Note(
            "the {kind} at {station} from {back} to {target}",
            code="observation",
            kind=kind,
            station=station,
            back=quoted(label["back"]),
            target=target,
        )
    return Note("the {kind} from {station} to {target}", code="observation", kind=kind, station=station, target=target)


def describe_explanation(adjustment: Adjustment, explanation: Explanation) -> Diagnosis:
    """Return an explanation as an entry of the results' `diagnosis`."""
    members = _describe_fault(adjustment, explanation.fault)
    return cast(Diagnosis, members | {"sigma_ratio_without": explanation.sigma_ratio_without})


def _describe_fault(adjustment: Adjustment, fault: Fault) -> dict[str, object]:
    """Return the `cause`, the figures and the `message` of a fault, for JSON."""
    match fault:
        case BadObservation():
            return _describe_bad_observation(adjustment.network, fault)
        case BadFixedPoint():
            return _describe_bad_fixed_point(adjustment.network, fault)
        case WrongScale():
            return {"cause": "scale", "ppm": fault.ppm, "message": _scale_message(adjustment, fault.ppm)}
        case WrongWeights():
            return {"cause": "weights", "kind": fault.kind, "factor": fault.factor, "message": _weights_message(fault)}
        case Undecidable():
            return {"cause": "undecidable", "message": _undecidable_message(adjustment.redundancy)}


def _describe_bad_observation(network: Network, fault: BadObservation) -> dict[str, object]:
    label = network.label(fault.row)
    size = float(fault.size * result_unit_factors(network)[fault.row])
    message = Note(
        "{label} is off by about {small}",
        code="blunder",
        label=name_observation(label),
        small=format_small(size, input_unit(network, fault.row), signed=True),
    )
    return {"cause": "observation", **label, "size": size, "message": message}


def _describe_bad_fixed_point(network: Network, fault: BadFixedPoint) -> dict[str, object]:
    name = network.ids[fault.point]
    errors = ", ".join(f"{error:+.3f} m in {axis}" for axis, error in fault.errors.items())
    message = Note("the fixed point {name} is off by about {by}", code="bad-fixed-point", name=quoted(name), by=errors)
    return {"cause": "fixed point", "id": name, **fault.errors, "message": message}


def _scale_message(adjustment: Adjustment, ppm: float) -> Note:
    if ppm > 0:
        return Note(
            "the distances are {ppm:.1f} ppm longer than the fixed points have them; {hint}",
            code="scale",
            ppm=ppm,
            hint=_scale_hint(adjustment),
        )
    return Note(
        "the distances are {ppm:.1f} ppm shorter than the fixed points have them; {hint}",
        code="scale",
        ppm=abs(ppm),
        hint=_scale_hint(adjustment),
    )


def _scale_hint(adjustment: Adjustment) -> Note:
    """Return what to try against a wrong scale. Often a reduction is missing."""
    is_curved = adjustment.surface.is_curved
    if not is_curved and np.nanmax(np.abs(adjustment.positions)) > _LARGEST_SITE_COORDINATE:
        return Note(
            "if they are not yet reduced to the plane give --system and --height, and otherwise --scale", code="scale"
        )
    if is_curved and np.isnan(adjustment.estimate.heights).all():
        return Note("check --height, or give --scale to estimate it", code="scale")
    return Note("give --scale to estimate it", code="scale")


def _weights_message(fault: WrongWeights) -> Note:
    if fault.kind:
        return Note(
            "the {kind} observations are about {factor:.1f} times as rough as their sigmas say",
            code="rough",
            kind=fault.kind,
            factor=fault.factor,
        )
    return Note(
        "all observations are about {factor:.1f} times as rough as their sigmas say", code="rough", factor=fault.factor
    )


def _undecidable_message(redundancy: int) -> Note:
    if redundancy == 1:
        return Note("something does not fit, but at a redundancy of 1 nothing can be located", code="misfit")
    return Note(
        "something does not fit, and the next explanations fit alike; more observations would decide", code="misfit"
    )


def collect_warnings(adjustment: Adjustment, summary: AdjustmentSummary) -> list[Note]:
    """Return all warnings: of what was left out, from reading the input, of the reductions, and of the fit."""
    return [
        *_warn_of_left_out(adjustment, summary["left_out"]),
        *adjustment.network.notes,
        *_warn_of_missing_heights(adjustment),
        *_warn_of_flat_earth(adjustment),
        *_warn_of_gama_tolerance(adjustment),
        *_warn_of_global_test(adjustment, summary),
        *_warn_of_faults(summary),
    ]


def _warn_of_left_out(adjustment: Adjustment, left_out: LeftOut) -> Iterator[Note]:
    """Yield notes on the points and observations that were not adjusted as they were given."""
    network, usable = adjustment.network, adjustment.usable
    for point in left_out["points"]:
        yield WarningNote("left out {value}: {cause}", code="left-out", value=quoted(point["id"]), cause=point["cause"])
    for cause, ids in group_ids_by_cause(network, usable.left_out_heights).items():
        yield WarningNote(
            "left out the vertical observations at {points}: {cause}",
            code="left-out",
            points=quoted_list(ids),
            cause=cause,
        )
    levelled_count = int((~np.isnan(network.slope_zenith)).sum())
    if levelled_count:
        yield Note(
            "{distances} made horizontal by the zenith angle of the same sight",
            code="reduction",
            distances=counted(levelled_count, "slope distance"),
        )
    labels = left_out["observations"]
    if labels:
        yield Note(
            "left out {observations} of such points, or of a set with one target: {listed}",
            code="left-out",
            observations=counted(len(labels), "observation"),
            listed=quoted_list(f"{label['kind']} {label['from']} to {label['to']}" for label in labels),
        )
    if usable.distant_targets:
        yield Note(
            "these targets lend their azimuth, and get no coordinates: {names}",
            code="left-out",
            names=quoted_list(network.ids[point] for point in usable.distant_targets),
        )


def _warn_of_missing_heights(adjustment: Adjustment) -> Iterator[Note]:
    """Yield a note if distances were reduced to the ellipsoid at a height that had to be assumed."""
    network, surface = adjustment.network, adjustment.surface
    lengths = network.value[network.is_kind(*model.LENGTHS) & network.is_from_input]
    if not surface.is_curved or surface.height is not None or not len(lengths):
        return
    lacks_height = np.isnan(adjustment.estimate.heights)
    assumed_count = int((lacks_height & network.is_observed_in_plane & adjustment.has_position).sum())
    if lacks_height.all():
        yield WarningNote(
            "no height is known, so the distances were taken to be on the ellipsoid already. If they are not, "
            "each 100 m of height costs {ppm:.0f} ppm ({longest:.0f} mm on the longest, at a height of "
            "{height:.0f} m): give --height",
            code="reduction",
            ppm=100 * 1e6 / _EARTH_RADIUS,
            longest=_EXAMPLE_HEIGHT / _EARTH_RADIUS * lengths.max() * 1000,
            height=_EXAMPLE_HEIGHT,
        )
    elif assumed_count:
        yield Note(
            "{points} without a height were reduced at the mean of the others",
            code="reduction",
            points=counted(assumed_count, "point"),
        )


def _warn_of_flat_earth(adjustment: Adjustment) -> Iterator[Note]:
    """Yield a note if the earth was taken as flat, though its curvature shows on the sight of a zenith angle."""
    if adjustment.surface.is_curved:
        return
    network = adjustment.network
    lengths = np.abs(adjustment.positions[network.target] - adjustment.positions[network.station])
    drop = lengths[network.kind == model.ZENITH_ANGLE].max(initial=0) ** 2 / (2 * _EARTH_RADIUS)
    if drop > _NEGLIGIBLE_CURVATURE:
        yield WarningNote(
            "the earth was taken as flat, which is {drop:.0f} mm in height on the longest sight; see --system",
            code="reduction",
            drop=drop * 1000,
        )


def _warn_of_gama_tolerance(adjustment: Adjustment) -> Iterator[Note]:
    """Yield a note if GNU Gama would drop observations for missing their starting coordinates by too much."""
    network, equations = adjustment.network, adjustment.equations
    if network.gama_tolerance is None:
        return
    start = adjustment.usable.start
    misses = np.abs(equations.misclosures(start, network.value + adjustment.reductions)) * equations.lever_arms(start)
    # Where starting values are computed, Gama's differ from ours. There only the residuals of lengths count.
    has_given_start = network.is_among(~np.isnan(network.positions) | ~network.is_observed_in_plane)
    misses = np.where(has_given_start, misses, np.abs(adjustment.residuals) * ~network.is_angular)
    count = int((misses > network.gama_tolerance).sum())
    if count:
        yield Note(
            "{observations} missed the coordinates by more than tol-abs, {gamas_limit:g} m. They were kept; GNU Gama "
            "would drop them, and so give other results",
            code="gamas-limit",
            observations=counted(count, "observation"),
            gamas_limit=network.gama_tolerance,
        )


def _warn_of_global_test(adjustment: Adjustment, summary: AdjustmentSummary) -> Iterator[Note]:
    """Yield a note if there is no redundancy for the global test, or if the residuals are too large for it."""
    test = summary["global_test"]
    if test is None and adjustment.network.states_a_posteriori:
        yield WarningNote(
            "there is no redundancy, so nothing checks the observations; the a posteriori errors are 0 and "
            "mean nothing, so use the a priori ones",
            code="no-redundancy",
        )
    elif test is None:
        yield WarningNote("there is no redundancy, so nothing checks the observations", code="no-redundancy")
    elif summary["sigma_ratio"] > test["upper"]:
        yield WarningNote(
            "the global test fails: the residuals are {ratio:.3g} times as large as the a priori errors",
            code="global-test",
            ratio=summary["sigma_ratio"],
        )


def _warn_of_faults(summary: AdjustmentSummary) -> Iterator[Note]:
    """Yield the likeliest explanation of a misfit, and a note on the observations that were weighted down."""
    if summary["diagnosis"]:
        likeliest = summary["diagnosis"][0]
        if likeliest["cause"] == "observation":
            heading = WarningNote("likeliest blunder", code="heading")
        else:
            heading = WarningNote("diagnosis", code="heading")
        yield likeliest["message"].at(heading)
    weighted_down = summary["weighted_down"]
    if weighted_down:
        yield WarningNote(
            "weighted down {observations}: {listed}",
            code="weighted-down",
            observations=counted(len(weighted_down), "observation"),
            listed=join_notes(map(name_observation, weighted_down[:MAX_LISTED])),
        )
