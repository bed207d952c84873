"""Which corner of a family is likely to have the smallest basin. It guides methods, and proves nothing."""

from typing import Any, cast
from weakref import WeakKeyDictionary

import numpy as np

from roaflow.core.model.subject import Subject
from roaflow.core.parts.extent import sample_directions
from roaflow.core.parts.upper_bound import UpperBound
from roaflow.ode.model.system import System
from roaflow.solvers.geometry import inner_radius, largest_ratio, lyapunov_solution, whitening

_known: WeakKeyDictionary[System, list[System]] = WeakKeyDictionary()


def hardest_corner(system: Subject) -> Any:
    """Return the member with the smallest rough radius. One system is its own."""
    return rough_order(system)[0] if isinstance(system, System) else system


def rough_order(system: System) -> list[System]:
    """Return the members, from the smallest rough radius up."""
    if not hasattr(system, "members"):
        return [system]
    if system not in _known:
        _known[system] = sorted(system.members, key=_rough_radius)
    return _known[system]


def _rough_radius(system: System) -> float:
    """Return the radius of the set of a Lyapunov function of ``A``, where φ rivals its slowest decay."""
    try:
        P = lyapunov_solution(system.A, system.energy)
        T, radius = whitening(P), inner_radius(system.energy, P)
    except np.linalg.LinAlgError:
        return 0.0
    if system.has_functions:  # its functions have no one size, so only the linear part counts
        return radius * system.decay_rate / largest_ratio(system.energy, P) ** 0.5
    rays, decay = sample_directions(system.n, 50) @ T.T, 1 / np.linalg.eigvalsh(T.T @ system.energy @ T)[0]
    powers = np.arange(2, system.degree + 1)
    parts = [
        np.pad(each.by_degree(rays), ((0, 0), (0, system.degree - each.degree)))[:, 2:]
        for each in system.field
    ]
    sizes = np.linalg.norm(np.tensordot(T.T @ P, parts, 1), axis=0).max(axis=0)
    return radius / max(float(np.max((sizes * decay) ** (1 / (powers - 1)))), 1e-300)


def corner_with(found: UpperBound, system: System) -> System:
    """Return the corner of the system that an upper bound is about."""
    return cast(System, hardest_corner(system)) if found.corner is None else system.corners[found.corner]
