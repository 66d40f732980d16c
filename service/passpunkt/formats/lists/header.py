"""Find a list's header, and the pairs of columns that its names give."""

import re
from collections.abc import Sequence
from dataclasses import dataclass, field

import numpy as np

from passpunkt.core.errors import DataError
from passpunkt.core.notes import Note, advice, quoted_list
from passpunkt.crs.expected_area import ExpectedArea
from passpunkt.crs.system import WEST_SOUTH
from passpunkt.formats.lists.sample import IndexPair
from passpunkt.options import ReadOptions
from passpunkt.text import names
from passpunkt.text.comments import find_comments, looks_like_number
from passpunkt.text.records import ALIGNED, GAPS, Records

_ROWS_FOR_HEADER = 200
"""Rows in which a header is looked for."""
_ROWS_FOR_TITLES = 20
"""Rows in which long numbers may still belong to a title."""
_LONG_NUMBER = re.compile(r"[-+]?[0-9][0-9.,' ]{4,}")
_COORDINATE = re.compile(r"[-+]?[0-9][0-9.,' ]*[.,][0-9]+|[-+]?[0-9]{6,}")
_IN_BRACKETS = re.compile(r"[(\[].*[)\]]")
_XY = ("x", "y")

AxisNames = tuple[str, str]
"""A way to name the two axes, such as `lon` and `lat`."""


@dataclass(frozen=True)
class NamedPair:
    """Two columns that the header or the caller names as coordinates."""

    indices: IndexPair
    is_ordered: bool
    """Whether the names settle which is east. x and y do not."""
    systems: tuple[str, ...] = ()
    """The words in its names that name a system, such as `utm32`."""
    may_be_sizes: bool = False
    """Whether its names may as well be those of a width and a length."""


@dataclass(frozen=True)
class Header:
    """The row that names the coordinates. The default stands for a list without such a row."""

    row: int = -1
    cells: list[str] = field(default_factory=list)
    pairs: list[list[NamedPair]] = field(default_factory=list)
    """For each pair that is wanted, the one that the header or the caller names, and then the header's other pairs."""


def ask_for_columns(expected_areas: Sequence[ExpectedArea]) -> Note:
    """Return the advice on how to name the columns: of a point list, or of a file of pass points with its two areas."""
    if len(expected_areas) > 1:
        return Note(
            "name the columns with --source-east, --source-north, --target-east and --target-north (source_east= "
            "and so on), by name or number",
            code="name-columns",
            advice=advice("source_east", "COL"),
        )
    return Note(
        "name the columns with --east and --north (east= and north=), by name or number",
        code="name-columns",
        advice=advice("east", "COL"),
    )


def find_header(records: Records, expected_areas: Sequence[ExpectedArea], options: ReadOptions) -> Header:
    """Return the first row that names the coordinates.

    A comment that explains the columns may stand above the real header. It counts only if no other follows.
    """
    header = Header()
    for row in range(min(len(records), _ROWS_FOR_HEADER)):
        cells = header_cells(records, row)
        if _has_two(_LONG_NUMBER, cells) and (header.cells or row > _ROWS_FOR_TITLES):
            break
        if options.column_pairs:
            pairs = _pairs_named_by_caller(cells, options)
        elif _has_two(_COORDINATE, cells):
            # This is a point, whose remarks and addresses may say Nord and Ost.
            continue
        else:
            pairs = _pairs_named_by_header(cells, expected_areas)
        if pairs and not _labels_a_point(cells, pairs[0][0].indices):
            header = Header(row, cells, pairs)
            is_comment = find_comments(records[row : row + 1], np.zeros(1, bool))[0]
            if not is_comment:
                break
    return header


def header_cells(records: Records, row: int) -> list[str]:
    """Return a row's cells as the names of columns. Between blanks, a comment's sign and a unit are no names."""
    cells = records.cells(row)
    if records.separator not in ALIGNED:
        return cells
    # RTKLIB's percent sign stands over the date, and so counts as a name.
    has_surplus_name = row + 1 < len(records) and records.width[row + 1] < len(cells)
    if cells and (cells[0] in ("#", "//") or (cells[0] == "%" and has_surplus_name)):
        cells = cells[1:]
    column_names: list[str] = []
    for cell in cells:
        # In `Rechtswert [m]  Hochwert [m]` the units are no columns.
        if column_names and records.separator != GAPS and _IN_BRACKETS.fullmatch(cell):
            column_names[-1] += f" {cell}"
        else:
            column_names.append(cell)
    return column_names


def units_row(records: Records, row: int, indices: Sequence[int]) -> list[str] | None:
    """Return the cells of a row such as `;[m];[m]`, or None if it gives no units to the columns at `indices`."""
    if row >= len(records):
        return None
    cells = records.cells(row)
    units = [cell for cell in cells if names.is_unit(cell)]
    if records.separator in ALIGNED and len(units) >= 2 and not re.search("[0-9]", "".join(cells)):
        # Between blanks, empty cells cannot be seen. So the first unit is taken for that of the coordinates.
        return [units[0] if index in indices else "" for index in range(max(indices) + 1)]
    if cells and all(index < len(cells) and names.is_unit(cells[index]) for index in indices):
        return cells
    return None


def is_from_qgis(cells: list[str]) -> bool:
    """Return whether this is the header of a .points file, which the georeferencer of QGIS writes."""
    return cells[:2] == ["mapX", "mapY"] and "enable" in cells


def find_named_pairs(
    cells: list[str], expected_area: ExpectedArea, sides: Sequence[str | None], how_to_name: Note
) -> list[NamedPair]:
    """Return every pair that a header names, the surest first.

    Only names that belong to one of the `sides` count: `source`, `target`, or None for a name that says neither.
    `how_to_name` is the advice with which an ambiguous header is refused.
    """
    unpaired = {
        index: meaning
        for index, name in enumerate(cells)
        if (meaning := names.parse_axis_name(name)) and meaning.side in sides
    }
    pairs: list[NamedPair] = []
    for axis_names in _ways_to_name_axes(expected_area):
        members = {index: meaning for index, meaning in unpaired.items() if meaning.axis in axis_names}
        for group in _group_by_system(members):
            east = [index for index, meaning in group.items() if meaning.axis == axis_names[0]]
            north = [index for index, meaning in group.items() if meaning.axis == axis_names[1]]
            if len(east) == len(north) == 1:
                east_meaning, north_meaning = unpaired.pop(east[0]), unpaired.pop(north[0])
                indices, is_ordered = _order_by_names((east[0], north[0]), axis_names, cells, expected_area)
                may_be_sizes = east_meaning.may_be_size and north_meaning.may_be_size
                pairs.append(NamedPair(indices, is_ordered, east_meaning.system_words, may_be_sizes))
            elif east and north and not pairs:
                raise DataError(
                    "several columns could hold the coordinates: {names}; {ask}",
                    code="ambiguous-columns",
                    names=quoted_list(cells[index] for index in east + north),
                    ask=how_to_name,
                )
    return pairs


def _ways_to_name_axes(expected_area: ExpectedArea) -> list[AxisNames]:
    """Return the ways to name a pair, the surest first."""
    fitting_words, other_words = ("east", "north"), ("lon", "lat")
    if expected_area.is_geographic:
        fitting_words, other_words = other_words, fitting_words
    sure_letters, other_letters = names.AXIS_LETTER_PAIRS[:3], names.AXIS_LETTER_PAIRS[3:]
    word_and_letter: list[AxisNames] = []
    for east_letter, north_letter in sure_letters:
        word_and_letter += [("east", north_letter), (east_letter, "north")]
    return [fitting_words, *sure_letters, _XY, *word_and_letter[:2], other_words, *other_letters, *word_and_letter[2:]]


def _group_by_system(meanings: dict[int, names.AxisName]) -> list[dict[int, names.AxisName]]:
    """Return columns in groups whose names mention the same system. Two columns alone are one group."""
    if len(meanings) <= 2:
        return [meanings]
    return [
        {index: meaning for index, meaning in meanings.items() if meaning.system_words == systems}
        for systems in sorted({meaning.system_words for meaning in meanings.values()})
    ]


def _order_by_names(
    indices: IndexPair, axis_names: AxisNames, cells: list[str], expected_area: ExpectedArea
) -> tuple[IndexPair, bool]:
    """Return two columns with these names in their likely order, and whether that order is certain."""
    if axis_names != _XY or expected_area.is_geocentric or is_from_qgis(cells):
        return indices, True
    if expected_area.axes == WEST_SOUTH:
        # Where a system counts west and south, Y is the westing.
        return indices[::-1], True
    return indices, False


def _has_two(pattern: re.Pattern[str], cells: list[str]) -> bool:
    return sum(bool(pattern.fullmatch(cell)) for cell in cells) >= 2


def _labels_a_point(cells: list[str], indices: IndexPair) -> bool:
    """Return whether a number follows each name. `P1 N 5569241.722 E 3588014.385` has the names, but is no header."""
    return all(index + 1 < len(cells) and looks_like_number(cells[index + 1]) for index in indices)


def _pairs_named_by_caller(cells: list[str], options: ReadOptions) -> list[list[NamedPair]]:
    """Return the pairs that the options name, or none if this row is not their header."""
    given_names = [name for pair in options.column_pairs for name in pair]
    indices = [names.find_column(name, cells) for name in given_names]
    if min(indices) < 0:
        return []
    # Columns that are given by number fit any row. The header is then one that has two names of coordinates.
    if all(map(names.is_column_number, given_names)) and sum(bool(names.parse_axis_name(cell)) for cell in cells) < 2:
        return []
    return [[NamedPair(pair, True)] for pair in zip(indices[::2], indices[1::2], strict=True)]


def _pairs_named_by_header(cells: list[str], expected_areas: Sequence[ExpectedArea]) -> list[list[NamedPair]]:
    """Return the pairs that a row names for each area, or none unless it names one for every area."""
    how_to_name = ask_for_columns(expected_areas)
    if len(expected_areas) > 1:
        by_side = [find_named_pairs(cells, area, (area.side,), how_to_name) for area in expected_areas]
        return by_side if all(by_side) else []
    expected_area = expected_areas[0]
    pairs = (
        find_named_pairs(cells, expected_area, (None,), how_to_name)
        or find_named_pairs(cells, expected_area, ("source", "target"), how_to_name)
        or _exif_pair(cells, expected_area)
    )
    return [pairs] if pairs else []


def _exif_pair(cells: list[str], expected_area: ExpectedArea) -> list[NamedPair]:
    """Return the pair of a list of photographs. These names count last, as other columns may hold better positions."""
    if not (expected_area.is_geographic and "GPSLongitude" in cells and "GPSLatitude" in cells):
        return []
    return [NamedPair((cells.index("GPSLongitude"), cells.index("GPSLatitude")), True)]
