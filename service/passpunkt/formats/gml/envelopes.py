"""Work out the new corners of a GML file's envelopes.

An envelope becomes the box round the transformed geometry of the element that it bounds. Where that has no geometry, it
becomes the box round its own transformed area.
"""

from collections import defaultdict
from dataclasses import dataclass

import numpy as np

from passpunkt.core.arrays import Floats
from passpunkt.core.errors import DataError
from passpunkt.core.geometry import height_range, union_of_boxes
from passpunkt.core.notes import Note
from passpunkt.formats.gml.chunk import Chunk, Envelope
from passpunkt.formats.gml.geometries import TransformedGeometries
from passpunkt.formats.gml.notation import Notation
from passpunkt.formats.gml.positions import Positions, read_positions
from passpunkt.formats.gml.systems import DeclaredSystems
from passpunkt.job.bad_features import with_drop_advice
from passpunkt.routing.scale_and_rotation import in_gis_order
from passpunkt.text.cells import Replacement
from passpunkt.text.numbers import write_fixed

_SAMPLE_SHARES = np.linspace(0, 1, 5)
"""An envelope's own area is transformed at 5 × 5 points, since its sides may bend. The count is our own choice."""
_TIGHT_FIT = 0.01
"""Metres. An envelope that lies this close to its element's own geometry bounds nothing else. Our own choice."""


@dataclass(eq=False)
class Corners:
    """The two corners of an envelope, as the file has them."""

    envelope: Envelope
    notation: Notation
    given_box: Floats
    """The least x, least y, greatest x and greatest y."""
    spans: list[tuple[int, int]]
    """Where the four numbers stand, and then the two heights if those change."""
    given_heights: Floats | None = None
    """The least and the greatest height, if they change."""

    def replacements(self) -> list[Replacement]:
        """Return the new numbers in their spans. The element that the envelope bounds must have been transformed."""
        box = self._new_box()
        numbers = np.column_stack(self.notation.from_xy(box[::2], box[1::2])).ravel()
        texts = write_fixed(numbers, self.notation.decimals).tolist()
        if self.given_heights is not None:
            texts += write_fixed(self._new_heights(self.given_heights), self.notation.height_decimals).tolist()
        return [(start, end, text) for (start, end), text in zip(self.spans, texts, strict=True)]

    def _new_box(self) -> Floats:
        """Return the least x, least y, greatest x and greatest y in the target system."""
        box = self.envelope.new_box
        if np.isnan(box).any():
            return self._transform_own_area()
        if self._bounds_linked_geometry():
            return union_of_boxes(np.array([box, self._transform_own_area()]))
        return box

    def _bounds_linked_geometry(self) -> bool:
        """Return whether the element refers to others, and the given envelope does not fit its own geometry alone."""
        if not self.envelope.has_links:
            return False
        source = self.notation.layer.source
        tolerance = _TIGHT_FIT / (source.metres_per_unit if source else 1)
        return bool(np.abs(self.given_box - self.envelope.old_box).max() > tolerance)

    def _transform_own_area(self) -> Floats:
        """Return the box round those sample points of the given envelope that can be transformed."""
        min_x, min_y, max_x, max_y = self.given_box
        x = min_x + (max_x - min_x) * _SAMPLE_SHARES
        y = min_y + (max_y - min_y) * _SAMPLE_SHARES[:, None]
        samples = self.notation.layer.probe_positions((x + 1j * y).ravel())
        if np.isnan(samples).all():
            raise self._out_of_reach()
        return union_of_boxes(np.c_[samples.real, samples.imag, samples.real, samples.imag])

    def _new_heights(self, given_heights: Floats) -> Floats:
        """Return the least and the greatest new height."""
        geometry_heights = self.envelope.new_heights
        if not np.isnan(geometry_heights).any() and not self.envelope.has_links:
            return geometry_heights
        # The element's own geometry does not tell, so both heights are transformed at each of the four corners.
        corners = (self.given_box[::2] + 1j * self.given_box[1::2, None]).ravel()
        corner_heights = self.notation.layer.probe_heights(np.repeat(corners, 2), np.tile(given_heights, 4))
        heights = height_range(corner_heights, geometry_heights)
        if np.isnan(heights).any():
            raise self._out_of_reach()
        return heights

    def _out_of_reach(self) -> DataError:
        return DataError(
            "{feature}: its envelope lies outside the transformation's reach",
            code="outside-area",
            feature=self.envelope.corners.feature.place,
        )


def name_envelopes_after_geometry(chunk: Chunk, systems: DeclaredSystems) -> None:
    """Give each envelope that names no system that of the first geometry which it bounds, and which is transformed."""
    for envelope in chunk.envelopes:
        if envelope.corners.srs_name is not None:
            continue
        for geometry in chunk.geometries[envelope.geometries_start : envelope.geometries_end]:
            if not systems.is_left_unchanged(geometry.srs_name, geometry.feature):
                envelope.corners.srs_name = geometry.srs_name
                envelope.has_borrowed_name = geometry.srs_name is not None
                break


def extend_envelopes(envelopes: list[Envelope], geometries: TransformedGeometries) -> None:
    """Widen the extents that envelopes have recorded by the geometries that they bound in one chunk."""
    for envelope in envelopes:
        rows = slice(envelope.geometries_start, envelope.geometries_end)
        envelope.new_box = union_of_boxes(np.vstack([envelope.new_box, geometries.new_boxes[rows]]))
        # The old box is needed only where there are links, which an open element may yet turn out to have.
        if envelope.has_links or envelope.is_open:
            envelope.old_box = union_of_boxes(np.vstack([envelope.old_box, geometries.old_boxes[rows]]))
        if geometries.has_new_heights:
            envelope.new_heights = height_range(envelope.new_heights, geometries.height_ranges[rows])
        # If it goes on, it bounds the next chunk's geometries from the first.
        envelope.geometries_start = 0


def read_corners(chunk: Chunk, systems: DeclaredSystems) -> list[Corners]:
    """Return the corners of those of a chunk's envelopes that must change."""
    _, run_counts = chunk.runs_of([envelope.corners for envelope in chunk.envelopes])
    batches: dict[Notation, list[Envelope]] = defaultdict(list)
    for envelope, run_count in zip(chunk.envelopes, run_counts.tolist(), strict=True):
        srs_name, feature = envelope.corners.srs_name, envelope.corners.feature
        if run_count and not systems.is_left_unchanged(srs_name, feature):
            batches[systems.notation_for(srs_name, feature)].append(envelope)

    all_corners: list[Corners] = []
    for notation, envelopes in batches.items():
        all_corners += _read_batch(chunk, envelopes, notation)
    return all_corners


def _read_batch(chunk: Chunk, envelopes: list[Envelope], notation: Notation) -> list[Corners]:
    """Return the corners of envelopes that share a notation."""
    positions = read_positions(chunk, [envelope.corners for envelope in envelopes], notation.layer.source)
    is_malformed = np.diff(positions.shapes.bounds) != 2
    if is_malformed.any():
        raise DataError(
            "{name}: its envelope does not have two corners",
            code="malformed",
            name=positions.shapes.name(int(is_malformed.argmax())),
        )
    x, y = notation.to_xy(*positions.values)
    x, y = _mend_order_of_axes(x, y, envelopes, notation)
    _refuse_corners_outside_area(x, y, envelopes, notation)

    boxes = np.c_[x, y].reshape(-1, 4)
    first, second = positions.cells
    spans = np.c_[first.start, first.end, second.start, second.end].reshape(-1, 4, 2).tolist()
    all_corners = [
        Corners(envelope, notation, box, box_spans)
        for envelope, box, box_spans in zip(envelopes, boxes, spans, strict=True)
    ]
    if notation.layer.changes_heights:
        _add_heights(all_corners, positions)
    return all_corners


def _mend_order_of_axes(x: Floats, y: Floats, envelopes: list[Envelope], notation: Notation) -> tuple[Floats, Floats]:
    """Return corners, swapped where they fit only so and their envelope has no name to tell the order of its axes."""
    is_unnamed = np.repeat([envelope.has_borrowed_name for envelope in envelopes], 2)
    if not is_unnamed.any():
        return x, y
    area = notation.expected_area
    east, north = in_gis_order(x, y, notation.layer.source)
    is_swapped = is_unnamed & ~area.in_margin(east, north) & area.in_margin(north, east)
    return np.where(is_swapped, y, x), np.where(is_swapped, x, y)


def _add_heights(all_corners: list[Corners], positions: Positions) -> None:
    """Add their heights to those envelopes that have one in both corners."""
    envelope_of_height = positions.shapes.vertices_with_height // 2
    for lower in np.flatnonzero(np.diff(envelope_of_height) == 0).tolist():
        pair = slice(lower, lower + 2)
        cells = positions.height_cells[pair]
        corners = all_corners[envelope_of_height[lower]]
        corners.spans += zip(cells.start.tolist(), cells.end.tolist(), strict=True)
        corners.given_heights = positions.heights[pair]


def _refuse_corners_outside_area(x: Floats, y: Floats, envelopes: list[Envelope], notation: Notation) -> None:
    """Refuse a corner that lies outside its system's area.

    Corners need not lie within a mesh. But where they contradict their system, so may the rest of the file. Under
    `on_error=drop` a corner may be that of a dropped feature, so an envelope that is made anew from geometry passes.
    """
    expected_area = notation.expected_area
    if not (expected_area.system and expected_area.is_checked):
        return
    east, north = in_gis_order(x, y, notation.layer.source)
    outside = np.flatnonzero(~expected_area.in_margin(east, north)).tolist()
    if notation.layer.job.drops_features:
        outside = [corner for corner in outside if not _bounds_geometry(envelopes[corner // 2])]
    if not outside:
        return
    first = outside[0]
    envelope = envelopes[first // 2]
    causes = expected_area.causes(east[[first]], north[[first]])
    cause = next(cause for applies, cause in causes if applies.any())
    refusal = Note(
        "{name}: its envelope has the corner {corner}: {cause}",
        code="outside-area",
        name=envelope.corners.feature.place,
        corner=f"{east[first]:.12g}, {north[first]:.12g}",
        cause=cause,
    )
    raise DataError(with_drop_advice(refusal) if _bounds_geometry(envelope) else refusal)


def _bounds_geometry(envelope: Envelope) -> bool:
    return envelope.is_open or not np.isnan(envelope.new_box).any()
