"""What meshes and fits share as tables: both are made from pass points, and work between two planes."""

from dataclasses import dataclass

import numpy as np

from passpunkt.core.arrays import Box, Complexes, complex_from
from passpunkt.core.notes import Note, Verbatim, quoted_list
from passpunkt.crs import System, find_system
from passpunkt.tables.document import Document

PASS_POINT_COLUMNS = ("source_east", "source_north", "target_east", "target_north")
Planes = tuple[System | None, System | None]


@dataclass(frozen=True, eq=False)
class PassPointTable:
    name: str
    source: System | None
    target: System | None
    planes: Planes
    """The systems that the table itself leads from and to: one projection, on the two datums."""
    ids: list[str]
    given: np.ndarray
    """The pass points as they were given: source east and north, target east and north."""
    document: Document

    def __repr__(self) -> str:
        return f"<{self.document['kind']} {self.name!r} of {len(self.ids)} pass points>"

    @property
    def sha256(self) -> str:
        return self.document["sha256"]

    @property
    def accuracy(self) -> float | None:
        return self.document["error"]["rms"]

    @property
    def suspects(self) -> list[str]:
        """The ids of the pass points that look like blunders."""
        return [suspect["id"] for suspect in self.document.get("suspects", ())]

    @property
    def notes(self) -> list[str]:
        return [str(note) for note in self.warnings]

    @property
    def warnings(self) -> list[Note]:
        """What every use of the table must say."""
        suspects = Note(
            "the {kind} {name} holds suspect pass points, which may spoil the result: {suspects}",
            code="suspects-in-table",
            kind=self.document["kind"],
            name=Verbatim(self.name),
            suspects=quoted_list(self.suspects),
        )
        return [*([suspects] if self.suspects else []), *cautions_of(self.document)]

    def pass_points(self, in_target: bool) -> Complexes:
        return complex_from(*self.given[:, 2 * in_target :].T[:2])

    def surroundings(self, in_target: bool) -> Box:
        """Where the points of a file are expected, if that side has no system: up to twice the pass points' extent."""
        z = self.pass_points(in_target)
        return Box.around(z, float(np.abs(z - z.mean()).max()))


def given_points(document: Document) -> np.ndarray:
    return np.array([document["pass_points"][column] for column in PASS_POINT_COLUMNS], float).T


def read_systems(members: Document) -> tuple[System | None, System | None, Planes]:
    """Source, target and planes."""
    source, target = (members[side] and find_system(members[side]) for side in ("source", "target"))
    first, second = (
        system and System(code, system.datum) for code, system in zip(members["planes"], (source, target), strict=True)
    )
    return source, target, (first, second)


def system_members(source: System | None, target: System | None, planes: Planes) -> Document:
    return {
        "source": source and source.code,
        "target": target and target.code,
        "planes": [system and system.code for system in planes],
    }


def cautions_of(document: Document) -> list[Note]:
    """A table file holds them as sentences."""
    return [Note("{text}", code="caution", text=text) for text in document.get("cautions", ())]
