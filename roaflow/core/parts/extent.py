"""Floating-point measurements of the set of a polynomial ``V``. They guide proofs, and prove nothing."""

import numpy as np

from roaflow.core.model.lyapunov import PolynomialFunction
from roaflow.solvers.geometry import whitening
from roaflow.support.arrays import Array

_DESCENTS = 6


def sample_directions(n: int, count: int = 1500) -> Array:
    """Seeded unit vectors, as rows."""
    directions = np.random.default_rng(0).standard_normal((count, n))
    return directions / np.linalg.norm(directions, axis=1, keepdims=True)


def evenly_spread(count: int, n: int) -> Array:
    """Return Kronecker's points in the unit cube. SciPy's own sequences would take a second to import."""
    ratio = 2.0
    for _ in range(50):  # towards the root of x^(n+1) = x + 1
        ratio = (1 + ratio) ** (1 / (n + 1))
    return np.asarray((0.5 + np.outer(np.arange(1, count + 1), ratio ** -np.arange(1.0, n + 1))) % 1)


def nearest_boundary(V: PolynomialFunction, energy: Array) -> float:
    """Return the least norm found on ``V = 1``: at least the radius of the largest ball in the set."""
    return _extreme_norm(V, energy, 1)


def farthest_boundary(V: PolynomialFunction, energy: Array) -> float:
    """Return the largest norm found on ``V = 1``, or infinity if a ray never meets it."""
    return _extreme_norm(V, energy, -1)


def _extreme_norm(V: PolynomialFunction, energy: Array, sign: int) -> float:
    from scipy.optimize import minimize

    def on_boundary(y: Array) -> tuple[Array, Array]:
        crossings = V.crossings(y @ V.T.T)
        last = np.where(np.isfinite(crossings), crossings, 0).max(axis=1)
        multiples = crossings.min(axis=1) if sign > 0 else np.where(last > 0, last, np.inf)
        return multiples, multiples * np.sqrt(np.sum(y @ weights * y, axis=1))

    def signed_log_norm(y: Array) -> tuple[float, Array]:
        (multiple,), (norm,) = on_boundary(y[None])
        if not np.isfinite(norm):
            return sign * 1e3, np.zeros_like(y)
        normal = V.gradient(V.T @ y * multiple) @ V.T
        return sign * np.log(norm), sign * (weights @ y / (y @ weights @ y) - normal / (normal @ y or 1.0))

    weights, directions = V.T.T @ energy @ V.T, sample_directions(len(energy))
    # Half the rays are spread evenly over the ball, which can be far thinner than the set.
    directions[::2] = directions[::2] @ whitening(weights).T
    directions /= np.linalg.norm(directions, axis=1, keepdims=True)
    norms = on_boundary(directions)[1]
    starts = np.argsort(sign * norms)[:_DESCENTS]
    if not np.isfinite(norms[starts[0]]):
        return np.inf
    options = {"gtol": 1e-5, "maxiter": 60}
    found = [
        minimize(signed_log_norm, 5 * directions[each], jac=True, options=options).fun for each in starts
    ]
    return float(np.exp(sign * min(found))) if min(found) > -1e3 else np.inf


def second_moments(V: PolynomialFunction) -> Array:
    """Return ``n`` times the mean of ``y yᵀ`` over points on ``V = 1``: the identity for the unit sphere."""
    directions = sample_directions(len(V.T))
    points = directions * V.reach(directions @ V.T.T)[:, None]
    if not np.isfinite(points).all():
        raise np.linalg.LinAlgError("the set is unbounded")
    # Dividing out the sample's own moments removes most of its noise.
    unit = whitening(directions.T @ directions)
    return unit.T @ points.T @ points @ unit
