"""The step through a mesh: from its table, or by Blaß's literal formulas with their working."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from passpunkt.core.arrays import complex_from
from passpunkt.core.errors import UsageError
from passpunkt.core.notes import Note, Verbatim, advice
from passpunkt.numerics.mesh.blass import Working
from passpunkt.numerics.mesh.literal import Literal
from passpunkt.pipeline.points import Points, StepRecord
from passpunkt.pipeline.steps import ViaStep
from passpunkt.tables.document import Document
from passpunkt.vias.mesh import MeshTable


@dataclass(frozen=True)
class MeshStep(ViaStep):
    table: MeshTable

    def prepare(self) -> None:
        if self.options.method != "table" and self.entry and self.entry.geographic:
            raise UsageError(
                "Blaß's formulas need a conformal plane, and the mesh {table} is in degrees",
                code="mesh-in-degrees",
                table=self.table.name,
            )

    @cached_property
    def record(self) -> StepRecord:
        method = "mesh" if self.options.method == "table" else self.options.method
        return {"method": method, "table": self.table.name, "sha256": self.table.sha256, "inverse": self.inverse}

    @cached_property
    def notes(self) -> list[Note]:
        return self.table.warnings

    @cached_property
    def _literal(self) -> Literal:
        return Literal(self.table.mesh, self.inverse, simple=self.options.method == "blass-simple")

    def apply(self, points: Points) -> None:
        mesh = self.table.mesh
        if self.options.method == "table":
            carried = (mesh.inverse if self.inverse else mesh.forward)(
                points.east, points.north, self.options.extrapolate, points.room()
            )
        else:
            carried, working = self._literal.carry(complex_from(points.east, points.north), self.options.extrapolate)
            if points.workings is not None:
                numbers = points.numbers.tolist()
                for row in np.flatnonzero(~np.isnan(carried.east)).tolist():
                    points.workings[numbers[row]] = self._shown(working, row)
        points.east, points.north = carried.east, carried.north
        points.variance = np.nan if carried.variance is None else carried.variance + points.variance
        beyond, outside, folded = self._causes
        points.mark(carried.extrapolated, "extrapolated", beyond)
        points.mark(carried.outside, "outside", outside)
        points.mark(carried.ambiguous, "ambiguous", folded)

    @cached_property
    def _causes(self) -> tuple[Note, Note, Note]:
        name = Verbatim(self.table.name)
        if self.options.extrapolate:
            outside = Note(
                "outside the mesh {name} and beyond Blaß's limit for extrapolation; a Helmert fit (model helmert) of "
                "its pass points serves beyond their hull",
                code="outside-mesh",
                name=name,
            )
        else:
            outside = Note(
                "outside the mesh {name}: {advice} reaches a little further; a Helmert fit (model helmert) of its "
                "pass points serves beyond their hull",
                code="outside-mesh",
                name=name,
                advice=advice("extrapolate"),
            )
        beyond = Note("extrapolated beyond the pass points of the mesh {name}", code="extrapolated", name=name)
        return (
            beyond,
            outside,
            Note("inside a fold of the mesh {name}: several points lead here", code="fold", name=name),
        )

    def _shown(self, working: Working, row: int) -> Document:
        """Everything needed to repeat the computation by hand."""
        ids, (points, shift) = self.table.ids, self._literal.field
        sides = np.flatnonzero(np.isfinite(working.distances[row])).tolist()

        def side(place: int) -> Document:
            ratio = working.ratios[row, place]
            ends = {"from": ids[working.starts[row, place]], "to": ids[working.ends[row, place]]}
            return ends | {"a": float(ratio.real), "b": float(ratio.imag), "shift": _axes(working.results[row, place])}

        shown: Document = {
            "frame": [
                {"id": ids[corner], **_axes(points[corner]), "shift": _axes(shift[corner])}
                for corner in working.starts[row, sides].tolist()
            ],
            "trend_removed": self._literal.trend is not None,
        }
        if self._literal.simple:
            used, check = working.nearest_sides[row].tolist()
            difference = _axes(working.results[row, used] - working.results[row, check])
            return shown | {"sides": [side(used), side(check)], "difference": difference, "shift": side(used)["shift"]}
        return shown | {
            "reckoning": "clockwise" if working.clockwise[row] else "anticlockwise",
            "sides": [side(place) | {"weight": float(working.weights[row, place])} for place in sides],
            "shift": _axes(working.results[row] @ working.weights[row]),
        }


def _axes(z: complex) -> dict[str, float]:
    return {"east": float(z.imag), "north": float(z.real)}
