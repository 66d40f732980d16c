"""Write transformed rows: spliced into the file as it came, or as standard CSV."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from passpunkt.arrays import Floats, Ints, Mask
from passpunkt.errors import DataError
from passpunkt.pointfiles.layout import Layout
from passpunkt.pointfiles.numbers import write_fixed
from passpunkt.pointfiles.reader import PointReader, Rows
from passpunkt.pointfiles.records import Strings, arrow, bytes_of, gather, offsets_of, string_list, strings

_ACCURACY_DECIMALS = 6


@dataclass(frozen=True, eq=False)
class Moved:
    """What became of a batch of rows."""

    east: Floats
    north: Floats
    accuracy: Floats | None
    codes: Ints
    causes: list[tuple[str, str]]
    refused: Ints


@dataclass(frozen=True)
class Format:
    decimals: int
    added: tuple[str, ...]
    """Of `accuracy`, `status` and `message`."""
    source_axes: tuple[str, str]
    target_axes: tuple[str, str]


def _joined(*parts: Strings | bytes) -> Strings:
    return pc.binary_join_element_wise(
        *(string_list([part])[0] if isinstance(part, bytes) else part for part in (*parts, b""))
    )


def _changed(cells: Strings, which: Mask, replacements: Strings) -> Strings:
    """`cells`, with the chosen ones replaced in order."""
    index = np.arange(len(cells))
    index[which] = len(cells) + np.arange(len(replacements))
    return pa.concat_arrays([cells, replacements]).take(arrow(index))


def _in_quotes(cells: Strings, which: Mask) -> Strings:
    if not which.any():
        return cells
    return _changed(cells, which, _joined(b'"', pc.replace_substring(cells.filter(arrow(which)), '"', '""'), b'"'))


def _mask(flags: Any) -> Mask:
    return np.unpackbits(np.frombuffer(flags.buffers()[1], np.uint8), count=len(flags), bitorder="little").astype(bool)


def _filled(cells: Strings) -> Mask:
    return np.diff(offsets_of(cells)) > 0


def _added_cells(rows: Rows, moved: Moved, form: Format, mark: str, separator: str) -> list[Strings]:
    cells = []
    if moved.accuracy is not None:
        accuracy = write_fixed(moved.accuracy, _ACCURACY_DECIMALS, mark)
        cells.append(_in_quotes(accuracy, _filled(accuracy) & (mark == separator)))
    if "status" in form.added:
        cells.append(string_list([status.encode() for status, _ in moved.causes]).take(arrow(moved.codes)))
    if "message" in form.added:
        noted = moved.codes > 0
        east, north = (column.cells.filter(arrow(noted)) for column in rows.columns)
        # Our own words stay in ASCII, which fits any encoding. They come first, so no cell starts as a formula.
        causes = string_list([cause.replace("ß", "ss").encode("ascii", "replace") for _, cause in moved.causes])
        first, second = (axis.encode() for axis in form.source_axes)
        messages = _joined(
            first + b" '", east, b"', " + second + b" '", north, b"': ", causes.take(arrow(moved.codes[noted]))
        )
        nothing = strings(b"", np.zeros(len(noted) + 1, np.int32))
        cells.append(_changed(nothing, noted, _in_quotes(messages, np.ones(len(messages), bool))))
    return cells


def _added_names(layout: Layout, form: Format) -> list[str]:
    """A file that has been through before keeps its old column, and the new one gets a number."""
    names = []
    for name in form.added:
        names.append(
            next(
                n for n in (name, *(f"{name}_{i}" for i in range(2, len(layout.header) + 3))) if n not in layout.header
            )
        )
    return names


class SameWriter:
    """Every byte stays, except the coordinates and the columns that are added."""

    def __init__(self, reader: PointReader, form: Format) -> None:
        self._reader, self._layout, self._form = reader, reader.layout, form
        self._separator = b"  " if self._layout.aligned else self._layout.separator.encode()

    def begin(self) -> bytes:
        return self._reader.text.mark

    def end(self) -> bytes:
        return self._reader.text.restore(self._reader.stream.end_mark)

    def _visible(self, cells: Strings) -> Strings:
        """Between blanks an empty cell would vanish, and the next one would be read in its place."""
        return _in_quotes(cells, ~_filled(cells)) if self._layout.aligned else cells

    def write(self, rows: Rows, moved: Moved) -> bytes:
        layout, records, batch = self._layout, rows.records, rows.batch
        edits: list[tuple[int, Ints, Ints, Strings]] = []
        for (place, style), column, values in zip(
            layout.coordinates, rows.columns, (moved.east, moved.north), strict=True
        ):
            (start, end), (lead, trail, quoted) = records.span(place), column.margins(style)
            cells = write_fixed(values, self._form.decimals, style.mark)
            if style.mark == layout.separator:
                cells = _in_quotes(cells, ~quoted & _filled(cells))
            if layout.aligned:
                cells = _in_quotes(cells, ~_filled(cells) & ~quoted & (records.width > place))
            edits.append((place, start + lead, end - trail, cells))
        edits.sort(key=lambda edit: edit[0])
        if self._form.added:
            at = records.end if layout.aligned else records.span(layout.width - 1)[1]
            edits.append((layout.width, at, at, self._addition(rows, moved)))

        offsets = np.empty(2 * len(edits) * len(records) + 2, np.int32)
        offsets[0], offsets[-1] = batch.start[0], batch.stop[-1]
        order = np.arange(len(offsets) - 1, dtype=np.int32)
        for number, (_, start, end, _) in enumerate(edits):
            stride = 2 * len(edits)
            offsets[2 * number + 1 : -1 : stride], offsets[2 * number + 2 : -1 : stride] = start, end
            order[2 * number + 1 :: stride] = len(order) + number * len(records) + np.arange(len(records))
        pieces = pa.concat_arrays([strings(batch.data, offsets), *(edit[3] for edit in edits)])
        return self._reader.text.restore(self._with_header(bytes_of(pieces.take(arrow(order))), rows))

    def _addition(self, rows: Rows, moved: Moved) -> Strings:
        layout = self._layout
        missing = np.maximum(layout.width - rows.records.width, 0)
        counts, which = np.unique(missing, return_inverse=True) if missing.any() else (np.zeros(1, int), missing)
        filler = self._separator + (b'""' if layout.aligned else b"")
        parts = [string_list([filler * count for count in counts.tolist()]).take(arrow(which))]
        for cells in _added_cells(rows, moved, self._form, layout.coordinates[0][1].mark, layout.separator):
            parts += [self._separator, self._visible(cells)]
        return _joined(*parts)

    def _with_header(self, data: bytes, rows: Rows) -> bytes:
        """Nothing before the header has moved, so its place in the input is its place in the output."""
        batch = rows.batch
        if not self._form.added or not batch.line[0] <= self._layout.header_line <= batch.line[-1]:
            return data
        at = int(batch.end[np.searchsorted(batch.line, self._layout.header_line)] - batch.start[0])
        return (
            data[:at]
            + b"".join(self._separator + name.encode() for name in _added_names(self._layout, self._form))
            + data[at:]
        )


class StandardWriter:
    """UTF-8, commas, decimal points and one header line; no titles, comments or empty rows."""

    def __init__(self, reader: PointReader, form: Format) -> None:
        self._layout, self._form = reader.layout, form
        self._places = [place for place, _ in self._layout.coordinates]

    def begin(self) -> bytes:
        layout = self._layout
        header = [*layout.header, *(f"column{place + 1}" for place in range(len(layout.header), layout.width))]
        if not layout.header and layout.id_column == 0:
            header[0] = "id"
        for place, axis in zip(self._places, self._form.target_axes, strict=True):
            header[place] = axis
        return bytes_of(
            self._lines([_requoted(string_list([name.encode()])) for name in header + _added_names(layout, self._form)])
        )

    def end(self) -> bytes:
        return b""

    def _lines(self, columns: list[Strings], rest: Strings | bytes = b"") -> Strings:
        return _joined(*[part for cells in columns for part in (b",", cells)][1:], rest, b"\n")

    def write(self, rows: Rows, moved: Moved) -> bytes:
        layout, records = self._layout, rows.records
        last = layout.width - 1
        # Between blanks, a remark of several words is the last column's.
        absorbs = layout.aligned and last not in self._places
        columns = []
        for place in range(layout.width):
            start, end = records.span(place)
            if place in self._places:
                columns.append(
                    write_fixed((moved.east, moved.north)[self._places.index(place)], self._form.decimals, ".")
                )
            else:
                end = (
                    np.maximum(end, records.cell_end[records.first + records.width - 1])
                    if absorbs and place == last
                    else end
                )
                columns.append(_as_standard(gather(records.data, start, end)))
        rest: Strings | bytes = b""
        if not absorbs and (records.width > layout.width).any():
            start = records.span(layout.width)[0]
            filled = records.has_content(start, records.end)
            cells = _requoted(gather(records.data, start, np.where(filled, records.end, start)))
            rest = _joined(string_list([b"", b","]).take(arrow(filled.astype(np.int32))), cells)
        data = bytes_of(self._lines(columns + _added_cells(rows, moved, self._form, ".", ","), rest))
        try:
            return data if data.isascii() else data.decode(rows.encoding).encode()
        except UnicodeError:
            lines = f"lines {records.line[0]} to {records.line[-1]}"
            raise DataError(
                f"{lines}: some text is not {rows.encoding}; name the code page with --encoding (encoding= over HTTP)"
            ) from None


def _requoted(values: Strings) -> Strings:
    """Quote the values that need it."""
    data = bytes_of(values)
    needed = any(byte in data for byte in (b",", b'"', b"\n", b"\r"))
    return _in_quotes(values, _mask(pc.match_substring_regex(values, '[,"\r\n]'))) if needed else values


def _as_standard(cells: Strings) -> Strings:
    """Cells as typed. Those in quotes keep them, and others get them where they need them."""
    if b'"' not in bytes_of(cells):
        return _requoted(cells)
    quoted = _mask(pc.match_substring_regex(cells, '^ *"([^"]|"")*" *$'))
    kept = cells.filter(arrow(quoted))
    if b' "' in (data := bytes_of(kept)) or b'" ' in data:
        kept = pc.replace_substring_regex(kept, '(?s)^ *(".*") *$', r"\1")
    return _changed(_changed(cells, quoted, kept), ~quoted, _requoted(cells.filter(arrow(~quoted))))
