"""Point lists that cannot be read without their own words: a unit, a hemisphere, or each row's zone or system.

As in `lists.py`, a kind of list is a function with a share in `KINDS`.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from compare import routes, vocabulary
from compare.dialects import WorkbookDialect
from compare.jobs import Draw, Job
from compare.point_lists import (
    Column,
    PointList,
    choose_row_count,
    choose_text_dialect,
    coordinate_columns,
    decimal_cells,
    extra_column,
    id_column,
    in_either_order,
    list_job,
)
from compare.routes import Route


class ForeignUnit(NamedTuple):
    """A unit that lists are kept in, although their system has another."""

    route: Route
    size: float
    """In the system's own unit."""
    decimals: int
    symbol: str
    title: str


US_FOOT = 1200 / 3937
FOREIGN_UNITS = [
    ForeignUnit(Route("EPSG:26918", "EPSG:4269", -73.97, 40.75), US_FOOT, 2, "ftUS", "Coordinates in US survey feet"),
    ForeignUnit(Route("EPSG:26916", "EPSG:3435", -87.70, 41.85), US_FOOT, 2, "ftUS", "Units: US survey feet"),
    ForeignUnit(Route("EPSG:2263", "EPSG:26918", -73.97, 40.75), 1 / US_FOOT, 3, "m", "Coordinates in metres"),
    ForeignUnit(Route("EPSG:2229", "EPSG:4269", -118.24, 34.05), 1 / US_FOOT, 3, "m", "Coordinates in meters"),
    ForeignUnit(Route("EPSG:32643", "EPSG:4326", 77.21, 28.61), 0.3048, 2, "ft", "Coordinates in feet"),
    ForeignUnit(Route("EPSG:31467", "EPSG:31468", 10.23, 50.05), 1000, 6, "km", "Koordinaten in km"),
    ForeignUnit(Route("EPSG:25832", "EPSG:4258", 9.48, 51.31), 1000, 5, "km", "Coordinates in km"),
    ForeignUnit(Route("EPSG:4171", "EPSG:2154", 4.84, 45.76), 0.9, 8, "gon", "Coordinates in gon"),
]
REMARKS = vocabulary.Words("remarks|Notes|code", "found|reset|iron pin|kerb|nail")


def _plain_list(draw: Draw, kind: str, route: Route, columns: list[Column]) -> PointList:
    count = len(columns[0].cells)
    point_list = PointList(kind, route.options(), [id_column(draw, vocabulary.ENGLISH, count), *columns])
    if draw.chance(0.5):
        point_list.columns.append(extra_column(draw, REMARKS, count))
    point_list.since = "1.2.0"
    return point_list


def _columns_in(draw: Draw, unit: ForeignUnit) -> list[Column]:
    """Return east and north, with their numbers in the foreign unit."""
    route = unit.route
    written = np.round(route.scatter(draw, choose_row_count(draw)) / unit.size, unit.decimals)
    names = ("Longitude", "Latitude") if routes.is_geographic(route.source) else ("Easting", "Northing")
    columns = coordinate_columns(route, names, written * unit.size, decimals=12)
    for column, values in zip(columns, written.T, strict=True):
        column.cells = decimal_cells(values, unit.decimals)
    return columns


def unit_in_header(draw: Draw) -> PointList:
    unit = draw.random.choice(FOREIGN_UNITS)
    pattern = draw.random.choice(["{} ({})", "{} [{}]", "{}[{}]"])
    columns = _columns_in(draw, unit)
    for column in columns:
        column.name = pattern.format(column.name, unit.symbol)
    point_list = _plain_list(draw, f"{unit.symbol} in the header", unit.route, in_either_order(draw, columns))
    point_list.units_must_be_corrected = True
    return point_list


def row_of_units(draw: Draw) -> PointList:
    unit = draw.random.choice(FOREIGN_UNITS)
    pattern = draw.random.choice(["{}", "[{}]", "({})"])
    columns = _columns_in(draw, unit)
    for column in columns:
        column.unit_cell = pattern.format(unit.symbol)
    point_list = _plain_list(draw, f"{unit.symbol} in a row of units", unit.route, in_either_order(draw, columns))
    point_list.units_must_be_corrected = True
    return point_list


def unit_in_title(draw: Draw) -> PointList:
    """Return a list whose title gives the unit. It may be refused if its numbers would also do without that unit."""
    unit = draw.random.choice(FOREIGN_UNITS)
    columns = _columns_in(draw, unit)
    as_written = np.array([column.cells for column in columns], dtype=float).T
    point_list = _plain_list(draw, f"{unit.symbol} in the title", unit.route, in_either_order(draw, columns))
    point_list.titles = [draw.random.choice(["", "# "]) + unit.title]
    point_list.may_be_refused = routes.could_lie_in(unit.route.source, as_written)
    return point_list


def unit_by_option(draw: Draw) -> PointList:
    unit = draw.random.choice([unit for unit in FOREIGN_UNITS if unit.symbol != "gon"])
    columns = in_either_order(draw, _columns_in(draw, unit))
    point_list = _plain_list(draw, f"{unit.symbol} by option", unit.route, columns)
    point_list.options["source_unit"] = unit.symbol.replace("ftUS", "us-ft")
    return point_list


def _unsigned_degrees(draw: Draw) -> tuple[Route, list[Column], np.ndarray]:
    """Return a route in the west or the south, its two columns without signs, and the signed points."""
    route = routes.route_where(draw, from_degrees=True)
    while min(route.longitude, route.latitude) > -1 or min(abs(route.longitude), abs(route.latitude)) < 1:
        route = routes.route_where(draw, from_degrees=True)
    points = route.scatter(draw, choose_row_count(draw)).round(6)
    columns = coordinate_columns(route, draw.random.choice([("Longitude", "Latitude"), ("Lon", "Lat")]), points, 6)
    for column, values in zip(columns, points.T, strict=True):
        column.cells = decimal_cells(np.abs(values), 6)
    return route, columns, points


def hemisphere_in_header(draw: Draw) -> PointList:
    route, (longitude, latitude), _ = _unsigned_degrees(draw)
    pattern = draw.random.choice(["{} {}", "{} ({})", "{} °{}"])
    longitude.name = pattern.format(longitude.name, "W" if route.longitude < 0 else "E")
    latitude.name = pattern.format(latitude.name, "S" if route.latitude < 0 else "N")
    return _plain_list(draw, "hemisphere in the header", route, in_either_order(draw, [longitude, latitude]))


def hemisphere_columns(draw: Draw) -> PointList:
    """Return a list with a column of hemisphere letters for each coordinate, as photographs' metadata has them."""
    route, (longitude, latitude), points = _unsigned_degrees(draw)
    longitude.name, latitude.name = draw.random.choice([("Lon", "Lat"), ("GPSLongitude", "GPSLatitude")])
    suffix = draw.random.choice(["Ref", "Ref", "_dir", " hemisphere"])
    east_or_west = Column(longitude.name + suffix, np.where(points[:, 0] < 0, "W", "E").tolist())
    north_or_south = Column(latitude.name + suffix, np.where(points[:, 1] < 0, "S", "N").tolist())
    columns = [latitude, north_or_south, longitude, east_or_west]
    if draw.chance(0.3):
        columns = [latitude, longitude, north_or_south, east_or_west]
    return _plain_list(draw, "hemisphere columns", route, columns)


class ZoneBoundary(NamedTuple):
    """Two neighbouring zones, with the words for each in a column, and a target for both."""

    codes: tuple[str, str]
    words: tuple[str, str]
    target: str
    longitude: float
    latitude: float


NUMBERED_ZONES = [
    ZoneBoundary(("EPSG:25832", "EPSG:25833"), ("32", "33"), "EPSG:4258", 12, 51.5),
    ZoneBoundary(("EPSG:32632", "EPSG:32633"), ("32U", "33U"), "EPSG:4326", 12, 50.2),
    ZoneBoundary(("EPSG:26915", "EPSG:26916"), ("15", "16"), "EPSG:4269", -90, 38.6),
    ZoneBoundary(("EPSG:7855", "EPSG:7856"), ("55", "56"), "EPSG:7844", 150, -34.5),
]
NAMED_SYSTEMS = [
    ZoneBoundary(("EPSG:31467", "EPSG:31468"), ("EPSG:31467", "EPSG:31468"), "EPSG:4314", 10.5, 50),
    ZoneBoundary(("EPSG:25832", "EPSG:25833"), ("25832", "25833"), "EPSG:3035", 12, 51.5),
    ZoneBoundary(("EPSG:31255", "EPSG:31256"), ("M31", "M34"), "EPSG:31287", 14.83, 47.9),
    ZoneBoundary(("EPSG:31258", "EPSG:31257"), ("M31", "M28"), "EPSG:31287", 11.83, 47.3),
]


def _list_across(draw: Draw, kind: str, boundary: ZoneBoundary, column_name: str) -> PointList:
    """Return a list with points in both zones, and a column that says which is in which."""
    count = max(2, choose_row_count(draw))
    sides = draw.numpy.permutation(np.arange(count) % 2)
    points = np.empty((count, 2))
    truth = np.empty((count, 2))
    zone_routes = [Route(code, boundary.target, boundary.longitude, boundary.latitude) for code in boundary.codes]
    for side, route in enumerate(zone_routes):
        points[sides == side] = route.scatter(draw, np.sum(sides == side)).round(3)
        truth[sides == side] = route.truth(points[sides == side])
    columns = [Column(column_name, [boundary.words[side] for side in sides])]
    for axis, name in enumerate(("Easting", "Northing")):
        cells = decimal_cells(points[:, axis], 3)
        columns.append(Column(name, cells, truth[:, axis], routes.tolerance_in(boundary.target)))
    return _plain_list(draw, kind, zone_routes[0], columns)


def zone_column(draw: Draw) -> PointList:
    name = draw.random.choice(["zone", "Zone", "utm_zone"])
    point_list = _list_across(draw, "zone column", draw.random.choice(NUMBERED_ZONES), name)
    point_list.options["zone_column"] = name
    point_list.since = "1.1.0"
    return point_list


def system_column(draw: Draw) -> PointList:
    name = draw.random.choice(["crs", "system", "Streifen"])
    point_list = _list_across(draw, "system column", draw.random.choice(NAMED_SYSTEMS), name)
    point_list.options["system_column"] = name
    return point_list


def mixed_zones(draw: Draw) -> PointList:
    """Return a list in two Gauss-Krüger zones, which the eastings' first digit tells apart."""
    point_list = _list_across(draw, "mixed zones", NAMED_SYSTEMS[0], "crs")
    point_list.columns = [column for column in point_list.columns if column.name != "crs"]
    point_list.options["mixed_zones"] = True
    point_list.since = "1.0.0"
    return point_list


KINDS: dict[Callable[[Draw], PointList], float] = {
    unit_in_header: 18,
    row_of_units: 13,
    unit_in_title: 15,
    unit_by_option: 5,
    hemisphere_in_header: 14,
    hemisphere_columns: 14,
    zone_column: 9,
    system_column: 9,
    mixed_zones: 3,
}


def worded_list_job(draw: Draw) -> Job:
    point_list = draw.weighted(KINDS)(draw)
    if draw.chance(0.1):
        return list_job(draw, point_list, WorkbookDialect())
    return list_job(draw, point_list, choose_text_dialect(draw, point_list))
