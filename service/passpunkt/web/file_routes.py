"""Files in, files out.

Ordinary clients finish uploading before they read. So a result is spooled to a nameless temporary
file and sent afterwards: no deadlock, flat memory, and a status code that is true.
"""

import json
import os
import tempfile
from contextlib import ExitStack, suppress

from flask import Response, request
from werkzeug.utils import secure_filename
from werkzeug.wsgi import wrap_file

from passpunkt.formats.geojson import transform_geojson
from passpunkt.formats.lists.preview import preview
from passpunkt.formats.lists.rewrite import Summary, transform_csv
from passpunkt.formats.options import FileOptions
from passpunkt.web import answers, schemas
from passpunkt.web.bodies import read_all, upload
from passpunkt.web.observability import count_points
from passpunkt.web.openapi import JSON, Parameters, Routes, json_answer
from passpunkt.web.state import state

routes = Routes()
HEADERS = ("X-Passpunkt-Steps", "X-Passpunkt-Notes", "X-Passpunkt-Points", "X-Passpunkt-Refused")
GEOJSON = "application/geo+json"
# curl calls a raw body a form, and Windows calls a CSV file an Excel one.
_RAW = ("multipart/form-data", "application/octet-stream", "application/x-www-form-urlencoded")
_TEXT = (
    "text/csv",
    "text/plain",
    "text/tab-separated-values",
    "text/comma-separated-values",
    "text/x-csv",
    "application/csv",
    "application/vnd.ms-excel",
    *_RAW,
)
_FORM = {
    "multipart/form-data": {
        "schema": {
            "type": "object",
            "required": ["file"],
            "properties": {"file": {"type": "string", "format": "binary"}},
        }
    }
}
_CSV = {"text/csv": {"schema": {"type": "string"}, "example": "id,east,north\n0017,3588014.385,5569241.722\n"}}
_FEATURES = {
    GEOJSON: {"schema": {"type": "object"}, "example": {"type": "Point", "coordinates": [3588014.385, 5569241.722]}}
}


def _headers(summary: Summary, name: str | None) -> dict[str, str]:
    """As JSON in ASCII, which no user's text can break out of."""
    count_points(summary.points, summary.refused)
    headers = dict(
        zip(HEADERS, map(json.dumps, (summary.steps, summary.notes, summary.points, summary.refused)), strict=True)
    )
    return headers | (
        {"Content-Disposition": f'attachment; filename="{secure_filename(name[-150:]) or "points"}"'} if name else {}
    )


def _charset(encoding: str) -> str:
    return (
        encoding.replace("cp125", "windows-125")
        .replace("iso8859", "iso-8859")
        .replace("-le", "le")
        .replace("-be", "be")
    )


@routes.add("POST", "/v1/transform/csv", {"text/csv": {"schema": {"type": "string"}}}, schemas.FileQuery, _CSV | _FORM)
def transform_file(parameters: Parameters) -> Response:
    """Transform a point file in any dialect.

    Send it as the raw body or as a multipart upload. The same file comes back with new coordinates.
    The headers X-Passpunkt-Steps, -Notes, -Points and -Refused hold JSON.
    """
    settings = state().settings
    with upload(request, settings.max_csv_bytes, _TEXT) as sent, ExitStack() as on_failure:
        given = parameters(*sent.fields)
        route = state().request(given).route()
        spool = tempfile.TemporaryFile()  # noqa: SIM115 - the answer closes it

        def discard() -> None:
            with suppress(OSError):
                spool.close()

        on_failure.callback(discard)
        summary = transform_csv(sent.stream, spool, route, FileOptions.of(given), settings.max_record_bytes)
        size = spool.seek(0, os.SEEK_END)
        spool.seek(0)
        on_failure.pop_all()
    summary.steps = summary.steps or route.steps
    headers = _headers(summary, sent.name) | {"Content-Length": str(size)}
    content_type = f"text/csv; charset={_charset(summary.encoding)}"
    return Response(
        wrap_file(request.environ, spool, 1 << 18), headers=headers, content_type=content_type, direct_passthrough=True
    )


@routes.add("POST", "/v1/transform/geojson", {GEOJSON: {"schema": {"type": "object"}}}, schemas.GeoJsonQuery, _FEATURES)
def transform_features(parameters: Parameters) -> Response:
    """Transform any GeoJSON object.

    Properties, heights and foreign members stay as they are. A bbox is recomputed, and a legacy crs
    member is checked against the source and rewritten.
    """
    settings = state().settings
    with upload(request, settings.max_json_bytes, (GEOJSON, JSON, "application/vnd.geo+json", *_RAW)) as sent:
        given = parameters(*sent.fields)
        route = state().request(given).route()
        data, summary = transform_geojson(read_all(sent.stream), route, FileOptions.of(given), settings.max_json_depth)
    return Response(data, headers=_headers(summary, sent.name), content_type=GEOJSON)


@routes.add("POST", "/v1/preview", answers.Preview, schemas.FileQuery, _CSV | _FORM)
def preview_file(parameters: Parameters) -> Response:
    """Show how a point file would be read.

    Only its beginning is looked at, so the first 4 MiB are enough to send. The answer has the
    dialect, the columns (counted from 1), the first rows, a sample of points and the first bad ones.
    """
    with upload(request, state().settings.max_csv_bytes, _TEXT) as sent:
        given = parameters(*sent.fields)
        route = state().request(given).route()
        return json_answer(preview(sent.stream, route, FileOptions.of(given)) | {"steps": route.steps})
