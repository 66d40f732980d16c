"""Starting values in three dimensions: heights carried from point to point, and the network as seen from above."""

from collections import defaultdict
from dataclasses import replace
from typing import NamedTuple

import numpy as np
from scipy import sparse

from passpunkt.core.arrays import Complexes, Floats
from passpunkt.survey.network import model
from passpunkt.survey.network.model import Estimate, Network, in_face_of
from passpunkt.survey.network.starting_positions import find_starting_positions

_LEAST_STEEPNESS = 0.05
"""The cosine of a zenith angle from which two heights give a usable distance. Our own choice."""
_LEAST_ZENITH_ANGLE = 1e-3
"""Radians. A sight is taken to be at least so far from plumb, so that its rise stays finite."""
_DERIVED_AZIMUTH_VARIANCE = 1e-8
_DERIVED_DISTANCE_VARIANCE = 1e-2
"""Rough figures in square radians and square metres, which serve only for the starting values."""


class _DerivedObservation(NamedTuple):
    """A horizontal distance or an azimuth that follows from the observation in `row`, and has its ends."""

    row: int
    kind: int
    value: float


def find_starting_values(network: Network) -> Estimate:
    """Return the given positions and heights, and computed ones for the rest; NaN where none can be found.

    Heights help to place points, and positions help to carry heights, so the two take turns.
    """
    positions = network.positions
    heights = _carry_heights(network, positions)
    while True:
        positions = find_starting_positions(replace(_project_to_plane(network, heights), positions=positions))
        missing_before = np.isnan(heights).sum()
        heights = _carry_heights(network, positions)
        has_new_heights = np.isnan(heights).sum() != missing_before
        lacks_positions = np.isnan(positions[network.is_observed_in_plane]).any()
        if not (has_new_heights and lacks_positions):
            return Estimate(positions, heights)


def match_zenith_angles(network: Network) -> Floats:
    """Return for each slope distance the zenith angle of the same sight that stands nearest in the input.

    There is one entry for every observation. It is NaN for other kinds, and where there is no such angle.
    """

    def sight_of(row: int) -> tuple[float, ...]:
        return network.station[row], network.target[row], *network.setup_heights[row]

    zenith_rows = defaultdict(list)
    for row in np.flatnonzero(network.kind == model.ZENITH_ANGLE).tolist():
        zenith_rows[sight_of(row)].append(row)
    zenith_angles = np.full(len(network.kind), np.nan)
    for row in np.flatnonzero(network.kind == model.SLOPE_DISTANCE).tolist():
        candidates = zenith_rows.get(sight_of(row))
        if candidates:
            nearest = candidates[np.abs(np.subtract(candidates, row)).argmin()]
            zenith_angles[row] = network.value[nearest]
    return zenith_angles


def _carry_heights(network: Network, positions: Complexes) -> Floats:
    """Return the given and observed heights, and all that can be carried from them; NaN for the rest."""
    heights = network.heights.copy()
    is_needed = (network.kind == model.HEIGHT) & np.isnan(heights[network.station])
    heights[network.station[is_needed]] = network.value[is_needed]
    if not np.isnan(heights[network.is_observed_in_height]).any():
        return heights

    rises = _observed_rises(network, positions)
    edges = defaultdict(list)
    for row in np.flatnonzero(~np.isnan(rises)).tolist():
        station, target = int(network.station[row]), int(network.target[row])
        edges[station].append((target, rises[row]))
        edges[target].append((station, -rises[row]))
    queue = np.flatnonzero(~np.isnan(heights)).tolist()
    for point in queue:
        for neighbour, rise in edges[point]:
            if np.isnan(heights[neighbour]):
                heights[neighbour] = heights[point] + rise
                queue.append(neighbour)
    return heights


def _observed_rises(network: Network, positions: Complexes) -> Floats:
    """Return by how much each observation puts its target's mark above its station's; NaN if it does not tell."""
    value = network.value
    chords = np.abs(positions[network.target] - positions[network.station])
    zenith = in_face_of(value, value).clip(_LEAST_ZENITH_ANGLE, np.pi - _LEAST_ZENITH_ANGLE)
    rises = np.select(
        [
            network.is_kind(model.HEIGHT_DIFFERENCE, model.VECTOR_HEIGHT),
            network.kind == model.SLOPE_DISTANCE,
            network.kind == model.ZENITH_ANGLE,
        ],
        [value, value * np.cos(match_zenith_angles(network)), chords / np.tan(zenith)],
        np.nan,
    )
    instrument_heights, target_heights = network.setup_heights.T
    return rises + (instrument_heights - target_heights)


def _project_to_plane(network: Network, heights: Floats) -> Network:
    """Return the network as seen from above.

    Slope distances and steep zenith angles become horizontal distances, and a vector a distance with an azimuth.
    """
    instrument_heights, target_heights = network.setup_heights.T
    rises = heights[network.target] - heights[network.station] + target_heights - instrument_heights
    plane = _with_horizontal_distances(network, rises)
    is_plumb = (plane.kind == model.DISTANCE) & ~(plane.value > model.PLUMB_DISTANCE)
    plane = plane.select(plane.is_kind(*model.HORIZONTAL_SIGHTS, model.EAST, model.NORTH) & ~is_plumb)

    derived = _distances_from_zenith_angles(network, rises, plane) + _polar_form_of_vectors(network)
    if not derived:
        return plane
    rows, kinds, values = map(np.array, zip(*derived, strict=True))
    variances = np.where(kinds == model.AZIMUTH, _DERIVED_AZIMUTH_VARIANCE, _DERIVED_DISTANCE_VARIANCE)
    return plane.with_observations(
        input_index=rows,
        kind=kinds,
        station=network.station[rows],
        target=network.target[rows],
        value=values,
        covariance=sparse.diags_array(variances),
    )


def _with_horizontal_distances(network: Network, rises: Floats) -> Network:
    """Return the network with each slope distance made horizontal: by its zenith angle, or else by its known rise."""
    value = network.value
    is_slope = network.kind == model.SLOPE_DISTANCE
    zenith = np.where(is_slope, match_zenith_angles(network), network.slope_zenith)
    by_rise = np.sqrt(np.maximum(value**2 - np.nan_to_num(rises * is_slope) ** 2, 0))
    horizontal = np.where(np.isnan(zenith), by_rise, value * np.abs(np.sin(zenith)))
    return replace(
        network,
        kind=np.where(is_slope, model.DISTANCE, network.kind),
        value=np.where(network.is_kind(*model.LENGTHS), horizontal, value),
    )


def _distances_from_zenith_angles(network: Network, rises: Floats, plane: Network) -> list[_DerivedObservation]:
    """Return a distance for each steep zenith angle between known heights, unless `plane` has one for its line."""
    is_distance = plane.kind == model.DISTANCE
    measured_lines = set(zip(plane.station[is_distance].tolist(), plane.target[is_distance].tolist(), strict=True))
    measured_lines |= {(target, station) for station, target in measured_lines}
    is_steep = (network.kind == model.ZENITH_ANGLE) & (np.abs(np.cos(network.value)) > _LEAST_STEEPNESS)
    return [
        _DerivedObservation(row, model.DISTANCE, abs(rises[row] * np.tan(network.value[row])))
        for row in np.flatnonzero(is_steep & (np.abs(rises) > 0)).tolist()
        if (network.station[row], network.target[row]) not in measured_lines
    ]


def _polar_form_of_vectors(network: Network) -> list[_DerivedObservation]:
    """Return a distance and an azimuth for each observed vector that is not plumb."""
    east_rows = np.flatnonzero(network.kind == model.VECTOR_EAST)
    north_rows = np.flatnonzero(network.kind == model.VECTOR_NORTH)
    vectors = network.value[north_rows] + 1j * network.value[east_rows]
    derived = []
    for row, vector in zip(east_rows.tolist(), vectors, strict=True):
        if vector:
            derived.append(_DerivedObservation(row, model.DISTANCE, abs(vector)))
            derived.append(_DerivedObservation(row, model.AZIMUTH, np.angle(vector)))
    return derived
