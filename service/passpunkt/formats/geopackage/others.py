"""A GeoPackage's tables beside its geometry: indexes that must follow it, and all else, which is searched."""

import sqlite3

from passpunkt.checks.leftovers import CELL_END, Kept, doubles_as_text
from passpunkt.core.notes import Note, quoted
from passpunkt.formats.geopackage.rtree import sql_name
from passpunkt.job import Job

_OWN = ("rtree_", "sqlite_", "gpkg_contents", "gpkg_spatial_ref_sys", "gpkg_tile_matrix", "gpkg_2d_gridded")
_ROWS = 4096


def drop_nga_index(database: sqlite3.Connection, tables: set[str], job: Job) -> None:
    """Its users build it anew where it is empty."""
    if "nga_geometry_index" in tables:
        for name in sorted({"nga_geometry_index", "nga_table_index"} & tables):
            database.execute(f"DELETE FROM {name}")
        job.note(
            Note(
                "not carried over, as they describe the old coordinates: {dropped}",
                code="side-files-dropped",
                dropped="nga_geometry_index",
            )
        )


def keep_tables(database: sqlite3.Connection, names: list[str], moved: set[tuple[str, str]], job: Job) -> None:
    """`moved` holds tables and their columns, in small letters."""
    for name in (name for name in names if not name.lower().startswith(_OWN)):
        described = database.execute(f"PRAGMA table_info({sql_name(name)})").fetchall()
        columns = [(row[1], row[2].upper()) for row in described if (name.lower(), row[1].lower()) not in moved]
        numbered = any(row[5] and row[2].upper() == "INTEGER" for row in described)
        columns = [one for one in columns if not (numbered and one[0] == next(row[1] for row in described if row[5]))]
        for column in (column for column, kind in columns if kind == "BLOB" or _is_geometry(kind)):
            query = f"SELECT substr({sql_name(column)}, 1, 999) FROM {sql_name(name)} LIMIT {_ROWS}"
            blobs = b"".join(blob for (blob,) in database.execute(query) if type(blob) is bytes)
            job.scan_for_leftovers(Kept(doubles_as_text(blobs), f"{quoted(column)} in {quoted(name)}"))
        plain = [column for column, kind in columns if kind != "BLOB" and not _is_geometry(kind)]
        for some in (plain[start : start + 100] for start in range(0, len(plain), 100)):
            cells = ", ".join(map(sql_name, some))
            line = ("%s" + CELL_END.decode()) * len(some)
            rows = database.execute(f"SELECT CAST(printf(?, {cells}) AS BLOB) FROM {sql_name(name)}", (line,))
            while batch := rows.fetchmany(_ROWS):
                job.scan_for_leftovers(Kept(b"".join([text or b"" for (text,) in batch]), quoted(name), columns=some))


def _is_geometry(kind: str) -> bool:
    return any(word in kind for word in ("GEOMETRY", "POINT", "LINESTRING", "POLYGON", "CURVE", "SURFACE"))
