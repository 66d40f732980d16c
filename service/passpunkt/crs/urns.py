"""Name systems by OGC's URNs, as GeoJSON and GML do."""

from typing import Any


def urn_of(codes: list[int]) -> str:
    """Return the URN for the EPSG code of one system, or for those of a horizontal and a vertical one."""
    if len(codes) == 1:
        return f"urn:ogc:def:crs:EPSG::{codes[0]}"
    return "urn:ogc:def:crs" + "".join(f",crs:EPSG::{code}" for code in codes)


def geojson_crs_member(code: str) -> dict[str, Any]:
    """Return the member `crs` of GeoJSON's 2008 form, which GDAL and QGIS still read."""
    name = urn_of([int(code.removeprefix("EPSG:"))]) if code.startswith("EPSG:") else code
    return {"type": "name", "properties": {"name": name}}
