"""A shapefile's table of attributes. It is checked and searched, and never changed."""

import struct
from collections.abc import Iterator
from pathlib import Path

import numpy as np

from passpunkt.checks.leftovers import CELL_END
from passpunkt.core.errors import DataError
from passpunkt.core.files import BLOCK


class Dbase:
    def __init__(self, path: Path) -> None:
        with path.open("rb") as file:
            head = file.read(32)
            self.count, self._first, self._size = struct.unpack_from("<IHH", head.ljust(32, b"\0"), 4)
            described = file.read(max(self._first - 32, 0))
        stated, size = max(self._first + self.count * self._size, 32), path.stat().st_size
        if size < stated:
            raise DataError(
                "the .dbf is cut off: its header states {stated:,} bytes, and it has {size:,}",
                code="damaged",
                stated=stated,
                size=size,
            )
        self._path, self.fields, at = path, dict[str, slice](), 1
        for place in range(0, len(described) - 31, 32):
            name, width = described[place : place + 11].split(b"\0")[0].decode("latin-1"), described[place + 16]
            if name.startswith("\r") or at + width > self._size:
                break
            self.fields[name], at = slice(at, at + width), at + width

    def _blocks(self, rows: int) -> Iterator[np.ndarray]:
        with self._path.open("rb") as file:
            file.seek(self._first)
            for done in range(0, self.count if self.fields else 0, rows):
                data = file.read(min(rows, self.count - done) * self._size)
                yield np.frombuffer(data, np.uint8).reshape(-1, self._size)

    def first_rows(self, count: int) -> list[dict[str, object]]:
        """As text."""
        rows = [row.tobytes().decode("latin-1") for row in next(self._blocks(count), ())]
        return [{name: row[part] for name, part in self.fields.items()} for row in rows]

    def row(self, number: int) -> dict[str, object]:
        with self._path.open("rb") as file:
            file.seek(self._first + number * self._size)
            data = file.read(self._size)
        return {name: data[part].decode(errors="replace").strip() for name, part in self.fields.items()}

    def texts(self) -> Iterator[bytes]:
        """All rows, for the search for leftovers."""
        ends = sorted(part.stop for part in self.fields.values())
        for rows in self._blocks(BLOCK // (self._size or 1)):
            yield np.insert(rows, ends, CELL_END[0], axis=1).tobytes()
