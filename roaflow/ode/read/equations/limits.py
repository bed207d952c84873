"""Reads limits on the states, such as ``x <= 1``, ``-2 <= y <= 2`` or ``|x| + |y| <= 0.5``."""

import itertools
import re
from collections.abc import Iterator, Mapping
from dataclasses import replace
from typing import Any

import numpy as np

from roaflow.arithmetic.expressions import Formulas, Tree, dependents, names_of, quoted
from roaflow.arithmetic.rationals import ONE, binary, decimal, rounded
from roaflow.core.model.subject import Limits, Subject
from roaflow.core.read import terms as algebra
from roaflow.core.read.expansion import ExactCall, Expansion, NoExpansion
from roaflow.core.read.parsing import parse
from roaflow.core.read.terms import Terms
from roaflow.core.read.tokens import expression_in
from roaflow.ode.check.boxes.format import MAX_BOXED_STATES
from roaflow.ode.model.limits import MAX_LIMITS, Limit
from roaflow.ode.model.system import System, finite_only
from roaflow.ode.read.as_written import as_written, limit_of
from roaflow.ode.read.exact.rounding import HARMLESS
from roaflow.ode.read.holding_totals import with_totals_held
from roaflow.support.errors import InputError, TooLargeError
from roaflow.support.text import canonical

_SIGN = re.compile(r"(<=?|>=?|≤|≥|⩽|⩾)")
_SEPARATOR = re.compile(r"[,;]|&&?|\band\b")


def limited(subject: Subject, limits: Limits) -> System:
    """Add these limits to any that the subject has. They may use its states, parameters and helper terms."""
    system = finite_only(subject, "a limit on the states")
    if isinstance(limits, Mapping):
        named: list[Any] = [("" if name == text else name, text) for name, text in limits.items()]
    else:
        named = [("", each) for each in (limits if isinstance(limits, list | tuple) else [limits])]
    try:
        return _with_named(system, named)
    except NoExpansion:
        if (held := with_totals_held(system)).n > MAX_BOXED_STATES or (
            system.ranges and not system.reading.source
        ):
            raise
    return _with_named(as_written(held), named)


def _with_named(system: System, named: list[tuple[str, Any]]) -> System:
    found, reader = {each.data: each for each in system.limits}, _Reader(system)
    for name, text in named:
        try:
            for limit in reader.limits(str(name), text):
                found.setdefault(limit.data, limit)
                if len(found) > MAX_LIMITS:
                    raise TooLargeError(
                        f"with it there are more limits than the {MAX_LIMITS} that a proof takes"
                    )
        except InputError as error:
            raise type(error)(f"the limit {name or repr(text)}: {error}") from None
    return system.replace(limits=tuple(found.values()))


class _Reader:
    def __init__(self, system: System) -> None:
        self._system, self._states, derivation = system, system.model_states, system.derivation
        self._definitions: dict[str, Tree] = {name: decimal(each) for name, each in system.parameters.items()}
        self._point, self._doubt = list(map(binary, system.model_equilibrium)), np.zeros(len(self._states))
        moving = {*(system.ranges or ()), *system.reading.moving}
        if derivation:
            self._point, self._doubt = list(derivation.point), derivation.doubts
        written = derivation and derivation.formulas
        if written and (written.states == self._states or system.is_graph):
            unknown = {
                name: each for name, each in self._definitions.items() if name not in written.definitions
            }
            self._definitions = {**unknown, **written.definitions}
            moving = dependents(self._definitions, moving)
        self._moving = moving

    def limits(self, name: str, text: Any) -> Iterator[Any]:
        if not isinstance(text, str):
            raise _no_inequality()
        constants = {*self._definitions, *self._moving, *self._system.reading.networks}
        for chain in _chains(expression_in(canonical(text), {*self._states, *constants})):
            parts = _SIGN.split(chain)
            if len(rises := {each[0] in "<≤⩽" for each in parts[1::2]}) != 1:
                raise InputError("the signs of a chain must all point one way") if rises else _no_inequality()
            sides = [parse(each, self._states, constants, bars=True) for each in parts[::2]]
            for low, high in itertools.pairwise(sides if True in rises else sides[::-1]):
                yield from self._below(name, low, high)

    def _below(self, name: str, low: Tree, high: Tree) -> Iterator[Any]:
        tree = ("+", low, ("-", high))
        for used in sorted(names_of(tree) & self._moving):
            is_a_range = used in (self._system.ranges or ())
            cause = "a parameter that is a range" if is_a_range else f"{used}, which depends on a range"
            raise InputError(f"it cannot use {cause}")
        if self._system.is_graph:
            if dependents(self._definitions, self._system.states).isdisjoint(names_of(tree)):
                raise _no_states(low, high)
            yield limit_of(self._system, name, low, high, self._definitions)
            return
        source, calls = Formulas(self._states, (tree,), self._needed_by(tree)), list[ExactCall]()
        terms = Expansion(self._states, source.definitions, calls).of(tree)
        for each in _with_each_sign(terms, calls, len(self._states)):
            if not algebra.degree_of(each := algebra.nonzero(algebra.listed(each))):
                raise _no_states(low, high)
            yield replace(self._rounded(each), name=name, source=source)

    def _needed_by(self, tree: Tree) -> dict[str, Tree]:
        needed = names_of(tree)
        for name, definition in reversed(self._definitions.items()):
            needed |= names_of(definition) if name in needed else set()
        return {name: each for name, each in self._definitions.items() if name in needed}

    def _rounded(self, terms: Terms) -> Limit:
        """Keep to the model's own states, unless large terms would cancel at the equilibrium."""
        n, equilibrium = len(self._states), self._system.model_equilibrium
        plain = algebra.polynomial_of(terms, n)
        depth = abs(rounded(algebra.values_at([terms], self._point)[0]))
        if plain.sizes(equilibrium) <= HARMLESS * depth:
            return Limit(plain)
        (centred,) = algebra.shifted([terms], self._point)
        return Limit(
            algebra.polynomial_of(algebra.cleaned(centred, self._doubt.tolist()), n), origin=equilibrium
        )


def _no_states(low: Tree, high: Tree) -> InputError:
    return InputError(f"{quoted(low)[1:-1]} ≤ {quoted(high)[1:-1]} does not depend on the states")


def _no_inequality() -> InputError:
    return InputError('it must be an inequality, as in "x <= 1" or "-2 <= y <= 2"')


def _chains(text: str) -> list[str]:
    """Split a list such as ``x <= 1, y <= 2``, if each part has a sign of its own."""
    depths = list(itertools.accumulate((each in "([{") - (each in ")]}") for each in text))
    marks = [each.span() for each in _SEPARATOR.finditer(text) if not depths[each.start()]]
    ends = [0, *itertools.chain(*marks), len(text)]
    parts = [text[start:end] for start, end in zip(ends[::2], ends[1::2], strict=True)]
    if all(map(_SIGN.search, parts)):
        return parts
    if len(parts) > 1 and not re.search(r"\d,\d", text):
        raise InputError("each limit of a list needs a sign of its own, as in x <= 1, y <= 1")
    return [text]


def _with_each_sign(terms: Terms, calls: list[ExactCall], n: int) -> Iterator[Terms]:
    """A sum of absolute values is below a bound if it is so with each choice of their signs."""
    plain = {monomial: each for monomial, each in terms.items() if max(monomial, default=0) < n}
    parts = []
    for monomial in (each for each in terms if each not in plain and terms[each]):
        call = calls[monomial[-1] - n]
        if call.function != "abs":
            kind = "divides by a state" if call.exponent == -1 else "applies a function to a state"
            raise NoExpansion(f"it {kind}, so is not a polynomial")
        if len(monomial) > 1 or terms[monomial] < 0:
            raise NoExpansion(
                "it has an absolute value that is not just added to its lesser side, so is not a polynomial"
            )
        parts.append(algebra.scaled(call.argument, terms[monomial]))
    for signs in itertools.product((ONE, -ONE), repeat=len(parts)):
        yield algebra.total([plain, algebra.combination(signs, parts)])
