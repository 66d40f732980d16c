"""Judges of data sets: positions must be true, attributes unchanged, and the declared system the target."""

import csv
import gzip
import io
import json
from collections.abc import Callable
from dataclasses import dataclass
from xml.etree import ElementTree

import ezdxf
import numpy as np
import shapely

from compare import routes
from compare.dialects import unzip
from compare.gdal import ogr2ogr
from compare.jobs import Judge
from compare.judges.common import WrongResultError, output_named, require_close, require_equal

GML = "{http://www.opengis.net/gml/3.2}"
GML_IDS = {"gml_id", "fid"}
"""The attributes as which GDAL reports the id that it gave a GML feature."""
ADV = "{http://www.adv-online.de/namespaces/adv/gid/7.1}"
ADV_NAMES = {
    "EPSG:31467": "urn:adv:crs:DE_DHDN_3GK3",
    "EPSG:31468": "urn:adv:crs:DE_DHDN_3GK4",
    "EPSG:25832": "urn:adv:crs:ETRS89_UTM32",
    "EPSG:25833": "urn:adv:crs:ETRS89_UTM33",
}
"""The names of systems in NAS."""


@dataclass(frozen=True)
class Feature:
    kind: str
    """The type of its geometry, or of its DXF entity."""
    attributes: dict[str, object]
    positions: np.ndarray
    """One row for each vertex: east, north, and perhaps a height."""


@dataclass(frozen=True)
class Layer:
    features: list[Feature]
    declared_system: str | None


LayerReader = Callable[[dict[str, bytes], str], Layer]
"""Reads the data set of a given name from a set of files."""


def read_geojson(files: dict[str, bytes], name: str) -> Layer:
    collection = json.loads(output_named(files, name))
    features = []
    for feature in collection["features"]:
        geometry = shapely.geometry.shape(feature["geometry"])
        positions = shapely.get_coordinates(geometry, include_z=geometry.has_z)
        features.append(Feature(geometry.geom_type, feature["properties"], positions))
    if "crs" not in collection:
        return Layer(features, None)
    return Layer(features, collection["crs"]["properties"]["name"])


def read_with_gdal(files: dict[str, bytes], name: str) -> Layer:
    output_named(files, name)
    converted = ogr2ogr(files, name, "layer.geojson", ["-f", "GeoJSON", "-lco", "SIGNIFICANT_FIGURES=17"])
    return read_geojson(converted, "layer.geojson")


def read_shapefile(files: dict[str, bytes], name: str) -> Layer:
    """Read the features with GDAL, and the system from the `.prj` file, for which GDAL may find no code."""
    features = read_with_gdal(files, name).features
    return Layer(features, output_named(files, name.removesuffix(".shp") + ".prj").decode())


def read_wkt_table(files: dict[str, bytes], name: str) -> Layer:
    """Read a CSV file whose column `WKT` holds the geometry."""
    features = []
    for row in csv.DictReader(io.StringIO(output_named(files, name).decode())):
        geometry = shapely.from_wkt(row.pop("WKT"))
        features.append(Feature(geometry.geom_type, row, shapely.get_coordinates(geometry, include_z=geometry.has_z)))
    return Layer(features, None)


def read_nas(files: dict[str, bytes], name: str) -> Layer:
    root = ElementTree.fromstring(output_named(files, name))
    features = []
    for parcel in root.iter(f"{ADV}AX_Flurstueck"):
        attributes = {child.tag.removeprefix(ADV): child.text for child in parcel if len(child) == 0}
        numbers = " ".join(element.text for element in parcel.iter(f"{GML}posList")).split()
        features.append(Feature("Polygon", attributes, np.array(numbers, dtype=float).reshape(-1, 2)))
    system_names = {element.get("srsName") for element in root.iter() if element.get("srsName")}
    require_equal("the number of declared systems", len(system_names), 1)
    codes = {adv_name: code for code, adv_name in ADV_NAMES.items()}
    return Layer(features, codes[system_names.pop()])


def read_dxf(files: dict[str, bytes], name: str) -> Layer:
    drawing = ezdxf.read(io.StringIO(output_named(files, name).decode(), newline=None))
    features = []
    for entity in drawing.modelspace():
        kind = entity.dxftype()
        attributes = {"layer": entity.dxf.layer}
        if kind == "LWPOLYLINE":
            positions = list(entity.vertices())
        elif kind == "LINE":
            positions = [entity.dxf.start, entity.dxf.end]
        else:
            anchor = {"POINT": "location", "CIRCLE": "center", "TEXT": "insert", "INSERT": "insert"}[kind]
            positions = [entity.dxf.get(anchor)]
        if kind == "TEXT":
            attributes["text"] = entity.dxf.text
        features.append(Feature(kind, attributes, np.array([tuple(position)[:2] for position in positions])))
    return Layer(features, None)


def _datum_name(definition: str) -> str:
    """Return the name of a system's datum. A `.prj` file cannot say that it is an ensemble of realisations."""
    return routes.system(definition).datum.name.removesuffix(" ensemble")


@dataclass(frozen=True)
class LayerJudge:
    name: str
    read: LayerReader
    truth: list[Feature]
    target: str
    declares_system: bool = True
    rounding: float = 0.0
    """What the format's own rounding adds to the tolerance."""

    def check(self, outputs: dict[str, bytes]) -> None:
        layer = self.read(outputs, self.name)
        require_equal(f"the number of features in {self.name}", len(layer.features), len(self.truth))
        tolerance = routes.tolerance_in(self.target) + self.rounding
        for number, (feature, expected) in enumerate(zip(layer.features, self.truth, strict=True), start=1):
            what = f"feature {number} of {self.name}"
            require_equal(f"the type of {what}", feature.kind, expected.kind)
            require_close(what, feature.positions, expected.positions, tolerance)
            added = feature.attributes.keys() - expected.attributes.keys() - GML_IDS
            require_equal(f"the attributes added to {what}", sorted(added), [])
            for key, value in expected.attributes.items():
                require_equal(f"{key} in {what}", feature.attributes.get(key), value)
        if self.declares_system or layer.declared_system is not None:
            self._check_system(layer.declared_system)

    def _check_system(self, declared: str | None) -> None:
        """Require a system with the target's datum and numbers. Its code may differ, as with the order of its axes."""
        if declared is None:
            raise WrongResultError(f"{self.name} declares no system")
        require_equal(f"the datum of {self.name}", _datum_name(declared), _datum_name(self.target))
        position = self.truth[0].positions[:1, :2]
        in_target = routes.convert(declared, self.target, position)
        require_close(f"a position under {declared}", in_target, position, routes.tolerance_in(self.target))


@dataclass(frozen=True)
class ContainerJudge:
    """Opens a ZIP, a gzip file or a folder, and lets other judges check what is in it."""

    name: str
    members: list[Judge]

    def check(self, outputs: dict[str, bytes]) -> None:
        if self.name.endswith(".zip"):
            files = unzip(output_named(outputs, self.name))
        elif self.name.endswith(".gz"):
            files = {self.name.removesuffix(".gz"): gzip.decompress(output_named(outputs, self.name))}
        else:
            files = {name.removeprefix(f"{self.name}/"): content for name, content in outputs.items()}
        for member in self.members:
            member.check(files)
