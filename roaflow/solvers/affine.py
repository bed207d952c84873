"""Arrays that depend affinely on a program's unknowns.

PICOS can do this algebra, but term by term it takes longer than the solve. So the coefficients are
gathered here in NumPy, and PICOS gets one sparse matrix for each constraint.
"""

from __future__ import annotations

from collections.abc import Callable, Sequence
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from roaflow.support.arrays import Array


class Affine:
    """``constant + Σ_k unknown[indices[k]] · coefficients[k]``.

    It supports ``+``, ``-``, ``.T``, indexing, and ``*`` and ``@`` with constants.
    """

    __array_ufunc__ = None  # makes NumPy defer to the reflected operators below

    def __init__(self, constant: Array, indices: np.ndarray, coefficients: Array) -> None:
        self.constant = np.asarray(constant)
        self.indices = indices
        self.coefficients = coefficients

    @classmethod
    def of(cls, value: Affine | ArrayLike) -> Affine:
        if isinstance(value, Affine):
            return value
        constant = np.asarray(value, dtype=float)
        return cls(constant, np.zeros(0, int), np.zeros((0, *constant.shape)))

    @classmethod
    def total(cls, terms: Sequence[Affine | ArrayLike]) -> Affine:
        """The sum of terms of one shape."""
        parts = [cls.of(term) for term in terms]
        if len({part.shape for part in parts}) != 1:
            raise ValueError(f"cannot add arrays of shapes {[part.shape for part in parts]}")
        indices = np.unique(np.concatenate([part.indices for part in parts]))
        coefficients = np.zeros((len(indices), *parts[0].shape))
        for part in parts:
            coefficients[np.searchsorted(indices, part.indices)] += part.coefficients
        return cls(np.sum([part.constant for part in parts], axis=0), indices, coefficients)

    @property
    def shape(self) -> tuple[int, ...]:
        return self.constant.shape

    @property
    def T(self) -> Affine:
        return self.map(lambda stack: stack.swapaxes(-1, -2))

    @property
    def rows(self) -> Any:
        """The coefficients as a SciPy sparse matrix: a row for each of `indices`, a column for each entry."""
        from scipy.sparse import csr_array

        return csr_array(self.coefficients.reshape(len(self.indices), self.constant.size))

    def flattened(self) -> Affine:
        return self.map(lambda stack: stack.reshape(len(stack), -1))

    def symmetrized(self) -> Affine:
        return self.map(lambda stack: (stack + stack.swapaxes(1, 2)) / 2)

    def map(self, linear: Callable[[Array], Array]) -> Affine:
        """Apply a linear function that acts on a stack of arrays, the stack being the first axis."""
        mapped = linear(np.concatenate([self.constant[None], self.coefficients]))
        return Affine(mapped[0], self.indices, mapped[1:])

    def congruence(self, first: Array, *others: Array) -> Affine:
        """``Σ G self Gᵀ`` over the given matrices."""
        return self.map(lambda stack: sum((G @ stack @ G.T for G in others), first @ stack @ first.T))

    def at(self, unknowns: Array) -> Array:
        return self.constant + np.tensordot(unknowns[self.indices], self.coefficients, 1)

    def adjoint(self, weights: Array) -> Array:
        """The gradient of ``⟨weights, self⟩`` with respect to the unknowns in `indices`."""
        return np.tensordot(self.coefficients, weights, weights.ndim)

    def __getitem__(self, index: int | np.ndarray) -> Affine:
        used = self.coefficients[:, index].reshape(len(self.indices), -1).any(axis=1)
        return Affine(self.constant[index], self.indices[used], self.coefficients[used][:, index])

    def __add__(self, other: Affine | ArrayLike) -> Affine:
        return Affine.total([self, other])

    __radd__ = __add__

    def __neg__(self) -> Affine:
        return self * -1.0

    def __sub__(self, other: Affine | ArrayLike) -> Affine:
        return self + -Affine.of(other)

    def __rsub__(self, other: ArrayLike) -> Affine:
        return -self + other

    def __mul__(self, factor: ArrayLike) -> Affine:
        factor = np.asarray(factor, dtype=float)
        if not self.shape:
            return Affine(self.constant * factor, self.indices, np.multiply.outer(self.coefficients, factor))
        return Affine(self.constant * factor, self.indices, self.coefficients * factor)

    __rmul__ = __mul__

    def __matmul__(self, matrix: Array) -> Affine:
        return self.map(lambda stack: stack @ matrix)

    def __rmatmul__(self, matrix: Array) -> Affine:
        return self @ matrix.T if len(self.shape) == 1 else self.map(lambda stack: matrix @ stack)


def block(rows: Sequence[Sequence[Affine | Array]]) -> Affine:
    """Assemble a matrix from blocks, like `numpy.block`. A scalar counts as a 1 by 1 block."""
    parts = [[Affine.of(part) for part in row] for row in rows]
    indices = np.unique(np.concatenate([part.indices for row in parts for part in row]))

    def spread(part: Affine) -> Array:
        shape = part.shape or (1, 1)
        stack = np.zeros((len(indices) + 1, *shape))
        stack[0] = part.constant
        stack[1 + np.searchsorted(indices, part.indices)] = part.coefficients.reshape(-1, *shape)
        return stack

    stack = np.block([[spread(part) for part in row] for row in parts])
    return Affine(stack[0], indices, stack[1:])
