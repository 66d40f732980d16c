"""Tiles against PROJ, both ways, for some systems of every projection method in the register."""

import sys
from collections import Counter

import numpy as np

from harness import MISSED, report
from passpunkt import UsageError
from passpunkt.crs import area_of, find_system
from passpunkt.crs.database import query_register
from passpunkt.crs.lookup import geographic_base
from passpunkt.numerics.series.tabulation import conversion


def gap(code: int, count: int = 200) -> float:
    """The largest, in metres. Infinite where only one of the two has an answer."""
    system, random = find_system(code), np.random.default_rng(code)
    base, use = geographic_base(system), area_of(system).of_use
    degrees = base.from_greenwich(
        use.west + random.uniform(0, use.width_in_degrees, count), random.uniform(use.south, use.north, count)
    )
    worst = 0.0
    for source, target, given in ((base, system, degrees), (system, base, base.convert(system, *degrees))):
        ours, theirs = np.array(conversion(source, target)(*given)[:2]), np.array(source.convert(target, *given))
        gaps = np.where(np.isnan(ours) != np.isnan(theirs), np.inf, np.nan_to_num(np.abs(ours - theirs)))
        worst = max(worst, gaps.max() * target.unit)
    return worst


def by_method(each: int) -> dict[str, float]:
    rows = query_register(
        """SELECT c.method_name, p.code FROM projected_crs p JOIN conversion c ON c.code = p.conversion_code
           WHERE p.auth_name = 'EPSG' AND c.auth_name = 'EPSG' AND NOT p.deprecated ORDER BY p.code * 7919 % 1009"""
    )
    tried, worst = Counter(), {}
    for method, code in rows:
        try:
            if tried[method] < each:
                worst[method] = max(worst.get(method, 0), gap(code))
                tried[method] += 1
        except UsageError:
            continue
    return worst


if __name__ == "__main__":
    found = by_method(12)
    report(
        "Largest gap to PROJ",
        1e6 * max(found.values()),
        "µm",
        f"{max(found, key=found.get)}; {len(found)} methods",
        most=1,
    )
    sys.exit(bool(MISSED))
