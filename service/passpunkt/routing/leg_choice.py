"""Choose the direction in which a route runs through a via. The datums fix it; a request against them is refused."""

from passpunkt.core.errors import UsageError
from passpunkt.core.notes import Note, advice
from passpunkt.crs import System
from passpunkt.crs.vertical import VerticalSystem, ensemble_accuracy, same_vertical_datum
from passpunkt.pipeline.heights import EnsembleStep, HeightLeg, HeightRequest
from passpunkt.pipeline.leg import Leg, closest_legs, likeness, system_label, wrong_via
from passpunkt.pipeline.via import ChainMember, Via


def choose_leg(member: ChainMember, source: System | None, target: System | None) -> Leg:
    """Return the leg that leads from the source to the target. Where both directions fit and none is told, forwards."""
    via, is_inverse = member
    legs = via.legs_between(source, target, bool(is_inverse))
    if not legs:
        raise wrong_via(via.name, (via.source, via.target), (source, target))
    closest = closest_legs(legs, (via.source, via.target), (source, target))
    if is_inverse is None:
        return min(closest, key=lambda leg: leg.inverse)
    # On one datum only the caller knows the direction. Between two, one against the systems is refused.
    candidates = legs if _stays_on_one_datum(closest[0]) and via.describe().is_position_grid else closest
    for leg in candidates:
        if leg.inverse == is_inverse:
            return leg
    if is_inverse:
        raise UsageError(
            "from {source} to {target}, {via} runs forwards: leave out inverse, or exchange the systems",
            code="wrong-via",
            source=source,
            target=target,
            via=via.name,
        )
    raise UsageError(
        "from {source} to {target}, {via} runs backwards: leave out forward, or exchange the systems",
        code="wrong-via",
        source=source,
        target=target,
        via=via.name,
    )


def choose_onward_leg(member: ChainMember, system: System | None) -> Leg:
    """Return the leg that leads on from a system, for a via in the middle of a chain."""
    via, is_inverse = member
    legs = [leg for leg in via.legs_from(system) if is_inverse in (None, leg.inverse)]
    if not legs:
        raise UsageError("{via} does not lead on from {here}", code="no-chain", via=via.name, here=system_label(system))
    return max(legs, key=lambda leg: likeness(system, leg.entry))


def _stays_on_one_datum(leg: Leg) -> bool:
    return leg.entry is not None and leg.exit is not None and leg.entry.datum == leg.exit.datum


def refuse_untold_direction(member: ChainMember, leg: Leg, earlier_legs: list[Leg]) -> None:
    """Refuse a grid with one datum at both ends that follows a change of datum, unless its direction is told.

    An agency's correction grid belongs to its change of datum: it comes before that on the way there, and runs
    backwards after it on the way back. But a grid may as well correct the result.
    """
    if member.is_inverse is not None or not member.via.describe().is_position_grid or not _stays_on_one_datum(leg):
        return
    if all(map(_stays_on_one_datum, earlier_legs)):
        return
    raise UsageError(
        "{via} has one datum at both ends, so nothing tells its direction after a change of datum. Write "
        "inverse:{via} to undo it, as on the way back through an agency's correction grid, or forward:{via} to apply "
        "it",
        code="direction-needed",
        via=member.via.name,
    )


def choose_height_leg(via: Via, system: System | None, request: HeightRequest) -> HeightLeg:
    """Return the leg that leads on from the heights which the points have by now, in their present system.

    One that ends at the route's goal is preferred, and then one that is made for the very datums of the points.
    """
    heights, goal = request.heights, request.goal
    if via.describe().needs_named_heights and not (heights and goal):
        raise _unnamed_heights(via, request)
    all_legs = via.height_legs_for(request)
    legs = [
        leg
        for leg in all_legs
        if could_be_same_heights(leg.start, heights) and request.is_inverse in (None, leg.inverse)
    ]
    if not legs:
        raise wrong_heights(via.name, all_legs[0].start, all_legs[0].end, heights)
    readable = [leg for leg in legs if leg.is_readable_in(system)]
    if not readable:
        raise _other_datum(via.name, legs[0].system)

    def rank(leg: HeightLeg) -> tuple[bool, int, bool]:
        misses_goal = not could_be_same_heights(leg.end, goal)
        ensemble_count = len(ensemble_steps(heights, leg.start) + ensemble_steps(leg.end, goal))
        return misses_goal, ensemble_count, leg.is_read_on_other_realisation(system)

    chosen = min(readable, key=rank)
    rivals = [leg for leg in readable if rank(leg) == rank(chosen) and leg.inverse == chosen.inverse]
    if len({leg.end and leg.end.datum for leg in rivals}) > 1:
        raise UsageError("{via} serves several height systems; name its operation", code="wrong-via", via=via.name)
    return chosen


def _unnamed_heights(via: Via, request: HeightRequest) -> UsageError:
    """Return the refusal of a via of heights in a job that does not name them. For a geoid it says what to name."""
    note = Note(
        "{via} changes heights, so source and target must both name theirs, as EPSG:4937 and EPSG:25832+7837 do",
        code="no-height-system",
        via=via.name,
    )
    start = via.height_legs()[0].start
    may_be_geoid = start is None or start.is_ellipsoidal
    for option, system, other in (("source", *request.ends), ("target", *request.ends[::-1])):
        other_is_physical = other and other.vertical and not other.has_ellipsoidal_heights
        if may_be_geoid and other_is_physical and system and (code := system.code_with_ellipsoidal_heights):
            note = Note(
                "{note}. For ellipsoidal heights, give {advice}", code=note.code, note=note, advice=advice(option, code)
            )
    return UsageError(note)


def ensemble_steps(start: VerticalSystem | None, end: VerticalSystem | None) -> list[EnsembleStep]:
    """Return the step between two vertical systems if one is an ensemble and the other its member; else none."""
    if start is None or end is None or start.datum == end.datum:
        return []
    accuracy = ensemble_accuracy(start.datum, end.datum)
    return [] if accuracy is None else [EnsembleStep(start, end, accuracy)]


def could_be_same_heights(one: VerticalSystem | None, other: VerticalSystem | None) -> bool:
    """Return whether two vertical systems count from one surface, or whether either is not named."""
    return one is None or other is None or same_vertical_datum(one, other)


def wrong_heights(
    via_name: str, start: VerticalSystem | None, end: VerticalSystem | None, heights: VerticalSystem | None
) -> UsageError:
    """Return the refusal of a via that does not start from the heights which the points have."""
    return UsageError(
        "{via} joins {start} and {end}, so it cannot lead on from {height}",
        code="wrong-via",
        via=via_name,
        start=start,
        end=end,
        height=heights,
    )


def _other_datum(via_name: str, surface_system: System | None) -> UsageError:
    """Return the refusal of a via of heights that stands where the points are not on its horizontal datum."""
    return UsageError(
        "{via} is read on the datum of {home} ({name}), and the points are not on it at that place of the chain; "
        "put a via to that datum before it",
        code="no-chain",
        via=via_name,
        home=surface_system,
        name=surface_system and surface_system.crs.name,
    )
