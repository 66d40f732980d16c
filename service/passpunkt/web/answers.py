"""What answers hold, for the OpenAPI document. Members may be added, so every schema is open."""

from typing import Any

from marshmallow import INCLUDE, Schema, fields, validate


def _schema(title: str, /, **members: fields.Field) -> type[Schema]:
    base = type("Open", (Schema,), {"Meta": type("Meta", (), {"unknown": INCLUDE})})
    return base.from_dict(members, name=title)  # type: ignore[attr-defined]


def _many(schema: type[Schema], **settings: Any) -> fields.List:
    return fields.List(fields.Nested(schema), **settings)


def _text(**settings: Any) -> fields.String:
    return fields.String(required=True, **settings)


def _number(description: str = "") -> fields.Float:
    return fields.Float(allow_none=True, metadata={"description": description} if description else {})


_STATUS = _text(validate=validate.OneOf(["ok", "extrapolated", "outside", "invalid", "ambiguous"]))


def _coded() -> dict[str, fields.Field]:
    """What remarks, bad points and problems share."""
    return {
        "code": _text(metadata={"description": "Stable. The schema Code lists this release's."}),
        "option": fields.String(metadata={"description": "An option that would settle it."}),
        "value": fields.Raw(metadata={"description": "That option's value, unless the caller must supply it."}),
        "advice": fields.List(fields.Dict(), metadata={"description": "All such options, each with its text."}),
    }


Remark = _schema("Remark", text=_text(), **_coded())
BadPoint = _schema(
    "BadPoint",
    line=fields.Integer(),
    index=fields.Integer(),
    id=fields.String(),
    feature=fields.String(),
    status=_STATUS,
    message=_text(),
    cause=fields.String(),
    **_coded(),
)
Via = _schema(
    "Via",
    via=_text(),
    kind=_text(),
    description=_text(),
    accuracy=_number("Metres."),
    missing=fields.List(fields.String()),
    area=fields.String(),
    covers=fields.Boolean(allow_none=True),
    distance_to_best=_number("Metres between its result at the point and the first one's."),
    comes_first=fields.Boolean(metadata={"description": "Of a via for heights: it stands before the position's."}),
)
Problem = _schema(
    "Problem",
    type=_text(),
    title=_text(),
    status=fields.Integer(required=True),
    detail=_text(),
    **_coded(),
    errors=_many(BadPoint),
    more=fields.Boolean(),
    candidates=_many(Via),
)
Step = _schema("Step", method=_text(), table=fields.String(), sha256=fields.String(), inverse=fields.Boolean())
MovedPoint = _schema(
    "MovedPoint",
    id=fields.Raw(allow_none=True),
    **{axis: _number() for axis in ("east", "north", "lon", "lat", "west", "south", "x", "y", "z", "height")},
    height_accuracy=_number("The transformation's own RMS error of the height, in metres."),
    accuracy=_number("The transformation's own RMS radial error here, in metres."),
    status=_STATUS,
    message=fields.String(),
    working=fields.Dict(metadata={"description": "Blaß's computation, under his literal methods."}),
)
Transformed = _schema(
    "Transformed",
    source=_text(allow_none=True),
    target=_text(allow_none=True),
    steps=_many(Step, required=True),
    points=_many(MovedPoint, required=True),
    notes=fields.List(fields.String(), required=True),
    remarks=_many(Remark, required=True),
    check_points=fields.List(fields.Dict()),
    cross_validation=fields.Dict(
        metadata={"description": "Of the mesh from pass_points; rms and largest are in metres."}
    ),
    suspects=fields.List(fields.String()),
)
Preview = _schema(
    "Preview",
    problem=_text(allow_none=True),
    refusal=fields.Nested(Remark),
    remarks=_many(Remark, required=True),
    encoding=_text(),
    separator=_text(),
    decimal_mark=_text(allow_none=True),
    header=fields.List(fields.String()),
    east=fields.Integer(allow_none=True),
    north=fields.Integer(allow_none=True),
    rows=fields.List(fields.Dict()),
    points=fields.List(fields.Dict()),
    bad_points=_many(BadPoint),
)
Inspected = _schema(
    "Inspected",
    format=_text(),
    declared=fields.List(fields.String(), required=True),
    layers=fields.List(fields.Dict(), required=True),
    lines=fields.List(fields.List(fields.List(fields.Float()))),
    points=fields.List(fields.List(fields.Float())),
    one_in=fields.Integer(metadata={"description": "Every so many features are among the outlines."}),
)
Fitted = _schema(
    "Fitted",
    model=_text(),
    suspects=fields.List(fields.String(), required=True),
    points=fields.List(fields.Dict(), required=True),
    notes=fields.List(fields.String(), required=True),
    remarks=_many(Remark, required=True),
)
System = _schema("System", code=_text(), name=_text(), geographic=fields.Boolean(required=True), area=_text())
Systems = _schema("Systems", systems=_many(System, required=True))
Landing = _schema(
    "Landing",
    code=_text(),
    name=_text(),
    near=_text(),
    distance_km=_number(),
    axes=_text(),
    alike=fields.List(fields.String()),
)
Identified = _schema(
    "Identified", systems=_many(Landing, required=True), notes=fields.List(fields.String()), remarks=_many(Remark)
)
Vias = _schema("Vias", same_datum=fields.Boolean(required=True), vias=_many(Via, required=True))
Table = _schema(
    "Table",
    name=_text(),
    kind=_text(),
    source=_text(allow_none=True),
    target=_text(allow_none=True),
    accuracy=_number("Metres."),
    sha256=_text(),
)
Tables = _schema("Tables", tables=_many(Table, required=True))
Parcel = _schema(
    "Parcel",
    area=_number(),
    width=_number(),
    area_from_rounded=_number(),
    ring=fields.List(fields.Dict(), required=True),
)
Division = _schema(
    "Divided", parcels=_many(Parcel, required=True), new_points=fields.List(fields.Dict()), geojson=fields.Dict()
)
Probe = _schema("Probe", status=_text(), digest=fields.String(), tables=fields.Integer(), kernels=fields.String())
