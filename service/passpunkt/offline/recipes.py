"""Read `recipes.toml`, and follow each recipe to its table's document."""

import re
import tomllib
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any, NamedTuple

from passpunkt.core.errors import DataError, error_context
from passpunkt.core.notes import Note, quoted, quoted_list
from passpunkt.crs import find_system
from passpunkt.crs.expected_area import ExpectedArea
from passpunkt.formats.lists.pass_points import expected_areas_of, load_pass_points
from passpunkt.formats.lists.small_lists import PointList, match_by_id
from passpunkt.offline.fitting import notes_on_weights
from passpunkt.offline.joining import join_point_lists
from passpunkt.offline.making import make_table, recipe_from_options
from passpunkt.offline.networks import NetworkFiles, adjust_to_point_list, read_list_or_network, to_point_list
from passpunkt.options import Options, ReadOptions
from passpunkt.options.groups import MESH_METHODS, PASS_POINT_COLUMN_OPTIONS
from passpunkt.survey.network.reduction import ReferenceSurface
from passpunkt.tables.document import Document
from passpunkt.vias.catalogue import shipped_catalogue
from passpunkt.vias.new_table import NewTable
from passpunkt.vias.series import series_document

Entry = dict[str, Any]
"""A table of TOML."""
Schema = dict[str, type | tuple[type, ...]]
"""The keys that an entry may have, each with the types of its value. A refusal lists them in this order."""

_SYSTEM = (str, int)
_NUMBER = (int, float)
_SURVEY = (str, dict)
"""A file's name, or an entry of one of `_SURVEY_SCHEMAS`."""

_READING: Schema = {
    "encoding": str,
    "decimal_mark": str,
    "angles": str,
    "axes": str,
    "system_column": str,
    "literal": bool,
}
_SERIES: Schema = {"name": str, "source": _SYSTEM, "target": _SYSTEM, "order": int}
_MESH: Schema = {
    "name": str,
    "description": str,
    "source": _SYSTEM,
    "target": _SYSTEM,
    "method": str,
    "exclude": list,
    "skip_area_check": bool,
    "pass_points": str,
    "old": _SURVEY,
    "new": _SURVEY,
    "source_unit": str,
    "target_unit": str,
    "weights": str,
    "sigma": _NUMBER,
    "check": list,
    "protocol": bool,
    **_READING,
    **{option.name: (str, int) for option in PASS_POINT_COLUMN_OPTIONS},
    "source_offset": (str, list),
    "target_offset": (str, list),
}
_FIT: Schema = {key: types for key, types in _MESH.items() if key != "method"} | {"model": str, "residuals": str}
_RECIPE_SCHEMAS = {"series": _SERIES, "mesh": _MESH, "fit": _FIT}

_SURFACE: Schema = {"radius": _NUMBER, "height": _NUMBER, "refraction": _NUMBER}
_NETWORK_SWITCHES: Schema = {"free": bool, "scale": bool, "robust": bool}
_SURVEY_SCHEMAS: dict[str, Schema] = {
    "list": {"list": str, "east": str, "north": str, **_READING},
    "network": {"network": str, "points": str, "angles": str, "system": _SYSTEM, **_SURFACE, **_NETWORK_SWITCHES},
    "join": {"join": list, "fixed": _SURVEY, "weights": str},
}


class RecipeResult(NamedTuple):
    """What following a recipe gives."""

    document: Document
    notes: list[Note]
    """How its pass points were read."""
    for_protocol: NewTable | None = None
    """The table with its working, if the recipe asks for a protocol."""


@dataclass(frozen=True)
class NamedRecipe:
    """One checked entry of a file of recipes."""

    kind: str
    """`series`, `mesh` or `fit`."""
    entry: Entry
    folder: Path
    """Paths in the entry count from here."""

    @property
    def name(self) -> str:
        return self.entry["name"]

    def follow(self) -> RecipeResult:
        """Make the table."""
        if self.kind == "series":
            source = find_system(self.entry["source"])
            target = find_system(self.entry["target"])
            return RecipeResult(series_document(source, target, self.entry.get("order")), [])
        return _make_from_pass_points(self.kind, self.entry, self.folder)


def read_recipes(path: Path) -> list[NamedRecipe]:
    """Return the recipes in a file, with their keys and names checked."""
    with error_context(path):
        try:
            content = tomllib.loads(path.read_text("utf-8-sig"))
        except (tomllib.TOMLDecodeError, UnicodeError) as error:
            raise DataError("this is not TOML in UTF-8: {error}", code="bad-recipe", error=error) from None
        _check_keys(content, dict.fromkeys(_RECIPE_SCHEMAS, list))
        recipes: list[NamedRecipe] = []
        for kind, entries in content.items():
            for number, entry in enumerate(entries, 1):
                with error_context(f"{kind} {number}"):
                    _check_recipe(kind, entry, taken_names=[recipe.name for recipe in recipes])
                recipes.append(NamedRecipe(kind, entry, path.parent))
        if not recipes:
            raise DataError("it holds no [[series]], no [[mesh]] and no [[fit]]", code="bad-recipe")
    return recipes


def _check_recipe(kind: str, entry: object, taken_names: list[str]) -> None:
    if not isinstance(entry, dict):
        raise DataError("write each recipe under [[{kind}]]", code="bad-recipe", kind=kind)
    _check_keys(entry, _RECIPE_SCHEMAS[kind], required=("name", "source", "target") if kind == "series" else ("name",))
    name = entry["name"]
    if not re.fullmatch(r"\w[\w.-]*", name) or name in taken_names:
        raise DataError("the name {name} is taken, or is no plain file name", code="bad-recipe", name=quoted(name))


def _check_keys(entry: Entry, schema: Schema, required: tuple[str, ...] = ()) -> None:
    """Refuse an entry with an unknown key, without a required one, or with a value of the wrong type."""
    unknown = sorted(entry.keys() - schema.keys())
    if unknown:
        raise DataError(
            "unknown keys {unknown}; here there are {kinds}",
            code="bad-recipe",
            unknown=quoted_list(unknown),
            kinds=", ".join(schema),
        )
    missing = [key for key in required if key not in entry]
    if missing:
        raise DataError("{missing} is missing", code="bad-recipe", missing=quoted_list(missing))
    for key, value in entry.items():
        # To Python, true and false are integers too.
        is_stray_bool = isinstance(value, bool) and schema[key] is not bool
        if is_stray_bool or not isinstance(value, schema[key]):
            raise DataError("{key} cannot be {value}", code="bad-recipe", key=key, value=quoted(value))


def _make_from_pass_points(kind: str, entry: Entry, folder: Path) -> RecipeResult:
    """Follow the recipe of a mesh or a fit."""
    if entry.keys() & {"pass_points", "old", "new"} not in ({"pass_points"}, {"old", "new"}):
        raise DataError("a {kind} needs either pass_points, or old and new", code="bad-recipe", kind=kind)
    method = entry.get("method", "auto")
    if method not in MESH_METHODS:
        raise DataError(
            "the method must be one of {mesh_methods}", code="bad-recipe", mesh_methods=", ".join(MESH_METHODS)
        )
    # Among the options, `method` means something else: how a finished mesh is applied.
    settings = {"model": "helmert" if kind == "fit" else "mesh"} | entry | {"method": None}
    options = Options.of(settings, shipped_catalogue())
    source_area, target_area = expected_areas_of(options)

    if "pass_points" in entry:
        points, notes = load_pass_points(replace(options, pass_points=[folder / entry["pass_points"]]))
    else:
        old = _read_survey(entry["old"], folder, source_area)
        new = _read_survey(entry["new"], folder, target_area)
        points = match_by_id(old, new)
        notes = [*old.notes, *new.notes]
    recipe = replace(recipe_from_options(options, points), method=method, description=entry.get("description", ""))
    new_table = make_table(points, recipe)
    return RecipeResult(
        new_table.document, notes + notes_on_weights(points, options), new_table if entry.get("protocol") else None
    )


def _read_survey(survey: object, folder: Path, expected_area: ExpectedArea) -> PointList:
    """Return the points of one side: a point list, a network to adjust, or fields to join, which are any of these."""
    if isinstance(survey, str):
        return read_list_or_network(folder / survey, expected_area)
    if isinstance(survey, dict):
        if "list" in survey:
            _check_keys(survey, _SURVEY_SCHEMAS["list"])
            return read_list_or_network(
                folder / survey["list"], expected_area, ReadOptions.of(survey, shipped_catalogue())
            )
        if "network" in survey:
            _check_keys(survey, _SURVEY_SCHEMAS["network"])
            return _adjust_network(survey, folder)
        if "join" in survey:
            _check_keys(survey, _SURVEY_SCHEMAS["join"], required=("fixed",))
            return _join_fields(survey, folder, expected_area)
    raise DataError(
        "{side} is neither a file's name nor a table with one of {sides}",
        code="bad-recipe",
        side=quoted(survey),
        sides=", ".join(_SURVEY_SCHEMAS),
    )


def _adjust_network(entry: Entry, folder: Path) -> PointList:
    points_path = folder / entry["points"] if "points" in entry else None
    files = NetworkFiles(folder / entry["network"], points_path, entry.get("angles"))
    system = find_system(entry["system"]) if "system" in entry else None
    surface = ReferenceSurface(system, **{key: entry[key] for key in _SURFACE if key in entry})
    return adjust_to_point_list(files, surface, **{key: entry[key] for key in _NETWORK_SWITCHES if key in entry})


def _join_fields(entry: Entry, folder: Path, expected_area: ExpectedArea) -> PointList:
    """Return the points of several fields, each in a site grid of its own, joined onto the fixed points."""
    fields = {}
    names_keeping_scale = []
    for number, field in enumerate(entry["join"], 1):
        keeps_scale = False
        if isinstance(field, dict):
            field = dict(field)
            keeps_scale = field.pop("keep_scale", False)
        points = _read_survey(field, folder, ExpectedArea())
        name = f"{number}: {points.inputs[0]['name']}"
        fields[name] = points
        if keeps_scale:
            names_keeping_scale.append(name)

    fixed = _read_survey(entry["fixed"], folder, expected_area)
    is_weighted = Options.of({"weights": entry.get("weights")}, shipped_catalogue()).weights == "sigma"
    results = join_point_lists(fields, fixed, names_keeping_scale, is_weighted)
    inputs = [fingerprint for points in (*fields.values(), fixed) for fingerprint in points.inputs]
    return to_point_list(results, inputs, results["warnings"])
