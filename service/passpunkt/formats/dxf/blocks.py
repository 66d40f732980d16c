"""The extents of entities and of block definitions."""

from collections.abc import Sequence

from ezdxf import bbox
from ezdxf.entities import DXFGraphic, Insert
from ezdxf.math import BoundingBox, Vec3

from passpunkt.core.errors import LimitError
from passpunkt.formats.dxf import vertices

_MAX_NESTING = 200
"""Levels of blocks within blocks. Our own choice, well inside Python's limit on recursion."""
_MEASURED_BY_POINTS = ("SPLINE", "HELIX", "MULTILEADER", "MLEADER", "SHAPE")
"""To draw entities of these types costs more than their size warrants, or cannot be done."""
_NOT_MEASURED_DIRECTLY = ("INSERT", "ATTDEF", *vertices.DIMENSION_TYPES)
"""In a block. An insert is measured by its own block, and the others are left out."""


def bounding_box(entities: Sequence[DXFGraphic]) -> BoundingBox:
    """Return the box round the entities as they are drawn. For a few types their defining points stand in."""
    box = bbox.extents([entity for entity in entities if entity.dxftype() not in _MEASURED_BY_POINTS], fast=True)
    collector = vertices.PositionCollector()
    for entity in entities:
        if entity.dxftype() in _MEASURED_BY_POINTS:
            vertices.visit(entity, collector.add)
    box.extend([Vec3(position.real, position.imag) for position in collector.positions])
    return box


class BlockExtents:
    """The boxes of a drawing's block definitions. Each is measured once, so nesting cannot multiply the work."""

    def __init__(self) -> None:
        self._corners_by_name: dict[str, list[Vec3]] = {}
        """In each block's own coordinates."""

    def corners(self, insert: Insert, depth: int = 0) -> list[Vec3]:
        """Return the four corners of the box round what an insert shows, where the insert puts them.

        An empty block has none, and neither has an external reference. `depth` counts the blocks round the insert.
        """
        if depth > _MAX_NESTING:
            raise LimitError(
                "the blocks are nested too deep: over {most} levels", code="limit-depth", most=_MAX_NESTING
            )
        name = insert.dxf.name
        if name not in self._corners_by_name:
            # A block that holds itself finds this entry, which ends the recursion.
            self._corners_by_name[name] = []
            self._corners_by_name[name] = self._measure_block(insert, depth)
        if not self._corners_by_name[name]:
            return []
        return list(insert.matrix44().transform_vertices(self._corners_by_name[name]))

    def _measure_block(self, insert: Insert, depth: int) -> list[Vec3]:
        """Return the corners of the box round an insert's block, in the block's own coordinates."""
        content = [entity for entity in insert.block() or () if entity.dxftype() in vertices.MOVABLE_TYPES]
        box = bounding_box([entity for entity in content if entity.dxftype() not in _NOT_MEASURED_DIRECTLY])
        for entity in content:
            if isinstance(entity, Insert):
                box.extend(self.corners(entity, depth + 1))
        if not box.has_data:
            return []
        return [Vec3(corner) for corner in box.rect_vertices()]
