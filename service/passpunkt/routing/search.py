"""Search the links for whole routes from one system to another, for positions and heights together.

A state is a `DatumPair`, and a link leads from one state to the next. The search is a depth-first one
with iterative deepening, so it finds the routes with the fewest links first. A longer route counts only where it does
what no shorter one does. No route is ever a ballpark: each of its links is an operation, a grid or a table.
"""

import math
from collections import defaultdict
from collections.abc import Callable, Hashable, Iterable, Iterator
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import pairwise
from typing import NamedTuple

from passpunkt.crs.datums import ENSEMBLE_ACCURACY, WGS84_DATUM, datum_code, is_etrs89, same_datum
from passpunkt.crs.known_grids import KnownGrid
from passpunkt.crs.region import WORLD, LonLat, Region
from passpunkt.crs.vertical import ensemble_accuracy, ensemble_partners
from passpunkt.pipeline.link import ELLIPSOID, Link

_MAX_DETOUR = 4
"""How many more links a route may have than its ends need: two to the datum of a geoid, and two back."""
_MAX_ROUTES_OF_ONE_LENGTH = 60
"""The register has some 50 operations from ED50 to WGS 84, and no more between any other two datums."""
_MAX_PATHS = 15_000
"""How many paths one search may try, which takes about half a second. Longer routes are then not found."""
_MARGINAL_SHARE = 0.5
"""A route through a third datum ranks last if it covers less than this share of the region, and no place is known.

From WGS 84 to ITRF, the most accurate route would else be one through Israel's datum.
"""
_LEAST_GAIN = 0.05
"""Metres by which a longer route must be more accurate than a shorter one. It must also halve the error."""


class DatumPair(NamedTuple):
    """Where points are, in the terms of `Link`."""

    datum: str
    vertical_datum: str | None
    """None if the route moves positions alone."""


class PathError(NamedTuple):
    """How accurate a path is, in a form that can be compared. Less is better."""

    unknown_count: int
    """How many links state no accuracy."""
    metres: float
    """Of the others, for position and height together."""


class Drawbacks(NamedTuple):
    """What speaks against a path where the data lies, the weightiest first. Less is better."""

    misses_place: bool
    is_for_elsewhere: bool
    lacks_grid: bool
    is_second_choice: bool


@dataclass(frozen=True)
class LinkPath:
    """Some links in the order of travel, with the errors that they add up to.

    The errors foretell what the steps will state, so that a route can be ranked before its grids are at hand.
    `benchmarks/sweep_routes.py` checks that the two agree.
    """

    states: tuple[DatumPair, ...]
    """The one before the first link, and the one after each."""
    region: Region
    """Where all links hold."""
    links: tuple[Link, ...] = ()
    variance: float = 0.0
    """Of the position, in square metres, from those links that state an accuracy."""
    height_variance: float = 0.0
    """Of the height, likewise. A change of datum in 2D counts with the accuracy of its positions."""
    ensemble_count: int = 0
    """How often it takes an ensemble and a member of it as one."""

    @property
    def error(self) -> PathError:
        unknown_count = sum(link.accuracy is None for link in self.links)
        return PathError(unknown_count, round(math.sqrt(self.variance + self.height_variance), 6))

    @property
    def accuracy(self) -> float | None:
        """The accuracy of the position in metres, as a job would state it."""
        if any(link.datums and link.accuracy is None for link in self.links):
            return None
        return math.sqrt(self.variance)

    @property
    def height_accuracy(self) -> float | None:
        """The accuracy of the height in metres, as a job would state it. None if it is unknown, or no height moves."""
        for link, before in zip(self.links, self.states, strict=False):
            changes_height = link.vertical_datums or before.vertical_datum == ELLIPSOID
            if changes_height and (link.accuracy is None or (link.datums and not link.is_in_3d)):
                return None
        return math.sqrt(self.height_variance) if self.states[0].vertical_datum else None

    @cached_property
    def fingerprint(self) -> frozenset[Hashable]:
        """Is equal for routes that give the same results."""
        return frozenset().union(*(link.fingerprint for link in self.links))

    @property
    def is_second_choice(self) -> bool:
        """Whether a link is second choice, or the route goes on from a WGS 84 that is really another datum.

        Alberta's grid ends on NAD83(CSRS). Going on from there as if from WGS 84 would add a shift of 1.2 m.
        """
        position_links = [link for link in self.links if link.datums]
        for first, second in pairwise(position_links):
            meet_on_wgs84 = first.datums is not None and datum_code(first.datums[1]) == WGS84_DATUM
            if meet_on_wgs84 and (first.takes_datum_for_wgs84 or second.takes_datum_for_wgs84):
                return True
        return any(link.is_second_choice for link in self.links)

    @property
    def grids(self) -> list[KnownGrid]:
        return list(dict.fromkeys(grid for link in self.links for grid in link.grids))

    @property
    def smallest_region(self) -> Region:
        """That of the link which was made for the smallest area."""
        return min((link.region for link in self.links), key=lambda region: region.size)


@dataclass(frozen=True)
class RankingContext:
    """What decides between routes, beside their accuracy."""

    region: Region
    """Where both systems hold."""
    place: LonLat | None
    """Where the data lies, if that is known."""
    countries: frozenset[str]
    """The codes of the countries that the place may lie in."""
    is_at_hand: Callable[[KnownGrid], bool]

    def covers(self, path: LinkPath) -> bool:
        """Return whether all links hold at the place. Any route does where that is not known."""
        return self.place is None or all(link.region.contains(self.place) for link in path.links)

    def foreign_countries(self, path: LinkPath) -> list[str]:
        """Return the countries that the route's links were made for, and in which the place does not lie."""
        countries = (link.region.foreign_country(self.countries) for link in path.links)
        return list(dict.fromkeys(filter(None, countries)))

    def lacks_grid(self, path: LinkPath) -> bool:
        return not all(map(self.is_at_hand, path.grids))

    def is_marginal(self, path: LinkPath) -> bool:
        """Return whether a route goes through a datum for the smaller part of the region, and no place is known."""
        has_datum_between = sum(link.datums is not None for link in path.links) > 1
        return self.place is None and has_datum_between and path.region.size < _MARGINAL_SHARE * self.region.size

    def drawbacks(self, path: LinkPath) -> Drawbacks:
        return Drawbacks(
            misses_place=not self.covers(path),
            is_for_elsewhere=self.is_marginal(path) or bool(self.foreign_countries(path)),
            lacks_grid=self.lacks_grid(path),
            is_second_choice=path.is_second_choice,
        )

    def listing_key(self, path: LinkPath) -> tuple[object, ...]:
        """Return the key that puts the best route first. Of equally accurate ones, that is the more local."""
        is_superseded = any(link.is_superseded for link in path.links)
        size = round(path.smallest_region.size, 6)
        # Where the error of an ensemble hides those of two geoids, their own still tell which is better.
        own_errors = sum(link.accuracy or 0 for link in path.links)
        return self.drawbacks(path), path.error, is_superseded, own_errors, size, _age_key(path), _simplicity_key(path)

    def duplicate_key(self, path: LinkPath) -> tuple[object, ...]:
        """Return the key that puts the best of the routes with one result first."""
        return self.drawbacks(path), path.error, _simplicity_key(path)


def _age_key(path: LinkPath) -> list[int]:
    """Return a key that prefers the newer of two geoids, such as RAF20 to RAF18. EPSG gives its codes in order."""
    geoids = [link for link in path.links if link.grids and link.vertical_datums and link.via.startswith("EPSG:")]
    return [-int(link.via.removeprefix("EPSG:")) for link in geoids]


def _simplicity_key(path: LinkPath) -> tuple[object, ...]:
    """Return a key that prefers few links, exact datums, no way through WGS 84, and EPSG's first codes."""
    through_wgs84 = any(datum_code(state.datum) == WGS84_DATUM for state in path.states[1:-1])
    codes = [(not link.via.startswith("EPSG:"), len(link.via), link.via) for link in path.links]
    return len(path.links), path.ensemble_count, through_wgs84, codes


def find_paths(
    links: Iterable[Link],
    start: DatumPair,
    goal: DatumPair,
    context: RankingContext,
    is_usable: Callable[[LinkPath], bool],
) -> list[LinkPath]:
    """Return the paths that hold somewhere in the region, each with another result, and the best first.

    The search goes one link beyond the first path that holds at the place. It goes two if all such paths lack a grid,
    since a newer geoid may be read on another datum, to which points must go and from which they must return.
    `is_usable` has the last word on each path, since a link tells less than the open via does.
    """
    graph = _Graph(links, start, goal, context.region, context.place)
    routes: list[LinkPath] = []
    for length in graph.lengths():
        shorter = [route for route in routes if context.covers(route)]
        if shorter and length > _longest_worth_seeking(shorter, context):
            break
        # The shortest routes are listed even where they do not hold at the place.
        paths = graph.paths(length, must_hold_at_place=bool(routes))
        useful = (path for path in paths if _adds_to(path, shorter, context))
        routes += _distinct_and_usable(useful, routes, context, is_usable)
        if any(_cannot_be_bettered(route, context) for route in routes):
            break
    return sorted(routes, key=context.listing_key)


def _longest_worth_seeking(found: list[LinkPath], context: RankingContext) -> int:
    """Return how many links a further path may have, given some that hold at the place."""
    shortest = min(len(path.links) for path in found)
    needs_other_geoid = found[0].states[0].vertical_datum and all(map(context.lacks_grid, found))
    return shortest + (2 if needs_other_geoid and context.place else 1)


def _cannot_be_bettered(route: LinkPath, context: RankingContext) -> bool:
    """Return whether no longer route could add anything to this one at the data's place."""
    is_flawless = context.place is not None and not any(context.drawbacks(route))
    return is_flawless and route.error <= PathError(0, _LEAST_GAIN)


def _distinct_and_usable(
    paths: Iterable[LinkPath],
    known: list[LinkPath],
    context: RankingContext,
    is_usable: Callable[[LinkPath], bool],
) -> list[LinkPath]:
    """Return the best usable path for each result that no known route gives here."""
    fingerprints = {route.fingerprint for route in known if context.covers(route)}
    routes: list[LinkPath] = []
    for path in sorted(paths, key=context.duplicate_key):
        if path.fingerprint not in fingerprints and is_usable(path):
            fingerprints.add(path.fingerprint)
            routes.append(path)
            if len(routes) == _MAX_ROUTES_OF_ONE_LENGTH:
                break
    return routes


def _adds_to(path: LinkPath, shorter_routes: list[LinkPath], context: RankingContext) -> bool:
    """Return whether a path does what no shorter route does: it holds elsewhere, is at hand, or is far better."""
    for shorter in shorter_routes:
        holds_as_widely = context.place is not None or shorter.region.includes(path.region)
        suits_as_well = context.drawbacks(shorter) <= context.drawbacks(path)
        if holds_as_widely and suits_as_well and not _is_far_more_accurate(path, shorter):
            return False
    return True


def _is_far_more_accurate(path: LinkPath, other: LinkPath) -> bool:
    if path.is_second_choice:
        return False
    error, other_error = path.error, other.error
    if error.unknown_count != other_error.unknown_count:
        return error.unknown_count < other_error.unknown_count
    return other_error.metres >= max(2 * error.metres, error.metres + _LEAST_GAIN)


class _Graph:
    """The links that touch a region, in both directions, by the datums at which they start."""

    def __init__(
        self, links: Iterable[Link], start: DatumPair, goal: DatumPair, region: Region, place: LonLat | None
    ) -> None:
        self._start = start
        self._goal = goal
        self._region = region
        self._place = place
        self._position_links: dict[str, list[Link]] = defaultdict(list)
        self._height_links: dict[str, list[Link]] = defaultdict(list)
        for link in links:
            if (link.region & region).is_empty and not (place and link.region.contains(place)):
                continue
            for directed in (link, link.reversed()):
                if directed.datums:
                    self._position_links[directed.datums[0]].append(directed)
                elif directed.vertical_datums and start.vertical_datum:
                    self._height_links[directed.vertical_datums[0]].append(directed)
        read_on = {link.read_on for links in self._height_links.values() for link in links if link.read_on}
        all_datums = {*self._position_links, *read_on, start.datum, goal.datum}
        etrs89_datums = sorted(datum for datum in all_datums if is_etrs89(datum_code(datum)))
        self._equal_datums = {
            datum: [other for other in etrs89_datums if same_datum(datum, other)] for datum in etrs89_datums
        }
        self._links_to_datum = _distances(goal.datum, self._same_datums, self._next_datums)
        self._links_to_heights = _distances(goal.vertical_datum or "", _same_vertical_datums, self._next_heights)
        self._moves: dict[tuple[DatumPair, int], list[tuple[Link, DatumPair]]] = {}
        self._path_count = 0

    def _same_datums(self, datum: str) -> list[str]:
        """Return a datum, and those to which points go from it without a via."""
        return self._equal_datums.get(datum, [datum])

    def _next_datums(self, datum: str) -> list[str]:
        return [link.datums[1] for link in self._position_links.get(datum, ()) if link.datums]

    def _next_heights(self, vertical_datum: str) -> list[str]:
        with_positions = (link for links in self._position_links.values() for link in links if link.vertical_datums)
        links = [*self._height_links.get(vertical_datum, ()), *with_positions]
        ends = (link.vertical_datums for link in links if link.vertical_datums)
        return [end for start, end in ends if start == vertical_datum]

    def _least_links_from(self, state: DatumPair) -> float:
        """Return how many links lead from a state to the goal at least, if each held everywhere and on any datum."""
        to_datum = self._links_to_datum.get(state.datum, math.inf)
        return to_datum + self._links_to_heights.get(state.vertical_datum or "", math.inf)

    def lengths(self) -> range:
        """Return the numbers of links that a route may have."""
        least = self._least_links_from(self._start)
        if math.isinf(least):
            return range(0)
        # One table may change the datum and the heights together.
        return range(max(int(least) - 1, 1), int(least) + _MAX_DETOUR + 1)

    def paths(self, length: int, must_hold_at_place: bool) -> Iterator[LinkPath]:
        """Yield each path of this many links that ends at the goal, and passes no state twice."""
        return self._extend(LinkPath((self._start,), self._region), length, must_hold_at_place)

    def _extend(self, path: LinkPath, remaining: int, must_hold_at_place: bool) -> Iterator[LinkPath]:
        here = path.states[-1]
        if remaining == 0:
            yield _through_ensembles(path, here, self._goal)
            return
        is_whole_route = remaining == 1 and not path.links
        for link, there in self._moves_towards_goal(here, remaining):
            if there in path.states or (link.stands_alone and not is_whole_route) or self._path_count > _MAX_PATHS:
                continue
            holds_at_place = self._place and all(each.region.contains(self._place) for each in (link, *path.links))
            if self._place and must_hold_at_place and not holds_at_place:
                continue
            self._path_count += 1
            longer = _followed(path, link, there)
            if holds_at_place or not longer.region.is_empty:
                yield from self._extend(longer, remaining - 1, must_hold_at_place)

    def _moves_towards_goal(self, here: DatumPair, remaining: int) -> list[tuple[Link, DatumPair]]:
        """Return the moves from a state that begin a way to the goal with just this many links."""
        if (here, remaining) not in self._moves:
            moves = (move for move in self._moves_from(here) if self._leads_to_goal(move[1], remaining - 1))
            self._moves[here, remaining] = list(moves)
        return self._moves[here, remaining]

    def _leads_to_goal(self, state: DatumPair, remaining: int) -> bool:
        least = self._least_links_from(state)
        if remaining == 0 or least == 0:
            return remaining == least
        return least <= remaining and bool(self._moves_towards_goal(state, remaining))

    def _moves_from(self, here: DatumPair) -> Iterator[tuple[Link, DatumPair]]:
        """Yield each link that leads on from a state, with the state after it."""
        same_datums = self._same_datums(here.datum)
        same_heights = _same_vertical_datums(here.vertical_datum) if here.vertical_datum else []
        for link in (link for datum in same_datums for link in self._position_links.get(datum, ())):
            assert link.datums is not None
            entry, exit = link.datums
            # Among the realisations of ETRS89, only a link's very datum tells its direction.
            if exit in same_datums and entry != here.datum:
                continue
            if not (link.vertical_datums and here.vertical_datum):
                yield link, DatumPair(exit, here.vertical_datum)
            elif link.vertical_datums[0] in same_heights:
                yield link, DatumPair(exit, link.vertical_datums[1])
        for link in (link for heights in same_heights for link in self._height_links.get(heights, ())):
            assert link.vertical_datums is not None
            if link.read_on is None or link.read_on in same_datums:
                yield link, DatumPair(here.datum, link.vertical_datums[1])


def _same_vertical_datums(vertical_datum: str) -> list[str]:
    return [vertical_datum, *ensemble_partners(vertical_datum)]


def _distances(goal: str, equals_of: Callable[[str], list[str]], after: Callable[[str], list[str]]) -> dict[str, int]:
    """Return how many links each datum lies from a goal, by a breadth-first search. Links lead both ways."""
    distances: dict[str, int] = {}
    reached = [goal]
    distance = 0
    while reached:
        fresh = {equal for datum in reached for equal in equals_of(datum)} - distances.keys()
        distances |= dict.fromkeys(fresh, distance)
        reached = list({following for datum in fresh for following in after(datum)})
        distance += 1
    return distances


def _followed(path: LinkPath, link: Link, there: DatumPair) -> LinkPath:
    """Return a path with one more link, and with that link's errors."""
    here = path.states[-1]
    entry = DatumPair(
        link.datums[0] if link.datums else here.datum,
        link.vertical_datums[0] if link.vertical_datums and here.vertical_datum else here.vertical_datum,
    )
    path = _through_ensembles(path, here, entry)
    variance = (link.accuracy or 0) ** 2
    is_on_other_realisation = link.read_on not in (None, here.datum)
    if is_on_other_realisation:
        variance = max(variance, ENSEMBLE_ACCURACY**2)
    changes_height = here.vertical_datum and (link.vertical_datums or here.vertical_datum == ELLIPSOID)
    return LinkPath(
        states=(*path.states, there),
        region=path.region & link.region if link.region is not WORLD else path.region,
        links=(*path.links, link),
        variance=path.variance + (variance if link.datums else 0),
        height_variance=path.height_variance + (variance if changes_height else 0),
        ensemble_count=path.ensemble_count + is_on_other_realisation,
    )


def _through_ensembles(path: LinkPath, here: DatumPair, there: DatumPair) -> LinkPath:
    """Return a path with the errors of taking two states as one, which differ as an ensemble and its member do."""
    if here == there:
        return path
    variance = ENSEMBLE_ACCURACY**2 if here.datum != there.datum else 0.0
    height_variance = (ensemble_accuracy(here.vertical_datum, there.vertical_datum) or 0) ** 2
    if here.vertical_datum == ELLIPSOID:
        height_variance += variance
    return replace(
        path,
        variance=path.variance + variance,
        height_variance=path.height_variance + height_variance,
        ensemble_count=path.ensemble_count + 1,
    )
