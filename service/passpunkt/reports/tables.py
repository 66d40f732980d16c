"""The protocol of a table made from pass points: that of a fit, or the report on a mesh."""

from collections.abc import Sequence
from functools import partial
from typing import Any

import numpy as np

from passpunkt.fits.served import Fit
from passpunkt.notes import Note
from passpunkt.reports import drawing, protocol
from passpunkt.reports.drawing import Picture
from passpunkt.reports.page import Report, Section, Table, facts, figure
from passpunkt.tables.fit_table import FitTable
from passpunkt.tables.new_table import NewTable

_MODELS = {"helmert": "Helmert (4 parameters)", "rigid": "rigid (3 parameters)", "affine": "affine (6 parameters)"}


def table_report(name: str, new: NewTable, notes: Sequence[Note]) -> Report:
    if new.mesh:
        from passpunkt.reports.mesh import mesh_report

        return mesh_report(name, new, notes)
    table = FitTable.from_document(name, new.document)
    fit, recipe = table.fit, new.prepared.recipe
    spreading = (
        "residuals spread by 1/s², so pass points keep their coordinates" if fit.spreads else "residuals not spread"
    )
    accuracy = (
        "unknown"
        if table.accuracy is None
        else f"{table.accuracy * 100:.2f} cm RMS among the pass points, and less good further out"
    )
    removed = recipe.source and recipe.target and new.prepared.planes != (recipe.source, recipe.target)
    summary = facts(
        *protocol.given_facts(new),
        ["Model", f"{_MODELS[fit.model]}; {spreading}"],
        ["Projection", "the systems' difference is removed first, and the parameters hold on one plane"]
        if removed
        else None,
        *protocol.parameter_table(fit).rows,
        ["Accuracy", accuracy + ("; suspects included" if table.suspects else "")],
        ["Reach", f"{fit.reach:,.0f} m from the centroid"],
    )
    rows = [
        [name, figure(z.imag, 4, signed=True), figure(z.real, 4, signed=True)]
        for name, z in zip(table.ids, fit.residuals.tolist(), strict=True)
    ]
    caption = "The residuals, enlarged, at the pass points' places in the target. Red rings mark suspects."
    return Report(
        f"Fit {name}",
        [
            Section("Summary", [*protocol.lead(new), summary], brief=True),
            Section("", [Table(["residuals (m)", "east", "north"], rows)], brief=True, printed=False),
            Section("Residuals", [Picture(caption, partial(_residuals, fit, table.ids, table.suspects))]),
            protocol.points_section(new),
            *protocol.excluded_section(new),
            protocol.record_section(new, notes),
        ],
    )


def _residuals(fit: Fit, ids: list[str], suspects: list[str], canvas: Any) -> None:
    axes, z = drawing.map_axes(canvas.subplots()), fit.linear.forward(fit.source)
    marked = [ids.index(name) for name in suspects]
    axes.plot(z.imag, z.real, "o", color=drawing.INK, markersize=4 if len(z) < 300 else 1.5)
    axes.plot(z[marked].imag, z[marked].real, "o", color=drawing.RED, fillstyle="none", markersize=10)
    axes.margins(0.12)
    size = max(np.ptp(z.real), np.ptp(z.imag))
    shafts = drawing.arrows(axes, z, fit.residuals, size / max(6, 1.5 * np.sqrt(len(z))), drawing.BLUE)
    drawing.label(axes, z, ids, marked, shafts)
