"""What requests may hold. These schemas validate them, and describe them in OpenAPI.

The options come from their one declaration in `passpunkt.options`. In a query every value is text; in JSON a value must
have its proper type. The schemas' names and descriptions are public.
"""

from collections.abc import Iterable, Mapping
from dataclasses import replace
from typing import Any

import msgspec
from marshmallow import Schema, ValidationError, fields, validate

from passpunkt.core.errors import UsageError
from passpunkt.core.language import LANGUAGES
from passpunkt.core.notes import quoted_list
from passpunkt.options import Options, PassPointOptions, RouteOptions
from passpunkt.options.declaration import Option
from passpunkt.options.groups import LIST_OPTIONS, NOTE_OPTIONS, TABLE_OPTIONS, FilingOptions
from passpunkt.tables.pass_points import HEIGHT_COLUMNS
from passpunkt.tables.record import PASS_POINT_COLUMNS
from passpunkt.web.request_fields import JsonName, JsonNumber, QueryNumber, json_fields, query_fields

_MAX_CORNERS_OR_PARCELS = 2000


def load_query(schema: Schema, pairs: Iterable[tuple[str, str]]) -> dict[str, Any]:
    """Return the validated parameters of a query's names and values.

    Only a parameter that is a list may be repeated. Every route takes `lang`, whether its schema has it or not.
    """
    texts: dict[str, Any] = {}
    for name, value in pairs:
        if name == "lang" and value in LANGUAGES and name not in schema.fields:
            continue
        if isinstance(schema.fields.get(name), fields.List):
            texts.setdefault(name, []).append(value)
        elif name in texts:
            raise UsageError("the parameter {value} is given twice", code="bad-option", value=quoted_list([name]))
        else:
            texts[name] = value
    return schema.load(texts)


class RequestPoint(msgspec.Struct, forbid_unknown_fields=True):
    """A point as a client sends it. It has the members of `PointSchema`, and is validated in bulk by msgspec."""

    id: str | int | float | msgspec.UnsetType | None = msgspec.UNSET
    east: float | str | None = None
    north: float | str | None = None
    lon: float | str | None = None
    lat: float | str | None = None
    west: float | str | None = None
    south: float | str | None = None
    x: float | str | None = None
    y: float | str | None = None
    z: float | None = None
    height: float | None = None
    epoch: float | None = None


def _coordinate_field(description: str) -> fields.Raw:
    text = f"{description} Null or text makes the point `invalid`."
    return fields.Raw(allow_none=True, metadata={"type": ["number", "string"], "description": text})


class PointSchema(Schema):
    """A point of a batch, as OpenAPI describes it. `RequestPoint` validates it."""

    id = fields.Raw(allow_none=True, metadata={"type": ["string", "number"], "description": "Comes back as it is."})
    east = _coordinate_field("In the system's unit.")
    north = _coordinate_field("In the system's unit.")
    lon = _coordinate_field("Degrees, in a geographic system.")
    lat = _coordinate_field("Degrees, in a geographic system.")
    west = _coordinate_field("In a system that counts west and south.")
    south = _coordinate_field("In a system that counts west and south.")
    x = _coordinate_field("In a geocentric system.")
    y = _coordinate_field("In a geocentric system.")
    z = JsonNumber(allow_none=True, metadata={"description": "In a geocentric system."})
    height = JsonNumber(allow_none=True, metadata={"description": "In the unit of the source's height system."})
    epoch = JsonNumber(allow_none=True, metadata={"description": "A decimal year. It outweighs the request's."})


class _PointList(fields.List):
    """The points of a batch. marshmallow takes some 10 µs for a point, so msgspec checks the array."""

    def _deserialize(
        self, value: object, attr: str | None, data: Mapping[str, Any] | None, **kwargs: object
    ) -> list[Any]:
        try:
            return msgspec.convert(value, list[RequestPoint])
        except msgspec.ValidationError as error:
            # msgspec calls the array `$`.
            raise ValidationError(str(error).replace("`$", "`points")[:300]) from None


PassPointSchema = Schema.from_dict(
    {
        "id": JsonName("By default, its index."),
        **{column: JsonNumber() for column in (*PASS_POINT_COLUMNS, *HEIGHT_COLUMNS, "east", "north")},
        "source_sigma": JsonNumber(validate=validate.Range(0)),
        "target_sigma": JsonNumber(validate=validate.Range(0)),
    },
    name="PassPoint",
)

_ROUTE_OPTIONS = RouteOptions.declared()
_RESULT_OPTIONS = Options.declared("decimals", "accuracy")
_FIT_OPTIONS = Options.declared("model", "residuals", "exclude", "weights", "sigma", "check")

PointQuery = Schema.from_dict(
    {
        **query_fields([*_ROUTE_OPTIONS, *_RESULT_OPTIONS]),
        "id": fields.String(),
        "east": QueryNumber(metadata={"examples": [3588014.385]}),
        "north": QueryNumber(metadata={"examples": [5569241.722]}),
        "lon": QueryNumber(metadata={"description": "Degrees, for a geographic source."}),
        "lat": QueryNumber(metadata={"description": "Degrees, for a geographic source."}),
        **{
            axis: QueryNumber(metadata={"description": "For a source that counts so."})
            for axis in ("west", "south", "x", "y", "z")
        },
        "height": QueryNumber(),
        "epoch": QueryNumber(),
    },
    name="PointQuery",
)
Batch = Schema.from_dict(
    {
        **json_fields([*_ROUTE_OPTIONS, *_RESULT_OPTIONS, *_FIT_OPTIONS, *Options.declared("lang")]),
        "pass_points": fields.List(
            fields.Nested(PassPointSchema),
            metadata={"description": "Make a mesh or a fit for this request alone, in place of via."},
        ),
        "points": _PointList(fields.Nested(PointSchema), required=True),
    },
    name="Batch",
)

# The options that only HTTP has, or that differ there.
_REPORT_OPTION = Option("Answer with a ZIP of the result and its protocol.", default=False, name="report")
_FIT_ANSWER_OPTION = Option(
    "The figures as JSON, the table's file, or the protocol.",
    default="figures",
    choices=("figures", "table", "protocol"),
    name="answer",
)
_FIT_MODEL_OPTION = replace(Options.declared("model")[0], help="What to make of the pass points.", default="helmert")


def _query_schema(name: str, *options: Option) -> type[Schema]:
    return Schema.from_dict(query_fields(options), name=name)


JobQuery = _query_schema("JobQuery", *Options.declared(), _REPORT_OPTION)
FileQuery = _query_schema(
    "FileQuery", *(option for option in Options.declared() if option.name != "sheet"), _REPORT_OPTION
)
GeoJsonQuery = _query_schema(
    "GeoJsonQuery",
    *_ROUTE_OPTIONS,
    *Options.declared("axes", "near"),
    *_RESULT_OPTIONS,
    *PassPointOptions.declared(),
    *FilingOptions.declared(),
    _REPORT_OPTION,
)
InspectQuery = _query_schema("InspectQuery", *Options.declared("source"))
IdentifyQuery = _query_schema("IdentifyQuery", *Options.declared("near", "axes"), *LIST_OPTIONS)
FitQuery = _query_schema(
    "FitQuery",
    *TABLE_OPTIONS,
    _FIT_MODEL_OPTION,
    *Options.declared("residuals"),
    *NOTE_OPTIONS,
    *FilingOptions.declared(),
    _FIT_ANSWER_OPTION,
)


class NoQuery(Schema):
    """The query of a route that has no parameters, and refuses any."""


class SearchQuery(Schema):
    """The query of a search for systems."""

    q = fields.String(
        load_default="",
        validate=validate.Length(max=200),
        metadata={"description": "Words of a name, a code or a country.", "examples": ["DHDN zone 3"]},
    )
    limit = fields.Integer(load_default=50, validate=validate.Range(1, 1000))
    at = fields.String(metadata={"description": "LON,LAT or a town. The systems there come first."})


class ViasQuery(Schema):
    """The query for the vias between two systems."""

    source = fields.String(required=True, metadata={"examples": ["EPSG:31467"]})
    target = fields.String(required=True, metadata={"examples": ["EPSG:25832"]})
    east = QueryNumber(
        validate=validate.Range(-1e10, 1e10), metadata={"description": "Of a point of the data, in the source."}
    )
    north = QueryNumber(validate=validate.Range(-1e10, 1e10))


class CornerSchema(Schema):
    """A corner of a block."""

    id = JsonName("The point's name.", required=True)
    east = JsonNumber(required=True)
    north = JsonNumber(required=True)


class DivisionSchema(Schema):
    """The body of a request to divide a block."""

    block = fields.List(
        fields.Nested(CornerSchema),
        required=True,
        validate=validate.Length(3, _MAX_CORNERS_OR_PARCELS),
        metadata={"description": "The ring, in either winding."},
    )
    parallel_to = fields.List(
        JsonName("A point of the block."),
        required=True,
        validate=validate.Length(equal=2),
        metadata={"description": "The side to start at."},
    )
    areas = fields.List(
        JsonNumber(),
        validate=validate.Length(1, _MAX_CORNERS_OR_PARCELS),
        metadata={"description": "Square metres. What remains is the last parcel."},
    )
    shares = fields.List(
        JsonNumber(),
        validate=validate.Length(1, _MAX_CORNERS_OR_PARCELS),
        metadata={"description": "In place of areas: fractions, or proportions if they sum to 1 or more."},
    )
    decimals = fields.Integer(
        strict=True,
        load_default=4,
        validate=validate.Range(0, 15),
        metadata={"description": "The rounding for the area check."},
    )
