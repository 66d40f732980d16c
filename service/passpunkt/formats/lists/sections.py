"""Find the further headers of a list in sections, such as an instrument's report of points and measurements."""

from typing import NamedTuple

import numpy as np

from passpunkt.core.arrays import Floats, Mask
from passpunkt.core.errors import DataError
from passpunkt.core.notes import Note, WarningNote
from passpunkt.formats.lists.header import header_cells
from passpunkt.formats.lists.layout import Layout
from passpunkt.text import names
from passpunkt.text.comments import is_missing_value, looks_like_number, looks_like_title
from passpunkt.text.records import Records

_MAX_TITLE_LINES = 3
"""Lines above a further header that may be its title."""
_LEAST_NAMES = 3
_LIKE_COORDINATES = 0.1
"""The share of their own size by which the coordinates of one list may lie apart. Angles and distances lie further."""


class Sections(NamedTuple):
    """What the further headers make of a batch of rows."""

    is_skipped: Mask
    """The rows that pass through: those headers, their titles, and the rows under one that names no coordinates."""
    notes: list[Note]


def find_sections(records: Records, coordinates: Floats, layout: Layout, is_whole_file: bool) -> Sections:
    """Return the rows that are no points because of further headers.

    `coordinates` has a row of values for each of the two axes. A batch does not know the section in which it begins,
    so a file of several batches is refused if it has a header of another kind.
    """
    is_skipped = np.zeros(len(records), bool)
    lacks_numbers = np.isnan(coordinates[0]) & np.isnan(coordinates[1])
    headers = _find_headers(records, coordinates, lacks_numbers, layout)
    title_starts = [_start_of_title(records, lacks_numbers, row) for row in headers]
    notes: list[Note] = []
    for row, start, end in zip(headers, title_starts, [*title_starts[1:], len(records)], strict=False):
        cells = header_cells(records, row)
        has_rule = row + 1 < len(records) and not any(map(str.isalnum, "".join(records.cells(row + 1))))
        is_skipped[start : row + 1 + has_rule] = True
        if _repeats_header(cells, layout):
            continue
        if not is_whole_file or _names_coordinates(cells):
            raise DataError(
                "line {line} is a header with other columns than that in line {other_line}; put each section into a "
                "list of its own",
                code="several-headers",
                line=records.line[row],
                other_line=layout.header_line,
            )
        is_skipped[start:end] = True
        warning = WarningNote(
            "lines {first} to {last} were not transformed, as their header names no coordinates",
            code="section-left",
            first=records.line[row],
            last=records.line[max(row, end - 1)],
        )
        notes.append(warning)
    return Sections(is_skipped, notes)


def _find_headers(records: Records, coordinates: Floats, lacks_numbers: Mask, layout: Layout) -> list[int]:
    """Return the rows that repeat the header, or that are another one."""
    may_be_header = lacks_numbers & (records.width >= min(_LEAST_NAMES, len(layout.header)))
    # Most bad rows have a number in their first cell, or nothing in their second.
    may_be_header &= ~records.column(0).contains_any(b"0123456789") & records.has_content(records.column(1))
    return [row for row in np.flatnonzero(may_be_header).tolist() if _is_header(records, coordinates, row, layout)]


def _is_header(records: Records, coordinates: Floats, row: int, layout: Layout) -> bool:
    """Return whether a row without numbers is a header, and not a point whose coordinates are words such as `lost`."""
    cells = [cell for cell in header_cells(records, row) if cell]
    if _repeats_header(header_cells(records, row), layout):
        return True
    are_names = len(set(cells)) == len(cells) and not any(map(looks_like_number, cells))
    if not cells or not are_names or any(map(is_missing_value, cells)):
        return False
    begins_like_header = cells[0] == layout.header[0] or names.is_id(cells[0])
    follows_gap = row > 0 and (records.line[row] > records.line[row - 1] + 1 or records.width[row - 1] == 1)
    fits_next_row = row + 1 < len(records) and records.width[row + 1] == len(cells)
    if _names_coordinates(cells):
        return True
    looks_like_header = begins_like_header or bool(follows_gap and fits_next_row)
    return looks_like_header and not _points_go_on(coordinates, row)


def _points_go_on(coordinates: Floats, row: int) -> bool:
    """Return whether the next row has coordinates like those before this one, which is then a bad row among points."""
    earlier = coordinates[:, :row][:, np.isfinite(coordinates[:, :row]).all(axis=0)]
    if earlier.size == 0:
        # Nothing shows that the points have ended.
        return True
    following = coordinates[:, min(row + 1, coordinates.shape[1] - 1)]
    reach = _LIKE_COORDINATES * np.abs(earlier).max(axis=1)
    return bool(((following >= earlier.min(axis=1) - reach) & (following <= earlier.max(axis=1) + reach)).all())


def _repeats_header(cells: list[str], layout: Layout) -> bool:
    """Return whether a row has the header's names over the coordinates, and over all columns that both have."""
    has_coordinates = len(cells) > max(layout.moved_columns)
    return has_coordinates and all(cell == name for cell, name in zip(cells, layout.header, strict=False))


def _names_coordinates(cells: list[str]) -> bool:
    axes = {meaning.axis for cell in cells if (meaning := names.parse_axis_name(cell))}
    pairs = [("east", "north"), ("lon", "lat"), ("x", "y"), *names.AXIS_LETTER_PAIRS[:2]]
    return any(axes.issuperset(pair) for pair in pairs)


def _start_of_title(records: Records, lacks_numbers: Mask, header_row: int) -> int:
    """Return the first row of the title above a header, or else the header's own."""
    start = header_row
    while start > max(header_row - _MAX_TITLE_LINES, 0) and lacks_numbers[start - 1]:
        cells = [cell for cell in records.cells(start - 1) if cell]
        is_short = records.width[start - 1] < records.width[header_row] or len(cells) == 1
        if not (is_short and looks_like_title(cells, [len(cells)])):
            break
        start -= 1
    return start
