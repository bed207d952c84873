"""Builds a method from constraints, a containment and a search."""

from __future__ import annotations

import copy
import re
from collections.abc import Sequence
from typing import Any

from roaflow.core.model.subject import Subject
from roaflow.core.parts.candidate import Candidate
from roaflow.core.parts.containment import SetContainment
from roaflow.core.parts.interfaces import Method, QuadraticConstraint, SearchStrategy
from roaflow.core.parts.registry import lookup, registry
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
        recipe = f"{families}/{self.containment.name}/{self.search.name}"
        self.name = name or recipe
        self.compared_up_to = compared_up_to
        self._summary = summary or recipe

    @property
    def summary(self) -> str:
        return self._summary

    def propose(self, system: QuadraticSystem, run: Run) -> Candidate:
        if system.n > MAX_QC_STATES:
            raise TooLargeError(
                f"{self.name} takes at most {MAX_QC_STATES} states, not {system.n}; use the method 'auto'"
            )
        bounds = [bound for constraint in self.constraints for bound in constraint.bounds(system)]
        # The radius is unbounded, so no SDP has an optimum, when the equalities alone suffice.
        invariants = [bound.F[: system.n, system.n :] for bound in bounds if bound.equality]
        if candidate := global_candidate(system, invariants, nearly=True):
            return candidate
        self.search.search(SProcedure(system, bounds, self.containment, run))
        return run.best()


def resolve_method(method: Any) -> Method:
    """Return a method from an instance, a class, a name, or a composition ``a+b/containment/search``.

    ``label=`` before a name or a composition renames the method.
    """
    is_text = isinstance(method, str) and method not in registry().names("method")
    if is_text and (labelled := re.fullmatch(r"([^=:/]+)=(.+)", method)):
        renamed = copy.copy(resolve_method(labelled[2].strip()))
        object.__setattr__(renamed, "name", labelled[1].strip())
        return renamed
    if is_text and "/" in method:
        pieces = method.split("/")
        if len(pieces) != 3:
            raise InputError(f"a composition is written a+b/containment/search, not {method!r}")
        return QCMethod(pieces[0].split("+"), pieces[1], pieces[2])
    found: Method = lookup("method", method)
    return found


def takes(method: Method, subject: Subject) -> bool:
    is_its_kind = isinstance(subject, method.subjects) and (method.takes_graphs or not subject.is_graph)
    return is_its_kind and subject.degree <= method.max_degree


def method_for(subject: Subject) -> Method:
    """Return the method that takes the subject and the fewest other kinds; of several, the first."""
    for method in sorted(registry().parts("method"), key=lambda each: len(each.subjects)):
        if takes(method, subject) and Subject not in method.subjects:
            return method
    raise InputError(f"no method takes {subject.label}; see 'roaflow plugins' for any that failed to load")


def require_takes(method: Method, subject: Subject) -> None:
    if takes(method, subject):
        return
    kinds, fault = " and ".join(each.kind for each in method.subjects), "is not one"
    if isinstance(subject, method.subjects) and subject.degree <= method.max_degree:
        kinds, fault = (
            "polynomials in functions of polynomials",
            "has an equation, a limit or a range that is more",
        )
    elif isinstance(subject, method.subjects):
        kinds = (
            "quadratic systems" if method.max_degree == 2 else f"systems of degree up to {method.max_degree}"
        )
        fault = f"has degree {subject.degree}" if not subject.has_functions else "has functions of its states"
    raise InputError(
        f"the method {method.name} takes only {kinds}, and {subject.label} {fault}; "
        f"use the method {method_for(subject).name!r}"
    )
