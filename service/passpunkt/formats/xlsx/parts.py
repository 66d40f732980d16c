"""Read the XML parts of a workbook: its list of sheets, its shared texts, and a sheet's cells with their offsets.

The format is SpreadsheetML, of ECMA-376. Rows count from 1, as in a cell's name, and columns from 0.
"""

import posixpath
import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property, lru_cache
from typing import NamedTuple

from passpunkt.core.errors import DataError
from passpunkt.core.notes import quoted
from passpunkt.text.markup import START_TAG, detect_xml_encoding, feed, new_parser

WORKBOOK_PART = "xl/workbook.xml"
_RELATIONSHIPS_PART = "xl/_rels/workbook.xml.rels"
_CELL_NAME = re.compile(r"(?P<letters>[A-Z]{1,3})(?P<row>[0-9]{1,7})")
_NEAR_COLUMNS = 64
"""Up to here, a sheet's empty columns are columns of its list too. Beyond, they would only cost memory."""


def _local_name(name: str) -> str:
    """Return an element's or an attribute's name without its namespace."""
    return name.rpartition(" ")[2]


def _on_one_line(text: str) -> str:
    return " ".join(text.splitlines()).strip()


@lru_cache(maxsize=1024)
def _column_with_letters(letters: str) -> int:
    """Return 0 for A, and 26 for AA."""
    number = 0
    for letter in letters:
        number = 26 * number + ord(letter) - ord("A") + 1
    return number - 1


def column_letters(column: int) -> str:
    """Return A for 0, and AA for 26."""
    letters = ""
    number = column + 1
    while number:
        number, letter = divmod(number - 1, 26)
        letters = chr(ord("A") + letter) + letters
    return letters


def cell_name(row: int, column: int) -> str:
    """Return a name such as B7."""
    return f"{column_letters(column)}{row}"


def _parse_cell_name(name: str) -> tuple[int, int]:
    """Return the row and the column of a name such as B7."""
    match = _CELL_NAME.fullmatch(name)
    if match is None:
        raise DataError("the workbook is damaged: {reference} is no cell", code="damaged", reference=quoted(name))
    return int(match["row"]), _column_with_letters(match["letters"])


def _attributes_of_elements(part: bytes, element_name: str) -> list[dict[str, str]]:
    """Return the attributes of each element of this name in a part."""
    elements: list[dict[str, str]] = []

    def start(name: str, attributes: dict[str, str]) -> None:
        if _local_name(name) == element_name:
            elements.append({_local_name(key): value for key, value in attributes.items()})

    parser = new_parser()
    parser.StartElementHandler = start
    feed(parser, part, True)
    return elements


class _TextParser:
    """Parses a part, and gathers the text of its `v` and `t` elements, without the phonetic runs.

    A subclass follows the elements in `_opened` and `_closed`, and takes the text when it is complete.
    """

    def __init__(self) -> None:
        self._parser = new_parser()
        self._parser.StartElementHandler = self._start
        self._parser.EndElementHandler = self._end
        self._pieces: list[str] = []
        self._is_in_phonetic_run = False

    def _start(self, name: str, attributes: dict[str, str]) -> None:
        local_name = _local_name(name)
        if local_name == "rPh":
            self._is_in_phonetic_run = True
        elif local_name in ("v", "t") and not self._is_in_phonetic_run:
            self._parser.CharacterDataHandler = self._pieces.append
        self._opened(local_name, attributes)

    def _end(self, name: str) -> None:
        local_name = _local_name(name)
        self._parser.CharacterDataHandler = None
        if local_name == "rPh":
            self._is_in_phonetic_run = False
        self._closed(local_name)

    def _take_text(self) -> str:
        """Return the text that has been gathered, and begin anew."""
        text = "".join(self._pieces)
        self._pieces.clear()
        return text

    def _opened(self, name: str, attributes: dict[str, str]) -> None: ...

    def _closed(self, name: str) -> None: ...


class _SharedTexts(_TextParser):
    """The texts that cells refer to by number."""

    def __init__(self, part: bytes | None) -> None:
        super().__init__()
        self.texts: list[str] = []
        if part:
            feed(self._parser, part, True)

    def _closed(self, name: str) -> None:
        if name == "si":
            self.texts.append(_on_one_line(self._take_text()))


@dataclass(slots=True)
class Cell:
    """A `c` element, and what it shows."""

    start: int
    """The offset of its first byte in the sheet's part."""
    style: str
    """Its attribute `s`."""
    kind: str
    """Its attribute `t`: `n` for a number, `s` for a shared text, and so on."""
    end: int = 0
    """The offset behind its last byte."""
    text: str = ""
    is_number: bool = False


@dataclass(slots=True)
class Row:
    """The cells of one row, by their columns."""

    cells: dict[int, Cell] = field(default_factory=dict)

    @property
    def has_text(self) -> bool:
        return any(cell.text for cell in self.cells.values())


class CellRange(NamedTuple):
    """A rectangle of cells, with its edges."""

    top: int
    left: int
    bottom: int
    right: int


class Sheet(_TextParser):
    """A worksheet's cells and formulas."""

    def __init__(self, part: bytes, shared_texts: Sequence[str] | Mapping[int, str]) -> None:
        super().__init__()
        self.part = part
        self.rows: dict[int, Row] = {}
        self.formulas: list[CellRange] = []
        """The cells that each formula fills."""
        self._shared_texts = shared_texts
        # Where the parser is.
        self._row = 0
        self._column = -1
        self._cell: Cell | None = None
        feed(self._parser, part, True)

    @cached_property
    def filled_columns(self) -> set[int]:
        """The columns in which some cell shows anything."""
        return {column for row in self.rows.values() for column, cell in row.cells.items() if cell.text}

    @cached_property
    def list_columns(self) -> list[int]:
        """The columns that the sheet has when it is read as a list. Far to the right, the empty ones are left out."""
        near = min(max(self.filled_columns, default=-1) + 1, _NEAR_COLUMNS)
        return [*range(near), *sorted(column for column in self.filled_columns if column >= near)]

    def column_at(self, index: int) -> int:
        """Return the sheet's column for a column of its list. Those that were added to the list follow the last."""
        columns = self.list_columns
        if index < len(columns):
            return columns[index]
        return columns[-1] + 1 + index - len(columns)

    def _opened(self, name: str, attributes: dict[str, str]) -> None:
        if name == "c" and self._row:
            self._open_cell(attributes)
        elif name == "row" and not self._cell:
            # A row's number must be one that a cell's name can have.
            self._row, _ = _parse_cell_name(f"A{attributes.get('r', self._row + 1)}")
            self._column = -1
            self.rows.setdefault(self._row, Row())
        elif name == "f" and self._cell:
            self._add_formula(attributes)

    def _open_cell(self, attributes: dict[str, str]) -> None:
        if "r" in attributes:
            _, self._column = _parse_cell_name(attributes["r"])
        else:
            self._column += 1
        cells = self.rows[self._row].cells
        if self._column in cells:
            raise DataError(
                "the workbook is damaged: {cell_name} stands twice",
                code="damaged",
                cell_name=cell_name(self._row, self._column),
            )
        self._cell = Cell(self._parser.CurrentByteIndex, attributes.get("s", ""), attributes.get("t", "n"))
        cells[self._column] = self._cell
        self._pieces.clear()

    def _add_formula(self, attributes: dict[str, str]) -> None:
        # Each cell of a shared formula has an `f` of its own. An array formula has one for its whole range.
        if attributes.get("ref") and attributes.get("t") != "shared":
            corners = [_parse_cell_name(name) for name in attributes["ref"].split(":")]
        else:
            corners = [(self._row, self._column)]
        self.formulas.append(CellRange(*corners[0], *corners[-1]))

    def _closed(self, name: str) -> None:
        cell = self._cell
        if name != "c" or cell is None:
            return
        self._cell = None
        start_tag = START_TAG.match(self.part, cell.start)
        assert start_tag is not None
        if start_tag[0].endswith(b"/>"):
            cell.end = start_tag.end()
        else:
            cell.end = self.part.index(b">", self._parser.CurrentByteIndex) + 1
        try:
            self._set_text(cell, self._take_text())
        except (ValueError, IndexError):
            raise DataError(
                "the workbook is damaged: {cell_name} has no value",
                code="damaged",
                cell_name=cell_name(self._row, self._column),
            ) from None

    def _set_text(self, cell: Cell, content: str) -> None:
        if content and cell.kind == "s":
            cell.text = self._shared_texts[int(content)]
        elif content and cell.kind == "n":
            # Excel keeps 15 digits, and writes 17.
            cell.text = f"{float(content):.15g}"
            cell.is_number = True
        else:
            cell.text = _on_one_line(content)


class Workbook:
    """The unpacked parts of a workbook, and its worksheets among them."""

    def __init__(self, parts: dict[str, bytes]) -> None:
        self.parts = parts
        """The content of each member of the archive, by its path."""
        self._relationships = _attributes_of_elements(parts.get(_RELATIONSHIPS_PART, b""), "Relationship")
        self.sheet_paths = self._find_sheets()
        """The path of each worksheet's part, by the sheet's name."""
        shared_texts_path = next(iter(self._related_paths("/sharedStrings").values()), "")
        self._shared_texts = _SharedTexts(parts.get(shared_texts_path)).texts

    def read_sheet(self, name: str) -> Sheet:
        """Parse the worksheet of this name."""
        return Sheet(self.parts[self.sheet_paths[name]], self._shared_texts)

    def _related_paths(self, kind: str) -> dict[str | None, str]:
        """Return the paths of the workbook's parts of one kind, by the ids of their relationships."""
        return {
            link.get("Id"): posixpath.normpath(posixpath.join("/xl", link.get("Target", "")))[1:]
            for link in self._relationships
            if link.get("Type", "").endswith(kind)
        }

    def _find_sheets(self) -> dict[str, str]:
        worksheets = self._related_paths("/worksheet")
        entries = _attributes_of_elements(self.parts.get(WORKBOOK_PART, b""), "sheet")
        paths = {
            entry.get("name", ""): worksheets[entry.get("id")] for entry in entries if entry.get("id") in worksheets
        }
        if len(set(paths.values()) & self.parts.keys()) < len(paths):
            raise DataError("the workbook is damaged: a sheet is missing", code="damaged")
        if any(detect_xml_encoding(self.parts[path]) != "utf-8" for path in paths.values()):
            raise DataError("the workbook's sheets are not in UTF-8; save it anew", code="unread-format")
        return paths
