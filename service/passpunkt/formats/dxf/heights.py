"""Change a drawing's heights. An entity whose Z is zero throughout has none, and stays."""

from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np
from ezdxf.math import Vec3

from passpunkt.core.geometry import Shapes
from passpunkt.core.notes import Note, counted
from passpunkt.formats.dxf import vertices
from passpunkt.formats.dxf.blocks import box_of
from passpunkt.job import Layer
from passpunkt.kernels import vertex_flags

_LEVEL = 0.001
"""By which the change may vary across an entity that is lifted as a whole, without a note."""
Spot = tuple[Vec3, Callable[[float], object] | None]
"""A position in world coordinates, and how to give it a new height. Without that it only shows the variation."""


def _own_heights(entity: Any) -> list[Spot]:
    """Of the kinds whose every position has a height of its own."""
    holders = [(entity.dxf, name) for name in vertices.IN_WORLD.get(entity.dxftype(), ()) if entity.dxf.hasattr(name)]
    if entity.dxftype() == "POLYLINE" and not entity.is_2d_polyline:
        holders = [(vertex.dxf, "location") for vertex in entity.vertices if not vertex.is_face_record]

    def put(holder: Any, name: str, height: float) -> None:
        holder.set(name, Vec3(holder.get(name)).replace(z=height))

    return [(Vec3(holder.get(name)), partial(put, holder, name)) for holder, name in holders]


def _as_a_whole(entity: Any) -> list[Spot]:
    if entity.dxftype() in ("INSERT", "TEXT", "ATTDEF", "SHAPE"):
        corners = [entity.ocs().to_wcs(entity.dxf.insert)]
    elif entity.dxftype() in ("SPLINE", "HELIX"):
        corners = list(map(Vec3, [*entity.control_points, *entity.fit_points]))
    else:
        corners = [box.center, box.extmin, box.extmax] if (box := box_of([entity])).has_data else []
    return [
        (corner, None if number else lambda height: entity.translate(0, 0, height - corners[0].z))
        for number, corner in enumerate(corners)
    ]


def change_heights(entities: list[Any], layer: Layer, name_of: Callable[[Any], str]) -> None:
    """Call it before the positions move."""
    found = [(entity, _own_heights(entity) or _as_a_whole(entity)) for entity in entities]
    found = [(entity, own) for entity, own in found if any(abs(point.z) > 1e-9 for point, _ in own)]
    if not found or layer.route is None:
        return
    layer.route.refuse_heights("the drawing")
    if not layer.changes_heights:
        return
    x, y, z = np.array([point.xyz for _, own in found for point, _ in own]).T.copy()
    bounds = np.cumsum([0, *(len(own) for _, own in found)])
    shapes = Shapes(np.full(len(x), vertex_flags.POINT, np.uint8), bounds, lambda row: name_of(found[row][0]))
    new = layer.lift(x, y, z, shapes)
    for put, height in zip((put for _, own in found for _, put in own), new.tolist(), strict=True):
        if put:
            put(height)
    rigid = [own[-1][1] is None for _, own in found]
    if tilted := int((np.ptp(shapes.ranges(new - z), axis=1)[rigid] > _LEVEL).sum()):
        layer.job.note(
            Note(
                "{entities} rose as a whole, though the change of height varies across them",
                code="heights-rigid",
                entities=counted(tilted, "object"),
            )
        )
    layer.job.note(
        Note(
            "texts, attributes, thicknesses and the content of blocks keep their heights, and so do the {flat} whose Z "
            "is zero throughout",
            code="heights-stay",
            flat=counted(len(entities) - len(found), "object"),
        )
    )
