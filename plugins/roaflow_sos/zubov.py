"""One convex step of the sequence: the best ``V`` of a degree, for a fixed multiplier ``s``."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from roaflow import Array, PolynomialFunction, Run
from roaflow.core.parts.extent import nearest_boundary
from roaflow.ode.prove.polynomial_draft import PolynomialDraft, inner_ball
from roaflow_sos.forecast import is_first_order
from roaflow_sos.guess import Guess
from roaflow_sos.program import RegionProgram, multiplier_half


@dataclass(frozen=True, eq=False)
class ZubovStep:
    """What one SDP found.

    Attributes
    ----------
    least_log_radius : the log of the radius of the ball in the set of `V`.
    log_radius, gradients : an estimate of the best for this ``s``, and its gradient in each Gram matrix.
    was_spoiled : `V` would have been the best so far, but the solver's error was above the margin.
    """

    V: PolynomialFunction
    least_log_radius: float
    log_radius: float
    gradients: list[Array]
    was_spoiled: bool
    solution: Any


def zubov_step(
    guess: Guess,
    degree: int,
    margin: float,
    spread: float,
    run: Run,
    iterations: int = 1500,
    after: ZubovStep | None = None,
) -> ZubovStep | None:
    """Minimise ``γ`` in the `RegionProgram` with ``s`` held.

    Whatever ``γ`` is, ``V`` decreases on ``V ≤ 1``, so it is recorded in the run if its set holds a larger
    ball than any so far. A first-order solver takes so many `iterations`, and may go on `after` a step.
    """
    coordinates, s = guess.coordinates, guess.multipliers
    held = [each.polynomial(coordinates.n) for each in s]
    program = RegionProgram(coordinates, degree, guess.radius, spread, held, margin)
    if is_first_order(coordinates.labels, degree // 2 + multiplier_half(coordinates), run):
        program.prefer_first_order(accuracy=1e-5, max_iterations=iterations, dual_scale=30.0)
    V, gamma, ball = program.V, program.gamma, program.ball
    solution = program.maximize(-gamma, run.solve, after.solution if after else None)
    if solution is None:
        return None

    function = PolynomialFunction.of(solution.value(V), coordinates.T)
    radius = nearest_boundary(function, coordinates.system.energy)
    if not 0 < radius < np.inf:
        return None
    is_best = not run.has_best or radius > run.radius
    found = [solution.squares(each) for each in program.decreases if is_best]
    pairs = [([block], squares) for block, squares in zip(s, found, strict=False) if squares]
    if len(pairs) == len(s) and (inner := inner_ball(coordinates, function, radius, run.backend.solve)):
        positive = program.squares_of_V(solution.squares(program.positive) or [])
        limits = program.limit_proofs(solution.multiplier, solution.squares)
        draft = PolynomialDraft(coordinates, function, *pairs[0], inner, positive or None, pairs[1:], limits)
        run.record(draft.offer)

    # The duals give the slopes of γ, and so the radius at which γ would be 1.
    by_log_radius = max(
        2 * solution.sensitivity(ball, solution.multiplier_polynomial(ball) * program.share), 1e-9
    )
    by_s = [
        solution.gram_sensitivity(each, s[0].basis, function.polynomial - 1) for each in program.decreases
    ]
    estimate = np.log(guess.radius) + float(np.clip((1 - solution.number(gamma)) / by_log_radius, -0.5, 0.5))
    gradients, was_spoiled = [each / by_log_radius for each in by_s], is_best and len(pairs) < len(s)
    return ZubovStep(
        function, np.log(radius), max(np.log(radius), estimate), gradients, was_spoiled, solution
    )
