"""Handle the parser's start tags, and record the geometries, envelopes, directions and names of systems in a chunk.

A geometry's system is its own `srsName` or an ancestor's within the feature. If it has none, it is the standard system
of a NAS header, and else that of an outer element or of the envelope that bounds one.
"""

import re
from collections.abc import Callable
from typing import NamedTuple

from passpunkt.core.errors import LimitError
from passpunkt.core.notes import Note
from passpunkt.formats.gml import vocabulary
from passpunkt.formats.gml.chunk import Chunk, Direction, Envelope, Feature, Geometry, Run, SrsReference
from passpunkt.formats.gml.cursor import Attributes, Cursor
from passpunkt.formats.gml.elements import ElementType, ElementTypes, Role
from passpunkt.kernels import vertex_flags

_NUMBER = re.compile(rb"\s*[-+]?[0-9][0-9.,eE+-]*\s*")
_ELEMENT_WITH_CHILD = re.compile(rb"<[^<]*<[^/]")
_TAG_NAME = re.compile(rb"<([^\s/>]+)")
_DEFAULT_SEPARATORS = {"decimal": ".", "cs": ",", "ts": " "}
"""The attributes of `gml:coordinates` for the decimal mark, and for what parts coordinates and positions."""
_ONE_POSITION = -1
"""The `Run.dimension` of an element that holds a single position."""
_START_FLAG_FIELD = Run._fields.index("start_flag")


class _Scope(NamedTuple):
    """The state that an element sets up for its content, and that ends with it."""

    srs_name: str | None = None
    """The `srsName` of the element, or of an ancestor within the same feature."""
    dimension: int = 0
    """The nearest `srsDimension`, or 0."""
    arc: int = 0
    """The enclosing arc, as `Run.arc` gives it."""
    member_depth: int = 0
    """The depth of the nearest member of a collection."""
    bounded_by_depth: int = 0
    """The depth of the nearest `boundedBy`."""
    forbids_cut: bool = False
    """Whether the chunk must not end here."""
    in_ring: bool = False
    in_prototype: bool = False
    """Whether the coordinates are a prototype's own, which stay as they are."""
    envelope: Envelope | None = None


class Collector:
    """The handlers of a GML file's elements, and the state that they share."""

    def __init__(
        self,
        cursor: Cursor,
        max_depth: int,
        before_feature: Callable[[int], None],
        on_unknown_angle: Callable[[], None],
        on_unmovable: Callable[[int, Note], None],
    ) -> None:
        """Become the handler of a cursor's start tags.

        `before_feature` gets the offset of each feature before it is recorded, and may end the chunk there.
        `on_unknown_angle` is called when a name has been added to `unknown_angles`. `on_unmovable` gets the offset of
        each element that cannot be transformed, and the cause.
        """
        self.chunk = Chunk(0)
        self.element_types = ElementTypes()
        self.standard_srs_name: str | None = None
        """The system that a NAS header marks as its standard."""
        self.unknown_angles: dict[str, str] = {}
        """The elements that hold angles whose sense is not known: what a message calls each, by its local name."""
        self.start_flag: int = vertex_flags.CONTINUATION
        """The vertex flag that the next position gets."""

        self._cursor = cursor
        self._max_depth = max_depth
        self._before_feature = before_feature
        self._on_unknown_angle = on_unknown_angle
        self._on_unmovable = on_unmovable

        # These three are stacks, with the innermost item last.
        self._scopes = [_Scope()]
        self._features = [Feature("document", None, 1, "")]
        self._outer_srs_names: list[str | None] = [None]
        """The systems of the elements round the current feature, and of the envelopes that bound those."""

        self._scope = self._scopes[-1]
        self._geometry: Geometry | None = None
        """The geometry that the next run continues, if it has the same feature and system."""
        self._link_count = 0
        """The number of references to elements of the same file so far."""
        self._ring_start: tuple[Chunk, int] | None = None
        """The chunk in which the open ring starts, and the index of its start flag in `run_fields`."""
        self._is_ring_broken = False
        self._header_entry: SrsReference | None = None
        self._member_end = -1

        self._handlers: dict[Role, Callable[[ElementType, Attributes], None]] = {
            Role.MEMBER: self._start_member,
            Role.BOUNDED_BY: self._start_bounded_by,
            Role.COORDINATE_LIST: self._start_coordinate_list,
            Role.POINT_OR_CURVE: self._start_point_or_curve,
            Role.RING: self._start_ring,
            Role.ARC: self._start_arc,
            Role.ENVELOPE: self._start_envelope,
            Role.UNSUPPORTED_GEOMETRY: self._refuse_geometry,
            Role.DIRECTION: self._start_direction,
            Role.POSSIBLE_ANGLE: self._start_possible_angle,
            Role.PROTOTYPE: self._start_prototype,
            Role.NAS_HEADER_ENTRY: self._start_header_entry,
            Role.NAS_HEADER_FIELD: self._start_header_field,
        }
        cursor.set_start_handler(self._start_element)

    @property
    def srs_name(self) -> str | None:
        """The name of the system that holds at the current element."""
        return self._scope.srs_name or self.standard_srs_name or self._outer_srs_names[-1]

    @property
    def dimension(self) -> int:
        """The `srsDimension` that holds at the current element, or 0."""
        return self._scope.dimension

    @property
    def last_member_end(self) -> int:
        """The offset of the end tag of the latest member of a collection, or −1."""
        return self._member_end

    def can_cut(self) -> bool:
        """Return whether the chunk may end here. A direction must stay with the geometry at which it turns."""
        if self._scope.forbids_cut:
            return False
        return not any(feature.has_direction and not feature.has_geometry for feature in self._features)

    def has_plain_context(self) -> bool:
        """Return whether the open elements bear on members that follow only by a system's name and a dimension."""
        scope = self._scope
        in_geometry = scope.srs_name or scope.arc or scope.in_ring or scope.in_prototype or scope.envelope
        in_member = scope.member_depth == self._cursor.depth
        return not (in_geometry or in_member or scope.forbids_cut)

    def start_chunk(self, offset: int) -> None:
        """Record all that follows in a new chunk."""
        self.chunk = Chunk(offset)
        self._geometry = None

    def resume_after_members(self, link_count: int, start_flag: int) -> None:
        """Take account of members that the parser has skipped, with so many links and this flag still pending."""
        self._link_count += link_count
        self.start_flag = start_flag
        self._geometry = None

    # Every element

    def _start_element(self, name: str, attributes: Attributes) -> None:
        """Handle a start tag: a feature that it begins, the attributes that any element may have, and its role."""
        cursor = self._cursor
        cursor.depth = depth = cursor.depth + 1
        if depth > self._max_depth:
            raise LimitError("the XML is nested more than {deepest} deep", code="limit-depth", deepest=self._max_depth)
        element = self.element_types[name]
        local_name, role, schema = element

        if schema is not None:
            needs_no_id = depth == self._scope.member_depth + 1 or local_name == vocabulary.TEXTURE
            feature_id = _find_id(attributes) if attributes else None
            if needs_no_id or feature_id is not None:
                self._start_feature(local_name, feature_id, schema)
        if self._scope.in_prototype:
            return
        if attributes:
            self._read_common_attributes(attributes)
            if role is None and "uom" in attributes and vocabulary.is_angle_unit(attributes["uom"]):
                role = Role.POSSIBLE_ANGLE
        if role is not None:
            self._handlers[role](element, attributes)

    def _start_feature(self, type_name: str, feature_id: str | None, schema: str) -> None:
        cursor = self._cursor
        self._before_feature(cursor.offset)
        self._features.append(Feature(type_name, feature_id, cursor.line, schema))
        cursor.at_end(self._features.pop)
        if self._scope.srs_name:
            # A name from outside the feature yields to the standard of a NAS header.
            self._push_outer_srs_name(self._scope.srs_name, cursor.depth)
            self._enter_scope(self._scope._replace(srs_name=None))

    def _read_common_attributes(self, attributes: Attributes) -> None:
        """Take account of a link within the file, of `srsName` and of `srsDimension`."""
        if attributes.get(vocabulary.HREF_ATTRIBUTE, "").startswith("#"):
            self._link_count += 1
        if srs_name := attributes.get("srsName"):
            reference = SrsReference(self._cursor.offset, b"srsName", srs_name, self._features[-1])
            self.chunk.srs_references.append(reference)
            self._enter_scope(self._scope._replace(srs_name=srs_name))
        dimension = attributes.get("srsDimension", "").strip()
        if dimension in ("1", "2", "3", "4"):
            self._enter_scope(self._scope._replace(dimension=int(dimension)))

    def _enter_scope(self, scope: _Scope) -> None:
        """Make a scope the current one until the current element ends."""
        self._scopes.append(scope)
        self._scope = scope
        self._cursor.at_end(self._leave_scope)

    def _leave_scope(self) -> None:
        self._scopes.pop()
        self._scope = self._scopes[-1]

    def _push_outer_srs_name(self, srs_name: str | None, depth: int) -> None:
        """Let a system hold for geometry that names none, until the open element at a depth ends."""
        self._outer_srs_names.append(srs_name)
        self._cursor.at_end_of(depth, self._outer_srs_names.pop)

    def _with_content(self, use_span: Callable[[int, int], object]) -> None:
        """Call a function with the span of the current element's content when it ends, unless its tag closes itself."""
        cursor = self._cursor
        start = cursor.content_offset()
        if start is not None:
            self._enter_scope(self._scope._replace(forbids_cut=True))
            cursor.at_end(lambda: use_span(start, cursor.offset))

    # Collections and envelopes

    def _start_member(self, element: ElementType, attributes: Attributes) -> None:
        self._enter_scope(self._scope._replace(member_depth=self._cursor.depth))
        self._cursor.at_end(self._end_member)

    def _end_member(self) -> None:
        self._member_end = self._cursor.offset

    def _start_bounded_by(self, element: ElementType, attributes: Attributes) -> None:
        self._enter_scope(self._scope._replace(bounded_by_depth=self._cursor.depth))

    def _start_envelope(self, element: ElementType, attributes: Attributes) -> None:
        """Record an envelope. Unless it stands in a `boundedBy`, it bounds no geometry."""
        chunk = self.chunk
        corners = Geometry(self._features[-1], self.srs_name, -1 - len(chunk.envelopes))
        envelope = Envelope(corners, len(chunk.geometries), len(chunk.geometries))
        chunk.envelopes.append(envelope)
        self._geometry = None
        self._enter_scope(self._scope._replace(envelope=envelope, forbids_cut=True))

        depth = self._cursor.depth
        if depth > 2 and self._scope.bounded_by_depth == depth - 1:
            self._bound_element(envelope, depth - 2)

    def _bound_element(self, envelope: Envelope, depth: int) -> None:
        """Let an envelope bound all geometry that follows within the open element at a depth, and name its system."""
        links_before = self._link_count
        # The root holds whatever its links refer to.
        is_root = depth == 1

        def close_envelope() -> None:
            envelope.geometries_end = len(self.chunk.geometries)
            envelope.has_links = self._link_count > links_before and not is_root
            self._geometry = None

        envelope.geometries_end = None
        self._cursor.at_end_of(depth, close_envelope)
        self._push_outer_srs_name(self._scope.srs_name or self._outer_srs_names[-1], depth)

    # Geometry

    def _start_point_or_curve(self, element: ElementType, attributes: Attributes) -> None:
        if self._scope.in_ring:
            if vocabulary.HREF_ATTRIBUTE in attributes or attributes.get("orientation") == "-":
                self._is_ring_broken = True
        elif element.local_name == "Point" and not self._scope.arc:
            self.start_flag = vertex_flags.POINT
        else:
            self.start_flag = vertex_flags.LINE

    def _start_ring(self, element: ElementType, attributes: Attributes) -> None:
        self.start_flag = vocabulary.RING_FLAGS[element.local_name]
        self._enter_scope(self._scope._replace(in_ring=True))
        self._cursor.at_end(self._end_ring)

    def _end_ring(self) -> None:
        # A ring that runs backwards in part, or refers to curves elsewhere, has no area that could be checked.
        if self._ring_start and self._is_ring_broken:
            chunk, flag_index = self._ring_start
            chunk.run_fields[flag_index] = vertex_flags.LINE
        self._ring_start = None
        self._is_ring_broken = False

    def _start_arc(self, element: ElementType, attributes: Attributes) -> None:
        # The simple arcs of GML 3.3 are curves in themselves. The others are segments of a curve.
        if element.local_name.startswith("Simple") and not self._scope.in_ring:
            self.start_flag = vertex_flags.LINE
        offset = self._cursor.offset
        self._enter_scope(self._scope._replace(arc=-offset if "Circle" in element.local_name else offset))

    def _start_coordinate_list(self, element: ElementType, attributes: Attributes) -> None:
        """Record an element's content as a run of the current geometry, or of the open envelope's corners."""
        if element.local_name == "coordinates":
            self._refuse_own_separators(attributes)
        dimension = self._stated_dimension(element.local_name, attributes)
        geometry_index = self._continue_or_start_geometry().index
        arc = self._scope.arc
        start_flag = self.start_flag
        self.start_flag = vertex_flags.CONTINUATION

        def add_run(start: int, end: int) -> None:
            chunk = self.chunk
            if start_flag in (vertex_flags.OUTER_RING, vertex_flags.HOLE):
                self._ring_start = chunk, len(chunk.run_fields) + _START_FLAG_FIELD
            chunk.run_fields.extend(Run(start, end, dimension, start_flag, arc, geometry_index))

        self._with_content(add_run)

    def _refuse_own_separators(self, attributes: Attributes) -> None:
        if any(attributes.get(name, default) != default for name, default in _DEFAULT_SEPARATORS.items()):
            cause = Note(
                "{feature}: gml:coordinates with separators of their own are not read",
                code="unmovable",
                feature=self._features[-1].place,
            )
            self._on_unmovable(self._cursor.offset, cause)

    def _stated_dimension(self, local_name: str, attributes: Attributes) -> int:
        """Return what the file says of the size of an element's positions, as `Run.dimension` gives it."""
        if local_name not in ("posList", "coordinates"):
            return _ONE_POSITION
        if self._scope.dimension or local_name == "coordinates":
            return self._scope.dimension
        position_count = attributes.get("count", "")[:9]
        return -int(position_count) if position_count.isdecimal() else 0

    def _continue_or_start_geometry(self) -> Geometry:
        """Return the geometry to which the next run belongs. A new feature or system starts a new one."""
        srs_name = self.srs_name
        if self._scope.envelope:
            corners = self._scope.envelope.corners
            corners.srs_name = srs_name
            return corners
        feature = self._features[-1]
        geometry = self._geometry
        if geometry is None or geometry.feature is not feature or geometry.srs_name != srs_name:
            geometry = self._geometry = Geometry(feature, srs_name, len(self.chunk.geometries))
            self.chunk.geometries.append(geometry)
            feature.has_geometry = True
            if self.start_flag == vertex_flags.CONTINUATION:
                self.start_flag = vertex_flags.LINE
        return geometry

    def _start_prototype(self, element: ElementType, attributes: Attributes) -> None:
        self._enter_scope(self._scope._replace(in_prototype=True))

    def _refuse_geometry(self, element: ElementType, attributes: Attributes) -> None:
        cause = Note(
            "{features}: gml:{local} cannot be moved; export it as positions or arcs through them",
            code="unmovable",
            features=self._features[-1].place,
            local=element.local_name,
        )
        self._on_unmovable(self._cursor.offset, cause)

    # Directions

    def _start_direction(self, element: ElementType, attributes: Attributes) -> None:
        feature = self._features[-1]
        feature.has_direction = True
        unit = attributes.get("uom", "")
        schema = element.schema or feature.schema

        def add_direction(start: int, end: int) -> None:
            self.chunk.directions.append(Direction(element.local_name, start, end, unit, feature, schema))

        self._with_content(add_direction)

    def _start_possible_angle(self, element: ElementType, attributes: Attributes) -> None:
        """Add an element's name to `unknown_angles` if it turns out to hold a number, and is no slope."""
        name = element.local_name
        if name in self.unknown_angles or vocabulary.SLOPE_NAME.search(name):
            return
        # An element with children holds no angle. It may be long, and must not keep the chunk from ending.
        cursor = self._cursor
        if _ELEMENT_WITH_CHILD.match(cursor.text, cursor.offset - cursor.text_offset):
            return

        # An element of this name turns in another schema, which the same file may use. The prefix tells them apart.
        tag = _TAG_NAME.match(cursor.text, cursor.offset - cursor.text_offset)
        label = tag[1].decode(errors="replace") if tag and name in vocabulary.SCHEMA_DIRECTIONS else name

        def record_if_number(start: int, end: int) -> None:
            if _NUMBER.fullmatch(cursor.text_between(start, end)):
                self.unknown_angles[name] = label
                self._on_unknown_angle()

        self._with_content(record_if_number)

    # The header of a NAS file

    def _start_header_entry(self, element: ElementType, attributes: Attributes) -> None:
        header = Feature("the header", None, self._cursor.line, "nas")
        self._header_entry = SrsReference(0, b"href", "", header, is_only_listed=True)
        self._enter_scope(self._scope._replace(forbids_cut=True))
        self._cursor.at_end(self._end_header_entry)

    def _end_header_entry(self) -> None:
        entry = self._header_entry
        self._header_entry = None
        if entry is None:
            return
        self.chunk.srs_references.append(entry)
        if not entry.is_only_listed:
            self.standard_srs_name = entry.srs_name

    def _start_header_field(self, element: ElementType, attributes: Attributes) -> None:
        """Add a `crs` or a `standard` to the open entry of a NAS header. Elsewhere those names mean nothing."""
        if self._header_entry is None:
            return
        if element.local_name == "crs":
            srs_name = attributes.get(vocabulary.HREF_ATTRIBUTE, "")
            self._header_entry = self._header_entry._replace(tag_offset=self._cursor.offset, srs_name=srs_name)
        else:
            self._with_content(self._read_standard_flag)

    def _read_standard_flag(self, start: int, end: int) -> None:
        if self._header_entry and self._cursor.text_between(start, end).strip() in (b"true", b"1"):
            self._header_entry = self._header_entry._replace(is_only_listed=False)


def _find_id(attributes: Attributes) -> str | None:
    """Return an element's id in any version of GML, or None."""
    for name in vocabulary.ID_ATTRIBUTES:
        if name in attributes:
            return attributes[name]
    return None
