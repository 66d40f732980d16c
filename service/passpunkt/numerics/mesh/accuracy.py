"""The error that a mesh states for each point.

Method: under a variogram γ(h) = c + h^p, interpolating with weights λ between corners i and j has the
variance 2 Σ λi γ(z, zi) − Σ Σ λi λj γ(zi, zj): least beside a pass point, largest between them. Its
factor is the ratio of real squared errors to that shape among the nearest points left out in
cross-validation, drawn towards the overall ratio. c and p are the likeliest of a few; c is what steps
and the pass points' own errors add at any distance. A last factor makes stated and real RMS agree
over all points left out, none being used to judge itself.

A small mesh has few points inside the others. There the variogram comes from all pass points, by their
likelihood. Round a suspect, the error is at least that suspect's share in the point.
"""

from dataclasses import dataclass
from functools import partial

import numpy as np

from passpunkt.core.arrays import Complexes, Floats, Ints
from passpunkt.numerics.fits.distortion import Distortion
from passpunkt.numerics.fits.snooping import Suspect
from passpunkt.numerics.mesh.frames import Field
from passpunkt.numerics.mesh.triangles import Sites
from passpunkt.numerics.mesh.validation import CrossValidation

_FEWEST = 5
"""With fewer pass points than this, a mesh has no accuracy to state."""
_FEW_TESTED, _FEW_POINTS = 25, 200
_POWERS = (0.5, 1.0, 1.4, 1.8)
_NUGGETS = (0.0, 0.03, 0.1, 0.3, 1.0, 3.0)
"""As shares of h^p at the usual spacing."""
_NEIGHBOURS = 16
_OVERALL_WEIGHT = 0.15


def _distance_shape(power: float, field: Field, sites: Sites) -> Floats:
    corners, weights = field.points[sites.corners], sites.weights
    to_site = np.abs(corners - sites.interpolate(field.points)[:, None]) ** power
    between = np.abs(corners - np.roll(corners, 1, axis=1)) ** power
    return np.maximum(2 * (weights * (to_site - np.roll(weights, 1, axis=1) * between)).sum(axis=1), 0)


def _nugget_shape(field: Field, sites: Sites) -> Floats:
    return 1 + (sites.weights**2).sum(axis=1)


@dataclass(frozen=True, eq=False)
class ErrorModel:
    power: float
    nugget: float
    factor: Floats
    """At each pass point."""

    def variance(self, field: Field, sites: Sites) -> Floats:
        shape = _distance_shape(self.power, field, sites) + self.nugget * _nugget_shape(field, sites)
        return sites.interpolate(self.factor) * shape

    def roughness(self, field: Field) -> Floats:
        """The variance gained per metre from a lone pass point, at the usual spacing."""
        return 2 * self.factor * field.spacing ** (self.power - 1)


def is_small(tested: int, count: int) -> bool:
    return tested < _FEW_TESTED and count < _FEW_POINTS


def stated(
    validation: CrossValidation, sites: Sites, errors: dict[str, Complexes], metres: float, suspects: list[Suspect]
) -> tuple[Floats | None, Floats | None]:
    """The variance at each site, and the roughness at each pass point. `metres` is the size of the field's unit."""
    field = validation.field
    count = len(field.points)
    if is_small(len(validation.tested), count):
        if count < _FEWEST and not suspects:
            return None, None
        left = field.shift * metres
        laws = Distortion(field.points, left).variograms()
        models = [ErrorModel(power, nugget, np.full(count, factor)) for power, nugget, factor in laws]
    elif len(validation.tested) > 2:
        models = [_from_validation(validation, errors["served"] * metres)]
    else:
        return None, None
    off = np.zeros(count)
    off[[suspect.index for suspect in suspects]] = [abs(suspect.error) for suspect in suspects]
    variance = np.sum([model.variance(field, sites) for model in models], axis=0)
    return np.maximum(variance, sites.interpolate(off) ** 2), np.sum(
        [model.roughness(field) for model in models], axis=0
    )


def _from_validation(validation: CrossValidation, errors: Complexes) -> ErrorModel:
    """From the cross-validation errors of the method that is served."""
    field, tested = validation.field, validation.tested
    squares = np.abs(errors) ** 2 + 1e-18
    near = Field(field.points[tested], errors).nearest(field.points, _NEIGHBOURS + 1)
    by_distance = {power: validation.at_tested(partial(_distance_shape, power)) for power in _POWERS}
    by_nugget = validation.at_tested(_nugget_shape)

    def trial(power: float, nugget: float) -> tuple[float, ErrorModel]:
        shapes = by_distance[power] + nugget * by_nugget + 1e-12

        def ratio(neighbours: Ints) -> Floats:
            local = squares[neighbours].sum(axis=1) / shapes[neighbours].sum(axis=1)
            return (1 - _OVERALL_WEIGHT) * local + _OVERALL_WEIGHT * squares.sum() / shapes.sum()

        stated = ratio(near[tested, 1:]) * shapes
        # Student's law with four degrees of freedom, so that a blunder does not choose the shape.
        standard = squares / stated
        typical = np.median(standard)
        misfit = float(np.sum(np.log(stated * typical) + 3 * np.log1p(standard / typical / 2)))
        return misfit, ErrorModel(power, nugget, ratio(near) * squares.sum() / stated.sum())

    trials = (trial(power, share * field.spacing**power) for power in _POWERS for share in _NUGGETS)
    return min(trials, key=lambda outcome: outcome[0])[1]
