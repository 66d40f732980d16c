"""Changes of datum that others have published: the operations of PROJ's register.

PROJ applies them. It is never left to choose one, since it falls back silently when a grid is missing.
"""

import re
from collections.abc import Iterable
from dataclasses import dataclass, replace
from functools import cache, cached_property, lru_cache
from pathlib import Path
from typing import Any, NamedTuple

import pyproj
from pyproj.crs import CoordinateOperation
from pyproj.exceptions import ProjError

from passpunkt.core.arrays import Box
from passpunkt.core.errors import UsageError
from passpunkt.crs.database import query_register
from passpunkt.crs.datums import epsg_code_in, greenwich_datum_code
from passpunkt.crs.deformation_models import component_names, with_pinned_components
from passpunkt.crs.known_grids import GridFiles, MissingGrid, missing_grids_error
from passpunkt.crs.lookup import as_geographic_3d, epsg_number, find_any_system
from passpunkt.crs.proj_strings import (
    SWAP_AXES,
    TO_DEGREES,
    TO_RADIANS,
    geocentric_step,
    grid_names_in,
    pin_grids,
    pipeline_of,
)
from passpunkt.crs.supplement import corrected_accuracy
from passpunkt.crs.system import System

_STEPS_IN_SPACE = r"proj=(cart|helmert|molo|noop)"
_STEPS_IN_THE_PLANE = r"hgridshift|tinshift|horner|affine|no_z_transform"
_MODEL_TERM = re.compile(r"\+model=(\S+)")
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
    """The file for each grid that was found, with those of a deformation model's components."""
    missing_grids: tuple[MissingGrid, ...]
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
        return self.build_transformer(self.pipeline)

    @cached_property
    def proj_3d(self) -> pyproj.Transformer:
        """PROJ's transformer that changes ellipsoidal heights too.

        Where the register defines a Helmert transformation in 2D, its pipeline puts the height aside and brings it
        back. This one lacks those steps.
        """
        return self.build_transformer(re.sub(_STEPS_THAT_KEEP_THE_HEIGHT, "", self.pipeline))

    def build_transformer(self, pipeline: str) -> pyproj.Transformer:
        """Return PROJ's transformer for a pipeline that reads this operation's files, or refuse if one is missing."""
        if self.missing_grids:
            raise missing_grids_error(f"{self.name} ({self.description})", self.missing_grids)
        models = {name: with_pinned_components(self.files[name], self.files) for name in _MODEL_TERM.findall(pipeline)}
        try:
            return pyproj.Transformer.from_pipeline(pin_grids(pipeline, self.files | models))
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
    match = re.fullmatch(r"(?i)(NKG|ESRI|IGNF|PROJ|NRCAN):(\w{1,120})", text.strip(), re.ASCII)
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


def stated_accuracy(name: str) -> float | None:
    """Return an operation's accuracy in metres, or None if the register states none. PROJ then has a negative one."""
    operation, _ = registered_operation(name)
    return corrected_accuracy(name, operation.accuracy if operation.accuracy >= 0 else None)


_INTERPOLATION_QUERY = """
    SELECT auth_name || ':' || code, interpolation_crs_auth_name || ':' || interpolation_crs_code FROM {table}
    WHERE interpolation_crs_code IS NOT NULL"""


@cache
def _interpolation_codes() -> dict[str, str]:
    tables = "grid_transformation", "other_transformation"
    return dict(row for table in tables for row in query_register(_INTERPOLATION_QUERY.format(table=table)))


def interpolation_code(name: str) -> str | None:
    """Return the code of the system in which an operation is looked up, if the register names one."""
    return _interpolation_codes().get(name)


def changes_only_heights(name: str) -> bool:
    """Return whether an operation changes heights and leaves positions."""
    _, (start, end, _) = registered_operation(name)
    if start is None or end is None or not (start.is_vertical or end.is_vertical):
        return False
    return start.geodetic_crs is None or end.geodetic_crs is None or start.geodetic_crs.datum == end.geodetic_crs.datum


def find_operation(name: str, files: GridFiles) -> Operation:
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
        pipeline = _extend_pipeline(pipeline, before=[*_to_east_first(source), TO_RADIANS, geocentric_step(source)])
    if target_crs.is_geocentric:
        pipeline = _extend_pipeline(
            pipeline, after=[f"+inv {geocentric_step(target)}", TO_DEGREES, *_to_east_first(target)]
        )
    located, missing = files.locate(_file_names(pipeline, files))
    is_defined_in_3d = source.has_ellipsoidal_heights and target.has_ellipsoidal_heights
    return Operation(
        name=name,
        description=operation.name,
        source=replace(source, vertical=None),
        target=replace(target, vertical=None),
        accuracy=stated_accuracy(name),
        area=Box(*operation.area_of_use.bounds) if operation.area_of_use else None,
        pipeline=pipeline,
        files=located,
        missing_grids=missing,
        carries_heights=_carries_heights(pipeline, source, target, is_defined_in_3d),
        is_defined_in_3d=is_defined_in_3d,
    )


def _file_names(pipeline: str, files: GridFiles) -> list[str]:
    """Return the names of the files that a pipeline reads, with the components of a model that is at hand."""
    models, _ = files.locate(_MODEL_TERM.findall(pipeline))
    return [*grid_names_in(pipeline), *(name for model in models.values() for name in component_names(model))]


def _to_east_first(system: System) -> list[str]:
    """Return the step between a system's own order of axes and longitude first, if it needs one."""
    return [SWAP_AXES] if system.is_north_first else []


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
