"""The route that divides a block. Cadastral systems call it."""

from flask import Response, request

from passpunkt.survey.division import divide, division_to_geojson
from passpunkt.text.json_text import read_json
from passpunkt.web import request_schemas, response_schemas
from passpunkt.web.endpoints import JSON, Routes, json_response
from passpunkt.web.state import current_state
from passpunkt.web.uploads import receive_upload

routes = Routes()
_DIVISION_SCHEMA = request_schemas.DivisionSchema()
_MAX_BODY_BYTES = 1 << 20
_EXAMPLE_CORNERS = (("A", 0, 0), ("B", 100, 0), ("C", 90, 60), ("D", 5, 50))
_EXAMPLE = {
    "block": [{"id": name, "east": 3588000 + east, "north": 5569000 + north} for name, east, north in _EXAMPLE_CORNERS],
    "parallel_to": ["A", "B"],
    "areas": [1500, 1500],
}


@routes.add(
    "POST",
    "/v1/divide",
    response_schemas.Division,
    body={JSON: {"schema": request_schemas.DivisionSchema, "example": _EXAMPLE}},
)
def divide_block() -> Response:
    """Divide a block into parcels with parallel boundaries.

    The answer has each parcel's ring, area and widths, the new points with their distances for
    staking out, and all of it as GeoJSON.
    """
    settings = current_state().settings
    with receive_upload(request, min(settings.max_json_bytes, _MAX_BODY_BYTES), (JSON,)) as upload:
        members = _DIVISION_SCHEMA.load(read_json(upload.read_only_file(), settings.max_json_depth))
    ring = [(corner["id"], corner["east"], corner["north"]) for corner in members.pop("block")]
    division = divide(ring, **members)
    return json_response(division | {"geojson": division_to_geojson(division)})
