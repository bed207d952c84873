"""Which states of a plane return to the equilibrium, by simulation."""

import contextlib
from collections.abc import Sequence

import numpy as np

from roaflow.arithmetic.polynomials import Polynomial
from roaflow.ode.model.system import System
from roaflow.support.arrays import Array

HORIZON = 30.0  # in slowest linear decay times
COARSE_CELLS, _CELLS = 16, 256
_WORK = 500_000_000  # a few seconds
_LIMIT_WORK = 3000  # of testing one path, which goes through Python


def return_times(
    system: System, centre: Array, sides: Array, limits: Sequence[Polynomial] = ()
) -> Array | None:
    """When ``centre + sides @ (a, b)`` enters the unit ball, on a square grid of both from -1 to 1.

    That ball must return, and time is in slowest decay times. After `HORIZON` the answer is infinity,
    as it is where the way makes one of the `limits` positive.
    Every state of the grid is simulated, as one between two that return need not. The spacing is
    halved while the work allows. None if that does not reach even the coarse grid.
    """
    from roaflow.ode.simulate.flow import Flow, OutOfTime  # Numba is slow to load

    flow, finished = Flow(system, np.eye(system.n)), None
    flow.tolerance, flow.work_limit = 1e-6, 1.3 * _WORK
    times = np.full((COARSE_CELLS + 1,) * 2, np.nan)
    with contextlib.suppress(OutOfTime):
        while len(times) <= _CELLS + 1 and 4 * flow.work < _WORK:
            places = np.linspace(-1, 1, len(times))
            for i, j in np.argwhere(np.isnan(times)):
                times[i, j] = flow.lifetime(centre + sides @ places[[i, j]], HORIZON)
                if any(each(flow.path).max() > 0 for each in limits):
                    times[i, j] = np.inf
                flow.work += _LIMIT_WORK * len(limits)
            finished, times = times, np.full((2 * len(times) - 1,) * 2, np.nan)
            times[::2, ::2] = finished
    return finished
