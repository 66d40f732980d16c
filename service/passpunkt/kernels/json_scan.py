"""Find the places of values in JSON text, without making objects of them.

These loops check no syntax. A real parser does that, before the places are used.
"""

import cython

from passpunkt.kernels import vertex_flags

if cython.compiled:
    from cython.cimports.passpunkt.kernels.buffers import Bytes, BytesOut, Indices, IndicesOut
else:
    from passpunkt.kernels.buffers import Bytes, BytesOut, Indices, IndicesOut

_POINT = cython.declare(cython.int, vertex_flags.POINT)
_OUTER = cython.declare(cython.int, vertex_flags.OUTER)
_HOLE = cython.declare(cython.int, vertex_flags.HOLE)
_HAS_HEIGHT = cython.declare(cython.int, vertex_flags.HAS_HEIGHT)
_STRUCTURE = cython.declare(cython.uchar[256], [chr(byte) in '"[]{},' for byte in range(256)])


def outline(text: Bytes, state: IndicesOut, places: IndicesOut) -> int:
    """List the brackets and commas of the outermost object's members, in one piece of a long text.

    `state` carries over from piece to piece: the depth, whether in a string, the bytes to skip, the greatest depth.
    """
    depth: cython.int = state[0]
    in_string: cython.bint = state[1]
    at: cython.Py_ssize_t = state[2]
    deepest: cython.int = state[3]
    found: cython.Py_ssize_t = 0
    byte: cython.int
    with cython.nogil:
        while at < len(text):
            byte = text[at]
            if in_string:
                at += byte == 92
                in_string = byte != 34
            elif _STRUCTURE[byte]:
                in_string = byte == 34
                depth += byte in (91, 123)
                deepest = max(deepest, depth)
                if depth == 2 and not in_string:
                    places[found] = cython.cast(cython.int, at)
                    found += 1
                depth -= byte in (93, 125)
            at += 1
    state[0], state[1], state[2], state[3] = depth, in_string, cython.cast(cython.int, at - len(text)), deepest
    return found


@cython.cfunc
@cython.inline
@cython.nogil
@cython.exceptval(-1, check=False)
def _next_value(text: Bytes, at: cython.Py_ssize_t) -> cython.Py_ssize_t:
    """Past blanks, commas and colons."""
    while at < len(text) and (text[at] <= 32 or text[at] in (44, 58)):
        at += 1
    return at


@cython.cfunc
@cython.nogil
@cython.exceptval(-1, check=False)
def _value_end(text: Bytes, at: cython.Py_ssize_t) -> cython.Py_ssize_t:
    depth: cython.int = 0
    if not _STRUCTURE[text[at]]:
        while at < len(text) and text[at] > 32 and not _STRUCTURE[text[at]]:
            at += 1
        return at
    while True:
        while not _STRUCTURE[text[at]]:
            at += 1
        if text[at] == 34:
            at += 1
            while text[at] != 34:
                at += 1 + (text[at] == 92)
        else:
            depth += (text[at] in (91, 123)) - (text[at] in (93, 125))
        at += 1
        if depth <= 0:
            return at


@cython.cfunc
@cython.inline
@cython.nogil
@cython.exceptval(-2, check=False)
def _word_at(text: Bytes, at: cython.Py_ssize_t, words: Bytes) -> cython.int:
    """Which of the words stands here; −1 for none. Each word is in quotes, and padded to 24 bytes with zeros."""
    word: cython.int
    letter: cython.int
    for word in range(len(words) // 24):
        letter = 0
        while words[24 * word + letter] and at + letter < len(text) and words[24 * word + letter] == text[at + letter]:
            letter += 1
        if not words[24 * word + letter]:
            return word
    return -1


def which_words(text: Bytes, start: Indices, words: Bytes, found: IndicesOut) -> None:
    """Which word stands at each start. A start of −1 is none."""
    row: cython.Py_ssize_t
    with cython.nogil:
        for row in range(len(start)):
            found[row] = _word_at(text, start[row], words) if start[row] >= 0 else -1


def members(text: Bytes, objects: Indices, keys: Bytes, spans: IndicesOut, closings: IndicesOut) -> int:
    """For each object and key, where the value starts and ends; the spans of absent ones stay as they are.

    `closings` gets the end of each object's last value. Returns an object that has one of the keys twice, or −1.
    """
    twice: cython.Py_ssize_t = -1
    row: cython.Py_ssize_t
    at: cython.Py_ssize_t
    end: cython.Py_ssize_t
    key: cython.Py_ssize_t
    with cython.nogil:
        for row in range(len(objects)):
            end = objects[row] + 1
            at = _next_value(text, end)
            while text[objects[row]] == 123 and text[at] == 34:
                key = _word_at(text, at, keys)
                at = _next_value(text, _value_end(text, at))
                end = _value_end(text, at)
                if key >= 0:
                    key = 2 * (row * (len(keys) // 24) + key)
                    twice = row if spans[key] >= 0 else twice
                    spans[key], spans[key + 1] = cython.cast(cython.int, at), cython.cast(cython.int, end)
                at = _next_value(text, end)
            closings[row] = cython.cast(cython.int, end)
    return twice


def items(text: Bytes, arrays: Indices, starts: IndicesOut, counts: IndicesOut) -> int:
    """Where the items of each array start, and how many each has. Returns the count of all."""
    found: cython.Py_ssize_t = 0
    row: cython.Py_ssize_t
    at: cython.Py_ssize_t
    with cython.nogil:
        for row in range(len(arrays)):
            at, counts[row] = _next_value(text, arrays[row] + 1), 0
            while text[at] != 93:
                starts[found] = cython.cast(cython.int, at)
                found, counts[row], at = found + 1, counts[row] + 1, _next_value(text, _value_end(text, at))
    return found


def positions(
    text: Bytes,
    arrays: Indices,
    depths: Indices,
    parts: Indices,
    spans: IndicesOut,
    kinds: BytesOut,
    bounds: IndicesOut,
) -> int:
    """In each array of coordinates, the positions lie at the given depth, and make parts of the given kind.

    `spans` gets where each position's two numbers start and end, and `bounds` the count of positions after each
    array. Returns the place of the first thing that does not belong, or −1.
    """
    fault: cython.Py_ssize_t = -1
    found: cython.Py_ssize_t = 0
    row: cython.Py_ssize_t
    at: cython.Py_ssize_t
    opened: cython.Py_ssize_t = 0
    depth: cython.int
    numbers: cython.int = 0
    opening: cython.int
    with cython.nogil:
        for row in range(len(arrays)):
            at, depth, opening = arrays[row], 0, parts[row]
            while fault < 0:
                if text[at] == 91 and depth < depths[row]:
                    depth, numbers, opened, at = depth + 1, 0, at, at + 1
                elif text[at] == 93 and depth:
                    if depth == depths[row] and (numbers or depth > 1):
                        if numbers < 2:
                            fault = opened
                            break
                        kinds[found] = opening | (_HAS_HEIGHT if numbers > 2 else 0)
                        found, opening = found + 1, _POINT if parts[row] == _POINT else 0
                    else:
                        opening = _HOLE if parts[row] == _OUTER and depth == depths[row] - 1 else parts[row]
                    depth, at = depth - 1, at + 1
                    if not depth:
                        break
                elif depth == depths[row] and (numbers > 1 or text[at] == 45 or 48 <= text[at] <= 57):
                    if numbers < 2:
                        spans[4 * found + 2 * numbers] = cython.cast(cython.int, at)
                    at = _value_end(text, at)
                    if numbers < 2:
                        spans[4 * found + 2 * numbers + 1] = cython.cast(cython.int, at)
                    numbers += 1
                else:
                    fault = opened if depth == depths[row] else at
                at = _next_value(text, at)
            bounds[row] = cython.cast(cython.int, found)
    return fault
