"""A mesh as a table: read from its document, with the systems between which it works."""

from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np

from passpunkt.core.arrays import complex_from
from passpunkt.tables.document import Document, complex_rows, from_complex_rows
from passpunkt.vias.pass_point_table import PassPointTable, given_points, read_systems

if TYPE_CHECKING:
    from passpunkt.numerics.mesh import Mesh
    from passpunkt.numerics.mesh.trend import Trend

BULK = ("vertices", "triangles", "frames", "trend", "roughness", "pass_points")
"""The members that `MeshTable.document` leaves to the arrays."""


@dataclass(frozen=True, eq=False, repr=False)
class MeshTable(PassPointTable):
    mesh: "Mesh"

    @classmethod
    def from_document(cls, name: str, document: Document) -> "MeshTable":
        # The mathematics loads only when a mesh is used.
        from passpunkt.numerics.mesh import Mesh

        vertices, pass_points = document["vertices"], document["pass_points"]
        mesh = Mesh(
            count=len(pass_points["id"]),
            points=complex_from(vertices["east"], vertices["north"]),
            shift=complex_from(vertices["shift_east"], vertices["shift_north"]),
            triangles=np.array(document["triangles"], np.intp),
            frames=np.array([[*frame, -1][:4] for frame in document["frames"]], np.intp),
            trend=read_trend(document["trend"]),
            variance=None if vertices["accuracy"] is None else np.array(vertices["accuracy"], float) ** 2,
            roughness=None if document["roughness"] is None else np.array(document["roughness"], float),
            doubted=np.flatnonzero(np.isin(pass_points["id"], [suspect["id"] for suspect in document["suspects"]])),
        )
        facts = {key: value for key, value in document.items() if key not in BULK}
        return cls(name, *read_systems(document), pass_points["id"], given_points(document), facts, mesh)


def read_trend(members: Document | None) -> "Trend | None":
    from passpunkt.numerics.mesh.trend import Trend

    if members is None:
        return None
    return Trend(complex(members["north"], members["east"]), members["radius"], from_complex_rows(members["k"]))


def trend_members(trend: "Trend | None") -> Document | None:
    if trend is None:
        return None
    return {
        "east": trend.origin.imag,
        "north": trend.origin.real,
        "radius": trend.radius,
        "k": complex_rows(trend.coefficients),
    }
