"""Read and write numbers as people write them, a column at a time."""

import re
from dataclasses import dataclass, field
from functools import cached_property, lru_cache

import numpy as np

from passpunkt.core.arrays import Floats, Mask
from passpunkt.kernels import numbers as kernel
from passpunkt.text.angles import Angles, read_angles, to_degrees
from passpunkt.text.cells import Cells
from passpunkt.text.records import decode_cells

_LARGEST_WRITTEN = 1e15
"""The kernel writes no number from this magnitude up."""


def _other_mark(mark: str) -> str:
    """Return the comma for the point, and the point for the comma."""
    return "," if mark == "." else "."


@dataclass(frozen=True)
class NumberStyle:
    """How a column writes its numbers."""

    decimal_mark: str
    """The decimal mark: a point or a comma."""
    groups_thousands: bool = False
    """Whether a lone other mark before three digits, as in 588.014, groups thousands."""
    angle_spelling: str = "decimal"
    """The spelling of angles: `decimal`, `dms`, `packed`, `nmea`, `gon` or `rad`. Lengths are `decimal` too."""
    factor: float = 1.0
    """The factor from the column's unit to the route's. It is negative where the column counts west or south."""
    hemisphere_column: int | None = None
    """The index of the column that gives each row's hemisphere, if there is one."""
    negative_letters: tuple[str, ...] = ("S", "W")
    """The letters in that column that make a value negative."""

    @property
    def mark_name(self) -> str:
        """The decimal mark in a word: `point` or `comma`."""
        return "point" if self.decimal_mark == "." else "comma"

    @property
    def other_mark(self) -> str:
        """Whichever of the point and the comma is not the decimal mark."""
        return _other_mark(self.decimal_mark)


@dataclass(frozen=True, eq=False)
class ParsedNumbers:
    """A column's cells, read as numbers with one decimal mark."""

    values: Floats
    """NaN for a cell that is no number."""
    flags: np.ndarray
    """How each cell is written, as the flags of `kernels/numbers.py`. A cell that is no number has none."""
    decimals: np.ndarray
    """How many decimals each cell was typed with."""
    bare_cells: Cells
    """The cells without their padding and quotes."""

    def has_flag(self, flag: int) -> Mask:
        """Return which cells have one of the kernel's flags."""
        return (self.flags & flag) != 0


def read_numbers(cells: Cells, mark: str = ".", encoding: str = "utf-8") -> ParsedNumbers:
    """Read cells as numbers with a decimal mark, correctly rounded. A cell that is no number gives NaN."""
    values = np.empty(len(cells))
    flags, decimals = np.empty((2, len(cells)), np.uint8)
    bare_start, bare_end = np.empty((2, len(cells)), np.int32)
    kernel.read_numbers(
        cells.data,
        cells.start.data,
        cells.end.data,
        ord(mark),
        _ascii_table(encoding),
        values.data,
        flags.data,
        decimals.data,
        bare_start.data,
        bare_end.data,
    )
    numbers = ParsedNumbers(values, flags, decimals, Cells(cells.data, bare_start, bare_end))

    # This flag is the highest, so the maximum shows cheaply whether any cell has it. Such a cell holds only its sign.
    if flags.max(initial=0) >= kernel.NEEDS_ROUNDING:
        is_unrounded = numbers.has_flag(kernel.NEEDS_ROUNDING)
        values[is_unrounded] *= _read_magnitudes(numbers.bare_cells[is_unrounded], mark)
    return numbers


def _read_magnitudes(cells: Cells, mark: str) -> list[float]:
    """Return the magnitudes of cells that are known to be numbers, by Python's slow but exact `float`."""
    sign_or_grouping = re.compile(rb"^[-+]|[^-+0-9eE%s]" % mark.encode())
    return [float(sign_or_grouping.sub(b"", cell).replace(b",", b".")) for cell in cells.tolist()]


@lru_cache(maxsize=32)
def _ascii_table(encoding: str) -> bytes:
    """Return the table by which the kernel reads a code page's no-break space and apostrophe as those of ASCII.

    It has 0 for every other byte. It is empty for UTF-8, which the kernel knows by itself.
    """
    if encoding == "utf-8":
        return b""
    look_alikes = {"\xa0": ord(" "), "’": ord("'")}
    return bytes(look_alikes.get(bytes([byte]).decode(encoding, "replace"), 0) for byte in range(256))


def write_fixed(values: Floats, decimals: int, mark: str = ".") -> Cells:
    """Return each value as text with a fixed count of decimals, like `%.4f`. NaN gives an empty cell."""
    values = np.ascontiguousarray(values, float)
    largest = float(np.fmax.reduce(np.abs(values), initial=0))
    whole_digits = len(f"{min(largest, _LARGEST_WRITTEN):.0f}")
    # Three more bytes hold the sign, the mark, and a digit that rounding may add.
    field_width = whole_digits + decimals + 3
    text = np.empty(kernel.MARGIN + field_width * len(values), np.uint8)
    start, end = np.empty((2, len(values)), np.int32)
    kernel.write_numbers(values.data, decimals, ord(mark), text.data, start.data, end.data)
    return Cells(text.data, start, end)


@dataclass(frozen=True, eq=False)
class Column:
    """One column's cells as they were typed, which can be read as numbers in any style, as angles, or as texts."""

    cells: Cells
    encoding: str
    _numbers_by_mark: dict[str, ParsedNumbers] = field(default_factory=dict)

    def read(self, mark: str) -> ParsedNumbers:
        """Return the cells as numbers with a decimal mark. They are read only once for each mark."""
        if mark not in self._numbers_by_mark:
            self._numbers_by_mark[mark] = read_numbers(self.cells, mark, self.encoding)
        return self._numbers_by_mark[mark]

    @cached_property
    def texts(self) -> list[str]:
        """The cells' texts, without their padding and quotes."""
        return decode_cells(self.cells, self.encoding)

    @cached_property
    def angles(self) -> Angles:
        """The cells, read as degrees, minutes and seconds."""
        return read_angles(self.texts)

    def values(self, style: NumberStyle) -> Floats:
        """Return the cells' values in the route's unit. A cell that is no number in this style gives NaN."""
        if style.angle_spelling == "dms":
            # A cell's own letter overrides the direction in which the column counts.
            return self.angles.degrees * np.where(self.angles.letters == "", style.factor, 1)
        numbers = self.read(style.decimal_mark)
        values = numbers.values
        if not style.groups_thousands and numbers.flags.max(initial=0) >= kernel.LONE_GROUP:
            values = np.where(numbers.has_flag(kernel.LONE_GROUP), np.nan, values)
        values = to_degrees(values, style.angle_spelling)
        return values if style.factor == 1 else values * style.factor

    def is_numeric(self) -> Mask:
        """Return which cells are numbers with either decimal mark."""
        return (self.read(".").flags | self.read(",").flags) != 0

    def is_quoted(self, style: NumberStyle) -> Mask:
        """Return which cells are numbers in double quotes."""
        return self.read(style.decimal_mark).has_flag(kernel.QUOTED)

    def count_needing_mark(self, mark: str) -> int:
        """Return how many cells are numbers with this decimal mark, and not with the other."""
        with_mark = self.read(mark)
        with_other_mark = self.read(_other_mark(mark))
        needs_mark = with_mark.has_flag(kernel.NUMBER) & ~with_other_mark.has_flag(kernel.NUMBER)
        # 0.123 has the shape of a grouped number, but no group starts with a zero.
        is_below_one = with_other_mark.has_flag(kernel.LONE_GROUP) & (np.abs(with_mark.values) < 1)
        return int((needs_mark | is_below_one).sum())

    def count_point_majority(self) -> int:
        """Return how many more cells need the decimal point than the comma. It is negative if more need the comma."""
        return self.count_needing_mark(".") - self.count_needing_mark(",")

    def ambiguous_mark(self) -> str | None:
        """Return the mark in cells like 588.014, which may be decimal or group thousands. None if no cell is so."""
        for mark in ".,":
            if self.read(_other_mark(mark)).has_flag(kernel.LONE_GROUP).any():
                return mark
        return None

    def likely_mark(self) -> str:
        """Return the decimal mark that more cells need. In a tie it is a mark as in 588.014, or else the point."""
        point_majority = self.count_point_majority()
        if point_majority > 0:
            return "."
        if point_majority < 0:
            return ","
        return self.ambiguous_mark() or "."

    def groups_with(self, mark: str) -> bool:
        """Return whether some cell clearly groups its thousands with this mark, as 3.588.014 does with the point."""
        return bool(self.read(_other_mark(mark)).has_flag(kernel.GROUPED).any())
