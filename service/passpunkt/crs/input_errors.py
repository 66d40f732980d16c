"""Name the everyday slip that would bring a refused point home, and the option that undoes it."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from passpunkt.core.arrays import Floats, Mask, first_causes
from passpunkt.core.notes import Note, advice
from passpunkt.crs.area_of_use import AreaOfUse, area_of
from passpunkt.crs.register import numbered_twins, turned_twin, zone_family
from passpunkt.crs.system import ZONE_WIDTH, System
from passpunkt.text.angles import from_nmea
from passpunkt.text.vocabulary import METRES

Suspicions = Iterator[tuple[Mask, Note]]
_MOST_MILLIONS = 120
"""The highest zone number in use."""


@dataclass(frozen=True)
class InputErrors:
    """The points are given without their offset, and a new offset is advised on top of it."""

    system: System
    side: str | None = "source"
    """Whose offset is advised; None for a command that has no offsets."""
    offset: tuple[float, float] = (0.0, 0.0)
    unit: float | None = None
    """Metres in the unit that the caller named, from which the points have been converted."""
    mixed_zones_offered: bool = False
    """Whether the command at hand has that option."""

    @property
    def _area(self) -> AreaOfUse:
        return area_of(self.system)

    def causes(self, east: Floats, north: Floats) -> Suspicions:
        """Share refused points out among their likely causes."""
        for fits, cause in first_causes(self._suspicions(east, north), east.shape):
            yield fits, Note("outside {system}: {cause}", code=cause.code, system=self.system, cause=cause)

    def explains(self, east: Floats, north: Floats) -> Mask:
        """Which points a zone number or their signs alone keep from home."""
        millions = self._millions(east, 0)
        # Dropping a zone number leaves no negative easting: that is a stretched zone, as in western Norway.
        lifted = np.where((east < 0) & (millions < 0), np.nan, east - ZONE_WIDTH * millions)
        return self._area.in_area_of_use(-east, -north) | self._area.in_area_of_use(lifted, north)

    def _suspicions(self, east: Floats, north: Floats) -> Suspicions:
        area = self._area
        swapped = Note(
            "{east_axis} and {north_axis} seem to be swapped",
            code="axes-swapped",
            east_axis=self.system.axes[0],
            north_axis=self.system.axes[1],
        )
        if self.system.geographic:
            nmea = Note(
                "these look like degrees and minutes, DDMM.mmmm; for a list give {advice}",
                code="nmea",
                advice=advice("angles", "nmea"),
            )
            yield (np.abs(north) > 100) & area.in_area_of_use(from_nmea(east), from_nmea(north)), nmea
            yield (
                (np.abs(east) > 360) | (np.abs(north) > 360),
                Note("these look like metres, not degrees", code="wrong-unit"),
            )
        else:
            yield (
                (east == 0) & (north == 0),
                Note("both are zero, as if the point had no coordinates", code="zero-point"),
            )
            yield (
                (np.abs(east) <= 180) & (np.abs(north) <= 180),
                Note("these look like degrees given as metres", code="wrong-unit"),
            )
        yield area.in_area_of_use(north, east), swapped
        yield from self._signs(east, north)
        if not self.system.geographic:
            yield from self._units(east, north)
            yield from self._zone_numbers(east, north)
            yield from self._both_millions(east, north)
        yield np.ones(east.shape, bool), self._area_of_use

    @property
    def _area_of_use(self) -> Note:
        use, system = self._area.of_use, self.system.crs.name
        return Note(
            "the area of use of {system} is longitude {west:g} to {east:g} and latitude {south:g} to {north:g}",
            code="outside-area",
            system=system,
            west=use.west,
            east=use.east,
            south=use.south,
            north=use.north,
        )

    def _signs(self, east: Floats, north: Floats) -> Suspicions:
        area = self._area
        if (turned := area.in_area_of_use(-east, -north) | area.in_area_of_use(-north, -east)).any():
            if twin := turned_twin(self.system):
                yield (
                    turned,
                    Note(
                        "the signs seem to be turned; counted towards {axes} and {other_axes}, the system is {twin}",
                        code="sign-turned",
                        axes=twin.axes[0],
                        other_axes=twin.axes[1],
                        twin=twin,
                    ),
                )
            yield turned, Note("the signs seem to be turned", code="sign-turned")
        for axis, signs in zip(self.system.axes, ((-1, 1), (1, -1)), strict=True):
            yield (
                area.in_area_of_use(signs[0] * east, signs[1] * north),
                Note("the sign of {axis} seems to be turned", code="sign-turned", axis=axis),
            )

    def _units(self, east: Floats, north: Floats) -> Suspicions:
        for unit in ("m", "us-ft", "km") if self.side else ():
            factor = METRES[unit] / (self.unit or self.system.unit)
            hint = advice(f"{self.side}_unit", unit)
            if (fits := self._area.in_area_of_use(east * factor, north * factor)).any():
                yield (
                    fits,
                    Note(
                        "the numbers would fit in another unit; if they are in {unit}, give {hint}",
                        code="wrong-unit",
                        unit=unit,
                        hint=hint,
                    ),
                )

    def _millions(self, values: Floats, axis: int) -> Floats:
        """By how many millions the values lie off the middle of the area."""
        off = np.nan_to_num(values - self._area.middle[axis]) / ZONE_WIDTH
        return np.rint(off).clip(-_MOST_MILLIONS, _MOST_MILLIONS)

    def _advice(self, east: int, north: int) -> Note:
        total = f"{self.offset[0] + east * ZONE_WIDTH:.12g},{self.offset[1] + north * ZONE_WIDTH:.12g}"
        return Note("if the points are in this system, {undo}", code="offset", undo=self._undo(total))

    def _undo(self, offset: str) -> Note:
        if self.side:
            return Note("give {advice}", code="offset", advice=advice(f"{self.side}_offset", offset))
        return Note("take {offset} off them", code="offset", offset=offset)

    def _zone_numbers(self, east: Floats, north: Floats) -> Suspicions:
        own = self.system.zone
        extra = np.floor(east / ZONE_WIDTH).clip(-1, _MOST_MILLIONS) - own if own else self._millions(east, 0)
        # A zone's own number is a fact. Any other mending must lead home, or it is a guess.
        mended = self._area.accepts if own else self._area.in_area_of_use
        fits = (extra != 0) & mended(east - extra * ZONE_WIDTH, north)
        for millions in np.unique(extra[fits]).astype(int).tolist():
            yield fits & (extra == millions), self._zone_cause(millions)

    def _zone_cause(self, millions: int) -> Note:
        own, hint = self.system.zone, self._advice(millions, 0)
        if own and millions == -own:
            return Note("the easting lacks its zone number {own}; {hint}", code="zone-number", own=own, hint=hint)
        if own:
            # An offset would put a point of the next zone into this one, plausibly and wrongly.
            if (other := zone_family(self.system).get(own + millions)) and self.mixed_zones_offered:
                hint = Note(
                    "that is {other}, or give {advice}", code="zone-number", other=other, advice=advice("mixed_zones")
                )
            elif other:
                hint = Note("that is {other}", code="zone-number", other=other)
            return Note(
                "the easting carries zone number {zone} instead of {own}; {hint}",
                code="zone-number",
                zone=own + millions,
                own=own,
                hint=hint,
            )
        if millions < 0:
            return Note("the easting seems to lack its millions; {hint}", code="zone-number", hint=hint)
        twin = next(iter(numbered_twins(self.system, millions)), None)
        if twin and twin.mercator and self.system.mercator and twin.mercator.meridian == self.system.mercator.meridian:
            hint = Note("with it the system is {twin}, or, {hint}", code="zone-number", twin=twin, hint=hint)
        elif twin:
            hint = Note("with it the system is {twin}", code="zone-number", twin=twin)
        return Note(
            "the easting seems to carry zone number {millions} but this system has none; {hint}",
            code="zone-number",
            millions=millions,
            hint=hint,
        )

    def _both_millions(self, east: Floats, north: Floats) -> Suspicions:
        area, extra = self._area, self._millions(east, 0) + 1j * self._millions(north, 1)
        east, north = east - extra.real * ZONE_WIDTH, north - extra.imag * ZONE_WIDTH
        fits = (extra.imag != 0) & area.in_area_of_use(east, north)
        # In a long zone several millions lead home, and advising one of them would be a guess.
        several = area.in_area_of_use(east, north + ZONE_WIDTH) | area.in_area_of_use(east, north - ZONE_WIDTH)
        cause = Note(
            "millions seem to be added or dropped ({area_of_use})", code="millions", area_of_use=self._area_of_use
        )
        yield fits & several, Note("{cause}; if so, {undo}", code="millions", cause=cause, undo=self._undo("E,N"))
        for millions in np.unique(extra[fits & ~several]).tolist():
            yield (
                fits & (extra == millions),
                Note(
                    "{cause}; {advice}",
                    code="millions",
                    cause=cause,
                    advice=self._advice(int(millions.real), int(millions.imag)),
                ),
            )
