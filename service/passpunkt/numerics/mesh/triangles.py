"""The geometry of a set of triangles: their sides, neighbours, boundary and subdivision.

Corners run clockwise on the map. Side j of a triangle lies opposite its corner j.
"""

from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from passpunkt.core.arrays import Complexes, Floats, Ints, cross

FLAT_HEIGHT = 1e-7
"""Metres. A triangle no higher than this has no inside."""


def double_areas(corners: Complexes) -> Floats:
    """Return twice each triangle's area, positive for a clockwise one. The last axis holds the three corners."""
    return cross(corners[..., 1] - corners[..., 0], corners[..., 2] - corners[..., 0])


def smallest_heights(corners: Complexes) -> Floats:
    """Return the smallest height of each triangle, with the sign of its area."""
    longest_sides = np.abs(corners - np.roll(corners, 1, axis=-1)).max(axis=-1)
    return double_areas(corners) / np.maximum(longest_sides, 1e-300)


def barycentric_weights(corners: Complexes, positions: Complexes) -> Floats:
    """Return the weights of each triangle's three corners at its position. All are positive inside."""
    rays = corners - positions[..., None]
    return cross(np.roll(rays, -1, axis=-1), np.roll(rays, -2, axis=-1)) / double_areas(corners)[..., None]


def foot_fractions(start: Complexes, end: Complexes, positions: Complexes) -> Floats:
    """Return the share of the way from `start` to `end` at which each side comes nearest to its position."""
    return np.clip(((positions - start) / (end - start)).real, 0, 1)


def orient_clockwise(points: Complexes, triangles: Ints) -> Ints:
    """Return the triangles, with the corners of the anticlockwise ones reversed."""
    is_anticlockwise = double_areas(points[triangles]) < 0
    return np.where(is_anticlockwise[:, None], triangles[:, ::-1], triangles)


@dataclass(frozen=True, eq=False)
class Topology:
    """How triangles hang together. Sides are numbered by their rows in `sides`."""

    triangles: Ints

    @cached_property
    def _sides_and_their_numbers(self) -> tuple[Ints, Ints]:
        start = self.triangles[:, [1, 2, 0]].ravel()
        end = self.triangles[:, [2, 0, 1]].ravel()
        # Both ends go into one number, since `np.unique` is slow on rows.
        keys = np.minimum(start, end).astype(np.int64) << 32 | np.maximum(start, end)
        unique_keys, side_numbers = np.unique(keys, return_inverse=True)
        return np.stack([unique_keys >> 32, unique_keys & 0xFFFFFFFF], axis=1), side_numbers.reshape(-1, 3)

    @property
    def sides(self) -> Ints:
        """The distinct sides, each as its two ends in rising order."""
        return self._sides_and_their_numbers[0]

    @property
    def sides_of_triangle(self) -> Ints:
        """The numbers of each triangle's three sides."""
        return self._sides_and_their_numbers[1]

    @cached_property
    def triangles_at_side(self) -> Ints:
        """The two triangles at each side; the same one twice on the boundary."""
        pairs = np.empty_like(self.sides)
        side_numbers = self.sides_of_triangle.ravel()
        triangle_numbers = np.repeat(np.arange(len(self.triangles)), 3)
        # Of two assignments to one side the later holds, so these find its first triangle and its last.
        pairs[side_numbers[::-1], 0] = triangle_numbers[::-1]
        pairs[side_numbers, 1] = triangle_numbers
        return pairs

    @cached_property
    def neighbours(self) -> Ints:
        """The triangle across each of a triangle's sides; the triangle itself where there is none."""
        pairs = self.triangles_at_side[self.sides_of_triangle]
        is_first = pairs[..., 0] == np.arange(len(self.triangles))[:, None]
        return np.where(is_first, pairs[..., 1], pairs[..., 0])

    @cached_property
    def boundary(self) -> Ints:
        """The sides that have only one triangle, each as its two ends."""
        return self.sides[self.triangles_at_side[:, 0] == self.triangles_at_side[:, 1]]


@dataclass(frozen=True, eq=False)
class Vertices:
    """Points that are given as weighted means of three pass points. Each array has a row for each of them."""

    corners: Ints
    """The three pass points."""
    weights: Floats
    triangles: Ints
    """The two triangles that the point touches; the same one twice inside it."""

    def __len__(self) -> int:
        return len(self.corners)

    def __getitem__(self, rows: Ints | slice) -> "Vertices":
        return Vertices(self.corners[rows], self.weights[rows], self.triangles[rows])

    @classmethod
    def concatenate(cls, groups: list["Vertices"]) -> "Vertices":
        return cls(
            np.concatenate([group.corners for group in groups]),
            np.concatenate([group.weights for group in groups]),
            np.concatenate([group.triangles for group in groups]),
        )

    def interpolate(self, values: Complexes) -> Complexes:
        """Return the linear interpolation of values that are given at the pass points. They may be real."""
        at_corners = values[self.corners]
        return at_corners[:, 0] + ((at_corners[:, 1:] - at_corners[:, :1]) * self.weights[:, 1:]).sum(axis=1)


class Subdivision(NamedTuple):
    """Triangles that are cut into smaller ones."""

    vertices: Vertices
    """The pass points first, then the points on the sides, and then those inside."""
    pieces: Ints
    """For each triangle its parts² pieces, each as three vertices."""


def subdivide(topology: Topology, pass_point_count: int, parts: int) -> Subdivision:
    """Cut every side into `parts`, and every triangle into parts² similar ones."""
    triangles, sides = topology.triangles, topology.sides
    groups = [
        Vertices(
            corners=np.repeat(np.arange(pass_point_count)[:, None], 3, axis=1),
            weights=np.tile([1.0, 0.0, 0.0], (pass_point_count, 1)),
            triangles=np.zeros((pass_point_count, 2), int),
        )
    ]
    for step in range(1, parts):
        weights = np.tile([1 - step / parts, step / parts, 0.0], (len(sides), 1))
        groups.append(Vertices(sides[:, [0, 1, 1]], weights, topology.triangles_at_side))

    # The node (i, j) lies i parts towards corner 1 and j parts towards corner 2. It has a vertex in each triangle.
    triangle_numbers = np.arange(len(triangles))
    node: dict[tuple[int, int], Ints] = {}
    for i in range(parts + 1):
        for j in range(parts + 1 - i):
            shares = (parts - i - j, i, j)
            if parts in shares:
                node[i, j] = triangles[:, shares.index(parts)]
            elif 0 in shares:
                node[i, j] = pass_point_count + _number_among_side_points(topology, shares)
            else:
                node[i, j] = sum(map(len, groups)) + triangle_numbers
                weights = np.tile(np.array(shares) / parts, (len(triangles), 1))
                groups.append(Vertices(triangles, weights, np.stack([triangle_numbers, triangle_numbers], axis=1)))

    upright = [[node[i, j], node[i + 1, j], node[i, j + 1]] for i, j in node if i + j < parts]
    upside_down = [[node[i + 1, j], node[i + 1, j + 1], node[i, j + 1]] for i, j in node if i + j < parts - 1]
    return Subdivision(Vertices.concatenate(groups), np.array(upright + upside_down).transpose(2, 0, 1))


def _number_among_side_points(topology: Topology, shares: tuple[int, int, int]) -> Ints:
    """Return for each triangle which of all the points on sides has these shares of its corners. One share is 0."""
    opposite_corner = shares.index(0)
    next_corner = (opposite_corner + 1) % 3
    side_numbers = topology.sides_of_triangle[:, opposite_corner]
    ends_at_next_corner = topology.sides[side_numbers, 1] == topology.triangles[:, next_corner]
    steps_along_side = np.where(ends_at_next_corner, shares[next_corner], sum(shares) - shares[next_corner])
    return (steps_along_side - 1) * len(topology.sides) + side_numbers
