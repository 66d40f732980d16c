"""A column of plain numbers beside the coordinates: heights, epochs or sigmas."""

from dataclasses import dataclass

import numpy as np

from passpunkt.core.arrays import Floats
from passpunkt.core.errors import DataError
from passpunkt.core.notes import quoted, quoted_list
from passpunkt.formats.lists.candidates import plain_style
from passpunkt.formats.lists.layout import Layout
from passpunkt.formats.lists.reader import Fault, Rows, not_a_number
from passpunkt.text import names
from passpunkt.text.numbers import NumberStyle
from passpunkt.text.vocabulary import METRES_PER_UNIT


@dataclass(frozen=True)
class NumberColumn:
    """Where a quantity stands in a list, and how its numbers are read."""

    index: int
    style: NumberStyle
    quantity: str
    """`height`, `epoch` or `sigma`, for messages."""
    length_unit: str | None
    """The unit of length that its header or its row of units names, as a key of `METRES_PER_UNIT`."""
    is_checked: bool
    """Whether a cell that holds no number makes its row invalid. An unused column may hold anything."""
    factor: float = 1.0
    """What turns its numbers into the unit in which they are needed."""

    @classmethod
    def at(cls, layout: Layout, index: int, quantity: str, is_checked: bool) -> "NumberColumn":
        """Return the column with this index, to be read in the unit in which it is written."""
        unit = layout.sample.declared_unit(index)
        style = plain_style(layout.sample, index, layout.decimal_mark)
        return cls(index, style, quantity, unit if unit in METRES_PER_UNIT else None, is_checked)

    def read(self, rows: Rows, faults: list[Fault]) -> Floats:
        """Return each row's number, or NaN if it has none. Rows that are invalid for that are added to `faults`."""
        column = rows.column(self.index)
        values = column.values(self.style) * self.factor
        if self.is_checked:
            is_unread = np.isnan(values) & rows.records.has_content(column.cells)
            if is_unread.any():
                faults.append(Fault(is_unread, not_a_number(self.quantity)))
        return values


def index_of_column(given: str, header: list[str], width: int) -> int | None:
    """Return the column that an option gives by its name or number, or None if there is not exactly one."""
    index = names.find_column(given, header or [""] * width)
    return None if index < 0 else index


def index_beside_coordinates(layout: Layout, given: str) -> int | None:
    """Return the column that an option gives, or None for `none`. It must exist, and be no coordinate."""
    index = index_of_column(given, layout.header, layout.width)
    if index is None and given.lower() == "none":
        return None
    if index is None or index in layout.moved_columns:
        raise DataError(
            "there is no column {given} beside the coordinates; the header is {header}",
            code="no-columns",
            given=quoted(given),
            header=quoted_list(layout.header),
        )
    return index
