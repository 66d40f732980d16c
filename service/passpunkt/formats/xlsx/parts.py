"""The XML parts of a workbook: its list of sheets, its shared texts, and a sheet's cells with their places."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property, lru_cache
from typing import Any

from passpunkt.core.errors import DataError
from passpunkt.core.notes import quoted
from passpunkt.text.markup import START_TAG, feed, new_parser

_REFERENCE = re.compile(r"([A-Z]{1,3})([0-9]{1,7})")
_NEAR_COLUMNS = 64


def _local(name: str) -> str:
    return name.rpartition(" ")[2]


def _on_one_line(text: str) -> str:
    return " ".join(text.splitlines()).strip()


@lru_cache(maxsize=1024)
def _column_number(letters: str) -> int:
    return (26 * (_column_number(letters[:-1]) + 1) if letters[1:] else 0) + ord(letters[-1]) - ord("A")


def cell_name(row: int, column: int) -> str:
    """Rows count from 1, and columns from 0."""
    letters, column = "", column + 1
    while column:
        column, letter = divmod(column - 1, 26)
        letters = chr(ord("A") + letter) + letters
    return f"{letters}{row}"


def _place(reference: str) -> tuple[int, int]:
    if not (found := _REFERENCE.fullmatch(reference)):
        raise DataError("the workbook is damaged: {reference} is no cell", code="damaged", reference=quoted(reference))
    return int(found[2]), _column_number(found[1])


def elements(part: bytes, wanted: str) -> list[dict[str, str]]:
    """The attributes of each element of this name."""
    found, parser = list[dict[str, str]](), new_parser()

    def start(name: str, attributes: dict[str, str]) -> None:
        if _local(name) == wanted:
            found.append({_local(key): value for key, value in attributes.items()})

    parser.StartElementHandler = start
    feed(parser, part, True)
    return found


class _Texts:
    """Gathers the text of `v` and `t` elements, without the phonetic runs."""

    def __init__(self) -> None:
        self.parser: Any = new_parser()
        self.parser.StartElementHandler, self.parser.EndElementHandler = self._start, self._end
        self.pieces: list[str] = []
        self._phonetic = False

    def _start(self, name: str, attributes: dict[str, str]) -> None:
        local = _local(name)
        if local in ("v", "t") and not self._phonetic:
            self.parser.CharacterDataHandler = self.pieces.append
        self._phonetic |= local == "rPh"
        self.opened(local, attributes)

    def _end(self, name: str) -> None:
        local, self.parser.CharacterDataHandler = _local(name), None
        self._phonetic &= local != "rPh"
        self.closed(local)

    def take(self) -> str:
        text = "".join(self.pieces)
        self.pieces.clear()
        return text

    def opened(self, local: str, attributes: dict[str, str]) -> None: ...

    def closed(self, local: str) -> None: ...


class SharedTexts(_Texts):
    def __init__(self, part: bytes | None) -> None:
        super().__init__()
        self.texts: list[str] = []
        if part:
            feed(self.parser, part, True)

    def closed(self, local: str) -> None:
        if local == "si":
            self.texts.append(_on_one_line(self.take()))


@dataclass(slots=True)
class Cell:
    start: int
    style: str
    kind: str
    end: int = 0
    text: str = ""
    is_number: bool = False


@dataclass(slots=True)
class Row:
    cells: dict[int, Cell] = field(default_factory=dict)

    @property
    def width(self) -> int:
        return 1 + max((column for column, cell in self.cells.items() if cell.text), default=-1)


class Sheet(_Texts):
    def __init__(self, part: bytes, shared: Sequence[str] | Mapping[int, str]) -> None:
        super().__init__()
        self.part, self._shared = part, shared
        self.rows: dict[int, Row] = {}
        self.formulas: list[tuple[tuple[int, int], tuple[int, int]]] = []
        """The first and last cell that each fills."""
        self._row, self._column = 0, -1
        self._cell: Cell | None = None
        feed(self.parser, part, True)

    @cached_property
    def columns(self) -> list[int]:
        """Those that the sheet has as a list. Far to the right, the empty ones are left out."""
        used = {column for row in self.rows.values() for column, cell in row.cells.items() if cell.text}
        near = min(max(used, default=-1) + 1, _NEAR_COLUMNS)
        return [*range(near), *sorted(column for column in used if column >= near)]

    def column(self, place: int) -> int:
        """Of a place in the list, which may have grown."""
        return self.columns[place] if place < len(self.columns) else self.columns[-1] + 1 + place - len(self.columns)

    def opened(self, local: str, attributes: dict[str, str]) -> None:
        if local == "c" and self._row:
            self._column = _place(attributes["r"])[1] if "r" in attributes else self._column + 1
            self._cell = Cell(self.parser.CurrentByteIndex, attributes.get("s", ""), attributes.get("t", "n"))
            if self.rows[self._row].cells.setdefault(self._column, self._cell) is not self._cell:
                raise DataError(
                    "the workbook is damaged: {cell_name} stands twice",
                    code="damaged",
                    cell_name=cell_name(self._row, self._column),
                )
            self.pieces.clear()
        elif local == "row" and not self._cell:
            self._row, self._column = _place(f"A{attributes.get('r', self._row + 1)}")[0], -1
            self.rows.setdefault(self._row, Row())
        elif local == "f" and self._cell:
            filled = attributes.get("ref") if attributes.get("t") != "shared" else None
            corners = [*map(_place, filled.split(":"))] if filled else [(self._row, self._column)]
            self.formulas.append((corners[0], corners[-1]))

    def closed(self, local: str) -> None:
        if local != "c" or not (cell := self._cell):
            return
        tag, text, self._cell = START_TAG.match(self.part, cell.start), self.take(), None
        assert tag is not None
        cell.end = tag.end() if tag[0].endswith(b"/>") else self.part.index(b">", self.parser.CurrentByteIndex) + 1
        try:
            if cell.kind == "s" and text:
                text = self._shared[int(text)]
            elif cell.kind == "n" and text:
                # Excel keeps 15 digits, and writes 17.
                text, cell.is_number = f"{float(text):.15g}", True
        except (ValueError, IndexError):
            raise DataError(
                "the workbook is damaged: {cell_name} has no value",
                code="damaged",
                cell_name=cell_name(self._row, self._column),
            ) from None
        cell.text = text if cell.kind == "s" else _on_one_line(text)
