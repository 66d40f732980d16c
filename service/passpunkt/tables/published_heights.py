"""The changes of height that others have published: the register's operations, grids, and PROJ's triangulations."""

import hashlib
import re
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import cache, cached_property, reduce
from pathlib import Path
from typing import Any

import numpy as np
import pyproj
from pyproj.exceptions import CRSError, ProjError

from passpunkt.core.arrays import Box, Floats
from passpunkt.core.errors import DataError, UsageError
from passpunkt.crs import System, find_system, operations
from passpunkt.crs.database import query_register
from passpunkt.crs.datums import plain_name
from passpunkt.crs.lookup import geographic_base
from passpunkt.crs.system import run_proj_3d
from passpunkt.crs.vertical import ELLIPSOIDAL, VerticalSystem, vertical_system_of
from passpunkt.tables.document import Document
from passpunkt.tables.height_grids import SUFFIXES, HeightGrid, height_grid
from passpunkt.tables.heights import HeightVia, Surface, Way

_OFFSET = "8603"
"""The code of the parameter of a plain vertical offset."""
_PLAIN_STEP = re.compile(r"proj=(axisswap \+order=2,1$|unitconvert|pipeline|push|pop)")


@dataclass(frozen=True)
class _Constant:
    value: float

    def prepare(self) -> None: ...

    def at(self, east: Floats, north: Floats) -> tuple[Floats, None]:
        return np.full(len(east), self.value), None


@dataclass(frozen=True)
class _Missing:
    name: str
    description: str
    missing: tuple[str, ...]

    def prepare(self) -> None:
        operations.refuse_missing(self.name, self.description, self.missing)

    def at(self, east: Floats, north: Floats) -> tuple[Floats, None]:
        return np.full(len(east), np.nan), None


@dataclass(frozen=True)
class Grids:
    """Each with its factor."""

    parts: tuple[tuple[HeightGrid, float], ...]

    def prepare(self) -> None:
        _ = [grid.layers for grid, _ in self.parts]

    def at(self, east: Floats, north: Floats) -> tuple[Floats, None]:
        return reduce(np.add, (factor * grid.at(east, north) for grid, factor in self.parts)), None


@dataclass(frozen=True)
class _ByProj:
    """What a pipeline makes of the height zero. It takes east or longitude first."""

    pipeline: str

    def __reduce__(self) -> tuple[Any, ...]:
        return _ByProj, (self.pipeline,)

    @cached_property
    def _proj(self) -> pyproj.Transformer:
        try:
            return pyproj.Transformer.from_pipeline(self.pipeline)
        except ProjError:
            raise DataError("PROJ cannot read it as a change of heights", code="bad-table") from None

    def prepare(self) -> None:
        _ = self._proj

    def at(self, east: Floats, north: Floats) -> tuple[Floats, None]:
        return run_proj_3d(self._proj, east, north, np.zeros(len(east)))[2], None


def is_of_heights(name: str) -> bool:
    """Whether an operation changes heights and leaves positions."""
    _, (start, end, _) = operations.registered_operation(name)
    if start is None or end is None or not any(crs.is_vertical for crs in (start, end)):
        return False
    return start.geodetic_crs is None or end.geodetic_crs is None or start.geodetic_crs.datum == end.geodetic_crs.datum


def _signed_grids(operation: Any, start: VerticalSystem, end: VerticalSystem) -> list[tuple[str, float]] | None:
    """A geoid's value is taken off an ellipsoidal height, whether the result is a height or a depth."""
    steps = [step for step in (operation.to_proj4() or "").split(" +step ") if step and not _PLAIN_STEP.search(step)]
    if None in (start.datum, end.datum) and len(operation.grids) == 1 and len(operation.operations or ()) < 2:
        name = next(iter(operations.grid_names_in(" ".join(steps))), operation.grids[0].short_name)
        return [(name, -1 if start.datum is None else 1)]
    if not steps or min(start.unit, end.unit) < 0 or any("vgridshift" not in step for step in steps):
        return None
    factors = [
        float((re.findall(r"multiplier=(\S+)", step) or [-1])[0]) * (-1 if "+inv" in step else 1) for step in steps
    ]
    return list(zip(operations.grid_names_in(" ".join(steps)), factors, strict=True))


def way_of_operation(name: str, files: Sequence[Path]) -> Way:
    operation, (first, second, interpolated) = operations.registered_operation(name)
    assert first is not None and second is not None
    start, end, pipeline = vertical_system_of(first), vertical_system_of(second), operation.to_proj4() or ""
    refusal = UsageError(
        "{name} ({operation}) is no change of heights that can be run here; if it has several steps, name each",
        code="unusable-via",
        name=name,
        operation=operation.name,
    )
    if start is None or end is None:
        raise refusal
    # PROJ leaves the system of interpolation out of its own operations.
    query = "SELECT interpolation_crs_code FROM other_transformation WHERE auth_name = ? AND code = ?"
    interpolated = interpolated or next(
        (pyproj.CRS.from_epsg(code) for (code,) in query_register(query, *name.split(":")) if code), None
    )
    home = interpolated or next((crs for crs in (first, second) if crs.geodetic_crs), None)
    system = replace(operations.system_of(home), vertical=None) if home else None
    grids, terms = _signed_grids(operation, start, end), {term.code: term for term in operation.params}
    found, missing = operations.locate_grids(
        [name for name, _ in grids] if grids else operations.grid_names_in(pipeline), files
    )
    surface: Surface
    if missing:
        surface = _Missing(name, operation.name, missing)
    elif grids and all(path.suffix.lower() in SUFFIXES for path in found.values()):
        surface = Grids(tuple((height_grid(found[grid]), factor) for grid, factor in grids))
        system = system or _header_system(surface.parts[0][0])
    elif terms.keys() == {_OFFSET}:
        surface, system = (
            _Constant(terms[_OFFSET].value * terms[_OFFSET].unit_conversion_factor * np.sign(end.unit)),
            None,
        )
    elif system and start.unit == end.unit == 1 and re.match(r"\+proj=vertoffset|(?!.*axisswap).*tinshift", pipeline):
        surface = _ByProj(operations.pin_grids(pipeline, found))
    else:
        raise refusal
    if system is None and found and not missing:
        raise refusal
    accuracy = operations.stated_accuracy(operation)
    record = {"method": "height", "operation": name, "name": operation.name, "accuracy": accuracy}
    record["grids"] = [path.name for path in found.values()]
    area = Box(*operation.area_of_use.bounds) if operation.area_of_use else None
    return Way(
        start, end, system and geographic_base(system), surface, accuracy, record, area, bool(found), missing=missing
    )


def via_of_operation(name: str, files: Sequence[Path]) -> HeightVia:
    way = way_of_operation(name, files)
    return HeightVia(name, [way], {"kind": "operation", "description": way.record["name"]})


def _header_system(grid: HeightGrid) -> System | None:
    with suppress(UsageError, KeyError):
        return find_system(int(grid.profile.keys["GeographicTypeGeoKey"])) if grid.profile else None
    return None


def _header_way(grid: HeightGrid) -> Way | None:
    """For a grid that the register does not know."""
    if not grid.profile or not (system := _header_system(grid)):
        return None
    keys, is_geoid = grid.profile.keys, grid.profile.kind.endswith("GEOGRAPHIC_TO_VERTICAL")
    with suppress(KeyError, CRSError):
        end = vertical_system_of(pyproj.CRS.from_epsg(grid.profile.items["target_crs_epsg_code"]))
        start = ELLIPSOIDAL if is_geoid else vertical_system_of(pyproj.CRS.from_epsg(int(keys["VerticalCSTypeGeoKey"])))
        if start and end and end.datum and (is_geoid or min(start.unit, end.unit) > 0):
            return Way(start, end, system, Grids(((grid, -1 if is_geoid else 1),)), None, {})
    return None


def via_of_grid(path: Path) -> HeightVia:
    grid, ways = height_grid(path), []
    for name in operations.operations_using(path.name):
        with suppress(UsageError):
            ways += [way for way in [way_of_operation(name, [path])] if not way.missing]
    if not (ways := ways or list(filter(None, [_header_way(grid)]))):
        raise UsageError(
            "neither the register nor the header of {grid} says which heights it joins",
            code="unusable-via",
            grid=path.name,
        )
    record = {"method": "height", "table": path.stem, "sha256": grid.sha256}
    document = {"kind": "grid", "description": f"The grid of heights {path.name}", "sha256": grid.sha256}
    return HeightVia(path.stem, [replace(way, record=way.record | record) for way in ways], document)


def via_of_tinshift(path: Path, document: Document, data: bytes) -> HeightVia:
    if document.get("fallback_strategy", "none") != "none":
        raise DataError("it would serve heights beyond its triangles; remove its fallback_strategy", code="bad-table")
    source, target = (document.get(key) and find_system(document[key]) for key in ("input_crs", "output_crs"))
    facts = {
        "kind": "heights",
        "description": str(document.get("description") or ""),
        "sha256": hashlib.sha256(data).hexdigest(),
    }
    (surface := _ByProj(f"+proj=tinshift +file={operations.grid_path(path)}")).prepare()
    stated = query_register(
        "SELECT accuracy FROM other_transformation WHERE instr(method_name, ?)", f"file={path.name}"
    )
    start, end = source.vertical if source else None, target.vertical if target else None
    record = {"method": "height", "table": path.stem, "sha256": facts["sha256"]}
    way = Way(start, end, source and replace(source, vertical=None), surface, stated[0][0] if stated else None, record)
    return HeightVia(path.stem, [way], facts, is_table=True)


@cache
def _operation_ends() -> list[Any]:
    ends = """SELECT auth_name, code, code AS vertical FROM vertical_crs
              UNION ALL SELECT auth_name, code, vertical_crs_code FROM compound_crs"""
    return query_register(
        f"""WITH e AS ({ends}), d AS (SELECT e.auth_name, e.code, n.name FROM e
                JOIN vertical_crs v ON v.code = e.vertical
                JOIN vertical_datum n ON (n.auth_name, n.code) = (v.datum_auth_name, v.datum_code))
            SELECT o.auth_name || ':' || o.code, s.name, t.name FROM coordinate_operation_view o
            LEFT JOIN d s ON (s.auth_name, s.code) = (o.source_crs_auth_name, o.source_crs_code)
            JOIN d t ON (t.auth_name, t.code) = (o.target_crs_auth_name, o.target_crs_code)
            WHERE o.auth_name IN ('EPSG', 'PROJ') AND NOT o.deprecated"""
    )


def operations_of_heights(one: VerticalSystem, other: VerticalSystem) -> list[str]:
    """Those that join the two directly; failing that, those that join either to the ellipsoid."""
    rows = [(name, {start and plain_name(start), plain_name(end)}) for name, start, end in _operation_ends()]
    direct = [name for name, ends in rows if ends == {one.datum, other.datum}]
    return direct or [name for name, ends in rows if ends in ({None, one.datum}, {None, other.datum})]
