"""Changes of datum that others have published: EPSG operations, and the grids that the register knows.

PROJ applies them. It is never left to choose one, since it falls back silently when a grid is missing.
"""

import atexit
import os
import re
import shutil
import tempfile
from collections.abc import Iterable
from dataclasses import dataclass
from functools import cache, cached_property
from pathlib import Path
from typing import Any

import pyproj
from pyproj.exceptions import ProjError

from passpunkt.arrays import Box
from passpunkt.errors import UsageError
from passpunkt.systems.database import ask
from passpunkt.systems.datums import codes_joined, datum_code, from_greenwich
from passpunkt.systems.lookup import find_system
from passpunkt.systems.system import System

TO_RADIANS, TO_DEGREES = "+proj=unitconvert +xy_in=deg +xy_out=rad", "+proj=unitconvert +xy_in=rad +xy_out=deg"


def pipeline_of(*steps: str) -> str:
    return " +step ".join(["+proj=pipeline", *steps])


def geocentric(system: System) -> str:
    """The step from longitude and latitude to X, Y and Z."""
    return "+proj=cart +a={!r} +b={!r}".format(*system.ellipsoid)


def proj_folders() -> list[Path]:
    """Where PROJ, as a wheel or as a system package, keeps grids."""
    named = [os.environ.get("PROJ_DATA", ""), pyproj.datadir.get_user_data_dir(), pyproj.datadir.get_data_dir()]
    folders = [*os.pathsep.join(named).split(os.pathsep), "/usr/local/share/proj", "/usr/share/proj"]
    return [Path(folder) for folder in dict.fromkeys(folders) if folder and os.path.isdir(folder)]


def proj_path(path: Path) -> str:
    """A file's name as a value in a PROJ string."""
    text = str(path.resolve())
    return '"' + text.replace('"', '""') + '"' if re.search(r"""[\s"'+]""", text) else text


def grid_path(path: Path) -> str:
    """As `proj_path`. PROJ takes a comma to part two grids, and has no escape for it, so such a file is copied."""
    return proj_path(_copy(path.resolve(), path.stat().st_mtime_ns) if "," in str(path.resolve()) else path)


@cache
def _copy(path: Path, changed: int) -> Path:
    folder, owner = tempfile.mkdtemp(prefix="passpunkt-grid-"), os.getpid()
    atexit.register(lambda: shutil.rmtree(folder, ignore_errors=True) if os.getpid() == owner else None)
    return Path(shutil.copyfile(path, Path(folder, f"grid{path.suffix}")))


@cache
def _grid_names() -> list[set[str]]:
    rows = ask(
        "SELECT original_grid_name, proj_grid_name, "
        "old_proj_grid_name FROM grid_alternatives WHERE NOT inverse_direction"
    )
    rows += ask("SELECT proj_grid_name, old_proj_grid_name FROM grid_alternatives WHERE inverse_direction")
    return [{name.casefold() for name in row if name} for row in rows]


def grid_aliases(name: str) -> set[str]:
    """All the file names under which one grid is distributed."""
    return {name.casefold()}.union(*(names for names in _grid_names() if name.casefold() in names))


@cache
def _grid_uses() -> list[Any]:
    return ask(
        """SELECT lower(coalesce(a.proj_grid_name, t.grid_name)), coalesce(a.inverse_direction, 0),
                  t.source_crs_code, t.target_crs_code, t.accuracy, t.code, t.method_name
           FROM grid_transformation t LEFT JOIN grid_alternatives a ON a.original_grid_name = t.grid_name
           WHERE t.auth_name = 'EPSG' AND NOT t.deprecated ORDER BY t.accuracy, t.code"""
    )


def registered_uses(file_name: str) -> list[tuple[System, System, float | None]]:
    """From which system to which EPSG says a grid of shifts in longitude and latitude leads, and how accurately."""
    aliases = grid_aliases(file_name)
    return [
        (find_system(target if turned else source), find_system(source if turned else target), accuracy)
        for name, turned, source, target, accuracy, _, method in _grid_uses()
        if name in aliases and method.startswith(("NTv", "NADCON"))
    ]


def operations_using(file_name: str) -> list[str]:
    aliases = grid_aliases(file_name)
    return [f"EPSG:{code}" for name, *_, code, _ in _grid_uses() if name in aliases]


@cache
def operation_datums() -> list[tuple[int, int, int]]:
    rows = ask(
        """SELECT o.code, s.datum_code, t.datum_code FROM coordinate_operation_view o
           JOIN geodetic_crs s ON (s.auth_name, s.code) = (o.source_crs_auth_name, o.source_crs_code)
           JOIN geodetic_crs t ON (t.auth_name, t.code) = (o.target_crs_auth_name, o.target_crs_code)
           WHERE o.auth_name = 'EPSG' AND NOT o.deprecated"""
    )
    return [(int(code), from_greenwich(int(one)), from_greenwich(int(other))) for code, one, other in rows]


def operations_between(source: System, target: System) -> list[int]:
    """The EPSG operations that may join the two datums, either way."""
    start, end = datum_code(source.datum), datum_code(target.datum)
    return [
        code
        for code, one, other in operation_datums()
        if (codes_joined(one, start) and codes_joined(other, end))
        or (codes_joined(one, end) and codes_joined(other, start))
    ]


@dataclass(frozen=True, eq=False)
class Operation:
    """An EPSG operation, with its grids pinned to files."""

    name: str
    description: str
    source: System
    target: System
    accuracy: float | None
    area: Box | None
    pipeline: str
    """With the grids' own names, in the two systems' own axis order and units."""
    files: dict[str, Path]
    """The file for each grid that was found."""
    missing: tuple[str, ...]

    def __getstate__(self) -> dict[str, Any]:
        return {key: value for key, value in vars(self).items() if key != "proj"}

    @cached_property
    def proj(self) -> pyproj.Transformer:
        if self.missing:
            raise UsageError(
                "{name} ({description}) needs the grid {missing}, which is missing: put it in the tables folder or "
                "in PROJ's data folder",
                code="missing-grid",
                name=self.name,
                description=self.description,
                missing=", ".join(self.missing),
            )
        try:
            return pyproj.Transformer.from_pipeline(_FILE.sub(self._pinned, self.pipeline))
        except ProjError:
            raise UsageError(
                "PROJ cannot run {name} ({description})",
                code="unusable-via",
                name=self.name,
                description=self.description,
            ) from None

    def _pinned(self, term: re.Match[str]) -> str:
        return term[1] + grid_path(self.files[term[2]])


_FILE = re.compile(r"(\+(?:grids|file)=)@?(\S+)")


def find_operation(code: int, files: Iterable[Path]) -> Operation:
    """The operation, with its grids sought among `files`."""
    try:
        operation = pyproj.crs.CoordinateOperation.from_epsg(code)
    except ProjError:
        raise UsageError("EPSG:{number} is not a coordinate operation", code="unusable-via", number=code) from None
    facts, pipeline = operation.to_json_dict(), operation.to_proj4()
    if "source_crs" not in facts or not pipeline:
        raise UsageError(
            "EPSG:{number} ({operation}) is no change of datum that PROJ can run",
            code="unusable-via",
            number=code,
            operation=operation.name,
        )
    if re.search(r"t_epoch|deformation|defmodel|vgridshift", pipeline):
        raise UsageError(
            "EPSG:{number} ({operation}) needs an epoch or a height, which plane points do not have",
            code="unusable-via",
            number=code,
            operation=operation.name,
        )
    (source, from_space), (target, to_space) = (
        _end(facts[side]["id"]["code"]) for side in ("source_crs", "target_crs")
    )
    if from_space or to_space:
        swap = "+proj=axisswap +order=2,1"
        pipeline = pipeline_of(
            *([swap, TO_RADIANS, geocentric(source)] if from_space else []),
            pipeline.removeprefix("+proj=pipeline +step "),
            *([f"+inv {geocentric(target)}", TO_DEGREES, swap] if to_space else []),
        )
    present = {path.name.casefold(): path for path in reversed(list(files))}
    found, missing = {}, []
    for _, name in _FILE.findall(pipeline):
        aliases = sorted(grid_aliases(name))
        if paths := [present[alias] for alias in aliases if alias in present]:
            found[name] = paths[0]
        else:
            missing.append(" or ".join([name, *(alias for alias in aliases if alias != name.casefold())]))
    return Operation(
        name=f"EPSG:{code}",
        description=operation.name,
        source=source,
        target=target,
        accuracy=operation.accuracy if operation.accuracy >= 0 else None,
        area=Box(*operation.area_of_use.bounds) if operation.area_of_use else None,
        pipeline=pipeline,
        files=found,
        missing=tuple(missing),
    )


def _end(code: int) -> tuple[System, bool]:
    """An operation's system, and whether it is geocentric. The geographic one on its datum then stands for it."""
    rows = ask(
        """SELECT g.code FROM geodetic_crs x JOIN geodetic_crs g USING (datum_auth_name, datum_code)
           WHERE x.auth_name = 'EPSG' AND x.code = ? AND x.type = 'geocentric' AND g.auth_name = 'EPSG'
           AND g.type = 'geographic 2D' AND g.coordinate_system_code = 6422 ORDER BY g.deprecated, g.code""",
        code,
    )
    return find_system(rows[0][0] if rows else code), bool(rows)
