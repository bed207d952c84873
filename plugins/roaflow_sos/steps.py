"""The two SDPs that the sum-of-squares method alternates."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

import numpy as np

from roaflow import Array, Candidate, QuadraticSystem, Run
from roaflow.ode.prove.gram import GramLayout
from roaflow.ode.prove.scaling import Scaling
from roaflow.ode.prove.sos import solve_sos_level
from roaflow.ode.prove.symmetry import same_label
from roaflow.solvers.geometry import transform_quadratic
from roaflow.solvers.program import Program


@dataclass(frozen=True, eq=False)
class ProvedEllipsoid:
    """A proved set ``xᵀ P x ≤ 1``, with its multiplier `s` and decay `rates` where ``V(T y) = |y|²``."""

    P: Array
    radius: float
    T: Array
    rates: Array
    s: Array

    @classmethod
    def of(cls, level: Any, P: Array) -> ProvedEllipsoid:
        """From a level step on the shape `P`."""
        shape, gain = level.shape, level.gain
        return cls(P / gain**2, shape.radius * gain, shape.T * gain, shape.rates, level.s)


class Steps:
    """They work in the units of a `Scaling`, on a system whose decay is lower by the share `decay_margin`."""

    def __init__(self, system: QuadraticSystem, labels: list[int], decay_margin: float, run: Run) -> None:
        self._scaling, self._labels, self._run = Scaling(system), labels, run
        scaled = self._scaling.system
        self._system = scaled.replace(A=scaled.A + decay_margin * np.eye(system.n))

    def first_level(self, P: Array) -> ProvedEllipsoid | None:
        """From the system's own units."""
        return self.level(self._scaling.to_scaled(P) * same_label(self._labels))

    def level(self, P: Array) -> ProvedEllipsoid | None:
        """Hold the shape of `P`, maximise its level, and record the result."""
        level = solve_sos_level(self._system, P, self._labels, self._run.solve)
        if level is None:
            return None
        point = ProvedEllipsoid.of(level, P)
        self._run.record(Candidate(self._scaling.to_original(point.P), evidence=level.draft(self._scaling)))
        return point

    def shape(self, point: ProvedEllipsoid, trust: float) -> tuple[Array, float] | None:
        """A new shape and its radius, from ``-dV/dt - s (1 - V)`` with ``s V`` linearised in both factors.

        ``P`` stays within the factor ``1 + trust`` of the current one. The answer proves nothing until
        a level step has been taken on it.
        """
        system, labels, run = self._system, self._labels, self._run
        n, identity = system.n, np.eye(system.n)
        inverse = point.T.T @ point.P
        A = inverse @ system.A @ point.T
        S = transform_quadratic(system.S, point.T, inverse)
        pattern = same_label(labels)
        # The next decay may be far from a nearly singular current one, so its scale has a floor.
        rates = point.rates + 0.1 * trust

        program = Program()
        change = program.symmetric(n, pattern) * trust
        P = identity + change
        s = program.symmetric(n, pattern) * np.sqrt(np.outer(rates, rates))
        cubic = P.map(lambda stack: -2 * np.tensordot(stack, S, 1))
        quartic = s.map(lambda stack: np.multiply.outer(stack, identity)) + change.map(
            lambda stack: np.multiply.outer(stack, point.s)
        )
        GramLayout(labels, rates).require_sos(program, -(A.T @ P + P @ A) - s, cubic, quartic)
        program.require_psd(identity - change * (1 / trust))
        program.require_psd(identity / (1 + trust) + change * (1 / trust))
        beta = program.scalar()
        unit = inverse * point.radius
        program.require_psd(beta * identity - unit.T @ P @ unit)
        program.minimize(beta)
        solution = run.solve(program)
        if solution is None:
            return None
        shape = inverse.T @ solution.value(P) @ inverse
        shape = (shape + shape.T) / 2
        return shape, float(np.linalg.norm(shape, 2) ** -0.5)
