"""Hemispheres that a list gives apart from its numbers: in a column of letters, or in a coordinate's name."""

import re
from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np

from passpunkt.core.arrays import Floats, Mask
from passpunkt.text import names
from passpunkt.text.numbers import Column, NumberStyle
from passpunkt.text.records import Records
from passpunkt.text.vocabulary import HEMISPHERE_HEADING, HEMISPHERE_OF_WORD

LONGITUDE, LATITUDE = 0, 1
"""The two axes, as the coordinates of a pair are counted."""
LETTERS = (frozenset("EWO"), frozenset("NS"))
"""The compass points of each axis. O is Ost (east) in German, and Oeste (west) in Spanish."""
_LONGEST_COMPASS_WORD = 11
"""Letters. No word in `HEMISPHERE_OF_WORD` is longer, so longer cells need not be looked up."""
_FIRST_CELLS = 5
"""If none of so many is a compass point, the rest of the column is not looked at."""
_REFERENCE = re.compile(r"(?:gps)?(.+?)(?:ref(?:erence)?|hem\w*|dir(?:ection)?|ns|ew|sign)")
"""A column such as GPSLatitudeRef, in plain lower case and without spaces. The group is the coordinate's name."""
_NAMES_OF_PAIRS = ({"ns", "ew"}, {"ns", "we"}, {"ns", "ow"})
"""The plain names that declare two columns to be the hemispheres."""


@dataclass(frozen=True)
class LetterColumn:
    """A column that holds the compass points of one axis, such as N and S, or Ost and West."""

    index: int
    name: str
    letters: frozenset[str]

    @property
    def axis(self) -> int:
        """`LONGITUDE` or `LATITUDE`."""
        return LATITUDE if self.letters <= LETTERS[LATITUDE] else LONGITUDE

    @property
    def plain_name(self) -> str:
        """The name in lower case, without spaces and signs."""
        return "".join(names.plain_words(self.name))

    def is_named_after(self, coordinate_name: str) -> bool:
        """Return whether its name ties it to the coordinate: `LatRef`, `lat_dir`, `Y_ref` beside `Y`, `hemisphere`."""
        if HEMISPHERE_HEADING.fullmatch(self.plain_name):
            return True
        reference = _REFERENCE.fullmatch(self.plain_name)
        if reference and reference[1] == "".join(names.plain_words(coordinate_name)):
            return True
        words = list(names.plain_words(self.name))
        if reference:
            words.append(reference[1])
        axis_name = "lat" if self.axis == LATITUDE else "lon"
        return any(names.axis_of(word) == axis_name for word in words)


def letter_of(cell: str) -> str:
    """Return N, S, E, W or O for a cell that is a compass point in some language, and else an empty text."""
    return HEMISPHERE_OF_WORD.get("".join(names.plain_words(cell)), "") if len(cell) <= _LONGEST_COMPASS_WORD else ""


def find_letter_columns(
    name: Callable[[int], str], texts: Callable[[int], list[str]], width: int
) -> list[LetterColumn]:
    """Return the columns that hold compass points of one axis. The two functions take a column's index.

    Up to half of the cells may hold something else, so that a typing error makes a bad row and hides no column.
    """
    columns = []
    for index in range(width):
        cells = [cell for cell in texts(index) if cell]
        if not any(map(letter_of, cells[:_FIRST_CELLS])):
            continue
        letters = [letter for letter in map(letter_of, cells) if letter]
        if 2 * len(letters) >= len(cells) and any(set(letters) <= of_axis for of_axis in LETTERS):
            columns.append(LetterColumn(index, name(index), frozenset(letters)))
    return columns


def declared_letter_column(
    columns: Sequence[LetterColumn], indices: tuple[int, int], coordinate_name: str, axis: int
) -> LetterColumn | None:
    """Return the column that is declared to give one coordinate's hemisphere. `indices` are those of lon and lat.

    It is named after the coordinate. Or it is one of a pair: `NS` and `EW`, or `48.1,N,11.5,E` under any names.
    """
    same_axis = [column for column in columns if column.axis == axis]
    other_axis = [column for column in columns if column.axis != axis]
    for column in same_axis:
        if column.is_named_after(coordinate_name):
            return column
    for column in same_axis:
        offset = column.index - indices[axis]
        for partner in other_axis:
            is_interleaved = abs(offset) == 1 and partner.index - indices[partner.axis] == offset
            if is_interleaved or {column.plain_name, partner.plain_name} in _NAMES_OF_PAIRS:
                return column
    return None


def negative_letters(column: LetterColumn, coordinate_name: str) -> list[tuple[str, ...]]:
    """Return the letters that count west or south. There are two answers where an O could mean either."""
    o_is_east = ("S", "W")
    o_is_west = ("S", "W", "O")
    if "O" not in column.letters or "W" in column.letters or o_means_east(coordinate_name):
        return [o_is_east]
    return [o_is_west] if "E" in column.letters else [o_is_east, o_is_west]


def negative_letter_in_name(name: str, axis: int) -> str:
    """Return W, O or S if a coordinate's name may say that its numbers count west or south, and else an empty text."""
    meaning = names.parse_axis_name_loosely(name)
    letter = meaning.hemisphere if meaning else ""
    is_negative = letter in LETTERS[axis] - {"E", "N"} and not (letter == "O" and o_means_east(name))
    return letter if is_negative else ""


def name_declares_hemisphere(name: str, header: Sequence[str]) -> bool:
    """Return whether a name's compass point surely is its hemisphere: `Longitude W`, `lat (south)`, `lon_W`.

    It may as well be the edge of a map sheet in `west`, `south_lat` or `S_LAT`, or the start of a line in `lat_s`.
    """
    words = names.plain_words(name)
    axis_words = [word for word in words if names.axis_of(word) in ("lon", "lat")]
    if not axis_words or _has_opposite_edge(words, header):
        return False
    if "_" not in name:
        return True
    stem, _, suffix = name.rpartition("_")
    # In `lon_west` and `lon_W` the suffix is meant as a word. In `lat_s` and `LAT_S` it may be any abbreviation.
    stands_out = len(suffix) > 1 or (suffix.isupper() and not stem.isupper())
    return words[0] not in HEMISPHERE_OF_WORD and stands_out


def _has_opposite_edge(words: list[str], header: Sequence[str]) -> bool:
    """Return whether another name differs only in its compass point, as `lat_north` does from `lat_south`."""

    def without_compass(some_words: list[str]) -> list[str]:
        return [word for word in some_words if word not in HEMISPHERE_OF_WORD]

    stem = without_compass(words)
    return any(
        other not in (words, stem) and without_compass(other) == stem for other in map(names.plain_words, header)
    )


def o_means_east(name: str) -> bool:
    """Return whether a longitude's name is in a language in which O is east."""
    return bool({"lange", "laenge", "langengrad", "laengengrad", "ost", "lengte"} & set(names.plain_words(name)))


def negative_rows(records: Records, style: NumberStyle) -> Mask:
    """Return the rows whose column of hemispheres says south or west."""
    assert style.hemisphere_column is not None
    texts = records.texts(style.hemisphere_column)
    is_negative = {text: letter_of(text) in style.negative_letters for text in set(texts)}
    return np.array([is_negative[text] for text in texts], bool)


def read_signed_values(column: Column, records: Records, style: NumberStyle) -> Floats:
    """Return a coordinate's numbers with their signs, in the route's unit. NaN is a cell that is no such number."""
    values = column.values(style)
    if style.hemisphere_column is None:
        return values
    return np.where(negative_rows(records, style), -np.abs(values), values)
