"""Exact numbers, and the ways between them and floats."""

from __future__ import annotations

import math
import numbers
from collections.abc import Callable, Iterable
from decimal import Decimal
from typing import Any

import numpy as np
from flint import arb, fmpq

from roaflow.arithmetic.precision import ball_arithmetic
from roaflow.support.errors import InputError
from roaflow.support.validation import real_number

Rational = Any  # an fmpq

ZERO, ONE = fmpq(0), fmpq(1)
LONG = 1000  # bits in a numerator or a denominator, from which a number may be past the ends of float64

# An irrational number keeps so many bits that its error is far below the least float. So sin(π) rounds to 0.
_BITS = 1536
_NOISE = fmpq(1, 2**1400)


class TypedNumber(float):
    """The float nearest to a number that someone typed, such as 8/3. It keeps that number as `exact`."""

    exact: Rational

    @classmethod
    def of(cls, exact: Rational) -> TypedNumber:
        number = cls(rounded(exact))
        number.exact = exact
        return number


def typed_number(name: str, value: Any) -> float:
    """Return a finite float for a parameter. A fraction or a typed number keeps its exact value."""
    number = real_number(name, value)
    if isinstance(value, numbers.Rational):
        return TypedNumber.of(fmpq(int(value.numerator), int(value.denominator)))
    return value if isinstance(value, TypedNumber) else number


def from_digits(text: str) -> Rational:
    """Return the number that a decimal spells. Raises `InputError` if it is past the ends of float64."""
    digits = Decimal(text)
    if not math.isfinite(near := float(digits)) or (digits and not near):
        raise InputError(f"the term {text!r} {'overflows' if near else 'underflows'}")
    return fmpq(*digits.as_integer_ratio()) if near else ZERO


def binary(value: float) -> Rational:
    """Return the number that the float is."""
    return fmpq(*float(value).as_integer_ratio())


def decimal(value: float) -> Rational:
    """Return the number that someone typed to get this float, such as 1/10 for 0.1."""
    if isinstance(value, TypedNumber):
        return value.exact
    return fmpq(*Decimal(repr(float(value))).as_integer_ratio())


def rounded(value: Rational) -> float:
    """Return the nearest float, which may be infinite."""
    try:
        return int(value.p) / int(value.q)
    except OverflowError:
        return math.inf if value > 0 else -math.inf


def floats(values: Iterable[Rational]) -> np.ndarray:
    return np.array([rounded(each) for each in values], float)


def midpoint(ball: Any) -> Rational:
    mantissa, exponent = ball.mid().man_exp()
    return fmpq(mantissa) * fmpq(2) ** int(exponent)


def precisely(function: Callable[..., Any], *arguments: Rational) -> Rational:
    """Apply a function of balls. Raises `ArithmeticError` unless the result is real and fits a float."""
    with ball_arithmetic(_BITS):
        ball = function(*map(arb, arguments))
        if not (ball.is_finite() and math.isfinite(near := float(ball))):
            raise ArithmeticError
        if abs(ball) < _NOISE:
            return ZERO
        value, short = midpoint(ball), decimal(near)
    return short if abs(short - value) <= _NOISE * abs(value) else value


def shortened(value: Rational) -> Rational:
    """Keep a number's digits from growing without end. Raises `ArithmeticError` if it fits no float."""
    return value if value.height_bits() < LONG else precisely(lambda ball: ball, value)
