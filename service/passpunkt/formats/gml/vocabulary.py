"""The elements of GML and of national schemas that hold a position, a direction or a length."""

import math
import re

from passpunkt.kernels import vertex_flags

GML = "http://www.opengis.net/gml"
IDS = (f"{GML}/3.2 id", f"{GML} id", "fid")
HREF = "http://www.w3.org/1999/xlink href"
SCHEMAS = {
    "adv-online.de/namespaces/adv/gid": "nas",
    "xplanung.de/xplangml": "xplan",
    "ewidencjaGruntowIBudynkow": "egib",
    "geostandaarden.nl/imgeo": "imgeo",
    "opengis.net/citygml/appearance": "appearance",
}
"""By a part of their namespaces."""
MEMBERS = ("featureMember", "featureMembers", "member", "cityObjectMember")
POSITIONS = ("pos", "posList", "coordinates", "coord", "lowerCorner", "upperCorner")
RINGS = dict.fromkeys(("exterior", "outerBoundaryIs"), vertex_flags.OUTER)
RINGS |= dict.fromkeys(("interior", "innerBoundaryIs"), vertex_flags.HOLE)
ARCS = ("Arc", "ArcString", "SimpleArc", "SimpleArcString", "Circle", "SimpleCircle")
UNMOVABLE = re.compile(r"\w*By(CenterPoint|Bulge)|Clothoid|OffsetCurve|\w*RectifiedGrid|AffinePlacement")
WORDS = (b"name", b"description", b"identifier", b"remarks", b"tupleList", b"doubleOrNilReasonTupleList", b"value")
"""Elements of GML itself whose numbers are no geometry."""

TURNING = {
    "xplan": ("winkel", "winkelAnfang", "winkelEnde"),
    "egib": ("katObrotu",),
    "imgeo": ("hoek",),
    "appearance": ("orientation",),
}
"""Beside those of `TURNING_ANYWHERE`."""
TURNING_ANYWHERE = ("drehwinkel", "nordwinkel", "transformationMatrix")
CLOCKWISE = ("nordwinkel", *TURNING["xplan"], "hoek")
UNSAID_UNITS = {"nas": "rad", "xplan": "grad", "egib": "rad", "imgeo": "deg"}
CIRCLES = {"rad": math.tau, "radian": math.tau, "9101": math.tau, "gon": 400.0, "9105": 400.0}
CIRCLES |= dict.fromkeys(("grad", "deg", "degree", "degrees", "°", "9102"), 360.0)
"""In XPlanGML `grad` is the German word for degrees."""
ANGLE = re.compile(
    r"(?i:winkel|vinkel|azim|azym|bearing|richtung|rotat|rotac|rotaz|orient|hoek|obrot|heading|uhel|angul|angol|kulma"
    r"|direction|gisement)|^angle|Angle|_angle|ANGLE"
)
SLOPE = re.compile(r"^DN|(?i:neigung|slope|pitch|inclin|zenit|helling|vertical)")
"""Angles that no change of the grid turns."""


def unit_of(uom: str) -> str:
    return re.split("[:/#]", uom)[-1].lower()
