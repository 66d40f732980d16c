"""Read `recipes.toml`, and follow each recipe to its table's document."""

import re
import tomllib
from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path
from typing import Any

from passpunkt.core.errors import DataError, error_context
from passpunkt.core.notes import Note, quoted, quoted_list
from passpunkt.crs import find_system
from passpunkt.crs.expected_area import ExpectedArea
from passpunkt.formats.lists.pass_points import pass_points_in, sides_of
from passpunkt.formats.lists.whole import PointList, match_by_id
from passpunkt.offline.fitting import unused_sigmas
from passpunkt.offline.joining import join_lists
from passpunkt.offline.making import make_table, recipe_of
from passpunkt.offline.networks import NetworkFiles, adjusted_points, as_point_list, points_of
from passpunkt.options import Options, ReadOptions
from passpunkt.options.groups import MESH_METHODS, PASS_COLUMNS
from passpunkt.survey.network.reduction import Surface
from passpunkt.tables.document import Document
from passpunkt.vias.catalogue import shipped_catalogue
from passpunkt.vias.new_table import NewTable
from passpunkt.vias.series import series_document

Entry = dict[str, Any]
Kinds = dict[str, type | tuple[type, ...]]
_SYSTEM, _SIDE = (str, int), (str, dict)
_SERIES: Kinds = {"name": str, "source": _SYSTEM, "target": _SYSTEM, "order": int}
_MESH: Kinds = {"name": str, "description": str, "source": _SYSTEM, "target": _SYSTEM, "method": str, "exclude": list}
_MESH |= {"skip_area_check": bool, "pass_points": str, "old": _SIDE, "new": _SIDE}
_READING: Kinds = dict.fromkeys(("encoding", "decimal_mark", "angles", "axes", "system_column"), str)
_READING |= {"literal": bool}
_MESH |= {
    "source_unit": str,
    "target_unit": str,
    "weights": str,
    "sigma": (int, float),
    "check": list,
    "protocol": bool,
}
_MESH |= (
    _READING
    | {option.name: (str, int) for option in PASS_COLUMNS}
    | {option.name: (str, list) for option in Options.declared("source_offset", "target_offset")}
)
_FIT: Kinds = {key: kind for key, kind in _MESH.items() if key != "method"} | {"model": str, "residuals": str}
_KINDS = {"series": _SERIES, "mesh": _MESH, "fit": _FIT}
_SURFACE, _SWITCHES = ("radius", "height", "refraction"), ("free", "scale", "robust")
_NETWORK: Kinds = {"network": str, "points": str, "angles": str, "system": _SYSTEM}
_NETWORK |= dict.fromkeys(_SURFACE, (int, float))
_NETWORK |= dict.fromkeys(_SWITCHES, bool)
_SIDES: dict[str, Kinds] = {
    "list": {"list": str, "east": str, "north": str} | _READING,
    "network": _NETWORK,
    "join": {"join": list, "fixed": _SIDE, "weights": str},
}


@dataclass(frozen=True)
class NamedRecipe:
    name: str
    follow: Callable[[], tuple[Document, list[Note], NewTable | None]]
    """Makes the document, notes on the way, and the working if a protocol is wanted."""


def _check(entry: Entry, kinds: Kinds, required: tuple[str, ...]) -> None:
    if unknown := sorted(entry.keys() - kinds.keys()):
        raise DataError(
            "unknown keys {unknown}; here there are {kinds}",
            code="bad-recipe",
            unknown=quoted_list(unknown),
            kinds=", ".join(kinds),
        )
    if missing := [key for key in required if key not in entry]:
        raise DataError("{missing} is missing", code="bad-recipe", missing=quoted_list(missing))
    for key, value in entry.items():
        if not isinstance(value, kinds[key]) or (isinstance(value, bool) and kinds[key] is not bool):
            raise DataError("{key} cannot be {value}", code="bad-recipe", key=key, value=quoted(value))


def read_recipes(path: Path) -> list[NamedRecipe]:
    """Paths in a recipe count from its file."""
    with error_context(path):
        try:
            content = tomllib.loads(path.read_text("utf-8-sig"))
        except (tomllib.TOMLDecodeError, UnicodeError) as error:
            raise DataError("this is not TOML in UTF-8: {error}", code="bad-recipe", error=error) from None
        _check(content, dict.fromkeys(_KINDS, list), ())
        recipes: list[NamedRecipe] = []
        for kind, entries in content.items():
            for number, entry in enumerate(entries, 1):
                with error_context(f"{kind} {number}"):
                    if not isinstance(entry, dict):
                        raise DataError("write each recipe under [[{kind}]]", code="bad-recipe", kind=kind)
                    _check(entry, _KINDS[kind], ("name", "source", "target") if kind == "series" else ("name",))
                    if not re.fullmatch(r"\w[\w.-]*", entry["name"]) or entry["name"] in (
                        recipe.name for recipe in recipes
                    ):
                        raise DataError(
                            "the name {name} is taken, or is no plain file name",
                            code="bad-recipe",
                            name=quoted(entry["name"]),
                        )
                recipes.append(
                    NamedRecipe(
                        entry["name"],
                        partial(_series, entry)
                        if kind == "series"
                        else partial(_from_pass_points, kind, entry, path.parent),
                    )
                )
        if not recipes:
            raise DataError("it holds no [[series]], no [[mesh]] and no [[fit]]", code="bad-recipe")
    return recipes


def _series(entry: Entry) -> tuple[Document, list[Note], NewTable | None]:
    return series_document(find_system(entry["source"]), find_system(entry["target"]), entry.get("order")), [], None


def _from_pass_points(kind: str, entry: Entry, folder: Path) -> tuple[Document, list[Note], NewTable | None]:
    if entry.keys() & {"pass_points", "old", "new"} not in ({"pass_points"}, {"old", "new"}):
        raise DataError("a {kind} needs either pass_points, or old and new", code="bad-recipe", kind=kind)
    if entry.get("method", "auto") not in MESH_METHODS:
        raise DataError(
            "the method must be one of {mesh_methods}", code="bad-recipe", mesh_methods=", ".join(MESH_METHODS)
        )
    given = {"model": "helmert" if kind == "fit" else "mesh"} | entry | {"method": None}
    sides = sides_of(options := Options.of(given, shipped_catalogue()))
    if "pass_points" in entry:
        points, notes = pass_points_in(replace(options, pass_points=[folder / entry["pass_points"]]))
    else:
        old, new = _side(entry["old"], folder, sides[0]), _side(entry["new"], folder, sides[1])
        points, notes = match_by_id(old, new), [*old.notes, *new.notes]
    recipe = replace(
        recipe_of(options, points), method=entry.get("method", "auto"), description=entry.get("description", "")
    )
    table = make_table(points, recipe)
    return table.document, notes + unused_sigmas(points, options), table if entry.get("protocol") else None


def _side(side: object, folder: Path, where: ExpectedArea) -> PointList:
    """A point list, a network to adjust, or fields to join, each of which is any of the three."""
    if isinstance(side, str):
        return points_of(folder / side, where)
    kind = next((kind for kind in _SIDES if isinstance(side, dict) and kind in side), None)
    if kind is None or not isinstance(side, dict):
        raise DataError(
            "{side} is neither a file's name nor a table with one of {sides}",
            code="bad-recipe",
            side=quoted(side),
            sides=", ".join(_SIDES),
        )
    _check(side, _SIDES[kind], ("fixed",) if kind == "join" else ())
    if kind == "list":
        return points_of(folder / side["list"], where, ReadOptions.of(side, shipped_catalogue()))
    if kind == "network":
        files = NetworkFiles(
            folder / side["network"], folder / side["points"] if "points" in side else None, side.get("angles")
        )
        numbers, switches = ({key: side[key] for key in keys if key in side} for keys in (_SURFACE, _SWITCHES))
        surface = Surface(find_system(side["system"]) if "system" in side else None, **numbers)
        return adjusted_points(files, surface, **switches)
    fields, keeping = {}, []
    for number, field in enumerate(side["join"], 1):
        rest = {key: value for key, value in field.items() if key != "keep_scale"} if isinstance(field, dict) else field
        points = _side(rest, folder, ExpectedArea())
        fields[name := f"{number}: {points.inputs[0]['name']}"] = points
        if isinstance(field, dict) and field.get("keep_scale"):
            keeping.append(name)
    fixed = _side(side["fixed"], folder, where)
    results = join_lists(
        fields, fixed, keeping, Options.of({"weights": side.get("weights")}, shipped_catalogue()).weights == "sigma"
    )
    return as_point_list(
        results, [one for points in (*fields.values(), fixed) for one in points.inputs], results["warnings"]
    )
