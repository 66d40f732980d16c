"""Weigh the systems that a list names against the source that the caller gave.

The source is an option, and so is never overruled. Where the numbers could be in the system that the list names, the
job is refused. Where they rule it out, there is only a note.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import lru_cache
from itertools import product

import numpy as np

from passpunkt.core.arrays import Floats, Mask
from passpunkt.core.errors import DataError, UsageError
from passpunkt.core.notes import Note, advice, quoted
from passpunkt.crs import System, area_of, find_system
from passpunkt.crs.area_of_use import SPARE
from passpunkt.crs.datums import plain_name, same_datum
from passpunkt.crs.expected_area import ExpectedArea
from passpunkt.crs.lookup import is_code, same_system
from passpunkt.crs.register import named_zones, same_projection_on_datum, strip_of
from passpunkt.crs.system import ZONE_WIDTH
from passpunkt.formats.lists.hints import Decision, Plausibility, weigh
from passpunkt.formats.lists.layout import Layout
from passpunkt.text.titles import Subject, subject_of, systems_in

BANDS = "CDEFGHJKLMNPQRSTUVWX"
"""UTM's bands of 8° from 80° south. X is half as high again."""
_WGS84 = "EPSG:4326"
_GRS80_AXIS = 6378137.0
"""The semi-major axis in metres that the ellipsoids of all geocentric datums share to within 2 m."""
_NEXT_ZONE = 6.0
"""Degrees between the central meridians of two zones that are neighbours, at most."""


@dataclass(frozen=True)
class OtherSystem:
    """A system or a datum that a list names, and that is not the source's."""

    name: str
    system: System | None
    """The one in which the numbers would be read. None for a datum that has no system like the source."""
    subject: Subject

    def decision(self, where: ExpectedArea, east: Floats, north: Floats) -> Decision:
        """Weigh it against the points, which are as the file has them."""
        if self.system is None or not _could_be_in(self.system, where, east, north):
            return Decision.AS_WRITTEN
        # The source is an option, so it counts as plausible: the table then refuses or warns, and never follows.
        return weigh(Plausibility.IN_MARGIN, Plausibility.IN_MARGIN, self.subject)

    def note(self, decision: Decision, origin: str, source: System) -> Note:
        """Return what is said where the job goes on in the source."""
        if self.system is None:
            return Note(
                "the list names {named}, which has no projection like that of {system}; the numbers were read in "
                "{system}",
                code="system-overruled",
                named=self.name,
                system=source,
            )
        if decision == Decision.AS_WRITTEN:
            return Note(
                "the list names {named}, but its numbers fit only {system}",
                code="system-overruled",
                named=self.name,
                system=source,
            )
        return Note(
            "{origin} may name {named}, but seems to speak of something else; the numbers were read in {system}",
            code="hint-not-taken",
            origin=origin,
            named=self.name,
            system=source,
        )


def _could_be_in(system: System, where: ExpectedArea, east: Floats, north: Floats) -> bool:
    """Return whether any point is plausible in another system, with or without an offset or a zone number.

    One point is enough, where units and signs need most: this doubt can only refuse a job, and never moves a point.
    """
    if not np.isfinite(east).any():
        return True
    readings = [where.to_system_units(east, north), (east, north)]
    if system.zone:
        readings.append((np.where(np.abs(east) < ZONE_WIDTH, east + system.zone * ZONE_WIDTH, east), north))
    return any(area_of(system).in_margin(*reading).any() for reading in readings)


def in_band(letter: str, lat: Floats) -> Mask:
    """Return which latitudes lie in the UTM band of this letter. N and S may also name a hemisphere."""
    south = -80 + 8 * BANDS.find(letter)
    within = (letter in BANDS) & (lat >= south - SPARE) & (lat <= south + (12 if letter == "X" else 8) + SPARE)
    return within | {"N": lat >= 0, "S": lat <= 0}.get(letter, False)


def misses_band(letter: str, where: ExpectedArea, east: Floats, north: Floats) -> bool:
    """Return whether a letter names a band or hemisphere in which none of the points lies."""
    if not letter or letter not in BANDS or where.system is None:
        return False
    lat = where.system.to_greenwich(*where.to_system_units(east, north))[1]
    return bool(np.isfinite(lat).any() and not in_band(letter, lat).any())


def system_with_code(code: object) -> System | None:
    """Return the system that a text names by its code, or None for any other text."""
    try:
        return find_system(str(code)) if is_code(str(code)) else None
    except UsageError:
        return None


@lru_cache(maxsize=256)
def systems_named(text: str, source: System | None) -> tuple[System, ...]:
    """Return the systems that a text names by a code; or else, among the source's relatives, by a zone or a strip."""
    mentions = systems_in(text)
    systems = [system_with_code(code) for code in mentions.codes]
    if source and not any(systems):
        systems = [named_zones(source).get(zone) for zone, _ in mentions.zones]
        systems += [strip_of(source, meridian) for meridian in mentions.strips]
    return tuple(filter(None, systems))


def other_system(systems: Sequence[System], sources: Sequence[System], subject: Subject) -> OtherSystem | None:
    """Return the first of the systems that a text names, unless one of them agrees with one of the sources."""
    if not systems or any(_agrees(system, source) for system, source in product(systems, sources)):
        return None
    system = systems[0]
    if subject == Subject.UNKNOWN or any(_are_neighbours(system, source) for source in sources):
        # The next zone is too likely a mistake to pass for a district or a postcode.
        subject = Subject.COORDINATES
    return OtherSystem(f"{system} ({system.crs.name})", system, subject)


def _agrees(named: System, source: System) -> bool:
    """A code of the geographic system beneath the source names only its datum, and so agrees."""
    is_beneath = named.geographic and not source.geographic and same_datum(named.datum, source.datum)
    return is_beneath or same_system(named, source)


def _are_neighbours(one: System, other: System) -> bool:
    if one.mercator is None or other.mercator is None:
        return False
    return abs(one.mercator.meridian - other.mercator.meridian) <= _NEXT_ZONE


def other_datum(text: str, sources: Sequence[System]) -> OtherSystem | None:
    """Return the datum that a text names, with the source's projection on it, unless it names a source's datum."""
    datums = [find_system(code) for code in systems_in(text).datums]
    if not datums or any(_is_datum_of(datum, source) for datum, source in product(datums, sources)):
        return None
    return OtherSystem(datums[0].crs.name, same_projection_on_datum(datums[0], sources[0]), Subject.COORDINATES)


def _is_datum_of(datum: System, source: System) -> bool:
    """WGS 84 is said loosely of every modern datum, and NAD83 or NTF of their own later forms."""
    base = source.crs.geodetic_crs
    if base is None or not source.code.startswith("EPSG:") or same_datum(datum.datum, source.datum):
        return True
    both_modern = all(abs(system.ellipsoid[0] - _GRS80_AXIS) < 2 for system in (datum, source))
    one_is_wgs84 = datum.code == _WGS84 or base.name == "WGS 84"
    return (both_modern and one_is_wgs84) or plain_name(datum.crs.name) in plain_name(base.name)


def _other_system_in_text(text: str, sources: Sequence[System], subject: Subject) -> OtherSystem | None:
    """Return a system that a text names and that is no source, or else such a datum. A code outranks a datum."""
    other = other_system(systems_named(text, sources[0]), sources, subject)
    return other if other or systems_in(text).codes else other_datum(text, sources)


def check_titles(layout: Layout, wanted: Sequence[ExpectedArea]) -> list[Note]:
    """Refuse a list whose titles or coordinates' names name another system that it could be in, and return notes."""
    sample, options = layout.sample, layout.sample.options
    if options.literal or options.system_column or options.zone_column or any(one.mixed_zones for one in wanted):
        return []
    systems = [where.system for where in wanted if where.system]
    notes = []
    for where, reading in zip(wanted, layout.readings, strict=False):
        if where.system is None:
            continue
        east, north = sample.points(reading)
        # A title may name both sides of a file of pass points, and one of several titles the target.
        sources = [where.system, *systems]
        titles = [title for title in sample.titles if systems_in(title)] if len(systems) == len(wanted) else []
        if all(_disagrees(title, sources, where, east, north) for title in titles):
            for title in titles:
                notes += _check_text(title, subject_of(title), sources, where, east, north)
        for place in reading.places:
            notes += _check_text(sample.name(place), Subject.COORDINATES, [where.system], where, east, north)
    return notes


def _disagrees(title: str, sources: Sequence[System], where: ExpectedArea, east: Floats, north: Floats) -> bool:
    return bool(
        _other_system_in_text(title, sources, subject_of(title)) or _contradicting_band(title, where, east, north)
    )


def _contradicting_band(text: str, where: ExpectedArea, east: Floats, north: Floats) -> Note | None:
    """Return the zone that a text names, if its letter is not where the points would lie in a UTM source."""
    if where.system is None or "UTM" not in where.system.crs.name:
        return None
    for zone, letter in systems_in(text).zones:
        if misses_band(letter, where, east, north):
            return Note(
                "zone {zone}{letter}, whose band or hemisphere is not where the points would lie",
                code="wrong-band",
                zone=zone,
                letter=letter,
            )
    return None


def _check_text(
    text: str, subject: Subject, sources: Sequence[System], where: ExpectedArea, east: Floats, north: Floats
) -> list[Note]:
    assert where.system is not None
    if other := _other_system_in_text(text, sources, subject):
        if (decision := other.decision(where, east, north)) != Decision.REFUSE:
            return [other.note(decision, quoted(text.strip()), where.system)]
        raise _refusal(text, other.name, str(other.system), where)
    if subject != Subject.SOMETHING_ELSE and (band := _contradicting_band(text, where, east, north)):
        raise _refusal(text, band, "SYS", where)
    return []


def _refusal(text: str, name: str, code: str, where: ExpectedArea) -> DataError:
    return DataError(
        "the list says {text}, which names {named}, but the {side} is {system}. If the list's words are out of date, "
        "give {advice}, or {literal} to ignore its units and hemispheres too; if they are right, give {other_advice}",
        code="other-system-declared",
        text=quoted(text.strip()),
        named=name,
        side=where.side,
        system=where.system,
        advice=advice("system_column", "none"),
        literal=advice("literal"),
        other_advice=advice(where.side, code),
    )
