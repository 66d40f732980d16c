"""A table from uploaded pass points. Nothing is stored."""

from dataclasses import replace

from flask import Response, request

from passpunkt.core.notes import notes_to_dict
from passpunkt.offline.fitting import OWN_NAME, making_notes, own_table
from passpunkt.offline.residuals import point_members
from passpunkt.reports.page import as_html
from passpunkt.reports.tables import table_report
from passpunkt.tables.document import encode
from passpunkt.web import answers, schemas
from passpunkt.web.bodies import upload
from passpunkt.web.confined import confined
from passpunkt.web.openapi import JSON, Content, Parameters, Routes, json_answer
from passpunkt.web.state import state
from passpunkt.web.uploads import uploaded_lists

routes = Routes()
_EXAMPLE = (
    "id,source_east,source_north,target_east,target_north\n"
    "A,3588014.385,5569241.722,4374092.731,5570004.655\n"
    "B,3601250.500,5521007.250,4385383.566,5521274.657\n"
    "C,3575000.000,5610432.108,4362749.935,5611692.204\n"
)
_LISTS = {"type": "array", "items": {"type": "string", "format": "binary"}, "maxItems": 2}
_BODY: Content = {
    "text/csv": {"schema": {"type": "string"}, "example": _EXAMPLE},
    "multipart/form-data": {"schema": {"type": "object", "properties": {"pass_points": _LISTS}}},
}
_ANSWERS: Content = {JSON: {"schema": answers.Fitted}, "text/html": {"schema": {"type": "string"}}}


@routes.add("POST", "/v1/fit", _ANSWERS, schemas.FitQuery, _BODY)
@confined(lambda settings: settings.max_json_bytes)
def fit_pass_points(parameters: Parameters) -> Response:
    """Make a fit or a mesh, and show its parameters, residuals and suspects.

    Send a file of pass points as the raw body, or one or two multipart parts called pass_points: the old list and
    the new one. With answer=table you get the table's file, which serves as --via or in a folder of tables.
    """
    settings = state().settings
    with upload(request, settings.max_json_bytes) as sent:
        given, lists = parameters(*sent.fields), uploaded_lists(sent, [*sent.pass_points, *sent.files])
        new, notes = own_table(options := replace(state().options(given), pass_points=lists), settings.max_pass_points)
        if given["answer"] == "table":
            return Response(encode(new.document), content_type=JSON)
        if given["answer"] == "protocol":
            return Response(
                as_html(table_report(OWN_NAME, new, notes), options), content_type="text/html; charset=utf-8"
            )
        return json_answer(
            new.summary | {"points": point_members(new)} | notes_to_dict([*notes, *making_notes(new.document)])
        )
