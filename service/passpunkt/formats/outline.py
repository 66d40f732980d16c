"""What a file holds, found by running its job with every position left where it is."""

import tempfile
from typing import Any

import numpy as np

from passpunkt.arrays import pairs
from passpunkt.checks.audit import Audit
from passpunkt.files import Limits, Sink, Source
from passpunkt.formats.detection import module_for, rewrite
from passpunkt.job import Job, Outcome
from passpunkt.options import Options


def outline(file: Source, options: Options, limits: Limits) -> dict[str, Any]:
    """As JSON. A point list and a workbook have no outlines, since their columns depend on the transformation."""
    outcome = Outcome(options, audit=(audit := Audit()))
    with tempfile.TemporaryFile() as nowhere:
        rewrite(Job(file, Sink(nowhere), options, None, outcome, limits), module_for(file))
    layers = list(outcome.layers.values())
    return {
        "format": outcome.format,
        "declared": list(dict.fromkeys(layer["declared"] for layer in layers if layer["declared"])),
        "layers": layers,
        "lines": [np.round(pairs(line), 8).tolist() for line in audit.sketch.lines],
        "points": np.round(pairs(audit.sketch.points), 8).tolist(),
        "one_in": audit.sketch.stride,
    }
