"""Find the geometry in members of a GML collection that hold nothing unusual.

A member passes only if it is well-formed in the plainest way: no comment, no numbered character, no declaration.
The loop refuses nothing. It stops, and the real parser in `formats/gml/scan.py` takes that member. That module also
says what each name means.
"""

import cython

from passpunkt.kernels import vertex_flags

if cython.compiled:
    from cython.cimports.libc.string import memcmp
    from cython.cimports.passpunkt.kernels.buffers import Bytes, Indices, IndicesOut
else:
    from passpunkt.kernels.buffers import Bytes, Indices, IndicesOut

ELEMENT, ATTRIBUTE, UNIT = range(3)
"""The sorts of names."""
UNUSUAL, IDLE, FOREIGN, MEMBER, POS, POS_LIST, POINT, PART, OUTER, HOLE, ARC, TURNING, ANGLE = range(1, 14)
"""The roles of elements. An idle one is of GML itself, and a foreign one may be a feature. An angle is foreign,
and unusual if it holds a number."""
ID, HREF, SRS, DIMENSION, UOM = range(14, 19)
"""Those of attributes, which like units may also be idle or unusual."""
FEATURE, GEOMETRY = 19, 20
"""With SRS and TURNING, what a row of findings can be."""
NEEDS_TEXT, NEEDS_NAME, GIVES_UP = range(3)
SLOTS, DEEPEST, WIDTH = 4096, 32, 8

_UNUSUAL = cython.declare(cython.int, UNUSUAL)
_FOREIGN = cython.declare(cython.int, FOREIGN)
_MEMBER = cython.declare(cython.int, MEMBER)
_POS = cython.declare(cython.int, POS)
_POS_LIST = cython.declare(cython.int, POS_LIST)
_POINT = cython.declare(cython.int, POINT)
_PART = cython.declare(cython.int, PART)
_OUTER = cython.declare(cython.int, OUTER)
_HOLE = cython.declare(cython.int, HOLE)
_ARC = cython.declare(cython.int, ARC)
_TURNING = cython.declare(cython.int, TURNING)
_ANGLE = cython.declare(cython.int, ANGLE)
_ID = cython.declare(cython.int, ID)
_HREF = cython.declare(cython.int, HREF)
_SRS = cython.declare(cython.int, SRS)
_DIMENSION = cython.declare(cython.int, DIMENSION)
_UOM = cython.declare(cython.int, UOM)
_FEATURE = cython.declare(cython.int, FEATURE)
_GEOMETRY = cython.declare(cython.int, GEOMETRY)
_MARKS = cython.declare(cython.int[4], [vertex_flags.POINT, vertex_flags.LINE, vertex_flags.OUTER, vertex_flags.HOLE])
"""In the order of the roles from POINT to HOLE."""
_SLOTS = cython.declare(cython.int, SLOTS)
_DEEPEST = cython.declare(cython.int, DEEPEST)
_WIDTH = cython.declare(cython.int, WIDTH)
_ENDS_NAME = cython.declare(cython.uchar[256], [byte <= 32 or chr(byte) in "/>=" for byte in range(256)])
_IS_BLANK = cython.declare(cython.uchar[256], [chr(byte) in " \t\n" for byte in range(256)])
_NEEDS_A_LOOK = cython.declare(
    cython.uchar[256], [not (32 <= byte < 128 or byte in b"\t\n") or byte in b"<&]\"'" for byte in range(256)]
)
_LONGEST_TAG = cython.declare(cython.int, 4096)
_AHEAD = cython.declare(cython.int, 8)
"""So many bytes at the end of the text are only looked ahead to."""


@cython.cfunc
@cython.inline
@cython.exceptval(-2, check=False)
def _entity(text: Bytes, at: cython.int) -> cython.int:
    """The length of one of XML's own five; else 0."""
    name: cython.longlong = 0
    length: cython.int
    for length in range(1, 6):
        if text[at + length] == 59:
            # lt, gt, amp, quot and apos
            return (length + 1) * (name in (0x6C74, 0x6774, 0x616D70, 0x71756F74, 0x61706F73) and text[at + 1] != 0)
        name = name << 8 | text[at + length]
    return 0


@cython.cfunc
@cython.inline
@cython.exceptval(-2, check=False)
def _after_text(text: Bytes, at: cython.int, stop: cython.int) -> cython.int:
    """Where the byte `stop` comes, or the text ends; −1 at anything that is not plain."""
    size: cython.int = cython.cast(cython.int, len(text)) - _AHEAD
    sign: cython.int
    length: cython.int
    with cython.boundscheck(False):
        while at < size:
            if not (
                _NEEDS_A_LOOK[text[at]]
                | _NEEDS_A_LOOK[text[at + 1]]
                | _NEEDS_A_LOOK[text[at + 2]]
                | _NEEDS_A_LOOK[text[at + 3]]
            ):
                at += 4
                continue
            while not _NEEDS_A_LOOK[text[at]]:
                at += 1
            sign = text[at]
            if sign == stop or at >= size:
                break
            if sign in (34, 39, 93):
                length = sign != 93 or text[at + 1] != 93
            elif sign == 13:
                length = text[at + 1] == 10
            elif sign == 38:
                length = _entity(text, at)
            elif 0xC2 <= sign <= 0xDF:
                length = 2 * (text[at + 1] >> 6 == 2)
            else:
                length = 3 * (0xE1 <= sign <= 0xEC and text[at + 1] >> 6 == 2 and text[at + 2] >> 6 == 2)
            if not length:
                return -1
            at += length
    return at


@cython.cfunc
@cython.inline
@cython.exceptval(-1, check=False)
def _lines(text: Bytes, start: cython.int, end: cython.int) -> cython.int:
    count: cython.int = 0
    at: cython.Py_ssize_t
    with cython.boundscheck(False):
        for at in range(start, min(end, len(text))):
            count += text[at] == 10
    return count


@cython.cfunc
@cython.inline
@cython.exceptval(-1, check=False)
def _same(one: Bytes, start: cython.int, other: Bytes, other_start: cython.int, length: cython.int) -> cython.int:
    if not cython.compiled:
        return one[start : start + length] == other[other_start : other_start + length]
    if not 0 < length <= min(len(one) - start, len(other) - other_start):
        return length == 0
    return memcmp(cython.address(one[start]), cython.address(other[other_start]), length) == 0


@cython.cfunc
@cython.inline
@cython.exceptval(-1, check=False)
def _slot(
    text: Bytes, start: cython.int, end: cython.int, sort: cython.int, names: Bytes, slots: Indices
) -> cython.int:
    """Where this name's role stands among the slots, or would stand. Before it are its sort, start and length."""
    place: cython.int = sort
    at: cython.int
    for at in range(start, end):
        place = (place * 31 + text[at]) & 0xFFFFF
    while True:
        place &= _SLOTS - 1
        if not slots[4 * place + 3]:
            return 4 * place + 3
        alike: cython.bint = slots[4 * place] == sort and slots[4 * place + 2] == end - start
        if alike and _same(names, slots[4 * place + 1], text, start, end - start):
            return 4 * place + 3
        place += 1


@cython.cfunc
@cython.inline
@cython.exceptval(-1, check=False)
def _ask(state: IndicesOut, slot: cython.int, sort: cython.int, start: cython.int, end: cython.int) -> cython.int:
    state[6], state[7], state[8], state[9] = slot, sort, start, end
    return 1


def members(
    text: Bytes,
    names: Bytes,
    slots: Indices,
    outer_dimension: cython.int,
    state: IndicesOut,
    rows: IndicesOut,
    runs: IndicesOut,
) -> int:
    """Go on through whole members, and say why that ends.

    `state` is true for the last whole member: its end, the counts of rows, runs and local links, the mark that the
    next position gets, and the count of lines. For a name that is needed there follow its slot, sort, start and end.

    A row is its kind, its feature's row, the start of its tag and the end of the name there, and the span of a value:
    an id, a system's name or a unit. Then come a geometry's first and last run, the span of a turning's text, or the
    lines before a feature.
    A run is as in `formats/gml/chunk.py`.
    """
    size: cython.int = cython.cast(cython.int, len(text)) - _AHEAD
    at: cython.int = state[0]
    row_count: cython.int = state[1]
    run_count: cython.int = state[2]
    links: cython.int = state[3]
    opening: cython.int = state[4]
    lines: cython.int = state[5]
    counted: cython.int = at
    depth: cython.int = 0
    geometry: cython.int = -1
    # What holds within the element at each depth.
    role_at = cython.declare(cython.int[32], [0] * 32)
    name_at = cython.declare(cython.int[32], [0] * 32)
    length_at = cython.declare(cython.int[32], [0] * 32)
    feature_at = cython.declare(cython.int[32], [0] * 32)
    srs_at = cython.declare(cython.int[32], [0] * 32)
    srs_end_at = cython.declare(cython.int[32], [0] * 32)
    dimension_at = cython.declare(cython.int[32], [0] * 32)
    arc_at = cython.declare(cython.int[32], [0] * 32)
    in_ring_at = cython.declare(cython.int[32], [0] * 32)
    seen = cython.declare(cython.int[16], [0] * 16)
    count: cython.int
    tag: cython.int
    name_end: cython.int
    start: cython.int
    slot: cython.int
    role: cython.int
    attribute: cython.int
    quote: cython.int
    value: cython.int
    value_end: cython.int
    row: cython.int
    odd: cython.bint
    refers: cython.bint
    empty: cython.bint
    dimension_at[0] = outer_dimension
    while True:
        tag = at = _after_text(text, at, 60)
        if not 0 <= at < size:
            return GIVES_UP if at < 0 else NEEDS_TEXT
        if text[at + 1] in (33, 63) or _WIDTH * (row_count + 3) > len(rows) or 5 * (run_count + 1) > len(runs):
            return GIVES_UP

        if text[at + 1] == 47:
            at += 2 + length_at[depth]
            if at >= size:
                return NEEDS_TEXT
            if not depth or text[at] != 62 or not _same(text, tag + 2, text, name_at[depth], length_at[depth]):
                return GIVES_UP
            if role_at[depth] in (_POS, _POS_LIST):
                runs[5 * run_count - 4] = tag
            elif role_at[depth] == _TURNING:
                rows[_WIDTH * row_count - 1] = tag
            at, depth = at + 1, depth - 1
            if not depth:
                lines, counted = lines + _lines(text, counted, at), at
                state[0], state[1], state[2], state[3] = at, row_count, run_count, links
                state[4], state[5] = opening, lines
            continue

        # The element's name.
        at += 1
        while at < size and not _ENDS_NAME[text[at]]:
            at += 1
        if at >= size:
            return NEEDS_TEXT
        name_end, slot = at, _slot(text, tag + 1, at, 0, names, slots)
        role = _FOREIGN if slots[slot] == _ANGLE else slots[slot]
        angle: cython.bint = slots[slot] == _ANGLE
        if not role:
            return _ask(state, slot, 0, tag + 1, at)
        if role == _UNUSUAL or (role == _MEMBER) != (depth == 0) or (depth == 1 and role != _FOREIGN):
            return GIVES_UP
        if depth + 1 == _DEEPEST or role_at[depth] in (_POS, _POS_LIST, _TURNING):
            return GIVES_UP
        depth += 1
        name_at[depth], length_at[depth] = tag + 1, name_end - tag - 1
        role_at[depth], feature_at[depth], arc_at[depth] = role, feature_at[depth - 1], arc_at[depth - 1]
        srs_at[depth], srs_end_at[depth] = srs_at[depth - 1], srs_end_at[depth - 1]
        dimension_at[depth], in_ring_at[depth] = dimension_at[depth - 1], in_ring_at[depth - 1]

        # Its attributes. `value` is a foreign element's id, or a turning's unit.
        value = value_end = count = 0
        refers = False
        while True:
            start = at
            while at < size and (_IS_BLANK[text[at]] or (text[at] == 13 and text[at + 1] == 10)):
                at += 1
            if at >= size:
                return NEEDS_TEXT
            if text[at] == 62 or (text[at] == 47 and text[at + 1] == 62):
                break
            if at == start or count == 16:
                return GIVES_UP
            start = at
            while at < size and not _ENDS_NAME[text[at]]:
                at += 1
            if at + 1 >= size:
                return NEEDS_TEXT
            slot = _slot(text, start, at, 1, names, slots)
            attribute, quote = slots[slot], text[at + 1]
            if not attribute:
                return _ask(state, slot, 1, start, at)
            if attribute == _UNUSUAL or role == _MEMBER or text[at] != 61 or quote not in (34, 39):
                return GIVES_UP
            for row in range(count):
                if seen[row] == slot:
                    return GIVES_UP
            seen[count], count, start = slot, count + 1, at + 2
            at = _after_text(text, start, quote)
            if not 0 <= at < size:
                return GIVES_UP if at < 0 else NEEDS_TEXT
            if attribute >= _ID:
                # The parser would hand over something else than these bytes.
                odd = at == start
                for row in range(start, at):
                    odd |= text[row] < 32 or text[row] == 38
                if odd:
                    return GIVES_UP
            if attribute == _HREF:
                refers, links = True, links + (text[start] == 35)
            elif attribute == _SRS:
                srs_at[depth], srs_end_at[depth] = start, at
            elif attribute == _DIMENSION:
                if at - start != 1 or not 49 <= text[start] <= 52:
                    return GIVES_UP
                dimension_at[depth] = text[start] - 48
            elif (attribute == _ID and role == _FOREIGN) or (attribute == _UOM and role == _TURNING):
                if value:
                    return GIVES_UP
                value, value_end = start, at
            elif attribute == _UOM:
                slot = _slot(text, start, at, 2, names, slots)
                if not slots[slot]:
                    return _ask(state, slot, 2, start, at)
                if slots[slot] == _UNUSUAL:
                    return GIVES_UP
            elif attribute == _ID and role == _TURNING:
                return GIVES_UP
            at += 1
        empty = text[at] == 47
        at += 1 + empty
        if at - tag > _LONGEST_TAG or (empty and role in (_MEMBER, _POS, _POS_LIST, _TURNING)):
            return GIVES_UP

        start = at
        while angle and start < size and text[start] <= 32:
            start += 1
        if angle and (start >= size or 43 <= text[start] <= 57):
            return GIVES_UP

        # What it brings.
        if role == _FOREIGN and (value or depth == 2):
            if srs_at[depth - 1]:
                return GIVES_UP
            row, feature_at[depth], row_count = _WIDTH * row_count, row_count, row_count + 1
            rows[row], rows[row + 2], rows[row + 3] = _FEATURE, tag, name_end
            lines, counted = lines + _lines(text, counted, tag), tag
            rows[row + 4], rows[row + 5], rows[row + 6] = value, value_end, lines
        if srs_at[depth] != srs_at[depth - 1]:
            row, row_count = _WIDTH * row_count, row_count + 1
            rows[row], rows[row + 1], rows[row + 2] = _SRS, feature_at[depth], tag
            rows[row + 4], rows[row + 5] = srs_at[depth], srs_end_at[depth]
        if role == _TURNING:
            row, row_count = _WIDTH * row_count, row_count + 1
            rows[row], rows[row + 1], rows[row + 2], rows[row + 3] = _TURNING, feature_at[depth], tag, name_end
            rows[row + 4], rows[row + 5], rows[row + 6] = value, value_end, at
        elif role == _ARC:
            arc_at[depth] = tag
        elif role in (_OUTER, _HOLE):
            opening, in_ring_at[depth] = _MARKS[role - _POINT], True
        elif role in (_POINT, _PART):
            if in_ring_at[depth] and refers:
                return GIVES_UP
            if not in_ring_at[depth]:
                opening = _MARKS[1 if arc_at[depth] else role - _POINT]
        elif role in (_POS, _POS_LIST):
            same_feature: cython.bint = geometry >= 0 and rows[geometry + 1] == feature_at[depth]
            if not same_feature or rows[geometry + 4] != srs_at[depth]:
                if same_feature and not opening:
                    return GIVES_UP
                geometry, row_count, opening = _WIDTH * row_count, row_count + 1, opening or _MARKS[1]
                rows[geometry], rows[geometry + 1], rows[geometry + 6] = _GEOMETRY, feature_at[depth], run_count
                rows[geometry + 4], rows[geometry + 5] = srs_at[depth], srs_end_at[depth]
            row, run_count = 5 * run_count, run_count + 1
            runs[row], runs[row + 2] = at, dimension_at[depth] if role == _POS_LIST else -1
            runs[row + 3], runs[row + 4], rows[geometry + 7] = opening, arc_at[depth], run_count
            opening = 0
        depth -= empty
