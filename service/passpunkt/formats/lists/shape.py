"""Pick the pair of coordinates from the look of a list's numbers, where no names tell. No system has a say here.

Coordinates are neighbours with like decimals; an id stands before them, and a height after. Each rule below is a doubt
against a pair, with its weight. The pair with the least doubt is taken, and another is its rival unless it has
`CLEAR_DOUBT` more. The rules and their weights are our own. `make sweep ARGS=lists` measures how well they do.
"""

from collections.abc import Callable
from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from passpunkt.formats.lists.sample import IndexPair, Sample
from passpunkt.text import names
from passpunkt.text.numbers import Column

SLIGHT_DOUBT = 1
CLEAR_DOUBT = 2
STRONG_DOUBT = 3
DECIMALS_OF_DEGREES = 5
"""Decimals from which a small number looks like degrees."""
_DIGITS_OF_HEIGHTS = 4
"""No mountain has more digits before the decimal mark, in metres; few places have in feet."""
_ROWS_FOR_A_PATTERN = 3
"""Rows from which a likeness among them is no chance."""


@dataclass(frozen=True)
class ColumnShape:
    """How the numbers in one column look."""

    index: int
    number_count: int
    """The number of cells that are numbers."""
    digits: int = 0
    """The usual number of digits before the decimal mark."""
    decimals: int = 0
    """The usual number of digits after it."""
    has_fixed_decimals: bool = False
    """Whether nearly every row has just those decimals."""
    counts_up: bool = False
    """Whether the numbers are whole, and mostly grow by one from row to row."""
    has_angles: bool = False
    """Whether the cells spell out degrees, minutes and seconds."""
    spread: float = 0.0
    """The largest number minus the least."""

    @property
    def figures(self) -> int:
        """The usual number of all digits."""
        return self.digits + self.decimals

    @property
    def is_long(self) -> bool:
        """Whether the numbers are too long for heights or codes."""
        return self.digits > _DIGITS_OF_HEIGHTS or self.has_angles


def shape_of(sample: Sample, index: int, allow_angles: bool) -> ColumnShape:
    """Return the shape of a column. `allow_angles` lets degrees, minutes and seconds count as numbers."""
    column = sample.column(index)
    if allow_angles and sample.has_angles(index):
        return _shape_of_angles(column, index)
    numbers = column.read(sample.options.decimal_character or column.likely_mark())
    is_number = np.isfinite(numbers.values)
    values = numbers.values[is_number]
    decimals = numbers.decimals[is_number]
    count = len(values)
    if count == 0:
        return ColumnShape(index, 0)
    # The upper quartile: a spreadsheet drops trailing zeros, and a title may hold a stray number.
    usual_decimals = int(np.sort(decimals)[3 * count // 4])
    with_usual_decimals = int((decimals == usual_decimals).sum())
    median_size = np.sort(np.abs(values))[count // 2]
    steps = np.diff(values)
    return ColumnShape(
        index,
        count,
        digits=len(f"{median_size:.0f}"),
        decimals=usual_decimals,
        has_fixed_decimals=count >= _ROWS_FOR_A_PATTERN and 10 * with_usual_decimals >= 9 * count,
        counts_up=usual_decimals == 0 and 2 * int((steps == 1).sum()) > len(steps),
        spread=float(np.ptp(values)),
    )


def _shape_of_angles(column: Column, index: int) -> ColumnShape:
    """Return the shape of degrees, minutes and seconds, in which all digits but two count as decimals."""
    is_angle = np.isfinite(column.angles.degrees)
    texts = [text for text, is_read in zip(column.texts, is_angle, strict=True) if is_read]
    figures = np.median([sum(map(str.isdigit, text)) for text in texts])
    return ColumnShape(index, len(texts), digits=2, decimals=max(int(figures) - 2, 1), has_angles=True)


def numeric_shapes(sample: Sample, allow_angles: bool) -> list[ColumnShape]:
    """Return the shapes of the columns that hold mostly numbers, but for those that are named as something else."""
    indices = [index for index in range(sample.width) if not _names_no_coordinate(sample.name(index))]
    shapes = [shape_of(sample, index, allow_angles) for index in indices]
    most_numbers = max((shape.number_count for shape in shapes), default=0)
    return [shape for shape in shapes if shape.number_count and 2 * shape.number_count >= most_numbers]


def _names_no_coordinate(name: str) -> bool:
    return (
        names.is_id(name) or names.is_zone(name) or (names.is_height(name) and not names.parse_axis_name_loosely(name))
    )


@dataclass(frozen=True)
class ShapePair:
    """Two numeric columns that may hold the coordinates, from left to right."""

    first: ColumnShape
    second: ColumnShape
    all_shapes: tuple[ColumnShape, ...]
    """All the list's numeric columns."""

    @property
    def indices(self) -> IndexPair:
        return self.first.index, self.second.index

    @property
    def figures(self) -> int:
        """The figures of the shorter of the two."""
        return min(self.first.figures, self.second.figures)

    @property
    def column_before(self) -> ColumnShape | None:
        """The column just before the pair, if it is numeric."""
        return self._shape_at(self.first.index - 1)

    @property
    def column_after(self) -> ColumnShape | None:
        """The column just after the pair, if it is numeric."""
        return self._shape_at(self.second.index + 1)

    def _shape_at(self, index: int) -> ColumnShape | None:
        return next((shape for shape in self.all_shapes if shape.index == index), None)

    @property
    def doubt(self) -> int:
        """The sum of all doubts against these being the coordinates."""
        return sum(rule(self) for rule in _RULES)

    @property
    def may_end_in_a_height(self) -> bool:
        """Whether it could as well be a coordinate and a height, with the other coordinate before them."""
        follows_long_column = self.column_before is not None and self.column_before.is_long
        height_follows = self.column_after is not None and self.column_after.decimals > 0
        return follows_long_column and not self.second.is_long and not height_follows


def doubt_unlike_decimals(pair: ShapePair) -> int:
    """Doubt two columns that are written differently, since two coordinates are written alike."""
    first, second = pair.first, pair.second
    if first.has_angles != second.has_angles:
        return STRONG_DOUBT
    if bool(first.decimals) != bool(second.decimals):
        return STRONG_DOUBT if first.number_count >= _ROWS_FOR_A_PATTERN else CLEAR_DOUBT
    if first.decimals != second.decimals and not first.has_angles:
        return CLEAR_DOUBT if first.has_fixed_decimals and second.has_fixed_decimals else SLIGHT_DOUBT
    return 0


def _doubt_running_number(pair: ShapePair) -> int:
    """Doubt a column that counts up by one, since it holds ids."""
    return CLEAR_DOUBT if pair.first.counts_up or pair.second.counts_up else 0


def _doubt_fewer_figures(pair: ShapePair) -> int:
    """Return the doubt against a pair with fewer digits than another. Coordinates have more than ids and heights."""
    most_figures = max(min(left.figures, right.figures) for left, right in pairwise(pair.all_shapes))
    lacking = most_figures - pair.figures
    if lacking >= 4:
        return STRONG_DOUBT
    return CLEAR_DOUBT if lacking >= 2 else 0


def _doubt_whole_numbers(pair: ShapePair) -> int:
    """Doubt two whole numbers where two other neighbours have decimals, since they are more likely ids and codes."""
    others_have_decimals = any(left.decimals and right.decimals for left, right in pairwise(pair.all_shapes))
    is_whole = not pair.first.decimals and not pair.second.decimals
    return SLIGHT_DOUBT if is_whole and others_have_decimals else 0


def _doubt_decimals_before(pair: ShapePair) -> int:
    """Doubt a pair behind a number with decimals, since what stands before coordinates is an id."""
    before = [shape for shape in pair.all_shapes if shape.index < pair.first.index]
    return CLEAR_DOUBT if before and before[-1].decimals else 0


def _doubt_long_number_after(pair: ShapePair) -> int:
    """Doubt a pair before a long number, since a height or a code is short. A long whole number may be an id."""
    after = pair.column_after
    if after is None or not after.is_long or bool(after.decimals) != bool(pair.second.decimals):
        return 0
    return CLEAR_DOUBT if after.decimals else SLIGHT_DOUBT


def _doubt_angle_after(pair: ShapePair) -> int:
    """Doubt a pair before a number that is written like degrees and varies as little, since that is no height."""
    after, second = pair.column_after, pair.second
    if after is None:
        return 0
    has_like_decimals = after.decimals == second.decimals >= DECIMALS_OF_DEGREES
    is_small = max(after.digits, second.digits) <= 3
    varies_little = after.spread <= 100 * second.spread and after.spread < 1
    return CLEAR_DOUBT if has_like_decimals and is_small and varies_little else 0


def _doubt_gap(pair: ShapePair) -> int:
    """Doubt two columns with others between them, since coordinates are neighbours."""
    if any(pair.first.index < shape.index < pair.second.index for shape in pair.all_shapes):
        return CLEAR_DOUBT
    return SLIGHT_DOUBT if pair.second.index - pair.first.index > 1 else 0


_RULES: tuple[Callable[[ShapePair], int], ...] = (
    doubt_unlike_decimals,
    _doubt_running_number,
    _doubt_fewer_figures,
    _doubt_whole_numbers,
    _doubt_decimals_before,
    _doubt_long_number_after,
    _doubt_angle_after,
    _doubt_gap,
)


def pairs_by_shape(sample: Sample, allow_angles: bool) -> list[ShapePair]:
    """Return the neighbours among the numeric columns, and among the long ones, the least doubtful first."""
    shapes = numeric_shapes(sample, allow_angles)
    long_with_decimals = [shape for shape in shapes if shape.is_long and shape.decimals]
    long_and_whole = [shape for shape in shapes if shape.is_long and not shape.decimals]
    neighbours = dict.fromkeys([*pairwise(shapes), *pairwise(long_with_decimals), *pairwise(long_and_whole)])
    pairs = [ShapePair(first, second, tuple(shapes)) for first, second in neighbours]
    return sorted(pairs, key=lambda pair: pair.doubt)
