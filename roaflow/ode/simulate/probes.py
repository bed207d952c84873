"""Scores that say how far a trajectory gets from returning, with their adjoint gradients."""

from abc import ABC, abstractmethod
from collections.abc import Sequence

import numpy as np

from roaflow.arithmetic.polynomials import Polynomial
from roaflow.ode.simulate.flow import Flow
from roaflow.support.arrays import Array


class Probe(ABC):
    """A score for each state. The searches look for the smallest state that scores `goal`.

    `spikes` are states where the score had a peak too sharp to climb, short of the goal.
    """

    def __init__(self, flow: Flow, goal: float) -> None:
        self.flow, self.goal = flow, goal
        self.spikes: list[Array] = []

    @abstractmethod
    def score(self, x: Array) -> float: ...

    @abstractmethod
    def normal(self, x: Array) -> Array | None:
        """The direction of the score's gradient, if it can be had, at a state that scores below the goal."""


class Lifetime(Probe):
    """The time taken to return. It grows without bound towards the boundary of the basin.

    An integration that ends early scores infinity too, which only makes its state a suspect.
    """

    def score(self, x: Array) -> float:
        return self.flow.lifetime(x, self.goal)

    def normal(self, x: Array) -> Array | None:
        self.score(x)
        return self.flow.pull_back(len(self.flow.path) - 1, self.flow.P @ self.flow.path[-1])


class Amplitude(Probe):
    """The largest norm on the way."""

    HORIZON = 20.0

    def sizes(self, states: Array) -> Array:
        return np.linalg.norm(states, axis=1)

    def _outward(self, state: Array) -> Array:
        return state

    def _norms(self, x: Array) -> Array:
        self.flow.lifetime(x, self.HORIZON)
        return self.sizes(self.flow.path)

    def score(self, x: Array) -> float:
        norms = self._norms(x)
        row = int(norms.argmax())
        if not 0 < row < len(norms) - 1:
            return float(norms[row])
        # The peak falls between the integrator's steps, so take the top of a parabola through three.
        around = slice(row - 1, row + 2)
        bend, slope, height = np.polyfit(self.flow.times[around] - self.flow.times[row], norms[around], 2)
        return float(height - slope**2 / (4 * bend) if bend < 0 else norms[row])

    def normal(self, x: Array) -> Array | None:
        row = int(self._norms(x).argmax())
        return self.flow.pull_back(row, self._outward(self.flow.path[row]))


class Breach(Amplitude):
    """How near the way comes to any of some limits. Each is -1 at the origin and 0 at the limit."""

    def __init__(self, flow: Flow, limits: Sequence[Polynomial]) -> None:
        super().__init__(flow, 1.0)
        self._limits = limits

    def _all(self, states: Array) -> Array:
        return np.stack([each(states) for each in self._limits], axis=-1)

    def sizes(self, states: Array) -> Array:
        with np.errstate(all="ignore"):
            return 1 + np.fmax.reduce(self._all(states), axis=1)

    def nearest(self, states: Array) -> int:
        """Which limit these states break first, or else come nearest to."""
        sizes = self.sizes(states)
        return int(self._all(states[np.argmax(np.minimum(sizes, 1))]).argmax())

    def _outward(self, state: Array) -> Array:
        limit = self._limits[self.nearest(state[None])]
        return np.array([limit.derivative(i)(state) for i in range(len(state))])
