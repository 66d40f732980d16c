"""The protocol of a table made from pass points: that of a fit, or the report on a mesh."""

from collections.abc import Sequence
from functools import partial
from typing import Any

import numpy as np

from passpunkt.core.arrays import Complexes
from passpunkt.core.notes import Note, Verbatim, translate, words
from passpunkt.crs import same_horizontal
from passpunkt.numerics.fits.fit import Fit
from passpunkt.reports import drawing, protocol
from passpunkt.reports.drawing import Picture
from passpunkt.reports.page import Report, Section, facts, figure
from passpunkt.tables.document import Document
from passpunkt.vias.fit2d import FitTable
from passpunkt.vias.height_fit import HeightTable
from passpunkt.vias.helmert3d import Helmert3DTable
from passpunkt.vias.mesh import MeshTable
from passpunkt.vias.new_table import NewTable

_MODELS = {
    "helmert": "Helmert (4 parameters)",
    "rigid": "rigid (3 parameters)",
    "affine": "affine (6 parameters)",
    "helmert3d": "Helmert in space (7 parameters)",
    "height-shift": "a shift of heights",
    "height-plane": "a plane of heights",
    "height-surface": "a surface of heights",
}
_WAYS = {
    "distance": "residuals spread by 1/s², so pass points keep their coordinates",
    "collocation": "residuals collocated, so pass points do not keep their coordinates",
    "none": "residuals not spread",
}
_TESTS = (
    "Residuals are given minus transformed, in metres, before any are spread. The redundancy is the share of an error "
    "that shows in them. The test is their length over its sigma: for pure noise its limit at 0.1% is 3.29 for a "
    "height, "
    "3.72 in the plane and 4.03 in space. Detectable is the error that this test finds four times in five."
)


def _parameters(table: FitTable | HeightTable | Helmert3DTable, found: Document) -> Sequence[Sequence[str]]:
    if isinstance(table, FitTable):
        return protocol.parameter_table(table.fit).rows

    def listed(values: Document, decimals: int, factor: float = 1.0) -> str:
        return ", ".join(f"{translate(axis)} {figure(value, decimals, factor)}" for axis, value in values.items())

    sigma = [
        "Sigma",
        words(
            "{sigma} m in one coordinate, at a redundancy of {redundancy}",
            sigma=figure(found["sigma"], 4),
            redundancy=found["redundancy"],
        ),
    ]
    about = ["About", listed(found["origin"], 4)]
    if isinstance(table, HeightTable):
        return [
            about,
            ["Shift there", f"{found['shift']:+.4f} m"],
            ["Slope", listed(found["slope"], 3, 1e6) + " mm/km"],
            sigma,
        ]
    turns = [["Rotation", f"{found['rotation']:.6f}°"], ["Tilt", f"{found['tilt']:.6f}°"]]
    return [["Scale", f"{found['scale']:.8f}"], *turns, about, ["Shift there", listed(found["shift"], 4)], sigma]


def _validation(found: Document) -> list[str] | None:
    if not (known := {way: rms for way, rms in found["validation"].items() if rms is not None}):
        return None
    listed = ", ".join(f"{way} {rms * 100:.2f} cm" for way, rms in known.items())
    return [
        "Points left out",
        words("{listed}; the best is {best}", listed=listed, best=f"--residuals {min(known, key=known.__getitem__)}"),
    ]


def table_report(name: str, new: NewTable, notes: Sequence[Note]) -> Report:
    if isinstance(table := new.table(name), MeshTable):
        from passpunkt.reports.mesh import mesh_report

        return mesh_report(name, new, notes)
    assert isinstance(table, FitTable | HeightTable | Helmert3DTable)
    found, recipe = new.summary, new.pass_points.recipe
    accuracy = (
        "unknown"
        if table.accuracy is None
        else words(
            "{accuracy:.2f} cm RMS among the pass points, and less good further out", accuracy=table.accuracy * 100
        )
    )
    on_own_planes = all(map(same_horizontal, new.pass_points.planes, (recipe.source, recipe.target)))
    removed = recipe.source and recipe.target and not on_own_planes
    summary = facts(
        *protocol.given_facts(new),
        [
            "Model",
            translate(_MODELS[recipe.model])
            + ("" if recipe.model == "height-surface" else f"; {translate(_WAYS[recipe.residuals])}"),
        ],
        ["Projection", "the systems' difference is removed first, and the parameters hold on one plane"]
        if removed
        else None,
        *_parameters(table, found),
        ["Sigma ratio", f"{found['sigma_ratio']:.3f}"] if found["sigma_ratio"] else None,
        _validation(found),
        ["Accuracy", translate(accuracy) + (words("; suspects included") if table.suspects else "")],
        ["Reach", words("{reach:,.0f} m from the centroid", reach=found["reach"])],
    )
    caption = "The residuals, enlarged, at their places in the target. North is up for heights. Rings mark suspects."
    fit = table.fit.plan if isinstance(table, Helmert3DTable) else table.fit
    picture = Picture(caption, partial(_residuals, new.pass_points.end, fit, table.ids, table.suspects))
    return Report(
        words("Fit {name}", name=Verbatim(name)),
        [
            Section("Summary", [*protocol.lead(new), summary], brief=True),
            Section(
                "",
                ["Residuals (m), and their tests:", protocol.figures_table(found["residuals"])],
                brief=True,
                printed=False,
            ),
            *protocol.check_section(new),
            Section("Residuals", [picture, _TESTS, protocol.figures_table(found["residuals"])]),
            protocol.points_section(new),
            *protocol.excluded_section(new),
            protocol.record_section(new, notes),
        ],
    )


def _residuals(z: Complexes, fit: Fit, ids: list[str], suspects: list[str], canvas: Any) -> None:
    axes = drawing.map_axes(canvas.subplots())
    marked = [ids.index(name) for name in suspects]
    axes.plot(z.imag, z.real, "o", color=drawing.INK, markersize=4 if len(z) < 300 else 1.5)
    axes.plot(z[marked].imag, z[marked].real, "o", color=drawing.RED, fillstyle="none", markersize=10)
    axes.margins(0.12)
    size = max(np.ptp(z.real), np.ptp(z.imag)) or 1.0
    shafts = drawing.arrows(axes, z, fit.residuals, size / max(6, 1.5 * np.sqrt(len(z))), drawing.BLUE)
    drawing.label(axes, z, ids, marked, shafts)
