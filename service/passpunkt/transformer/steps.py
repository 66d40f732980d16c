"""The steps of a transformation. Each takes a batch of usable points, and moves or refuses them."""

from dataclasses import dataclass
from functools import cached_property
from typing import Protocol

import numpy as np

from passpunkt.arrays import Floats
from passpunkt.series import TOLERANCE
from passpunkt.systems import System, area_of
from passpunkt.systems.operations import Operation
from passpunkt.systems.plausibility import MARGIN, Box
from passpunkt.systems.system import run_proj
from passpunkt.tables.grids import Grid
from passpunkt.tables.series_table import SeriesTable
from passpunkt.transformer.batch import Batch, Facts

_ON_EARTH = Box(-1e10, -1e10, 1e10, 1e10)


class Step(Protocol):
    @property
    def facts(self) -> Facts | None:
        """How an answer names the step. A check moves nothing and has no name."""

    def apply(self, batch: Batch) -> None: ...


def _variance(accuracy: float | None) -> float:
    return np.nan if accuracy is None else accuracy**2


def _take_from_proj(batch: Batch, moved: tuple[Floats, Floats], cause: str) -> None:
    batch.east, batch.north = moved
    batch.mark(np.flatnonzero(np.isnan(batch.east + batch.north)), "outside", cause)


@dataclass(frozen=True)
class SourceCheck:
    """Refuses what is no number, and what is implausible in `system`, if there is one."""

    system: System | None
    facts = None

    def apply(self, batch: Batch) -> None:
        area = area_of(self.system) if self.system else None
        if (area.core if area else _ON_EARTH).holds_all(batch.east, batch.north):
            return
        batch.mark(~(np.isfinite(batch.east) & np.isfinite(batch.north)), "invalid", "not a finite number")
        batch.drop_refused()
        batch.mark(~_ON_EARTH.holds(batch.east, batch.north), "outside", "far too large for a coordinate")
        batch.drop_refused()
        if area:
            bad = np.flatnonzero(~area.holds(batch.east, batch.north))
            for fits, cause in area.causes(batch.east[bad], batch.north[bad]) if len(bad) else ():
                batch.mark(bad[fits], "outside", cause)


@dataclass(frozen=True)
class ZoneCheck:
    """Refuses a result that would be read as lying in another zone."""

    system: System
    facts = None

    def apply(self, batch: Batch) -> None:
        area = area_of(self.system)
        if batch.east.min() < area.eastings[0] or batch.east.max() > area.eastings[1]:
            cause = (
                f"the result would carry the wrong zone number: it lies over 500 km from the central meridian "
                f"of {self.system} (zone {self.system.zone})"
            )
            batch.mark(~area.carries_own_zone(batch.east), "outside", cause)


@dataclass(frozen=True)
class Identity:
    system: System

    @property
    def facts(self) -> Facts:
        return {"method": "identity", "source": self.system.code, "target": self.system.code}

    def apply(self, batch: Batch) -> None:
        """Source and target are the same."""


@dataclass(frozen=True)
class Conversion:
    """An exact change on one datum, by PROJ."""

    source: System
    target: System

    @property
    def facts(self) -> Facts:
        return {"method": "proj", "source": self.source.code, "target": self.target.code}

    @property
    def refusal(self) -> str:
        return f"beyond what the projection from {self.source} to {self.target} can show"

    def apply(self, batch: Batch) -> None:
        _take_from_proj(batch, self.source.convert(self.target, batch.east, batch.north), self.refusal)


@dataclass(frozen=True)
class SeriesStep:
    """A zone change by table; by PROJ for points beyond the table's verified range."""

    table: SeriesTable

    @cached_property
    def facts(self) -> Facts:
        table = self.table
        return {"method": "series", "table": table.name, "sha256": table.sha256}

    def apply(self, batch: Batch) -> None:
        series, east, north = self.table.series, batch.east, batch.north
        if self.table.accuracy > TOLERANCE:
            batch.variance = batch.variance + self.table.accuracy**2
        if series.range.holds_all(east, north):
            batch.east, batch.north = series.evaluate(east, north)
            return
        inside, moved = series.range.holds(east, north), np.empty((2, len(east)))
        exact = Conversion(self.table.source, self.table.target)
        moved[:, inside] = series.evaluate(east[inside], north[inside])
        moved[:, ~inside] = exact.source.convert(exact.target, east[~inside], north[~inside])
        batch.ledger.ran(exact.facts | {"for": "points beyond the table's range"})
        _take_from_proj(batch, (moved[0], moved[1]), exact.refusal)


@dataclass(frozen=True)
class GridStep:
    """An NTv2 or GeoTIFF grid between two geographic systems, by PROJ."""

    grid: Grid
    source: System
    target: System
    inverse: bool
    accuracy: float | None

    @cached_property
    def facts(self) -> Facts:
        return {"method": "grid", "table": self.grid.name, "sha256": self.grid.sha256, "inverse": self.inverse}

    def apply(self, batch: Batch) -> None:
        shifted = run_proj(self.grid.proj, *self.source.to_greenwich(batch.east, batch.north), self.inverse)
        batch.variance = batch.variance + _variance(self.accuracy)
        _take_from_proj(batch, self.target.from_greenwich(*shifted), f"outside the grid {self.grid.name}")


@dataclass(frozen=True)
class OperationStep:
    """An EPSG operation, by PROJ. Its stated accuracy holds inside its own area of use only."""

    operation: Operation
    inverse: bool
    check_area: bool

    @cached_property
    def facts(self) -> Facts:
        operation = self.operation
        named = {"method": "operation", "operation": operation.name, "name": operation.description}
        return named | {"accuracy": operation.accuracy, "grids": list(operation.grids), "inverse": self.inverse}

    def apply(self, batch: Batch) -> None:
        operation = self.operation
        source, target = (operation.target, operation.source) if self.inverse else (operation.source, operation.target)
        variance: Floats | float = _variance(operation.accuracy)
        if operation.area:
            lon, lat = source.to_greenwich(batch.east, batch.north)
            variance = np.where(operation.area.holds_degrees(lon, lat), variance, np.nan)
            if self.check_area:
                batch.mark(
                    ~operation.area.holds_degrees(lon, lat, MARGIN), "outside", f"outside the area of {operation.name}"
                )
        batch.variance = batch.variance + variance
        native = _in_axis_order(source, batch.east / _factor(source), batch.north / _factor(source))
        east, north = _in_axis_order(target, *run_proj(operation.proj, *native, self.inverse))
        _take_from_proj(
            batch, (east * _factor(target), north * _factor(target)), f"outside the area of {operation.name}"
        )


def _factor(system: System) -> float:
    return system.degrees_per_unit if system.geographic else 1.0


def _in_axis_order(system: System, first: Floats, second: Floats) -> tuple[Floats, Floats]:
    """To or from the order that EPSG gives the system's axes."""
    north_first = [axis.direction for axis in system.crs.axis_info] == ["north", "east"]
    return (second, first) if north_first else (first, second)
