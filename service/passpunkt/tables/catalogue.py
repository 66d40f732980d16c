"""The tables that can be named: the shipped ones, those in the user's folders, and PROJ's grids."""

import hashlib
import json
import os
import struct
from collections.abc import Iterable
from contextlib import suppress
from dataclasses import dataclass
from functools import cache, cached_property, lru_cache
from pathlib import Path

from passpunkt.errors import DataError, PasspunktError, UsageError
from passpunkt.files import FilePath
from passpunkt.notes import Note, named, quoted
from passpunkt.series import TOLERANCE
from passpunkt.systems import System
from passpunkt.systems.lookup import find_any_system
from passpunkt.systems.operations import Operation, find_operation, operation_name, proj_folders
from passpunkt.tables import grids, height_grids
from passpunkt.tables.document import Document, verify
from passpunkt.tables.fit_table import FitTable
from passpunkt.tables.grid_files import OtherGridError, read_profile
from passpunkt.tables.grids import Grid
from passpunkt.tables.height_grids import height_grid
from passpunkt.tables.height_tables import HeightTable, SpaceTable
from passpunkt.tables.heights import HeightVia
from passpunkt.tables.mesh_table import MeshTable
from passpunkt.tables.plane_grids import PlaneGrid
from passpunkt.tables.published_heights import is_of_heights, via_of_grid, via_of_operation, via_of_tinshift
from passpunkt.tables.series_table import SeriesTable, fitted_on_first_use

Table = SeriesTable | MeshTable | FitTable | HeightTable | SpaceTable | Grid | HeightVia


@dataclass(frozen=True)
class Assumption:
    """A via that is the caller's word: `none` takes two datums as equal, and `towgs84` trusts their own parameters."""

    name: str
    source = target = accuracy = None


@dataclass(frozen=True)
class Vias:
    """Several vias, in the order of travel."""

    links: "tuple[Via, ...]"
    source = target = accuracy = None

    @property
    def name(self) -> str:
        return ", ".join(link.name for link in self.links)


Via = Table | Operation | PlaneGrid | Assumption | Vias


def links_of(via: Via | None) -> tuple[Via, ...]:
    links = via.links if isinstance(via, Vias) else (via,) if via else ()
    return tuple(link.via if isinstance(link, HeightTable) else link for link in links)


def _other_grid(path: Path) -> Via | None:
    """A grid of heights, or one of shifts in metres. Neither is listed, and each is read when it is named."""
    if path.suffix.lower() not in height_grids.SUFFIXES:
        return None
    profile = None if path.suffix.lower() == ".gtx" else read_profile(path)
    if profile is None or profile.kind.startswith("VERTICAL"):
        return via_of_grid(path)
    in_metres = profile.kind == "HORIZONTAL_OFFSET" and "ProjectedCSTypeGeoKey" in profile.keys
    return PlaneGrid.of(path, profile) if in_metres else None


class _NotATableError(DataError):
    """JSON of another kind, such as a schema or GeoJSON, which may lie among tables."""


def shipped_folder() -> Path:
    """Inside the package once installed, and at the top of a checkout."""
    package = Path(__file__).resolve().parents[1]
    return package / "shipped" if (package / "shipped").is_dir() else package.parents[1] / "tables"


def table_from_document(name: str, document: Document) -> SeriesTable | MeshTable | FitTable | HeightTable | SpaceTable:
    if document["kind"] in ("heights", "helmert3d"):
        return (HeightTable if document["kind"] == "heights" else SpaceTable).from_document(name, document)
    if document["kind"] == "series":
        return SeriesTable.from_document(name, document)
    if document["kind"] == "mesh":
        return MeshTable.from_document(name, document)
    if document["kind"] == "fit":
        return FitTable.from_document(name, document)
    raise DataError("its kind {kind} is unknown", code="bad-table", kind=quoted(document["kind"]))


def load_table(path: Path) -> Table:
    """A table, tinshift file or grid. Any fault is refused with the file's name."""
    try:
        if path.suffix.lower() in grids.SUFFIXES:
            return grids.read_grid(path)
        data = path.read_bytes()
        document = json.loads(data)
        if document.get("file_type") == "triangulation_file":
            if "horizontal" not in document["transformed_components"]:
                return via_of_tinshift(path, document, data)
            from passpunkt.tables.tinshift import read_tinshift

            return read_tinshift(path.stem, document, data)
        if "$schema" in document or document.get("type") == "FeatureCollection":
            raise _NotATableError("it is JSON of another kind", code="bad-table")
        verify(document)
        return table_from_document(path.stem, document)
    except PasspunktError as error:
        kind = type(error) if isinstance(error, _NotATableError | OtherGridError) else DataError
        raise kind(Note("cannot use the table {path}: {note}", code="bad-table", path=path, note=error.note)) from None
    except (ValueError, LookupError, TypeError, AttributeError, OverflowError, RecursionError, struct.error) as error:
        raise DataError(
            "cannot use the table {path}: it is damaged ({name}: {error})",
            code="damaged",
            path=path,
            name=type(error).__name__,
            error=error,
        ) from None


def _files(folder: Path, suffixes: tuple[str, ...]) -> list[Path]:
    return sorted(
        p for p in folder.iterdir() if p.suffix.lower() in suffixes and not p.name.startswith(".") and p.is_file()
    )


@lru_cache(maxsize=128)
def _shipped_between(source: str, target: str) -> list[Table]:
    """Without loading the others: looking up their systems would double the time of a small job."""
    files = _files(shipped_folder(), (".json",))
    ends = [f'"{side}": "{code}"'.encode(errors="replace") for side, code in (("source", source), ("target", target))]
    return [load_table(path) for path in files if all(map(path.read_bytes().__contains__, ends))]


class Catalogue:
    """Every file in the given folders is loaded and verified at once; shipped tables and PROJ's grids on first need."""

    opens_files = True
    """Whether a name may be a path."""

    def __init__(self, folders: Iterable[str | os.PathLike[str]] = ()) -> None:
        self._folders = [Path(folder) for folder in folders]
        if self._folders:
            _ = self._own

    @cached_property
    def _own(self) -> dict[str, Table]:
        own: dict[str, Table] = {}
        for folder in [shipped_folder(), *self._folders]:
            if not folder.is_dir():
                raise UsageError("the tables folder {folder} does not exist", code="no-tables-folder", folder=folder)
            for path in _files(folder, (".json", *grids.SUFFIXES)):
                # Geocentric grids lie here for the EPSG operations that need them.
                with suppress(_NotATableError, OtherGridError):
                    table = load_table(path)
                    if own.setdefault(table.name, table).sha256 != table.sha256:
                        raise DataError(
                            "cannot use the table {path}: another table is already named {table}",
                            code="bad-table",
                            path=path,
                            table=table.name,
                        )
        return own

    @cached_property
    def tables(self) -> dict[str, Table]:
        tables = dict(self._own)
        for folder in proj_folders():
            for path in _files(folder, grids.SUFFIXES):
                # PROJ's folders also hold geoids and velocity grids, which are none of our business.
                if path.stem not in tables:
                    with suppress(DataError, OSError):
                        tables[path.stem] = load_table(path)
        return tables

    @cached_property
    def digest(self) -> str:
        """Equal on replicas that hold the same tables."""
        listing = "".join(f"{name} {table.sha256}\n" for name, table in sorted(self.tables.items()))
        others = (path for folder in self._folders for path in _files(folder, height_grids.SUFFIXES))
        listing += "".join(
            f"{path.stem} {height_grid(path).sha256}\n" for path in others if path.stem not in self.tables
        )
        return hashlib.sha256(listing.encode(errors="replace")).hexdigest()

    def get(self, name: str) -> Table | None:
        """By name; failing that, by a grid's file name or in another letter case."""
        if name in self._own:
            return self._own[name]
        alike = [
            table
            for table in self.tables.values()
            if name.casefold() in (table.name.casefold(), isinstance(table, Grid) and table.path.name.casefold())
        ]
        return self.tables.get(name) or (alike[0] if len(alike) == 1 else None)

    def operation(self, code: int | str) -> Operation | HeightVia:
        name, files = (
            operation_name(str(code)) or "",
            [path for one in self._folders + proj_folders() for path in one.iterdir()],
        )
        return via_of_operation(name, files) if is_of_heights(name) else find_operation(name, files)

    def system(self, name: object) -> System:
        return find_any_system(name)

    def resolve(self, via: object) -> Via:
        """What `via` names."""
        if isinstance(via, Via):
            return via
        text = str(via)
        is_file = self.opens_files and os.path.isfile(text)
        if not (is_file and Path(text).suffix) and (table := self.get(text)):
            return table
        if is_file:
            return _other_grid(Path(text)) or load_table(Path(text))
        if text.lower() in ("none", "towgs84"):
            return Assumption(text.lower())
        if operation_name(text):
            return self.operation(text)
        for path in (
            path for folder in self._folders + proj_folders() for path in _files(folder, (*grids.SUFFIXES, ".gtx"))
        ):
            if text.casefold() in (path.stem.casefold(), path.name.casefold()):
                with suppress(DataError):
                    if other := _other_grid(path):
                        return other
                # It is not in the catalogue, and its refusal says why.
                try:
                    load_table(path)
                except DataError as error:
                    raise UsageError(
                        Note(error.note.template, code=error.note.code, **error.note.values | {"path": path.name})
                    ) from None
        known = [name for name, table in self.tables.items() if not isinstance(table, SeriesTable)]
        if self.opens_files:
            raise UsageError(
                "there is no table, grid, file or EPSG operation called {text}; the catalogue has {known}",
                code="unknown-via",
                text=quoted(text),
                known=named(known),
            )
        raise UsageError(
            "there is no table, grid or EPSG operation called {text}; the catalogue has {known}",
            code="unknown-via",
            text=quoted(text),
            known=named(known),
        )

    def series(self, source: System, target: System) -> SeriesTable:
        """The table for a zone change: one from the catalogue that holds 1 µm, or one fitted now."""
        for table in self._own.values() if self._folders else _shipped_between(source.code, target.code):
            if (
                isinstance(table, SeriesTable)
                and (table.source, table.target) == (source, target)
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
