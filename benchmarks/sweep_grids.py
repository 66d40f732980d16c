"""Every grid at hand, under its own name and another, both ways, and between the wrong datums.

    python benchmarks/sweep_grids.py

Each point must agree with PROJ to 0.1 mm, or be refused. The datums below are from the agencies' documents.
"""

import shutil
import sys
import tempfile
from collections import Counter
from itertools import permutations
from pathlib import Path

import numpy as np
import pyproj

from harness import SHARED
from passpunkt import PasspunktError, Transformer

GRIDS = {
    "BETA2007.gsb": (4314, 4258, (6, 47.5, 14.5, 54.5)),
    "beta2007-edited.tif": (4314, 4258, (6, 47.5, 14.5, 54.5)),
    "CHENYX06.gsb": (4149, 4150, (6, 45.8, 10.5, 47.8)),
    "CHENYX06a.gsb": (4149, 4150, (6, 45.8, 10.5, 47.8)),
    "CHENYX06_etrs.gsb": (4149, 4258, (6, 45.8, 10.5, 47.8)),
    "ntf_r93.gsb": (4275, 4171, (-5, 42, 9, 51)),
    "nzgd2kgrid0005.gsb": (4272, 4167, (166.5, -47, 178.5, -34.5)),
    "at_bev_AT_GIS_GRID.tif": (4312, 4258, (9.4, 46.3, 17.2, 49.1)),
    "dk_sdfi_s34j_2022.tif": (4258, 10158, (8, 54.6, 11.2, 57.7)),
    "us_noaa_nadcon5_nad27_nad83_1986_conus.tif": (4267, 4269, (-124, 25, -67, 49)),
    "fr_ign_gr3df97a.tif": (4275, 4171, (-5, 42, 9, 51)),
}
OLD_DATUMS = (4314, 4312, 4149, 4150, 4275, 4267, 4258)


def grids_at_hand() -> list[Path]:
    folders = (Path("/usr/share/proj"), SHARED / "public/grids")
    return [path for folder in folders for name in GRIDS if (path := folder / name).exists()]


def by_proj(path: Path, lon: np.ndarray, lat: np.ndarray, direction: str) -> np.ndarray:
    method = "gridshift" if "nadcon5" in path.name else "hgridshift"
    steps = f"+proj=unitconvert +xy_in=deg +xy_out=rad +step +proj={method} +grids={path}"
    peer = pyproj.Transformer.from_pipeline(
        f"+proj=pipeline +step {steps} +step +proj=unitconvert +xy_in=rad +xy_out=deg"
    )
    return np.array(peer.transform(lon, lat, direction=direction))


def sweep(path: Path, folder: Path, count: int = 2000) -> Counter:
    source, target, (west, south, east, north) = GRIDS[path.name]
    lon, lat = np.random.default_rng(0).uniform((west, south), (east, north), (count, 2)).T
    counts: Counter = Counter()
    for named in (path, Path(shutil.copy(path, folder / f"my, grid{path.suffix}"))):
        for ends, direction in (((source, target), "FORWARD"), ((target, source), "INVERSE")):
            try:
                moved = Transformer(*ends, via=named, on_error="flag").transform(lon, lat)
            except PasspunktError:
                counts["grid refused"] += 1
                continue
            served, known = moved.status == "ok", by_proj(path, lon, lat, direction)
            unshifted = np.hypot(*(known - [lon, lat])) == 0
            right = (np.hypot(*(known - [moved.lon, moved.lat])) * 111_200 < 1e-4) & ~unshifted
            counts += {
                "right": int((served & right).sum()),
                "wrong": int((served & ~right).sum()),
                "outside": int((~served).sum()),
            }
        own = {source, target, *([4258] if 4171 in (source, target) else [])}
        for ends in (ends for ends in permutations(OLD_DATUMS, 2) if not set(ends) <= own):
            try:
                Transformer(*ends, via=named)
                counts["wrong"] += 1
            except PasspunktError:
                counts["wrong datums refused"] += 1
    return counts


if __name__ == "__main__":
    wrong = 0
    for grid in grids_at_hand():
        with tempfile.TemporaryDirectory() as scratch:
            print(f"{grid.name:44}", dict(found := sweep(grid, Path(scratch))))
        wrong += found["wrong"]
    sys.exit(bool(wrong))
