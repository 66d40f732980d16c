"""Find the columns that hold coordinates too, but are not moved."""

import re
from collections.abc import Sequence
from itertools import pairwise

import numpy as np

from passpunkt.core.arrays import Floats
from passpunkt.core.notes import Note
from passpunkt.crs.expected_area import ExpectedArea
from passpunkt.formats.lists.candidates import ColumnCandidate, best_of_each_order
from passpunkt.formats.lists.hints import as_warning
from passpunkt.formats.lists.sample import Sample
from passpunkt.formats.lists.shape import DECIMALS_OF_DEGREES, ColumnShape, shape_of
from passpunkt.text import names

_MAX_LISTED = 12
_NEAR = 50_000.0
"""Metres from the list's own points within which a second pair is taken to lie in the same system. Our own choice."""
_LEAST_DECIMALS_OF_NAMED_DEGREES = 3
"""A width and a length, which many languages call as they do latitude and longitude, have fewer."""
_NO_POSITION = re.compile(
    r"sigma|sd|std(?:ev|dev)?|rmse?|err(?:ors?)?|acc(?:uracy)?|genau\w*|var(?:iance)?|diff(?:erence|erenz)?|delta|d"
    r"|offset|res(?:id\w*)?|restklaff\w*|vel(?:ocity)?|v"
)
"""Words in the name of a column that is about a coordinate, but holds none."""


def notes_on_unmoved_coordinates(
    sample: Sample, pairs: Sequence[ColumnCandidate], moved_columns: Sequence[int], expected_area: ExpectedArea
) -> list[Note]:
    """Return a note if columns that are not moved hold coordinates.

    It is a warning if they lie near the moved points, and so are left in the old system, or if they hold geometries.
    """
    others = [index for index in range(sample.width) if index not in moved_columns]
    shapes = [shape_of(sample, index, allow_angles=True) for index in others]
    shapes = [shape for shape in shapes if shape.number_count and not _is_named_otherwise(sample, shape)]
    in_source = set(sample.geometry_columns).intersection(others)
    suspects = {shape.index for shape in shapes if _is_named_as_coordinate(sample, shape)}
    for left, right in pairwise(shapes):
        if right.index != left.index + 1 or left.counts_up or right.counts_up:
            continue
        if pairs and _lie_near(sample, left, right, pairs[0], expected_area):
            in_source.update((left.index, right.index))
        elif _are_written_like_coordinates(sample, left, right):
            suspects.update((left.index, right.index))
    if not (suspects or in_source):
        return []
    listed = sample.labels(sorted(suspects | in_source)[:_MAX_LISTED])
    found = Note("left alone, though they look like coordinates: {listed}", code="columns-left", listed=listed)
    note = Note(
        "{found}. To move those in the source system too, repeat --east and --north (east= and north=) for every pair",
        code="columns-left",
        found=found,
    )
    return [as_warning(note) if in_source else note]


def without_advice_to_move(note: Note) -> Note:
    """Return a layout's note as it suits a list that is only read, and in which no further pair can be moved."""
    if note.code != "columns-left":
        return note
    return note.values.get("cause", note).values["found"]


def _is_named_otherwise(sample: Sample, shape: ColumnShape) -> bool:
    name = sample.name(shape.index)
    return names.is_id(name) or any(map(_NO_POSITION.fullmatch, names.plain_words(name)))


def _is_named_as_coordinate(sample: Sample, shape: ColumnShape) -> bool:
    """Return whether a column is named by a word for an axis, and has numbers that are long enough for that axis."""
    meaning = names.parse_axis_name_loosely(sample.name(shape.index))
    if meaning is None or len(meaning.axis) <= 1:
        return False
    if shape.is_long:
        return True
    has_enough_decimals = shape.decimals >= (
        DECIMALS_OF_DEGREES if meaning.may_be_size else _LEAST_DECIMALS_OF_NAMED_DEGREES
    )
    return meaning.axis in ("lon", "lat") and has_enough_decimals


def _are_written_like_coordinates(sample: Sample, left: ColumnShape, right: ColumnShape) -> bool:
    """Return whether two neighbours have the digits of coordinates, under the names of axes or under none."""
    column_names = sample.name(left.index), sample.name(right.index)
    are_axes = all(map(names.parse_axis_name_loosely, column_names))
    if any(column_names) and not are_axes:
        return False
    if left.is_long and right.is_long:
        return are_axes or bool(left.decimals and right.decimals)
    values = np.abs([sample.column(shape.index).read(sample.fallback_decimal_mark).values for shape in (left, right)])
    # Sigmas have many decimals too, but are less than 1.
    are_degrees = bool((values > 1).any() and not (values > 360).any())
    return are_degrees and min(left.decimals, right.decimals) >= DECIMALS_OF_DEGREES


def _lie_near(
    sample: Sample, left: ColumnShape, right: ColumnShape, moved: ColumnCandidate, expected_area: ExpectedArea
) -> bool:
    """Return whether two neighbours, in either order, mostly give points near the moved ones."""
    if expected_area.is_geographic:
        has_enough_digits = min(left.decimals, right.decimals) >= _LEAST_DECIMALS_OF_NAMED_DEGREES
    else:
        has_enough_digits = max(left.digits, right.digits) > 3
    points = np.array(moved.read_points(sample))
    if not has_enough_digits or not points.size:
        return False
    # On a site grid, every small number lies within any fixed distance.
    reach = min(_NEAR / expected_area.metres_per_unit, float(np.abs(points).max()) / 10)
    least, most = points.min(axis=1, keepdims=True) - reach, points.max(axis=1, keepdims=True) + reach
    for candidate in best_of_each_order(sample, (left.index, right.index), expected_area):
        others: Floats = np.array(candidate.read_points(sample))
        if 2 * ((others >= least) & (others <= most)).all(axis=0).sum() > left.number_count:
            return True
    return False
