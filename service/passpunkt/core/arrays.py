"""Array types, rectangles, and the plane as complex numbers.

Everywhere z = north + i·east, so the argument of a difference is its bearing, clockwise from north.
"""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from typing import Any, TypeVar

import numpy as np
from numpy.typing import ArrayLike, NDArray

Floats = NDArray[np.floating[Any]]
Complexes = NDArray[Any]
"""Complex positions or shifts."""
Ints = NDArray[np.integer[Any]]
Mask = NDArray[np.bool_]
Cause = TypeVar("Cause")

LARGEST_COORDINATE = 1e10
"""No coordinate, in any unit, is larger."""


def complex_from(east: ArrayLike, north: ArrayLike) -> Complexes:
    """Return positions as north + i·east, in the shape of `east`."""
    positions = np.empty(np.shape(east), np.complex128)
    positions.real = north
    positions.imag = east
    return positions


def east_north_rows(positions: Complexes) -> Floats:
    """Return complex positions as rows of east and north."""
    return np.stack([positions.imag, positions.real], axis=-1)


def cross(a: Complexes, b: Complexes) -> Floats:
    """Return the cross product of two vectors, which is twice the area of the triangle between them.

    It is positive where `b` lies clockwise of `a`.
    """
    return a.real * b.imag - a.imag * b.real


def rms(values: NDArray[Any]) -> float:
    """Return the root mean square. For complex values it is that of their lengths."""
    return float(np.sqrt(np.mean(np.abs(values) ** 2)))


def kernel_buffer(values: NDArray[Any]) -> memoryview:
    """Return real or complex numbers as one run of doubles, which is how the compiled kernels take them.

    The buffer shares the memory of an array that is contiguous and aligned. Any other array is copied.
    """
    if not (values.flags.c_contiguous and values.flags.aligned):
        values = values.copy()
    return values.reshape(-1).view(np.float64).data


def all_within(values: Floats, low: float, high: float) -> bool:
    """Return whether all values lie from `low` to `high`, both included. A NaN among them makes it false."""
    return bool(low <= values.min() and values.max() <= high)


def fit_similarity(source: Complexes, target: Complexes) -> tuple[complex, complex]:
    """Return the factor and the shift of the least-squares similarity, so that target ≈ factor·source + shift."""
    centred = source - source.mean()
    factor = complex(np.vdot(centred, target - target.mean()) / np.vdot(centred, centred).real)
    shift = complex(target.mean() - factor * source.mean())
    return factor, shift


def first_causes(candidates: Iterable[tuple[Mask, Cause]], shape: tuple[int, ...]) -> Iterator[tuple[Mask, Cause]]:
    """Yield each cause with the points that it is the first to fit. `shape` is that of the masks.

    Once every point has its cause, no further candidate is drawn, so a generator need not compute the later ones.
    """
    is_unexplained = np.ones(shape, bool)
    for fits, cause in candidates:
        fits_first = fits & is_unexplained
        if fits_first.any():
            yield fits_first, cause
            is_unexplained &= ~fits_first
        if not is_unexplained.any():
            return


def index_ranges(starts: Ints, counts: Ints, step: int = 1) -> Ints:
    """Return several ranges as one array: for each start, its count of the values start, start + step, and so on."""
    counts_before = np.cumsum(counts) - counts
    return np.repeat(starts - step * counts_before, counts) + step * np.arange(int(counts.sum()))


@dataclass(frozen=True)
class Box:
    """A rectangle in a system's own coordinates, edges included.

    A box in degrees may span the 180th meridian, and then has its east below its west. Only the members that have
    "degrees" in their names allow for that.
    """

    west: float
    south: float
    east: float
    north: float

    @classmethod
    def around(cls, positions: Complexes, margin: float = 0.0) -> "Box":
        """Return the bounding box of some positions, widened by `margin` on each side."""
        east, north = positions.imag, positions.real
        return cls(
            west=float(east.min() - margin),
            south=float(north.min() - margin),
            east=float(east.max() + margin),
            north=float(north.max() + margin),
        )

    def __and__(self, other: "Box") -> "Box":
        """Return the intersection of two boxes, which may be empty."""
        return Box(
            west=max(self.west, other.west),
            south=max(self.south, other.south),
            east=min(self.east, other.east),
            north=min(self.north, other.north),
        )

    @property
    def is_empty(self) -> bool:
        return not (self.west <= self.east and self.south <= self.north)

    def contains_all(self, east: Floats, north: Floats) -> bool:
        """Return whether the box holds every point. This is quicker than `contains`, and false if any is NaN."""
        return all_within(east, self.west, self.east) and all_within(north, self.south, self.north)

    def contains(self, east: Floats, north: Floats) -> Mask:
        """Return which points lie in the box."""
        return (east >= self.west) & (east <= self.east) & (north >= self.south) & (north <= self.north)

    @property
    def width_in_degrees(self) -> float:
        """The span of longitude from the west edge eastwards to the east edge."""
        full_turn = 360 if self.east < self.west else 0
        return self.east - self.west + full_turn

    def contains_degrees(self, lon: Floats, lat: Floats, margin: float = 0.0) -> Mask:
        """Return which points lie in the box, or within `margin` degrees of it. Longitudes count modulo 360°."""
        is_in_longitudes = (lon - self.west + margin) % 360 <= self.width_in_degrees + 2 * margin
        return is_in_longitudes & (lat >= self.south - margin) & (lat <= self.north + margin)

    def outside_degrees(self, lon: Floats, lat: Floats) -> Mask | None:
        """Return which points lie outside a box in degrees, or None if a quick test shows that none does."""
        if self.contains_all(lon, lat):
            return None
        # The modulo is slow, and needless where a full turn could bring no point into the box.
        if self.west <= self.east and all_within(lon, self.east - 359, self.west + 359):
            return ~self.contains(lon, lat)
        return ~self.contains_degrees(lon, lat)


ON_EARTH = Box(-LARGEST_COORDINATE, -LARGEST_COORDINATE, LARGEST_COORDINATE, LARGEST_COORDINATE)
"""Holds every pair of numbers that can be coordinates."""
