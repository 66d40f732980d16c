"""Rebuild the page's borders and coasts from Natural Earth at 1:50 million, which is in the public domain.

    npm pack world-atlas@2.0.2 && tar xzf world-atlas-2.0.2.tgz
    python tools/make_borders.py package/countries-50m.json

Each line is a list of steps in longitude and latitude, in fiftieths of a degree, the first from zero.
"""

import json
import sys
from pathlib import Path

import numpy as np
import shapely

FILE = Path(__file__).parents[1] / "service/passpunkt/web/static/borders.json"

if __name__ == "__main__":
    atlas, lines = json.loads(Path(sys.argv[1]).read_text()), []
    for arc in atlas["arcs"]:
        degrees = np.cumsum(arc, axis=0) * atlas["transform"]["scale"] + atlas["transform"]["translate"]
        for part in np.split(degrees, np.flatnonzero(np.abs(np.diff(degrees[:, 0])) > 180) + 1):
            if len(part) > 1:
                steps = np.round(shapely.get_coordinates(shapely.LineString(part).simplify(0.02)) * 50).astype(int)
                lines.append(np.diff(steps, axis=0, prepend=0).ravel().tolist())
    FILE.write_text(json.dumps({"credit": "Made with Natural Earth", "lines": lines}, separators=(",", ":")) + "\n")
