"""Lines that hold no point, and pass through as they are: comments and titles."""

import re

import numpy as np

from passpunkt.core.arrays import Mask
from passpunkt.text.records import Records


def comments(records: Records, has_point: Mask) -> Mask:
    """Lines that start with # or //. One like `#17;...` that holds a point is a point with an odd id."""
    text = np.frombuffer(records.data, np.uint8)
    start = records.column(0).start
    start = start + (text.take(start, mode="clip") == ord('"'))
    first, second = text.take(start, mode="clip"), text.take(start + 1, mode="clip")
    hashed = (first == ord("#")) & (~has_point | (second == ord(" ")) | (second == ord("#")))
    return (hashed | ((first == ord("/")) & (second == ord("/")))) & (start < records.end)


def like_a_number(cell: str) -> bool:
    return 2 * sum(map(str.isdigit, cell)) > len(cell)


def like_a_title(cells: list[str], places: list[int]) -> bool:
    """`Flur 3` or `Stand 21.12.2026`: its digits are too few for a coordinate, or are a date."""
    figures = [cell for cell in cells if like_a_number(cell)]
    odd = all(
        re.fullmatch(r"[0-9]{1,4}[,.:]?|[0-9]{1,4}([-./:])[0-9]{1,2}\1[0-9]{1,4},?|[0-9]{1,2}:[0-9]{2}", cell)
        for cell in figures
    )
    return odd and not all(place < len(cells) and like_a_number(cells[place]) for place in places)
