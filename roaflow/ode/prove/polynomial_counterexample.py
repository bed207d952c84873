"""Looks for a state at which a claimed polynomial Lyapunov function grows."""

import numpy as np

from roaflow.core.model.lyapunov import PolynomialFunction, as_fractions, exact_polynomial
from roaflow.core.parts.extent import sample_directions
from roaflow.ode.model.system import System
from roaflow.support.arrays import Array

_CLIMBS = 12


def find_growing_state(system: System, V: PolynomialFunction, everywhere: bool = False) -> Array | None:
    """A state with ``V ≤ 1``, or any state if `everywhere`, at which ``dV/dt > 0`` in exact arithmetic."""
    with np.errstate(all="ignore"):
        starts = _worst_samples(system, V, everywhere)
        for x in (each for start in starts for each in (start, _climb(system, V, start, everywhere))):
            if np.isfinite(x).all() and _grows(system, V, x, everywhere):
                return x
    return None


def _growth(system: System, V: PolynomialFunction, x: Array) -> Array:
    """The cosine between the velocity and the gradient, in the coordinates of ``V``."""
    gradient, velocity = V.gradient(x) @ V.T, np.linalg.solve(V.T, system.rhs(x).T).T
    sizes = np.linalg.norm(gradient, axis=-1) * np.linalg.norm(velocity, axis=-1)
    return np.nan_to_num(np.sum(gradient * velocity, axis=-1) / sizes, nan=-1.0)


def _worst_samples(system: System, V: PolynomialFunction, everywhere: bool) -> Array:
    """Along each ray: to either side of each crossing of ``V = 1``, and at fractions of the first."""
    directions = sample_directions(system.n, 600) @ V.T.T
    crossings = V.crossings(directions)
    first = np.where(np.isfinite(crossings.min(axis=1)), crossings.min(axis=1), 1e3)[:, None]
    fractions = np.r_[1e-3, 0.1, 0.3, 0.5, 0.7, 0.85, 0.95, np.geomspace(1.3, 1e4, 12) if everywhere else []]
    multiples = np.hstack([first * fractions, crossings * (1 - 1e-6), crossings * (1 + 1e-6)])
    rays, columns = np.nonzero(np.isfinite(multiples))
    states = directions[rays] * multiples[rays, columns, None]
    states = states if everywhere else states[V(states) <= 1]
    return states[np.argsort(-_growth(system, V, states))[:_CLIMBS]]


def _climb(system: System, V: PolynomialFunction, x: Array, everywhere: bool) -> Array:
    from scipy.optimize import minimize

    inside = [] if everywhere else [{"type": "ineq", "fun": lambda y: 1 - 1e-7 - V(V.T @ y)}]
    start = np.linalg.solve(V.T, x)
    found = minimize(
        lambda y: -_growth(system, V, V.T @ y), start, method="SLSQP", constraints=inside, tol=1e-10
    )
    return V.T @ found.x


def _grows(system: System, V: PolynomialFunction, x: Array, everywhere: bool) -> bool:
    if _growth(system, V, x) <= 0:
        return False
    state = as_fractions(x)
    level, gradient = V.exactly(state)
    rate = sum(
        slope * exact_polynomial(each)(state) for slope, each in zip(gradient, system.field, strict=True)
    )
    return bool(rate > 0 and (everywhere or level <= 1))
