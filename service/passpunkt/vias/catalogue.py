"""The vias that can be named: the shipped tables, those in the user's folders, PROJ's grids and the register's codes.

A plain change of zone needs only a series. So the other kinds, behind `folders.py`, load when a via is first named.
"""

import json
import os
from collections.abc import Iterable
from functools import cache, cached_property, lru_cache
from pathlib import Path
from typing import TYPE_CHECKING

from passpunkt.core.errors import UsageError
from passpunkt.core.files import FilePath
from passpunkt.crs import System
from passpunkt.crs.lookup import find_any_system
from passpunkt.pipeline.chain import chain_of, split_direction
from passpunkt.pipeline.step import Step
from passpunkt.pipeline.via import ChainMember, Via
from passpunkt.tables.document import verify
from passpunkt.vias.series import SeriesKind, SeriesStep, SeriesTable, fit_series_table

if TYPE_CHECKING:
    from passpunkt.crs.known_grids import GridFiles
    from passpunkt.pipeline.link import Link
    from passpunkt.vias.folders import Folders

_MAX_LINKS = 20
"""How many links a chain may have. The register's longest has five."""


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

    Our own tables in the given folders are loaded and verified at once. Grids are loaded on first need, since a
    folder may hold PROJ's whole collection.
    """

    opens_files = True
    """Whether a name may be a path."""

    def __init__(self, folders: Iterable[str | os.PathLike[str]] = ()) -> None:
        self._user_folders = [Path(folder) for folder in folders]
        self._own_series: list[SeriesTable] | None = None
        if self._user_folders:
            tables = self._folders.native_tables().values()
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
        """Return the via that a name, a path or a code stands for. A via stands for itself.

        Names that are separated by commas make a chain, and `forward:` or `inverse:` before one fixes its direction.
        """
        if isinstance(via, Via):
            return via
        members = [
            ChainMember(self._folders.resolve(name, self.opens_files), is_inverse)
            for name, is_inverse in self.split_chain(str(via))
        ]
        return chain_of(members)

    def split_chain(self, text: str) -> list[tuple[str, bool | None]]:
        """Return the names in a text, each with its direction. A file's own name is never taken apart."""
        has_parts = "," in text or split_direction(text)[1] is not None
        if not has_parts or self._folders.is_one_name(text, self.opens_files):
            return [(text, None)]
        name, is_inverse = split_direction(text)
        if self._folders.is_one_name(name, self.opens_files):
            return [(name, is_inverse)]
        parts = [part.strip() for part in text.split(",")]
        if len(parts) > _MAX_LINKS:
            raise UsageError("a chain may have {most} links at most", code="no-chain", most=_MAX_LINKS)
        return [split_direction(part) for part in parts]

    def grid_files(self) -> "GridFiles":
        """Return the files that are in the user's folders and in PROJ's just now."""
        return self._folders.grid_files()

    def links(self, source: System, target: System, files: "GridFiles") -> "list[Link]":
        """Return what all vias are known to join, for the search for a route between two systems."""
        return self._folders.links(source, target, files)

    def open_link(self, name: str, files: "GridFiles") -> Via:
        """Return the via of a link. For an operation this is quicker than `resolve`, which reads the folders anew."""
        return self._folders.open_operation(name, files) or self.resolve(name)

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
