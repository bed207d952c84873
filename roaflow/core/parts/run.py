"""The solver, budget and history of one run of a method."""

from __future__ import annotations

import contextlib
import copy
import time
from collections import Counter
from collections.abc import Callable, Iterator, Mapping

import numpy as np

from roaflow.core.check.proof import Proof
from roaflow.core.model.lyapunov import LyapunovFunction
from roaflow.core.model.subject import Subject
from roaflow.core.parts.candidate import Candidate
from roaflow.core.parts.fitting import fitted
from roaflow.core.parts.history import Step
from roaflow.core.parts.volume import volume_of
from roaflow.solvers.geometry import flatness
from roaflow.solvers.program import Backend, Program, Solution, WatchedBackend
from roaflow.support.arrays import Array
from roaflow.support.errors import NoCandidate
from roaflow.support.formatting import describe_duration, round_down
from roaflow.support.validation import require_positive

_FAULTS_TO_GIVE_UP = 3
_LEAST_FOR_SEARCH = 1 / 3  # of a budget of seconds, however long the proof may take
_LONG_SOLVE = 1000  # unknowns, from which a solve shows progress and can be cut short
_PROVABLE_FLATNESS = 1e9
_LARGEST_SHRINKAGE = 1e-100

Progress = Callable[[str, float | None], None]


class BudgetSpent(BaseException):
    """Ends a method. It is not an `Exception`, so that a plugin's own error handling lets it through."""


class Run:
    """What a method works with. `certify` makes one and passes it to `Method.propose`.

    Attributes
    ----------
    solvers : the names of the backends that the method has used.
    chose : the name of another method that this one handed over to, if any.
    advice : one line that the method may set, on what would prove more.
    remark : one line that the method may set, on what it gave up.
    stage : a few words that the method may set, for the progress line.
    backend : its ``solve(program)`` is outside the budget, for the small SDPs that finish an iterate's proof.
    goal : what is to be made large, the ``radius`` or the ``volume``. For `trap` it may be ``local``.
    whole : the subject with its limits and its ranges, where the method is handed less.
    only_global : only a global proof is of use, so the method may give up early.
    is_solver_open : nobody asked for a particular solver, so a method may use its own in place of SDPs.
    tally : whatever else a method counts, by name.
    seconds_left : an estimate that the method may set, for the progress line.
    seconds_to_prove : an estimate that the method may set. Its budget then ends that much sooner.
    start : the certificate to go on from, if any. A method that does so sets `took_start`.
    between_steps : called where the method may be paused, to save a proof.
    extent : the radius of the best candidate, or for that goal its volume.
    reserve : the best quadratic candidate, once a polynomial one has passed it, to fall back on.
    """

    def __init__(
        self,
        system: Subject,
        backend: Backend,
        max_solves: int | None = None,
        max_seconds: float | None = None,
        progress: Progress | None = None,
        for_large: Backend | None = None,
        goal: str = "radius",
    ) -> None:
        require_positive(max_solves=max_solves, max_seconds=max_seconds)
        self.max_solves = max_solves
        self.max_seconds = max_seconds
        self.solves, self.tally = 0, Counter[str]()
        self.is_solver_open = for_large is not None and backend.is_default
        self.seconds_left: float | None = None
        self.seconds_to_prove = 0.0
        self.start: Proof | None = None
        self.took_start = self.only_global = self.has_read_goal = False
        self._goal, self.whole, self.extent = goal, system, 0.0
        self.between_steps: Callable[[], None] = lambda: None
        self.stage = self.advice = self.remark = self.chose = ""
        self.history: list[Step] = []
        self._system = system
        self.backend = WatchedBackend(backend, for_large)
        self.solvers: list[str] = []
        self._progress = progress
        self._best: Candidate | None = None
        self.reserve: Candidate | None = None
        self._flatness_limit, self._diagonal_floor = np.inf, np.zeros(1)
        self._started = time.perf_counter()

    @property
    def goal(self) -> str:
        self.has_read_goal = True  # the result says so if the method never asks
        return self._goal

    @property
    def seconds(self) -> float:
        return time.perf_counter() - self._started

    @property
    def radius(self) -> float:
        """The best claimed so far, or 0."""
        return self.history[-1].radius if self.history else 0.0

    @property
    def has_best(self) -> bool:
        return self._best is not None

    @property
    def _seconds_to_search(self) -> float:
        budget = self.max_seconds or np.inf
        return max(budget - self.seconds_to_prove, _LEAST_FOR_SEARCH * budget)

    @property
    def deadline(self) -> float:
        """The reading of `time.perf_counter` at which the whole budget is spent."""
        return self._started + (self.max_seconds or np.inf)

    def checkpoint(self, fraction: float | None = None) -> None:
        """Show progress, and end the method if its time is spent. Call it in any long loop."""
        if self._progress:
            measure = "the volume " * (self._goal == "volume")
            claim = f"claims {measure}{round_down(self.extent)}" if self.has_best else "starting"
            claim = f"{self.stage}: {claim}" if self.stage else claim
            claim += f" after {self.solves} SDPs" if self.solves else ""
            left = min(self.seconds_left or 0, self._seconds_to_search - self.seconds)
            self._progress(claim + (f", about {describe_duration(left)} left" if left > 0 else ""), fraction)
        if self.seconds >= self._seconds_to_search:
            raise BudgetSpent(f"stopped at the budget of {self.max_seconds:g} seconds")

    def count_solve(self) -> None:
        """Charge the budget for one SDP, or for work that stands in for one."""
        self.between_steps()
        self.checkpoint()
        if self.max_solves is not None and self.solves >= self.max_solves:
            raise BudgetSpent(f"stopped at the budget of {self.max_solves} SDPs")
        self.solves += 1

    def count_path_step(self) -> None:
        """Note one step along the path, at which the method may be ended."""
        self.checkpoint()
        self.tally["path_steps"] += 1

    def solve(self, program: Program) -> Solution | None:
        """Solve one SDP against the budget. Any failure gives None; the result names a broken backend."""
        self.count_solve()
        if (name := self.backend.choose(program).name) not in self.solvers:
            self.solvers.append(name)
        if program.size >= _LONG_SOLVE:
            program.checkpoint = self.checkpoint
        program.deadline = self._started + self._seconds_to_search
        solution = self.backend.solve(program)
        if solution is None or solution.stalled:  # it may have been cut short, which is no finding
            self.checkpoint()
        if self.backend.faults_in_a_row >= _FAULTS_TO_GIVE_UP:
            raise BudgetSpent(f"stopped after {_FAULTS_TO_GIVE_UP} such failures in a row")
        return solution

    def record(self, V: Array | LyapunovFunction | Candidate) -> None:
        """Offer a valid ``V``, its matrix or its candidate, in the system's own units. The best is kept.

        Where the radius has no maximum, a search flattens and shrinks ``P`` without end. One that
        is too flat to be proved after rounding, or is on its way to underflow, is passed over.
        """
        candidate = V if isinstance(V, Candidate) else Candidate(V)
        if candidate.P is not None:
            candidate = Candidate(np.array(candidate.P, dtype=float), evidence=candidate.evidence)
            if not self._is_provable(candidate.P):
                return
        candidate = fitted(candidate, self._system.search_limits)
        radius = candidate.claimed_radius(self._system)
        extent = volume_of(candidate.V) or 0.0 if self._goal == "volume" else radius
        if not self.has_best or extent > self.extent:
            if self._best and self._best.P is not None and candidate.P is None:
                self.reserve = self._best
            self._best, self.extent = candidate, extent
            self.history.append(Step(self.solves, self.seconds, radius))
        self.between_steps()

    @contextlib.contextmanager
    def provisionally(self) -> Iterator[None]:
        """What is recorded in here stands only if the run is cut short in here."""
        before, count = (self._best, self.reserve, self.extent), len(self.history)
        yield
        self._best, self.reserve, self.extent = before
        del self.history[count:]

    def note_solve(
        self, caps: Mapping[str, float], multipliers: Mapping[str, float], reached: float | None
    ) -> None:
        """Give the last SDP a step of its own in the history, whether or not it was recorded as the best."""
        solve = {"caps": caps, "multipliers": multipliers, "reached": reached}
        step = Step.of(self.solves, self.seconds, self.radius, solve)
        if self.history and self.history[-1].solves == self.solves:
            self.history.pop()
        self.history.append(step)

    def for_stand_in(self, system: Subject) -> Run:
        """Start a run for another system, on the same budget. Set `solves` from it when it is done."""
        other = copy.copy(self)
        other._system, other.history, other.between_steps = system, [], lambda: None
        other._best = other.reserve = other.start = None
        other._goal, other.extent = "radius", 0.0
        return other

    def _is_provable(self, P: Array) -> bool:
        flat = flatness(P)
        if not flat < self._flatness_limit or np.any(np.diag(P) < self._diagonal_floor):
            return False
        if not self.has_best:
            self._flatness_limit = max(_PROVABLE_FLATNESS, 10 * flat)  # some systems allow nothing rounder
            self._diagonal_floor = _LARGEST_SHRINKAGE * np.diag(P)
        return True

    def best(self) -> Candidate:
        """Return the best candidate recorded. Raises `NoCandidate` if there is none."""
        if self._best is None:
            raise NoCandidate(f"no feasible point was found in {self.solves} SDPs")
        return self._best
