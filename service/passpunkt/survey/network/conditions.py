"""Jordan's conditions as checks: their counts, and the misclosures of triangles and sides.

With p points, l lines (l' of them seen from one end only) and R directions there are l − 2p + 3 side
conditions, l − l' − p + 1 triangle conditions and R − 3p + 4 in all (1895, § 58).

A side equation carries one length round a pole by the sine rule, back to itself. In a quadrilateral
with both diagonals the best-conditioned one has its pole opposite the largest triangle (§ 84).
"""

import cmath
import math
from collections import defaultdict
from collections.abc import Iterator
from itertools import islice
from typing import NamedTuple

import numpy as np

from passpunkt.survey.network.adjustment import Adjustment
from passpunkt.survey.network.model import ARC_SECOND
from passpunkt.survey.network.stations import Bundle
from passpunkt.survey.records import ConditionCounts, SideMisclosure, TriangleMisclosure

_MAX_FIGURES = 50_000
"""How many triangles, and how many quadrilaterals, are checked. A small network in which all see all has millions."""
_LEAST_SINE = 0.01
"""The sine of an angle, about half a degree, below which a side equation is all noise. Our own choice."""


class _Direction(NamedTuple):
    """A direction at a station, in radians."""

    bundle: int
    observed: float
    adjusted: float
    reduction: float
    """What brings it to the plane."""


class _Angle(NamedTuple):
    """The difference of two directions of one bundle."""

    observed: float
    adjusted: float
    reduction: float


def count_conditions(bundles: list[Bundle]) -> ConditionCounts:
    """Return the numbers of conditions that the directions and angles alone have, as a free triangulation."""
    sights = {(bundle.station, target) for bundle in bundles for target in bundle.targets}
    point_count = len({point for sight in sights for point in sight})
    one_way_count = sum((target, station) not in sights for station, target in sights)
    line_count = (len(sights) + one_way_count) // 2
    if sights:
        # The formulas assume one bundle at every point; each one more or less takes or gives an unknown.
        all_conditions = len(sights) - len(bundles) - 2 * point_count + 4
        side_conditions = line_count - 2 * point_count + 3
    else:
        all_conditions = side_conditions = 0
    return {
        "points": point_count,
        "lines": line_count,
        "one_way_lines": one_way_count,
        "directions": len(sights),
        "side_conditions": max(side_conditions, 0),
        "triangle_conditions": max(all_conditions - side_conditions, 0),
        "conditions": max(all_conditions, 0),
        "station_conditions": sum(bundle.redundancy for bundle in bundles),
    }


class Triangulation:
    """The triangles, quadrilaterals and central systems whose angles were observed.

    `observed` and `adjusted` are the same bundles before and after the adjustment of the network.
    """

    def __init__(self, adjustment: Adjustment, observed: list[Bundle], adjusted: list[Bundle]) -> None:
        self._ids = adjustment.network.ids
        self._positions = adjustment.positions.tolist()
        stations = np.array([bundle.station for bundle in observed for _ in bundle.targets], int)
        targets = np.array([target for bundle in observed for target in bundle.targets], int)
        lines = adjustment.surface.reduce_lines(adjustment.positions[stations], adjustment.positions[targets])
        reductions = iter(lines.arc_to_chord.tolist())

        self._directions: dict[int, dict[int, _Direction]] = defaultdict(dict)
        """By station, and then by target."""
        for number, (bundle, adjusted_bundle) in enumerate(zip(observed, adjusted, strict=True)):
            values = zip(bundle.targets, bundle.directions.tolist(), adjusted_bundle.directions.tolist(), strict=True)
            for target, before, after in values:
                self._directions[bundle.station][target] = _Direction(number, before, after, next(reductions))
        self._reciprocal = {
            station: {target for target in directions if station in self._directions.get(target, ())}
            for station, directions in self._directions.items()
        }
        """For each station, the targets that see it too."""

    def _angle(self, station: int, start: int, end: int) -> _Angle | None:
        """Return the angle at a station, clockwise from one target to another; None unless one bundle holds both."""
        first = self._directions[station].get(start)
        second = self._directions[station].get(end)
        if first is None or second is None or first.bundle != second.bundle:
            return None
        return _Angle(
            second.observed - first.observed, second.adjusted - first.adjusted, second.reduction - first.reduction
        )

    def _signed_area(self, a: int, b: int, c: int) -> float:
        """Return the area of a triangle, which is positive if its corners run clockwise."""
        z = self._positions
        return ((z[b] - z[a]).conjugate() * (z[c] - z[a])).imag / 2

    def _triangles(self) -> Iterator[tuple[int, int, int]]:
        """Yield once each triangle whose sides are all seen from both ends, with its corners in rising order."""
        for a, neighbours in self._reciprocal.items():
            for b in sorted(neighbours):
                yield from ((a, b, c) for c in sorted(neighbours & self._reciprocal[b]) if a < b < c)

    def _quadrilaterals(self) -> Iterator[tuple[int, int, int, int]]:
        """Yield those triangles with each fourth point that all three corners see."""
        for a, b, c in self._triangles():
            for d in sorted(self._directions[a].keys() & self._directions[b].keys() & self._directions[c].keys()):
                # If the fourth point sees the three too, the figure comes up four times, and is taken once.
                if d > c or not {a, b, c} <= self._reciprocal.get(d, set()):
                    yield a, b, c, d

    def _central_systems(self) -> Iterator[tuple[int, list[int]]]:
        """Yield each station that four or more reciprocal sights surround, with the ring of their targets."""
        for pole, neighbours in self._reciprocal.items():
            ring = sorted(neighbours, key=lambda point: cmath.phase(self._positions[point] - self._positions[pole]))
            if len(ring) > 3 and all(self._signed_area(pole, ring[i - 1], ring[i]) > 0 for i in range(len(ring))):
                yield pole, ring

    def triangle_misclosures(self) -> list[TriangleMisclosure]:
        """Return for each triangle the sum of its angles, less 180° and the spherical excess, in arc seconds."""
        misclosures: list[TriangleMisclosure] = []
        for a, b, c in islice(self._triangles(), _MAX_FIGURES):
            if self._signed_area(a, b, c) <= 0:
                b, c = c, b
            angles = [angle for angle in (self._angle(a, b, c), self._angle(b, c, a), self._angle(c, a, b)) if angle]
            if len(angles) < 3:
                continue
            observed, adjusted, reduction = map(sum, zip(*angles, strict=True))
            misclosures.append(
                {
                    "points": [self._ids[a], self._ids[b], self._ids[c]],
                    "excess": -reduction / ARC_SECOND,
                    "before": math.remainder(observed + reduction - math.pi, math.tau) / ARC_SECOND,
                    "after": math.remainder(adjusted + reduction - math.pi, math.tau) / ARC_SECOND,
                }
            )
        return misclosures

    def side_misclosures(self) -> list[SideMisclosure]:
        """Return for each quadrilateral and central system by how many millionths a length comes back wrong."""
        quadrilaterals = islice(self._quadrilaterals(), _MAX_FIGURES)
        misclosures = [self._best_side_equation(corners) for corners in quadrilaterals]
        misclosures += [self._side_equation(pole, ring) for pole, ring in self._central_systems()]
        return [misclosure for misclosure in misclosures if misclosure]

    def _best_side_equation(self, corners: tuple[int, ...]) -> SideMisclosure | None:
        """Return a quadrilateral's usable side equation whose pole lies opposite the largest triangle."""
        rings = {pole: [point for point in corners if point != pole] for pole in corners}
        for pole in sorted(corners, key=lambda pole: -abs(self._signed_area(*rings[pole]))):
            misclosure = self._side_equation(pole, rings[pole])
            if misclosure:
                return misclosure
        return None

    def _side_equation(self, pole: int, ring: list[int]) -> SideMisclosure | None:
        """Carry a length round a pole by the sine rule. Return None if an angle is missing or too flat."""
        log_ratio_before = 0.0
        log_ratio_after = 0.0
        for corner, next_corner in zip(ring, ring[1:] + ring[:1], strict=True):
            numerator = self._angle(corner, next_corner, pole)
            denominator = self._angle(next_corner, pole, corner)
            for angle, sign in ((numerator, 1), (denominator, -1)):
                if angle is None:
                    return None
                sine_before = abs(math.sin(angle.observed + angle.reduction))
                sine_after = abs(math.sin(angle.adjusted + angle.reduction))
                if min(sine_before, sine_after) < _LEAST_SINE:
                    return None
                log_ratio_before += sign * math.log(sine_before)
                log_ratio_after += sign * math.log(sine_after)
        return {
            "pole": self._ids[pole],
            "ring": [self._ids[point] for point in ring],
            "before": log_ratio_before * 1e6,
            "after": log_ratio_after * 1e6,
        }
