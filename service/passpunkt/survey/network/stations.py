"""Station adjustment: all readings at one station become one bundle of directions.

Method (Bessel; Jordan 1895, §§ 67-71, 77): least squares with one unknown for each target and one
orientation for each set. Full sets, incomplete sets and angles are all cases of it. Carrying the
bundle into the network with its covariance gives the same coordinates as carrying the raw readings.
"""

from collections import defaultdict
from dataclasses import dataclass

import numpy as np
from scipy import sparse

from passpunkt.core.arrays import Floats, Ints
from passpunkt.survey.network.model import ANGLE, DIRECTION, Network, wrapped


@dataclass(frozen=True, eq=False)
class Bundle:
    """Directions at one station that are tied to each other. The first is zero."""

    station: int
    targets: list[int]
    directions: Floats
    cofactors: Floats | None
    """Of the directions, as if from one set. None for a single set, whose own covariance holds."""
    sigma: Floats
    rows: Ints
    """The observations behind it."""
    residuals: Floats
    squares: float
    redundancy: int
    kind: str


def adjust_stations(network: Network) -> list[Bundle]:
    by_station = defaultdict(list)
    for row in np.flatnonzero(network.kind <= ANGLE).tolist():
        by_station[int(network.station[row])].append(row)
    return [bundle for station, rows in by_station.items() for bundle in _bundles(network, station, np.array(rows))]


def _bundles(network: Network, station: int, rows: Ints) -> list[Bundle]:
    targets, groups, values = network.target[rows].tolist(), network.group[rows], network.value[rows]
    if groups[0] >= 0 and (groups == groups[0]).all() and len(set(targets)) == len(rows):
        return [
            Bundle(station, targets, values - values[0], None, network.sigma[rows], rows, 0 * values, 0.0, 0, "one set")
        ]
    # A reading joins a target to the zero of its set (a negative node), or to another target.
    zeros = np.where(groups >= 0, -1 - groups, network.back[rows]).tolist()
    links = defaultdict(list)
    for zero, target, value in zip(zeros, targets, values.tolist(), strict=True):
        links[zero].append((target, value))
        links[target].append((zero, -value))
    bundles = []
    seen: set[int] = set()
    for first in (target if zero < 0 else zero for zero, target in zip(zeros, targets, strict=True)):
        if first in seen:
            continue
        rough, queue = {first: 0.0}, [first]
        for node in queue:
            for other, value in links[node]:
                if other not in rough:
                    rough[other] = rough[node] + value
                    queue.append(other)
        seen |= rough.keys()
        inside = [place for place, target in enumerate(targets) if target in rough]
        bundles.append(_adjusted(network, station, rows[inside], [zeros[place] for place in inside], rough))
    return bundles


def _adjusted(network: Network, station: int, rows: Ints, zeros: list[int], rough: dict[int, float]) -> Bundle:
    targets = [node for node in rough if node >= 0]
    column = {node: place for place, node in enumerate(targets + [node for node in rough if node < 0])}
    start = np.array([rough[node] for node in column])
    design = np.zeros((len(rows), len(column)))
    design[np.arange(len(rows)), [column[target] for target in network.target[rows].tolist()]] = 1
    design[np.arange(len(rows)), [column[zero] for zero in zeros]] = -1
    misfits = wrapped(design @ start - network.value[rows])
    weights = np.linalg.inv(network.covariance[rows][:, rows].toarray())
    design = design[:, 1:]
    cofactors = np.linalg.inv(design.T @ weights @ design)
    step = -cofactors @ design.T @ weights @ misfits
    residuals = misfits + design @ step

    # Angles from the first target, made into directions: about their mean, plus a share that the orientation absorbs.
    count = len(targets)
    centring = (np.eye(count) - 1 / count)[:, 1:]
    centred = centring @ cofactors[: count - 1, : count - 1] @ centring.T
    centred += np.trace(centred) / (count * (count - 1)) if count > 1 else network.sigma[rows[0]] ** 2
    directions = (start + np.r_[0, step])[:count] % (2 * np.pi)
    squares, redundancy = float(residuals @ weights @ residuals), len(rows) - len(column) + 1
    kind = _kind(network, rows, count)
    return Bundle(
        station, targets, directions, centred, np.sqrt(np.diag(centred)), rows, residuals, squares, redundancy, kind
    )


def _kind(network: Network, rows: Ints, count: int) -> str:
    if (network.kind[rows] == DIRECTION).all():
        return "full sets" if len(rows) == count * len(set(network.group[rows].tolist())) else "incomplete sets"
    if (network.kind[rows] == ANGLE).all():
        pairs = {
            frozenset(pair) for pair in zip(network.back[rows].tolist(), network.target[rows].tolist(), strict=True)
        }
        return "angles in all combinations" if count > 2 and len(pairs) == count * (count - 1) // 2 else "angles"
    return "sets and angles"


def with_stations_merged(network: Network) -> Network:
    """The network with each station's raw readings replaced by its adjusted bundle and covariance."""
    bundles = [bundle for bundle in adjust_stations(network) if bundle.cofactors is not None]
    if not bundles:
        return network
    rest = network.only(~np.isin(np.arange(len(network.kind)), np.concatenate([bundle.rows for bundle in bundles])))
    sizes = [len(bundle.targets) for bundle in bundles]
    stations = np.repeat([bundle.station for bundle in bundles], sizes)
    return rest.with_more(
        sparse.block_diag([bundle.cofactors for bundle in bundles]),
        number=network.number.max() + 1 + np.arange(len(stations)),
        kind=np.full(len(stations), DIRECTION),
        station=stations,
        target=np.concatenate([bundle.targets for bundle in bundles]),
        group=np.repeat(network.group.max() + 1 + np.arange(len(bundles)), sizes),
        value=np.concatenate([bundle.directions for bundle in bundles]),
        in_gon=np.repeat([network.in_gon[bundle.rows[0]] for bundle in bundles], sizes),
    )
