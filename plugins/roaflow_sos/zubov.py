"""One convex step of the method `polynomial`: the best ``V`` of a degree, for a fixed multiplier ``s``."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from roaflow import Array, PolynomialFunction, Run
from roaflow.proof import (
    Block,
    Coordinates,
    PolynomialDraft,
    SosProgram,
    inner_ball,
    moment_count,
    nearest_boundary,
)

_SCHUR_ROWS = 8000  # an interior-point solve of this size takes about ten minutes


@dataclass(frozen=True, eq=False)
class Step:
    """What one SDP found.

    Attributes
    ----------
    least_log_radius : the log of the radius of the ball in the set of `V`.
    log_radius, gradient : an estimate of the best for this ``s``, and its gradient in the Gram matrix.
    was_spoiled : `V` would have been the best so far, but the solver's error was above the margin.
    """

    V: PolynomialFunction
    least_log_radius: float
    log_radius: float
    gradient: Array
    was_spoiled: bool


def is_first_order(labels: Sequence[int], half: int, run: Run) -> bool:
    """Whether a condition with a basis of degrees up to `half` goes to a first-order solver."""
    return run.backend.is_first_order or (
        run.backend.takes_large and moment_count(labels, half) > _SCHUR_ROWS
    )


def zubov_step(
    coordinates: Coordinates, degree: int, s: Block, trial: float, margin: float, run: Run
) -> Step | None:
    """Minimise ``γ ≥ V`` on the ball of the `trial` radius, subject to ``dV/dt ≤ -s (1 - V)``.

    That is Zubov's equation as an inequality. Whatever ``γ`` is, ``V`` decreases on ``V ≤ 1``, so it
    is recorded in the run if its set holds a larger ball than any so far.
    """
    multiplier, share = s.polynomial(coordinates.n), coordinates.squared_norm * trial**-2
    half, program = degree // 2, SosProgram(coordinates.labels, margin)
    if is_first_order(coordinates.labels, half + multiplier.degree // 2, run):
        program.prefer_first_order(accuracy=1e-5, max_iterations=1500, dual_scale=30.0)
    V, gamma = program.polynomial(2, degree), program.scalar()
    decrease = program.require_sos(
        -V.along(coordinates.field) - multiplier * (1 - V), 1, half + multiplier.degree // 2
    )
    positive = program.require_sos(V, 1, half)
    ball = program.require_sos(gamma - V, 0, half, where=1 - share)
    solution = program.maximize(-gamma, run.solve)
    if solution is None:
        return None

    function = PolynomialFunction.of(solution.value(V), coordinates.T)
    radius = nearest_boundary(function, coordinates.system.energy)
    if not 0 < radius < np.inf:
        return None
    is_best = not run.history or radius > run.history[-1].radius
    squares = solution.squares(decrease) if is_best else None
    if squares and (inner := inner_ball(coordinates, function, radius, run.backend.solve)):
        run.record(
            PolynomialDraft(coordinates, function, [s], squares, inner, solution.squares(positive)).candidate
        )

    # The duals give the slopes of γ, and so the radius at which γ would be 1.
    by_log_radius = max(2 * solution.sensitivity(ball, solution.multiplier_polynomial(ball) * share), 1e-9)
    by_s = solution.gram_sensitivity(decrease, s.basis, function.polynomial - 1)
    estimate = np.log(trial) + float(np.clip((1 - solution.number(gamma)) / by_log_radius, -0.5, 0.5))
    return Step(
        function, np.log(radius), max(np.log(radius), estimate), by_s / by_log_radius, is_best and not squares
    )
