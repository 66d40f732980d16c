"""The systems that a list names, in a title, a header or a column. They are honoured, or the job is refused."""

import re
from collections.abc import Sequence
from dataclasses import dataclass
from functools import lru_cache
from itertools import product

import numpy as np

from passpunkt.arrays import Floats, Ints, Mask
from passpunkt.errors import DataError, UsageError
from passpunkt.formats.lists.layout import Layout
from passpunkt.formats.lists.reader import Rows
from passpunkt.formats.lists.sample import Sample
from passpunkt.formats.lists.wording import letter_of
from passpunkt.notes import Note, advice, named, quoted
from passpunkt.systems import System, area_of, epsg_number, find_system, same_horizontal
from passpunkt.systems.datums import joined, plain_name
from passpunkt.systems.lookup import is_code, same_system
from passpunkt.systems.plausibility import SPARE
from passpunkt.systems.register import named_zones, siblings, strip_of
from passpunkt.systems.system import ZONE_WIDTH
from passpunkt.systems.whereabouts import Whereabouts
from passpunkt.text import names
from passpunkt.text.titles import systems_in
from passpunkt.text.vocabulary import LOOSE_SYSTEM_HEADING, SYSTEM_HEADING
from passpunkt.transformer.route import Zones

_ZONE = re.compile(r"([0-9]{1,3})(?:\.0)?\s*([A-Za-z]?)")
_BANDS = "CDEFGHJKLMNPQRSTUVWX"
"""UTM's bands of 8° from 80° south. X is half as high again."""
_WGS84 = "EPSG:4326"


def _in_band(letter: str, lat: Floats) -> Mask:
    """N and S may also name a hemisphere."""
    south = -80 + 8 * _BANDS.find(letter)
    within = (letter in _BANDS) & (lat >= south - SPARE) & (lat <= south + (12 if letter == "X" else 8) + SPARE)
    return within | {"N": lat >= 0, "S": lat <= 0}.get(letter, False)


def _coded(code: object) -> System | None:
    try:
        return find_system(str(code)) if is_code(str(code)) else None
    except UsageError:
        return None


@lru_cache(maxsize=256)
def systems_named(text: str, source: System | None) -> tuple[System, ...]:
    """By a code; or, among the source's relatives, by a zone or a strip."""
    said = systems_in(text)
    found = [_coded(code) for code in said.codes]
    if source and not any(found):
        found = [named_zones(source).get(zone) for zone, _ in said.zones] + [
            strip_of(source, one) for one in said.strips
        ]
    return tuple(filter(None, found))


def _is_another(named: System, source: System) -> bool:
    """A code of the geographic system beneath the source names its datum, and agrees."""
    return not same_system(named, source) and not (
        named.geographic > source.geographic and joined(named.datum, source.datum)
    )


def _other_datum(text: str, sources: Sequence[System]) -> System | None:
    """WGS 84 is said loosely of every modern datum, and NAD83 or NTF of their own later forms."""
    named = [find_system(code) for code in systems_in(text).datums]
    for one, source in product(named, sources):
        base = source.crs.geodetic_crs
        modern = all(abs(system.ellipsoid[0] - 6378137) < 2 for system in (one, source))
        loose = modern and (one.code == _WGS84 or (base is not None and base.name == "WGS 84"))
        related = base is not None and plain_name(one.crs.name) in plain_name(base.name)
        if joined(one.datum, source.datum) or loose or related or not source.code.startswith("EPSG:"):
            return None
    return named[0] if named and sources else None


def _contradiction(text: str, sources: Sequence[System], east: Floats, north: Floats) -> tuple[str, bool] | None:
    """What a text names in place of the source, and whether the numbers could be in that."""
    named = systems_named(text, sources[0])
    if named and all(_is_another(one, source) for one in named for source in sources):
        return f"{named[0]} ({named[0].crs.name})", bool(area_of(named[0]).tolerates(east, north).any())
    if not systems_in(text).codes and (datum := _other_datum(text, sources)):
        return datum.crs.name, True
    for zone, letter in systems_in(text).zones if len(sources) == 1 and "UTM" in sources[0].crs.name else ():
        lat = sources[0].to_greenwich(east, north)[1]
        if letter and letter in _BANDS and np.isfinite(lat).any() and not _in_band(letter, lat).any():
            return Note(
                "zone {zone}{letter}, whose band or hemisphere is not where the points would lie",
                code="wrong-band",
                zone=zone,
                letter=letter,
            ), True
    return None


def check_titles(layout: Layout, wanted: Sequence[Whereabouts]) -> list[Note]:
    """Of the titles, and of the coordinates' names. One that the numbers rule out is only noted."""
    sample, notes = layout.sample, []
    if (sample.options.system_column or sample.options.zone_column) or any(where.mixed_zones for where in wanted):
        return []
    sources = [where.system for where in wanted if where.system]
    for where, reading in zip(wanted, layout.readings, strict=False):
        east, north = where.own(*sample.points(reading))
        # A title may name the target too, or both sides of a file of pass points.
        titles = [title for title in sample.titles if systems_in(title)]
        agreed = any(where.system and not _contradiction(title, sources, east, north) for title in titles)
        texts = [(title, sources) for title in titles if len(sources) == len(wanted) and not agreed]
        for text, own in [*texts, *((sample.name(place), [where.system]) for place in reading.places if where.system)]:
            if where.system and (found := _contradiction(text, own, east, north)):
                if found[1]:
                    raise DataError(
                        "the list says {strip}, which names {named}, but the {side} is {system}. Mend one of "
                        "them; if the list's words are out of date, give {advice}",
                        code="other-system-declared",
                        strip=quoted(text.strip()),
                        named=found[0],
                        side=where.side,
                        system=where.system,
                        advice=advice("system_column", "none"),
                    )
                notes.append(
                    Note(
                        "the list names {named}, but its numbers fit only {system}",
                        code="system-overruled",
                        named=found[0],
                        system=where.system,
                    )
                )
    return notes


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
        if source is None or "system" in told or used:
            return [cls(place, source, kind, True) for kind, place in used.items() if source]
        kinds = {place: _kind_of(sample, place, source) for place in range(sample.width) if place not in layout.places}
        skipped = (None, "zone" if told or mixed_zones else None)
        return [cls(place, source, kind) for place, kind in kinds.items() if kind and kind not in skipped]

    def system_of(self, text: str) -> System | None:
        if (match := _ZONE.fullmatch(text)) and self.kind != "maybe":
            return named_zones(self.source).get(int(match[1]))
        coded = _coded(text.removesuffix(".0")) if self.kind != "zone" else None
        return coded or next(iter(systems_named(text, self.source)), None)

    def watch(self, rows: Rows, where: Whereabouts) -> None:
        texts = np.array(rows.records.texts(self.place), object)
        points = where.own(*rows.values[:2]) if rows.values else (np.full(len(texts), np.nan),) * 2
        for text in filter(None, dict.fromkeys(texts.tolist())):
            own = texts == text
            line, name = rows.records.line[own][0], quoted(rows.layout.sample.name(self.place) or self.place + 1)
            match, system = _ZONE.fullmatch(text), self.system_of(text)
            if self.kind == "zone" and match and not same_horizontal(system, self.source):
                raise DataError(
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
            letter = letter_of(text) if self.kind == "hemisphere" else match[2].upper() if match else ""
            lat = (
                self.source.to_greenwich(points[0][own], points[1][own])[1]
                if letter and letter in _BANDS
                else np.empty(0)
            )
            if np.isfinite(lat).any() and not _in_band(letter, lat).any():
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
            varies = (
                self.kind == "system" and not system and not systems_in(text) and len(set(texts.tolist()) - {""}) > 1
            )
            if varies or (_is_another(system, self.source) if system else _other_datum(text, [self.source])):
                raise DataError(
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
                wrong = area_of(system).holds(east[which], north[which]) & ~_in_band(match[2].upper(), lat)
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
            header=named(header),
        )
    return place


def first_system(sample: Sample, given: str) -> System | None:
    """For a job that leaves its source to a column."""
    place = column_called(given, sample.header, sample.width)
    return next(filter(None, map(_coded, sample.column(place).texts)), None) if place >= 0 else None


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
