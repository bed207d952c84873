"""The cones of a program's sums of squares. All their blocks lie end to end in one flat array."""

import itertools
from collections.abc import Sequence

import numpy as np

from roaflow.arithmetic.polynomials import Keys, exponents_of, products
from roaflow.arithmetic.squares import Block, Squares
from roaflow.support.arrays import Array
from roaflow.support.threads import in_threads


class SquaresCone:
    """The sums of squares on these `bases`. It has a row for each of its `monomials`, the highest first.

    In that order the Schur complement is quicker to form, and a Jacobian has long runs of leading zeros.
    """

    def __init__(self, bases: Sequence[Keys], n: int) -> None:
        self.bases, self.n = bases, n
        maps = [products(basis, basis, n) for basis in bases]
        self._falling = np.unique(-np.concatenate([each.ravel() for each in maps]))
        self.monomials, self.size = -self._falling, len(self._falling)
        self.places = [self.rows_of(each) for each in maps]
        self._entries = [_by_row(each) for each in self.places]

    def rows_of(self, keys: Keys) -> np.ndarray:
        return np.searchsorted(self._falling, -keys)

    def schur(self, scalings: Sequence[Array], threads: int, dtype: type = np.float64) -> Array:
        """The lower triangle of ``H = 𝒜 (W ⊗ W) 𝒜*``, for the blocks of ``W``."""
        from roaflow.solvers.schur import add_sparse_schur

        total: Array = np.zeros((self.size, self.size), dtype)

        def fill(share: int) -> None:
            for W, entries in zip(scalings, self._entries, strict=True):
                add_sparse_schur(
                    W.astype(dtype), *entries[:3], entries[3].astype(dtype), total, share, threads
                )

        in_threads(fill, threads)
        return total

    def schur_root(self, factors: Sequence[Array]) -> Array:
        """A tall ``B`` with ``Bᵀ B = H``, for the blocks of ``R``. Its column ``a`` is ``Rᵀ 𝒜*(e_a) R``."""
        from scipy.sparse import csr_array

        parts = []
        for R, places in zip(factors, self.places, strict=True):
            size, (i, j) = len(R), np.indices(places.shape).reshape(2, -1)
            units = csr_array((np.ones(size**2), (places.ravel() * size + i, j)), (self.size * size, size))
            i, j = np.tril_indices(size)
            parts.append((R.T @ (units @ R).reshape(-1, size, size))[:, i, j] * np.where(i == j, 1.0, 2**0.5))
        return np.hstack(parts).T

    def uniform_moments(self, widths: Array) -> Array:
        """The mean of each monomial over the ellipsoid with these semi-axes."""
        from scipy.special import gammaln

        powers = exponents_of(self.monomials, self.n)
        logs = np.sum(gammaln((powers + 1) / 2) - gammaln(0.5) + powers * np.log(widths), axis=1)
        logs -= gammaln((self.n + powers.sum(axis=1)) / 2 + 1) - gammaln(self.n / 2 + 1)
        return np.where((powers % 2).any(axis=1), 0.0, np.exp(logs))


def _by_row(places: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray, Array]:
    i, j = np.tril_indices(len(places))
    order = np.argsort(places[i, j], kind="stable")
    i, j = i[order].astype(np.uint32), j[order].astype(np.uint32)
    return places[i, j].astype(np.uint32), i, j, np.where(i == j, 0.5, 1.0)


class Cones:
    """`rows` and `blocks` slice out each cone's share. `order` is the sum of the sizes of all blocks.

    Number the lines of all blocks in turn. Then each entry lies in the row `left` and the column `right`.
    It `is_first` if no earlier entry adds to the same monomial.
    """

    def __init__(self, cones: Sequence[SquaresCone]) -> None:
        self.each = cones
        self.rows, self.blocks = (
            _slices([each.size for each in cones]),
            _slices([len(each.bases) for each in cones]),
        )
        self._sizes = [len(basis) for each in cones for basis in each.bases]
        self._entries = _slices([size**2 for size in self._sizes])
        self.order, self.size = sum(self._sizes), self.rows[-1].stop
        self._row_of = np.concatenate(
            [
                places.ravel() + rows.start
                for each, rows in zip(cones, self.rows, strict=True)
                for places in each.places
            ]
        )
        lines = [np.arange(each.start, each.stop) for each in _slices(self._sizes)]
        self.left = np.concatenate([np.repeat(each, len(each)) for each in lines])
        self.right = np.concatenate([np.tile(each, len(each)) for each in lines])
        self.diagonal = np.flatnonzero(self.left == self.right)
        self.is_first = np.zeros(len(self._row_of), bool)
        self.is_first[np.unique(self._row_of, return_index=True)[1]] = True

    def polynomial(self, grams: Array) -> Array:
        """``𝒜(X)``."""
        return np.bincount(self._row_of, grams, self.size)

    def hankel(self, moments: Array) -> Array:
        """``𝒜*(y)``."""
        return moments[self._row_of]

    def matrices(self, flat: Array) -> list[Array]:
        """A view of each block."""
        return [flat[each].reshape(size, size) for each, size in zip(self._entries, self._sizes, strict=True)]

    def congruence(self, factors: Sequence[Array], flat: Array) -> Array:
        """``F M Fᵀ`` for each block."""
        result = np.empty_like(flat)
        for factor, matrix, target in zip(factors, self.matrices(flat), self.matrices(result), strict=True):
            product = factor @ matrix @ factor.T
            np.add(product, product.T, out=target)
        return result / 2

    def squares(self, flat: Array) -> list[Squares]:
        """The blocks of each cone, with their bases."""
        matrices = self.matrices(flat)
        return [
            list(map(Block, each.bases, matrices[blocks]))
            for each, blocks in zip(self.each, self.blocks, strict=True)
        ]


def _slices(sizes: Sequence[int]) -> list[slice]:
    return list(itertools.starmap(slice, itertools.pairwise(itertools.accumulate(sizes, initial=0))))
