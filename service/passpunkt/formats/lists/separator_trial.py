"""Find a list's separator.

Every separator is tried on the first rows, and the one that gives the clearest table wins. That is a matter of shape
alone: a separator is never preferred because its numbers happen to be plausible.
"""

import re
from collections.abc import Sequence
from functools import cached_property
from typing import NamedTuple

import numpy as np

from passpunkt.core.errors import DataError, NotTextError
from passpunkt.core.notes import quoted, quoted_list
from passpunkt.crs.expected_area import ExpectedArea
from passpunkt.formats.lists.header import Header, NamedPair, ask_for_columns, find_header
from passpunkt.formats.lists.pass_point_columns import pairs_in_documented_order
from passpunkt.formats.lists.sample import Sample
from passpunkt.formats.lists.shape import ColumnShape, ShapePair, numeric_shapes, pairs_by_shape, shape_of
from passpunkt.options import ReadOptions
from passpunkt.text import names
from passpunkt.text.comments import find_comments
from passpunkt.text.instruments import instrument_format
from passpunkt.text.records import ALIGNED, ANGLES, GAPS, Records, RecordStream
from passpunkt.text.separators import sample_by_separator

_ROWS_FOR_JOINED_NUMBERS = 5


class _Clarity(NamedTuple):
    """How well a separator cuts the file. More is better, and earlier fields count first."""

    is_readable: bool
    """Whether the coordinates are numbers in most rows."""
    has_names: bool
    has_geometry: bool
    rows_that_fit_names: int
    """Under a header that names the coordinates, the rows with a cell for each name, if that is usual."""
    joins_angles: bool
    """Whether each coordinate is a whole angle in degrees, minutes and seconds."""
    fits_header: bool
    figures: int
    """The figures of the shortest coordinate."""
    numeric_rows: int
    regular_rows: int
    """The rows with as many cells as the header has or, without one, as is usual."""
    parts_numbers: bool
    """Whether no cell holds two numbers, as one may where a single blank belongs to its cell."""
    economy: int
    """Between blanks, minus the number of cells, so that words stay together."""


class SeparatorTrial:
    """The beginning of a list as it looks with one separator."""

    def __init__(self, records: Records, expected_areas: Sequence[ExpectedArea], options: ReadOptions) -> None:
        self.records = records
        self.expected_areas = expected_areas
        self.options = options
        self.allows_angles = any(area.is_geographic for area in expected_areas)
        self.header = Header()
        self.header_error: DataError | None = None
        """Why the header is ambiguous, if it is. The error counts only if this separator wins."""
        try:
            self.header = find_header(records, expected_areas, options)
        except DataError as error:
            self.header_error = error
        rows = records[self.header.row + 1 :]
        rows = rows[rows.has_content()]
        self.rows = rows[~find_comments(rows, np.ones(len(rows), bool))]
        """The rows below the header, without comments and empty ones."""
        self.sample = Sample(self.rows, self.header.cells, options)

    @property
    def has_two_sides(self) -> bool:
        """Whether the list is a file of pass points, with a pair for the source and one for the target."""
        return len(self.expected_areas) > 1

    def find_pairs_by_shape(self, sample: Sample) -> list[ShapePair]:
        """Return the pairs that look like coordinates: both of a file of pass points, or else the likeliest first."""
        if self.has_two_sides:
            return pairs_in_documented_order(sample, self.allows_angles)
        return pairs_by_shape(sample, self.allows_angles)

    @cached_property
    def named_pairs(self) -> list[list[NamedPair]]:
        """The pairs that the header or the caller names, as in `Header.pairs`."""
        if self.header.pairs:
            return self.header.pairs
        if self.options.column_pairs:
            return self._pairs_given_by_number()
        if self.expected_areas[0].is_geocentric:
            return self._geocentric_pair()
        return []

    def _pairs_given_by_number(self) -> list[list[NamedPair]]:
        given = [name for pair in self.options.column_pairs for name in pair]
        if not all(map(names.is_column_number, given)) or max(map(int, given)) > self.sample.width:
            return []
        return [[NamedPair((int(east) - 1, int(north) - 1), True)] for east, north in self.options.column_pairs]

    def _geocentric_pair(self) -> list[list[NamedPair]]:
        """Return X and Y of a list without names, if it has just three columns of long numbers with decimals."""
        shapes = numeric_shapes(self.sample, allow_angles=False)
        indices = [shape.index for shape in shapes if shape.is_long and shape.decimals]
        return [[NamedPair((indices[0], indices[1]), True)]] if len(indices) == 3 else []

    @cached_property
    def geometry_columns(self) -> list[int]:
        """The columns of well-known text to be moved: those named for both axes or, if no pair is named, the first."""
        if self.has_two_sides:
            return []
        if not (self.named_pairs or self.options.column_pairs):
            return self.sample.geometry_columns[:1]
        named = [pairs[0].indices for pairs in self.named_pairs]
        return [east for east, north in named if east == north and east in self.sample.geometry_columns]

    @cached_property
    def likely_columns(self) -> list[int]:
        """The columns in which the coordinates seem to be, before their order is settled."""
        if self.named_pairs:
            return [index for pairs in self.named_pairs for index in pairs[0].indices]
        if self.geometry_columns or self.options.column_pairs:
            return self.geometry_columns
        pairs = self.find_pairs_by_shape(self.sample)[: len(self.expected_areas)]
        return [index for pair in pairs for index in pair.indices]

    @cached_property
    def likely_shapes(self) -> list[ColumnShape]:
        """The shapes of the likely columns."""
        return [shape_of(self.sample, index, self.allows_angles) for index in self.likely_columns]

    @cached_property
    def numeric_rows(self) -> int:
        """The number of rows in which the likely columns can be read."""
        if self.geometry_columns:
            return int(self.sample.column(self.geometry_columns[0]).cells.is_filled.sum())
        return min((shape.number_count for shape in self.likely_shapes), default=0)

    def clarity(self, most_numeric_rows: int) -> _Clarity:
        """Return how well this separator cuts the file, given the most rows that any separator makes readable."""
        shapes = self.likely_shapes
        width = len(self.header.cells) or self.sample.usual_width
        has_usual_width = width == self.sample.usual_width
        regular_rows = int((self.rows.width == width).sum())
        is_readable = 2 * self.numeric_rows >= most_numeric_rows and not self._miscuts_numbers()
        has_ambiguous_header = self.header_error is not None
        return _Clarity(
            is_readable=is_readable or has_ambiguous_header,
            has_names=bool(self.header.pairs) or has_ambiguous_header,
            has_geometry=bool(self.geometry_columns),
            rows_that_fit_names=regular_rows if self.header.pairs and has_usual_width else 0,
            joins_angles=bool(shapes) and all(shape.has_angles for shape in shapes),
            fits_header=bool(self.header.cells) and has_usual_width,
            figures=min((shape.figures for shape in shapes), default=0),
            numeric_rows=self.numeric_rows,
            regular_rows=regular_rows,
            parts_numbers=not self._joins_numbers(),
            economy=self._economy(width),
        )

    def _joins_numbers(self) -> bool:
        """Return whether a cell of the first rows begins with a decimal number, a blank and another number."""
        if self.records.separator != GAPS:
            return False
        cells = (cell for row in range(min(len(self.rows), _ROWS_FOR_JOINED_NUMBERS)) for cell in self.rows.cells(row))
        return any(re.match(r"[-+]?[0-9]+[.,][0-9]+ [-+]?[0-9]", cell) for cell in cells)

    def _economy(self, width: int) -> int:
        if self.records.separator == ANGLES:
            # It is the more far-fetched cut, and so loses to another with as many cells.
            return -width - 1
        return -width if self.records.separator in ALIGNED else 0

    def _miscuts_numbers(self) -> bool:
        """Return whether spaces in the coordinates show that this separator joins parts of different numbers."""
        shapes = [shape for shape in self.likely_shapes if shape.digits > 3]
        if self.records.separator == GAPS:
            # A short id and a short number, one space apart, look like one number with grouped digits.
            return len(set(map(self._holds_spaces, shapes))) > 1
        if self.records.separator == "," and not self.header.cells:
            # Cut at its decimal commas, `1,436 319,835` has a whole number with grouped digits in the middle.
            return any(not shape.decimals and shape.digits <= 6 and self._holds_spaces(shape) for shape in shapes)
        return False

    def _holds_spaces(self, shape: ColumnShape) -> bool:
        return bool(self.sample.column(shape.index).cells.contains_any(b" ").any())

    def require_columns(self) -> None:
        """Refuse the list if its header is ambiguous, or if no columns look like coordinates."""
        if self.header_error:
            raise self.header_error
        if not self.likely_columns:
            raise self.no_columns_error()

    def no_columns_error(self) -> DataError:
        """Return the refusal of a list in which the coordinates were not found."""
        first_row = quoted_list(self.rows.cells(0)) if len(self.rows) else "empty"
        if self.options.column_pairs:
            return DataError(
                "there are no columns {given}; the first row is {first}",
                code="no-columns",
                given=" and ".join(quoted(name) for pair in self.options.column_pairs for name in pair),
                first=first_row,
            )
        if self.has_two_sides:
            return DataError(
                "pass points need the columns id, source_east, source_north, target_east and target_north; the first "
                "row is {first}. If they are there, {ask}",
                code="no-columns",
                first=first_row,
                ask=ask_for_columns(self.expected_areas),
            )
        return DataError(
            "found no two columns of coordinates; the first row is {first}. If they are there, {ask}",
            code="no-columns",
            first=first_row,
            ask=ask_for_columns(self.expected_areas),
        )


def _refuse_instrument_format(stream: RecordStream, options: ReadOptions) -> None:
    """Refuse the file of an instrument, unless the caller names its columns and so vouches that it is a plain list."""
    if not options.column_pairs and (name := instrument_format(stream.head)):
        raise NotTextError(
            "the file is in the format {name}, which is not read: export its points as CSV, with the program that "
            "belongs to it",
            code="unread-format",
            name=name,
        )


def try_separators(
    stream: RecordStream, expected_areas: Sequence[ExpectedArea], options: ReadOptions
) -> list[SeparatorTrial]:
    """Return a trial for the separator that the options name, or else for each that may be the list's."""
    _refuse_instrument_format(stream, options)
    cuts = list(sample_by_separator(stream, any(area.is_geographic for area in expected_areas)))
    asked_for = [records for records in cuts if records.separator == options.separator]
    return [SeparatorTrial(records, expected_areas, options) for records in asked_for or cuts]


def find_separator(
    stream: RecordStream, expected_areas: Sequence[ExpectedArea], options: ReadOptions
) -> SeparatorTrial:
    """Return the trial whose separator gives the clearest table."""
    trials = try_separators(stream, expected_areas, options)
    most_numeric_rows = max(trial.numeric_rows for trial in trials)
    return max(trials, key=lambda trial: trial.clarity(most_numeric_rows))
