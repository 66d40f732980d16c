"""Describe a chunk of GML to the search for leftovers, which finds coordinates in what was copied unchanged."""

from functools import partial

import numpy as np

from passpunkt.checks.leftovers import TextLocation, UnchangedText
from passpunkt.formats.gml import vocabulary
from passpunkt.formats.gml.chunk import Chunk
from passpunkt.text.markup import element_and_attribute_at


def describe_unchanged_text(chunk: Chunk, gml_prefixes: set[bytes]) -> UnchangedText:
    """Return a chunk's text, with the spans that the search skips and a function that names what it finds.

    All runs are skipped, since positions that were left in other systems have a note of their own.
    """
    run_edges = chunk.runs[:, :2].ravel()
    direction_edges = np.array([(direction.start, direction.end) for direction in chunk.directions], int).ravel()
    skipped = np.sort(np.r_[run_edges, direction_edges]) - chunk.offset
    return UnchangedText(chunk.text, locate=partial(_locate_number, chunk.text, gml_prefixes), skipped_spans=skipped)


def _locate_number(text: bytes, gml_prefixes: set[bytes], offset: int) -> TextLocation:
    """Return the attribute or element in which the number at an offset stands, and whether that is GML's geometry."""
    element, attribute = element_and_attribute_at(text, offset)
    prefix, _, local_name = element.rpartition(b":")
    # For a number in a comment or between elements, the name is a phrase.
    is_in_element = b" " not in local_name and not attribute
    is_geometry = is_in_element and prefix in gml_prefixes and local_name not in vocabulary.TEXT_ELEMENTS
    return TextLocation((attribute or element).decode(errors="replace"), is_geometry)
