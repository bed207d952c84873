"""Bounds from the other equilibria: each never returns, and neither does its stable manifold."""

from collections.abc import Callable, Iterator
from typing import Literal, NamedTuple

import numpy as np

from roaflow.ode.prove.equilibria import equilibria_from
from roaflow.ode.simulate.flow import Flow
from roaflow.ode.simulate.manifold import ARRIVED, confirmed, nearest_nodes
from roaflow.ode.simulate.shooting import Shooting
from roaflow.support.arrays import Array
from roaflow.support.formatting import round_up

_MOST_SADDLES = 4  # at one time, the nearest first
_SADDLE_WORK = 4e8  # for each but the nearest


class Finding(NamedTuple):
    """`times` and `path` are its trajectory, where a plain integration would not find that again."""

    kind: Literal["escape", "edge", "transition"]
    state: Array
    message: str
    times: Array | None = None
    path: Array | None = None

    @property
    def size(self) -> float:
        return float(np.linalg.norm(self.state))


class Saddles:
    """`name` words an equilibrium for the user. `sizes` are the norms of those that have been found."""

    def __init__(self, flow: Flow, name: Callable[[Array], str]) -> None:
        self._flow, self._name = flow, name
        self.sizes: list[float] = []

    def new_from(self, starts: Array) -> list[Shooting]:
        """The equilibria that Newton's method reaches from these states, and has not reached before."""
        work = len(starts) * self._flow.system.n**3 // 16
        found = equilibria_from(self._flow.system, starts, lambda: self._flow.spend(work))
        new = [each for each in found if not np.isclose(np.linalg.norm(each), self.sizes, 1e-6, 0).any()]
        self.sizes += [float(np.linalg.norm(each)) for each in new]
        return [Shooting(self._flow, each) for each in new[:_MOST_SADDLES]]

    def itself(self, at: Shooting) -> Finding:
        """The bound that an equilibrium is by itself."""
        kind: Literal["escape", "edge"] = "edge" if at.stable < len(at.saddle) else "escape"
        path = np.array([at.saddle, at.saddle])
        return Finding(
            kind, at.saddle, f"it is another equilibrium, {self._described(at)}", np.arange(2.0), path
        )

    def nodes(self, at: Shooting, is_nearest: bool) -> Array | None:
        """An unconfirmed trajectory along the stable manifold, from its point nearest the origin."""
        limit = self._flow.work_limit
        self._flow.work_limit = min(limit, np.inf if is_nearest else self._flow.work + _SADDLE_WORK)
        try:
            return nearest_nodes(at) if at.unstable else None
        finally:
            self._flow.work_limit = limit

    def confirm(self, at: Shooting, nodes: Array) -> Finding | None:
        if (orbit := confirmed(at, nodes)) is None:
            return None
        message = (
            f"it lies on the stable manifold of the saddle {self._described(at)}; SciPy's integrator "
            f"follows it to within a relative {ARRIVED:g} of that, in segments whose largest relative gap is "
            f"{round_up(orbit.gap, 2)}"
        )
        return Finding("edge", orbit.path[0], message, orbit.times, orbit.path)

    def _described(self, at: Shooting) -> str:
        plural = "s" * (at.unstable != 1)
        return f"{self._name(at.saddle)}, with {at.unstable or 'no'} unstable direction{plural}"


def slowest_points(flow: Flow, states: list[Array], horizon: float) -> Iterator[Array]:
    """Where the trajectories from these states linger, as they do beside a saddle."""
    for state in states:
        flow.lifetime(state, horizon)
        path = flow.path[:: len(flow.path) // 2000 + 1]
        speeds = np.linalg.norm(flow.system.rhs(path), axis=1) / np.linalg.norm(path, axis=1)
        dips = 1 + np.flatnonzero((speeds[1:-1] < speeds[:-2]) & (speeds[1:-1] <= speeds[2:]))
        yield from path[dips[np.argsort(speeds[dips])[:5]]]
