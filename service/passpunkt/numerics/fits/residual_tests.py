"""The figures by which each pass point's residual is assessed, after Baarda's theory of reliability."""

from dataclasses import dataclass

import numpy as np

from passpunkt.core.arrays import Floats
from passpunkt.numerics.fits.fit import Fit
from passpunkt.numerics.fits.models import orthonormal_design, redundancy_numbers

_DETECTABLE_SIGMAS = {1: 4.13, 2: 4.43, 3: 4.64}
"""By the count of axes: the error, in sigmas, that a test at 0.1% finds four times in five."""
_LEAST_REDUNDANCY = 1e-6
"""A point with a smaller redundancy number is not checked by the others."""


@dataclass(frozen=True, eq=False)
class ResidualTests:
    """Three figures for each pass point. The last two are NaN where nothing checks it."""

    redundancy: Floats
    """The share of an error that shows in the residual."""
    standardised: Floats
    """The residual's length over its sigma."""
    detectable: Floats
    """The error, in metres, that the test finds four times in five."""


def assess_residuals(lengths: Floats, redundancy: Floats, variances: Floats | None, axes: int) -> ResidualTests:
    """Return each pass point's figures, from its residual's length and the variance of one coordinate of that."""
    if variances is None:
        sigmas = np.full(len(lengths), np.nan)
    else:
        sigmas = np.sqrt(np.where(redundancy > _LEAST_REDUNDANCY, np.maximum(variances, 1e-18), np.nan))
    return ResidualTests(
        redundancy=redundancy,
        standardised=lengths / sigmas,
        detectable=_DETECTABLE_SIGMAS[axes] * sigmas / np.maximum(redundancy, _LEAST_REDUNDANCY),
    )


def assess_fit(fit: Fit, prior_variances: Floats | None) -> ResidualTests:
    """Return the figures of a fit's pass points. Without a-priori variances, the fit's own sigma is used."""
    redundancy = redundancy_numbers(fit.source, fit.model, fit.weights_or_ones)
    variances = _residual_variances(fit, redundancy, prior_variances)
    return assess_residuals(np.abs(fit.residuals), redundancy, variances, fit.axes)


def _residual_variances(fit: Fit, redundancy: Floats, prior_variances: Floats | None) -> Floats | None:
    """Return the variance of one coordinate of each residual, or None where it is unknown."""
    if prior_variances is None:
        return None if fit.sigma is None else redundancy * fit.sigma**2
    weights = fit.weights_or_ones
    weights_suit_variances = np.ptp(prior_variances * weights) < 1e-9 * prior_variances.min()
    if weights_suit_variances:
        return prior_variances * redundancy

    # Equal weights on unequal points: each residual holds a share of the others' errors.
    design = orthonormal_design(fit.source, fit.source, fit.model, weights)
    parameter_covariances = design.conj().T @ (design * prior_variances[:, None])
    of_fitted_values = ((design @ parameter_covariances) * design.conj()).sum(axis=1).real
    return prior_variances * (2 * redundancy - 1) + of_fitted_values
