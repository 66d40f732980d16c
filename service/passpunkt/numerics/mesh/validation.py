"""Ten-fold cross-validation of a mesh as it is applied, written once for every method.

Fold = row index mod 10. A point left out is tested if it lies inside the hull of the others, and is
read from the same subdivided triangles as a table would have.
"""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy.spatial import QhullError

from passpunkt.core.arrays import Complexes, Floats, Ints
from passpunkt.numerics.mesh.frames import ShiftField
from passpunkt.numerics.mesh.triangles import Vertices, barycentric_weights, subdivide

_FOLD_COUNT = 10


@dataclass(frozen=True, eq=False)
class _Fold:
    """The mesh of nine tenths of the pass points, as far as the tested points of the other tenth need it."""

    kept: Ints
    tested: Ints
    field: ShiftField
    """The field of the kept points."""
    vertices: Vertices
    """Three for each tested point: those of the small triangle that holds it."""
    weights: Floats
    """A row for each tested point, of the weights of its three vertices."""

    def interpolate(self, at_vertices: Complexes) -> Complexes:
        """Return the values at the tested points, given those at `vertices`."""
        return (at_vertices.reshape(-1, 3) * self.weights).sum(axis=1)


@dataclass(frozen=True, eq=False)
class CrossValidation:
    """The folds of one set of pass points, with the sides of their triangles cut into `parts`."""

    field: ShiftField
    parts: int

    @cached_property
    def tested(self) -> Ints:
        """The pass points that are tested, in the order of every array that is returned here."""
        return np.concatenate([np.empty(0, int), *(fold.tested for fold in self._folds)])

    def nearest_tested(self, count: int) -> Ints:
        """Return a row for each pass point of up to `count` indices into `tested`, the nearest first."""
        tested_only = ShiftField(self.field.points[self.tested], self.field.shift[self.tested])
        return tested_only.nearest(self.field.points, count)

    def linear_errors(self, shift: Complexes) -> Complexes:
        """Return the predicted minus the true shift at the tested points, for plain triangles and any shifts."""
        predicted = [fold.interpolate(fold.vertices.interpolate(shift[fold.kept])) for fold in self._folds]
        return np.concatenate([np.empty(0, complex), *predicted]) - shift[self.tested]

    def at_tested(self, compute: Callable[[ShiftField, Vertices], Complexes]) -> Complexes:
        """Return any quantity that is computed at vertices, as each fold's mesh gives it at its tested points."""
        values = [fold.interpolate(compute(fold.field, fold.vertices)) for fold in self._folds]
        return np.concatenate([np.empty(0), *values])

    @cached_property
    def _folds(self) -> list[_Fold]:
        rows = np.arange(len(self.field.points))
        folds = []
        for number in range(min(_FOLD_COUNT, len(rows))):
            is_left_out = rows % _FOLD_COUNT == number
            fold = self._make_fold(rows[~is_left_out], rows[is_left_out])
            if fold is not None:
                folds.append(fold)
        return folds

    def _make_fold(self, kept: Ints, left_out: Ints) -> _Fold | None:
        """Return the fold, or None if the kept points span no area or enclose none of the others."""
        field = ShiftField(self.field.points[kept], self.field.shift[kept])
        try:
            triangles = field.triangle_at(self.field.points[left_out])
        except QhullError:
            return None
        is_inside = triangles >= 0
        if not is_inside.any():
            return None
        tested = left_out[is_inside]

        vertices, all_pieces = subdivide(field.topology, len(kept), self.parts)
        pieces = all_pieces[triangles[is_inside]]
        corners = vertices[pieces.ravel()].interpolate(field.points).reshape(pieces.shape)
        weights = barycentric_weights(corners, self.field.points[tested, None])
        # The piece that holds a point has no negative weight.
        holding_piece = np.arange(len(tested)), weights.min(axis=2).argmax(axis=1)
        return _Fold(kept, tested, field, vertices[pieces[holding_piece].ravel()], weights[holding_piece])
