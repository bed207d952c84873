"""Moves the origin of ``x' = c + A x + φ(x)`` to an equilibrium."""

import contextlib
from dataclasses import replace
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from roaflow.support.validation import real_array
from roaflow.systems.forced import ForcedSystem, NoEquilibrium
from roaflow.systems.system import Array, System
from roaflow.systems.totals import has_zero_eigenvalue, linear_totals

_MAX_STEPS = 200


def about_equilibrium(system: System, constant: Array, guess: ArrayLike | None) -> System:
    """The system for perturbations of the equilibrium that Newton's method finds from `guess`, or from 0."""
    if guess is None and not constant.any():
        return system
    start = np.zeros(system.n) if guess is None else real_array("the equilibrium guess", guess, (system.n,))
    point = equilibrium_from(system, constant, start)
    given = ForcedSystem(system, constant)
    if point is None:
        failure = NoEquilibrium(
            f"Newton's method found no equilibrium from {'the origin' if guess is None else 'the guess'}; "
            "give a closer equilibrium guess, or use trap, which needs none"
        )
        failure.given = given
        raise failure
    residual = float(np.linalg.norm(constant + system.rhs(point)))
    return system.about(point).replace(residual=residual, reading=replace(system.reading, given=given))


def equilibrium_from(system: Any, constant: Array, start: Array) -> Array | None:
    with np.errstate(all="ignore"), contextlib.suppress(np.linalg.LinAlgError):
        attempts = (_newton(system, constant, start, is_relative) for is_relative in (False, True))
        return next((each for each in attempts if each is not None), None)
    return None


def unsettled(system: System, constant: Array, point: Array, tolerance: float | None = None) -> Array:
    """Which equations are not zero at `point`, to within rounding or `tolerance` of their own terms."""
    share = 8 * system.n * np.finfo(float).eps if tolerance is None else tolerance
    return ~(np.abs(constant + system.rhs(point)) <= share * (np.abs(constant) + system.term_sizes(point)))


def _newton(system: System, constant: Array, x: Array, is_relative: bool) -> Array | None:
    """With `is_relative`, each residual counts against its equation's own terms, and so in no unit."""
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
            if not unsettled(system, constant, candidate).any():
                return candidate
        residual = constant + system.rhs(x)
        sizes = (np.abs(constant) + system.term_sizes(x) + 1e-300) ** is_relative
        step = _step(system.jacobian(x) / sizes[:, None], residual / sizes, totals)
        lengths = 0.5 ** np.arange(30)
        residuals = constant + system.rhs(x + lengths[:, None] * step)
        falls = np.linalg.norm(residuals / sizes, axis=1) < np.linalg.norm(residual / sizes)
        x = x + lengths[(falls if falls.any() else np.isfinite(residuals).all(axis=1)).argmax()] * step
        if not np.isfinite(x).all():
            return None
        largest = max(largest, np.abs(x).max())
    return None if unsettled(system, constant, x, 1e-12).any() else x


def _step(jacobian: Array, residual: Array, totals: Array) -> Array:
    if not len(totals):
        with contextlib.suppress(np.linalg.LinAlgError):
            return np.linalg.solve(jacobian, -residual)
    allowed = np.linalg.svd(totals)[2][len(totals) :].T if len(totals) else np.eye(len(residual))
    return allowed @ np.linalg.lstsq(jacobian @ allowed, -residual)[0]
