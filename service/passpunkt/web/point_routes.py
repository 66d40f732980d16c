"""Points as JSON: one by GET, a batch by POST."""

import re
from contextlib import suppress
from functools import lru_cache
from operator import attrgetter
from typing import Any
from urllib.parse import parse_qsl

import msgspec
import numpy as np
from flask import Response, request

from passpunkt.arrays import Floats, plane
from passpunkt.errors import LISTED, BadPoint, LimitError, PointError, UsageError, quoted
from passpunkt.formats.text.json_text import read_json, write_json
from passpunkt.options import refuse_stray_options
from passpunkt.systems.system import EAST_NORTH, LON_LAT, WEST_SOUTH
from passpunkt.tables.pass_points import PassPoints
from passpunkt.tables.pass_table import PASS_POINT_COLUMNS
from passpunkt.transformer.route import Route
from passpunkt.web import answers, schemas
from passpunkt.web.bodies import upload
from passpunkt.web.observability import count_points
from passpunkt.web.openapi import JSON, Parameters, Routes, json_answer
from passpunkt.web.schemas import Point
from passpunkt.web.state import State, state, system_by_code
from passpunkt.workshop.fitting import OWN_NAME, own_table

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
        ["id", *axes, "accuracy", "status", ("message", Any, msgspec.UNSET), ("working", Any, msgspec.UNSET)],
        gc=False,
    )
    for axes in (EAST_NORTH, LON_LAT, WEST_SOUTH)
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
            f"index {index}: the point has {' or '.join(wrong[0])}; "
            f"give {wanted}, as {route.source or 'the table'} counts"
        )
    axes = used[0] if used else route.source_axes
    return axes, found[axes]


def _numbers(values: list[Any]) -> Floats:
    return np.array(
        values if str not in set(map(type, values)) else [None if type(value) is str else value for value in values],
        float,
    )


def _transformed(points: list[Point], route: Route, given: dict[str, Any]) -> dict[str, Any]:
    axes, typed = _columns(points, route)
    outcome = route.run(_numbers(typed[0]), _numbers(typed[1]), workings=given["method"] != "table")
    flag, ledger = given["on_error"] == "flag", outcome.ledger

    def message(index: int) -> str:
        values = [column[index] for column in typed]
        faults = [
            f"{axis} is {'missing' if value is None else 'text, not a number'}"
            for axis, value in zip(axes, values, strict=True)
            if type(value) is not float
        ]
        quote = ", ".join(
            f"{axis} {quoted(value) if type(value) is str else 'null' if value is None else value}"
            for axis, value in zip(axes, values, strict=True)
        )
        return f"{quote}: {faults[0] if faults else outcome.verdict(index)[1]}"

    if len(outcome.refused) and not flag:
        names = {index: points[index].id for index in outcome.refused[: LISTED + 1].tolist()}
        ids = {index: str(name) for index, name in names.items() if name not in (None, msgspec.UNSET)}
        raise PointError(
            [BadPoint(outcome.verdict(index)[0], message(index), index=index, id=ids.get(index)) for index in names]
        )
    count_points(len(points), len(outcome.refused))
    coordinates = [
        (values.round(given["decimals"]) if "decimals" in given else values).tolist()
        for values in (outcome.east, outcome.north)
    ]
    columns = [
        map(attrgetter("id"), points),
        *coordinates,
        outcome.accuracy.tolist(),
        ["ok"] * len(points),
        *([[""] * len(points)] if flag else []),
    ]
    moved: list[Any] = list(map(_MOVED[route.target_axes], *columns))
    for index in np.flatnonzero(ledger.codes).tolist() if len(ledger.causes) > 1 else ():
        moved[index].status, moved[index].message = outcome.verdict(index)[0], message(index)
    for index, working in (ledger.workings or {}).items():
        moved[index].working = working
    return {
        "source": route.source and route.source.code,
        "target": route.target and route.target.code,
        "steps": ledger.steps,
        "points": moved,
        "notes": ledger.notes,
    }


def _one_point(given: dict[str, Any], route: Route) -> dict[str, Any]:
    return _transformed(
        [Point(**{name: given[name] for name in Point.__struct_fields__ if name in given})], route, given
    )


@lru_cache(maxsize=256)
def _options_in(query: str) -> dict[str, Any]:
    return schemas.load_query(_QUERY, parse_qsl(query, keep_blank_values=True, errors="strict"))


def quick_answer(service: State, query: str) -> bytes | None:
    """`transform_point` without Flask's dispatch, which costs as much as the work: a client that asks
    for point after point has its options validated once. None leaves the request to the route itself,
    and so does any error, which the route then meets again and explains."""
    found = _COORDINATE.findall(query := "&" + query)
    with suppress(Exception):
        options = _options_in(_COORDINATE.sub("", query))
        given = options | {axis: float(text) for axis, text in found}
        if query.isascii() and len(given) == len(options) + 2 and len(found) == 2:
            return write_json(_one_point(given, service.request(given).route()))
    return None


@routes.add("GET", PATH, answers.Transformed, schemas.PointQuery)
def transform_point(parameters: Parameters) -> Response:
    """Transform one point.

    Give east and north, or lon and lat for a geographic source.
    """
    given = parameters()
    return json_answer(_one_point(given, state().request(given).route()))


def _with_own_table(given: dict[str, Any]) -> dict[str, Any]:
    rows = given["pass_points"]
    columns = np.array([[row[column] for column in PASS_POINT_COLUMNS] for row in rows]).reshape(-1, 4).T
    ids = [row.get("id", str(index)) for index, row in enumerate(rows)]
    made, _ = own_table(PassPoints(ids, plane(*columns[:2]), plane(*columns[2:])), given, system_by_code)
    found = made.summary
    headline = (
        ("method", "cross_validation", "folds")
        if made.built
        else ("scale", "rotation", "sigma", "redundancy", "residuals")
    )
    answer = _transformed(given["points"], state().request(given, made.table(OWN_NAME)).route(), given)
    return answer | {key: found[key] for key in ("model", "suspects", *headline)} | {made.document["kind"]: found}


@routes.add("POST", PATH, answers.Transformed, body={JSON: {"schema": schemas.Batch, "example": _EXAMPLE}})
def transform_points() -> Response:
    """Transform a batch of points.

    With pass_points in place of via, a mesh or a fit is made for this request alone, and its
    figures and suspects come back with the points. Nothing is stored.
    """
    settings = state().settings
    with upload(request, settings.max_json_bytes, (JSON,)) as sent:
        body = read_json(
            sent.whole(sent.file), settings.max_json_depth, settings.max_points + settings.max_pass_points + 16
        )
        for name, limit in (("points", settings.max_points), ("pass_points", settings.max_pass_points)):
            if isinstance(body, dict) and isinstance(body.get(name), list) and len(body[name]) > limit:
                raise LimitError(f"the request has {len(body[name]):,} {name}, and the limit is {limit:,}")
        given = _BATCH.load(body)
        if "pass_points" not in given:
            refuse_stray_options(given)
            return json_answer(_transformed(given["points"], state().request(given).route(), given))
        sent.count_as_large()
        return json_answer(_with_own_table(given))
