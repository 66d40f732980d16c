"""What a table says of itself, as JSON: a line for the catalogue, and the whole."""

import numpy as np

from passpunkt.core.arrays import Complexes, complex_from, east_north_rows
from passpunkt.core.errors import UsageError
from passpunkt.tables.document import Document
from passpunkt.vias.chain import Table
from passpunkt.vias.mesh import MeshTable
from passpunkt.vias.pass_point_table import PassPointTable


def summary(table: Table) -> Document:
    return {
        "name": table.name,
        "kind": table.document["kind"],
        "description": table.document["description"],
        "source": table.source and table.source.code,
        "target": table.target and table.target.code,
        "accuracy": table.accuracy,
        "sha256": table.sha256,
    }


def details(table: Table) -> Document:
    """With a series' coefficients, or a mesh's pass points and frames."""
    facts = table.document | summary(table)
    if isinstance(table, PassPointTable):
        facts["pass_points"] = [
            {"id": name, "source_east": row[0], "source_north": row[1], "target_east": row[2], "target_north": row[3]}
            for name, row in zip(table.ids, table.given.tolist(), strict=True)
        ]
    if isinstance(table, MeshTable):
        facts["frames"] = _frames(table)
    return facts


def _frames(table: MeshTable) -> list[list[int]]:
    return [[corner for corner in frame if corner >= 0] for frame in table.mesh.frames.tolist()]


def frames_geojson(table: Table) -> Document:
    """The frames in the table's source system, which a legacy `crs` member names for QGIS."""
    if not isinstance(table, MeshTable):
        raise UsageError(
            "only a mesh has frames, and {table} is a {kind}",
            code="cannot-export",
            table=table.name,
            kind=table.document["kind"],
        )
    points: Complexes = complex_from(table.given[:, 0], table.given[:, 1])
    features = []
    for number, frame in enumerate(_frames(table), 1):
        ring = east_north_rows(points[np.array([frame[0], *frame[::-1]])]).tolist()
        properties = {"frame": number, "pass_points": [table.ids[corner] for corner in frame]}
        features.append(
            {"type": "Feature", "properties": properties, "geometry": {"type": "Polygon", "coordinates": [ring]}}
        )
    crs = {"crs": legacy_crs(table.source.code)} if table.source else {}
    return {"type": "FeatureCollection", "name": table.name, **crs, "features": features}


def urn_of(codes: list[int]) -> str:
    """Of one system, or of a plane and its heights."""
    return "urn:ogc:def:crs" + (
        f":EPSG::{codes[0]}" if len(codes) == 1 else "".join(f",crs:EPSG::{code}" for code in codes)
    )


def legacy_crs(code: str) -> Document:
    """The `crs` member of GeoJSON's 2008 form, which GDAL and QGIS still read."""
    name = f"urn:ogc:def:crs:EPSG::{code[5:]}" if code.startswith("EPSG:") else code
    return {"type": "name", "properties": {"name": name}}
