"""The point of a saddle's stable manifold that is nearest the origin. Such a state never returns."""

import contextlib
from typing import NamedTuple

import numpy as np

from roaflow.ode.simulate.flow import OutOfTime
from roaflow.ode.simulate.shooting import Linearised, Shooting
from roaflow.support.arrays import Array

_FIRST_NODES, _MOST_NODES, _MOST_CONFIRMED_NODES = 12, 400, 4000
_MOST_STEPS = 400  # in a segment; past it the system is too stiff for explicit steps
_ROUNDS = 80
_NEAR, ARRIVED = 3e-3, 1e-6  # the last node's distance from the saddle, over the saddle's norm
_CLOSED, _CONFIRMED = 1e-6, 1e-9  # a gap, over its node's norm


class SaddleOrbit(NamedTuple):
    """A confirmed trajectory that ends at a saddle. `gap` is its largest, relative to the state there."""

    times: Array
    path: Array
    gap: float


def nearest_nodes(shooting: Shooting) -> Array | None:
    """Damped Gauss-Newton steps on ``|x₀|²``, from the saddle itself. If time runs out, the best so far."""
    if not shooting.stable or shooting.steps > _MOST_STEPS:
        return None
    nodes, damping = np.tile(shooting.saddle, (_FIRST_NODES, 1)), 3.0
    with contextlib.suppress(OutOfTime):
        here = shooting.linearised(nodes)
        for _ in range(_ROUNDS):
            size, found = np.linalg.norm(nodes[0]), None
            with contextlib.suppress(np.linalg.LinAlgError):
                move = here.mover(1 + damping, damping / len(nodes))(here.gaps, nodes[0])
                if np.linalg.norm(nodes[0] + move[0]) > (1 - 1e-6) * size and damping < 1:
                    break
                found = _closed(shooting, shooting.extended(nodes + move, _NEAR, _MOST_NODES), _CLOSED)
            if found and np.linalg.norm(found[0][0]) < size:
                (nodes, here), damping = found, damping / 3
            elif (damping := 4 * damping) > 1e4:
                break
    return nodes


def _closed(shooting: Shooting, nodes: Array | None, tolerance: float) -> tuple[Array, Linearised] | None:
    """By Newton steps of least norm, if they converge at once."""
    if nodes is None:
        return None
    before = 1.0
    for _ in range(7):
        here = shooting.linearised(nodes)
        if (gap := _largest(here.gaps, nodes)) < tolerance:
            return nodes, here
        if not gap < before:
            break
        nodes, before = nodes + here.mover(1.0, 1.0)(here.gaps), max(gap, 0.1)
    return None


def _largest(gaps: Array, nodes: Array) -> float:
    sizes = np.linalg.norm(nodes, axis=1)
    return float(np.max(np.linalg.norm(gaps, axis=1) / np.r_[sizes[1:], sizes[-1]]))


def confirmed(shooting: Shooting, nodes: Array) -> SaddleOrbit | None:
    """The nodes, carried on to the saddle and moved until SciPy's integrator leaves next to no gap.

    The move that would close even that must leave the first node where it is.
    """
    longer = shooting.extended(nodes, ARRIVED / 2, _MOST_CONFIRMED_NODES)
    if longer is None:
        return None
    nodes, samples = longer, max(1, 600 // len(longer))
    with contextlib.suppress(np.linalg.LinAlgError):
        move = shooting.linearised(nodes).mover(1.0, 1.0)
        for _ in range(10):
            gaps, path = shooting.reference(nodes, samples)
            gap, change = _largest(gaps, nodes), move(gaps)
            has_arrived = np.linalg.norm(nodes[-1] - shooting.saddle) < ARRIVED * np.linalg.norm(
                shooting.saddle
            )
            if (
                gap < _CONFIRMED
                and has_arrived
                and np.linalg.norm(change[0]) < 1e-7 * np.linalg.norm(nodes[0])
            ):
                return SaddleOrbit(np.arange(len(path)) * shooting.duration / samples, path, gap)
            if not gap < 0.1:
                break
            nodes = nodes + change
    return None
