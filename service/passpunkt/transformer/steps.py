"""The steps of a transformation. Each takes a batch of usable points, and moves or refuses them."""

from collections.abc import Callable
from dataclasses import astuple, dataclass
from functools import cached_property

import numpy as np

from passpunkt.arrays import LARGEST, ON_EARTH, Box, all_within
from passpunkt.series import TOLERANCE
from passpunkt.systems import System, area_of
from passpunkt.systems.slips import Slips
from passpunkt.tables.series_table import SeriesTable
from passpunkt.transformer.batch import Batch, Facts
from passpunkt.transformer.choices import Choices

Shortcut = Callable[[float, float], tuple[float, float] | None]
"""A step for one point in plain numbers. It gives None where there is anything to say about the point."""


class Step:
    @cached_property
    def facts(self) -> Facts | None:
        """How an answer names the step. A check moves nothing and has no name."""
        return None

    @cached_property
    def notes(self) -> list[str]:
        """What every answer must say of it."""
        return []

    def apply(self, batch: Batch) -> None:
        raise NotImplementedError

    def shortcut(self) -> Shortcut | None:
        """Only an exact step can have one."""
        return None


@dataclass(frozen=True)
class Offset(Step):
    """Takes off, or adds, what a file's numbers carry on top of their system's."""

    offset: tuple[float, float]
    added: bool

    @cached_property
    def notes(self) -> list[str]:
        amounts = "{:.12g} east and {:.12g} north".format(*self.offset)
        return [f"added {amounts} to the results" if self.added else f"took {amounts} off the given numbers"]

    def apply(self, batch: Batch) -> None:
        sign = 1 if self.added else -1
        batch.east, batch.north = batch.east + sign * self.offset[0], batch.north + sign * self.offset[1]


@dataclass(frozen=True)
class SourceCheck(Step):
    """Refuses what is no number, and what cannot be meant in `system`, if there is one."""

    system: System | None
    choices: Choices

    @cached_property
    def _surely_right(self) -> Box:
        return area_of(self.system).core if self.system else ON_EARTH

    def apply(self, batch: Batch) -> None:
        if self._surely_right.holds_all(batch.east, batch.north):
            return
        batch.mark(~(np.isfinite(batch.east) & np.isfinite(batch.north)), "invalid", "not a finite number")
        batch.drop_refused()
        batch.mark(~ON_EARTH.holds(batch.east, batch.north), "outside", "far too large for a coordinate")
        batch.drop_refused()
        if self.system and len(bad := np.flatnonzero(~area_of(self.system).holds(batch.east, batch.north))):
            slips = Slips(self.system, "source", self.choices.source_offset, not self.choices.mixed_zones)
            for fits, cause in slips.causes(batch.east[bad], batch.north[bad]):
                batch.mark(bad[fits], "outside", cause)

    def shortcut(self) -> Shortcut:
        return _passing(self._surely_right)


def _passing(box: Box) -> Shortcut:
    west, south, east_edge, north_edge = astuple(box)
    return lambda east, north: (east, north) if west <= east <= east_edge and south <= north <= north_edge else None


@dataclass(frozen=True)
class ZoneCheck(Step):
    """Refuses a result that would be read as lying in another zone."""

    system: System

    def apply(self, batch: Batch) -> None:
        area = area_of(self.system)
        if not all_within(batch.east, *area.eastings):
            cause = (
                f"the result would carry the wrong zone number: it lies over 500 km from the central meridian "
                f"of {self.system} (zone {self.system.zone})"
            )
            batch.mark(~area.carries_own_zone(batch.east), "outside", cause)

    def shortcut(self) -> Shortcut:
        west, east = area_of(self.system).eastings
        return _passing(Box(west, -LARGEST, east, LARGEST))


@dataclass(frozen=True)
class Identity(Step):
    system: System

    @cached_property
    def facts(self) -> Facts:
        return {"method": "identity", "source": self.system.code, "target": self.system.code}

    def apply(self, batch: Batch) -> None:
        """Source and target are the same."""


@dataclass(frozen=True)
class Conversion(Step):
    """An exact change on one datum, by PROJ."""

    source: System
    target: System

    @cached_property
    def facts(self) -> Facts:
        return {"method": "proj", "source": self.source.code, "target": self.target.code}

    @property
    def refusal(self) -> str:
        return f"beyond what the projection from {self.source} to {self.target} can show"

    def apply(self, batch: Batch) -> None:
        batch.take(self.source.convert(self.target, batch.east, batch.north), self.refusal)


@dataclass(frozen=True)
class SeriesStep(Step):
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
        batch.east, batch.north, any_beyond = series.evaluate(east, north, batch.room())
        if any_beyond:
            beyond, moved = np.isnan(batch.east), (batch.east, batch.north)
            exact = Conversion(self.table.source, self.table.target)
            moved[0][beyond], moved[1][beyond] = exact.source.convert(exact.target, east[beyond], north[beyond])
            batch.ledger.ran(exact.facts | {"for": "points beyond the table's range"})
            batch.take(moved, exact.refusal)

    def shortcut(self) -> Shortcut | None:
        return self.table.series.tiles.move_point if self.table.accuracy <= TOLERANCE else None
