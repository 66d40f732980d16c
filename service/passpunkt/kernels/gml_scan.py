"""Find the geometry in members of a GML collection that hold nothing unusual.

This checks no syntax. A real parser does that, before the places are used. `formats/gml/scan.py` says what each
element means, and takes every member at which this loop stops.
"""

import cython

from passpunkt.kernels import marks

if cython.compiled:
    from cython.cimports.passpunkt.kernels.buffers import Bytes, Indices, IndicesOut
else:
    from passpunkt.kernels.buffers import Bytes, Indices, IndicesOut

ELEMENT, ATTRIBUTE, UNIT = range(3)
"""The sorts of names."""
UNUSUAL, IDLE, FOREIGN, MEMBER, POS, POS_LIST, POINT, PART, OUTER, HOLE, ARC, TURNING = range(1, 13)
"""The roles of elements. An idle one is of GML itself, and a foreign one may be a feature."""
ID, HREF, SRS, DIMENSION, UOM = range(13, 18)
"""Those of attributes, which like units may also be idle or unusual."""
FEATURE, GEOMETRY = 18, 19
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
_ID = cython.declare(cython.int, ID)
_HREF = cython.declare(cython.int, HREF)
_SRS = cython.declare(cython.int, SRS)
_DIMENSION = cython.declare(cython.int, DIMENSION)
_UOM = cython.declare(cython.int, UOM)
_FEATURE = cython.declare(cython.int, FEATURE)
_GEOMETRY = cython.declare(cython.int, GEOMETRY)
_MARKS = cython.declare(cython.int[4], [marks.POINT, marks.LINE, marks.OUTER, marks.HOLE])
"""In the order of the roles from POINT to HOLE."""
_SLOTS = cython.declare(cython.int, SLOTS)
_DEEPEST = cython.declare(cython.int, DEEPEST)
_WIDTH = cython.declare(cython.int, WIDTH)
_ENDS_NAME = cython.declare(cython.uchar[256], [byte <= 32 or chr(byte) in "/>=" for byte in range(256)])
_LONGEST_TAG = cython.declare(cython.int, 4096)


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
        if slots[4 * place] == sort and slots[4 * place + 2] == end - start:
            at = 0
            while at < end - start and names[slots[4 * place + 1] + at] == text[start + at]:
                at += 1
            if at == end - start:
                return 4 * place + 3
        place += 1


@cython.cfunc
@cython.inline
@cython.exceptval(-1, check=False)
def _ask(state: IndicesOut, slot: cython.int, sort: cython.int, start: cython.int, end: cython.int) -> cython.int:
    state[5], state[6], state[7], state[8] = slot, sort, start, end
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

    `state` is true for the last whole member: its end, the counts of rows, runs and local links, and the mark that
    the next position gets. For a name that is needed there follow its slot, sort, start and end.

    A row is its kind, its feature's row, the start of its tag and the end of the name there, and the span of a value:
    an id, a system's name or a unit. Then come a geometry's first and last run, or the span of a turning's text.
    A run is as in `formats/gml/stretch.py`.
    """
    size: cython.int = cython.cast(cython.int, len(text))
    at: cython.int = state[0]
    row_count: cython.int = state[1]
    run_count: cython.int = state[2]
    links: cython.int = state[3]
    opening: cython.int = state[4]
    depth: cython.int = 0
    geometry: cython.int = -1
    # What holds within the element at each depth.
    role_at = cython.declare(cython.int[32], [0] * 32)
    feature_at = cython.declare(cython.int[32], [0] * 32)
    srs_at = cython.declare(cython.int[32], [0] * 32)
    srs_end_at = cython.declare(cython.int[32], [0] * 32)
    dimension_at = cython.declare(cython.int[32], [0] * 32)
    arc_at = cython.declare(cython.int[32], [0] * 32)
    in_ring_at = cython.declare(cython.int[32], [0] * 32)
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
        while at < size and text[at] != 60:
            at += 1
        tag = at
        if at + 1 >= size:
            return NEEDS_TEXT
        if text[at + 1] in (33, 63) or _WIDTH * (row_count + 3) > len(rows) or 5 * (run_count + 1) > len(runs):
            return GIVES_UP

        if text[at + 1] == 47:
            while at < size and text[at] != 62:
                at += 1
            if at == size:
                return NEEDS_TEXT
            if not depth or at - tag > _LONGEST_TAG:
                return GIVES_UP
            if role_at[depth] in (_POS, _POS_LIST):
                runs[5 * run_count - 4] = tag
            elif role_at[depth] == _TURNING:
                rows[_WIDTH * row_count - 1] = tag
            at, depth = at + 1, depth - 1
            if not depth:
                state[0], state[1], state[2], state[3], state[4] = at, row_count, run_count, links, opening
            continue

        # The element's name.
        at += 1
        while at < size and not _ENDS_NAME[text[at]]:
            at += 1
        if at == size:
            return NEEDS_TEXT
        name_end, slot = at, _slot(text, tag + 1, at, 0, names, slots)
        role = slots[slot]
        if not role:
            return _ask(state, slot, 0, tag + 1, at)
        if role == _UNUSUAL or (role == _MEMBER) != (depth == 0) or (depth == 1 and role != _FOREIGN):
            return GIVES_UP
        if depth + 1 == _DEEPEST or role_at[depth] in (_POS, _POS_LIST, _TURNING):
            return GIVES_UP
        depth += 1
        role_at[depth], feature_at[depth], arc_at[depth] = role, feature_at[depth - 1], arc_at[depth - 1]
        srs_at[depth], srs_end_at[depth] = srs_at[depth - 1], srs_end_at[depth - 1]
        dimension_at[depth], in_ring_at[depth] = dimension_at[depth - 1], in_ring_at[depth - 1]

        # Its attributes. `value` is a foreign element's id, or a turning's unit.
        value = value_end = 0
        refers = False
        while True:
            while at < size and text[at] <= 32:
                at += 1
            if at + 1 >= size:
                return NEEDS_TEXT
            if text[at] in (47, 62):
                break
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
            start = at = at + 2
            odd = False
            while at < size and text[at] != quote:
                odd |= text[at] < 32 or text[at] == 38
                at += 1
            if at == size:
                return NEEDS_TEXT
            if attribute >= _ID and (odd or at == start):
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

        # What it brings.
        if role == _FOREIGN and (value or depth == 2):
            if srs_at[depth - 1]:
                return GIVES_UP
            row, feature_at[depth], row_count = _WIDTH * row_count, row_count, row_count + 1
            rows[row], rows[row + 2], rows[row + 3] = _FEATURE, tag, name_end
            rows[row + 4], rows[row + 5] = value, value_end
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
