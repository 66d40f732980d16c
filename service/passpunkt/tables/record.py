"""What every table of pass points says of itself, parsed from its document into typed records."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from passpunkt.core.arrays import Complexes, Floats, complex_from
from passpunkt.crs import System, find_system
from passpunkt.crs.vertical import VerticalSystem
from passpunkt.tables.document import Document

PASS_POINT_COLUMNS = ("source_east", "source_north", "target_east", "target_north")
Planes = tuple[System | None, System | None]
"""The systems between which a table's own arithmetic works: one projection in metres, on the two datums."""


@dataclass(frozen=True)
class TableSystems:
    """The systems of a table's pass points, and the planes on which it works. None is a site grid."""

    source: System | None
    target: System | None
    planes: Planes

    @classmethod
    def from_dict(cls, members: Document) -> "TableSystems":
        """Read the members `source`, `target` and `planes`."""
        source = find_system(members["source"]) if members["source"] else None
        target = find_system(members["target"]) if members["target"] else None
        source_plane, target_plane = members["planes"]
        planes = source and System(source_plane, source.datum), target and System(target_plane, target.datum)
        return cls(source, target, planes)

    def to_dict(self) -> Document:
        return {
            "source": self.source and self.source.code,
            "target": self.target and self.target.code,
            "planes": [plane and plane.code for plane in self.planes],
        }


@dataclass(frozen=True)
class SuspectRecord:
    """A pass point that looks like a blunder."""

    id: str
    error: float
    """Metres by which its given target seems to be off in the plane."""


@dataclass(frozen=True, eq=False)
class TableRecord:
    """All that a mesh and a fit have in common. Their parameters are read by `mesh_document` and `fit_document`."""

    kind: str
    sha256: str
    description: str
    systems: TableSystems
    ids: list[str]
    given: Floats
    """A row for each pass point as it was given, with the columns `PASS_POINT_COLUMNS`."""
    accuracy: float | None = None
    """Metres, RMS. None where nothing checks the table."""
    model: str = "mesh"
    method: str = ""
    """For a mesh, how its intermediate points were computed."""
    residuals: str = ""
    """For a fit, how its residuals are distributed: `none`, `distance`, `collocation` or `surface`."""
    suspects: Sequence[SuspectRecord] = ()
    cautions: Sequence[str] = ()
    """A table file holds them as English sentences."""
    vertical_systems: tuple[VerticalSystem | None, VerticalSystem | None] = (None, None)
    height_units: tuple[float, float] = (1.0, 1.0)
    """The metres upwards in one unit of the pass points' source heights, and of their target heights."""

    @classmethod
    def parse(cls, document: Document) -> "TableRecord":
        """Read a verified document of any format version."""
        made, pass_points = document["made"], document["pass_points"]
        suspects = [
            SuspectRecord(suspect["id"], math.hypot(suspect.get("east", 0), suspect.get("north", 0)))
            for suspect in document["suspects"]
        ]
        return cls(
            kind=document["kind"],
            sha256=document["sha256"],
            description=document["description"],
            systems=TableSystems.from_dict(document),
            ids=pass_points["id"],
            given=np.array([pass_points[column] for column in PASS_POINT_COLUMNS], float).T,
            accuracy=document["error"]["rms"],
            model=made.get("model", "mesh"),
            method=made.get("method", ""),
            residuals=made.get("residuals", ""),
            suspects=suspects,
            cautions=document.get("cautions", ()),
            vertical_systems=_read_vertical_systems(document),
            height_units=read_height_units(document),
        )

    @property
    def source_points(self) -> Complexes:
        """The pass points in the source, as north + i·east."""
        return complex_from(self.given[:, 0], self.given[:, 1])

    @property
    def target_points(self) -> Complexes:
        """The pass points in the target, as north + i·east."""
        return complex_from(self.given[:, 2], self.given[:, 3])


def _read_vertical_systems(document: Document) -> tuple[VerticalSystem | None, VerticalSystem | None]:
    source, target = document.get("height_systems", (None, None))
    return (VerticalSystem(**source) if source else None), (VerticalSystem(**target) if target else None)


def read_height_units(document: Document) -> tuple[float, float]:
    """Return the units of a table's source and target heights. It states them where its vertical systems do not."""
    if "height_units" in document:
        source_unit, target_unit = document["height_units"]
        return source_unit, target_unit
    source, target = _read_vertical_systems(document)
    return (source.unit if source else 1.0), (target.unit if target else 1.0)
