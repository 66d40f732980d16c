"""Files in, files out.

Ordinary clients finish uploading before they read. So a result is spooled to a nameless temporary
file and sent afterwards: no deadlock, flat memory, and a status code that is true.
"""

import json
import os
import tempfile
from contextlib import ExitStack, suppress
from pathlib import PurePosixPath
from typing import IO, Any

from flask import Response, request
from werkzeug.utils import secure_filename
from werkzeug.wsgi import wrap_file

from passpunkt import jobs
from passpunkt.errors import NotTextError
from passpunkt.formats import job as formats
from passpunkt.formats.archives import add_file, new_zip
from passpunkt.formats.interface import Sink
from passpunkt.formats.lists.preview import preview
from passpunkt.formats.mover import Summary
from passpunkt.formats.options import FileOptions
from passpunkt.formats.outline import outline
from passpunkt.formats.text.json_text import write_json
from passpunkt.web import answers, schemas
from passpunkt.web.bodies import upload
from passpunkt.web.observability import count_points
from passpunkt.web.openapi import JSON, Parameters, Routes, json_answer
from passpunkt.web.orders import order_of, source_of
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
_BINARY = {"type": "string", "format": "binary"}
_ANY = {"application/octet-stream": {"schema": _BINARY}}
_ZIP = {"application/zip": {"schema": _BINARY}}
_MOST_NOTES = 6000
"""Bytes. Clients and proxies limit the size of headers."""
_FORM = {
    "multipart/form-data": {
        "schema": {
            "type": "object",
            "required": ["file"],
            "properties": {"file": _BINARY, "pass_points": _BINARY},
        }
    }
}
_CSV = {"text/csv": {"schema": {"type": "string"}, "example": "id,east,north\n0017,3588014.385,5569241.722\n"}}
_FEATURES = {
    GEOJSON: {"schema": {"type": "object"}, "example": {"type": "Point", "coordinates": [3588014.385, 5569241.722]}}
}


def _short(notes: list[str]) -> list[str]:
    kept = notes
    while len(json.dumps(kept)) > _MOST_NOTES:
        kept = kept[:-1]
    return kept if kept == notes else [*kept, f"and {len(notes) - len(kept)} more notes; report=true has all"]


def _headers(summary: Summary, name: str | None) -> dict[str, str]:
    """As JSON in ASCII, which no user's text can break out of."""
    values = summary.steps, _short(summary.notes), summary.points, summary.refused
    headers = dict(zip(HEADERS, map(json.dumps, values), strict=True))
    return headers | ({"Content-Disposition": f'attachment; filename="{name}"'} if name else {})


def _result_name(sent: str | None, summary: Summary) -> str:
    name = secure_filename((sent or "")[-150:]) or f"result{summary.suffix}"
    return str(PurePosixPath(name).with_suffix(".zip")) if summary.suffix == ".zip" else name


def _spool(until_sent: ExitStack) -> IO[bytes]:
    spool = tempfile.TemporaryFile()  # noqa: SIM115 - the answer closes it

    def discard() -> None:
        with suppress(OSError):
            spool.close()

    until_sent.callback(discard)
    return spool


def _job(parameters: Parameters, limit: int, types: tuple[str, ...], module: str | None) -> Response:
    with upload(request, limit, types) as sent, ExitStack() as on_failure:
        order = order_of(sent, given := parameters(*sent.fields), module)
        if not order.pass_points:
            # An unknown system or table is refused before the upload is waited for.
            state().request(given)
        source, result = source_of(sent), _spool(sent.held if order.protocol else on_failure)
        done = jobs.run(order, source, Sink(result))
        name, media_type = _result_name(source.name, done.summary), done.summary.media_type
        if order.protocol:
            done.outputs[0]["name"], inner, result = name, result, _spool(on_failure)
            with new_zip(result) as archive:
                add_file(archive, name, inner)
                archive.writestr("protocol.html", done.html())
                archive.writestr("protocol.json" if name != "protocol.json" else "facts.json", write_json(done.facts()))
            name, media_type = f"{PurePosixPath(name).stem}.zip", "application/zip"
        size = result.seek(0, os.SEEK_END)
        result.seek(0)
        on_failure.pop_all()
    count_points(done.summary.points, done.summary.refused)
    headers = _headers(done.summary, name if source.name or order.protocol else None) | {"Content-Length": str(size)}
    body = wrap_file(request.environ, result, 1 << 18)
    return Response(body, headers=headers, content_type=media_type, direct_passthrough=True)


@routes.add("POST", "/v1/transform/file", {"*/*": {"schema": _BINARY}}, schemas.JobQuery, _CSV | _ANY | _FORM)
def transform_any_file(parameters: Parameters) -> Response:
    """Transform a point list or a data set, whose format is told by its content.

    It may be text, xlsx, GSI, GeoJSON, GML or NAS, GeoPackage, DXF, or a shapefile in a ZIP. Send it as the raw body
    or as a multipart upload, where one or two parts called pass_points may take the place of via. With report=true
    the answer is a ZIP of the result and its protocol. The headers X-Passpunkt-Steps, -Notes, -Points and -Refused
    hold JSON.
    """
    return _job(parameters, state().settings.max_csv_bytes, ("",), None)


@routes.add(
    "POST", "/v1/transform/csv", {"text/csv": {"schema": {"type": "string"}}} | _ZIP, schemas.FileQuery, _CSV | _FORM
)
def transform_file(parameters: Parameters) -> Response:
    """Transform a point list in any dialect.

    As /v1/transform/file, but other formats are refused.
    """
    return _job(parameters, state().settings.max_csv_bytes, _TEXT, formats.LIST)


@routes.add(
    "POST",
    "/v1/transform/geojson",
    {GEOJSON: {"schema": {"type": "object"}}} | _ZIP,
    schemas.GeoJsonQuery,
    _FEATURES | _FORM,
)
def transform_features(parameters: Parameters) -> Response:
    """Transform any GeoJSON object.

    As /v1/transform/file, but other formats are refused. Properties, heights and foreign members stay as they are.
    A bbox is recomputed, and a crs member is checked against the source and rewritten.
    """
    types = (GEOJSON, JSON, "application/vnd.geo+json", *_RAW)
    return _job(parameters, state().settings.max_json_bytes, types, formats.GEOJSON)


@routes.add("POST", "/v1/preview", answers.Preview, schemas.FileQuery, _CSV | _FORM)
def preview_file(parameters: Parameters) -> Response:
    """Show how a point list would be read.

    Only its beginning is looked at, so the first 4 MiB are enough to send. The answer has the
    dialect, the columns (counted from 1), the first rows, a sample of points and the first bad ones.
    """
    with upload(request, state().settings.max_csv_bytes, _TEXT) as sent:
        given: dict[str, Any] = parameters(*sent.fields)
        source = source_of(sent)
        if formats.module_for(source) != formats.LIST:
            raise NotTextError("the file is a data set, and no point list; /v1/inspect shows what it holds")
        route = jobs.mover_for(jobs.Done(order_of(sent, given))).route()
        return json_answer(preview(source, route, FileOptions.of(given)) | {"steps": route.steps})


@routes.add("POST", "/v1/inspect", answers.Inspected, schemas.InspectQuery, _FEATURES | _ANY | _FORM)
def inspect_file(parameters: Parameters) -> Response:
    """Show what a file holds: its format, its layers with their declared systems, and its outlines.

    Nothing is transformed. The outlines are in the file's own coordinates; of a large file, they are a sample.
    """
    with upload(request, state().settings.max_csv_bytes) as sent:
        order = order_of(sent, given := parameters(*sent.fields))
        source = order.find(given["source"]) if "source" in given else None
        return json_answer(outline(source_of(sent), source, order.limits))
