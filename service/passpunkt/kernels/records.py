"""Cut text into records and cells, and put pieces of text together again."""

import cython

if cython.compiled:
    from cython.cimports.libc.string import memcpy
    from cython.cimports.passpunkt.kernels.buffers import Bytes, BytesOut, Indices, IndicesOut
else:
    from passpunkt.kernels.buffers import Bytes, BytesOut, Indices, IndicesOut

PLAIN, SEPARATOR, BREAK, QUOTE, BLANK, LEAD = range(6)
"""What a byte is to `cut`. A lead byte opens a character of two bytes, whose second may look like a bar."""
_SEPARATOR = cython.declare(cython.int, SEPARATOR)
_BREAK = cython.declare(cython.int, BREAK)
_QUOTE = cython.declare(cython.int, QUOTE)
_BLANK = cython.declare(cython.int, BLANK)
_LEAD = cython.declare(cython.int, LEAD)


def count_marks(text: Bytes, separator: cython.uchar) -> tuple[int, int]:
    """How many lines end in the text (by LF, CRLF or CR), and how often it holds the separator."""
    size: cython.Py_ssize_t = len(text)
    feeds: cython.int = 0
    returns: cython.int = 0
    separators: cython.int = 0
    first: cython.Py_ssize_t
    at: cython.Py_ssize_t
    few_feeds: cython.uchar
    few_returns: cython.uchar
    few_separators: cython.uchar
    # The loop's own range is the bound, and without a check the compiler can use vector instructions.
    with cython.nogil, cython.boundscheck(False):
        for first in range(0, size, 240):
            # Counts that fit a byte are added sixteen at a time.
            few_feeds = few_returns = few_separators = 0
            for at in range(first, min(first + 240, size)):
                few_feeds += text[at] == 10
                few_returns += text[at] == 13
                few_separators += text[at] == separator
            feeds, returns, separators = feeds + few_feeds, returns + few_returns, separators + few_separators
        if returns:
            for at in range(size - 1):
                returns -= (text[at] == 13) & (text[at + 1] == 10)
    return feeds + returns, separators


@cython.cfunc
@cython.inline
@cython.nogil
@cython.exceptval(-2, check=False)
def _after_quotes(text: Bytes, opening: cython.Py_ssize_t) -> cython.Py_ssize_t:
    """The place after the quote that closes a cell; −1 if the text ends first. A doubled quote closes nothing."""
    at: cython.Py_ssize_t = opening + 1
    while at < len(text):
        if text[at] == 34:
            if at + 1 == len(text) or text[at + 1] != 34:
                return at + 1
            at += 1
        at += 1
    return -1


@cython.cfunc
@cython.inline
@cython.nogil
@cython.exceptval(-2, check=False)
def _lines_between(text: Bytes, start: cython.Py_ssize_t, end: cython.Py_ssize_t) -> cython.int:
    lines: cython.int = 0
    at: cython.Py_ssize_t
    for at in range(start, end):
        lines += text[at] == 13 or (text[at] == 10 and text[at - 1] != 13)
    return lines


def cut(
    text: Bytes,
    kinds: Bytes,
    aligned: cython.bint,
    gaps: cython.bint,
    last: cython.bint,
    end: IndicesOut,
    stop: IndicesOut,
    line: IndicesOut,
    width: IndicesOut,
    cell_start: IndicesOut,
    cell_end: IndicesOut,
) -> tuple[int, int]:
    """Find the whole records, and their cells one after the other.

    `kinds` says what each byte is. If `aligned`, runs of blanks part the cells; with `gaps`, a lone space
    does not. If `last`, the end of the text ends a record too. A record has its `end` before the line end and
    its `stop` after it, and lines count from 0.

    Returns the number of records, and the place of a quote that is never closed (else −1).
    """
    size: cython.Py_ssize_t = len(text)
    at: cython.Py_ssize_t = 0
    after: cython.Py_ssize_t
    records: cython.Py_ssize_t = 0
    cells: cython.Py_ssize_t = 0
    first_cell: cython.Py_ssize_t = 0
    lines: cython.int = 0
    inner_lines: cython.int = 0
    broken: cython.int
    unclosed: cython.Py_ssize_t = -1
    kind: cython.int
    kind_of = cython.declare(cython.uchar[256], list(kinds))
    with cython.nogil:
        while at < size or cells > first_cell:
            # One cell. A quote counts only where it opens one; elsewhere, as in 5" pipe, it is a character.
            while aligned and at < size and kind_of[text[at]] == _BLANK:
                at += 1
            cell_start[cells] = cython.cast(cython.int, at)
            while at < size and text[at] == 32:
                at += 1
            if at < size and kind_of[text[at]] == _QUOTE:
                after = _after_quotes(text, at)
                if after < 0:
                    unclosed = at if last else -1
                    break
                broken = _lines_between(text, at + 1, after)
                while not aligned and after < size and text[after] == 32:
                    after += 1
                # A forgotten closing quote would swallow the following points, and leave them untransformed.
                if broken and after < size and kind_of[text[after]] not in (_SEPARATOR, _BREAK, _BLANK):
                    unclosed = at
                    break
                inner_lines += broken
                at = after
            kind = _BREAK
            while at < size:
                # Most bytes pass here. The loop's own condition is their bounds check.
                with cython.boundscheck(False):
                    while at + 4 < size and not (
                        kind_of[text[at]] | kind_of[text[at + 1]] | kind_of[text[at + 2]] | kind_of[text[at + 3]]
                    ):
                        at += 4
                    while at + 1 < size and not kind_of[text[at]]:
                        at += 1
                kind = kind_of[text[at]]
                if kind in (_SEPARATOR, _BREAK):
                    break
                if kind == _BLANK and not (
                    gaps and text[at] == 32 and at + 1 < size and kind_of[text[at + 1]] not in (_BLANK, _BREAK)
                ):
                    break
                if kind == _LEAD and at + 1 < size and text[at + 1] >= 64:
                    at += 1
                at += 1
            cell_end[cells] = cython.cast(cython.int, at)
            if not aligned or at > cell_start[cells]:
                cells += 1
            if at < size and kind != _BREAK:
                at += kind == _SEPARATOR
                if at < size or not aligned or cells > first_cell:
                    continue

            # The record ends here, unless more text is to come; a CR at the very end may yet get its LF.
            if not last and (at == size or (at + 1 == size and text[at] == 13)):
                break
            end[records] = cython.cast(cython.int, at)
            if at < size:
                at += 2 if text[at] == 13 and at + 1 < size and text[at + 1] == 10 else 1
            stop[records] = cython.cast(cython.int, at)
            line[records] = lines
            width[records] = cython.cast(cython.int, cells - first_cell)
            records += 1
            first_cell = cells
            lines += 1 + inner_lines
            inner_lines = 0
    return records, unclosed


def column_spans(
    first: Indices,
    width: Indices,
    end: Indices,
    cell_start: Indices,
    cell_end: Indices,
    column: cython.int,
    span_start: IndicesOut,
    span_end: IndicesOut,
) -> None:
    """Where each record has the given cell; at the record's end, and empty, where it has too few."""
    row: cython.Py_ssize_t
    with cython.nogil:
        for row in range(len(first)):
            if column < width[row]:
                span_start[row] = cell_start[first[row] + column]
                span_end[row] = cell_end[first[row] + column]
            else:
                span_start[row] = end[row]
                span_end[row] = end[row]


def find_marked(text: Bytes, start: Indices, end: Indices, marked: Bytes, found: BytesOut) -> None:
    """Which spans hold a byte that is `marked`."""
    row: cython.Py_ssize_t
    at: cython.Py_ssize_t
    with cython.nogil:
        for row in range(len(start)):
            at = start[row]
            while at < end[row] and not marked[text[at]]:
                at += 1
            found[row] = 1 if at < end[row] else 0


def weave(text: Bytes, start: Indices, end: Indices, woven: BytesOut, row_end: IndicesOut) -> None:
    """Copy pieces of the text, row by row. `start` and `end` hold them column after column."""
    rows: cython.Py_ssize_t = len(row_end)
    row: cython.Py_ssize_t
    piece: cython.Py_ssize_t
    source: cython.Py_ssize_t
    length: cython.Py_ssize_t
    at: cython.Py_ssize_t = 0
    if len(start) != len(end):
        raise ValueError("the buffers differ in length")
    # Each piece is checked as a whole.
    with cython.nogil, cython.boundscheck(False):
        for row in range(rows):
            piece = row
            while piece < len(start):
                source = start[piece]
                length = end[piece] - source
                if length < 0 or source < 0 or source + length > len(text) or at + length > len(woven):
                    with cython.gil:
                        raise IndexError("a piece lies outside the text")
                if not cython.compiled:
                    woven[at : at + length] = text[source : source + length]
                elif length <= 16 and source + 16 <= len(text) and at + 16 <= len(woven):
                    # A fixed size is one instruction. The next piece overwrites what is too much.
                    memcpy(cython.address(woven[at]), cython.address(text[source]), 16)
                elif length:
                    memcpy(cython.address(woven[at]), cython.address(text[source]), length)
                at += length
                piece += rows
            row_end[row] = cython.cast(cython.int, at)
