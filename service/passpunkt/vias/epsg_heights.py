"""An operation of PROJ's register that changes heights and leaves positions: a geoid, an offset or a slope."""

import re
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import cache
from pathlib import Path

import numpy as np
import pyproj
from pyproj.aoi import AreaOfUse
from pyproj.crs import CoordinateOperation

from passpunkt.core.arrays import Box, Floats
from passpunkt.core.errors import UsageError
from passpunkt.crs import System, find_system, operations
from passpunkt.crs.database import query_register
from passpunkt.crs.datums import plain_name
from passpunkt.crs.lookup import geographic_base
from passpunkt.crs.proj_strings import grid_names_in, pin_grids
from passpunkt.crs.vertical import VerticalSystem, vertical_system_of
from passpunkt.grids import heights as height_grids
from passpunkt.grids.heights import HeightGridFile, open_height_grid
from passpunkt.pipeline.heights import HeightLeg, HeightSurface, in_both_directions
from passpunkt.pipeline.via import Via, ViaDescription, ViaKind
from passpunkt.vias.height_common import GridSurface, ProjSurface

_VERTICAL_OFFSET = "8603"
"""EPSG's code for the one parameter of a plain vertical offset."""
_IDLE_STEP = re.compile(r"proj=(axisswap \+order=2,1$|unitconvert|pipeline|push|pop)")
"""A step of a pipeline that only prepares the numbers for the steps that matter."""
_RUNS_EAST_FIRST = re.compile(r"\+proj=vertoffset|(?!.*axisswap).*tinshift")
"""A pipeline without a grid of heights that PROJ can be handed as it is: a slope, or a triangulation."""


@dataclass(frozen=True)
class ConstantSurface(HeightSurface):
    """The same change everywhere."""

    metres: float

    def at(self, east: Floats, north: Floats) -> tuple[Floats, None]:
        return np.full(len(east), self.metres), None


@dataclass(frozen=True)
class MissingSurface(HeightSurface):
    """Stands for grids that are not at hand, so that the operation can be offered, but not used."""

    operation_name: str
    description: str
    missing_files: tuple[str, ...]

    def load(self) -> None:
        operations.refuse_missing_grids(self.operation_name, self.description, self.missing_files)

    def at(self, east: Floats, north: Floats) -> tuple[Floats, None]:
        return np.full(len(east), np.nan), None


@dataclass(frozen=True, eq=False)
class HeightOperation(Via):
    """An operation between two vertical systems. It names no horizontal source or target."""

    name: str
    text: str
    forward: HeightLeg
    missing_files: tuple[str, ...]
    source = None
    target = None

    def describe(self) -> ViaDescription:
        return ViaDescription(
            "operation",
            self.text,
            self.forward.accuracy,
            missing_files=self.missing_files,
            is_for_heights=True,
            needs_named_heights=True,
        )

    def height_legs(self) -> list[HeightLeg]:
        return in_both_directions([self.forward])

    def area_of_use(self) -> AreaOfUse | None:
        return operations.area_of_operation(self.name)


class HeightOperationKind(ViaKind):
    """The codes of operations that change heights alone."""

    def open_name(self, name: str, files: Sequence[Path]) -> HeightOperation | None:
        code = operations.operation_name(name)
        if code is None or not operations.changes_only_heights(code):
            return None
        return open_height_operation(code, files)

    def height_offers(self, start: VerticalSystem, end: VerticalSystem, files: Sequence[Path]) -> list[Via]:
        vias: list[Via] = []
        for code in _operations_between(start, end):
            with suppress(UsageError):
                if via := self.open_name(code, files):
                    vias.append(via)
        return vias


def open_height_operation(name: str, files: Sequence[Path]) -> HeightOperation:
    """Return the operation with this code, with its grids sought among `files`; or refuse one that we cannot run."""
    operation, (source_crs, target_crs, _) = operations.registered_operation(name)
    assert source_crs is not None and target_crs is not None
    start, end = vertical_system_of(source_crs), vertical_system_of(target_crs)
    if start is None or end is None:
        raise _unusable(name, operation)
    signed_grids = _signed_grids(operation, start, end)
    file_names = [grid for grid, _ in signed_grids] or grid_names_in(operation.to_proj4() or "")
    paths, missing_files = operations.locate_grids(file_names, files)

    surface: HeightSurface
    if missing_files:
        surface, system = MissingSurface(name, operation.name, missing_files), _interpolation_system(name)
    else:
        surface, system = _open_surface(name, (start, end), signed_grids, paths)
        if paths and system is None:
            # Nothing says in which system its files are to be looked up.
            raise _unusable(name, operation)

    accuracy = operations.stated_accuracy(operation)
    forward = HeightLeg(
        start,
        end,
        system and geographic_base(system),
        surface,
        accuracy,
        record={
            "method": "height",
            "operation": name,
            "name": operation.name,
            "accuracy": accuracy,
            "grids": [path.name for path in paths.values()],
        },
        area=Box(*operation.area_of_use.bounds) if operation.area_of_use else None,
        has_own_edge=bool(paths),
    )
    return HeightOperation(name, operation.name, forward, missing_files)


def _open_surface(
    name: str,
    vertical_systems: tuple[VerticalSystem, VerticalSystem],
    signed_grids: list[tuple[str, float]],
    paths: dict[str, Path],
) -> tuple[HeightSurface, System | None]:
    """Return the surface of an operation whose files are all at hand, and the system in which it is looked up."""
    operation, _ = operations.registered_operation(name)
    start, end = vertical_systems
    system = _interpolation_system(name)
    if signed_grids and all(path.suffix.lower() in height_grids.SUFFIXES for path in paths.values()):
        terms = tuple((open_height_grid(paths[grid]), factor) for grid, factor in signed_grids)
        first_grid, _ = terms[0]
        return GridSurface(terms), system or system_in_header(first_grid)

    offset = _constant_offset(operation)
    if offset is not None:
        return ConstantSurface(offset * np.sign(end.unit)), None

    pipeline = operation.to_proj4() or ""
    if system and start.unit == end.unit == 1 and _RUNS_EAST_FIRST.match(pipeline):
        return ProjSurface(pin_grids(pipeline, paths)), system
    raise _unusable(name, operation)


def _unusable(name: str, operation: CoordinateOperation) -> UsageError:
    return UsageError(
        "{name} ({operation}) is no change of heights that can be run here; if it has several steps, name each",
        code="unusable-via",
        name=name,
        operation=operation.name,
    )


def _interpolation_system(name: str) -> System | None:
    """Return the horizontal system in which an operation is looked up: the one it names for that, or else an end's."""
    _, (source_crs, target_crs, interpolation_crs) = operations.registered_operation(name)
    candidates = [interpolation_crs]
    if interpolation_crs is None:
        # PROJ leaves the system of interpolation out of its own operations, but its database has it.
        query = "SELECT interpolation_crs_code FROM other_transformation WHERE auth_name = ? AND code = ?"
        candidates = [pyproj.CRS.from_epsg(code) for (code,) in query_register(query, *name.split(":")) if code]
    candidates += [crs for crs in (source_crs, target_crs) if crs and crs.geodetic_crs]
    crs = next(filter(None, candidates), None)
    return replace(operations.system_of(crs), vertical=None) if crs else None


def system_in_header(grid: HeightGridFile) -> System | None:
    """Return the geographic system that a GeoTIFF grid names for its nodes, if the register knows it."""
    if grid.header:
        with suppress(UsageError, KeyError):
            return find_system(int(grid.header.geo_keys["GeographicTypeGeoKey"]))
    return None


def _constant_offset(operation: CoordinateOperation) -> float | None:
    """Return the metres of an operation that is a plain offset, in the sense of its target; else None."""
    parameters = {parameter.code: parameter for parameter in operation.params}
    if parameters.keys() != {_VERTICAL_OFFSET}:
        return None
    parameter = parameters[_VERTICAL_OFFSET]
    return float(parameter.value) * parameter.unit_conversion_factor


def _signed_grids(
    operation: CoordinateOperation, start: VerticalSystem, end: VerticalSystem
) -> list[tuple[str, float]]:
    """Return the name of each grid with the factor on its values, if the operation is nothing but grids of heights."""
    steps = [step for step in (operation.to_proj4() or "").split(" +step ") if step and not _IDLE_STEP.search(step)]
    names = grid_names_in(" ".join(steps))
    grids = list(operation.grids)
    is_geoid = None in (start.datum, end.datum) and len(grids) == 1 and len(operation.operations or ()) < 2
    if is_geoid:
        # Its value is taken off an ellipsoidal height, whether the result is a height or a depth.
        name = names[0] if names else grids[0].short_name
        return [(name, -1 if start.is_ellipsoidal else 1)]
    has_depths = min(start.unit, end.unit) < 0
    if has_depths or any("vgridshift" not in step for step in steps):
        return []
    return list(zip(names, map(_factor_of_step, steps), strict=True))


def _factor_of_step(step: str) -> float:
    """Return the factor on the grid's values in a step `+proj=vgridshift`, whose default is −1."""
    multiplier = re.search(r"multiplier=(\S+)", step)
    factor = float(multiplier[1]) if multiplier else -1.0
    return -factor if "+inv" in step else factor


def _operations_between(one: VerticalSystem, other: VerticalSystem) -> list[str]:
    """Return the operations that join two vertical datums directly; failing that, either of them to the ellipsoid."""
    datums_by_operation = _vertical_datums_of_operations()
    direct = [name for name, datums in datums_by_operation if datums == {one.datum, other.datum}]
    to_ellipsoid = ({None, one.datum}, {None, other.datum})
    return direct or [name for name, datums in datums_by_operation if datums in to_ellipsoid]


@cache
def _vertical_datums_of_operations() -> list[tuple[str, set[str | None]]]:
    """Return each operation that ends on a vertical datum, with the datums at its ends. None is the ellipsoid."""
    rows = query_register(
        """WITH ends AS (
               SELECT auth_name, code, code AS vertical FROM vertical_crs
               UNION ALL SELECT auth_name, code, vertical_crs_code FROM compound_crs
           ), datums AS (
               SELECT ends.auth_name, ends.code, n.name FROM ends
               JOIN vertical_crs v ON v.code = ends.vertical
               JOIN vertical_datum n ON (n.auth_name, n.code) = (v.datum_auth_name, v.datum_code)
           )
           SELECT o.auth_name || ':' || o.code, s.name, t.name FROM coordinate_operation_view o
           LEFT JOIN datums s ON (s.auth_name, s.code) = (o.source_crs_auth_name, o.source_crs_code)
           JOIN datums t ON (t.auth_name, t.code) = (o.target_crs_auth_name, o.target_crs_code)
           WHERE o.auth_name IN ('EPSG', 'PROJ') AND NOT o.deprecated"""
    )
    return [(name, {start and plain_name(start), plain_name(end)}) for name, start, end in rows]
