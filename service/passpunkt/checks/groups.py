"""Sort a job's positions into groups that lie apart from each other, in bounded memory.

Two groups are one if their bounding boxes come within a given gap of each other along both axes. Merging only ever
enlarges a box, so the final groups are the same in whatever order and batches the positions come.
"""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from passpunkt.core.arrays import Box, Floats, Ints

_MAX_GROUPS = 40
"""Data in more groups than this is scattered. The widest group that is followed has room for 25 before they merge."""


class Position(NamedTuple):
    """A position as the file has it, and the name of its feature or row."""

    name: str
    east: float
    north: float


class NamedBatch(NamedTuple):
    """The means to tell a batch's positions apart, by their indices."""

    position: Callable[[int], Position]
    feature_of: Callable[[Ints], Ints]
    """Returns the index of the feature that each position belongs to. In a list each point is a feature."""
    feature_count: int


@dataclass(frozen=True)
class Group:
    """Positions that lie together."""

    box: Box
    first: Position
    position_count: int
    feature_count: int
    is_part_of_feature: bool = False
    """Whether it has only some of the vertices of one feature."""

    def merged_with(self, other: "Group") -> "Group":
        """Return the group that holds the positions of both."""
        is_same_feature = self.feature_count == other.feature_count == 1 and self.first.name == other.first.name
        return replace(
            self,
            box=union(self.box, other.box),
            position_count=self.position_count + other.position_count,
            feature_count=1 if is_same_feature else self.feature_count + other.feature_count,
            is_part_of_feature=is_same_feature and self.is_part_of_feature,
        )


class Groups:
    """The groups of a job's positions. Once the data is seen to be widespread, there are none, and batches are free.

    `gap` parts two groups, and no group may grow wider than `max_width`. Both are in the unit of the coordinates.
    """

    def __init__(self, gap: float, max_width: float) -> None:
        self._gap = gap
        self._max_width = max_width
        self._is_widespread = False
        self.groups: list[Group] = []

    def add(self, east: Floats, north: Floats, batch: NamedBatch) -> None:
        """Add a batch of at least one position."""
        if self._is_widespread:
            return
        for group in self._split(east, north, batch):
            merged = self._insert(group)
            if width_of(merged.box) > self._max_width or len(self.groups) > _MAX_GROUPS:
                self._is_widespread = True
                self.groups = []
                return

    def _split(self, east: Floats, north: Floats, batch: NamedBatch) -> Iterator[Group]:
        """Yield a batch in parts, each of which is sure to end up in one group."""
        box = box_around(east, north)
        if width_of(box) <= self._gap or any(self._is_within_reach(box, group.box) for group in self.groups):
            yield Group(box, batch.position(0), len(east), batch.feature_count)
            return
        all_features = batch.feature_of(np.arange(len(east)))
        remaining = np.arange(len(east))
        while len(remaining):
            is_near_first = (np.abs(east - east[0]) <= self._gap) & (np.abs(north - north[0]) <= self._gap)
            members = remaining[is_near_first]
            features = all_features[members]
            feature_count = 1 + np.count_nonzero(np.diff(features))
            is_part = feature_count == 1 and np.count_nonzero(all_features == features[0]) > len(members)
            box = box_around(east[is_near_first], north[is_near_first])
            yield Group(box, batch.position(int(members[0])), len(members), int(feature_count), bool(is_part))
            remaining, east, north = remaining[~is_near_first], east[~is_near_first], north[~is_near_first]

    def _is_within_reach(self, box: Box, group_box: Box) -> bool:
        """Return whether every position in a box would join a group."""
        overhangs = (
            group_box.west - box.west,
            group_box.south - box.south,
            box.east - group_box.east,
            box.north - group_box.north,
        )
        return max(overhangs) <= self._gap

    def _insert(self, group: Group) -> Group:
        """Merge a group with all that it comes near, and return the result."""
        while neighbours := [other for other in self.groups if _gap_between(other.box, group.box) <= self._gap]:
            self.groups.remove(neighbours[0])
            group = neighbours[0].merged_with(group)
        self.groups.append(group)
        return group


def box_around(east: Floats, north: Floats) -> Box:
    return Box(float(east.min()), float(north.min()), float(east.max()), float(north.max()))


def union(first: Box, second: Box) -> Box:
    """Return the box round two boxes."""
    return Box(
        west=min(first.west, second.west),
        south=min(first.south, second.south),
        east=max(first.east, second.east),
        north=max(first.north, second.north),
    )


def width_of(box: Box) -> float:
    """Return the longer side of a box."""
    return max(box.east - box.west, box.north - box.south)


def _gap_between(first: Box, second: Box) -> float:
    """Return how far two boxes lie apart along the axis on which that is more. It is negative if they overlap."""
    return max(
        first.west - second.east, second.west - first.east, first.south - second.north, second.south - first.north
    )
