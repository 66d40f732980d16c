"""Change a drawing's heights. An entity whose Z is zero throughout has no heights, and stays as it is."""

from collections.abc import Callable, Iterator, Sequence
from functools import partial
from typing import NamedTuple

import numpy as np
from ezdxf.entities import DXFGraphic, Insert, Polyline, Spline
from ezdxf.entities.dxfns import DXFNamespace
from ezdxf.math import Vec3

from passpunkt.core.arrays import Floats
from passpunkt.core.geometry import Shapes
from passpunkt.core.notes import Note, WarningNote, counted
from passpunkt.formats.dxf import vertices
from passpunkt.formats.dxf.blocks import bounding_box
from passpunkt.formats.dxf.entities import describe_entity
from passpunkt.formats.dxf.units import height_units, vertical_scale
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
    """The points of an entity or attribute that has heights."""

    owner: DXFGraphic
    """The entity itself, or the insert that the attribute belongs to."""
    points: list[_HeightPoint]

    @property
    def has_check_points(self) -> bool:
        """Whether it is raised as a whole, and has further points that show how the change varies."""
        return self.points[-1].set_height is None


def has_heights(entities: Sequence[DXFGraphic]) -> bool:
    """Return whether any entity has a Z that is not zero."""
    return next(_find_heights(entities), None) is not None


def change_heights(entities: Sequence[DXFGraphic], layer: Layer) -> None:
    """Transform the heights of entities, and note what keeps its height. Call it before the positions move."""
    with_heights = list(_find_heights(entities))
    if not with_heights:
        layer.job.note(WarningNote("the drawing's Z is zero throughout, so no height was changed", code="no-heights"))
        return

    x, y, old_heights, shapes = _collect_heights(with_heights, layer)
    new_heights = layer.transform_heights(x, y, old_heights, shapes)
    # The entities are scaled in height when they move, which brings these into the result's unit.
    new_z = new_heights * layer.planned_route.height_units[1] / height_units(layer).new / vertical_scale(layer)
    points = [point for entry in with_heights for point in entry.points]
    for point, height in zip(points, new_z.tolist(), strict=True):
        if point.set_height:
            point.set_height(height)

    _note_uneven_changes(with_heights, shapes.height_ranges(new_heights - old_heights), layer)
    flat_count = sum(1 for _ in _with_attributes(entities)) - len(with_heights)
    layer.job.note(
        Note(
            "heights in the wording of texts, thicknesses and the content of blocks stay as they are, and so does any "
            "object whose Z is zero throughout ({flat:,})",
            code="heights-stay",
            flat=flat_count,
        )
    )


def find_bad_heights(entities: Sequence[DXFGraphic], layer: Layer) -> dict[DXFGraphic, Note]:
    """Return the entities for which `change_heights` would fail the job, each with its place and the cause."""
    with_heights = list(_find_heights(entities))
    if not with_heights:
        return {}
    x, y, heights, shapes = _collect_heights(with_heights, layer)
    return {with_heights[index].owner: cause for index, cause in layer.find_bad_features(x, y, shapes, heights).items()}


def _collect_heights(with_heights: list[_EntityHeights], layer: Layer) -> tuple[Floats, Floats, Floats, Shapes]:
    """Return x, y and the height of all points, in the unit in which the route takes heights, and their shapes."""
    x, y, z = np.array([point.position.xyz for entry in with_heights for point in entry.points]).T.copy()
    flags = np.full(len(x), vertex_flags.POINT, np.uint8)
    bounds = np.cumsum([0, *(len(entry.points) for entry in with_heights)])
    shapes = Shapes(flags, bounds, lambda index: describe_entity(with_heights[index].owner))
    return x, y, z * (height_units(layer).given / layer.planned_route.height_units[0]), shapes


def _with_attributes(entities: Sequence[DXFGraphic]) -> Iterator[tuple[DXFGraphic, DXFGraphic]]:
    """Yield each entity and each attribute of an insert, together with the entity of model space that it is part of."""
    for entity in entities:
        yield entity, entity
        if isinstance(entity, Insert):
            for attribute in entity.attribs:
                yield attribute, entity


def _find_heights(entities: Sequence[DXFGraphic]) -> Iterator[_EntityHeights]:
    """Yield the entities and attributes whose Z is not zero throughout, each with its points."""
    for entity, owner in _with_attributes(entities):
        vertices.normalise_points(entity)
        points = _independent_points(entity) or _rigid_points(entity)
        if any(abs(point.position.z) > _ZERO_HEIGHT for point in points):
            yield _EntityHeights(owner, points)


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
        if isinstance(entity, Insert):
            # Its attributes have heights of their own, and `translate` would raise them a second time.
            entity.dxf.insert = entity.ocs().from_wcs(first.replace(z=height))
        else:
            entity.translate(0, 0, height - first.z)

    return [_HeightPoint(first, raise_to), *(_HeightPoint(position, None) for position in others)]


def _representative_positions(entity: DXFGraphic) -> list[Vec3]:
    """Return an entity's insertion point, or else its defining points, or else the middle and ends of its box."""
    if entity.dxftype() in ("INSERT", "TEXT", "ATTRIB", "ATTDEF", "SHAPE"):
        return [entity.ocs().to_wcs(entity.dxf.insert)]
    if isinstance(entity, Spline):
        return [Vec3(point) for point in (*entity.control_points, *entity.fit_points)]
    box = bounding_box([entity])
    return [box.center, box.extmin, box.extmax] if box.has_data else []


def _note_uneven_changes(with_heights: list[_EntityHeights], change_ranges: Floats, layer: Layer) -> None:
    """Warn of entities that rose as a whole where they should have tilted.

    `change_ranges` has a row of the least and the greatest change for each entity.
    """
    has_check_points = [entry.has_check_points for entry in with_heights]
    uneven = np.flatnonzero((np.ptp(change_ranges, axis=1) > _SILENT_VARIATION) & has_check_points)
    if len(uneven):
        layer.job.note(
            WarningNote(
                "{entities} rose as a whole, though the change of height varies across them; the first is {first}",
                code="heights-rigid",
                entities=counted(len(uneven), "object"),
                first=describe_entity(with_heights[uneven[0]].owner),
            )
        )
