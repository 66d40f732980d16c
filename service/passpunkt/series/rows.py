"""A table of series rows, and its evaluation.

Method (Hristow 1938): both zones are conformal, so z' = k0 + k1·D + k2·D² + ... with D = z − z0.
Each row has its origin z0 on the boundary meridian; a point uses the nearest row by northing.

A row reaches hundreds of kilometres east and west and needs up to ten terms for that. For speed it
is expanded anew about the centres of tiles some 33 km wide, where five terms do; what is dropped is
under 0.05 µm. Accuracy and range are measured on this served form when the table is fitted.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from passpunkt.arrays import Box, Floats, Plane, plane

_TILE = 32_768.0
_DROPPED = 5e-8


@dataclass(frozen=True)
class _Tiles:
    per_unit: float
    columns: float
    first: float
    terms: list[Plane]
    """Highest power first, for D counted in tiles."""


@dataclass(frozen=True, eq=False)
class Series:
    """Rows of coefficients, in the units of the two systems."""

    latitudes: Floats
    origins: Plane
    coefficients: Plane
    """One row of k0, k1, ... for each origin."""
    range: Box
    unit: float
    """Metres in one unit of the source."""

    @property
    def order(self) -> int:
        return self.coefficients.shape[1] - 1

    @cached_property
    def _tiles(self) -> _Tiles:
        # A power of two keeps the split of a coordinate into tile and remainder exact.
        size = 2.0 ** np.floor(np.log2(_TILE / self.unit))
        box = self.range
        columns = np.arange(np.rint(box.west / size), np.rint(box.east / size) + 1)
        rows = np.arange(np.rint(box.south / size), np.rint(box.north / size) + 1)
        centres = plane(*np.meshgrid(columns, rows)).ravel() * size
        nearest = np.searchsorted((self.origins.real[1:] + self.origins.real[:-1]) / 2, centres.real)
        terms = self.coefficients[nearest].T.copy()
        offset = centres - self.origins[nearest]
        for done in range(self.order):
            for power in range(self.order - 1, done - 1, -1):
                terms[power] += terms[power + 1] * offset
        powers = np.arange(self.order + 1)
        terms *= (size**powers)[:, None]
        largest = np.abs(terms).max(axis=1) * np.sqrt(0.5) ** powers
        needed = np.cumsum(largest[::-1]) * self.unit > _DROPPED
        return _Tiles(1 / size, len(columns), rows[0] * len(columns) + columns[0], list(terms[::-1][needed]))

    def evaluate(self, east: Floats, north: Floats) -> tuple[Floats, Floats]:
        """Transform points inside `range`. Fastest on arrays that fit the processor's cache."""
        tiles = self._tiles
        across, along = east * tiles.per_unit, north * tiles.per_unit
        column, row = np.rint(across), np.rint(along)
        offset = np.empty(len(east), np.complex128)
        np.subtract(along, row, out=offset.real)
        np.subtract(across, column, out=offset.imag)
        row *= tiles.columns
        row += column
        row -= tiles.first
        tile = row.astype(np.intp)
        total = tiles.terms[0].take(tile, mode="clip")
        spare = np.empty_like(total)
        for term in tiles.terms[1:]:
            # Not in place: NumPy would round a lone point differently from one among many.
            np.multiply(total, offset, out=spare)
            term.take(tile, mode="clip", out=total)
            total += spare
        return total.imag, total.real
