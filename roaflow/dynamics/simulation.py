"""Trajectories from SciPy's adaptive integrator, at tight tolerance."""

import warnings
from collections.abc import Callable

import numpy as np
from numpy.typing import ArrayLike

from roaflow.system import Array, QuadraticSystem
from roaflow.validation import real_array, require_positive

_MAX_STEPS = 400_000


def simulate(
    system: QuadraticSystem, x0: ArrayLike, duration: float, stop: Callable[[Array], bool] | None = None
) -> tuple[Array, Array]:
    """The times and states (as rows) of the trajectory from the perturbation `x0`.

    It ends before `duration` if ``stop(x)`` is true, at blow-up, or after 400,000 steps.
    """
    from scipy.integrate import LSODA

    start = real_array("x0", x0, (system.n,))
    require_positive(duration=duration)
    size = float(np.abs(start).max()) or 1.0
    solver = LSODA(
        lambda _, x: system.rhs(x),
        0.0,
        start.copy(),
        duration,
        rtol=1e-12,
        atol=1e-14 * size,
        jac=lambda _, x: system.jacobian(x),
    )
    times, states = [0.0], [start]
    with warnings.catch_warnings(action="ignore"), np.errstate(all="ignore"):
        while solver.status == "running" and len(times) < _MAX_STEPS and not (stop and stop(states[-1])):
            solver.step()
            if solver.t <= times[-1] or not np.abs(solver.y).max() < 1e60 * size:
                break
            times.append(solver.t)
            states.append(solver.y.copy())
    return np.array(times), np.array(states)
