"""The judge of point lists: coordinates must be true, and every other cell must be as it was."""

import re
from collections.abc import Callable
from dataclasses import dataclass, field

from compare.judges.common import WrongResultError, output_named, require_close, require_equal

Cells = list[list[object]]
"""A file's rows, each with its cells."""
CellAddress = tuple[int, int]
"""A row and a column, counted from 0."""

BRACKETED = re.compile(r"[(\[](.*)[)\]]$")
"""The end of a label. A unit may have brackets of its own, as the British foot (Sears 1922) has."""
FEET = {"ft", "feet", "foot"}
UNIT_SPELLINGS = {
    "metre": {"m", "м", "metre", "metres", "meter", "meters"},
    "degree": {"°", "deg", "degree", "degrees", "decimal degrees", "dd", "grad"},
    "foot": FEET,
    "US survey foot": FEET | {"ftus", "us-ft", "usft", "us ft", "us survey feet", "us survey foot"},
}


@dataclass(frozen=True)
class TrueNumber:
    value: float
    tolerance: float


@dataclass(frozen=True)
class UnitLabel:
    """A coordinate column's name or its cell in a row of units, where a unit may be corrected."""

    true_unit: str
    """The result's unit, by its name in the EPSG register."""
    is_unit_row: bool = False
    must_be_true: bool = False
    """Whether leaving the old unit counts as wrong."""


@dataclass(frozen=True)
class ListJudge:
    output: str
    read_cells: Callable[[bytes], Cells]
    read_number: Callable[[object, object], float]
    """Takes a new cell and the old one, and raises ValueError unless it holds a number in the list's own style."""
    original: bytes
    truth: dict[CellAddress, TrueNumber]
    unit_labels: dict[CellAddress, UnitLabel] = field(default_factory=dict)

    def check(self, outputs: dict[str, bytes]) -> None:
        old_rows = self.read_cells(self.original)
        new_rows = self.read_cells(output_named(outputs, self.output))
        require_equal("the number of rows", len(new_rows), len(old_rows))
        # A wrong coordinate is worse than a changed word, so it is the one to report.
        for (row, column), number in self.truth.items():
            require_equal(f"the number of cells in row {row + 1}", len(new_rows[row]), len(old_rows[row]))
            self._check_number(_cell_name(row, column), new_rows[row][column], old_rows[row][column], number)
        for row, (old_cells, new_cells) in enumerate(zip(old_rows, new_rows, strict=True)):
            require_equal(f"the number of cells in row {row + 1}", len(new_cells), len(old_cells))
            for column, (old, new) in enumerate(zip(old_cells, new_cells, strict=True)):
                if (row, column) in self.unit_labels:
                    _check_label(_cell_name(row, column), old, new, self.unit_labels[row, column])
                elif new != old and (row, column) not in self.truth:
                    require_equal(_cell_name(row, column), new, old)

    def _check_number(self, what: str, cell: object, old_cell: object, number: TrueNumber) -> None:
        try:
            value = self.read_number(cell, old_cell)
        except ValueError:
            raise WrongResultError(f"{what} is {cell!r}, which is no number in the list's style") from None
        if not abs(value - number.value) <= number.tolerance:
            require_close(what, value, number.value, number.tolerance)


def _cell_name(row: int, column: int) -> str:
    return f"row {row + 1}, column {column + 1}"


def _check_label(what: str, old: object, new: object, label: UnitLabel) -> None:
    """Require that a label is unchanged, apart from a unit that has become true."""
    if new == old and not label.must_be_true:
        return
    old_name, old_unit = _split_label(str(old), label.is_unit_row)
    new_name, new_unit = _split_label(str(new), label.is_unit_row)
    if new_name != old_name or (old_unit is None) != (new_unit is None):
        raise WrongResultError(f"the column {old!r} is now called {new!r}")
    spellings = UNIT_SPELLINGS.get(label.true_unit, {label.true_unit.lower()})
    if new_unit is not None and new_unit.lower() not in spellings:
        raise WrongResultError(f"{what} was {old!r} and is {new!r}, but the unit is now the {label.true_unit}")


def _split_label(label: str, is_unit_row: bool) -> tuple[str, str | None]:
    """Return a label's name, and its unit or None."""
    if is_unit_row:
        return "", label.strip("()[] ")
    match = BRACKETED.search(label)
    if match is None:
        return label, None
    return label[: match.start()], match[1]
