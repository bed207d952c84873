"""Expressions as a list of operations, which can be carried out in any arithmetic."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any, Protocol

from flint import fmpq

from roaflow.arithmetic.functions import FUNCTIONS
from roaflow.arithmetic.networks import Network, NetworkOutput, networks_in
from roaflow.support.errors import InputError, TooLargeError

MAX_NODES = 4000
MAX_POWER = 100
MAX_BITS = 4000  # of a number
_MAX_WRITTEN, _MAX_NESTING = 40_000, 120  # of an output, once it is written out

_OPERANDS = {"pi": 0, "-": 1, "sign": 1, "+": 2, "*": 2, "^": 2, "max": 2, "min": 2} | dict.fromkeys(
    FUNCTIONS, 1
)

# No network may have these names, which would pass for an operation or a function.
RESERVED = {
    *_OPERANDS,
    *["variable", "number", "sqrt", "ln", "log10", "log2", "sat", "clip", "pow", "power", "π"],
}

Node = tuple[Any, ...]


class Arithmetic(Protocol):
    """Its values can be added, multiplied and negated."""

    def number(self, value: Any) -> Any:
        """Return a rational number, or π for None."""

    def function(self, name: str, argument: Any, exponent: Any = None) -> Any:
        """Apply a function. ``pow`` has an `exponent`, as has ``root``, whose base is never negative."""

    def network(self, network: Network, inputs: Sequence[Any]) -> Sequence[Any]:
        """Return each of its outputs."""


@dataclass(frozen=True)
class Graph:
    """Each of the `nodes` is an operation, with the places of earlier nodes for its operands.

    ``("variable", i)`` and ``("number", rational)`` have no operands. The exponent of ``^`` is a number.
    An operation may also be a `NetworkOutput`. The `outputs` are places too.
    """

    variables: int
    nodes: tuple[Node, ...]
    outputs: tuple[int, ...]

    def __post_init__(self) -> None:
        if len(self.nodes) > MAX_NODES:
            raise TooLargeError(f"there are {len(self.nodes):,} operations, and the limit is {MAX_NODES:,}")
        sizes, depths = list[int](), list[int]()
        for place, node in enumerate(self.nodes):
            if not self._is_sound(node, place):
                raise InputError(f"the operation {place} is malformed, or has too large a number or power")
            operands = self.operands(place)
            sizes.append(1 + sum(sizes[each] for each in operands))
            # A long sum or product is written out flat.
            steps = (
                depths[each] + (self.nodes[each][0] != node[0] or node[0] not in "+*") for each in operands
            )
            depths.append(max(steps, default=0))
            if sizes[-1] > _MAX_WRITTEN or depths[-1] > _MAX_NESTING:
                raise TooLargeError("an expression is too long, or too deeply nested, once it is written out")
        if not all(_is_below(each, len(self.nodes)) for each in self.outputs):
            raise InputError("an output is not among the operations")

    def _is_sound(self, node: Node, place: int) -> bool:
        operation, *operands = node or [None]
        if isinstance(operation, NetworkOutput) and operation in RESERVED:
            return False
        if operation == "variable":
            return len(operands) == 1 and _is_below(operands[0], self.variables)
        if operation == "number":
            return len(operands) == 1 and type(node[1]) is fmpq and node[1].height_bits() <= MAX_BITS
        if isinstance(operation, NetworkOutput):
            is_known = operation.network.inputs == len(operands)
        else:
            is_known = type(operation) is str and _OPERANDS.get(operation) == len(operands)
        if not is_known:
            return False
        if not all(_is_below(each, place) for each in operands):
            return False
        return operation != "^" or (
            self.nodes[node[2]][0] == "number" and abs(self.nodes[node[2]][1]) <= MAX_POWER
        )

    def operands(self, place: int) -> Sequence[int]:
        return () if self.nodes[place][0] in ("variable", "number") else self.nodes[place][1:]

    @cached_property
    def data(self) -> bytes:
        text = repr((self.variables, [list(map(str, each)) for each in self.nodes], self.outputs))
        return (
            text + "".join(f"{each.network.digest} {each.place};" for each in networks_in(self.nodes))
        ).encode()

    def with_last_variables(self, values: Sequence[Any]) -> Graph:
        """Put these rational numbers in their place."""
        kept = self.variables - len(values)
        fixed = {("variable", kept + i): ("number", each) for i, each in enumerate(values)}
        return Graph(kept, tuple(fixed.get(each, each) for each in self.nodes), self.outputs)

    def less_variables(self) -> Graph:
        """Return each output less its own variable. That cancels among the affine terms, which come first."""
        nodes, outputs = list(self.nodes), []
        for index, output in enumerate(self.outputs):
            nodes += [("variable", index), ("-", len(nodes))]
            for term in sorted(self._terms_of(output), key=self.degrees.__getitem__):
                nodes.append(("+", len(nodes) - 1, term))
            outputs.append(len(nodes) - 1)
        return Graph(self.variables, tuple(nodes), tuple(outputs))

    def _terms_of(self, output: int) -> list[int]:
        places, terms = [output], []
        for place in places:  # they are no more than the output has, once it is written out
            if self.nodes[place][0] == "+" and self.degrees[place] == 2:
                places += self.operands(place)
            else:
                terms.append(place)
        return terms

    @cached_property
    def degrees(self) -> list[int]:
        """For each node, 0 if it is constant, 1 if it is affine in the variables, and otherwise 2."""
        degrees: list[int] = []
        for place, (operation, *_) in enumerate(self.nodes):
            of_operands = [degrees[each] for each in self.operands(place)]
            if operation in ("+", "-"):
                degrees.append(max(of_operands))
            else:
                factor = 1 if operation == "*" else 2
                degrees.append(min(factor * sum(of_operands), 2) + (operation == "variable"))
        return degrees

    @cached_property
    def inside_functions(self) -> set[int]:
        """The variables that go through anything but sums and products."""
        places: set[int] = set()
        for place, (operation, *_) in reversed(list(enumerate(self.nodes))):
            if place in places or operation not in ("+", "-", "*"):
                places.update(self.operands(place))
        return {self.nodes[each][1] for each in places if self.nodes[each][0] == "variable"}

    @cached_property
    def _never_negative(self) -> list[bool]:
        flags: list[bool] = []
        for place, (operation, *rest) in enumerate(self.nodes):
            of_operands = [flags[each] for each in self.operands(place)]
            if operation == "number":
                flags.append(rest[0] >= 0)
            elif operation == "^":
                flags.append(of_operands[0] or (self.nodes[rest[1]][1] / 2).q == 1)
            elif operation in ("+", "*", "min", "max"):
                flags.append(any(of_operands) if operation == "max" else all(of_operands))
            else:
                flags.append(operation in ("abs", "exp"))
        return flags

    def __call__(self, variables: Sequence[Any], arithmetic: Arithmetic) -> list[Any]:
        values = self.values(variables, arithmetic, {})
        return [values[each] for each in self.outputs]

    def values(
        self, variables: Sequence[Any], arithmetic: Arithmetic, known: Mapping[int, Any]
    ) -> dict[int, Any]:
        """Return the value of each node that the outputs need, unless that is `known` already."""
        values, applied = dict(known), dict[Any, Sequence[Any]]()
        places = self.needed(known) if known else self._all_needed
        for place in (each for each in places if each not in known):
            operation, *operands = node = self.nodes[place]
            if not isinstance(operation, NetworkOutput):
                values[place] = self._value(node, values, variables, arithmetic)
                continue
            if (call := (operation.network, *operands)) not in applied:
                applied[call] = arithmetic.network(operation.network, [values[each] for each in operands])
            values[place] = applied[call][operation.place]
        return values

    @cached_property
    def _all_needed(self) -> list[int]:
        return self.needed({})

    def needed(self, known: Mapping[int, Any]) -> list[int]:
        needed = set(self.outputs)
        for place in reversed(range(len(self.nodes))):
            if place in needed and place not in known:
                needed.update(self.operands(place))
        return sorted(needed)

    def _value(
        self, node: Node, values: Mapping[int, Any], variables: Sequence[Any], arithmetic: Arithmetic
    ) -> Any:
        match node:
            case ("variable", index):
                return variables[index]
            case ("number", number):
                return arithmetic.number(number)
            case ("pi",):
                return arithmetic.number(None)
            case ("+", a, b):
                return values[a] + values[b]
            case ("*", a, b):
                return values[a] * values[b]
            case ("-", a):
                return -values[a]
            case ("max" | "min" as operation, a, b):
                gap = arithmetic.function("abs", values[a] + -values[b])
                return (values[a] + values[b] + (gap if operation == "max" else -gap)) * arithmetic.number(
                    fmpq(1, 2)
                )
            case ("^", a, b):
                if (exponent := self.nodes[b][1]).q == 1 and exponent >= 0:
                    return _whole_power(values[a], int(exponent), arithmetic)
                name = "root" if self._never_negative[a] and exponent > 0 else "pow"
                return arithmetic.function(name, values[a], exponent)
        return arithmetic.function(node[0], values[node[1]])


def _is_below(index: Any, count: int) -> bool:
    return type(index) is int and 0 <= index < count


def _whole_power(base: Any, exponent: int, arithmetic: Arithmetic) -> Any:
    if exponent == 0:  # the base must still be defined
        return base * arithmetic.number(fmpq(0)) + arithmetic.number(fmpq(1))
    if exponent == 1:
        return base
    half = _whole_power(base, exponent // 2, arithmetic)
    return half * half * base if exponent % 2 else half * half
