"""Taylor models: on each of many boxes, a quadratic in the box's own coordinates, give or take a rest.

Those coordinates ``e`` run from -1 to 1. Only IEEE's sums, products and quotients are used. A chain of
fewer than 2¹¹ of them errs by less than half of `SLACK` times the sizes of its terms, or by `TINY` near zero.
So each step adds that much to the rest, and the other half pays for the rounding of the rest itself.
Where a value is not defined, or overflows, the model is not finite, and then no test passes.
"""

from __future__ import annotations

import functools
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from roaflow.support.arrays import Array

SLACK = 2.0**-40
TINY = 2.0**-300
HUGE = 2.0**1000  # a size below which no step of `top` can overflow


@functools.cache
def pairs(d: int) -> tuple[np.ndarray, np.ndarray]:
    first, second = np.triu_indices(d, 1)
    return first, second


@functools.cache
def layout(d: int) -> np.ndarray:
    """Return the exponents of each term: the constant, each ``e_i``, each square, and then the `pairs`."""
    units, (first, second) = np.eye(d, dtype=int), pairs(d)
    return np.vstack([np.zeros(d, int), units, 2 * units, units[first] + units[second]])


def in_floats(balls: Any) -> tuple[Array, Array]:
    """Return midpoints and radii that enclose an array of Arb's balls."""
    array = np.array(balls, object)
    mid, rad = (np.reshape([float(part(each)) for each in array.flat], array.shape) for part in _PARTS)
    return mid, rad + SLACK * (rad + np.abs(mid)) + TINY


_PARTS = (lambda ball: ball.mid()), (lambda ball: ball.rad())


@dataclass(frozen=True, eq=False)
class Taylor:
    """`terms` has a column for each box, or one for all. Its rows follow the `layout` of `d` coordinates,
    and may end after the constant or after the linear terms.
    """

    d: int
    terms: Array
    rest: Array

    @classmethod
    def constant(cls, d: int, value: Any, rest: Any = 0.0) -> Taylor:
        return cls(d, np.reshape(value, (1, -1)).astype(float), np.ravel(rest).astype(float))

    @property
    def value(self) -> Array:
        return self.terms[0]

    @property
    def linear(self) -> Array:
        return self.terms[1 : self.d + 1]

    @cached_property
    def _parts(self) -> tuple[Array, Array]:
        """The sizes of the linear terms, and of the quadratic ones."""
        sizes = np.abs(self.terms[1:])
        return sizes[: self.d].sum(axis=0), sizes[self.d :].sum(axis=0)

    @cached_property
    def size(self) -> Array:
        return np.abs(self.value) + sum(self._parts) + self.rest

    @property
    def width(self) -> Array:
        """It bounds how far the quantity is from its `value`."""
        return sum(self._parts) + self.rest + SLACK * self.size

    def widened(self, more: Array) -> Taylor:
        return Taylor(self.d, self.terms, (self.rest + more) * (1 + SLACK) + TINY)

    def where(self, is_kept: Array, other: Taylor) -> Taylor:
        """Take this model on some boxes, and on the rest the `other`, which is constant."""
        terms = np.where(is_kept, self.terms, 0.0)
        terms[0] = np.where(is_kept, self.value, other.value)
        return Taylor(self.d, terms, np.where(is_kept, self.rest, other.rest))

    def __neg__(self) -> Taylor:
        return Taylor(self.d, -self.terms, self.rest)

    def __add__(self, other: Taylor) -> Taylor:
        short, long = sorted((self.terms, other.terms), key=len)
        terms = long + np.zeros(short.shape[1])
        terms[: len(short)] += short
        return Taylor(self.d, terms, self.rest + other.rest + SLACK * (self.size + other.size))

    def __mul__(self, other: Taylor) -> Taylor:
        d, (a, b), (c, e) = self.d, self._parts, other._parts
        if min(len(self.terms), len(other.terms)) == 1:
            terms = self.terms * other.terms
        else:
            (first, second), ours, theirs = pairs(d), self.linear, other.linear
            terms = np.vstack(
                [
                    self.value * other.value,
                    self.value * theirs + other.value * ours,
                    ours * theirs,
                    ours[first] * theirs[second] + ours[second] * theirs[first],
                ]
            )
            for one, two in ((self, other), (other, self)):
                terms[d + 1 : len(one.terms)] += one.terms[d + 1 :] * two.value
        higher = a * e + b * (c + e)
        rest = higher + self.rest * other.size + other.rest * self.size
        return Taylor(d, terms, rest + SLACK * self.size * other.size + TINY)

    def top(self) -> Array:
        """Bound the quantity from above on each box.

        Since ``|e_i e_j| ≤ (e_i² + e_j²)/2``, the pairs are shared out among the squares. What is left is a
        sum of parabolas, and each takes its own maximum.
        """
        d, slopes = self.d, np.abs(self.linear)
        bends = np.zeros(slopes.shape)
        if len(self.terms) > d + 1:
            shares = layout(d)[2 * d + 1 :].T / 2
            bends = self.terms[d + 1 : 2 * d + 1] + shares @ np.abs(self.terms[2 * d + 1 :])
        tops = np.where(slopes < -2 * bends, slopes * (slopes / (-4 * bends)), slopes + bends)
        top = self.value + tops.sum(axis=0) + self.rest + SLACK * self.size + TINY
        return np.where(self.size < HUGE, top, np.inf)


def chord(z: Taylor) -> tuple[Array, Taylor]:
    """Return a slope, and a model of ``|z| - slope · z``. That is not negative, and is greatest at an end."""
    width = z.width
    slope = np.clip(z.value / width, -1, 1)
    gap = np.maximum((1 - slope) * (z.value + width), (1 + slope) * (width - z.value)).clip(0)
    return slope, Taylor.constant(z.d, gap / 2, gap / 2 + SLACK * z.size)


def stacked(parts: Sequence[Taylor]) -> tuple[Array, Array, Array]:
    """Return the terms, the rests and the sizes, each with a first axis for the `parts`."""
    count = max(max(each.terms.shape[1], len(each.rest)) for each in parts)
    terms = np.zeros((len(parts), max(len(each.terms) for each in parts), count))
    rests, sizes = np.zeros((2, len(parts), count))
    for place, each in enumerate(parts):
        terms[place, : len(each.terms)], rests[place], sizes[place] = each.terms, each.rest, each.size
    return terms, rests, sizes


def combined(matrix: tuple[Array, Array], parts: Sequence[Taylor]) -> list[Taylor]:
    """Multiply the `parts` by a matrix, which is given by its midpoints and radii."""
    (mid, rad), (terms, rests, sizes) = matrix, stacked(parts)
    # BLAS may skip a factor of 0, and so lose a part that is not defined. No radius is 0.
    rests = np.abs(mid) @ rests + (rad + SLACK * (rad + np.abs(mid)) + TINY) @ sizes + TINY
    return [Taylor(parts[0].d, *each) for each in zip(np.tensordot(mid, terms, 1), rests, strict=True)]
