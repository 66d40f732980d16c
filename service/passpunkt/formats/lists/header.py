"""Find a list's header, and the pairs of columns that its names give."""

import re
from collections.abc import Sequence
from dataclasses import dataclass, field, replace

import numpy as np

from passpunkt.core.errors import DataError
from passpunkt.core.notes import Note, advice, quoted_list
from passpunkt.crs.expected_area import ExpectedArea
from passpunkt.crs.system import WEST_SOUTH
from passpunkt.formats.lists.sample import Places
from passpunkt.options import ReadOptions
from passpunkt.text import names
from passpunkt.text.comments import comments, like_a_number
from passpunkt.text.records import ALIGNED, GAPS, Records

_HEADER_WITHIN = 200
_TITLES_WITHIN = 20
"""Rows in which long numbers may still belong to a title."""
_COORDINATE = re.compile(r"[-+]?[0-9][0-9.,' ]*[.,][0-9]+|[-+]?[0-9]{6,}")
_XY = ("x", "y")


def ask_for_columns(wanted: Sequence[ExpectedArea]) -> Note:
    """The advice that works for the command at hand."""
    if len(wanted) > 1:
        return Note(
            "name the columns with --source-east, --source-north, --target-east and --target-north (source_east= "
            "and so on), by name or number",
            code="name-columns",
            advice=advice("source_east", "COL"),
        )
    return Note(
        "name the columns with --east and --north (east= and north=), by name or number",
        code="name-columns",
        advice=advice("east", "COL"),
    )


@dataclass(frozen=True)
class Named:
    places: Places
    ordered: bool
    """Whether the names settle which is east. x and y do not."""
    systems: tuple[str, ...] = ()
    is_size: bool = False
    """Whether its names may be those of a width and a length."""


def _families(where: ExpectedArea) -> list[tuple[str, str]]:
    """The ways to name a pair, the surest first."""
    words = [("lon", "lat"), ("east", "north")] if where.geographic else [("east", "north"), ("lon", "lat")]
    mixed = [pair for east, north in names.LETTERS[:3] for pair in (("east", north), (east, "north"))]
    return [words[0], *names.LETTERS[:3], _XY, *mixed[:2], words[1], *names.LETTERS[3:], *mixed[2:]]


def named_pairs(cells: list[str], where: ExpectedArea, sides: Sequence[str | None], ask: Note) -> list[Named]:
    """Every pair that the header names, the surest first."""
    said = {place: one for place, name in enumerate(cells) if (one := names.meaning(name)) and one.side in sides}
    found: list[Named] = []
    for family in _families(where):
        members = {place: one for place, one in said.items() if one.axis in family}
        members = {place: one for place, one in members.items() if all(place not in pair.places for pair in found)}
        groups = sorted({one.systems for one in members.values()}) if len(members) > 2 else [None]
        for systems in groups:
            east, north = (
                [p for p, one in members.items() if one.axis == axis and systems in (None, one.systems)]
                for axis in family
            )
            if east and north and len(east) + len(north) > 2 and not found:
                raise DataError(
                    "several columns could hold the coordinates: {names}; {ask}",
                    code="ambiguous-columns",
                    names=quoted_list(cells[p] for p in east + north),
                    ask=ask,
                )
            if len(east) == len(north) == 1:
                pair, is_size = (
                    _named(east[0], north[0], family, cells, where, members[east[0]].systems),
                    members[east[0]].is_size and members[north[0]].is_size,
                )
                found.append(replace(pair, is_size=is_size))
    return found


def _named(
    first: int, second: int, family: tuple[str, str], cells: list[str], where: ExpectedArea, systems: tuple[str, ...]
) -> Named:
    if family != _XY or where.geocentric or is_from_qgis(cells):
        return Named((first, second), True, systems)
    # Where a system counts west and south, Y is the westing.
    return Named((second, first), True, systems) if where.axes == WEST_SOUTH else Named((first, second), False, systems)


def is_from_qgis(cells: list[str]) -> bool:
    """Its georeferencer's .points file."""
    return cells[:2] == ["mapX", "mapY"] and "enable" in cells


@dataclass(frozen=True)
class Header:
    row: int = -1
    cells: list[str] = field(default_factory=list)
    pairs: list[list[Named]] = field(default_factory=list)
    """For each pair that is wanted, the one that the header or the caller names, and then its other pairs."""


def header_cells(records: Records, row: int) -> list[str]:
    cells = records.cells(row)
    if records.separator not in ALIGNED:
        return cells
    merged: list[str] = []
    for cell in cells[1:] if cells[:1] in (["#"], ["//"]) else cells:
        # In `Rechtswert [m]  Hochwert [m]` the units are no columns.
        if merged and records.separator != GAPS and re.fullmatch(r"[(\[].*[)\]]", cell):
            merged[-1] += f" {cell}"
        else:
            merged.append(cell)
    return merged


def _given_pairs(cells: list[str], options: ReadOptions) -> list[list[Named]]:
    given = [name for pair in options.columns for name in pair]
    places = [names.place_of(name, cells) for name in given]
    is_header = not all(map(names.is_column_number, given)) or sum(bool(names.meaning(cell)) for cell in cells) >= 2
    pairs = zip(places[::2], places[1::2], strict=True)
    return [[Named(pair, True)] for pair in pairs] if min(places) >= 0 and is_header else []


def _found_pairs(cells: list[str], wanted: Sequence[ExpectedArea]) -> list[list[Named]]:
    ask = ask_for_columns(wanted)
    if len(wanted) > 1:
        found = [named_pairs(cells, where, (where.side,), ask) for where in wanted]
    else:
        found = [
            named_pairs(cells, wanted[0], (None,), ask)
            or named_pairs(cells, wanted[0], ("source", "target"), ask)
            or _exif_pair(cells, wanted[0])
        ]
    return found if all(found) else []


def _exif_pair(cells: list[str], where: ExpectedArea) -> list[Named]:
    """Return the pair of a list of photographs. These names count last, as other columns may hold better positions."""
    exif_names = ("GPSLongitude", "GPSLatitude")
    if not where.geographic or not all(name in cells for name in exif_names):
        return []
    return [Named((cells.index(exif_names[0]), cells.index(exif_names[1])), True)]


def _labels_a_point(cells: list[str], places: Places) -> bool:
    """`P1 N 5569241.722 E 3588014.385` has the names, but is no header."""
    return all(place + 1 < len(cells) and like_a_number(cells[place + 1]) for place in places)


def find_header(records: Records, wanted: Sequence[ExpectedArea], options: ReadOptions) -> Header:
    """The first row that names the coordinates. A comment that explains the columns may stand above the real one."""
    header = Header()
    for row in range(min(len(records), _HEADER_WITHIN)):
        cells = header_cells(records, row)
        if sum(bool(re.fullmatch(r"[-+]?[0-9][0-9.,' ]{4,}", cell)) for cell in cells) >= 2 and (
            header.cells or row > _TITLES_WITHIN
        ):
            break
        # A point's remarks and addresses may say Nord and Ost.
        if not options.columns and sum(bool(_COORDINATE.fullmatch(cell)) for cell in cells) >= 2:
            continue
        pairs = _given_pairs(cells, options) if options.columns else _found_pairs(cells, wanted)
        if pairs and not _labels_a_point(cells, pairs[0][0].places):
            header = Header(row, cells, pairs)
            if not comments(records[row : row + 1], np.zeros(1, bool))[0]:
                break
    return header


def units_row(records: Records, row: int, places: Sequence[int]) -> list[str] | None:
    """The cells of a row such as `;[m];[m]`, if it is one. Between blanks, empty cells cannot be seen."""
    cells = records.cells(row) if row < len(records) else []
    units = [cell for cell in cells if names.is_unit(cell)]
    if records.separator in ALIGNED and len(units) >= 2 and not re.search("[0-9]", "".join(cells)):
        return [units[0] if place in places else "" for place in range(max(places) + 1)]
    return cells if cells and all(place < len(cells) and names.is_unit(cells[place]) for place in places) else None
