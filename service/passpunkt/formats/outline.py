"""Find out what a file holds, by a dry run: a job that leaves every position where it is."""

import io
import tempfile
from contextlib import suppress
from dataclasses import replace
from functools import partial
from typing import NamedTuple, TypedDict

import numpy as np

from passpunkt.checks.audit import Audit
from passpunkt.checks.sketch import Sketch
from passpunkt.core.arrays import Complexes, east_north_rows
from passpunkt.core.errors import DataError, PasspunktError, UsageError
from passpunkt.core.files import Limits, Sink, Source
from passpunkt.core.notes import advice
from passpunkt.crs import System, find_system
from passpunkt.crs.expected_area import ExpectedArea
from passpunkt.crs.identify import IdentifiedSystem, identify
from passpunkt.crs.region import LonLat, place_of
from passpunkt.formats.detection import POINT_LIST, WORKBOOK, detect_format, rewrite
from passpunkt.formats.lists.layout import likely_points
from passpunkt.formats.xlsx.rewrite import likely_points_in_workbook
from passpunkt.job import Job, Outcome
from passpunkt.job.outcome import LayerCount
from passpunkt.options import Options, RouteOptions
from passpunkt.routing.route import Route
from passpunkt.routing.route_cache import RouteCache
from passpunkt.text.encoding import TextStream
from passpunkt.text.records import RecordStream
from passpunkt.vias.catalogue import shipped_catalogue

_MAX_BYTES_TO_LOCATE = 64 << 20
"""A data set is read whole in order to find its middle. Up to this size that takes about a second."""


class Outline(TypedDict):
    """What a file holds, as JSON. A position is a list of east and north."""

    format: str
    declared: list[str]
    """The codes of the systems that the file names."""
    layers: list[LayerCount]
    lines: list[list[list[float]]]
    points: list[list[float]]
    one_in: int
    """The lines and points show one feature in so many."""


class _DryRun(NamedTuple):
    """What a dry run has seen."""

    outcome: Outcome
    sketch: Sketch

    @property
    def declared_codes(self) -> list[str]:
        """The codes of the systems that the layers name, each once."""
        return list(dict.fromkeys(layer["declared"] for layer in self.outcome.layers.values() if layer["declared"]))


class _MedianPoint(NamedTuple):
    """The medians of a file's first and second coordinates."""

    first: float
    second: float
    is_east_north: bool
    """Whether the first is known to be east. If not, it may be either."""
    declared_codes: list[str]


def outline_file(file: Source, options: Options, limits: Limits) -> Outline:
    """Return a file's format and layers, and a sample of its geometry for a map.

    A point list and a workbook have no geometry here, since their columns depend on the transformation.
    """
    dry_run = _run_dry(file, options, limits)
    return Outline(
        format=dry_run.outcome.format,
        declared=dry_run.declared_codes,
        layers=list(dry_run.outcome.layers.values()),
        lines=[_as_rounded_rows(line) for line in dry_run.sketch.lines],
        points=_as_rounded_rows(dry_run.sketch.points),
        one_in=dry_run.sketch.stride,
    )


def identify_file(file: Source, options: Options, limits: Limits) -> list[IdentifiedSystem]:
    """Return the systems in which the file's points would lie near the town that the option `near` names."""
    if not options.near:
        raise UsageError("say where the points lie, with {advice}", code="no-place", advice=advice("near", "PLACE"))
    median = _find_median_point(file, options, limits)
    return identify(median.first, median.second, options.near, median.is_east_north)


def locate_data(file: Source, options: Options, limits: Limits) -> tuple[System | None, LonLat | None]:
    """Return the file's system, and a place amid its data. There is no place without a system that has a map."""
    source = options.source
    if source and detect_format(file) == POINT_LIST and (place := _locate_list(file, options, limits)):
        return source, place
    median = _find_median_point(file, options, limits)
    if source is None and median.declared_codes:
        source = find_system(median.declared_codes[0])
    if source is None or source.is_geocentric:
        return source, None
    area = ExpectedArea(source, options.source_offset, unit=options.source_unit)
    # The two arrays are the eastings and the northings of the median as it is given, and with its axes swapped.
    east, north = np.array([[median.first, median.second], [median.second, median.first]])
    fits_as_given, fits_swapped = area.in_area_of_use(east, north)
    (east_as_given, east_swapped), (north_as_given, north_swapped) = area.to_system_units(east, north)
    if fits_swapped and not fits_as_given and not median.is_east_north:
        return source, place_of(source, east_swapped, north_swapped)
    return source, place_of(source, east_as_given, north_as_given)


def locate_refused_data(file: Source, options: Options, limits: Limits, source: System) -> LonLat | None:
    """Return a place amid the data of a job that has been refused. None if that would fail too, or take long."""
    with suppress(PasspunktError, OSError):
        file = file.anew()
        if detect_format(file) == POINT_LIST or file.size <= _MAX_BYTES_TO_LOCATE:
            return locate_data(file, replace(options, source=source), limits)[1]
    return None


def _locate_list(file: Source, options: Options, limits: Limits) -> LonLat | None:
    """Return where the first rows of a list lie, as a job reads them that leaves them in their system."""
    unmoved = RouteOptions(
        source=options.source,
        target=options.source,
        on_error="flag",
        mixed_zones=options.mixed_zones,
        skip_area_check=options.skip_area_check,
        source_offset=options.source_offset,
        source_unit=options.source_unit,
    )
    options = replace(options, pass_points=(), **unmoved.route_values())
    outcome = Outcome(options)
    head = Source(io.BytesIO(file.head), file.exit_stack, file.name)
    plan = partial(Route, catalogue=shipped_catalogue())
    try:
        rewrite(Job(head, Sink(io.BytesIO()), options, RouteCache(plan), outcome, limits), POINT_LIST.load())
    except PasspunktError:
        return None
    place = outcome.extent.find_place()
    return (place["lon"], place["lat"]) if place else None


def _run_dry(file: Source, options: Options, limits: Limits) -> _DryRun:
    audit = Audit()
    outcome = Outcome(options, audit=audit)
    with tempfile.TemporaryFile() as discarded:
        rewrite(Job(file, Sink(discarded), options, None, outcome, limits), detect_format(file).load())
    return _DryRun(outcome, audit.sketch)


def _find_median_point(file: Source, options: Options, limits: Limits) -> _MedianPoint:
    """Return the medians of a sample of the file's positions. In a list, the likeliest columns are taken for them."""
    entry = detect_format(file)
    declared_codes = []
    if entry == POINT_LIST:
        records = RecordStream(TextStream(file, options.encoding), limits.record)
        coordinates, is_east_north = likely_points(records, options)
    elif entry == WORKBOOK:
        job = Job(file, Sink(io.BytesIO()), options, None, Outcome(options), limits)
        coordinates, is_east_north = likely_points_in_workbook(job)
    else:
        dry_run = _run_dry(file, options, limits)
        positions = np.concatenate([dry_run.sketch.points, *dry_run.sketch.lines])
        coordinates = np.array([positions.imag, positions.real])
        is_east_north = bool(options.axes)
        declared_codes = dry_run.declared_codes
    if not coordinates.size:
        raise DataError("the file holds no positions", code="no-positions")
    first, second = np.median(coordinates, axis=1).tolist()
    return _MedianPoint(first, second, is_east_north, declared_codes)


def _as_rounded_rows(positions: Complexes) -> list[list[float]]:
    """Return rows of east and north with eight decimals, which in degrees is about a millimetre."""
    return np.round(east_north_rows(positions), 8).tolist()
