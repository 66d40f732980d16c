"""Tiles against PROJ, both ways, for some systems of every projection method in the register."""

import sys
from collections import Counter

import numpy as np

from harness import MISSED, report
from passpunkt import UsageError
from passpunkt.crs import area_of, find_system
from passpunkt.crs.database import query_register
from passpunkt.crs.lookup import geographic_base
from passpunkt.numerics.series.tabulation import tabulated_conversion


def largest_gap(code: int, point_count: int = 200) -> float:
    """Return the most metres between tiles and PROJ in one system. It is infinite where only one has an answer."""
    system = find_system(code)
    base = geographic_base(system)
    area = area_of(system).bounds
    random = np.random.default_rng(code)
    longitudes = area.west + random.uniform(0, area.width_in_degrees, point_count)
    latitudes = random.uniform(area.south, area.north, point_count)
    in_degrees = base.from_greenwich(longitudes, latitudes)
    projected = base.convert(system, *in_degrees)

    largest = 0.0
    for source, target, given in ((base, system, in_degrees), (system, base, projected)):
        by_tiles = np.array(tabulated_conversion(source, target)(*given)[:2])
        by_proj = np.array(source.convert(target, *given))
        gaps = np.where(np.isnan(by_tiles) != np.isnan(by_proj), np.inf, np.nan_to_num(np.abs(by_tiles - by_proj)))
        largest = max(largest, gaps.max() * target.metres_per_unit)
    return largest


def largest_gaps_by_method(systems_per_method: int) -> dict[str, float]:
    """Return the largest gap of each projection method, among some of its systems in a fixed, shuffled order."""
    rows = query_register(
        """SELECT c.method_name, p.code FROM projected_crs p JOIN conversion c ON c.code = p.conversion_code
           WHERE p.auth_name = 'EPSG' AND c.auth_name = 'EPSG' AND NOT p.deprecated ORDER BY p.code * 7919 % 1009"""
    )
    tried = Counter()
    gaps = {}
    for method, code in rows:
        if tried[method] >= systems_per_method:
            continue
        try:
            gaps[method] = max(gaps.get(method, 0), largest_gap(code))
        except UsageError:
            continue
        tried[method] += 1
    return gaps


def main() -> None:
    gaps = largest_gaps_by_method(12)
    worst_method = max(gaps, key=gaps.get)
    report("Largest gap to PROJ", 1e6 * gaps[worst_method], "µm", f"{worst_method}; {len(gaps)} methods", most=1)


if __name__ == "__main__":
    main()
    sys.exit(bool(MISSED))
