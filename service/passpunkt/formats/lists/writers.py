"""Write transformed rows: spliced into the file as it came, or as standard CSV."""

import codecs
import re
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np

from passpunkt.core.arrays import Floats
from passpunkt.core.errors import DataError
from passpunkt.core.notes import Note, advice
from passpunkt.crs import epsg_number
from passpunkt.crs.system import GEOCENTRIC, LON_LAT
from passpunkt.formats.lists.header import header_cells, units_row
from passpunkt.formats.lists.heights import NumberColumn
from passpunkt.formats.lists.hemispheres import negative_rows
from passpunkt.formats.lists.labels import length_unit, relabelled, unit_word, untrue_names, untrue_titles
from passpunkt.formats.lists.layout import Layout
from passpunkt.formats.lists.reader import PointReader, Rows
from passpunkt.formats.lists.verdicts import MovedRows
from passpunkt.options import Options
from passpunkt.routing.route import Route
from passpunkt.text import names
from passpunkt.text.angles import DEGREES, pack, to_nmea, write_dms
from passpunkt.text.cells import Cells, concatenate_columns, splice
from passpunkt.text.numbers import Style, write_fixed
from passpunkt.text.units import height_unit_word

Buffer = bytes | memoryview
_ACCURACY_DECIMALS = 6
_SECOND_DECIMALS = 6
"""0.03 mm."""
_MINUTE_DECIMALS = 8
_XYZ = ("x", "y", "z")
_STRAY = "passpunkt.stray"


def _as_cp1252(error: Any) -> tuple[str, int]:
    return error.object[error.start : error.end].decode("cp1252", "replace"), error.end


codecs.register_error(_STRAY, _as_cp1252)


@dataclass(frozen=True)
class Spelling:
    """How the new cells are written."""

    layout: Layout
    route: Route
    options: Options
    heights: NumberColumn | None = None

    @property
    def changed_heights(self) -> NumberColumn | None:
        return self.heights if self.route.changes_heights else None

    @property
    def height_unit(self) -> str:
        return height_unit_word(self.route.height_units[1])

    def height_cells(self, values: Floats, mark: str) -> Cells:
        """Decimals that are asked for degrees are too many for metres."""
        decimals = self.options.decimals_for(geographic=False)
        return write_fixed(values, min(decimals, 6) if self._geographic else decimals, mark)

    @property
    def added(self) -> list[str]:
        flag = self.options.flag
        lifted = bool(self.heights or (self.layout.geometries and self.route.changes_heights))
        wanted = {
            "accuracy": self.options.accuracy,
            "height_accuracy": self.options.accuracy and lifted,
            "status": flag or self.route.options.extrapolate,
            "message": flag,
        }
        return [name for name, is_wanted in wanted.items() if is_wanted]

    @property
    def added_names(self) -> list[str]:
        """A file that has been through before keeps its old column, and the new one gets a number."""
        header = self.layout.header
        numbered = ((name, *(f"{name}_{number}" for number in range(2, len(header) + 3))) for name in self.added)
        return [next(name for name in choices if name not in header) for choices in numbered]

    @property
    def _geographic(self) -> bool:
        return bool(self.route.target and self.route.target.geographic)

    def angles(self, place: int, style: Style) -> str:
        """As asked; else as the file has them, since its header stays."""
        if not self._geographic:
            return "decimal"
        stated = self.layout.sample.declared_unit(place)
        own = stated if stated in ("packed", "nmea", "gon") and style.angles != "dms" else style.angles
        return self.options.angles or (own if self.options.dialect == "same" else "decimal")

    def unit(self, place: int, style: Style) -> str:
        return self.angles(place, style) if self._geographic else length_unit(self.route)

    @cached_property
    def units(self) -> dict[int, str]:
        """The unit of each column of coordinates or heights that gets new numbers, by its place."""
        units = {place: self.unit(place, style) for place, style in self.layout.coordinates}
        if column := self.changed_heights:
            units[column.place] = self.height_unit
        return units

    @cached_property
    def axes(self) -> dict[int, str]:
        """What each of those columns holds in the result."""
        axes = {place: self.route.target_axes[number % 2] for number, (place, _) in enumerate(self.layout.coordinates)}
        if column := self.changed_heights:
            axes[column.place] = "heights"
        return axes | dict(zip(self._geocentric_places, _XYZ, strict=False))

    @cached_property
    def _geocentric_places(self) -> list[int]:
        """The columns of X, Y and Z in a geocentric result: from left to right, unless x and y are their names."""
        if self.route.target_axes != GEOCENTRIC or not (self.heights and self.layout.readings):
            return []
        pair = self.layout.readings[0].places
        named = {meaning.axis: place for place in pair if (meaning := names.meaning(self.layout.sample.name(place)))}
        if named.keys() == {"x", "y"} and self.options.dialect == "same":
            return [named["x"], named["y"], self.heights.place]
        return sorted([*pair, self.heights.place])

    def arranged(self, moved: MovedRows) -> MovedRows:
        """Return the results as they go into the columns of east, north and height. Only X, Y and Z change places."""
        if not (self._geocentric_places and self.heights and moved.heights):
            return moved
        by_place = dict(zip(self._geocentric_places, (*moved.pairs[0], moved.heights[0]), strict=True))
        east, north = self.layout.readings[0].places
        pairs = [(by_place[east], by_place[north]), *moved.pairs[1:]]
        return replace(moved, pairs=pairs, heights=[by_place[self.heights.place], *moved.heights[1:]])

    @property
    def notes(self) -> list[Note]:
        layout, target = self.layout, self.route.target
        unit = (
            self.unit(*layout.coordinates[0])
            if layout.coordinates
            else "decimal"
            if self._geographic
            else length_unit(self.route)
        )
        notes = []
        if self.options.dialect == "same":
            notes += untrue_names(layout, self.route, self.axes, self.units) + untrue_titles(layout, self.route, unit)
        if self._geocentric_places and self.options.dialect == "same" and not layout.header:
            x, y, z = (place + 1 for place in self._geocentric_places)
            notes.append(Note("columns {x}, {y} and {z} now hold X, Y and Z", code="columns-taken", x=x, y=y, z=z))
        if target and target.in_gon and unit != "gon":
            notes.append(
                Note(
                    "{target} counts in gon, but the results are degrees; for gon give {advice}",
                    code="degrees-for-gon",
                    target=target,
                    advice=advice("angles", "gon"),
                )
            )
        return notes

    def numbers(self, values: Floats, axis: int, angles: str, mark: str, encoding: str) -> Cells:
        decimals = self.options.decimals_for(self._geographic, self.options.target_unit)
        if angles == "dms":
            seconds = _SECOND_DECIMALS if self.options.decimals is None else decimals
            texts = write_dms(values, seconds, mark, ("EW", "NS")[axis])
            return Cells.of([text.encode(encoding, "replace").replace(b"?", b"d") for text in texts])
        if angles == "packed":
            return write_fixed(pack(values, max(decimals, 4)), max(decimals, 4), mark)
        if angles == "nmea":
            minutes = _MINUTE_DECIMALS if self.options.decimals is None else decimals
            return write_fixed(to_nmea(values, minutes), minutes, mark)
        return write_fixed(values / DEGREES[angles] if angles in DEGREES else values, decimals, mark)

    def geometries(self, rows: Rows, moved: MovedRows) -> list[Cells]:
        target, cells = self.route.target, []
        code = epsg_number(target.code) if target else None
        if target and self.route.names_heights and len(target.codes) == 1:
            code = target.codes[0]
        for number, geometry in enumerate(rows.geometries, len(self.layout.readings)):
            pair, third = moved.pairs[number], None
            if moved.heights and self.route.changes_heights:
                known = np.isfinite(moved.heights[number])
                third = geometry.heights.replaced(known, self.height_cells(moved.heights[number][known], "."))
            ordered = pair[::-1] if target and target.south_first else pair
            first, second = (self.numbers(values, 0, "decimal", ".", "ascii") for values in ordered)
            written = geometry.rewritten(first, second, code, third)
            cells.append(written.emptied(np.isin(np.arange(len(written)), moved.refused)))
        return cells

    def added_cells(self, rows: Rows, moved: MovedRows, mark: str, separator: str) -> list[Cells]:
        cells = []
        for stated in (one for one in (moved.accuracy, moved.height_accuracy) if one is not None):
            accuracy = write_fixed(stated, _ACCURACY_DECIMALS, mark)
            cells.append(accuracy.in_quotes(accuracy.filled & (mark == separator)))
        if "status" in self.added:
            cells.append(Cells.of([status.encode() for status, _ in moved.causes])[moved.codes])
        if "message" in self.added:
            noted = moved.codes > 0
            # Our own words stay in ASCII, which fits any encoding. They come first, so no cell starts as a formula.
            causes = Cells.of([cause.replace("ß", "ss").encode("ascii", "replace") for _, cause in moved.causes])
            parts: list[Cells | bytes] = []
            for axis, column in zip(rows.axes, rows.columns, strict=True):
                parts += [(b"', " if parts else b'"') + axis.encode() + b" '", column.cells[noted].escaped()]
            messages = concatenate_columns([*parts, b"': ", causes.escaped()[moved.codes[noted]], b'"'])
            cells.append(Cells.of([b""])[np.zeros(len(noted), int)].replaced(noted, messages))
        return cells


class SameWriter:
    """Every byte stays, except the coordinates and the columns that are added."""

    def __init__(self, reader: PointReader, spelling: Spelling) -> None:
        self._reader, self._layout, self._spelling = reader, reader.layout, spelling
        self._separator = b"  " if self._layout.aligned else self._layout.separator.encode()

    def begin(self) -> bytes:
        return self._reader.text.mark

    def end(self) -> Buffer:
        return self._reader.text.restore(self._reader.stream.end_mark)

    def _visible(self, cells: Cells) -> Cells:
        """Between blanks an empty cell would vanish, and the next one would be read in its place."""
        return cells.in_quotes(~cells.filled) if self._layout.aligned else cells

    def write(self, rows: Rows, moved: MovedRows) -> Buffer:
        layout, records, batch = self._layout, rows.records, rows.batch
        edits = {place: self._edit(rows, moved, number) for number, (place, _) in enumerate(layout.coordinates)}
        for place, geometry, cells in zip(
            layout.geometries, rows.geometries, self._spelling.geometries(rows, moved), strict=True
        ):
            edits[place] = geometry.cells, self._visible(cells)
        if (column := self._spelling.changed_heights) and moved.heights:
            old, new = column.cells(rows), self._spelling.height_cells(moved.heights[0], column.style.mark)
            unquoted = ~old.quoted(column.style) & old.cells.filled
            new = new.in_quotes(unquoted & np.where(new.filled, column.style.mark == layout.separator, layout.aligned))
            edits[column.place] = old.read(column.style.mark).bare, new
        if self._spelling.added:
            at = records.end if layout.aligned else records.column(layout.width - 1).end
            edits[layout.width] = Cells(records.data, at, at), self._addition(rows, moved)
        data = splice(batch.data, 0, len(batch.data), [edits[place] for place in sorted(edits)])
        return self._reader.text.restore(self._with_header(data, rows))

    def _edit(self, rows: Rows, moved: MovedRows, number: int) -> tuple[Cells, Cells]:
        """One coordinate's old cells and new ones. A number keeps its padding and quotes."""
        layout, column, (place, style) = self._layout, rows.columns[number], self._layout.coordinates[number]
        angles = self._spelling.angles(place, style)
        values = moved.pairs[number // 2][number % 2]
        if self._spelling.route.target_axes == LON_LAT and angles != "dms":
            # The header or the column of hemispheres stays, and the numbers count as it says.
            values = -values if style.factor < 0 else values
            values = values if style.letters is None else np.where(negative_rows(rows.records, style), -values, values)
        new = self._spelling.numbers(values, number % 2, angles, style.mark, column.encoding)
        old = column.cells if "dms" in (angles, style.angles) else column.read(style.mark).bare
        if angles == "dms":
            was_quoted = np.frombuffer(old.data, np.uint8).take(old.start, mode="clip") == ord('"')
            new = new.in_quotes(new.filled & (was_quoted | (layout.separator == ",")))
        elif style.mark == layout.separator:
            new = new.in_quotes(new.filled & (~column.quoted(style) | (style.angles == "dms")))
        if layout.aligned and len(moved.refused):
            new = new.in_quotes(~new.filled & ~column.quoted(style) & (rows.records.width > place))
        return old, new

    def _addition(self, rows: Rows, moved: MovedRows) -> Cells:
        layout = self._layout
        missing = np.maximum(layout.width - rows.records.width, 0)
        filler = self._separator + (b'""' if layout.aligned else b"")
        parts: list[Cells | bytes] = [
            Cells.of([filler * count for count in range(missing.max(initial=0) + 1)])[missing]
        ]
        mark = layout.coordinates[0][1].mark if layout.coordinates else "."
        for cells in self._spelling.added_cells(rows, moved, mark, layout.separator):
            parts += [self._separator, self._visible(cells)]
        return concatenate_columns(parts)

    def _with_header(self, data: Buffer, rows: Rows) -> Buffer:
        """Nothing before the header has moved, so its place in the input is its place in the output."""
        batch, layout = rows.batch, self._layout
        if not batch.line[0] <= layout.header_line <= batch.line[-1]:
            return data
        row, units = int(np.searchsorted(batch.line, layout.header_line)), self._spelling.units
        added = b"".join(self._separator + name.encode() for name in self._spelling.added_names)
        edits = [(row, header_cells(batch, row), units, added)]
        if (
            row + 1 < len(batch)
            and batch.line[row + 1] < layout.first_line
            and units_row(batch, row + 1, layout.places)
        ):
            cells = batch.cells(row + 1)
            # Between blanks, empty cells cannot be seen, and the first units are the coordinates'.
            places = [place for place, cell in enumerate(cells) if names.is_unit(cell)] if layout.aligned else units
            edits.append((row + 1, cells, dict(zip(places, units.values(), strict=False)), b""))
        for number, cells, own, tail in reversed(edits):
            start, end = int(batch.start[number]), int(batch.end[number])
            line = relabelled(
                batch.data[start:end].decode(batch.encoding, "surrogateescape"), cells, own, number == row
            )
            new = line.encode(batch.encoding, "surrogateescape") + tail
            data = data if new == batch.data[start:end] else b"".join([data[:start], new, data[end:]])
        return data


class StandardWriter:
    """UTF-8, commas, decimal points and one header line; no titles, comments or empty rows."""

    def __init__(self, reader: PointReader, spelling: Spelling) -> None:
        self._text, self._layout, self._spelling = reader.text, reader.layout, spelling

    def begin(self) -> Buffer:
        layout = self._layout
        header = [*layout.header, *(f"column{place + 1}" for place in range(len(layout.header), layout.width))]
        if not layout.header and layout.id_column == 0:
            header[0] = "id"
        for number, (place, style) in enumerate(layout.coordinates):
            pair = f"_{number // 2 + 1}" if number > 1 else ""
            unit = self._spelling.unit(place, style)
            unusual = unit in ("packed", "nmea", "gon") or self._spelling.options.target_unit
            header[place] = self._spelling.axes[place] + pair + (f" ({unit_word(unit)})" if unusual else "")
        if column := self._spelling.heights:
            stated = names.unit_in(header[column.place]) if not self._spelling.changed_heights else None
            own = self._spelling.axes[column.place] if self._spelling.route.target_axes == GEOCENTRIC else "height"
            header[column.place] = own + (f" ({unit_word(stated)})" if stated and column.factor != 1 else "")
        return _lines([_requoted(Cells.of([name.encode()])) for name in header + self._spelling.added_names])

    def end(self) -> bytes:
        return b""

    def write(self, rows: Rows, moved: MovedRows) -> Buffer:
        layout, records, spelling = self._layout, rows.records, self._spelling
        columns = dict(zip(layout.geometries, map(_as_standard, spelling.geometries(rows, moved)), strict=True))
        for number, (place, style) in enumerate(layout.coordinates):
            values, angles = moved.pairs[number // 2][number % 2], spelling.angles(place, style)
            cells = spelling.numbers(values, number % 2, angles, ".", records.encoding)
            columns[place] = _requoted(cells) if angles == "dms" else cells
        if (column := spelling.heights) and moved.heights:
            factor = 1 if spelling.changed_heights else column.factor
            new, old = spelling.height_cells(moved.heights[0] / factor, "."), _as_standard(records.column(column.place))
            # Where heights stay, a cell that is no number stays too.
            odd = np.isnan(moved.heights[0]) & ~np.isin(np.arange(len(new)), moved.refused)
            columns[column.place] = new.replaced(odd, old[odd])
        last = layout.width - 1
        # Between blanks, a remark of several words is the last column's.
        absorbs = layout.aligned and last not in columns
        for place in set(range(layout.width)) - columns.keys():
            cells = records.column(place)
            if absorbs and place == last:
                cells = Cells(
                    cells.data, cells.start, np.maximum(cells.end, records.cell_end[records.first + records.width - 1])
                )
            columns[place] = _as_standard(cells)
        rest: list[Cells] = []
        if not absorbs and (records.width > layout.width).any():
            filled = records.has_content(beyond := records.rest(layout.width))
            rest = [Cells.of([b"", b","])[filled.astype(int)], _requoted(beyond.emptied(~filled))]
        added = spelling.added_cells(rows, moved, ".", ",")
        return self._in_utf8(bytes(_lines([columns[place] for place in range(layout.width)] + added, rest)), rows)

    def _in_utf8(self, data: bytes, rows: Rows) -> bytes:
        encoding, lines = rows.records.encoding, rows.records.line
        try:
            return data if data.isascii() else data.decode(encoding).encode()
        except UnicodeError:
            if encoding != "utf-8":
                raise DataError(
                    "lines {lines} to {other_lines}: some text is not {encoding}; name the code page with {advice}",
                    code="bad-encoding",
                    lines=lines[0],
                    other_lines=lines[-1],
                    encoding=encoding,
                    advice=advice("encoding", "NAME"),
                ) from None
            self._text.stray = True
            return data.decode(errors=_STRAY).encode()


def _lines(columns: list[Cells], rest: list[Cells] | None = None) -> Buffer:
    parts: list[Cells | bytes] = [part for cells in columns for part in (b",", cells)]
    return concatenate_columns([*parts[1:], *(rest or ()), b"\n"]).data


def _requoted(values: Cells) -> Cells:
    """Quote the values that need it."""
    return values.in_quotes(values.holding(b',"\r\n'))


def _as_standard(cells: Cells) -> Cells:
    """Cells as typed. Those in quotes keep them, and others get them where they need them."""
    quoted = cells.holding(b'"')
    texts = [cell.strip(b" ") for cell in cells[quoted].tolist()]
    whole = [bool(re.fullmatch(rb'"[^"]*+(?:""[^"]*+)*+"', text)) for text in texts]
    quoted[quoted] = whole
    cells = cells.in_quotes(cells.holding(b',"\r\n') & ~quoted)
    return (
        cells.replaced(quoted, Cells.of([text for text, fine in zip(texts, whole, strict=True) if fine]))
        if any(whole)
        else cells
    )
