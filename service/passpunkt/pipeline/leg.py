"""A leg is one direction in which a via moves positions. The planner chooses a leg, and the leg builds its step."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass, replace
from enum import Enum, auto

from passpunkt.core.arrays import Box
from passpunkt.core.errors import UsageError
from passpunkt.crs import System, same_horizontal
from passpunkt.crs.datums import same_datum
from passpunkt.crs.vertical import VerticalSystem
from passpunkt.pipeline.heights import HeightStep, HeightUnits
from passpunkt.pipeline.step import Step

Ends = tuple[System | None, System | None]
"""A source and a target. None stands for a site grid, or for a system that is not known."""
CHECK_EPOCH = 2020.0
"""Stands in for the epoch of a point that is only there for a check or a trial."""


class HeightRole(Enum):
    """What a leg does to the heights of the points that it moves."""

    POSITIONS_ONLY = auto()
    """It changes the datum in the plane. A physical height stays right, and an ellipsoidal one would become wrong."""
    LEAVES_HEIGHTS_VALID = auto()
    """Any height stays right."""
    TRANSFORMS_ELLIPSOIDAL = auto()
    """It works in three dimensions, and so takes an ellipsoidal height along to the new datum."""
    CHANGES_VERTICAL_SYSTEM = auto()
    """It needs the heights, and leads them to its own vertical system."""


@dataclass(frozen=True, eq=False)
class StepContext:
    """What a step must know beside its leg: the caller's options, and its place in the route."""

    method: str = "table"
    extrapolate: bool = False
    checks_area: bool = True
    epoch: float | None = None
    vertical_system: VerticalSystem | None = None
    """That of the heights which the step meets. None if the route moves positions alone, or if they have no name."""
    next_height_step: HeightStep | None = None
    """The next change of heights, unless a step that works in three dimensions comes first."""

    @property
    def has_ellipsoidal_heights(self) -> bool:
        """Whether the heights which the step meets count from the ellipsoid."""
        return self.vertical_system is not None and self.vertical_system.is_ellipsoidal


@dataclass(frozen=True, eq=False)
class Leg:
    """One direction in which a via moves positions. The planner adds the exact conversions to and from it."""

    entry: System | None
    """The system in which the step takes its points. None for a site grid."""
    exit: System | None
    """The system in which it leaves them."""
    accuracy: float | None
    """Metres, RMS. None if it is unknown."""
    make_step: Callable[["Leg", StepContext], Step]
    """Builds the step for this leg, or for its reverse. Most often it is the step's class."""
    check: Callable[["Leg", StepContext], None] | None = None
    """Is called before its step is built, to load its files and to refuse if it cannot run."""
    inverse: bool = False
    height_role: HeightRole = HeightRole.POSITIONS_ONLY
    vertical_systems: tuple[VerticalSystem | None, VerticalSystem | None] = (None, None)
    """Under `HeightRole.CHANGES_VERTICAL_SYSTEM`, those before and after the step, where the via names them."""
    table_units: HeightUnits | None = None
    """Under `HeightRole.CHANGES_VERTICAL_SYSTEM`, the units of the table's own heights."""
    site_extent: Box | None = None
    """Where the entry is a site grid, the box in which its points are expected."""

    def reversed(self) -> "Leg":
        """Return the leg in the opposite direction."""
        start, end = self.vertical_systems
        return replace(
            self,
            entry=self.exit,
            exit=self.entry,
            inverse=not self.inverse,
            vertical_systems=(end, start),
            table_units=self.table_units and (self.table_units[1], self.table_units[0]),
        )


def on_same_datum(end: System | None, system: System | None) -> bool:
    """Return whether points can go between two systems without a via. A site grid meets only a site grid."""
    if end is None or system is None:
        return end is system
    return same_datum(end.datum, system.datum)


def legs_joining(legs: Iterable[Leg], source: System | None, target: System | None) -> list[Leg]:
    """Return the legs that start on the source's datum and end on the target's."""
    return [leg for leg in legs if on_same_datum(leg.entry, source) and on_same_datum(leg.exit, target)]


def likeness(system: System | None, other: System | None) -> int:
    """Return 3 for one horizontal system, 2 for one datum, 1 for ETRS89 and a realisation of it, and else 0."""
    if system is None or other is None:
        return 0
    return same_horizontal(system, other) + (system.datum == other.datum) + same_datum(system.datum, other.datum)


def closest_legs(legs: list[Leg], via_ends: Ends, asked_ends: Ends) -> list[Leg]:
    """Return the legs that come closest to the source and target that were asked for.

    Where both directions of a via fit, its very datums and systems may still tell them apart.
    """
    source, target = asked_ends

    def closeness(leg: Leg) -> int:
        start, end = via_ends[::-1] if leg.inverse else via_ends
        has_same_systems = same_horizontal(source, start) and same_horizontal(target, end)
        same_datums = [
            system is not None and asked is not None and system.datum == asked.datum
            for system, asked in ((leg.entry, source), (leg.exit, target))
        ]
        return has_same_systems + sum(same_datums)

    best = max(map(closeness, legs), default=0)
    return [leg for leg in legs if closeness(leg) == best]


def system_label(system: System | None) -> str:
    """Return a system's code and name, for a message."""
    return f"{system} ({system.crs.name})" if system else "a system without a name"


def wrong_via(via_name: str, via_ends: Ends, asked_ends: Ends) -> UsageError:
    """Return the refusal of a via that leads between other systems than those that were asked for."""
    source, target = map(system_label, asked_ends)
    if not any(via_ends):
        return UsageError(
            "{via} is made for other ellipsoids, so it cannot lead from {source} to {target}",
            code="wrong-via",
            via=via_name,
            source=source,
            target=target,
        )
    start, end = map(system_label, via_ends)
    return UsageError(
        "{via} leads from {start} to {end}, so it cannot lead from {source} to {target}",
        code="wrong-via",
        via=via_name,
        start=start,
        end=end,
        source=source,
        target=target,
    )


def nothing_to_invert() -> UsageError:
    """Return the refusal of the option `inverse` in a route that has no via with a direction."""
    return UsageError(
        "inverse turns a table, grid or operation round; without one, exchange source and target", code="stray-option"
    )
