"""The diagnosis and the warnings, as data and in words."""

from typing import Any

import numpy as np

from passpunkt.errors import LISTED, counted, named, quoted
from passpunkt.survey.network import model
from passpunkt.survey.network.adjustment import Adjustment
from passpunkt.survey.network.diagnosis import Explanation
from passpunkt.survey.network.model import ARC_SECOND, Network
from passpunkt.survey.network.reduction import EARTH

Results = dict[str, Any]
CC = np.pi / 2e6
"""0.0001 gon."""
_PROJECTED = 1e5
"""Metres. Coordinates as large as this are hardly those of a site."""
_A_HILL = 600.0
_WORTH_A_WORD = 0.001


def small_unit(network: Network) -> np.ndarray:
    """What turns radians and metres into the results' arc seconds and metres, in the input's sense."""
    return np.where(network.angular, np.where(network.kind == model.ZENITH, 1, network.sense) / ARC_SECOND, 1)


def unit_name(network: Network, row: int) -> str:
    return "m" if not network.angular[row] else "gon" if network.in_gon[row] else "deg"


def small(value: float | None, unit: str, signed: bool = False) -> str:
    """Arc seconds or metres, in the small unit that goes with the input's own."""
    factor, decimals, name = {"m": (1000, 1, " mm"), "deg": (1, 2, "″"), "gon": (ARC_SECOND / CC, 1, " cc")}[unit]
    return "-" if value is None else f"{value * factor:{'+' if signed else ''}z.{decimals}f}{name}"


def called(label: Results) -> str:
    if label["from"] == label["to"]:
        return f"the observed {label['kind']} of {quoted(label['to'])}"
    start = (
        f"at {quoted(label['from'])} from {quoted(label['back'])}"
        if "back" in label
        else f"from {quoted(label['from'])}"
    )
    return f"the {label['kind']} {start} to {quoted(label['to'])}"


def _scale_advice(adjustment: Adjustment) -> str:
    if not adjustment.surface.curved and np.nanmax(np.abs(adjustment.points)) > _PROJECTED:
        return "if they are not yet reduced to the plane give --system and --height, and otherwise --scale"
    without_heights = adjustment.surface.curved and np.isnan(adjustment.places.heights).all()
    return ("check --height, or " if without_heights else "") + "give --scale to estimate it"


def _facts(adjustment: Adjustment, one: Explanation) -> Results:
    network, facts = adjustment.network, one.facts
    if one.cause == "observation":
        row = facts["row"]
        size, label = float(facts["size"] * small_unit(network)[row]), network.label(row)
        words = f"{called(label)} is off by about {small(size, unit_name(network, row), True)}"
        return label | {"size": size, "message": words}
    if one.cause == "fixed point":
        name, off = network.ids[facts["point"]], {axis: float(value) for axis, value in reversed(facts["off"].items())}
        by = ", ".join(f"{value:+.3f} m in {axis}" for axis, value in off.items())
        return {"id": name, **off, "message": f"the fixed point {quoted(name)} is off by about {by}"}
    if one.cause == "scale":
        way = "longer" if facts["ppm"] > 0 else "shorter"
        words = f"the distances are {abs(facts['ppm']):.1f} ppm {way} than the fixed points have them"
        return facts | {"message": f"{words}; {_scale_advice(adjustment)}"}
    if one.cause == "weights":
        whose = f"the {facts['kind']} observations" if facts["kind"] else "all observations"
        return facts | {"message": f"{whose} are about {facts['factor']:.1f} times as rough as their sigmas say"}
    if adjustment.redundancy == 1:
        return {"message": "something does not fit, but at a redundancy of 1 nothing can be located"}
    return {"message": "something does not fit, and the next explanations fit alike; more observations would decide"}


def describe_diagnosis(adjustment: Adjustment, found: list[Explanation]) -> list[Results]:
    return [{"cause": one.cause, **_facts(adjustment, one), "sigma_ratio_without": one.left} for one in found]


def _on_reductions(adjustment: Adjustment) -> list[str]:
    network, surface = adjustment.network, adjustment.surface
    lengths = network.value[network.of_kind(*model.LENGTHS) & (network.number >= 0)]
    if surface.curved and len(lengths) and surface.height is None:
        lacking = np.isnan(adjustment.places.heights) & network.observed & adjustment.placed
        if np.isnan(adjustment.places.heights).all():
            cost = f"{_A_HILL / EARTH * lengths.max() * 1000:.0f} mm on the longest, at a height of {_A_HILL:.0f} m"
            return [
                "no height is known, so the distances were taken to be on the ellipsoid already. If they are not, "
                f"each 100 m of height costs {1e8 / EARTH:.0f} ppm ({cost}): give --height"
            ]
        if lacking.any():
            return [f"{counted(int(lacking.sum()), 'point')} without a height were reduced at the mean of the others"]
    sights = np.abs(adjustment.points[network.target] - adjustment.points[network.station])[
        network.kind == model.ZENITH
    ]
    if not surface.curved and (drop := sights.max(initial=0) ** 2 / (2 * EARTH)) > _WORTH_A_WORD:
        return [
            f"the earth was taken as flat, which is {drop * 1000:.0f} mm in height on the longest sight; see --system"
        ]
    return []


def _on_left_out(adjustment: Adjustment, results: Results) -> list[str]:
    network, heights = adjustment.network, adjustment.part.heights_left_out
    warnings = [f"left out {named([point['id']])}: {point['cause']}" for point in results["left_out"]["points"]]
    for cause in dict.fromkeys(heights.values()):
        points = named(network.ids[point] for point in heights if heights[point] == cause)
        warnings.append(f"left out the vertical observations at {points}: {cause}")
    if levelled := int((~np.isnan(network.zenith)).sum()):
        warnings.append(f"{counted(levelled, 'slope distance')} made horizontal by the zenith angle of the same sight")
    if lost := results["left_out"]["observations"]:
        listed = named(f"{one['kind']} {one['from']} to {one['to']}" for one in lost)
        warnings.append(
            f"left out {counted(len(lost), 'observation')} of such points, or of a set with one target: {listed}"
        )
    if distant := adjustment.part.distant:
        warnings.append(
            f"these targets lend their azimuth, and get no coordinates: {named(network.ids[one] for one in distant)}"
        )
    return warnings


def _on_gamas_limit(adjustment: Adjustment) -> list[str]:
    network, equations = adjustment.network, adjustment.equations
    if network.gamas_limit is None:
        return []
    misfits = np.abs(equations.misfits(adjustment.start, network.value + adjustment.reductions))
    misfits *= equations.levers(adjustment.start)
    # Where starting values are computed, Gama's differ from ours.
    given = network.among(~np.isnan(network.points) | ~network.observed)
    misfits = np.where(given, misfits, np.abs(adjustment.residuals) * ~network.angular)
    if not (count := int((misfits > network.gamas_limit).sum())):
        return []
    return [
        f"{counted(count, 'observation')} missed the coordinates by more than tol-abs, {network.gamas_limit:g} m. "
        "They were kept; GNU Gama would drop them, and so give other results"
    ]


def warnings_for(adjustment: Adjustment, results: Results) -> list[str]:
    warnings = [*_on_left_out(adjustment, results), *adjustment.network.notes, *_on_reductions(adjustment)]
    warnings += _on_gamas_limit(adjustment)
    if not results["redundancy"]:
        zero = "; the a posteriori errors are 0 and mean nothing, so use the a priori ones"
        warnings.append(
            f"there is no redundancy, so nothing checks the observations{zero * adjustment.network.a_posteriori}"
        )
    elif results["sigma_ratio"] > results["global_test"]["upper"]:
        ratio = results["sigma_ratio"]
        warnings.append(f"the global test fails: the residuals are {ratio:.3g} times as large as the a priori errors")
    for one in results["diagnosis"][:1]:
        warnings.append(f"{'likeliest blunder' if one['cause'] == 'observation' else 'diagnosis'}: {one['message']}")
    if down := results["weighted_down"]:
        warnings.append(f"weighted down {counted(len(down), 'observation')}: {'; '.join(map(called, down[:LISTED]))}")
    return warnings
