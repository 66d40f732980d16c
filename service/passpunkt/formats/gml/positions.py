"""Read the numbers of many geometries at once."""

import re
from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np

from passpunkt.core.arrays import Floats, Ints, index_ranges
from passpunkt.core.errors import DataError
from passpunkt.core.geometry import Shapes
from passpunkt.core.notes import quoted
from passpunkt.crs import System
from passpunkt.formats.gml.chunk import Geometry, Stretch
from passpunkt.kernels import vertex_flags
from passpunkt.text.cells import Cells, concatenate_columns, indices
from passpunkt.text.numbers import read_numbers

_LIKE_BLANKS = re.compile(
    rb"<!--.*?-->|<!\[CDATA\[|]]>|&#(?:0*(?:9|10|13|32)|x0*(?:[9aAdD]|20));|</?(?:\w+:)?[XYZ]\s*>", re.DOTALL
)
"""The last are the tags within a `gml:coord`."""
_LONG_SIDE = 10_000.0
"""Metres."""


@dataclass(frozen=True, eq=False)
class Numbers:
    """The numbers of some pieces of text."""

    cells: Cells
    values: Floats
    counts: Ints
    """Of each piece."""
    commas: Ints

    @classmethod
    def read(cls, text: bytes, start: Ints, end: Ints, owner_of: Callable[[int], object]) -> "Numbers":
        pieces = concatenate_columns([b" ", Cells(text, indices(start), indices(end))])
        joined, bounds = b"".join([pieces.data, b" "]), np.r_[0, pieces.end] + 1
        if b"<" in joined or b"&" in joined:
            joined = _LIKE_BLANKS.sub(lambda found: b" " * len(found[0]), joined)
        signs = np.frombuffer(joined, np.uint8)
        edges = np.flatnonzero(np.diff((signs > ord(" ")) & (signs != ord(",")))) + 1
        counts = np.diff(np.searchsorted(edges[::2], bounds))
        cells = Cells(joined, indices(edges[::2]), indices(edges[1::2]))
        values = read_numbers(cells).values
        if (bad := np.isnan(values) | cells.holding(b"\"'")).any():
            owner = owner_of(int(np.searchsorted(np.cumsum(counts), bad.argmax(), "right")))
            raise DataError(
                "{owner}: {text} is not a number",
                code="not-a-number",
                owner=owner,
                text=quoted(cells[bad][:1].tolist()[0].decode(errors="replace")),
            )
        shift = np.repeat(start - bounds[:-1], counts)
        commas = np.diff(np.searchsorted(np.flatnonzero(signs == ord(",")), bounds))
        return cls(Cells(text, indices(cells.start + shift), indices(cells.end + shift)), values, counts, commas)


def _dimensions(numbers: Numbers, said: Ints, system: System | None) -> Ints:
    """Where nothing says and both divide, a list has as many as its system, unless only the other reading is a line.

    Without a system, it is read so that its second position lies near its first.
    """
    counts, first = numbers.counts, np.cumsum(numbers.counts) - numbers.counts
    value = [np.r_[numbers.values, np.zeros(5)][first + step] for step in range(5)]
    gap_in_two, gap_in_three = (abs(value[step] - value[0]) + abs(value[step + 1] - value[1]) for step in (2, 3))
    in_three = gap_in_three < gap_in_two
    if system:
        own, other = (gap_in_three, gap_in_two) if system.vertical else (gap_in_two, gap_in_three)
        in_three = ((own > _LONG_SIDE / system.unit) & (own > 20 * other)) != bool(system.vertical)
    unsaid = np.where((counts % 3 == 0) & ((counts % 2 == 1) | in_three), 3, 2)
    positions = np.maximum(np.where(numbers.commas > 0, counts - numbers.commas, -said), 1)
    found = np.where((numbers.commas > 0) | (said < 0), counts // positions, np.where(said > 0, said, unsaid))
    return np.where(counts > 0, np.maximum(found, 1), 2)


@dataclass(frozen=True, eq=False)
class Positions:
    """The first two numbers of each, in the file's order."""

    cells: tuple[Cells, Cells]
    values: tuple[Floats, Floats]
    shapes: Shapes
    """A feature for each geometry."""
    height_cells: Cells
    heights: Floats
    """Of the positions that have a third number."""

    @classmethod
    def read(
        cls,
        text: bytes,
        base: int,
        found: Stretch,
        geometries: Sequence[Geometry],
        system: System | None,
        decimals: int | None = None,
    ) -> "Positions":
        table, run_counts = found.runs_of(geometries)
        (start, end, said, opening, arc, _), row_of = table.T, np.repeat(np.arange(len(geometries)), run_counts)
        numbers = Numbers.read(text, start - base, end - base, lambda run: geometries[row_of[run]].feature)
        dimension = _dimensions(numbers, said, system)
        if (bad := (numbers.counts % dimension != 0) | (dimension < 2) | (dimension > 4)).any():
            run = int(bad.argmax())
            raise DataError(
                "{owners}: {counts} numbers do not make whole positions in the plane",
                code="malformed",
                owners=geometries[row_of[run]].feature,
                counts=numbers.counts[run],
            )
        counts = numbers.counts // dimension
        bounds = np.r_[0, np.cumsum(counts)]
        run_of = np.repeat(np.arange(len(counts)), counts)
        first = (np.cumsum(numbers.counts) - numbers.counts)[run_of] + index_ranges(0 * counts, counts) * dimension[
            run_of
        ]
        marked = (
            np.where(dimension[run_of] > 2, vertex_flags.HAS_HEIGHT, 0)
            | _arc_middles(arc[run_of]) * vertex_flags.ARC_MIDDLE
        )
        marked |= (arc[run_of] < 0) * vertex_flags.WHOLE_CIRCLE
        marked[bounds[:-1][counts > 0]] |= opening[counts > 0]
        ends = bounds[np.r_[0, np.cumsum(run_counts)]]
        shapes = Shapes(marked.astype(np.uint8), ends, lambda row: str(geometries[row].feature), decimals=decimals)
        cells = numbers.cells[first], numbers.cells[first + 1]
        third = first[shapes.with_height] + 2
        return cls(
            cells,
            (numbers.values[first], numbers.values[first + 1]),
            shapes,
            numbers.cells[third],
            numbers.values[third],
        )


def _arc_middles(arc: Ints) -> np.ndarray:
    """Every second position of an arc, but never its last."""
    place, opens = np.arange(len(arc)), np.diff(arc, prepend=-1) != 0
    within = place - np.maximum.accumulate(np.where(opens, place, 0))
    return (arc != 0) & (within % 2 == 1) & ~np.roll(opens, -1)
