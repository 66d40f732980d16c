"""Prepare a written drawing for the search for leftovers.

A drawing is written anew, so no part of it is known to be copied unchanged. A leftover is therefore a pair of numbers
that stood in the original too, and that was not set as a new position.
"""

import re
from collections.abc import Collection, Iterator, Sequence
from itertools import pairwise
from typing import NamedTuple

import numpy as np
from ezdxf.entities import DXFEntity

from passpunkt.checks.leftovers import TextLocation, UnchangedText, find_possible_coordinates
from passpunkt.core.arrays import Floats, Ints
from passpunkt.core.geometry import unaligned_view
from passpunkt.core.notes import Note, quoted

BINARY_START = b"AutoCAD Binary"
_RECORD_NAME = re.compile(rb"\n  0\r?\n(3?[A-Z][^\r\n]*)(?:\r?\n  2\r?\n([A-Z]+))?|\n  9\r?\n(\$[^\r\n]*)")
"""The type of an entity or object, with the name that follows if it opens a section; or a header variable."""
_HANDLE = re.compile(rb"\n  5\r?\n([^\r\n]*)")
_LAYER = re.compile(rb"\n  8\r?\n([^\r\n]*)")
_SEARCHED_VARIABLES = ("$INSBASE", "$LIMMIN", "$LIMMAX")
"""The header variables that hold a position, and that a command of the CAD program sets."""
_SEARCHED_OBJECTS = ("XRECORD", "DATATABLE", "TABLECONTENT")
"""The objects in which users and their applications keep data. The others hold styles, settings and caches."""


class _Record(NamedTuple):
    """An entity, an object or a header variable, and where it stands in the text."""

    name: str
    start: int
    end: int


def describe_unchanged_text(
    result: bytes, original: bytes, new_coordinates: Floats, contexts: Sequence[DXFEntity]
) -> UnchangedText:
    """Return the result, as text, with all that the search needs to know about it.

    Only what a user can find in a CAD program is searched. Block definitions are not, since they stay by design. A
    leftover in an object of the same type as one of the annotative `contexts` is geometry, and so fails the job.
    """
    context_types = {context.dxftype() for context in contexts}
    records = list(_searched_records(result, context_types))
    starts = np.array([record.start for record in records], int)
    _, kinds = np.unique([record.name for record in records], return_inverse=True)

    def locate(offset: int) -> TextLocation:
        record = records[np.searchsorted(starts, offset, "right") - 1]
        return TextLocation(record.name, record.name in context_types, _describe_record(record, result))

    def kinds_at(offsets: Ints) -> Ints:
        return kinds[np.searchsorted(starts, offsets, "right") - 1]

    # What lies between the searched records is skipped.
    edges = [edge for record in records for edge in (record.start, record.end)]
    return UnchangedText(
        result,
        locate=locate,
        skipped_spans=np.array([0, *edges, len(result)]),
        old_numbers=_old_numbers(original, new_coordinates),
        kinds_at=kinds_at,
    )


def _searched_records(text: bytes, context_types: Collection[str]) -> Iterator[_Record]:
    """Yield the records that are searched, in the order of the text."""
    section = b"HEADER"
    for match, following in pairwise(_RECORD_NAME.finditer(text)):
        name = (match[1] or match[3]).decode("latin-1")
        if name == "SECTION":
            section = match[2]
        elif section == b"ENTITIES":
            # A viewport that cannot follow has a note of its own.
            if name != "VIEWPORT":
                yield _Record(name, match.start(), following.start())
        elif name in _SEARCHED_VARIABLES or name in _SEARCHED_OBJECTS or name in context_types:
            yield _Record(name, match.start(), following.start())


def _describe_record(record: _Record, text: bytes) -> str:
    """Return the type, handle and layer of a record, as far as it has them. It is empty for a header variable."""
    handle = _HANDLE.search(text, record.start, record.end)
    layer = _LAYER.search(text, record.start, record.end)
    name = f"{record.name} {handle[1].decode('latin-1')}" if handle else record.name
    if layer:
        layer_name = quoted(layer[1].decode(errors="replace"))
        return Note("{entity} on layer {layer}", code="place", entity=name, layer=layer_name)
    return name if handle else ""


def _old_numbers(original: bytes, new_coordinates: Floats) -> Floats:
    """Return the sizes of the original's numbers that could be coordinates, but for those that are new ones too."""
    with np.errstate(invalid="ignore"):
        if original.startswith(BINARY_START):
            numbers = np.abs(unaligned_view(original, "<f8"))
        else:
            numbers = find_possible_coordinates(original).values
        return np.setdiff1d(numbers[numbers < 1e8].round(6), np.abs(new_coordinates).round(6))
