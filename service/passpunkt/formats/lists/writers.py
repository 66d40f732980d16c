"""Write transformed rows: spliced into the file as it came, or as standard CSV."""

import codecs
import re
from collections.abc import Mapping, Sequence
from itertools import compress
from typing import NamedTuple, Protocol

import numpy as np

from passpunkt.core.arrays import Floats, Mask
from passpunkt.core.errors import DataError
from passpunkt.core.notes import advice
from passpunkt.crs.system import GEOCENTRIC, LON_LAT
from passpunkt.formats.lists.header import header_cells, units_row
from passpunkt.formats.lists.hemispheres import negative_rows
from passpunkt.formats.lists.labels import corrected_name, corrected_unit, relabel_line, unit_word
from passpunkt.formats.lists.layout import CoordinateColumn
from passpunkt.formats.lists.number_columns import NumberColumn
from passpunkt.formats.lists.reader import PointReader, Rows
from passpunkt.formats.lists.result_cells import UNUSUAL_ANGLES, ResultFormatter
from passpunkt.formats.lists.row_transformer import MovedRows
from passpunkt.text import names
from passpunkt.text.cells import Cells, concatenate_columns, replace_columns
from passpunkt.text.numbers import Column
from passpunkt.text.records import Records

Buffer = bytes | memoryview
_NEED_QUOTES = b',"\r\n'
_WELL_QUOTED = re.compile(rb'"[^"]*+(?:""[^"]*+)*+"')
_STRAY_BYTES_AS_CP1252 = "passpunkt.stray"
"""The name of an error handler for `bytes.decode`."""


def _decode_as_cp1252(error: UnicodeError) -> tuple[str, int]:
    assert isinstance(error, UnicodeDecodeError)
    return error.object[error.start : error.end].decode("cp1252", "replace"), error.end


codecs.register_error(_STRAY_BYTES_AS_CP1252, _decode_as_cp1252)


class ListWriter(Protocol):
    """Makes the bytes of a transformed list in one dialect."""

    def begin(self) -> Buffer:
        """Return what stands before the first batch."""

    def write(self, rows: Rows, moved: MovedRows) -> Buffer:
        """Return a batch with its results. Any thread may call this."""

    def end(self) -> Buffer:
        """Return what stands after the last batch."""


class _Edit(NamedTuple):
    """A piece of each row, and what takes its place."""

    old: Cells
    new: Cells


class SameDialectWriter:
    """Keeps every byte of the list, except for the coordinates, their units and the columns that are added."""

    def __init__(self, reader: PointReader, formatter: ResultFormatter) -> None:
        self._reader = reader
        # No option names a separator. Only the reader of workbooks sets one, for the text that it makes of a sheet.
        self._keeps_line_numbers = reader.layout.sample.options.separator is not None
        """Whether a dropped row leaves an empty line. A sheet's must, since formulas refer to rows by number."""
        self._layout = reader.layout
        self._formatter = formatter
        self._separator = b"  " if self._layout.is_aligned else self._layout.separator.encode()

    def begin(self) -> Buffer:
        return self._reader.text.byte_order_mark

    def end(self) -> Buffer:
        return self._reader.text.to_file_encoding(self._reader.stream.end_mark)

    def write(self, rows: Rows, moved: MovedRows) -> Buffer:
        layout = self._layout
        edits: dict[int, _Edit] = {}
        for coordinate, column in zip(layout.coordinates, rows.moved_columns, strict=False):
            edits[coordinate.column_index] = self._edit_coordinate(rows, moved, coordinate, column)
        new_geometries = self._formatter.geometry_cells(rows, moved)
        for index, geometry, cells in zip(layout.geometry_columns, rows.geometries, new_geometries, strict=True):
            edits[index] = _Edit(geometry.cells, self._keep_visible(cells))
        height_column = self._formatter.changed_height_column
        if height_column and moved.heights:
            edits[height_column.index] = self._edit_heights(rows, moved.heights[0], height_column)
        if self._formatter.added_columns:
            edits[layout.width] = self._append_columns(rows, moved)
        data = rows.all_records.data
        in_order = [edits[index] for index in sorted(edits)]
        if self._formatter.options.drops_bad_points and len(moved.refused):
            in_order = self._without_rows(in_order, rows.records, _is_refused(moved))
        result = replace_columns(data, 0, len(data), in_order)
        return self._reader.text.to_file_encoding(self._with_new_header(result, rows.all_records))

    def _without_rows(self, edits: list[_Edit], records: Records, is_dropped: Mask) -> list[_Edit]:
        """Return edits by which some rows vanish: the first edit of such a row spans all of it, and is empty."""
        row_end = records.end if self._keeps_line_numbers else records.end_with_line_break
        changed = []
        for number, (old, new) in enumerate(edits):
            start = np.where(is_dropped, row_end if number else records.start, old.start)
            end = np.where(is_dropped, row_end, old.end)
            changed.append(_Edit(Cells(old.data, start, end), new.clear_where(is_dropped)))
        return changed

    def _keep_visible(self, cells: Cells) -> Cells:
        """Quote the empty cells of a list between blanks. They would vanish, and the next be read in their place."""
        return cells.quote_where(~cells.is_filled) if self._layout.is_aligned else cells

    def _edit_coordinate(self, rows: Rows, moved: MovedRows, coordinate: CoordinateColumn, column: Column) -> _Edit:
        """Return one coordinate's old cells and its new ones. A number keeps its padding and its quotes."""
        separator = self._layout.separator
        style = coordinate.style
        was_dms = style.angle_spelling == "dms"
        becomes_dms = self._formatter.angle_spelling(coordinate) == "dms"
        values = moved.positions[coordinate.pair][coordinate.axis]
        if self._formatter.route.target_axes == LON_LAT and not becomes_dms:
            values = _with_signs_of_the_list(values, rows, coordinate)
        new = self._formatter.coordinate_cells(values, coordinate, style.decimal_mark, column.encoding)
        old = column.cells if was_dms or becomes_dms else column.read(style.decimal_mark).bare_cells

        if becomes_dms:
            was_quoted = np.frombuffer(old.data, np.uint8).take(old.start, mode="clip") == ord('"')
            new = new.quote_where(new.is_filled & (was_quoted | (separator == ",")))
        elif style.decimal_mark == separator:
            new = new.quote_where(new.is_filled & (~column.is_quoted(style) | was_dms))
        if self._layout.is_aligned and len(moved.refused):
            has_cell = rows.records.width > coordinate.column_index
            new = new.quote_where(~new.is_filled & ~column.is_quoted(style) & has_cell)
        return _Edit(old, new)

    def _edit_heights(self, rows: Rows, heights: Floats, height_column: NumberColumn) -> _Edit:
        style = height_column.style
        old = rows.column(height_column.index)
        new = self._formatter.height_cells(heights, style.decimal_mark)
        was_unquoted = ~old.is_quoted(style) & old.cells.is_filled
        needs_quotes = np.where(new.is_filled, style.decimal_mark == self._layout.separator, self._layout.is_aligned)
        return _Edit(old.read(style.decimal_mark).bare_cells, new.quote_where(was_unquoted & needs_quotes))

    def _append_columns(self, rows: Rows, moved: MovedRows) -> _Edit:
        """Return the edit that inserts the added columns behind the list's last one. A short row is filled up first."""
        layout = self._layout
        records = rows.records
        missing_cells = np.maximum(layout.width - records.width, 0)
        empty_cell = self._separator + (b'""' if layout.is_aligned else b"")
        fillers = Cells.from_bytes([empty_cell * count for count in range(missing_cells.max(initial=0) + 1)])
        parts: list[Cells | bytes] = [fillers[missing_cells]]
        for cells in self._formatter.added_cells(rows, moved, layout.decimal_mark, layout.separator):
            parts += [self._separator, self._keep_visible(cells)]
        row_ends = records.end if layout.is_aligned else records.column(layout.width - 1).end
        return _Edit(Cells(records.data, row_ends, row_ends), concatenate_columns(parts))

    def _with_new_header(self, result: Buffer, records: Records) -> Buffer:
        """Return a written batch with the new units and the added names, if the header is in it.

        Nothing above the points has moved, so these lines stand in the result where they stand in the input.
        """
        layout = self._layout
        if not records.line[0] <= layout.header_line <= records.line[-1]:
            return result
        row = int(np.searchsorted(records.line, layout.header_line))
        # The lower line is changed first, so that the upper one stays where it is.
        if self._is_units_row(records, row + 1):
            cells = records.cells(row + 1)
            line = relabel_line(_line_of(records, row + 1), cells, self._units_in_units_row(cells), corrected_unit)
            result = _with_line(result, records, row + 1, line)
        line = relabel_line(_line_of(records, row), header_cells(records, row), self._formatter.units, corrected_name)
        added_names = b"".join(self._separator + name.encode() for name in self._formatter.added_names)
        return _with_line(result, records, row, line, added_names)

    def _is_units_row(self, records: Records, row: int) -> bool:
        is_above_points = row < len(records) and records.line[row] < self._layout.first_line
        return bool(is_above_points and units_row(records, row, self._layout.moved_columns))

    def _units_in_units_row(self, cells: list[str]) -> Mapping[int, str]:
        """Return the new units by the indices of their cells in a row of units."""
        units = self._formatter.units
        if not self._layout.is_aligned:
            return units
        # Between blanks, empty cells cannot be seen, and the first units are the coordinates'.
        indices = [index for index, cell in enumerate(cells) if names.is_unit(cell)]
        return dict(zip(indices, units.values(), strict=False))


def _is_refused(moved: MovedRows) -> Mask:
    """Return which rows are refused."""
    return np.isin(np.arange(len(moved.status_codes)), moved.refused)


def _with_signs_of_the_list(degrees: Floats, rows: Rows, coordinate: CoordinateColumn) -> Floats:
    """Return degrees so that they count as the header or the column of hemispheres says, since those stay."""
    if coordinate.style.factor < 0:
        degrees = -degrees
    if coordinate.style.hemisphere_column is not None:
        degrees = np.where(negative_rows(rows.records, coordinate.style), -degrees, degrees)
    return degrees


def _line_of(records: Records, row: int) -> str:
    """Return a record as text that encodes to the same bytes again."""
    return records.data[records.start[row] : records.end[row]].decode(records.encoding, "surrogateescape")


def _with_line(result: Buffer, records: Records, row: int, line: str, tail: bytes = b"") -> Buffer:
    """Return the result with this line and its tail in place of a record."""
    start, end = int(records.start[row]), int(records.end[row])
    new = line.encode(records.encoding, "surrogateescape") + tail
    if new == records.data[start:end]:
        return result
    return b"".join([result[:start], new, result[end:]])


class StandardWriter:
    """Writes UTF-8 with commas, decimal points and one header line; and no titles, comments or empty rows."""

    def __init__(self, reader: PointReader, formatter: ResultFormatter) -> None:
        self._text = reader.text
        self._layout = reader.layout
        self._formatter = formatter

    def begin(self) -> Buffer:
        layout = self._layout
        header = [*layout.header, *(f"column{index + 1}" for index in range(len(layout.header), layout.width))]
        if not layout.header and layout.id_column == 0:
            header[0] = "id"
        for coordinate in layout.coordinates:
            header[coordinate.column_index] = self._coordinate_name(coordinate)
        if column := self._formatter.height_column:
            header[column.index] = self._height_name(column, header[column.index])
        header += self._formatter.added_names
        return _join_lines([_quote_where_needed(Cells.from_bytes([name.encode()])) for name in header])

    def _coordinate_name(self, coordinate: CoordinateColumn) -> str:
        """Return a name such as `east`, `lat (gon)` or, for the second pair, `east_2`."""
        name = self._formatter.axes[coordinate.column_index]
        if coordinate.pair > 0:
            name += f"_{coordinate.pair + 1}"
        unit = self._formatter.unit_of(coordinate)
        if unit in UNUSUAL_ANGLES or self._formatter.options.target_unit:
            name += f" ({unit_word(unit)})"
        return name

    def _height_name(self, column: NumberColumn, old_name: str) -> str:
        """Return `height`, or a geocentric axis. Heights that stay in an unusual unit still name it."""
        formatter = self._formatter
        name = formatter.axes[column.index] if formatter.route.target_axes == GEOCENTRIC else "height"
        keeps_other_unit = not formatter.changed_height_column and column.factor != 1
        if keeps_other_unit and (unit := names.unit_in(old_name)):
            name += f" ({unit_word(unit)})"
        return name

    def end(self) -> Buffer:
        return b""

    def write(self, rows: Rows, moved: MovedRows) -> Buffer:
        layout = self._layout
        records = rows.records
        columns = self._new_columns(rows, moved)
        last = layout.width - 1
        surplus: list[Cells] = []
        if layout.is_aligned and last not in columns:
            # Between blanks, a remark of several words is the last column's.
            columns[last] = _as_standard_cells(_cells_to_row_end(records, last))
        elif (records.width > layout.width).any():
            surplus = _surplus_cells(records, layout.width)
        for index in range(layout.width):
            if index not in columns:
                columns[index] = _as_standard_cells(records.column(index))
        in_order = [columns[index] for index in range(layout.width)]
        added = self._formatter.added_cells(rows, moved, ".", ",")
        written = in_order + added
        if self._formatter.options.drops_bad_points and len(moved.refused):
            is_kept = ~_is_refused(moved)
            written, surplus = [cells[is_kept] for cells in written], [cells[is_kept] for cells in surplus]
        return self._to_utf8(bytes(_join_lines(written, surplus)), records)

    def _new_columns(self, rows: Rows, moved: MovedRows) -> dict[int, Cells]:
        """Return the cells of the geometries, the coordinates and the heights, by the indices of their columns."""
        formatter = self._formatter
        columns = {}
        for index, cells in zip(self._layout.geometry_columns, formatter.geometry_cells(rows, moved), strict=True):
            columns[index] = _as_standard_cells(cells)
        for coordinate in self._layout.coordinates:
            values = moved.positions[coordinate.pair][coordinate.axis]
            cells = formatter.coordinate_cells(values, coordinate, ".", rows.records.encoding)
            is_dms = formatter.angle_spelling(coordinate) == "dms"
            columns[coordinate.column_index] = _quote_where_needed(cells) if is_dms else cells
        if (column := formatter.height_column) and moved.heights:
            heights = moved.heights[0]
            factor = 1 if formatter.changed_height_column else column.factor
            new = formatter.height_cells(heights / factor, ".")
            old = _as_standard_cells(rows.records.column(column.index))
            # Where heights stay, a cell that is no number stays too.
            stays = np.isnan(heights) & ~np.isin(np.arange(len(new)), moved.refused)
            columns[column.index] = new.replace_where(stays, old[stays])
        return columns

    def _to_utf8(self, data: bytes, records: Records) -> bytes:
        """Return text in the records' encoding as UTF-8. In text that should be UTF-8, stray bytes are cp1252."""
        if data.isascii():
            return data
        try:
            return data.decode(records.encoding).encode()
        except UnicodeError:
            if records.encoding != "utf-8":
                raise DataError(
                    "lines {lines} to {other_lines}: some text is not {encoding}; name the code page with {advice}",
                    code="bad-encoding",
                    lines=records.line[0],
                    other_lines=records.line[-1],
                    encoding=records.encoding,
                    advice=advice("encoding", "NAME"),
                ) from None
            self._text.has_stray_bytes = True
            return data.decode(errors=_STRAY_BYTES_AS_CP1252).encode()


def _cells_to_row_end(records: Records, index: int) -> Cells:
    """Return a column's cells, each together with all cells behind it."""
    cells = records.column(index)
    end_of_last_cell = records.cell_end[records.first_cell + records.width - 1]
    return Cells(cells.data, cells.start, np.maximum(cells.end, end_of_last_cell))


def _surplus_cells(records: Records, width: int) -> list[Cells]:
    """Return a comma and one more cell with all that stands beyond the last column. Both are empty in other rows."""
    beyond = records.from_column(width)
    has_surplus = records.has_content(beyond)
    commas = Cells.from_bytes([b"", b","])[has_surplus.astype(int)]
    return [commas, _quote_where_needed(beyond.clear_where(~has_surplus))]


def _join_lines(columns: list[Cells], tail: Sequence[Cells] = ()) -> Buffer:
    """Return a line for each row, with commas between the columns, and the pieces of `tail` just behind them."""
    parts: list[Cells | bytes] = [part for cells in columns for part in (b",", cells)]
    return concatenate_columns([*parts[1:], *tail, b"\n"]).data


def _quote_where_needed(values: Cells) -> Cells:
    return values.quote_where(values.contains_any(_NEED_QUOTES))


def _as_standard_cells(cells: Cells) -> Cells:
    """Return cells of any dialect as standard CSV has them.

    Those in quotes keep them and lose their padding. Others get quotes where they need them.
    """
    has_quote = cells.contains_any(b'"')
    texts = [cell.strip(b" ") for cell in cells[has_quote].tolist()]
    are_well_quoted = [bool(_WELL_QUOTED.fullmatch(text)) for text in texts]
    is_quoted = np.zeros(len(cells), bool)
    is_quoted[has_quote] = are_well_quoted
    cells = cells.quote_where(cells.contains_any(_NEED_QUOTES) & ~is_quoted)
    if not any(are_well_quoted):
        return cells
    return cells.replace_where(is_quoted, Cells.from_bytes(list(compress(texts, are_well_quoted))))
