"""Run points through planned steps, in runs that fit the processor's cache."""

import math
from collections.abc import Iterator
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np

from passpunkt.arrays import Floats, Mask
from passpunkt.errors import UsageError
from passpunkt.systems import System, area_of
from passpunkt.systems.plausibility import Box
from passpunkt.systems.register import zone_family
from passpunkt.systems.system import ZONE_WIDTH
from passpunkt.tables.catalogue import Catalogue, Via
from passpunkt.tables.mesh_table import MeshTable
from passpunkt.transformer.batch import Batch, Facts, Ledger
from passpunkt.transformer.planning import Choices, plan
from passpunkt.transformer.result import Outcome
from passpunkt.transformer.steps import Step

_RUN = 32_768


@dataclass(frozen=True, eq=False)
class Route:
    """The way from a source to a target, as the doors share it. It flags bad points and never raises for them."""

    source: System | None
    target: System | None
    via: Via | None
    choices: Choices
    mixed_zones: bool
    catalogue: Catalogue
    _plans: dict[System | None, list[Step]] = field(default_factory=dict)

    def __post_init__(self) -> None:
        if self.mixed_zones and (self.source is None or self.source.zone is None):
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

    @property
    def source_axes(self) -> tuple[str, str]:
        return self.source.axes if self.source else ("east", "north")

    @property
    def target_axes(self) -> tuple[str, str]:
        return self.target.axes if self.target else ("east", "north")

    def _zones(self, east: Floats) -> Iterator[tuple[System | None, Mask]]:
        """Share points out by their zone numbers. Those with an unknown one go to the source's own check."""
        assert self.source is not None
        family, numbers = zone_family(self.source), np.floor(east / ZONE_WIDTH)
        numbers[~np.isin(numbers, list(family))] = self.source.zone
        for number in np.unique(numbers).tolist():
            yield family[int(number)], numbers == number

    def plausible(self, east: Floats, north: Floats) -> Mask:
        """Which points could be meant as input. This is how a file's columns are told apart."""
        if self.source is None:
            assert isinstance(self.via, MeshTable)
            z = self.via.mesh.targets() if self.choices.inverse else self.via.mesh.points
            return Box(z.imag.min(), z.real.min(), z.imag.max(), z.real.max()).holds(east, north)
        if not self.mixed_zones:
            return area_of(self.source).holds(east, north)
        plausible = np.zeros(len(east), bool)
        for system, rows in self._zones(east):
            plausible[rows] = area_of(system).holds(east[rows], north[rows])
        return plausible

    def _batches(self, east: Floats, north: Floats, ledger: Ledger) -> Iterator[tuple[Batch, list[Step]]]:
        for start in range(0, len(east), _RUN):
            run = slice(start, min(start + _RUN, len(east)))
            if not self.mixed_zones:
                yield Batch(ledger, run, east[run], north[run]), self._plans[self.source]
                continue
            for system, which in self._zones(east[run]):
                rows, steps = start + np.flatnonzero(which), self._plan(system)
                for step in steps:
                    if step.facts:
                        ledger.ran(step.facts)
                yield Batch(ledger, rows, east[rows], north[rows]), steps

    def run(self, east: Floats, north: Floats, workings: bool = False) -> Outcome:
        """Transform flat arrays, which are left as they are."""
        count = len(east)
        planned = [] if self.mixed_zones and count else list(self.steps)
        ledger = Ledger(np.zeros(count, np.uint16), steps=planned, workings={} if workings else None)
        moved = np.empty((2, count))
        variance: Floats | float | None = None
        for batch, steps in self._batches(east, north, ledger):
            whole = batch.rows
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
