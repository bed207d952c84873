"""A program's conditions as the identities ``𝒜(X) = p(u)``."""

from typing import NamedTuple

import numpy as np

from roaflow.arithmetic.polynomials import Polynomial, products
from roaflow.solvers.path.cones import Cones, SquaresCone
from roaflow.solvers.squares.conditions import Condition
from roaflow.solvers.squares.expressions import AffinePolynomial
from roaflow.solvers.squares.program import SosProgram
from roaflow.support.arrays import Array

_ONE = -1  # the index of the constant 1, which follows the unknowns


class _Terms(NamedTuple):
    """Each adds ``values · u[first] · u[second]`` to the coefficient of a monomial."""

    keys: np.ndarray
    first: np.ndarray
    second: np.ndarray
    values: Array


class Multiplier(NamedTuple):
    """A condition's multiplier, as a `polynomial` in new unknowns, and the number of its `cone`."""

    polynomial: AffinePolynomial
    cone: int


class Identities:
    """One for each condition, in order, and then one for each multiplier. There are `size` unknowns."""

    def __init__(self, program: SosProgram) -> None:
        n, self.size = len(program.labels), program.size
        cones = [SquaresCone(each.bases, n) for each in program.conditions]
        terms = [_linear(each.polynomial) for each in program.conditions]
        self.cone_of = {each: number for number, each in enumerate(program.conditions)}
        self.multipliers: dict[Condition, Multiplier] = {}
        for number, condition in enumerate(program.conditions):
            if condition.region:
                cones.append(cone := SquaresCone(condition.multiplier_bases, n))
                unknowns, self.size = np.arange(self.size, self.size + cone.size), self.size + cone.size
                multiplier = AffinePolynomial(
                    Polynomial.of(n, [], []), unknowns, cone.monomials, np.ones(cone.size)
                )
                self.multipliers[condition] = Multiplier(multiplier, len(terms))
                terms.append(_linear(multiplier))
                terms[number] = _joined([terms[number], _product(-multiplier, condition.region)])
        self.cones = Cones(cones)
        by_cone = [_in_rows(each, cone, self.size) for each, cone in zip(terms, cones, strict=True)]
        self._terms = _joined(
            [
                each._replace(keys=each.keys + rows.start)
                for each, rows in zip(by_cone, self.cones.rows, strict=True)
            ]
        )
        self._products = _Terms(*(each[self._terms.second < self.size] for each in self._terms))
        self.jacobians = [
            Jacobian(each, cone.size, self.size) for each, cone in zip(by_cone, cones, strict=True)
        ]

    def at(self, u: Array) -> Array:
        """``p(u)``."""
        rows, first, second, values = self._terms
        u = np.append(u, 1.0)
        return np.bincount(rows, values * u[first] * u[second], self.cones.size)

    def term_sizes(self, u: Array) -> Array:
        """The sum of the sizes of the terms in each row of ``p(u)``: the scale of its rounding."""
        rows, first, second, values = self._terms
        u = np.append(u, 1.0)
        return np.bincount(rows, np.abs(values * u[first] * u[second]), self.cones.size)

    def slope(self, u: Array, du: Array) -> Array:
        """``J du``, where ``J = ∂p/∂u``."""
        rows, first, second, values = self._terms
        u, du = np.append(u, 1.0), np.append(du, 0.0)
        return np.bincount(rows, values * (du[first] * u[second] + u[first] * du[second]), self.cones.size)

    def curvature(self, du: Array) -> Array:
        """``p(u + du) - p(u) - J du``."""
        rows, first, second, values = self._products
        return np.bincount(rows, values * du[first] * du[second], self.cones.size)

    def adjoint(self, u: Array, y: Array) -> Array:
        """``Jᵀ y``."""
        rows, first, second, values = self._terms
        u, weights = np.append(u, 1.0), values * y[rows]
        return (
            np.bincount(first, weights * u[second], len(u)) + np.bincount(second, weights * u[first], len(u))
        )[:-1]


class Jacobian:
    """One cone's rows of ``J``. Its `columns` are unknowns, in the order of their nonzero `first_rows`."""

    def __init__(self, terms: _Terms, size: int, count: int) -> None:
        own, other = np.r_[terms.first, terms.second], np.r_[terms.second, terms.first]
        rows, values = (np.tile(each, 2)[own < count] for each in (terms.keys, terms.values))
        own, self._other, self._values = own[own < count], other[own < count], values
        first_rows = np.full(count, size)
        np.minimum.at(first_rows, own, rows)
        order = np.argsort(first_rows, kind="stable")
        self.columns = order[: np.count_nonzero(first_rows < size)]
        self.first_rows = first_rows[self.columns]
        self._places, self._size = np.argsort(order)[own] * size + rows, size

    def at(self, u: Array) -> Array:
        """As a dense matrix, in Fortran's order."""
        weights = self._values * np.append(u, 1.0)[self._other]
        return np.bincount(self._places, weights, self._size * len(self.columns)).reshape(-1, self._size).T


def _linear(polynomial: AffinePolynomial) -> _Terms:
    constant = polynomial.constant
    first = np.r_[np.full(len(constant.keys), _ONE), polynomial.unknowns]
    values = np.r_[constant.coefficients, polynomial.values]
    return _Terms(np.r_[constant.keys, polynomial.keys], first, np.full(len(first), _ONE), values)


def _product(first: AffinePolynomial, second: AffinePolynomial) -> _Terms:
    left, right = _linear(first), _linear(second)
    return _Terms(
        products(left.keys, right.keys, first.constant.n).ravel(),
        np.repeat(left.first, len(right.keys)),
        np.tile(right.first, len(left.keys)),
        np.outer(left.values, right.values).ravel(),
    )


def _joined(parts: list[_Terms]) -> _Terms:
    return _Terms(*map(np.concatenate, zip(*parts, strict=True)))


def _in_rows(terms: _Terms, cone: SquaresCone, count: int) -> _Terms:
    """With rows for keys, `count` for the constant, and like terms collected. Any others are rounding."""
    kept = np.isin(terms.keys, cone.monomials)
    shape = cone.size, count + 1, count + 1
    places = cone.rows_of(terms.keys[kept]), terms.first[kept], terms.second[kept]
    distinct, owners = np.unique(np.ravel_multi_index(places, shape, mode="wrap"), return_inverse=True)
    rows, first, second = np.unravel_index(distinct, shape)
    return _Terms(rows, first, second, np.bincount(owners, terms.values[kept]))
