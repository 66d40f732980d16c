"""The protocol of a file's transformation: what an office signs."""

from functools import partial
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from passpunkt.checks.audit import MAX_LISTED_POSITIONS, AreaChange, Audit, Side
from passpunkt.checks.sketch import Sketch
from passpunkt.core.arrays import Floats, complex_from
from passpunkt.core.files import Fingerprint
from passpunkt.core.notes import Note, Verbatim, counted, render_text, translate
from passpunkt.crs import System
from passpunkt.job import Outcome
from passpunkt.job.summary import describe_step, format_length
from passpunkt.reports import drawing
from passpunkt.reports.drawing import Picture
from passpunkt.reports.page import (
    RECORD_HEADING,
    Alert,
    Report,
    Section,
    Table,
    as_sentence,
    fact_table,
    format_number,
    record_section,
)
from passpunkt.reports.protocol import system_name
from passpunkt.reports.tables import table_report
from passpunkt.vias.new_table import NewTable

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

_QUANTILE_NAMES = {"least": "least", "median": "median", "p95": "95% within", "largest": "largest"}
_MAX_FILES = 6
"""How many tables and grids the first page lists. The record at the end has all."""
_MAX_SIDES = 10
"""How many of the most bent sides are listed."""


def job_report(outcome: Outcome) -> Report:
    """Return the protocol of a job that was run with an audit."""
    audit = outcome.audit
    assert audit is not None
    sections = [
        _result_section(outcome, audit),
        Section("Notes", [as_sentence(note) for note in _plain_notes(outcome)] or ["None."]),
        _coordinates_section(outcome, audit),
        _map_section(outcome, audit.sketch),
        _layers_section(outcome),
    ]
    if outcome.dropped:
        sections.append(_dropped_section(outcome))
    if audit.polygon_count:
        sections.append(_areas_section(audit))
    if audit.largest_bends:
        sections.append(_bends_section(audit.largest_bends))
    if outcome.table:
        sections += _pass_point_sections(outcome.table)
    sections.append(_record_section(outcome))
    return Report(_title(outcome), sections, _conclusion(outcome, audit))


def _title(outcome: Outcome) -> str:
    """Return a title that names the input, or counts the inputs. The files of one shapefile count as one."""
    first_name = outcome.inputs[0]["name"]
    if len(outcome.inputs) > 1 and not first_name.lower().endswith(".shp"):
        name = counted(len(outcome.inputs), "file")
    else:
        name = Verbatim(first_name)
    return render_text("Transformation of {name}", name=name)


def _plain_notes(outcome: Outcome) -> list[Note]:
    """Return the notes that are no warnings. Those stand on the first page."""
    return [note for note in outcome.notes if not note.is_warning]


def _conclusion(outcome: Outcome, audit: Audit) -> str:
    """Return the sentence above the signature."""
    if [as_sentence(note) for note in outcome.notes if note.is_warning]:
        return render_text("Review the warnings above before signing.")
    if _plain_notes(outcome):
        return render_text(
            "All positions were transformed. Read the {notes} overleaf before signing.",
            notes=counted(len(_plain_notes(outcome)), "note"),
        )
    return render_text("All positions were transformed, and no check found a fault.")


def _result_section(outcome: Outcome, audit: Audit) -> Section:
    """Return the first page: the warnings, and what was transformed by which steps and how well."""
    explanation = (
        "The accuracy is the transformation's own RMS error of a position. It adds to that of the coordinates given."
    )
    alerts = [Alert(warning) for warning in [as_sentence(note) for note in outcome.notes if note.is_warning]]
    return Section("Result", [*alerts, _result_facts(outcome, audit), explanation])


def _result_facts(outcome: Outcome, audit: Audit) -> Table:
    """Return the table of the first page: the format, the systems, the steps, the options and the accuracy."""
    source_names = dict.fromkeys(_full_name(route.source) for route in outcome.routes)
    rows = [
        ["Format", outcome.format],
        ["From", "; ".join(source_names) or "-"],
        ["To", _full_name(outcome.target) if outcome.routes else "-"],
        *_step_rows(outcome),
        *([Verbatim(file["name"]), f"SHA-256 {file['sha256']}"] for file in outcome.summary["files"][:_MAX_FILES]),
    ]
    if outcome.given_options:
        rows.append(["Options", ", ".join(f"{name}={value}" for name, value in outcome.given_options.items())])
    rows.append(["Positions", f"{outcome.points:,}"])
    if outcome.place:
        nearest_town = render_text(
            "{distance_km:g} km from {name} ({country}), at {lon:.4f}, {lat:.4f}", **outcome.place
        )
        rows.append(["Place", nearest_town])
    rows.append(["Accuracy", _describe_accuracy(audit)])
    return fact_table(*rows, *_height_rows(outcome))


def _full_name(system: System | None) -> str:
    """Return a system's code and name, both with its heights."""
    if system is None or system.vertical is None or system.is_geocentric:
        return system_name(system)
    return f"{system.full_label} ({system.crs.name}; {translate(system.vertical.label)})"


def _dropped_section(outcome: Outcome) -> Section:
    """Return the list of the rows, features and entities that were left out."""
    count = render_text("The first {count:,} of {total:,}.", count=len(outcome.dropped), total=outcome.dropped_count)
    table = Table(["where and why"], [[translate(note)] for note in outcome.dropped])
    return Section("Left out", [count, table] if outcome.dropped_count > len(outcome.dropped) else [table])


def _step_rows(outcome: Outcome) -> list[list[str]]:
    rows = []
    for number, step in enumerate(outcome.step_records, 1):
        description = describe_step(step)
        if "name" in step:
            description += f": {step['name']}"
        rows.append([render_text("Step {number}", number=number), description])
    return rows


def _describe_accuracy(audit: Audit) -> str:
    """Return the quantiles of the positions' accuracy, and for how many positions none is stated."""
    quantiles = [
        f"{translate(_QUANTILE_NAMES[key])} {format_length(metres)}"
        for key, metres in audit.accuracy_quantiles.items()
        if metres is not None
    ]
    parts = []
    if quantiles:
        parts.append(", ".join(quantiles))
    if audit.unstated_accuracy_count:
        parts.append(
            render_text("not stated for {positions}", positions=counted(audit.unstated_accuracy_count, "position"))
        )
    return "; ".join(parts) or "-"


def _height_rows(outcome: Outcome) -> list[list[str]]:
    """Return the rows on heights, or none if the job changed no heights."""
    heights = outcome.heights
    if not heights:
        return []
    return [
        ["Heights", f"{translate(heights['source'] or '-')} → {translate(heights['target'] or '-')}"],
        [
            "Change of height",
            render_text("from {least:+.4f} to {largest:+.4f} m, and {mean:+.4f} m on average", **heights),
        ],
        ["Accuracy of heights", format_length(heights["worst_accuracy"]) if heights["worst_accuracy"] else "unknown"],
    ]


class _Column(NamedTuple):
    """One column of a table, in the reader's language."""

    title: str
    cells: list[str]


def _coordinates_section(outcome: Outcome, audit: Audit) -> Section:
    """Return the list of the first positions, each with its old and new coordinates."""
    coordinates = np.array([old_and_new for _, old_and_new in audit.listed_positions]).reshape(-1, 6)
    old, new = coordinates.T[:3], coordinates.T[3:]
    has_heights = np.isfinite(old[2]).any()
    if not has_heights:
        old, new = old[:2], new[:2]

    source = outcome.routes[0].source if outcome.routes else None
    target = outcome.routes[0].target if outcome.routes else None
    columns = [
        _Column("id", [_position_name(name) for name, _ in audit.listed_positions]),
        *_coordinate_columns(old, source, "old"),
        *_coordinate_columns(new, target, "new"),
    ]
    header = [column.title for column in columns]
    rows = list(zip(*(column.cells for column in columns), strict=True))

    if len(rows) == outcome.points:
        coverage = render_text("All {total:,} positions.", total=outcome.points)
    else:
        coverage = render_text("The first {count:,} of {total:,} positions.", count=len(rows), total=outcome.points)
    return Section("Old and new coordinates", [coverage, Table(header, rows)])


def _position_name(name: str) -> str:
    """Return a position's name for the list. A feature is named by us, in a note; an id is the user's text."""
    return translate(name) if isinstance(name, Note) else name


def _coordinate_columns(coordinates: Floats, system: System | None, side: str) -> list[_Column]:
    """Return a column for each row of coordinates: east, north and perhaps height. `side` is `old` or `new`."""
    if system is None:
        axis_names = ("east", "north", "height")
    else:
        axis_names = (*system.axes, "z" if system.is_geocentric else "height")
    columns = []
    for axis, values in enumerate(coordinates):
        # Nine decimals of a degree and four of a metre are both a tenth of a millimetre.
        is_angle = system is not None and system.is_geographic and axis < 2
        decimals = 9 if is_angle else 4
        cells = [format_number(None if np.isnan(value) else value, decimals) for value in values.tolist()]
        columns.append(_Column(f"{translate(axis_names[axis])}, {translate(side)}", cells))
    return columns


def _map_section(outcome: Outcome, sketch: Sketch) -> Section:
    target = outcome.routes[0].target if outcome.routes else None
    pass_point_legend = ", and the pass points as triangles" if outcome.table else ""
    sample = render_text(" One feature in {stride} is drawn.", stride=sketch.stride) if sketch.stride > 1 else ""
    caption = render_text("The result{table}.{sample}", table=pass_point_legend, sample=sample)
    return Section("Map", [Picture(caption, partial(_draw_map, sketch, target, outcome.table))])


def _draw_map(sketch: Sketch, target: System | None, table: NewTable | None, canvas: "Figure") -> None:
    """Draw the transformed lines and points, and the pass points if the job had its own."""
    axes = drawing.set_up_map_axes(canvas.add_subplot())
    # A NaN after each line breaks the one path that holds them all.
    broken_lines = [np.r_[line, complex_from(np.nan, np.nan)] for line in sketch.lines]
    path = np.concatenate(broken_lines) if broken_lines else np.empty(0)
    axes.plot(path.imag, path.real, color=drawing.INK, linewidth=0.4)
    axes.plot(sketch.points.imag, sketch.points.real, ".", color=drawing.INK, markersize=2 if path.size else 4)
    if table:
        pass_points = table.pass_points.used.target
        axes.plot(pass_points.imag, pass_points.real, "^", color=drawing.BLUE, markersize=6)
    if target:
        _fit_axes_to_system(axes, target)


def _fit_axes_to_system(axes: "Axes", system: System) -> None:
    """Give a map the system's axis names and unit, true proportions, and north at the top."""
    if system.is_geographic:
        unit = "°"
        middle_latitude = np.mean(axes.get_ylim())
        aspect = 1 / np.cos(np.radians(middle_latitude))
    else:
        unit = "m" if system.metres_per_unit == 1 else "ft"
        aspect = 1
    axes.set(xlabel=f"{translate(system.axes[0])} ({unit})", ylabel=f"{translate(system.axes[1])} ({unit})")
    axes.set_aspect(aspect)
    if system.axes[0] == "west":
        axes.invert_xaxis()
        axes.invert_yaxis()


def _layers_section(outcome: Outcome) -> Section:
    rows = [
        [layer["name"], layer["declared"] or "-", f"{layer['features']:,}", f"{layer['positions']:,}"]
        for layer in outcome.layers.values()
    ]
    return Section("Layers", [Table(["layer", "declared system", "features", "positions"], rows, name_columns=2)])


def _areas_section(audit: Audit) -> Section:
    """Return the changes of the polygons' areas, the sum first, and the counts of invalid polygons."""
    explanation = (
        "In square metres, computed from the coordinates; registered areas are not changed. The projection's share "
        "follows from the scales of the two planes. The rest is the survey's. The largest changes come first."
    )
    header = ["feature", "before", "after", "change", "by projection", "by survey"]
    rows = [
        _area_row(change) for change in (audit.total_area_change, *audit.largest_area_changes[:MAX_LISTED_POSITIONS])
    ]
    validity = fact_table(
        ["Invalid before", f"{audit.invalid_before:,}"], ["Became invalid", f"{audit.became_invalid:,}"]
    )
    return Section("Areas", [explanation, Table(header, rows), validity])


def _area_row(change: AreaChange) -> list[str]:
    return [
        change["id"] or translate(change["feature"]),
        format_number(change["area_before"], 2),
        format_number(change["area_after"], 2),
        format_number(change["area_after"] - change["area_before"], 3, signed=True),
        format_number(change["projection"], 3, signed=True),
        format_number(change["survey"], 3, signed=True),
    ]


def _bends_section(sides: list[Side]) -> Section:
    """Return the straight sides that would bend most if every point on them were transformed."""
    explanation = (
        "Only corners move, so a straight side stays straight. A point on it, moved alone, would leave it by up to "
        "this much. The longest sides were tried."
    )
    rows = [
        [translate(side["feature"]), format_number(side["length"], 1), format_number(side["bend"], 2, factor=1000)]
        for side in sides[:_MAX_SIDES]
    ]
    return Section("Straight sides", [explanation, Table(["feature", "length (m)", "bend (mm)"], rows)])


def _pass_point_sections(table: NewTable) -> list[Section]:
    """Return the report on the table that was made of the job's own pass points, without its record of files."""
    return [
        Section(
            render_text("Transformation: {heading}", heading=section.heading),
            section.parts,
            is_in_html=section.is_in_html,
        )
        for section in table_report("", table, []).sections
        if section.heading != RECORD_HEADING
    ]


def _record_section(outcome: Outcome) -> Section:
    """Return the checksums of the inputs, outputs and tables, each named with its role."""
    fingerprints = []
    for plural_role, files in outcome.fingerprints.items():
        role = translate(plural_role.removesuffix("s"))
        fingerprints += [Fingerprint(name=f"{role}: {file['name']}", sha256=file["sha256"]) for file in files]
    return record_section(fingerprints)
