"""Build SQLite's R-tree anew, by writing its three tables. Inserting row by row would take most of a job's time.

A node is a big-endian blob: the tree's depth (in the root, which is node 1), a count, and then cells of an id and
four 32-bit floats. Cells are packed by sort-tile-recursive (Leutenegger 1997), a chunk of features at a time.
"""

import math
import sqlite3

import numpy as np
from numpy.typing import NDArray

from passpunkt.core.arrays import Floats, Ints
from passpunkt.core.errors import DataError
from passpunkt.formats.geopackage.database import quote_identifier

_CELL = np.dtype([("id", ">i8"), ("box", ">f4", 4)])
"""The id is that of a feature in a leaf, and that of a child in any other node."""
_Cells = NDArray[np.void]
_MIN_X, _MAX_X, _MIN_Y, _MAX_Y = range(4)
"""The columns of a cell's box."""
_ROOT = 1
_NODE_HEADER_BYTES = 4
_CHUNK_CELLS = 1 << 17
"""So many features are sorted together, which bounds the memory."""
_ROWS_PER_INSERT = 400


class RTreeBuilder:
    """Empties a spatial index, and fills it again. Call `add` for each batch of features, and then `finish`."""

    def __init__(self, database: sqlite3.Connection, name: str) -> None:
        self._database = database
        self._node_table = quote_identifier(f"{name}_node")
        self._leaf_links = quote_identifier(f"{name}_rowid")
        """The table that gives each feature's leaf."""
        self._parent_links = quote_identifier(f"{name}_parent")
        """The table that gives each node's parent."""
        self._node_size = self._read_node_size(name)
        self._cells_per_node = (self._node_size - _NODE_HEADER_BYTES) // _CELL.itemsize
        for table in (self._node_table, self._leaf_links, self._parent_links):
            database.execute(f"DELETE FROM {table}")
        self._pending: list[_Cells] = [np.empty(0, _CELL)]
        """The cells of features that are in no leaf yet."""
        self._leaves: list[_Cells] = []
        """A cell for each leaf that has been written."""
        self._next_node = _ROOT + 1

    def _read_node_size(self, name: str) -> int:
        """Return the bytes of the old root, which all nodes must have."""
        root = self._database.execute(f"SELECT length(data) FROM {self._node_table} WHERE nodeno = {_ROOT}").fetchone()
        size = root[0] if root else None
        if size is None or not 100 <= size <= 1 << 16:
            raise DataError("the spatial index {name} is damaged", code="damaged", name=repr(name))
        return size

    def add(self, row_ids: Ints, boxes: Floats) -> None:
        """Add features, with their boxes as `Shapes.bounding_boxes` gives them. Empty features are left out."""
        has_box = ~np.isnan(boxes[:, 0])
        cells = np.empty(has_box.sum(), _CELL)
        cells["id"] = row_ids[has_box]
        cells["box"] = _round_outwards(boxes[has_box][:, [0, 2, 1, 3]])
        self._pending.append(cells)
        if sum(map(len, self._pending)) >= _CHUNK_CELLS:
            self._leaves.append(self._pack(np.concatenate(self._pending, dtype=_CELL), self._leaf_links))
            self._pending = [np.empty(0, _CELL)]

    def finish(self) -> None:
        """Write the last leaves, and then each level above them, up to the root."""
        cells = np.concatenate(self._pending, dtype=_CELL)
        depth = 0
        if self._leaves or len(cells) > self._cells_per_node:
            if len(cells):
                self._leaves.append(self._pack(cells, self._leaf_links))
            cells = np.concatenate(self._leaves, dtype=_CELL)
            depth = 1
        while len(cells) > self._cells_per_node:
            cells = self._pack(cells, self._parent_links)
            depth += 1
        self._write_node(_ROOT, cells, depth)
        link_table = self._parent_links if depth else self._leaf_links
        self._write_links(link_table, cells["id"], np.full(len(cells), _ROOT))

    def _pack(self, cells: _Cells, link_table: str) -> _Cells:
        """Write cells into nodes of neighbours, and return a cell for each of those nodes."""
        per_node = self._cells_per_node
        starts = np.arange(0, len(cells), per_node)
        node_count = len(starts)

        # Sort by x, cut into about as many strips as each has nodes, and sort each strip by y.
        strips = np.empty(len(cells), int)
        strips[np.argsort(cells["box"][:, _MIN_X])] = np.arange(len(cells)) // (per_node * math.isqrt(node_count))
        cells = cells[np.lexsort((cells["box"][:, _MIN_Y], strips))]

        node_cells = np.empty(node_count, _CELL)
        node_cells["id"] = self._next_node + np.arange(node_count)
        for column, extreme in ((_MIN_X, np.minimum), (_MAX_X, np.maximum), (_MIN_Y, np.minimum), (_MAX_Y, np.maximum)):
            node_cells["box"][:, column] = extreme.reduceat(cells["box"][:, column].astype(np.float32), starts)
        for node, start in enumerate(starts.tolist(), self._next_node):
            self._write_node(node, cells[start : start + per_node])
        self._write_links(link_table, cells["id"], self._next_node + np.arange(len(cells)) // per_node)
        self._next_node += node_count
        return node_cells

    def _write_node(self, node: int, cells: _Cells, depth: int = 0) -> None:
        blob = depth.to_bytes(2) + len(cells).to_bytes(2) + cells.tobytes()
        self._database.execute(
            f"INSERT INTO {self._node_table} VALUES (?, ?)", (node, blob.ljust(self._node_size, b"\0"))
        )

    def _write_links(self, table: str, ids: Ints, nodes: Ints) -> None:
        """Record which node holds the cell of each id."""
        order = np.argsort(ids)
        links = np.column_stack([ids[order], nodes[order]]).astype(np.int64)
        for start in range(0, len(links), _ROWS_PER_INSERT):
            rows = links[start : start + _ROWS_PER_INSERT]
            placeholders = ", ".join(["(?, ?)"] * len(rows))
            self._database.execute(f"INSERT INTO {table} VALUES {placeholders}", rows.ravel().tolist())


def _round_outwards(boxes: Floats) -> Floats:
    """Return the smallest boxes of 32-bit floats that hold these. The columns are those of a cell's box."""
    outwards = np.array([-np.inf, np.inf, -np.inf, np.inf], np.float32)
    nearest = boxes.astype(np.float32)
    is_inside = (nearest - boxes) * np.sign(outwards) < 0
    return np.where(is_inside, np.nextafter(nearest, outwards), nearest)
