"""Ordinary point lists, as text, as workbooks and as GSI.

A kind of list is a function that returns a `PointList`. To add one, write it here and give it a share in `KINDS`.
"""

from collections.abc import Callable
from decimal import Decimal

import numpy as np

from compare import routes, vocabulary
from compare.dialects import GsiDialect, WorkbookDialect
from compare.jobs import Draw, Job
from compare.point_lists import (
    Column,
    PointList,
    add_extra_columns,
    add_titles,
    choose_decimals,
    choose_language,
    choose_row_count,
    choose_text_dialect,
    coordinate_columns,
    coordinate_names,
    decimal_cells,
    extra_column,
    height_column,
    id_column,
    in_either_order,
    list_job,
)
from compare.routes import Route
from compare.vocabulary import Language


def office_list(draw: Draw, kind: str, route: Route, language: Language, coordinates: list[Column]) -> PointList:
    """Return a list with the given coordinate columns, and with whatever else offices put around them."""
    count = len(coordinates[0].cells)
    point_list = PointList(kind, route.options(), list(coordinates), language)
    if draw.chance(0.92):
        point_list.columns.insert(0, id_column(draw, language, count))
    if draw.chance(0.35):
        point_list.columns.append(height_column(draw, language, count))
    add_extra_columns(draw, point_list)
    if draw.chance(0.4):
        add_titles(draw, point_list)
    return point_list


def named_columns(draw: Draw) -> PointList:
    """Return a list whose header says which column is east and which is north."""
    route = routes.any_route(draw)
    language = choose_language(draw)
    names = coordinate_names(draw, language, route.source)
    points = route.scatter(draw, choose_row_count(draw))
    coordinates = coordinate_columns(route, names, points, choose_decimals(draw, route.source))
    return office_list(draw, "named columns", route, language, in_either_order(draw, coordinates))


def open_data_export(draw: Draw) -> PointList:
    """Return a portal's list in WGS 84, on its way to a web map or a national grid."""
    theme = draw.random.choice(vocabulary.THEMES)
    route = routes.route_where(draw, from_degrees=True)
    if draw.chance(0.7):
        route = Route("EPSG:4326", "EPSG:3857", route.longitude, route.latitude)
    count = choose_row_count(draw)
    names = coordinate_names(draw, theme.language, route.source)
    coordinates = coordinate_columns(route, names, route.scatter(draw, count), decimals=6)
    attributes = [extra_column(draw, entry, count) for entry in theme.columns]
    columns = [id_column(draw, theme.language, count), *attributes]
    position = draw.random.choice([1, len(columns)])
    columns[position:position] = in_either_order(draw, coordinates)
    return PointList(theme.name, route.options(), columns, theme.language)


def converted_from_gps(draw: Draw) -> PointList:
    """Return a list in a plane system, whose title says that it was first measured in WGS 84."""
    route = routes.route_where(draw, from_degrees=False)
    language, title = draw.random.choice(vocabulary.GPS_TITLES)
    names = coordinate_names(draw, language, route.source)
    coordinates = coordinate_columns(route, names, route.scatter(draw, choose_row_count(draw)), decimals=3)
    point_list = office_list(draw, "converted from GPS", route, language, coordinates)
    point_list.titles = [title]
    # WGS 84 has UTM zones of its own, in which the same numbers could lie.
    source_name = routes.system(route.source).name
    point_list.may_be_refused = ("UTM" in source_name or "MGA" in source_name) and "WGS 84" not in source_name
    return point_list


def lettered_columns(draw: Draw) -> PointList:
    """Return a list with the columns X and Y, which is decidable only if the numbers fit in one order alone."""
    route = routes.any_route(draw)
    letters = vocabulary.DEGREE_LETTERS if routes.is_geographic(route.source) else vocabulary.PLANE_LETTERS
    points = route.scatter(draw, choose_row_count(draw))
    coordinates = coordinate_columns(route, draw.random.choice(letters), points, choose_decimals(draw, route.source))
    point_list = office_list(draw, "X and Y", route, choose_language(draw), in_either_order(draw, coordinates))
    point_list.may_be_refused = routes.could_lie_in(route.source, points[:, ::-1])
    return point_list


def columns_by_option(draw: Draw) -> PointList:
    """Return a list whose columns are named by `--east` and `--north`."""
    route = routes.any_route(draw)
    names = draw.random.choice([("X", "Y"), ("Y", "X"), ("coord1", "coord2"), ("KOORD_A", "KOORD_B")])
    points = route.scatter(draw, choose_row_count(draw))
    coordinates = coordinate_columns(route, names, points, choose_decimals(draw, route.source))
    language = choose_language(draw)
    point_list = office_list(draw, "columns by option", route, language, in_either_order(draw, coordinates))
    point_list.options |= {"east": names[0], "north": names[1]}
    return point_list


def without_header(draw: Draw) -> PointList:
    """Return an instrument's list: an id, two coordinates, and perhaps a height and a code."""
    route = routes.any_route(draw)
    language = choose_language(draw)
    count = choose_row_count(draw)
    points = route.scatter(draw, count)
    coordinates = coordinate_columns(route, ("", ""), points, choose_decimals(draw, route.source))
    columns = [id_column(draw, language, count), *in_either_order(draw, coordinates)]
    if draw.chance(0.6):
        columns.append(height_column(draw, language, count))
    if draw.chance(0.5):
        columns.append(extra_column(draw, vocabulary.FIELD_CODES, count))
    point_list = PointList("no header", route.options(), columns, language, has_header=False)
    point_list.may_be_refused = routes.could_lie_in(route.source, points[:, ::-1])
    return point_list


def _sexagesimal(degrees: float, letters: str, pattern: str) -> str:
    """Spell an angle in degrees, minutes and seconds. `letters` are those of the positive and negative hemisphere."""
    minutes, milliseconds = divmod(round(abs(degrees) * 3_600_000), 60_000)
    letter = letters[0] if degrees >= 0 else letters[1]
    return pattern.format(d=minutes // 60, m=minutes % 60, s=milliseconds / 1000, letter=letter)


def degrees_minutes_seconds(draw: Draw) -> PointList:
    route = routes.route_where(draw, from_degrees=True)
    pattern = draw.random.choice(["{d}°{m:02d}'{s:06.3f}\"{letter}", "{letter}{d}°{m:02d}′{s:06.3f}″"])
    points = np.round(route.scatter(draw, choose_row_count(draw)) * 3_600_000) / 3_600_000
    coordinates = coordinate_columns(route, ("Longitude", "Latitude"), points, decimals=13)
    for column, values, letters in zip(coordinates, points.T, ("EW", "NS"), strict=True):
        column.cells = [_sexagesimal(value, letters, pattern) for value in values]
    language = vocabulary.ENGLISH
    point_list = office_list(draw, "degrees, minutes, seconds", route, language, in_either_order(draw, coordinates))
    point_list.since = "1.1.0"
    return point_list


def westing_and_southing(draw: Draw) -> PointList:
    """Return a Czech or South African list as published, with Y as the westing and X as the southing."""
    route = draw.random.choice(
        [
            Route("EPSG:2053", "EPSG:4148", 28.2, -25.75),
            Route("EPSG:2048", "EPSG:4148", 18.6, -33.9),
            Route("EPSG:5513", "EPSG:4156", 14.42, 50.08),
            Route("EPSG:5513", "EPSG:5514", 16.61, 49.2),
        ]
    )
    count = choose_row_count(draw)
    coordinates = coordinate_columns(route, ("Y", "X"), route.scatter(draw, count), decimals=2)
    if route.source == "EPSG:5513":
        # PROJ has Krovak's southing first.
        coordinates[0].cells, coordinates[1].cells = coordinates[1].cells, coordinates[0].cells
    columns = [id_column(draw, vocabulary.ENGLISH, count), *coordinates]
    return PointList("westing and southing", route.options(), columns, since="1.1.0")


def zone_number_in_front(draw: Draw) -> PointList:
    """Return a list whose UTM eastings carry their zone number, with the offset that says so."""
    route = Route("EPSG:25832", draw.random.choice(["EPSG:25833", "EPSG:4258"]), 11.6, draw.random.uniform(48, 54))
    points = route.scatter(draw, choose_row_count(draw))
    east, north = coordinate_columns(route, ("Ostwert", "Nordwert"), points, decimals=3)
    east.cells = [Decimal(32_000_000) + cell for cell in east.cells]
    point_list = office_list(draw, "zone number in front", route, vocabulary.GERMAN, [east, north])
    point_list.options["source_offset"] = "32000000,0"
    point_list.since = "1.1.0"
    return point_list


def two_pairs(draw: Draw) -> PointList:
    """Return a list of lines, each with the coordinates of its start and its end."""
    route = routes.any_route(draw)
    count = choose_row_count(draw)
    decimals = choose_decimals(draw, route.source)
    coordinates = []
    for names in (("x_start", "y_start"), ("x_end", "y_end")):
        coordinates += coordinate_columns(route, names, route.scatter(draw, count), decimals)
    point_list = office_list(draw, "two pairs", route, vocabulary.ENGLISH, coordinates)
    point_list.options |= {"east": ["x_start", "x_end"], "north": ["y_start", "y_end"]}
    point_list.since = "1.1.0"
    return point_list


STRETCHED_ZONES = [
    Route("EPSG:25833", "EPSG:4258", 5.33, 60.39),
    Route("EPSG:25832", "EPSG:4258", 14.43, 51.18),
    Route("EPSG:32632", "EPSG:4326", 13.15, 11.85),
    Route("EPSG:32737", "EPSG:4326", 34.75, -0.09),
    Route("EPSG:25830", "EPSG:4258", -8.54, 42.88),
]
"""Bergen, Bautzen, Maiduguri, Kisumu and Santiago de Compostela, each in the one zone that its country keeps."""


def stretched_zone(draw: Draw) -> PointList:
    """Return a list that lies beyond the edge of its zone."""
    route = draw.random.choice(STRETCHED_ZONES)
    language = choose_language(draw)
    names = coordinate_names(draw, language, route.source)
    coordinates = coordinate_columns(route, names, route.scatter(draw, choose_row_count(draw)), decimals=3)
    point_list = office_list(draw, "stretched zone", route, language, coordinates)
    if not point_list.titles:
        add_titles(draw, point_list)
    return point_list


ACROSS_THE_EQUATOR = [
    ("EPSG:32737", (39.67, -4.05), (39.05, 3.52)),
    ("EPSG:32736", (30.00, -1.25), (33.00, 3.70)),
    ("EPSG:32618", (-74.07, 4.71), (-72.00, -4.20)),
]
"""A zone, and the ends of a road that leaves its half of the earth: in Kenya, Uganda and Colombia."""


def across_the_equator(draw: Draw) -> PointList:
    """Return stations along a road that crosses the equator, on their way into the zone where it starts."""
    target, start, end = draw.random.choice(ACROSS_THE_EQUATOR)
    route = Route("EPSG:4326", target, *start)
    points = np.linspace(start, end, draw.random.randint(6, 80))
    names = coordinate_names(draw, vocabulary.ENGLISH, route.source)
    coordinates = in_either_order(draw, coordinate_columns(route, names, points, decimals=6))
    point_list = office_list(draw, "across the equator", route, vocabulary.ENGLISH, coordinates)
    # Each road ends over 3° beyond its zone's half of the earth.
    point_list.fair_warnings = ("results lie far outside the area",)
    return point_list


def sheet_corners(draw: Draw) -> PointList:
    """Return the south-west corners of map sheets. Such names may also be hemispheres, unless a sign says no."""
    route = routes.route_where(draw, from_degrees=True)
    names = draw.random.choice([("west", "south"), ("W_LON", "S_LAT"), ("lon_w", "lat_s"), ("west_lon", "south_lat")])
    points = route.scatter(draw, choose_row_count(draw))
    point_list = office_list(
        draw, "sheet corners", route, vocabulary.ENGLISH, coordinate_columns(route, names, points, 6)
    )
    point_list.options |= {"east": names[0], "north": names[1]}
    mirrored = -np.abs(points)
    point_list.may_be_refused = bool((points > 0).any()) and routes.could_lie_in(route.source, mirrored)
    return point_list


def with_heights(draw: Draw) -> PointList:
    """Return a list between systems that name their heights, or from or to geocentric coordinates."""
    source, target, longitude, latitude = draw.random.choice(ROUTES_IN_SPACE)
    count = choose_row_count(draw)
    points = points_in_space(draw, source, longitude, latitude, count)
    truth = routes.convert(source, target, points)
    tolerances = [routes.tolerance_in(target), routes.tolerance_in(target), routes.PLANE_TOLERANCE]
    columns = []
    for axis, name in enumerate(axis_names(source)):
        cells = decimal_cells(points[:, axis], 9 if name in ("lon", "lat") else 3)
        columns.append(Column(name, cells, truth[:, axis], tolerances[axis]))

    if routes.is_geographic(source) and draw.chance(0.5):
        columns[0], columns[1] = columns[1], columns[0]
        if routes.system(target).is_geocentric:
            # Geocentric results are X, Y, Z, whatever order the input had.
            columns[0].truth, columns[1].truth = truth[:, 0], truth[:, 1]
    columns.insert(0, id_column(draw, vocabulary.ENGLISH, count))
    return PointList("with heights", {"source": source, "target": target}, columns, since="1.2.0")


ROUTES_IN_SPACE = [
    ("EPSG:4937", "EPSG:4936", 9.48, 51.31),
    ("EPSG:4936", "EPSG:4937", -3.70, 40.42),
    ("EPSG:4979", "EPSG:4978", -70.65, -33.45),
    ("EPSG:4978", "EPSG:4979", 139.69, 35.69),
    ("EPSG:25832+7837", "EPSG:25833+7837", 11.97, 51.48),
    ("EPSG:2263+6360", "EPSG:26918+5703", -73.97, 40.75),
]
"""The source, the target, and the longitude and latitude of a place. None needs a geoid."""


def axis_names(code: str) -> tuple[str, str, str]:
    if routes.system(code).is_geocentric:
        return "x", "y", "z"
    if routes.is_geographic(code):
        return "lon", "lat", "height"
    return "east", "north", "height"


def points_in_space(draw: Draw, code: str, longitude: float, latitude: float, count: int) -> np.ndarray:
    """Return rounded coordinates with three columns, of points near a place and some hundred metres up."""
    degrees = np.array([longitude, latitude]) + draw.numpy.uniform(-0.05, 0.05, (count, 2))
    heights = draw.numpy.uniform(20, 600, count).round(3)
    if routes.is_geographic(code):
        return np.column_stack([degrees.round(9), heights])
    if routes.system(code).is_geocentric:
        return routes.convert("EPSG:4979", "EPSG:4978", np.column_stack([degrees, heights])).round(3)
    plane = code.partition("+")[0]
    return np.column_stack([routes.convert(routes.base_system(plane), plane, degrees), heights]).round(3)


KINDS: dict[Callable[[Draw], PointList], float] = {
    named_columns: 59,
    open_data_export: 5,
    converted_from_gps: 2,
    lettered_columns: 12,
    columns_by_option: 5,
    without_header: 8,
    degrees_minutes_seconds: 2,
    westing_and_southing: 1.5,
    zone_number_in_front: 1,
    two_pairs: 1.5,
    stretched_zone: 3,
    across_the_equator: 0.7,
    sheet_corners: 1,
    with_heights: 3,
}


def text_list_job(draw: Draw) -> Job:
    point_list = draw.weighted(KINDS)(draw)
    return list_job(draw, point_list, choose_text_dialect(draw, point_list))


def workbook_job(draw: Draw) -> Job:
    point_list = draw.weighted(KINDS)(draw)
    return list_job(draw, point_list, WorkbookDialect(has_notes_sheet=draw.chance(0.3)))


def gsi_job(draw: Draw) -> Job:
    """Return the job of a total station's file of points, between two plane systems in metres."""
    route = routes.route_where(draw, from_degrees=False, to_degrees=False)
    while {routes.unit_of(route.source), routes.unit_of(route.target)} != {"metre"}:
        route = routes.route_where(draw, from_degrees=False, to_degrees=False)
    dialect = GsiDialect(decimals=draw.random.choice([3, 4]))
    count = choose_row_count(draw)
    coordinates = coordinate_columns(route, ("", ""), route.scatter(draw, count), dialect.decimals)
    for column in coordinates:
        column.tolerance = 10.0**-dialect.decimals
    ids = Column("", [str(number) for number in range(501, 501 + count)])
    columns = [ids, *coordinates, height_column(draw, vocabulary.ENGLISH, count)]
    return list_job(draw, PointList("total station", route.options(), columns, has_header=False), dialect)
