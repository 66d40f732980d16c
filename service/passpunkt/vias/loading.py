"""From a file to the via that it holds."""

import json
import struct
from pathlib import Path

from passpunkt.core.errors import DataError, PasspunktError
from passpunkt.core.notes import Note, quoted
from passpunkt.tables import grids, height_grids
from passpunkt.tables.document import Document, verify
from passpunkt.tables.grid_files import OtherGridError, read_profile
from passpunkt.tables.plane_grids import PlaneGrid
from passpunkt.tables.published_heights import via_of_grid, via_of_tinshift
from passpunkt.vias.chain import Table, Via
from passpunkt.vias.fit2d import FitTable
from passpunkt.vias.height_fit import HeightTable, Helmert3DTable
from passpunkt.vias.mesh import MeshTable
from passpunkt.vias.series import SeriesTable


def other_grid(path: Path) -> Via | None:
    """A grid of heights, or one of shifts in metres. Neither is listed, and each is read when it is named."""
    if path.suffix.lower() not in height_grids.SUFFIXES:
        return None
    profile = None if path.suffix.lower() == ".gtx" else read_profile(path)
    if profile is None or profile.kind.startswith("VERTICAL"):
        return via_of_grid(path)
    in_metres = profile.kind == "HORIZONTAL_OFFSET" and "ProjectedCSTypeGeoKey" in profile.keys
    return PlaneGrid.of(path, profile) if in_metres else None


class NotATableError(DataError):
    """JSON of another kind, such as a schema or GeoJSON, which may lie among tables."""


def table_from_document(
    name: str, document: Document
) -> SeriesTable | MeshTable | FitTable | HeightTable | Helmert3DTable:
    if document["kind"] in ("heights", "helmert3d"):
        return (HeightTable if document["kind"] == "heights" else Helmert3DTable).from_document(name, document)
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
            raise NotATableError("it is JSON of another kind", code="bad-table")
        verify(document)
        return table_from_document(path.stem, document)
    except PasspunktError as error:
        kind = type(error) if isinstance(error, NotATableError | OtherGridError) else DataError
        raise kind(Note("cannot use the table {path}: {note}", code="bad-table", path=path, note=error.note)) from None
    except (ValueError, LookupError, TypeError, AttributeError, OverflowError, RecursionError, struct.error) as error:
        raise DataError(
            "cannot use the table {path}: it is damaged ({name}: {error})",
            code="damaged",
            path=path,
            name=type(error).__name__,
            error=error,
        ) from None
