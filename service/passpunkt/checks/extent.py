"""Where a job's data lay and where it landed, from a bounded sample of it."""

from collections.abc import Sequence
from typing import TypedDict

import numpy as np

from passpunkt.core.arrays import Box, Floats, complex_from
from passpunkt.core.errors import DataError, UsageError
from passpunkt.core.notes import Note, advice
from passpunkt.crs.gazetteer import Town, kilometres, nearest_town
from passpunkt.crs.system import run_proj_3d
from passpunkt.numerics.series import TOLERANCE
from passpunkt.pipeline.points import Points, TransformedPoints
from passpunkt.routing.route import Route

_PER_BATCH, _KEPT = 64, 4096
_UNMOVED = 0.001
"""Metres."""


class Place(TypedDict):
    """Degrees on the target's datum, and the nearest town."""

    lon: float
    lat: float
    bbox: list[float]
    name: str
    country: str
    distance_km: float


class Extent:
    """`add` must be called by one thread at a time."""

    def __init__(self) -> None:
        self._samples: dict[Route, Floats] = {}
        """Rows of the given east and north, and of the new."""
        self._is_whole = True
        self.worst = 0.0
        """The largest accuracy, in metres; NaN if some point has none."""

    def add(self, route: Route, given: Points, moved: TransformedPoints) -> None:
        columns = [given.east, given.north, moved.east, moved.north]
        if route.target and route.target.geocentric and moved.height is not None:
            columns[2:] = run_proj_3d(route.target.cartesian, moved.east, moved.north, moved.height, inverse=True)[:2]
        variance = moved.variance
        if len(moved.refused):
            columns = [np.delete(values, moved.refused) for values in columns]
            variance = np.delete(variance, moved.refused) if isinstance(variance, np.ndarray) else variance
        if count := len(columns[0]):
            self.worst = float(np.max([self.worst, np.sqrt(np.max(variance)), TOLERANCE]))
            self._is_whole &= count <= _PER_BATCH
            self._keep(route, _thinned(columns, _PER_BATCH))

    def _keep(self, route: Route, more: Floats) -> None:
        sample = np.c_[self._samples.get(route, np.empty((4, 0))), more]
        self._samples[route] = sample if sample.shape[1] < _KEPT else _thinned(list(sample), _KEPT // 2)

    def take_in(self, other: "Extent") -> None:
        self.worst, self._is_whole = float(np.maximum(self.worst, other.worst)), False
        for route, sample in other._samples.items():
            self._keep(route, sample)

    def given_boxes(self) -> dict[Route, Box]:
        """In the file's own numbers, for the routes that change them."""
        return {
            route: Box.around(complex_from(*sample[:2]))
            for route, sample in self._samples.items()
            if np.abs(sample[2:] - sample[:2]).max() * (route.source.unit if route.source else 1) > _UNMOVED
        }

    def _degrees(self) -> Floats:
        """Rows of longitude and latitude. Longitudes run on across the 180th meridian."""
        found: list[Floats] = [np.empty((2, 0))]
        for route, sample in self._samples.items():
            if route.target and route.target.geocentric:
                found.append(sample[2:])
            elif route.target:
                found.append(np.array(route.target.to_greenwich(*route.to_target_units(*sample[2:]))))
            elif route.source:
                found.append(np.array(route.source.to_greenwich(*route.expected_area.to_system_units(*sample[:2]))))
        places = np.hstack(found)
        places = places[:, np.isfinite(places).all(axis=0)]
        places[0] -= 360 * np.round((places[0] - places[0, :1]) / 360)
        return places

    def place(self) -> Place | None:
        """None between two site grids."""
        if not (places := self._degrees()).size:
            return None
        # The middle of scattered points may be where none of them is.
        # NumPy's median would import its masked arrays, which takes longer than a short job.
        middle = np.sort(places)[:, [(places.shape[1] - 1) // 2, places.shape[1] // 2]].mean(axis=1)
        lon, lat = places[:, np.abs(places.T - middle).sum(axis=1).argmin()].tolist()
        town, distance = nearest_town(lon, lat)
        box = [
            _wrapped(places[0].min()),
            round(float(places[1].min()), 6),
            _wrapped(places[0].max()),
            round(float(places[1].max()), 6),
        ]
        return Place(
            lon=_wrapped(lon),
            lat=round(lat, 6),
            bbox=box,
            name=town.name,
            country=town.country,
            distance_km=round(distance, 1),
        )

    def check_near(self, towns: Sequence[Town]) -> list[Note]:
        """Refuse data that lies far from all towns of a name."""
        from passpunkt.crs.identify import NEAR, identify

        if not (places := self._degrees()).size:
            raise UsageError(
                "near needs a source or a target that is a system of the earth, and some points", code="stray-option"
            )

        def distance(town: Town) -> float:
            # A sample has gaps that the data may not have.
            nearest = (
                places if self._is_whole else np.clip([town.lon, town.lat], places.min(axis=1), places.max(axis=1))
            )
            return float(np.min(kilometres(town.lon, town.lat, *nearest)))

        if distance(town := min(towns, key=distance)) <= NEAR:
            note = Note(
                "{count} towns have that name; the data lies near {town} at {lon:.2f}, {lat:.2f}",
                code="namesakes",
                count=len(towns),
                town=town,
                lon=town.lon,
                lat=town.lat,
            )
            return [note] if len(towns) > 1 else []
        apart, there = distance(towns[0]), nearest_town(*places[:, 0].tolist())[0]
        route, sample = next(iter(self._samples.items()))
        east, north = np.median(route.expected_area.to_system_units(*sample[:2]), axis=1).tolist()
        if found := [one for one in identify(east, north, towns) if one["axes"] == "east-north"][:5]:
            systems = ", ".join(f"{one['code']} ({one['name']})" for one in found)
            raise DataError(
                "the data lies {apart:,.0f} km from {town}, near {there}. It would lie there if the source were "
                "{systems}",
                code="not-near",
                advice=advice("source", found[0]["code"]),
                apart=apart,
                town=towns[0],
                there=there,
                systems=systems,
            )
        raise DataError(
            "the data lies {apart:,.0f} km from {town}, near {there}, and no other system puts it there with its "
            "axes in this order",
            code="not-near",
            apart=apart,
            town=towns[0],
            there=there,
        )


def _wrapped(lon: float) -> float:
    return round(float(lon - 360 * round(lon / 360)), 6)


def _thinned(columns: list[Floats], most: int) -> Floats:
    """Every so many points, and the outermost."""
    rows = np.arange(0, len(columns[0]), -(-len(columns[0]) // most))
    rows = np.array(
        sorted(
            {*rows.tolist(), *[int(place) for values in columns[:2] for place in (values.argmin(), values.argmax())]}
        )
    )
    return np.array([values[rows] for values in columns])
