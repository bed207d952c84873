"""The prover `boxes`, which takes any method's V for any equations of a few states."""

import math
import time
from collections.abc import Callable, Iterator
from typing import NamedTuple, cast
from weakref import WeakKeyDictionary

from roaflow.core.check.proof import Proof
from roaflow.core.model.boxed_function import BoxedFunction
from roaflow.core.model.lyapunov import PolynomialFunction
from roaflow.core.model.subject import Subject
from roaflow.core.parts.candidate import Candidate, Refutation
from roaflow.core.parts.fitting import at_level, divided
from roaflow.core.parts.interfaces import Prover
from roaflow.ode.model.graph_system import GraphSystem
from roaflow.ode.model.system import Equations
from roaflow.ode.prove.boxes.framing import boxed
from roaflow.ode.prove.boxes.subdividing import LEAST_LEVEL, FailsNearby, Found, TooManyBoxes, prove_radius
from roaflow.ode.read.as_written import as_written
from roaflow.solvers.program import Solver
from roaflow.support.errors import InputError, NoCandidate, TooLargeError
from roaflow.support.formatting import describe_duration, round_down

MOST_SIDES = 8  # states and ranges together
_QUICK_SIDES = 6
_SECONDS_AT_SIX, _GROWTH = 60, 7  # of a proof, and its factor for each more side
_LEVELS = (1.0, 0.3, 0.08, 0.01)  # a smaller set, on which V falls by a wider margin, needs far fewer boxes
_ZOOMS = [(10 * LEAST_LEVEL) ** each for each in range(5)]  # levels, each for a far smaller box
_SHARE_OF_TIME, _LEAST_SECONDS = 0.5, 1.0  # of what is left, for one set
_FAR_TOO_LARGE = 0.3  # a level below which the box is drawn again, about the smaller set

_found: WeakKeyDictionary[Candidate, Found] = WeakKeyDictionary()


class BoxEvidence(NamedTuple):
    """A certificate that a method has found by boxes. Only this prover reads it."""

    certificate: Proof


def sides_of(subject: Subject) -> float:
    return subject.dimension + len(subject.ranges or ())


def is_quick(subject: Subject) -> bool:
    """Say whether boxes are worth trying where another proof is possible too."""
    return sides_of(subject) <= _QUICK_SIDES


def require_affordable(subject: Subject) -> None:
    if (sides := sides_of(subject)) > MOST_SIDES:
        seconds = _SECONDS_AT_SIX * _GROWTH ** min(sides - 6, 12)
        raise TooLargeError(
            f"a proof by boxes takes up to {MOST_SIDES} states and ranges together, and {subject.label} has "
            f"{sides}; each more takes about {_GROWTH} times as long, so this would take "
            f"{describe_duration(seconds)} or more"
        )


def prove_within_budget(
    system: GraphSystem,
    V: PolynomialFunction,
    claimed: float = math.inf,
    pause: Callable[[], None] = lambda: None,
    deadline: float = math.inf,
) -> Found:
    """Prove as much of ``V ≤ 1`` as can be, by about the `deadline`, even if that is a tiny part of it."""
    for level in _ZOOMS:
        try:
            found = _on_smaller_sets(
                system, V if level == 1 else at_level(V, level), claimed, pause, deadline
            )
            return found._replace(level=level * found.level)
        except FailsNearby as reason:
            cause = str(reason)
    raise NoCandidate(cause)


def _on_smaller_sets(
    system: GraphSystem, V: PolynomialFunction, claimed: float, pause: Callable[[], None], deadline: float
) -> Found:
    """Where a set takes too many boxes or too long, try a smaller one."""
    shortage = ""
    for level in _LEVELS:
        try:
            timed = _with_a_share_of_the_time(pause, math.inf if level == _LEVELS[-1] else deadline)
            found = prove_radius(system, boxed(divided(V, level), system.A), claimed, timed)
            return found._replace(level=level * found.level, shortage=shortage)
        except TooManyBoxes as reason:
            cause, shortage = str(reason), f"on a larger set {reason}"
    raise NoCandidate(cause)


def _with_a_share_of_the_time(pause: Callable[[], None], deadline: float) -> Callable[[], None]:
    """Return a `pause` that gives up early enough to leave time for the check, or for a smaller set."""
    now = time.perf_counter()
    end = now + max(_SHARE_OF_TIME * (deadline - now), _LEAST_SECONDS)

    def timed() -> None:
        pause()
        if time.perf_counter() > end:
            raise TooManyBoxes("the proof needs more time than the budget leaves")

    return timed


class BoxProver(Prover):
    """Proves a V box by box, up to the highest level at which it falls."""

    name = "boxes"

    def takes(self, system: Subject, candidate: Candidate) -> bool:
        # A system with search limits comes from the prover of limits, and this proves those itself.
        if not isinstance(system, Equations) or system.search_limits:
            return False
        if isinstance(candidate.V, BoxedFunction):
            return system.has_equilibrium or isinstance(candidate.evidence, BoxEvidence)
        is_small = sides_of(system) <= MOST_SIDES if system.is_graph else is_quick(system)
        return (
            is_small
            and system.has_equilibrium
            and isinstance(candidate.V, PolynomialFunction)
            and not candidate.is_global
        )

    def certificates(self, system: Subject, candidate: Candidate, solve: Solver) -> Iterator[Proof]:
        if isinstance(candidate.evidence, BoxEvidence):
            yield candidate.evidence.certificate
        if not system.has_equilibrium:
            return
        try:
            equations, V, claimed = as_written(system), candidate.V, candidate.claimed_radius(system)
            if isinstance(V, BoxedFunction):
                yield prove_radius(equations, V, claimed).certificate
                return
            whole = cast(PolynomialFunction, V)
            found = prove_within_budget(equations, whole, claimed)
            if found.level < _FAR_TOO_LARGE and not found.shortage:
                again = prove_within_budget(equations, at_level(whole, 2 * found.level), claimed)
                failure = found.failure if again.failure is None else again.failure
                found = again._replace(level=2 * found.level * again.level, failure=failure)
        except InputError as error:
            raise NoCandidate(str(error)) from None
        _found[candidate] = found
        yield found.certificate

    def refutation(self, system: Subject, candidate: Candidate) -> Refutation | None:
        if (found := _found.get(candidate)) is None or found.failure is None:
            return None
        return Refutation(found.failure, f"V is proved to fall up to the level {round_down(found.level, 3)}")

    def obstacle(self, system: Subject, candidate: Candidate) -> str:
        found = _found.get(candidate)
        return found.shortage if found else ""
