"""The vias for the place where the data lies. The caller still chooses."""

from dataclasses import replace

import numpy as np

from passpunkt.core.arrays import Box, Floats
from passpunkt.core.errors import PasspunktError
from passpunkt.crs import System
from passpunkt.crs.datums import same_datum
from passpunkt.crs.lookup import as_geographic_3d
from passpunkt.crs.operations import operation_name, operations_using, registered_operation
from passpunkt.options import RouteOptions
from passpunkt.pipeline.points import Points
from passpunkt.routing.candidates import Candidate, candidates, height_candidates
from passpunkt.routing.route import Route
from passpunkt.tables.grids import Grid
from passpunkt.tables.heights import HeightVia
from passpunkt.vias.catalogue import Catalogue
from passpunkt.vias.chain import Via, links_of


class Ranked(Candidate):
    area: str
    covers: bool | None
    distance_to_best: float | None
    """Metres between its result and that of the first of its kind."""
    comes_first: bool
    """For a via of heights: whether it stands before that of the position."""


def _area(via: Via) -> tuple[str, Box | None]:
    names = operations_using(via.path.name) if isinstance(via, Grid) else [via.name] if operation_name(via.name) else []
    area = registered_operation(names[0])[0].area_of_use if names else None
    return (area.name, Box(*area.bounds)) if area else ("", None)


def _result(via: Via, source: System, target: System, catalogue: Catalogue, point: Floats) -> complex:
    """In metres; NaN where it has none. For heights, the change."""
    try:
        if isinstance(via, HeightVia):
            home = via.ways[0].system
            via.ways[0].surface.prepare()
            return complex(via.ways[0].surface.at(*(source.convert(home, *point) if home else point))[0][0])
        options = RouteOptions(source=replace(source, vertical=None), target=replace(target, vertical=None), via=via)
        moved = Route(options, catalogue).run(Points(*point))
    except PasspunktError:
        return complex(np.nan)
    scales = (
        target.metres_per_degree(source.to_greenwich(*point)[1]) if target.geographic else (target.unit, target.unit)
    )
    return complex((moved.east * scales[0])[0], (moved.north * scales[1])[0])


def ranked_vias(
    source: System, target: System, catalogue: Catalogue, point: tuple[float, float] | None = None
) -> list[Ranked]:
    """Those that cover the point and are at hand come first, then by accuracy. The vias of heights come last."""
    place = None if point is None or source.geocentric else np.array(point)[:, None]
    source, target, found = as_geographic_3d(source), as_geographic_3d(target), list[Ranked]()
    for group in (candidates(source, target, catalogue), height_candidates(source, target, catalogue)):
        tried = []
        for one in group:
            (via,) = links_of(catalogue.resolve(one["via"]))
            (area, box), result, covers = _area(via), complex(np.nan), None
            if place is not None:
                result = complex(np.nan) if one["missing"] else _result(via, source, target, catalogue, place)
                covers = bool(box is None or box.contains_degrees(*source.to_greenwich(*place))[0])
                covers &= bool(one["missing"] or np.isfinite(result))
            home = via.ways[0].system if isinstance(via, HeightVia) else None
            early = bool(home and same_datum(home.datum, source.datum))
            tried.append((Ranked(**one, area=area, covers=covers, distance_to_best=None, comes_first=early), result))
        tried.sort(key=lambda pair: (pair[0]["covers"] is False, bool(pair[0]["missing"])))
        for own, result in tried:
            gap = abs(result - tried[0][1])
            found.append(own | {"distance_to_best": round(gap, 4) if np.isfinite(gap) else None})
    return found
