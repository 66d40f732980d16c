"""Find the positions in well-known binary (ISO 13249-3), with curves, Z and M."""

import cython

from passpunkt.kernels import vertex_flags

if cython.compiled:
    from cython.cimports.passpunkt.kernels.buffers import Bytes, BytesOut, Indices, IndicesOut
else:
    from passpunkt.kernels.buffers import Bytes, BytesOut, Indices, IndicesOut

_POINT = cython.declare(cython.int, vertex_flags.POINT)
_LINE = cython.declare(cython.int, vertex_flags.LINE)
_OUTER = cython.declare(cython.int, vertex_flags.OUTER)
_HOLE = cython.declare(cython.int, vertex_flags.HOLE)
_ARC_MIDDLE = cython.declare(cython.int, vertex_flags.ARC_MIDDLE)
_HAS_HEIGHT = cython.declare(cython.int, vertex_flags.HAS_HEIGHT)
_BIG_ENDIAN = cython.declare(cython.int, vertex_flags.BIG_ENDIAN)


@cython.cfunc
@cython.inline
@cython.nogil
@cython.exceptval(-2, check=False)
def _word(data: Bytes, at: cython.Py_ssize_t, end: cython.Py_ssize_t, big: cython.bint) -> cython.longlong:
    """Four bytes as a number; −1 if the geometry ends first."""
    if at + 4 > end:
        return -1
    word: cython.longlong = 0
    byte: cython.int
    for byte in range(4):
        word = 256 * word + data[at + (byte if big else 3 - byte)]
    return word


def scan(data: Bytes, start: Indices, end: Indices, places: IndicesOut, kinds: BytesOut, bounds: IndicesOut) -> int:
    """List where each position's x stands, and its mark. `bounds` gets the count of positions after each geometry.

    Returns the first geometry that is damaged, or −1.
    """
    # The collections that the walk is inside: how many members each has left, and its type.
    left = cython.declare(cython.longlong[32])
    inside = cython.declare(cython.longlong[32])
    depth: cython.int
    damaged: cython.Py_ssize_t = -1
    found: cython.int = 0
    row: cython.Py_ssize_t
    at: cython.Py_ssize_t
    stop: cython.Py_ssize_t
    big: cython.bint
    kind: cython.longlong
    lists: cython.longlong
    count: cython.longlong
    position: cython.longlong
    size: cython.int
    flags: cython.int
    opening: cython.int
    with cython.nogil:
        for row in range(len(start)):
            at, stop, depth, opening = start[row], end[row], 0, _LINE
            left[0], inside[0] = 1, 0
            while depth >= 0 and at < stop:
                # A geometry's head: byte order, and type. Z and M are in its thousands, or in PostGIS's high bits.
                big = data[at] == 0
                kind = _word(data, at + 1, stop, big)
                if data[at] > 1 or kind < 0 or kind & 0x3FFFFFFF >= 4000:
                    break
                flags = cython.cast(cython.int, (kind >> 31) | (kind >> 29 & 2) | (kind & 0x3FFFFFFF) // 1000)
                size = 16 + 8 * (flags & 1) + 4 * (flags & 2)
                flags = (_HAS_HEIGHT if flags & 1 else 0) | (_BIG_ENDIAN if big else 0)
                kind, at = (kind & 0x3FFFFFFF) % 1000, at + 5
                lists = 1
                if kind not in (1, 2, 8):
                    lists, at = _word(data, at, stop, big), at + 4
                if lists < 0 or kind in (0, 13, 14) or kind > 17 or depth == 31:
                    break
                # A ring of a curve polygon, or a piece of a compound curve, has its mark from the collection.
                if inside[depth] not in (9, 10) or kind in (3, 10, 17):
                    opening = _POINT if kind == 1 else _OUTER if kind in (3, 10, 17) else _LINE
                left[depth] -= 1

                if kind in (1, 2, 3, 8, 17):
                    while lists:
                        count = 1
                        if kind != 1:
                            count, at = _word(data, at, stop, big), at + 4
                        if count < 0 or at + count * size > stop:
                            break
                        for position in range(count):
                            places[found], kinds[found] = cython.cast(cython.int, at), flags | opening
                            if kind == 8 and position % 2 and position + 1 < count:
                                kinds[found] = flags | _ARC_MIDDLE
                            found, at, opening = found + 1, at + size, 0
                        lists -= 1
                        if inside[depth] != 9:
                            opening = _HOLE
                    if lists:
                        left[depth] = 1
                        break
                else:
                    depth += 1
                    left[depth], inside[depth] = lists, kind
                while depth >= 0 and left[depth] == 0:
                    depth, opening = depth - 1, _HOLE
            bounds[row] = found
            if depth >= 0 and start[row] < stop:
                damaged = row
                break
    return damaged
