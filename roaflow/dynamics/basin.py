"""Which states of a plane return to the equilibrium, by simulation."""

from __future__ import annotations

import numpy as np

from roaflow.systems.system import Array, System

HORIZON = 30.0  # in slowest linear decay times
_CELLS, _COARSE_STEP = 256, 16
_WORK = 400_000_000  # a few seconds


def return_times(system: System, sides: Array) -> Array | None:
    """When ``sides @ (a, b)`` enters the unit ball, on a square grid of ``a`` and ``b`` from -1 to 1.

    `system` is in units of its proved radius and its slowest decay time. After `HORIZON` the answer is
    infinity. A coarse grid is refined where neighbours differ in their fate, as far as the work allows.
    None if that does not reach even the coarse one.
    """
    from roaflow.dynamics.flow import Flow, OutOfTime  # Numba is slow to load

    flow, finished = Flow(system, np.eye(system.n)), None
    flow.tolerance, flow.work_limit = 1e-6, _WORK
    times = np.full((_CELLS // _COARSE_STEP + 1,) * 2, np.nan)
    try:
        while len(times) <= _CELLS + 1:
            places = np.linspace(-1, 1, len(times))
            for i, j in np.argwhere(np.isnan(times)):
                times[i, j] = flow.lifetime(sides @ places[[i, j]], HORIZON)
            finished, times = times, _halved(_halved(times).T).T
    except OutOfTime:
        pass
    return finished


def _halved(times: Array) -> Array:
    """With a row between each two: their mean where they have one fate, and otherwise NaN."""
    finer = np.repeat(times, 2, axis=0)[:-1]
    above, below = times[:-1], times[1:]
    finer[1::2] = np.where(np.isinf(above) == np.isinf(below), (above + below) / 2, np.nan)
    return finer
