"""Runs the trajectories of a search, within its limits of time and work."""

import time
import warnings
from collections.abc import Callable

import numpy as np

from roaflow.ode.model.system import System
from roaflow.ode.simulate.compiled import LARGEST_LEVEL, field_of, integrate, pull_back, velocity
from roaflow.ode.simulate.simulation import Stop, lsoda_steps
from roaflow.support.arrays import Array

_PATH_ENTRIES = 4_000_000
_MAX_ROWS = 200_000
_WORK_BETWEEN_CHECKS = 2_000_000
_STIFF_STEPS = 20_000  # the number of explicit steps that it pays to avoid
_MAX_FAR_STEPS = 20_000
_LSODA_WORK = 3000  # of one step, which goes through Python


class OutOfTime(Exception):
    """The search's time or work is spent."""


class Flow:
    """Runs trajectories of a scaled system until they enter the certified set ``xᵀ P x ≤ 1``.

    A compiled explicit integrator hands over to SciPy's LSODA where a trajectory turns stiff.
    `work` counts about one for each multiplication, so a limit on it ends a search reproducibly.
    """

    def __init__(self, system: System, P: Array) -> None:
        self.system, self.P = system, np.ascontiguousarray(P)
        self.tolerance = 1e-7
        self.deadline = self.work_limit = np.inf
        self.work = 0
        self.on_work: Callable[[], None] = lambda: None
        self.stop = Stop.HORIZON
        self._field = field_of(system)
        self._step_work = (
            len(self._field[1]) * min(system.degree - 1, 8) + 30 * len(self._field[2]) + system.n**2 + 30
        )
        rows = min(_MAX_ROWS, _PATH_ENTRIES // (system.n + 1))
        self._times, self._path = np.zeros(rows), np.ones((rows, system.n + 1))
        self._last = self._explicit_rows = self._far_steps = 0
        self._far_level = np.inf

    @property
    def path(self) -> Array:
        """The states of the latest trajectory, or of its end if it is very long. The next overwrites them."""
        return self._path[: self._last + 1, :-1]

    @property
    def times(self) -> Array:
        return self._times[: self._last + 1]

    def compile(self) -> None:
        """Pay for compilation now, where it has not been cached."""
        self.lifetime(np.zeros(self.system.n), 1.0)
        self.pull_back(0, self.rhs(np.zeros(self.system.n)))

    def rhs(self, x: Array) -> Array:
        return velocity(self._field, x)

    def lifetime(self, x: Array, horizon: float, *, reference: bool = False) -> float:
        """When the trajectory enters the certified set, or infinity; `stop` then says why it ended.

        With `reference`, LSODA takes all of it.
        """
        self.spend(0)
        self._times[0], self._path[0, :-1] = 0.0, x
        level = float(x @ self.P @ x)
        self._last = self._explicit_rows = self._far_steps = 0
        self._far_level = 1e12 * level
        self.stop = Stop.RETURNED if level <= 1 else Stop.PAUSED
        if not reference:
            self._run_explicit(float(horizon))
        if self.stop == Stop.PAUSED:
            with warnings.catch_warnings(action="ignore"), np.errstate(all="ignore"):
                self.stop = self._run_lsoda(float(horizon))
        if self.stop != Stop.RETURNED:
            return np.inf
        if not self._last:
            return 0.0
        before, after = np.log(np.sum(self.path[-2:] @ self.P * self.path[-2:], axis=1) + 1e-300)
        return float(self.times[-1] - (self.times[-1] - self.times[-2]) * after / (after - before))

    def spend(self, work: int) -> None:
        """Raises `OutOfTime` past either limit."""
        self.work += work
        self.on_work()
        if self.work > self.work_limit or time.perf_counter() > self.deadline:
            raise OutOfTime

    def _make_room(self, rows: int) -> None:
        if self._last + rows >= len(self._times):
            kept = slice(self._last // 2, self._last + 1)
            self._last -= kept.start
            self._times[: self._last + 1], self._path[: self._last + 1] = self._times[kept], self._path[kept]

    def _run_explicit(self, horizon: float) -> None:
        batch = min(2000, _WORK_BETWEEN_CHECKS // self._step_work + 10)
        while self.stop == Stop.PAUSED:
            self._make_room(batch)
            first = self._last
            rows = slice(first + batch + 1)
            self._last, stop = integrate(
                self._field, self.P, horizon, self.tolerance, self._times[rows], self._path[rows], first
            )
            # The compiled adjoint knows no functions.
            self.stop, self._explicit_rows = Stop(stop), 0 if len(self._field[2]) else self._last
            self.spend((self._last - first) * self._step_work)
            if self.stop == Stop.PAUSED and self._is_stiff(horizon):
                return
            if self.stop == Stop.PAUSED and self._is_out_of_steps(self._last - first):
                self.stop = Stop.OUT_OF_STEPS

    def _is_out_of_steps(self, steps: int) -> bool:
        """Count steps once the state has grown a millionfold."""
        if self.path[-1] @ self.P @ self.path[-1] > self._far_level:
            self._far_steps += steps
        return self._far_steps > _MAX_FAR_STEPS

    def _is_stiff(self, horizon: float) -> bool:
        """Whether stability holds the steps back, and not accuracy, with many still to go."""
        step = (self.times[-1] - self.times[-9]) / 8
        if horizon - self.times[-1] < _STIFF_STEPS * step:
            return False
        return bool(-np.linalg.eigvals(self.system.jacobian(self.path[-1])).real.min() * step > 2)

    def _run_lsoda(self, horizon: float) -> Stop:
        floor = self.tolerance / 10 / np.sqrt(np.diag(self.P).max())
        span, tolerances = (self.times[-1], horizon), (self.tolerance / 10, floor)
        for now, state in lsoda_steps(self.rhs, self.system.jacobian, self.path[-1], span, tolerances):
            self.spend(_LSODA_WORK + self._step_work)
            level = state @ self.P @ state
            if not level < LARGEST_LEVEL:
                return Stop.OVERFLOW
            self._make_room(1)
            self._last += 1
            self._times[self._last], self._path[self._last, :-1] = now, state
            if level <= 1:
                return Stop.RETURNED
            if level > self._far_level and self._is_out_of_steps(1):
                return Stop.OUT_OF_STEPS
        return Stop.HORIZON if self.times[-1] >= horizon else Stop.STALLED

    def pull_back(self, row: int, covector: Array) -> Array | None:
        """The direction, at the latest trajectory's start, of the gradient that is `covector` at `row`.

        None if the trajectory was too long to keep.
        """
        from scipy.linalg import expm

        if self.times[0]:
            return None
        for later in range(row, self._explicit_rows, -1):  # these steps are too long for an explicit adjoint
            self.spend(_LSODA_WORK + self.system.n**3)
            jacobian = self.system.jacobian((self.path[later] + self.path[later - 1]) / 2)
            covector = covector @ expm(jacobian * (self.times[later] - self.times[later - 1]))
            covector /= np.abs(covector).max() or 1.0
        padded, row = np.append(covector, 0.0), min(row, self._explicit_rows)
        pull_back(self._field, self._times, self._path, row, padded)
        self.spend(3 * row * self._step_work)
        return padded[:-1] if np.isfinite(padded).all() else None
