"""OGC GeoPackage. A copy of the database is changed in place, so all that is no geometry stays as it is."""

from passpunkt.formats.geopackage.rewrite import FORMAT

__all__ = ["FORMAT"]
