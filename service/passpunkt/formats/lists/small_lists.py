"""Small point lists that are read into memory whole: pass points, surveyed fields, and the corners of a block."""

import io
from collections.abc import Sequence
from dataclasses import dataclass, replace
from itertools import compress
from pathlib import Path

import numpy as np

from passpunkt.core.arrays import LARGEST_COORDINATE, Complexes, Floats, Ints, Mask, complex_from
from passpunkt.core.errors import BadPoint, DataError, PointError, UsageError, error_context
from passpunkt.core.files import FilePath, Fingerprint, Upload, fingerprint
from passpunkt.core.notes import MAX_LISTED, Note, quoted_list
from passpunkt.crs.expected_area import ExpectedArea
from passpunkt.formats.lists.extra_columns import ExtraColumns, SideValues
from passpunkt.formats.lists.header import is_from_qgis
from passpunkt.formats.lists.reader import Fault, PointReader, Rows
from passpunkt.formats.lists.totals import find_totals
from passpunkt.formats.lists.unmoved_columns import without_advice_to_move
from passpunkt.options import ReadOptions
from passpunkt.pipeline.area_checks import TOO_LARGE
from passpunkt.tables.pass_points import PassPoints
from passpunkt.text.encoding import TextStream
from passpunkt.text.records import RecordStream

_REPEATED_WITHIN = 1.0
"""Metres within which two rows with one id pass for two measurements of one point. Our own choice."""


@dataclass(frozen=True, eq=False)
class PointList:
    """Points with ids, in their system's own unit and without an offset."""

    ids: list[str]
    points: Complexes
    """North + i·east."""
    inputs: list[Fingerprint]
    """The fingerprints of the files behind it."""
    notes: Sequence[Note] = ()
    name: str = ""
    """What messages call the list, if it has no file."""
    is_numbered: bool = False
    """Whether the ids are only the points' numbers in the list."""
    variances: Floats | None = None
    """The variance of one coordinate, in square metres; NaN for a point without a sigma."""
    heights: Floats | None = None
    """The heights as they are written; NaN for a point without one."""
    height_unit: str | None = None
    """The unit that the file names for its heights."""

    def positions_by_id(self, within: float = 0.0) -> dict[str, complex]:
        """Return each id's last position. An id with positions more than `within` metres from that one is refused."""
        rows = list(zip(self.ids, self.points.tolist(), strict=True))
        positions = dict(rows)
        clashes = [point_id for point_id, position in rows if abs(positions[point_id] - position) > within]
        if clashes:
            raise DataError(
                "{name}: one id stands for different places: {repeated}",
                code="pass-points-contradict",
                name=self.name or self.inputs[0]["name"],
                repeated=quoted_list(dict.fromkeys(clashes)),
            )
        return positions

    def rows_by_id(self) -> dict[str, list[int]]:
        """Return the rows of each id. A point may have been measured several times, but not in different places."""
        rows: dict[str, list[int]] = {point_id: [] for point_id in self.positions_by_id(within=_REPEATED_WITHIN)}
        for row, point_id in enumerate(self.ids):
            rows[point_id].append(row)
        return rows


def read_points(
    file: FilePath | Upload, expected_area: ExpectedArea | None = None, options: ReadOptions | None = None
) -> PointList:
    """Read a point list with ids. The area in which it should lie, if that is known, tells x from y."""
    upload = Upload.of(file)
    with error_context(upload.name):
        areas = [expected_area or ExpectedArea()]
        return _SmallListReader(upload, areas, options or ReadOptions(), has_two_sides=False).read()[0]


def read_pass_points(
    file: FilePath | Upload, expected_areas: Sequence[ExpectedArea], options: ReadOptions
) -> tuple[PassPoints, list[Note]]:
    """Read a file of pass points, and return them with notes on how they were read. Without ids, line numbers serve.

    `expected_areas` are the source's and the target's. Benchmarks have two heights at one position, and so one area.
    """
    upload = Upload.of(file)
    with error_context(upload.name):
        source, target = _SmallListReader(upload, expected_areas, options, has_two_sides=True).read()
    rows = np.arange(len(source.ids))
    return _pair_rows(source, rows, target, rows, source.inputs), list(source.notes)


def match_by_id(old: PointList, new: PointList) -> PassPoints:
    """Return the points that two lists share, in the old one's order. One that was measured twice is paired twice."""
    old_rows = old.rows_by_id()
    new_rows = new.rows_by_id()
    old_matches: list[int] = []
    new_matches: list[int] = []
    for point_id, rows in old_rows.items():
        if point_id in new_rows:
            count = max(len(rows), len(new_rows[point_id]))
            old_matches += _padded_with_last(rows, count)
            new_matches += _padded_with_last(new_rows[point_id], count)
    only_old = [point_id for point_id in old_rows if point_id not in new_rows]
    only_new = [point_id for point_id in new_rows if point_id not in old_rows]
    points = _pair_rows(old, np.array(old_matches, int), new, np.array(new_matches, int), old.inputs + new.inputs)
    return replace(points, unmatched=(only_old, only_new))


def _padded_with_last(rows: list[int], count: int) -> list[int]:
    return rows + rows[-1:] * (count - len(rows))


def _pair_rows(old: PointList, old_rows: Ints, new: PointList, new_rows: Ints, inputs: list[Fingerprint]) -> PassPoints:
    """Return the pass points that some rows of two lists make. Each has the sum of both sides' variances."""
    variances = np.array([_select(old.variances, old_rows), _select(new.variances, new_rows)])
    heights = np.array([_select(old.heights, old_rows), _select(new.heights, new_rows)])
    summed = np.where(np.isnan(variances).all(axis=0), np.nan, np.nansum(variances, axis=0))
    ids = [old.ids[row] for row in old_rows]
    return replace(
        PassPoints(ids, old.points[old_rows], new.points[new_rows], inputs),
        variances=summed if np.isfinite(summed).any() else None,
        heights=heights if np.isfinite(heights).any() else None,
        stated_height_units=(old.height_unit, new.height_unit),
    )


def _select(values: Floats | None, rows: Ints) -> Floats:
    """Return the values in these rows, or NaN for each if there are none."""
    return np.full(len(rows), np.nan) if values is None else values[rows]


class _SmallListReader:
    """Reads one file into a point list, or into one for each side if it is a file of pass points."""

    def __init__(
        self, upload: Upload, expected_areas: Sequence[ExpectedArea], options: ReadOptions, has_two_sides: bool
    ) -> None:
        if len(options.column_pairs) > len(expected_areas):
            raise UsageError(
                "a list of points has one pair of coordinates here, so give east and north once", code="bad-option"
            )
        self._upload = upload
        self._expected_areas = expected_areas
        stream = RecordStream(TextStream(io.BytesIO(upload.data), options.encoding))
        self._reader = PointReader(stream, expected_areas, options)
        self._layout = self._reader.layout
        if self._layout.geometry_columns:
            raise DataError(
                "the points are given as geometry, and here they need a column each for east and north",
                code="no-columns",
            )
        if self._layout.id_column is None and not has_two_sides:
            raise DataError("the points need ids, and there is no column for them: name it id", code="no-id")
        self._extra_columns = ExtraColumns.for_small_list(self._layout, expected_areas, has_two_sides)

        self._notes = [*self._layout.notes, *self._extra_columns.notes]
        self._ids: list[str] = []
        self._disabled_ids: list[str] = []
        self._bad_points: list[BadPoint] = []
        # For each batch, the enabled rows' numbers.
        self._coordinates: list[Floats] = [np.empty((2 * len(expected_areas), 0))]
        self._heights: list[Floats] = [np.empty((len(self._extra_columns.sides), 0))]
        self._variances: list[Floats] = [np.empty((len(self._extra_columns.sides), 0))]

    def read(self) -> list[PointList]:
        """Return a list for each side, or refuse the file if it has bad rows."""
        for rows in self._reader:
            self._notes += rows.notes
            self._add_batch(rows)
        if self._bad_points:
            raise PointError(sorted(self._bad_points, key=lambda point: point.line or 0))

        coordinates = np.concatenate(self._coordinates, axis=1)
        is_total = find_totals(self._ids, coordinates)
        ids = list(compress(self._ids, ~is_total))
        notes = self._all_notes(ids, list(compress(self._ids, is_total)))
        inputs = [fingerprint(Path(self._upload.name).name, self._upload.data)]
        heights = np.concatenate(self._heights, axis=1)[:, ~is_total]
        variances = np.concatenate(self._variances, axis=1)[:, ~is_total]

        lists = []
        for number, side in enumerate(self._extra_columns.sides):
            # Both sides of a benchmark have the same position.
            pair = min(number, len(self._expected_areas) - 1)
            east, north = coordinates[2 * pair : 2 * pair + 2, ~is_total]
            point_list = PointList(
                ids,
                complex_from(*self._expected_areas[pair].to_system_units(east, north)),
                inputs,
                notes,
                variances=variances[number],
                heights=heights[number],
                height_unit=side.height.length_unit if side.height else None,
            )
            lists.append(point_list)
        return lists

    def _add_batch(self, rows: Rows) -> None:
        extras = self._extra_columns.read(rows)
        for warnings in extras.warnings:
            self._notes += warnings[:1]
        ids, is_enabled = self._read_ids(rows)
        self._ids += [point_id.strip() for point_id in compress(ids, is_enabled)]
        self._disabled_ids += compress(ids, ~is_enabled)

        coordinates = np.array(rows.values)
        self._coordinates.append(coordinates[:, is_enabled])
        self._add_sides(extras.sides, np.flatnonzero(is_enabled))

        is_too_large = np.asarray((np.abs(coordinates) > LARGEST_COORDINATE).any(axis=0))
        lacks_id = np.array([not point_id.strip() for point_id in ids], bool) & ~find_totals(ids, coordinates)
        faults = [
            *rows.faults,
            Fault(is_too_large, TOO_LARGE),
            *extras.faults,
            Fault(lacks_id, Note("the id is empty", code="no-id")),
        ]
        for fault in faults:
            for row in np.flatnonzero(fault.rows & is_enabled)[: MAX_LISTED + 1]:
                self._bad_points.append(rows.bad_point(row, "invalid", fault.cause))

    def _add_sides(self, sides: list[SideValues], enabled_rows: Ints) -> None:
        self._heights.append(np.array([_select(side.heights, enabled_rows) for side in sides]))
        self._variances.append(np.array([_select(side.variances, enabled_rows) for side in sides]))

    def _read_ids(self, rows: Rows) -> tuple[list[str], Mask]:
        """Return each row's id, and whether it is enabled. Only QGIS can disable a point, and it counts from 0."""
        records = rows.records
        layout = self._layout
        if is_from_qgis(layout.header):
            rows_before = len(self._ids) + len(self._disabled_ids)
            ids = [str(rows_before + row) for row in range(len(rows))]
            return ids, np.array(records.texts(layout.header.index("enable"))) != "0"
        if layout.id_column is None:
            ids = [str(line) for line in records.line.tolist()]
        else:
            ids = records.texts(layout.id_column)
        return ids, np.ones(len(rows), bool)

    def _all_notes(self, ids: list[str], ids_of_totals: list[str]) -> list[Note]:
        """Return the notes on how the file was read, each with the file's name."""
        notes = [without_advice_to_move(note) for note in dict.fromkeys(self._notes)]
        if ids_of_totals:
            notes.append(
                Note(
                    "left out the rows of sums or means, which are no points: {rows}",
                    code="totals",
                    rows=quoted_list(ids_of_totals),
                )
            )
        if self._disabled_ids:
            notes.append(
                Note(
                    "left out the points that are not enabled: {disabled}",
                    code="points-disabled",
                    disabled=quoted_list(self._disabled_ids),
                )
            )
        if like_comments := [point_id for point_id in ids if point_id.startswith("#")]:
            notes.append(
                Note(
                    "took {marked} for points; to comment one out, put a space after the #",
                    code="hash-ids",
                    marked=quoted_list(like_comments),
                )
            )
        return [note.at(self._upload.name) for note in notes]
