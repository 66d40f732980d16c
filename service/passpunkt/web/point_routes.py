"""The routes for points as JSON: one by GET, and a batch by POST."""

import io
import re
from contextlib import suppress
from dataclasses import replace
from functools import lru_cache, partial
from typing import Any, NamedTuple
from urllib.parse import parse_qsl

import numpy as np
from flask import Response, request
from marshmallow import ValidationError

from passpunkt.core.arrays import Floats, complex_from
from passpunkt.core.errors import LimitError, RouteError
from passpunkt.core.notes import notes_to_dict
from passpunkt.offline.fitting import REQUEST_TABLE_NAME, make_request_table, notes_for_new_table
from passpunkt.options import Options
from passpunkt.routing.refusals import rank_offers
from passpunkt.routing.route import Route
from passpunkt.tables.pass_points import HEIGHT_COLUMNS, PassPoints
from passpunkt.tables.record import PASS_POINT_COLUMNS
from passpunkt.text.json_text import read_json, write_json
from passpunkt.web import request_schemas, response_schemas
from passpunkt.web.confinement import respond_from_runner
from passpunkt.web.endpoints import JSON, Query, Routes, json_response
from passpunkt.web.job_input import use_requested_language
from passpunkt.web.json_points import locate_first_point, transform_json_points
from passpunkt.web.request_schemas import RequestPoint, load_query
from passpunkt.web.state import ServiceState, current_state
from passpunkt.web.uploads import receive_upload

routes = Routes()
PATH = "/v1/transform"

_PLAIN_COORDINATE = re.compile(r"&(east|north|lon|lat)=(-?[0-9]{1,9}(?:\.[0-9]+)?)(?=&|$)")
"""A coordinate in a query that needs no more validation than this match."""
_POINT_QUERY_SCHEMA = request_schemas.PointQuery()
_BATCH_SCHEMA = request_schemas.Batch()
_BATCH_EXAMPLE = {
    "source": "EPSG:31467",
    "target": "EPSG:31468",
    "points": [{"id": "17", "east": 3588014.385, "north": 5569241.722}],
}
# The members of a table's summary that a response repeats at its top level.
_MAIN_FIGURES_OF_A_MESH = ("model", "suspects", "check_points", "method", "cross_validation", "folds")
_MAIN_FIGURES_OF_A_FIT = ("model", "suspects", "check_points", "scale", "rotation", "sigma", "redundancy", "residuals")


class _PlannedQuery(NamedTuple):
    """The query of a GET, made ready to run."""

    point_members: dict[str, Any]
    options: Options
    route: Route


def _split_query(state: ServiceState, parameters: dict[str, Any]) -> tuple[dict[str, Any], Options]:
    """Separate a query's point from its options. Here east and north name no columns."""
    point_members = {name: parameters[name] for name in RequestPoint.__struct_fields__ if name in parameters}
    options = state.parse_options({name: value for name, value in parameters.items() if name not in point_members})
    return point_members, options


@routes.add("GET", PATH, response_schemas.Transformed, request_schemas.PointQuery)
def transform_point(query: Query) -> Response:
    """Transform one point.

    Give east and north, or lon and lat for a geographic source.
    """
    point_members, options = _split_query(current_state(), query.load())
    return json_response(_transform([RequestPoint(**point_members)], options))


def _transform(points: list[RequestPoint], options: Options) -> dict[str, Any]:
    """Return the response for some points. A refusal that lists routes has them ranked for the first point."""
    state = current_state()
    try:
        return transform_json_points(points, state.plan_route(options), options)
    except RouteError as error:
        raise rank_offers(error, partial(locate_first_point, points, options), state.catalogue) from None


def transform_point_quickly(state: ServiceState, query_string: str) -> bytes | None:
    """Return the JSON that `transform_point` would, or None to leave the request to that route.

    This saves Flask's dispatch, which costs as much as the work, and a client that asks for point after point has its
    options validated once. It takes only plain queries. An error gives None too: the route then meets it again, and
    explains it.
    """
    query_string = "&" + query_string
    coordinates = _PLAIN_COORDINATE.findall(query_string)
    if len(coordinates) != 2 or not query_string.isascii() or "lang=" in query_string:
        return None
    with suppress(Exception):
        planned = _plan_query_string(state, _PLAIN_COORDINATE.sub("", query_string))
        point_members = planned.point_members | {axis: float(text) for axis, text in coordinates}
        is_any_axis_repeated = len(point_members) < len(planned.point_members) + 2
        if not is_any_axis_repeated:
            return write_json(transform_json_points([RequestPoint(**point_members)], planned.route, planned.options))
    return None


@lru_cache(maxsize=256)
def _plan_query_string(state: ServiceState, query_string: str) -> _PlannedQuery:
    """Validate and plan a query from which the coordinates have been cut."""
    pairs = parse_qsl(query_string, keep_blank_values=True, errors="strict")
    point_members, options = _split_query(state, load_query(_POINT_QUERY_SCHEMA, pairs))
    return _PlannedQuery(point_members, options, state.plan_route(options))


@routes.add(
    "POST",
    PATH,
    response_schemas.Transformed,
    body={JSON: {"schema": request_schemas.Batch, "example": _BATCH_EXAMPLE}},
)
def transform_points() -> Response:
    """Transform a batch of points.

    With pass_points in place of via, a mesh or a fit is made for this request alone, and its
    figures and suspects come back with the points. Nothing is stored.
    """
    state = current_state()
    with receive_upload(request, state.settings.max_json_bytes, (JSON,)) as upload:
        body = upload.read_only_file()
        batch = _parse_batch(body)
        use_requested_language(batch)
        options = state.parse_options(batch)
        if "pass_points" not in batch:
            options.refuse_if_stray()
            return json_response(_transform(batch["points"], options))

        upload.count_as_bulk_job()
        if state.runners is None:
            return json_response(_transform_through_pass_points(batch, options))
        # A small body can ask for a costly table, so it runs under the limits of a file job. The runner reads it anew.
        del batch
        return respond_from_runner(io.BytesIO(body), upload.reserve_memory)


def _parse_batch(body: bytes) -> dict[str, Any]:
    """Return the members of a JSON request, checked against the schema and the limits on points."""
    settings = current_state().settings
    document = read_json(body, settings.max_json_depth, settings.max_points + settings.max_pass_points + 16)
    if isinstance(document, dict):
        _refuse_if_too_many(document.get("points"), "points", settings.max_points)
        _refuse_if_too_many(document.get("pass_points"), "pass_points", settings.max_pass_points)
    return _BATCH_SCHEMA.load(document)


def _refuse_if_too_many(member: object, name: str, limit: int) -> None:
    if isinstance(member, list) and len(member) > limit:
        raise LimitError(
            "the request has {count:,} {name}, and the limit is {limit:,}",
            code="limit-points",
            count=len(member),
            name=name,
            limit=limit,
        )


def _transform_through_pass_points(batch: dict[str, Any], options: Options) -> dict[str, Any]:
    """Make a table of a batch's pass points, and return the transformed points with the table's figures."""
    is_height_model = (options.model or "").startswith("height")
    new_table, notes = make_request_table(
        options, given_points=_read_pass_points(batch["pass_points"], is_height_model)
    )
    summary = new_table.summary
    route = current_state().plan_route(replace(options, via=new_table.table(REQUEST_TABLE_NAME)))
    response = transform_json_points(batch["points"], route, options)

    measured_twice = [note for note in notes_for_new_table(new_table.document) if note.code == "measured-twice"]
    for key, entries in notes_to_dict(options.accept_notes([*notes, *measured_twice])).items():
        response[key] = response[key] + entries
    main_figures = _MAIN_FIGURES_OF_A_MESH if new_table.mesh else _MAIN_FIGURES_OF_A_FIT
    response |= {key: summary[key] for key in main_figures if key in summary}
    response[new_table.document["kind"]] = summary
    return response


def _read_pass_points(rows: list[dict[str, Any]], is_height_model: bool) -> PassPoints:
    """Return the pass points of a batch. Those for heights have one position, which counts as both old and new."""
    position_members = ("east", "north", "east", "north") if is_height_model else PASS_POINT_COLUMNS
    for index, row in enumerate(rows):
        for name in position_members:
            if name not in row:
                raise ValidationError({"pass_points": {index: {name: ["Missing data for required field."]}}})

    def read_columns(*names: str) -> Floats:
        """Return a row of values for each member, with NaN where a pass point lacks it."""
        return np.array([[row.get(name, np.nan) for row in rows] for name in names])

    source_east, source_north, target_east, target_north = read_columns(*position_members)
    # The variances of the two surveys add up. A pass point with neither sigma has none.
    squared_sigmas = read_columns("source_sigma", "target_sigma") ** 2
    variances = np.where(np.isnan(squared_sigmas).all(axis=0), np.nan, np.nansum(squared_sigmas, axis=0))
    return PassPoints(
        [row.get("id", str(index)) for index, row in enumerate(rows)],
        complex_from(source_east, source_north),
        complex_from(target_east, target_north),
        variances=variances,
        heights=read_columns(*HEIGHT_COLUMNS),
    )
