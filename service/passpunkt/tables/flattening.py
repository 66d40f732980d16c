"""Turn a mesh into plain triangles between its own two systems, with no trend and no change of projection left over.

Straight lines between the vertices lose what is curved. So every side that loses too much at its middle is
halved, in both of its triangles, until none does. The loss within a triangle is at most 4/3 of its sides'.
"""

import numpy as np

from passpunkt.core.arrays import Complexes, Floats, Ints
from passpunkt.core.errors import UsageError
from passpunkt.numerics.mesh import Mesh
from passpunkt.numerics.mesh.triangles import Topology
from passpunkt.tables.planes import convert_positions
from passpunkt.tables.record import TableSystems

_SIDE_LOSS = 0.0006
"""Metres, which keeps the loss everywhere under 1 mm."""
_MAX_TRIANGLES = 3_000_000
_WHOLE = -1
"""In place of a side's middle vertex, where the side is not halved."""


def flatten_mesh(name: str, mesh: Mesh, systems: TableSystems) -> tuple[Complexes, Complexes, Ints, Floats]:
    """Return the vertices in the source and in the target, the triangles, and the losses in metres at trial points."""
    source_plane, target_plane = systems.planes
    unit = systems.target.metres_per_unit if systems.target else 1.0

    def to_source(on_plane: Complexes) -> Complexes:
        return convert_positions(on_plane, source_plane, systems.source)

    def to_target(on_plane: Complexes) -> Complexes:
        return convert_positions(mesh.forward_without_limit(on_plane), target_plane, systems.target)

    def losses_at_middles(corners: Ints) -> Floats:
        middles = convert_positions(points[corners].mean(axis=1), systems.source, source_plane)
        return np.abs(to_target(middles) - targets[corners].mean(axis=1)) * unit

    plane_points, triangles = mesh.points, mesh.triangles
    points = to_source(plane_points)
    targets = convert_positions(mesh.targets(), target_plane, systems.target)
    while True:
        topology = Topology(triangles)
        side_losses = losses_at_middles(topology.sides)
        is_halved = side_losses > _SIDE_LOSS
        if not is_halved.any():
            return points, targets, triangles, np.concatenate([side_losses, losses_at_middles(triangles)])
        if len(triangles) > _MAX_TRIANGLES:
            raise UsageError(
                "{table} is too curved to stand alone within 1 mm: export it with its pipeline",
                code="cannot-export",
                table=name,
            )
        middle_of_side = np.where(is_halved, len(points) + np.cumsum(is_halved) - 1, _WHOLE)
        added = plane_points[topology.sides[is_halved]].mean(axis=1)
        plane_points = np.r_[plane_points, added]
        points = np.r_[points, to_source(added)]
        targets = np.r_[targets, to_target(added)]
        triangles = _split_triangles(plane_points, triangles, middle_of_side[topology.sides_of_triangle])


def _split_triangles(points: Complexes, triangles: Ints, middles: Ints) -> Ints:
    """Return the triangles, cut at the middles of their halved sides, the longest side first.

    For each corner of each triangle, `middles` has the new vertex on the opposite side, or `_WHOLE`.
    """
    finished = []
    while len(triangles):
        is_whole = (middles == _WHOLE).all(axis=1)
        finished.append(triangles[is_whole])
        triangles, middles = triangles[~is_whole], middles[~is_whole]

        # Turn each triangle so that its first corner faces the side to be cut.
        lengths = np.abs(points[np.roll(triangles, 1, axis=1)] - points[np.roll(triangles, 2, axis=1)])
        first_corner = np.where(middles == _WHOLE, 0, lengths).argmax(axis=1)
        order = (first_corner[:, None] + np.arange(3)) % 3
        apex, left, right = np.take_along_axis(triangles, order, 1).T
        middle, on_right, on_left = np.take_along_axis(middles, order, 1).T

        whole = np.full(len(apex), _WHOLE)
        triangles = np.r_[np.c_[apex, left, middle], np.c_[apex, middle, right]]
        middles = np.r_[np.c_[whole, whole, on_left], np.c_[whole, on_right, whole]]
    return np.concatenate(finished)
