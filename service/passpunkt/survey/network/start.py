"""Starting coordinates for the points that have none.

After Komel (1903), bundles are oriented station by station, from reciprocal sights where they can
be and from known points otherwise; the best-tied new point is placed next. Where that comes to a
halt, a figure (a traverse, a chain of triangles) is built in axes of its own and fitted on to the
known points that it reaches. A large figure is adjusted as it grows, since errors would snowball.
"""

import cmath
import heapq
from collections import Counter, defaultdict
from collections.abc import Iterator

import numpy as np

from passpunkt.core.arrays import Complexes, fit_similarity
from passpunkt.survey.network.equations import Equations
from passpunkt.survey.network.model import AZIMUTH, DISTANCE, EAST, NORTH, Network, Places
from passpunkt.survey.network.placing import Ties, place
from passpunkt.survey.network.stations import adjust_stations
from passpunkt.survey.normals import Normals

_TIDY_FROM = 40
_TIDY_GROWTH = 1.5


class _Links:
    """The observations, arranged by point. Readings are unit vectors."""

    def __init__(self, network: Network) -> None:
        self.network = network
        self.bundles = [
            (bundle.station, dict(zip(bundle.targets, np.exp(1j * bundle.directions).tolist(), strict=True)))
            for bundle in adjust_stations(network)
        ]
        self.azimuths = {}
        self.lengths: dict[int, dict[int, float]] = defaultdict(dict)
        for row in np.flatnonzero((network.kind == AZIMUTH) | (network.kind == DISTANCE)).tolist():
            station, target, value = (int(network.station[row]), int(network.target[row]), float(network.value[row]))
            if network.kind[row] == DISTANCE:
                self.lengths[station][target] = self.lengths[target][station] = value
            else:
                self.azimuths[len(self.bundles)] = 1 + 0j
                self.bundles.append((station, {target: cmath.exp(1j * value)}))
        self.at, self.towards = defaultdict(list), defaultdict(list)
        self.neighbours = defaultdict(set, {point: set(others) for point, others in self.lengths.items()})
        self.along = defaultdict(list)
        for number, (station, readings) in enumerate(self.bundles):
            self.at[station].append(number)
            for target in readings:
                self.towards[target].append(number)
                self.along[station, target].append(number)
                self.neighbours[station].add(target)
                self.neighbours[target].add(station)


class _Figure:
    """Points and orientations in one set of axes."""

    def __init__(self, links: _Links, true_north: bool, to_scale: bool) -> None:
        self.links, self.true_north, self.to_scale = links, true_north, to_scale
        self.known: dict[int, complex] = {}
        self.handed = False
        """Whether an angle has ruled out the mirror image."""
        self._turns: dict[int, complex] = {}
        self._ties: Counter[int] = Counter()
        self._queue: list[tuple[int, int, int]] = []
        self._tick = 0
        self._held: set[int] = set()
        self._tidied = _TIDY_FROM
        for number, turn in links.azimuths.items() if true_north else ():
            self._orient(number, turn)

    def hold(self, points: dict[int, complex]) -> None:
        self.known |= points
        self._held |= points.keys()
        for point in points:
            self._announce(point)

    def _offer(self, point: int) -> None:
        if point not in self.known and self._ties[point]:
            self._tick += 1
            heapq.heappush(self._queue, (-min(self._ties[point], 3), self._tick, point))

    def _announce(self, point: int) -> None:
        links = self.links
        for number in links.at[point] + links.towards[point]:
            station, readings = links.bundles[number]
            waiting = number not in self._turns and number not in links.azimuths and station in self.known
            if waiting and (turn := self._turn_from_points(station, readings)):
                self._orient(number, turn)
        for other in links.neighbours[point]:
            self._ties[other] += 1
            self._offer(other)

    def _turn_from_points(self, station: int, readings: dict[int, complex]) -> complex:
        """The mean in which long sights count most."""
        return sum(
            (
                (self.known[target] - self.known[station]) / reading
                for target, reading in readings.items()
                if target in self.known
            ),
            0j,
        )

    def _orient(self, first: int, turn: complex) -> None:
        """Orient a bundle, and through reciprocal sights all that hang on it."""
        links, queue = self.links, [first]
        self._turns[first] = turn / abs(turn)
        for number in queue:
            station, readings = links.bundles[number]
            self._offer(station)
            for target in readings:
                self._offer(target)
                for other in links.along.get((target, station), []) + links.along[station, target]:
                    if other not in self._turns and other not in links.azimuths:
                        self._turns[other] = self._turn_from_sights(other)
                        queue.append(other)

    def _turn_from_sights(self, number: int) -> complex:
        links, total = self.links, 0j
        station, readings = links.bundles[number]
        for target, reading in readings.items():
            for start, end, sign in ((target, station, -1), (station, target, 1)):
                for other in links.along.get((start, end), ()):
                    if other in self._turns:
                        total += sign * self._turns[other] * links.bundles[other][1][end] / reading
        return total / abs(total) if total else 1 + 0j

    def _ties_of(self, point: int) -> Ties:
        links, known, ties = self.links, self.known, Ties()
        for number in links.towards[point]:
            station, readings = links.bundles[number]
            if number in self._turns and station in known:
                ties.rays.append((known[station], self._turns[number] * readings[point]))
        for number in links.at[point]:
            sights = [
                (known[target], reading) for target, reading in links.bundles[number][1].items() if target in known
            ]
            if number in self._turns:
                ties.rays += [(target, -self._turns[number] * reading) for target, reading in sights]
            elif len(sights) > 1:
                ties.fans.append(sights)
        if self.to_scale:
            ties.arcs = [(known[other], length) for other, length in links.lengths[point].items() if other in known]
        return ties

    def grow(self) -> Iterator[int]:
        """Place points for as long as any can be placed."""
        while self._queue:
            point = heapq.heappop(self._queue)[2]
            if point in self.known:
                continue
            ties = self._ties_of(point)
            angular = bool(ties.rays or ties.fans)
            z = place(ties, either_side=len(self.known) == 2 and not angular and not self.true_north)
            if z is not None:
                self.known[point] = z
                self.handed |= angular
                if len(self.known) - len(self._held) > self._tidied:
                    self._tidy()
                self._announce(point)
                yield point

    def _tidy(self) -> None:
        network = self.links.network
        self._tidied = int(self._tidied * _TIDY_GROWTH)
        points = np.full(len(network.ids), np.nan, complex)
        points[list(self.known)] = list(self.known.values())
        usable = network.among(~np.isnan(points)) & (network.kind <= DISTANCE)
        part = network.only(
            usable & ((network.kind != DISTANCE) | self.to_scale) & ((network.kind != AZIMUTH) | self.true_north)
        )
        moving = part.observed.copy()
        moving[list(self._held)] = False
        equations, places = Equations(part, moving, np.zeros_like(moving)), Places(points, network.heights)
        for _ in range(2):
            design = equations.design(places)
            right = design.T @ (part.weights @ equations.misfits(places, part.value))
            places = equations.moved(places, -Normals(design, part.weights, ridge=1e-10).solve(right))
        self.known = {point: complex(places.z[point]) for point in self.known}
        for number in self._turns.keys() - self.links.azimuths.keys():
            station, readings = self.links.bundles[number]
            if station in self.known and (turn := self._turn_from_points(station, readings)):
                self._turns[number] = turn / abs(turn)


def starting_coordinates(network: Network) -> Complexes:
    """For a plane network: the given coordinates, and found ones for the rest; NaN where none can be found."""
    points = network.points.copy()
    for kind, part in ((NORTH, points.real), (EAST, points.imag)):
        rows = (network.kind == kind) & np.isnan(network.points[network.station])
        part[network.station[rows]] = network.value[rows]
    observed = network.observed
    if not np.isnan(points[observed]).any():
        return points
    links = _Links(network)
    whole = _Figure(links, true_north=True, to_scale=True)
    whole.hold({point: complex(points[point]) for point in np.flatnonzero(observed & ~np.isnan(points)).tolist()})
    while True:
        for _ in whole.grow():
            pass
        if not (found := next(_local_figures(links, whole.known), None)):
            break
        whole.hold(found)
    points[list(whole.known)] = list(whole.known.values())
    return points


def _local_figures(links: _Links, known: dict[int, complex]) -> Iterator[dict[int, complex]]:
    """The new points of figures that reach enough known points to be fitted on."""
    lines = [(a, b) for a in list(links.neighbours) if a not in known for b in sorted(links.neighbours[a])]
    lines.sort(
        key=lambda line: (
            line[1] not in links.lengths[line[0]],
            -len(links.neighbours[line[0]] & links.neighbours[line[1]]),
        )
    )
    tried: list[set[int]] = []
    for first, second in lines:
        if any(first in points and second in points for points in tried):
            continue
        length = links.lengths[first].get(second)
        figure = _Figure(links, true_north=False, to_scale=length is not None)
        figure.hold({first: 0j, second: complex(length or 1000.0)})
        reached = int(second in known)
        for point in figure.grow():
            reached += point in known
            if reached > 3:
                break
        if fitted := _fitted(figure, known, links):
            yield {point: z for point, z in fitted.items() if point not in known}
        if len(figure.known) > 2:
            tried.append(set(figure.known))


def _fitted(figure: _Figure, known: dict[int, complex], links: _Links) -> dict[int, complex] | None:
    local = np.array(list(figure.known.values()))
    common = np.array([point in known for point in figure.known])
    there = np.array([known[point] for point in figure.known if point in known], complex)
    if len(set(there.tolist())) < 2:
        if len(known) > common.sum():
            return None
        # Nothing else is known, so the figure's own axes will do, turned to an azimuth if it holds one.
        sights = [
            (station, *next(iter(readings.items())))
            for station, readings in map(links.bundles.__getitem__, links.azimuths)
        ]
        turn = (
            sum(
                unit / (figure.known[b] - figure.known[a])
                for a, b, unit in sights
                if a in figure.known and b in figure.known
            )
            or 1
        )
        local = local * turn / abs(turn)
        return dict(
            zip(figure.known, (local + (there[0] - local[common][0] if len(there) else 0)).tolist(), strict=True)
        )
    fits = []
    for shape in (local,) if figure.handed or len(local) == 2 else (local, local.conj()):
        factor, shift = fit_similarity(shape[common], there)
        fits.append((float(np.abs(factor * shape[common] + shift - there).sum()), factor * shape + shift))
    fits.sort(key=lambda fit: fit[0])
    if len(fits) == 2 and fits[1][0] < 3 * fits[0][0] + 1e-3 * np.abs(there - there[0]).max():
        return None
    return dict(zip(figure.known, fits[0][1].tolist(), strict=True))
