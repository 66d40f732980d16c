"""The step through a fit."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from passpunkt.arrays import plane
from passpunkt.notes import Note, advice
from passpunkt.tables.fit_table import FitTable
from passpunkt.transformer.points import Points, StepRecord
from passpunkt.transformer.steps import ViaStep


@dataclass(frozen=True)
class FitStep(ViaStep):
    table: FitTable

    @cached_property
    def record(self) -> StepRecord:
        table, made = self.table, self.table.document["made"]
        return {
            "method": "fit",
            "table": table.name,
            "sha256": table.sha256,
            "inverse": self.inverse,
            "model": made["model"],
            "residuals": made["residuals"],
        }

    @cached_property
    def notes(self) -> list[Note]:
        return self.table.warnings

    def apply(self, points: Points) -> None:
        fit, name, z = self.table.fit, self.table.name, plane(points.east, points.north)
        moved = fit.inverse(z) if self.inverse else fit.forward(z)
        in_source = moved if self.inverse else z
        points.east, points.north = moved.imag, moved.real
        points.variance = points.variance + fit.variance(in_source) / (fit.linear.scale**2 if self.inverse else 1)
        if self.options.extrapolate:
            status, cause = (
                "extrapolated",
                Note(
                    "extrapolated beyond twice the extent of the pass points of the fit {name}",
                    code="extrapolated",
                    name=name,
                ),
            )
        else:
            status, cause = (
                "outside",
                Note(
                    "beyond twice the extent of the pass points of the fit {name}; {advice} computes it all the same",
                    code="outside-fit",
                    name=name,
                    advice=advice("extrapolate"),
                ),
            )
        points.mark(fit.beyond(in_source), status, cause)
        folded = Note(
            "the residuals of the fit {name} are so large here that it cannot be inverted", code="fold", name=name
        )
        points.mark(np.isnan(moved), "ambiguous", folded)
