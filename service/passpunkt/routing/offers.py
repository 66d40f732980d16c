"""The whole routes that are on offer between two systems, ranked for where the data lies. The caller still chooses.

The listing, the page and every refusal show this one list. Each route in it has passed the planner, and the best of
those that can be run have been tried at the data's place.
"""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import cache
from typing import TypedDict

import numpy as np

from passpunkt.core.arrays import Box, Floats
from passpunkt.core.errors import PasspunktError
from passpunkt.core.notes import Note, translate
from passpunkt.crs import System
from passpunkt.crs.datums import same_datum, without_ellipsoid
from passpunkt.crs.gazetteer import countries_near
from passpunkt.crs.known_grids import KnownGrid
from passpunkt.crs.lookup import as_geographic_3d
from passpunkt.crs.region import WORLD, LonLat, Region
from passpunkt.crs.system import run_proj_3d
from passpunkt.crs.vertical import same_vertical_datum
from passpunkt.options import RouteOptions
from passpunkt.pipeline.chain import chain_of
from passpunkt.pipeline.leg import CHECK_EPOCH
from passpunkt.pipeline.link import ELLIPSOID, Link, links_of, vertical_name
from passpunkt.pipeline.points import Points, TransformedPoints
from passpunkt.pipeline.step import run_steps
from passpunkt.pipeline.via import ChainMember, Via
from passpunkt.routing.planner import check_route, plan_route
from passpunkt.routing.search import DatumPair, LinkPath, RankingContext, find_paths
from passpunkt.vias.catalogue import Catalogue

_MAX_TRIALS = 20
"""How many routes that succeed are run at the data's place. Each takes some hundredths of a second."""
_SAME_RESULT = 5e-4
"""Metres within which two routes count as one. The register rounds the parameters of two forms of one operation."""


class Candidate(TypedDict):
    """An offer as JSON."""

    via: str
    """The links, joined by commas, as the option `via` takes them."""
    links: list[str]
    name: str
    kind: str
    description: str
    accuracy: float | None
    """In metres: of the positions, or of the heights if the route changes nothing else."""
    height_accuracy: float | None
    missing: list[str]
    """The file of each missing grid, with its publisher."""
    needs_epoch: bool
    area: str
    covers: bool | None
    """Whether it serves the data's place. None if that is not known."""
    made_for: list[str]
    """The countries that its links were made for, and in which the data does not lie."""
    problem: str | None
    """Why its files cannot be used, if they cannot."""
    distance_to_best: float | None
    """Metres between its result and that of the first route that could be run."""
    comes_first: bool
    """Whether its first link changes heights. It is kept for older callers: `links` has the order."""
    positions_only: bool
    """Whether it serves only data without heights, though both systems name theirs."""


@dataclass(frozen=True)
class RouteQuery:
    """What routes are sought for."""

    source: System
    target: System
    place: LonLat | None = None
    """Where the data lies, if that is known."""
    epoch: float | None = None

    @property
    def has_heights(self) -> bool:
        """Whether both systems name their heights, so that a whole route must join those too."""
        return bool(self.source.vertical and self.target.vertical)

    @property
    def needs_via(self) -> bool:
        start, goal = self.source.vertical, self.target.vertical
        changes_vertical_datum = bool(start and goal and not same_vertical_datum(start, goal))
        return changes_vertical_datum or not same_datum(self.source.datum, self.target.datum)

    def without_heights(self) -> "RouteQuery":
        """Return the query for the positions alone."""
        source, target = (replace(as_geographic_3d(system), vertical=None) for system in (self.source, self.target))
        return replace(self, source=source, target=target)

    def state_of(self, system: System) -> DatumPair:
        return DatumPair(without_ellipsoid(system.datum), vertical_name(system.vertical) if self.has_heights else None)


@dataclass(frozen=True, eq=False)
class Offer:
    """A whole route that could serve."""

    path: LinkPath
    vias: list[Via | None]
    """One for each link. None for a grid that is missing, and that is no operation."""
    made_for: list[str]
    covers: bool | None
    accuracy: float | None
    height_accuracy: float | None
    result: Floats | None = None
    """Where it takes the data's place, as geocentric X, Y and Z with the new height."""
    problem: Note | None = None
    distance_to_best: float | None = None
    positions_only: bool = False

    @property
    def link_names(self) -> list[str]:
        return [link.via for link in self.path.links]

    @property
    def missing_grids(self) -> list[KnownGrid]:
        links_and_vias = zip(self.path.links, self.vias, strict=True)
        grids = (via.describe().missing_grids if via else link.grids for link, via in links_and_vias)
        return list(dict.fromkeys(grid for of_link in grids for grid in of_link))

    @property
    def needs_epoch(self) -> bool:
        return any(via.describe().needs_epoch for via in self.vias if via)

    @property
    def moves_positions(self) -> bool:
        return any(link.datums for link in self.path.links)

    @property
    def descriptions(self) -> list[str]:
        """What each link's via says of itself."""
        links_and_vias = zip(self.path.links, self.vias, strict=True)
        return [(via and via.describe().text) or link.name for link, via in links_and_vias]

    @property
    def title(self) -> str:
        """The everyday names of the links. A table, whose name is its via, is described."""
        links_and_texts = zip(self.path.links, self.descriptions, strict=True)
        return ", ".join(text if link.name == link.via else link.name for link, text in links_and_texts)

    @property
    def kind(self) -> str:
        if not self.moves_positions:
            return "height"
        if len(self.vias) > 1:
            return "chain"
        return self.vias[0].describe().kind if self.vias[0] else "grid"

    def to_dict(self) -> Candidate:
        return Candidate(
            via=",".join(self.link_names),
            links=self.link_names,
            name=", ".join(link.name for link in self.path.links),
            kind=self.kind,
            description=", ".join(self.descriptions),
            accuracy=self.accuracy if self.moves_positions else self.height_accuracy,
            height_accuracy=self.height_accuracy,
            missing=[grid.label for grid in self.missing_grids],
            needs_epoch=self.needs_epoch,
            area=self.path.smallest_region.description,
            covers=self.covers,
            made_for=self.made_for,
            problem=self.problem and translate(self.problem),
            distance_to_best=self.distance_to_best,
            comes_first=self.path.links[0].datums is None,
            positions_only=self.positions_only,
        )


def find_offers(query: RouteQuery, catalogue: Catalogue, named_vias: Mapping[str, Via] | None = None) -> list[Offer]:
    """Return the routes from the source to the target, the best first.

    `named_vias` are those that the caller has given already, by the names that were written. They may be files that the
    catalogue lacks.
    """
    search = _Search(query, catalogue, named_vias or {})
    offers = [search.offer(path) for path in search.paths()]
    if query.place is None:
        return offers
    trial_count = 0
    for index, offer in enumerate(offers):
        if not offer.missing_grids and trial_count < _MAX_TRIALS:
            offers[index] = search.tried(offer)
            trial_count += offers[index].result is not None
    offers.sort(key=lambda offer: not offer.covers)
    return _with_distances(_without_repeats(offers))


def list_offers(query: RouteQuery, catalogue: Catalogue) -> list[Offer]:
    """Return the routes for a listing. If none can take the heights along, those for the positions alone follow."""
    offers = find_offers(query, catalogue)
    for_positions = query.without_heights()
    can_run = any(not offer.missing_grids and offer.covers is not False for offer in offers)
    if can_run or not query.has_heights or not for_positions.needs_via:
        return offers
    return offers + [replace(offer, positions_only=True) for offer in find_offers(for_positions, catalogue)]


class _Search:
    """One search for routes. It opens each via only once."""

    def __init__(self, query: RouteQuery, catalogue: Catalogue, named_vias: Mapping[str, Via]) -> None:
        self._query = query
        self._catalogue = catalogue
        self._named_vias = named_vias
        self._files = catalogue.grid_files()
        self._open = cache(self._open_link)
        countries = countries_near(*query.place) if query.place else ()
        is_at_hand = cache(lambda grid: self._files.find(grid) is not None)
        region = _region_of(query.source) & _region_of(query.target)
        self._context = RankingContext(region, query.place, frozenset(countries), is_at_hand)

    def paths(self) -> list[LinkPath]:
        """Return the routes that hold where both systems do; failing that, those that hold where either does."""
        query = self._query
        links = self._catalogue.links(query.source, query.target, self._files)
        listed = {link.via for link in links}
        links += [link for name, via in self._named_vias.items() if name not in listed for link in links_of(via, name)]
        if not query.needs_via:
            # A table may still lead from an old survey to a new one on the same datum.
            return self._tables_on_one_datum(links)
        start, goal = query.state_of(query.source), query.state_of(query.target)
        paths = find_paths(links, start, goal, self._context, self._is_usable)
        if paths or query.place:
            return paths
        # Offices use a zone well beyond its area, so the data may lie where only one of the systems holds.
        either = Region(_region_of(query.source).boxes + _region_of(query.target).boxes)
        return find_paths(links, start, goal, replace(self._context, region=either), self._is_usable)

    def _tables_on_one_datum(self, links: list[Link]) -> list[LinkPath]:
        start = self._query.state_of(self._query.source)
        paths = [
            LinkPath((start, start), link.region, (link,), variance=(link.accuracy or 0) ** 2)
            for link in links
            if link.datums and all(same_datum(datum, start.datum) for datum in link.datums) and not link.is_operation
        ]
        return sorted(filter(self._is_usable, paths), key=self._context.listing_key)

    def _open_link(self, name: str) -> Via | PasspunktError:
        try:
            return self._named_vias.get(name) or self._catalogue.open_link(name, self._files)
        except PasspunktError as error:
            return error

    def _options(self, vias: list[Via]) -> RouteOptions:
        query = self._query
        return RouteOptions(
            source=as_geographic_3d(query.source),
            target=as_geographic_3d(query.target),
            via=chain_of([ChainMember(via) for via in vias]),
            epoch=query.epoch or CHECK_EPOCH,
            skip_area_check=True,
        )

    def _is_usable(self, path: LinkPath) -> bool:
        """Return whether the planner accepts a route."""
        opened = [self._open(link.via) for link in path.links]
        if any(isinstance(via, PasspunktError) for via in opened):
            return _is_usable_once_fetched(path, opened)
        try:
            check_route(self._options([via for via in opened if not isinstance(via, PasspunktError)]))
        except PasspunktError:
            return False
        return True

    def offer(self, path: LinkPath) -> Offer:
        """Return the offer of a route, as far as its links tell."""
        opened = [self._open(link.via) for link in path.links]
        return Offer(
            path,
            vias=[None if isinstance(via, PasspunktError) else via for via in opened],
            made_for=self._context.foreign_countries(path),
            covers=self._context.covers(path) if self._query.place else None,
            accuracy=_rounded(path.accuracy),
            height_accuracy=_rounded(path.height_accuracy),
        )

    def tried(self, offer: Offer) -> Offer:
        """Return an offer with what its route makes of one point at the data's place."""
        query = self._query
        assert query.place is not None
        options = self._options([via for via in offer.vias if via])
        assert options.source is not None and options.target is not None
        lon, lat = np.array([query.place]).T
        point = Points(*options.source.from_greenwich(lon, lat), np.zeros(1) if query.has_heights else None)
        try:
            moved = run_steps(plan_route(options, self._catalogue, query.has_heights).steps, point)
        except PasspunktError as error:
            return replace(offer, covers=False, problem=error.note)
        if len(moved.refused):
            return replace(offer, covers=False)
        return replace(
            offer,
            result=_geocentric(options.target, moved),
            accuracy=_root(moved.variance),
            height_accuracy=_root(moved.height_variance),
        )


def _is_usable_once_fetched(path: LinkPath, opened: list[Via | PasspunktError]) -> bool:
    """Return whether the links that could not be opened only lack their grids, and would then serve."""
    for via, link, before in zip(opened, path.links, path.states, strict=False):
        if isinstance(via, PasspunktError):
            # A grid of shifts would leave ellipsoidal heights wrong.
            shifts_ellipsoidal_heights = link.datums and before.vertical_datum == ELLIPSOID
            if via.note.code != "missing-grid" or shifts_ellipsoidal_heights:
                return False
    return True


def _region_of(system: System) -> Region:
    area = system.crs.area_of_use
    return Region.of_boxes([Box(*area.bounds)]) if area else WORLD


def _rounded(metres: float | None) -> float | None:
    """Return an accuracy without the noise of its square root."""
    return None if metres is None else float(f"{metres:.6g}")


def _root(variances: Floats | float) -> float | None:
    """Return the accuracy of a trial's one point, or None if it is unknown."""
    variance = np.ravel(variances)[0]
    return None if np.isnan(variance) else _rounded(np.sqrt(variance))


def _geocentric(target: System, moved: TransformedPoints) -> Floats:
    """Return a result as X, Y and Z in metres, so that two can be compared in any system."""
    assert moved.height is not None
    heights = np.nan_to_num(moved.height) * (target.vertical.unit if target.vertical else 1)
    return run_proj_3d(target.geocentric_transformer, *target.to_greenwich(moved.east, moved.north), heights)[:, 0]


def _distance(offer: Offer, other: Offer) -> float | None:
    if offer.result is None or other.result is None:
        return None
    return float(np.linalg.norm(offer.result - other.result))


def _without_repeats(offers: list[Offer]) -> list[Offer]:
    """Return the offers without those that give the result of a better one, by the same grids and tables."""

    def files_of(offer: Offer) -> set[KnownGrid | str | None]:
        return {*offer.path.grids, *(via.checksum() for via in offer.vias if via)} - {None}

    distinct: list[Offer] = []
    for offer in offers:
        distances = (_distance(offer, better) for better in distinct if files_of(better) == files_of(offer))
        if not any(distance is not None and distance < _SAME_RESULT for distance in distances):
            distinct.append(offer)
    return distinct


def _with_distances(offers: list[Offer]) -> list[Offer]:
    best = next((offer for offer in offers if offer.result is not None), None)
    distances = [_distance(offer, best) if best else None for offer in offers]
    return [
        replace(offer, distance_to_best=distance and round(distance, 4))
        for offer, distance in zip(offers, distances, strict=True)
    ]
