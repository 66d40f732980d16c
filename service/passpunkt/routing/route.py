"""Run points through planned steps, in runs that fit the processor's cache."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import replace
from functools import cached_property

import numpy as np

from passpunkt.core.arrays import Floats, Mask
from passpunkt.core.errors import DataError, PasspunktError, UsageError
from passpunkt.core.notes import Note
from passpunkt.crs import System
from passpunkt.crs.expected_area import ExpectedArea
from passpunkt.crs.lookup import as_geographic_3d
from passpunkt.crs.register import by_zone_number
from passpunkt.crs.system import EAST_NORTH
from passpunkt.options import RouteOptions
from passpunkt.pipeline.points import Points, StepRecord
from passpunkt.pipeline.steps import Shortcut, Step
from passpunkt.routing.planning import expected_area_of, plan
from passpunkt.vias.catalogue import Catalogue

_RUN = 32_768
EPOCH_UNUSED = Note("no step depends on time, so the epoch changed nothing", code="epoch-unused")
Zones = Sequence[tuple[System, Mask]]
"""Points shared out among the zones of the source."""


class Route:
    """The steps from one system to the target. It flags bad points and never raises for them."""

    def __init__(self, options: RouteOptions, catalogue: Catalogue) -> None:
        self.options, self.via, self._catalogue = options, options.via, catalogue
        self.source, self.target = options.source, options.target
        self.via_changes_heights = self.needs_epoch = False
        """Whether a via is there for the heights, and whether one depends on time."""
        if options.via or not (self.source and self.target):
            from passpunkt.routing.directions import settle_ends
            from passpunkt.vias.chain import depends_on_time, lifts

            self.source, self.target = settle_ends(options)
            self.via_changes_heights, self.needs_epoch = lifts(self.via), depends_on_time(self.via)
        self._plans: dict[tuple[System | None, bool], list[Step]] = {}
        if options.mixed_zones and (self.source is None or self.source.zone is None):
            raise UsageError(
                "mixed_zones needs a source whose eastings carry a zone number, and {source} has none",
                code="no-zone-numbers",
                source=self.source,
            )
        self._plan(self.source)
        self._no_way_for_heights: PasspunktError | None = None
        try:
            self.changes_heights = any(step.changes_heights for step in self._plan(self.source, in_space=True))
        except PasspunktError as error:
            # Points without heights can still be served, unless the caller asked for a change of heights.
            if self.geocentric or self.via_changes_heights:
                raise
            self.changes_heights, self._no_way_for_heights = False, error

    def _plan(self, source: System | None, in_space: bool = False) -> list[Step]:
        if (source, in_space) not in self._plans:
            options = replace(self.options, source=self._completed(source), target=self.target)
            self._plans[source, in_space] = plan(options, self._catalogue, in_space)
        return self._plans[source, in_space]

    def _completed(self, zone: System | None) -> System | None:
        """Return another zone of the job with the source's heights and, on its datum, its TOWGS84 parameters."""
        if zone is None or self.source is None:
            return zone
        to_wgs84 = self.source.to_wgs84 if zone.datum == self.source.datum else None
        completed = replace(zone, vertical=self.source.vertical or zone.vertical, to_wgs84=zone.to_wgs84 or to_wgs84)
        # The zone itself has already looked up its definition.
        return zone if completed == zone else completed

    @cached_property
    def geocentric(self) -> bool:
        return any(system and system.geocentric for system in (self.source, self.target))

    @cached_property
    def names_heights(self) -> bool:
        """Whether results with heights are in the target's height system."""
        return bool(self.source and self.source.vertical and self.target and self.target.vertical)

    @cached_property
    def height_units(self) -> tuple[float, float]:
        """Metres upwards in one unit of the given heights, and of the new ones."""
        units = [system.vertical.unit if system and system.vertical else 1.0 for system in (self.source, self.target)]
        if self.changes_heights:
            from passpunkt.routing.height_steps import HeightUnit

            for step in self._plan(self.source, in_space=True):
                if isinstance(step, HeightUnit):
                    units[step.written] = step.unit
        return units[0], units[1]

    @cached_property
    def steps(self) -> list[StepRecord]:
        return [step.record for step in self._plan(self.source, self.changes_heights) if step.record]

    @cached_property
    def notes(self) -> list[Note]:
        """What every answer must say."""
        notes = list(
            dict.fromkeys(note for step in self._plan(self.source, self.changes_heights) for note in step.notes)
        )
        one, other = (system and system.vertical for system in (self.source, self.target))
        if self._no_way_for_heights:
            notes.append(
                Note(
                    "positions alone can be moved: no via leads from {one} to {other}",
                    code="heights-stay",
                    one=one,
                    other=other,
                )
            )
        elif self.geocentric and not other:
            notes.append(
                Note("the target names no heights, so Z became the source's {one}", code="heights-stay", one=one)
            )
        elif bool(one) != bool(other) and not self.changes_heights:
            notes.append(
                Note(
                    "only one side names a height system ({one}), so heights stay as they are",
                    code="heights-stay",
                    one=one or other,
                )
            )
        if self.options.epoch and not self.needs_epoch:
            notes.append(EPOCH_UNUSED)
        return notes

    def refuse_heights(self, holder: str) -> None:
        """For data that has heights: they must not end up under the name of another height system."""
        if error := self._no_way_for_heights:
            raise DataError(
                "{holder} holds heights. To move the positions alone, give the target without its height system: "
                "{target}. Else {cause}",
                code="two-height-systems",
                holder=holder,
                cause=error.note,
                target=self.target,
                candidates=error.facts.get("candidates", []),
            )

    @cached_property
    def source_axes(self) -> tuple[str, str]:
        return self.source.axes if self.source else EAST_NORTH

    @cached_property
    def target_axes(self) -> tuple[str, str]:
        return self.target.axes if self.target else EAST_NORTH

    @cached_property
    def expected_area(self) -> ExpectedArea:
        """Where the given points should lie. This is how a file's columns are told apart."""
        if self.source and self.source.geocentric:
            return ExpectedArea(geocentric=True)
        extent = None
        if self.source is None:
            from passpunkt.routing.directions import surroundings

            extent = surroundings(replace(self.options, target=self.target))
        return replace(
            expected_area_of(self.options),
            system=self.source,
            target=self.target and as_geographic_3d(self.target),
            extent=extent,
        )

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

    def to_target_units(self, east: Floats, north: Floats) -> tuple[Floats, Floats]:
        """Results in the target's own unit, and without their offset."""
        return ExpectedArea(self.target, self.options.target_offset, unit=self.options.target_unit).to_system_units(
            east, north
        )

    @cached_property
    def shortcuts(self) -> tuple[Shortcut, ...]:
        """The steps for one point in plain numbers; none unless every step has such a form."""
        found = [step.shortcut() for step in self._plan(self.source)]
        return (
            tuple(filter(None, found)) if all(found) and not (self.options.mixed_zones or self.changes_heights) else ()
        )

    def _parts(self, given: Points, result: Points, zones: Zones | None) -> Iterator[tuple[Points, list[Step]]]:
        count, in_space = len(given.east), given.height is not None and not self._no_way_for_heights
        flat = np.isnan(given.height) if given.height is not None and self.changes_heights else np.zeros(0, bool)
        if self.changes_heights and count and not self.geocentric and (given.height is None or flat.any()):
            result.note(Note("points without a height were moved in position alone", code="no-heights"))
        groups: list[tuple[System | None, Mask, bool]] = [(system, which, in_space) for system, which in zones or ()]
        if flat.any() and not self.geocentric:
            whole: Sequence[tuple[System | None, Mask]] = zones or [(self.source, np.ones(count, bool))]
            groups = [(system, which & (flat != own), own) for system, which in whole for own in (True, False)]
        if zones is None and not groups:
            steps = self._plan(self.source, in_space)
            result.steps += [step.record for step in steps if step.record]
            for start in range(0, count, _RUN):
                yield result.part(given, slice(start, min(start + _RUN, count))), steps
        for system, which, own in groups:
            steps, chosen = self._plan(system, own), np.flatnonzero(which)
            for step in steps if len(chosen) else ():
                if step.record:
                    result.ran(step.record)
            for start in range(0, len(chosen), _RUN):
                yield result.part(given, chosen[start : start + _RUN]), steps

    def run(self, given: Points, zones: Zones | None = None) -> Points:
        """The given points are left as they are. `zones`, if given, must hold every point."""
        count = len(given.east)
        if zones is None and self.options.mixed_zones and self.source:
            zones = list(by_zone_number(self.source, self.expected_area.to_system_units(given.east, given.north)[0]))
        if self.geocentric and given.height is None:
            given = replace(given, height=np.full(count, np.nan))
        moved, heights = np.empty((2, count)), None
        result = Points(moved[0], moved[1], codes=np.zeros(count, np.uint16))
        if given.height is not None:
            result.height, result.height_variance = heights = np.full((2, count), np.nan)
        if given.epoch is not None and not self.needs_epoch:
            result.note(EPOCH_UNUSED)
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
            if heights is not None:
                heights[0, part.rows] = part.height
                heights[1, part.rows] = part.height_variance if self.names_heights or self.changes_heights else np.nan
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
