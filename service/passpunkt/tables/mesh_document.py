"""Read a mesh from a table's document, and sum it up for users.

The mesh's mathematics is imported only where a mesh is read, since it takes long to load.
"""

from typing import TYPE_CHECKING

import numpy as np

from passpunkt.core.arrays import complex_from
from passpunkt.tables.document import (
    Document,
    complex_from_lists,
    complex_to_lists,
    position_from_dict,
    position_to_dict,
)
from passpunkt.tables.record import TableRecord

if TYPE_CHECKING:
    from passpunkt.numerics.mesh import Mesh
    from passpunkt.numerics.mesh.trend import Trend

BULK_MEMBERS = ("vertices", "triangles", "frames", "trend", "roughness", "pass_points")
"""The large members of a document. Once they are read into arrays, they need not be kept."""


def mesh_from_dict(document: Document, record: TableRecord) -> "Mesh":
    """Return the mesh in a verified document."""
    from passpunkt.numerics.mesh import Mesh

    vertices = document["vertices"]
    accuracies, roughness = vertices["accuracy"], document["roughness"]
    # A frame has three corners or four, and −1 stands for a fourth that is missing.
    frames = [[*frame, -1][:4] for frame in document["frames"]]
    return Mesh(
        pass_point_count=len(record.ids),
        points=complex_from(vertices["east"], vertices["north"]),
        shift=complex_from(vertices["shift_east"], vertices["shift_north"]),
        triangles=np.array(document["triangles"], np.intp),
        frames=np.array(frames, np.intp),
        trend=trend_from_dict(document["trend"]),
        variance=None if accuracies is None else np.array(accuracies, float) ** 2,
        roughness=None if roughness is None else np.array(roughness, float),
        suspect_indices=np.flatnonzero(np.isin(record.ids, [suspect.id for suspect in record.suspects])),
    )


def trend_to_dict(trend: "Trend | None") -> Document | None:
    """Return a mesh's trend for JSON."""
    if trend is None:
        return None
    return position_to_dict(trend.origin) | {"radius": trend.radius, "k": complex_to_lists(trend.coefficients)}


def trend_from_dict(members: Document | None) -> "Trend | None":
    """Return the trend that `trend_to_dict` has written."""
    from passpunkt.numerics.mesh.trend import Trend

    if members is None:
        return None
    return Trend(position_from_dict(members), members["radius"], complex_from_lists(members["k"]))


def mesh_summary(document: Document) -> Document:
    """Return what `tables mesh --json` prints."""
    made = document["made"]
    return {
        "model": "mesh",
        "method": made["method"],
        "regional": made["regional"],
        "pass_points": made["pass_points"],
        "intermediate_points": made["intermediate_points"],
        "excluded": made["excluded"],
        "unmatched": made["unmatched"],
        "cross_validation": document["error"],
        "suspects": [suspect["id"] for suspect in document["suspects"]],
        "suspect_errors": document["suspects"],
        "weights": made.get("weights", "equal"),
        "steps": document["steps"],
        "folds": document["folds"],
        "sha256": document["sha256"],
        "check_points": document.get("check_points", []),
    }
