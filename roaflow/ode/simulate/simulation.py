"""Trajectories from SciPy's adaptive integrator, at tight tolerance."""

import enum
import itertools
import warnings
from collections.abc import Callable, Generator
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from roaflow.ode.model.system import System
from roaflow.support.arrays import Array, real_array
from roaflow.support.errors import InputError
from roaflow.support.validation import require_positive
from roaflow.support.warning import warn

_MAX_STEPS = 400_000
_OVERFLOW = 1e60


class Stop(enum.IntEnum):
    """Why an integration ended. Only `HORIZON` and `RETURNED` mean that it did what was asked."""

    PAUSED = 0
    HORIZON = 1
    RETURNED = 2
    OVERFLOW = 3
    STALLED = 4  # the steps no longer advance the time
    OUT_OF_STEPS = 5  # far out, where the motion gets ever faster


def lsoda_steps(
    rhs: Callable[[Array], Array],
    jacobian: Callable[[Array], Array],
    start: Array,
    span: tuple[float, float],
    tolerances: tuple[float, Any],
) -> Generator[tuple[float, Array], None, None]:
    """The time and state after each step, for relative and absolute `tolerances`, until it ends or fails."""
    from scipy.integrate import LSODA

    relative, absolute = tolerances
    solver = LSODA(
        lambda _, x: rhs(x),
        span[0],
        start.copy(),
        span[1],
        rtol=relative,
        atol=absolute,
        jac=lambda _, x: jacobian(x),
    )
    while solver.status == "running":
        before = solver.t
        solver.step()
        if solver.t <= before:
            return
        yield solver.t, solver.y


def map_steps(
    change: Callable[[Array], Array], start: Array, last: float
) -> Generator[tuple[float, Array], None, None]:
    """The number of each step of a map and the state after it, up to the `last`."""
    state = start
    for number in itertools.takewhile(lambda each: each <= last, itertools.count(1.0)):
        yield number, (state := state + change(state))


def simulate(
    system: System, x0: ArrayLike, duration: float, stop: Callable[[Array], bool] | None = None
) -> tuple[Array, Array]:
    """Return the times and the states of a trajectory, as `roaflow.simulate` describes."""
    start = real_array("x0", x0, (system.n,))
    require_positive(duration=duration)
    size = float(np.abs(start).max()) or 1.0
    if system.is_map and duration % 1:
        raise InputError(f"for a map, the duration is a whole number of steps, and not {duration}")
    steps = (
        map_steps(system.rhs, start, duration)
        if system.is_map
        else lsoda_steps(system.rhs, system.jacobian, start, (0.0, duration), (1e-12, 1e-14 * size))
    )
    times: list[float] = []
    states: list[Array] = []
    with warnings.catch_warnings(action="ignore"), np.errstate(all="ignore"):
        for time, state in itertools.islice(itertools.chain([(0.0, start)], steps), _MAX_STEPS):
            if not np.abs(state).max() < _OVERFLOW * size:
                return np.array(times), np.array(states)
            times.append(time)
            states.append(state.copy())
            if stop and stop(states[-1]):
                return np.array(times), np.array(states)
    if times[-1] < duration and (
        len(times) == _MAX_STEPS or np.abs(states[-1]).max() < 10 ** (6 / min(system.degree - 1, 6)) * size
    ):
        cause = f"after {_MAX_STEPS:,} steps" if len(times) == _MAX_STEPS else "as the integrator failed"
        message = f"the simulation ended at t = {times[-1]:.6g} of {duration:.6g}, {cause}"
        warn(message)
    return np.array(times), np.array(states)
