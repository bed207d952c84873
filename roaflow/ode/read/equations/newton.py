"""Newton's method in floating point, for equations that have been moved to where it starts."""

import contextlib

import numpy as np

from roaflow.ode.model.smooth import Written
from roaflow.ode.model.system import System
from roaflow.support.arrays import Array

_MAX_STEPS = 200


def root_near_origin(system: System | Written, constant: Array, totals: Array) -> Array | None:
    """Return a state where ``constant + system.rhs`` is 0 to rounding, and that leaves the `totals` at 0."""
    with np.errstate(all="ignore"), contextlib.suppress(np.linalg.LinAlgError):
        attempts = (_newton(system, constant, totals, is_relative) for is_relative in (False, True))
        return next((each for each in attempts if each is not None), None)
    return None


def _is_root(system: System | Written, constant: Array, point: Array, tolerance: float | None = None) -> bool:
    """Say whether each equation is zero at `point`, to within rounding or `tolerance` of its own terms."""
    share = 8 * system.n * np.finfo(float).eps if tolerance is None else tolerance
    sizes = np.abs(constant) + system.term_sizes(point)
    return bool(np.all(np.abs(constant + system.rhs(point)) <= share * sizes))


def _newton(system: System | Written, constant: Array, totals: Array, is_relative: bool) -> Array | None:
    """With `is_relative`, each residual counts against its equation's own terms, and so in no unit."""
    x, largest = np.zeros(system.n), 0.0
    for _ in range(_MAX_STEPS):
        # A component that converges to zero never arrives, and would spoil the system's symmetries.
        snapped = np.where(np.abs(x) > 1e-14 * largest, x, 0.0)
        for candidate in (snapped, x):
            if _is_root(system, constant, candidate):
                return candidate
        residual = constant + system.rhs(x)
        sizes = (np.abs(constant) + system.term_sizes(x) + 1e-300) ** is_relative
        step = newton_step(system.jacobian(x) / sizes[:, None], residual / sizes, totals)
        lengths = 0.5 ** np.arange(30)
        residuals = constant + system.rhs(x + lengths[:, None] * step)
        falls = np.linalg.norm(residuals / sizes, axis=1) < np.linalg.norm(residual / sizes)
        x = x + lengths[(falls if falls.any() else np.isfinite(residuals).all(axis=1)).argmax()] * step
        if not np.isfinite(x).all():
            return None
        largest = max(largest, np.abs(x).max())
    return x if _is_root(system, constant, x, 1e-12) else None


def newton_step(jacobian: Array, residual: Array, totals: Array) -> Array:
    if not len(totals):
        with contextlib.suppress(np.linalg.LinAlgError):
            return np.linalg.solve(jacobian, -residual)
    allowed = np.linalg.svd(totals)[2][len(totals) :].T if len(totals) else np.eye(len(residual))
    return allowed @ np.linalg.lstsq(jacobian @ allowed, -residual)[0]
