"""The geometry of a set of triangles: their sides, neighbours, boundary and subdivision.

Corners run clockwise on the map. Side j of a triangle lies opposite its corner j.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from passpunkt.core.arrays import Complexes, Floats, Ints, cross


def double_areas(corners: Complexes) -> Floats:
    """Positive for a clockwise triangle. The last axis holds the three corners."""
    return cross(corners[..., 1] - corners[..., 0], corners[..., 2] - corners[..., 0])


def heights(corners: Complexes) -> Floats:
    """The smallest height of each triangle, with the sign of its area."""
    longest = np.abs(corners - np.roll(corners, 1, axis=-1)).max(axis=-1)
    return double_areas(corners) / np.maximum(longest, 1e-300)


def barycentric(corners: Complexes, z: Complexes) -> Floats:
    """The weights of the three corners at `z`."""
    rays = corners - z[..., None]
    return cross(np.roll(rays, -1, axis=-1), np.roll(rays, -2, axis=-1)) / double_areas(corners)[..., None]


def along_sides(start: Complexes, end: Complexes, z: Complexes) -> Floats:
    """The share of the way from `start` to `end` at which each side comes nearest to `z`."""
    return np.clip(((z - start) / (end - start)).real, 0, 1)


def clockwise(points: Complexes, triangles: Ints) -> Ints:
    return np.where((double_areas(points[triangles]) < 0)[:, None], triangles[:, ::-1], triangles)


@dataclass(frozen=True, eq=False)
class Topology:
    """How triangles hang together."""

    triangles: Ints

    @cached_property
    def _sides(self) -> tuple[Ints, Ints]:
        start, end = self.triangles[:, [1, 2, 0]].ravel(), self.triangles[:, [2, 0, 1]].ravel()
        keys = np.minimum(start, end).astype(np.int64) << 32 | np.maximum(start, end)
        unique, side_of = np.unique(keys, return_inverse=True)
        return np.stack([unique >> 32, unique & 0xFFFFFFFF], axis=1), side_of.reshape(-1, 3)

    @property
    def sides(self) -> Ints:
        """Each side once, as its two ends."""
        return self._sides[0]

    @property
    def side_of(self) -> Ints:
        """The three sides of each triangle."""
        return self._sides[1]

    @cached_property
    def owners(self) -> Ints:
        """The two triangles at each side; the same one twice on the boundary."""
        owners = np.empty_like(self.sides)
        triangle = np.repeat(np.arange(len(self.triangles)), 3)
        owners[self.side_of.ravel()[::-1], 0] = triangle[::-1]
        owners[self.side_of.ravel(), 1] = triangle
        return owners

    @cached_property
    def neighbours(self) -> Ints:
        """The triangle across each side; the triangle itself where there is none."""
        pair = self.owners[self.side_of]
        return np.where(pair[..., 0] == np.arange(len(self.triangles))[:, None], pair[..., 1], pair[..., 0])

    @cached_property
    def boundary(self) -> Ints:
        return self.sides[self.owners[:, 0] == self.owners[:, 1]]


@dataclass(frozen=True, eq=False)
class Sites:
    """Points given as weighted means of three pass points, with the triangles that they touch."""

    corners: Ints
    weights: Floats
    owners: Ints

    def __getitem__(self, index: Ints | slice) -> "Sites":
        return Sites(self.corners[index], self.weights[index], self.owners[index])

    def interpolate(self, values: Complexes) -> Complexes:
        at = values[self.corners]
        return at[:, 0] + ((at[:, 1:] - at[:, :1]) * self.weights[:, 1:]).sum(axis=1)


def subdivide(topology: Topology, count: int, parts: int) -> tuple[Sites, Ints]:
    """Cut every side into `parts`. Returns the vertices, the `count` pass points first, and for
    each triangle its parts² pieces."""
    triangles, sides = topology.triangles, topology.sides
    own = np.arange(len(triangles))
    corners: list[Ints] = [np.repeat(np.arange(count)[:, None], 3, axis=1)]
    weights = [np.tile([1.0, 0.0, 0.0], (count, 1))]
    owners: list[Ints] = [np.zeros((count, 2), int)]
    for step in range(1, parts):
        corners.append(sides[:, [0, 1, 1]])
        weights.append(np.tile([1 - step / parts, step / parts, 0.0], (len(sides), 1)))
        owners.append(topology.owners)

    vertex: dict[tuple[int, int], Ints] = {}
    for i in range(parts + 1):
        for j in range(parts + 1 - i):
            share = (parts - i - j, i, j)
            if parts in share:
                vertex[i, j] = triangles[:, share.index(parts)]
            elif 0 in share:
                opposite = share.index(0)
                side, after = topology.side_of[:, opposite], (opposite + 1) % 3
                steps = np.where(sides[side, 1] == triangles[:, after], share[after], parts - share[after])
                vertex[i, j] = count + (steps - 1) * len(sides) + side
            else:
                vertex[i, j] = sum(map(len, corners)) + own
                corners.append(triangles)
                weights.append(np.tile(np.array(share) / parts, (len(triangles), 1)))
                owners.append(np.stack([own, own], axis=1))
    pieces = [[vertex[i, j], vertex[i + 1, j], vertex[i, j + 1]] for i, j in vertex if i + j < parts]
    pieces += [[vertex[i + 1, j], vertex[i + 1, j + 1], vertex[i, j + 1]] for i, j in vertex if i + j < parts - 1]
    sites = Sites(np.concatenate(corners), np.concatenate(weights), np.concatenate(owners))
    return sites, np.array(pieces).transpose(2, 0, 1)
