"""What responses hold, for the OpenAPI document. These schemas validate nothing.

Their titles and descriptions are public. A later release may add members, so every schema is open.
"""

from typing import Any

from marshmallow import INCLUDE, Schema, fields, validate


class _OpenSchema(Schema):
    """An object that may have more members than its schema lists."""

    class Meta:
        unknown = INCLUDE


def _open_schema(title: str, /, **members: fields.Field) -> type[Schema]:
    return _OpenSchema.from_dict(members, name=title)


def _list_of(schema: type[Schema], required: bool = False) -> fields.List:
    return fields.List(fields.Nested(schema), required=required)


def _required_text(**field_options: Any) -> fields.String:
    return fields.String(required=True, **field_options)


def _nullable_number(description: str = "") -> fields.Float:
    return fields.Float(allow_none=True, metadata={"description": description} if description else {})


_POINT_STATUS = _required_text(validate=validate.OneOf(["ok", "extrapolated", "outside", "invalid", "ambiguous"]))


def _code_and_advice() -> dict[str, fields.Field]:
    """Return the members that remarks, bad points and problems share."""
    return {
        "code": _required_text(metadata={"description": "Stable. The schema Code lists this release's."}),
        "option": fields.String(metadata={"description": "An option that would settle it."}),
        "value": fields.Raw(metadata={"description": "That option's value, unless the caller must supply it."}),
        "advice": fields.List(fields.Dict(), metadata={"description": "All such options, each with its text."}),
    }


Remark = _open_schema(
    "Remark",
    text=_required_text(),
    level=fields.String(
        validate=validate.OneOf(["info", "warning"]),
        metadata={"description": "A warning says that the result may not be what was asked for."},
    ),
    **_code_and_advice(),
)
BadPoint = _open_schema(
    "BadPoint",
    line=fields.Integer(),
    index=fields.Integer(),
    id=fields.String(),
    feature=fields.String(),
    status=_POINT_STATUS,
    message=_required_text(),
    cause=fields.String(),
    **_code_and_advice(),
)
Via = _open_schema(
    "Via",
    via=fields.String(required=True, metadata={"description": "The links, joined by commas, as `via` takes them."}),
    links=fields.List(fields.String(), metadata={"description": "The vias of the route, in the order of travel."}),
    name=fields.String(metadata={"description": "What a surveyor calls it, such as BETA2007."}),
    kind=_required_text(),
    description=_required_text(),
    accuracy=_nullable_number("Metres: of the positions, or of the heights if the route changes nothing else."),
    height_accuracy=_nullable_number("Metres."),
    missing=fields.List(fields.String(), metadata={"description": "Each missing grid's file, with its publisher."}),
    needs_epoch=fields.Boolean(metadata={"description": "Whether it depends on when the points were measured."}),
    area=fields.String(),
    covers=fields.Boolean(allow_none=True),
    made_for=fields.List(
        fields.String(), metadata={"description": "The countries that it was made for, where the point lies in none."}
    ),
    problem=fields.String(allow_none=True, metadata={"description": "Why its files cannot be used, if they cannot."}),
    distance_to_best=_nullable_number("Metres between its result at the point and the first one's."),
    comes_first=fields.Boolean(
        metadata={"description": "Whether its first link changes heights. `links` has the order.", "deprecated": True}
    ),
    positions_only=fields.Boolean(metadata={"description": "Whether it serves only data without heights."}),
)
Problem = _open_schema(
    "Problem",
    type=_required_text(),
    title=_required_text(),
    status=fields.Integer(required=True),
    detail=_required_text(),
    **_code_and_advice(),
    errors=_list_of(BadPoint),
    more=fields.Boolean(),
    candidates=_list_of(Via),
    remarks=_list_of(Remark),
)
Step = _open_schema(
    "Step",
    method=_required_text(),
    table=fields.String(),
    sha256=fields.String(),
    inverse=fields.Boolean(),
    files=fields.List(fields.Dict(), metadata={"description": "The name and the SHA-256 of each grid."}),
)
TransformedPoint = _open_schema(
    "MovedPoint",
    id=fields.Raw(allow_none=True),
    **{axis: _nullable_number() for axis in ("east", "north", "lon", "lat", "west", "south", "x", "y", "z", "height")},
    height_accuracy=_nullable_number("The transformation's own RMS error of the height, in metres."),
    accuracy=_nullable_number("The transformation's own RMS radial error here, in metres."),
    status=_POINT_STATUS,
    message=fields.String(),
    working=fields.Dict(metadata={"description": "Blaß's computation, under his literal methods."}),
)
Transformed = _open_schema(
    "Transformed",
    source=_required_text(allow_none=True),
    target=_required_text(allow_none=True),
    steps=_list_of(Step, required=True),
    points=_list_of(TransformedPoint, required=True),
    notes=fields.List(fields.String(), required=True),
    remarks=_list_of(Remark, required=True),
    check_points=fields.List(fields.Dict()),
    cross_validation=fields.Dict(
        metadata={"description": "Of the mesh from pass_points; rms and largest are in metres."}
    ),
    suspects=fields.List(fields.String()),
)
Preview = _open_schema(
    "Preview",
    problem=_required_text(allow_none=True),
    refusal=fields.Nested(Remark),
    remarks=_list_of(Remark, required=True),
    encoding=_required_text(),
    separator=_required_text(),
    decimal_mark=_required_text(allow_none=True),
    header=fields.List(fields.String()),
    east=fields.Integer(allow_none=True),
    north=fields.Integer(allow_none=True),
    rows=fields.List(fields.Dict()),
    points=fields.List(fields.Dict()),
    bad_points=_list_of(BadPoint),
)
Inspected = _open_schema(
    "Inspected",
    format=_required_text(),
    declared=fields.List(fields.String(), required=True),
    layers=fields.List(fields.Dict(), required=True),
    lines=fields.List(fields.List(fields.List(fields.Float()))),
    points=fields.List(fields.List(fields.Float())),
    one_in=fields.Integer(metadata={"description": "Every so many features are among the outlines."}),
)
Fitted = _open_schema(
    "Fitted",
    model=_required_text(),
    suspects=fields.List(fields.String(), required=True),
    points=fields.List(fields.Dict(), required=True),
    notes=fields.List(fields.String(), required=True),
    remarks=_list_of(Remark, required=True),
)
System = _open_schema(
    "System",
    code=_required_text(),
    name=_required_text(),
    geographic=fields.Boolean(required=True),
    area=_required_text(),
)
Systems = _open_schema("Systems", systems=_list_of(System, required=True))
IdentifiedSystem = _open_schema(
    "Landing",
    code=_required_text(),
    name=_required_text(),
    near=_required_text(),
    distance_km=_nullable_number(),
    axes=_required_text(),
    alike=fields.List(fields.String()),
)
Identified = _open_schema(
    "Identified",
    systems=_list_of(IdentifiedSystem, required=True),
    notes=fields.List(fields.String()),
    remarks=_list_of(Remark),
)
Vias = _open_schema(
    "Vias",
    same_datum=fields.Boolean(required=True),
    vias=_list_of(Via, required=True),
    notes=fields.List(fields.String()),
    remarks=_list_of(Remark),
)
Table = _open_schema(
    "Table",
    name=_required_text(),
    kind=_required_text(),
    source=_required_text(allow_none=True),
    target=_required_text(allow_none=True),
    accuracy=_nullable_number("Metres."),
    sha256=_required_text(),
)
Tables = _open_schema("Tables", tables=_list_of(Table, required=True))
Parcel = _open_schema(
    "Parcel",
    area=_nullable_number(),
    width=_nullable_number(),
    area_from_rounded=_nullable_number(),
    ring=fields.List(fields.Dict(), required=True),
)
Division = _open_schema(
    "Divided", parcels=_list_of(Parcel, required=True), new_points=fields.List(fields.Dict()), geojson=fields.Dict()
)
Probe = _open_schema(
    "Probe", status=_required_text(), digest=fields.String(), tables=fields.Integer(), kernels=fields.String()
)
