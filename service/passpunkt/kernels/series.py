"""Evaluate Hristow's series for a change of zone, tile by tile, with its range check.

The series is a complex polynomial in z = north + i·east: W. K. Hristow, Ueber die Transformation zwischen zwei
Gauß-Krügerschen Streifen mit Anwendung auf Deutschland, Zeitschrift für Vermessungswesen 67 (1938), Heft 17.
"""

import cython

if cython.compiled:
    from cython.cimports.passpunkt.kernels.buffers import Numbers, NumbersOut
else:
    from passpunkt.kernels.buffers import Numbers, NumbersOut


@cython.final
@cython.cclass
class Tiles:
    """Square tiles over a rectangle, each with a complex polynomial about its centre."""

    _terms: Numbers
    _numbers_per_tile: cython.int
    _column_count: cython.int
    _tiles_per_unit: cython.double
    _first_column: cython.double
    _first_row: cython.double
    _west: cython.double
    _south: cython.double
    _east: cython.double
    _north: cython.double

    def __init__(self, terms: Numbers, shape: tuple, tile_size: float, first_tile: tuple, bounds: tuple) -> None:
        """Take the tiles' coefficients, and check that they cover the rectangle.

        `terms` holds the tiles row by row from the south-west; of each the highest power first, for distances counted
        in tiles; and of each term the real and the imaginary part. `shape` counts the rows, the columns, and the terms
        of a tile, which must be 5, 9, 13 and so on.

        A tile's centre lies at whole multiples of `tile_size`, and `first_tile` gives those of the south-western one,
        as its column and row. `bounds` is the rectangle's west, south, east and north.
        """
        row_count, column_count, term_count = shape
        self._terms = terms
        self._column_count = column_count
        self._numbers_per_tile = 2 * term_count
        self._tiles_per_unit = 1 / tile_size
        self._first_column, self._first_row = first_tile
        self._west, self._south, self._east, self._north = bounds

        # This is the bounds check of the evaluation: if the rectangle's corners have tiles, so has every point in it.
        is_filled = 0 < len(terms) == row_count * column_count * self._numbers_per_tile < 2**31
        if not is_filled or term_count % 4 != 1 or term_count == 1:
            raise ValueError("the terms do not fill the tiles")
        western_column = self._west * self._tiles_per_unit - (self._first_column - 0.5)
        eastern_column = self._east * self._tiles_per_unit - (self._first_column - 0.5)
        southern_row = self._south * self._tiles_per_unit - (self._first_row - 0.5)
        northern_row = self._north * self._tiles_per_unit - (self._first_row - 0.5)
        if not (0 <= western_column <= eastern_column < column_count and 0 <= southern_row <= northern_row < row_count):
            raise ValueError("the tiles do not cover the rectangle")

    def transform(self, east: Numbers, north: Numbers, new_east: NumbersOut, new_north: NumbersOut) -> bool:
        """Transform points into `new_east` and `new_north`. Return whether any lay beyond the rectangle, and got NaN.

        The loops over a batch have no branches, so that the compiler does several points at once.
        """
        if not len(east) == len(north) == len(new_east) == len(new_north):
            raise ValueError("the buffers differ in length")
        # For each point of a batch: its position, its tile's first term, and the running sum of its polynomial.
        batch_east = cython.declare(cython.double[64])
        batch_north = cython.declare(cython.double[64])
        first_terms = cython.declare(cython.int[64])
        real = cython.declare(cython.double[64])
        imaginary = cython.declare(cython.double[64])
        # These sums stay 0 until a point beyond the rectangle adds its NaN.
        outside_sums = cython.declare(cython.double[64], [0.0] * 64)
        nan: cython.double = float("nan")
        terms: Numbers = self._terms
        batch_start: cython.Py_ssize_t
        batch_size: cython.Py_ssize_t
        point: cython.Py_ssize_t
        group_start: cython.Py_ssize_t
        step: cython.Py_ssize_t
        term: cython.Py_ssize_t
        column: cython.int
        row: cython.int
        x: cython.double
        y: cython.double
        sum_real: cython.double
        sum_imaginary: cython.double
        with cython.nogil, cython.boundscheck(False):
            for batch_start in range(0, len(east), 64):
                batch_size = min(len(east) - batch_start, 64)

                # The range check. A point beyond the rectangle borrows the tile at its edge, and gets NaN in `real`.
                for point in range(batch_size):
                    x = east[batch_start + point]
                    y = north[batch_start + point]
                    batch_east[point] = min(self._east, max(self._west, x))
                    batch_north[point] = min(self._north, max(self._south, y))
                    real[point] = 0.0 if (batch_east[point] == x) & (batch_north[point] == y) else nan
                    outside_sums[point] += real[point]

                # The tile. From here on, the position counts in tiles from its centre, and carries that NaN.
                for point in range(batch_size):
                    x = batch_east[point] * self._tiles_per_unit
                    y = batch_north[point] * self._tiles_per_unit
                    column = cython.cast(cython.int, x - (self._first_column - 0.5))
                    row = cython.cast(cython.int, y - (self._first_row - 0.5))
                    batch_east[point] = x - (self._first_column + column) + real[point]
                    batch_north[point] = y - (self._first_row + row)
                    first_terms[point] = (row * self._column_count + column) * self._numbers_per_tile

                # Horner's rule: the highest term, and then groups of four.
                for point in range(batch_size):
                    real[point] = terms[first_terms[point]]
                    imaginary[point] = terms[first_terms[point] + 1]
                for group_start in range(2, self._numbers_per_tile, 8):
                    for point in range(batch_size):
                        sum_real = real[point]
                        sum_imaginary = imaginary[point]
                        for step in range(4):
                            term = first_terms[point] + group_start + 2 * step
                            sum_real, sum_imaginary = (
                                sum_real * batch_north[point] - sum_imaginary * batch_east[point] + terms[term],
                                sum_real * batch_east[point] + sum_imaginary * batch_north[point] + terms[term + 1],
                            )
                        real[point] = sum_real
                        imaginary[point] = sum_imaginary

                for point in range(batch_size):
                    new_east[batch_start + point], new_north[batch_start + point] = imaginary[point], real[point]
        for point in range(1, 64):
            outside_sums[0] += outside_sums[point]
        return outside_sums[0] != 0

    def transform_point(self, east: cython.double, north: cython.double) -> tuple | None:
        """Return the new east and north of one point, or None if it lies beyond the rectangle.

        This needs no buffers, and gives the same bits as a batch does.
        """
        if not (self._west <= east <= self._east and self._south <= north <= self._north):
            return None
        column: cython.int = cython.cast(cython.int, east * self._tiles_per_unit - (self._first_column - 0.5))
        row: cython.int = cython.cast(cython.int, north * self._tiles_per_unit - (self._first_row - 0.5))
        d_east: cython.double = east * self._tiles_per_unit - (self._first_column + column)
        d_north: cython.double = north * self._tiles_per_unit - (self._first_row + row)
        first_term: cython.Py_ssize_t = (row * self._column_count + column) * self._numbers_per_tile
        real: cython.double = self._terms[first_term]
        imaginary: cython.double = self._terms[first_term + 1]
        term: cython.Py_ssize_t
        for term in range(first_term + 2, first_term + self._numbers_per_tile, 2):
            real, imaginary = (
                real * d_north - imaginary * d_east + self._terms[term],
                real * d_east + imaginary * d_north + self._terms[term + 1],
            )
        return imaginary, real
