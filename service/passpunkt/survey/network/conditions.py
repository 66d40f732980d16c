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
from dataclasses import dataclass
from itertools import islice

import numpy as np

from passpunkt.survey.network.adjustment import Adjustment
from passpunkt.survey.network.model import ARC_SECOND
from passpunkt.survey.network.stations import Bundle

MOST = 50_000
"""Figures of each kind. A small network in which all see all has millions."""
_TOO_FLAT = 0.01
"""The sine of an angle, about half a degree, below which a side equation is all noise."""


@dataclass(frozen=True)
class Misclosure:
    points: tuple[int, ...]
    """For a side equation, the pole first."""
    before: float
    after: float
    excess: float = 0.0


def count_conditions(bundles: list[Bundle]) -> dict[str, int]:
    """For the directions and angles alone, as a free triangulation."""
    sights = {(bundle.station, target) for bundle in bundles for target in bundle.targets}
    p = len({point for sight in sights for point in sight})
    one_way = sum((target, station) not in sights for station, target in sights)
    lines = (len(sights) + one_way) // 2
    # The formulas assume one bundle at every point; each one more or less takes or gives an unknown.
    total = len(sights) - len(bundles) - 2 * p + 4 if sights else 0
    sides = lines - 2 * p + 3 if sights else 0
    counts = {"points": p, "lines": lines, "one_way_lines": one_way, "directions": len(sights)}
    conditions = {"side_conditions": sides, "triangle_conditions": total - sides, "conditions": total}
    return (
        counts
        | {name: max(count, 0) for name, count in conditions.items()}
        | {"station_conditions": sum(b.redundancy for b in bundles)}
    )


class Triangulation:
    """The triangles, quadrilaterals and central systems whose angles were observed."""

    def __init__(self, adjustment: Adjustment, bundles: list[Bundle], adjusted: list[Bundle]) -> None:
        self._points = adjustment.points.tolist()
        stations = np.repeat(
            [bundle.station for bundle in bundles], [len(bundle.targets) for bundle in bundles]
        ).astype(int)
        targets = np.array([target for bundle in bundles for target in bundle.targets], int)
        turns = iter(adjustment.surface.lines(adjustment.points[stations], adjustment.points[targets])[0].tolist())
        self._sights: dict[int, dict[int, tuple[int, float, float, float]]] = defaultdict(dict)
        for number, (before, after) in enumerate(zip(bundles, adjusted, strict=True)):
            for target, old, new in zip(
                before.targets, before.directions.tolist(), after.directions.tolist(), strict=True
            ):
                self._sights[before.station][target] = number, old, new, next(turns)
        self._mutual = {a: {b for b in seen if a in self._sights.get(b, ())} for a, seen in self._sights.items()}

    def _angle(self, at: int, start: int, end: int) -> tuple[float, float, float] | None:
        """Clockwise: as observed, as adjusted, and its reduction to the plane."""
        first, second = self._sights[at].get(start), self._sights[at].get(end)
        if first is None or second is None or first[0] != second[0]:
            return None
        return second[1] - first[1], second[2] - first[2], second[3] - first[3]

    def _area(self, a: int, b: int, c: int) -> float:
        z = self._points
        return ((z[b] - z[a]).conjugate() * (z[c] - z[a])).imag / 2

    def _corners(self) -> Iterator[tuple[int, int, int]]:
        for a, around in self._mutual.items():
            for b in sorted(around):
                yield from ((a, b, c) for c in sorted(around & self._mutual[b]) if a < b < c)

    def triangles(self) -> list[Misclosure]:
        """The sum of the angles, less 180° and the spherical excess, in arc seconds."""
        found = []
        for a, b, c in islice(self._corners(), MOST):
            b, c = (b, c) if self._area(a, b, c) > 0 else (c, b)
            angles = [angle for corner in ((a, b, c), (b, c, a), (c, a, b)) if (angle := self._angle(*corner))]
            if len(angles) == 3:
                before, after, reduction = map(sum, zip(*angles, strict=True))
                gaps = (math.remainder(total + reduction - math.pi, math.tau) / ARC_SECOND for total in (before, after))
                found.append(Misclosure((a, b, c), next(gaps), next(gaps), -reduction / ARC_SECOND))
        return found

    def _side(self, pole: int, ring: list[int]) -> Misclosure | None:
        before = after = 0.0
        for here, there in zip(ring, ring[1:] + ring[:1], strict=True):
            for angle, sign in ((self._angle(here, there, pole), 1), (self._angle(there, pole, here), -1)):
                if angle is None or min(abs(math.sin(value + angle[2])) for value in angle[:2]) < _TOO_FLAT:
                    return None
                before += sign * math.log(abs(math.sin(angle[0] + angle[2])))
                after += sign * math.log(abs(math.sin(angle[1] + angle[2])))
        return Misclosure((pole, *ring), before * 1e6, after * 1e6)

    def _fours(self) -> Iterator[tuple[int, ...]]:
        for a, b, c in self._corners():
            for d in sorted(self._sights[a].keys() & self._sights[b].keys() & self._sights[c].keys()):
                if d > c or not {a, b, c} <= self._mutual.get(d, set()):
                    yield a, b, c, d

    def sides(self) -> list[Misclosure]:
        """How far the length comes back wrong, in millionths."""
        found = []
        for four in islice(self._fours(), MOST):
            rings = {pole: [point for point in four if point != pole] for pole in four}
            poles = sorted(four, key=lambda pole: -abs(self._area(*rings[pole])))
            found.append(next(filter(None, (self._side(pole, rings[pole]) for pole in poles)), None))
        for pole, around in self._mutual.items():
            ring = sorted(around, key=lambda point: cmath.phase(self._points[point] - self._points[pole]))
            if len(ring) > 3 and all(self._area(pole, ring[i - 1], ring[i]) > 0 for i in range(len(ring))):
                found.append(self._side(pole, ring))
        return [misclosure for misclosure in found if misclosure]
