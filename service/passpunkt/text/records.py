"""Cut text into records and cells, as places in its bytes.

CSV libraries return values, not the text as typed, and no line numbers. Places give both.
"""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import lru_cache

import numpy as np

from passpunkt.core.arrays import Ints, Mask
from passpunkt.core.errors import DataError, LimitError
from passpunkt.core.files import Limits
from passpunkt.kernels import records as kernel
from passpunkt.text.angles import glue_angles
from passpunkt.text.cells import Cells, indices
from passpunkt.text.code_pages import lead_bytes
from passpunkt.text.encoding import Text

SPACES = "spaces"
"""The separator of columns aligned with any run of blanks."""
GAPS = "gaps"
"""The same, where a single space belongs to the cell."""
ANGLES = "angles"
"""As SPACES, where the blanks within two angles such as 50 15 30.12 N belong to their cells."""
ALIGNED = (SPACES, GAPS, ANGLES)
CHUNK = 1 << 20


def unquote(cell: str) -> str:
    cell = cell.strip()
    return cell[1:-1].replace('""', '"') if len(cell) > 1 and cell[0] == cell[-1] == '"' else cell


@dataclass(frozen=True, eq=False)
class Records:
    """Some records of one chunk of text."""

    data: bytes
    encoding: str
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

    def column(self, place: int) -> Cells:
        """A record that has too few cells gives an empty one, at its end."""
        start, end = np.empty((2, len(self)), np.int32)
        spans = (self.first, self.width, self.end, self.cell_start, self.cell_end)
        kernel.column_spans(*(indices(part).data for part in spans), place, start.data, end.data)  # type: ignore[call-arg]
        return Cells(self.data, start, end)

    def rest(self, place: int) -> Cells:
        """From a cell to the record's end."""
        return Cells(self.data, self.column(place).start if place else self.start, self.end)

    def cells(self, row: int) -> list[str]:
        """One record's values."""
        cells = slice(self.first[row], self.first[row] + min(self.width[row], 2000))
        spans = zip(self.cell_start[cells].tolist(), self.cell_end[cells].tolist(), strict=True)
        return [unquote(self.data[start:end].decode(self.encoding, "replace")) for start, end in spans]

    def texts(self, place: int) -> list[str]:
        """One column's values."""
        return [unquote(cell.decode(self.encoding, "replace")) for cell in self.column(place).tolist()]

    def has_content(self, cells: Cells | None = None) -> Mask:
        """Which cells, or else records, hold more than separators, blanks and quotes."""
        empty = b' \t"\x1a' + (b"" if self.separator in ALIGNED else self.separator.encode())
        return (self.rest(0) if cells is None else cells).holding(empty, other=True)


@lru_cache(maxsize=64)
def _kinds(separator: str, encoding: str) -> bytes:
    kinds = dict.fromkeys(lead_bytes(encoding), kernel.LEAD) | dict.fromkeys(b"\r\n", kernel.BREAK)
    kinds |= dict.fromkeys(b" \t", kernel.BLANK) if separator in ALIGNED else {ord(separator): kernel.SEPARATOR}
    return bytes((kinds | {ord('"'): kernel.QUOTE}).get(byte, kernel.PLAIN) for byte in range(256))


def split(data: bytes, separator: str, last: bool, line: int = 1, encoding: str = "utf-8") -> Records:
    """The whole records in `data`, which starts on the given line. If `last`, the end of data ends one too."""
    aligned = separator in ALIGNED
    lines, separators = kernel.count_marks(data, ord(" " if aligned else separator))
    end, stop, lines_before, width = np.empty((4, lines + 1), np.int32)
    cell_start, cell_end = np.empty((2, lines + separators + (data.count(b"\t") if aligned else 0) + 2), np.int32)
    count, unclosed = kernel.cut(
        glue_angles(data, encoding) if separator == ANGLES else data,
        _kinds(separator, encoding),
        aligned,
        separator == GAPS,
        last,
        *(part.data for part in (end, stop, lines_before, width, cell_start, cell_end)),
    )
    if unclosed >= 0:
        raise DataError(
            "line {line}: a quote opens a cell and is never closed",
            code="malformed",
            line=line + kernel.count_marks(data[:unclosed], 0)[0],
        )
    end, stop, width = end[:count], stop[:count], width[:count]
    start, first = np.zeros((2, count), np.int32)
    start[1:] = stop[:-1]
    np.cumsum(width[:-1], out=first[1:])
    numbers = np.add(lines_before[:count], line, dtype=np.int64)
    return Records(data, encoding, separator, start, end, stop, numbers, first, width, cell_start, cell_end)


def _too_long(line: int, limit: int) -> LimitError:
    return LimitError(
        "line {line}: the record is longer than {limit:,} bytes; is a quote left open?",
        code="limit-size",
        line=line,
        limit=limit,
    )


@dataclass(frozen=True, eq=False)
class Chunk:
    """Whole records, not yet cut, so that any thread can do that."""

    data: bytes
    separator: str
    line: int
    encoding: str
    max_record: int

    def records(self) -> Records:
        records = split(self.data, self.separator, True, self.line, self.encoding)
        if len(self.data) > self.max_record and (long := records.end - records.start > self.max_record).any():
            raise _too_long(int(records.line[long][0]), self.max_record)
        return records


class RecordStream:
    """A file's records in bounded chunks. `head` is its beginning, from which to find the separator."""

    def __init__(self, text: Text, max_record: int = Limits.record) -> None:
        self.text, self._max_record = text, max_record
        self.end_mark = b""
        """The DOS end mark, once the file has shown one."""
        self.head, self.complete = self._more(b"", CHUNK + max_record)
        text.settle(self.head if self.complete else self.head[: _after_last_line(self.head)])

    def _more(self, rest: bytes, size: int) -> tuple[bytes, bool]:
        fresh, last = self.text.read(size)
        data = rest + fresh
        if last and (body := data.rstrip(b"\r\n")).endswith(b"\x1a"):
            kept = len(body.rstrip(b"\x1a"))
            data, self.end_mark = data[:kept], data[kept:]
        return data, last

    def too_long(self, line: int) -> LimitError:
        return _too_long(line, self._max_record)

    def chunks(self, separator: str) -> Iterator[Chunk]:
        data, last, line = self.head, self.complete, 1
        while True:
            if last:
                used = len(data)
            elif b'"' in data:
                used = int(split(data, separator, False, line, self.text.inner).stop.max(initial=0))
            else:
                used = _after_last_line(data)
            if whole := data[:used]:
                self.text.settle(whole)
                yield Chunk(whole, separator, line, self.text.inner, self._max_record)
            if last:
                return
            line += kernel.count_marks(whole, 0)[0]
            if len(data) - used > self._max_record + 1:
                raise self.too_long(line)
            data, last = self._more(data[used:], CHUNK)


def _after_last_line(data: bytes) -> int:
    """A CR at the very end may yet get its LF."""
    feed = data.rfind(b"\n")
    return max(feed, data.rfind(b"\r", feed + 1, -1)) + 1
