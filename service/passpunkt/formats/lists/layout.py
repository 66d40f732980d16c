"""Find out how a list is laid out: its title lines, its header, and the columns of its coordinates."""

import re
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np

from passpunkt.core.arrays import Floats
from passpunkt.core.errors import DataError, UsageError
from passpunkt.core.notes import Note
from passpunkt.crs.expected_area import ExpectedArea
from passpunkt.formats.lists import sanity_checks
from passpunkt.formats.lists.candidates import ColumnCandidate, best_candidate
from passpunkt.formats.lists.column_resolver import ColumnResolver, order_by_option
from passpunkt.formats.lists.header import NamedPair, ask_for_columns, header_cells, units_row
from passpunkt.formats.lists.pass_point_columns import assign_sides
from passpunkt.formats.lists.sample import Sample
from passpunkt.formats.lists.separator_trial import SeparatorTrial, find_separator, try_separators
from passpunkt.formats.lists.shape import CLEAR_DOUBT, pairs_by_shape, shape_of
from passpunkt.formats.lists.unmoved_columns import notes_on_unmoved_coordinates
from passpunkt.formats.lists.weighing import choose_with_hints
from passpunkt.options import ReadOptions
from passpunkt.text import names
from passpunkt.text.comments import find_comments, is_missing_value, looks_like_number, looks_like_title
from passpunkt.text.numbers import Column, NumberStyle
from passpunkt.text.records import ALIGNED, RecordStream
from passpunkt.text.wkt import Geometries

_MAX_TITLES = 60
"""Lines above the points that are read for units and systems."""
_MAX_FIGURES_OF_SIZES = 4
"""Widths and lengths have too few figures for positions."""


class CoordinateColumn(NamedTuple):
    """A column that holds one coordinate of one pair."""

    column_index: int
    style: NumberStyle
    pair: int
    """Which of the list's pairs it belongs to, counted from 0."""
    axis: int
    """0 for east, and 1 for north."""


@dataclass(frozen=True)
class Layout:
    """Where a list's header and points stand, and how its coordinates are read."""

    header: list[str]
    """The columns' names. It is empty if the list has none."""
    header_line: int
    """The header's line, counted from 1; or 0."""
    first_line: int
    """Everything before this line is title, header or units."""
    width: int
    """The number of columns."""
    pairs: list[ColumnCandidate]
    """How each pair of coordinates is read."""
    geometry_columns: list[int]
    """The columns of well-known text that are moved."""
    id_column: int | None
    notes: list[Note]
    """What the user should know of how the columns were chosen."""
    sample: Sample

    @property
    def separator(self) -> str:
        return self.sample.rows.separator

    @property
    def is_aligned(self) -> bool:
        """Whether blanks separate the cells."""
        return self.separator in ALIGNED

    @cached_property
    def coordinates(self) -> list[CoordinateColumn]:
        """The column of each coordinate: east, north, and so on for further pairs."""
        return [
            CoordinateColumn(pair.indices[axis], pair.styles[axis], number, axis)
            for number, pair in enumerate(self.pairs)
            for axis in (0, 1)
        ]

    @cached_property
    def moved_columns(self) -> list[int]:
        """The index of every column that is moved: those of the coordinates, and then those of the geometries."""
        return [coordinate.column_index for coordinate in self.coordinates] + self.geometry_columns

    @property
    def decimal_mark(self) -> str:
        """The decimal mark of the first coordinate. Well-known text always has a point."""
        return self.coordinates[0].style.decimal_mark if self.coordinates else "."


class _Top(NamedTuple):
    """What stands above a list's points. The first three fields are those of `Layout`."""

    header: list[str]
    header_line: int
    first_line: int
    units: Sequence[str] = ()
    """The cells of a row of units below the header."""


def find_layout(stream: RecordStream, expected_areas: Sequence[ExpectedArea], options: ReadOptions) -> Layout:
    """Return a list's layout, or refuse it. There is one area for a point list, and two for a file of pass points."""
    trial = find_separator(stream, expected_areas, options)
    trial.require_columns()
    top = _with_units_row(trial, _find_top(trial))
    sample = _sample_below(trial, top)
    if trial.allows_angles and not trial.geometry_columns and not _has_hemispheres_beside_decimals(trial, sample):
        sanity_checks.refuse_angles_in_several_cells(sample)

    pairs, notes = _choose_pairs(trial, sample)
    moved_columns = [index for pair in pairs for index in pair.indices] + trial.geometry_columns
    if len(set(moved_columns)) < len(moved_columns):
        raise UsageError("east and north name the same column", code="bad-option")
    if not trial.has_two_sides and not expected_areas[0].is_geocentric:
        notes += notes_on_unmoved_coordinates(sample, pairs, moved_columns, expected_areas[0])

    width = _count_columns(top.header, sample)
    return Layout(
        header=top.header,
        header_line=top.header_line,
        first_line=top.first_line,
        width=max(width, max(moved_columns) + 1),
        pairs=pairs,
        geometry_columns=trial.geometry_columns,
        id_column=_find_id_column(top.header, width, moved_columns),
        notes=notes,
        sample=sample,
    )


def has_coordinates(stream: RecordStream, expected_area: ExpectedArea, options: ReadOptions) -> bool:
    """Return whether a table is meant as a point list, whatever its faults: by its names, or by its long numbers."""
    trial = try_separators(stream, [expected_area], options)[0]
    if trial.header_error or trial.geometry_columns:
        return True
    shapes = trial.likely_shapes
    if trial.header.pairs:
        pairs = trial.header.pairs[0]
        are_short = all(shape.figures <= _MAX_FIGURES_OF_SIZES for shape in shapes)
        are_sizes = len(pairs) == 1 and pairs[0].may_be_sizes and are_short
        if not are_sizes:
            return True
    return bool(shapes) and all(shape.is_long or shape.decimals > 3 for shape in shapes)


def sample_without_system(stream: RecordStream, options: ReadOptions) -> Sample:
    """Return the first rows of a list whose system is not known yet."""
    return find_separator(stream, [ExpectedArea()], options).sample


def likely_points(stream: RecordStream, options: ReadOptions) -> tuple[Floats, bool]:
    """Return the first points of a list whose system is not known, and whether their order is known.

    The points have the shape (2, n). If their order is known, it is east and north.
    """
    trial = find_separator(stream, [ExpectedArea()], options)
    sample = trial.sample
    if trial.geometry_columns:
        return np.array(Geometries.read(sample.column(trial.geometry_columns[0]).cells).values()), True
    trial.require_columns()
    indices = trial.likely_columns[0], trial.likely_columns[1]
    is_ordered_by_names = bool(trial.named_pairs and trial.named_pairs[0][0].is_ordered)
    if not is_ordered_by_names:
        indices = order_by_option(indices, options.axes)
    points = best_candidate(sample, indices, ExpectedArea()).read_points(sample)
    return np.array(points), is_ordered_by_names or bool(options.axes)


# What stands above the points


def _find_top(trial: SeparatorTrial) -> _Top:
    """Return the header, its line, and the first line that may hold a point."""
    if trial.header.row >= 0:
        header_line = int(trial.records.line[trial.header.row])
        _refuse_point_above_header(trial, header_line)
        return _Top(trial.header.cells, header_line, header_line + 1)

    rows = trial.rows
    first_point = next((row for row in range(len(rows)) if _looks_like_a_point(trial, row)), None)
    if first_point is None:
        return _Top([], 0, 1)
    while first_point > 0 and _is_point_without_values(trial, first_point - 1):
        first_point -= 1
    first_line = int(rows.line[first_point])
    if first_point == 0:
        return _Top([], 0, first_line)

    # No row names the coordinates. The one above the points is still a header if it has a word for each column.
    columns = trial.likely_columns
    has_units_row = first_point > 1 and units_row(rows, first_point - 1, columns)
    header_row = first_point - 2 if has_units_row else first_point - 1
    cells = header_cells(rows, header_row)
    fits_the_points = len(cells) == rows.width[first_point] and len(cells) > max(columns)
    if fits_the_points and all(cells[index] for index in columns):
        return _Top(cells, int(rows.line[header_row]), first_line)
    return _Top([], 0, first_line)


def _refuse_point_above_header(trial: SeparatorTrial, header_line: int) -> None:
    above = trial.records[: trial.header.row]
    is_point = ~find_comments(above, np.ones(len(above), bool))
    for index in trial.likely_columns:
        column = Column(above.column(index), above.encoding)
        is_point &= column.is_numeric() & (column.cells.end - column.cells.start > 4)
    if is_point.any():
        raise DataError(
            "line {line}: a point stands above the header in line {other_line}",
            code="point-above-header",
            line=above.line[is_point][0],
            other_line=header_line,
        )


def _looks_like_a_point(trial: SeparatorTrial, row: int) -> bool:
    """Return whether a row is meant as a point. A first one with a typing error must not pass for a title."""
    columns = trial.likely_columns
    cells = trial.rows.cells(row)
    coordinate_cells = [cells[index] for index in columns if index < len(cells)]
    if trial.geometry_columns:
        return any(map(_looks_like_a_geometry, coordinate_cells))
    if trial.allows_angles and any(np.isfinite(trial.sample.column(index).angles.degrees[row]) for index in columns):
        return True
    return any(map(looks_like_number, coordinate_cells)) and not looks_like_title(cells, columns)


def _is_point_without_values(trial: SeparatorTrial, row: int) -> bool:
    """Return whether a row just above the points is one of them, though it has `NA` or nothing for its coordinates.

    With empty cells it may as well be a title, and is a point only below a row that names the axes.
    """
    rows, columns = trial.rows, trial.likely_columns
    if trial.geometry_columns or rows.width[row] != rows.width[row + 1] or rows.width[row] <= max(columns):
        return False
    cells = [rows.cells(row)[index] for index in columns]
    if all(map(is_missing_value, cells)):
        return True
    if any(cells):
        return False
    rows_above = (rows.cells(above) for above in range(row) if rows.width[above] == rows.width[row])
    return any(all(names.parse_axis_name_loosely(above[index]) for index in columns) for above in rows_above)


def _looks_like_a_geometry(cell: str) -> bool:
    """Return whether a cell in a column of well-known text is meant as a geometry, which may be empty."""
    return not cell or "EMPTY" in cell.upper() or ("(" in cell and any(map(str.isdigit, cell)))


def _with_units_row(trial: SeparatorTrial, top: _Top) -> _Top:
    """Return the top with the row of units that follows its header, if there is one."""
    if not top.header:
        return top
    lines = trial.records.line
    next_row = int(np.searchsorted(lines, top.header_line)) + 1
    units = units_row(trial.records, next_row, trial.likely_columns)
    if not units:
        return top
    return top._replace(first_line=max(top.first_line, int(lines[next_row]) + 1), units=units)


def _sample_below(trial: SeparatorTrial, top: _Top) -> Sample:
    """Return the sample of the points below the top, with the top's names, units and titles."""
    header = top.header
    if top.units:
        padded_units = [*top.units, *[""] * len(header)]
        header = [f"{name} {unit}".strip() for name, unit in zip(header, padded_units, strict=False)]
    records = trial.records
    above = records[(records.line < top.first_line) & (records.line != top.header_line)][:_MAX_TITLES]
    lines = [line.decode(above.encoding, "replace") for line in above.from_column(0).tolist()]
    # A row of units is no title: it belongs to the header, and may speak of heights too.
    titles = [line for line in lines if not _holds_only_units(line)]
    comments = records[(records.line >= top.first_line) & ~np.isin(records.line, trial.rows.line)][:_MAX_TITLES]
    remarks = [line.decode(comments.encoding, "replace") for line in comments.from_column(0).tolist()]
    remarks += [trial.options.sheet] if trial.options.sheet else []
    return Sample(trial.rows[trial.rows.line >= top.first_line], header, trial.options, titles, remarks=remarks)


def _holds_only_units(line: str) -> bool:
    return all(names.is_unit(cell) for cell in re.split(r"[\s;,|\"]+", line) if cell.strip("-"))


# The columns


def _has_hemispheres_beside_decimals(trial: SeparatorTrial, sample: Sample) -> bool:
    """Return whether the list has named columns of decimal degrees, and columns of letters that may go with them."""
    if not trial.named_pairs:
        return False
    have_decimals = all(shape_of(sample, index, allow_angles=True).decimals for index in trial.likely_columns)
    return have_decimals and bool(sample.letter_columns)


def _choose_pairs(trial: SeparatorTrial, sample: Sample) -> tuple[list[ColumnCandidate], list[Note]]:
    """Return how each pair of coordinates is read, and notes on that."""
    named = [pairs for pairs in trial.named_pairs if pairs[0].indices[0] not in trial.geometry_columns]
    if trial.geometry_columns and not named:
        return [], []
    areas = trial.expected_areas
    if not trial.has_two_sides:
        # The caller may name several pairs of a point list, all in the source system.
        areas = [areas[0]] * max(len(named), 1)
    notes: list[Note] = []
    resolvers = [ColumnResolver(sample, area, ask_for_columns(trial.expected_areas), notes) for area in areas]
    if named:
        _refuse_shifted_header(trial, sample)
        chosen = [_choose_by_names(resolver, pairs) for resolver, pairs in zip(resolvers, named, strict=True)]
    else:
        chosen = _choose_by_shape(trial, sample, resolvers)
        if trial.has_two_sides:
            notes.append(_note_on_sides(*chosen))
    for candidate, area in zip(chosen, areas, strict=True):
        notes += sanity_checks.check_candidate(sample, candidate, area)
    return chosen, notes


def _choose_by_names(resolver: ColumnResolver, pairs: list[NamedPair]) -> ColumnCandidate:
    return choose_with_hints(resolver, lambda trial_resolver: trial_resolver.choose_by_names(pairs))


def _choose_by_shape(trial: SeparatorTrial, sample: Sample, resolvers: list[ColumnResolver]) -> list[ColumnCandidate]:
    pairs = trial.find_pairs_by_shape(sample)
    if not pairs:
        raise trial.no_columns_error()
    if not trial.has_two_sides:
        return [choose_with_hints(resolvers[0], lambda trial_resolver: trial_resolver.choose_by_shape(pairs))]
    sides = assign_sides(sample, pairs, trial.expected_areas)
    return [_choose_by_names(resolver, [pair]) for resolver, pair in zip(resolvers, sides, strict=True)]


def _note_on_sides(source: ColumnCandidate, target: ColumnCandidate) -> Note:
    def numbers_of(candidate: ColumnCandidate) -> str:
        return " and ".join(str(index + 1) for index in sorted(candidate.indices))

    return Note(
        "took columns {first} for the source and {second} for the target",
        code="columns-taken",
        first=numbers_of(source),
        second=numbers_of(target),
    )


def _refuse_shifted_header(trial: SeparatorTrial, sample: Sample) -> None:
    """Refuse a list between blanks whose names seem shifted against its columns, by a name or an id of two words."""
    given = trial.options.column_pairs
    is_given_by_number = bool(given) and all(map(names.is_column_number, given[0]))
    if trial.records.separator not in ALIGNED or is_given_by_number or len(trial.named_pairs) > 1:
        return
    pairs = pairs_by_shape(replace(sample, header=[]), trial.allows_angles)
    named_pair = next((pair for pair in pairs if set(pair.indices) == set(trial.likely_columns)), None)
    has_better_rival = named_pair is not None and named_pair.doubt >= pairs[0].doubt + CLEAR_DOUBT
    if has_better_rival and len(trial.header.cells) != sample.usual_width:
        raise DataError(
            "the header has {count} names and the rows have {usual_width} cells, so the names may stand over the "
            "wrong columns; give the columns' numbers with --east and --north (east= and north=)",
            code="ambiguous-columns",
            count=len(trial.header.cells),
            usual_width=sample.usual_width,
        )


def _count_columns(header: list[str], sample: Sample) -> int:
    """Return the number of a list's columns. Between commas, a row that is wider than usual has a stray comma."""
    if header:
        return len(header)
    if sample.rows.separator == ",":
        return sample.usual_width
    return int(sample.rows.width.max(initial=0))


def _find_id_column(header: list[str], width: int, moved_columns: list[int]) -> int | None:
    """Return the column that is named as the id, or else the first that is not moved.

    Under a header, that first column counts only if it stands before the coordinates.
    """
    others = [index for index in range(width) if index not in moved_columns]
    for index in others:
        if index < len(header) and names.is_id(header[index]):
            return index
    if others and (not header or others[0] < min(moved_columns)):
        return others[0]
    return None
