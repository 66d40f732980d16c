"""The routes that take a file: to transform it, to show what it holds, or to find its system."""

from flask import Response, request

from passpunkt.core.errors import NotTextError
from passpunkt.core.notes import notes_to_dict
from passpunkt.crs.identify import identification_notes
from passpunkt.formats import detection
from passpunkt.formats.lists.preview import preview_list
from passpunkt.formats.outline import identify_file, outline_file
from passpunkt.job import Outcome
from passpunkt.runs import make_route_factory, offers_ranked_for
from passpunkt.web import request_schemas, response_schemas
from passpunkt.web.confinement import confined
from passpunkt.web.endpoints import JSON, Content, Query, Routes, json_response
from passpunkt.web.file_jobs import transform_upload
from passpunkt.web.job_input import job_limits, job_options, job_source
from passpunkt.web.state import current_state
from passpunkt.web.uploads import ANY_MEDIA_TYPE, receive_upload

routes = Routes()

# The media types that the routes take. curl calls a raw body a form, and Windows calls a CSV file an Excel one.
_GEOJSON = "application/geo+json"
_UNSPECIFIC_TYPES = ("multipart/form-data", "application/octet-stream", "application/x-www-form-urlencoded")
_GEOJSON_TYPES = (_GEOJSON, JSON, "application/vnd.geo+json", *_UNSPECIFIC_TYPES)
_POINT_LIST_TYPES = (
    "text/csv",
    "text/plain",
    "text/tab-separated-values",
    "text/comma-separated-values",
    "text/x-csv",
    "application/csv",
    "application/vnd.ms-excel",
    *_UNSPECIFIC_TYPES,
)

# How OpenAPI describes the requests and the responses.
_BINARY_SCHEMA = {"type": "string", "format": "binary"}
_BINARY_BODY: Content = {"application/octet-stream": {"schema": _BINARY_SCHEMA}}
_CSV_BODY: Content = {
    "text/csv": {"schema": {"type": "string"}, "example": "id,east,north\n0017,3588014.385,5569241.722\n"}
}
_GEOJSON_BODY: Content = {
    _GEOJSON: {"schema": {"type": "object"}, "example": {"type": "Point", "coordinates": [3588014.385, 5569241.722]}}
}
_FORM_BODY: Content = {
    "multipart/form-data": {
        "schema": {
            "type": "object",
            "required": ["file"],
            "properties": {"file": _BINARY_SCHEMA, "pass_points": _BINARY_SCHEMA},
        }
    }
}
_ZIP_RESPONSE: Content = {"application/zip": {"schema": _BINARY_SCHEMA}}
_RESULT_TYPES = (
    "application/octet-stream",
    "application/zip",
    "text/csv",
    "text/plain",
    _GEOJSON,
    "application/gml+xml",
    "application/geopackage+sqlite3",
    "image/vnd.dxf",
    "application/gzip",
    "application/vnd.openxmlformats-officedocument.spreadsheetml.sheet",
)


@routes.add(
    "POST",
    "/v1/transform/file",
    {media_type: {"schema": _BINARY_SCHEMA} for media_type in _RESULT_TYPES},
    request_schemas.JobQuery,
    _CSV_BODY | _BINARY_BODY | _FORM_BODY,
)
@confined(lambda settings: settings.max_csv_bytes)
def transform_any_file(query: Query) -> Response:
    """Transform a point list or a data set, whose format is told by its content.

    It may be text, xlsx, GSI, GeoJSON, GML or NAS, GeoPackage, DXF, or a shapefile in a ZIP. Send it as the raw body
    or as a multipart upload, where one or two parts called pass_points may take the place of via. With report=true
    the answer is a ZIP of the result and its protocol. The headers X-Passpunkt-Steps, -Notes, -Points,
    -Refused, -Remarks and -Place hold JSON.
    """
    return transform_upload(query, current_state().settings.max_csv_bytes, ANY_MEDIA_TYPE)


@routes.add(
    "POST",
    "/v1/transform/csv",
    {"text/csv": {"schema": {"type": "string"}}} | _ZIP_RESPONSE,
    request_schemas.FileQuery,
    _CSV_BODY | _FORM_BODY,
)
@confined(lambda settings: settings.max_csv_bytes)
def transform_file(query: Query) -> Response:
    """Transform a point list in any dialect.

    As /v1/transform/file, but other formats are refused.
    """
    return transform_upload(
        query, current_state().settings.max_csv_bytes, _POINT_LIST_TYPES, detection.POINT_LIST.load()
    )


@routes.add(
    "POST",
    "/v1/transform/geojson",
    {_GEOJSON: {"schema": {"type": "object"}}} | _ZIP_RESPONSE,
    request_schemas.GeoJsonQuery,
    _GEOJSON_BODY | _FORM_BODY,
)
@confined(lambda settings: settings.max_json_bytes)
def transform_features(query: Query) -> Response:
    """Transform any GeoJSON object.

    As /v1/transform/file, but other formats are refused. Properties, heights and foreign members stay as they are.
    A bbox is recomputed, and a crs member is checked against the source and rewritten.
    """
    return transform_upload(query, current_state().settings.max_json_bytes, _GEOJSON_TYPES, detection.GEOJSON.load())


@routes.add("POST", "/v1/preview", response_schemas.Preview, request_schemas.FileQuery, _CSV_BODY | _FORM_BODY)
@confined(lambda settings: settings.max_csv_bytes)
def preview_file(query: Query) -> Response:
    """Show how a point list would be read.

    Only its beginning is looked at, so the first 4 MiB are enough to send. The answer has the
    dialect, the columns (counted from 1), the first rows, a sample of points and the first bad ones.
    """
    with receive_upload(request, current_state().settings.max_csv_bytes, _POINT_LIST_TYPES) as upload:
        options = job_options(upload, query.load(upload.form_fields))
        source = job_source(upload)
        if detection.detect_format(source) != detection.POINT_LIST:
            raise NotTextError(
                "the file is a data set, and no point list; /v1/inspect shows what it holds", code="no-point-list"
            )
        plan_route = make_route_factory(current_state().plan_route, Outcome(options), job_limits(upload))
        with offers_ranked_for(source, options, job_limits(upload), current_state().catalogue):
            route = plan_route(options)
        return json_response(preview_list(source, route, options) | {"steps": route.step_records})


@routes.add(
    "POST",
    "/v1/inspect",
    response_schemas.Inspected,
    request_schemas.InspectQuery,
    _GEOJSON_BODY | _BINARY_BODY | _FORM_BODY,
)
@confined(lambda settings: settings.max_csv_bytes)
def inspect_file(query: Query) -> Response:
    """Show what a file holds: its format, its layers with their declared systems, and its outlines.

    Nothing is transformed. The outlines are in the file's own coordinates; of a large file, they are a sample.
    """
    with receive_upload(request, current_state().settings.max_csv_bytes) as upload:
        options = job_options(upload, query.load(upload.form_fields))
        return json_response(outline_file(job_source(upload), options, job_limits(upload)))


@routes.add(
    "POST",
    "/v1/identify",
    response_schemas.Identified,
    request_schemas.IdentifyQuery,
    _CSV_BODY | _BINARY_BODY | _FORM_BODY,
)
@confined(lambda settings: settings.max_csv_bytes)
def identify_system(query: Query) -> Response:
    """List the systems that put a file's points near a known place.

    The likeliest comes first. Systems that are `alike` share a projection, and no numbers can tell them apart.
    """
    with receive_upload(request, current_state().settings.max_csv_bytes) as upload:
        upload.count_as_bulk_job()
        source = job_source(upload)
        options = job_options(upload, query.load(upload.form_fields))
        systems = identify_file(source, options, job_limits(upload))
        return json_response({"systems": systems, **notes_to_dict(identification_notes(systems))})
