"""GeoJSON of any size. Properties, heights, foreign members and the layout stay byte for byte."""

from passpunkt.formats.geojson.rewrite import FORMAT

__all__ = ["FORMAT"]
