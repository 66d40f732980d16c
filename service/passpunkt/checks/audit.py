"""Accuracies, changes of area, polygons that broke, and straight sides that should have bent."""

import heapq
from collections.abc import Sequence
from itertools import chain, repeat
from typing import Any, TypedDict

import numpy as np

from passpunkt.checks.attributes import own_id
from passpunkt.checks.polygons import Rings, area_scale, in_metres
from passpunkt.checks.sketch import Sketch
from passpunkt.core.arrays import Complexes, complex_from, cross
from passpunkt.core.geometry import Shapes
from passpunkt.core.notes import MOST_LISTED, words
from passpunkt.kernels import vertex_flags
from passpunkt.pipeline.points import Points, TransformedPoints
from passpunkt.routing.route import Route

_BINS = np.geomspace(1e-6, 1e4, 2001)
"""Metres. Quantiles of the accuracy are good to about 1%."""
_MOST_PARCELS = 10_000
"""That are listed one by one."""
MOST_ROWS = 2000
"""Positions whose old and new coordinates the protocol prints."""
_LONGEST_SIDES = 200
_ALONG = np.linspace(0, 1, 17)[:, None]


class AreaChange(TypedDict):
    """Square metres. The last two are the shares of the change."""

    feature: str
    id: str | None
    """The feature's own, where an attribute tells it."""
    area_before: float
    area_after: float
    projection: float
    survey: float


class Side(TypedDict):
    feature: str
    length: float
    bend: float


class Audit:
    """`add` must be called by one thread at a time."""

    def __init__(self) -> None:
        self.sketch = Sketch()
        self._counts, self._least, self._most = np.zeros(len(_BINS) + 1, int), np.inf, 0.0
        self._totals = np.zeros(4)
        self.unstated = self.untested = self.polygons = self.invalid_before = self.became_invalid = 0
        self.parcels: list[AreaChange] = []
        """Those that changed most."""
        self.invalid: list[str] = []
        self._sides: list[Side] = []
        self.listed: list[tuple[str, list[float]]] = []
        """Names, each with the old east, north and height, and then the new."""

    def add(
        self, route: Route, given: Points, moved: TransformedPoints, shapes: Shapes | None, ids: Sequence[str] = ()
    ) -> None:
        self._list(given, moved, shapes, ids)
        self.sketch.add(moved.east, moved.north, shapes)
        stated = moved.accuracy[np.isfinite(moved.accuracy)]
        self._counts += np.bincount(np.searchsorted(_BINS, stated), minlength=len(self._counts))
        self._least, self._most = stated.min(initial=self._least), stated.max(initial=self._most)
        self.unstated += len(given.east) - len(stated) - len(moved.refused)
        if shapes and len(given.east) and not route.geocentric:
            old, new = complex_from(given.east, given.north), complex_from(moved.east, moved.north)
            self._add_sides(route, old, new, shapes)
            if len((rings := Rings.of(shapes, old, new)).rows):
                self._add_areas(route, old, new, shapes, rings)
                self._add_validity(old, new if shapes.decimals is None else new.round(shapes.decimals), shapes, rings)

    def _list(self, given: Points, moved: TransformedPoints, shapes: Shapes | None, ids: Sequence[str]) -> None:
        count = min(MOST_ROWS - len(self.listed), len(given.east))
        columns = [one for side in (given, moved) for one in (side.east, side.north, side.height)]
        values = np.transpose([np.full(count, np.nan) if one is None else one[:count] for one in columns])
        if shapes:
            features = shapes.feature_of(np.arange(count)).tolist()
            called = {one: _id_of(shapes, one) or shapes.name(one) for one in set(features)}
            ids = [called[one] for one in features]
        self.listed += zip(chain(ids, repeat("")), values.tolist(), strict=False)

    def _add_areas(self, route: Route, old: Complexes, new: Complexes, shapes: Shapes, rings: Rings) -> None:
        before, after = rings.signed_areas(old, route.source), rings.signed_areas(new, route.target)
        middles = rings.centroids(old), rings.centroids(new)
        own = (
            route.expected_area.to_system_units(middles[0].imag, middles[0].real),
            route.to_target_units(middles[1].imag, middles[1].real),
        )
        scales = area_scale(complex_from(*own[0]), route.source), area_scale(complex_from(*own[1]), route.target)
        # Without a change of survey, the projection explains all.
        projected = before * np.nan_to_num(scales[1] / scales[0], nan=1) if route.via else after
        before, projected, after = map(rings.by_feature, (before, projected, after))
        columns = np.array([before, after, projected - before, after - projected])
        self._totals += [column.sum() for column in columns]
        self.polygons += int((before > 0).sum())
        features, change = np.unique(rings.features), np.abs(after - before)
        least = self._change(self.parcels[-1]) if len(self.parcels) == _MOST_PARCELS else -1
        rows = np.flatnonzero((before > 0) & (change > least)).tolist()
        found = [
            _area_change(shapes.name(features[row]), _id_of(shapes, features[row]), *columns[:, row].tolist())
            for row in rows
        ]
        self.parcels = heapq.nlargest(_MOST_PARCELS, self.parcels + found, self._change)

    @staticmethod
    def _change(parcel: AreaChange) -> float:
        return abs(parcel["area_after"] - parcel["area_before"])

    def _add_validity(self, old: Complexes, new: Complexes, shapes: Shapes, rings: Rings) -> None:
        self.untested += len(costly := rings.too_costly(old))
        before = rings.invalid_features(old, costly)
        broken = np.setdiff1d(rings.invalid_features(new, costly), before)
        self.invalid_before += len(before)
        self.became_invalid += len(broken)
        self.invalid += map(shapes.name, broken[: _MOST_PARCELS - len(self.invalid)].tolist())

    def _add_sides(self, route: Route, old: Complexes, new: Complexes, shapes: Shapes) -> None:
        curved = (shapes.flags & vertex_flags.ARC_MIDDLE) != 0
        straight = (
            (shapes.flags[1:] & vertex_flags.PART == 0) & ~curved[1:] & ~curved[:-1] & np.isfinite(new[1:] + new[:-1])
        )
        lengths = np.where(straight, np.abs(in_metres(np.diff(old), old[1:], route.source)), 0)
        least = self._sides[-1]["length"] if len(self._sides) == _LONGEST_SIDES else 0
        rows = np.flatnonzero(lengths > least)
        if not len(rows := rows[np.argsort(-lengths[rows])[:_LONGEST_SIDES]]):
            return
        between = (old[rows] + (old[rows + 1] - old[rows]) * _ALONG).ravel()
        moved = route.run(Points(between.imag.copy(), between.real.copy()))
        offsets = in_metres(
            complex_from(moved.east, moved.north).reshape(len(_ALONG), -1) - new[rows], new[rows], route.target
        )
        chords = in_metres(new[rows + 1] - new[rows], new[rows], route.target)
        bends = np.nan_to_num(np.abs(cross(np.exp(1j * np.angle(chords)), offsets))).max(axis=0)
        found = [
            Side(feature=shapes.name(feature), length=float(length), bend=float(bend))
            for feature, length, bend in zip(shapes.feature_of(rows).tolist(), lengths[rows], bends, strict=True)
        ]
        self._sides = heapq.nlargest(_LONGEST_SIDES, self._sides + found, lambda side: side["length"])

    @property
    def accuracy(self) -> dict[str, float | None]:
        """Quantiles, in metres."""
        total, shares = int(self._counts.sum()), {"least": 0, "median": 0.5, "p95": 0.95, "largest": 1}
        places = np.searchsorted(np.cumsum(self._counts), [total * share for share in shares.values()])
        values = np.r_[_BINS, np.inf][places].clip(self._least, self._most)
        return {name: float(value) if total else None for name, value in zip(shares, values, strict=True)}

    @property
    def total(self) -> AreaChange:
        return _area_change(words("all {polygons:,}", polygons=self.polygons), None, *self._totals.tolist())

    @property
    def bends(self) -> list[Side]:
        return heapq.nlargest(MOST_LISTED, self._sides, lambda side: side["bend"])

    def to_dict(self) -> dict[str, Any]:
        """For JSON."""
        polygons = {"count": self.polygons, **self.total, "largest": self.parcels}
        polygons |= {
            "invalid_before": self.invalid_before,
            "became_invalid": self.became_invalid,
            "invalid": self.invalid,
            "untested": self.untested,
        }
        del polygons["feature"], polygons["id"]
        accuracy = self.accuracy | {"unstated": self.unstated}
        return {"accuracy": accuracy, "polygons": polygons if self.polygons else None, "bends": self.bends}


def _id_of(shapes: Shapes, feature: int) -> str | None:
    return own_id(shapes.attributes(feature)) if shapes.attributes else None


def _area_change(
    feature: str, own: str | None, before: float, after: float, projection: float, survey: float
) -> AreaChange:
    return AreaChange(
        feature=feature, id=own, area_before=before, area_after=after, projection=projection, survey=survey
    )
