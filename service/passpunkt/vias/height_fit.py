"""A difference of heights that is fitted to benchmarks: a shift, a plane or a surface. Positions stay."""

from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from passpunkt.core.arrays import Floats
from passpunkt.core.notes import Note
from passpunkt.crs import System
from passpunkt.crs.proj_strings import pipeline_of
from passpunkt.numerics.fits.fit import Fit
from passpunkt.numerics.fits.models import are_collinear
from passpunkt.pipeline.export import Export, ExportRequest, loss_note
from passpunkt.pipeline.heights import HeightLeg, HeightSurface, in_both_directions
from passpunkt.pipeline.leg import Ends
from passpunkt.pipeline.via import ViaDescription, ViaKind
from passpunkt.tables.document import Document, position_to_dict
from passpunkt.tables.fit_document import fit_from_dict, fit_summary
from passpunkt.tables.pipelines import affine_step, projection_steps, tinshift_step
from passpunkt.tables.point_residuals import PointResiduals
from passpunkt.tables.record import TableRecord
from passpunkt.vias import fit_common
from passpunkt.vias.height_common import complete_ends_of_height_table, ends_with_heights
from passpunkt.vias.pass_point_table import PassPointTable

HEIGHT_MODELS = {"height-shift": "shift", "height-plane": "affine", "height-surface": "affine"}
"""For each model of heights, the model in the plane that is fitted to their differences as real numbers."""


@dataclass(frozen=True)
class FittedSurface(HeightSurface):
    """The differences of heights that a fit gives within its reach."""

    fit: Fit

    def at(self, east: Floats, north: Floats) -> tuple[Floats, Floats]:
        # A real number is a position's north.
        _, differences = self.fit.forward_east_north(east, north)
        return np.where(self.fit.is_beyond_reach(east, north), np.nan, differences), self.fit.variance(east, north)


@dataclass(frozen=True, eq=False, repr=False)
class HeightTable(PassPointTable):
    """A shift, a plane or a surface of heights. It serves as the `via` of a `Transformer`."""

    fit: Fit

    @property
    def sigma(self) -> float | None:
        """The standard deviation of one difference of heights in metres, or None where nothing checks the fit."""
        return self.fit.sigma

    @property
    def summary(self) -> Document:
        fit = self.fit
        figures = {
            "origin": position_to_dict(fit.linear.origin),
            "shift": fit.linear.shift.real,
            "slope": position_to_dict(self.slope),
            "sigma": fit.sigma,
            "redundancy": fit.redundancy,
        }
        return fit_summary(self.document, self.point_residuals, figures)

    @property
    def point_residuals(self) -> PointResiduals:
        """Given minus transformed at the benchmarks, before any are distributed. A surface leaves hardly any."""
        residuals = self.fit.residuals
        if self.record.model == "height-surface":
            residuals = residuals - self.fit.correction(self.fit.source)
        return PointResiduals(self.ids, heights=residuals.real)

    @property
    def slope(self) -> complex:
        """The rise of the linear part per metre, as north + i·east."""
        return 2 * self.fit.linear.b

    def describe(self) -> ViaDescription:
        return replace(super().describe(), is_for_heights=True)

    def height_legs(self) -> list[HeightLeg]:
        record = self.record
        forward = HeightLeg(
            *record.vertical_systems,
            system=self.planes[0],
            surface=FittedSurface(self.fit),
            accuracy=self.accuracy,
            record={"method": "height", "table": self.name, "sha256": self.sha256, "model": record.model},
            table_units=record.height_units,
            notes=self.warnings,
        )
        return in_both_directions([forward])

    def complete_ends(self, source: System | None, target: System | None, inverse: bool) -> Ends:
        table_ends = ends_with_heights(self.source or self.planes[0], self.height_legs()[0])
        return complete_ends_of_height_table(table_ends, source, target, inverse)

    def export_transformation(self, request: ExportRequest) -> Export:
        if request.format == "tinshift" and request.path and not are_collinear(self.fit.source):
            return self._export_tinshift(request.path)
        if not request.is_pipeline or self.fit.distributes_residuals:
            raise fit_common.wrong_format_for_heights()
        linear, slope = self.fit.linear, self.slope
        offset = linear.shift.real - slope.imag * linear.origin.imag - slope.real * linear.origin.real
        step = affine_step({"zoff": offset, "s31": slope.imag, "s32": slope.real})
        return fit_common.pipeline_export(self._pipeline_round(step))

    def _export_tinshift(self, path: Path) -> Export:
        # It loads SciPy.
        from passpunkt.tables.height_tinshift import write_height_tinshift

        data, losses = write_height_tinshift(self.name, self.record.description, self.fit)
        pipeline = self._pipeline_round(tinshift_step(path))
        limit = Note("the file ends at the hull of the benchmarks", code="export-limit")
        return Export(data, pipeline, [loss_note(losses), limit])

    def _pipeline_round(self, step: str) -> str:
        """Return the whole pipeline, given the step that changes heights in metres on the table's plane."""
        steps = [step]
        source_unit, target_unit = self.record.height_units
        if (source_unit, target_unit) != (1, 1):
            steps = [affine_step({"s33": source_unit}), step, affine_step({"s33": 1 / target_unit})]
        plane = self.planes[0]
        return pipeline_of(*projection_steps(self.source, plane), *steps, *projection_steps(plane, self.source))


class HeightFitKind(ViaKind):
    """Our own tables of the kind `heights`."""

    table_kind = "heights"

    def open_document(self, name: str, document: Document) -> HeightTable:
        record = TableRecord.parse(document)
        fit = fit_from_dict(document, HEIGHT_MODELS[record.model], record.residuals, axes=1)
        return HeightTable(name, record, document, fit)
