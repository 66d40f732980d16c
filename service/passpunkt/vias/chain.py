"""All that can serve as a via."""

from dataclasses import dataclass

from passpunkt.crs.operations import Operation
from passpunkt.tables.grids import Grid
from passpunkt.tables.heights import HeightVia
from passpunkt.tables.plane_grids import PlaneGrid
from passpunkt.vias.fit2d import FitTable
from passpunkt.vias.height_fit import HeightTable, Helmert3DTable
from passpunkt.vias.mesh import MeshTable
from passpunkt.vias.series import SeriesTable

Table = SeriesTable | MeshTable | FitTable | HeightTable | Helmert3DTable | Grid | HeightVia


@dataclass(frozen=True)
class Assumption:
    """A via that is the caller's word: `none` takes two datums as equal, and `towgs84` trusts their own parameters."""

    name: str
    source = target = accuracy = None


@dataclass(frozen=True)
class ViaChain:
    """Several vias, in the order of travel."""

    links: "tuple[Via, ...]"
    source = target = accuracy = None

    @property
    def name(self) -> str:
        return ", ".join(link.name for link in self.links)


Via = Table | Operation | PlaneGrid | Assumption | ViaChain


def links_of(via: Via | None) -> tuple[Via, ...]:
    links = via.links if isinstance(via, ViaChain) else (via,) if via else ()
    return tuple(link.via if isinstance(link, HeightTable) else link for link in links)


def lifts(via: Via | None) -> bool:
    return any(isinstance(link, HeightVia | Helmert3DTable) for link in links_of(via))


def depends_on_time(via: Via | None) -> bool:
    return any(isinstance(link, Operation) and link.needs_epoch for link in links_of(via))
