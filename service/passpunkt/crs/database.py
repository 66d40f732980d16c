"""PROJ's copy of the EPSG register, for the questions that pyproj cannot ask."""

import os
import threading
from functools import cache
from pathlib import Path
from typing import TYPE_CHECKING, Any

import pyproj

if TYPE_CHECKING:
    import sqlite3


@cache
def _connect(process_id: int) -> "tuple[sqlite3.Connection, threading.Lock]":
    """Return a read-only connection to `proj.db`, and the lock by which threads take turns with it.

    It is cached, since opening takes longer than most queries. A connection must not cross a fork, so each process has
    its own.
    """
    import sqlite3

    database = Path(pyproj.datadir.get_data_dir().split(os.pathsep)[0], "proj.db")
    connection = sqlite3.connect(f"{database.as_uri()}?mode=ro", uri=True, check_same_thread=False)
    return connection, threading.Lock()


def query_register(query: str, *values: object) -> list[Any]:
    """Run an SQL query on the register, with `values` for its placeholders, and return all rows as tuples."""
    connection, lock = _connect(os.getpid())
    with lock:
        return connection.execute(query, values).fetchall()
