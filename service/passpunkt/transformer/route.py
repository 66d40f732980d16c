"""Run points through planned steps, in runs that fit the processor's cache."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import replace
from functools import cached_property

import numpy as np

from passpunkt.arrays import Floats, Mask
from passpunkt.errors import DataError, UsageError
from passpunkt.notes import Note
from passpunkt.options import RouteOptions
from passpunkt.systems import System
from passpunkt.systems.register import by_zone_number
from passpunkt.systems.system import EAST_NORTH
from passpunkt.systems.whereabouts import Whereabouts
from passpunkt.tables.catalogue import Catalogue
from passpunkt.tables.pass_table import PassTable
from passpunkt.transformer.directions import choose_step, settle_ends
from passpunkt.transformer.planning import plan, whereabouts_of
from passpunkt.transformer.points import Points, StepRecord
from passpunkt.transformer.steps import Shortcut, Step

_RUN = 32_768
Zones = Sequence[tuple[System, Mask]]
"""Points shared out among the zones of the source."""


class Route:
    """The steps from one system to the target. It flags bad points and never raises for them."""

    def __init__(self, options: RouteOptions, catalogue: Catalogue) -> None:
        self.options, self.via, self._catalogue = options, options.via, catalogue
        self.source, self.target = settle_ends(options)
        self._plans: dict[System | None, list[Step]] = {}
        if options.mixed_zones and (self.source is None or self.source.zone is None):
            raise UsageError(
                "mixed_zones needs a source whose eastings carry a zone number, and {source} has none",
                code="no-zone-numbers",
                source=self.source,
            )
        self._plan(self.source)

    def _plan(self, source: System | None) -> list[Step]:
        if source not in self._plans:
            self._plans[source] = plan(replace(self.options, source=source, target=self.target), self._catalogue)
        return self._plans[source]

    @cached_property
    def steps(self) -> list[StepRecord]:
        return [step.record for step in self._plan(self.source) if step.record]

    @cached_property
    def notes(self) -> list[Note]:
        """What every answer must say."""
        notes = list(dict.fromkeys(note for step in self._plan(self.source) for note in step.notes))
        if self._two_heights:
            notes.append(
                Note("heights are never changed, and {two_heights}", code="heights-stay", two_heights=self._two_heights)
            )
        return notes

    @cached_property
    def _two_heights(self) -> Note | None:
        one, other = (system and system.height for system in (self.source, self.target))
        if one and other and one != other:
            return Note(
                "the source has {one} while the target has {other}", code="two-height-systems", one=one, other=other
            )
        return None

    def refuse_heights(self, holder: str) -> None:
        """For data that has heights: they must not end up under the name of another height system."""
        if self._two_heights:
            raise DataError(
                "{holder} holds heights, which are never changed, but {two_heights}. To move the positions alone, "
                "give the target without its height system: {target}",
                code="two-height-systems",
                holder=holder,
                two_heights=self._two_heights,
                target=self.target,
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
            extent = self.via.surroundings(choose_step(self.via, replace(self.options, target=self.target)).inverse)
        return replace(whereabouts_of(self.options), system=self.source, target=self.target, extent=extent)

    @cached_property
    def notes_on_points(self) -> list[Note]:
        """For JSON and Python, which know no other angle than the degree."""
        in_gon = (system for system in (self.source, self.target) if system and system.in_gon)
        return [
            *self.notes,
            *(
                Note("{system} counts in gon, but these numbers are degrees", code="degrees-for-gon", system=system)
                for system in in_gon
            ),
        ]

    def as_target_counts(self, east: Floats, north: Floats) -> tuple[Floats, Floats]:
        """Results in the target's own unit, and without their offset."""
        return Whereabouts(self.target, self.options.target_offset, unit=self.options.target_unit).own(east, north)

    @cached_property
    def shortcuts(self) -> tuple[Shortcut, ...]:
        """The steps for one point in plain numbers; none unless every step has such a form."""
        found = [step.shortcut() for step in self._plan(self.source)]
        return tuple(filter(None, found)) if all(found) and not self.options.mixed_zones else ()

    def _parts(self, given: Points, result: Points, zones: Zones | None) -> Iterator[tuple[Points, list[Step]]]:
        count = len(given.east)
        for start in range(0, count, _RUN) if zones is None else ():
            yield result.part(given, slice(start, min(start + _RUN, count))), self._plans[self.source]
        for system, which in zones or ():
            steps, chosen = self._plan(system), np.flatnonzero(which)
            for step in steps:
                if step.record:
                    result.ran(step.record)
            for start in range(0, len(chosen), _RUN):
                yield result.part(given, chosen[start : start + _RUN]), steps

    def run(self, given: Points, zones: Zones | None = None) -> Points:
        """The given points are left as they are. `zones`, if given, must hold every point."""
        count = len(given.east)
        if zones is None and self.options.mixed_zones and self.source:
            zones = list(by_zone_number(self.source, self.whereabouts.own(given.east, given.north)[0]))
        moved, planned = np.empty((2, count)), [] if zones else list(self.steps)
        result = Points(moved[0], moved[1], codes=np.zeros(count, np.uint16), steps=planned)
        result.workings = given.workings
        variance: Floats | float | None = None
        for part, steps in self._parts(given, result, zones):
            whole = part.rows
            part.home = moved[:, whole] if isinstance(whole, slice) else None
            for step in steps:
                if len(part.east):
                    step.apply(part)
                    part.drop_refused()
            if part.rows is not whole:
                moved[:, whole] = np.nan
            moved[0, part.rows], moved[1, part.rows] = part.east, part.north
            # Most routes have one variance for all points, which then needs no array.
            if isinstance(part.variance, float) and (variance is None or _same(variance, part.variance)):
                variance = part.variance
                continue
            if not isinstance(variance, np.ndarray):
                variance = np.full(count, variance or 0.0)
            variance[part.rows] = part.variance
        result.variance = 0.0 if variance is None else variance
        return result


def _same(variance: Floats | float, other: float) -> bool:
    return isinstance(variance, float) and (variance == other or (math.isnan(variance) and math.isnan(other)))
