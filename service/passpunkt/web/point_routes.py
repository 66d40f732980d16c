"""Points as JSON: one by GET, a batch by POST."""

import io
import re
from contextlib import suppress
from dataclasses import replace
from functools import lru_cache
from operator import attrgetter
from typing import Any
from urllib.parse import parse_qsl

import msgspec
import numpy as np
from flask import Response, request
from marshmallow import ValidationError

from passpunkt.core.arrays import Floats, complex_from
from passpunkt.core.errors import BadPoint, LimitError, PointError, UsageError
from passpunkt.core.language import LANGUAGE
from passpunkt.core.notes import MOST_LISTED, Note, notes_to_dict, quoted, translate
from passpunkt.crs.system import EAST_NORTH, GEOCENTRIC, LON_LAT, WEST_SOUTH
from passpunkt.offline.fitting import OWN_NAME, making_notes, own_table
from passpunkt.options import Options
from passpunkt.pipeline.points import Points
from passpunkt.routing.route import Route
from passpunkt.tables.pass_points import HEIGHT_COLUMNS, PassPoints
from passpunkt.tables.record import PASS_POINT_COLUMNS
from passpunkt.text.json_text import read_json, write_json
from passpunkt.web import answers, schemas
from passpunkt.web.bodies import upload
from passpunkt.web.confined import answer_in_runner
from passpunkt.web.observability import count_points
from passpunkt.web.openapi import JSON, Parameters, Routes, json_answer
from passpunkt.web.schemas import Point
from passpunkt.web.state import State, state

routes = Routes()
PATH = "/v1/transform"
_COORDINATE = re.compile(r"&(east|north|lon|lat)=(-?[0-9]{1,9}(?:\.[0-9]+)?)(?=&|$)")
_BATCH, _QUERY = schemas.Batch(), schemas.PointQuery()
_EXAMPLE = {
    "source": "EPSG:31467",
    "target": "EPSG:31468",
    "points": [{"id": "17", "east": 3588014.385, "north": 5569241.722}],
}
_MOVED = {
    axes: msgspec.defstruct(
        "Moved",
        [
            "id",
            *axes,
            "accuracy",
            "status",
            *((name, Any, msgspec.UNSET) for name in ("message", "working", "z", "height", "height_accuracy")),
        ],
        gc=False,
    )
    for axes in (EAST_NORTH, LON_LAT, WEST_SOUTH, GEOCENTRIC)
}


def _columns(points: list[Point], route: Route) -> tuple[tuple[str, str], list[list[Any]]]:
    """A geographic source also takes east and north, as its longitude and latitude."""
    allowed = [route.source_axes, EAST_NORTH] if route.source_axes == LON_LAT else [route.source_axes]
    found = {axes: [list(map(attrgetter(axis), points)) for axis in axes] for axes in _MOVED}
    used = [axes for axes, (first, second) in found.items() if first.count(None) + second.count(None) < 2 * len(points)]
    if wrong := [axes for axes in used if axes not in allowed] or used[1:]:
        index = next(index for index, pair in enumerate(zip(*found[wrong[0]], strict=True)) if pair != (None, None))
        wanted = " or else ".join(" and ".join(axes) for axes in allowed)
        raise UsageError(
            "index {index}: the point has {wrong}; give {wanted}, as {source} counts",
            code="wrong-axes",
            index=index,
            wrong=" or ".join(wrong[0]),
            wanted=wanted,
            source=route.source or "the table",
        )
    axes = used[0] if used else route.source_axes
    return axes, found[axes]


def _numbers(values: list[Any]) -> Floats:
    return np.array(
        values if str not in set(map(type, values)) else [None if type(value) is str else value for value in values],
        float,
    )


def _optional(points: list[Point], name: str) -> Floats | None:
    values = list(map(attrgetter(name), points))
    return None if values.count(None) == len(values) else np.array(values, float)


def _transformed(points: list[Point], route: Route, options: Options) -> dict[str, Any]:
    axes, typed = _columns(points, route)
    third, other = ("z", "height") if axes == GEOCENTRIC else ("height", "z")
    if _optional(points, other) is not None:
        raise UsageError(
            "a point has {other}, where its source has {third}", code="wrong-axes", other=other, third=third
        )
    if (heights := _optional(points, third)) is not None:
        route.refuse_heights("the request")
    given = Points(_numbers(typed[0]), _numbers(typed[1]), heights, _optional(points, "epoch"))
    result, flag = route.run(given, with_workings=True), options.flag

    def message(index: int) -> Note:
        values, cause = dict(zip(axes, (column[index] for column in typed), strict=True)), result.status_of(index)[1]
        for axis, value in reversed(values.items()):
            if value is None:
                cause = Note("{axis} is missing", code="empty-cell", axis=axis)
            elif type(value) is not float:
                cause = Note("{axis} is text, not a number", code="not-a-number", axis=axis)
        spelt = {
            axis: quoted(one) if type(one) is str else "null" if one is None else one for axis, one in values.items()
        }
        return cause.at(", ".join(f"{axis} {value}" for axis, value in spelt.items()))

    if len(result.refused) and not flag:
        names = {index: points[index].id for index in result.refused[: MOST_LISTED + 1].tolist()}
        ids = {index: str(name) for index, name in names.items() if name not in (None, msgspec.UNSET)}
        raise PointError(
            [BadPoint(result.status_of(index)[0], message(index), index=index, id=ids.get(index)) for index in names]
        )
    count_points(len(points), len(result.refused))
    coordinates = [
        (values if options.decimals is None else values.round(options.decimals)).tolist()
        for values in (result.east, result.north)
    ]
    columns = [
        map(attrgetter("id"), points),
        *coordinates,
        result.accuracy.tolist(),
        ["ok"] * len(points),
        *([[""] * len(points)] if flag else []),
    ]
    moved: list[Any] = list(map(_MOVED[route.target_axes], *columns))
    for index in np.flatnonzero(result.status_codes).tolist() if len(result.statuses) > 1 else ():
        moved[index].status, moved[index].message = result.status_of(index)[0], translate(message(index))
    if result.height is not None:
        rounded = result.height if options.decimals is None else result.height.round(options.decimals)
        for point, height, accuracy in zip(moved, rounded.tolist(), result.height_accuracy.tolist(), strict=True):
            setattr(point, "z" if route.target_axes == GEOCENTRIC else "height", height)
            point.height_accuracy = accuracy
    for index, working in (result.workings or {}).items():
        moved[index].working = working
    return {
        "source": route.source and route.source.code,
        "target": route.target and route.target.code,
        "steps": result.steps,
        "points": moved,
        **notes_to_dict([*route.notes_on_points, *result.notes]),
    }


def _apart(given: dict[str, Any]) -> tuple[dict[str, Any], dict[str, Any]]:
    """A query's point, and its options. Here east and north are no columns."""
    point = {name: given[name] for name in Point.__struct_fields__ if name in given}
    return point, {name: value for name, value in given.items() if name not in point}


@lru_cache(maxsize=256)
def _planned(service: State, query: str) -> tuple[dict[str, Any], Route, Options]:
    point, given = _apart(schemas.load_query(_QUERY, parse_qsl(query, keep_blank_values=True, errors="strict")))
    return point, service.route(options := service.options(given)), options


def quick_answer(service: State, query: str) -> bytes | None:
    """`transform_point` without Flask's dispatch, which costs as much as the work: a client that asks
    for point after point has its options validated once. None leaves the request to the route itself,
    and so does any error, which the route then meets again and explains."""
    found = _COORDINATE.findall(query := "&" + query)
    with suppress(Exception):
        rest, route, options = _planned(service, _COORDINATE.sub("", query))
        point = rest | {axis: float(text) for axis, text in found}
        if query.isascii() and "lang=" not in query and len(point) == len(rest) + 2 and len(found) == 2:
            return write_json(_transformed([Point(**point)], route, options))
    return None


@routes.add("GET", PATH, answers.Transformed, schemas.PointQuery)
def transform_point(parameters: Parameters) -> Response:
    """Transform one point.

    Give east and north, or lon and lat for a geographic source.
    """
    point, given = _apart(parameters())
    options = state().options(given)
    return json_answer(_transformed([Point(**point)], state().route(options), options))


def _pass_points(rows: list[dict[str, Any]], of_heights: bool) -> PassPoints:
    def columns(*names: str) -> Floats:
        return np.array([[row.get(name, np.nan) for row in rows] for name in names])

    wanted = ("east", "north") * 2 if of_heights else PASS_POINT_COLUMNS
    for index, name in ((index, name) for index, row in enumerate(rows) for name in wanted if name not in row):
        raise ValidationError({"pass_points": {index: {name: ["Missing data for required field."]}}})
    places, squares = columns(*wanted), columns("source_sigma", "target_sigma") ** 2
    variances = np.where(np.isnan(squares).all(axis=0), np.nan, np.nansum(squares, axis=0))
    ids = [row.get("id", str(index)) for index, row in enumerate(rows)]
    return PassPoints(
        ids, complex_from(*places[:2]), complex_from(*places[2:]), variances=variances, heights=columns(*HEIGHT_COLUMNS)
    )


def _with_own_table(given: dict[str, Any], options: Options) -> dict[str, Any]:
    new, notes = own_table(
        options, given=_pass_points(given["pass_points"], (options.model or "").startswith("height"))
    )
    found = new.summary
    headline = (
        ("method", "cross_validation", "folds")
        if new.mesh
        else ("scale", "rotation", "sigma", "redundancy", "residuals")
    )
    answer = _transformed(given["points"], state().route(replace(options, via=new.table(OWN_NAME))), options)
    remarks = notes_to_dict([*notes, *(note for note in making_notes(new.document) if note.code == "measured-twice")])
    answer |= {key: answer[key] + more for key, more in remarks.items()}
    return (
        answer
        | {key: found[key] for key in ("model", "suspects", "check_points", *headline) if key in found}
        | {new.document["kind"]: found}
    )


def _read_batch(data: bytes) -> dict[str, Any]:
    """Return the members of a JSON request, checked against the schema and the limits on points."""
    settings = state().settings
    body = read_json(data, settings.max_json_depth, settings.max_points + settings.max_pass_points + 16)
    for name, limit in (("points", settings.max_points), ("pass_points", settings.max_pass_points)):
        if isinstance(body, dict) and isinstance(body.get(name), list) and len(body[name]) > limit:
            raise LimitError(
                "the request has {count:,} {name}, and the limit is {limit:,}",
                code="limit-points",
                count=len(body[name]),
                name=name,
                limit=limit,
            )
    return _BATCH.load(body)


@routes.add("POST", PATH, answers.Transformed, body={JSON: {"schema": schemas.Batch, "example": _EXAMPLE}})
def transform_points() -> Response:
    """Transform a batch of points.

    With pass_points in place of via, a mesh or a fit is made for this request alone, and its
    figures and suspects come back with the points. Nothing is stored.
    """
    with upload(request, state().settings.max_json_bytes, (JSON,)) as sent:
        data = sent.whole(sent.file)
        given = _read_batch(data)
        LANGUAGE.set(given.get("lang") or LANGUAGE.get())
        options = state().options(given)
        if "pass_points" not in given:
            options.refuse_if_stray()
            return json_answer(_transformed(given["points"], state().route(options), options))
        sent.count_as_large()
        if state().runners is None:
            return json_answer(_with_own_table(given, options))
        # A small body can ask for a costly table, so it runs under the limits of a file job. The runner reads it anew.
        del given
        return answer_in_runner(io.BytesIO(data), sent.reserve)
