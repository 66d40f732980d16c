"""Sparse normal equations: solving, the part of the inverse that errors need, and what is left free.

SuperLU factorises N = L·D·Lᵀ in a minimum-degree order. Takahashi's recurrence then gives the
inverse wherever N has an entry, from the last unknown back, for about the cost of the factorisation.
"""

from functools import cached_property
from typing import Any

import numpy as np
from scipy import sparse
from scipy.sparse.linalg import splu

from passpunkt.core.arrays import Floats, Ints

Sparse = Any
UNCHECKED = 1e-6
"""A redundancy number below this is rounding."""
_MOVES = 1e-5
"""Of a trial motion of size 1, less than this is rounding."""


class Normals:
    """AᵀPA, factorised. `ridge` is added to its diagonal once that is scaled to 1."""

    def __init__(self, design: Sparse, weights: Sparse | None = None, ridge: float = 0.0) -> None:
        self._design, self._weights = design, weights
        matrix = design.T @ (design if weights is None else weights @ design)
        self.size = matrix.shape[0]
        diagonal = matrix.diagonal()
        self._scale = 1 / np.sqrt(np.where(diagonal > 0, diagonal, 1))
        scaling = sparse.diags_array(self._scale)
        scaled = scaling @ matrix @ scaling + ridge * sparse.eye_array(self.size)
        self._factor = splu(scaled.tocsc(), "MMD_AT_PLUS_A", diag_pivot_thresh=0, options={"SymmetricMode": True})

    @property
    def log_determinant(self) -> float:
        return float(np.log(np.abs(self._factor.U.diagonal())).sum() - 2 * np.log(self._scale).sum())

    def solve(self, right: Floats) -> Floats:
        scale = self._scale if right.ndim == 1 else self._scale[:, None]
        return scale * self._factor.solve(scale * right)

    @cached_property
    def _inverse(self) -> tuple[Ints, Floats]:
        """Sorted keys of the lower triangle in the factor's order, and the inverse there."""
        order = np.argsort(self._factor.perm_c)
        # Stored zeros count: an unknown's entry may vanish by symmetry and still be asked for.
        touched = _pattern(self._design)[:, order]
        touched = touched if self._weights is None else _pattern(self._weights) @ touched
        wanted = sparse.tril(touched.T @ touched + sparse.eye_array(self.size), format="csc")
        wanted.sort_indices()
        columns = np.repeat(np.arange(self.size, dtype=np.int64), np.diff(wanted.indptr))
        return columns * self.size + wanted.indices, _takahashi(
            self._factor.L.tocsc(), self._factor.U.diagonal(), wanted
        )

    def cofactors(self, rows: Ints, columns: Ints) -> Floats:
        """Entries of the inverse, for unknowns that share an observation."""
        keys, values = self._inverse
        first, second = (self._factor.perm_c[rows].astype(np.int64), self._factor.perm_c[columns].astype(np.int64))
        place = np.searchsorted(keys, np.minimum(first, second) * self.size + np.maximum(first, second))
        return values[place] * self._scale[rows] * self._scale[columns]

    def quadratic(self, left: Sparse, right: Sparse) -> Floats:
        """The diagonal of left·N⁻¹·rightᵀ, for rows made of the design's own."""
        left, right = left.tocsr(), right.tocsr()
        counts, others = np.diff(left.indptr), np.diff(right.indptr)
        sizes = counts * others
        total = np.zeros(len(sizes))
        parts = np.cumsum(sizes) // 2_000_000
        for part in np.unique(parts):
            rows = np.flatnonzero(parts == part)
            row = np.repeat(rows, sizes[rows])
            within = np.arange(len(row)) - np.repeat(np.cumsum(sizes[rows]) - sizes[rows], sizes[rows])
            i, j = left.indptr[row] + within // others[row], right.indptr[row] + within % others[row]
            total += np.bincount(
                row, left.data[i] * right.data[j] * self.cofactors(left.indices[i], right.indices[j]), len(sizes)
            )
        return total


def _pattern(matrix: Sparse) -> Sparse:
    matrix = matrix.tocsr()
    return sparse.csr_array((np.ones(matrix.nnz), matrix.indices, matrix.indptr), matrix.shape)


def _takahashi(lower: Sparse, pivots: Floats, wanted: Sparse) -> Floats:
    size = len(pivots)
    below: list[Ints] = []
    children: list[list[int]] = [[] for _ in range(size)]
    for column in range(size):
        own = wanted.indices[wanted.indptr[column] + 1 : wanted.indptr[column + 1]]
        rows = np.unique(np.concatenate([own, *(below[child][1:] for child in children[column])]))
        below.append(rows)
        if len(rows):
            children[rows[0]].append(column)

    values = np.empty(wanted.nnz)
    nothing = np.empty(0, int), np.empty((0, 0))
    pending = [(column, *nothing) for column in range(size) if not len(below[column])]
    while pending:
        last, parent_rows, parent = pending.pop()
        # Neighbouring columns of one structure are done together, as dense blocks.
        first = last
        while first and first - 1 in children[first] and len(below[first - 1]) == len(below[first]) + 1:
            first -= 1
        width = last + 1 - first
        rows = np.concatenate([np.arange(first, last + 1), below[last]])
        place = np.searchsorted(parent_rows, below[last])
        known = parent[np.ix_(place, place)]

        block = np.zeros((len(rows) + 1, width))
        stored = slice(lower.indptr[first], lower.indptr[last + 1])
        at = np.searchsorted(rows, lower.indices[stored])
        at[rows.take(at, mode="clip") != lower.indices[stored]] = len(rows)
        block[at, np.repeat(np.arange(width), np.diff(lower.indptr[first : last + 2]))] = lower.data[stored]
        top = np.linalg.inv(block[:width])
        multipliers = block[width:-1] @ top
        front = np.empty((len(rows), len(rows)))
        front[width:, width:] = known
        front[width:, :width] = side = -known @ multipliers
        front[:width, width:] = side.T
        front[:width, :width] = top.T @ (top / pivots[first : last + 1, None]) - multipliers.T @ side

        asked = slice(wanted.indptr[first], wanted.indptr[last + 1])
        columns = np.repeat(np.arange(width), np.diff(wanted.indptr[first : last + 2]))
        values[asked] = front[np.searchsorted(rows, wanted.indices[asked]), columns]
        pending += [
            (child, rows, front) for column in range(first, last + 1) for child in children[column] if child < first
        ]
    return values


def free_unknowns(design: Sparse) -> Ints:
    """The unknowns that can change while every observation stays as it is.

    Random vectors are stripped, again and again, of all that the observations can see. What remains
    lies in the null space. Rows are scaled alike, so that geometry decides and weights do not.
    """
    lengths = np.sqrt(design.multiply(design).sum(axis=1))
    design = sparse.diags_array(1 / np.where(lengths > 0, lengths, 1)) @ design
    lengths = np.sqrt(design.multiply(design).sum(axis=0))
    design = design @ sparse.diags_array(1 / np.where(lengths > 0, lengths, 1))
    normals = Normals(design, ridge=1e-14)
    trial = np.random.default_rng(0).normal(size=(design.shape[1], 3))
    for _ in range(8):
        trial -= normals.solve(design.T @ (design @ trial))
    return np.flatnonzero(np.abs(trial).max(axis=1) > _MOVES)
