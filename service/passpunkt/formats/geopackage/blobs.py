"""Geometry as a GeoPackage stores it: a header with the system and an envelope, and then well-known binary."""

from collections.abc import Callable
from itertools import pairwise

import numpy as np

from passpunkt.core.arrays import Floats
from passpunkt.core.errors import DataError
from passpunkt.core.geometry import Shapes, unaligned
from passpunkt.core.notes import Note
from passpunkt.job import Layer
from passpunkt.kernels import vertex_flags, wkb
from passpunkt.text.cells import indices

_ENVELOPE_BYTES = np.array([0, 32, 48, 48, 64, -1, -1, -1])
_LITTLE_ENDIAN, _EXTENDED = 1, 32


class Blobs:
    """A batch of them, end to end in one buffer."""

    def __init__(self, blobs: list[bytes], name: Callable[[int], str], system: int) -> None:
        self._data = bytearray().join(blobs)
        self._bounds = np.cumsum([0, *map(len, blobs)])
        self._start, end = self._bounds[:-1], self._bounds[1:]

        def refuse(bad: np.ndarray, cause: Note) -> None:
            if bad.any():
                raise DataError(cause.at(name(int(bad.argmax()))))

        refuse(end - self._start < 13, Note("its geometry is cut off", code="damaged"))
        head = np.frombuffer(self._data, np.uint8)[self._start[:, None] + np.arange(4)]
        self._big, self._envelope = (head[:, 3] & _LITTLE_ENDIAN) == 0, _ENVELOPE_BYTES[head[:, 3] >> 1 & 7]
        self._bounds_heights = np.isin(head[:, 3] >> 1 & 7, (2, 4))
        body = self._start + 8 + self._envelope
        refuse(
            (head[:, :3] != list(b"GP\0")).any(axis=1) | (self._envelope < 0) | (body >= end),
            Note("no geometry", code="damaged"),
        )
        refuse((head[:, 3] & _EXTENDED) != 0, Note("its geometry is of a vendor's own type", code="unmovable"))
        stated = self._get("i4", self._start + 4, self._big)
        refuse(
            (stated != system) & (stated > 0),
            Note("its geometry names another system than its layer", code="other-system-declared"),
        )

        places, found = np.empty(len(self._data) // 16, np.int32), np.empty(len(self._data) // 16, np.uint8)
        bounds = np.zeros(len(blobs) + 1, np.int32)
        given = memoryview(self._data), indices(body).data, indices(end).data
        damaged = wkb.scan(*given, places.data, found.data, bounds[1:].data)
        refuse(np.arange(len(blobs)) == damaged, Note("its geometry is damaged", code="damaged"))
        places, found = places[: bounds[-1]], found[: bounds[-1]]
        big = (found & vertex_flags.BIG_ENDIAN) != 0
        x, y = self._get("f8", places, big), self._get("f8", places + 8, big)
        # An empty point is written as NaN, NaN.
        real = ~(np.isnan(x) & np.isnan(y) & ((found & vertex_flags.PART) == vertex_flags.POINT))
        if not real.all():
            bounds = np.r_[0, np.cumsum(real)][bounds]
            places, found, big, x, y = places[real], found[real], big[real], x[real], y[real]
        self._places, self._big_places, self.x, self.y = places, big, x, y
        self.shapes = Shapes(found, bounds, name)

    def _get(self, kind: str, places: np.ndarray, big: np.ndarray) -> np.ndarray:
        values = unaligned(self._data, "<" + kind)[places]
        values[big] = unaligned(self._data, ">" + kind)[places[big]]
        return values

    def _put(self, kind: str, places: np.ndarray, big: np.ndarray, values: np.ndarray) -> None:
        unaligned(self._data, "<" + kind)[places] = values
        unaligned(self._data, ">" + kind)[places[big]] = values[big]

    def move(self, layer: Layer, system: int) -> tuple[list[bytearray], Floats]:
        """The new blobs, and their boxes."""
        at, big = self._places[self.shapes.with_height] + 16, self._big_places[self.shapes.with_height]
        z = self.shapes.spread(self._get("f8", at, big)) if layer.changes_heights else None
        x, y, moved = layer.move(self.x, self.y, self.shapes, z=z)
        if moved.height is not None and layer.changes_heights:
            self._put("f8", at, big, moved.height[self.shapes.with_height])
            ranges = self.shapes.ranges(moved.height)
            rows = np.flatnonzero(self._bounds_heights & ~np.isnan(ranges[:, 0]))
            for column in (0, 1):
                self._put("f8", self._start[rows] + 40 + 8 * column, self._big[rows], ranges[rows, column])
        self._put("f8", self._places, self._big_places, x)
        self._put("f8", self._places + 8, self._big_places, y)
        self._put("i4", self._start + 4, self._big, np.full(len(self._start), system))
        boxes = self.shapes.boxes(x, y)
        rows = np.flatnonzero((self._envelope > 0) & ~np.isnan(boxes[:, 0]))
        for place, column in enumerate((0, 2, 1, 3)):
            self._put("f8", self._start[rows] + 8 + 8 * place, self._big[rows], boxes[rows, column])
        # sqlite3 looks for an adapter for any other type, which costs more than the copy.
        return [self._data[start:end] for start, end in pairwise(self._bounds.tolist())], boxes
