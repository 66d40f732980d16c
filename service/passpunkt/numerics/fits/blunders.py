"""The search for blunders among pass points, for fits and meshes alike.

Method: a forward search from a start by least median of squares, which allows for smooth distortion. Its test is
Fisher's F for the error of a prediction by collocation, at the level `FALSE_ALARM` with Bonferroni's correction. What
it lets pass goes on to the sharper tests of `snooping.py`.

1. Start from the half of the points that agree best with each other, so that one blunder cannot hide another.
2. Admit every point that the trusted ones predict well enough, until none is left that they do. Hull points are tested
   like any other, with the wider margin that they need.
3. Leave each trusted point out in turn, for a blunder that is smaller than the distortion.

A large set is searched patch by patch, wherever a quick look finds a point unlike its neighbours.

The parts are the textbooks'. Their combination and all constants are our own choice, and come from no paper or
standard. `benchmarks/sweep_fits.py` and `sweep_weights.py` measure them against planted blunders, and against patches
of Finland's and Norway's pass points; "Blunders" in docs/methods.md has the results.
"""

import math
from dataclasses import replace
from itertools import combinations
from typing import NamedTuple

import numpy as np

from passpunkt.core.arrays import Complexes, Floats, Ints, Mask, east_north_rows
from passpunkt.numerics.fits.models import RESOLUTION, TERMS, fit_linear_map
from passpunkt.numerics.fits.problem import FitProblem, Suspect
from passpunkt.numerics.fits.sheet_step import SheetStep, find_sheet_step
from passpunkt.numerics.fits.snooping import USUAL_STRAIN, snoop
from passpunkt.numerics.kriging import drift_terms

FALSE_ALARM = 0.002
"""The probability that a sound set with normal errors gets a suspect."""
_LEAST_SUSPECT = 5.5
"""Standard deviations. Real errors have longer tails than normal ones, so nothing less is suspect."""
_PLAINLY_SOUND = 0.01
"""Points with at least this p-value are admitted together. Below it, only the best one is."""

_TWIN_DISTANCE = 10.0
"""Metres. Agencies mark a step between two old surveys by pairs of points so near, which differ by decimetres."""
_HIGHEST_STEP = 1.0
"""Metres. A higher jump is taken for a blunder."""

_MAX_SUBSETS = 400
"""If half the points are blunders, so many random triples all hold one with a probability below 1e-23."""
_MAX_TO_TRY_EXCHANGES = 7
"""Up to so many points, exchanged ids may leave no majority, so every exchange is tried."""

_MAX_IN_ONE_SEARCH = 60
"""The cost of a search grows with the cube of its points, so a larger set is searched in patches."""
_PATCH_SIZE = 40
_PATCH_CORE = 12
"""A patch decides only about so many points at its middle, which have neighbours all round."""
_WORTH_A_SEARCH = 4.0
"""Times the usual departure from the neighbours, from which a point gets a patch."""


class AgreeingSubset(NamedTuple):
    """About half of the pass points, which one transformation fits best."""

    rows: Ints
    largest_misfit: float
    """Metres. Infinite where no subset determines a transformation."""


def find_blunders(problem: FitProblem) -> list[Suspect]:
    """Return the pass points that look like blunders, the worst first."""
    if problem.count > _MAX_IN_ONE_SEARCH:
        suspects = _search_in_patches(problem)
    else:
        suspects = _forward_search(problem, problem.count)
        if not suspects and problem.axes == 2:
            suspects = _find_exchanged_pair(problem)
    suspects += snoop(problem, [suspect.index for suspect in suspects])
    return sorted(suspects, key=lambda suspect: -suspect.standardised)


def find_blunders_and_step(problem: FitProblem) -> tuple[list[Suspect], SheetStep | None]:
    """Return the suspects, and the step between two map sheets if there is one.

    The points beyond a step are no suspects. A very high step is reported only if no suspects explain it.
    """
    step = find_sheet_step(problem)
    if step is None or abs(step.size) > _HIGHEST_STEP:
        suspects = find_blunders(problem)
        return suspects, None if suspects else step
    without_step = replace(problem, target=problem.target - step.size * step.is_beyond)
    return find_blunders(without_step), step


def least_median_subset(source: Complexes, target: Complexes, model: str = "helmert") -> AgreeingSubset:
    """Return the half of the points that agree best, by least median of squares.

    The candidates are the transformations of the model, `helmert` or `affine`, through two or three of the points.
    """
    count = len(source)
    term_count = TERMS[model]
    if math.comb(count, term_count) <= _MAX_SUBSETS:
        trials = np.array(list(combinations(range(count), term_count)))
    else:
        trials = np.random.default_rng(0).integers(count, size=(_MAX_SUBSETS, term_count))
    design = drift_terms(source - source.mean(), term_count)
    target_offsets = target - target.mean()
    trials = trials[np.abs(np.linalg.det(design[trials])) > RESOLUTION]
    half = min(max(term_count + 1, (count + 1) // 2), count)
    if len(trials) == 0:
        return AgreeingSubset(np.arange(half), np.inf)

    parameters = np.linalg.solve(design[trials], target_offsets[trials, None])[..., 0]
    misfits = np.abs(parameters @ design.T - target_offsets)
    medians = np.partition(misfits, half - 1, axis=1)[:, half - 1]
    best_rows = np.argsort(misfits[medians.argmin()], kind="stable")[:half]
    return AgreeingSubset(best_rows, float(medians.min()))


def _starting_model(problem: FitProblem) -> str:
    """Return the model by which points are compared before any is trusted."""
    return "affine" if problem.model == "affine" else "helmert"


def _forward_search(problem: FitProblem, total_count: int) -> list[Suspect]:
    """Return the suspects of the three steps in this module's description.

    `total_count` is the size of the set of which this may be a patch: more points have a larger largest sound error.
    """
    starting_model = _starting_model(problem)
    if problem.count < TERMS[starting_model] + 2:
        return []
    start = least_median_subset(problem.source, problem.target, starting_model).rows
    residuals = problem.residuals_of_fit_through(start)
    is_trusted = np.isin(np.arange(problem.count), start)
    suspects = _admit_sound_points(problem, residuals, is_trusted, total_count)

    while is_trusted.sum() - problem.term_count >= 3:
        # Two are left out, since the worse of two neighbours may look sound beside the other.
        on_trial = is_trusted.copy()
        for _ in range(2):
            p_values = problem.distortion_model(on_trial, residuals).test_each_left_out().p_values
            on_trial[np.flatnonzero(on_trial)[p_values.argmin()]] = False
        new_suspects = _admit_sound_points(problem, residuals, on_trial, total_count)
        if len(new_suspects) <= len(suspects) or 2 * len(new_suspects) > problem.count:
            break
        suspects = new_suspects
        is_trusted = on_trial
    return suspects


def _admit_sound_points(problem: FitProblem, residuals: Complexes, is_trusted: Mask, total_count: int) -> list[Suspect]:
    """Add points to `is_trusted`, in place, until all the others are blunders; and return those."""
    source = problem.source
    while not is_trusted.all():
        others = np.flatnonzero(~is_trusted)
        model = problem.distortion_model(is_trusted, residuals)
        tests = model.test_others(source[others], residuals[others], problem.relative_variances[others])
        misfits = np.abs(tests.errors)
        to_nearest_trusted = np.abs(source[others, None] - source[is_trusted]).min(axis=1)

        # The others were picked as the worst, in one of so many ways.
        ways = math.comb(problem.count, len(others)) * total_count / problem.count
        is_sound = (tests.p_values * ways > FALSE_ALARM) | (tests.standardised < _LEAST_SUSPECT)
        if total_count <= _MAX_IN_ONE_SEARCH:
            is_sound |= misfits < USUAL_STRAIN * to_nearest_trusted
        # One point unlike its twin may be a blunder. Several are a step.
        marks_step = (to_nearest_trusted < _TWIN_DISTANCE) & (misfits < _HIGHEST_STEP)

        if is_sound.any():
            least_p_value = min(_PLAINLY_SOUND, tests.p_values[is_sound].max())
            is_trusted[others[is_sound & (tests.p_values >= least_p_value)]] = True
        elif marks_step.sum() > 1:
            is_trusted[others[marks_step]] = True
        else:
            return list(map(Suspect, others.tolist(), tests.errors.tolist(), tests.standardised.tolist()))
    return []


def _find_exchanged_pair(problem: FitProblem) -> list[Suspect]:
    """Return the two points whose targets must be exchanged for all to agree, or nothing."""
    source, target = problem.source, problem.target
    model = _starting_model(problem)
    spare_points = problem.count - TERMS[model]
    if spare_points < 2 or problem.count > _MAX_TO_TRY_EXCHANGES:
        return []

    def square_sum(targets: Complexes) -> float:
        misfits = fit_linear_map(source, targets, model).forward(source) - targets
        return max(float((np.abs(misfits) ** 2).sum()), 2 * spare_points * RESOLUTION**2)

    def exchange(pair: tuple[int, int]) -> Complexes:
        first, second = pair
        targets = target.copy()
        targets[[first, second]] = target[[second, first]]
        return targets

    pairs = list(combinations(range(problem.count), 2))
    best_pair = min(pairs, key=lambda pair: square_sum(exchange(pair)))
    exchanged = exchange(best_pair)
    improvement = square_sum(target) / square_sum(exchanged)
    if improvement * FALSE_ALARM < len(pairs):
        return []
    return [Suspect(row, complex(exchanged[row] - target[row]), math.sqrt(improvement)) for row in best_pair]


def _search_in_patches(problem: FitProblem) -> list[Suspect]:
    """Return the suspects of a large set, by a forward search round each point that is unlike its neighbours."""
    from scipy.spatial import KDTree

    coordinates = east_north_rows(problem.source)
    patches = KDTree(coordinates).query(coordinates, _PATCH_SIZE)[1]
    departures = _departures(problem.source, problem.target, patches[:, 1 : _PATCH_CORE + 1])
    usual_departures = np.maximum(np.median(departures[patches], axis=1), RESOLUTION)
    centre_count = int((departures > _WORTH_A_SEARCH * usual_departures).sum())
    centres = np.argsort(-departures / usual_departures)[:centre_count]

    is_decided = np.zeros(problem.count, bool)
    suspects = []
    for centre in centres:
        if is_decided[centre]:
            continue
        patch = patches[centre]
        for suspect in _forward_search(problem.subset(patch), problem.count):
            index = int(patch[suspect.index])
            if suspect.index < _PATCH_CORE and not is_decided[index]:
                suspects.append(replace(suspect, index=index))
        is_decided[patch[:_PATCH_CORE]] = True
    return suspects


def _departures(source: Complexes, target: Complexes, neighbours: Ints) -> Floats:
    """Return how far each point lies from the affine fit through its neighbours, in which nearer ones weigh more."""
    source_offsets = source[neighbours] - source[:, None]
    source_offsets /= np.abs(source_offsets).max(axis=1, keepdims=True)
    target_offsets = target[neighbours] - target[:, None]
    weights = 1 / (np.abs(source_offsets) + 0.1)
    terms = np.stack([np.ones(source_offsets.shape), source_offsets.real, source_offsets.imag], axis=-1)
    factors_for_constant = np.linalg.pinv(terms * weights[..., None], rcond=1e-6)[:, 0]
    return np.abs((factors_for_constant * target_offsets * weights).sum(axis=1))
