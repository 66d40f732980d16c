"""Rank the vias between two systems for the place where the data lies. The caller still chooses."""

from dataclasses import dataclass, replace

import numpy as np

from passpunkt.core.arrays import Box, Floats
from passpunkt.core.errors import PasspunktError
from passpunkt.crs import System
from passpunkt.crs.datums import same_datum
from passpunkt.crs.lookup import as_geographic_3d
from passpunkt.options import RouteOptions
from passpunkt.pipeline.heights import HeightLeg
from passpunkt.pipeline.points import Points
from passpunkt.pipeline.via import Via
from passpunkt.routing.offers import Candidate, Offer, height_offers, position_offers
from passpunkt.routing.route import Route
from passpunkt.vias.catalogue import Catalogue

_NO_RESULT = complex(np.nan)


class RankedCandidate(Candidate):
    """An offer as JSON, with what it does at the data's place."""

    area: str
    covers: bool | None
    """Whether it serves that place. None if no place was given."""
    distance_to_best: float | None
    """Metres between its result and that of the first of its kind."""
    comes_first: bool
    """For a via of heights: whether it stands before that of the position."""


@dataclass(frozen=True)
class _Trial:
    """An offer, tried at one point."""

    offer: Offer
    covers: bool | None = None
    result: complex = _NO_RESULT
    """In metres: the new position, or the change of the height."""


def ranked_vias(
    source: System, target: System, catalogue: Catalogue, point: tuple[float, float] | None = None
) -> list[RankedCandidate]:
    """Return the vias for positions, and after them those for heights.

    In each group, those that cover the point and are at hand come first, and then the most accurate.
    """
    position = None
    if point is not None and not source.is_geocentric:
        position = np.array([point[0]]), np.array([point[1]])
    source, target = as_geographic_3d(source), as_geographic_3d(target)

    ranked = []
    for offers in (position_offers(source, target, catalogue), height_offers(source, target, catalogue)):
        if position is None:
            trials = [_Trial(offer) for offer in offers]
        else:
            trials = [_try(offer, source, target, catalogue, position) for offer in offers]
        trials.sort(key=lambda trial: (trial.covers is False, bool(trial.offer.via.describe().missing_files)))
        ranked += [_to_dict(trial, trials[0], source) for trial in trials]
    return ranked


def _try(offer: Offer, source: System, target: System, catalogue: Catalogue, position: tuple[Floats, Floats]) -> _Trial:
    """Try a via at one position in the source. One whose files are missing is judged by its area alone."""
    via, area = offer.via, offer.via.area_of_use()
    is_in_area = area is None or bool(Box(*area.bounds).contains_degrees(*source.to_greenwich(*position))[0])
    if via.describe().missing_files:
        return _Trial(offer, is_in_area)
    try:
        if via.height_legs():
            result = _height_change(via.height_legs()[0], source, position)
        else:
            result = _new_position(via, source, target, catalogue, position)
    except PasspunktError:
        result = _NO_RESULT
    return _Trial(offer, is_in_area and bool(np.isfinite(result)), result)


def _height_change(leg: HeightLeg, source: System, position: tuple[Floats, Floats]) -> complex:
    """Return the metres that a leg adds to a height at one position in the source; NaN where it has none."""
    leg.surface.load()
    if leg.system:
        position = source.convert(leg.system, *position)
    changes, _ = leg.surface.at(*position)
    return complex(changes[0])


def _new_position(
    via: Via, source: System, target: System, catalogue: Catalogue, position: tuple[Floats, Floats]
) -> complex:
    """Return where a via takes one position, scaled to metres; NaN where it refuses it."""
    options = RouteOptions(source=replace(source, vertical=None), target=replace(target, vertical=None), via=via)
    moved = Route(options, catalogue).run(Points(*position))
    if target.is_geographic:
        _, latitude = source.to_greenwich(*position)
        east_scale, north_scale = target.metres_per_degree(latitude)
        return complex((moved.east * east_scale)[0], (moved.north * north_scale)[0])
    return complex(moved.east[0] * target.metres_per_unit, moved.north[0] * target.metres_per_unit)


def _to_dict(trial: _Trial, best: _Trial, source: System) -> RankedCandidate:
    via = trial.offer.via
    area = via.area_of_use()
    distance = abs(trial.result - best.result)
    surface_system = via.height_legs()[0].system if via.height_legs() else None
    return RankedCandidate(
        **trial.offer.to_dict(),
        area=(area.name or "") if area else "",
        covers=trial.covers,
        distance_to_best=round(distance, 4) if np.isfinite(distance) else None,
        comes_first=bool(surface_system and same_datum(surface_system.datum, source.datum)),
    )
