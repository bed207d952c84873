"""Multiplies out the equations of a whole system."""

from collections.abc import Sequence

from roaflow.arithmetic.expressions import Formulas
from roaflow.arithmetic.rationals import ZERO
from roaflow.core.read.expansion import Expansion, NoExpansion
from roaflow.core.read.terms import listed
from roaflow.ode.check.boxes.format import MAX_BOXED_STATES
from roaflow.ode.model.derivation import Derivation
from roaflow.ode.read.exact.equations import ExactEquations
from roaflow.ode.read.exact.graphs import graph_of
from roaflow.support.errors import InputError, TooLargeError

MAX_HIGHER_TERMS = 1_000_000


def derivation_of(formulas: Formulas, is_map: bool = False) -> Derivation:
    """It has no exact equations if they are a map's or have no expansion, and are few enough for a graph."""
    if is_map:
        require_small_map(len(formulas.states))
        graph_of(formulas)
        return Derivation(None, formulas)
    try:
        return Derivation(expanded_equations(formulas), formulas)
    except NoExpansion as error:
        if len(formulas.states) > MAX_BOXED_STATES:
            raise type(error)(f"{error}; such equations may have up to {MAX_BOXED_STATES} states") from None
    graph_of(formulas)  # which refuses what is too large
    return Derivation(None, formulas)


def require_small_map(n: int) -> None:
    if n > MAX_BOXED_STATES:
        raise TooLargeError(f"the map has {n} states, and a proof by boxes takes up to 8 states and ranges")


def map_derivation(exact: ExactEquations, states: Sequence[str]) -> Derivation:
    """Take polynomials for the states after one step."""
    require_small_map(exact.n)
    if len(set(states)) != exact.n:
        raise InputError(f"states must be {exact.n} different names, not {list(states)}")
    rows = (
        [
            ("*", value, *(states[each] for each in monomial))
            for monomial, value in sorted(listed(row).items())
            if value
        ]
        for row in exact.rows
    )
    return Derivation(None, Formulas(tuple(states), tuple(("+", *row) if row else ZERO for row in rows)))


def expanded_equations(formulas: Formulas) -> ExactEquations:
    """Expand a tree for each state. An error names the equation that it is in."""
    expansion, rows, higher = Expansion(formulas.states, formulas.definitions, calls=[]), [], 0
    for state, tree in zip(formulas.states, formulas.trees, strict=True):
        rows.append(expansion.of(tree, f"the equation for {state}"))
        if (higher := higher + sum(len(each) > 2 for each in rows[-1])) > MAX_HIGHER_TERMS:
            raise TooLargeError(
                f"the equations have more than the limit of {MAX_HIGHER_TERMS} terms above degree 2"
            )
    return (
        ExactEquations(list(map(listed, rows)), expansion.calls) if expansion.calls else ExactEquations(rows)
    )
