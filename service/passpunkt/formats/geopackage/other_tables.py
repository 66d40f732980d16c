"""A GeoPackage's content beside its geometry: an index that is emptied, and all else, which is searched."""

import sqlite3
from collections.abc import Sequence

from passpunkt.checks.leftovers import CELL_END, UnchangedText, doubles_as_text
from passpunkt.core.notes import quoted
from passpunkt.formats.format import dropped_side_files_note
from passpunkt.formats.geopackage.database import Column, FeatureTable, list_columns, quote_identifier
from passpunkt.job import Job

_UNSEARCHED_PREFIXES = (
    "rtree_",
    "sqlite_",
    "gpkg_contents",
    "gpkg_spatial_ref_sys",
    "gpkg_tile_matrix",
    "gpkg_2d_gridded",
)
"""Of SQLite's own tables, and of those that have been renewed or that describe systems and rasters."""
_GEOMETRY_TYPE_WORDS = ("GEOMETRY", "POINT", "LINESTRING", "POLYGON", "CURVE", "SURFACE")
_BATCH_ROWS = 4096
_COLUMNS_PER_QUERY = 100
"""SQLite limits the number of a function's arguments."""
_BLOB_PREFIX_BYTES = 999


def empty_nga_index(database: sqlite3.Connection, tables: set[str], job: Job) -> None:
    """Empty the geometry index of NGA's extension, if there is one. Its users build it anew where it is empty."""
    if "nga_geometry_index" not in tables:
        return
    for name in ("nga_geometry_index", "nga_table_index"):
        if name in tables:
            database.execute(f"DELETE FROM {name}")
    job.note(dropped_side_files_note("nga_geometry_index"))


def scan_tables_for_leftovers(
    database: sqlite3.Connection, names: Sequence[str], feature_tables: Sequence[FeatureTable], job: Job
) -> None:
    """Search the named tables for old positions, in all columns but the geometries that have moved."""
    moved_columns = {table.name.lower(): table.geometry_column.lower() for table in feature_tables}
    for name in names:
        if name.lower().startswith(_UNSEARCHED_PREFIXES):
            continue
        columns = _searched_columns(list_columns(database, name), moved_columns.get(name.lower()))
        for column in columns:
            if _is_binary(column):
                _scan_binary_column(database, name, column.name, job)
        plain = [column.name for column in columns if not _is_binary(column)]
        for start in range(0, len(plain), _COLUMNS_PER_QUERY):
            _scan_plain_columns(database, name, plain[start : start + _COLUMNS_PER_QUERY], job)


def _searched_columns(columns: list[Column], moved_column: str | None) -> list[Column]:
    """Return a table's columns without the one that moved, and without the one that numbers the rows."""
    keys = [column for column in columns if column.is_primary_key]
    has_integer_key = any(key.declared_type == "INTEGER" for key in keys)
    numbering = keys[0].name if has_integer_key else None
    return [column for column in columns if column.name.lower() != moved_column and column.name != numbering]


def _is_binary(column: Column) -> bool:
    return column.declared_type == "BLOB" or any(word in column.declared_type for word in _GEOMETRY_TYPE_WORDS)


def _scan_binary_column(database: sqlite3.Connection, table: str, column: str, job: Job) -> None:
    """Search the start of each blob in a column's first rows for binary numbers."""
    prefix = f"substr({quote_identifier(column)}, 1, {_BLOB_PREFIX_BYTES})"
    rows = database.execute(f"SELECT {prefix} FROM {quote_identifier(table)} LIMIT {_BATCH_ROWS}")
    data = b"".join(blob for (blob,) in rows if type(blob) is bytes)
    job.scan_for_leftovers(UnchangedText(doubles_as_text(data), f"{quoted(column)} in {quoted(table)}"))


def _scan_plain_columns(database: sqlite3.Connection, table: str, columns: list[str], job: Job) -> None:
    """Search all rows of some columns of numbers or text. SQLite joins the cells, which is faster than Python."""
    row_format = ("%s" + CELL_END.decode()) * len(columns)
    cells = ", ".join(map(quote_identifier, columns))
    rows = database.execute(f"SELECT CAST(printf(?, {cells}) AS BLOB) FROM {quote_identifier(table)}", (row_format,))
    while batch := rows.fetchmany(_BATCH_ROWS):
        text = b"".join([line or b"" for (line,) in batch])
        job.scan_for_leftovers(UnchangedText(text, quoted(table), columns=columns))
