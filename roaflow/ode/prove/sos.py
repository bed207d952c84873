"""The sum-of-squares prover, which needs nothing but ``P``."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from roaflow.ode.check.witnesses.sos import SosWitness
from roaflow.ode.model.system import QuadraticSystem
from roaflow.ode.prove.draft import Draft, Shape
from roaflow.ode.prove.gram import GramLayout
from roaflow.ode.prove.scaling import Scaling
from roaflow.ode.prove.symmetry import same_label
from roaflow.solvers.geometry import symmetrize
from roaflow.solvers.program import Program, Solver
from roaflow.support.arrays import Array

MAX_SOS_UNKNOWNS = 2500
_LARGEST_GAIN = 100.0


@dataclass(frozen=True, eq=False)
class SosLevel:
    """``Σ rates_i y_i² - gain · cubic(y) - (yᵀ s y)(1 - |y|²)`` is a sum of squares, at ``x = shape.T y``.

    So ``V`` decreases on the set of ``shape.P / gain²``. The Gram matrix is `gram`, with its rows
    and columns multiplied by `scales`.
    """

    shape: Shape
    gain: float
    s: Array
    gram: Array
    scales: Array

    def towards_interior(self, gain: float) -> SosLevel:
        """Lower the gain by mixing in the answer for gain 0, whose `gram` is the identity."""
        kept = gain / self.gain
        s = kept * self.s + (1 - kept) * np.diag(self.shape.rates) / 2
        return SosLevel(
            self.shape, gain, s, kept * self.gram + (1 - kept) * np.eye(len(self.gram)), self.scales
        )

    def draft(self, scaling: Scaling | None = None) -> Draft:
        """If the level is for the system of a `scaling`, the draft is for its original."""
        time = scaling.time if scaling else 1.0

        def witness(T: Array, gain: float) -> SosWitness:
            inner = self.towards_interior(gain)
            return SosWitness(
                T, inner.s / time, symmetrize(inner.gram * np.outer(self.scales, self.scales)) / time
            )

        if scaling is None:
            return Draft(self.shape, self.gain, witness)
        shape = Shape(scaling.original, scaling.to_original(self.shape.P), self.shape.labels)
        shape.T = scaling.T @ self.shape.T
        return Draft(shape, self.gain, witness)


def solve_sos_level(system: QuadraticSystem, P: Array, labels: list[int], solve: Solver) -> SosLevel | None:
    """The largest level set of `P` on which a sum of squares proves decrease: one SDP, run by `solve`.

    `P` must be zero between states with different symmetry `labels`. An inaccurate answer from
    the solver costs gain, but not validity.
    """
    shape = Shape(system, P, labels)
    n, rates = system.n, shape.rates
    if rates.min() <= 0:
        return None
    layout, program = GramLayout(labels, rates), Program()
    gain = program.scalar()
    s = program.symmetric(n, same_label(labels)) * np.sqrt(np.outer(rates, rates))
    quartic = s.map(lambda stack: np.multiply.outer(stack, np.eye(n)))
    matrices = layout.require_sos(program, np.diag(rates) - s, gain * -shape.cubic, quartic)
    program.require_nonnegative(_LARGEST_GAIN - gain)
    program.minimize(-gain)
    solution = solve(program)
    if solution is None or solution.value(gain) <= 0:
        return None
    gram = layout.scaled_gram(solution, matrices)
    level = SosLevel(shape, float(solution.value(gain)), solution.value(s), gram, layout.scales)
    return level.towards_interior(level.gain / (1 - min(float(np.linalg.eigvalsh(gram)[0]), 0.0)))
