"""Universal kriging in the plane, which geodesists call least-squares collocation with parameters.

The values at the pass points are taken as a drift, plus a smooth signal, plus each point's own noise (the nugget). A
prediction is the weighted mean of those values that reproduces any drift and has the least variance. Positions and
values are complex, so east and north share one covariance. With C the covariances among the points, c those between
them and the new point, and F and f the drift's terms at either, the weights w and the multipliers μ solve

    | C   F | | w |   | c  |
    | Fᴴ  0 | | μ | = | fᴴ |

and the prediction is wᴴy. This module sets that system up, and solves it in the two ways that its users need:

- `invert_system` inverts the whole matrix. `fits.distortion` needs the inverse and the determinant, for the errors of
  points left out and for the likelihood. Its power covariances are not positive definite, so C alone cannot be solved.
- `solve_weights` eliminates C first, in real arithmetic. `mesh.collocation` needs only the weights, but of a small
  system of its own for each of many thousand points.
"""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from passpunkt.core.arrays import Complexes, Floats

THIN_PLATE = 2.0
"""The power that stands for h² ln h, the covariance of the thin-plate spline."""
_DRIFT_DAMPING = 1e-10
"""Points in line leave an affine drift undetermined. So small a term on the diagonal keeps the matrix regular."""


def power_covariance(distances: Floats, power: float) -> Floats:
    """Return the generalised covariance of the variogram h^power, which holds up to a constant.

    From the power `THIN_PLATE` on, the drift must contain a plane.
    """
    if power == THIN_PLATE:
        return distances**2 * np.log(np.maximum(distances, 1e-300))
    return np.sign(power - 2) * distances**power


@dataclass(frozen=True)
class ExponentialCovariance:
    """The powered exponential covariance C(h) = exp(−(h / length)^power), with a nugget."""

    length: float
    power: float
    nugget: float
    """The variance of a point's own noise, as a share of the signal's."""

    def at(self, log_distances: Floats) -> Floats:
        """Return C(h) without the nugget. It takes ln h, which a search for the parameters computes only once."""
        variogram = -np.expm1(-np.exp(self.power * (log_distances - np.log(self.length))))
        return 1 - variogram


def drift_terms(offsets: Complexes, term_count: int) -> Complexes:
    """Return the first `term_count` of 1, D and conj(D) at the offsets D, along axis 1.

    One term is a shift, two are a similarity, and three an affine transformation or a plane of heights.
    """
    terms = [np.ones(offsets.shape), offsets, offsets.conj()]
    return np.stack(terms[:term_count], axis=1)


def add_nugget(covariances: Floats, nugget: Floats | float, relative_variances: Floats | float = 1.0) -> None:
    """Add the points' own noise to the diagonals of a stack of covariance matrices, in place.

    `nugget` is one number, or one for each matrix. `relative_variances` is one number, or one for each point.
    """
    point_count = covariances.shape[-1]
    covariances += np.reshape(nugget, (-1, 1, 1)) * (np.eye(point_count) * relative_variances)


class InvertedSystems(NamedTuple):
    """The inverses of a stack of kriging matrices. The points' rows and columns come first, and then the drift's."""

    inverses: Complexes
    log_determinants: Floats


def invert_system(covariances: Floats, drift: Complexes) -> InvertedSystems:
    """Return the inverse kriging matrix for each of a stack of covariance matrices over the same points.

    `covariances` includes the nugget. `drift` has a row of `drift_terms` for each point.
    """
    point_count, term_count = drift.shape
    size = point_count + term_count
    matrices = np.zeros((len(covariances), size, size), complex)
    matrices[:, :point_count, :point_count] = covariances
    matrices[:, :point_count, point_count:] = drift
    matrices[:, point_count:, :point_count] = drift.conj().T
    matrices[:, point_count:, point_count:] = -_DRIFT_DAMPING * np.eye(term_count)
    # With thousands of points the covariances are large, and the caller need not keep them.
    del covariances
    return InvertedSystems(np.linalg.inv(matrices), np.linalg.slogdet(matrices)[1])


def solve_weights(covariances: Floats, to_new_point: Floats, offsets: Complexes) -> Complexes:
    """Return the factors on its neighbours' values that predict each new point, with a similarity as the drift.

    Every argument has a row for each new point. `covariances` are those among its neighbours, with the nugget, and
    must be positive definite. `to_new_point` are those between them and it, and `offsets` their positions from it.
    """
    right_sides = np.stack([to_new_point, np.ones_like(to_new_point), offsets.real, offsets.imag], axis=-1)
    solutions = np.linalg.solve(covariances, right_sides)
    weights_without_drift = solutions[..., 0]
    per_multiplier = np.stack([solutions[..., 1], solutions[..., 2] - 1j * solutions[..., 3]], axis=-1)

    # The similarity's two complex terms must be reproduced: Σ weight = 1 and Σ weight·offset = 0.
    drift = drift_terms(offsets, 2)
    misclosures = np.array([1, 0]) - (drift * weights_without_drift[:, None]).sum(axis=-1)
    multipliers = np.linalg.solve(drift @ per_multiplier, misclosures[..., None])
    return weights_without_drift + (per_multiplier @ multipliers)[..., 0]
