"""The grids that the register knows: their names, where their files may lie, and how to get one that is missing.

One grid has several names. GCG2016 is the model, `GCG2016.txt` the agency's file, and `de_bkg_gcg2016.tif` the file in
PROJ's collection.
"""

import os
from collections import defaultdict
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from functools import cache, cached_property
from pathlib import Path
from typing import NamedTuple

import pyproj

from passpunkt.core.errors import UsageError
from passpunkt.core.notes import Note, join_notes, quoted, short_list
from passpunkt.crs.database import query_register
from passpunkt.crs.publishers import split_publisher
from passpunkt.crs.supplement import SUPPLEMENTARY_GRIDS

GEOID = "geoid"
_KINDS_BY_PROJ_METHOD = {
    "hgridshift": "shifts",
    "gridshift": "shifts",
    "geocentricoffset": "shifts",
    "geoid_like": GEOID,
    "vgridshift": "heights",
    "tinshift": "triangles",
    "velocity_grid": "velocities",
    "defmodel": "velocities",
}
_READABLE_SUFFIXES = {
    "shifts": (".tif", ".gsb", ".dac", ".dat", ".que"),
    GEOID: (".tif", ".gtx"),
    "heights": (".tif", ".gtx"),
    "triangles": (".json",),
    "velocities": (".tif", ".json"),
}
"""The extensions of the formats that can be read: GeoTIFF, GTX, NTv2, NTv1 and PROJ's JSON."""
_PLACEHOLDER_PREFIX = "NOT-YET-IN-GRID-TRANSFORMATION-"
"""What PROJ puts before an agency's name for a file that no operation uses."""


def _stem(file_name: str) -> str:
    return os.path.splitext(file_name)[0]


@dataclass(frozen=True)
class KnownGrid:
    """A grid, geoid, triangulation or model of velocities."""

    file_name: str
    """Its name in PROJ's collection; or else the agency's."""
    kind: str
    """`shifts`, `geoid`, `heights`, `triangles` or `velocities`."""
    is_in_collection: bool = False
    """Whether PROJ hands it out."""
    agency_file_names: tuple[str, ...] = ()
    old_proj_file_names: tuple[str, ...] = ()
    """What PROJ called it before its files became GeoTIFFs."""

    @property
    def publisher(self) -> str | None:
        return split_publisher(self.file_name)[0] if self.is_in_collection else None

    @cached_property
    def short_name(self) -> str:
        """The file's name without its publisher and extension. Where PROJ has no capitals, the agency's are taken."""
        name = _stem(split_publisher(self.file_name)[1] if self.is_in_collection else self.file_name)
        spellings = [stem for stem in map(_stem, self.agency_file_names) if stem.casefold() == name]
        return spellings[0] if spellings else name

    @property
    def name(self) -> str:
        """What a surveyor calls it, such as BETA2007 or GEOID18."""
        return max(_models_by_file().get(self.file_name, ()), default=self.short_name)

    @property
    def file_names(self) -> list[str]:
        """The names of all files that hold it, readable or not."""
        return list(dict.fromkeys([self.file_name, *self.old_proj_file_names, *self.agency_file_names]))

    @cached_property
    def readable_file_names(self) -> list[str]:
        """The names under which a file is taken for it, the best first. A geoid may have been converted."""
        suffixes = _READABLE_SUFFIXES[self.kind]
        names = [
            name for name in self.file_names if name.casefold().endswith(suffixes) or name in self.old_proj_file_names
        ]
        if self.kind == GEOID:
            names += [_stem(name) + suffix for name in self.file_names for suffix in suffixes]
        return list(dict.fromkeys(names))

    @property
    def label(self) -> str:
        """The file to get, with its publisher if that is known."""
        wanted = self.readable_file_names[0] if self.readable_file_names else self.file_name
        return f"{wanted} ({self.publisher})" if self.publisher else wanted


@cache
def _grids_by_register_name() -> dict[str, KnownGrid]:
    """Return each grid under every name by which the register's operations and their pipelines call it."""
    grids: dict[str, KnownGrid] = {}
    rows_by_file = defaultdict(list)
    for row in query_register(
        """SELECT coalesce(nullif(proj_grid_name, ''), old_proj_grid_name), proj_method, original_grid_name,
                  old_proj_grid_name, inverse_direction, proj_grid_name <> '' FROM grid_alternatives"""
    ):
        rows_by_file[row[0]].append(row)
    for file_name, rows in rows_by_file.items():
        _, methods, originals, old_names, are_reversed, are_in_collection = zip(*rows, strict=True)
        # Where PROJ's file runs against the agency's original, the one cannot stand for the other.
        agency_names = [name for name, is_reversed in zip(originals, are_reversed, strict=True) if not is_reversed]
        grid = KnownGrid(
            file_name,
            _KINDS_BY_PROJ_METHOD.get(methods[0], "shifts"),
            is_in_collection=any(are_in_collection),
            agency_file_names=tuple(map(_plain_file_name, agency_names)),
            old_proj_file_names=tuple(filter(None, old_names)),
        )
        grids |= dict.fromkeys([file_name, *originals], grid)

    for name, method in query_register("SELECT grid_name, method_name FROM grid_transformation WHERE NOT deprecated"):
        if name not in grids:
            grids[name] = _grid_of_an_agency(name, method)
    for further in SUPPLEMENTARY_GRIDS:
        grids.setdefault(further.file_name, KnownGrid(further.file_name, further.kind, is_in_collection=True))
    return grids


def _plain_file_name(register_name: str) -> str:
    """Return a file's name without the folder, the address or the placeholder that the register may put before it."""
    return register_name.rpartition("/")[2].removeprefix(_PLACEHOLDER_PREFIX)


def _grid_of_an_agency(register_name: str, method: str) -> KnownGrid:
    """Return a grid that PROJ's collection lacks. `method` is that of an operation which applies it."""
    file_name = _plain_file_name(register_name)
    if "velocity" in method or "motion" in method:
        return KnownGrid(file_name, "velocities")
    if "Height" in method or "Depth" in method:
        return KnownGrid(file_name, GEOID)
    if method.startswith("Vertical"):
        return KnownGrid(file_name, "heights")
    # ESRI leaves out the extension of its NTv2 files.
    return KnownGrid(file_name if "." in file_name else f"{file_name}.gsb", "shifts")


@cache
def _models_by_file() -> dict[str, set[str]]:
    """Return the names of the geoid models, such as GEOID18, by the files that hold them."""
    models = defaultdict(set)
    for model, register_name in query_register(
        """SELECT m.name, t.grid_name FROM geoid_model m
           JOIN grid_transformation t ON (t.auth_name, t.code) = (m.operation_auth_name, m.operation_code)"""
    ):
        models[grid_in_register(register_name).file_name].add(model)
    return dict(models)


def all_known_grids() -> list[KnownGrid]:
    """Return every grid that the register knows, in the order of their files' names."""
    grids = {grid.file_name: grid for grid in _grids_by_register_name().values()}
    return [grids[name] for name in sorted(grids, key=str.casefold)]


def grid_in_register(register_name: str) -> KnownGrid:
    """Return the grid that an operation or its pipeline names. Of one that is not listed, only that name is known."""
    if grid := _grids_by_register_name().get(register_name):
        return grid
    file_name = _plain_file_name(register_name)
    is_in_collection = split_publisher(file_name)[0] is not None
    return KnownGrid(file_name, "velocities" if file_name.endswith(".json") else "shifts", is_in_collection)


@cache
def _grids_by_readable_file() -> dict[str, list[KnownGrid]]:
    grids = defaultdict(list)
    for grid in all_known_grids():
        for name in dict.fromkeys(map(str.casefold, grid.readable_file_names)):
            grids[name].append(grid)
    return dict(grids)


def grids_in_file(file_name: str) -> list[KnownGrid]:
    """Return the grids that a file of this name may hold: mostly one, and none if the register lacks the name."""
    return _grids_by_readable_file().get(file_name.casefold(), [])


def names_of_file(file_name: str) -> list[str]:
    """Return what a file may be called: its name, that without its extension, and that without its publisher too."""
    stem = _stem(file_name)
    return [file_name.casefold(), stem.casefold(), split_publisher(stem)[1].casefold()]


def are_parts_of_model(name: str, grids: Iterable[KnownGrid]) -> bool:
    """Return whether a name is that of one geoid model, of which each of these grids holds a region."""
    return all(name.casefold() in map(str.casefold, _models_by_file().get(grid.file_name, ())) for grid in grids)


def grids_called(name: str) -> list[KnownGrid]:
    """Return the grids that a name may mean, in any letter case.

    That is a file's name, with or without its extension or publisher. Failing that it is a model's name, or the first
    words of a file's, as OSTN15 is of OSTN15_NTv2_OSGBtoETRS.
    """
    wanted = name.casefold()
    by_file_name, by_model = [], []
    for grid in all_known_grids():
        if any(wanted in names_of_file(file_name) for file_name in grid.file_names):
            by_file_name.append(grid)
        elif are_parts_of_model(name, [grid]) or grid.short_name.casefold().startswith((f"{wanted}_", f"{wanted}-")):
            by_model.append(grid)
    grids = by_file_name or by_model
    return [grid for grid in grids if grid.is_in_collection] or grids


# Files


def proj_folders() -> list[Path]:
    """Return the folders in which PROJ keeps grids, whether it came as a wheel or as a system package."""
    search_paths = [os.environ.get("PROJ_DATA", ""), pyproj.datadir.get_user_data_dir(), pyproj.datadir.get_data_dir()]
    folders = [folder for search_path in search_paths for folder in search_path.split(os.pathsep)]
    folders += ["/usr/local/share/proj", "/usr/share/proj"]
    return [Path(folder) for folder in dict.fromkeys(folders) if folder and os.path.isdir(folder)]


class MissingGrid(NamedTuple):
    """A grid that is not at hand."""

    grid: KnownGrid
    unreadable_file: str | None = None
    """The name of a file that is there and holds the grid, but in a format that cannot be read."""


class GridFiles:
    """The files among which grids are sought. Of two with one name, in any letter case, the first counts."""

    def __init__(self, paths: Iterable[Path]) -> None:
        self._paths_by_name: dict[str, Path] = {}
        for path in paths:
            self._paths_by_name.setdefault(path.name.casefold(), path)
        self._ranks = {name: rank for rank, name in enumerate(self._paths_by_name)}

    @property
    def paths(self) -> list[Path]:
        return list(self._paths_by_name.values())

    def find(self, grid: KnownGrid) -> Path | None:
        """Return the first file that holds a grid and can be read, if there is one."""
        return self._first_of(grid.readable_file_names)

    def _first_of(self, file_names: Iterable[str]) -> Path | None:
        present = [name for name in map(str.casefold, file_names) if name in self._paths_by_name]
        return self._paths_by_name[min(present, key=self._ranks.__getitem__)] if present else None

    def missing(self, grid: KnownGrid) -> MissingGrid:
        """Return what there is to say of a grid that was not found."""
        unreadable = self._first_of(grid.file_names)
        return MissingGrid(grid, unreadable.name if unreadable else None)

    def locate(self, register_names: Iterable[str]) -> tuple[dict[str, Path], tuple[MissingGrid, ...]]:
        """Return the file for each of an operation's grids that is there, and the grids that are not."""
        located = {}
        missing = []
        for name in dict.fromkeys(register_names):
            grid = grid_in_register(name)
            if path := self.find(grid):
                located[name] = path
            else:
                missing.append(self.missing(grid))
        return located, tuple(missing)


def fetch_command(grids: Iterable[KnownGrid]) -> str:
    """Return the command that downloads some grids of PROJ's collection."""
    return " ".join(["passpunkt grids fetch", *(grid.file_name for grid in grids)])


def missing_grids_error(via_label: str, missing: Sequence[MissingGrid]) -> UsageError:
    """Return the refusal of a via whose grids are missing. It says how to get them."""
    grids = [grid for grid, _ in missing]
    sentences = [
        Note(
            "{via} needs the grid {missing}, which is missing.",
            code="missing-grid",
            via=via_label,
            missing=", ".join(grid.label for grid in grids),
        )
    ]
    for _, unreadable_file in missing:
        if unreadable_file:
            sentences.append(
                Note("{file} is there, but in a format that cannot be read.", code="missing-grid", file=unreadable_file)
            )
    if all(grid.is_in_collection for grid in grids):
        way_on = Note(
            "Download it from PROJ's collection (https://cdn.proj.org/{file}) with this command, and try again:"
            "\n  {command}",
            code="missing-grid",
            file=grids[0].file_name,
            command=fetch_command(grids),
        )
    else:
        way_on = Note(
            "PROJ's collection lacks it. Get {files} from its agency, convert it if it has another format, and put it "
            "in the tables folder or in PROJ's data folder.",
            code="missing-grid",
            files=", ".join(grid.file_name for grid in grids if not grid.is_in_collection),
        )
    return UsageError(join_notes([*sentences, way_on], " "))


def several_grids_error(name: str, grids: Iterable[KnownGrid]) -> UsageError:
    """Return the refusal of a name that several grids share, as the parts of one geoid model do."""
    return UsageError(
        "{name} may mean several grids, so name one of them: {files}",
        code="unknown-grid",
        name=quoted(name),
        files=short_list([grid.file_name for grid in grids]),
    )
