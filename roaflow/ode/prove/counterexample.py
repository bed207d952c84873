"""Looks for a state at which a claimed Lyapunov function grows."""

import numpy as np

from roaflow.arithmetic.matrices import rational
from roaflow.ode.model.system import QuadraticSystem
from roaflow.solvers.geometry import cubic_form, principal_axes
from roaflow.support.arrays import Array


def worst_states(system: QuadraticSystem, P: Array, starts: int = 200, seed: int = 0) -> Array:
    """Local maxima of ``dV/dt`` relative to the linear decay on ``V = 1``, as rows, the worst first.

    Where ``V`` does not decay linearly, the one row is the direction in which it grows fastest.
    """
    T, rates = principal_axes(system.A, P)
    cubic = cubic_form(system.S, P, T).reshape(system.n, -1)

    def bend(y: Array) -> Array:
        return np.einsum("mij,mj->mi", (y @ cubic).reshape(len(y), system.n, system.n), y)

    if rates.min() <= 0:
        y = np.eye(system.n)[[rates.argmin()]]
        return np.copysign(1.0, np.sum(bend(y) * y)) * y @ T.T

    def score(y: Array) -> tuple[Array, Array]:
        """The ratio at unit vectors, and its gradient along the sphere in the metric of the decay."""
        bent, decay = bend(y), (y**2 @ rates)[:, None]
        ratio = np.sum(bent * y, axis=1, keepdims=True) / decay
        return ratio, (3 * bent - ratio * (2 * rates + decay) * y) / (rates + decay)

    y = np.random.default_rng(seed).standard_normal((starts, system.n))
    y[::2] /= np.sqrt(rates / rates.min())
    y /= np.linalg.norm(y, axis=1, keepdims=True)
    y *= np.copysign(1.0, score(y)[0])
    (ratio, slope), step = score(y), np.full((starts, 1), 0.3)
    for _ in range(150):
        trial = y + step * slope / (np.linalg.norm(slope, axis=1, keepdims=True) + 1e-300)
        trial /= np.linalg.norm(trial, axis=1, keepdims=True)
        new_ratio, new_slope = score(trial)
        better = new_ratio > ratio
        y, ratio, slope = (
            np.where(better, *pair) for pair in ((trial, y), (new_ratio, ratio), (new_slope, slope))
        )
        step = np.minimum(step * np.where(better, 1.3, 0.5), 0.5)
    return y[np.argsort(-ratio[:, 0])] @ T.T


def find_counterexample(system: QuadraticSystem, P: Array, everywhere: bool = False) -> Array | None:
    """A state with ``V ≤ 1``, or any state if `everywhere`, at which ``dV/dt > 0`` in exact arithmetic."""
    try:
        with np.errstate(all="ignore"):
            x = worst_states(system, P)[0] * (1 - 1e-9)
    except np.linalg.LinAlgError:
        return None
    if not np.abs(x).max() < 1e290:
        return None
    for stretch in (1.0, 1e3, 1e6, 1e12) if everywhere else (1.0,):
        state = rational(stretch * x[:, None])
        gradient = state.transpose() * rational(P)
        growth = (gradient * rational(system.A) * state)[0, 0] + sum(
            gradient[0, i] * (state.transpose() * rational(S_i) * state)[0, 0]
            for i, S_i in enumerate(system.S)
        )
        if growth > 0 and (everywhere or (gradient * state)[0, 0] <= 1):
            return stretch * x
    return None
