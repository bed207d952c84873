"""The dual-gradient search."""

from dataclasses import dataclass

import numpy as np

from roaflow import SearchStrategy
from roaflow.lmi import SProcedure, require_positive


@dataclass(frozen=True)
class DualGradient(SearchStrategy):
    """Steps in the logarithms of the caps, against the gradient that the SDP's duals give.

    The slopes differ by orders of magnitude, so each cap has its own step length, which grows while
    its slope keeps its sign. It stops when the gain that the gradient predicts is below `tolerance`.
    """

    name = "dual-gradient"
    moves = "multipliers"
    tolerance: float = 2e-4
    max_solves: int = 80

    def __post_init__(self) -> None:
        require_positive(tolerance=self.tolerance, max_solves=self.max_solves)

    def search(self, problem: SProcedure) -> None:
        current = problem.first_capped()
        if current is None:
            return
        steps = np.full(len(current.caps), 0.3)
        while problem.solves < self.max_solves:
            slopes = current.gradient
            assert slopes is not None
            if np.abs(slopes) @ steps < self.tolerance:
                return
            trial = problem.solve_caps(current.caps * np.exp(-np.sign(slopes) * steps))
            if trial is None or trial.gradient is None:
                steps /= 2
                continue
            kept_sign = trial.gradient * slopes > 0
            if trial.radius > current.radius:
                steps, current = np.minimum(steps * np.where(kept_sign, 1.4, 0.6), 2.0), trial
            else:
                steps *= np.where(kept_sign, 0.9, 0.4)
