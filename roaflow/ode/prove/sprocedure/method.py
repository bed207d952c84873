"""Builds a method from constraints, a containment and a search."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import replace

from roaflow.core.parts.bounds import Bound
from roaflow.core.parts.candidate import Candidate
from roaflow.core.parts.containment import SetContainment
from roaflow.core.parts.interfaces import Method, QuadraticConstraint, SearchStrategy
from roaflow.core.parts.registry import lookup
from roaflow.core.parts.run import Run
from roaflow.ode.model.system import QuadraticSystem
from roaflow.ode.prove.invariants import global_candidate
from roaflow.ode.prove.sprocedure.problem import SProcedure
from roaflow.support.errors import InputError, TooLargeError

MAX_QC_STATES = 40


class QCMethod(Method):
    """The S-procedure with these constraints, this containment and this search.

    Each part is a registered name, an instance or a class. The default `name` spells the
    composition as ``a+b/containment/search``, a form that is accepted wherever a method is named.
    """

    def __init__(
        self,
        constraints: Sequence[str | QuadraticConstraint],
        containment: str | SetContainment,
        search: str | SearchStrategy,
        *,
        name: str | None = None,
        summary: str = "",
        compared_up_to: int = 0,
    ) -> None:
        listed = constraints if isinstance(constraints, list | tuple) else [constraints]
        self.constraints: list[QuadraticConstraint] = [lookup("constraint", each) for each in listed]
        self.containment: SetContainment = lookup("containment", containment)
        self.search: SearchStrategy = lookup("search", search)
        if not self.constraints:
            raise InputError("a QCMethod needs at least one constraint")
        for part, attribute in ((self.containment, "holds"), (self.search, "moves")):
            if getattr(part, attribute, None) not in ("ellipsoid", "multipliers"):
                raise InputError(f"{part.name!r} must set {attribute} to 'ellipsoid' or 'multipliers'")
        if self.search.moves != self.containment.holds:
            raise InputError(
                f"the search {self.search.name!r} does not fit the containment {self.containment.name!r}: "
                f"it moves the {self.search.moves}, and that containment holds the {self.containment.holds}"
            )
        families = "+".join(constraint.name for constraint in self.constraints)
        self.recipe = f"{families}/{self.containment.name}/{self.search.name}"
        self.name = name or self.recipe
        self.compared_up_to = compared_up_to
        self._summary = summary or self.recipe

    @property
    def summary(self) -> str:
        return self._summary

    def propose(self, system: QuadraticSystem, run: Run) -> Candidate:
        if system.n > MAX_QC_STATES:
            raise TooLargeError(
                f"{self.name} takes at most {MAX_QC_STATES} states, not {system.n}; use the method 'auto'"
            )
        bounds = _labelled_bounds(self.constraints, system)
        # The radius is unbounded, so no SDP has an optimum, when the equalities alone suffice.
        invariants = [bound.F[: system.n, system.n :] for bound in bounds if bound.equality]
        if candidate := global_candidate(system, invariants, nearly=True):
            return candidate
        self.search.search(SProcedure(system, bounds, self.containment, run))
        return run.best()


def _labelled_bounds(constraints: Sequence[QuadraticConstraint], system: QuadraticSystem) -> list[Bound]:
    """Begin each label with the name of its constraint, and number those that would be alike."""
    named = [
        (f"{each.name}: {bound.label or 'bound'}", bound)
        for each in constraints
        for bound in each.bounds(system)
    ]
    totals, seen, bounds = Counter(label for label, _ in named), Counter[str](), []
    for label, bound in named:
        seen[label] += 1
        bounds.append(replace(bound, label=f"{label} #{seen[label]}" if totals[label] > 1 else label))
    return bounds
