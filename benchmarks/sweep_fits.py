"""Planted blunders, false alarms and stated accuracies, on synthetic sites and on patches of national sets.

    python benchmarks/sweep_fits.py [TRIALS]

A synthetic site is 1 km wide, and has 1 cm of noise on each axis of the target.
"""

import sys
from collections.abc import Iterator

import numpy as np

from harness import MISSED, SHARED, report
from passpunkt import Transformer, fit
from synthetic import noise

SIGMA = 0.01
NATIONAL = {"finland": (2393, 3067), "norway": (27393, 25832)}


def rows(z: np.ndarray) -> np.ndarray:
    return np.c_[z.imag, z.real]


def site(count: int, random: np.random.Generator) -> tuple[np.ndarray, np.ndarray, complex]:
    source = 5000 + 1000j + random.uniform(0, 1000, (count, 2)) @ [1, 1j]
    turn = np.exp(1j * random.uniform(-3, 3)) * random.uniform(0.9995, 1.0005)
    return source, source * turn + 5_400_000 + 500_000j + noise(random, count, SIGMA), turn


def planted(kind: str, source: np.ndarray, target: np.ndarray, random: np.random.Generator) -> set[int]:
    """Spoil the target, in place."""
    first = int(random.integers(len(source)))
    second = int(
        np.argsort(np.abs(source - source[first]))[1 if kind == "two neighbours" else random.integers(1, len(source))]
    )
    spoilt = {"sound": [], "one": [first]}.get(kind, [first, second])
    if kind == "exchanged ids":
        target[spoilt] = target[spoilt[::-1]]
    else:
        target[spoilt] += 9 * np.exp(1j * random.uniform(0, 7))
    return set(spoilt)


def named_rightly(kind: str, count: int, trials: int, model: str = "helmert") -> float:
    """The share of trials whose suspects are just the planted ones."""
    random, right = np.random.default_rng(count), 0
    for _ in range(trials):
        source, target, _ = site(count, random)
        spoilt = planted(kind, source, target, random)
        right += set(map(int, fit(rows(source), rows(target), model=model).suspects)) == spoilt
    return right / trials


def real_over_stated(count: int, trials: int, **options: str) -> float:
    """At further points inside the hull, as noisy as the pass points."""
    random, real, stated = np.random.default_rng(count), [], []
    for _ in range(trials):
        source, target, turn = site(count, random)
        corners = np.array([random.permutation(count)[:3] for _ in range(20)])
        z = (source[corners] * random.dirichlet([1, 1, 1], 20)).sum(axis=1)
        moved = Transformer(via=fit(rows(source), rows(target), **options)).transform(z.imag, z.real)
        real.append(
            np.abs(moved.north + 1j * moved.east - (z * turn + 5_400_000 + 500_000j + noise(random, 20, SIGMA)))
        )
        stated.append(moved.accuracy)
    return float(np.sqrt(np.mean(np.square(real)) / np.mean(np.square(stated))))


def patches(country: str, trials: int) -> Iterator[tuple[np.ndarray, np.ndarray]]:
    """The 8 to 30 points nearest to a random one."""
    given = np.loadtxt(SHARED / f"public/{country}/pass-points.csv", delimiter=",", skiprows=1, usecols=(1, 2, 3, 4))
    random = np.random.default_rng(0)
    for _ in range(trials):
        near = np.argsort(np.hypot(*(given[:, :2] - given[random.integers(len(given)), :2]).T))[
            : random.integers(8, 31)
        ]
        yield given[near, :2], given[near, 2:]


def alarms(country: str, trials: int) -> float:
    source, target = NATIONAL[country]
    return sum(bool(fit(*patch, source=source, target=target).suspects) for patch in patches(country, trials)) / trials


def main(trials: int) -> None:
    for count in (4, 5, 6, 8, 12, 30):
        report(f"{count} points: false alarms", 100 - 100 * named_rightly("sound", count, trials), "%", most=5)
        for kind in ("one", "two neighbours", "exchanged ids")[: 1 if count < 5 else 3]:
            report(f"  named rightly: {kind}", 100 * named_rightly(kind, count, trials), "%", least=95)
        for options in ({}, {"residuals": "none"}, {"model": "affine"}, {"model": "mesh"}) if count > 4 else ():
            ratio = real_over_stated(count, trials // 4, **options)
            report(f"  real over stated error, {options or 'by default'}", ratio, "times", least=0.7, most=1.4)
    for country in NATIONAL if (SHARED / "public").exists() else ():
        report(f"Patches of {country} with an alarm", 100 * alarms(country, trials), "%", most=5)


if __name__ == "__main__":
    main(int(sys.argv[1]) if sys.argv[1:] else 400)
    sys.exit(f"missed: {'; '.join(MISSED)}" if MISSED else 0)
