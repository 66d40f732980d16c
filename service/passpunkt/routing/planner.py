"""Plan the steps from a source to a target. The planner knows no kind of via, and never chooses a change of datum.

It follows the vias in their order. Of each it takes the leg that starts where the points are, and it puts exact
conversions in between. Round these moves go the units, the offsets and the checks of the areas.
"""

from contextlib import suppress
from dataclasses import dataclass, field, replace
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
from passpunkt.pipeline.heights import (
    EnsembleStep,
    HeightRequest,
    HeightStep,
    HeightUnits,
    HeightUnitStep,
    PlaceholderCheck,
)
from passpunkt.pipeline.leg import Ends, HeightRole, Leg, StepContext, nothing_to_invert
from passpunkt.pipeline.points import StepRecord
from passpunkt.pipeline.step import Step
from passpunkt.pipeline.via import ChainMember, Via
from passpunkt.routing.leg_choice import (
    choose_height_leg,
    choose_leg,
    choose_onward_leg,
    could_be_same_heights,
    ensemble_steps,
    refuse_untold_direction,
    wrong_heights,
)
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


@dataclass(eq=False)
class _PartialRoute:
    """The legs that have been chosen so far, and where they have brought the points."""

    system: System | None
    heights: VerticalSystem | None
    """None if the route moves positions alone, or if the heights have no name."""
    stages: list[_Stage] = field(default_factory=list)
    ensemble_steps: list[EnsembleStep] = field(default_factory=list)

    @property
    def moves(self) -> list[_Move]:
        return [stage for stage in self.stages if isinstance(stage, _Move)]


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
    options = _between_geographic_ends(options)
    input_steps = _input_steps(options, source)
    plan = _plan_moves(options, catalogue, with_heights)
    becomes_geocentric = target and target.is_geocentric and source and not source.is_geocentric
    if becomes_geocentric and plan.height_units is None:
        input_steps.append(PlaceholderCheck())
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


def check_route(options: RouteOptions) -> None:
    """Refuse vias that do not lead from the source to the target, with its heights. No grid is read for this."""
    options = _between_geographic_ends(options)
    plans_heights = _is_about_heights(options)
    _refuse_unreached_target(options, _follow_vias(options, plans_heights), plans_heights)


def _between_geographic_ends(options: RouteOptions) -> RouteOptions:
    """Geocentric coordinates exist only at the two ends. In between they are degrees and ellipsoidal heights."""
    source, target = options.source, options.target
    return replace(options, source=source and as_geographic_3d(source), target=target and as_geographic_3d(target))


def _plan_moves(options: RouteOptions, catalogue: Catalogue, with_heights: bool) -> Plan:
    """Return the steps between the check of the source and that of the target."""
    _refuse_stray_options(options)
    plans_heights = with_heights and _is_about_heights(options)
    so_far = _follow_vias(options, plans_heights)
    _refuse_unreached_target(options, so_far, plans_heights)
    _load(so_far.stages)
    steps = _build_steps(so_far.stages, catalogue)

    moves = so_far.moves
    if not moves and options.source and options.target:
        conversions = _conversion_steps(options.source, options.target, so_far.heights, catalogue)
        steps += conversions or [IdentityStep(options.source)]
    is_single_move = options.via is not None and len(options.via.members()) == len(moves) == 1
    site_extent = moves[0].leg.site_extent if is_single_move else None
    if not plans_heights:
        return Plan(steps, site_extent=site_extent)
    steps += [*so_far.ensemble_steps, *ensemble_steps(so_far.heights, _vertical_system(options.target))]
    return _with_height_units(Plan(steps, site_extent=site_extent), options, so_far.stages)


def _load(stages: list[_Stage]) -> None:
    """Read the files of the legs that were chosen, and refuse a leg that cannot run."""
    for stage in stages:
        if isinstance(stage, HeightStep):
            stage.leg.surface.load()
        elif stage.leg.check:
            stage.leg.check(stage.leg, stage.context)


def _vertical_system(system: System | None) -> VerticalSystem | None:
    return system.vertical if system else None


def _is_about_heights(options: RouteOptions) -> bool:
    """Return whether a via is there for the heights, or both ends name a vertical system."""
    if options.via and options.via.describe().is_for_heights:
        return True
    return bool(_vertical_system(options.source) and _vertical_system(options.target))


def _refuse_unreached_target(options: RouteOptions, so_far: _PartialRoute, plans_heights: bool) -> None:
    """Refuse a route that leaves the points on another datum than the target's, or their heights on another."""
    source, target = options.source, options.target
    if source and target and not so_far.moves and not same_datum(source.datum, target.datum):
        raise UsageError(
            "{source} and {target} lie on different datums, so name a route with --via.",
            code="via-needed",
            advice=advice("via", "NAME"),
            source=source.full_label,
            target=target.full_label,
        )
    goal = _vertical_system(target)
    if plans_heights and so_far.heights and goal and not same_vertical_datum(so_far.heights, goal):
        raise UsageError(
            "name a route from {one} to {other} with --via.",
            code="via-needed",
            advice=advice("via", "NAME"),
            one=so_far.heights,
            other=goal,
        )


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
    members = via.members() if via else []
    if options.inverse and (len(members) > 1 or members[0].is_inverse is False):
        raise UsageError(
            "in a chain the datums fix each link's direction, or else forward: or inverse: before its name; leave out "
            "inverse",
            code="stray-option",
        )


def _follow_vias(options: RouteOptions, plans_heights: bool) -> _PartialRoute:
    """Choose a leg of each via, in their order."""
    members = list(options.via.members()) if options.via else []
    if options.inverse:
        members = [member._replace(is_inverse=True) for member in members]
    last_move_index = max((index for index, (via, _) in enumerate(members) if not via.height_legs()), default=None)

    so_far = _PartialRoute(options.source, _vertical_system(options.source) if plans_heights else None)
    for index, member in enumerate(members):
        if not member.via.height_legs():
            _add_move(so_far, member, options, is_last=index == last_move_index)
        elif plans_heights:
            _add_height_step(so_far, member, options)
    return so_far


def _add_move(so_far: _PartialRoute, member: ChainMember, options: RouteOptions, is_last: bool) -> None:
    """Choose how the points go on from their present system. The last via that moves them must reach the target."""
    if is_last:
        leg = _choose_last_leg(member, so_far.system, options)
    else:
        leg = choose_onward_leg(member, so_far.system)
    refuse_untold_direction(member, leg, [move.leg for move in so_far.moves])
    checks_area = not options.skip_area_check
    context = StepContext(options.method, options.extrapolate, checks_area, options.epoch, so_far.heights)
    move = _Move(so_far.system, leg, options.target if is_last else leg.exit, context)
    so_far.stages.append(move)
    so_far.ensemble_steps += ensemble_steps(so_far.heights, leg.vertical_systems[0])
    so_far.system = move.after
    so_far.heights = _heights_after(member.via, leg, so_far.heights)


def _add_height_step(so_far: _PartialRoute, member: ChainMember, options: RouteOptions) -> None:
    """Choose how the heights go on from their present vertical system."""
    ends = options.source, options.target
    request = HeightRequest(so_far.heights, _vertical_system(options.target), ends, member.is_inverse)
    leg = choose_height_leg(member.via, so_far.system, request)
    so_far.stages.append(HeightStep(member.via.name, leg, so_far.system, checks_area=not options.skip_area_check))
    so_far.ensemble_steps += ensemble_steps(so_far.heights, leg.start)
    so_far.heights = leg.end


def _choose_last_leg(member: ChainMember, system: System | None, options: RouteOptions) -> Leg:
    """Return the leg from a system to the target. In a chain, a refusal blames the chain and not only its last link."""
    try:
        return choose_leg(member, system, options.target)
    except UsageError as error:
        is_in_chain = options.via is not None and len(options.via.members()) > 1
        if is_in_chain and error.note.code == "wrong-via":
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
