"""Long simulations of equations as they were given. They are evidence, and prove nothing."""

import itertools
import warnings
from collections.abc import Callable, Iterator
from typing import Any, NamedTuple

import numpy as np

from roaflow.ode.model.forced import Corner
from roaflow.ode.model.system import QuadraticSystem
from roaflow.ode.prove.balancing import polynomial_units
from roaflow.ode.simulate.simulation import lsoda_steps, map_steps
from roaflow.solvers.geometry import whitening
from roaflow.support.arrays import Array

_WORK = 1.5e9  # steps times the terms of the right-hand side, for one solution
_STEPS = (300, 6000)  # the fewest and the most
_PATIENCE = 12  # times those steps, for a solution that has not settled
_SLOW_TIMES = 12  # that a settled solution has run for
_DRIFT = 0.15  # of its reach, from one quarter of its time to the next half
_STILL_GROWING = 100
_RUNAWAY = 1e7  # times the size of the start, which is that of the equations' own scale


class Trajectory(NamedTuple):
    times: Array
    states: Array


def _equations(corner: Corner) -> tuple[Callable[[Array], Array], Callable[[Array], Array], int]:
    """Return the right-hand side, its Jacobian and their cost. A large φ is mostly zeros, as a rule."""
    from scipy.sparse import csr_array

    system, n = corner.unforced, corner.unforced.n
    if not isinstance(system, QuadraticSystem) or n <= 30 or np.count_nonzero(system.S) > n**3 / 10:
        return corner.rhs, system.jacobian, n**3
    rows: Any = csr_array(system.S.reshape(n * n, n))
    return (
        lambda x: corner.constant + (system.A + (rows @ x).reshape(n, n)) @ x,
        lambda x: system.A + 2 * (rows @ x).reshape(n, n),
        4 * (rows.nnz + n * n),
    )


def settled_solution(corner: Corner, start: Array, size: float, centre: Array) -> tuple[Trajectory, bool]:
    """Simulate until the solution has settled about the `centre`, and say whether it did within the work."""
    for solution in itertools.islice(_stretches(corner, start, size, centre), _PATIENCE):
        if _has_settled(corner, solution, size, centre):
            return solution, True
    return solution, False


def _has_settled(corner: Corner, solution: Trajectory, size: float, centre: Array) -> bool:
    """Say whether it has run for many of its slowest times, and no longer comes or goes."""
    system, times, end = corner.unforced, solution.times, solution.times[-1]
    rates = np.abs(np.linalg.eigvals(system.jacobian(solution.states[times >= end / 2].mean(axis=0))).real)
    # A rate of 0, as at the middle of a cycle, sets no time.
    damping = np.r_[rates, np.abs(system.A.diagonal())]
    slowest = damping[damping > 1e-6 * damping.max()].min(initial=np.inf)
    distances = system.norm(solution.states - centre)
    early = distances[np.searchsorted(times, end / 4) - 1 : np.searchsorted(times, end / 2) + 1].max(
        initial=0
    )
    late = distances[times >= end / 2].max()
    return bool(end * slowest >= _SLOW_TIMES and abs(late - early) <= _DRIFT * late + 1e-6 * size)


def _stretches(
    corner: Corner, start: Array, size: float, centre: Array, farthest: float = np.inf
) -> Iterator[Trajectory]:
    """Yield the solution after each fixed amount of work, until its norm is `farthest`.

    Errors are small beside `size`, and beside the distance from the `centre`, however far out that lies.
    """
    (rhs, jacobian, cost), system = _equations(corner), corner.unforced
    count = int(np.clip(_WORK / cost, *_STEPS)) // (1 + 3 * system.is_map)  # every step of a map is taken
    accuracy = 1e-8 * size / np.sqrt(system.energy.diagonal()) + 1e-15 * np.abs(centre)
    speed = np.abs(np.linalg.eigvals(jacobian(start))).max() or system.norm(rhs(start)) / size or 1.0
    about_centre = (lambda y: rhs(centre + y)), (lambda y: jacobian(centre + y))
    path = [(0.0, start)]
    steps = (
        map_steps(about_centre[0], start - centre, np.inf)
        if system.is_map
        else lsoda_steps(*about_centre, start - centre, (0.0, 1e14 / speed), (1e-7, accuracy))
    )
    for goal in itertools.count(1 + count, count):
        with warnings.catch_warnings(action="ignore"), np.errstate(all="ignore"):
            for time, state in itertools.islice(steps, count):
                if not np.isfinite(state).all():
                    break
                path.append((time, centre + state))
                if system.norm(path[-1][1]) > farthest:
                    break
        times, states = zip(*path, strict=True)
        yield Trajectory(np.array(times), np.array(states))
        if len(path) < goal:
            return


def runaway(corner: Corner) -> Trajectory | None:
    """Return a solution that grows until the simulation ends, from one of a few seeded starts."""
    system = corner.unforced
    if not (system.is_graph or corner.constant.any() or any(len(each.keys) for each in system.field)):
        return None
    units = (
        polynomial_units([each + float(c) for each, c in zip(system.field, corner.constant, strict=True)])
        if system.n <= 30 and not system.is_graph
        else None
    )
    shape = whitening(system.energy) if units is None else np.diag(units)
    rays = np.random.default_rng(0).normal(size=(3, system.n)) @ shape.T
    for length, sign in itertools.product((1, 30), (1, -1)):
        for start in sign * length * rays:
            if not np.isfinite(system.jacobian(start)).all():
                continue
            farthest = _RUNAWAY ** (1 / (1 if system.is_graph else max(system.degree - 1, 1))) * (
                size := float(system.norm(start))
            )
            solution = next(_stretches(corner, start, size, np.zeros(system.n), farthest))
            norms = system.norm(solution.states)
            # A fast rotation may use up the steps on the way.
            if norms[-1] > farthest or norms.max() == norms[-1] > _STILL_GROWING * size:
                return solution
    return None
