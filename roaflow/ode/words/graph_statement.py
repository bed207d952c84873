"""What a checked proof by boxes proves, in words. Its equations and its ranges are checked facts."""

from __future__ import annotations

from typing import cast

from roaflow.core.check.proved import Proved
from roaflow.ode.model.family import describe_ranges
from roaflow.ode.model.graph_system import GraphSystem
from roaflow.ode.read.describing import describe_equilibrium, formula_names
from roaflow.ode.read.exact.graphs import spelled_outputs
from roaflow.ode.words.statement import SystemStatement
from roaflow.ode.words.trap_statement import TrappingStatement

AT_JUMPS = "where a sign jumps, the claim holds for every value between"


def names_in_words(system: GraphSystem) -> list[str]:
    """Return the names of the variables of its graph, unless one could pass for part of a formula."""
    names = [*system.model_states, *(system.ranges or ())]
    plain = list(formula_names([each if each != "pi" else "" for each in names], len(names)))
    kept = system.reading.leaf.kept if system.reading.leaf else range(system.n)
    return [plain[each] for each in kept] + plain[len(system.model_states) :]


def has_jumps(system: GraphSystem) -> bool:
    graphs = [system.graph, *(each.graph for each in system.limits)]
    return any(node[0] == "sign" for graph in graphs for node in graph.nodes)


class GraphStatement(SystemStatement):
    @property
    def _graph_system(self) -> GraphSystem:
        return cast(GraphSystem, self.system)

    @property
    def text(self) -> str:
        system = self._graph_system
        ranges = dict(zip(names_in_words(system)[system.n :], (system.ranges or {}).values(), strict=True))
        return self._claim + f"; this holds for {describe_ranges(ranges)}" * bool(ranges)

    @property
    def limits(self) -> list[str]:
        names = names_in_words(self._graph_system)[: self.system.n]
        return [" ≤ ".join(spelled_outputs(each.graph, names)) for each in self._graph_system.limits]

    @property
    def _ties(self) -> list[str]:
        return []  # each limit is in the states that are kept

    @property
    def _functions(self) -> list[str]:
        names = names_in_words(system := self._graph_system)
        rates = zip(names, spelled_outputs(system.graph, names), strict=False)
        return [*(f"equation: {name}' = {rate}" for name, rate in rates), *[AT_JUMPS] * has_jumps(system)]

    @property
    def _origin(self) -> str:
        return f"equilibrium: the true one near {describe_equilibrium(self.system.equilibrium)}"


class GraphTrappingStatement(TrappingStatement, GraphStatement):
    """The claim and the centre are a trap's, and the equations a graph's."""


def statement_of(proved: Proved, matches_model: bool) -> SystemStatement:
    return (GraphStatement if proved.subject.has_equilibrium else GraphTrappingStatement)(
        proved, matches_model
    )
