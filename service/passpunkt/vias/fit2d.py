"""A Helmert, rigid or affine transformation in the plane, with or without its residuals distributed."""

import cmath
import math
from dataclasses import dataclass, replace

import numpy as np

from passpunkt.core.arrays import complex_from
from passpunkt.core.errors import UsageError
from passpunkt.core.notes import Note
from passpunkt.numerics.fits.fit import Fit
from passpunkt.pipeline.batch import Batch
from passpunkt.pipeline.export import Export, ExportRequest
from passpunkt.pipeline.leg import Leg, StepContext
from passpunkt.pipeline.points import StepRecord
from passpunkt.pipeline.step import Step
from passpunkt.pipeline.via import ViaKind
from passpunkt.tables.document import Document
from passpunkt.tables.fit_document import fit_from_dict, fit_parameters, fit_summary
from passpunkt.tables.pipelines import affine_step, pipeline_between
from passpunkt.tables.point_residuals import PointResiduals
from passpunkt.tables.record import TableRecord
from passpunkt.vias import fit_common
from passpunkt.vias.pass_point_table import PassPointTable


@dataclass(frozen=True, eq=False, repr=False)
class FitTable(PassPointTable):
    """A Helmert, rigid or affine transformation. It serves as the `via` of a `Transformer`."""

    fit: Fit

    @property
    def scale(self) -> float:
        """The factor on lengths, which for an affine transformation is the mean of its axes'."""
        return self.fit.linear.scale

    @property
    def rotation(self) -> float:
        """The rotation in degrees, clockwise."""
        return math.degrees(cmath.phase(self.fit.linear.a))

    @property
    def sigma(self) -> float | None:
        """The standard deviation of one coordinate in metres, or None where nothing checks the fit."""
        return self.fit.sigma

    @property
    def point_residuals(self) -> PointResiduals:
        """Given minus transformed at the pass points, before any are distributed."""
        return PointResiduals(self.ids, self.fit.residuals)

    @property
    def summary(self) -> Document:
        figures = fit_parameters(self.fit).to_dict() | {"sigma": self.fit.sigma, "redundancy": self.fit.redundancy}
        return fit_summary(self.document, self.point_residuals, figures)

    def legs(self) -> list[Leg]:
        forward = Leg(*self.planes, self.accuracy, self._make_step)
        return [forward, forward.reversed()]

    def _make_step(self, leg: Leg, context: StepContext) -> Step:
        return FitStep(self, leg.inverse, context.extrapolate)

    def export_transformation(self, request: ExportRequest) -> Export:
        if request.format == "tinshift":
            raise UsageError(
                "{table} is a fit, which has no triangles: give --format pipeline",
                code="cannot-export",
                table=self.name,
            )
        if not request.is_pipeline:
            raise request.refusal(self.name)
        if self.fit.distributes_residuals:
            raise fit_common.residuals_cannot_be_exported(self.name)
        return fit_common.pipeline_export(pipeline_between(self.record.systems, [self._affine_step()]))

    def _affine_step(self) -> str:
        """Return the linear part as a step of PROJ's."""
        linear = self.fit.linear
        per_east, per_north = linear.per_east, linear.per_north
        offset = linear.shift - per_east * linear.origin.imag - per_north * linear.origin.real
        return affine_step(
            {
                "xoff": offset.imag,
                "yoff": offset.real,
                "s11": per_east.imag,
                "s12": per_north.imag,
                "s21": per_east.real,
                "s22": per_north.real,
            }
        )


@dataclass(frozen=True)
class FitStep(Step):
    """Moves positions through a fit."""

    table: FitTable
    inverse: bool
    extrapolate: bool

    @property
    def record(self) -> StepRecord:
        return fit_common.fit_step_record(self.table, self.inverse)

    @property
    def notes(self) -> list[Note]:
        return self.table.warnings

    def apply(self, batch: Batch) -> None:
        fit = self.table.fit
        if self.inverse:
            positions = fit.inverse(complex_from(batch.east, batch.north))
            batch.east, batch.north = in_source = positions.imag.copy(), positions.real.copy()
            variance = fit.variance(*in_source) / fit.linear.scale**2
        else:
            in_source = batch.east, batch.north
            batch.east, batch.north = fit.forward_east_north(*in_source)
            variance = fit.variance(*in_source)
        batch.variance = batch.variance + variance
        fit_common.mark_beyond_reach(batch, fit.is_beyond_reach(*in_source), self.table.name, self.extrapolate)
        fit_common.mark_folds(batch, self.table.name)


class FitKind(ViaKind):
    """Our own tables of the kind `fit`."""

    table_kind = "fit"

    def open_document(self, name: str, document: Document) -> FitTable:
        record = TableRecord.parse(document)
        fit = fit_from_dict(document, record.model, record.residuals)
        if record.suspects:
            errors = {suspect.id: suspect.horizontal_error for suspect in record.suspects}
            fit = replace(fit, suspected_errors=np.array([errors.get(point_id, 0.0) for point_id in record.ids]))
        return FitTable(name, record, document, fit)
