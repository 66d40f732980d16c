"""Read the numbers of many geometries at once, and group them into positions."""

import re
from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from passpunkt.core.arrays import Floats, Ints, Mask, index_ranges
from passpunkt.core.errors import DataError
from passpunkt.core.geometry import Shapes
from passpunkt.core.notes import quoted
from passpunkt.crs import System
from passpunkt.formats.gml.chunk import Chunk, Feature, Geometry
from passpunkt.kernels import vertex_flags
from passpunkt.text.cells import Cells, as_int32, concatenate_columns
from passpunkt.text.numbers import read_numbers

_MARKUP_BETWEEN_NUMBERS = re.compile(
    rb"<!--.*?-->|<!\[CDATA\[|]]>|&#(?:0*(?:9|10|13|32)|x0*(?:[9aAdD]|20));|</?(?:\w+:)?[XYZ]\s*>", re.DOTALL
)
"""Comments, the brackets of CDATA, references to white space, and the tags within a `gml:coord`."""

# A list is read against its system's dimension only if its first side would else be longer than so many metres, and
# so many times longer than in the other reading. Both are our own choice.
_IMPLAUSIBLE_SIDE = 10_000.0
_IMPLAUSIBLE_RATIO = 20


@dataclass(frozen=True, eq=False)
class Numbers:
    """The numbers in the contents of some elements, one element after the other."""

    cells: Cells
    """Where each number stands in its chunk."""
    values: Floats
    counts: Ints
    """The count of numbers in each element."""
    comma_counts: Ints
    """The count of commas in each element."""

    @property
    def first_indices(self) -> Ints:
        """The index of each element's first number."""
        return np.cumsum(self.counts) - self.counts


@dataclass(frozen=True, eq=False)
class Positions:
    """The positions of some geometries. Their first two numbers are in the file's order of axes."""

    cells: tuple[Cells, Cells]
    values: tuple[Floats, Floats]
    shapes: Shapes
    """It has a feature for each geometry."""
    height_cells: Cells
    heights: Floats
    """The third numbers of the positions that have one."""


def read_element_numbers(chunk: Chunk, starts: Ints, ends: Ints, feature_of: Callable[[int], Feature]) -> Numbers:
    """Return the numbers between pairs of offsets in the file. They are parted by white space or commas.

    Anything else is refused. `feature_of` gives the feature for the index of a pair, for the message.
    """
    starts = starts - chunk.offset
    ends = ends - chunk.offset
    # The contents are joined into one text, with a blank before and after each.
    contents = concatenate_columns([b" ", Cells(chunk.text, as_int32(starts), as_int32(ends))])
    joined = _blank_markup(b"".join([contents.data, b" "]))
    content_bounds = np.r_[0, contents.end] + 1

    characters = np.frombuffer(joined, np.uint8)
    # Each change between a separator and any other character is the start or the end of a number.
    edges = np.flatnonzero(np.diff((characters > ord(" ")) & (characters != ord(",")))) + 1
    cells = Cells(joined, as_int32(edges[::2]), as_int32(edges[1::2]))
    counts = np.diff(np.searchsorted(edges[::2], content_bounds))
    values = read_numbers(cells).values

    # In a point list a number may stand in quotes, but not here.
    is_bad = np.isnan(values) | cells.contains_any(b"\"'")
    if is_bad.any():
        element = int(np.searchsorted(np.cumsum(counts), is_bad.argmax(), "right"))
        raise DataError(
            "{owner}: {text} is not a number",
            code="not-a-number",
            owner=feature_of(element).place,
            text=quoted(cells[is_bad][:1].tolist()[0].decode(errors="replace")),
        )

    shift = np.repeat(starts - content_bounds[:-1], counts)
    cells_in_chunk = Cells(chunk.text, as_int32(cells.start + shift), as_int32(cells.end + shift))
    comma_counts = np.diff(np.searchsorted(np.flatnonzero(characters == ord(",")), content_bounds))
    return Numbers(cells_in_chunk, values, counts, comma_counts)


def _blank_markup(text: bytes) -> bytes:
    """Return a text of the same length, with blanks for the markup that may stand between numbers."""
    if b"<" not in text and b"&" not in text:
        return text
    return _MARKUP_BETWEEN_NUMBERS.sub(lambda markup: b" " * len(markup[0]), text)


def read_positions(
    chunk: Chunk, geometries: Sequence[Geometry], system: System | None, decimals: int | None = None
) -> Positions:
    """Return the positions of some of a chunk's geometries, which are in one system.

    `decimals` is what the results will be rounded to.
    """
    runs, runs_per_geometry = chunk.runs_of(geometries)
    starts, ends, stated_dimensions, start_flags, arcs, _ = runs.T
    geometry_of_run = np.repeat(np.arange(len(geometries)), runs_per_geometry)

    def feature_of_run(run: int) -> Feature:
        return geometries[geometry_of_run[run]].feature

    numbers = read_element_numbers(chunk, starts, ends, feature_of_run)
    dimensions = _find_dimensions(numbers, stated_dimensions, system)
    _refuse_partial_positions(numbers, dimensions, feature_of_run)

    positions_per_run = numbers.counts // dimensions
    run_bounds = np.r_[0, np.cumsum(positions_per_run)]
    run_of_position = np.repeat(np.arange(len(runs)), positions_per_run)
    flags = _vertex_flags(dimensions[run_of_position], arcs[run_of_position])
    has_positions = positions_per_run > 0
    flags[run_bounds[:-1][has_positions]] |= start_flags[has_positions]

    geometry_bounds = run_bounds[np.r_[0, np.cumsum(runs_per_geometry)]]
    shapes = Shapes(
        flags.astype(np.uint8), geometry_bounds, lambda index: geometries[index].feature.place, decimals=decimals
    )

    # These are the indices of each position's numbers.
    index_in_run = index_ranges(np.zeros_like(positions_per_run), positions_per_run)
    first = numbers.first_indices[run_of_position] + index_in_run * dimensions[run_of_position]
    second = first + 1
    third = first[shapes.vertices_with_height] + 2
    return Positions(
        cells=(numbers.cells[first], numbers.cells[second]),
        values=(numbers.values[first], numbers.values[second]),
        shapes=shapes,
        height_cells=numbers.cells[third],
        heights=numbers.values[third],
    )


def _find_dimensions(numbers: Numbers, stated: Ints, system: System | None) -> Ints:
    """Return the count of numbers in a position for each run. `stated` holds each `Run.dimension`."""
    counts = numbers.counts
    # In `gml:coordinates`, each position has one comma fewer than it has numbers.
    has_commas = numbers.comma_counts > 0
    position_counts = np.maximum(np.where(has_commas, counts - numbers.comma_counts, -stated), 1)
    has_position_count = has_commas | (stated < 0)

    dimensions = np.where(stated > 0, stated, _guess_dimensions(numbers, system))
    dimensions = np.where(has_position_count, counts // position_counts, dimensions)
    return np.where(counts > 0, np.maximum(dimensions, 1), 2)


def _guess_dimensions(numbers: Numbers, system: System | None) -> Ints:
    """Return 2 or 3 for each run, as its numbers suggest.

    Where both divide the count, a run has its system's dimension, unless only the other one makes a plausible line.
    Without a system, it is read so that its second position lies nearer to its first.
    """
    first = numbers.first_indices
    # The padding lets the last runs be short.
    values = np.r_[numbers.values, np.zeros(5)]

    def first_side(dimension: int) -> Floats:
        """Return the distance along the axes from each run's first position to its second."""
        second = first + dimension
        return abs(values[second] - values[first]) + abs(values[second + 1] - values[first + 1])

    side_in_2d = first_side(2)
    side_in_3d = first_side(3)
    if system is None:
        prefers_3d = side_in_3d < side_in_2d
    elif system.vertical:
        prefers_3d = ~_is_implausible(side_in_3d, side_in_2d, system)
    else:
        prefers_3d = _is_implausible(side_in_2d, side_in_3d, system)

    fits_2d = numbers.counts % 2 == 0
    fits_3d = numbers.counts % 3 == 0
    return np.where(fits_3d & (prefers_3d | ~fits_2d), 3, 2)


def _is_implausible(side: Floats, other_side: Floats, system: System) -> Mask:
    """Return which sides are too long to be true, given their lengths in the other reading."""
    return (side > _IMPLAUSIBLE_SIDE / system.metres_per_unit) & (side > _IMPLAUSIBLE_RATIO * other_side)


def _refuse_partial_positions(numbers: Numbers, dimensions: Ints, feature_of_run: Callable[[int], Feature]) -> None:
    """Refuse a run that does not consist of whole positions of two to four numbers."""
    is_bad = (numbers.counts % dimensions != 0) | (dimensions < 2) | (dimensions > 4)
    if is_bad.any():
        run = int(is_bad.argmax())
        raise DataError(
            "{owners}: {counts} numbers do not make whole positions in the plane",
            code="malformed",
            owners=feature_of_run(run).place,
            counts=numbers.counts[run],
        )


def _vertex_flags(dimensions: Ints, arcs: Ints) -> NDArray[np.int64]:
    """Return the flags for heights, arcs and circles, given the dimension and the `Run.arc` of each position."""
    flags = np.where(dimensions > 2, vertex_flags.HAS_HEIGHT, 0)
    flags |= _find_arc_middles(arcs) * vertex_flags.ARC_MIDDLE
    flags |= (arcs < 0) * vertex_flags.WHOLE_CIRCLE
    return flags


def _find_arc_middles(arcs: Ints) -> Mask:
    """Return which positions are the middle of an arc: every second one of a string of arcs, but never its last."""
    index = np.arange(len(arcs))
    is_first = np.diff(arcs, prepend=-1) != 0
    is_last = np.roll(is_first, -1)
    index_in_arc = index - np.maximum.accumulate(np.where(is_first, index, 0))
    return (arcs != 0) & (index_in_arc % 2 == 1) & ~is_last
