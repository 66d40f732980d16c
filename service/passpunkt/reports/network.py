"""The report on an adjusted network."""

from functools import partial

from passpunkt.notes import counted
from passpunkt.reports import network_checks as checks
from passpunkt.reports.drawing import Picture
from passpunkt.reports.network_pictures import draw_heights, draw_network
from passpunkt.reports.page import Report, Section, Table, facts, figure, record
from passpunkt.survey.network.verdicts import called, small
from passpunkt.survey.records import AdjustedNetwork, Figures, Observation


def _named(observation: Observation) -> list[str]:
    to = f"{observation['back']} - {observation['to']}" if "back" in observation else observation["to"]
    return [observation["kind"], observation["from"], to]


def _value(value: float, unit: str) -> str:
    """Degrees or metres, in the input's own unit."""
    return (
        checks.sexagesimal(value) if unit == "deg" else figure(value, 5, 10 / 9) if unit == "gon" else figure(value, 4)
    )


def _summary(results: AdjustedNetwork) -> Table:
    test, worst, scale = results["global_test"], results["likeliest_blunder"], results["scale"]
    new, count = sum(not point["fixed"] for point in results["points"]), len(results["observations"])
    free = f" (free, datum defect {results['datum_defect']})" if results["datum_defect"] else ""
    rows = [
        [
            "Network",
            f"{counted(new, 'new point')}, {len(results['points']) - new} fixed, {counted(count, 'observation')}",
        ],
        ["Redundancy", f"{results['redundancy']:,}{free}"],
    ]
    if test:
        verdict = "passed" if test["passed"] else "failed"
        verdict += ", as the sigmas are too cautious" * (results["sigma_ratio"] < test["lower"])
        interval = f"{test['lower']:.2f} to {test['upper']:.2f} at {test['confidence']:.0%}"
        rows.append(["Sigma ratio", f"{results['sigma_ratio']:.3f}; global test {verdict} ({interval})"])
    if len(checked := [one for one in results["groups"] if one["sigma_ratio"] is not None]) > 1:
        rows.append(["By group", ", ".join(f"{one['kind']} {one['sigma_ratio']:.2f}" for one in checked)])
    if scale:
        rows.append(["Scale", f"distances measured {scale['ppm']:+.1f} ± {scale['sigma_ppm']:.1f} ppm too long"])
    if worst:
        rows.append(
            ["Largest Baarda's w", f"{worst['test']:+.2f}, of {called(worst)}; the limit is {worst['critical']:.2f}"]
        )
    rows += [["Or else" if place else "Diagnosis", one["message"]] for place, one in enumerate(results["diagnosis"])]
    if test and not results["diagnosis"]:
        rows.append(["Diagnosis", "no fault found"])
    rows += [
        ["Weighted down", f"{called(one)}, with a residual of {small(one['residual'], one['unit'], True)}"]
        for one in results["weighted_down"]
    ]
    rows += [
        [f"Distance {one['from']} - {one['to']}", f"{one['distance']:.4f} m ± {one['sigma'] * 1000:.1f} mm"]
        for one in results["distances"]
    ]
    return Table(["", ""], rows, names=2)


def _reductions(results: AdjustedNetwork) -> str:
    given, kinds = results["reductions"], {one["kind"] for one in results["groups"]}
    if not (results["system"] or given["radius"]):
        return "none but for the heights of instrument and target: the earth is taken as flat"
    plane = (
        f"the plane of {results['system']}"
        if results["system"]
        else f"a conformal plane, radius {given['radius']:.0f} m"
    )
    height = "" if given["height"] is None else f", at {given['height']:g} m where a point has no height"
    bending = f"; curvature, and refraction with k = {given['refraction']:g}" if kinds & {"slope", "zenith"} else ""
    return f"to the ellipsoid{height}, and to {plane}{bending}"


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
        return one["role"] + (f", height {one['height_role']}" if one["height_role"] not in (None, one["role"]) else "")

    rows = [[name, role(one), *(cell(one, key) for key in forms)] for name, one in errors.items()]
    header = ["id", "role", *(key.replace("sigma_", "σ ").replace("bearing", "bearing (°)") for key in forms)]
    return Section("Points", [f"Errors are {errors_are}, in mm.", Table(header, rows, 2)])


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


def network_report(name: str, results: AdjustedNetwork) -> Report:
    errors_are = results["errors_are"] if results["redundancy"] else "a priori"
    errors = {
        point["id"]: point | point["ellipse"] | ({} if results["redundancy"] else point["a_priori"])
        for point in results["points"]
    }
    if any(one["east"] is not None and not one["fixed"] for one in errors.values()):
        placed = {name: one for name, one in errors.items() if one["east"] is not None}
        picture = Picture(
            f"Standard error ellipses, {errors_are}. Triangles: fixed points.", partial(draw_network, results, placed)
        )
    else:
        levelled = {name: one for name, one in errors.items() if one["height"] is not None}
        picture = Picture(f"Standard errors of the heights, {errors_are}.", partial(draw_heights, levelled))
    setting = facts(["System", results["system"] or "none named"], ["Reductions", _reductions(results)])
    notes = [f"Note: {one}." for one in results["warnings"]]
    classical = [
        *checks.condition_sections(results),
        checks.stations_section(results["stations"]),
        checks.error_figures_section(results),
    ]
    return Report(
        f"Adjustment of {name}",
        [
            Section("Summary", [_summary(results)], brief=True),
            Section("Network", [*filter(None, [results["description"]]), setting, *notes, picture]),
            _points(errors, errors_are),
            *_observations(results),
            *([_orientations(results["orientations"])] if results["orientations"] else []),
            *(classical if results["conditions"]["directions"] else []),
            record(results["inputs"]),
        ],
    )
