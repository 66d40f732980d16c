"""A link is what the search for routes knows of a via, without opening it: what it joins, where, and how well."""

from collections.abc import Hashable
from dataclasses import dataclass, replace

from passpunkt.crs.datums import without_ellipsoid
from passpunkt.crs.known_grids import KnownGrid
from passpunkt.crs.region import WORLD, Region
from passpunkt.crs.vertical import VerticalSystem
from passpunkt.pipeline.leg import HeightRole
from passpunkt.pipeline.via import Via

ELLIPSOID = "ellipsoid"
"""Stands among the names of vertical datums for ellipsoidal heights."""
_UNNAMED = "unnamed"


@dataclass(frozen=True, eq=False)
class Link:
    """One via between two datums, two vertical datums, or both. It leads either way."""

    via: str
    """What the caller writes in order to name it."""
    name: str
    """What a surveyor calls it."""
    accuracy: float | None
    fingerprint: frozenset[Hashable]
    """What it computes, such as its grids or its parameters. Two links with one fingerprint give the same results."""
    datums: tuple[str, str] | None = None
    """The `datum_identity` at each end. None if it leaves positions."""
    vertical_datums: tuple[str, str] | None = None
    """The `vertical_name` at each end. None if the heights stay in their system."""
    read_on: str | None = None
    """For a link that leaves positions, the datum on which it must be read, if there is one."""
    region: Region = WORLD
    grids: tuple[KnownGrid, ...] = ()
    """Those of the register's grids that it needs."""
    is_in_3d: bool = False
    """Whether its accuracy speaks of ellipsoidal heights too."""
    is_superseded: bool = False
    is_second_choice: bool = False
    """Whether routes without it come first, whatever accuracy it states."""
    takes_datum_for_wgs84: bool = False
    """Whether it really ends on a national datum, which the register calls WGS 84 here. That is good to a metre."""
    stands_alone: bool = False
    """Whether it makes sense only as a whole route, and must not be offered in a chain."""

    @property
    def is_operation(self) -> bool:
        """Whether it goes by a code of the register, and not by a file's name."""
        return ":" in self.via

    def reversed(self) -> "Link":
        """Return the link in the opposite direction."""
        return replace(
            self,
            datums=self.datums and (self.datums[1], self.datums[0]),
            vertical_datums=self.vertical_datums and (self.vertical_datums[1], self.vertical_datums[0]),
        )


def vertical_name(heights: VerticalSystem | None) -> str:
    """Return the name by which links know a vertical system's datum."""
    if heights is None:
        return _UNNAMED
    return heights.datum or ELLIPSOID


def links_of(via: Via, name: str) -> list[Link]:
    """Return the links of an open via that knows its systems. `name` is what the caller writes for it."""
    description = via.describe()
    if description.is_exact:
        return []
    plain = Link(name, via.name, None, frozenset([via.checksum() or via.name]), region=via.region() or WORLD)
    links = []
    for leg in via.legs():
        if leg.entry and leg.exit and not leg.inverse:
            datums = without_ellipsoid(leg.entry.datum), without_ellipsoid(leg.exit.datum)
            link = replace(plain, accuracy=leg.accuracy, datums=datums)
            if leg.height_role == HeightRole.CHANGES_VERTICAL_SYSTEM:
                start, end = map(vertical_name, leg.vertical_systems)
                link = replace(link, vertical_datums=(start, end), is_in_3d=True)
            links.append(link)
    for height_leg in via.height_legs():
        is_placed = height_leg.system is not None or not description.needs_named_heights
        if height_leg.start and height_leg.end and is_placed and not height_leg.inverse:
            vertical_datums = vertical_name(height_leg.start), vertical_name(height_leg.end)
            read_on = height_leg.datum and without_ellipsoid(height_leg.datum)
            links.append(replace(plain, accuracy=height_leg.accuracy, vertical_datums=vertical_datums, read_on=read_on))
    return links
