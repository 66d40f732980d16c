"""Coordinate systems: look-up in the EPSG register, datums, zones, and where a point may lie."""

from passpunkt.crs.area_of_use import AreaOfUse, area_of
from passpunkt.crs.lookup import epsg_number, find_system
from passpunkt.crs.system import System, same_horizontal

__all__ = ["AreaOfUse", "System", "area_of", "epsg_number", "find_system", "same_horizontal"]
