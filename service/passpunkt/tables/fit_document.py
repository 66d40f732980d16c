"""Write a fit's parameters into a table's document, read them back, and sum them up for users."""

import cmath
import math
from dataclasses import asdict, dataclass

import numpy as np

from passpunkt.core.arrays import complex_from
from passpunkt.numerics.fits.distortion import CollocatedField
from passpunkt.numerics.fits.fit import Fit, FitVariances
from passpunkt.numerics.fits.models import LinearMap, cofactor_matrix
from passpunkt.numerics.fits.residual_tests import ResidualTests
from passpunkt.tables.document import (
    Document,
    complex_from_lists,
    complex_to_lists,
    position_from_dict,
    position_to_dict,
    to_three_digits,
)
from passpunkt.tables.point_residuals import PointResiduals, with_none_for_nan


def fit_to_dict(fit: Fit) -> Document:
    """Return the members of a document that hold a fit."""
    linear = fit.linear
    members: Document = {
        "linear": {
            "origin": position_to_dict(linear.origin),
            "shift": position_to_dict(linear.shift),
            "a": [linear.a.real, linear.a.imag],
            "b": [linear.b.real, linear.b.imag],
        },
        "variances": fit.variances and fit.variances._asdict(),
        "on_plane": {
            "east": fit.source.imag.tolist(),
            "north": fit.source.real.tolist(),
            "residual_east": fit.residuals.imag.tolist(),
            "residual_north": fit.residuals.real.tolist(),
        },
    }
    if fit.weights is not None:
        members["weights"] = fit.weights.tolist()
    if field := fit.collocated:
        members["collocated"] = {
            "spacing": field.spacing,
            "terms": {str(power): complex_to_lists(terms) for power, terms in field.terms.items()},
            "drift": complex_to_lists(field.drift),
        }
    if fit.variance_map is not None:
        members["accuracy_map"] = [to_three_digits(row) for row in np.sqrt(fit.variance_map)]
    return members


def fit_from_dict(members: Document, model: str, residuals: str, axes: int = 2) -> Fit:
    """Return the fit that `fit_to_dict` has written. `axes` is 1 for a fit of heights."""
    linear = members["linear"]
    points = members["on_plane"]
    variances = members["variances"]
    source = complex_from(points["east"], points["north"])
    collocated = None
    if field := members.get("collocated"):
        terms = {float(power): complex_from_lists(lists) for power, lists in field["terms"].items()}
        collocated = CollocatedField(source, field["spacing"], terms, complex_from_lists(field["drift"]))
    origin, shift = position_from_dict(linear["origin"]), position_from_dict(linear["shift"])
    return Fit(
        model=model,
        linear=LinearMap(origin, shift, complex(*linear["a"]), complex(*linear["b"])),
        source=source,
        residuals=complex_from(points["residual_east"], points["residual_north"]),
        spreads_residuals=residuals == "distance",
        variances=variances and FitVariances(variances["scatter"], variances["parameters"]),
        weights=np.array(members["weights"]) if "weights" in members else None,
        collocated=collocated,
        variance_map=np.array(members["accuracy_map"]) ** 2 if "accuracy_map" in members else None,
        axes=axes,
    )


def residual_tests_to_dict(tests: ResidualTests) -> Document:
    """Return a document's member `tests`."""
    return {
        "redundancy": with_none_for_nan(tests.redundancy),
        "test": with_none_for_nan(tests.standardised),
        "detectable": with_none_for_nan(tests.detectable),
    }


def fit_summary(document: Document, residuals: PointResiduals, figures: Document) -> Document:
    """Return what `tables fit --json` prints. `figures` are the members that depend on the model."""
    made = document["made"]
    return {
        "model": made["model"],
        "suspects": [suspect["id"] for suspect in document["suspects"]],
        "suspect_errors": document["suspects"],
        **figures,
        "accuracy": document["error"]["rms"],
        "reach": document["valid_area"]["radius"],
        "residuals": residuals.to_list(document.get("tests")),
        "distributed": made["residuals"],
        "weights": made.get("weights", "equal"),
        "sigma_ratio": document.get("sigma_ratio"),
        "validation": document.get("validation"),
        "check_points": document.get("check_points", []),
        "pass_points": made["pass_points"],
        "excluded": made["excluded"],
        "unmatched": made["unmatched"],
        "sha256": document["sha256"],
    }


@dataclass(frozen=True)
class AxisParameters:
    """What an affine transformation does to one axis."""

    scale: float
    rotation: float
    """Degrees, clockwise."""
    sigma_scale: float | None


@dataclass(frozen=True)
class FitParameters:
    """A plane fit's scale, rotation and shift, with their standard errors, which are None without redundancy."""

    scale: float
    rotation: float
    """Degrees, clockwise."""
    origin: complex
    """The pass points' centroid in the source."""
    shift: complex
    """The metres by which the origin moves."""
    sigma_scale: float | None
    sigma_rotation: float | None
    sigma_shift: float | None
    axes: dict[str, AxisParameters]
    """For `east` and `north` of an affine transformation, and else empty."""

    def to_dict(self) -> Document:
        members = asdict(self) | {"origin": position_to_dict(self.origin), "shift": position_to_dict(self.shift)}
        if not self.axes:
            del members["axes"]
        return members


def fit_parameters(fit: Fit) -> FitParameters:
    """Return the parameters of a fit in the plane, as a surveyor reads them."""
    linear, sigma = fit.linear, fit.sigma
    is_affine = fit.model == "affine"
    cofactors = cofactor_matrix(fit.source, "affine" if is_affine else "helmert", fit.weights)
    # Of an affine transformation, a is the mean of the two axes' factors.
    factor_error = sigma and sigma * math.sqrt(np.trace(cofactors) / (4 if is_affine else 2))
    axes = {}
    if is_affine:
        east_cofactor, north_cofactor = np.diag(cofactors).tolist()
        axes["east"] = _axis_parameters(linear.a - linear.b, sigma, east_cofactor)
        axes["north"] = _axis_parameters(linear.a + linear.b, sigma, north_cofactor)
    return FitParameters(
        scale=linear.scale,
        rotation=math.degrees(cmath.phase(linear.a)),
        origin=linear.origin,
        shift=linear.shift - linear.origin,
        sigma_scale=None if fit.model == "rigid" else factor_error,
        sigma_rotation=factor_error and math.degrees(factor_error / abs(linear.a)),
        sigma_shift=sigma and sigma / math.sqrt(len(fit.source)),
        axes=axes,
    )


def _axis_parameters(factor: complex, sigma: float | None, cofactor: float) -> AxisParameters:
    return AxisParameters(abs(factor), math.degrees(cmath.phase(factor)), sigma and sigma * math.sqrt(cofactor))
