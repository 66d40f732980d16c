"""Small tables with named columns of any content, in the same dialects as point files."""

import io
from dataclasses import dataclass

import numpy as np

from passpunkt.core.arrays import Floats
from passpunkt.core.errors import DataError
from passpunkt.core.notes import quoted_list
from passpunkt.text import names
from passpunkt.text.cells import Cells
from passpunkt.text.comments import comments
from passpunkt.text.encoding import Text
from passpunkt.text.numbers import Column, Style
from passpunkt.text.records import Records, RecordStream
from passpunkt.text.separators import first_rows


@dataclass(frozen=True, eq=False)
class Sheet:
    lines: list[int]
    cells: dict[str, list[str]]
    """For every column asked for; empty where the file lacks it."""
    unused: list[str]
    """The names of the other columns."""

    def numbers(self, name: str) -> Floats:
        """NaN where a cell is none. A lone mark is decimal here: observations are never grouped by one."""
        column = Column(Cells.of([cell.encode() for cell in self.cells[name]]), "utf-8")
        return column.values(Style(column.likely_mark()))


def _places(header: list[str], columns: dict[str, str]) -> dict[str, int]:
    places: dict[str, int] = {}
    for place, cell in enumerate(header):
        said, word = names.meaning(cell), "".join(names.words(cell))
        role = said.axis if said else "id" if names.is_id(cell) else None
        name = next((name for name, aliases in columns.items() if word in aliases.split()), role)
        if name in columns:
            places.setdefault(str(name), place)
    return places


def read_sheet(data: bytes, columns: dict[str, str], required: tuple[str, ...]) -> Sheet:
    """`columns` gives each column's other names, separated by spaces. Ids and coordinates have their usual ones."""
    stream = RecordStream(Text(io.BytesIO(data)))

    def header_of(records: Records) -> tuple[Records, list[str], int] | None:
        rows = ((records.cells(row), int(records.line[row])) for row in range(min(len(records), 50)))
        return next(
            ((records, cells, line) for cells, line in rows if set(required) <= _places(cells, columns).keys()), None
        )

    found = next(filter(None, map(header_of, first_rows(stream))), None)
    if found is None:
        raise DataError(
            "found no header with the columns {required}", code="no-columns", required=quoted_list(required)
        )
    separator, header, places = found[0].separator, found[1], _places(found[1], columns)
    unused = [name for place, name in enumerate(header) if name.strip() and place not in places.values()]
    sheet = Sheet([], {name: [] for name in columns}, unused)
    for chunk in stream.chunks(separator):
        batch = chunk.records()
        batch = batch[(batch.line > found[2]) & batch.has_content()]
        batch = batch[~comments(batch, np.zeros(len(batch), bool))]
        for row in range(len(batch)):
            cells = batch.cells(row)
            if any(cells[len(header) :]):
                raise DataError(
                    "line {line}: the row has more cells than the header", code="malformed", line=batch.line[row]
                )
            sheet.lines.append(int(batch.line[row]))
            for name, values in sheet.cells.items():
                values.append(cells[places[name]].strip() if places.get(name, len(cells)) < len(cells) else "")
    return sheet
