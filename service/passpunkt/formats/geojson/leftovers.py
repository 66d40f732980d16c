"""Describe a GeoJSON text to the search for leftovers, which finds coordinates in what was copied unchanged."""

import re
from functools import partial

import numpy as np

from passpunkt.checks.leftovers import TextLocation, UnchangedText
from passpunkt.core.arrays import Ints
from passpunkt.formats.geojson.objects import ObjectTable

_KEY = re.compile(rb'"([^"]{1,80})"\s*:')
_KEY_OF_OPEN_OBJECT = re.compile(rb'"([^"]{1,80})"\s*:[\s[]*\{[^{}]*\Z')
_LOOK_BACK = 2000
"""The bytes before a number in which its key is sought. Our own choice."""


def describe_unchanged_text(objects: ObjectTable) -> UnchangedText:
    """Return the objects' text, with the spans that the search skips and a function that names what it finds."""
    skipped = [objects.spans("coordinates")[objects.rows_with_coordinates], objects.spans("bbox")]
    if objects.is_json_fg:
        skipped.append(objects.spans("geometry"))
    spans = np.concatenate(skipped)
    is_present = spans[:, 0] >= 0
    return UnchangedText(
        objects.text,
        locate=partial(_locate_number, objects.text, objects.spans("properties")),
        skipped_spans=np.sort(spans[is_present], axis=None),
    )


def _locate_number(text: bytes, property_spans: Ints, offset: int) -> TextLocation:
    """Return the member in which the number at an offset stands, and whether that is geometry.

    `coordinates` in a foreign member are geometry, which no reader of the result would expect in another system.
    Within `properties` they are an attribute like any other.
    """
    before = text[max(offset - _LOOK_BACK, 0) : offset]
    keys = _KEY.findall(before)
    name = keys[-1].decode(errors="replace") if keys else "a list"
    if name != "coordinates":
        return TextLocation(name)
    if enclosing_key := _KEY_OF_OPEN_OBJECT.search(before):
        name = enclosing_key[1].decode(errors="replace")
    is_property = ((property_spans[:, 0] <= offset) & (offset < property_spans[:, 1])).any()
    return TextLocation(name, not is_property)
