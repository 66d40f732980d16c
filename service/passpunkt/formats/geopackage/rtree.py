"""Build SQLite's R-tree anew, by writing its three tables. Inserting row by row would take most of a job's time.

A node is a big-endian blob: the tree's depth (in the root, which is node 1), a count, and then cells of an id and
four 32-bit floats. Cells are packed by sort-tile-recursive (Leutenegger 1997), a stretch of features at a time.
"""

import math
import sqlite3

import numpy as np

from passpunkt.core.arrays import Floats, Ints
from passpunkt.core.errors import DataError

_CELL = np.dtype([("id", ">i8"), ("box", ">f4", 4)])
"""The box is least x, greatest x, least y, greatest y."""
_STRETCH, _ROWS_A_STATEMENT = 1 << 17, 400


def sql_name(name: str) -> str:
    return '"' + name.replace('"', '""') + '"'


class RTree:
    def __init__(self, database: sqlite3.Connection, name: str) -> None:
        self._database = database
        self._nodes, self._rows, self._parents = (sql_name(f"{name}_{part}") for part in ("node", "rowid", "parent"))
        root = database.execute(f"SELECT length(data) FROM {self._nodes} WHERE nodeno = 1").fetchone()
        if not root or not 100 <= (root[0] or 0) <= 1 << 16:
            raise DataError("the spatial index {name} is damaged", code="damaged", name=repr(name))
        self._size: int = root[0]
        self._room = (self._size - 4) // _CELL.itemsize
        for table in (self._nodes, self._rows, self._parents):
            database.execute(f"DELETE FROM {table}")
        self._waiting, self._leaves, self._next = [np.empty(0, _CELL)], list[np.ndarray](), 2

    def add(self, ids: Ints, boxes: Floats) -> None:
        """Boxes as `Shapes.boxes` gives them. They are rounded outwards."""
        real = ~np.isnan(boxes[:, 0])
        exact = boxes[real][:, [0, 2, 1, 3]]
        rounded, outwards = exact.astype(np.float32), np.array([-np.inf, np.inf] * 2, np.float32)
        cells = np.empty(len(exact), _CELL)
        cells["id"] = ids[real]
        cells["box"] = np.where((rounded - exact) * np.sign(outwards) < 0, np.nextafter(rounded, outwards), rounded)
        self._waiting.append(cells)
        if sum(map(len, self._waiting)) >= _STRETCH:
            self._leaves.append(self._pack(np.concatenate(self._waiting, dtype=_CELL), self._rows))
            self._waiting = [cells[:0]]

    def finish(self) -> None:
        cells, depth = np.concatenate(self._waiting, dtype=_CELL), 0
        if self._leaves or len(cells) > self._room:
            last = [self._pack(cells, self._rows)] if len(cells) else []
            cells, depth = np.concatenate([*self._leaves, *last], dtype=_CELL), 1
        while len(cells) > self._room:
            cells, depth = self._pack(cells, self._parents), depth + 1
        self._write(1, cells, depth)
        self._link(self._parents if depth else self._rows, cells["id"], np.ones(len(cells), int))

    def _write(self, number: int, cells: np.ndarray, depth: int = 0) -> None:
        blob = (depth.to_bytes(2) + len(cells).to_bytes(2) + cells.tobytes()).ljust(self._size, b"\0")
        self._database.execute(f"INSERT INTO {self._nodes} VALUES (?, ?)", (number, blob))

    def _link(self, table: str, ids: Ints, nodes: Ints) -> None:
        order = np.argsort(ids)
        pairs = np.column_stack([ids[order], nodes[order]]).astype(np.int64)
        for first in range(0, len(pairs), _ROWS_A_STATEMENT):
            some = pairs[first : first + _ROWS_A_STATEMENT]
            self._database.execute(
                f"INSERT INTO {table} VALUES {', '.join(['(?, ?)'] * len(some))}", some.ravel().tolist()
            )

    def _pack(self, cells: np.ndarray, links: str) -> np.ndarray:
        """Write one level's nodes, and return a cell for each."""
        count = -(-len(cells) // self._room)
        strip = np.empty(len(cells), int)
        strip[np.argsort(cells["box"][:, 0])] = np.arange(len(cells)) // (self._room * math.isqrt(count))
        cells = cells[np.lexsort((cells["box"][:, 2], strip))]
        starts, above = np.arange(0, len(cells), self._room), np.empty(count, _CELL)
        above["id"] = self._next + np.arange(count)
        for column, extreme in enumerate((np.minimum, np.maximum) * 2):
            above["box"][:, column] = extreme.reduceat(cells["box"][:, column].astype(np.float32), starts)
        for number, start in enumerate(starts.tolist(), self._next):
            self._write(number, cells[start : start + self._room])
        self._link(links, cells["id"], self._next + np.arange(len(cells)) // self._room)
        self._next += count
        return above
