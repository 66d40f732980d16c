"""Sparse normal equations: their solution, the part of the inverse that errors need, and the undetermined unknowns.

SuperLU factorises N = L·D·Lᵀ in a minimum-degree order. Takahashi's recurrence then gives the
inverse wherever N has an entry, from the last unknown back, for about the cost of the factorisation.
"""

from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
from scipy import sparse
from scipy.sparse.linalg import splu

from passpunkt.core.arrays import Floats, Ints

SparseMatrix = Any
"""One of SciPy's sparse arrays, which have no type annotations."""
LEAST_REDUNDANCY_NUMBER = 1e-6
"""A smaller redundancy number is rounding, and nothing checks such an observation. Our own choice."""
_LEAST_FREE_MOTION = 1e-5
"""If less than this remains of a trial motion of size 1, it is rounding. Our own choice."""
_PRODUCTS_PER_BATCH = 2_000_000
"""Bounds the memory of `propagated_diagonal`."""


class _SparseInverse(NamedTuple):
    """The lower triangle of the inverse in the factor's order, wherever the normal matrix has an entry."""

    keys: Ints
    """Each entry's column times the size, plus its row. They are sorted."""
    values: Floats


class NormalEquations:
    """The normal matrix N = AᵀPA of a design matrix A and a weight matrix P, factorised.

    `ridge` is added to the diagonal once that is scaled to 1. SuperLU raises RuntimeError for a singular matrix.
    """

    def __init__(self, design: SparseMatrix, weights: SparseMatrix | None = None, ridge: float = 0.0) -> None:
        self._design = design
        self._weights = weights
        weighted_design = design if weights is None else weights @ design
        matrix = design.T @ weighted_design
        self.size = matrix.shape[0]
        diagonal = matrix.diagonal()
        self._scale = 1 / np.sqrt(np.where(diagonal > 0, diagonal, 1))
        scaling = sparse.diags_array(self._scale)
        scaled = scaling @ matrix @ scaling + ridge * sparse.eye_array(self.size)
        self._factor = splu(scaled.tocsc(), "MMD_AT_PLUS_A", diag_pivot_thresh=0, options={"SymmetricMode": True})

    @property
    def log_determinant(self) -> float:
        """The natural logarithm of the determinant of N."""
        return float(np.log(np.abs(self._factor.U.diagonal())).sum() - 2 * np.log(self._scale).sum())

    def solve(self, right_side: Floats) -> Floats:
        """Return N⁻¹ times a vector, or times a matrix with one column for each right-hand side."""
        scale = self._scale if right_side.ndim == 1 else self._scale[:, None]
        return scale * self._factor.solve(scale * right_side)

    @cached_property
    def _inverse(self) -> _SparseInverse:
        order = np.argsort(self._factor.perm_c)
        # Stored zeros count: an unknown's entry may vanish by symmetry and still be asked for.
        involved = _sparsity_pattern(self._design)[:, order]
        if self._weights is not None:
            involved = _sparsity_pattern(self._weights) @ involved
        wanted = sparse.tril(involved.T @ involved + sparse.eye_array(self.size), format="csc")
        wanted.sort_indices()
        columns = np.repeat(np.arange(self.size, dtype=np.int64), np.diff(wanted.indptr))
        values = _invert_by_takahashi(self._factor.L.tocsc(), self._factor.U.diagonal(), wanted)
        return _SparseInverse(columns * self.size + wanted.indices, values)

    def cofactors(self, rows: Ints, columns: Ints) -> Floats:
        """Return the entries of N⁻¹ at pairs of a row and a column. Each pair of unknowns must share an observation."""
        factor_rows = self._factor.perm_c[rows].astype(np.int64)
        factor_columns = self._factor.perm_c[columns].astype(np.int64)
        keys = np.minimum(factor_rows, factor_columns) * self.size + np.maximum(factor_rows, factor_columns)
        entries = np.searchsorted(self._inverse.keys, keys)
        return self._inverse.values[entries] * self._scale[rows] * self._scale[columns]

    def propagated_diagonal(self, left: SparseMatrix, right: SparseMatrix) -> Floats:
        """Return the diagonal of left·N⁻¹·rightᵀ. Both matrices must be the design matrix, plain or weighted."""
        left, right = left.tocsr(), right.tocsr()
        right_counts = np.diff(right.indptr)
        product_counts = np.diff(left.indptr) * right_counts
        diagonal = np.zeros(len(product_counts))
        batch_of_row = np.cumsum(product_counts) // _PRODUCTS_PER_BATCH
        for batch in np.unique(batch_of_row):
            rows = np.flatnonzero(batch_of_row == batch)
            counts = product_counts[rows]
            # There is one product for each pair of a left and a right entry in the same row.
            row = np.repeat(rows, counts)
            pair = np.arange(len(row)) - np.repeat(np.cumsum(counts) - counts, counts)
            left_entry = left.indptr[row] + pair // right_counts[row]
            right_entry = right.indptr[row] + pair % right_counts[row]
            cofactors = self.cofactors(left.indices[left_entry], right.indices[right_entry])
            diagonal += np.bincount(row, left.data[left_entry] * right.data[right_entry] * cofactors, len(diagonal))
        return diagonal


def _sparsity_pattern(matrix: SparseMatrix) -> SparseMatrix:
    """Return a matrix with a 1 for each stored entry, even if that entry is zero."""
    matrix = matrix.tocsr()
    return sparse.csr_array((np.ones(matrix.nnz), matrix.indices, matrix.indptr), matrix.shape)


class _EliminationTree(NamedTuple):
    """The structure of a Cholesky factor. A column's parent is its first row below the diagonal."""

    rows_below: list[Ints]
    """For each column, its sorted rows below the diagonal, with fill-in."""
    children: list[list[int]]

    def supernode_start(self, last: int) -> int:
        """Return the first of the neighbouring columns up to `last` that have the same structure."""
        rows_below, children = self
        first = last
        while first and first - 1 in children[first] and len(rows_below[first - 1]) == len(rows_below[first]) + 1:
            first -= 1
        return first


def _build_elimination_tree(pattern: SparseMatrix) -> _EliminationTree:
    """Factorise a lower triangle symbolically. It is stored by columns, with sorted rows and a full diagonal."""
    size = pattern.shape[0]
    rows_below: list[Ints] = []
    children: list[list[int]] = [[] for _ in range(size)]
    for column in range(size):
        stored_rows = pattern.indices[pattern.indptr[column] + 1 : pattern.indptr[column + 1]]
        fill_in = [rows_below[child][1:] for child in children[column]]
        rows = np.unique(np.concatenate([stored_rows, *fill_in]))
        rows_below.append(rows)
        if len(rows):
            children[rows[0]].append(column)
    return _EliminationTree(rows_below, children)


def _invert_by_takahashi(lower: SparseMatrix, pivots: Floats, wanted: SparseMatrix) -> Floats:
    """Return the inverse of L·D·Lᵀ at the entries of the lower triangle `wanted`, in the order of their storage.

    The recurrence runs from the roots of the elimination tree to its leaves. Neighbouring columns of one structure
    (a supernode) are done together as dense blocks, from the block of the inverse that their parent has left.
    """
    tree = _build_elimination_tree(wanted)
    values = np.empty(wanted.nnz)
    roots = [column for column, rows in enumerate(tree.rows_below) if not len(rows)]
    pending: list[tuple[int, Ints, Floats]] = [(root, np.empty(0, int), np.empty((0, 0))) for root in roots]
    while pending:
        last, parent_rows, parent_inverse = pending.pop()
        first = tree.supernode_start(last)
        rows = np.concatenate([np.arange(first, last + 1), tree.rows_below[last]])
        in_parent = np.searchsorted(parent_rows, tree.rows_below[last])
        inverse = _extend_inverse(
            parent_inverse[np.ix_(in_parent, in_parent)],
            _dense_columns(lower, first, last, rows),
            pivots[first : last + 1],
        )

        entries = slice(wanted.indptr[first], wanted.indptr[last + 1])
        columns = np.repeat(np.arange(last + 1 - first), np.diff(wanted.indptr[first : last + 2]))
        values[entries] = inverse[np.searchsorted(rows, wanted.indices[entries]), columns]
        for column in range(first, last + 1):
            pending += [(child, rows, inverse) for child in tree.children[column] if child < first]
    return values


def _dense_columns(lower: SparseMatrix, first: int, last: int, rows: Ints) -> Floats:
    """Return the factor's columns from `first` to `last` as a dense block of the given sorted rows."""
    width = last + 1 - first
    # Entries that SuperLU stores in other rows go into a spare row at the end.
    block = np.zeros((len(rows) + 1, width))
    entries = slice(lower.indptr[first], lower.indptr[last + 1])
    block_rows = np.searchsorted(rows, lower.indices[entries])
    block_rows[rows.take(block_rows, mode="clip") != lower.indices[entries]] = len(rows)
    block_columns = np.repeat(np.arange(width), np.diff(lower.indptr[first : last + 2]))
    block[block_rows, block_columns] = lower.data[entries]
    return block[:-1]


def _extend_inverse(inverse_below: Floats, factor_columns: Floats, pivots: Floats) -> Floats:
    """Return the inverse for a supernode and the rows below it, given the inverse for those rows alone."""
    size, width = factor_columns.shape
    top_inverse = np.linalg.inv(factor_columns[:width])
    multipliers = factor_columns[width:] @ top_inverse
    border = -inverse_below @ multipliers
    inverse = np.empty((size, size))
    inverse[width:, width:] = inverse_below
    inverse[width:, :width] = border
    inverse[:width, width:] = border.T
    inverse[:width, :width] = top_inverse.T @ (top_inverse / pivots[:, None]) - multipliers.T @ border
    return inverse


def find_free_unknowns(design: SparseMatrix) -> Ints:
    """Return the columns of the unknowns that can change while every observation stays as it is.

    Random vectors are stripped, again and again, of all that the observations can see. What remains
    lies in the null space. Rows are scaled alike, so that geometry decides and weights do not.
    """
    row_lengths = np.sqrt(design.multiply(design).sum(axis=1))
    design = sparse.diags_array(1 / np.where(row_lengths > 0, row_lengths, 1)) @ design
    column_lengths = np.sqrt(design.multiply(design).sum(axis=0))
    design = design @ sparse.diags_array(1 / np.where(column_lengths > 0, column_lengths, 1))
    normals = NormalEquations(design, ridge=1e-14)
    trial_motions = np.random.default_rng(0).normal(size=(design.shape[1], 3))
    for _ in range(8):
        trial_motions -= normals.solve(design.T @ (design @ trial_motions))
    return np.flatnonzero(np.abs(trial_motions).max(axis=1) > _LEAST_FREE_MOTION)
