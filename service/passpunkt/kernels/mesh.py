"""Find each point's triangle, interpolate in it, and apply the trend.

The points' own buffers are checked for their length once. Every index from a table is checked where it is used.
"""

import cython

if cython.compiled:
    from cython.cimports.passpunkt.kernels.buffers import Indices, IndicesOut, Numbers, NumbersOut
else:
    from passpunkt.kernels.buffers import Indices, IndicesOut, Numbers, NumbersOut

BLOCKS, BITS = 64, 12
"""The raster has 64 blocks each way, and a position within a block has 12 bits."""


def _equally_long(*buffers: object) -> int:
    if len({len(buffer) for buffer in buffers}) > 1:  # type: ignore[arg-type]
        raise ValueError("the buffers differ in length")
    return len(buffers[0])  # type: ignore[arg-type]


def guess(
    east: Numbers, north: Numbers, axes: tuple, cuts: Indices, starts: Indices, guesses: Indices, triangles: IndicesOut
) -> None:
    """Read each point's cell of the raster. A block is cut `cuts` times each way, and its cells begin at `starts`."""
    count: cython.Py_ssize_t = _equally_long(east, north, triangles)
    south: cython.double = axes[0]
    per_north: cython.double = axes[1]
    west: cython.double = axes[2]
    per_east: cython.double = axes[3]
    last: cython.double = (BLOCKS << BITS) - 1
    known: cython.Py_ssize_t = len(guesses)
    rows = cython.declare(cython.int[64])
    columns = cython.declare(cython.int[64])
    cells = cython.declare(cython.int[64])
    first: cython.Py_ssize_t
    some: cython.Py_ssize_t
    point: cython.Py_ssize_t
    block: cython.int
    if not known or not len(cuts) == len(starts) == BLOCKS**2:
        raise ValueError("the raster lacks blocks")
    # Short loops over 64 points: the compiler does the first for several at once, and the reads of the last overlap.
    with cython.nogil, cython.boundscheck(False):
        for first in range(0, count, 64):
            some = min(count - first, 64)
            for point in range(some):
                rows[point] = cython.cast(cython.int, min(last, max(0.0, (north[first + point] - south) * per_north)))
                columns[point] = cython.cast(cython.int, min(last, max(0.0, (east[first + point] - west) * per_east)))
            for point in range(some):
                block = (rows[point] >> 12) * 64 + (columns[point] >> 12)
                cells[point] = (
                    starts[block]
                    + ((rows[point] & 4095) * cuts[block] >> 12) * cuts[block]
                    + ((columns[point] & 4095) * cuts[block] >> 12)
                )
            for point in range(some):
                triangles[first + point] = guesses[cells[point]] if 0 <= cells[point] < known else -1


def walk(
    east: Numbers,
    north: Numbers,
    solvers: Numbers,
    neighbours: Indices,
    most_steps: cython.int,
    triangles: IndicesOut,
    u: NumbersOut,
    v: NumbersOut,
    lost: IndicesOut,
) -> int:
    """From each point's triangle, cross the side that the point lies furthest beyond, until it is inside.

    `u` and `v` get the weights of corners 1 and 2. A triangle's six solvers are corner 0 (north, east) and the
    gradients of `u` and `v`. Returns how many points were not reached, and lists them in `lost`.
    """
    count: cython.Py_ssize_t = _equally_long(east, north, triangles, u, v, lost)
    known: cython.Py_ssize_t = min(len(solvers) // 6, len(neighbours) // 3)
    on_edge: cython.double = -1e-12  # Weights down to this are rounding, not distance.
    missed: cython.Py_ssize_t = 0
    point: cython.Py_ssize_t
    triangle: cython.Py_ssize_t = 0
    onward: cython.Py_ssize_t
    steps: cython.int
    along: cython.double
    across: cython.double
    first: cython.double
    second: cython.double
    third: cython.double
    with cython.nogil, cython.boundscheck(False):
        for point in range(count):
            triangle, steps = triangles[point], 0
            while 0 <= triangle < known:
                along, across = north[point] - solvers[6 * triangle], east[point] - solvers[6 * triangle + 1]
                second = along * solvers[6 * triangle + 2] + across * solvers[6 * triangle + 3]
                third = along * solvers[6 * triangle + 4] + across * solvers[6 * triangle + 5]
                first = 1 - second - third
                if min(first, second, third) >= on_edge:
                    break
                onward = neighbours[3 * triangle + (first >= min(second, third)) * (1 + (third < second))]
                if onward == triangle or steps == most_steps:
                    lost[missed] = cython.cast(cython.int, point)
                    missed += 1
                    break
                triangle, steps = onward, steps + 1
            else:
                break
            triangles[point], u[point], v[point] = cython.cast(cython.int, triangle), second, third
    if count and not 0 <= triangle < known:
        raise IndexError("no such triangle")
    return missed


def shift(
    east: Numbers,
    north: Numbers,
    triangles: Indices,
    u: Numbers,
    v: Numbers,
    terms: Numbers,
    new_east: NumbersOut,
    new_north: NumbersOut,
    variances: NumbersOut,
) -> None:
    """Add to each point the shift that is linear in its triangle, and give its variance unless `variances` is empty.

    A triangle has three terms for each of east, north and the variance: the value at corner 0, and what corners
    1 and 2 add to it.
    """
    count: cython.Py_ssize_t = _equally_long(east, north, triangles, u, v, new_east, new_north)
    stride: cython.Py_ssize_t = 9 if len(variances) and _equally_long(east, variances) else 6
    last: cython.Py_ssize_t = len(terms) - stride
    point: cython.Py_ssize_t
    at: cython.Py_ssize_t = 0
    second: cython.double
    third: cython.double
    with cython.nogil, cython.boundscheck(False):
        for point in range(count):
            at, second, third = stride * triangles[point], u[point], v[point]
            if not 0 <= at <= last:
                break
            new_east[point], new_north[point] = (
                east[point] + (terms[at] + terms[at + 1] * second + terms[at + 2] * third),
                north[point] + (terms[at + 3] + terms[at + 4] * second + terms[at + 5] * third),
            )
            if stride == 9:
                variances[point] = abs(terms[at + 6] + terms[at + 7] * second + terms[at + 8] * third)
    if count and not 0 <= at <= last:
        raise IndexError("no such triangle")


def polynomial(
    east: Numbers,
    north: Numbers,
    origin: complex,
    scale: cython.double,
    terms: Numbers,
    new_east: NumbersOut,
    new_north: NumbersOut,
) -> None:
    """c0 + c1·D + c2·D² + ... with z = north + i·east and D = (z − origin)·scale, by Horner's rule.
    The results may take the points' place."""
    count: cython.Py_ssize_t = _equally_long(east, north, new_east, new_north)
    if len(terms) < 2:
        raise ValueError("a polynomial needs a term")
    origin_north: cython.double = origin.real
    origin_east: cython.double = origin.imag
    along = cython.declare(cython.double[64])
    across = cython.declare(cython.double[64])
    first: cython.Py_ssize_t
    point: cython.Py_ssize_t
    at: cython.Py_ssize_t
    real: cython.double
    imaginary: cython.double
    with cython.nogil, cython.boundscheck(False):
        # Each term is done for 64 points in turn, so that the compiler can work on several at once.
        for first in range(0, count, 64):
            real, imaginary = terms[len(terms) - 2], terms[len(terms) - 1]
            for point in range(first, min(first + 64, count)):
                along[point - first] = (north[point] - origin_north) * scale
                across[point - first] = (east[point] - origin_east) * scale
                new_north[point], new_east[point] = real, imaginary
            for at in range(len(terms) - 4, -1, -2):
                real, imaginary = terms[at], terms[at + 1]
                for point in range(first, min(first + 64, count)):
                    new_north[point], new_east[point] = (
                        new_north[point] * along[point - first] - new_east[point] * across[point - first] + real,
                        new_north[point] * across[point - first] + new_east[point] * along[point - first] + imaginary,
                    )
