"""The protocol of a table made from pass points. That of a fit is put together here, and that of a mesh in `mesh`."""

from collections.abc import Iterable, Sequence
from functools import partial
from typing import TYPE_CHECKING

import numpy as np

from passpunkt.core.arrays import Complexes
from passpunkt.core.notes import Note, Verbatim, render_text, translate
from passpunkt.crs import same_horizontal
from passpunkt.reports import drawing, protocol
from passpunkt.reports.drawing import Picture
from passpunkt.reports.page import Report, Section, Table, fact_table, format_number
from passpunkt.tables.pass_points import ProjectedPassPoints, Recipe
from passpunkt.tables.record import FitRecord
from passpunkt.vias.fit2d import FitTable
from passpunkt.vias.height_fit import HeightTable
from passpunkt.vias.helmert3d import AXES, Helmert3DTable
from passpunkt.vias.new_table import NewTable

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_AnyFitTable = FitTable | HeightTable | Helmert3DTable
_MODEL_NAMES = {
    "helmert": "Helmert (4 parameters)",
    "rigid": "rigid (3 parameters)",
    "affine": "affine (6 parameters)",
    "helmert3d": "Helmert in space (7 parameters)",
    "height-shift": "a shift of heights",
    "height-plane": "a plane of heights",
    "height-surface": "a surface of heights",
}
_TREATMENT_NAMES = {
    "distance": "residuals spread by 1/s², so pass points keep their coordinates",
    "collocation": "residuals collocated, so pass points do not keep their coordinates",
    "none": "residuals not spread",
}
_TESTS_EXPLAINED = (
    "Residuals are given minus transformed, in metres, before any are spread. The redundancy is the share of an error "
    "that shows in them. The test is their length over its sigma: for pure noise its limit at 0.1% is 3.29 for a "
    "height, 3.72 in the plane and 4.03 in space. Detectable is the error that this test finds four times in five."
)


def table_report(name: str, new_table: NewTable, notes: Sequence[Note]) -> Report:
    """Return the protocol of a new mesh or fit. `notes` say how its pass points were read."""
    warnings = [note for note in notes if note.is_warning]
    plain_notes = [note for note in notes if not note.is_warning]
    table = new_table.table(name)
    if isinstance(table, _AnyFitTable):
        return _fit_report(table, new_table, plain_notes).with_warnings(warnings)
    # It loads SciPy.
    from passpunkt.reports.mesh import mesh_report

    return mesh_report(name, new_table, plain_notes).with_warnings(warnings)


def _fit_report(table: _AnyFitTable, new_table: NewTable, notes: Sequence[Note]) -> Report:
    record = FitRecord.parse(new_table.document)
    summary = _summary_table(table, new_table, record)
    residuals = protocol.residual_table(table.point_residuals, record.tests)
    picture = Picture(
        "The residuals, enlarged, at their places in the target. North is up for heights. Rings mark suspects.",
        partial(_draw_residuals, table, new_table.pass_points.target_on_plane),
    )
    sections = [
        Section("Summary", [*protocol.opening_parts(new_table), summary], is_in_terminal=True),
        Section("", ["Residuals (m), and their tests:", residuals], is_in_terminal=True, is_in_html=False),
        *protocol.check_sections(new_table),
        Section("Residuals", [picture, _TESTS_EXPLAINED, residuals]),
        protocol.points_section(new_table),
        *protocol.excluded_sections(new_table),
        protocol.table_record_section(new_table, notes),
    ]
    return Report(render_text("Fit {name}", name=Verbatim(table.name)), sections)


def _summary_table(table: _AnyFitTable, new_table: NewTable, record: FitRecord) -> Table:
    rows: list[Sequence[str]] = [*protocol.input_rows(new_table)]
    rows.append(["Model", _describe_model(new_table.pass_points.recipe)])
    if _is_projection_removed(new_table.pass_points):
        rows.append(["Projection", "the systems' difference is removed first, and the parameters hold on one plane"])
    rows += _parameter_rows(table)
    if record.sigma_ratio:
        rows.append(["Sigma ratio", f"{record.sigma_ratio:.3f}"])
    known_errors = {treatment: error for treatment, error in record.validation.items() if error is not None}
    if known_errors:
        rows.append(["Points left out", _compare_treatments(known_errors)])
    rows.append(["Accuracy", _describe_accuracy(table)])
    rows.append(["Reach", render_text("{reach:,.0f} m from the centroid", reach=record.reach)])
    return fact_table(*rows)


def _describe_model(recipe: Recipe) -> str:
    model = translate(_MODEL_NAMES[recipe.model])
    if recipe.model == "height-surface":
        return model
    return f"{model}; {translate(_TREATMENT_NAMES[recipe.residuals])}"


def _is_projection_removed(points: ProjectedPassPoints) -> bool:
    """Return whether both systems are named, and the fit works on other planes than theirs."""
    systems = (points.recipe.source, points.recipe.target)
    return all(systems) and not all(map(same_horizontal, points.planes, systems))


def _compare_treatments(errors: dict[str, float]) -> str:
    """Return the error at points left out for each treatment of the residuals, and the option for the best."""
    listed = ", ".join(f"{treatment} {error * 100:.2f} cm" for treatment, error in errors.items())
    best = min(errors, key=lambda treatment: errors[treatment])
    return render_text("{listed}; the best is {best}", listed=listed, best=f"--residuals {best}")


def _describe_accuracy(table: _AnyFitTable) -> str:
    if table.accuracy is None:
        text = render_text("unknown")
    else:
        text = render_text(
            "{accuracy:.2f} cm RMS among the pass points, and less good further out", accuracy=table.accuracy * 100
        )
    if table.suspects:
        text += render_text("; suspects included")
    return text


def _parameter_rows(table: _AnyFitTable) -> Sequence[Sequence[str]]:
    if isinstance(table, HeightTable):
        return _height_parameter_rows(table)
    if isinstance(table, Helmert3DTable):
        return _space_parameter_rows(table)
    return protocol.parameter_table(table.fit).rows


def _height_parameter_rows(table: HeightTable) -> list[list[str]]:
    linear = table.fit.linear
    return [
        ["About", _format_by_axis((linear.origin.imag, linear.origin.real), 4)],
        ["Shift there", f"{linear.shift.real:+.4f} m"],
        ["Slope", _format_by_axis((table.slope.imag, table.slope.real), 3, 1e6) + " mm/km"],
        _sigma_row(table.sigma, table.fit.redundancy),
    ]


def _space_parameter_rows(table: Helmert3DTable) -> list[list[str]]:
    similarity = table.fit.similarity
    return [
        ["Scale", f"{table.scale:.8f}"],
        ["Rotation", f"{table.rotation:.6f}°"],
        ["Tilt", f"{table.tilt:.6f}°"],
        ["About", _format_by_axis(similarity.origin.tolist(), 4)],
        ["Shift there", _format_by_axis((similarity.shift - similarity.origin).tolist(), 4)],
        _sigma_row(table.sigma, table.redundancy),
    ]


def _sigma_row(sigma: float | None, redundancy: int) -> list[str]:
    text = render_text(
        "{sigma} m in one coordinate, at a redundancy of {redundancy}",
        sigma=format_number(sigma, 4),
        redundancy=redundancy,
    )
    return ["Sigma", text]


def _format_by_axis(values: Iterable[float], decimals: int, factor: float = 1.0) -> str:
    """Return east, north and perhaps a height, each after its name."""
    named_values = zip(AXES, values, strict=False)
    return ", ".join(f"{translate(axis)} {format_number(value, decimals, factor)}" for axis, value in named_values)


def _draw_residuals(table: _AnyFitTable, positions: Complexes, canvas: "Figure") -> None:
    """Draw the pass points with their residuals as arrows, and a ring round each suspect."""
    fit = table.fit.horizontal if isinstance(table, Helmert3DTable) else table.fit
    suspect_rows = [table.ids.index(point_id) for point_id in table.suspects]
    suspects = positions[suspect_rows]
    axes = drawing.set_up_map_axes(canvas.subplots())
    axes.plot(positions.imag, positions.real, "o", color=drawing.INK, markersize=protocol.marker_size(len(positions)))
    axes.plot(suspects.imag, suspects.real, "o", color=drawing.RED, fillstyle="none", markersize=10)
    axes.margins(0.12)
    extent = max(np.ptp(positions.real), np.ptp(positions.imag)) or 1.0
    arrow_length = extent / max(6, 1.5 * np.sqrt(len(positions)))
    shafts = drawing.draw_arrows(axes, positions, fit.residuals, arrow_length, drawing.BLUE)
    drawing.label_points(axes, positions, table.ids, suspect_rows, shafts)
