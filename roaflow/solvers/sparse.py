"""Affine arrays in which each unknown touches only a few entries."""

from __future__ import annotations

import functools
from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from roaflow.solvers.affine import Affine, block
from roaflow.support.arrays import Array
from roaflow.support.errors import TooLargeError

_MAX_DENSE_ENTRIES = 2**28  # 2 GiB


class SparseAffine(Affine):
    """An `Affine` that keeps its coefficients as `rows`: a SciPy sparse matrix with a row for each unknown.

    Sums, multiples, indexing and `transformed` stay sparse. Any other operation fills in the dense
    `coefficients`, and is refused if those would not fit.
    """

    def __init__(self, constant: Array, indices: np.ndarray, rows: Any) -> None:
        from scipy.sparse import csr_array

        rows = csr_array(rows)
        rows.eliminate_zeros()
        used = np.flatnonzero(np.diff(rows.indptr))
        self.constant, self.indices, self._rows = np.asarray(constant, float), indices[used], rows[used]

    @property
    def rows(self) -> Any:
        return self._rows

    @functools.cached_property
    def coefficients(self) -> Array:  # type: ignore[override]
        if len(self.indices) * self.constant.size > _MAX_DENSE_ENTRIES:
            raise TooLargeError(
                f"a sparse array of shape {self.shape} in {len(self.indices)} unknowns is too large to "
                "fill in; this needs a backend that reads its `rows`, such as cvxopt"
            )
        return self._rows.toarray().reshape(len(self.indices), *self.shape)

    @classmethod
    def total(cls, terms: Sequence[Affine | ArrayLike]) -> SparseAffine:
        from scipy.sparse import coo_array

        parts = [Affine.of(term) for term in terms]
        if len({part.shape for part in parts}) != 1:
            raise ValueError(f"cannot add arrays of shapes {[part.shape for part in parts]}")
        indices = np.unique(np.concatenate([part.indices for part in parts]))
        entries = [part.rows.tocoo() for part in parts]
        unknowns = [
            np.searchsorted(indices, part.indices)[each.row]
            for part, each in zip(parts, entries, strict=True)
        ]
        places = np.concatenate(unknowns), np.concatenate([each.col for each in entries])
        constant = np.sum([part.constant for part in parts], axis=0)
        values = np.concatenate([each.data for each in entries])
        return cls(constant, indices, coo_array((values, places), (len(indices), constant.size)))

    def transformed(self, matrix: Any, shape: tuple[int, ...] | None = None) -> SparseAffine:
        """A sparse or dense `matrix` times the flattened array, as a vector or in this `shape`."""
        from scipy.sparse import csr_array

        constant = matrix @ self.constant.ravel()
        rows = self._rows @ csr_array(matrix).T
        return SparseAffine(constant if shape is None else constant.reshape(shape), self.indices, rows)

    def flattened(self) -> SparseAffine:
        return SparseAffine(self.constant.ravel(), self.indices, self._rows)

    def symmetrized(self) -> SparseAffine:
        return (self + self.T) * 0.5

    @property
    def T(self) -> SparseAffine:
        return self._taken(self._places().swapaxes(-1, -2))

    def at(self, unknowns: Array) -> Array:
        return self.constant + (unknowns[self.indices] @ self._rows).reshape(self.shape)

    def adjoint(self, weights: Array) -> Array:
        return self._rows @ weights.ravel()

    def __getitem__(self, index: Any) -> SparseAffine:
        """As in NumPy, so a matrix of indices into a vector of moments gives their Hankel matrix."""
        return self._taken(np.asarray(self._places()[index]))

    def _places(self) -> np.ndarray:
        return np.arange(self.constant.size).reshape(self.shape)

    def _taken(self, places: np.ndarray) -> SparseAffine:
        return SparseAffine(
            self.constant.ravel()[places], self.indices, self._rows.tocsc()[:, places.ravel()]
        )

    def __add__(self, other: Affine | ArrayLike) -> SparseAffine:
        return SparseAffine.total([self, other])

    def __radd__(
        self, other: Affine | ArrayLike
    ) -> SparseAffine:  # as a subclass's, this goes before Affine's +
        return self + other

    def __mul__(self, factor: ArrayLike) -> SparseAffine:
        from scipy.sparse import csr_array, diags_array

        factor = np.asarray(factor, dtype=float)
        if self.shape:
            rows = self._rows @ diags_array(np.broadcast_to(factor, self.shape).ravel())
        else:
            rows = self._rows @ csr_array(factor.reshape(1, -1))
        return SparseAffine(self.constant * factor, self.indices, rows)

    __rmul__ = __mul__


def concatenate(vectors: Sequence[Affine]) -> Affine:
    """The vectors end to end, sparse if any of them is."""
    from scipy.sparse import coo_array

    if not any(isinstance(each, SparseAffine) for each in vectors):
        columns = [[each.map(lambda stack: stack[:, :, None])] for each in vectors]
        return block(columns).flattened() if columns else Affine.of(np.zeros(0))
    constant = np.concatenate([each.constant for each in vectors])
    shifted, start = [Affine.of(constant)], 0
    for each in vectors:
        entries = each.rows.tocoo()
        rows = coo_array(
            (entries.data, (entries.row, entries.col + start)), (len(each.indices), len(constant))
        )
        shifted.append(SparseAffine(np.zeros(len(constant)), each.indices, rows))
        start += len(each.constant)
    return SparseAffine.total(shifted)
