"""What a protocol states: accuracies, changes of area, polygons that broke, and straight sides that should have bent.

Positions are north + i·east.
"""

import copy
import heapq
from collections.abc import Sequence
from itertools import chain, repeat
from typing import NamedTuple, TypedDict

import numpy as np

from passpunkt.checks.attributes import find_feature_id
from passpunkt.checks.polygons import Rings, area_scale, in_metres
from passpunkt.checks.sketch import Sketch
from passpunkt.core.arrays import Complexes, Floats, Ints, Mask, complex_from, cross
from passpunkt.core.geometry import Shapes
from passpunkt.core.notes import MAX_LISTED, render_text
from passpunkt.kernels import vertex_flags
from passpunkt.pipeline.points import Points, TransformedPoints
from passpunkt.routing.route import Route

MAX_LISTED_POSITIONS = 2000
"""How many positions the protocol prints with their old and new coordinates."""
_MAX_PARCELS = 10_000
"""How many polygons are listed one by one."""
_MAX_SIDES = 200
"""How many of the longest sides are tried for their bend."""
_FRACTIONS_OF_SIDE = np.linspace(0, 1, 17)[:, None]
"""Where along a side its bend is measured."""
_ACCURACY_BINS = np.geomspace(1e-6, 1e4, 2001)
"""The edges of a histogram, in metres. Quantiles of the accuracy are good to about 1%."""
_QUANTILES = {"least": 0, "median": 0.5, "p95": 0.95, "largest": 1}


class AreaChange(TypedDict):
    """The area of a feature before and after, in square metres, as JSON."""

    feature: str
    id: str | None
    """The feature's own, where an attribute gives it."""
    area_before: float
    area_after: float
    projection: float
    """The share of the change that follows from the scales of the two planes."""
    survey: float
    """The rest of the change."""


class Side(TypedDict):
    """A straight side of a feature, in metres, as JSON."""

    feature: str
    length: float
    bend: float
    """How far a point on the side, if it were transformed alone, would leave the new side at most."""


class ListedPosition(NamedTuple):
    """A row of the protocol's table of coordinates."""

    name: str
    coordinates: list[float]
    """The old east, north and height, and then the new. A missing one is NaN."""


class Audit:
    """Gathers the protocol's figures from a job's batches. `add` must be called by one thread at a time."""

    def __init__(self) -> None:
        self.sketch = Sketch()
        self.listed_positions: list[ListedPosition] = []
        """The job's first positions."""

        self._accuracy_counts = np.zeros(len(_ACCURACY_BINS) + 1, int)
        self._best_accuracy = np.inf
        self._worst_accuracy = 0.0
        self.unstated_accuracy_count = 0
        """The count of transformed positions that have no stated accuracy."""

        self.polygon_count = 0
        """The count of features that have an area."""
        self._area_totals = np.zeros(4)
        """The sums of the four areas of an `AreaChange`."""
        self.largest_area_changes: list[AreaChange] = []
        """The features whose area changed most, in that order."""

        self.untested_count = 0
        """The count of features whose validity would have cost too much to test."""
        self.invalid_before = 0
        self.became_invalid = 0
        self.became_invalid_names: list[str] = []
        """The names of the first features that became invalid."""

        self._longest_sides: list[Side] = []

    def copy(self) -> "Audit":
        """Return an audit with the same figures, which later batches of this one do not change."""
        # The entries of the lists, and the sketch's arrays, are never changed once they are made.
        duplicate = Audit()
        vars(duplicate).update({name: copy.copy(value) for name, value in vars(self).items()})
        return duplicate

    def add(
        self, route: Route, given: Points, moved: TransformedPoints, shapes: Shapes | None, ids: Sequence[str] = ()
    ) -> None:
        """Add a batch: features with their `shapes`, or single points with their `ids`."""
        self._list_positions(given, moved, shapes, ids)
        self.sketch.add(moved.east, moved.north, shapes)
        self._add_accuracies(given, moved)
        if not shapes or len(given.east) == 0 or route.is_geocentric:
            return
        old = complex_from(given.east, given.north)
        new = complex_from(moved.east, moved.north)
        self._add_sides(route, old, new, shapes)
        rings = Rings.find(shapes, old, new)
        if len(rings.rows):
            self._add_areas(route, old, new, shapes, rings)
            as_written = new if shapes.decimals is None else new.round(shapes.decimals)
            self._add_validity(old, as_written, shapes, rings)

    def _list_positions(
        self, given: Points, moved: TransformedPoints, shapes: Shapes | None, ids: Sequence[str]
    ) -> None:
        """Keep a batch's first positions, as long as the protocol has room for them."""
        count = min(MAX_LISTED_POSITIONS - len(self.listed_positions), len(given.east))
        columns = [given.east, given.north, given.height, moved.east, moved.north, moved.height]
        rows = np.transpose([np.full(count, np.nan) if column is None else column[:count] for column in columns])
        if shapes:
            features = shapes.feature_of(np.arange(count)).tolist()
            names = {feature: _feature_id(shapes, feature) or shapes.name(feature) for feature in set(features)}
            ids = [names[feature] for feature in features]
        padded_ids = chain(ids, repeat(""))
        self.listed_positions += map(ListedPosition, padded_ids, rows.tolist())

    def _add_accuracies(self, given: Points, moved: TransformedPoints) -> None:
        stated = moved.accuracy[np.isfinite(moved.accuracy)]
        bins = np.searchsorted(_ACCURACY_BINS, stated)
        self._accuracy_counts += np.bincount(bins, minlength=len(self._accuracy_counts))
        self._best_accuracy = stated.min(initial=self._best_accuracy)
        self._worst_accuracy = stated.max(initial=self._worst_accuracy)
        self.unstated_accuracy_count += len(given.east) - len(stated) - len(moved.refused)

    def _add_areas(self, route: Route, old: Complexes, new: Complexes, shapes: Shapes, rings: Rings) -> None:
        """Add a batch's areas to the totals, and keep those features that are among the most changed."""
        areas = _measure_areas(route, old, new, rings)
        self._area_totals += [row.sum() for row in areas]
        before, after = areas[:2]
        self.polygon_count += int((before > 0).sum())

        threshold = (
            _size_of_change(self.largest_area_changes[-1]) if len(self.largest_area_changes) == _MAX_PARCELS else -1
        )
        features = np.unique(rings.features)
        candidates = [
            _area_change(shapes.name(features[index]), _feature_id(shapes, features[index]), areas[:, index])
            for index in np.flatnonzero((before > 0) & (np.abs(after - before) > threshold)).tolist()
        ]
        self.largest_area_changes = heapq.nlargest(
            _MAX_PARCELS, self.largest_area_changes + candidates, key=_size_of_change
        )

    def _add_validity(self, old: Complexes, new: Complexes, shapes: Shapes, rings: Rings) -> None:
        """Count the features that were invalid before, and name those that the transformation has made invalid."""
        untested = rings.find_costly_features(old)
        invalid_before = rings.find_invalid_features(old, untested)
        became_invalid = np.setdiff1d(rings.find_invalid_features(new, untested), invalid_before)
        self.untested_count += len(untested)
        self.invalid_before += len(invalid_before)
        self.became_invalid += len(became_invalid)
        room = _MAX_PARCELS - len(self.became_invalid_names)
        self.became_invalid_names += map(shapes.name, became_invalid[:room].tolist())

    def _add_sides(self, route: Route, old: Complexes, new: Complexes, shapes: Shapes) -> None:
        """Measure the bend of those straight sides that are among the job's longest so far."""
        lengths = np.abs(in_metres(np.diff(old), old[1:], route.source))
        lengths = np.where(_is_straight_side(new, shapes), lengths, 0)
        threshold = self._longest_sides[-1]["length"] if len(self._longest_sides) == _MAX_SIDES else 0
        starts = np.flatnonzero(lengths > threshold)
        starts = starts[np.argsort(-lengths[starts])[:_MAX_SIDES]]
        if len(starts) == 0:
            return
        bends = _measure_bends(route, old, new, starts)
        candidates = [
            Side(feature=shapes.name(feature), length=float(length), bend=float(bend))
            for feature, length, bend in zip(shapes.feature_of(starts).tolist(), lengths[starts], bends, strict=True)
        ]
        self._longest_sides = heapq.nlargest(
            _MAX_SIDES, self._longest_sides + candidates, key=lambda side: side["length"]
        )

    @property
    def accuracy_quantiles(self) -> dict[str, float | None]:
        """Quantiles of the stated accuracies in metres, by their names. They are None if none was stated."""
        count = int(self._accuracy_counts.sum())
        if count == 0:
            return dict.fromkeys(_QUANTILES)
        bins = np.searchsorted(np.cumsum(self._accuracy_counts), [count * share for share in _QUANTILES.values()])
        upper_edges = np.r_[_ACCURACY_BINS, np.inf][bins]
        values = upper_edges.clip(self._best_accuracy, self._worst_accuracy)
        return dict(zip(_QUANTILES, values.tolist(), strict=True))

    @property
    def total_area_change(self) -> AreaChange:
        """The change of area of all polygons together."""
        return _area_change(render_text("all {polygons:,}", polygons=self.polygon_count), None, self._area_totals)

    @property
    def largest_bends(self) -> list[Side]:
        """The few of the longest sides that should have bent most, in that order."""
        return heapq.nlargest(MAX_LISTED, self._longest_sides, key=lambda side: side["bend"])

    def to_dict(self) -> dict[str, object]:
        """Return the figures as JSON. The names of features become plain English strings."""
        return {
            "accuracy": self.accuracy_quantiles | {"unstated": self.unstated_accuracy_count},
            "polygons": self._polygons_to_dict() if self.polygon_count else None,
            "bends": [side | {"feature": str(side["feature"])} for side in self.largest_bends],
        }

    def _polygons_to_dict(self) -> dict[str, object]:
        total = self.total_area_change
        return {
            "count": self.polygon_count,
            "area_before": total["area_before"],
            "area_after": total["area_after"],
            "projection": total["projection"],
            "survey": total["survey"],
            "largest": [parcel | {"feature": str(parcel["feature"])} for parcel in self.largest_area_changes],
            "invalid_before": self.invalid_before,
            "became_invalid": self.became_invalid,
            "invalid": [str(name) for name in self.became_invalid_names],
            "untested": self.untested_count,
        }


def _feature_id(shapes: Shapes, feature: int) -> str | None:
    return find_feature_id(shapes.attributes(feature)) if shapes.attributes else None


def _area_change(feature: str, feature_id: str | None, areas: Floats) -> AreaChange:
    before, after, projection, survey = areas.tolist()
    return AreaChange(
        feature=feature, id=feature_id, area_before=before, area_after=after, projection=projection, survey=survey
    )


def _size_of_change(parcel: AreaChange) -> float:
    return abs(parcel["area_after"] - parcel["area_before"])


def _measure_areas(route: Route, old: Complexes, new: Complexes, rings: Rings) -> Floats:
    """Return a row for each of the four areas of an `AreaChange`, with a column for each feature that has rings."""
    rings_before = rings.signed_areas(old, route.source)
    rings_after = rings.signed_areas(new, route.target)
    rings_projected: Floats
    if route.via:
        rings_projected = rings_before * _area_scale_ratios(route, rings.centroids(old), rings.centroids(new))
    else:
        # Without a change of survey, the projection explains all.
        rings_projected = rings_after
    before = rings.sum_by_feature(rings_before)
    projected = rings.sum_by_feature(rings_projected)
    after = rings.sum_by_feature(rings_after)
    return np.array([before, after, projected - before, after - projected])


def _area_scale_ratios(route: Route, old: Complexes, new: Complexes) -> Floats:
    """Return the target's areal scale at the new positions over the source's at the old; 1 where either is unknown."""
    in_source = complex_from(*route.expected_area.to_system_units(old.imag, old.real))
    in_target = complex_from(*route.to_target_units(new.imag, new.real))
    return np.nan_to_num(area_scale(in_target, route.target) / area_scale(in_source, route.source), nan=1)


def _is_straight_side(new: Complexes, shapes: Shapes) -> Mask:
    """Return for each position but the last whether a straight side runs to the next, and both were transformed."""
    continues_part = (shapes.flags[1:] & vertex_flags.PART_MASK) == vertex_flags.CONTINUATION
    is_arc_middle = (shapes.flags & vertex_flags.ARC_MIDDLE) != 0
    return continues_part & ~is_arc_middle[1:] & ~is_arc_middle[:-1] & np.isfinite(new[1:] + new[:-1])


def _measure_bends(route: Route, old: Complexes, new: Complexes, starts: Ints) -> Floats:
    """Return how far in metres the true image of each side departs from the straight line between its new ends.

    A side runs from one of the `starts` to the next position. Points on it that are refused do not count.
    """
    on_sides = (old[starts] + (old[starts + 1] - old[starts]) * _FRACTIONS_OF_SIDE).ravel()
    moved = route.run(Points(on_sides.imag.copy(), on_sides.real.copy()))
    images = complex_from(moved.east, moved.north).reshape(len(_FRACTIONS_OF_SIDE), -1)
    from_start = in_metres(images - new[starts], new[starts], route.target)
    chords = in_metres(new[starts + 1] - new[starts], new[starts], route.target)
    directions = np.exp(1j * np.angle(chords))
    return np.nan_to_num(np.abs(cross(directions, from_start))).max(axis=0)
