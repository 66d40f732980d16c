"""A network as the adjustment sees it: metres, and radians clockwise from north.

Positions are north + i·east. A `point` is an index into the network's points, and a `row` one into its observations.
"""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from numpy.typing import NDArray
from scipy import sparse

from passpunkt.core.arrays import Complexes, Floats, Ints, Mask
from passpunkt.core.notes import Note
from passpunkt.survey.normal_equations import SparseMatrix
from passpunkt.survey.records import ObservationLabel

# The kinds of observations.
DIRECTION = 0
ANGLE = 1
AZIMUTH = 2
DISTANCE = 3
"""A horizontal one."""
EAST = 4
NORTH = 5
SLOPE_DISTANCE = 6
ZENITH_ANGLE = 7
HEIGHT_DIFFERENCE = 8
HEIGHT = 9
VECTOR_EAST = 10
VECTOR_NORTH = 11
VECTOR_HEIGHT = 12

KIND_NAMES = {
    DIRECTION: "direction",
    ANGLE: "angle",
    AZIMUTH: "azimuth",
    DISTANCE: "distance",
    EAST: "east",
    NORTH: "north",
    SLOPE_DISTANCE: "slope",
    ZENITH_ANGLE: "zenith",
    HEIGHT_DIFFERENCE: "dh",
    HEIGHT: "height",
    VECTOR_EAST: "vector east",
    VECTOR_NORTH: "vector north",
    VECTOR_HEIGHT: "vector height",
}

HORIZONTAL_ANGLES = (DIRECTION, ANGLE, AZIMUTH)
ANGULAR = (*HORIZONTAL_ANGLES, ZENITH_ANGLE)
LENGTHS = (DISTANCE, SLOPE_DISTANCE)
COORDINATES = (EAST, NORTH, HEIGHT)
"""The observed coordinates of one point."""
VECTORS = (VECTOR_EAST, VECTOR_NORTH, VECTOR_HEIGHT)
HORIZONTAL_SIGHTS = (*HORIZONTAL_ANGLES, DISTANCE)
"""The sights that no height enters."""
IN_PLANE = (*HORIZONTAL_SIGHTS, EAST, NORTH, SLOPE_DISTANCE, ZENITH_ANGLE, VECTOR_EAST, VECTOR_NORTH)
"""The kinds that need the positions of their points."""
IN_HEIGHT = (SLOPE_DISTANCE, ZENITH_ANGLE, HEIGHT_DIFFERENCE, HEIGHT, VECTOR_HEIGHT)
"""The kinds that need the heights of their points."""

# The roles of a point. Its position and its height each have one.
FIXED = "fixed"
NEW = "new"
DATUM = "datum"
"""A new point whose given coordinates set the datum of a free network."""
UNDECLARED = "undeclared"

NO_SET = -1
"""The direction set of an observation that is no direction."""
ARC_SECOND = np.pi / 648_000
"""In radians."""
CC = np.pi / 2e6
"""0.0001 gon in radians."""
PLUMB_DISTANCE = 1e-3
"""Metres. A sight with a shorter horizontal distance is plumb, and has no direction."""

_OBSERVATION_COLUMNS = (
    "input_index",
    "kind",
    "station",
    "target",
    "backsight",
    "direction_set",
    "value",
    "is_in_gon",
    "setup_heights",
    "slope_zenith",
)
"""The members of a network that have one entry for each observation."""


def wrap_angle(angle: Floats) -> Floats:
    """Return the same angles between −π and π."""
    return (angle + np.pi) % (2 * np.pi) - np.pi


def in_face_of(zenith: Floats, observed: Floats) -> Floats:
    """Return zenith angles as they are read in the face of the `observed` ones: in the second face, as 2π minus them.

    Applied to observed angles themselves, it reduces them to the first face.
    """
    return np.where(observed > np.pi, 2 * np.pi - zenith, zenith)


@dataclass(frozen=True, eq=False)
class Estimate:
    """The values of the unknowns at the start or after an iteration, with the fixed points. NaN is not known."""

    positions: Complexes
    heights: Floats
    scale_error: float = 0.0
    """The share by which distances are measured too long."""


@dataclass(frozen=True, eq=False)
class Network:
    """Points, and observations in input order. An observed coordinate has its point as station and target."""

    # One entry for each point:
    ids: list[str]
    positions: Complexes
    """NaN where no coordinates are given."""
    roles: NDArray[np.object_]
    heights: Floats
    """NaN where none is given."""
    height_roles: NDArray[np.object_]

    # One entry for each observation:
    input_index: Ints
    """Its number in the input, from 0; −1 for one that was made up to hold a distant target."""
    kind: Ints
    station: Ints
    target: Ints
    backsight: Ints
    """The target that an angle starts from; elsewhere the station."""
    direction_set: Ints
    """The set of a direction, which has one orientation; elsewhere NO_SET."""
    value: Floats
    is_in_gon: Mask
    """Whether the input gave it in gon, so that the report does too."""
    setup_heights: Floats
    """Rows of the instrument's height and the target's, above their points."""
    slope_zenith: Floats
    """For a horizontal distance whose value is still a slope distance, its zenith angle; elsewhere NaN."""
    covariance: SparseMatrix

    # Settings:
    angle_sense: int = 1
    """1 where the input counts angles clockwise, and −1 where it counts them anticlockwise."""
    states_a_posteriori: bool = True
    """Whether the stated errors are scaled by the sigma ratio."""
    confidence: float = 0.95
    description: str = ""
    levels_slopes: bool = False
    """Whether a slope distance between points without heights is made horizontal by its zenith angle."""
    gama_tolerance: float | None = None
    """Metres. GNU Gama drops an observation that misses its starting coordinates by more (tol-abs); we only say so."""
    notes: tuple[Note, ...] = ()

    def is_kind(self, *kinds: int) -> Mask:
        """Return which observations are of one of these kinds."""
        return np.isin(self.kind, kinds)

    @cached_property
    def is_angular(self) -> Mask:
        return self.is_kind(*ANGULAR)

    @cached_property
    def is_from_input(self) -> Mask:
        """Which observations were not made up."""
        return self.input_index >= 0

    @cached_property
    def measured_kind(self) -> Ints:
        """The kind of each observation, where a slope distance that is to be made horizontal still counts as one."""
        return np.where(np.isnan(self.slope_zenith), self.kind, SLOPE_DISTANCE)

    @cached_property
    def sigma(self) -> Floats:
        """The a priori standard deviation of each observation."""
        return np.sqrt(self.covariance.diagonal())

    @cached_property
    def weights(self) -> SparseMatrix:
        """The inverse of the covariance. Each block of correlated observations is inverted on its own."""
        _, block_of_row = sparse.csgraph.connected_components(self.covariance, directed=False)
        block_sizes = np.bincount(block_of_row)
        uncorrelated = np.flatnonzero(block_sizes[block_of_row] == 1)
        rows = [uncorrelated]
        columns = [uncorrelated]
        values = [1 / self.sigma[uncorrelated] ** 2]

        rows_by_block = np.argsort(block_of_row, kind="stable")
        block_ends = np.cumsum(block_sizes)
        for block in np.flatnonzero(block_sizes > 1):
            size = block_sizes[block]
            members = rows_by_block[block_ends[block] - size : block_ends[block]]
            rows.append(np.repeat(members, size))
            columns.append(np.tile(members, size))
            values.append(np.linalg.inv(self.covariance[members][:, members].toarray()).ravel())
        return sparse.csr_array(
            (np.concatenate(values), (np.concatenate(rows), np.concatenate(columns))), self.covariance.shape
        )

    def select(self, observations: Mask | Ints) -> "Network":
        """Return the network with only these observations, and all its points."""
        rows = np.arange(len(self.kind))[observations]
        columns = {name: getattr(self, name)[rows] for name in _OBSERVATION_COLUMNS}
        return replace(self, covariance=self.covariance[rows][:, rows], **columns)

    def with_observations(
        self,
        *,
        input_index: Ints,
        kind: Ints,
        station: Ints,
        target: Ints,
        value: Floats,
        covariance: SparseMatrix,
        direction_set: Ints | None = None,
        is_in_gon: Mask | None = None,
    ) -> "Network":
        """Return the network with further observations, which run from mark to mark and have no backsight."""
        count = len(kind)
        if direction_set is None:
            direction_set = np.full(count, NO_SET)
        if is_in_gon is None:
            is_in_gon = np.zeros(count, bool)
        return replace(
            self,
            input_index=np.concatenate([self.input_index, input_index]),
            kind=np.concatenate([self.kind, kind]),
            station=np.concatenate([self.station, station]),
            target=np.concatenate([self.target, target]),
            backsight=np.concatenate([self.backsight, station]),
            direction_set=np.concatenate([self.direction_set, direction_set]),
            value=np.concatenate([self.value, value]),
            is_in_gon=np.concatenate([self.is_in_gon, is_in_gon]),
            setup_heights=np.concatenate([self.setup_heights, np.zeros((count, 2))]),
            slope_zenith=np.concatenate([self.slope_zenith, np.full(count, np.nan)]),
            covariance=sparse.csr_array(sparse.block_diag([self.covariance, covariance])),
        )

    def is_among(self, points: Mask) -> Mask:
        """Return which observations involve only these points."""
        return points[self.station] & points[self.target] & points[self.backsight]

    def _is_involved_in(self, observations: Mask) -> Mask:
        """Return which points take part in one of these observations."""
        ends = np.concatenate([self.station[observations], self.target[observations], self.backsight[observations]])
        return np.bincount(ends, minlength=len(self.ids)) > 0

    @cached_property
    def is_observed_in_plane(self) -> Mask:
        """Which points have a position that takes part in an observation."""
        return self._is_involved_in(self.is_kind(*IN_PLANE))

    @cached_property
    def is_observed_in_height(self) -> Mask:
        """Which points have a height that takes part in an observation."""
        return self._is_involved_in(self.is_kind(*IN_HEIGHT))

    def ids_of(self, points: Mask | Ints) -> list[str]:
        return [self.ids[point] for point in np.arange(len(self.ids))[points]]

    def label(self, row: int) -> ObservationLabel:
        """Return how the results name an observation."""
        label: ObservationLabel = {
            "index": int(self.input_index[row]),
            "kind": KIND_NAMES[self.measured_kind[row]],
            "from": self.ids[self.station[row]],
            "to": self.ids[self.target[row]],
        }
        if self.kind[row] == ANGLE:
            label["back"] = self.ids[self.backsight[row]]
        return label
