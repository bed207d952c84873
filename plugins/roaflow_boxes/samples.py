"""Samples of a simulated basin and of what lies about it, with the rows that give V and its rise at each."""

from collections.abc import Callable
from dataclasses import replace
from typing import cast

import numpy as np
from numpy.polynomial import chebyshev
from scipy.linalg import qr

from roaflow import Array
from roaflow.core.parts.extent import evenly_spread
from roaflow.ode.model.graph_system import GraphSystem
from roaflow.ode.simulate.basin import Basin, Box
from roaflow_boxes.shape import Equations, FittedShape, directions, monomials_of

_ROOM = 1.04  # of the box of V, over the basin
# V is to fall by the lesser of two margins: a share of its row's length, and of the fall of the orbit's cost.
_OF_THE_ROW, _OF_THE_COST = 1e-3, 0.03
_COSTLY = 4  # times those, for a network in three states or more, where a thin margin takes too many boxes
_HALVINGS = 12
_STIFF = 50  # times a middling speed, from which a motion is far faster


def _from_chebyshev(n: int, degree: int) -> Array:
    """Return what takes Chebyshev's coefficients to those of the monomials, both from degree 2 up."""
    units = np.eye(degree + 1)
    table = np.array([np.pad(chebyshev.cheb2poly(each), (0, degree - k)) for k, each in enumerate(units)])
    exponents = monomials_of(n, degree).exponents[n + 1 :]
    return np.asarray(table[exponents, exponents[:, None]].prod(axis=-1))


def _axes_about(states: Array, A: Array) -> Array:
    """Return the axes of a box that holds the states. Any far faster motions get coordinates of their own.

    V has a narrow valley where those motions end, which few boxes cover only if it lies along their sides.
    """
    axes = Box.about(states, is_centred=True).axes
    if len(axes) < 3 or not np.isfinite(A).all():
        return axes
    _, speeds, ways = np.linalg.svd(np.linalg.solve(axes, A @ axes))
    if not (fast := np.sum(speeds > _STIFF * speeds[len(axes) // 2])):
        return axes
    kept = qr(ways[:fast], pivoting=True)[2][fast:]
    to_y = np.vstack([ways[:fast], np.eye(len(axes))[kept]]) @ np.linalg.inv(axes)
    return np.asarray(np.linalg.inv(to_y) * np.abs(states @ to_y.T).max(axis=0))


class Samples:
    """The rows of `y` fill the box of V, from -1 to 1. Those of the basin's own `states` come first.

    Attributes
    ----------
    costs : of each one's orbit, which is infinite if it is lost.
    values, rises : rows that take Chebyshev's coefficients to V, and to dV/dt over its margin.
    """

    def __init__(self, basin: Basin, degree: int, pause: Callable[[], None]) -> None:
        system, fates, count = basin.orbits.system, basin.fates, len(basin.states)
        self.equations, self.random, self.n = (
            Equations(cast(GraphSystem, system), system.equilibrium),
            np.random.default_rng(0),
            system.n,
        )
        self._caution = _COSTLY if self.n > 2 and cast(GraphSystem, system).networks else 1
        self.T = _ROOM * _axes_about(basin.states[fates.returns], system.A)
        self.to_y, self._round = np.linalg.inv(self.T).T, FittedShape.round(self.T).raised(degree)
        self._orbits, self._basis = replace(basin.orbits, pause=pause), _from_chebyshev(self.n, degree)
        self._to_cost = (
            self.T.T @ np.linalg.inv(basin.box.axes).T / np.median(fates.costs[fates.returns]) ** 0.5
        )
        returning = basin.states[fates.returns] @ self.to_y
        self._to_round = np.linalg.inv(np.linalg.cholesky(returning.T @ returning)).T
        self._to_round /= np.quantile(np.linalg.norm(returning @ self._to_round, axis=1), 0.99)
        (self.y, self._rates), self.costs = np.zeros((2, 0, self.n)), np.zeros(0)
        self.values, self.rises = np.zeros((2, 0, len(self._basis)))
        self.add(basin.states @ self.to_y, fates.costs)
        self.simulate(self.random.permutation(fates.visited)[: count // 4] @ self.to_y)
        anywhere = self.anywhere(count // 2)
        is_beyond = (
            np.abs(np.linalg.solve(basin.box.axes, (anywhere @ self.T.T - basin.box.centre).T)).max(axis=0)
            > 1
        )
        rays = self.anywhere(count // 8)
        self.add(np.vstack([anywhere[is_beyond], self.on_faces(rays), self.on_limits(rays)]), np.inf)
        visited = self.simulate(self.near_the_middle(count // 16))
        self._visited = (
            np.vstack([self.random.permutation(fates.visited)[: 2 * len(visited)], visited]) @ self.to_y
        )

    def raise_degree(self, degree: int) -> None:
        self._round, self._basis = self._round.raised(degree), _from_chebyshev(self.n, degree)
        self.values, self.rises = self.rows(self.y), self._rows_of_rise(self.y, self._rates, self.costs)

    def coefficients_of(self, shape: FittedShape) -> Array:
        return np.asarray(np.linalg.solve(self._basis, shape.raised(self._round.degree).coefficients))

    def shape(self, coefficients: Array) -> FittedShape:
        return replace(self._round, coefficients=self._basis @ coefficients)

    def rows(self, y: Array) -> Array:
        return np.asarray(self._round.rows(y) @ self._basis)

    def anywhere(self, count: int) -> Array:
        """Return fresh points. They crowd towards the faces, where a polynomial swings most."""
        return np.asarray(np.cos(np.pi * ((evenly_spread(count, self.n) + self.random.random(self.n)) % 1)))

    def near_the_middle(self, count: int) -> Array:
        return np.asarray(directions(self.random, count, self.n) * np.geomspace(1e-5, 0.3, count)[:, None])

    def beside_the_orbits(self, count: int) -> Array:
        """Return fresh points. Stiff orbits run along thin layers, which other samples would miss."""
        states = self.random.choice(self._visited, count) if len(self._visited) else self.y[:count]
        nudges = np.linalg.norm(states, axis=1) * np.geomspace(1e-3, 0.2, len(states))
        return np.asarray(states + nudges[:, None] * directions(self.random, len(states), self.n))

    def on_faces(self, rays: Array) -> Array:
        return np.asarray(rays / np.abs(rays).max(axis=1, keepdims=True))

    def on_limits(self, rays: Array) -> Array:
        """Return where each ray meets a limit or the end of a function's domain, or else a face."""
        faces = self.on_faces(rays)
        if not len(cut := faces[is_cut := ~self._are_within(faces)]):
            return faces
        low, high = np.zeros(len(cut)), np.ones(len(cut))
        for _ in range(_HALVINGS):
            is_within = self._are_within(cut * (middle := (low + high) / 2)[:, None])
            low, high = np.where(is_within, middle, low), np.where(is_within, high, middle)
        faces[is_cut] = cut * high[:, None]
        return faces

    def _are_within(self, y: Array) -> Array:
        return np.asarray(np.isfinite(self.equations.rates(y @ self.T.T)).all(axis=(0, 2)))

    def remoteness(self, y: Array) -> Array:
        """Return a quadratic form that grows away from an ellipsoid about the basin, and 1 within that."""
        return np.asarray(np.maximum(np.sum((y @ self._to_round) ** 2, axis=1), 1))

    def fall_of_cost(self, y: Array) -> Array:
        """Return how fast the cost of an orbit falls at each point, over a typical cost."""
        return np.asarray(np.sum((y @ self._to_cost) ** 2, axis=1))

    def simulate(self, y: Array, worst_for: FittedShape | None = None) -> Array:
        """Add these samples. Return states along those of their orbits that return."""
        fates = self._orbits.follow(y @ self.T.T)
        self.add(y, np.where(np.abs(y).max(axis=1) < 1, fates.costs, np.inf), worst_for)
        return fates.visited

    def add(self, y: Array, costs: Array | float, worst_for: FittedShape | None = None) -> None:
        """Each sample takes the next corner of any ranges in turn, or the value that is worst for a V."""
        slabs, places = self.equations.rates(y @ self.T.T) @ self.to_y, np.arange(len(y))
        rates = (
            worst_for.rise(y, self.equations)[2]
            if worst_for
            else slabs[np.resize(self.equations.corners, len(y)), places]
        )
        costs = np.where(np.isfinite(slabs).all(axis=(0, 2)), costs, np.inf)
        self.y, self._rates = np.vstack([self.y, y]), np.vstack([self._rates, rates])
        self.costs, self.values = np.r_[self.costs, costs], np.vstack([self.values, self.rows(y)])
        self.rises = np.vstack([self.rises, self._rows_of_rise(y, rates, costs)])

    def _rows_of_rise(self, y: Array, rates: Array, costs: Array) -> Array:
        returns, rises = np.isfinite(costs), np.zeros((len(y), len(self._basis)))
        rows = self._round.rows_of_rise(y[returns], rates[returns], self.equations.is_map) @ self._basis
        margins = self._caution * np.minimum(
            _OF_THE_ROW * np.linalg.norm(rows, axis=1), _OF_THE_COST * self.fall_of_cost(y[returns])
        )
        rises[returns] = rows / (margins[:, None] + 1e-300)
        return rises
