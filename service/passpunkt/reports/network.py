"""The report on an adjusted network."""

from collections.abc import Iterator
from functools import partial
from typing import Literal, NamedTuple, cast

from passpunkt.core.notes import Verbatim, counted, render_text, texts_of_level, translate
from passpunkt.reports.drawing import Picture
from passpunkt.reports.network_checks import classical_check_sections
from passpunkt.reports.network_pictures import ReportedPoint, draw_heights, draw_network
from passpunkt.reports.page import Report, Section, Table, fact_table, format_number, record_section
from passpunkt.survey.network.messages import name_observation
from passpunkt.survey.network.units import format_small, format_value
from passpunkt.survey.records import AdjustedNetwork, Distance, GlobalTest, Observation, Orientation


class _PointColumn(NamedTuple):
    """A column of figures in the table of points."""

    key: Literal["east", "north", "sigma_east", "sigma_north", "major", "minor", "bearing", "height", "sigma_height"]
    decimals: int
    factor: float = 1
    blank_if_fixed: Literal["role", "height_role"] | None = None
    """For an error, the role that says whether its coordinate is fixed, and so has none."""


_POINT_COLUMNS = (
    _PointColumn("east", 4),
    _PointColumn("north", 4),
    _PointColumn("sigma_east", 1, 1000, "role"),
    _PointColumn("sigma_north", 1, 1000, "role"),
    _PointColumn("major", 1, 1000, "role"),
    _PointColumn("minor", 1, 1000, "role"),
    _PointColumn("bearing", 1, 1, "role"),
    _PointColumn("height", 4),
    _PointColumn("sigma_height", 1, 1000, "height_role"),
)
_POINT_COLUMN_TITLES = {
    "east": "east",
    "north": "north",
    "sigma_east": "σ east",
    "sigma_north": "σ north",
    "major": "major axis",
    "minor": "minor axis",
    "bearing": "bearing (°)",
    "height": "height",
    "sigma_height": "σ height",
}


def network_report(name: str, results: AdjustedNetwork) -> Report:
    """Return the report on the network of that name. Without redundancy it states the a priori errors."""
    errors_are = results["errors_are"] if results["redundancy"] else "a priori"
    points = _reported_points(results)
    summary = _summary_table(results)
    settings = fact_table(["System", results["system"] or "none named"], ["Reductions", _describe_reductions(results)])
    notes = [render_text("Note: {one}.", one=text) for text in texts_of_level(results["remarks"], "info")]
    sections = [
        # A terminal shows the summary alone, and the page shows it between the settings and the notes.
        Section("Summary", [summary], is_in_terminal=True, is_in_html=False),
        Section("Summary", [settings, summary, *notes]),
        _picture_section(results, points, errors_are),
        _points_section(points, errors_are),
        _observations_section(results["observations"]),
        _tests_section(results["observations"]),
    ]
    if results["orientations"]:
        sections.append(_orientations_section(results["orientations"]))
    sections += classical_check_sections(results)
    sections.append(record_section(results["inputs"]))
    report = Report(render_text("Adjustment of {name}", name=Verbatim(name)), sections, _conclusion(results))
    return report.with_warnings(texts_of_level(results["remarks"], "warning"))


def _reported_points(results: AdjustedNetwork) -> list[ReportedPoint]:
    """Return the points with their stated errors, or with the a priori ones where there is no redundancy."""
    points = []
    for point in results["points"]:
        members = {**point, **point["ellipse"]}
        if not results["redundancy"]:
            members.update(point["a_priori"])
        points.append(cast(ReportedPoint, members))
    return points


def _conclusion(results: AdjustedNetwork) -> str:
    test = results["global_test"]
    has_findings = results["diagnosis"] or results["weighted_down"] or results["warnings"]
    if test and test["passed"] and not has_findings:
        return render_text("No check found a fault.")
    return render_text("Review the tests and notes above before signing.")


def _summary_table(results: AdjustedNetwork) -> Table:
    rows = [*_size_rows(results), *_fit_rows(results), *_fault_rows(results), *map(_distance_row, results["distances"])]
    return Table(["", ""], rows, name_columns=2, translated_columns=(0, 1))


def _size_rows(results: AdjustedNetwork) -> Iterator[list[str]]:
    """Yield the summary's rows on the numbers of points and observations, and on the redundancy."""
    fixed_count = sum(point["fixed"] for point in results["points"])
    counts = render_text(
        "{points}, {new} fixed, {observations}",
        points=counted(len(results["points"]) - fixed_count, "new point"),
        new=fixed_count,
        observations=counted(len(results["observations"]), "observation"),
    )
    yield ["Network", counts]
    redundancy = f"{results['redundancy']:,}"
    if results["datum_defect"]:
        redundancy += render_text(" (free, datum defect {datum_defect})", datum_defect=results["datum_defect"])
    yield ["Redundancy", redundancy]


def _fit_rows(results: AdjustedNetwork) -> Iterator[list[str]]:
    """Yield the summary's rows on the global test, the groups and the estimated scale."""
    if results["global_test"]:
        yield ["Sigma ratio", _describe_global_test(results["sigma_ratio"], results["global_test"])]
    group_ratios = [
        f"{translate(group['kind'])} {group['sigma_ratio']:.2f}"
        for group in results["groups"]
        if group["sigma_ratio"] is not None
    ]
    if len(group_ratios) > 1:
        yield ["By group", ", ".join(group_ratios)]
    if results["scale"]:
        yield ["Scale", render_text("distances measured {ppm:+.1f} ± {sigma_ppm:.1f} ppm too long", **results["scale"])]


def _describe_global_test(sigma_ratio: float, test: GlobalTest) -> str:
    if sigma_ratio < test["lower"]:
        outcome = render_text("failed, as the sigmas are too cautious")
    elif test["passed"]:
        outcome = render_text("passed")
    else:
        outcome = render_text("failed")
    interval = render_text(
        "{lower:.2f} to {upper:.2f} at {confidence:.0%}",
        lower=test["lower"],
        upper=test["upper"],
        confidence=test["confidence"],
    )
    return render_text(
        "{sigma_ratio:.3f}; global test {verdict} ({interval})",
        sigma_ratio=sigma_ratio,
        verdict=outcome,
        interval=interval,
    )


def _fault_rows(results: AdjustedNetwork) -> Iterator[list[str]]:
    """Yield the summary's rows on the largest test, the diagnosis, and what was weighted down."""
    blunder = results["likeliest_blunder"]
    if blunder:
        largest_test = render_text(
            "{test:+.2f}, of {called}; the limit is {critical:.2f}",
            test=blunder["test"],
            called=name_observation(blunder),
            critical=blunder["critical"],
        )
        yield ["Largest Baarda's w", largest_test]
    if results["diagnosis"]:
        likeliest, *alternatives = results["diagnosis"]
        yield ["Diagnosis", likeliest["message"]]
        for alternative in alternatives:
            yield ["Or else", alternative["message"]]
    elif results["global_test"]:
        yield ["Diagnosis", "no fault found"]
    for observation in results["weighted_down"]:
        residual = format_small(observation["residual"], observation["unit"], signed=True)
        text = render_text("{called}, with a residual of {small}", called=name_observation(observation), small=residual)
        yield ["Weighted down", text]


def _distance_row(distance: Distance) -> list[str]:
    return [
        render_text("Distance {value} - {to}", value=Verbatim(distance["from"]), to=Verbatim(distance["to"])),
        f"{distance['distance']:.4f} m ± {distance['sigma'] * 1000:.1f} mm",
    ]


def _describe_reductions(results: AdjustedNetwork) -> str:
    """Return in words how the observations were reduced."""
    settings = results["reductions"]
    if results["system"]:
        plane = render_text("the plane of {system}", system=results["system"])
    elif settings["radius"]:
        plane = render_text("a conformal plane, radius {radius:.0f} m", radius=settings["radius"])
    else:
        return "none but for the heights of instrument and target: the earth is taken as flat"
    height = ""
    if settings["height"] is not None:
        height = render_text(", at {height:g} m where a point has no height", height=settings["height"])
    refraction = ""
    if any(group["kind"] in ("slope", "zenith") for group in results["groups"]):
        refraction = render_text(
            "; curvature, and refraction with k = {refraction:g}", refraction=settings["refraction"]
        )
    return render_text(
        "to the ellipsoid{height}, and to {plane}{bending}", height=height, plane=plane, bending=refraction
    )


def _picture_section(results: AdjustedNetwork, points: list[ReportedPoint], errors_are: str) -> Section:
    """Return the network's description and its plan. One without new positions gets a chart of its heights' errors."""
    with_position = [point for point in points if point["east"] is not None]
    if any(not point["fixed"] for point in with_position):
        caption = render_text("Standard error ellipses, {errors_are}. Triangles: fixed points.", errors_are=errors_are)
        picture = Picture(caption, partial(draw_network, results, with_position))
    else:
        caption = render_text("Standard errors of the heights, {errors_are}.", errors_are=errors_are)
        picture = Picture(caption, partial(draw_heights, [point for point in points if point["height"] is not None]))
    if results["description"]:
        return Section("Network", [Verbatim(results["description"]), picture])
    return Section("Network", [picture])


def _points_section(points: list[ReportedPoint], errors_are: str) -> Section:
    """Return the table of points, without the columns that no point has."""
    columns = [column for column in _POINT_COLUMNS if any(point[column.key] is not None for point in points)]
    header = ["id", "role", *(_POINT_COLUMN_TITLES[column.key] for column in columns)]
    rows = [
        [point["id"], _describe_role(point), *(_point_cell(point, column) for column in columns)] for point in points
    ]
    introduction = render_text("Errors are {errors_are}, in mm.", errors_are=errors_are)
    return Section("Points", [introduction, Table(header, rows, name_columns=2)])


def _describe_role(point: ReportedPoint) -> str:
    """Return a point's role, with that of its height if it differs."""
    role = translate(point["role"])
    if point["height_role"] in (None, point["role"]):
        return role
    return role + render_text(", height {height_role}", height_role=point["height_role"])


def _point_cell(point: ReportedPoint, column: _PointColumn) -> str:
    if column.blank_if_fixed and point[column.blank_if_fixed] == "fixed":
        return ""
    return format_number(point[column.key], column.decimals, column.factor)


def _label_cells(observation: Observation) -> list[str]:
    """Return the cells that name an observation: its kind, its station, and its targets."""
    targets = f"{observation['back']} - {observation['to']}" if "back" in observation else observation["to"]
    return [translate(observation["kind"]), observation["from"], targets]


def _observations_section(observations: list[Observation]) -> Section:
    explanation = (
        "The residual is adjusted minus observed. The reduction then leads to the marks and the plane. "
        "1 cc is 0.0001 gon."
    )
    header = ["kind", "from", "to", "unit", "observed", "residual", "adjusted", "reduction"]
    rows = [
        [
            *_label_cells(observation),
            observation["unit"],
            format_value(observation["observed"], observation["unit"]),
            format_small(observation["residual"], observation["unit"], signed=True),
            format_value(observation["adjusted"], observation["unit"]),
            format_small(observation["reduction"], observation["unit"], signed=True),
        ]
        for observation in observations
    ]
    return Section("Observations", [explanation, Table(header, rows, name_columns=4)])


def _tests_section(observations: list[Observation]) -> Section:
    explanation = (
        "The redundancy is the share of a blunder that shows in its own residual. Baarda's w is the residual over its "
        "own a priori standard deviation. Detectable is the smallest blunder that this test finds four times in five, "
        "and the effect is how far that blunder would move the target against the station."
    )
    header = ["kind", "from", "to", "σ a priori", "redundancy", "Baarda's w", "detectable", "effect"]
    rows = [
        [
            *_label_cells(observation),
            format_small(observation["sigma"], observation["unit"]),
            format_number(observation["redundancy"], 2),
            format_number(observation["test"], 2, signed=True),
            format_small(observation["detectable"], observation["unit"]),
            format_small(observation["effect"], "m"),
        ]
        for observation in observations
    ]
    return Section("Tests", [explanation, Table(header, rows, name_columns=3)])


def _orientations_section(orientations: list[Orientation]) -> Section:
    rows = [
        [
            orientation["station"],
            format_value(orientation["orientation"], orientation["unit"]),
            orientation["unit"],
            format_small(orientation["sigma"], orientation["unit"]),
        ]
        for orientation in orientations
    ]
    table = Table(["station", "orientation", "unit", "σ"], rows)
    return Section("Orientations", ["The bearing of each set's zero.", table])
