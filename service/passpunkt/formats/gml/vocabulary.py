"""The names, in GML and in national schemas, of the elements that hold a position or a direction, and of their units.

A name in a namespace is written as the parser gives it: the namespace, a blank, and the local name.
"""

import math
import re

from passpunkt.kernels import vertex_flags

GML_NAMESPACE = "http://www.opengis.net/gml"
"""The namespaces of all versions of GML begin with this."""
ID_ATTRIBUTES = (f"{GML_NAMESPACE}/3.2 id", f"{GML_NAMESPACE} id", "fid")
HREF_ATTRIBUTE = "http://www.w3.org/1999/xlink href"
SCHEMAS = {
    "adv-online.de/namespaces/adv/gid": "nas",
    "xplanung.de/xplangml": "xplan",
    # Poland's cadastre (EGiB), utility register (GESUT) and base map (BDOT500) share their classes for labels.
    "ewidencjaGruntowIBudynkow": "egib",
    "geodezyjnaEwidencjaSieciUzbrojeniaTerenu": "egib",
    "bazaDanychObiektowTopograficznych500": "egib",
    "geostandaarden.nl/imgeo": "imgeo",
    "opengis.net/citygml/appearance": "appearance",
}
"""Our names for the schemas whose conventions are known, by a part of their namespaces."""

# Elements in any namespace

MEMBERS = ("featureMember", "featureMembers", "member", "cityObjectMember")

# Elements of GML itself

COORDINATE_LISTS = ("pos", "posList", "coordinates", "coord", "lowerCorner", "upperCorner")
POINTS_AND_CURVES = ("Point", "LineString", "Curve", "curveMember", "OrientableCurve")
RING_FLAGS = {
    "exterior": vertex_flags.OUTER_RING,
    "outerBoundaryIs": vertex_flags.OUTER_RING,
    "interior": vertex_flags.HOLE,
    "innerBoundaryIs": vertex_flags.HOLE,
}
"""The elements that hold a polygon's ring, with the vertex flag of the ring's first position."""
ARCS = ("Arc", "ArcString", "SimpleArc", "SimpleArcString", "Circle", "SimpleCircle")
ENVELOPES = ("Envelope", "Box", "EnvelopeWithTimePeriod")
SPLINE_VECTORS = ("vectorAtStart", "vectorAtEnd")
UNSUPPORTED_GEOMETRY = re.compile(r"\w*By(CenterPoint|Bulge)|Clothoid|OffsetCurve|\w*RectifiedGrid|AffinePlacement")
"""Geometry that is defined by more than positions, and so cannot be transformed position by position."""
TEXT_ELEMENTS = (
    b"name",
    b"description",
    b"identifier",
    b"remarks",
    b"tupleList",
    b"doubleOrNilReasonTupleList",
    b"value",
)
"""The elements whose numbers are no geometry."""

# Elements of other schemas

PROTOTYPES = ("relativeGMLGeometry", "relativeGeometry")
"""CityGML's shapes in coordinates of their own, which a matrix and a reference point put into the map."""
TEXTURE = "GeoreferencedTexture"
"""CityGML's image in the map. It turns about its own reference point, and so counts as a feature."""
OTHER_COORDINATES = ("LowerCorner", "worldToTexture")
"""Elements that hold coordinates, and that are not transformed."""
FILE_REFERENCES = ("georefURL", "pointFile")
"""Elements that refer to another file with positions: XPlanGML's world file, and CityGML's point cloud."""
NAS_HEADER_ENTRY = "AA_Koordinatenreferenzsystemangaben"
"""One of the systems that the header of a NAS file lists."""
NAS_HEADER_FIELDS = ("crs", "standard")

# Directions

COMMON_DIRECTIONS = ("drehwinkel", "nordwinkel", "transformationMatrix")
"""The elements that turn with the grid in any schema."""
DIRECTIONS_BY_SCHEMA = {
    "xplan": ("winkel", "winkelAnfang", "winkelEnde"),
    "egib": ("katObrotu",),
    "imgeo": ("hoek",),
    "appearance": ("orientation",),
}
"""The further elements that turn with the grid in one schema."""
SCHEMA_DIRECTIONS = frozenset(name for names in DIRECTIONS_BY_SCHEMA.values() for name in names)
CLOCKWISE_ANGLES = ("nordwinkel", *DIRECTIONS_BY_SCHEMA["xplan"], "hoek")
DEFAULT_ANGLE_UNITS = {"nas": "rad", "xplan": "grad", "egib": "rad", "imgeo": "deg"}
"""The unit of an angle that states none, by schema."""
FULL_CIRCLE = {
    **dict.fromkeys(("rad", "radian", "9101"), math.tau),
    **dict.fromkeys(("gon", "9105"), 400.0),
    **dict.fromkeys(("grad", "deg", "degree", "degrees", "°", "9102"), 360.0),
}
"""The full circle in each unit, by the unit's name or EPSG code. In XPlanGML `grad` is German for degrees."""
ANGLE_NAME = re.compile(
    r"(?i:winkel|vinkel|azim|azym|bearing|richtung|rotat|rotac|rotaz|orient|hoek|obrot|heading|uhel|angul|angol|kulma"
    r"|direction|gisement)|^angle|Angle|_angle|ANGLE"
)
"""A name that suggests a direction, in one of several languages."""
SLOPE_NAME = re.compile(r"^DN|(?i:neigung|slope|pitch|inclin|zenit|helling|vertical)")
"""The name of a vertical angle, which no change of the grid turns."""


def unit_name(uom: str) -> str:
    """Return the last part of a `uom` attribute in lower case, such as `rad` for `urn:adv:uom:rad`."""
    return re.split("[:/#]", uom)[-1].lower()


def is_angle_unit(uom: str) -> bool:
    return unit_name(uom) in FULL_CIRCLE
