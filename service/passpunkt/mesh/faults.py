"""What may be wrong with a set of pass points: suspects, steps and folds."""

from dataclasses import dataclass

import numpy as np

from passpunkt.arrays import Floats, Ints, Plane
from passpunkt.mesh import collocation
from passpunkt.mesh.frames import Field
from passpunkt.mesh.triangles import double_areas, heights

SUSPECT = 4.5
"""The standardised error from which a pass point is reported."""
_RESOLUTION = 0.001
"""Metres. Coordinates are rarely given more finely, so no error is judged against less."""
_ROUNDS = 12


@dataclass(frozen=True)
class Suspect:
    index: int
    error: complex
    """What the neighbours predict, minus what is given."""
    standardised: float


def find_suspects(field: Field, covariance: collocation.Covariance) -> list[Suspect]:
    """Rank pass points by their leave-one-out error over its standard deviation.

    A blunder spoils its neighbours' predictions too. So in each round only a point that is the worst
    of its neighbourhood is accused, and the neighbours are judged again without it.
    """
    count = len(field.points)
    if count < 6:
        return []
    trusted = np.arange(count)
    errors, spread = np.zeros(count, complex), np.ones(count)
    used = np.full((count, 0), 0)
    suspects: list[Suspect] = []
    for _ in range(_ROUNDS):
        rest = Field(field.points[trusted], field.shift[trusted])
        wide = trusted[rest.nearest(rest.points, 2 * collocation.NEIGHBOURS)]
        near = wide[:, 1 : collocation.NEIGHBOURS + 1]
        if used.shape[1] != near.shape[1]:
            used = np.full((count, near.shape[1]), -1)
        changed = (used[trusted] != near).any(axis=1)
        stale = trusted[changed]
        shift, variance = collocation.predict(field, covariance, field.points[stale], near[changed])
        errors[stale], spread[stale], used[stale] = (shift - field.shift[stale], np.sqrt(variance), near[changed])

        raw = np.abs(errors) / spread
        # Rough regions are judged by their own standard; 0.83 turns a median radial error into an RMS.
        usual = np.maximum(np.median(raw[wide], axis=1), np.median(raw[trusted])) / 0.83
        score = np.abs(errors[trusted]) / np.maximum(usual * spread[trusted], _RESOLUTION)
        raw[trusted] *= score > SUSPECT
        accused = np.flatnonzero((score > SUSPECT) & (raw[trusted] >= raw[near].max(axis=1)))
        if not len(accused) or len(trusted) - len(accused) < 5:
            break
        suspects += [Suspect(int(trusted[i]), complex(errors[trusted[i]]), float(score[i])) for i in accused]
        trusted = np.delete(trusted, accused)
    return sorted(suspects, key=lambda suspect: -suspect.standardised)


def find_steps(field: Field) -> Ints:
    """The sides across which the shift jumps, steepest first: short ones whose ends differ by more
    than a usual side's, at twenty times the usual rate."""
    difference, length = field.differences
    steepness = difference / length
    steep = steepness > max(20 * np.median(steepness), 1e-4)
    steps = np.flatnonzero(steep & (difference > max(float(np.median(difference)), 10 * _RESOLUTION)))
    return field.topology.sides[steps[np.argsort(-steepness[steps], kind="stable")]]


def find_folds(field: Field) -> Ints:
    """The triangles of pass points that turn over."""
    return np.flatnonzero(double_areas((field.points + field.shift)[field.topology.triangles]) <= 0)


def unfolding_factors(points: Plane, shift: Plane, departure: Plane, triangles: Ints) -> Floats:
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
