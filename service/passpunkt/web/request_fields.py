"""The marshmallow fields of requests: stricter ones than marshmallow's own, and the field for each declared option."""

import re
from collections.abc import Iterable, Mapping
from typing import Any

from marshmallow import ValidationError, fields, validate

from passpunkt.options.declaration import Option
from passpunkt.options.groups import read_offset, read_sigma, read_year

_EXAMPLES = {"near": "Schweinfurt", "source": "EPSG:31467", "target": "EPSG:31468"}
"""The values with which the API explorer fills in a query."""
_DECIMAL_NUMBER = re.compile(r"[-+]?([0-9]+\.?[0-9]*|\.[0-9]+)([eE][-+]?[0-9]+)?")

_Siblings = Mapping[str, Any] | None
"""The object in which a value stands, as marshmallow passes it to a field."""


class QueryNumber(fields.Float):
    """A number in a query, in plain decimal notation. Python's `float` would also take spaces and underscores."""

    def _validated(self, value: str) -> float:
        if not _DECIMAL_NUMBER.fullmatch(value):
            raise self.make_error("invalid")
        return super()._validated(value)


class JsonNumber(fields.Float):
    """A number in JSON, and neither text nor a boolean."""

    def _validated(self, value: object) -> float:
        if type(value) not in (int, float):
            raise self.make_error("invalid")
        return super()._validated(value)


class _JsonBoolean(fields.Boolean):
    """True or false in JSON, and neither text nor a number."""

    def _deserialize(self, value: object, attr: str | None, data: _Siblings, **kwargs: object) -> bool:
        if type(value) is not bool:
            raise self.make_error("invalid")
        return value


class JsonName(fields.Raw):
    """A name in JSON: text, or a whole number that stands for its digits."""

    def __init__(self, description: str, required: bool = False, allow_none: bool = False) -> None:
        metadata = {"type": ["string", "integer"], "description": description}
        super().__init__(metadata=metadata, required=required, allow_none=allow_none)

    def _deserialize(self, value: object, attr: str | None, data: _Siblings, **kwargs: object) -> str:
        if type(value) not in (str, int):
            raise ValidationError("Must be text.")
        return str(value)


class _JsonNames(fields.Raw):
    """One name in JSON, or a list of names. It is always loaded as a list."""

    def __init__(self, description: str) -> None:
        metadata = {
            "type": ["string", "integer", "array"],
            "items": {"type": ["string", "integer"]},
            "description": description,
        }
        super().__init__(metadata=metadata, allow_none=True)

    def _deserialize(self, value: object, attr: str | None, data: _Siblings, **kwargs: object) -> list[str]:
        names = value if isinstance(value, list) else [value]
        name_field = JsonName("")
        return [str(name_field.deserialize(name)) for name in names]


class _JsonOffset(fields.Raw):
    """An offset in JSON: text or a pair of numbers. It is left to `Options` to check it."""

    def __init__(self, description: str) -> None:
        metadata = {"type": ["string", "array"], "items": {"type": "number"}, "description": description}
        super().__init__(metadata=metadata, allow_none=True)


def query_fields(options: Iterable[Option]) -> dict[str, fields.Field]:
    """Return the fields by which a query gives these options."""
    fields_by_name: dict[str, fields.Field] = {}
    for option in options:
        field = _query_field(option)
        # Where a query names the source, its example needs no town.
        is_needless = option.name == "near" and "source" in fields_by_name
        if option.name in _EXAMPLES and not is_needless:
            field.metadata = {**field.metadata, "examples": [_EXAMPLES[option.name]]}
        fields_by_name[option.name] = field
    return fields_by_name


def json_fields(options: Iterable[Option]) -> dict[str, fields.Field]:
    """Return the fields by which a JSON body gives these options."""
    return {option.name: _json_field(option) for option in options}


def _description_and_default(option: Option) -> dict[str, Any]:
    """Return the keyword arguments that give a field an option's help and its default, if it has one."""
    arguments: dict[str, Any] = {"metadata": {"description": option.help}}
    if option.default is not None:
        arguments["load_default"] = option.default
    return arguments


def _query_field(option: Option) -> fields.Field:
    arguments = _description_and_default(option)
    if option.is_switch:
        return fields.Boolean(**arguments)
    if option.bounds:
        return fields.Integer(validate=validate.Range(*option.bounds), **arguments)
    if option.is_repeated:
        return fields.List(fields.String(), **arguments)
    if option.choices:
        return fields.String(validate=validate.OneOf(option.choices), **arguments)
    return fields.String(**arguments)


def _json_field(option: Option) -> fields.Field:
    arguments = _description_and_default(option)
    if option.is_switch:
        return _JsonBoolean(**arguments)
    if option.bounds:
        return fields.Integer(strict=True, validate=validate.Range(*option.bounds), **arguments)
    if option.is_repeated and option.parse:
        return _JsonNames(option.help)
    if option.is_repeated:
        return fields.List(JsonName("An id."), **arguments)
    if option.parse in (read_year, read_sigma):
        return JsonNumber(allow_none=True, **arguments)
    if option.parse is read_offset:
        return _JsonOffset(option.help)
    if option.choices:
        return fields.String(validate=validate.OneOf(option.choices), **arguments)
    return JsonName(option.help, allow_none=True)
