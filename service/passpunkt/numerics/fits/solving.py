"""Solve a fit: its parameters, the field of its residuals, its accuracy, and the figures by which it is judged."""

from dataclasses import dataclass, replace

import numpy as np

from passpunkt.core.arrays import Complexes, Floats, east_north_rows, rms
from passpunkt.core.errors import DataError
from passpunkt.numerics.fits.distortion import FINE_LAWS, Distortion
from passpunkt.numerics.fits.fit import Fit, spread
from passpunkt.numerics.fits.models import TERMS, design_of, least_squares, redundancies
from passpunkt.numerics.fits.snooping import Differences

DETECTABLE = {1: 4.13, 2: 4.43, 3: 4.64}
"""By the count of axes: the sigmas that a test at 0.1% finds four times in five."""
_UNCHECKED = 1e-6
_NODES, _LEFT_OUT = 49, 200
_ALL_LAWS, _MOST = 150, 2000
"""Up to so many points every law has its share; up to so many the likeliest serves; and more need a mesh."""
_SMOOTH_POWERS = (1.0, 1.5, 1.8, 2.0, 2.5, 3.0)


@dataclass(frozen=True, eq=False)
class Solved:
    fit: Fit
    validation: dict[str, float | None]
    """The RMS error at points left out, for each way of treating residuals."""


def plain_fit(points: Differences, weights: Floats | None = None) -> Fit:
    linear = least_squares(points.source, points.target, points.model, weights)
    residuals = points.target - linear.forward(points.source)
    fit = Fit(points.model, linear, points.source, residuals, False, None, weights, axes=points.axes)
    # A sigma from few points is itself uncertain, and more often too small than too large: hence one less.
    scatter = points.axes * (fit.sigma or 0) ** 2 * fit.redundancy / max(fit.redundancy - 1, 1)
    return replace(fit, variances=(scatter, scatter) if fit.redundancy else None)


def _distortion(fit: Fit, surface: bool) -> Distortion:
    noise = np.ones(len(fit.source)) if fit.weights is None else 1 / fit.weights
    whole = Distortion(fit.source, fit.residuals, TERMS[fit.model], noise, FINE_LAWS, fit.axes)
    if surface:
        # It passes through its points unless they have weights. The law that best predicts those left out serves.
        nuggets = (1e-9,) if fit.weights is None else (1e-3, 0.03, 1.0)
        powers = _SMOOTH_POWERS if 8 <= len(noise) <= _MOST / 2 else (2.0,)
        trials = (replace(whole, laws=np.array([(power, nugget)])) for power in powers for nugget in nuggets)
        return min(trials, key=lambda trial: rms(trial.errors_by_law / np.sqrt(noise)))
    if len(noise) <= _ALL_LAWS:
        return whole
    near = np.argsort(np.abs(fit.source - fit.linear.origin))[:_ALL_LAWS]
    patch = replace(whole, points=fit.source[near], left=fit.residuals[near], noise=noise[near])
    return replace(whole, laws=FINE_LAWS[[patch.shares.argmax()]])


def _left_out(fit: Fit, field: Distortion | None) -> dict[str, float | None]:
    if len(fit.source) < TERMS[fit.model] + 2:
        return dict.fromkeys(("none", "distance", "collocation"))
    rows, errors = (
        np.unique(
            np.linspace(0, len(fit.source) - 1, _LEFT_OUT if len(fit.source) > _MOST / 2 else len(fit.source))
            .round()
            .astype(int)
        ),
        [],
    )
    target, weights = (
        fit.linear.forward(fit.source) + fit.residuals,
        np.ones(len(fit.source)) if fit.weights is None else fit.weights,
    )
    for row in rows:
        here, others, given = fit.source[[row]], np.delete(fit.source, row), np.delete(target, row)
        linear = least_squares(others, given, fit.model, np.delete(weights, row))
        error = target[row] - linear.forward(here)[0]
        errors.append((error, error - spread(here, others, given - linear.forward(others))[0]))
    roots = np.sqrt(weights[rows] / weights[rows].mean())
    plain, spread_out = (rms(one * roots) for one in np.transpose(errors))
    return {
        "none": plain,
        "distance": spread_out,
        "collocation": rms(field.each_left_out().errors[rows] * roots) if field else None,
    }


def _variance_map(fit: Fit, field: Distortion) -> Floats:
    steps, source = np.linspace(-fit.reach, fit.reach, _NODES), fit.source
    z, weights = (fit.linear.origin + steps[:, None] + 1j * steps).ravel(), 1 / np.asarray(field.noise)
    if fit.collocated:
        return field.variance(z, field.influences(z)).reshape(_NODES, _NODES)
    own = design_of(source, source, fit.model, weights)
    terms = design_of(z, source, fit.model, weights)
    shares = 1 / np.maximum(np.abs(z[:, None] - source) ** 2, 1e-60)
    shares *= fit.spreads / shares.sum(axis=1, keepdims=True)
    return field.variance(z, (terms - shares @ own) @ (own.conj().T * weights) + shares).reshape(_NODES, _NODES)


def solve(points: Differences, residuals: str, weighted: bool) -> Solved:
    """`residuals` is none, distance, collocation, or surface for a field that bends as a thin plate does."""
    fit = replace(plain_fit(points, 1 / points.noise if weighted else None), spreads=residuals == "distance")
    smooth, count = residuals in ("collocation", "surface"), len(points.source)
    if smooth and count > _MOST:
        raise DataError(
            "a smooth field takes up to {most:,} points, and there are {count:,}; make a mesh, or thin them out",
            code="limit-points",
            most=_MOST,
            count=count,
        )
    enough = count >= TERMS[fit.model] + 1 + (not smooth) and (smooth or count <= _MOST / 2)
    field = _distortion(fit, residuals == "surface") if enough else None
    validation = _left_out(fit, field)
    if field:
        fit = replace(fit, collocated=field.smooth_part() if smooth else None)
        return Solved(replace(fit, variance_map=_variance_map(fit, field)), validation)
    if fit.variances and (left_out := validation[residuals] if not smooth else None):
        fit = replace(fit, variances=(left_out**2, fit.variances[1]))
    return Solved(fit, validation)


def point_tests(
    lengths: Floats, redundancy: Floats, variances: Floats | None, axes: int
) -> dict[str, list[float | None]]:
    """Each pass point's figures, from the length of its residual and the variance that one coordinate of it has."""
    checked = redundancy > _UNCHECKED
    sigmas = np.sqrt(np.where(checked, np.nan if variances is None else np.maximum(variances, 1e-18), np.nan))
    found = {
        "redundancy": redundancy,
        "test": lengths / sigmas,
        "detectable": DETECTABLE[axes] * sigmas / np.maximum(redundancy, _UNCHECKED),
    }
    return {name: [None if np.isnan(value) else value for value in values.tolist()] for name, values in found.items()}


def tests_of(fit: Fit, variances: Floats | None) -> dict[str, list[float | None]]:
    """Without a-priori variances, the fit's own sigma serves."""
    weights = np.ones(len(fit.source)) if fit.weights is None else fit.weights
    redundancy = redundancies(fit.source, fit.model, weights)
    if variances is None:
        shown = redundancy * fit.sigma**2 if fit.sigma is not None else None
    elif np.ptp(variances * weights) < 1e-9 * variances.min():
        shown = variances * redundancy
    else:
        # Equal weights on unequal points: each residual holds a share of the others' errors.
        design = design_of(fit.source, fit.source, fit.model, weights)
        passed = ((design @ (design.conj().T @ (design * variances[:, None]))) * design.conj()).sum(axis=1).real
        shown = variances * (2 * redundancy - 1) + passed
    return point_tests(np.abs(fit.residuals), redundancy, shown, fit.axes)


def filtered(points: Differences) -> Complexes:
    """The target with each point's noise taken off by collocation among its neighbours. The rough lose the most."""
    from scipy.spatial import KDTree

    count, found = len(points.source), points.target.copy()
    near = KDTree(east_north_rows(points.source)).query(east_north_rows(points.source), min(count, 30))[1]
    for row, rows in enumerate(near if count > 3 else ()):
        own = replace(points, source=points.source[rows], target=points.target[rows], variances=points.noise[rows])
        left = own.left_by(everyone := np.arange(len(rows)))
        found[row] += own.distortion(everyone, left).smooth_part().at(own.source[:1])[0] - left[0]
    return found
