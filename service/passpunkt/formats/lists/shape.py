"""Without names, the file's shape picks the pair of columns. No system has a say here.

Coordinates are neighbours with like decimals; an id stands before them, and a height after. Each rule
below is a doubt against a pair, with its weight. The pair with the least doubt is taken, and another is its
rival unless it has `CLEAR` more.
"""

from collections.abc import Callable
from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from passpunkt.formats.lists.sample import Places, Sample
from passpunkt.text import names

SLIGHT, CLEAR, STRONG = 1, 2, 3
_HEIGHT_DIGITS = 4
"""No mountain has more before the decimal mark, in metres; few places have in feet."""
FINE_DEGREES = 5
"""Decimals from which a small number looks like degrees."""
_PATTERN = 3
"""Rows from which a likeness among them is no chance."""


@dataclass(frozen=True)
class Shape:
    """How the numbers in one column look."""

    place: int
    rows: int
    digits: int
    """Before the decimal mark."""
    decimals: int
    fixed: bool
    """Whether every row has just those decimals."""
    counts_up: bool
    angles: bool = False
    spread: float = 0.0

    @property
    def figures(self) -> int:
        return self.digits + self.decimals

    @property
    def long(self) -> bool:
        """Too long for a height or a code."""
        return self.digits > _HEIGHT_DIGITS or self.angles


def shape_of(sample: Sample, place: int, angles: bool) -> Shape:
    column = sample.column(place)
    if angles and sample.has_angles(place):
        read = np.isfinite(column.angles.degrees)
        figures = np.median(
            [sum(map(str.isdigit, text)) for text, fine in zip(column.texts, read, strict=True) if fine]
        )
        return Shape(place, int(read.sum()), 2, max(int(figures) - 2, 1), False, False, angles=True)
    numbers = column.read(sample.options.mark or column.likely_mark())
    read = np.isfinite(numbers.values)
    values, decimals = numbers.values[read], numbers.decimals[read]
    if not len(values):
        return Shape(place, 0, 0, 0, False, False)
    # The upper median: a spreadsheet drops trailing zeros, and a title may hold a stray number.
    usual = int(np.sort(decimals)[3 * len(decimals) // 4])
    steps = np.diff(values)
    counts_up = not usual and len(steps) > 0 and 2 * int((steps == 1).sum()) > len(steps)
    fixed = len(values) >= _PATTERN and 10 * int((decimals == usual).sum()) >= 9 * len(values)
    return Shape(
        place,
        len(values),
        len(f"{np.sort(np.abs(values))[len(values) // 2]:.0f}"),
        usual,
        fixed,
        counts_up,
        spread=float(np.ptp(values)),
    )


def numeric_shapes(sample: Sample, angles: bool) -> list[Shape]:
    """The columns that hold mostly numbers, but for those that the header gives to something else."""
    other = (names.is_id, names.is_zone, lambda name: names.is_height(name) and not names.loose_meaning(name))
    places = [place for place in range(sample.width) if not any(test(sample.name(place)) for test in other)]
    shapes = [shape_of(sample, place, angles) for place in places]
    most = max((shape.rows for shape in shapes), default=0)
    return [shape for shape in shapes if shape.rows and 2 * shape.rows >= most]


@dataclass(frozen=True)
class Pair:
    first: Shape
    second: Shape
    shapes: tuple[Shape, ...]
    """All the numeric columns."""

    @property
    def places(self) -> Places:
        return self.first.place, self.second.place

    @property
    def figures(self) -> int:
        return min(self.first.figures, self.second.figures)

    def beside(self, step: int) -> Shape | None:
        """The numeric column just before (−1) or just after (+1)."""
        place = (self.first if step < 0 else self.second).place + step
        return next((shape for shape in self.shapes if shape.place == place), None)

    @property
    def doubt(self) -> int:
        return sum(rule(self) for rule in _RULES)

    @property
    def may_end_in_a_height(self) -> bool:
        """Whether it could as well be a coordinate and a height, with the other coordinate before them."""
        before, after = self.beside(-1), self.beside(+1)
        return bool(before and before.long and not self.second.long and not (after and after.decimals))


def unlike_decimals(pair: Pair) -> int:
    """Two coordinates are written alike."""
    first, second = pair.first, pair.second
    if first.angles != second.angles:
        return STRONG
    if bool(first.decimals) != bool(second.decimals):
        return STRONG if first.rows >= _PATTERN else CLEAR
    if first.decimals != second.decimals and not first.angles:
        return CLEAR if first.fixed and second.fixed else SLIGHT
    return 0


def _a_running_number(pair: Pair) -> int:
    """A column that counts up by one holds ids."""
    return CLEAR * (pair.first.counts_up or pair.second.counts_up)


def _fewer_figures(pair: Pair) -> int:
    """Coordinates have more figures than ids, codes and heights."""
    lacking = max(min(one.figures, other.figures) for one, other in pairwise(pair.shapes)) - pair.figures
    return STRONG if lacking >= 4 else CLEAR if lacking >= 2 else 0


def _whole_beside_decimals(pair: Pair) -> int:
    """Where two neighbours have decimals, two whole numbers are more likely ids and codes."""
    finer = any(one.decimals and other.decimals for one, other in pairwise(pair.shapes))
    return SLIGHT * (finer and not pair.first.decimals and not pair.second.decimals)


def _no_id_before(pair: Pair) -> int:
    """What stands before coordinates is an id, and has no decimals."""
    before = [shape for shape in pair.shapes if shape.place < pair.first.place]
    return CLEAR * bool(before and before[-1].decimals)


def _no_height_after(pair: Pair) -> int:
    """What follows coordinates is a height or a code, and is short. A long whole number may be an id."""
    after = pair.beside(+1)
    if after is None or not after.long or bool(after.decimals) != bool(pair.second.decimals):
        return 0
    return CLEAR if after.decimals else SLIGHT


def _no_angle_after(pair: Pair) -> int:
    """A third number that is written like two angles, and varies as little, is no height."""
    after, second = pair.beside(+1), pair.second
    alike = after and after.decimals == second.decimals >= FINE_DEGREES and max(after.digits, second.digits) <= 3
    return CLEAR * bool(alike and after and after.spread <= 100 * second.spread and after.spread < 1)


def _apart(pair: Pair) -> int:
    """Coordinates are neighbours."""
    between = any(pair.first.place < shape.place < pair.second.place for shape in pair.shapes)
    return CLEAR if between else SLIGHT * (pair.second.place - pair.first.place > 1)


_RULES: tuple[Callable[[Pair], int], ...] = (
    unlike_decimals,
    _a_running_number,
    _fewer_figures,
    _whole_beside_decimals,
    _no_id_before,
    _no_height_after,
    _no_angle_after,
    _apart,
)


def pairs_by_shape(shapes: list[Shape]) -> list[Pair]:
    """Neighbours among the numbers, and among the long numbers, the least doubtful first."""
    long_and_fine = [shape for shape in shapes if shape.long and shape.decimals]
    long_and_whole = [shape for shape in shapes if shape.long and not shape.decimals]
    found = dict.fromkeys(pair for group in (shapes, long_and_fine, long_and_whole) for pair in pairwise(group))
    return sorted((Pair(*pair, tuple(shapes)) for pair in found), key=lambda pair: pair.doubt)
