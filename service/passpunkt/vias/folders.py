"""Find vias by name: in the shipped folder, the user's and PROJ's. Each file is loaded when it is first wanted."""

import hashlib
import os
from collections.abc import Callable, Collection
from contextlib import suppress
from functools import cache, cached_property
from pathlib import Path

from passpunkt.core.errors import DataError, PasspunktError, UsageError
from passpunkt.core.notes import Note, quoted, quoted_list
from passpunkt.crs import System
from passpunkt.crs.known_grids import (
    GridFiles,
    are_parts_of_model,
    grids_called,
    missing_grids_error,
    names_of_file,
    proj_folders,
    several_grids_error,
)
from passpunkt.grids import heights as height_grids
from passpunkt.grids.headers import OtherGridError
from passpunkt.pipeline.link import Link, links_of
from passpunkt.pipeline.via import Via
from passpunkt.vias.file_errors import NotATableError
from passpunkt.vias.kinds import KINDS
from passpunkt.vias.loading import (
    TABLE_SUFFIX,
    grid_suffixes,
    listed_suffixes,
    load_table,
    load_unlisted,
    may_be_our_table,
)


def _all_files_in(folder: Path) -> list[Path]:
    """Return a folder's files in the order of their names. Hidden ones do not count.

    The source tree of PROJ's collection has a folder for each publisher, as in `de_bkg/de_bkg_gcg2016.tif`. The files
    there count too.
    """
    paths = []
    for entry in os.scandir(folder):
        if entry.name.startswith("."):
            continue
        if entry.is_file():
            paths.append(Path(entry.path))
        elif "_" in entry.name and entry.is_dir():
            with suppress(OSError):
                paths += [path for path in Path(entry.path).iterdir() if path.name.startswith(f"{entry.name}_")]
    return sorted(paths, key=lambda path: path.name)


def _files_in(folder: Path, suffixes: Collection[str]) -> list[Path]:
    """Return those of a folder's files that have one of these extensions."""
    return [path for path in _all_files_in(folder) if path.suffix.lower() in suffixes]


def _is_called(path: Path, name: str) -> bool:
    """Return whether a name is that of a file, with or without its extension, in any letter case."""
    return name.casefold() in (path.stem.casefold(), path.name.casefold())


class Folders:
    """The files behind a catalogue."""

    def __init__(self, shipped_folder: Path, user_folders: list[Path]) -> None:
        self._shipped_folder = shipped_folder
        self._user_folders = user_folders
        self._load = cache(load_table)
        self._all_tables: dict[str, Via] | None = None

    def own_tables(self, is_wanted: Callable[[Path], bool] | None = None) -> dict[str, Via]:
        """Return the tables in the shipped folder and the user's, by name. Any damaged file among them is refused."""
        tables: dict[str, Via] = {}
        for folder in [self._shipped_folder, *self._user_folders]:
            if not folder.is_dir():
                raise UsageError("the tables folder {folder} does not exist", code="no-tables-folder", folder=folder)
            for path in filter(is_wanted, _files_in(folder, listed_suffixes())):
                # Geoids, geocentric grids and deformation models lie here for the operations that need them.
                with suppress(NotATableError, OtherGridError):
                    self._add(tables, path)
        return tables

    def native_tables(self) -> dict[str, Via]:
        """Return those of `own_tables` that are in our own format."""
        return self.own_tables(may_be_our_table)

    def _add(self, tables: dict[str, Via], path: Path) -> None:
        table = self._load(path)
        namesake = tables.setdefault(table.name, table)
        if namesake is not table and namesake.checksum() != table.checksum():
            raise DataError(
                "cannot use the table {path}: another table is already named {table}",
                code="bad-table",
                path=path,
                table=table.name,
            )

    def _own_and_projs(self, is_wanted: Callable[[Path], bool] | None = None) -> dict[str, Via]:
        tables = self.own_tables(is_wanted)
        for folder in proj_folders():
            for path in filter(is_wanted, _files_in(folder, listed_suffixes() - {TABLE_SUFFIX})):
                # PROJ's folders also hold geoids and velocity grids, which the catalogue does not list.
                if path.stem not in tables:
                    with suppress(DataError, OSError):
                        tables[path.stem] = self._load(path)
        return tables

    @property
    def tables(self) -> dict[str, Via]:
        """All that the catalogue lists, by name."""
        if self._all_tables is None:
            self._all_tables = self._own_and_projs()
        return self._all_tables

    @cached_property
    def digest(self) -> str:
        """One checksum of all listed tables, and of the user's grids of heights."""
        lines = [f"{name} {self.tables[name].checksum()}\n" for name in sorted(self.tables)]
        for folder in self._user_folders:
            for path in _files_in(folder, height_grids.SUFFIXES):
                if path.stem not in self.tables:
                    lines.append(f"{path.stem} {height_grids.open_height_grid(path).sha256}\n")
        return hashlib.sha256("".join(lines).encode(errors="replace")).hexdigest()

    def get(self, name: str) -> Via | None:
        """Return the listed table of this name; or else the only one with it as its file's, or in another case."""
        tables = self._all_tables or self._own_and_projs(lambda path: _is_called(path, name))
        if name in tables:
            return tables[name]
        namesakes = [
            table
            for table in tables.values()
            if name and name.casefold() in (table.name.casefold(), table.describe().file_name.casefold())
        ]
        return namesakes[0] if len(namesakes) == 1 else None

    def grid_files(self) -> GridFiles:
        """Return all files in which an operation may find its grids, the user's first."""
        return GridFiles(path for folder in self._user_folders + proj_folders() for path in _all_files_in(folder))

    def is_one_name(self, text: str, opens_files: bool) -> bool:
        """Return whether a text is the name of a file as it stands, whatever commas or colons it has."""
        if opens_files and os.path.isfile(text):
            return True
        return any(_is_called(path, text) for folder in self._user_folders for path in _all_files_in(folder))

    def resolve(self, name: str, opens_files: bool) -> Via:
        """Return the via that a name stands for: a listed table, a path, a word or a code, or another grid."""
        is_file = opens_files and os.path.isfile(name)
        # A file without an extension gives way to a table of its name.
        if not (is_file and Path(name).suffix) and (table := self.get(name)):
            return table
        if is_file:
            return load_unlisted(Path(name)) or load_table(Path(name))
        files = self.grid_files()
        if via := self.open_operation(name, files) or self._open_grid(name, files):
            return via
        raise self._unknown(name, files, opens_files)

    def open_operation(self, name: str, files: GridFiles) -> Via | None:
        """Return the via that a code or a word stands for, if there is one."""
        return next((via for kind in KINDS if (via := kind.open_name(name, files))), None)

    def _open_grid(self, name: str, files: GridFiles) -> Via | None:
        """Return the grid that has this among its names. One that is known but missing is refused."""
        suffixes = grid_suffixes()
        paths = [path for path in files.paths if path.suffix.lower() in suffixes]
        by_whole_name = (path for path in paths if _is_called(path, name))
        by_short_name = (path for path in paths if name.casefold() in names_of_file(path.name))
        path = next(by_whole_name, None) or _file_of_known_grid(name, files) or next(by_short_name, None)
        return self._open_found_file(path) if path else None

    def _open_found_file(self, path: Path) -> Via:
        """Return the via in a file of the folders. The caller gave no path, so a refusal shows none."""
        try:
            return load_unlisted(path) or self._load(path)
        except DataError as error:
            values = error.note.values | {"path": path.name}
            raise UsageError(Note(error.note.template, code=error.note.code, **values)) from None

    def links(self, source: System, target: System, files: GridFiles) -> list[Link]:
        """Return the links of all vias: of the register's operations, and of the files that none of those uses.

        A damaged file in the user's folder is refused, since it may hold the very route that is best.
        """
        links = [link for kind in KINDS for link in kind.links(source, target)]
        grids_in_use = {grid.file_name: grid for link in links for grid in link.grids}
        names_in_use = {name.casefold() for grid in grids_in_use.values() for name in grid.readable_file_names}

        def is_further(path: Path) -> bool:
            return path.name.casefold() not in names_in_use

        further_vias = self._own_and_projs(is_further)
        for path in filter(is_further, files.paths):
            if path.stem not in further_vias:
                with suppress(PasspunktError, OSError):
                    if via := load_unlisted(path):
                        further_vias[via.name] = via
        return [*(link for name, via in further_vias.items() for link in links_of(via, name)), *links]

    def _unknown(self, name: str, files: GridFiles, opens_files: bool) -> UsageError:
        tables = self.native_tables().values()
        suffixes = grid_suffixes()
        grids = [path.stem for path in files.paths if path.suffix.lower() in suffixes]
        known = quoted_list(dict.fromkeys([*(table.name for table in tables if not table.describe().is_exact), *grids]))
        if opens_files:
            return UsageError(
                "there is no table, grid, file or EPSG operation called {text}; the catalogue has {known}, and "
                "`passpunkt grids` lists the grids that can be had",
                code="unknown-via",
                text=quoted(name),
                known=known,
            )
        return UsageError(
            "there is no table, grid or EPSG operation called {text}; the catalogue has {known}",
            code="unknown-via",
            text=quoted(name),
            known=known,
        )


def _file_of_known_grid(name: str, files: GridFiles) -> Path | None:
    """Return the file of the grid that the register knows by this name; None if it knows none."""
    grids = grids_called(name)
    at_hand = {path: grid for grid in grids if (path := files.find(grid))}
    # The regions of one model do not overlap. Two models do, so what is at hand must not decide between those.
    is_one_model = len(grids) == 1 or are_parts_of_model(name, grids)
    if is_one_model and len(at_hand) == 1:
        return next(iter(at_hand))
    if len(grids) == 1:
        raise missing_grids_error(grids[0].name, [files.missing(grids[0])])
    if grids:
        raise several_grids_error(name, at_hand.values() if is_one_model and at_hand else grids)
    return None
