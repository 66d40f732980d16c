"""What requests may say. The options come from their one declaration; OpenAPI comes from these."""

import re
from collections.abc import Iterable
from dataclasses import replace
from typing import Any, ClassVar

import msgspec
from marshmallow import Schema, ValidationError, fields, validate

from passpunkt.core.errors import UsageError
from passpunkt.core.language import LANGUAGES
from passpunkt.core.notes import quoted_list
from passpunkt.options import Options, PassPointOptions, RouteOptions
from passpunkt.options.declaration import Option
from passpunkt.options.groups import LIST_COLUMNS, TABLE_OPTIONS, FilingOptions, read_offset, read_sigma, read_year
from passpunkt.tables.pass_points import HEIGHT_COLUMNS
from passpunkt.tables.record import PASS_POINT_COLUMNS

_EXAMPLES = {"near": "Schweinfurt", "source": "EPSG:31467", "target": "EPSG:31468"}
_DECIMAL = re.compile(r"[-+]?([0-9]+\.?[0-9]*|\.[0-9]+)([eE][-+]?[0-9]+)?")


class Number(fields.Float):
    """In JSON: a number, and neither text nor a boolean."""

    def _validated(self, value: Any) -> float:
        if type(value) not in (int, float):
            raise self.make_error("invalid")
        return super()._validated(value)


class _NumberInText(fields.Float):
    def _validated(self, value: Any) -> float:
        if not _DECIMAL.fullmatch(value):
            raise self.make_error("invalid")
        return super()._validated(value)


class _Flag(fields.Boolean):
    def _deserialize(self, value: Any, attr: str | None, data: Any, **kwargs: Any) -> bool:
        if type(value) is not bool:
            raise self.make_error("invalid")
        return value


class Name(fields.Raw):
    """Text, or a whole number that stands for its digits."""

    def __init__(self, description: str, **settings: Any) -> None:
        super().__init__(metadata={"type": ["string", "integer"], "description": description}, **settings)

    def _deserialize(self, value: Any, attr: str | None, data: Any, **kwargs: Any) -> str:
        if type(value) not in (str, int):
            raise ValidationError("Must be text.")
        return str(value)


class _Names(fields.Raw):
    """One, or a list of them."""

    def __init__(self, description: str) -> None:
        kinds = {"type": ["string", "integer", "array"], "items": {"type": ["string", "integer"]}}
        super().__init__(metadata={**kinds, "description": description}, allow_none=True)

    def _deserialize(self, value: Any, attr: str | None, data: Any, **kwargs: Any) -> list[str]:
        return [str(Name("").deserialize(one)) for one in (value if isinstance(value, list) else [value])]


class _Offset(fields.Raw):
    """Text or a pair of numbers, as `Options` will check."""

    def __init__(self, description: str) -> None:
        kinds = {"type": ["string", "array"], "items": {"type": "number"}}
        super().__init__(metadata={**kinds, "description": description}, allow_none=True)


def _fields(declared: Iterable[Option], in_query: bool) -> dict[str, fields.Field]:
    made: dict[str, fields.Field] = {}
    for option in declared:
        settings: dict[str, Any] = {"metadata": {"description": option.help}}
        if option.default is not None:
            settings["load_default"] = option.default
        if option.is_switch:
            made[option.name] = fields.Boolean(**settings) if in_query else _Flag(**settings)
        elif option.bounds:
            made[option.name] = fields.Integer(strict=not in_query, validate=validate.Range(*option.bounds), **settings)
        elif option.repeated and option.parse and not in_query:
            made[option.name] = _Names(option.help)
        elif option.repeated:
            made[option.name] = fields.List(fields.String() if in_query else Name("An id."), **settings)
        elif option.parse in (read_year, read_sigma) and not in_query:
            made[option.name] = Number(allow_none=True, **settings)
        elif option.parse is read_offset and not in_query:
            made[option.name] = _Offset(option.help)
        elif option.choices or in_query:
            made[option.name] = fields.String(
                validate=validate.OneOf(option.choices) if option.choices else None, **settings
            )
        else:
            made[option.name] = Name(option.help, allow_none=True)
        if in_query and option.name in _EXAMPLES and (option.name != "near" or "source" not in made):
            made[option.name].metadata = {**made[option.name].metadata, "examples": [_EXAMPLES[option.name]]}
    return made


def load_query(schema: Schema, pairs: Iterable[tuple[str, str]]) -> dict[str, Any]:
    given: dict[str, Any] = {}
    for name, value in pairs:
        if name == "lang" and value in LANGUAGES and name not in schema.fields:
            continue
        if isinstance(schema.fields.get(name), fields.List):
            given.setdefault(name, []).append(value)
        elif name in given:
            raise UsageError("the parameter {value} is given twice", code="bad-option", value=quoted_list([name]))
        else:
            given[name] = value
    return schema.load(given)


class Point(msgspec.Struct, forbid_unknown_fields=True):
    """`PointSchema`, for validation in bulk."""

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


def _coordinate(description: str) -> fields.Raw:
    text = f"{description} Null or text makes the point `invalid`."
    return fields.Raw(allow_none=True, metadata={"type": ["number", "string"], "description": text})


class PointSchema(Schema):
    id = fields.Raw(allow_none=True, metadata={"type": ["string", "number"], "description": "Comes back as it is."})
    east = _coordinate("In the system's unit.")
    north = _coordinate("In the system's unit.")
    lon = _coordinate("Degrees, in a geographic system.")
    lat = _coordinate("Degrees, in a geographic system.")
    west = _coordinate("In a system that counts west and south.")
    south = _coordinate("In a system that counts west and south.")
    x = _coordinate("In a geocentric system.")
    y = _coordinate("In a geocentric system.")
    z = Number(allow_none=True, metadata={"description": "In a geocentric system."})
    height = Number(allow_none=True, metadata={"description": "In the unit of the source's height system."})
    epoch = Number(allow_none=True, metadata={"description": "A decimal year. It outweighs the request's."})


class _Points(fields.List):
    """marshmallow takes some 10 µs for a point, so msgspec checks the array."""

    def _deserialize(self, value: Any, attr: str | None, data: Any, **kwargs: Any) -> list[Any]:
        try:
            return msgspec.convert(value, list[Point])
        except msgspec.ValidationError as error:
            raise ValidationError(str(error).replace("`$", "`points")[:300]) from None


PassPointSchema = Schema.from_dict(
    {
        "id": Name("By default, its index."),
        **{column: Number() for column in (*PASS_POINT_COLUMNS, *HEIGHT_COLUMNS, "east", "north")},
    }
    | {column: Number(validate=validate.Range(0)) for column in ("source_sigma", "target_sigma")},
    name="PassPoint",
)
_ROUTE, _ANSWER = RouteOptions.declared(), Options.declared("decimals", "accuracy")
PointQuery = Schema.from_dict(
    _fields((*_ROUTE, *_ANSWER), in_query=True)
    | {"id": fields.String()}
    | {
        axis: _NumberInText(metadata={"examples": [example]})
        for axis, example in (("east", 3588014.385), ("north", 5569241.722))
    }
    | {axis: _NumberInText(metadata={"description": "Degrees, for a geographic source."}) for axis in ("lon", "lat")}
    | {
        axis: _NumberInText(metadata={"description": "For a source that counts so."})
        for axis in ("west", "south", "x", "y", "z")
    }
    | {name: _NumberInText() for name in ("height", "epoch")},
    name="PointQuery",
)
Batch = Schema.from_dict(
    _fields(
        (*_ROUTE, *_ANSWER, *Options.declared("model", "residuals", "exclude", "weights", "sigma", "check", "lang")),
        in_query=False,
    )
    | {
        "pass_points": fields.List(
            fields.Nested(PassPointSchema),
            metadata={"description": "Make a mesh or a fit for this request alone, in place of via."},
        ),
        "points": _Points(fields.Nested(PointSchema), required=True),
    },
    name="Batch",
)
_REPORT = Option("Answer with a ZIP of the result and its protocol.", False, name="report")
_ANSWERS = ("figures", "table", "protocol")
_FORM = Option("The figures as JSON, the table's file, or the protocol.", "figures", _ANSWERS, name="answer")
_FIT_MODEL = replace(*Options.declared("model"), help="What to make of the pass points.", default="helmert")


def _query(name: str, *declared: Option) -> type[Schema]:
    return Schema.from_dict(_fields(declared, in_query=True), name=name)


JobQuery = _query("JobQuery", *Options.declared(), _REPORT)
FileQuery = _query("FileQuery", *(one for one in Options.declared() if one.name != "sheet"), _REPORT)
GeoJsonQuery = _query(
    "GeoJsonQuery",
    *_ROUTE,
    *Options.declared("axes", "near"),
    *_ANSWER,
    *PassPointOptions.declared(),
    *FilingOptions.declared(),
    _REPORT,
)
InspectQuery = _query("InspectQuery", *Options.declared("source"))
IdentifyQuery = _query("IdentifyQuery", *Options.declared("near", "axes"), *LIST_COLUMNS)
FitQuery = _query(
    "FitQuery", *TABLE_OPTIONS, _FIT_MODEL, *Options.declared("residuals"), *FilingOptions.declared(), _FORM
)


class NoQuery(Schema):
    """A route without parameters refuses them all the same."""


class SearchQuery(Schema):
    q = fields.String(
        load_default="",
        validate=validate.Length(max=200),
        metadata={"description": "Words of a name, a code or a country.", "examples": ["DHDN zone 3"]},
    )
    limit = fields.Integer(load_default=50, validate=validate.Range(1, 1000))
    at = fields.String(metadata={"description": "LON,LAT or a town. The systems there come first."})


class PairQuery(Schema):
    source = fields.String(required=True, metadata={"examples": ["EPSG:31467"]})
    target = fields.String(required=True, metadata={"examples": ["EPSG:25832"]})
    east = _NumberInText(
        validate=validate.Range(-1e10, 1e10), metadata={"description": "Of a point of the data, in the source."}
    )
    north = _NumberInText(validate=validate.Range(-1e10, 1e10))


class CornerSchema(Schema):
    id = Name("The point's name.", required=True)
    east = Number(required=True)
    north = Number(required=True)


class DivisionSchema(Schema):
    MOST: ClassVar[int] = 2000
    block = fields.List(
        fields.Nested(CornerSchema),
        required=True,
        validate=validate.Length(3, MOST),
        metadata={"description": "The ring, in either winding."},
    )
    parallel_to = fields.List(
        Name("A point of the block."),
        required=True,
        validate=validate.Length(equal=2),
        metadata={"description": "The side to start at."},
    )
    areas = fields.List(
        Number(),
        validate=validate.Length(1, MOST),
        metadata={"description": "Square metres. What remains is the last parcel."},
    )
    shares = fields.List(
        Number(),
        validate=validate.Length(1, MOST),
        metadata={"description": "In place of areas: fractions, or proportions if they sum to 1 or more."},
    )
    decimals = fields.Integer(
        strict=True,
        load_default=4,
        validate=validate.Range(0, 15),
        metadata={"description": "The rounding for the area check."},
    )
