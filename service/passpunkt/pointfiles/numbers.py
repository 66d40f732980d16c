"""Numbers as people write them, read and written a column at a time.

A column has few shapes (`0.000.000,000`), however many cells it has. Each shape is judged once by a
strict pattern; Arrow then converts the digits of the cells that pass.
"""

import re
import string
from dataclasses import dataclass
from functools import cached_property, lru_cache

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from passpunkt.arrays import Floats, Ints, Mask
from passpunkt.pointfiles.records import Strings, arrow, bytes_of, gather, offsets_of, strings

_LETTERS = string.ascii_letters.encode().translate(None, b"eE")
_TO_SHAPE = bytes.maketrans(b"123456789" + _LETTERS, b"0" * 9 + b"x" * len(_LETTERS))
_BLANK = "[ \t\xa0\u202f]*"
_DIGITS = np.frombuffer("".join(f"{number:04}" for number in range(10_000)).encode(), np.uint32)


@dataclass(frozen=True)
class Style:
    """How a column writes its numbers."""

    mark: str
    grouped: bool = False
    """Whether a lone other mark before three digits, as in 588.014, groups thousands."""

    @property
    def name(self) -> str:
        return "point" if self.mark == "." else "comma"

    @property
    def other(self) -> str:
        return "," if self.mark == "." else "."


@lru_cache(maxsize=4)
def _pattern(mark: str) -> re.Pattern[str]:
    other, mark = re.escape(Style(mark).other), re.escape(mark)
    whole = rf"0+|0{{1,3}}(?P<group>[ \xa0\u202f\u2009'’{other}])000(?:(?P=group)000)*"
    number = rf"[-+−]?(?:(?:{whole})(?:{mark}0+|{mark}(?<=\.))?|{mark}0+)(?:[eE][-+]?0{{1,3}})?"
    return re.compile(rf'{_BLANK}(?P<quote>"{_BLANK})?(?P<number>{number})(?(quote){_BLANK}"){_BLANK}')


@dataclass(frozen=True)
class _Shape:
    lead: int
    trail: int
    length: int
    """Of the number without its groups."""
    lone_group: bool
    quoted: bool


@lru_cache(maxsize=4096)
def _judge(shape: bytes, mark: str, encoding: str) -> _Shape | None:
    text = shape.decode(encoding, "replace")
    if not (match := _pattern(mark).fullmatch(text)):
        return None
    number, other = match["number"], Style(mark).other
    return _Shape(
        lead=len(text[: match.start("number")].encode(encoding)),
        trail=len(text[match.end("number") :].encode(encoding)),
        length=sum(map(number.count, f"0eE+-−{mark}")),
        lone_group=number.count(other) == 1 and mark not in number,
        quoted=match["quote"] is not None,
    )


@dataclass(frozen=True, eq=False)
class Column:
    """One column's cells, as typed."""

    cells: Strings
    encoding: str

    @cached_property
    def _data(self) -> bytes:
        return bytes_of(self.cells)

    @cached_property
    def _shapes(self) -> tuple[list[bytes], Ints]:
        """The shapes, and the number of each cell's."""
        offsets, shaped = offsets_of(self.cells), self._data.translate(_TO_SHAPE)
        size = int(offsets[1]) if len(self.cells) else 0
        if shaped == shaped[:size] * len(self.cells) and (np.diff(offsets) == size).all():
            return [shaped[:size]], np.zeros(len(self.cells), np.intp)
        encoded = pc.dictionary_encode(strings(shaped, offsets))
        return encoded.dictionary.to_pylist(), np.frombuffer(encoded.indices.buffers()[1], np.int32, len(encoded))

    def _judged(self, mark: str) -> list[_Shape | None]:
        return [_judge(shape, mark, self.encoding) if len(shape) <= 200 else None for shape in self._shapes[0]]

    def _each(self, values: list[int] | list[bool]) -> np.ndarray:
        return np.array(values).take(self._shapes[1])

    def numeric(self) -> Mask:
        """Which cells are numbers with either mark."""
        return self._each(
            [bool(one or other) for one, other in zip(self._judged("."), self._judged(","), strict=True)]
        ).astype(bool)

    def votes(self, mark: str) -> int:
        """How many cells are numbers with this decimal mark and not with the other."""
        pairs = zip(self._judged(mark), self._judged(Style(mark).other), strict=True)
        sure = self._each([bool(own and not other) for own, other in pairs]).astype(bool)
        # 0.123 has the shape of a grouped number, but no group starts with a zero.
        doubtful = self._each([bool(other and other.lone_group) for other in self._judged(Style(mark).other)]).astype(
            bool
        )
        small = np.abs(self.values(Style(mark))) < 1 if doubtful.any() else False
        return int((sure | (doubtful & small)).sum())

    def lead(self) -> int:
        """By how many cells the decimal point outvotes the comma."""
        return self.votes(".") - self.votes(",")

    def doubtful_mark(self) -> str | None:
        """The mark in cells like 588.014, which may be decimal or group thousands."""
        return next((Style(mark).other for mark in ",." if any(s and s.lone_group for s in self._judged(mark))), None)

    def groups_with(self, other: str) -> bool:
        """Whether some cell clearly groups its digits with this mark."""
        judged = zip(self._shapes[0], self._judged(Style(other).other), strict=True)
        return any(shape and not shape.lone_group and other.encode() in text for text, shape in judged)

    def values(self, style: Style) -> Floats:
        """NaN for a cell that is no number in this style."""
        shapes = [
            shape if shape and (style.grouped or not shape.lone_group) else None for shape in self._judged(style.mark)
        ]
        data, lengths = self._data, self._each([shape.length if shape else 0 for shape in shapes])
        valid = slice(None) if all(shapes) else np.flatnonzero(lengths)
        if not isinstance(valid, slice):
            data = bytes_of(self.cells.take(arrow(valid)))
        offsets = np.zeros(len(lengths[valid]) + 1, np.int32)
        np.cumsum(lengths[valid], out=offsets[1:])
        if style.mark != "." or offsets[-1] != len(data) or not data.isascii():
            data = data.translate(*_cleaning(style.mark, self.encoding == "utf-8"))
        values = np.full(len(self.cells), np.nan)
        if len(offsets) > 1:
            values[valid] = np.frombuffer(
                strings(data, offsets).view(pa.string()).cast(pa.float64()).buffers()[1], count=len(offsets) - 1
            )
        return values

    def margins(self, style: Style) -> tuple[Ints, Ints, Mask]:
        """The bytes of padding and quotes before and after each number, and whether it is quoted."""
        shapes = self._judged(style.mark)
        lead, trail = (
            self._each([getattr(shape, side) if shape else 0 for shape in shapes]) for side in ("lead", "trail")
        )
        return lead, trail, self._each([bool(shape and shape.quoted) for shape in shapes])


@lru_cache(maxsize=4)
def _cleaning(mark: str, utf8: bool) -> tuple[bytes, bytes]:
    """Keep the digits, signs and decimal mark of valid numbers. In UTF-8, byte 0x92 ends a real minus sign."""
    kept = b"0123456789eE+-" + mark.encode() + (b"\x92" if utf8 else b"")
    return bytes.maketrans(mark.encode() + b"\x92", b".-"), bytes(byte for byte in range(256) if byte not in kept)


def write_fixed(values: Floats, decimals: int, mark: str) -> Strings:
    """Like `%.4f` for each value; empty for NaN."""
    missing = np.isnan(values)
    size = np.abs(values)
    size[missing] = 0
    whole = np.floor(size)
    fraction = np.rint((size - whole) * 10.0**decimals)
    carried = fraction == 10.0**decimals
    fraction[carried] = 0
    whole += carried
    negative = (values < 0) & (whole + fraction > 0)
    most = len(str(int(whole.max(initial=0))))
    width = 1 + most + bool(decimals) + decimals
    text = np.empty((len(values), width), np.uint8)
    text[:, 1 : 1 + most] = _digits(whole, most)
    if decimals:
        text[:, 1 + most] = ord(mark)
        text[:, 2 + most :] = _digits(fraction, decimals)
    if len(values) and whole.min() >= 10 ** (most - 1) and not negative.any():
        return strings(
            np.ascontiguousarray(text[:, 1:]), np.arange(0, len(values) * (width - 1) + 1, width - 1, dtype=np.int32)
        )
    end = np.arange(1, len(values) + 1) * width
    start = end - width + most - np.searchsorted(10.0 ** np.arange(1, most), whole, side="right") - negative
    text.ravel()[start[negative]] = ord("-")
    return gather(text, np.where(missing, end, start), end)


def _digits(whole: Floats, count: int) -> np.ndarray:
    groups = -(-count // 4)
    text = np.empty((len(whole), groups), np.uint32)
    rest = whole.astype(np.int64)
    for group in range(groups - 1, 0, -1):
        higher = rest // 10_000
        text[:, group] = _DIGITS.take(rest - higher * 10_000, mode="clip")
        rest = higher
    text[:, 0] = _DIGITS.take(rest, mode="clip")
    return text.view(np.uint8)[:, 4 * groups - count :]
