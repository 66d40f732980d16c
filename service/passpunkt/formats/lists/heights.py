"""A list's columns of heights and of epochs."""

import re
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from passpunkt.core.arrays import Floats, Mask
from passpunkt.core.errors import DataError
from passpunkt.core.notes import Note, advice, quoted, quoted_list
from passpunkt.crs.vertical import VerticalSystem
from passpunkt.formats.lists.layout import Layout
from passpunkt.formats.lists.reader import Rows
from passpunkt.formats.lists.sample import Sample
from passpunkt.formats.lists.shape import shape_of
from passpunkt.routing.route import Route
from passpunkt.text import names
from passpunkt.text.numbers import Column, Style
from passpunkt.text.titles import height_units_in_title
from passpunkt.text.units import height_unit_word, length_factor
from passpunkt.text.vocabulary import METRES, UNIT_HEADING

_ELLIPSOIDAL = re.compile(r"(?i)(?<![a-z])h?ell|\bhae\b")
_PHYSICAL = re.compile(r"(?i)ortho|normal|nhn|dhhn|navd|\b(?:nn|nap|a?msl|odn)\b")
_NO_PLACE = re.compile(
    r"(?i)anten|instr|target|ziel|refle|prism|geoid|undul|sigma|std|rms|accura|genau|diff|delta|building|geb"
)
"""Heights that are not the point's."""


@dataclass(frozen=True)
class NumberColumn:
    place: int
    style: Style
    what: str
    factor: float = 1.0
    """From the unit in its header to its system's."""

    def cells(self, rows: Rows) -> Column:
        return Column(rows.records.column(self.place), rows.records.encoding)

    def read(self, rows: Rows, faults: list[tuple[Mask, Note]]) -> Floats:
        """NaN for an empty cell."""
        values = (column := self.cells(rows)).values(self.style) * self.factor
        if (unread := np.isnan(values) & rows.records.has_content(column.cells)).any():
            faults.append((unread, Note("{axis} is not a number", code="not-a-number", axis=self.what)))
        return values


def style_of(layout: Layout, place: int) -> Style:
    lead, usual = layout.sample.column(place).lead(), layout.coordinates[0][1].mark if layout.coordinates else "."
    return Style(layout.sample.options.mark or ("." if lead > 0 else "," if lead else usual), False)


def stated_length_unit(layout: Layout, place: int) -> str | None:
    """Return the unit of length that a column's header or row of units names, as a key of `METRES`."""
    unit = layout.sample.declared_unit(place)
    return unit if unit in METRES else None


def refuse_hinted_height_unit(sample: Sample, place: int, metres_per_unit: float) -> None:
    """Refuse heights that would be read in a unit of so many metres, if a title or another column names another unit.

    No area can test a height, so both readings are always plausible.
    """
    if sample.options.literal:
        return
    hints = [(quoted(title.strip()), unit) for title in sample.titles for unit in height_units_in_title(title)]
    for other in range(sample.width):
        if _is_unit_of_heights(sample.name(other)):
            cells = sorted(set(sample.first_rows.texts(other)))
            hints += [(sample.label(other), unit) for cell in cells if (unit := names.unit_in(cell)) in METRES]
    for origin, unit in hints:
        if unit and length_factor(unit, abs(metres_per_unit)) != 1:
            raise DataError(
                "{origin} speaks of heights in {unit}, but those in {label} would be read in {other_unit}. Name their "
                "unit in that column's header, in brackets; or give {advice} to ignore all units that the list names",
                code="ambiguous-unit",
                origin=origin,
                unit=unit,
                label=sample.label(place),
                other_unit=height_unit_word(metres_per_unit),
                advice=advice("literal"),
            )


def _is_unit_of_heights(name: str) -> bool:
    """Return whether a column's name, such as `height_unit`, says that it holds the unit of the points' heights."""
    names_a_unit = any(map(UNIT_HEADING.fullmatch, names.words(name)))
    return names_a_unit and names.is_height(name) and not _NO_PLACE.search(name)


def _called(layout: Layout, given: str) -> int | None:
    if (place := names.place_of(given, layout.header or [""] * layout.width)) < 0 and given.lower() == "none":
        return None
    if place < 0 or place in layout.places:
        raise DataError(
            "there is no column {given} beside the coordinates; the header is {header}",
            code="no-columns",
            given=quoted(given),
            header=quoted_list(layout.header),
        )
    return place


def epoch_column(layout: Layout) -> NumberColumn | None:
    given = layout.sample.options.epoch_column
    return (
        None
        if not given or (place := _called(layout, given)) is None
        else NumberColumn(place, style_of(layout, place), "epoch")
    )


def _contradicts(name: str, height: VerticalSystem | None) -> bool:
    return bool(height and (_ELLIPSOIDAL if height.datum else _PHYSICAL).search(name))


def likely_heights(sample: Sample, taken: Sequence[int], height: VerticalSystem | None) -> tuple[list[int], bool]:
    """The columns that are named as heights, or else those that could well be; and whether one alone is sure."""
    others = [place for place in range(sample.width) if place not in taken]
    by_name = [place for place in others if names.is_height(name := sample.name(place)) or _ELLIPSOIDAL.match(name)]
    by_name = [place for place in by_name if not _NO_PLACE.search(sample.name(place))]
    by_name = [
        place
        for place in by_name
        if sample.column(place).numeric().any() or not _is_unit_of_heights(sample.name(place))
    ]
    if by_name:
        return [place for place in by_name if not _contradicts(sample.name(place), height)] or by_name, True
    after = [place for place in others if place > min(taken) and sample.column(place).numeric().any()]
    after = [place for place in after if not names.is_id(sample.name(place))]
    with_decimals = [place for place in after if shape_of(sample, place, False).decimals]
    if not sample.header and with_decimals[:1] == [max(taken) + 1]:
        return with_decimals[:1], True
    return with_decimals or [place for place in after if not sample.name(place)], False


def height_column(layout: Layout, route: Route, taken: Sequence[int], notes: list[Note]) -> NumberColumn | None:
    """The one to read, where the route has a use for it. A doubtful one is refused."""
    sample, given, height = layout.sample, layout.sample.options.height, route.source.vertical if route.source else None
    if given:
        places, sure = [place for place in [_called(layout, given)] if place is not None], True
    elif layout.readings and (route.names_heights or route.changes_heights):
        places, sure = likely_heights(sample, taken, height)
    else:
        return None
    if places:
        route.refuse_heights(sample.label(places[0]))
    asked = route.geocentric or route.via_changes_heights
    if not route.changes_heights and (len(places) != 1 or not sure):
        return None
    if len(places) > 1 or (places and not sure) or (asked and not places and not given and len(sample.rows)):
        raise DataError(
            "the heights are to change, and their column is not clear; name it with {advice}, or give {none}",
            code="no-height-column",
            advice=advice("height", "COL"),
            none=advice("height", "none"),
        )
    if not places:
        return None
    name, label = sample.name(places[0]), sample.label(places[0])
    if route.changes_heights and not given and _contradicts(sample.declaration(places[0]), height):
        raise DataError(
            "{label} names another kind of height than the source's {height}; mend the source, or give {advice}",
            code="other-system-declared",
            label=label,
            height=height,
            advice=advice("height", str(places[0] + 1)),
        )
    if route.changes_heights and not (given or name):
        notes.append(Note("took {label} for the heights", code="columns-taken", label=label))
    if route.changes_heights and _contradicts(name, new := route.target.vertical if route.target else None):
        notes.append(
            Note(
                "{label} keeps its name, and now holds {axis} in {system}",
                code="names-untrue",
                label=label,
                axis="heights",
                system=new,
            )
        )
    unit = stated_length_unit(layout, places[0])
    if route.changes_heights and not unit:
        refuse_hinted_height_unit(layout.sample, places[0], route.height_units[0])
    factor = length_factor(unit, abs(route.height_units[0])) if unit else 1.0
    return NumberColumn(places[0], style_of(layout, places[0]), "height", factor)
