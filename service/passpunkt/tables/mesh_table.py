"""A mesh as a table: read from its document, with the systems between which it works."""

from dataclasses import dataclass

import numpy as np

from passpunkt.arrays import plane
from passpunkt.mesh import Mesh
from passpunkt.mesh.trend import Trend
from passpunkt.systems import System, find_system
from passpunkt.tables.document import Document, complex_rows, from_complex_rows

BULK = ("vertices", "triangles", "frames", "trend", "roughness", "pass_points")
"""The members that `MeshTable.document` leaves to the arrays."""


@dataclass(frozen=True, eq=False)
class MeshTable:
    name: str
    source: System | None
    target: System | None
    planes: tuple[System | None, System | None]
    """The systems that the mesh itself leads from and to: one projection, on the two datums."""
    mesh: Mesh
    ids: list[str]
    given: np.ndarray
    """The pass points as they were given: source east and north, target east and north."""
    document: Document

    @property
    def sha256(self) -> str:
        return self.document["sha256"]

    @property
    def accuracy(self) -> float | None:
        return self.document["error"]["rms"]

    @classmethod
    def from_document(cls, name: str, document: Document) -> "MeshTable":
        vertices, pass_points = document["vertices"], document["pass_points"]
        mesh = Mesh(
            count=len(pass_points["id"]),
            points=plane(vertices["east"], vertices["north"]),
            shift=plane(vertices["shift_east"], vertices["shift_north"]),
            triangles=np.array(document["triangles"], np.intp),
            frames=np.array([[*frame, -1][:4] for frame in document["frames"]], np.intp),
            trend=read_trend(document["trend"]),
            variance=None if vertices["accuracy"] is None else np.array(vertices["accuracy"], float) ** 2,
            roughness=None if document["roughness"] is None else np.array(document["roughness"], float),
        )
        given = np.array([pass_points[column] for column in PASS_POINT_COLUMNS], float).T
        facts = {key: value for key, value in document.items() if key not in BULK}
        return cls(name, *read_systems(document), mesh, pass_points["id"], given, facts)


PASS_POINT_COLUMNS = ("source_east", "source_north", "target_east", "target_north")


def read_systems(members: Document) -> tuple[System | None, System | None, tuple[System | None, System | None]]:
    """Source, target and planes."""
    if members["source"] is None:
        return None, None, (None, None)
    source, target = find_system(members["source"]), find_system(members["target"])
    first, second = (
        System(code, system.datum) for code, system in zip(members["planes"], (source, target), strict=True)
    )
    return source, target, (first, second)


def system_members(
    source: System | None, target: System | None, planes: tuple[System | None, System | None]
) -> Document:
    return {
        "source": source and source.code,
        "target": target and target.code,
        "planes": [system and system.code for system in planes],
    }


def read_trend(members: Document | None) -> Trend | None:
    if members is None:
        return None
    return Trend(complex(members["north"], members["east"]), members["radius"], from_complex_rows(members["k"]))


def trend_members(trend: Trend | None) -> Document | None:
    if trend is None:
        return None
    return {
        "east": trend.origin.imag,
        "north": trend.origin.real,
        "radius": trend.radius,
        "k": complex_rows(trend.coefficients),
    }
