"""The two steps of `steps`, posed by moments, for Gram blocks too large to have their entries as unknowns."""

import numpy as np

from roaflow import Array, Candidate, QuadraticSystem, Run
from roaflow.arithmetic.polynomials import Polynomial
from roaflow.ode.prove.block_sos import quartic_program, solve_block_level
from roaflow.solvers.geometry import transform_quadratic
from roaflow_sos.steps import ProvedEllipsoid


class BlockSteps:
    """They work in the system's own units, so that the last level step is the witness too.

    `decay_margin` is the share of the slowest decay that a shape step must leave.
    """

    def __init__(self, system: QuadraticSystem, labels: list[int], decay_margin: float, run: Run) -> None:
        self._system, self._labels, self._decay_margin, self._run = system, labels, decay_margin, run

    def level(self, P: Array) -> ProvedEllipsoid | None:
        level = solve_block_level(self._system, P, self._labels, self._run.solve)
        if level is None:
            return None
        point = ProvedEllipsoid.of(level, P)
        self._run.record(Candidate(point.P, evidence=level.draft()))
        return point

    first_level = level

    def shape(self, point: ProvedEllipsoid, trust: float) -> tuple[Array, float] | None:
        system, time = self._system, 1 / self._system.decay_rate
        inverse = point.T.T @ point.P
        A = inverse @ system.A @ point.T * time + self._decay_margin * np.eye(system.n)
        field = QuadraticSystem(A, transform_quadratic(system.S, point.T, inverse) * time).field
        now, s_now = Polynomial.from_tensor(np.eye(system.n)), Polynomial.from_tensor(point.s * time)

        program, s = quartic_program(self._labels, point.rates * time + 0.1 * trust)
        change, beta = program.polynomial(2, 2), program.scalar()
        V = now + change
        program.require_sos(-V.along(field) - s * (1 - now) + change * s_now, 1, 2, scaled=True)
        program.require_sos(now - change * (1 / trust), 1, 1)
        program.require_sos(now * (1 / (1 + trust)) + change * (1 / trust), 1, 1)
        to_ball = np.linalg.inv(np.linalg.cholesky(point.T.T @ system.energy @ point.T).T) * point.radius
        program.require_sos(beta * now - V.in_coordinates(to_ball), 1, 1)
        solution = program.maximize(-beta, self._run.solve)
        if solution is None:
            return None
        form = solution.value(V).quadratic_form
        shape = inverse.T @ form @ inverse
        return (shape + shape.T) / 2, point.radius * np.linalg.norm(to_ball.T @ form @ to_ball, 2) ** -0.5
