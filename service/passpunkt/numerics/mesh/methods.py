"""The ways to compute intermediate points, behind one interface.

A method gives, for each site, its departure from the plain linear interpolation.
"""

from collections.abc import Callable

import numpy as np

from passpunkt.core.arrays import Complexes
from passpunkt.numerics.mesh import blass, collocation
from passpunkt.numerics.mesh.frames import Field
from passpunkt.numerics.mesh.triangles import Sites

Method = Callable[[Field, Sites], Complexes]


def linear(field: Field, sites: Sites) -> Complexes:
    """No departure."""
    return np.zeros(len(sites.corners), complex)


def extended(field: Field, sites: Sites) -> Complexes:
    """Blaß's extended method. A site on a frame side takes the mean of the two frames' results."""
    frames, frame_of = field.frames
    z = sites.interpolate(field.points)
    left, right = (blass.work_out(field.points, field.shift, frames[frame_of[owner]], z) for owner in sites.owners.T)
    return _departure(field, sites, (left.extended + right.extended) / 2)


def collocated(covariance: collocation.Covariance) -> Method:
    """Least-squares collocation with the given covariance."""

    def method(field: Field, sites: Sites) -> Complexes:
        return _departure(field, sites, collocation.predict(field, covariance, sites.interpolate(field.points))[0])

    return method


def _departure(field: Field, sites: Sites, shift: Complexes) -> Complexes:
    """A very short side has a huge rotation and scale, which smooth methods throw far afield. So no
    site departs by more than the largest difference along any side at its corners."""
    largest = np.zeros(len(field.points))
    np.maximum.at(largest, field.topology.sides, field.differences[0][:, None])
    departure = shift - sites.interpolate(field.shift)
    limit = np.where(sites.weights[:, 0] == 1, 0, largest[sites.corners].max(axis=1))
    return departure * np.minimum(1, limit / np.maximum(np.abs(departure), 1e-300))
