"""Name the everyday error that explains why a point lies outside its system, and the option that undoes it.

Each error is undone on trial. It explains a point if that then lies in the system's area of use.
"""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from passpunkt.core.arrays import Floats, Mask, first_causes
from passpunkt.core.notes import Note, advice
from passpunkt.crs.area_of_use import AreaOfUse, area_of
from passpunkt.crs.axis_mistakes import OUTSIDE_SOURCE, AxisMistake, diagnose
from passpunkt.crs.register import siblings_with_zone_number, zone_family
from passpunkt.crs.system import ZONE_WIDTH, System
from passpunkt.text.angles import from_nmea
from passpunkt.text.vocabulary import METRES_PER_UNIT

Causes = Iterator[tuple[Mask, Note]]
"""Sentences, each with the points that it fits."""
_HIGHEST_ZONE_NUMBER = 120
"""That of the last 3° zone round the earth."""
_LIKELY_UNITS = ("m", "us-ft", "km")
_SMALL_UNITS = ("mm", "cm")
_BEYOND_ALL_GRIDS = 1e8
"""Metres. No system has such coordinates, even with a zone number."""


@dataclass(frozen=True)
class InputErrors:
    """The search for what is wrong with points that a system does not accept.

    Its methods take east and north in the system's unit, and with the caller's offset already taken off.
    """

    system: System
    side: str | None = "source"
    """`source` or `target`: whose offset and unit are advised. None for a command that has no such options."""
    offset: tuple[float, float] = (0.0, 0.0)
    """The offset that the caller gave. An advised one includes it."""
    metres_per_given_unit: float | None = None
    """The unit that the caller named, from which the points have been converted. None stands for the system's."""
    can_advise_mixed_zones: bool = False
    """Whether the command at hand has that option, and it is off."""
    is_declared: bool = False
    """Whether a data set declares the system. A wrong label then explains odd millions better than an offset does."""

    @property
    def _area(self) -> AreaOfUse:
        return area_of(self.system)

    def causes(self, east: Floats, north: Floats) -> Causes:
        """Yield the likely causes for refused points, each with its points. Every point gets exactly one."""
        for fits, cause in first_causes(self._possible_causes(east, north), east.shape):
            yield fits, Note("outside {system}: {cause}", code=cause.code, system=self.system, cause=cause)

    def explains(self, east: Floats, north: Floats) -> Mask:
        """Return which points would lie in the area of use with both signs turned, or with another zone number."""
        millions = self._excess_millions(east, self._area.centre[0])
        # Dropping a zone number leaves no negative easting: that is a stretched zone, as in western Norway.
        corrected_east = np.where((east < 0) & (millions < 0), np.nan, east - ZONE_WIDTH * millions)
        fits_other_signs = self._area.in_area_of_use(*AxisMistake.BOTH_SIGNS.undo(east, north))
        return fits_other_signs | self._area.in_area_of_use(corrected_east, north)

    def _possible_causes(self, east: Floats, north: Floats) -> Causes:
        """Yield every cause with all points that it fits, the likeliest first. The last one fits any point."""
        if self.system.is_geographic:
            yield from self._no_degrees(east, north)
            yield from self._axis_mistakes(east, north)
        else:
            yield from self._no_plane_coordinates(east, north)
            yield from self._axis_mistakes(east, north)
            yield from self._other_units(east, north)
            yield from self._wrong_zone_numbers(east, north)
            yield from self.small_units(east, north)
            if not self.is_declared:
                yield from self._wrong_millions_in_northing(east, north)
        yield np.ones(east.shape, bool), self._describe_area_of_use()

    def _describe_area_of_use(self) -> Note:
        bounds = self._area.bounds
        return Note(
            "the area of use of {system} is longitude {west:g} to {east:g} and latitude {south:g} to {north:g}",
            code="outside-area",
            system=self.system.crs.name,
            west=bounds.west,
            east=bounds.east,
            south=bounds.south,
            north=bounds.north,
        )

    def _no_degrees(self, lon: Floats, lat: Floats) -> Causes:
        """Yield the causes for numbers that are too large to be degrees."""
        is_nmea = (np.abs(lat) > 100) & self._area.in_area_of_use(from_nmea(lon), from_nmea(lat))
        cause = Note(
            "these look like degrees and minutes, DDMM.mmmm; for a list give {advice}",
            code="nmea",
            advice=advice("angles", "nmea"),
        )
        yield is_nmea, cause
        is_beyond_full_turn = (np.abs(lon) > 360) | (np.abs(lat) > 360)
        yield is_beyond_full_turn, Note("these look like metres, not degrees", code="wrong-unit")

    def _no_plane_coordinates(self, east: Floats, north: Floats) -> Causes:
        """Yield the causes for numbers that are too small to be projected coordinates."""
        is_zero = (east == 0) & (north == 0)
        yield is_zero, Note("both are zero, as if the point had no coordinates", code="zero-point")
        could_be_degrees = (np.abs(east) <= 180) & (np.abs(north) <= 180)
        yield could_be_degrees, Note("these look like degrees given as metres", code="wrong-unit")

    def _axis_mistakes(self, east: Floats, north: Floats) -> Causes:
        """Yield the causes for points whose axes are swapped, or whose signs are turned."""

        def explains(mistake: AxisMistake) -> Mask:
            return self._area.in_area_of_use(*mistake.undo(east, north))

        return diagnose(OUTSIDE_SOURCE, self.system, explains)

    def _other_units(self, east: Floats, north: Floats) -> Causes:
        """Yield the causes for points that would fit in another unit, if the command has an option to name one."""
        if not self.side:
            return
        for unit in _LIKELY_UNITS:
            factor = self._factor_from(unit)
            yield self._area.in_area_of_use(east * factor, north * factor), self._describe_other_unit(unit)

    def small_units(self, east: Floats, north: Floats) -> Causes:
        """Yield the causes for points that would fit in millimetres or centimetres, as those of drawings may.

        Where a grid's origin lies in its area, any numbers fit once they are small enough. So a unit explains only
        those that a tenth of it would not, unless they are too large for any grid.
        """
        if not self.side:
            return
        is_beyond_grids = np.maximum(np.abs(east), np.abs(north)) > _BEYOND_ALL_GRIDS
        for unit in _SMALL_UNITS:
            factor = self._factor_from(unit)
            is_telling = ~self._area.in_area_of_use(east * factor / 10, north * factor / 10)
            if unit == "mm":
                is_telling |= is_beyond_grids & ~self._area.in_area_of_use(east * factor * 10, north * factor * 10)
            yield is_telling & self._area.in_area_of_use(east * factor, north * factor), self._describe_other_unit(unit)

    def _factor_from(self, unit: str) -> float:
        """Return the factor that mends the points if the numbers were given in this unit."""
        return METRES_PER_UNIT[unit] / (self.metres_per_given_unit or self.system.metres_per_unit)

    def _describe_other_unit(self, unit: str) -> Note:
        return Note(
            "the numbers would fit in another unit; if they are in {unit}, give {hint}",
            code="wrong-unit",
            unit=unit,
            hint=advice(f"{self.side}_unit", unit),
        )

    @staticmethod
    def _excess_millions(values: Floats, centre: float) -> Floats:
        """Return by how many whole millions some coordinates lie beyond that of the area's centre; 0 for NaN."""
        millions = np.nan_to_num(values - centre) / ZONE_WIDTH
        return np.rint(millions).clip(-_HIGHEST_ZONE_NUMBER, _HIGHEST_ZONE_NUMBER)

    def _advise_millions(self, east_millions: int, north_millions: int) -> Note:
        """Return the advice to take so many millions off the coordinates, beside the offset that was given."""
        east_offset = self.offset[0] + east_millions * ZONE_WIDTH
        north_offset = self.offset[1] + north_millions * ZONE_WIDTH
        undo = self._advise_offset(f"{east_offset:.12g},{north_offset:.12g}")
        return Note("if the points are in this system, {undo}", code="offset", undo=undo)

    def _advise_offset(self, offset: str) -> Note:
        """Return the advice to give an offset, or to subtract it by hand if the command has no such option."""
        if self.side:
            return Note("give {advice}", code="offset", advice=advice(f"{self.side}_offset", offset))
        return Note("take {offset} off them", code="offset", offset=offset)

    def _wrong_zone_numbers(self, east: Floats, north: Floats) -> Causes:
        """Yield the causes for eastings whose zone number is missing, superfluous or another zone's."""
        # A zone's own number is a fact. Any other correction must lead into the area of use, or it is a guess.
        if self.system.zone:
            excess = np.floor(east / ZONE_WIDTH).clip(-1, _HIGHEST_ZONE_NUMBER) - self.system.zone
            is_plausible = self._area.accepts(east - excess * ZONE_WIDTH, north)
        else:
            excess = self._excess_millions(east, self._area.centre[0])
            is_plausible = self._area.in_area_of_use(east - excess * ZONE_WIDTH, north)
        fits = (excess != 0) & is_plausible
        for millions in np.unique(excess[fits]).astype(int).tolist():
            if self.system.zone:
                cause = self._describe_other_zone_number(self.system.zone, millions)
            else:
                cause = self._describe_stray_millions(millions)
            yield fits & (excess == millions), cause

    def _describe_other_zone_number(self, system_zone: int, excess_millions: int) -> Note:
        """Return the cause for eastings that do not begin with the zone number that the system has."""
        given_zone = system_zone + excess_millions
        hint = self._advise_millions(excess_millions, 0)
        if given_zone == 0:
            return Note(
                "the easting lacks its zone number {own}; {hint}", code="zone-number", own=system_zone, hint=hint
            )
        # If that zone exists, advise no offset: it would put a point of that zone into this one, plausibly and wrongly.
        other = zone_family(self.system).get(given_zone)
        if other and self.can_advise_mixed_zones:
            hint = Note(
                "that is {other}, or give {advice}", code="zone-number", other=other, advice=advice("mixed_zones")
            )
        elif other:
            hint = Note("that is {other}", code="zone-number", other=other)
        return Note(
            "the easting carries zone number {zone} instead of {own}; {hint}",
            code="zone-number",
            zone=given_zone,
            own=system_zone,
            hint=hint,
        )

    def _describe_stray_millions(self, excess_millions: int) -> Note:
        """Return the cause for eastings that are off by whole millions, in a system that has no zone number."""
        hint = self._advise_millions(excess_millions, 0)
        if self.is_declared and excess_millions > 0 and not self._is_own_zone_number(excess_millions):
            hint = Note("nor does that number belong to its zone", code="zone-number")
            if siblings := siblings_with_zone_number(self.system, excess_millions):
                hint = Note("with it the system is {twin}", code="zone-number", twin=siblings[0])
            return self._describe_zone_number_too_many(excess_millions, hint)
        if excess_millions < 0:
            return Note("the easting seems to lack its millions; {hint}", code="zone-number", hint=hint)
        if siblings := siblings_with_zone_number(self.system, excess_millions):
            sibling = siblings[0]
            # Only on the same meridian does an offset come to the same as naming that system.
            if sibling.central_meridian == self.system.central_meridian:
                hint = Note("with it the system is {twin}, or, {hint}", code="zone-number", twin=sibling, hint=hint)
            else:
                hint = Note("with it the system is {twin}", code="zone-number", twin=sibling)
        return self._describe_zone_number_too_many(excess_millions, hint)

    def _is_own_zone_number(self, number: int) -> bool:
        """Return whether offices put this number before the system's eastings: its zone's, or that one's last digit."""
        meridian = self.system.central_meridian
        if meridian is None:
            return False
        utm_zone = (meridian + 183) / 6
        gauss_krueger_zones = (meridian / 3, (meridian + 3) / 6)
        if self.system.crs.utm_zone:
            return number in (utm_zone, utm_zone % 10)
        return number in (utm_zone, *gauss_krueger_zones)

    @staticmethod
    def _describe_zone_number_too_many(excess_millions: int, hint: Note) -> Note:
        return Note(
            "the easting seems to carry zone number {millions} but this system has none; {hint}",
            code="zone-number",
            millions=excess_millions,
            hint=hint,
        )

    def _wrong_millions_in_northing(self, east: Floats, north: Floats) -> Causes:
        """Yield the causes for points whose northings are off by whole millions, and perhaps their eastings too."""
        area = self._area
        east_excess = self._excess_millions(east, area.centre[0])
        north_excess = self._excess_millions(north, area.centre[1])
        east = east - east_excess * ZONE_WIDTH
        north = north - north_excess * ZONE_WIDTH
        fits = (north_excess != 0) & area.in_area_of_use(east, north)
        cause = Note(
            "millions seem to be added or dropped ({area_of_use})",
            code="millions",
            area_of_use=self._describe_area_of_use(),
        )

        # In a long zone several millions lead into the area, and advising one of them would be a guess.
        is_ambiguous = area.in_area_of_use(east, north + ZONE_WIDTH) | area.in_area_of_use(east, north - ZONE_WIDTH)
        undo = self._advise_offset("E,N")
        yield fits & is_ambiguous, Note("{cause}; if so, {undo}", code="millions", cause=cause, undo=undo)

        # As one complex number each, pairs are much quicker to sort than as rows.
        excess = east_excess + 1j * north_excess
        for millions in np.unique(excess[fits & ~is_ambiguous]).tolist():
            hint = self._advise_millions(int(millions.real), int(millions.imag))
            yield fits & (excess == millions), Note("{cause}; {advice}", code="millions", cause=cause, advice=hint)
