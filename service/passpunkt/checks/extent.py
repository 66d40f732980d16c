"""Where a job's data lay and where it landed, from a bounded sample of it."""

from collections.abc import Sequence
from typing import NamedTuple, TypedDict

import numpy as np

from passpunkt.checks.strays import PointNames, StraySearch, describe_coordinates, name_batch, number_points
from passpunkt.core.arrays import Box, Floats, complex_from
from passpunkt.core.errors import DataError, UsageError
from passpunkt.core.geometry import Shapes
from passpunkt.core.notes import Note, advice
from passpunkt.crs.gazetteer import Town, distance_in_km, nearest_town
from passpunkt.crs.system import run_proj_3d
from passpunkt.numerics.series import TOLERANCE
from passpunkt.pipeline.points import Points, TransformedPoints
from passpunkt.routing.route import Route

_SAMPLE_PER_BATCH = 64
_MAX_SAMPLE = 4096
"""Points for each route. A sample that reaches this size is thinned to half of it."""
_GIVEN = slice(0, 2)
_NEW = slice(2, 4)
"""The rows of a sample: the given east and north, and the new ones."""
_MIN_SHIFT = 0.001
"""Metres. A route that changes no coordinate by more leaves the data where it was."""
_MAX_SUGGESTED_SYSTEMS = 5


class Place(TypedDict):
    """Where the data lies, as JSON: in degrees on the target's datum, and with the nearest town."""

    lon: float
    lat: float
    bbox: list[float]
    """West, south, east and north."""
    name: str
    country: str
    distance_km: float


class _FarPoint(NamedTuple):
    """A point, and its distance from a town in kilometres."""

    distance: float
    lon: float
    lat: float
    coordinates: str
    """The file's own numbers, as a message gives them."""


class Extent:
    """A sample of a job's points that includes the outermost. `add` must be called by one thread at a time."""

    def __init__(self) -> None:
        self._samples: dict[Route, Floats] = {}
        """Four rows, with a column for each point. For a geocentric target the new rows are longitude and latitude."""
        self._has_all_points = True
        self.worst_accuracy = 0.0
        """The worst accuracy of any point, in metres; NaN if some point has none."""
        self.strays = StraySearch()
        """It sees every point, and not only the sample."""
        self._point_count = 0

    def add(
        self,
        route: Route,
        given: Points,
        moved: TransformedPoints,
        shapes: Shapes | None = None,
        row_names: PointNames | None = None,
    ) -> None:
        """Add a batch's points, without those that were refused: features with their `shapes`, or a list's rows."""
        row_names = row_names or number_points(self._point_count)
        self._point_count += len(given.east)
        coordinates = [given.east, given.north, moved.east, moved.north]
        if route.target and route.target.is_geocentric and moved.height is not None:
            geodetic = run_proj_3d(
                route.target.geocentric_transformer, moved.east, moved.north, moved.height, inverse=True
            )
            coordinates[_NEW] = geodetic[:2]
        variance = moved.variance
        kept = None
        if len(moved.refused):
            kept = np.delete(np.arange(len(given.east)), moved.refused)
            coordinates = [values[kept] for values in coordinates]
            if isinstance(variance, np.ndarray):
                variance = variance[kept]
        count = len(coordinates[0])
        if count == 0:
            return
        self.worst_accuracy = float(np.max([self.worst_accuracy, np.sqrt(np.max(variance)), TOLERANCE]))
        if count > _SAMPLE_PER_BATCH:
            self._has_all_points = False
        self._extend_sample(route, _thin_sample(coordinates, _SAMPLE_PER_BATCH))
        batch = name_batch(given, kept, shapes, row_names)
        self.strays.add(route, Points(*coordinates[_GIVEN]), coordinates[_NEW], batch)

    def _extend_sample(self, route: Route, more: Floats) -> None:
        sample = np.c_[self._samples.get(route, np.empty((4, 0))), more]
        if sample.shape[1] >= _MAX_SAMPLE:
            sample = _thin_sample(list(sample), _MAX_SAMPLE // 2)
            self._has_all_points = False
        self._samples[route] = sample

    def merge(self, other: "Extent") -> None:
        """Add the sample of another job, such as one file of many."""
        self.worst_accuracy = float(np.maximum(self.worst_accuracy, other.worst_accuracy))
        self._has_all_points = False
        for route, sample in other._samples.items():
            self._extend_sample(route, sample)

    def given_boxes(self) -> dict[Route, Box]:
        """Return the box round the given points, in the file's own numbers, for each route that changes them."""
        boxes = {}
        for route, sample in self._samples.items():
            unit = route.source.metres_per_unit if route.source else 1
            if np.abs(sample[_NEW] - sample[_GIVEN]).max() * unit > _MIN_SHIFT:
                boxes[route] = Box.around(complex_from(*sample[_GIVEN]))
        return boxes

    def given_sample(self, route: Route) -> Floats:
        """Return the sample of a route's points, as rows of east and north in the file's own numbers."""
        return self._samples[route][_GIVEN]

    def _in_degrees(self) -> Floats:
        """Return the samples as rows of longitude and latitude. Longitudes run on across the 180th meridian."""
        degrees = np.hstack([np.empty((2, 0)), *(_sample_in_degrees(*item) for item in self._samples.items())])
        degrees = degrees[:, np.isfinite(degrees).all(axis=0)]
        longitudes = degrees[0]
        longitudes -= 360 * np.round((longitudes - longitudes[:1]) / 360)
        return degrees

    def find_place(self) -> Place | None:
        """Return where on earth the data lies. None if there is no point, or both systems are site grids."""
        degrees = self._in_degrees()
        if not degrees.size:
            return None
        lon, lat = _central_point(degrees)
        town, distance = nearest_town(lon, lat)
        west, south = degrees.min(axis=1).tolist()
        east, north = degrees.max(axis=1).tolist()
        return Place(
            lon=_round_longitude(lon),
            lat=round(lat, 6),
            bbox=[_round_longitude(west), round(south, 6), _round_longitude(east), round(north, 6)],
            name=town.name,
            country=town.country,
            distance_km=round(distance, 1),
        )

    def check_near(self, towns: Sequence[Town]) -> list[Note]:
        """Refuse data unless all of it lies near a town of one name. If there are several, return a note on which."""
        from passpunkt.crs.identify import NEAR_KM

        degrees = self._in_degrees()
        if not degrees.size:
            raise UsageError(
                "near needs a source or a target that is a system of the earth, and some points", code="stray-option"
            )
        town = min(towns, key=lambda town: self._distance_to(town, degrees))
        if self._distance_to(town, degrees) > NEAR_KM:
            raise self._not_near_error(town, towns, degrees)
        town = min(towns, key=lambda town: self._find_farthest(town).distance)
        farthest = self._find_farthest(town)
        if farthest.distance > NEAR_KM:
            raise DataError(
                "a part of the data lies {apart:,.0f} km from {town}: {position}, near {there}. Mend it, or leave "
                "out --near if the data reaches so far",
                code="not-near",
                apart=farthest.distance,
                town=town,
                position=farthest.coordinates,
                there=nearest_town(farthest.lon, farthest.lat)[0],
            )
        if len(towns) == 1:
            return []
        note = Note(
            "{count} towns have that name; the data lies near {town} at {lon:.2f}, {lat:.2f}",
            code="namesakes",
            count=len(towns),
            town=town,
            lon=town.lon,
            lat=town.lat,
        )
        return [note]

    def _find_farthest(self, town: Town) -> _FarPoint:
        """Return the point of the sample that lies farthest from a town."""
        candidates = []
        for route, sample in self._samples.items():
            lon, lat = _sample_in_degrees(route, sample)
            distances = np.nan_to_num(distance_in_km(town.lon, town.lat, lon, lat))
            if len(distances):
                index = distances.argmax()
                coordinates = describe_coordinates(route, *sample[_GIVEN, index])
                candidates.append(_FarPoint(float(distances[index]), float(lon[index]), float(lat[index]), coordinates))
        return max(candidates)

    def _distance_to(self, town: Town, degrees: Floats) -> float:
        """Return the kilometres from a town to the data.

        A sample has gaps that the data may not have, so its box stands for it unless it holds all points.
        """
        if self._has_all_points:
            lon, lat = degrees
        else:
            lon, lat = np.clip([town.lon, town.lat], degrees.min(axis=1), degrees.max(axis=1))
        return float(np.min(distance_in_km(town.lon, town.lat, lon, lat)))

    def _not_near_error(self, nearest: Town, towns: Sequence[Town], degrees: Floats) -> DataError:
        """Return the error for data that lies elsewhere, with the source systems that would put it near the town."""
        from passpunkt.crs.identify import identify

        distance = self._distance_to(nearest, degrees)
        actual_town, _ = nearest_town(*degrees[:, 0].tolist())
        route, sample = next(iter(self._samples.items()))
        east, north = np.median(route.expected_area.to_system_units(*sample[_GIVEN]), axis=1).tolist()
        candidates = [system for system in identify(east, north, towns) if system["axes"] == "east-north"]
        if not candidates:
            return DataError(
                "the data lies {apart:,.0f} km from {town}, near {there}, and no other system puts it there with its "
                "axes in this order",
                code="not-near",
                apart=distance,
                town=nearest,
                there=actual_town,
            )
        # With enough namesakes round the world, some system puts any numbers near one of them.
        if candidates[0]["near"] in (str(town) for town in towns if town.country != nearest.country):
            return DataError(
                "the data lies {apart:,.0f} km from {town}, near {there}. If you mean {other}, add its country",
                code="not-near",
                apart=distance,
                town=nearest,
                there=actual_town,
                other=candidates[0]["near"],
            )
        systems = ", ".join(f"{system['code']} ({system['name']})" for system in candidates[:_MAX_SUGGESTED_SYSTEMS])
        return DataError(
            "the data lies {apart:,.0f} km from {town}, near {there}. It would lie there if the source were {systems}",
            code="not-near",
            advice=advice("source", candidates[0]["code"]),
            apart=distance,
            town=nearest,
            there=actual_town,
            systems=systems,
        )


def _thin_sample(coordinates: list[Floats], size: int) -> Floats:
    """Return up to `size` evenly spaced points, and also the outermost ones in each of the coordinates."""
    count = len(coordinates[0])
    step = (count + size - 1) // size
    indices = set(range(0, count, step))
    for values in coordinates:
        indices |= {int(values.argmin()), int(values.argmax())}
    chosen = np.array(sorted(indices))
    return np.array([values[chosen] for values in coordinates])


def _sample_in_degrees(route: Route, sample: Floats) -> Floats:
    """Return rows of longitude and latitude by the target, or else by the source. Between site grids they are empty."""
    if route.target and route.target.is_geocentric:
        return sample[_NEW]
    if route.target:
        return np.array(route.target.to_greenwich(*route.to_target_units(*sample[_NEW])))
    if route.source:
        return np.array(route.source.to_greenwich(*route.expected_area.to_system_units(*sample[_GIVEN])))
    return np.empty((2, 0))


def _central_point(degrees: Floats) -> list[float]:
    """Return the longitude and latitude of the point nearest to the median, which may itself lie far from all."""
    # NumPy's median would import its masked arrays, which takes longer than a short job.
    count = degrees.shape[1]
    median = np.sort(degrees)[:, [(count - 1) // 2, count // 2]].mean(axis=1)
    distances = np.abs(degrees.T - median).sum(axis=1)
    return degrees[:, distances.argmin()].tolist()


def _round_longitude(lon: float) -> float:
    """Return a longitude between -180 and 180 degrees, with six decimals."""
    return round(lon - 360 * round(lon / 360), 6)
