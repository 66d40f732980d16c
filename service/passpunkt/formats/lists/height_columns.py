"""Find the column that holds the heights of a list's points, and check its unit."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from passpunkt.core.arrays import Floats, Ints
from passpunkt.core.errors import DataError
from passpunkt.core.notes import Note, WarningNote, advice, join_notes, quoted
from passpunkt.crs.height_names import height_kind_in_name
from passpunkt.crs.vertical import VerticalSystem
from passpunkt.formats.lists.find_hints import unit_hints
from passpunkt.formats.lists.layout import Layout
from passpunkt.formats.lists.number_columns import NumberColumn, index_beside_coordinates
from passpunkt.formats.lists.sample import Sample
from passpunkt.formats.lists.shape import shape_of
from passpunkt.pipeline.exact_steps import HIGHEST_GROUND
from passpunkt.routing.route import Route
from passpunkt.text import height_words, names
from passpunkt.text.titles import Subject, height_units_in_title
from passpunkt.text.units import height_unit_word, length_factor
from passpunkt.text.vocabulary import METRES_PER_UNIT, UNIT_HEADING

_LONGEST_POLE = 6.0
"""Metres. No antenna or prism stands higher above its point."""
_LARGEST_SIGMA = 0.3
"""Metres. A column of smaller numbers holds accuracies rather than heights."""
_POLE_STEP = 0.05
"""Metres. Poles are marked, and lock, at multiples of this."""
_MAX_COLUMNS_OFFERED = 4
_ZERO_GAP = 20.0
"""Units of height. A zero that lies further from all other heights of its list is more likely a missing one."""


class LikelyHeights(NamedTuple):
    """The columns that may hold the points' heights."""

    indices: list[int]
    are_heights: bool
    """Whether their names or their position show them to be heights. Otherwise they are only numbers."""

    @property
    def certain_index(self) -> int | None:
        """The column of the heights, if there is no doubt about it."""
        return self.indices[0] if self.are_heights and len(self.indices) == 1 else None


def find_likely_heights(sample: Sample, taken: Sequence[int], vertical: VerticalSystem | None) -> LikelyHeights:
    """Return the columns that are named as heights, or else those that could well be.

    `taken` are the columns that hold something else. Among several names, those that fit `vertical` are preferred.
    """
    others = [index for index in range(sample.width) if index not in taken]
    if named := [index for index in others if _is_named_as_height(sample, index)]:
        ranks = [_rank_of_name(sample, index, vertical) for index in named]
        best = [index for index, rank in zip(named, ranks, strict=True) if rank == min(ranks)]
        return LikelyHeights(best, are_heights=True)

    numeric = [index for index in others if index > min(taken) and _holds_numbers_other_than_ids(sample, index)]
    with_decimals = [index for index in numeric if shape_of(sample, index, allow_angles=False).decimals]
    if not sample.header and with_decimals and with_decimals[0] == max(taken) + 1:
        first, *later = with_decimals
        rivals = [index for index in later if _may_follow_a_pole(_numbers(sample, first), _numbers(sample, index))]
        return LikelyHeights([first, *rivals], are_heights=True)
    unnamed = [index for index in numeric if not sample.name(index)]
    return LikelyHeights(with_decimals or unnamed, are_heights=False)


def _holds_numbers_other_than_ids(sample: Sample, index: int) -> bool:
    return bool(sample.column(index).is_numeric().any()) and not names.is_id(sample.name(index))


def _numbers(sample: Sample, index: int) -> Floats:
    column = sample.column(index)
    values = column.read(column.likely_mark()).values
    return values[np.isfinite(values)]


def _may_follow_a_pole(first: Floats, later: Floats) -> bool:
    """Return whether a later column may hold the heights, because the first looks like a pole's length or a sigma.

    A pole is set to a few round lengths. Ground near the sea is as low, but differs from point to point.
    """
    if first.min() < 0 or first.max() > _LONGEST_POLE or np.abs(later).max() > HIGHEST_GROUND:
        return False
    is_constant = len(first) > 2 and np.ptp(first) == 0
    if is_constant and np.ptp(later) > 0 and np.median(np.abs(later)) > _LARGEST_SIGMA:
        return True
    are_round = np.allclose(first / _POLE_STEP, np.round(first / _POLE_STEP))
    is_like_pole = len(first) <= 2 or are_round or 2 * len(np.unique(first)) <= len(first)
    return bool((is_like_pole or first.max() < _LARGEST_SIGMA) and np.median(np.abs(later)) > _LONGEST_POLE)


def _is_named_as_height(sample: Sample, index: int) -> bool:
    """Return whether a column's name is that of the points' own heights, and not that of their unit or system."""
    name = sample.name(index)
    if not name or height_words.is_about_other_heights(name):
        return False
    # Beside another word, `alt` is German for old.
    is_altitude = [word for word in names.plain_words(name) if not names.is_part_of_a_unit(word)] == ["alt"]
    if not (names.is_height(name) or is_altitude or _names_only_a_kind(sample, index)):
        return False
    if not sample.column(index).is_numeric().any():
        return not (_names_unit_of_heights(name) or height_words.names_reference_of_heights(name))
    return names.plain_words(name)[-1] not in ("epsg", "srid")


def _names_only_a_kind(sample: Sample, index: int) -> bool:
    """Return whether a column of numbers is called by a kind of height alone, such as `HAE`, `NAVD88` or `alt_msl`."""
    name = sample.name(index)
    if names.parse_axis_name_loosely(name) or not shape_of(sample, index, allow_angles=False).decimals:
        return False
    if height_words.surface_in_name(name) == "ellipsoid" or height_words.says_above_sea(name):
        return True
    has_abbreviation = sum(map(str.isupper, name)) > 2 or any(map(str.isdigit, name))
    return (has_abbreviation or height_words.speaks_of_heights(name)) and height_kind_in_name(name) is not None


def _names_unit_of_heights(name: str) -> bool:
    """Return whether a column's name, such as `height_unit`, says that it holds the unit of the points' heights."""
    names_a_unit = any(map(UNIT_HEADING.fullmatch, names.plain_words(name)))
    return names_a_unit and names.is_height(name) and not height_words.is_about_other_heights(name)


def _rank_of_name(sample: Sample, index: int, vertical: VerticalSystem | None) -> int:
    """Return how well a column's name suits a system: 0 if it names it, 1 if only its kind, 2 if none, 3 if another."""
    kind = height_kind_in_name(sample.name(index)) if vertical else None
    if vertical is None or kind is None:
        return 2
    if kind.is_known_to_be(vertical):
        return 0
    return 1 if kind.may_be(vertical) else 3


def find_heights_for_route(
    layout: Layout, route: Route, taken: Sequence[int], notes: list[Note]
) -> NumberColumn | None:
    """Return the column of heights if the route has a use for it, and add what must be said of it to `notes`.

    The column is read in the route's unit. `taken` are the columns that hold something else.
    """
    index = _choose_column(layout, route, taken)
    if index is None:
        return None
    column = NumberColumn.at(layout, index, "height", is_checked=route.changes_heights)
    metres_per_unit = route.height_units[0]
    if route.changes_heights:
        notes += _notes_on_choice(layout.sample, index, taken)
        refuse_hinted_height_unit(layout.sample, column, metres_per_unit)
        notes += _check_general_units(layout.sample, column, route) or _check_unit_of_plane(layout, column, route)
    if column.length_unit:
        return replace(column, factor=length_factor(column.length_unit, abs(metres_per_unit)))
    return column


def _choose_column(layout: Layout, route: Route, taken: Sequence[int]) -> int | None:
    """Return the index of the heights, or None. If the route changes heights, a doubt about it is refused."""
    sample = layout.sample
    given = sample.options.height
    if given:
        index = index_beside_coordinates(layout, given)
        likely = LikelyHeights([] if index is None else [index], are_heights=True)
    elif layout.pairs and (route.names_heights or route.changes_heights):
        likely = find_likely_heights(sample, taken, route.source.vertical if route.source else None)
    else:
        return None
    if likely.indices:
        route.refuse_if_heights_unreachable(sample.label(likely.indices[0]))
    if likely.certain_index is not None or not route.changes_heights:
        return likely.certain_index

    needs_heights = (route.is_geocentric or route.via_changes_heights) and not given and len(sample.rows) > 0
    if likely.indices or needs_heights:
        raise _unclear_column_error(sample, likely)
    return None


def _unclear_column_error(sample: Sample, likely: LikelyHeights) -> DataError:
    """Return the refusal of a list whose column of heights is in doubt, with an option for each that may be it."""
    rivals = [index for index in likely.indices if likely.are_heights or _may_be_offered(sample.name(index))]
    if not rivals:
        return DataError(
            "the heights are to change, and their column is not clear; name it with {advice}, or give {none}",
            code="no-height-column",
            advice=advice("height", "COL"),
            none=advice("height", "none"),
        )
    choices = [
        Note(
            "for {label}, {advice}",
            code="name-columns",
            label=sample.label(index),
            advice=advice("height", str(index + 1)),
        )
        for index in rivals[:_MAX_COLUMNS_OFFERED]
    ]
    return DataError(
        "the heights are to change, and their column is not clear: give {choices}; for no heights, {none}",
        code="no-height-column",
        choices=join_notes(choices),
        none=advice("height", "none"),
    )


def _may_be_offered(name: str) -> bool:
    """Return whether a refusal may suggest a column of numbers. Under a name of another sense it may be rainfall."""
    return not name or (height_words.speaks_of_heights(name) and not height_words.is_about_other_heights(name))


def _notes_on_choice(sample: Sample, index: int, taken: Sequence[int]) -> list[Note]:
    """Return a note if the column was taken for its place alone, and a later one could hold heights as well."""
    if sample.options.height or sample.name(index):
        return []
    for other in range(index + 1, sample.width):
        has_decimals = other not in taken and shape_of(sample, other, allow_angles=False).decimals
        if has_decimals and _LONGEST_POLE < np.median(np.abs(_numbers(sample, other))) < HIGHEST_GROUND:
            return [Note("took {label} for the heights", code="columns-taken", label=sample.label(index))]
    return []


def warn_of_zero_heights(heights: Floats, lines: Ints) -> list[Note]:
    """Return a warning if some heights are exactly zero, and all the others lie far from that; or if all are."""
    is_zero = heights == 0
    if not is_zero.any():
        return []
    if len(heights) > 1 and is_zero.all():
        warning = WarningNote(
            "all heights from line {line} on are 0, and were transformed; if the list has no heights, give {advice}",
            code="zero-height",
            line=lines[0],
            advice=advice("height", "none"),
        )
        return [warning]
    others = np.abs(heights[~is_zero & np.isfinite(heights)])
    if not len(others) or others.min() <= _ZERO_GAP:
        return []
    warning = WarningNote(
        "line {line} has the height 0, far from all others, and it was transformed; if 0 stands for no height, empty "
        "those cells",
        code="zero-height",
        line=lines[is_zero][0],
    )
    return [warning]


def _check_general_units(sample: Sample, column: NumberColumn, route: Route) -> list[Note]:
    """Weigh a unit of length that a title or a column names for the whole list, if it is not that of the heights.

    Beside degrees it can only be about the heights. Beside lengths it may be about those alone.
    """
    if column.length_unit or sample.options.literal or any(_hinted_height_units(sample)):
        return []
    metres_per_unit = route.height_units[0]
    for hint in unit_hints(sample, route.expected_area, []):
        if hint.subject == Subject.SOMETHING_ELSE or hint.unit not in ("m", "ft", "feet", "us-ft"):
            continue
        if length_factor(hint.unit, abs(metres_per_unit)) == 1:
            return []
        if route.expected_area.is_geographic:
            raise _other_unit_error(hint.origin, hint.unit, sample.label(column.index), metres_per_unit)
        warning = WarningNote(
            "{origin} speaks of {unit}, but the heights in {label} were read in {other_unit}",
            code="hint-not-taken",
            origin=hint.origin,
            unit=hint.unit,
            label=sample.label(column.index),
            other_unit=height_unit_word(metres_per_unit),
        )
        return [warning]
    return []


def _check_unit_of_plane(layout: Layout, column: NumberColumn, route: Route) -> list[Note]:
    """Return a warning if east and north are declared in another unit than the heights, which declare none.

    Kilometres are no reason for doubt, since nobody counts heights in them.
    """
    sample = layout.sample
    if column.length_unit or not layout.pairs or any(_hinted_height_units(sample)):
        return []
    unit = route.options.source_unit or sample.declared_unit(layout.moved_columns[0])
    metres_per_unit = route.height_units[0]
    if unit is None or unit not in METRES_PER_UNIT or unit == "km" or route.expected_area.is_geocentric:
        return []
    is_unit_of_system = length_factor(unit, route.source.metres_per_unit if route.source else 1.0) == 1
    if is_unit_of_system or length_factor(unit, abs(metres_per_unit)) == 1:
        return []
    warning = WarningNote(
        "east and north count in {unit}, but the heights in {label} were read in {other_unit}; name their unit in "
        "that column's header, in brackets",
        code="hint-not-taken",
        unit=unit,
        label=sample.label(column.index),
        other_unit=height_unit_word(metres_per_unit),
    )
    return [warning]


def refuse_hinted_height_unit(sample: Sample, column: NumberColumn, metres_per_unit: float) -> None:
    """Refuse heights without a unit of their own, if a title or another column names another than their system's.

    No area can test a height, so both readings are always plausible.
    """
    if column.length_unit or sample.options.literal:
        return
    for origin, unit in _hinted_height_units(sample):
        if length_factor(unit, abs(metres_per_unit)) != 1:
            raise _other_unit_error(origin, unit, sample.label(column.index), metres_per_unit)


def _other_unit_error(origin: str, unit: str, label: str, metres_per_unit: float) -> DataError:
    return DataError(
        "{origin} speaks of heights in {unit}, but those in {label} would be read in {other_unit}. Name their "
        "unit in that column's header, in brackets; or give {advice} to ignore all units that the list names",
        code="ambiguous-unit",
        origin=origin,
        unit=unit,
        label=label,
        other_unit=height_unit_word(metres_per_unit),
        advice=advice("literal"),
    )


def _hinted_height_units(sample: Sample) -> Iterator[tuple[str, str]]:
    """Yield where a title or a column names a unit for the heights, and that unit as a key of `METRES_PER_UNIT`."""
    for title in sample.titles:
        for unit in height_units_in_title(title):
            yield quoted(title.strip()), unit
    for index in range(sample.width):
        if _names_unit_of_heights(sample.name(index)):
            units = map(names.unit_in, sorted(set(sample.first_rows.texts(index))))
            yield from ((sample.label(index), unit) for unit in units if unit and unit in METRES_PER_UNIT)
