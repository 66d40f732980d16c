"""PROJ's copy of the EPSG register, for the questions that pyproj cannot ask."""

import os
from contextlib import closing
from pathlib import Path
from typing import Any

import pyproj


def ask(query: str, *values: object) -> list[Any]:
    import sqlite3

    database = Path(pyproj.datadir.get_data_dir().split(os.pathsep)[0], "proj.db")
    with closing(sqlite3.connect(f"{database.as_uri()}?mode=ro", uri=True)) as connection:
        return connection.execute(query, values).fetchall()
