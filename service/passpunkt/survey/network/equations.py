"""The observation equations, from mark to mark in a flat space. `reduction` accounts for all else.

The unknowns are, in this order: north and east of each new point, each new height, one orientation for each set,
and, if asked for, the stretch of the distances.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy import sparse

from passpunkt.core.arrays import Complexes, Floats, Ints, Mask
from passpunkt.core.errors import DataError
from passpunkt.core.notes import quoted_list
from passpunkt.survey.network import model
from passpunkt.survey.network.model import Network, Places, wrapped
from passpunkt.survey.normals import Sparse

_SAME_PLACE = 1e-6


def by_face(zenith: Floats, observed: Floats) -> Floats:
    """In the second face, a zenith angle is read as the rest of the circle."""
    return np.where(observed > np.pi, 2 * np.pi - zenith, zenith)


@dataclass(frozen=True, eq=False)
class Equations:
    network: Network
    moving: Mask
    """The points whose north and east are unknown."""
    rising: Mask
    """Those whose height is."""
    scaled: bool = False

    @cached_property
    def column(self) -> Ints:
        """Of each point's north; −1 for a point that is held."""
        return np.where(self.moving, 2 * np.cumsum(self.moving) - 2, -1)

    @cached_property
    def plane_size(self) -> int:
        return 2 * int(self.moving.sum())

    @cached_property
    def height_column(self) -> Ints:
        return np.where(self.rising, self.plane_size + np.cumsum(self.rising) - 1, -1)

    @cached_property
    def coordinates(self) -> int:
        return self.plane_size + int(self.rising.sum())

    @cached_property
    def sets(self) -> tuple[Ints, Ints]:
        """The directions, and the number of each one's set."""
        rows = np.flatnonzero(self.network.kind == model.DIRECTION)
        return rows, np.unique(self.network.group[rows], return_inverse=True)[1]

    @cached_property
    def size(self) -> int:
        return self.coordinates + int(self.sets[1].max(initial=-1)) + 1 + self.scaled

    def sights(self, places: Places) -> tuple[Complexes, Complexes, Floats]:
        """From each station: to its target, to the back target, and up to the target. 1, 1 and 0 where unused."""
        network, at_a_point = self.network, self.network.of_kind(*model.AT_A_POINT)
        forward = places.z[network.target] - np.where(at_a_point, 0, places.z[network.station])
        rise = places.heights[network.target] - np.where(at_a_point, 0, places.heights[network.station])
        forward = np.where(network.of_kind(*model.IN_PLANE), forward, 1)
        backward = np.where(network.kind == model.ANGLE, places.z[network.back] - places.z[network.station], 1)
        rise = np.where(network.of_kind(*model.IN_HEIGHT), rise, 0)
        length = np.minimum(np.hypot(np.abs(forward), rise), np.abs(backward))
        if len(
            short := np.flatnonzero((length < _SAME_PLACE) & network.of_kind(*model.LEVEL, model.SLOPE, model.ZENITH))
        ):
            ends = network.names(np.unique([network.station[short], network.target[short], network.back[short]]))
            raise DataError(
                "points that observe each other have the same coordinates: {ends}",
                code="bad-network",
                ends=quoted_list(ends),
            )
        return forward, backward, rise

    def _by_kind(
        self, choices: dict[tuple[int, ...], np.ndarray | complex], otherwise: np.ndarray | float
    ) -> np.ndarray:
        return np.select([self.network.of_kind(*kinds) for kinds in choices], list(choices.values()), otherwise)

    def computed(self, places: Places) -> Floats:
        """A direction is still a bearing here."""
        forward, backward, rise = self.sights(places)
        choices: dict[tuple[int, ...], np.ndarray | complex] = {
            model.LENGTHS: np.hypot(np.abs(forward), rise) * (1 + places.stretch),
            (model.ZENITH,): by_face(np.arctan2(np.abs(forward), rise), self.network.value),
            (model.EAST, model.VECTOR_EAST): forward.imag,
            (model.NORTH, model.VECTOR_NORTH): forward.real,
            (model.DH, model.HEIGHT, model.VECTOR_HEIGHT): rise,
        }
        return self._by_kind(choices, np.angle(forward / backward))

    def _zeros(self, misfits: Floats) -> Floats:
        rows, group = self.sets
        turn = np.exp(1j * misfits[rows])
        return np.arctan2(np.bincount(group, turn.imag), np.bincount(group, turn.real))

    def orientations(self, places: Places, observed: Floats) -> Floats:
        """The bearing of each set's zero, as the mean over its directions."""
        return self._zeros(self.computed(places) - observed)

    def misfits(self, places: Places, observed: Floats) -> Floats:
        """Computed minus observed, with each set turned so that its misfits sum to nothing."""
        misfits, (rows, group), angular = self.computed(places) - observed, self.sets, self.network.angular
        misfits[rows] -= self._zeros(misfits)[group]
        misfits[angular] = wrapped(misfits[angular])
        return misfits

    def levers(self, places: Places) -> Floats:
        """What turns each observation's error into metres at its target: the sight's length for an angle, else 1."""
        forward, _, rise = self.sights(places)
        return np.where(self.network.angular, np.hypot(np.abs(forward), rise), 1)

    def _gradients(self, places: Places) -> tuple[Complexes, Complexes, Floats, Floats]:
        """How each observation changes with its target and its back target (north + i·east), with its target's
        height, and with the stretch."""
        forward, backward, rise = self.sights(places)
        flat = np.maximum(np.abs(forward), 1e-12)
        length, face = np.hypot(flat, rise), np.where(self.network.value > np.pi, -1, 1)
        ahead: dict[tuple[int, ...], np.ndarray | complex] = {
            model.LENGTHS: forward / length,
            (model.ZENITH,): face * forward / flat * rise / length**2,
            (model.EAST, model.VECTOR_EAST): 1j,
            (model.NORTH, model.VECTOR_NORTH): 1,
        }
        upwards = self._by_kind({(model.SLOPE,): rise / length, (model.ZENITH,): -face * flat / length**2}, 1.0)
        behind = np.where(self.network.kind == model.ANGLE, -1j / backward.conj(), 0)
        return self._by_kind(ahead, 1j * forward / flat**2), behind, upwards, length

    def design(self, places: Places) -> Sparse:
        network, (ahead, behind, upwards, length) = self.network, self._gradients(places)
        in_plane, in_height = network.of_kind(*model.IN_PLANE), network.of_kind(*model.IN_HEIGHT)
        two_ended, (directions, group) = ~network.of_kind(*model.AT_A_POINT), self.sets
        entries: list[tuple[Ints, Ints, Floats]] = [(directions, self.coordinates + group, -np.ones(len(group)))]
        for point, change, applies in (
            (network.target, ahead, in_plane),
            (network.back, behind, network.kind == model.ANGLE),
            (network.station, -ahead - behind, in_plane & two_ended),
        ):
            rows = np.flatnonzero(self.moving[point] & applies)
            north = self.column[point[rows]]
            entries += [(rows, north, change.real[rows]), (rows, north + 1, change.imag[rows])]
        for point, sign, applies in ((network.target, 1, in_height), (network.station, -1, in_height & two_ended)):
            rows = np.flatnonzero(self.rising[point] & applies)
            entries.append((rows, self.height_column[point[rows]], sign * upwards[rows]))
        if self.scaled:
            rows = np.flatnonzero(network.of_kind(*model.LENGTHS))
            entries.append((rows, np.full(len(rows), self.size - 1), length[rows]))
        rows, columns, values = map(np.concatenate, zip(*entries, strict=True))
        return sparse.csr_array((values, (rows, columns)), (len(network.kind), self.size))

    def moved(self, places: Places, step: Floats) -> Places:
        z, heights = places.z.copy(), places.heights.copy()
        z[self.moving] += step[0 : self.plane_size : 2] + 1j * step[1 : self.plane_size : 2]
        heights[self.rising] += step[self.plane_size : self.coordinates]
        return Places(z, heights, places.stretch + (float(step[-1]) if self.scaled else 0))

    def unknowns(self, motion: Complexes | complex, rise: Floats | float = 0.0, turn: float = 0.0) -> Floats:
        """A motion of all points, and a turn of all sets, as a vector of unknowns."""
        vector, sideways = np.zeros(self.size), np.broadcast_to(motion, self.moving.shape)[self.moving]
        vector[0 : self.plane_size : 2], vector[1 : self.plane_size : 2] = sideways.real, sideways.imag
        vector[self.plane_size : self.coordinates] = np.broadcast_to(rise, self.rising.shape)[self.rising]
        vector[self.coordinates : self.size - self.scaled] = turn
        return vector
