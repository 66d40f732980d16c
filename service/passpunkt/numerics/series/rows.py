"""A table of series rows, and its evaluation.

Method (Hristow 1938): both zones are conformal, so z' = k0 + k1·D + k2·D² + ... with D = z − z0.
Each row has its origin z0 on the boundary meridian; a point uses the nearest row by northing.

A row reaches hundreds of kilometres east and west and needs up to ten terms for that. For speed it
is expanded anew about the centres of tiles some 33 km wide, where five terms do; what is dropped is
under 0.05 µm. Accuracy and range are measured on the tiles when the table is fitted.
"""

from dataclasses import astuple, dataclass
from functools import cached_property

import numpy as np

from passpunkt.core.arrays import Box, Complexes, Floats, complex_from, kernel_buffer
from passpunkt.kernels.series import Tiles

_LARGEST_TILE = 32_768.0
"""Metres."""
_MAX_DROPPED = 5e-8
"""Metres that the dropped terms may add up to, at a tile's corner."""


@dataclass(frozen=True, eq=False)
class Series:
    """Rows of coefficients, in the units of the two systems."""

    latitudes: Floats
    origins: Complexes
    coefficients: Complexes
    """One row of k0, k1, ... for each origin."""
    range: Box
    """The part of the source in which it is valid."""
    unit: float
    """Metres in one unit of the source."""

    def __reduce__(self) -> tuple[type["Series"], tuple[object, ...]]:
        """Pickle the fields alone, and not the tiles."""
        return Series, (self.latitudes, self.origins, self.coefficients, self.range, self.unit)

    @property
    def order(self) -> int:
        """The highest power."""
        return self.coefficients.shape[1] - 1

    def evaluate(self, east: Floats, north: Floats, output_buffer: Floats | None = None) -> tuple[Floats, Floats, bool]:
        """Transform flat arrays, into the two rows of `output_buffer` if given.

        Return east, north, and whether any point lies beyond `range`. Those points are NaN.
        """
        new_east, new_north = np.empty((2, len(east))) if output_buffer is None else output_buffer
        any_beyond = self.tiles.transform(kernel_buffer(east), kernel_buffer(north), new_east.data, new_north.data)
        return new_east, new_north, any_beyond

    @cached_property
    def tiles(self) -> Tiles:
        """The short series over the whole range, in the form that the kernel evaluates."""
        # A power of two keeps the split of a coordinate into tile and remainder exact.
        size = 2.0 ** np.floor(np.log2(_LARGEST_TILE / self.unit))
        columns = _tile_numbers(self.range.west, self.range.east, size)
        rows = _tile_numbers(self.range.south, self.range.north, size)
        centres = complex_from(*np.meshgrid(columns, rows)).ravel() * size

        terms = self._expand_about(centres)
        # The kernel counts distances in tiles.
        terms *= (size ** np.arange(self.order + 1))[:, None]
        kernel_terms = self._kernel_terms(terms)
        shape = (len(rows), len(columns), len(kernel_terms))
        south_west = (float(columns[0]), float(rows[0]))
        return Tiles(kernel_buffer(kernel_terms.T), shape, float(size), south_west, astuple(self.range))

    def _expand_about(self, centres: Complexes) -> Complexes:
        """Return the nearest row's series about each centre, by Horner's scheme. There is a row for each power."""
        row_boundaries = (self.origins.real[1:] + self.origins.real[:-1]) / 2
        nearest_rows = np.searchsorted(row_boundaries, centres.real)
        terms = self.coefficients[nearest_rows].T.copy()
        offsets = centres - self.origins[nearest_rows]
        for lowest_power in range(self.order):
            for power in reversed(range(lowest_power, self.order)):
                terms[power] += terms[power + 1] * offsets
        return terms

    def _kernel_terms(self, terms: Complexes) -> Complexes:
        """Return the rows of terms that matter, the highest power first, after zeros that make them 5, 9, 13, ..."""
        largest_at_corner = np.abs(terms).max(axis=1) * np.sqrt(0.5) ** np.arange(len(terms))
        is_needed = np.cumsum(largest_at_corner[::-1]) * self.unit > _MAX_DROPPED
        needed_terms = terms[::-1][is_needed]
        padding = max(5 - len(needed_terms), (1 - len(needed_terms)) % 4)
        return np.pad(needed_terms, ((padding, 0), (0, 0)))


def _tile_numbers(low: float, high: float, size: float) -> Floats:
    """Return the centres, counted in tiles, of the tiles that cover the coordinates from `low` to `high`."""
    first = float(np.floor(low / size + 0.5))
    return first + np.arange(int(high / size - (first - 0.5)) + 1)
