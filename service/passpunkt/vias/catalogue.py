"""The tables that can be named: the shipped ones, those in the user's folders, and PROJ's grids."""

import json
import os
from collections.abc import Iterable
from functools import cache, cached_property, lru_cache
from pathlib import Path
from typing import TYPE_CHECKING

from passpunkt.core.files import FilePath
from passpunkt.crs import System, same_horizontal
from passpunkt.crs.lookup import find_any_system
from passpunkt.numerics.series import TOLERANCE
from passpunkt.tables.document import verify
from passpunkt.vias.series import SeriesTable, fitted_on_first_use

if TYPE_CHECKING:
    from passpunkt.crs.operations import Operation
    from passpunkt.tables.heights import HeightVia
    from passpunkt.vias.chain import Table, Via
    from passpunkt.vias.folders import Folders


def shipped_folder() -> Path:
    """Inside the package once installed, and at the top of a checkout."""
    package = Path(__file__).resolve().parents[1]
    return package / "shipped" if (package / "shipped").is_dir() else package.parents[1] / "tables"


@lru_cache(maxsize=128)
def _shipped_between(source: str, target: str) -> list[SeriesTable]:
    """Without loading the others: looking up their systems would double the time of a small job."""
    files = sorted(shipped_folder().glob("*.json"))
    ends = [f'"{side}": "{code}"'.encode(errors="replace") for side, code in (("source", source), ("target", target))]
    documents = {
        path.stem: json.loads(data) for path in files if all(map((data := path.read_bytes()).__contains__, ends))
    }
    for document in documents.values():
        verify(document)
    return [SeriesTable.from_document(name, own) for name, own in documents.items() if own["kind"] == "series"]


class Catalogue:
    """Every file in the given folders is loaded and verified at once; shipped tables and PROJ's grids on first need."""

    opens_files = True
    """Whether a name may be a path."""

    def __init__(self, folders: Iterable[str | os.PathLike[str]] = ()) -> None:
        self._paths = [Path(folder) for folder in folders]
        self._own = self._folders.read_own() if self._paths else None

    @cached_property
    def _folders(self) -> "Folders":
        from passpunkt.vias.folders import Folders

        return Folders(shipped_folder(), self._paths)

    @property
    def tables(self) -> "dict[str, Table]":
        return self._folders.tables

    @property
    def digest(self) -> str:
        """Equal on replicas that hold the same tables."""
        return self._folders.digest

    def get(self, name: str) -> "Table | None":
        """By name; failing that, by a grid's file name or in another letter case."""
        return self._folders.get(name)

    def operation(self, code: int | str) -> "Operation | HeightVia":
        return self._folders.operation(code)

    def system(self, name: object) -> System:
        return find_any_system(name)

    def resolve(self, via: object) -> "Via":
        """What `via` names."""
        return self._folders.resolve(via, self.opens_files)

    def series(self, source: System, target: System) -> SeriesTable:
        """The table for a zone change: one from the catalogue that holds 1 µm, or one fitted now."""
        for table in self._own.values() if self._own else _shipped_between(source.code, target.code):
            if (
                isinstance(table, SeriesTable)
                and same_horizontal(table.source, source)
                and same_horizontal(table.target, target)
                and table.accuracy <= TOLERANCE
            ):
                return table
        return fitted_on_first_use(source, target)


@cache
def shipped_catalogue() -> Catalogue:
    return Catalogue()


def catalogue_of(tables: FilePath | Catalogue | None) -> Catalogue:
    """For the command and for Python, where `tables` is a folder that adds to the shipped ones."""
    return tables if isinstance(tables, Catalogue) else Catalogue([tables]) if tables else shipped_catalogue()
