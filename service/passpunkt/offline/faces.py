"""Reduce the readings that were taken in the telescope's second face to the first."""

import math
from collections import defaultdict

from passpunkt.core.notes import Note, counted
from passpunkt.survey.network.builder import NetworkBuilder, RawObservation
from passpunkt.survey.network.model import DIRECTION, ZENITH_ANGLE

_OPPOSITE_TOLERANCE = 0.02
"""Radians by which the two faces of one sight may miss half a circle. Our own choice."""


def reduce_to_first_face(builder: NetworkBuilder) -> list[Note]:
    """Change the builder's directions and zenith angles of the second face, and return a note on the directions."""
    directions = _find_second_face_directions(builder.observations)
    for direction in directions:
        direction.value = (direction.value + math.pi) % math.tau
    for observation in builder.observations:
        if observation.kind == ZENITH_ANGLE and observation.value > math.pi:
            observation.value = math.tau - observation.value
    if not directions:
        return []
    count = counted(len(directions), "direction")
    return [Note("{count} of the second face were reduced to the first", code="two-faces", count=count)]


def _find_second_face_directions(observations: list[RawObservation]) -> list[RawObservation]:
    """Return the directions that are still in the second face.

    Where each direction of a sight has a zenith angle, that tells its face. Otherwise the sight's first reading in the
    set is taken for the first face.
    """
    zenith_angles_by_sight = _group_by_sight(observations, ZENITH_ANGLE)
    second_face = []
    reduced_sets = set()
    for sight, directions in _group_by_sight(observations, DIRECTION).items():
        is_second_face = [zenith.value > math.pi for zenith in zenith_angles_by_sight[sight]]
        first_in_set: dict[int, int] = {}
        for index, direction in enumerate(directions):
            first = first_in_set.setdefault(direction.direction_set, index)
            is_opposite = _are_opposite(direction.value, directions[first].value)
            if len(is_second_face) != len(directions):
                if is_opposite:
                    second_face.append(direction)
                continue
            if is_second_face[index]:
                second_face.append(direction)
            # Some programs reduce the directions and leave the zenith angles.
            if is_second_face[index] != is_second_face[first] and not is_opposite:
                reduced_sets.add(direction.direction_set)
    return [direction for direction in second_face if direction.direction_set not in reduced_sets]


def _group_by_sight(observations: list[RawObservation], kind: int) -> dict[tuple[int, int], list[RawObservation]]:
    """Return the observations of one kind by their station and target. Any other sight has an empty list."""
    by_sight = defaultdict(list)
    for observation in observations:
        if observation.kind == kind:
            by_sight[observation.station, observation.target].append(observation)
    return by_sight


def _are_opposite(first: float, second: float) -> bool:
    return abs((first - second) % math.tau - math.pi) < _OPPOSITE_TOLERANCE
