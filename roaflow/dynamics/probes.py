"""Scores that say how far a trajectory gets from returning, with their adjoint gradients."""

from __future__ import annotations

import time
from abc import ABC, abstractmethod

import numpy as np

from roaflow.dynamics.compiled import field_of, integrate, pull_back
from roaflow.system import Array, QuadraticSystem

_PATH_ENTRIES = 4_000_000
_MAX_ROWS = 200_000


class OutOfTime(Exception):
    """The search's time is spent."""


class Flow:
    """Runs trajectories of a scaled system until they enter the certified set ``xᵀ P x ≤ 1``."""

    def __init__(self, system: QuadraticSystem, P: Array) -> None:
        self.system, self.P = system, np.ascontiguousarray(P)
        self.tolerance = 1e-7
        self.deadline = np.inf
        self._field = field_of(system)
        rows = min(_MAX_ROWS, _PATH_ENTRIES // (system.n + 1))
        self._times, self._path = np.zeros(rows), np.ones((rows, system.n + 1))
        self._last = 0

    @property
    def path(self) -> Array:
        """The states of the latest trajectory. The next one overwrites them."""
        return self._path[: self._last + 1, :-1]

    @property
    def times(self) -> Array:
        return self._times[: self._last + 1]

    def lifetime(self, x: Array, horizon: float) -> float:
        """When the trajectory enters the certified set; infinite if it has not by `horizon`."""
        if time.perf_counter() > self.deadline:
            raise OutOfTime
        self._path[0, :-1] = x
        self._last, entry = integrate(
            self._field, self.P, float(horizon), self.tolerance, self._times, self._path
        )
        return entry

    def pull_back(self, row: int, covector: Array) -> Array:
        """The direction, at the latest trajectory's start, of the gradient that is `covector` at `row`."""
        padded = np.append(covector, 0.0)
        pull_back(self._field, self._times, self._path, row, padded)
        return padded[:-1]


class Probe(ABC):
    """A score for each state. The searches look for the smallest state that scores `goal`."""

    def __init__(self, flow: Flow, goal: float) -> None:
        self.flow, self.goal = flow, goal

    @abstractmethod
    def score(self, x: Array) -> float: ...

    @abstractmethod
    def normal(self, x: Array) -> Array:
        """The direction of the score's gradient, at a state that scores less than the goal."""


class Lifetime(Probe):
    """The time taken to return. It grows without bound towards the boundary of the basin."""

    def score(self, x: Array) -> float:
        return self.flow.lifetime(x, self.goal)

    def normal(self, x: Array) -> Array:
        self.score(x)
        return self.flow.pull_back(len(self.flow.path) - 1, self.flow.P @ self.flow.path[-1])


class Amplitude(Probe):
    """The largest norm on the way."""

    HORIZON = 20.0

    def _norms(self, x: Array) -> Array:
        self.flow.lifetime(x, self.HORIZON)
        return np.linalg.norm(self.flow.path, axis=1)

    def score(self, x: Array) -> float:
        norms = self._norms(x)
        row = int(norms.argmax())
        if not 0 < row < len(norms) - 1:
            return float(norms[row])
        # The peak falls between the integrator's steps, so take the top of a parabola through three.
        around = slice(row - 1, row + 2)
        bend, slope, height = np.polyfit(self.flow.times[around] - self.flow.times[row], norms[around], 2)
        return float(height - slope**2 / (4 * bend) if bend < 0 else norms[row])

    def normal(self, x: Array) -> Array:
        row = int(self._norms(x).argmax())
        return self.flow.pull_back(row, self.flow.path[row])
