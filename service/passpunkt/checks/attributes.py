"""What the checks read from attributes: a feature's id, and columns that repeat its coordinates.

Attributes are never changed, so such columns get a note.
"""

import re
from collections.abc import Iterable, Mapping, Sequence
from typing import NamedTuple

import numpy as np

from passpunkt.core.arrays import LARGEST_COORDINATE, Floats
from passpunkt.core.notes import Note, quoted, quoted_list
from passpunkt.crs import System
from passpunkt.text import names

SAMPLE_SIZE = 100
"""How many of a layer's first features are examined."""
_MAX_COLUMNS = 500
_NUMBER = re.compile(r"-?[0-9]{1,10}(?:[.,][0-9]+)?")
_TOLERANCE = 2.0
"""Metres by which an attribute may miss its feature's box, since it may be rounded. Our own choice."""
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
    """Return a note on the columns of the layer `name` that hold coordinates, or no note if there are none.

    `boxes` are those of the rows' features before they moved, with NaN for an empty feature.
    """
    unit = system.metres_per_unit if system else 1.0
    features = [(row, box) for row, box in zip(rows, boxes.tolist(), strict=False) if not np.isnan(box[0])]
    columns = list(dict.fromkeys(column for row, _ in features for column in row))
    coordinate_columns = []
    for column in columns[:_MAX_COLUMNS]:
        cells = [_Cell(numbers, box) for row, box in features if (numbers := _numbers_in(row.get(column)))]
        if cells and (_is_named_like_coordinates(column, cells) or _mostly_repeats_position(cells, unit)):
            coordinate_columns.append(column)
    if not coordinate_columns:
        return []
    note = Note(
        "attributes of {name} hold coordinates, and were left alone: {found}",
        code="attributes-left",
        name=quoted(name),
        found=quoted_list(coordinate_columns),
    )
    return [note]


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
    return len(meaning.axis) > 1 or any(abs(cell.numbers[0]) > 10_000 for cell in cells)


def _mostly_repeats_position(cells: Sequence[_Cell], unit: float) -> bool:
    """Return whether more than half of a column's cells hold a coordinate of their own feature."""
    hits = sum(_has_number_in_box(cell.numbers, cell.box, _TOLERANCE / unit) for cell in cells)
    return 2 * hits > len(cells)


def _has_number_in_box(numbers: Iterable[float], box: Sequence[float], margin: float) -> bool:
    """Return whether a number lies in a box along either axis. Small whole numbers are ignored, as they often do."""
    min_x, min_y, max_x, max_y = box
    return any(
        min_x - margin <= number <= max_x + margin or min_y - margin <= number <= max_y + margin
        for number in numbers
        if abs(number) > 1000 or number % 1
    )
