"""The observation equations: one orientation for each set, and north and east for each new point."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy import sparse

from passpunkt.arrays import Floats, Ints, Mask, Plane
from passpunkt.errors import DataError, named
from passpunkt.survey.network.model import ANGLE, DIRECTION, DISTANCE, EAST, NORTH, Network, wrapped
from passpunkt.survey.normals import Sparse


@dataclass(frozen=True, eq=False)
class Equations:
    network: Network
    moving: Mask
    """The points with unknown coordinates. Their north and east come first among the unknowns."""

    @cached_property
    def column(self) -> Ints:
        """Of each point's north; −1 for a point that is held."""
        return np.where(self.moving, 2 * np.cumsum(self.moving) - 2, -1)

    @cached_property
    def coordinates(self) -> int:
        return 2 * int(self.moving.sum())

    @cached_property
    def _sets(self) -> tuple[Ints, Ints]:
        rows = np.flatnonzero(self.network.kind == DIRECTION)
        return rows, np.unique(self.network.group[rows], return_inverse=True)[1]

    @cached_property
    def size(self) -> int:
        return self.coordinates + int(self._sets[1].max(initial=-1)) + 1

    def _sights(self, points: Plane) -> tuple[Plane, Plane]:
        network = self.network
        forward, backward = (
            points[network.target] - points[network.station],
            points[network.back] - points[network.station],
        )
        forward[network.kind > DISTANCE], backward[network.kind != ANGLE] = 1, 1
        if len(short := np.flatnonzero((np.abs(forward) < 1e-6) | (np.abs(backward) < 1e-6))):
            ends = network.names(np.unique([network.station[short], network.target[short], network.back[short]]))
            raise DataError(f"points that observe each other have the same coordinates: {named(ends)}")
        return forward, backward

    def misfits(self, points: Plane, observed: Floats) -> Floats:
        """Computed minus observed, with each set turned so that its misfits sum to nothing."""
        network, kind = self.network, self.network.kind
        forward, backward = self._sights(points)
        at = points[network.station]
        computed = np.select(
            [kind == DISTANCE, kind == EAST, kind == NORTH],
            [np.abs(forward), at.imag, at.real],
            np.angle(forward / backward),
        )
        misfits = computed - observed
        rows, group = self._sets
        turn = np.exp(1j * misfits[rows])
        misfits[rows] -= np.arctan2(np.bincount(group, turn.imag), np.bincount(group, turn.real))[group]
        misfits[network.angular] = wrapped(misfits[network.angular])
        return misfits

    def design(self, points: Plane) -> Sparse:
        network, kind = self.network, self.network.kind
        forward, backward = self._sights(points)
        # As complex numbers: the change of the observation with north, and with east.
        ahead = np.select(
            [kind == DISTANCE, kind == EAST, kind == NORTH], [forward / np.abs(forward), 1j, 1], 1j / forward.conj()
        )
        behind = np.where(kind == ANGLE, -1j / backward.conj(), 0)
        every = np.arange(len(kind))
        rows, columns, values = ([self._sets[0]], [self.coordinates + self._sets[1]], [-np.ones(len(self._sets[0]))])
        for point, change, applies in (
            (network.target, ahead, True),
            (network.back, behind, kind == ANGLE),
            (network.station, -ahead - behind, kind <= DISTANCE),
        ):
            used = self.moving[point] & applies
            rows += [every[used]] * 2
            columns += [self.column[point[used]], self.column[point[used]] + 1]
            values += [change.real[used], change.imag[used]]
        return sparse.csr_array(
            (np.concatenate(values), (np.concatenate(rows), np.concatenate(columns))), (len(kind), self.size)
        )

    def moved(self, points: Plane, step: Floats) -> Plane:
        points = points.copy()
        points[self.moving] += step[0 : self.coordinates : 2] + 1j * step[1 : self.coordinates : 2]
        return points

    def unknowns(self, motion: Plane, turn: float = 0.0) -> Floats:
        """A motion of all points, and a turn of all sets, as a vector of unknowns."""
        vector = np.full(self.size, turn)
        vector[0 : self.coordinates : 2], vector[1 : self.coordinates : 2] = (
            motion.real[self.moving],
            motion.imag[self.moving],
        )
        return vector
