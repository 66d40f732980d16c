"""Find the positions in well-known binary (ISO 13249-3), with curves, Z and M."""

import cython

from passpunkt.kernels import vertex_flags

if cython.compiled:
    from cython.cimports.passpunkt.kernels.buffers import Bytes, BytesOut, Indices, IndicesOut
else:
    from passpunkt.kernels.buffers import Bytes, BytesOut, Indices, IndicesOut

_POINT = cython.declare(cython.int, vertex_flags.POINT)
_LINE = cython.declare(cython.int, vertex_flags.LINE)
_OUTER_RING = cython.declare(cython.int, vertex_flags.OUTER_RING)
_HOLE = cython.declare(cython.int, vertex_flags.HOLE)
_ARC_MIDDLE = cython.declare(cython.int, vertex_flags.ARC_MIDDLE)
_HAS_HEIGHT = cython.declare(cython.int, vertex_flags.HAS_HEIGHT)
_BIG_ENDIAN = cython.declare(cython.int, vertex_flags.BIG_ENDIAN)

# The standard's geometry types. Those that are not named here, up to the triangle, are plain collections.
_WKB_GEOMETRY = cython.declare(cython.const[cython.int], 0)
_WKB_POINT = cython.declare(cython.const[cython.int], 1)
_WKB_LINE_STRING = cython.declare(cython.const[cython.int], 2)
_WKB_POLYGON = cython.declare(cython.const[cython.int], 3)
_WKB_CIRCULAR_STRING = cython.declare(cython.const[cython.int], 8)
_WKB_COMPOUND_CURVE = cython.declare(cython.const[cython.int], 9)
_WKB_CURVE_POLYGON = cython.declare(cython.const[cython.int], 10)
_WKB_CURVE = cython.declare(cython.const[cython.int], 13)
_WKB_SURFACE = cython.declare(cython.const[cython.int], 14)
_WKB_TRIANGLE = cython.declare(cython.const[cython.int], 17)

# A type code gives Z and M in its thousands (ISO), or in its two highest bits (PostGIS).
_ISO_BITS = cython.declare(cython.const[cython.int], 0x3FFFFFFF)
_WITH_Z = cython.declare(cython.const[cython.int], 1)
_WITH_M = cython.declare(cython.const[cython.int], 2)


@cython.cfunc
@cython.inline
@cython.nogil
@cython.exceptval(-2, check=False)
def _read_uint32(
    data: Bytes, offset: cython.Py_ssize_t, end: cython.Py_ssize_t, is_big_endian: cython.bint
) -> cython.longlong:
    """Return four bytes as a number, or −1 if the geometry ends first."""
    if offset + 4 > end:
        return -1
    number: cython.longlong = 0
    byte: cython.int
    for byte in range(4):
        number = 256 * number + data[offset + (byte if is_big_endian else 3 - byte)]
    return number


@cython.cfunc
@cython.inline
@cython.nogil
@cython.exceptval(check=False)
def _extra_dimensions(type_code: cython.longlong) -> cython.int:
    """Return the bits `_WITH_Z` and `_WITH_M` of a type code."""
    by_postgis: cython.longlong = (type_code >> 31) | (type_code >> 29 & _WITH_M)
    by_iso: cython.longlong = (type_code & _ISO_BITS) // 1000
    return cython.cast(cython.int, by_postgis | by_iso)


def find_positions(
    data: Bytes, start: Indices, end: Indices, offsets: IndicesOut, flags: BytesOut, cumulative_counts: IndicesOut
) -> int:
    """Find the positions of geometries. Return the index of the first geometry that is damaged, or −1.

    `start` and `end` hold each geometry's span in `data`, which may be empty. For each position, `offsets` gets where
    its x stands, and `flags` its vertex flags. `cumulative_counts` gets the count of positions after each geometry.
    """
    # The stack of open collections: how many members each has left, and its type. At depth 0 is the geometry itself.
    members_left = cython.declare(cython.longlong[32])
    parent_type = cython.declare(cython.longlong[32])
    depth: cython.int
    damaged_row: cython.Py_ssize_t = -1
    total: cython.int = 0
    row: cython.Py_ssize_t
    offset: cython.Py_ssize_t
    geometry_end: cython.Py_ssize_t
    is_big_endian: cython.bint
    is_polygon: cython.bint
    type_code: cython.longlong
    geometry_type: cython.longlong
    dimensions: cython.int
    part_count: cython.longlong
    position_count: cython.longlong
    position: cython.longlong
    position_size: cython.int
    storage_flags: cython.int
    next_flag: cython.int
    with cython.nogil:
        for row in range(len(start)):
            offset = start[row]
            geometry_end = end[row]
            next_flag = _LINE
            depth = 0
            members_left[0] = 1
            parent_type[0] = _WKB_GEOMETRY
            # Each pass reads one member. A sound geometry empties the stack, so leaving this loop early means damage.
            while depth >= 0 and offset < geometry_end:
                # The header: one byte for the byte order, and four for the type.
                is_big_endian = data[offset] == 0
                type_code = _read_uint32(data, offset + 1, geometry_end, is_big_endian)
                if data[offset] > 1 or type_code < 0 or type_code & _ISO_BITS >= 4000:
                    break
                offset += 5
                geometry_type = (type_code & _ISO_BITS) % 1000
                dimensions = _extra_dimensions(type_code)
                position_size = 16 + (8 if dimensions & _WITH_Z else 0) + (8 if dimensions & _WITH_M else 0)
                storage_flags = (_HAS_HEIGHT if dimensions & _WITH_Z else 0) | (_BIG_ENDIAN if is_big_endian else 0)

                # The count of its parts, which are a polygon's rings or a collection's members.
                part_count = 1
                if geometry_type not in (_WKB_POINT, _WKB_LINE_STRING, _WKB_CIRCULAR_STRING):
                    part_count = _read_uint32(data, offset, geometry_end, is_big_endian)
                    offset += 4
                if part_count < 0 or depth == 31:
                    break
                # No geometry has an abstract type.
                if geometry_type in (_WKB_GEOMETRY, _WKB_CURVE, _WKB_SURFACE) or geometry_type > _WKB_TRIANGLE:
                    break
                members_left[depth] -= 1

                # Its first flag. A ring of a curve polygon, or a piece of a compound curve, has it from its parent.
                is_polygon = geometry_type in (_WKB_POLYGON, _WKB_CURVE_POLYGON, _WKB_TRIANGLE)
                if is_polygon:
                    next_flag = _OUTER_RING
                elif parent_type[depth] not in (_WKB_COMPOUND_CURVE, _WKB_CURVE_POLYGON):
                    next_flag = _POINT if geometry_type == _WKB_POINT else _LINE

                if geometry_type in (_WKB_POINT, _WKB_LINE_STRING, _WKB_POLYGON, _WKB_CIRCULAR_STRING, _WKB_TRIANGLE):
                    # Its parts are lists of positions.
                    while part_count:
                        position_count = 1
                        if geometry_type != _WKB_POINT:
                            position_count = _read_uint32(data, offset, geometry_end, is_big_endian)
                            offset += 4
                        if position_count < 0 or offset + position_count * position_size > geometry_end:
                            break
                        for position in range(position_count):
                            offsets[total] = cython.cast(cython.int, offset)
                            flags[total] = storage_flags | next_flag
                            if geometry_type == _WKB_CIRCULAR_STRING and position % 2 and position + 1 < position_count:
                                flags[total] = storage_flags | _ARC_MIDDLE
                            total += 1
                            offset += position_size
                            next_flag = 0
                        part_count -= 1
                        if parent_type[depth] != _WKB_COMPOUND_CURVE:
                            next_flag = _HOLE
                    if part_count:
                        members_left[depth] = 1
                        break
                else:
                    # Its parts are geometries with headers of their own.
                    depth += 1
                    members_left[depth] = part_count
                    parent_type[depth] = geometry_type

                # Close each collection whose last member this was.
                while depth >= 0 and members_left[depth] == 0:
                    depth -= 1
                    next_flag = _HOLE

            cumulative_counts[row] = total
            if depth >= 0 and start[row] < geometry_end:
                damaged_row = row
                break
    return damaged_row
