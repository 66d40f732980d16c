"""Split text into records and cells, and put pieces of text together again."""

import cython

if cython.compiled:
    from cython.cimports.libc.string import memcpy
    from cython.cimports.passpunkt.kernels.buffers import Bytes, BytesOut, Indices, IndicesOut
else:
    from passpunkt.kernels.buffers import Bytes, BytesOut, Indices, IndicesOut

# The classes of bytes, by which `find_records` reads a text.
PLAIN = 0
"""Any byte of no other class. It must be 0, since the inner loop tests four classes at once."""
SEPARATOR = 1
LINE_BREAK = 2
"""CR or LF."""
QUOTE = 3
BLANK = 4
"""A space or tab, in a text whose columns are aligned with those."""
LEAD_BYTE = 5
"""The first byte of a character of two bytes, whose second may look like a bar."""

_SEPARATOR = cython.declare(cython.int, SEPARATOR)
_LINE_BREAK = cython.declare(cython.int, LINE_BREAK)
_QUOTE = cython.declare(cython.int, QUOTE)
_BLANK = cython.declare(cython.int, BLANK)
_LEAD_BYTE = cython.declare(cython.int, LEAD_BYTE)
_LOWEST_TRAIL_BYTE = cython.declare(cython.const[cython.int], 0x40)
"""The second byte of a character is at least this, in the East Asian code pages."""


def count_lines_and_separators(text: Bytes, separator: cython.uchar) -> tuple[int, int]:
    """Return how many lines end in the text (by LF, CRLF or CR), and how often it holds the separator."""
    size: cython.Py_ssize_t = len(text)
    line_feeds: cython.int = 0
    carriage_returns: cython.int = 0
    separators: cython.int = 0
    block_start: cython.Py_ssize_t
    offset: cython.Py_ssize_t
    block_feeds: cython.uchar
    block_returns: cython.uchar
    block_separators: cython.uchar
    # The loop's own range is the bound, and without a check the compiler can use vector instructions.
    with cython.nogil, cython.boundscheck(False):
        # The counts of a block of 240 bytes fit into one byte each, and such counts are added sixteen at a time.
        for block_start in range(0, size, 240):
            block_feeds = block_returns = block_separators = 0
            for offset in range(block_start, min(block_start + 240, size)):
                block_feeds += text[offset] == ord("\n")
                block_returns += text[offset] == ord("\r")
                block_separators += text[offset] == separator
            line_feeds += block_feeds
            carriage_returns += block_returns
            separators += block_separators

        # A CRLF has been counted twice.
        if carriage_returns:
            for offset in range(size - 1):
                carriage_returns -= (text[offset] == ord("\r")) & (text[offset + 1] == ord("\n"))
    return line_feeds + carriage_returns, separators


@cython.cfunc
@cython.inline
@cython.nogil
@cython.exceptval(-2, check=False)
def _skip_quoted(text: Bytes, opening_quote: cython.Py_ssize_t) -> cython.Py_ssize_t:
    """Return the offset after the closing quote, or −1 if the text ends first. A doubled quote closes nothing."""
    offset: cython.Py_ssize_t = opening_quote + 1
    while offset < len(text):
        if text[offset] == ord('"'):
            if offset + 1 == len(text) or text[offset + 1] != ord('"'):
                return offset + 1
            offset += 1
        offset += 1
    return -1


@cython.cfunc
@cython.inline
@cython.nogil
@cython.exceptval(-2, check=False)
def _count_line_breaks(text: Bytes, start: cython.Py_ssize_t, end: cython.Py_ssize_t) -> cython.int:
    """Return how many lines end in a span, which must not start at offset 0."""
    count: cython.int = 0
    offset: cython.Py_ssize_t
    for offset in range(start, end):
        count += text[offset] == ord("\r") or (text[offset] == ord("\n") and text[offset - 1] != ord("\r"))
    return count


def find_records(
    text: Bytes,
    byte_classes: Bytes,
    is_aligned: cython.bint,
    keeps_single_spaces: cython.bint,
    is_last: cython.bint,
    content_end: IndicesOut,
    record_end: IndicesOut,
    line: IndicesOut,
    width: IndicesOut,
    cell_start: IndicesOut,
    cell_end: IndicesOut,
) -> tuple[int, int]:
    """Find the whole records of a text, and their cells.

    `byte_classes` gives the class of each of the 256 bytes. If `is_aligned`, runs of blanks separate the cells, except
    that with `keeps_single_spaces` a lone space belongs to its cell. If `is_last`, no more text follows, so that the
    end of the text ends a record too.

    These buffers get one entry for each record:

    - `content_end` and `record_end`: its end before its line break, and after it.
    - `line`: the line on which it starts, counted from 0.
    - `width`: how many cells it has.

    `cell_start` and `cell_end` get the spans of all cells, one record after the other.

    Returns the number of records, and the offset of a quote that is never closed (else −1).
    """
    size: cython.Py_ssize_t = len(text)
    offset: cython.Py_ssize_t = 0
    record_count: cython.Py_ssize_t = 0
    cell_count: cython.Py_ssize_t = 0
    first_cell: cython.Py_ssize_t = 0
    record_line: cython.int = 0
    breaks_in_record: cython.int = 0
    breaks_in_cell: cython.int
    quoted_end: cython.Py_ssize_t
    unclosed_quote: cython.Py_ssize_t = -1
    byte_class: cython.int
    class_of = cython.declare(cython.uchar[256], list(byte_classes))
    with cython.nogil:
        # Each pass reads one cell. A record that ends in a separator has an empty cell to come, even at the text's end.
        while offset < size or cell_count > first_cell:
            while is_aligned and offset < size and class_of[text[offset]] == _BLANK:
                offset += 1
            cell_start[cell_count] = cython.cast(cython.int, offset)

            # The quoted part. A quote counts only where it opens a cell; elsewhere, as in 5" pipe, it is a character.
            while offset < size and text[offset] == ord(" "):
                offset += 1
            if offset < size and class_of[text[offset]] == _QUOTE:
                quoted_end = _skip_quoted(text, offset)
                if quoted_end < 0:
                    if is_last:
                        unclosed_quote = offset
                    break
                breaks_in_cell = _count_line_breaks(text, offset + 1, quoted_end)
                while not is_aligned and quoted_end < size and text[quoted_end] == ord(" "):
                    quoted_end += 1
                # A forgotten closing quote would swallow the following points, and leave them untransformed.
                # So a cell of several lines must end at its closing quote.
                if (
                    breaks_in_cell
                    and quoted_end < size
                    and class_of[text[quoted_end]] not in (_SEPARATOR, _LINE_BREAK, _BLANK)
                ):
                    unclosed_quote = offset
                    break
                breaks_in_record += breaks_in_cell
                offset = quoted_end

            # The unquoted part, up to the byte that ends the cell.
            byte_class = _LINE_BREAK
            while offset < size:
                # Most bytes pass here. The loop's own condition is their bounds check.
                with cython.boundscheck(False):
                    while offset + 4 < size and not (
                        class_of[text[offset]]
                        | class_of[text[offset + 1]]
                        | class_of[text[offset + 2]]
                        | class_of[text[offset + 3]]
                    ):
                        offset += 4
                    while offset + 1 < size and not class_of[text[offset]]:
                        offset += 1
                byte_class = class_of[text[offset]]
                if byte_class in (_SEPARATOR, _LINE_BREAK):
                    break
                if byte_class == _BLANK and not (
                    keeps_single_spaces
                    and text[offset] == ord(" ")
                    and offset + 1 < size
                    and class_of[text[offset + 1]] not in (_BLANK, _LINE_BREAK)
                ):
                    break
                if byte_class == _LEAD_BYTE and offset + 1 < size and text[offset + 1] >= _LOWEST_TRAIL_BYTE:
                    offset += 1
                offset += 1

            # The cell ends here. In aligned columns there are no empty cells.
            cell_end[cell_count] = cython.cast(cython.int, offset)
            if not is_aligned or offset > cell_start[cell_count]:
                cell_count += 1
            if offset < size and byte_class != _LINE_BREAK:
                offset += byte_class == _SEPARATOR
                if offset < size or not is_aligned or cell_count > first_cell:
                    continue

            # The record ends here, unless more text is to come; a CR at the very end may yet get its LF.
            if not is_last and (offset == size or (offset + 1 == size and text[offset] == ord("\r"))):
                break
            content_end[record_count] = cython.cast(cython.int, offset)
            if offset < size:
                if text[offset] == ord("\r") and offset + 1 < size and text[offset + 1] == ord("\n"):
                    offset += 2
                else:
                    offset += 1
            record_end[record_count] = cython.cast(cython.int, offset)
            line[record_count] = record_line
            width[record_count] = cython.cast(cython.int, cell_count - first_cell)
            record_count += 1
            first_cell = cell_count
            record_line += 1 + breaks_in_record
            breaks_in_record = 0
    return record_count, unclosed_quote


def find_column_spans(
    first_cell: Indices,
    width: Indices,
    content_end: Indices,
    cell_start: Indices,
    cell_end: Indices,
    column: cython.int,
    span_start: IndicesOut,
    span_end: IndicesOut,
) -> None:
    """Fill `span_start` and `span_end` with each record's cell in one column.

    A record with too few cells gets an empty span at its end. `first_cell` is the index of each record's first cell,
    and the other buffers are as `find_records` fills them.
    """
    row: cython.Py_ssize_t
    with cython.nogil:
        for row in range(len(first_cell)):
            if column < width[row]:
                span_start[row] = cell_start[first_cell[row] + column]
                span_end[row] = cell_end[first_cell[row] + column]
            else:
                span_start[row] = content_end[row]
                span_end[row] = content_end[row]


def find_spans_with_bytes(text: Bytes, start: Indices, end: Indices, is_wanted: Bytes, has_wanted: BytesOut) -> None:
    """Set `has_wanted` to 1 for each span that holds a wanted byte, and else to 0. `is_wanted` has 256 entries."""
    row: cython.Py_ssize_t
    offset: cython.Py_ssize_t
    with cython.nogil:
        for row in range(len(start)):
            offset = start[row]
            while offset < end[row] and not is_wanted[text[offset]]:
                offset += 1
            has_wanted[row] = 1 if offset < end[row] else 0


def concatenate_columns(text: Bytes, start: Indices, end: Indices, output: BytesOut, row_end: IndicesOut) -> None:
    """Copy a table of pieces of the text into `output`, row by row and end to end.

    `start` and `end` hold the pieces' spans column after column. `row_end` gets where each row ends in `output`.
    """
    row_count: cython.Py_ssize_t = len(row_end)
    row: cython.Py_ssize_t
    piece: cython.Py_ssize_t
    piece_start: cython.Py_ssize_t
    length: cython.Py_ssize_t
    written: cython.Py_ssize_t = 0
    if len(start) != len(end):
        raise ValueError("the buffers differ in length")
    # The bounds of each piece are checked as a whole.
    with cython.nogil, cython.boundscheck(False):
        for row in range(row_count):
            piece = row
            while piece < len(start):
                piece_start = start[piece]
                length = end[piece] - piece_start
                if length < 0 or piece_start < 0 or piece_start + length > len(text) or written + length > len(output):
                    with cython.gil:
                        raise IndexError("a piece lies outside the text")
                if not cython.compiled:
                    output[written : written + length] = text[piece_start : piece_start + length]
                elif length <= 16 and piece_start + 16 <= len(text) and written + 16 <= len(output):
                    # Copying a fixed size is one instruction. The next piece overwrites what is too much.
                    memcpy(cython.address(output[written]), cython.address(text[piece_start]), 16)
                elif length:
                    memcpy(cython.address(output[written]), cython.address(text[piece_start]), length)
                written += length
                piece += row_count
            row_end[row] = cython.cast(cython.int, written)
