"""Prepare a written drawing for the search for leftovers.

A drawing is written anew, so no part of it is known to be copied unchanged. A leftover is therefore a pair of numbers
that stood in the original too, and that was not set as a new position.
"""

import re
from collections.abc import Sequence

import numpy as np
from ezdxf.entities import DXFEntity

from passpunkt.checks.leftovers import TextLocation, UnchangedText, find_possible_coordinates
from passpunkt.core.arrays import Floats
from passpunkt.core.geometry import unaligned_view

BINARY_START = b"AutoCAD Binary"
_RECORD_NAME = re.compile(rb"\n  0\r?\n([A-Z][^\r\n]*)|\n  9\r?\n(\$[^\r\n]*)")
"""The type of an entity or object, or the name of a header variable."""
_BLOCKS_SECTION = re.compile(rb"\n  2\r?\nBLOCKS\r?\n.*?\n  0\r?\nENDSEC", re.DOTALL)
_LOOK_BACK = 20_000
"""Bytes before a number in which the name of its record is sought."""


def describe_unchanged_text(
    result: bytes, original: bytes, new_coordinates: Floats, contexts: Sequence[DXFEntity]
) -> UnchangedText:
    """Return the result, as text, with all that the search needs to know about it.

    Block definitions are passed over, since they stay by design. A leftover in an object of the same type as one of
    the annotative `contexts` is geometry, and so fails the job.
    """
    context_types = {context.dxftype() for context in contexts}

    def locate(offset: int) -> TextLocation:
        records = _RECORD_NAME.findall(result, max(offset - _LOOK_BACK, 0), offset)
        name = b"".join(records[-1]).decode("latin-1") if records else "a long entity"
        return TextLocation(name, is_geometry=name in context_types)

    blocks = _BLOCKS_SECTION.search(result)
    skipped = np.array(blocks.span() if blocks else [], int)
    return UnchangedText(
        result, locate=locate, skipped_spans=skipped, old_numbers=_old_numbers(original, new_coordinates)
    )


def _old_numbers(original: bytes, new_coordinates: Floats) -> Floats:
    """Return the sizes of the original's numbers that could be coordinates, but for those that are new ones too."""
    with np.errstate(invalid="ignore"):
        if original.startswith(BINARY_START):
            numbers = np.abs(unaligned_view(original, "<f8"))
        else:
            numbers = find_possible_coordinates(original).values
        return np.setdiff1d(numbers[numbers < 1e8].round(6), np.abs(new_coordinates).round(6))
