"""What is known of where a file's points should lie. This is the evidence by which its columns are told apart."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import partial

import numpy as np

from passpunkt.core.arrays import Box, Floats, Mask
from passpunkt.core.notes import Note
from passpunkt.crs.area_of_use import AreaOfUse, area_of
from passpunkt.crs.input_errors import InputErrors
from passpunkt.crs.register import split_by_zone_number
from passpunkt.crs.system import EAST_NORTH, GEOCENTRIC, System
from passpunkt.text.vocabulary import METRES_PER_UNIT

_AreaTest = Callable[[AreaOfUse, Floats, Floats], Mask]
"""Returns which points pass a test in one system's area."""


@dataclass(frozen=True)
class ExpectedArea:
    """Where given points should lie: in a system's area, or else in a table's extent, or else anywhere.

    Its methods take east and north as the file has them, in the caller's unit and with the offset. `area_of_use.py`
    defines the area of use and the margin.
    """

    system: System | None = None
    offset: tuple[float, float] = (0.0, 0.0)
    """What the given numbers carry on top of the system's east and north."""
    side: str = "source"
    """`source` or `target`: whose options a refusal advises."""
    mixed_zones: bool | None = None
    """Whether each point's zone is that of its easting's zone number. None for a command without that option."""
    extent: Box | None = None
    """Where the points of a table that has no system should lie."""
    is_checked: bool = True
    """Whether points outside are refused. It is false under `skip_area_check`."""
    unit: str | None = None
    """The unit of the given numbers, if the caller named one."""
    target: System | None = None
    """The system that the points go to. It may confirm points whose axes seem swapped."""
    is_geocentric: bool = False
    """Whether the numbers are geocentric X and Y, for which there is no area and so no system here."""

    @property
    def metres_per_unit(self) -> float:
        """The metres in one unit of the given numbers."""
        return METRES_PER_UNIT[self.unit] if self.unit else self._metres_per_system_unit

    @property
    def _metres_per_system_unit(self) -> float:
        return self.system.metres_per_unit if self.system else 1.0

    def to_system_units(self, east: Floats, north: Floats) -> tuple[Floats, Floats]:
        """Return given numbers as the system counts them: in its unit, and without the offset."""
        factor = self.metres_per_unit / self._metres_per_system_unit
        east_offset, north_offset = self.offset
        return east * factor - east_offset, north * factor - north_offset

    @property
    def is_known(self) -> bool:
        """Whether there is a system or an extent to test points against."""
        return bool(self.system or self.extent)

    @property
    def axes(self) -> tuple[str, str]:
        """The names of the two coordinates, such as `lon` and `lat`."""
        if self.system:
            return self.system.axes
        return GEOCENTRIC if self.is_geocentric else EAST_NORTH

    @property
    def is_geographic(self) -> bool:
        """Whether the numbers are longitude and latitude."""
        return bool(self.system and self.system.is_geographic)

    def in_area_of_use(self, east: Floats, north: Floats) -> Mask:
        """Return which points lie in the system's area of use.

        A point that seems to have its axes swapped counts too if the target is a zone in whose area it lies.
        """
        return self._test(partial(_in_area_or_target_zone, target_zone=self._target_zone), east, north)

    @property
    def _target_zone(self) -> System | None:
        """The target, if it is projected and narrow enough to be a neighbouring zone."""
        if self.target and not self.target.is_geographic and area_of(self.target).is_regional:
            return self.target
        return None

    def in_margin(self, east: Floats, north: Floats) -> Mask:
        """Return which points lie in the area of use or in the margin round it."""
        return self._test(AreaOfUse.in_margin, east, north)

    def accepts(self, east: Floats, north: Floats) -> Mask:
        """Return which points the check of the source would let pass."""
        return self._test(partial(AreaOfUse.accepts, target=self.target), east, north)

    def explained_by_input_error(self, east: Floats, north: Floats) -> Mask:
        """Return which points would lie in the area of use with another zone number, or with both signs turned."""
        if self.system is None:
            return np.zeros(len(east), bool)
        return InputErrors(self.system).explains(*self.to_system_units(east, north))

    def causes(self, east: Floats, north: Floats) -> Iterator[tuple[Mask, Note]]:
        """Yield the likely causes for points that were not accepted, each with the points that it explains."""
        if self.system is None:
            return iter([(np.ones(len(east), bool), Note("far from the pass points", code="outside-area"))])
        return self.input_errors().causes(*self.to_system_units(east, north))

    def input_errors(self) -> InputErrors:
        """Return the diagnosis for points that are already in the system's units. There must be a system."""
        assert self.system is not None
        return InputErrors(
            self.system, self.side, self.offset, self.metres_per_unit, can_advise_mixed_zones=self.mixed_zones is False
        )

    def _test(self, test: _AreaTest, east: Floats, north: Floats) -> Mask:
        """Return which points pass a test, each in its own zone. Without a system, the extent alone decides."""
        east, north = self.to_system_units(east, north)
        if self.system is None:
            return self.extent.contains(east, north) if self.extent else np.isfinite(east) & np.isfinite(north)
        if not self.mixed_zones:
            return test(area_of(self.system), east, north)
        passes = np.zeros(len(east), bool)
        for zone, in_zone in split_by_zone_number(self.system, east):
            passes[in_zone] = test(area_of(zone), east[in_zone], north[in_zone])
        return passes


def _in_area_or_target_zone(area: AreaOfUse, east: Floats, north: Floats, target_zone: System | None) -> Mask:
    """Return which points lie in an area of use, or seem swapped but are confirmed by the target's zone."""
    is_inside = area.in_area_of_use(east, north)
    if target_zone is None:
        return is_inside
    is_doubtful = area.seems_swapped(east, north)
    if is_doubtful.any():
        is_inside[is_doubtful] = area.accepts(east[is_doubtful], north[is_doubtful], target_zone)
    return is_inside
