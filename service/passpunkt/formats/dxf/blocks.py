"""The extents of block definitions. Each is measured once, so nesting cannot multiply the work."""

from typing import Any

from ezdxf import bbox
from ezdxf.math import BoundingBox, Vec3

from passpunkt.core.errors import LimitError
from passpunkt.formats.dxf import vertices

_DEEPEST = 200
_BY_THEIR_POINTS = ("SPLINE", "HELIX", "MULTILEADER", "MLEADER", "SHAPE")
"""To draw these costs more than their size warrants, or cannot be done."""


def box_of(entities: list[Any]) -> BoundingBox:
    box = bbox.extents([one for one in entities if one.dxftype() not in _BY_THEIR_POINTS], fast=True)
    found: list[Vec3] = []

    def record(z: complex, mark: int) -> complex:
        found.append(Vec3(z.real, z.imag))
        return z

    for entity in (one for one in entities if one.dxftype() in _BY_THEIR_POINTS):
        vertices.visit(entity, record)
    box.extend(found)
    return box


class Blocks:
    def __init__(self) -> None:
        self._corners: dict[str, list[Vec3]] = {}

    def corners(self, insert: Any, depth: int = 0) -> list[Vec3]:
        """Of what an insert shows; none for an empty block or an outer reference."""
        if depth > _DEEPEST:
            raise LimitError("the blocks are nested too deep: over {most} levels", code="limit-depth", most=_DEEPEST)
        if (name := insert.dxf.name) not in self._corners:
            self._corners[name] = []
            content = [one for one in insert.block() or () if one.dxftype() in vertices.KINDS]
            box = box_of([one for one in content if one.dxftype() not in ("INSERT", "ATTDEF", *vertices.DIMENSIONS)])
            for inner in (one for one in content if one.dxftype() == "INSERT"):
                box.extend(self.corners(inner, depth + 1))
            self._corners[name] = list(map(Vec3, box.rect_vertices())) if box.has_data else []
        return list(insert.matrix44().transform_vertices(self._corners[name])) if self._corners[name] else []
