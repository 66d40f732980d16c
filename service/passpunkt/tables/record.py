"""What a table of pass points says of itself, parsed from its document into typed records.

`TableRecord` is what it takes to use a table, and is read from a file of any release. The other records tell how the
table was built, for protocols and notes. They are read only from documents that this release has just made.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from passpunkt.core.arrays import Complexes, Floats, complex_from
from passpunkt.core.files import Fingerprint
from passpunkt.core.notes import Note
from passpunkt.crs import System, find_system
from passpunkt.crs.vertical import VerticalSystem
from passpunkt.tables.document import Document
from passpunkt.tables.sentences import parse_sentence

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
    standardised: float
    """Its error over that error's standard deviation."""
    east: float
    north: float
    """The metres by which its given target seems to be off."""
    height: float | None = None
    """The same for a suspect among heights."""
    cause: Note | None = None
    """The likely cause, where one was recognised."""

    @classmethod
    def from_dict(cls, members: Document) -> "SuspectRecord":
        """Read a suspect. Older tables lack some of the members."""
        cause = members.get("cause")
        return cls(
            id=members["id"],
            standardised=members.get("standardised", math.nan),
            east=members.get("east", 0),
            north=members.get("north", 0),
            height=members.get("height"),
            cause=parse_sentence(cause) if cause else None,
        )

    def to_dict(self) -> Document:
        members: Document = {"id": self.id, "standardised": self.standardised, "east": self.east, "north": self.north}
        if self.height is not None:
            members["height"] = self.height
        members["cause"] = str(self.cause) if self.cause else None
        return members

    @property
    def horizontal_error(self) -> float:
        return math.hypot(self.east, self.north)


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
    cautions: Sequence[Note] = ()
    """What every use of the table must say, besides its suspects."""
    vertical_systems: tuple[VerticalSystem | None, VerticalSystem | None] = (None, None)
    height_units: tuple[float, float] = (1.0, 1.0)
    """The metres upwards in one unit of the pass points' source heights, and of their target heights."""

    @classmethod
    def parse(cls, document: Document) -> "TableRecord":
        """Read a verified document of any format version."""
        made, pass_points = document["made"], document["pass_points"]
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
            suspects=_read_suspects(document),
            cautions=_read_cautions(document),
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


class RemeasuredPoint(NamedTuple):
    """Two readings that count as one pass point's."""

    first_id: str
    later_id: str
    gap: float
    """The metres between them."""


@dataclass(frozen=True)
class BuildRecord:
    """What went into a mesh or a fit, and what was found in its pass points."""

    kind: str
    sha256: str
    description: str
    inputs: list[Fingerprint]
    only_in_old_list: list[str]
    only_in_new_list: list[str]
    is_weighted: bool
    remeasured: list[RemeasuredPoint]
    suspects: list[SuspectRecord]
    cautions: list[Note]

    @classmethod
    def parse(cls, document: Document) -> "BuildRecord":
        made = document["made"]
        return cls(
            kind=document["kind"],
            sha256=document["sha256"],
            description=document["description"],
            inputs=document["inputs"],
            only_in_old_list=made["unmatched"]["old"],
            only_in_new_list=made["unmatched"]["new"],
            is_weighted="weights" in made,
            remeasured=[RemeasuredPoint(*point) for point in made.get("twice", ())],
            suspects=_read_suspects(document),
            cautions=_read_cautions(document),
        )

    @property
    def suspect_ids(self) -> list[str]:
        return [suspect.id for suspect in self.suspects]


class ErrorFigures(NamedTuple):
    """The RMS and the largest of some errors, in metres. Both are None where there are none."""

    rms: float | None
    largest: float | None


@dataclass(frozen=True)
class MeshRecord:
    """How a mesh was built, and how it did in cross-validation."""

    method: str
    """A key of `errors_by_method`."""
    trend_degree: int
    intermediate_count: int
    accuracy: float | None
    """Metres, RMS. None where there are too few points to tell."""
    tested_count: int
    """How many points that figure rests on."""
    errors_by_method: dict[str, ErrorFigures]
    steps: list[list[str]]
    """The ids at the two ends of each side across which the shift jumps."""
    folds: list[list[str]]
    """The ids at the three corners of each triangle that turns over."""

    @classmethod
    def parse(cls, document: Document) -> "MeshRecord":
        made, error = document["made"], document["error"]
        return cls(
            method="regional" if made["regional"] else made["method"],
            trend_degree=made["trend_degree"],
            intermediate_count=made["intermediate_points"],
            accuracy=error["rms"],
            tested_count=error["count"],
            errors_by_method={method: ErrorFigures(**figures) for method, figures in error["methods"].items()},
            steps=document["steps"],
            folds=document["folds"],
        )


@dataclass(frozen=True)
class FitRecord:
    """How a fit did in its tests."""

    reach: float
    """The metres from the centroid within which it is valid."""
    sigma_ratio: float | None
    """Its sigma over the a-priori one, where both are known."""
    validation: dict[str, float | None]
    """For each treatment of the residuals, the RMS error in metres at points left out."""
    tests: dict[str, list[float | None]]
    """The columns `redundancy`, `test` and `detectable`, with an entry for each pass point."""

    @classmethod
    def parse(cls, document: Document) -> "FitRecord":
        return cls(document["valid_area"]["radius"], document["sigma_ratio"], document["validation"], document["tests"])


def _read_suspects(document: Document) -> list[SuspectRecord]:
    return [SuspectRecord.from_dict(members) for members in document["suspects"]]


def _read_cautions(document: Document) -> list[Note]:
    return [parse_sentence(sentence) for sentence in document.get("cautions", ())]


def _read_vertical_systems(document: Document) -> tuple[VerticalSystem | None, VerticalSystem | None]:
    source, target = document.get("height_systems", (None, None))
    return (VerticalSystem.from_dict(source) if source else None), (
        VerticalSystem.from_dict(target) if target else None
    )


def read_system_definitions(document: Document) -> list[str]:
    """Return the definition of every system that a table names, without handing any of them to PROJ."""
    horizontal = (document["source"], document["target"], *document["planes"])
    vertical = [members["definition"] for members in document.get("height_systems", ()) if members]
    return [str(definition) for definition in horizontal if definition] + list(filter(None, vertical))


def read_height_units(document: Document) -> tuple[float, float]:
    """Return the units of a table's source and target heights. It states them where its vertical systems do not."""
    if "height_units" in document:
        source_unit, target_unit = document["height_units"]
        return source_unit, target_unit
    source, target = _read_vertical_systems(document)
    return (source.unit if source else 1.0), (target.unit if target else 1.0)
