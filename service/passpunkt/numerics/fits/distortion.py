"""How a small set of pass points departs from a linear transformation: by noise, by smooth distortion, or both.

Method: kriging of the residuals y, with the variogram γ(h) = factor · (nugget + (h / spacing)^power). A few such
variograms are weighted by their restricted likelihood, so no single one has to be right. With P the inverse of the
kriging matrix, point i left out has the error (Py)ᵢ / Pᵢᵢ, and leaving it out lowers yᴴPy by |Py|ᵢ² / Pᵢᵢ.

The candidate variograms are our own choice. They reach from noise alone to smooth distortion with hardly any noise.
"""

from dataclasses import dataclass, field
from functools import cached_property
from typing import NamedTuple

import numpy as np

from passpunkt.core.arrays import Complexes, Floats
from passpunkt.numerics import kriging
from passpunkt.numerics.fits.models import RESOLUTION, LinearMap
from passpunkt.numerics.kriging import drift_terms, power_covariance

_NUGGET_OF_PURE_NOISE = 1e6
_LEAST_SQUARE_SUM = 1e-24
"""Keeps the logarithm finite for pass points that fit exactly."""
_DISTANCES_AT_ONCE = 1 << 16
"""So many distances fit into the processor's cache."""


def _candidates(powers: tuple[float, ...], nuggets: list[float]) -> Floats:
    """Return rows of power and nugget: pure noise first, and then every pair of the given ones."""
    pairs = [(power, nugget) for power in powers for nugget in nuggets]
    return np.array([(1.0, _NUGGET_OF_PURE_NOISE), *pairs])


COARSE_VARIOGRAMS = _candidates((1.0, 1.8), [3.0, 0.3, 0.03, 0.001])
"""The few that the search for blunders uses, which solves them many times."""
FINE_VARIOGRAMS = _candidates((1.0, 1.4, 1.8), np.geomspace(10, 0.001, 8).tolist())
"""Those for collocation, and for the accuracy that a fit states."""


def normalise_variances(variances: Floats) -> Floats:
    """Return the variances, scaled so that their weights are 1 on average."""
    return variances * np.mean(1 / variances)


def f_test_p_value(ratio: Floats, axes: int, redundancy: int) -> Floats:
    """Return the probability that Fisher's F(axes, redundancy) exceeds the ratio."""
    if axes == 2:
        # This closed form spares loading SciPy.
        return (1 + 2 * ratio / redundancy) ** (-redundancy / 2)
    from scipy.special import fdtrc

    return fdtrc(axes, redundancy, ratio)


def _probabilities(log_likelihoods: Floats) -> Floats:
    """Return the likelihoods, scaled so that they sum to 1 along axis 0."""
    likelihoods = np.exp(log_likelihoods - log_likelihoods.max(axis=0))
    return likelihoods / likelihoods.sum(axis=0)


@dataclass(frozen=True, eq=False)
class CollocatedField:
    """A smooth field of corrections: a drift, and a term for each pass point and each power of the distance."""

    points: Complexes
    spacing: float
    """The metres in which distances count."""
    terms: dict[float, Complexes]
    """For each power, the factors on the covariances with the points."""
    drift: Complexes
    """The factors on 1, D and conj(D), where D counts from the points' centroid."""

    def at(self, positions: Complexes) -> Complexes:
        """Return the field's values. A point gets the same bits alone and among many."""
        offsets = (positions - self.points.mean()) / self.spacing
        values = LinearMap(0j, *self.drift.tolist()).forward(offsets)
        batch_size = max(1, _DISTANCES_AT_ONCE // len(self.points))
        for start in range(0, len(positions), batch_size):
            batch = slice(start, start + batch_size)
            distances = np.abs(positions[batch, None] - self.points) / self.spacing
            for power, terms in self.terms.items():
                covariances = power_covariance(distances, power)
                values[batch] += (covariances * terms.real).sum(axis=1) + 1j * (covariances * terms.imag).sum(axis=1)
        return values


@dataclass(frozen=True, eq=False)
class PredictionTests:
    """How well each of some points agrees with what other points predict for it."""

    errors: Complexes
    """Predicted minus given, in metres."""
    standardised: Floats
    """The errors' lengths over their standard deviations."""
    p_values: Floats
    """The probability of so large an error in a sound point."""


class ScaledVariogram(NamedTuple):
    """γ(h) = factor · (nugget + h^power), with h in metres and γ in square metres."""

    power: float
    nugget: float
    factor: float


class _Solution(NamedTuple):
    """The solved kriging systems. Each member has a row for each variogram."""

    inverses: Complexes
    """P."""
    coefficients: Complexes
    """Py: one for each point, and then one for each term of the drift."""
    square_sums: Floats
    """yᴴPy."""
    log_determinants: Floats


@dataclass(frozen=True, eq=False)
class DistortionModel:
    """The residuals of a linear transformation, kriged under each of several candidate variograms."""

    points: Complexes
    residuals: Complexes
    """What some linear transformation leaves at the points, in metres."""
    term_count: int = 2
    """The drift's terms: 1 for a shift, 2 for a similarity, 3 for an affine transformation or a plane of heights."""
    relative_variances: Floats | float = 1.0
    """Each point's variance, as `normalise_variances` gives it."""
    variograms: Floats = field(default_factory=lambda: COARSE_VARIOGRAMS)
    """The candidates, as rows of power and nugget."""
    axes: int = 2
    """1 where the values are heights, and so real."""

    @property
    def spare_points(self) -> int:
        """How many more points there are than the drift needs. In the plane that is half the redundancy."""
        return len(self.points) - self.term_count

    @cached_property
    def spacing(self) -> float:
        """The usual distance to the third nearest neighbour, which pairs of close points do not shorten."""
        distances = np.sort(np.abs(self.points[:, None] - self.points), axis=1)
        to_third_nearest = distances[:, min(3, len(distances) - 1)]
        return float(np.median(to_third_nearest)) or 1.0

    @cached_property
    def model_weights(self) -> Floats:
        """The probability of each variogram, given the residuals."""
        square_sums = np.maximum(self._solution.square_sums, _LEAST_SQUARE_SUM)
        log_likelihoods = self._log_likelihoods(square_sums, self._solution.log_determinants, self.spare_points)
        return _probabilities(self._log_priors + log_likelihoods)

    @property
    def odds_of_noise(self) -> float:
        """How many times likelier pure noise is than all kinds of distortion together."""
        return float(self.model_weights[0] / max(self.model_weights[1:].sum(), 1e-300))

    @property
    def leave_one_out_errors(self) -> Complexes:
        """Given minus predicted, for each point left out in turn. It has a row for each variogram."""
        return self._point_coefficients / self._inverse_diagonals

    def test_each_left_out(self) -> PredictionTests:
        """Test each point against all the others. That needs two spare points."""
        solution, diagonals = self._solution, self._inverse_diagonals
        return self._test(
            errors=-self._point_coefficients / diagonals,
            cofactors=1 / diagonals,
            square_sums=solution.square_sums[:, None] - np.abs(self._point_coefficients) ** 2 / diagonals,
            log_determinants=solution.log_determinants[:, None] + np.log(diagonals),
            spare_points=self.spare_points - 1,
        )

    def test_others(
        self, positions: Complexes, residuals: Complexes, relative_variances: Floats | float = 1.0
    ) -> PredictionTests:
        """Test further points, which have no part in the model, by their residuals."""
        solution = self._solution
        right_sides = self._right_sides(positions)
        predicted = (right_sides.conj() * solution.coefficients[:, :, None]).sum(axis=1)
        explained = (right_sides.conj() * (solution.inverses @ right_sides)).sum(axis=1).real
        return self._test(
            errors=predicted - residuals,
            cofactors=self._noise_shares[:, None] * relative_variances - explained,
            square_sums=solution.square_sums[:, None],
            log_determinants=solution.log_determinants[:, None],
            spare_points=self.spare_points,
        )

    def smooth_field(self) -> CollocatedField:
        """Return the residuals without their noise: the weighted mean of what each variogram predicts."""
        count = len(self.points)
        coefficients = self._solution.coefficients * self.model_weights[:, None]
        point_terms = coefficients[:, :count] / (1 + self._nuggets[:, None])
        terms_by_power = {power: point_terms[self._powers == power].sum(axis=0) for power in self._distinct_powers}
        drift = np.zeros(3, complex)
        drift[: self.term_count] = coefficients[:, count:].sum(axis=0)
        return CollocatedField(self.points, self.spacing, terms_by_power, drift)

    def prediction_weights(self, positions: Complexes) -> Complexes:
        """Return what each point's residual counts in `smooth_field`, with a row for each position."""
        count = len(self.points)
        distances = self._distances_from(positions)
        inverses = self._solution.inverses[:, :, :count] * self.model_weights[:, None, None]
        weights = self._drift(positions) @ inverses[:, count:].sum(axis=0)
        for power in self._distinct_powers:
            has_power = self._powers == power
            point_rows = inverses[has_power, :count] / (1 + self._nuggets[has_power, None, None])
            weights += power_covariance(distances, power) @ point_rows.sum(axis=0)
        return weights

    def prediction_variance(self, positions: Complexes, weights: Complexes) -> Floats:
        """Return the variance of a prediction against a further point that was measured as well as the others.

        The prediction may be any that reproduces the drift. `weights` has a row of its factors for each position.
        """
        divisor = max(self.spare_points - 1 / self.axes, 0.5)
        factors = self.model_weights * self._solution.square_sums / divisor / (1 + self._nuggets)
        by_noise = factors @ self._nuggets * (1 + (np.abs(weights) ** 2 * self.relative_variances).sum(axis=1))

        def mean_covariances(distances: Floats) -> Floats:
            total = np.zeros(distances.shape)
            for power in self._distinct_powers:
                total += factors[self._powers == power].sum() * power_covariance(distances, power)
            return total

        among_points = mean_covariances(self._distances_from(self.points))
        to_points = mean_covariances(self._distances_from(positions))
        by_signal = ((weights @ among_points - 2 * to_points) * weights.conj()).sum(axis=1).real
        return np.maximum(by_noise + by_signal, 0)

    def scaled_variograms(self) -> list[ScaledVariogram]:
        """Return the candidates in metres, each scaled to the residuals and weighted so that they can be summed."""
        square_sums = np.maximum(self._solution.square_sums, _LEAST_SQUARE_SUM)
        # As for a fit's sigma, the divisor is one coordinate less than the redundancy.
        variances = self.model_weights * square_sums / (self.spare_points - 0.5)
        factors = variances / (1 + self._nuggets) / self.spacing**self._powers
        return [
            ScaledVariogram(power, nugget * self.spacing**power, factor)
            for (power, nugget), factor in zip(self.variograms.tolist(), factors.tolist(), strict=True)
        ]

    @property
    def _powers(self) -> Floats:
        return self.variograms[:, 0]

    @property
    def _distinct_powers(self) -> list[float]:
        return sorted(set(self._powers.tolist()))

    @property
    def _nuggets(self) -> Floats:
        return self.variograms[:, 1]

    @property
    def _noise_shares(self) -> Floats:
        """The nuggets, where each variogram is scaled to be 1 at the spacing."""
        return self._nuggets / (1 + self._nuggets)

    @cached_property
    def _log_priors(self) -> Floats:
        """The logarithm of each variogram's prior weight. Pure noise is as likely as all kinds of distortion together.

        A large fit keeps one variogram only, and that may be pure noise.
        """
        is_noise = self._nuggets == _NUGGET_OF_PURE_NOISE
        kinds_of_distortion = max(int((~is_noise).sum()), 1)
        return np.log(np.where(is_noise, kinds_of_distortion, 1))

    def _log_likelihoods(self, square_sums: Floats, log_determinants: Floats, spare_points: int) -> Floats:
        """Return the logarithm of the restricted likelihood, up to a constant, with the variogram's factor free."""
        return -(spare_points * np.log(square_sums) + log_determinants) * self.axes / 2

    def _distances_from(self, positions: Complexes) -> Floats:
        """Return a row for each position, of its distances to the points in spacings."""
        return np.abs(positions[:, None] - self.points) / self.spacing

    def _drift(self, positions: Complexes) -> Complexes:
        return drift_terms((positions - self.points.mean()) / self.spacing, self.term_count)

    def _covariances(self, positions: Complexes) -> Floats:
        """Return for each variogram the covariances between the points (rows) and the positions (columns)."""
        distances = np.abs(self.points[:, None] - positions) / self.spacing
        by_power = {power: power_covariance(distances, power) for power in self._distinct_powers}
        return np.array([by_power[power] / (1 + nugget) for power, nugget in self.variograms.tolist()])

    def _covariances_with_noise(self) -> Floats:
        covariances = self._covariances(self.points)
        kriging.add_nugget(covariances, self._noise_shares, self.relative_variances)
        return covariances

    def _right_sides(self, positions: Complexes) -> Complexes:
        """Return for each variogram the right side of the kriging system, with a column for each position."""
        shape = (len(self.variograms), self.term_count, len(positions))
        drift = np.broadcast_to(self._drift(positions).conj().T, shape)
        return np.concatenate([self._covariances(positions), drift], axis=1)

    @cached_property
    def _solution(self) -> _Solution:
        count = len(self.points)
        inverses, log_determinants = kriging.invert_system(self._covariances_with_noise(), self._drift(self.points))
        coefficients = inverses[:, :, :count] @ self.residuals
        square_sums = (coefficients[:, :count] @ self.residuals.conj()).real
        return _Solution(inverses, coefficients, square_sums, log_determinants)

    @property
    def _point_coefficients(self) -> Complexes:
        """(Py)ᵢ of each point i."""
        return self._solution.coefficients[:, : len(self.points)]

    @property
    def _inverse_diagonals(self) -> Floats:
        """Pᵢᵢ of each point i."""
        diagonals = np.diagonal(self._solution.inverses, axis1=1, axis2=2)
        return np.maximum(diagonals[:, : len(self.points)].real, 1e-12)

    def _test(
        self, errors: Complexes, cofactors: Floats, square_sums: Floats, log_determinants: Floats, spare_points: int
    ) -> PredictionTests:
        """Test errors of prediction under each variogram, and return the weighted mean of the outcomes.

        Each array has a row for each variogram. A squared error over its variance follows Fisher's
        F(axes, axes · spare_points).
        """
        square_sums = np.maximum(square_sums, _LEAST_SQUARE_SUM)
        log_likelihoods = self._log_likelihoods(square_sums, log_determinants, spare_points)
        model_weights = _probabilities(self._log_priors[:, None] + log_likelihoods)
        variances = np.maximum(cofactors * square_sums / spare_points, 2 * RESOLUTION**2)
        ratios = np.abs(errors) ** 2 / variances
        p_values = f_test_p_value(ratios, self.axes, spare_points * self.axes)
        return PredictionTests(
            errors=(model_weights * errors).sum(axis=0),
            standardised=np.sqrt((model_weights * ratios).sum(axis=0)),
            p_values=(model_weights * p_values).sum(axis=0),
        )
