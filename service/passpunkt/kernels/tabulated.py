"""Look-ups: tiles of polynomials, a grid's bilinear cells, and residuals spread by 1/s².

A look-up gives NaN for a point that it has no answer for, and returns how many those are.
"""

import cython

if cython.compiled:
    from cython.cimports.passpunkt.kernels.buffers import Indices, Numbers, NumbersOut, Singles
else:
    from passpunkt.kernels.buffers import Indices, Numbers, NumbersOut, Singles


def _refuse_unequal(*buffers: object) -> None:
    if len({len(buffer) for buffer in buffers}) > 1:  # type: ignore[arg-type]
        raise ValueError("the buffers differ in length")


def tiles(
    east: Numbers,
    north: Numbers,
    new_east: NumbersOut,
    new_north: NumbersOut,
    window: tuple,
    slots: Indices,
    terms: Numbers,
) -> int:
    """`window` is the tiles in one unit, the first column and row, and the count of each.

    `slots` gives each tile's place among `terms`, from 1. A tile has 48 numbers, as `series/tabulation.py` lays
    them out.
    """
    _refuse_unequal(east, north, new_east, new_north)
    per_unit: cython.double
    first_column: cython.double
    first_row: cython.double
    count: cython.int
    per_unit, first_column, first_row, count = window
    if len(slots) != count * count:
        raise ValueError("the slots do not fill the window")
    most: cython.int = cython.cast(cython.int, len(terms) // 48)
    if not most:
        raise ValueError("there is no room for a tile")
    across = cython.declare(cython.double[64])
    along = cython.declare(cython.double[64])
    places = cython.declare(cython.int[64])
    sums = cython.declare(cython.double[256], [0.0] * 256)
    nan: cython.double = float("nan")
    last: cython.double = count - 0.5
    missing: cython.Py_ssize_t = 0
    first: cython.Py_ssize_t
    size: cython.Py_ssize_t
    point: cython.Py_ssize_t
    at: cython.Py_ssize_t
    lane: cython.Py_ssize_t
    column: cython.int
    row: cython.int
    x: cython.double
    y: cython.double
    low: cython.double
    middle: cython.double
    # Short loops over 64 points, so that the compiler does several things at once.
    with cython.nogil, cython.boundscheck(False):
        for first in range(0, len(east), 64):
            size = min(len(east) - first, 64)
            for point in range(size):
                x, y = east[first + point] * per_unit, north[first + point] * per_unit
                column = cython.cast(cython.int, min(last, max(0.0, x - first_column)))
                row = cython.cast(cython.int, min(last, max(0.0, y - first_row)))
                across[point], along[point] = x - (first_column + column + 0.5), y - (first_row + row + 0.5)
                places[point] = row * count + column
            # The four lanes are east and north, for the even powers of x and for the odd ones.
            for point in range(size):
                at, x, y = slots[places[point]] - 1, across[point] * across[point], along[point]
                if not (0 <= at < most and x < 0.2500001 and y * y < 0.2500001):
                    across[point], missing = nan, missing + 1
                    continue
                at *= 48
                for lane in range(4):
                    low = (terms[at + lane] * y + terms[at + lane + 4]) * y + terms[at + lane + 8]
                    low = ((low * y + terms[at + lane + 12]) * y + terms[at + lane + 16]) * y + terms[at + lane + 20]
                    middle = (terms[at + lane + 24] * y + terms[at + lane + 28]) * y + terms[at + lane + 32]
                    middle = (
                        middle * y + terms[at + lane + 36] + (terms[at + lane + 40] * y + terms[at + lane + 44]) * x
                    )
                    sums[4 * point + lane] = low + middle * x
            for point in range(size):
                new_east[first + point] = sums[4 * point] + sums[4 * point + 2] * across[point]
                new_north[first + point] = sums[4 * point + 1] + sums[4 * point + 3] * across[point]
    return missing


def shifted(
    lon: Numbers,
    lat: Numbers,
    new_lon: NumbersOut,
    new_lat: NumbersOut,
    lattice: tuple,
    nodes: Numbers,
    inverse: cython.bint,
) -> int:
    """`nodes` holds both shifts of each, row by row. The inverse is iterated to some nanometres."""
    _refuse_unequal(lon, lat, new_lon, new_lat)
    west: cython.double
    south: cython.double
    per_east: cython.double
    per_north: cython.double
    columns: cython.int
    rows: cython.int
    west, south, per_east, per_north, columns, rows = lattice
    if len(nodes) != 2 * cython.cast(cython.Py_ssize_t, columns) * rows:
        raise ValueError("the nodes do not fill the lattice")
    change = cython.declare(cython.double[64])
    nan: cython.double = float("nan")
    sign: cython.double = -1.0 if inverse else 1.0
    missing: cython.Py_ssize_t = 0
    first: cython.Py_ssize_t
    last: cython.Py_ssize_t
    point: cython.Py_ssize_t
    at: cython.Py_ssize_t
    up: cython.Py_ssize_t
    unsettled: cython.int
    column: cython.int
    row: cython.int
    turn: cython.int
    x: cython.double
    y: cython.double
    low: cython.double
    high: cython.double
    # Turn by turn over 64 points, so that the processor need not wait for one point's last result.
    with cython.nogil, cython.boundscheck(False):
        for first in range(0, len(lon), 64):
            last = min(first + 64, len(lon))
            for point in range(first, last):
                new_lon[point], new_lat[point], change[point - first] = lon[point], lat[point], 1.0
            for turn in range(10 if inverse else 1):  # noqa: B007
                unsettled = 0
                for point in range(first, last):
                    if not change[point - first] > 1e-19:
                        continue
                    x, y = (new_lon[point] - west) * per_east, (new_lat[point] - south) * per_north
                    if not (0 <= x < columns - 1 and 0 <= y < rows - 1):
                        change[point - first] = nan
                        continue
                    column, row = cython.cast(cython.int, x), cython.cast(cython.int, y)
                    at, x, y = 2 * (cython.cast(cython.Py_ssize_t, row) * columns + column), x - column, y - row
                    up = at + 2 * columns
                    low, high = nodes[at] + (nodes[at + 2] - nodes[at]) * x, nodes[up] + (nodes[up + 2] - nodes[up]) * x
                    across: cython.double = lon[point] + sign * (low + (high - low) * y)
                    low = nodes[at + 1] + (nodes[at + 3] - nodes[at + 1]) * x
                    high = nodes[up + 1] + (nodes[up + 3] - nodes[up + 1]) * x
                    y = lat[point] + sign * (low + (high - low) * y)
                    low, high = across - new_lon[point], y - new_lat[point]
                    new_lon[point], new_lat[point], change[point - first] = across, y, low * low + high * high
                    unsettled += change[point - first] > 1e-19
                if not unsettled:
                    break
            for point in range(first, last):
                if not change[point - first] <= (1e-19 if inverse else 1.0):
                    new_lon[point], new_lat[point], missing = nan, nan, missing + 1
    return missing


def bilinear(east: Numbers, north: Numbers, found: NumbersOut, lattice: tuple, nodes: Singles) -> int:
    """One value at each node, row by row."""
    _refuse_unequal(east, north, found)
    west: cython.double
    south: cython.double
    per_east: cython.double
    per_north: cython.double
    columns: cython.int
    rows: cython.int
    west, south, per_east, per_north, columns, rows = lattice
    if len(nodes) != cython.cast(cython.Py_ssize_t, columns) * rows:
        raise ValueError("the nodes do not fill the lattice")
    nan: cython.double = float("nan")
    missing: cython.Py_ssize_t = 0
    point: cython.Py_ssize_t
    at: cython.Py_ssize_t
    column: cython.int
    row: cython.int
    x: cython.double
    y: cython.double
    value: cython.double
    with cython.nogil, cython.boundscheck(False):
        for point in range(len(east)):
            x, y, value = (east[point] - west) * per_east, (north[point] - south) * per_north, nan
            if 0 <= x < columns - 1 and 0 <= y < rows - 1:
                column, row = cython.cast(cython.int, x), cython.cast(cython.int, y)
                at, x, y = cython.cast(cython.Py_ssize_t, row) * columns + column, x - column, y - row
                value = (nodes[at] * (1 - x) + nodes[at + 1] * x) * (1 - y)
                value += (nodes[at + columns] * (1 - x) + nodes[at + columns + 1] * x) * y
            found[point], missing = value, missing + (value != value)
    return missing


def spread(
    east: Numbers, north: Numbers, by_east: NumbersOut, by_north: NumbersOut, source: Numbers, residuals: Numbers
) -> None:
    """The last two hold north and east of each pass point."""
    _refuse_unequal(east, north, by_east, by_north)
    _refuse_unequal(source, residuals)
    total = cython.declare(cython.double[64])
    across = cython.declare(cython.double[64])
    along = cython.declare(cython.double[64])
    first: cython.Py_ssize_t
    count: cython.Py_ssize_t
    point: cython.Py_ssize_t
    at: cython.Py_ssize_t
    x: cython.double
    y: cython.double
    weight: cython.double
    with cython.nogil, cython.boundscheck(False):
        for first in range(0, len(east), 64):
            count = min(len(east) - first, 64)
            for point in range(count):
                total[point], across[point], along[point] = 0.0, 0.0, 0.0
            for at in range(0, len(source) - 1, 2):
                for point in range(count):
                    x, y = east[first + point] - source[at + 1], north[first + point] - source[at]
                    weight = 1 / (x * x + y * y + 1e-60)
                    total[point] += weight
                    across[point] += weight * residuals[at + 1]
                    along[point] += weight * residuals[at]
            for point in range(count):
                by_east[first + point], by_north[first + point] = (
                    across[point] / total[point],
                    along[point] / total[point],
                )
