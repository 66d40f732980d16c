"""A fit as a table: read from its document, and described."""

import cmath
import math
from dataclasses import dataclass, replace

import numpy as np

from passpunkt.core.arrays import complex_from
from passpunkt.numerics.fits.distortion import Collocated
from passpunkt.numerics.fits.fit import Fit
from passpunkt.numerics.fits.models import Linear, cofactors
from passpunkt.tables.document import Document, complex_rows, from_complex_rows
from passpunkt.vias.pass_point_table import PassPointTable, given_points, read_systems


def position_members(z: complex) -> Document:
    return {"east": z.imag, "north": z.real}


def _position(members: Document) -> complex:
    return complex(members["north"], members["east"])


def fit_members(fit: Fit) -> Document:
    linear, field, nodes = fit.linear, fit.collocated, fit.variance_map
    found: Document = {
        "linear": {"origin": position_members(linear.origin), "shift": position_members(linear.shift)}
        | {"a": [linear.a.real, linear.a.imag], "b": [linear.b.real, linear.b.imag]},
        "variances": fit.variances and dict(zip(("scatter", "parameters"), fit.variances, strict=True)),
        "on_plane": {"east": fit.source.imag.tolist(), "north": fit.source.real.tolist()}
        | {"residual_east": fit.residuals.imag.tolist(), "residual_north": fit.residuals.real.tolist()},
    }
    if fit.weights is not None:
        found["weights"] = fit.weights.tolist()
    if field:
        terms = {str(power): complex_rows(own) for power, own in field.terms.items()}
        found["collocated"] = {"spacing": field.spacing, "terms": terms, "drift": complex_rows(field.drift)}
    if nodes is not None:
        found["accuracy_map"] = [[float(f"{value:.3g}") for value in row] for row in np.sqrt(nodes).tolist()]
    return found


def read_fit(members: Document, model: str, residuals: str, axes: int = 2) -> Fit:
    linear, points, variances = members["linear"], members["on_plane"], members["variances"]
    source, field = complex_from(points["east"], points["north"]), members.get("collocated")
    if field:
        terms = {float(power): from_complex_rows(own) for power, own in field["terms"].items()}
        field = Collocated(source, field["spacing"], terms, from_complex_rows(field["drift"]))
    return Fit(
        model=model,
        linear=Linear(
            _position(linear["origin"]), _position(linear["shift"]), complex(*linear["a"]), complex(*linear["b"])
        ),
        source=source,
        residuals=complex_from(points["residual_east"], points["residual_north"]),
        spreads=residuals == "distance",
        variances=variances and (variances["scatter"], variances["parameters"]),
        weights=np.array(members["weights"]) if "weights" in members else None,
        collocated=field,
        variance_map=np.array(members["accuracy_map"]) ** 2 if "accuracy_map" in members else None,
        axes=axes,
    )


def fit_summary(document: Document, residuals: list[Document], figures: Document) -> Document:
    """What `tables fit --json` prints, for every model."""
    made, tests = document["made"], document.get("tests", {})
    return {
        "model": made["model"],
        "suspects": [suspect["id"] for suspect in document["suspects"]],
        "suspect_errors": document["suspects"],
        **figures,
        "accuracy": document["error"]["rms"],
        "reach": document["valid_area"]["radius"],
        "residuals": [
            {"id": name, **own, **{key: values[row] for key, values in tests.items()}}
            for row, (name, own) in enumerate(zip(document["pass_points"]["id"], residuals, strict=True))
        ],
        "distributed": made["residuals"],
        "weights": made.get("weights", "equal"),
        **{key: document.get(key) for key in ("sigma_ratio", "validation")},
        "check_points": document.get("check_points", []),
        **{key: made[key] for key in ("pass_points", "excluded", "unmatched")},
        "sha256": document["sha256"],
    }


@dataclass(frozen=True, eq=False, repr=False)
class FitTable(PassPointTable):
    """A Helmert, rigid or affine transformation. It serves as `via`."""

    fit: Fit

    @classmethod
    def from_document(cls, name: str, document: Document) -> "FitTable":
        fit = read_fit(document, document["made"]["model"], document["made"]["residuals"])
        if off := {one["id"]: math.hypot(one["east"], one["north"]) for one in document["suspects"]}:
            fit = replace(fit, doubts=np.array([off.get(name, 0.0) for name in document["pass_points"]["id"]]))
        return cls(name, *read_systems(document), document["pass_points"]["id"], given_points(document), document, fit)

    @property
    def scale(self) -> float:
        return self.fit.linear.scale

    @property
    def rotation(self) -> float:
        """Degrees, clockwise."""
        return math.degrees(cmath.phase(self.fit.linear.a))

    @property
    def sigma(self) -> float | None:
        """Metres, of one coordinate. None where nothing checks the fit."""
        return self.fit.sigma

    @property
    def summary(self) -> Document:
        """What `tables fit --json` prints."""
        figures = parameters(self.fit) | {"sigma": self.fit.sigma, "redundancy": self.fit.redundancy}
        return fit_summary(self.document, list(map(position_members, self.fit.residuals.tolist())), figures)


def parameters(fit: Fit) -> Document:
    """With their standard errors, which are None where nothing checks the fit."""
    linear, sigma = fit.linear, fit.sigma
    spread = cofactors(fit.source, "affine" if fit.model == "affine" else "helmert", fit.weights)
    # Of an affine transformation, a is the mean of the two axes' factors.
    factor_error = sigma and sigma * math.sqrt(np.trace(spread) / (4 if fit.model == "affine" else 2))
    found = {
        "scale": linear.scale,
        "rotation": math.degrees(cmath.phase(linear.a)),
        "origin": position_members(linear.origin),
        "shift": position_members(linear.shift - linear.origin),
        "sigma_scale": None if fit.model == "rigid" else factor_error,
        "sigma_rotation": factor_error and math.degrees(factor_error / abs(linear.a)),
        "sigma_shift": sigma and sigma / math.sqrt(len(fit.source)),
    }
    if fit.model == "affine":
        images = {"east": linear.a - linear.b, "north": linear.a + linear.b}
        found["axes"] = {
            axis: {
                "scale": abs(image),
                "rotation": math.degrees(cmath.phase(image)),
                "sigma_scale": sigma and sigma * math.sqrt(own),
            }
            for (axis, image), own in zip(images.items(), np.diag(spread).tolist(), strict=True)
        }
    return found
