"""From weighted sums of arrays, and a mass matrix, to exact equations."""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
from flint import arb_mat, fmpq_mat

from roaflow.arithmetic.polynomials import Polynomial
from roaflow.arithmetic.precision import ball_arithmetic
from roaflow.arithmetic.rationals import ONE, ZERO, Rational, binary, floats, midpoint
from roaflow.core.read import terms as algebra
from roaflow.core.read import wide
from roaflow.core.read.terms import DENSE, Terms
from roaflow.core.read.wide import Wide
from roaflow.ode.model.polynomial_system import system_of
from roaflow.ode.model.system import QuadraticSystem, System
from roaflow.ode.read.exact.equations import ExactEquations
from roaflow.support.arrays import Array
from roaflow.support.errors import InputError

Sum = Sequence[tuple[Rational, Any]]  # a weight for each array

_MOST_LISTED = 50_000  # quadratic terms; more than that stay an array
_FEW_STATES = 16  # up to which a mass matrix is inverted in rationals
_BITS = 192  # and beyond which with this precision


class Sums(NamedTuple):
    """``mass @ x' = constant + A x + S(x, x) + cubic(x)``. A cubic part has a polynomial for each state."""

    n: int
    constant: Sum = ()
    A: Sum = ()
    S: Sum = ()
    cubic: Sum = ()
    mass: Sum = ()

    @property
    def are_plain(self) -> bool:
        """Whether the arrays are the system's own, with nothing to compute."""
        is_forced = any(array.any() for _, array in self.constant)
        return not (self.mass or is_forced) and all(
            [weight for weight, _ in part] in ([], [ONE]) for part in (self.A, self.S, self.cubic)
        )

    def plain_system(self, **labels: Any) -> System:
        S = self.S[0][1] if self.S else np.zeros((self.n,) * 3)
        quadratic = QuadraticSystem(self.A[0][1], S, **labels)
        cubic = [
            Polynomial.of(self.n, each.keys, each.coefficients) for _, part in self.cubic for each in part
        ]
        if not any(len(each.keys) for each in cubic):
            return quadratic
        return system_of(
            [lower + upper for lower, upper in zip(quadratic.field, cubic, strict=True)], **labels
        )

    def exact(self) -> ExactEquations:
        mass = [_row(self.mass, i) for i in range(self.n)] if self.mass else []
        is_mixed = any(row.keys() - {(i,)} for i, row in enumerate(mass))
        count = sum(np.count_nonzero(array) for _, array in self.S)
        is_dense = count > _MOST_LISTED or (count and is_mixed and self.n > 2 * _FEW_STATES)
        rows = []
        for i in range(self.n):
            parts = [_row([*self.constant, *self.A, *(() if is_dense else self.S)], i)]
            parts += [algebra.scaled({DENSE: Wide(S[i])}, weight) for weight, S in self.S if is_dense]
            parts += [algebra.scaled(algebra.terms_of(cubic[i]), weight) for weight, cubic in self.cubic]
            rows.append(algebra.total(parts))
        if mass:
            matrix = [[row.get((j,), ZERO) for j in range(self.n)] for row in mass]
            _require_regular(np.array(list(map(floats, matrix))))
            rows = (
                _solved(matrix, rows)
                if is_mixed
                else [algebra.scaled(each, 1 / matrix[i][i]) for i, each in enumerate(rows)]
            )
        return ExactEquations(rows)


def _row(arrays: Sum, i: int) -> Terms:
    """Add up row `i` of each array. The indices of an entry are the factors of its monomial."""
    terms: Terms = {}
    for weight, array in arrays:
        row = np.asarray(array[i])
        for factors, value in zip(np.sort(np.argwhere(row)).tolist(), row[row != 0].tolist(), strict=True):
            terms[tuple(factors)] = terms.get(tuple(factors), 0) + weight * binary(value)
    return terms


def _require_regular(mass: Array) -> None:
    even = mass / np.abs(mass).max(axis=1, initial=1e-300, keepdims=True)
    if np.linalg.cond(even / np.abs(even).max(axis=0, initial=1e-300)) > 1e13:
        raise InputError(
            "the mass matrix is singular, so some equations are constraints; eliminate them first. "
            "If that array is no mass matrix, pass --array E=none"
        )


def _solved(mass: list[list[Rational]], rows: list[Terms]) -> list[Terms]:
    n, monomials = len(mass), list({monomial for row in rows for monomial in row} - {DENSE})
    table = fmpq_mat(n, len(monomials), [row.get(each, ZERO) for row in rows for each in monomials])
    if n <= _FEW_STATES:
        entries = fmpq_mat(mass).solve(table).tolist()
        return [algebra.nonzero(dict(zip(monomials, row, strict=True))) for row in entries]
    with ball_arithmetic(_BITS):
        inverse = arb_mat(fmpq_mat(mass)).inv()
        balls = (inverse * arb_mat(table)).tolist()
    solved = [
        {key: midpoint(each) for key, each in zip(monomials, row, strict=True) if each != 0} for row in balls
    ]
    if DENSE not in rows[0]:
        return solved
    left = Wide.of(list(map(midpoint, inverse.entries())), (n, n))
    forms = [row[DENSE] for row in rows]
    high, low = np.empty((2, n, n, n))
    for j in range(n):  # a slab at a time, which stays in the cache
        slab = Wide(
            np.array([each.high[j] for each in forms]),
            np.array([each.low[j] for each in forms]) if np.ndim(forms[0].low) else 0.0,
        )
        high[:, j], low[:, j] = wide.product(left, slab, depth=1)
    return [each | {DENSE: Wide(*form)} for each, *form in zip(solved, high, low, strict=True)]
