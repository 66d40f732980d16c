"""A shapefile's table of attributes, the .dbf. It is checked and searched, and no value in it is ever changed."""

import struct
from collections.abc import Iterator
from pathlib import Path
from typing import IO

import numpy as np
from numpy.typing import NDArray

from passpunkt.checks.leftovers import CELL_END
from passpunkt.core.arrays import Mask
from passpunkt.core.errors import DataError
from passpunkt.core.files import BLOCK_SIZE, copy_all

_HEADER_BYTES = 32
"""Of the fixed part, which a descriptor for each field follows."""
_DESCRIPTOR_BYTES = 32
_ROW_COUNT_OFFSET = 4
_NAME_BYTES = 11
_WIDTH_OFFSET = 16
_END_OF_DESCRIPTORS = "\r"


class DbaseTable:
    """A dBASE file: rows of one size, in which each field is text of a fixed width."""

    def __init__(self, path: Path) -> None:
        self._path = path
        with path.open("rb") as file:
            header = file.read(_HEADER_BYTES).ljust(_HEADER_BYTES, b"\0")
            self.row_count, self._first_row_offset, self._row_size = struct.unpack_from(
                "<IHH", header, _ROW_COUNT_OFFSET
            )
            descriptors = file.read(max(self._first_row_offset - _HEADER_BYTES, 0))
        self._refuse_truncated()
        self.fields = _parse_fields(descriptors, self._row_size)
        """Where each field stands in a row, by its name."""

    def _refuse_truncated(self) -> None:
        stated_size = max(self._first_row_offset + self.row_count * self._row_size, _HEADER_BYTES)
        size = self._path.stat().st_size
        if size < stated_size:
            raise DataError(
                "the .dbf is cut off: its header states {stated:,} bytes, and it has {size:,}",
                code="damaged",
                stated=stated_size,
                size=size,
            )

    def _read_blocks(self, rows_per_block: int) -> Iterator[NDArray[np.uint8]]:
        """Yield all rows, as matrices with a row of bytes for each. A table without fields yields none."""
        if not self.fields:
            return
        with self._path.open("rb") as file:
            file.seek(self._first_row_offset)
            for first in range(0, self.row_count, rows_per_block):
                data = file.read(min(rows_per_block, self.row_count - first) * self._row_size)
                yield np.frombuffer(data, np.uint8).reshape(-1, self._row_size)

    def copy_rows(self, is_kept: Mask, output: IO[bytes]) -> None:
        """Write the table with only some of its rows."""
        rows_per_block = BLOCK_SIZE // (self._row_size or 1)
        with self._path.open("rb") as file:
            header = bytearray(file.read(max(self._first_row_offset, _HEADER_BYTES)))
            struct.pack_into("<I", header, _ROW_COUNT_OFFSET, int(is_kept.sum()))
            output.write(header)
            for first in range(0, self.row_count, rows_per_block):
                is_kept_in_block = is_kept[first : first + rows_per_block]
                data = file.read(len(is_kept_in_block) * self._row_size)
                rows = np.frombuffer(data, np.uint8).reshape(len(is_kept_in_block), self._row_size)
                output.write(rows[is_kept_in_block].tobytes())
            copy_all(file, output)

    def read_first_rows(self, count: int) -> list[dict[str, object]]:
        """Return the first rows, in which numbers are to be sought. Each value is Latin-1 text, with its padding."""
        block = next(self._read_blocks(count), ())
        rows = [row.tobytes().decode("latin-1") for row in block]
        return [{name: row[span] for name, span in self.fields.items()} for row in rows]

    def read_row(self, index: int) -> dict[str, object]:
        """Return one row, to be shown. Each value is read as UTF-8 text, without its padding."""
        with self._path.open("rb") as file:
            file.seek(self._first_row_offset + index * self._row_size)
            row = file.read(self._row_size)
        return {name: row[span].decode(errors="replace").strip() for name, span in self.fields.items()}

    def read_delimited_blocks(self) -> Iterator[bytes]:
        """Yield all rows with `CELL_END` after each cell, for the search for leftovers."""
        cell_ends = sorted(span.stop for span in self.fields.values())
        for block in self._read_blocks(BLOCK_SIZE // (self._row_size or 1)):
            yield np.insert(block, cell_ends, CELL_END[0], axis=1).tobytes()


def _parse_fields(descriptors: bytes, row_size: int) -> dict[str, slice]:
    """Return where each field stands in a row, up to the first that would not fit into it."""
    fields = {}
    # A row's first byte says whether it is deleted.
    start = 1
    for offset in range(0, len(descriptors) - _DESCRIPTOR_BYTES + 1, _DESCRIPTOR_BYTES):
        name = descriptors[offset : offset + _NAME_BYTES].split(b"\0")[0].decode("latin-1")
        end = start + descriptors[offset + _WIDTH_OFFSET]
        if name.startswith(_END_OF_DESCRIPTORS) or end > row_size:
            break
        fields[name] = slice(start, end)
        start = end
    return fields
