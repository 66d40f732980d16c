"""What may be wrong with a mesh besides its suspects: steps and folds. The thresholds are our own choice."""

import numpy as np

from passpunkt.core.arrays import Complexes, Floats, Ints
from passpunkt.numerics.fits.models import RESOLUTION
from passpunkt.numerics.mesh.frames import ShiftField
from passpunkt.numerics.mesh.triangles import double_areas, smallest_heights

_STEP_STEEPNESS = 20
"""Times the usual rate of change, from which a side crosses a step."""
_LEAST_STEEPNESS = 1e-4
"""10 cm in a kilometre. Old surveys are strained by less."""
_LEAST_STEP = 10 * RESOLUTION
_HALVINGS = 4
"""How often a departure is halved before it is dropped."""
_MAX_ATTEMPTS = 1000


def find_steps(field: ShiftField) -> Ints:
    """Return the sides across which the shift jumps, as pairs of pass points, the steepest first.

    They are short ones whose ends differ by more than a usual side's, at twenty times the usual rate.
    """
    steepness, differences = field.side_steepness, field.side_differences
    is_steep = steepness > max(_STEP_STEEPNESS * float(np.median(steepness)), _LEAST_STEEPNESS)
    is_high = differences > max(float(np.median(differences)), _LEAST_STEP)
    steps = np.flatnonzero(is_steep & is_high)
    return field.topology.sides[steps[np.argsort(-steepness[steps], kind="stable")]]


def find_folds(field: ShiftField) -> Ints:
    """Return the triangles that the shifts turn over, as rows of three pass points."""
    triangles = field.topology.triangles
    return triangles[double_areas((field.points + field.shift)[triangles]) <= 0]


def unfolding_factors(points: Complexes, shift: Complexes, departures: Complexes, triangles: Ints) -> Floats:
    """Return the share of its departure that each vertex may keep, so that no triangle turns over or nearly does.

    A triangle must keep a quarter of the height that it has without the departures.
    """
    plain_heights = smallest_heights((points + shift)[triangles])
    factors = np.ones(len(points))
    for attempt in range(_MAX_ATTEMPTS):
        heights = smallest_heights((points + shift + factors * departures)[triangles])
        is_crushed = heights * np.sign(plain_heights) < np.abs(plain_heights) / 4
        if not is_crushed.any():
            return factors
        factors[np.unique(triangles[is_crushed])] *= 0.5 if attempt < _HALVINGS else 0
    return np.zeros(len(points))
