"""The methods `sos` and `auto`."""

import contextlib
from dataclasses import dataclass
from typing import Any, cast

import numpy as np

from roaflow import MAX_STATES, Array, Candidate, InputError, Method, QuadraticSystem, Run, System, lookup
from roaflow.lmi import Scaling, require_positive, same_label, sign_labels
from roaflow.proof import (
    INTERIOR_POINT_ROWS,
    MAX_SOS_UNKNOWNS,
    Climb,
    fits_in_memory,
    gram_unknowns,
    hardest_corner,
    moment_count,
    require_room,
    solve_block_level,
    with_more_decay,
)
from roaflow_sos.block_steps import BlockSteps
from roaflow_sos.costs import level_cost, tensor_cost
from roaflow_sos.polynomial import QUICK_ROWS, PolynomialMethod
from roaflow_sos.steps import Steps

_DECAY_MARGIN = 5e-5  # of the slowest rate, which keeps Aᵀ P + P A clear of singular
_FIRST_ORDER_MARGIN = 0.01
_FIRST_ORDER_TOLERANCE = 3e-3  # it cannot tell a smaller gain from its own error
_ENLARGEMENT = 1.3
_SMALLEST_TRUST = 2e-3
_MANY_UNKNOWNS = 900  # past this, moments are quicker than Gram entries
_ROUND_COST = 3  # in level steps
_SOS_SECONDS = 600
_AUTO_RATIO = 20  # to the cost of tensor; the estimates may be out by half


@dataclass(frozen=True)
class SumOfSquares(Method):
    """A quadratic V, optimised locally under a sum-of-squares condition.

    It begins at the candidate of the method `start`. From there it follows the joint path, or alternates
    shape and level steps, for up to `rounds` rounds, until one gains less than the relative `tolerance`.
    By default that is 40 rounds of steps, or as many as should fit in ten minutes.
    """

    name = "sos"
    takes_ranges = True
    start: str = "tensor"
    rounds: int | None = None
    tolerance: float = 2e-4

    def __post_init__(self) -> None:
        require_positive(rounds=self.rounds, tolerance=self.tolerance)

    def propose(self, system: System, run: Run) -> Candidate:
        return self.propose_within(system, run, _SOS_SECONDS)

    def propose_within(self, system: System, run: Run, cost: float) -> Candidate:
        """With no more first-order rounds than this `cost` allows, unless `rounds` is set."""
        labels = sign_labels(system)
        by_moments = gram_unknowns(labels) > (
            _MANY_UNKNOWNS if run.backend.takes_equalities else MAX_SOS_UNKNOWNS
        )
        first_order = by_moments and run.backend.takes_large and moment_count(labels, 2) > INTERIOR_POINT_ROWS
        if by_moments and any(each.S.any() for each in cast(Any, system.corners)):
            run.backend.require_equalities("sos for so many states", "; or use the method 'tensor'")
            require_room(labels, 2, f"sos for {system.n} states", "; use the method 'tensor'", first_order)
        starter = lookup("method", self.start)
        if len(system.corners) > 1 and not starter.takes_ranges:
            raise InputError(
                f"for a range, sos must start from a method that takes one, and not {self.start}"
            )
        first: Candidate = starter.propose(system, run)
        if first.is_global:
            return first
        run.record(first)
        P = first.V.quadratic_part
        if run.start and run.start.P is not None and not run.start.is_global:
            P, run.took_start = run.start.P, True
        rounds, tolerance = int(self.rounds or 40), self.tolerance
        if first_order:
            affordable = int(max(cost / level_cost(labels) - 1, 0) / _ROUND_COST)
            rounds, tolerance = (
                int(self.rounds or min(rounds, affordable)),
                max(tolerance, _FIRST_ORDER_TOLERANCE),
            )
        # A shape that rounding has made indefinite ends the climb; the best so far stands.
        with contextlib.suppress(np.linalg.LinAlgError):
            if not isinstance(system, QuadraticSystem):
                _climb_family(system, P, first_order, self.rounds and rounds, tolerance, run)
                return run.best()
            takes_path = run.follows_path and not first_order
            if takes_path and Climb(system, P, _ENLARGEMENT, run).follow(
                2, self.rounds and rounds, tolerance
            ):
                P, rounds = run.best().P, 0  # one level step takes what the path's last gap left
            if by_moments:
                margin = _FIRST_ORDER_MARGIN if first_order else _DECAY_MARGIN
                start = with_more_decay(system, P * same_label(labels), labels, margin)
                _climb(BlockSteps(system, labels, margin, run), start, rounds, tolerance)
            else:
                scaling = Scaling(system)
                start = scaling.to_scaled(P) * same_label(labels)
                _climb(Steps(scaling, labels, _DECAY_MARGIN, run), start, rounds, tolerance)
        return run.best()


def _climb_family(
    family: Any, P: Array, first_order: bool, rounds: int | None, tolerance: float, run: Run
) -> None:
    if not first_order:
        Climb(family, P, _ENLARGEMENT, run).through([2], rounds, tolerance)
        return
    # At this size, only the level of the start's shape is raised.
    labels = sign_labels(family)
    P = with_more_decay(
        cast(Any, hardest_corner(family)), P * same_label(labels), labels, _FIRST_ORDER_MARGIN
    )
    levels = [solve_block_level(each, P, labels, run.solve) for each in family.corners if each.S.any()]
    if all(levels):
        run.record(P / min(each.gain for each in levels if each) ** 2)


def _climb(steps: Steps | BlockSteps, P: Array, rounds: int, tolerance: float) -> None:
    point, trust = steps.level(P), 0.3
    if point is None:
        return
    for _ in range(rounds):
        shape = steps.shape(point, trust)
        trial = None if shape is None else steps.level(shape[0])
        predicted = np.inf if shape is None else shape[1] / point.radius - 1
        gained = trial.radius / point.radius - 1 if trial else -1.0
        if trial and gained > 0:
            point = trial
        if predicted < tolerance or trust < _SMALLEST_TRUST:
            return
        if gained > 0.7 * predicted:
            trust = min(2 * trust, 3.0)
        elif gained < 0.3 * predicted:
            trust /= 3


@dataclass(frozen=True)
class Auto(Method):
    """The default: sos where it costs at most about 30 times what tensor does, else tensor.

    With `max_unknowns`, it is sos up to that many free Gram entries instead. A system that is not
    quadratic goes to polynomial, as does a start that has a polynomial V.
    """

    name = "auto"
    takes_ranges = True
    compared_up_to = MAX_STATES
    max_degree = 7
    max_unknowns: int | None = None

    def propose(self, system: System, run: Run) -> Candidate:
        if system.is_quadratic and not (run.start and run.start.P is None):
            return self.propose_quadratic(system, run)
        try:
            return PolynomialMethod().propose(system, run)
        finally:
            run.chose = "polynomial"

    def propose_quadratic(self, system: System, run: Run) -> Candidate:
        labels = sign_labels(system)
        if self._uses_sos(labels, run.backend.takes_large) and not run.only_global:
            if system.n > 1 and moment_count(labels, 3) <= QUICK_ROWS:
                run.advice = "the method 'polynomial' would probably prove a larger radius"
            run.chose = "sos"
            return SumOfSquares().propose_within(system, run, _AUTO_RATIO * tensor_cost(labels))
        run.chose = "tensor"
        found: Candidate = lookup("method", "tensor").propose(system, run)
        if fits_in_memory(labels, 2, first_order=True):
            run.advice = "the method 'sos' would prove a larger radius, and take much longer"
        return found

    def _uses_sos(self, labels: list[int], first_order: bool) -> bool:
        if self.max_unknowns is not None:
            return gram_unknowns(labels) <= min(self.max_unknowns, MAX_SOS_UNKNOWNS)
        if gram_unknowns(labels) <= 1200:
            return True
        is_affordable = level_cost(labels) <= _AUTO_RATIO * tensor_cost(labels)
        return first_order and is_affordable and fits_in_memory(labels, 2, first_order=True)
