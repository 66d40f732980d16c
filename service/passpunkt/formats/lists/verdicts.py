"""Move the points of a batch of rows, and give each row its verdict: that of its worst point."""

from dataclasses import dataclass, field, replace

import numpy as np

from passpunkt.core.arrays import Floats, Ints, Mask
from passpunkt.core.errors import DataError, UsageError
from passpunkt.core.notes import Note, advice
from passpunkt.crs import epsg_number, same_horizontal
from passpunkt.formats.lists.heights import epoch_column, height_column
from passpunkt.formats.lists.layout import Layout
from passpunkt.formats.lists.reader import Rows
from passpunkt.formats.lists.system_hints import check_titles
from passpunkt.formats.lists.systems import SystemColumn
from passpunkt.options import Options
from passpunkt.pipeline.points import Points, PointStatus, TransformedPoints
from passpunkt.routing.route import Route
from passpunkt.text.numbers import read_numbers


@dataclass(frozen=True, eq=False)
class MovedRows:
    """What became of a batch of rows."""

    given: Points
    points: TransformedPoints
    """Of all their points."""
    pairs: list[tuple[Floats, Floats]]
    """East and north of each pair, and then of each geometry's positions. NaN in a refused row."""
    codes: Ints
    causes: list[PointStatus]
    refused: Ints
    accuracy: Floats | None
    heights: list[Floats] | None = None
    """As `pairs`, where there are any."""
    height_accuracy: Floats | None = None


@dataclass
class RowRoute:
    """A route, as a list's rows take it."""

    layout: Layout
    route: Route
    options: Options
    notes: list[Note] = field(default_factory=list)

    def __post_init__(self) -> None:
        layout, route = self.layout, self.route
        self._columns = SystemColumn.all_in(layout, route.expected_area.system, route.options.mixed_zones)
        self.notes += check_titles(layout, [route.expected_area])
        changed = not same_horizontal(route.target, route.source)
        for column in self._columns:
            if column.used or (changed and column.names_systems(layout.sample)):
                note = Note(
                    "{label} was left alone, and still gives the source's zones or systems",
                    code="zones-left",
                    label=layout.sample.label(column.place),
                )
                self.notes.append(note)
        self._epochs = epoch_column(layout)
        taken = [*layout.places, *(column.place for column in (*self._columns, self._epochs) if column)]
        self.heights = height_column(layout, route, taken, self.notes)
        self._check_angles()

    def _check_angles(self) -> None:
        spelt, route = self.options.angles, self.route
        if spelt in (None, "decimal") or (route.target and route.target.geographic):
            return
        if not route.expected_area.geographic:
            raise UsageError("angles is {spelt}, but neither system is in degrees", code="stray-option", spelt=spelt)
        if (
            spelt == "dms"
            and len(self.layout.sample.rows)
            and any(style.angles != "dms" for _, style in self.layout.coordinates)
        ):
            raise DataError(
                "angles is dms, but the columns hold plain numbers: give {advice} for DD.MMSS, or {other_advice}",
                code="bad-angle",
                advice=advice("angles", "packed"),
                other_advice=advice("angles", "decimal"),
            )

    def move(self, rows: Rows) -> MovedRows:
        """Any thread may call this."""
        count, faults = len(rows.records), list(rows.faults)
        pairs = [*zip(rows.values[::2], rows.values[1::2], strict=True), *self._positions(rows, faults)]
        in_space = bool(self.heights or (rows.geometries and self.route.changes_heights))
        if len(pairs) == 1 and not (rows.geometries or self._columns or in_space or self._epochs):
            return self._move_one_pair(rows, faults)
        owners = np.concatenate(
            [*[np.arange(count)] * len(self.layout.readings), *(one.owners for one in rows.geometries)]
        )
        present = np.ones(len(owners), bool)
        for pair in range(len(self.layout.readings)):
            present[pair * count : (pair + 1) * count] = ~rows.absent(pair)
        east, north = (np.concatenate(axis)[present] for axis in zip(*pairs, strict=True))
        zones, warnings = None, []
        for column in self._columns:
            if column.used:
                east, zones, bad_zones = column.share_out(rows, owners[present], east, north)
                faults += bad_zones
            else:
                warnings += column.watch(rows, self.route.expected_area)
        heights = self._heights(rows, faults)[present] if in_space else None
        epochs = self._epochs.read(rows, faults)[owners[present]] if self._epochs else None
        points = self.route.run(given := Points(east, north, heights, epochs), zones)
        for warning in warnings:
            points.note(warning)

        causes, codes = points.statuses, np.zeros(count, np.uint16)
        for marked in (np.flatnonzero(points.status_codes), points.refused[::-1]):
            codes[owners[present][marked]] = points.status_codes[marked]
        refused = _with_faults(codes, causes, faults)
        moved = np.full((3, len(owners)), np.nan)
        moved[:2, present] = points.east, points.north
        moved[2, present] = np.nan if points.height is None else points.height
        moved[:, np.isin(owners, refused)] = np.nan
        parts = np.split(moved, np.cumsum([len(pair[0]) for pair in pairs])[:-1], axis=1)

        def worst(stated: Floats, which: Mask) -> Floats | None:
            if not self.options.accuracy:
                return None
            found = np.zeros(count)
            with np.errstate(invalid="ignore"):
                np.maximum.at(found, owners[present][which], stated[which])
            return np.where((found == 0) | np.isin(np.arange(count), refused), np.nan, found)

        accuracy = worst(points.accuracy, np.ones(len(east), bool))
        found = MovedRows(given, points, [(part[0], part[1]) for part in parts], codes, causes, refused, accuracy)
        if heights is None:
            return found
        return replace(
            found,
            heights=[part[2] for part in parts],
            height_accuracy=worst(points.height_accuracy, np.isfinite(heights)),
        )

    def _heights(self, rows: Rows, faults: list[tuple[Mask, Note]]) -> Floats:
        """Of all the rows' points. The column belongs to the first pair."""
        own = [np.full(len(rows.records), np.nan) for _ in self.layout.readings]
        if self.heights and own:
            own[0] = self.heights.read(rows, faults if self.route.changes_heights else [])
        return np.concatenate(own + [read_numbers(geometry.heights).values for geometry in rows.geometries])

    def _move_one_pair(self, rows: Rows, faults: list[tuple[Mask, Note]]) -> MovedRows:
        """Here rows and points are the same."""
        east, north = rows.values
        if faults:
            east = np.where(np.any([fits for fits, _ in faults], axis=0), np.nan, east)
        points = self.route.run(given := Points(east, north))
        codes, causes = points.status_codes, points.statuses
        refused = _with_faults(codes, causes, faults) if faults else points.refused
        accuracy = points.accuracy if self.options.accuracy else None
        return MovedRows(given, points, [(points.east, points.north)], codes, causes, refused, accuracy)

    def _positions(self, rows: Rows, faults: list[tuple[Mask, Note]]) -> list[tuple[Floats, Floats]]:
        source, found = self.route.source, []
        heeds_srid = source is not None and not self.options.literal
        own_srid = epsg_number(source.code) if source else None
        swapped = self.options.axes == "north-east" if self.options.axes else bool(source and source.south_first)
        for geometry in rows.geometries:
            if geometry.has_heights:
                self.route.refuse_heights("the geometry")
            foreign = [row for row, code in geometry.srids.items() if code and heeds_srid and code != own_srid]
            faults.append(
                (
                    np.isin(np.arange(len(rows.records)), foreign),
                    Note("its SRID is not the source's, {source}", code="other-system-declared", source=source),
                )
            )
            first, second = geometry.values()
            found.append((second, first) if swapped else (first, second))
        return found


def _with_faults(codes: Ints, causes: list[PointStatus], faults: list[tuple[Mask, Note]]) -> Ints:
    """Enter the rows that could not be read, and return all that are refused."""
    for fits, cause in reversed(faults):
        codes[fits] = len(causes)
        causes.append(PointStatus("invalid", cause))
    return np.flatnonzero(np.array([status.is_refusal for status in causes])[codes])
