"""A quick look at whether the basin is far larger than a proved ball. It is evidence, and proves nothing."""

import warnings

import numpy as np

from roaflow.core.parts.extent import sample_directions
from roaflow.ode.model.system import System
from roaflow.ode.prove.search_limits import search_limits_of
from roaflow.solvers.geometry import whitening

_STARTS, _STEPS = 40, 1500
_SETTLED = 0.02  # of the size at which they start


def all_return(system: System, size: float) -> bool:
    """Say whether a few solutions that start at this distance all come back, and obey any limits."""
    return all(_return_at(corner, system, size) for corner in getattr(system, "members", [system]))


def _return_at(corner: System, system: System, size: float) -> bool:
    from scipy.integrate import RK23

    limits = [*search_limits_of(system), *system.search_limits]
    x = size * sample_directions(system.n, _STARTS * min(system.n, 4)) @ whitening(system.energy).T
    with np.errstate(all="ignore"), warnings.catch_warnings(action="ignore"):
        if not np.isfinite(corner.rhs(x)).all():
            return False
        solver = RK23(
            lambda _, flat: corner.rhs(flat.reshape(x.shape)).ravel(),
            0,
            x.ravel(),
            40 / corner.decay_rate,
            atol=1e-5 * size,
        )
        for _ in range(_STEPS):
            x = solver.y.reshape(x.shape)
            farthest = system.norm(x).max()
            if not farthest < 1e4 * size or any(each(x).max() >= 0 for each in limits):
                return False
            if farthest < _SETTLED * size or solver.status != "running":
                return bool(farthest < _SETTLED * size)
            solver.step()
    return False
