"""Pass points from one file, or from two lists matched by id."""

from collections.abc import Callable, Iterable
from dataclasses import replace
from typing import Any

from passpunkt.core.errors import DataError, UsageError
from passpunkt.core.files import Upload
from passpunkt.core.notes import Note
from passpunkt.crs.expected_area import ExpectedArea
from passpunkt.formats.lists.whole import PointList, match_by_id, read_pass_points, read_points
from passpunkt.options import Options, ReadOptions, RouteOptions
from passpunkt.options.groups import PASS_COLUMNS
from passpunkt.tables.pass_points import PassPoints

ListReader = Callable[[Any, ExpectedArea, ReadOptions], PointList]


def sides_of(options: RouteOptions) -> list[ExpectedArea]:
    checked = not options.skip_area_check
    return [
        ExpectedArea(
            options.source,
            options.source_offset,
            "source",
            checked=checked,
            unit=options.source_unit,
            target=options.target,
        ),
        ExpectedArea(
            options.target,
            options.target_offset,
            "target",
            checked=checked,
            unit=options.target_unit,
            target=options.source,
        ),
    ]


def _benchmarks(sides: list[ExpectedArea], options: Options) -> tuple[PassPoints, list[Note]]:
    """They have one position each. Of a full file of pass points, the source's serves."""
    file = Upload.of(options.pass_points[0])
    try:
        points, notes = read_pass_points(file, sides[:1], options)
        return points, list(notes)
    except DataError as error:
        if error.note.code != "ambiguous-columns" or options.east or (options.target and not options.source):
            raise
    points, notes = read_pass_points(file, sides, options)
    unused = Note("a table of heights lies at the source's positions; the target's were not used", code="columns-left")
    return replace(points, target=points.source), [*notes, unused]


def pass_points_in(options: Options, read_list: ListReader = read_points) -> tuple[PassPoints, list[Note]]:
    """With notes on how they were read. In two lists `east` and `north` serve both, unless a side's are named."""
    files, sides = options.pass_points, sides_of(options)
    east, north = (options.source_east, options.target_east), (options.source_north, options.target_north)

    def naming(east: Iterable[str | None], north: Iterable[str | None]) -> Options:
        own_east, own_north = tuple(filter(None, east)), tuple(filter(None, north))
        return replace(options, east=own_east, north=own_north) if own_east or own_north else options

    if len(files) == 1 and (options.model or "").startswith("height"):
        return _benchmarks(sides, naming(east[:1], north[:1]))
    if len(files) == 1:
        if options.east or (any(east + north) and not all(east + north)):
            flags = ", ".join(option.flag for option in PASS_COLUMNS)
            raise UsageError(
                "the columns of a file of pass points are named by all four of {flags}", code="bad-option", flags=flags
            )
        points, notes = read_pass_points(files[0], sides, naming(east, north))
        return points, list(notes)
    if len(files) != 2:
        raise UsageError("give one file of pass points, or two point lists", code="bad-option")
    old, new = (read_list(files[side], sides[side], naming([east[side]], [north[side]])) for side in (0, 1))
    return match_by_id(old, new), [*old.notes, *new.notes]
