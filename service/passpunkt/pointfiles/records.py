"""Cut text into records and cells, as positions in its bytes.

CSV libraries return values, not the text as typed, and no line numbers. Positions give both, and let
a file be rewritten by replacing just its coordinates. NumPy finds them, and Arrow gathers the bytes.
"""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pyarrow as pa

from passpunkt.arrays import Ints, Mask
from passpunkt.errors import DataError, LimitError
from passpunkt.pointfiles.encoding import Text

SPACES = "spaces"
"""The separator of columns aligned with any run of blanks."""
GAPS = "gaps"
"""The same, where a single space belongs to the cell."""
SEPARATORS = ("\t", ";", "|", ",", SPACES, GAPS)
MAX_RECORD = 1 << 20
CHUNK = 1 << 20
_BATCH = 1 << 15
_LF, _CR, _QUOTE, _SPACE, _TAB = b'\n\r" \t'

Strings = Any
"""An Arrow array of byte strings."""


def strings(data: bytes | np.ndarray, offsets: Ints) -> Strings:
    """The pieces of `data` between successive offsets, without a copy."""
    buffers = [None, pa.py_buffer(offsets.astype(np.int32, copy=False)), pa.py_buffer(data)]
    return pa.Array.from_buffers(pa.binary(), len(offsets) - 1, buffers)


def arrow(values: Ints | Mask) -> Any:
    """Indices or a mask for Arrow. `pa.array` would import pandas, where it is installed."""
    if values.dtype == bool:
        return pa.Array.from_buffers(
            pa.bool_(), len(values), [None, pa.py_buffer(np.packbits(values, bitorder="little"))]
        )
    return pa.Array.from_buffers(pa.int32(), len(values), [None, pa.py_buffer(np.ascontiguousarray(values, np.int32))])


def string_list(items: list[bytes]) -> Strings:
    return strings(b"".join(items), np.cumsum([0, *map(len, items)]))


def offsets_of(cells: Strings) -> Ints:
    return np.frombuffer(cells.buffers()[1], np.int32, len(cells) + 1, 4 * cells.offset)


def bytes_of(cells: Strings) -> bytes:
    """All the strings, end to end."""
    offsets = offsets_of(cells)
    return (
        cells.buffers()[2].slice(offsets[0], offsets[-1] - offsets[0]).to_pybytes() if offsets[-1] > offsets[0] else b""
    )


def gather(data: bytes | np.ndarray, start: Ints, end: Ints) -> Strings:
    """The pieces at ascending, separate spans."""
    offsets = np.zeros(2 * len(start) + 1, np.int32)
    offsets[1::2], offsets[2::2] = start, end
    return strings(data, offsets).take(arrow(np.arange(1, len(offsets) - 1, 2, dtype=np.int32)))


def unquote(cell: str) -> str:
    cell = cell.strip()
    return cell[1:-1].replace('""', '"') if len(cell) > 1 and cell[0] == cell[-1] == '"' else cell


@dataclass(frozen=True, eq=False)
class Records:
    """Some records of one chunk of text."""

    data: bytes
    separator: str
    start: Ints
    end: Ints
    """Before the line end."""
    stop: Ints
    """After it."""
    line: Ints
    first: Ints
    """The index of each record's first cell in `cell_start` and `cell_end`."""
    width: Ints
    cell_start: Ints
    cell_end: Ints

    def __len__(self) -> int:
        return len(self.start)

    def __getitem__(self, rows: slice | Ints | Mask) -> "Records":
        names = ("start", "end", "stop", "line", "first", "width")
        return replace(self, **{name: getattr(self, name)[rows] for name in names})

    def span(self, column: int) -> tuple[Ints, Ints]:
        """Where a column's cells lie; at the record's end, and empty, where it has too few."""
        cell = self.first + column
        start, end = self.cell_start.take(cell, mode="clip"), self.cell_end.take(cell, mode="clip")
        short = np.flatnonzero(self.width <= column)
        start[short] = end[short] = self.end[short]
        return start, end

    def column(self, column: int) -> Strings:
        return gather(self.data, *self.span(column))

    def cells(self, row: int, encoding: str) -> list[str]:
        """One record's values."""
        cells = slice(self.first[row], self.first[row] + min(self.width[row], 2000))
        spans = zip(self.cell_start[cells].tolist(), self.cell_end[cells].tolist(), strict=True)
        return [unquote(self.data[start:end].decode(encoding, "replace")) for start, end in spans]

    def has_content(self, start: Ints, end: Ints) -> Mask:
        """Which spans hold more than separators, blanks and quotes."""
        empty = b' \t"\x1a' + (self.separator.encode() if len(self.separator) == 1 else b"")
        pieces = gather(self.data, start, end)
        content = np.frombuffer(bytes_of(pieces).translate(bytes(byte not in empty for byte in range(256))), np.uint8)
        return np.diff(np.concatenate([[0], np.cumsum(content, dtype=np.int32)])[offsets_of(pieces)]) > 0


def split(data: bytes, separator: str, last: bool, line: int = 1) -> Records:
    """The whole records in `data`, which starts on the given line. If `last`, the end of data ends one too."""
    text = np.frombuffer(data + b"\n" if last and data and data[-1] not in b"\r\n" else data, np.uint8)
    returns = b"\r" in data
    breaks = (text == _LF) | (text == _CR) if returns else text == _LF
    aligned = separator in (SPACES, GAPS)
    marks = np.flatnonzero(breaks if aligned else breaks | (text == ord(separator)))
    if returns:
        kinds = text[marks]
        # The LF of a CRLF is no mark of its own, and a CR at the very end may yet get its LF.
        second = (kinds == _LF) & (text[marks - 1] == _CR) & (marks > 0)
        marks = marks[~second & (last | (kinds != _CR) | (marks < len(text) - 1))]
    quoted = _quoted(data, text, separator, last, line) if b'"' in data else None
    line_ends = marks[breaks[marks]] if quoted is not None else None
    if quoted is not None:
        marks = marks[~quoted[marks]]
    after = marks + 1
    if returns:
        after += (text[marks] == _CR) & (text.take(after, mode="clip") == _LF)
    closing = np.flatnonzero(breaks[marks])
    end, stop = marks[closing], np.minimum(after[closing], len(data))
    start = np.concatenate([[0], stop])[:-1]
    lines = line + (np.arange(len(end)) if line_ends is None else np.searchsorted(line_ends, start))
    if aligned:
        cell_start, cell_end = _aligned_cells(text, breaks, quoted, separator)
        first = np.searchsorted(cell_start, start)
        width = np.searchsorted(cell_start, end) - first
    else:
        cell_start, cell_end = np.concatenate([[0], after]), np.concatenate([marks, [0]])
        first = np.concatenate([[0], closing + 1])[:-1]
        width = closing - first + 1
    return Records(data, separator, start, end, stop, lines, first, width, cell_start, cell_end)


def _aligned_cells(text: np.ndarray, breaks: Mask, quoted: Mask | None, separator: str) -> tuple[Ints, Ints]:
    solid = np.zeros(len(text) + 2, bool)
    solid[1:-1] = ~(breaks | (text == _SPACE) | (text == _TAB))
    if quoted is not None:
        solid[1:-1] |= quoted
    if separator == GAPS:
        solid[1:-1] |= (text == _SPACE) & solid[:-2] & solid[2:]
    edges = np.concatenate([np.flatnonzero(solid[1:] != solid[:-1]), [len(text)] * 2])
    return edges[::2], edges[1::2]


def _quoted(data: bytes, text: np.ndarray, separator: str, last: bool, line: int) -> Mask:
    """Which bytes lie inside a quoted cell. A quote elsewhere, as in 5" pipe, is an ordinary character."""
    quotes = np.flatnonzero(text == _QUOTE)
    bound = np.zeros(256, bool)
    bound[list(b"\r\n" + (separator.encode() if len(separator) == 1 else b" \t"))] = True

    def at_bound(step: int) -> Mask:
        place = quotes + step
        active = np.arange(len(place))
        for _ in range(0 if bound[_SPACE] else 64):
            active = active[text.take(place[active], mode="clip") == _SPACE]
            if not len(active):
                break
            place[active] += step
        return bound[text.take(place, mode="clip")] | (place < 0) | (place >= len(text))

    opens, closes = at_bound(-1), at_bound(1)
    doubled = np.diff(quotes) == 1
    regular = (opens | np.r_[False, doubled])[::2].all() and (closes | np.r_[doubled, False])[1::2].all()
    edges = quotes if regular else _irregular_edges(data, quotes.tolist(), opens.tolist(), closes.tolist(), line)
    if last and len(edges) % 2:
        raise _unclosed(data, int(edges[-1]), line)
    return np.repeat(np.arange(len(edges) + 1) % 2 == 1, np.diff(edges, prepend=0, append=len(text)))


def _irregular_edges(data: bytes, quotes: list[int], opens: list[bool], closes: list[bool], line: int) -> Ints:
    edges: list[int] = []
    index = 0
    while index < len(quotes):
        if opens[index]:
            edges.append(quotes[index])
            index += 1
            while index + 1 < len(quotes) and quotes[index + 1] == quotes[index] + 1:
                index += 2
            if index < len(quotes):
                inside = data[edges[-1] : quotes[index]]
                # A forgotten closing quote would swallow the following points, and leave them untransformed.
                if not closes[index] and (b"\n" in inside or b"\r" in inside):
                    raise _unclosed(data, edges[-1], line)
                edges.append(quotes[index])
        index += 1
    return np.array(edges, int)


def _lines_in(data: bytes) -> int:
    return data.count(b"\n") + (data.count(b"\r") - data.count(b"\r\n") if b"\r" in data else 0)


def _unclosed(data: bytes, position: int, line: int) -> DataError:
    return DataError(f"line {line + _lines_in(data[:position])}: a quote opens a cell and is never closed")


class RecordStream:
    """A file's records in bounded batches. `head` is its beginning, from which to find the separator."""

    def __init__(self, text: Text, max_record: int = MAX_RECORD) -> None:
        self.text, self._max_record = text, max_record
        self.end_mark = b""
        """The DOS end mark, once the file has shown one."""
        self.head, self.complete = self._more(b"", CHUNK + max_record)
        text.settle(self.head if self.complete else self.head[: max(self.head.rfind(b"\n"), self.head.rfind(b"\r"), 0)])

    def _more(self, rest: bytes, size: int) -> tuple[bytes, bool]:
        fresh, last = self.text.read(size)
        data = rest + fresh
        if last and (body := data.rstrip(b"\r\n")).endswith(b"\x1a"):
            kept = len(body.rstrip(b"\x1a"))
            data, self.end_mark = data[:kept], data[kept:]
        return data, last

    def too_long(self, line: int) -> LimitError:
        return LimitError(f"line {line}: the record is longer than {self._max_record:,} bytes; is a quote left open?")

    def batches(self, separator: str) -> Iterator[Records]:
        data, last, line = self.head, self.complete, 1
        while True:
            records = split(data, separator, last, line)
            used = int(records.stop[-1]) if len(records) else 0
            if len(long := np.flatnonzero(records.end - records.start > self._max_record)):
                raise self.too_long(int(records.line[long[0]]))
            self.text.settle(data[:used])
            for first in range(0, len(records), _BATCH):
                yield records[first : first + _BATCH]
            if last:
                return
            if used:
                line = int(records.line[-1]) + _lines_in(data[records.start[-1] : used])
            if len(data) - used > self._max_record + 1:
                raise self.too_long(line)
            data, last = self._more(data[used:], CHUNK)
