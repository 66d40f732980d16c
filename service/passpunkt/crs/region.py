"""The region for which an operation or a grid was made: boxes in degrees, and perhaps a country."""

import math
import re
from collections.abc import Collection, Iterable
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from passpunkt.core.arrays import Box
from passpunkt.crs.gazetteer import country_code, country_name
from passpunkt.crs.system import System

LonLat = tuple[float, float]
"""A longitude from Greenwich and a latitude, in degrees."""

_ROUNDING = 0.2
"""Degrees by which the register's boxes of one country differ, as they include more or less of its coast."""


@dataclass(frozen=True)
class Region:
    """A part of the earth."""

    boxes: tuple[Box, ...]
    """None of them spans the 180th meridian."""
    name: str = ""
    """The register's short name, such as `Italy - Sicily onshore`."""
    description: str = ""

    @classmethod
    def of_boxes(cls, boxes: Iterable[Box], name: str = "", description: str = "") -> "Region":
        """Return the region of some boxes, whose longitudes may span the 180th meridian or count beyond it."""
        return cls(tuple(part for box in boxes for part in _split_at_180(box)), name, description)

    def __and__(self, other: "Region") -> "Region":
        """Return the part that two regions share, without a name."""
        shared = (box & other_box for box in self.boxes for other_box in other.boxes)
        return Region(tuple(box for box in shared if not box.is_empty))

    @property
    def is_empty(self) -> bool:
        return not self.boxes

    @cached_property
    def size(self) -> float:
        """The area in square degrees at the equator."""
        return sum(
            (box.east - box.west) * math.degrees(math.sin(math.radians(box.north)) - math.sin(math.radians(box.south)))
            for box in self.boxes
        )

    def contains(self, place: LonLat) -> bool:
        lon, lat = place
        lon = (lon + 180) % 360 - 180
        return any(box.west <= lon <= box.east and box.south <= lat <= box.north for box in self.boxes)

    def includes(self, other: "Region") -> bool:
        """Return whether another region lies within this one, but for the rounding of their edges."""
        return all(any(_includes(box, other_box) for box in self.boxes) for other_box in other.boxes)

    def foreign_country(self, local_codes: Collection[str]) -> str | None:
        """Return the country that the region was made for, if that is a single one and none of those with these codes.

        A box holds parts of the neighbours too: Slovakia's holds Zlín, and Norway's most of Sweden and Finland.
        """
        first_words = re.sub(r" \(.*", "", self.description.partition(" - ")[0]).removesuffix(".")
        code = country_code(first_words)
        if code is None or not local_codes or code in local_codes:
            return None
        if any(country_name(local_code) in self.description for local_code in local_codes):
            return None
        return country_name(code)


WORLD = Region((Box(-180, -90, 180, 90),))


def place_of(system: System, east: float, north: float) -> LonLat | None:
    """Return a position's longitude and latitude, or None if it has none."""
    if system.is_geocentric:
        return None
    (lon,), (lat,) = system.to_greenwich(np.array([east], float), np.array([north], float))
    return (float(lon), float(lat)) if math.isfinite(lon + lat) else None


def _split_at_180(box: Box) -> list[Box]:
    if box.width_in_degrees >= 360:
        return [Box(-180, box.south, 180, box.north)]
    if -180 <= box.west <= box.east <= 180:
        return [box]
    west = (box.west + 180) % 360 - 180
    east = west + box.width_in_degrees
    if east <= 180:
        return [Box(west, box.south, east, box.north)]
    return [Box(west, box.south, 180, box.north), Box(-180, box.south, east - 360, box.north)]


def _includes(outer: Box, inner: Box) -> bool:
    overhangs = outer.west - inner.west, outer.south - inner.south, inner.east - outer.east, inner.north - outer.north
    return max(overhangs) <= _ROUNDING
