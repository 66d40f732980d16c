"""Accuracies, changes of area, polygons that broke, and straight sides that should have bent."""

import heapq
from collections.abc import Callable
from typing import Any

import numpy as np

from passpunkt.arrays import Floats, Plane, cross, plane
from passpunkt.errors import LISTED
from passpunkt.formats.audit.polygons import Rings, area_scale, in_metres
from passpunkt.formats.audit.sketch import Sketch
from passpunkt.formats.shapes import Shapes
from passpunkt.kernels import marks
from passpunkt.transformer.result import Outcome
from passpunkt.transformer.route import Route

Facts = dict[str, Any]
_BINS = np.geomspace(1e-6, 1e4, 2001)
"""Metres. Quantiles of the accuracy are good to about 1%."""
_MOST_PARCELS = 10_000
"""That are listed one by one."""
_LONGEST_SIDES = 200
_ALONG = np.linspace(0, 1, 17)[:, None]


def _greatest(count: int, key: Callable[[Facts], float], *lists: list[Facts]) -> list[Facts]:
    return heapq.nlargest(count, (one for some in lists for one in some), key)


class Audit:
    """`add` must be called by one thread at a time."""

    def __init__(self) -> None:
        self.sketch = Sketch()
        self._counts, self._least, self._most, self._unstated = np.zeros(len(_BINS) + 1, int), np.inf, 0.0, 0
        self._parcels: list[Facts] = []
        self._totals = dict.fromkeys(("count", "area_before", "area_after", "projection", "survey"), 0.0)
        self._invalid: list[str] = []
        self._invalid_before = self._became_invalid = 0
        self._sides: list[Facts] = []

    def add(self, route: Route, east: Floats, north: Floats, outcome: Outcome, shapes: Shapes | None) -> None:
        self.sketch.add(outcome.east, outcome.north, shapes)
        stated = outcome.accuracy[np.isfinite(outcome.accuracy)]
        self._counts += np.bincount(np.searchsorted(_BINS, stated), minlength=len(self._counts))
        self._least, self._most = stated.min(initial=self._least), stated.max(initial=self._most)
        self._unstated += len(east) - len(stated) - len(outcome.refused)
        if shapes and len(east):
            old, new = plane(east, north), plane(outcome.east, outcome.north)
            self._add_sides(route, old, new, shapes)
            if len((rings := Rings.of(shapes, old, new)).rows):
                self._add_areas(route, old, new, shapes, rings)
                self._add_validity(old, new if shapes.decimals is None else new.round(shapes.decimals), shapes, rings)

    def _add_areas(self, route: Route, old: Plane, new: Plane, shapes: Shapes, rings: Rings) -> None:
        before, after = rings.signed_areas(old, route.source), rings.signed_areas(new, route.target)
        ends = ((old, route.source, route.choices.source_offset), (new, route.target, route.choices.target_offset))
        scales = [area_scale(rings.centroids(z) - complex(*offset[::-1]), system) for z, system, offset in ends]
        # Without a change of survey, the projection explains all.
        projected = before * np.nan_to_num(scales[1] / scales[0], nan=1) if route.via else after
        before, projected, after = map(rings.by_feature, (before, projected, after))
        columns = {
            "area_before": before,
            "area_after": after,
            "projection": projected - before,
            "survey": after - projected,
        }
        for name, values in (columns | {"count": before > 0}).items():
            self._totals[name] += float(values.sum())
        features, change = np.unique(rings.features), np.abs(after - before)
        least = self._change(self._parcels[-1]) if len(self._parcels) == _MOST_PARCELS else -1
        rows = np.flatnonzero((before > 0) & (change > least)).tolist()
        found = [
            {"feature": shapes.name(features[row])} | {k: float(v[row]) for k, v in columns.items()} for row in rows
        ]
        self._parcels = _greatest(_MOST_PARCELS, self._change, self._parcels, found)

    @staticmethod
    def _change(parcel: Facts) -> float:
        return abs(parcel["area_after"] - parcel["area_before"])

    def _add_validity(self, old: Plane, new: Plane, shapes: Shapes, rings: Rings) -> None:
        before = rings.invalid_features(old)
        broken = np.setdiff1d(rings.invalid_features(new), before)
        self._invalid_before += len(before)
        self._became_invalid += len(broken)
        self._invalid += map(shapes.name, broken[: _MOST_PARCELS - len(self._invalid)].tolist())

    def _add_sides(self, route: Route, old: Plane, new: Plane, shapes: Shapes) -> None:
        curved = (shapes.marks & marks.ARC_MIDDLE) != 0
        straight = (shapes.marks[1:] & marks.PART == 0) & ~curved[1:] & ~curved[:-1] & np.isfinite(new[1:] + new[:-1])
        lengths = np.where(straight, np.abs(in_metres(np.diff(old), old[1:], route.source)), 0)
        least = self._sides[-1]["length"] if len(self._sides) == _LONGEST_SIDES else 0
        rows = np.flatnonzero(lengths > least)
        if not len(rows := rows[np.argsort(-lengths[rows])[:_LONGEST_SIDES]]):
            return
        between = (old[rows] + (old[rows + 1] - old[rows]) * _ALONG).ravel()
        moved = route.run(between.imag.copy(), between.real.copy())
        offsets = in_metres(
            plane(moved.east, moved.north).reshape(len(_ALONG), -1) - new[rows], new[rows], route.target
        )
        chords = in_metres(new[rows + 1] - new[rows], new[rows], route.target)
        bends = np.nan_to_num(np.abs(cross(np.exp(1j * np.angle(chords)), offsets))).max(axis=0)
        found = [
            {"feature": shapes.name(feature), "length": float(length), "bend": float(bend)}
            for feature, length, bend in zip(shapes.feature_of(rows).tolist(), lengths[rows], bends, strict=True)
        ]
        self._sides = _greatest(_LONGEST_SIDES, lambda side: side["length"], self._sides, found)

    def _accuracy(self) -> Facts:
        total, shares = int(self._counts.sum()), {"least": 0, "median": 0.5, "p95": 0.95, "largest": 1}
        places = np.searchsorted(np.cumsum(self._counts), [total * share for share in shares.values()])
        values = np.r_[_BINS, np.inf][places].clip(self._least, self._most)
        spread = {name: float(value) if total else None for name, value in zip(shares, values, strict=True)}
        return spread | {"unstated": self._unstated}

    def facts(self) -> Facts:
        """Lengths are in metres, and areas in square metres."""
        polygons = self._totals | {"count": int(self._totals["count"]), "largest": self._parcels}
        polygons |= {"invalid_before": self._invalid_before, "became_invalid": self._became_invalid}
        return {
            "accuracy": self._accuracy(),
            "polygons": polygons | {"invalid": self._invalid} if self._totals["count"] else None,
            "bends": _greatest(LISTED, lambda side: side["bend"], self._sides),
        }
