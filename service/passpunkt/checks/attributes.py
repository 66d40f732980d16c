"""What the checks read from attributes: a feature's id, and columns that repeat its coordinates.

Attributes are never changed, so such columns get a warning. All thresholds here are our own choice.
"""

import re
from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np

from passpunkt.core.arrays import LARGEST_COORDINATE, Floats
from passpunkt.core.notes import Note, WarningNote, quoted, quoted_list
from passpunkt.crs import System
from passpunkt.text import names

SAMPLE_SIZE = 100
"""How many of a layer's first features are examined."""
_MAX_COLUMNS = 500
_NUMBER = re.compile(r"-?[0-9]{1,10}(?:[.,][0-9]+)?")
_TOLERANCE = 2.0
"""Metres by which an attribute may miss its feature's box, since it may be rounded."""
_TOLERANCE_IN_DEGREES = 1e-4
"""Degrees are often rounded to four decimals."""
_RELATIVE_TOLERANCE = 0.01
"""The share of its own size by which a number may miss at most. In a small site grid, two units are a long way."""
_LARGEST_COUNT = 1000
"""Whole numbers up to this are mostly counts, codes or house numbers."""
_NARROW_RANGE = 0.1
"""The share of its coordinates' size up to which a feature's width is narrow."""
_MIN_CELLS_TO_COMPARE = 5
"""With fewer cells, it says nothing that they do not fit each other's features."""
LARGE_COORDINATE = 10_000
"""From this size on, a number is seldom a setting, a measure or a year."""
_ID_NAMES = (
    "flurst.*kenn.*|flstkennz|nationalcadastralreference|egrid|egrisegrid",
    "parcel.*|flurst.*|parzelle.*",
    "id|nr|nummer|number|label|name",
)
"""Patterns for the name of the attribute that identifies a parcel, the surest first."""
_MAX_ID_LENGTH = 60

Row = Mapping[str, object]
"""A feature's attributes, by their names."""


class _Cell(NamedTuple):
    """The numbers in one attribute of a feature, and that feature's box."""

    numbers: list[float]
    box: list[float]


def find_feature_id(row: Row) -> str | None:
    """Return the value of the attribute that most likely identifies the feature, if there is one."""
    values = {
        "".join(names.plain_words(name)): str(value).strip() for name, value in row.items() if value not in (None, "")
    }
    for pattern in _ID_NAMES:
        for name, value in values.items():
            if re.fullmatch(pattern, name):
                return value[:_MAX_ID_LENGTH]
    return None


def check_coordinate_columns(name: str, system: System | None, rows: Sequence[Row], boxes: Floats) -> list[Note]:
    """Return a warning on the columns of the layer `name` that repeat their features' old coordinates.

    Columns that are only named like coordinates get a plain note. They are in some other system, and as true as before.
    `boxes` are those of the rows' features before they moved, with NaN for an empty feature.
    """
    features = [(row, box) for row, box in zip(rows, boxes.tolist(), strict=False) if not np.isnan(box[0])]
    column_names = list(dict.fromkeys(column for row, _ in features for column in row))
    columns = {}
    for column in column_names[:_MAX_COLUMNS]:
        if cells := [_Cell(numbers, box) for row, box in features if (numbers := _numbers_in(row.get(column)))]:
            columns[column] = cells

    if repeating := _find_repeating_columns(columns, _tolerance_in(system)):
        warning = WarningNote(
            "attributes of {name} repeat the old coordinates, and were left alone: {found}",
            code="attributes-left",
            name=quoted(name),
            found=quoted_list(repeating),
        )
        return [warning]
    if named := [column for column, cells in columns.items() if _is_named_like_coordinates(column, cells)]:
        note = Note(
            "attributes of {name} hold coordinates, and were left alone: {found}",
            code="attributes-left",
            name=quoted(name),
            found=quoted_list(named),
        )
        return [note]
    return []


def _numbers_in(value: object) -> list[float]:
    """Return an attribute's value if it is a number, or else the first four numbers in the start of its text."""
    if isinstance(value, int | float):
        return [float(value)] if abs(value) < LARGEST_COORDINATE else []
    if isinstance(value, bytes):
        return []
    return [float(number.replace(",", ".")) for number in _NUMBER.findall(str(value)[:200])[:4]]


def _is_named_like_coordinates(column: str, cells: Sequence[_Cell]) -> bool:
    """Return whether a column is named after an axis. A single letter, such as x, counts only with large values."""
    meaning = names.parse_axis_name(column)
    if meaning is None:
        return False
    return len(meaning.axis) > 1 or any(abs(cell.numbers[0]) > LARGE_COORDINATE for cell in cells)


def _tolerance_in(system: System | None) -> float:
    """Return by how much an attribute may miss its feature's box, in the system's unit."""
    if system is None:
        return _TOLERANCE
    return _TOLERANCE_IN_DEGREES if system.is_geographic else _TOLERANCE / system.metres_per_unit


def _find_repeating_columns(columns: Mapping[str, Sequence[_Cell]], tolerance: float) -> list[str]:
    """Return the columns that repeat a coordinate of their own features.

    Small numbers agree by chance too easily, so they count only if both axes are repeated.
    """
    by_axis = [
        {column for column, cells in columns.items() if _repeats_axis(cells, axis, tolerance)} for axis in (0, 1)
    ]
    repeating = [column for column in columns if column in by_axis[0] | by_axis[1]]
    if all(by_axis):
        return repeating
    return [column for column in repeating if max(map(abs, columns[column][0].numbers)) >= LARGE_COORDINATE]


def _repeats_axis(cells: Sequence[_Cell], axis: int, tolerance: float) -> bool:
    """Return whether most cells hold a coordinate of their own feature along one axis, and not by chance.

    Chance is ruled out if the features are small beside their coordinates, or if the cells do not fit other features.
    """
    ranges = [(cell.box[axis], cell.box[axis + 2]) for cell in cells]
    hits = _find_hits(cells, ranges, tolerance)
    if 2 * len(hits) <= len(cells):
        return False
    if 2 * sum(_is_telling(number, width) for number, width in hits) > len(cells):
        return True
    if len(cells) < _MIN_CELLS_TO_COMPARE:
        return False
    # Neighbours in a file often lie side by side, so each cell is tried on a feature well away from its own.
    # Three sevenths of the way round is far, and meets no pattern that repeats in halves or thirds.
    shift = len(cells) * 3 // 7
    chance_hits = _find_hits(cells, ranges[shift:] + ranges[:shift], tolerance)
    return 2 * len(chance_hits) < len(hits)


def _find_hits(
    cells: Sequence[_Cell], ranges: Sequence[tuple[float, float]], tolerance: float
) -> list[tuple[float, float]]:
    """Return, for each cell that has a number within its range, that number and the width of the range."""
    hits = []
    for cell, (low, high) in zip(cells, ranges, strict=True):
        for number in cell.numbers:
            margin = min(tolerance, _RELATIVE_TOLERANCE * abs(number))
            if low - margin <= number <= high + margin:
                hits.append((number, high - low))
                break
    return hits


def _is_telling(number: float, width: float) -> bool:
    """Return whether a number would hardly fall into a range of this width by chance. Small whole numbers often do."""
    return width <= _NARROW_RANGE * abs(number) and (abs(number) > _LARGEST_COUNT or number % 1 != 0)
