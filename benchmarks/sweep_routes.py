"""Follow our own advice between national systems: run the first route on offer, and compare it with PROJ.

    python benchmarks/sweep_routes.py [FOLDER OF GRIDS]

The peer runs the register's pipeline for each link, one after another. Where nothing is on offer, PROJ must have
nothing but a ballpark either.
"""

import itertools
import re
import sys
import time
import warnings
from collections import Counter
from collections.abc import Iterator
from pathlib import Path
from typing import NamedTuple

import numpy as np
import pyproj
from pyproj.aoi import AreaOfInterest
from pyproj.crs import CoordinateOperation
from pyproj.transformer import TransformerGroup

from harness import MISSED, SHARED, report
from passpunkt import PasspunktError, Result, Transformer
from passpunkt.crs.datums import same_datum
from passpunkt.crs.known_grids import GridFiles
from passpunkt.crs.lookup import find_any_system
from passpunkt.crs.proj_strings import grid_names_in, pin_grids
from passpunkt.routing.offers import RouteQuery, find_offers
from passpunkt.vias.catalogue import Catalogue

EPOCH = 2021.5
HEIGHT = 60.0
POSITION_TOLERANCE = 5e-4
"""Metres. PROJ has two values for the meridian of Paris, which lie 0.3 mm apart."""
TOLERANCE_WITH_HEIGHTS = 0.01
"""Metres, for the position. In a Helmert transformation the peer takes a physical height for an ellipsoidal one, and a
metre of height moves a point by up to 0.1 mm. Heights themselves must agree to 0.1 mm."""


class Place(NamedTuple):
    """A town with the EPSG codes of the systems that are used there, of their heights, and of the 3D systems."""

    name: str
    lon: float
    lat: float
    planes: tuple[int, ...]
    heights: tuple[int, ...]
    in_3d: tuple[int, ...] = (4937, 4979, 7912)


PLACES = [
    Place("Kassel", 9.48, 51.31, (31467, 25832, 23032, 32632), (7837, 5783)),
    Place("Freilassing", 12.98, 47.84, (31468, 31255, 25833), (7837, 5778)),
    Place("Görlitz", 14.98, 51.15, (3399, 5675, 25833, 2180), (7837,)),
    Place("Basel", 7.59, 47.56, (21781, 2056, 31467, 2154, 27572), (5728, 5729, 5720)),
    Place("Utrecht", 5.12, 52.09, (28992, 25831, 23031), (5709,)),
    Place("Brussels", 4.35, 50.85, (31370, 3812), (5710,)),
    Place("Luxembourg", 6.13, 49.61, (2169, 25832), (5774,)),
    Place("Aarhus", 10.2, 56.15, (25832, 23032, 4093), (5799, 10485)),
    Place("Oslo", 10.75, 59.91, (27393, 25832, 23032), (5941, 5776)),
    Place("Uppsala", 17.64, 59.86, (3021, 3006), (5613,)),
    Place("Oulu", 25.47, 65.01, (2393, 3067), (3900, 5717), (4937, 7912, 9989)),
    Place("Zlín", 17.67, 49.22, (5514, 5516, 25833), (8357,)),
    Place("Žilina", 18.74, 49.22, (5514, 8353, 25834), (8357, 5621)),
    Place("Ljubljana", 14.51, 46.06, (3912, 3794), (8690, 5779)),
    Place("Budapest", 19.04, 47.5, (23700, 25834), (5787,)),
    Place("Warsaw", 21.01, 52.23, (2180, 2178, 3120), (9651, 9650)),
    Place("Palermo", 13.36, 38.12, (3004, 6708, 23033, 32633), (5214,)),
    Place("Madrid", -3.7, 40.42, (23030, 25830), (5782,)),
    Place("Lisbon", -9.14, 38.72, (20790, 27493, 3763), (5780,)),
    Place("York", -1.08, 53.96, (27700, 25830), (5701, 9451)),
    Place("Dublin", -6.26, 53.35, (29903, 2157), (5731,)),
    Place("Athens", 23.73, 37.98, (2100, 23034), (5716,)),
    Place("Reykjavik", -21.9, 64.14, (3057, 8088), (8089,), (4945, 8085)),
    Place("Wichita", -97.34, 37.69, (26778, 26978, 6468, 32614), (5702, 5703), (6319, 4979)),
    Place("Moncton", -64.78, 46.09, (26720, 26920, 2953), (5713, 6647), (8251, 4979)),
    Place("Edmonton", -113.49, 53.55, (26712, 26912, 2956), (), ()),
    Place("Canberra", 149.13, -35.28, (20255, 28355, 7855), (5711,), (4939, 7843)),
    Place("Wellington", 174.78, -41.29, (27200, 2193), (7839, 5770), (4959, 7907)),
    Place("Tokyo", 139.7, 35.68, (30169, 2451, 6677), (6695,), (6667,)),
    Place("Brasília", -47.88, -15.79, (29193, 22523, 31983), (), (4989,)),
    Place("Cairo", 31.24, 30.04, (22992, 32636), (5773,), (4979,)),
]


def requests(places: list[Place]) -> Iterator[tuple[Place, str, str]]:
    """Yield pairs of systems at each place, with and without heights, and in both directions."""
    for place in places:
        planes = [f"EPSG:{code}" for code in place.planes]
        compounds = [f"{plane}+{heights}" for plane in planes[:2] for heights in place.heights]
        in_3d = [f"EPSG:{code}" for code in place.in_3d]
        for source, target in [*itertools.permutations(planes, 2), *itertools.permutations(compounds + in_3d, 2)]:
            yield place, source, target


def _unit(crs: pyproj.CRS) -> float:
    """Return the metres upwards in one unit of a system's heights."""
    axis = crs.axis_info[-1]
    if axis.direction not in ("up", "down"):
        return 1.0
    return axis.unit_conversion_factor * (1 if axis.direction == "up" else -1)


def _conversion(crs: pyproj.CRS, always_xy: bool = False) -> pyproj.Transformer:
    """Return PROJ's conversion from degrees, longitude first, to the register's own coordinates of a system."""
    plane = crs.sub_crs_list[0] if crs.is_compound else crs
    major, minor = plane.ellipsoid.semi_major_metre, plane.ellipsoid.semi_minor_metre
    return pyproj.Transformer.from_crs(f"+proj=longlat +a={major!r} +b={minor!r} +type=crs", plane, always_xy=always_xy)


def _vertical_datum(crs: pyproj.CRS) -> str | None:
    """Return the name of a system's vertical datum, which an ensemble shares with its members here."""
    if not crs.is_vertical:
        return None
    vertical = crs.sub_crs_list[1] if crs.is_compound else crs
    name = vertical.datum.name if vertical.datum else vertical.name
    return "Denmark" if re.match("DVR90|Dansk", name) else "Britain" if re.match("BI h|.*Newlyn$", name) else name


class Travelling(NamedTuple):
    """A point on its way through the register's pipelines."""

    lon: float
    lat: float
    height: float | None
    """Metres, if the request has heights."""
    datum: str
    vertical_datum: str | None
    """None for ellipsoidal heights."""


def _after_height_link(point: Travelling, pipeline: str, start: pyproj.CRS, end: pyproj.CRS) -> Travelling:
    is_latitude_first = "axisswap" in pipeline.partition("+step +proj=unitconvert")[0]
    position = (point.lat, point.lon) if is_latitude_first else (point.lon, point.lat)
    change = pyproj.Transformer.from_pipeline(pipeline).transform(*position, 0.0)[2] * _unit(end)
    if _vertical_datum(start) == point.vertical_datum:
        return point._replace(height=point.height + change, vertical_datum=_vertical_datum(end))
    return point._replace(height=point.height - change, vertical_datum=_vertical_datum(start))


def _after_position_link(point: Travelling, pipeline: str, start: pyproj.CRS, end: pyproj.CRS) -> Travelling:
    start_datum, end_datum = (find_any_system(crs).datum for crs in (start, end))
    is_forward = start_datum == point.datum or (end_datum != point.datum and same_datum(start_datum, point.datum))
    entry, exit = (start, end) if is_forward else (end, start)
    carries_height = point.height is not None and point.vertical_datum is None
    if carries_height:
        pipeline = re.sub(r" \+step (\+inv )?\+proj=(push|pop) \+v_3", "", pipeline)
    given = _conversion(entry).transform(point.lon, point.lat, point.height or 0.0)
    direction = "FORWARD" if is_forward else "INVERSE"
    moved = pyproj.Transformer.from_pipeline(pipeline).transform(*given, EPOCH, direction=direction)
    lon, lat, new_height = _conversion(exit).transform(*moved[:3], direction="INVERSE")
    height = new_height if carries_height else point.height
    return Travelling(lon, lat, height, end_datum if is_forward else start_datum, point.vertical_datum)


def by_proj(links: list[str], source: str, place: Place, files: GridFiles) -> Travelling:
    """Return the place after the register's pipeline for each link."""
    crs = pyproj.CRS(source)
    height = HEIGHT if len(crs.axis_info) == 3 else None
    point = Travelling(place.lon, place.lat, height, find_any_system(source).datum, _vertical_datum(crs))
    for link in links:
        operation = CoordinateOperation.from_authority(*link.split(":"))
        start, end = (pyproj.CRS(operation.to_json_dict()[key]) for key in ("source_crs", "target_crs"))
        pipeline = pin_grids(operation.to_proj4(), files.locate(grid_names_in(operation.to_proj4()))[0])
        after_link = _after_height_link if start.is_vertical or end.is_vertical else _after_position_link
        point = after_link(point, pipeline, start, end)
    return point


def proj_has_a_route(source: str, target: str, place: Place) -> bool:
    """Return whether PROJ knows more than a ballpark there, with or without its grids."""
    area = AreaOfInterest(place.lon, place.lat, place.lon + 0.01, place.lat + 0.01)
    group = TransformerGroup(source, target, allow_ballpark=False, area_of_interest=area)
    operations = [*group.transformers, *group.unavailable_operations]
    return any("ballpark" not in (getattr(each, "description", None) or each.name).lower() for each in operations)


def verdict(place: Place, source: str, target: str, catalogue: Catalogue) -> str:
    """Return what becomes of the advice for one request."""
    query = RouteQuery(find_any_system(source), find_any_system(target), (place.lon, place.lat))
    if not query.needs_via:
        return "needs no via"
    found = find_offers(query, catalogue)
    offers = [offer.to_dict() for offer in found]
    if not any(offer["covers"] for offer in offers):
        if any(offer.path.region.contains(query.place) and not offer.problem for offer in found):
            # PROJ serves a partly empty cell, and we do not.
            return "outside a grid's values"
        return "wrong: PROJ has a route" if proj_has_a_route(source, target, place) else "nothing known there"
    offer = next((offer for offer in offers if offer["covers"] and not offer["missing"]), None)
    if offer is None:
        return "grids missing"

    east, north = _conversion(pyproj.CRS(source), always_xy=True).transform(place.lon, place.lat)
    height = [HEIGHT / _unit(pyproj.CRS(source))] if query.has_heights else []
    try:
        transformer = Transformer(source, target, via=offer["via"], tables=catalogue, epoch=EPOCH)
        result = transformer.transform(east, north, *height)
    except PasspunktError as error:
        return f"wrong: {offer['via']} is refused: {error}"
    stated = [(offer["accuracy"], result.accuracy)] if offer["kind"] != "height" else []
    stated += [(offer["height_accuracy"], result.height_accuracy)] if height else []
    if not all(np.isclose(*np.array(pair, float), atol=1e-5, equal_nan=True) for pair in stated):
        return f"wrong: {offer['via']} is offered and run with other accuracies: {stated}"
    if not all(":" in link for link in offer["links"]):
        return "runs, by a grid that the register lacks"

    return _compare_with_proj(
        offer["via"], result, by_proj(offer["links"], source, place, catalogue.grid_files()), target
    )


def _compare_with_proj(via: str, result: Result, point: Travelling, target: str) -> str:
    """Return the verdict on our result, given the point as PROJ has moved it."""
    east, north = _conversion(pyproj.CRS(target), always_xy=True).transform(point.lon, point.lat)
    miss = np.hypot(result.east - east, result.north - north) * find_any_system(target).metres_per_unit
    height_miss = 0.0 if point.height is None else abs(result.height * _unit(pyproj.CRS(target)) - point.height)
    if miss < (POSITION_TOLERANCE if point.height is None else TOLERANCE_WITH_HEIGHTS) and height_miss < 1e-4:
        return "right"
    return f"wrong: {via} misses by {miss:.4f} m, and by {height_miss:.4f} m in height"


def sweep(places: list[Place], folders: list[Path]) -> tuple[Counter[str], float]:
    """Return how often each verdict came, with each wrong one spelt out, and the seconds of the slowest request."""
    catalogue = Catalogue(folders)
    counts: Counter[str] = Counter()
    slowest = 0.0
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", UserWarning)
        for place, source, target in requests(places):
            start = time.perf_counter()
            found = verdict(place, source, target, catalogue)
            slowest = max(slowest, time.perf_counter() - start)
            counts[f"{found} ({place.name}, {source} to {target})" if found.startswith("wrong") else found] += 1
    return counts, slowest


def public_folders() -> list[Path]:
    return [SHARED / "public/grids", *sorted(path for path in (SHARED / "public/heights").glob("*") if path.is_dir())]


def main() -> None:
    folders = [Path(name) for name in sys.argv[1:]] or public_folders()
    # PROJ seeks the components of a deformation model in its own folders.
    pyproj.datadir.set_data_dir(":".join([pyproj.datadir.get_data_dir(), *map(str, folders)]))
    counts, slowest = sweep(PLACES, folders)
    wrong = [found for found in counts if found.startswith("wrong")]
    print(*wrong, sep="\n")
    others = {found: count for found, count in counts.items() if found not in wrong}
    report("Requests whose advice fails", len(wrong), "", f"{others}; the slowest took {slowest:.1f} s", most=0)


if __name__ == "__main__":
    main()
    sys.exit(bool(MISSED))
