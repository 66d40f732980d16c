"""The protocol of a file's transformation: what an office signs."""

from typing import Any

import numpy as np

from passpunkt.arrays import plane
from passpunkt.errors import LISTED, counted, named
from passpunkt.formats.audit.sketch import Sketch
from passpunkt.formats.mover import step_name
from passpunkt.reports import drawing
from passpunkt.reports.drawing import Picture
from passpunkt.reports.page import Alert, Report, Section, Table, facts, figure, record
from passpunkt.reports.protocol import system_name
from passpunkt.reports.tables import table_report
from passpunkt.systems import System
from passpunkt.transformer.route import Route
from passpunkt.workshop.making import Made

Facts = dict[str, Any]


def _length(metres: float) -> str:
    return f"{metres:.3f} m" if metres >= 1 else f"{metres * 1000:.{1 if metres >= 1e-4 else 3}f} mm"


def _summary(done: Facts, routes: list[Route]) -> Section:
    spread, polygons = done["accuracy"], done["polygons"]
    alerts = [f"{counted(done[key], 'position')} {key}." for key in ("refused", "extrapolated") if done[key]]
    if polygons and polygons["became_invalid"]:
        alerts.append(f"{counted(polygons['became_invalid'], 'polygon')} became invalid: {named(polygons['invalid'])}.")
    words = {"least": "least", "median": "median", "p95": "95% within", "largest": "largest"}
    accuracy = ", ".join(f"{word} {_length(spread[key])}" for key, word in words.items() if spread[key] is not None)
    unstated = f"not stated for {counted(spread['unstated'], 'position')}" if spread["unstated"] else ""
    table = facts(
        ["Format", done["format"]],
        ["From", "; ".join(dict.fromkeys(system_name(route.source) for route in routes)) or "-"],
        ["To", system_name(routes[0].target) if routes else "-"],
        *([f"Step {number}", step_name(step)] for number, step in enumerate(done["steps"], 1)),
        ["Options", ", ".join(f"{name}={value}" for name, value in done["options"].items())]
        if done["options"]
        else None,
        ["Positions", f"{done['points']:,}"],
        ["Accuracy", "; ".join(filter(None, (accuracy, unstated))) or "-"],
    )
    meaning = (
        "The accuracy is the transformation's own RMS error of a position. It adds to that of the coordinates given."
    )
    return Section("Result", [*map(Alert, alerts), table, meaning])


def _map(sketch: Sketch, target: System | None, made: Made | None) -> Picture:
    def draw(canvas: Any) -> None:
        axes = drawing.map_axes(canvas.add_subplot())
        path = np.concatenate([np.r_[line, plane(np.nan, np.nan)] for line in sketch.lines] or [[]])
        axes.plot(path.imag, path.real, color=drawing.INK, linewidth=0.4)
        axes.plot(sketch.points.imag, sketch.points.real, ".", color=drawing.INK, markersize=2 if path.size else 4)
        if made:
            used = made.prepared.used
            axes.plot(used.target.imag, used.target.real, "^", color=drawing.BLUE, markersize=6)
        if target:
            unit = "°" if target.geographic else "m" if target.unit == 1 else "ft"
            axes.set(xlabel=f"{target.axes[0]} ({unit})", ylabel=f"{target.axes[1]} ({unit})")
            axes.set_aspect(1 / np.cos(np.radians(np.mean(axes.get_ylim()))) if target.geographic else 1)
        if target and target.axes[0] == "west":
            axes.invert_xaxis()
            axes.invert_yaxis()

    sample = f" One feature in {sketch.stride} is drawn." if sketch.stride > 1 else ""
    return Picture(f"The result{', and the pass points as triangles' if made else ''}.{sample}", draw)


def _areas(polygons: Facts) -> Section:
    def row(name: str, one: Facts) -> list[str]:
        changes = one["area_after"] - one["area_before"], one["projection"], one["survey"]
        areas = (figure(one[key], 2) for key in ("area_before", "area_after"))
        return [name, *areas, *(figure(change, 3, signed=True) for change in changes)]

    header = ["feature", "before", "after", "change", "by projection", "by survey"]
    largest = [row(one["feature"], one) for one in polygons["largest"][:LISTED]]
    words = (
        "In square metres, computed from the coordinates; registered areas are not changed. The projection's share "
        "follows from the scales of the two planes. The rest is the survey's. These are the largest changes; "
        "the JSON form lists more."
    )
    validity = facts(
        ["Invalid before", f"{polygons['invalid_before']:,}"], ["Became invalid", f"{polygons['became_invalid']:,}"]
    )
    return Section("Areas", [words, Table(header, [row(f"all {polygons['count']:,}", polygons), *largest]), validity])


def _bends(sides: list[Facts]) -> Section:
    words = (
        "Only corners move, so a straight side stays straight. A point on it, moved alone, would leave it by up to "
        "this much. The longest sides were tried."
    )
    rows = [[side["feature"], figure(side["length"], 1), figure(side["bend"], 2, 1000)] for side in sides[:10]]
    return Section("Straight sides", [words, Table(["feature", "length (m)", "bend (mm)"], rows)])


def job_report(done: Facts, sketch: Sketch, routes: list[Route], made: Made | None) -> Report:
    layers = [
        [one["name"], one["declared"] or "-", f"{one['features']:,}", f"{one['positions']:,}"] for one in done["layers"]
    ]
    files = [
        {"name": f"{role}: {one['name']}", "sha256": one["sha256"]}
        for role in ("input", "output", "table")
        for one in done[f"{role}s"]
    ]
    own = [one for one in table_report("", made, []).sections if one.heading != "Record"] if made else []
    sections = [
        _summary(done, routes),
        Section("Notes", [f"{note[0].upper()}{note[1:]}." for note in done["notes"]] or ["None."]),
        Section("Map", [_map(sketch, routes[0].target if routes else None, made)]),
        Section("Layers", [Table(["layer", "declared system", "features", "positions"], layers, names=2)]),
        *([_areas(done["polygons"])] if done["polygons"] else []),
        *([_bends(done["bends"])] if done["bends"] else []),
        *(Section(f"Transformation: {one.heading}", one.parts, printed=one.printed) for one in own),
        record(files, ["Checked and signed", ""]),
    ]
    return Report(f"Transformation of {done['inputs'][0]['name']}", sections)
