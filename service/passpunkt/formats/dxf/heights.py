"""Change a drawing's heights. An entity whose Z is zero throughout has no heights, and stays as it is."""

from collections.abc import Callable, Sequence
from functools import partial
from typing import NamedTuple

import numpy as np
from ezdxf.entities import DXFGraphic, Polyline, Spline
from ezdxf.entities.dxfns import DXFNamespace
from ezdxf.math import Vec3

from passpunkt.core.arrays import Floats
from passpunkt.core.geometry import Shapes
from passpunkt.core.notes import Note, counted
from passpunkt.formats.dxf import vertices
from passpunkt.formats.dxf.blocks import bounding_box
from passpunkt.formats.dxf.entities import describe_entity
from passpunkt.job import Layer
from passpunkt.kernels import vertex_flags

_SILENT_VARIATION = 0.001
"""By how much the change may vary across an entity that is raised as a whole, without a note. Our own choice."""
_ZERO_HEIGHT = 1e-9
"""A Z up to this size is zero, but for rounding."""


class _HeightPoint(NamedTuple):
    """A point of an entity at which the new height is computed."""

    position: Vec3
    """In world coordinates."""
    set_height: Callable[[float], object] | None
    """Stores the new height. A point without it only shows how the change varies across its entity."""


class _EntityHeights(NamedTuple):
    """An entity that has heights, and its points."""

    entity: DXFGraphic
    points: list[_HeightPoint]

    @property
    def has_check_points(self) -> bool:
        """Whether it is raised as a whole, and has further points that show how the change varies."""
        return self.points[-1].set_height is None


def change_heights(entities: Sequence[DXFGraphic], layer: Layer) -> None:
    """Transform the heights of entities, and note what keeps its height. Call it before the positions move."""
    with_heights = _find_heights(entities)
    if not with_heights or layer.route is None:
        return
    layer.route.refuse_if_heights_unreachable("the drawing")
    if not layer.changes_heights:
        return

    points = [point for entry in with_heights for point in entry.points]
    x, y, old_heights = np.array([point.position.xyz for point in points]).T.copy()
    flags = np.full(len(points), vertex_flags.POINT, np.uint8)
    bounds = np.cumsum([0, *(len(entry.points) for entry in with_heights)])
    shapes = Shapes(flags, bounds, lambda index: describe_entity(with_heights[index].entity))
    new_heights = layer.transform_heights(x, y, old_heights, shapes)
    for point, height in zip(points, new_heights.tolist(), strict=True):
        if point.set_height:
            point.set_height(height)

    _note_uneven_changes(with_heights, shapes.height_ranges(new_heights - old_heights), layer)
    layer.job.note(
        Note(
            "texts, attributes, thicknesses and the content of blocks keep their heights, and so do the {flat} whose Z "
            "is zero throughout",
            code="heights-stay",
            flat=counted(len(entities) - len(with_heights), "object"),
        )
    )


def _find_heights(entities: Sequence[DXFGraphic]) -> list[_EntityHeights]:
    """Return the entities whose Z is not zero throughout, each with its points."""
    with_heights = []
    for entity in entities:
        points = _independent_points(entity) or _rigid_points(entity)
        if any(abs(point.position.z) > _ZERO_HEIGHT for point in points):
            with_heights.append(_EntityHeights(entity, points))
    return with_heights


def _independent_points(entity: DXFGraphic) -> list[_HeightPoint]:
    """Return the points of an entity in which each has a height of its own. Any other entity gives none."""
    if isinstance(entity, Polyline) and not entity.is_2d_polyline:
        return [_attribute_point(vertex.dxf, "location") for vertex in entity.vertices if not vertex.is_face_record]
    names = vertices.WORLD_ATTRIBUTES.get(entity.dxftype(), ())
    return [_attribute_point(entity.dxf, name) for name in names if entity.dxf.hasattr(name)]


def _attribute_point(attributes: DXFNamespace, name: str) -> _HeightPoint:
    return _HeightPoint(Vec3(attributes.get(name)), partial(_set_attribute_height, attributes, name))


def _set_attribute_height(attributes: DXFNamespace, name: str, height: float) -> None:
    attributes.set(name, Vec3(attributes.get(name)).replace(z=height))


def _rigid_points(entity: DXFGraphic) -> list[_HeightPoint]:
    """Return the points of an entity that can only be raised as a whole. The first one decides by how much."""
    positions = _representative_positions(entity)
    if not positions:
        return []
    first, *others = positions

    def raise_to(height: float) -> None:
        entity.translate(0, 0, height - first.z)

    return [_HeightPoint(first, raise_to), *(_HeightPoint(position, None) for position in others)]


def _representative_positions(entity: DXFGraphic) -> list[Vec3]:
    """Return an entity's insertion point, or else its defining points, or else the middle and ends of its box."""
    if entity.dxftype() in ("INSERT", "TEXT", "ATTDEF", "SHAPE"):
        return [entity.ocs().to_wcs(entity.dxf.insert)]
    if isinstance(entity, Spline):
        return [Vec3(point) for point in (*entity.control_points, *entity.fit_points)]
    box = bounding_box([entity])
    return [box.center, box.extmin, box.extmax] if box.has_data else []


def _note_uneven_changes(with_heights: list[_EntityHeights], change_ranges: Floats, layer: Layer) -> None:
    """Note entities that rose as a whole where they should have tilted.

    `change_ranges` has a row of the least and the greatest change for each entity.
    """
    has_check_points = [entry.has_check_points for entry in with_heights]
    variations = np.ptp(change_ranges, axis=1)[has_check_points]
    uneven_count = int((variations > _SILENT_VARIATION).sum())
    if uneven_count:
        layer.job.note(
            Note(
                "{entities} rose as a whole, though the change of height varies across them",
                code="heights-rigid",
                entities=counted(uneven_count, "object"),
            )
        )
