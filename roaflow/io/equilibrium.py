"""Moves the origin of ``x' = c + A x + φ(x)`` to an equilibrium."""

import numpy as np
from numpy.typing import ArrayLike

from roaflow.support.errors import InputError
from roaflow.support.validation import real_array
from roaflow.systems.system import Array, QuadraticSystem

_MAX_STEPS = 200


def about_equilibrium(system: QuadraticSystem, constant: Array, guess: ArrayLike | None) -> QuadraticSystem:
    """The system for perturbations of the equilibrium that Newton's method finds from `guess`, or from 0."""
    if guess is None and not constant.any():
        return system
    start = np.zeros(system.n) if guess is None else real_array("the equilibrium guess", guess, (system.n,))
    with np.errstate(all="ignore"):
        point = _newton(system, constant, start)
    if point is None:
        origin = "the origin" if guess is None else "the guess"
        raise InputError(
            f"Newton's method found no equilibrium from {origin}; give a closer equilibrium guess"
        )
    residual = float(np.linalg.norm(constant + system.rhs(point)))
    return system.replace(A=system.jacobian(point), equilibrium=point + 0.0, residual=residual)


def _newton(system: QuadraticSystem, constant: Array, x: Array) -> Array | None:
    def settled(point: Array, tolerance: float) -> bool:
        """Each equation is zero to within `tolerance` of the size of its own terms."""
        size = np.abs(point)
        terms = np.abs(constant) + np.abs(system.A) @ size + np.abs(system.S) @ size @ size
        return bool(np.all(np.abs(constant + system.rhs(point)) <= tolerance * terms))

    largest = np.abs(x).max()
    for _ in range(_MAX_STEPS):
        # A component that converges to zero never arrives, and would spoil the system's symmetries.
        snapped = np.where(np.abs(x) > 1e-14 * largest, x, 0.0)
        for candidate in (snapped, x):
            if settled(candidate, 8 * system.n * np.finfo(float).eps):
                return candidate
        residual = constant + system.rhs(x)
        try:
            step = np.linalg.solve(system.jacobian(x), -residual)
        except np.linalg.LinAlgError:
            step = np.linalg.lstsq(system.jacobian(x), -residual)[0]
        lengths = 0.5 ** np.arange(30)
        falls = np.linalg.norm(constant + system.rhs(x + lengths[:, None] * step), axis=1) < np.linalg.norm(
            residual
        )
        x = x + lengths[falls.argmax()] * step
        if not np.isfinite(x).all():
            return None
        largest = max(largest, np.abs(x).max())
    return x if settled(x, 1e-12) else None
