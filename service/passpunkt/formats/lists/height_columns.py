"""Find the column that holds the heights of a list's points, and check its name and its unit."""

import re
from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import NamedTuple

from passpunkt.core.errors import DataError
from passpunkt.core.notes import Note, advice, quoted
from passpunkt.crs.vertical import VerticalSystem
from passpunkt.formats.lists.layout import Layout
from passpunkt.formats.lists.number_columns import NumberColumn, index_beside_coordinates
from passpunkt.formats.lists.sample import Sample
from passpunkt.formats.lists.shape import shape_of
from passpunkt.routing.route import Route
from passpunkt.text import names
from passpunkt.text.titles import height_units_in_title
from passpunkt.text.units import height_unit_word, length_factor
from passpunkt.text.vocabulary import METRES_PER_UNIT, UNIT_HEADING

_ELLIPSOIDAL = re.compile(r"(?i)(?<![a-z])h?ell|\bhae\b")
_PHYSICAL = re.compile(r"(?i)ortho|normal|nhn|dhhn|navd|\b(?:nn|nap|a?msl|odn)\b")
_OTHER_HEIGHT = re.compile(
    r"(?i)anten|instr|target|ziel|refle|prism|geoid|undul|sigma|std|rms|accura|genau|diff|delta|building|geb"
)
"""Words in the name of a height that is not the point's."""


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
        fitting = [index for index in named if not _names_other_kind(sample.name(index), vertical)]
        return LikelyHeights(fitting or named, are_heights=True)

    numeric = [index for index in others if index > min(taken) and _holds_numbers_other_than_ids(sample, index)]
    with_decimals = [index for index in numeric if shape_of(sample, index, allow_angles=False).decimals]
    if not sample.header and with_decimals and with_decimals[0] == max(taken) + 1:
        return LikelyHeights(with_decimals[:1], are_heights=True)
    unnamed = [index for index in numeric if not sample.name(index)]
    return LikelyHeights(with_decimals or unnamed, are_heights=False)


def _holds_numbers_other_than_ids(sample: Sample, index: int) -> bool:
    return bool(sample.column(index).is_numeric().any()) and not names.is_id(sample.name(index))


def _is_named_as_height(sample: Sample, index: int) -> bool:
    """Return whether a column's name is that of the points' own heights, and not that of their unit."""
    name = sample.name(index)
    if not (names.is_height(name) or _ELLIPSOIDAL.match(name)) or _OTHER_HEIGHT.search(name):
        return False
    return bool(sample.column(index).is_numeric().any()) or not _names_unit_of_heights(name)


def _names_unit_of_heights(name: str) -> bool:
    """Return whether a column's name, such as `height_unit`, says that it holds the unit of the points' heights."""
    names_a_unit = any(map(UNIT_HEADING.fullmatch, names.plain_words(name)))
    return names_a_unit and names.is_height(name) and not _OTHER_HEIGHT.search(name)


def _names_other_kind(name: str, vertical: VerticalSystem | None) -> bool:
    """Return whether a name speaks of ellipsoidal heights where the system has physical ones, or the reverse."""
    if vertical is None:
        return False
    other_kind = _ELLIPSOIDAL if vertical.datum else _PHYSICAL
    return bool(other_kind.search(name))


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
        notes += _check_name(layout.sample, index, route)
        refuse_hinted_height_unit(layout.sample, column, metres_per_unit)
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
        raise DataError(
            "the heights are to change, and their column is not clear; name it with {advice}, or give {none}",
            code="no-height-column",
            advice=advice("height", "COL"),
            none=advice("height", "none"),
        )
    return None


def _check_name(sample: Sample, index: int, route: Route) -> list[Note]:
    """Refuse heights that are to change if their name contradicts the source, and return notes on that name."""
    name = sample.name(index)
    label = sample.label(index)
    is_given = bool(sample.options.height)
    source_vertical = route.source.vertical if route.source else None
    target_vertical = route.target.vertical if route.target else None
    if not is_given and _names_other_kind(sample.declaration(index), source_vertical):
        raise DataError(
            "{label} names another kind of height than the source's {height}; mend the source, or give {advice}",
            code="other-system-declared",
            label=label,
            height=source_vertical,
            advice=advice("height", str(index + 1)),
        )
    notes = []
    if not (is_given or name):
        notes.append(Note("took {label} for the heights", code="columns-taken", label=label))
    if _names_other_kind(name, target_vertical):
        notes.append(
            Note(
                "{label} keeps its name, and now holds {axis} in {system}",
                code="names-untrue",
                label=label,
                axis="heights",
                system=target_vertical,
            )
        )
    return notes


def refuse_hinted_height_unit(sample: Sample, column: NumberColumn, metres_per_unit: float) -> None:
    """Refuse heights without a unit of their own, if a title or another column names another than their system's.

    No area can test a height, so both readings are always plausible.
    """
    if column.length_unit or sample.options.literal:
        return
    for origin, unit in _hinted_height_units(sample):
        if length_factor(unit, abs(metres_per_unit)) != 1:
            raise DataError(
                "{origin} speaks of heights in {unit}, but those in {label} would be read in {other_unit}. Name their "
                "unit in that column's header, in brackets; or give {advice} to ignore all units that the list names",
                code="ambiguous-unit",
                origin=origin,
                unit=unit,
                label=sample.label(column.index),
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
