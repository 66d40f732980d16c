"""Run points through planned steps, in runs that fit the processor's cache."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np

from passpunkt.arrays import Floats, Mask
from passpunkt.errors import DataError, UsageError
from passpunkt.systems import System
from passpunkt.systems.register import by_zone_number
from passpunkt.systems.system import EAST_NORTH
from passpunkt.systems.whereabouts import Whereabouts
from passpunkt.tables.catalogue import Catalogue, Via
from passpunkt.tables.pass_table import PassTable
from passpunkt.transformer.batch import Batch, Facts, Ledger
from passpunkt.transformer.choices import Choices
from passpunkt.transformer.links import choose_link
from passpunkt.transformer.planning import plan
from passpunkt.transformer.result import Outcome
from passpunkt.transformer.steps import Shortcut, Step

_RUN = 32_768
Zones = Sequence[tuple[System, Mask]]
"""Points shared out among the zones of the source."""


@dataclass(frozen=True, eq=False)
class Route:
    """The way from a source to a target, as the doors share it. It flags bad points and never raises for them."""

    source: System | None
    target: System | None
    via: Via | None
    choices: Choices
    catalogue: Catalogue
    _plans: dict[System | None, list[Step]] = field(default_factory=dict)

    def __post_init__(self) -> None:
        if self.choices.mixed_zones and (self.source is None or self.source.zone is None):
            raise UsageError(
                f"mixed_zones needs a source whose eastings carry a zone number, and {self.source} has none"
            )
        self._plan(self.source)

    def _plan(self, source: System | None) -> list[Step]:
        if source not in self._plans:
            self._plans[source] = plan(source, self.target, self.via, self.choices, self.catalogue)
        return self._plans[source]

    @cached_property
    def steps(self) -> list[Facts]:
        return [step.facts for step in self._plan(self.source) if step.facts]

    @cached_property
    def notes(self) -> list[str]:
        """What every answer must say."""
        notes = [note for step in self._plan(self.source) for note in step.notes]
        return [
            *dict.fromkeys(notes),
            *([f"heights are never changed, and {self._two_heights}"] if self._two_heights else []),
        ]

    @cached_property
    def _two_heights(self) -> str | None:
        one, other = (system and system.height for system in (self.source, self.target))
        return f"the source has {one} while the target has {other}" if one and other and one != other else None

    def refuse_heights(self, holder: str) -> None:
        """For data that has heights: they must not end up under the name of another height system."""
        if self._two_heights:
            raise DataError(
                f"{holder} holds heights, which are never changed, but {self._two_heights}. "
                f"To move the positions alone, give the target without its height system: {self.target}"
            )

    @cached_property
    def source_axes(self) -> tuple[str, str]:
        return self.source.axes if self.source else EAST_NORTH

    @cached_property
    def target_axes(self) -> tuple[str, str]:
        return self.target.axes if self.target else EAST_NORTH

    @cached_property
    def whereabouts(self) -> Whereabouts:
        """Where the given points should lie. This is how a file's columns are told apart."""
        extent = None
        if self.source is None and isinstance(self.via, PassTable):
            extent = self.via.surroundings(choose_link(None, self.target, self.via, self.choices.inverse).inverse)
        return Whereabouts(
            self.source,
            self.choices.source_offset,
            "source",
            self.choices.mixed_zones,
            extent,
            not self.choices.skip_area_check,
        )

    @cached_property
    def shortcuts(self) -> tuple[Shortcut, ...]:
        """The steps for one point in plain numbers; none unless every step has such a form."""
        found = [step.shortcut() for step in self._plan(self.source)]
        return tuple(filter(None, found)) if all(found) and not self.choices.mixed_zones else ()

    def _batches(
        self, east: Floats, north: Floats, ledger: Ledger, zones: Zones | None
    ) -> Iterator[tuple[Batch, list[Step]]]:
        if zones is None:
            for start in range(0, len(east), _RUN):
                run = slice(start, min(start + _RUN, len(east)))
                yield Batch(ledger, run, east[run], north[run]), self._plans[self.source]
        for system, which in zones or ():
            steps, chosen = self._plan(system), np.flatnonzero(which)
            for step in steps:
                if step.facts:
                    ledger.ran(step.facts)
            for start in range(0, len(chosen), _RUN):
                rows = chosen[start : start + _RUN]
                yield Batch(ledger, rows, east[rows], north[rows]), steps

    def run(self, east: Floats, north: Floats, workings: bool = False, zones: Zones | None = None) -> Outcome:
        """Transform flat arrays, which are left as they are. `zones`, if given, must hold every point."""
        count = len(east)
        if zones is None and self.choices.mixed_zones and self.source:
            zones = list(by_zone_number(self.source, east - self.choices.source_offset[0]))
        planned = [] if zones else list(self.steps)
        ledger = Ledger(np.zeros(count, np.uint16), steps=planned, notes=self.notes, workings={} if workings else None)
        moved = np.empty((2, count))
        variance: Floats | float | None = None
        for batch, steps in self._batches(east, north, ledger, zones):
            whole = batch.rows
            batch.home = moved[:, whole] if isinstance(whole, slice) else None
            for step in steps:
                if len(batch.east):
                    step.apply(batch)
                    batch.drop_refused()
            if batch.rows is not whole:
                moved[:, whole] = np.nan
            moved[0, batch.rows], moved[1, batch.rows] = batch.east, batch.north
            # Most routes have one variance for all points, which then needs no array.
            if isinstance(batch.variance, float) and (variance is None or _same(variance, batch.variance)):
                variance = batch.variance
                continue
            if not isinstance(variance, np.ndarray):
                variance = np.full(count, variance or 0.0)
            variance[batch.rows] = batch.variance
        return Outcome(moved[0], moved[1], variance if variance is not None else 0.0, ledger)


def _same(variance: Floats | float, other: float) -> bool:
    return isinstance(variance, float) and (variance == other or (math.isnan(variance) and math.isnan(other)))
