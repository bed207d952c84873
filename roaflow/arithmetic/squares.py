"""A sum of squares, held as blocks of its Gram matrix."""

from collections.abc import Sequence
from typing import NamedTuple

from roaflow.arithmetic.polynomials import Keys, Polynomial, products
from roaflow.support.arrays import Array

MAX_ENTRIES = 2**24


class Block(NamedTuple):
    """The polynomial ``zᵀ gram z``, where ``z`` lists the monomials of `basis`."""

    basis: Keys
    gram: Array

    def polynomial(self, n: int) -> Polynomial:
        """In floating point, for provers."""
        return Polynomial.of(n, products(self.basis, self.basis, n), self.gram)


Squares = Sequence[Block]  # their sum
