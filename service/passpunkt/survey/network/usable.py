"""Find what can be adjusted. Points that the observations do not determine are left out, each with its cause."""

from collections import defaultdict
from dataclasses import dataclass, replace

import numpy as np
from scipy import sparse

from passpunkt.core.arrays import Mask
from passpunkt.core.errors import DataError
from passpunkt.core.notes import Note, join_notes, quoted_list
from passpunkt.survey.network import model
from passpunkt.survey.network.datum import find_undetermined_points, refuse_loose_pieces
from passpunkt.survey.network.equations import ObservationEquations
from passpunkt.survey.network.model import FIXED, UNDECLARED, Estimate, Network
from passpunkt.survey.network.starting_values import find_starting_values, match_zenith_angles

_MADE_UP_DISTANCE = 1000.0
"""Metres to a distant target. Any distance would do."""
_MADE_UP_VARIANCE = 1e-4
"""In square metres."""


@dataclass(frozen=True, eq=False)
class UsablePart:
    """The part of a network that can be adjusted, and what was left out of it."""

    given: Network
    """The whole network."""
    equations: ObservationEquations
    start: Estimate
    left_out_positions: dict[int, str]
    """The points that get no position, each with its cause."""
    left_out_heights: dict[int, str]
    distant_targets: list[int]
    """The targets that only lend their azimuth."""


def find_usable_part(given: Network, has_unknown_scale: bool) -> UsablePart:
    """Leave out points until the observations determine all that remain, and find their starting values."""
    _refuse_fixed_points_without_coordinates(given)
    is_fixed = given.roles == FIXED
    is_undeclared = given.roles == UNDECLARED
    has_undeclared_height = given.height_roles == UNDECLARED

    pruner = _Pruner(given)
    pruner.drop_positions(
        is_undeclared & (given.is_observed_in_plane | has_undeclared_height),
        "it is declared neither fixed nor to be adjusted",
    )
    pruner.drop_heights(has_undeclared_height, "they are declared in the plane only")
    distant_targets = pruner.hold_distant_targets()
    refuse_loose_pieces(pruner.network)

    start = find_starting_values(pruner.network)
    pruner.drop_positions(
        np.isnan(start.positions) & pruner.network.is_observed_in_plane,
        "the observations do not fix it, or fit two mirror places alike (then give it rough coordinates)",
    )
    pruner.drop_heights(np.isnan(start.heights), "no height is given, or can be carried to them")

    # The observations that go with one point may have been all that held another.
    while True:
        is_unobserved = ~is_fixed & ~is_undeclared & ~pruner.network.is_observed_in_plane
        pruner.drop_positions(is_unobserved, "no usable observation reaches it")
        equations = ObservationEquations(
            pruner.network,
            has_unknown_position=pruner.network.is_observed_in_plane & ~is_fixed,
            has_unknown_height=pruner.network.is_observed_in_height & (given.height_roles != FIXED),
            has_unknown_scale=has_unknown_scale,
        )
        if not equations.coordinate_count:
            raise pruner.nothing_to_adjust_error()
        can_shift, can_rise = find_undetermined_points(equations, start)
        if can_rise.any():
            pruner.drop_heights(can_rise, "the observations leave their heights free")
        elif can_shift.any():
            pruner.drop_positions(can_shift, "the observations leave it free to move")
        else:
            return UsablePart(given, equations, start, pruner.position_causes, pruner.height_causes, distant_targets)


def _refuse_fixed_points_without_coordinates(network: Network) -> None:
    lacks_position = (network.roles == FIXED) & np.isnan(network.positions)
    lacks_height = (network.height_roles == FIXED) & np.isnan(network.heights) & network.is_observed_in_height
    ids = network.ids_of(lacks_position | lacks_height)
    if ids:
        raise DataError("fixed points have no coordinates: {names}", code="bad-network", names=quoted_list(ids))


class _Pruner:
    """Takes points out of a network with their observations, and keeps the first cause for each."""

    def __init__(self, network: Network) -> None:
        self.network = network
        self.position_causes: dict[int, str] = {}
        self.height_causes: dict[int, str] = {}

    def _keep_observations(self, observations: Mask) -> None:
        """Keep these observations, except for direction sets that are left with one target."""
        network = self.network.select(observations)
        # A set with one target says nothing, however often it is read: its orientation takes it all.
        set_numbers = network.direction_set - model.NO_SET
        sights = np.unique(np.c_[set_numbers, network.target], axis=0)
        targets_in_set = np.bincount(sights[:, 0])[set_numbers]
        self.network = network.select((network.kind != model.DIRECTION) | (targets_in_set > 1))

    def drop_positions(self, points: Mask, cause: str) -> None:
        """Leave out all observations that need the position of one of these points."""
        self.position_causes = dict.fromkeys(np.flatnonzero(points).tolist(), cause) | self.position_causes
        self._keep_observations(self.network.is_among(~points) | ~self.network.is_kind(*model.IN_PLANE))

    def drop_heights(self, points: Mask, cause: str) -> None:
        """Leave out all observations that need the height of one of these points.

        Where the network allows it, a slope distance that has a zenith angle stays, as a horizontal distance.
        """
        network = self.network
        points = points & network.is_observed_in_height
        if not points.any():
            return
        self.height_causes = dict.fromkeys(np.flatnonzero(points).tolist(), cause) | self.height_causes
        is_unaffected = network.is_among(~points)
        if network.levels_slopes:
            zenith = np.where(is_unaffected, np.nan, match_zenith_angles(network))
            kind = np.where(np.isnan(zenith), network.kind, model.DISTANCE)
            self.network = replace(network, kind=kind, slope_zenith=np.fmin(zenith, network.slope_zenith))
        self._keep_observations(is_unaffected | ~self.network.is_kind(*model.IN_HEIGHT))

    def hold_distant_targets(self) -> list[int]:
        """Give each distant target a made-up distance, and return those targets.

        A target without coordinates, seen from one station with a known azimuth, orients that station. Nothing checks
        the made-up distance, and so it changes nothing.
        """
        network = self.network
        targets: list[int] = []
        stations: list[int] = []
        for row in np.flatnonzero(network.kind == model.AZIMUTH).tolist():
            station, target = int(network.station[row]), int(network.target[row])
            if target not in targets and _is_distant_target(network, station, target):
                targets.append(target)
                stations.append(station)
        if targets:
            count = len(targets)
            self.network = network.with_observations(
                input_index=np.full(count, -1),
                kind=np.full(count, model.DISTANCE),
                station=np.array(stations),
                target=np.array(targets),
                value=np.full(count, _MADE_UP_DISTANCE),
                covariance=sparse.eye_array(count) * _MADE_UP_VARIANCE,
            )
        return targets

    def nothing_to_adjust_error(self) -> DataError:
        """Return the refusal of a network without unknowns. It lists the points that were left out, by cause."""
        causes = self.height_causes | self.position_causes
        for point, height_cause in self.height_causes.items():
            if height_cause != causes[point]:
                causes[point] = f"{height_cause}, so {causes[point]}"
        if not causes and len(self.network.kind):
            return DataError("every point is fixed, so there is nothing to adjust", code="bad-network")
        notes = [Note("no point can be determined", code="bad-network")]
        for cause, ids in group_ids_by_cause(self.network, causes).items():
            notes.append(Note("{points}: {cause}", code="left-out", points=quoted_list(ids), cause=cause))
        return DataError(join_notes(notes))


def _is_distant_target(network: Network, station: int, target: int) -> bool:
    """Return whether a new point without coordinates has several horizontal angles from one station, and no more."""
    if not np.isnan(network.positions[target]) or network.roles[target] != model.NEW:
        return False
    rows = np.flatnonzero((network.station == target) | (network.target == target) | (network.backsight == target))
    is_seen_from_one_station = (network.station[rows] == station).all()
    has_only_angles = np.isin(network.kind[rows], model.HORIZONTAL_ANGLES).all()
    return bool(len(rows) > 1 and is_seen_from_one_station and has_only_angles)


def group_ids_by_cause(network: Network, causes: dict[int, str]) -> dict[str, list[str]]:
    """Return the ids of the points that were left out for each cause."""
    ids_by_cause = defaultdict(list)
    for point, cause in causes.items():
        ids_by_cause[cause].append(network.ids[point])
    return ids_by_cause
