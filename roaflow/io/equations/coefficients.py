"""The coefficients of a model by degree, before its origin is moved to an equilibrium."""

import warnings
from collections.abc import Iterable, Sequence
from typing import Any, NamedTuple

import numpy as np

from roaflow.io.equations.equilibrium import about_equilibrium
from roaflow.io.equations.expressions import DENSE, Terms
from roaflow.support.errors import InputError, RoaflowWarning, TooLargeError
from roaflow.systems.polynomial_system import system_of
from roaflow.systems.polynomials import Polynomial, keys_of
from roaflow.systems.system import Array, QuadraticSystem, System

MAX_HIGHER_TERMS = 1_000_000


class Equations(NamedTuple):
    """``x' = constant + A x + S(x, x) + higher(x)``, with a polynomial in `higher` for each state, if any."""

    constant: Array
    A: Array
    S: Array
    higher: Sequence[Polynomial] = ()

    def over(self, mass: Array) -> "Equations":
        """The same for ``mass @ x'`` on the left."""
        n, rows = len(mass), np.abs(mass).max(axis=1, initial=1e-300, keepdims=True)
        even = mass / rows / np.abs(mass / rows).max(axis=0, initial=1e-300)
        if np.linalg.cond(even) > 1e13:
            raise InputError(
                "the mass matrix is singular, so some equations are constraints; eliminate them first. "
                "If that array is no mass matrix, pass --array E=none"
            )
        constant, A, S = (
            np.linalg.solve(mass / rows, each.reshape(n, -1) / rows).reshape(each.shape) for each in self[:3]
        )
        higher = [
            Polynomial.combination(row, self.higher) for row in (np.linalg.inv(mass) if self.higher else [])
        ]
        return Equations(constant, A, S, higher)

    def less_the_constant(self, **labels: Any) -> System:
        quadratic = QuadraticSystem(self.A, self.S, **labels)
        if not any(len(each.keys) for each in self.higher):
            return quadratic
        field = [lower + upper for lower, upper in zip(quadratic.field, self.higher, strict=True)]
        return system_of(field, **labels)

    def system(self, guess: Any = None, **labels: Any) -> Any:
        """About the equilibrium that Newton's method finds from this guess. Each note is also a warning."""
        unmoved = self.less_the_constant(**labels)
        for note in unmoved.reading.notes:
            warnings.warn(note, RoaflowWarning, stacklevel=3)
        return about_equilibrium(unmoved, self.constant, guess)


def collected(equations: Iterable[Terms], n: int) -> Equations:
    """The constant, linear, quadratic and higher parts of `n` equations."""
    parts, higher, count = (np.zeros(n), np.zeros((n, n)), np.zeros((n, n, n))), [], 0
    for i, terms in enumerate(equations):
        rest = {monomial: value for monomial, value in terms.items() if len(monomial) > 2}
        if (count := count + len(rest)) > MAX_HIGHER_TERMS:
            raise TooLargeError(
                f"the equations have more than the limit of {MAX_HIGHER_TERMS} terms above degree 2"
            )
        for monomial, coefficient in terms.items():
            if len(monomial) <= 2:
                parts[len(monomial)][i if monomial == DENSE else (i, *monomial)] += coefficient
        higher.append(polynomial_of(rest, n))
    return Equations(*parts, higher)


def polynomial_of(terms: Terms, n: int) -> Polynomial:
    width = max(map(len, terms), default=0)
    factors = np.array([[-1] * (width - len(each)) + list(each) for each in terms], int).reshape(
        len(terms), width
    )
    return Polynomial.of(n, keys_of(factors + 1, n), list(terms.values()))
