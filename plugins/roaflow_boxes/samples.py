"""Samples of a simulated basin and of what lies about it, with the rows that give V and its rise at each."""

from collections.abc import Callable
from dataclasses import replace
from typing import cast

import numpy as np
from numpy.polynomial import chebyshev

from roaflow import Array
from roaflow.core.parts.extent import evenly_spread
from roaflow.ode.model.graph_system import GraphSystem
from roaflow.ode.simulate.basin import Basin, Box
from roaflow_boxes.shape import Equations, FittedShape, directions, monomials_of

_ROOM = 1.04  # of the box of V, over the basin
# V is to fall by the lesser of two margins: a share of its row's length, and of the fall of the orbit's cost.
_OF_THE_ROW, _OF_THE_COST = 1e-3, 0.03
_HALVINGS = 12


def _from_chebyshev(n: int, degree: int) -> Array:
    """Return what takes Chebyshev's coefficients to those of the monomials, both from degree 2 up."""
    units = np.eye(degree + 1)
    table = np.array([np.pad(chebyshev.cheb2poly(each), (0, degree - k)) for k, each in enumerate(units)])
    exponents = monomials_of(n, degree).exponents[n + 1 :]
    return np.asarray(table[exponents, exponents[:, None]].prod(axis=-1))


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
        self.T = Box.about(basin.states[fates.returns], is_centred=True).widened(_ROOM).axes
        self.to_y, self._round = np.linalg.inv(self.T).T, FittedShape.round(self.T).raised(degree)
        self._orbits, self._basis = replace(basin.orbits, pause=pause), _from_chebyshev(self.n, degree)
        self._to_cost = (
            self.T.T @ np.linalg.inv(basin.box.axes).T / np.median(fates.costs[fates.returns]) ** 0.5
        )
        self.y, self.costs = np.zeros((0, self.n)), np.zeros(0)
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
        self.simulate(self.near_the_middle(count // 16))

    def shape(self, coefficients: Array) -> FittedShape:
        return replace(self._round, coefficients=self._basis @ coefficients)

    def rows(self, y: Array) -> Array:
        return np.asarray(self._round.rows(y) @ self._basis)

    def anywhere(self, count: int) -> Array:
        """Return fresh points. They crowd towards the faces, where a polynomial swings most."""
        return np.asarray(np.cos(np.pi * ((evenly_spread(count, self.n) + self.random.random(self.n)) % 1)))

    def near_the_middle(self, count: int) -> Array:
        return np.asarray(directions(self.random, count, self.n) * np.geomspace(1e-5, 0.3, count)[:, None])

    def on_faces(self, rays: Array) -> Array:
        return np.asarray(rays / np.abs(rays).max(axis=1, keepdims=True))

    def on_limits(self, rays: Array) -> Array:
        """Return where each ray meets a limit or the end of a function's domain, or else a face."""
        faces, low, high = self.on_faces(rays), np.zeros(len(rays)), np.ones(len(rays))
        for _ in range(_HALVINGS):
            middle = (low + high) / 2
            states = faces * middle[:, None] @ self.T.T
            is_within = np.isfinite(self.equations.rates(states)).all(axis=(0, 2))
            low, high = np.where(is_within, middle, low), np.where(is_within, high, middle)
        return np.asarray(faces * high[:, None])

    def fall_of_cost(self, y: Array) -> Array:
        """Return how fast the cost of an orbit falls at each point, over a typical cost."""
        return np.asarray(np.sum((y @ self._to_cost) ** 2, axis=1))

    def simulate(self, y: Array, worst_for: FittedShape | None = None) -> None:
        costs = self._orbits.follow(y @ self.T.T).costs
        self.add(y, np.where(np.abs(y).max(axis=1) < 1, costs, np.inf), worst_for)

    def add(self, y: Array, costs: Array | float, worst_for: FittedShape | None = None) -> None:
        """Each sample takes the next corner of any ranges in turn, or the value that is worst for a V."""
        slabs, places = self.equations.rates(y @ self.T.T) @ self.to_y, np.arange(len(y))
        rates = (
            worst_for.rise(y, self.equations)[2]
            if worst_for
            else slabs[np.resize(self.equations.corners, len(y)), places]
        )
        costs = np.where(np.isfinite(slabs).all(axis=(0, 2)), costs, np.inf)
        returns, rises = np.isfinite(costs), np.zeros((len(y), len(self._basis)))
        rows = self._round.rows_of_rise(y[returns], rates[returns]) @ self._basis
        margins = np.minimum(
            _OF_THE_ROW * np.linalg.norm(rows, axis=1), _OF_THE_COST * self.fall_of_cost(y[returns])
        )
        rises[returns] = rows / (margins[:, None] + 1e-300)
        self.y, self.costs = np.vstack([self.y, y]), np.r_[self.costs, costs]
        self.values = np.vstack([self.values, self.rows(y)])
        self.rises = np.vstack([self.rises, rises])
