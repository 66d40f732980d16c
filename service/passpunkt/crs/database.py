"""PROJ's copy of the EPSG register, for the questions that pyproj cannot ask."""

import os
import threading
from functools import cache
from pathlib import Path
from typing import Any

import pyproj


@cache
def _opened(process: int) -> "tuple[Any, threading.Lock]":
    """Opening takes longer than most questions. A connection must not cross a fork."""
    import sqlite3

    database = Path(pyproj.datadir.get_data_dir().split(os.pathsep)[0], "proj.db")
    return sqlite3.connect(f"{database.as_uri()}?mode=ro", uri=True, check_same_thread=False), threading.Lock()


def query_register(query: str, *values: object) -> list[Any]:
    connection, lock = _opened(os.getpid())
    with lock:
        return connection.execute(query, values).fetchall()
