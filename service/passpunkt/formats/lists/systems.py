"""A list's columns of zones and systems. One that the caller names gives each row its system. Any other is a hint."""

import re
from dataclasses import dataclass

import numpy as np

from passpunkt.core.arrays import Floats, Ints, Mask
from passpunkt.core.errors import DataError, UsageError
from passpunkt.core.notes import Note, advice, quoted, quoted_list
from passpunkt.crs import System, area_of, epsg_number
from passpunkt.crs.expected_area import ExpectedArea
from passpunkt.crs.register import named_zones, siblings, strip_of
from passpunkt.crs.system import ZONE_WIDTH
from passpunkt.formats.lists.hemispheres import letter_of
from passpunkt.formats.lists.hints import Decision
from passpunkt.formats.lists.layout import Layout
from passpunkt.formats.lists.reader import Rows
from passpunkt.formats.lists.sample import Sample
from passpunkt.formats.lists.system_hints import (
    BANDS,
    OtherSystem,
    in_band,
    misses_band,
    other_datum,
    other_system,
    system_with_code,
    systems_named,
)
from passpunkt.routing.route import Zones
from passpunkt.text import names
from passpunkt.text.titles import Subject, subject_of, systems_in
from passpunkt.text.vocabulary import LOOSE_SYSTEM_HEADING, SYSTEM_HEADING

_STRIP_MERIDIANS = ("28", "31", "34")
"""Austria's strips M28, M31 and M34, as a column of zones may name them."""
_ZONE = re.compile(r"([0-9]{1,3})(?:\.0)?\s*([A-Za-z]?)")


@dataclass(frozen=True)
class SystemColumn:
    """A column of zones, such as 33 or 33U; of codes; of strips; or of hemispheres beside a zone."""

    place: int
    source: System
    kind: str
    """`zone`, `hemisphere`, `system`, or `maybe` for a column that need not be about systems."""
    used: bool = False
    """If not, it is only watched: it must not name another system than the source."""

    @classmethod
    def all_in(cls, layout: Layout, source: System | None, mixed_zones: bool = False) -> "list[SystemColumn]":
        options, sample = layout.sample.options, layout.sample
        told = {
            kind: given for kind, given in (("zone", options.zone_column), ("system", options.system_column)) if given
        }
        used = {
            kind: place
            for kind, given in told.items()
            if (place := column_called(given, layout.header, layout.width)) >= 0
        }
        if len(used) > 1:
            raise UsageError("give zone_column or system_column, not both", code="bad-option")
        if used and (source is None or ("zone" in used and not named_zones(source))):
            raise UsageError(
                "zone_column needs a source that is one of several numbered zones, and {source} is none",
                code="stray-option",
                source=source,
            )
        if source is None or "system" in told or used or options.literal:
            return [cls(place, source, kind, True) for kind, place in used.items() if source]
        kinds = {place: _kind_of(sample, place, source) for place in range(sample.width) if place not in layout.places}
        skipped = (None, "zone" if told or mixed_zones else None)
        return [cls(place, source, kind) for place, kind in kinds.items() if kind and kind not in skipped]

    def system_of(self, text: str) -> System | None:
        if text in _STRIP_MERIDIANS and (strip := strip_of(self.source, int(text))):
            return strip
        if (match := _ZONE.fullmatch(text)) and self.kind != "maybe":
            return named_zones(self.source).get(int(match[1]))
        coded = system_with_code(text.removesuffix(".0")) if self.kind != "zone" else None
        return coded or next(iter(systems_named(text, self.source)), None)

    def names_systems(self, sample: Sample) -> bool:
        """Return whether its first cells name zones, systems or datums, and not only other things."""
        texts = set(sample.first_rows.texts(self.place)) - {""}
        return self.kind == "hemisphere" or any(self.system_of(text) or systems_in(text).datums for text in texts)

    def watch(self, rows: Rows, where: ExpectedArea) -> list[Note]:
        """Refuse rows whose cell names another system in which they could be, and return notes on other doubts."""
        texts = np.array(rows.records.texts(self.place), object)
        east, north = rows.values[:2] if rows.values else np.full((2, len(texts)), np.nan)
        sample, notes, unknown = rows.layout.sample, [], []
        name = quoted(sample.name(self.place) or self.place + 1)
        for text in filter(None, dict.fromkeys(texts.tolist())):
            own = texts == text
            line = rows.records.line[own][0]
            if other := self._other_system(text, sample.name(self.place)):
                if (decision := other.decision(where, east[own], north[own])) == Decision.REFUSE:
                    raise self._refusal(line, name, text)
                notes.append(other.note(decision, sample.label(self.place), self.source))
            elif self._letter(text) and self.kind == "zone" and not self.system_of(text):
                # With its band it is a UTM zone, though none that goes with the source.
                raise self._refusal(line, name, text)
            elif misses_band(self._letter(text), where, east[own], north[own]):
                raise DataError(
                    "line {line}: the column {name} says {text}, but in {source} the point does not lie in that "
                    "band or hemisphere: is the source the zone's other half, south or north of the equator? If "
                    "the column means something else, give {advice}",
                    code="wrong-band",
                    line=line,
                    name=name,
                    text=quoted(text),
                    source=self.source,
                    advice=advice("system_column", "none"),
                )
            elif not (self.system_of(text) or systems_in(text)):
                unknown.append(text)
        is_mixed = len(set(texts.tolist()) - {""}) > 1
        return notes + self._unknown_notes(unknown, is_mixed, sample.label(self.place))

    def _other_system(self, text: str, column_name: str) -> OtherSystem | None:
        if system := self.system_of(text):
            subject = subject_of(f"{column_name} {text}") if self.kind == "maybe" else Subject.COORDINATES
            return other_system([system], [self.source], subject)
        return other_datum(text, [self.source])

    def _letter(self, text: str) -> str:
        """Return the band or hemisphere that a cell names, or an empty text."""
        if self.kind == "hemisphere":
            return letter_of(text)
        match = _ZONE.fullmatch(text)
        return match[2].upper() if match and match[2].upper() in BANDS else ""

    def _refusal(self, line: int, name: str, text: str) -> DataError:
        if self.kind == "zone" and _ZONE.fullmatch(text):
            return DataError(
                "line {line}: the column {name} says {text}, which is not the zone of {source}. To take each "
                "point's zone from it, give {advice}; if it means something else, {other_advice}",
                code="zone-column",
                line=line,
                name=name,
                text=quoted(text),
                source=self.source,
                advice=advice("zone_column", str(self.place + 1)),
                other_advice=advice("zone_column", "none"),
            )
        return DataError(
            "line {line}: the column {name} says {text}, but the source is {source}. To take each "
            "point's system from it, give {advice}; if it means something else, {other_advice}",
            code="system-column",
            line=line,
            name=name,
            text=quoted(text),
            source=self.source,
            advice=advice("system_column", str(self.place + 1)),
            other_advice=advice("system_column", "none"),
        )

    def _unknown_notes(self, texts: list[str], is_mixed: bool, label: str) -> list[Note]:
        """Return a warning where cells that are not understood may still tell zones or systems apart.

        `texts` are those cells. `is_mixed` says that the column has several different cells, understood or not.
        """
        numbers_as_zones = self.kind == "zone" and any(map(_ZONE.fullmatch, texts))
        if not (numbers_as_zones or (self.kind == "system" and texts and is_mixed)):
            return []
        note = Note(
            "{label} holds {texts}, which name no system that is known here; all points were read in {system}",
            code="hint-not-taken",
            label=label,
            texts=quoted_list(texts),
            system=self.source,
        )
        return [note]

    def share_out(
        self, rows: Rows, owners: Ints, east: Floats, north: Floats
    ) -> tuple[Floats, Zones, list[tuple[Mask, Note]]]:
        """The eastings, with their zone numbers where the zones have them; the points of each system; and bad rows."""
        family, texts = named_zones(self.source), np.array(rows.records.texts(self.place), object)
        east, zones, faults = east.copy(), [], []
        for text in sorted(set(texts.tolist())):
            match, system, which = _ZONE.fullmatch(text), self.system_of(text), (texts == text)[owners]
            if system is None or system.axes != self.source.axes:
                zones.append((self.source, which))
                if self.kind == "zone":
                    cause = Note(
                        "its zone is not one of {first} to {last}, which go with {source}",
                        code="unknown-zone",
                        first=min(family),
                        last=max(family),
                        source=self.source,
                    )
                else:
                    cause = Note(
                        "its system is not known, or does not count as {source} does",
                        code="unknown-system",
                        source=self.source,
                    )
                faults.append((texts == text, cause))
                continue
            zones.append((system, which))
            if system.zone and match:
                east[which & (np.abs(east) < ZONE_WIDTH)] += system.zone * ZONE_WIDTH
            if match and match[2]:
                lat = system.to_greenwich(east[which], north[which])[1]
                wrong = area_of(system).accepts(east[which], north[which]) & ~in_band(match[2].upper(), lat)
                cause = Note(
                    "in {system} it does not lie in the band or hemisphere that its zone's letter names",
                    code="wrong-band",
                    system=system,
                )
                faults.append((np.isin(np.arange(len(texts)), owners[which][wrong]), cause))
        return east, zones, faults


def column_called(given: str, header: list[str], width: int) -> int:
    """−1 for `none`."""
    if (place := names.place_of(given, header or [""] * width)) < 0 and given.lower() != "none":
        raise DataError(
            "there is no column {given} for the zones or systems; the header is {header}",
            code="no-columns",
            given=quoted(given),
            header=quoted_list(header),
        )
    return place


def first_system(sample: Sample, given: str) -> System | None:
    """For a job that leaves its source to a column."""
    place = column_called(given, sample.header, sample.width)
    return next(filter(None, map(system_with_code, sample.column(place).texts)), None) if place >= 0 else None


def _kind_of(sample: Sample, place: int, source: System) -> str | None:
    name = "".join(names.words(sample.name(place)))
    if names.is_zone(sample.name(place)):
        return "zone" if named_zones(source) else "maybe" if siblings(source) else None
    if SYSTEM_HEADING.fullmatch(name):
        return "system"
    cells = set(sample.rows[:50].texts(place)) - {""}
    if re.match("h?emisp?[hf]|halbkugel|ns$", name) and source.mercator and all(map(letter_of, cells)):
        return "hemisphere"
    if not cells or names.is_id(sample.name(place)) or (place == 0 and not name) or len(cells) > 12:
        return None
    # Under any name, a column is about systems if all its cells are codes, or names of the source's relatives.
    relatives = (
        {epsg_number(one.code) for one in (source, *siblings(source))} if all(map(epsg_number, cells)) else set()
    )
    coded = all(epsg_number(cell) in relatives or (epsg_number(cell) and not cell.isdigit()) for cell in cells)
    if coded or all(len(cell) < 40 and systems_named(cell, source) for cell in cells):
        return "maybe"
    return "maybe" if LOOSE_SYSTEM_HEADING.fullmatch(name) and any(map(systems_in, cells)) else None
