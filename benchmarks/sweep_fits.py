"""Planted blunders, false alarms and stated accuracies, on synthetic sites and on patches of national sets.

    python benchmarks/sweep_fits.py [TRIALS]

A synthetic site is 1 km wide, and has 1 cm of noise on each axis of the target. Positions are north + i·east.
"""

import sys
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from harness import MISSED, SHARED, report
from passpunkt import Transformer, fit
from passpunkt.core.arrays import east_north_rows
from synthetic import noise

SIGMA = 0.01
NATIONAL_SYSTEMS = {"finland": (2393, 3067), "norway": (27393, 25832)}


class Site(NamedTuple):
    """Synthetic pass points, and the rotation and scale that truly lead from their source to their target."""

    source: np.ndarray
    target: np.ndarray
    factor: complex


def true_target(source: np.ndarray, factor: complex) -> np.ndarray:
    return source * factor + 5_400_000 + 500_000j


def random_site(count: int, random: np.random.Generator) -> Site:
    source = 5000 + 1000j + random.uniform(0, 1000, (count, 2)) @ [1, 1j]
    factor = np.exp(1j * random.uniform(-3, 3)) * random.uniform(0.9995, 1.0005)
    return Site(source, true_target(source, factor) + noise(random, count, SIGMA), factor)


def fit_positions(source: np.ndarray, target: np.ndarray, /, **options: object):
    """Return `passpunkt.fit` of complex positions. The points' ids are their indices."""
    return fit(east_north_rows(source), east_north_rows(target), **options)


def plant_blunders(kind: str, site: Site, random: np.random.Generator) -> set[int]:
    """Spoil the site's target in place, and return the indices of the spoilt points."""
    source, target = site.source, site.target
    first = int(random.integers(len(source)))
    by_distance = np.argsort(np.abs(source - source[first]))
    second = int(by_distance[1 if kind == "two neighbours" else random.integers(1, len(source))])
    spoilt = {"sound": [], "one": [first]}.get(kind, [first, second])
    if kind == "exchanged ids":
        target[spoilt] = target[spoilt[::-1]]
    else:
        target[spoilt] += 9 * np.exp(1j * random.uniform(0, 7))
    return set(spoilt)


def share_named_rightly(kind: str, count: int, trials: int) -> float:
    """Return the share of trials whose suspects are just the planted blunders."""
    random = np.random.default_rng(count)
    right_count = 0
    for _ in range(trials):
        site = random_site(count, random)
        spoilt = plant_blunders(kind, site, random)
        if set(map(int, fit_positions(site.source, site.target).suspects)) == spoilt:
            right_count += 1
    return right_count / trials


def real_over_stated_error(count: int, trials: int, **options: str) -> float:
    """Return the real RMS error over the stated one, at further points in the hull that are as noisy as pass points."""
    random = np.random.default_rng(count)
    real_errors = []
    stated_errors = []
    for _ in range(trials):
        site = random_site(count, random)
        corners = np.array([random.permutation(count)[:3] for _ in range(20)])
        positions = (site.source[corners] * random.dirichlet([1, 1, 1], 20)).sum(axis=1)
        surveyed = true_target(positions, site.factor) + noise(random, 20, SIGMA)
        table = fit_positions(site.source, site.target, **options)
        result = Transformer(via=table).transform(positions.imag, positions.real)
        real_errors.append(np.abs(result.north + 1j * result.east - surveyed))
        stated_errors.append(result.accuracy)
    return float(np.sqrt(np.mean(np.square(real_errors)) / np.mean(np.square(stated_errors))))


def national_pass_points(country: str) -> np.ndarray:
    """Return rows of source east, source north, target east and target north."""
    return np.loadtxt(SHARED / f"public/{country}/pass-points.csv", delimiter=",", skiprows=1, usecols=(1, 2, 3, 4))


def national_patches(country: str, trials: int) -> Iterator[tuple[np.ndarray, np.ndarray]]:
    """Yield the source and the target of the 8 to 30 pass points nearest to a random one."""
    source, target = np.hsplit(national_pass_points(country), 2)
    random = np.random.default_rng(0)
    for _ in range(trials):
        centre = source[random.integers(len(source))]
        patch = np.argsort(np.hypot(*(source - centre).T))[: random.integers(8, 31)]
        yield source[patch], target[patch]


def share_with_alarm(country: str, trials: int) -> float:
    """Return the share of a country's patches that get a suspect."""
    source, target = NATIONAL_SYSTEMS[country]
    tables = (fit(*patch, source=source, target=target) for patch in national_patches(country, trials))
    return sum(bool(table.suspects) for table in tables) / trials


def report_synthetic_sites(count: int, trials: int) -> None:
    report(f"{count} points: false alarms", 100 - 100 * share_named_rightly("sound", count, trials), "%", most=5)
    report("  named rightly: one", 100 * share_named_rightly("one", count, trials), "%", least=95)
    if count < 5:
        return
    for kind in ("two neighbours", "exchanged ids"):
        report(f"  named rightly: {kind}", 100 * share_named_rightly(kind, count, trials), "%", least=95)
    for options in ({}, {"residuals": "none"}, {"model": "affine"}, {"model": "mesh"}):
        ratio = real_over_stated_error(count, trials // 4, **options)
        report(f"  real over stated error, {options or 'by default'}", ratio, "times", least=0.7, most=1.4)


def main(trials: int) -> None:
    for count in (4, 5, 6, 8, 12, 30):
        report_synthetic_sites(count, trials)
    if (SHARED / "public").exists():
        for country in NATIONAL_SYSTEMS:
            report(f"Patches of {country} with an alarm", 100 * share_with_alarm(country, trials), "%", most=5)


if __name__ == "__main__":
    main(int(sys.argv[1]) if sys.argv[1:] else 400)
    sys.exit(f"missed: {'; '.join(MISSED)}" if MISSED else 0)
