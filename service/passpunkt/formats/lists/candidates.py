"""The ways in which a pair of columns can be read: with which decimal mark, in which unit, and with which signs."""

from dataclasses import dataclass, replace
from itertools import product

from passpunkt.core.arrays import ON_EARTH, Floats
from passpunkt.crs.expected_area import ExpectedArea
from passpunkt.crs.system import WEST_SOUTH
from passpunkt.formats.lists import hemispheres
from passpunkt.formats.lists.declared_units import angle_spellings, length_scale
from passpunkt.formats.lists.hemispheres import LetterColumn, read_signed_values
from passpunkt.formats.lists.hints import Hint
from passpunkt.formats.lists.sample import IndexPair, Sample
from passpunkt.text.numbers import NumberStyle


@dataclass(frozen=True)
class ColumnCandidate:
    """One way to read a pair of columns as east and north, and how plausible the sample's points are then."""

    indices: IndexPair
    styles: tuple[NumberStyle, NumberStyle]
    in_area_count: int = 0
    """The number of points that lie in the system's area of use."""
    accepted_count: int = 0
    """The number of points that the check of the area accepts. It includes those in the margin round the area."""
    hint: Hint | None = None
    """The hint that was followed, because the numbers were not plausible without it."""

    def read_points(self, sample: Sample) -> tuple[Floats, Floats]:
        """Return east and north of those rows of the sample that can be read in this way."""
        east = read_signed_values(sample.column(self.indices[0]), sample.rows, self.styles[0])
        north = read_signed_values(sample.column(self.indices[1]), sample.rows, self.styles[1])
        is_usable = ON_EARTH.contains(east, north)
        return east[is_usable], north[is_usable]


def find_candidates(sample: Sample, indices: IndexPair, expected_area: ExpectedArea) -> list[ColumnCandidate]:
    """Return a candidate for each pair of styles that two columns may have in this order, the most plausible first."""
    east_styles = _possible_styles(sample, indices, 0, expected_area)
    north_styles = _possible_styles(sample, indices, 1, expected_area)
    candidates = []
    for styles in product(east_styles, north_styles):
        if _differ_in_unit(*styles) and not _declare_different_units(sample, indices):
            continue
        east, north = ColumnCandidate(indices, styles).read_points(sample)
        in_area_count = int(expected_area.in_area_of_use(east, north).sum())
        accepted_count = int(expected_area.accepts(east, north).sum())
        candidates.append(ColumnCandidate(indices, styles, in_area_count, accepted_count))
    return sorted(candidates, key=lambda candidate: (-candidate.in_area_count, -candidate.accepted_count))


def best_candidate(sample: Sample, indices: IndexPair, expected_area: ExpectedArea) -> ColumnCandidate:
    """Return the most plausible way to read two columns in this order."""
    return find_candidates(sample, indices, expected_area)[0]


def best_of_each_order(sample: Sample, indices: IndexPair, expected_area: ExpectedArea) -> list[ColumnCandidate]:
    """Return the most plausible way to read two columns in this order, and the most plausible in the other."""
    return [best_candidate(sample, order, expected_area) for order in (indices, indices[::-1])]


def _differ_in_unit(east: NumberStyle, north: NumberStyle) -> bool:
    """Return whether two styles count in different units. Degrees, minutes and seconds go with any spelling."""
    plain_spellings = {east.angle_spelling, north.angle_spelling} - {"dms"}
    return len(plain_spellings) > 1 or abs(east.factor) != abs(north.factor)


def _declare_different_units(sample: Sample, indices: IndexPair) -> bool:
    east_unit, north_unit = map(sample.declared_unit, indices)
    return bool(east_unit and north_unit and east_unit != north_unit)


def _possible_styles(sample: Sample, indices: IndexPair, axis: int, expected_area: ExpectedArea) -> list[NumberStyle]:
    """Return every way to read one coordinate that its cells and declarations leave open, the plainest first.

    `axis` is 0 for east, and 1 for north.
    """
    index = indices[axis]
    styles = _unsigned_styles(sample, index, indices[1 - axis], expected_area)
    if expected_area.is_geographic and (letter_column := _hemisphere_column(sample, indices, axis)):
        choices = hemispheres.negative_letters(letter_column, sample.name(index))
        return [
            replace(style, hemisphere_column=letter_column.index, negative_letters=minus)
            for style in styles
            for minus in choices
        ]
    signs = _possible_signs(sample, index, axis, styles[0], expected_area)
    return [replace(style, factor=style.factor * sign) for style in styles for sign in signs]


def _unsigned_styles(sample: Sample, index: int, partner: int, expected_area: ExpectedArea) -> list[NumberStyle]:
    """Return a column's possible decimal marks and units. `partner` is the index of the other coordinate."""
    if expected_area.is_geographic and sample.has_angles(index):
        has_comma = any("," in text for text in sample.column(index).texts)
        return [NumberStyle("," if has_comma else sample.fallback_decimal_mark, angle_spelling="dms")]
    # A unit that one of the two declares is the other's too, and either outranks a hint.
    declared_unit = sample.declared_unit(index) or sample.declared_unit(partner)
    hinted_unit = sample.hint.unit if sample.hint else None
    units = [unit for unit in (declared_unit, hinted_unit) if unit]
    styles = _decimal_styles(sample, index, partner)
    if expected_area.is_geographic:
        spellings = angle_spellings(units, sample.options, expected_area)
        return [replace(style, angle_spelling=spelling) for style in styles for spelling in spellings]
    return [replace(style, factor=length_scale(units, expected_area)) for style in styles]


def _decimal_styles(sample: Sample, index: int, partner: int) -> list[NumberStyle]:
    """Return a style with the column's decimal mark.

    Where cells such as 588.014 could be decimal or grouped, there are two styles, and the decimal one comes first.
    """
    column = sample.column(index)
    mark = sample.options.decimal_character
    if mark is None:
        if own_mark := _winning_mark(column.count_point_majority()):
            return [NumberStyle(own_mark, column.groups_with(NumberStyle(own_mark).other_mark))]
        partners_mark = _winning_mark(sample.column(partner).count_point_majority())
        doubtful_mark = column.ambiguous_mark()
        if doubtful_mark and doubtful_mark != partners_mark:
            return [NumberStyle(doubtful_mark, False), NumberStyle(NumberStyle(doubtful_mark).other_mark, True)]
        mark = partners_mark or sample.fallback_decimal_mark
    may_be_grouped = column.groups_with(NumberStyle(mark).other_mark) or not column.count_needing_mark(mark)
    return [NumberStyle(mark, may_be_grouped)]


def _winning_mark(lead_of_point: int) -> str | None:
    """Return the decimal mark for which more of a column's cells speak, or None for a draw."""
    if lead_of_point == 0:
        return None
    return "." if lead_of_point > 0 else ","


def plain_style(sample: Sample, index: int, default_mark: str) -> NumberStyle:
    """Return the style of a column that holds no coordinates, and whose digits are therefore not grouped."""
    return NumberStyle(
        sample.options.decimal_character or _winning_mark(sample.column(index).count_point_majority()) or default_mark,
        False,
    )


def _hemisphere_column(sample: Sample, indices: IndexPair, axis: int) -> LetterColumn | None:
    """Return the column that gives a coordinate's hemisphere: a declared one, or else the hint's."""
    if sample.options.literal:
        return None
    index = indices[axis]
    declared = hemispheres.declared_letter_column(sample.letter_columns, indices, sample.name(index), axis)
    if declared or sample.hint is None or _has_own_signs(sample, index):
        return declared
    for column in sample.letter_columns:
        if column.index in sample.hint.letter_columns and column.axis == axis:
            return column
    return None


def _possible_signs(
    sample: Sample, index: int, axis: int, style: NumberStyle, expected_area: ExpectedArea
) -> list[float]:
    """Return −1 where a coordinate's name or the hint makes it count west or south, and else +1.

    Both signs are possible where an O could mean Ost (east) or Oeste (west).
    """
    if expected_area.axes == WEST_SOUTH or not (sample.column(index).values(style) > 0).any():
        return [1.0]
    name = sample.declaration(index)
    letter = hemispheres.negative_letter_in_name(name, axis)
    if letter and expected_area.is_geographic and hemispheres.name_declares_hemisphere(name, sample.header):
        return [-1.0, 1.0] if letter == "O" else [-1.0]
    if sample.hint is None or _has_own_signs(sample, index):
        return [1.0]
    by_name = letter and sample.hint.negative_names
    by_title = sample.hint.negative_directions & hemispheres.LETTERS[axis]
    return [-1.0] if by_name or by_title else [1.0]


def _has_own_signs(sample: Sample, index: int) -> bool:
    """Return whether some cell is negative or has a hemisphere's letter. No hint changes such a column."""
    column = sample.column(index)
    if sample.has_angles(index):
        return bool((column.angles.degrees < 0).any() or (column.angles.letters != "").any())
    return bool((column.read(column.likely_mark()).values < 0).any())
