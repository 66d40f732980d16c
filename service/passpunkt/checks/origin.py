"""Tell input errors from real positions among the points near the source's origin.

A missing position is often written as 0, 0, and degrees among metres land there too. The check of the area refuses both
unless the origin lies in or near the system's area of use. Then only the rest of the file can tell. All thresholds here
are our own choice.
"""

import copy
from collections.abc import Iterator
from enum import Enum, auto
from functools import cached_property

import numpy as np

from passpunkt.checks.groups import NamedBatch, Position, box_around, union, width_of
from passpunkt.core.arrays import Box, Floats, Mask
from passpunkt.core.notes import MAX_LISTED
from passpunkt.crs.area_of_use import area_of
from passpunkt.crs.expected_area import ExpectedArea

_RADIUS = 1000.0
"""Metres along each axis within which a position is near the origin. That holds any degrees, and a drawing's frame."""
_MIN_GAP = 10_000.0
"""Metres from the origin to the nearest of the other positions, below which the data may really reach the origin."""
_MIN_OTHERS = 3
"""The positions that it takes to outvote a 0, 0 in the middle of the area of use."""
_INLAND = 100_000.0
"""Metres of the area of use on all sides of an origin in its middle. A false origin is put at its edge, or beyond."""


class SmallNumbers(Enum):
    """What the numbers of a position near the origin may be."""

    ZERO = auto()
    DEGREES = auto()
    """As longitude and latitude, in either order, they lie in the area of use."""
    OTHER = auto()


class OriginTally:
    """The positions near the origin of one source system, and where all others lie. It works on the file's numbers."""

    def __init__(self, area: ExpectedArea) -> None:
        self._area = area
        self._unit = area.metres_per_unit
        # In degrees or kilometres, small numbers are ordinary, and only 0, 0 stands out.
        self._radius = _RADIUS / self._unit if self._unit <= 1 else 0.0
        self.positions: dict[SmallNumbers, list[Position]] = {}
        """The first positions of each kind, one for each feature."""
        self._other_count = 0
        self._other_box: Box | None = None
        self._nearest_other = np.inf
        """The larger coordinate of the nearest other position. Beyond `_MIN_GAP` it is only a lower bound."""

    def copy(self) -> "OriginTally":
        """Return a tally with the same contents, to which batches can be added on trial."""
        duplicate = copy.copy(self)
        duplicate.positions = dict(self.positions)
        return duplicate

    def add(self, east: Floats, north: Floats, batch: NamedBatch) -> None:
        """Add a batch of at least one position."""
        box = box_around(east, north)
        if _distance_from_origin(box) * self._unit >= _MIN_GAP:
            self._add_others(box, len(east), _distance_from_origin(box))
            return
        distances = np.maximum(np.abs(east), np.abs(north))
        is_other = distances > self._radius
        if is_other.all():
            self._add_others(box, len(east), float(distances.min()))
            return
        if is_other.any():
            box = box_around(east[is_other], north[is_other])
            self._add_others(box, int(is_other.sum()), float(distances[is_other].min()))
        for kind, is_of_kind in self.classify(east, north):
            self._list_positions(kind, is_of_kind, batch)

    def _add_others(self, box: Box, count: int, distance: float) -> None:
        self._other_box = union(self._other_box or box, box)
        self._other_count += count
        self._nearest_other = min(self._nearest_other, distance)

    def _list_positions(self, kind: SmallNumbers, is_of_kind: Mask, batch: NamedBatch) -> None:
        listed = self.positions.get(kind, [])
        room = MAX_LISTED + 1 - len(listed)
        if room == 0 or not is_of_kind.any():
            return
        indices = np.flatnonzero(is_of_kind)
        _, first_of_feature = np.unique(batch.feature_of(indices), return_index=True)
        self.positions[kind] = listed + [batch.position(index) for index in indices[first_of_feature[:room]].tolist()]

    def classify(self, east: Floats, north: Floats) -> Iterator[tuple[SmallNumbers, Mask]]:
        """Yield each kind of position near the origin, and which of these positions are of it."""
        assert self._area.system is not None
        area_of_use = area_of(self._area.system)
        distances = np.maximum(np.abs(east), np.abs(north))
        is_zero = distances == 0
        is_degrees = ~is_zero & (distances <= min(self._radius, 180))
        first, second = east[is_degrees], north[is_degrees]
        is_degrees[is_degrees] = area_of_use.covers(first, second) | area_of_use.covers(second, first)
        yield SmallNumbers.ZERO, is_zero
        yield SmallNumbers.DEGREES, is_degrees
        yield SmallNumbers.OTHER, (distances <= self._radius) & ~is_zero & ~is_degrees

    def stray_kinds(self) -> list[SmallNumbers]:
        """Return those kinds of position near the origin that do not belong to the rest of the data."""
        return [kind for kind in SmallNumbers if kind in self.positions and self._is_stray(kind)]

    def _is_stray(self, kind: SmallNumbers) -> bool:
        if self._other_box is None:
            return False
        is_apart = self._nearest_other * self._unit >= _MIN_GAP
        if not self._has_area_around_origin(0):
            return is_apart
        # Real positions can lie here. If any does, its neighbours are taken to be real too.
        if SmallNumbers.OTHER in self.positions:
            return False
        if kind is SmallNumbers.DEGREES:
            return True
        if not self._is_origin_in_middle:
            return is_apart
        is_further_than_wide = _distance_from_origin(self._other_box) >= width_of(self._other_box)
        return is_apart and is_further_than_wide and self._other_count >= _MIN_OTHERS

    @cached_property
    def _is_origin_in_middle(self) -> bool:
        return self._has_area_around_origin(_INLAND)

    def _has_area_around_origin(self, metres: float) -> bool:
        """Return whether the area of use holds the four points at this distance from the origin along the axes."""
        steps = np.array([1, 1j, -1, -1j]) * metres / self._unit
        return bool(self._area.in_area_of_use(steps.real.copy(), steps.imag.copy()).all())


def _distance_from_origin(box: Box) -> float:
    """Return how far a box lies from the origin, along the axis on which that is more."""
    return max(box.west, -box.east, box.south, -box.north, 0)
