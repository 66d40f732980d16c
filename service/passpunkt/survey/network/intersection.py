"""Locate one point from the observations that tie it to known points.

Every tie puts the point on a locus, which is a line or a circle: a ray, the arc of a distance, or the circle on which
an angle is seen. Where two loci meet is a candidate, which covers polar points, intersection, arcs and resection alike.
The candidate that suits all ties best wins, unless one elsewhere suits them as well. The thresholds are our own choice.
"""

import cmath
import math
from dataclasses import dataclass, field
from itertools import combinations
from typing import NamedTuple

_MAX_LOCI = 7
_MAX_RESECTION_TARGETS = 4
_MAX_POLAR_CANDIDATES = 4
_FLATTEST_INTERSECTION = 0.005
"""The sine of the flattest angle at which two loci may meet."""
_FLATTEST_ANGLE = 1e-4
"""The sine of an angle that is too small to give a circle."""


class Line(NamedTuple):
    """A ray from a known point, or the whole line through it."""

    origin: complex
    direction: complex
    """A unit vector."""


class Circle(NamedTuple):
    """The points at one distance from a centre."""

    centre: complex
    radius: float


class Sighting(NamedTuple):
    """A known target as it is seen from the new point."""

    target: complex
    reading: complex
    """The direction as a unit vector, in a bundle that has no orientation yet."""


@dataclass
class Ties:
    """The observations between one new point and the known points."""

    rays: list[Line] = field(default_factory=list)
    arcs: list[Circle] = field(default_factory=list)
    resections: list[list[Sighting]] = field(default_factory=list)
    """One for each bundle at the new point that has no orientation yet."""

    def known_points(self) -> list[complex]:
        points = [ray.origin for ray in self.rays] + [arc.centre for arc in self.arcs]
        return points + [sighting.target for resection in self.resections for sighting in resection]

    def misfit(self, position: complex) -> float:
        """Return roughly by how many metres a position misses all ties.

        It is a sum of sizes and not of squares, so that one bad tie cannot dominate it.
        """
        total = sum(abs(position - origin - direction * abs(position - origin)) for origin, direction in self.rays)
        total += sum(abs(abs(position - centre) - radius) for centre, radius in self.arcs)
        for resection in self.resections:
            # Each has the length of its sight, and points to where that sight puts the bundle's zero.
            zeros = [(target - position) / reading for target, reading in resection]
            mean_zero = sum(zeros)
            total += sum(abs(zero - abs(zero) * mean_zero / (abs(mean_zero) or 1)) for zero in zeros)
        return total


def locate_point(ties: Ties, accepts_either_mirror_image: bool = False) -> complex | None:
    """Return the position that suits the ties best, or None if they fix none or leave a choice."""
    polar_candidates = _polar_candidates(ties)
    candidates = polar_candidates or _intersection_candidates(ties)
    if not candidates:
        return None
    misfits = [ties.misfit(candidate) for candidate in candidates]
    least_misfit = min(misfits)
    best = candidates[misfits.index(least_misfit)]
    if polar_candidates or accepts_either_mirror_image:
        return best

    shortest_sight = min(abs(best - point) for point in ties.known_points())
    for candidate, misfit in zip(candidates, misfits, strict=True):
        fits_as_well = misfit < 3 * least_misfit + 1e-3 * shortest_sight
        lies_elsewhere = abs(candidate - best) > max(0.1 * shortest_sight, 20 * least_misfit)
        if fits_as_well and lies_elsewhere:
            return None
    return best


def _polar_candidates(ties: Ties) -> list[complex]:
    """Return the mean of the points that a ray and a distance from one origin give, and the first few of them."""
    distance_from = dict(ties.arcs)
    points = [origin + direction * distance_from[origin] for origin, direction in ties.rays if origin in distance_from]
    if not points:
        return []
    return [sum(points) / len(points), *points[:_MAX_POLAR_CANDIDATES]]


def _intersection_candidates(ties: Ties) -> list[complex]:
    """Return the points at which two loci meet, other than the known points."""
    known_points = ties.known_points()
    span = max((abs(point - known_points[0]) for point in known_points), default=0)
    candidates = []
    for first, second in combinations(_choose_loci(ties), 2):
        for candidate in _intersect(first, second):
            # The circles of a resection also meet in their common target.
            if cmath.isfinite(candidate) and min(abs(candidate - point) for point in known_points) > 1e-6 * span:
                candidates.append(candidate)
    return candidates


def _choose_loci(ties: Ties) -> list[Line | Circle]:
    """Return a few loci, taken in turn from the rays, the arcs and the angles at the new point."""
    angle_loci = []
    for resection in ties.resections:
        for first, second in combinations(resection[:_MAX_RESECTION_TARGETS], 2):
            if first.target != second.target:
                angle_loci.append(_locus_of_angle(first, second))
    groups: list[list[Line | Circle]] = [[*ties.rays], [*ties.arcs], angle_loci]
    return [group[index] for index in range(_MAX_LOCI) for group in groups if index < len(group)][:_MAX_LOCI]


def _locus_of_angle(first: Sighting, second: Sighting) -> Line | Circle:
    """Return the circle from which two targets are seen at their observed angle, or their line if that is flat."""
    angle = second.reading / first.reading
    chord = second.target - first.target
    if abs(angle.imag) > _FLATTEST_ANGLE:
        centre = (first.target + second.target) / 2 + 0.5j * chord * angle.real / angle.imag
        return Circle(centre, abs(centre - first.target))
    return Line(first.target, chord / abs(chord))


def _intersect(first: Line | Circle, second: Line | Circle) -> list[complex]:
    """Return where two loci meet. A circle that just misses the other locus gives the nearest point instead."""
    if isinstance(first, Line):
        if isinstance(second, Line):
            return _intersect_lines(first, second)
        return _intersect_line_and_circle(first, second)
    if isinstance(second, Line):
        return _intersect_line_and_circle(second, first)
    return _intersect_circles(first, second)


def _intersect_lines(first: Line, second: Line) -> list[complex]:
    sine = (second.direction / first.direction).imag
    if abs(sine) > _FLATTEST_INTERSECTION:
        offset = (second.direction * (second.origin - first.origin).conjugate()).imag
        return [first.origin + first.direction * offset / sine]
    return []


def _intersect_line_and_circle(line: Line, circle: Circle) -> list[complex]:
    foot = line.origin + line.direction * ((circle.centre - line.origin) / line.direction).real
    half_chord = math.sqrt(max(circle.radius**2 - abs(foot - circle.centre) ** 2, 0))
    return [foot + line.direction * half_chord, foot - line.direction * half_chord]


def _intersect_circles(first: Circle, second: Circle) -> list[complex]:
    baseline = second.centre - first.centre
    distance = abs(baseline)
    if distance < _FLATTEST_INTERSECTION * min(first.radius, second.radius):
        return []
    along = (first.radius**2 - second.radius**2 + distance**2) / (2 * distance)
    across = math.sqrt(max(first.radius**2 - along**2, 0))
    return [first.centre + baseline / distance * complex(along, side * across) for side in (1, -1)]
