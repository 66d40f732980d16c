"""Classify the elements of a GML file by their names."""

from enum import IntEnum, auto
from typing import NamedTuple

from passpunkt.core.errors import LimitError
from passpunkt.formats.gml import vocabulary
from passpunkt.text import names

_MAX_ELEMENT_NAMES = 100_000
"""Our own choice, to bound the memory that the table of names takes."""


class Role(IntEnum):
    """What an element means for the transformation."""

    MEMBER = auto()
    BOUNDED_BY = auto()
    COORDINATE_LIST = auto()
    POINT_OR_CURVE = auto()
    RING = auto()
    ARC = auto()
    ENVELOPE = auto()
    UNSUPPORTED_GEOMETRY = auto()
    DIRECTION = auto()
    """It turns with the grid, in a sense that is known."""
    POSSIBLE_ANGLE = auto()
    """Its name or its unit suggests an angle, but not which way that counts."""
    PROTOTYPE = auto()
    NAS_HEADER_ENTRY = auto()
    NAS_HEADER_FIELD = auto()


_ROLES_IN_ANY_NAMESPACE = {**dict.fromkeys(vocabulary.MEMBERS, Role.MEMBER), "boundedBy": Role.BOUNDED_BY}
_ROLES_IN_GML = {
    **_ROLES_IN_ANY_NAMESPACE,
    **dict.fromkeys(vocabulary.COORDINATE_LISTS, Role.COORDINATE_LIST),
    **dict.fromkeys(vocabulary.POINTS_AND_CURVES, Role.POINT_OR_CURVE),
    **dict.fromkeys(vocabulary.RING_FLAGS, Role.RING),
    **dict.fromkeys(vocabulary.ARCS, Role.ARC),
    **dict.fromkeys(vocabulary.ENVELOPES, Role.ENVELOPE),
    **dict.fromkeys(vocabulary.SPLINE_VECTORS, Role.DIRECTION),
}
_ROLES_OUTSIDE_GML = {
    **_ROLES_IN_ANY_NAMESPACE,
    **dict.fromkeys(vocabulary.COMMON_DIRECTIONS, Role.DIRECTION),
    **dict.fromkeys(vocabulary.PROTOTYPES, Role.PROTOTYPE),
    **dict.fromkeys(vocabulary.NAS_HEADER_FIELDS, Role.NAS_HEADER_FIELD),
    vocabulary.NAS_HEADER_ENTRY: Role.NAS_HEADER_ENTRY,
}


class ElementType(NamedTuple):
    """What an element's name says of it."""

    local_name: str
    role: Role | None
    """None for an element that has no bearing on the transformation, unless it is a feature."""
    schema: str | None
    """None for an element of GML itself. Else a schema whose conventions are known, such as `nas`, or empty."""


class ElementTypes(dict[str, ElementType]):
    """The types of one file's elements, by their names as the parser gives them. A name is classified at first use."""

    def __init__(self) -> None:
        super().__init__()
        self.possible_coordinates: list[str] = []
        """The local names of the elements outside GML whose names speak of coordinates."""

    def __missing__(self, name: str) -> ElementType:
        if len(self) > _MAX_ELEMENT_NAMES:
            raise LimitError(
                "the XML has more than {most_names:,} different elements",
                code="limit-count",
                most_names=_MAX_ELEMENT_NAMES,
            )
        namespace, _, local_name = name.rpartition(" ")
        if namespace.startswith(vocabulary.GML_NAMESPACE):
            element = ElementType(local_name, _role_in_gml(local_name), None)
        else:
            schema = _schema_of(namespace)
            element = ElementType(local_name, _role_outside_gml(local_name, schema), schema)
            if _may_hold_coordinates(local_name):
                self.possible_coordinates.append(local_name)
        self[name] = element
        return element


def _schema_of(namespace: str) -> str:
    """Return our name for the schema of a namespace, or an empty string if its conventions are not known."""
    return next((schema for part, schema in vocabulary.SCHEMAS.items() if part in namespace), "")


def _role_in_gml(local_name: str) -> Role | None:
    if vocabulary.UNSUPPORTED_GEOMETRY.fullmatch(local_name):
        return Role.UNSUPPORTED_GEOMETRY
    return _ROLES_IN_GML.get(local_name)


def _role_outside_gml(local_name: str, schema: str) -> Role | None:
    if local_name in _ROLES_OUTSIDE_GML:
        return _ROLES_OUTSIDE_GML[local_name]
    if local_name in vocabulary.DIRECTIONS_BY_SCHEMA.get(schema, ()):
        return Role.DIRECTION
    if vocabulary.ANGLE_NAME.search(local_name[:99]):
        return Role.POSSIBLE_ANGLE
    return None


def _may_hold_coordinates(local_name: str) -> bool:
    """Return whether a name is that of an axis or of other coordinates. A single letter, such as x, does not count."""
    meaning = names.parse_axis_name(local_name[:60])
    names_an_axis = meaning is not None and len(meaning.axis) > 1
    return names_an_axis or local_name in (*vocabulary.OTHER_COORDINATES, *vocabulary.FILE_REFERENCES)
