"""Transform any GeoJSON object. Properties, heights and foreign members stay as they are.

Equal positions give equal results, so rings stay closed and shared corners stay shared. Under
`on_error=flag` a feature with a bad position loses its geometry and gains `status` and `message`
beside its properties; a bare geometry has no place for them, and fails.
"""

from dataclasses import dataclass, field
from decimal import Decimal
from typing import Any

import numpy as np

from passpunkt.arrays import Floats
from passpunkt.errors import LISTED, BadPoint, DataError, PointError, UsageError, quoted
from passpunkt.formats.lists.rewrite import Summary
from passpunkt.formats.options import FileOptions
from passpunkt.formats.text.json_text import MAX_DEPTH, read_json, write_json
from passpunkt.systems.lookup import find_system, is_code
from passpunkt.tables.facts import legacy_crs
from passpunkt.transformer.result import Outcome
from passpunkt.transformer.route import Route

_DEPTHS = {"Point": 0, "MultiPoint": 1, "LineString": 1, "MultiLineString": 2, "Polygon": 2, "MultiPolygon": 3}
_GEOMETRIES = (*_DEPTHS, "GeometryCollection")
_ALLOWED = {"geometry": _GEOMETRIES, "Feature": ("Feature",), "object": (*_GEOMETRIES, "Feature", "FeatureCollection")}
_NUMBERS = (int, Decimal)


@dataclass
class _Walk:
    """Every position in document order, and the objects over them with their ranges."""

    route: Route
    positions: list[list[Any]] = field(default_factory=list)
    objects: list[tuple[dict[str, Any], str, int, int]] = field(default_factory=list)

    def visit(self, node: Any, path: str, allowed: str) -> None:
        kind = str(node.get("type") if isinstance(node, dict) else None)
        if kind not in _ALLOWED[allowed]:
            raise DataError(f"{path}: expected a GeoJSON {allowed}, found the type {quoted(kind)}")
        self._rewrite_crs(node, path)
        first = len(self.positions)
        if kind == "Feature":
            if node.get("geometry") is not None:
                self.visit(node["geometry"], f"{path}.geometry", "geometry")
        elif kind in _DEPTHS:
            if node.get("coordinates") != []:
                self._collect(node.get("coordinates"), _DEPTHS[kind], f"{path}.coordinates")
        else:
            member, inner = ("features", "Feature") if kind == "FeatureCollection" else ("geometries", "geometry")
            if not isinstance(node.get(member), list):
                raise DataError(f"{path}: a {kind} needs a list of {member}")
            for index, child in enumerate(node[member]):
                self.visit(child, f"{path}.{member}[{index}]", inner)
        self.objects.append((node, path, first, len(self.positions)))

    def _collect(self, coordinates: Any, depth: int, path: str) -> None:
        if type(coordinates) is not list:
            raise DataError(f"{path}: expected a list, found {quoted(coordinates)}")
        if depth > 1:
            for index, part in enumerate(coordinates):
                self._collect(part, depth - 1, f"{path}[{index}]")
            return
        for index, position in enumerate(coordinates if depth else [coordinates]):
            if (
                type(position) is not list
                or len(position) < 2
                or type(position[0]) not in _NUMBERS
                or type(position[1]) not in _NUMBERS
            ):
                place = f"{path}[{index}]" if depth else path
                raise DataError(
                    f"{place}: a position is a list of two or more numbers, not {quoted(write_json(position).decode())}"
                )
            self.positions.append(position)

    def _rewrite_crs(self, node: dict[str, Any], path: str) -> None:
        if node.get("crs") is None:
            return
        crs, source, target = node["crs"], self.route.source, self.route.target
        properties = crs.get("properties") if isinstance(crs, dict) else None
        name = str(properties.get("name", properties.get("code"))) if isinstance(properties, dict) else str(crs)
        declared = (
            find_system(4326 if name.upper().endswith("CRS84") else name)
            if is_code(name) or name.upper().endswith("CRS84")
            else None
        )
        if source is None or target is None:
            raise UsageError(f"{path}.crs names a system, so source and target must be given too")
        if declared != source:
            raise DataError(f"{path}.crs says {quoted(name)}, but the source is {source}")
        node["crs"] = legacy_crs(target.code)


def transform_geojson(
    data: bytes, route: Route, options: FileOptions, max_depth: int = MAX_DEPTH
) -> tuple[bytes, Summary]:
    document = read_json(data, max_depth, exact=True)
    walk = _Walk(route)
    walk.visit(document, "$", "object")
    if route.target and not route.target.geographic and document.get("crs") is None:
        document = {"type": document["type"], "crs": None} | document | {"crs": legacy_crs(route.target.code)}
        walk.objects[-1] = (document, *walk.objects[-1][1:])
    east, north = (np.array([_float(position[axis]) for position in walk.positions], float) for axis in (0, 1))
    outcome = route.run(east, north)
    features = [entry for entry in walk.objects if entry[0]["type"] == "Feature"]
    if len(outcome.refused) and (options.on_error == "fail" or not features):
        raise PointError([_bad_point(walk, outcome, index) for index in outcome.refused[: LISTED + 1].tolist()])

    moved = np.stack([outcome.east, outcome.north], axis=1)
    moved = moved if options.decimals is None else moved.round(options.decimals)
    for feature, _, first, last in features:
        worst = (
            first + int(np.argmax(np.isnan(moved[first:last, 0]) * 2 + (outcome.ledger.codes[first:last] > 0)))
            if last > first
            else None
        )
        status, cause = ("ok", "") if worst is None else outcome.verdict(worst)
        if options.on_error == "flag" or route.choices.extrapolate:
            feature["status"] = status
        if worst is not None and np.isnan(moved[worst, 0]):
            feature |= {"geometry": None, "message": f"{_typed(walk, worst)}: {cause}"}
            moved[first:last] = np.nan
        elif options.accuracy and last > first:
            feature["accuracy"] = float(outcome.accuracy[first:last].max())
    for position, pair in zip(walk.positions, moved.tolist(), strict=True):
        position[:2] = pair
    for node, _, first, last in walk.objects:
        if "bbox" in node:
            _rewrite_bbox(node, moved[first:last])
    return write_json(document), Summary(outcome.ledger.steps, route.notes, len(east), len(outcome.refused))


def _float(number: int | Decimal) -> float:
    return float(number if type(number) is Decimal else Decimal(number))


def _typed(walk: _Walk, index: int) -> str:
    return ", ".join(
        f"{axis} {quoted(value)}" for axis, value in zip(walk.route.source_axes, walk.positions[index], strict=False)
    )


def _bad_point(walk: _Walk, outcome: Outcome, index: int) -> BadPoint:
    status, cause = outcome.verdict(index)
    path, first = next((path, first) for _, path, first, last in walk.objects if first <= index < last)
    return BadPoint(status, f"{path}, position {index - first}: {_typed(walk, index)}: {cause}", index=index)


def _rewrite_bbox(node: dict[str, Any], moved: Floats) -> None:
    """A box over nothing cannot be recomputed, and its old numbers would mislead."""
    moved, old = moved[~np.isnan(moved[:, 0])], node["bbox"]
    if not len(moved):
        del node["bbox"]
        return
    half = len(old) // 2 if isinstance(old, list) and len(old) % 2 == 0 else 0
    low, high = (old[2:half], old[half + 2 :]) if half else ([], [])
    node["bbox"] = [*moved.min(axis=0).tolist(), *low, *moved.max(axis=0).tolist(), *high]
