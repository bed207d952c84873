"""Arrays with about twice the digits of float64, for those that are too large to hold as rationals."""

from __future__ import annotations

from collections.abc import Iterable
from typing import Any, NamedTuple

import numpy as np

from roaflow.arithmetic.rationals import Rational, binary, floats

_SLICE_BITS = 22  # so that a sum of 256 products of two slices is exact


class Wide(NamedTuple):
    """The sum of two arrays, where `low` is within the rounding of `high`. It may be the number 0."""

    high: np.ndarray
    low: Any = 0.0

    @classmethod
    def of(cls, values: list[Rational], shape: tuple[int, int]) -> Wide:
        high = floats(values)
        low = floats(each - binary(head) for each, head in zip(values, high.tolist(), strict=True))
        return cls(high.reshape(shape), low.reshape(shape))

    def rationals(self) -> list[Rational]:
        high, low = (each.ravel().tolist() for each in np.broadcast_arrays(*self))
        return [binary(head) + binary(tail) for head, tail in zip(high, low, strict=True)]

    def reshape(self, *shape: int) -> Wide:
        return Wide(self.high.reshape(shape), self.low.reshape(shape) if np.ndim(self.low) else 0.0)

    @property
    def T(self) -> Wide:
        return Wide(self.high.T, np.transpose(self.low))

    def times(self, factor: Rational) -> Wide:
        if abs(factor) == 1:
            return self if factor > 0 else Wide(-self.high, -self.low)
        return product(self.reshape(-1, 1), Wide.of([factor], (1, 1))).reshape(*self.high.shape)


def total(parts: Iterable[Wide]) -> Wide:
    """Add arrays, and keep what each addition rounds away."""
    (high, low), *others = parts
    for each in others:
        high, error = _two_sum(high, each.high)
        low = low + error + each.low
    return Wide(*_two_sum(high, low))


def _two_sum(first: np.ndarray, second: Any) -> tuple[np.ndarray, np.ndarray]:
    near = first + second
    share = near - first
    return near, (first - (near - share)) + (second - share)


def product(left: Wide, right: Wide, depth: int = 3) -> Wide:
    """Multiply matrices by slicing them, so that the leading products are exact.

    The result has ``53 + 22 depth`` bits, as far as a `Wide` can hold them.
    """
    (a, a_rests), (b, b_rests) = _sliced(left, 1, depth), _sliced(right, 0, depth)
    leading = [Wide(a[i] @ b[j]) for i in range(depth) for j in range(depth - i)]
    rest = a_rests[-1] @ right.high + sum(head @ b_rests[-1 - i] for i, head in enumerate(a))
    return total([*leading, Wide(rest)])


def _sliced(matrix: Wide, axis: int, depth: int) -> tuple[list[np.ndarray], list[np.ndarray]]:
    """Return the leading slices, each on one grid along the `axis`, and what is left after each."""
    heads, rests, rest = [], [], matrix.high
    exponents = np.frexp(np.abs(rest).max(axis=axis, keepdims=True))[1]
    for number in range(1, depth + 1):
        unit = np.ldexp(1.0, np.maximum(exponents - number * _SLICE_BITS, -1074))
        heads.append(head := rest / unit)
        np.multiply(np.rint(head, out=head), unit, out=head)
        rest = rest - heads[-1]
        rests.append(rest + matrix.low if np.ndim(matrix.low) else rest)
    return heads, rests
