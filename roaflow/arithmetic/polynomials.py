"""Polynomials over NumPy arrays.

A monomial in ``n`` variables is one integer, its *key*. The digits of the key in base ``n + 1`` are the
monomial's factors in rising order, with digit ``i + 1`` for ``x_i``. For ``n = 9``, ``x_0 x_2²`` is 133
and the constant is 0. So keys sort by degree and then lexicographically, and stay small for any ``n``.
"""

from __future__ import annotations

import functools
import math
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from numbers import Real
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from roaflow.support.arrays import real_array
from roaflow.support.errors import InputError, TooLargeError

Keys = NDArray[np.int64]

MAX_DEGREE = 7  # of equations that are multiplied out
_MAX_TERM_DEGREE = 32


def keys_of(factors: np.ndarray, n: int) -> Keys:
    """Return the monomials whose digits lie along the last axis, in any order. A digit 0 is the factor 1."""
    width = factors.shape[-1]
    if (n + 1) ** width >= 2**63:
        raise TooLargeError(f"monomials of degree {width} in {n} variables are past the limit")
    return np.sort(factors, axis=-1) @ (n + 1) ** np.arange(width - 1, -1, -1, dtype=np.int64)


def factors_of(keys: Keys, n: int) -> np.ndarray:
    """Return the digits of each key along a new last axis, padded in front with zeros."""
    largest, width = int(np.max(keys, initial=0)), 0
    while (n + 1) ** width <= largest:
        width += 1
    places = (n + 1) ** np.arange(width - 1, -1, -1, dtype=np.int64)
    return (np.asarray(keys)[..., None] // places % (n + 1)).astype(np.int16)


def degrees_of(keys: Keys, n: int) -> np.ndarray:
    return np.count_nonzero(factors_of(keys, n), axis=-1)


def exponents_of(keys: Keys, n: int) -> np.ndarray:
    """Return one row of ``n`` powers for each monomial."""
    return np.sum(factors_of(keys, n)[:, :, None] == np.arange(1, n + 1), axis=1)


def checked_exponents(exponents: ArrayLike) -> np.ndarray:
    powers = real_array("the exponents", exponents)
    if powers.ndim != 2 or not powers.shape[1] or np.any(powers < 0) or np.any(powers != np.round(powers)):
        raise InputError("the exponents must be a table of whole numbers from 0 up, with a row for each term")
    if powers.sum(axis=1).max(initial=0) > _MAX_TERM_DEGREE:
        raise TooLargeError(f"a term has a degree past the limit of {_MAX_TERM_DEGREE}")
    return powers.astype(np.int64)


def keys_from_exponents(exponents: np.ndarray) -> Keys:
    ends = np.cumsum(exponents, axis=1)
    places = np.arange(ends[:, -1].max(initial=0))
    digits = 1 + np.sum(ends[:, None, :] <= places[:, None], axis=2)
    return keys_of(np.where(places < ends[:, -1:], digits, 0), exponents.shape[1])


def products(first: Keys, second: Keys, n: int) -> Keys:
    """Return the matrix of all products.

    For a basis with itself, this maps its Gram matrix onto monomials.
    """
    left, right = factors_of(first, n), factors_of(second, n)
    factors = np.empty((len(left), len(right), left.shape[1] + right.shape[1]), np.int16)
    factors[:, :, : left.shape[1]], factors[:, :, left.shape[1] :] = left[:, None], right
    return keys_of(factors, n)


def monomials(n: int, lowest: int, highest: int) -> Keys:
    """List all monomials of these degrees, in order."""
    by_degree = [np.zeros(1, np.int64)]
    for _ in range(highest):
        by_degree.append(np.unique(products(by_degree[-1], np.arange(1, n + 1), n)))
    return np.concatenate([np.zeros(0, np.int64), *by_degree[lowest:]])


def labels_of(keys: Keys, labels: Sequence[int]) -> np.ndarray:
    """Which sign symmetries flip each monomial: the XOR of its factors' `labels`. 0 means none."""
    table = np.array([0, *labels], dtype=np.int64 if max(labels) < 2**63 else object)
    return np.bitwise_xor.reduce(table[factors_of(keys, len(labels))], axis=-1, initial=0)


def split_basis(labels: Sequence[int], lowest: int, highest: int) -> list[Keys]:
    """Return the monomials of these degrees, by symmetry class.

    A symmetric Gram matrix has a block for each.
    """
    keys = monomials(len(labels), lowest, highest)
    classes = labels_of(keys, labels)
    return [keys[classes == each] for each in np.unique(classes)]


def class_sizes(labels: Sequence[int], lowest: int, highest: int) -> dict[int, int]:
    """How many monomials of these degrees each symmetry class has, found without listing them."""
    counts: list[dict[int, int]] = [{0: 1}, *({} for _ in range(highest))]
    for label in labels:  # multiply the generating function by one variable's geometric series
        for degree in range(1, highest + 1):
            for other, count in counts[degree - 1].items():
                counts[degree][other ^ label] = counts[degree].get(other ^ label, 0) + count
    classes = set().union(*counts[lowest:])
    return {each: sum(count.get(each, 0) for count in counts[lowest:]) for each in classes}


@dataclass(frozen=True, eq=False)
class Polynomial:
    """``Σ coefficients · monomials`` in `n` variables. `keys` are distinct and in order; see `of`."""

    n: int
    keys: Keys
    coefficients: NDArray[Any]

    __array_ufunc__ = None  # makes NumPy's scalars defer to the reflected operators

    @classmethod
    def of(cls, n: int, keys: ArrayLike, coefficients: ArrayLike) -> Polynomial:
        """Collect like terms, and drop those that are zero."""
        values = np.ravel(coefficients)
        distinct, places = np.unique(np.ravel(keys).astype(np.int64), return_inverse=True)
        totals = np.zeros(len(distinct), np.result_type(values, float))
        np.add.at(totals, places, values)
        return cls(n, distinct[totals != 0], totals[totals != 0])

    @classmethod
    def from_terms(cls, exponents: ArrayLike, coefficients: ArrayLike) -> Polynomial:
        """Return ``Σ coefficients[t] · Π x_i^exponents[t, i]``. Raises `InputError` for anything else."""
        powers = checked_exponents(exponents)
        values = real_array("the coefficients", coefficients, (len(powers),))
        return cls.of(powers.shape[1], keys_from_exponents(powers), values)

    @classmethod
    def from_tensor(cls, tensor: NDArray[Any]) -> Polynomial:
        """Return the form ``Σ tensor[i, j, …] x_i x_j …``."""
        return cls.of(len(tensor), keys_of(np.argwhere(tensor) + 1, len(tensor)), tensor[tensor != 0])

    @classmethod
    def total(cls, n: int, terms: Sequence[Polynomial]) -> Polynomial:
        return cls.of(
            n,
            np.concatenate([each.keys for each in terms]),
            np.concatenate([each.coefficients for each in terms]),
        )

    @classmethod
    def combination(cls, weights: Iterable[float], terms: Sequence[Polynomial]) -> Polynomial:
        """Return ``Σ weights[k] · terms[k]``."""
        return cls.total(terms[0].n, [each * weight for weight, each in zip(weights, terms, strict=True)])

    @classmethod
    def stacked(cls, parts: Sequence[Polynomial]) -> Polynomial:
        """Join polynomials, with a column of coefficients for each. The result is only to be called."""
        keys = np.unique(np.concatenate([each.keys for each in parts]))
        return cls(parts[0].n, keys, np.column_stack([each.on(keys) for each in parts]))

    @property
    def degree(self) -> int:
        return self._factors.shape[1]

    @property
    def data(self) -> bytes:
        """These bytes are the same on any machine, for a hash."""
        return (
            np.r_[len(self.keys), self.keys].astype("<i8").tobytes()
            + self.coefficients.astype("<f8").tobytes()
        )

    @property
    def exponents(self) -> np.ndarray:
        return exponents_of(self.keys, self.n)

    @functools.cached_property
    def _factors(self) -> np.ndarray:
        return factors_of(self.keys, self.n)

    def part(self, lowest: int, highest: float = math.inf) -> Polynomial:
        """Return the terms of these degrees."""
        degrees = degrees_of(self.keys, self.n)
        kept = (lowest <= degrees) & (degrees <= highest)
        return Polynomial(self.n, self.keys[kept], self.coefficients[kept])

    @property
    def quadratic_form(self) -> NDArray[Any]:
        """The symmetric matrix of the terms of degree 2."""
        variables = np.arange(1, self.n + 1)
        return self.on(products(variables, variables, self.n)) * (1 + np.eye(self.n)) / 2

    def on(self, keys: Keys) -> NDArray[Any]:
        """Return the coefficients of these monomials."""
        places = np.searchsorted(self.keys, keys)
        return np.where(np.append(self.keys, -1)[places] == keys, np.append(self.coefficients, 0)[places], 0)

    def __call__(self, x: ArrayLike) -> Any:
        """Return the value at one point, or at each row."""
        return self._monomials_at(np.asarray(x)) @ self.coefficients

    def sizes(self, x: ArrayLike) -> Any:
        """Add up the sizes of the terms at a point, which gives the scale of the rounding there."""
        return self._monomials_at(np.abs(x)) @ np.abs(self.coefficients)

    def by_degree(self, x: ArrayLike) -> NDArray[Any]:
        """Return for each row the coefficients of ``t ↦ p(t x)``, which are its homogeneous parts."""
        has_degree = np.count_nonzero(self._factors, axis=1)[:, None] == np.arange(self.degree + 1)
        return self._monomials_at(np.asarray(x)) @ (self.coefficients[:, None] * has_degree)

    def _monomials_at(self, x: NDArray[Any]) -> NDArray[Any]:
        padded = np.concatenate([np.ones_like(x[..., :1]), x], axis=-1)
        values = np.ones((*x.shape[:-1], len(self.keys)), padded.dtype)
        for digits in self._factors.T:
            values *= padded[..., digits]
        return values

    def __add__(self, other: Polynomial | float) -> Polynomial:
        if not isinstance(other, Polynomial | Real):
            return NotImplemented
        return Polynomial.total(self.n, [self, self._coerced(other)])

    __radd__ = __add__

    def __neg__(self) -> Polynomial:
        return Polynomial(self.n, self.keys, -self.coefficients)

    def __sub__(self, other: Polynomial | float) -> Polynomial:
        return self + -other

    def __rsub__(self, other: float) -> Polynomial:
        return -self + other

    def __mul__(self, other: Polynomial | float) -> Polynomial:
        if not isinstance(other, Polynomial | Real):
            return NotImplemented
        other = self._coerced(other)
        terms = np.outer(self.coefficients, other.coefficients)
        return Polynomial.of(self.n, products(self.keys, other.keys, self.n), terms)

    __rmul__ = __mul__

    def __pow__(self, power: int) -> Polynomial:
        return functools.reduce(Polynomial.__mul__, [self] * power, self._coerced(1.0))

    def _coerced(self, value: Polynomial | float) -> Polynomial:
        return value if isinstance(value, Polynomial) else Polynomial.of(self.n, 0, value)

    def derivative(self, variable: int) -> Polynomial:
        rows, lowered = _without_factor(self._factors, variable, self.n)
        return Polynomial.of(self.n, lowered, self.coefficients[rows])

    def along(self, field: Sequence[Polynomial]) -> Polynomial:
        """Return the time derivative where ``x_i' = field[i]``."""
        _, keys, values = derivative_terms(self.keys, field, self.coefficients)
        return Polynomial.of(self.n, keys, values)

    def substituted(self, values: Sequence[Polynomial]) -> Polynomial:
        """Return the polynomial with ``x_i = values[i]``, by Horner's rule on each term's last factor."""
        n, last = values[0].n, self.keys % (self.n + 1)
        terms = [Polynomial.of(n, self.keys[last == 0], self.coefficients[last == 0])]
        for digit in np.unique(last[last > 0]):
            rest = Polynomial(
                self.n, self.keys[last == digit] // (self.n + 1), self.coefficients[last == digit]
            )
            terms.append(rest.substituted(values) * values[digit - 1])
        return Polynomial.total(n, terms)

    def shifted(self, point: NDArray[Any]) -> Polynomial:
        """Return the polynomial of ``y``, where ``x = point + y``."""
        return self.substituted(
            [Polynomial.of(self.n, [0, i + 1], [each, 1]) for i, each in enumerate(point)]
        )

    def in_coordinates(self, T: NDArray[Any]) -> Polynomial:
        """Return the polynomial of ``y``, where ``x = T y``."""
        return self.substituted([Polynomial.from_tensor(row) for row in T])


def basis_change(basis: Keys, T: NDArray[Any]) -> NDArray[Any]:
    """Return the matrix from the monomials of `basis` at ``y`` to those at ``T y``.

    The basis has whole degrees.
    """
    return basis_changes([basis], T)[0]


def basis_changes(bases: Sequence[Keys], T: NDArray[Any]) -> list[NDArray[Any]]:
    """`basis_change` for several bases, with the work shared."""
    n = len(T)
    keys = monomials(n, 0, factors_of(np.concatenate(bases), n).shape[1])
    degrees, matrix = degrees_of(keys, n), np.eye(1, len(keys) ** 2).reshape(len(keys), -1)
    for degree in range(
        1, degrees[-1] + 1
    ):  # each monomial is one of the degree below, times its last factor
        rows, lower = np.flatnonzero(degrees == degree), np.flatnonzero(degrees == degree - 1)
        parents, lasts = np.divmod(keys[rows], n + 1)
        expanded = matrix[np.ix_(np.searchsorted(keys, parents), lower)]
        for weights, raised in zip(
            T[lasts - 1].T, products(np.arange(1, n + 1), keys[lower], n), strict=True
        ):
            matrix[np.ix_(rows, np.searchsorted(keys, raised))] += weights[:, None] * expanded
    return [matrix[np.ix_(*[np.searchsorted(keys, basis)] * 2)] for basis in bases]


def derivative_terms(
    keys: Keys, field: Sequence[Polynomial], coefficients: ArrayLike = 1.0
) -> tuple[np.ndarray, Keys, NDArray[Any]]:
    """Return the time derivative of each monomial, as terms: its place in `keys`, a monomial and a
    coefficient.
    """
    n, factors, weights = len(field), factors_of(keys, len(field)), np.broadcast_to(coefficients, len(keys))
    places, results, values = [], [], []
    for variable, rate in enumerate(field):
        rows, lowered = _without_factor(factors, variable, n)
        places.append(np.repeat(rows, len(rate.keys)))
        results.append(products(lowered, rate.keys, n).ravel())
        values.append(np.outer(weights[rows], rate.coefficients).ravel())
    return np.concatenate(places), np.concatenate(results), np.concatenate(values)


def _without_factor(factors: np.ndarray, variable: int, n: int) -> tuple[np.ndarray, Keys]:
    """For each time that `variable` is a factor, return the monomial's row, and the rest of it."""
    rows, columns = np.nonzero(factors == variable + 1)
    lowered = factors[rows]
    lowered[np.arange(len(rows)), columns] = 0
    return rows, keys_of(lowered, n)
