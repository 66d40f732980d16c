"""What the scan of a GML file finds. Places count bytes from the start of the file."""

from array import array
from collections.abc import Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from passpunkt.core.arrays import Floats, Ints, index_ranges
from passpunkt.core.geometry import NO_BOX
from passpunkt.core.notes import quoted


@dataclass(eq=False, slots=True)
class Feature:
    kind: str
    id: str | None
    line: int
    schema: str
    """A national schema whose customs are known, such as `nas`; or empty."""
    has_geometry: bool = False
    has_turning: bool = False
    anchor: Any = None
    """Its first position and the notation that moved it, once that is known."""

    def __str__(self) -> str:
        return f"{self.kind[:60]}{f' {quoted(self.id)}' if self.id else ''} (line {self.line})"


class Run(NamedTuple):
    """The text of one `pos`, `posList`, `coordinates` or corner."""

    start: int
    end: int
    dimension: int
    """0 where nothing says. Negative for the count of positions, where only that is given."""
    opening: int
    """The mark of its first position."""
    arc: int
    """Where the arc that it belongs to starts, or 0. Negative for a whole circle."""
    owner: int
    """The number of its geometry."""


@dataclass(eq=False, slots=True)
class Geometry:
    """Runs that follow each other in one feature and under one name of a system."""

    feature: Feature
    srs: str | None
    number: int
    """Its place among the stretch's geometries; for corners, −1 minus that among its envelopes."""


@dataclass(eq=False)
class Envelope:
    corners: Geometry
    first: int
    last: int | None = None
    """The geometries of the element that it bounds. None while that is still open."""
    box: Floats = field(default_factory=lambda: NO_BOX)
    """Of those that have been moved."""
    old_box: Floats = field(default_factory=lambda: NO_BOX)
    heights: Floats = field(default_factory=lambda: NO_BOX[:2])
    """The least and the greatest new one."""
    linked: bool = False
    """Whether its element refers to others, whose geometry it may bound too."""


class Naming(NamedTuple):
    """A start tag with the name of a system."""

    place: int
    attribute: bytes
    name: str
    feature: Feature
    listed_only: bool = False
    """In a NAS header, and not as its standard."""
    span: tuple[int, int] | None = None
    """Of the name, where the scan has seen that."""


class Turning(NamedTuple):
    """An angle, a vector or a matrix that turns with the grid."""

    kind: str
    start: int
    end: int
    unit: str
    feature: Feature
    schema: str


@dataclass
class Stretch:
    """In one stretch of the file."""

    geometries: list[Geometry] = field(default_factory=list)
    envelopes: list[Envelope] = field(default_factory=list)
    namings: list[Naming] = field(default_factory=list)
    turnings: list[Turning] = field(default_factory=list)
    runs: "array[int]" = field(default_factory=lambda: array("q"))
    """The numbers of one `Run` after the other. There are too many to keep as objects."""

    @cached_property
    def table(self) -> Ints:
        """Once the stretch is whole: a row for each run, in the order of their owners."""
        table = np.array(self.runs, np.int64).reshape(-1, len(Run._fields))
        return np.asfortranarray(table[np.argsort(table[:, -1], kind="stable")])

    def runs_of(self, geometries: Sequence[Geometry]) -> tuple[Ints, Ints]:
        """Their rows, and how many each has."""
        numbers = np.array([one.number for one in geometries], int)
        first, last = np.searchsorted(self.table[:, -1], [numbers, numbers + 1])
        return self.table[index_ranges(first, last - first)], last - first
