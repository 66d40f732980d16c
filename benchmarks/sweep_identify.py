"""Is the true system among the first three that `identify` lists?

    python benchmarks/sweep_identify.py [SYSTEMS]

A system is national if its area of use is one country's. The site lies up to 5 km from a town in that area, and pyproj
projects it. A system that shares its projection with three or more others cannot always be among three.
"""

import sys
import time
from collections import Counter

import numpy as np
import pyproj
from pyproj.database import query_crs_info

from passpunkt.crs.gazetteer import country_name, find_towns, nearest_town
from passpunkt.crs.identify import identify


def sweep(count: int, seed: int = 0) -> tuple[Counter, float]:
    random, counts, slowest = np.random.default_rng(seed), Counter(), 0.0
    systems = sorted(query_crs_info("EPSG", "PROJECTED_CRS"), key=lambda one: int(one.code))
    for info in (systems[row] for row in random.permutation(len(systems))):
        area = info.area_of_use
        town = nearest_town(random.uniform(*sorted((area.west, area.east))), random.uniform(area.south, area.north))[0]
        inside = area.west < town.lon < area.east and area.south < town.lat < area.north
        if not inside or not area.name.startswith(country_name(town.country).removeprefix("The ")):
            continue
        crs = pyproj.CRS.from_epsg(info.code)
        if {axis.direction for axis in crs.axis_info} != {"east", "north"} or crs.prime_meridian.longitude:
            continue
        site = np.array([town.lon, town.lat]) + random.uniform(-0.04, 0.04, 2)
        try:
            east, north = pyproj.Transformer.from_crs(crs.geodetic_crs, crs, always_xy=True).transform(*site)
        except pyproj.exceptions.ProjError:
            continue
        start = time.perf_counter()
        found = identify(east, north, find_towns(f"{town.lon},{town.lat}"))
        slowest, code, first = max(slowest, time.perf_counter() - start), f"EPSG:{info.code}", found[:3]
        if code in [one["code"] for one in first]:
            counts["among the first three"] += 1
        elif any(code in one["alike"] for one in first):
            counts["named as alike to one of them"] += 1
        else:
            counts["further down" if code in [one["code"] for one in found] else "missed"] += 1
        if counts.total() == count:
            break
    return counts, slowest


if __name__ == "__main__":
    totals, seconds = sweep(int(sys.argv[1]) if sys.argv[1:] else 400)
    print(*(f"{kind:32} {number:5}" for kind, number in totals.most_common()), f"slowest: {seconds:.2f} s", sep="\n")
    sys.exit(totals["missed"] > 0)
