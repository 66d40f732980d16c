"""Starting positions for the points of a plane network that have none.

After Komel (1903), bundles are oriented station by station, from reciprocal sights where they can
be and from known points otherwise; the best-tied new point is placed next. Where that comes to a
halt, a figure (a traverse, a chain of triangles) is built in axes of its own and fitted on to the
known points that it reaches. A large figure is adjusted as it grows, since errors would snowball.

Readings and orientations are complex unit vectors here, so that their product is a bearing. The constants are our own
choice.
"""

import cmath
import heapq
from collections import Counter, defaultdict
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from passpunkt.core.arrays import Complexes, Mask, fit_similarity
from passpunkt.survey.network.equations import ObservationEquations
from passpunkt.survey.network.intersection import Circle, Line, Sighting, Ties, locate_point
from passpunkt.survey.network.model import AZIMUTH, DISTANCE, EAST, HORIZONTAL_SIGHTS, NORTH, Estimate, Network
from passpunkt.survey.network.stations import adjust_stations
from passpunkt.survey.normal_equations import NormalEquations

_FIRST_ADJUSTMENT_SIZE = 40
"""A figure is first adjusted when it has more new points than this."""
_GROWTH_BETWEEN_ADJUSTMENTS = 1.5
_ENOUGH_NEIGHBOURS = 3
"""A point with more known neighbours is not placed any sooner."""
_ENOUGH_COMMON_POINTS = 4
"""A local figure stops growing when it has reached so many known points."""
_ARBITRARY_BASE = 1000.0
"""Metres. The first side of a local figure has this length if none was measured."""


class _Readings(NamedTuple):
    """A bundle of directions, by target."""

    station: int
    by_target: dict[int, complex]


class _ObservationIndex:
    """The observations of a plane network, arranged by point. A `bundle` is an index into `bundles`."""

    def __init__(self, network: Network) -> None:
        self.network = network
        self.bundles = [
            _Readings(bundle.station, dict(zip(bundle.targets, np.exp(1j * bundle.directions).tolist(), strict=True)))
            for bundle in adjust_stations(network)
        ]
        self.azimuths: dict[int, int] = {}
        """The bundles that stand for an azimuth, each with its one target. Their zero is north."""
        self.distances: dict[int, dict[int, float]] = defaultdict(dict)
        for row in np.flatnonzero(network.is_kind(AZIMUTH, DISTANCE)).tolist():
            station, target = int(network.station[row]), int(network.target[row])
            value = float(network.value[row])
            if network.kind[row] == DISTANCE:
                self.distances[station][target] = value
                self.distances[target][station] = value
            else:
                self.azimuths[len(self.bundles)] = target
                self.bundles.append(_Readings(station, {target: cmath.exp(1j * value)}))

        self.bundles_at: dict[int, list[int]] = defaultdict(list)
        self.bundles_towards: dict[int, list[int]] = defaultdict(list)
        self.bundles_along: dict[tuple[int, int], list[int]] = defaultdict(list)
        """The bundles that hold each sight from a station to a target."""
        self.neighbours = defaultdict(set, {point: set(others) for point, others in self.distances.items()})
        for bundle, (station, readings) in enumerate(self.bundles):
            self.bundles_at[station].append(bundle)
            for target in readings:
                self.bundles_towards[target].append(bundle)
                self.bundles_along[station, target].append(bundle)
                self.neighbours[station].add(target)
                self.neighbours[target].add(station)


class _Figure:
    """Positions and orientations in one set of axes, which grow point by point.

    Azimuths are used only if the axes point to true north, and distances only if they are to scale.
    """

    def __init__(self, index: _ObservationIndex, has_true_north: bool, has_true_scale: bool) -> None:
        self._index = index
        self._has_true_north = has_true_north
        self._has_true_scale = has_true_scale
        self.positions: dict[int, complex] = {}
        self.has_known_handedness = False
        """Whether an angle has ruled out the mirror image."""
        self._orientations: dict[int, complex] = {}
        self._held_points: set[int] = set()
        self._known_neighbour_counts: Counter[int] = Counter()
        self._queue: list[tuple[int, int, int]] = []
        """A heap of the points to try: minus the number of known neighbours, the order of arrival, and the point."""
        self._arrivals = 0
        self._next_adjustment_size = _FIRST_ADJUSTMENT_SIZE
        if has_true_north:
            for bundle in index.azimuths:
                self._orient(bundle, 1 + 0j)

    def hold(self, positions: dict[int, complex]) -> None:
        """Add points whose positions are given, and are not to be adjusted."""
        self.positions |= positions
        self._held_points |= positions.keys()
        for point in positions:
            self._propagate_from(point)

    def grow(self) -> Iterator[int]:
        """Place points for as long as any can be placed, and yield each."""
        while self._queue:
            _, _, point = heapq.heappop(self._queue)
            if point in self.positions:
                continue
            ties = self._ties_of(point)
            has_angles = bool(ties.rays or ties.resections)
            # The third point of a figure of distances decides which of its mirror images is built.
            is_side_free = len(self.positions) == 2 and not has_angles and not self._has_true_north
            position = locate_point(ties, accepts_either_mirror_image=is_side_free)
            if position is None:
                continue
            self.positions[point] = position
            self.has_known_handedness |= has_angles
            if len(self.positions) - len(self._held_points) > self._next_adjustment_size:
                self._next_adjustment_size = int(self._next_adjustment_size * _GROWTH_BETWEEN_ADJUSTMENTS)
                self._adjust_positions()
                self._renew_orientations()
            self._propagate_from(point)
            yield point

    def _enqueue(self, point: int) -> None:
        """Have a point tried, if it has no position yet and has a known neighbour."""
        neighbour_count = self._known_neighbour_counts[point]
        if point not in self.positions and neighbour_count:
            self._arrivals += 1
            heapq.heappush(self._queue, (-min(neighbour_count, _ENOUGH_NEIGHBOURS), self._arrivals, point))

    def _is_unoriented(self, bundle: int) -> bool:
        """Return whether a bundle still waits for its orientation. An azimuth never gets one from elsewhere."""
        return bundle not in self._orientations and bundle not in self._index.azimuths

    def _propagate_from(self, point: int) -> None:
        """Orient the bundles that a newly known point allows, and have its neighbours tried."""
        index = self._index
        for bundle in index.bundles_at[point] + index.bundles_towards[point]:
            if self._is_unoriented(bundle):
                orientation = self._orientation_from_points(bundle)
                if orientation:
                    self._orient(bundle, orientation)
        for neighbour in index.neighbours[point]:
            self._known_neighbour_counts[neighbour] += 1
            self._enqueue(neighbour)

    def _orientation_from_points(self, bundle: int) -> complex:
        """Return a vector along a bundle's zero, from its known station and targets; 0 if there are none.

        It is a sum in which long sights count most.
        """
        station, readings = self._index.bundles[bundle]
        positions = self.positions
        if station not in positions:
            return 0j
        known_targets = [target for target in readings if target in positions]
        return sum(((positions[target] - positions[station]) / readings[target] for target in known_targets), 0j)

    def _orient(self, first_bundle: int, orientation: complex) -> None:
        """Orient a bundle, and through common and reciprocal sights all that hang on it."""
        index = self._index
        self._orientations[first_bundle] = orientation / abs(orientation)
        oriented = [first_bundle]
        for bundle in oriented:
            station, readings = index.bundles[bundle]
            self._enqueue(station)
            for target in readings:
                self._enqueue(target)
                for other in index.bundles_along.get((target, station), []) + index.bundles_along[station, target]:
                    if self._is_unoriented(other):
                        self._orientations[other] = self._orientation_from_sights(other)
                        oriented.append(other)

    def _orientation_from_sights(self, bundle: int) -> complex:
        """Return a bundle's orientation as the mean over the oriented bundles that see one of its lines either way."""
        index = self._index
        station, readings = index.bundles[bundle]
        total = 0j
        for target, reading in readings.items():
            for start, end, sign in ((target, station, -1), (station, target, 1)):
                for other in index.bundles_along.get((start, end), ()):
                    if other in self._orientations:
                        total += sign * self._orientations[other] * index.bundles[other].by_target[end] / reading
        return total / abs(total) if total else 1 + 0j

    def _ties_of(self, point: int) -> Ties:
        """Return the observations between a point and the known points."""
        index, positions = self._index, self.positions
        ties = Ties()
        for bundle in index.bundles_towards[point]:
            station, readings = index.bundles[bundle]
            if bundle in self._orientations and station in positions:
                ties.rays.append(Line(positions[station], self._orientations[bundle] * readings[point]))
        for bundle in index.bundles_at[point]:
            readings = index.bundles[bundle].by_target
            sightings = [Sighting(positions[target], readings[target]) for target in readings if target in positions]
            if bundle in self._orientations:
                ties.rays += [Line(target, -self._orientations[bundle] * reading) for target, reading in sightings]
            elif len(sightings) > 1:
                ties.resections.append(sightings)
        if self._has_true_scale:
            distances = index.distances[point]
            ties.arcs = [Circle(positions[other], distances[other]) for other in distances if other in positions]
        return ties

    def _adjust_positions(self) -> None:
        """Improve the points that were placed so far by two steps of least squares."""
        network = self._index.network
        positions = np.full(len(network.ids), np.nan, complex)
        positions[list(self.positions)] = list(self.positions.values())
        is_usable = network.is_among(~np.isnan(positions)) & network.is_kind(*HORIZONTAL_SIGHTS)
        if not self._has_true_scale:
            is_usable &= network.kind != DISTANCE
        if not self._has_true_north:
            is_usable &= network.kind != AZIMUTH
        part = network.select(is_usable)
        is_new = part.is_observed_in_plane.copy()
        is_new[list(self._held_points)] = False

        equations = ObservationEquations(part, is_new, has_unknown_height=np.zeros_like(is_new))
        estimate = Estimate(positions, network.heights)
        for _ in range(2):
            design = equations.design(estimate)
            right_side = design.T @ (part.weights @ equations.misclosures(estimate, part.value))
            step = -NormalEquations(design, part.weights, ridge=1e-10).solve(right_side)
            estimate = equations.apply_step(estimate, step)
        self.positions = {point: complex(estimate.positions[point]) for point in self.positions}

    def _renew_orientations(self) -> None:
        """Orient the bundles anew on the present positions."""
        for bundle in self._orientations.keys() - self._index.azimuths.keys():
            orientation = self._orientation_from_points(bundle)
            if orientation:
                self._orientations[bundle] = orientation / abs(orientation)


def find_starting_positions(network: Network) -> Complexes:
    """Return the given positions of a plane network, and computed ones for the rest; NaN where none can be found."""
    positions = network.positions.copy()
    for kind, coordinates in ((NORTH, positions.real), (EAST, positions.imag)):
        is_needed = (network.kind == kind) & np.isnan(network.positions[network.station])
        coordinates[network.station[is_needed]] = network.value[is_needed]
    is_observed = network.is_observed_in_plane
    if not np.isnan(positions[is_observed]).any():
        return positions

    index = _ObservationIndex(network)
    whole = _Figure(index, has_true_north=True, has_true_scale=True)
    known_points = np.flatnonzero(is_observed & ~np.isnan(positions)).tolist()
    whole.hold({point: complex(positions[point]) for point in known_points})
    while True:
        for _ in whole.grow():
            pass
        new_positions = _place_by_local_figure(index, whole.positions)
        if not new_positions:
            break
        whole.hold(new_positions)
    positions[list(whole.positions)] = list(whole.positions.values())
    return positions


def _place_by_local_figure(index: _ObservationIndex, known: dict[int, complex]) -> dict[int, complex]:
    """Return the new points of the first local figure that can be fitted on to the known points, or none."""
    failed_figures: list[set[int]] = []
    for first, second in _rank_base_lines(index, known):
        if any(first in points and second in points for points in failed_figures):
            continue
        figure = _grow_local_figure(index, first, second, known)
        fitted = _fit_figure(figure, known, index)
        if fitted:
            return {point: position for point, position in fitted.items() if point not in known}
        if len(figure.positions) > 2:
            failed_figures.append(set(figure.positions))
    return {}


def _rank_base_lines(index: _ObservationIndex, known: dict[int, complex]) -> list[tuple[int, int]]:
    """Return the lines from unknown points: measured ones first, and then by the number of their triangles."""

    def rank(line: tuple[int, int]) -> tuple[bool, int]:
        start, end = line
        return end not in index.distances[start], -len(index.neighbours[start] & index.neighbours[end])

    unknown_points = [point for point in index.neighbours if point not in known]
    return sorted([(start, end) for start in unknown_points for end in sorted(index.neighbours[start])], key=rank)


def _grow_local_figure(index: _ObservationIndex, first: int, second: int, known: dict[int, complex]) -> _Figure:
    """Build a figure in its own axes from one line, until it has enough known points or can grow no more."""
    length = index.distances[first].get(second)
    figure = _Figure(index, has_true_north=False, has_true_scale=length is not None)
    figure.hold({first: 0j, second: complex(length or _ARBITRARY_BASE)})
    common_count = 1 if second in known else 0
    for point in figure.grow():
        if point in known:
            common_count += 1
        if common_count >= _ENOUGH_COMMON_POINTS:
            break
    return figure


def _fit_figure(figure: _Figure, known: dict[int, complex], index: _ObservationIndex) -> dict[int, complex] | None:
    """Return a local figure's points in the axes of the known points, or None if those do not fix it."""
    local = np.array(list(figure.positions.values()))
    is_common = np.array([point in known for point in figure.positions])
    targets = np.array([known[point] for point in figure.positions if point in known], complex)
    if len(set(targets.tolist())) >= 2:
        may_be_mirrored = not figure.has_known_handedness and len(local) != 2
        fitted = _fit_to_common_points(local, is_common, targets, may_be_mirrored)
    elif len(known) == len(targets):
        # Nothing else is known, so the figure's own axes will do, turned to an azimuth if it holds one.
        rotation = _rotation_to_azimuths(figure.positions, index)
        rotated = local * rotation / abs(rotation)
        shift = targets[0] - rotated[is_common][0] if len(targets) else 0
        fitted = rotated + shift
    else:
        fitted = None
    if fitted is None:
        return None
    return dict(zip(figure.positions, fitted.tolist(), strict=True))


def _rotation_to_azimuths(positions: dict[int, complex], index: _ObservationIndex) -> complex:
    """Return a vector whose argument turns these positions on to the azimuths between them; 1 if there are none."""
    rotations = []
    for bundle, target in index.azimuths.items():
        station, readings = index.bundles[bundle]
        if station in positions and target in positions:
            rotations.append(readings[target] / (positions[target] - positions[station]))
    return sum(rotations) or 1


def _fit_to_common_points(
    local: Complexes, is_common: Mask, targets: Complexes, may_be_mirrored: bool
) -> Complexes | None:
    """Return a figure after the similarity that takes its common points to the targets.

    If it may be mirrored, the image that fits clearly better is taken. The result is None if neither does.
    """

    def fit(shape: Complexes) -> tuple[float, Complexes]:
        factor, shift = fit_similarity(shape[is_common], targets)
        misfit = float(np.abs(factor * shape[is_common] + shift - targets).sum())
        return misfit, factor * shape + shift

    misfit, fitted = fit(local)
    if not may_be_mirrored:
        return fitted
    other_misfit, other_fitted = fit(local.conj())
    if other_misfit < misfit:
        misfit, other_misfit = other_misfit, misfit
        fitted = other_fitted
    if other_misfit < 3 * misfit + 1e-3 * np.abs(targets - targets[0]).max():
        return None
    return fitted
