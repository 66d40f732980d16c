"""The step through a mesh: from its table, or by Blaß's literal formulas with their working."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from passpunkt.arrays import plane
from passpunkt.mesh.blass import Working
from passpunkt.mesh.literal import Literal
from passpunkt.options import advice
from passpunkt.tables.mesh_table import MeshTable
from passpunkt.transformer.batch import Batch, Facts
from passpunkt.transformer.steps import Step


@dataclass(frozen=True)
class MeshStep(Step):
    table: MeshTable
    inverse: bool
    extrapolate: bool
    method: str

    @cached_property
    def facts(self) -> Facts:
        method = "mesh" if self.method == "table" else self.method
        return {"method": method, "table": self.table.name, "sha256": self.table.sha256, "inverse": self.inverse}

    @cached_property
    def notes(self) -> list[str]:
        return self.table.notes

    @cached_property
    def _literal(self) -> Literal:
        return Literal(self.table.mesh, self.inverse, simple=self.method == "blass-simple")

    def apply(self, batch: Batch) -> None:
        mesh, name = self.table.mesh, self.table.name
        if self.method == "table":
            carried = (mesh.inverse if self.inverse else mesh.forward)(
                batch.east, batch.north, self.extrapolate, batch.room()
            )
        else:
            carried, working = self._literal.carry(plane(batch.east, batch.north), self.extrapolate)
            if batch.ledger.workings is not None:
                numbers = batch.numbers.tolist()
                for row in np.flatnonzero(~np.isnan(carried.east)).tolist():
                    batch.ledger.workings[numbers[row]] = self._shown(working, row)
        batch.east, batch.north = carried.east, carried.north
        batch.variance = np.nan if carried.variance is None else carried.variance + batch.variance
        further = (
            " and beyond Blaß's limit for extrapolation"
            if self.extrapolate
            else f": {advice('extrapolate')} reaches a little further"
        )
        batch.mark(carried.extrapolated, "extrapolated", f"extrapolated beyond the pass points of the mesh {name}")
        batch.mark(
            carried.outside,
            "outside",
            f"outside the mesh {name}{further}; "
            "a Helmert fit (model helmert) of its pass points serves beyond their hull",
        )
        batch.mark(carried.ambiguous, "ambiguous", f"inside a fold of the mesh {name}: several points lead here")

    def _shown(self, working: Working, row: int) -> Facts:
        """Everything needed to repeat the computation by hand."""
        ids, (points, shift) = self.table.ids, self._literal.field
        sides = np.flatnonzero(np.isfinite(working.distances[row])).tolist()

        def side(place: int) -> Facts:
            ratio = working.ratios[row, place]
            ends = {"from": ids[working.starts[row, place]], "to": ids[working.ends[row, place]]}
            return ends | {"a": float(ratio.real), "b": float(ratio.imag), "shift": _axes(working.results[row, place])}

        shown: Facts = {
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
