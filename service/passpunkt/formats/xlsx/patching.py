"""Change a workbook's XML in place: write the cells that have new values, and drop the stored results of formulas."""

import csv
import io
import re
from collections import defaultdict
from collections.abc import Iterator, Sequence
from typing import NamedTuple
from xml.sax.saxutils import escape, quoteattr

from passpunkt.formats.xlsx.parts import WORKBOOK_PART, Cell, CellRange, Sheet, Workbook, cell_name
from passpunkt.text.cells import apply_edits, make_edit
from passpunkt.text.markup import START_TAG

_NUMBER = re.compile(r"-?[0-9]+(\.[0-9]+)?")
_UNFIT_FOR_XML = re.compile("[\0-\x08\x0b\x0c\x0e-\x1f]")
_DIMENSION = re.compile(rb"<(?:\w+:)?dimension\b[^<>]*/>")
_VALUE = re.compile(rb"<((?:\w+:)?v)>[^<]*</\1>")
_FORMULA_WITH_RESULT = re.compile(rb"(<(?:\w+:)?f\b(?:[^<>]*/>|[^<>]*>[^<]*</(?:\w+:)?f>))\s*<((?:\w+:)?v)>[^<]+</\2>")
"""Its first group is the formula alone."""
_FORMULA = re.compile(rb"<(?:\w+:)?f[\s/>]")
_ARRAY_FORMULA = re.compile(rb"""t=["'](?:array|dataTable)""")
_CALCULATION_SETTINGS = re.compile(rb"(<(?:\w+:)?calcPr)\b(?![^<>]*fullCalcOnLoad)")


class _Patch(NamedTuple):
    """New XML for the bytes of a part from `start` to before `end`. If these are equal, it is inserted."""

    start: int
    end: int
    xml: bytes


def _apply(part: bytes, patches: list[_Patch]) -> bytes:
    return bytes(apply_edits(part, [make_edit(patches)]))


def patch_sheet(sheet: Sheet, new_list: bytes, dropped_rows: Sequence[int] = ()) -> bytes:
    """Return a sheet's part with those cells replaced or added in which the rewritten list differs from it.

    The dropped rows are emptied. They keep their place and their formulas, on which other cells may depend.
    """
    lines = csv.reader(io.StringIO(new_list.decode(), newline="\n"), delimiter="\t")
    patches: list[_Patch] = []
    for row_number, texts in enumerate(lines, 1):
        if any(texts):
            patches += _patch_row(sheet, row_number, texts)
    for row_number in dropped_rows:
        patches += _empty_row(sheet, row_number)
    part = _apply(sheet.part, patches)
    if any(patch.start == patch.end for patch in patches):
        # The range that the sheet states for its cells may be too small now, and it is optional.
        return _DIMENSION.sub(b"", part, 1)
    return part


def _patch_row(sheet: Sheet, row_number: int, texts: list[str]) -> Iterator[_Patch]:
    cells = sheet.rows[row_number].cells
    for index, text in enumerate(texts):
        column = sheet.column_at(index)
        old = cells.get(column)
        if text == (old.text if old else ""):
            continue
        name = cell_name(row_number, column)
        if old:
            yield _Patch(old.start, old.end, _cell_xml(name, text, _prefix_of(sheet, old), old))
        else:
            before = cells[max(other for other in cells if other < column)]
            yield _Patch(before.end, before.end, _cell_xml(name, text, _prefix_of(sheet, before), None))


def _empty_row(sheet: Sheet, row_number: int) -> Iterator[_Patch]:
    for column, cell in sheet.rows[row_number].cells.items():
        if not _FORMULA.search(sheet.part, cell.start, cell.end):
            yield _Patch(
                cell.start, cell.end, _cell_xml(cell_name(row_number, column), "", _prefix_of(sheet, cell), cell)
            )


def _prefix_of(sheet: Sheet, cell: Cell) -> str:
    """Return the namespace prefix with which a cell is written, such as `x:`, or an empty text."""
    tag = START_TAG.match(sheet.part, cell.start)
    return re.split(rb"c[\s/>]", tag[0])[0][1:].decode() if tag else ""


def _cell_xml(name: str, text: str, prefix: str, old: Cell | None) -> bytes:
    """Return a cell's element, in the old one's style. Numbers stay numbers, and text stays text."""
    opening = f'<{prefix}c r="{name}"'
    if old and old.style:
        opening += f" s={quoteattr(old.style)}"
    was_text = old is not None and bool(old.text) and not old.is_number
    if not text:
        element = f"{opening}/>"
    elif _NUMBER.fullmatch(text) and not was_text:
        element = f"{opening}><{prefix}v>{text}</{prefix}v></{prefix}c>"
    else:
        content = f"<{prefix}t>{escape(_UNFIT_FOR_XML.sub(' ', text))}</{prefix}t>"
        element = f'{opening} t="inlineStr"><{prefix}is>{content}</{prefix}is></{prefix}c>'
    return element.encode()


def drop_formula_results(workbook: Workbook) -> bool:
    """Drop the stored results of all formulas, which may be old coordinates, and return whether there were any.

    The workbook then asks to be computed anew when it is opened.
    """
    parts = workbook.parts
    dropped = 0
    for path in workbook.sheet_paths.values():
        parts[path], count = _FORMULA_WITH_RESULT.subn(rb"\1", _without_array_results(parts[path]))
        dropped += count
    if dropped:
        parts[WORKBOOK_PART] = _CALCULATION_SETTINGS.sub(rb'\1 fullCalcOnLoad="1"', parts[WORKBOOK_PART])
    return dropped > 0


def _without_array_results(part: bytes) -> bytes:
    """Return a sheet's part without the bare results that an array formula leaves in all its cells but the first."""
    if not _ARRAY_FORMULA.search(part):
        return part
    # The shared texts do not matter here.
    sheet = Sheet(part, defaultdict(str))
    patches = {
        cell.start: _Patch(cell.start, cell.end, _VALUE.sub(b"", part[cell.start : cell.end]))
        for cell_range in sheet.formulas
        for cell in _cells_after_first(sheet, cell_range)
    }
    return _apply(part, list(patches.values()))


def _cells_after_first(sheet: Sheet, cell_range: CellRange) -> Iterator[Cell]:
    top, left, bottom, right = cell_range
    if (top, left) == (bottom, right):
        return
    for row_number in range(top, min(bottom, max(sheet.rows)) + 1):
        if row := sheet.rows.get(row_number):
            for column, cell in row.cells.items():
                if left <= column <= right and (row_number, column) != (top, left):
                    yield cell
