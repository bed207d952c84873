"""Limits as a search sees them: in floating point, and about the equilibrium. This proves nothing."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from roaflow.arithmetic.graph import Graph
from roaflow.arithmetic.polynomials import Polynomial
from roaflow.core.model.lyapunov import LyapunovFunction
from roaflow.core.parts.extent import sample_directions
from roaflow.ode.model.graph_system import GraphSystem, evaluated, slopes_of
from roaflow.ode.model.system import System
from roaflow.solvers.geometry import whitening
from roaflow.support.arrays import Array

_DESCENTS = 3
_MARGIN = 1e-9  # of a limit at the equilibrium, by which a search takes it to be tighter


@dataclass(frozen=True, eq=False)
class SearchLimit:
    """The set ``V ≤ 1`` must keep to ``polynomial < 0``, which holds at the origin."""

    polynomial: Polynomial

    def __call__(self, x: Array) -> Array:
        return np.asarray(self.polynomial(x))

    @property
    def depth(self) -> float:
        return -float(self.polynomial.part(0, 0).coefficients.sum())

    def in_coordinates(self, T: Array) -> Polynomial:
        """Return the limit at ``x = T y``, scaled to be -1 at the origin."""
        return self.polynomial.in_coordinates(T) * (1 / self.depth)

    @cached_property
    def is_reachable(self) -> bool:
        """False for one like ``-1 - x²``, which no state is seen to break."""
        limit, axes = self.polynomial * (1 / self.depth), np.eye(self.polynomial.n)
        return bool(np.isfinite(_crossings(limit, np.vstack([_rays_at(limit), axes, -axes]))).any())

    def level(self, V: LyapunovFunction) -> float:
        """Return the least ``V`` found on the limit."""
        if V.P is not None and self.polynomial.degree <= 2:
            return self.quadratic_level(V.P)[0]
        T = V.T if hasattr(V, "T") else whitening(V.quadratic_part)
        return _least_on(self.in_coordinates(T), lambda y: V(y @ T.T), lambda y: V.gradient(T @ y) @ T)

    def quadratic_level(self, P: Array) -> tuple[float, float]:
        """Return the level for ``xᵀ P x`` and a limit of degree up to 2, with the weight that shows it.

        For any weight, the level is at least the least of ``xᵀ P x - weight · polynomial``.
        """
        from scipy.optimize import brentq

        T, n = whitening(P), len(P)
        bends, axes = np.linalg.eigh(T.T @ self.polynomial.quadratic_form @ T / self.depth)
        pulls = (self.polynomial.on(np.arange(1, n + 1)) @ T @ axes / self.depth) ** 2 / 4

        def slope(log_weight: float) -> float:
            weight = np.exp(log_weight)
            return float(1 - pulls @ (weight * (2 - weight * bends) / (1 - weight * bends) ** 2))

        most = np.log((1 - 1e-7) / max(bends[-1], 1e-100))
        with np.errstate(all="ignore"):
            weight = np.exp(brentq(slope, -400, most, xtol=1e-13) if slope(most) < 0 else most)
        return float(weight - weight**2 * pulls @ (1 / (1 - weight * bends))), float(weight / self.depth)


@dataclass(frozen=True, eq=False)
class CurvedLimit:
    """The same for a limit that is a `graph`, at the state ``origin + T y``, and divided by a `scale`."""

    graph: Graph
    origin: Array
    T: Array
    scale: float = 1.0

    def __call__(self, y: Array) -> Array:
        """Where it is not defined, it counts as broken."""
        sides = evaluated(self.graph, self.origin + y @ self.T.T)
        return np.nan_to_num((sides[..., 0] - sides[..., 1]) / self.scale, nan=1.0)

    @property
    def sides(self) -> Array:
        return evaluated(self.graph, self.origin)

    @property
    def depth(self) -> float:
        return -float(self(np.zeros(len(self.T))))

    def in_coordinates(self, T: Array) -> CurvedLimit:
        return CurvedLimit(self.graph, self.origin, self.T @ T, self.scale * self.depth)

    def derivative(self, i: int) -> Callable[[Array], float]:
        return lambda y: float(
            [1, -1] @ slopes_of(self.graph, self.origin + self.T @ y) @ self.T[:, i] / self.scale
        )

    def level(self, V: LyapunovFunction) -> float:
        """Return the least ``V`` found on the limit, out to twice the set."""
        rays = sample_directions(len(self.T)) @ whitening(V.quadratic_part).T
        edge, inside = rays * V.reach(rays)[:, None], getattr(V, "inside", V)
        points = np.multiply.outer(np.geomspace(0.01, 2, 60), edge)
        broken = points[self(points) >= 0]
        shares = np.linspace(0.9, 1, 40)[:, None, None]
        nearest = (shares * broken[np.argsort(inside(broken))[:200]]).reshape(-1, len(self.T))
        return float(np.min(inside(nearest[self(nearest) >= 0]), initial=np.inf))


def _crossings(limit: Polynomial, directions: Array) -> Array:
    """Return the least positive multiple of each row at which a limit that is -1 at the origin is 0."""
    companions = np.tile(np.eye(limit.degree, k=-1), (len(directions), 1, 1))
    companions[:, 0] = limit.by_degree(directions)[:, 1:]
    roots = np.linalg.eigvals(companions)
    largest = np.where(np.abs(roots.imag) <= 1e-7 * roots.real, roots.real, 0).max(axis=1)
    return np.divide(1, largest, out=np.full(len(largest), np.inf), where=largest > 0)


def _rays_at(limit: Polynomial) -> Array:
    """Return sample directions, and those of the limit's peaks, about which it may keep out a tiny hole."""
    rays = sample_directions(limit.n)
    if limit.degree < 2:
        return rays
    slopes = Polynomial.stacked([limit.derivative(i) for i in range(limit.n)])
    points = np.multiply.outer(np.geomspace(1e-6, 1e6, 37), rays[:200]).reshape(-1, limit.n)
    with np.errstate(all="ignore"):
        starts = points[np.argsort(np.abs(limit(points)))[:_DESCENTS]]
        peaks = [_peak_near(each, limit, slopes) for each in starts]
    return np.vstack([rays, *(each / size for each in peaks if 0 < (size := np.linalg.norm(each)) < np.inf)])


def _peak_near(start: Array, limit: Polynomial, slopes: Any) -> Array:
    from scipy.optimize import minimize

    size = np.linalg.norm(start)
    options = {"maxiter": 60, "gtol": 1e-9}
    # Once the limit is broken, there is no need to climb further.
    found = minimize(
        lambda z: (-limit(size * z), -size * slopes(size * z)) if limit(size * z) < 0 else (0.0, 0 * z),
        start / size,
        jac=True,
        options=options,
    )
    return np.asarray(size * found.x)


def _least_on(limit: Polynomial, value: Any, gradient: Any) -> float:
    from scipy.optimize import minimize

    slopes = Polynomial.stacked([limit.derivative(i) for i in range(limit.n)])

    def log_value(direction: Array) -> tuple[float, Array]:
        (multiple,) = _crossings(limit, direction[None])
        if not (np.isfinite(multiple) and (level := value(y := multiple * direction)) > 0):
            return 1e3, np.zeros(len(direction))
        rise, normal = gradient(y), slopes(y)
        return np.log(level), multiple * (rise - normal * (rise @ y) / (normal @ y or 1.0)) / level

    rays = _rays_at(limit)
    reached = np.isfinite(multiples := _crossings(limit, rays))
    with np.errstate(all="ignore"):
        starts = rays[reached][np.argsort(value(rays[reached] * multiples[reached, None]))[:_DESCENTS]]
        ends = [minimize(log_value, 5 * each, jac=True, options={"maxiter": 60}).fun for each in starts]
        return float(np.exp(min(ends, default=np.inf)))


def search_limits_of(system: System) -> tuple[Any, ...]:
    """Move each of a system's limits to its equilibrium, as a `SearchLimit` or a `CurvedLimit`."""
    if isinstance(system, GraphSystem):
        return tuple(CurvedLimit(each.graph, system.equilibrium, np.eye(system.n)) for each in system.limits)
    leaf, shifted = (
        system.reading.leaf,
        (each.polynomial.shifted(system.model_equilibrium - each.start) for each in system.limits),
    )
    limits = (SearchLimit(each.in_coordinates(leaf.basis) if leaf else each) for each in shifted)
    # A limit may keep out only a point, or a hole so small that rounding has closed it.
    return tuple(SearchLimit(each.polynomial + _MARGIN * each.depth) for each in limits)


def with_search_limits(system: System) -> System:
    """Return the system as a method gets it. Its limits only guide the search, and are no part of a claim."""
    return system.replace(limits=(), search_limits=search_limits_of(system))
