"""Expressions as their author wrote them.

A tree is a name, an exact number, or a tuple of an operation and its operands:

    ("+", a, b, …)    a sum                 ("-", a)    the opposite of a
    ("*", a, b, …)    a product             ("/", a)    in a product, a divisor
    ("^", a, b)       a power               ("pi",)     the number π
    ("sin", a)        and likewise for each of `TYPED_FUNCTIONS`
    ("max", a, b, …)  and likewise for each that is `PIECEWISE`
"""

from __future__ import annotations

from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any

from roaflow.arithmetic.functions import FUNCTIONS
from roaflow.arithmetic.graph import Graph
from roaflow.arithmetic.rationals import ONE, decimal, rounded

Tree = Any

TYPED_FUNCTIONS = (*FUNCTIONS, "sqrt", "ln", "log10", "log2")
# Each with the fewest and the most arguments. `sat` keeps a value within ±1, or within a second argument.
PIECEWISE = {"max": (2, 64), "min": (2, 64), "sign": (1, 1), "sat": (1, 2), "clip": (3, 3)}
_BINDING = {"+": 0, "-": 1, "*": 2, "/": 2, "^": 3}
_ATOM = 4
_QUOTED_LENGTH = 60


@dataclass(frozen=True, eq=False)
class Formulas:
    """The `trees` are in these `states`. Each of the `definitions` comes after those that it needs."""

    states: tuple[str, ...]
    trees: tuple[Tree, ...]
    definitions: Mapping[str, Tree] = field(default_factory=dict)

    def given(self, values: Mapping[str, float]) -> Formulas:
        """Return the same formulas, with these values in place of some definitions."""
        numbers = {name: decimal(value) for name, value in values.items()}
        return replace(self, definitions={**self.definitions, **numbers})


def names_of(tree: Tree) -> set[str]:
    names, waiting = set(), [tree]
    while waiting:
        if type(each := waiting.pop()) is tuple:
            waiting += each[1:]
        elif type(each) is str:
            names.add(each)
    return names


def dependents(definitions: Mapping[str, Tree], names: Collection[str]) -> set[str]:
    """Return these names, with every definition that needs one of them."""
    found = set(names)
    for name, tree in definitions.items():
        if not found.isdisjoint(names_of(tree)):
            found.add(name)
    return found


def quoted(tree: Tree) -> str:
    """Spell a term for a message."""
    text = spelled(tree)
    return repr(text if len(text) <= _QUOTED_LENGTH else f"{text[:30]} ... {text[-25:]}")


def spelled(tree: Tree, binding: int = 0) -> str:
    """Write the tree out, in brackets if it holds together less tightly than this `binding`."""
    if not isinstance(tree, tuple):
        text = tree if isinstance(tree, str) else repr(rounded(tree)).removesuffix(".0")
        return f"({text})" if binding and text.startswith("-") else text
    operation, *operands = tree
    if operation == "+":
        text = spelled(operands[0]) + "".join(_after(each, " + ", "-", " - ", 2) for each in operands[1:])
    elif operation == "*":
        text = spelled(operands[0], 1) + "".join(_after(each, "*", "/", "/", 3) for each in operands[1:])
    elif operation in "-/":
        text = f"-{spelled(operands[0], 2)}" if operation == "-" else f"1/{spelled(operands[0], 3)}"
    elif operation == "^":
        text = "^".join(spelled(each, _ATOM) for each in operands)
    else:
        text = operation + f"({', '.join(map(spelled, operands))})" * bool(operands)
    return f"({text})" if _BINDING.get(operation, _ATOM) < binding else text


def is_a(operation: str, tree: Tree) -> bool:
    return type(tree) is tuple and tree[0] == operation


def _after(tree: Tree, sign: str, inverse: str, inverse_sign: str, binding: int) -> str:
    if is_a(inverse, tree):
        return inverse_sign + spelled(tree[1], binding)
    return sign + spelled(tree, binding)


def trees_of(graph: Graph, names: Sequence[str]) -> list[Tree]:
    """Return a tree for each output, given the names of the variables. Every number keeps all its digits."""
    trees: list[Tree] = []
    for place, (operation, *rest) in enumerate(graph.nodes):
        parts = [trees[each] for each in graph.operands(place)]
        if operation == "variable":
            trees.append(names[rest[0]])
        elif operation == "number":
            trees.append(_in_decimals(rest[0]))
        elif operation == "*":
            trees.append(_product(*parts))
        elif operation == "+":
            trees.append(("+", *_joined("+", parts[0]), *_joined("+", parts[1])))
        else:
            trees.append((operation, *parts))
    return [trees[each] for each in graph.outputs]


def _in_decimals(number: Any) -> Tree:
    if number < 0:
        return "-", _in_decimals(-number)
    if number.height_bits() < 1000 and decimal(rounded(number)) == number:
        return number
    return ("*", str(number.p), ("/", str(number.q))) if number.q != 1 else str(number.p)


def _product(left: Tree, right: Tree) -> Tree:
    """A sign comes to the front, and a factor to the power -1 is a divisor."""
    if is_a("-", left):
        return "-", _product(left[1], right)
    factors = [("/", right[1])] if is_a("^", right) and right[2] == ("-", ONE) else _joined("*", right)
    return "*", *_joined("*", left), *factors


def _joined(operation: str, tree: Tree) -> Sequence[Tree]:
    return tree[1:] if is_a(operation, tree) else [tree]


def spelled_outputs(graph: Graph, names: Sequence[str]) -> list[str]:
    return list(map(spelled, trees_of(graph, names)))
