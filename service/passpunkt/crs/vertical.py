"""The height system that a definition names."""

from typing import NamedTuple

import pyproj

from passpunkt.crs.datums import plain_name


class VerticalSystem(NamedTuple):
    label: str
    """Equal for equal height systems, except that two datums may share an ellipsoid."""
    datum: str | None = None
    """None for heights above the ellipsoid of the system's own datum."""
    unit: float = 1.0
    """Metres upwards in one unit, and so negative for a depth."""
    definition: str = ""
    """Of a physical height: its code, or else its WKT."""

    def __str__(self) -> str:
        return self.label


ELLIPSOIDAL = VerticalSystem("ellipsoidal height")


def physical_height(vertical: pyproj.CRS) -> VerticalSystem:
    vertical = vertical.source_crs if vertical.is_bound and vertical.source_crs else vertical
    axis, identity = vertical.axis_info[0], vertical.to_json_dict().get("id", {})
    name, up = vertical.datum.name if vertical.datum else vertical.name, axis.direction == "up"
    code = identity["code"] if identity.get("authority") == "EPSG" else vertical.to_epsg(min_confidence=70)
    if code and (datum := pyproj.CRS.from_epsg(code).datum):
        name = datum.name
    return VerticalSystem(
        f"{'height' if up else 'depth'} in {axis.unit_name} on {name}",
        plain_name(name),
        axis.unit_conversion_factor * (1 if up else -1),
        f"EPSG:{code}" if code else vertical.to_wkt(),
    )


def vertical_system_of(crs: pyproj.CRS) -> VerticalSystem | None:
    crs = crs.source_crs if crs.is_bound and crs.source_crs else crs
    if crs.is_compound:
        return physical_height(crs.sub_crs_list[1]) if crs.sub_crs_list[1].is_vertical else None
    if len(crs.axis_info) < 3:
        return physical_height(crs) if crs.is_vertical else None
    axis = crs.axis_info[2]
    label = f"ellipsoidal height in {axis.unit_name} on {crs.ellipsoid and crs.ellipsoid.name}"
    return VerticalSystem(label, None, axis.unit_conversion_factor)


def same_vertical_datum(one: VerticalSystem, other: VerticalSystem) -> bool:
    """Whether they differ in their unit and sense alone."""
    return one.datum == other.datum
