"""Copy a GML file without the features in which there are faults.

What goes is the member of a collection in which the fault lies, such as a building with all its walls. In a file
without members it is the outermost element that has an id.
"""

import re
from collections import Counter
from dataclasses import dataclass
from typing import IO

from passpunkt.core.errors import DataError
from passpunkt.core.files import BLOCK_SIZE, copy_all
from passpunkt.core.notes import Note, WarningNote, quoted_list
from passpunkt.formats.gml import vocabulary
from passpunkt.job import Job
from passpunkt.text.cells import Replacement
from passpunkt.text.markup import START_TAG, feed, find_attribute, new_parser

_COUNT_ATTRIBUTES = (b"numberReturned", b"numberMatched", b"numberOfFeatures")
"""The attributes in which a WFS counts a collection's members."""
_VALUE_GROUP = 3
"""The group that holds the value in a match of `find_attribute`."""
_ID = re.compile(rb"""[:\s]f?id\s*=\s*["']([^"']+)""")
_LINK = re.compile(rb"""href\s*=\s*["'](?:#|urn:adv:oid:)([^"']+)["']""")
_LONGEST_TAG = 1 << 16
"""Bytes that are read to find the end of a tag, or the white space before it."""


@dataclass(eq=False, slots=True)
class _Element:
    """An element of the file. Its end and its count of children are known only once it has been parsed."""

    name: str
    """The namespace, a blank, and the local name."""
    start: int
    has_id: bool
    parent: "_Element | None"
    end_tag: int = 0
    """The offset of its end tag."""
    child_count: int = 0

    @property
    def local_name(self) -> str:
        return self.name.rpartition(" ")[2]

    @property
    def lineage(self) -> list["_Element"]:
        """The element and its ancestors, the innermost first."""
        elements = [self]
        while parent := elements[-1].parent:
            elements.append(parent)
        return elements


def copy_without_features(file: IO[bytes], faults: dict[int, Note], job: Job) -> IO[bytes]:
    """Return a temporary copy of a file without the features that hold these offsets, and record them as dropped."""
    causes: dict[_Element, Note] = {}
    for offset, element in _find_enclosing_elements(file, sorted(faults)).items():
        feature = _find_feature(element)
        if feature is None:
            raise DataError(faults[offset])
        causes.setdefault(feature, faults[offset])
    features = [feature for feature in causes if not any(outer in causes for outer in feature.lineage[1:])]
    job.drop(causes[feature] for feature in features)

    removed = [_with_its_wrapper(feature) for feature in features]
    spans = [_span_of(element, file) for element in removed]
    copy = job.temporary_file()
    copy_with_replacements(file, [(start, end, b"") for start, end in spans] + _lower_counts(removed, file), copy)
    _warn_of_broken_links(file, spans, copy, job)
    copy.seek(0)
    return copy


def _find_enclosing_elements(file: IO[bytes], offsets: list[int]) -> dict[int, _Element]:
    """Return the innermost element round each of some offsets, which are in ascending order."""
    parser = new_parser()
    pending = offsets[::-1]
    enclosing: dict[int, _Element] = {}
    open_elements: list[_Element] = []

    def assign_passed_offsets() -> None:
        while pending and pending[-1] < parser.CurrentByteIndex:
            enclosing[pending.pop()] = open_elements[-1]

    def start_element(name: str, attributes: dict[str, str]) -> None:
        assign_passed_offsets()
        parent = open_elements[-1] if open_elements else None
        if parent:
            parent.child_count += 1
        has_id = not attributes.keys().isdisjoint(vocabulary.ID_ATTRIBUTES)
        open_elements.append(_Element(name, parser.CurrentByteIndex, has_id, parent))

    def end_element(name: str) -> None:
        assign_passed_offsets()
        open_elements.pop().end_tag = parser.CurrentByteIndex

    parser.StartElementHandler = start_element
    parser.EndElementHandler = end_element
    file.seek(0)
    while block := file.read(BLOCK_SIZE):
        feed(parser, block, False)
    feed(parser, b"", True)
    return enclosing


def _find_feature(element: _Element) -> _Element | None:
    """Return the feature that an element belongs to, or None if there is none but the file's root."""
    candidates = [
        ancestor
        for ancestor in element.lineage
        if ancestor.parent and not ancestor.name.startswith(vocabulary.GML_NAMESPACE)
    ]
    for candidate in candidates:
        if candidate.parent and candidate.parent.local_name in vocabulary.MEMBERS:
            return candidate
    for candidate in reversed(candidates):
        if candidate.has_id and not candidate.local_name.endswith("Collection"):
            return candidate
    return None


def _with_its_wrapper(feature: _Element) -> _Element:
    """Return the element that holds a feature and means nothing without it, or else the feature itself."""
    parent = feature.parent
    if parent is None or parent.parent is None or parent.has_id or parent.local_name == "featureMembers":
        return feature
    # In a transaction of WFS, a `Replace` has a filter beside its feature.
    return parent if parent.child_count == 1 or parent.local_name == "Replace" else feature


def _read_at(file: IO[bytes], start: int, size: int) -> bytes:
    file.seek(start)
    return file.read(size)


def _span_of(element: _Element, file: IO[bytes]) -> tuple[int, int]:
    """Return where an element starts and ends, with the white space before it."""
    before_start = max(element.start - _LONGEST_TAG, 0)
    start = before_start + len(_read_at(file, before_start, element.start - before_start).rstrip())
    return start, element.end_tag + _read_at(file, element.end_tag, _LONGEST_TAG).find(b">") + 1


def _lower_counts(removed: list[_Element], file: IO[bytes]) -> list[Replacement]:
    """Return the new values of the attributes that count the members of collections."""
    losses: Counter[_Element] = Counter()
    for element in removed:
        collection = element.parent
        if collection and collection.local_name == "featureMembers":
            collection = collection.parent
        # A WFS that answers several queries nests collections, and the outer one counts all their members.
        losses.update(collection.lineage if collection else ())

    replacements: list[Replacement] = []
    for collection, loss in losses.items():
        tag = START_TAG.match(_read_at(file, collection.start, _LONGEST_TAG))
        for name in _COUNT_ATTRIBUTES:
            attribute = find_attribute(tag[0], name) if tag else None
            if attribute and attribute[_VALUE_GROUP].isdigit() and len(attribute[_VALUE_GROUP]) < 20:
                start, end = attribute.span(_VALUE_GROUP)
                new_count = max(int(attribute[_VALUE_GROUP]) - loss, 0)
                replacements.append((collection.start + start, collection.start + end, b"%d" % new_count))
    return replacements


def copy_with_replacements(file: IO[bytes], replacements: list[Replacement], copy: IO[bytes]) -> None:
    """Copy a whole file, with new text in the places of some spans that do not overlap."""
    file.seek(0)
    for start, end, text in sorted(replacements):
        while file.tell() < start:
            copy.write(file.read(min(start - file.tell(), BLOCK_SIZE)))
        copy.write(text)
        file.seek(end)
    copy_all(file, copy)


def _warn_of_broken_links(file: IO[bytes], spans: list[tuple[int, int]], copy: IO[bytes], job: Job) -> None:
    """Warn if the copy refers to elements that stood in the spans which were removed from the file."""
    removed_ids = {name for start, end in spans for name in _ID.findall(_read_at(file, start, end - start))}
    broken: set[bytes] = set()
    tail = b""
    copy.seek(0)
    while block := copy.read(BLOCK_SIZE):
        broken |= removed_ids.intersection(_LINK.findall(tail + block))
        tail = block[-_LONGEST_TAG:]
    if broken:
        job.note(
            WarningNote(
                "other features still refer to what was left out: {ids}",
                code="broken-links",
                ids=quoted_list(name.decode(errors="replace") for name in sorted(broken)),
            )
        )
