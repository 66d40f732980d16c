"""Find vias by name: in the shipped folder, the user's and PROJ's. Each file is loaded when it is first wanted."""

import hashlib
import os
from collections.abc import Callable, Collection
from contextlib import suppress
from functools import cache, cached_property
from pathlib import Path

from passpunkt.core.errors import DataError, UsageError
from passpunkt.core.notes import Note, quoted, quoted_list
from passpunkt.crs import System
from passpunkt.crs.operations import proj_folders
from passpunkt.crs.vertical import VerticalSystem
from passpunkt.grids import heights as height_grids
from passpunkt.grids.headers import OtherGridError
from passpunkt.pipeline.via import Via
from passpunkt.vias.file_errors import NotATableError
from passpunkt.vias.kinds import KINDS
from passpunkt.vias.loading import TABLE_SUFFIX, grid_suffixes, listed_suffixes, load_table, load_unlisted


def _files_in(folder: Path, suffixes: Collection[str]) -> list[Path]:
    """Return a folder's files with one of these extensions, in the order of their names. Hidden ones do not count."""
    paths = (path for path in folder.iterdir() if path.suffix.lower() in suffixes and not path.name.startswith("."))
    return sorted(path for path in paths if path.is_file())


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
                # Geocentric grids lie here for the EPSG operations that need them.
                with suppress(NotATableError, OtherGridError):
                    self._add(tables, path)
        return tables

    def _add(self, tables: dict[str, Via], path: Path) -> None:
        table = self._load(path)
        namesake = tables.setdefault(table.name, table)
        if namesake.checksum() != table.checksum():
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

    def resolve(self, name: str, opens_files: bool) -> Via:
        """Return the via that a name stands for: a listed table, a path, a word or a code, or an unlisted grid."""
        is_file = opens_files and os.path.isfile(name)
        # A file without an extension gives way to a table of its name.
        if not (is_file and Path(name).suffix) and (table := self.get(name)):
            return table
        if is_file:
            return load_unlisted(Path(name)) or load_table(Path(name))
        files = self._all_files()
        for kind in KINDS:
            if via := kind.open_name(name, files):
                return via
        if grid := self._unlisted_grid(name):
            return grid
        raise self._unknown(name, opens_files)

    def unlisted_offers(self, source: System, target: System) -> list[Via]:
        """Return the vias between two systems that are not files, such as the register's operations."""
        files = self._all_files()
        return [via for kind in KINDS for via in kind.offers(source, target, files)]

    def unlisted_height_offers(self, start: VerticalSystem, end: VerticalSystem) -> list[Via]:
        """Return the vias between two vertical systems that are not files."""
        files = self._all_files()
        return [via for kind in KINDS for via in kind.height_offers(start, end, files)]

    def _all_files(self) -> list[Path]:
        """Return all files in which an operation may find its grids, the user's first."""
        return [path for folder in self._user_folders + proj_folders() for path in folder.iterdir()]

    def _unlisted_grid(self, name: str) -> Via | None:
        """Return the grid of this name that the catalogue does not list, or refuse one that cannot be used."""
        for folder in self._user_folders + proj_folders():
            for path in _files_in(folder, grid_suffixes()):
                if not _is_called(path, name):
                    continue
                with suppress(DataError):
                    if grid := load_unlisted(path):
                        return grid
                try:
                    load_table(path)
                except DataError as error:
                    # The refusal says why it is not listed. The caller gave no path, and is shown none.
                    values = error.note.values | {"path": path.name}
                    raise UsageError(Note(error.note.template, code=error.note.code, **values)) from None
        return None

    def _unknown(self, name: str, opens_files: bool) -> UsageError:
        known = quoted_list(table.name for table in self.tables.values() if not table.describe().is_exact)
        if opens_files:
            return UsageError(
                "there is no table, grid, file or EPSG operation called {text}; the catalogue has {known}",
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
