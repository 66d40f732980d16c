"""Judge each position against the rest of its file, and find the strays: those that lie far from all others.

A stray that an input error explains is refused, and any other gets a warning. `origin.py` finds the first sort among
the given numbers. The second sort is sought among the results, since those are in one system whatever zones the file
mixes. All thresholds here are our own choice.
"""

import threading
from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from functools import reduce

import numpy as np

from passpunkt.checks.groups import Group, Groups, NamedBatch, Position, width_of
from passpunkt.checks.origin import OriginTally, SmallNumbers
from passpunkt.core.arrays import Floats, Ints
from passpunkt.core.errors import BadPoint, PointError
from passpunkt.core.geometry import Shapes
from passpunkt.core.notes import MAX_LISTED, Note, WarningNote, advice, join_notes
from passpunkt.crs import System
from passpunkt.crs.expected_area import ExpectedArea
from passpunkt.crs.gazetteer import distance_in_km
from passpunkt.options import Options
from passpunkt.pipeline.points import Points, PointStatus, TransformedPoints
from passpunkt.routing.route import Route

_MIN_GAP_KM = 50.0
"""Nothing nearer to the rest is a stray. A survey's reference station may lie that far off."""
_GAP_FACTORS = {50.0: 10, 200.0: 30}
"""For data up to so many kilometres across, how many times as far from it a stray lies.

The first row is a site or a town, and the second a district or an island. Wider data is a country's, which may have
islands anywhere.
"""
_GAP_FACTOR_OF_VERTEX = 5
"""The same for a single vertex, in data of either width. A feature seldom reaches so far with one corner."""
_FEATURES_PER_STRAY = 4
"""How many features or rows must lie together for each stray. With fewer, no place is the file's own."""
_MAX_STRAYS = 5
"""With more lone features than this, the file is a list of scattered places."""

_CAUSES = {
    SmallNumbers.ZERO: Note("both are zero, as if the point had no coordinates", code="zero-point"),
    SmallNumbers.DEGREES: Note("these look like degrees given as metres", code="wrong-unit"),
}

PointNames = Callable[[int], str]
"""Returns what a message calls the point at an index of a batch."""


class StraySearch:
    """Gathers what it takes to find a job's strays. Any thread may call its methods."""

    def __init__(self) -> None:
        self._lock = threading.Lock()
        self._origins: dict[Route, OriginTally | None] = {}
        """None for a route whose source needs no tally."""
        self._groups: dict[System, tuple[Route, Groups]] = {}
        """For each target, the groups of the results, and one of the routes that lead there."""

    def add(self, route: Route, given: Points, results: Sequence[Floats], batch: NamedBatch) -> None:
        """Add a batch without refused points. `results` are east and north; degrees if the target is geocentric."""
        if route.options.skip_area_check:
            return
        with self._lock:
            if tally := self._tally_for(route):
                tally.add(given.east, given.north, batch)
            if route.target:
                if route.target not in self._groups:
                    self._groups[route.target] = route, _new_groups(route)
                _, groups = self._groups[route.target]
                groups.add(results[0], results[1], batch)

    def _tally_for(self, route: Route) -> OriginTally | None:
        """Return a route's tally. There is none for a site grid, or where the check of the area refuses the origin."""
        if route not in self._origins:
            area = route.expected_area
            is_needed = area.system is not None and area.accepts(np.zeros(1), np.zeros(1))[0]
            self._origins[route] = OriginTally(area) if is_needed else None
        return self._origins[route]

    def refuse_known(
        self, route: Route, given: Points, moved: TransformedPoints, options: Options
    ) -> TransformedPoints:
        """Return a batch's result with those points refused that the data so far shows to be input errors.

        This serves jobs that flag or drop bad points. One that fails at them is judged at its end, on all of its data.
        """
        if options.on_error == "fail" or options.skip_area_check or options.system_column:
            return moved
        with self._lock:
            tally = self._tally_for(route)
            trial = tally.copy() if tally else None
        is_valid = np.isfinite(moved.east)
        if trial is None or not is_valid.any():
            return moved
        valid = Points(given.east[is_valid], given.north[is_valid])
        trial.add(valid.east, valid.north, name_batch(valid, None, None, str))
        kinds = [kind for kind in trial.stray_kinds() if kind in _CAUSES]
        if not kinds:
            return moved
        for kind, is_of_kind in trial.classify(given.east, given.north):
            if kind in kinds:
                moved = _with_refusals(moved, np.flatnonzero(is_of_kind & is_valid), _describe_input_error(kind))
        return moved

    def finish(self, options: Options) -> list[Note]:
        """Refuse the strays that an input error explains, and return a warning on any others.

        A job that flags or drops bad points does not fail here. It has written these, and so gets the warning.
        """
        explained: list[BadPoint] = []
        unexplained: list[Note] = []
        for route, kind, position in self._strays_near_origin(options):
            coordinates = describe_coordinates(route, position.east, position.north)
            if kind in _CAUSES:
                cause = _describe_input_error(kind).at(coordinates)
                explained.append(BadPoint("outside", cause, feature=position.name))
            else:
                cause = Note("near the origin, outside the area of use", code="stray")
                unexplained.append(cause.at(coordinates).at(position.name))
        if explained and options.on_error == "fail":
            raise PointError(explained)

        strays = [point.note for point in explained] + unexplained
        named = {stray.values["place"] for stray in strays}
        for route, groups in self._groups.values():
            for group, gap in _find_lone_groups(route, groups.groups):
                if group.first.name not in named:
                    cause = Note("{gap:,.0f} km from the rest", code="stray", gap=gap)
                    coordinates = describe_coordinates(route, group.first.east, group.first.north)
                    strays.append(cause.at(coordinates).at(group.first.name))
        if not strays:
            return []
        warning = WarningNote(
            "positions far from all others were transformed as they stand, so check them: {strays}",
            code="stray",
            strays=join_notes(strays[:MAX_LISTED]),
        )
        return [warning]

    def _strays_near_origin(self, options: Options) -> Iterator[tuple[Route, SmallNumbers, Position]]:
        if options.system_column:
            # Each row has its own system, and that may be one in degrees.
            return
        for route, tally in self._origins.items():
            if tally is None:
                continue
            for kind in tally.stray_kinds():
                for position in tally.positions[kind]:
                    yield route, kind, position


def name_batch(given: Points, kept: Ints | None, shapes: Shapes | None, point_names: PointNames) -> NamedBatch:
    """Return the means to name the points of a batch, of which only those at the indices `kept` count, if given."""

    def position(index: int) -> Position:
        if kept is not None:
            index = int(kept[index])
        name = shapes.name(int(shapes.feature_of(np.array([index]))[0])) if shapes else point_names(index)
        return Position(name, float(given.east[index]), float(given.north[index]))

    def feature_of(indices: Ints) -> Ints:
        if kept is not None:
            indices = kept[indices]
        return shapes.feature_of(indices) if shapes else indices

    if kept is not None:
        feature_count = 1 + int(np.count_nonzero(np.diff(feature_of(np.arange(len(kept))))))
    else:
        feature_count = len(shapes.non_empty_features) if shapes else len(given.east)
    return NamedBatch(position, feature_of, feature_count)


def number_points(earlier_points: int) -> PointNames:
    """Return names for points that have no row of their own: their numbers in the file, counted from 1."""
    return lambda index: Note("point {number:,}", code="place", number=earlier_points + index + 1)


def _describe_input_error(kind: SmallNumbers) -> Note:
    cause = _CAUSES[kind]
    return Note(
        "far from the rest of the file: {cause}; if it really lies there, give {advice}",
        code=cause.code,
        cause=cause,
        advice=advice("skip_area_check"),
    )


def describe_coordinates(route: Route, east: float, north: float) -> str:
    """Return given coordinates for a message, each with the name of its axis."""
    east_axis, north_axis = route.source_axes
    return f"{east_axis} {east:.12g}, {north_axis} {north:.12g}"


def _with_refusals(moved: TransformedPoints, indices: Ints, cause: Note) -> TransformedPoints:
    """Return a result in which the points at these indices are refused too. It shares its arrays with the given one."""
    result = replace(moved)
    result.set_status(indices, PointStatus("outside", cause))
    for values in (result.east, result.north, result.height):
        if values is not None:
            values[indices] = np.nan
    return result


def _new_groups(route: Route) -> Groups:
    """Return empty groups for the results of a route whose target is a system of the earth."""
    assert route.target is not None
    if route.target.is_geocentric:
        km_per_unit = float(distance_in_km(0, 0, 0, 1))
    else:
        km_per_unit = ExpectedArea(route.target, unit=route.options.target_unit).metres_per_unit / 1000
    return Groups(gap=_MIN_GAP_KM / km_per_unit, max_width=max(_GAP_FACTORS) / km_per_unit)


def _find_lone_groups(route: Route, groups: Sequence[Group]) -> list[tuple[Group, float]]:
    """Return the single features that lie far from all the rest, each with that distance in kilometres."""
    by_size = sorted(groups, key=lambda group: (group.feature_count, group.position_count), reverse=True)
    lone = [group for group in by_size[1:] if group.feature_count == 1]
    if not lone:
        return []
    rest = reduce(Group.merged_with, [group for group in by_size if group not in lone])
    while near := [group for group in lone if not _is_far(route, group, rest)]:
        rest = reduce(Group.merged_with, near, rest)
        lone = [group for group in lone if group not in near]

    # One vertex is outvoted by the other vertices, even if those all belong to its own feature.
    are_vertices = all(map(_is_one_vertex, lone))
    votes = rest.position_count if are_vertices else rest.feature_count
    if len(lone) > _MAX_STRAYS or votes < _FEATURES_PER_STRAY * len(lone):
        return []
    return [(group, _gap_in_km(route, group, rest)) for group in lone]


def _is_far(route: Route, group: Group, rest: Group) -> bool:
    box = rest.box
    across = _km_between(route, [box.west, box.east], [box.south, box.north])
    gap = _gap_in_km(route, group, rest)
    factors = [factor for limit, factor in _GAP_FACTORS.items() if across <= limit]
    if not factors or gap <= _MIN_GAP_KM:
        return False
    return gap > (_GAP_FACTOR_OF_VERTEX if _is_one_vertex(group) else min(factors)) * across


def _is_one_vertex(group: Group) -> bool:
    return group.is_part_of_feature and width_of(group.box) == 0


def _gap_in_km(route: Route, group: Group, rest: Group) -> float:
    """Return the distance from a corner of a group to the nearest point in the box of the rest."""
    east, north = group.box.west, group.box.south
    nearest_east = min(max(east, rest.box.west), rest.box.east)
    nearest_north = min(max(north, rest.box.south), rest.box.north)
    return _km_between(route, [east, nearest_east], [north, nearest_north])


def _km_between(route: Route, east: Sequence[float], north: Sequence[float]) -> float:
    """Return the distance on the earth between two results. It is NaN if one of them is no place."""
    assert route.target is not None
    lon, lat = np.array(east), np.array(north)
    if not route.target.is_geocentric:
        lon, lat = route.target.to_greenwich(*route.to_target_units(lon, lat))
    with np.errstate(invalid="ignore"):
        return float(distance_in_km(lon[0], lat[0], lon[1], lat[1]))
