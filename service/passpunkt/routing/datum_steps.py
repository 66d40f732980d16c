"""The steps from one datum to another that others have defined: grids, EPSG operations and seven parameters."""

import re
from dataclasses import dataclass
from functools import cached_property, lru_cache, partial

import numpy as np
import pyproj

from passpunkt.core.arrays import Floats, Ints, Mask, all_within
from passpunkt.core.errors import DataError, UsageError
from passpunkt.core.notes import Note, advice
from passpunkt.crs import System
from passpunkt.crs.area_of_use import MARGIN
from passpunkt.crs.datums import is_hub, same_datum
from passpunkt.crs.operations import TO_DEGREES, TO_RADIANS, Operation, geocentric_step, pipeline_of, registered_uses
from passpunkt.crs.system import run_proj, run_proj_3d
from passpunkt.numerics.series.tabulation import Tabulation
from passpunkt.options import RouteOptions
from passpunkt.options.groups import EPOCHS
from passpunkt.pipeline.points import Points, StepRecord
from passpunkt.pipeline.steps import Step, ViaStep, degrees_of
from passpunkt.routing.height_steps import HeightStep
from passpunkt.tables.grid_files import OtherGridError
from passpunkt.tables.grids import SUFFIXES, Grid, header_allows
from passpunkt.tables.height_grids import height_grid
from passpunkt.tables.plane_grids import PlaneGrid
from passpunkt.vias.loading import load_table

_SWAP = r"\+step \+proj=axisswap \+order=2,1"
_ONE_GRID = re.compile(
    rf"\+proj=pipeline {_SWAP} \+step {re.escape(TO_RADIANS)} \+step (\+inv )?\+proj=hgridshift \+grids=\S+ "
    rf"\+step {re.escape(TO_DEGREES)} {_SWAP}"
)
"""The pipeline of an operation that is one grid of shifts."""


def _beyond(target: System) -> Note:
    return Note("beyond what {target} can show", code="beyond-projection", target=target)


def _variance(accuracy: float | None) -> float:
    return np.nan if accuracy is None else accuracy**2


def _refuse_empty_cells(points: Points, grid: Grid, which: Ints | Mask) -> None:
    cause = Note(
        "outside the grid {grid}: its cells here hold zeros, as beyond the country's border",
        code="empty-cells",
        grid=grid.name,
    )
    points.mark(which, "outside", cause)


def _through_grid(
    points: Points, grid: Grid, place: tuple[Floats, Floats], inverse: bool, exit: System, outside: Note
) -> None:
    (lon, lat), beyond, empty = grid.moved(*place, inverse)
    plain = exit.geographic and not exit.prime_meridian and all_within(lon, -180, 180)
    points.east, points.north = (lon, lat) if plain else exit.from_greenwich(lon, lat)
    points.mark(beyond, "outside", outside)
    _refuse_empty_cells(points, grid, empty)


@dataclass(frozen=True)
class GridStep(ViaStep):
    """An NTv2 or GeoTIFF grid between two geographic systems, by PROJ."""

    entry: System
    exit: System
    grid: Grid

    @cached_property
    def record(self) -> StepRecord:
        return {"method": "grid", "table": self.grid.name, "sha256": self.grid.sha256, "inverse": self.inverse}

    @cached_property
    def notes(self) -> list[Note]:
        start, end = (self.exit, self.entry) if self.inverse else (self.entry, self.exit)
        note = Note(
            "the grid {grid} does not name two datums that are known: took it to lead from {start} to {end}, which "
            "nothing confirms",
            code="grid-unconfirmed",
            grid=self.grid.name,
            start=start.crs.name,
            end=end.crs.name,
        )
        return [] if self.grid.uses else [note]

    def apply(self, points: Points) -> None:
        points.variance, outside = (
            points.variance + _variance(self.accuracy),
            Note("outside the grid {grid}", code="outside-grid", grid=self.grid.name),
        )
        _through_grid(
            points, self.grid, degrees_of(self.entry, points.east, points.north), self.inverse, self.exit, outside
        )


@dataclass(frozen=True)
class PlaneGridStep(ViaStep):
    grid: PlaneGrid

    @cached_property
    def record(self) -> StepRecord:
        return {
            "method": "grid",
            "table": self.grid.name,
            "sha256": height_grid(self.grid.path).sha256,
            "inverse": self.inverse,
        }

    def apply(self, points: Points) -> None:
        outside = Note("outside the grid {grid}", code="outside-grid", grid=self.grid.name)
        points.variance = np.nan
        points.take(self.grid.shifted(points.east, points.north, self.inverse), outside)


def _epochs(points: Points, operation: Operation, options: RouteOptions) -> Floats:
    own = np.full(len(points.east), np.nan) if points.epoch is None else points.epoch
    if points.epoch is None and options.epoch is None:
        raise UsageError(
            "{operation} depends on time, so say when the points were measured: {advice}, or {column}",
            code="no-epoch",
            operation=operation.name,
            advice=advice("epoch", "YEAR"),
            column=advice("epoch_column", "COL"),
        )
    epochs = np.where(np.isnan(own), options.epoch or np.nan, own)
    usable = (epochs >= EPOCHS[0]) & (epochs <= EPOCHS[1])
    points.mark(~usable, "invalid", Note("its epoch is missing, or no year", code="no-epoch"))
    return np.where(usable, epochs, EPOCHS[1])


@dataclass(frozen=True)
class OperationStep(ViaStep):
    """An operation of the register, by PROJ. Its stated accuracy holds inside its own area of use only."""

    operation: Operation
    heights: str = ""
    """`ellipsoidal` or `physical`, where it works in space; then `geoid` may be the step that follows."""
    geoid: HeightStep | None = None

    @property
    def changes_heights(self) -> bool:
        return self.heights == "ellipsoidal"

    def prepare(self) -> None:
        _ = self.operation.proj, self._grids

    @cached_property
    def record(self) -> StepRecord:
        operation = self.operation
        return {
            "method": "operation",
            "operation": operation.name,
            "name": operation.description,
            "accuracy": operation.accuracy,
            "grids": [path.name for path in operation.files.values()],
            "inverse": self.inverse,
        }

    @cached_property
    def _grids(self) -> list[Grid]:
        """Its grids of shifts. They were found by name, so their headers must bear the names out."""
        grids = []
        for name, path in self.operation.files.items():
            try:
                grid = load_table(path) if path.suffix.lower() in SUFFIXES else None
            except OtherGridError:
                continue
            if isinstance(grid, Grid):
                uses = registered_uses(name)
                if uses and not any(header_allows(grid.header, use) for use in uses):
                    raise DataError(
                        "{operation} needs the grid {name}, and {path} is another, by its header",
                        code="other-grid",
                        operation=self.operation.name,
                        name=name,
                        path=path.name,
                    )
                grids.append(grid)
        return grids

    def apply(self, points: Points) -> None:
        operation, outside = (
            self.operation,
            Note("outside the area of {operation}", code="outside-operation", operation=self.operation.name),
        )
        source, target = (operation.target, operation.source) if self.inverse else (operation.source, operation.target)
        variance: Floats | float = _variance(operation.accuracy)
        before = degrees_of(source, points.east, points.north)
        if operation.area and (beyond := operation.area.outside_degrees(*before)) is not None:
            variance, rows = np.where(beyond, np.nan, variance), np.flatnonzero(beyond)
            if len(rows):
                points.note(
                    Note(
                        "some points lie outside the area of {operation}, where its accuracy does not hold; "
                        "`passpunkt vias` ranks the others",
                        code="outside-its-area",
                        operation=operation.name,
                    )
                )
            if not self.options.skip_area_check:
                points.mark(
                    rows[~operation.area.contains_degrees(before[0][rows], before[1][rows], MARGIN)], "outside", outside
                )
        points.variance = points.variance + variance
        if len(self._grids) == 1 and (plain := _ONE_GRID.fullmatch(operation.pipeline)):
            _through_grid(points, self._grids[0], before, self.inverse != bool(plain[1]), target, outside)
            return
        points.take(self._moved(points, source, target), outside)
        for grid in self._grids:
            # A grid in the middle of a chain starts on neither end's datum, and both ends are then tested.
            ends = [(source, before), (target, target.to_greenwich(points.east, points.north))]
            own = [place for system, place in ends if grid.source and same_datum(system.datum, grid.source.datum)]
            for place in own or [place for _, place in ends]:
                _refuse_empty_cells(points, grid, grid.leans_on_nothing(*place))
                points.mark(np.isnan(run_proj(grid.proj, *place)[0]), "outside", outside)

    def _moved(self, points: Points, source: System, target: System) -> tuple[Floats, Floats]:
        operation = self.operation
        if not (self.heights or operation.needs_epoch):
            return _tabulated(operation, self.inverse)(points.east, points.north)[:2]
        native, own = _native(source, points.east, points.north), partial(_own, target)
        epochs = [_epochs(points, operation, self.options)] if operation.needs_epoch else []
        known = points.height if self.heights == "ellipsoidal" else points.ellipsoidal
        above = known if known is not None else np.zeros(len(points.east))
        moved = run_proj_3d(operation.proj_3d, *native, above, *epochs, inverse=self.inverse)
        if known is None and self.geoid and points.height is not None:
            # The chain has an ellipsoidal height only behind this step, so work back from there.
            wanted = points.height + self.geoid.change_at(*own(*moved[:2]), target)[0]
            above = np.nan_to_num(wanted - moved[2])
            moved = run_proj_3d(operation.proj_3d, *native, above, *epochs, inverse=self.inverse)
        if self.heights == "ellipsoidal":
            stated = _variance(operation.accuracy if operation.is_defined_in_3d else None)
            points.height, points.height_variance = moved[2], points.height_variance + stated
        elif known is not None:
            points.ellipsoidal = moved[2]
        return own(*moved[:2])


def _native(system: System, east: Floats, north: Floats) -> tuple[Floats, Floats]:
    """In the register's order of axes, and its unit."""
    return _in_axis_order(system, east / _factor(system), north / _factor(system))


def _own(system: System, first: Floats, second: Floats) -> tuple[Floats, Floats]:
    east, north = _in_axis_order(system, first, second)
    return east * _factor(system), north * _factor(system)


@lru_cache(maxsize=16)
def _tabulated(operation: Operation, inverse: bool) -> Tabulation:
    """What reads a file is not smooth, and gets no tiles."""
    source, target = (operation.target, operation.source) if inverse else (operation.source, operation.target)

    def exact(east: Floats, north: Floats) -> tuple[Floats, Floats]:
        return _own(target, *run_proj(operation.proj, *_native(source, east, north), inverse))

    is_smooth = not operation.files and re.search("helmert|molo", operation.pipeline)
    return Tabulation(exact, source, target, operation.area if is_smooth else None)


def _factor(system: System) -> float:
    return system.degrees_per_unit if system.geographic else 1.0


def _in_axis_order(system: System, first: Floats, second: Floats) -> tuple[Floats, Floats]:
    """To or from the order that EPSG gives the system's axes."""
    return (second, first) if system.north_first else (first, second)


@dataclass(frozen=True)
class EqualDatums(Step):
    """`via=none`: longitude and latitude are kept."""

    source: System
    target: System

    @cached_property
    def record(self) -> StepRecord:
        return {"method": "none", "source": self.source.code, "target": self.target.code}

    @cached_property
    def notes(self) -> list[Note]:
        return [
            Note(
                "took the datums of {source} and {target} as equal, as asked; the accuracy is unknown",
                code="datums-equal",
                source=self.source,
                target=self.target,
            )
        ]

    def apply(self, points: Points) -> None:
        points.variance = points.height_variance = np.nan
        points.take(self.source.convert(self.target, points.east, points.north), _beyond(self.target))


def has_way_to_wgs84(system: System) -> bool:
    return system.to_wgs84 is not None or is_hub(system.datum)


@dataclass(frozen=True)
class SevenParameters(Step):
    """`via=towgs84`: through WGS 84 by the parameters in the systems' own definitions."""

    source: System
    target: System
    heights: str = ""
    """As for an operation. Without an ellipsoidal height it takes zero."""

    @property
    def changes_heights(self) -> bool:
        return self.heights == "ellipsoidal"

    def __post_init__(self) -> None:
        for system in (self.source, self.target):
            if not has_way_to_wgs84(system):
                raise UsageError(
                    "via towgs84 needs TOWGS84 parameters in the definition of {system}, which has none",
                    code="unusable-via",
                    system=system,
                )
        if self.source.to_wgs84 is None and self.target.to_wgs84 is None:
            raise UsageError(
                "via towgs84 needs TOWGS84 parameters, and neither system's definition has any", code="unusable-via"
            )

    @cached_property
    def record(self) -> StepRecord:
        return {
            "method": "towgs84",
            "source": self.source.code,
            "target": self.target.code,
            "source_towgs84": self.source.to_wgs84,
            "target_towgs84": self.target.to_wgs84,
        }

    @cached_property
    def _proj(self) -> pyproj.Transformer:
        helmert = "+proj=helmert +x={} +y={} +z={} +rx={} +ry={} +rz={} +s={} +convention=position_vector"
        there, back = (helmert.format(*system.to_wgs84 or [0] * 7) for system in (self.source, self.target))
        return pyproj.Transformer.from_pipeline(
            pipeline_of(
                TO_RADIANS,
                geocentric_step(self.source),
                there,
                f"+inv {back}",
                f"+inv {geocentric_step(self.target)}",
                TO_DEGREES,
            )
        )

    def apply(self, points: Points) -> None:
        known = points.height if self.heights == "ellipsoidal" else points.ellipsoidal
        above = known if known is not None else np.zeros(len(points.east))
        *moved, above = run_proj_3d(self._proj, *self.source.to_greenwich(points.east, points.north), above)
        if self.heights == "ellipsoidal":
            points.height, points.height_variance = above, np.nan
        points.variance, points.ellipsoidal = np.nan, None
        points.take(self.target.from_greenwich(*moved), _beyond(self.target))
