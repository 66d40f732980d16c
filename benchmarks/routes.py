"""The routes that offices run most, a million points each, against pyproj."""

import time
from functools import partial

import numpy as np
import pyproj

from harness import SHARED, best_times, report
from passpunkt import Transformer, fit

COUNT = 1_000_000
GERMANY, GEOID = (7.6, 48.0, 10.4, 53.5), SHARED / "public/heights/germany"
ROUTES = {
    "DHDN to UTM by BETA2007": (31467, 25832, "BETA2007", GERMANY),
    "DHDN to UTM by EPSG:1776": (31467, 25832, "EPSG:1776", GERMANY),
    "Degrees to UTM": (4258, 25832, None, GERMANY),
    "UTM to Lambert": (25832, 3034, None, GERMANY),
    "Degrees to Lambert-93": (4171, 2154, None, (-1, 43.5, 7, 50)),
    "Degrees to LV95": (4150, 2056, None, (6.2, 46, 10.3, 47.7)),
    "Degrees to RD": (4289, 28992, None, (3.6, 51, 7, 53.4)),
    "Degrees to Krovak": (4156, 5514, None, (12.5, 48.7, 18.5, 51)),
}
DATUM = {"BETA2007": "+proj=hgridshift +grids=/usr/share/proj/BETA2007.gsb"}
DATUM["EPSG:1776"] = (
    "+proj=cart +ellps=bessel +step +proj=helmert +x=598.1 +y=73.7 +z=418.2 +rx=0.202 +ry=0.045 +rz=-2.455 +s=6.7 "
    "+convention=position_vector +step +inv +proj=cart +ellps=GRS80"
)
GK3, UTM = "+proj=tmerc +lon_0=9 +x_0=3500000 +ellps=bessel", "+proj=utm +zone=32 +ellps=GRS80"


def pipeline_by(via: str) -> str:
    return f"+proj=pipeline +step +inv {GK3} +step {DATUM[via]} +step {UTM}"


def points_in(code: int, box: tuple[float, ...]) -> np.ndarray:
    lon, lat = np.random.default_rng(0).uniform(box[:2], box[2:], (COUNT, 2)).T
    return np.array(
        pyproj.Transformer.from_crs(pyproj.CRS(code).geodetic_crs, code, always_xy=True).transform(lon, lat)
    )


def against(job: str, ours: object, peer: object, least: float) -> None:
    own, theirs = best_times(ours, peer)
    report(job, theirs / own, "times", f"{own * 1000:.0f} against {theirs * 1000:.0f} ns a point", least)


def routes(folder: object = None) -> None:
    for job, (source, target, via, box) in ROUTES.items():
        peer = pyproj.Transformer.from_crs(source, target, always_xy=True)
        if via:
            peer = pyproj.Transformer.from_pipeline(pipeline_by(via))
        there = peer.transform(*(here := points_in(source, box)))
        against(job, partial(Transformer(source, target, via=via).transform, *here), partial(peer.transform, *here), 8)
        back = partial(peer.transform, *there, direction="INVERSE")
        against("  and back", partial(Transformer(target, source, via=via).transform, *there), back, 8)
    if GEOID.exists():
        here = *points_in(4258, (8, 49.5, 10.4, 53)), np.full(COUNT, 200.0)
        peer = pyproj.Transformer.from_pipeline(
            f"+proj=pipeline +step +proj=vgridshift +grids={GEOID}/de_bkg_gcg2016.tif +step {UTM}"
        )
        ours = Transformer(4937, "25832+7837", via="EPSG:9925", tables=GEOID)
        against("Degrees to UTM with a geoid", partial(ours.transform, *here), partial(peer.transform, *here), 5)
    here, begun = points_in(4258, (-10, 35, 32, 70)), time.perf_counter()
    Transformer(4258, 3035).transform(*here)
    own = time.perf_counter() - begun
    (theirs,) = best_times(lambda: pyproj.Transformer.from_crs(4258, 3035, always_xy=True).transform(*here), rounds=2)
    report("All Europe, first call, tiles included", theirs / own, "times", f"{own:.2f} against {theirs:.2f} s", 1)
    here = points_in(31467, (9, 50, 9.1, 50.1))
    old = here[:, :20].T
    ours = Transformer(via=fit(old, old + np.random.default_rng(0).normal(100, 0.01, old.shape)))
    peer = pyproj.Transformer.from_crs(31467, 31468, always_xy=True)
    against(
        "A fit of 20 pass points, against pyproj's zone change",
        partial(ours.transform, *here),
        partial(peer.transform, *here),
        4,
    )


if __name__ == "__main__":
    routes()
