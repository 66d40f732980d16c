"""An NTv2 or GeoTIFF grid of datum shifts, and the evidence for the datums between which it leads.

The evidence is the EPSG register, by the file's name or content, and the file's own header. Ellipsoids alone
prove nothing: Germany, Austria and Switzerland share Bessel's.
"""

import filecmp
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path

from passpunkt.core.arrays import Floats, Ints, Mask, all_within
from passpunkt.core.notes import Note, WarningNote
from passpunkt.crs import System
from passpunkt.crs.grid_operations import GridUse, operations_using, registered_uses
from passpunkt.crs.known_grids import proj_folders
from passpunkt.crs.lookup import geographic_base
from passpunkt.crs.region import Region
from passpunkt.grids import shifts
from passpunkt.grids.grid import fingerprints_of
from passpunkt.grids.headers import OtherGridError, ShiftHeader
from passpunkt.grids.shifts import ShiftGridFile
from passpunkt.pipeline.batch import Batch
from passpunkt.pipeline.exact_steps import greenwich_degrees
from passpunkt.pipeline.leg import Leg, StepContext, wrong_via
from passpunkt.pipeline.points import StepRecord
from passpunkt.pipeline.step import Step, variance_of
from passpunkt.pipeline.via import Via, ViaDescription, ViaFile, ViaKind


@dataclass(frozen=True, eq=False)
class ShiftGrid(Via):
    """A grid of shifts in longitude and latitude. Its source and target are those of its first use."""

    name: str
    source: System | None
    target: System | None
    uses: list[GridUse]
    """Empty where neither the register nor the header names both datums."""
    file: ShiftGridFile

    def describe(self) -> ViaDescription:
        file_name = self.file.path.name
        accuracy = self.uses[0].accuracy if self.uses else None
        return ViaDescription(
            "grid", f"The shift grid {file_name}", accuracy, file_name=file_name, is_position_grid=True
        )

    def legs(self) -> list[Leg]:
        forward = [Leg(use.source, use.target, use.accuracy, self._make_step) for use in self.uses]
        return [*forward, *(leg.reversed() for leg in forward)]

    def legs_between(self, source: System | None, target: System | None, inverse: bool) -> list[Leg]:
        """Return the legs from the source to the target; for unknown datums, those that the header allows."""
        if self.uses or source is None or target is None:
            return super().legs_between(source, target, inverse)
        header = self.file.header
        entry, exit = geographic_base(source), geographic_base(target)
        legs = []
        if header.allows(source, target):
            legs.append(Leg(entry, exit, None, self._make_step))
        if header.allows(target, source):
            legs.append(Leg(entry, exit, None, self._make_step, inverse=True))
        if not legs:
            raise wrong_via(self.name, header.systems, (source, target))
        return legs

    def legs_from(self, system: System | None) -> list[Leg]:
        """Return the legs from a system. Unknown datums on its ellipsoid at both ends mean a correction grid."""
        header = self.file.header
        if not self.uses and system and all(header.ellipsoids) and header.allows(system, system):
            return self.legs_between(system, system, inverse=False)
        return super().legs_from(system)

    def _make_step(self, leg: Leg, context: StepContext) -> Step:
        assert leg.entry is not None and leg.exit is not None
        return ShiftGridStep(self, leg.entry, leg.exit, leg.inverse, leg.accuracy)

    def region(self) -> Region:
        return Region.of_boxes(lattice.extent for lattice in self.file.header.lattices)

    def checksum(self) -> str:
        return self.file.sha256

    def shift_batch(
        self, batch: Batch, degrees: tuple[Floats, Floats], inverse: bool, exit: System, outside: Note
    ) -> None:
        """Move a batch from these longitudes and latitudes into the system `exit`, and refuse what has no shift."""
        shifted = self.file.shift(*degrees, inverse)
        if exit.is_geographic and not exit.prime_meridian and all_within(shifted.lon, -180, 180):
            batch.east, batch.north = shifted.lon, shifted.lat
        else:
            batch.east, batch.north = exit.from_greenwich(shifted.lon, shifted.lat)
        batch.mark(shifted.outside, "outside", outside)
        self.refuse_nodata(batch, shifted.on_nodata)

    def refuse_nodata(self, batch: Batch, selection: Ints | Mask) -> None:
        """Refuse some of a batch's points, because they touch the grid's empty nodes."""
        cause = Note(
            "outside the grid {grid}: its cells here are empty or hold zeros, as beyond the country's border",
            code="empty-cells",
            grid=self.name,
        )
        batch.mark(selection, "outside", cause)


@dataclass(frozen=True)
class ShiftGridStep(Step):
    """Moves positions by a grid, between two geographic systems."""

    grid: ShiftGrid
    entry: System
    exit: System
    inverse: bool
    accuracy: float | None

    @property
    def record(self) -> StepRecord:
        return {
            "method": "grid",
            "table": self.grid.name,
            "sha256": self.grid.checksum(),
            "files": fingerprints_of([self.grid.file.path]),
            "inverse": self.inverse,
        }

    @property
    def notes(self) -> list[Note]:
        if self.grid.uses:
            return []
        start, end = (self.exit, self.entry) if self.inverse else (self.entry, self.exit)
        note = WarningNote(
            "the grid {grid} does not name two datums that are known: took it to lead from {start} to {end}, which "
            "nothing confirms",
            code="grid-unconfirmed",
            grid=self.grid.name,
            start=start.crs.name,
            end=end.crs.name,
        )
        return [note]

    def apply(self, batch: Batch) -> None:
        batch.variance = batch.variance + variance_of(self.accuracy)
        outside = Note("outside the grid {grid}", code="outside-grid", grid=self.grid.name)
        degrees = greenwich_degrees(self.entry, batch.east, batch.north)
        self.grid.shift_batch(batch, degrees, self.inverse, self.exit, outside)


class ShiftGridKind(ViaKind):
    """NTv2 files, and GeoTIFF files of offsets in longitude and latitude."""

    suffixes = shifts.SUFFIXES

    def open_file(self, file: ViaFile) -> ShiftGrid:
        return open_shift_grid(file.path)


def open_shift_grid(path: Path) -> ShiftGrid:
    """Return the grid in a file. A grid of another kind raises `OtherGridError`, which names the operations for it."""
    try:
        file = ShiftGridFile.open(path)
    except OtherGridError as error:
        operations = operations_using(path.name)
        if not operations:
            raise
        raise OtherGridError(
            "{note}; with the file in the tables folder, name the operation {operations}",
            code="other-grid",
            note=error.note,
            operations=" or ".join(operations),
        ) from None
    uses = _uses_in_register(path, file.header)
    named_source, named_target = file.header.systems
    if not uses and named_source and named_target:
        # A correction grid may describe its target by a long WKT, which is the source's datum under another name.
        is_correction = named_source.datum == named_target.datum
        uses = [GridUse(named_source, named_source if is_correction else named_target, None)]
    if not uses:
        return ShiftGrid(path.stem, None, None, uses, file)
    return ShiftGrid(path.stem, uses[0].source, uses[0].target, uses, file)


def _uses_in_register(path: Path, header: ShiftHeader) -> list[GridUse]:
    """Return the uses that the register has for a file, unless its header contradicts all of them."""
    for name in _names_of_file(path):
        uses = registered_uses(name)
        if any(header.allows_loosely(use.source, use.target) for use in uses):
            return uses
    return []


def _names_of_file(path: Path) -> Iterator[str]:
    """Yield a file's own name, and then that of each file of PROJ's with the same content."""
    yield path.name
    for folder in proj_folders():
        for other in sorted(folder.glob(f"*{path.suffix.lower()}")):
            if other.is_file() and filecmp.cmp(path, other, shallow=False):
                yield other.name
