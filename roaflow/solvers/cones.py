"""What one matrix inequality ``C_0 + Σ z_k C_k ⪰ 0`` adds to an interior-point step.

For the step's scaling ``r``, that is the *Schur complement*: the inner products of the ``rᵀ C_k r``.
"""

import functools
from typing import Any

import numpy as np
from scipy.sparse import csr_array

from roaflow.solvers.affine import Affine
from roaflow.solvers.sparse import SparseAffine
from roaflow.support.arrays import Array

_SPARSE_SHARE = 0.03


class Cone:
    """Dense coefficients. `rows` has each ``C_k`` flattened, and `indices` are their unknowns."""

    def __init__(self, matrix: Affine) -> None:
        self.indices, self._stack = matrix.indices, matrix.coefficients
        self.rows = self._stack.reshape(len(self.indices), matrix.constant.size)

    @functools.cached_property
    def columns(self) -> Any:
        return self.rows.T

    def add_schur(self, r: Array, total: Array, places: np.ndarray) -> None:
        """Add it to `total`, at least to the lower triangle, with unknown ``k`` at ``places[k]``."""
        scaled = (r.T @ self._stack @ r).reshape(self.rows.shape)
        total[np.ix_(places, places)] += scaled @ scaled.T


class GramCone(Cone):
    """A few entries in each coefficient of a small matrix, so that all pairs of entries fit in memory."""

    def __init__(self, matrix: Affine) -> None:
        self.indices, self.rows = matrix.indices, matrix.rows
        self._i, self._j = i, j = np.tril_indices(matrix.shape[0])
        self._triangles = csr_array(matrix.coefficients[:, i, j] * np.where(i == j, 0.5, 1.0))

    def add_schur(self, r: Array, total: Array, places: np.ndarray) -> None:
        # With R = r rᵀ, the entries (i, j) and (k, l) have the product R_ik R_jl + R_il R_jk.
        R, i, j = r @ r.T, self._i, self._j
        left, right = R[:, i], R[:, j]
        pairs = left[i] * right[j]
        pairs += right[i] * left[j]
        total[np.ix_(places, places)] += 2 * (self._triangles @ (self._triangles @ pairs).T)


class MomentCone(Cone):
    """A `SparseAffine` of any size, such as a Hankel matrix of moments. A compiled loop takes the pairs."""

    def __init__(self, matrix: Affine) -> None:
        self.indices, self.rows = matrix.indices, matrix.rows
        entries = self.rows.tocoo()
        i, j = np.divmod(entries.col.astype(np.int64), matrix.shape[0])
        lower = i >= j
        self._owners, self._i, self._j = entries.row[lower], i[lower], j[lower]
        self._values = (entries.data * np.where(i == j, 0.5, 1.0))[lower]

    def add_schur(self, r: Array, total: Array, places: np.ndarray) -> None:
        from roaflow.solvers.schur import add_sparse_schur

        owners, i, j = (each.astype(np.uint32) for each in (places[self._owners], self._i, self._j))
        add_sparse_schur(r @ r.T, owners, i, j, self._values, total, 0, 1)


def cone_of(matrix: Affine) -> Cone:
    if isinstance(matrix, SparseAffine):
        return MomentCone(matrix)
    stack = matrix.coefficients
    is_sparse = matrix.shape[0] > 20 and np.count_nonzero(stack) < _SPARSE_SHARE * stack.size
    return GramCone(matrix) if is_sparse else Cone(matrix)
