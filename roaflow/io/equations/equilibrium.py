"""Moves the origin of ``x' = c + A x + φ(x)`` to an equilibrium."""

import contextlib

import numpy as np
from numpy.typing import ArrayLike

from roaflow.support.errors import InputError
from roaflow.support.validation import real_array
from roaflow.systems.system import Array, System
from roaflow.systems.totals import has_zero_eigenvalue, linear_totals

_MAX_STEPS = 200


def about_equilibrium(system: System, constant: Array, guess: ArrayLike | None) -> System:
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
    return system.about(point).replace(residual=residual)


def _newton(system: System, constant: Array, x: Array) -> Array | None:
    def settled(point: Array, tolerance: float) -> bool:
        """Each equation is zero to within `tolerance` of the size of its own terms."""
        terms = np.abs(constant) + system.term_sizes(point)
        return bool(np.all(np.abs(constant + system.rhs(point)) <= tolerance * terms))

    # Where totals are conserved, equilibria come in a family, and the guess's totals pick one.
    totals = (
        linear_totals(system, constant)
        if has_zero_eigenvalue(system.jacobian(x))
        else np.zeros((0, system.n))
    )
    largest = np.abs(x).max()
    for _ in range(_MAX_STEPS):
        # A component that converges to zero never arrives, and would spoil the system's symmetries.
        snapped = np.where(np.abs(x) > 1e-14 * largest, x, 0.0)
        for candidate in (snapped, x):
            if settled(candidate, 8 * system.n * np.finfo(float).eps):
                return candidate
        residual = constant + system.rhs(x)
        step = _step(system.jacobian(x), residual, totals)
        lengths = 0.5 ** np.arange(30)
        falls = np.linalg.norm(constant + system.rhs(x + lengths[:, None] * step), axis=1) < np.linalg.norm(
            residual
        )
        x = x + lengths[falls.argmax()] * step
        if not np.isfinite(x).all():
            return None
        largest = max(largest, np.abs(x).max())
    return x if settled(x, 1e-12) else None


def _step(jacobian: Array, residual: Array, totals: Array) -> Array:
    if not len(totals):
        with contextlib.suppress(np.linalg.LinAlgError):
            return np.linalg.solve(jacobian, -residual)
    allowed = np.linalg.svd(totals)[2][len(totals) :].T if len(totals) else np.eye(len(residual))
    return allowed @ np.linalg.lstsq(jacobian @ allowed, -residual)[0]
