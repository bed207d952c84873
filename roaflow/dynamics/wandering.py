"""Long simulations of equations as they were given. They are evidence, and prove nothing."""

from __future__ import annotations

import itertools
import warnings
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from roaflow.dynamics.simulation import lsoda_steps
from roaflow.systems.balancing import polynomial_units
from roaflow.systems.forced import Corner
from roaflow.systems.geometry import whitening
from roaflow.systems.system import Array, QuadraticSystem

_WORK = 1.5e9  # steps times the terms of the right-hand side, for one solution
_STEPS = (300, 6000)  # the fewest and the most
_STILL_GROWING = 100
_RUNAWAY = 1e7  # times the size of the start, which is that of the equations' own scale


class Solution(NamedTuple):
    times: Array
    states: Array


def _equations(corner: Corner) -> tuple[Callable[[Array], Array], Callable[[Array], Array], int]:
    """The right-hand side, its Jacobian and their cost. A large φ is mostly zeros, as a rule."""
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


def solutions(corner: Corner, starts: Array, size: float, farthest: float = np.inf) -> list[Solution]:
    """Each for a fixed amount of work, or until its norm is `farthest`. Errors are small beside `size`."""
    (rhs, jacobian, cost), system, found = _equations(corner), corner.unforced, []
    steps, accuracy = int(np.clip(_WORK / cost, *_STEPS)), 1e-8 * size / np.sqrt(system.energy.diagonal())
    for start in starts:
        speed = np.abs(np.linalg.eigvals(jacobian(start))).max() or system.norm(rhs(start)) / size or 1.0
        path = [(0.0, start)]
        with warnings.catch_warnings(action="ignore"), np.errstate(all="ignore"):
            for time, state in itertools.islice(
                lsoda_steps(rhs, jacobian, start, (0.0, 1e14 / speed), (1e-7, accuracy)), steps
            ):
                if not np.isfinite(state).all():
                    break
                path.append((time, state.copy()))
                if system.norm(state) > farthest:
                    break
        found.append(Solution(*map(np.array, zip(*path, strict=True))))
    return found


def runaway(corner: Corner) -> Solution | None:
    """A solution that grows until the simulation ends, from one of a few seeded starts."""
    system = corner.unforced
    if not (corner.constant.any() or any(len(each.keys) for each in system.field)):
        return None
    units = (
        polynomial_units([each + float(c) for each, c in zip(system.field, corner.constant, strict=True)])
        if system.n <= 30
        else None
    )
    shape = whitening(system.energy) if units is None else np.diag(units)
    rays = np.random.default_rng(0).normal(size=(3, system.n)) @ shape.T
    for length, sign in itertools.product((1, 30), (1, -1)):
        for start in sign * length * rays:
            farthest = _RUNAWAY ** (1 / max(system.degree - 1, 1)) * (size := float(system.norm(start)))
            (solution,) = solutions(corner, start[None], size, farthest)
            norms = system.norm(solution.states)
            # A fast rotation may use up the steps on the way.
            if norms[-1] > farthest or norms.max() == norms[-1] > _STILL_GROWING * size:
                return solution
    return None
