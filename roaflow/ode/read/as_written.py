"""Takes any system of finitely many states to the graph of its equations, as they were written."""

from collections.abc import Mapping, Sequence
from typing import Any

from roaflow.arithmetic.expressions import Formulas, Tree
from roaflow.arithmetic.polynomials import Polynomial
from roaflow.arithmetic.rationals import ZERO, binary
from roaflow.core.model.ranges import Range
from roaflow.core.model.subject import Subject
from roaflow.ode.model.derivation import Derivation
from roaflow.ode.model.forced import ForcedSystem
from roaflow.ode.model.graph_system import GraphLimit, GraphSystem
from roaflow.ode.model.limits import Limit
from roaflow.ode.model.smooth import smooth_corners
from roaflow.ode.model.system import Equations, System, finite_only
from roaflow.ode.read.as_typed import is_typed
from roaflow.ode.read.exact.graphs import graph_of
from roaflow.support.errors import InputError

_ROUNDED = "the equations have the model's coefficients as rounded to float64"


def graph_system(formulas: Formulas, ranges: Mapping[str, Range] | None = None, **labels: Any) -> GraphSystem:
    """The `labels` are the arguments of a `System`. The formulas stay with it, to be read back."""
    formulas = _renamed(formulas, tuple(labels.pop("states", formulas.states)))
    system = GraphSystem(graph_of(formulas, list(ranges or ())), formulas.states, ranges=ranges, **labels)
    return system.derived(Derivation(None, formulas, list(map(binary, system.model_equilibrium))))


def as_written(subject: Subject, constant: Sequence[float] = ()) -> Any:
    """Return a `GraphSystem`, or for a trap a `ForcedSystem` of one. A `constant` goes with coefficients."""
    if isinstance(subject, Equations) and subject.is_graph:
        return subject
    if isinstance(subject, ForcedSystem):
        return ForcedSystem(as_written(subject.unforced, subject.corners[0].constant.tolist()))
    system = finite_only(subject, "a proof by boxes")
    formulas, labels = _formulas_of(system, constant), system.labels() | {"limits": (), "search_limits": ()}
    if not is_typed(system):
        labels["reading"] = system.reading.noting(_ROUNDED)
    bare = graph_system(formulas, system.ranges, **labels)
    limits = (limit_of(bare, each.name, *_sides(each, system.model_states)) for each in system.limits)
    return bare.replace(limits=tuple({each.data: each for each in limits}.values()))


def limit_of(system: System, name: str, low: Tree, high: Tree, definitions: Mapping[str, Tree]) -> GraphLimit:
    """Return ``low ≤ high`` for a graph system. The trees may use its own names, and these `definitions`."""
    own = system.derivation.formulas.definitions if system.derivation and system.derivation.formulas else {}
    source = Formulas(system.states, (low, high), {**own, **definitions})
    return GraphLimit(graph_of(source), name, source)


def _renamed(formulas: Formulas, states: tuple[str, ...]) -> Formulas:
    """An adapter's option, or `replace`, may give the states other names than their formulas have."""
    if states == formulas.states:
        return formulas
    if len(states) != len(formulas.states) or not formulas.definitions.keys().isdisjoint(states):
        raise InputError(
            f"states must be {len(formulas.states)} names that no parameter has, not {list(states)}"
        )
    names = dict(zip(formulas.states, states, strict=True))

    def renamed(tree: Tree) -> Tree:
        return (tree[0], *map(renamed, tree[1:])) if type(tree) is tuple else names.get(tree, tree)

    definitions = {name: renamed(tree) for name, tree in formulas.definitions.items()}
    return Formulas(states, tuple(map(renamed, formulas.trees)), definitions)


def _formulas_of(system: System, constant: Sequence[float]) -> Formulas:
    derivation, leaf = system.derivation, system.reading.leaf
    if derivation and (written := derivation.formulas) and is_typed(system):
        written = _renamed(
            written.given(derivation.blend.held) if derivation.blend else written, system.model_states
        )
        by_state = dict(zip(written.states, written.trees, strict=True))
        trees, definitions = [by_state[each] for each in system.states], dict(written.definitions)
    elif system.ranges:
        raise InputError(
            f"a proof by boxes takes a range only in a file of equations, and {system.name} is none"
        )
    else:
        trees, definitions = _from_coefficients(system, constant), {}
    if leaf:
        is_exact = derivation and derivation.basis
        point = derivation.point if derivation and is_exact else list(map(binary, leaf.equilibrium))
        rows = (
            derivation.basis if derivation and is_exact else [list(map(binary, each)) for each in leaf.basis]
        )
        definitions = _implied_states(leaf.states, leaf.kept, point, rows) | definitions
    return Formulas(system.states, tuple(trees), definitions)


def _implied_states(states: Sequence[str], kept: Sequence[int], point: Any, rows: Any) -> dict[str, Tree]:
    """Each state that conserved totals fix is a constant, plus multiples of those that are kept."""
    implied = {}
    for place in (each for each in range(len(states)) if each not in kept):
        pairs = [(weight, each) for weight, each in zip(rows[place], kept, strict=True) if weight]
        total = point[place] - sum((weight * point[each] for weight, each in pairs), ZERO)
        implied[states[place]] = ("+", total, *(("*", weight, states[each]) for weight, each in pairs))
    return implied


def _from_coefficients(system: System, constant: Sequence[float]) -> list[Tree]:
    if system.has_functions:
        written = smooth_corners(system)[0].written
        variables = _less(system.states, written.start)
        for call in written.calls:
            argument = _tree_of(call.argument, variables[: system.n])
            variables.append(
                ("^", argument, binary(call.exponent))
                if call.function == "pow"
                else (call.function, argument)
            )
        return [_tree_of(each, variables) for each in written.field]
    trees = [_tree_of(each, _less(system.states, system.equilibrium)) for each in system.field]
    return (
        [("+", *pair) for pair in zip(map(binary, constant), trees, strict=True)] if any(constant) else trees
    )


def _less(states: Sequence[str], origin: Any) -> list[Tree]:
    return [
        ("+", name, -binary(start)) if start else name for name, start in zip(states, origin, strict=True)
    ]


def _tree_of(polynomial: Polynomial, variables: Sequence[Tree]) -> Tree:
    terms = [
        (
            "*",
            binary(value),
            *(each for each, power in zip(variables, powers, strict=True) for _ in range(power)),
        )
        for powers, value in zip(polynomial.exponents.tolist(), polynomial.coefficients, strict=True)
    ]
    return ("+", *terms) if terms else ZERO


def _sides(limit: Limit, states: Sequence[str]) -> tuple[Tree, Tree, Mapping[str, Tree]]:
    if not limit.source:
        return _tree_of(limit.polynomial, _less(states, limit.start)), ZERO, {}
    _, low, (_, high) = limit.source.trees[0]
    return low, high, limit.source.definitions
