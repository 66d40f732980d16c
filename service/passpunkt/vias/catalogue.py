"""The vias that can be named: the shipped tables, those in the user's folders, PROJ's grids and the register's codes.

A plain change of zone needs only a series. So the other kinds, behind `folders.py`, load when a via is first named.
"""

import json
import os
from collections.abc import Iterable
from functools import cache, cached_property, lru_cache
from pathlib import Path
from typing import TYPE_CHECKING

from passpunkt.core.files import FilePath
from passpunkt.crs import System
from passpunkt.crs.lookup import find_any_system
from passpunkt.crs.vertical import VerticalSystem
from passpunkt.pipeline.step import Step
from passpunkt.pipeline.via import Via
from passpunkt.tables.document import verify
from passpunkt.vias.series import SeriesKind, SeriesStep, SeriesTable, fit_series_table

if TYPE_CHECKING:
    from passpunkt.vias.folders import Folders


def shipped_folder() -> Path:
    """Return the folder of the shipped tables: inside the package once installed, and at the top of a checkout."""
    package = Path(__file__).resolve().parents[1]
    if (package / "shipped").is_dir():
        return package / "shipped"
    return package.parents[1] / "tables"


@lru_cache(maxsize=128)
def _shipped_series(source_code: str, target_code: str) -> list[SeriesTable]:
    """Return the shipped series between two systems.

    The other files are passed over by their text, since looking up their systems would double the time of a small job.
    """
    wanted_members = [f'"source": "{source_code}"', f'"target": "{target_code}"']
    tables = []
    for path in sorted(shipped_folder().glob("*.json")):
        data = path.read_bytes()
        if not all(member.encode(errors="replace") in data for member in wanted_members):
            continue
        document = json.loads(data)
        verify(document)
        if document["kind"] == SeriesKind.table_kind:
            tables.append(SeriesKind().open_document(path.stem, document))
    return tables


class Catalogue:
    """Finds systems and vias by their names.

    Every file in the given folders is loaded and verified at once; shipped tables and PROJ's grids on first need.
    """

    opens_files = True
    """Whether a name may be a path."""

    def __init__(self, folders: Iterable[str | os.PathLike[str]] = ()) -> None:
        self._user_folders = [Path(folder) for folder in folders]
        self._own_series: list[SeriesTable] | None = None
        if self._user_folders:
            tables = self._folders.own_tables().values()
            self._own_series = [table for table in tables if isinstance(table, SeriesTable)]

    @cached_property
    def _folders(self) -> "Folders":
        from passpunkt.vias.folders import Folders

        return Folders(shipped_folder(), self._user_folders)

    @property
    def tables(self) -> dict[str, Via]:
        """All listed tables and grids, by name."""
        return self._folders.tables

    @property
    def digest(self) -> str:
        """A checksum that is equal on replicas which hold the same tables."""
        return self._folders.digest

    def get(self, name: str) -> Via | None:
        """Return a listed table by its name; failing that, by a grid's file name or in another letter case."""
        return self._folders.get(name)

    def system(self, name: object) -> System:
        """Return the system that a code, a file or a definition stands for."""
        return find_any_system(name)

    def resolve(self, via: object) -> Via:
        """Return the via that a name, a path or a code stands for. A via stands for itself."""
        if isinstance(via, Via):
            return via
        return self._folders.resolve(str(via), self.opens_files)

    def unlisted_offers(self, source: System, target: System) -> list[Via]:
        """Return the vias between two systems that are not among `tables`, such as the register's operations."""
        return self._folders.unlisted_offers(source, target)

    def unlisted_height_offers(self, start: VerticalSystem, end: VerticalSystem) -> list[Via]:
        """Return the vias between two vertical systems that are not among `tables`."""
        return self._folders.unlisted_height_offers(start, end)

    def series(self, source: System, target: System) -> SeriesTable:
        """Return the table for a change of zone: one from the catalogue that holds 1 µm, or one that is fitted now."""
        tables = self._own_series or _shipped_series(source.code, target.code)
        listed = next((table for table in tables if table.is_exact_between(source, target)), None)
        return listed or fit_series_table(source, target)

    def zone_change(self, source: System, target: System) -> Step | None:
        """Return the step by a series from one zone to another, or None if no series holds 1 µm there."""
        table = self.series(source, target)
        return SeriesStep(table) if table.is_exact else None


@cache
def shipped_catalogue() -> Catalogue:
    """Return the one catalogue that has no folders of the user's."""
    return Catalogue()


def catalogue_of(tables: FilePath | Catalogue | None) -> Catalogue:
    """Return the catalogue for the option `tables`, which names a folder that adds to the shipped tables."""
    if isinstance(tables, Catalogue):
        return tables
    return Catalogue([tables]) if tables else shipped_catalogue()
