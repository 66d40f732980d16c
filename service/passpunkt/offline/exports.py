"""A table in the formats of other software."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from passpunkt.core.arrays import Floats
from passpunkt.core.errors import UsageError
from passpunkt.core.notes import Note
from passpunkt.formats.lists.whole import csv_bytes
from passpunkt.numerics.fits.models import in_line
from passpunkt.tables.ntv2 import write_ntv2
from passpunkt.tables.pipelines import fit_pipeline, height_pipeline, space_pipeline
from passpunkt.tables.tinshift import write_tinshift
from passpunkt.text.json_text import write_json
from passpunkt.vias.chain import Via
from passpunkt.vias.facts import frames_geojson
from passpunkt.vias.fit2d import FitTable
from passpunkt.vias.height_fit import HeightTable, Helmert3DTable
from passpunkt.vias.mesh import MeshTable
from passpunkt.vias.pass_point_table import PASS_POINT_COLUMNS, PassPointTable
from passpunkt.vias.series import SeriesTable


@dataclass(frozen=True)
class Export:
    data: bytes
    result: str = ""
    """For standard output."""
    notes: Sequence[Note] = ()


def _said(losses: Floats) -> Note:
    return Note(
        "largest loss: {largest:.4f} m (median {median:.4f} m)",
        code="export-loss",
        largest=np.nanmax(losses),
        median=np.nanmedian(losses),
    )


def export(table: Via, form: str, path: Path | None, spacing: float | None = None, standalone: bool = False) -> Export:
    """`path` is where the file will lie, which a pipeline has to name."""
    exported = _export(table, form, path, spacing, standalone)
    return (
        replace(exported, notes=[*exported.notes, *table.warnings]) if isinstance(table, PassPointTable) else exported
    )


def _with_heights(table: Helmert3DTable | HeightTable, form: str, path: Path | None) -> Export:
    if isinstance(table, HeightTable) and form == "tinshift" and path and not in_line(table.fit.source):
        from passpunkt.tables.height_tinshift import write_height_tinshift

        data, pipeline, loss = write_height_tinshift(table, path)
        return Export(
            data, pipeline, [_said(loss), Note("the file ends at the hull of the benchmarks", code="export-limit")]
        )
    if form not in ("pipeline", "proj") or (
        isinstance(table, HeightTable) and (table.fit.spreads or table.fit.collocated)
    ):
        raise UsageError(
            "a plain fit goes to --format pipeline, and heights over an area to --format tinshift with -o",
            code="cannot-export",
        )
    pipeline = space_pipeline(table) if isinstance(table, Helmert3DTable) else height_pipeline(table)
    limit = Note("other software will not refuse points far from the pass points", code="export-limit")
    return Export(f"{pipeline}\n".encode(), pipeline, [limit])


def _export(table: Via, form: str, path: Path | None, spacing: float | None, standalone: bool) -> Export:
    if (spacing is not None and form != "ntv2") or (standalone and form != "tinshift"):
        raise UsageError("--spacing goes with ntv2, and --standalone with tinshift", code="stray-option")
    if isinstance(table, FitTable) and form in ("pipeline", "proj", "tinshift"):
        if form == "tinshift":
            raise UsageError(
                "{table} is a fit, which has no triangles: give --format pipeline",
                code="cannot-export",
                table=table.name,
            )
        pipeline = fit_pipeline(table)
        return Export(
            f"{pipeline}\n".encode(),
            pipeline,
            [Note("other software will not refuse points far from the pass points", code="export-limit")],
        )
    if isinstance(table, Helmert3DTable | HeightTable) and form != "csv":
        return _with_heights(table, form, path)
    if path is None or form in ("pipeline", "proj"):
        raise UsageError(
            "give -o and --format: a mesh has tinshift, ntv2, geojson and csv; a fit pipeline and csv; a series csv",
            code="bad-option",
        )
    if isinstance(table, SeriesTable) and form == "csv":
        terms = [f"k{power}_{part}" for power in range(table.series.order + 1) for part in ("real", "imaginary")]
        rows = [
            [row["latitude"], row["east"], row["north"], *(part for k in row["k"] for part in k)]
            for row in table.document["rows"]
        ]
        return Export(csv_bytes(["latitude", "east", "north", *terms], rows))
    if isinstance(table, PassPointTable) and form == "csv":
        return Export(
            csv_bytes(
                ["id", *PASS_POINT_COLUMNS],
                ([name, *row] for name, row in zip(table.ids, table.given.tolist(), strict=True)),
            )
        )
    if not isinstance(table, MeshTable):
        raise UsageError(
            "{table} cannot be exported as {form}: that is for a mesh",
            code="cannot-export",
            table=table.name,
            form=form,
        )
    if form == "geojson":
        return Export(write_json(frames_geojson(table)))
    if form == "ntv2":
        data, spacing, loss = write_ntv2(table, spacing)
        note = Note(
            "the grid is a rectangle: beyond the mesh it is extrapolated, "
            "and other software will not refuse points there",
            code="export-limit",
        )
        return Export(data, f"{_said(loss)} at a spacing of {spacing:g} arc seconds", [note])
    data, pipeline, loss = write_tinshift(table, path, standalone)
    if pipeline.count("+step") > 1:
        return Export(
            data,
            pipeline,
            [
                Note(
                    "the file is right only within this pipeline; --standalone writes one that needs none",
                    code="export-limit",
                )
            ],
        )
    return Export(data, pipeline, [_said(loss)] if standalone else [])
