"""Write rows of cells as a text file, a workbook or a GSI file, and read them back.

A cell to write is text, or a `Decimal` for a number that follows the file's style.
"""

import csv
import datetime
import io
import re
import zipfile
from dataclasses import dataclass
from decimal import Decimal

import openpyxl

from compare.judges.lists import Cells

Cell = str | Decimal
ALIGNED = " "
"""As a separator: columns are set off by runs of spaces."""


def zip_bytes(files: dict[str, bytes]) -> bytes:
    """Return a ZIP archive whose bytes do not depend on when it was made."""
    buffer = io.BytesIO()
    with zipfile.ZipFile(buffer, "w") as archive:
        for name, content in files.items():
            archive.writestr(zipfile.ZipInfo(name, (2024, 3, 18, 12, 0, 0)), content, zipfile.ZIP_DEFLATED)
    return buffer.getvalue()


def unzip(content: bytes) -> dict[str, bytes]:
    with zipfile.ZipFile(io.BytesIO(content)) as archive:
        return {name: archive.read(name) for name in archive.namelist()}


@dataclass(frozen=True)
class TextDialect:
    separator: str = ","
    decimal_mark: str = "."
    encoding: str = "utf-8"
    line_end: str = "\n"
    quotes_text: bool = False
    """Whether all text is quoted, and not just that which holds the separator."""
    pads_titles: bool = False
    """Whether titles are filled up with empty cells, as a spreadsheet writes them."""

    def __str__(self) -> str:
        return f"{self.encoding}, separated by {self.separator!r}"

    @property
    def suffix(self) -> str:
        return "csv" if self.separator in ",;" else "txt"

    def write(self, titles: list[str], rows: list[list[Cell]]) -> bytes:
        if self.separator == ALIGNED:
            lines = titles + self._aligned_lines(rows)
        else:
            lines = [self._title_line(title, len(rows[0])) for title in titles]
            lines += [self.separator.join(self._quoted(cell) for cell in row) for row in rows]
        return "".join(line + self.line_end for line in lines).encode(self.encoding)

    def read_cells(self, content: bytes) -> Cells:
        """Return the rows. The byte order mark and the line ends belong to the dialect, and must be kept."""
        text = content.decode(self.encoding)
        if text.encode(self.encoding) != content:
            raise ValueError("the byte order mark has changed")
        if set(re.findall(r"\r\n|\r|\n", text)) != {self.line_end}:
            raise ValueError("the line ends have changed")
        if self.separator == ALIGNED:
            return [line.split() for line in text.splitlines()]
        return list(csv.reader(io.StringIO(text, newline=""), delimiter=self.separator))

    def read_number(self, cell: object, old_cell: object) -> float:
        if not re.fullmatch(rf"\s*[-+]?\d+([{self.decimal_mark}]\d+)?\s*", str(cell)):
            raise ValueError(cell)
        return float(str(cell).replace(",", "."))

    def _text(self, cell: Cell) -> str:
        if isinstance(cell, Decimal):
            return f"{cell:f}".replace(".", self.decimal_mark)
        return cell

    def _quoted(self, cell: Cell) -> str:
        text = self._text(cell)
        if self.separator in text or '"' in text or (self.quotes_text and isinstance(cell, str)):
            return '"' + text.replace('"', '""') + '"'
        return text

    def _title_line(self, title: str, column_count: int) -> str:
        if self.pads_titles and not title.startswith("#"):
            return self._quoted(title) + self.separator * (column_count - 1)
        return title

    def _aligned_lines(self, rows: list[list[Cell]]) -> list[str]:
        """Return right-aligned lines. As in such files, a cell holds no space and is never empty."""
        texts = [[self._text(cell).replace(" ", "_") or "-" for cell in row] for row in rows]
        widths = [max(map(len, column)) for column in zip(*texts, strict=True)]
        return ["  ".join(text.rjust(width) for text, width in zip(row, widths, strict=True)) for row in texts]


@dataclass(frozen=True)
class WorkbookDialect:
    has_notes_sheet: bool = False
    suffix = "xlsx"

    def __str__(self) -> str:
        return "xlsx"

    def write(self, titles: list[str], rows: list[list[Cell]]) -> bytes:
        workbook = openpyxl.Workbook()
        for title in titles:
            workbook.active.append([title])
        for row in rows:
            workbook.active.append([float(cell) if isinstance(cell, Decimal) else cell or None for cell in row])
        if self.has_notes_sheet:
            notes = workbook.create_sheet("Notes")
            notes.append(["Synthetic data", datetime.datetime(2024, 3, 18)])
            notes.append(["Rows", "=COUNTA(Sheet!A:A)"])
        buffer = io.BytesIO()
        workbook.save(buffer)
        parts = unzip(buffer.getvalue())
        time_of_writing = rb"\d{4}-\d\d-\d\dT[\d:]+Z"
        parts["docProps/core.xml"] = re.sub(time_of_writing, b"2024-03-18T12:00:00Z", parts["docProps/core.xml"])
        return zip_bytes(parts)

    def read_cells(self, content: bytes) -> Cells:
        """Return the rows of all sheets, one sheet after another, and a last row with the sheets' names."""
        workbook = openpyxl.load_workbook(io.BytesIO(content))
        rows = [list(row) for sheet in workbook for row in sheet.iter_rows(values_only=True)]
        return [*rows, workbook.sheetnames]

    def read_number(self, cell: object, old_cell: object) -> float:
        """A number stays a number, and a text, such as an angle with minutes and seconds, stays a text."""
        if isinstance(old_cell, str) and isinstance(cell, str):
            return float(cell)
        if not isinstance(cell, int | float):
            raise ValueError(cell)
        return cell


@dataclass(frozen=True)
class GsiDialect:
    """Leica's GSI. Its rows are an id, east, north and a height, in metres."""

    digits: int = 16
    """8 or 16."""
    decimals: int = 3
    """3 or 4."""
    suffix = "gsi"

    def __str__(self) -> str:
        return f"GSI-{self.digits}"

    def write(self, titles: list[str], rows: list[list[Cell]]) -> bytes:
        unit_code = {3: 0, 4: 6}[self.decimals]
        lines = []
        for number, (point_id, *values) in enumerate(rows, start=1):
            words = [f"11{number:04d}+{point_id:0>{self.digits}}"]
            for word_index, value in enumerate(values, start=81):
                words.append(f"{word_index}..1{unit_code}{round(value * 10**self.decimals):+0{self.digits + 1}d}")
            prefix = "*" if self.digits == 16 else ""
            lines.append(prefix + " ".join(words) + " \r\n")
        return "".join(lines).encode("ascii")

    def read_cells(self, content: bytes) -> Cells:
        return [line.split() for line in content.decode("ascii").splitlines()]

    def read_number(self, cell: object, old_cell: object) -> float:
        unit_code = {3: 0, 4: 6}[self.decimals]
        if not re.fullmatch(rf"8[123]\.\.1{unit_code}[-+]\d{{{self.digits}}}", str(cell)):
            raise ValueError(cell)
        return int(str(cell)[6:]) / 10**self.decimals


Dialect = TextDialect | WorkbookDialect | GsiDialect
