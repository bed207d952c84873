"""Lyapunov functions. The set that one certifies is always ``V ≤ 1``."""

from __future__ import annotations

import copy
from abc import ABC, abstractmethod
from collections.abc import Sequence
from dataclasses import dataclass
from fractions import Fraction
from functools import cached_property
from typing import Any, Self

import numpy as np
from flint import fmpq, fmpq_mat
from numpy.typing import ArrayLike

from roaflow.arithmetic.polynomials import Polynomial
from roaflow.arithmetic.printing import describe_monomials, describe_polynomial, formula_names
from roaflow.core.model.subject import Subject
from roaflow.support.arrays import Array, real_array
from roaflow.support.errors import InputError
from roaflow.support.spelling import for_stdout


class LyapunovFunction(ABC):
    """A function ``V`` of the perturbation ``x``, with ``V(0) = 0``. `P` is None unless it is ``xᵀ P x``.

    `states` names the entries of ``x``, once it is in a certificate.
    """

    P: Array | None
    states: Sequence[str] = ()

    @abstractmethod
    def __call__(self, x: ArrayLike) -> Any:
        """Return ``V`` at one state, or at each row."""

    @abstractmethod
    def gradient(self, x: ArrayLike) -> Array:
        """Return ``∇V`` at one state, or at each row."""

    @abstractmethod
    def exactly(self, x: Sequence[Fraction]) -> tuple[Fraction, list[Fraction]]:
        """Return ``V`` and its gradient at one state, with no rounding."""

    @property
    @abstractmethod
    def quadratic_part(self) -> Array:
        """The matrix of the terms of degree 2."""

    @abstractmethod
    def reach(self, directions: Array) -> Array:
        """Return the multiple of each row at which the ray from the origin first meets ``V = 1``."""

    def contains(self, x: Sequence[Fraction]) -> bool:
        """Say whether ``V(x) ≤ 1``, decided exactly."""
        return self.exactly(x)[0] <= 1

    def named(self, states: Sequence[str]) -> Self:
        vars(twin := copy.copy(self))["states"] = states
        return twin

    def for_subject(self, subject: Subject) -> Self:
        """Return this function, with what it needs to know of the `subject` that a proof is about."""
        return self.named(subject.states)

    @property
    def summary(self) -> str:
        """What kind of function it is, unless it is a plain quadratic form."""
        return ""

    @property
    def expanded(self) -> Polynomial:
        """``V`` as a polynomial in ``x``. A change of coordinates rounds it, so `contains` may differ."""
        raise InputError(f"a {type(self).__name__} has no terms")

    @property
    def terms(self) -> dict[str, float]:
        """The coefficient of each monomial of `expanded`, such as ``"u*v^2"``."""
        polynomial = self.expanded
        monomials = describe_monomials(polynomial.exponents, formula_names(self.states, polynomial.n))
        return dict(zip(monomials, polynomial.coefficients.tolist(), strict=True))

    def to_dict(self) -> dict[str, Any] | None:
        """Return its terms as JSON data, if it is a polynomial that no matrix holds."""
        return None

    def _formula(self) -> str:
        polynomial = self.expanded
        formula = describe_polynomial(polynomial, formula_names(self.states, polynomial.n))
        return for_stdout(
            f"V = {formula}, of degree {polynomial.degree}; each state is measured from the equilibrium"
        )


@dataclass(frozen=True, eq=False)
class QuadraticFunction(LyapunovFunction):
    """``V = xᵀ P x``, for a symmetric `P`."""

    P: Array

    def __repr__(self) -> str:
        return self._formula()

    @property
    def expanded(self) -> Polynomial:
        return Polynomial.from_tensor(np.asarray(self.P))

    def __call__(self, x: ArrayLike) -> Any:
        return np.sum(np.asarray(x) @ self.P * x, axis=-1)

    def gradient(self, x: ArrayLike) -> Array:
        return 2 * np.asarray(x) @ self.P

    def exactly(self, x: Sequence[Fraction]) -> tuple[Fraction, list[Fraction]]:
        half = as_fractions(self.P) @ np.array(x)
        return half @ np.array(x), list(2 * half)

    @property
    def quadratic_part(self) -> Array:
        return self.P

    def reach(self, directions: Array) -> Array:
        return self(directions) ** -0.5


class PolynomialFunction(LyapunovFunction):
    """``V = Σ coefficients[t] · Π y_i^exponents[t, i]``, where ``x = T y``. Each term has degree 2 or more.

    `T` is the identity by default. Choose it so that the set ``V ≤ 1`` is roughly the unit ball in ``y``.
    """

    P = None

    def __init__(self, exponents: ArrayLike, coefficients: ArrayLike, T: ArrayLike | None = None) -> None:
        self.polynomial = Polynomial.from_terms(exponents, coefficients)
        n = self.polynomial.n
        self.T = real_array("T", np.eye(n) if T is None else T, (n, n))
        if len(self.polynomial.part(0, 1).keys) or not len(self.polynomial.keys):
            raise InputError("a Lyapunov function must have terms, and each of degree 2 or more")
        try:
            self._inverse = real_array("the inverse of T", np.linalg.inv(self.T))
        except np.linalg.LinAlgError:
            raise InputError("T must be invertible") from None

    @classmethod
    def of(cls, polynomial: Polynomial, T: Array) -> PolynomialFunction:
        return cls(polynomial.exponents, polynomial.coefficients, T)

    def __repr__(self) -> str:
        return self._formula()

    @cached_property
    def expanded(self) -> Polynomial:
        return self.polynomial.in_coordinates(self._inverse)

    @property
    def degree(self) -> int:
        return self.polynomial.degree

    @property
    def summary(self) -> str:
        return f"a polynomial of degree {self.degree}"

    def to_dict(self) -> dict[str, Any]:
        terms = self.polynomial
        return {
            "T": self.T.tolist(),
            "exponents": terms.exponents.tolist(),
            "coefficients": terms.coefficients.tolist(),
        }

    def __call__(self, x: ArrayLike) -> Any:
        return self.polynomial(np.asarray(x) @ self._inverse.T)

    @cached_property
    def _slopes(self) -> list[Polynomial]:
        return [self.polynomial.derivative(i) for i in range(len(self.T))]

    def gradient(self, x: ArrayLike) -> Array:
        y = np.asarray(x) @ self._inverse.T
        return np.stack([slope(y) for slope in self._slopes], axis=-1) @ self._inverse

    @cached_property
    def exact_inverse(self) -> Any:
        """The inverse of `T`, in fractions."""
        n = len(self.T)
        T = fmpq_mat(n, n, [fmpq(*entry.as_integer_ratio()) for entry in self.T.ravel().tolist()])
        return np.reshape([Fraction(int(entry.p), int(entry.q)) for entry in T.inv().entries()], (n, n))

    def exactly(self, x: Sequence[Fraction]) -> tuple[Fraction, list[Fraction]]:
        y, exact = self.exact_inverse @ np.array(x), exact_polynomial(self.polynomial)
        return exact(y), list(np.array([exact.derivative(i)(y) for i in range(len(y))]) @ self.exact_inverse)

    @property
    def quadratic_part(self) -> Array:
        return self._inverse.T @ self.polynomial.quadratic_form @ self._inverse

    def reach(self, directions: Array) -> Array:
        return self.crossings(directions).min(axis=1)

    def crossings(self, directions: Array) -> Array:
        """Return every positive multiple of each row at which ``V = 1``, padded with infinities."""
        # With u = 1/t, V(t x) = 1 is monic in u, so its roots are the eigenvalues of a companion matrix.
        companions = np.tile(np.eye(self.degree, k=-1), (len(directions), 1, 1))
        companions[:, 0] = self.polynomial.by_degree(directions @ self._inverse.T)[:, 1:]
        roots = np.linalg.eigvals(companions)
        is_real = (np.abs(roots.imag) <= 1e-7 * roots.real) & (roots.real > 0)
        return np.divide(1, roots.real, out=np.full(roots.shape, np.inf), where=is_real)


def exact_polynomial(polynomial: Polynomial) -> Polynomial:
    """Give a polynomial `Fraction` coefficients, for evaluating it at a state of fractions."""
    return Polynomial(polynomial.n, polynomial.keys, as_fractions(polynomial.coefficients))


def as_function(value: LyapunovFunction | Any) -> LyapunovFunction:
    """Take a matrix for its quadratic form."""
    return value if isinstance(value, LyapunovFunction) else QuadraticFunction(value)


def as_fractions(array: ArrayLike) -> Any:
    """Floats as the rationals that they are."""
    return np.frompyfunc(Fraction, 1, 1)(np.asarray(array, float))
