"""The method `polynomial`."""

from __future__ import annotations

import contextlib
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from roaflow import Array, Candidate, InputError, Method, QuadraticSystem, Run, lookup
from roaflow.lmi import principal_axes, require_positive, same_label, sign_labels
from roaflow.proof import Coordinates, fits_in_memory, moment_count, polynomial_global_candidate, require_room
from roaflow_sos.search import Search
from roaflow_sos.zubov import is_first_order

QUICK_ROWS = 1500  # an SDP of this size takes a few seconds
_DEFAULT_DEGREES = (4, 6, 8)
_HIGHEST_DEGREE = 20
_ENLARGEMENT = 1.5  # the set is expected to be about this much wider than the quadratic one
_MANY_STATES, _ENLARGEMENT_FOR_MANY = 12, 2.5


@dataclass(frozen=True)
class PolynomialMethod(Method):
    """A polynomial V by sums of squares: the closest to the true radius, and the slowest.

    It starts from `auto`, and climbs the even degrees up to `degree`: by default, as high as is quick.
    At each it solves up to `rounds` SDPs, until they promise less than the relative `tolerance`.
    """

    name = "polynomial"
    compared_up_to = 9
    degree: int | None = None
    rounds: int | None = None
    tolerance: float = 2e-4

    def __post_init__(self) -> None:
        require_positive(degree=self.degree, rounds=self.rounds, tolerance=self.tolerance)
        if self.degree is not None and self.degree not in range(2, _HIGHEST_DEGREE + 1, 2):
            raise InputError(f"degree must be an even number from 2 to {_HIGHEST_DEGREE}, not {self.degree}")
        if self.rounds is not None and self.rounds != int(self.rounds):
            raise InputError(f"rounds must be a whole number, not {self.rounds}")

    def propose(self, system: QuadraticSystem, run: Run) -> Candidate:
        labels = sign_labels(system)
        degrees = range(4, self._highest_degree(labels, run) + 1, 2)
        first: Candidate = lookup("method", "auto").propose(system, run)
        run.advice = ""
        if first.is_global:
            return first
        run.record(first)
        # A set that rounding has made flat or unbounded ends the climb; the best so far stands.
        with contextlib.suppress(np.linalg.LinAlgError), np.errstate(all="ignore"):
            for degree in degrees:
                run.stage = f"global proof, {degree=}"
                if candidate := polynomial_global_candidate(system, degree, run.solve):
                    return candidate
            search = _start(system, first.P, labels, run)
            for degree in degrees:
                run.stage = f"degree {degree}"
                if not search.climb(degree, self._rounds(labels, degree), self.tolerance):
                    break
        return run.best()

    def _highest_degree(self, labels: Sequence[int], run: Run) -> int:
        """Refuses at once what would not fit."""

        def programs(degree: int) -> list[tuple[int, bool]]:
            """The basis degree and the kind of solver for the decrease, and for the two balls."""
            half = degree // 2
            return [(half + 1, is_first_order(labels, half + 1, run)), (half, run.backend.is_first_order)]

        def fits(degree: int) -> bool:
            return all(fits_in_memory(labels, *each) for each in programs(degree))

        quick = [each for each in _DEFAULT_DEGREES if moment_count(labels, each // 2 + 1) <= QUICK_ROWS]
        degree = int(self.degree or max(quick, default=4))
        if degree > 2:
            fitting = max(filter(fits, range(4, degree, 2)), default=None)
            advice = (
                f"; degree={fitting} would fit" if fitting else "; only degree=2 would fit, which is 'auto'"
            )
            task = f"a V of degree {degree} in {len(labels)} states"
            run.backend.require_equalities(task)
            for half, first_order in programs(degree):
                require_room(labels, half, task, advice, first_order)
        return degree

    def _rounds(self, labels: Sequence[int], degree: int) -> int:
        """By default, most go to the lowest degree, where they are cheapest. Its ``s`` suits the next."""
        if self.rounds is not None:
            return int(self.rounds)
        rows = moment_count(labels, degree // 2 + 1)
        is_small = rows < QUICK_ROWS / 2
        if degree == 4:
            return 24 if is_small else 14 if rows < 2 * QUICK_ROWS else 8
        return 8 if is_small or self.degree else 3


def _start(system: QuadraticSystem, P: Array, labels: list[int], run: Run) -> Search:
    """From the quadratic set, enlarged, with ``s`` a part of the rate at which its ``V`` decays."""
    T, rates = principal_axes(system.A, P * same_label(labels), labels)
    enlargement = _ENLARGEMENT if system.n < _MANY_STATES else _ENLARGEMENT_FOR_MANY
    weights = enlargement * (np.maximum(rates, 0) / system.decay_rate / 2 + 0.05)
    radius = Candidate(P).claimed_radius(system) * (1 + enlargement) / 2
    return Search(Coordinates(system, enlargement * T), weights, 1, radius, run)
