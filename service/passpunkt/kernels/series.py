"""Hristow's series, tile by tile, with its range check."""

import cython

if cython.compiled:
    from cython.cimports.passpunkt.kernels.buffers import Numbers, NumbersOut
else:
    from passpunkt.kernels.buffers import Numbers, NumbersOut


@cython.final
@cython.cclass
class Tiles:
    """Square tiles over a rectangle, each with a complex polynomial about its centre.

    A tile's centre lies at whole multiples of `size`. `terms` holds the tiles row by row from the south-west; of
    each the highest power first, for distances counted in tiles, and of each term the real and the imaginary part.
    A tile has 5, 9, 13, ... terms.
    """

    _terms: Numbers
    _stride: cython.int
    _columns: cython.int
    _per_unit: cython.double
    _first_column: cython.double
    _first_row: cython.double
    _west: cython.double
    _south: cython.double
    _east: cython.double
    _north: cython.double

    def __init__(self, terms: Numbers, shape: tuple, size: float, first: tuple, bounds: tuple) -> None:
        """`shape` counts rows, columns and terms; `first` is the column and row of the south-western tile."""
        self._terms, self._columns, self._stride = terms, shape[1], 2 * shape[2]
        self._per_unit = 1 / size
        self._first_column, self._first_row = first
        self._west, self._south, self._east, self._north = bounds
        # This is the bounds check of `move`: if the rectangle's corners have tiles, so has every point in it.
        if not 0 < len(terms) == shape[0] * shape[1] * self._stride < 2**31 or shape[2] % 4 != 1 or shape[2] == 1:
            raise ValueError("the terms do not fill the tiles")
        for axis in (0, 1):
            low, high = [bounds[axis + side] * self._per_unit - (first[axis] - 0.5) for side in (0, 2)]
            if not 0 <= low <= high < shape[1 - axis]:
                raise ValueError("the tiles do not cover the rectangle")

    def move(self, east: Numbers, north: Numbers, new_east: NumbersOut, new_north: NumbersOut) -> bool:
        """Points beyond the rectangle get NaN. Returns whether there were any.

        The work goes in short loops over 64 points, without branches, so that the compiler does several at once.
        """
        if not len(east) == len(north) == len(new_east) == len(new_north):
            raise ValueError("the buffers differ in length")
        across = cython.declare(cython.double[64])
        along = cython.declare(cython.double[64])
        real = cython.declare(cython.double[64])
        imaginary = cython.declare(cython.double[64])
        places = cython.declare(cython.int[64])
        beyond = cython.declare(cython.double[64], [0.0] * 64)
        nan: cython.double = float("nan")
        terms: Numbers = self._terms
        first: cython.Py_ssize_t
        count: cython.Py_ssize_t
        point: cython.Py_ssize_t
        term: cython.Py_ssize_t
        at: cython.Py_ssize_t
        column: cython.int
        row: cython.int
        x: cython.double
        y: cython.double
        with cython.nogil, cython.boundscheck(False):
            for first in range(0, len(east), 64):
                count = min(len(east) - first, 64)
                # The range: a point beyond it borrows the tile at its edge, and starts its sum with NaN.
                for point in range(count):
                    x, y = east[first + point], north[first + point]
                    across[point] = min(self._east, max(self._west, x))
                    along[point] = min(self._north, max(self._south, y))
                    real[point] = 0.0 if (across[point] == x) & (along[point] == y) else nan
                    beyond[point] += real[point]
                # The tile, and the distance from its centre.
                for point in range(count):
                    x, y = across[point] * self._per_unit, along[point] * self._per_unit
                    column = cython.cast(cython.int, x - (self._first_column - 0.5))
                    row = cython.cast(cython.int, y - (self._first_row - 0.5))
                    across[point] = x - (self._first_column + column) + real[point]
                    along[point] = y - (self._first_row + row)
                    places[point] = (row * self._columns + column) * self._stride
                # Horner's rule, four terms at a time after the first.
                for point in range(count):
                    real[point], imaginary[point] = terms[places[point]], terms[places[point] + 1]
                for term in range(2, self._stride, 8):
                    for point in range(count):
                        x, y = real[point], imaginary[point]
                        for at in range(4):
                            x, y = (
                                x * along[point] - y * across[point] + terms[places[point] + term + 2 * at],
                                x * across[point] + y * along[point] + terms[places[point] + term + 2 * at + 1],
                            )
                        real[point], imaginary[point] = x, y
                for point in range(count):
                    new_east[first + point], new_north[first + point] = imaginary[point], real[point]
        for point in range(1, 64):
            beyond[0] += beyond[point]
        return beyond[0] != 0

    def move_point(self, east: cython.double, north: cython.double) -> tuple | None:
        """The same arithmetic for one point, without buffers. None beyond the rectangle."""
        if not (self._west <= east <= self._east and self._south <= north <= self._north):
            return None
        column: cython.int = cython.cast(cython.int, east * self._per_unit - (self._first_column - 0.5))
        row: cython.int = cython.cast(cython.int, north * self._per_unit - (self._first_row - 0.5))
        across: cython.double = east * self._per_unit - (self._first_column + column)
        along: cython.double = north * self._per_unit - (self._first_row + row)
        place: cython.Py_ssize_t = (row * self._columns + column) * self._stride
        x: cython.double = self._terms[place]
        y: cython.double = self._terms[place + 1]
        at: cython.Py_ssize_t
        for at in range(place + 2, place + self._stride, 2):
            x, y = x * along - y * across + self._terms[at], x * across + y * along + self._terms[at + 1]
        return y, x
