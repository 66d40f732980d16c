"""The diagnosis and the warnings, as data and in words."""

import numpy as np

from passpunkt.core.notes import MOST_LISTED, Note, counted, join_notes, quoted, quoted_list
from passpunkt.survey.network import model
from passpunkt.survey.network.adjustment import Adjustment
from passpunkt.survey.network.diagnosis import Explanation
from passpunkt.survey.network.model import ARC_SECOND, Network
from passpunkt.survey.network.reduction import EARTH
from passpunkt.survey.records import AdjustedPoints, Figures, Label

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


def called(label: Label) -> Note:
    if label["from"] == label["to"]:
        return Note("the observed {kind} of {to}", code="observation", kind=label["kind"], to=quoted(label["to"]))
    kind, station, target = label["kind"], quoted(label["from"]), quoted(label["to"])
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


def _scale_advice(adjustment: Adjustment) -> Note:
    if not adjustment.surface.curved and np.nanmax(np.abs(adjustment.points)) > _PROJECTED:
        return Note(
            "if they are not yet reduced to the plane give --system and --height, and otherwise --scale", code="scale"
        )
    if adjustment.surface.curved and np.isnan(adjustment.places.heights).all():
        return Note("check --height, or give --scale to estimate it", code="scale")
    return Note("give --scale to estimate it", code="scale")


def _facts(adjustment: Adjustment, one: Explanation) -> Figures:
    network, facts = adjustment.network, one.facts
    if one.cause == "observation":
        row = facts["row"]
        size, label = float(facts["size"] * small_unit(network)[row]), network.label(row)
        words = Note(
            "{label} is off by about {small}",
            code="blunder",
            label=called(label),
            small=small(size, unit_name(network, row), True),
        )
        return {**label, "size": size, "message": words}
    if one.cause == "fixed point":
        name, off = network.ids[facts["point"]], {axis: float(value) for axis, value in reversed(facts["off"].items())}
        by = ", ".join(f"{value:+.3f} m in {axis}" for axis, value in off.items())
        return {
            "id": name,
            **off,
            "message": Note(
                "the fixed point {name} is off by about {by}", code="bad-fixed-point", name=quoted(name), by=by
            ),
        }
    if one.cause == "scale":
        ppm, hint = abs(facts["ppm"]), _scale_advice(adjustment)
        if facts["ppm"] > 0:
            words = Note(
                "the distances are {ppm:.1f} ppm longer than the fixed points have them; {hint}",
                code="scale",
                ppm=ppm,
                hint=hint,
            )
        else:
            words = Note(
                "the distances are {ppm:.1f} ppm shorter than the fixed points have them; {hint}",
                code="scale",
                ppm=ppm,
                hint=hint,
            )
        return facts | {"message": words}
    if one.cause == "weights":
        if facts["kind"]:
            words = Note(
                "the {kind} observations are about {factor:.1f} times as rough as their sigmas say",
                code="rough",
                kind=facts["kind"],
                factor=facts["factor"],
            )
        else:
            words = Note(
                "all observations are about {factor:.1f} times as rough as their sigmas say",
                code="rough",
                factor=facts["factor"],
            )
        return facts | {"message": words}
    if adjustment.redundancy == 1:
        return {
            "message": Note("something does not fit, but at a redundancy of 1 nothing can be located", code="misfit")
        }
    return {
        "message": Note(
            "something does not fit, and the next explanations fit alike; more observations would decide", code="misfit"
        )
    }


def describe_diagnosis(adjustment: Adjustment, found: list[Explanation]) -> list[Figures]:
    return [{"cause": one.cause, **_facts(adjustment, one), "sigma_ratio_without": one.left} for one in found]


def _on_reductions(adjustment: Adjustment) -> list[Note]:
    network, surface = adjustment.network, adjustment.surface
    lengths = network.value[network.of_kind(*model.LENGTHS) & (network.number >= 0)]
    if surface.curved and len(lengths) and surface.height is None:
        lacking = np.isnan(adjustment.places.heights) & network.observed & adjustment.placed
        if np.isnan(adjustment.places.heights).all():
            ppm, longest = 1e8 / EARTH, _A_HILL / EARTH * lengths.max() * 1000
            return [
                Note(
                    "no height is known, so the distances were taken to be on the ellipsoid already. If they are not, "
                    "each 100 m of height costs {ppm:.0f} ppm ({longest:.0f} mm on the longest, at a height of "
                    "{height:.0f} m): give --height",
                    code="reduction",
                    ppm=ppm,
                    longest=longest,
                    height=_A_HILL,
                )
            ]
        if lacking.any():
            return [
                Note(
                    "{points} without a height were reduced at the mean of the others",
                    code="reduction",
                    points=counted(int(lacking.sum()), "point"),
                )
            ]
    sights = np.abs(adjustment.points[network.target] - adjustment.points[network.station])[
        network.kind == model.ZENITH
    ]
    if not surface.curved and (drop := sights.max(initial=0) ** 2 / (2 * EARTH)) > _WORTH_A_WORD:
        return [
            Note(
                "the earth was taken as flat, which is {drop:.0f} mm in height on the longest sight; see --system",
                code="reduction",
                drop=drop * 1000,
            )
        ]
    return []


def _on_left_out(adjustment: Adjustment, results: AdjustedPoints) -> list[Note]:
    network, heights = adjustment.network, adjustment.part.heights_left_out
    warnings = [
        Note("left out {value}: {cause}", code="left-out", value=quoted_list([point["id"]]), cause=point["cause"])
        for point in results["left_out"]["points"]
    ]
    for cause in dict.fromkeys(heights.values()):
        points = quoted_list(network.ids[point] for point in heights if heights[point] == cause)
        warnings.append(
            Note("left out the vertical observations at {points}: {cause}", code="left-out", points=points, cause=cause)
        )
    if levelled := int((~np.isnan(network.zenith)).sum()):
        warnings.append(
            Note(
                "{distances} made horizontal by the zenith angle of the same sight",
                code="reduction",
                distances=counted(levelled, "slope distance"),
            )
        )
    if lost := results["left_out"]["observations"]:
        listed = quoted_list(f"{one['kind']} {one['from']} to {one['to']}" for one in lost)
        warnings.append(
            Note(
                "left out {observations} of such points, or of a set with one target: {listed}",
                code="left-out",
                observations=counted(len(lost), "observation"),
                listed=listed,
            )
        )
    if distant := adjustment.part.distant:
        warnings.append(
            Note(
                "these targets lend their azimuth, and get no coordinates: {names}",
                code="left-out",
                names=quoted_list(network.ids[one] for one in distant),
            )
        )
    return warnings


def _on_gamas_limit(adjustment: Adjustment) -> list[Note]:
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
        Note(
            "{observations} missed the coordinates by more than tol-abs, {gamas_limit:g} m. They were kept; GNU Gama "
            "would drop them, and so give other results",
            code="gamas-limit",
            observations=counted(count, "observation"),
            gamas_limit=network.gamas_limit,
        )
    ]


def warnings_for(adjustment: Adjustment, results: AdjustedPoints) -> list[Note]:
    warnings = [*_on_left_out(adjustment, results), *adjustment.network.notes, *_on_reductions(adjustment)]
    warnings += _on_gamas_limit(adjustment)
    if not (test := results["global_test"]) and adjustment.network.a_posteriori:
        warnings.append(
            Note(
                "there is no redundancy, so nothing checks the observations; the a posteriori errors are 0 and "
                "mean nothing, so use the a priori ones",
                code="no-redundancy",
            )
        )
    elif not test:
        warnings.append(Note("there is no redundancy, so nothing checks the observations", code="no-redundancy"))
    elif results["sigma_ratio"] > test["upper"]:
        ratio = results["sigma_ratio"]
        warnings.append(
            Note(
                "the global test fails: the residuals are {ratio:.3g} times as large as the a priori errors",
                code="global-test",
                ratio=ratio,
            )
        )
    for one in results["diagnosis"][:1]:
        warnings.append(one["message"].at("likeliest blunder" if one["cause"] == "observation" else "diagnosis"))
    if down := results["weighted_down"]:
        warnings.append(
            Note(
                "weighted down {observations}: {listed}",
                code="weighted-down",
                observations=counted(len(down), "observation"),
                listed=join_notes(map(called, down[:MOST_LISTED])),
            )
        )
    return warnings
