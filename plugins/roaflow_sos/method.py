"""The methods `sos` and `auto`."""

import contextlib
from dataclasses import dataclass

import numpy as np

from roaflow import MAX_STATES, Array, Candidate, Method, QuadraticSystem, Run, TooLargeError, lookup
from roaflow.lmi import Scaling, require_positive, same_label, sign_labels
from roaflow.proof import MAX_SOS_UNKNOWNS, gram_unknowns, moment_count
from roaflow_sos.polynomial import QUICK_ROWS
from roaflow_sos.steps import level_step, shape_step

_DECAY_MARGIN = 5e-5  # of the slowest rate, which keeps Aᵀ P + P A clear of singular
_SMALLEST_TRUST = 2e-3


@dataclass(frozen=True)
class SumOfSquares(Method):
    """The best quadratic V that a sum of squares can prove.

    It begins at the candidate of the method `start`, and alternates shape and level steps for up
    to `rounds` rounds, until one gains less than the relative `tolerance`.
    """

    name = "sos"
    start: str = "tensor"
    rounds: int = 40
    tolerance: float = 2e-4

    def __post_init__(self) -> None:
        require_positive(rounds=self.rounds, tolerance=self.tolerance)

    def propose(self, system: QuadraticSystem, run: Run) -> Candidate:
        labels = sign_labels(system)
        unknowns = gram_unknowns(labels)
        if unknowns > MAX_SOS_UNKNOWNS and system.S.any():
            raise TooLargeError(
                f"{system.n} states are too many for sos: its SDP would have about {unknowns} unknowns, "
                f"and the limit is {MAX_SOS_UNKNOWNS}; use the method 'tensor'"
            )
        first: Candidate = lookup("method", self.start).propose(system, run)
        if first.is_global:
            return first
        run.record(first.P)
        scaling = Scaling(system)
        symmetric = scaling.to_scaled(first.P) * same_label(labels)
        # A shape that rounding has made indefinite ends the climb; the best so far stands.
        with contextlib.suppress(np.linalg.LinAlgError):
            self._climb(scaling, symmetric, labels, run)
        return run.best()

    def _climb(self, scaling: Scaling, P: Array, labels: list[int], run: Run) -> None:
        system = scaling.system.replace(A=scaling.system.A + _DECAY_MARGIN * np.eye(len(P)))
        point, trust = level_step(system, P, labels, run), 0.3
        if point is None:
            return
        run.record(scaling.to_original(point.P))
        for _ in range(self.rounds):
            shape = shape_step(system, point, labels, trust, run)
            trial = None if shape is None else level_step(system, shape, labels, run)
            predicted = np.inf if shape is None else np.linalg.norm(shape, 2) ** -0.5 / point.radius - 1
            gained = trial.radius / point.radius - 1 if trial else -1.0
            if trial and gained > 0:
                point = trial
                run.record(scaling.to_original(point.P))
            if predicted < self.tolerance or trust < _SMALLEST_TRUST:
                return
            if gained > 0.7 * predicted:
                trust = min(2 * trust, 3.0)
            elif gained < 0.3 * predicted:
                trust /= 3


@dataclass(frozen=True)
class Auto(Method):
    """The default: sos started from tensor where the Gram blocks are small enough, else tensor."""

    name = "auto"
    compared_up_to = MAX_STATES
    max_unknowns: int = 1200

    def propose(self, system: QuadraticSystem, run: Run) -> Candidate:
        small = gram_unknowns(sign_labels(system)) <= min(self.max_unknowns, MAX_SOS_UNKNOWNS)
        method: Method = SumOfSquares() if small else lookup("method", "tensor")
        return method.propose(system, run)

    def advice(self, system: QuadraticSystem) -> str:
        if system.n > 1 and moment_count(sign_labels(system), 3) <= QUICK_ROWS:
            return "the method 'polynomial' would probably prove a larger radius"
        return ""
