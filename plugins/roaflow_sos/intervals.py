"""The climb for a system with functions. Each function's interval must be found along with the set.

If an interval is too short, it holds the set in. If it is too long, its ε grows. So after each proof the
intervals are fitted to its set, with room to grow, and the next proof begins from there.
"""

import contextlib
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from roaflow import Array, Candidate, NoCandidate, Run, System, UnstableSystemError
from roaflow.ode.prove.enclosed import StandIn
from roaflow_sos.beginnings import sampled_set
from roaflow_sos.climb import Climb
from roaflow_sos.guess import Effort


@dataclass(frozen=True)
class _Settings:
    first_error: float = 3e-4  # ε over the function's slopes, on the first interval
    first_linear_error: float = 0.05  # the same where the polynomials are lines, which soon miss by more
    least_error: float = 1e-6  # no interval is shorter than gives this
    most_error: float = 0.3  # or longer than gives this
    room: float = 1.25  # of an interval over the set
    least_room: float = 1.03  # where more gained nothing
    most_room: float = 2  # after a great gain, if the set is still held in
    great_gain: float = 0.2  # of the radius
    touching: float = 0.97  # the share of an interval from which it may hold the set in
    tries: int = 8  # intervals, at each degree
    least_gain: float = 2e-3  # of the radius, or the next degree is taken
    shrinkings: int = 8  # of all intervals, until the first proof
    rough_tolerance: float = 3e-3  # below the highest degree


SETTINGS = _Settings()


class IntervalSearch:
    def __init__(self, system: System, run: Run) -> None:
        self._system, self._run, self._functions = system, run, StandIn.functions_of(system)
        degree, self._fitters = self._functions.degree, self._functions.fitters
        self._least, first = (
            np.reshape([each.width_for(error) * np.array([-1, 1]) for each in self._fitters], (-1, 2))
            for error in (
                SETTINGS.least_error,
                SETTINGS.first_error if degree > 1 else SETTINGS.first_linear_error,
            )
        )
        self._best: Any = None
        self._set_intervals(first)
        if run.start and run.start.P is None and run.start.radius:
            self._best, run.took_start = Candidate(run.start.V, radius=run.start.radius), True
            self._set_intervals(self._around(run.start.V, SETTINGS.least_room))

    def _set_intervals(self, intervals: Array) -> None:
        """Take these intervals, as far as the functions allow and every corner stays linearly stable."""
        for _ in range(200):
            fits = [fitter.fit(*ends) for fitter, ends in zip(self._fitters, intervals.tolist(), strict=True)]
            is_poor = np.array([not error <= SETTINGS.most_error for _, error in fits], bool)
            if not is_poor.any():
                self._intervals, self.stand_in = intervals, StandIn(self._system, [each for each, _ in fits])
                with contextlib.suppress(UnstableSystemError):
                    for corner in self.stand_in.family.corners:
                        corner.require_stable()
                    return
            intervals = intervals * np.where(is_poor | ~is_poor.any(), 0.93, 1)[:, None]
        raise NoCandidate("the equilibrium is too nearly unstable for any enclosure of the functions")

    def _around(self, V: Any, room: float) -> Array:
        extents = self._functions.extents(V)
        # An even interval keeps any symmetry of the system.
        is_even = np.abs(extents.sum(axis=1)) < 0.03 * np.ptp(extents, axis=1)
        extents[is_even] = np.abs(extents[is_even]).max(axis=1, keepdims=True) * [-1, 1]
        return np.maximum(np.abs(room * extents), np.abs(self._least)) * [-1, 1]

    def through(self, degrees: Sequence[int], rounds: int | None, tolerance: float) -> None:
        reached = self._best.V.degree if self._best else 0
        for degree in [each for each in degrees[:-1] if each > reached] + [degrees[-1]]:
            wanted = tolerance if degree == degrees[-1] else max(tolerance, SETTINGS.rough_tolerance)
            before = self._run.radius
            self._fit_intervals(degree, Effort(rounds, wanted))
            if degree > 4 and self._run.radius < (1 + tolerance) * before:
                return

    def _fit_intervals(self, degree: int, effort: Effort) -> None:
        """Lengthen them while they hold the set in. If that gains nothing, draw them close once."""
        is_close = False
        for _ in range(SETTINGS.tries):
            radius = self._run.radius
            self._improve(degree, effort)
            if self._best is None:
                return
            gain = self._run.radius / radius - 1 if radius else np.inf
            is_held = np.any(self._functions.extents(self._best.V) / self._intervals > SETTINGS.touching)
            is_done, is_close = (
                is_close or (gain > SETTINGS.least_gain and not is_held),
                gain <= SETTINGS.least_gain,
            )
            room = SETTINGS.most_room if is_held and SETTINGS.great_gain < gain < np.inf else SETTINGS.room
            self._set_intervals(self._around(self._best.V, SETTINGS.least_room if is_close else room))
            if is_done:
                return

    def _improve(self, degree: int, effort: Effort) -> None:
        for _ in range(SETTINGS.shrinkings):
            self._climb(degree, effort)
            if self._run.has_best or not self._fitters:
                return
            self._best = None
            self._set_intervals(self._intervals / 2)

    def _climb(self, degree: int, effort: Effort) -> None:
        family, run = self.stand_in.family, self._run
        inner = run.for_stand_in(family)

        def hand_on() -> None:
            run.solves = inner.solves
            if inner.radius > run.radius:
                self._best = self.stand_in.candidate(inner.best())
                run.record(self._best)

        inner.between_steps = hand_on
        with contextlib.suppress(np.linalg.LinAlgError):
            climb = Climb(family, self._ellipsoid() if self._best else sampled_set(family), 1.0, inner)
            climb.improve(degree, effort)
        hand_on()

    def _ellipsoid(self) -> Array:
        """Return an ellipsoid about the best ball. The last multiplier was fitted to other corners."""
        V, radius = self._best.V, self._best.radius
        return np.asarray(
            V.quadratic_part * (Candidate(V.quadratic_part).claimed_radius(self._system) / radius) ** 2
        )
