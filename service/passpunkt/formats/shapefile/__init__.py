"""ESRI Shapefile.

Records keep their offsets and sizes, so the .shp is patched as it is copied, and the .shx needs only its new extent.
"""

from passpunkt.formats.shapefile.rewrite import FORMAT

__all__ = ["FORMAT"]
