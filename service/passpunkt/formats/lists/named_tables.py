"""Small tables with named columns of any content, such as a network's observations, in the dialects of point lists."""

import io
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from passpunkt.core.arrays import Floats
from passpunkt.core.errors import DataError
from passpunkt.core.notes import quoted_list
from passpunkt.text import names
from passpunkt.text.cells import Cells
from passpunkt.text.comments import find_comments
from passpunkt.text.encoding import TextStream
from passpunkt.text.numbers import Column, NumberStyle
from passpunkt.text.records import RecordStream
from passpunkt.text.separators import sample_by_separator

_ROWS_FOR_HEADER = 50


@dataclass(frozen=True, eq=False)
class NamedTable:
    """The cells of a table, by the names of their columns."""

    lines: list[int]
    """The line of each row in the file."""
    cells: dict[str, list[str]]
    """The cells of every column that was asked for. They are empty where the file lacks the column."""
    unused_columns: list[str]
    """The names of the file's other columns."""

    def numbers(self, name: str) -> Floats:
        """Return a column's numbers, with NaN for other cells.

        A lone mark is decimal here, since observations are never grouped by one.
        """
        column = Column(Cells.from_bytes([cell.encode() for cell in self.cells[name]]), "utf-8")
        return column.values(NumberStyle(column.likely_mark()))


class _Header(NamedTuple):
    """A table's header, and the separator with which it was found."""

    separator: str
    line: int
    cells: list[str]
    indices: dict[str, int]
    """The index of each column that was asked for and is there, by its name."""


def read_named_table(data: bytes, columns: dict[str, str], required: tuple[str, ...]) -> NamedTable:
    """Read a table whose header has at least the `required` columns.

    `columns` maps the name of each column that is wanted to the words that a header may have for it, separated by
    spaces. Ids and coordinates also go by their usual names.
    """
    stream = RecordStream(TextStream(io.BytesIO(data)))
    header = _find_header(stream, columns, required)
    unused = [name for index, name in enumerate(header.cells) if name.strip() and index not in header.indices.values()]
    sheet = NamedTable([], {name: [] for name in columns}, unused)
    for chunk in stream.chunks(header.separator):
        records = chunk.records()
        records = records[(records.line > header.line) & records.has_content()]
        records = records[~find_comments(records, np.zeros(len(records), bool))]
        for row in range(len(records)):
            _add_row(sheet, header, records.cells(row), int(records.line[row]))
    return sheet


def _add_row(sheet: NamedTable, header: _Header, cells: list[str], line: int) -> None:
    if any(cells[len(header.cells) :]):
        raise DataError("line {line}: the row has more cells than the header", code="malformed", line=line)
    sheet.lines.append(line)
    for name, column in sheet.cells.items():
        index = header.indices.get(name)
        column.append(cells[index].strip() if index is not None and index < len(cells) else "")


def _find_header(stream: RecordStream, columns: dict[str, str], required: tuple[str, ...]) -> _Header:
    """Return the first row that names all required columns, with the first separator for which there is one."""
    for records in sample_by_separator(stream):
        for row in range(min(len(records), _ROWS_FOR_HEADER)):
            cells = records.cells(row)
            indices = _find_columns(cells, columns)
            if all(name in indices for name in required):
                return _Header(records.separator, int(records.line[row]), cells, indices)
    raise DataError("found no header with the columns {required}", code="no-columns", required=quoted_list(required))


def _find_columns(header: list[str], columns: dict[str, str]) -> dict[str, int]:
    """Return the index of each wanted column that a header has. If it has one twice, the first counts."""
    indices: dict[str, int] = {}
    for index, cell in enumerate(header):
        name = _standard_name(cell, columns)
        if name is not None and name in columns:
            indices.setdefault(name, index)
    return indices


def _standard_name(cell: str, columns: dict[str, str]) -> str | None:
    """Return the name for which a header's cell stands: a wanted column's, an axis or `id`."""
    word = "".join(names.plain_words(cell))
    for name, aliases in columns.items():
        if word in aliases.split():
            return name
    if meaning := names.parse_axis_name(cell):
        return meaning.axis
    return "id" if names.is_id(cell) else None
