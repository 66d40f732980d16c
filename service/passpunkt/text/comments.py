"""Recognise the lines that hold no point, and pass through as they are: comments and titles."""

import re

import numpy as np

from passpunkt.core.arrays import Mask
from passpunkt.text.records import ALIGNED, Records
from passpunkt.text.vocabulary import MISSING_VALUES

_SHORT_NUMBER = r"[0-9]{1,4}[,.:]?"
_DATE = r"[0-9]{1,4}([-./:])[0-9]{1,2}\1[0-9]{1,4},?"
_TIME_OF_DAY = r"[0-9]{1,2}:[0-9]{2}"
_RULE = r"[-=]{3}[-=+ ]*|"
"""A cell of a rule. A single dash stands for a missing value."""
_NUMBER_IN_TITLE = f"{_SHORT_NUMBER}|{_DATE}|{_TIME_OF_DAY}"


def find_comments(records: Records, has_point: Mask) -> Mask:
    """Return which records are comments, which start with #, % or //, perhaps after a quote.

    A record like `#17;...` that holds a point is a point with an odd id. One that starts with `# ` or `##` never is.
    A percent sign is more often part of a name, so there that holds only between blanks.
    """
    text = np.frombuffer(records.data, np.uint8)
    cell_start = records.column(0).start
    is_quoted = text.take(cell_start, mode="clip") == ord('"')
    start = cell_start + is_quoted
    first_byte = text.take(start, mode="clip")
    second_byte = text.take(start + 1, mode="clip")

    may_be_id = has_point & (second_byte != ord(" ")) & (second_byte != ord("#"))
    is_hash_comment = (first_byte == ord("#")) & ~may_be_id
    is_slash_comment = (first_byte == ord("/")) & (second_byte == ord("/"))
    is_set_off = ((second_byte == ord(" ")) | (second_byte == ord("%"))) & (records.separator in ALIGNED)
    is_percent_comment = (first_byte == ord("%")) & (~has_point | is_set_off)
    if records.separator not in ALIGNED and is_percent_comment.any() and has_point.any():
        # With a point's cells and no blank after the sign, it is a damaged point.
        has_points_cells = (records.width == records.width[has_point][0]) & records.column(1).contains_any(
            b"0123456789"
        )
        is_percent_comment &= ~(has_points_cells & (second_byte != ord(" ")) & (second_byte != ord("%")))
    return (is_hash_comment | is_slash_comment | is_percent_comment) & (start < records.end)


def find_rules(records: Records, has_point: Mask) -> Mask:
    """Return which records are only a rule of dashes or equals signs, such as the one under a header."""
    is_rule = np.zeros(len(records), bool)
    first_byte = np.frombuffer(records.data, np.uint8).take(records.column(0).start, mode="clip")
    for row in np.flatnonzero(~has_point & np.isin(first_byte, list(b"-="))).tolist():
        is_rule[row] = all(re.fullmatch(_RULE, cell) for cell in records.cells(row))
    return is_rule


def is_missing_value(cell: str) -> bool:
    """Return whether a cell says that it has no value, as `NA` and `null` do."""
    return cell.lower() in MISSING_VALUES


def looks_like_number(cell: str) -> bool:
    """Return whether more than half of a cell's characters are digits."""
    return 2 * sum(map(str.isdigit, cell)) > len(cell)


def looks_like_title(cells: list[str], coordinate_columns: list[int]) -> bool:
    """Return whether a record is a title, such as `Flur 3` or `Stand 21.12.2026`, and not a damaged point.

    Each number in a title is too short for a coordinate, or is a date or a time. A record with a number in every
    column of coordinates is no title.
    """
    if all(column < len(cells) and looks_like_number(cells[column]) for column in coordinate_columns):
        return False
    return all(re.fullmatch(_NUMBER_IN_TITLE, cell) for cell in cells if looks_like_number(cell))
