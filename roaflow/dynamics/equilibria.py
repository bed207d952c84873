"""A seeded Newton search for a system's other stable equilibria. It may miss some."""

import contextlib

import numpy as np

from roaflow.systems.system import Array, System

_MOST = 8


def stable_equilibria(system: System) -> list[Array]:
    """Those found, other than the system's own, as states of the model, the nearest first."""
    nonlinear = max(np.abs(each.part(2).coefficients).max(initial=0) for each in system.field)
    if not nonlinear:
        return []
    length = (np.abs(system.A).max() / nonlinear or 1.0) ** (1 / (system.degree - 1))
    random, found = np.random.default_rng(0), [np.zeros(system.n)]
    for number in range(int(np.clip(2e7 / system.n**3, 3, 150))):
        start = random.standard_normal(system.n) * length * 10 ** random.uniform(-1.5, 1.5)
        if number % 2:  # populations and concentrations are positive
            start = np.abs(start) * 10 ** random.uniform(-2, 1, system.n) - system.equilibrium
        with np.errstate(all="ignore"), contextlib.suppress(np.linalg.LinAlgError):
            point = _newton(system, start, length)
            if point is not None and not any(np.allclose(point, each, 1e-6, 1e-7 * length) for each in found):
                found.append(point)
    stable = sorted((each for each in found[1:] if _is_stable(system.jacobian(each))), key=system.norm)
    points = [system.model_equilibrium + system.in_model_states(each) for each in stable[:_MOST]]
    return [np.where(np.abs(each) > 1e-11 * max(np.abs(each).max(), length), each, 0.0) for each in points]


def _newton(system: System, x: Array, length: float) -> Array | None:
    for _ in range(40):
        step = np.linalg.solve(system.jacobian(x), system.rhs(x))
        x = x - step
        if np.linalg.norm(step) <= 1e-12 * (np.linalg.norm(x) + length):
            return x
    return None


def _is_stable(jacobian: Array) -> bool:
    values = np.linalg.eigvals(jacobian)
    return bool(values.real.max() < -1e-9 * np.abs(values).max())
