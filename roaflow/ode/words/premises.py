"""The first half of a theorem: the equations, the equilibrium and the norm."""

import math
from collections.abc import Iterable, Sequence
from functools import cached_property
from typing import Any

import numpy as np

from roaflow.arithmetic.printing import exact_formula, signed_sum
from roaflow.core.model.notation import Notation
from roaflow.core.model.ranges import Range
from roaflow.core.read.tokens import names_in
from roaflow.core.words.formulas import MAX_LINES, accented, display, number, symbols_of, typeset
from roaflow.ode.model.family import Family
from roaflow.ode.model.smooth import SmoothSystem
from roaflow.ode.model.system import Equations, System
from roaflow.ode.read.describing import describe_energy, energy_terms, ties_of_limits
from roaflow.ode.read.equations.notation import misstatement
from roaflow.support.errors import ProofError
from roaflow.support.latex import latex_numbers, latex_text
from roaflow.support.warning import warn

X = r"\mathbf{x}"
_MAX_TERMS = 10 * MAX_LINES


def labelled_system(subject: Equations) -> System:
    """Return the system that has the states and the labels, which for a trap leaves out the constant.

    Labels cannot be checked without the model, but those that contradict each other go into no file.
    """
    system = subject.unforced
    for name, whole in ({} if system.is_graph else system.ranges or {}).items():
        values = {each.parameters.get(name) for each in system.corners}
        if not {whole.anchor, whole.low or whole.anchor} <= values <= {whole.low, whole.high, None}:
            raise ProofError(
                f"the certificate is labelled {name}={whole}, but its corners are at other values"
            )
    return system


def listed(items: Iterable[str]) -> str:
    *others, last = list(items) or [""]
    return f"{', '.join(others)} and {last}" if others else last


class Premises:
    """With no model to bear out the labels, it has only what the check establishes."""

    def __init__(self, subject: Any, has_model: bool) -> None:
        self.subject, self.system = subject, labelled_system(subject)
        self.has_model, self.is_trap = has_model, not self.subject.has_equilibrium
        self.notation = self.system.reading.notation if self.has_model else Notation()
        if self.has_model and (fault := self._misstatement()):
            warn(
                f"the theorem leaves out the notation of {self.system.label}, as the equations in that "
                f"are not those that were checked: {fault}"
            )
            self.notation = Notation()
        names = [*self.system.model_states, *self.system.parameters, *(self.system.ranges or ())]
        self.symbols = symbols_of([*names, *self.notation.terms], self.notation.symbols)
        # The check of a limit, a function or a trap is about the model's own states, and not only about x.
        self.names_states = (
            self.has_model or self.is_trap or bool(self.system.limits) or self.system.has_functions
        )

    def _misstatement(self) -> str | None:
        return misstatement(self.subject)

    def __str__(self) -> str:
        parts = [self._opening(), self.notation.description, self._variables(), self._norm()]
        return "\n".join(filter(None, parts))

    def _opening(self) -> str:
        if self._as_written:
            values = self._values(self._names_written)
            title = f"{self.notation.title}," if self.notation.title else "the system"
            return f"Consider {title}\n{self._as_written}\n{f'with {values}.' if values else ''}".strip()
        if not self.has_model:
            return self._without_a_model()
        values = self._values(set(self.system.parameters) - set(self.notation.covers))
        return f"Consider {self.notation.title or self._name}{f', with {values}' if values else ''}."

    @property
    def _name(self) -> str:
        count = len(self.system.model_states)
        return rf"the model \textup{{{latex_text(self.system.name)}}}, of {count} state{'s' * (count > 1)}"

    def _values(self, names: Iterable[str]) -> str:
        """State the values of these parameters, and of all that are ranges."""
        alike: dict[float, list[str]] = {}
        for name, value in self.system.parameters.items():
            if name in names:
                alike.setdefault(value, []).append(self.symbols[name])
        fixed = [f"${' = '.join(symbols)} = {number(value)}$" for value, symbols in alike.items()]
        ranges = [_range(self.symbols[name], each) for name, each in (self.system.ranges or {}).items()]
        return listed(fixed + [f"any {listed(ranges)}, constant or changing with time"] * bool(ranges))

    @cached_property
    def _names_written(self) -> list[str]:
        """The names in the notation's equations, and in the terms that those need."""
        found, texts = dict[str, None](), list(self.notation.equations.values())
        for text in texts:
            for name in sorted(names_in(text, self.symbols) - found.keys()):
                found[name] = None
                texts += [self.notation.terms[name]] if self._needs_defining(name) else []
        return list(found)

    def _needs_defining(self, name: str) -> bool:
        return name in self.notation.terms and name not in (
            *self.system.parameters,
            *(self.system.ranges or ()),
        )

    @cached_property
    def _as_written(self) -> str | None:
        """The model's own equations, if it gives them and they fit."""
        if not 0 < len(self.notation.equations) <= MAX_LINES:
            return None
        sides = [
            (accented("dot", self.symbols[state]), text) for state, text in self.notation.equations.items()
        ]
        sides += [
            (self.symbols[name], self.notation.terms[name])
            for name in filter(self._needs_defining, self._names_written)
        ]
        shown = display([(left, typeset(text, self.symbols)) for left, text in sides])
        return shown if self._values(self._names_written) else ended(shown)

    def _in_numbers(self, variables: Sequence[str]) -> str | None:
        """Set the equations from the checked coefficients, if they fit."""
        system, names = self.system, [f"x{i}" for i in range(self.system.n)]
        if isinstance(system, Family) or system.n > MAX_LINES:
            return None
        symbols, field = dict(zip(names, variables, strict=True)), []
        if isinstance(system, SmoothSystem):
            field, names = list(system.written.field), system.written.names(names)
        else:
            constant = self.subject.corners[0].constant if self.is_trap else np.zeros(system.n)
            field = [row + each for row, each in zip(system.field, constant, strict=True)]
        if sum(len(each.keys) for each in field) > _MAX_TERMS:
            return None
        rights = (typeset(exact_formula(each, names), symbols) for each in field)
        return ended(
            display([(accented("dot", each), right) for each, right in zip(variables, rights, strict=True)])
        )

    def _without_a_model(self) -> str:
        variables = f"in {self.system.n} variable{'s' * (self.system.n > 1)}"
        if not isinstance(self.system, Family):
            return rf"Consider the system $\dot{{{X}}} = f({X})$ of the certificate, {variables}."
        return (
            rf"Consider $\dot{{{X}}} = \sum_{{k=1}}^{{{len(self.system.corners)}}} w_k(t) f_k({X})$ "
            f"{variables}, where the $f_k$ are the right-hand sides in the certificate. "
            "The weights $w_k$ are bounded, are not negative, and add up to at least 1."
        )

    @cached_property
    def _states(self) -> list[str]:
        return [self.symbols[each] for each in self.system.states]

    @cached_property
    def _entries(self) -> list[str]:
        """The symbols for the entries of the vector that the claim is about."""
        if not self.names_states:
            return [f"x_{{{i + 1}}}" for i in range(self.system.n)]
        point = self.system.model_equilibrium if self.has_model else self.system.equilibrium
        is_moved = point.any() and not self.is_trap
        return [accented("tilde", each) for each in self._states] if is_moved else self._states

    def _variables(self) -> str:
        system, vector = self.system, X
        variables = self._entries
        if isinstance(system, SmoothSystem):
            variables = self._states
        # A trap's coefficients are about an origin that is not that of its centre.
        is_elsewhere = self.is_trap and system.equilibrium.any()
        numbers = None if self._as_written or is_elsewhere else self._in_numbers(variables)
        if numbers or self._as_written or energy_terms(system, "{}{}".format) * bool(describe_energy(system)):
            entries = r",\allowbreak ".join(self._entries)
            vector += f" = ({entries})" if system.n > 1 else f" = {entries}"
        if not self.names_states:
            return f"With ${vector}$, that is\n{numbers}" if numbers else f"Write ${vector}$." * (vector != X)
        meaning = (
            "its state"
            if self.is_trap
            else f"the perturbation from {self.notation.equilibrium or self._equilibrium}"
        )
        text = f"Let ${vector}$ be {meaning}."
        if self.has_model and (leaf := system.reading.leaf):
            text += f" Take only {latex_text(leaf.description.rpartition(', among ')[2])}."
        return text + (f" The equations are\n{numbers}" if numbers else "")

    @property
    def _equilibrium(self) -> str:
        states, point = self.system.states, self.system.equilibrium
        if self.has_model:  # without one, the states that totals fix are only labels
            states, point = self.system.model_states, self.system.model_equilibrium
        entries = [
            f"${self.symbols[name]} {_sign(value)} {latex_numbers(f'{value:.6g}')}$"
            for name, value in zip(states, point, strict=True)
            if value
        ]
        if not entries:
            return "the equilibrium at the origin"
        if len(entries) > MAX_LINES:
            return "the equilibrium in the certificate"
        return f"the equilibrium {', '.join(entries)}" + ", where every other state is zero" * (
            len(entries) < len(states)
        )

    def _norm(self) -> str:
        """State the norm, from the checked matrix."""
        words, name = describe_energy(self.system), latex_text(self.notation.norm)
        if leaf := self.system.reading.leaf:
            whole = leaf.description.rpartition(", among ")[0] * self.has_model
            name = whole and f"the norm of all the states ({latex_text(whole)})"
        if not words:
            return rf"Let $\|{X}\|$ be {name or 'the Euclidean norm'}."
        entries = self._entries
        terms = energy_terms(
            self.system, lambda i, j: typeset("a^2" if i == j else "a*b", {"a": entries[i], "b": entries[j]})
        )
        if not terms:
            return rf"Let $\|{X}\|$ be {name or 'the norm in the certificate'}, {latex_text(words)}."
        formula, sign = latex_numbers(signed_sum(terms, r"\,")), _sign(*(each for each, _ in terms))
        square = rf"$\|{X}\|^2 {sign} {formula}$"
        return rf"Let $\|{X}\|$ be {name}, so that {square}." if name else f"Let {square}."

    @cached_property
    def _plain_symbols(self) -> dict[str, str]:
        """The symbol of each of the model's states, under a name that is safe in a formula."""
        return {f"x{i}": self.symbols[each] for i, each in enumerate(self.system.model_states)}

    @property
    def limits(self) -> list[str]:
        symbols, formulas = self._plain_symbols, []
        for limit in self.system.limits:
            left, sign, right = limit.formula(list(symbols)).rsplit(" ", 2)
            relation = r"\le" if sign == "≤" else r"\ge"
            formulas.append(f"${typeset(left, symbols)} {relation} {typeset(right, {})}$")
        return formulas

    @property
    def ties(self) -> list[str]:
        """These equations fix a limit's other states, where no model states the conserved totals."""
        symbols = self._plain_symbols
        ties = [] if self.has_model else ties_of_limits(self.system, list(symbols))
        return [f"${typeset(left, symbols)} = {typeset(right, symbols)}$" for left, right in ties]


def ended(shown: str | None) -> str | None:
    """Make a display end its sentence."""
    return shown and ".\n\\end".join(shown.rsplit(",\n\\end", 1))


def _sign(*values: float) -> str:
    """Return the sign to stand before numbers of six digits."""
    return "=" if all(each == float(f"{each:.6g}") for each in values) else r"\approx"


def _range(symbol: str, values: Range) -> str:
    if values.high == math.inf:
        return rf"${symbol} \ge {number(values.low)}$"
    low = rf"{number(values.low)} \le" if values.low else "0 <"
    return rf"${low} {symbol} \le {number(values.high)}$"
