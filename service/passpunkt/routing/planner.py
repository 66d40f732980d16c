"""Plan the steps from a source to a target. The planner knows no kind of via, and never chooses a change of datum.

It follows the vias in their order. Of each it takes the leg that starts where the points are, and it puts exact
conversions in between. Round these moves go the units, the offsets and the checks of the areas.
"""

from contextlib import suppress
from dataclasses import dataclass, replace
from functools import cached_property

from passpunkt.core.arrays import Box
from passpunkt.core.errors import UsageError
from passpunkt.core.notes import Note, advice
from passpunkt.crs import System, same_horizontal
from passpunkt.crs.datums import same_datum
from passpunkt.crs.expected_area import ExpectedArea
from passpunkt.crs.lookup import as_geographic_3d
from passpunkt.crs.vertical import VerticalSystem, same_vertical_datum
from passpunkt.options import RouteOptions
from passpunkt.options.groups import NO_OFFSET
from passpunkt.pipeline.area_checks import SourceCheck, TargetCheck
from passpunkt.pipeline.exact_steps import (
    ConversionStep,
    GeocentricStep,
    IdentityStep,
    OffsetStep,
    RealisationStep,
    UnitStep,
)
from passpunkt.pipeline.heights import HeightStep, HeightUnits, HeightUnitStep
from passpunkt.pipeline.leg import Ends, HeightRole, Leg, StepContext, nothing_to_invert
from passpunkt.pipeline.points import StepRecord
from passpunkt.pipeline.step import Step
from passpunkt.pipeline.via import Via
from passpunkt.routing.leg_choice import (
    choose_height_leg,
    choose_leg,
    choose_onward_leg,
    could_be_same_heights,
    wrong_heights,
)
from passpunkt.routing.offers import missing_height_via, missing_via
from passpunkt.vias.catalogue import Catalogue


@dataclass(frozen=True, eq=False)
class Plan:
    """The steps for points in one source system, either with heights or without."""

    steps: list[Step]
    height_units: HeightUnits | None = None
    """Those of the given heights and of the new ones, if the steps convert them."""
    site_extent: Box | None = None
    """Where the source is a site grid, the box in which its points are expected."""

    @cached_property
    def records(self) -> list[StepRecord]:
        """The records of those steps that have one."""
        return [record for step in self.steps if (record := step.record)]


@dataclass(frozen=True, eq=False)
class _Move:
    """A leg that has been chosen, with the systems of the points before and after it."""

    before: System | None
    leg: Leg
    after: System | None
    context: StepContext


_Stage = _Move | HeightStep
"""What is chosen for one via: a move of positions, whose step is built later, or a change of heights."""


def complete_ends(options: RouteOptions) -> Ends:
    """Return the source and the target. The via fills in one that the caller has left out."""
    if options.source and options.target:
        return options.source, options.target
    if options.via is None:
        raise UsageError(
            "give both a source and a target system (--from and --to)",
            code="no-system",
            advice=advice("target" if options.source else "source", "SYS"),
        )
    return options.via.complete_ends(options.source, options.target, options.inverse)


def expected_area_of(options: RouteOptions) -> ExpectedArea:
    """Return what the options say of where the given points should lie."""
    return ExpectedArea(
        options.source,
        options.source_offset,
        side="source",
        mixed_zones=options.mixed_zones,
        is_checked=not options.skip_area_check,
        unit=options.source_unit,
        target=options.target,
    )


def plan_route(options: RouteOptions, catalogue: Catalogue, with_heights: bool) -> Plan:
    """Return all steps from the source to the target, for points that have heights or for points that have none."""
    source, target = options.source, options.target
    if target and target.is_geocentric and not (source and source.vertical):
        raise UsageError(
            "{target} is geocentric, so the source must name its heights, as EPSG:4937 does",
            code="no-height-system",
            target=target,
        )
    # Geocentric coordinates exist only at the two ends. In between they are degrees and ellipsoidal heights.
    options = replace(options, source=source and as_geographic_3d(source), target=target and as_geographic_3d(target))
    input_steps = _input_steps(options, source)
    plan = _plan_moves(options, catalogue, with_heights)
    return replace(plan, steps=[*input_steps, *plan.steps, *_output_steps(options, target)])


def _input_steps(options: RouteOptions, given_source: System | None) -> list[Step]:
    """Return the steps that bring the given numbers into the source system, and check them there."""
    steps: list[Step] = []
    if options.source_unit:
        steps.append(UnitStep(options.source_unit, options.source, is_output=False))
    if options.source_offset != NO_OFFSET:
        steps.append(OffsetStep(options.source_offset, is_output=False))
    if given_source and given_source.is_geocentric:
        steps.append(GeocentricStep(given_source, is_output=False, checks_area=not options.skip_area_check))
    steps.append(SourceCheck(expected_area_of(options)))
    return steps


def _output_steps(options: RouteOptions, given_target: System | None) -> list[Step]:
    """Return the steps that check the results in the target system, and turn them into the numbers asked for."""
    steps: list[Step] = []
    if options.target and not options.skip_area_check:
        steps.append(TargetCheck(options.target, expected_area_of(options)))
    if given_target and given_target.is_geocentric:
        steps.append(GeocentricStep(given_target, is_output=True))
    if options.target_offset != NO_OFFSET:
        steps.append(OffsetStep(options.target_offset, is_output=True))
    if options.target_unit:
        steps.append(UnitStep(options.target_unit, options.target, is_output=True))
    return steps


def _plan_moves(options: RouteOptions, catalogue: Catalogue, with_heights: bool) -> Plan:
    """Return the steps between the check of the source and that of the target."""
    _refuse_stray_options(options)
    plans_heights = with_heights and _is_about_heights(options)
    stages, reached_heights = _follow_vias(options, plans_heights)
    steps = _build_steps(stages, catalogue)

    moves = [stage for stage in stages if isinstance(stage, _Move)]
    if not moves and (options.source or options.target):
        steps += _steps_without_via(options, reached_heights, catalogue)
    is_single_move = options.via is not None and len(options.via.links()) == len(moves) == 1
    plan = Plan(steps, site_extent=moves[0].leg.site_extent if is_single_move else None)
    if not plans_heights:
        return plan
    _refuse_unreached_heights(options, reached_heights, catalogue)
    return _with_height_units(plan, options, stages)


def _vertical_system(system: System | None) -> VerticalSystem | None:
    return system.vertical if system else None


def _is_about_heights(options: RouteOptions) -> bool:
    """Return whether a via is there for the heights, or both ends name a vertical system."""
    if options.via and options.via.describe().is_for_heights:
        return True
    return bool(_vertical_system(options.source) and _vertical_system(options.target))


def _refuse_unreached_heights(options: RouteOptions, reached: VerticalSystem | None, catalogue: Catalogue) -> None:
    """Refuse a route whose vias leave the heights on another vertical datum than the target's."""
    target = options.target
    if reached and target and target.vertical and not same_vertical_datum(reached, target.vertical):
        raise missing_height_via(replace(options.source or target, vertical=reached), target, catalogue)


def _with_height_units(plan: Plan, options: RouteOptions, stages: list[_Stage]) -> Plan:
    """Return the plan with its heights converted to metres and back, unless nothing would change them."""
    start, goal = _vertical_system(options.source), _vertical_system(options.target)
    to_metres, from_metres = _height_unit_steps(start, goal, stages)
    units = to_metres.metres_per_unit, from_metres.metres_per_unit
    if units[0] == units[1] and not any(step.changes_heights for step in plan.steps):
        return plan
    return replace(plan, steps=[to_metres, *plan.steps, from_metres], height_units=units)


def _refuse_stray_options(options: RouteOptions) -> None:
    """Refuse the options that the route's vias have no use for."""
    via = options.via
    if options.method != "table" and not (via and via.describe().has_literal_methods):
        raise UsageError("method {method} needs a mesh as via", code="stray-option", method=options.method)
    if options.inverse and via is None:
        raise nothing_to_invert()
    if options.inverse and via and len(via.links()) > 1:
        raise UsageError("in a chain the datums fix each link's direction; leave out inverse", code="stray-option")


def _follow_vias(options: RouteOptions, plans_heights: bool) -> tuple[list[_Stage], VerticalSystem | None]:
    """Choose a leg of each via. Return those stages, and the vertical system that the points have after the last."""
    vias = options.via.links() if options.via else []
    last_move_index = max((index for index, via in enumerate(vias) if not via.height_legs()), default=None)
    system = options.source
    heights = _vertical_system(system) if plans_heights else None
    goal = _vertical_system(options.target)

    stages: list[_Stage] = []
    for index, via in enumerate(vias):
        if not via.height_legs():
            move = _choose_move(via, system, heights, options, is_last=index == last_move_index)
            stages.append(move)
            system = move.after
            heights = _heights_after(via, move.leg, heights)
        elif plans_heights:
            leg = choose_height_leg(via, system, heights, goal, options.inverse)
            leg.surface.load()
            stages.append(HeightStep(via.name, leg, system, checks_area=not options.skip_area_check))
            heights = leg.end
    return stages, heights


def _choose_move(
    via: Via, system: System | None, heights: VerticalSystem | None, options: RouteOptions, is_last: bool
) -> _Move:
    """Choose how the points go on from their present system. The last via that moves them must reach the target."""
    if is_last:
        leg = _choose_last_leg(via, system, options)
    else:
        leg = choose_onward_leg(via, system)
    context = StepContext(options.method, options.extrapolate, not options.skip_area_check, options.epoch, heights)
    if leg.check:
        leg.check(leg, context)
    return _Move(system, leg, options.target if is_last else leg.exit, context)


def _choose_last_leg(via: Via, system: System | None, options: RouteOptions) -> Leg:
    """Return the leg from a system to the target. In a chain, a refusal blames the chain and not only its last link."""
    try:
        return choose_leg(via, system, options.target, options.inverse)
    except UsageError as error:
        if via is not options.via and error.note.code == "wrong-via":
            error.replace_note(Note("the vias make no chain: {note}", code="no-chain", note=error.note))
        raise


def _heights_after(via: Via, leg: Leg, heights: VerticalSystem | None) -> VerticalSystem | None:
    """Return the vertical system that points have after a leg, and refuse heights that the leg would make wrong."""
    if leg.height_role == HeightRole.POSITIONS_ONLY and heights and heights.is_ellipsoidal:
        raise UsageError(
            "{via} moves positions only, and an ellipsoidal height changes with the datum; put a geoid before it, "
            "or take an operation in space",
            code="no-chain",
            via=via.name,
        )
    if leg.height_role != HeightRole.CHANGES_VERTICAL_SYSTEM:
        return heights
    start, end = leg.vertical_systems
    if not could_be_same_heights(start, heights):
        raise wrong_heights(via.name, start, end, heights)
    return end


def _build_steps(stages: list[_Stage], catalogue: Catalogue) -> list[Step]:
    """Return the steps of all stages. They are built from the last to the first, so that each knows what follows."""
    steps: list[Step] = []
    next_height_step = None
    for stage in reversed(stages):
        if isinstance(stage, HeightStep):
            steps.insert(0, stage)
            next_height_step = stage
            continue
        leg, heights = stage.leg, stage.context.vertical_system
        steps[:0] = [
            *_conversion_steps(stage.before, leg.entry, heights, catalogue),
            leg.make_step(leg, replace(stage.context, next_height_step=next_height_step)),
            *_conversion_steps(leg.exit, stage.after, heights, catalogue),
        ]
        if leg.height_role == HeightRole.TRANSFORMS_ELLIPSOIDAL:
            next_height_step = None
    return steps


def _steps_without_via(options: RouteOptions, heights: VerticalSystem | None, catalogue: Catalogue) -> list[Step]:
    """Return the steps for positions that no via moves, or refuse with a list of the vias that could."""
    source, target = options.source, options.target
    assert source is not None and target is not None
    if not same_datum(source.datum, target.datum):
        raise missing_via(source, target, catalogue)
    return _conversion_steps(source, target, heights, catalogue) or [IdentityStep(source)]


def _conversion_steps(
    source: System | None, target: System | None, heights: VerticalSystem | None, catalogue: Catalogue
) -> list[Step]:
    """Return the exact steps between two systems on one datum: a series between zones, and else PROJ's conversion."""
    if source is None or target is None or same_horizontal(source, target):
        return []
    conversion: Step = ConversionStep(source, target)
    if source.mercator and target.mercator:
        # Zones on opposite sides of the earth have no series.
        with suppress(UsageError):
            conversion = catalogue.zone_change(source, target) or conversion
    if source.datum == target.datum:
        return [conversion]
    has_ellipsoidal_heights = heights is not None and heights.is_ellipsoidal
    return [conversion, RealisationStep(source, target, has_ellipsoidal_heights)]


def _height_unit_steps(
    start: VerticalSystem | None, goal: VerticalSystem | None, stages: list[_Stage]
) -> tuple[HeightUnitStep, HeightUnitStep]:
    """Return the step that converts the given heights to metres, and the one that converts the new heights back.

    A side that names no vertical system counts as the nearest table's own points did on that side.
    """
    table_units = [stage.leg.table_units for stage in stages if stage.leg.table_units]

    def unit_step(named: VerticalSystem | None, table_unit: float | None, is_output: bool) -> HeightUnitStep:
        if named:
            return HeightUnitStep(named.unit, is_output)
        if table_unit:
            return HeightUnitStep(table_unit, is_output, is_unit_of_table=True)
        return HeightUnitStep(1.0, is_output)

    first_unit, last_unit = (table_units[0][0], table_units[-1][1]) if table_units else (None, None)
    return unit_step(start, first_unit, is_output=False), unit_step(goal, last_unit, is_output=True)
