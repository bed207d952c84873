"""The one way from a method to a theorem: it proposes, a prover proves, and the checker decides."""

from collections.abc import Callable
from typing import NamedTuple

from roaflow.api.continuing import Interim, Start
from roaflow.api.judging import Judgement, extent_of, judge
from roaflow.api.kinds import kind_of
from roaflow.api.methods import require_takes, resolve_method
from roaflow.api.verifying import Certificate
from roaflow.core.model.subject import Subject
from roaflow.core.parts.candidate import Candidate
from roaflow.core.parts.history import Step
from roaflow.core.parts.interfaces import Method
from roaflow.core.parts.proposing import propose
from roaflow.core.parts.registry import lookup
from roaflow.core.parts.run import Progress, Run
from roaflow.solvers.program import Backend
from roaflow.support.ending import Ending, How
from roaflow.support.progress import shown_by


class Attempt(NamedTuple):
    """What the judge `found`, and how the `run` ended once it had `searched` for so many seconds.

    The method was `handed` the subject as it is `seen` by methods, or one member of that.
    """

    found: Judgement
    ending: Ending
    candidate: Candidate | None
    run: Run
    searched: float
    seen: Subject
    handed: Subject


class Driver:
    """Holds a method with its solver and its budget. The arguments are those of `certify`."""

    def __init__(
        self,
        method: str | Method,
        solver: str | Backend | None = None,
        max_solves: int | None = None,
        max_seconds: float | None = None,
        progress: Progress | None = None,
        goal: str = "radius",
    ) -> None:
        self.method = resolve_method(method)
        self.backend: Backend = lookup("backend", self.method.solver if solver is None else solver)
        self.backend.require_available()
        self.progress, self.goal = progress, goal
        self._for_large = lookup("backend", "scs") if solver is None else None
        self._budget = max_solves, max_seconds

    def attempt(
        self,
        subject: Subject,
        start: Start | None = None,
        on_proof: Callable[[Certificate], None] | None = None,
        only_global: bool = False,
    ) -> Attempt:
        """Let the method propose, and have the judge prove and check. Nothing is read back yet."""
        require_takes(self.method, subject)
        seen, handed = kind_of(subject).for_method(subject, self.method)
        run = Run(handed, self.backend, *self._budget, self.progress, self._for_large, self.goal)
        run.whole, run.only_global, run.start = subject, only_global, start.certificate if start else None
        if on_proof:
            run.between_steps = Interim(subject, run, on_proof, start.floor if start else 0.0, self.goal)
        candidate, ending = propose(self.method, handed, run)
        searched = run.seconds
        candidate = None if only_global and candidate and not candidate.is_global else candidate
        if run.history and run.history[-1].solves < run.solves:
            run.history.append(Step(run.solves, run.seconds, run.radius))
        if self.progress:
            self.progress("proving", None)
        with shown_by(self.progress):
            found = (
                _judge_or_fall_back(subject, candidate, run, self.goal) if candidate else Judgement("failed")
            )
        if only_global and found.status == "verified":  # a global claim that was cut down
            found = Judgement("unproved", found.message, fault=found.fault)
        found = start.or_better(found, run) if start else found
        ending = ending.unless_broken(run.backend.fault).unless_broken(found.fault)
        return Attempt(found, ending, candidate, run, searched, seen, handed)

    def fails_on(self, subject: Subject) -> bool:
        """Say whether the method sees at once that it has nothing to offer for this subject."""
        return propose(self.method, subject, Run(subject, self.backend, 1, 1.0))[1].how is How.INFEASIBLE


def _judge_or_fall_back(subject: Subject, candidate: Candidate, run: Run, goal: str) -> Judgement:
    """If a polynomial ``V``, unrefuted, proves less than the one in reserve, that one stands."""
    found = judge(subject, candidate, run.backend)
    if run.reserve is None or found.status in ("refuted", "failed"):
        return found
    if extent_of(found.certificate) >= run.reserve.claimed_radius(subject):
        return found
    fallback = judge(subject, run.reserve, run.backend)
    if extent_of(fallback.certificate, goal) <= extent_of(found.certificate, goal):
        return found
    first, second = ("earlier", "later") if run.reserve.P is None else ("quadratic", "polynomial")
    return fallback._replace(message=f"the {first} V stands, since for the {second} one {found.message}")
