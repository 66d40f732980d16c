"""Many pieces of text, as spans of one buffer. So a file is rewritten by replacing just its coordinates."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import lru_cache

import numpy as np

from passpunkt.core.arrays import Ints, Mask
from passpunkt.kernels import records as kernel


def as_int32(values: np.ndarray | Sequence[int]) -> Ints:
    """Return integers as the kernels take them: contiguous, and of 32 bits. Such an array is not copied."""
    return np.ascontiguousarray(values, np.int32)


@lru_cache(maxsize=64)
def _byte_table(characters: bytes, invert: bool) -> bytes:
    """Return a table of all 256 bytes, with 1 for those among `characters`; or, if inverted, for all others."""
    return bytes((byte in characters) != invert for byte in range(256))


@dataclass(frozen=True, eq=False)
class Cells:
    """A column of pieces of text. Cell i is `data[start[i]:end[i]]`, and no method changes it in place."""

    data: bytes | memoryview
    start: Ints
    end: Ints

    @classmethod
    def from_bytes(cls, items: Sequence[bytes]) -> "Cells":
        """Return cells that hold these texts."""
        bounds = as_int32(np.cumsum([0, *map(len, items)]))
        return cls(b"".join(items), bounds[:-1], bounds[1:])

    def __len__(self) -> int:
        return len(self.start)

    def __getitem__(self, rows: slice | Ints | Mask) -> "Cells":
        return Cells(self.data, as_int32(self.start[rows]), as_int32(self.end[rows]))

    def tolist(self) -> list[bytes]:
        """Return a copy of each cell's bytes."""
        return [bytes(self.data[start:end]) for start, end in zip(self.start.tolist(), self.end.tolist(), strict=True)]

    @property
    def is_filled(self) -> Mask:
        """Which cells hold at least one byte."""
        return self.end > self.start

    def contains_any(self, characters: bytes, invert: bool = False) -> Mask:
        """Return which cells hold one of these bytes; or, with `invert`, a byte that is not among them."""
        has_byte = np.empty(len(self), np.uint8)
        kernel.find_spans_with_bytes(
            self.data, self.start.data, self.end.data, _byte_table(characters, invert), has_byte.data
        )
        return has_byte.view(bool)

    def replace_where(self, is_chosen: Mask, replacements: "Cells") -> "Cells":
        """Return the cells with the chosen ones replaced. There is one replacement for each of those, in order."""
        start = self.start.copy()
        end = self.end.copy()
        start[is_chosen] = replacements.start + len(self.data)
        end[is_chosen] = replacements.end + len(self.data)
        return Cells(b"".join([self.data, replacements.data]), start, end)

    def clear_where(self, is_chosen: Mask) -> "Cells":
        """Return the cells with the chosen ones empty."""
        return Cells(self.data, self.start, np.where(is_chosen, self.start, self.end))

    def escape_quotes(self) -> "Cells":
        """Return the cells with each double quote doubled, as CSV needs it inside quotes."""
        has_quote = self.contains_any(b'"')
        if not has_quote.any():
            return self
        return self.replace_where(
            has_quote, Cells.from_bytes([cell.replace(b'"', b'""') for cell in self[has_quote].tolist()])
        )

    def quote_where(self, is_chosen: Mask) -> "Cells":
        """Return the cells with the chosen ones escaped, and put in double quotes."""
        if not is_chosen.any():
            return self
        return self.replace_where(is_chosen, concatenate_columns([b'"', self[is_chosen].escape_quotes(), b'"']))


def concatenate_columns(columns: Sequence[Cells | bytes]) -> Cells:
    """Return one cell for each row, which holds that row's cells of all the columns end to end.

    A column that is plain bytes stands in every row. The rows follow each other without gaps in the result's `data`.
    """
    row_count = next(len(column) for column in columns if isinstance(column, Cells))
    text, start, end = _share_one_buffer(columns, row_count)
    output = np.empty(int((end - start).sum()), np.uint8)
    bounds = np.zeros(row_count + 1, np.int32)
    kernel.concatenate_columns(text.data, start.ravel().data, end.ravel().data, output.data, bounds[1:].data)
    return Cells(output.data, bounds[:-1], bounds[1:])


def _share_one_buffer(columns: Sequence[Cells | bytes], row_count: int) -> tuple[np.ndarray, Ints, Ints]:
    """Return one buffer for all the columns, and each cell's start and end in it, in the shape (columns, rows).

    A buffer that several columns share is copied only once.
    """
    start, end = np.empty((2, len(columns), row_count), np.int32)
    buffers: list[np.ndarray] = []
    offset_by_id: dict[int, int] = {}
    total_size = 0
    for index, column in enumerate(columns):
        data = column.data if isinstance(column, Cells) else column
        if id(data) not in offset_by_id:
            offset_by_id[id(data)] = total_size
            buffers.append(np.frombuffer(data, np.uint8))
            total_size += len(data)
        offset = offset_by_id[id(data)]
        if isinstance(column, Cells):
            np.add(column.start, offset, out=start[index])
            np.add(column.end, offset, out=end[index])
        else:
            start[index] = offset
            end[index] = offset + len(column)
    return np.concatenate(buffers), start, end


def replace_columns(
    data: bytes | memoryview, start: int, end: int, replacements: Sequence[tuple[Cells, Cells]]
) -> bytes | memoryview:
    """Return `data[start:end]` with some columns of cells replaced.

    Each replacement is a column of old cells within `data`, and their new texts. They are listed from left to right.
    """
    if not replacements:
        return data[start:end]
    leftmost, _ = replacements[0]
    rightmost, _ = replacements[-1]
    if not len(leftmost):
        return data[start:end]

    # Before each new cell stands the text that is kept. In the first column, that starts in the row above.
    columns: list[Cells] = []
    kept_start = as_int32(np.concatenate([[start], rightmost.end[:-1]]))
    for old, new in replacements:
        columns += [Cells(data, kept_start, old.start), new]
        kept_start = old.end
    return b"".join([concatenate_columns(columns).data, data[kept_start[-1] : end]])


Replacement = tuple[int, int, bytes]
"""Where some old text starts and ends, and the text that takes its place."""
Edit = tuple[Ints, Ints, Cells]
"""The starts and the ends of some spans of a text, and the new text for each."""


def make_edit(pieces: Sequence[Replacement]) -> Edit:
    """Return one edit for many pieces, each of which is a start, an end, and the new text."""
    starts = as_int32([start for start, _, _ in pieces])
    ends = as_int32([end for _, end, _ in pieces])
    return starts, ends, Cells.from_bytes([text for _, _, text in pieces])


def apply_edits(data: bytes | memoryview, edits: Sequence[Edit]) -> bytes | memoryview:
    """Return a text with the edits applied. Their spans may come in any order, but must not overlap."""
    edits = [(starts, ends, texts) for starts, ends, texts in edits if len(starts)]
    if not edits:
        return data
    old_start = np.concatenate([starts for starts, _, _ in edits])
    old_end = np.concatenate([ends for _, ends, _ in edits])
    old = Cells(data, old_start, old_end)
    new = _stack([texts for _, _, texts in edits])
    order = np.argsort(old_start, kind="stable")
    return replace_columns(data, 0, len(data), [(old[order], new[order])])


def _stack(columns: Sequence[Cells]) -> Cells:
    """Return the cells of several columns as one long column."""
    starts = []
    ends = []
    offset = 0
    for column in columns:
        starts.append(column.start + offset)
        ends.append(column.end + offset)
        offset += len(column.data)
    return Cells(b"".join(column.data for column in columns), np.concatenate(starts), np.concatenate(ends))
