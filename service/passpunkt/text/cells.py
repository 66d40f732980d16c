"""Many pieces of text, as places in one buffer. So a file is rewritten by replacing just its coordinates."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import lru_cache
from typing import Any

import numpy as np

from passpunkt.core.arrays import Ints, Mask
from passpunkt.kernels import records as kernel


def indices(values: Any) -> Ints:
    return np.ascontiguousarray(values, np.int32)


@lru_cache(maxsize=64)
def _marked(characters: bytes, wanted: bool) -> bytes:
    return bytes((byte in characters) == wanted for byte in range(256))


@dataclass(frozen=True, eq=False)
class Cells:
    data: bytes | memoryview
    start: Ints
    end: Ints

    @classmethod
    def of(cls, items: Sequence[bytes]) -> "Cells":
        bounds = indices(np.cumsum([0, *map(len, items)]))
        return cls(b"".join(items), bounds[:-1], bounds[1:])

    def __len__(self) -> int:
        return len(self.start)

    def __getitem__(self, rows: slice | Ints | Mask) -> "Cells":
        return Cells(self.data, indices(self.start[rows]), indices(self.end[rows]))

    def tolist(self) -> list[bytes]:
        return [bytes(self.data[start:end]) for start, end in zip(self.start.tolist(), self.end.tolist(), strict=True)]

    @property
    def filled(self) -> Mask:
        return self.end > self.start

    def holding(self, characters: bytes, other: bool = False) -> Mask:
        """Which cells hold one of these bytes; or, with `other`, one that is not among them."""
        found = np.empty(len(self), np.uint8)
        kernel.find_marked(self.data, self.start.data, self.end.data, _marked(characters, not other), found.data)
        return found.view(bool)

    def replaced(self, which: Mask, others: "Cells") -> "Cells":
        """With the chosen ones replaced in order."""
        start, end = self.start.copy(), self.end.copy()
        start[which], end[which] = others.start + len(self.data), others.end + len(self.data)
        return Cells(b"".join([self.data, others.data]), start, end)

    def emptied(self, which: Mask) -> "Cells":
        return Cells(self.data, self.start, np.where(which, self.start, self.end))

    def escaped(self) -> "Cells":
        """With their quotes doubled."""
        if not (which := self.holding(b'"')).any():
            return self
        return self.replaced(which, Cells.of([cell.replace(b'"', b'""') for cell in self[which].tolist()]))

    def in_quotes(self, which: Mask) -> "Cells":
        return self.replaced(which, concatenate_columns([b'"', self[which].escaped(), b'"'])) if which.any() else self


def concatenate_columns(columns: Sequence[Cells | bytes]) -> Cells:
    """Each row's pieces, end to end. Plain bytes stand in every row. The rows follow each other in `data`."""
    rows = next(len(column) for column in columns if isinstance(column, Cells))
    start, end = np.empty((2, len(columns), rows), np.int32)
    buffers: dict[int, tuple[int, bytes | memoryview]] = {}
    size = 0
    for place, column in enumerate(columns):
        data, first, last = (
            (column.data, column.start, column.end) if isinstance(column, Cells) else (column, 0, len(column))
        )
        if id(data) not in buffers:
            buffers[id(data)] = size, data
            size += len(data)
        np.add(first, buffers[id(data)][0], out=start[place])
        np.add(last, buffers[id(data)][0], out=end[place])
    text = np.concatenate([np.frombuffer(data, np.uint8) for _, data in buffers.values()])
    woven, bounds = np.empty(int((end - start).sum()), np.uint8), np.zeros(rows + 1, np.int32)
    kernel.weave(text.data, start.ravel().data, end.ravel().data, woven.data, bounds[1:].data)
    return Cells(woven.data, bounds[:-1], bounds[1:])


def splice(data: bytes | memoryview, first: int, last: int, edits: Sequence[tuple[Cells, Cells]]) -> bytes | memoryview:
    """`data[first:last]`, with old cells replaced by new ones. The edits are columns, from left to right."""
    if not edits or not len(edits[0][0]):
        return data[first:last]
    columns: list[Cells] = []
    kept_from = indices(np.concatenate([[first], edits[-1][0].end[:-1]]))
    for old, new in edits:
        columns += [Cells(data, kept_from, old.start), new]
        kept_from = old.end
    return b"".join([concatenate_columns(columns).data, data[kept_from[-1] : last]])


Edit = tuple[Ints, Ints, Cells]
"""Where some old pieces start and end, and what takes their places."""


def edit_of(pieces: Sequence[tuple[int, int, bytes]]) -> Edit:
    start, end = (indices([piece[side] for piece in pieces]) for side in (0, 1))
    return start, end, Cells.of([piece[2] for piece in pieces])


def patched(data: bytes | memoryview, edits: Sequence[Edit]) -> bytes | memoryview:
    """With edits that come in any order, but do not overlap."""
    edits = [edit for edit in edits if len(edit[0])]
    if not edits:
        return data
    start, end = (np.concatenate([edit[side] for edit in edits]) for side in (0, 1))
    news, order = [edit[2] for edit in edits], np.argsort(start, kind="stable")
    bases = np.cumsum([0, *(len(new.data) for new in news)]).tolist()
    new_start = np.concatenate([new.start + base for new, base in zip(news, bases, strict=False)])
    new_end = np.concatenate([new.end + base for new, base in zip(news, bases, strict=False)])
    new = Cells(b"".join(new.data for new in news), new_start, new_end)
    return splice(data, 0, len(data), [(Cells(data, start, end)[order], new[order])])
