"""Transform the positions of some GeoJSON objects, and rewrite the members that follow from them.

Under `on_error=flag` a feature with a bad position loses its geometry, and gains `status` and `message` beside its
properties. A bare geometry cannot hold those, and fails the job.
"""

from collections.abc import Iterator, Sequence
from functools import cached_property

import msgspec
import numpy as np

from passpunkt.checks import attributes
from passpunkt.core.arrays import Floats, Ints, index_ranges
from passpunkt.core.errors import BadPoint
from passpunkt.core.geometry import Shapes, height_range, union_of_boxes
from passpunkt.core.notes import MAX_LISTED, Note, quoted
from passpunkt.formats.geojson import json_fg
from passpunkt.formats.geojson.crs_member import check_crs, renew_crs
from passpunkt.formats.geojson.leftovers import describe_unchanged_text
from passpunkt.formats.geojson.members import BoundingBox, renew_bbox, set_member
from passpunkt.formats.geojson.objects import FEATURE, ObjectTable
from passpunkt.formats.ogc import is_north_first
from passpunkt.job import Layer
from passpunkt.job.bad_features import BadFeatures
from passpunkt.text.cells import Cells, Edit, Replacement, apply_edits, as_int32, make_edit
from passpunkt.text.numbers import read_numbers, write_fixed

_REFUSED = 2
"""The least severity of a position that has no result. One with only a remark has 1, and any other has 0."""


class GivenObjects:
    """The objects of one text, with their positions as the layer takes them. Malformed coordinates are refused."""

    def __init__(self, objects: ObjectTable, layer: Layer) -> None:
        self.objects = objects
        self.layer = layer
        self.feature_rows = np.flatnonzero(objects.types == FEATURE)
        # A bare geometry counts as a feature.
        counted_rows = self.feature_rows if len(self.feature_rows) else np.arange(objects.root_count)
        self.shapes = _describe_shapes(objects, counted_rows, layer.job.options.decimals)
        self.x, self.y = self._read_positions()
        self.height_cells: Cells | None = None
        """The third numbers of the positions that have one, if the job changes heights."""
        self.heights: Floats | None = None
        if layer.changes_heights:
            self.height_cells = objects.find_heights(self.shapes.vertices_with_height)
            self.heights = self.shapes.heights_for_all_vertices(read_numbers(self.height_cells).values)

    def _read_positions(self) -> tuple[Floats, Floats]:
        """Return x and y. In JSON-FG the layer leaves the order of the axes to us."""
        positions = self.objects.positions
        first = read_numbers(positions.x).values
        second = read_numbers(positions.y).values
        if self.objects.is_json_fg and self.layer.axes_as_read == "north-east":
            return second, first
        return first, second

    def find_bad_features(self) -> BadFeatures:
        return self.layer.find_bad_features(self.x, self.y, self.shapes, self.heights)


class TransformedObjects:
    """The objects of one text, with their new positions. Making one transforms them, and any thread may do that."""

    def __init__(self, given: GivenObjects) -> None:
        self._objects = objects = given.objects
        self._layer = layer = given.layer
        self._options = layer.job.options
        self._feature_rows = given.feature_rows
        self._shapes = given.shapes
        self._old_x, self._old_y = given.x, given.y
        self._height_cells = given.height_cells

        x, y, self._points = layer.move(given.x, given.y, given.shapes, keep_refused=True, z=given.heights)
        if objects.is_json_fg and is_north_first(layer.target):
            x, y = y, x
        layer.job.scan_for_leftovers(describe_unchanged_text(objects))

        self._refused_features = np.unique(self._shapes.feature_of(self._points.refused))
        self._new_x = self._blank_refused_features(self._round(x))
        self._new_y = self._blank_refused_features(self._round(y))

    @property
    def position_count(self) -> int:
        return len(self._new_x)

    @property
    def has_failed(self) -> bool:
        """Whether a position was refused, and cannot be flagged in the result."""
        can_flag = self._options.flags_bad_points and len(self._feature_rows) > 0
        return len(self._points.refused) > 0 and not can_flag

    def bad_points(self, earlier_positions: int) -> Iterator[BadPoint]:
        """Yield the first refused positions. `earlier_positions` counts those that precede this text in the file."""
        objects = self._objects
        given = self._layer.given_points(self._old_x, self._old_y, self._shapes)
        batch = self._layer.refused_batch(given, self._points)
        for index in self._points.refused[: MAX_LISTED + 1].tolist():
            row = objects.row_at(objects.positions.x.start[index])
            place = f"{objects.path(row)}, position {index - objects.position_ranges.starts[row]}"
            status, _ = self._points.status_of(index)
            message = self._with_numbers(index, batch.explain(index))
            yield BadPoint(status, message.at(place), index=earlier_positions + index)

    def bounding_box(self, start: int = 0, end: int | None = None) -> BoundingBox:
        """Return the box round a range of the new positions, or round all of them."""
        x = self._new_x[start:end]
        y = self._new_y[start:end]
        plane = union_of_boxes(np.c_[x, y, x, y])
        if self._height_cells is None:
            return BoundingBox(plane)
        return BoundingBox(plane, height_range(self._new_heights[start:end]))

    def note_coordinates_in_properties(self) -> None:
        """Tell the user if the properties of the first features repeat their old coordinates."""
        sample = [_read_properties(self._objects, row) for row in self._feature_rows[: attributes.SAMPLE_SIZE]]
        old_boxes = self._shapes.bounding_boxes(self._old_x, self._old_y)
        self._layer.note_repeated_coordinates(sample, old_boxes[: len(sample)])

    def render(self, further_replacements: Sequence[Replacement] = ()) -> bytes | memoryview:
        """Return the new text. It is empty in a dry run, and if the job has failed."""
        if self._layer.route is None or self.has_failed:
            return b""
        objects = self._objects
        refused_rows = self._feature_rows[self._refused_features].tolist()
        removed_geometries = [set_member(objects, row, objects.geometry_key, None) for row in refused_rows]
        replacements = [
            *further_replacements,
            *removed_geometries,
            *self._status_members(),
            *self._renewed_members(_rows_outside(objects, removed_geometries)),
        ]
        return apply_edits(objects.text, [make_edit(replacements), *self._coordinate_edits()])

    def _round(self, values: Floats) -> Floats:
        decimals = self._options.decimals
        return values if decimals is None else values.round(decimals)

    def _blank_refused_features(self, values: Floats) -> Floats:
        """Return the values of all positions, with NaN throughout each feature in which a position was refused."""
        refused = self._refused_features
        if not len(refused):
            return values
        bounds = self._shapes.bounds
        values = values.copy()
        values[index_ranges(bounds[refused], np.diff(bounds)[refused])] = np.nan
        return values

    @cached_property
    def _new_heights(self) -> Floats:
        """The new height of each position. NaN where it has none, or where its feature was refused."""
        assert self._points.height is not None
        return self._round(np.where(np.isnan(self._new_x), np.nan, self._points.height))

    def _with_numbers(self, index: int, cause: Note) -> Note:
        """Return why a position was refused, after its numbers as the file spells them."""
        layer = self._layer
        assert layer.route is not None
        first_axis, second_axis = layer.route.source_axes
        if layer.source and layer.source.is_south_first:
            first_axis, second_axis = second_axis, first_axis
        positions = self._objects.positions
        first, second = (cells[index : index + 1].tolist()[0].decode() for cells in (positions.x, positions.y))
        return cause.at(f"{first_axis} {quoted(first)}, {second_axis} {quoted(second)}")

    def _status_members(self) -> Iterator[Replacement]:
        """Yield each feature's `status`, `message` and accuracies, as far as the options ask for them.

        A feature has the status of its worst position.
        """
        objects, points = self._objects, self._points
        may_extrapolate = bool(self._layer.route and self._layer.route.options.extrapolate)
        writes_status = self._options.flags_bad_points or may_extrapolate
        if not (writes_status or self._options.accuracy):
            return
        severity = np.isnan(points.east) * _REFUSED + (points.status_codes > 0)
        bounds = self._shapes.bounds.tolist()
        for row, start, end in zip(self._feature_rows.tolist(), bounds, bounds[1:], strict=False):
            if start == end:
                if writes_status:
                    yield set_member(objects, row, "status", "ok")
                continue
            worst = start + int(severity[start:end].argmax())
            if writes_status:
                status, _ = points.status_of(worst)
                yield set_member(objects, row, "status", status)
            if severity[worst] >= _REFUSED:
                yield set_member(objects, row, "message", self._with_numbers(worst, points.status_of(worst).cause))
            elif self._options.accuracy:
                yield set_member(objects, row, "accuracy", float(points.accuracy[start:end].max()))
                if self._height_cells is not None:
                    yield set_member(objects, row, "height_accuracy", float(points.height_accuracy[start:end].max()))

    def _renewed_members(self, rows: Ints) -> Iterator[Replacement]:
        """Yield a new `crs` and `bbox` for those of these objects that have one, or in JSON-FG a new `coordRefSys`."""
        objects = self._objects
        if objects.is_json_fg:
            yield from json_fg.renew_system_names(objects, self._layer)
            return
        json_fg.refuse_late_places(objects)
        for row in objects.rows_with("crs", rows).tolist():
            # The outermost object's has been checked when the layer was opened.
            if objects.path(row) != "$":
                check_crs(objects, row, self._layer)
            yield renew_crs(objects, row, self._layer)
        starts, ends = objects.position_ranges
        for row in objects.rows_with("bbox", rows).tolist():
            yield renew_bbox(objects, row, self.bounding_box(starts[row], ends[row]))

    def _coordinate_edits(self) -> list[Edit]:
        """Return the edits that write the new x, y and height of each position whose feature keeps its geometry."""
        positions = self._objects.positions
        decimals = self._options.decimals
        written = ~np.isnan(self._new_x) if len(self._refused_features) else slice(None)
        edits: list[Edit] = [
            (cells.start[written], cells.end[written], _format_numbers(values[written], decimals))
            for cells, values in ((positions.x, self._new_x), (positions.y, self._new_y))
        ]
        if self._height_cells is not None:
            heights = self._new_heights[self._shapes.vertices_with_height]
            is_known = np.isfinite(heights)
            cells = self._height_cells
            edits.append((cells.start[is_known], cells.end[is_known], _format_numbers(heights[is_known], decimals)))
        return edits


def _describe_shapes(objects: ObjectTable, rows: Ints, decimals: int | None) -> Shapes:
    """Return the objects in these rows as the features of a layer, each named by its path."""
    # The two functions must not refer to a `TransformedObjects`. That would make a cycle of references, and keep each
    # chunk in memory until the garbage collector runs.
    flags = objects.positions.flags
    return Shapes(
        flags,
        np.r_[objects.position_ranges.starts[rows], len(flags)],
        lambda feature: objects.path(rows[feature]).removeprefix("$."),
        decimals=decimals,
        attributes=lambda feature: _read_attributes(objects, rows[feature]),
    )


def _read_attributes(objects: ObjectTable, row: int) -> dict[str, object]:
    """Return a feature's id and its properties."""
    return {"id": objects.read_member("id", row)} | _read_properties(objects, row)


def _read_properties(objects: ObjectTable, row: int) -> dict[str, object]:
    properties = objects.read_member("properties", row)
    return properties if isinstance(properties, dict) else {}


def _rows_outside(objects: ObjectTable, replacements: list[Replacement]) -> Ints:
    """Return the objects that do not lie in text that is replaced. The replacements are in the order of the text."""
    edges = [edge for start, end, _ in replacements for edge in (start, end)]
    edges_before = np.searchsorted(edges, objects.starts, "right")
    return np.flatnonzero(edges_before % 2 == 0)


def _format_numbers(values: Floats, decimals: int | None) -> Cells:
    """Return numbers as text with so many decimals, or else in the fewest digits that lose nothing."""
    if decimals is not None:
        return write_fixed(values, decimals)
    json_list = msgspec.json.encode(values.tolist())
    commas = np.flatnonzero(np.frombuffer(json_list, np.uint8) == ord(","))
    starts = np.r_[0, commas] + 1
    ends = np.r_[commas, len(json_list) - 1]
    # An empty list would otherwise give one empty cell.
    return Cells(json_list, as_int32(starts), as_int32(ends))[: len(values)]
