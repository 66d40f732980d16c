"""Pass points from one file, or from two lists matched by id, with the options that every door has for them."""

from collections.abc import Callable, Sequence
from typing import Any

from passpunkt.errors import UsageError
from passpunkt.formats.lists.whole import FilePath, PointList, Upload, match_by_id, read_pass_points, read_points
from passpunkt.formats.options import Hints
from passpunkt.options import PASS_COLUMNS
from passpunkt.systems import System
from passpunkt.systems.whereabouts import Whereabouts
from passpunkt.tables.pass_points import PassPoints
from passpunkt.transformer.choices import read_offset

ListReader = Callable[[Any, Whereabouts, Hints], PointList]


def sides_of(source: System | None, target: System | None, given: dict[str, Any]) -> list[Whereabouts]:
    return [
        Whereabouts(
            system,
            read_offset(f"{side}_offset", given.get(f"{side}_offset")),
            side,
            checked=not given.get("skip_area_check"),
        )
        for side, system in (("source", source), ("target", target))
    ]


def list_hints(given: dict[str, Any]) -> list[Hints]:
    """For the old list and the new one. `east` and `north` serve both, unless a side's columns are named."""
    hints = []
    for east, north in (PASS_COLUMNS[:2], PASS_COLUMNS[2:]):
        own = {"east": given.get(east.name), "north": given.get(north.name)}
        hints.append(Hints.of(given | own if any(own.values()) else given))
    return hints


def pass_points_in(
    files: Sequence[FilePath | Upload],
    sides: Sequence[Whereabouts],
    given: dict[str, Any],
    read_list: ListReader = read_points,
) -> tuple[PassPoints, list[str]]:
    """The pass points, and notes on how they were read."""
    if len(files) == 1:
        points, notes = read_pass_points(files[0], sides, Hints.for_pass_points(given))
        return points, list(notes)
    if len(files) != 2:
        raise UsageError("give one file of pass points, or two point lists")
    old, new = map(read_list, files, sides, list_hints(given))
    return match_by_id(old, new), [*old.notes, *new.notes]
