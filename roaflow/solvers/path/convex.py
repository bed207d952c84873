"""The path through a convex program, which is followed only until it finds a point that is good enough."""

from collections.abc import Callable

import numpy as np

from roaflow.arithmetic.squares import Squares
from roaflow.solvers.path.factored import FactoredPoint
from roaflow.solvers.path.factors import ways_to_factor
from roaflow.solvers.path.identities import Identities
from roaflow.solvers.path.iterate import PathPoint
from roaflow.solvers.path.stepper import Goal, PathStepper
from roaflow.solvers.squares.expressions import AffinePolynomial
from roaflow.solvers.squares.program import SosProgram
from roaflow.support.arrays import Array

_MOST_STEPS = 80
_SHRINKAGE = 0.1
_LEAST_SLACK = 1e-10  # where no V exists, the best slack is often 0 and not less


def positive_slack(
    program: SosProgram, slack: AffinePolynomial, on_step: Callable[[], None]
) -> tuple[Array, list[Squares]] | None:
    """Return unknowns with a positive `slack`, and each condition's blocks, or None if the dual rules it out.

    Raises `LinAlgError` if the path breaks before it shows either.
    """
    identities = Identities(program)
    cones, place, nothing = identities.cones, slack.unknowns[0], np.zeros(identities.size)
    gradient, free = -np.eye(1, identities.size, place)[0], np.arange(identities.size)
    moments = np.concatenate([each.uniform_moments(np.full(each.n, 1.5)) for each in cones.each])
    moments /= -identities.adjoint(nothing, moments)[place]
    iterate, ways = PathPoint.centred(cones, nothing, moments, 10.0), ways_to_factor(cones.each)
    dual_residual = 1.0  # the share of it that is left, as the dual equations are linear
    for _ in range(_MOST_STEPS):
        on_step()
        point = FactoredPoint(identities, iterate, ways, free[free != place])
        if iterate.unknowns[place] > 0 and (found := point.proof()):
            return found
        if (
            dual_residual < 1e-7 and identities.at(nothing) @ iterate.moments < _LEAST_SLACK
        ):  # the dual's bound
            return None
        goal = Goal(_SHRINKAGE * point.gap, gradient, free, nothing)
        direction = PathStepper(point, goal, np.zeros((0, identities.size))).direction()
        iterate, ways = direction.taken(point, direction.length), point.ways_after(direction.error)
        dual_residual *= 1 - direction.length
    raise np.linalg.LinAlgError("the path has stalled")
