"""Climbs the degrees of ``V``, from 2 up. Each begins from what the last one proved."""

import contextlib
import functools
import itertools
from collections.abc import Sequence

import numpy as np

from roaflow import Array, Candidate, Run, System
from roaflow.core.check.proof import Proof
from roaflow.ode.prove.polynomial_draft import multipliers_in
from roaflow.ode.prove.symmetry import sign_labels
from roaflow.solvers.geometry import largest_ratio
from roaflow_sos.alternation import Alternation, Polished
from roaflow_sos.drift import Drift
from roaflow_sos.following import Following
from roaflow_sos.forecast import Forecast
from roaflow_sos.guess import DegreeSearch, Effort, Guess, StartingPoint
from roaflow_sos.sequence import SequenceOfSdps

_STRETCH = 10  # how much thinner than the quadratic one a set may be


class Climb:
    """Records ever better proofs in the `run`, from the set ``xᵀ P x ≤ 1`` times an `enlargement`."""

    def __init__(self, system: System, P: Array, enlargement: float, run: Run) -> None:
        self._system, self._run = system, run
        self.forecast = Forecast(system, sign_labels(system), run)
        self._path = Following(system, self.forecast, run)
        self._starting_point = self._around(P, enlargement, ())

    def _around(self, P: Array, enlargement: float, multipliers: Sequence[Array]) -> StartingPoint:
        guess = functools.cache(lambda: Guess.around(self._system, P, enlargement, multipliers))
        peak = largest_ratio(self._system.energy, P) ** 0.5
        return StartingPoint(P, guess, _STRETCH * peak / Candidate(P).claimed_radius(self._system))

    def widen(self, enlargement: float) -> None:
        """Leave the ellipsoids. The next degree's set should be about so much wider than the best of them."""
        # The ellipsoid's multipliers help the path. They hold the drift near a poorer answer.
        multipliers = self._starting_point.multipliers if self._may_take_path(4) else ()
        self._starting_point = self._around(self._run.best().P, enlargement, multipliers)

    def resume(self, start: Proof) -> bool:
        """Go on from the ``V`` and ``s`` of a certificate instead, if it has them."""
        if not (stored := multipliers_in(start)):
            return False
        s, V = list(itertools.islice(itertools.cycle(stored), len(self._system.corners))), start.V
        guess = Guess.after(self._system, V, s, start.radius or 0.0)  # type: ignore[arg-type]
        self._starting_point = StartingPoint(
            self._starting_point.P, lambda: guess, self._starting_point.spread
        )
        return True

    def through(self, degrees: Sequence[int], rounds: int | None, tolerance: float) -> None:
        """Take each degree in turn, for up to so many `rounds`, until one above 4 gains next to nothing."""
        for number, degree in enumerate(degrees):
            before = self._run.radius
            self.improve(degree, Effort(rounds, tolerance, degrees[number + 1 :]))
            if degree > 4 and number and self._run.radius < before * (1 + tolerance):
                return

    def improve(self, degree: int, effort: Effort) -> None:
        """By each search in turn, until one is done. A set that rounding has made flat ends them."""
        later = ", ".join(map(str, effort.later))
        self._run.stage = f"degree {degree}" + f" (then {later})" * bool(later)
        with contextlib.suppress(np.linalg.LinAlgError):
            for search in self._searches(degree):
                self._run.seconds_left = None
                self._starting_point, is_done = search.improve(self._starting_point, degree, effort)
                if is_done:
                    return

    def _searches(self, degree: int) -> list[DegreeSearch]:
        """Return the best search that the run allows, and one to take over where that breaks or stalls."""
        run, takes_path = self._run, self._may_take_path(degree)
        if degree == 2 and self._system.is_quadratic:
            alternation = Alternation(self._system, run)
            if alternation.is_first_order:
                return [alternation]
            if len(self._system.corners) == 1 and not self._system.search_limits:
                return [Polished(self._path, alternation, run), alternation] if takes_path else [alternation]
        sequence = SequenceOfSdps(self.forecast, run)
        if not run.is_solver_open:
            return [sequence]
        return [self._path if takes_path else Drift(run), sequence]

    def _may_take_path(self, degree: int) -> bool:
        return self._run.is_solver_open and not self.forecast.is_first_order(degree)
