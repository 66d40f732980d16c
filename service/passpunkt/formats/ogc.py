"""The conventions of the Open Geospatial Consortium that GML and GeoJSON share."""

import re

from passpunkt.crs import System

_CRS84 = re.compile(r"(?i)CRS:?84h?$")


def is_crs84(name: str) -> bool:
    """Return whether a name is OGC's for WGS 84 with the longitude first, as `urn:ogc:def:crs:OGC:1.3:CRS84` is."""
    return bool(_CRS84.search(name))


def is_north_first(system: System | None) -> bool:
    """Return whether the EPSG register lists a system's axes in the opposite order to a GIS's x and y.

    That is not so in Krovak, where both have south first.
    """
    return bool(system and system.is_north_first and not system.is_south_first)
