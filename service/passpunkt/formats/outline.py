"""What a file holds, found by running its job with every position left where it is."""

import io
import tempfile
from typing import Any

import numpy as np

from passpunkt.arrays import pairs
from passpunkt.checks.audit import Audit
from passpunkt.errors import DataError, UsageError
from passpunkt.files import Limits, Sink, Source
from passpunkt.formats.detection import LIST, module_for, rewrite
from passpunkt.formats.lists.layout import likely_points
from passpunkt.formats.xlsx.rewrite import likely_points_in_workbook
from passpunkt.job import Job, Outcome
from passpunkt.notes import advice
from passpunkt.options import Options
from passpunkt.systems.identify import Identified, identify
from passpunkt.text.encoding import Text
from passpunkt.text.records import RecordStream


def _look_at(file: Source, options: Options, limits: Limits) -> tuple[Outcome, Audit]:
    outcome = Outcome(options, audit=(audit := Audit()))
    with tempfile.TemporaryFile() as nowhere:
        rewrite(Job(file, Sink(nowhere), options, None, outcome, limits), module_for(file))
    return outcome, audit


def identify_file(file: Source, options: Options, limits: Limits) -> list[Identified]:
    if not options.near:
        raise UsageError("say where the points lie, with {advice}", code="no-place", advice=advice("near", "PLACE"))
    if (module := module_for(file)) == LIST:
        numbers, ordered = likely_points(RecordStream(Text(file, options.encoding), limits.record), options)
    elif module == "xlsx":
        numbers, ordered = likely_points_in_workbook(
            Job(file, Sink(io.BytesIO()), options, None, Outcome(options), limits)
        )
    else:
        sketch = _look_at(file, options, limits)[1].sketch
        z = np.concatenate([sketch.points, *sketch.lines])
        numbers, ordered = np.array([z.imag, z.real]), bool(options.axes)
    if not numbers.size:
        raise DataError("the file holds no positions", code="no-positions")
    first, second = np.median(numbers, axis=1).tolist()
    return identify(first, second, options.near, ordered)


def outline(file: Source, options: Options, limits: Limits) -> dict[str, Any]:
    """As JSON. A point list and a workbook have no outlines, since their columns depend on the transformation."""
    outcome, audit = _look_at(file, options, limits)
    layers = list(outcome.layers.values())
    return {
        "format": outcome.format,
        "declared": list(dict.fromkeys(layer["declared"] for layer in layers if layer["declared"])),
        "layers": layers,
        "lines": [np.round(pairs(line), 8).tolist() for line in audit.sketch.lines],
        "points": np.round(pairs(audit.sketch.points), 8).tolist(),
        "one_in": audit.sketch.stride,
    }
