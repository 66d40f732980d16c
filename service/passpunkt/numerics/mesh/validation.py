"""Ten-fold cross-validation of the served form, written once for every method.

Fold = row index mod 10. A point left out counts if it lies inside the hull of the others, and is
read from the same subdivided triangles as would be served.
"""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy.spatial import QhullError

from passpunkt.core.arrays import Complexes, Floats, Ints
from passpunkt.numerics.mesh.frames import Field
from passpunkt.numerics.mesh.methods import Method
from passpunkt.numerics.mesh.triangles import Sites, barycentric, subdivide

FOLDS = 10


@dataclass(frozen=True, eq=False)
class _Fold:
    kept: Ints
    tested: Ints
    field: Field
    sites: Sites
    """For each tested point, the three vertices of the served triangle that holds it."""
    weights: Floats

    def read(self, values: Complexes) -> Complexes:
        return (values.reshape(-1, 3) * self.weights).sum(axis=1)


@dataclass(frozen=True, eq=False)
class CrossValidation:
    """The folds of one set of pass points, with sides cut into `parts`."""

    field: Field
    parts: int

    @cached_property
    def _folds(self) -> list[_Fold]:
        rows = np.arange(len(self.field.points))
        folds = (self._fold(rows[rows % FOLDS != fold], rows[fold::FOLDS]) for fold in range(min(FOLDS, len(rows))))
        return [fold for fold in folds if fold]

    def _fold(self, kept: Ints, left_out: Ints) -> _Fold | None:
        field = Field(self.field.points[kept], self.field.shift[kept])
        try:
            triangle = field.triangle_at(self.field.points[left_out])
        except QhullError:
            return None
        tested = left_out[triangle >= 0]
        if not len(tested):
            return None
        sites, pieces = subdivide(field.topology, len(kept), self.parts)
        pieces = pieces[triangle[triangle >= 0]]
        corners = sites[pieces.ravel()].interpolate(field.points).reshape(pieces.shape)
        weights = barycentric(corners, self.field.points[tested, None])
        holding = np.arange(len(tested)), weights.min(axis=2).argmax(axis=1)
        return _Fold(kept, tested, field, sites[pieces[holding].ravel()], weights[holding])

    @cached_property
    def tested(self) -> Ints:
        """The pass points that count, in the order of every array returned here."""
        return np.concatenate([np.empty(0, int), *(fold.tested for fold in self._folds)])

    def linear_errors(self, shift: Complexes) -> Complexes:
        """Predicted minus true shift for plain triangles, for any shifts at the same points."""
        predicted = [fold.read(fold.sites.interpolate(shift[fold.kept])) for fold in self._folds]
        return np.concatenate([np.empty(0, complex), *predicted]) - shift[self.tested]

    def at_tested(self, values: Method | Callable[[Field, Sites], Floats]) -> Complexes:
        """Anything computed at vertices, as it would be served at the points left out."""
        return np.concatenate([np.empty(0), *(fold.read(values(fold.field, fold.sites)) for fold in self._folds)])
