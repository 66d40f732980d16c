"""Make the attributes that name a system in a GML file name the target."""

import re
from collections import defaultdict
from functools import lru_cache

from passpunkt.formats.gml.chunk import Chunk, SrsReference
from passpunkt.formats.gml.systems import DeclaredSystems
from passpunkt.text.cells import Replacement
from passpunkt.text.markup import START_TAG, find_attribute

_AXIS_LABEL_ATTRIBUTES = (b"axisLabels", b"uomLabels")
_VALUE_GROUP = 3
"""The group that holds the value in a match of `find_attribute`."""


def rename_systems(chunk: Chunk, systems: DeclaredSystems) -> list[Replacement]:
    """Return the replacements that put the target's name for the name of each system that is transformed."""
    groups: dict[tuple[str, str, str, bool], list[SrsReference]] = defaultdict(list)
    for reference in chunk.srs_references:
        feature = reference.feature
        groups[reference.srs_name, feature.type_name, feature.schema, reference.is_only_listed].append(reference)

    replacements: list[Replacement] = []
    for references in groups.values():
        example = references[0]
        if not _must_change(example, systems):
            continue
        notation = systems.notation_for(example.srs_name, example.feature)
        assert notation.new_srs_name is not None
        new_name = _escape(notation.new_srs_name)
        keeps_axes = notation.keeps_axes
        for reference in references:
            if reference.span and keeps_axes:
                start, end = reference.span
                replacements.append((start - chunk.offset, end - chunk.offset, new_name))
            else:
                replacements += _rewrite_tag(chunk, reference, new_name, keeps_axes)
    return replacements


def _must_change(reference: SrsReference, systems: DeclaredSystems) -> bool:
    """Return whether a reference names a system that is transformed. Of those in a NAS header, only the main one is."""
    if not reference.srs_name or systems.is_left_unchanged(reference.srs_name, reference.feature):
        return False
    if reference.is_only_listed:
        return systems.main_system is not None and systems.is_main_system(reference.srs_name)
    return True


def _rewrite_tag(chunk: Chunk, reference: SrsReference, new_name: bytes, keeps_axes: bool) -> list[Replacement]:
    """Return the replacements within a start tag: the new name, and nothing for labels of axes that no longer hold."""
    tag_start = reference.tag_offset - chunk.offset
    tag = START_TAG.match(chunk.text, tag_start)
    assert tag is not None
    attribute = find_attribute(tag[0], reference.attribute)
    assert attribute is not None
    replacements = [(tag_start + attribute.start(_VALUE_GROUP), tag_start + attribute.end(_VALUE_GROUP), new_name)]
    if keeps_axes:
        return replacements
    # The labels are optional in GML, so they are removed and not renewed.
    for name in _AXIS_LABEL_ATTRIBUTES:
        if labels := find_attribute(tag[0], name):
            replacements.append((tag_start + labels.start(), tag_start + labels.end(), b""))
    return replacements


@lru_cache(maxsize=64)
def _escape(name: str) -> bytes:
    """Return a name as it may stand in an attribute, within either kind of quotes."""
    return re.sub(r"""[&<"']""", lambda character: f"&#{ord(character[0])};", name).encode()
