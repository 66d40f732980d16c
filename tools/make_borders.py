"""Rebuild the page's borders and coasts from Natural Earth at 1:50 million, which is in the public domain.

    npm pack world-atlas@2.0.2 && tar xzf world-atlas-2.0.2.tgz
    python tools/make_borders.py package/countries-50m.json

Each line is a list of steps in longitude and latitude, in fiftieths of a degree, the first from zero.
"""

import json
import sys
from collections.abc import Iterator
from pathlib import Path

import numpy as np
import shapely

FILE = Path(__file__).parents[1] / "service/passpunkt/web/static/borders.json"
STEPS_PER_DEGREE = 50


def decode_lines(topology: dict) -> Iterator[np.ndarray]:
    """Yield the arcs of a TopoJSON file as rows of longitude and latitude, cut where they cross the 180th meridian."""
    transform = topology["transform"]
    for arc in topology["arcs"]:
        degrees = np.cumsum(arc, axis=0) * transform["scale"] + transform["translate"]
        jumps = np.flatnonzero(np.abs(np.diff(degrees[:, 0])) > 180)
        for line in np.split(degrees, jumps + 1):
            if len(line) > 1:
                yield line


def encode_line(degrees: np.ndarray) -> list[int]:
    """Return a line as the page reads it, without the vertices that lie within one step of the rest."""
    simplified = shapely.LineString(degrees).simplify(1 / STEPS_PER_DEGREE)
    positions = np.round(shapely.get_coordinates(simplified) * STEPS_PER_DEGREE).astype(int)
    return np.diff(positions, axis=0, prepend=0).ravel().tolist()


def main() -> None:
    topology = json.loads(Path(sys.argv[1]).read_text())
    lines = [encode_line(line) for line in decode_lines(topology)]
    FILE.write_text(json.dumps({"credit": "Made with Natural Earth", "lines": lines}, separators=(",", ":")) + "\n")


if __name__ == "__main__":
    main()
