"""Choose the direction in which a route runs through a via. The datums fix it; a request against them is refused."""

from passpunkt.core.errors import UsageError
from passpunkt.crs import System
from passpunkt.crs.vertical import VerticalSystem, same_vertical_datum
from passpunkt.pipeline.heights import HeightLeg
from passpunkt.pipeline.leg import Leg, closest_legs, likeness, on_same_datum, system_label, wrong_via
from passpunkt.pipeline.via import Via


def choose_leg(via: Via, source: System | None, target: System | None, inverse: bool) -> Leg:
    """Return the leg that leads from the source to the target. Where both directions fit, `inverse` decides."""
    legs = via.legs_between(source, target, inverse)
    if not legs:
        raise wrong_via(via.name, (via.source, via.target), (source, target))
    closest = closest_legs(legs, (via.source, via.target), (source, target))
    chosen = next((leg for leg in closest if leg.inverse == inverse), closest[0])
    if inverse and not chosen.inverse:
        raise UsageError(
            "from {source} to {target}, {via} runs forwards: leave out inverse, or exchange the systems",
            code="wrong-via",
            source=source,
            target=target,
            via=via.name,
        )
    return chosen


def choose_onward_leg(via: Via, system: System | None) -> Leg:
    """Return the leg that leads on from a system, for a via in the middle of a chain."""
    legs = [leg for leg in via.legs() if leg.exit and on_same_datum(leg.entry, system)]
    if not legs:
        raise UsageError("{via} does not lead on from {here}", code="no-chain", via=via.name, here=system_label(system))
    return max(legs, key=lambda leg: likeness(system, leg.entry))


def choose_height_leg(
    via: Via, system: System | None, heights: VerticalSystem | None, goal: VerticalSystem | None, inverse: bool
) -> HeightLeg:
    """Return the leg that leads on from the heights which the points have by now, in their present system.

    One that ends at the route's `goal` is preferred, and then one that is read on the very datum of the points.
    """
    if via.describe().needs_named_heights and not (heights and goal):
        raise UsageError(
            "{via} changes heights, so source and target must both name theirs, as EPSG:4937 and EPSG:25832+7837 do",
            code="no-height-system",
            via=via.name,
        )
    all_legs = via.height_legs()
    legs = [leg for leg in all_legs if could_be_same_heights(leg.start, heights) and (leg.inverse or not inverse)]
    if not legs:
        raise wrong_heights(via.name, all_legs[0].start, all_legs[0].end, heights)
    readable = [leg for leg in legs if leg.is_readable_in(system)]
    if not readable:
        raise _other_datum(via.name, legs[0].system)

    def rank(leg: HeightLeg) -> tuple[bool, bool]:
        misses_goal = not could_be_same_heights(leg.end, goal)
        is_other_realisation = bool(leg.system and system and leg.system.datum != system.datum)
        return misses_goal, is_other_realisation

    chosen = min(readable, key=rank)
    rivals = [leg for leg in readable if rank(leg) == rank(chosen) and leg.inverse == chosen.inverse]
    if len({leg.end and leg.end.datum for leg in rivals}) > 1:
        raise UsageError("{via} serves several height systems; name its operation", code="wrong-via", via=via.name)
    return chosen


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
