"""Copy a GeoPackage, go through the layers of the copy, and write it to the job's sink."""

import errno
import sqlite3
from collections.abc import Iterator
from contextlib import contextmanager
from typing import NamedTuple

from passpunkt.core.errors import DataError, LimitError
from passpunkt.core.files import SQLITE_LOG_SUFFIXES, copy_all
from passpunkt.core.geometry import NO_BOX
from passpunkt.core.notes import Note, WarningNote, quoted, quoted_list
from passpunkt.crs import System
from passpunkt.formats.format import Format
from passpunkt.formats.geopackage.database import FeatureTable, open_without_triggers
from passpunkt.formats.geopackage.layers import move_geometries, update_metadata
from passpunkt.formats.geopackage.other_tables import empty_nga_index, scan_tables_for_leftovers
from passpunkt.formats.geopackage.rtree import RTreeBuilder
from passpunkt.formats.geopackage.systems import declared_system, register_system
from passpunkt.job import Job
from passpunkt.job.job import unknown_system_error

_REQUIRED_TABLES = {"gpkg_contents", "gpkg_spatial_ref_sys", "gpkg_geometry_columns"}


class GeoPackageFormat(Format):
    """OGC's GeoPackage."""

    name = "a GeoPackage"
    suffix = ".gpkg"
    media_type = "application/geopackage+sqlite3"
    own_options = ("axes", "source_unit")

    def rewrite(self, job: Job) -> None:
        write_ahead_log = job.source.beside("-wal")
        if write_ahead_log and write_ahead_log.stat().st_size:
            raise DataError(
                "the GeoPackage has changes that are still in its -wal file; close the program that has it open",
                code="open-database",
            )
        path = job.temporary_folder() / "copy.gpkg"
        with path.open("wb") as copy:
            copy_all(job.source, copy)
        _refuse_truncated(job.source.head, path.stat().st_size)
        # SQLite would apply the logs of an older file of that name to the result.
        job.sink.stale_suffixes += SQLITE_LOG_SUFFIXES
        with _explain_sqlite_errors(), open_without_triggers(path, job.limits) as database:
            _rewrite_database(database, job)
        with path.open("rb") as copy:
            copy_all(copy, job.sink.file)


FORMAT = GeoPackageFormat()


class _Schema(NamedTuple):
    """A database's tables and views. SQLite ignores the letter case of their names."""

    names: list[str]
    """Of all tables and views, as they are spelt."""
    tables: set[str]
    """The names of those tables that are not virtual, in lower case."""
    views: dict[str, str]
    """The statement that creates each view, by the view's name. Both are in lower case."""


def _refuse_truncated(header: bytes, size: int) -> None:
    """Refuse a database that is shorter than its header states, since SQLite would read the missing bytes as zeros."""
    page_size = int.from_bytes(header[16:18])
    if page_size < 2:
        # The largest size does not fit into two bytes, and is written as 1.
        page_size = 1 << 16
    # The count of pages holds only while the header's two change counters agree.
    page_count = int.from_bytes(header[28:32])
    if not page_count or header[24:28] != header[92:96]:
        page_count = (size + page_size - 1) // page_size
    stated_size = page_count * page_size
    if size < stated_size:
        raise DataError(
            "the GeoPackage is cut off: its header states {stated:,} bytes, and it has {size:,}",
            code="damaged",
            stated=stated_size,
            size=size,
        )


@contextmanager
def _explain_sqlite_errors() -> Iterator[None]:
    """Turn SQLite's exceptions into a full disk, a limit that was exceeded, or damaged data."""
    try:
        yield
    except (sqlite3.Error, UnicodeError, MemoryError) as error:
        code = getattr(error, "sqlite_errorcode", None)
        if code == sqlite3.SQLITE_FULL:
            raise OSError(errno.ENOSPC, "no room for a copy of the GeoPackage") from None
        if code in (sqlite3.SQLITE_TOOBIG, sqlite3.SQLITE_INTERRUPT):
            raise LimitError(
                "the GeoPackage takes more room or time than the limits allow: {error}", code="limit-size", error=error
            ) from None
        raise DataError(
            "the GeoPackage is damaged or cannot be changed: {error}", code="damaged", error=quoted(error)
        ) from None


def _rewrite_database(database: sqlite3.Connection, job: Job) -> None:
    """Move all layers of features, and search the other tables for what should have moved too."""
    schema = _read_schema(database)
    if not _REQUIRED_TABLES.issubset(schema.tables):
        raise DataError(
            "the file is a database, but no GeoPackage of features; export its layers as a GeoPackage",
            code="unread-format",
        )
    feature_tables = _list_feature_tables(database)
    _move_layers(database, feature_tables, schema, job)

    rasters = _list_rasters(database)
    if rasters:
        job.note(
            WarningNote(
                "raster layers stay in their own systems: {names}", code="rasters-left", names=quoted_list(rasters)
            )
        )
    if not job.dry_run:
        empty_nga_index(database, schema.tables, job)
        searched = [name for name in schema.names if name.lower() in schema.tables and name not in rasters]
        scan_tables_for_leftovers(database, searched, feature_tables, job)
    if not feature_tables:
        raise DataError("the GeoPackage has no layer of features", code="no-positions")


def _read_schema(database: sqlite3.Connection) -> _Schema:
    schema = _Schema(names=[], tables=set(), views={})
    query = "SELECT name, type, sql FROM sqlite_master WHERE type IN ('table', 'view')"
    for name, kind, statement in database.execute(query).fetchall():
        schema.names.append(name)
        if kind == "view":
            schema.views[name.lower()] = statement.lower()
        elif "virtual" not in statement[:20].lower():
            schema.tables.add(name.lower())
    return schema


def _list_feature_tables(database: sqlite3.Connection) -> list[FeatureTable]:
    """Return the layers of features. An `srs_id` that is no integer becomes 0, which means an undefined system."""
    rows = database.execute("SELECT table_name, column_name, srs_id FROM gpkg_geometry_columns").fetchall()
    tables = [
        FeatureTable(str(name), str(column), srs_id if type(srs_id) is int else 0) for name, column, srs_id in rows
    ]
    if len({table.name.lower() for table in tables}) < len(tables):
        raise DataError("the GeoPackage lists one table as two layers", code="damaged")
    return tables


def _list_rasters(database: sqlite3.Connection) -> list[str]:
    query = "SELECT table_name FROM gpkg_contents WHERE data_type IN ('tiles', '2d-gridded-coverage')"
    return [name for (name,) in database.execute(query)]


def _move_layers(database: sqlite3.Connection, tables: list[FeatureTable], schema: _Schema, job: Job) -> None:
    """Move the layers that are tables, and then let those that are views follow them."""
    declared = {table: _declared_system(database, table, job) for table in tables}
    job.datums.update({system.datum for system in declared.values() if system})
    views = [table for table in tables if table.name.lower() in schema.views]
    new_srs_ids: dict[FeatureTable, int] = {}
    for table in tables:
        if table not in views:
            new_srs_ids[table] = _move_table(database, table, declared[table], schema, job)
    for view in views:
        _relabel_view(database, view, schema.views[view.name.lower()], new_srs_ids, job)


def _declared_system(database: sqlite3.Connection, table: FeatureTable, job: Job) -> System | None:
    """Return a layer's system. One that cannot be used is refused, unless the caller overrules it."""
    try:
        return declared_system(database, table)
    except DataError as error:
        if not job.overrides_source:
            raise unknown_system_error(error.note) from None
        job.note_unknown_system_overruled(f"srs_id {table.srs_id}")
        return None


def _move_table(
    database: sqlite3.Connection, table: FeatureTable, declared: System | None, schema: _Schema, job: Job
) -> int:
    """Move one layer with its spatial index, and return its new `srs_id`."""
    if table.name.lower() not in schema.tables:
        raise DataError("the layer {table} is listed, but is no table", code="damaged", table=quoted(table.name))
    layer = job.layer(declared, table.name, Note("the layer {table}", code="place", table=quoted(table.name)))
    layer = layer.with_gis_axes()
    layer.note_heights_unnamed()
    srs_id = register_system(database, layer.declared_target)
    rtree_name = f"rtree_{table.name}_{table.geometry_column}"
    has_rtree = f"{rtree_name}_node".lower() in schema.tables
    rtree = RTreeBuilder(database, rtree_name) if has_rtree else None
    extent = move_geometries(database, table, layer, srs_id, rtree)
    update_metadata(database, table, srs_id, extent)
    return srs_id


def _relabel_view(
    database: sqlite3.Connection, view: FeatureTable, statement: str, new_srs_ids: dict[FeatureTable, int], job: Job
) -> None:
    """Give a view the new system of the layer that it shows.

    Views are not run, so that layer is taken to be the first one in the view's system that its statement names.
    """
    bases = [table for table in new_srs_ids if table.srs_id == view.srs_id and table.name.lower() in statement]
    if not bases:
        raise DataError(
            "the layer {table} is a view of no other layer, and views are not run",
            code="unmovable",
            table=quoted(view.name),
        )
    update_metadata(database, view, new_srs_ids[bases[0]], NO_BOX)
    job.note(
        Note(
            "the layer {table} is a view, and was taken to follow {bases}",
            code="view-follows",
            table=quoted(view.name),
            bases=quoted(bases[0].name),
        )
    )
