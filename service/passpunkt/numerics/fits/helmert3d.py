"""Helmert's seven parameters, at any angle, by the singular values of the points' products (Umeyama 1991).

Points are rows of east, north and height.
"""

from dataclasses import dataclass

import numpy as np

from passpunkt.core.arrays import Floats, complex_from
from passpunkt.core.errors import DataError
from passpunkt.numerics.fits.fit import Fit

_ROUNDS, _SETTLED = 60, 1e-7


@dataclass(frozen=True, eq=False)
class Similarity:
    origin: Floats
    shift: Floats
    """Where the origin goes."""
    matrix: Floats
    """The rotation times the scale."""

    @property
    def scale(self) -> float:
        return float(np.cbrt(np.linalg.det(self.matrix)))

    def forward(self, points: Floats) -> Floats:
        return self.shift + ((points - self.origin)[:, None] * self.matrix).sum(axis=2)

    def turned(self) -> "Similarity":
        return Similarity(self.shift, self.origin, self.matrix.T / self.scale**2)


def similarity(source: Floats, target: Floats, weights: Floats) -> Similarity:
    origin, shift = (np.average(side, axis=0, weights=weights) for side in (source, target))
    arms, wanted = source - origin, target - shift
    left, values, right = np.linalg.svd((wanted * weights[:, None]).T @ arms)
    if values[1] < 1e-6 * values[0]:
        raise DataError("the pass points lie in line, and leave the turn about it open", code="collinear")
    signs, size = np.array([1, 1, np.sign(np.linalg.det(left @ right))]), weights @ (arms**2).sum(axis=1)
    proper, mirrored = (weights @ (wanted**2).sum(axis=1) - total**2 / size for total in (values @ signs, values.sum()))
    # Level points fit their mirror image when they are turned upside down.
    if (len(source) > 3 and proper > 10 * max(mirrored, 1e-6)) or (
        ((left * signs) @ right)[2, 2] < -0.99 and values[2] < 1e-3 * values[0]
    ):
        raise DataError(
            "one survey is the mirror image of the other: east and north are swapped on one side", code="mirrored"
        )
    return Similarity(origin, shift, (left * signs) @ right * (values @ signs) / size)


def leverages(points: Floats, source: Floats, weights: Floats) -> Floats:
    """Of one coordinate, on average: the variance that the parameters have at a point, for the unit weight."""
    origin = np.average(source, axis=0, weights=weights)
    arms, here = source - origin, points - origin
    size, products = weights @ (arms**2).sum(axis=1), (arms * weights[:, None]).T @ arms
    turning, lengths = np.linalg.inv(size * np.eye(3) - products), (here**2).sum(axis=1)
    by_turn = lengths * np.trace(turning) - ((here @ turning) * here).sum(axis=1)
    return 1 / weights.sum() + (lengths / size + by_turn) / 3


@dataclass(frozen=True, eq=False)
class Helmert3DFit:
    similarity: Similarity
    plan: Fit
    heights: Fit
    """Of what the similarity leaves, at the places to which it leads."""

    def _correction(self, points: Floats) -> Floats:
        z = complex_from(points[:, 0], points[:, 1])
        across = self.plan.forward(z)
        return np.c_[across.imag, across.real, self.heights.forward(z).real]

    def forward(self, points: Floats) -> Floats:
        return (moved := self.similarity.forward(points)) + self._correction(moved)

    def inverse(self, points: Floats) -> Floats:
        """NaN where the iteration does not settle."""
        found, open_ = points.copy(), np.arange(len(points))
        for _ in range(_ROUNDS):
            before = found[open_]
            found[open_] = points[open_] - self._correction(before)
            if not len(open_ := open_[np.abs(found[open_] - before).max(axis=1) > _SETTLED]):
                break
        found[open_] = np.nan
        return self.similarity.turned().forward(found)
