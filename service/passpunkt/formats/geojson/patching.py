"""Move the positions of some objects, and rewrite what follows from them.

Under `on_error=flag` a feature with a bad position loses its geometry, and gains `status` and `message` beside its
properties. A bare geometry has no place for them, and fails.
"""

import re
from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property

import msgspec
import numpy as np

from passpunkt.checks import attributes
from passpunkt.checks.leftovers import Kept, Spot
from passpunkt.core.arrays import Floats, Ints, index_ranges
from passpunkt.core.errors import BadPoint, DataError, UsageError
from passpunkt.core.geometry import NO_BOX, Shapes, around, range_of
from passpunkt.core.notes import MOST_LISTED, Note, quoted
from passpunkt.crs import System
from passpunkt.crs.lookup import find_any_system, from_wkt, is_code, same_system
from passpunkt.crs.urns import geojson_crs_member, urn_of
from passpunkt.formats.geojson.objects import FEATURE, GEOMETRIES, Objects
from passpunkt.formats.geojson.places import is_north_first, new_names
from passpunkt.job import Layer
from passpunkt.options import Options
from passpunkt.tables.document import Document
from passpunkt.text.cells import Cells, Edit, edit_of, indices, patched
from passpunkt.text.json_text import write_json
from passpunkt.text.numbers import read_numbers, write_fixed

Piece = tuple[int, int, bytes]


def declared_by(objects: Objects, row: int, source: System | None) -> System | None:
    if (crs := objects.value("crs", row)) is None:
        return None
    properties = crs.get("properties") if isinstance(crs, dict) else None
    name = str(properties.get("name", properties.get("code")) if isinstance(properties, dict) else crs)
    if source and name == source.code:
        return source
    if codes := re.findall(r"(?i)crs:epsg:[0-9.]*:([0-9]+)", name) if name.count(",") == 2 else None:
        name = "+".join(codes)
    name = "4326" if re.search(r"(?i)CRS:?84h?$", name) else name
    try:
        return find_any_system(name) if is_code(name) else from_wkt(name.encode(errors="replace"))
    except UsageError:
        raise DataError(
            "{path}.crs says {name}, which is no system that is known",
            code="unknown-system",
            path=objects.path(row),
            name=quoted(name),
        ) from None


def member(objects: Objects, row: int, key: str, value: object) -> Piece:
    """Sets it, or adds it as the last."""
    start, end = objects.span(key)[row].tolist()
    if start >= 0:
        return start, end, write_json(value)
    return int(objects.closing[row]), int(objects.closing[row]), b',"%s":%s' % (key.encode(), write_json(value))


def crs_of(system: System) -> Document:
    if not system.vertical:
        return geojson_crs_member(system.code)
    return geojson_crs_member(urn_of(system.codes) if system.codes else system.whole_crs.to_wkt())


def new_crs(objects: Objects, row: int, layer: Layer) -> Piece:
    return member(objects, row, "crs", layer.named and crs_of(layer.named))


def new_bbox(objects: Objects, row: int, box: Floats) -> Piece:
    """A box over nothing cannot be recomputed, and its old numbers would mislead."""
    if np.isnan(box[:4]).any():
        start, end = objects.span("bbox")[row].tolist()
        key = objects.text.rindex(b'"bbox"', 0, start)
        before = objects.start[row] + len(objects.text[objects.start[row] : key].rstrip()) - 1
        return (before, end, b"") if objects.text[before] == ord(",") else (key, objects.text.index(b",", end) + 1, b"")
    old = objects.value("bbox", row)
    half = len(old) // 2 if isinstance(old, list) and len(old) % 2 == 0 else 0
    low, high = (old[2:half], old[half + 2 :]) if half else ([], [])
    if low and np.isfinite(box[4:]).any():
        low[0], high[0] = box[4:].tolist()
    return member(objects, row, "bbox", [*box[:2].tolist(), *low, *box[2:4].tolist(), *high])


def kept_of(objects: Objects) -> Kept:
    """Coordinates in a foreign member are geometry that no reader of the result would expect in another system."""
    text, properties = objects.text, objects.span("properties")

    def spot(place: int) -> Spot:
        before = text[max(place - 2000, 0) : place]
        keys = [key.decode(errors="replace") for key in re.findall(rb'"([^"]{1,80})"\s*:', before)] or ["a list"]
        if keys[-1] != "coordinates":
            return Spot(keys[-1])
        owner = re.search(rb'"([^"]{1,80})"\s*:[\s[]*\{[^{}]*\Z', before)
        is_property = ((properties[:, 0] <= place) & (place < properties[:, 1])).any()
        return Spot(owner[1].decode(errors="replace") if owner else keys[-1], not is_property)

    own = [objects.span("coordinates")[objects.kind < GEOMETRIES], objects.span("bbox")]
    spans = np.concatenate(own + [objects.span("geometry")] * (objects.geometry == "place"))
    return Kept(text, spot=spot, moved=np.sort(spans[spans[:, 0] >= 0], axis=None))


def _attributes(objects: Objects, row: int) -> dict[str, object]:
    properties = objects.value("properties", row)
    return {"id": objects.value("id", row)} | (properties if isinstance(properties, dict) else {})


def _written(values: Floats, decimals: int | None) -> Cells:
    """By default in the fewest digits that lose nothing."""
    if decimals is not None:
        return write_fixed(values, decimals)
    text = msgspec.json.encode(values.tolist())
    commas = np.flatnonzero(np.frombuffer(text, np.uint8) == ord(","))
    return Cells(text, indices(np.r_[0, commas] + 1), indices(np.r_[commas, len(text) - 1]))[: len(values)]


@dataclass(eq=False)
class Patch:
    """Any thread may make one. `x` and `y` are NaN for the positions of a feature that is refused."""

    objects: Objects
    layer: Layer
    options: Options

    def __post_init__(self) -> None:
        objects, found = self.objects, self.objects.positions
        self._features = np.flatnonzero(objects.kind == FEATURE)
        owners = self._features if len(self._features) else np.arange(objects.outermost)
        bounds = np.r_[objects.ranges[0][owners], len(found.marks)]
        # A name that came from `self` would make a cycle, and keep each piece until the next collection.
        self._shapes = Shapes(
            found.marks,
            bounds,
            lambda row: objects.path(owners[row]).removeprefix("$."),
            decimals=self.options.decimals,
            attributes=lambda row: _attributes(objects, owners[row]),
        )
        self._given = read_numbers(found.x).values, read_numbers(found.y).values
        self._places = objects.geometry == "place"
        if self._places and (
            self.options.axes == "north-east" if self.options.axes else is_north_first(self.layer.source)
        ):
            self._given = self._given[::-1]
        self._heights = objects.heights(self._shapes.with_height) if self.layer.changes_heights else None
        z = None if self._heights is None else self._shapes.spread(read_numbers(self._heights).values)
        x, y, self.moved = self.layer.move(*self._given, self._shapes, flag=True, features=len(owners), z=z)
        x, y = (y, x) if self._places and is_north_first(self.layer.target) else (x, y)
        self.layer.job.scan_for_leftovers(kept_of(objects))
        decimals = self.options.decimals
        self.x, self.y = (values if decimals is None else values.round(decimals) for values in (x, y))
        self._lost = np.unique(self._shapes.feature_of(self.refused))
        if len(self._lost):
            dropped = index_ranges(bounds[self._lost], np.diff(bounds)[self._lost])
            self.x, self.y = self.x.copy(), self.y.copy()
            self.x[dropped] = self.y[dropped] = np.nan

    @property
    def refused(self) -> Ints:
        return self.moved.refused

    @property
    def fails(self) -> bool:
        return bool(len(self.refused)) and not (self.options.flag and len(self._features))

    def box(self, first: int = 0, last: int | None = None) -> Floats:
        """With the least and greatest height, if they changed."""
        x, y = self.x[first:last], self.y[first:last]
        heights = NO_BOX[:2] if self._heights is None else range_of(self._z[first:last])
        return np.r_[around(np.c_[x, y, x, y]), heights]

    @cached_property
    def _z(self) -> Floats:
        assert self.moved.height is not None
        decimals, z = self.options.decimals, np.where(np.isnan(self.x), np.nan, self.moved.height)
        return z if decimals is None else z.round(decimals)

    def _complaint(self, index: int) -> Note:
        assert self.layer.route is not None
        found, axes = self.objects.positions, self.layer.route.source_axes
        typed = [cells[index : index + 1].tolist()[0].decode() for cells in (found.x, found.y)]
        axes = axes[::-1] if self.layer.source and self.layer.source.south_first else axes
        return self.moved.status_of(index)[1].at(f"{axes[0]} {quoted(typed[0])}, {axes[1]} {quoted(typed[1])}")

    def bad_points(self, before: int) -> Iterator[BadPoint]:
        """`before` counts the positions of earlier pieces."""
        for index in self.refused[: MOST_LISTED + 1].tolist():
            row = self.objects.innermost(self.objects.positions.x.start[index])
            place = f"{self.objects.path(row)}, position {index - self.objects.ranges[0][row]}"
            message = self._complaint(index).at(place)
            yield BadPoint(self.moved.status_of(index)[0], message, index=before + index)

    def note_attributes(self) -> None:
        rows = [self.objects.value("properties", row) for row in self._features[: attributes.SAMPLE]]
        rows = [row if isinstance(row, dict) else {} for row in rows]
        self.layer.note_repeats(rows, self._shapes.boxes(*self._given)[: len(rows)])

    def _verdicts(self) -> Iterator[Piece]:
        objects, bounds = self.objects, self._shapes.bounds.tolist()
        marked = self.options.flag or bool(self.layer.route and self.layer.route.options.extrapolate)
        if not (marked or self.options.accuracy):
            return
        badness = np.isnan(self.moved.east) * 2 + (self.moved.status_codes > 0)
        for row, first, last in zip(self._features.tolist(), bounds, bounds[1:], strict=False):
            worst = first + int(badness[first:last].argmax()) if last > first else None
            if marked:
                yield member(objects, row, "status", "ok" if worst is None else self.moved.status_of(worst)[0])
            if worst is not None and badness[worst] > 1:
                yield member(objects, row, "message", self._complaint(worst))
            elif worst is not None and self.options.accuracy:
                yield member(objects, row, "accuracy", float(self.moved.accuracy[first:last].max()))
                if self._heights is not None:
                    yield member(objects, row, "height_accuracy", float(self.moved.height_accuracy[first:last].max()))

    def _derived(self, rows: Ints) -> Iterator[Piece]:
        objects, source = self.objects, self.layer.source
        if self._places:
            yield from new_names(objects, self.layer)
            return
        if len(placed := objects.having("place")) and len(objects.having("coordRefSys")):
            raise DataError(
                "{path} has a place of JSON-FG, and the first features have none; move the two kinds apart",
                code="geometry-left",
                path=objects.path(placed[0]),
            )
        for row in objects.having("crs", rows).tolist():
            declared = declared_by(objects, row, source)
            if not (declared and source and same_system(declared, source)):
                raise DataError(
                    "{path}.crs declares {declared}, but the source is {source}",
                    code="other-system-declared",
                    path=objects.path(row),
                    declared=declared,
                    source=source,
                )
            yield new_crs(objects, row, self.layer)
        for row in objects.having("bbox", rows).tolist():
            yield new_bbox(objects, row, self.box(objects.ranges[0][row], objects.ranges[1][row]))

    def text(self, *first: Piece) -> bytes | memoryview:
        if self.layer.route is None or self.fails:
            return b""
        objects, found, lost = self.objects, self.objects.positions, self._features[self._lost]
        nulls = [member(objects, row, objects.geometry, None) for row in lost.tolist()]
        in_lost = np.searchsorted([edge for null in nulls for edge in null[:2]], objects.start, "right") % 2 == 1
        pieces = [*first, *nulls, *self._verdicts(), *self._derived(np.flatnonzero(~in_lost))]
        kept = ~np.isnan(self.x) if nulls else slice(None)
        edits: list[Edit] = [
            (old.start[kept], old.end[kept], _written(values[kept], self.options.decimals))
            for old, values in ((found.x, self.x), (found.y, self.y))
        ]
        if (old := self._heights) is not None:
            known = np.isfinite(z := self._z[self._shapes.with_height])
            edits.append((old.start[known], old.end[known], _written(z[known], self.options.decimals)))
        return patched(objects.text, [edit_of(pieces), *edits])
