"""The condition that a polynomial is a sum of squares, on a set or everywhere."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from roaflow.arithmetic.polynomials import Keys, Polynomial, products
from roaflow.arithmetic.printing import describe_polynomial
from roaflow.solvers.squares.blocks import Scales
from roaflow.solvers.squares.expressions import AffinePolynomial
from roaflow.support.errors import InputError

_ROUNDING = 1e-12


@dataclass(frozen=True, eq=False)
class Condition:
    """``polynomial - multiplier · region`` is a sum of squares on `bases`, and the multiplier is one too.

    If the `region` has unknowns, the condition has products of unknowns, and is not convex.
    """

    polynomial: AffinePolynomial
    region: AffinePolynomial | None
    bases: list[Keys]
    multiplier_bases: list[Keys]
    scales: Scales

    @cached_property
    def maps(self) -> list[Keys]:
        """For each block, the monomial that each entry adds to."""
        return [products(basis, basis, self.polynomial.constant.n) for basis in self.bases]

    @cached_property
    def monomials(self) -> Keys:
        return np.unique(np.concatenate([each.ravel() for each in self.maps]))


def require_within(polynomial: AffinePolynomial, monomials: Keys, holder: str) -> None:
    """What each unknown multiplies, and the constant part, may have other terms only by rounding."""
    from scipy.sparse import coo_array

    constant = polynomial.constant
    keys, columns = np.unique(np.r_[constant.keys, polynomial.keys], return_inverse=True)
    if not len(outside := np.flatnonzero(~np.isin(keys, monomials))):
        return
    rows = np.r_[np.zeros(len(constant.keys), int), polynomial.unknowns + 1]
    values = np.r_[constant.coefficients, polynomial.values]
    largest = np.zeros(rows.max() + 1)
    np.maximum.at(largest, rows, np.abs(values))
    stray = coo_array((values, (rows, columns))).tocsc()[:, outside].tocoo()
    if len(real := np.flatnonzero(np.abs(stray.data) > _ROUNDING * largest[stray.row])):
        term = Polynomial.of(constant.n, keys[outside[stray.col[real[0]]]], 1.0)
        name = describe_polynomial(term, [f"x{i + 1}" for i in range(constant.n)])
        raise InputError(f"the term {name} cannot be held by {holder} with these symmetry labels")
