"""The tables and grids in the shipped folder, the user's and PROJ's. Each file is loaded when it is first wanted."""

import hashlib
import os
from collections.abc import Callable
from contextlib import suppress
from functools import cache, cached_property
from pathlib import Path

from passpunkt.core.errors import DataError, UsageError
from passpunkt.core.notes import Note, quoted, quoted_list
from passpunkt.crs.operations import Operation, find_operation, operation_name, proj_folders
from passpunkt.tables import grids, height_grids
from passpunkt.tables.grid_files import OtherGridError
from passpunkt.tables.grids import Grid
from passpunkt.tables.height_grids import height_grid
from passpunkt.tables.heights import HeightVia
from passpunkt.tables.published_heights import is_of_heights, via_of_operation
from passpunkt.vias.chain import Assumption, Table, Via
from passpunkt.vias.loading import NotATableError, load_table, other_grid
from passpunkt.vias.series import SeriesTable


def _files(folder: Path, suffixes: tuple[str, ...]) -> list[Path]:
    return sorted(
        p for p in folder.iterdir() if p.suffix.lower() in suffixes and not p.name.startswith(".") and p.is_file()
    )


def _every(path: Path) -> bool:
    return True


class Folders:
    def __init__(self, shipped: Path, folders: list[Path]) -> None:
        self._shipped, self._folders, self._load = shipped, folders, cache(load_table)
        self._all: dict[str, Table] | None = None

    def read_own(self, wanted: Callable[[Path], bool] = _every) -> dict[str, Table]:
        own: dict[str, Table] = {}
        for folder in [self._shipped, *self._folders]:
            if not folder.is_dir():
                raise UsageError("the tables folder {folder} does not exist", code="no-tables-folder", folder=folder)
            for path in filter(wanted, _files(folder, (".json", *grids.SUFFIXES))):
                # Geocentric grids lie here for the EPSG operations that need them.
                with suppress(NotATableError, OtherGridError):
                    table = self._load(path)
                    if own.setdefault(table.name, table).sha256 != table.sha256:
                        raise DataError(
                            "cannot use the table {path}: another table is already named {table}",
                            code="bad-table",
                            path=path,
                            table=table.name,
                        )
        return own

    def _read(self, wanted: Callable[[Path], bool]) -> dict[str, Table]:
        tables = self.read_own(wanted)
        for folder in proj_folders():
            for path in filter(wanted, _files(folder, grids.SUFFIXES)):
                # PROJ's folders also hold geoids and velocity grids, which are none of our business.
                if path.stem not in tables:
                    with suppress(DataError, OSError):
                        tables[path.stem] = self._load(path)
        return tables

    @property
    def tables(self) -> dict[str, Table]:
        self._all = self._all or self._read(_every)
        return self._all

    @cached_property
    def digest(self) -> str:
        listing = "".join(f"{name} {table.sha256}\n" for name, table in sorted(self.tables.items()))
        others = (path for folder in self._folders for path in _files(folder, height_grids.SUFFIXES))
        listing += "".join(
            f"{path.stem} {height_grid(path).sha256}\n" for path in others if path.stem not in self.tables
        )
        return hashlib.sha256(listing.encode(errors="replace")).hexdigest()

    def get(self, name: str) -> Table | None:
        folded = name.casefold()
        tables = self._all or self._read(lambda path: folded in (path.stem.casefold(), path.name.casefold()))
        alike = [
            table
            for table in tables.values()
            if folded in (table.name.casefold(), isinstance(table, Grid) and table.path.name.casefold())
        ]
        return tables.get(name) or (alike[0] if len(alike) == 1 else None)

    def operation(self, code: int | str) -> Operation | HeightVia:
        name, files = (
            operation_name(str(code)) or "",
            [path for one in self._folders + proj_folders() for path in one.iterdir()],
        )
        return via_of_operation(name, files) if is_of_heights(name) else find_operation(name, files)

    def resolve(self, via: object, opens_files: bool) -> Via:
        if isinstance(via, Via):
            return via
        text = str(via)
        is_file = opens_files and os.path.isfile(text)
        if not (is_file and Path(text).suffix) and (table := self.get(text)):
            return table
        if is_file:
            return other_grid(Path(text)) or load_table(Path(text))
        if text.lower() in ("none", "towgs84"):
            return Assumption(text.lower())
        if operation_name(text):
            return self.operation(text)
        for path in (
            path for folder in self._folders + proj_folders() for path in _files(folder, (*grids.SUFFIXES, ".gtx"))
        ):
            if text.casefold() in (path.stem.casefold(), path.name.casefold()):
                with suppress(DataError):
                    if other := other_grid(path):
                        return other
                # It is not in the catalogue, and its refusal says why.
                try:
                    load_table(path)
                except DataError as error:
                    raise UsageError(
                        Note(error.note.template, code=error.note.code, **error.note.values | {"path": path.name})
                    ) from None
        known = [name for name, table in self.tables.items() if not isinstance(table, SeriesTable)]
        if opens_files:
            raise UsageError(
                "there is no table, grid, file or EPSG operation called {text}; the catalogue has {known}",
                code="unknown-via",
                text=quoted(text),
                known=quoted_list(known),
            )
        raise UsageError(
            "there is no table, grid or EPSG operation called {text}; the catalogue has {known}",
            code="unknown-via",
            text=quoted(text),
            known=quoted_list(known),
        )
