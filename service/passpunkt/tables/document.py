"""The envelope that every table file shares: JSON with a format version and its own checksum.

The checksum is the SHA-256 of the document without its `sha256` member, written with sorted keys,
no spaces, ASCII escapes and the shortest numbers that read back exactly. So re-indenting a file or
changing its line ends does no harm, and changing a digit does.
"""

import hashlib
import json
from typing import Any

import numpy as np

from passpunkt.core.arrays import Box, Complexes, complex_from
from passpunkt.core.errors import DataError
from passpunkt.core.notes import quoted

FORMAT_VERSION = 2
"""The newest. A table carries the oldest version under which it is read rightly."""
Document = dict[str, Any]


def _checksum(document: Document) -> str:
    content = {key: value for key, value in document.items() if key != "sha256"}
    return hashlib.sha256(
        json.dumps(content, sort_keys=True, separators=(",", ":"), allow_nan=False).encode()
    ).hexdigest()


def seal(kind: str, content: Document, version: int = 1) -> Document:
    """A finished document."""
    document = {"format_version": version, "kind": kind, "sha256": "", **content}
    return document | {"sha256": _checksum(document)}


def verify(document: Document) -> None:
    """Refuse a document that is newer than this program, or not as it was written."""
    version = document.get("format_version")
    if type(version) is not int or version < 1:
        raise DataError("it is no table: its format_version is {version}", code="bad-table", version=quoted(version))
    if version > FORMAT_VERSION:
        raise DataError(
            "its format_version is {version}, and this release reads up to {format_version}: upgrade passpunkt",
            code="newer-table",
            version=version,
            format_version=FORMAT_VERSION,
        )
    if document.get("sha256") != _checksum(document):
        raise DataError(
            "its checksum does not match: the file was changed or damaged after it was built", code="bad-table"
        )


def encode(document: Document) -> bytes:
    """One member to a line, and one line to each row of a list of objects."""

    def value(item: Any) -> str:
        if isinstance(item, list) and item and isinstance(item[0], dict):
            return "[\n  " + ",\n  ".join(map(json.dumps, item)) + "\n ]"
        return json.dumps(item, separators=(",", ":"))

    return (
        "{\n" + ",\n".join(f" {json.dumps(key)}: {value(item)}" for key, item in document.items()) + "\n}\n"
    ).encode()


def complex_rows(values: Complexes) -> list[list[float]]:
    """Real and imaginary parts."""
    return np.stack([values.real, values.imag], axis=-1).tolist()


def from_complex_rows(rows: Any) -> Complexes:
    values = np.array(rows, float)
    return complex_from(values[..., 1], values[..., 0])


def box_members(box: Box) -> Document:
    return {"east": [float(box.west), float(box.east)], "north": [float(box.south), float(box.north)]}


def extent(z: Complexes) -> Document:
    return box_members(Box.around(z))
