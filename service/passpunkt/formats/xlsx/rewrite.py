"""Turn each sheet into a list with tabs, have that rewritten, and put the cells that differ back."""

import csv
import io
import posixpath
import re
from collections import defaultdict
from collections.abc import Iterator
from dataclasses import replace
from xml.sax.saxutils import escape, quoteattr

import numpy as np

from passpunkt.checks.leftovers import CELL_END, Kept
from passpunkt.core.arrays import Floats
from passpunkt.core.errors import DataError, PasspunktError, PointError, UsageError
from passpunkt.core.files import Sink, Source
from passpunkt.core.notes import Note, advice, quoted, quoted_list
from passpunkt.crs.expected_area import ExpectedArea
from passpunkt.formats.archives import new_zip, open_zip, unpacking
from passpunkt.formats.format import Format
from passpunkt.formats.lists.layout import Layout, has_coordinates, likely_points
from passpunkt.formats.lists.reader import PointReader
from passpunkt.formats.lists.rewrite import READING, rewrite_rows, route_of
from passpunkt.formats.lists.verdicts import RowRoute
from passpunkt.formats.xlsx.parts import Row, SharedTexts, Sheet, cell_name, elements
from passpunkt.job import Job
from passpunkt.options import ReadOptions
from passpunkt.text.cells import edit_of, patched
from passpunkt.text.encoding import Text
from passpunkt.text.markup import START_TAG, encoding_of
from passpunkt.text.records import RecordStream

_WORKBOOK = "xl/workbook.xml"
_NUMBER = re.compile(r"-?[0-9]+(\.[0-9]+)?")
_CACHED = re.compile(rb"(<(?:\w+:)?f\b(?:[^<>]*/>|[^<>]*>[^<]*</(?:\w+:)?f>))\s*<((?:\w+:)?v)>[^<]+</\2>")
_VALUE = re.compile(rb"<((?:\w+:)?v)>[^<]*</\1>")
_DIMENSION = re.compile(rb"<(?:\w+:)?dimension\b[^<>]*/>")
_CALCULATION = re.compile(rb"(<(?:\w+:)?calcPr)\b(?![^<>]*fullCalcOnLoad)")
_UNFIT_FOR_XML = re.compile("[\0-\x08\x0b\x0c\x0e-\x1f]")


def _parts_of(parts: dict[str, bytes]) -> tuple[dict[str, str], list[str]]:
    """The part of each worksheet by its name, and the shared texts."""
    links = elements(parts.get("xl/_rels/workbook.xml.rels", b""), "Relationship")

    def targets(kind: str) -> dict[str | None, str]:
        chosen = (link for link in links if link.get("Type", "").endswith(kind))
        return {
            link.get("Id"): posixpath.normpath(posixpath.join("/xl", link.get("Target", "")))[1:] for link in chosen
        }

    worksheets, listed = targets("/worksheet"), elements(parts.get(_WORKBOOK, b""), "sheet")
    sheets = {one.get("name", ""): worksheets[one.get("id")] for one in listed if one.get("id") in worksheets}
    if len(set(sheets.values()) & parts.keys()) < len(sheets):
        raise DataError("the workbook is damaged: a sheet is missing", code="damaged")
    if any(encoding_of(parts[part]) != "utf-8" for part in sheets.values()):
        raise DataError("the workbook's sheets are not in UTF-8; save it anew", code="unread-format")
    return sheets, SharedTexts(parts.get(next(iter(targets("/sharedStrings").values()), ""))).texts


def _as_list(sheet: Sheet, job: Job) -> bytes:
    """Its lines are the sheet's rows."""
    width = len(sheet.columns)
    filled = [number for number, row in sheet.rows.items() if row.width]
    job.reserve_memory(
        width * len(filled) + sum(len(c.text) for row in sheet.rows.values() for c in row.cells.values()), "a sheet"
    )
    text = io.StringIO()
    writer = csv.writer(text, delimiter="\t", lineterminator="\n")
    for number in range(1, max(filled, default=0) + 1):
        cells = row.cells if (row := sheet.rows.get(number)) and row.width else {}
        writer.writerow([cells[column].text if column in cells else "" for column in (sheet.columns if cells else ())])
    return text.getvalue().encode(errors="replace")


def _stream(listed: bytes, job: Job) -> RecordStream:
    return RecordStream(Text(io.BytesIO(listed), "utf-8"), job.limits.record)


def _refuse_formulas(sheet: Sheet, layout: Layout, places: list[int]) -> None:
    for (top, left), (bottom, right) in sheet.formulas:
        for column in (
            place for place in map(sheet.column, places) if left <= place <= right and bottom >= layout.first_line
        ):
            cell = cell_name(max(top, layout.first_line), column)
            raise DataError(
                "the coordinate in {cell} is made by a formula; replace the formulas by their values",
                code="formula",
                cell=cell,
            )


def _new_cells(sheet: Sheet, number: int, row: Row, texts: list[str]) -> Iterator[tuple[int, int, bytes]]:
    """Numbers stay numbers, and text stays text."""
    for column, text in zip(map(sheet.column, range(len(texts))), texts, strict=True):
        old = row.cells.get(column)
        if text == (old.text if old else ""):
            continue
        neighbour = old or row.cells[max(place for place in row.cells if place < column)]
        tag = START_TAG.match(sheet.part, neighbour.start)
        prefix = re.split(rb"c[\s/>]", tag[0])[0][1:].decode() if tag else ""
        opening = f'<{prefix}c r="{cell_name(number, column)}"' + (
            f" s={quoteattr(old.style)}" if old and old.style else ""
        )
        if not text:
            new = f"{opening}/>"
        elif _NUMBER.fullmatch(text) and not (old and old.text and not old.is_number):
            new = f"{opening}><{prefix}v>{text}</{prefix}v></{prefix}c>"
        else:
            content = f"<{prefix}t>{escape(_UNFIT_FOR_XML.sub(' ', text))}</{prefix}t>"
            new = f'{opening} t="inlineStr"><{prefix}is>{content}</{prefix}is></{prefix}c>'
        yield old.start if old else neighbour.end, neighbour.end, new.encode()


def _keep(job: Job, name: str, sheet: Sheet, moved: set[int]) -> None:
    """Formulas are computed anew."""
    computed = {left for (_, left), _ in sheet.formulas}
    used = {column for row in sheet.rows.values() for column, cell in row.cells.items() if cell.text}
    if columns := sorted(used - moved - computed):
        cells = (row.cells.get(column) for row in sheet.rows.values() for column in columns)
        text = b"".join((cell.text[:200].encode(errors="replace") if cell else b"") + CELL_END for cell in cells)
        job.scan_for_leftovers(
            Kept(text, f"sheet {quoted(name)}", columns=[cell_name(1, column)[:-1] for column in columns])
        )


def _rewrite_sheet(job: Job, name: str, sheet: Sheet, listed: bytes, options: ReadOptions) -> bytes:
    result = io.BytesIO()
    route = route_of(job, stream := _stream(listed, job), options)
    reader = PointReader(stream, [route.expected_area], options)
    heights = RowRoute(reader.layout, route, job.options).heights if route.changes_heights else None
    _refuse_formulas(sheet, reader.layout, reader.layout.places + ([heights.place] if heights else []))
    notes = rewrite_rows(replace(job, sink=Sink(result)), reader, route, name)
    job.note(*(note.at(f"sheet {quoted(name)}") for note in notes))
    _keep(job, name, sheet, set(map(sheet.column, reader.layout.places)))
    lines = csv.reader(io.StringIO(result.getvalue().decode(), newline="\n"), delimiter="\t")
    rows = ((number, sheet.rows[number], texts) for number, texts in enumerate(lines, 1) if any(texts))
    edits = [edit for number, row, texts in rows for edit in _new_cells(sheet, number, row, texts)]
    part = bytes(patched(sheet.part, [edit_of(edits)]))
    return _DIMENSION.sub(b"", part, 1) if any(start == end for start, end, _ in edits) else part


def _move_sheet(job: Job, name: str, sheet: Sheet) -> bytes | None:
    """None for a sheet without coordinates."""
    listed, options = _as_list(sheet, job), replace(job.options, separator="\t", encoding="utf-8")
    wanted = [job.route().expected_area if job.options.source or not options.system_column else ExpectedArea()]
    try:
        if job.options.sheet or (
            re.search(rb"[\t(]", listed) and has_coordinates(_stream(listed, job), wanted, options)
        ):
            return _rewrite_sheet(job, name, sheet, listed, options)
    except PointError as error:
        raise error.within(lambda bad: f"sheet {quoted(name)}, row {bad.line}") from None
    except PasspunktError as error:
        if sheet.formulas and error.note.code != "formula":
            error.replace_note(
                Note("{note} (its formulas may have no values yet)", code=error.note.code, note=error.note)
            )
        if not job.options.sheet and isinstance(error, DataError):
            error.replace_note(
                Note(
                    "{note}. If only another sheet is meant, give {advice}",
                    code=error.note.code,
                    note=error.note,
                    advice=advice("sheet", "NAME"),
                )
            )
        raise error.at(f"sheet {quoted(name)}") from None
    _keep(job, name, sheet, set())
    return None


def _without_array_results(part: bytes) -> bytes:
    """Only the first cell of such a formula holds it. The others hold bare results."""
    if not re.search(rb"""t=["'](?:array|dataTable)""", part):
        return part
    sheet, edits = Sheet(part, defaultdict(str)), {}
    for (top, left), (bottom, right) in (corners for corners in sheet.formulas if corners[0] != corners[1]):
        for number in range(top, min(bottom, max(sheet.rows)) + 1):
            for column, cell in sheet.rows.get(number, Row()).cells.items():
                if left <= column <= right and (number, column) != (top, left):
                    edits[cell.start] = cell.start, cell.end, _VALUE.sub(b"", part[cell.start : cell.end])
    return bytes(patched(part, [edit_of(list(edits.values()))]))


def _forget_results(parts: dict[str, bytes], sheets: dict[str, str], job: Job) -> None:
    """A formula's stored result may be an old coordinate."""
    forgotten = 0
    for part in sheets.values():
        parts[part], count = _CACHED.subn(rb"\1", _without_array_results(parts[part]))
        forgotten += count
    if forgotten:
        parts[_WORKBOOK] = _CALCULATION.sub(rb'\1 fullCalcOnLoad="1"', parts[_WORKBOOK])
        job.note(
            Note("formulas stay, and are computed anew when a spreadsheet program opens the workbook", code="formula")
        )


def _unpacked(job: Job) -> dict[str, bytes]:
    archive = open_zip(job)
    job.reserve_memory(sum(member.file_size for member in archive.infolist()), "a workbook")
    with unpacking():
        return {member.filename: archive.read(member) for member in archive.infolist()}


def likely_points_in_workbook(job: Job) -> tuple[Floats, bool]:
    """As `likely_points`, of the first sheet that has any."""
    sheets, shared = _parts_of(parts := _unpacked(job))
    options = replace(job.options, separator="\t")
    for listed in (_as_list(Sheet(parts[part], shared), job) for part in sheets.values()):
        if b"\t" in listed and has_coordinates(_stream(listed, job), [ExpectedArea()], options):
            return likely_points(_stream(listed, job), options)
    return np.empty((2, 0)), False


def _rewrite(job: Job) -> None:
    sheets, shared = _parts_of(parts := _unpacked(job))
    if job.options.sheet not in (None, *sheets):
        raise UsageError(
            "there is no sheet {sheet}; the workbook has {sheets}",
            code="bad-option",
            sheet=quoted(job.options.sheet),
            sheets=quoted_list(sheets),
        )
    if job.dry_run:
        for name in sheets:
            job.count_of(name)
        return
    left: list[str] = []
    for name, part in sheets.items():
        moved = _move_sheet(job, name, Sheet(parts[part], shared)) if job.options.sheet in (None, name) else None
        if job.options.sheet not in (None, name):
            _keep(job, name, Sheet(parts[part], shared), set())
        parts[part], left = moved or parts[part], left if moved else [*left, name]
    if len(left) == len(sheets):
        raise DataError(
            "no sheet has coordinates that can be told by their names or their shape, and formulas are not computed; "
            "name the sheet with {advice}, and its columns with --east and --north",
            code="no-positions",
            advice=advice("sheet", "NAME"),
        )
    job.note(
        *(note for route in job.outcome.routes for note in route.notes),
        *([Note("sheets left as they are: {left}", code="sheets-left", left=quoted_list(left))] if left else []),
    )
    _forget_results(parts, sheets, job)
    for name in (name for name in parts if re.search("comment|chart|pivotCache|externalLink", name, re.IGNORECASE)):
        job.scan_for_leftovers(Kept(parts[name], quoted(name)))
    with new_zip(job.sink.file) as result:
        for name, data in parts.items():
            result.writestr(name, data)


_MEDIA_TYPE = "application/vnd.openxmlformats-officedocument.spreadsheetml.sheet"
_TAKES = (*READING, "on_error", "accuracy", "sheet")


class WorkbookFormat(Format):
    """An Excel workbook, whose sheets are point lists."""

    name = "an Excel workbook"
    suffix = ".xlsx"
    media_type = _MEDIA_TYPE
    own_options = _TAKES

    def rewrite(self, job: Job) -> None:
        _rewrite(job)

    def is_data_set_in_archive(self, name: str, source: Source) -> bool:
        """Return False, since a table in an archive may be anything."""
        return False


FORMAT = WorkbookFormat()
