"""The protocol of a file's transformation: what an office signs."""

from typing import Any

import numpy as np

from passpunkt.checks.audit import MOST_ROWS, AreaChange, Audit, Side
from passpunkt.checks.sketch import Sketch
from passpunkt.core.arrays import complex_from
from passpunkt.core.files import Fingerprint
from passpunkt.core.notes import Verbatim, counted, quoted_list, translate, words
from passpunkt.crs import System
from passpunkt.job import Outcome
from passpunkt.job.outcome import length, step_name
from passpunkt.reports import drawing
from passpunkt.reports.drawing import Picture
from passpunkt.reports.page import Alert, Report, Section, Table, facts, figure, record, sentence
from passpunkt.reports.protocol import system_name
from passpunkt.reports.tables import table_report
from passpunkt.vias.new_table import NewTable


def _heights(outcome: Outcome) -> list[list[str]]:
    if not (found := outcome.heights):
        return []
    return [
        ["Heights", f"{translate(found['source'] or '-')} → {translate(found['target'] or '-')}"],
        ["Change of height", words("from {least:+.4f} to {largest:+.4f} m, and {mean:+.4f} m on average", **found)],
        ["Accuracy of heights", length(found["worst_accuracy"]) if found["worst_accuracy"] else "unknown"],
    ]


def _summary(outcome: Outcome, audit: Audit) -> Section:
    counts, routes = {"refused": outcome.refused, "extrapolated": outcome.extrapolated}, outcome.routes
    alerts = [f"{translate(counted(count, 'position'))} {translate(fate)}." for fate, count in counts.items() if count]
    if outcome.failed:
        alerts.append(words("Without a result: {failed}.", failed=quoted_list(outcome.failed)))
    if outcome.table and (suspects := outcome.table.summary["suspects"]):
        alerts.append(words("Suspect pass points: {suspects}.", suspects=quoted_list(suspects)))
    if audit.became_invalid:
        alerts.append(
            words(
                "{polygons} became invalid: {invalid}.",
                polygons=counted(audit.became_invalid, "polygon"),
                invalid=quoted_list(audit.invalid),
            )
        )
    ranks = {"least": "least", "median": "median", "p95": "95% within", "largest": "largest"}
    accuracy = ", ".join(
        f"{translate(ranks[key])} {length(size)}" for key, size in audit.accuracy.items() if size is not None
    )
    unstated = (
        words("not stated for {positions}", positions=counted(audit.unstated, "position")) if audit.unstated else ""
    )
    stated = ", ".join(f"{name}={value}" for name, value in outcome.stated.items())
    table = facts(
        ["Format", outcome.format],
        ["From", "; ".join(dict.fromkeys(system_name(route.source) for route in routes)) or "-"],
        ["To", system_name(routes[0].target) if routes else "-"],
        *(
            [words("Step {number}", number=number), step_name(step) + (f": {step['name']}" if "name" in step else "")]
            for number, step in enumerate(outcome.steps, 1)
        ),
        ["Options", stated] if stated else None,
        ["Positions", f"{outcome.points:,}"],
        ["Place", words("{distance_km:g} km from {name} ({country}), at {lon:.4f}, {lat:.4f}", **outcome.place)]
        if outcome.place
        else None,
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
        path = np.concatenate([np.r_[line, complex_from(np.nan, np.nan)] for line in sketch.lines] or [[]])
        axes.plot(path.imag, path.real, color=drawing.INK, linewidth=0.4)
        axes.plot(sketch.points.imag, sketch.points.real, ".", color=drawing.INK, markersize=2 if path.size else 4)
        if table:
            used = table.pass_points.used
            axes.plot(used.target.imag, used.target.real, "^", color=drawing.BLUE, markersize=6)
        if target:
            unit = "°" if target.geographic else "m" if target.unit == 1 else "ft"
            axes.set(xlabel=f"{translate(target.axes[0])} ({unit})", ylabel=f"{translate(target.axes[1])} ({unit})")
            axes.set_aspect(1 / np.cos(np.radians(np.mean(axes.get_ylim()))) if target.geographic else 1)
        if target and target.axes[0] == "west":
            axes.invert_xaxis()
            axes.invert_yaxis()

    sample = words(" One feature in {stride} is drawn.", stride=sketch.stride) if sketch.stride > 1 else ""
    return Picture(
        words("The result{table}.{sample}", table=", and the pass points as triangles" if table else "", sample=sample),
        draw,
    )


def _areas(audit: Audit) -> Section:
    def row(one: AreaChange) -> list[str]:
        changes = one["area_after"] - one["area_before"], one["projection"], one["survey"]
        areas = figure(one["area_before"], 2), figure(one["area_after"], 2)
        return [one["id"] or translate(one["feature"]), *areas, *(figure(change, 3, signed=True) for change in changes)]

    header = ["feature", "before", "after", "change", "by projection", "by survey"]
    explained = (
        "In square metres, computed from the coordinates; registered areas are not changed. The projection's share "
        "follows from the scales of the two planes. The rest is the survey's. The largest changes come first."
    )
    validity = facts(["Invalid before", f"{audit.invalid_before:,}"], ["Became invalid", f"{audit.became_invalid:,}"])
    return Section(
        "Areas", [explained, Table(header, [*map(row, [audit.total, *audit.parcels[:MOST_ROWS]])]), validity]
    )


def _bends(sides: list[Side]) -> Section:
    explained = (
        "Only corners move, so a straight side stays straight. A point on it, moved alone, would leave it by up to "
        "this much. The longest sides were tried."
    )
    rows = [
        [translate(side["feature"]), figure(side["length"], 1), figure(side["bend"], 2, 1000)] for side in sides[:10]
    ]
    return Section("Straight sides", [explained, Table(["feature", "length (m)", "bend (mm)"], rows)])


def _coordinates(outcome: Outcome, audit: Audit) -> Section:
    values, route = np.array([own for _, own in audit.listed]).reshape(-1, 6), next(iter(outcome.routes), None)
    header, columns = ["id"], [[translate(name) if "(line " in name else name for name, _ in audit.listed]]
    for side, system, own in (
        ("old", route and route.source, values.T[:3]),
        ("new", route and route.target, values.T[3:]),
    ):
        axes = (*system.axes, "z" if system.geocentric else "height") if system else ("east", "north", "height")
        for place in range(2 + bool(np.isfinite(values[:, 2]).any())):
            decimals = 9 if system and system.geographic and place < 2 else 4
            header.append(f"{translate(axes[place])}, {translate(side)}")
            columns.append([figure(None if np.isnan(value) else value, decimals) for value in own[place].tolist()])
    count, total = len(values), outcome.points
    said = (
        words("All {total:,} positions.", total=total)
        if count == total
        else words("The first {count:,} of {total:,} positions.", count=count, total=total)
    )
    return Section("Old and new coordinates", [said, Table(header, list(zip(*columns, strict=True)))])


def _verdict(outcome: Outcome, audit: Audit) -> str:
    if (
        outcome.refused
        or outcome.extrapolated
        or outcome.failed
        or audit.became_invalid
        or (outcome.table and outcome.table.document["suspects"])
    ):
        return words("Review the warnings above before signing.")
    if outcome.notes:
        return words(
            "All positions were transformed. Read the {notes} overleaf before signing.",
            notes=counted(len(outcome.notes), "note"),
        )
    return words("All positions were transformed, and no check found a fault.")


def job_report(outcome: Outcome) -> Report:
    audit, table, routes = outcome.audit, outcome.table, outcome.routes
    assert audit is not None
    layers = [
        [one["name"], one["declared"] or "-", f"{one['features']:,}", f"{one['positions']:,}"]
        for one in outcome.layers.values()
    ]
    files = [
        Fingerprint(name=f"{translate(role[:-1])}: {one['name']}", sha256=one["sha256"])
        for role, listed in outcome.files.items()
        for one in listed
    ]
    own = [one for one in table_report("", table, []).sections if one.heading != "Record"] if table else []
    sections = [
        _summary(outcome, audit),
        Section("Notes", [sentence(note) for note in outcome.notes] or ["None."]),
        _coordinates(outcome, audit),
        Section("Map", [_map(audit.sketch, routes[0].target if routes else None, table)]),
        Section("Layers", [Table(["layer", "declared system", "features", "positions"], layers, names=2)]),
        *([_areas(audit)] if audit.polygons else []),
        *([_bends(audit.bends)] if audit.bends else []),
        *(
            Section(words("Transformation: {heading}", heading=one.heading), one.parts, printed=one.printed)
            for one in own
        ),
        record(files),
    ]
    files_moved = len(outcome.inputs) > 1 and not outcome.inputs[0]["name"].lower().endswith(".shp")
    name = counted(len(outcome.inputs), "file") if files_moved else Verbatim(outcome.inputs[0]["name"])
    return Report(words("Transformation of {name}", name=name), sections, _verdict(outcome, audit))
