"""The pass points as the fits and the tests for blunders take them, and what those tests find."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from passpunkt.core.arrays import Complexes, Floats, Ints, Mask
from passpunkt.numerics.fits.distortion import DistortionModel, normalise_variances
from passpunkt.numerics.fits.models import TERMS, fit_linear_map


@dataclass(frozen=True, eq=False)
class FitProblem:
    """Pass points in metres, and the model that is to be fitted to them."""

    source: Complexes
    target: Complexes
    """Positions; or, with one axis, differences of heights as real parts."""
    model: str = "helmert"
    """A key of `TERMS`."""
    variances: Floats | None = None
    """For each point, the a-priori variance of one coordinate's difference."""
    axes: int = 2

    @property
    def count(self) -> int:
        return len(self.source)

    @property
    def term_count(self) -> int:
        """The model's complex terms, which is also the number of points that determine it."""
        return TERMS[self.model]

    @cached_property
    def relative_variances(self) -> Floats:
        """The variances, scaled so that their weights are 1 on average. All are 1 where none are given."""
        if self.variances is None:
            return np.ones(self.count)
        return normalise_variances(self.variances)

    def subset(self, rows: Ints) -> "FitProblem":
        """Return the problem of some of the points. Its variances are only relative."""
        return replace(
            self, source=self.source[rows], target=self.target[rows], variances=self.relative_variances[rows]
        )

    def residuals_of_fit_through(self, rows: Mask | Ints) -> Complexes:
        """Return given minus transformed at all points, for the weighted fit through some of them."""
        linear = fit_linear_map(self.source[rows], self.target[rows], self.model, 1 / self.relative_variances[rows])
        return self.target - linear.forward(self.source)

    def distortion_model(self, rows: Mask | Ints, residuals: Complexes) -> DistortionModel:
        """Return the model of some points' residuals. `residuals` holds those of all points."""
        return DistortionModel(
            self.source[rows], residuals[rows], self.term_count, self.relative_variances[rows], axes=self.axes
        )


@dataclass(frozen=True)
class Suspect:
    """A pass point that looks like a blunder."""

    index: int
    error: complex
    """What the other points predict, minus what is given, in metres."""
    standardised: float
    """The error's length over its standard deviation."""
