"""A mesh as plain triangles between its own two systems, with no trend and no change of projection left over.

Straight lines between the vertices lose what is curved. So every side that loses too much at its middle is
halved, in both of its triangles, until none does. The loss within a triangle is at most 4/3 of its sides'.
"""

import numpy as np

from passpunkt.core.arrays import Complexes, Floats, Ints
from passpunkt.core.errors import UsageError
from passpunkt.numerics.mesh.triangles import Topology
from passpunkt.tables.pass_points import convert_positions
from passpunkt.vias.mesh import MeshTable

_SIDE_LOSS = 0.0006
"""Metres, which keeps the loss everywhere under 1 mm."""
_MOST_TRIANGLES = 3_000_000


def flattened(table: MeshTable) -> tuple[Complexes, Complexes, Ints, Floats]:
    """The vertices in the source and in the target, the triangles, and the losses in metres at trial points."""
    mesh, (first, second) = table.mesh, table.planes
    unit = table.target.unit if table.target else 1.0

    def served(z: Complexes) -> Complexes:
        return convert_positions(mesh.anywhere(convert_positions(z, table.source, first)), second, table.target)

    def losses(corners: Ints) -> Floats:
        return np.abs(served(points[corners].mean(axis=1)) - moved[corners].mean(axis=1)) * unit

    on_plane, triangles = mesh.points, mesh.triangles
    points, moved = (
        convert_positions(on_plane, first, table.source),
        convert_positions(mesh.targets(), second, table.target),
    )
    while True:
        topology = Topology(triangles)
        loss = losses(topology.sides)
        if not (halved := loss > _SIDE_LOSS).any():
            return points, moved, triangles, np.concatenate([loss, losses(triangles)])
        if len(triangles) > _MOST_TRIANGLES:
            raise UsageError(
                "{table} is too curved to stand alone within 1 mm: export it with its pipeline",
                code="cannot-export",
                table=table.name,
            )
        middle = np.where(halved, len(points) + np.cumsum(halved) - 1, -1)
        new = on_plane[topology.sides[halved]].mean(axis=1)
        on_plane, points = np.r_[on_plane, new], np.r_[points, convert_positions(new, first, table.source)]
        moved = np.r_[moved, convert_positions(mesh.anywhere(new), second, table.target)]
        triangles = _halve(on_plane, triangles, middle[topology.side_of])


def _halve(points: Complexes, triangles: Ints, middles: Ints) -> Ints:
    """`middles` has the new vertex on the side opposite each corner, or −1. The longest such side is cut first."""
    done = []
    while len(triangles):
        whole = (middles < 0).all(axis=1)
        done.append(triangles[whole])
        triangles, middles = triangles[~whole], middles[~whole]
        lengths = np.abs(points[np.roll(triangles, 1, axis=1)] - points[np.roll(triangles, 2, axis=1)])
        order = (np.where(middles < 0, 0, lengths).argmax(axis=1)[:, None] + np.arange(3)) % 3
        (apex, left, right), (middle, on_right, on_left) = (
            np.take_along_axis(part, order, 1).T for part in (triangles, middles)
        )
        none = np.full(len(apex), -1)
        triangles = np.r_[np.c_[apex, left, middle], np.c_[apex, middle, right]]
        middles = np.r_[np.c_[none, none, on_left], np.c_[none, on_right, none]]
    return np.concatenate(done)
