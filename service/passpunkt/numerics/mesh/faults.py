"""What may be wrong with a mesh besides its suspects: steps and folds."""

import numpy as np

from passpunkt.core.arrays import Complexes, Floats, Ints
from passpunkt.numerics.fits.distortion import RESOLUTION
from passpunkt.numerics.mesh.frames import Field
from passpunkt.numerics.mesh.triangles import double_areas, heights

_STEEP = 20
"""Times the usual rate of change, from which a side crosses a step."""
_LEAST_STEEP = 1e-4
"""10 cm in a kilometre. Old surveys are strained by less."""


def find_steps(field: Field) -> Ints:
    """The sides across which the shift jumps, steepest first: short ones whose ends differ by more
    than a usual side's, at twenty times the usual rate."""
    difference, length = field.differences
    steepness = difference / length
    steep = steepness > max(_STEEP * np.median(steepness), _LEAST_STEEP)
    steps = np.flatnonzero(steep & (difference > max(float(np.median(difference)), 10 * RESOLUTION)))
    return field.topology.sides[steps[np.argsort(-steepness[steps], kind="stable")]]


def find_folds(field: Field) -> Ints:
    """The triangles of pass points that turn over."""
    return np.flatnonzero(double_areas((field.points + field.shift)[field.topology.triangles]) <= 0)


def unfolding_factors(points: Complexes, shift: Complexes, departure: Complexes, triangles: Ints) -> Floats:
    """How much of its departure each vertex may keep so that no triangle turns over, or nearly does."""
    plain = heights((points + shift)[triangles])
    factor = np.ones(len(points))
    for attempt in range(1000):
        bent = heights((points + shift + factor * departure)[triangles])
        harmed = np.unique(triangles[bent * np.sign(plain) < np.abs(plain) / 4])
        if not len(harmed):
            return factor
        factor[harmed] *= 0.5 if attempt < 4 else 0
    return np.zeros(len(points))
