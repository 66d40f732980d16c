"""A table of series rows, and its evaluation.

Method (Hristow 1938): both zones are conformal, so z' = k0 + k1·D + k2·D² + ... with D = z − z0.
Each row has its origin z0 on the boundary meridian; a point uses the nearest row by northing.

A row reaches hundreds of kilometres east and west and needs up to ten terms for that. For speed it
is expanded anew about the centres of tiles some 33 km wide, where five terms do; what is dropped is
under 0.05 µm. Accuracy and range are measured on this served form when the table is fitted.
"""

from dataclasses import astuple, dataclass
from functools import cached_property
from typing import Any

import numpy as np

from passpunkt.core.arrays import Box, Complexes, Floats, complex_from, kernel_buffer
from passpunkt.kernels.series import Tiles

_TILE = 32_768.0
_DROPPED = 5e-8


@dataclass(frozen=True, eq=False)
class Series:
    """Rows of coefficients, in the units of the two systems."""

    latitudes: Floats
    origins: Complexes
    coefficients: Complexes
    """One row of k0, k1, ... for each origin."""
    range: Box
    unit: float
    """Metres in one unit of the source."""

    @property
    def order(self) -> int:
        return self.coefficients.shape[1] - 1

    def __reduce__(self) -> tuple[Any, ...]:
        return Series, (self.latitudes, self.origins, self.coefficients, self.range, self.unit)

    @cached_property
    def tiles(self) -> Tiles:
        # A power of two keeps the split of a coordinate into tile and remainder exact.
        size = 2.0 ** np.floor(np.log2(_TILE / self.unit))
        box = self.range
        first = float(np.floor(box.west / size + 0.5)), float(np.floor(box.south / size + 0.5))
        columns = first[0] + np.arange(int(box.east / size - (first[0] - 0.5)) + 1)
        rows = first[1] + np.arange(int(box.north / size - (first[1] - 0.5)) + 1)
        centres = complex_from(*np.meshgrid(columns, rows)).ravel() * size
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
        kept = terms[::-1][needed]
        padded = np.pad(kept, ((max(5 - len(kept), (1 - len(kept)) % 4), 0), (0, 0)))
        return Tiles(kernel_buffer(padded.T), (len(rows), len(columns), len(padded)), float(size), first, astuple(box))

    def evaluate(self, east: Floats, north: Floats, room: Floats | None = None) -> tuple[Floats, Floats, bool]:
        """Transform flat arrays, into the two rows of `room` if given.

        Points beyond `range` get NaN, and the flag says if there are any.
        """
        new_east, new_north = np.empty((2, len(east))) if room is None else room
        return (
            new_east,
            new_north,
            self.tiles.move(kernel_buffer(east), kernel_buffer(north), new_east.data, new_north.data),
        )
