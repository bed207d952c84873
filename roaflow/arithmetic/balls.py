"""Ball arithmetic on whole arrays: each true value lies within a known radius of a float64 midpoint.

Arb supplies the constants, but its matrices are far too slow for the kernels. The radii here rest on two
facts. Each float64 operation errs by at most one unit in the last place, or by `_TINY` near zero. And BLAS
forms a product of matrices from sums of products of their entries, in any order. An overflow leaves a
radius that is not finite, and then no test passes.
"""

from __future__ import annotations

import itertools
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from flint import arb

from roaflow.support.arrays import Array

_UNIT = 2.0**-52
_TINY = 2.0**-300


def _size(values: Array) -> Array:
    """Return at least the modulus, and far quicker."""
    return np.abs(values.real) + np.abs(values.imag) if np.iscomplexobj(values) else np.abs(values)


def _above(radius: Array, operations: int) -> Array:
    """Bound the exact result, if `radius` came from numbers ≥ 0 by a chain of so many operations."""
    return radius * (1 + 2 * (operations + 4) * _UNIT) + _TINY


@dataclass(frozen=True, eq=False)
class Balls:
    """The numbers may be real or complex. The operators are NumPy's, and take plain numbers as exact."""

    mid: Array
    rad: Array
    __array_ufunc__ = None  # so that ``array * balls`` comes here

    @classmethod
    def of(cls, value: Any) -> Balls:
        if isinstance(value, Balls):
            return value
        exact = np.asarray(value, complex if np.iscomplexobj(value) else float)
        return cls(exact, np.full(exact.shape, _TINY))

    @classmethod
    def enclosing(cls, numbers: Any) -> Balls:
        """Enclose one of Arb's real balls, or nested lists of them."""
        mid = np.vectorize(lambda each: float(arb(each).mid()), [float])(np.array(numbers, object))
        miss = np.vectorize(lambda each, near: float((arb(each) - near).abs_upper()), [float])
        return cls(mid, _above(miss(np.array(numbers, object), mid), 2))

    @classmethod
    def arranged(cls, arrange: Callable[[list[Array]], Array], parts: Sequence[Any]) -> Balls:
        """Combine parts by a function that only moves entries about, or adds zeros."""
        balls = [cls.of(each) for each in parts]
        return cls(arrange([each.mid for each in balls]), arrange([each.rad for each in balls]))

    def moved(self, move: Callable[[Array], Array]) -> Balls:
        """Apply a function that only moves entries about, or puts zeros in their place."""
        return Balls(move(self.mid), move(self.rad))

    def __getitem__(self, index: Any) -> Balls:
        return Balls(self.mid[index], self.rad[index])

    def reshape(self, *shape: int) -> Balls:
        return Balls(self.mid.reshape(shape), self.rad.reshape(shape))

    @property
    def real(self) -> Balls:
        return Balls(self.mid.real, self.rad)

    @property
    def imag(self) -> Balls:
        return Balls(self.mid.imag, self.rad)

    @property
    def H(self) -> Balls:
        """The conjugate transpose."""
        return Balls(self.mid.conj().mT, self.rad.mT)

    def __neg__(self) -> Balls:
        return Balls(-self.mid, self.rad)

    def __add__(self, other: Any) -> Balls:
        other = Balls.of(other)
        mid = self.mid + other.mid
        return Balls(mid, _above(self.rad + other.rad + 2 * _UNIT * _size(mid), 4))

    def __sub__(self, other: Any) -> Balls:
        return self + -Balls.of(other)

    def __mul__(self, other: Any) -> Balls:
        return self._product(np.multiply, Balls.of(other), 1)

    def __matmul__(self, other: Any) -> Balls:
        return self._product(np.matmul, Balls.of(other), self.mid.shape[-1])

    def __rmatmul__(self, other: Any) -> Balls:
        return Balls.of(other) @ self

    __radd__, __rmul__ = __add__, __mul__

    def _product(self, times: Any, other: Balls, terms: int) -> Balls:
        """The real and the imaginary part of an entry are each a sum of at most ``2 · terms`` products."""
        ours, theirs = _size(self.mid), _size(other.mid)
        rounding = (2 * terms + 2) * _UNIT
        rad = times(ours, other.rad + rounding * theirs) + times(self.rad, theirs + other.rad)
        return Balls(times(self.mid, other.mid), _above(rad, terms + 6))

    def mixed_with(self, other: Balls, terms: Iterable[tuple[int, int, int, float]], count: int) -> Balls:
        """Add up products of real rows. Each term is the row of the sum, a row of each, and a power of two.

        This is what ``*`` and ``+`` would give, with each size taken once.
        """
        terms, ours, theirs = list(terms), np.abs(self.mid), np.abs(other.mid)
        slack, top = other.rad + (2 * len(terms) + 2) * _UNIT * theirs, theirs + other.rad
        mid, rad = np.zeros((2, count, *self.mid.shape[1:]))
        for row, of_row in itertools.groupby(sorted(terms), key=lambda term: term[0]):
            _, first, second, factors = map(np.array, zip(*of_row, strict=True))
            mid[row] = np.tensordot(factors, self.mid[first] * other.mid[second], 1)
            errors = ours[first] * slack[second] + self.rad[first] * top[second]
            rad[row] = np.tensordot(np.abs(factors), errors, 1)
        return Balls(mid, _above(rad, len(terms) + 8))

    def is_positive_definite(self) -> bool:
        """True only if every Hermitian matrix in these balls is.

        A Cholesky factor in floating point suggests a congruence ``X A Xᴴ``. If that is within less than 1
        of the identity, then it is positive definite, and so is ``A``. A poor suggestion can only give False.
        """
        try:
            hint = Balls.of(np.linalg.inv(np.linalg.cholesky(self.mid)))
        except np.linalg.LinAlgError:
            return False
        miss = hint @ self @ hint.H - np.eye(len(self.mid))
        return bool(np.all(_above((_size(miss.mid) + miss.rad).sum(axis=1), len(self.mid) + 2) < 1))
