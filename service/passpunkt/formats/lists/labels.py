"""Keep a result's words true. Columns keep their names: only a unit in brackets, or in a row of units, is corrected.

Any other word that is now untrue gets a note.
"""

import re
from collections.abc import Callable, Mapping

from passpunkt.core.notes import Note, join_notes, quoted_list
from passpunkt.crs import same_horizontal
from passpunkt.crs.datums import same_datum
from passpunkt.crs.frame_names import frames_in
from passpunkt.crs.height_names import height_kind_in_name, height_kinds_in_title
from passpunkt.crs.system import GEOCENTRIC, LON_LAT, WEST_SOUTH
from passpunkt.formats.lists.layout import Layout
from passpunkt.routing.route import Route
from passpunkt.text import names
from passpunkt.text.titles import Subject, systems_in, units_in_title
from passpunkt.text.units import unit_of_size
from passpunkt.text.vocabulary import METRES_PER_UNIT

_UNIT_WORDS = {"decimal": "deg", "dms": "dms", "packed": "DD.MMSS", "nmea": "DDMM.mmmm", "us-ft": "ftUS"}
_LOOSE_UNITS = {"feet": ("ft", "us-ft"), "grad": ("decimal", "dms", "gon"), "decimal": ("dms",)}
"""The units of which a loose word is true too. `Grad` is the degree in German, and the gon in other languages."""


def unit_word(unit: str) -> str:
    """Return how a header writes a unit of length or a spelling of angles."""
    return _UNIT_WORDS.get(unit, unit)


def length_unit(route: Route) -> str:
    """Return the word for the results' unit of length: a key of `METRES_PER_UNIT`, or else the register's name."""
    if route.options.target_unit or route.target is None:
        return route.options.target_unit or "m"
    return unit_of_size(route.target.metres_per_unit) or route.target.crs.axis_info[0].unit_name


def _is_true(stated_unit: str | None, unit: str) -> bool:
    """Return whether a unit that the list states, if it states any, may mean this one."""
    return stated_unit is None or stated_unit == unit or unit in _LOOSE_UNITS.get(stated_unit, ())


def corrected_name(name: str, unit: str) -> str:
    """Return a column's name with the new unit, if it has another one in brackets."""
    return corrected_unit(name, unit) if names.has_unit_in_brackets(name) else name


def corrected_unit(cell: str, unit: str) -> str:
    """Return a cell of a row of units with the new unit."""
    if _is_true(names.unit_in(cell), unit):
        return cell
    # In `°W` the letter must not run into the new unit. Beside a length it means nothing.
    separated = re.sub(r"°([NSEWO])\b", "°" if unit in METRES_PER_UNIT else r"° \1", cell)
    return names.with_unit(separated, unit_word(unit))


def relabel_line(line: str, cells: list[str], units: Mapping[int, str], correct: Callable[[str, str], str]) -> str:
    """Return a header or a row of units whose cells name the given units. All else stays as it was typed.

    `units` are by the indices of their cells. `correct` is `corrected_name` or `corrected_unit`.
    """
    position = 0
    for index, cell in enumerate(cells):
        with_any_blanks = re.compile(r"\s+".join(map(re.escape, cell.split())))
        match = with_any_blanks.search(line, position) if cell else None
        if match is None:
            continue
        new_cell = correct(match[0], units[index]) if index in units else match[0]
        line = line[: match.start()] + new_cell + line[match.end() :]
        position = match.start() + len(new_cell)
    return line


def notes_on_untrue_names(
    layout: Layout, route: Route, axes: Mapping[int, str], units: Mapping[int, str]
) -> list[Note]:
    """Return one note on all columns whose names no longer fit the axis or the unit that they now hold."""
    contents = {}
    for index, unit in sorted(units.items()):
        name = layout.header[index] if index < len(layout.header) else ""
        if not _is_true(names.unit_in(corrected_name(name, unit)), unit):
            contents[index] = Note(
                "{axis} in the unit {unit}", code="names-untrue", axis=axes[index], unit=unit_word(unit)
            )
        elif axes[index] == "heights":
            if route.target and _names_other_heights(name, route):
                contents[index] = Note("{axis}", code="names-untrue", axis=route.target.vertical)
        elif _names_another_axis(name, axes[index], route):
            contents[index] = Note("{axis}", code="names-untrue", axis=axes[index])
    if not contents:
        return []
    clauses = [
        Note("{label} now holds {content}", code="names-untrue", label=layout.sample.label(index), content=content)
        for index, content in contents.items()
    ]
    return [Note("the columns keep their names, but {clauses}", code="names-untrue", clauses=join_notes(clauses, ", "))]


def _names_other_heights(name: str, route: Route) -> bool:
    """Return whether the name of a column of heights says that they are of another kind than the target's."""
    kind = height_kind_in_name(name)
    vertical = route.target.vertical if route.target else None
    return bool(kind and vertical and not kind.may_be(vertical))


def _names_what_has_changed(title: str, route: Route) -> bool:
    """Return whether a title names a frame or a kind of height that the results have left."""
    source, target = route.source, route.target
    if source is None or target is None:
        return False
    frames = [] if same_datum(source.datum, target.datum) else frames_in(title)
    if frames and not any(frame.may_be_that_of(target) for frame in frames):
        return True
    kinds = height_kinds_in_title(title, None) if route.changes_heights else []
    return bool(kinds and target.vertical and not any(kind.may_be(target.vertical) for kind in kinds))


def _names_another_axis(name: str, axis: str, route: Route) -> bool:
    """Return whether a coordinate's name is that of another kind of axis, or mentions the system that it has left."""
    if route.target_axes == GEOCENTRIC and name and axis not in names.plain_words(name):
        return True
    meaning = names.parse_axis_name_loosely(name)
    if meaning is None:
        return False
    if meaning.system_words and not same_horizontal(route.target, route.source):
        return True
    if (route.source_axes == WEST_SOUTH) != (route.target_axes == WEST_SOUTH):
        return True
    untrue_axes = ("east", "north") if route.target_axes == LON_LAT else ("lon", "lat")
    return meaning.axis in untrue_axes


def notes_on_untrue_titles(layout: Layout, route: Route, unit: str) -> list[Note]:
    """Return a note if a title, or the column of units that was followed, still describes the given coordinates."""
    changes_system = not same_horizontal(route.target, route.source)
    stale = [
        title.strip()
        for title in layout.sample.titles
        if (changes_system and systems_in(title))
        or _states_another_unit(title, unit)
        or _names_what_has_changed(title, route)
    ]
    if stale:
        return [Note("the title still speaks of the source: {names}", code="title-untrue", names=quoted_list(stale))]
    hint = layout.pairs[0].hint if layout.pairs else None
    if hint is None or _is_true(hint.unit, unit):
        return []
    note = Note(
        "{origin} still says {old}, and the coordinates are now in {unit}",
        code="title-untrue",
        origin=hint.origin,
        old=hint.unit,
        unit=unit_word(unit),
    )
    return [note]


def _states_another_unit(title: str, unit: str) -> bool:
    """Return whether the first unit in a title that may be the coordinates' is another than this one."""
    for stated_unit, subject in units_in_title(title):
        if subject != Subject.SOMETHING_ELSE:
            return not _is_true(stated_unit, unit)
    return False
