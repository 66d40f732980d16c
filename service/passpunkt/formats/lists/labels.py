"""Keep a result's words true: a header's unit is corrected, and any other word that is now untrue gets a note."""

import re
from collections.abc import Mapping

from passpunkt.formats.lists.layout import Layout
from passpunkt.notes import Note, named
from passpunkt.systems import same_horizontal
from passpunkt.systems.system import LON_LAT, WEST_SOUTH
from passpunkt.text import names
from passpunkt.text.titles import systems_in, unit_of
from passpunkt.text.vocabulary import METRES
from passpunkt.transformer.route import Route

_WORDS = {"decimal": "deg", "dms": "dms", "packed": "DD.MMSS", "nmea": "DDMM.mmmm", "us-ft": "ftUS"}


def unit_word(unit: str) -> str:
    return _WORDS.get(unit, unit)


def length_unit(route: Route) -> str:
    """Of the results, as `vocabulary.METRES` calls it if it can."""
    if route.options.target_unit or route.target is None:
        return route.options.target_unit or "m"
    size = route.target.unit
    return next(
        (name for name, own in METRES.items() if abs(own / size - 1) < 1e-9), route.target.crs.axis_info[0].unit_name
    )


def _is_true(stated: str | None, unit: str) -> bool:
    loose = {"feet": ("ft", "us-ft"), "grad": ("decimal", "dms", "gon"), "decimal": ("dms",)}
    return stated in (None, unit) or unit in loose.get(stated or "", ())


def relabelled(line: str, cells: list[str], units: Mapping[int, str]) -> str:
    """A header or a row of units, with the right unit in each of these cells."""
    done = 0
    for place, cell in enumerate(cells):
        if cell and (found := re.compile(r"\s+".join(map(re.escape, cell.split()))).search(line, done)):
            new = (
                found[0]
                if place not in units or _is_true(names.unit_in(cell), units[place])
                else names.with_unit(found[0], unit_word(units[place]))
            )
            line, done = line[: found.start()] + new + line[found.end() :], found.start() + len(new)
    return line


def untrue_words(layout: Layout, route: Route, unit: str) -> list[Note]:
    """For a list that comes back as it came."""
    sample, target, notes = layout.sample, route.target, []
    changed = not same_horizontal(target, route.source)
    for number, (place, _) in enumerate(layout.coordinates):
        said, axis = names.loose_meaning(sample.name(place)), route.target_axes[number % 2]
        if said is None:
            continue
        in_degrees, other_sense = (
            route.target_axes == LON_LAT,
            (route.source_axes == WEST_SOUTH) != (route.target_axes == WEST_SOUTH),
        )
        wrong_kind = said.axis in (("east", "north") if in_degrees else ("lon", "lat"))
        if wrong_kind or other_sense or (said.systems and changed):
            notes.append(
                Note(
                    "{label} keeps its name, and now holds {axis} in {system}",
                    code="names-untrue",
                    label=sample.label(place),
                    axis=axis,
                    system=target or "the target",
                )
            )
    stale = [title for title in sample.titles if (changed and systems_in(title)) or not _is_true(unit_of(title), unit)]
    if stale:
        notes.append(
            Note(
                "the title still speaks of the source: {names}",
                code="title-untrue",
                names=named(title.strip() for title in stale),
            )
        )
    elif not _is_true(sample.wording.unit, unit):
        notes.append(
            Note(
                "the column of units still says {old}, and the coordinates are now in {unit}",
                code="title-untrue",
                old=sample.wording.unit,
                unit=unit,
            )
        )
    return notes
