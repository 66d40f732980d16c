"""Changes of datum that others have published: the register's operations, and the grids that the register knows.

PROJ applies them. It is never left to choose one, since it falls back silently when a grid is missing.
"""

import atexit
import os
import re
import shutil
import tempfile
from collections.abc import Iterable
from dataclasses import dataclass, replace
from functools import cache, cached_property, lru_cache
from pathlib import Path
from typing import Any

import pyproj
from pyproj.aoi import AreaOfUse
from pyproj.exceptions import ProjError

from passpunkt.core.arrays import Box
from passpunkt.core.errors import UsageError
from passpunkt.core.notes import Note
from passpunkt.crs import epsg_number
from passpunkt.crs.database import query_register
from passpunkt.crs.datums import datum_code, from_greenwich, same_datum_code
from passpunkt.crs.lookup import as_geographic_3d, find_any_system, find_system
from passpunkt.crs.system import System

TO_RADIANS, TO_DEGREES = "+proj=unitconvert +xy_in=deg +xy_out=rad", "+proj=unitconvert +xy_in=rad +xy_out=deg"


def pipeline_of(*steps: str) -> str:
    return " +step ".join(["+proj=pipeline", *steps])


def geocentric_step(system: System) -> str:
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
    rows = query_register(
        "SELECT original_grid_name, proj_grid_name, "
        "old_proj_grid_name FROM grid_alternatives WHERE NOT inverse_direction"
    )
    rows += query_register("SELECT proj_grid_name, old_proj_grid_name FROM grid_alternatives WHERE inverse_direction")
    return [{name.casefold() for name in row if name} for row in rows]


def grid_aliases(name: str) -> set[str]:
    """All the file names under which one grid is distributed."""
    return {name.casefold()}.union(*(names for names in _grid_names() if name.casefold() in names))


@cache
def _grid_uses() -> list[Any]:
    return query_register(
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
    rows = query_register(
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
        if (same_datum_code(one, start) and same_datum_code(other, end))
        or (same_datum_code(one, end) and same_datum_code(other, start))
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
    carries_heights: bool = False
    """Whether it works in space, and so can take an ellipsoidal height along."""
    is_defined_in_3d: bool = False
    """Whether its accuracy speaks of heights too."""

    def __getstate__(self) -> dict[str, Any]:
        return {key: value for key, value in vars(self).items() if not key.startswith("proj")}

    @property
    def needs_epoch(self) -> bool:
        return bool(re.search("t_epoch|defmodel", self.pipeline))

    @cached_property
    def proj(self) -> pyproj.Transformer:
        return self._built(self.pipeline)

    @cached_property
    def proj_3d(self) -> pyproj.Transformer:
        """The register puts the height aside and brings it back, where it defines a Helmert in the plane."""
        return self._built(re.sub(r" \+step (\+inv )?\+proj=(push|pop) \+v_3(?= \+step|$)", "", self.pipeline))

    def _built(self, pipeline: str) -> pyproj.Transformer:
        refuse_missing(self.name, self.description, self.missing)
        try:
            return pyproj.Transformer.from_pipeline(pin_grids(pipeline, self.files))
        except ProjError:
            raise UsageError(
                "PROJ cannot run {name} ({description})",
                code="unusable-via",
                name=self.name,
                description=self.description,
            ) from None


_FILE = re.compile(r"(\+(?:grids|file|model)=)@?(\S+)")
_IN_SPACE, _IN_THE_PLANE = r"proj=(cart|helmert|molo|noop)", r"hgridshift|tinshift|horner|affine|no_z_transform"


def grid_names_in(pipeline: str) -> list[str]:
    return [name for _, name in _FILE.findall(pipeline)]


def pin_grids(pipeline: str, files: dict[str, Path]) -> str:
    return _FILE.sub(lambda term: term[1] + grid_path(files[term[2]]), pipeline)


def locate_grids(names: Iterable[str], files: Iterable[Path]) -> tuple[dict[str, Path], tuple[str, ...]]:
    """The file for each grid that is there, and the names of those that are not."""
    present = {path.name.casefold(): path for path in reversed(list(files))}
    found, missing = {}, []
    for name in names:
        aliases = sorted(grid_aliases(name))
        if paths := [present[alias] for alias in aliases if alias in present]:
            found[name] = paths[0]
        else:
            missing.append(" or ".join([name, *(alias for alias in aliases if alias != name.casefold())]))
    return found, tuple(dict.fromkeys(missing))


def refuse_missing(name: str, description: str, missing: tuple[str, ...]) -> None:
    if not missing:
        return
    note = Note(
        "{name} ({description}) needs the grid {missing}, which is missing: put it in the tables folder or in PROJ's "
        "data folder",
        code="missing-grid",
        name=name,
        description=description,
        missing=", ".join(missing),
    )
    # PROJ's names begin with the country and the agency.
    if own := re.search(r"\b([a-z]{2,3})_([a-z]+)_\S+\.(?:tif|json)", missing[0]):
        note = Note(
            "{note}. {agency} publishes it, and PROJ hands it out as https://cdn.proj.org/{file}",
            code="missing-grid",
            note=note,
            agency=f"{own[2].upper()} ({own[1].upper()})",
            file=own[0],
        )
    raise UsageError(note)


def operation_name(text: str) -> str | None:
    """Such as `EPSG:1776` or `NKG:ITRF2014_TO_SE`, if the text is spelt as an operation's code."""
    if (number := epsg_number(text)) is not None:
        return f"EPSG:{number}"
    found = re.fullmatch(r"(?i)(NKG|ESRI|IGNF|PROJ|NRCAN):(\w{1,80})", text.strip(), re.ASCII)
    return found and f"{found[1].upper()}:{found[2]}"


@lru_cache(maxsize=512)
def registered_operation(name: str) -> tuple[Any, list[pyproj.CRS | None]]:
    """PROJ's operation, with its source, its target and the system in which it is interpolated."""
    try:
        operation = pyproj.crs.CoordinateOperation.from_authority(*name.split(":"))
    except ProjError:
        raise UsageError("{name} is not a coordinate operation", code="unusable-via", name=name) from None
    facts, ends = operation.to_json_dict(), ("source_crs", "target_crs", "interpolation_crs")
    return operation, [pyproj.CRS.from_json_dict(facts[end]) if end in facts else None for end in ends]


def system_of(crs: pyproj.CRS) -> System:
    """An operation's system. For a geocentric one, the geographic one on its datum stands."""
    identity = crs.to_json_dict().get("id", {})
    return as_geographic_3d(find_any_system(identity["code"] if identity.get("authority") == "EPSG" else crs))


def stated_accuracy(operation: Any) -> float | None:
    return operation.accuracy if operation.accuracy >= 0 else None


def find_operation(name: str, files: Iterable[Path]) -> Operation:
    """One that moves positions, with its grids sought among `files`."""
    operation, (start, end, _) = registered_operation(name)
    if start is None or end is None or not (pipeline := operation.to_proj4()):
        raise UsageError(
            "{name} ({operation}) is no change of datum that PROJ can run",
            code="unusable-via",
            name=name,
            operation=operation.name,
        )
    if "vgridshift" in pipeline or operation.method_name.startswith("Time-specific"):
        raise UsageError(
            "{name} ({operation}) joins several changes, or holds at one epoch only; name a via for each change",
            code="unusable-via",
            name=name,
            operation=operation.name,
        )
    source, target = system_of(start), system_of(end)
    if start.is_geocentric or end.is_geocentric:
        swap = "+proj=axisswap +order=2,1"
        pipeline = pipeline_of(
            *([swap, TO_RADIANS, geocentric_step(source)] if start.is_geocentric else []),
            pipeline.removeprefix("+proj=pipeline +step "),
            *([f"+inv {geocentric_step(target)}", TO_DEGREES, swap] if end.is_geocentric else []),
        )
    found, missing = locate_grids(grid_names_in(pipeline), files)
    in_space = all(system.vertical and system.vertical.datum is None for system in (source, target))
    # Where two ellipsoids differ, an operation that does nothing says nothing of heights.
    idle = "proj=noop" in pipeline and abs(source.ellipsoid[0] - target.ellipsoid[0]) > 0.001
    return Operation(
        name=name,
        description=operation.name,
        source=replace(source, vertical=None),
        target=replace(target, vertical=None),
        accuracy=stated_accuracy(operation),
        area=Box(*operation.area_of_use.bounds) if operation.area_of_use else None,
        pipeline=pipeline,
        files=found,
        missing=missing,
        carries_heights=bool(in_space or re.search(_IN_SPACE, pipeline))
        and not (idle or re.search(_IN_THE_PLANE, pipeline)),
        is_defined_in_3d=in_space,
    )


def area_of_grid(file_name: str) -> AreaOfUse | None:
    """Return the area of use of the most accurate operation that uses a grid, if the register has one."""
    names = operations_using(file_name)
    return area_of_operation(names[0]) if names else None


def area_of_operation(name: str) -> AreaOfUse | None:
    """Return the area of use of an operation, such as `EPSG:1776`."""
    operation, _ = registered_operation(name)
    return operation.area_of_use


def changes_only_heights(name: str) -> bool:
    """Return whether an operation changes heights and leaves positions."""
    _, (start, end, _) = registered_operation(name)
    if start is None or end is None or not (start.is_vertical or end.is_vertical):
        return False
    return start.geodetic_crs is None or end.geodetic_crs is None or start.geodetic_crs.datum == end.geodetic_crs.datum
