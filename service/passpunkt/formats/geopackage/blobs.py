"""Geometry as a GeoPackage stores it: a header, and then well-known binary (WKB).

The header has the bytes `GP`, a version, a byte of flags, the `srs_id`, and an envelope that may be left out. The
envelope is least x, greatest x, least y and greatest y, and perhaps the same for z and m. The header and each part of
the WKB have a byte order of their own.
"""

from collections.abc import Callable, Mapping
from itertools import pairwise
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from passpunkt.core.arrays import Floats, Ints, Mask
from passpunkt.core.errors import DataError
from passpunkt.core.geometry import Shapes, unaligned_view
from passpunkt.core.notes import Note
from passpunkt.job import Layer
from passpunkt.job.bad_features import BadFeatures
from passpunkt.kernels import vertex_flags, wkb
from passpunkt.text.cells import as_int32

_MAGIC_AND_VERSION = b"GP\0"
_FLAGS_OFFSET = 3
_SRS_ID_OFFSET = 4
_ENVELOPE_OFFSET = 8
_Z_RANGE_OFFSET = 40
_LITTLE_ENDIAN_FLAG = 1
_EXTENDED_TYPE_FLAG = 32
_ENVELOPE_BYTES = np.array([0, 32, 48, 48, 64, -1, -1, -1])
"""By the envelope code in the flags: none, xy, xyz, xym and xyzm. The other codes are invalid."""
_ENVELOPE_CODES_WITH_Z = (2, 4)
_MIN_BLOB_BYTES = 13
"""A header without an envelope, and the byte order and type with which WKB begins."""
_XY_BYTES = 16


class _Headers(NamedTuple):
    """What the header of each blob states."""

    is_big_endian: Mask
    envelope_bytes: Ints
    has_z_range: Mask


class _Vertices(NamedTuple):
    """The positions in all blobs."""

    offsets: Ints
    """Where each x stands in the buffer. Its y and z follow it."""
    flags: NDArray[np.uint8]
    is_big_endian: Mask
    x: Floats
    y: Floats
    bounds: Ints
    """The index of each blob's first position, and the count of all."""


class GeometryBlobs:
    """A batch of geometries, end to end in one buffer, which is changed in place."""

    def __init__(
        self,
        blobs: list[bytes],
        srs_id: int,
        describe_feature: Callable[[int], str],
        read_attributes: Callable[[int], Mapping[str, object]],
    ) -> None:
        """Find the positions in blobs of the system `srs_id`. The two functions take the index of a blob."""
        self._buffer = bytearray().join(blobs)
        self._blob_bounds = np.cumsum([0, *map(len, blobs)])
        self._starts = self._blob_bounds[:-1]
        self._ends = self._blob_bounds[1:]
        self._describe_feature = describe_feature
        self._headers = self._read_headers(srs_id)
        self._vertices = _without_empty_points(self._find_vertices())
        self._shapes = Shapes(self._vertices.flags, self._vertices.bounds, describe_feature, attributes=read_attributes)

    def _refuse(self, is_bad: Mask, cause: Note) -> None:
        """Raise an error for the first bad blob, if there is one."""
        if is_bad.any():
            raise DataError(cause.at(self._describe_feature(int(is_bad.argmax()))))

    def _read_headers(self, srs_id: int) -> _Headers:
        """Return what the headers state, and refuse those that are damaged or name another system."""
        sizes = self._ends - self._starts
        self._refuse(sizes < _MIN_BLOB_BYTES, Note("its geometry is cut off", code="damaged"))
        first_bytes = np.frombuffer(self._buffer, np.uint8)[self._starts[:, None] + np.arange(_SRS_ID_OFFSET)]
        flags = first_bytes[:, _FLAGS_OFFSET]
        is_big_endian = (flags & _LITTLE_ENDIAN_FLAG) == 0
        envelope_codes = (flags >> 1) & 7
        envelope_bytes = _ENVELOPE_BYTES[envelope_codes]

        has_wrong_magic = (first_bytes[:, :_FLAGS_OFFSET] != list(_MAGIC_AND_VERSION)).any(axis=1)
        has_no_wkb = _ENVELOPE_OFFSET + envelope_bytes >= sizes
        self._refuse(has_wrong_magic | (envelope_bytes < 0) | has_no_wkb, Note("no geometry", code="damaged"))
        self._refuse(
            (flags & _EXTENDED_TYPE_FLAG) != 0, Note("its geometry is of a vendor's own type", code="unmovable")
        )
        stated_ids = self._read("i4", self._starts + _SRS_ID_OFFSET, is_big_endian)
        self._refuse(
            (stated_ids != srs_id) & (stated_ids > 0),
            Note("its geometry names another system than its layer", code="other-system-declared"),
        )
        return _Headers(is_big_endian, envelope_bytes, np.isin(envelope_codes, _ENVELOPE_CODES_WITH_Z))

    def _find_vertices(self) -> _Vertices:
        """Return all positions in the WKB, and refuse WKB that is damaged."""
        capacity = len(self._buffer) // _XY_BYTES
        offsets = np.empty(capacity, np.int32)
        flags = np.empty(capacity, np.uint8)
        bounds = np.zeros(len(self._starts) + 1, np.int32)
        wkb_starts = as_int32(self._starts + _ENVELOPE_OFFSET + self._headers.envelope_bytes)
        wkb_ends = as_int32(self._ends)
        damaged_index = wkb.find_positions(
            memoryview(self._buffer), wkb_starts.data, wkb_ends.data, offsets.data, flags.data, bounds[1:].data
        )
        self._refuse(np.arange(len(self._starts)) == damaged_index, Note("its geometry is damaged", code="damaged"))

        offsets = offsets[: bounds[-1]]
        flags = flags[: bounds[-1]]
        is_big_endian = (flags & vertex_flags.BIG_ENDIAN) != 0
        x = self._read("f8", offsets, is_big_endian)
        y = self._read("f8", offsets + 8, is_big_endian)
        return _Vertices(offsets, flags, is_big_endian, x, y, bounds)

    def _read(self, number_type: str, offsets: Ints, is_big_endian: Mask) -> np.ndarray:
        """Return the numbers of a NumPy type, such as `f8`, that stand at these offsets."""
        values = unaligned_view(self._buffer, "<" + number_type)[offsets]
        values[is_big_endian] = unaligned_view(self._buffer, ">" + number_type)[offsets[is_big_endian]]
        return values

    def _write(self, number_type: str, offsets: Ints, is_big_endian: Mask, values: np.ndarray) -> None:
        unaligned_view(self._buffer, "<" + number_type)[offsets] = values
        unaligned_view(self._buffer, ">" + number_type)[offsets[is_big_endian]] = values[is_big_endian]

    def old_boxes(self) -> Floats:
        """Return the box that each geometry had when it was read."""
        return self._shapes.bounding_boxes(self._vertices.x, self._vertices.y)

    def find_bad_features(self, layer: Layer) -> BadFeatures:
        """Return the geometries for which `move` would fail."""
        heights = self._read_heights() if layer.changes_heights else None
        return layer.find_bad_features(self._vertices.x, self._vertices.y, self._shapes, heights)

    def move(self, layer: Layer, new_srs_id: int) -> tuple[list[bytearray], Floats]:
        """Transform the geometries, and return the new blobs and their boxes."""
        vertices = self._vertices
        old_heights = self._read_heights() if layer.changes_heights else None
        x, y, moved = layer.move(vertices.x, vertices.y, self._shapes, z=old_heights)
        if moved.height is not None and layer.changes_heights:
            self._write_heights(moved.height)
        self._write("f8", vertices.offsets, vertices.is_big_endian, x)
        self._write("f8", vertices.offsets + 8, vertices.is_big_endian, y)
        srs_ids = np.full(len(self._starts), new_srs_id)
        self._write("i4", self._starts + _SRS_ID_OFFSET, self._headers.is_big_endian, srs_ids)
        boxes = self._shapes.bounding_boxes(x, y)
        self._write_to_headers(_ENVELOPE_OFFSET, boxes, (0, 2, 1, 3), self._headers.envelope_bytes > 0)
        # sqlite3 looks for an adapter for any type but a bytearray, which costs more than the copy.
        return [self._buffer[start:end] for start, end in pairwise(self._blob_bounds.tolist())], boxes

    def _read_heights(self) -> Floats:
        """Return the height of each position, with NaN where it has none."""
        rows = self._shapes.vertices_with_height
        heights = self._read("f8", self._vertices.offsets[rows] + _XY_BYTES, self._vertices.is_big_endian[rows])
        return self._shapes.heights_for_all_vertices(heights)

    def _write_heights(self, heights: Floats) -> None:
        """Store the heights of those positions that have one, and their ranges in the envelopes."""
        rows = self._shapes.vertices_with_height
        self._write("f8", self._vertices.offsets[rows] + _XY_BYTES, self._vertices.is_big_endian[rows], heights[rows])
        self._write_to_headers(_Z_RANGE_OFFSET, self._shapes.height_ranges(heights), (0, 1), self._headers.has_z_range)

    def _write_to_headers(self, offset: int, values: Floats, columns: tuple[int, ...], has_room: Mask) -> None:
        """Store columns of `values`, which has a row for each blob, one after another from an offset in its header.

        Headers without room for them stay as they are, and so do those of empty geometries, whose row is NaN.
        """
        rows = np.flatnonzero(has_room & ~np.isnan(values[:, 0]))
        for index, column in enumerate(columns):
            offsets = self._starts[rows] + offset + 8 * index
            self._write("f8", offsets, self._headers.is_big_endian[rows], values[rows, column])


def _without_empty_points(vertices: _Vertices) -> _Vertices:
    """Return the positions without those of empty points, which WKB writes as NaN, NaN."""
    is_point = (vertices.flags & vertex_flags.PART_MASK) == vertex_flags.POINT
    is_kept = ~(np.isnan(vertices.x) & np.isnan(vertices.y) & is_point)
    if is_kept.all():
        return vertices
    return _Vertices(
        offsets=vertices.offsets[is_kept],
        flags=vertices.flags[is_kept],
        is_big_endian=vertices.is_big_endian[is_kept],
        x=vertices.x[is_kept],
        y=vertices.y[is_kept],
        bounds=np.r_[0, np.cumsum(is_kept)][vertices.bounds],
    )
