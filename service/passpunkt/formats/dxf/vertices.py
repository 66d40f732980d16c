"""The positions that define each kind of entity.

`visit` calls a visitor with each of them as x + iy in world coordinates, and stores what the visitor returns. So the
same code first collects the positions and later sets them. Heights are never changed here.

Many entities store their points in an object coordinate system (OCS): a plane that is given by its normal, the
entity's `extrusion`. That plane is mirrored if the normal points down.
"""

import cmath
import math
from collections.abc import Callable, Iterable, Sequence
from typing import Any

from ezdxf.entities import (
    Arc,
    Dimension,
    DXFGraphic,
    Ellipse,
    Insert,
    Leader,
    LWPolyline,
    Mesh,
    MLine,
    MPolygon,
    MultiLeader,
    Polyline,
    Spline,
    Text,
)
from ezdxf.entities.boundary_paths import ArcEdge, EdgePath, EllipseEdge, LineEdge, PolylinePath, SplineEdge
from ezdxf.entities.dxfns import DXFNamespace
from ezdxf.entities.polygon import DXFPolygon
from ezdxf.lldxf.const import BOUNDARY_PATH_EXTERNAL
from ezdxf.math import Matrix44, UVec, Vec2, Vec3
from ezdxf.math.transformtools import OCSTransform

from passpunkt.kernels import vertex_flags

Visitor = Callable[[complex, int], complex]
"""Takes a position and its `vertex_flags`, and returns the position to store."""

WORLD_ATTRIBUTES: dict[str, tuple[str, ...]] = {
    "LINE": ("start", "end"),
    "3DFACE": ("vtx0", "vtx1", "vtx2", "vtx3"),
    "POINT": ("location",),
    "LIGHT": ("location",),
    "RAY": ("start",),
    "XLINE": ("start",),
    "MTEXT": ("insert",),
    "TOLERANCE": ("insert",),
    "IMAGE": ("insert",),
    "WIPEOUT": ("insert",),
}
"""The types of entity that a few points in world coordinates define, with the attributes that hold those."""
_OCS_ATTRIBUTES: dict[str, tuple[str, ...]] = {
    "CIRCLE": ("center",),
    "SOLID": ("vtx0", "vtx1", "vtx3", "vtx2"),
    "TRACE": ("vtx0", "vtx1", "vtx3", "vtx2"),
    "SHAPE": ("insert",),
    "PDFUNDERLAY": ("insert",),
    "DWFUNDERLAY": ("insert",),
    "DGNUNDERLAY": ("insert",),
}
"""The same for points in the entity's OCS. The corners of a solid are listed in the order of its outline."""
DIMENSION_TYPES = ("DIMENSION", "ARC_DIMENSION", "LARGE_RADIAL_DIMENSION")
_TEXT_TYPES = ("TEXT", "ATTRIB", "ATTDEF")
_MAX_TILT = 1e-12
"""Radians. A plane that is tilted less than this is horizontal, but for rounding."""
_MIN_CHORD_SHARE = 0.1
"""An arc whose ends are closer than this share of its length is placed by its start alone. Our own choice."""
_MIN_CHORD = 1e-6
"""Drawing units. Ends that are closer than this coincide."""
_BASELINE = 1e3
"""Drawing units over which the scale and rotation of a similarity are measured."""


def is_horizontal(entity: DXFGraphic) -> bool:
    """Return whether the entity's plane is parallel to the map. It may be mirrored."""
    if not entity.dxf.is_supported("extrusion"):
        return True
    normal = Vec3(entity.dxf.get("extrusion", (0, 0, 1)))
    return abs(normal.x) + abs(normal.y) < _MAX_TILT * abs(normal.z)


def _ocs_visitor(entity: DXFGraphic, visitor: Visitor, elevation: float) -> Visitor:
    """Return a visitor for positions in the entity's OCS, which passes them to `visitor` in world coordinates."""
    ocs = entity.ocs()
    can_be_set = is_horizontal(entity)

    def visit_in_world(position: complex, flags: int) -> complex:
        in_world = ocs.to_wcs(Vec3(position.real, position.imag, elevation))
        new = visitor(complex(in_world.x, in_world.y), flags)
        if not can_be_set:
            # In a tilted plane a position cannot be set freely. It stays where the entity's similarity put it.
            return position
        in_ocs = ocs.from_wcs(Vec3(new.real, new.imag, in_world.z))
        return complex(in_ocs.x, in_ocs.y)

    return visit_in_world


def _visit_point(point: UVec, visitor: Visitor, flags: int = vertex_flags.POINT) -> Vec3:
    """Return the point with the visitor's x and y, and with its own height."""
    old = Vec3(point)
    new = visitor(complex(old.x, old.y), flags)
    return Vec3(new.real, new.imag, old.z)


def _visit_line(points: Iterable[UVec], visitor: Visitor) -> list[Vec3]:
    """Visit the points of an open line, and return the new ones."""
    new_points = []
    flags = vertex_flags.LINE
    for point in points:
        new_points.append(_visit_point(point, visitor, flags))
        flags = vertex_flags.CONTINUATION
    return new_points


def _visit_attributes(
    entity: DXFGraphic, names: Sequence[str], visitor: Visitor, *, in_ocs: bool, as_line: bool
) -> None:
    """Visit the points in those of the named attributes that the entity has, or else the first one's default.

    With `as_line`, several points are flagged as one line. Otherwise each is a point of its own.
    """
    present = [name for name in names if entity.dxf.hasattr(name)] or [names[0]]
    if as_line and len(present) > 1:
        flags = vertex_flags.LINE
        later_flags = vertex_flags.CONTINUATION
    else:
        flags = later_flags = vertex_flags.POINT
    for name in present:
        point = Vec3(entity.dxf.get_default(name) or (0, 0, 0))
        point_visitor = _ocs_visitor(entity, visitor, point.z) if in_ocs else visitor
        entity.dxf.set(name, _visit_point(point, point_visitor, flags))
        flags = later_flags


def normalise_points(entity: DXFGraphic) -> None:
    """Make sure that each point which `visit` meets in the entity is a position on the map.

    Writers fill the points that a text or a dimension does not use with zeros, and those are no positions.
    """
    entity_type = entity.dxftype()
    if entity_type in _TEXT_TYPES:
        _fill_unused_text_point(entity.dxf)
    elif entity_type in DIMENSION_TYPES:
        _discard_unused_dimension_points(entity.dxf)
    elif isinstance(entity, MPolygon):
        _apply_offset_vector(entity)
    elif isinstance(entity, Insert):
        for attribute in entity.attribs:
            normalise_points(attribute)


def _fill_unused_text_point(text: DXFNamespace) -> None:
    """Copy the point by which a text is placed to its other point, if that one is missing or zero."""
    is_aligned = text.halign or text.valign
    if not text.hasattr("align_point") or (Vec2(text.align_point).is_null and not is_aligned):
        text.align_point = text.insert
    elif is_aligned and Vec2(text.insert).is_null:
        text.insert = text.align_point


def _discard_unused_dimension_points(dimension: DXFNamespace) -> None:
    for name in ("defpoint2", "defpoint3", "defpoint4", "defpoint5", "insert", "text_midpoint"):
        if dimension.hasattr(name) and Vec2(dimension.get(name)).is_null:
            dimension.discard(name)


def _apply_offset_vector(polygon: MPolygon) -> None:
    """Add to an MPOLYGON's corners the offset from which they count, and set that offset to zero."""
    offset = Vec3(polygon.dxf.get("offset_vector", (0, 0)))
    if not offset.is_null:
        polygon.paths.transform(OCSTransform(Vec3(0, 0, 1), Matrix44.translate(offset.x, offset.y, 0)))
        polygon.dxf.offset_vector = (0, 0)


def _visit_curve_ends(
    start: Vec2 | Vec3, end: Vec2 | Vec3, length: float, visitor: Visitor
) -> Callable[[Vec3], complex]:
    """Visit the two ends of a curve, and return the similarity that takes both to their new positions.

    Ends that lie close together fix no scale and no rotation. The similarity is then the shift of the start.
    """
    old_start = complex(start.x, start.y)
    old_end = complex(end.x, end.y)
    new_start = visitor(old_start, vertex_flags.LINE)
    new_end = visitor(old_end, vertex_flags.CONTINUATION)
    factor: complex = 1
    if abs(old_end - old_start) > max(_MIN_CHORD_SHARE * length, _MIN_CHORD):
        factor = (new_end - new_start) / (old_end - old_start)
    return lambda point: new_start + (complex(point.x, point.y) - old_start) * factor


def _visit_arc_shape(arc: DXFNamespace | ArcEdge, visitor: Visitor) -> None:
    """Visit the ends of a circular arc, and fit the arc to them. It is an ARC's attributes, or an edge of a hatch."""
    centre = Vec3(arc.center)
    start = centre + Vec3.from_deg_angle(arc.start_angle, arc.radius)
    end = centre + Vec3.from_deg_angle(arc.end_angle, arc.radius)
    span = (arc.end_angle - arc.start_angle) % 360 or 360
    similarity = _visit_curve_ends(start, end, math.radians(span) * arc.radius, visitor)

    new_centre = similarity(centre)
    factor = (similarity(centre + Vec3(_BASELINE, 0)) - new_centre) / _BASELINE
    rotation = math.degrees(cmath.phase(factor))
    # An entity holds a Vec3, and an edge a Vec2.
    arc.center = type(arc.center)((new_centre.real, new_centre.imag, centre.z))
    arc.radius *= abs(factor)
    arc.start_angle += rotation
    arc.end_angle += rotation


def _visit_ellipse_shape(
    ellipse: DXFNamespace | EllipseEdge, start: Vec2 | Vec3, end: Vec2 | Vec3, visitor: Visitor, *, can_be_set: bool
) -> None:
    """Visit the ends of an elliptic arc, and fit the arc to them. It is an ELLIPSE's attributes, or a hatch's edge."""
    centre = Vec3(ellipse.center)
    axis = Vec3(ellipse.major_axis)
    similarity = _visit_curve_ends(start, end, math.tau * axis.magnitude, visitor)
    if can_be_set:
        new_centre = similarity(centre)
        new_axis = similarity(centre + axis) - new_centre
        ellipse.center = type(ellipse.center)((new_centre.real, new_centre.imag, centre.z))
        ellipse.major_axis = type(ellipse.major_axis)((new_axis.real, new_axis.imag, axis.z))


def _visit_bulged_line(
    points: Sequence[UVec], bulges: Sequence[float], visitor: Visitor, first_flags: int
) -> list[Vec3]:
    """Visit the corners of a polyline whose sides may be arcs, and return the new corners.

    `first_flags` says whether it is an open line, an outer ring or a hole. A ring's first corner is visited again at
    its end. The middle of each arc is visited too, for areas and outlines, but the bulge itself stays.
    """
    corners = [Vec3(point) for point in points]
    if corners and first_flags != vertex_flags.LINE:
        corners.append(corners[0])
    new_corners = []
    flags = first_flags
    for index, corner in enumerate(corners):
        new_corners.append(_visit_point(corner, visitor, flags))
        flags = vertex_flags.CONTINUATION
        if index + 1 < len(corners) and bulges[index]:
            # A bulge is the height of the arc over half its chord, positive for an arc that runs anticlockwise.
            chord = corners[index + 1] - corner
            arc_middle = corner + chord / 2 - chord.orthogonal() * bulges[index] / 2
            _visit_point(arc_middle, visitor, vertex_flags.ARC_MIDDLE)
    return new_corners[: len(points)]


def _visit_arc(arc: Arc, visitor: Visitor) -> None:
    _visit_arc_shape(arc.dxf, _ocs_visitor(arc, visitor, arc.dxf.center.z))


def _visit_ellipse(ellipse: Ellipse, visitor: Visitor) -> None:
    _visit_ellipse_shape(
        ellipse.dxf, ellipse.start_point, ellipse.end_point, visitor, can_be_set=is_horizontal(ellipse)
    )


def _visit_lwpolyline(polyline: LWPolyline, visitor: Visitor) -> None:
    # A row has x, y, the widths at the start and the end of the side, and the bulge.
    rows = polyline.get_points("xyseb")
    corners = [row[:2] for row in rows]
    bulges = [row[4] for row in rows]
    visitor = _ocs_visitor(polyline, visitor, polyline.dxf.elevation)
    first_flags = vertex_flags.OUTER_RING if polyline.closed else vertex_flags.LINE
    new_corners = _visit_bulged_line(corners, bulges, visitor, first_flags)
    polyline.set_points([(new.x, new.y, *row[2:]) for new, row in zip(new_corners, rows, strict=True)], "xyseb")


def _visit_polyline(polyline: Polyline, visitor: Visitor) -> None:
    """Visit a POLYLINE, which may also be a mesh. The face records of a mesh hold no positions."""
    vertices = [vertex.dxf for vertex in polyline.vertices if not vertex.is_face_record]
    if polyline.is_2d_polyline:
        visitor = _ocs_visitor(polyline, visitor, Vec3(polyline.dxf.elevation).z)
    is_ring = polyline.is_closed and (polyline.is_2d_polyline or polyline.is_3d_polyline)
    corners = [vertex.location for vertex in vertices]
    bulges = [vertex.bulge for vertex in vertices]
    new_corners = _visit_bulged_line(
        corners, bulges, visitor, vertex_flags.OUTER_RING if is_ring else vertex_flags.LINE
    )
    for vertex, new in zip(vertices, new_corners, strict=True):
        vertex.location = new


def _visit_hatch(hatch: DXFPolygon, visitor: Visitor) -> None:
    """Visit the boundary paths of a HATCH or an MPOLYGON."""
    visitor = _ocs_visitor(hatch, visitor, Vec3(hatch.dxf.elevation).z)
    for index, path in enumerate(hatch.paths):
        if isinstance(path, PolylinePath):
            is_outer = index == 0 or path.path_type_flags & BOUNDARY_PATH_EXTERNAL
            _visit_polyline_path(path, visitor, vertex_flags.OUTER_RING if is_outer else vertex_flags.HOLE)
        elif isinstance(path, EdgePath):
            _visit_edge_path(path, visitor)


def _visit_polyline_path(path: PolylinePath, visitor: Visitor, first_flags: int) -> None:
    corners = [vertex[:2] for vertex in path.vertices]
    bulges = [vertex[2] for vertex in path.vertices]
    new_corners = _visit_bulged_line(corners, bulges, visitor, first_flags)
    path.vertices = [(new.x, new.y, bulge) for new, bulge in zip(new_corners, bulges, strict=True)]


def _visit_edge_path(path: EdgePath, visitor: Visitor) -> None:
    for edge in path.edges:
        if isinstance(edge, ArcEdge):
            _visit_arc_shape(edge, visitor)
        elif isinstance(edge, EllipseEdge):
            _visit_ellipse_shape(edge, edge.start_point, edge.end_point, visitor, can_be_set=True)
        elif isinstance(edge, SplineEdge):
            edge.control_points = Vec2.list(_visit_line(edge.control_points, visitor))
            edge.fit_points = Vec2.list(_visit_line(edge.fit_points, visitor))
        elif isinstance(edge, LineEdge):
            edge.start, edge.end = Vec2.list(_visit_line([edge.start, edge.end], visitor))


def _visit_spline(spline: Spline, visitor: Visitor) -> None:
    spline.control_points = _visit_line(spline.control_points, visitor)
    spline.fit_points = _visit_line(spline.fit_points, visitor)


def _visit_vertex_list(entity: Leader | Mesh, visitor: Visitor) -> None:
    entity.vertices = _visit_line(entity.vertices, visitor)


def _visit_multiline(multiline: MLine, visitor: Visitor) -> None:
    new_locations = _visit_line(multiline.get_locations(), visitor)
    for vertex, new in zip(multiline.vertices, new_locations, strict=True):
        vertex.location = new


def _visit_multileader(multileader: MultiLeader, visitor: Visitor) -> None:
    context = multileader.context
    for leader in context.leaders:
        for line in leader.lines:
            line.vertices = _visit_line(line.vertices, visitor)
    context.base_point = _visit_point(context.base_point, visitor)


def _visit_dimension(dimension: Dimension, visitor: Visitor) -> None:
    """Visit a dimension's definition points, and the lines and points of the block that draws it."""
    names = ("defpoint2", "defpoint3", "defpoint4", "defpoint")
    _visit_attributes(dimension, names, visitor, in_ocs=False, as_line=False)
    for entity in dimension.get_geometry_block() or ():
        if entity.dxftype() in ("LINE", "POINT"):
            visit(entity, visitor)


def _visit_text(text: Text, visitor: Visitor) -> None:
    is_aligned = text.dxf.halign or text.dxf.valign
    names = ("align_point", "insert") if is_aligned else ("insert",)
    _visit_attributes(text, names, visitor, in_ocs=True, as_line=False)


def _visit_insert(insert: Insert, visitor: Visitor) -> None:
    _visit_attributes(insert, ("insert",), visitor, in_ocs=True, as_line=False)
    for attribute in insert.attribs:
        visit(attribute, visitor)


_VISIT_BY_TYPE: dict[str, Callable[[Any, Visitor], None]] = {
    "ARC": _visit_arc,
    "ELLIPSE": _visit_ellipse,
    "LWPOLYLINE": _visit_lwpolyline,
    "POLYLINE": _visit_polyline,
    "MLINE": _visit_multiline,
    "INSERT": _visit_insert,
    "HATCH": _visit_hatch,
    "MPOLYGON": _visit_hatch,
    "SPLINE": _visit_spline,
    "HELIX": _visit_spline,
    "LEADER": _visit_vertex_list,
    "MESH": _visit_vertex_list,
    "MULTILEADER": _visit_multileader,
    "MLEADER": _visit_multileader,
    **dict.fromkeys(DIMENSION_TYPES, _visit_dimension),
    **dict.fromkeys(_TEXT_TYPES, _visit_text),
}
MOVABLE_TYPES = frozenset([*_VISIT_BY_TYPE, *WORLD_ATTRIBUTES, *_OCS_ATTRIBUTES])


def visit(entity: DXFGraphic, visitor: Visitor) -> None:
    """Pass each position that defines an entity of a movable type to the visitor, and store what it returns."""
    entity_type = entity.dxftype()
    if entity_type in _VISIT_BY_TYPE:
        _VISIT_BY_TYPE[entity_type](entity, visitor)
    elif entity_type in WORLD_ATTRIBUTES:
        _visit_attributes(entity, WORLD_ATTRIBUTES[entity_type], visitor, in_ocs=False, as_line=True)
    else:
        _visit_attributes(entity, _OCS_ATTRIBUTES[entity_type], visitor, in_ocs=True, as_line=True)


class PositionCollector:
    """A visitor that keeps the positions and their flags, and changes none of them."""

    def __init__(self) -> None:
        self.positions: list[complex] = []
        self.flags: list[int] = []

    def add(self, position: complex, flags: int) -> complex:
        self.positions.append(position)
        self.flags.append(flags)
        return position
