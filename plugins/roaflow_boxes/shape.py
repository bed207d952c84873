"""A polynomial V as a vector of coefficients, and the equations in floating point. Points are rows."""

from __future__ import annotations

import functools
import itertools
from dataclasses import dataclass, replace

import numpy as np

from roaflow import Array, PolynomialFunction
from roaflow.core.model.ranges import Range
from roaflow.ode.check.boxes.polynomial import Monomials
from roaflow.ode.model.graph_system import GraphSystem, evaluated
from roaflow.ode.prove.search_limits import search_limits_of

_LENGTHS = np.geomspace(0.02, 12, 200)  # along a ray, at which V is looked at
_BATCH = 2048  # points, whose monomials stay in the cache
_VALUES_OF_A_RANGE = {1: 7, 2: 3}  # for so many ranges; with more, only their ends

monomials_of = functools.cache(Monomials)


def directions(random: np.random.Generator, count: int, n: int) -> Array:
    return unit(random.normal(size=(count, n)))


def unit(points: Array) -> Array:
    return np.asarray(points / np.linalg.norm(points, axis=1, keepdims=True))


def _is_an_end(whole: Range, value: float) -> bool:
    return value in (whole.low, whole.high)


class Equations:
    """The rates of a graph system, for states less an `origin`, at a few values of its ranges.

    The `corners` are the places of those values that are at an end of each range.
    """

    def __init__(self, system: GraphSystem, origin: Array) -> None:
        self._graph, self._origin = system.rates, origin
        self.energy, self.is_map = system.energy, system.is_map
        ranges = (system.ranges or {}).values()
        count = _VALUES_OF_A_RANGE.get(len(ranges), 2)
        self._values = list(itertools.product(*(np.linspace(each.low, each.high, count) for each in ranges)))
        self.corners = np.flatnonzero([all(map(_is_an_end, ranges, each)) for each in self._values])
        self._limits = search_limits_of(system)

    def rates(self, x: Array) -> Array:
        """Return a slab for each value of the ranges. Past a limit they are not finite, as if not defined."""
        states = self._origin + x
        rates = np.array(
            [evaluated(self._graph, np.hstack([states, np.tile(each, (len(x), 1))])) for each in self._values]
        )
        for limit in self._limits:
            rates[:, ~(limit(x) < 0)] = np.nan
        return rates

    def norm(self, x: Array) -> Array:
        return np.asarray(np.sqrt(np.sum(x @ self.energy * x, axis=-1)))


@dataclass(frozen=True)
class FittedShape:
    """``V`` has these `coefficients` in the monomials of ``y`` from degree 2 up, where ``x = T y``."""

    T: Array
    degree: int
    coefficients: Array

    @classmethod
    def round(cls, T: Array) -> FittedShape:
        """Return ``|y|²``."""
        return cls(T, 2, (monomials_of(len(T), 2).exponents[len(T) + 1 :].max(axis=1) == 2) * 1.0)

    @property
    def n(self) -> int:
        return len(self.T)

    @property
    def _monomials(self) -> Monomials:
        return monomials_of(self.n, self.degree)

    @property
    def degrees(self) -> Array:
        return self._monomials.degrees[self.n + 1 :]

    def function(self, level: float = 1.0) -> PolynomialFunction:
        return PolynomialFunction(self._monomials.exponents[self.n + 1 :], self.coefficients / level, self.T)

    def rows(self, y: Array) -> Array:
        """Return what takes the coefficients to V at each point."""
        return self._monomials(np.ascontiguousarray(y.T))[self.n + 1 :].T

    def __call__(self, y: Array) -> Array:
        batches = np.array_split(y, 1 + len(y) // _BATCH)
        return np.concatenate([self.rows(each) @ self.coefficients for each in batches])

    @functools.cached_property
    def _lowered(self) -> tuple[Array, Array]:
        """Return each monomial's power of each variable, and the place of the monomial with one less."""
        exponents = self._monomials.exponents[self.n + 1 :]
        places = self._monomials.places(exponents - np.eye(self.n, dtype=int)[:, None])
        return exponents.T, np.where(exponents.T > 0, places, 0)

    def rise(self, y: Array, equations: Equations) -> tuple[Array, Array, Array]:
        """Return V, its rise at the worst of the ranges' values, and the rate of ``y`` for that value.

        The rise is ``dV/dt``, or for a map the change in one step.
        """
        values = self._monomials(np.ascontiguousarray(y.T))
        V, rates = (
            self.coefficients @ values[self.n + 1 :],
            equations.rates(y @ self.T.T) @ np.linalg.inv(self.T).T,
        )
        if equations.is_map:
            rises = np.array([self(y + each) - V for each in rates])
        else:
            slopes = np.zeros((self.n, len(values)))
            for row, powers, places in zip(slopes, *self._lowered, strict=True):
                np.add.at(row, places, powers * self.coefficients)
            rises = np.sum(rates * (slopes @ values).T, axis=-1)
        worst = rises.argmax(axis=0), np.arange(len(y))  # one that is not defined comes first
        return V, rises[worst], rates[worst]

    def rows_of_rise(self, y: Array, rates: Array, is_map: bool) -> Array:
        """Return what takes the coefficients to that rise at each point."""
        if is_map:
            return np.asarray(self.rows(y + rates) - self.rows(y))
        values = self._monomials(np.ascontiguousarray(y.T))
        parts = (
            powers[:, None] * values[places] * rate
            for powers, places, rate in zip(*self._lowered, rates.T, strict=True)
        )
        return np.asarray(sum(parts)).T

    def reach(self, rays: Array, level: float = 1.0) -> Array:
        """Return about how far along each unit ray V first reaches the level."""
        by_degree = self.rows(rays) @ (
            self.coefficients[:, None] * np.equal.outer(self.degrees, range(self.degree + 1))
        )
        V = by_degree @ _LENGTHS ** np.arange(self.degree + 1)[:, None]
        V[:, 0], V[:, -1] = 0, np.maximum(V[:, -1], 2 * level)
        after, rows = (level <= V).argmax(axis=1), np.arange(len(rays))
        share = (level - V[rows, after - 1]) / (V[rows, after] - V[rows, after - 1])
        return np.asarray(_LENGTHS[after - 1] + share * (_LENGTHS[after] - _LENGTHS[after - 1]))

    def raised(self, degree: int) -> FittedShape:
        more = len(monomials_of(self.n, degree).degrees) - len(self._monomials.degrees)
        return FittedShape(self.T, degree, np.pad(self.coefficients, (0, more)))

    def moved(self, change: Array) -> FittedShape:
        """Return the same V, in the coordinates for which the old ones are `change` times the new."""
        polynomial = self.function().polynomial.in_coordinates(change)
        coefficients = np.zeros(len(self._monomials.degrees))
        coefficients[self._monomials.places(polynomial.exponents)] = polynomial.coefficients
        return replace(self, T=self.T @ change, coefficients=coefficients[self.n + 1 :])
