"""The envelope that every table file shares: JSON with a format version and its own checksum.

The checksum is the SHA-256 of the document without its `sha256` member, written with sorted keys,
no spaces, ASCII escapes and the shortest numbers that read back exactly. So re-indenting a file or
changing its line ends does no harm, and changing a digit does.
"""

import hashlib
import json
from typing import Any

import numpy as np

from passpunkt.core.arrays import Box, Complexes, Floats, complex_from
from passpunkt.core.errors import DataError
from passpunkt.core.notes import quoted

FORMAT_VERSION = 2
"""The newest. A table carries the oldest version under which it is read rightly."""
Document = dict[str, Any]
"""A JSON object."""


def _checksum(document: Document) -> str:
    content = {key: value for key, value in document.items() if key != "sha256"}
    canonical = json.dumps(content, sort_keys=True, separators=(",", ":"), allow_nan=False)
    return hashlib.sha256(canonical.encode()).hexdigest()


def seal(kind: str, content: Document, version: int = 1) -> Document:
    """Return a table's finished document: its content under the format version, the kind and the checksum."""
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
    """Return a document as its file holds it: one member to a line, and one line to each object in a list of them."""
    lines = [f" {json.dumps(key)}: {_encode_value(value)}" for key, value in document.items()]
    return ("{\n" + ",\n".join(lines) + "\n}\n").encode()


def _encode_value(value: Any) -> str:
    if isinstance(value, list) and value and isinstance(value[0], dict):
        return "[\n  " + ",\n  ".join(map(json.dumps, value)) + "\n ]"
    return json.dumps(value, separators=(",", ":"))


def complex_to_lists(values: Complexes) -> list[list[float]]:
    """Return complex numbers for JSON, each as a list of its real and its imaginary part."""
    return np.stack([values.real, values.imag], axis=-1).tolist()


def complex_from_lists(lists: Any) -> Complexes:
    """Return the complex numbers that `complex_to_lists` has written, at any depth of nesting."""
    parts = np.array(lists, float)
    return complex_from(parts[..., 1], parts[..., 0])


def to_three_digits(values: Floats) -> list[float]:
    """Return accuracies for JSON, rounded to the three significant digits that they are worth."""
    return [float(f"{value:.3g}") for value in values.tolist()]


def position_to_dict(position: complex) -> Document:
    """Return a position or a shift, which is north + i·east, for JSON."""
    return {"east": float(position.imag), "north": float(position.real)}


def position_from_dict(members: Document) -> complex:
    """Return north + i·east of a JSON object that has those two members."""
    return complex(members["north"], members["east"])


def box_to_dict(box: Box) -> Document:
    """Return a box for JSON, as a range of east and a range of north."""
    return {"east": [float(box.west), float(box.east)], "north": [float(box.south), float(box.north)]}


def extent_to_dict(positions: Complexes) -> Document:
    """Return the box round some positions for JSON."""
    return box_to_dict(Box.around(positions))
