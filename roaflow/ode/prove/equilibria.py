"""Seeded Newton searches for a system's other equilibria. They may miss some."""

import contextlib
from collections.abc import Callable

import numpy as np

from roaflow.ode.model.system import System
from roaflow.solvers.geometry import whitening
from roaflow.support.arrays import Array

_MOST = 8
_STRIDE = 0.3  # of the state's norm, for one step
_ITERATIONS = 70
_FARTHEST = 1e5  # times the start; past it, a flow that only slows down could pass for being at rest


def random_starts(system: System, count: int, seed: int = 0) -> Array:
    """States at which φ rivals the linear part, give or take some powers of ten."""
    random, sizes = np.random.default_rng(seed), np.geomspace(1e-12, 1e12, 97)
    rays = random.standard_normal((count, system.n)) @ whitening(system.energy).T
    rays /= system.norm(rays)[:, None]
    sample = rays[:8]
    with np.errstate(all="ignore"):
        rivalry = [
            np.median(system.norm(system.phi(size * sample)) / system.norm(size * sample @ system.A.T))
            for size in sizes
        ]
    # A bounded function, such as a sine, never does more than cancel the linear part.
    rivalry = list(np.multiply(rivalry, 5 if system.has_functions else 1))
    length = np.exp(
        np.interp(0, np.log(np.maximum.accumulate(np.nan_to_num(rivalry)) + 1e-300), np.log(sizes))
    )
    powers = np.where(np.arange(count) % 3, random.uniform(-1.3, 0.4, count), random.uniform(-4, 2, count))
    return rays * length * 10 ** powers[:, None]


def equilibria_from(system: System, starts: Array, pause: Callable[[], None] = lambda: None) -> list[Array]:
    """Return the other equilibria that Newton's method reaches from these rows, by norm, and one of each
    norm.
    """
    return distinct_by_norm(system, _newton(system, starts, _STRIDE, pause), 1e-7)


def is_at_equilibrium(system: System, x: Array) -> bool:
    """Say whether Newton's method converges right beside `x`."""
    return any(system.norm(each - x) < 1e-4 * system.norm(x) for each in equilibria_from(system, x[None]))


def _newton(
    system: System, starts: Array, stride: float, pause: Callable[[], None] = lambda: None
) -> list[Array]:
    """No step is longer than the `stride` times the state. Just before a saddle-node, it fails."""
    x, found = starts[system.norm(starts) > 0], []
    limit = _FARTHEST * system.norm(starts).max(initial=0)
    shift = 1e-8 * abs(system.decay_rate) * np.eye(system.n)  # a symmetry may make a curve of equilibria
    with np.errstate(all="ignore"), contextlib.suppress(np.linalg.LinAlgError):
        for _ in range(_ITERATIONS):
            pause()
            steps = np.linalg.solve(system.jacobian(x) - shift, system.rhs(x)[..., None])[..., 0]
            sizes, lengths = system.norm(x), system.norm(steps)
            is_done = lengths < 1e-8 * sizes
            found += list((x - steps)[is_done])
            goes_on = ~is_done & (system.norm(x - steps) > 1e-3 * sizes) & (sizes < limit)
            if not len(x := (x - steps * np.minimum(1, stride * sizes / lengths)[:, None])[goes_on]):
                break
    return [each for each in found if _is_at_rest(system, each)]


def distinct_by_norm(system: System, states: list[Array], share: float) -> list[Array]:
    """Return the states by size, without the copies that a symmetry or a shared limit makes."""
    sizes = system.norm(np.reshape(states, (len(states), system.n)))
    order = np.argsort(sizes, kind="stable")
    return [states[index] for index in order[np.diff(sizes[order], prepend=0) > share * sizes[order]]]


def _is_at_rest(system: System, x: Array) -> bool:
    return bool(np.linalg.norm(system.rhs(x)) < 1e-12 * np.linalg.norm(system.term_sizes(x)))


def stable_equilibria(system: System) -> list[Array]:
    """Find the other stable equilibria, as states of the model, the nearest first."""
    if system.has_functions:
        length = float(np.median(np.abs(random_starts(system, 30))))
    elif nonlinear := max(np.abs(each.part(2).coefficients).max(initial=0) for each in system.field):
        length = (np.abs(system.A).max() / nonlinear or 1.0) ** (1 / (system.degree - 1))
    else:
        return []
    random, count = np.random.default_rng(0), int(np.clip(2e7 / system.n**3, 3, 150))
    starts = random.standard_normal((count, system.n)) * length * 10 ** random.uniform(-1.5, 1.5, (count, 1))
    # Populations and concentrations are positive.
    starts[1::2] = np.abs(starts[1::2]) * 10 ** random.uniform(-2, 1, starts[1::2].shape) - system.equilibrium
    found = [np.zeros(system.n)]
    for point in _newton(system, starts, np.inf):
        found += [point] * (not any(np.allclose(point, each, 1e-6, 1e-7 * length) for each in found))
    stable = sorted(
        (each for each in found[1:] if _is_stable(system.jacobian(each), system.is_map)), key=system.norm
    )
    points = [system.model_equilibrium + system.in_model_states(each) for each in stable[:_MOST]]
    return [np.where(np.abs(each) > 1e-11 * max(np.abs(each).max(), length), each, 0.0) for each in points]


def _is_stable(jacobian: Array, is_map: bool) -> bool:
    if not np.isfinite(jacobian).all():
        return False
    values = np.linalg.eigvals(jacobian)
    growth = np.abs(1 + values) - 1 if is_map else values.real
    return bool(growth.max() < -1e-9 * np.abs(values).max())
