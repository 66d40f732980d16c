"""The search for blunders among pass points, for fits and meshes alike.

This one allows for smooth distortion. Its test is Fisher's F for the error of a prediction by collocation, at the
level `FALSE_ALARM`. What it lets pass goes on to the sharper tests of `snooping.py`.

1. Start from the half of the points that agree best with each other, so that one blunder cannot hide another.
2. Admit every point that the trusted ones predict well enough, allowing for smooth distortion, until none is left
   that they do. Hull points are judged like any other, with the wider margin that they need.
3. Leave each trusted point out in turn, for a blunder that is smaller than the distortion.

A large set is searched patch by patch, wherever a quick look finds a point unlike its neighbours.
"""

import math
from dataclasses import replace
from itertools import combinations

import numpy as np

from passpunkt.core.arrays import Complexes, Ints, Mask, east_north_rows
from passpunkt.numerics.fits.distortion import RESOLUTION
from passpunkt.numerics.fits.models import least_squares
from passpunkt.numerics.fits.snooping import STRAIN, Differences, SheetStep, Suspect, find_step, snoop

FALSE_ALARM = 0.002
"""The chance that a sound set with normal errors gets a suspect."""
_LEAST = 5.5
"""Standard deviations. Real errors have longer tails than normal ones, so nothing less is suspect."""
_TWIN, _HIGHEST_STEP = 10.0, 1.0
"""Metres. Agencies mark a step between two old surveys by pairs of points so near, which differ by decimetres."""

_PLAINLY_SOUND = 0.01
_TRIALS = 400
_ONE_PATCH, _PATCH, _NEIGHBOURS = 60, 40, 12
_WORTH_A_LOOK = 4.0
"""Times the usual departure from the neighbours."""
_FEW = 7
"""Up to so many points, exchanged ids may leave no majority, so every exchange is tried."""


def best_half(source: Complexes, target: Complexes, affine: bool = False) -> tuple[Ints, float]:
    """The points that one transformation, through two of them (three if affine), fits best; and their worst misfit."""
    count, corners = len(source), 2 + affine
    if math.comb(count, corners) <= _TRIALS:
        trials = np.array(list(combinations(range(count), corners)))
    else:
        trials = np.random.default_rng(0).integers(count, size=(_TRIALS, corners))
    offsets, wanted = source - source.mean(), target - target.mean()
    design = np.stack([np.ones(count), offsets, offsets.conj()][:corners], axis=1)
    trials = trials[np.abs(np.linalg.det(design[trials])) > RESOLUTION]
    size = min(max(corners + 1, (count + 1) // 2), count)
    if not len(trials):
        return np.arange(size), np.inf
    misfits = np.abs(np.linalg.solve(design[trials], wanted[trials, None])[..., 0] @ design.T - wanted)
    largest = np.partition(misfits, size - 1, axis=1)[:, size - 1]
    return np.argsort(misfits[largest.argmin()], kind="stable")[:size], float(largest.min())


def find_blunders(points: Differences) -> list[Suspect]:
    """The worst first."""
    if len(points.source) > _ONE_PATCH:
        suspects = _by_patches(points)
    elif not (suspects := _search(points, len(points.source))) and points.axes == 2:
        suspects = _exchanged(points.source, points.target, points.model == "affine")
    suspects += snoop(points, [suspect.index for suspect in suspects])
    return sorted(suspects, key=lambda suspect: -suspect.standardised)


def suspects_and_step(points: Differences) -> tuple[list[Suspect], SheetStep | None]:
    """The points beyond a step are no suspects, unless it is too high for one."""
    step = find_step(points)
    if step is None or abs(step.size) > _HIGHEST_STEP:
        return (suspects := find_blunders(points)), None if suspects else step
    return find_blunders(replace(points, target=points.target - step.size * step.beyond)), step


def _search(points: Differences, among: int) -> list[Suspect]:
    """`among` is the size of the whole set: the more points, the larger the largest sound error."""
    count, affine = len(points.source), points.model == "affine"
    if count < 4 + affine:
        return []
    half, _ = best_half(points.source, points.target, affine)
    left, trusted = points.left_by(half), np.isin(np.arange(count), half)
    suspects = _admit(points, left, trusted, among)
    while (model := points.distortion(trusted, left)).freedom >= 3:
        # Two are left out, since the worse of two neighbours may look sound beside the other.
        trial = trusted.copy()
        for _ in range(2):
            trial[np.flatnonzero(trial)[model.each_left_out().chance.argmin()]] = False
            model = points.distortion(trial, left)
        if len(more := _admit(points, left, trial, among)) <= len(suspects) or 2 * len(more) > count:
            break
        suspects, trusted = more, trial
    return suspects


def _admit(points: Differences, left: Complexes, trusted: Mask, among: int) -> list[Suspect]:
    """Add to `trusted`, in place, until all the rest are blunders; and return those."""
    source = points.source
    while len(rest := np.flatnonzero(~trusted)):
        verdicts = points.distortion(trusted, left).judge_others(source[rest], left[rest], points.noise[rest])
        # The rest were picked as the worst, in one of so many ways.
        ways = math.comb(len(source), len(rest)) * among / len(source)
        sound = (verdicts.chance * ways > FALSE_ALARM) | (verdicts.standardised < _LEAST)
        apart = np.abs(source[rest, None] - source[trusted]).min(axis=1)
        if among <= _ONE_PATCH:
            sound |= np.abs(verdicts.errors) < STRAIN * apart
        # One point unlike its twin may be a blunder. Several are a step.
        if (step := (apart < _TWIN) & (np.abs(verdicts.errors) < _HIGHEST_STEP)).sum() > 1 and not sound.any():
            trusted[rest[step]] = True
            continue
        if not sound.any():
            return list(map(Suspect, rest.tolist(), verdicts.errors.tolist(), verdicts.standardised.tolist()))
        trusted[rest[sound & (verdicts.chance >= min(_PLAINLY_SOUND, verdicts.chance[sound].max()))]] = True
    return []


def _exchanged(source: Complexes, target: Complexes, affine: bool) -> list[Suspect]:
    """The two points whose exchange makes all agree, if there are such."""
    count, model = len(source), "affine" if affine else "helmert"
    freedom = count - 2 - affine
    if freedom < 2 or count > _FEW:
        return []

    def squares(order: list[int]) -> float:
        misfits = least_squares(source, target[order], model).forward(source) - target[order]
        return max(float((np.abs(misfits) ** 2).sum()), 2 * freedom * RESOLUTION**2)

    orders = {
        pair: [pair[::-1][pair.index(row)] if row in pair else row for row in range(count)]
        for pair in combinations(range(count), 2)
    }
    best = min(orders, key=lambda pair: squares(orders[pair]))
    ratio = squares(list(range(count))) / squares(orders[best])
    if ratio * FALSE_ALARM < len(orders):
        return []
    return [Suspect(row, complex(target[orders[best][row]] - target[row]), math.sqrt(ratio)) for row in best]


def _by_patches(points: Differences) -> list[Suspect]:
    from scipy.spatial import KDTree

    source, target = points.source, points.target

    near = KDTree(east_north_rows(source)).query(east_north_rows(source), _PATCH)[1]
    departure = _departures(source, target, near[:, 1 : _NEIGHBOURS + 1])
    usual = np.maximum(np.median(departure[near], axis=1), RESOLUTION)
    judged, found = np.zeros(len(source), bool), {}
    for centre in np.argsort(-departure / usual)[: int((departure > _WORTH_A_LOOK * usual).sum())]:
        if not judged[centre]:
            patch = near[centre]
            own = replace(points, source=source[patch], target=target[patch], variances=points.noise[patch])
            for one in _search(own, len(source)):
                if one.index < _NEIGHBOURS and not judged[patch[one.index]]:
                    found[int(patch[one.index])] = one
            judged[patch[:_NEIGHBOURS]] = True
    return [Suspect(index, one.error, one.standardised) for index, one in found.items()]


def _departures(source: Complexes, target: Complexes, neighbours: Ints) -> np.ndarray:
    """How far each point lies from the affine transformation through its neighbours, the nearer weighing more."""
    offsets, wanted = source[neighbours] - source[:, None], target[neighbours] - target[:, None]
    offsets /= np.abs(offsets).max(axis=1, keepdims=True)
    weights = 1 / (np.abs(offsets) + 0.1)
    design = np.stack([np.ones(offsets.shape), offsets.real, offsets.imag], axis=-1) * weights[..., None]
    return np.abs((np.linalg.pinv(design, rcond=1e-6)[:, 0] * wanted * weights).sum(axis=1))
