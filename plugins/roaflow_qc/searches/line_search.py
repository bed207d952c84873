"""The line search on an ellipsoid's size, and the start that it gives other searches."""

import math

import numpy as np

from roaflow import Array, NoCandidate
from roaflow.lmi import Iterate, SProcedure

_GOLDEN = (3 - math.sqrt(5)) / 2
_MAX_STRIDES = 20


def search_size(problem: SProcedure, Q: Array, stride: float, tolerance: float) -> Iterate | None:
    """The best iterate over the ellipsoids ``α² Q``, from ``α = 1``, to `tolerance` in ``log α``.

    The radius rises with ``α`` to a peak, and soon after that the SDP is infeasible. SciPy's
    scalar searches interpolate, which such a cliff defeats, so this brackets and takes golden sections.
    """
    found: dict[float, Iterate | None] = {}

    def radius(size: float) -> float:
        if size not in found:
            found[size] = problem.solve_ellipsoid(Q * math.exp(2 * size))
        iterate = found[size]
        return iterate.radius if iterate else 0.0

    uphill = radius(0.0) > 0 and radius(stride) > radius(0.0)
    behind, middle, step = (0.0, stride, stride) if uphill else (stride, 0.0, -stride)
    ahead = middle
    for _ in range(_MAX_STRIDES):
        step = math.copysign(min(abs(step) * 1.6, math.log(10)), step)
        ahead = middle + step
        if radius(middle) > 0 and radius(ahead) <= radius(middle):
            break
        behind, middle = middle, ahead
    low, high = sorted((behind, ahead))
    while radius(middle) > 0 and high - low > tolerance:
        trial = middle + _GOLDEN * (high - middle if high - middle > middle - low else low - middle)
        if radius(trial) > radius(middle):
            middle, trial = trial, middle
        low, high = (low, trial) if trial > middle else (trial, high)
    return found[middle]


def best_ball(problem: SProcedure, tolerance: float) -> Iterate:
    """The best iterate with the bounds on a ball."""
    found = search_size(problem, problem.cautious_radius**2 * np.eye(problem.n), math.log(3), tolerance)
    if found is None:
        raise NoCandidate("no ball gave a feasible SDP; the constraints may leave part of φ unbounded")
    return found


def start_for_caps(problem: SProcedure) -> Iterate:
    """A fixed-ellipsoid solve that gives good first caps: a rough ball, then its own level set."""
    ball = best_ball(problem, tolerance=1.5)
    return problem.solve_level(ball.P) or ball


def first_capped(problem: SProcedure) -> Iterate | None:
    """A feasible solve with held caps, from the multipliers of a fixed-ellipsoid solve.

    A containment may be unable to follow a tilted level set, so the ball's multipliers are the
    fallback: any containment can use a ball.
    """
    ball = best_ball(problem, tolerance=1.5)
    level = problem.solve_level(ball.P)
    return (problem.solve_caps(level.multipliers) if level else None) or problem.solve_caps(ball.multipliers)
