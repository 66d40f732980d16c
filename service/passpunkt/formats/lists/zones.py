"""A column that gives each point's zone, such as 33 or 33U."""

import re
from dataclasses import dataclass

import numpy as np

from passpunkt.arrays import Floats, Ints, Mask
from passpunkt.errors import DataError, UsageError
from passpunkt.formats.lists.layout import Layout
from passpunkt.formats.lists.reader import Rows
from passpunkt.notes import Note, advice, named, quoted
from passpunkt.systems import System, area_of
from passpunkt.systems.plausibility import SPARE
from passpunkt.systems.register import named_zones
from passpunkt.systems.system import ZONE_WIDTH
from passpunkt.text import names
from passpunkt.transformer.route import Route, Zones

_ZONE = re.compile(r"([0-9]{1,3})(?:\.0)?\s*([A-Za-z]?)")
_BANDS = "CDEFGHJKLMNPQRSTUVWX"
"""UTM's bands of 8° from 80° south. X is half as high again."""


def _in_band(letter: str, lat: Floats) -> Mask:
    """N and S may also name a hemisphere."""
    south = -80 + 8 * _BANDS.find(letter)
    within = (letter in _BANDS) & (lat >= south - SPARE) & (lat <= south + (12 if letter == "X" else 8) + SPARE)
    return within | {"N": lat >= 0, "S": lat <= 0}.get(letter, False)


@dataclass(frozen=True)
class ZoneColumn:
    place: int
    source: System
    used: bool
    """If not, it is only watched: it must not name another zone than the source's."""

    @classmethod
    def of(cls, layout: Layout, route: Route, given: str | None) -> "ZoneColumn | None":
        source = route.source
        if given is None:
            place = next((place for place, name in enumerate(layout.header) if names.is_zone(name)), None)
            watched = place is not None and source and not route.options.mixed_zones and named_zones(source)
            return cls(place, source, False) if watched and source and place is not None else None
        place = names.place_of(given, layout.header or [""] * layout.width)
        if place < 0 and given.lower() == "none":
            return None
        if place < 0:
            raise DataError(
                "there is no column {given} for the zones; the header is {header}",
                code="no-columns",
                given=quoted(given),
                header=named(layout.header),
            )
        if source is None or not named_zones(source):
            raise UsageError(
                "zone_column needs a source that is one of several numbered zones, and {source} is none",
                code="stray-option",
                source=source,
            )
        return cls(place, source, True)

    def watch(self, rows: Rows) -> None:
        family = named_zones(self.source)
        for text in set(rows.records.texts(self.place)):
            if (match := _ZONE.fullmatch(text)) and family.get(int(match[1])) != self.source:
                line = rows.records.line[rows.records.texts(self.place).index(text)]
                name = rows.layout.header[self.place]
                raise DataError(
                    "line {line}: the column {name} says {text}, which is not the zone of {source}. To take each "
                    "point's zone from it, give {advice}; if it means something else, {other_advice}",
                    code="zone-column",
                    line=line,
                    name=quoted(name),
                    text=quoted(text),
                    source=self.source,
                    advice=advice("zone_column", str(self.place + 1)),
                    other_advice=advice("zone_column", "none"),
                )

    def share_out(
        self, rows: Rows, owners: Ints, east: Floats, north: Floats
    ) -> tuple[Floats, Zones, list[tuple[Mask, Note]]]:
        """The eastings, with their zone numbers where the zones have them; the points of each zone; and bad rows."""
        family, texts = named_zones(self.source), np.array(rows.records.texts(self.place), object)
        east, zones, faults = east.copy(), [], []
        for text in sorted(set(texts.tolist())):
            match, which = _ZONE.fullmatch(text), (texts == text)[owners]
            system = family.get(int(match[1])) if match else None
            zones.append((system or self.source, which))
            if not match or system is None:
                faults.append(
                    (
                        texts == text,
                        Note(
                            "its zone is not one of {first} to {last}, which go with {source}",
                            code="unknown-zone",
                            first=min(family),
                            last=max(family),
                            source=self.source,
                        ),
                    )
                )
                continue
            if system.zone:
                east[which & (np.abs(east) < ZONE_WIDTH)] += system.zone * ZONE_WIDTH
            if match[2]:
                lat = system.to_greenwich(east[which], north[which])[1]
                wrong = area_of(system).holds(east[which], north[which]) & ~_in_band(match[2].upper(), lat)
                cause = Note(
                    "in {system} it does not lie in the band or hemisphere that its zone's letter names",
                    code="wrong-band",
                    system=system,
                )
                faults.append((np.isin(np.arange(len(texts)), owners[which][wrong]), cause))
        return east, zones, faults
