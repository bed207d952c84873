"""A quick look at whether the basin is far larger than a proved ball. It is evidence, and proves nothing."""

import numpy as np

from roaflow.core.parts.extent import sample_directions
from roaflow.ode.model.system import System
from roaflow.ode.simulate.orbits import Orbits
from roaflow.solvers.geometry import inner_radius, lyapunov_solution, whitening

_STARTS = 40  # for each of up to four states
_SETTLED = 0.02  # of the size at which they start


def all_return(system: System, size: float) -> bool:
    """Say whether a few solutions that start at this distance all come back, and obey any limits."""
    rays = sample_directions(system.n, _STARTS * min(system.n, 4)) @ whitening(system.energy).T
    return bool(Orbits(system).follow(size * rays, _SETTLED).returns.all())


@np.errstate(all="ignore")
def linear_radius(system: System) -> float:
    """Return about the radius that the V of the linear equations gives, at the first end of any ranges."""
    member = getattr(system, "members", [system])[0]
    P = lyapunov_solution(member.A, member.energy)
    rays = sample_directions(system.n, 200) @ whitening(P).T / inner_radius(member.energy, P)
    sizes = 2.0 ** np.arange(-30, 30)
    x = np.multiply.outer(sizes, rays).reshape(-1, system.n)
    falls = (np.sum(x @ P * member.rhs(x), axis=1) < 0) & Orbits(system).are_allowed(x)
    return float(sizes[falls.reshape(len(sizes), -1).all(axis=1)].max(initial=np.finfo(float).tiny))
