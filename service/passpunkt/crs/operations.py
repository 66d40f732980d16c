"""Changes of datum that others have published: the register's operations, and the grids that the register knows.

PROJ applies them. It is never left to choose one, since it falls back silently when a grid is missing.
"""

import os
import re
from collections.abc import Iterable
from dataclasses import dataclass, replace
from functools import cache, cached_property, lru_cache
from pathlib import Path
from typing import Any, NamedTuple, cast

import pyproj
from pyproj.aoi import AreaOfUse
from pyproj.crs import CoordinateOperation
from pyproj.exceptions import ProjError

from passpunkt.core.arrays import Box
from passpunkt.core.errors import UsageError
from passpunkt.core.notes import Note
from passpunkt.crs.database import query_register
from passpunkt.crs.datums import datum_code, epsg_code_in, greenwich_datum_code, same_datum_code
from passpunkt.crs.lookup import as_geographic_3d, epsg_number, find_any_system, find_system
from passpunkt.crs.proj_strings import (
    SWAP_AXES,
    TO_DEGREES,
    TO_RADIANS,
    geocentric_step,
    grid_names_in,
    pin_grids,
    pipeline_of,
)
from passpunkt.crs.system import System

# The register's grids


class _GridOperation(NamedTuple):
    """An operation of the register that applies a grid."""

    grid_name: str
    """PROJ's name for the file, in lower case."""
    is_reversed: bool
    """Whether PROJ's file leads from the operation's target to its source."""
    source_code: int
    target_code: int
    accuracy: float | None
    code: int
    method: str


class GridUse(NamedTuple):
    """Two systems that the register says a grid leads between, and the accuracy in metres that it states."""

    source: System
    target: System
    accuracy: float | None


def proj_folders() -> list[Path]:
    """Return the folders in which PROJ keeps grids, whether it came as a wheel or as a system package."""
    search_paths = [os.environ.get("PROJ_DATA", ""), pyproj.datadir.get_user_data_dir(), pyproj.datadir.get_data_dir()]
    folders = [folder for search_path in search_paths for folder in search_path.split(os.pathsep)]
    folders += ["/usr/local/share/proj", "/usr/share/proj"]
    return [Path(folder) for folder in dict.fromkeys(folders) if folder and os.path.isdir(folder)]


@cache
def _alias_groups() -> list[set[str]]:
    """Return for each grid the set of its file names, in lower case.

    Where PROJ's file runs against the agency's original, that one's name is no alias.
    """
    rows = query_register(
        "SELECT original_grid_name, proj_grid_name, old_proj_grid_name FROM grid_alternatives "
        "WHERE NOT inverse_direction"
    )
    rows += query_register("SELECT proj_grid_name, old_proj_grid_name FROM grid_alternatives WHERE inverse_direction")
    return [{name.casefold() for name in row if name} for row in rows]


def grid_aliases(file_name: str) -> set[str]:
    """Return all file names under which one grid is distributed, in lower case."""
    name = file_name.casefold()
    aliases = {name}
    for group in _alias_groups():
        if name in group:
            aliases |= group
    return aliases


@cache
def _all_grid_operations() -> list[_GridOperation]:
    rows = query_register(
        """SELECT lower(coalesce(a.proj_grid_name, t.grid_name)), coalesce(a.inverse_direction, 0),
                  t.source_crs_code, t.target_crs_code, t.accuracy, t.code, t.method_name
           FROM grid_transformation t LEFT JOIN grid_alternatives a ON a.original_grid_name = t.grid_name
           WHERE t.auth_name = 'EPSG' AND NOT t.deprecated ORDER BY t.accuracy, t.code"""
    )
    return [_GridOperation(*row) for row in rows]


def _operations_of_grid(file_name: str) -> list[_GridOperation]:
    """Return the register's current operations that apply a grid, in the order of their accuracies."""
    aliases = grid_aliases(file_name)
    return [operation for operation in _all_grid_operations() if operation.grid_name in aliases]


def registered_uses(file_name: str) -> list[GridUse]:
    """Return the pairs of systems that the register says a grid of shifts in longitude and latitude leads between."""
    uses = []
    for operation in _operations_of_grid(file_name):
        if not operation.method.startswith(("NTv", "NADCON")):
            continue
        source = find_system(operation.source_code)
        target = find_system(operation.target_code)
        if operation.is_reversed:
            source, target = target, source
        uses.append(GridUse(source, target, operation.accuracy))
    return uses


def operations_using(file_name: str) -> list[str]:
    """Return the codes, such as `EPSG:15948`, of the operations that apply a grid, in the order of their accuracies."""
    return [f"EPSG:{operation.code}" for operation in _operations_of_grid(file_name)]


def area_of_grid(file_name: str) -> AreaOfUse | None:
    """Return the area of use of the most accurate operation that uses a grid, if the register has one."""
    names = operations_using(file_name)
    return area_of_operation(names[0]) if names else None


def locate_grids(names: Iterable[str], files: Iterable[Path]) -> tuple[dict[str, Path], tuple[str, ...]]:
    """Look for grids among some files, under any of their aliases. Of two files with one name, the first counts.

    Return the file for each grid that is there, and for each of the others a text that lists its names.
    """
    files_by_name: dict[str, Path] = {}
    for path in files:
        files_by_name.setdefault(path.name.casefold(), path)
    located = {}
    missing = []
    for name in names:
        aliases = sorted(grid_aliases(name))
        paths = [files_by_name[alias] for alias in aliases if alias in files_by_name]
        if paths:
            located[name] = paths[0]
        else:
            other_names = [alias for alias in aliases if alias != name.casefold()]
            missing.append(" or ".join([name, *other_names]))
    return located, tuple(dict.fromkeys(missing))


def refuse_missing_grids(name: str, description: str, missing: tuple[str, ...]) -> None:
    """Refuse an operation if any of its grids are missing, and say where the first of them can be had."""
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
    if proj_name := re.search(r"\b([a-z]{2,3})_([a-z]+)_\S+\.(?:tif|json)", missing[0]):
        country, agency = proj_name.groups()
        note = Note(
            "{note}. {agency} publishes it, and PROJ hands it out as https://cdn.proj.org/{file}",
            code="missing-grid",
            note=note,
            agency=f"{agency.upper()} ({country.upper()})",
            file=proj_name[0],
        )
    raise UsageError(note)


# The register's operations

_STEPS_IN_SPACE = r"proj=(cart|helmert|molo|noop)"
_STEPS_IN_THE_PLANE = r"hgridshift|tinshift|horner|affine|no_z_transform"
_STEPS_THAT_KEEP_THE_HEIGHT = r" \+step (\+inv )?\+proj=(push|pop) \+v_3(?= \+step|$)"


class OperationDatums(NamedTuple):
    """The EPSG codes of an operation and of its two datums, each as counted from Greenwich."""

    code: int
    source: int
    target: int


class OperationSystems(NamedTuple):
    """The systems that an operation's definition names."""

    source: pyproj.CRS | None
    target: pyproj.CRS | None
    interpolation: pyproj.CRS | None
    """The system in which its grid is interpolated."""


@cache
def operation_datums() -> list[OperationDatums]:
    """Return the datums of all current EPSG operations between geographic or geocentric systems."""
    rows = query_register(
        """SELECT o.code, s.datum_code, t.datum_code FROM coordinate_operation_view o
           JOIN geodetic_crs s ON (s.auth_name, s.code) = (o.source_crs_auth_name, o.source_crs_code)
           JOIN geodetic_crs t ON (t.auth_name, t.code) = (o.target_crs_auth_name, o.target_crs_code)
           WHERE o.auth_name = 'EPSG' AND NOT o.deprecated"""
    )
    return [
        OperationDatums(int(code), greenwich_datum_code(int(source)), greenwich_datum_code(int(target)))
        for code, source, target in rows
    ]


def operations_between(source: System, target: System) -> list[int]:
    """Return the codes of the EPSG operations that lead between the datums of two systems, either way."""
    source_datum = datum_code(source.datum)
    target_datum = datum_code(target.datum)

    def leads(operation: OperationDatums, start: int | None, end: int | None) -> bool:
        return same_datum_code(operation.source, start) and same_datum_code(operation.target, end)

    return [
        operation.code
        for operation in operation_datums()
        if leads(operation, source_datum, target_datum) or leads(operation, target_datum, source_datum)
    ]


@dataclass(frozen=True, eq=False)
class Operation:
    """An operation of the register that moves positions, with its grids pinned to files."""

    name: str
    """Its code, such as `EPSG:1776`."""
    description: str
    """What the register calls it."""
    source: System
    target: System
    accuracy: float | None
    """In metres, as the register states it."""
    area: Box | None
    """Its area of use, in degrees."""
    pipeline: str
    """Its PROJ string, with the grids' own names, in the two systems' own axis order and units."""
    files: dict[str, Path]
    """The file for each grid that was found."""
    missing_grids: tuple[str, ...]
    """The names of the grids that were not found."""
    carries_heights: bool = False
    """Whether it works in space, and so can take an ellipsoidal height along."""
    is_defined_in_3d: bool = False
    """Whether its accuracy speaks of heights too."""

    def __getstate__(self) -> dict[str, Any]:
        """Leave PROJ's cached objects out of a pickle. They are built again when they are needed."""
        return {name: value for name, value in vars(self).items() if not isinstance(value, pyproj.Transformer)}

    @property
    def needs_epoch(self) -> bool:
        """Whether the result depends on when the points were measured."""
        return bool(re.search("t_epoch|defmodel", self.pipeline))

    @cached_property
    def proj(self) -> pyproj.Transformer:
        """PROJ's transformer for the operation as the register defines it."""
        return self._build_transformer(self.pipeline)

    @cached_property
    def proj_3d(self) -> pyproj.Transformer:
        """PROJ's transformer that changes ellipsoidal heights too.

        Where the register defines a Helmert transformation in 2D, its pipeline puts the height aside and brings it
        back. This one lacks those steps.
        """
        return self._build_transformer(re.sub(_STEPS_THAT_KEEP_THE_HEIGHT, "", self.pipeline))

    def _build_transformer(self, pipeline: str) -> pyproj.Transformer:
        refuse_missing_grids(self.name, self.description, self.missing_grids)
        try:
            return pyproj.Transformer.from_pipeline(pin_grids(pipeline, self.files))
        except ProjError:
            raise UsageError(
                "PROJ cannot run {name} ({description})",
                code="unusable-via",
                name=self.name,
                description=self.description,
            ) from None


def operation_name(text: str) -> str | None:
    """Return a text as an operation's code, such as `EPSG:1776` or `NKG:ITRF2014_TO_SE`; None if it is not spelt so."""
    number = epsg_number(text)
    if number is not None:
        return f"EPSG:{number}"
    match = re.fullmatch(r"(?i)(NKG|ESRI|IGNF|PROJ|NRCAN):(\w{1,80})", text.strip(), re.ASCII)
    if not match:
        return None
    authority, code = match.groups()
    return f"{authority.upper()}:{code}"


@lru_cache(maxsize=512)
def registered_operation(name: str) -> tuple[CoordinateOperation, OperationSystems]:
    """Return PROJ's object for an operation's code, and the systems that it names."""
    try:
        operation = CoordinateOperation.from_authority(*name.split(":"))
    except ProjError:
        raise UsageError("{name} is not a coordinate operation", code="unusable-via", name=name) from None
    definition = operation.to_json_dict()

    def crs_at(key: str) -> pyproj.CRS | None:
        return pyproj.CRS.from_json_dict(definition[key]) if key in definition else None

    return operation, OperationSystems(crs_at("source_crs"), crs_at("target_crs"), crs_at("interpolation_crs"))


def system_of(crs: pyproj.CRS) -> System:
    """Return the system for one end of an operation. A geocentric one becomes the geographic one on its datum."""
    return as_geographic_3d(find_any_system(epsg_code_in(crs) or crs))


def stated_accuracy(operation: CoordinateOperation) -> float | None:
    """Return an operation's accuracy in metres, or None if the register states none. PROJ then has a negative one."""
    return operation.accuracy if operation.accuracy >= 0 else None


def area_of_operation(name: str) -> AreaOfUse | None:
    """Return the area of use of an operation, such as `EPSG:1776`."""
    operation, _ = registered_operation(name)
    # pyproj's type stubs name a private class here, but the object is of the public one.
    return cast(AreaOfUse | None, operation.area_of_use)


def changes_only_heights(name: str) -> bool:
    """Return whether an operation changes heights and leaves positions."""
    _, (start, end, _) = registered_operation(name)
    if start is None or end is None or not (start.is_vertical or end.is_vertical):
        return False
    return start.geodetic_crs is None or end.geodetic_crs is None or start.geodetic_crs.datum == end.geodetic_crs.datum


def find_operation(name: str, files: Iterable[Path]) -> Operation:
    """Return the operation with this code, which must move positions. Its grids are sought among `files`."""
    operation, (source_crs, target_crs, _) = registered_operation(name)
    pipeline = operation.to_proj4()
    if source_crs is None or target_crs is None or not pipeline:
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
    source = system_of(source_crs)
    target = system_of(target_crs)
    if source_crs.is_geocentric:
        pipeline = _extend_pipeline(pipeline, before=[SWAP_AXES, TO_RADIANS, geocentric_step(source)])
    if target_crs.is_geocentric:
        pipeline = _extend_pipeline(pipeline, after=[f"+inv {geocentric_step(target)}", TO_DEGREES, SWAP_AXES])
    located, missing = locate_grids(grid_names_in(pipeline), files)
    is_defined_in_3d = source.has_ellipsoidal_heights and target.has_ellipsoidal_heights
    return Operation(
        name=name,
        description=operation.name,
        source=replace(source, vertical=None),
        target=replace(target, vertical=None),
        accuracy=stated_accuracy(operation),
        area=Box(*operation.area_of_use.bounds) if operation.area_of_use else None,
        pipeline=pipeline,
        files=located,
        missing_grids=missing,
        carries_heights=_carries_heights(pipeline, source, target, is_defined_in_3d),
        is_defined_in_3d=is_defined_in_3d,
    )


def _extend_pipeline(pipeline: str, before: Iterable[str] = (), after: Iterable[str] = ()) -> str:
    """Return a pipeline, or a single step, with further steps before and after it."""
    return pipeline_of(*before, pipeline.removeprefix("+proj=pipeline +step "), *after)


def _carries_heights(pipeline: str, source: System, target: System, is_defined_in_3d: bool) -> bool:
    """Return whether a pipeline works wholly in space, so that it gives the ellipsoidal height on the target."""
    if re.search(_STEPS_IN_THE_PLANE, pipeline):
        return False
    # Where two ellipsoids differ, an operation that does nothing says nothing of heights.
    if "proj=noop" in pipeline and abs(source.ellipsoid[0] - target.ellipsoid[0]) > 0.001:
        return False
    return is_defined_in_3d or bool(re.search(_STEPS_IN_SPACE, pipeline))
