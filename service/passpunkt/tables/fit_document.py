"""Write a fit's parameters into a table's document, read them back, and sum them up for users."""

import cmath
import math

import numpy as np

from passpunkt.core.arrays import complex_from
from passpunkt.numerics.fits.distortion import Collocated
from passpunkt.numerics.fits.fit import Fit
from passpunkt.numerics.fits.models import Linear, cofactors
from passpunkt.tables.document import (
    Document,
    complex_from_lists,
    complex_to_lists,
    position_from_dict,
    position_to_dict,
)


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
        "variances": fit.variances and {"scatter": fit.variances[0], "parameters": fit.variances[1]},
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
        accuracies = np.sqrt(fit.variance_map).tolist()
        members["accuracy_map"] = [[float(f"{value:.3g}") for value in row] for row in accuracies]
    return members


def fit_from_dict(members: Document, model: str, residuals: str, axes: int = 2) -> Fit:
    """Return the fit that `fit_to_dict` has written. `axes` is 1 for a fit of heights."""
    linear, points, variances = members["linear"], members["on_plane"], members["variances"]
    source = complex_from(points["east"], points["north"])
    collocated = None
    if field := members.get("collocated"):
        terms = {float(power): complex_from_lists(lists) for power, lists in field["terms"].items()}
        collocated = Collocated(source, field["spacing"], terms, complex_from_lists(field["drift"]))
    origin, shift = position_from_dict(linear["origin"]), position_from_dict(linear["shift"])
    return Fit(
        model=model,
        linear=Linear(origin, shift, complex(*linear["a"]), complex(*linear["b"])),
        source=source,
        residuals=complex_from(points["residual_east"], points["residual_north"]),
        spreads=residuals == "distance",
        variances=variances and (variances["scatter"], variances["parameters"]),
        weights=np.array(members["weights"]) if "weights" in members else None,
        collocated=collocated,
        variance_map=np.array(members["accuracy_map"]) ** 2 if "accuracy_map" in members else None,
        axes=axes,
    )


def fit_summary(document: Document, residuals: list[Document], figures: Document) -> Document:
    """Return what `tables fit --json` prints. `residuals` and `figures` are the members that depend on the model."""
    made, tests = document["made"], document.get("tests", {})
    residual_rows = []
    for row, (name, residual) in enumerate(zip(document["pass_points"]["id"], residuals, strict=True)):
        residual_rows.append({"id": name, **residual, **{key: values[row] for key, values in tests.items()}})
    return {
        "model": made["model"],
        "suspects": [suspect["id"] for suspect in document["suspects"]],
        "suspect_errors": document["suspects"],
        **figures,
        "accuracy": document["error"]["rms"],
        "reach": document["valid_area"]["radius"],
        "residuals": residual_rows,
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


def fit_parameters(fit: Fit) -> Document:
    """Return a plane fit's scale, rotation and shift with their standard errors, which are None without redundancy."""
    linear, sigma = fit.linear, fit.sigma
    is_affine = fit.model == "affine"
    cofactor_matrix = cofactors(fit.source, "affine" if is_affine else "helmert", fit.weights)
    # Of an affine transformation, a is the mean of the two axes' factors.
    factor_error = sigma and sigma * math.sqrt(np.trace(cofactor_matrix) / (4 if is_affine else 2))
    parameters = {
        "scale": linear.scale,
        "rotation": math.degrees(cmath.phase(linear.a)),
        "origin": position_to_dict(linear.origin),
        "shift": position_to_dict(linear.shift - linear.origin),
        "sigma_scale": None if fit.model == "rigid" else factor_error,
        "sigma_rotation": factor_error and math.degrees(factor_error / abs(linear.a)),
        "sigma_shift": sigma and sigma / math.sqrt(len(fit.source)),
    }
    if is_affine:
        east_cofactor, north_cofactor = np.diag(cofactor_matrix).tolist()
        parameters["axes"] = {
            "east": _axis_parameters(linear.a - linear.b, sigma, east_cofactor),
            "north": _axis_parameters(linear.a + linear.b, sigma, north_cofactor),
        }
    return parameters


def _axis_parameters(factor: complex, sigma: float | None, cofactor: float) -> Document:
    return {
        "scale": abs(factor),
        "rotation": math.degrees(cmath.phase(factor)),
        "sigma_scale": sigma and sigma * math.sqrt(cofactor),
    }
