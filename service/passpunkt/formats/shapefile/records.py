"""Find and change the positions in a batch of a .shp's records.

The content of a record is little-endian. By offset from the record's start, it holds:

    offset  point  multipoint        line, polygon or multipatch
    8       type   type              type
    12      x, y   box               box
    44             count of points   count of parts
    48             x, y, x, y...     count of points
    52                               each part's first point; in a multipatch each part's type; x, y, x, y...

In a type with heights, the last y is followed by the range of z (except in a point), and then by each z.
"""

from functools import cached_property
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from passpunkt.core.arrays import Floats, Ints, index_ranges
from passpunkt.core.errors import DataError
from passpunkt.core.geometry import Shapes, unaligned_view
from passpunkt.core.notes import Note
from passpunkt.formats.shapefile.dbase import DbaseTable
from passpunkt.formats.shapefile.index import RecordSpans
from passpunkt.kernels import vertex_flags

# The shape types. Each kind has a plain one, one with z, and one with m.
_NULL_SHAPE = 0
_POINTS = (1, 11, 21)
_MULTIPOINTS = (8, 18, 28)
_LINES = (3, 13, 23)
_POLYGONS = (5, 15, 25)
_MULTIPATCH = 31
_WITH_HEIGHTS = (11, 13, 15, 18, 31)

_TYPE_OFFSET = 8
_BOX_OFFSET = 12
_FIRST_COUNT_OFFSET = 44
_SECOND_COUNT_OFFSET = 48
_PARTS_OFFSET = 52
_XY_BYTES = 16
_Z_RANGE_BYTES = 16


class _Layout(NamedTuple):
    """What each record of a batch holds."""

    types: Ints
    part_counts: Ints
    """Zero for points and multipoints."""
    point_counts: Ints
    first_x_offsets: Ints


class _HeightOffsets(NamedTuple):
    """Where a batch's heights stand."""

    heights: Ints
    ranges: Ints
    records_with_range: Ints


class RecordBatch:
    """Consecutive records of a .shp in a buffer, which is changed in place."""

    def __init__(
        self, buffer: bytearray, file_offset: int, spans: RecordSpans, table: DbaseTable | None, with_heights: bool
    ) -> None:
        """Find the positions in the records. `file_offset` is where the buffer begins in the .shp."""
        self._indices = spans.indices
        self._starts = spans.starts - file_offset
        self._ends = spans.ends - file_offset
        self._integers = unaligned_view(buffer, "<u4")
        self._doubles = unaligned_view(buffer, "<f8")

        layout = self._read_layout()
        bounds = np.r_[0, np.cumsum(layout.point_counts)]
        self._x_offsets = index_ranges(layout.first_x_offsets, layout.point_counts, _XY_BYTES)
        self._records_with_box = np.flatnonzero(~np.isin(layout.types, _POINTS) & (layout.point_counts > 0))
        # These functions do not refer to the batch, so that its buffer is freed as soon as it is done with.
        self.shapes = Shapes(
            self._flag_vertices(layout, bounds),
            bounds,
            lambda row: Note("record {number}", code="place", number=int(spans.indices[row]) + 1),
            holes_by_winding=True,
            attributes=(lambda row: table.read_row(int(spans.indices[row]))) if table else None,
        )
        self.old_heights = self._read_heights() if with_heights else None

    def _read_integers(self, offset: int) -> Ints:
        """Return the integer at this offset in each record. For a record that is shorter, it means nothing."""
        return self._integers[np.minimum(self._starts + offset, len(self._integers) - 1)].astype(np.int64)

    def _read_layout(self) -> _Layout:
        """Return the records' layout, and refuse a record of an unknown type or with more points than fit into it."""
        types = self._read_integers(_TYPE_OFFSET)
        is_point = np.isin(types, _POINTS)
        is_multipoint = np.isin(types, _MULTIPOINTS)
        has_parts = np.isin(types, (*_LINES, *_POLYGONS, _MULTIPATCH))
        kinds = [is_point, is_multipoint, has_parts]

        first_counts = self._read_integers(_FIRST_COUNT_OFFSET)
        part_counts = np.where(has_parts, first_counts, 0)
        point_counts = np.select(kinds, [1, first_counts, self._read_integers(_SECOND_COUNT_OFFSET)], 0)
        bytes_per_part = np.where(types == _MULTIPATCH, 8, 4)
        after_parts = _PARTS_OFFSET + bytes_per_part * part_counts
        first_x_offsets = self._starts + np.select(kinds, [_BOX_OFFSET, _SECOND_COUNT_OFFSET, after_parts], _BOX_OFFSET)

        is_known = is_point | is_multipoint | has_parts | (types == _NULL_SHAPE)
        is_bad = ~is_known | (first_x_offsets + _XY_BYTES * point_counts > self._ends)
        if is_bad.any():
            raise DataError("record {numbers} is damaged", code="damaged", numbers=self._indices[is_bad.argmax()] + 1)
        return _Layout(types, part_counts, point_counts, first_x_offsets)

    def _flag_vertices(self, layout: _Layout, bounds: Ints) -> NDArray[np.uint8]:
        """Return the `vertex_flags` of all positions. Every ring is flagged as outer, since holes show by winding."""
        record_flags = np.where(np.isin(layout.types, (*_POINTS, *_MULTIPOINTS)), vertex_flags.POINT, 0)
        record_flags |= np.where(np.isin(layout.types, _WITH_HEIGHTS), vertex_flags.HAS_HEIGHT, 0)
        flags = np.repeat(record_flags, layout.point_counts)

        part_records = np.repeat(np.arange(len(self._starts)), layout.part_counts)
        part_firsts = self._integers[index_ranges(self._starts + _PARTS_OFFSET, layout.part_counts, 4)]
        has_points = part_firsts < layout.point_counts[part_records]
        part_records = part_records[has_points]
        part_firsts = part_firsts[has_points]
        is_ring = np.isin(layout.types[part_records], _POLYGONS)
        flags[bounds[part_records] + part_firsts] |= np.where(is_ring, vertex_flags.OUTER_RING, vertex_flags.LINE)
        return flags.astype(np.uint8)

    @property
    def has_rings(self) -> bool:
        return bool(((self.shapes.flags & vertex_flags.PART_MASK) == vertex_flags.OUTER_RING).any())

    def read_positions(self) -> tuple[Floats, Floats]:
        """Return x and y of all positions."""
        return self._doubles[self._x_offsets], self._doubles[self._x_offsets + 8]

    def write_positions(self, x: Floats, y: Floats) -> Floats:
        """Store new positions with each record's box, and return those boxes."""
        self._doubles[self._x_offsets] = x
        self._doubles[self._x_offsets + 8] = y
        boxes = self.shapes.bounding_boxes(x, y)
        box_offsets = self._starts[self._records_with_box, None] + _BOX_OFFSET + 8 * np.arange(4)
        self._doubles[box_offsets] = boxes[self._records_with_box]
        return boxes

    def _read_heights(self) -> Floats:
        """Return the height of each position, with NaN where it has none."""
        return self.shapes.heights_for_all_vertices(self._doubles[self._height_offsets.heights])

    def write_heights(self, heights: Floats) -> None:
        """Store the heights of those positions that have one, with each record's range."""
        offsets = self._height_offsets
        self._doubles[offsets.heights] = heights[self.shapes.vertices_with_height]
        self._doubles[np.c_[offsets.ranges, offsets.ranges + 8]] = self.shapes.height_ranges(heights)[
            offsets.records_with_range
        ]

    @cached_property
    def _height_offsets(self) -> _HeightOffsets:
        """Where the heights stand. A record that ends before them is refused, but only if they are needed."""
        shapes = self.shapes
        records = np.unique(shapes.feature_of(shapes.vertices_with_height))
        point_counts = np.diff(shapes.bounds)[records]
        after_last_y = self._x_offsets[shapes.bounds[records + 1] - 1] + _XY_BYTES
        has_range = np.isin(records, self._records_with_box)
        first_z_offsets = after_last_y + np.where(has_range, _Z_RANGE_BYTES, 0)
        is_cut_off = first_z_offsets + 8 * point_counts > self._ends[records]
        if is_cut_off.any():
            record = shapes.name(records[is_cut_off.argmax()])
            raise DataError("{record} is cut off before its heights", code="damaged", record=record)
        return _HeightOffsets(
            index_ranges(first_z_offsets, point_counts, 8), after_last_y[has_range], records[has_range]
        )
