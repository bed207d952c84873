"""Algorithm 1 of Toso, Drummond and Duncan."""

import itertools
import math
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from roaflow import Array, InputError, NoCandidate, SearchStrategy
from roaflow.lmi import Iterate, SProcedure, require_positive

_IDLE_SHARE = 1e-4
_SMALLEST_STEP = 0.02


@dataclass(frozen=True)
class Directional(SearchStrategy):
    """Polls directions in the caps, and moves when the radius rises (Algorithm 1).

    The directions are the normalised sums of up to `order` axes, and their opposites. Steps are
    relative to each cap's size. A direction that pays is followed at once, with doubling steps.
    Sums of more axes are polled only when fewer gain less than the relative `tolerance`, and when
    all fail the step is cut. `start` is ``"ellipsoid"``, or ``"paper"`` for the relaxed solve.
    """

    name = "directional"
    moves = "multipliers"
    order: int = 2
    start: str = "ellipsoid"
    tolerance: float = 1e-3
    max_solves: int = 200

    def __post_init__(self) -> None:
        require_positive(order=self.order, tolerance=self.tolerance, max_solves=self.max_solves)
        if self.start not in ("ellipsoid", "paper"):
            raise InputError(f"start must be 'ellipsoid' or 'paper', not {self.start!r}")

    def search(self, problem: SProcedure) -> None:
        current = _papers_start(problem) if self.start == "paper" else problem.first_capped()
        step, order = math.log(2), 1
        while current and step >= _SMALLEST_STEP and problem.solves < self.max_solves:
            before = current.radius
            for direction in _directions(current, order):
                current = self._follow(problem, current, step * direction)
            if current.radius > before * (1 + self.tolerance):
                order = 1
            elif order < self.order:
                order += 1
            else:
                step, order = step / 3, 1

    def _follow(self, problem: SProcedure, current: Iterate, move: Array) -> Iterate:
        for sign in (1, -1):
            start, stretch = current, sign
            while problem.solves < self.max_solves and abs(stretch) <= 8:
                trial = problem.solve_caps(current.caps * np.exp(stretch * move))
                if trial is None or trial.radius <= current.radius * (1 + self.tolerance / 100):
                    break
                current, stretch = trial, 2 * stretch
            if current is not start:
                break
        return current


def _directions(current: Iterate, order: int) -> Iterator[Array]:
    """Sums of `order` axes, the bounds in most use first. Idle bounds are polled only on their own."""
    axes = [k for k in np.argsort(-current.shares) if order == 1 or current.shares[k] > _IDLE_SHARE]
    for chosen in itertools.combinations(axes, order):
        direction = np.zeros(len(current.caps))
        direction[list(chosen)] = 1 / math.sqrt(order)
        yield direction


def _papers_start(problem: SProcedure) -> Iterate:
    """The relaxed solve drops the containment, so its multipliers must be raised until feasible."""
    caps = problem.relaxed_multipliers()
    for power in range(12) if caps is not None else ():
        if caps is not None and (found := problem.solve_caps(caps * 10.0**power)):
            return found
    raise NoCandidate("the paper's initialisation gave no feasible caps; try start='ellipsoid'")
