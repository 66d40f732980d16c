"""Go through a GeoPackage's layers. None of its triggers or views is ever run."""

import sqlite3
import time
from collections.abc import Iterator
from contextlib import closing, contextmanager
from dataclasses import dataclass
from pathlib import Path

import numpy as np
from pyproj.exceptions import CRSError

from passpunkt.errors import DataError, LimitError, UsageError, named, quoted
from passpunkt.formats import attributes
from passpunkt.formats.geopackage.blobs import Blobs
from passpunkt.formats.geopackage.rtree import RTree, sql_name
from passpunkt.formats.interface import Format, Job, copy_all
from passpunkt.formats.mover import Way
from passpunkt.formats.shapes import NO_BOX, around
from passpunkt.systems import System, epsg_number, find_system
from passpunkt.systems.lookup import from_wkt

_BATCH_ROWS, _BATCH_BYTES = 4096, 4 << 20
_UNDEFINED = -1
_OWN_SYSTEMS = 100_000
"""The first id for a system that has no EPSG code."""
_PATIENCE, _SLOWEST = 20.0, 200_000
"""Seconds, and bytes a second. A table's own expressions (generated columns, indexes) may not take longer."""


@dataclass(frozen=True)
class _Layer:
    table: str
    column: str
    system: int


def _only_our_statements(action: int, first: object, second: object, database: object, inside: object) -> int:
    """`inside` is the trigger or view on whose behalf SQLite asks."""
    return sqlite3.SQLITE_DENY if inside is not None or action == sqlite3.SQLITE_ATTACH else sqlite3.SQLITE_OK


@contextmanager
def _opened(path: Path, job: Job) -> Iterator[sqlite3.Connection]:
    """With its triggers taken out, and put back afterwards."""
    deadline = time.monotonic() + _PATIENCE + path.stat().st_size / _SLOWEST
    with closing(sqlite3.connect(path, isolation_level=None)) as database:
        database.text_factory = lambda text: text.decode(errors="replace")
        database.setlimit(sqlite3.SQLITE_LIMIT_LENGTH, job.limits.in_memory)
        database.set_progress_handler(lambda: time.monotonic() > deadline, 10_000)
        for setting in ("trusted_schema=0", "cell_size_check=1", "ignore_check_constraints=1", "synchronous=0"):
            database.execute(f"PRAGMA {setting}")
        database.execute("PRAGMA journal_mode=OFF")
        database.set_authorizer(_only_our_statements)
        database.execute("BEGIN")
        triggers = database.execute("SELECT name, sql FROM sqlite_master WHERE type = 'trigger'").fetchall()
        for name, _ in triggers:
            database.execute(f"DROP TRIGGER {sql_name(name)}")
        yield database
        for _, statement in triggers:
            database.execute(statement)
        database.execute("COMMIT")


def _declared(database: sqlite3.Connection, layer: _Layer) -> System | None:
    query = "SELECT organization, organization_coordsys_id, definition FROM gpkg_spatial_ref_sys WHERE srs_id = ?"
    organisation, code, definition = database.execute(query, (layer.system,)).fetchone() or (None, None, "undefined")
    try:
        if str(organisation).upper() in ("EPSG", "ESRI") and type(code) is int and code > 0:
            return find_system(f"{organisation}:{code}")
        nameless = str(definition).lower().startswith(("undefined", "local_cs", "engcrs"))
        return None if layer.system <= 0 or nameless else from_wkt(str(definition).encode())
    except UsageError as error:
        raise DataError(f"the system of the layer {quoted(layer.table)} cannot be used: {error}") from None


def _registered(database: sqlite3.Connection, system: System | None) -> int:
    """The system's id, entered if it is new."""
    if system is None:
        return _UNDEFINED
    code, newer = epsg_number(system.code), system.crs.to_wkt()
    try:
        definition = system.crs.to_wkt("WKT1_GDAL")
    except CRSError:
        definition = newer
    rows = database.execute(
        "SELECT srs_id, organization, organization_coordsys_id, definition FROM gpkg_spatial_ref_sys"
    )
    taken = set()
    for number, organisation, own_code, own_definition in rows.fetchall():
        if (str(organisation).upper(), own_code) == ("EPSG", code) or (not code and own_definition == definition):
            return number
        taken.add(number)
    number = next(
        one for one in (code, *range(_OWN_SYSTEMS, _OWN_SYSTEMS + len(taken) + 1)) if one and one not in taken
    )
    row = {"srs_name": system.crs.name, "srs_id": number, "definition": definition}
    row |= {"organization": "EPSG" if code else "NONE", "organization_coordsys_id": code or number}
    if any(column[1] == "definition_12_063" for column in database.execute("PRAGMA table_info(gpkg_spatial_ref_sys)")):
        row["definition_12_063"] = newer
    blanks = ", ".join("?" * len(row))
    database.execute(f"INSERT INTO gpkg_spatial_ref_sys ({', '.join(row)}) VALUES ({blanks})", [*row.values()])
    return number


def _batches(database: sqlite3.Connection, layer: _Layer) -> Iterator[tuple[list[int], list[bytes]]]:
    column, last = f"{sql_name(layer.table)}.{sql_name(layer.column)}", float("-inf")
    query = f"SELECT _rowid_, {column} FROM {sql_name(layer.table)} WHERE _rowid_ > ? AND {column} NOT NULL ORDER BY 1"
    while True:
        ids, blobs, size = [], [], 0
        with closing(database.execute(query, (last,))) as rows:
            for number, blob in rows:
                if type(blob) is not bytes or type(number) is not int:
                    raise DataError(f"layer {quoted(layer.table)}, feature {quoted(number)}: no geometry")
                ids.append(number)
                blobs.append(blob)
                size += len(blob)
                if len(ids) == _BATCH_ROWS or size > _BATCH_BYTES:
                    break
        if not ids:
            return
        yield ids, blobs
        last = ids[-1]


def _first_rows(database: sqlite3.Connection, layer: _Layer, ids: list[int]) -> list[dict[str, object]]:
    columns = [row[1] for row in database.execute(f"PRAGMA table_info({sql_name(layer.table)})") if not row[5]]
    columns = [name for name in columns if name.lower() != layer.column.lower()]
    wanted = ", ".join(["0", *(f"substr({sql_name(name)}, 1, 200)" for name in columns)])
    query = f"SELECT {wanted} FROM {sql_name(layer.table)} WHERE _rowid_ = ?"
    rows = (database.execute(query, (number,)).fetchone() for number in ids[: attributes.SAMPLE])
    return [dict(zip(columns, row[1:], strict=True)) for row in rows]


def _move_layer(database: sqlite3.Connection, layer: _Layer, way: Way, system: int, tree: RTree | None) -> list[float]:
    """Returns its extent."""
    extent = NO_BOX
    update = f"UPDATE {sql_name(layer.table)} SET {sql_name(layer.column)} = ? WHERE _rowid_ = ?"
    for number, (ids, old) in enumerate(_batches(database, layer)):
        blobs = Blobs(old, lambda row: f"layer {quoted(layer.table)}, feature {ids[row]}", layer.system)  # noqa: B023
        new, boxes = blobs.move(way, system)
        if not number:
            attributes.note_repeats(way, _first_rows(database, layer, ids), blobs.shapes.boxes(blobs.x, blobs.y))
        database.executemany(update, zip(new, ids, strict=True))
        extent = around(np.vstack([extent, boxes]))
        if tree and way.route:
            tree.add(np.array(ids), boxes)
    if tree:
        tree.finish()
    return extent.tolist()


def _relabel(database: sqlite3.Connection, layer: _Layer, system: int, extent: list[float]) -> None:
    """SQLite stores NaN as NULL, which is the extent of nothing."""
    database.execute("UPDATE gpkg_geometry_columns SET srs_id = ? WHERE table_name = ?", (system, layer.table))
    database.execute(
        "UPDATE gpkg_contents SET srs_id = ?, min_x = ?, min_y = ?, max_x = ?, max_y = ? "
        "WHERE lower(table_name) = lower(?)",
        (system, *extent, layer.table),
    )


def _move_layers(database: sqlite3.Connection, job: Job) -> None:
    schema = database.execute("SELECT name, type, sql FROM sqlite_master WHERE type IN ('table', 'view')").fetchall()
    views = {name.lower(): statement.lower() for name, kind, statement in schema if kind == "view"}
    tables = {
        name.lower() for name, kind, statement in schema if kind == "table" and "virtual" not in statement[:20].lower()
    }
    if not {"gpkg_contents", "gpkg_spatial_ref_sys", "gpkg_geometry_columns"} <= tables:
        raise DataError("the file is a database, but no GeoPackage of features; export its layers as a GeoPackage")
    listed = database.execute("SELECT table_name, column_name, srs_id FROM gpkg_geometry_columns").fetchall()
    layers = [_Layer(str(table), str(column), system if type(system) is int else 0) for table, column, system in listed]
    if len({layer.table.lower() for layer in layers}) < len(layers):
        raise DataError("the GeoPackage lists one table as two layers")
    moved: dict[_Layer, int] = {}
    declared = {layer: _declared(database, layer) for layer in layers}
    job.mover.datums |= {system.datum for system in declared.values() if system}
    for layer in sorted(layers, key=lambda layer: layer.table.lower() in views):
        if statement := views.get(layer.table.lower()):
            bases = [base for base in moved if base.system == layer.system and base.table.lower() in statement]
            if not bases:
                raise DataError(f"the layer {quoted(layer.table)} is a view of no other layer, and views are not run")
            _relabel(database, layer, moved[bases[0]], NO_BOX.tolist())
            job.mover.note(
                f"the layer {quoted(layer.table)} is a view, and was taken to follow {quoted(bases[0].table)}"
            )
            continue
        if layer.table.lower() not in tables:
            raise DataError(f"the layer {quoted(layer.table)} is listed, but is no table")
        way = job.mover.way(declared[layer], layer.table, f"the layer {quoted(layer.table)}")
        way.note_heights_unnamed()
        moved[layer], index = _registered(database, way.target), f"rtree_{layer.table}_{layer.column}"
        tree = RTree(database, index) if f"{index}_node".lower() in tables else None
        _relabel(database, layer, moved[layer], _move_layer(database, layer, way, moved[layer], tree))
    rasters = database.execute(
        "SELECT table_name FROM gpkg_contents WHERE data_type IN ('tiles', '2d-gridded-coverage')"
    )
    if names := [row[0] for row in rasters]:
        job.mover.note(f"raster layers stay in their own systems: {named(names)}")
    if not layers:
        raise DataError("the GeoPackage has no layer of features")


def _rewrite(job: Job) -> None:
    if job.source.path and (log := Path(f"{job.source.path}-wal")).is_file() and log.stat().st_size:
        raise DataError(
            "the GeoPackage has changes that are still in its -wal file; close the program that has it open"
        )
    path = job.folder() / "copy.gpkg"
    with path.open("wb") as copy:
        copy_all(job.source, copy)
    try:
        with _opened(path, job) as database:
            _move_layers(database, job)
    except (sqlite3.Error, UnicodeError, MemoryError) as error:
        code = getattr(error, "sqlite_errorcode", None)
        if code == sqlite3.SQLITE_FULL:
            raise OSError(28, "no room for a copy of the GeoPackage") from None
        if code in (sqlite3.SQLITE_TOOBIG, sqlite3.SQLITE_INTERRUPT):
            raise LimitError(f"the GeoPackage takes more room or time than the limits allow: {error}") from None
        raise DataError(f"the GeoPackage is damaged or cannot be changed: {quoted(error)}") from None
    with path.open("rb") as copy:
        copy_all(copy, job.sink.file)


FORMAT = Format("a GeoPackage", ".gpkg", "application/geopackage+sqlite3", _rewrite)
