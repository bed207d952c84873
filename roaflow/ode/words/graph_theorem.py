"""The theorem of a proof by boxes. Its equations are the checked ones, with or without a model."""

from __future__ import annotations

from functools import cached_property
from typing import Any, cast

from roaflow.api.verifying import Verdict
from roaflow.arithmetic.graph import Graph
from roaflow.core.words.formulas import MAX_LINES, accented, display, typeset_tree
from roaflow.ode.model.graph_system import GraphSystem
from roaflow.ode.read.exact.graphs import trees_of
from roaflow.ode.words.graph_statement import AT_JUMPS, has_jumps
from roaflow.ode.words.premises import Premises, ended
from roaflow.ode.words.theorem import theorem_with
from roaflow.support.version import __version__


class _GraphPremises(Premises):
    system: GraphSystem

    def _misstatement(self) -> str | None:
        return None  # the notation's own equations are not used

    def _opening(self) -> str:
        if self._as_written:
            return super()._opening()
        values = self._values(())
        return f"Consider the equations of the certificate{f', with {values}' if values else ''}."

    @cached_property
    def _names_written(self) -> list[str]:
        return []  # every parameter but the ranges stands in the equations as its number

    @cached_property
    def _as_written(self) -> str | None:
        if self.system.n > MAX_LINES:
            return None
        rates = self._typeset(self.system.graph)
        shown = display(
            [(accented("dot", left), right) for left, right in zip(self._states, rates, strict=True)]
        )
        return shown if self.system.ranges else ended(shown)

    def _typeset(self, graph: Graph) -> list[str]:
        names = [*self.system.states, *(self.system.ranges or ())]
        safe = {f"x{i}": self.symbols[each] for i, each in enumerate(names)}
        return [typeset_tree(each, safe) for each in trees_of(graph, list(safe))]

    def _in_numbers(self, variables: object) -> None:
        return None

    @property
    def limits(self) -> list[str]:
        return ["${} \\le {}$".format(*self._typeset(each.graph)) for each in self.system.limits]

    @property
    def ties(self) -> list[str]:
        return []


def graph_theorem(verdict: Verdict) -> str:
    premises, certificate = _GraphPremises(verdict), cast(Any, verdict.certificate)
    proof = (
        f"By a Lyapunov function $V$ of degree~{certificate.V.degree}. The certificate was checked on "
        f"{certificate.witness.boxes:,} boxes, with rigorous bounds on every function and on every rounding, "
        f"by roaflow~{__version__}."
    )
    caveats = [f"{AT_JUMPS.capitalize()}."] * has_jumps(premises.system)
    caveats += ["The certificate was not checked against a model, so the theorem names none."] * (
        not premises.has_model
    )
    return theorem_with(verdict, premises, proof, caveats)
