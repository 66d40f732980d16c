"""Find the GeoJSON objects in a text, and their positions, without making Python objects of them.

The objects are found one level of nesting at a time, so that each step is one call of a kernel for all of them. An
offset counts bytes from the start of the text, and a span is the offsets at which something starts and ends.
"""

import re
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import msgspec
import numpy as np
from numpy.typing import NDArray

from passpunkt.core.arrays import Ints
from passpunkt.core.errors import DataError
from passpunkt.core.notes import quoted
from passpunkt.kernels import json_scan, vertex_flags
from passpunkt.text.cells import Cells, as_int32
from passpunkt.text.json_text import check_syntax


class _GeometryLayout(NamedTuple):
    """How the `coordinates` of one type of geometry are read."""

    depth: int
    """The number of lists in which a coordinate stands."""
    start_flag: int
    """The vertex flag that says whether the positions make points, lines or polygons."""


_LAYOUTS = {
    "Point": _GeometryLayout(1, vertex_flags.POINT),
    "MultiPoint": _GeometryLayout(2, vertex_flags.POINT),
    "LineString": _GeometryLayout(2, vertex_flags.LINE),
    "MultiLineString": _GeometryLayout(3, vertex_flags.LINE),
    "Polygon": _GeometryLayout(3, vertex_flags.OUTER_RING),
    "MultiPolygon": _GeometryLayout(4, vertex_flags.OUTER_RING),
}
_TYPE_NAMES = (*_LAYOUTS, "GeometryCollection", "Feature", "FeatureCollection")
"""An object's type is an index into these. The types that have coordinates come first."""
GEOMETRY_COLLECTION = _TYPE_NAMES.index("GeometryCollection")
FEATURE = _TYPE_NAMES.index("Feature")
FEATURE_COLLECTION = _TYPE_NAMES.index("FeatureCollection")
_CHILD_LIST_KEYS = {GEOMETRY_COLLECTION: "geometries", FEATURE_COLLECTION: "features"}

_STANDARD_KEYS = ("type", "geometry", "coordinates", "properties", "geometries", "features", "bbox", "crs", "id")
_RESULT_KEYS = ("status", "message", "accuracy", "height_accuracy")
_JSON_FG_KEYS = ("place", "coordRefSys")
_KEYS = (*_STANDARD_KEYS, *_RESULT_KEYS, *_JSON_FG_KEYS)
"""The members whose spans are recorded."""

_KERNEL_WORD_LENGTH = 24
_SHORTEST_POSITION = "[0,0]"
_STRING = re.compile(rb'"(?:[^"\\]|\\.)*+"')
_THIRD_NUMBER = re.compile(rb"\s*,\s*([^\s,\]]*)")
_ESCAPED_LETTER = re.compile(rb"\\\\|\\u00([46][1-9a-fA-F]|[57][0-9aA])")
"""An ASCII letter that is written as an escape. An escaped backslash matches too, so that it starts no escape."""


@dataclass(frozen=True, eq=False)
class Positions:
    """The first two numbers and the vertex flags of each position, in the order of the text."""

    x: Cells
    y: Cells
    flags: NDArray[np.uint8]


class PositionRanges(NamedTuple):
    """The index of each object's first position, and the index after its last."""

    starts: Ints
    ends: Ints


class ObjectTable:
    """The GeoJSON objects in a text. Each array has a row for each object, and parents come before their children."""

    def __init__(
        self,
        text: bytes,
        first_feature: int | None = None,
        file_offset: int = 0,
        geometry_key: str = "geometry",
        kept_features: Ints | None = None,
    ) -> None:
        """Find the outermost object of a text, and all objects within it.

        If `first_feature` is given, the text is a list of features that was cut from a collection, and starts with the
        feature of that index. `file_offset` is where the text stands in its file. `kept_features` are the indices that
        the features had in that list, if others have been taken out. All three are for messages.
        """
        check_syntax(text, file_offset)
        self.text = _unescape_letters(text)
        self.geometry_key = geometry_key
        """The member of a feature that is transformed. In JSON-FG it is `place`."""
        self.types: Ints = np.empty(0, np.int32)
        self.starts: Ints = np.empty(0, np.int32)
        self.ends: Ints = np.empty(0, np.int32)
        """The offset at which each object's last member ends."""
        self._parents: Ints = np.empty(0, np.int32)
        """The row of each object's parent, or −1."""
        self._spans = np.empty((0, len(_KEYS), 2), np.int32)
        self._first_feature = first_feature
        self._kept_features = kept_features
        self._bytes = np.frombuffer(self.text, np.uint8)

        starts = as_int32([len(self.text) - len(self.text.lstrip())])
        if first_feature is not None:
            starts, _ = self._find_items(starts)
        self.root_count = len(starts)
        """The number of objects without a parent. They have the first rows."""
        parents: Ints = np.full(len(starts), -1)
        while len(starts):
            rows = self._add_objects(as_int32(starts), parents)
            starts, parents = self._find_children(rows)

    @property
    def is_json_fg(self) -> bool:
        return self.geometry_key == "place"

    def spans(self, key: str) -> Ints:
        """Return the span of a member's value in each object, as rows of start and end. Both are −1 if it is absent."""
        return self._spans[:, _KEYS.index(key)]

    def rows_with(self, key: str, rows: Ints | None = None) -> Ints:
        """Return the objects in which a member is present and not null, from among `rows` or from among all."""
        if rows is None:
            rows = np.arange(len(self.starts))
        starts = self.spans(key)[rows, 0]
        return rows[(starts >= 0) & (self._bytes[starts] != ord("n"))]

    def read_member(self, key: str, row: int) -> object:
        """Return a member's value, or None if it is absent. A value that Python cannot hold is returned as text."""
        start, end = self.spans(key)[row]
        if start < 0:
            return None
        try:
            return msgspec.json.decode(self.text[start:end])
        except msgspec.DecodeError:
            return self.text[start:end].decode()

    def path(self, row: int) -> str:
        """Return an object's JSONPath, such as `$.features[3].geometry`."""
        parent = self._parents[row]
        if parent < 0:
            if self._first_feature is None:
                return "$"
            index_in_list = row if self._kept_features is None else self._kept_features[row]
            return f"$.features[{self._first_feature + index_in_list}]"
        if self.types[parent] == FEATURE:
            return f"{self.path(parent)}.{self.geometry_key}"
        index = int((self._parents[:row] == parent).sum())
        return f"{self.path(parent)}.{_CHILD_LIST_KEYS[int(self.types[parent])]}[{index}]"

    def row_at(self, offset: int) -> int:
        """Return the innermost object that contains an offset."""
        return int(np.flatnonzero((self.starts <= offset) & (offset < self.ends))[-1])

    @property
    def rows_with_coordinates(self) -> Ints:
        """The geometries, except for collections."""
        return np.flatnonzero(self.types < GEOMETRY_COLLECTION)

    @cached_property
    def positions(self) -> Positions:
        """The positions of all geometries. Reading them refuses `coordinates` that do not suit their type."""
        rows = self.rows_with_coordinates
        rows = rows[np.argsort(self.starts[rows], kind="stable")]
        depths, start_flags = map(as_int32, np.array([*_LAYOUTS.values()])[self.types[rows]].T)

        capacity = len(self.text) // len(_SHORTEST_POSITION) + 1
        spans = np.empty((capacity, 4), np.int32)
        flags = np.empty(capacity, np.uint8)
        bounds = np.zeros(len(rows) + 1, np.int32)
        fault_offset = json_scan.find_positions(
            self.text,
            self._list_starts("coordinates", rows).data,
            depths.data,
            start_flags.data,
            spans.ravel().data,
            flags.data,
            bounds[1:].data,
        )
        if fault_offset >= 0:
            raise self._malformed_coordinates(fault_offset)

        count = bounds[-1]
        x_start, x_end, y_start, y_end = map(as_int32, spans[:count].T)
        return Positions(Cells(self.text, x_start, x_end), Cells(self.text, y_start, y_end), flags[:count])

    @cached_property
    def position_ranges(self) -> PositionRanges:
        """Which of the positions belong to each object, with those of its children."""
        offsets = self.positions.x.start
        return PositionRanges(np.searchsorted(offsets, self.starts), np.searchsorted(offsets, self.ends))

    def find_heights(self, position_indices: Ints) -> Cells:
        """Return the third numbers of these positions."""
        matches = [_THIRD_NUMBER.match(self.text, end) for end in self.positions.y.end[position_indices].tolist()]
        spans = np.array([match.span(1) for match in matches if match], int).reshape(-1, 2)
        return Cells(self.text, as_int32(spans[:, 0]), as_int32(spans[:, 1]))

    def _add_objects(self, starts: Ints, parents: Ints) -> Ints:
        """Add the objects that start at these offsets to the table, check them, and return their rows."""
        spans = np.full((len(starts), len(_KEYS), 2), -1, np.int32)
        ends = np.empty(len(starts), np.int32)
        with_duplicate_key = json_scan.scan_members(
            self.text, starts.data, _pack_words(_KEYS), spans.ravel().data, ends.data
        )
        types = np.empty(len(starts), np.int32)
        type_starts = as_int32(spans[:, _KEYS.index("type"), 0])
        json_scan.match_words(self.text, type_starts.data, _pack_words(_TYPE_NAMES), types.data)

        rows = len(self.starts) + np.arange(len(starts))
        self.types = np.r_[self.types, types]
        self.starts = np.r_[self.starts, starts]
        self.ends = np.r_[self.ends, ends]
        self._parents = np.r_[self._parents, parents]
        self._spans = np.concatenate([self._spans, spans])

        if with_duplicate_key >= 0:
            raise DataError("{path}: a member stands twice", code="malformed", path=self.path(rows[with_duplicate_key]))
        self._check_types(rows)
        return rows

    def _find_children(self, rows: Ints) -> tuple[Ints, Ints]:
        """Return where the children of these objects start, and the row of each child's parent."""
        types = self.types[rows]
        features = self.rows_with(self.geometry_key, rows[types == FEATURE])
        starts = [self.spans(self.geometry_key)[features, 0]]
        parents = [features]
        for collection_type, key in _CHILD_LIST_KEYS.items():
            collections = rows[types == collection_type]
            if len(collections):
                item_starts, item_counts = self._find_items(self._list_starts(key, collections))
                starts.append(item_starts)
                parents.append(np.repeat(collections, item_counts))
        return np.concatenate(starts), np.concatenate(parents)

    def _find_items(self, list_starts: Ints) -> tuple[Ints, Ints]:
        """Return where the items of these lists start, and how many items each list has."""
        starts = np.empty(len(self.text) // 2 + 1, np.int32)
        counts = np.empty(len(list_starts), np.int32)
        total = json_scan.find_items(self.text, as_int32(list_starts).data, starts.data, counts.data)
        return starts[:total], counts

    def _list_starts(self, key: str, rows: Ints) -> Ints:
        """Return where a member's value starts in each of these objects, and refuse a value that is no list."""
        starts = self.spans(key)[rows, 0]
        is_wrong = (starts < 0) | (self._bytes[starts] != ord("["))
        if is_wrong.any():
            row = rows[is_wrong.argmax()]
            raise DataError(
                "{path}.{key}: expected a list, found {value}",
                code="malformed",
                path=self.path(row),
                key=key,
                value=quoted(self.read_member(key, row)),
            )
        return as_int32(starts)

    def _check_types(self, rows: Ints) -> None:
        """Refuse an object whose type is unknown, or is not one that its parent may hold."""
        types = self.types[rows]
        parents = self._parents[rows]
        has_parent = parents >= 0
        is_in_collection = self.types[parents] == FEATURE_COLLECTION
        must_be_feature = np.where(has_parent, is_in_collection, self._first_feature is not None)
        is_misplaced = np.where(must_be_feature, types != FEATURE, has_parent & (types > GEOMETRY_COLLECTION))
        is_wrong = (types < 0) | is_misplaced
        if not is_wrong.any():
            return

        first = int(is_wrong.argmax())
        if must_be_feature[first]:
            expected = "Feature"
        elif has_parent[first]:
            expected = "geometry"
        else:
            expected = "object"
        raise DataError(
            "{path}: expected a GeoJSON {wanted}, found the type {found}",
            code="malformed",
            path=self.path(rows[first]),
            wanted=expected,
            found=quoted(self.read_member("type", rows[first])),
        )

    def _malformed_coordinates(self, offset: int) -> DataError:
        """Return the error for a value within `coordinates` that does not belong where it stands."""
        row = self.row_at(offset)
        list_indices = _open_list_indices(self.text[self.spans("coordinates")[row, 0] : offset])
        subscripts = "".join(f"[{index}]" for index in list_indices)
        is_position_expected = len(list_indices) + 1 == _LAYOUTS[_TYPE_NAMES[self.types[row]]].depth
        expected = "a list of two or more numbers" if is_position_expected else "a list"
        value = re.match(rb"\[[^]]*]?|[^],]*", self.text[offset : offset + 80])
        assert value is not None
        return DataError(
            "{path}: expected {wanted}, found {typed}",
            code="malformed",
            path=f"{self.path(row)}.coordinates{subscripts}",
            wanted=expected,
            typed=quoted(value[0].decode(errors="ignore")),
        )


def _unescape_letters(text: bytes) -> bytes:
    """Return a text with its escaped ASCII letters written plainly. Keys are compared as bytes, so none may hide."""
    if b"\\u00" not in text:
        return text
    return _ESCAPED_LETTER.sub(lambda escape: bytes([int(escape[1], 16)]) if escape[1] else escape[0], text)


def _pack_words(words: Sequence[str]) -> bytes:
    """Return words as the kernel takes them: in quotes, and padded with zeros to one length."""
    return b"".join(f'"{word}"'.encode().ljust(_KERNEL_WORD_LENGTH, b"\0") for word in words)


def _open_list_indices(text: bytes) -> list[int]:
    """Return the index that has been reached in each list that is still open where a text of nested lists ends."""
    list_indices: list[int] = []
    for character in re.findall(rb"[][,]", _STRING.sub(b"", text)):
        if character == b"[":
            list_indices.append(0)
        elif character == b"]":
            list_indices = list_indices[:-1]
        else:
            list_indices[-1] += 1
    return list_indices
