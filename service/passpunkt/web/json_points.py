"""Transform points that came as JSON, and return them as JSON.

A request may have half a million points, so they are taken apart into columns and put together again by `map`, with
no Python code for each. A request may also have one, so no step may cost much to begin with.
"""

from operator import attrgetter
from typing import Any, NamedTuple

import msgspec
import numpy as np

from passpunkt.core.arrays import Floats
from passpunkt.core.errors import BadPoint, PointError, UsageError
from passpunkt.core.notes import MAX_LISTED, Note, notes_to_dict, quoted, translate
from passpunkt.crs import System
from passpunkt.crs.expected_area import ExpectedArea
from passpunkt.crs.lookup import as_geographic_3d
from passpunkt.crs.region import LonLat, place_of
from passpunkt.crs.system import EAST_NORTH, GEOCENTRIC, LON_LAT, WEST_SOUTH, run_proj_3d
from passpunkt.job.outcome import dropped_warning
from passpunkt.options import Options
from passpunkt.pipeline.points import Points, TransformedPoints
from passpunkt.routing.route import Route
from passpunkt.web.observability import count_points
from passpunkt.web.request_schemas import RequestPoint

AxisNames = tuple[str, str]
Coordinate = float | str | None
"""A coordinate as the client sent it. Null and text make their point invalid."""

_ALL_AXIS_NAMES = (EAST_NORTH, LON_LAT, WEST_SOUTH, GEOCENTRIC)


def _define_response_point(axis_names: AxisNames) -> type[msgspec.Struct]:
    """Return the class of a response's points with these axes. A member that is never set is left out of the JSON."""
    optional_members = [(name, Any, msgspec.UNSET) for name in ("message", "working", "z", "height", "height_accuracy")]
    return msgspec.defstruct("ResponsePoint", ["id", *axis_names, "accuracy", "status", *optional_members], gc=False)


_RESPONSE_POINT_CLASSES = {axis_names: _define_response_point(axis_names) for axis_names in _ALL_AXIS_NAMES}


class _CoordinateColumns(NamedTuple):
    """The two horizontal coordinates of all points as the client sent them, and the names that it used."""

    axis_names: AxisNames
    first: list[Coordinate]
    second: list[Coordinate]

    def first_index_in_use(self) -> int:
        """Return the index of the first point that has either coordinate."""
        pairs = zip(self.first, self.second, strict=True)
        return next(index for index, pair in enumerate(pairs) if pair != (None, None))

    def explain_status(self, index: int, result: TransformedPoints) -> Note:
        """Return why a point is not `ok`, after its coordinates as they were sent."""
        coordinates = list(zip(self.axis_names, (self.first[index], self.second[index]), strict=True))
        cause = _why_not_numbers(coordinates) or result.status_of(index).cause
        return cause.at(", ".join(f"{axis} {_spell_coordinate(value)}" for axis, value in coordinates))


def transform_json_points(points: list[RequestPoint], route: Route, options: Options) -> dict[str, Any]:
    """Transform a request's points, and return the response's members.

    A refused point raises `PointError`, unless the options ask for it to be flagged.
    """
    columns = _read_coordinates(points, route)
    heights = _read_heights(points, columns.axis_names, route)
    epochs = _read_optional_column(points, "epoch")
    source_points = Points(_as_floats(columns.first), _as_floats(columns.second), heights, epochs)

    result = route.run(source_points, with_workings=True)
    if len(result.refused) and options.on_error == "fail":
        raise PointError(_list_bad_points(points, columns, result))
    response_points = _build_response_points(points, columns, result, route.target_axes, options)
    if options.drops_bad_points and len(result.refused):
        first_dropped = [point.note for point in _list_bad_points(points, columns, result)]
        result.note(dropped_warning(first_dropped, len(result.refused), has_protocol=False))
        refused = set(result.refused.tolist())
        response_points = [point for index, point in enumerate(response_points) if index not in refused]
    notes = route.notes_for_result(result)
    count_points(len(points), len(result.refused))

    return {
        "source": route.source and route.source.full_code,
        "target": route.result_system and route.result_system.full_code,
        "steps": result.step_records,
        "points": response_points,
        **notes_to_dict(notes),
    }


def locate_first_point(points: list[RequestPoint], options: Options, source: System) -> LonLat | None:
    """Return the longitude and latitude of a request's first point, or None if it has no usable coordinates."""
    if not points:
        return None
    point = points[0]
    if source.is_geocentric:
        lon, lat, _ = run_proj_3d(
            source.geocentric_transformer, *np.array([[point.x], [point.y], [point.z]], float), inverse=True
        )
        return place_of(as_geographic_3d(source), lon[0], lat[0])
    for first_name, second_name in (source.axes, EAST_NORTH):
        given = np.array([[getattr(point, first_name)], [getattr(point, second_name)]], float)
        if np.isfinite(given).all():
            area = ExpectedArea(source, options.source_offset, unit=options.source_unit)
            (east,), (north,) = area.to_system_units(*given)
            return place_of(source, east, north)
    return None


def _read_coordinates(points: list[RequestPoint], route: Route) -> _CoordinateColumns:
    """Return the points' coordinates, and refuse those whose names do not suit the source, or are of two kinds.

    A geographic source also takes east and north, as its longitude and latitude.
    """
    allowed = [route.source_axes, EAST_NORTH] if route.source_axes == LON_LAT else [route.source_axes]
    in_use = []
    for axis_names in _ALL_AXIS_NAMES:
        first = list(map(attrgetter(axis_names[0]), points))
        second = list(map(attrgetter(axis_names[1]), points))
        if first.count(None) < len(points) or second.count(None) < len(points):
            in_use.append(_CoordinateColumns(axis_names, first, second))
    if not in_use:
        return _CoordinateColumns(route.source_axes, [None] * len(points), [None] * len(points))

    wrong = [columns for columns in in_use if columns.axis_names not in allowed] or in_use[1:]
    if wrong:
        raise UsageError(
            "index {index}: the point has {wrong}; give {wanted}, as {source} counts",
            code="wrong-axes",
            index=wrong[0].first_index_in_use(),
            wrong=" or ".join(wrong[0].axis_names),
            wanted=" or else ".join(" and ".join(axis_names) for axis_names in allowed),
            source=route.source or "the table",
        )
    return in_use[0]


def _third_axis_name(axis_names: AxisNames) -> str:
    return "z" if axis_names == GEOCENTRIC else "height"


def _read_heights(points: list[RequestPoint], axis_names: AxisNames, route: Route) -> Floats | None:
    """Return the points' third coordinates, `height` or a geocentric `z`, or None if no point has one."""
    name = _third_axis_name(axis_names)
    wrong_name = "height" if name == "z" else "z"
    if _read_optional_column(points, wrong_name) is not None:
        raise UsageError(
            "a point has {other}, where its source has {third}", code="wrong-axes", other=wrong_name, third=name
        )
    heights = _read_optional_column(points, name)
    if heights is not None:
        route.refuse_if_heights_unreachable("the request")
    return heights


def _read_optional_column(points: list[RequestPoint], member: str) -> Floats | None:
    """Return one member of all points, with NaN where it is missing, or None if no point has it."""
    values = list(map(attrgetter(member), points))
    if values.count(None) == len(values):
        return None
    return np.array(values, float)


def _as_floats(coordinates: list[Coordinate]) -> Floats:
    """Return coordinates as an array, with NaN for null and for text, even text that spells a number."""
    if str in set(map(type, coordinates)):
        coordinates = [None if type(value) is str else value for value in coordinates]
    return np.array(coordinates, float)


def _why_not_numbers(coordinates: list[tuple[str, Coordinate]]) -> Note | None:
    """Return what is wrong with the first of a point's named coordinates that is no number, if there is one."""
    for axis, value in coordinates:
        if value is None:
            return Note("{axis} is missing", code="empty-cell", axis=axis)
        if type(value) is not float:
            return Note("{axis} is text, not a number", code="not-a-number", axis=axis)
    return None


def _spell_coordinate(value: Coordinate) -> str:
    if value is None:
        return "null"
    return quoted(value) if type(value) is str else str(value)


def _list_bad_points(
    points: list[RequestPoint], columns: _CoordinateColumns, result: TransformedPoints
) -> list[BadPoint]:
    """Return the first refused points: one more than a message lists, so that it can tell whether there are more."""
    bad_points = []
    for index in result.refused[: MAX_LISTED + 1].tolist():
        sent_id = points[index].id
        point_id = None if sent_id in (None, msgspec.UNSET) else str(sent_id)
        message = columns.explain_status(index, result)
        bad_points.append(BadPoint(result.status_of(index).name, message, index=index, id=point_id))
    return bad_points


def _rounded_list(values: Floats, decimals: int | None) -> list[float]:
    if decimals is not None:
        values = values.round(decimals)
    return values.tolist()


def _build_response_points(
    points: list[RequestPoint],
    columns: _CoordinateColumns,
    result: TransformedPoints,
    target_axes: AxisNames,
    options: Options,
) -> list[msgspec.Struct]:
    """Return the transformed points as the response has them, each with the id that it came with."""
    member_columns = [
        map(attrgetter("id"), points),
        _rounded_list(result.east, options.decimals),
        _rounded_list(result.north, options.decimals),
        result.accuracy.tolist(),
        ["ok"] * len(points),
    ]
    if options.flags_bad_points:
        empty_messages = [""] * len(points)
        member_columns.append(empty_messages)
    # Their classes are made at run time, so a type checker does not know their members.
    response_points: list[Any] = list(map(_RESPONSE_POINT_CLASSES[target_axes], *member_columns))

    is_all_ok = len(result.statuses) == 1
    if not is_all_ok:
        for index in np.flatnonzero(result.status_codes).tolist():
            response_points[index].status = result.status_of(index).name
            response_points[index].message = translate(columns.explain_status(index, result))
    if result.height is not None:
        third_axis = _third_axis_name(target_axes)
        heights = _rounded_list(result.height, options.decimals)
        for point, height, accuracy in zip(response_points, heights, result.height_accuracy.tolist(), strict=True):
            setattr(point, third_axis, height)
            point.height_accuracy = accuracy
    if result.workings:
        for index, working in result.workings.items():
            response_points[index].working = working
    return response_points
