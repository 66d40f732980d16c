"""Open the via in a file or a document, by asking each kind in turn."""

from pathlib import Path

from passpunkt.core.errors import DataError
from passpunkt.core.notes import quoted
from passpunkt.pipeline.via import Via, ViaFile
from passpunkt.tables.document import Document, verify
from passpunkt.vias.file_errors import NotATableError, table_error_context
from passpunkt.vias.kinds import KINDS

TABLE_SUFFIX = ".json"
"""Of our own tables in a folder. A file that is named by its path may have any extension."""
_MARK_OF_PROJ = "file_type"
"""The member by which PROJ's JSON files, which have a `format_version` too, are told from ours."""
_HEAD_SIZE = 4096
"""Bytes at the start of PROJ's files, within which that member stands."""


def listed_suffixes() -> set[str]:
    """Return the extensions of the files that the catalogue lists."""
    return {TABLE_SUFFIX, *(suffix for kind in KINDS if kind.is_listed for suffix in kind.suffixes)}


def grid_suffixes() -> set[str]:
    """Return the extensions of all files that may hold a via, listed or not, but for JSON."""
    return {suffix for kind in KINDS for suffix in kind.suffixes} - {TABLE_SUFFIX}


def load_table(path: Path) -> Via:
    """Return the via in a file of a kind that the catalogue lists. Any fault is refused with the file's name."""
    file = ViaFile(path)
    suffix = file.suffix if file.suffix in listed_suffixes() else TABLE_SUFFIX
    with table_error_context(path):
        for kind in KINDS:
            if kind.is_listed and suffix in kind.suffixes and (via := kind.open_file(file)):
                return via
        if not _is_our_document(file.json):
            raise NotATableError("it is JSON of another kind", code="bad-table")
        verify(file.json)
        return table_from_document(path.stem, file.json)


def may_be_our_table(path: Path) -> bool:
    """Return whether a file may be one of our tables, without parsing it. PROJ's triangulations have megabytes."""
    if path.suffix.lower() != TABLE_SUFFIX:
        return False
    with path.open("rb") as file:
        return f'"{_MARK_OF_PROJ}"'.encode() not in file.read(_HEAD_SIZE)


def _is_our_document(document: object) -> bool:
    """Return whether JSON was meant as one of our tables."""
    if not isinstance(document, dict) or _MARK_OF_PROJ in document:
        return False
    return bool(document.keys() & {"format_version", "sha256", "kind"})


def load_unlisted(path: Path) -> Via | None:
    """Return the via in a file of a kind that is opened only when it is named, such as a geoid; or else None."""
    file = ViaFile(path)
    for kind in KINDS:
        if not kind.is_listed and file.suffix in kind.suffixes and (via := kind.open_file(file)):
            return via
    return None


def table_from_document(name: str, document: Document) -> Via:
    """Return the table in one of our own documents, which has been verified."""
    for kind in KINDS:
        if kind.table_kind == document["kind"] and (via := kind.open_document(name, document)):
            return via
    raise DataError("its kind {kind} is unknown", code="bad-table", kind=quoted(document["kind"]))
