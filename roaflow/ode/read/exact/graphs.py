"""The way from expression trees to a graph."""

import functools
from collections.abc import Sequence
from typing import Any

from flint import fmpq

from roaflow.arithmetic.expressions import Formulas, Tree
from roaflow.arithmetic.graph import MAX_BITS, MAX_POWER, Graph, Node
from roaflow.arithmetic.rationals import ONE, binary

_BASES = {"log10": 10, "log2": 2}


def graph_of(formulas: Formulas, ranges: Sequence[str] = ()) -> Graph:
    """The variables are the states, then the `ranges`. Only sums and products of numbers are worked out."""
    builder = _Builder([*formulas.states, *ranges])
    for name, tree in formulas.definitions.items():
        if name not in ranges:
            builder.named[name] = builder.of(tree)
    return builder.graph(len(formulas.states) + len(ranges), list(map(builder.of, formulas.trees)))


def in_coordinates(graph: Graph, origin: Any, T: Any, mixing: Any) -> Graph:
    """Return the `mixing` matrix times the outputs, at the variables ``origin + T y``."""
    builder = _Builder([f"y{i}" for i in range(len(T))])

    def combination(weights: Any, names: Any, constant: float = 0.0) -> int:
        terms = (("*", binary(weight), name) for weight, name in zip(weights, names, strict=True) if weight)
        return builder.of(("+", binary(constant), *terms))

    variables = [combination(row, list(builder.named), each) for row, each in zip(T, origin, strict=True)]
    places: list[int] = []
    for place, node in enumerate(graph.nodes):
        operands = [places[each] for each in graph.operands(place)]
        places.append(
            variables[node[1]] if node[0] == "variable" else builder.place(node[0], *operands or node[1:])
        )
    builder.named = {f"f{i}": places[each] for i, each in enumerate(graph.outputs)}
    return builder.graph(len(T), [combination(row, builder.named) for row in mixing])


class _Builder:
    """An operation that is repeated keeps its first place."""

    def __init__(self, variables: Sequence[str]) -> None:
        self._places: dict[Node, int] = {}
        self._nodes: list[Node] = []
        self.named = {name: self.place("variable", i) for i, name in enumerate(variables)}

    def place(self, *node: Any) -> int:
        if node not in self._places:
            self._places[node] = len(self._nodes)
            self._nodes.append(node)
        return self._places[node]

    def _number(self, place: int) -> Any:
        return self._nodes[place][1] if self._nodes[place][0] == "number" else None

    def _apply(self, operation: str, *operands: int) -> int:
        numbers = list(map(self._number, operands))
        value = None if any(each is None for each in numbers) else _worked_out(operation, numbers)
        if value is not None and value.height_bits() <= MAX_BITS:
            return self.place("number", value)
        return self.place(operation, *operands)

    def of(self, tree: Tree) -> int:
        if type(tree) is str:
            return self.named[tree]
        if type(tree) is not tuple:
            return self.place("number", fmpq(tree))
        if (plainer := _in_plainer_terms(tree)) is not None:
            return self.of(plainer)
        operation, operands = tree[0], list(map(self.of, tree[1:]))
        if operation in ("+", "*", "max", "min"):
            return functools.reduce(functools.partial(self._apply, operation), operands)
        if operation == "^" and self._number(operands[1]) is None:
            return self._apply("exp", self._apply("*", operands[1], self._apply("log", operands[0])))
        return self._apply(operation, *operands)

    def graph(self, variables: int, outputs: list[int]) -> Graph:
        """Keep only what the outputs need, in the order in which they need it."""
        places: dict[int, int] = {}
        nodes: list[Any] = []
        waiting = outputs[::-1]
        while waiting:
            operation, *rest = node = self._nodes[place := waiting.pop()]
            operands = [] if operation in ("variable", "number") else rest
            if missing := [each for each in operands if each not in places]:
                waiting += [place, *missing[::-1]]
            elif place not in places:
                places[place] = len(nodes)
                nodes.append((operation, *map(places.get, operands)) if operands else node)
        return Graph(variables, tuple(nodes), tuple(places[each] for each in outputs))


def _worked_out(operation: str, numbers: list[Any]) -> Any:
    match operation, numbers:
        case "+", [a, b]:
            return a + b
        case "*", [a, b]:
            return a * b
        case "-", [a]:
            return -a
        case "^", [a, b] if a and b.q == 1 and abs(b) <= MAX_POWER:
            return a ** int(b)
        case "sign", [a]:
            return ONE * ((a > 0) - (a < 0))
    return None


def _in_plainer_terms(tree: Tree) -> Tree | None:
    """Rewrite an operation that a graph has not, by those that it has."""
    match tree:
        case ("/", a):
            return "^", a, -ONE
        case ("sqrt", a):
            return "^", a, ONE / 2
        case ("ln", a):
            return "log", a
        case ("log10" | "log2" as name, a):
            return "*", ("log", a), ("/", ("log", _BASES[name]))
        case ("sat", a):
            return "sat", a, ONE
        case ("sat", a, most):
            return "clip", a, ("-", most), most
        case ("clip", a, low, high):
            return "min", ("max", a, low), high
    return None
