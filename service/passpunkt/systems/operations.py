"""Changes of datum that others have published: EPSG operations, and the folders that hold their grids.

PROJ applies them. It is never left to choose one, since it falls back silently when a grid is missing.
"""

import os
import re
import sqlite3
from collections.abc import Iterable
from contextlib import closing
from dataclasses import dataclass
from functools import cache, cached_property
from pathlib import Path
from typing import Any

import pyproj
from pyproj.exceptions import ProjError

from passpunkt.errors import UsageError
from passpunkt.systems.plausibility import Box
from passpunkt.systems.system import System, find_system


def _ask(query: str, *values: object) -> list[Any]:
    """pyproj offers no way to look operations up by grid or by datum, so PROJ's database is asked."""
    database = Path(pyproj.datadir.get_data_dir().split(os.pathsep)[0], "proj.db")
    with closing(sqlite3.connect(f"{database.as_uri()}?mode=ro", uri=True)) as connection:
        return connection.execute(query, values).fetchall()


def proj_folders() -> list[Path]:
    """Where PROJ, as a wheel or as a system package, keeps grids."""
    named = [os.environ.get("PROJ_DATA", ""), pyproj.datadir.get_user_data_dir(), pyproj.datadir.get_data_dir()]
    folders = [*os.pathsep.join(named).split(os.pathsep), "/usr/local/share/proj", "/usr/share/proj"]
    return [Path(folder) for folder in dict.fromkeys(folders) if folder and os.path.isdir(folder)]


def proj_path(path: Path) -> str:
    """A file's name as a value in a PROJ string."""
    text = str(path.resolve())
    return '"' + text.replace('"', '""') + '"' if re.search(r"""[\s"'+]""", text) else text


@cache
def _grid_names() -> list[set[str]]:
    rows = _ask(
        "SELECT original_grid_name, proj_grid_name, "
        "old_proj_grid_name FROM grid_alternatives WHERE NOT inverse_direction"
    )
    rows += _ask("SELECT proj_grid_name, old_proj_grid_name FROM grid_alternatives WHERE inverse_direction")
    return [{name.casefold() for name in row if name} for row in rows]


def grid_aliases(name: str) -> set[str]:
    """All the file names under which one grid is distributed."""
    return {name.casefold()}.union(*(names for names in _grid_names() if name.casefold() in names))


@cache
def _grid_uses() -> list[Any]:
    return _ask(
        """SELECT coalesce(a.proj_grid_name, t.grid_name), coalesce(a.inverse_direction, 0),
                  t.source_crs_code, t.target_crs_code, t.accuracy
           FROM grid_transformation t LEFT JOIN grid_alternatives a ON a.original_grid_name = t.grid_name
           WHERE t.auth_name = 'EPSG' AND NOT t.deprecated AND t.method_name IN ('NTv1', 'NTv2')
           ORDER BY t.accuracy, t.code"""
    )


def registered_uses(file_name: str) -> list[tuple[System, System, float | None]]:
    """From which system to which EPSG says a grid leads, and how accurately."""
    aliases = grid_aliases(file_name)
    return [
        (find_system(target if turned else source), find_system(source if turned else target), accuracy)
        for name, turned, source, target, accuracy in _grid_uses()
        if name.casefold() in aliases
    ]


@cache
def _operation_datums() -> list[tuple[int, frozenset[str]]]:
    rows = _ask(
        """SELECT o.code, sd.name, td.name FROM coordinate_operation_view o
           JOIN geodetic_crs s ON (s.auth_name, s.code) = (o.source_crs_auth_name, o.source_crs_code)
           JOIN geodetic_crs t ON (t.auth_name, t.code) = (o.target_crs_auth_name, o.target_crs_code)
           JOIN geodetic_datum sd ON (sd.auth_name, sd.code) = (s.datum_auth_name, s.datum_code)
           JOIN geodetic_datum td ON (td.auth_name, td.code) = (t.datum_auth_name, t.datum_code)
           WHERE o.auth_name = 'EPSG' AND NOT o.deprecated AND s.type = 'geographic 2D'"""
    )
    return [(int(code), frozenset(map(_stem, names))) for code, *names in rows]


def _stem(datum: str) -> str:
    return re.split(r" \(| \[| ensemble", datum)[0]


def operations_between(source: System, target: System) -> list[int]:
    """The EPSG operations that may join the two datums, either way."""
    wanted = {_stem(source.datum), _stem(target.datum)}
    return [code for code, datums in _operation_datums() if datums == wanted]


@dataclass(frozen=True)
class Operation:
    """An EPSG operation, with its grids pinned to files."""

    name: str
    description: str
    source: System
    target: System
    accuracy: float | None
    area: Box | None
    pipeline: str
    grids: tuple[str, ...]
    missing: tuple[str, ...]

    def __getstate__(self) -> dict[str, Any]:
        return {key: value for key, value in vars(self).items() if key != "proj"}

    @cached_property
    def proj(self) -> pyproj.Transformer:
        """In the two systems' own axis order and units."""
        if self.missing:
            raise UsageError(
                f"{self.name} ({self.description}) needs the grid {', '.join(self.missing)}, which is missing: "
                "put it in the tables folder or in PROJ's data folder"
            )
        try:
            return pyproj.Transformer.from_pipeline(self.pipeline)
        except ProjError:
            raise UsageError(f"PROJ cannot run {self.name} ({self.description})") from None


def find_operation(code: int, files: Iterable[Path]) -> Operation:
    """The operation, with its grids sought among `files`."""
    try:
        operation = pyproj.crs.CoordinateOperation.from_epsg(code)
    except ProjError:
        raise UsageError(f"EPSG:{code} is not a coordinate operation") from None
    facts, pipeline = operation.to_json_dict(), operation.to_proj4()
    if "source_crs" not in facts or not pipeline:
        raise UsageError(f"EPSG:{code} ({operation.name}) is no change of datum that PROJ can run")
    if re.search(r"t_epoch|deformation|defmodel|vgridshift", pipeline):
        raise UsageError(f"EPSG:{code} ({operation.name}) needs an epoch or a height, which plane points do not have")
    present = {path.name.casefold(): path for path in reversed(list(files))}
    grids, missing = [], []

    def pin(term: re.Match[str]) -> str:
        found = [present[alias] for alias in sorted(grid_aliases(term[2])) if alias in present]
        grids.append(found[0].name if found else term[2])
        if not found:
            missing.append(" or ".join([term[2], *sorted(grid_aliases(term[2]) - {term[2].casefold()})]))
        return term[1] + (proj_path(found[0]) if found else term[2])

    pipeline = re.sub(r"(\+(?:grids|file)=)@?(\S+)", pin, pipeline)
    return Operation(
        name=f"EPSG:{code}",
        description=operation.name,
        source=find_system(facts["source_crs"]["id"]["code"]),
        target=find_system(facts["target_crs"]["id"]["code"]),
        accuracy=operation.accuracy if operation.accuracy >= 0 else None,
        area=Box(*operation.area_of_use.bounds) if operation.area_of_use else None,
        pipeline=pipeline,
        grids=tuple(grids),
        missing=tuple(missing),
    )
