"""The part that every SDP of the S-procedure shares."""

from collections.abc import Sequence

import numpy as np

from roaflow.ode.prove.sprocedure.working_coordinates import WorkingCoordinates
from roaflow.solvers.affine import Affine
from roaflow.solvers.program import Program, Solution
from roaflow.support.arrays import Array

MAX_UNKNOWNS = 3000
MARGIN = 1e-5  # relative to a frame, in which the LMI's entries and the multipliers are of order one


class Subproblem:
    """The unknowns that every subproblem has, and the constraints that close it."""

    def __init__(self, frame: WorkingCoordinates, hold_shape: bool = False) -> None:
        n = len(frame.T)
        self.frame = frame
        self.program = program = Program(MAX_UNKNOWNS)
        self._hold_shape = hold_shape
        self.P = Affine.of(np.eye(n)) if hold_shape else program.symmetric(n)
        self.gain = program.scalar() if hold_shape else Affine.of(1.0)
        self.multipliers = [program.scalar() for _ in frame.weights]
        self.units = np.ones(len(frame.weights))
        self._free = program.combination(frame.equalities)
        self._signed = [program.scalar() for _ in frame.everywhere]
        for multiplier in self.multipliers + self._signed:
            program.require_nonnegative(multiplier)

    def close(self, deltas: Sequence[Affine]) -> None:
        frame, program, n = self.frame, self.program, len(self.frame.T)
        rest = Affine.total(
            [self._free, *(m * F for m, F in zip(self._signed, frame.everywhere, strict=True))]
        )
        forced = self.gain * np.eye(n) if self._hold_shape else self.P
        multipliers = [
            multiplier * unit for multiplier, unit in zip(self.multipliers, self.units, strict=True)
        ]
        deltas = [delta * unit for delta, unit in zip(deltas, self.units, strict=True)]
        decrease = frame.decrease(self.P, forced, multipliers, deltas, rest)
        program.require_psd(-decrease - MARGIN * np.eye(frame.size))
        if self._hold_shape:
            program.minimize(-self.gain)
            return
        beta = program.scalar()
        unit = frame.inverse / np.linalg.norm(frame.inverse, 2)
        program.require_psd(beta * np.eye(n) - unit.T @ self.P @ unit)
        program.minimize(beta)

    def shares(self, solution: Solution) -> Array:
        return self.units * np.maximum([solution.value(multiplier) for multiplier in self.multipliers], 0.0)

    def rest_value(self, solution: Solution) -> Array:
        signed = np.maximum([solution.value(multiplier) for multiplier in self._signed], 0.0)
        return solution.value(self._free) + np.tensordot(signed, self.frame.everywhere, 1)
