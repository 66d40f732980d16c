"""Array types, and the plane as complex numbers.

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

LARGEST = 1e10
"""No coordinate, in any unit, is larger."""


def complex_from(east: ArrayLike, north: ArrayLike) -> Complexes:
    """north + i·east."""
    z = np.empty(np.shape(east), np.complex128)
    z.real = north
    z.imag = east
    return z


def east_north_rows(z: Complexes) -> Floats:
    """Rows of east and north."""
    return np.stack([z.imag, z.real], axis=-1)


def cross(a: Complexes, b: Complexes) -> Floats:
    """Twice the area between two vectors; positive where `b` lies clockwise of `a`."""
    return a.real * b.imag - a.imag * b.real


def rms(values: NDArray[Any]) -> float:
    """The root mean square; radial for complex values."""
    return float(np.sqrt(np.mean(np.abs(values) ** 2)))


def kernel_buffer(values: NDArray[Any]) -> memoryview:
    """For a kernel: real or complex numbers as one run of doubles. It shares the memory of a contiguous array."""
    values = values if values.flags.c_contiguous and values.flags.aligned else values.copy()
    return values.reshape(-1).view(np.float64).data


def all_within(values: Floats, low: float, high: float) -> bool:
    """NaN is within nothing."""
    return bool(low <= values.min() and values.max() <= high)


def fit_similarity(source: Complexes, target: Complexes) -> tuple[complex, complex]:
    """The factor and shift of the least-squares similarity: target ≈ factor·source + shift."""
    centred = source - source.mean()
    factor = complex(np.vdot(centred, target - target.mean()) / np.vdot(centred, centred).real)
    return factor, complex(target.mean() - factor * source.mean())


def first_causes(suspicions: Iterable[tuple[Mask, Cause]], shape: tuple[int, ...]) -> Iterator[tuple[Mask, Cause]]:
    """Give each point the first cause that fits it. Later ones are not worked out once all have theirs."""
    left = np.ones(shape, bool)
    for fits, cause in suspicions:
        if (fits := fits & left).any():
            yield fits, cause
            left &= ~fits
        if not left.any():
            return


@dataclass(frozen=True)
class Box:
    """A rectangle in a system's own coordinates, edges included."""

    west: float
    south: float
    east: float
    north: float

    @classmethod
    def around(cls, z: Complexes, margin: float = 0.0) -> "Box":
        east, north = z.imag, z.real
        low, high = (east.min() - margin, north.min() - margin), (east.max() + margin, north.max() + margin)
        return cls(*map(float, (*low, *high)))

    def __and__(self, other: "Box") -> "Box":
        west, south = max(self.west, other.west), max(self.south, other.south)
        return Box(west, south, min(self.east, other.east), min(self.north, other.north))

    @property
    def is_empty(self) -> bool:
        return not (self.west <= self.east and self.south <= self.north)

    def contains_all(self, east: Floats, north: Floats) -> bool:
        """The quick test for whole flat arrays; any NaN fails it."""
        return all_within(east, self.west, self.east) and all_within(north, self.south, self.north)

    def contains(self, east: Floats, north: Floats) -> Mask:
        return (east >= self.west) & (east <= self.east) & (north >= self.south) & (north <= self.north)

    @property
    def width_in_degrees(self) -> float:
        """For a box in degrees, which may span the 180th meridian."""
        return self.east - self.west + (360 if self.east < self.west else 0)

    def outside_degrees(self, lon: Floats, lat: Floats) -> Mask | None:
        """The points that it does not hold; None, and quickly, where it holds all."""
        if self.contains_all(lon, lat):
            return None
        plain = self.west <= self.east and all_within(lon, self.east - 359, self.west + 359)
        return ~(self.contains(lon, lat) if plain else self.contains_degrees(lon, lat))

    def contains_degrees(self, lon: Floats, lat: Floats, margin: float = 0.0) -> Mask:
        within = (lon - self.west + margin) % 360 <= self.width_in_degrees + 2 * margin
        return within & (lat >= self.south - margin) & (lat <= self.north + margin)


ON_EARTH = Box(-LARGEST, -LARGEST, LARGEST, LARGEST)


def index_ranges(starts: Ints, counts: Ints, step: int = 1) -> Ints:
    """start, start + step, ... for each start, with so many members."""
    before = np.cumsum(counts) - counts
    return np.repeat(starts - step * before, counts) + step * np.arange(int(counts.sum()))
