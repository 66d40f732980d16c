"""The tests for small blunders, where the pass points differ by noise alone.

Method: Baarda's data snooping, with a choice of model before each test. The point with the largest standardised
residual is taken out, and the restricted likelihood chooses a model for the rest: noise, or smooth distortion. Under
noise the point is tested at `SIGNIFICANCE` over the count of points: by χ² where the rest passes the global test with
the a-priori sigmas, and else by Fisher's F. Distortion is left to `blunders.py`.

The constants are our own choice. `benchmarks/sweep_weights.py` measures what they find, and their false alarms.
"""

import numpy as np

from passpunkt.core.arrays import Mask
from passpunkt.numerics.fits.distortion import f_test_p_value
from passpunkt.numerics.fits.models import RESOLUTION, orthonormal_design, redundancy_numbers
from passpunkt.numerics.fits.problem import FitProblem, Suspect

SIGNIFICANCE = 0.01
"""The probability that a sound set gets a suspect here. It is also the level of the global test."""
USUAL_STRAIN = 2e-5
"""Old surveys are strained by up to 2 cm a kilometre. In a small set, less than that is no sign of a blunder."""
_PRIOR_ODDS_OF_NOISE = 3.0
"""How many times likelier noise is than distortion, before the points are seen."""
_MAX_TAKEN_OUT = 5
_NEIGHBOURS_FOR_DISTORTION = 60
"""The nearest points that choose between noise and distortion. The cost grows with the cube of their number."""


def snoop(problem: FitProblem, known_suspects: list[int]) -> list[Suspect]:
    """Return the further suspects beside those at the known indices.

    Up to five points are taken out, even if some pass their test, since two blunders may hide each other.
    """
    is_trusted = ~np.isin(np.arange(problem.count), known_suspects)
    fewest_trusted = max(problem.term_count + 2, problem.count / 2 + 1)
    taken_out: list[int] = []
    up_to_last_failure = 0
    while len(taken_out) < _MAX_TAKEN_OUT and is_trusted.sum() > fewest_trusted:
        worst = _worst_point(problem, is_trusted)
        taken_out.append(worst)
        is_trusted[worst] = False
        if _test_point(problem, is_trusted, worst):
            up_to_last_failure = len(taken_out)
    is_trusted[taken_out[up_to_last_failure:]] = True
    return _confirm(problem, is_trusted, taken_out[:up_to_last_failure])


def _worst_point(problem: FitProblem, is_trusted: Mask) -> int:
    """Return the index of the trusted point with the largest standardised residual."""
    rows = np.flatnonzero(is_trusted)
    variances = problem.relative_variances[rows]
    cofactors = variances * redundancy_numbers(problem.source[rows], problem.model, 1 / variances)
    residuals = problem.residuals_of_fit_through(rows)[rows]
    return int(rows[(np.abs(residuals) ** 2 / np.maximum(cofactors, 1e-9)).argmax()])


def _confirm(problem: FitProblem, is_trusted: Mask, candidates: list[int]) -> list[Suspect]:
    """Trust the first candidate that passes its test, until all that remain fail theirs; and return those."""
    suspects = []
    for index in candidates:
        suspect = _test_point(problem, is_trusted, index)
        if suspect is None:
            is_trusted[index] = True
            return _confirm(problem, is_trusted, [other for other in candidates if other != index])
        suspects.append(suspect)
    return suspects


def _test_point(problem: FitProblem, is_trusted: Mask, index: int) -> Suspect | None:
    """Test one point against the trusted ones. Return None if it passes, or if they are distorted."""
    from scipy.special import chdtrc

    source, variances = problem.source, problem.relative_variances
    axes = problem.axes
    residuals = problem.residuals_of_fit_through(is_trusted)
    misfit = abs(residuals[index])
    redundancy = axes * (int(is_trusted.sum()) - problem.term_count)
    distances = np.abs(source[is_trusted] - source[index])
    if redundancy < 1 or misfit < USUAL_STRAIN * distances.min():
        return None

    square_sum = float((np.abs(residuals) ** 2 / variances)[is_trusted].sum())
    significance = SIGNIFICANCE / problem.count
    design = orthonormal_design(source[[index]], source[is_trusted], problem.model, 1 / variances[is_trusted])
    cofactor = variances[index] + (np.abs(design) ** 2).sum()
    unit_variance = None if problem.variances is None else float(problem.variances[0] / variances[0])

    if unit_variance and chdtrc(redundancy, square_sum / unit_variance) > SIGNIFICANCE:
        # The trusted points pass the global test, so the a-priori variance holds.
        statistic = misfit**2 / max(cofactor * unit_variance, RESOLUTION**2)
        fails = chdtrc(axes, statistic) < significance
    else:
        statistic = misfit**2 / max(cofactor * square_sum / redundancy, RESOLUTION**2)
        fails = f_test_p_value(statistic / axes, axes, redundancy) < significance
        if fails:
            neighbours = np.flatnonzero(is_trusted)[np.argsort(distances)[:_NEIGHBOURS_FOR_DISTORTION]]
            fails = _PRIOR_ODDS_OF_NOISE * problem.distortion_model(neighbours, residuals).odds_of_noise > 1
    if not fails:
        return None
    return Suspect(index, -complex(residuals[index]), float(np.sqrt(statistic / axes)))
