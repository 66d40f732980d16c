"""Transform the points in a batch of rows, and give each row the status of its worst point."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from passpunkt.core.arrays import Floats, Ints, Mask
from passpunkt.core.errors import BadPoint, DataError, UsageError
from passpunkt.core.notes import Note, advice
from passpunkt.crs import epsg_number
from passpunkt.formats.lists.extra_columns import ExtraColumns
from passpunkt.formats.lists.layout import Layout
from passpunkt.formats.lists.number_columns import NumberColumn
from passpunkt.formats.lists.reader import Fault, Rows
from passpunkt.options import Options
from passpunkt.pipeline.points import Points, PointStatus, TransformedPoints
from passpunkt.routing.route import Route, Zones
from passpunkt.text.numbers import read_numbers

Transform = Callable[[Points, Zones | None], TransformedPoints]
"""Runs points through the route. A job passes `Layer.transform`, and a preview, which has no job, `Route.run`."""
Positions = tuple[Floats, Floats]
"""East and north."""


@dataclass(frozen=True, eq=False)
class MovedRows:
    """What became of a batch of rows. A row has several points if it has several pairs, or a geometry."""

    given: Points
    """All points of all rows, as the route got them."""
    points: TransformedPoints
    """The route's result for those points."""
    positions: list[Positions]
    """The new east and north of each pair, and then those of each column of geometries. NaN in a refused row."""
    status_codes: Ints
    """For each row, the index of its status in `statuses`."""
    statuses: list[PointStatus]
    refused: Ints
    """The indices of the refused rows."""
    accuracy: Floats | None
    """The worst in each row, in metres, if it was asked for. NaN where it is unknown, and in a refused row."""
    heights: list[Floats] | None = None
    """The heights that go with `positions`, if the list has any."""
    height_accuracy: Floats | None = None

    def status_of(self, row: int) -> PointStatus:
        return self.statuses[self.status_codes[row]]

    def first_bad_points(self, rows: Rows, count: int) -> list[BadPoint]:
        """Return the first `count` refused rows."""
        return [rows.bad_point(row, *self.status_of(row)) for row in self.refused[:count].tolist()]


class _Slots(NamedTuple):
    """The places that a batch has for points: one in each row for each pair, and then the geometries' vertices."""

    rows: Ints
    """The row of each slot."""
    is_filled: Mask
    """Whether it holds a point. A row may leave a further pair empty."""
    counts: list[int]
    """The number of slots of each pair, and then of each column of geometries."""


class RowTransformer:
    """Gathers the points of a list's rows for a route, and hands the results back to the rows."""

    def __init__(self, layout: Layout, route: Route, options: Options) -> None:
        self._layout = layout
        self._route = route
        self._options = options
        self._extra_columns = ExtraColumns.for_route(layout, route)
        self._check_option_angles()

    @property
    def notes(self) -> list[Note]:
        """What the user should know of the titles, and of the columns beside the coordinates."""
        return self._extra_columns.notes

    @property
    def height_column(self) -> NumberColumn | None:
        """The column of heights, if the route has a use for it."""
        return self._extra_columns.sides[0].height

    @property
    def has_heights(self) -> bool:
        """Whether the points go to the route with heights, from a column or from their geometries."""
        return bool(self.height_column or (self._layout.geometry_columns and self._route.changes_heights))

    def _check_option_angles(self) -> None:
        """Refuse a spelling of angles that fits neither the result nor the given columns."""
        spelling = self._options.angles
        target = self._route.target
        if spelling in (None, "decimal") or (target and target.is_geographic):
            return
        if not self._route.expected_area.is_geographic:
            raise UsageError("angles is {spelt}, but neither system is in degrees", code="stray-option", spelt=spelling)
        has_plain_numbers = any(coordinate.style.angle_spelling != "dms" for coordinate in self._layout.coordinates)
        if spelling == "dms" and len(self._layout.sample.rows) and has_plain_numbers:
            raise DataError(
                "angles is dms, but the columns hold plain numbers: give {advice} for DD.MMSS, or {other_advice}",
                code="bad-angle",
                advice=advice("angles", "packed"),
                other_advice=advice("angles", "decimal"),
            )

    def move(self, rows: Rows, transform: Transform) -> MovedRows:
        """Transform the points of a batch of rows. Any thread may call this."""
        if len(self._layout.pairs) == 1 and not self._layout.geometry_columns and self._extra_columns.is_empty:
            return self._move_one_pair(rows, transform)
        return self._move_all_points(rows, transform)

    def _move_one_pair(self, rows: Rows, transform: Transform) -> MovedRows:
        """Transform the usual list, in which rows and points are the same, without copying its arrays."""
        faults = rows.faults
        east, north = rows.values
        if faults:
            east = np.where(np.any([fault.rows for fault in faults], axis=0), np.nan, east)
        given = Points(east, north)
        points = transform(given, None)
        refused = _mark_faults(points.status_codes, points.statuses, faults) if faults else points.refused
        accuracy = points.accuracy if self._options.accuracy else None
        positions = [(points.east, points.north)]
        return MovedRows(given, points, positions, points.status_codes, points.statuses, refused, accuracy)

    def _move_all_points(self, rows: Rows, transform: Transform) -> MovedRows:
        """Transform any list: with several pairs or geometries, or with heights, epochs or systems."""
        faults = [*rows.faults, *self._check_geometries(rows)]
        positions = [*zip(rows.values[::2], rows.values[1::2], strict=True), *self._vertices(rows)]
        slots = self._slots(rows, positions)
        point_rows = slots.rows[slots.is_filled]
        east, north = (np.concatenate(axis)[slots.is_filled] for axis in zip(*positions, strict=True))

        zones = None
        if system_column := self._extra_columns.assigning_column:
            east, zones, zone_faults = system_column.assign_systems(rows, point_rows, east, north)
            faults += zone_faults
        extras = self._extra_columns.read(rows)
        faults += extras.faults
        heights = self._heights_of_slots(rows, extras.sides[0].heights)[slots.is_filled] if self.has_heights else None
        epochs = None if extras.epochs is None else extras.epochs[point_rows]

        given = Points(east, north, heights, epochs)
        points = transform(given, zones)
        for warnings in extras.warnings:
            for warning in warnings:
                points.note(warning)
        return self._results_by_row(given, points, slots, faults, len(rows))

    def _results_by_row(
        self, given: Points, points: TransformedPoints, slots: _Slots, faults: list[Fault], row_count: int
    ) -> MovedRows:
        point_rows = slots.rows[slots.is_filled]
        status_codes = _worst_status_codes(points, point_rows, row_count)
        refused = _mark_faults(status_codes, points.statuses, faults)

        coordinates = np.full((3, len(slots.rows)), np.nan)
        coordinates[:2, slots.is_filled] = points.east, points.north
        if points.height is not None:
            coordinates[2, slots.is_filled] = points.height
        coordinates[:, np.isin(slots.rows, refused)] = np.nan
        parts = np.split(coordinates, np.cumsum(slots.counts)[:-1], axis=1)
        positions = [(east, north) for east, north, _ in parts]
        heights = None if given.height is None else [height for _, _, height in parts]

        accuracy = height_accuracy = None
        if self._options.accuracy:
            accuracy = _worst_accuracy(points.accuracy, point_rows, refused, row_count)
            if given.height is not None:
                has_height = np.isfinite(given.height)
                height_accuracy = _worst_accuracy(
                    points.height_accuracy[has_height], point_rows[has_height], refused, row_count
                )
        return MovedRows(
            given, points, positions, status_codes, points.statuses, refused, accuracy, heights, height_accuracy
        )

    def _slots(self, rows: Rows, positions: list[Positions]) -> _Slots:
        row_count = len(rows)
        pair_count = len(self._layout.pairs)
        rows_of_pairs = [np.arange(row_count)] * pair_count
        slot_rows = np.concatenate([*rows_of_pairs, *(geometry.position_rows for geometry in rows.geometries)])
        is_filled = np.ones(len(slot_rows), bool)
        for pair in range(pair_count):
            is_filled[pair * row_count : (pair + 1) * row_count] = ~rows.omits_pair(pair)
        return _Slots(slot_rows, is_filled, [len(east) for east, _ in positions])

    def _heights_of_slots(self, rows: Rows, column_heights: Floats | None) -> Floats:
        """Return the height in each slot, or NaN. The column of heights belongs to the first pair."""
        of_pairs = [np.full(len(rows), np.nan) for _ in self._layout.pairs]
        if column_heights is not None:
            of_pairs[0] = column_heights
        of_geometries = [read_numbers(geometry.heights).values for geometry in rows.geometries]
        return np.concatenate(of_pairs + of_geometries)

    def _check_geometries(self, rows: Rows) -> list[Fault]:
        """Refuse geometries whose heights cannot reach the target, and return the rows with another system's SRID."""
        if any(geometry.has_heights for geometry in rows.geometries):
            self._route.refuse_if_heights_unreachable("the geometry")
        source = self._route.source
        faults = []
        for geometry in rows.geometries:
            foreign_rows = []
            if source and not self._options.literal:
                source_srid = epsg_number(source.code)
                foreign_rows = [row for row, srid in geometry.srids.items() if srid and srid != source_srid]
            cause = Note("its SRID is not the source's, {source}", code="other-system-declared", source=source)
            faults.append(Fault(np.isin(np.arange(len(rows)), foreign_rows), cause))
        return faults

    def _vertices(self, rows: Rows) -> list[Positions]:
        """Return east and north of the vertices in each column of geometries."""
        source = self._route.source
        if self._options.axes:
            is_north_first = self._options.axes == "north-east"
        else:
            is_north_first = bool(source and source.is_south_first)
        vertices = [geometry.values() for geometry in rows.geometries]
        return [(y, x) if is_north_first else (x, y) for x, y in vertices]


def _worst_status_codes(points: TransformedPoints, point_rows: Ints, row_count: int) -> Ints:
    """Return each row's status: that of its first refused point, or else that of its last point that is not `ok`."""
    codes = np.zeros(row_count, np.uint16)
    # Of several assignments to one row, the last one stays.
    for indices in (np.flatnonzero(points.status_codes), points.refused[::-1]):
        codes[point_rows[indices]] = points.status_codes[indices]
    return codes


def _mark_faults(status_codes: Ints, statuses: list[PointStatus], faults: list[Fault]) -> Ints:
    """Give each faulty row the status `invalid` with its first cause, and return the indices of all refused rows."""
    for fault in reversed(faults):
        status_codes[fault.rows] = len(statuses)
        statuses.append(PointStatus("invalid", fault.cause))
    is_refusal = np.array([status.is_refusal for status in statuses])
    return np.flatnonzero(is_refusal[status_codes])


def _worst_accuracy(accuracy: Floats, point_rows: Ints, refused: Ints, row_count: int) -> Floats:
    """Return the largest error among each row's points. It is NaN for a refused row, and for one without points."""
    worst = np.zeros(row_count)
    with np.errstate(invalid="ignore"):
        np.maximum.at(worst, point_rows, accuracy)
    worst[worst == 0] = np.nan
    worst[refused] = np.nan
    return worst
