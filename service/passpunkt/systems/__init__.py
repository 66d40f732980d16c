"""Coordinate systems: look-up in the EPSG database, zones, and which points are plausible."""

from passpunkt.systems.plausibility import Area, area_of
from passpunkt.systems.system import System, epsg_number, find_system

__all__ = ["Area", "System", "area_of", "epsg_number", "find_system"]
