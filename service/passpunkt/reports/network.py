"""The report on an adjusted network."""

from functools import partial

from passpunkt.core.notes import Verbatim, counted, translate, words
from passpunkt.reports import network_checks as checks
from passpunkt.reports.drawing import Picture
from passpunkt.reports.network_pictures import draw_heights, draw_network
from passpunkt.reports.page import Report, Section, Table, facts, figure, record
from passpunkt.survey.network.verdicts import called, small
from passpunkt.survey.records import AdjustedNetwork, Figures, Observation


def _named(observation: Observation) -> list[str]:
    to = f"{observation['back']} - {observation['to']}" if "back" in observation else observation["to"]
    return [translate(observation["kind"]), observation["from"], to]


def _value(value: float, unit: str) -> str:
    """Degrees or metres, in the input's own unit."""
    return (
        checks.sexagesimal(value) if unit == "deg" else figure(value, 5, 10 / 9) if unit == "gon" else figure(value, 4)
    )


def _summary(results: AdjustedNetwork) -> Table:
    test, worst, scale = results["global_test"], results["likeliest_blunder"], results["scale"]
    new, count = sum(not point["fixed"] for point in results["points"]), len(results["observations"])
    free = (
        words(" (free, datum defect {datum_defect})", datum_defect=results["datum_defect"])
        if results["datum_defect"]
        else ""
    )
    rows = [
        [
            "Network",
            words(
                "{points}, {new} fixed, {observations}",
                points=counted(new, "new point"),
                new=len(results["points"]) - new,
                observations=counted(count, "observation"),
            ),
        ],
        ["Redundancy", f"{results['redundancy']:,}{free}"],
    ]
    if test:
        verdict = words("passed") if test["passed"] else words("failed")
        if results["sigma_ratio"] < test["lower"]:
            verdict = words("failed, as the sigmas are too cautious")
        interval = words(
            "{lower:.2f} to {upper:.2f} at {confidence:.0%}",
            lower=test["lower"],
            upper=test["upper"],
            confidence=test["confidence"],
        )
        rows.append(
            [
                "Sigma ratio",
                words(
                    "{sigma_ratio:.3f}; global test {verdict} ({interval})",
                    sigma_ratio=results["sigma_ratio"],
                    verdict=verdict,
                    interval=interval,
                ),
            ]
        )
    if len(checked := [one for one in results["groups"] if one["sigma_ratio"] is not None]) > 1:
        rows.append(["By group", ", ".join(f"{translate(one['kind'])} {one['sigma_ratio']:.2f}" for one in checked)])
    if scale:
        rows.append(
            [
                "Scale",
                words(
                    "distances measured {ppm:+.1f} ± {sigma_ppm:.1f} ppm too long",
                    ppm=scale["ppm"],
                    sigma_ppm=scale["sigma_ppm"],
                ),
            ]
        )
    if worst:
        rows.append(
            [
                "Largest Baarda's w",
                words(
                    "{test:+.2f}, of {called}; the limit is {critical:.2f}",
                    test=worst["test"],
                    called=called(worst),
                    critical=worst["critical"],
                ),
            ]
        )
    rows += [["Or else" if place else "Diagnosis", one["message"]] for place, one in enumerate(results["diagnosis"])]
    if test and not results["diagnosis"]:
        rows.append(["Diagnosis", "no fault found"])
    rows += [
        [
            "Weighted down",
            words(
                "{called}, with a residual of {small}",
                called=called(one),
                small=small(one["residual"], one["unit"], True),
            ),
        ]
        for one in results["weighted_down"]
    ]
    rows += [
        [
            words("Distance {value} - {to}", value=Verbatim(one["from"]), to=Verbatim(one["to"])),
            f"{one['distance']:.4f} m ± {one['sigma'] * 1000:.1f} mm",
        ]
        for one in results["distances"]
    ]
    return Table(["", ""], rows, names=2, translated=(0, 1))


def _reductions(results: AdjustedNetwork) -> str:
    given, kinds = results["reductions"], {one["kind"] for one in results["groups"]}
    if not (results["system"] or given["radius"]):
        return "none but for the heights of instrument and target: the earth is taken as flat"
    plane = (
        words("the plane of {system}", system=results["system"])
        if results["system"]
        else words("a conformal plane, radius {radius:.0f} m", radius=given["radius"])
    )
    height = (
        ""
        if given["height"] is None
        else words(", at {height:g} m where a point has no height", height=given["height"])
    )
    bending = (
        words("; curvature, and refraction with k = {refraction:g}", refraction=given["refraction"])
        if kinds & {"slope", "zenith"}
        else ""
    )
    return words("to the ellipsoid{height}, and to {plane}{bending}", height=height, plane=plane, bending=bending)


def _points(errors: dict[str, Figures], errors_are: str) -> Section:
    plane = {"east": (4, 1), "north": (4, 1), "sigma_east": (1, 1000), "sigma_north": (1, 1000)}
    plane |= {"major": (1, 1000), "minor": (1, 1000), "bearing": (1, 1)}
    forms = {
        key: form
        for key, form in (plane | {"height": (4, 1), "sigma_height": (1, 1000)}).items()
        if any(one[key] is not None for one in errors.values())
    }

    def cell(one: Figures, key: str) -> str:
        held = one["height_role" if "height" in key else "role"] == "fixed" and key not in ("east", "north", "height")
        return "" if held else figure(one[key], *forms[key])

    def role(one: Figures) -> str:
        return translate(one["role"]) + (
            words(", height {height_role}", height_role=one["height_role"])
            if one["height_role"] not in (None, one["role"])
            else ""
        )

    rows = [[name, role(one), *(cell(one, key) for key in forms)] for name, one in errors.items()]
    labels = {"sigma_east": "σ east", "sigma_north": "σ north", "sigma_height": "σ height", "bearing": "bearing (°)"}
    labels |= {"major": "major axis", "minor": "minor axis"}
    header = ["id", "role", *(labels.get(key, key) for key in forms)]
    return Section("Points", [words("Errors are {errors_are}, in mm.", errors_are=errors_are), Table(header, rows, 2)])


def _observations(results: AdjustedNetwork) -> list[Section]:
    values, tests = [], []
    for one in results["observations"]:
        unit = one["unit"]
        measured = _value(one["observed"], unit), small(one["residual"], unit, True), _value(one["adjusted"], unit)
        values.append([*_named(one), unit, *measured, small(one["reduction"], unit, True)])
        own = small(one["sigma"], unit), figure(one["redundancy"], 2), figure(one["test"], 2, signed=True)
        tests.append([*_named(one), *own, small(one["detectable"], unit), small(one["effect"], "m")])
    on_values = (
        "The residual is adjusted minus observed. The reduction then leads to the marks and the plane. "
        "1 cc is 0.0001 gon."
    )
    on_tests = (
        "The redundancy is the share of a blunder that shows in its own residual. Baarda's w is the residual over its "
        "own a priori standard deviation. Detectable is the smallest blunder that this test finds four times in five, "
        "and the effect is how far that blunder would move the target against the station."
    )
    names = ["kind", "from", "to"]
    return [
        Section(
            "Observations",
            [on_values, Table([*names, "unit", "observed", "residual", "adjusted", "reduction"], values, 4)],
        ),
        Section(
            "Tests",
            [on_tests, Table([*names, "σ a priori", "redundancy", "Baarda's w", "detectable", "effect"], tests, 3)],
        ),
    ]


def _orientations(sets: list[Figures]) -> Section:
    rows = [
        [one["station"], _value(one["orientation"], one["unit"]), one["unit"], small(one["sigma"], one["unit"])]
        for one in sets
    ]
    table = Table(["station", "orientation", "unit", "σ"], rows)
    return Section("Orientations", ["The bearing of each set's zero.", table])


def _verdict(results: AdjustedNetwork) -> str:
    test = results["global_test"]
    sound = test and test["passed"] and not (results["diagnosis"] or results["weighted_down"] or results["warnings"])
    return words("No check found a fault.") if sound else words("Review the tests and notes above before signing.")


def network_report(name: str, results: AdjustedNetwork) -> Report:
    errors_are = results["errors_are"] if results["redundancy"] else "a priori"
    errors = {
        point["id"]: point | point["ellipse"] | ({} if results["redundancy"] else point["a_priori"])
        for point in results["points"]
    }
    if any(one["east"] is not None and not one["fixed"] for one in errors.values()):
        placed = {name: one for name, one in errors.items() if one["east"] is not None}
        picture = Picture(
            words("Standard error ellipses, {errors_are}. Triangles: fixed points.", errors_are=errors_are),
            partial(draw_network, results, placed),
        )
    else:
        levelled = {name: one for name, one in errors.items() if one["height"] is not None}
        picture = Picture(
            words("Standard errors of the heights, {errors_are}.", errors_are=errors_are),
            partial(draw_heights, levelled),
        )
    setting = facts(["System", results["system"] or "none named"], ["Reductions", _reductions(results)])
    notes = [words("Note: {one}.", one=one) for one in results["warnings"]]
    classical = [
        *checks.condition_sections(results),
        checks.stations_section(results["stations"]),
        checks.error_figures_section(results),
    ]
    return Report(
        words("Adjustment of {name}", name=Verbatim(name)),
        [
            Section("Summary", [_summary(results)], brief=True, printed=False),
            Section("Summary", [setting, _summary(results), *notes]),
            Section("Network", [*filter(None, [Verbatim(results["description"] or "")]), picture]),
            _points(errors, errors_are),
            *_observations(results),
            *([_orientations(results["orientations"])] if results["orientations"] else []),
            *(classical if results["conditions"]["directions"] else []),
            record(results["inputs"]),
        ],
        _verdict(results),
    )
