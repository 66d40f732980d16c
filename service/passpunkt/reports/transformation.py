"""The protocol of a file's transformation: what an office signs."""

from typing import Any

import numpy as np

from passpunkt.arrays import plane
from passpunkt.checks.audit import AreaChange, Audit, Side
from passpunkt.checks.sketch import Sketch
from passpunkt.files import Fingerprint
from passpunkt.job import Outcome
from passpunkt.job.outcome import length, step_name
from passpunkt.notes import LISTED, counted, named
from passpunkt.reports import drawing
from passpunkt.reports.drawing import Picture
from passpunkt.reports.page import Alert, Report, Section, Table, facts, figure, record
from passpunkt.reports.protocol import system_name
from passpunkt.reports.tables import table_report
from passpunkt.systems import System
from passpunkt.tables.new_table import NewTable


def _heights(outcome: Outcome) -> list[list[str]]:
    if not (found := outcome.heights):
        return []
    return [
        ["Heights", f"{found['source'] or '-'} → {found['target'] or '-'}"],
        ["Change of height", "{least:+.4f} … {largest:+.4f} m, ⌀ {mean:+.4f} m".format(**found)],
        ["Accuracy of heights", length(found["worst_accuracy"]) if found["worst_accuracy"] else "unknown"],
    ]


def _summary(outcome: Outcome, audit: Audit) -> Section:
    counts, routes = {"refused": outcome.refused, "extrapolated": outcome.extrapolated}, outcome.routes
    alerts = [f"{counted(count, 'position')} {fate}." for fate, count in counts.items() if count]
    if audit.became_invalid:
        alerts.append(f"{counted(audit.became_invalid, 'polygon')} became invalid: {named(audit.invalid)}.")
    words = {"least": "least", "median": "median", "p95": "95% within", "largest": "largest"}
    accuracy = ", ".join(f"{words[key]} {length(size)}" for key, size in audit.accuracy.items() if size is not None)
    unstated = f"not stated for {counted(audit.unstated, 'position')}" if audit.unstated else ""
    stated = ", ".join(f"{name}={value}" for name, value in outcome.stated.items())
    table = facts(
        ["Format", outcome.format],
        ["From", "; ".join(dict.fromkeys(system_name(route.source) for route in routes)) or "-"],
        ["To", system_name(routes[0].target) if routes else "-"],
        *([f"Step {number}", step_name(step)] for number, step in enumerate(outcome.steps, 1)),
        ["Options", stated] if stated else None,
        ["Positions", f"{outcome.points:,}"],
        outcome.place
        and ["Place", "{distance_km:g} km from {name} ({country}), at {lon:.4f}, {lat:.4f}".format(**outcome.place)],
        ["Accuracy", "; ".join(filter(None, (accuracy, unstated))) or "-"],
        *_heights(outcome),
    )
    meaning = (
        "The accuracy is the transformation's own RMS error of a position. It adds to that of the coordinates given."
    )
    return Section("Result", [*map(Alert, alerts), table, meaning])


def _map(sketch: Sketch, target: System | None, table: NewTable | None) -> Picture:
    def draw(canvas: Any) -> None:
        axes = drawing.map_axes(canvas.add_subplot())
        path = np.concatenate([np.r_[line, plane(np.nan, np.nan)] for line in sketch.lines] or [[]])
        axes.plot(path.imag, path.real, color=drawing.INK, linewidth=0.4)
        axes.plot(sketch.points.imag, sketch.points.real, ".", color=drawing.INK, markersize=2 if path.size else 4)
        if table:
            used = table.prepared.used
            axes.plot(used.target.imag, used.target.real, "^", color=drawing.BLUE, markersize=6)
        if target:
            unit = "°" if target.geographic else "m" if target.unit == 1 else "ft"
            axes.set(xlabel=f"{target.axes[0]} ({unit})", ylabel=f"{target.axes[1]} ({unit})")
            axes.set_aspect(1 / np.cos(np.radians(np.mean(axes.get_ylim()))) if target.geographic else 1)
        if target and target.axes[0] == "west":
            axes.invert_xaxis()
            axes.invert_yaxis()

    sample = f" One feature in {sketch.stride} is drawn." if sketch.stride > 1 else ""
    return Picture(f"The result{', and the pass points as triangles' if table else ''}.{sample}", draw)


def _areas(audit: Audit) -> Section:
    def row(one: AreaChange) -> list[str]:
        changes = one["area_after"] - one["area_before"], one["projection"], one["survey"]
        areas = figure(one["area_before"], 2), figure(one["area_after"], 2)
        return [one["feature"], *areas, *(figure(change, 3, signed=True) for change in changes)]

    header = ["feature", "before", "after", "change", "by projection", "by survey"]
    words = (
        "In square metres, computed from the coordinates; registered areas are not changed. The projection's share "
        "follows from the scales of the two planes. The rest is the survey's. These are the largest changes; "
        "the JSON form lists more."
    )
    validity = facts(["Invalid before", f"{audit.invalid_before:,}"], ["Became invalid", f"{audit.became_invalid:,}"])
    return Section("Areas", [words, Table(header, [*map(row, [audit.total, *audit.parcels[:LISTED]])]), validity])


def _bends(sides: list[Side]) -> Section:
    words = (
        "Only corners move, so a straight side stays straight. A point on it, moved alone, would leave it by up to "
        "this much. The longest sides were tried."
    )
    rows = [[side["feature"], figure(side["length"], 1), figure(side["bend"], 2, 1000)] for side in sides[:10]]
    return Section("Straight sides", [words, Table(["feature", "length (m)", "bend (mm)"], rows)])


def job_report(outcome: Outcome) -> Report:
    audit, table, routes = outcome.audit, outcome.table, outcome.routes
    assert audit is not None
    layers = [
        [one["name"], one["declared"] or "-", f"{one['features']:,}", f"{one['positions']:,}"]
        for one in outcome.layers.values()
    ]
    files = [
        Fingerprint(name=f"{role[:-1]}: {one['name']}", sha256=one["sha256"])
        for role, listed in outcome.files.items()
        for one in listed
    ]
    own = [one for one in table_report("", table, []).sections if one.heading != "Record"] if table else []
    sections = [
        _summary(outcome, audit),
        Section("Notes", [f"{note[0].upper()}{note[1:]}." for note in outcome.notes] or ["None."]),
        Section("Map", [_map(audit.sketch, routes[0].target if routes else None, table)]),
        Section("Layers", [Table(["layer", "declared system", "features", "positions"], layers, names=2)]),
        *([_areas(audit)] if audit.polygons else []),
        *([_bends(audit.bends)] if audit.bends else []),
        *(Section(f"Transformation: {one.heading}", one.parts, printed=one.printed) for one in own),
        record(files, ["Checked and signed", ""]),
    ]
    return Report(f"Transformation of {outcome.inputs[0]['name']}", sections)
