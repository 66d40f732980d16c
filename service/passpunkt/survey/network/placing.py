"""Place one point from what ties it to known points.

Every tie is a line or a circle: a ray, the arc of a distance, or the circle on which an angle is seen.
Where two meet is a candidate, which covers polar points, intersection, arcs and resection alike. The
candidate that suits all ties best wins, unless one elsewhere suits them as well.
"""

import cmath
import math
from dataclasses import dataclass, field
from itertools import combinations

_LOCI = 7
_WEAKEST_CUT = 0.005
"""The sine of the flattest angle at which two ties may meet."""
_IN_LINE = 1e-4
"""The sine of an angle that is too small to give a circle."""


@dataclass
class Ties:
    rays: list[tuple[complex, complex]] = field(default_factory=list)
    """A known point, and the unit vector from it."""
    arcs: list[tuple[complex, float]] = field(default_factory=list)
    fans: list[list[tuple[complex, complex]]] = field(default_factory=list)
    """For each bundle at the point that has no orientation yet: known targets, and unit readings."""

    def misfit(self, z: complex) -> float:
        """Roughly in metres; a sum of sizes, which one bad tie cannot dominate."""
        total = sum(abs(z - origin - unit * abs(z - origin)) for origin, unit in self.rays)
        total += sum(abs(abs(z - centre) - radius) for centre, radius in self.arcs)
        for fan in self.fans:
            turns = [(target - z) / reading for target, reading in fan]
            mean = sum(turns)
            total += sum(abs(turn - abs(turn) * mean / (abs(mean) or 1)) for turn in turns)
        return total


_Locus = tuple[complex, complex | float]
"""A line as a point and a complex direction, or a circle as a centre and a real radius."""


def _loci(ties: Ties) -> list[_Locus]:
    seen: list[_Locus] = []
    for fan in ties.fans:
        for (first, one), (second, other) in list(combinations(fan[:4], 2)):
            angle = other / one
            if first != second and abs(angle.imag) > _IN_LINE:
                centre = (first + second) / 2 + 0.5j * (second - first) * angle.real / angle.imag
                seen.append((centre, abs(centre - first)))
            elif first != second:
                seen.append((first, (second - first) / abs(second - first)))
    groups: list[list[_Locus]] = [[*ties.rays], [*ties.arcs], seen]
    return [group[place] for place in range(_LOCI) for group in groups if place < len(group)][:_LOCI]


def _meet(one: _Locus, other: _Locus) -> list[complex]:
    (a, u), (b, v) = sorted((one, other), key=lambda locus: isinstance(locus[1], float))
    if isinstance(v, complex):
        sine = (v / u).imag
        return [a + u * (v * (b - a).conjugate()).imag / sine] if abs(sine) > _WEAKEST_CUT else []
    if isinstance(u, complex):
        foot = a + u * ((b - a) / u).real
        half = math.sqrt(max(v**2 - abs(foot - b) ** 2, 0))
        return [foot + u * half, foot - u * half]
    apart = abs(b - a)
    if apart < _WEAKEST_CUT * min(u, v):
        return []
    along = (u**2 - v**2 + apart**2) / (2 * apart)
    across = math.sqrt(max(u**2 - along**2, 0))
    return [a + (b - a) / apart * complex(along, side * across) for side in (1, -1)]


def place(ties: Ties, either_side: bool = False) -> complex | None:
    """The point, or None. With `either_side`, the choice between mirror images is free."""
    known = [tie[0] for tie in (*ties.rays, *ties.arcs, *(sight for fan in ties.fans for sight in fan))]
    radii = dict(ties.arcs)
    polar = [origin + unit * radii[origin] for origin, unit in ties.rays if origin in radii]
    if polar:
        candidates = [sum(polar) / len(polar), *polar[:4]]
    else:
        candidates = [z for pair in combinations(_loci(ties), 2) for z in _meet(*pair)]
        span = max((abs(point - known[0]) for point in known), default=0)
        # The circles of a resection also meet in their common target.
        candidates = [
            z for z in candidates if cmath.isfinite(z) and min(abs(z - point) for point in known) > 1e-6 * span
        ]
    if not candidates:
        return None
    ranked = sorted(((ties.misfit(z), z) for z in candidates), key=lambda entry: entry[0])
    least, best = ranked[0]
    nearest = min(abs(best - point) for point in known)
    rivals = (
        z
        for misfit, z in ranked
        if misfit < 3 * least + 1e-3 * nearest and abs(z - best) > max(0.1 * nearest, 20 * least)
    )
    return best if polar or either_side or next(rivals, None) is None else None
