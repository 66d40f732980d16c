"""What is known of where a file's points should lie: the evidence by which its columns are ordered."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import partial

import numpy as np

from passpunkt.core.arrays import Box, Floats, Mask
from passpunkt.core.notes import Note
from passpunkt.crs.area_of_use import AreaOfUse, area_of
from passpunkt.crs.input_errors import InputErrors
from passpunkt.crs.register import by_zone_number
from passpunkt.crs.system import EAST_NORTH, GEOCENTRIC, System
from passpunkt.text.vocabulary import METRES


@dataclass(frozen=True)
class ExpectedArea:
    """A system, or else the extent of a table that has none, or else nothing. Points are as the file has them."""

    system: System | None = None
    offset: tuple[float, float] = (0.0, 0.0)
    side: str = "source"
    mixed_zones: bool | None = None
    """None for a command that has no such option."""
    extent: Box | None = None
    checked: bool = True
    """False under skip_area_check."""
    unit: str | None = None
    """As the caller named it."""
    target: System | None = None
    geocentric: bool = False

    @property
    def metres_per_unit(self) -> float:
        """In one unit of the numbers given."""
        return METRES[self.unit] if self.unit else self.system.unit if self.system else 1.0

    def to_system_units(self, east: Floats, north: Floats) -> tuple[Floats, Floats]:
        """As the system counts: in its unit, and without the offset."""
        factor = self.metres_per_unit / (self.system.unit if self.system else 1)
        return east * factor - self.offset[0], north * factor - self.offset[1]

    @property
    def known(self) -> bool:
        return bool(self.system or self.extent)

    @property
    def axes(self) -> tuple[str, str]:
        return self.system.axes if self.system else GEOCENTRIC if self.geocentric else EAST_NORTH

    @property
    def geographic(self) -> bool:
        return bool(self.system and self.system.geographic)

    def in_area_of_use(self, east: Floats, north: Floats) -> Mask:
        """Or in the next zone, if that is the target."""
        zone = self.target if self.target and not self.target.geographic and area_of(self.target).is_regional else None

        def rule(area: AreaOfUse, east: Floats, north: Floats) -> Mask:
            home = area.in_area_of_use(east, north)
            if zone and (doubtful := area.exchangeable(east, north)).any():
                home[doubtful] = area.accepts(east[doubtful], north[doubtful], zone)
            return home

        return self._judge(rule, east, north)

    def in_margin(self, east: Floats, north: Floats) -> Mask:
        return self._judge(AreaOfUse.in_margin, east, north)

    def accepts(self, east: Floats, north: Floats) -> Mask:
        return self._judge(partial(AreaOfUse.accepts, target=self.target), east, north)

    def explained_by_input_error(self, east: Floats, north: Floats) -> Mask:
        """Which points an everyday slip alone keeps from home."""
        if self.system is None:
            return np.zeros(len(east), bool)
        return InputErrors(self.system).explains(*self.to_system_units(east, north))

    def causes(self, east: Floats, north: Floats) -> Iterator[tuple[Mask, Note]]:
        """Why points do not hold."""
        if self.system is None:
            return iter([(np.ones(len(east), bool), Note("far from the pass points", code="outside-area"))])
        slips = InputErrors(self.system, self.side, self.offset, self.metres_per_unit, self.mixed_zones is False)
        return slips.causes(*self.to_system_units(east, north))

    def _judge(self, rule: Callable[[AreaOfUse, Floats, Floats], Mask], east: Floats, north: Floats) -> Mask:
        east, north = self.to_system_units(east, north)
        if self.system is None:
            return self.extent.contains(east, north) if self.extent else np.isfinite(east) & np.isfinite(north)
        if not self.mixed_zones:
            return rule(area_of(self.system), east, north)
        verdict = np.zeros(len(east), bool)
        for system, rows in by_zone_number(self.system, east):
            verdict[rows] = rule(area_of(system), east[rows], north[rows])
        return verdict
