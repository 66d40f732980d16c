"""Transform the geometries of one chunk of a GML file."""

from collections import defaultdict
from dataclasses import dataclass, replace

import numpy as np

from passpunkt.core.arrays import Floats
from passpunkt.formats.gml.chunk import Chunk, Geometry
from passpunkt.formats.gml.notation import Notation
from passpunkt.formats.gml.positions import read_positions
from passpunkt.formats.gml.systems import DeclaredSystems
from passpunkt.job import Layer
from passpunkt.job.bad_features import advising_drop
from passpunkt.text.cells import Edit
from passpunkt.text.numbers import write_fixed


@dataclass(eq=False)
class TransformedGeometries:
    """The new numbers of a chunk's geometries, and their extents.

    Each array has a row for each geometry. It is NaN for one that is empty, or was left as it is.
    """

    edits: list[Edit]
    new_boxes: Floats
    """The least x, least y, greatest x and greatest y in the target system."""
    old_boxes: Floats
    """The same in the source system."""
    height_ranges: Floats
    """The least and the greatest new height. NaN too unless heights were changed."""
    has_new_heights: bool = False


class GivenGeometries:
    """Some geometries of one layer and notation, with their positions as the layer takes them."""

    def __init__(self, chunk: Chunk, geometries: list[Geometry], layer: Layer, notation: Notation) -> None:
        self.geometries = geometries
        self._notation = notation
        with advising_drop():
            self.positions = read_positions(chunk, geometries, layer.source, notation.decimals)
        self.x, self.y = notation.to_xy(*self.positions.values)
        self.heights: Floats | None = None
        if layer.changes_heights:
            self.heights = self.positions.shapes.heights_for_all_vertices(self.positions.heights)

    def record_first_positions(self) -> None:
        """Give each feature that has none yet the first position of its geometry, at which its directions will turn."""
        shapes = self.positions.shapes
        first = shapes.bounds[shapes.non_empty_features]
        first_positions = self.x[first] + 1j * self.y[first]
        for index, position in zip(shapes.non_empty_features.tolist(), first_positions.tolist(), strict=True):
            feature = self.geometries[index].feature
            if feature.notation is None:
                feature.notation = self._notation
                feature.first_position = position


def transform_geometries(chunk: Chunk, systems: DeclaredSystems) -> TransformedGeometries:
    """Transform a chunk's geometries, in one batch for each layer and notation."""
    count = len(chunk.geometries)
    result = TransformedGeometries(
        edits=[],
        new_boxes=np.full((count, 4), np.nan),
        old_boxes=np.full((count, 4), np.nan),
        height_ranges=np.full((count, 2), np.nan),
    )
    for (layer, notation), rows in group_into_batches(chunk, systems).items():
        _transform_batch(chunk, sorted(rows), layer, notation, result)
    return result


def group_into_batches(chunk: Chunk, systems: DeclaredSystems) -> dict[tuple[Layer, Notation], list[int]]:
    """Return the indices of the geometries to transform, by layer and notation. The others are counted as left."""
    # The systems are asked once for each group of like geometries, and not for every geometry.
    groups: dict[tuple[str | None, str, str], list[int]] = defaultdict(list)
    for geometry in chunk.geometries:
        groups[geometry.srs_name, geometry.feature.type_name, geometry.feature.schema].append(geometry.index)

    batches: dict[tuple[Layer, Notation], list[int]] = defaultdict(list)
    for rows in groups.values():
        example = chunk.geometries[rows[0]]
        if systems.is_left_unchanged(example.srs_name, example.feature):
            systems.count_left_unchanged(example.srs_name, len(rows))
        else:
            layer = systems.layer_for(example.srs_name, example.feature)
            notation = systems.notation_for(example.srs_name, example.feature)
            batches[layer, notation] += rows
    return batches


def _transform_batch(
    chunk: Chunk, rows: list[int], layer: Layer, notation: Notation, result: TransformedGeometries
) -> None:
    """Transform the geometries with these indices, and enter them into `result`."""
    given = GivenGeometries(chunk, [chunk.geometries[row] for row in rows], layer, notation)
    positions = given.positions
    shapes = positions.shapes
    feature_count = len({geometry.feature for geometry in given.geometries})
    layer = replace(layer, axes_as_read=notation.axes_as_read)

    new_x, new_y, points = layer.move(given.x, given.y, shapes, feature_count=feature_count, z=given.heights)

    if layer.changes_heights and points.height is not None:
        new_heights = write_fixed(points.height[shapes.vertices_with_height], notation.height_decimals)
        result.edits.append((positions.height_cells.start, positions.height_cells.end, new_heights))
        result.height_ranges[rows] = shapes.height_ranges(points.height)
        result.has_new_heights = True
    for cells, values in zip(positions.cells, notation.from_xy(new_x, new_y), strict=True):
        result.edits.append((cells.start, cells.end, write_fixed(values, notation.decimals)))
    result.new_boxes[rows] = shapes.bounding_boxes(new_x, new_y)
    result.old_boxes[rows] = shapes.bounding_boxes(given.x, given.y)
    given.record_first_positions()
