"""The observation equations, from mark to mark in a flat space. `reduction` accounts for all else.

The unknowns are, in this order: north and east of each new point, each new height, one orientation for each set,
and, if asked for, the scale error of the distances.
"""

from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np
from scipy import sparse

from passpunkt.core.arrays import Complexes, Floats, Ints, Mask
from passpunkt.core.errors import DataError
from passpunkt.core.notes import quoted_list
from passpunkt.survey.network import model
from passpunkt.survey.network.model import Estimate, Network, in_face_of, wrap_angle
from passpunkt.survey.normal_equations import SparseMatrix

NO_COLUMN = -1
"""The column of a coordinate that is no unknown."""
_SHORTEST_SIGHT = 1e-6
"""In metres."""

_ValuesByKinds = dict[tuple[int, ...], np.ndarray | complex]


class _Sights(NamedTuple):
    """The lines from each observation's station. For an observed coordinate they start at the origin."""

    to_target: Complexes
    """1 where the observation does not depend on positions."""
    to_backsight: Complexes
    """1 for all but angles."""
    rise: Floats
    """The target's height above the station; 0 where the observation does not depend on heights."""

    @property
    def length(self) -> Floats:
        return np.hypot(np.abs(self.to_target), self.rise)


class _Derivatives(NamedTuple):
    """How each observation changes with the unknowns. Those by a position are by north + i · by east."""

    by_target: Complexes
    by_backsight: Complexes
    by_target_height: Floats
    by_scale_error: Floats


class _Entries(NamedTuple):
    """Some entries of the design matrix."""

    rows: Ints
    columns: Ints
    values: Floats


@dataclass(frozen=True, eq=False)
class ObservationEquations:
    """A network with a choice of its unknowns."""

    network: Network
    has_unknown_position: Mask
    """One entry for each point."""
    has_unknown_height: Mask
    has_unknown_scale: bool = False

    @cached_property
    def has_fixed_position(self) -> Mask:
        """Which points are observed in the plane and held there."""
        return self.network.is_observed_in_plane & ~self.has_unknown_position

    @cached_property
    def has_fixed_height(self) -> Mask:
        """Which points are observed in height and held there."""
        return self.network.is_observed_in_height & ~self.has_unknown_height

    @cached_property
    def north_column(self) -> Ints:
        """The column of each point's north, or NO_COLUMN. Its east has the next one."""
        return np.where(self.has_unknown_position, 2 * np.cumsum(self.has_unknown_position) - 2, NO_COLUMN)

    @cached_property
    def height_column(self) -> Ints:
        """The column of each point's height, or NO_COLUMN."""
        columns = self._plane_count + np.cumsum(self.has_unknown_height) - 1
        return np.where(self.has_unknown_height, columns, NO_COLUMN)

    @property
    def scale_column(self) -> int:
        """The column of the scale error, if that is an unknown."""
        return self.coordinate_count + self.set_count

    @cached_property
    def _plane_count(self) -> int:
        """How many norths and easts are unknown."""
        return 2 * int(self.has_unknown_position.sum())

    @cached_property
    def coordinate_count(self) -> int:
        """How many coordinates are unknown, with the heights."""
        return self._plane_count + int(self.has_unknown_height.sum())

    @cached_property
    def direction_rows(self) -> Ints:
        return np.flatnonzero(self.network.kind == model.DIRECTION)

    @cached_property
    def set_of_direction(self) -> Ints:
        """The number of the set of each of the `direction_rows`, counted from 0 without gaps."""
        return np.unique(self.network.direction_set[self.direction_rows], return_inverse=True)[1]

    @cached_property
    def set_count(self) -> int:
        return int(self.set_of_direction.max(initial=-1)) + 1

    @property
    def unknown_count(self) -> int:
        return self.coordinate_count + self.set_count + int(self.has_unknown_scale)

    def _sights(self, estimate: Estimate) -> _Sights:
        """Return the lines of all observations, and refuse a sight that has no length."""
        network, positions = self.network, estimate.positions
        is_coordinate = network.is_kind(*model.COORDINATES)
        to_target = positions[network.target] - np.where(is_coordinate, 0, positions[network.station])
        to_backsight = positions[network.backsight] - positions[network.station]
        rise = estimate.heights[network.target] - np.where(is_coordinate, 0, estimate.heights[network.station])
        sights = _Sights(
            np.where(network.is_kind(*model.IN_PLANE), to_target, 1),
            np.where(network.kind == model.ANGLE, to_backsight, 1),
            np.where(network.is_kind(*model.IN_HEIGHT), rise, 0),
        )

        is_sight = network.is_kind(*model.ANGULAR, *model.LENGTHS)
        too_short = is_sight & (np.minimum(sights.length, np.abs(sights.to_backsight)) < _SHORTEST_SIGHT)
        if too_short.any():
            ends = np.unique([network.station[too_short], network.target[too_short], network.backsight[too_short]])
            raise DataError(
                "points that observe each other have the same coordinates: {ends}",
                code="bad-network",
                ends=quoted_list(network.ids_of(ends)),
            )
        return sights

    def _choose_by_kind(self, values: _ValuesByKinds, default: np.ndarray | float) -> np.ndarray:
        """Return for each observation the value that is listed for its kind."""
        return np.select([self.network.is_kind(*kinds) for kinds in values], list(values.values()), default)

    def _computed_values(self, estimate: Estimate) -> Floats:
        """Return what each observation would be at an estimate. A direction is still a bearing here."""
        sights = self._sights(estimate)
        zenith = np.arctan2(np.abs(sights.to_target), sights.rise)
        values: _ValuesByKinds = {
            model.LENGTHS: sights.length * (1 + estimate.scale_error),
            (model.ZENITH_ANGLE,): in_face_of(zenith, self.network.value),
            (model.EAST, model.VECTOR_EAST): sights.to_target.imag,
            (model.NORTH, model.VECTOR_NORTH): sights.to_target.real,
            (model.HEIGHT_DIFFERENCE, model.HEIGHT, model.VECTOR_HEIGHT): sights.rise,
        }
        return self._choose_by_kind(values, default=np.angle(sights.to_target / sights.to_backsight))

    def _mean_angle_of_sets(self, angles: Floats) -> Floats:
        """Return for each set the circular mean over its directions. `angles` has an entry for every observation."""
        unit_vectors = np.exp(1j * angles[self.direction_rows])
        sines = np.bincount(self.set_of_direction, unit_vectors.imag)
        cosines = np.bincount(self.set_of_direction, unit_vectors.real)
        return np.arctan2(sines, cosines)

    def orientations(self, estimate: Estimate, observed: Floats) -> Floats:
        """Return the bearing of each set's zero, as the mean over its directions."""
        return self._mean_angle_of_sets(self._computed_values(estimate) - observed)

    def misclosures(self, estimate: Estimate, observed: Floats) -> Floats:
        """Return computed minus observed, with each set turned so that its misclosures sum to nothing."""
        misclosures = self._computed_values(estimate) - observed
        misclosures[self.direction_rows] -= self._mean_angle_of_sets(misclosures)[self.set_of_direction]
        is_angular = self.network.is_angular
        misclosures[is_angular] = wrap_angle(misclosures[is_angular])
        return misclosures

    def lever_arms(self, estimate: Estimate) -> Floats:
        """Return what turns each observation's error into metres at its target: an angle's sight length, and else 1."""
        return np.where(self.network.is_angular, self._sights(estimate).length, 1)

    def _derivatives(self, estimate: Estimate) -> _Derivatives:
        to_target, to_backsight, rise = self._sights(estimate)
        horizontal = np.maximum(np.abs(to_target), 1e-12)
        length = np.hypot(horizontal, rise)
        face_sign = np.where(self.network.value > np.pi, -1, 1)
        by_target: _ValuesByKinds = {
            model.LENGTHS: to_target / length,
            (model.ZENITH_ANGLE,): face_sign * to_target / horizontal * rise / length**2,
            (model.EAST, model.VECTOR_EAST): 1j,
            (model.NORTH, model.VECTOR_NORTH): 1,
        }
        by_target_height: _ValuesByKinds = {
            (model.SLOPE_DISTANCE,): rise / length,
            (model.ZENITH_ANGLE,): -face_sign * horizontal / length**2,
        }
        return _Derivatives(
            by_target=self._choose_by_kind(by_target, default=1j * to_target / horizontal**2),
            by_backsight=np.where(self.network.kind == model.ANGLE, -1j / to_backsight.conj(), 0),
            by_target_height=self._choose_by_kind(by_target_height, default=1.0),
            by_scale_error=length,
        )

    def design(self, estimate: Estimate) -> SparseMatrix:
        """Return the design matrix at an estimate: a row for each observation, and a column for each unknown."""
        network = self.network
        derivatives = self._derivatives(estimate)
        by_station = -derivatives.by_target - derivatives.by_backsight
        in_plane = network.is_kind(*model.IN_PLANE)
        in_height = network.is_kind(*model.IN_HEIGHT)
        has_two_ends = ~network.is_kind(*model.COORDINATES)
        orientation_columns = self.coordinate_count + self.set_of_direction
        entries = [
            _Entries(self.direction_rows, orientation_columns, -np.ones(len(self.direction_rows))),
            *self._position_entries(in_plane, network.target, derivatives.by_target),
            *self._position_entries(network.kind == model.ANGLE, network.backsight, derivatives.by_backsight),
            *self._position_entries(in_plane & has_two_ends, network.station, by_station),
            self._height_entries(in_height, network.target, derivatives.by_target_height),
            self._height_entries(in_height & has_two_ends, network.station, -derivatives.by_target_height),
        ]
        if self.has_unknown_scale:
            rows = np.flatnonzero(network.is_kind(*model.LENGTHS))
            entries.append(_Entries(rows, np.full(len(rows), self.scale_column), derivatives.by_scale_error[rows]))
        rows, columns, values = map(np.concatenate, zip(*entries, strict=True))
        return sparse.csr_array((values, (rows, columns)), (len(network.kind), self.unknown_count))

    def _position_entries(self, observations: Mask, points: Ints, derivatives: Complexes) -> list[_Entries]:
        """Return the entries for the north and the east of one end of these observations, where they are unknown."""
        rows = np.flatnonzero(self.has_unknown_position[points] & observations)
        north_columns = self.north_column[points[rows]]
        return [
            _Entries(rows, north_columns, derivatives.real[rows]),
            _Entries(rows, north_columns + 1, derivatives.imag[rows]),
        ]

    def _height_entries(self, observations: Mask, points: Ints, derivatives: Floats) -> _Entries:
        """Return the entries for the height of one end of these observations, where it is unknown."""
        rows = np.flatnonzero(self.has_unknown_height[points] & observations)
        return _Entries(rows, self.height_column[points[rows]], derivatives[rows])

    def apply_step(self, estimate: Estimate, step: Floats) -> Estimate:
        """Return an estimate that is corrected by a vector of unknowns."""
        positions = estimate.positions.copy()
        positions[self.has_unknown_position] += step[0 : self._plane_count : 2] + 1j * step[1 : self._plane_count : 2]
        heights = estimate.heights.copy()
        heights[self.has_unknown_height] += step[self._plane_count : self.coordinate_count]
        scale_error = estimate.scale_error
        if self.has_unknown_scale:
            scale_error += float(step[self.scale_column])
        return Estimate(positions, heights, scale_error)

    def to_unknowns(self, shift: Complexes | complex = 0, rise: Floats | float = 0.0, rotation: float = 0.0) -> Floats:
        """Return a motion as a vector of unknowns: the points' shifts and rises, and one rotation of all sets."""
        point_count = len(self.network.ids)
        shifts = np.broadcast_to(shift, point_count)[self.has_unknown_position]
        vector = np.zeros(self.unknown_count)
        vector[0 : self._plane_count : 2] = shifts.real
        vector[1 : self._plane_count : 2] = shifts.imag
        vector[self._plane_count : self.coordinate_count] = np.broadcast_to(rise, point_count)[self.has_unknown_height]
        vector[self.coordinate_count : self.coordinate_count + self.set_count] = rotation
        return vector
