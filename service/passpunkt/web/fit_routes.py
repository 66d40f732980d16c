"""The route that makes a table of uploaded pass points. Nothing is stored."""

from dataclasses import replace

from flask import Response, request

from passpunkt.core.notes import notes_to_dict
from passpunkt.offline.fitting import REQUEST_TABLE_NAME, make_request_table, notes_for_new_table
from passpunkt.offline.residuals import pass_points_to_list
from passpunkt.reports.page import as_html
from passpunkt.reports.tables import table_report
from passpunkt.tables.document import encode
from passpunkt.web import request_schemas, response_schemas
from passpunkt.web.confinement import confined
from passpunkt.web.endpoints import JSON, Content, Query, Routes, json_response
from passpunkt.web.job_input import read_pass_point_files
from passpunkt.web.state import current_state
from passpunkt.web.uploads import receive_upload

routes = Routes()
_EXAMPLE = (
    "id,source_east,source_north,target_east,target_north\n"
    "A,3588014.385,5569241.722,4374092.731,5570004.655\n"
    "B,3601250.500,5521007.250,4385383.566,5521274.657\n"
    "C,3575000.000,5610432.108,4362749.935,5611692.204\n"
)
_PASS_POINT_FILES = {"type": "array", "items": {"type": "string", "format": "binary"}, "maxItems": 2}
_BODY: Content = {
    "text/csv": {"schema": {"type": "string"}, "example": _EXAMPLE},
    "multipart/form-data": {"schema": {"type": "object", "properties": {"pass_points": _PASS_POINT_FILES}}},
}
_RESPONSES: Content = {JSON: {"schema": response_schemas.Fitted}, "text/html": {"schema": {"type": "string"}}}


@routes.add("POST", "/v1/fit", _RESPONSES, request_schemas.FitQuery, _BODY)
@confined(lambda settings: settings.max_json_bytes)
def fit_pass_points(query: Query) -> Response:
    """Make a fit or a mesh, and show its parameters, residuals and suspects.

    Send a file of pass points as the raw body, or one or two multipart parts called pass_points: the old list and
    the new one. With answer=table you get the table's file, which serves as --via or in a folder of tables.
    """
    state = current_state()
    with receive_upload(request, state.settings.max_json_bytes) as upload:
        parameters = query.load(upload.form_fields)
        # Here every file holds pass points, whatever its part is called.
        pass_point_files = read_pass_point_files(upload, [*upload.pass_point_files, *upload.files])
        options = replace(state.parse_options(parameters), pass_points=pass_point_files)
        new_table, notes = make_request_table(options, state.settings.max_pass_points)
        shown_notes = options.accept_notes([*notes, *notes_for_new_table(new_table.document)])

        if parameters["answer"] == "table":
            return Response(encode(new_table.document), content_type=JSON)
        if parameters["answer"] == "protocol":
            protocol = as_html(table_report(REQUEST_TABLE_NAME, new_table, notes), options)
            return Response(protocol, content_type="text/html; charset=utf-8")
        figures = new_table.summary | {"points": pass_points_to_list(new_table)}
        return json_response(figures | notes_to_dict(shown_notes))
