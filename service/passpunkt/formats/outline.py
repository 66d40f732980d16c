"""What a file holds, found by running its job with every position left where it is."""

import io
import tempfile
from typing import Any

import numpy as np

from passpunkt.checks.audit import Audit
from passpunkt.core.arrays import east_north_rows
from passpunkt.core.errors import DataError, UsageError
from passpunkt.core.files import Limits, Sink, Source
from passpunkt.core.notes import advice
from passpunkt.crs import System, find_system
from passpunkt.crs.expected_area import ExpectedArea
from passpunkt.crs.identify import Identified, identify
from passpunkt.formats.detection import POINT_LIST, WORKBOOK, detect_format, rewrite
from passpunkt.formats.lists.layout import likely_points
from passpunkt.formats.xlsx.rewrite import likely_points_in_workbook
from passpunkt.job import Job, Outcome
from passpunkt.options import Options
from passpunkt.text.encoding import Text
from passpunkt.text.records import RecordStream


def _look_at(file: Source, options: Options, limits: Limits) -> tuple[Outcome, Audit]:
    outcome = Outcome(options, audit=(audit := Audit()))
    with tempfile.TemporaryFile() as nowhere:
        rewrite(Job(file, Sink(nowhere), options, None, outcome, limits), detect_format(file).load())
    return outcome, audit


def _middle(file: Source, options: Options, limits: Limits) -> tuple[list[float], bool, list[str]]:
    """Two numbers amid the file's points; whether they are known to be east and north; and the declared systems."""
    declared = []
    if (entry := detect_format(file)) == POINT_LIST:
        numbers, ordered = likely_points(RecordStream(Text(file, options.encoding), limits.record), options)
    elif entry == WORKBOOK:
        numbers, ordered = likely_points_in_workbook(
            Job(file, Sink(io.BytesIO()), options, None, Outcome(options), limits)
        )
    else:
        outcome, audit = _look_at(file, options, limits)
        z = np.concatenate([audit.sketch.points, *audit.sketch.lines])
        numbers, ordered = np.array([z.imag, z.real]), bool(options.axes)
        declared = [layer["declared"] for layer in outcome.layers.values() if layer["declared"]]
    if not numbers.size:
        raise DataError("the file holds no positions", code="no-positions")
    return np.median(numbers, axis=1).tolist(), ordered, declared


def identify_file(file: Source, options: Options, limits: Limits) -> list[Identified]:
    if not options.near:
        raise UsageError("say where the points lie, with {advice}", code="no-place", advice=advice("near", "PLACE"))
    (first, second), ordered, _ = _middle(file, options, limits)
    return identify(first, second, options.near, ordered)


def middle_of(file: Source, options: Options, limits: Limits) -> tuple[System | None, tuple[float, float] | None]:
    """The file's system, and a point amid its data."""
    pair, ordered, declared = _middle(file, options, limits)
    if (source := options.source or next(map(find_system, declared), None)) is None or source.geocentric:
        return source, None
    at_home = ExpectedArea(source).in_area_of_use(np.array(pair), np.array(pair[::-1]))
    first, second = pair[::-1] if not ordered and at_home[1] > at_home[0] else pair
    return source, (first, second)


def outline(file: Source, options: Options, limits: Limits) -> dict[str, Any]:
    """As JSON. A point list and a workbook have no outlines, since their columns depend on the transformation."""
    outcome, audit = _look_at(file, options, limits)
    layers = list(outcome.layers.values())
    return {
        "format": outcome.format,
        "declared": list(dict.fromkeys(layer["declared"] for layer in layers if layer["declared"])),
        "layers": layers,
        "lines": [np.round(east_north_rows(line), 8).tolist() for line in audit.sketch.lines],
        "points": np.round(east_north_rows(audit.sketch.points), 8).tolist(),
        "one_in": audit.sketch.stride,
    }
