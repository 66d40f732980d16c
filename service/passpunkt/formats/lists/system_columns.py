"""A list's columns of zones and systems. One that the caller names gives each row its system. Any other is a hint."""

import re
from dataclasses import dataclass
from enum import Enum, auto
from typing import NamedTuple

import numpy as np

from passpunkt.core.arrays import Floats, Ints
from passpunkt.core.errors import DataError, UsageError
from passpunkt.core.notes import Note, advice, quoted, quoted_list
from passpunkt.crs import System, area_of, epsg_number
from passpunkt.crs.expected_area import ExpectedArea
from passpunkt.crs.register import named_zones, siblings, strip_of
from passpunkt.crs.system import ZONE_WIDTH
from passpunkt.formats.lists.hemispheres import letter_of
from passpunkt.formats.lists.hints import Decision, as_warning
from passpunkt.formats.lists.layout import Layout
from passpunkt.formats.lists.number_columns import index_of_column
from passpunkt.formats.lists.reader import Fault, Rows
from passpunkt.formats.lists.sample import Sample
from passpunkt.formats.lists.system_hints import (
    UTM_BANDS,
    Evidence,
    OtherSystem,
    find_other_datum,
    find_other_system,
    in_band,
    system_with_code,
    systems_named,
)
from passpunkt.routing.route import Zones
from passpunkt.text import names
from passpunkt.text.titles import Subject, subject_of, systems_in
from passpunkt.text.vocabulary import LOOSE_SYSTEM_HEADING, SYSTEM_HEADING

_STRIP_MERIDIANS = ("28", "31", "34")
"""Austria's strips M28, M31 and M34, as a column of zones may name them."""
_ZONE = re.compile(r"(?P<number>[0-9]{1,3})(?:\.0)?\s*(?P<letter>[A-Za-z]?)")
_HEMISPHERE_NAME = re.compile("h?emisp?[hf]|halbkugel|ns$")
# A column under any name may be about systems, if its first rows have only a few short texts. The limits are our own.
_ROWS_FOR_SYSTEMS = 50
_MAX_SYSTEMS = 12
_LONGEST_SYSTEM_NAME = 39
_MAX_ZONES_APART = 3
"""Zones from the source's within which the numbers of a column without a name may be zones."""
_LEAST_SPREAD_OF_ZONES = 100_000.0
"""Metres. Points of two zones differ by more in their eastings, even where they are neighbours on the ground."""


class ColumnKind(Enum):
    """What a column about systems holds."""

    ZONE = auto()
    """Zones such as 33 or 33U, or strips."""
    HEMISPHERE = auto()
    """N or S, beside a zone."""
    SYSTEM = auto()
    """Codes or names of systems."""
    DOUBTFUL = auto()
    """Cells that look like systems, under a name that need not be about them."""


class SystemAssignment(NamedTuple):
    """The systems that a column gives to a batch of points."""

    east: Floats
    """The eastings, with their zones' numbers in front where their systems count so."""
    zones: Zones
    faults: list[Fault]


@dataclass(frozen=True)
class SystemColumn:
    """A column of zones, of codes, of strips, or of hemispheres beside a zone."""

    index: int
    source: System
    kind: ColumnKind
    assigns_systems: bool = False
    """Whether it gives each row its system. If not, it is only checked: it must not contradict the source."""

    def system_of(self, text: str) -> System | None:
        """Return the system that a cell names, or None if it is not understood."""
        if text in _STRIP_MERIDIANS and (strip := strip_of(self.source, int(text))):
            return strip
        zone = _ZONE.fullmatch(text)
        if zone and self.kind != ColumnKind.DOUBTFUL:
            return named_zones(self.source).get(int(zone["number"]))
        if self.kind != ColumnKind.ZONE and (coded := system_with_code(text.removesuffix(".0"))):
            return coded
        return next(iter(systems_named(text, self.source)), None)

    def names_systems(self, sample: Sample) -> bool:
        """Return whether its first cells name zones, systems or datums, and not only other things."""
        if self.kind == ColumnKind.HEMISPHERE:
            return True
        texts = set(sample.first_rows.texts(self.index)) - {""}
        return any(self.system_of(text) or systems_in(text).datums for text in texts)

    def check(self, rows: Rows, expected_area: ExpectedArea) -> list[Note]:
        """Refuse rows whose cell names another system in which they could be, and return notes on other doubts."""
        sample = rows.layout.sample
        texts = np.array(rows.records.texts(self.index), object)
        east, north = rows.values[:2] if rows.values else np.full((2, len(texts)), np.nan)
        distinct_texts = [text for text in dict.fromkeys(texts.tolist()) if text]
        notes = []
        unknown_texts = []
        for text in distinct_texts:
            has_text = texts == text
            evidence = Evidence(expected_area, east[has_text], north[has_text])
            line = rows.records.line[has_text][0]
            if other := self._other_system(text, sample.name(self.index)):
                decision = other.decide(evidence)
                if decision == Decision.REFUSE:
                    raise self._other_system_error(sample, line, text)
                notes.append(other.note(decision, sample.label(self.index), self.source))
                continue
            self._refuse_wrong_band(sample, line, text, evidence)
            if not (self.system_of(text) or systems_in(text)):
                unknown_texts.append(text)
        return notes + self._notes_on_unknown_texts(sample, unknown_texts, is_mixed=len(distinct_texts) > 1)

    def _other_system(self, text: str, column_name: str) -> OtherSystem | None:
        """Return the system or the datum that a cell names, if it is not the source's."""
        system = self.system_of(text)
        if system is None:
            return find_other_datum(text, [self.source])
        subject = subject_of(f"{column_name} {text}") if self.kind == ColumnKind.DOUBTFUL else Subject.COORDINATES
        return find_other_system([system], [self.source], subject)

    def _band_letter(self, text: str) -> str:
        """Return the band or hemisphere that a cell names, or an empty text."""
        if self.kind == ColumnKind.HEMISPHERE:
            return letter_of(text)
        zone = _ZONE.fullmatch(text)
        letter = zone["letter"].upper() if zone else ""
        return letter if letter in UTM_BANDS else ""

    def _refuse_wrong_band(self, sample: Sample, line: int, text: str, evidence: Evidence) -> None:
        letter = self._band_letter(text)
        if letter and self.kind == ColumnKind.ZONE and not self.system_of(text):
            # With its band it is a UTM zone, though none that goes with the source.
            raise self._other_system_error(sample, line, text)
        if evidence.misses_band(letter):
            raise DataError(
                "line {line}: the column {name} says {text}, but in {source} the point does not lie in that "
                "band or hemisphere: is the source the zone's other half, south or north of the equator? If "
                "the column means something else, give {advice}",
                code="wrong-band",
                line=line,
                name=self._quoted_name(sample),
                text=quoted(text),
                source=self.source,
                advice=advice("system_column", "none"),
            )

    def _quoted_name(self, sample: Sample) -> str:
        return quoted(sample.name(self.index) or self.index + 1)

    def _other_system_error(self, sample: Sample, line: int, text: str) -> DataError:
        if self.kind == ColumnKind.ZONE and _ZONE.fullmatch(text):
            return DataError(
                "line {line}: the column {name} says {text}, which is not the zone of {source}. To take each "
                "point's zone from it, give {advice}; if it means something else, {other_advice}",
                code="zone-column",
                line=line,
                name=self._quoted_name(sample),
                text=quoted(text),
                source=self.source,
                advice=advice("zone_column", str(self.index + 1)),
                other_advice=advice("zone_column", "none"),
            )
        return DataError(
            "line {line}: the column {name} says {text}, but the source is {source}. To take each "
            "point's system from it, give {advice}; if it means something else, {other_advice}",
            code="system-column",
            line=line,
            name=self._quoted_name(sample),
            text=quoted(text),
            source=self.source,
            advice=advice("system_column", str(self.index + 1)),
            other_advice=advice("system_column", "none"),
        )

    def _notes_on_unknown_texts(self, sample: Sample, texts: list[str], is_mixed: bool) -> list[Note]:
        """Return a warning where cells that are not understood may still tell zones or systems apart.

        `texts` are those cells. `is_mixed` says that the column has several different cells, understood or not.
        """
        may_be_zones = self.kind == ColumnKind.ZONE and any(map(_ZONE.fullmatch, texts))
        may_be_systems = self.kind == ColumnKind.SYSTEM and bool(texts) and is_mixed
        if not (may_be_zones or may_be_systems):
            return []
        note = Note(
            "{label} holds {texts}, which name no system that is known here; all points were read in {system}",
            code="hint-not-taken",
            label=sample.label(self.index),
            texts=quoted_list(texts),
            system=self.source,
        )
        return [as_warning(note) if may_be_systems else note]

    def assign_systems(self, rows: Rows, point_rows: Ints, east: Floats, north: Floats) -> SystemAssignment:
        """Give each point the system that its row names. `point_rows` has the row of each point."""
        texts = np.array(rows.records.texts(self.index), object)
        east = east.copy()
        zones = []
        faults = []
        for text in sorted(set(texts.tolist())):
            system = self.system_of(text)
            has_text = texts == text
            in_system = has_text[point_rows]
            if system is None or system.axes != self.source.axes:
                zones.append((self.source, in_system))
                faults.append(Fault(has_text, self._unknown_system_cause()))
                continue
            zones.append((system, in_system))
            zone = _ZONE.fullmatch(text)
            if zone and system.zone:
                east[in_system & (np.abs(east) < ZONE_WIDTH)] += system.zone * ZONE_WIDTH
            if zone and zone["letter"]:
                positions = east[in_system], north[in_system]
                faults.append(_band_fault(system, zone["letter"], *positions, point_rows[in_system], len(rows)))
        return SystemAssignment(east, zones, faults)

    def _unknown_system_cause(self) -> Note:
        if self.kind == ColumnKind.ZONE:
            zone_numbers = named_zones(self.source)
            return Note(
                "its zone is not one of {first} to {last}, which go with {source}",
                code="unknown-zone",
                first=min(zone_numbers),
                last=max(zone_numbers),
                source=self.source,
            )
        return Note(
            "its system is not known, or does not count as {source} does", code="unknown-system", source=self.source
        )


def _band_fault(system: System, letter: str, east: Floats, north: Floats, point_rows: Ints, row_count: int) -> Fault:
    """Return the rows with a point that is plausible in a system, but does not lie in the band of this letter."""
    _, lat = system.to_greenwich(east, north)
    is_outside_band = area_of(system).accepts(east, north) & ~in_band(letter.upper(), lat)
    cause = Note(
        "in {system} it does not lie in the band or hemisphere that its zone's letter names",
        code="wrong-band",
        system=system,
    )
    return Fault(np.isin(np.arange(row_count), point_rows[is_outside_band]), cause)


def find_system_columns(layout: Layout, expected_area: ExpectedArea) -> list[SystemColumn]:
    """Return the column that the caller names to give each row its system, or else all that may name systems."""
    options = layout.sample.options
    source = expected_area.system
    if given_column := _column_given_by_options(layout, source):
        return [given_column]
    # Here an option that is set says `none`.
    if source is None or options.system_column or layout.sample.ignores_systems:
        return []
    ignores_zones = options.zone_column or expected_area.mixed_zones
    columns = []
    for index in range(layout.sample.width):
        kind = None if index in layout.moved_columns else _kind_of(layout.sample, index, source)
        if kind is None and index not in layout.moved_columns and _holds_unnamed_zones(layout, index, source):
            kind = ColumnKind.ZONE
        if kind and not (kind == ColumnKind.ZONE and ignores_zones):
            columns.append(SystemColumn(index, source, kind))
    return columns


def _column_given_by_options(layout: Layout, source: System | None) -> SystemColumn | None:
    options = layout.sample.options
    zone_index = _given_index(options.zone_column, layout.header, layout.width)
    system_index = _given_index(options.system_column, layout.header, layout.width)
    if zone_index is not None and system_index is not None:
        raise UsageError("give zone_column or system_column, not both", code="bad-option")
    if zone_index is None and system_index is None:
        return None
    if source and system_index is not None:
        return SystemColumn(system_index, source, ColumnKind.SYSTEM, assigns_systems=True)
    if source and zone_index is not None and named_zones(source):
        return SystemColumn(zone_index, source, ColumnKind.ZONE, assigns_systems=True)
    raise UsageError(
        "zone_column needs a source that is one of several numbered zones, and {source} is none",
        code="stray-option",
        source=source,
    )


def _given_index(given: str | None, header: list[str], width: int) -> int | None:
    """Return the column that `zone_column` or `system_column` gives, or None if the option is `none` or not set."""
    if not given:
        return None
    index = index_of_column(given, header, width)
    if index is None and given.lower() != "none":
        raise DataError(
            "there is no column {given} for the zones or systems; the header is {header}",
            code="no-columns",
            given=quoted(given),
            header=quoted_list(header),
        )
    return index


def first_system_in_column(sample: Sample) -> System | None:
    """Return the first system that the caller's `system_column` names by a code. It stands in for a missing source."""
    index = _given_index(sample.options.system_column, sample.header, sample.width)
    if index is None:
        return None
    return next(filter(None, map(system_with_code, sample.column(index).texts)), None)


def _kind_of(sample: Sample, index: int, source: System) -> ColumnKind | None:
    """Return what a column says of systems, by its name or else by its cells; or None if it is about other things."""
    name = sample.name(index)
    plain_name = "".join(names.plain_words(name))
    if names.is_zone(name):
        if named_zones(source):
            return ColumnKind.ZONE
        return ColumnKind.DOUBTFUL if siblings(source) else None
    if SYSTEM_HEADING.fullmatch(plain_name):
        return ColumnKind.SYSTEM
    cells = set(sample.rows[:_ROWS_FOR_SYSTEMS].texts(index)) - {""}
    if _HEMISPHERE_NAME.match(plain_name) and source.mercator and all(map(letter_of, cells)):
        return ColumnKind.HEMISPHERE
    may_hold_ids = names.is_id(name) or (index == 0 and not plain_name)
    if not may_hold_ids and _look_like_systems(cells, plain_name, source):
        return ColumnKind.DOUBTFUL
    return None


def _holds_unnamed_zones(layout: Layout, index: int, source: System) -> bool:
    """Return whether a column beside the coordinates holds zones, though no name says so.

    Its cells must all be zones near the source's. With the letter of a band, as in 33U, they speak for themselves. Bare
    numbers may be codes or ids, and count only if they differ, repeat, and go with eastings that lie far apart.
    """
    sample = layout.sample
    if not layout.pairs or source.is_geographic or source.zone:
        return False
    if not _stands_beside_coordinates(layout, index) or names.is_id(sample.name(index)):
        return False
    cells = sample.first_rows.texts(index)
    zones = [re.fullmatch("([0-9]{1,2}) ?([C-HJ-NP-X]?)", cell) for cell in set(cells)]
    numbers = {int(zone[1]) for zone in zones if zone}
    if not zones or not all(zones) or max(numbers) - min(numbers) > 2 * _MAX_ZONES_APART:
        return False
    has_bands = all(zone and zone[2] for zone in zones) and "UTM" in source.crs.name
    east, _ = layout.pairs[0].read_points(sample)
    may_be_ids = index == 0 and len(zones) == len(cells)
    if may_be_ids or not len(east):
        return False
    is_spread = len(numbers) > 1 and np.ptp(east) * source.metres_per_unit > _LEAST_SPREAD_OF_ZONES
    if not (has_bands or (is_spread and not sample.name(index))):
        return False
    return _are_neighbouring_zones(numbers, source)


def _stands_beside_coordinates(layout: Layout, index: int) -> bool:
    """Return whether a column stands just before the coordinates, or after them with at most the height between."""
    first, last = sorted(layout.pairs[0].indices)
    return first - 1 <= index <= last + 2


def _are_neighbouring_zones(numbers: set[int], source: System) -> bool:
    """Return whether all numbers are zones of the source's family, and some lie near its own."""
    own_numbers = [number for number, zone in named_zones(source).items() if zone.code == source.code]
    are_zones = numbers <= named_zones(source).keys()
    return are_zones and any(abs(number - own) <= _MAX_ZONES_APART for own in own_numbers for number in numbers)


def _look_like_systems(cells: set[str], plain_name: str, source: System) -> bool:
    """Return whether all cells are codes or name the source's relatives, or some do under a name that allows it."""
    if not 0 < len(cells) <= _MAX_SYSTEMS:
        return False
    if _are_codes(cells, source):
        return True
    if all(len(cell) <= _LONGEST_SYSTEM_NAME and systems_named(cell, source) for cell in cells):
        return True
    return bool(LOOSE_SYSTEM_HEADING.fullmatch(plain_name)) and any(map(systems_in, cells))


def _are_codes(cells: set[str], source: System) -> bool:
    """Return whether all cells are EPSG codes. A bare number counts only if it is that of the source or a relative."""
    if not all(map(epsg_number, cells)):
        return False
    relatives = {epsg_number(system.code) for system in (source, *siblings(source))}
    return all(epsg_number(cell) in relatives or not cell.isdigit() for cell in cells)
