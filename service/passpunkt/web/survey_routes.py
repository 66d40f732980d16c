"""The part of the workshop that cadastral systems call."""

from flask import Response, request

from passpunkt.survey.division import divide, parcels_geojson
from passpunkt.text.json_text import read_json
from passpunkt.web import answers, schemas
from passpunkt.web.bodies import upload
from passpunkt.web.openapi import JSON, Routes, json_answer
from passpunkt.web.state import state

routes = Routes()
_DIVISION = schemas.DivisionSchema()
_CORNERS = (("A", 0, 0), ("B", 100, 0), ("C", 90, 60), ("D", 5, 50))
_EXAMPLE = {
    "block": [{"id": name, "east": 3588000 + east, "north": 5569000 + north} for name, east, north in _CORNERS],
    "parallel_to": ["A", "B"],
    "areas": [1500, 1500],
}


@routes.add(
    "POST", "/v1/divide", answers.Division, body={JSON: {"schema": schemas.DivisionSchema, "example": _EXAMPLE}}
)
def divide_block() -> Response:
    """Divide a block into parcels with parallel boundaries.

    The answer has each parcel's ring, area and widths, the new points with their distances for
    staking out, and all of it as GeoJSON.
    """
    settings = state().settings
    with upload(request, min(settings.max_json_bytes, 1 << 20), (JSON,)) as sent:
        given = _DIVISION.load(read_json(sent.whole(sent.file), settings.max_json_depth))
    ring = [(corner["id"], corner["east"], corner["north"]) for corner in given.pop("block")]
    division = divide(ring, **given)
    return json_answer(division | {"geojson": parcels_geojson(division)})
