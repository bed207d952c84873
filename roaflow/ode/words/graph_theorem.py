"""The theorem of a proof by boxes. Its equations are the checked ones, with or without a model."""

from collections.abc import Iterator
from functools import cached_property
from typing import cast

from roaflow.arithmetic.expressions import spelled_outputs, trees_of
from roaflow.arithmetic.graph import Graph
from roaflow.arithmetic.printing import formula_names
from roaflow.core.model.ranges import describe_ranges
from roaflow.core.words.formulas import MAX_LINES, accented, display, typeset_tree
from roaflow.ode.model.graph_system import GraphSystem
from roaflow.ode.read.describing import left_side
from roaflow.ode.words.premises import Premises, ended
from roaflow.ode.words.theorem import SystemTheorem
from roaflow.ode.words.trap_theorem import TrapTheorem
from roaflow.support.formatting import describe_equilibrium
from roaflow.support.latex import latex_text, latex_word
from roaflow.support.version import __version__

AT_JUMPS = "where a sign jumps, the claim holds for every value between"
IN_REAL_ARITHMETIC = "each network is taken in real arithmetic, with its weights exactly as they are stored"
AT_THE_STEPS = "the claim is about the states at the steps alone"


class _GraphPremises(Premises):
    system: GraphSystem

    def _misstatement(self) -> str | None:
        return None  # the notation's own equations are not used

    def _opening(self) -> str:
        values, what = self._values(()), "map" if self.system.is_map else "equations"
        unwritten = f"Consider the {what} of the certificate{f', with {values}' if values else ''}."
        sentences = [super()._opening() if self._as_written else unwritten]
        if self.system.is_map:
            marks = "A raised $+$ marks the value after one step. " * bool(self._as_written)
            sentences.append(rf"{marks}The time $t = 0, 1, 2, \ldots$ counts the steps.")
        for each in self.system.networks:
            sentences.append(f"Here ${latex_word(each)}$ is {latex_text(each.describe())}.")
        return "\n".join(sentences)

    @cached_property
    def _names_written(self) -> list[str]:
        return []  # every parameter but the ranges stands in the equations as its number

    @cached_property
    def _as_written(self) -> str | None:
        if self.system.n > MAX_LINES:
            return None
        rates = self._typeset(self.system.graph)
        lefts = (f"{{{each}}}^+" if self.system.is_map else accented("dot", each) for each in self._states)
        shown = display(list(zip(lefts, rates, strict=True)))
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


def names_in_words(system: GraphSystem) -> list[str]:
    """Return the names of the variables of its graph, unless one could pass for part of a formula."""
    names = [*system.model_states, *(system.ranges or ())]
    plain = list(formula_names([each if each != "pi" else "" for each in names], len(names)))
    kept = system.reading.leaf.kept if system.reading.leaf else range(system.n)
    return [plain[each] for each in kept] + plain[len(system.model_states) :]


def caveats_of(system: GraphSystem) -> list[str]:
    applies = {AT_JUMPS: system.has_jumps, AT_THE_STEPS: system.is_map, IN_REAL_ARITHMETIC: system.networks}
    return [words for words, is_so in applies.items() if is_so]


class GraphTheorem(SystemTheorem):
    """Solutions from a ball return, by a proof whose equations and ranges are checked facts."""

    @property
    def equations(self) -> GraphSystem:
        return cast(GraphSystem, self.system.unforced)

    @cached_property
    def _premises(self) -> Premises:
        return _GraphPremises(self.system, self.matches_model)

    @property
    def _ranges(self) -> str:
        system = self.equations
        ranges = dict(zip(names_in_words(system)[system.n :], (system.ranges or {}).values(), strict=True))
        return f"; this holds for {describe_ranges(ranges)}" * bool(ranges)

    @property
    def _limits(self) -> list[str]:
        names = names_in_words(self.equations)[: self.equations.n]
        return [" ≤ ".join(spelled_outputs(each.graph, names)) for each in self.equations.limits]

    @property
    def _ties(self) -> list[str]:
        return []  # each limit is in the states that are kept

    @property
    def _functions(self) -> list[str]:
        names = names_in_words(system := self.equations)
        rates = zip(names, spelled_outputs(system.graph, names), strict=False)
        return [
            *(f"equation: {left_side(name, system)} = {rate}" for name, rate in rates),
            *(f"network: {each} is {each.describe()}" for each in system.networks),
            *caveats_of(system),
        ]

    @property
    def _origin(self) -> str:
        return f"equilibrium: the true one near {describe_equilibrium(self.equations.equilibrium)}"

    @property
    def proof(self) -> str:
        return (
            f"By a Lyapunov function $V$ of degree~{self.certificate.V.degree}. The certificate was checked "
            f"on {self.certificate.witness.boxes:,} boxes, with rigorous bounds on every function and on "
            f"every rounding, by roaflow~{__version__}."
        )

    def _caveats(self) -> Iterator[str]:
        return (f"{each.capitalize()}." for each in caveats_of(self.equations))


class GraphTrapTheorem(TrapTheorem, GraphTheorem):
    """The claim and the centre are those of a trap, and the equations those of a graph."""
