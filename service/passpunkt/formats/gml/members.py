"""The fast way through a collection's members: a compiled loop records what `collector.py` would.

The loop takes only members that hold nothing unusual. It asks here for the role of each name that is new to it, and
stops at any element that has a handler in the collector which it does not mirror.
"""

import re
from collections.abc import Container
from typing import NamedTuple

import numpy as np

from passpunkt.core.arrays import Ints
from passpunkt.formats.gml import vocabulary
from passpunkt.formats.gml.chunk import Chunk, Direction, Feature, Geometry, Run, SrsReference
from passpunkt.formats.gml.elements import ElementType, ElementTypes, Role
from passpunkt.kernels import gml_scan as kernel
from passpunkt.kernels import vertex_flags

# These sizes are our own choice. A member that exceeds one is left to the parser.
_MAX_ROWS = 20_000
_MAX_RUNS = 50_000
_MAX_NAME_LENGTH = 200
_MAX_NAMES = kernel.SLOT_COUNT // 2
"""The kernel's hash table of names is kept at most half full."""

_KERNEL_RUN_FIELDS = len(Run._fields) - 1
"""The kernel fills in all fields of a `Run` but the last, which is its geometry."""
_ARC_COLUMN = Run._fields.index("arc")

_PLAIN_NAME = re.compile(r"([A-Za-z_][A-Za-z0-9_.-]*:)?[A-Za-z_][A-Za-z0-9_.-]*")
_ATTRIBUTE_ROLES = {
    **dict.fromkeys(vocabulary.ID_ATTRIBUTES, kernel.ID),
    vocabulary.HREF_ATTRIBUTE: kernel.HREF,
    "uom": kernel.UOM,
    "srsName": kernel.SRS,
    "srsDimension": kernel.DIMENSION,
    **dict.fromkeys(("count", "orientation", "xmlns"), kernel.UNUSUAL),
}
_GML_ELEMENT_ROLES = {
    "pos": kernel.POS,
    "posList": kernel.POS_LIST,
    "Point": kernel.POINT,
    **dict.fromkeys(("LineString", "Curve", "curveMember"), kernel.CURVE),
    **dict.fromkeys(("Arc", "ArcString"), kernel.ARC),
    **{
        ring: kernel.OUTER_RING if flag == vertex_flags.OUTER_RING else kernel.HOLE
        for ring, flag in vocabulary.RING_FLAGS.items()
    },
}
"""The elements of GML whose handlers the kernel mirrors."""


class Progress(NamedTuple):
    """The kernel's state after the last whole member that it has scanned."""

    end: int
    """The index in the text at which that member ends."""
    row_count: int
    run_count: int
    link_count: int
    """The number of references to elements of the same file."""
    start_flag: int
    """The vertex flag that the next position gets."""
    line_breaks: int


class _NameRequest(NamedTuple):
    """The rest of the kernel's state, when it has stopped to ask for the role of a name."""

    slot: int
    """The index in the hash table at which the role belongs."""
    category: int
    """Whether it is the name of an element, an attribute or a unit."""
    start: int
    end: int


_PROGRESS_FIELDS = len(Progress._fields)


class MemberScanner:
    """The compiled loop, with its buffers and with the roles of the names that it has met."""

    def __init__(self, element_types: ElementTypes, unknown_angles: Container[str]) -> None:
        """Share the collector's types of elements, and its names of the angles that have been noted already."""
        self._element_types = element_types
        self._unknown_angles = unknown_angles
        self._namespaces: dict[str, str] = {}
        self._state = np.zeros(_PROGRESS_FIELDS + len(_NameRequest._fields), np.int32)
        self._rows = np.zeros((_MAX_ROWS, kernel.ROW_WIDTH), np.int32)
        self._runs = np.zeros((_MAX_RUNS, _KERNEL_RUN_FIELDS), np.int32)
        self._buffers = (self._state.data, self._rows.ravel().data, self._runs.ravel().data)
        self.forget_names()

    def forget_names(self) -> None:
        """Empty the table of names, because the role of one may have changed."""
        self._name_text = bytearray(b" ")
        """The names end to end, after a blank that keeps the buffer from being empty."""
        self._slots = np.zeros(4 * kernel.SLOT_COUNT, np.int32)
        """The hash table. Each name has its category, its start in `_name_text`, its length and its role."""
        self._name_count = 0
        self._elements_by_tag: dict[bytes, ElementType] = {}

    def use_namespaces(self, namespaces: dict[str, str]) -> None:
        """Set the namespace that each prefix stands for."""
        if namespaces != self._namespaces:
            self._namespaces = namespaces
            self.forget_names()

    def scan(self, text: bytes, start: int, dimension: int, start_flag: int) -> tuple[Progress, bool]:
        """Scan whole members from an index on. Return how far that went, and whether it stopped for lack of text.

        `dimension` is the `srsDimension` that holds round the members, and `start_flag` the pending vertex flag.
        """
        self._state[:_PROGRESS_FIELDS] = Progress(start, 0, 0, 0, start_flag, 0)
        while True:
            stop_reason = kernel.scan_members(text, self._name_text, self._slots.data, dimension, *self._buffers)
            if stop_reason != kernel.NEEDS_NAME:
                break
            request = _NameRequest(*self._state[_PROGRESS_FIELDS:].tolist())
            if request.end - request.start > _MAX_NAME_LENGTH or self._name_count > _MAX_NAMES:
                break
            self._add_name(text[request.start : request.end], request)
        return Progress(*self._state[:_PROGRESS_FIELDS].tolist()), stop_reason == kernel.NEEDS_TEXT

    def add_to(
        self, chunk: Chunk, progress: Progress, text: bytes, text_offset: int, line: int, outer_srs_name: str | None
    ) -> None:
        """Record in a chunk what the latest `scan` has found.

        `text` begins at `text_offset` in the file, and the scan began in the line `line`. `outer_srs_name` holds for
        geometry that names no system.
        """
        features: dict[int, Feature] = {}
        geometry: Geometry | None = None
        geometry_indices: list[int] = []
        run_counts: list[int] = []
        for row_index, row in enumerate(self._rows[: progress.row_count].tolist()):
            # What `value`, `first` and `last` mean depends on the row's kind, as `kernel.scan_members` describes.
            kind, feature_row, tag_start, name_end, value_start, value_end, first, last = row
            value = text[value_start:value_end].decode()
            if kind == kernel.FEATURE:
                local_name, _, schema = self._elements_by_tag[text[tag_start + 1 : name_end]]
                features[row_index] = Feature(local_name, value or None, line + first, schema or "")
                continue
            feature = features[feature_row]
            if kind == kernel.SRS:
                span = text_offset + value_start, text_offset + value_end
                reference = SrsReference(text_offset + tag_start, b"srsName", value, feature, False, span)
                chunk.srs_references.append(reference)
            elif kind == kernel.DIRECTION:
                local_name, _, schema = self._elements_by_tag[text[tag_start + 1 : name_end]]
                start, end = text_offset + first, text_offset + last
                chunk.directions.append(Direction(local_name, start, end, value, feature, schema or feature.schema))
                feature.has_direction = True
            else:
                srs_name = value or outer_srs_name
                if geometry is None or geometry.feature is not feature or geometry.srs_name != srs_name:
                    geometry = Geometry(feature, srs_name, len(chunk.geometries))
                    chunk.geometries.append(geometry)
                    feature.has_geometry = True
                geometry_indices.append(geometry.index)
                run_counts.append(last - first)
        self._add_runs(chunk, text_offset, np.array(geometry_indices, np.int64).repeat(run_counts))

    def _add_runs(self, chunk: Chunk, text_offset: int, geometry_of_run: Ints) -> None:
        """Append the kernel's runs to a chunk, with their geometries, and with offsets in the file."""
        runs = np.column_stack([self._runs[: len(geometry_of_run)], geometry_of_run])
        runs[:, :2] += text_offset
        is_in_arc = runs[:, _ARC_COLUMN] != 0
        runs[:, _ARC_COLUMN] += text_offset * is_in_arc
        chunk.run_fields.frombytes(runs.tobytes())

    def _add_name(self, name: bytes, request: _NameRequest) -> None:
        """Enter a name with its role into the kernel's hash table."""
        decoded = name.decode(errors="replace")
        if request.category == kernel.UNIT:
            role = kernel.UNUSUAL if vocabulary.is_angle_unit(decoded) else kernel.IGNORED
        elif request.category == kernel.ATTRIBUTE:
            role = self._attribute_role(decoded)
        elif element := self._find_element_type(decoded):
            self._elements_by_tag[name] = element
            role = self._element_role(element)
        else:
            role = kernel.UNUSUAL
        self._slots[request.slot - 3 : request.slot + 1] = request.category, len(self._name_text), len(name), role
        self._name_text += name
        self._name_count += 1

    def _is_plain_name(self, name: str) -> bool:
        """Return whether a name is in ASCII, and has a declared prefix or none. The parser must see any other."""
        prefix, _, _ = name.rpartition(":")
        return prefix in self._namespaces and bool(_PLAIN_NAME.fullmatch(name))

    def _attribute_role(self, name: str) -> int:
        """Return the kernel's role for the name of an attribute, as the file spells it."""
        if not self._is_plain_name(name):
            return kernel.UNUSUAL
        prefix, _, local_name = name.rpartition(":")
        if not prefix:
            return _ATTRIBUTE_ROLES.get(local_name, kernel.IGNORED)
        # Under two prefixes of one namespace, the kernel would not see that an attribute stands twice.
        namespace = self._namespaces[prefix]
        first_prefix = next(other for other in self._namespaces if other and self._namespaces[other] == namespace)
        if prefix != first_prefix:
            return kernel.UNUSUAL
        return _ATTRIBUTE_ROLES.get(f"{namespace} {local_name}", kernel.IGNORED)

    def _find_element_type(self, name: str) -> ElementType | None:
        """Return the type of an element by its name as the file spells it, or None if that is no plain name."""
        if not self._is_plain_name(name):
            return None
        prefix, _, local_name = name.rpartition(":")
        namespace = self._namespaces[prefix]
        return self._element_types[f"{namespace} {local_name}" if namespace else local_name]

    def _element_role(self, element: ElementType) -> int:
        """Return the kernel's role for an element."""
        is_gml = element.schema is None
        if element.local_name == vocabulary.TEXTURE:
            return kernel.UNUSUAL
        if element.role is None:
            return kernel.IGNORED if is_gml else kernel.APPLICATION_ELEMENT
        if element.role is Role.POSSIBLE_ANGLE:
            return kernel.APPLICATION_ELEMENT if element.local_name in self._unknown_angles else kernel.POSSIBLE_ANGLE
        if element.role is Role.MEMBER:
            return kernel.MEMBER
        if is_gml:
            return _GML_ELEMENT_ROLES.get(element.local_name, kernel.UNUSUAL)
        return kernel.DIRECTION if element.role is Role.DIRECTION else kernel.UNUSUAL
