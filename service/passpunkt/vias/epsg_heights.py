"""An operation of PROJ's register that changes heights and leaves positions: a geoid, an offset or a slope."""

import re
from dataclasses import dataclass, replace
from functools import lru_cache
from pathlib import Path

import numpy as np
import pyproj
from pyproj.crs import CoordinateOperation
from pyproj.exceptions import ProjError

from passpunkt.core.arrays import Box, Floats
from passpunkt.core.errors import UsageError
from passpunkt.core.notes import Note
from passpunkt.crs import System, find_system, operations
from passpunkt.crs.known_grids import GridFiles, KnownGrid, MissingGrid, missing_grids_error
from passpunkt.crs.lookup import geographic_base
from passpunkt.crs.proj_strings import grid_names_in, pin_grids
from passpunkt.crs.vertical import VerticalSystem, vertical_system_of
from passpunkt.grids import heights as height_grids
from passpunkt.grids.grid import fingerprints_of
from passpunkt.grids.heights import open_height_grid
from passpunkt.pipeline.heights import HeightLeg, HeightSurface, in_both_directions
from passpunkt.pipeline.via import Via, ViaDescription, ViaKind
from passpunkt.vias.height_common import ANY_GEOGRAPHIC_SYSTEM, GridSurface, ProjSurface
from passpunkt.vias.operation_checks import check_heights, points_in_area

_VERTICAL_OFFSET = "8603"
"""EPSG's code for the one parameter of a plain vertical offset."""
_MULTIPLIER = re.compile(r"multiplier=(\S+)")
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

    label: str
    missing_grids: tuple[MissingGrid, ...]

    def load(self) -> None:
        raise missing_grids_error(self.label, self.missing_grids)

    def at(self, east: Floats, north: Floats) -> tuple[Floats, None]:
        return np.full(len(east), np.nan), None


@dataclass(frozen=True, eq=False)
class CheckedSurface(HeightSurface):
    """An operation's surface, which is compared with the register's own pipeline when it is loaded."""

    surface: HeightSurface
    name: str
    pipeline: str
    """The register's, with its grids pinned to their files."""
    vertical_systems: tuple[VerticalSystem, VerticalSystem]
    area: Box | None

    def load(self) -> None:
        self.surface.load()
        _compare_with_register(self)

    @property
    def notes(self) -> list[Note]:
        return self.surface.notes

    def at(self, east: Floats, north: Floats) -> tuple[Floats, Floats | None]:
        return self.surface.at(east, north)


@lru_cache(maxsize=16)
def _compare_with_register(checked: CheckedSurface) -> None:
    """Refuse a surface that differs from the register's pipeline. One that has passed is not compared again."""
    try:
        reference = pyproj.Transformer.from_pipeline(checked.pipeline)
    except ProjError:
        # PROJ cannot read one of the grids, and the surface's notes say so.
        return
    # A cropped grid fills so little of the operation's area that no point spread over that area may meet it.
    grids = [grid for grid, _ in checked.surface.terms] if isinstance(checked.surface, GridSurface) else []
    lon, lat = np.hstack([points_in_area(checked.area), *(grid.sample_points() for grid in grids)])
    changes, _ = checked.at(lon, lat)
    check_heights(checked.name, reference, checked.vertical_systems, (lon, lat), changes)


@dataclass(frozen=True, eq=False)
class HeightOperation(Via):
    """An operation between two vertical systems. It names no horizontal source or target."""

    name: str
    text: str
    forward: HeightLeg
    missing_grids: tuple[KnownGrid, ...]
    source = None
    target = None

    def describe(self) -> ViaDescription:
        return ViaDescription(
            "operation",
            self.text,
            self.forward.accuracy,
            missing_grids=self.missing_grids,
            is_for_heights=True,
            needs_named_heights=True,
        )

    def height_legs(self) -> list[HeightLeg]:
        return in_both_directions([self.forward])


class HeightOperationKind(ViaKind):
    """The codes of operations that change heights alone."""

    def open_name(self, name: str, files: GridFiles) -> HeightOperation | None:
        code = operations.operation_name(name)
        if code is None or not operations.changes_only_heights(code):
            return None
        return open_height_operation(code, files)


def open_height_operation(name: str, files: GridFiles) -> HeightOperation:
    """Return the operation with this code, with its grids sought among `files`; or refuse one that we cannot run."""
    operation, (source_crs, target_crs, _) = operations.registered_operation(name)
    assert source_crs is not None and target_crs is not None
    start, end = vertical_system_of(source_crs), vertical_system_of(target_crs)
    if start is None or end is None:
        raise _unusable(name, operation)
    signed_grids = _signed_grids(operation, start, end)
    file_names = [grid for grid, _ in signed_grids] or grid_names_in(operation.to_proj4() or "")
    paths, missing = files.locate(file_names)
    area = Box(*operation.area_of_use.bounds) if operation.area_of_use else None
    system = _interpolation_system(name)
    # Differences of heights change so slowly that the register may leave their datum open, as it does for VERTCON.
    is_read_on_any_datum = system is None

    surface: HeightSurface
    if missing:
        surface = MissingSurface(f"{name} ({operation.name})", missing)
    else:
        surface, system = _open_surface(name, (start, end), signed_grids, paths)
        if pipeline := operation.to_proj4():
            surface = CheckedSurface(surface, name, _pinned(pipeline, paths), (start, end), area)

    accuracy = operations.stated_accuracy(name)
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
            "files": fingerprints_of(paths.values()),
        },
        area=area,
        has_own_edge=bool(paths),
        is_read_on_any_datum=is_read_on_any_datum,
    )
    return HeightOperation(name, operation.name, forward, tuple(grid for grid, _ in missing))


def _pinned(pipeline: str, paths: dict[str, Path]) -> str:
    """Return the register's pipeline for these files. It is written for a grid in metres, and not every file is."""
    grids = [open_height_grid(path) for path in paths.values() if path.suffix.lower() in height_grids.SUFFIXES]
    if len(grids) == 1:
        unit = grids[0].metres_per_unit
        pipeline = _MULTIPLIER.sub(lambda term: f"multiplier={float(term[1]) * unit!r}", pipeline)
    return pin_grids(pipeline, paths)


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
        return GridSurface(terms), system or find_system(ANY_GEOGRAPHIC_SYSTEM)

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
        # PROJ leaves the system of interpolation out of some operations, but its database has it.
        code = operations.interpolation_code(name)
        candidates.append(pyproj.CRS(code) if code else None)
    candidates += [crs for crs in (source_crs, target_crs) if crs and crs.geodetic_crs]
    crs = next(filter(None, candidates), None)
    return replace(operations.system_of(crs), vertical=None) if crs else None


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
    multiplier = _MULTIPLIER.search(step)
    factor = float(multiplier[1]) if multiplier else -1.0
    return -factor if "+inv" in step else factor
