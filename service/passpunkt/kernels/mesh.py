"""Find each point's triangle in a mesh, interpolate in it, and apply the trend.

The points' own buffers are checked for their length once. Every index from a table is checked where it is used.
"""

from collections.abc import Sized

import cython

if cython.compiled:
    from cython.cimports.passpunkt.kernels.buffers import Indices, IndicesOut, Numbers, NumbersOut
else:
    from passpunkt.kernels.buffers import Indices, IndicesOut, Numbers, NumbersOut

BLOCKS_PER_SIDE = 64
"""The raster over a mesh has so many blocks each way."""
STEP_BITS = 12
"""A position within a block is counted in 2^12 steps each way."""

# The same numbers for the C compiler, which then needs only shifts and masks.
_BLOCKS_PER_SIDE = cython.declare(cython.const[cython.int], 64)
_STEP_BITS = cython.declare(cython.const[cython.int], 12)
_STEP_MASK = cython.declare(cython.const[cython.int], (1 << 12) - 1)

_LEAST_WEIGHT = cython.declare(cython.const[cython.double], -1e-12)
"""A corner's weight down to this is rounding, and does not put the point outside the triangle."""


def _common_length(*buffers: Sized) -> int:
    """Return the length that all the buffers have, or raise a ValueError."""
    if len({len(buffer) for buffer in buffers}) > 1:
        raise ValueError("the buffers differ in length")
    return len(buffers[0])


def guess_triangles(
    east: Numbers,
    north: Numbers,
    raster_axes: tuple,
    divisions: Indices,
    first_cells: Indices,
    cell_triangles: Indices,
    triangles: IndicesOut,
) -> None:
    """Fill `triangles` with a triangle near each point, from a raster. A point beyond it takes the nearest cell.

    `raster_axes` is the southern edge, the steps per unit northwards, the western edge, and the steps per unit
    eastwards. For each block, row by row, `divisions` says into how many cells it is divided each way, and
    `first_cells` where these start in `cell_triangles`. That holds one triangle for each cell.
    """
    count: cython.Py_ssize_t = _common_length(east, north, triangles)
    south: cython.double = raster_axes[0]
    north_scale: cython.double = raster_axes[1]
    west: cython.double = raster_axes[2]
    east_scale: cython.double = raster_axes[3]
    last_step: cython.double = (BLOCKS_PER_SIDE << STEP_BITS) - 1
    cell_count: cython.Py_ssize_t = len(cell_triangles)
    north_steps = cython.declare(cython.int[64])
    east_steps = cython.declare(cython.int[64])
    cells = cython.declare(cython.int[64])
    batch_start: cython.Py_ssize_t
    batch_size: cython.Py_ssize_t
    point: cython.Py_ssize_t
    x: cython.double
    y: cython.double
    block: cython.int
    row: cython.int
    column: cython.int
    if not cell_count or not len(divisions) == len(first_cells) == BLOCKS_PER_SIDE**2:
        raise ValueError("the raster lacks blocks")
    with cython.nogil, cython.boundscheck(False):
        for batch_start in range(0, count, 64):
            batch_size = min(count - batch_start, 64)

            # The position in the raster's steps. The compiler does this for several points at once.
            for point in range(batch_size):
                y = (north[batch_start + point] - south) * north_scale
                x = (east[batch_start + point] - west) * east_scale
                north_steps[point] = cython.cast(cython.int, min(last_step, max(0.0, y)))
                east_steps[point] = cython.cast(cython.int, min(last_step, max(0.0, x)))

            # The block from the high bits, and the cell within it from the low ones.
            for point in range(batch_size):
                block = (north_steps[point] >> _STEP_BITS) * _BLOCKS_PER_SIDE + (east_steps[point] >> _STEP_BITS)
                row = (north_steps[point] & _STEP_MASK) * divisions[block] >> _STEP_BITS
                column = (east_steps[point] & _STEP_MASK) * divisions[block] >> _STEP_BITS
                cells[point] = first_cells[block] + row * divisions[block] + column

            # The cell's triangle. In a loop of their own, these reads from memory overlap.
            for point in range(batch_size):
                triangles[batch_start + point] = cell_triangles[cells[point]] if 0 <= cells[point] < cell_count else -1


def walk_to_triangles(
    east: Numbers,
    north: Numbers,
    terms: Numbers,
    neighbours: Indices,
    most_steps: cython.int,
    triangles: IndicesOut,
    u: NumbersOut,
    v: NumbersOut,
    unreached: IndicesOut,
) -> int:
    """Walk from a first triangle to the one that holds each point. Return how many points were not reached.

    Each step crosses the side opposite the corner with the least weight, which the point lies furthest beyond.

    `terms` has six numbers for each triangle: corner 0, the gradient of `u` and the gradient of `v`, each
    as north and east. `neighbours` has three: the triangle opposite each corner, or itself at the mesh's edge.

    `triangles` holds where each walk starts, and gets where it ends. `u` and `v` get the weights of corners 1 and 2
    there. `unreached` gets the indices of the points whose walk met the edge, or took more than `most_steps`.
    """
    count: cython.Py_ssize_t = _common_length(east, north, triangles, u, v, unreached)
    triangle_count: cython.Py_ssize_t = min(len(terms) // 6, len(neighbours) // 3)
    unreached_count: cython.Py_ssize_t = 0
    point: cython.Py_ssize_t
    triangle: cython.Py_ssize_t = 0
    neighbour: cython.Py_ssize_t
    step_count: cython.int
    d_north: cython.double
    d_east: cython.double
    weight_0: cython.double
    weight_1: cython.double
    weight_2: cython.double
    with cython.nogil, cython.boundscheck(False):
        for point in range(count):
            triangle = triangles[point]
            step_count = 0
            while 0 <= triangle < triangle_count:
                d_north = north[point] - terms[6 * triangle]
                d_east = east[point] - terms[6 * triangle + 1]
                weight_1 = d_north * terms[6 * triangle + 2] + d_east * terms[6 * triangle + 3]
                weight_2 = d_north * terms[6 * triangle + 4] + d_east * terms[6 * triangle + 5]
                weight_0 = 1 - weight_1 - weight_2
                if min(weight_0, weight_1, weight_2) >= _LEAST_WEIGHT:
                    break

                # The product is the corner with the least weight: 0, 1 or 2. A branch would often be mispredicted.
                neighbour = neighbours[
                    3 * triangle + (weight_0 >= min(weight_1, weight_2)) * (1 + (weight_2 < weight_1))
                ]
                if neighbour == triangle or step_count == most_steps:
                    unreached[unreached_count] = cython.cast(cython.int, point)
                    unreached_count += 1
                    break
                triangle = neighbour
                step_count += 1
            else:
                # There is no such triangle. The error is raised below, where the GIL is held.
                break
            triangles[point] = cython.cast(cython.int, triangle)
            u[point], v[point] = weight_1, weight_2
    if count and not 0 <= triangle < triangle_count:
        raise IndexError("no such triangle")
    return unreached_count


def apply_shifts(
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

    `triangles`, `u` and `v` are as `walk_to_triangles` fills them.
    A triangle has three `terms` for each of east, north and, if it
    is asked for, the variance: the value at corner 0, and what corners 1 and 2 add to it.
    """
    count: cython.Py_ssize_t = _common_length(east, north, triangles, u, v, new_east, new_north)
    stride: cython.Py_ssize_t = 6
    if len(variances) and _common_length(east, variances):
        stride = 9
    last_base: cython.Py_ssize_t = len(terms) - stride
    base: cython.Py_ssize_t = 0
    point: cython.Py_ssize_t
    weight_1: cython.double
    weight_2: cython.double
    shifted_east: cython.double
    shifted_north: cython.double
    with cython.nogil, cython.boundscheck(False):
        for point in range(count):
            base = stride * triangles[point]
            weight_1 = u[point]
            weight_2 = v[point]
            if not 0 <= base <= last_base:
                break
            shifted_east = east[point] + (terms[base] + terms[base + 1] * weight_1 + terms[base + 2] * weight_2)
            shifted_north = north[point] + (terms[base + 3] + terms[base + 4] * weight_1 + terms[base + 5] * weight_2)
            new_east[point] = shifted_east
            new_north[point] = shifted_north
            if stride == 9:
                variances[point] = abs(terms[base + 6] + terms[base + 7] * weight_1 + terms[base + 8] * weight_2)
    if count and not 0 <= base <= last_base:
        raise IndexError("no such triangle")


def evaluate_polynomial(
    east: Numbers,
    north: Numbers,
    origin: complex,
    scale: cython.double,
    terms: Numbers,
    new_east: NumbersOut,
    new_north: NumbersOut,
) -> None:
    """Evaluate the conformal polynomial c0 + c1·D + c2·D² + ... at each point, by Horner's rule.

    Here z = north + i·east and D = (z − origin)·scale. `terms` holds the real and imaginary part of c0, c1 and so on.
    `new_east` and `new_north` may be the very buffers `east` and `north`.
    """
    count: cython.Py_ssize_t = _common_length(east, north, new_east, new_north)
    if len(terms) < 2:
        raise ValueError("a polynomial needs a term")
    origin_north: cython.double = origin.real
    origin_east: cython.double = origin.imag
    d_north = cython.declare(cython.double[64])
    d_east = cython.declare(cython.double[64])
    batch_start: cython.Py_ssize_t
    point: cython.Py_ssize_t
    in_batch: cython.Py_ssize_t
    term: cython.Py_ssize_t
    term_real: cython.double
    term_imaginary: cython.double
    real: cython.double
    imaginary: cython.double
    with cython.nogil, cython.boundscheck(False):
        for batch_start in range(0, count, 64):
            # Keep D, and start each sum with the highest coefficient.
            term_real = terms[len(terms) - 2]
            term_imaginary = terms[len(terms) - 1]
            for point in range(batch_start, min(batch_start + 64, count)):
                in_batch = point - batch_start
                d_north[in_batch] = (north[point] - origin_north) * scale
                d_east[in_batch] = (east[point] - origin_east) * scale
                new_north[point] = term_real
                new_east[point] = term_imaginary

            # Multiply by D and add the next coefficient, for the whole batch in turn.
            for term in range(len(terms) - 4, -1, -2):
                term_real = terms[term]
                term_imaginary = terms[term + 1]
                for point in range(batch_start, min(batch_start + 64, count)):
                    in_batch = point - batch_start
                    real = new_north[point]
                    imaginary = new_east[point]
                    new_north[point] = real * d_north[in_batch] - imaginary * d_east[in_batch] + term_real
                    new_east[point] = real * d_east[in_batch] + imaginary * d_north[in_batch] + term_imaginary
