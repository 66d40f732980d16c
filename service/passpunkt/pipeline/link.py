"""A link is what the search for routes knows of a via, without opening it: what it joins, where, and how well."""

from collections.abc import Hashable
from dataclasses import dataclass, replace

from passpunkt.crs.known_grids import KnownGrid
from passpunkt.crs.region import WORLD, Region
from passpunkt.crs.vertical import VerticalSystem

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
    stands_alone: bool = False
    """Whether it makes sense only as a whole route, and must not be offered in a chain."""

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
