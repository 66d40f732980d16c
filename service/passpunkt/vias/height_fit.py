"""The tables that hold heights: a difference of heights over the plane, and Helmert's seven parameters."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from passpunkt.core.arrays import Floats
from passpunkt.crs.vertical import VerticalSystem
from passpunkt.numerics.fits.fit import Fit
from passpunkt.numerics.fits.helmert3d import Helmert3DFit, Similarity
from passpunkt.tables.document import Document
from passpunkt.tables.heights import HeightVia, Way
from passpunkt.vias.fit2d import fit_summary, position_members, read_fit
from passpunkt.vias.pass_point_table import PassPointTable, given_points, read_systems

PLANE_MODELS = {"height-shift": "shift", "height-plane": "affine", "height-surface": "affine"}
"""The fit that each is, of a real number."""


def named_heights(document: Document) -> list[VerticalSystem | None]:
    """Of the source and the target."""
    return [VerticalSystem(**one) if one else None for one in document["height_systems"]]


def height_units(document: Document) -> list[float]:
    """Return the metres upwards in one unit of the pass points' source heights, and of their target heights."""
    if "height_units" in document:
        return document["height_units"]
    return [height.unit if height else 1.0 for height in named_heights(document)]


@dataclass(frozen=True)
class FittedSurface:
    fit: Fit

    def prepare(self) -> None: ...

    def at(self, east: Floats, north: Floats) -> tuple[Floats, Floats]:
        return np.where(self.fit.beyond(east, north), np.nan, self.fit.moved(east, north)[1]), self.fit.variance(
            east, north
        )


@dataclass(frozen=True, eq=False, repr=False)
class HeightTable(PassPointTable):
    """A shift, a plane or a surface of heights. It serves as `via`."""

    fit: Fit

    @classmethod
    def from_document(cls, name: str, document: Document) -> "HeightTable":
        fit = read_fit(document, PLANE_MODELS[document["made"]["model"]], document["made"]["residuals"], axes=1)
        return cls(name, *read_systems(document), document["pass_points"]["id"], given_points(document), document, fit)

    @cached_property
    def via(self) -> HeightVia:
        start, end = named_heights(self.document)
        record = {
            "method": "height",
            "table": self.name,
            "sha256": self.sha256,
            "model": self.document["made"]["model"],
        }
        way = Way(start, end, self.planes[0], FittedSurface(self.fit), self.accuracy, record)
        return HeightVia(self.name, [way], self.document, True, tuple(self.warnings), self.source)

    @property
    def sigma(self) -> float | None:
        return self.fit.sigma

    @property
    def summary(self) -> Document:
        fit, slope = self.fit, 2 * self.fit.linear.b
        figures = {
            "origin": position_members(fit.linear.origin),
            "shift": fit.linear.shift.real,
            "slope": position_members(slope),
        }
        residuals = fit.residuals - (
            fit.correction(fit.source) if self.document["made"]["model"] == "height-surface" else 0
        )
        figures |= {"sigma": fit.sigma, "redundancy": fit.redundancy}
        return fit_summary(self.document, [{"height": value} for value in residuals.real.tolist()], figures)


@dataclass(frozen=True, eq=False, repr=False)
class Helmert3DTable(PassPointTable):
    """Helmert's transformation in space. It serves as `via`."""

    fit: Helmert3DFit

    @classmethod
    def from_document(cls, name: str, document: Document) -> "Helmert3DTable":
        way, turn = (
            document["made"]["residuals"],
            Similarity(**{key: np.array(one) for key, one in document["similarity"].items()}),
        )
        fit = Helmert3DFit(
            turn, read_fit(document["plan"], "helmert", way), read_fit(document["heights"], "affine", way, axes=1)
        )
        return cls(name, *read_systems(document), document["pass_points"]["id"], given_points(document), document, fit)

    @property
    def scale(self) -> float:
        return self.fit.similarity.scale

    @property
    def rotation(self) -> float:
        """Degrees, clockwise about the vertical."""
        (east_east, east_north, _), (north_east, north_north, _), _ = self.fit.similarity.matrix
        return float(np.degrees(np.arctan2(east_north - north_east, east_east + north_north)))

    @property
    def sigma(self) -> float:
        return self.document["sigma"]

    @property
    def summary(self) -> Document:
        turn, axes = self.fit.similarity, ("east", "north", "height")
        figures = {
            "scale": self.scale,
            "rotation": self.rotation,
            "tilt": float(np.degrees(np.arctan2(np.hypot(*turn.matrix[:2, 2]), turn.matrix[2, 2]))),
            "matrix": (turn.matrix / turn.scale).tolist(),
            "origin": dict(zip(axes, turn.origin.tolist(), strict=True)),
            "shift": dict(zip(axes, (turn.shift - turn.origin).tolist(), strict=True)),
            "sigma": self.sigma,
            "redundancy": 3 * len(self.ids) - 7,
        }
        left = zip(self.fit.plan.residuals.tolist(), self.fit.heights.residuals.real.tolist(), strict=True)
        return fit_summary(self.document, [position_members(z) | {"height": height} for z, height in left], figures)
