"""The tests for small blunders, where the pass points differ by noise alone; and for a step between two map sheets.

Choose, then test. The worst point is taken out, and the restricted likelihood chooses a model for the rest: noise,
or smooth distortion. Under noise the point is tested at `LEVEL` over the count of points: by χ² (Baarda) where the
rest passes the global test with the a-priori sigmas, and else by Fisher's F. Distortion is left to `blunders.py`.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from passpunkt.core.arrays import Complexes, Floats, Ints, Mask, rms
from passpunkt.numerics.fits.distortion import RESOLUTION, Distortion, chance_by_f, relative
from passpunkt.numerics.fits.models import TERMS, design_of, least_squares, redundancies

LEVEL = 0.01
"""The chance that a sound set gets a suspect here. Also the level of the global test."""
STRAIN = 2e-5
"""Old surveys are strained by up to 2 cm a kilometre. In a small set, less than that is no sign of a blunder."""
_ODDS_OF_NOISE = 3.0
"""Before the points are seen."""
_MOST_TAKEN, _PATCH = 5, 60
_CLEAR_STEP = 2.0
"""Times by which a step must predict better than smooth distortion."""


@dataclass(frozen=True)
class Suspect:
    index: int
    error: complex
    """What the others predict, minus what is given."""
    standardised: float


@dataclass(frozen=True, eq=False)
class Differences:
    """Pass points in metres. The target may be a difference of heights, with one axis."""

    source: Complexes
    target: Complexes
    model: str = "helmert"
    variances: Floats | None = None
    """A priori, of one coordinate's difference."""
    axes: int = 2

    @cached_property
    def noise(self) -> Floats:
        return np.ones(len(self.source)) if self.variances is None else relative(self.variances)

    def left_by(self, rows: Mask | Ints) -> Complexes:
        """At all points, what the weighted fit through some leaves."""
        fit = least_squares(self.source[rows], self.target[rows], self.model, 1 / self.noise[rows])
        return self.target - fit.forward(self.source)

    def distortion(self, rows: Mask | Ints, left: Complexes) -> Distortion:
        return Distortion(self.source[rows], left[rows], TERMS[self.model], self.noise[rows], axes=self.axes)


def _test(points: Differences, trusted: Mask, row: int) -> Suspect | None:
    """Of one point against the trusted ones; None if it passes, or if they are distorted."""
    from scipy.special import chdtrc

    source, noise, left, axes = points.source, points.noise, points.left_by(trusted), points.axes
    redundancy, apart = axes * (int(trusted.sum()) - TERMS[points.model]), np.abs(source[trusted] - source[row])
    if redundancy < 1 or abs(left[row]) < STRAIN * apart.min():
        return None
    squares, level = float((np.abs(left) ** 2 / noise)[trusted].sum()), LEVEL / len(source)
    cofactor = (
        noise[row] + (np.abs(design_of(source[[row]], source[trusted], points.model, 1 / noise[trusted])) ** 2).sum()
    )
    unit = None if points.variances is None else float(points.variances[0] / noise[0])
    if unit and chdtrc(redundancy, squares / unit) > LEVEL:
        ratio = abs(left[row]) ** 2 / max(cofactor * unit, RESOLUTION**2)
        fails = chdtrc(axes, ratio) < level
    else:
        ratio = abs(left[row]) ** 2 / max(cofactor * squares / redundancy, RESOLUTION**2)
        near = np.flatnonzero(trusted)[np.argsort(apart)[:_PATCH]]
        fails = chance_by_f(ratio / axes, axes, redundancy) < level
        fails = fails and _ODDS_OF_NOISE * points.distortion(near, left).odds_of_noise > 1
    return Suspect(row, -complex(left[row]), float(np.sqrt(ratio / axes))) if fails else None


def snoop(points: Differences, known: list[int]) -> list[Suspect]:
    """Further suspects beside the known ones. Up to five are taken out, since two may hide each other."""
    trusted, taken, last = ~np.isin(np.arange(len(points.source)), known), list[int](), 0
    while len(taken) < _MOST_TAKEN and trusted.sum() > max(TERMS[points.model] + 2, len(trusted) / 2 + 1):
        rows = np.flatnonzero(trusted)
        shown = points.noise[rows] * redundancies(points.source[rows], points.model, 1 / points.noise[rows])
        taken.append(int(rows[(np.abs(points.left_by(rows)[rows]) ** 2 / np.maximum(shown, 1e-9)).argmax()]))
        trusted[taken[-1]] = False
        last = len(taken) if _test(points, trusted, taken[-1]) else last
    trusted[taken[last:]] = True
    while True:
        found = {row: _test(points, trusted, row) for row in taken[:last] if not trusted[row]}
        if all(found.values()):
            return list(filter(None, found.values()))
        trusted[next(row for row, suspect in found.items() if suspect is None)] = True


@dataclass(frozen=True, eq=False)
class SheetStep:
    beyond: Mask
    """The points on the other side than the first."""
    size: complex
    sigma: float
    """Of one coordinate, with the step taken out."""


def find_step(points: Differences) -> SheetStep | None:
    """A straight edge with three points or more on each side, across which all jump alike."""
    count, weights, everyone = len(points.source), 1 / points.noise, np.arange(len(points.source))
    if not TERMS[points.model] + 5 <= count <= 4 * _PATCH:
        return None
    left, design = points.left_by(everyone), design_of(points.source, points.source, points.model, weights)
    orders = np.argsort((points.source * np.exp(1j * np.radians(np.arange(0, 180, 2)))[:, None]).real, axis=1)
    sums = np.cumsum((weights * left)[orders], axis=1)[:, 2:-3]
    own = np.cumsum(weights[orders], axis=1) - (
        np.abs(np.cumsum((design * weights[:, None])[orders], axis=1)) ** 2
    ).sum(axis=2)
    gains = np.abs(sums) ** 2 / (own := np.maximum(own[:, 2:-3], 1e-9))
    best = np.unravel_index(gains.argmax(), gains.shape)
    side, size = np.isin(everyone, orders[best[0], : best[1] + 3]), complex(sums[best] / own[best])
    redundancy, rest = points.axes * (count - TERMS[points.model] - 1), float(weights @ np.abs(left) ** 2 - gains[best])
    sigma = np.sqrt(max(rest / redundancy, RESOLUTION**2))
    if chance_by_f(gains[best] / points.axes / sigma**2, points.axes, redundancy) > LEVEL / count**2:
        return None
    smooth = min(map(rms, points.distortion(everyone, left).errors_by_law * np.sqrt(weights)))
    if smooth < _CLEAR_STEP * sigma * np.sqrt(points.axes):
        return None
    return SheetStep(side != side[0], -size if side[0] else size, float(sigma))
