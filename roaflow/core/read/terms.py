"""Polynomials with exact coefficients, as dictionaries from a monomial to its coefficient.

A monomial is the sorted tuple of its factors' indices. A large quadratic form is no list of terms, but a
`Wide` matrix under the key `DENSE`, which adds to any other terms of degree 2.
"""

import functools
from collections import defaultdict
from collections.abc import Iterable, Sequence
from typing import Any

import numpy as np

from roaflow.arithmetic.polynomials import Polynomial, factors_of, keys_of
from roaflow.arithmetic.rationals import ONE, ZERO, Rational, binary, floats, rounded
from roaflow.core.read import wide
from roaflow.core.read.wide import Wide
from roaflow.support.errors import InputError

Monomial = tuple[int, ...]
Terms = dict[Monomial, Any]
Point = Sequence[Rational]

DENSE = (-1, -1)


def degree_of(terms: Terms) -> int:
    return max(map(len, terms), default=0)


def nonzero(terms: Terms) -> Terms:
    return {key: each for key, each in terms.items() if (each.high.any() if key == DENSE else each)}


def scaled(terms: Terms, factor: Rational) -> Terms:
    return {
        monomial: each.times(factor) if monomial == DENSE else each * factor
        for monomial, each in terms.items()
    }


def total(parts: Iterable[Terms]) -> Terms:
    result: Terms = {}
    for terms in parts:
        for monomial, each in terms.items():
            if monomial not in result:
                result[monomial] = each
            elif monomial == DENSE:
                result[DENSE] = wide.total([result[DENSE], each])
            else:
                result[monomial] += each
    return result


def combination(weights: Iterable[Rational], parts: Iterable[Terms]) -> Terms:
    return total(scaled(terms, weight) for weight, terms in zip(weights, parts, strict=True) if weight)


def product(left: Terms, right: Terms) -> Terms:
    """Multiply two polynomials, of which neither has a `DENSE` part."""
    result: Terms = {}
    for one, a in left.items():
        for other, b in right.items():
            monomial = tuple(sorted(one + other))
            result[monomial] = result[monomial] + a * b if monomial in result else a * b
    return result


def listed(terms: Terms) -> Terms:
    """Return the same polynomial with no `DENSE` part."""
    if DENSE not in terms:
        return terms
    high, low = np.broadcast_arrays(*terms[DENSE])
    places = np.nonzero(high)
    pairs = np.sort(np.transpose(places)).tolist()
    entries = zip(pairs, Wide(high[places], low[places]).rationals(), strict=True)
    return total([_less_dense(terms), *({tuple(pair): each} for pair, each in entries)])


def _less_dense(terms: Terms) -> Terms:
    return {key: each for key, each in terms.items() if key != DENSE} if DENSE in terms else terms


def substituted(rows: Iterable[Terms], values: Sequence[Terms]) -> list[Terms]:
    """Put a polynomial in place of each variable. No row may have a `DENSE` part."""

    @functools.cache
    def expanded(monomial: Monomial) -> Terms:
        if len(monomial) < 2:
            return values[monomial[0]] if monomial else {(): ONE}
        return product(expanded(monomial[:-1]), values[monomial[-1]])

    results = []
    for terms in rows:
        result: Terms = defaultdict(int)
        for monomial, coefficient in terms.items():
            for each, weight in expanded(monomial).items():
                result[each] += coefficient * weight
        results.append(dict(result))
    return results


def shifted(rows: Sequence[Terms], point: Point) -> list[Terms]:
    """Return the polynomials of ``y``, where ``x = point + y``."""
    if not any(point):
        return list(rows)
    values = [nonzero({(): each, (i,): ONE}) for i, each in enumerate(point)]
    moved = substituted(map(_less_dense, rows), values)
    wide_point = _WidePoint(point)
    return [
        total([each, {DENSE: row[DENSE]}, wide_point.tangent(row[DENSE])]) if DENSE in row else each
        for each, row in zip(moved, rows, strict=True)
    ]


def values_at(rows: Iterable[Terms], point: Point) -> list[Rational]:
    values, wide_point = [], _WidePoint(point)
    for terms in rows:
        value = wide_point.value(terms[DENSE]) if DENSE in terms else ZERO
        for monomial, each in _less_dense(terms).items():
            for index in monomial:
                each = each * point[index]
            value += each
        values.append(value)
    return values


class _WidePoint:
    """Evaluates `DENSE` forms at a point. Each state is taken in its own unit, to keep its digits."""

    def __init__(self, point: Point) -> None:
        self._point = point

    @functools.cached_property
    def _column(self) -> Wide:
        return Wide.of(list(self._point), (len(self._point), 1))

    def _applied(self, form: Wide) -> Wide:
        high, low = self._column
        units = np.ldexp(1.0, np.frexp(high)[1])
        factors = np.where(high, units, 0).T
        scaled_form = Wide(form.high * factors, form.low * factors if np.ndim(form.low) else 0.0)
        return wide.product(scaled_form, Wide(high / units, low / units))

    def value(self, form: Wide) -> Rational:
        return self._applied(self._applied(form).T).rationals()[0]

    def tangent(self, form: Wide) -> Terms:
        """Return the constant and the linear terms of the form about the point."""
        gradient = wide.total([self._applied(form), self._applied(form.T)])
        linear: Terms = {(i,): each for i, each in enumerate(gradient.rationals())}
        return linear | {(): self._applied(gradient.T).rationals()[0] / 2}


def cleaned(terms: Terms, doubt: Sequence[float]) -> Terms:
    """Drop each coefficient that could be 0, if the origin may be off by `doubt` in each variable."""
    noise: dict[Monomial, float] = defaultdict(float)
    for monomial, each in _less_dense(terms).items() if any(doubt) else ():
        size = abs(rounded(each))
        for place, index in enumerate(monomial):
            noise[monomial[:place] + monomial[place + 1 :]] += size * doubt[index]
    return {
        monomial: each
        for monomial, each in terms.items()
        if each and not (monomial in noise and abs(rounded(each)) <= noise[monomial])
    }


def finite_floats(values: Iterable[Rational]) -> np.ndarray:
    if not np.isfinite(array := floats(values)).all():
        raise InputError("a coefficient overflows")
    return array


def polynomial_of(terms: Terms, n: int) -> Polynomial:
    """Round each coefficient, once."""
    if DENSE in terms:
        return polynomial_of(_less_dense(terms), n) + Polynomial.from_tensor(terms[DENSE].high)
    width = degree_of(terms)
    factors = np.array([(-1,) * (width - len(each)) + each for each in terms], int).reshape(len(terms), width)
    return Polynomial.of(n, keys_of(factors + 1, n), finite_floats(terms.values()))


def terms_of(polynomial: Polynomial) -> Terms:
    """Take the coefficients as the numbers that they are. A monomial that comes twice is added up."""
    factors = (factors_of(polynomial.keys, polynomial.n) - 1).tolist()
    return total(
        {tuple(index for index in row if index >= 0): binary(each)}
        for row, each in zip(factors, polynomial.coefficients.tolist(), strict=True)
    )
