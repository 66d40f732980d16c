"""A fit as a table: read from its document, and described."""

import cmath
import math
from dataclasses import dataclass

import numpy as np

from passpunkt.arrays import plane
from passpunkt.fits.models import Linear, cofactors
from passpunkt.fits.served import Fit
from passpunkt.tables.document import Document
from passpunkt.tables.pass_table import PassTable, given_points, read_systems


def position_members(z: complex) -> Document:
    return {"east": z.imag, "north": z.real}


def _position(members: Document) -> complex:
    return complex(members["north"], members["east"])


@dataclass(frozen=True, eq=False, repr=False)
class FitTable(PassTable):
    """A Helmert, rigid or affine transformation. It serves as `via`."""

    fit: Fit

    @classmethod
    def from_document(cls, name: str, document: Document) -> "FitTable":
        linear, points, variances = document["linear"], document["on_plane"], document["variances"]
        fit = Fit(
            model=document["made"]["model"],
            linear=Linear(
                _position(linear["origin"]), _position(linear["shift"]), complex(*linear["a"]), complex(*linear["b"])
            ),
            source=plane(points["east"], points["north"]),
            residuals=plane(points["residual_east"], points["residual_north"]),
            spreads=document["made"]["residuals"] == "distance",
            variances=variances and (variances["scatter"], variances["parameters"]),
        )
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
        fit, made = self.fit, self.document["made"]
        residuals = [
            {"id": name, **position_members(z)} for name, z in zip(self.ids, fit.residuals.tolist(), strict=True)
        ]
        return {
            "model": fit.model,
            "suspects": self.suspects,
            "suspect_errors": self.document["suspects"],
            **parameters(fit),
            "sigma": fit.sigma,
            "redundancy": fit.redundancy,
            "accuracy": self.accuracy,
            "reach": fit.reach,
            "residuals": residuals,
            "distributed": made["residuals"],
            **{key: made[key] for key in ("pass_points", "excluded", "unmatched")},
            "sha256": self.sha256,
        }


def parameters(fit: Fit) -> Document:
    """With their standard errors, which are None where nothing checks the fit."""
    linear, sigma = fit.linear, fit.sigma
    spread = cofactors(fit.source, "affine" if fit.model == "affine" else "helmert")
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
