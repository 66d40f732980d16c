"""The report on joined fields."""

import math
from functools import partial
from typing import TYPE_CHECKING

import numpy as np
import shapely

from passpunkt.core.arrays import east_north_rows
from passpunkt.core.notes import counted, quoted, render_text, texts_of_level, translate
from passpunkt.reports import drawing
from passpunkt.reports.drawing import Picture
from passpunkt.reports.page import Report, Section, Table, as_sentence, format_number
from passpunkt.survey.network.model import ARC_SECOND
from passpunkt.survey.records import FieldSimilarity, JoinedFields, JoinedPoint, JoinResidual

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_CRITICAL_RESIDUAL = 3.72
"""The standardised residual in the plane that noise passes once in a thousand times."""


def join_report(results: JoinedFields) -> Report:
    """Return the report with each field's similarity, the residuals and the joined points."""
    sections = [
        _summary_section(results),
        _fields_section(results),
        _residuals_section(results["residuals"]),
        _points_section(results["points"]),
        Section("Notes", [as_sentence(note) for note in texts_of_level(results["remarks"], "info")] or ["None."]),
    ]
    report = Report("Joined fields", sections, _conclusion(results))
    return report.with_warnings(texts_of_level(results["remarks"], "warning"))


def _conclusion(results: JoinedFields) -> str:
    worst = results["likeliest_bad_point"]
    if worst and worst["standardised"] < _CRITICAL_RESIDUAL and not results["warnings"]:
        return render_text("No check found a fault.")
    return render_text("Review the tests and notes above before signing.")


def _summary_section(results: JoinedFields) -> Section:
    field_count = translate(counted(len(results["fields"]), "field"))
    point_count = translate(counted(len(results["points"]), "point"))
    system_size = render_text(
        "{equations} equations, {unknowns} unknowns, redundancy {redundancy}",
        equations=results["equations"],
        unknowns=results["unknowns"],
        redundancy=results["redundancy"],
    )
    sigma = results["sigma"]
    rows = [
        ["Joined", f"{field_count}, {point_count}"],
        ["System", system_size],
        ["Error of a coordinate", "unknown without redundancy" if sigma is None else f"{sigma * 1000:.1f} mm"],
    ]
    if results["likeliest_bad_point"]:
        rows.append(["Likeliest bad point", _describe_bad_point(results["likeliest_bad_point"])])
    field_names = [field["name"] for field in results["fields"]]
    return Section(
        "Summary",
        [Table(["", ""], rows, name_columns=2, translated_columns=(0, 1))],
        is_in_terminal=True,
        file_names=field_names,
    )


def _describe_bad_point(residual: JoinResidual) -> str:
    if residual["field"]:
        location = render_text("in {quoted}", quoted=quoted(residual["field"]))
    else:
        location = "as a fixed point"
    return render_text(
        "{quoted} {place}: {standardised:.1f} sigma",
        quoted=quoted(residual["id"]),
        place=location,
        standardised=residual["standardised"],
    )


def _fields_section(results: JoinedFields) -> Section:
    header = ["field", "shift east", "± mm", "shift north", "± mm", "rotation (°)", "± ″", "scale", "± ppm"]
    table = Table(header, [_similarity_row(field) for field in results["fields"]])
    picture = Picture(
        "The fields and the residuals at their shared points. Triangles: fixed points.", partial(_draw_fields, results)
    )
    return Section("Fields", [table, picture], is_in_terminal=True)


def _similarity_row(field: FieldSimilarity) -> list[str]:
    if field["keeps_scale"]:
        scale_cells = [render_text("kept"), ""]
    else:
        scale_cells = [format_number(field["scale"], 8), format_number(field["sigma_scale"], 1, factor=1e6)]
    return [
        field["name"],
        format_number(field["shift_east"], 4),
        format_number(field["sigma_shift_east"], 1, factor=1000),
        format_number(field["shift_north"], 4),
        format_number(field["sigma_shift_north"], 1, factor=1000),
        format_number(math.degrees(field["rotation"]), 6),
        format_number(field["sigma_rotation"], 2, factor=1 / ARC_SECOND),
        *scale_cells,
    ]


def _residuals_section(residuals: list[JoinResidual]) -> Section:
    header = ["point", "field", "east (mm)", "north (mm)", "standardised"]
    rows = [
        [
            residual["id"],
            residual["field"] or render_text("(fixed point)"),
            format_number(residual["east"], 1, factor=1000, signed=True),
            format_number(residual["north"], 1, factor=1000, signed=True),
            format_number(residual["standardised"], 1),
        ]
        for residual in residuals
    ]
    explanation = "A position minus its point's centroid; for a fixed point, the centroid minus the point."
    return Section("Residuals", [explanation, Table(header, rows, name_columns=2)])


def _points_section(points: list[JoinedPoint]) -> Section:
    rows = [
        [
            point["id"],
            render_text("fixed") if point["fixed"] else "",
            str(point["fields"]),
            format_number(point["east"], 4),
            format_number(point["north"], 4),
        ]
        for point in points
    ]
    return Section("Points", [Table(["id", "", "fields", "east", "north"], rows, name_columns=2)])


def _draw_fields(results: JoinedFields, canvas: "Figure") -> None:
    """Draw each field as the convex hull of its points, and the residuals as arrows."""
    axes = drawing.set_up_map_axes(canvas.subplots())
    positions = drawing.positions_of(results["points"])
    index_of_id = {point["id"]: index for index, point in enumerate(results["points"])}
    centroids = []
    for field in results["fields"]:
        field_positions = positions[[index_of_id[name] for name in field["ids"]]]
        hull_east, hull_north = shapely.get_coordinates(
            shapely.multipoints(east_north_rows(field_positions)).convex_hull
        ).T
        axes.fill(hull_east, hull_north, alpha=0.2, edgecolor=drawing.INK, linewidth=0.6)
        centroids.append(field_positions.mean())

    fixed_positions = positions[np.array([point["fixed"] for point in results["points"]])]
    axes.plot(positions.imag, positions.real, ".", color=drawing.INK, markersize=3)
    axes.plot(fixed_positions.imag, fixed_positions.real, "^", color=drawing.INK, markersize=7)

    radius = float(np.abs(positions - positions.mean()).max())
    arrow_length = radius / (6 + np.sqrt(len(centroids)) * 3)
    arrow_starts = positions[[index_of_id[residual["id"]] for residual in results["residuals"]]]
    drawing.draw_arrows(axes, arrow_starts, drawing.positions_of(results["residuals"]), arrow_length)

    labels = [*index_of_id, *(field["name"] for field in results["fields"])]
    field_labels = range(len(positions), len(labels))
    drawing.label_points(axes, np.r_[positions, centroids], labels, field_labels, colour=drawing.BLUE)
