"""The interfaces of a via and of a kind of via.

A *via* is what the caller names in order to go from one survey, datum or vertical system to another: a table, a grid or
an operation. The planner knows vias through `Via` alone, and the catalogue opens them through `ViaKind` alone.

Both have defaults, so a class that inherits from them overrides only what applies to it. `vias/plane_grid.py` is a
short example.
"""

import json
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING, Any, NamedTuple, Protocol, runtime_checkable

from passpunkt.core.errors import UsageError
from passpunkt.core.notes import advice
from passpunkt.crs import System
from passpunkt.pipeline.export import Export, ExportRequest
from passpunkt.pipeline.heights import HeightLeg, HeightRequest
from passpunkt.pipeline.leg import Ends, Leg, legs_joining, likeness, on_same_datum

if TYPE_CHECKING:
    # A plain change of zone loads none of these.
    from passpunkt.crs.known_grids import GridFiles, KnownGrid
    from passpunkt.crs.region import Region
    from passpunkt.pipeline.link import Link


@dataclass(frozen=True, eq=False)
class ViaDescription:
    """What a via says of itself, to users and to the planner."""

    kind: str
    """As the catalogue lists it, such as `mesh`, `grid` or `operation`."""
    text: str = ""
    accuracy: float | None = None
    """Metres, RMS. None if it is unknown."""
    file_name: str = ""
    """A second name under which the catalogue finds the via."""
    missing_grids: "tuple[KnownGrid, ...]" = ()
    """The grids that it needs, and that are not at hand."""
    is_for_heights: bool = False
    """Whether it is there for the heights, so that a route which cannot change them must be refused."""
    needs_named_heights: bool = False
    """Whether source and target must both name their vertical systems."""
    needs_epoch: bool = False
    is_exact: bool = False
    """Whether it is a conversion on one datum. The planner takes those by itself, so they are never offered."""
    has_pass_points: bool = False
    """Whether it is made of pass points, and so may start or end on a site grid."""
    is_position_grid: bool = False
    """Whether it is a grid of shifts. Such a one may have one datum at both ends, and belong to a change of datum."""
    has_literal_methods: bool = False
    """Whether the option `method` applies to it."""


@runtime_checkable
class Via(Protocol):
    """A table, grid or operation. It is immutable and picklable, and any thread may use it."""

    name: str
    source: System | None
    """The system from which it leads. None for a site grid, or where the via does not say."""
    target: System | None

    def describe(self) -> ViaDescription:
        """Return what the via says of itself. This must be quick, and read no file."""

    def legs(self) -> list[Leg]:
        """Return the directions in which the via is known to move positions, forwards first."""
        return []

    def height_legs(self) -> list[HeightLeg]:
        """Return the directions in which it changes heights and leaves positions, forwards first."""
        return []

    def legs_between(self, source: System | None, target: System | None, inverse: bool) -> list[Leg]:
        """Return the legs that can lead from the source to the target.

        A via that does not know its systems overrides this, and takes the caller's word for them.
        """
        return legs_joining(self.legs(), source, target)

    def legs_from(self, system: System | None) -> list[Leg]:
        """Return the legs that lead on from a system to a known one, for a via in the middle of a chain."""
        return [leg for leg in self.legs() if leg.exit and on_same_datum(leg.entry, system)]

    def height_legs_for(self, request: HeightRequest) -> list[HeightLeg]:
        """Return the legs among which a route chooses. A via that does not know its heights takes the caller's word."""
        return self.height_legs()

    def members(self) -> Sequence["ChainMember"]:
        """Return the vias of a chain in the order of travel. Any other via is its own only member."""
        return [ChainMember(self)]

    def complete_ends(self, source: System | None, target: System | None, inverse: bool) -> Ends:
        """Return the source and the target of a route in which the caller has left out one of them, or both."""
        if not (self.source and self.target) and not self.describe().has_pass_points:
            raise UsageError(
                "{via} does not name its systems, so give both a source and a target system (--from and --to)",
                code="no-system",
                advice=advice("target" if source else "source", "SYS"),
                via=self.name,
            )
        return ends_from_via((self.source, self.target), source, target, inverse)

    def checksum(self) -> str | None:
        """Return the SHA-256 of its table or file, if it has one."""
        return None

    def region(self) -> "Region | None":
        """Return where it holds, if it knows that."""
        return None

    def details(self) -> dict[str, Any]:
        """Return all that it can tell of itself, as JSON."""
        description = self.describe()
        members = {"kind": description.kind, "description": description.text, "sha256": self.checksum()}
        return members | catalogue_entry(self)

    def export(self, request: ExportRequest) -> Export:
        """Return the via in the format of other software."""
        raise request.refusal(self.name)

    def warm_up(self) -> None:
        """Build now what it would build on first use. The service calls this before it forks its workers."""
        return


class ChainMember(NamedTuple):
    """A via in a chain."""

    via: Via
    is_inverse: bool | None = None
    """The direction that the caller has fixed. None leaves it to the datums."""


def catalogue_entry(via: Via) -> dict[str, Any]:
    """Return a via's line in the catalogue, as JSON."""
    description = via.describe()
    return {
        "name": via.name,
        "kind": description.kind,
        "description": description.text,
        "source": via.source and via.source.code,
        "target": via.target and via.target.code,
        "accuracy": description.accuracy,
        "sha256": via.checksum(),
    }


def ends_from_via(via_ends: Ends, source: System | None, target: System | None, inverse: bool) -> Ends:
    """Return the given source and target, with the via's own system in place of one that is missing.

    If the one that is given is more like the via's other end, the via is taken to run backwards.
    """
    start, end = via_ends[::-1] if inverse else via_ends
    if source:
        fits_backwards = likeness(source, end) > likeness(source, start)
    else:
        fits_backwards = likeness(target, start) > likeness(target, end)
    if fits_backwards and not inverse:
        start, end = end, start
    return source or start, target or end


@dataclass(frozen=True, eq=False)
class ViaFile:
    """A file that may hold a via. It is read once, however many kinds look at it."""

    path: Path

    @property
    def suffix(self) -> str:
        """The extension in lower case, with its dot."""
        return self.path.suffix.lower()

    @cached_property
    def data(self) -> bytes:
        """The whole content."""
        return self.path.read_bytes()

    @cached_property
    def json(self) -> dict[str, Any]:
        """The content as a JSON object. Any other content raises an error, which the catalogue reports as damage."""
        return json.loads(self.data)


class ViaKind(Protocol):
    """Opens and finds the vias of one kind. Each module in `vias/` has one, and `vias/kinds.py` lists them."""

    suffixes: tuple[str, ...] = ()
    """The extensions of the files that `open_file` is asked about."""
    is_listed: bool = True
    """Whether the catalogue lists such files. If not, a file is opened only when it is named."""
    table_kind: str = ""
    """For one of our own tables, the member `kind` of its document."""

    def open_file(self, file: ViaFile) -> Via | None:
        """Return the via in a file of other software, or None if the file is of another kind."""
        return None

    def open_document(self, name: str, document: dict[str, Any]) -> Via | None:
        """Return the via in a verified document whose kind is `table_kind`."""
        return None

    def open_name(self, name: str, files: "GridFiles") -> Via | None:
        """Return the via that a word or a code stands for, or None. `files` are those in the catalogue's folders."""
        return None

    def links(self, source: System, target: System) -> "Sequence[Link]":
        """Return the links of those vias of this kind that are no files. They may help from source to target."""
        return []
