"""Find the geometry in members of a GML collection that hold nothing unusual.

A member passes only if it is well-formed in the plainest way: no comment, no numbered character, no declaration.
The scanner refuses nothing. It stops, and the parser in `formats/gml/scan.py` takes that member. `members.py` there
says what each name means: the scanner asks for a name's role when it first meets it.
"""

import cython

from passpunkt.kernels import vertex_flags

if cython.compiled:
    from cython.cimports.libc.string import memcmp
    from cython.cimports.passpunkt.kernels.buffers import Bytes, Indices, IndicesOut
else:
    from passpunkt.kernels.buffers import Bytes, Indices, IndicesOut

# The sorts of names.
ELEMENT = 0
ATTRIBUTE = 1
UNIT = 2

# The roles that a name of any sort may have. The role 0 means that it is not known yet.
UNUSUAL = 1
"""The member is left to the real parser."""
IGNORED = 2
"""The name needs no action. An element of this role is of GML itself."""

# The roles of elements.
APPLICATION_ELEMENT = 3
"""An element of the application's schema, which may be a feature."""
MEMBER = 4
"""The element that holds one feature of the collection."""
POS = 5
POS_LIST = 6
POINT = 7
CURVE = 8
"""A line, a curve, or a member of a curve."""
OUTER_RING = 9
"""The outer boundary of a polygon."""
HOLE = 10
ARC = 11
DIRECTION = 12
"""An element whose text is a direction, which turns with the grid."""
POSSIBLE_ANGLE = 13
"""An element of the application's schema that may be an angle, and is therefore unusual if it holds a number."""

# The roles of attributes.
ID = 14
HREF = 15
SRS = 16
DIMENSION = 17
UOM = 18

# The kinds of rows that the scanner writes, beside `SRS` and `DIRECTION`.
FEATURE = 19
GEOMETRY = 20

# Why a scan stops.
NEEDS_TEXT = 0
NEEDS_NAME = 1
NEEDS_PARSER = 2

SLOT_COUNT = 4096
"""The size of the hash table of names. It is a power of two."""
MAX_DEPTH = 32
"""The depth of elements at which the scanner stops. The arrays of `_Scanner` are as long."""
ROW_WIDTH = 8
"""The integers in a row."""

_ELEMENT = cython.declare(cython.int, ELEMENT)
_ATTRIBUTE = cython.declare(cython.int, ATTRIBUTE)
_UNIT = cython.declare(cython.int, UNIT)
_UNUSUAL = cython.declare(cython.int, UNUSUAL)
_APPLICATION_ELEMENT = cython.declare(cython.int, APPLICATION_ELEMENT)
_MEMBER = cython.declare(cython.int, MEMBER)
_POS = cython.declare(cython.int, POS)
_POS_LIST = cython.declare(cython.int, POS_LIST)
_POINT = cython.declare(cython.int, POINT)
_CURVE = cython.declare(cython.int, CURVE)
_OUTER_RING = cython.declare(cython.int, OUTER_RING)
_HOLE = cython.declare(cython.int, HOLE)
_ARC = cython.declare(cython.int, ARC)
_DIRECTION = cython.declare(cython.int, DIRECTION)
_POSSIBLE_ANGLE = cython.declare(cython.int, POSSIBLE_ANGLE)
_ID = cython.declare(cython.int, ID)
_HREF = cython.declare(cython.int, HREF)
_SRS = cython.declare(cython.int, SRS)
_DIMENSION = cython.declare(cython.int, DIMENSION)
_UOM = cython.declare(cython.int, UOM)
_FEATURE = cython.declare(cython.int, FEATURE)
_GEOMETRY = cython.declare(cython.int, GEOMETRY)
_NEEDS_TEXT = cython.declare(cython.int, NEEDS_TEXT)
_NEEDS_NAME = cython.declare(cython.int, NEEDS_NAME)
_NEEDS_PARSER = cython.declare(cython.int, NEEDS_PARSER)
_SLOT_COUNT = cython.declare(cython.int, SLOT_COUNT)
_MAX_DEPTH = cython.declare(cython.int, MAX_DEPTH)
_ROW_WIDTH = cython.declare(cython.int, ROW_WIDTH)
_POINT_FLAG = cython.declare(cython.int, vertex_flags.POINT)
_LINE_FLAG = cython.declare(cython.int, vertex_flags.LINE)
_OUTER_RING_FLAG = cython.declare(cython.int, vertex_flags.OUTER_RING)
_HOLE_FLAG = cython.declare(cython.int, vertex_flags.HOLE)

_GO_ON = cython.declare(cython.const[cython.int], 3)
"""What a step of the scanner returns when it has no reason to stop."""

# The columns of a row, as `scan_members` describes them.
_ROW_KIND = cython.declare(cython.const[cython.int], 0)
_ROW_FEATURE = cython.declare(cython.const[cython.int], 1)
_ROW_TAG_START = cython.declare(cython.const[cython.int], 2)
_ROW_NAME_END = cython.declare(cython.const[cython.int], 3)
_ROW_VALUE_START = cython.declare(cython.const[cython.int], 4)
_ROW_VALUE_END = cython.declare(cython.const[cython.int], 5)
_ROW_CONTENT_START = cython.declare(cython.const[cython.int], 6)
_ROW_CONTENT_END = cython.declare(cython.const[cython.int], 7)

# The columns of a run.
_RUN_START = cython.declare(cython.const[cython.int], 0)
_RUN_END = cython.declare(cython.const[cython.int], 1)
_RUN_DIMENSION = cython.declare(cython.const[cython.int], 2)
_RUN_FIRST_FLAG = cython.declare(cython.const[cython.int], 3)
_RUN_ARC_START = cython.declare(cython.const[cython.int], 4)
_RUN_WIDTH = cython.declare(cython.const[cython.int], 5)

# The columns of a slot in the table of names.
_SLOT_SORT = cython.declare(cython.const[cython.int], 0)
_SLOT_NAME_START = cython.declare(cython.const[cython.int], 1)
_SLOT_NAME_LENGTH = cython.declare(cython.const[cython.int], 2)
_SLOT_ROLE = cython.declare(cython.const[cython.int], 3)
_SLOT_WIDTH = cython.declare(cython.const[cython.int], 4)

_ENDS_NAME = cython.declare(cython.uchar[256], [byte <= 32 or chr(byte) in "/>=" for byte in range(256)])
_IS_BLANK = cython.declare(cython.uchar[256], [chr(byte) in " \t\n" for byte in range(256)])
_IS_SPECIAL = cython.declare(
    cython.uchar[256], [not (32 <= byte < 128 or byte in b"\t\n") or byte in b"<&]\"'" for byte in range(256)]
)
"""The bytes that may end a text or make it malformed: markup, quotes, control characters, and all beyond ASCII."""
_LONGEST_TAG = cython.declare(cython.const[cython.int], 4096)
_MAX_ATTRIBUTES = cython.declare(cython.const[cython.int], 16)
_LOOK_AHEAD = cython.declare(cython.const[cython.int], 8)
"""So many bytes at the end of the text are only looked ahead to, so that looking ahead needs no bounds check."""


@cython.cfunc
@cython.inline
@cython.exceptval(-2, check=False)
def _entity_length(text: Bytes, ampersand: cython.int) -> cython.int:
    """Return the length of a reference to one of XML's five predefined entities, or 0 if it is any other."""
    name: cython.longlong = 0
    length: cython.int
    for length in range(1, 6):
        if text[ampersand + length] == ord(";"):
            # These are the bytes of lt, gt, amp, quot and apos. A leading zero byte would not show in the number.
            if name in (0x6C74, 0x6774, 0x616D70, 0x71756F74, 0x61706F73) and text[ampersand + 1] != 0:
                return length + 1
            return 0
        name = name << 8 | text[ampersand + length]
    return 0


@cython.cfunc
@cython.inline
@cython.exceptval(check=False)
def _is_continuation(byte: cython.uchar) -> cython.bint:
    """Return whether a byte continues a character of UTF-8."""
    return byte >> 6 == 0b10


@cython.cfunc
@cython.inline
@cython.exceptval(-2, check=False)
def _skip_text(text: Bytes, offset: cython.int, terminator: cython.int) -> cython.int:
    """Return the offset of the next `terminator`, or one in the look-ahead if none comes.

    It is −1 if the text on the way is not plainly well-formed.
    """
    size: cython.int = cython.cast(cython.int, len(text)) - _LOOK_AHEAD
    byte: cython.int
    length: cython.int
    with cython.boundscheck(False):
        while offset < size:
            if not (
                _IS_SPECIAL[text[offset]]
                | _IS_SPECIAL[text[offset + 1]]
                | _IS_SPECIAL[text[offset + 2]]
                | _IS_SPECIAL[text[offset + 3]]
            ):
                offset += 4
                continue
            while not _IS_SPECIAL[text[offset]]:
                offset += 1
            byte = text[offset]
            if byte == terminator or offset >= size:
                break

            # The length of the special character, or 0 if it is for the real parser to judge.
            length = 0
            if byte in (ord('"'), ord("'")):
                length = 1
            elif byte == ord("]"):
                length = 0 if text[offset + 1] == ord("]") else 1
            elif byte == ord("\r"):
                length = 1 if text[offset + 1] == ord("\n") else 0
            elif byte == ord("&"):
                length = _entity_length(text, offset)
            elif 0xC2 <= byte <= 0xDF and _is_continuation(text[offset + 1]):
                length = 2
            elif 0xE1 <= byte <= 0xEC and _is_continuation(text[offset + 1]) and _is_continuation(text[offset + 2]):
                length = 3
            if not length:
                return -1
            offset += length
    return offset


@cython.cfunc
@cython.inline
@cython.exceptval(-1, check=False)
def _is_literal(text: Bytes, start: cython.int, end: cython.int) -> cython.int:
    """Return whether an attribute has a value that the real parser would hand over as these very bytes."""
    needs_parser: cython.bint = start == end
    offset: cython.int
    for offset in range(start, end):
        needs_parser |= text[offset] < ord(" ") or text[offset] == ord("&")
    return not needs_parser


@cython.cfunc
@cython.inline
@cython.exceptval(-1, check=False)
def _count_line_feeds(text: Bytes, start: cython.int, end: cython.int) -> cython.int:
    count: cython.int = 0
    offset: cython.Py_ssize_t
    with cython.boundscheck(False):
        for offset in range(start, min(end, len(text))):
            count += text[offset] == ord("\n")
    return count


@cython.cfunc
@cython.inline
@cython.exceptval(-1, check=False)
def _are_equal(
    left: Bytes, left_start: cython.int, right: Bytes, right_start: cython.int, length: cython.int
) -> cython.int:
    """Return whether two spans of one length hold the same bytes."""
    if not cython.compiled:
        return left[left_start : left_start + length] == right[right_start : right_start + length]
    if not 0 < length <= min(len(left) - left_start, len(right) - right_start):
        return length == 0
    return memcmp(cython.address(left[left_start]), cython.address(right[right_start]), length) == 0


@cython.auto_pickle(False)
@cython.final
@cython.cclass
class _Scanner:
    """One scan, tag by tag. Each step returns `_GO_ON`, or else the reason to stop."""

    # The buffers, as `scan_members` describes them.
    text: Bytes
    names: Bytes
    slots: Indices
    state: IndicesOut
    rows: IndicesOut
    runs: IndicesOut

    # How far the scan has come.
    size: cython.int
    offset: cython.int
    depth: cython.int
    row_count: cython.int
    run_count: cython.int
    link_count: cython.int
    line_count: cython.int
    lines_counted_to: cython.int
    next_flag: cython.int
    geometry_row: cython.int  # Where the row of the latest geometry starts in `rows`, or −1.

    # The tag that is being read.
    tag_start: cython.int
    name_end: cython.int
    role: cython.int
    may_be_angle: cython.bint
    has_link: cython.bint
    value_start: cython.int  # The span of a feature's id or of a direction's unit, or 0.
    value_end: cython.int
    attribute_slots = cython.declare(cython.int[16])

    # What holds within the open element at each depth. Depth 0 is the collection.
    role_at = cython.declare(cython.int[32])
    name_start_at = cython.declare(cython.int[32])
    name_length_at = cython.declare(cython.int[32])
    feature_at = cython.declare(cython.int[32])
    srs_start_at = cython.declare(cython.int[32])
    srs_end_at = cython.declare(cython.int[32])
    dimension_at = cython.declare(cython.int[32])
    arc_start_at = cython.declare(cython.int[32])
    is_in_ring_at = cython.declare(cython.int[32])

    def __init__(
        self,
        text: Bytes,
        names: Bytes,
        slots: Indices,
        outer_dimension: cython.int,
        state: IndicesOut,
        rows: IndicesOut,
        runs: IndicesOut,
    ) -> None:
        self.text = text
        self.names = names
        self.slots = slots
        self.state = state
        self.rows = rows
        self.runs = runs

        self.offset = state[0]
        self.row_count = state[1]
        self.run_count = state[2]
        self.link_count = state[3]
        self.next_flag = state[4]
        self.line_count = state[5]
        self.size = cython.cast(cython.int, len(text)) - _LOOK_AHEAD
        self.lines_counted_to = self.offset
        self.depth = 0
        self.geometry_row = -1

        if not cython.compiled:
            # Compiled, the arrays are a part of the object, and start as zeros.
            self.attribute_slots = [0] * 16
            self.role_at = [0] * 32
            self.name_start_at = [0] * 32
            self.name_length_at = [0] * 32
            self.feature_at = [0] * 32
            self.srs_start_at = [0] * 32
            self.srs_end_at = [0] * 32
            self.dimension_at = [0] * 32
            self.arc_start_at = [0] * 32
            self.is_in_ring_at = [0] * 32
        self.dimension_at[0] = outer_dimension

    @cython.cfunc
    @cython.inline
    @cython.exceptval(-1, check=False)
    def read_tag(self) -> cython.int:
        """Skip the text before the next tag, and read that tag."""
        tag_start: cython.int = _skip_text(self.text, self.offset, ord("<"))
        if tag_start < 0:
            return _NEEDS_PARSER
        if tag_start >= self.size:
            return _NEEDS_TEXT
        self.tag_start = tag_start

        second_byte: cython.int = self.text[tag_start + 1]
        if second_byte in (ord("!"), ord("?")):
            return _NEEDS_PARSER
        # One tag adds at most three rows and one run.
        if _ROW_WIDTH * (self.row_count + 3) > len(self.rows) or _RUN_WIDTH * (self.run_count + 1) > len(self.runs):
            return _NEEDS_PARSER
        if second_byte == ord("/"):
            return self._read_end_tag()

        outcome: cython.int = self._open_element()
        if outcome == _GO_ON:
            outcome = self._read_attributes()
        if outcome == _GO_ON:
            outcome = self._finish_start_tag()
        return outcome

    @cython.cfunc
    @cython.inline
    @cython.exceptval(-1, check=False)
    def _read_end_tag(self) -> cython.int:
        """Close the innermost open element, and note where its text ends."""
        depth: cython.int = self.depth
        name_start: cython.int = self.tag_start + 2
        name_length: cython.int = self.name_length_at[depth]
        if name_start + name_length >= self.size:
            return _NEEDS_TEXT
        if not depth or self.text[name_start + name_length] != ord(">"):
            return _NEEDS_PARSER
        if not _are_equal(self.text, name_start, self.text, self.name_start_at[depth], name_length):
            return _NEEDS_PARSER

        if self.role_at[depth] in (_POS, _POS_LIST):
            self.runs[_RUN_WIDTH * (self.run_count - 1) + _RUN_END] = self.tag_start
        elif self.role_at[depth] == _DIRECTION:
            self.rows[_ROW_WIDTH * (self.row_count - 1) + _ROW_CONTENT_END] = self.tag_start
        self.offset = name_start + name_length + 1
        self.depth = depth - 1
        if not self.depth:
            return self._commit_member()
        return _GO_ON

    @cython.cfunc
    @cython.inline
    @cython.exceptval(-1, check=False)
    def _commit_member(self) -> cython.int:
        """Save the state after a whole member. What is found beyond the last saved state does not count."""
        self.state[0] = self.offset
        self.state[1] = self.row_count
        self.state[2] = self.run_count
        self.state[3] = self.link_count
        self.state[4] = self.next_flag
        self.state[5] = self._count_lines_to(self.offset)
        return _GO_ON

    @cython.cfunc
    @cython.inline
    @cython.exceptval(-1, check=False)
    def _open_element(self) -> cython.int:
        """Read the name in a start tag, and open an element that inherits from its parent."""
        name_start: cython.int = self.tag_start + 1
        name_end: cython.int = self._skip_name(name_start)
        if name_end >= self.size:
            return _NEEDS_TEXT
        slot: cython.int = self._find_role(_ELEMENT, name_start, name_end)
        role: cython.int = self.slots[slot]
        if not role:
            return self._ask_for_role(slot, _ELEMENT, name_start, name_end)
        self.may_be_angle = role == _POSSIBLE_ANGLE
        if self.may_be_angle:
            role = _APPLICATION_ELEMENT

        # The collection holds members, a member holds a feature, and positions and directions hold only text.
        parent: cython.int = self.depth
        if role == _UNUSUAL or (role == _MEMBER) != (parent == 0) or (parent == 1 and role != _APPLICATION_ELEMENT):
            return _NEEDS_PARSER
        if parent + 1 == _MAX_DEPTH or self.role_at[parent] in (_POS, _POS_LIST, _DIRECTION):
            return _NEEDS_PARSER

        depth: cython.int = parent + 1
        self.role_at[depth] = role
        self.name_start_at[depth] = name_start
        self.name_length_at[depth] = name_end - name_start
        self.feature_at[depth] = self.feature_at[parent]
        self.srs_start_at[depth] = self.srs_start_at[parent]
        self.srs_end_at[depth] = self.srs_end_at[parent]
        self.dimension_at[depth] = self.dimension_at[parent]
        self.arc_start_at[depth] = self.arc_start_at[parent]
        self.is_in_ring_at[depth] = self.is_in_ring_at[parent]
        self.depth = depth
        self.role = role
        self.name_end = name_end
        return _GO_ON

    @cython.cfunc
    @cython.inline
    @cython.exceptval(-1, check=False)
    def _read_attributes(self) -> cython.int:
        """Read the attributes of a start tag, and leave the offset at its `>` or `/>`."""
        offset: cython.int = self.name_end
        count: cython.int = 0
        name_start: cython.int
        name_end: cython.int
        value_start: cython.int
        slot: cython.int
        role: cython.int
        quote: cython.int
        earlier: cython.int
        outcome: cython.int
        self.value_start = 0
        self.value_end = 0
        self.has_link = False
        while True:
            # The end of the tag, or at least one blank.
            name_start = self._skip_blanks(offset)
            if name_start >= self.size:
                return _NEEDS_TEXT
            if self.text[name_start] == ord(">") or (
                self.text[name_start] == ord("/") and self.text[name_start + 1] == ord(">")
            ):
                self.offset = name_start
                return _GO_ON
            if name_start == offset or count == _MAX_ATTRIBUTES:
                return _NEEDS_PARSER

            # A name that the tag has not had yet, `=`, and a quote.
            name_end = self._skip_name(name_start)
            if name_end + 1 >= self.size:
                return _NEEDS_TEXT
            slot = self._find_role(_ATTRIBUTE, name_start, name_end)
            role = self.slots[slot]
            if not role:
                return self._ask_for_role(slot, _ATTRIBUTE, name_start, name_end)
            if role == _UNUSUAL or self.role == _MEMBER:
                return _NEEDS_PARSER
            quote = self.text[name_end + 1]
            if self.text[name_end] != ord("=") or quote not in (ord('"'), ord("'")):
                return _NEEDS_PARSER
            for earlier in range(count):
                if self.attribute_slots[earlier] == slot:
                    return _NEEDS_PARSER
            self.attribute_slots[count] = slot
            count += 1

            # The value, and the closing quote.
            value_start = name_end + 2
            offset = _skip_text(self.text, value_start, quote)
            if offset < 0:
                return _NEEDS_PARSER
            if offset >= self.size:
                return _NEEDS_TEXT
            if role >= _ID:
                outcome = self._apply_attribute(role, value_start, offset)
                if outcome != _GO_ON:
                    return outcome
            offset += 1

    @cython.cfunc
    @cython.inline
    @cython.exceptval(-1, check=False)
    def _apply_attribute(self, role: cython.int, start: cython.int, end: cython.int) -> cython.int:
        """Take in the value, from `start` to `end`, of an attribute that has one of the attributes' own roles."""
        slot: cython.int
        if not _is_literal(self.text, start, end):
            return _NEEDS_PARSER
        if role == _HREF:
            self.has_link = True
            self.link_count += self.text[start] == ord("#")
        elif role == _SRS:
            self.srs_start_at[self.depth] = start
            self.srs_end_at[self.depth] = end
        elif role == _DIMENSION:
            if end - start != 1 or not ord("1") <= self.text[start] <= ord("4"):
                return _NEEDS_PARSER
            self.dimension_at[self.depth] = self.text[start] - ord("0")
        elif (role == _ID and self.role == _APPLICATION_ELEMENT) or (role == _UOM and self.role == _DIRECTION):
            if self.value_start:
                return _NEEDS_PARSER
            self.value_start = start
            self.value_end = end
        elif role == _UOM:
            # A unit of angles is unusual anywhere but on a direction.
            slot = self._find_role(_UNIT, start, end)
            if not self.slots[slot]:
                return self._ask_for_role(slot, _UNIT, start, end)
            if self.slots[slot] == _UNUSUAL:
                return _NEEDS_PARSER
        elif role == _ID and self.role == _DIRECTION:
            return _NEEDS_PARSER
        return _GO_ON

    @cython.cfunc
    @cython.inline
    @cython.exceptval(-1, check=False)
    def _finish_start_tag(self) -> cython.int:
        """Pass the end of a start tag, and write down what its element brings."""
        is_empty: cython.bint = self.text[self.offset] == ord("/")
        self.offset += 2 if is_empty else 1
        if self.offset - self.tag_start > _LONGEST_TAG:
            return _NEEDS_PARSER
        if is_empty and self.role in (_MEMBER, _POS, _POS_LIST, _DIRECTION):
            return _NEEDS_PARSER
        if self.may_be_angle and self._may_start_number(self.offset):
            return _NEEDS_PARSER

        # A feature is the child of a member, or any element of the application's schema that has an id.
        depth: cython.int = self.depth
        if self.role == _APPLICATION_ELEMENT and (self.value_start or depth == 2):
            if self.srs_start_at[depth - 1]:
                return _NEEDS_PARSER
            self._add_feature()
        if self.srs_start_at[depth] != self.srs_start_at[depth - 1]:
            self._add_row(_SRS, self.srs_start_at[depth], self.srs_end_at[depth])

        outcome: cython.int = self._apply_role()
        if is_empty:
            self.depth -= 1
        return outcome

    @cython.cfunc
    @cython.inline
    @cython.exceptval(-1, check=False)
    def _apply_role(self) -> cython.int:
        """Take in an element that is a direction or a part of a geometry."""
        role: cython.int = self.role
        depth: cython.int = self.depth
        row: cython.int
        if role == _DIRECTION:
            row = self._add_row(_DIRECTION, self.value_start, self.value_end)
            self.rows[row + _ROW_CONTENT_START] = self.offset
        elif role == _ARC:
            self.arc_start_at[depth] = self.tag_start
        elif role in (_OUTER_RING, _HOLE):
            self.next_flag = _OUTER_RING_FLAG if role == _OUTER_RING else _HOLE_FLAG
            self.is_in_ring_at[depth] = True
        elif role in (_POINT, _CURVE):
            if self.is_in_ring_at[depth]:
                # It continues the ring, unless it only refers to a curve that stands elsewhere.
                if self.has_link:
                    return _NEEDS_PARSER
            elif role == _POINT and not self.arc_start_at[depth]:
                self.next_flag = _POINT_FLAG
            else:
                self.next_flag = _LINE_FLAG
        elif role in (_POS, _POS_LIST):
            return self._add_run()
        return _GO_ON

    @cython.cfunc
    @cython.inline
    @cython.exceptval(-1, check=False)
    def _add_run(self) -> cython.int:
        """Start a run of positions. It starts a new geometry too, unless its feature and system are the last run's."""
        depth: cython.int = self.depth
        row: cython.int = self.geometry_row
        is_same_feature: cython.bint = row >= 0 and self.rows[row + _ROW_FEATURE] == self.feature_at[depth]
        if not is_same_feature or self.rows[row + _ROW_VALUE_START] != self.srs_start_at[depth]:
            if is_same_feature and not self.next_flag:
                # The system changes within a line or ring.
                return _NEEDS_PARSER
            if not self.next_flag:
                self.next_flag = _LINE_FLAG
            row = self._add_row(_GEOMETRY, self.srs_start_at[depth], self.srs_end_at[depth])
            self.rows[row + _ROW_CONTENT_START] = self.run_count
            self.geometry_row = row

        run: cython.int = _RUN_WIDTH * self.run_count
        self.runs[run + _RUN_START] = self.offset
        self.runs[run + _RUN_DIMENSION] = self.dimension_at[depth] if self.role == _POS_LIST else -1
        self.runs[run + _RUN_FIRST_FLAG] = self.next_flag
        self.runs[run + _RUN_ARC_START] = self.arc_start_at[depth]
        self.run_count += 1
        self.rows[row + _ROW_CONTENT_END] = self.run_count
        self.next_flag = 0
        return _GO_ON

    @cython.cfunc
    @cython.inline
    @cython.exceptval(-1, check=False)
    def _add_feature(self) -> cython.int:
        """Make the current element the feature of all that it holds, and return where its row starts."""
        self.feature_at[self.depth] = self.row_count
        row: cython.int = self._add_row(_FEATURE, self.value_start, self.value_end)
        self.rows[row + _ROW_CONTENT_START] = self._count_lines_to(self.tag_start)
        return row

    @cython.cfunc
    @cython.inline
    @cython.exceptval(-1, check=False)
    def _add_row(self, kind: cython.int, value_start: cython.int, value_end: cython.int) -> cython.int:
        """Add a row for the current tag, all but its last two columns, and return where it starts in `rows`."""
        row: cython.int = _ROW_WIDTH * self.row_count
        self.rows[row + _ROW_KIND] = kind
        self.rows[row + _ROW_FEATURE] = self.feature_at[self.depth]
        self.rows[row + _ROW_TAG_START] = self.tag_start
        self.rows[row + _ROW_NAME_END] = self.name_end
        self.rows[row + _ROW_VALUE_START] = value_start
        self.rows[row + _ROW_VALUE_END] = value_end
        self.row_count += 1
        return row

    @cython.cfunc
    @cython.inline
    @cython.exceptval(-1, check=False)
    def _count_lines_to(self, end: cython.int) -> cython.int:
        """Count on up to an offset, and return how many lines end before it."""
        self.line_count += _count_line_feeds(self.text, self.lines_counted_to, end)
        self.lines_counted_to = end
        return self.line_count

    @cython.cfunc
    @cython.inline
    @cython.exceptval(-1, check=False)
    def _skip_name(self, offset: cython.int) -> cython.int:
        """Return the end of the name that starts at an offset."""
        # The loop's own condition is the bounds check, here and in the next method.
        with cython.boundscheck(False):
            while offset < self.size and not _ENDS_NAME[self.text[offset]]:
                offset += 1
        return offset

    @cython.cfunc
    @cython.inline
    @cython.exceptval(-1, check=False)
    def _skip_blanks(self, offset: cython.int) -> cython.int:
        """Return the offset after any spaces, tabs and line ends. A CR counts only before an LF."""
        with cython.boundscheck(False):
            while offset < self.size and (
                _IS_BLANK[self.text[offset]] or (self.text[offset] == ord("\r") and self.text[offset + 1] == ord("\n"))
            ):
                offset += 1
        return offset

    @cython.cfunc
    @cython.inline
    @cython.exceptval(-1, check=False)
    def _may_start_number(self, offset: cython.int) -> cython.int:
        """Return whether blanks from an offset on are followed by a digit or one of `+,-./`, or by the text's end."""
        while offset < self.size and self.text[offset] <= ord(" "):
            offset += 1
        return offset >= self.size or ord("+") <= self.text[offset] <= ord("9")

    @cython.cfunc
    @cython.inline
    @cython.exceptval(-1, check=False)
    def _find_role(self, sort: cython.int, start: cython.int, end: cython.int) -> cython.int:
        """Return the index in `slots` at which a name's role stands, or would stand. The table is probed linearly."""
        name_hash: cython.int = sort
        offset: cython.int
        slot: cython.int
        for offset in range(start, end):
            name_hash = (name_hash * 31 + self.text[offset]) & 0xFFFFF
        while True:
            slot = _SLOT_WIDTH * (name_hash & (_SLOT_COUNT - 1))
            if not self.slots[slot + _SLOT_ROLE]:
                return slot + _SLOT_ROLE
            if (
                self.slots[slot + _SLOT_SORT] == sort
                and self.slots[slot + _SLOT_NAME_LENGTH] == end - start
                and _are_equal(self.names, self.slots[slot + _SLOT_NAME_START], self.text, start, end - start)
            ):
                return slot + _SLOT_ROLE
            name_hash += 1

    @cython.cfunc
    @cython.inline
    @cython.exceptval(-1, check=False)
    def _ask_for_role(self, slot: cython.int, sort: cython.int, start: cython.int, end: cython.int) -> cython.int:
        """Tell the caller which name is not in the table yet, and where its role belongs."""
        self.state[6] = slot
        self.state[7] = sort
        self.state[8] = start
        self.state[9] = end
        return _NEEDS_NAME


def scan_members(
    text: Bytes,
    names: Bytes,
    slots: Indices,
    outer_dimension: cython.int,
    state: IndicesOut,
    rows: IndicesOut,
    runs: IndicesOut,
) -> int:
    """Scan as many whole members as possible, and return why that ends: `NEEDS_TEXT`, `NEEDS_NAME` or `NEEDS_PARSER`.

    `names` holds the known names end to end. `slots` is their hash table, with four integers for each: its sort, its
    start and length in `names`, and its role. `outer_dimension` is the `srsDimension` that holds around the members.

    `state` has ten integers. The scan starts from the first six, and saves them after each whole member: the offset,
    the counts of rows, runs and local links, the vertex flag of the next position, and the count of lines. The last
    four describe a name that is needed: the index of its role in `slots`, its sort, and its start and end in the text.

    `rows` gets eight integers for each feature, `srsName`, direction and geometry. The first four are its kind, the
    number of its feature's row, the start of its tag, and the end of the name there. The others depend on the kind:

    | Kind       | Value (a span)    | Content                                   |
    |------------|-------------------|-------------------------------------------|
    | `FEATURE`  | its id            | the count of lines before it              |
    | `SRS`      | the system's name | nothing                                   |
    | `DIRECTION`  | its unit          | the span of its text                      |
    | `GEOMETRY` | the system's name | its first run, and the one after its last |

    `runs` gets five integers for each `pos` and `posList`, which are the first five fields of a run in `formats/gml`.
    """
    scanner: _Scanner = _Scanner(text, names, slots, outer_dimension, state, rows, runs)
    outcome: cython.int = _GO_ON
    while outcome == _GO_ON:
        outcome = scanner.read_tag()
    return outcome
