"""Find out how a list is laid out: separator, title lines, header and columns.

Every separator is tried on the first rows, and the one that gives the clearest table wins. That is a matter of
shape alone: a cut is never preferred because its numbers happen to be plausible.
"""

import re
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np

from passpunkt.core.arrays import Floats
from passpunkt.core.errors import DataError, UsageError
from passpunkt.core.notes import Note, quoted, quoted_list
from passpunkt.crs.expected_area import ExpectedArea
from passpunkt.formats.lists import sanity_checks
from passpunkt.formats.lists.columns import ColumnResolver
from passpunkt.formats.lists.header import Header, Named, ask_for_columns, find_header, header_cells, units_row
from passpunkt.formats.lists.pass_columns import assign_sides, pairs_in_order
from passpunkt.formats.lists.sample import ColumnCandidate, Sample
from passpunkt.formats.lists.shape import CLEAR, Pair, Shape, numeric_shapes, pairs_by_shape, shape_of
from passpunkt.formats.lists.weighing import read_with_hints
from passpunkt.options import ReadOptions
from passpunkt.text import names
from passpunkt.text.comments import comments, like_a_number, like_a_title
from passpunkt.text.numbers import Column, Style
from passpunkt.text.records import ALIGNED, ANGLES, GAPS, Records, RecordStream
from passpunkt.text.separators import first_rows
from passpunkt.text.wkt import Geometries

_TITLES = 60
"""Lines that are read for units and systems."""


@dataclass(frozen=True)
class Layout:
    header: list[str]
    """Empty if there is none."""
    header_line: int
    first_line: int
    """Everything before this line is title, header or units."""
    width: int
    readings: list[ColumnCandidate]
    geometries: list[int]
    """The columns of well-known text that are moved."""
    id_column: int | None
    notes: list[Note]
    sample: Sample

    @property
    def separator(self) -> str:
        return self.sample.rows.separator

    @property
    def aligned(self) -> bool:
        return self.separator in ALIGNED

    @cached_property
    def coordinates(self) -> list[tuple[int, Style]]:
        """The column and style of each coordinate: east, north, and so on for further pairs."""
        return [pair for reading in self.readings for pair in zip(reading.places, reading.styles, strict=True)]

    @cached_property
    def places(self) -> list[int]:
        """Every column that is moved."""
        return [place for place, _ in self.coordinates] + self.geometries


class _Clarity(NamedTuple):
    """How well a separator cuts the file. Earlier fields count first."""

    readable: bool
    """The coordinates are numbers in most rows."""
    named: bool
    geometry: bool
    rows_that_fit_names: int
    """Under a header that names the coordinates, the rows with a cell for each name, if that is usual."""
    joins_angles: bool
    fits_header: bool
    figures: int
    rows: int
    regular_rows: int
    few_cells: int


class _Trial:
    """The file as it looks with one separator."""

    def __init__(self, records: Records, wanted: Sequence[ExpectedArea], options: ReadOptions) -> None:
        self.records, self.wanted, self.options = records, wanted, options
        self.angles = any(where.geographic for where in wanted)
        self.failure: DataError | None = None
        try:
            self.header = find_header(records, wanted, options)
        except DataError as error:
            self.header, self.failure = Header(), error
        rows = records[self.header.row + 1 :]
        rows = rows[rows.has_content()]
        self.rows = rows[~comments(rows, np.ones(len(rows), bool))]
        self.sample = Sample(self.rows, self.header.cells, options)

    def _by_shape(self, sample: Sample) -> list[Pair]:
        if len(self.wanted) > 1:
            return pairs_in_order(sample, self.angles)
        return pairs_by_shape(numeric_shapes(sample, self.angles))

    @cached_property
    def given(self) -> list[list[Named]]:
        """The pairs that the header or the caller names."""
        numbers = [name for pair in self.options.columns for name in pair]
        if self.wanted[0].geocentric and not (self.header.pairs or numbers):
            long = [shape.place for shape in numeric_shapes(self.sample, False) if shape.long and shape.decimals]
            return [[Named((long[0], long[1]), True)]] if len(long) == 3 else []
        if self.header.pairs or not numbers or not all(map(names.is_column_number, numbers)):
            return self.header.pairs
        pairs = [[Named((int(east) - 1, int(north) - 1), True)] for east, north in self.options.columns]
        return pairs if max(map(int, numbers)) <= self.sample.width else []

    @cached_property
    def geometries(self) -> list[int]:
        """A geometry is moved if it is named for both axes, or if no pair is named."""
        found = self.sample.geometry_columns if len(self.wanted) == 1 else []
        if self.given or self.options.columns:
            return [
                east for (east, north) in (pairs[0].places for pairs in self.given) if east == north and east in found
            ]
        return found[:1]

    @cached_property
    def places(self) -> list[int]:
        """Where the coordinates seem to be, before their order is settled."""
        if self.given:
            return [place for pairs in self.given for place in pairs[0].places]
        if self.geometries or self.options.columns:
            return self.geometries
        return [place for pair in self._by_shape(self.sample)[: len(self.wanted)] for place in pair.places]

    @cached_property
    def numeric_rows(self) -> int:
        if self.geometries:
            return int(self.sample.column(self.geometries[0]).cells.filled.sum())
        return min((shape_of(self.sample, place, self.angles).rows for place in self.places), default=0)

    def _has_one_group(self, shape: Shape) -> bool:
        whole_thousands = not shape.decimals and 3 < shape.digits <= 6
        return whole_thousands and bool(self.sample.column(shape.place).cells.holding(b" ").any())

    def clarity(self, most_rows: int) -> _Clarity:
        sample, separator = self.sample, self.records.separator
        shapes = [shape_of(sample, place, self.angles) for place in self.places]
        width = len(self.header.cells) or sample.usual_width
        # A short id and a short number, one space apart, look like one number with grouped digits.
        spaced = [bool(sample.column(shape.place).cells.holding(b" ").any()) for shape in shapes if shape.digits > 3]
        half_grouped = separator == GAPS and len(set(spaced)) > 1
        # Cut at its decimal commas, `1,436 319,835` has a whole number with grouped digits in the middle.
        cut_at_marks = separator == "," and not self.header.cells and any(map(self._has_one_group, shapes))
        regular_rows = int((self.rows.width == width).sum())
        misread = half_grouped or cut_at_marks
        return _Clarity(
            readable=self.failure is not None or (2 * self.numeric_rows >= most_rows and not misread),
            named=self.failure is not None or bool(self.header.pairs),
            geometry=bool(self.geometries),
            rows_that_fit_names=regular_rows if self.header.pairs and width == sample.usual_width else 0,
            joins_angles=bool(shapes) and all(shape.angles for shape in shapes),
            fits_header=bool(self.header.cells) and width == sample.usual_width,
            figures=min((shape.figures for shape in shapes), default=0),
            rows=self.numeric_rows,
            regular_rows=regular_rows,
            few_cells=-width - (separator == ANGLES) if separator in ALIGNED else 0,
        )

    def layout(self) -> Layout:
        if self.failure:
            raise self.failure
        if not self.places:
            raise self.no_columns()
        header, header_line, first_line = self._top()
        titles = header
        if header and (
            units := units_row(self.records, int(np.searchsorted(self.records.line, header_line)) + 1, self.places)
        ):
            titles = [
                f"{name} {unit}".strip() for name, unit in zip(header, [*units, *[""] * len(header)], strict=False)
            ]
            first_line = max(first_line, int(self.records.line[self.records.line > header_line][0]) + 1)
        above = self.records[(self.records.line < first_line) & (self.records.line != header_line)][:_TITLES]
        lines = [line.decode(above.encoding, "replace") for line in above.rest(0).tolist()]
        sample = Sample(
            self.rows[self.rows.line >= first_line],
            titles,
            self.options,
            [line for line in lines if not units_only(line)],
        )
        # A named pair of decimal numbers may have its hemispheres beside it.
        whole = self.given and all(shape_of(sample, place, True).decimals for place in self.places)
        if self.angles and not self.geometries and not (whole and sample.letter_columns):
            sanity_checks.check_separate_parts(sample)
        readings, notes = self._readings(sample)
        places = [place for reading in readings for place in reading.places] + self.geometries
        if len(set(places)) < len(places):
            raise UsageError("east and north name the same column", code="bad-option")
        if len(self.wanted) == 1 and not self.wanted[0].geocentric:
            notes += sanity_checks.left_alone(sample, places, self.wanted[0])
        width = len(header) or (
            sample.usual_width if self.records.separator == "," else int(sample.rows.width.max(initial=0))
        )
        id_column = _id_column(header, width, places)
        return Layout(
            header,
            header_line,
            first_line,
            max(width, max(places) + 1),
            readings,
            self.geometries,
            id_column,
            notes,
            sample,
        )

    def _readings(self, sample: Sample) -> tuple[list[ColumnCandidate], list[Note]]:
        notes: list[Note] = []
        given = [pairs for pairs in self.given if pairs[0].places[0] not in self.geometries]
        wanted = self.wanted if len(self.wanted) > 1 else [self.wanted[0]] * (len(given) or 1)
        judges = [ColumnResolver(sample, where, ask_for_columns(self.wanted), notes) for where in wanted]
        if given:
            self._check_header_fits(sample)
            readings = [_by_names(judge, pairs) for judge, pairs in zip(judges, given, strict=True)]
        elif self.geometries:
            return [], notes
        elif not (pairs := self._by_shape(sample)):
            raise self.no_columns()
        elif len(self.wanted) == 1:
            readings = [read_with_hints(judges[0], lambda judge: judge.by_shape(pairs))]
        else:
            readings = [
                _by_names(judge, [one]) for judge, one in zip(judges, assign_sides(sample, pairs, wanted), strict=True)
            ]
            first, second = (" and ".join(str(place + 1) for place in sorted(one.places)) for one in readings)
            notes.append(
                Note(
                    "took columns {first} for the source and {second} for the target",
                    code="columns-taken",
                    first=first,
                    second=second,
                )
            )
        for reading, where in zip(readings, wanted, strict=True):
            notes += sanity_checks.check_reading(sample, reading, where)
        return readings, notes

    def _check_header_fits(self, sample: Sample) -> None:
        """Between blanks, a name or an id of two words shifts the names against the columns."""
        by_number = self.options.columns and all(map(names.is_column_number, self.options.columns[0]))
        if self.records.separator not in ALIGNED or by_number or len(self.given) > 1:
            return
        pairs = pairs_by_shape(numeric_shapes(replace(sample, header=[]), self.angles))
        own = next((pair.doubt for pair in pairs if set(pair.places) == set(self.places)), None)
        if own is not None and own >= pairs[0].doubt + CLEAR and len(self.header.cells) != sample.usual_width:
            raise DataError(
                "the header has {count} names and the rows have {usual_width} cells, so the names may stand over the "
                "wrong columns; give the columns' numbers with --east and --north (east= and north=)",
                code="ambiguous-columns",
                count=len(self.header.cells),
                usual_width=sample.usual_width,
            )

    def _top(self) -> tuple[list[str], int, int]:
        """The header, its line (0 if none), and the first line that may hold a point."""
        if self.header.row >= 0:
            line = int(self.records.line[self.header.row])
            above = self.records[: self.header.row]
            columns = [Column(above.column(place), above.encoding) for place in self.places]
            points = np.all([one.numeric() & (one.cells.end - one.cells.start > 4) for one in columns], axis=0)
            if (points := points & ~comments(above, np.ones(len(above), bool))).any():
                raise DataError(
                    "line {line}: a point stands above the header in line {other_line}",
                    code="point-above-header",
                    line=above.line[points][0],
                    other_line=line,
                )
            return self.header.cells, line, line + 1
        row = next((row for row in range(len(self.rows)) if self._like_a_point(row)), None)
        if row is None:
            return [], 0, 1
        above_row = row - 1 - bool(row > 1 and units_row(self.rows, row - 1, self.places))
        cells = header_cells(self.rows, above_row) if row else []
        if len(cells) == self.rows.width[row] > max(self.places) and all(cells[place] for place in self.places):
            return cells, int(self.rows.line[above_row]), int(self.rows.line[row])
        return [], 0, int(self.rows.line[row])

    def _like_a_point(self, row: int) -> bool:
        """A first row with a typing error must be refused, not passed through as a title."""
        cells = self.rows.cells(row)
        own = [cells[place] for place in self.places if place < len(cells)]
        if self.geometries:
            return any(
                ("(" in cell and any(map(str.isdigit, cell))) or "EMPTY" in cell.upper() or not cell for cell in own
            )
        if self.angles and any(np.isfinite(self.sample.column(place).angles.degrees[row]) for place in self.places):
            return True
        return any(map(like_a_number, own)) and not like_a_title(cells, self.places)

    def no_columns(self) -> DataError:
        first = quoted_list(self.rows.cells(0)) if len(self.rows) else "empty"
        if self.options.columns:
            given = " and ".join(quoted(name) for pair in self.options.columns for name in pair)
            return DataError(
                "there are no columns {given}; the first row is {first}", code="no-columns", given=given, first=first
            )
        ask = ask_for_columns(self.wanted)
        if len(self.wanted) > 1:
            return DataError(
                "pass points need the columns id, source_east, source_north, target_east and target_north; the first "
                "row is {first}. If they are there, {ask}",
                code="no-columns",
                first=first,
                ask=ask,
            )
        return DataError(
            "found no two columns of coordinates; the first row is {first}. If they are there, {ask}",
            code="no-columns",
            first=first,
            ask=ask,
        )


def _by_names(judge: ColumnResolver, pairs: list[Named]) -> ColumnCandidate:
    return read_with_hints(judge, lambda own_judge: own_judge.by_names(pairs))


def _id_column(header: list[str], width: int, places: list[int]) -> int | None:
    """The one that is named so, or else the first other column, if it stands before the coordinates."""
    others = [place for place in range(width) if place not in places]
    by_name = [place for place in others if place < len(header) and names.is_id(header[place])]
    return next(iter(by_name or [place for place in others[:1] if place < min(places) or not header]), None)


def _trials(stream: RecordStream, wanted: Sequence[ExpectedArea], options: ReadOptions) -> list[_Trial]:
    cuts = list(first_rows(stream, any(one.geographic for one in wanted)))
    cuts = [records for records in cuts if records.separator == options.separator] or cuts
    return [_Trial(records, wanted, options) for records in cuts]


def has_coordinates(stream: RecordStream, wanted: Sequence[ExpectedArea], options: ReadOptions) -> bool:
    """Whether a table is meant as a point list, whatever its faults: by its names, or by its long numbers."""
    trial = _trials(stream, wanted, options)[0]
    shapes = [shape_of(trial.sample, place, trial.angles) for place in trial.places]
    pairs = trial.header.pairs[0] if trial.header.pairs else []
    # Widths and lengths have too few figures for positions.
    sizes = len(pairs) == 1 and pairs[0].is_size and all(shape.figures <= 4 for shape in shapes)
    if trial.failure or (pairs and not sizes) or trial.geometries:
        return True
    return bool(shapes) and all(shape.long or shape.angles or shape.decimals > 3 for shape in shapes)


def find_layout(stream: RecordStream, wanted: Sequence[ExpectedArea], options: ReadOptions) -> Layout:
    """`wanted` has one entry for a list, and two for a file of pass points."""
    return _clearest(_trials(stream, wanted, options)).layout()


def _clearest(trials: list[_Trial]) -> _Trial:
    most_rows = max(trial.numeric_rows for trial in trials)
    return max(trials, key=lambda trial: trial.clarity(most_rows))


def first_cells(stream: RecordStream, options: ReadOptions) -> Sample:
    """Of a list whose system is not known yet."""
    return _clearest(_trials(stream, [ExpectedArea()], options)).sample


def likely_points(stream: RecordStream, options: ReadOptions) -> tuple[Floats, bool]:
    """Of such a list: two rows of numbers, and whether they are known to be east and north."""
    trial = _clearest(_trials(stream, [ExpectedArea()], options))
    if trial.geometries:
        return np.array(Geometries.read(trial.sample.column(trial.geometries[0]).cells).values()), True
    if trial.failure or not trial.places:
        raise trial.failure or trial.no_columns()
    by_names = bool(trial.given and trial.given[0][0].ordered)
    first, second = trial.places[:2] if by_names else sorted(trial.places[:2], reverse=options.axes == "north-east")
    points = trial.sample.points(trial.sample.readings((first, second), ExpectedArea())[0])
    return np.array(points), by_names or bool(options.axes)


def units_only(line: str) -> bool:
    """A row of units belongs to the header, and may speak of heights too."""
    return all(names.is_unit(cell) for cell in re.split(r"[\s;,|\"]+", line) if cell.strip("-"))
