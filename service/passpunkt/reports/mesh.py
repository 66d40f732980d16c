"""The report on a mesh."""

from collections.abc import Sequence
from functools import partial
from typing import Any

import numpy as np

from passpunkt.core.arrays import rms
from passpunkt.core.notes import Note, Verbatim, counted, translate, words
from passpunkt.numerics.fits.snooping import Differences
from passpunkt.numerics.fits.solving import plain_fit
from passpunkt.numerics.mesh.blass import intermediate_count
from passpunkt.numerics.mesh.build import NewMesh
from passpunkt.numerics.mesh.triangles import double_areas
from passpunkt.reports import drawing, protocol
from passpunkt.reports.drawing import Picture
from passpunkt.reports.page import Report, Section, Table, figure
from passpunkt.vias.new_table import NewTable

_METHODS = {
    "linear": "plain triangles",
    "blass": "Blaß's extended method",
    "collocation": "collocation",
    "regional": "collocation, region by region",
}
_WANTED_ERROR = 0.05
"""Metres: the error that Blaß allows an intermediate point."""


def mesh_report(name: str, table: NewTable, notes: Sequence[Note]) -> Report:
    document, built = table.document, table.mesh
    assert built is not None
    made, error = document["made"], document["error"]
    served = "regional" if made["regional"] else made["method"]
    quadrilaterals = int((built.mesh.frames[:, 3] >= 0).sum())
    facts = [
        *protocol.given_facts(table),
        [
            "Frames",
            f"{translate(counted(quadrilaterals, 'quadrilateral'))}, "
            f"{translate(counted(len(built.mesh.frames) - quadrilaterals, 'triangle'))}",
        ],
        ["Trend", words("conformal, of degree {trend_degree}", trend_degree=made["trend_degree"])],
        [
            "Method",
            f"{translate(_METHODS[served])}, {translate(counted(made['intermediate_points'], 'intermediate point'))}",
        ],
        [
            "Accuracy",
            "too few points to tell"
            if error["rms"] is None
            else words("{rms:.2f} cm RMS ", rms=error["rms"] * 100)
            + (
                words("by the scatter of all pass points")
                if built.small
                else words("at {count:,} points left out", count=error["count"])
            )
            + (words(", suspects included") if document["suspects"] else ""),
        ],
    ]
    compared = [
        [
            translate(_METHODS[method]) + (words(" (served)") if method == served else ""),
            figure(errors["rms"], 2, 100),
            figure(errors["largest"], 1, 100),
        ]
        for method, errors in error["methods"].items()
    ]
    ids = document["pass_points"]["id"]
    tested = (
        [Picture("Predicted minus given position of each pass point when it is left out.", partial(_residuals, built))]
        if len(built.tested)
        else []
    )
    stated = (
        [Picture("The RMS radial error that the mesh states for a point.", partial(_accuracy, built))]
        if built.mesh.variance is not None
        else []
    )
    similarity = plain_fit(Differences(table.pass_points.start, table.pass_points.end))
    left_out = dict(
        zip(
            built.tested.tolist(),
            (-built.errors["served"] * similarity.linear.a / similarity.linear.scale).tolist(),
            strict=True,
        )
    )
    return Report(
        words("Mesh {name}", name=Verbatim(name)),
        [
            Section("Summary", [*protocol.lead(table), Table(["", ""], facts, names=2, translated=(0, 1))], brief=True),
            Section(
                "The best similarity",
                [
                    "The mesh passes through every pass point. "
                    "This Helmert transformation shows how the two surveys lie to each other.",
                    protocol.parameter_table(similarity),
                ],
            ),
            Section(
                "Methods compared",
                [Table(["Ten-fold cross-validation", "RMS (cm)", "largest (cm)"], compared)],
                brief=not built.small,
            ),
            Section("Frames", [Picture("The frames. Red: suspects, steps and folds.", partial(_frames, built, ids))]),
            Section("Residuals", tested or ["No pass point lies inside the others."]),
            Section(
                "Contours of the shifts",
                [
                    Picture(
                        "Blaß's contour picture: the shifts that remain after the trend, in cm.",
                        partial(_contours, built),
                        (9, 5.5),
                    )
                ],
            ),
            Section("Accuracy map", stated or ["There are too few pass points to state an accuracy."]),
            protocol.points_section(table, left_out),
            *protocol.check_section(table),
            *protocol.excluded_section(table),
            Section(
                "Steps",
                ["Short sides across which the shift jumps.", Table(["from", "to"], document["steps"], names=2)],
            ),
            Section(
                "Folds",
                [
                    "Triangles that turn over. The inverse is ambiguous there.",
                    Table(["", "", ""], document["folds"], names=3),
                ],
            ),
            Section("Blaß's count of intermediate points", [_count(built, made["intermediate_points"])]),
            protocol.record_section(table, notes),
        ],
    )


def _count(built: NewMesh, used: int) -> str:
    field, count = built.field, built.mesh.count
    area, spacing = (
        float(double_areas(field.points[field.topology.triangles]).sum()) / 2e6,
        float(field.differences[1].mean()) / 1000,
    )
    error = rms(field.shift)
    return words(
        "n2 = (F / s²)(m1 / m2)² − n1, with F = {area:,.2f} km², s = {spacing:.3g} km, m1 = {error:.1f} cm (the RMS "
        "shift after the trend), m2 = {wanted_error:g} cm and n1 = {count}, asks for {intermediate_count:,} "
        "intermediate points. The table has {used:,}.",
        area=area,
        spacing=spacing,
        error=error * 100,
        wanted_error=_WANTED_ERROR * 100,
        count=count,
        intermediate_count=intermediate_count(area, spacing, error, _WANTED_ERROR, count),
        used=used,
    )


def _frames(built: NewMesh, ids: list[str], canvas: Any) -> None:
    axes, z, frames = drawing.map_axes(canvas.subplots()), built.field.points, built.mesh.frames
    closed = np.where(frames < 0, frames[:, :1], frames)
    drawing.lines(axes, z[closed].ravel(), z[np.roll(closed, -1, axis=1)].ravel(), color=drawing.BLUE, linewidth=0.4)
    axes.plot(z.imag, z.real, ".", color=drawing.INK, markersize=4 if len(z) < 300 else 1.5)
    marked = z[np.concatenate([built.steps.ravel(), built.folds.ravel()])]
    axes.plot(marked.imag, marked.real, ".", color=drawing.RED, markersize=3)
    suspects = [suspect.index for suspect in built.suspects[:20]]
    axes.plot(z[suspects].imag, z[suspects].real, "o", color=drawing.RED, fillstyle="none", markersize=9)
    drawing.label(axes, z, ids, suspects)


def _residuals(built: NewMesh, canvas: Any) -> None:
    axes, z = drawing.map_axes(canvas.subplots()), built.field.points
    axes.plot(z.imag, z.real, ".", color=drawing.FAINT, markersize=3)
    drawing.arrows(
        axes, z[built.tested], built.errors["served"], max(built.field.spacing / 2, float(np.ptp(z.real)) / 50)
    )


def _contours(built: NewMesh, canvas: Any) -> None:
    mesh = built.mesh
    for axes, name, shift in zip(
        canvas.subplots(1, 2), ("east", "north"), (mesh.shift.imag, mesh.shift.real), strict=True
    ):
        limit = max(float(np.abs(shift).max()) * 100, 0.01)
        step = drawing.round_number(limit / 4)
        levels = step * np.arange(-np.ceil(limit / step), np.ceil(limit / step) + 1)
        surface = (mesh.points.imag, mesh.points.real, mesh.triangles[:, ::-1], shift * 100)
        canvas.colorbar(
            axes.tricontourf(*surface, levels=levels, cmap="RdBu_r"), ax=axes, shrink=0.8, location="bottom"
        )
        axes.tricontour(*surface, levels=levels, colors=drawing.INK, linewidths=0.3)
        drawing.map_axes(axes).set_title(words("shift {name} (cm)", name=name))
        axes.locator_params(axis="x", nbins=3)


def _accuracy(built: NewMesh, canvas: Any) -> None:
    mesh, axes = built.mesh, drawing.map_axes(canvas.subplots())
    assert mesh.variance is not None
    accuracy = np.sqrt(mesh.variance) * 100
    top = max(float(np.quantile(accuracy, 0.99)), 1e-4)
    shaded = axes.tripcolor(
        mesh.points.imag,
        mesh.points.real,
        mesh.triangles,
        accuracy,
        shading="gouraud",
        cmap="viridis",
        vmin=0,
        vmax=top,
    )
    canvas.colorbar(shaded, ax=axes, label=words("accuracy (cm)"), extend="max")
