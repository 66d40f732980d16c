"""A route: the plans from one source to the target, and the loop that runs points through them."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import replace
from functools import cached_property

import numpy as np

from passpunkt.core.arrays import Floats, Ints, Mask
from passpunkt.core.errors import PasspunktError, UsageError
from passpunkt.core.notes import Note, WarningNote, counted
from passpunkt.crs import System
from passpunkt.crs.expected_area import ExpectedArea
from passpunkt.crs.lookup import as_geographic_3d
from passpunkt.crs.register import split_by_zone_number
from passpunkt.crs.system import EAST_NORTH, height_unit_of
from passpunkt.options import RouteOptions
from passpunkt.pipeline.batch import Batch
from passpunkt.pipeline.heights import HeightUnits
from passpunkt.pipeline.points import Points, StepRecord, TransformedPoints
from passpunkt.pipeline.step import Shortcut, apply_steps
from passpunkt.routing.planner import Plan, complete_ends, expected_area_of, plan_route
from passpunkt.vias.catalogue import Catalogue

_BATCH_SIZE = 32_768
"""Points that go through the steps together. Their few arrays of 256 kB each stay in the processor's cache."""
EPOCH_UNUSED = Note("no step depends on time, so the epoch changed nothing", code="epoch-unused")
Zones = Sequence[tuple[System, Mask]]
"""Points shared out among the zones of the source: each zone, and which points lie in it."""


def flagged_warning(count: int) -> WarningNote:
    """Return the warning that so many points of a result are marked as refused."""
    points = counted(count, "point")
    return WarningNote("refused and marked, without coordinates: {points}", code="flagged", points=points)


def extrapolated_warning(count: int) -> WarningNote:
    """Return the warning that so many points of a result are marked as extrapolated."""
    return WarningNote("extrapolated and marked: {points}", code="extrapolated", points=counted(count, "point"))


class Route:
    """The way from one system to the target. It marks bad points, and never raises an error for them.

    It has one plan for points with heights and one for points without, and makes further ones for other source zones.
    """

    def __init__(self, options: RouteOptions, catalogue: Catalogue) -> None:
        self.options = options
        self.via = options.via
        self.source, self.target = complete_ends(options)
        description = self.via.describe() if self.via else None
        self.via_changes_heights = bool(description and description.is_for_heights)
        """Whether a via is there for the heights."""
        self.needs_epoch = bool(description and description.needs_epoch)
        self._catalogue = catalogue
        self._plans: dict[tuple[System | None, bool], Plan] = {}
        if options.mixed_zones and (self.source is None or self.source.zone is None):
            raise UsageError(
                "mixed_zones needs a source whose eastings carry a zone number, and {source} has none",
                code="no-zone-numbers",
                source=self.source,
            )

        try:
            self._plan(self.source, with_heights=False)
        except UsageError as error:
            raise self._with_offers(error) from None
        self.changes_heights = False
        """Whether points with heights get new ones."""
        self._height_error: PasspunktError | None = None
        """Why points with heights cannot be served, if they cannot."""
        try:
            steps = self._plan(self.source, with_heights=True).steps
            self.changes_heights = any(step.changes_heights for step in steps)
        except PasspunktError as error:
            # Points without heights can still be served, unless the caller asked for a change of heights.
            if self.is_geocentric or self.via_changes_heights:
                raise self._with_offers(error) from None
            self._height_error = error

    def _with_offers(self, error: PasspunktError, holder: str | None = None) -> PasspunktError:
        """Return a refusal of the planner's, with the routes that would serve after it."""
        # Only a refusal needs the search.
        from passpunkt.routing.refusals import with_offers

        options = replace(self.options, source=self.source, target=self.target)
        return with_offers(error, options, self._catalogue, holder)

    def _plan(self, source: System | None, with_heights: bool) -> Plan:
        """Return the plan for points in the source, or in another of its zones."""
        key = source, with_heights
        if key not in self._plans:
            options = replace(self.options, source=self._completed_like_source(source), target=self.target)
            self._plans[key] = plan_route(options, self._catalogue, with_heights)
        return self._plans[key]

    def _completed_like_source(self, zone: System | None) -> System | None:
        """Return another zone of the job with the source's heights and, on its datum, its TOWGS84 parameters."""
        if zone is None or self.source is None:
            return zone
        to_wgs84 = self.source.to_wgs84 if zone.datum == self.source.datum else None
        completed = replace(zone, vertical=self.source.vertical or zone.vertical, to_wgs84=zone.to_wgs84 or to_wgs84)
        # The zone itself has already looked up its definition.
        return zone if completed == zone else completed

    @property
    def _main_plan(self) -> Plan:
        """The plan that describes the route: the one with heights, if it changes them."""
        return self._plan(self.source, with_heights=self.changes_heights)

    @cached_property
    def is_geocentric(self) -> bool:
        """Whether the source or the target is geocentric."""
        return any(system and system.is_geocentric for system in (self.source, self.target))

    @cached_property
    def names_heights(self) -> bool:
        """Whether both ends name a vertical system, so that results with heights are in the target's."""
        return bool(self.source and self.source.vertical and self.target and self.target.vertical)

    @cached_property
    def height_units(self) -> HeightUnits:
        """The metres upwards in one unit of the given heights, and of the new ones."""
        return self._main_plan.height_units or (height_unit_of(self.source), height_unit_of(self.target))

    @cached_property
    def step_records(self) -> list[StepRecord]:
        """The records of the steps that were chosen."""
        return self._main_plan.records

    @cached_property
    def notes(self) -> list[Note]:
        """What every answer must say."""
        notes = list(dict.fromkeys(note for step in self._main_plan.steps for note in step.notes))
        if note := self._note_on_heights():
            notes.append(note)
        if self.options.epoch and not self.needs_epoch:
            notes.append(EPOCH_UNUSED)
        return notes

    def _note_on_heights(self) -> Note | None:
        """Return a note if heights do not reach a vertical system that the caller has named."""
        start = self.source and self.source.vertical
        goal = self.target and self.target.vertical
        if self._height_error:
            return Note(
                "positions alone can be moved: no via leads from {one} to {other}",
                code="heights-stay",
                one=start,
                other=goal,
            )
        if self.is_geocentric and not goal:
            return Note("the target names no heights, so Z became the source's {one}", code="heights-stay", one=start)
        if start and not goal and not self.changes_heights:
            return Note(
                "only one side names a height system ({one}), so heights stay as they are",
                code="heights-stay",
                one=start,
            )
        return None

    @cached_property
    def notes_on_heights(self) -> list[Note]:
        """What an answer must say if its points have heights: that they are not known to be in the target's system."""
        goal = self.target and self.target.vertical
        if not goal or self.names_heights or self.changes_heights:
            return []
        warning = WarningNote(
            "only one side names a height system ({one}), so heights stay as they are", code="heights-stay", one=goal
        )
        return [warning]

    @cached_property
    def result_system(self) -> System | None:
        """The system that the results are known to be in: the target, with its heights only if those reach it."""
        reaches_heights = self.changes_heights or (self.names_heights and not self._height_error)
        if self.target is None or reaches_heights:
            return self.target
        return replace(self.target, vertical=None)

    @cached_property
    def notes_on_points(self) -> list[Note]:
        """What every answer in JSON or Python must say. Those know no other angle than the degree."""
        notes = list(self.notes)
        for system in (self.source, self.target):
            if system and system.counts_in_gon:
                notes.append(
                    Note("{system} counts in gon, but these numbers are degrees", code="degrees-for-gon", system=system)
                )
        return notes

    def notes_for_result(self, result: TransformedPoints) -> list[Note]:
        """Return the notes for an answer in JSON or Python. Under `strict`, refuse one that has a warning."""
        on_heights = self.notes_on_heights if result.height is not None else []
        notes = [*self.notes_on_points, *on_heights, *result.notes]
        if self.options.flags_bad_points and len(result.refused):
            notes.append(flagged_warning(len(result.refused)))
        if count := result.extrapolated_count:
            notes.append(extrapolated_warning(count))
        return self.options.accept_notes(notes)

    def refuse_if_heights_unreachable(self, holder: str) -> None:
        """Refuse data with heights if no via leads them to the target's vertical system. `holder` names the data."""
        if self._height_error:
            raise self._with_offers(self._height_error, holder)

    @cached_property
    def source_axes(self) -> tuple[str, str]:
        """The names of the first two given coordinates."""
        return self.source.axes if self.source else EAST_NORTH

    @cached_property
    def target_axes(self) -> tuple[str, str]:
        """The names of the first two resulting coordinates."""
        return self.target.axes if self.target else EAST_NORTH

    @cached_property
    def expected_area(self) -> ExpectedArea:
        """Where the given points should lie. This is how a file's columns are told apart."""
        if self.source and self.source.is_geocentric:
            return ExpectedArea(is_geocentric=True)
        return replace(
            expected_area_of(self.options),
            system=self.source,
            target=self.target and as_geographic_3d(self.target),
            extent=self._main_plan.site_extent,
        )

    def to_target_units(self, east: Floats, north: Floats) -> tuple[Floats, Floats]:
        """Return results in the target system's own unit, and without their offset."""
        as_written = ExpectedArea(self.target, self.options.target_offset, unit=self.options.target_unit)
        return as_written.to_system_units(east, north)

    @cached_property
    def shortcuts(self) -> tuple[Shortcut, ...]:
        """The steps in their quick form for one point. It is empty unless every step has such a form."""
        shortcuts = [step.shortcut() for step in self._plan(self.source, with_heights=False).steps]
        sifts_notes = self.options.strict or self.options.quiet
        if not all(shortcuts) or self.options.mixed_zones or self.changes_heights or sifts_notes:
            return ()
        return tuple(filter(None, shortcuts))

    def run(self, given: Points, zones: Zones | None = None, with_workings: bool = False) -> TransformedPoints:
        """Transform points, and return a result for each of them.

        `zones`, if given, must hold every point. `with_workings` asks for the working of Blaß's formulas.
        """
        count = len(given.east)
        if zones is None and self.options.mixed_zones and self.source:
            east, _ = self.expected_area.to_system_units(given.east, given.north)
            zones = list(split_by_zone_number(self.source, east))
        if self.is_geocentric and given.height is None:
            given = given._replace(height=np.full(count, np.nan))

        positions = np.empty((2, count))
        result = TransformedPoints(positions[0], positions[1], np.zeros(count, np.uint16))
        if given.height is not None:
            result.height, result.height_variance = np.full((2, count), np.nan)
        if with_workings:
            result.workings = {}
        if given.epoch is not None and not self.needs_epoch:
            result.note(EPOCH_UNUSED)

        variance: Floats | float | None = None
        for rows, plan in self._batches(given, zones, result):
            batch = Batch(given, rows, result, positions[:, rows] if isinstance(rows, slice) else None)
            apply_steps(plan.steps, batch)
            if batch.rows is not rows:
                positions[:, rows] = np.nan
            self._store(batch, result)
            variance = _merged_variance(variance, batch, count)
        if variance is not None:
            result.variance = variance
        return result

    def _batches(
        self, given: Points, zones: Zones | None, result: TransformedPoints
    ) -> Iterator[tuple[slice | Ints, Plan]]:
        """Yield the rows of each batch with the plan that they take, and record those plans in the result."""
        count = len(given.east)
        with_heights = given.height is not None and not self._height_error
        lacks_height = None
        if self.changes_heights and count and not self.is_geocentric:
            if given.height is not None and np.isnan(given.height).any():
                lacks_height = np.isnan(given.height)
            # A row that could not be read has no height either, and is refused for that.
            if given.height is None or (lacks_height is not None and np.isfinite(given.east[lacks_height]).any()):
                result.note(WarningNote("points without a height were moved in position alone", code="no-heights"))

        if zones is None and lacks_height is None:
            plan = self._plan(self.source, with_heights)
            result.step_records += plan.records
            for start in range(0, count, _BATCH_SIZE):
                yield slice(start, min(start + _BATCH_SIZE, count)), plan
            return

        for selection, plan in self._groups(zones, lacks_height, with_heights):
            indices = np.flatnonzero(selection)
            if len(indices) == 0:
                continue
            for record in plan.records:
                result.record_step(record)
            for start in range(0, len(indices), _BATCH_SIZE):
                yield indices[start : start + _BATCH_SIZE], plan

    def _groups(
        self, zones: Zones | None, lacks_height: Mask | None, with_heights: bool
    ) -> Iterator[tuple[Mask, Plan]]:
        """Yield the points of each zone with their plan. Those that lack a height go apart from those that have one."""
        if lacks_height is None:
            assert zones is not None
            for zone, in_zone in zones:
                yield in_zone, self._plan(zone, with_heights)
            return
        all_zones: Sequence[tuple[System | None, Mask]] = zones or [(self.source, np.ones(len(lacks_height), bool))]
        for system, in_system in all_zones:
            yield in_system & ~lacks_height, self._plan(system, with_heights=True)
            yield in_system & lacks_height, self._plan(system, with_heights=False)

    def _store(self, batch: Batch, result: TransformedPoints) -> None:
        """Write a finished batch's coordinates into the result. A height that only passed through has no variance."""
        result.east[batch.rows] = batch.east
        result.north[batch.rows] = batch.north
        if result.height is None:
            return
        result.height[batch.rows] = batch.height
        if self.names_heights or self.changes_heights:
            assert isinstance(result.height_variance, np.ndarray)
            result.height_variance[batch.rows] = batch.height_variance


def _merged_variance(so_far: Floats | float | None, batch: Batch, count: int) -> Floats | float:
    """Return the variances of `count` points with those of one more batch.

    Most routes have one variance for all points. It stays a plain number until some batch differs.
    """
    if isinstance(batch.variance, float):
        if so_far is None:
            return batch.variance
        if isinstance(so_far, float) and (
            so_far == batch.variance or (math.isnan(so_far) and math.isnan(batch.variance))
        ):
            return so_far
    variances = so_far if isinstance(so_far, np.ndarray) else np.full(count, so_far or 0.0)
    variances[batch.rows] = batch.variance
    return variances
