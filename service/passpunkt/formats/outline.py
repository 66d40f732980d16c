"""What a file holds, found by running its job with every position left where it is."""

import tempfile
from typing import Any, NoReturn

import numpy as np

from passpunkt.arrays import pairs
from passpunkt.errors import UsageError
from passpunkt.formats.audit import Audit
from passpunkt.formats.interface import Sink, Source
from passpunkt.formats.job import rewrite
from passpunkt.formats.mover import Mover
from passpunkt.formats.options import FileOptions, Limits
from passpunkt.systems import System


def _no_request(declared: System | None) -> NoReturn:
    raise UsageError("nothing is transformed here")


def outline(file: Source, source: System | None, limits: Limits) -> dict[str, Any]:
    """A point list and a workbook have no outlines, since their columns depend on the transformation."""
    audit = Audit()
    mover = Mover(_no_request, source, audit, only_looking=True)
    with tempfile.TemporaryFile() as nowhere:
        summary = rewrite(file, Sink(nowhere), mover, FileOptions(), limits)
    layers = list(summary.layers.values())
    return {
        "format": summary.format,
        "declared": list(dict.fromkeys(layer["declared"] for layer in layers if layer["declared"])),
        "layers": layers,
        "lines": [np.round(pairs(line), 8).tolist() for line in audit.sketch.lines],
        "points": np.round(pairs(audit.sketch.points), 8).tolist(),
        "one_in": audit.sketch.stride,
    }
