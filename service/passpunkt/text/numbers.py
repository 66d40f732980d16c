"""Numbers as people write them, read and written a column at a time."""

import re
from dataclasses import dataclass, field
from functools import cached_property, lru_cache

import numpy as np

from passpunkt.core.arrays import Floats, Mask
from passpunkt.kernels import numbers as kernel
from passpunkt.text.angles import Angles, in_degrees, read_angles
from passpunkt.text.cells import Cells
from passpunkt.text.records import unquote


@dataclass(frozen=True)
class Style:
    """How a column writes its numbers."""

    mark: str
    grouped: bool = False
    """Whether a lone other mark before three digits, as in 588.014, groups thousands."""
    angles: str = "decimal"
    factor: float = 1.0
    """What turns its unit into the route's. It is negative where the column counts west or south."""
    letters: int | None = None
    """The column that gives each row's hemisphere."""
    minus: tuple[str, ...] = ("S", "W")
    """The letters that count backwards."""

    @property
    def name(self) -> str:
        return "point" if self.mark == "." else "comma"

    @property
    def other(self) -> str:
        return "," if self.mark == "." else "."


@dataclass(frozen=True, eq=False)
class Numbers:
    """Cells as read with one decimal mark."""

    values: Floats
    forms: np.ndarray
    decimals: np.ndarray
    """As typed."""
    bare: Cells
    """Without their padding and quotes."""

    def are(self, form: int) -> Mask:
        return (self.forms & form) != 0


@lru_cache(maxsize=32)
def _high_bytes(encoding: str) -> bytes:
    """A code page's no-break space and apostrophe, as ASCII."""
    plain = {"\xa0": ord(" "), "’": ord("'")}
    return (
        b"" if encoding == "utf-8" else bytes(plain.get(bytes([n]).decode(encoding, "replace"), 0) for n in range(256))
    )


def read_numbers(cells: Cells, mark: str = ".", encoding: str = "utf-8") -> Numbers:
    """NaN for a cell that is no number."""
    values, (forms, decimals) = np.empty(len(cells)), np.empty((2, len(cells)), np.uint8)
    start, end = np.empty((2, len(cells)), np.int32)
    given = cells.data, cells.start.data, cells.end.data, ord(mark), _high_bytes(encoding)
    kernel.read_numbers(*given, values.data, forms.data, decimals.data, start.data, end.data)
    numbers = Numbers(values, forms, decimals, Cells(cells.data, start, end))
    if forms.max(initial=0) >= kernel.UNROUNDED:
        hard, noise = numbers.are(kernel.UNROUNDED), re.compile(rb"^[-+]|[^-+0-9eE%s]" % mark.encode())
        values[hard] *= [float(noise.sub(b"", cell).replace(b",", b".")) for cell in numbers.bare[hard].tolist()]
    return numbers


def write_fixed(values: Floats, decimals: int, mark: str = ".") -> Cells:
    """Like `%.4f` for each value; empty for NaN."""
    values = np.ascontiguousarray(values, float)
    largest = float(np.fmax.reduce(np.abs(values), initial=0))
    room = len(f"{min(largest, 1e15):.0f}") + decimals + 3
    text, (start, end) = np.empty(kernel.MARGIN + room * len(values), np.uint8), np.empty((2, len(values)), np.int32)
    kernel.write_numbers(values.data, decimals, ord(mark), text.data, start.data, end.data)
    return Cells(text.data, start, end)


@dataclass(frozen=True, eq=False)
class Column:
    """One column's cells, as typed."""

    cells: Cells
    encoding: str
    _read: dict[str, Numbers] = field(default_factory=dict)

    def read(self, mark: str) -> Numbers:
        if mark not in self._read:
            self._read[mark] = read_numbers(self.cells, mark, self.encoding)
        return self._read[mark]

    @cached_property
    def texts(self) -> list[str]:
        return [unquote(cell.decode(self.encoding, "replace")) for cell in self.cells.tolist()]

    @cached_property
    def angles(self) -> Angles:
        return read_angles(self.texts)

    def numeric(self) -> Mask:
        """Which cells are numbers with either mark."""
        return (self.read(".").forms | self.read(",").forms) != 0

    def votes(self, mark: str) -> int:
        """How many cells are numbers with this decimal mark and not with the other."""
        own, other = self.read(mark), self.read(Style(mark).other)
        # 0.123 has the shape of a grouped number, but no group starts with a zero.
        below_one = other.are(kernel.LONE_GROUP) & (np.abs(own.values) < 1)
        return int(((own.are(kernel.NUMBER) & ~other.are(kernel.NUMBER)) | below_one).sum())

    def lead(self) -> int:
        """By how many cells the decimal point outvotes the comma."""
        return self.votes(".") - self.votes(",")

    def doubtful_mark(self) -> str | None:
        """The mark in cells like 588.014, which may be decimal or group thousands."""
        return next((Style(mark).other for mark in ",." if self.read(mark).are(kernel.LONE_GROUP).any()), None)

    def likely_mark(self) -> str:
        """Where nothing speaks for grouping, a lone mark is decimal."""
        lead = self.lead()
        return "." if lead > 0 else "," if lead < 0 else self.doubtful_mark() or "."

    def groups_with(self, other: str) -> bool:
        """Whether some cell clearly groups its digits with this mark."""
        return bool(self.read(Style(other).other).are(kernel.GROUPED).any())

    def values(self, style: Style) -> Floats:
        """NaN for a cell that is no number in this style."""
        if style.angles == "dms":
            return self.angles.degrees * np.where(self.angles.letters == "", style.factor, 1)
        numbers = self.read(style.mark)
        values = numbers.values
        if not style.grouped and numbers.forms.max(initial=0) >= kernel.LONE_GROUP:
            values = np.where(numbers.are(kernel.LONE_GROUP), np.nan, values)
        values = in_degrees(values, style.angles)
        return values if style.factor == 1 else values * style.factor

    def quoted(self, style: Style) -> Mask:
        return self.read(style.mark).are(kernel.QUOTED)
