"""Helmert's transformation in three dimensions, with seven parameters, fitted to pass points."""

from dataclasses import dataclass, replace

import numpy as np

from passpunkt.core.notes import Note
from passpunkt.numerics.fits.helmert3d import UNKNOWNS_IN_SPACE, Helmert3DFit, Similarity3D
from passpunkt.pipeline.batch import Batch
from passpunkt.pipeline.export import Export, ExportRequest
from passpunkt.pipeline.leg import HeightRole, Leg, StepContext
from passpunkt.pipeline.points import StepRecord
from passpunkt.pipeline.step import Step
from passpunkt.pipeline.via import ViaDescription, ViaKind
from passpunkt.tables.document import Document
from passpunkt.tables.fit_document import fit_from_dict, fit_summary
from passpunkt.tables.pipelines import affine_step, pipeline_between
from passpunkt.tables.point_residuals import PointResiduals
from passpunkt.tables.record import TableRecord
from passpunkt.vias import fit_common
from passpunkt.vias.pass_point_table import PassPointTable

AXES = ("east", "north", "height")


@dataclass(frozen=True, eq=False, repr=False)
class Helmert3DTable(PassPointTable):
    """Helmert's transformation in three dimensions. It serves as the `via` of a `Transformer`."""

    fit: Helmert3DFit
    sigma: float
    """The standard deviation of one coordinate, in metres."""

    @property
    def scale(self) -> float:
        """The factor on lengths."""
        return self.fit.similarity.scale

    @property
    def rotation(self) -> float:
        """The rotation about the vertical in degrees, clockwise."""
        matrix = self.fit.similarity.matrix
        return float(np.degrees(np.arctan2(matrix[0, 1] - matrix[1, 0], matrix[0, 0] + matrix[1, 1])))

    @property
    def tilt(self) -> float:
        """The angle between the two surveys' verticals, in degrees."""
        image_of_vertical = self.fit.similarity.matrix[:, 2]
        return float(np.degrees(np.arctan2(np.hypot(*image_of_vertical[:2]), image_of_vertical[2])))

    @property
    def redundancy(self) -> int:
        """How many more coordinates there are than parameters."""
        return 3 * len(self.ids) - UNKNOWNS_IN_SPACE

    @property
    def point_residuals(self) -> PointResiduals:
        """Given minus transformed at the pass points, before any are distributed."""
        return PointResiduals(self.ids, self.fit.horizontal.residuals, self.fit.vertical.residuals.real)

    @property
    def summary(self) -> Document:
        similarity = self.fit.similarity
        figures = {
            "scale": self.scale,
            "rotation": self.rotation,
            "tilt": self.tilt,
            "matrix": (similarity.matrix / similarity.scale).tolist(),
            "origin": dict(zip(AXES, similarity.origin.tolist(), strict=True)),
            "shift": dict(zip(AXES, (similarity.shift - similarity.origin).tolist(), strict=True)),
            "sigma": self.sigma,
            "redundancy": self.redundancy,
        }
        return fit_summary(self.document, self.point_residuals, figures)

    def describe(self) -> ViaDescription:
        return replace(super().describe(), is_for_heights=True)

    def legs(self) -> list[Leg]:
        forward = Leg(
            *self.planes,
            self.accuracy,
            self._make_step,
            height_role=HeightRole.CHANGES_VERTICAL_SYSTEM,
            vertical_systems=self.record.vertical_systems,
            table_units=self.record.height_units,
        )
        return [forward, forward.reversed()]

    def _make_step(self, leg: Leg, context: StepContext) -> Step:
        return Helmert3DStep(self, leg.inverse, context.extrapolate)

    def export_transformation(self, request: ExportRequest) -> Export:
        if not request.is_pipeline:
            raise fit_common.wrong_format_for_heights()
        if self.record.residuals != "none":
            raise fit_common.residuals_cannot_be_exported(self.name)
        return fit_common.pipeline_export(pipeline_between(self.record.systems, [self._affine_step()]))

    def _affine_step(self) -> str:
        """Return the similarity as a step of PROJ's, with heights in the units of the pass points."""
        similarity = self.fit.similarity
        source_unit, target_unit = self.record.height_units
        offsets = (similarity.shift - similarity.matrix @ similarity.origin) / [1, 1, target_unit]
        matrix = similarity.matrix * [1, 1, source_unit] / [[1], [1], [target_unit]]
        terms = dict(zip(("xoff", "yoff", "zoff"), offsets.tolist(), strict=True))
        for (row, column), value in np.ndenumerate(matrix):
            terms[f"s{row + 1}{column + 1}"] = float(value)
        return affine_step(terms)


@dataclass(frozen=True)
class Helmert3DStep(Step):
    """Moves positions and heights together. A position depends on its height, so a point must have one."""

    table: Helmert3DTable
    inverse: bool
    extrapolate: bool
    changes_heights = True

    @property
    def record(self) -> StepRecord:
        return fit_common.fit_step_record(self.table, self.inverse)

    @property
    def notes(self) -> list[Note]:
        return self.table.warnings

    def apply(self, batch: Batch) -> None:
        name, fit = self.table.name, self.table.fit
        if batch.height is None or np.isnan(batch.height).all():
            batch.mark(np.arange(len(batch)), "invalid", Note("{via} needs its height", code="no-heights", via=name))
            return
        given = np.c_[batch.east, batch.north, batch.height]
        moved = fit.inverse(given) if self.inverse else fit.forward(given)
        batch.east, batch.north, batch.height = moved.T.copy()

        # The residuals and their variances are tabulated on the target's side.
        east, north, _ = (given if self.inverse else moved).T
        batch.variance = batch.variance + fit.horizontal.variance(east, north)
        batch.height_variance = batch.height_variance + fit.vertical.variance(east, north)
        fit_common.mark_beyond_reach(batch, fit.horizontal.is_beyond_reach(east, north), name, self.extrapolate)
        fit_common.mark_folds(batch, name)


class Helmert3DKind(ViaKind):
    """Our own tables of the kind `helmert3d`."""

    table_kind = "helmert3d"

    def open_document(self, name: str, document: Document) -> Helmert3DTable:
        record = TableRecord.parse(document)
        fit = Helmert3DFit(
            Similarity3D(**{key: np.array(value) for key, value in document["similarity"].items()}),
            fit_from_dict(document["plan"], "helmert", record.residuals),
            fit_from_dict(document["heights"], "affine", record.residuals, axes=1),
        )
        return Helmert3DTable(name, record, document, fit, document["sigma"])
