"""A via between two height systems: an operation of the register, a grid, or a table. Positions stay."""

from dataclasses import dataclass, replace
from typing import Protocol, Self

from passpunkt.core.arrays import Box, Floats
from passpunkt.core.notes import Note
from passpunkt.crs import System
from passpunkt.crs.vertical import VerticalSystem
from passpunkt.tables.document import Document


class Surface(Protocol):
    """What is added to a height, in metres upwards."""

    def prepare(self) -> None:
        """Load what it needs, and refuse if that is missing."""

    def at(self, east: Floats, north: Floats) -> tuple[Floats, Floats | None]:
        """NaN outside; and its variances, if it knows them place by place."""


@dataclass(frozen=True, eq=False)
class Way:
    """One use of a via. A grid may serve several."""

    start: VerticalSystem | None
    end: VerticalSystem | None
    """None where a table does not name them."""
    system: System | None
    """In which the surface is read. None for a constant, or a site grid."""
    surface: Surface
    accuracy: float | None
    record: Document
    area: Box | None = None
    has_own_edge: bool = True
    """If not, only its area says where it holds."""
    inverse: bool = False
    missing: tuple[str, ...] = ()

    def turned(self) -> Self:
        return replace(self, start=self.end, end=self.start, inverse=not self.inverse)


@dataclass(frozen=True, eq=False)
class HeightVia:
    name: str
    ways: list[Way]
    document: Document
    is_table: bool = False
    """A table changes heights even where the systems name none."""
    warnings: tuple[Note, ...] = ()

    given_in: System | None = None
    """The system of a table's points, where it is read in another."""

    def _end(self, height: VerticalSystem | None) -> System | None:
        system = self.given_in or self.ways[0].system
        return replace(system, vertical=height) if system and self.is_table else None

    @property
    def source(self) -> System | None:
        return self._end(self.ways[0].start)

    @property
    def target(self) -> System | None:
        return self._end(self.ways[0].end)

    @property
    def accuracy(self) -> float | None:
        return self.ways[0].accuracy

    @property
    def sha256(self) -> str:
        return self.document["sha256"]
