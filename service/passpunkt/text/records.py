"""Split text into records and cells, as spans of its bytes.

CSV libraries return values, not the text as typed, and no line numbers. Spans give both. A record is one line, or
several if a quoted cell holds a line break.
"""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import lru_cache

import numpy as np

from passpunkt.core.arrays import Ints, Mask
from passpunkt.core.errors import DataError, LimitError
from passpunkt.core.files import Limits
from passpunkt.kernels import records as kernel
from passpunkt.text.angles import mask_blanks_in_angles
from passpunkt.text.cells import Cells, as_int32
from passpunkt.text.code_pages import lead_bytes
from passpunkt.text.encoding import TextStream

# A separator is one character, or one of these three words.
SPACES = "spaces"
"""The separator of columns that are aligned with any run of blanks."""
GAPS = "gaps"
"""The separator of aligned columns in which a single space belongs to its cell."""
ANGLES = "angles"
"""The separator of aligned columns in which the blanks within two angles, such as 50 15 30.12 N, belong to them."""
ALIGNED = (SPACES, GAPS, ANGLES)

CHUNK = 1 << 20
"""So many bytes are read at a time."""
_MAX_DECODED_CELLS = 2000
"""No more of one record's cells are turned into texts."""
_DOS_END_MARK = b"\x1a"


def unquote(cell: str) -> str:
    """Return a cell's text without its padding and quotes, and with its doubled quotes single again."""
    cell = cell.strip()
    if len(cell) > 1 and cell[0] == cell[-1] == '"':
        return cell[1:-1].replace('""', '"')
    return cell


def decode_cells(cells: Cells, encoding: str) -> list[str]:
    """Return the cells' texts, without their padding and quotes. A byte that cannot be decoded becomes U+FFFD."""
    return [unquote(cell.decode(encoding, "replace")) for cell in cells.tolist()]


@dataclass(frozen=True, eq=False)
class Records:
    """Some records of one chunk of text. Each array but the last two has one entry for each record."""

    data: bytes
    encoding: str
    separator: str
    start: Ints
    """The offset in `data` at which each record starts."""
    end: Ints
    """The offset at which each record ends, before its line break."""
    end_with_line_break: Ints
    """The offset after each record's line break."""
    line: Ints
    """The line of the file on which each record starts, counted from 1."""
    first_cell: Ints
    """The index of each record's first cell in `cell_start` and `cell_end`."""
    width: Ints
    """How many cells each record has."""
    cell_start: Ints
    """The offsets at which all the chunk's cells start, with their padding and quotes."""
    cell_end: Ints

    def __len__(self) -> int:
        return len(self.start)

    def __getitem__(self, rows: slice | Ints | Mask) -> "Records":
        return replace(
            self,
            start=self.start[rows],
            end=self.end[rows],
            end_with_line_break=self.end_with_line_break[rows],
            line=self.line[rows],
            first_cell=self.first_cell[rows],
            width=self.width[rows],
        )

    def column(self, index: int) -> Cells:
        """Return the cells of a column, counted from 0. A record that has too few gives an empty one, at its end."""
        start, end = np.empty((2, len(self)), np.int32)
        kernel.find_column_spans(
            as_int32(self.first_cell).data,
            as_int32(self.width).data,
            as_int32(self.end).data,
            as_int32(self.cell_start).data,
            as_int32(self.cell_end).data,
            index,
            start.data,
            end.data,
        )
        return Cells(self.data, start, end)

    def from_column(self, index: int) -> Cells:
        """Return each record's text from the start of a column to the record's end. Column 0 gives all of it."""
        start = self.column(index).start if index else self.start
        return Cells(self.data, start, self.end)

    def cells(self, row: int) -> list[str]:
        """Return the texts of one record's cells, without their padding and quotes."""
        first_cell = self.first_cell[row]
        in_record = slice(first_cell, first_cell + min(self.width[row], _MAX_DECODED_CELLS))
        spans = zip(self.cell_start[in_record].tolist(), self.cell_end[in_record].tolist(), strict=True)
        return [unquote(self.data[start:end].decode(self.encoding, "replace")) for start, end in spans]

    def texts(self, index: int) -> list[str]:
        """Return the texts of one column's cells, without their padding and quotes."""
        return decode_cells(self.column(index), self.encoding)

    def has_content(self, cells: Cells | None = None) -> Mask:
        """Return which records, or else which of the given cells, hold more than separators, blanks and quotes."""
        if cells is None:
            cells = self.from_column(0)
        filler = b' \t"' + _DOS_END_MARK
        if self.separator not in ALIGNED:
            filler += self.separator.encode()
        return cells.contains_any(filler, invert=True)


def split_records(data: bytes, separator: str, is_last: bool, first_line: int = 1, encoding: str = "utf-8") -> Records:
    """Return the whole records in `data`, which starts on the given line of its file.

    If `is_last`, no more text follows, so that the end of the data ends a record too.
    """
    is_aligned = separator in ALIGNED
    if is_aligned:
        line_count, separator_count = kernel.count_lines_and_separators(data, ord(" "))
        separator_count += data.count(b"\t")
    else:
        line_count, separator_count = kernel.count_lines_and_separators(data, ord(separator))

    # The buffers have room for the most records and cells that the text can hold.
    content_end, record_end, lines_before, width = np.empty((4, line_count + 1), np.int32)
    cell_start, cell_end = np.empty((2, line_count + separator_count + 2), np.int32)
    record_count, unclosed_quote = kernel.find_records(
        mask_blanks_in_angles(data, encoding) if separator == ANGLES else data,
        _byte_classes(separator, encoding),
        is_aligned,
        separator == GAPS,
        is_last,
        content_end.data,
        record_end.data,
        lines_before.data,
        width.data,
        cell_start.data,
        cell_end.data,
    )
    if unclosed_quote >= 0:
        raise DataError(
            "line {line}: a quote opens a cell and is never closed",
            code="malformed",
            line=first_line + _count_lines(data[:unclosed_quote]),
        )

    content_end = content_end[:record_count]
    record_end = record_end[:record_count]
    width = width[:record_count]
    start, first_cell = np.zeros((2, record_count), np.int32)
    start[1:] = record_end[:-1]
    np.cumsum(width[:-1], out=first_cell[1:])
    line = np.add(lines_before[:record_count], first_line, dtype=np.int64)
    return Records(
        data, encoding, separator, start, content_end, record_end, line, first_cell, width, cell_start, cell_end
    )


@lru_cache(maxsize=64)
def _byte_classes(separator: str, encoding: str) -> bytes:
    """Return the table that gives the kernel the class of each of the 256 bytes."""
    classes = dict.fromkeys(lead_bytes(encoding), kernel.LEAD_BYTE)
    classes[ord("\r")] = classes[ord("\n")] = kernel.LINE_BREAK
    if separator in ALIGNED:
        classes[ord(" ")] = classes[ord("\t")] = kernel.BLANK
    else:
        classes[ord(separator)] = kernel.SEPARATOR
    classes[ord('"')] = kernel.QUOTE
    return bytes(classes.get(byte, kernel.PLAIN) for byte in range(256))


def _count_lines(data: bytes) -> int:
    """Return how many lines end in a text, by LF, CRLF or CR."""
    line_count, _ = kernel.count_lines_and_separators(data, 0)
    return line_count


def _end_of_whole_lines(data: bytes) -> int:
    """Return the offset after the last line break. A CR at the very end does not count, as it may yet get its LF."""
    last_line_feed = data.rfind(b"\n")
    later_carriage_return = data.rfind(b"\r", last_line_feed + 1, -1)
    return max(last_line_feed, later_carriage_return) + 1


def _long_record_error(line: int, limit: int) -> LimitError:
    return LimitError(
        "line {line}: the record is longer than {limit:,} bytes; is a quote left open?",
        code="limit-size",
        line=line,
        limit=limit,
    )


@dataclass(frozen=True, eq=False)
class Chunk:
    """The text of some whole records. It is not split yet, so that any thread can do that."""

    data: bytes
    separator: str
    first_line: int
    """The line of the file on which it starts, counted from 1."""
    encoding: str
    max_record: int
    """The most bytes that a record may have."""

    def records(self) -> Records:
        """Split the chunk into its records, and refuse one that is too long."""
        records = split_records(
            self.data, self.separator, is_last=True, first_line=self.first_line, encoding=self.encoding
        )
        if len(self.data) > self.max_record:
            is_too_long = records.end - records.start > self.max_record
            if is_too_long.any():
                raise _long_record_error(int(records.line[is_too_long][0]), self.max_record)
        return records


class RecordStream:
    """A file's records, in chunks of bounded size."""

    text: TextStream
    head: bytes
    """The beginning of the file, from which to find its separator and its columns."""
    is_head_complete: bool
    """Whether `head` is the whole file."""
    end_mark: bytes
    """The DOS end mark and any line breaks after it, once the file has shown one. It is in no chunk."""

    def __init__(self, text: TextStream, max_record: int = Limits.record) -> None:
        """Read the beginning of a text. `max_record` is the most bytes that a record may have."""
        self.text = text
        self.end_mark = b""
        self._max_record = max_record
        self.head, self.is_head_complete = self._read_on(b"", CHUNK + max_record)
        whole_lines = self.head if self.is_head_complete else self.head[: _end_of_whole_lines(self.head)]
        text.detect_encoding(whole_lines)

    def chunks(self, separator: str) -> Iterator[Chunk]:
        """Yield the whole file, from its beginning, in chunks that each end where a record does."""
        data = self.head
        is_last = self.is_head_complete
        line = 1
        while True:
            chunk_size = len(data) if is_last else self._end_of_whole_records(data, separator, line)
            whole_records = data[:chunk_size]
            if whole_records:
                self.text.detect_encoding(whole_records)
                yield Chunk(whole_records, separator, line, self.text.working_encoding, self._max_record)
            if is_last:
                return

            line += _count_lines(whole_records)
            unfinished_record = data[chunk_size:]
            # One byte more may be a CR that waits for its LF.
            if len(unfinished_record) > self._max_record + 1:
                raise self.long_record_error(line)
            data, is_last = self._read_on(unfinished_record, CHUNK)

    def long_record_error(self, line: int) -> LimitError:
        """Return the error for a record that starts on this line and is longer than the limit."""
        return _long_record_error(line, self._max_record)

    def _end_of_whole_records(self, data: bytes, separator: str, first_line: int) -> int:
        """Return the offset after the last record that is whole. Only a text with quotes must be split for that."""
        if b'"' not in data:
            return _end_of_whole_lines(data)
        records = split_records(
            data, separator, is_last=False, first_line=first_line, encoding=self.text.working_encoding
        )
        return int(records.end_with_line_break.max(initial=0))

    def _read_on(self, unfinished_record: bytes, size: int) -> tuple[bytes, bool]:
        """Return a record's start with about `size` more bytes, and whether they are the last of the file."""
        fresh, is_last = self.text.read(size)
        data = unfinished_record + fresh
        if is_last:
            content = data.rstrip(b"\r\n")
            if content.endswith(_DOS_END_MARK):
                mark_start = len(content.rstrip(_DOS_END_MARK))
                self.end_mark = data[mark_start:]
                data = data[:mark_start]
        return data, is_last
