"""The positions that define each kind of entity.

A visit calls `go` with each of them as x + iy in world coordinates, and stores what it returns. So the same code
first collects the positions and later sets them. Heights stay.
"""

import cmath
import math
from collections.abc import Callable
from typing import Any

from ezdxf.math import Matrix44, Vec2, Vec3
from ezdxf.math.transformtools import OCSTransform

from passpunkt.kernels import vertex_flags

Go = Callable[[complex, int], complex]
"""It is also told the position's mark."""

IN_WORLD = {"LINE": ("start", "end"), "3DFACE": ("vtx0", "vtx1", "vtx2", "vtx3")}
IN_WORLD |= dict.fromkeys(("POINT", "LIGHT"), ("location",)) | dict.fromkeys(("RAY", "XLINE"), ("start",))
IN_WORLD |= dict.fromkeys(("MTEXT", "TOLERANCE", "IMAGE", "WIPEOUT"), ("insert",))
_IN_PLANE = {"CIRCLE": ("center",)} | dict.fromkeys(("SOLID", "TRACE"), ("vtx0", "vtx1", "vtx3", "vtx2"))
_IN_PLANE |= dict.fromkeys(("SHAPE", "PDFUNDERLAY", "DWFUNDERLAY", "DGNUNDERLAY"), ("insert",))
DIMENSIONS = ("DIMENSION", "ARC_DIMENSION", "LARGE_RADIAL_DIMENSION")
_LEVEL = 1e-12
_CLOSING = 0.1
"""An arc whose ends are closer than this share of its length is placed by its start alone."""


def is_level(entity: Any) -> bool:
    normal = Vec3(entity.dxf.get("extrusion", (0, 0, 1)) if entity.dxf.is_supported("extrusion") else (0, 0, 1))
    return abs(normal.x) + abs(normal.y) < _LEVEL * abs(normal.z)


def _in_own_plane(entity: Any, go: Go, elevation: float = 0.0) -> Go:
    """Many entities count in a plane of their own, which is mirrored if its normal points down."""
    plane, level = entity.ocs(), is_level(entity)

    def go_there(z: complex, mark: int) -> complex:
        world = plane.to_wcs(Vec3(z.real, z.imag, elevation))
        new = go(complex(world.x, world.y), mark)
        own = plane.from_wcs(Vec3(new.real, new.imag, world.z))
        # In a tilted plane a position cannot be set freely, and stays where the similarity put it.
        return complex(own.x, own.y) if level else z

    return go_there


def _moved(point: Any, go: Go, mark: int = vertex_flags.POINT) -> Vec3:
    point = Vec3(point)
    new = go(complex(point.x, point.y), mark)
    return Vec3(new.real, new.imag, point.z)


def _line(points: Any, go: Go, closed: bool = False, ring: int = vertex_flags.OUTER) -> list[Vec3]:
    points, opening = list(points), ring if closed else vertex_flags.LINE
    moved = [_moved(point, go, vertex_flags.ONWARD if number else opening) for number, point in enumerate(points)]
    if closed and points:
        _moved(points[0], go, vertex_flags.ONWARD)
    return moved


def _attributes(entity: Any, names: tuple[str, ...], go: Go, own_plane: bool, apart: bool = False) -> None:
    present = [name for name in names if entity.dxf.hasattr(name)] or [names[0]]
    joined = len(present) > 1 and not apart
    for number, name in enumerate(present):
        point = Vec3(entity.dxf.get_default(name) or (0, 0, 0))
        mark = vertex_flags.POINT if not joined else vertex_flags.ONWARD if number else vertex_flags.LINE
        entity.dxf.set(name, _moved(point, _in_own_plane(entity, go, point.z) if own_plane else go, mark))


def drop_unused(entity: Any) -> None:
    """Writers fill the points that a text or a dimension does not use with zeros, which are no positions."""
    kind, dxf = entity.dxftype(), entity.dxf
    if kind in ("TEXT", "ATTRIB", "ATTDEF"):
        if not dxf.hasattr("align_point") or (Vec2(dxf.align_point).is_null and not (dxf.halign or dxf.valign)):
            dxf.align_point = dxf.insert
        elif (dxf.halign or dxf.valign) and Vec2(dxf.insert).is_null:
            dxf.insert = dxf.align_point
    elif kind in DIMENSIONS:
        for name in ("defpoint2", "defpoint3", "defpoint4", "defpoint5", "insert", "text_midpoint"):
            if dxf.hasattr(name) and Vec2(dxf.get(name)).is_null:
                dxf.discard(name)
    elif kind == "MPOLYGON" and not (offset := Vec3(dxf.get("offset_vector", (0, 0)))).is_null:
        # Its corners count from there.
        entity.paths.transform(OCSTransform(Vec3(0, 0, 1), Matrix44.translate(offset.x, offset.y, 0)))
        dxf.offset_vector = (0, 0)
    for inner in entity.attribs if kind == "INSERT" else ():
        drop_unused(inner)


def _between_ends(start: Any, end: Any, length: float, go: Go) -> Callable[[Any], complex]:
    """The small similarity that takes a curve's two ends to their exact places."""
    start, end = complex(start.x, start.y), complex(end.x, end.y)
    new_start, new_end = go(start, vertex_flags.LINE), go(end, vertex_flags.ONWARD)
    factor = (new_end - new_start) / (end - start) if abs(end - start) > max(_CLOSING * length, 1e-6) else 1
    return lambda point: new_start + (complex(point[0], point[1]) - start) * factor


def _arc(arc: Any, go: Go) -> None:
    """An entity's attributes, or an edge of a hatch."""
    centre = Vec3(arc.center)
    start, end = (centre + Vec3.from_deg_angle(angle, arc.radius) for angle in (arc.start_angle, arc.end_angle))
    place = _between_ends(start, end, math.radians((arc.end_angle - arc.start_angle) % 360 or 360) * arc.radius, go)
    new, factor = place(centre), (place(centre + Vec3(1e3, 0)) - place(centre)) / 1e3
    arc.center = type(arc.center)((new.real, new.imag, centre.z))
    arc.radius *= abs(factor)
    arc.start_angle += math.degrees(cmath.phase(factor))
    arc.end_angle += math.degrees(cmath.phase(factor))


def _ellipse(shape: Any, start: Any, end: Any, go: Go, level: bool = True) -> None:
    centre, axis = Vec3(shape.center), Vec3(shape.major_axis)
    place = _between_ends(start, end, math.tau * axis.magnitude, go)
    new, tip = place(centre), place(centre + axis)
    if level:
        shape.center = type(shape.center)((new.real, new.imag, centre.z))
        shape.major_axis = type(shape.major_axis)(((tip - new).real, (tip - new).imag, axis.z))


def _bulging(
    vertices: list[Any], bulges: list[float], go: Go, closed: bool, ring: int = vertex_flags.OUTER
) -> list[Vec3]:
    """The middle of each bulge is visited too, for areas and outlines. The bulge itself stays."""
    corners = [*map(Vec3, vertices), *map(Vec3, vertices[:closed])]
    moved = []
    for number, corner in enumerate(corners):
        moved.append(_moved(corner, go, vertex_flags.ONWARD if number else ring if closed else vertex_flags.LINE))
        if number + 1 < len(corners) and bulges[number]:
            chord = corners[number + 1] - corner
            _moved(corner + chord / 2 - chord.orthogonal() * bulges[number] / 2, go, vertex_flags.ARC_MIDDLE)
    return moved[: len(vertices)]


def _light_polyline(entity: Any, go: Go) -> None:
    rows, go = entity.get_points("xyseb"), _in_own_plane(entity, go, entity.dxf.elevation)
    moved = _bulging([row[:2] for row in rows], [row[4] for row in rows], go, entity.closed)
    entity.set_points([(new.x, new.y, *row[2:]) for new, row in zip(moved, rows, strict=True)], "xyseb")


def _polyline(entity: Any, go: Go) -> None:
    vertices = [vertex.dxf for vertex in entity.vertices if not vertex.is_face_record]
    go = _in_own_plane(entity, go, Vec3(entity.dxf.elevation).z) if entity.is_2d_polyline else go
    closed = entity.is_closed and (entity.is_2d_polyline or entity.is_3d_polyline)
    moved = _bulging([one.location for one in vertices], [one.bulge for one in vertices], go, closed)
    for vertex, new in zip(vertices, moved, strict=True):
        vertex.location = new


def _hatch(entity: Any, go: Go) -> None:
    go = _in_own_plane(entity, go, Vec3(entity.dxf.elevation).z)
    for number, path in enumerate(entity.paths):
        if hasattr(path, "vertices"):
            ring, bulges = (
                vertex_flags.HOLE if number and not path.path_type_flags & 1 else vertex_flags.OUTER,
                [v[2] for v in path.vertices],
            )
            moved = _bulging([vertex[:2] for vertex in path.vertices], bulges, go, True, ring)
            path.vertices = [(new.x, new.y, bulge) for new, bulge in zip(moved, bulges, strict=True)]
        for edge in getattr(path, "edges", ()):
            if hasattr(edge, "radius"):
                _arc(edge, go)
            elif hasattr(edge, "major_axis"):
                _ellipse(edge, edge.start_point, edge.end_point, go)
            elif hasattr(edge, "control_points"):
                edge.control_points, edge.fit_points = (
                    Vec2.list(_line(p, go)) for p in (edge.control_points, edge.fit_points)
                )
            else:
                edge.start, edge.end = Vec2.list(_line([edge.start, edge.end], go))


def _spline(entity: Any, go: Go) -> None:
    entity.control_points, entity.fit_points = _line(entity.control_points, go), _line(entity.fit_points, go)


def _vertices(entity: Any, go: Go) -> None:
    entity.vertices = _line(entity.vertices, go)


def _multiline(entity: Any, go: Go) -> None:
    for vertex, new in zip(entity.vertices, _line(entity.get_locations(), go), strict=True):
        vertex.location = new


def _multileader(entity: Any, go: Go) -> None:
    for line in (line for leader in entity.context.leaders for line in leader.lines):
        line.vertices = _line(line.vertices, go)
    entity.context.base_point = _moved(entity.context.base_point, go)


def _dimension(entity: Any, go: Go) -> None:
    _attributes(entity, ("defpoint2", "defpoint3", "defpoint4", "defpoint"), go, False, apart=True)
    for drawn in entity.get_geometry_block() or ():
        if drawn.dxftype() in ("LINE", "POINT"):
            visit(drawn, go)


def _text(entity: Any, go: Go) -> None:
    aligned = entity.dxf.halign or entity.dxf.valign
    _attributes(entity, ("align_point", "insert") if aligned else ("insert",), go, True, apart=True)


def _insert(entity: Any, go: Go) -> None:
    _attributes(entity, ("insert",), go, True)
    for attribute in entity.attribs:
        visit(attribute, go)


_VISITS: dict[str, Callable[[Any, Go], None]] = {
    "ARC": lambda arc, go: _arc(arc.dxf, _in_own_plane(arc, go, arc.dxf.center.z)),
    "ELLIPSE": lambda one, go: _ellipse(one.dxf, one.start_point, one.end_point, go, is_level(one)),
    "LWPOLYLINE": _light_polyline,
    "POLYLINE": _polyline,
    "MLINE": _multiline,
    "INSERT": _insert,
    **dict.fromkeys(("HATCH", "MPOLYGON"), _hatch),
    **dict.fromkeys(("SPLINE", "HELIX"), _spline),
    **dict.fromkeys(("LEADER", "MESH"), _vertices),
    **dict.fromkeys(("MULTILEADER", "MLEADER"), _multileader),
    **dict.fromkeys(DIMENSIONS, _dimension),
    **dict.fromkeys(("TEXT", "ATTRIB", "ATTDEF"), _text),
}
KINDS = frozenset([*_VISITS, *IN_WORLD, *_IN_PLANE])


def visit(entity: Any, go: Go) -> None:
    kind = entity.dxftype()
    if kind in _VISITS:
        _VISITS[kind](entity, go)
    else:
        _attributes(entity, IN_WORLD.get(kind) or _IN_PLANE[kind], go, kind in _IN_PLANE)
