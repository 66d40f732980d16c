"""A chunk of a GML file, and the records of what the scan has found in it.

The offsets in these records count bytes from the start of the file. A span is the offsets at which something starts and
ends.
"""

from array import array
from collections.abc import Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import NamedTuple

import numpy as np

from passpunkt.core.arrays import Floats, Ints, index_ranges
from passpunkt.core.geometry import NO_BOX
from passpunkt.core.notes import Note, Verbatim, quoted
from passpunkt.formats.gml.notation import Notation


@dataclass(eq=False, slots=True)
class Feature:
    """An element outside GML's own namespace that has an id, or that is a member of a collection."""

    type_name: str
    """The element's local name, such as `AX_Flurstueck`."""
    id: str | None
    line: int
    schema: str
    """A schema whose conventions are known, such as `nas`; or empty."""
    has_geometry: bool = False
    has_direction: bool = False
    notation: Notation | None = None
    """The notation of its first position. None until that has been transformed."""
    first_position: complex = 0j
    """Its first position as x + iy in the source system. Its directions turn as the grid does there."""

    @property
    def is_position_of_nas_point(self) -> bool:
        """Whether it is one of a point's positions in NAS, where each is a feature, such as AX_PunktortAU."""
        return self.schema == "nas" and "Punktort" in self.type_name

    @property
    def place(self) -> Note:
        """Its name in a message, such as `AX_Flurstueck 'DE01' (line 17)`."""
        name = self.type_name[:60]
        if self.id:
            name += f" {quoted(self.id)}"
        return Note("{name} (line {line})", code="place", name=Verbatim(name), line=self.line)


class Run(NamedTuple):
    """The numbers in one `pos`, `posList`, `coordinates` or corner of an envelope."""

    start: int
    end: int
    dimension: int
    """The count of numbers in a position. Minus the count of positions where only that is known, and else 0."""
    start_flag: int
    """The vertex flag of its first position, which says whether it starts a point, a line or a ring."""
    arc: int
    """The offset of the arc that it belongs to, or 0. It is negative for a whole circle."""
    geometry: int
    """The `index` of its geometry."""


_GEOMETRY_COLUMN = Run._fields.index("geometry")


@dataclass(eq=False, slots=True)
class Geometry:
    """The runs that follow each other in one feature and under one name of a system."""

    feature: Feature
    srs_name: str | None
    index: int
    """Its index among the chunk's geometries. For the corners of an envelope, −1 minus the index of the envelope."""


@dataclass(eq=False)
class Envelope:
    """A bounding box in the file, and the extent of the geometries that it bounds, as far as they have been read."""

    corners: Geometry
    geometries_start: int
    """The index of the first geometry that it bounds in the current chunk."""
    geometries_end: int | None = None
    """The index after the last. None while the element that it bounds has not ended."""
    new_box: Floats = field(default_factory=lambda: NO_BOX)
    """The least x, least y, greatest x and greatest y of the transformed geometries. NaN if there are none."""
    old_box: Floats = field(default_factory=lambda: NO_BOX)
    """The same before the transformation."""
    new_heights: Floats = field(default_factory=lambda: NO_BOX[:2])
    """The least and the greatest new height. NaN unless heights were changed."""
    has_links: bool = False
    """Whether its element refers to others in the file, whose geometry it may bound too."""
    has_borrowed_name: bool = False
    """Whether it names no system, and has taken that of the geometry which it bounds."""

    @property
    def is_open(self) -> bool:
        """Whether the element that it bounds goes on in a later chunk."""
        return self.geometries_end is None


class SrsReference(NamedTuple):
    """An attribute that names a coordinate system."""

    tag_offset: int
    attribute: bytes
    srs_name: str
    feature: Feature
    is_only_listed: bool = False
    """Whether it stands in a NAS header, and is not the header's standard system."""
    span: tuple[int, int] | None = None
    """The span of the name, if the scan has seen it."""


class Direction(NamedTuple):
    """An element that holds an angle, a vector or a matrix which turns with the grid."""

    name: str
    start: int
    end: int
    unit: str
    """Its attribute `uom`, or empty."""
    feature: Feature
    schema: str


@dataclass
class Chunk:
    """A part of the file, with all that was found in it. It never ends within a run or an envelope."""

    offset: int
    text: bytes = b""
    """Empty until the chunk is complete."""
    geometries: list[Geometry] = field(default_factory=list)
    envelopes: list[Envelope] = field(default_factory=list)
    srs_references: list[SrsReference] = field(default_factory=list)
    directions: list[Direction] = field(default_factory=list)
    run_fields: "array[int]" = field(default_factory=lambda: array("q"))
    """The fields of one `Run` after those of the other. There are too many runs to keep them as objects."""

    @cached_property
    def runs(self) -> Ints:
        """A row for each `Run`, in the order of their geometries. Do not use it before the chunk is complete."""
        runs = np.array(self.run_fields, np.int64).reshape(-1, len(Run._fields))
        return np.asfortranarray(runs[np.argsort(runs[:, _GEOMETRY_COLUMN], kind="stable")])

    def runs_of(self, geometries: Sequence[Geometry]) -> tuple[Ints, Ints]:
        """Return the rows of `runs` that belong to these geometries, and how many each geometry has."""
        wanted = np.array([geometry.index for geometry in geometries], int)
        starts, ends = np.searchsorted(self.runs[:, _GEOMETRY_COLUMN], [wanted, wanted + 1])
        counts = ends - starts
        return self.runs[index_ranges(starts, counts)], counts
