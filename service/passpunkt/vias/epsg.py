"""An operation of PROJ's register that changes the horizontal datum, such as EPSG:1776. PROJ computes it."""

import re
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass
from functools import cached_property, lru_cache
from pathlib import Path
from typing import Any

import numpy as np

from passpunkt.core.arrays import Floats
from passpunkt.core.epochs import EARLIEST_EPOCH, LATEST_EPOCH
from passpunkt.core.errors import DataError, UsageError
from passpunkt.core.notes import Note, WarningNote, advice
from passpunkt.crs import System, operations
from passpunkt.crs.area_of_use import MARGIN
from passpunkt.crs.datums import same_datum
from passpunkt.crs.grid_operations import registered_uses
from passpunkt.crs.known_grids import GridFiles, grid_in_register
from passpunkt.crs.operations import Operation
from passpunkt.crs.proj_strings import TO_DEGREES, TO_RADIANS, grid_names_in
from passpunkt.crs.system import run_proj, run_proj_3d
from passpunkt.grids import shifts
from passpunkt.grids.grid import fingerprints_of
from passpunkt.grids.headers import OtherGridError
from passpunkt.numerics.series.tabulation import Tabulation
from passpunkt.pipeline.batch import Batch
from passpunkt.pipeline.exact_steps import greenwich_degrees
from passpunkt.pipeline.heights import HeightStep
from passpunkt.pipeline.leg import CHECK_EPOCH, HeightRole, Leg, StepContext, closest_legs
from passpunkt.pipeline.link import Link
from passpunkt.pipeline.points import Points, StepRecord
from passpunkt.pipeline.step import Step, run_steps, variance_of
from passpunkt.pipeline.via import Via, ViaDescription, ViaKind
from passpunkt.vias.file_errors import table_error_context
from passpunkt.vias.operation_checks import check_positions
from passpunkt.vias.shift_grid import ShiftGrid, open_shift_grid

_SWAP = r"\+step \+proj=axisswap \+order=2,1"
_ONE_GRID = re.compile(
    rf"\+proj=pipeline {_SWAP} \+step {re.escape(TO_RADIANS)} \+step (?P<inverted>\+inv )?"
    rf"\+proj=hgridshift \+grids=\S+ \+step {re.escape(TO_DEGREES)} {_SWAP}"
)
"""The pipeline of an operation that is one grid of shifts, and so can take our quicker look-up."""


@dataclass(frozen=True, eq=False)
class OperationVia(Via):
    """An operation that moves positions. Its stated accuracy holds inside its own area of use only."""

    name: str
    source: System
    target: System
    operation: Operation

    def __reduce__(self) -> tuple[Any, ...]:
        return OperationVia, (self.name, self.source, self.target, self.operation)

    def describe(self) -> ViaDescription:
        operation = self.operation
        return ViaDescription(
            "operation",
            operation.description,
            operation.accuracy,
            missing_grids=tuple(grid for grid, _ in operation.missing_grids),
            needs_epoch=operation.needs_epoch,
        )

    def legs(self) -> list[Leg]:
        role = HeightRole.TRANSFORMS_ELLIPSOIDAL if self.operation.carries_heights else HeightRole.POSITIONS_ONLY
        forward = Leg(self.source, self.target, self.operation.accuracy, self._make_step, self._load, height_role=role)
        return [forward, forward.reversed()]

    def legs_between(self, source: System | None, target: System | None, inverse: bool) -> list[Leg]:
        """Return the legs from the source to the target, and refuse where nothing tells the direction."""
        legs = super().legs_between(source, target, inverse)
        fits_both_ways = len(closest_legs(legs, (self.source, self.target), (source, target))) > 1
        if fits_both_ways and self.source.datum != self.target.datum:
            raise UsageError(
                "{via} leads from {source} to {target}, but {other_source} and {other_target} need no via",
                code="wrong-via",
                via=self.name,
                source=self.source,
                target=self.target,
                other_source=source,
                other_target=target,
            )
        return legs

    def _load(self, leg: Leg, context: StepContext) -> None:
        if not self.operation.missing_grids:
            # Our own reader says better than PROJ what is wrong with a file.
            _ = self.shift_grids
        _ = self.operation.proj
        _compare_with_register(self)

    def move_degrees(self, lon: Floats, lat: Floats) -> tuple[Floats, Floats]:
        """Return where the forward step takes some longitudes and latitudes; NaN where it refuses them."""
        step = self._make_step(self.legs()[0], StepContext(epoch=CHECK_EPOCH))
        moved = run_steps([step], Points(*self.source.from_greenwich(lon, lat)))
        return self.target.to_greenwich(moved.east, moved.north)

    @cached_property
    def shift_grids(self) -> list[ShiftGrid]:
        """The grids of shifts among its files. They were found by name, so their headers must bear the names out."""
        grids = []
        for name in dict.fromkeys(grid_names_in(self.operation.pipeline)):
            path = self.operation.files[name]
            if path.suffix.lower() in shifts.SUFFIXES:
                with suppress(OtherGridError):
                    grids.append(self._open_grid(name, path))
        return grids

    def _open_grid(self, name: str, path: Path) -> ShiftGrid:
        with table_error_context(path):
            grid = open_shift_grid(path)
        uses = registered_uses(grid_in_register(name).file_name)
        if uses and not any(grid.file.header.allows_loosely(source, target) for source, target, _ in uses):
            raise DataError(
                "{operation} needs the grid {name}, and {path} is another, by its header",
                code="other-grid",
                operation=self.name,
                name=name,
                path=path.name,
            )
        return grid

    def _make_step(self, leg: Leg, context: StepContext) -> Step:
        assert leg.entry is not None and leg.exit is not None
        is_in_3d = self.operation.carries_heights and context.vertical_system is not None
        changes_heights = is_in_3d and context.has_ellipsoidal_heights
        geoid = context.next_height_step
        if not is_in_3d or changes_heights or not (geoid and geoid.leads_to_ellipsoid_of(leg.exit)):
            geoid = None
        return OperationStep(
            self, leg.entry, leg.exit, leg.inverse, context.checks_area, context.epoch, is_in_3d, changes_heights, geoid
        )


@lru_cache(maxsize=16)
def _compare_with_register(via: OperationVia) -> None:
    """Refuse an operation that differs from the register's pipeline. One that has passed is not compared again."""
    extents = [grid.file.header.lattices[0].extent for grid in via.shift_grids]
    check_positions(via.operation, via.move_degrees, extents)


@dataclass(frozen=True)
class OperationStep(Step):
    """Moves positions, and perhaps ellipsoidal heights, by an operation."""

    via: OperationVia
    entry: System
    exit: System
    inverse: bool
    checks_area: bool
    epoch: float | None
    """For points that have none of their own."""
    is_in_3d: bool
    """Whether the operation works in three dimensions, and the points have heights."""
    moves_heights: bool
    """Whether those heights are ellipsoidal ones, which change with the datum."""
    next_geoid: HeightStep | None
    """For physical heights, the later step that leads them to the ellipsoid, if there is one."""

    @property
    def changes_heights(self) -> bool:
        return self.moves_heights

    @property
    def record(self) -> StepRecord:
        operation = self.via.operation
        return {
            "method": "operation",
            "operation": operation.name,
            "name": operation.description,
            "accuracy": operation.accuracy,
            "grids": [path.name for path in operation.files.values()],
            "files": fingerprints_of(operation.files.values()),
            "inverse": self.inverse,
        }

    @cached_property
    def _outside(self) -> Note:
        return Note("outside the area of {operation}", code="outside-operation", operation=self.via.name)

    def apply(self, batch: Batch) -> None:
        degrees = greenwich_degrees(self.entry, batch.east, batch.north)
        batch.variance = batch.variance + self._check_area(batch, *degrees)
        grids = self.via.shift_grids
        if len(grids) == 1 and (match := _ONE_GRID.fullmatch(self.via.operation.pipeline)):
            grid_runs_backwards = self.inverse != bool(match["inverted"])
            grids[0].shift_batch(batch, degrees, grid_runs_backwards, self.exit, self._outside)
            return
        if self.is_in_3d or self.via.operation.needs_epoch:
            position = self._move_in_3d(batch)
        else:
            east, north, _ = _tabulation(self.via.operation, self.inverse)(batch.east, batch.north)
            position = east, north
        batch.move_to(position, self._outside)
        for grid in grids:
            self._check_grid(batch, grid, degrees)

    def _check_area(self, batch: Batch, lon: Floats, lat: Floats) -> Floats | float:
        """Return the operation's variance, which is NaN beyond its area of use; and refuse points far beyond that."""
        operation = self.via.operation
        variance = variance_of(operation.accuracy)
        is_outside = operation.area.outside_degrees(lon, lat) if operation.area else None
        if operation.area is None or is_outside is None:
            return variance
        outside = np.flatnonzero(is_outside)
        if len(outside):
            note = WarningNote(
                "some points lie outside the area of {operation}, where its accuracy does not hold; "
                "`passpunkt vias` ranks the others",
                code="outside-its-area",
                operation=operation.name,
            )
            batch.note(note)
        if self.checks_area:
            is_in_margin = operation.area.contains_degrees(lon[outside], lat[outside], MARGIN)
            batch.mark(outside[~is_in_margin], "outside", self._outside)
        return np.where(is_outside, np.nan, variance)

    def _check_grid(self, batch: Batch, grid: ShiftGrid, degrees_before: tuple[Floats, Floats]) -> None:
        """Refuse the points that lie outside one of the operation's grids, or that touch its empty nodes.

        They are tested on the grid's own source datum. If that is neither end's, they are tested at both ends.
        """
        ends = [(self.entry, degrees_before), (self.exit, self.exit.to_greenwich(batch.east, batch.north))]
        on_its_datum = [end for end in ends if grid.source and same_datum(end[0].datum, grid.source.datum)]
        for _, degrees in on_its_datum or ends:
            grid.refuse_nodata(batch, grid.file.touches_nodata(*degrees))
            new_lon, _ = run_proj(grid.file.proj, *degrees)
            batch.mark(np.isnan(new_lon), "outside", self._outside)

    def _move_in_3d(self, batch: Batch) -> tuple[Floats, Floats]:
        """Return the new positions, and update the batch's ellipsoidal heights. Where none is known, zero is taken."""
        operation = self.via.operation
        first, second = _to_register_axes(self.entry, batch.east, batch.north)
        epochs = [self._epochs(batch)] if operation.needs_epoch else []

        def run(heights: Floats) -> tuple[tuple[Floats, Floats], Floats]:
            moved = run_proj_3d(operation.proj_3d, first, second, heights, *epochs, inverse=self.inverse)
            return _from_register_axes(self.exit, moved[0], moved[1]), moved[2]

        known_heights = batch.height if self.moves_heights else batch.ellipsoidal_height
        position, new_heights = run(np.zeros(len(batch)) if known_heights is None else known_heights)
        if known_heights is None and self.next_geoid and batch.height is not None:
            # The chain has an ellipsoidal height only behind this step, so work back from there.
            undulation, _ = self.next_geoid.change_at(*position, self.exit)
            position, _ = run(np.nan_to_num(batch.height + undulation - new_heights))

        if self.moves_heights:
            accuracy = operation.accuracy if operation.is_defined_in_3d else None
            batch.height = new_heights
            batch.height_variance = batch.height_variance + variance_of(accuracy)
        elif known_heights is not None:
            batch.ellipsoidal_height = new_heights
        return position

    def _epochs(self, batch: Batch) -> Floats:
        """Return each point's epoch, and refuse the points that have none."""
        if batch.epoch is None and self.epoch is None:
            raise UsageError(
                "{operation} depends on time, so say when the points were measured: {advice}, or {column}",
                code="no-epoch",
                operation=self.via.name,
                advice=advice("epoch", "YEAR"),
                column=advice("epoch_column", "COL"),
            )
        epochs = np.full(len(batch), self.epoch or np.nan)
        if batch.epoch is not None:
            epochs = np.where(np.isnan(batch.epoch), epochs, batch.epoch)
        is_year = (epochs >= EARLIEST_EPOCH) & (epochs <= LATEST_EPOCH)
        batch.mark(~is_year, "invalid", Note("its epoch is missing, or no year", code="no-epoch"))
        # The refused points still go through PROJ, and need some epoch for that.
        return np.where(is_year, epochs, LATEST_EPOCH)


@lru_cache(maxsize=16)
def _tabulation(operation: Operation, inverse: bool) -> Tabulation:
    """Return an operation in the plane, by tiles where it is smooth. One that reads a file is not, and gets none."""
    source, target = (operation.target, operation.source) if inverse else (operation.source, operation.target)

    def by_proj(east: Floats, north: Floats) -> tuple[Floats, Floats]:
        moved = run_proj(operation.proj, *_to_register_axes(source, east, north), inverse)
        return _from_register_axes(target, *moved)

    is_smooth = not operation.files and re.search("helmert|molo", operation.pipeline)
    return Tabulation(by_proj, source, target, operation.area if is_smooth else None)


def _to_register_axes(system: System, east: Floats, north: Floats) -> tuple[Floats, Floats]:
    """Return positions in the order of axes, and the unit of angles, that the register gives their system."""
    unit = system.degrees_per_unit if system.is_geographic else 1.0
    if system.is_north_first:
        return north / unit, east / unit
    return east / unit, north / unit


def _from_register_axes(system: System, first: Floats, second: Floats) -> tuple[Floats, Floats]:
    """Return east and north, with angles in degrees, of positions in the register's order and unit."""
    unit = system.degrees_per_unit if system.is_geographic else 1.0
    if system.is_north_first:
        return second * unit, first * unit
    return first * unit, second * unit


class OperationKind(ViaKind):
    """The codes of operations that move positions."""

    def open_name(self, name: str, files: GridFiles) -> OperationVia | None:
        code = operations.operation_name(name)
        if code is None or operations.changes_only_heights(code):
            return None
        operation = operations.find_operation(code, files)
        return OperationVia(code, operation.source, operation.target, operation)

    def links(self, source: System, target: System) -> Sequence[Link]:
        """Return the links of all the register's operations, and so of those that change heights too."""
        # Only a search needs it.
        from passpunkt.vias.register_links import register_links

        return register_links()
