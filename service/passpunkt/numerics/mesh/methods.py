"""The ways to compute intermediate points, behind one interface."""

from collections.abc import Callable

import numpy as np

from passpunkt.core.arrays import Complexes
from passpunkt.numerics.kriging import ExponentialCovariance
from passpunkt.numerics.mesh.blass import apply_formulas
from passpunkt.numerics.mesh.collocation import predict_shifts
from passpunkt.numerics.mesh.frames import ShiftField
from passpunkt.numerics.mesh.triangles import Vertices

Method = Callable[[ShiftField, Vertices], Complexes]
"""Returns for each vertex how far its shift departs from the plain linear interpolation."""


def linear_departures(field: ShiftField, vertices: Vertices) -> Complexes:
    """Return the departures of plain triangles, which are all zero."""
    return np.zeros(len(vertices), complex)


def blass_departures(field: ShiftField, vertices: Vertices) -> Complexes:
    """Return the departures of Blaß's extended method. A vertex on a frame side takes the mean of both frames."""
    frames = field.frames
    positions = vertices.interpolate(field.points)

    def shifts_within(column: int) -> Complexes:
        corners = frames.corners[frames.of_triangle[vertices.triangles[:, column]]]
        return apply_formulas(field.points, field.shift, corners, positions).extended_shift

    return _limited_departures(field, vertices, (shifts_within(0) + shifts_within(1)) / 2)


def collocation_departures(covariance: ExponentialCovariance, field: ShiftField, vertices: Vertices) -> Complexes:
    """Return the departures of least-squares collocation with the given covariance."""
    return _limited_departures(field, vertices, predict_shifts(field, covariance, vertices.interpolate(field.points)))


def _limited_departures(field: ShiftField, vertices: Vertices, shifts: Complexes) -> Complexes:
    """Return how far the shifts depart from linear, up to the largest difference along a side at a vertex's corners.

    A very short side has a huge rotation and scale, which smooth methods would carry far afield.
    """
    largest_at_pass_point = np.zeros(len(field.points))
    np.maximum.at(largest_at_pass_point, field.topology.sides, field.side_differences[:, None])
    is_pass_point = vertices.weights[:, 0] == 1
    limits = np.where(is_pass_point, 0, largest_at_pass_point[vertices.corners].max(axis=1))
    departures = shifts - vertices.interpolate(field.shift)
    return departures * np.minimum(1, limits / np.maximum(np.abs(departures), 1e-300))
