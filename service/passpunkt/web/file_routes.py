"""Files in, files out.

Ordinary clients finish uploading before they read. So a result is spooled to a nameless temporary
file and sent afterwards: no deadlock, flat memory, and a status code that is true.
"""

import json
import os
import tempfile
from contextlib import ExitStack, suppress
from pathlib import PurePosixPath
from typing import IO
from urllib.parse import quote

import numpy as np
from flask import Response, request
from werkzeug.utils import secure_filename
from werkzeug.wsgi import wrap_file

from passpunkt.core.errors import NotTextError
from passpunkt.core.files import Sink
from passpunkt.core.notes import Note, notes_to_dict, translate
from passpunkt.crs.identify import doubts_about
from passpunkt.formats import detection
from passpunkt.formats.archives import add_file, new_zip
from passpunkt.formats.format import Format
from passpunkt.formats.lists.preview import preview
from passpunkt.formats.outline import identify_file, outline
from passpunkt.job import Outcome
from passpunkt.runs import protocol_of, run, with_pass_points
from passpunkt.text.json_text import write_json
from passpunkt.web import answers, schemas
from passpunkt.web.bodies import upload
from passpunkt.web.confined import confined
from passpunkt.web.observability import count_points
from passpunkt.web.openapi import JOB_HEADERS, JSON, Parameters, Routes, json_answer
from passpunkt.web.state import state
from passpunkt.web.uploads import limits_of, options_of, source_of

routes = Routes()
HEADERS = tuple(JOB_HEADERS)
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
_RESULTS: tuple[str, ...] = (
    "text/csv",
    "text/plain",
    GEOJSON,
    "application/gml+xml",
    "application/geopackage+sqlite3",
    "image/vnd.dxf",
)
_RESULTS += ("application/gzip", "application/vnd.openxmlformats-officedocument.spreadsheetml.sheet")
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


def _short(notes: list[Note]) -> list[Note]:
    kept = int(np.searchsorted(np.cumsum([len(json.dumps(note.remark)) for note in notes]), _MOST_NOTES))
    more = Note("and {count} more notes; report=true has all", code="more", count=len(notes) - kept)
    return notes if kept == len(notes) else [*notes[:kept], more]


def _headers(outcome: Outcome, name: str | None) -> dict[str, str]:
    """As JSON in ASCII, which no user's text can break out of. The remarks stand in the notes' order, without texts."""
    notes = _short(outcome.notes)
    remarks = [{key: value for key, value in note.remark.items() if key != "text"} for note in notes]
    values = outcome.steps, list(map(translate, notes)), outcome.points, outcome.refused, remarks, outcome.place
    headers = dict(zip(HEADERS, map(json.dumps, values), strict=True))
    return headers | ({"Content-Disposition": _attachment(name)} if name else {})


def _attachment(name: str) -> str:
    """RFC 6266: a plain name for all clients, and the true one for those that can read it."""
    path = PurePosixPath(name)
    plain = secure_filename(f"{secure_filename(path.stem) or 'result'}{path.suffix}")
    return f'attachment; filename="{plain}"' + (f"; filename*=UTF-8''{quote(name, safe='')}" if plain != name else "")


def _result_name(sent: str | None, outcome: Outcome) -> str:
    name = sent or f"result{outcome.suffix}"
    return str(PurePosixPath(name).with_suffix(".zip")) if outcome.suffix == ".zip" else name


def _spool(until_sent: ExitStack) -> IO[bytes]:
    spool = tempfile.TemporaryFile()  # noqa: SIM115 - the answer closes it

    def discard() -> None:
        with suppress(OSError):
            spool.close()

    until_sent.callback(discard)
    return spool


def _job(parameters: Parameters, limit: int, types: tuple[str, ...], file_format: Format | None) -> Response:
    with upload(request, limit, types) as sent, ExitStack() as on_failure:
        options, protocol = options_of(sent, given := parameters(*sent.fields)), given["report"]
        source, result = source_of(sent), _spool(sent.held if protocol else on_failure)
        outcome = run(
            source,
            Sink(result),
            options,
            state().route,
            protocol=protocol,
            limits=limits_of(sent),
            file_format=file_format,
        )
        name, media_type = _result_name(source.name, outcome), outcome.media_type
        if protocol:
            outcome.outputs[0]["name"], inner, result = name, result, _spool(on_failure)
            with new_zip(result) as archive:
                add_file(archive, name, inner)
                stem = "facts" if name.lower() in ("protocol.html", "protocol.json") else "protocol"
                archive.writestr(
                    "facts.html" if name.lower() == "protocol.html" else "protocol.html", protocol_of(outcome)
                )
                archive.writestr(f"{stem}.json", write_json(outcome.to_dict()))
            name, media_type = f"{PurePosixPath(name).stem}.zip", "application/zip"
        size = result.seek(0, os.SEEK_END)
        result.seek(0)
        on_failure.pop_all()
    count_points(outcome.points, outcome.refused)
    headers = _headers(outcome, name if source.name or protocol else None) | {"Content-Length": str(size)}
    body = wrap_file(request.environ, result, 1 << 18)
    return Response(body, headers=headers, content_type=media_type, direct_passthrough=True)


@routes.add(
    "POST",
    "/v1/transform/file",
    _ANY | _ZIP | {kind: {"schema": _BINARY} for kind in _RESULTS},
    schemas.JobQuery,
    _CSV | _ANY | _FORM,
)
@confined(lambda settings: settings.max_csv_bytes)
def transform_any_file(parameters: Parameters) -> Response:
    """Transform a point list or a data set, whose format is told by its content.

    It may be text, xlsx, GSI, GeoJSON, GML or NAS, GeoPackage, DXF, or a shapefile in a ZIP. Send it as the raw body
    or as a multipart upload, where one or two parts called pass_points may take the place of via. With report=true
    the answer is a ZIP of the result and its protocol. The headers X-Passpunkt-Steps, -Notes, -Points,
    -Refused, -Remarks and -Place hold JSON.
    """
    return _job(parameters, state().settings.max_csv_bytes, ("",), None)


@routes.add(
    "POST", "/v1/transform/csv", {"text/csv": {"schema": {"type": "string"}}} | _ZIP, schemas.FileQuery, _CSV | _FORM
)
@confined(lambda settings: settings.max_csv_bytes)
def transform_file(parameters: Parameters) -> Response:
    """Transform a point list in any dialect.

    As /v1/transform/file, but other formats are refused.
    """
    return _job(parameters, state().settings.max_csv_bytes, _TEXT, detection.POINT_LIST.load())


@routes.add(
    "POST",
    "/v1/transform/geojson",
    {GEOJSON: {"schema": {"type": "object"}}} | _ZIP,
    schemas.GeoJsonQuery,
    _FEATURES | _FORM,
)
@confined(lambda settings: settings.max_json_bytes)
def transform_features(parameters: Parameters) -> Response:
    """Transform any GeoJSON object.

    As /v1/transform/file, but other formats are refused. Properties, heights and foreign members stay as they are.
    A bbox is recomputed, and a crs member is checked against the source and rewritten.
    """
    types = (GEOJSON, JSON, "application/vnd.geo+json", *_RAW)
    return _job(parameters, state().settings.max_json_bytes, types, detection.GEOJSON.load())


@routes.add("POST", "/v1/preview", answers.Preview, schemas.FileQuery, _CSV | _FORM)
@confined(lambda settings: settings.max_csv_bytes)
def preview_file(parameters: Parameters) -> Response:
    """Show how a point list would be read.

    Only its beginning is looked at, so the first 4 MiB are enough to send. The answer has the
    dialect, the columns (counted from 1), the first rows, a sample of points and the first bad ones.
    """
    with upload(request, state().settings.max_csv_bytes, _TEXT) as sent:
        options = options_of(sent, parameters(*sent.fields))
        source = source_of(sent)
        if detection.detect_format(source) != detection.POINT_LIST:
            raise NotTextError(
                "the file is a data set, and no point list; /v1/inspect shows what it holds", code="no-point-list"
            )
        route = with_pass_points(state().route, Outcome(options), limits_of(sent))(options)
        return json_answer(preview(source, route, options) | {"steps": route.steps})


@routes.add("POST", "/v1/inspect", answers.Inspected, schemas.InspectQuery, _FEATURES | _ANY | _FORM)
@confined(lambda settings: settings.max_csv_bytes)
def inspect_file(parameters: Parameters) -> Response:
    """Show what a file holds: its format, its layers with their declared systems, and its outlines.

    Nothing is transformed. The outlines are in the file's own coordinates; of a large file, they are a sample.
    """
    with upload(request, state().settings.max_csv_bytes) as sent:
        options = options_of(sent, parameters(*sent.fields))
        return json_answer(outline(source_of(sent), options, limits_of(sent)))


@routes.add("POST", "/v1/identify", answers.Identified, schemas.IdentifyQuery, _CSV | _ANY | _FORM)
@confined(lambda settings: settings.max_csv_bytes)
def identify_system(parameters: Parameters) -> Response:
    """List the systems that put a file's points near a known place.

    The likeliest comes first. Systems that are `alike` share a projection, and no numbers can tell them apart.
    """
    with upload(request, state().settings.max_csv_bytes) as sent:
        sent.count_as_large()
        found = identify_file(source_of(sent), options_of(sent, parameters(*sent.fields)), limits_of(sent))
        return json_answer({"systems": found, **notes_to_dict(doubts_about(found))})
