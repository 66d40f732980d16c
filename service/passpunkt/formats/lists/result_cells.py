"""Turn the results for a batch of rows into cells of text: which column holds what, in which unit, and how spelt."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from passpunkt.core.arrays import Floats
from passpunkt.core.notes import Note, advice
from passpunkt.crs import epsg_number
from passpunkt.crs.system import GEOCENTRIC
from passpunkt.formats.lists.labels import length_unit, notes_on_untrue_names, notes_on_untrue_titles
from passpunkt.formats.lists.layout import CoordinateColumn, Layout
from passpunkt.formats.lists.number_columns import NumberColumn
from passpunkt.formats.lists.reader import Rows
from passpunkt.formats.lists.row_transformer import MovedRows
from passpunkt.options import Options
from passpunkt.routing.route import Route
from passpunkt.text import names
from passpunkt.text.angles import DEGREES_PER_UNIT, to_nmea, to_packed, write_dms
from passpunkt.text.cells import Cells, concatenate_columns
from passpunkt.text.numbers import write_fixed
from passpunkt.text.units import height_unit_word

UNUSUAL_ANGLES = ("packed", "nmea", "gon")
"""The spellings of angles that look like decimal degrees, and that a header must therefore name."""
_DECIMALS_OF_METRES = 6
"""A micrometre, to which the arithmetic is verified."""
_DECIMALS_OF_SECONDS = 6
"""0.03 mm on the ground."""
_DECIMALS_OF_MINUTES = 8
"""0.02 mm on the ground."""
_LEAST_PACKED_DECIMALS = 4
"""DD.MMSS needs these for whole seconds."""
_HEMISPHERE_LETTERS = ("EW", "NS")


@dataclass(frozen=True)
class ResultFormatter:
    """Formats the new cells of a list, for either writer."""

    layout: Layout
    route: Route
    options: Options
    height_column: NumberColumn | None
    has_heights: bool
    """Whether the points have heights, from that column or from their geometries."""

    @property
    def changed_height_column(self) -> NumberColumn | None:
        """The column of heights, if it gets new numbers."""
        return self.height_column if self.route.changes_heights else None

    @property
    def _is_geographic(self) -> bool:
        return bool(self.route.target and self.route.target.is_geographic)

    @property
    def _keeps_dialect(self) -> bool:
        return self.options.dialect == "same"

    # What the columns hold

    def angle_spelling(self, coordinate: CoordinateColumn) -> str:
        """Return how a coordinate's results are spelt: as asked, or else as in the file, since its header stays."""
        if not self._is_geographic:
            return "decimal"
        if self.options.angles:
            return self.options.angles
        if not self._keeps_dialect:
            return "decimal"
        declared = self.layout.sample.declared_unit(coordinate.column_index)
        if declared in UNUSUAL_ANGLES and coordinate.style.angle_spelling != "dms":
            return declared
        return coordinate.style.angle_spelling

    def unit_of(self, coordinate: CoordinateColumn) -> str:
        """Return the unit of a coordinate's results: one of length, or a spelling of angles."""
        return self.angle_spelling(coordinate) if self._is_geographic else length_unit(self.route)

    @cached_property
    def units(self) -> dict[int, str]:
        """The unit of each column of coordinates or heights that gets new numbers, by its index."""
        units = {coordinate.column_index: self.unit_of(coordinate) for coordinate in self.layout.coordinates}
        if column := self.changed_height_column:
            units[column.index] = height_unit_word(self.route.height_units[1])
        return units

    @cached_property
    def axes(self) -> dict[int, str]:
        """What each of those columns holds in the result, by its index."""
        target_axes = self.route.target_axes
        axes = {coordinate.column_index: target_axes[coordinate.axis] for coordinate in self.layout.coordinates}
        if column := self.changed_height_column:
            axes[column.index] = "heights"
        return axes | dict(zip(self._geocentric_columns, ("x", "y", "z"), strict=False))

    @cached_property
    def _geocentric_columns(self) -> list[int]:
        """The columns of X, Y and Z in a geocentric result: from left to right, unless x and y are their names."""
        if self.route.target_axes != GEOCENTRIC or not (self.height_column and self.layout.pairs):
            return []
        indices = self.layout.pairs[0].indices
        by_name = {
            meaning.axis: index
            for index in indices
            if (meaning := names.parse_axis_name(self.layout.sample.name(index)))
        }
        if by_name.keys() == {"x", "y"} and self._keeps_dialect:
            return [by_name["x"], by_name["y"], self.height_column.index]
        return sorted([*indices, self.height_column.index])

    def arrange(self, moved: MovedRows) -> MovedRows:
        """Return the results as they go into the columns of east, north and height. Only X, Y and Z change places."""
        if not (self._geocentric_columns and self.height_column and moved.heights):
            return moved
        by_column = dict(zip(self._geocentric_columns, (*moved.positions[0], moved.heights[0]), strict=True))
        east_index, north_index = self.layout.pairs[0].indices
        positions = [(by_column[east_index], by_column[north_index]), *moved.positions[1:]]
        heights = [by_column[self.height_column.index], *moved.heights[1:]]
        return replace(moved, positions=positions, heights=heights)

    @property
    def added_columns(self) -> list[str]:
        """The columns that the result has in addition to the list's own."""
        is_wanted = {
            "accuracy": self.options.accuracy,
            "height_accuracy": self.options.accuracy and self.has_heights,
            "status": self.options.flags_bad_points or self.route.options.extrapolate,
            "message": self.options.flags_bad_points,
        }
        return [name for name in is_wanted if is_wanted[name]]

    @property
    def added_names(self) -> list[str]:
        """The names of the added columns. One that the list has from an earlier job gets a number."""
        return [_unused_name(name, self.layout.header) for name in self.added_columns]

    @property
    def notes(self) -> list[Note]:
        """What the user should know of the result's names, titles and units."""
        layout = self.layout
        target = self.route.target
        unit = self._unit_of_positions()
        notes = []
        if self._keeps_dialect:
            notes += notes_on_untrue_names(layout, self.route, self.axes, self.units)
            notes += notes_on_untrue_titles(layout, self.route, unit)
            if self._geocentric_columns and not layout.header:
                x, y, z = (index + 1 for index in self._geocentric_columns)
                notes.append(Note("columns {x}, {y} and {z} now hold X, Y and Z", code="columns-taken", x=x, y=y, z=z))
        if target and target.counts_in_gon and unit != "gon":
            notes.append(
                Note(
                    "{target} counts in gon, but the results are degrees; for gon give {advice}",
                    code="degrees-for-gon",
                    target=target,
                    advice=advice("angles", "gon"),
                )
            )
        return notes

    def _unit_of_positions(self) -> str:
        """Return the unit of the first coordinate's results, or else that of the geometries."""
        if self.layout.coordinates:
            return self.unit_of(self.layout.coordinates[0])
        return "decimal" if self._is_geographic else length_unit(self.route)

    # The cells. NaN gives an empty one.

    @property
    def _decimals(self) -> int:
        return self.options.decimals_for(self._is_geographic, self.options.target_unit)

    def coordinate_cells(self, values: Floats, coordinate: CoordinateColumn, mark: str, encoding: str) -> Cells:
        """Return the cells of a coordinate's results, which are degrees if they are angles."""
        spelling = self.angle_spelling(coordinate)
        decimals = self._decimals
        has_default_decimals = self.options.decimals is None
        if spelling == "dms":
            decimals = _DECIMALS_OF_SECONDS if has_default_decimals else decimals
            texts = write_dms(values, decimals, mark, _HEMISPHERE_LETTERS[coordinate.axis])
            # A code page without the degree sign gets a d.
            return Cells.from_bytes([text.encode(encoding, "replace").replace(b"?", b"d") for text in texts])
        if spelling == "packed":
            decimals = max(decimals, _LEAST_PACKED_DECIMALS)
            values = to_packed(values, decimals)
        elif spelling == "nmea":
            decimals = _DECIMALS_OF_MINUTES if has_default_decimals else decimals
            values = to_nmea(values, decimals)
        elif spelling in DEGREES_PER_UNIT:
            values = values / DEGREES_PER_UNIT[spelling]
        return write_fixed(values, decimals, mark)

    def height_cells(self, heights: Floats, mark: str) -> Cells:
        """Return the cells of heights. The decimals that are asked for degrees are too many for them."""
        decimals = self.options.decimals_for(geographic=False)
        if self._is_geographic:
            decimals = min(decimals, _DECIMALS_OF_METRES)
        return write_fixed(heights, decimals, mark)

    def geometry_cells(self, rows: Rows, moved: MovedRows) -> list[Cells]:
        """Return the new well-known text of each column of geometries. A refused row gets an empty cell."""
        target = self.route.target
        columns = []
        for number, geometry in enumerate(rows.geometries, len(self.layout.pairs)):
            east, north = (write_fixed(values, self._decimals, ".") for values in moved.positions[number])
            x, y = (north, east) if target and target.is_south_first else (east, north)
            heights = None
            if moved.heights and self.route.changes_heights:
                has_height = np.isfinite(moved.heights[number])
                heights = geometry.heights.replace_where(
                    has_height, self.height_cells(moved.heights[number][has_height], ".")
                )
            cells = geometry.rewrite(x, y, self._target_srid(), heights)
            columns.append(cells.clear_where(np.isin(np.arange(len(cells)), moved.refused)))
        return columns

    def _target_srid(self) -> int | None:
        """Return the target's EPSG code: with its heights, if they are known to be in it and one code names both."""
        target = self.route.target
        if target is None:
            return None
        if self.route.names_heights and len(target.epsg_codes) == 1:
            return target.epsg_codes[0]
        return epsg_number(target.code)

    def added_cells(self, rows: Rows, moved: MovedRows, mark: str, separator: str) -> list[Cells]:
        """Return the cells of each of `added_columns`."""
        columns = []
        for accuracy in (moved.accuracy, moved.height_accuracy):
            if accuracy is not None:
                cells = write_fixed(accuracy, _DECIMALS_OF_METRES, mark)
                columns.append(cells.quote_where(cells.is_filled & (mark == separator)))
        if "status" in self.added_columns:
            columns.append(Cells.from_bytes([status.name.encode() for status in moved.statuses])[moved.status_codes])
        if "message" in self.added_columns:
            columns.append(_message_cells(rows, moved))
        return columns


def _unused_name(name: str, header: list[str]) -> str:
    """Return the name, or the first of `name_2`, `name_3` and so on that the header does not have."""
    candidate = name
    number = 1
    while candidate in header:
        number += 1
        candidate = f"{name}_{number}"
    return candidate


def _message_cells(rows: Rows, moved: MovedRows) -> Cells:
    """Return a quoted cell such as `"east '1,2', north '': north is empty"` for each row that is not `ok`.

    Our own words stay in ASCII, which fits any encoding. They come first, so that no cell starts as a formula does.
    """
    has_message = moved.status_codes > 0
    causes = Cells.from_bytes([status.cause.replace("ß", "ss").encode("ascii", "replace") for status in moved.statuses])
    parts: list[Cells | bytes] = []
    for axis, column in zip(rows.axes, rows.moved_columns, strict=True):
        before_axis = b"', " if parts else b'"'
        parts += [before_axis + axis.encode() + b" '", column.cells[has_message].escape_quotes()]
    messages = concatenate_columns([*parts, b"': ", causes.escape_quotes()[moved.status_codes[has_message]], b'"'])
    empty_cells = Cells.from_bytes([b""])[np.zeros(len(has_message), int)]
    return empty_cells.replace_where(has_message, messages)
