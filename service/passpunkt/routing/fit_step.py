"""The step through a fit."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from passpunkt.core.arrays import Mask, complex_from, east_north_rows
from passpunkt.core.notes import Note, Verbatim, advice
from passpunkt.pipeline.points import Points, StepRecord
from passpunkt.pipeline.steps import ViaStep
from passpunkt.vias.fit2d import FitTable
from passpunkt.vias.height_fit import Helmert3DTable


@dataclass(frozen=True)
class FitStep(ViaStep):
    table: FitTable | Helmert3DTable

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
        assert isinstance(self.table, FitTable)
        fit, given = self.table.fit, (points.east, points.north)
        if self.inverse:
            points.east, points.north = given = tuple(east_north_rows(fit.inverse(complex_from(*given))).T.copy())
        else:
            points.east, points.north = fit.moved(*given)
        points.variance = points.variance + fit.variance(*given) / (fit.linear.scale**2 if self.inverse else 1)
        self._mark(points, fit.beyond(*given), np.isnan(points.east))

    def _mark(self, points: Points, beyond: Mask, lost: Mask) -> None:
        name = Verbatim(self.table.name)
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
        points.mark(np.flatnonzero(beyond), status, cause)
        folded = Note(
            "the residuals of the fit {name} are so large here that it cannot be inverted", code="fold", name=name
        )
        points.mark(np.flatnonzero(lost), "ambiguous", folded)


@dataclass(frozen=True)
class SpaceStep(FitStep):
    """Seven parameters. A position depends on its height, so a point must have one."""

    changes_heights = True

    def apply(self, points: Points) -> None:
        assert isinstance(self.table, Helmert3DTable)
        if points.height is None or np.isnan(points.height).all():
            points.mark(
                np.arange(len(points.east)),
                "invalid",
                Note("{via} needs its height", code="no-heights", via=self.table.name),
            )
            return
        fit, given = self.table.fit, np.c_[points.east, points.north, points.height]
        moved = fit.inverse(given) if self.inverse else fit.forward(given)
        z = (given if self.inverse else moved).T[:2]
        points.east, points.north, points.height = moved.T.copy()
        points.variance = points.variance + fit.plan.variance(*z)
        points.height_variance = points.height_variance + fit.heights.variance(*z)
        self._mark(points, fit.plan.beyond(*z), np.isnan(moved[:, 0]))
