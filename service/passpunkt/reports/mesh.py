"""The protocol of a mesh."""

from collections.abc import Sequence
from functools import partial
from typing import TYPE_CHECKING

import numpy as np

from passpunkt.core.arrays import rms
from passpunkt.core.notes import Note, Verbatim, counted, render_text, translate
from passpunkt.numerics.fits.problem import FitProblem
from passpunkt.numerics.fits.solving import fit_plain
from passpunkt.numerics.mesh.blass import intermediate_count
from passpunkt.numerics.mesh.build import NewMesh
from passpunkt.numerics.mesh.triangles import double_areas
from passpunkt.reports import drawing, protocol
from passpunkt.reports.drawing import Picture
from passpunkt.reports.page import Report, Section, Table, format_number
from passpunkt.tables.record import MeshRecord
from passpunkt.vias.new_table import NewTable

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_METHOD_NAMES = {
    "linear": "plain triangles",
    "blass": "Blaß's extended method",
    "collocation": "collocation",
    "regional": "collocation, region by region",
}
_WANTED_ERROR = 0.05
"""Metres: the error that Blaß allows an intermediate point."""
_MAX_MARKED_SUSPECTS = 20


def mesh_report(name: str, new_table: NewTable, notes: Sequence[Note]) -> Report:
    """Return the protocol of a new mesh. `notes` say how its pass points were read."""
    new_mesh, points = new_table.mesh, new_table.pass_points
    assert new_mesh is not None
    record = MeshRecord.parse(new_table.document)
    similarity = fit_plain(FitProblem(points.source_on_plane, points.target_on_plane))
    # Cross-validation works in the source's directions, and these are given minus predicted in the target's.
    errors_in_target = -new_mesh.errors * similarity.linear.a / similarity.linear.scale
    left_out_errors = dict(zip(new_mesh.tested.tolist(), errors_in_target.tolist(), strict=True))

    on_similarity = (
        "The mesh passes through every pass point. "
        "This Helmert transformation shows how the two surveys lie to each other."
    )
    sections = [
        _summary_section(new_table, new_mesh, record),
        Section("The best similarity", [on_similarity, protocol.parameter_table(similarity)]),
        Section("Methods compared", [_method_table(record)], is_in_terminal=not new_mesh.is_small),
        *_picture_sections(new_mesh, points.used.ids),
        protocol.points_section(new_table, left_out_errors),
        *protocol.check_sections(new_table),
        *protocol.excluded_sections(new_table),
        *_fault_sections(record),
        Section("Blaß's count of intermediate points", [_describe_count(new_mesh, record.intermediate_count)]),
        protocol.table_record_section(new_table, notes),
    ]
    return Report(render_text("Mesh {name}", name=Verbatim(name)), sections)


def _summary_section(new_table: NewTable, new_mesh: NewMesh, record: MeshRecord) -> Section:
    frames = new_mesh.mesh.frames
    quadrilateral_count = int((frames[:, 3] >= 0).sum())
    quadrilaterals = translate(counted(quadrilateral_count, "quadrilateral"))
    triangles = translate(counted(len(frames) - quadrilateral_count, "triangle"))
    intermediate_points = translate(counted(record.intermediate_count, "intermediate point"))
    rows = [
        *protocol.input_rows(new_table),
        ["Frames", f"{quadrilaterals}, {triangles}"],
        ["Trend", render_text("conformal, of degree {trend_degree}", trend_degree=record.trend_degree)],
        ["Method", f"{translate(_METHOD_NAMES[record.method])}, {intermediate_points}"],
        ["Accuracy", _describe_accuracy(new_mesh, record)],
    ]
    table = Table(["", ""], rows, name_columns=2, translated_columns=(0, 1))
    return Section("Summary", [*protocol.opening_parts(new_table), table], is_in_terminal=True)


def _describe_accuracy(new_mesh: NewMesh, record: MeshRecord) -> str:
    if record.accuracy is None:
        return "too few points to tell"
    text = render_text("{rms:.2f} cm RMS ", rms=record.accuracy * 100)
    if new_mesh.is_small:
        text += render_text("by the scatter of all pass points")
    else:
        text += render_text("at {count:,} points left out", count=record.tested_count)
    if new_mesh.suspects:
        text += render_text(", suspects included")
    return text


def _method_table(record: MeshRecord) -> Table:
    """Return the errors in cross-validation of each method that was tried."""
    rows = []
    for method, errors in record.errors_by_method.items():
        name = translate(_METHOD_NAMES[method])
        if method == record.method:
            name += render_text(" (served)")
        rows.append([name, format_number(errors.rms, 2, 100), format_number(errors.largest, 1, 100)])
    return Table(["Ten-fold cross-validation", "RMS (cm)", "largest (cm)"], rows)


def _picture_sections(new_mesh: NewMesh, ids: list[str]) -> list[Section]:
    """Return the four sections with a picture. Where there is nothing to draw, a sentence says why."""
    frames = Picture("The frames. Red: suspects, steps and folds.", partial(_draw_frames, new_mesh, ids))
    contours = Picture(
        "Blaß's contour picture: the shifts that remain after the trend, in cm.",
        partial(_draw_contours, new_mesh),
        (9, 5.5),
    )
    errors: Picture | str
    if len(new_mesh.tested):
        errors = Picture(
            "Predicted minus given position of each pass point when it is left out.", partial(_draw_errors, new_mesh)
        )
    else:
        errors = "No pass point lies inside the others."
    accuracy: Picture | str
    if new_mesh.mesh.variance is not None:
        accuracy = Picture("The RMS radial error that the mesh states for a point.", partial(_draw_accuracy, new_mesh))
    else:
        accuracy = "There are too few pass points to state an accuracy."
    return [
        Section("Frames", [frames]),
        Section("Residuals", [errors]),
        Section("Contours of the shifts", [contours]),
        Section("Accuracy map", [accuracy]),
    ]


def _fault_sections(record: MeshRecord) -> list[Section]:
    steps = Table(["from", "to"], record.steps, name_columns=2)
    folds = Table(["", "", ""], record.folds, name_columns=3)
    return [
        Section("Steps", ["Short sides across which the shift jumps.", steps]),
        Section("Folds", ["Triangles that turn over. The inverse is ambiguous there.", folds]),
    ]


def _describe_count(new_mesh: NewMesh, count_in_table: int) -> str:
    """Return how many intermediate points Blaß's formula asks for, beside how many the table has."""
    field, count = new_mesh.field, new_mesh.mesh.pass_point_count
    area_in_km2 = float(double_areas(field.points[field.topology.triangles]).sum()) / 2e6
    spacing_in_km = float(field.side_lengths.mean()) / 1000
    error = rms(field.shift)
    return render_text(
        "n2 = (F / s²)(m1 / m2)² − n1, with F = {area:,.2f} km², s = {spacing:.3g} km, m1 = {error:.1f} cm (the RMS "
        "shift after the trend), m2 = {wanted_error:g} cm and n1 = {count}, asks for {intermediate_count:,} "
        "intermediate points. The table has {used:,}.",
        area=area_in_km2,
        spacing=spacing_in_km,
        error=error * 100,
        wanted_error=_WANTED_ERROR * 100,
        count=count,
        intermediate_count=intermediate_count(area_in_km2, spacing_in_km, error, _WANTED_ERROR, count),
        used=count_in_table,
    )


def _draw_frames(new_mesh: NewMesh, ids: list[str], canvas: "Figure") -> None:
    """Draw the frames and their pass points, with suspects, steps and folds in red."""
    axes = drawing.set_up_map_axes(canvas.subplots())
    points, frames = new_mesh.field.points, new_mesh.mesh.frames
    # A triangle repeats its first corner as its fourth.
    corners = np.where(frames < 0, frames[:, :1], frames)
    next_corners = np.roll(corners, -1, axis=1)
    drawing.draw_lines(axes, points[corners].ravel(), points[next_corners].ravel(), color=drawing.BLUE, linewidth=0.4)
    axes.plot(points.imag, points.real, ".", color=drawing.INK, markersize=protocol.marker_size(len(points)))

    at_faults = points[np.concatenate([new_mesh.steps.ravel(), new_mesh.folds.ravel()])]
    axes.plot(at_faults.imag, at_faults.real, ".", color=drawing.RED, markersize=3)
    suspect_rows = [suspect.index for suspect in new_mesh.suspects[:_MAX_MARKED_SUSPECTS]]
    suspects = points[suspect_rows]
    axes.plot(suspects.imag, suspects.real, "o", color=drawing.RED, fillstyle="none", markersize=9)
    drawing.label_points(axes, points, ids, suspect_rows)


def _draw_errors(new_mesh: NewMesh, canvas: "Figure") -> None:
    """Draw the errors of cross-validation as arrows."""
    axes = drawing.set_up_map_axes(canvas.subplots())
    points = new_mesh.field.points
    axes.plot(points.imag, points.real, ".", color=drawing.FAINT, markersize=3)
    arrow_length = max(new_mesh.field.spacing / 2, float(np.ptp(points.real)) / 50)
    drawing.draw_arrows(axes, points[new_mesh.tested], new_mesh.errors, arrow_length)


def _draw_contours(new_mesh: NewMesh, canvas: "Figure") -> None:
    """Draw the contours of the shifts east and north, side by side."""
    mesh = new_mesh.mesh
    panels = zip(canvas.subplots(1, 2), ("east", "north"), (mesh.shift.imag, mesh.shift.real), strict=True)
    for axes, name, shift in panels:
        largest_in_cm = max(float(np.abs(shift).max()) * 100, 0.01)
        interval = drawing.round_down_to_1_2_5(largest_in_cm / 4)
        levels_each_way = np.ceil(largest_in_cm / interval)
        levels = interval * np.arange(-levels_each_way, levels_each_way + 1)
        # Matplotlib wants its triangles anticlockwise.
        surface = (mesh.points.imag, mesh.points.real, mesh.triangles[:, ::-1], shift * 100)
        filled = axes.tricontourf(*surface, levels=levels, cmap="RdBu_r")
        canvas.colorbar(filled, ax=axes, shrink=0.8, location="bottom")
        axes.tricontour(*surface, levels=levels, colors=drawing.INK, linewidths=0.3)
        drawing.set_up_map_axes(axes).set_title(render_text("shift {name} (cm)", name=name))
        axes.locator_params(axis="x", nbins=3)


def _draw_accuracy(new_mesh: NewMesh, canvas: "Figure") -> None:
    """Draw the stated accuracy as a shaded map. The colour scale leaves out the worst hundredth."""
    axes = drawing.set_up_map_axes(canvas.subplots())
    mesh = new_mesh.mesh
    assert mesh.variance is not None
    accuracy_in_cm = np.sqrt(mesh.variance) * 100
    shaded = axes.tripcolor(
        mesh.points.imag,
        mesh.points.real,
        mesh.triangles,
        accuracy_in_cm,
        shading="gouraud",
        cmap="viridis",
        vmin=0,
        vmax=max(float(np.quantile(accuracy_in_cm, 0.99)), 1e-4),
    )
    canvas.colorbar(shaded, ax=axes, label=render_text("accuracy (cm)"), extend="max")
