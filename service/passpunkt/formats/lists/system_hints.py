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
from passpunkt.crs.area_of_use import AREA_TOLERANCE
from passpunkt.crs.datums import plain_name, same_datum
from passpunkt.crs.expected_area import ExpectedArea
from passpunkt.crs.lookup import is_code, same_system
from passpunkt.crs.register import named_zones, same_projection_on_datum, strip_of
from passpunkt.crs.system import ZONE_WIDTH
from passpunkt.formats.lists.hints import Decision, Plausibility, weigh
from passpunkt.formats.lists.layout import Layout
from passpunkt.text.titles import Subject, subject_of, systems_in

UTM_BANDS = "CDEFGHJKLMNPQRSTUVWX"
"""UTM's bands of 8° from 80° south. X is half as high again."""
_WGS84 = "EPSG:4326"
_GRS80_AXIS = 6378137.0
"""The semi-major axis in metres that the ellipsoids of all geocentric datums share to within 2 m."""
_NEXT_ZONE = 6.0
"""Degrees between the central meridians of two zones that are neighbours, at most."""


@dataclass(frozen=True, eq=False)
class Evidence:
    """Some of a list's points as the file has them, and where they should lie. A hint on systems is tested on them."""

    expected_area: ExpectedArea
    east: Floats
    north: Floats

    def could_be_in(self, system: System) -> bool:
        """Return whether any point is plausible in another system, with or without an offset or a zone number.

        One point is enough, where units and signs need most: this doubt can only refuse a job, and never moves a point.
        """
        east, north = self.east, self.north
        if not np.isfinite(east).any():
            return True
        variants = [self.expected_area.to_system_units(east, north), (east, north)]
        if system.zone:
            with_zone_number = np.where(np.abs(east) < ZONE_WIDTH, east + system.zone * ZONE_WIDTH, east)
            variants.append((with_zone_number, north))
        return any(area_of(system).in_margin(*variant).any() for variant in variants)

    def misses_band(self, letter: str) -> bool:
        """Return whether a letter names a UTM band or a hemisphere in which none of the points lies."""
        system = self.expected_area.system
        if not letter or letter not in UTM_BANDS or system is None:
            return False
        _, lat = system.to_greenwich(*self.expected_area.to_system_units(self.east, self.north))
        return bool(np.isfinite(lat).any() and not in_band(letter, lat).any())


@dataclass(frozen=True)
class OtherSystem:
    """A system or a datum that a list names, and that is not the source's."""

    name: str
    system: System | None
    """The one in which the numbers would be read. None for a datum that has no system like the source."""
    subject: Subject

    def decide(self, evidence: Evidence) -> Decision:
        """Return whether the list is refused because of this system, or read in the source as it is written."""
        if self.system is None or not evidence.could_be_in(self.system):
            return Decision.AS_WRITTEN
        # The source is an option, so it counts as plausible: the table then refuses or warns, and never follows.
        return weigh(Plausibility.IN_MARGIN, Plausibility.IN_MARGIN, self.subject)

    def note(self, decision: Decision, origin: str, source: System) -> Note:
        """Return the note for a job that goes on in the source. `origin` is where the list names this system."""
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


def in_band(letter: str, lat: Floats) -> Mask:
    """Return which latitudes lie in the UTM band of this letter. N and S may also name a hemisphere."""
    if letter not in UTM_BANDS:
        return np.zeros(len(lat), bool)
    south = -80 + 8 * UTM_BANDS.index(letter)
    north = south + (12 if letter == "X" else 8)
    is_within = (lat >= south - AREA_TOLERANCE) & (lat <= north + AREA_TOLERANCE)
    if letter == "N":
        return is_within | (lat >= 0)
    if letter == "S":
        return is_within | (lat <= 0)
    return is_within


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


def find_other_system(systems: Sequence[System], sources: Sequence[System], subject: Subject) -> OtherSystem | None:
    """Return the first of the systems that a text names, unless one of them agrees with one of the sources."""
    if not systems or any(_agrees(system, source) for system, source in product(systems, sources)):
        return None
    system = systems[0]
    if subject == Subject.UNKNOWN or any(_are_neighbours(system, source) for source in sources):
        # The next zone is too likely a mistake to pass for a district or a postcode.
        subject = Subject.COORDINATES
    return OtherSystem(f"{system} ({system.crs.name})", system, subject)


def _agrees(named: System, source: System) -> bool:
    """Return whether a named system is the source, or the geographic one beneath it, which names only its datum."""
    is_beneath = named.is_geographic and not source.is_geographic and same_datum(named.datum, source.datum)
    return is_beneath or same_system(named, source)


def _are_neighbours(first: System, second: System) -> bool:
    if first.mercator is None or second.mercator is None:
        return False
    return abs(first.mercator.meridian - second.mercator.meridian) <= _NEXT_ZONE


def find_other_datum(text: str, sources: Sequence[System]) -> OtherSystem | None:
    """Return the datum that a text names, with the source's projection on it, unless it names a source's datum."""
    datums = [find_system(code) for code in systems_in(text).datums]
    if not datums or any(_is_datum_of(datum, source) for datum, source in product(datums, sources)):
        return None
    return OtherSystem(datums[0].crs.name, same_projection_on_datum(datums[0], sources[0]), Subject.COORDINATES)


def _is_datum_of(datum: System, source: System) -> bool:
    """Return whether a named datum may be the source's.

    WGS 84 is said loosely of every modern datum, and NAD83 or NTF of their own later forms.
    """
    base = source.crs.geodetic_crs
    if base is None or not source.code.startswith("EPSG:") or same_datum(datum.datum, source.datum):
        return True
    are_both_modern = all(abs(system.ellipsoid[0] - _GRS80_AXIS) < 2 for system in (datum, source))
    is_either_wgs84 = datum.code == _WGS84 or base.name == "WGS 84"
    return (are_both_modern and is_either_wgs84) or plain_name(datum.crs.name) in plain_name(base.name)


def _other_system_in_text(text: str, sources: Sequence[System], subject: Subject) -> OtherSystem | None:
    """Return a system that a text names and that is no source, or else such a datum. A code outranks a datum."""
    other = find_other_system(systems_named(text, sources[0]), sources, subject)
    if other or systems_in(text).codes:
        return other
    return find_other_datum(text, sources)


def check_titles(layout: Layout, expected_areas: Sequence[ExpectedArea]) -> list[Note]:
    """Refuse a list whose titles or coordinates' names name another system that it could be in, and return notes."""
    sample = layout.sample
    options = sample.options
    has_several_systems = any(area.mixed_zones for area in expected_areas)
    if sample.ignores_systems or options.system_column or options.zone_column or has_several_systems:
        return []
    systems = [area.system for area in expected_areas if area.system]
    # A title may speak of a side whose system is not known, and then nothing can be checked against it.
    titles = list(filter(systems_in, sample.titles)) if len(systems) == len(expected_areas) else []
    notes = []
    for expected_area, pair in zip(expected_areas, layout.pairs, strict=False):
        if expected_area.system is None:
            continue
        evidence = Evidence(expected_area, *pair.read_points(sample))
        # A title may name both sides of a file of pass points.
        notes += _check_title_lines(titles, [expected_area.system, *systems], evidence)
        for index in pair.indices:
            notes += _check_text(sample.name(index), Subject.COORDINATES, [expected_area.system], evidence)
    return notes


def _check_title_lines(titles: list[str], sources: Sequence[System], evidence: Evidence) -> list[Note]:
    """Check titles that name systems. If one of them agrees with the sources, the others may name the target."""
    for title in titles:
        if not (_other_system_in_text(title, sources, subject_of(title)) or _contradicting_band(title, evidence)):
            return []
    return [note for title in titles for note in _check_text(title, subject_of(title), sources, evidence)]


def _contradicting_band(text: str, evidence: Evidence) -> Note | None:
    """Return the zone that a text names, if its letter is not where the points would lie in a UTM source."""
    system = evidence.expected_area.system
    if system is None or "UTM" not in system.crs.name:
        return None
    for zone, letter in systems_in(text).zones:
        if evidence.misses_band(letter):
            return Note(
                "zone {zone}{letter}, whose band or hemisphere is not where the points would lie",
                code="wrong-band",
                zone=zone,
                letter=letter,
            )
    return None


def _check_text(text: str, subject: Subject, sources: Sequence[System], evidence: Evidence) -> list[Note]:
    """Refuse the list if a title or a name gives another system or band that fits, and else return any note on it."""
    expected_area = evidence.expected_area
    assert expected_area.system is not None
    if other := _other_system_in_text(text, sources, subject):
        decision = other.decide(evidence)
        if decision == Decision.REFUSE:
            raise _other_system_error(text, other.name, str(other.system), expected_area)
        return [other.note(decision, quoted(text.strip()), expected_area.system)]
    if subject != Subject.SOMETHING_ELSE and (band := _contradicting_band(text, evidence)):
        raise _other_system_error(text, band, "SYS", expected_area)
    return []


def _other_system_error(text: str, name: str, code: str, expected_area: ExpectedArea) -> DataError:
    return DataError(
        "the list says {text}, which names {named}, but the {side} is {system}. If the list's words are out of date, "
        "give {advice}; if they are right, give {other_advice}",
        code="other-system-declared",
        text=quoted(text.strip()),
        named=name,
        side=expected_area.side,
        system=expected_area.system,
        advice=advice("override_source"),
        other_advice=advice(expected_area.side, code),
    )
