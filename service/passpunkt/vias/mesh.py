"""A mesh of Blaß's frames over pass points: applied from its table, or by his literal formulas with their working."""

from dataclasses import dataclass, replace
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np

from passpunkt.core.arrays import complex_from, east_north_rows
from passpunkt.core.errors import UsageError
from passpunkt.core.notes import Note, Verbatim, advice
from passpunkt.crs.urns import geojson_crs_member
from passpunkt.pipeline.batch import Batch
from passpunkt.pipeline.export import Export, ExportRequest, loss_note
from passpunkt.pipeline.leg import Leg, StepContext
from passpunkt.pipeline.points import StepRecord
from passpunkt.pipeline.step import Step
from passpunkt.pipeline.via import ViaDescription, ViaKind
from passpunkt.tables.document import Document, position_to_dict
from passpunkt.tables.mesh_document import BULK_MEMBERS, mesh_from_dict, mesh_summary
from passpunkt.tables.record import TableRecord
from passpunkt.text.json_text import write_json
from passpunkt.vias.pass_point_table import PassPointTable

# The mesh's mathematics takes long to load, so it is imported only where a mesh is used.
if TYPE_CHECKING:
    from passpunkt.numerics.mesh.blass import Working
    from passpunkt.numerics.mesh.literal import LiteralMesh
    from passpunkt.numerics.mesh.mesh import Mesh, MeshResult


@dataclass(frozen=True, eq=False, repr=False)
class MeshTable(PassPointTable):
    """A mesh over pass points. It serves as the `via` of a `Transformer`."""

    mesh: "Mesh"

    @property
    def summary(self) -> Document:
        return mesh_summary(self.document)

    def describe(self) -> ViaDescription:
        return replace(super().describe(), has_literal_methods=True)

    def legs(self) -> list[Leg]:
        forward = Leg(*self.planes, self.accuracy, self._make_step, self._check_method)
        return [forward, forward.reversed()]

    def _check_method(self, leg: Leg, context: StepContext) -> None:
        if context.method != "table" and leg.entry and leg.entry.is_geographic:
            raise UsageError(
                "Blaß's formulas need a conformal plane, and the mesh {table} is in degrees",
                code="mesh-in-degrees",
                table=self.name,
            )

    def _make_step(self, leg: Leg, context: StepContext) -> Step:
        return MeshStep(self, leg.inverse, context.method, context.extrapolate)

    def warm_up(self) -> None:
        self.mesh.prepare(inverse=False)
        self.mesh.prepare(inverse=True)

    def details(self) -> Document:
        return super().details() | {"frames": self.mesh.frame_corners}

    def export_transformation(self, request: ExportRequest) -> Export:
        if request.path is None or request.is_pipeline:
            raise request.refusal(self.name)
        if request.format == "geojson":
            return Export(write_json(self._frames_as_geojson()))
        if request.format == "ntv2":
            return self._export_ntv2(request.spacing)
        return self._export_tinshift(request.path, request.standalone)

    def _frames_as_geojson(self) -> Document:
        """Return the frames as polygons in the table's source system."""
        points = self.record.source_points
        features = []
        for number, frame in enumerate(self.mesh.frame_corners, 1):
            anticlockwise = np.array([frame[0], *frame[::-1]])
            features.append(
                {
                    "type": "Feature",
                    "properties": {"frame": number, "pass_points": [self.ids[corner] for corner in frame]},
                    "geometry": {"type": "Polygon", "coordinates": [east_north_rows(points[anticlockwise]).tolist()]},
                }
            )
        crs = {"crs": geojson_crs_member(self.source.code)} if self.source else {}
        return {"type": "FeatureCollection", "name": self.name, **crs, "features": features}

    def _export_ntv2(self, spacing: float | None) -> Export:
        from passpunkt.tables.ntv2 import write_ntv2

        data, spacing, losses = write_ntv2(self.mesh, self.record.systems, spacing)
        limit = Note(
            "the grid is a rectangle: beyond the mesh it is extrapolated, "
            "and other software will not refuse points there",
            code="export-limit",
        )
        return Export(data, f"{loss_note(losses)} at a spacing of {spacing:g} arc seconds", [limit])

    def _export_tinshift(self, path: Path, standalone: bool) -> Export:
        from passpunkt.tables.tinshift import write_standalone_tinshift, write_tinshift

        if standalone:
            written = write_standalone_tinshift(self.name, self.record, self.mesh, path)
            return Export(written.data, written.pipeline, [loss_note(written.losses)])
        written = write_tinshift(self.name, self.record, self.mesh, path)
        if written.pipeline.count("+step") == 1:
            return Export(written.data, written.pipeline)
        limit = Note(
            "the file is right only within this pipeline; --standalone writes one that needs none", code="export-limit"
        )
        return Export(written.data, written.pipeline, [limit])


@dataclass(frozen=True)
class MeshStep(Step):
    """Moves positions through a mesh."""

    table: MeshTable
    inverse: bool
    method: str
    """`table`; or `blass` or `blass-simple` for the literal formulas."""
    extrapolate: bool

    @property
    def record(self) -> StepRecord:
        method = "mesh" if self.method == "table" else self.method
        record: StepRecord = {
            "method": method,
            "table": self.table.name,
            "sha256": self.table.sha256,
            "inverse": self.inverse,
        }
        if self.method == "table" and self.table.record.method:
            record["model"] = self.table.record.method
        return record

    @property
    def notes(self) -> list[Note]:
        return self.table.warnings

    def apply(self, batch: Batch) -> None:
        if self.method == "table":
            transform = self.table.mesh.inverse if self.inverse else self.table.mesh.forward
            moved = transform(batch.east, batch.north, self.extrapolate, batch.output_buffer())
        else:
            moved = self._apply_literally(batch)
        batch.east, batch.north = moved.east, moved.north
        batch.variance = np.nan if moved.variance is None else moved.variance + batch.variance
        batch.mark(moved.extrapolated, "extrapolated", self._extrapolated)
        batch.mark(moved.outside, "outside", self._outside)
        batch.mark(moved.ambiguous, "ambiguous", self._in_fold)

    @cached_property
    def _extrapolated(self) -> Note:
        name = Verbatim(self.table.name)
        return Note("extrapolated beyond the pass points of the mesh {name}", code="extrapolated", name=name)

    @cached_property
    def _in_fold(self) -> Note:
        name = Verbatim(self.table.name)
        return Note("inside a fold of the mesh {name}: several points lead here", code="fold", name=name)

    @cached_property
    def _outside(self) -> Note:
        name = Verbatim(self.table.name)
        if self.extrapolate:
            return Note(
                "outside the mesh {name} and beyond Blaß's limit for extrapolation; a Helmert fit (model helmert) of "
                "its pass points serves beyond their hull",
                code="outside-mesh",
                name=name,
            )
        return Note(
            "outside the mesh {name}: {advice} reaches a little further; a Helmert fit (model helmert) of its "
            "pass points serves beyond their hull",
            code="outside-mesh",
            name=name,
            advice=advice("extrapolate"),
        )

    @cached_property
    def _formulas(self) -> "LiteralMesh":
        from passpunkt.numerics.mesh.literal import LiteralMesh

        return LiteralMesh(self.table.mesh, self.inverse, is_simple=self.method == "blass-simple")

    def _apply_literally(self, batch: Batch) -> "MeshResult":
        """Return the points by Blaß's formulas, and give the result their working if it has asked for that."""
        moved, working = self._formulas.transform(complex_from(batch.east, batch.north), self.extrapolate)
        if batch.result.workings is not None:
            indices = batch.indices.tolist()
            for row in np.flatnonzero(~np.isnan(moved.east)).tolist():
                batch.result.workings[indices[row]] = self._working_to_dict(working, row)
        return moved

    def _working_to_dict(self, working: "Working", row: int) -> Document:
        """Return all that is needed to repeat one point's computation by hand."""
        ids = self.table.ids
        points, shifts = self._formulas.pass_points
        sides = np.flatnonzero(np.isfinite(working.distances[row])).tolist()

        def side_to_dict(side: int) -> Document:
            ratio = working.ratios[row, side]
            return {
                "from": ids[working.starts[row, side]],
                "to": ids[working.ends[row, side]],
                "a": float(ratio.real),
                "b": float(ratio.imag),
                "shift": position_to_dict(working.shifts[row, side]),
            }

        frame = [
            {"id": ids[corner], **position_to_dict(points[corner]), "shift": position_to_dict(shifts[corner])}
            for corner in working.starts[row, sides].tolist()
        ]
        common: Document = {"frame": frame, "trend_removed": self._formulas.trend is not None}
        if self._formulas.is_simple:
            used, check = working.nearest_sides[row].tolist()
            return common | {
                "sides": [side_to_dict(used), side_to_dict(check)],
                "difference": position_to_dict(working.shifts[row, used] - working.shifts[row, check]),
                "shift": position_to_dict(working.shifts[row, used]),
            }
        return common | {
            "reckoning": "clockwise" if working.is_clockwise[row] else "anticlockwise",
            "sides": [side_to_dict(side) | {"weight": float(working.weights[row, side])} for side in sides],
            "shift": position_to_dict(working.shifts[row] @ working.weights[row]),
        }


class MeshKind(ViaKind):
    """Our own tables of the kind `mesh`."""

    table_kind = "mesh"

    def open_document(self, name: str, document: Document) -> MeshTable:
        record = TableRecord.parse(document)
        without_bulk = {key: value for key, value in document.items() if key not in BULK_MEMBERS}
        return MeshTable(name, record, without_bulk, mesh_from_dict(document, record))
