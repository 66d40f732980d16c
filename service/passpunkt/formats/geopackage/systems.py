"""Read and extend a GeoPackage's table of coordinate systems, `gpkg_spatial_ref_sys`."""

import sqlite3
from itertools import count

from pyproj.exceptions import CRSError

from passpunkt.core.errors import DataError, UsageError
from passpunkt.core.notes import quoted
from passpunkt.crs import System, epsg_number
from passpunkt.crs.lookup import find_any_system, system_from_wkt
from passpunkt.formats.geopackage.database import FeatureTable, has_column

_UNDEFINED_SRS_ID = -1
"""The standard's id for an undefined Cartesian system."""
_FIRST_CUSTOM_SRS_ID = 100_000
"""For systems that have no EPSG code."""
_WKT2_COLUMN = "definition_12_063"
"""An extension adds this column beside `definition`, which holds WKT 1."""


def declared_system(database: sqlite3.Connection, table: FeatureTable) -> System | None:
    """Return a layer's system: by its code if it has one, or else by its WKT. None if it is undefined or local."""
    query = "SELECT organization, organization_coordsys_id, definition FROM gpkg_spatial_ref_sys WHERE srs_id = ?"
    row = database.execute(query, (table.srs_id,)).fetchone()
    organisation, code, definition = row or (None, None, "undefined")
    if row and str(definition).lower() == "undefined" and _has_wkt2_column(database):
        query = f"SELECT {_WKT2_COLUMN} FROM gpkg_spatial_ref_sys WHERE srs_id = ?"
        (definition,) = database.execute(query, (table.srs_id,)).fetchone() or (definition,)

    wkt = str(definition)
    try:
        if str(organisation).upper() in ("EPSG", "ESRI") and type(code) is int and code > 0:
            return find_any_system(f"{organisation}:{code}")
        if table.srs_id <= 0 or wkt.lower().startswith(("undefined", "local_cs", "engcrs")):
            return None
        return system_from_wkt(wkt.encode())
    except UsageError as error:
        raise DataError(
            "the system of the layer {table} cannot be used: {note}",
            code="unknown-system",
            table=quoted(table.name),
            note=error.note,
        ) from None


def register_system(database: sqlite3.Connection, system: System | None) -> int:
    """Return the `srs_id` of a system, and add a row for it if the table has none yet."""
    if system is None:
        return _UNDEFINED_SRS_ID
    crs = system.crs_with_heights
    epsg_code = crs.to_epsg(min_confidence=90) if system.vertical else epsg_number(system.code)
    wkt2 = crs.to_wkt()
    try:
        definition = crs.to_wkt("WKT1_GDAL")
    except CRSError:
        definition = wkt2

    query = "SELECT srs_id, organization, organization_coordsys_id, definition FROM gpkg_spatial_ref_sys"
    taken_ids = set()
    for srs_id, organisation, stored_code, stored_definition in database.execute(query).fetchall():
        has_same_code = str(organisation).upper() == "EPSG" and stored_code == epsg_code
        if has_same_code or (not epsg_code and stored_definition == definition):
            return srs_id
        taken_ids.add(srs_id)

    srs_id = _free_srs_id(epsg_code, taken_ids)
    row = {
        "srs_name": crs.name,
        "srs_id": srs_id,
        "definition": definition,
        "organization": "EPSG" if epsg_code else "NONE",
        "organization_coordsys_id": epsg_code or srs_id,
    }
    if _has_wkt2_column(database):
        row[_WKT2_COLUMN] = wkt2
    placeholders = ", ".join("?" * len(row))
    database.execute(f"INSERT INTO gpkg_spatial_ref_sys ({', '.join(row)}) VALUES ({placeholders})", [*row.values()])
    return srs_id


def _free_srs_id(epsg_code: int | None, taken_ids: set[int]) -> int:
    """Return the EPSG code if no row has that as its id, or else the first free custom id."""
    if epsg_code and epsg_code not in taken_ids:
        return epsg_code
    return next(srs_id for srs_id in count(_FIRST_CUSTOM_SRS_ID) if srs_id not in taken_ids)


def _has_wkt2_column(database: sqlite3.Connection) -> bool:
    return has_column(database, "gpkg_spatial_ref_sys", _WKT2_COLUMN)
