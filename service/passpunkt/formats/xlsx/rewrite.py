"""The format of workbooks. Each sheet is turned into a list with tabs, rewritten as such, and then patched."""

import csv
import io
import re
from collections.abc import Collection
from dataclasses import replace

import numpy as np

from passpunkt.checks.leftovers import CELL_END, UnchangedText
from passpunkt.core.arrays import Floats
from passpunkt.core.errors import BadPoint, DataError, PasspunktError, PointError, UsageError
from passpunkt.core.files import Source
from passpunkt.core.notes import Note, advice, quoted, quoted_list
from passpunkt.crs.expected_area import ExpectedArea
from passpunkt.formats.archives import new_zip, open_zip, refuse_damaged_archive
from passpunkt.formats.format import Format
from passpunkt.formats.lists.height_check import notes_of_route
from passpunkt.formats.lists.layout import has_coordinates, likely_points
from passpunkt.formats.lists.rewrite import COLUMN_OPTIONS, ListRewriter, open_list_layer, open_reader
from passpunkt.formats.xlsx.parts import Sheet, Workbook, cell_name, column_letters
from passpunkt.formats.xlsx.patching import drop_formula_results, patch_sheet
from passpunkt.job import Job
from passpunkt.text.encoding import TextStream
from passpunkt.text.records import RecordStream

_PARTS_WITH_COPIED_VALUES = re.compile("comment|chart|pivotCache|externalLink", re.IGNORECASE)
"""The paths of the parts that may hold old coordinates, and that are searched for leftovers."""
_SEARCHED_PER_CELL = 200
"""Characters of a cell that are searched for leftovers."""


def _unpack(job: Job) -> Workbook:
    archive = open_zip(job)
    job.reserve_memory(sum(member.file_size for member in archive.infolist()), "a workbook")
    with refuse_damaged_archive():
        parts = {member.filename: archive.read(member) for member in archive.infolist()}
    return Workbook(parts)


def _as_list(sheet: Sheet, job: Job) -> bytes:
    """Return a sheet as a list with tabs, in UTF-8. Its lines have the numbers of the sheet's rows."""
    columns = sheet.list_columns
    filled_rows = {number: row.cells for number, row in sheet.rows.items() if row.has_text}
    characters = sum(len(cell.text) for cells in filled_rows.values() for cell in cells.values())
    job.reserve_memory(len(columns) * len(filled_rows) + characters, "a sheet")
    text = io.StringIO()
    writer = csv.writer(text, delimiter="\t", lineterminator="\n")
    for number in range(1, max(filled_rows, default=0) + 1):
        if cells := filled_rows.get(number):
            writer.writerow([cells[column].text if column in cells else "" for column in columns])
        else:
            writer.writerow([])
    return text.getvalue().encode(errors="replace")


def _open_list(point_list: bytes, job: Job) -> RecordStream:
    return RecordStream(TextStream(io.BytesIO(point_list), "utf-8"), job.limits.record)


def _sheet_label(name: str) -> Note:
    return Note("sheet {name}", code="place", name=quoted(name))


def _scan_for_leftovers(job: Job, name: str, sheet: Sheet, moved_columns: Collection[int] = ()) -> None:
    """Search a sheet's other columns for old coordinates. Formulas are computed anew, and so do not count."""
    computed_columns = {formula.left for formula in sheet.formulas}
    columns = sorted(sheet.filled_columns.difference(moved_columns, computed_columns))
    if not columns:
        return
    cells = (row.cells.get(column) for row in sheet.rows.values() for column in columns)
    texts = (cell.text[:_SEARCHED_PER_CELL] if cell else "" for cell in cells)
    table = b"".join(text.encode(errors="replace") + CELL_END for text in texts)
    job.scan_for_leftovers(
        UnchangedText(table, _sheet_label(name), columns=[column_letters(column) for column in columns])
    )


class _SheetRewriter:
    """Transforms one worksheet, if it is a point list."""

    def __init__(self, job: Job, name: str, sheet: Sheet) -> None:
        self._job = job
        self._name = name
        self._sheet = sheet
        self._list = _as_list(sheet, job)
        self._read_options = replace(job.options, separator="\t", encoding="utf-8", sheet=self._name)

    def rewrite(self) -> bytes | None:
        """Return the sheet's new part, or None if it has no coordinates. An error names the sheet."""
        options = self._job.options
        takes_source_from_column = options.system_column and not options.source
        expected_area = ExpectedArea() if takes_source_from_column else self._job.expected_area()
        try:
            if options.sheet or self._has_coordinates(expected_area):
                return self._rewrite_as_list()
        except PointError as error:
            raise error.with_places(self._row_label) from None
        except PasspunktError as error:
            self._add_advice(error)
            raise error.at(_sheet_label(self._name)) from None
        _scan_for_leftovers(self._job, self._name, self._sheet)
        return None

    def _has_coordinates(self, expected_area: ExpectedArea) -> bool:
        has_two_columns_or_geometry = b"\t" in self._list or b"(" in self._list
        if not has_two_columns_or_geometry:
            return False
        return has_coordinates(_open_list(self._list, self._job), expected_area, self._read_options)

    def _rewrite_as_list(self) -> bytes:
        job = self._job
        stream = _open_list(self._list, job)
        layer = open_list_layer(job, self._name, stream, self._read_options)
        reader = open_reader(layer, stream, self._read_options)
        layout = reader.layout
        if not layer.changes_heights:
            # All columns that change are known by now, and a formula among them is the first thing to be told.
            self._refuse_formulas(layout.moved_columns, layout.first_line)
        rewriter = ListRewriter(layer, reader, _sheet_label(self._name))
        if layer.changes_heights:
            self._refuse_formulas(rewriter.changed_columns, layout.first_line)

        new_list = io.BytesIO()
        notes = rewriter.rewrite(new_list)
        job.note(*(note.at(_sheet_label(self._name)) for note in notes))
        job.note(*notes_of_route(layout, layer.planned_route))
        moved_columns = [self._sheet.column_at(index) for index in layout.moved_columns]
        _scan_for_leftovers(job, self._name, self._sheet, moved_columns)
        return patch_sheet(self._sheet, new_list.getvalue(), rewriter.dropped_lines)

    def _refuse_formulas(self, indices: list[int], first_row: int) -> None:
        """Refuse the sheet if a formula fills one of these columns of its list, from the first row of points on."""
        columns = [self._sheet.column_at(index) for index in indices]
        for formula in self._sheet.formulas:
            for column in columns:
                if formula.left <= column <= formula.right and formula.bottom >= first_row:
                    raise DataError(
                        "the coordinate in {cell} is made by a formula; replace the formulas by their values",
                        code="formula",
                        cell=cell_name(max(formula.top, first_row), column),
                    )

    def _row_label(self, point: BadPoint) -> Note:
        return Note("sheet {name}, row {row}", code="place", name=quoted(self._name), row=point.line)

    def _add_advice(self, error: PasspunktError) -> None:
        """Add to an error what may have caused it in a workbook: formulas without values, or the wrong sheet."""
        if self._sheet.formulas and error.note.code != "formula":
            error.replace_note(
                Note("{note} (its formulas may have no values yet)", code=error.note.code, note=error.note)
            )
        if not self._job.options.sheet and isinstance(error, DataError):
            error.replace_note(
                Note(
                    "{note}. If only another sheet is meant, give {advice}",
                    code=error.note.code,
                    note=error.note,
                    advice=advice("sheet", "NAME"),
                )
            )


def _rewrite_sheets(job: Job, workbook: Workbook) -> list[str]:
    """Transform the sheet that the caller names, or else all that have coordinates. Return the names of the others."""
    unchanged = []
    for name, path in workbook.sheet_paths.items():
        new_part = None
        if job.options.sheet in (None, name):
            new_part = _SheetRewriter(job, name, workbook.read_sheet(name)).rewrite()
        else:
            _scan_for_leftovers(job, name, workbook.read_sheet(name))
        if new_part:
            workbook.parts[path] = new_part
        else:
            unchanged.append(name)
    if len(unchanged) == len(workbook.sheet_paths):
        raise DataError(
            "no sheet has coordinates that can be told by their names or their shape, and formulas are not computed; "
            "name the sheet with {advice}, and its columns with --east and --north",
            code="no-positions",
            advice=advice("sheet", "NAME"),
        )
    return unchanged


def _refuse_unknown_sheet(name: str | None, workbook: Workbook) -> None:
    if name is not None and name not in workbook.sheet_paths:
        raise UsageError(
            "there is no sheet {sheet}; the workbook has {sheets}",
            code="bad-option",
            sheet=quoted(name),
            sheets=quoted_list(workbook.sheet_paths),
        )


def _pack(job: Job, workbook: Workbook) -> None:
    """Write the result, after searching its comments, charts and caches for leftovers."""
    for path, part in workbook.parts.items():
        if _PARTS_WITH_COPIED_VALUES.search(path):
            job.scan_for_leftovers(UnchangedText(part, quoted(path)))
    with new_zip(job.sink.file) as archive:
        for path, part in workbook.parts.items():
            archive.writestr(path, part)


def likely_points_in_workbook(job: Job) -> tuple[Floats, bool]:
    """Return what `likely_points` finds in the first sheet that has coordinates, or else no points."""
    workbook = _unpack(job)
    options = replace(job.options, separator="\t")
    for name in workbook.sheet_paths:
        point_list = _as_list(workbook.read_sheet(name), job)
        if b"\t" in point_list and has_coordinates(_open_list(point_list, job), ExpectedArea(), options):
            return likely_points(_open_list(point_list, job), options)
    return np.empty((2, 0)), False


class WorkbookFormat(Format):
    """An Excel workbook, whose sheets are point lists."""

    name = "an Excel workbook"
    suffix = ".xlsx"
    media_type = "application/vnd.openxmlformats-officedocument.spreadsheetml.sheet"
    own_options = (*COLUMN_OPTIONS, "on_error", "accuracy", "sheet")

    def rewrite(self, job: Job) -> None:
        workbook = _unpack(job)
        _refuse_unknown_sheet(job.options.sheet, workbook)
        if job.dry_run:
            for name in workbook.sheet_paths:
                job.register_layer(name)
            return
        unchanged = _rewrite_sheets(job, workbook)
        if unchanged:
            job.note(Note("sheets left as they are: {left}", code="sheets-left", left=quoted_list(unchanged)))
        if drop_formula_results(workbook):
            job.note(
                Note(
                    "formulas stay, and are computed anew when a spreadsheet program opens the workbook", code="formula"
                )
            )
        _pack(job, workbook)

    def is_data_set_in_archive(self, name: str, source: Source) -> bool:
        """Return False, since a table in an archive may be anything."""
        return False


FORMAT = WorkbookFormat()
