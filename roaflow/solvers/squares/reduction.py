"""The monomials that a global sum of squares can use, and the terms that must then cancel exactly.

A Gram matrix must be definite to pass the check. So its basis may hold only monomials within half the Newton
polytope, and every term outside their products must vanish with no rounding. Both are found in rationals.
"""

import math
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
from flint import fmpq_mat, fmpz_mat

from roaflow.arithmetic.polynomials import (
    Keys,
    Polynomial,
    degrees_of,
    keys_from_exponents,
    monomials,
    products,
)
from roaflow.solvers.squares.expressions import AffinePolynomial
from roaflow.solvers.squares.program import SosProgram
from roaflow.support.arrays import Array

_WEIGHT_BITS = 32  # which leaves 21 for the entries of a column


def null_space(matrix: Any) -> Any:
    """Of a rational matrix: columns of integers with no common factor, each with a row that is its own."""
    whole, nullity = matrix.numer_denom()[0].nullspace()
    columns = [list(map(int, each)) for each in whole.transpose().tolist()[:nullity]]
    entries = [entry // divisor for each in columns for divisor in [math.gcd(*each)] for entry in each]
    return fmpq_mat(fmpz_mat(nullity, matrix.ncols(), entries).transpose())


def as_floats(columns: Any) -> Array:
    """Each column of integers, times the power of two that takes its largest entry near 1."""
    rows = [list(map(int, each)) for each in columns.transpose().tolist()]
    scaled = [[entry / (1 << max(map(abs, each)).bit_length()) for entry in each] for each in rows]
    return np.reshape(scaled, (columns.ncols(), columns.nrows())).T


def exact_mixture(columns: Array, weights: Array) -> tuple[Array, float]:
    """Nearly ``factor · columns @ weights``, and that factor. It is exactly in their span, if floats allow.

    Short weights times short entries do not round. One column may be long, as the factor is free.
    """
    mantissas = np.frexp(columns)[0] * 2.0 ** (53 - _WEIGHT_BITS)
    is_long = np.any(mantissas != np.round(mantissas), axis=0) & (weights != 0)
    factor = 1 / abs(2 * np.frexp(weights[is_long][0])[0]) if is_long.any() else 1.0
    mantissas, exponents = np.frexp(weights * factor)
    return columns @ np.ldexp(np.round(np.ldexp(mantissas, _WEIGHT_BITS)), exponents - _WEIGHT_BITS), factor


class Reduction(NamedTuple):
    """The `columns` span the mixtures of the candidates that can serve.

    For each condition, `bases` has its basis, and `terms` its monomials and what each column adds to them.
    """

    n: int
    columns: Array
    bases: list[Keys]
    terms: list[tuple[Keys, Array]]

    def unknowns(self, program: SosProgram) -> tuple[np.ndarray, list[AffinePolynomial]]:
        """The places of a new weight for each column, and each condition's polynomial in those."""
        places, nothing = (
            np.array([program.scalar().unknowns[0] for _ in self.columns.T]),
            Polynomial.of(self.n, [], []),
        )
        polynomials = []
        for keys, values in self.terms:
            rows, columns = np.nonzero(values)
            polynomials.append(AffinePolynomial(nothing, places[columns], keys[rows], values[rows, columns]))
        return places, polynomials


def reduced(images: Sequence[Sequence[Any]], n: int, lowest: int) -> Reduction | None:
    """``images[c][a]`` is the exact polynomial that the candidate ``a`` adds to the condition ``c``.

    Each basis has the monomials of the degrees from `lowest` to 1, at least. None if no mixture can serve.
    """
    tables = [_table(each, n) for each in images]
    count = len(images[0])
    span = fmpq_mat(fmpz_mat(np.eye(count, dtype=int).tolist()))
    while span.ncols():
        bases, terms, strays = [], [], []
        for keys, table in tables:
            rows = (table * span).tolist()
            is_used = np.array([any(each) for each in rows], bool)
            bases.append(basis := _pruned(keys[is_used], n, lowest))
            is_held = np.isin(keys, products(basis, basis, n))
            strays += [rows[each] for each in np.flatnonzero(is_used & ~is_held)]
            terms.append((keys, rows))
        if not strays:
            columns = as_floats(span)
            scales = [
                2.0 ** -max(abs(int(each)) for each in column).bit_length()
                for column in span.transpose().tolist()
            ]
            return Reduction(
                n, columns, bases, [(keys, _floats(rows, len(scales)) * scales) for keys, rows in terms]
            )
        span = null_space(null_space((span * null_space(fmpq_mat(strays))).transpose()).transpose())
    return None


def _floats(rows: list[list[Any]], width: int) -> Array:
    return np.reshape([[int(each.p) / int(each.q) for each in row] for row in rows], (len(rows), width))


def _table(polynomials: Sequence[Any], n: int) -> tuple[Keys, Any]:
    """The monomials, and the matrix with each polynomial's coefficients as a column."""
    places: dict[Any, int] = {}
    for each in polynomials:
        for powers in each.monoms():
            places.setdefault(powers, len(places))
    table = fmpq_mat(len(places), len(polynomials))
    for column, each in enumerate(polynomials):
        for powers, value in each.terms():
            table[places[powers], column] = value
    return keys_from_exponents(np.array(list(places), np.int64).reshape(-1, n)), table


def _pruned(support: Keys, n: int, lowest: int) -> Keys:
    """A monomial stays only if its square is a term, or is the product of two others that stay."""
    basis = monomials(n, lowest, max(int(degrees_of(support, n).max(initial=0)) // 2, 1))
    while True:
        table = products(basis, basis, n)
        stays = (basis <= n) | np.isin(
            table.diagonal(), np.r_[support, table[np.triu_indices(len(basis), 1)]]
        )
        if stays.all():
            return basis
        basis = basis[stays]
