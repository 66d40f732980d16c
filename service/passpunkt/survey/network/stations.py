"""Station adjustment: all readings at one station become one bundle of directions.

Method (Bessel; Jordan 1895, §§ 67-71, 77): least squares with one unknown for each target and one
orientation for each set. Full sets, incomplete sets and angles are all cases of it. Carrying the
bundle into the network with its covariance gives the same coordinates as carrying the raw readings.

The readings at a station form a graph. Its nodes are the targets, and the zeros of the sets, which have negative
numbers. A reading runs from its origin, which is the zero of its set or the backsight of its angle, to its target.
"""

from collections import defaultdict
from dataclasses import dataclass

import numpy as np
from scipy import sparse

from passpunkt.core.arrays import Floats, Ints
from passpunkt.survey.network.model import ANGLE, DIRECTION, NO_SET, Network, wrap_angle


@dataclass(frozen=True, eq=False)
class Bundle:
    """Directions at one station that are tied to each other, in radians. The first is zero."""

    station: int
    targets: list[int]
    directions: Floats
    covariance: Floats | None
    """That of the directions, as if they were one set. None for a single set, whose own covariance holds."""
    sigmas: Floats
    rows: Ints
    """The observations behind it."""
    residuals: Floats
    """One for each of those observations."""
    weighted_squares: float
    redundancy: int
    method: str
    """How it was observed, such as `full sets`."""


def adjust_stations(network: Network) -> list[Bundle]:
    """Return the bundles of all stations. A station has several if its readings are not all tied to each other."""
    rows_by_station = defaultdict(list)
    for row in np.flatnonzero(network.is_kind(DIRECTION, ANGLE)).tolist():
        rows_by_station[int(network.station[row])].append(row)
    bundles = []
    for station, rows in rows_by_station.items():
        bundles += _adjust_station(network, station, np.array(rows))
    return bundles


def _adjust_station(network: Network, station: int, rows: Ints) -> list[Bundle]:
    """Return one bundle for each connected group of the readings in these rows."""
    targets = network.target[rows].tolist()
    sets = network.direction_set[rows]
    if sets[0] != NO_SET and (sets == sets[0]).all() and len(set(targets)) == len(rows):
        return [_bundle_from_single_set(network, station, rows)]

    origins = np.where(sets != NO_SET, -1 - sets, network.backsight[rows]).tolist()
    edges = defaultdict(list)
    for origin, target, value in zip(origins, targets, network.value[rows].tolist(), strict=True):
        edges[origin].append((target, value))
        edges[target].append((origin, -value))

    bundles = []
    visited: set[int] = set()
    for origin, target in zip(origins, targets, strict=True):
        first_target = target if origin < 0 else origin
        if first_target in visited:
            continue
        approximate = _carry_directions(edges, first_target)
        visited |= approximate.keys()
        members = [index for index, node in enumerate(targets) if node in approximate]
        member_origins = [origins[index] for index in members]
        bundles.append(_adjust_bundle(network, station, rows[members], member_origins, approximate))
    return bundles


def _bundle_from_single_set(network: Network, station: int, rows: Ints) -> Bundle:
    """Return the bundle of one set in which no target is read twice, so that there is nothing to adjust."""
    values = network.value[rows]
    return Bundle(
        station,
        targets=network.target[rows].tolist(),
        directions=values - values[0],
        covariance=None,
        sigmas=network.sigma[rows],
        rows=rows,
        residuals=0 * values,
        weighted_squares=0.0,
        redundancy=0,
        method="one set",
    )


def _carry_directions(edges: dict[int, list[tuple[int, float]]], first_target: int) -> dict[int, float]:
    """Return an approximate direction for each node that readings tie to the first target, whose own is zero."""
    directions = {first_target: 0.0}
    queue = [first_target]
    for node in queue:
        for neighbour, angle in edges[node]:
            if neighbour not in directions:
                directions[neighbour] = directions[node] + angle
                queue.append(neighbour)
    return directions


def _adjust_bundle(
    network: Network, station: int, rows: Ints, origins: list[int], approximate: dict[int, float]
) -> Bundle:
    """Adjust connected readings by least squares, from the approximate directions of their nodes."""
    targets = [node for node in approximate if node >= 0]
    nodes = targets + [node for node in approximate if node < 0]
    column_of_node = {node: column for column, node in enumerate(nodes)}
    start = np.array([approximate[node] for node in nodes])
    design = np.zeros((len(rows), len(nodes)))
    design[np.arange(len(rows)), [column_of_node[target] for target in network.target[rows].tolist()]] = 1
    design[np.arange(len(rows)), [column_of_node[origin] for origin in origins]] = -1
    misclosures = wrap_angle(design @ start - network.value[rows])

    # The direction of the first target is held at zero.
    design = design[:, 1:]
    weights = np.linalg.inv(network.covariance[rows][:, rows].toarray())
    cofactors = np.linalg.inv(design.T @ weights @ design)
    step = -cofactors @ design.T @ weights @ misclosures
    residuals = misclosures + design @ step

    count = len(targets)
    if count > 1:
        covariance = _covariance_as_one_set(cofactors[: count - 1, : count - 1])
    else:
        covariance = np.array([[network.sigma[rows[0]] ** 2]])
    return Bundle(
        station,
        targets,
        directions=(start + np.r_[0, step])[:count] % (2 * np.pi),
        covariance=covariance,
        sigmas=np.sqrt(np.diag(covariance)),
        rows=rows,
        residuals=residuals,
        weighted_squares=float(residuals @ weights @ residuals),
        redundancy=len(rows) - len(nodes) + 1,
        method=_name_method(network, rows, count),
    )


def _covariance_as_one_set(angle_covariance: Floats) -> Floats:
    """Turn the covariance of the angles from the first target into one of directions to all targets.

    The directions are taken about their mean. A common share, which the orientation absorbs, makes the matrix regular.
    """
    count = len(angle_covariance) + 1
    centring = (np.eye(count) - 1 / count)[:, 1:]
    centred = centring @ angle_covariance @ centring.T
    return centred + np.trace(centred) / (count * (count - 1))


def _name_method(network: Network, rows: Ints, target_count: int) -> str:
    """Return the textbook's name for the way in which these readings were arranged."""
    if (network.kind[rows] == DIRECTION).all():
        set_count = len(set(network.direction_set[rows].tolist()))
        return "full sets" if len(rows) == target_count * set_count else "incomplete sets"
    if (network.kind[rows] == ANGLE).all():
        pairs = set(map(frozenset, zip(network.backsight[rows].tolist(), network.target[rows].tolist(), strict=True)))
        has_all_pairs = target_count > 2 and len(pairs) == target_count * (target_count - 1) // 2
        return "angles in all combinations" if has_all_pairs else "angles"
    return "sets and angles"


def with_stations_merged(network: Network) -> Network:
    """Return the network with each station's raw readings replaced by its adjusted bundle and covariance."""
    bundles = [bundle for bundle in adjust_stations(network) if bundle.covariance is not None]
    if not bundles:
        return network
    is_merged = np.isin(np.arange(len(network.kind)), np.concatenate([bundle.rows for bundle in bundles]))
    sizes = [len(bundle.targets) for bundle in bundles]
    return network.select(~is_merged).with_observations(
        input_index=network.input_index.max() + 1 + np.arange(sum(sizes)),
        kind=np.full(sum(sizes), DIRECTION),
        station=np.repeat([bundle.station for bundle in bundles], sizes),
        target=np.concatenate([bundle.targets for bundle in bundles]),
        value=np.concatenate([bundle.directions for bundle in bundles]),
        covariance=sparse.block_diag([bundle.covariance for bundle in bundles]),
        direction_set=np.repeat(network.direction_set.max() + 1 + np.arange(len(bundles)), sizes),
        is_in_gon=np.repeat([network.is_in_gon[bundle.rows[0]] for bundle in bundles], sizes),
    )
