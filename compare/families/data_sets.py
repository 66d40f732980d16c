"""Synthetic parcels, pipes and marks in every format of data sets: alone, packed, or several in a folder."""

import gzip
import io
from collections.abc import Callable
from dataclasses import dataclass, replace

import ezdxf
import numpy as np
import shapely

from compare import routes
from compare.calls import json_bytes
from compare.dialects import TextDialect, zip_bytes
from compare.gdal import ogr2ogr
from compare.interfaces import file_call, transform_command
from compare.jobs import Draw, Job, Judge
from compare.judges.data_sets import (
    ADV,
    ADV_NAMES,
    GML,
    ContainerJudge,
    Feature,
    LayerJudge,
    read_dxf,
    read_geojson,
    read_nas,
    read_shapefile,
    read_with_gdal,
    read_wkt_table,
)
from compare.point_lists import PointList, coordinate_columns, id_column
from compare.routes import Route
from compare.vocabulary import ENGLISH

_NOT_CONFORMAL = {"EPSG:3857", "EPSG:3035"}
"""Web Mercator, and the equal-area projection of Europe."""

PARCEL_WIDTH = 40
SHAPES = {
    "Point": [[0.5, 0.5]],
    "LineString": [[0.1, 0.1], [0.4, 0.3], [0.6, 0.7], [0.9, 0.8]],
    "Polygon": [[0.1, 0.1], [0.1, 0.9], [0.5, 0.95], [0.9, 0.9], [0.9, 0.1]],
}
"""In parts of a parcel's width. The polygon runs clockwise, as a Shapefile has it."""
LAND_USES = ["Wohnbaufläche", "meadow", "Straße", "forêt", "north yard"]
NAS_ROUNDING = 0.0005
"""NAS holds whole millimetres."""
NAS_ROUTES = [
    Route("EPSG:31467", "EPSG:31468", 10.23, 50.05),
    Route("EPSG:25832", "EPSG:25833", 11.97, 51.48),
    Route("EPSG:25833", "EPSG:25832", 12.1, 52.3),
    Route("EPSG:31467", "EPSG:25832", 9.18, 48.78, "EPSG:1776"),
]


@dataclass(frozen=True)
class DataSet:
    name: str
    """That of its main file."""
    files: dict[str, bytes]
    judge: Judge
    """Looks for the result under the same name."""
    declares_system: bool = True
    axes_are_open: bool = False
    """Whether files of its kind come with either axis first."""


def make_features(draw: Draw, route: Route, kind: str, with_heights: bool = False) -> list[Feature]:
    """Return features of one type of geometry, side by side in rows of twenty."""
    count = draw.weighted({1: 2, 3: 4, 12: 6, 60: 3, 400: 1})
    decimals = 8 if routes.is_geographic(route.source) else 3
    features = []
    for number in range(count):
        shape = np.array(SHAPES[kind])
        offsets = PARCEL_WIDTH * (divmod(number, 20) + shape + draw.numpy.uniform(-0.04, 0.04, shape.shape))
        positions = route.positions(offsets).round(decimals)
        if with_heights:
            positions = np.column_stack([positions, draw.numpy.uniform(100, 120, len(positions)).round(2)])
        if kind == "Polygon":
            positions = np.vstack([positions, positions[0]])
        attributes = {
            "number": f"{number + 1}/{draw.random.randint(1, 9)}a",
            "land_use": draw.random.choice(LAND_USES),
            "area": round(draw.random.uniform(200, 1600), 2),
            "year": draw.random.randint(1950, 2024),
        }
        features.append(Feature(kind, attributes, positions))
    return features


def true_features(features: list[Feature], route: Route) -> list[Feature]:
    """Return the features in the target system. Heights stay as they are."""
    moved = []
    for feature in features:
        positions = feature.positions.copy()
        positions[:, :2] = route.truth(positions[:, :2])
        moved.append(replace(feature, positions=positions))
    return moved


def _any_features(draw: Draw, route: Route) -> list[Feature]:
    kind = draw.weighted({"Polygon": 5, "LineString": 2, "Point": 3})
    return make_features(draw, route, kind, with_heights=draw.chance(0.15))


def _geojson_bytes(features: list[Feature], code: str) -> bytes:
    collection: dict[str, object] = {"type": "FeatureCollection", "name": "synthetic"}
    if code != "EPSG:4326":
        collection["crs"] = {"type": "name", "properties": {"name": code.replace("EPSG:", "urn:ogc:def:crs:EPSG::")}}
    members = []
    for feature in features:
        geometry = getattr(shapely, feature.kind)(feature.positions)
        members.append({"type": "Feature", "properties": feature.attributes, "geometry": geometry.__geo_interface__})
    return json_bytes(collection | {"features": members})


def geojson(draw: Draw, route: Route, stem: str) -> DataSet:
    name = f"{stem}.geojson"
    features = _any_features(draw, route)
    in_plane = not routes.is_geographic(route.target)
    judge = LayerJudge(name, read_geojson, true_features(features, route), route.target, declares_system=in_plane)
    files = {name: _geojson_bytes(features, route.source)}
    return DataSet(name, files, judge, declares_system=route.source != "EPSG:4326")


def _written_by_gdal(draw: Draw, route: Route, name: str, options: list[str]) -> DataSet:
    features = _any_features(draw, route)
    source_files = {"source.geojson": _geojson_bytes(features, route.source)}
    files = ogr2ogr(source_files, "source.geojson", name, ["-a_srs", route.source, *options])
    read = read_shapefile if name.endswith(".shp") else read_with_gdal
    return DataSet(name, files, LayerJudge(name, read, true_features(features, route), route.target))


def shapefile(draw: Draw, route: Route, stem: str) -> DataSet:
    options = ["-f", "ESRI Shapefile", "-lco", "ENCODING=UTF-8", "-lco", "DBF_DATE_LAST_UPDATE=2024-03-18"]
    return _written_by_gdal(draw, route, f"{stem}.shp", options)


def geopackage(draw: Draw, route: Route, stem: str) -> DataSet:
    spatial_index = draw.random.choice(["YES", "YES", "NO"])
    return _written_by_gdal(draw, route, f"{stem}.gpkg", ["-f", "GPKG", "-lco", f"SPATIAL_INDEX={spatial_index}"])


def gml(draw: Draw, route: Route, stem: str) -> DataSet:
    version = draw.random.choice(["GML2", "GML3", "GML3.2", "GML3.2"])
    options = ["-f", "GML", "-dsco", f"FORMAT={version}", "-dsco", "XSISCHEMA=OFF"]
    data_set = _written_by_gdal(draw, route, f"{stem}.gml", options)
    if version == "GML2":
        # Here GDAL names no system for the envelope, and spells the others EPSG:n, which leaves the axes open.
        return replace(data_set, declares_system=False, axes_are_open=True)
    return data_set


def wkt_table(draw: Draw, route: Route, stem: str) -> DataSet:
    """Return a CSV file with a column of WKT, as a GIS exports it."""
    name = f"{stem}.csv"
    features = []
    for feature in _any_features(draw, route):
        features.append(replace(feature, attributes={key: str(value) for key, value in feature.attributes.items()}))
    rows = [["WKT", *features[0].attributes]]
    for feature in features:
        geometry = getattr(shapely, feature.kind)(feature.positions)
        rows.append([shapely.to_wkt(geometry, rounding_precision=8), *feature.attributes.values()])
    judge = LayerJudge(name, read_wkt_table, true_features(features, route), route.target, declares_system=False)
    return DataSet(name, {name: TextDialect().write([], rows)}, judge, declares_system=False)


def nas(draw: Draw, route: Route, stem: str) -> DataSet:
    name = f"{stem}.xml"
    # NAS has eastings without the number of their Gauss-Krüger zone.
    zone_offsets = {"EPSG:31467": [3_000_000, 0], "EPSG:31468": [4_000_000, 0]}
    features = make_features(draw, route, "Polygon")
    truth = []
    lines = [
        '<?xml version="1.0" encoding="UTF-8"?>',
        "<!-- Synthetic: parcels in the manner of NAS -->",
        f'<AX_Bestandsdatenauszug xmlns="{ADV[1:-1]}" xmlns:gml="{GML[1:-1]}">',
    ]
    for number, (feature, moved) in enumerate(zip(features, true_features(features, route), strict=True)):
        attributes = {"flurstueckskennzeichen": f"09{number:016d}__", "amtlicheFlaeche": str(moved.attributes["area"])}
        truth.append(Feature("Polygon", attributes, moved.positions - zone_offsets.get(route.target, 0)))
        positions = feature.positions - zone_offsets.get(route.source, 0)
        lines.append(_nas_parcel(f"DESYNTH{number:09d}", attributes, positions, ADV_NAMES[route.source]))
    lines.append("</AX_Bestandsdatenauszug>\n")
    judge = LayerJudge(name, read_nas, truth, route.target, rounding=NAS_ROUNDING)
    return DataSet(name, {name: "\n".join(lines).encode()}, judge)


def _nas_parcel(parcel_id: str, attributes: dict[str, str], positions: np.ndarray, system_name: str) -> str:
    numbers = " ".join(f"{value:.3f}" for value in positions.flat)
    elements = "".join(f"<{key}>{value}</{key}>" for key, value in attributes.items())
    return (
        f'<gml:featureMember><AX_Flurstueck gml:id="{parcel_id}">\n'
        f'<position><gml:Polygon gml:id="{parcel_id}G" srsName="{system_name}"><gml:exterior><gml:LinearRing>\n'
        f"<gml:posList>{numbers}</gml:posList>\n"
        f"</gml:LinearRing></gml:exterior></gml:Polygon></position>\n{elements}</AX_Flurstueck></gml:featureMember>"
    )


def dxf(draw: Draw, route: Route, stem: str) -> DataSet:
    """Return a drawing of parcels, each with one more entity at its first corner."""
    name = f"{stem}.dxf"
    ezdxf.options.write_fixed_meta_data_for_testing = True
    drawing = ezdxf.new(draw.random.choice(["R2007", "R2010", "R2018"]))
    drawing.blocks.new("MARK").add_circle((0, 0), 0.25)
    space = drawing.modelspace()
    features = []
    for parcel in make_features(draw, route, "Polygon")[:60]:
        corners = parcel.positions[:-1]
        space.add_lwpolyline(corners.tolist(), close=True, dxfattribs={"layer": "Parcels"})
        features.append(Feature("LWPOLYLINE", {"layer": "Parcels"}, corners))
        features.append(_add_detail(draw, space, corners, str(parcel.attributes["number"])))
    # ezdxf lists the classes in the order of a set, which changes from run to run.
    drawing.classes.add_required_classes(drawing.dxfversion)
    drawing.classes.classes = dict(sorted(drawing.classes.classes.items()))
    text = io.StringIO()
    drawing.write(text)
    judge = LayerJudge(name, read_dxf, true_features(features, route), route.target, declares_system=False)
    return DataSet(name, {name: text.getvalue().encode()}, judge, declares_system=False)


def _add_detail(draw: Draw, space: ezdxf.layouts.Modelspace, corners: np.ndarray, label: str) -> Feature:
    kind = draw.random.choice(["POINT", "LINE", "TEXT", "CIRCLE", "INSERT"])
    layer = {"layer": "Details"}
    corner = corners[0].tolist()
    if kind == "LINE":
        space.add_line(corner, corners[2].tolist(), dxfattribs=layer)
        return Feature(kind, layer, corners[[0, 2]])
    if kind == "TEXT":
        space.add_text(label, height=1.5, dxfattribs=layer | {"insert": corner})
        return Feature(kind, layer | {"text": label}, corners[:1])
    if kind == "POINT":
        space.add_point(corner, dxfattribs=layer)
    elif kind == "CIRCLE":
        space.add_circle(corner, 0.4, dxfattribs=layer)
    else:
        space.add_blockref("MARK", corner, dxfattribs=layer)
    return Feature(kind, layer, corners[:1])


def csv_list(draw: Draw, route: Route, stem: str) -> DataSet:
    name = f"{stem}.csv"
    names = ("lon", "lat") if routes.is_geographic(route.source) else ("east", "north")
    columns = [id_column(draw, ENGLISH, 8), *coordinate_columns(route, names, route.scatter(draw, 8), decimals=6)]
    point_list = PointList("plain", route.options(), columns)
    content = point_list.write(TextDialect())
    return DataSet(name, {name: content}, point_list.judge(TextDialect(), content, name), declares_system=False)


Writer = Callable[[Draw, Route, str], DataSet]
WRITERS: list[Writer] = [geojson, shapefile, geopackage, gml, nas, dxf, wkt_table]


def _route_for(draw: Draw, writer: Writer) -> Route:
    """Return a route that suits a format. GDAL's own copy of the register may lack the rarer systems."""
    if writer is nas:
        return draw.random.choice(NAS_ROUTES)
    if writer is dxf:
        return routes.route_where(draw, from_degrees=False, to_degrees=False)
    if writer in (geojson, wkt_table):
        return routes.any_route(draw)
    if draw.chance(0.15):
        return routes.datum_change(draw.random)
    return routes.everyday_route(draw.random)


def _in_input_folder(files: dict[str, bytes]) -> dict[str, bytes]:
    return {f"old/{name}": content for name, content in files.items()}


def _axes_are_undecidable(route: Route, data_sets: list[DataSet]) -> bool:
    exchanged = route.positions(np.zeros((1, 2)))[:, ::-1]
    return any(data_set.axes_are_open for data_set in data_sets) and routes.could_lie_in(route.source, exchanged)


def single_data_set_job(draw: Draw) -> Job:
    writer = WRITERS[draw.number % len(WRITERS)]
    route = _route_for(draw, writer)
    data_set = writer(draw, route, "parcels")
    options = route.options()
    if data_set.declares_system and draw.chance(0.5):
        del options["source"]

    name, files, judge = data_set.name, data_set.files, data_set.judge
    if draw.chance(0.15):
        name = "parcels.zip"
        files = {name: zip_bytes(files)}
        judge = ContainerJudge(name, [judge])
    elif len(files) == 1 and writer is not geopackage and draw.chance(0.15):
        name = f"{name}.gz"
        files = {name: gzip.compress(files[data_set.name], mtime=0)}
        judge = ContainerJudge(name, [judge])

    is_plain_geojson = name.endswith(".geojson")
    if len(files) > 1:
        call = transform_command(f"old/{name}", name, options)
    else:
        call = file_call(draw, f"old/{name}", name, options, route="geojson" if is_plain_geojson else "file")
    return Job(
        description=f"{writer.__name__} as {name}; {route}",
        inputs=_in_input_folder(files),
        call=call,
        judge=judge,
        since="1.0.0" if is_plain_geojson else "1.1.0",
        may_be_refused=_axes_are_undecidable(route, [data_set]),
        fair_warnings=_fair_warnings(route),
    )


def _fair_warnings(route: routes.Route) -> tuple[str, ...]:
    """Return words of the warnings that are true of a route. A map that is not conformal bends a drawing's blocks."""
    return ("blocks stay rigid",) if {route.source, route.target} & _NOT_CONFORMAL else ()


def delivery_job(draw: Draw) -> Job:
    """Return the job of a folder or a ZIP that holds several lists and data sets."""
    route = routes.route_where(draw, from_degrees=False, to_degrees=False)
    stems = draw.random.sample(["parcels", "buildings", "pipes", "marks", "trees"], draw.random.randint(2, 4))
    is_folder = draw.chance(0.5)
    formats = [geojson, shapefile, geopackage, gml, dxf]
    if is_folder:
        formats.append(csv_list)
    elif draw.chance(0.3):
        # Beside a data set in a ZIP, a list counts among the "other members", which stay as they are.
        formats = [csv_list]
    writers = draw.random.choices(formats, k=len(stems))
    data_sets = [writer(draw, route, stem) for writer, stem in zip(writers, stems, strict=True)]
    files = {name: content for data_set in data_sets for name, content in data_set.files.items()}
    if is_folder:
        output = "new"
        call = transform_command("old", output, route.options())
    else:
        output = "delivery.zip"
        files = {output: zip_bytes(files)}
        call = file_call(draw, f"old/{output}", output, route.options())
    return Job(
        description=f"{', '.join(data_set.name for data_set in data_sets)} into {output}; {route}",
        inputs=_in_input_folder(files),
        call=call,
        judge=ContainerJudge(output, [data_set.judge for data_set in data_sets]),
        since="1.1.0",
        may_be_refused=_axes_are_undecidable(route, data_sets),
    )
