"""Find the GeoJSON objects in a piece of text, and their positions, a whole generation at a time."""

import re
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import msgspec
import numpy as np

from passpunkt.core.arrays import Ints
from passpunkt.core.errors import DataError
from passpunkt.core.notes import quoted
from passpunkt.kernels import json_scan, vertex_flags
from passpunkt.text.cells import Cells, indices
from passpunkt.text.json_text import check_syntax

_SHAPES = {
    "Point": (1, vertex_flags.POINT),
    "MultiPoint": (2, vertex_flags.POINT),
    "LineString": (2, vertex_flags.LINE),
    "MultiLineString": (3, vertex_flags.LINE),
    "Polygon": (3, vertex_flags.OUTER),
    "MultiPolygon": (4, vertex_flags.OUTER),
}
"""In how many lists a number stands, and what the positions make."""
_TYPES = (*_SHAPES, "GeometryCollection", "Feature", "FeatureCollection")
GEOMETRIES, FEATURE, COLLECTION = range(len(_SHAPES), len(_TYPES))
_KEYS: tuple[str, ...] = ("type", "geometry", "coordinates", "properties", "geometries", "features", "bbox", "crs")
_KEYS += ("status", "message", "accuracy", "height_accuracy", "id", "place", "coordRefSys")
_CHILDREN = {GEOMETRIES: "geometries", FEATURE: "geometry", COLLECTION: "features"}
_THIRD = re.compile(rb"\s*,\s*([^\s,\]]*)")
_ESCAPED_LETTER = re.compile(rb"\\\\|\\u00([46][1-9a-fA-F]|[57][0-9aA])")


def _words(words: tuple[str, ...]) -> bytes:
    return b"".join(f'"{word}"'.encode().ljust(24, b"\0") for word in words)


@dataclass(frozen=True, eq=False)
class Positions:
    """In the order of the text."""

    x: Cells
    y: Cells
    marks: np.ndarray


class Objects:
    """The outermost object and all under it; or, given `first`, a list of features that starts with that one.

    Each array has a row for each object. Parents come before their children.
    """

    def __init__(self, text: bytes, first: int | None = None, offset: int = 0, geometry: str = "geometry") -> None:
        self.geometry = geometry
        """The member of a feature that moves. In JSON-FG it is `place`."""
        check_syntax(text, offset)
        if b"\\u00" in text:
            # Keys are compared as bytes, so none may hide behind escapes.
            text = _ESCAPED_LETTER.sub(lambda found: bytes([int(found[1], 16)]) if found[1] else found[0], text)
        self.text, self._first, self._bytes = text, first, np.frombuffer(text, np.uint8)
        self.start, self.kind, self.parent, self.closing = np.empty((4, 0), np.int32)
        self._spans = np.empty((0, len(_KEYS), 2), np.int32)
        start = indices([len(text) - len(text.lstrip())])
        start = start if first is None else self._items(start)[0]
        self.outermost = len(start)
        parent = np.full(len(start), -1)
        while len(start):
            start, parent = self._add_generation(indices(start), parent)

    def _items(self, lists: Ints) -> tuple[Ints, Ints]:
        starts, counts = np.empty(len(self.text) // 2 + 1, np.int32), np.empty(len(lists), np.int32)
        return starts[: json_scan.items(self.text, indices(lists).data, starts.data, counts.data)], counts

    def _add_generation(self, start: Ints, parent: Ints) -> tuple[Ints, Ints]:
        """Returns the next."""
        spans, (kind, closing) = np.full((len(start), len(_KEYS), 2), -1, np.int32), np.empty((2, len(start)), np.int32)
        twice = json_scan.members(self.text, start.data, _words(_KEYS), spans.ravel().data, closing.data)
        json_scan.which_words(self.text, indices(spans[:, 0, 0]).data, _words(_TYPES), kind.data)
        rows = len(self.start) + np.arange(len(start))
        self.start, self.kind = np.r_[self.start, start], np.r_[self.kind, kind]
        self.parent, self.closing = np.r_[self.parent, parent], np.r_[self.closing, closing]
        self._spans = np.concatenate([self._spans, spans])
        if twice >= 0:
            raise DataError("{path}: a member stands twice", code="malformed", path=self.path(rows[twice]))
        self._check_types(rows)
        features = self.having(self.geometry, rows[kind == FEATURE])
        starts, parents = [self.span(self.geometry)[features, 0]], [features]
        for holder in (GEOMETRIES, COLLECTION):
            if len(holders := rows[kind == holder]):
                found, counts = self._items(self._lists(_CHILDREN[holder], holders))
                starts, parents = [*starts, found], [*parents, np.repeat(holders, counts)]
        return np.concatenate(starts), np.concatenate(parents)

    def _check_types(self, rows: Ints) -> None:
        kind, parent = self.kind[rows], self.parent[rows]
        in_collection = np.where(parent < 0, self._first is not None, self.kind[parent] == COLLECTION)
        wrong = (kind < 0) | np.where(in_collection, kind != FEATURE, (parent >= 0) & (kind > GEOMETRIES))
        if wrong.any():
            at = int(wrong.argmax())
            wanted = "Feature" if in_collection[at] else "geometry" if parent[at] >= 0 else "object"
            found = quoted(self.value("type", rows[at]))
            raise DataError(
                "{path}: expected a GeoJSON {wanted}, found the type {found}",
                code="malformed",
                path=self.path(rows[at]),
                wanted=wanted,
                found=found,
            )

    def _lists(self, key: str, rows: Ints) -> Ints:
        start = self.span(key)[rows, 0]
        if (wrong := (start < 0) | (self._bytes[start] != ord("["))).any():
            row = rows[wrong.argmax()]
            raise DataError(
                "{path}.{key}: expected a list, found {value}",
                code="malformed",
                path=self.path(row),
                key=key,
                value=quoted(self.value(key, row)),
            )
        return indices(start)

    def span(self, key: str) -> Ints:
        """Where the member's value starts and ends; −1 for an object without it."""
        return self._spans[:, _KEYS.index(key)]

    def having(self, key: str, rows: Ints | None = None) -> Ints:
        """The objects in which the member stands, and is not null."""
        rows = np.arange(len(self.start)) if rows is None else rows
        start = self.span(key)[rows, 0]
        return rows[(start >= 0) & (self._bytes[start] != ord("n"))]

    def value(self, key: str, row: int) -> Any:
        start, end = self.span(key)[row]
        try:
            return msgspec.json.decode(self.text[start:end]) if start >= 0 else None
        except msgspec.DecodeError:
            return self.text[start:end].decode()

    def path(self, row: int) -> str:
        parent = self.parent[row]
        if parent < 0:
            return "$" if self._first is None else f"$.features[{self._first + row}]"
        place = "" if self.kind[parent] == FEATURE else f"[{int((self.parent[:row] == parent).sum())}]"
        return f"{self.path(parent)}.{_CHILDREN[int(self.kind[parent])] if place else self.geometry}{place}"

    def innermost(self, place: int) -> int:
        return int(np.flatnonzero((self.start <= place) & (place < self.closing))[-1])

    @cached_property
    def positions(self) -> Positions:
        rows = np.flatnonzero(self.kind < GEOMETRIES)
        rows = rows[np.argsort(self.start[rows], kind="stable")]
        depths, parts = (indices(column) for column in np.array([*_SHAPES.values()])[self.kind[rows]].T)
        room = len(self.text) // len("[0,0]") + 1
        spans, found, bounds = (
            np.empty((room, 4), np.int32),
            np.empty(room, np.uint8),
            np.zeros(len(rows) + 1, np.int32),
        )
        given = self.text, self._lists("coordinates", rows).data, depths.data, parts.data
        if (fault := json_scan.positions(*given, spans.ravel().data, found.data, bounds[1:].data)) >= 0:
            raise self._no_position(fault)
        x_start, x_end, y_start, y_end = (indices(column) for column in spans[: bounds[-1]].T)
        return Positions(Cells(self.text, x_start, x_end), Cells(self.text, y_start, y_end), found[: bounds[-1]])

    def _no_position(self, place: int) -> DataError:
        row, steps = self.innermost(place), list[int]()
        for mark in re.findall(rb"[][,]", self.text[self.span("coordinates")[row, 0] : place]):
            steps = [*steps, 0] if mark == b"[" else steps[:-1] if mark == b"]" else [*steps[:-1], steps[-1] + 1]
        path = f"{self.path(row)}.coordinates{''.join(f'[{step}]' for step in steps)}"
        found = re.match(rb"\[[^]]*]?|[^],]*", self.text[place : place + 80])
        typed = quoted(found and found[0].decode(errors="ignore"))
        wanted = "a list of two or more numbers" if len(steps) + 1 == _SHAPES[_TYPES[self.kind[row]]][0] else "a list"
        return DataError(
            "{path}: expected {wanted}, found {typed}", code="malformed", path=path, wanted=wanted, typed=typed
        )

    def heights(self, rows: Ints) -> Cells:
        """The third numbers of these positions."""
        found = [_THIRD.match(self.text, end) for end in self.positions.y.end[rows].tolist()]
        spans = np.array([one.span(1) for one in found if one], int).reshape(-1, 2)
        return Cells(self.text, indices(spans[:, 0]), indices(spans[:, 1]))

    @cached_property
    def ranges(self) -> tuple[Ints, Ints]:
        """Each object's first position, and the one after its last."""
        places = self.positions.x.start
        return np.searchsorted(places, self.start), np.searchsorted(places, self.closing)
