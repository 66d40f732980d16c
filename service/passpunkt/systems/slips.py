"""Name the everyday slip that would bring a refused point home, and the option that undoes it."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from passpunkt.arrays import Floats, Mask, first_causes
from passpunkt.options import advice
from passpunkt.systems.plausibility import Area, area_of
from passpunkt.systems.register import numbered_twins, turned_twin, zone_family
from passpunkt.systems.system import ZONE_WIDTH, System

Suspicions = Iterator[tuple[Mask, str]]
_MOST_MILLIONS = 120
"""The highest zone number in use."""


@dataclass(frozen=True)
class Slips:
    """The points are given without their offset, and a new offset is advised on top of it."""

    system: System
    side: str | None = "source"
    """Whose offset is advised; None for a command that has no offsets."""
    offset: tuple[float, float] = (0.0, 0.0)
    mixed_zones_offered: bool = False
    """Whether the command at hand has that option."""

    @property
    def _area(self) -> Area:
        return area_of(self.system)

    def causes(self, east: Floats, north: Floats) -> Suspicions:
        """Share refused points out among their likely causes."""
        for fits, cause in first_causes(self._suspicions(east, north), east.shape):
            yield fits, f"outside {self.system}: {cause}"

    def explains(self, east: Floats, north: Floats) -> Mask:
        """Which points a zone number or their signs alone keep from home."""
        millions = self._millions(east, 0)
        # Dropping a zone number leaves no negative easting: that is a stretched zone, as in western Norway.
        lifted = np.where((east < 0) & (millions < 0), np.nan, east - ZONE_WIDTH * millions)
        return self._area.at_home(-east, -north) | self._area.at_home(lifted, north)

    def _suspicions(self, east: Floats, north: Floats) -> Suspicions:
        area = self._area
        swapped = f"{' and '.join(self.system.axes)} seem to be swapped"
        if self.system.geographic:
            yield (np.abs(east) > 360) | (np.abs(north) > 360), "these look like metres, not degrees"
        else:
            yield (east == 0) & (north == 0), "both are zero, as if the point had no coordinates"
            yield (np.abs(east) <= 180) & (np.abs(north) <= 180), "these look like degrees given as metres"
        yield area.at_home(north, east), swapped
        yield from self._signs(east, north)
        if not self.system.geographic:
            yield from self._zone_numbers(east, north)
            yield from self._both_millions(east, north)
        yield area.tolerates(north, east), swapped
        yield np.ones(east.shape, bool), self._area_of_use

    @property
    def _area_of_use(self) -> str:
        use = self._area.of_use
        span = f"longitude {use.west:g} to {use.east:g} and latitude {use.south:g} to {use.north:g}"
        return f"the area of use of {self.system.crs.name} is {span}"

    def _signs(self, east: Floats, north: Floats) -> Suspicions:
        area = self._area
        if (turned := area.at_home(-east, -north) | area.at_home(-north, -east)).any():
            twin = turned_twin(self.system)
            hint = f"; counted towards {' and '.join(twin.axes)}, the system is {twin}" if twin else ""
            yield turned, f"the signs seem to be turned{hint}"
        for axis, signs in zip(self.system.axes, ((-1, 1), (1, -1)), strict=True):
            yield area.at_home(signs[0] * east, signs[1] * north), f"the sign of {axis} seems to be turned"

    def _millions(self, values: Floats, axis: int) -> Floats:
        """By how many millions the values lie off the middle of the area."""
        off = np.nan_to_num(values - self._area.middle[axis]) / ZONE_WIDTH
        return np.rint(off).clip(-_MOST_MILLIONS, _MOST_MILLIONS)

    def _advice(self, east: int, north: int) -> str:
        total = f"{self.offset[0] + east * ZONE_WIDTH:.12g},{self.offset[1] + north * ZONE_WIDTH:.12g}"
        return f"if the points are in this system, {self._undo(total)}"

    def _undo(self, offset: str) -> str:
        return f"give {advice(f'{self.side}_offset', offset)}" if self.side else f"take {offset} off them"

    def _zone_numbers(self, east: Floats, north: Floats) -> Suspicions:
        own = self.system.zone
        extra = np.floor(east / ZONE_WIDTH).clip(-1, _MOST_MILLIONS) - own if own else self._millions(east, 0)
        fits = (extra != 0) & self._area.holds(east - extra * ZONE_WIDTH, north)
        for millions in np.unique(extra[fits]).astype(int).tolist():
            yield fits & (extra == millions), self._zone_cause(millions)

    def _zone_cause(self, millions: int) -> str:
        own, undo = self.system.zone, self._advice(millions, 0)
        if own and millions == -own:
            return f"the easting lacks its zone number {own}; {undo}"
        if own:
            # An offset would put a point of the next zone into this one, plausibly and wrongly.
            other = zone_family(self.system).get(own + millions)
            mixed = f", or give {advice('mixed_zones')}" if self.mixed_zones_offered else ""
            hint = f"that is {other}{mixed}" if other else undo
            return f"the easting carries zone number {own + millions} instead of {own}; {hint}"
        if millions < 0:
            return f"the easting seems to lack its millions; {undo}"
        cause = f"the easting seems to carry zone number {millions} but this system has none"
        twins = numbered_twins(self.system, millions)
        if twins and twins[0].mercator and self.system.mercator:
            same_zone = twins[0].mercator.meridian == self.system.mercator.meridian
            return f"{cause}; with it the system is {twins[0]}" + (f", or, {undo}" if same_zone else "")
        return f"{cause}; {undo}"

    def _both_millions(self, east: Floats, north: Floats) -> Suspicions:
        area, extra = self._area, self._millions(east, 0) + 1j * self._millions(north, 1)
        east, north = east - extra.real * ZONE_WIDTH, north - extra.imag * ZONE_WIDTH
        fits = (extra.imag != 0) & area.at_home(east, north)
        # In a long zone several millions lead home, and advising one of them would be a guess.
        several = area.at_home(east, north + ZONE_WIDTH) | area.at_home(east, north - ZONE_WIDTH)
        cause = f"millions seem to be added or dropped ({self._area_of_use})"
        yield fits & several, f"{cause}; if so, {self._undo('E,N')}"
        for millions in np.unique(extra[fits & ~several]).tolist():
            yield fits & (extra == millions), f"{cause}; {self._advice(int(millions.real), int(millions.imag))}"
