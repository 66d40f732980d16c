"""Read pass points as the options ask: from one file, or from two lists that are matched by id."""

from collections.abc import Callable, Iterable
from dataclasses import replace
from typing import Any

from passpunkt.core.errors import DataError, UsageError
from passpunkt.core.files import Upload
from passpunkt.core.notes import Note
from passpunkt.crs.expected_area import ExpectedArea
from passpunkt.formats.lists.extra_columns import makes_height_table
from passpunkt.formats.lists.small_lists import PointList, match_by_id, read_pass_points, read_points
from passpunkt.options import Options, ReadOptions, RouteOptions
from passpunkt.options.groups import PASS_POINT_COLUMN_OPTIONS
from passpunkt.tables.pass_points import PassPoints

ListReader = Callable[[Any, ExpectedArea, ReadOptions], PointList]
"""Reads one of two lists. Its first argument is an entry of the option `pass_points`: a path, or an upload."""


def expected_areas_of(options: RouteOptions) -> list[ExpectedArea]:
    """Return where the source's points should lie, and where the target's should."""
    is_checked = not options.skip_area_check
    source_area = ExpectedArea(
        options.source,
        options.source_offset,
        "source",
        is_checked=is_checked,
        unit=options.source_unit,
        target=options.target,
    )
    target_area = ExpectedArea(
        options.target,
        options.target_offset,
        "target",
        is_checked=is_checked,
        unit=options.target_unit,
        target=options.source,
    )
    return [source_area, target_area]


def load_pass_points(options: Options, read_list: ListReader = read_points) -> tuple[PassPoints, list[Note]]:
    """Read the pass points in the files that the options name, and return them with notes on how they were read."""
    if len(options.pass_points) == 2:
        return _read_two_lists(options, read_list)
    if len(options.pass_points) != 1:
        raise UsageError("give one file of pass points, or two point lists", code="bad-option")
    if makes_height_table(options):
        return _read_benchmarks(_with_columns(options, [options.source_east], [options.source_north]))
    return _read_one_file(options)


def _with_columns(options: Options, east: Iterable[str | None], north: Iterable[str | None]) -> Options:
    """Return the options with these columns in place of `east` and `north`, if any of them is named."""
    east_names = tuple(filter(None, east))
    north_names = tuple(filter(None, north))
    if not (east_names or north_names):
        return options
    return replace(options, east=east_names, north=north_names)


def _read_one_file(options: Options) -> tuple[PassPoints, list[Note]]:
    east = [options.source_east, options.target_east]
    north = [options.source_north, options.target_north]
    are_partly_named = any(east + north) and not all(east + north)
    if options.east or are_partly_named:
        flags = ", ".join(option.flag for option in PASS_POINT_COLUMN_OPTIONS)
        raise UsageError(
            "the columns of a file of pass points are named by all four of {flags}", code="bad-option", flags=flags
        )
    return read_pass_points(options.pass_points[0], expected_areas_of(options), _with_columns(options, east, north))


def _read_two_lists(options: Options, read_list: ListReader) -> tuple[PassPoints, list[Note]]:
    """Match two lists by id. The options `east` and `north` serve for both, unless a side's own columns are named."""
    source_file, target_file = options.pass_points
    source_area, target_area = expected_areas_of(options)
    old = read_list(source_file, source_area, _with_columns(options, [options.source_east], [options.source_north]))
    new = read_list(target_file, target_area, _with_columns(options, [options.target_east], [options.target_north]))
    return match_by_id(old, new), [*old.notes, *new.notes]


def _read_benchmarks(options: Options) -> tuple[PassPoints, list[Note]]:
    """Read points with two heights at one position. Of a full file of pass points, the source's position serves."""
    upload = Upload.of(options.pass_points[0])
    expected_areas = expected_areas_of(options)
    try:
        return read_pass_points(upload, expected_areas[:1], options)
    except DataError as error:
        may_have_two_pairs = error.note.code == "ambiguous-columns" and not options.east
        has_only_a_target = options.target and not options.source
        if not may_have_two_pairs or has_only_a_target:
            raise
    points, notes = read_pass_points(upload, expected_areas, options)
    unused = Note("a table of heights lies at the source's positions; the target's were not used", code="columns-left")
    return replace(points, target=points.source), [*notes, unused]
