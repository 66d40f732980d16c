"""Patch a GML file stretch by stretch.

An envelope becomes the box of what its element holds, or, where that is nothing, of its own outline. A collection's
envelope stands before its members, so it is filled in when the draft is copied to the result.
"""

import re
from collections import defaultdict
from dataclasses import dataclass
from functools import lru_cache
from typing import IO

import numpy as np

from passpunkt.checks.leftovers import Kept, Spot
from passpunkt.core.arrays import Floats
from passpunkt.core.errors import DataError, NotTextError
from passpunkt.core.files import BLOCK, Source, copy_all
from passpunkt.core.geometry import around, range_of
from passpunkt.core.notes import Note, counted, quoted_list
from passpunkt.formats.format import Format, holds_data_with
from passpunkt.formats.gml.chunk import Envelope, Naming, Stretch, Turning
from passpunkt.formats.gml.notation import Notation
from passpunkt.formats.gml.positions import Numbers, Positions
from passpunkt.formats.gml.scan import Scan
from passpunkt.formats.gml.side_files import renew_side_files
from passpunkt.formats.gml.srs_names import read_name
from passpunkt.formats.gml.systems import Systems
from passpunkt.formats.gml.turning import is_undefined, turned
from passpunkt.formats.gml.vocabulary import WORDS
from passpunkt.job import Job, Layer
from passpunkt.routing.turning import in_gis_order
from passpunkt.text.cells import Edit, edit_of, patched
from passpunkt.text.markup import START_TAG, attribute_in, encoding_of, name_at
from passpunkt.text.numbers import write_fixed
from passpunkt.text.recoding import recode

Piece = tuple[int, int, bytes]
_OUTLINE = np.linspace(0, 1, 5)


@dataclass(eq=False)
class _Corners:
    envelope: Envelope
    notation: Notation
    given: Floats
    """Least x, least y, greatest x and greatest y."""
    spans: list[tuple[int, int]]
    """Of the four numbers, and then of the two heights if those change."""
    heights: Floats | None = None

    def pieces(self) -> list[Piece]:
        box = self.envelope.box if not np.isnan(self.envelope.box).any() else self._own_outline()
        if self.envelope.linked and np.abs(self.given - self.envelope.old_box).max() > self._centimetre:
            box = around(np.array([box, self._own_outline()]))
        numbers = np.column_stack(self.notation.written(box[::2], box[1::2])).ravel()
        texts = write_fixed(numbers, self.notation.decimals).tolist()
        if self.heights is not None:
            texts += write_fixed(self._new_heights(self.heights), self.notation.height_decimals).tolist()
        return [(*span, text) for span, text in zip(self.spans, texts, strict=True)]

    def _new_heights(self, old: Floats) -> Floats:
        if not np.isnan(self.envelope.heights).any() and not self.envelope.linked:
            return self.envelope.heights
        corners = np.repeat((self.given[::2] + 1j * self.given[1::2, None]).ravel(), 2)
        if np.isnan(
            found := range_of(self.notation.layer.lifted(corners, np.tile(old, 4)), self.envelope.heights)
        ).any():
            raise DataError(
                "{feature}: its envelope lies outside the transformation's reach",
                code="outside-area",
                feature=self.envelope.corners.feature,
            )
        return found

    @property
    def _centimetre(self) -> float:
        return 0.01 / (source.unit if (source := self.notation.layer.source) else 1)

    def _own_outline(self) -> Floats:
        west, south, east, north = self.given
        grid = west + (east - west) * _OUTLINE + 1j * (south + (north - south) * _OUTLINE[:, None])
        z = self.notation.layer.probe(grid.ravel())
        if np.isnan(z).all():
            raise DataError(
                "{feature}: its envelope lies outside the transformation's reach",
                code="outside-area",
                feature=self.envelope.corners.feature,
            )
        return around(np.c_[z.real, z.imag, z.real, z.imag])


class _Rewriter:
    def __init__(self, job: Job) -> None:
        self._job, self._systems, self._draft = job, Systems(job), job.temporary()
        self._open: list[Envelope] = []
        self._late: list[_Corners] = []
        """Their spans are places in the draft."""
        self._unplaced, self._lifting = 0, False
        self.scan = Scan(job, self._stretch)

    def _stretch(self, text: bytes, base: int, found: Stretch) -> None:
        systems = self._systems
        if self.scan.standard and systems.main is None:
            systems.main = read_name(self.scan.standard).system
        if self.scan.standard:
            systems.settle(self.scan.standard)
        edits, boxes = self._move(text, base, found)
        for envelope in (envelopes := [*self._open, *found.envelopes]):
            own = boxes[envelope.first : envelope.last]
            envelope.box = around(np.vstack([envelope.box, own[:, :4]]))
            if envelope.linked or envelope.last is None:
                envelope.old_box = around(np.vstack([envelope.old_box, own[:, 4:8]]))
            if self._lifting:
                envelope.heights = range_of(envelope.heights, own[:, 8:])
            envelope.first = 0
        self._open = [envelope for envelope in envelopes if envelope.last is None]
        if self._job.dry_run:
            return
        corners = self._corners(text, base, found)
        pieces = [piece for one in corners if one.envelope.last is not None for piece in one.pieces()]
        pieces += self._renamed(text, base, found.namings)
        edits.append(edit_of([*pieces, *self._turn(text, base, found.turnings)]))
        for one in (one for one in corners if one.envelope.last is None):
            one.spans = [
                (self._drafted(start, edits), self._drafted(start, edits) + end - start) for start, end in one.spans
            ]
            self._late.append(one)
        self._draft.write(patched(text, edits))
        self._keep(text, base, found)

    def _keep(self, text: bytes, base: int, found: Stretch) -> None:
        """Positions in other systems have a note of their own."""

        def spot(place: int) -> Spot:
            element, attribute = name_at(text, place)
            prefix, _, local = element.rpartition(b":")
            is_geometry = prefix in self.scan.gml_prefixes and not (attribute or local in WORDS or b" " in local)
            return Spot((attribute or element).decode(errors="replace"), is_geometry)

        spans = np.r_[found.table[:, :2].ravel(), np.array([one[1:3] for one in found.turnings], int).ravel()]
        self._job.scan_for_leftovers(Kept(text, spot=spot, moved=np.sort(spans) - base))

    def _drafted(self, place: int, edits: list[Edit]) -> int:
        """Where a place of this stretch will be in the draft."""
        growth = sum(int(((new.end - new.start) - (end - start))[start < place].sum()) for start, end, new in edits)
        return self._draft.tell() + place + growth

    def _move(self, text: bytes, base: int, found: Stretch) -> tuple[list[Edit], Floats]:
        """The edits, and each geometry's new box, old box and new range of heights."""
        systems, geometries, alike = self._systems, found.geometries, defaultdict(list)
        groups: dict[tuple[Layer, Notation], list[int]] = defaultdict(list)
        for one in geometries:
            alike[one.srs, one.feature.kind, one.feature.schema].append(one.number)
        for numbers in alike.values():
            srs, feature = geometries[numbers[0]].srs, geometries[numbers[0]].feature
            if systems.stays(srs, feature):
                systems.stayed[srs or ""] += len(numbers)
            else:
                groups[systems.layer(srs, feature), systems.notation(srs, feature)] += numbers
        edits: list[Edit] = []
        boxes = np.full((len(geometries), 10), np.nan)
        for (layer, notation), numbers in groups.items():
            numbers.sort()
            chosen = [geometries[number] for number in numbers]
            positions = Positions.read(text, base, found, chosen, layer.source, notation.decimals)
            x, y = notation.read(*positions.values)
            z = positions.shapes.spread(positions.heights) if layer.changes_heights else None
            new_x, new_y, moved = layer.move(x, y, positions.shapes, features=len({one.feature for one in chosen}), z=z)
            if moved.height is not None and layer.changes_heights:
                old, new = positions.height_cells, moved.height[positions.shapes.with_height]
                edits.append((old.start, old.end, write_fixed(new, notation.height_decimals)))
                boxes[numbers, 8:], self._lifting = positions.shapes.ranges(moved.height), True
            boxes[numbers, :8] = np.c_[positions.shapes.boxes(new_x, new_y), positions.shapes.boxes(x, y)]
            first = positions.shapes.bounds[filled := positions.shapes.filled]
            for row, place in zip(filled.tolist(), (x[first] + 1j * y[first]).tolist(), strict=True):
                feature = chosen[row].feature
                feature.anchor = feature.anchor or (notation, place)
            for old, values in zip(positions.cells, notation.written(new_x, new_y), strict=True):
                edits.append((old.start, old.end, write_fixed(values, notation.decimals)))
        return edits, boxes

    def _corners(self, text: bytes, base: int, found: Stretch) -> list[_Corners]:
        groups, every = defaultdict(list), list[_Corners]()
        _, counts = found.runs_of([one.corners for one in found.envelopes])
        for envelope, count in zip(found.envelopes, counts.tolist(), strict=True):
            srs, feature = envelope.corners.srs, envelope.corners.feature
            if count and not self._systems.stays(srs, feature):
                groups[self._systems.notation(srs, feature)].append(envelope)
        for notation, chosen in groups.items():
            positions = Positions.read(
                text, base, found, [envelope.corners for envelope in chosen], notation.layer.source
            )
            if (odd := np.diff(positions.shapes.bounds) != 2).any():
                raise DataError(
                    "{name}: its envelope does not have two corners",
                    code="malformed",
                    name=positions.shapes.name(int(odd.argmax())),
                )
            x, y = notation.read(*positions.values)
            _check_corners(notation, x, y, positions)
            spans = np.stack([(cells.start, cells.end) for cells in positions.cells]).transpose(2, 0, 1)
            given = np.c_[x, y].reshape(-1, 4)
            own = list(map(_Corners, chosen, [notation] * len(chosen), given, spans.reshape(-1, 4, 2).tolist()))
            every, owners = every + own, positions.shapes.with_height // 2
            for first in np.flatnonzero(np.diff(owners) == 0).tolist() if notation.layer.changes_heights else ():
                corners, cells = own[owners[first]], positions.height_cells[first : first + 2]
                corners.spans += zip(cells.start.tolist(), cells.end.tolist(), strict=True)
                corners.heights = positions.heights[first : first + 2]
        return every

    def _renamed(self, text: bytes, base: int, namings: list[Naming]) -> list[Piece]:
        systems, alike, pieces = self._systems, defaultdict(list), list[Piece]()
        for one in namings:
            alike[one.name, one.feature.kind, one.feature.schema, one.listed_only].append(one)
        for (name, _, _, listed_only), chosen in alike.items():
            if not name or systems.stays(name, chosen[0].feature):
                continue
            if listed_only and not (systems.main and systems.is_main(name)):
                continue
            notation = systems.notation(name, chosen[0].feature)
            assert notation.new_name is not None
            new, keeps_axes = _escaped(notation.new_name), notation.keeps_axes
            for one in chosen:
                if one.span and keeps_axes:
                    pieces.append((one.span[0] - base, one.span[1] - base, new))
                else:
                    pieces += _in_tag(text, one.place - base, one.attribute, new, keeps_axes)
        return pieces

    def _turn(self, text: bytes, base: int, turnings: list[Turning]) -> list[Piece]:
        groups, pieces = defaultdict(list), []
        for turning in turnings:
            if is_undefined(turning):
                self.scan.angle_names[turning.kind] = None
            else:
                groups[turning.feature.anchor and turning.feature.anchor[0]].append(turning)
        self._unplaced += len(groups.pop(None, []))
        for notation, chosen in groups.items():
            start, end = np.array([(one.start, one.end) for one in chosen]).T - base
            numbers = Numbers.read(text, start, end, [one.feature for one in chosen].__getitem__)
            factors = notation.layer.factors(np.array([one.feature.anchor[1] for one in chosen]))
            bounds, cells = np.r_[0, np.cumsum(numbers.counts)], numbers.cells
            for one, factor, first, last in zip(chosen, factors.tolist(), bounds, bounds[1:], strict=False):
                new = turned(one, numbers.values[first:last].tolist(), factor, notation)
                pieces += [(cells.start[first + place], cells.end[first + place], new[place]) for place in new]
        return pieces

    def finish(self, into: IO[bytes]) -> None:
        if not self.scan.is_gml:
            raise NotTextError(
                "the file is XML, but no GML; export it as GML, GeoPackage, DXF or CSV", code="unread-format"
            )
        self._systems.finish()
        if self._unplaced:
            self._job.note(
                Note(
                    "{angles} of features without a position of their own stayed",
                    code="angles-left",
                    angles=counted(self._unplaced, "angle"),
                )
            )
        if not self._job.dry_run:
            renew_side_files(self._job, self._systems.new_names)
        if self.scan.angle_names:
            self._job.note(
                Note(
                    "angles whose sense is not known did not turn with the grid: {names}",
                    code="angles-left",
                    names=quoted_list(self.scan.angle_names),
                )
            )
        if self.scan.coordinate_names:
            self._job.note(
                Note(
                    "elements that may hold coordinates were left alone: {coordinate_names}",
                    code="leftovers",
                    coordinate_names=quoted_list(self.scan.coordinate_names),
                )
            )
        self._draft.seek(0)
        for start, end, text in sorted(piece for corners in self._late for piece in corners.pieces()):
            while (left := start - self._draft.tell()) > 0:
                into.write(self._draft.read(min(left, BLOCK)))
            into.write(text)
            self._draft.seek(end)
        copy_all(self._draft, into)


def _in_tag(text: bytes, at: int, attribute: bytes, new: bytes, keeps_axes: bool) -> list[Piece]:
    tag = START_TAG.match(text, at)
    assert tag is not None
    value = attribute_in(tag[0], attribute)
    assert value is not None
    # Labels that no longer hold are optional, and go.
    labels = [] if keeps_axes else [attribute_in(tag[0], name) for name in (b"axisLabels", b"uomLabels")]
    stale = [(at + label.start(), at + label.end(), b"") for label in labels if label]
    return [(at + value.start(3), at + value.end(3), new), *stale]


@lru_cache(maxsize=64)
def _escaped(name: str) -> bytes:
    return re.sub(r"""[&<"']""", lambda sign: f"&#{ord(sign[0])};", name).encode()


def _check_corners(notation: Notation, x: Floats, y: Floats, positions: Positions) -> None:
    """Corners need not lie within a mesh. But where they contradict their system, so may the rest of the file."""
    where, (east, north) = notation.expected_area, in_gis_order(x, y, notation.layer.source)
    if where.system and where.checked and len(bad := np.flatnonzero(~where.in_margin(east, north))[:1]):
        cause = next(cause for fits, cause in where.causes(east[bad], north[bad]) if fits.any())
        corner = f"{east[bad[0]]:.12g}, {north[bad[0]]:.12g}"
        raise DataError(
            "{name}: its envelope has the corner {corner}: {cause}",
            code="outside-area",
            name=positions.shapes.name(bad[0] // 2),
            corner=corner,
            cause=cause,
        )


def _rewrite(job: Job) -> None:
    rewriter, encoding, file = _Rewriter(job), encoding_of(job.source.head), job.source.file()
    if encoding == "utf-8":
        rewriter.scan.read(file)
        rewriter.finish(job.sink.file)
    else:
        rewriter.scan.read(recode(file, job.temporary(), encoding, "utf-8"))
        rewriter.finish(result := job.temporary())
        recode(result, job.sink.file, "utf-8", encoding)


class GmlFormat(Format):
    """GML in any schema."""

    name = "GML"
    suffix = ".xml"
    media_type = "application/gml+xml"
    own_options = ("axes",)

    def rewrite(self, job: Job) -> None:
        _rewrite(job)

    def is_data_set_in_archive(self, name: str, source: Source) -> bool:
        """Return whether it uses the namespace of GML. Metadata and styles are XML too."""
        return holds_data_with(source, b"opengis.net/gml")


FORMAT = GmlFormat()
