"""The step through a fit."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from passpunkt.arrays import plane
from passpunkt.options import advice
from passpunkt.tables.fit_table import FitTable
from passpunkt.transformer.batch import Batch, Facts
from passpunkt.transformer.steps import Step


@dataclass(frozen=True)
class FitStep(Step):
    table: FitTable
    inverse: bool
    extrapolate: bool

    @cached_property
    def facts(self) -> Facts:
        table = self.table
        named = {"method": "fit", "table": table.name, "sha256": table.sha256, "inverse": self.inverse}
        return named | {key: table.document["made"][key] for key in ("model", "residuals")}

    @cached_property
    def notes(self) -> list[str]:
        return self.table.notes

    def apply(self, batch: Batch) -> None:
        fit, name, z = self.table.fit, self.table.name, plane(batch.east, batch.north)
        moved = fit.inverse(z) if self.inverse else fit.forward(z)
        in_source = moved if self.inverse else z
        batch.east, batch.north = moved.imag, moved.real
        batch.variance = batch.variance + fit.variance(in_source) / (fit.linear.scale**2 if self.inverse else 1)
        cause = f"beyond twice the extent of the pass points of the fit {name}"
        if self.extrapolate:
            batch.mark(fit.beyond(in_source), "extrapolated", f"extrapolated {cause}")
        else:
            batch.mark(fit.beyond(in_source), "outside", f"{cause}; {advice('extrapolate')} computes it all the same")
        batch.mark(
            np.isnan(moved),
            "ambiguous",
            f"the residuals of the fit {name} are so large here that it cannot be inverted",
        )
