"""A GeoTIFF grid of shifts in metres between two projected systems, as Czechia publishes."""

from dataclasses import dataclass

from passpunkt.core.errors import UsageError
from passpunkt.core.notes import Note
from passpunkt.crs import System
from passpunkt.crs.supplement import supplementary_grid
from passpunkt.grids import geotiff
from passpunkt.grids.grid import fingerprints_of
from passpunkt.grids.headers import system_in_header
from passpunkt.grids.plane_shifts import PlaneShiftFile
from passpunkt.pipeline.batch import Batch
from passpunkt.pipeline.leg import Leg, StepContext
from passpunkt.pipeline.points import StepRecord
from passpunkt.pipeline.step import Step, variance_of
from passpunkt.pipeline.via import Via, ViaDescription, ViaFile, ViaKind


@dataclass(frozen=True, eq=False)
class PlaneGrid(Via):
    """A grid of shifts in easting and northing."""

    name: str
    source: System
    target: System
    file: PlaneShiftFile
    accuracy: float | None

    def describe(self) -> ViaDescription:
        return ViaDescription("grid", accuracy=self.accuracy, file_name=self.file.path.name, is_position_grid=True)

    def legs(self) -> list[Leg]:
        forward = Leg(self.source, self.target, self.accuracy, self._make_step)
        return [forward, forward.reversed()]

    def _make_step(self, leg: Leg, context: StepContext) -> Step:
        return PlaneGridStep(self, leg.inverse)

    def checksum(self) -> str:
        return self.file.sha256


@dataclass(frozen=True)
class PlaneGridStep(Step):
    """Moves positions by a grid of shifts in metres."""

    grid: PlaneGrid
    inverse: bool

    @property
    def record(self) -> StepRecord:
        return {
            "method": "grid",
            "table": self.grid.name,
            "sha256": self.grid.checksum(),
            "files": fingerprints_of([self.grid.file.path]),
            "inverse": self.inverse,
        }

    def apply(self, batch: Batch) -> None:
        outside = Note("outside the grid {grid}", code="outside-grid", grid=self.grid.name)
        batch.variance = batch.variance + variance_of(self.grid.accuracy)
        batch.move_to(self.grid.file.shift(batch.east, batch.north, self.inverse), outside)


class PlaneGridKind(ViaKind):
    """GeoTIFF files of horizontal offsets whose source is projected."""

    suffixes = geotiff.SUFFIXES
    is_listed = False

    def open_file(self, file: ViaFile) -> PlaneGrid | None:
        header = geotiff.read_geotiff_header(file.path)
        if header.kind != "HORIZONTAL_OFFSET" or "ProjectedCSTypeGeoKey" not in header.geo_keys:
            return None
        source = system_in_header(header.geo_key_definition("ProjectedCSTypeGeoKey"))
        target = system_in_header(header.system_definition("target"))
        first_page, *subgrids = header.pages_with(["easting_offset"])
        if source is None or target is None or subgrids:
            raise UsageError(
                "{grid} has sub-grids, or does not name two known systems", code="unusable-via", grid=file.path.name
            )
        further = supplementary_grid(file.path.name)
        accuracy = further.accuracy if further else None
        return PlaneGrid(file.path.stem, source, target, PlaneShiftFile(file.path.resolve(), first_page), accuracy)
