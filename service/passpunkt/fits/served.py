"""A fit as it is served: the least-squares transformation, and then the residuals spread by weights 1/s².

With the residuals spread, pass points keep their coordinates, and the inverse is found by iteration to 0.1 µm.

The accuracy is the RMS radial error to be expected at a further point that was surveyed as well as the pass
points: their own scatter, plus the error of the parameters, which grows with the distance from them.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from passpunkt.arrays import Floats, Mask, Plane
from passpunkt.fits.models import UNKNOWNS, Linear, least_squares, leverage

REACH = 2.0
"""Times the distance of the farthest pass point from their centroid."""
_SETTLED = 1e-7
_ROUNDS = 60
_CELLS = 1 << 16
"""Pairs of point and pass point that are held at once."""
_GAIN = (0.1, 2.0)
"""The bounds on what spreading does to the scatter: it removes smooth distortion, or at worst adds a pass point's."""
_LEFT_OUT = 200
"""So many pass points are enough to tell that."""


def spread(z: Plane, source: Plane, residuals: Plane) -> Plane:
    """The mean of the residuals, weighted by 1/s²."""
    found, size = np.empty(len(z), complex), max(1, _CELLS // len(source))
    for start in range(0, len(z), size):
        part = z[start : start + size, None]
        weights = 1 / np.maximum((part.real - source.real) ** 2 + (part.imag - source.imag) ** 2, 1e-60)
        weights /= weights.sum(axis=1, keepdims=True)
        found[start : start + size] = (weights * residuals.real).sum(axis=1) + 1j * (weights * residuals.imag).sum(
            axis=1
        )
    return found


@dataclass(frozen=True, eq=False)
class Fit:
    model: str
    linear: Linear
    source: Plane
    residuals: Plane
    """Given minus transformed, at the pass points."""
    spreads: bool
    variances: tuple[float, float] | None
    """Square metres, radial: a point's scatter, and the factor of its leverage. None where nothing checks the fit."""

    @property
    def redundancy(self) -> int:
        return 2 * len(self.source) - UNKNOWNS[self.model]

    @property
    def sigma(self) -> float | None:
        """Of one coordinate."""
        return float(np.sqrt((np.abs(self.residuals) ** 2).sum() / self.redundancy)) if self.redundancy else None

    @cached_property
    def reach(self) -> float:
        return REACH * float(np.abs(self.source - self.linear.origin).max())

    def forward(self, z: Plane) -> Plane:
        moved = self.linear.forward(z)
        return moved + spread(z, self.source, self.residuals) if self.spreads else moved

    def inverse(self, z: Plane) -> Plane:
        """NaN where the iteration does not settle: where large residuals fold the plane."""
        found, open_ = self.linear.inverse(z), np.arange(len(z) * self.spreads)
        for _ in range(_ROUNDS):
            if not len(open_):
                break
            before = found[open_]
            found[open_] = self.linear.inverse(z[open_] - spread(before, self.source, self.residuals))
            open_ = open_[np.abs(found[open_] - before) > _SETTLED]
        found[open_] = np.nan
        return found

    def beyond(self, z: Plane) -> Mask:
        """For points on the source's side."""
        return np.abs(z - self.linear.origin) > self.reach

    def variance(self, z: Plane) -> Floats:
        """For points on the source's side, in the target's square metres."""
        if self.variances is None:
            return np.full(len(z), np.nan)
        return self.variances[0] + self.variances[1] * leverage(z, self.source, self.model)


def fit_points(source: Plane, target: Plane, model: str, spreads: bool) -> Fit:
    linear = least_squares(source, target, model)
    residuals = target - linear.forward(source)
    redundancy = 2 * len(source) - UNKNOWNS[model]
    if not redundancy:
        return Fit(model, linear, source, residuals, spreads, None)
    # A sigma from few points is itself uncertain, and more often too small than too large: hence one less.
    scatter = 2 * float((np.abs(residuals) ** 2).sum()) / max(redundancy - 1, 1)
    gain = _gain_by_spreading(source, target, model) if spreads and redundancy > 2 else 1.0
    return Fit(model, linear, source, residuals, spreads, (gain * scatter, scatter))


def _gain_by_spreading(source: Plane, target: Plane, model: str) -> float:
    """The factor on the scatter, from predicting each pass point by the others, with and without spreading."""
    plain, spread_out = 1e-30, 1e-30
    for row in np.unique(np.linspace(0, len(source) - 1, _LEFT_OUT).astype(int)):
        here, others, given = source[row : row + 1], np.delete(source, row), np.delete(target, row)
        linear = least_squares(others, given, model)
        error = target[row] - linear.forward(here)
        plain += abs(error[0]) ** 2
        spread_out += abs(error[0] - spread(here, others, given - linear.forward(others))[0]) ** 2
    usual = UNKNOWNS[model] / 2 / len(source)
    return float(np.clip(spread_out / plain * (1 + usual) - usual, *_GAIN))
