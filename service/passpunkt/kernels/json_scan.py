"""Find the offsets of values in JSON text, without making objects of them.

These loops check no syntax. A real parser does that, before the offsets are used.
"""

import cython

from passpunkt.kernels import vertex_flags

if cython.compiled:
    from cython.cimports.passpunkt.kernels.buffers import Bytes, BytesOut, Indices, IndicesOut
else:
    from passpunkt.kernels.buffers import Bytes, BytesOut, Indices, IndicesOut

_POINT = cython.declare(cython.int, vertex_flags.POINT)
_OUTER_RING = cython.declare(cython.int, vertex_flags.OUTER_RING)
_HOLE = cython.declare(cython.int, vertex_flags.HOLE)
_HAS_HEIGHT = cython.declare(cython.int, vertex_flags.HAS_HEIGHT)
_IS_PUNCTUATION = cython.declare(cython.uchar[256], [chr(byte) in '"[]{},' for byte in range(256)])
_WORD_WIDTH = cython.declare(cython.const[cython.int], 24)
"""In a table of words, each stands in its quotes and is padded with zeros to so many bytes."""


def find_top_level_punctuation(text: Bytes, state: IndicesOut, offsets: IndicesOut) -> int:
    """List the brackets and commas of the arrays and objects that lie directly in the outermost one.

    `text` is one block of a long text. `offsets` gets where they stand in it, and their count is returned.

    `state` starts as four zeros, and carries over from block to block: the depth, whether the block ends in a string,
    the bytes to skip after a backslash, and the greatest depth so far.
    """
    depth: cython.int = state[0]
    is_in_string: cython.bint = state[1]
    offset: cython.Py_ssize_t = state[2]
    greatest_depth: cython.int = state[3]
    count: cython.Py_ssize_t = 0
    byte: cython.int
    with cython.nogil:
        while offset < len(text):
            byte = text[offset]
            if is_in_string:
                offset += byte == ord("\\")
                is_in_string = byte != ord('"')
            elif _IS_PUNCTUATION[byte]:
                is_in_string = byte == ord('"')
                depth += byte in (ord("["), ord("{"))
                greatest_depth = max(greatest_depth, depth)
                if depth == 2 and not is_in_string:
                    offsets[count] = cython.cast(cython.int, offset)
                    count += 1
                depth -= byte in (ord("]"), ord("}"))
            offset += 1
    state[0] = depth
    state[1] = is_in_string
    state[2] = cython.cast(cython.int, offset - len(text))
    state[3] = greatest_depth
    return count


@cython.cfunc
@cython.inline
@cython.nogil
@cython.exceptval(-1, check=False)
def _skip_separators(text: Bytes, offset: cython.Py_ssize_t) -> cython.Py_ssize_t:
    """Return the offset of the next byte that is no blank, comma or colon."""
    while offset < len(text) and (text[offset] <= ord(" ") or text[offset] in (ord(","), ord(":"))):
        offset += 1
    return offset


@cython.cfunc
@cython.nogil
@cython.exceptval(-1, check=False)
def _skip_value(text: Bytes, offset: cython.Py_ssize_t) -> cython.Py_ssize_t:
    """Return the end of the value that starts at an offset, with all that is nested in it."""
    depth: cython.int = 0
    if not _IS_PUNCTUATION[text[offset]]:
        # It is a number, true, false or null.
        while offset < len(text) and text[offset] > ord(" ") and not _IS_PUNCTUATION[text[offset]]:
            offset += 1
        return offset
    while True:
        while not _IS_PUNCTUATION[text[offset]]:
            offset += 1
        if text[offset] == ord('"'):
            offset += 1
            while text[offset] != ord('"'):
                offset += 1 + (text[offset] == ord("\\"))
        else:
            depth += (text[offset] in (ord("["), ord("{"))) - (text[offset] in (ord("]"), ord("}")))
        offset += 1
        if depth <= 0:
            return offset


@cython.cfunc
@cython.inline
@cython.nogil
@cython.exceptval(-2, check=False)
def _match_word(text: Bytes, offset: cython.Py_ssize_t, word_table: Bytes) -> cython.int:
    """Return the index in the table of the word that starts at an offset, or −1."""
    word: cython.int
    matched: cython.int
    for word in range(len(word_table) // _WORD_WIDTH):
        matched = 0
        while (
            word_table[_WORD_WIDTH * word + matched]
            and offset + matched < len(text)
            and word_table[_WORD_WIDTH * word + matched] == text[offset + matched]
        ):
            matched += 1
        if not word_table[_WORD_WIDTH * word + matched]:
            return word
    return -1


def match_words(text: Bytes, start: Indices, word_table: Bytes, word_indices: IndicesOut) -> None:
    """Fill `word_indices` with the index of the word at each start. It is −1 for any other, and for a start of −1.

    In `word_table`, each word stands in its quotes and is padded with zeros to 24 bytes.
    """
    row: cython.Py_ssize_t
    with cython.nogil:
        for row in range(len(start)):
            word_indices[row] = _match_word(text, start[row], word_table) if start[row] >= 0 else -1


def scan_members(
    text: Bytes, object_starts: Indices, key_table: Bytes, spans: IndicesOut, content_ends: IndicesOut
) -> int:
    """Find the values of some keys in each object. Return the index of an object that has one of them twice, or −1.

    `key_table` is a table of words, as for `match_words`. `spans` has the shape (objects, keys, 2), and must be filled
    with −1. It gets the start and end of each value that is present. `content_ends` gets the end of each object's last
    value. A start at which no object stands counts as an empty object.
    """
    object_with_duplicate: cython.Py_ssize_t = -1
    row: cython.Py_ssize_t
    offset: cython.Py_ssize_t
    value_end: cython.Py_ssize_t
    key: cython.Py_ssize_t
    span: cython.Py_ssize_t
    with cython.nogil:
        for row in range(len(object_starts)):
            value_end = object_starts[row] + 1
            offset = _skip_separators(text, value_end)
            while text[object_starts[row]] == ord("{") and text[offset] == ord('"'):
                key = _match_word(text, offset, key_table)
                offset = _skip_separators(text, _skip_value(text, offset))
                value_end = _skip_value(text, offset)
                if key >= 0:
                    span = 2 * (row * (len(key_table) // _WORD_WIDTH) + key)
                    if spans[span] >= 0:
                        object_with_duplicate = row
                    spans[span] = cython.cast(cython.int, offset)
                    spans[span + 1] = cython.cast(cython.int, value_end)
                offset = _skip_separators(text, value_end)
            content_ends[row] = cython.cast(cython.int, value_end)
    return object_with_duplicate


def find_items(text: Bytes, array_starts: Indices, item_starts: IndicesOut, item_counts: IndicesOut) -> int:
    """Find the items of some arrays, and return the count of all.

    `item_starts` gets their offsets, one array after the other, and `item_counts` how many each array has.
    """
    total: cython.Py_ssize_t = 0
    row: cython.Py_ssize_t
    offset: cython.Py_ssize_t
    with cython.nogil:
        for row in range(len(array_starts)):
            offset = _skip_separators(text, array_starts[row] + 1)
            item_counts[row] = 0
            while text[offset] != ord("]"):
                item_starts[total] = cython.cast(cython.int, offset)
                total += 1
                item_counts[row] += 1
                offset = _skip_separators(text, _skip_value(text, offset))
    return total


def find_positions(
    text: Bytes,
    array_starts: Indices,
    position_depths: Indices,
    part_flags: Indices,
    spans: IndicesOut,
    flags: BytesOut,
    cumulative_counts: IndicesOut,
) -> int:
    """Find the positions in the `coordinates` of geometries. Return the offset of the first fault, or −1.

    For each geometry, `array_starts` has the offset of its coordinates, `position_depths` the depth of brackets at
    which its numbers lie (1 for a point), and `part_flags` the vertex flag with which each of its parts starts.

    For each position, `spans` gets four offsets, the start and end of x and of y, and `flags` gets its vertex flags.
    `cumulative_counts` gets the count of positions after each geometry.
    """
    fault: cython.Py_ssize_t = -1
    count: cython.Py_ssize_t = 0
    row: cython.Py_ssize_t
    offset: cython.Py_ssize_t
    last_bracket: cython.Py_ssize_t = 0
    depth: cython.int
    number_count: cython.int = 0
    next_flag: cython.int
    with cython.nogil:
        for row in range(len(array_starts)):
            offset = array_starts[row]
            depth = 0
            next_flag = part_flags[row]
            while fault < 0:
                if text[offset] == ord("[") and depth < position_depths[row]:
                    depth += 1
                    number_count = 0
                    last_bracket = offset
                    offset += 1

                elif text[offset] == ord("]") and depth:
                    if depth == position_depths[row] and (number_count or depth > 1):
                        # A position ends. Only that of a lone point may be empty.
                        if number_count < 2:
                            fault = last_bracket
                            break
                        flags[count] = next_flag | (_HAS_HEIGHT if number_count > 2 else 0)
                        count += 1
                        next_flag = _POINT if part_flags[row] == _POINT else 0
                    elif part_flags[row] == _OUTER_RING and depth == position_depths[row] - 1:
                        # A ring ends, so the next ring of its polygon is a hole.
                        next_flag = _HOLE
                    else:
                        next_flag = part_flags[row]
                    depth -= 1
                    offset += 1
                    if not depth:
                        break

                elif depth == position_depths[row] and (
                    number_count > 1 or text[offset] == ord("-") or ord("0") <= text[offset] <= ord("9")
                ):
                    # A value of a position. The first two must be numbers, and any others are skipped.
                    if number_count < 2:
                        spans[4 * count + 2 * number_count] = cython.cast(cython.int, offset)
                    offset = _skip_value(text, offset)
                    if number_count < 2:
                        spans[4 * count + 2 * number_count + 1] = cython.cast(cython.int, offset)
                    number_count += 1

                else:
                    fault = last_bracket if depth == position_depths[row] else offset
                offset = _skip_separators(text, offset)
            cumulative_counts[row] = cython.cast(cython.int, count)
    return fault
