"""Walk through a GML file, and hand over stretch after stretch with all that was found in it.

A geometry's system is its own `srsName` or an ancestor's within the feature, else the standard of a NAS header,
else that of an outer element or of the envelope that bounds one.

Where `members.py` can pass whole members, the parser never sees them. Places and lines count those too.
"""

import math
import re
from collections.abc import Callable
from functools import partial
from typing import IO, NamedTuple

from passpunkt.core.errors import DataError, LimitError
from passpunkt.core.files import BLOCK
from passpunkt.formats.gml import vocabulary
from passpunkt.formats.gml.chunk import Envelope, Feature, Geometry, Naming, Run, Stretch, Turning
from passpunkt.formats.gml.members import Meaning, Members
from passpunkt.job import Job
from passpunkt.kernels import COMPILED, gml_scan, vertex_flags
from passpunkt.text import names
from passpunkt.text.markup import START_TAG, feed, new_parser

_TEXTURE = "GeoreferencedTexture"
"""It turns about its own reference point, and so counts as a feature."""
_STRETCH = 2 * BLOCK
_MOST_NAMES, _MOST_PREFIXES = 100_000, 100
_NUMBER, _PARENT = re.compile(rb"\s*[-+]?[0-9][0-9.,eE+-]*\s*"), re.compile(rb"<[^<]*<[^/]")

_PLAIN_NAME = re.compile(r"([A-Za-z_][A-Za-z0-9_.-]*:)?[A-Za-z_][A-Za-z0-9_.-]*")
_MEMBER_END = re.compile(rb"</(?:[^\s<>:]{1,99}:)?(?:featureMember|member|cityObjectMember)>")
_ATTRIBUTES = dict.fromkeys(vocabulary.IDS, gml_scan.ID) | {vocabulary.HREF: gml_scan.HREF, "uom": gml_scan.UOM}
_ATTRIBUTES |= {"srsName": gml_scan.SRS, "srsDimension": gml_scan.DIMENSION}
_ATTRIBUTES |= dict.fromkeys(("count", "orientation", "xmlns"), gml_scan.UNUSUAL)
_ROLES = {"pos": gml_scan.POS, "posList": gml_scan.POS_LIST, "Point": gml_scan.POINT}
_ROLES |= dict.fromkeys(("LineString", "Curve", "curveMember"), gml_scan.PART)
_ROLES |= dict.fromkeys(("Arc", "ArcString"), gml_scan.ARC)
_ROLES |= {
    name: gml_scan.OUTER if mark == vertex_flags.OUTER else gml_scan.HOLE for name, mark in vocabulary.RINGS.items()
}
"""The elements of GML that the compiled loop knows."""

Attributes = dict[str, str]
Handler = Callable[[str, Attributes], None]


class _Scope(NamedTuple):
    """What holds within an element, and ends with it."""

    own_srs: str | None = None
    dimension: int = 0
    arc: int = 0
    member_depth: int = 0
    bounded_depth: int = 0
    holds: bool = False
    """Whether the stretch must not be cut here."""
    in_ring: bool = False
    in_prototype: bool = False
    envelope: Envelope | None = None


class Scan:
    def __init__(self, job: Job, hand_over: Callable[[bytes, int, Stretch], None]) -> None:
        """`hand_over` gets a stretch's text, its place in the file, and what was found."""
        self._job, self._hand_over, self._parser = job, hand_over, new_parser()
        self._parser.StartElementHandler, self._parser.EndElementHandler = self._start, self._end
        self._parser.StartNamespaceDeclHandler = self._namespace
        self._parser.EndNamespaceDeclHandler = self._end_namespace
        self._spaces: dict[str, list[str]] = {"": [""], "xml": ["http://www.w3.org/XML/1998/namespace"]}
        """What each prefix stands for. The innermost comes last."""
        self._members, self._members_spaces = Members(self._meaning), dict[str, str]()
        self._member_end, self._between_members = -1, False
        self._text, self._base, self._found = bytearray(), 0, Stretch()
        self._elements: dict[str, tuple[str, Handler | None, str | None]] = {}
        self._depth, self._deepest = 0, 4 * job.limits.depth
        self._endings: list[tuple[int, Callable[[], object]]] = [(-1, int)]
        """What to do when the element at a depth ends. The innermost comes last."""
        self._features = [Feature("document", None, 1, "")]
        self._scopes = [_Scope()]
        self._scope = self._scopes[0]
        self._outer_names: list[str | None] = [None]
        """The systems of outer elements, and of the envelopes that bound them."""
        self._opening, self._broken_ring = 0, False
        self._ring: tuple[Stretch, int] | None = None
        """Where the open ring's first mark stands among the runs."""
        self._geometry: Geometry | None = None
        self._listed: Naming | None = None
        self.standard: str | None = None
        self.is_gml = False
        self.coordinate_names: list[str] = []
        """Elements outside GML whose names speak of coordinates."""
        self.angle_names: dict[str, None] = {}
        """Elements that hold angles whose sense is not known."""
        self.gml_prefixes: set[bytes] = set()
        self._links = self._unseen_bytes = self._unseen_lines = 0

    @property
    def _place(self) -> int:
        return self._parser.CurrentByteIndex + self._unseen_bytes

    @property
    def _line(self) -> int:
        return self._parser.CurrentLineNumber + self._unseen_lines

    def read(self, file: IO[bytes]) -> None:
        rest = b""
        while block := file.read(BLOCK):
            self._text += block
            if len(self._text) > 4 * _STRETCH:
                self._job.reserve_memory(len(self._text), "a single feature")
            rest = self._feed(rest + block)
        feed(self._parser, rest, True, self._unseen_lines)
        self._cut(self._base + len(self._text))

    def _feed(self, text: bytes) -> bytes:
        """The latest text. Returns its end, where that is a member which waits for more."""
        at, base = 0, self._base + len(self._text) - len(text)
        while at < len(text):
            if self._between_members and self._is_plain():
                at, needs_text = self._pass_members(text, at, base)
                if needs_text and len(text) - at < BLOCK:
                    return text[at:]
            closing = _MEMBER_END.search(text, at) if COMPILED else None
            feed(self._parser, text[at : (at := closing.end() if closing else len(text))], False, self._unseen_lines)
            # Such a tag may also stand in a comment.
            self._between_members = bool(closing and base + closing.start() == self._member_end)
        return b""

    def _is_plain(self) -> bool:
        """Whether nothing round the members bears on them but a system's name and dimension."""
        scope = self._scope
        within = scope.own_srs or scope.arc or scope.holds or scope.in_ring or scope.in_prototype or scope.envelope
        modest = (
            self._depth > 0 and self._depth + gml_scan.DEEPEST <= self._deepest and len(self._spaces) <= _MOST_PREFIXES
        )
        return modest and not within and scope.member_depth != self._depth

    def _pass_members(self, text: bytes, at: int, base: int) -> tuple[int, bool]:
        if (spaces := {prefix: own[-1] for prefix, own in self._spaces.items()}) != self._members_spaces:
            self._members_spaces = spaces
            self._members.forget()
        passed = self._members.find(text, at, self._scope.dimension, self._opening)
        if passed.end > at:
            self._cut_if_long(base + at)
            self._members.add_to(self._found, text, base, self._line, self._srs)
            # The parser gets blanks for the last line, so that the column of a later fault is true.
            last_line = text[max(at, text.rfind(b"\n", at, passed.end) + 1) : passed.end]
            blanks = b"\n"[: passed.lines] + b" " * len(last_line.decode())
            feed(self._parser, blanks, False)
            self._unseen_bytes += passed.end - at - len(blanks)
            self._unseen_lines += max(passed.lines - 1, 0)
            self._links, self._opening, self._geometry = self._links + passed.links, passed.opening, None
        return passed.end, passed.needs_text

    def _meaning(self, sort: int, spelt: str) -> Meaning:
        """Of a name, for the compiled loop. It stops at all that has a handler here which it does not mirror."""
        if sort == gml_scan.UNIT:
            return Meaning(gml_scan.UNUSUAL if vocabulary.unit_of(spelt) in vocabulary.CIRCLES else gml_scan.IDLE)
        prefix, _, local = spelt.rpartition(":")
        if (space := self._members_spaces.get(prefix)) is None or not _PLAIN_NAME.fullmatch(spelt):
            return Meaning(gml_scan.UNUSUAL)
        if sort == gml_scan.ATTRIBUTE:
            # Under two prefixes of one space, the loop would not see that an attribute stands twice.
            if prefix and prefix != next(own for own, one in self._members_spaces.items() if own and one == space):
                return Meaning(gml_scan.UNUSUAL)
            return Meaning(_ATTRIBUTES.get(f"{space} {local}" if prefix else local, gml_scan.IDLE))
        name = f"{space} {local}" if space else local
        local, handler, schema = self._elements.get(name) or self._learn(name)
        if handler is None and local != _TEXTURE:
            role = gml_scan.IDLE if schema is None else gml_scan.FOREIGN
        elif handler == self._angle:
            role = gml_scan.FOREIGN if local in self.angle_names else gml_scan.ANGLE
        elif handler == self._member:
            role = gml_scan.MEMBER
        elif schema is None:
            role = _ROLES.get(local, gml_scan.UNUSUAL)
        else:
            role = gml_scan.TURNING if getattr(handler, "func", None) == self._turning else gml_scan.UNUSUAL
        return Meaning(role, local, schema or "")

    def _cut_if_long(self, place: int) -> None:
        waiting = self._scope.holds or any(one.has_turning and not one.has_geometry for one in self._features)
        if place - self._base > _STRETCH and not waiting:
            self._cut(place)

    def _cut(self, place: int) -> None:
        found, self._found, self._geometry = self._found, Stretch(), None
        self._hand_over(memoryview(self._text)[: place - self._base].tobytes(), self._base, found)
        del self._text[: place - self._base]
        self._base = place

    def _namespace(self, prefix: str | None, address: str | None) -> None:
        self._spaces.setdefault(prefix or "", []).append(address or "")
        if (address or "").startswith(vocabulary.GML):
            self.is_gml = True
            self.gml_prefixes.add((prefix or "").encode())

    def _end_namespace(self, prefix: str | None) -> None:
        self._spaces[prefix := prefix or ""].pop()
        if not self._spaces[prefix]:
            del self._spaces[prefix]

    def _start(self, name: str, attributes: Attributes) -> None:
        self._depth += 1
        if self._depth > self._deepest:
            raise LimitError("the XML is nested more than {deepest} deep", code="limit-depth", deepest=self._deepest)
        local, handler, schema = self._elements.get(name) or self._learn(name)
        if schema is not None and (attributes or self._depth == self._scope.member_depth + 1 or local == _TEXTURE):
            self._maybe_feature(local, schema, attributes)
        if attributes and not self._scope.in_prototype:
            self._links += attributes.get(vocabulary.HREF, "").startswith("#")
            if "uom" in attributes and not handler and vocabulary.unit_of(attributes["uom"]) in vocabulary.CIRCLES:
                handler = self._angle
            if srs := attributes.get("srsName"):
                self._found.namings.append(Naming(self._place, b"srsName", srs, self._features[-1]))
                self._enter(self._scope._replace(own_srs=srs))
            if (dimension := attributes.get("srsDimension", "").strip()) in ("1", "2", "3", "4"):
                self._enter(self._scope._replace(dimension=int(dimension)))
        if handler and not self._scope.in_prototype:
            handler(local, attributes)

    def _end(self, name: str) -> None:
        while self._endings[-1][0] == self._depth:
            self._endings.pop()[1]()
        self._depth -= 1

    def _at_end(self, action: Callable[[], object], outwards: int = 0) -> None:
        """Of this element, or of one so many levels further out."""
        depth, place = self._depth - outwards, len(self._endings)
        while self._endings[place - 1][0] > depth:
            place -= 1
        self._endings.insert(place, (depth, action))

    def _enter(self, scope: _Scope) -> None:
        self._scopes.append(scope)
        self._scope = scope
        self._endings.append((self._depth, self._leave))

    def _leave(self) -> None:
        self._scopes.pop()
        self._scope = self._scopes[-1]

    def _name_outer(self, srs: str | None, outwards: int = 0) -> None:
        self._outer_names.append(srs)
        self._at_end(self._outer_names.pop, outwards)

    def _learn(self, name: str) -> tuple[str, Handler | None, str | None]:
        """An element's local name, its handler, and its schema unless that is GML itself."""
        if len(self._elements) > _MOST_NAMES:
            raise LimitError(
                "the XML has more than {most_names:,} different elements", code="limit-count", most_names=_MOST_NAMES
            )
        space, _, local = name.rpartition(" ")
        handlers: dict[tuple[str, ...], Handler] = {vocabulary.MEMBERS: self._member, ("boundedBy",): self._bounded}
        schema = None
        if space.startswith(vocabulary.GML):
            handlers |= {
                vocabulary.POSITIONS: self._positions,
                ("Point", "LineString", "Curve", "curveMember", "OrientableCurve"): self._part,
                (*vocabulary.RINGS,): self._boundary,
                vocabulary.ARCS: self._arc,
                ("Envelope", "Box", "EnvelopeWithTimePeriod"): self._box,
                ("vectorAtStart", "vectorAtEnd"): partial(self._turning, ""),
                (local,) if vocabulary.UNMOVABLE.fullmatch(local) else (): self._refuse,
            }
        else:
            schema = next((own for part, own in vocabulary.SCHEMAS.items() if part in space), "")
            handlers |= {
                (*vocabulary.TURNING_ANYWHERE, *vocabulary.TURNING.get(schema, ())): partial(self._turning, schema),
                ("relativeGMLGeometry", "relativeGeometry"): lambda *_: self._enter(
                    self._scope._replace(in_prototype=True)
                ),
                ("AA_Koordinatenreferenzsystemangaben",): self._header_entry,
                ("crs", "standard"): self._header_part,
                (local,) if vocabulary.ANGLE.search(local[:99]) else (): self._angle,
            }
            said = names.meaning(local[:60])
            if (said and len(said.axis) > 1) or local in ("LowerCorner", "worldToTexture", "georefURL"):
                self.coordinate_names.append(local)
        self._elements[name] = local, next((one for own, one in handlers.items() if local in own), None), schema
        return self._elements[name]

    def _member(self, local: str, attributes: Attributes) -> None:
        def close() -> None:
            self._member_end = self._place

        self._enter(self._scope._replace(member_depth=self._depth))
        self._at_end(close)

    def _maybe_feature(self, local: str, schema: str, attributes: Attributes) -> None:
        name = next((attributes[key] for key in vocabulary.IDS if key in attributes), None)
        if name is None and self._depth != self._scope.member_depth + 1 and local != _TEXTURE:
            return
        self._cut_if_long(self._place)
        self._features.append(Feature(local, name, self._line, schema))
        self._at_end(self._features.pop)
        if self._scope.own_srs:
            self._name_outer(self._scope.own_srs)
            self._enter(self._scope._replace(own_srs=None))

    @property
    def _srs(self) -> str | None:
        return self._scope.own_srs or self.standard or self._outer_names[-1]

    def _on_text(self, take: Callable[[int, int], object]) -> None:
        """Call `take` with the place of this element's text, when it has ended."""
        tag = START_TAG.match(self._text, self._place - self._base)
        assert tag is not None
        if not tag[0].endswith(b"/>"):
            start = self._base + tag.end()
            self._enter(self._scope._replace(holds=True))
            self._at_end(lambda: take(start, self._place))

    def _arc(self, local: str, attributes: Attributes) -> None:
        if local.startswith("Simple") and not self._scope.in_ring:
            self._opening = vertex_flags.LINE
        self._enter(self._scope._replace(arc=self._place * (-1 if "Circle" in local else 1)))

    def _angle(self, local: str, attributes: Attributes) -> None:
        def take(start: int, end: int) -> None:
            if _NUMBER.fullmatch(self._text, start - self._base, end - self._base):
                self.angle_names[local] = None
                self._members.forget()

        # An element with a long content holds no angle, and must not hold up the stretch.
        at = self._place - self._base
        if local not in self.angle_names and not vocabulary.SLOPE.search(local) and not _PARENT.match(self._text, at):
            self._on_text(take)

    def _bounded(self, local: str, attributes: Attributes) -> None:
        self._enter(self._scope._replace(bounded_depth=self._depth))

    def _box(self, local: str, attributes: Attributes) -> None:
        count, self._geometry = len(self._found.geometries), None
        envelope = Envelope(Geometry(self._features[-1], self._srs, -1 - len(self._found.envelopes)), count, count)
        self._found.envelopes.append(envelope)
        self._enter(self._scope._replace(envelope=envelope))
        self._enter(self._scope._replace(holds=True))
        if self._depth > 2 and self._scope.bounded_depth == self._depth - 1:
            links = self._links if self._depth > 3 else math.inf

            def close() -> None:
                envelope.last, envelope.linked, self._geometry = len(self._found.geometries), self._links > links, None

            envelope.last = None
            self._at_end(close, outwards=2)
            self._name_outer(self._scope.own_srs or self._outer_names[-1], outwards=2)

    def _boundary(self, local: str, attributes: Attributes) -> None:
        def close() -> None:
            # A ring that runs backwards in part, or refers to curves elsewhere, has no area that could be checked.
            if self._ring and self._broken_ring:
                self._ring[0].runs[self._ring[1]] = vertex_flags.LINE
            self._ring, self._broken_ring = None, False

        self._opening = vocabulary.RINGS[local]
        self._enter(self._scope._replace(in_ring=True))
        self._at_end(close)

    def _part(self, local: str, attributes: Attributes) -> None:
        if self._scope.in_ring:
            self._broken_ring |= vocabulary.HREF in attributes or attributes.get("orientation") == "-"
        else:
            self._opening = vertex_flags.POINT if local == "Point" and not self._scope.arc else vertex_flags.LINE

    def _positions(self, local: str, attributes: Attributes) -> None:
        dimension, feature = self._scope.dimension, self._features[-1]
        if local == "coordinates":
            if [attributes.get(*own) for own in (("decimal", "."), ("cs", ","), ("ts", " "))] != [".", ",", " "]:
                raise DataError(
                    "{feature}: gml:coordinates with separators of their own are not read",
                    code="unmovable",
                    feature=feature,
                )
        elif local != "posList":
            dimension = -1
        elif not dimension and (count := attributes.get("count", "")[:9]).isdecimal():
            dimension = -int(count)
        geometry = self._scope.envelope.corners if self._scope.envelope else self._geometry
        if self._scope.envelope:
            self._scope.envelope.corners.srs = self._srs
        elif geometry is None or geometry.feature is not feature or geometry.srs != self._srs:
            geometry = self._geometry = Geometry(feature, self._srs, len(self._found.geometries))
            self._found.geometries.append(geometry)
            self._opening, feature.has_geometry = self._opening or vertex_flags.LINE, True
        assert geometry is not None
        owner, opening, arc, self._opening = geometry.number, self._opening, self._scope.arc, vertex_flags.ONWARD

        def take(start: int, end: int) -> None:
            if opening in (vertex_flags.OUTER, vertex_flags.HOLE):
                self._ring = self._found, len(self._found.runs) + Run._fields.index("opening")
            self._found.runs.extend(Run(start, end, dimension, opening, arc, owner))

        self._on_text(take)

    def _turning(self, schema: str, local: str, attributes: Attributes) -> None:
        feature, unit = self._features[-1], attributes.get("uom", "")
        feature.has_turning = True
        self._on_text(
            lambda start, end: self._found.turnings.append(
                Turning(local, start, end, unit, feature, schema or feature.schema)
            )
        )

    def _refuse(self, local: str, attributes: Attributes) -> None:
        raise DataError(
            "{features}: gml:{local} cannot be moved; export it as positions or arcs through them",
            code="unmovable",
            features=self._features[-1],
            local=local,
        )

    def _header_entry(self, local: str, attributes: Attributes) -> None:
        def close() -> None:
            if self._listed:
                self._found.namings.append(self._listed)
                self.standard = self.standard if self._listed.listed_only else self._listed.name
            self._listed = None

        self._listed = Naming(0, b"href", "", Feature("the header", None, self._line, "nas"), True)
        self._enter(self._scope._replace(holds=True))
        self._at_end(close)

    def _header_part(self, local: str, attributes: Attributes) -> None:
        def take(start: int, end: int) -> None:
            if self._listed and self._text[start - self._base : end - self._base].strip() in (b"true", b"1"):
                self._listed = self._listed._replace(listed_only=False)

        if self._listed and local == "crs":
            self._listed = self._listed._replace(place=self._place, name=attributes.get(vocabulary.HREF, ""))
        elif self._listed:
            self._on_text(take)
