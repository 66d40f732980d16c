"""Open a stranger's SQLite database safely. None of its triggers or views is ever run."""

import sqlite3
import time
from collections.abc import Iterator
from contextlib import closing, contextmanager
from pathlib import Path
from typing import NamedTuple

from passpunkt.core.files import Limits

_BASE_SECONDS = 20.0
_MIN_BYTES_PER_SECOND = 200_000
"""These two set a deadline, since a table's own expressions (generated columns, indexes) could take any time."""
_STEPS_PER_TIME_CHECK = 10_000
"""Instructions of SQLite's virtual machine."""
_PRAGMAS = (
    # Do not trust the file.
    "trusted_schema=0",
    "cell_size_check=1",
    "ignore_check_constraints=1",
    # It is a copy, which is thrown away after any failure.
    "synchronous=0",
    "journal_mode=OFF",
)


class Column(NamedTuple):
    """A column of a table."""

    name: str
    declared_type: str
    """In capitals, and empty if none is declared."""
    is_primary_key: bool


class FeatureTable(NamedTuple):
    """A layer, as `gpkg_geometry_columns` lists it."""

    name: str
    geometry_column: str
    srs_id: int


def quote_identifier(name: str) -> str:
    """Return the name of a table or a column, quoted for an SQL statement."""
    return '"' + name.replace('"', '""') + '"'


def list_columns(database: sqlite3.Connection, table: str) -> list[Column]:
    rows = database.execute(f"PRAGMA table_info({quote_identifier(table)})")
    return [Column(name, declared_type.upper(), bool(key)) for _, name, declared_type, _, _, key in rows]


def has_column(database: sqlite3.Connection, table: str, name: str) -> bool:
    return any(column.name == name for column in list_columns(database, table))


@contextmanager
def open_without_triggers(path: Path, limits: Limits) -> Iterator[sqlite3.Connection]:
    """Open a database for one transaction, with its triggers taken out. They are put back before the commit."""
    with closing(sqlite3.connect(path, isolation_level=None)) as database:
        _restrict(database, limits, path.stat().st_size)
        database.execute("BEGIN")
        triggers = database.execute("SELECT name, sql FROM sqlite_master WHERE type = 'trigger'").fetchall()
        for name, _ in triggers:
            database.execute(f"DROP TRIGGER {quote_identifier(name)}")
        yield database
        for _, statement in triggers:
            database.execute(statement)
        database.execute("COMMIT")


def _restrict(database: sqlite3.Connection, limits: Limits, file_size: int) -> None:
    """Limit the size of values, the time of all statements together, and what a statement may do."""
    deadline = time.monotonic() + _BASE_SECONDS + file_size / _MIN_BYTES_PER_SECOND
    database.text_factory = lambda text: text.decode(errors="replace")
    database.setlimit(sqlite3.SQLITE_LIMIT_LENGTH, limits.in_memory)
    database.set_progress_handler(lambda: time.monotonic() > deadline, _STEPS_PER_TIME_CHECK)
    for pragma in _PRAGMAS:
        database.execute(f"PRAGMA {pragma}")
    database.set_authorizer(_authorise)


def _authorise(action: int, first: str | None, second: str | None, schema: str | None, on_behalf_of: str | None) -> int:
    """Deny whatever SQLite would do on behalf of a trigger or a view, and the attaching of other files."""
    if on_behalf_of is not None or action == sqlite3.SQLITE_ATTACH:
        return sqlite3.SQLITE_DENY
    return sqlite3.SQLITE_OK
