"""Go through a GeoPackage's layers. None of its triggers or views is ever run."""

import sqlite3
import time
from collections.abc import Iterator
from contextlib import closing, contextmanager
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np
from pyproj.exceptions import CRSError

from passpunkt.checks import attributes
from passpunkt.core.errors import DataError, LimitError, UsageError
from passpunkt.core.files import copy_all
from passpunkt.core.geometry import NO_BOX, around
from passpunkt.core.notes import Note, quoted, quoted_list
from passpunkt.crs import System, epsg_number
from passpunkt.crs.lookup import find_any_system, from_wkt
from passpunkt.formats.format import Format
from passpunkt.formats.geopackage.blobs import Blobs
from passpunkt.formats.geopackage.others import drop_nga_index, keep_tables
from passpunkt.formats.geopackage.rtree import RTree, sql_name
from passpunkt.job import Job, Layer

_BATCH_ROWS, _BATCH_BYTES = 4096, 4 << 20
_UNDEFINED = -1
_OWN_SYSTEMS = 100_000
"""The first id for a system that has no EPSG code."""
_PATIENCE, _SLOWEST = 20.0, 200_000
"""Seconds, and bytes a second. A table's own expressions (generated columns, indexes) may not take longer."""


@dataclass(frozen=True)
class _Table:
    name: str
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


def _has_column(database: sqlite3.Connection, table: str, column: str) -> bool:
    return any(row[1] == column for row in database.execute(f"PRAGMA table_info({table})"))


def _declared(database: sqlite3.Connection, table: _Table) -> System | None:
    query = "SELECT organization, organization_coordsys_id, definition FROM gpkg_spatial_ref_sys WHERE srs_id = ?"
    organisation, code, definition = database.execute(query, (table.system,)).fetchone() or (None, None, "undefined")
    if str(definition).lower() == "undefined" and _has_column(database, "gpkg_spatial_ref_sys", "definition_12_063"):
        query = "SELECT definition_12_063 FROM gpkg_spatial_ref_sys WHERE srs_id = ?"
        (definition,) = database.execute(query, (table.system,)).fetchone() or [definition]
    try:
        if str(organisation).upper() in ("EPSG", "ESRI") and type(code) is int and code > 0:
            return find_any_system(f"{organisation}:{code}")
        nameless = str(definition).lower().startswith(("undefined", "local_cs", "engcrs"))
        return None if table.system <= 0 or nameless else from_wkt(str(definition).encode())
    except UsageError as error:
        raise DataError(
            "the system of the layer {table} cannot be used: {note}",
            code="unknown-system",
            table=quoted(table.name),
            note=error.note,
        ) from None


def _registered(database: sqlite3.Connection, system: System | None) -> int:
    """The system's id, entered if it is new."""
    if system is None:
        return _UNDEFINED
    crs = system.whole_crs
    code, newer = crs.to_epsg(min_confidence=90) if system.vertical else epsg_number(system.code), crs.to_wkt()
    try:
        definition = crs.to_wkt("WKT1_GDAL")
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
    row = {"srs_name": crs.name, "srs_id": number, "definition": definition}
    row |= {"organization": "EPSG" if code else "NONE", "organization_coordsys_id": code or number}
    if _has_column(database, "gpkg_spatial_ref_sys", "definition_12_063"):
        row["definition_12_063"] = newer
    blanks = ", ".join("?" * len(row))
    database.execute(f"INSERT INTO gpkg_spatial_ref_sys ({', '.join(row)}) VALUES ({blanks})", [*row.values()])
    return number


def _batches(database: sqlite3.Connection, table: _Table) -> Iterator[tuple[list[int], list[bytes]]]:
    column, last = f"{sql_name(table.name)}.{sql_name(table.column)}", float("-inf")
    query = f"SELECT _rowid_, {column} FROM {sql_name(table.name)} WHERE _rowid_ > ? AND {column} NOT NULL ORDER BY 1"
    while True:
        ids, blobs, size = [], [], 0
        with closing(database.execute(query, (last,))) as rows:
            for number, blob in rows:
                if type(blob) is not bytes or type(number) is not int:
                    raise DataError(
                        "layer {table}, feature {number}: no geometry",
                        code="damaged",
                        table=quoted(table.name),
                        number=quoted(number),
                    )
                ids.append(number)
                blobs.append(blob)
                size += len(blob)
                if len(ids) == _BATCH_ROWS or size > _BATCH_BYTES:
                    break
        if not ids:
            return
        yield ids, blobs
        last = ids[-1]


def _first_rows(database: sqlite3.Connection, table: _Table, ids: list[int]) -> list[dict[str, object]]:
    columns = [row[1] for row in database.execute(f"PRAGMA table_info({sql_name(table.name)})") if not row[5]]
    columns = [name for name in columns if name.lower() != table.column.lower()]
    wanted = ", ".join(["0", *(f"substr({sql_name(name)}, 1, 200)" for name in columns)])
    query = f"SELECT {wanted} FROM {sql_name(table.name)} WHERE _rowid_ = ?"
    rows = (database.execute(query, (number,)).fetchone() for number in ids[: attributes.SAMPLE])
    return [dict(zip(columns, row[1:], strict=True)) for row in rows]


def _move_layer(
    database: sqlite3.Connection, table: _Table, layer: Layer, system: int, tree: RTree | None
) -> list[float]:
    """Returns its extent."""
    extent, count = NO_BOX, 0
    update = f"UPDATE {sql_name(table.name)} SET {sql_name(table.column)} = ? WHERE _rowid_ = ?"
    for number, (ids, old) in enumerate(_batches(database, table)):
        blobs = Blobs(old, lambda row: f"layer {quoted(table.name)}, feature {ids[row]}", table.system)  # noqa: B023
        blobs.shapes = replace(blobs.shapes, attributes=lambda row: _first_rows(database, table, [ids[row]])[0])  # noqa: B023
        new, boxes = blobs.move(layer, system)
        if not number:
            layer.note_repeats(_first_rows(database, table, ids), blobs.shapes.boxes(blobs.x, blobs.y))
        database.executemany(update, zip(new, ids, strict=True))
        extent = around(np.vstack([extent, boxes]))
        if tree and layer.route:
            tree.add(np.array(ids), boxes)
        count += len(ids)
    if tree:
        tree.finish()
    query = f"SELECT count(*) FROM {sql_name(table.name)} WHERE typeof({sql_name(table.column)}) != 'null'"
    if (stored := database.execute(query).fetchone()[0]) != count:
        raise DataError(
            "the layer {table} is damaged: of its {stored:,} geometries, {count:,} can be reached",
            code="damaged",
            table=quoted(table.name),
            stored=stored,
            count=count,
        )
    return extent.tolist()


def _relabel(database: sqlite3.Connection, table: _Table, system: int, extent: list[float]) -> None:
    """SQLite stores NaN as NULL, which is the extent of nothing."""
    database.execute("UPDATE gpkg_geometry_columns SET srs_id = ? WHERE table_name = ?", (system, table.name))
    database.execute(
        "UPDATE gpkg_contents SET srs_id = ?, min_x = ?, min_y = ?, max_x = ?, max_y = ? "
        "WHERE lower(table_name) = lower(?)",
        (system, *extent, table.name),
    )
    if _has_column(database, "gpkg_contents", "last_change"):
        now = "strftime('%Y-%m-%dT%H:%M:%fZ', 'now')"
        database.execute(
            f"UPDATE gpkg_contents SET last_change = {now} WHERE lower(table_name) = lower(?)", (table.name,)
        )


def _move_layers(database: sqlite3.Connection, job: Job) -> None:
    schema = database.execute("SELECT name, type, sql FROM sqlite_master WHERE type IN ('table', 'view')").fetchall()
    views = {name.lower(): statement.lower() for name, kind, statement in schema if kind == "view"}
    tables = {
        name.lower() for name, kind, statement in schema if kind == "table" and "virtual" not in statement[:20].lower()
    }
    if not {"gpkg_contents", "gpkg_spatial_ref_sys", "gpkg_geometry_columns"} <= tables:
        raise DataError(
            "the file is a database, but no GeoPackage of features; export its layers as a GeoPackage",
            code="unread-format",
        )
    listed = database.execute("SELECT table_name, column_name, srs_id FROM gpkg_geometry_columns").fetchall()
    layers = [_Table(str(name), str(column), system if type(system) is int else 0) for name, column, system in listed]
    if len({table.name.lower() for table in layers}) < len(layers):
        raise DataError("the GeoPackage lists one table as two layers", code="damaged")
    moved: dict[_Table, int] = {}
    declared = {table: _declared(database, table) for table in layers}
    job.datums.update({system.datum for system in declared.values() if system})
    for table in sorted(layers, key=lambda table: table.name.lower() in views):
        if statement := views.get(table.name.lower()):
            bases = [base for base in moved if base.system == table.system and base.name.lower() in statement]
            if not bases:
                raise DataError(
                    "the layer {table} is a view of no other layer, and views are not run",
                    code="unmovable",
                    table=quoted(table.name),
                )
            _relabel(database, table, moved[bases[0]], NO_BOX.tolist())
            job.note(
                Note(
                    "the layer {table} is a view, and was taken to follow {bases}",
                    code="view-follows",
                    table=quoted(table.name),
                    bases=quoted(bases[0].name),
                )
            )
            continue
        if table.name.lower() not in tables:
            raise DataError("the layer {table} is listed, but is no table", code="damaged", table=quoted(table.name))
        layer = job.layer(declared[table], table.name, f"the layer {quoted(table.name)}")
        layer.note_heights_unnamed()
        moved[table], index = _registered(database, layer.named), f"rtree_{table.name}_{table.column}"
        tree = RTree(database, index) if f"{index}_node".lower() in tables else None
        _relabel(database, table, moved[table], _move_layer(database, table, layer, moved[table], tree))
    rasters = database.execute(
        "SELECT table_name FROM gpkg_contents WHERE data_type IN ('tiles', '2d-gridded-coverage')"
    )
    if names := [row[0] for row in rasters]:
        job.note(
            Note("raster layers stay in their own systems: {names}", code="rasters-left", names=quoted_list(names))
        )
    if not job.dry_run:
        drop_nga_index(database, tables, job)
        others = [name for name, _, _ in schema if name.lower() in tables and name not in names]
        keep_tables(database, others, {(table.name.lower(), table.column.lower()) for table in layers}, job)
    if not layers:
        raise DataError("the GeoPackage has no layer of features", code="no-positions")


def _refuse_cut(head: bytes, size: int) -> None:
    """SQLite reads missing bytes as zeros. The count of pages holds only while two counters agree."""
    page = int.from_bytes(head[16:18])
    page = 1 << 16 if page < 2 else page
    stated = page * int.from_bytes(head[28:32]) if head[24:28] == head[92:96] else 0
    if size < (stated := stated or -(-size // page) * page):
        raise DataError(
            "the GeoPackage is cut off: its header states {stated:,} bytes, and it has {size:,}",
            code="damaged",
            stated=stated,
            size=size,
        )


def _rewrite(job: Job) -> None:
    if (log := job.source.beside("-wal")) and log.stat().st_size:
        raise DataError(
            "the GeoPackage has changes that are still in its -wal file; close the program that has it open",
            code="open-database",
        )
    path = job.folder() / "copy.gpkg"
    with path.open("wb") as copy:
        copy_all(job.source, copy)
    _refuse_cut(job.source.head, path.stat().st_size)
    # SQLite would apply the logs of an older file of that name to the result.
    job.sink.stale += ("-wal", "-shm", "-journal")
    try:
        with _opened(path, job) as database:
            _move_layers(database, job)
    except (sqlite3.Error, UnicodeError, MemoryError) as error:
        code = getattr(error, "sqlite_errorcode", None)
        if code == sqlite3.SQLITE_FULL:
            raise OSError(28, "no room for a copy of the GeoPackage") from None
        if code in (sqlite3.SQLITE_TOOBIG, sqlite3.SQLITE_INTERRUPT):
            raise LimitError(
                "the GeoPackage takes more room or time than the limits allow: {error}", code="limit-size", error=error
            ) from None
        raise DataError(
            "the GeoPackage is damaged or cannot be changed: {error}", code="damaged", error=quoted(error)
        ) from None
    with path.open("rb") as copy:
        copy_all(copy, job.sink.file)


class GeoPackageFormat(Format):
    """OGC's GeoPackage."""

    name = "a GeoPackage"
    suffix = ".gpkg"
    media_type = "application/geopackage+sqlite3"
    own_options = ("axes",)

    def rewrite(self, job: Job) -> None:
        _rewrite(job)


FORMAT = GeoPackageFormat()
