"""Small blunders, weights and stated accuracies on synthetic sites with 1 cm of noise, and on national patches.

python benchmarks/sweep_weights.py [TRIALS]
"""

import sys
from typing import NamedTuple

import numpy as np

from harness import MISSED, SHARED, report
from passpunkt import Transformer
from passpunkt.core.arrays import rms
from sweep_fits import NATIONAL_SYSTEMS, fit_positions, national_pass_points
from synthetic import noise

SCENARIOS = ("twins", "eight sigma", "far point", "two neighbours", "sound")


class SpoiltSite(NamedTuple):
    """Synthetic pass points as north + i·east, and the indices of those with a blunder."""

    source: np.ndarray
    target: np.ndarray
    blunders: set[int]


class Errors(NamedTuple):
    """The real and the stated radial errors at some points, in metres."""

    real: np.ndarray
    stated: np.ndarray


def scatter_points(random: np.random.Generator, count: int, size: complex = 400 + 500j) -> np.ndarray:
    return random.uniform(0, size.real, count) + 1j * random.uniform(0, size.imag, count)


def random_directions(random: np.random.Generator, count: int) -> np.ndarray:
    return np.exp(1j * random.uniform(0, 2 * np.pi, count))


def true_target(source: np.ndarray) -> np.ndarray:
    return source * 0.9996 * np.exp(0.47j) + 5_400_000 + 500_000j


def spoilt_site(scenario: str, random: np.random.Generator) -> SpoiltSite:
    source = scatter_points(random, 6 if scenario == "two neighbours" else random.choice([12, 20, 30]))
    blunders = {}
    if scenario == "eight sigma":
        blunders = {0: 0.08 * random_directions(random, 1)[0]}
    elif scenario == "twins":
        source[:2] = source[2:4] + random.uniform(3, 9, 2) * random_directions(random, 2)
        blunders = dict(enumerate(random.uniform(0.3, 0.8, 2) * random_directions(random, 2)))
    elif scenario == "far point":
        source = np.r_[100 + 100j + 450 * random_directions(random, 1), scatter_points(random, 11, 200 + 200j)]
        blunders = {0: 0.15 * random_directions(random, 1)[0]}
    elif scenario == "two neighbours":
        neighbours = np.argsort(np.abs(source - source[0]))[:2].tolist()
        blunders = dict.fromkeys(neighbours, 9 * random_directions(random, 1)[0])
    target = true_target(source) + noise(random, len(source), 0.01)
    target[list(blunders)] += np.array(list(blunders.values()), complex)
    return SpoiltSite(source, target, set(blunders))


def share_named_rightly(scenario: str, trials: int, sigma: float | None) -> float:
    """Return the share of trials whose suspects are just the planted blunders."""
    random = np.random.default_rng(25)
    is_right = []
    for _ in range(trials):
        site = spoilt_site(scenario, random)
        suspects = fit_positions(site.source, site.target, sigma=sigma).suspects
        is_right.append(set(map(int, suspects)) == site.blunders)
    return np.mean(is_right)


def errors_at_left_out(source: np.ndarray, target: np.ndarray, is_left_out: np.ndarray, /, **options: object) -> Errors:
    """Return the errors at the points left out, of a fit through the others."""
    table = fit_positions(source[~is_left_out], target[~is_left_out], **options)
    transformer = Transformer(via=table, extrapolate=True, on_error="flag")
    result = transformer.transform(source[is_left_out].imag, source[is_left_out].real)
    return Errors(np.abs(result.north + 1j * result.east - target[is_left_out]), result.accuracy)


def real_over_stated_error(layout: str, residuals: str, trials: int) -> float:
    """Return the real RMS error over the stated one, under smooth distortion.

    20 pass points lie in four `clusters` or along a `corridor`, and 10 further points between or beside them.
    """
    random = np.random.default_rng(25)
    errors = []
    for _ in range(trials):
        in_disc = np.sqrt(random.uniform(0, 1, 30)) * np.exp(1j * random.uniform(0, 7, 30))
        if layout == "corridor":
            source = np.r_[scatter_points(random, 20, 20 + 2000j), scatter_points(random, 10, 200 + 2000j) + 200]
        else:
            source = np.r_[500 * np.repeat(1j ** np.arange(4), 5) + 40 * in_disc[:20], 250 * in_disc[20:]]
        correlations = np.exp(-((np.abs(source[:, None] - source) / 500) ** 2)) + 1e-9 * np.eye(30)
        distortion = np.linalg.cholesky(correlations) @ noise(random, 30, 0.05)
        target = true_target(source) + distortion + noise(random, 30, 0.01)
        errors.append(errors_at_left_out(source, target, np.arange(30) >= 20, residuals=residuals))
    real, stated = np.hstack(errors)
    return rms(real) / rms(stated)


def report_national_patches(country: str, trials: int) -> None:
    """Report the false alarms on patches of a country's pass points, and what collocation gains on them."""
    rows = national_pass_points(country)
    source = rows[:, 1] + 1j * rows[:, 0]
    target = rows[:, 3] + 1j * rows[:, 2]
    systems = dict(zip(("source", "target"), NATIONAL_SYSTEMS[country], strict=True))
    centres = np.random.default_rng(25).choice(source, trials)
    by_distance = [np.argsort(np.abs(source - centre)) for centre in centres]

    def patches(size: int) -> list[tuple[np.ndarray, np.ndarray]]:
        return [(source[order[:size]], target[order[:size]]) for order in by_distance]

    def rms_error(size: int, residuals: str) -> float:
        is_left_out = np.arange(size) % 4 == 0
        errors = [errors_at_left_out(*patch, is_left_out, residuals=residuals, **systems) for patch in patches(size)]
        return rms(np.hstack([of_patch.real for of_patch in errors]))

    for sigma in (None, 0.01):
        alarms = [bool(fit_positions(*patch, sigma=sigma, **systems).suspects) for patch in patches(12) + patches(30)]
        report(f"Patches of {country} accused, sigma {sigma}", 100 * np.mean(alarms), "%", most=10)
    for size in (16, 40):
        collocated = rms_error(size, "collocation")
        ratio = collocated / rms_error(size, "distance")
        report(f"  {size} points: collocation over 1/s²", ratio, "times", f"{collocated * 100:.1f} cm", most=0.9)


def main(trials: int) -> None:
    for scenario in SCENARIOS:
        for sigma in (None, 0.01):
            share = 100 * share_named_rightly(scenario, trials, sigma)
            report(f"Named rightly: {scenario}, sigma {sigma}", share, "%", least=97 if scenario == "sound" else 90)
    for layout, least in (("clusters", 0.7), ("corridor", None)):
        for residuals in ("none", "distance", "collocation"):
            ratio = real_over_stated_error(layout, residuals, trials)
            report(f"Real over stated error: {layout}, {residuals}", ratio, "times", least=least, most=1.4)
    if (SHARED / "public").exists():
        for country in NATIONAL_SYSTEMS:
            report_national_patches(country, trials // 3)


if __name__ == "__main__":
    main(int(sys.argv[1]) if sys.argv[1:] else 300)
    sys.exit(f"missed: {'; '.join(MISSED)}" if MISSED else 0)
