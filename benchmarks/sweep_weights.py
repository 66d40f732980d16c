"""Small blunders, weights and stated accuracies on synthetic sites with 1 cm of noise, and on national patches.

python benchmarks/sweep_weights.py [TRIALS]
"""

import sys

import numpy as np

from harness import MISSED, SHARED, report
from passpunkt import Transformer, fit
from passpunkt.core.arrays import rms
from sweep_fits import NATIONAL, rows
from synthetic import noise

RECIPES = ("twins", "eight sigma", "far point", "two neighbours", "sound")


def scattered(random: np.random.Generator, count: int, size: complex = 400 + 500j) -> np.ndarray:
    return random.uniform(0, size.real, count) + 1j * random.uniform(0, size.imag, count)


def true_place(z: np.ndarray) -> np.ndarray:
    return z * 0.9996 * np.exp(0.47j) + 5_400_000 + 500_000j


def case(recipe: str, random: np.random.Generator) -> tuple[np.ndarray, np.ndarray, set[int]]:
    def turns(count: int) -> np.ndarray:
        return np.exp(1j * random.uniform(0, 2 * np.pi, count))

    z = scattered(random, 6 if recipe == "two neighbours" else random.choice([12, 20, 30]))
    errors = {0: 0.08 * turns(1)[0]} if recipe == "eight sigma" else {}
    if recipe == "twins":
        z[:2] = z[2:4] + random.uniform(3, 9, 2) * turns(2)
        errors = dict(enumerate(random.uniform(0.3, 0.8, 2) * turns(2)))
    elif recipe == "far point":
        z = np.r_[100 + 100j + 450 * turns(1), scattered(random, 11, 200 + 200j)]
        errors = {0: 0.15 * turns(1)[0]}
    elif recipe == "two neighbours":
        errors = dict.fromkeys(np.argsort(np.abs(z - z[0]))[:2].tolist(), 9 * turns(1)[0])
    target = true_place(z) + noise(random, len(z), 0.01)
    target[list(errors)] += np.array(list(errors.values()), complex)
    return z, target, set(errors)


def named_rightly(recipe: str, trials: int, sigma: float | None) -> float:
    random = np.random.default_rng(25)
    cases = (case(recipe, random) for _ in range(trials))
    return np.mean([set(map(int, fit(rows(z), rows(target), sigma=sigma).suspects)) == bad for z, target, bad in cases])


def errors_at(
    z: np.ndarray, target: np.ndarray, left_out: np.ndarray, /, **options: object
) -> tuple[np.ndarray, np.ndarray]:
    """The real errors and the stated ones."""
    table = fit(rows(z[~left_out]), rows(target[~left_out]), **options)
    moved = Transformer(via=table, extrapolate=True, on_error="flag").transform(z[left_out].imag, z[left_out].real)
    return np.abs(moved.north + 1j * moved.east - target[left_out]), moved.accuracy


def real_over_stated(shape: str, way: str, trials: int) -> float:
    random, found = np.random.default_rng(25), []
    for _ in range(trials):
        disc = np.sqrt(random.uniform(0, 1, 30)) * np.exp(1j * random.uniform(0, 7, 30))
        z = np.r_[500 * np.repeat(1j ** np.arange(4), 5) + 40 * disc[:20], 250 * disc[20:]]
        if shape == "corridor":
            z = np.r_[scattered(random, 20, 20 + 2000j), scattered(random, 10, 200 + 2000j) + 200]
        root = np.linalg.cholesky(np.exp(-((np.abs(z[:, None] - z) / 500) ** 2)) + 1e-9 * np.eye(30))
        target = true_place(z) + root @ noise(random, 30, 0.05) + noise(random, 30, 0.01)
        found.append(errors_at(z, target, np.arange(30) >= 20, residuals=way))
    real, stated = np.hstack(found)
    return rms(real) / rms(stated)


def real_patches(country: str, trials: int) -> None:
    given = np.loadtxt(SHARED / f"public/{country}/pass-points.csv", delimiter=",", skiprows=1, usecols=(1, 2, 3, 4))
    z, target = given[:, 1] + 1j * given[:, 0], given[:, 3] + 1j * given[:, 2]
    systems = dict(zip(("source", "target"), NATIONAL[country], strict=True))
    orders = [np.argsort(np.abs(z - centre)) for centre in np.random.default_rng(25).choice(z, trials)]
    for sigma in (None, 0.01):
        alarms = [
            bool(fit(rows(z[near[:size]]), rows(target[near[:size]]), sigma=sigma, **systems).suspects)
            for near in orders
            for size in (12, 30)
        ]
        report(f"Patches of {country} accused, sigma {sigma}", 100 * np.mean(alarms), "%", most=10)
    for size in (16, 40):
        out = np.arange(size) % 4 == 0
        spread, collocated = (
            rms(
                np.hstack(
                    [
                        errors_at(z[near[:size]], target[near[:size]], out, residuals=way, **systems)[0]
                        for near in orders
                    ]
                )
            )
            for way in ("distance", "collocation")
        )
        report(
            f"  {size} points: collocation over 1/s²",
            collocated / spread,
            "times",
            f"{collocated * 100:.1f} cm",
            most=0.9,
        )


def main(trials: int) -> None:
    for recipe in RECIPES:
        for sigma in (None, 0.01):
            share = 100 * named_rightly(recipe, trials, sigma)
            report(f"Named rightly: {recipe}, sigma {sigma}", share, "%", least=97 if recipe == "sound" else 90)
    for shape, least in (("clusters", 0.7), ("corridor", None)):
        for way in ("none", "distance", "collocation"):
            report(
                f"Real over stated error: {shape}, {way}",
                real_over_stated(shape, way, trials),
                "times",
                least=least,
                most=1.4,
            )
    for country in NATIONAL if (SHARED / "public").exists() else ():
        real_patches(country, trials // 3)


if __name__ == "__main__":
    main(int(sys.argv[1]) if sys.argv[1:] else 300)
    sys.exit(f"missed: {'; '.join(MISSED)}" if MISSED else 0)
