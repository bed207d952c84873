"""Makes least the size from which a perturbation's waves reach a given level by a given time.

Near the edge that level is all but singular in the perturbation. The size that reaches it is smooth.
"""

import contextlib
import itertools
import math
from collections.abc import Callable, Iterator

import numpy as np

from roaflow import Array
from roaflow.solvers.descent import Descent
from roaflow_channel.seed.settings import SETTINGS
from roaflow_channel.seed.simulation import Simulation

_SAMPLES = 8  # of the waves, over the last quarter of the horizon
_NEAR = 0.35  # to the target level, from where a first-order correction of the size will do
_TRIALS = 9  # of sizes along one direction
_FIRST_TURN = 0.04  # of the direction, in radians
_SETTLED = 5e-4  # the gain of three steps, in the log of the size
_REMEMBERED = 12  # steps, by L-BFGS


class LateWaves:
    """The *level* is the log of the waves' mean squared norm, over the last quarter of the `horizon`."""

    def __init__(self, simulation: Simulation, horizon: float) -> None:
        self.simulation, stride = simulation, max(round(horizon / simulation.dt / 4 / _SAMPLES), 1)
        self._spans = [(3 * _SAMPLES + 1) * stride] + [stride] * (_SAMPLES - 1)

    def level(self, state: Array) -> float:
        return self.level_and_slope(state)[0]

    def level_and_slope(self, state: Array) -> tuple[float, Callable[[], Array]]:
        """Return the level, which is infinite if the steps blew up, and what computes its gradient."""
        simulation, passes = self.simulation, []
        for steps in self._spans:
            passes.append(simulation.recorded(state, steps))
            state = passes[-1][0]
        total = sum(simulation.waves(each) for each, _ in passes) + 1e-60

        def slope() -> Array:
            pull, is_wavy = 0 * state, (simulation.wavy > 0)[:, None, None]
            for sample, back in reversed(passes):
                pull = back(pull + 2 * is_wavy * sample / total)
            return pull.astype(float)

        return math.log(total / _SAMPLES) if total < math.inf else math.inf, slope


def shrunk(
    waves: LateWaves, state: Array, target: float, largest: float, checkpoint: Callable[[], None]
) -> Array | None:
    """Return the smallest state found whose level reaches the `target`, or one that comes as near as any.

    It first turns this `state` to climb the level, at sizes that grow up to the `largest`. A mere multiple
    need not do, as that may burst and die early.
    """
    modes = waves.simulation.modes
    roots, size = np.sqrt(modes.copies)[:, None, None], modes.norm(state)

    def state_at(x: Array) -> Array:
        return np.asarray(x.reshape(modes.shape) / roots * size / np.linalg.norm(x))

    def shortfall(x: Array) -> tuple[float, Array]:
        checkpoint()
        level, slope = waves.level_and_slope(state_at(x))
        if level > target - _NEAR:
            raise _Reached(state_at(x))
        pull = (roots * slope()).ravel()
        return -level, (x * (x @ pull) / (x @ x) - pull) * size / np.linalg.norm(x)

    descent = Descent((roots * state).ravel() / size / _FIRST_TURN, _REMEMBERED)
    growth, before = 0.02, math.inf
    try:
        while size < largest:
            # It goes on at one size while its recent pace would reach the target in good time.
            value = _until(
                descent.steps(shortfall), lambda earlier, latest: earlier - latest < (target + latest) / 10
            )
            if before - value < growth:  # the level rises more slowly than even the size does
                return state_at(descent.x)
            size, growth, before = size * (1 + growth), 1.4 * growth, value
    except _Reached as reached:
        return _SizeDescent(waves, reached.args[0], target, checkpoint).run()
    return None


class _Reached(Exception):
    """Carries a state out of the middle of a line search."""


def _until(values: Iterator[float], is_done: Callable[[float, float], bool]) -> float:
    """Take steps until `is_done` says so of the value three steps ago and the latest, and return that."""
    seen = [math.inf] * 3
    with contextlib.suppress(np.linalg.LinAlgError):
        for value in itertools.islice(values, SETTINGS.steps):
            seen.append(value)
            if is_done(seen[-4], value):
                break
    return seen[-1]


class _SizeDescent:
    """Turns the `direction` of a state, so that a smaller `size` reaches the `target` level.

    `checkpoint` is called before each orbit, and may end the descent by raising.
    """

    def __init__(self, waves: LateWaves, state: Array, target: float, checkpoint: Callable[[], None]) -> None:
        self._waves, self._target, self._checkpoint = waves, target, checkpoint
        self._modes = modes = waves.simulation.modes
        self._roots = np.sqrt(modes.copies)[:, None, None]
        self.size, self.direction = modes.norm(state), state / modes.norm(state)
        # The best unknowns so far, their log size, and its slope.
        self._last: tuple[Array, float, Array] | None = None
        self._rise = 4.0  # of the level, with the log of the size

    def run(self) -> Array:
        """Take steps for as long as they gain, and return the smallest state."""
        descent = Descent((self._roots * self.direction).ravel() / _FIRST_TURN, _REMEMBERED)
        _until(descent.steps(self._log_size), lambda earlier, latest: earlier - latest < _SETTLED)
        return np.asarray(self.size * self.direction)

    def _log_size(self, x: Array) -> tuple[float, Array]:
        length, log_size, highest = float(np.linalg.norm(x)), math.log(self.size), math.inf
        direction = x.reshape(self._modes.shape) / self._roots / length
        if self._last:
            # Only a gain is of use, and a part of what the slope promises is the likeliest.
            highest, promised = self._last[1], float(self._last[2] @ (x - self._last[0]))
            log_size += 0.7 * max(promised, -0.5)
        log_size, level, slope = self._near_the_target(direction, log_size, highest)
        along = self._modes.dot(slope, direction)
        if not 0 < (rise := math.exp(log_size) * along) < math.inf:
            raise np.linalg.LinAlgError("the orbit is past the edge")
        log_size += (self._target - level) / max(rise, 2)
        turning = (self._roots * (direction - slope / along)).ravel() / length
        if log_size < highest:
            self._last, self._rise = (x, log_size, turning), rise
            self.size, self.direction = math.exp(log_size), direction
        return log_size, turning

    def _near_the_target(
        self, direction: Array, log_size: float, highest: float
    ) -> tuple[float, float, Array]:
        """Return a log size whose level is near the target, with that level and its gradient."""
        low, high, rise, before = -math.inf, math.inf, max(self._rise, 2), None
        for _ in range(_TRIALS if self._last else 3 * _TRIALS):
            self._checkpoint()
            level, slope = self._waves.level_and_slope(math.exp(log_size) * direction)
            if abs(miss := self._target - level) < _NEAR:
                return log_size, level, slope()
            if miss > 0 and log_size >= highest:
                break
            low, high = (log_size, high) if miss > 0 else (low, log_size)
            if before and 2 < (secant := (level - before[1]) / (log_size - before[0])) < math.inf:
                rise = secant
            before, step = (log_size, level), min(max(miss / rise, -0.3), 0.3)
            log_size = min(log_size + step if low < log_size + step < high else (low + high) / 2, highest)
        raise np.linalg.LinAlgError("no smaller size reaches the target")
