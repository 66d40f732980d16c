"""Look up values in tables: tiles of polynomials, a grid's bilinear cells, and residuals spread by 1/s².

A look-up gives NaN for a point that it has no answer for, and returns how many those are.

A `lattice` is a tuple: the western and southern edge, the cells per unit eastwards and northwards, and the counts of
columns and rows of nodes. A point on its eastern or northern edge has no answer.
"""

from collections.abc import Sized

import cython

if cython.compiled:
    from cython.cimports.passpunkt.kernels.buffers import Indices, Numbers, NumbersOut, Singles
else:
    from passpunkt.kernels.buffers import Indices, Numbers, NumbersOut, Singles

_NUMBERS_PER_TILE = cython.declare(cython.const[cython.int], 48)
_HALF_TILE_SQUARED = cython.declare(cython.const[cython.double], 0.2500001)
"""A point lies in a tile up to 0.5 from its centre, either way. This is the square of that, with room for rounding."""
_SETTLED_SQUARED = cython.declare(cython.const[cython.double], 1e-19)
"""The iteration of an inverse shift ends when the square of its step, in degrees, is no larger."""
_MAX_ITERATIONS = cython.declare(cython.const[cython.int], 10)
_LEAST_DISTANCE_SQUARED = cython.declare(cython.const[cython.double], 1e-60)
"""This keeps the weight finite for a point that lies on a pass point."""


def _require_equal_lengths(*buffers: Sized) -> None:
    if len({len(buffer) for buffer in buffers}) > 1:
        raise ValueError("the buffers differ in length")


def evaluate_tiles(
    east: Numbers,
    north: Numbers,
    new_east: NumbersOut,
    new_north: NumbersOut,
    window: tuple,
    slots: Indices,
    terms: Numbers,
) -> int:
    """Transform each point by its tile's polynomial of degree 5. Return how many points have no tile, and got NaN.

    `window` describes a square of tiles: the tiles per unit, its first column and row, and the tiles along a side.
    For each of those, row by row, `slots` gives its number among `terms`, counted from 1. A lower one means none.

    A tile has 48 `terms`, in twelve groups of four lanes. With x and y counted in tiles from its centre, the groups
    multiply y⁵ down to y⁰, then x²·y³ down to x²·y⁰, and then x⁴·y and x⁴. Lanes 0 and 1 give east and north. Lanes 2
    and 3 do too, but are multiplied by x once more.
    """
    _require_equal_lengths(east, north, new_east, new_north)
    tiles_per_unit: cython.double
    first_column: cython.double
    first_row: cython.double
    tiles_per_side: cython.int
    tiles_per_unit, first_column, first_row, tiles_per_side = window
    if len(slots) != tiles_per_side * tiles_per_side:
        raise ValueError("the slots do not fill the window")
    tile_count: cython.int = cython.cast(cython.int, len(terms) // _NUMBERS_PER_TILE)
    if not tile_count:
        raise ValueError("there is no room for a tile")
    # For each point of a batch: its position in its tile, the tile's index in the window, and the sums of its lanes.
    d_east = cython.declare(cython.double[64])
    d_north = cython.declare(cython.double[64])
    window_indices = cython.declare(cython.int[64])
    lane_sums = cython.declare(cython.double[256], [0.0] * 256)
    nan: cython.double = float("nan")
    last_centre: cython.double = tiles_per_side - 0.5
    missing_count: cython.Py_ssize_t = 0
    batch_start: cython.Py_ssize_t
    batch_size: cython.Py_ssize_t
    point: cython.Py_ssize_t
    tile: cython.Py_ssize_t
    first_term: cython.Py_ssize_t
    lane: cython.Py_ssize_t
    base: cython.Py_ssize_t
    column: cython.int
    row: cython.int
    x: cython.double
    y: cython.double
    x_squared: cython.double
    times_x0: cython.double
    times_x2: cython.double
    times_x4: cython.double
    with cython.nogil, cython.boundscheck(False):
        for batch_start in range(0, len(east), 64):
            batch_size = min(len(east) - batch_start, 64)

            # The nearest tile of the window, and the distance from its centre.
            for point in range(batch_size):
                x = east[batch_start + point] * tiles_per_unit
                y = north[batch_start + point] * tiles_per_unit
                column = cython.cast(cython.int, min(last_centre, max(0.0, x - first_column)))
                row = cython.cast(cython.int, min(last_centre, max(0.0, y - first_row)))
                d_east[point], d_north[point] = x - (first_column + column + 0.5), y - (first_row + row + 0.5)
                window_indices[point] = row * tiles_per_side + column

            # Horner's rule in y, and then in x². The compiler does the four lanes at once.
            for point in range(batch_size):
                tile = slots[window_indices[point]] - 1
                x_squared = d_east[point] * d_east[point]
                y = d_north[point]
                if not (0 <= tile < tile_count and x_squared < _HALF_TILE_SQUARED and y * y < _HALF_TILE_SQUARED):
                    d_east[point] = nan
                    missing_count += 1
                    continue
                first_term = _NUMBERS_PER_TILE * tile
                for lane in range(4):
                    base = first_term + lane
                    times_x0 = (terms[base] * y + terms[base + 4]) * y + terms[base + 8]
                    times_x0 = ((times_x0 * y + terms[base + 12]) * y + terms[base + 16]) * y + terms[base + 20]
                    times_x2 = ((terms[base + 24] * y + terms[base + 28]) * y + terms[base + 32]) * y + terms[base + 36]
                    times_x4 = terms[base + 40] * y + terms[base + 44]
                    lane_sums[4 * point + lane] = times_x0 + (times_x2 + times_x4 * x_squared) * x_squared

            # Add the odd powers of x to the even ones.
            for point in range(batch_size):
                new_east[batch_start + point] = lane_sums[4 * point] + lane_sums[4 * point + 2] * d_east[point]
                new_north[batch_start + point] = lane_sums[4 * point + 1] + lane_sums[4 * point + 3] * d_east[point]
    return missing_count


def apply_grid_shifts(
    lon: Numbers,
    lat: Numbers,
    new_lon: NumbersOut,
    new_lat: NumbersOut,
    lattice: tuple,
    nodes: Numbers,
    is_inverse: cython.bint,
) -> int:
    """Add a grid's bilinear shift to each point, or undo it. Return how many points have no answer, and got NaN.

    `nodes` holds the shifts in longitude and latitude of each node, row by row from the south-west. All is in degrees.
    The inverse is iterated to some nanometres.
    """
    _require_equal_lengths(lon, lat, new_lon, new_lat)
    west: cython.double
    south: cython.double
    east_scale: cython.double
    north_scale: cython.double
    column_count: cython.int
    row_count: cython.int
    west, south, east_scale, north_scale, column_count, row_count = lattice
    if len(nodes) != 2 * cython.cast(cython.Py_ssize_t, column_count) * row_count:
        raise ValueError("the nodes do not fill the lattice")
    # For each point of a batch, the square of its last step. It is NaN once the point has left the grid.
    step_squared = cython.declare(cython.double[64])
    nan: cython.double = float("nan")
    sign: cython.double = -1.0 if is_inverse else 1.0
    missing_count: cython.Py_ssize_t = 0
    batch_start: cython.Py_ssize_t
    batch_end: cython.Py_ssize_t
    point: cython.Py_ssize_t
    lower: cython.Py_ssize_t
    upper: cython.Py_ssize_t
    unsettled_count: cython.int
    column: cython.int
    row: cython.int
    _: cython.int
    x: cython.double
    y: cython.double
    lower_shift: cython.double
    upper_shift: cython.double
    next_lon: cython.double
    next_lat: cython.double
    lon_step: cython.double
    lat_step: cython.double
    with cython.nogil, cython.boundscheck(False):
        for batch_start in range(0, len(lon), 64):
            batch_end = min(batch_start + 64, len(lon))
            for point in range(batch_start, batch_end):
                new_lon[point], new_lat[point] = lon[point], lat[point]
                step_squared[point - batch_start] = 1.0

            # Each iteration goes over the whole batch, so that the processor need not wait for one point's last result.
            for _ in range(_MAX_ITERATIONS if is_inverse else 1):
                unsettled_count = 0
                for point in range(batch_start, batch_end):
                    if not step_squared[point - batch_start] > _SETTLED_SQUARED:
                        continue

                    # The cell of the present estimate, its two western nodes, and the position within it.
                    x = (new_lon[point] - west) * east_scale
                    y = (new_lat[point] - south) * north_scale
                    if not (0 <= x < column_count - 1 and 0 <= y < row_count - 1):
                        step_squared[point - batch_start] = nan
                        continue
                    column = cython.cast(cython.int, x)
                    row = cython.cast(cython.int, y)
                    lower = 2 * (cython.cast(cython.Py_ssize_t, row) * column_count + column)
                    upper = lower + 2 * column_count
                    x -= column
                    y -= row

                    # Apply the shift there to the given point.
                    lower_shift = nodes[lower] + (nodes[lower + 2] - nodes[lower]) * x
                    upper_shift = nodes[upper] + (nodes[upper + 2] - nodes[upper]) * x
                    next_lon = lon[point] + sign * (lower_shift + (upper_shift - lower_shift) * y)
                    lower_shift = nodes[lower + 1] + (nodes[lower + 3] - nodes[lower + 1]) * x
                    upper_shift = nodes[upper + 1] + (nodes[upper + 3] - nodes[upper + 1]) * x
                    next_lat = lat[point] + sign * (lower_shift + (upper_shift - lower_shift) * y)

                    lon_step = next_lon - new_lon[point]
                    lat_step = next_lat - new_lat[point]
                    new_lon[point] = next_lon
                    new_lat[point] = next_lat
                    step_squared[point - batch_start] = lon_step * lon_step + lat_step * lat_step
                    unsettled_count += step_squared[point - batch_start] > _SETTLED_SQUARED
                if not unsettled_count:
                    break

            # An inverse must have settled. A forward shift must be a number, and at most a degree.
            for point in range(batch_start, batch_end):
                if not step_squared[point - batch_start] <= (_SETTLED_SQUARED if is_inverse else 1.0):
                    new_lon[point] = nan
                    new_lat[point] = nan
                    missing_count += 1
    return missing_count


def interpolate_bilinear(east: Numbers, north: Numbers, values: NumbersOut, lattice: tuple, nodes: Singles) -> int:
    """Fill `values` by bilinear interpolation in a grid. Return how many points have no answer, and got NaN.

    `nodes` holds one value for each node, row by row from the south-west, and NaN for an empty one.
    """
    _require_equal_lengths(east, north, values)
    west: cython.double
    south: cython.double
    east_scale: cython.double
    north_scale: cython.double
    column_count: cython.int
    row_count: cython.int
    west, south, east_scale, north_scale, column_count, row_count = lattice
    if len(nodes) != cython.cast(cython.Py_ssize_t, column_count) * row_count:
        raise ValueError("the nodes do not fill the lattice")
    nan: cython.double = float("nan")
    missing_count: cython.Py_ssize_t = 0
    point: cython.Py_ssize_t
    lower: cython.Py_ssize_t
    upper: cython.Py_ssize_t
    column: cython.int
    row: cython.int
    x: cython.double
    y: cython.double
    value: cython.double
    with cython.nogil, cython.boundscheck(False):
        for point in range(len(east)):
            x = (east[point] - west) * east_scale
            y = (north[point] - south) * north_scale
            value = nan
            if 0 <= x < column_count - 1 and 0 <= y < row_count - 1:
                # The cell, its two western nodes, and the position within it.
                column = cython.cast(cython.int, x)
                row = cython.cast(cython.int, y)
                lower = cython.cast(cython.Py_ssize_t, row) * column_count + column
                upper = lower + column_count
                x -= column
                y -= row
                value = (nodes[lower] * (1 - x) + nodes[lower + 1] * x) * (1 - y)
                value += (nodes[upper] * (1 - x) + nodes[upper + 1] * x) * y
            values[point] = value
            missing_count += value != value  # Only NaN differs from itself.
    return missing_count


def spread_residuals(
    east: Numbers,
    north: Numbers,
    east_shift: NumbersOut,
    north_shift: NumbersOut,
    pass_points: Numbers,
    residuals: Numbers,
) -> None:
    """Fill `east_shift` and `north_shift` with the mean of the residuals at each point, weighted by 1/s².

    Here s is the distance from the point to a residual's pass point. `pass_points` and `residuals` each hold north and
    then east, for one pass point after the other.
    """
    _require_equal_lengths(east, north, east_shift, north_shift)
    _require_equal_lengths(pass_points, residuals)
    weight_sums = cython.declare(cython.double[64])
    east_sums = cython.declare(cython.double[64])
    north_sums = cython.declare(cython.double[64])
    batch_start: cython.Py_ssize_t
    batch_size: cython.Py_ssize_t
    point: cython.Py_ssize_t
    pair: cython.Py_ssize_t
    d_east: cython.double
    d_north: cython.double
    weight: cython.double
    with cython.nogil, cython.boundscheck(False):
        for batch_start in range(0, len(east), 64):
            batch_size = min(len(east) - batch_start, 64)
            for point in range(batch_size):
                weight_sums[point] = 0.0
                east_sums[point] = 0.0
                north_sums[point] = 0.0
            for pair in range(0, len(pass_points) - 1, 2):
                for point in range(batch_size):
                    d_east = east[batch_start + point] - pass_points[pair + 1]
                    d_north = north[batch_start + point] - pass_points[pair]
                    weight = 1 / (d_east * d_east + d_north * d_north + _LEAST_DISTANCE_SQUARED)
                    weight_sums[point] += weight
                    east_sums[point] += weight * residuals[pair + 1]
                    north_sums[point] += weight * residuals[pair]
            for point in range(batch_size):
                east_shift[batch_start + point] = east_sums[point] / weight_sums[point]
                north_shift[batch_start + point] = north_sums[point] / weight_sums[point]
