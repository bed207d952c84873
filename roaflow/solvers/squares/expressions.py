"""Polynomials whose coefficients are affine in the unknowns of a program."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from roaflow.arithmetic.polynomials import (
    Keys,
    Polynomial,
    degrees_of,
    derivative_terms,
    factors_of,
    products,
)
from roaflow.support.arrays import Array


@dataclass(frozen=True, eq=False)
class AffinePolynomial:
    """``constant + Σ_t u[unknowns[t]] · values[t] · monomial keys[t]``, for a program's unknowns ``u``."""

    constant: Polynomial
    unknowns: np.ndarray
    keys: Keys
    values: Array

    __array_ufunc__ = None

    @classmethod
    def of(cls, polynomial: AffinePolynomial | Polynomial) -> AffinePolynomial:
        if isinstance(polynomial, AffinePolynomial):
            return polynomial
        return cls(polynomial, np.zeros(0, int), np.zeros(0, np.int64), np.zeros(0))

    @property
    def degree(self) -> int:
        return max(self.constant.degree, factors_of(self.keys, self.constant.n).shape[1])

    def at(self, unknowns: Array) -> Polynomial:
        return self.constant + Polynomial.of(
            self.constant.n, self.keys, unknowns[self.unknowns] * self.values
        )

    def __add__(self, other: AffinePolynomial | Polynomial | float) -> AffinePolynomial:
        if not isinstance(other, AffinePolynomial):
            return AffinePolynomial(self.constant + other, self.unknowns, self.keys, self.values)
        joined = (np.r_[getattr(self, name), getattr(other, name)] for name in ("unknowns", "keys", "values"))
        return AffinePolynomial(self.constant + other.constant, *joined)

    __radd__ = __add__

    def __neg__(self) -> AffinePolynomial:
        return AffinePolynomial(-self.constant, self.unknowns, self.keys, -self.values)

    def __sub__(self, other: AffinePolynomial | Polynomial | float) -> AffinePolynomial:
        return self + -other

    def __rsub__(self, other: Polynomial | float) -> AffinePolynomial:
        return -self + other

    def __mul__(self, factor: Polynomial | float) -> AffinePolynomial:
        if not isinstance(factor, Polynomial):
            factor = Polynomial.of(self.constant.n, 0, factor)
        return AffinePolynomial(
            self.constant * factor,
            np.repeat(self.unknowns, len(factor.keys)),
            products(self.keys, factor.keys, factor.n).ravel(),
            np.outer(self.values, factor.coefficients).ravel(),
        )

    __rmul__ = __mul__

    def part(self, lowest: int, highest: int) -> AffinePolynomial:
        """The terms of these degrees."""
        degrees = degrees_of(self.keys, self.constant.n)
        kept = (lowest <= degrees) & (degrees <= highest)
        terms = self.unknowns[kept], self.keys[kept], self.values[kept]
        return AffinePolynomial(self.constant.part(lowest, highest), *terms)

    def in_coordinates(self, T: Array) -> AffinePolynomial:
        terms = [
            Polynomial.of(len(T), *each).in_coordinates(T)
            for each in zip(self.keys, self.values, strict=True)
        ]
        return AffinePolynomial(
            self.constant.in_coordinates(T),
            np.repeat(self.unknowns, [len(term.keys) for term in terms]),
            np.concatenate([term.keys for term in terms]),
            np.concatenate([term.coefficients for term in terms]),
        )

    def along(self, field: Sequence[Polynomial]) -> AffinePolynomial:
        places, keys, values = derivative_terms(self.keys, field, self.values)
        return AffinePolynomial(self.constant.along(field), self.unknowns[places], keys, values)
